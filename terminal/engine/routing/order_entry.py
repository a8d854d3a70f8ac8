"""New orders: a command's rows are built, checked as a whole, and checked again when sent."""

import asyncio
from collections import deque
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise, repeat, starmap, takewhile
from operator import is_

import msgspec
from msgspec.structs import replace

from terminal.book.orders.message_counts import forecast
from terminal.book.orders.rows import MOST_SLICES, row_key
from terminal.book.records import OnOverlap, Requested
from terminal.book.state import Order
from terminal.engine.algos.parents import IsPresent, ParentRunner
from terminal.engine.gateways.connection import GatewayConnection, Outgoing
from terminal.engine.ipc.errors import OverlapError
from terminal.engine.ipc.messages import Check, Receipt, Submit
from terminal.engine.routing.baskets import (
    BasketHistory,
    BasketPlan,
    RowClaims,
    overlap_problems,
    overlap_reason,
)
from terminal.engine.routing.drafts import RequestDraft, build_drafts, keyed, run_name
from terminal.engine.routing.owner import RouterOwner
from terminal.engine.routing.risk_gate import RiskGate
from terminal.engine.routing.row_identity import row_identity
from terminal.engine.routing.sender import RequestSender
from terminal.engine.routing.turns import ROWS_AT_ONCE, in_turns, off_the_loop
from terminal.model.causes import DenyReason
from terminal.model.numbers import QUANTITY
from terminal.model.status import Outcome
from terminal.risk.candidate import with_counterparty
from terminal.risk.pretrade import DESK_WIDE, RiskVerdict
from terminal.text import Message, say


class Origin(msgspec.Struct, frozen=True):
    """What the engine knows of a command's orders, beyond their rows."""

    replaces: Collection[Order] = ()  # which a check leaves out of the limits
    filled: int | None = None  # of the order that an amendment replaces
    is_quote: bool = False
    is_owner_present: IsPresent = lambda: True  # a parent works only while this holds

    @classmethod
    def amending(cls, order: Order) -> "Origin":
        return cls([order], order.filled, order.is_quote)


@dataclass(eq=False)
class _Pending:
    """A command whose orders can still be stopped."""

    key: str
    like: list[Order]  # its orders, or one for each account and gateway
    stops: list[tuple[Callable[[Order], bool], Message]]  # since it began: which orders, and why


