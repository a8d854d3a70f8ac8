"""An order's life: each change of its status, and of the requests that act on it."""

from terminal.book.orders.parents import ParentBook
from terminal.book.state import BookState, Fill, HistoryEntry, Order, SentRequest
from terminal.model import status
from terminal.model.events import OrderKey, Refusal, StatusReason
from terminal.model.negotiation import NegotiationState
from terminal.model.status import LIVE, SHOWN, SHOWN_WHILE_CANCELLING, UNANSWERED, Outcome
from terminal.text import Message, quoted, say

_UNKNOWN = Outcome.UNKNOWN  # an enum's member is slow to look up
_UNSETTLED = frozenset({Outcome.PENDING, Outcome.UNKNOWN, Outcome.WRITTEN_OFF})


class OrderLifecycle:
    def __init__(self, state: BookState) -> None:
        self.state, self.parents = state, ParentBook(state)
        self.orders: dict[OrderKey, Order] = {}
        self.cancels: dict[OrderKey, SentRequest] = {}
        self.gateway = ""  # of the record that is being folded

    def add(self, order: Order) -> Order:
        rows = self.state.orders
        order.row = len(rows)
        rows.append(order)
        self.state.admit(order.group)
        self.orders[order.key] = order
        self.advance(order, None)
        return order

    def advance(self, order: Order, event: status.Transitions | None) -> bool:
        """The only change of a status, and of the sums with it. False if the event had no place."""
        phase = order.phase
        if fits := event is None or phase in event:
            order.phase = phase = event[phase] if event else phase
        order.status = (SHOWN_WHILE_CANCELLING if order.cancels else SHOWN)[phase]
        group, details, state = order.group, order.details, self.state
        leaves = order.quantity - order.filled if phase in LIVE else 0
        if details or leaves != order.leaves_quantity:  # with details, it may have a new price
            if details and details.negotiation:
                leaves -= details.withdrawn
            group.totals.set_leaves(order, leaves if leaves > 0 else 0)
            if details and details.parent:
                self.parents.child_changed(details.parent, order)
        state.dirty.add(group if group.pooled else order)
        state.changed.append(order.row)
        return fits

    def settle(
        self, request: SentRequest, outcome: Outcome, reason: StatusReason | None = None
    ) -> None:
        if request.entry.cancels:
            waiting = (Outcome.PENDING, Outcome.UNKNOWN)
            request.order.cancels += (outcome in waiting) - (request.outcome in waiting)
            self.advance(request.order, None)
            if request.reason and request.order.reason is request.reason:  # no longer unknown
                request.order.remark().reason = None
        self.state.unknown_count += (outcome == _UNKNOWN) - (request.outcome == _UNKNOWN)
        request.outcome, request.reason = outcome, reason
        if outcome != _UNKNOWN:
            self.state.unsettled.pop(request.entry.id, None)

    def mark_unknown(self, request: SentRequest, time: int, cause: StatusReason) -> None:
        """It may or may not have taken effect. It counts in risk until a report settles it."""
        if request.outcome != Outcome.PENDING:
            return
        order, is_cancel = request.order, bool(request.entry.cancels)
        key = "reason.cancel_unknown" if is_cancel else "reason.unknown"
        reason = StatusReason(cause.code, say(key, cause=cause.message))
        self.settle(request, Outcome.UNKNOWN, reason)
        if not is_cancel and self.advance(order, status.ON_UNKNOWN):
            order.remark().reason = reason
        if order.phase in LIVE:  # an order that is itself unknown goes on saying so
            shown = None if order.phase == status.UNKNOWN else reason
            self.note(order, time, reason.message, shown)

    def note(
        self, order: Order, time: int, message: Message, reason: StatusReason | None = None
    ) -> None:
        details = order.remark()
        details.steps += (HistoryEntry(time, message),)
        details.reason = reason or details.reason
        if order.row >= 0:  # a parent has no row
            self.state.changed.append(order.row)

    def notify(self, message: Message, *, alarming: bool = False) -> None:
        self.state.notify(self.gateway, message, alarming=alarming)

    def expire(self, orders: list[Order], time: int, reason: StatusReason) -> None:
        for order in orders:
            if order.phase in status.ON_EXPIRED:
                self.advance(order, status.ON_EXPIRED)
                self.note(order, time, reason.message, reason)

    def answered(
        self, order: Order, outcome: Outcome = Outcome.CONFIRMED, reason: StatusReason | None = None
    ) -> None:
        """The exchange has spoken of an order, so our request for it has its outcome."""
        if order.own and (request := self.state.requests[order.id]).outcome in _UNSETTLED:
            self.settle(request, outcome, reason)
            if order.details:
                order.details.reason = None

    def unrecognised(self, order: Order, time: int, value: str) -> None:
        what = say("book.unlisted_event", value=quoted(value))
        self.advance(order, status.ON_UNKNOWN if order.phase == status.PENDING else None)
        order.remark().reason = StatusReason(value, what)
        self._anomaly(order, time, what)

    def accepted(self, order: Order, venue_order_id: str, time: int) -> None:
        order.venue_order_id, order.acknowledged_at = venue_order_id, time
        self.answered(order)
        if not self.advance(order, order.group.on_accepted):
            self._anomaly(order, time, say("book.late_acknowledgement"))

    def add_fill(self, order: Order, fill: Fill) -> None:
        fills = self.state.fills
        order.last_fill = len(fills)
        fills.append(fill)
        self.state.admit(fill.group)
        fill.group.totals.count(fill)

    def filled(self, order: Order, fill: Fill, is_last: bool) -> None:
        self.add_fill(order, fill)
        order.filled += fill.quantity
        self.answered(order)
        if order.filled >= order.quantity:
            event = status.ON_FULL_FILL
        elif order.details and order.details.withdrawn:
            waiting = order.filled + order.details.withdrawn < order.quantity
            event = status.ON_PART_FILL if waiting else status.ON_CANCELLED
        else:
            event = status.ON_FULL_FILL if is_last else status.ON_PART_FILL
        if not self.advance(order, event) or order.filled > order.quantity:
            self._anomaly(order, fill.time, say("book.unexpected_fill"))

    def cancelled(
        self, order: Order, time: int, reason: StatusReason | None, request: SentRequest | None
    ) -> None:
        self.answered(order)
        if request:
            self.settle(request, Outcome.CONFIRMED)
        negotiation = order.negotiation
        if negotiation and order.phase == status.CANCELLED:
            return  # a quote's end is told twice
        if negotiation and negotiation.is_done and order.phase == status.ACCEPTED:
            # A top-up or a booking can be cancelled after it was made.
            negotiation.ended, negotiation.opened = NegotiationState.WITHDRAWN, []
            self.state.contracts.undo(negotiation)
            if negotiation.terms.contract and negotiation.deal.mode == "auction":
                self.state.contracts.close(negotiation.terms.contract, "removed")
        if self.advance(order, status.ON_CANCELLED):
            order.remark().reason = reason
            cause = (say("step.cancelled_because", code=reason.code, cause=reason.message)
                     if reason else say("step.cancelled"))  # fmt: skip
            self.note(order, time, cause)
        else:
            self._anomaly(order, time, say("book.late_cancellation"))

    def rejected(self, order: Order, time: int, reason: StatusReason, refusal: Refusal) -> None:
        """The rejection of a second sending leaves the order as it is."""
        answered, duplicate = order.phase not in UNANSWERED, refusal is Refusal.DUPLICATE
        request = self.state.requests[order.id] if order.own else None
        # Not by the duplicate's code alone: a live order shown as rejected is entered again.
        repeated = duplicate or (answered and refusal is not Refusal.LATE)
        if request and request.sends > 1 and repeated:
            self._resend_rejected(request, time, reason, refusal)
        elif request and refusal is Refusal.UNDECIDED:
            self.mark_unknown(request, time, reason)
        elif not (duplicate and answered):
            self._reject(order, time, reason)

    def _reject(self, order: Order, time: int, reason: StatusReason) -> None:
        self.answered(order, Outcome.REJECTED, reason)
        step = say("step.rejected", code=reason.code, cause=reason.message)
        if self.advance(order, status.ON_REJECTED):
            self.note(order, time, step, reason)
        else:
            self._anomaly(order, time, step)

    def cancel_rejected(
        self, order: Order, time: int, reason: StatusReason, refusal: Refusal, cancel: OrderKey
    ) -> None:
        """The rejection is the request's alone: the order stays as it was."""
        request = self.cancels.get(cancel)
        step = say("step.cancel_refused", code=reason.code, cause=reason.message)
        if request is None:
            self.note(order, time, step)
        elif request.sends > 1 and refusal is Refusal.DUPLICATE:
            self._resend_rejected(request, time, reason, refusal)
        elif refusal is Refusal.UNDECIDED:
            self.mark_unknown(request, time, reason)
        else:
            if request.outcome in _UNSETTLED:
                self.settle(request, Outcome.REJECTED, reason)
            shown = StatusReason(reason.code, say("reason.cancel_refused", cause=reason.message))
            self.note(order, time, step, shown if order.phase in LIVE else None)
            self.notify(say("book.about", id=order.id, what=step), alarming=True)

    def sending_rejected(
        self, request: SentRequest, time: int, reason: StatusReason, refusal: Refusal
    ) -> None:
        """It speaks of one sending, and so settles only a request that was sent once."""
        if request.sends > 1 or request.outcome not in _UNSETTLED:
            self._resend_rejected(request, time, reason, refusal)
        elif refusal is Refusal.UNDECIDED:
            self.mark_unknown(request, time, reason)
        elif request.entry.cancels:
            self.cancel_rejected(request.order, time, reason, refusal, request.key)
        else:
            self._reject(request.order, time, reason)

    def _resend_rejected(
        self, request: SentRequest, time: int, reason: StatusReason, refusal: Refusal
    ) -> None:
        if refusal is Refusal.DUPLICATE:
            request.arrived, step = True, say("step.had_arrived")
        else:
            step = say("step.resend_refused", code=reason.code, cause=reason.message)
        self.note(request.order, time, step)

    def _anomaly(self, order: Order, time: int, what: Message) -> None:
        self.note(order, time, what)
        self.notify(say("book.anomaly", id=order.id, what=what), alarming=True)
