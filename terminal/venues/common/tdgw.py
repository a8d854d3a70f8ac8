"""What the sessions of SSE's TDGW share, in binary and in STEP. Sections are the same in both."""

from terminal.model.events import StreamKey
from terminal.text import Message
from terminal.venues.common import codes
from terminal.venues.common.endpoint import Phase
from terminal.venues.common.events import Instant, Retry
from terminal.venues.common.stream import ReportStream
from terminal.venues.common.stream_session import StreamSession
from terminal.wire.layout import Fields

ALREADY_LOGGED_ON = 5003
WRONG_LOGON = frozenset({5005, 5014})
MALFORMED = frozenset({5000, 5008, 5012, 5015})  # the next Logon would be the same bytes


class TdgwSession(StreamSession):
    NORMAL_LOGOUT = 0
    SYNC: int
    STREAMS_PER_SYNC: int  # so that the answer fits 4,096 bytes
    # The dialect's names for a sync's group, and in that for the PBU, the partition and a refusal.
    STREAMS: str
    PBU: str
    PARTITION: str
    REFUSAL: str

    def _stream_bytes(self, key: StreamKey) -> bytes:
        return key[0].encode().ljust(8) + (key[1] % 2**32).to_bytes(4)

    def _explain(self, code: int, text: str) -> Message:
        return codes.explain(codes.meaning(self.platform.venue_id, code), text)

    def _send_sync(self, streams: list[ReportStream], now: Instant) -> None:
        entries = [
            {self.PBU: each.key[0], self.PARTITION: each.key[1], "BeginReportIndex": each.begin}
            for each in streams
        ]
        for at in range(0, len(entries), self.STREAMS_PER_SYNC):
            self._queue(self.SYNC, {self.STREAMS: entries[at : at + self.STREAMS_PER_SYNC]}, now)

    def _on_sync_answer(self, fields: Fields, now: Instant) -> None:
        behind = []
        for answer in fields[self.STREAMS]:
            key = answer[self.PBU], answer[self.PARTITION]
            if (stream := self.streams.get(self._stream_bytes(key))) is None:
                continue
            if code := answer[self.REFUSAL]:
                self._refused([stream], code, self._explain(code, answer["Text"]), now)
                continue
            stream.target, self._progressed = answer["EndReportIndex"], now
            # 3.2.5: asked for more than it has, a gateway would stay silent up to that index.
            if answer["EndReportIndex"] < stream.stored and not stream.rereading:
                behind.append(stream)
        if behind:
            self._doubt(behind, now)

    def _logout_meaning(self, status: int, text: str) -> tuple[Message, Retry]:
        cause = self._explain(status, text)
        if status in WRONG_LOGON or (self.phase is Phase.LOGGING_ON and status in MALFORMED):
            return cause, Retry.NEVER
        # Whoever holds the place would be trading beside us if we moved to a stand-by.
        return cause, Retry.SAME_ADDRESS if status == ALREADY_LOGGED_ON else Retry.NEXT_ADDRESS

    def _streams_are_current(self, now: Instant) -> bool:
        for stream in self.streams.values():
            stream.current = stream.target is not None and stream.index >= stream.target
        return all(stream.current for stream in self.streams.values())

    def _give_up_recovery(self, now: Instant) -> None:
        # The last indexes may have gone to frames that this version cannot read.
        for stream in self.streams.values():
            if stream.target is not None and stream.index + stream.skipped >= stream.target:
                stream.target = min(stream.target, stream.index)
        self._review(now)
        if not self.caught_up:
            super()._give_up_recovery(now)
