"""STEP's replies and query results as events. Reading one again changes nothing."""

from collections.abc import Callable

from terminal.business.catalogue import Platform
from terminal.model import events, status
from terminal.model.events import Event, OrderKey, StatusReason
from terminal.model.negotiation import NegotiationState
from terminal.text import say
from terminal.venues.common import codes
from terminal.venues.common.book_view import BookView, OrderView, RequestView
from terminal.venues.common.decoder import Decoder
from terminal.venues.sse_ezda.contracts import read_listing
from terminal.venues.sse_ezda.deals import EzdaDeals
from terminal.venues.sse_ezda.executions import ExecutionDecoder
from terminal.venues.sse_ezda.proposals import ProposalDecoder
from terminal.wire.layout import Fields
from terminal.wire.step import StepReply, step

# Refusals that say how a proposal ended. 0.10 tells a proposer of a decline in no other way.
_ALREADY = {
    **dict.fromkeys(("1043", "1045", "1149", "1153", "1154"), NegotiationState.WITHDRAWN),
    **dict.fromkeys(("1151", "1925"), NegotiationState.DECLINED),
}
_CHANGES = {"5": NegotiationState.DECLINED, "6": NegotiationState.WITHDRAWN}


class EzdaReportDecoder(Decoder):
    DEALS = EzdaDeals()

    def __init__(self, platform: Platform, book: BookView, emit: Callable[[Event], None]) -> None:
        super().__init__(platform, book, emit)
        self._proposals, self._executions = ProposalDecoder(self), ExecutionDecoder(self)

    def key(self, pbu: str, order_id: str) -> OrderKey:
        """Its replies name no PBU."""
        return "", order_id

    def read_answer(self, pbu: str, version: str, request: bytes, reply: bytes, now: int) -> None:
        """Only executions bear a time, so the rest takes ours."""
        self.pbu, codec = pbu, step(version or self.platform.version)
        asked, answer = codec.read_request(request), codec.read_reply(reply)
        page = answer.fields.get("NoRelatedSym", [])
        match asked.msg_type:
            case "U021":
                for record in page:
                    read_listing(self, record, asked.fields)
                self._proposals.complete(now)
            case "U023":
                self._executions.read(page)
            case "U025":
                self._proposals.read(page, asked.fields, now)
            case "U029":
                for record in page:
                    order = self.book.orders.get(self.key("", record["ClOrdID"]))
                    if order and record["QuoteStatus"] in _CHANGES:
                        self._end_proposal(order, _CHANGES[record["QuoteStatus"]], now)
            case _ if "ApplReqID" not in asked.fields:
                self._read_reply(asked.fields, answer, now)
        self._settle_withdrawals(now)

    def _read_reply(self, asked: Fields, reply: StepReply, time: int) -> None:
        own_id = asked.get("ClOrdID") or asked.get("QuoteID") or asked.get("IOIID", "")
        if (request := self.book.request(own_id)) is None or reply.code == "N":
            return
        word = reply.fields.get("QuoteStatus" if reply.msg_type == "AI" else "ExecType", "")
        if reply.code in ("E", "F") or word == "8":
            self._read_refusal(request, self._reason_in(reply), time)
        elif word not in ("0", "1", "6") and (word or reply.code != "S"):
            self.emit(events.StatusUnrecognised(request.order.key, time, None, word))
        elif request.key in self.book.cancels:
            self.answer_cancel(request.key, None, time, None)
        else:
            self.emit(events.Accepted(request.key, time))

    def _reason_in(self, reply: StepReply) -> StatusReason:
        text = reply.error_text
        code = reply.error_code or codes.code_in("STEP", text)
        reason = self.reason(code, text)
        return reason if code else StatusReason(reply.code or "8", reason.message)

    def _read_refusal(self, request: RequestView, reason: StatusReason, time: int) -> None:
        order, ended = request.order, _ALREADY.get(reason.code)
        refusal = self.refusal(reason, "replies")
        if request.key in self.book.cancels:
            self.emit(events.CancelRejected(order.key, time, reason, refusal, request.key))
            if ended:
                self._end_proposal(order, ended, time)
            return
        self.emit(events.Rejected(order.key, time, None, reason, refusal))
        if ended and (offer := order.negotiation) and offer.incoming:
            self.emit(events.NegotiationEnded(offer.id, time, ended, reason.message))

    def _end_proposal(self, order: OrderView, how: str, time: int) -> None:
        negotiation = order.negotiation
        if negotiation and not negotiation.incoming and order.phase in status.UNFINISHED:
            if how == NegotiationState.DECLINED:
                self.emit(events.NegotiationEnded(negotiation.id, time, how, say("deal.declined")))
            if order.phase != status.CANCELLED:
                self.emit(events.Cancelled(order.key, time))

    def _settle_withdrawals(self, time: int) -> None:
        """One whose reply was lost is never sent again, and is settled by its proposal's end."""
        for request in self.book.unknown_cancels():
            order = request.order
            if order.phase == status.CANCELLED:
                self.emit(events.CancelInferred(order.key, time, request.key))
            elif order.phase not in status.UNFINISHED or order.phase not in order.group.on_accepted:
                late = StatusReason("finished", say("deal.too_late"))
                self.emit(events.CancelInferred(order.key, time, request.key, late))
