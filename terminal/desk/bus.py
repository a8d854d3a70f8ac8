"""One connection to NATS. It never reconnects, so nothing waits in it to be sent late."""

import asyncio
import logging
import ssl
from collections.abc import AsyncIterator, Awaitable, Callable, Coroutine
from contextlib import suppress
from enum import auto, nonmember
from typing import Any

import msgspec
from nats import errors, js
from nats.aio.client import Client as Nats
from nats.aio.msg import Msg
from nats.aio.subscription import Subscription

from terminal.desk import subjects
from terminal.engine.ipc.errors import EngineError
from terminal.journal.database import JournalError
from terminal.net.tasks import Tasks
from terminal.profile import Desk, split_address
from terminal.text import Cause, Message, quoted, say

CONNECT_SECONDS = 4
CLOSE_SECONDS = 1
RETRY_SECONDS = 0.5
FAULTS = (errors.Error, OSError, TimeoutError)
log = logging.getLogger(__name__)
# nats-py turns to TLS in a way that makes asyncio say this at every close. It means nothing.
logging.getLogger("asyncio").addFilter(lambda line: "from eof_received()" not in str(line.msg))


class DeskFault(Cause):
    """Why a client cannot join the desk."""

    section = nonmember("desk")

    UNREACHABLE = auto()
    LOGIN_REFUSED = auto()
    UNTRUSTED = auto()
    NOT_A_USER = auto()
    OTHER_RELEASE = auto()


def heed_cancel() -> None:
    """nats-py waits in ways that swallow a cancellation which comes together with the answer."""
    if (task := asyncio.current_task()) and task.cancelling():
        raise asyncio.CancelledError


def status_of(message: Msg) -> str:
    """NATS's status code: 503 where nobody listens, and 100 for a consumer's upkeep."""
    return "" if message.data or not message.headers else message.headers.get("Status", "")


class Bus:
    def __init__(self) -> None:
        self.nats = Nats()
        self.lost: asyncio.Future[Message] = asyncio.get_running_loop().create_future()
        self._error: Exception | None = None
        self._tasks = Tasks(self._fail)

    @classmethod
    async def open(cls, desk: Desk) -> "Bus":
        """Through the first address that answers. Raises EngineError."""
        causes = []
        for address in desk.addresses:
            bus = cls()
            try:
                await bus._connect(desk, address)
                heed_cancel()
                return bus
            except FAULTS as error:
                causes.append(_explained(bus._error or error, address, desk.name))
            except BaseException:
                await bus.close()
                raise
            await bus.close()
            heed_cancel()
        raise EngineError(min(causes, key=lambda each: each.cause == DeskFault.UNREACHABLE))

    def lose(self, cause: Message | None = None) -> None:
        if not self.lost.done():
            self.lost.set_result(cause or say("desk.line_lost"))

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        """A task that ends with the connection. If it fails, so does the connection."""
        task = self._tasks.spawn(work)
        if self.lost.done():
            task.cancel()
        return task

    async def listen(self, subject: str, take: Callable[[Msg], Awaitable[None]]) -> Subscription:
        async def guarded(message: Msg) -> None:
            try:
                if not self.lost.done():
                    await take(message)
            except Exception as error:  # nats-py would swallow it
                self._fail(error)

        subscription = await self.nats.subscribe(subject, cb=guarded)
        heed_cancel()
        return subscription

    async def publish(
        self, subject: str, data: bytes, reply: str = "", headers: dict[str, str] | None = None
    ) -> None:
        """Never waits, and never raises: a failure ends the connection."""
        try:
            await self.nats.publish(subject, data, reply, headers)
        except FAULTS:
            self.lose()

    async def close(self) -> None:
        self.lose()
        try:
            await self._tasks.stop()
            with suppress(*FAULTS, AssertionError):  # nats-py asserts that it has ever connected
                async with asyncio.timeout(CLOSE_SECONDS):
                    await self.nats.close()
        finally:
            if self.nats._transport:  # a broker that has hung takes no last words
                self.nats._transport.close()  # type: ignore[no-untyped-call]

    def _fail(self, error: BaseException) -> None:
        """End the connection. An error that is not to be expected is reported as a bug."""
        if isinstance(error, EngineError | JournalError):
            self.lose(error.message)
        elif isinstance(error, msgspec.DecodeError):  # the server turns away bad requests itself
            self.lose(DeskFault.OTHER_RELEASE.say(cause=error))
        elif isinstance(error, js.errors.Error | TimeoutError):
            self.lose(say("desk.stream_failed", cause=quoted(str(error) or "timeout", 200)))
        else:
            self.lose()
            if not isinstance(error, errors.Error):
                context = {"message": "a desk's message failed", "exception": error}
                asyncio.get_running_loop().call_exception_handler(context)

    async def _connect(self, desk: Desk, address: str) -> None:
        async def on_error(error: Exception) -> None:
            self._error = error
            if self.nats.is_connected and not isinstance(error, errors.UnexpectedEOF):
                log.warning("NATS: %s", quoted(error, 200))

        async def on_closed() -> None:
            self.lose()

        host, port = split_address(address)
        async with asyncio.timeout(CONNECT_SECONDS):
            await self.nats.connect(
                f"nats://[{host}]:{port}" if ":" in host else f"nats://{host}:{port}",
                name=f"hushen {desk.name}", user=desk.name, password=desk.password,
                tls=ssl.create_default_context(cadata=desk.authority) if desk.authority else None,
                error_cb=on_error, closed_cb=on_closed, inbox_prefix=subjects.ENGINE_INBOX,
                allow_reconnect=False, max_reconnect_attempts=1, reconnect_time_wait=0,
                connect_timeout=CONNECT_SECONDS, pending_size=0,
            )  # fmt: skip


async def keep_serving(
    desk: Desk, serve: Callable[[Bus], Coroutine[Any, Any, None]]
) -> AsyncIterator[Message]:
    """Run `serve` on one connection after another, for ever. Yields why each has ended."""
    while True:
        try:
            bus = await Bus.open(desk)
        except EngineError as error:
            cause = error.message
        else:
            try:
                bus.spawn(serve(bus))
                cause = await asyncio.shield(bus.lost)
            finally:
                await bus.close()
        heed_cancel()
        yield cause
        await asyncio.sleep(RETRY_SECONDS)


def _explained(error: Exception, address: str, name: str) -> Message:
    if "authorization violation" in str(error).lower():
        return DeskFault.LOGIN_REFUSED.say(address=address, name=name)
    if isinstance(error, ssl.SSLError | errors.SecureConnWantedError):
        cause = getattr(error, "verify_message", None) or error
        return DeskFault.UNTRUSTED.say(address=address, cause=quoted(cause, 200))
    return DeskFault.UNREACHABLE.say(address=address)
