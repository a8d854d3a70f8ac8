"""SSE's MDGW as a `FeedVenue`, and its sessions. Sections are those of IS120 Binary 0.60."""

from struct import Struct

from terminal.model.quotes import Phase, Quote
from terminal.profile import Feed
from terminal.refdata.rules import Market
from terminal.text import Message, quoted, say
from terminal.venues.common import endpoint
from terminal.venues.common.events import Instant, Retry
from terminal.venues.common.feed import FeedLogon, FeedVenue, symbol_of
from terminal.venues.common.feed_session import FeedSession
from terminal.venues.common.resend_session import ResendSession
from terminal.venues.sse_md import ticks
from terminal.venues.sse_md.decoder import SNAPSHOT, STREAM_KINDS, WIRE, read_quote
from terminal.wire.layout import Fields, read_text
from terminal.wire.protocol import TIME, type_number

MARKET_STATUS, TICK = type_number("M101"), type_number("M201")
CHANNEL_HEARTBEAT, RESEND = type_number("P001"), type_number("P002")
PRODUCTION = 3  # TradSesMode
SERIOUS_LOGOUT = 1000  # from here on, 2.3.2 advises another server
MARKETS = {1: ("equity",), 2: ("option",), 12: ("bond", "repo"), 13: ()}  # by SecurityType
MARKET_PHASES: dict[str, Phase] = {"S": "before_open", "T": "continuous", "E": "closed"}
FIRST_STAMP = 10**16  # YYYYMMDDHHmmSSsss has 17 digits
_UPDATED = WIRE.layout(SNAPSHOT).picker("TradeDate LastUpdateTime")


class SseFeedSession(FeedSession):
    _venue: "SseFeed"
    LOGON, LOGOUT, HEARTBEAT = map(type_number, ("S001", "S002", "S003"))
    NORMAL_LOGOUT = 0
    SNAPSHOTS = frozenset({SNAPSHOT})
    OPENING = Struct(
        WIRE.header.format
        + WIRE.layout(SNAPSHOT).picker("TradSesMode..TradeDate MDStreamID..SecurityID").format[1:]
    )

    def _logout_meaning(self, status: int, text: str) -> tuple[Message, Retry]:
        may_recover = status < SERIOUS_LOGOUT and self.phase is not endpoint.Phase.LOGGING_ON
        retry = Retry.SAME_ADDRESS if may_recover else Retry.NEXT_ADDRESS
        return say("feed.said", text=quoted(text, 200)), retry

    def _security(self, key: bytes) -> str:
        # The IOPV and after-hours streams use a security's own code, and are not its order book.
        return symbol_of("SSE", read_text(key[5:])) if key[:5] in STREAM_KINDS else ""

    def _dating(self, frame: bytes) -> tuple[int, bool, tuple[bytes, bytes]]:
        stated = self.OPENING.unpack_from(frame)[2]
        return int.from_bytes(stated[1:]), stated[0] != PRODUCTION, (stated, stated)

    def _stamp_of(self, snapshot: bytes) -> int:
        if (sent := WIRE.stated(snapshot, TIME) or 0) >= FIRST_STAMP:
            return sent
        day, time = _UPDATED.unpack_from(snapshot, WIRE.header.size)  # SendingTime has no date
        return int(day * 10**9 + time)

    def _admits(self, day: int | None, now: Instant, *, is_test: bool = False) -> bool:
        """A tick does not say what system it is from, so those of one that is refused are void."""
        is_admitted = super()._admits(day, now, is_test=is_test)
        if not is_admitted and ticks.CHANNEL in self._venue.channels:
            self._venue.restart(ticks.CHANNEL)
        return is_admitted

    def _on_data(self, msg_type: int, frame: bytes, now: Instant) -> None:
        if msg_type not in (MARKET_STATUS, TICK, CHANNEL_HEARTBEAT):
            return
        body, stamp = frame[WIRE.header.size :], WIRE.stated(frame, TIME) or 0
        fields = WIRE.layout_of(msg_type, body).decode(body)
        if msg_type == MARKET_STATUS:
            self._on_market(fields, stamp, now)
        elif fields["ChannelNo"] != ticks.CHANNEL:
            return
        elif msg_type == CHANNEL_HEARTBEAT:
            self._on_last_number(ticks.CHANNEL, fields["ApplLastSeqNum"])
        elif self._admits(stamp // 10**9 if stamp >= FIRST_STAMP else None, now):
            self._note_time(stamp)
            if self._venue.channels[ticks.CHANNEL].arrive(fields["ApplSeqNum"]):
                self._venue.ticks += self._venue.reader.read(fields)

    def _on_market(self, fields: Fields, stamp: int, now: Instant) -> None:
        markets = MARKETS.get(fields["SecurityType"])
        is_test = fields["TradSesMode"] != PRODUCTION
        if markets is not None and self._admits(stamp // 10**9, now, is_test=is_test):
            phase = MARKET_PHASES.get(fields["TradingSessionID"][:1], "")
            self._venue.markets |= dict.fromkeys(markets, phase)
            self._note_time(stamp)


class SseResendSession(ResendSession, SseFeedSession):
    """0.62, 2.4.2."""

    RESEND, CHANNEL_HEARTBEAT, ANSWERS = RESEND, CHANNEL_HEARTBEAT, (RESEND,)
    MOST_ASKED = 200


class SseFeed(FeedVenue):
    wire = WIRE
    version_field, version = "ApplVerID", "0.60"

    def __init__(self, feed: Feed, market: Market) -> None:
        super().__init__(feed, market)
        self.reader = ticks.TickReader(market.face_per_lot["SSE"], feed.id)

    def session(self, logon: FeedLogon, now: Instant) -> SseFeedSession:
        return SseFeedSession(self, logon, now)

    def resend_session(self, logon: FeedLogon, now: Instant) -> SseResendSession:
        return SseResendSession(self, logon, now)

    def restart(self, channel: int) -> None:
        super().restart(channel)
        self.reader.forget()

    def quote(self, security: str, frame: bytes, connection: int) -> Quote:
        return read_quote(frame, security, self.market, self.feed.id, connection)