class OrderEntry:
    def __init__(
        self, owner: RouterOwner, gate: RiskGate, sender: RequestSender, parents: ParentRunner
    ) -> None:
        self._owner, self._trading_day = owner, owner.trading_day
        self._gate, self._sender, self._parents = gate, sender, parents
        self._pending: set[_Pending] = set()
        self._checked: tuple[tuple[object, ...], list[RequestDraft]] = (), []
        self._history: BasketHistory | None = None
        self._claims = RowClaims()

    async def check(self, command: Check, actor: str, origin: Origin) -> list[Receipt]:
        drafts = await self.built(command, actor, origin)
        if command.builds_only:
            return []
        async with self._gate.priced(each.entry for each in drafts):
            return await self._findings(command, drafts, actor, origin.replaces)

    async def _findings(
        self, command: Check, drafts: list[RequestDraft], actor: str, replaces: Collection[Order]
    ) -> list[Receipt]:
        plan = None
        if command.basket:
            plan = await self._plan(drafts, await _identities(drafts), command.basket, command.key)
        receipts, unsent = await _divided(drafts, command.key, plan, self._sender)
        async for place, request in in_turns(plan.overlaps.items() if plan else ()):
            earlier = self._sender.receipt(request, repeated=True)
            receipts[place] = replace(earlier, reason=overlap_reason(request), overlaps=True)
        fresh = [order for order in unsent if order.place not in receipts]
        found = self._gate.verdicts([order.entry for order in fresh], actor, replaces)
        is_noted, is_limited = False, self._owner.entitlements.scope(actor).is_limited
        async for (place, _, _, entry), verdict in in_turns(zip(fresh, found, strict=True)):
            refusal = verdict.refusal
            if replaces and verdict.waits and not refusal:
                # The original would be cancelled now, for an order that may never be approved.
                refusal = DenyReason.NEEDS_APPROVAL.say("amend.needs_approval", cause=verdict.waits)
            notice = _disclosure(verdict, actor) if is_limited else None
            if refusal and command.pressed:
                notice = say("limit.stopped", actor=actor, cause=refusal)
            if notice and not is_noted:
                self._trading_day.note(entry.gateway, notice)
                is_noted = True
            outcome, code = (Outcome.DENIED, refusal.code) if refusal else (Outcome.CLEAR, "")
            receipt = Receipt("", outcome, {}, refusal or verdict.waits, code)
            receipts[place] = _with_findings(receipt, entry, verdict)
        counts = self._trading_day.book.message_counts
        warnings = forecast(counts, (order.instruction for order in fresh))
        return await _in_order(receipts, drafts, warnings)

    async def submit(self, command: Submit, actor: str, origin: Origin) -> list[Receipt]:
        with self.stoppable(command.key) as pending:
            drafts = await self.built(command, actor, origin)
            kinds = {(each.entry.account, each.entry.gateway): each.entry for each in drafts}
            pending.like += map(self._trading_day.book.draft, kinds.values())
            async with self._gate.priced(each.entry for each in drafts):
                return await self._send(_Submission(self, command, actor, origin), drafts)

    def stop(self, key: str) -> None:
        for pending in self._pending:
            if pending.key == key:
                pending.stops.append((lambda _: True, DenyReason.STOPPED.say()))

    def stop_matching(self, is_meant: Callable[[Order], bool], reason: Message) -> None:
        """Stop the commands that have asked for such orders, whatever they are waiting for."""
        for pending in self._pending:
            pending.stops.append((is_meant, reason))

    @contextmanager
    def stoppable(self, key: str, *like: Order) -> Iterator[_Pending]:
        """Inside, a stop also holds for the orders that will be submitted under this key."""
        self._pending.add(pending := _Pending(key, list(like), []))
        try:
            yield pending
        finally:
            self._pending.remove(pending)

    def why_stopped(self, key: str) -> Message | None:
        own = (each for each in self._pending if each.key == key)
        found = (why for each in own for meant, why in each.stops if any(map(meant, each.like)))
        return next(found, None)

    async def _send(self, submission: "_Submission", drafts: list[RequestDraft]) -> list[Receipt]:
        command = submission.command
        if not command.basket:
            return await submission.send(drafts, None)
        rows = await _identities(drafts)
        # Its key is claimed too, so that two senders cannot give one key to different rows.
        claimed = rows if command.basket == OnOverlap.AGAIN else [*rows, command.key.encode()]
        async with self._claims.hold(claimed, command.basket) as on_overlap:
            plan = await self._plan(drafts, rows, on_overlap, command.key)
            if plan.overlaps:
                raise OverlapError(*overlap_problems(plan, drafts))
            return await submission.send(drafts, plan)

    async def _plan(
        self, drafts: list[RequestDraft], rows: list[bytes], on_overlap: OnOverlap, key: str
    ) -> BasketPlan:
        while True:
            if self._history is None or self._history.book is not self._trading_day.book:
                self._history = BasketHistory(self._trading_day.book)
            if not self._history.read_more():
                steps = self._history.planning(drafts, rows, on_overlap, run_name(key))
                return [plan async for plan in in_turns(steps)][-1]
            await asyncio.sleep(0)

    async def built(
        self, command: Check | Submit, actor: str, origin: Origin
    ) -> list[RequestDraft]:
        """The rows' drafts. Those that are about to be submitted are kept until then."""
        await self._owner.reference_data.loaded()
        book, scope = self._trading_day.book, self._owner.entitlements.scope(actor)
        context = scope.narrowed(book.context(self._owner.reference_data.master), book.negotiations)
        profile, rows = self._owner.entitlements.profile_of(actor), command.rows
        trader = actor if self._trading_day.profile.desk else ""
        source = (rows, command.split, trader, context.trade_date), profile, context.master
        (seen, drafts), self._checked = self._checked, ((), [])
        if not (seen and seen[0] == source[0] and all(map(is_, seen[1:], source[1:]))):
            is_long = len(rows) * (MOST_SLICES if command.split else 1) > ROWS_AT_ONCE
            context = context.copy() if is_long else context
            build = partial(build_drafts, rows, profile, context, trader, splits=command.split)
            drafts = await off_the_loop(build, is_long=is_long)
        is_awaited = isinstance(command, Check) and (command.pressed or command.builds_only)
        if is_awaited and not any(each.entry.deal for each in drafts):  # a deal depends on the book
            self._checked = source, drafts
        if origin.is_quote:
            drafts = [each._replace(entry=replace(each.entry, quote=True)) for each in drafts]
        filled = origin.filled
        return drafts if filled is None else [_as_amendment(each, filled) for each in drafts]


