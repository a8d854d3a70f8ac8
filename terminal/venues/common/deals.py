"""`DealFormat`: how a venue writes and reads the messages of negotiated businesses."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import cache
from types import ModuleType
from zlib import crc32

import msgspec

from terminal.business.catalogue import Business, Deal, Input, catalogue
from terminal.business.context import DealContext, Offer
from terminal.business.contracts import ENDINGS, collateral_changes, contract_amount
from terminal.business.instruction import Reply
from terminal.model.numbers import PRICE_DECIMALS
from terminal.model.orders import MERGE, TWO_WAY, Leg, OrderRequest, Side
from terminal.model.terms import Contract, Party, Terms, contract_id
from terminal.profile import Account, Gateway
from terminal.refdata.calendar import date_or_none
from terminal.refdata.master import SecurityMaster
from terminal.refdata.rules import Market
from terminal.text import refuse
from terminal.venues.common.orders import position_effect, scaled
from terminal.wire.layout import Fields

# What a person decides in a deal, where the message does not hold it under an input's name.
_ALSO_DECIDED = ("OfferPx", "OfferSize", "NoQuote", "LastQty", "UserInfo", "MaxFloor")
_encode = msgspec.msgpack.Encoder(order="sorted").encode


@dataclass(frozen=True)
class MessageDraft:
    """A message that is being filled in, with all that a recipe may fill it from."""

    business: Business
    fields: Fields
    side: str
    account: Account
    gateway: Gateway
    master: SecurityMaster
    trade_date: date
    known: Contract | None

    @property
    def deal(self) -> Deal:
        assert self.business.deal is not None
        return self.business.deal

    @property
    def market(self) -> Market:
        return self.master.market

    @property
    def contract(self) -> Contract:
        assert self.known is not None
        return self.known

    @property
    def days_used(self) -> int:
        return max(0, (self.trade_date - (self.contract.terms.start or self.trade_date)).days)

    def leave_out_unsent(self) -> None:
        for name in self.deal.unsent:
            self.fields.pop(name, None)

    def require(self, key: str) -> str:
        if not (value := str(getattr(self.account, key))):
            raise refuse("order.account_lacks", "account", value=self.account.id, name=key)
        return value


class DealFormat(ABC):
    recipes: ModuleType  # the catalogue names its functions: each fills in a draft, or refuses
    lists_contracts = False  # the gateway tells which are open
    replies_repeat_terms = True  # else a reply only names the proposal
    offered_columns: tuple[str, ...] = ()  # an answer to a quote or a request must repeat them
    quote_columns: tuple[str, ...] = ()  # what a quote on a request may add
    taking_columns: tuple[str, ...] = ()  # and what the answer to a quote may
    other_price = ""  # the key in `Terms.others` of a combined report's second price

    @abstractmethod
    def terms(
        self, business: Business, fields: Fields, day: DealContext, held: Contract | None
    ) -> Terms:
        """What a message says, read from our own side. `held` is the contract that it acts on."""

    @abstractmethod
    def response(self, offer: Offer, reply: Reply, draft: MessageDraft) -> tuple[int, Fields]:
        """The type and the fields of the message that accepts or declines a proposal."""

    def expiry(self, offer: Offer) -> int:
        """The time of day at which it lapses, as HHMMSSsss. Zero if it lasts the day."""
        return 0

    def complete(self, draft: MessageDraft) -> Terms:
        """Fills in the fields of a proposal, and returns its terms."""
        if draft.side == TWO_WAY and draft.fields["BidPx"] >= draft.fields["OfferPx"]:
            raise refuse("deal.crossed", "OfferPx")
        for name in draft.deal.recipes:
            getattr(self.recipes, name)(draft)
        day = DealContext(draft.trade_date, draft.master)
        terms = self.terms(draft.business, draft.fields, day, draft.known)
        draft.leave_out_unsent()
        return terms

    def can_answer(self, offer: Offer) -> bool:
        return True

    def is_all_or_none(self, offer: Offer) -> bool:
        """Whether an answer to this quote or request must be for its whole size."""
        return False

    def as_answer(self, offer: Offer, reply: Reply, fields: Fields) -> Fields:
        """The message of a business of its own, such as a quote, made to answer `offer`."""
        return fields

    def public_number(self, business: Business, fields: Fields) -> str:
        """That of the public quote or the auction which a message takes, if it takes one."""
        return ""

    def decided(self, business: Business, fields: Fields, request_id: str) -> Fields:
        """What a person chose in a deal, by which a basket's row is known again."""
        return _decided(fields, _decided_names(business.id), request_id)

    def order_request(
        self,
        business: Business,
        master: SecurityMaster,
        *,
        account: str,
        terms: Terms,
        reply: str,
        fields: Fields,
        contract: Contract | None,
    ) -> OrderRequest:
        """What the valuation needs. `contract` is the one that it acts on, as it stood before."""
        if reply == "decline":
            return OrderRequest(business=business.id, account=account, legs=())
        action, held, cash = business.action, contract.terms if contract else Terms(), None
        if business.amount != "price":
            cash = (terms.repayment if action in ENDINGS else terms.amount) or None
        price, lower = terms.price, 0
        if terms.side == MERGE:
            other = terms.others.get(self.other_price, 0)
            lower, price = sorted(
                (price, scaled(business, self.other_price, other, PRICE_DECIMALS))
            )
        effect = position_effect(terms.side, fields)
        leg = Leg(terms.security, terms.side, terms.quantity, price, effect, cash)
        request = OrderRequest(
            business=business.id,
            account=account,
            legs=_quoted_legs(business, terms, fields) if terms.side == TWO_WAY else (leg,),
            lower_price=lower,
            repayment=terms.repayment if action in (*ENDINGS, "part_repay", "extend") else 0,
            currency=master.currency(terms.security, business.kinds[0]),
            counterparties=_codes(terms, held.counterparty),
            collateral=collateral_changes(action, terms, held),
            contract_repayment=held.repayment,
            contract_amount=contract_amount(held, master),
            contract_counterparty=held.counterparty.code,
        )
        return self._refined(request, business, terms)

    def _refined(self, request: OrderRequest, business: Business, terms: Terms) -> OrderRequest:
        """With what only `Terms.others` says of its settlement."""
        return request


