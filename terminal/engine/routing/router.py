"""`OrderRouter`: the entrance to the route, for orders, cancels, amendments and resends."""

import time
from functools import partial

from terminal.book import records
from terminal.book.orders.cancels import cancel_message, why_not_cancellable
from terminal.book.orders.rows import amended_row
from terminal.book.orders.views import order_view
from terminal.book.records import Requested
from terminal.book.state import Order, SentRequest
from terminal.business.instruction import Row
from terminal.engine.algos.parents import IsPresent, ParentRunner
from terminal.engine.algos.quotes import Quoter
from terminal.engine.gateways.connection import GatewayConnection
from terminal.engine.ipc.errors import BadTermsError
from terminal.engine.ipc.messages import Amend, Cancel, Check, OrderRef, PullQuotes, Receipt, Submit
from terminal.engine.ipc.status import GatewayPhase
from terminal.engine.routing import cancel_targets
from terminal.engine.routing.approvals import Approvals
from terminal.engine.routing.drafts import run_name
from terminal.engine.routing.order_entry import OrderEntry, Origin
from terminal.engine.routing.owner import RouterOwner
from terminal.engine.routing.risk_gate import RiskGate
from terminal.engine.routing.sender import RequestSender
from terminal.engine.trading_day import ENGINE
from terminal.model import status
from terminal.model.causes import DenyReason, PauseReason
from terminal.model.status import OrderStatus, Outcome
from terminal.risk.pretrade import RiskVerdict
from terminal.text import InputError, Message, Problem, quoted, refuse, say

RESEND_SECONDS = 60
AMEND_SECONDS = 10


