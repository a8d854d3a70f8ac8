"""`Venue`: all that the rest of the terminal may ask of a protocol."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime
from typing import NamedTuple

from msgspec.structs import replace

from terminal.business.catalogue import (
    CORE_INPUTS,
    Business,
    Deal,
    OrderType,
    Platform,
    VenueEntry,
    catalogue,
)
from terminal.model.orders import Leg, OrderRequest
from terminal.model.terms import Terms
from terminal.profile import Account, Gateway
from terminal.refdata.master import SecurityMaster
from terminal.text import Message, Problem, Words, problem
from terminal.venues.common.deals import DealFormat
from terminal.venues.common.decoder import Decoder
from terminal.venues.common.frames import FrameFormat
from terminal.venues.common.orders import LIMIT, order_flags, position_effect, timestamp
from terminal.venues.common.session import Session
from terminal.wire.layout import Fields, WireField
from terminal.wire.protocol import SECRET_FIELDS

_OURS = ("OrigClOrdID", "TransactTime", "Side", *CORE_INPUTS.values())
_FREE_IN_A_DEAL = ("UserInfo", "OrderRestrictions", "MaxFloor")
_PROGRAMME = "1"  # OrderRestrictions


class CancelTarget(NamedTuple):
    """The order that a cancel names."""

    platform: Platform
    business: Business | None  # None where the catalogue lacks it
    id: str
    venue_order_id: str
    lots: int  # scaled as any quantity
    fields: Fields  # of its request; none for an external order
    identity: Fields  # those that say whose it is and for what, from its request or its reports
    account: Account | None = None
    is_earlier_booking: bool = False  # an auction that was booked on an earlier day
    settled_bonds: frozenset[str] = frozenset()  # of a batch: they have traded, or gone


class RequestResult(NamedTuple):
    facts: list[tuple[Words | str, Words | str]]  # each label, and its value
    summary: Message | None = None  # where they are too many for one line


class Venue(ABC):
    """One protocol. The defaults use FIX's names for fields, as every protocol so far does."""

    frames: FrameFormat
    session: type[Session]  # one for each connection
    decoder: type[Decoder]  # the book makes one for each platform
    gateway_keys: frozenset[str]  # the profile's keys that it takes, and some other venue does not
    REQUIRED_KEYS: tuple[str, ...]  # of the profile
    password: WireField | None = None  # of its logon
    versions: tuple[str, ...] = ()  # where a profile must choose among them

    resends = True  # a request may be repeated under its id, since a duplicate is refused
    polls = False  # it reports only when asked, and a report is journalled with its query
    dates_logon = False  # else only reports tell the trade date
    times_acknowledgements = True  # with the exchange's clock
    states_pbu = True  # in every request; else the journal keeps it beside the message

    order_type_columns = ("OrdType", "TimeInForce", "MaxPriceLevels", "MinQty")
    free_text_fields: tuple[str, ...] = ()  # the others take only letters and digits

    # By business: the fields in which release 0.1.0's message differs from today's for one row.
    changed_fields: Mapping[str, tuple[str, ...]] = {}

    flags = staticmethod(order_flags)
    effect = staticmethod(position_effect)

    def __init__(self, entry: VenueEntry) -> None:
        self.entry = entry
        own = entry.pbu_field, "TransactTime", "OrderRestrictions", "Trader"
        self._standing = frozenset((*entry.id_fields, *entry.account_fields, *own))

    @abstractmethod
    def cancel(self, order: CancelTarget) -> tuple[int, Fields]:
        """The type and the fields of its cancel, but for the cancel's own id and time."""

    def gateway_problems(self, gateway: Gateway) -> Iterator[Problem]:
        for key in self.REQUIRED_KEYS:
            if not getattr(gateway, key):
                yield problem("order.required", key)

    def account_problems(self, account: Account) -> Iterator[Problem]:
        return iter(())

    @property
    def deals(self) -> DealFormat:
        """Where it has negotiated businesses."""
        return self.decoder.DEALS

    def standing_fields(self, business: Business, account: Account, gateway: Gateway) -> Fields:
        """Those that the catalogue and the profile fill in, before a row is read."""
        entry, known = self.entry, business.layout_for(gateway.version).fields
        own = {name: getattr(account, key) for name, key in entry.account_fields.items()}
        standing = entry.fixed | {name: value for name, value in own.items() if value != ""}
        always = {entry.business_field: business.code, entry.pbu_field: account.pbu or gateway.pbu}
        standing |= always
        if account.programme_trading:
            standing["OrderRestrictions"] = _PROGRAMME
        return {n: v for n, v in standing.items() if n in known or n in always} | business.fixed

    def side_fields(self, business: Business, side: str) -> Fields:
        return {"Side": business.sides[side]} if "Side" in business.layout.fields else {}

    def all_or_none_fields(self, fields: Fields) -> Fields:
        return {"MinQty": fields.get("OrderQty", 0)}

    def spelt_order_types(self, business: Business, text: Callable[[str], str]) -> list[OrderType]:
        """Those that fit a row which gives `order_type_columns` in place of a type's name."""
        stated = {name: text(name) for name in self.order_type_columns}
        stated["OrdType"] = stated["OrdType"] or LIMIT  # a market order is never a guess
        whole = bool(stated.pop("MinQty").strip("0."))
        fitting = [
            entry
            for entry in business.order_types.values()
            if entry.all_or_none == whole
            and all(v in ("", str(entry.fixed.get(n, 0))) for n, v in stated.items())
        ]
        unstated_are_zero = [
            entry
            for entry in fitting
            if all(v or str(entry.fixed.get(n, 0)) == "0" for n, v in stated.items())
        ]
        return unstated_are_zero or fitting

    def may_be_typed(self, business: Business, name: str) -> bool:
        """Whether a row may have a column for a field that is none of the business's inputs."""
        entry = self.entry
        if name in (*_OURS, *entry.id_fields, entry.business_field, entry.pbu_field):
            return False
        return business.deal is None or name in (*business.fixed, *_FREE_IN_A_DEAL)

    def order_request(
        self, business: Business, master: SecurityMaster, account: str, leg: Leg, fields: Fields
    ) -> OrderRequest:
        """What the valuation needs, of a business that is not negotiated."""
        flags = self.flags(business, fields)
        return OrderRequest(
            business=business.id,
            account=account,
            legs=(replace(leg, amount=flags.cash) if flags.cash else leg,),
            currency=master.currency(leg.security, business.kinds[0]),
            at_market=business.at_market or flags.at_market,
        )

    def decided(self, fields: Fields) -> Fields:
        """What a person chose in an order: all but what the terminal and the profile fill in."""
        return {n: value for n, value in fields.items() if value and n not in self._standing}

    def business_id(self, fields: Fields) -> str:
        return f"{self.entry.id_prefix}:{fields.get(self.entry.business_field)}"

    def answer(self, fields: Fields) -> RequestResult:
        """The result of a request that returns one, such as a query."""
        return RequestResult([])

    def encode(self, gateway: Gateway, msg_type: int, fields: Fields) -> bytes:
        """Outside any session. Raises InputError."""
        codec = catalogue().platforms[gateway.platform].codec(gateway.version)
        return codec.encode(msg_type, fields)

    def pbu(self, fields: Fields) -> str:
        return str(fields.get(self.entry.pbu_field, ""))

    def account_number(self, fields: Fields) -> str:
        return str(fields.get("Account") or fields.get("AccountID", ""))

    def stamp(self, moment: datetime) -> int:
        return timestamp(moment)

    def stamped(self, fields: Fields, stamp: int) -> Fields:
        return fields | {"TransactTime": stamp}

    def time_of_day(self, fields: Fields) -> int:
        """HHMMSSmmm of a message, or 0 before it is stamped."""
        return int(fields.get("TransactTime", 0)) % 10**9

    def numbered(self, msg_type: int, fields: Fields, request_id: str) -> Fields:
        layout = self.entry.layout(msg_type)
        return fields | {next(n for n in self.entry.id_fields if n in layout.fields): request_id}

    def numbered_deal(
        self, deal: Deal, fields: Fields, terms: Terms, request_id: str
    ) -> tuple[Fields, Terms]:
        """With the numbers that a person has left to the terminal."""
        return fields, terms

    def security_code(self, fields: Fields) -> str:
        return str(fields.get("SecurityID", ""))

    def secrets(self, fields: Fields) -> Fields:
        return {name: fields[name] for name in SECRET_FIELDS if name in fields}

    def without_secrets(self, fields: Fields) -> Fields:
        return fields | {name: type(value)() for name, value in self.secrets(fields).items()}
