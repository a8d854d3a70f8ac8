"""The client of an engine on this machine."""

import asyncio
import getpass
from contextlib import suppress
from datetime import date
from pathlib import Path

import msgspec

from terminal.client.api import Client
from terminal.client.transport.connection import OnPush
from terminal.engine.ipc import messages
from terminal.engine.ipc.errors import EngineError
from terminal.engine.ipc.messages import Call, Hello, Push
from terminal.engine.ipc.status import Status
from terminal.model.causes import DenyReason
from terminal.net import channel
from terminal.net.children import Child, start_child
from terminal.text import Problem, quoted, say

START_SECONDS = 120  # a day of a million reports is replayed first
LEAVE_SECONDS = 12
PEEK_SECONDS = 3
_PUSHES: msgspec.msgpack.Decoder[Push] = msgspec.msgpack.Decoder(Push)


class LocalClient(Client):
    """Uses the engine that serves the folder, and starts one if there is none."""

    def __init__(self, profile_name: str, folder: Path, on_push: OnPush | None = None) -> None:
        super().__init__(folder, on_push)
        self.child: Child | None = None
        self._profile_name = profile_name
        self._channel: channel.Channel[Push] | None = None

    @property
    def is_connected(self) -> bool:
        return self._channel is not None

    async def connect(self, trade_date: date | None = None, sequence: int = 0) -> None:
        hello = Call(0, Hello(_user(), self._on_push is not None, trade_date, sequence))
        self._reap()
        try:
            async with asyncio.timeout(START_SECONDS):
                while not await self._greet(hello):
                    self._start_child()
                    await asyncio.sleep(0.02)
        except TimeoutError:
            raise EngineError(say("engine.no_answer", path=self._folder)) from None
        except OSError as error:
            cause = quoted(error.strerror or error, 300)
            raise EngineError(say("engine.crashed", cause=cause, path=self._folder)) from None

    async def close(self) -> None:
        """The last client waits for the engine to log out, so that nothing is left behind."""
        child = self.child
        with suppress(TimeoutError):
            async with asyncio.timeout(LEAVE_SECONDS):
                if self._channel is None and child is not None and child.poll() is None:
                    await self._greet(Call(0, Hello(_user())))  # or it would wait for us to come
                if (line := self._channel) is not None:
                    if child is not None and child.pid not in self.status.pids:
                        # It lost the race to start, and goes once it has seen the winner.
                        await _exit_of(child)
                    line.send(Call(0, messages.Leave()))
                    await self.ended()
                if child is not None and not await channel.is_listening(self._folder):
                    if line is None:
                        child.terminate()
                    await _exit_of(child)
        await self._hang_up()
        self._reap()

    async def peek(self) -> Status | None:
        """The status of the engine, if one runs. Raises TimeoutError if it does not answer."""
        async with asyncio.timeout(PEEK_SECONDS):
            is_served = await self._greet(Call(0, Hello("status")))
        await self._hang_up()
        return self.status if is_served else None

    async def _hang_up(self) -> None:
        if self._channel is not None:
            self._channel.close()
            await self.ended()

    async def _send(self, call: Call) -> None:
        if self._channel is None:
            raise EngineError(DenyReason.NO_ENGINE.say())
        self._channel.send(call)

    async def _greet(self, hello: Call) -> bool:
        try:
            line = await channel.connect(self._folder, _PUSHES)
        except OSError:
            return False
        try:
            line.send(hello)
            while push := await line.receive():
                if isinstance(push, Status):
                    self._channel = line
                    self._listener = asyncio.create_task(self._listen(line))
                self._take(push)
                if self._channel is not None:
                    return True
        finally:
            if self._channel is not line:
                line.close()
        return False

    def _start_child(self) -> None:
        if self.child is not None and self.child.poll() is None:
            return
        if self.child is not None and self.child.returncode:
            output = self.child.communicate()[0].strip().rpartition(b"\n")[2]
            try:
                raise EngineError(msgspec.json.decode(output, type=Problem).message)
            except msgspec.DecodeError:
                cause = quoted(output.decode(errors="replace"), 300)
                raise EngineError(say("engine.crashed", cause=cause, path=self._folder)) from None
        self._reap()
        self.child = start_child("engine", "--profile", self._profile_name)

    def _reap(self) -> None:
        if self.child is not None and self.child.stdout is not None:
            self.child.stdout.close()
        self.child = None

    async def _listen(self, line: channel.Channel[Push]) -> None:
        try:
            while push := await line.receive():
                self._take(push)
                if isinstance(push, messages.Records):
                    await asyncio.sleep(0)  # a window must paint between batches
        finally:
            line.close()
            self._channel = None
            self._abandon_calls(say("engine.gone"))


async def _exit_of(child: Child) -> None:
    while child.poll() is None:  # noqa: ASYNC110
        await asyncio.sleep(0.01)


def _user() -> str:
    try:
        return quoted(getpass.getuser())
    except (KeyError, OSError, ImportError):  # Windows has no `pwd` to fall back on
        return "user"
