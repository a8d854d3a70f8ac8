"""Trade reports (3.2.2.5): repo and its later steps, and negotiated and combined bond trades."""

from msgspec.structs import replace

from terminal.business.catalogue import Business, catalogue
from terminal.business.contracts import BEGINNINGS, on_bonds
from terminal.model import events
from terminal.model.events import Refusal, StatusReason
from terminal.model.negotiation import NegotiationState
from terminal.model.orders import MERGE
from terminal.model.security import SecurityId
from terminal.model.terms import Pledge, Terms
from terminal.text import quoted, say
from terminal.venues.common.book_view import NegotiationView, OrderView
from terminal.venues.sse_internet.deals import ACCEPT, DECLINE
from terminal.venues.sse_internet.reports import Report
from terminal.venues.sse_internet.terms import BOND_OUT

_NEW, _CANCEL = "0", "1"  # TradeReportTransType
_REJECTED, _CANCELLED = "8", "4"
_REPLIES = {ACCEPT: "accept", DECLINE: "decline"}
# A roll-over is confirmed as the end of one contract and the start of another.
_ROLLED_OUT = 137
_SAME_STEP = {_ROLLED_OUT: 132, 138: 133}
_SAME_BUSINESS = {"sse:600310": "sse:600210"}  # a trade that the exchange's staff have entered


