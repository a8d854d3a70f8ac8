"""A desk user's link to the server's market data process, over NATS."""

import asyncio
import secrets
import time

import msgspec
from nats.aio.msg import Msg

from terminal.desk import subjects
from terminal.desk.bus import Bus, status_of
from terminal.desk.envelopes import PRICE_BEAT_SECONDS, PriceNotice, PriceRequest
from terminal.engine.ipc.errors import EngineError
from terminal.marketdata.cache import DEAF_SECONDS
from terminal.marketdata.messages import Leave, Request, Taken, Update
from terminal.marketdata.subscriber import FeedLink
from terminal.profile import Desk
from terminal.text import say

_NOTICES = msgspec.msgpack.Decoder(PriceNotice)


class DeskFeedLink(FeedLink):
    """Each `open` makes a new connection and a new session, so that nothing old reaches it."""

    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._is_open = False

    async def open(self) -> None:
        try:
            self._bus = bus = await Bus.open(self._desk)
        except EngineError as error:
            self.fault = error.message
            raise OSError(error.message.text()) from None
        self._is_open, self._session = True, secrets.token_hex(12)
        self._sent = self._heard = 0  # messages
        self._asked = time.monotonic()  # for the next update
        self._outbox = asyncio.Queue[Request | None]()  # None is a heartbeat
        self._inbox = inbox = asyncio.Queue[Update | None]()
        bus.spawn(self._post_all())
        bus.spawn(self._beat())
        bus.lost.add_done_callback(lambda _: inbox.put_nowait(None))

    def send(self, request: Request) -> None:
        if isinstance(request, Taken):
            self._asked = time.monotonic()
        self._outbox.put_nowait(request)

    async def receive(self) -> Update | None:
        """An update that was held up on its way is too old to use."""
        try:
            async with asyncio.timeout(DEAF_SECONDS):
                update = await self._inbox.get()
        except TimeoutError:
            update = None
        if update is None or time.monotonic() - self._asked > DEAF_SECONDS:
            self._bus.lose(say("desk.silent", seconds=DEAF_SECONDS))
        if not self._bus.lost.done():
            return update
        self.fault = self._bus.lost.result()
        return None

    async def close(self) -> None:
        if self._is_open:
            self._is_open = False
            try:
                await self._post(Leave())
            finally:
                await self._bus.close()

    async def _post_all(self) -> None:
        await self._bus.listen(subjects.prices(self._desk.login, self._session), self._on_notice)
        while not self._bus.lost.done():
            await self._post(await self._outbox.get())

    async def _beat(self) -> None:
        while True:
            await asyncio.sleep(PRICE_BEAT_SECONDS)
            self._outbox.put_nowait(None)

    async def _post(self, body: Request | Leave | None) -> None:
        """With a reply subject, so that NATS says at once if nobody serves prices."""
        self._sent += 1
        data = msgspec.msgpack.encode(PriceRequest(self._session, self._sent, body))
        reply = subjects.prices(self._desk.login, self._session)
        await self._bus.publish(subjects.watch(self._desk.login), data, reply)

    async def _on_notice(self, message: Msg) -> None:
        if status_of(message) == "503":
            self._bus.lose(say("desk.no_prices"))
            return
        notice = _NOTICES.decode(message.data)
        self._heard += 1
        if notice.number != self._heard:
            self._bus.lose(notice.ended or say("desk.prices_broken"))
        elif notice.update:
            self._inbox.put_nowait(notice.update)
