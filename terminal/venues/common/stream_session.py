"""`StreamSession`: recovery by report index, whatever frames the reports come in."""

from abc import abstractmethod
from collections.abc import Callable
from datetime import date

from terminal.model.events import StreamKey
from terminal.profile import Gateway
from terminal.refdata.calendar import trade_date_of
from terminal.text import Message, say
from terminal.venues.common import events
from terminal.venues.common.endpoint import Phase, Timer
from terminal.venues.common.events import Event, Instant, Logon, Retry, StreamPosition
from terminal.venues.common.logon_session import LogonSession
from terminal.venues.common.session import LocalProtocolError, Session, StreamProgress
from terminal.venues.common.stream import ReportStream, ReportVerdict
from terminal.wire.layout import Fields, WireError

MOST_STREAMS = 10_000
STALL_SECONDS = 30  # a recovery that gets no further for this long starts again
SYNC_RETRY_SECONDS = (1, 3)  # only a refused sync is repeated


class StreamSession(LogonSession, Session):
    """It asks for each report stream from where the journal has it, and checks what comes."""

    pipelines = True

    def __init__(self, gateway: Gateway, logon: Logon, now: Instant) -> None:
        super().__init__(gateway, logon, now)
        self._begin_logon(gateway.heartbeat_seconds, logon.moment, now)
        self._kept: list[bytes] = []  # received frames, on their way to the journal
        self.streams: dict[bytes, ReportStream] = {}
        self._caught_up = self._dated = False
        self._doubted = logon.doubted
        self._announced: list[StreamKey] = []
        self._input = b""
        self._progressed = now
        self._sync_retries = list(SYNC_RETRY_SECONDS)
        self._sync_again: Instant | None = None
        self._previews: dict[int, tuple[Fields, bytes]] = {}  # by number, to be encoded only once

    @property
    def caught_up(self) -> bool:
        return self._caught_up

    @property
    def replay_percent(self) -> int | None:
        streams = self.streams.values()
        if not streams or any(stream.target is None for stream in streams):
            return None
        due = sum(max(0, (stream.target or 0) - stream.begin + 1) for stream in streams)
        done = sum(stream.index - stream.begin + 1 for stream in streams)
        return min(100, 100 * done // due) if due else 100

    def refusal(self, explain: Callable[[int], Message]) -> Message | None:
        code = next((stream.refusal for stream in self.streams.values() if stream.refusal), 0)
        if not code or self._sync_again is not None:
            return None
        return say("session.sync_refused", code=str(code), cause=explain(code))

    def stream_progress(self, has_ended: Callable[[StreamKey], bool]) -> list[StreamProgress]:
        return [stream.progress(has_ended(stream.key)) for stream in self.streams.values()]

    def preview_all(self, messages: list[tuple[int, Fields]]) -> bytes:
        self._previews = {
            seq: (fields, self._frame(msg_type, fields, seq, self.last_received))
            for seq, (msg_type, fields) in enumerate(messages, self._sent + 1)
        }
        return b"".join(frame for _, frame in self._previews.values())

    def send(self, msg_type: int, fields: Fields, now: Instant) -> None:
        if self.phase is not Phase.LOGGED_ON:
            raise LocalProtocolError(f"cannot send message {msg_type} while {self.phase.name}")
        previewed, frame = self._previews.pop(self._sent + 1, (None, b""))
        self._queue(msg_type, fields, now, frame if previewed is fields else b"")

    def synchronise(self, position: Callable[[StreamKey], StreamPosition], now: Instant) -> None:
        """Ask for each announced stream, once."""
        fresh = {self._stream_bytes(key): key for key in self._announced}
        self._announced = []
        added = {
            raw: ReportStream(key, position(key), reread=key in self._doubted)
            for raw, key in fresh.items()
            if raw not in self.streams
        }
        if added and self.phase is Phase.LOGGED_ON:
            self.streams |= added
            self._caught_up = False
            self._request(list(added.values()), now)

    @abstractmethod
    def _read(self, data: bytes, now: Instant) -> int:
        """Handle each whole frame, and return where the rest begins. Raises WireError."""

    @abstractmethod
    def _stream_bytes(self, key: StreamKey) -> bytes:
        """A stream's name as its reports spell it."""

    @abstractmethod
    def _send_sync(self, streams: list[ReportStream], now: Instant) -> None: ...

    @abstractmethod
    def _streams_are_current(self, now: Instant) -> bool: ...

    def _receive(self, data: bytes, now: Instant) -> None:
        data = self._input + data
        if used := self._read(data, now):  # not any byte: a false length would swallow heartbeats
            self.last_received = now
        self._input = data[used:]
        self._review(now)

    def _take_events(self) -> list[Event]:
        """What was received comes after any change of date or history, and before the end."""
        if self._kept:
            self._emit(events.Received(b"".join(self._kept)))
            self._kept = []
        return sorted(super()._take_events(), key=lambda event: isinstance(event, events.Closed))

    def _timers(self) -> list[Timer]:
        timers = super()._timers()
        if self.phase is Phase.LOGGED_ON and self._sync_again is not None:
            timers.append((self._sync_again, self._repeat_sync))
        elif self.phase is Phase.LOGGED_ON and not self._caught_up:
            timers.append((self._progressed + STALL_SECONDS, self._give_up_recovery))
        return timers

    def _admit(
        self, stream: ReportStream, index: int, frame: bytes, body: bytes, now: Instant
    ) -> None:
        """Keep a report if it is the stream's next. `body` is the same in each sending of it."""
        expected, name = stream.expected, _stream_name(stream)
        verdict = stream.classify(index, body)
        if verdict in (ReportVerdict.REPLACED, ReportVerdict.DIVERGED):
            self._emit(events.HistoryReplaced(stream.key))
            self._emit(events.Noticed(say("session.history_replaced", stream=name)))
        if verdict in (ReportVerdict.NEW, ReportVerdict.REPLACED):
            self._kept.append(frame)
        elif verdict is ReportVerdict.GAP:
            reason = say("session.gap", stream=name, expected=expected, index=index)
            self._leave(reason, Retry.SAME_ADDRESS, now)
        elif verdict is not ReportVerdict.REPEAT:
            self._doubt([stream], now)
        if not stream.probes:
            self._doubted.discard(stream.key)

    def _trade_date(self, stated: int | str, per_day: int = 1) -> date | None:
        """Of a date, or of a timestamp that has so many numbers in a day."""
        try:
            return trade_date_of(int(stated) // per_day)
        except ValueError:
            self._notice(say("session.bad_date", value=stated), "date")
            return None

    def _date_by_report(self, stated: int | str, per_day: int = 1) -> None:
        if not self._dated and (day := self._trade_date(stated, per_day)):
            self._dated = True
            self._emit(events.Dated(day))

    def _on_platform(self, fields: Fields, now: Instant) -> bool:
        """Whether this is the platform that the profile expects at this address."""
        if fields["PlatformID"] == self.platform.number:
            return True
        reason = say("session.wrong_platform", found=fields["PlatformID"], name=self.platform.name)
        self._leave(reason, Retry.NEVER, now)
        return False

    def _announce(self, keys: list[StreamKey]) -> None:
        if len({*keys, *self._announced, *(s.key for s in self.streams.values())}) > MOST_STREAMS:
            raise WireError(f"more than {MOST_STREAMS} report streams")
        self._announced += keys
        self._emit(events.StreamsAnnounced())

    def _request(self, streams: list[ReportStream], now: Instant) -> None:
        self._progressed = now
        self._send_sync(streams, now)

    def _refused(
        self, streams: list[ReportStream], code: int, reason: Message, now: Instant
    ) -> None:
        self._caught_up = False  # a late refusal shows that the quiet was no end of replay
        for stream in streams:
            stream.refusal, stream.current = code, False
        self._emit(events.Noticed(say("session.sync_refused", code=code, cause=reason)))
        if self._sync_again is None and self._sync_retries:
            self._sync_again = now + self._sync_retries.pop(0)

    def _repeat_sync(self, now: Instant) -> None:
        self._sync_again = None
        refused = [stream for stream in self.streams.values() if stream.refusal]
        for stream in refused:
            stream.refusal = 0
        if refused:
            self._request(refused, now)

    def _doubt(self, streams: list[ReportStream], now: Instant) -> None:
        self._doubted.update(stream.key for stream in streams)
        names = ", ".join(map(_stream_name, streams))
        self._leave(say("session.history_doubted", stream=names), Retry.AT_ONCE, now)

    def _give_up_recovery(self, now: Instant) -> None:
        self._leave(say("session.stalled", seconds=STALL_SECONDS), Retry.NEXT_ADDRESS, now)

    def _review(self, now: Instant) -> None:
        if (
            self.phase is not Phase.LOGGED_ON
            or self._caught_up
            or not (self.streams and self.state)
        ):
            return
        if not any(stream.refusal for stream in self.streams.values()):
            self._caught_up = self._streams_are_current(now)
        for stream in self.streams.values() if self._caught_up else ():
            if stream.probes:
                behind = say("session.behind", stream=_stream_name(stream), index=stream.stored)
                self._emit(events.Noticed(behind))

    def _close(self, reason: Message, retry: Retry) -> None:
        self._caught_up = False
        super()._close(reason, retry)


def _stream_name(stream: ReportStream) -> str:
    return "{}/{}".format(*stream.key)
