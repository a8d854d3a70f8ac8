"""`BinarySession`: the frames of both exchanges' binary protocols, read into report streams."""

from abc import abstractmethod
from struct import Struct
from zlib import adler32

from terminal.profile import Gateway
from terminal.text import say
from terminal.venues.common.endpoint import Phase
from terminal.venues.common.events import Instant, Logon
from terminal.venues.common.stream import ReportStream
from terminal.venues.common.stream_session import StreamSession
from terminal.wire.layout import Fields
from terminal.wire.protocol import SECRET_FIELDS, ChecksumError, checksum

_TRAILERS = [total.to_bytes(4) for total in range(256)]


class BinarySession(StreamSession):
    VERSION_FIELD: str  # of its Logon

    def __init__(self, gateway: Gateway, logon: Logon, now: Instant) -> None:
        super().__init__(gateway, logon, now)
        self.protocol = self.platform.protocol
        self._plain_reports: dict[int, int] = {}  # their body lengths; they need no decoding
        fields = {
            "SenderCompID": gateway.sender_comp_id,
            "HeartBtInt": gateway.heartbeat_seconds,
            self.VERSION_FIELD: gateway.version or self.platform.version,
        }
        self._queue(self.LOGON, fields | self._logon_fields(logon), now)

    @abstractmethod
    def _logon_fields(self, logon: Logon) -> Fields: ...

    @abstractmethod
    def _on_message(self, msg_type: int, fields: Fields, now: Instant) -> None: ...

    @abstractmethod
    def _on_report(self, msg_type: int, stream: ReportStream, body: bytes, now: Instant) -> None:
        """Of a run of ordinary reports, only each stream's last one comes here."""

    def _frame(self, msg_type: int, fields: Fields, seq: int, now: Instant) -> bytes:
        return self.protocol.encode(msg_type, fields, seq)

    def _masked(self, frame: bytes) -> bytes:
        return self.protocol.masked(frame)

    def _read(self, data: bytes, now: Instant) -> int:
        """The hot path: a run of ordinary reports is checked here and kept as one slice."""
        head = self.protocol.header.size
        opening = Struct(self.protocol.header.format + self.protocol.place.format[1:])
        read_opening, plain, streams = opening.unpack_from, self._plain_reports, self.streams
        start = kept_from = 0
        size = len(data)
        last_opening = size - opening.size
        last: dict[ReportStream, tuple[int, int, int]] = {}
        try:
            while size - start >= head:
                if start <= last_opening:
                    msg_type, length, raw, index = read_opening(data, start)
                    trailer, stream = start + head + length, streams.get(raw)
                    if (
                        stream is not None
                        and index == stream.next
                        and plain.get(msg_type) == length
                        and trailer + 4 <= size
                    ):
                        frame = data[start:trailer]
                        total = adler32(frame, 0) & 255 if length < 240 else checksum(frame)
                        if not data.startswith(_TRAILERS[total], trailer):
                            raise ChecksumError(f"message {msg_type} has a bad checksum")
                        stream.next = index + 1
                        last[stream] = msg_type, start + head, trailer
                        start = trailer + 4
                        continue
                found = self.protocol.frame_at(data, start)
                if found is None:
                    break
                self._end_run(data, data[kept_from:start], last, now)
                frame = data[start : found[1]]
                kept_from = start = found[1]
                self._examine(frame, now)
                if self.phase is Phase.CLOSED:
                    break
        finally:
            self._end_run(data, data[kept_from:start], last, now)
        return start

    def _end_run(
        self, data: bytes, run: bytes, last: dict[ReportStream, tuple[int, int, int]], now: Instant
    ) -> None:
        if run:
            self._kept.append(run)
        for stream, (msg_type, start, end) in last.items():
            stream.index = stream.next - 1
            self._on_report(msg_type, stream, data[start:end], now)
        last.clear()

    def _examine(self, frame: bytes, now: Instant) -> None:
        msg_type, _, body = self.protocol.open(frame)
        if not self.protocol.knows(msg_type):
            self._kept.append(frame)
            self._pass_over(msg_type, body, now)
            return
        layout, fields = self.protocol.layout(msg_type), Fields()
        if extra := len(body) - layout.read(body, 0, fields):
            self._notice(say("session.extended", type=msg_type, size=extra), (msg_type, "extra"))
        if (masked := self._masked(frame)) is not frame:
            frame, body = masked, self.protocol.open(masked).body
            fields = layout.decode(body)
        if self.protocol.is_report(msg_type):
            self._examine_report(msg_type, frame, body, now)
            if layout.is_fixed and not any(name in fields for name in SECRET_FIELDS):
                self._plain_reports[msg_type] = len(body)
            return
        self._kept.append(frame)
        if msg_type == self.LOGOUT:
            self._on_logout(fields, now)
        elif msg_type == self.LOGON and self.phase is Phase.LOGGING_ON:
            self._progressed, stated = now, fields.get("TradeDate")
            self._on_logon(fields, None if stated is None else self._trade_date(stated))
        elif self.phase is not Phase.LOGGING_ON or "PlatformState" in fields:
            self._on_message(msg_type, fields, now)

    def _examine_report(self, msg_type: int, frame: bytes, body: bytes, now: Instant) -> None:
        raw, index = self.protocol.place.unpack_from(body)
        if (stream := self.streams.get(raw)) is None:
            self._notice(say("session.unasked_report", index=index), raw)
        else:
            self._on_report(msg_type, stream, body, now)
            self._admit(stream, index, frame, body, now)

    def _pass_over(self, msg_type: int, body: bytes, now: Instant) -> None:
        self._notice(say("session.unknown_type", type=msg_type), msg_type)
        raw, index = self.protocol.place.unpack_from(body.ljust(self.protocol.place.size, b"\xff"))
        if raw in self.streams and index == self.streams[raw].index + 1:
            self.streams[raw].pass_over(index)
            self._progressed = now
        else:
            for stream in self.streams.values():
                stream.skipped += 1
