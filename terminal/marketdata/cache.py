"""What a subscriber has been told, and whether each price can still be believed."""

import time
from collections import deque
from datetime import date, datetime

from terminal.marketdata.messages import STATUS_SECONDS, Update
from terminal.marketdata.public_book import MOST_TRADES
from terminal.model.feeds import FeedState, FeedStatus
from terminal.model.public import PublicQuote, PublicTrade, TickId
from terminal.model.quotes import Quote
from terminal.model.security import SecurityId
from terminal.net.tasks import Watchable
from terminal.text import Message, say

DEAF_SECONDS = 3 * STATUS_SECONDS  # without an update, nothing vouches for any price
LATE_SECONDS = 30 * 60


class QuoteCache(Watchable):
    def __init__(self) -> None:
        super().__init__()
        self.quotes: dict[str, Quote] = {}
        self.feeds: dict[str, FeedStatus] = {}
        self.public: dict[TickId, PublicQuote] = {}
        self.trades: deque[PublicTrade] = deque(maxlen=MOST_TRADES)
        self.history: tuple[str, list[tuple[int, int]]] = "", []
        self.heard_at = -float("inf")
        self.updates = 0  # how many have been taken
        self.fault: Message | None = None  # why the process is out of reach

    @property
    def is_heard(self) -> bool:
        """Whether the market data process still answers."""
        return time.monotonic() - self.heard_at < DEAF_SECONDS

    def take(self, update: Update) -> None:
        self.heard_at = time.monotonic()
        self.updates += 1
        self.feeds = {feed.id: feed for feed in update.feeds}
        self.quotes.update((quote.security, quote) for quote in update.quotes)
        for security in update.lost:
            self.quotes.pop(security, None)
        if update.restarts:
            self.public.clear()
            self.trades.clear()
        for quote in update.public:
            self.public[quote.id] = quote
            if not quote.quantity:
                del self.public[quote.id]
        self.trades += update.trades
        self.history = update.history or self.history

    def is_live(self, feed_id: str) -> bool:
        feed = self.feeds.get(feed_id)
        return feed is not None and feed.state is FeedState.LIVE and self.is_heard

    def live(self, security: str) -> Quote | None:
        """None unless the connection that gave it still runs."""
        quote = self.quotes.get(security)
        if quote is None or not self.is_live(quote.feed):
            return None
        return quote if quote.connection == self.feeds[quote.feed].connection else None

    def current(self, security: str, day: date, now: datetime) -> Quote | None:
        """The quote that an order of this trade date may be judged by."""
        if (quote := self.live(security)) is None or (feed := self.feeds[quote.feed]).any_date:
            return quote
        # What was old when it was first heard has never been seen to fall behind.
        is_late = feed.made is None or (now - feed.made).total_seconds() > LATE_SECONDS
        return None if is_late or quote.day != day else quote

    def why_not_current(self, security: str) -> Message:
        """Of a security for which `current` has no quote."""
        exchange, quote = SecurityId.parse(security).exchange, self.quotes.get(security)
        feeds = [feed for feed in self.feeds.values() if feed.exchange == exchange]
        if self.fault or (feeds and not self.is_heard):
            return self.fault or say("quotes.no_answer")
        if not feeds:
            return say("quotes.no_source", exchange=exchange)
        feed = next((each for each in feeds if quote and each.id == quote.feed), feeds[0])
        if feed.state is not FeedState.LIVE:
            return why_not_live(feed)
        if feed.made and self.live(security):
            return say("quotes.old", feed=feed.id, made=f"{feed.made:%Y-%m-%d %H:%M}")
        return say("quotes.no_snapshot", feed=feed.id)


def why_not_live(feed: FeedStatus) -> Message:
    cause = feed.problem.both() if feed.problem else say("quotes.waiting")
    return say("quotes.not_live", feed=feed.id, cause=cause)
