"""The gateway's end of a market data session. Times are monotonic seconds."""

from abc import ABC, abstractmethod
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from struct import Struct
from typing import ClassVar

from terminal.profile import Feed
from terminal.sim.core.session import LogoutCause, SimLogonSession, Slot, names_match
from terminal.sim.feeds.ticker import Ticker
from terminal.wire.layout import Fields, WireError
from terminal.wire.protocol import Frame, Protocol

MOST_BACKLOG = 4 << 20  # bytes that may wait for a slow reader
COMPLETE, PARTIAL, NOT_PERMITTED, UNAVAILABLE = 1, 2, 3, 4  # ResendStatus, on both exchanges

FeedMessage = tuple[int, bytes]  # MsgType, body
_TYPE = Struct(">I")
_LOGOUT_TEXTS: dict[LogoutCause, str] = {
    "normal": "Normal logout", "comp_id": "Wrong CompID or password", "logon": "Bad logon",
    "taken": "The port has its one connection", "logon_late": "No logon in time",
    "heartbeat": "Heartbeat timeout", "data": "Invalid message",
}  # fmt: skip


def logouts(statuses: dict[LogoutCause, int]) -> dict[LogoutCause, tuple[int, str]]:
    return {cause: (status, _LOGOUT_TEXTS[cause]) for cause, status in statuses.items()}


class TickChannel:
    """A channel's ticks, in one buffer since a day has many."""

    def __init__(self) -> None:
        self.published = 0  # later ticks may tell of something that is not yet stored
        self._data = bytearray()
        self._starts = array("Q", [0])

    def __len__(self) -> int:
        return len(self._starts) - 1

    def append(self, msg_type: int, body: bytes) -> None:
        self._data += _TYPE.pack(msg_type) + body
        self._starts.append(len(self._data))

    def take(self) -> list[FeedMessage]:
        """Those since the last call."""
        first, self.published = self.published + 1, len(self)
        return self._between(first, self.published)

    def resend(self, asked: Fields, most: int) -> tuple[list[FeedMessage], int]:
        """The ticks, and the ResendStatus. An end of 0 stands for the latest."""
        first, last = asked["ApplBegSeqNum"], asked["ApplEndSeqNum"] or self.published
        end = min(last, self.published, first + most - 1)
        if not 1 <= first <= end:
            return [], UNAVAILABLE
        return self._between(first, end), COMPLETE if end == last else PARTIAL

    def _between(self, first: int, last: int) -> list[FeedMessage]:
        spans = (self._data[self._starts[n - 1] : self._starts[n]] for n in range(first, last + 1))
        return [(_TYPE.unpack_from(span)[0], bytes(span[_TYPE.size :])) for span in spans]


@dataclass(eq=False)
class Publisher(ABC):
    """One exchange's market data, which all its ports send alike."""

    tickers: list[Ticker]
    channels: dict[int, TickChannel]  # by number
    stamp: Callable[[], int]  # the exchange's time, as YYYYMMDDHHMMSSsss

    @abstractmethod
    def news(self, changed: list[Ticker], *, whole: bool) -> list[FeedMessage]:
        """These snapshots, after the states that have changed or, if `whole`, every state."""

    @abstractmethod
    def channel_heartbeats(self) -> list[FeedMessage]: ...

    @abstractmethod
    def picture(self) -> list[FeedMessage]:
        """Every state and snapshot as it stands, for a session that has just logged on."""


@dataclass
class FeedPort(Slot):
    """One address of a gateway."""

    feed: Feed
    publisher: Publisher
    is_live: bool  # or it is a resend port
    password: str | None  # None accepts any
    session: "MdgwSession | None" = field(default=None, kw_only=True)


class MdgwSession(SimLogonSession[int]):
    WIRE: ClassVar[Protocol]
    VERSION: ClassVar[Fields]  # as its answer to a logon states it
    READING = ("new", "active", "logged_out")  # a Logout in answer to its own ends the wait
    EARLY = 0.4  # since no gap may exceed the interval, and the next tick comes a little later

    def __init__(self, port: FeedPort, now: float) -> None:
        super().__init__(port, now)
        self.port = port

    @abstractmethod
    def _own_fault(self, logon: Fields) -> LogoutCause | None:
        """What is wrong with the fields that only this exchange's logon has."""

    @abstractmethod
    def _handle(self, frame: Frame) -> None:
        """Act on an application message."""

    def send(self, messages: list[FeedMessage]) -> None:
        """A reader that has fallen too far behind is cut off without a word."""
        if len(self._output) > MOST_BACKLOG:
            self.disconnect()
            return
        stamp = self.port.publisher.stamp()
        for msg_type, body in messages:
            self._sent += 1
            self._output += self.WIRE.frame(msg_type, body, self._sent, stamp)

    def _read(self, data: bytes, at: int) -> int | None:
        try:
            if found := self.WIRE.frame_at(data, at):
                self._dispatch(self.WIRE.open(data[at : found[1]]))
                return found[1]
        except WireError:
            self.log_out("data")
            self._close()
        return None

    def _dispatch(self, frame: Frame) -> None:
        if self._state == "new" and frame.msg_type == self.LOGON:
            self._log_on(self.WIRE.decode(frame))
        elif self._state == "new":
            self.log_out("logon")
        elif frame.msg_type == self.LOGOUT:
            self.log_out("normal")
            self._close()
        elif self._state == "active" and frame.msg_type != self.HEARTBEAT:
            self._handle(frame)

    def _logon_fault(self, logon: Fields) -> LogoutCause | None:
        if not names_match(self.port.feed, logon):
            return "comp_id"
        return self._own_fault(logon) or ("logon" if logon["HeartBtInt"] <= 0 else None)

    def _greet(self, logon: Fields) -> int:
        names = {"SenderCompID": logon["TargetCompID"], "TargetCompID": logon["SenderCompID"]}
        self._send(self.LOGON, names | {"HeartBtInt": logon["HeartBtInt"]} | self.VERSION)
        if self.port.is_live:
            self.send(self.port.publisher.picture())
        return int(logon["HeartBtInt"])

    def _send(self, msg_type: int, values: Fields) -> None:
        self.send([(msg_type, self.WIRE.layout(msg_type).encode(values))])
