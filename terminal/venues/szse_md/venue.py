"""SZSE's market data gateway as a `FeedVenue`."""

from terminal.model.quotes import Quote
from terminal.venues.common.events import Instant
from terminal.venues.common.feed import FeedLogon, FeedVenue
from terminal.venues.szse_md.session import SzseFeedSession, SzseResendSession
from terminal.venues.szse_md.snapshots import WIRE, read_quote


class SzseFeed(FeedVenue):
    wire = WIRE
    password = WIRE.field("Password")
    version_field, version = "DefaultApplVerID", "1.02"

    def session(self, logon: FeedLogon, now: Instant) -> SzseFeedSession:
        return SzseFeedSession(self, logon, now)

    def resend_session(self, logon: FeedLogon, now: Instant) -> SzseResendSession:
        return SzseResendSession(self, logon, now)

    def quote(self, security: str, frame: bytes, connection: int) -> Quote:
        status = self.states.get(security)
        return read_quote(frame, security, status, self.market, self.feed.id, connection)
