"""`ParentRunner`: sends each working parent's children, and pauses it at the first sign of trouble.

Only `launch` sets a parent going, and only a person's command calls that.
"""

import asyncio
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

from msgspec.structs import replace

from terminal.book.fold import Book
from terminal.book.records import ParentChanged, Requested
from terminal.book.state import Order, ParentOrder
from terminal.business.rows.worked import resized
from terminal.engine.gateways.connection import GatewayConnection
from terminal.engine.ipc.messages import Receipt, ResumeParents
from terminal.engine.routing.owner import RouterOwner
from terminal.engine.routing.risk_gate import RiskGate
from terminal.engine.routing.sender import RequestSender
from terminal.engine.trading_day import ENGINE
from terminal.journal.rebuild import may_have_lost_requests
from terminal.marketdata.subscriber import Interest
from terminal.model import status
from terminal.model.algo import AlgoKind, ParentState
from terminal.model.causes import DenyReason, Guard, PauseReason
from terminal.risk.pretrade import EVERY_LIMIT, RiskVerdict
from terminal.text import InputError, Message, Problem, quoted, refuse, say, words

TICK_SECONDS = 0.125  # so that one parent stays below ten orders a second
# Soft limits on totals. A child adds nothing to those, since its parent has counted it.
_OF_TOTALS = (
    DenyReason.MAX_DAY_AMOUNT, DenyReason.CASH, DenyReason.HOLDING, DenyReason.POOL,
    DenyReason.MAX_POOL_USAGE, DenyReason.MAX_REPO_TO_HOLDINGS, Guard.POOL_TOMORROW,
)  # fmt: skip
IsPresent = Callable[[], bool]  # whether the window or command that asked is still connected


@dataclass(eq=False)
class _Run:
    """A parent from its start or resumption to its next pause."""

    book: Book
    parent: ParentOrder
    is_owner_present: IsPresent
    connection: GatewayConnection
    line: object  # the gateway's socket as it began
    due_at: float  # monotonic
    accepted: Collection[str]  # the soft limits that were overridden as it was resumed
    needs_price: bool  # a feed should give one, or it has had one since it began
    is_sending: bool = False


