"""SZSE's quotes, requests for quotes (tables 7-29 to 7-31), indications and auctions by bid."""

from msgspec.structs import replace

from terminal.business.catalogue import FIX_SIDES, OPPOSITE_SIDES, Business, catalogue
from terminal.model import events, status
from terminal.model.events import OrderKey, StatusReason
from terminal.model.negotiation import NegotiationState
from terminal.model.orders import Side
from terminal.text import say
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
from terminal.venues.szse_binary.reports import Report
from terminal.venues.szse_binary.terms import szse_party
from terminal.wire.layout import Fields

_QUOTER = ("ApplID", "SecurityID", "AccountID")


class QuoteReport(Report):
    def status(self) -> None:
        book, state, key = self.book, self.fields["QuoteStatus"], self.key("QuoteMsgID")
        reason = self.reason("QuoteRejectReason", "QuoteRejectText")
        first = (self.fields.get("NoQuote") or [{}])[0]
        self.fields = fields = self.fields | {"QuoteID": first.get("QuoteID", "")}
        is_empty = not (quoted_sides(fields) or first.get("QuoteQty"))
        if key in book.cancels or (is_empty and key not in book.orders):
            failure = reason if state == REJECTED else None
            self.decoder.answer_cancel(key, self._standing_quote(), self.time, failure)
            if state != REJECTED and "BidPositionEffect" in fields:
                self._cancel_option_quotes()
        elif order := book.orders.get(key) or self._adopt(key):
            self.quote_status(order.key, state, fields.get("OrderID", ""), reason)
            if state == ACCEPTED and order.negotiation:
                self._replace_earlier(order)

    def request_acknowledgement(self) -> None:
        fields, state, key = self.fields, self.fields["QuoteRequestStatus"], self.key("ClOrdID")
        reason = self.reason("QuoteRequestRejectReason", "QuoteRequestRejectText")
        asked = self._our_request(fields["QuoteReqID"])
        if fields["QuoteRequestTransType"] or key in self.book.cancels:
            target = (key[0], asked.orders[0].id) if asked else None
            self.decoder.answer_cancel(
                key, target, self.time, reason if state == REJECTED else None
            )
            return
        order = self.book.orders.get(key)
        if order is None and asked and state in (CANCELLED, EXPIRED, FILLED):
            order = asked.orders[0]
        order = order or self._adopt(key)
        if order and (negotiation := order.negotiation):
            self.alias(negotiation, fields["QuoteReqID"])
            if state == FILLED:
                self.emit(events.Served(negotiation.id, self.time))
            else:
                self.quote_status(order.key, state, fields["OrderID"], reason)

    def indication(self) -> None:
        event, key = self.fields["ExecType"], self.key("IOIID")
        reason = self.reason("QuoteRejectReason")
        if self.fields["IOITransType"] == "C" or key in self.book.cancels:
            target = self.key("IOIRefID")
            self.decoder.answer_cancel(key, target, self.time, reason if event == "8" else None)
        elif key in self.book.orders or self._adopt(key):
            state = {"0": ACCEPTED, "4": CANCELLED, "8": REJECTED}.get(event, str(event))
            self.quote_status(key, state, self.fields["QuoteRespID"], reason)

    def forwarded_request(self) -> None:
        if (business := self.business()) is None:
            return
        self._turn(flips_side=False)
        fields, name, asked = self.fields, self.fields["QuoteReqID"], self.terms(business)
        terms = replace(asked, side=OPPOSITE_SIDES.get(asked.side, asked.side))
        known = next(iter(self._theirs(business, name)), None)
        state = CANCELLED if fields["QuoteRequestTransType"] else fields["QuoteRequestStatus"]
        if state == ACCEPTED and known and not known.ended:
            self.revise(known, terms)
        elif state == ACCEPTED:
            self.alias(self.offer(name or fields["OrderID"], business, terms), name)
        elif known and known.state != NegotiationState.DONE:
            self.end(known, WHY_GONE.get(state, "deal.timed_out"))

    def forwarded_quote(self) -> None:
        """Each side of it is an offer of its own."""
        if (business := self.business()) is None:
            return
        self._turn(flips_side=False)
        fields, name = self.fields, self.fields["QuoteID"]
        standing = {
            each.terms.side: each
            for each in self._theirs(business, name)[::-1]
            if not each.ended and fields["QuoteReqID"] in ("", each.wire["QuoteReqID"])
        }
        for side in quoted_sides(fields):
            hidden = {"OfferSize" if side == Side.BUY else "BidSize": 0}
            quote = self.decoder.terms(business, fields | hidden)
            terms = replace(quote, side=OPPOSITE_SIDES[side])
            if known := standing.pop(terms.side, None):
                self.revise(known, terms)
            else:
                request = self._our_request(fields["QuoteReqID"])
                self.alias(self.offer(name or fields["OrderID"], business, terms, request), name)
        for gone in standing.values():
            self.end(gone, "deal.withdrawn")

    def others_bid(self) -> None:
        """ApplID 418: after the allocation the seller is shown every bid."""
        fields, business = self.fields, catalogue().businesses["szse:417/3"]
        bid, named = self.terms(business), self.book.named(fields["SecondaryOrderID"])
        terms = replace(bid, side=Side.SELL, counterparties=(szse_party(fields, ""),))
        launch = next((each for each in named if each.business.id == "szse:417/2"), None)
        self.pbu = self.decoder.pbu or self.pbu
        self.offer(fields["OrderID"], business, terms, launch)

    def auction_acknowledged(self, key: OrderKey, auction: NegotiationView) -> None:
        number, time = self.fields.get("SecondaryOrderID", ""), self.time
        self.alias(auction, number)
        if auction.deal.action == "open" and not auction.ended:
            told = {"SecondaryOrderID": number} if number else {}
            terms = replace(auction.terms, others=auction.terms.others | told)
            self.emit(events.Agreed(key, time, None, terms, number or self.fields["OrderID"]))
        elif auction.business.input("contract"):
            self.emit(events.AuctionLaunched(auction.id, time, auction.terms.contract or number))

    def drop_side(self, order: OrderView, wire_side: str, reason: StatusReason | None) -> None:
        """One side of an option quote has gone, and the other may still trade."""
        side, sides = FIX_SIDES.get(wire_side, wire_side), quoted_sides(order.fields)
        if side in sides:
            quantity = sides[side][1] * self.decoder.size_factor * order.group.lot_size
            self.emit(events.PartCancelled(order.key, self.time, quantity, side, reason))

    def _adopt(self, key: OrderKey) -> OrderView | None:
        if (business := self.business()) is None:
            return None
        fields, takes = self.fields, business.mode == "click"
        named = self.book.named(
            fields["QuoteID" if takes else "QuoteReqID"] if "QuoteMsgID" in fields else ""
        )
        offer = next((n for n in named if n.incoming and n.deal.answered_by == business.id), None)
        reply = ("accept" if takes else "quote") if offer else ""
        return self.adopt(key, business, self.terms(business), offer, reply)

    def _standing_quotes(self, quoter: Fields) -> list[OrderView]:
        wanted = {(name, quoter[name]) for name in _QUOTER}
        return [
            order
            for negotiation in self.book.negotiations
            if (order := negotiation.acting) and wanted.issubset(order.group.scope.identity)
        ]

    def _standing_quote(self) -> OrderKey | None:
        """The quote that a cancel from elsewhere means."""
        for order in self._standing_quotes(self.fields)[::-1]:
            if order.fields.get("QuoteID", "") == self.fields["QuoteID"]:
                return order.key
        return None

    def _cancel_option_quotes(self) -> None:
        """4.6.1: such a cancel names no quote and no side, so a bid and an offer go together."""
        for order in self._standing_quotes(self.fields):
            if order.phase not in status.UNANSWERED:
                self.emit(events.Cancelled(order.key, self.time))

    def _replace_earlier(self, order: OrderView) -> None:
        """3.5.2: an option quote takes the place of the last one, on the sides that it has."""
        if not (order.group.business and order.group.business.input("BidPositionEffect")):
            return
        replaced = StatusReason("replaced", say("deal.quote_replaced"))
        for earlier in self._standing_quotes(dict(order.group.scope.identity)):
            if earlier is not order and earlier.phase not in status.UNANSWERED:
                for side in quoted_sides(order.fields):
                    self.drop_side(earlier, side, replaced)

    def _our_request(self, name: str) -> NegotiationView | None:
        named = self.book.named(name)
        return next((n for n in named if not n.incoming and n.deal.mode == "inquiry"), None)

    def _theirs(self, business: Business, name: str) -> list[NegotiationView]:
        """Each firm numbers its own, so the number alone is not enough."""
        party = szse_party(self.fields)
        return [
            each
            for each in self.book.named(name)
            if each.incoming
            and each.business is business
            and (not party.label or party.is_same_firm(each.terms.counterparty))
        ]