def _quoted_legs(business: Business, terms: Terms, fields: Fields) -> tuple[Leg, ...]:
    """The bid and the offer of a two-way quote, which share its quantity."""
    sides, legs = quoted_sides(terms.others), []
    for side, (price, size) in sides.items():
        quantity = terms.quantity * size // (sum(each for _, each in sides.values()) or 1)
        asked = scaled(business, "BidPx", price, PRICE_DECIMALS)
        legs.append(Leg(terms.security, side, quantity, asked, position_effect(side, fields)))
    return tuple(legs)


def own_number(request_id: str, name: str) -> str:
    """For a field that a person has left to the terminal to number."""
    six_digits = str(100_000 + crc32(f"{request_id}{name}".encode()) % 900_000)
    return six_digits if "Confirm" in name else request_id


def _decided(fields: Fields, names: Collection[str], request_id: str) -> Fields:
    found: Fields = {}
    for name, value in fields.items():
        if not value or name not in names or name.endswith("InvestorName"):  # codes say who it is
            continue
        if isinstance(value, list):  # bonds and counterparties may be listed in any order
            found[name] = sorted(_encode(_decided(each, names, request_id)) for each in value)
        elif not request_id or value not in (request_id, own_number(request_id, name)):
            found[name] = value
    return found


@cache
def _decided_names(business_id: str) -> frozenset[str]:
    def names(inputs: Iterable[Input]) -> Iterator[str]:
        for entry in inputs:
            yield entry.wire_name
            yield from names(entry.entries)

    business = catalogue().businesses[business_id]
    unsent = business.deal.unsent if business.deal else ()
    return frozenset({*names(business.inputs), *_ALSO_DECIDED}.difference(unsent))


def _codes(terms: Terms, known: Party) -> tuple[str, ...]:
    """A message may name a contract's counterparty by another code than the register does."""
    parties = (known if each.is_same_firm(known) else each for each in terms.counterparties)
    return tuple(party.code for party in parties if party.code)


def named_contract(business: Business, fields: Fields) -> str:
    """The id of the contract that a message acts on."""
    if not (business.deal and business.input("contract")):
        return ""
    names = ("TrdMatchID", "OrigTradeID", "RefOrderID", "ExecRefID", "SecondaryOrderID")
    number = next((fields[name] for name in names if fields.get(name)), "")
    trade_date = date_or_none(fields.get("OrigTradeDate", 0))
    return number and contract_id(business.deal.family, number, trade_date)


def quoted_sides(fields: Fields) -> dict[str, tuple[int, int]]:
    """A quote's price and size by the quoter's side, on the wire's scale."""
    sides = {Side.BUY: ("BidPx", "BidSize"), Side.SELL: ("OfferPx", "OfferSize")}
    return {s: (fields.get(p, 0), fields[q]) for s, (p, q) in sides.items() if fields.get(q)}


def refuse_repeats(bonds: list[object]) -> None:
    for place, bond in enumerate(bonds):
        if bond in bonds[:place]:
            raise refuse("deal.bond_twice", "collateral", number=place + 1)