class OrderRouter:
    def __init__(self, owner: RouterOwner) -> None:
        self._owner, self._trading_day = owner, owner.trading_day
        self._profile = owner.trading_day.profile
        self._gate, self._sender = RiskGate(owner), RequestSender(owner)
        self.parents = ParentRunner(owner, self._gate, self._sender)
        self._entry = OrderEntry(owner, self._gate, self._sender, self.parents)
        self.approvals = Approvals(owner, self._gate, self._sender, self.parents)
        self._quoter = Quoter(owner, self._entry, self._sender, self.amend)
        self.receipt, self.stop = self._sender.receipt, self._entry.stop
        self.quote, self.resume = self._quoter.quote, self.parents.resume

    async def submit(
        self, command: Submit, actor: str, is_present: IsPresent = lambda: True
    ) -> list[Receipt]:
        return await self._entry.submit(command, actor, Origin(is_owner_present=is_present))

    async def check(self, command: Check, actor: str) -> list[Receipt]:
        """What `submit` would say of each row."""
        old = self._order(command.replaces, actor) if command.replaces else None
        return await self._entry.check(command, actor, Origin.amending(old) if old else Origin())

    async def cancel(self, command: Cancel, actor: str) -> list[Receipt]:
        if command.trade_date not in (None, self._trading_day.book.trade_date):
            raise refuse("denied.other_day")
        if command.orders is None:
            return await self._cancel_all(command, actor)
        found = list(dict.fromkeys(self._order(each, actor) for each in command.orders))
        parents = [self.parents.find(order.id, actor) for order in found if _is_launched(order)]
        orders = [order for order in found if not _is_launched(order)]
        list(map(self._connection_of, orders))  # a refusal must precede every cancel
        children = [child for parent in parents for child in self.parents.cancel(parent, actor)]
        await self._cancel_each(children, command.key, actor, only_live=True)
        receipts = await self._cancel_each(orders, command.key, actor, only_live=False)
        return [*(self.receipt(parent.request) for parent in parents), *receipts]

    async def pull_quotes(self, command: PullQuotes, actor: str) -> list[Receipt]:
        quotes = list(self._quoter.pull(command.bonds, actor))
        return await self._cancel_each(quotes, command.key, actor, only_live=True)

    def pause(self, ids: list[str], actor: str) -> list[Receipt]:
        found = [self.parents.find(name, actor) for name in ids]
        for parent in found:
            self.parents.pause(parent, PauseReason.BY_HAND.say(actor=actor), actor)
        self._trading_day.flush()
        return [self.receipt(parent.request) for parent in found]

    async def _cancel_all(self, command: Cancel, actor: str) -> list[Receipt]:
        """Parents are paused, and those that wait for approval are withdrawn."""
        book, gateways = self._trading_day.book, command.gateways
        may_sweep = partial(self._owner.entitlements.may_sweep, actor)

        def is_swept(order: Order) -> bool:
            return may_sweep(order) and (gateways is None or order.group.gateway in gateways)

        # What came before this cancel must not leave after it.
        self._entry.stop_matching(is_swept, DenyReason.STOPPED.say("denied.cancel_all.stopped"))
        for parent in book.parents.values():
            if is_swept(parent.order):
                self.parents.pause(parent, PauseReason.CANCEL_ALL.say(actor=actor), actor)
        orders = [
            order
            for order in filter(may_sweep, cancel_targets.all_ours(book, self._profile))
            if gateways is None or self._connection_of(order).gateway.id in gateways
        ]
        return await self._cancel_each(orders, command.key, actor, only_live=True)

    async def _cancel_each(
        self, orders: list[Order], key: str, actor: str, *, only_live: bool
    ) -> list[Receipt]:
        book, receipts = self._trading_day.book, []
        connections = list(map(self._connection_of, orders))  # a refusal must precede every cancel
        for order, connection in zip(orders, connections, strict=True):
            if not order.is_waiting:
                await self._sender.turn(connection, cancel=True, first=order is orders[0])
            if self._trading_day.book is not book:
                break
            if only_live and order.phase not in status.LIVE:
                continue  # it finished while earlier ones were being cancelled
            receipts.append(self._cancel(connection, order, _cancel_key(key, order), actor))
        self._trading_day.flush()
        return receipts

    async def amend(self, command: Amend, actor: str) -> list[Receipt]:
        """Cancel, and once the exchange has confirmed that, enter what is then left."""
        if receipt := self._sender.earlier(f"{run_name(command.key)}/0"):
            return [receipt]
        order = self._order(command.order, actor)
        with self._entry.stoppable(command.key, order):
            return await self._amend(command, order, actor)

    async def _amend(self, command: Amend, order: Order, actor: str) -> list[Receipt]:
        book = self._trading_day.book
        waits = say("approval.not_amended") if order.is_waiting else None
        if reason := self._owner.entitlements.why_not_touch(actor, order) or waits:
            raise refuse("amend.untouched", cause=reason)

        def rows() -> list[tuple[int, Row]]:
            return [(0, amended_row(order, command.price, command.size))]

        check = Check(command.key, rows())
        try:
            (checked,) = await self._entry.check(check, actor, Origin.amending(order))
        except InputError as error:
            raise BadTermsError(*error.problems) from None
        if reason := RiskVerdict(checked.reason, checked.questions, []).stops(command.accepted):
            raise refuse("amend.untouched", cause=reason)
        cancel = Cancel(command.key, [command.order], command.trade_date)
        causes = [receipt.reason for receipt in await self.cancel(cancel, actor) if receipt.reason]
        request = book.by_key.get(_cancel_key(command.key, order))
        if request is None:  # another's cancel is on its way, and may be another's amendment
            raise refuse("amend.not_cancelled", cause=(causes or [say("denied.cancel_asked")])[0])
        await self._owner.until(lambda: request.outcome != Outcome.PENDING, AMEND_SECONDS)
        is_done = request.outcome == Outcome.CONFIRMED and order.phase == OrderStatus.CANCELLED
        if not is_done or self._trading_day.book is not book:
            cause = request.reason.message if request.reason else say("amend.no_answer")
            raise refuse("amend.not_cancelled", cause=cause)
        try:
            submit = Submit(command.key, rows(), accepted=command.accepted)
            return await self._entry.submit(submit, actor, Origin.amending(order))
        except InputError as error:
            raise refuse("amend.only_cancelled", cause=error.problems[0].message) from None

    def find(self, wanted: list[OrderRef], actor: str) -> list[Receipt]:
        day, found = self._trading_day.book.trade_date, (self._order(e, actor) for e in wanted)
        return [Receipt(o.id, Outcome.CONFIRMED, order_view(o, day)) for o in found]

    async def resend(self, request_id: str, actor: str) -> Receipt:
        request = self._unknown(request_id, actor)
        entry, entitlements = request.entry, self._owner.entitlements
        if reason := self._gate.no_gateway(entry) or entitlements.why_not_touch(
            actor, request.order
        ):
            raise InputError(Problem(reason))
        connection = self._owner.connections[entry.gateway]
        await self._owner.reference_data.loaded()
        async with self._gate.priced([entry]):
            await self._sender.turn(connection, cancel=bool(entry.cancels), first=False)
            request = self._unknown(request_id, actor)
            reason = self._why_not_resend(request, connection, actor)
            reason = reason or self._sender.resend(entry, actor)
        if reason:
            raise InputError(Problem(entitlements.scope(actor).told(reason, entry.trader)))
        return self.receipt(request)

    async def resend_all(self, connection: GatewayConnection) -> None:
        day, gateway = self._trading_day, connection.gateway.id
        unsettled = day.book.unsettled.values() if connection.venue.resends else ()
        for entry in [r.entry for r in unsettled if r.outcome == Outcome.UNKNOWN]:
            if entry.gateway == gateway and entry.id in day.book.unsettled:
                try:
                    await self.resend(entry.id, ENGINE)
                except InputError as error:
                    cause = error.problems[0].message
                    day.note(gateway, say("book.not_resent", id=entry.id, cause=cause))

    def write_off(self, request_id: str, actor: str) -> Receipt:
        request = self._unknown(request_id, actor)
        connection = self._owner.connections.get(request.entry.gateway)
        if connection is not None and connection.status(detailed=False).phase != GatewayPhase.READY:
            raise refuse("denied.replay_first", gateway=request.entry.gateway)
        self._trading_day.commit([records.WrittenOff(request_id)], actor)
        return self.receipt(request)

    def _order(self, wanted: OrderRef, actor: str) -> Order:
        scope = self._owner.entitlements.scope(actor)
        return cancel_targets.find_order(self._trading_day.book, self._profile, wanted, scope)

    def _connection_of(self, order: Order) -> GatewayConnection:
        return self._owner.connections[cancel_targets.gateway_of(order, self._profile).id]

    def _cancel(self, connection: GatewayConnection, order: Order, key: str, actor: str) -> Receipt:
        if receipt := self._sender.earlier(key):
            return receipt
        stranger = self._owner.entitlements.why_not_touch(actor, order)
        if order.is_waiting and not stranger:
            return self.approvals.withdraw(order, actor)
        unsettled = self._trading_day.book.unsettled
        for request in unsettled.values() if order.cancels and not stranger else ():
            is_pending_cancel = request.entry.cancels and request.outcome == Outcome.PENDING
            if request.order is order and is_pending_cancel:
                return self.receipt(request, repeated=True)
        account = next((a for a in self._profile.accounts if a.id == order.group.account), None)
        msg_type, fields = cancel_message(order, account)
        gateway = connection.gateway
        entry = Requested(
            "", key, gateway.id, gateway.platform, msg_type, fields,
            cancels=order.id, pbu="" if connection.venue.states_pbu else order.group.pbu,
        )  # fmt: skip
        reason = (
            stranger
            or why_not_cancellable(order)
            or connection.status(detailed=False).obstacle(cancel=True)
            or self._sender.dispatch([(entry, fields)], actor)
        )
        if reason:
            return self._sender.deny(entry, reason, actor, order)
        return self.receipt(self._trading_day.book.by_key[key])

    def _unknown(self, request_id: str, actor: str) -> SentRequest:
        request = self._trading_day.book.unsettled.get(request_id)
        sees = self._owner.entitlements.scope(actor).sees
        if request is None or request.outcome != Outcome.UNKNOWN or not sees(request.order):
            raise refuse("denied.not_unknown", id=quoted(request_id))
        return request

    def _why_not_resend(
        self, request: SentRequest, connection: GatewayConnection, actor: str
    ) -> Message | None:
        sent = self._sender.sent.get(request.entry.id)
        book, entry, order = self._trading_day.book, request.entry, request.order
        if not connection.venue.resends:
            return say("denied.never_resent")
        # The monotonic clock cannot be set back, but only this run's requests have a reading.
        age = time.monotonic() - sent.at if sent else (time.time_ns() - request.first_sent) / 1e9
        if not 0 <= age <= RESEND_SECONDS:
            return say("denied.too_late", seconds=RESEND_SECONDS)
        if request.arrived:
            return say("step.had_arrived")
        gateway = connection.status(detailed=False)
        if gateway.phase != GatewayPhase.READY:
            return say("denied.replay_first", gateway=entry.gateway)
        if entry.cancels:
            return why_not_cancellable(order) or gateway.obstacle(cancel=True)
        if book.was_asked_to_cancel(order):
            return say("denied.cancel_asked")
        if sent is None and connection.venue.secrets(entry.fields):
            return DenyReason.SECRET_GONE.say()
        return self._gate.recheck(request, actor)


def _is_launched(order: Order) -> bool:
    """Whether it is the whole of a parent, and one that does not wait for approval."""
    return order.parent is not None and order.parent.order is order and not order.is_waiting


def _cancel_key(key: str, order: Order) -> str:
    return f"{key}/{order.group.platform.id}/{order.group.pbu}/{order.id}"
