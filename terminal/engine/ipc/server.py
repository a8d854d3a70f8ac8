"""The engine's end of the channel: it answers calls, and pushes status and records."""

import asyncio
from functools import partial
from typing import Protocol

import msgspec
from msgspec.structs import replace

from terminal.book.records import ContractsRegistered, Noted, OpeningBalances
from terminal.engine.core import Engine
from terminal.engine.entitlements import ON_SERVER
from terminal.engine.ipc import messages
from terminal.engine.ipc.messages import Call, Hello, Push, Receipt, Reply
from terminal.engine.ipc.publisher import reference_news
from terminal.engine.ipc.status import GatewayPhase
from terminal.engine.routing.turns import in_turns
from terminal.journal.database import JournalError
from terminal.journal.rebuild import was_rebuilt
from terminal.net.channel import Channel
from terminal.net.service import Service
from terminal.text import InputError, Problem, quoted, say

STATUS_SECONDS, DESK_STATUS_SECONDS = 0.02, 0.1  # the least between two


class ClientConnection(Protocol):
    """A window or a command, on the local channel or across a desk."""

    def send(self, push: Push, /) -> None: ...

    async def drain(self) -> None: ...

    async def receive(self) -> Call | None:
        """The client's next call, or None when it has gone."""


class Server(Service[Call]):
    def __init__(self, engine: Engine, *, stays: bool = False) -> None:
        super().__init__(msgspec.msgpack.Decoder(Call), engine.fail)
        self.engine = engine
        self._stays = stays  # also with no client
        self._present: set[ClientConnection] = set()

    def finish_if_alone(self) -> None:
        if not (self._present or self._stays):
            self.finished.set()

    async def attend(self, hello: Hello, client: ClientConnection) -> None:
        """Across a desk the records go another way, and the status less often."""
        is_local = isinstance(client, Channel)
        self._present.add(client)
        self.engine.changed()
        try:
            # When a client goes, so does its work: a basket stops, and a parent pauses.
            async with asyncio.TaskGroup() as group:
                pause = STATUS_SECONDS if is_local else DESK_STATUS_SECONDS
                group.create_task(self._push_status(hello, client, pause))
                if is_local and hello.follow:
                    group.create_task(self._push_records(hello, client))
                while call := await client.receive():
                    if isinstance(call.command, messages.Leave):
                        break
                    group.create_task(self._answer(call, hello.actor, client))
                raise ConnectionResetError
        except* ConnectionError:
            pass
        finally:
            self._present.discard(client)
            self.engine.router.parents.review()
            self.engine.changed()
            self.finish_if_alone()

    async def _visit(self, client: Channel[Call]) -> None:
        first = await client.receive()
        if first and isinstance(hello := first.command, Hello) and not self.finished.is_set():
            if self.engine.profile.desk:  # a login name must not pass for one of its users
                hello = replace(hello, actor=hello.actor + ON_SERVER)
            await self.attend(hello, client)

    async def _push_status(self, hello: Hello, client: ClientConnection, pause: float) -> None:
        """A slow reader only lags."""
        told, news = None, reference_news(self.engine.reference_data)
        while True:
            if moved := next(news) if hello.follow else None:
                client.send(moved)
            if (status := self.engine.status(len(self._present))) != told:
                client.send(told := status)
            elif not moved:
                await self.engine.next_change()
                continue
            await client.drain()
            await asyncio.sleep(pause)

    async def _push_records(self, hello: Hello, client: ClientConnection) -> None:
        """Read from the journal, so that a frozen window costs the engine no memory."""
        trading_day, journal, after = self.engine.trading_day, None, hello.sequence
        while True:
            book = trading_day.book
            if trading_day.journal is not journal:
                is_same_day = journal is None and hello.trade_date == book.trade_date
                is_ours = is_same_day and after <= book.sequence and not was_rebuilt(book)
                journal, after = trading_day.journal, after if is_ours else 0
            if journal is None or after >= book.sequence:
                await self.engine.next_change()
                continue
            batch = journal.batch(after)
            after = batch[-1].sequence
            client.send(messages.Records(book.trade_date, batch))
            await client.drain()
            await asyncio.sleep(0)

    async def _answer(self, call: Call, actor: str, client: ClientConnection) -> None:
        try:
            reply = Reply(call.number, await self._perform(call.command, actor, client))
        except InputError as error:
            reply = Reply(call.number, problems=list(error.problems), refusal=type(error).__name__)
        except JournalError as error:  # it refuses the command that met it
            reply = Reply(call.number, problems=[Problem(error.message)])
        client.send(self.engine.status(len(self._present)))
        client.send(reply)

    async def _perform(
        self, command: messages.Command, actor: str, client: ClientConnection
    ) -> list[Receipt]:
        engine, router = self.engine, self.engine.router
        is_present = partial(self._present.__contains__, client)
        match command:
            case messages.Submit():
                return await router.submit(command, actor, is_present)
            case messages.Check():
                return await router.check(command, actor)
            case messages.Stop():
                router.stop(command.key)
            case messages.Amend():
                return await router.amend(command, actor)
            case messages.PauseParents():
                return router.pause(command.ids, actor)
            case messages.ResumeParents():
                return await router.resume(command, actor, is_present)
            case messages.Requote():
                return await router.quote(command, actor)
            case messages.PullQuotes():
                return await router.pull_quotes(command, actor)
            case messages.LoadOpeningBalances():
                source = quoted(command.source, 200)
                engine.load_balances(OpeningBalances(source, command.opening), actor)
            case messages.LoadValuations():
                engine.load_valuations(quoted(command.source, 200), command.marks, actor)
            case messages.Cancel():
                return await router.cancel(command, actor)
            case messages.Find():
                return router.find(command.orders, actor)
            case messages.Await():
                return await self._outcomes(command.ids, command.seconds, actor)
            case messages.Resend():
                return [await router.resend(command.id, actor)]
            case messages.WriteOff():
                return [router.write_off(command.id, actor)]
            case messages.RegisterContracts():
                engine.register(
                    ContractsRegistered(command.added, command.removed, command.checked), actor
                )
            case messages.EnterFlow() | messages.ChangeFlows():
                engine.enter_flows(command, actor)
            case messages.RecordTransfer():
                await engine.record_transfer(command.transfer, actor)
            case messages.Halt():
                engine.halt(command.halted, actor, command.trader)
            case messages.Approve():
                return await router.approvals.approve(command.ids, actor)
            case messages.Refuse():
                return router.approvals.refuse(command.ids, command.reason, actor)
            case messages.Reconnect() if command.gateway in engine.connections:
                engine.trading_day.later(
                    Noted(command.gateway, say("desk.reconnects", name=actor)), actor
                )
                engine.connections[command.gateway].reconnect()
            case messages.Reconnect():
                engine.reference_data.reconnect_feed(command.gateway)
            case messages.Rebuild():
                return [engine.rebuild(actor)]
        return []

    async def _outcomes(self, ids: list[str], seconds: float, actor: str) -> list[Receipt]:
        trading_day, scope = self.engine.trading_day, self.engine.entitlements.scope(actor)
        asked = trading_day.book.requests
        ids = [each for each in ids if each in asked and scope.sees(asked[each].order)]
        waiting = ids[::-1]

        def is_awaited(request_id: str) -> bool:
            if parent := trading_day.book.parents.get(request_id):
                return self.engine.router.parents.is_unsettled(parent)
            request = trading_day.book.unsettled.get(request_id)
            connection = self.engine.connections.get(request.entry.gateway) if request else None
            return (
                connection is not None
                and connection.status(detailed=False).phase != GatewayPhase.STOPPED
            )

        def are_settled() -> bool:
            while waiting and not is_awaited(waiting[-1]):
                waiting.pop()
            return not waiting

        await self.engine.until(are_settled, seconds)
        found = (trading_day.book.requests.get(each) or asked.get(each) for each in ids)
        return [self.engine.router.receipt(each) async for each in in_turns(found) if each]
