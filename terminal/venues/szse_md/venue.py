"""SZSE's MDGW as a `FeedVenue`, and its sessions: live data, and the resending of ticks."""

from struct import Struct

from terminal.model.quotes import Quote
from terminal.text import Message
from terminal.venues.common import codes
from terminal.venues.common.events import Instant, Retry
from terminal.venues.common.feed import FeedLogon, FeedVenue, symbol_of
from terminal.venues.common.feed_session import MOST_SECURITIES, FeedSession
from terminal.venues.common.resend_session import ResendSession
from terminal.venues.szse_md import snapshots, ticks
from terminal.venues.szse_md.snapshots import PHASES, SECURITY_STATUS, STREAM_KINDS, WIRE
from terminal.wire.layout import WireError, read_text

BUSINESS_REJECT, STATISTICS, RESEND, CHANNEL_HEARTBEAT = 8, 390090, 390094, 390095
WRONG_CREDENTIALS = frozenset({3, 5, 6, 8})  # retrying these would only lock the account
MARKETS = {"010": "equity", "040": "option", "020": "repo", "410": "bond"}
_PLACE = WIRE.layout(300291).picker("ChannelNo ApplSeqNum")
_STATUS_CODE = WIRE.header.size + WIRE.layout(SECURITY_STATUS).offset("SecurityID")


class SzseFeedSession(FeedSession):
    LOGON, LOGOUT, HEARTBEAT, NORMAL_LOGOUT = 1, 2, 3, 4
    GRANTS_HEARTBEAT = False
    HEARTBEAT_LEAD = 0.2  # 2.2.2: no gap may exceed the interval, and a timer fires late
    SNAPSHOTS = frozenset({snapshots.AUCTION, snapshots.BOND, snapshots.HONG_KONG})
    OPENING = Struct(
        WIRE.header.format
        + WIRE.layout(snapshots.BOND).picker("OrigTime..OrigTime MDStreamID..SecurityID").format[1:]
    )

    def _logout_meaning(self, status: int, text: str) -> tuple[Message, Retry]:
        secret = self._logon.password
        text = text.replace(secret, "*" * len(secret)) if secret else text
        cause = codes.explain(codes.meaning("SZSE", status, "session"), text)
        return cause, Retry.NEVER if status in WRONG_CREDENTIALS else Retry.NEXT_ADDRESS

    def _security(self, key: bytes) -> str:
        return symbol_of("SZSE", read_text(key[3:])) if key[:3] in STREAM_KINDS else ""

    def _dating(self, frame: bytes) -> tuple[int, bool, tuple[bytes, bytes]]:
        day = self._stamp_of(frame) // 10**9
        first, last = day * 10**9, min(day * 10**9 + 10**9 - 1, 2**64 - 1)
        return day, False, (first.to_bytes(8), last.to_bytes(8))

    def _stamp_of(self, snapshot: bytes) -> int:
        return int.from_bytes(snapshot[WIRE.header.size :][:8])

    def _on_data(self, msg_type: int, frame: bytes, now: Instant) -> None:
        if msg_type // 10000 == 30 and msg_type % 100 in (91, 92):
            self._on_tick(msg_type, frame, now)
        elif msg_type == SECURITY_STATUS:
            self._on_status(frame)
        elif msg_type == CHANNEL_HEARTBEAT:
            fields = self._fields(msg_type, frame)
            if self._follows(fields["ChannelNo"]):
                self._on_last_number(fields["ChannelNo"], fields["ApplLastSeqNum"])
        elif msg_type == STATISTICS and self._admits(self._stamp_of(frame) // 10**9, now):
            self._note_time(self._stamp_of(frame))
            for stream in self._fields(msg_type, frame)["NoMDStreamID"]:
                if market := MARKETS.get(stream["MDStreamID"]):
                    phase = PHASES.get(stream["TradingPhaseCode"][:1].encode(), "")
                    self._venue.markets[market] = phase

    def _on_tick(self, msg_type: int, frame: bytes, now: Instant) -> None:
        """Every tick of a channel is counted, also one of a type that is not read (4.5.6)."""
        if len(frame) < WIRE.header.size + _PLACE.size:
            if WIRE.knows(msg_type):
                raise WireError(f"message {msg_type} is too short")
            return
        number, place = _PLACE.unpack_from(frame, WIRE.header.size)
        if msg_type not in ticks.QUOTES and msg_type not in ticks.TRADES:
            if self._follows(number):
                self._venue.channels[number].arrive(place)
            return
        venue, fields = self._venue, self._fields(msg_type, frame)
        if fields.get("BidTransType") != ticks.BOOKING:  # which may be of an earlier day
            if not self._admits(fields["TransactTime"] // 10**9, now):
                return
            self._note_time(fields["TransactTime"])
        if self._venue.channels[number].arrive(place):
            lot = venue.market.face_per_lot["SZSE"]
            if tick := ticks.read_tick(msg_type, fields, lot, venue.feed.id):
                venue.ticks.append(tick)

    def _on_status(self, frame: bytes) -> None:
        states, body = self._venue.states, frame[WIRE.header.size :]
        security = symbol_of("SZSE", read_text(frame[_STATUS_CODE:][:8]))
        is_news = security and states.get(security, b"")[8:] != body[8:]  # after its OrigTime
        if is_news and len(states) < MOST_SECURITIES:
            self._fields(SECURITY_STATUS, frame)  # a damaged one must not cost a quote later
            states[security] = body
            self._venue.switched.add(security)

    def _follows(self, channel: int) -> bool:
        return channel in self._venue.channels or channel // 10 in ticks.CHANNELS


class SzseResendSession(ResendSession, SzseFeedSession):
    """4.4.2."""

    RESEND, CHANNEL_HEARTBEAT, ANSWERS = RESEND, CHANNEL_HEARTBEAT, (RESEND, BUSINESS_REJECT)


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
        return snapshots.read_quote(frame, security, status, self.market, self.feed.id, connection)
