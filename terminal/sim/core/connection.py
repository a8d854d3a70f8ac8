"""One TCP connection: it moves a session's bytes, and suffers the demo's troubles."""

import asyncio
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from terminal.sim.core.session import SimSession

MOST_HELD_BYTES = 4 << 20


@dataclass
class InjectedFaults:
    """The faults in force. Times are the event loop's, in seconds."""

    cut_until: float = 0
    silent_until: float = 0
    delay: float = 0


@dataclass(eq=False)
class SimConnection(asyncio.Protocol):
    _connect: Callable[[float], SimSession]
    _advance: Callable[[], None]
    _settle: Callable[[], None]
    _connections: set["SimConnection"]
    faults: InjectedFaults

    def __post_init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._held: deque[tuple[float, bytes]] = deque()
        self._held_bytes = 0
        self._blocked = False
        self._silent = False
        self._wake: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.Transport, transport)
        self._session = self._connect(self._loop.time())
        self._connections.add(self)
        if self._loop.time() < self.faults.cut_until:
            self.abort()
        self.tick()

    def connection_lost(self, exc: Exception | None) -> None:
        self._connections.discard(self)
        self._session.disconnect()
        if self._wake:
            self._wake.cancel()

    def data_received(self, data: bytes) -> None:
        self._advance()
        self._session.receive(data, self._loop.time())
        self._settle()

    def pause_writing(self) -> None:
        self._blocked = True

    def resume_writing(self) -> None:
        self._blocked = False
        self._settle()

    def abort(self) -> None:
        self._session.disconnect()
        self._transport.abort()

    def tick(self) -> None:
        now = self._loop.time()
        silent = now < self.faults.silent_until
        if silent and not self._silent:
            self._transport.pause_reading()
        elif self._silent and not silent:
            self._transport.resume_reading()
            self._session.forgive_silence(now)
        self._silent = silent
        if not silent:
            self._session.tick(now)

    def flush(self) -> None:
        """Write one slice. Call it only when everything that happened is on disk."""
        if self._silent or self._transport.is_closing():
            return
        if self._blocked:
            if self._session.finished:
                self.abort()
            return
        now = self._loop.time()
        data = self._session.take_output(now) if self._held_bytes < MOST_HELD_BYTES else b""
        if data:
            self._held.append((now + self.faults.delay, data))
            self._held_bytes += len(data)
        while self._held and (self._held[0][0] <= now or not self.faults.delay):
            due = self._held.popleft()[1]
            self._held_bytes -= len(due)
            self._transport.write(due)
        if self._held_bytes < MOST_HELD_BYTES and self._session.has_output:
            self._wake_at(now)
        elif self._held:
            self._wake_at(self._held[0][0])
        elif self._session.finished:
            self._transport.close()

    def _wake_at(self, when: float) -> None:
        if self._wake:
            self._wake.cancel()
        self._wake = self._loop.call_at(when, self._settle)
