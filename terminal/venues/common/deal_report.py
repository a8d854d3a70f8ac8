"""`DealReport`: one report about a negotiation, and the steps that any venue reads from one."""

from terminal.business.catalogue import Business
from terminal.model import events, status
from terminal.model.events import OrderKey, OrderScope, StatusReason, StreamKey
from terminal.model.negotiation import NegotiationState
from terminal.model.terms import Terms
from terminal.text import quoted, say
from terminal.venues.common.book_view import NegotiationView, OrderView
from terminal.venues.common.decoder import Decoder
from terminal.wire.layout import Fields

ACCEPTED, CANCELLED, REJECTED, EXPIRED, FILLED = 0, 4, 5, 7, 8  # of a quote, or a request for one
WHY_GONE: dict[int | str, str] = {  # the other side's request, by its status
    CANCELLED: "deal.withdrawn",
    EXPIRED: "deal.timed_out",
    FILLED: "deal.traded_away",
}
OPPOSITE = {"1": "2", "2": "1"}  # Side
_ENDINGS: dict[str, str] = {
    "deal.declined": NegotiationState.DECLINED,
    "deal.withdrawn": NegotiationState.WITHDRAWN,
    "deal.timed_out": status.EXPIRED,
    "deal.traded_away": status.EXPIRED,
}


class DealReport:
    """A venue's subclass has a method for each kind of message."""

    PBU_FIELD = ""  # it names the PBU of ours to which a report is addressed
    EXPLAINS_CANCELS = False  # a quote's cancellation may give its reason

    def __init__(self, decoder: Decoder, fields: Fields, stream: StreamKey | None = None) -> None:
        self.decoder, self.book, self.emit = decoder, decoder.book, decoder.emit
        self.fields, self.stream = fields, stream
        self.time: int = fields.get("TransactTime", 0) % 10**9
        self.pbu: str = fields.get(self.PBU_FIELD) or (stream[0] if stream else decoder.pbu)

    def terms(self, business: Business) -> Terms:
        return self.decoder.terms(business, self.fields)

    def offer(
        self, name: str, business: Business, terms: Terms, parent: NegotiationView | None = None
    ) -> NegotiationView:
        name, scope = self.book.unused_id(name or "offer"), self._addressee(business)
        within = parent.id if parent else ""
        self.emit(events.Offered(name, self.time, self.stream, scope, terms, self.fields, within))
        return self.book.negotiations[-1]

    def adopt(
        self,
        named: OrderKey,
        business: Business,
        terms: Terms,
        within: NegotiationView | None = None,
        reply: str = "",
    ) -> OrderView:
        """A request from elsewhere, which answers `within` a negotiation or begins one."""
        pbu, order_id = named
        key, scope = self.decoder.key(*named), self.decoder.scope(business.id, pbu, self.fields)
        deal = within.id if within else self.book.unused_id(order_id)
        if key in self.book.orders:  # both sides of a deal are ours, and bear its number
            key = f"{pbu} {deal}", order_id
        self.emit(events.ExternalDeal(key, self.time, scope, terms, self.fields, deal, reply))
        return self.book.orders[key]

    def alias(self, negotiation: NegotiationView, *names: str) -> None:
        self.emit(events.Aliased(negotiation.id, self.time, names))

    def revise(self, negotiation: NegotiationView, terms: Terms) -> None:
        self.emit(events.Revised(negotiation.id, self.time, terms, self.fields))

    def end(self, negotiation: NegotiationView, cause: str) -> None:
        self.emit(events.NegotiationEnded(negotiation.id, self.time, _ENDINGS[cause], say(cause)))

    def quote_status(
        self, key: OrderKey, state: int | str, number: str, reason: StatusReason
    ) -> None:
        """Of our own quote, request or indication."""
        time, stream = self.time, self.stream
        if state == ACCEPTED:
            self.emit(events.Accepted(key, time, stream, number))
        elif state == REJECTED:
            self.decoder.reject(key, time, stream, reason)
        elif state == CANCELLED:
            is_explained = self.EXPLAINS_CANCELS and reason.code != "0"
            self.emit(events.Cancelled(key, time, stream, reason if is_explained else None))
        elif state == EXPIRED:
            self.emit(events.Expired(key, time, stream, StatusReason.of(say("deal.timed_out"))))
        else:
            self.emit(events.StatusUnrecognised(key, time, stream, quoted(state)))

    def not_booked(self) -> None:
        kind = f"ApplID {self.fields['ApplID']}, TrdType {self.fields.get('TrdType', 0)}"
        self.decoder.announce(say("book.not_booked", type=quoted(kind)), alarming=True)

    def _addressee(self, business: Business) -> OrderScope:
        return self.decoder.scope(business.id, self.pbu, self.fields)