class TradeReport(Report):
    def acknowledgement(self) -> None:
        """A batch gets one for each of its bonds, and so does its cancel."""
        fields, time, stream = self.fields, self.time, self.stream
        is_refused = _REJECTED in (fields["TrdAckStatus"], fields["TrdRptStatus"])
        failure = self.reason("TradeReportRejectReason") if is_refused else None
        key = self.key("TradeReportID")
        if fields["TradeReportTransType"] == _CANCEL or key in self.book.cancels:
            self._cancel_answered(failure)
        elif (order := self._order(key[1]) or self._adopt()) is None:
            return
        elif failure:
            is_final = self.decoder.refusal(failure) is Refusal.FINAL
            if not (is_final and self._drops_bond(order, failure)):
                self.decoder.reject(order.key, time, stream, failure)
        elif fields["TrdRptStatus"] == _CANCELLED and fields["TradeReportType"] != DECLINE:
            self.emit(events.Cancelled(order.key, time, stream))
        else:
            self.emit(events.Accepted(order.key, time, stream, fields["TradeID"]))

    def forwarded(self) -> None:
        fields = self.fields
        if fields["TradeReportType"] == DECLINE:
            self._declined()
        elif fields["TradeReportTransType"] == _CANCEL:
            if offer := self._named(fields["OrigTradeID"], incoming=True):
                self.end(offer, "deal.withdrawn")
        elif business := self._business():
            self.turn()
            self._offer(business, self.terms(business))

    def confirmation(self) -> None:
        if (business := self._business()) is None:
            return
        fields, told = self.fields, self.terms(business)
        if fields["TrdType"] == _ROLLED_OUT and self._is_rolled(told.contract):
            return  # the confirmation of the new contract ends the old one
        order = self._order(fields["TradeReportID"], fields["TradeID"])
        if order is None or order.group.business is not business:
            offer = self._offer_behind(business, told)
            if offer is None and fields["TradeReportTransType"] == _NEW:  # it needed no answer
                offer = self._offer(business, told)
            key = self.adopted_key("TradeReportID")
            order = self.adopt(key, business, offer.terms if offer else told, offer)
        assert order.negotiation is not None
        self._agree(order, order.negotiation, told)

    def _offer(self, business: Business, terms: Terms) -> NegotiationView:
        offer = self.offer(self.fields["TradeID"], business, terms)
        self.alias(offer, self.fields["TradeID"])
        return offer

    def _agree(self, order: OrderView, deal: NegotiationView, told: Terms) -> None:
        number, time, known = self.fields["ExecID"], self.time, deal.terms
        if self.book.has_fill(order.key, number):
            return
        if known.side == MERGE:  # 4.4.4.1, note 2: a trade with the buyer, and one with the seller
            leg = events.Agreed(order.key, time, self.stream, told, number, number, is_leg=True)
            self.emit(leg)
            return
        if deal.ended == NegotiationState.DONE:
            return
        waiting = _waiting_bonds(deal)
        own = [pledge for pledge in known.collateral if pledge.security == self._bond]
        is_batch = bool(waiting and own) and len(known.collateral) > 1
        terms = on_bonds(known, own) if is_batch else known
        is_known = order.own or deal.incoming  # an acknowledgement has too few of the terms
        is_priced = deal.deal.action in (*BEGINNINGS, "trade") and told.amount
        differs = is_priced and (told.price, told.amount) != (terms.price, terms.amount)
        if differs or not is_known:
            parties = terms.counterparties if is_known else ()
            terms = replace(told, counterparties=parties or told.counterparties)
        self.emit(
            events.Agreed(
                order.key, time, self.stream, terms, number, number, is_whole=not is_batch,
                restates=not is_batch, leaves_open=is_batch and waiting != own,
            )
        )  # fmt: skip

    def _cancel_answered(self, failure: StatusReason | None) -> None:
        cancel = self.key("TradeReportID")
        request = self.book.cancels.get(cancel)
        order_id = request.order.id if request else self.fields["TradeReportRefID"]
        if (order := self._order(order_id)) is None:
            return
        withdrawn = StatusReason.of(say("step.cancelled"))
        if failure:
            self.decoder.answer_cancel(cancel, order.key, self.time, failure)
        elif not self._drops_bond(order, withdrawn, is_last_too=False):
            self.emit(events.Cancelled(order.key, self.time, cancel=cancel))

    def _declined(self) -> None:
        name = self.fields["ExecRefID"] or self.fields["OrigTradeID"]
        if (deal := self._named(name, incoming=False)) is None:
            return
        reason = StatusReason.of(say("deal.declined"))
        if not (deal.acting and self._drops_bond(deal.acting, reason)):
            self.end(deal, "deal.declined")

    def _drops_bond(
        self, order: OrderView, reason: StatusReason, *, is_last_too: bool = True
    ) -> bool:
        """Takes one bond out of a batch. False where that is the end of a batch with no trade."""
        waiting = _waiting_bonds(order.negotiation) if order.negotiation else []
        gone = next((pledge for pledge in waiting if pledge.security == self._bond), None)
        if gone is None or not (len(waiting) > 1 or (order.filled and is_last_too)):
            return False
        self.emit(events.BondDropped(order.key, self.time, gone.security, gone.quantity, reason))
        return True

    def _order(self, order_id: str, number: str = "") -> OrderView | None:
        """Each bond of a batch from elsewhere is an order of its own, and all bear one id."""
        pbu, bond = self.key("TradeReportID")[0], self._bond
        for deal in self.named(order_id, number):
            is_apart = bond and _is_batch(deal) and bond not in deal.terms.securities
            for order in () if is_apart else deal.orders[::-1]:
                is_named = order.id == order_id or (number and order.venue_order_id == number)
                if is_named and order.group.scope.pbu == pbu:
                    return order
        return None

    def _named(self, number: str, *, incoming: bool) -> NegotiationView | None:
        """By the exchange's number, which the bonds of a batch may share."""
        found = [each for each in self.named(number) if each.incoming == incoming]
        if not found:
            self.decoder.announce(say("deal.stray", id=quoted(number)))
        return max(found, key=lambda each: self._bond in each.terms.securities, default=None)

    def _adopt(self) -> OrderView | None:
        if (business := self._business()) is None:
            return None
        key, told = self.adopted_key("TradeReportID"), self.terms(business)
        if not (reply := _REPLIES.get(self.fields["TradeReportType"])):
            return self.adopt(key, business, told)
        # An answer's acknowledgement does not say what it answers. A confirmation will tell more.
        offers = self._offers_like(business, told)
        if len(offers) != 1:
            return None
        return self.adopt(key, business, offers[0].terms, offers[0], reply)

    def _offers_like(self, business: Business, told: Terms) -> list[NegotiationView]:
        return [
            each
            for each in self.book.negotiations
            if each.business is business
            and each.incoming
            and each.state == NegotiationState.OUR_TURN
            and each.terms.side == told.side
            and set(told.securities) <= {*each.terms.securities, *_pledged(each.terms)}
        ]

    def _offer_behind(self, business: Business, told: Terms) -> NegotiationView | None:
        """The proposal that was accepted at another screen of the firm."""
        for offer in self._offers_like(business, told):
            terms = offer.terms
            stated = (
                (told.price, terms.price), (told.amount, terms.amount), (told.days, terms.days),
                (told.contract, terms.contract),
                (told.counterparty.trader, terms.counterparty.trader),
            )  # fmt: skip
            if all(theirs == ours for theirs, ours in stated if theirs):
                return offer
        return None

    def _is_rolled(self, contract: str) -> bool:
        """Else we are the lender that a third party has replaced, and are repaid."""
        return any(
            each.ended == NegotiationState.DONE or (each.acting and not each.ended)
            for each in self.book.negotiations
            if each.deal.action == "roll" and each.terms.contract == contract != ""
        )

    def _business(self) -> Business | None:
        step, name = self.fields["TrdType"], self.business_id
        step = _SAME_STEP.get(step, step)
        business = catalogue().variant(_SAME_BUSINESS.get(name, name), {"TrdType": step})
        if business is None or "TradeReportType" not in business.fixed:
            self.not_booked()
            return None
        return business

    @property
    def _bond(self) -> str:
        codes = (
            e["SecurityID"] for e in self.fields["NoUnderlyings"] if e["EventType"] != BOND_OUT
        )
        return SecurityId("SSE", next(codes, "")).symbol


def _pledged(terms: Terms) -> list[str]:
    return [pledge.security for pledge in terms.collateral]


def _is_batch(deal: NegotiationView) -> bool:
    return deal.deal.trades_each_bond and deal.deal.action == "open"


def _waiting_bonds(deal: NegotiationView) -> list[Pledge]:
    """Those of a batch that have neither traded nor gone."""
    listed = deal.terms.collateral if _is_batch(deal) else ()
    return [pledge for pledge in listed if pledge.security not in deal.settled_bonds]
