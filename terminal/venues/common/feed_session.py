"""`FeedSession`: one connection to a market data gateway, from Logon to its end."""

from abc import abstractmethod
from struct import Struct

from terminal.model.causes import LineFault
from terminal.refdata.calendar import moment_on
from terminal.text import Message, say
from terminal.venues.common.endpoint import Phase
from terminal.venues.common.events import Instant, Retry
from terminal.venues.common.feed import FeedLogon, FeedVenue, day_of, time_of_day
from terminal.venues.common.logon_session import LogonSession
from terminal.venues.common.orders import timestamp
from terminal.wire.layout import Fields, WireError
from terminal.wire.protocol import TRAILER, ChecksumError, checksum

MOST_SECURITIES = 200_000


class FeedSession(LogonSession):
    SNAPSHOTS: frozenset[int]
    # Of a snapshot: its type and length, the bytes that date it, and its stream and code.
    OPENING: Struct

    def __init__(self, venue: FeedVenue, logon: FeedLogon, now: Instant) -> None:
        feed = venue.feed
        super().__init__()
        self._begin_logon(feed.heartbeat_seconds, logon.moment, now)
        self.protocol = venue.wire
        self._venue, self._logon = venue, logon
        self._pieces: list[bytes] = []  # of an unfinished frame
        self._lacking = 0  # bytes, before another look at them is worth while
        self._securities: dict[bytes, str] = {}  # by stream and code; empty for one that we skip
        self._accepted = b"\xff", b""  # the range of dating bytes that need no second look
        self._stamp = 0
        self._earlier = {number: channel.last for number, channel in venue.channels.items()}
        named = {"SenderCompID": feed.sender_comp_id, "TargetCompID": feed.target_comp_id}
        own = {
            "HeartBtInt": feed.heartbeat_seconds,
            venue.version_field: feed.version or venue.version,
        }
        secret = {"Password": logon.password} if venue.password else {}
        self._queue(self.LOGON, named | own | secret, now)

    @abstractmethod
    def _security(self, key: bytes) -> str:
        """That of a snapshot's stream and code, or empty if the stream is not an order book's."""

    @abstractmethod
    def _dating(self, frame: bytes) -> tuple[int, bool, tuple[bytes, bytes]]:
        """A snapshot's date, whether it is a test system's, and the bytes that say the same."""

    @abstractmethod
    def _stamp_of(self, snapshot: bytes) -> int:
        """The exchange's time, as YYYYMMDDHHMMSSsss."""

    @abstractmethod
    def _on_data(self, msg_type: int, frame: bytes, now: Instant) -> None:
        """Any that is neither a snapshot nor the session's own. Its type may be unknown."""

    def _frame(self, msg_type: int, fields: Fields, seq: int, now: Instant) -> bytes:
        return self.protocol.encode(msg_type, fields, seq, timestamp(self._at(now)))

    def _receive(self, data: bytes, now: Instant) -> None:
        self._pieces.append(data)
        self._lacking -= len(data)
        if self._lacking <= 0:
            self._read(b"".join(self._pieces), now)

    def _on_message(self, msg_type: int, frame: bytes, now: Instant) -> None:
        self._on_data(msg_type, frame, now)

    def _on_last_number(self, channel: int, last: int) -> None:
        if 0 <= last < self._earlier.pop(channel, 0):  # fewer than an earlier connection gave
            self._venue.restart(channel)
        self._venue.channels[channel].reach(last)

    def _close(self, reason: Message, retry: Retry) -> None:
        """A feed has nothing to resume, so a silent or garbled one is left for a stand-by."""
        is_unfit = reason.cause in (LineFault.SILENT, LineFault.BAD_FRAME)
        super()._close(reason, Retry.NEXT_ADDRESS if is_unfit else retry)

    def _read(self, data: bytes, now: Instant) -> None:
        """The hot path: a snapshot is checked, and kept unread in place of the one before."""
        read_opening, last_opening = self.OPENING.unpack_from, len(data) - self.OPENING.size
        head, last_trailer = self.protocol.header.size, len(data) - 4
        longest = self.protocol.max_frame - head - 4
        snapshots, kinds, securities = self._venue.snapshots, self.SNAPSHOTS, self._securities
        (low, high), shortest = self._accepted, self.OPENING.size - head
        start, count, latest, read_trailer = 0, 0, b"", TRAILER.unpack_from
        try:
            while True:
                if start <= last_opening:
                    msg_type, length, dating, key = read_opening(data, start)
                    trailer = start + head + length
                    if (
                        msg_type in kinds
                        and trailer <= last_trailer
                        and low <= dating <= high
                        and shortest <= length <= longest
                        and (security := securities.get(key))
                    ):
                        frame = data[start:trailer]
                        if read_trailer(data, trailer)[0] != checksum(frame):
                            name = self.protocol.type_name(msg_type)
                            raise ChecksumError(f"message {name} has a bad checksum")
                        snapshots[security] = latest = frame
                        start, count = trailer + 4, count + 1
                        continue
                if (found := self.protocol.frame_at(data, start)) is None:
                    break
                self._examine(found[0], data[start : found[1] - 4], now)
                (low, high), start, count = self._accepted, found[1], count + 1
                if self.phase is Phase.CLOSED:
                    break
        finally:
            self._venue.messages += count
            self._note_time(self._stamp_of(latest) if latest else 0)
        if count:  # not on any byte: a false length would swallow the heartbeats unnoticed
            self.last_received = now
        rest = data[start:]
        whole = head + self.protocol.header.unpack_from(rest)[1] + 4 if len(rest) >= head else head
        self._pieces, self._lacking = [rest], whole - len(rest)

    def _examine(self, msg_type: int, frame: bytes, now: Instant) -> None:
        """`frame` has been checked, and lacks its trailer."""
        if msg_type == self.LOGOUT:
            self._on_logout(self._fields(msg_type, frame), now)
        elif self.phase is Phase.LOGGING_ON:
            if msg_type == self.LOGON:
                self._venue.is_test = False
                self._on_logon(self._fields(msg_type, frame))
        elif msg_type in self.SNAPSHOTS:
            self._on_snapshot(frame, now)
        elif msg_type not in (self.LOGON, self.HEARTBEAT):
            if not self.protocol.knows(msg_type):
                name = self.protocol.type_name(msg_type)
                self._notice(say("session.unknown_type", type=name), msg_type)
            self._on_message(msg_type, frame, now)

    def _on_snapshot(self, frame: bytes, now: Instant) -> None:
        if len(frame) < self.OPENING.size:
            raise WireError(f"a snapshot is too short at {len(frame)} bytes")
        key = self.OPENING.unpack_from(frame)[3]
        if key not in self._securities:
            if len(self._securities) >= MOST_SECURITIES:
                raise WireError(f"more than {MOST_SECURITIES} securities")
            self._securities[key] = self._security(key)
        if security := self._securities[key]:
            day, is_test, alike = self._dating(frame)
            if self._admits(day, now, is_test=is_test):
                self._accepted, self._venue.snapshots[security] = alike, frame
                self._note_time(self._stamp_of(frame))

    def _admits(self, day: int | None, now: Instant, *, is_test: bool = False) -> bool:
        """Whether data of this date and system may be used. If not, the session ends."""
        self._venue.is_test |= is_test
        required = self._logon.required_date
        if required is None or not (is_test or (day is not None and day_of(day) != required)):
            return True
        other_date = say("feed.other_date", stated=day_of(day or 0) or day, date=required)
        self._venue.snapshots.clear()
        self._leave(say("feed.test_system") if is_test else other_date, Retry.NEXT_ADDRESS, now)
        return False

    def _note_time(self, stamp: int) -> None:
        """In production only a later time counts. A test system's clock may stand, or go back."""
        number, time = divmod(stamp, 10**9)
        counts = stamp > self._stamp or self._logon.required_date is None
        if counts and time == time_of_day(time) and (day := day_of(number)):
            self._stamp, self._venue.made = stamp, moment_on(day, time)

    def _fields(self, msg_type: int, frame: bytes) -> Fields:
        return self.protocol.layout(msg_type).decode(frame[self.protocol.header.size :])
