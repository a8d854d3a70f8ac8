"""The session of SZSE's TGW, whose logon gives no trade date and whose replay has no end."""

from datetime import timedelta

from terminal.model.events import StreamKey
from terminal.profile import Gateway
from terminal.text import Message
from terminal.venues.common import codes
from terminal.venues.common.binary_session import BinarySession
from terminal.venues.common.endpoint import Phase, Timer
from terminal.venues.common.events import Instant, Logon, Retry
from terminal.venues.common.orders import timestamp
from terminal.venues.common.stream import ReportStream
from terminal.wire.layout import Fields

BUSINESS_REJECT, SYNC, PLATFORM_STATE, FINISHED, PLATFORM_INFO, TRADING_SESSION = 4, 5, 6, 7, 9, 10
QUIET_SECONDS = 3  # section 3.15
CLOCK_TOLERANCE = timedelta(seconds=5)
# With the gateway's clock far from ours, live reports look old, and a busy line is never quiet.
TRICKLE_SECONDS, TRICKLE_REPORTS = 20, 1000
WRONG_CREDENTIALS = frozenset({3, 5, 6, 8})  # retrying these would only lock the account
INVALID_MESSAGE = 102


class SzseSession(BinarySession):
    LOGON, LOGOUT, HEARTBEAT, NORMAL_LOGOUT = 1, 2, 3, 4
    VERSION_FIELD = "DefaultApplVerID"
    GRANTS_HEARTBEAT = False
    HEARTBEAT_LEAD = 0.2  # 2.2.2: no gap may exceed the interval, and a timer fires late

    def __init__(self, gateway: Gateway, logon: Logon, now: Instant) -> None:
        super().__init__(gateway, logon, now)
        self._password = logon.password
        self._asked: list[ReportStream] = []  # by the latest sync
        self._trickle = now, 0  # a moment, and the reports seen until then

    def _logon_fields(self, logon: Logon) -> Fields:
        return {"TargetCompID": self.gateway.target_comp_id, "Password": logon.password}

    def _stream_bytes(self, key: StreamKey) -> bytes:
        return key[1].to_bytes(4, signed=True)

    def _send_sync(self, streams: list[ReportStream], now: Instant) -> None:
        entries = [{"PartitionNo": s.key[1], "ReportIndex": s.begin} for s in streams]
        self._queue(SYNC, {"NoPartitions": entries}, now)
        self._asked, self._trickle = streams, (now, self._reports_seen())

    def _on_message(self, msg_type: int, fields: Fields, now: Instant) -> None:
        # 5.3 can be read as telling each platform's state, so only 5.5 proves a wrong port.
        if msg_type == PLATFORM_STATE and fields["PlatformID"] == self.platform.number:
            self.state = self.platform.state_name(fields["PlatformState"])
        elif msg_type == PLATFORM_INFO and self._on_platform(fields, now):
            # A refused sync was dropped whole, so the next one follows the newest list.
            for raw in [raw for raw, stream in self.streams.items() if stream.refusal]:
                del self.streams[raw]
            self._announce([(self.gateway.pbu, p["PartitionNo"]) for p in fields["NoPartitions"]])
        elif msg_type == TRADING_SESSION:
            self.trading_session = fields["TradingSessionSubID"]
        elif msg_type == BUSINESS_REJECT and fields["RefMsgType"] == SYNC:
            code = fields["BusinessRejectReason"]
            cause = codes.explain(codes.meaning("SZSE", code), fields["BusinessRejectText"])
            self._refused(self._asked, code, cause, now)

    def _on_report(self, msg_type: int, stream: ReportStream, body: bytes, now: Instant) -> None:
        if msg_type == FINISHED:
            stream.ended = stream.current = True
            return
        at = self.protocol.layout(msg_type).offset("TransactTime")
        stamp = int.from_bytes(body[at : at + 8], signed=True)
        self._date_by_report(stamp, 10**9)
        latest = self._at(now) + CLOCK_TOLERANCE  # a live report was made since the logon
        if timestamp(self._moment) < stamp <= timestamp(latest) and not stream.probes:
            stream.current = True
        else:
            self._progressed = now

    def _masked(self, frame: bytes) -> bytes:
        """A refusal's text may quote the password."""
        msg_type, _, body = self.protocol.open(frame)
        if msg_type != self.LOGOUT or not (secret := self._password.encode()):
            return super()._masked(frame)
        return self.protocol.frame(
            msg_type, body[:4] + body[4:].replace(secret, b"*" * len(secret))
        )

    def _logout_meaning(self, status: int, text: str) -> tuple[Message, Retry]:
        hopeless = status in WRONG_CREDENTIALS or (
            self.phase is Phase.LOGGING_ON and status == INVALID_MESSAGE
        )
        cause = codes.explain(codes.meaning("SZSE", status, "session"), text)
        return cause, Retry.NEVER if hopeless else Retry.NEXT_ADDRESS

    def _timers(self) -> list[Timer]:
        timers = super()._timers()
        waiting = self.phase is Phase.LOGGED_ON and self.state and not self.caught_up
        if waiting and self.streams and not any(s.refusal for s in self.streams.values()):
            timers.append((self._progressed + QUIET_SECONDS, self._review))
        return timers

    def _reports_seen(self) -> int:
        return sum(stream.index for stream in self.streams.values())

    def _only_trickles(self, now: Instant) -> bool:
        since, seen = self._trickle
        if now - since < TRICKLE_SECONDS:
            return False
        self._trickle = now, self._reports_seen()
        return self._reports_seen() - seen < TRICKLE_REPORTS

    def _streams_are_current(self, now: Instant) -> bool:
        streams = self.streams.values()
        quiet = now >= self._progressed + QUIET_SECONDS or self._only_trickles(now)
        if not (quiet or all(stream.current for stream in streams)):
            return False
        if unanswered := [stream for stream in streams if stream.probes and not stream.rereading]:
            self._doubt(unanswered, now)
            return False
        for stream in streams:
            stream.current = True
        return True
