"""`MarketData`: one program's subscription, kept up for as long as the program runs."""

import asyncio
import time
from abc import ABC, abstractmethod
from collections.abc import AsyncIterator, Callable, Collection, Hashable
from contextlib import AbstractAsyncContextManager, asynccontextmanager
from typing import NamedTuple

from msgspec.structs import replace

from terminal.marketdata.cache import QuoteCache
from terminal.marketdata.messages import MOST_SECURITIES, PART, Request, Subscription, Taken, Update
from terminal.marketdata.source import STARTING_SECONDS
from terminal.model.feeds import FeedState
from terminal.model.quotes import Quote
from terminal.model.security import SecurityId
from terminal.net.tasks import in_background
from terminal.refdata.calendar import BEIJING
from terminal.text import Message, Problem, say

RETRY_SECONDS = 0.5
ANSWER_SECONDS = 0.5  # that an order waits for a part of its quotes
RECENT = 200  # securities that stay subscribed after an order, so that the next need not wait


class FeedLink(ABC):
    """The way to the market data process: on this machine, or across a desk."""

    fault: Message | None = None  # why it last failed, where the link can tell

    @abstractmethod
    async def open(self) -> None:
        """Raises OSError. The process then knows nothing of any earlier subscription."""

    @abstractmethod
    def send(self, request: Request) -> None: ...

    @abstractmethod
    async def receive(self) -> Update | None:
        """None once the link is lost."""

    @abstractmethod
    async def close(self) -> None: ...


class Interest(NamedTuple):
    """What one panel or one order wants. The fields are those of a `Subscription`."""

    securities: Collection[str] = ()
    kinds: Collection[str] = ()
    public: bool = False
    history: str = ""
    trades: bool = True


class MarketData(QuoteCache):
    def __init__(self, link: FeedLink | None) -> None:
        """With no link, the profile has no source of prices."""
        super().__init__()
        self.listeners: list[Callable[[Update], None]] = []
        self.link, self._is_open = link, False
        self._interests: dict[Hashable, Interest] = {}
        self._recent: dict[str, None] = {}
        self._wanted, self._securities = Subscription(1), set[str]()
        self._dropped: dict[str, Quote] = {}
        self._answered = 0
        self._is_catching_up = False  # with the public quotes, which come in parts
        self._cannot_start = False
        self._began = time.monotonic()

    @property
    def is_answered(self) -> bool:
        """Whether each security that is subscribed to has been looked up."""
        return self._answered >= self._wanted.serial

    @property
    def has_all_public(self) -> bool:
        return self.is_answered and not self._is_catching_up

    async def run(self) -> None:
        """Until it is cancelled."""
        while link := self.link:
            try:
                await link.open()
                self._is_open, self._answered, self._cannot_start = True, 0, False
                self.quotes, self.history = {}, ("", [])
                link.send(self._wanted)
                while update := await link.receive():
                    self._take(update)
                    link.send(Taken())
                    await asyncio.sleep(0)
            except OSError as error:
                self._cannot_start = True
                self._lose(Problem(link.fault or say("feed.no_process", cause=error)))
            else:
                self._lose(Problem(link.fault or say("feed.process_gone")))
            finally:
                self._is_open = False
                await link.close()
            await asyncio.sleep(RETRY_SECONDS)

    def running(self) -> AbstractAsyncContextManager[None]:
        return in_background(self.run())

    def watch(self, owner: Hashable, interest: Interest | None) -> None:
        """Replace what this owner wants. None withdraws it."""
        before = self._interests.pop(owner, None)
        if interest:
            self._interests[owner] = interest
        if interest != before:
            self._subscribe()

    @asynccontextmanager
    async def watching(self, securities: Collection[str]) -> AsyncIterator[None]:
        """Inside, the securities' quotes are here and follow the market, where they have any."""
        owner, wanted = object(), set(securities) - {""}
        try:
            if self.link is not None:
                self._interests[owner] = Interest(wanted)
                if not wanted <= self._securities:
                    self._subscribe()
                await self._arrival(wanted)
            yield
        finally:
            self._interests.pop(owner, None)
            for security in list(wanted)[:RECENT]:
                self._recent[security] = self._recent.pop(security, None)
            if len(self._recent) > 2 * RECENT or len(wanted) > RECENT:
                self._recent = dict.fromkeys(list(self._recent)[-RECENT:])
                self._subscribe()

    async def _arrival(self, securities: set[str]) -> None:
        """Waits for the process's answer, and just after a start for the feeds' first snapshots."""
        serial = self._wanted.serial

        def is_complete() -> bool:
            starting = {feed.exchange for feed in self.feeds.values() if feed.starting}
            awaited = (s for s in securities if SecurityId.parse(s).exchange in starting)
            is_here = self._answered >= serial and (not starting or all(map(self.live, awaited)))
            return is_here or self._cannot_start

        def is_answered_or_lost() -> bool:
            return self._answered >= serial or not (self._is_open and self.is_heard)

        await self.until(is_complete, self._began + STARTING_SECONDS + 1 - time.monotonic())
        await self.until(is_answered_or_lost, ANSWER_SECONDS, progress=lambda: self.updates)

    def _subscribe(self) -> None:
        interests = self._interests.values()
        securities = {*self._recent, *(s for each in interests for s in each.securities)}
        wanted = Subscription(
            self._wanted.serial,
            sorted(securities)[:MOST_SECURITIES],
            kinds=sorted({kind for each in interests for kind in each.kinds}),
            public=any(each.public for each in interests),
            trades=any(each.public and each.trades for each in interests),
            history=next((each.history for each in reversed(interests) if each.history), ""),
        )
        if wanted == self._wanted:
            return
        if wanted.kinds != self._wanted.kinds:
            self._keep_only(securities, wanted.kinds)
        for security in self._securities - securities:  # nothing would keep them up to date
            if (quote := self.quotes.get(security)) and quote.kind not in wanted.kinds:
                del self.quotes[security]
        self._wanted, self._securities = replace(wanted, serial=wanted.serial + 1), securities
        if self.link is not None and self._is_open:
            self.link.send(self._wanted)

    def _keep_only(self, securities: set[str], kinds: list[str]) -> None:
        """The rest are freed over the next updates, since a whole market takes 0.1 s to free."""
        old = self._dropped = self.quotes
        self.quotes = {s: q for s, q in old.items() if q.kind in kinds} if kinds else {}
        self.quotes |= {security: old[security] for security in securities if security in old}

    def _take(self, update: Update) -> None:
        for _ in range(min(4 * PART, len(self._dropped))):
            self._dropped.popitem()
        securities, kinds = self._securities, self._wanted.kinds
        quotes = [q for q in update.quotes if q.security in securities or q.kind in kinds]
        # MessagePack brings a time back in UTC.
        feeds = [replace(f, made=f.made and f.made.astimezone(BEIJING)) for f in update.feeds]
        self.take(update := replace(update, quotes=quotes, feeds=feeds))
        self._answered, self.fault = update.serial, None
        self._is_catching_up = len(update.public) >= PART
        self._tell(update)

    def _lose(self, problem: Problem) -> None:
        down = FeedState.DOWN
        feeds = [
            replace(f, state=down, problem=problem, starting=False) for f in self.feeds.values()
        ]
        self.take(update := Update(0, feeds))
        self.fault = problem.message
        self._tell(update)

    def _tell(self, update: Update) -> None:
        self.changed()
        for listener in self.listeners:
            listener(update)
