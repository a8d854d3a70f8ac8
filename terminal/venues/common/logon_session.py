"""Logon, heartbeats and logout: the part of a session that knows nothing of reports."""

from abc import abstractmethod
from collections.abc import Callable
from datetime import date, datetime, timedelta

from terminal.model.causes import LineFault
from terminal.text import Message, say
from terminal.venues.common.endpoint import Endpoint, Phase, Timer
from terminal.venues.common.events import Event, Instant, LoggedOn, Retry
from terminal.wire.layout import Fields

LOGON_SECONDS = 5
LOGOUT_SECONDS = 5
LONGEST_HEARTBEAT = 3600  # a gateway that named a longer one could die unnoticed


class LogonSession(Endpoint):
    """A session that logs on, exchanges heartbeats and logs out."""

    LOGON: int
    LOGOUT: int
    HEARTBEAT: int
    NORMAL_LOGOUT: int
    GRANTS_HEARTBEAT = True  # else the interval is ours; if the answer differs, either may hold
    SILENT_INTERVALS = 2  # after which the gateway is given up
    HEARTBEAT_LEAD: float = 0  # seconds before the interval is over

    def _begin_logon(self, heartbeat_seconds: int, moment: datetime, now: Instant) -> None:
        self.heartbeat_seconds = heartbeat_seconds
        self._silence_seconds = self.SILENT_INTERVALS * heartbeat_seconds
        self.last_received = self._last_sent = self._phase_began = now
        self._moment, self._began, self._sent = moment, now, 0

    def log_out(self, now: Instant) -> list[Event]:
        if self.phase is Phase.LOGGED_ON:
            self._queue_logout(now)
            self.phase, self._phase_began = Phase.LOGGING_OUT, now
        elif self.phase is Phase.LOGGING_ON:
            self._logged_out(now)
        return self._take_events()

    @abstractmethod
    def _logout_meaning(self, status: int, text: str) -> tuple[Message, Retry]: ...

    @abstractmethod
    def _frame(self, msg_type: int, fields: Fields, seq: int, now: Instant) -> bytes: ...

    def _at(self, now: Instant) -> datetime:
        return self._moment + timedelta(seconds=now - self._began)

    def _on_logon(self, fields: Fields, trade_date: date | None = None) -> None:
        self.phase = Phase.LOGGED_ON
        if 0 < (answered := fields["HeartBtInt"]) <= LONGEST_HEARTBEAT:
            ours = answered if self.GRANTS_HEARTBEAT else self.heartbeat_seconds
            self.heartbeat_seconds = min(ours, answered)
            self._silence_seconds = self.SILENT_INTERVALS * max(ours, answered)
        self._emit(LoggedOn(trade_date))

    def _timers(self) -> list[Timer]:
        def end(reason: Message, retry: Retry) -> Callable[[Instant], None]:
            return lambda _: self._close(reason, retry)

        began, silence = self._phase_began, self._silence_seconds
        match self.phase:
            case Phase.LOGGING_ON:
                return [(began + LOGON_SECONDS, end(say("session.no_logon"), Retry.NEXT_ADDRESS))]
            case Phase.LOGGED_ON:
                silent = end(LineFault.SILENT.say(seconds=silence), Retry.SAME_ADDRESS)
                due = self._last_sent + self.heartbeat_seconds - self.HEARTBEAT_LEAD
                return [(self.last_received + silence, silent), (due, self._queue_heartbeat)]
            case Phase.LOGGING_OUT:
                return [(began + LOGOUT_SECONDS, self._logged_out)]
            case Phase.CLOSED:
                return []

    def _on_logout(self, fields: Fields, now: Instant) -> None:
        if self.phase is Phase.LOGGING_OUT:
            self._logged_out(now)
            return
        status = fields["SessionStatus"]
        cause, retry = self._logout_meaning(status, fields["Text"])
        key = "session.refused" if self.phase is Phase.LOGGING_ON else "session.sent_away"
        self._leave(say(key, code=status, cause=cause), retry, now)

    def _queue(self, msg_type: int, fields: Fields, now: Instant, frame: bytes = b"") -> None:
        self._output.append(frame or self._frame(msg_type, fields, self._sent + 1, now))
        self._sent += 1
        self._last_sent = now

    def _queue_heartbeat(self, now: Instant) -> None:
        self._queue(self.HEARTBEAT, {}, now)

    def _queue_logout(self, now: Instant, status: int = 0) -> None:
        self._queue(self.LOGOUT, {"SessionStatus": status or self.NORMAL_LOGOUT}, now)

    def _leave(self, reason: Message, retry: Retry, now: Instant, status: int = 0) -> None:
        if self.phase is Phase.LOGGED_ON:
            self._queue_logout(now, status)
        self._close(reason, retry)
