"""`Decoder`: from one platform's reports to events. Each is applied before the next is made."""

from collections.abc import Callable

from msgspec.structs import replace

from terminal.business.catalogue import Business, Platform, catalogue
from terminal.business.context import DealContext
from terminal.model import events
from terminal.model.events import Event, OrderKey, OrderScope, Refusal, StatusReason, StreamKey
from terminal.model.numbers import PRICE_DECIMALS, QUANTITY_DECIMALS
from terminal.model.orders import TRADE_SIDES, PositionEffect
from terminal.model.security import SecurityId
from terminal.model.terms import Terms
from terminal.text import Message, say
from terminal.venues.common import codes
from terminal.venues.common.book_view import BookView, OrderView
from terminal.venues.common.deals import DealFormat, named_contract
from terminal.venues.common.events import StreamPosition
from terminal.venues.common.orders import position_effect
from terminal.wire.layout import Fields

_IDENTITY = (
    "BizID", "ApplID", "BizPbu", "SubmittingPBUID", "SecurityID", "SecurityIDSource",
    "Account", "AccountID", "OwnerType", "ClearingFirm", "Side", "BranchID",
)  # fmt: skip
_SCOPE = (*_IDENTITY, "CreditTag", "CashMargin", "PositionEffect", "CoveredOrUncovered")


