"""Firm and pending quotes, requests for quotes (3.2.2.2, 3.2.2.3) and indications (3.2.2.4)."""

from msgspec.structs import replace

from terminal.business.catalogue import FIX_SIDES, OPPOSITE_SIDES, Business, catalogue
from terminal.model import events
from terminal.model.events import StatusReason
from terminal.model.negotiation import NegotiationState
from terminal.model.orders import TWO_WAY, Side
from terminal.model.terms import Terms
from terminal.venues.common.book_view import NegotiationView, OrderView
from terminal.venues.common.deal_report import (
    ACCEPTED,
    CANCELLED,
    EXPIRED,
    FILLED,
    REJECTED,
    WHY_GONE,
)
from terminal.venues.common.deals import quoted_sides
from terminal.venues.sse_internet.reports import Report

_STATES = {str(each): each for each in (ACCEPTED, CANCELLED, REJECTED, EXPIRED, FILLED)}
_OWN_PRICES = {Side.BUY: "BidPx", Side.SELL: "OfferPx"}


class QuoteReport(Report):
    def request_acknowledgement(self) -> None:
        fields, state = self.fields, self._state("QuoteRequestStatus")
        reason = self.reason("QuoteRequestRejectReason", "QuoteRequestRejectText")
        is_cancel = fields["QuoteRequestTransType"] == "1" and bool(fields["OrigClOrdID"])
        if self._answers_cancel(("ClOrdID", "OrigClOrdID"), is_cancel, state, reason):
            return
        if order := self._order("ClOrdID", "inquiry"):
            self._report(order, state, reason, fields["QuoteReqID"])

    def status(self) -> None:
        """It answers a quote, its cancel, or the taking of one."""
        fields, state = self.fields, self._state("QuoteStatus")
        reason = self.reason("QuoteRejectReason", "QuoteRejectText")
        is_cancel = bool(fields["OrigClOrdID"])
        if self._answers_cancel(("QuoteMsgID", "OrigClOrdID"), is_cancel, state, reason):
            return
        order = self.book.orders.get(self.key("QuoteMsgID"))
        # Of a reply from elsewhere it does not say whether it takes or passes. A fill will.
        if order is None and fields["QuoteID"] == fields["OrderID"] and quoted_sides(fields):
            asked = self._theirs(fields["QuoteReqID"], "inquiry")
            sides = quoted_sides(fields)
            within = next((each for each in asked if each.terms.side in sides), None)
            order = self._order("QuoteMsgID", "quote", within)
        if order:
            self._report(order, state, reason, fields["QuoteID"])

    def indication(self) -> None:
        fields, reason = self.fields, self.reason("QuoteRejectReason")
        state = REJECTED if fields["ExecType"] == "8" else self._state("ExecType")
        is_cancel = fields["IOITransType"] == "C"
        if self._answers_cancel(("IOIID", "IOIRefID"), is_cancel, state, reason):
            return
        if order := self._order("IOIID", "indication"):
            self._report(order, state, reason, fields["QuoteRespID"])

    def fill(self) -> None:
        fields = self.fields
        order = self.book.orders.get(self.key("ClOrdID"))
        if (business := self._business("click")) is None:
            return
        told = self.terms(business)
        order = order or self.adopt(self.adopted_key("ClOrdID"), business, told)
        if self.book.has_fill(order.key, fields["ExecID"]):
            return
        # One side being filled does not finish a two-way quote.
        side = FIX_SIDES.get(fields["Side"], "") if order.group.side == TWO_WAY else ""
        party = told.counterparty
        self.emit(
            events.Filled(
                order.key, self.time, self.stream, fields["ExecID"], told.price, told.quantity,
                is_last=fields["OrdStatus"] == "2" and not side, side=side,
                counterparty=party.label, counterparty_code=party.code,
            )
        )  # fmt: skip

    def forwarded_request(self) -> None:
        """A two-way one comes as two, and what is left of one comes again after a trade."""
        if (business := self._business("inquiry")) is None:
            return
        self.turn()
        fields, terms = self.fields, self.terms(business)
        state = self._state("QuoteRequestStatus")
        if state == ACCEPTED and fields["QuoteRequestTransType"] == "0":
            self._show(fields["QuoteReqID"], business, terms)
            return
        for offer in self._theirs(fields["QuoteReqID"], "inquiry"):
            if offer.terms.side == terms.side:
                self.end(offer, WHY_GONE.get(state, "deal.withdrawn"))

    def forwarded_quote(self) -> None:
        """Each side of it is an offer of its own."""
        if (business := self._business("quote")) is None:
            return
        self.turn()
        fields = self.fields
        named = self.named(fields["QuoteReqID"], fields["ClOrdID"])
        request = next((n for n in named if not n.incoming and n.deal.mode == "inquiry"), None)
        for side in (sides := quoted_sides(fields)):
            ours, other = OPPOSITE_SIDES[side], "OfferSize" if side == Side.BUY else "BidSize"
            shown = fields | {other: 0}
            if request:  # a reply has no terms of its own, and to a pending quote not even a price
                asked = request.terms
                shown["Price"] = asked.others.get(_OWN_PRICES[Side(ours)], asked.price)
                shown["SettlType"] = fields["SettlType"] or asked.others.get("SettlType", "")
            terms = replace(self.decoder.terms(business, shown), side=ours)
            self._show(fields["QuoteID"], business, terms, request)
        if not sides:
            self._withdrawn(fields["QuoteID"], "quote")

    def passed(self) -> None:
        """The asker has declined our quote."""
        fields = self.fields
        names = *(each["QuoteID"] for each in fields["NoQuote"]), fields["QuoteMsgID"]
        for each in self.named(*names):
            order = each.acting
            if order and (business := order.group.business) and business.mode == "quote":
                self.end(each, "deal.declined")
                return

    def forwarded_indication(self) -> None:
        name = self.fields["QuoteRespID"]
        if self.fields["IOITransType"] == "C":
            self._withdrawn(name, "indication")
        elif business := self._business("indication"):
            self.turn()
            self._show(name, business, self.terms(business))

    def _show(
        self, name: str, business: Business, terms: Terms, request: NegotiationView | None = None
    ) -> None:
        """A new offer, or new terms of one that is still open."""
        standing = self._theirs(name, business.mode)
        known = next((each for each in standing if each.terms.side == terms.side), None)
        if known:
            self.revise(known, terms)
        elif terms.quantity or business.mode == "indication":
            self.alias(self.offer(name, business, terms, request), name)

    def _withdrawn(self, name: str, mode: str) -> None:
        for offer in self._theirs(name, mode):
            self.end(offer, "deal.withdrawn")

    def _business(self, mode: str) -> Business | None:
        """Of an ApplID's entries, the one for this step."""
        ids = (self.business_id + step for step in ("", "/quote", "/take"))
        known = filter(None, map(catalogue().businesses.get, ids))
        if (business := next((each for each in known if each.mode == mode), None)) is None:
            self.not_booked()
        return business

    def _order(
        self, id_name: str, mode: str, within: NegotiationView | None = None
    ) -> OrderView | None:
        if order := self.book.orders.get(self.key(id_name)):
            return order
        if (business := self._business(mode)) is None:
            return None
        terms = self.terms(business)
        if within:
            price, parties = terms.price or within.terms.price, within.terms.counterparties
            terms = replace(terms, price=price, counterparties=parties)
        return self.adopt(
            self.adopted_key(id_name), business, terms, within, "quote" if within else ""
        )

    def _answers_cancel(
        self, ids: tuple[str, str], says_so: bool, state: int | str, reason: StatusReason
    ) -> bool:
        """`ids` are the fields for the cancel's own id and for its order's."""
        cancel, order = map(self.key, ids)
        if is_cancel := says_so or cancel in self.book.cancels:
            failure = reason if state == REJECTED else None
            self.decoder.answer_cancel(cancel, order, self.time, failure)
        return is_cancel

    def _report(
        self, order: OrderView, state: int | str, reason: StatusReason, number: str
    ) -> None:
        self.quote_status(order.key, state, self.fields.get("OrderID") or number, reason)
        if state == ACCEPTED and order.negotiation:
            self.alias(order.negotiation, number)

    def _state(self, name: str) -> int | str:
        return _STATES.get(self.fields[name], str(self.fields[name]))

    def _theirs(self, name: str, mode: str) -> list[NegotiationView]:
        """The other side's offers under this number, but for those that are over."""
        offers = (each for each in self.named(name) if each.incoming and each.deal.mode == mode)
        return [each for each in offers if not each.ended and each.state != NegotiationState.DONE]
