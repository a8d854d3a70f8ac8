"""One TCP connection: it moves bytes and time between a socket and a session."""

import asyncio
import errno
import socket
import time
from collections.abc import Callable
from typing import Generic, TypeVar

from terminal.model.causes import LineFault
from terminal.profile import split_address
from terminal.text import Message, say
from terminal.venues.common.endpoint import Endpoint
from terminal.venues.common.events import Closed, Event, Retry

CONNECT_SECONDS = 3
S = TypeVar("S", bound=Endpoint)


_KINDS = {
    ConnectionRefusedError: "cause.refused",
    TimeoutError: "cause.timed_out",
    socket.gaierror: "cause.no_host",
    ConnectionError: "cause.reset",
}


def network_cause(error: Exception) -> Message | str:
    """A network error's text: in both languages if it is common, else the system's."""
    key = next((key for kind, key in _KINDS.items() if isinstance(error, kind)), "")
    if isinstance(error, OSError) and error.errno in (errno.EHOSTUNREACH, errno.ENETUNREACH):
        key = "cause.no_route"
    return say(key) if key else str(error)


class Transport(asyncio.BufferedProtocol, Generic[S]):
    """One socket with its own session, so that nothing of a dead connection reaches the next."""

    def __init__(
        self,
        start_session: Callable[[float], S],
        on_events: Callable[["Transport[S]", list[Event]], None],
        on_sent: Callable[[bytes], None],
        read_bytes: int,
    ) -> None:
        self._start_session = start_session
        self._on_events = on_events
        self._on_sent = on_sent
        self._loop = asyncio.get_running_loop()
        self._timer: asyncio.TimerHandle | None = None
        self.ended: asyncio.Future[Closed] = self._loop.create_future()
        self._buffer = memoryview(bytearray(read_bytes))
        self.read_at = 0  # monotonic nanoseconds

    async def converse(self, address: str) -> Closed:
        """Connect, and return once the connection has ended."""
        try:
            async with asyncio.timeout(CONNECT_SECONDS):
                await self._loop.create_connection(lambda: self, *split_address(address))
        except OSError as error:
            reason = LineFault.UNREACHABLE.say(address=address, cause=network_cause(error))
            return Closed(reason, Retry.NEXT_ADDRESS)
        try:
            return await asyncio.shield(self.ended)
        finally:  # one that was still being made when its owner left
            self.act([Closed(say("session.logged_out"), Retry.NEVER)])

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        assert isinstance(transport, asyncio.Transport)
        self._transport = transport
        self.session = self._start_session(self._loop.time())
        self.act([])

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        self.read_at, data = time.perf_counter_ns(), bytes(self._buffer[:nbytes])
        if not self.ended.done():
            self.act(self.session.receive(data, self._loop.time()))

    def connection_lost(self, exc: Exception | None) -> None:
        cause = (
            LineFault.LOST.say("session.lost_because", cause=network_cause(exc))
            if exc
            else LineFault.LOST.say()
        )
        self.act([Closed(cause, Retry.SAME_ADDRESS)])

    def act(self, events: list[Event]) -> None:
        if self.ended.done():
            return
        self._on_events(self, events)
        if not self.ended.done():
            self.flush()
            self.set_timer()

    def flush(self) -> None:
        if output := self.write():
            self._on_sent(output)

    def write(self) -> bytes:
        output = self.session.take_output()
        if output and not self._transport.is_closing():
            self._transport.write(output)
        return output

    def end(self, closed: Closed) -> None:
        self.flush()
        # Not close(): it would go on sending orders that have been declared unknown.
        self._transport.abort()
        if self._timer is not None:
            self._timer.cancel()
        self.ended.set_result(closed)

    def set_timer(self) -> None:
        due = self.session.next_deadline()
        if due is not None and (self._timer is None or due < self._timer.when()):
            if self._timer is not None:
                self._timer.cancel()
            self._timer = self._loop.call_at(due, self._tick)

    def _tick(self) -> None:
        self._timer = None
        self.act(self.session.tick(self._loop.time()))
