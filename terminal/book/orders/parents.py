"""Parent orders. Their progress, and each pause that a child causes, follow from the children."""

from terminal.book.state import BookState, Order, ParentOrder, SentRequest
from terminal.model import status
from terminal.model.algo import ParentState
from terminal.model.causes import DELIBERATE_PAUSES, PauseReason
from terminal.model.events import StatusReason
from terminal.model.status import OrderStatus
from terminal.text import Message, say, words

_ENDED = {
    ParentState.CANCELLED: status.CANCELLED,
    ParentState.DENIED: status.DENIED,
    ParentState.EXPIRED: status.EXPIRED,
}


class ParentBook:
    def __init__(self, state: BookState) -> None:
        self._state = state

    def add(self, request: SentRequest, stage: ParentState) -> None:
        parent = ParentOrder(request, stage, notices_before=len(self._state.notices))
        self._state.parents[request.entry.id] = request.order.remark().parent = parent
        self._state.admit(request.order.group)
        self._recount(parent)

    def adopt(self, child: Order, parent_id: str) -> None:
        """A rebuilt journal may have lost the parent."""
        if parent := self._state.parents.get(parent_id):
            parent.children.append(child)
            child.remark().parent = parent

    def change(self, parent: ParentOrder, stage: ParentState, reason: StatusReason | None) -> None:
        """What has ended stays so, and a pause keeps its first cause."""
        is_pause = stage is ParentState.PAUSED
        if parent.stage in _ENDED or (is_pause and parent.stage is not ParentState.WORKING):
            return
        parent.stage, parent.order.remark().reason = stage, reason
        self._recount(parent)
        if is_pause and reason and parent.unsent and reason.code not in DELIBERATE_PAUSES:
            told = say("worked.paused", id=parent.id, cause=reason.message)
            self._state.notify(parent.request.entry.gateway, told, alarming=True)

    def change_all(self, stage: ParentState, cause: Message) -> None:
        for parent in self._state.parents.values():
            if parent.is_open:
                self.change(parent, stage, StatusReason.of(cause))

    def child_changed(self, parent: ParentOrder, child: Order) -> None:
        before, filled_before, trouble_before = parent.counted.get(child, (0, 0, None))
        committed = child.quantity if child.phase in status.LIVE else child.filled
        trouble = _trouble(child)
        parent.counted[child] = committed, child.filled, trouble
        parent.sent += committed - before
        parent.order.filled += child.filled - filled_before
        if child.phase in status.LIVE:
            parent.live[child] = None
        else:
            parent.live.pop(child, None)
        self._recount(parent)
        if trouble and trouble != trouble_before:
            self.change(parent, ParentState.PAUSED, self._why_paused(trouble, child))

    def start_over(self) -> None:
        """The groups' totals have been emptied."""
        for parent in self._state.parents.values():
            parent.order.leaves_quantity = parent.order.open_notional = 0
            self._recount(parent)

    def _why_paused(self, trouble: PauseReason, child: Order) -> StatusReason:
        request = self._state.requests.get(child.id)
        cause = request.reason if request else None
        told = trouble.say(id=child.id, cause=cause.message if cause else words("worked.no_cause"))
        # A denial keeps its own code, by which a desk withholds other accounts' figures.
        is_denial = cause is not None and trouble is PauseReason.CHILD_DENIED
        return StatusReason(cause.code if cause and is_denial else trouble.value, told)

    def _recount(self, parent: ParentOrder) -> None:
        """What is not yet sent counts among the group's live orders, and so in every limit."""
        order, left = parent.order, max(0, parent.order.quantity - parent.sent)
        unsent = 0 if parent.stage in _ENDED else parent.algo.sendable(order.quantity, left)
        order.group.totals.set_leaves(order, unsent)
        order.group.totals.live.discard(order)  # the exchange has never seen it
        self._state.dirty.add(order.group)
        order.phase = _phase(parent)
        is_cancelling = parent.stage is ParentState.CANCELLED and bool(parent.live)
        order.status = status.CANCELLING if is_cancelling else order.phase


def _phase(parent: ParentOrder) -> OrderStatus:
    order = parent.order
    if order.filled >= order.quantity:
        return status.FILLED
    if parent.stage in _ENDED:
        return _ENDED[parent.stage]
    if parent.stage is ParentState.WAITING:
        return status.PENDING
    if parent.state is ParentState.DONE:  # less than a lot is left
        return status.EXPIRED
    return status.PARTIAL if order.filled else status.OPEN


def _trouble(child: Order) -> PauseReason | None:
    if child.cancels or child.phase == status.CANCELLED:
        return PauseReason.CHILD_CANCELLED
    return {
        status.UNKNOWN: PauseReason.CHILD_UNKNOWN,
        status.DENIED: PauseReason.CHILD_DENIED,
        status.REJECTED: PauseReason.CHILD_REJECTED,
        status.EXPIRED: PauseReason.CHILD_EXPIRED,
    }.get(child.phase)