class _Submission:
    """One command's orders on their way to the wire."""

    def __init__(self, entry: OrderEntry, command: Submit, actor: str, origin: Origin) -> None:
        self._owner, self._gate, self._sender = entry._owner, entry._gate, entry._sender
        self._launch = partial(entry._parents.launch, is_owner_present=origin.is_owner_present)
        self.command, self._actor, self._why_stopped = command, actor, entry.why_stopped
        self._unsent = deque[RequestDraft]()
        self._receipts: dict[int, Receipt] = {}
        self._lines: dict[GatewayConnection, object] = {}  # each one's socket, as the sending began
        self._questions: dict[int, list[Message]] = {}  # of the check as a whole, by place

    async def send(self, drafts: list[RequestDraft], plan: BasketPlan | None) -> list[Receipt]:
        sender, connections, day = self._sender, self._owner.connections, self._owner.trading_day
        self._lines = {each: each.transport for each in connections.values()}
        self._receipts, self._unsent = await _divided(drafts, self.command.key, plan, sender)
        warnings = forecast(day.book.message_counts, (each.instruction for each in self._unsent))
        # A single order is checked only once, as it is sent.
        denials = await self._check_whole() if len(self._unsent) > 1 else {}
        of_the_rest = DenyReason.BASKET.say()
        is_first = plan is None  # a basket yields first, so that its twin finds the rows claimed
        while self._unsent and not denials:
            connection = connections[self._unsent[0].entry.gateway]
            await sender.turn(connection, cancel=False, first=is_first)
            if refusal := self._send_next(connection):
                denials[self._unsent[0].place] = refusal
                of_the_rest = DenyReason.BASKET_STOPPED.say(cause=refusal)
            is_first = False
        async for place, _, _, entry in in_turns(self._unsent, day.flush):
            reason = denials.get(place, of_the_rest)
            receipt = sender.earlier(entry.key) or sender.deny(entry, reason, self._actor)
            self._receipts[place] = receipt
        day.flush()
        return await _in_order(self._receipts, drafts, warnings)

    async def _check_whole(self) -> dict[int, Message]:
        """The denials, of which one is enough to keep every order back."""
        entries, denials = [order.entry for order in self._unsent], {}
        found = self._gate.verdicts(entries, self._actor, explains=False)
        async for order, verdict in in_turns(zip(self._unsent, found, strict=True)):
            self._questions[order.place] = verdict.questions
            if denial := verdict.stops(self.command.accepted):
                denials[order.place] = denial
        return denials

    def _send_next(self, connection: GatewayConnection) -> Message | None:
        """Send or hold the next orders, or say why the first of them is denied.

        It never yields, so no check can go stale on the way to the wire.
        """
        sender, unsent, accepted = self._sender, self._unsent, self.command.accepted
        if receipt := sender.earlier(unsent[0].entry.key):
            self._receipts[unsent.popleft().place] = receipt
            return None
        if reason := self._why_stopped(self.command.key):
            return reason
        group = self._group(sender.room(connection))
        found = self._gate.verdicts([order.entry for order in group], self._actor)
        if refusal := (first := next(found)).stops(accepted):
            return refusal
        if connection.transport is not self._lines[connection]:
            return DenyReason.INTERRUPTED.say(gateway=connection.gateway.id)
        if first.waits:  # with the row's other slices, each of which is checked at approval
            row = row_key(group[0].entry)
            slices = list(takewhile(lambda order: row_key(order.entry) == row, unsent))
            judged = list(zip(slices, repeat(self._with_questions(first, slices))))
            refusal = sender.hold(list(starmap(_as_judged, judged)), first.waits, self._actor)
        elif group[0].entry.algo:
            judged = [(group[0], self._with_questions(first, group))]
            refusal = sender.start(_as_judged(*judged[0]), self._actor)
        else:  # an order that may not follow at once is the first of the next turn
            clear = [first, *takewhile(lambda v: not (v.waits or v.stops(accepted)), found)]
            judged = [(o, self._with_questions(v, [o])) for o, v in zip(group, clear, strict=False)]
            refusal = sender.dispatch(list(starmap(_as_judged, judged)), self._actor)
        for (_, _, _, entry), verdict in () if refusal else judged:
            request = self._owner.trading_day.book.by_key[entry.key]
            if parent := request.order.parent:
                self._launch(parent)
            receipt = _with_findings(sender.receipt(request), entry, verdict)
            self._receipts[unsent.popleft().place] = receipt
        return refusal

    def _group(self, most: int) -> list[RequestDraft]:
        """The next order, and those after it that may share its commit."""
        group = [self._unsent[0]]
        for before, order in pairwise(islice(self._unsent, most)):
            is_alike = order.entry.gateway == before.entry.gateway and not order.entry.deal
            is_alike = is_alike and not (order.entry.algo or before.entry.algo)
            if not (is_alike and _is_limit_order(before)) or self._sender.earlier(order.entry.key):
                break
            group.append(order)
        return group

    def _with_questions(self, verdict: RiskVerdict, orders: list[RequestDraft]) -> RiskVerdict:
        """With the soft limits that these orders passed when the whole was checked."""
        earlier = [each for order in orders for each in self._questions.get(order.place, ())]
        passed = {question.code: question for question in earlier + verdict.questions}
        return verdict._replace(questions=list(passed.values()))


