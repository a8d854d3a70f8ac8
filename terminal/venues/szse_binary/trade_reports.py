"""SZSE's trade capture reports, in all four modes (tables 7-6 to 7-28)."""

from msgspec.structs import replace

from terminal.business.catalogue import Business
from terminal.business.contracts import BEGINNINGS
from terminal.model import events, status
from terminal.model.events import OrderKey
from terminal.model.negotiation import LIVE_STATES, NegotiationState
from terminal.model.terms import Terms
from terminal.text import quoted, say
from terminal.venues.common.book_view import NegotiationView, OrderView
from terminal.venues.szse_binary.reports import Report
from terminal.wire.layout import Fields

_CANCEL = 1  # TradeReportTransType
_ACCEPT, _DECLINE = 2, 3  # TradeReportType
_REJECTED, _CANCELLED = 1, 2  # TrdAckStatus and TrdRptStatus
_REPLIES = {_ACCEPT: "accept", _DECLINE: "decline"}


class TradeReport(Report):
    def acknowledgement(self) -> None:
        fields, time, stream, key = self.fields, self.time, self.stream, self.key("TradeReportID")
        code, refused = fields["TradeReportRejectReason"], fields["TrdAckStatus"] == _REJECTED
        reason = self.reason("TradeReportRejectReason", "TradeReportRejectText")
        if fields["TradeReportTransType"] == _CANCEL or key in self.book.cancels:
            target = self.key("TradeReportRefID")
            self.decoder.answer_cancel(key, target, time, reason if refused else None)
            return
        order = self.book.orders.get(key) or self._confirmed_first() or self._adopt(key)
        if order is None or (negotiation := order.negotiation) is None:
            return
        if refused or fields["TrdRptStatus"] == _REJECTED:
            self.decoder.reject(order.key, time, stream, reason)
        elif fields["TrdRptStatus"] == _CANCELLED and fields["TradeReportType"] != _DECLINE:
            self.emit(events.Cancelled(order.key, time, stream, reason if code else None))
        else:
            number = fields["TradeID"]
            self.emit(events.Accepted(order.key, time, stream, number))
            if not negotiation.deal.confirmed and not negotiation.ended:
                self.emit(events.Agreed(order.key, time, stream, negotiation.terms, number))

    def forwarded(self) -> None:
        if (business := self.business()) is None:
            return
        self._turn(flips_side=True)
        fields = self.fields
        if fields["TradeReportTransType"] == _CANCEL or fields["TradeReportType"] == _DECLINE:
            self._taken_back(business)
        elif business.mode == "report":
            self._made(business)
        else:
            number, report_id = fields["TradeID"], fields["TradeReportID"]
            terms, named = self.terms(business), self.book.named(number)
            if known := next((n for n in named if n.incoming and n.terms.side == terms.side), None):
                self.revise(known, terms)
            else:
                self.alias(self.offer(number or report_id, business, terms), number, report_id)

    def confirmation(self) -> None:
        order = self.book.orders.get(self.key("TradeReportID"))
        if order and order.negotiation:
            self._agree(order, order.negotiation)
        elif business := self.business():
            self._made(business)

    def _confirmed_first(self) -> OrderView | None:
        """A report from elsewhere, which its confirmation has booked under its TradeID."""
        key = self.key("TradeID")
        orders = (order for each in self.book.named(key[1]) for order in each.orders[::-1])
        return next((each for each in orders if (each.group.scope.pbu, each.id) == key), None)

    def _adopt(self, key: OrderKey) -> OrderView | None:
        if (business := self.business()) is None:
            return None
        reply = _REPLIES.get(self.fields["TradeReportType"], "")
        offers = self.book.named(self.fields["TradeReportRefID"]) if reply else ()
        offer = next((each for each in offers if each.incoming), None)
        terms = offer.terms if offer else self.terms(business)
        return self.adopt(key, business, terms, offer, reply)

    def _made(self, business: Business) -> None:
        """A deal that names no request of ours. The other side may be told of it twice."""
        fields, terms = self.fields, self.terms(business)
        known = self._find(business, terms)
        sent = (
            o for o in (known.orders if known else ()) if o.phase in status.ON_AGREED or o.filled
        )
        if known and (order := known.acting or next(sent, None)):
            self._agree(order, known)
            return
        name = fields["TradeID"] or fields["ExecID"]
        known = known or self.offer(name, business, terms)
        self.alias(known, fields["TradeID"], fields["TradeReportID"])
        self._agree(self.adopt((self.pbu, name), business, terms, known), known)

    def _find(self, business: Business, terms: Terms) -> NegotiationView | None:
        """By the exchange's number, else by the 约定号, which two parties use only once."""
        alike = [
            each
            for each in self.book.named(self.fields["TradeID"])
            if each.business is business and each.terms.side == terms.side
        ] or [
            each
            for each in self.book.negotiations[::-1]
            if each.business is business
            and (each.terms.side, each.terms.confirm_id) == (terms.side, terms.confirm_id)
            and (terms.confirm_id or terms.contract)
            and (each.terms.contract == terms.contract or each.deal.action == "roll")
            and each.terms.counterparty.is_same_firm(terms.counterparty)
            and (each.state in LIVE_STATES or _is_told_the_other_way(each, self.fields))
        ]
        return next(iter(alike), None)

    def _agree(self, order: OrderView, deal: NegotiationView) -> None:
        if deal.ended != NegotiationState.DONE:
            terms = self._confirmed(deal)
            numbers = self.fields.get("TrdMatchID", ""), self.fields["ExecID"]
            self.emit(
                events.Agreed(order.key, self.time, self.stream, terms, *numbers, restates=True)
            )

    def _confirmed(self, negotiation: NegotiationView) -> Terms:
        """The exchange's sums and dates, with what only we knew, such as ratios and names."""
        ours, action = negotiation.terms, negotiation.deal.action
        contract = "" if action in BEGINNINGS else ours.contract
        stated = self.decoder.terms(negotiation.business, self.fields, contract)
        picked = negotiation.business.id == "szse:320" and stated.collateral
        numbers = stated if stated.repayment else ours
        return replace(
            numbers,
            side=ours.side,
            security=ours.security or stated.security,
            price=stated.price or ours.price,
            quantity=(stated.quantity if action == "trade" else 0) or ours.quantity,
            counterparties=ours.counterparties or stated.counterparties,
            collateral=stated.collateral if picked else ours.collateral or stated.collateral,
            confirm_id=stated.confirm_id or ours.confirm_id,
            text=ours.text or stated.text,
            contract=ours.contract,
            others=ours.others | stated.others,
        )

    def _taken_back(self, business: Business) -> None:
        fields, terms = self.fields, self.terms(business)
        declined = fields["TradeReportType"] == _DECLINE
        names = (fields[name] for name in ("TradeID", "TradeReportRefID", "TradeReportID"))
        found = [
            each
            for each in self.book.named(*names)
            if each.business.code == business.code and each.incoming != declined
        ]
        found = found or [
            each
            for each in self.book.negotiations
            if each.business is business and each.incoming != declined
            and each.state in LIVE_STATES and terms.confirm_id in _confirm_ids(each)
        ]  # fmt: skip
        # Their ids and their 约定号 may be the same as another firm's.
        party = terms.counterparty
        theirs = [n for n in found if any(map(party.is_same_firm, n.terms.counterparties))]
        negotiation = next(iter(theirs or found), None)
        if negotiation is None:
            self.decoder.announce(say("deal.stray", id=quoted(fields["TradeReportRefID"])))
        elif negotiation.deal.mode == "report" and negotiation.orders:
            self.emit(events.Cancelled(negotiation.orders[-1].key, self.time))
        else:
            self.end(negotiation, "deal.declined" if declined else "deal.withdrawn")


def _is_told_the_other_way(negotiation: NegotiationView, fields: Fields) -> bool:
    """Table 3-5: a two-party report may be both forwarded and confirmed, but neither twice."""
    was_forwarded, is_forwarded = (
        "TradeReportRefID" in each for each in (negotiation.wire, fields)
    )
    is_theirs = negotiation.incoming and negotiation.deal.mode == "report"
    return is_theirs and was_forwarded != is_forwarded


def _confirm_ids(negotiation: NegotiationView) -> set[str]:
    """A merged report has one with the buyer, and another with the seller."""
    sellers = (order.fields.get("CounterpartyConfirmID", "") for order in negotiation.orders)
    return {negotiation.terms.confirm_id, *sellers} - {""}
