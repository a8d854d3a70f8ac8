"""SSE's market data gateway as a `FeedVenue`."""

from terminal.model.quotes import Quote
from terminal.profile import Feed
from terminal.refdata.rules import Market
from terminal.venues.common.events import Instant
from terminal.venues.common.feed import FeedLogon
from terminal.venues.sse_md.decoder import WIRE, read_quote
from terminal.venues.sse_md.session import SseFeedSession, SseResendSession, TickFeed
from terminal.venues.sse_md.ticks import TickReader


class SseFeed(TickFeed):
    wire = WIRE
    version_field, version = "ApplVerID", "0.60"

    def __init__(self, feed: Feed, market: Market) -> None:
        super().__init__(feed, market)
        self.reader = TickReader(market.face_per_lot["SSE"], feed.id)

    def session(self, logon: FeedLogon, now: Instant) -> SseFeedSession:
        return SseFeedSession(self, logon, now)

    def resend_session(self, logon: FeedLogon, now: Instant) -> SseResendSession:
        return SseResendSession(self, logon, now)

    def restart(self, channel: int) -> None:
        super().restart(channel)
        self.reader.forget()

    def quote(self, security: str, frame: bytes, connection: int) -> Quote:
        return read_quote(frame, security, self.market, self.feed.id, connection)