class Decoder:
    DEALS: DealFormat  # where it has negotiated businesses
    LATE_REJECTS: frozenset[str] = frozenset()  # codes that follow an acknowledgement by design
    HAS_CODE_FILE = False  # the exchange publishes its own words for its codes each day

    def __init__(self, platform: Platform, book: BookView, emit: Callable[[Event], None]) -> None:
        self.platform, self.book, self.emit = platform, book, emit
        self.streams: dict[StreamKey, StreamPosition] = {}
        self.dated = False  # a logon has confirmed the trade date
        self.pbu = ""  # of the gateway whose reports are being read
        codec = platform.codec()
        self.price_factor: int = 10 ** (PRICE_DECIMALS - codec.field("Price").decimals)
        self.size_factor: int = 10 ** (QUANTITY_DECIMALS - codec.field("OrderQty").decimals)
        self._scopes: dict[tuple[object, ...], OrderScope] = {}
        self._gateway = ""
        self._announced: dict[str, set[StreamKey]] = {}  # by gateway

    def read_frames(self, gateway: str, pbu: str, data: bytes) -> None:
        """What a gateway has pushed. A venue that polls has nothing to book in them."""

    def read_answer(self, pbu: str, version: str, request: bytes, reply: bytes, now: int) -> None:
        """A reply with its request, at this time of day. Only a venue that polls has these."""

    def key(self, pbu: str, order_id: str) -> OrderKey:
        return pbu, order_id

    def key_in(self, fields: Fields, name: str) -> OrderKey:
        """Of the request whose id a message has under this name."""
        return fields[self.platform.venue.pbu_field], fields[name]

    def read_order(self, fields: Fields) -> tuple[OrderScope, int, int]:
        """The scope, the price and the lots of an order that is not negotiated."""
        deciding = tuple(map(fields.get, _SCOPE))
        if (scope := self._scopes.get(deciding)) is None:
            entry = self.platform.venue
            business = f"{entry.id_prefix}:{fields[entry.business_field]}"
            scope = self.scope(business, fields[entry.pbu_field], fields)
            if scope.side in TRADE_SIDES:
                scope = replace(scope, effect=position_effect(scope.side, fields))
            self._scopes[deciding] = scope
        price, size = fields.get("Price", 0), fields.get("OrderQty", 0)
        return scope, price * self.price_factor, size * self.size_factor

    def scope(self, business_id: str, pbu: str, fields: Fields) -> OrderScope:
        identity = {name: fields[name] for name in _IDENTITY if name in fields}
        identity[self.platform.venue.pbu_field] = pbu
        business, side = catalogue().businesses.get(business_id), fields.get("Side", "")
        return OrderScope(
            business_id,
            pbu,
            account_number=fields.get("Account") or fields.get("AccountID", ""),
            code=fields.get("SecurityID", ""),
            side=business.side_name(side) if business else side,
            effect=PositionEffect.OWN,
            identity=tuple(identity.items()),
            investor_id=fields.get("InvestorID", "") if business and business.deal else "",
        )

    def fields_naming(self, business: Business, terms: Terms) -> Fields:
        """All that is still known of an earlier day's request."""
        return self.platform.venue.fixed | {
            self.platform.venue.business_field: business.code,
            "SecurityID": SecurityId.parse(terms.security).code,
            "Side": business.sides[terms.side],
        }

    def terms(self, business: Business, fields: Fields, contract_id: str | None = None) -> Terms:
        """On the contract that the message names, unless one is given."""
        contract_id = named_contract(business, fields) if contract_id is None else contract_id
        day = DealContext(self.book.reference.trade_date, self.book.reference.master)
        return self.DEALS.terms(business, fields, day, self.book.contracts.known.get(contract_id))

    def reason(self, code: int, text: str = "") -> StatusReason:
        reference = self.book.reference
        overrides = reference.master.market.reject_codes[self.platform.exchange]
        known = overrides.get(str(code)) or codes.meaning(self.platform.venue_id, code)
        if self.HAS_CODE_FILE and not known:
            text = text or reference.reject_codes.get(str(code), "")
        return StatusReason(str(code), codes.explain(known, text))

    def refusal(self, reason: StatusReason, place: str = "reports") -> Refusal:
        """`place` is where the code came, as `resources/codes` has it."""
        if reason.code == str(self.platform.venue.duplicate_code):
            return Refusal.DUPLICATE
        if codes.leaves_open(self.platform.venue_id, reason.code, place):
            return Refusal.UNDECIDED
        return Refusal.LATE if reason.code in self.LATE_REJECTS else Refusal.FINAL

    def announce(self, message: Message, *, alarming: bool = False) -> None:
        self.emit(events.Announced(message, alarming))

    def reject(
        self, order: OrderKey, time: int, stream: StreamKey | None, reason: StatusReason
    ) -> None:
        self.emit(events.Rejected(order, time, stream, reason, self.refusal(reason)))

    def answer_cancel(
        self, cancel: OrderKey, named: OrderKey | None, time: int, failure: StatusReason | None
    ) -> None:
        """`named` is the order that it means, should the cancel have come from elsewhere."""
        request = self.book.cancels.get(cancel)
        if (order := request.order.key if request else named) is None:
            return
        if failure:
            self.emit(events.CancelRejected(order, time, failure, self.refusal(failure), cancel))
        else:
            self.emit(events.Cancelled(order, time, cancel=cancel))

    def _expect(self, keys: set[StreamKey]) -> None:
        self._announced.setdefault(self._gateway, set()).update(keys)

    def _adopt(self, key: OrderKey, fields: Fields, time: int) -> OrderView:
        self.emit(events.ExternalOrder(key, time, *self.read_order(fields)))
        return self.book.orders[key]

    def _reject_sending(self, key: OrderKey, time: int, reason: StatusReason) -> None:
        """A rejection outside the stream."""
        order, refusal = self.book.orders.get(key), self.refusal(reason, "replies")
        if order and order.own:
            self.emit(events.SendingRejected(key, time, reason, refusal))
        elif cancel := self.book.cancels.get(key):
            self.emit(events.SendingRejected(cancel.order.key, time, reason, refusal, key))
        else:
            self.announce(
                say("book.stray_reject", id=key[1], code=reason.code, cause=reason.message)
            )

    def _end_stream(self, stream: StreamKey) -> None:
        self.streams[stream].ended = True
        ended = {key for key, each in self.streams.items() if each.ended}
        finished = [gateway for gateway, keys in self._announced.items() if keys and keys <= ended]
        self.emit(events.StreamEnded(stream, finished))
