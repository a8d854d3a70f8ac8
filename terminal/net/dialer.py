"""`Dialer`: one connection at a time to a gateway or a feed, made again whenever it ends."""

import asyncio
import math
import time
from abc import ABC, abstractmethod
from contextlib import suppress
from functools import partial
from typing import Generic

from terminal.model.causes import LineFault
from terminal.net.passwords import logon_password
from terminal.net.transport import S, Transport
from terminal.profile import Feed, Gateway, Profile
from terminal.text import InputError, Message, say
from terminal.venues.common.events import Closed, Event, Instant, Retry

BACK_OFF_SECONDS = (0.5, 1, 2, 3, 5, 10)
STABLE_SECONDS = 5  # a connection that lasted this long starts the back-off afresh


class Dialer(ABC, Generic[S]):
    READ_BYTES: int
    LONGEST_PAUSE = math.inf

    def __init__(self, profile: Profile, entry: Gateway | Feed, addresses: list[str]) -> None:
        self.addresses = list(addresses)
        self.reason: Message | None = None  # why the last connection ended, until one is of use
        self.transport: Transport[S] | None = None
        self.retry_at = 0.0  # in seconds since 1970; 0 except in a pause
        self.is_stopped = False  # until it is woken
        self.wake = asyncio.Event()  # set, it ends the pause
        self._profile, self._entry = profile, entry
        self._leaving = False
        self._failures = self._place = 0
        self._ready_since: float | None = None

    @property
    def address(self) -> str:
        return self.addresses[self._place]

    @property
    def failed_rounds(self) -> int:
        return self._failures // len(self.addresses)

    async def run(self) -> None:
        while not self._leaving:
            self.wake.clear()
            self.retry_at, self.is_stopped = 0, False
            self._on_phase()
            closed = await self._connect()
            if self._leaving:
                return
            if closed.reason != self.reason:
                self._report(closed.reason)
            delay = self._delay_after(closed)
            self.retry_at, self.is_stopped = time.time() + (delay or 0), delay is None
            self._on_phase()
            with suppress(TimeoutError):
                await asyncio.wait_for(self.wake.wait(), delay)

    def drop(self, closed: Closed) -> None:
        if transport := self.transport:
            transport.act([closed])

    async def leave(self) -> None:
        self._leaving = True
        if transport := self.transport:
            transport.act(transport.session.log_out(asyncio.get_running_loop().time()))
            await asyncio.shield(transport.ended)

    def on_ready(self) -> bool:
        """The connection is of use. Returns whether that is news."""
        if self._ready_since is not None:
            return False
        self._ready_since, self.reason = time.monotonic(), None
        return True

    @abstractmethod
    def _start_session(self, password: str, now: Instant) -> S: ...

    @abstractmethod
    def _on_events(self, transport: Transport[S], events: list[Event]) -> None:
        """It keeps the transport, until it calls `_close`."""

    @abstractmethod
    def _on_phase(self) -> None:
        """An attempt or a pause has begun."""

    @abstractmethod
    def _report(self, reason: Message) -> None:
        """A connection has ended, and not as the last one did."""

    def _on_sent(self, data: bytes) -> None:
        pass

    async def _connect(self) -> Closed:
        try:
            password = await logon_password(self._profile, self._entry)
        except InputError as error:
            return Closed(say("session.cannot_log_on", cause=error.problems[0].both()), Retry.NEVER)
        start_session = partial(self._start_session, password)
        transport = Transport(start_session, self._on_events, self._on_sent, self.READ_BYTES)
        return await transport.converse(self.address)

    def _close(self, transport: Transport[S], closed: Closed) -> None:
        transport.session.log_out(asyncio.get_running_loop().time())
        transport.end(closed)
        self.transport = None

    def _delay_after(self, closed: Closed) -> float | None:
        """Seconds until the next attempt, or None if there should be none."""
        since, self._ready_since, self.reason = self._ready_since, None, closed.reason
        if since is not None and time.monotonic() - since > STABLE_SECONDS:
            self._failures = 0
        if closed.retry is Retry.NEVER:
            return None
        self._failures += 1
        if closed.retry is Retry.AT_ONCE and self._failures < 4:
            self.reason = None
            return 0.1  # time for the gateway to see the old connection close
        # A line that keeps dropping before it is of any use is worth leaving for a stand-by.
        unusable = since is None and closed.reason.cause in tuple(LineFault)
        if closed.retry is Retry.NEXT_ADDRESS or unusable:
            self._place = (self._place + 1) % len(self.addresses)
        rounds = (self._failures - 1) // len(self.addresses)
        return min(BACK_OFF_SECONDS[min(rounds, len(BACK_OFF_SECONDS) - 1)], self.LONGEST_PAUSE)