async def _divided(
    drafts: list[RequestDraft], key: str, plan: BasketPlan | None, sender: RequestSender
) -> tuple[dict[int, Receipt], deque[RequestDraft]]:
    """The receipts, by place, of the orders that have been sent before; and the other orders."""
    receipts, unsent = {}, deque[RequestDraft]()
    entries = keyed(drafts, key, plan.run if plan else None)
    async for (place, row, instruction, _), entry in in_turns(zip(drafts, entries, strict=True)):
        if plan and place in plan.sent:
            receipts[place] = sender.receipt(plan.sent[place], repeated=True)
        elif receipt := sender.earlier(entry.key):
            receipts[place] = receipt
        else:
            unsent.append(RequestDraft(place, row, instruction, entry))
    return receipts, unsent


async def _identities(drafts: list[RequestDraft]) -> list[bytes]:
    return await off_the_loop(
        lambda: [row_identity(each.entry) for each in drafts], is_long=len(drafts) > ROWS_AT_ONCE
    )


def _disclosure(verdict: RiskVerdict, actor: str) -> Message | None:
    """The record of a check that told a limited user something of other accounts."""
    found = [verdict.refusal] if verdict.refusal else verdict.questions
    # A trader's own limit may be that on a self-cross.
    telling = (*DESK_WIDE, DenyReason.QUOTE_CROSSES, DenyReason.TRADER_LIMIT)
    told = (say("limit.told", actor=actor, cause=each) for each in found if each.code in telling)
    return next(told, None)


def _is_limit_order(order: RequestDraft) -> bool:
    """Whether the limits can count it exactly before it is in the book."""
    business, order_type = order.instruction.business, order.instruction.order_type
    at_market = business.at_market or (order_type is not None and order_type.price != "limit")
    return not (order.entry.deal or at_market)


def _as_amendment(draft: RequestDraft, filled: int) -> RequestDraft:
    whole = filled + (draft.instruction.size or 0) * QUANTITY
    return draft._replace(entry=replace(draft.entry, whole_quantity=whole))


def _as_judged(order: RequestDraft, verdict: RiskVerdict) -> Outgoing:
    overridden = tuple(verdict.questions)
    entry = replace(order.entry, overridden=overridden, market_price=verdict.market_price)
    if verdict.quoter:
        entry = with_counterparty(entry, verdict.quoter)
    return entry, order.instruction.fields


def _with_findings(receipt: Receipt, entry: Requested, verdict: RiskVerdict) -> Receipt:
    return replace(
        receipt,
        key=entry.key,
        questions=verdict.questions,
        unchecked=verdict.unchecked,
        market=verdict.market,
    )


async def _in_order(
    receipts: dict[int, Receipt], drafts: list[RequestDraft], warnings: list[Message]
) -> list[Receipt]:
    """The warnings go with the first order that has not been sent before."""
    first = next((each.place for each in drafts if not receipts[each.place].repeated), None)
    ordered = []
    async for place, row, instruction, _ in in_turns(drafts):
        cautions = [*instruction.cautions, *(warnings if place == first else ())]
        ordered.append(replace(receipts[place], row=row, cautions=cautions))
    return ordered