class ParentRunner:
    def __init__(self, owner: RouterOwner, gate: RiskGate, sender: RequestSender) -> None:
        self._owner, self._trading_day = owner, owner.trading_day
        self._gate, self._sender = gate, sender
        self._runs: dict[str, _Run] = {}
        self._held: dict[str, IsPresent] = {}  # the owners of those that wait for approval
        self._ticking: asyncio.Task[None] | None = None

    def launch(
        self,
        parent: ParentOrder,
        is_owner_present: IsPresent | None = None,
        accepted: Collection[str] = (),
    ) -> None:
        """Work it from now on, or from its approval. Without an owner, it has the one it had."""
        present = is_owner_present or self._held.pop(parent.id, lambda: False)
        if parent.state is ParentState.WAITING:
            self._held[parent.id] = present
            return
        book = self._trading_day.book
        connection = self._owner.connections[parent.request.entry.gateway]
        due_at = asyncio.get_running_loop().time() + _rest_of_interval(book, parent)
        needs_price = self._is_fed(parent) and PauseReason.STALE_PRICE not in accepted
        run = _Run(
            book, parent, present, connection, connection.transport, due_at, accepted, needs_price
        )
        self._runs[parent.id] = run
        self._watch_prices()
        self._step(run)
        if self._ticking is None or self._ticking.done():
            self._ticking = self._owner.spawn(self._tick())

    def review(self) -> None:
        """Pause those that must not go on. Called at once for a cause that may be short-lived."""
        for run in list(self._runs.values()):
            self._goes_on(run)
        self._trading_day.flush()

    def is_unsettled(self, parent: ParentOrder) -> bool:
        """Whether a child is about to leave, or a request about one has no answer."""
        run = self._runs.get(parent.id)
        is_unanswered = any(c.cancels or c.phase == status.PENDING for c in parent.live)
        return is_unanswered or (run is not None and run.is_sending)

    def find(self, name: str, actor: str) -> ParentOrder:
        """One that the actor may act on."""
        entitlements, parent = self._owner.entitlements, self._trading_day.book.parents.get(name)
        if parent is None or not entitlements.scope(actor).sees(parent.order):
            raise refuse("worked.no_such_parent", id=quoted(name))
        if stranger := entitlements.why_not_touch(actor, parent.order):
            raise InputError(Problem(stranger))
        return parent

    def pause(self, parent: ParentOrder, cause: Message, actor: str = ENGINE) -> None:
        if parent.state is ParentState.WORKING:
            self._stop(parent, ParentChanged(parent.id, ParentState.PAUSED, cause), actor)

    def pause_all(self, cause: Message) -> None:
        for run in list(self._runs.values()):
            self.pause(run.parent, cause)

    def cancel(self, parent: ParentOrder, actor: str) -> list[Order]:
        """End it. Returns the children that are live, for the caller to cancel."""
        if parent.is_open:
            cause = say("worked.cancelled_by", actor=actor)
            self._stop(parent, ParentChanged(parent.id, ParentState.CANCELLED, cause), actor)
        return list(parent.live)

    async def resume(
        self, command: ResumeParents, actor: str, is_present: IsPresent
    ) -> list[Receipt]:
        """All of them, or none. Raises InputError. One that is working already is `repeated`."""
        names = list(dict.fromkeys(command.ids))
        await self._owner.reference_data.loaded()
        async with self._gate.priced([self.find(name, actor).request.entry for name in names]):
            self.review()
            found = [self.find(name, actor) for name in names]
            accepted = [EVERY_LIMIT] if command.checks_only else command.accepted
            resting = {
                parent: self._resumable(parent, actor, accepted)
                for parent in found
                if parent.id not in self._runs
            }
            if resting and not command.checks_only:
                changes = [ParentChanged(each.id, ParentState.WORKING) for each in resting]
                self._trading_day.commit(changes, actor)
                for parent, passed in resting.items():
                    self.launch(parent, is_present, [each.code for each in passed.questions])
        receipts = []
        for row, parent in enumerate(found, 1):
            receipt = self._sender.receipt(parent.request, repeated=parent not in resting)
            if verdict := resting.get(parent):
                receipt = replace(receipt, questions=verdict.questions, market=verdict.market)
            receipts.append(replace(receipt, row=row))
        return receipts

    def _resumable(self, parent: ParentOrder, actor: str, accepted: list[str]) -> RiskVerdict:
        """On its next child, with the soft limits that it would pass. Raises InputError."""
        cause, verdict = self._why_not_resume(parent, actor), RiskVerdict(None, [], [])
        if parent.unsent and not cause:
            verdict = self._verdict(parent, _next_child(parent))
            if self._is_fed(parent) and (stale := self._why_stale(parent)):
                verdict.questions.append(stale)
            cause = verdict.stops(accepted)
        if cause:
            cause = self._owner.entitlements.scope(actor).told(cause, parent.request.entry.trader)
            raise refuse("worked.not_resumed", id=parent.id, cause=cause)
        return verdict

    def _verdict(self, parent: ParentOrder, child: Requested) -> RiskVerdict:
        """With only the questions that the parent has not answered."""
        # The parent has reserved what the child takes, so the checks count the two as one.
        reserved = [self._trading_day.book.draft(child)]
        verdict = next(self._gate.verdicts([child], child.trader or ENGINE, reserved))
        settled = {*_OF_TOTALS, *(limit.code for limit in parent.request.entry.overridden)}
        return verdict._replace(questions=[q for q in verdict.questions if q.code not in settled])

    def _why_not_resume(self, parent: ParentOrder, actor: str) -> Message | None:
        entry, book = parent.request.entry, self._trading_day.book
        if parent.state is not ParentState.PAUSED:
            return say("worked.not_paused", state=words(f"parent_state.{parent.state}"))
        if may_have_lost_requests(book, parent.notices_before):
            return say("worked.children_lost")
        for child in parent.live:
            if child.is_in_doubt:
                return say("worked.child_unsettled", id=child.id)
        own_halt = self._owner.entitlements.why_halted(actor)
        return self._gate.no_gateway(entry) or own_halt or self._obstacle(parent)

    def _obstacle(self, parent: ParentOrder) -> Message | None:
        entry = parent.request.entry
        return self._gate.obstacle(entry.trader or ENGINE, entry.gateway)

    def _is_fed(self, parent: ParentOrder) -> bool:
        exchange = parent.order.group.platform.exchange
        return any(feed.exchange == exchange for feed in self._trading_day.profile.feeds)

    def _why_stale(self, parent: ParentOrder) -> Message | None:
        stale = self._owner.reference_data.current_prices().why_stale(parent.order.group.security)
        return stale and PauseReason.STALE_PRICE.say(cause=stale)

    def _goes_on(self, run: _Run) -> bool:
        parent = run.parent
        if self._runs.get(parent.id) is not run:
            return False
        if run.book is not self._trading_day.book or parent.state is not ParentState.WORKING:
            self._forget(parent)
        elif not run.is_owner_present():
            self.pause(parent, PauseReason.OWNER_GONE.say())
        elif run.connection.transport is not run.line:
            self.pause(parent, PauseReason.GATEWAY_LOST.say(gateway=run.connection.gateway.id))
        elif cause := self._obstacle(parent):
            # In the past tense, since the pause outlasts its cause.
            self.pause(parent, Message(f"paused.{cause.code}", cause.args, cause.code))
        elif (stale := self._why_stale(parent)) is None:
            run.needs_price = True
        elif run.needs_price:
            self.pause(parent, stale)
        return parent.id in self._runs

    def _stop(self, parent: ParentOrder, change: ParentChanged, actor: str) -> None:
        """It stops at once. The record goes with the next write, so that no cancel waits for it."""
        self._forget(parent)
        self._trading_day.later(change, actor)

    def _forget(self, parent: ParentOrder) -> None:
        self._runs.pop(parent.id, None)
        self._owner.changed()

    def _watch_prices(self) -> None:
        names = {run.parent.order.group.security for run in self._runs.values()}
        self._owner.reference_data.prices.watch(self, Interest(sorted(names)) if names else None)

    async def _tick(self) -> None:
        while self._runs:
            await asyncio.sleep(TICK_SECONDS)
            for run in list(self._runs.values()):
                self._step(run)
        self._watch_prices()

    def _step(self, run: _Run) -> None:
        parent = run.parent
        if not self._goes_on(run) or run.is_sending or not parent.unsent:
            return
        if parent.algo.kind is AlgoKind.ICEBERG:
            is_due = not parent.live
        else:
            is_answered = all(child.phase != status.PENDING for child in parent.live)
            is_due = is_answered and asyncio.get_running_loop().time() >= run.due_at
        if is_due:
            run.is_sending = True
            self._owner.spawn(self._send_child(run))

    async def _send_child(self, run: _Run) -> None:
        """Nothing yields between the turn and the wire, so no child follows a pause."""
        await self._sender.turn(run.connection, cancel=False, first=True)
        run.is_sending = False
        if not (self._goes_on(run) and run.parent.unsent):
            return
        request, child = run.parent.request, _next_child(run.parent)
        verdict = self._verdict(run.parent, child)
        child = replace(child, overridden=tuple(verdict.questions))
        refusal = verdict.stops(run.accepted)
        refusal = refusal or self._sender.dispatch([(child, child.fields)], request.actor)
        run.due_at = asyncio.get_running_loop().time() + run.parent.algo.every_ms / 1000
        if refusal:
            self._forget(run.parent)
            self._sender.deny(replace(child, overridden=()), refusal, request.actor)
            self._trading_day.flush()


def _next_child(parent: ParentOrder) -> Requested:
    """Its key is its place among the children, and its size comes from the book."""
    entry, whole = parent.request.entry, parent.order.quantity
    return replace(
        entry, id="", key=f"{entry.key}/{len(parent.children)}", parent=parent.id,
        fields=resized(entry.fields, whole, parent.algo.next_size(parent.unsent)),
        whole_quantity=whole, algo=None, basket=None, overridden=(),
    )  # fmt: skip


def _rest_of_interval(book: Book, parent: ParentOrder) -> float:
    """Resuming brings no timed slice forward, and makes up for none that was missed."""
    sent = (child for child in reversed(parent.children) if child.phase != status.DENIED)
    if (last := next(sent, None)) is None:
        return 0
    interval = parent.algo.every_ms / 1000
    passed = (time.time_ns() - book.requests[last.id].first_sent) / 1e9
    return min(interval, max(0, interval - passed))
