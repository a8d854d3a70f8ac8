"""Approval of held orders by a supervisor. The queue is in the book, so it outlasts a restart."""

from msgspec.structs import replace

from terminal.book import records
from terminal.book.orders.rows import waiting_rows
from terminal.book.state import Order, SentRequest
from terminal.engine.algos.parents import ParentRunner
from terminal.engine.ipc.messages import Receipt
from terminal.engine.routing.owner import RouterOwner
from terminal.engine.routing.risk_gate import RiskGate
from terminal.engine.routing.sender import RequestSender
from terminal.model.causes import DenyReason
from terminal.model.status import Outcome
from terminal.text import Message, quoted, refuse, say


class Approvals:
    def __init__(
        self, owner: RouterOwner, gate: RiskGate, sender: RequestSender, parents: ParentRunner
    ) -> None:
        self._owner, self._trading_day = owner, owner.trading_day
        self._gate, self._sender, self._parents = gate, sender, parents

    async def approve(self, ids: list[str], actor: str) -> list[Receipt]:
        await self._owner.reference_data.loaded()
        book, requests = self._trading_day.book, self._waiting(ids, actor)
        receipts = []
        async with self._gate.priced(request.entry for request in requests):
            for request in requests:
                if connection := self._owner.connections.get(request.entry.gateway):
                    await self._sender.turn(connection, cancel=False, first=request is requests[0])
                if self._trading_day.book is not book:
                    raise refuse("denied.other_day")
                receipts.append(self._release(request, actor))
        return receipts

    def refuse(self, ids: list[str], reason: str, actor: str) -> list[Receipt]:
        said = quoted(reason.strip(), 200)
        phrase = "approval.said.refused" if said else "approval.refused"
        cause = DenyReason.REFUSED.say(phrase, actor=actor, said=said)
        requests = self._waiting(ids, actor)
        self._drop(requests, cause, actor)
        return [self._sender.receipt(request) for request in requests]

    def withdraw(self, order: Order, actor: str) -> Receipt:
        """Cancel a held order. Nothing is sent, so the receipt's id is that of no request."""
        request = self._trading_day.book.held_for_approval[order.id]
        reason = DenyReason.WITHDRAWN.say("approval.withdrawn", actor=actor)
        self._drop([request], reason, actor, withdrawn=True)
        view = self._sender.receipt(request).order
        return Receipt(f"{order.id}/withdrawn", Outcome.CONFIRMED, view)

    def _release(self, request: SentRequest, actor: str) -> Receipt:
        """Check a held order again and send it, without yielding in between."""
        entry, receipt = request.entry, self._sender.receipt
        if not request.order.is_waiting:  # another supervisor was quicker, or its row was denied
            return receipt(request, repeated=request.outcome != Outcome.DENIED)
        denial: Message | None
        if entry.trader not in self._owner.entitlements.users:
            denial = DenyReason.NO_LONGER_TRADES.say("desk.no_longer_trades", name=entry.trader)
        else:
            denial = self._gate.no_gateway(entry)
        own_halt = self._owner.entitlements.why_halted(actor)
        if not denial and (cause := own_halt or self._gate.obstacle(entry.trader, entry.gateway)):
            cause = self._owner.entitlements.scope(actor).told(cause, entry.trader)
            return replace(receipt(request), reason=say("approval.still_waits", cause=cause))
        denial = denial or self._gate.recheck(request, actor) or self._sender.release(entry, actor)
        if denial:
            self._drop(waiting_rows(self._trading_day.book, [request]), denial, actor)
        elif parent := request.order.parent:
            self._parents.launch(parent)
        return receipt(request)

    def _waiting(self, ids: list[str], actor: str) -> list[SentRequest]:
        found, scope = [], self._owner.entitlements.scope(actor)
        for name in dict.fromkeys(ids):
            request = self._trading_day.book.held_for_approval.get(name)
            if request is None or not (request.order.is_waiting and scope.sees(request.order)):
                raise refuse("approval.not_waiting", id=quoted(name))
            if request.entry.trader == actor:
                raise refuse("approval.own", id=name)
            found.append(request)
        return waiting_rows(self._trading_day.book, found)

    def _drop(
        self, requests: list[SentRequest], reason: Message, actor: str, *, withdrawn: bool = False
    ) -> None:
        if dropped := [records.Dropped(each.entry.id, reason, withdrawn) for each in requests]:
            self._trading_day.commit(dropped, actor, urgent=True)
