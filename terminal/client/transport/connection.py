"""A connection to an engine, on this machine or across a desk: calls, replies and its status."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Awaitable, Callable
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any

from terminal.client.presence import DeskView
from terminal.engine.ipc import messages
from terminal.engine.ipc.errors import REFUSALS, EngineError, UnansweredError
from terminal.engine.ipc.messages import Call, Push, Receipt, Reply
from terminal.engine.ipc.status import GatewayPhase, Status
from terminal.journal.database import journal_dates, journal_path
from terminal.net.tasks import Watchable
from terminal.profile import Profile
from terminal.text import InputError, Message, say

OnPush = Callable[[Push], None]


class EngineConnection(ABC):
    RETRY_SECONDS: tuple[float, ...] = (0.2, 1, 2, 5, 10)
    view: DeskView | None = None  # only a desk's user has one

    def __init__(self, folder: Path, on_push: OnPush | None) -> None:
        self.status = Status(None, 0, ())
        self._folder, self._on_push = folder, on_push
        self._listener: asyncio.Task[None] | None = None
        self._numbers = count(1)
        self._calls: dict[int, asyncio.Future[Any]] = {}
        self._line = Watchable()  # its status, and whether it is connected

    @property
    @abstractmethod
    def is_connected(self) -> bool: ...

    @abstractmethod
    async def connect(self, trade_date: date | None = None, sequence: int = 0) -> None:
        """With `on_push`, the records follow, from after `sequence` if the date still holds."""

    @abstractmethod
    async def close(self) -> None: ...

    @abstractmethod
    async def _send(self, call: Call) -> None: ...

    def is_under(self, profile: Profile) -> bool:
        """Whether the engine has the gateways and accounts that this profile names."""
        return self.status.profile_digest == profile.digest

    async def days(self) -> list[date]:
        """The trade dates that the engine has a journal of."""
        return journal_dates(self._folder)

    async def fetch(self, day: date) -> None:  # noqa: B027
        """After this, the day's journal can be read at `journal_path`."""

    def journal_path(self, day: date) -> Path:
        return journal_path(self._folder, day)

    async def call(self, command: messages.Command) -> list[Receipt]:
        """Raises InputError if the engine refuses the command as a whole."""
        number = next(self._numbers)
        reply: Reply = await self._answer_to(number, self._send(Call(number, command)))
        if reply.problems:
            raise REFUSALS.get(reply.refusal, InputError)(*reply.problems)
        return reply.receipts

    async def until(self, holds: Callable[[Status], bool], seconds: float) -> bool:
        """Waits at most `seconds` since the streams last moved: a long replay is no timeout."""

        def replayed() -> int:
            recovering = (g for g in self.status.gateways if g.phase == GatewayPhase.RECOVERING)
            return sum(stream.index for g in recovering for stream in g.streams)

        def is_decided() -> bool:
            return holds(self.status) or not self.is_connected

        if await self._line.until(is_decided, seconds, replayed) and not holds(self.status):
            raise EngineError(say("engine.gone"))
        return holds(self.status)

    async def ended(self) -> Message:
        """Waits until the engine is lost, and says what is being done about it."""
        if self._listener is not None:
            await asyncio.shield(self._listener)
        return say("engine.restarting")

    async def _answer_to(self, number: int, sending: Awaitable[None]) -> Any:
        self._calls[number] = asyncio.get_running_loop().create_future()
        try:
            await sending
            return await self._calls[number]
        finally:
            del self._calls[number]

    def _settle(self, number: int, answer: object) -> None:
        if (call := self._calls.get(number)) is None or call.done():
            return
        if isinstance(answer, Exception):
            call.set_exception(answer)
        else:
            call.set_result(answer)

    def _abandon_calls(self, cause: Message) -> None:
        self._line.changed()
        for number in self._calls:
            self._settle(number, UnansweredError(cause))

    def _take(self, push: Push) -> None:
        if isinstance(push, Reply):
            self._settle(push.number, push)
            return
        if isinstance(push, Status):
            self.status = push
            self._line.changed()
        if self._on_push is not None:
            self._on_push(push)
