"""`Endpoint`: our end of one connection. It takes bytes and a time, and gives events and bytes."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from enum import Enum, auto

from terminal.model.causes import LineFault
from terminal.text import Message, say
from terminal.venues.common.events import Closed, Event, Instant, Noticed, Retry
from terminal.wire.layout import WireError

MOST_NOTICES = 100

Timer = tuple[Instant, Callable[[Instant], None]]


class Phase(Enum):
    LOGGING_ON = auto()
    LOGGED_ON = auto()
    LOGGING_OUT = auto()
    CLOSED = auto()


class Endpoint(ABC):
    def __init__(self) -> None:
        self.phase = Phase.LOGGING_ON
        self._events: list[Event] = []
        self._output: list[bytes] = []
        self._noticed: set[object] = set()

    @abstractmethod
    def _receive(self, data: bytes, now: Instant) -> None:
        """Raises WireError."""

    @abstractmethod
    def log_out(self, now: Instant) -> list[Event]: ...

    @abstractmethod
    def _timers(self) -> list[Timer]: ...

    def receive(self, data: bytes, now: Instant) -> list[Event]:
        if self.phase is not Phase.CLOSED:
            try:
                self._receive(data, now)
            except WireError as error:
                self._close(LineFault.BAD_FRAME.say(cause=str(error)), Retry.SAME_ADDRESS)
        return self._take_events()

    def tick(self, now: Instant) -> list[Event]:
        for due, action in self._timers():
            if now >= due and self.phase is not Phase.CLOSED:
                action(now)
        return self._take_events()

    def next_deadline(self) -> Instant | None:
        return min((due for due, _ in self._timers()), default=None)

    def take_output(self) -> bytes:
        output, self._output = b"".join(self._output), []
        return output

    def _close(self, reason: Message, retry: Retry) -> None:
        if self.phase is not Phase.CLOSED:
            self.phase = Phase.CLOSED
            self._emit(Closed(reason, retry))

    def _logged_out(self, now: Instant) -> None:
        self._close(say("session.logged_out"), Retry.AT_ONCE)

    def _notice(self, message: Message, once_for: object) -> None:
        if once_for not in self._noticed and len(self._noticed) < MOST_NOTICES:
            self._noticed.add(once_for)
            self._emit(Noticed(message))

    def _emit(self, event: Event) -> None:
        self._events.append(event)

    def _take_events(self) -> list[Event]:
        events, self._events = self._events, []
        return events
