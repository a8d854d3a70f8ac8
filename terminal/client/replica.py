"""A copy of the engine's book, folded from the same records. It restarts an engine that died."""

import asyncio
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import partial
from typing import Self

from terminal.book.changes import ChangeFeed
from terminal.book.fold import Book
from terminal.book.negotiations.checks import why_not_now
from terminal.book.orders.cancels import is_swept
from terminal.book.state import Order
from terminal.business.instruction import Instruction
from terminal.client.api import Client
from terminal.client.reach import feed_link, reach
from terminal.client.transport.connection import OnPush
from terminal.engine.ipc import messages
from terminal.engine.ipc.errors import EngineError
from terminal.engine.ipc.publisher import ReferenceSubscriber
from terminal.engine.ipc.status import GatewayPhase, Status
from terminal.engine.routing.drafts import draft
from terminal.marketdata.subscriber import MarketData
from terminal.model.quotes import Quote
from terminal.profile import Profile, Role
from terminal.refdata.calendar import beijing_now
from terminal.text import Message, say

STEADY_SECONDS = 30


class BookReplica:
    def __init__(
        self, profile: Profile, make_client: Callable[[OnPush], Client], changed: Callable[[], None]
    ) -> None:
        self.profile = profile
        self.client = make_client(self._take)
        self.desk = self.client.view
        self.book = Book(profile.trade_date or beijing_now().date())
        self.heard = ReferenceSubscriber(profile.market)
        self.market = MarketData(feed_link(profile))
        self.market.listeners.append(lambda _: changed())
        self.outage: Message | None = None  # why there is no engine, once there should be one
        self._live_after: dict[tuple[date | None, str], int] = {}  # by trade date and gateway
        self._changed = changed
        self._feed: tuple[Book, ChangeFeed] | None = None

    @classmethod
    def of(cls, profile_name: str, profile: Profile, changed: Callable[[], None]) -> Self:
        return cls(profile, partial(reach, profile_name, profile), changed)

    @property
    def status(self) -> Status:
        """Without an engine no gateway is shown as connected, whatever was said last."""
        return self.client.status if self.client.is_connected else Status(None, 0, ())

    @property
    def is_behind(self) -> bool:
        return self.status.sequence > self.book.sequence

    @property
    def is_current(self) -> bool:
        """The book is the engine's own day, with all of its records."""
        is_same_day = self.status.trade_date in (None, self.book.trade_date)
        return self.client.is_connected and is_same_day and not self.is_behind

    @property
    def quotes(self) -> dict[str, Quote]:
        """Those that are subscribed to, live or not."""
        return self.market.quotes

    def todays_quote(self, security: str) -> Quote | None:
        if (quote := self.quotes.get(security)) is None or quote.day == self.book.trade_date:
            return quote
        feed = self.market.feeds.get(quote.feed)
        return quote if feed and feed.any_date else None

    def price_age(self, security: str) -> float | None:
        """Seconds since its feed last vouched for a price. None where there is no live one."""
        quote = self.todays_quote(security) and self.market.live(security)
        if quote is None or (feed := self.market.feeds[quote.feed]).made is None:
            return None
        if feed.any_date:  # its clock need not be ours
            return 0
        now = beijing_now()
        if self.profile.environment != "production":  # which may be under another date and time
            now += timedelta(milliseconds=self.status.clock_offset_ms)
            now = datetime.combine(self.book.trade_date, now.timetz())
        return max(0, (now - feed.made).total_seconds())

    def obstacle(self, instruction: Instruction) -> Message | None:
        """Why it would be denied now. The engine asks again."""
        if self.desk and self.outage:
            return self.outage
        if self.desk and self.desk.me and self.desk.role == Role.VIEWER:
            return say("desk.not_for_viewer", name=self.desk.name)
        deal = draft(instruction).deal if instruction.terms else None
        reduces_risk = deal is not None and deal.reduces_risk
        return self.status.obstacle(instruction.gateway.id, reduces_risk=reduces_risk) or (
            why_not_now(self.book, deal) if deal else None
        )

    def changes(self) -> ChangeFeed:
        """Of the book in hand. A reader takes in a new book whole, and so has missed nothing."""
        if self._feed is None or self._feed[0] is not self.book:
            self._feed = self.book, self.book.follow()
        return self._feed[1]

    def is_live(self, gateway_id: str, sequence: int) -> bool:
        """Whether the gateway's records after `sequence` are news, and no part of a replay."""
        caught_up = self._live_after.get((self.book.trade_date, gateway_id))
        return caught_up is not None and sequence >= caught_up

    async def run(self) -> None:
        async with self.market.running():
            await self._follow_engine()

    async def _follow_engine(self) -> None:
        loop, failures = asyncio.get_running_loop(), 0
        while True:
            began = loop.time()
            try:
                await self.client.connect(self.book.trade_date, self.book.sequence)
                if not self.client.is_under(self.profile):
                    # Its gateways, perhaps production's, are not the ones that the window names.
                    await self.client.close()
                    raise EngineError(say("engine.other_profile", path=self.profile.folder))
                self.outage = None
                self._changed()
                self.outage = await self.client.ended()
            except EngineError as error:
                self.outage = error.message
            self._live_after = {}
            self._changed()
            failures = 0 if loop.time() - began > STEADY_SECONDS else failures
            waits = self.client.RETRY_SECONDS
            await asyncio.sleep(waits[min(failures, len(waits) - 1)])
            failures += 1

    def _take(self, push: messages.Push) -> None:
        if isinstance(push, messages.Records):
            starts_over = push.records[0].sequence <= self.book.sequence
            if starts_over or push.trade_date != self.book.trade_date:
                self.book = Book(push.trade_date)
            for record in push.records:
                self.book.apply(record)
        elif isinstance(push, Status):
            ready = (
                (push.trade_date, g.id) for g in push.gateways if g.phase == GatewayPhase.READY
            )
            self._live_after = {key: self._live_after.get(key, push.sequence) for key in ready}
        else:
            self.heard.take(push)
        self._changed()


def is_ours_to_cancel(order: Order, profile: Profile) -> bool:
    return order.group.pbu in profile.pbus and is_swept(order)
