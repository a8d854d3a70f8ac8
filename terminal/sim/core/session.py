"""The gateway's end of a session, as far as all gateways agree. Times are monotonic seconds."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Generic, Literal, TypeVar

from terminal.profile import Feed, Gateway
from terminal.sim.core.checks import CheckedRequest
from terminal.sim.core.day_record import Report
from terminal.sim.core.platform import SimPlatform
from terminal.sim.core.refusals import RejectCode
from terminal.sim.core.reports import compose
from terminal.wire.layout import Fields, WireError
from terminal.wire.protocol import ChecksumError, Frame, LengthError

PATIENCE = 5  # seconds allowed for a logon, and for closing after a logout
SLICE = 512  # reports written at a time, so that a long replay holds nothing else up
MOST_BACKLOG = 50_000  # messages outside the stream that may wait for a slow reader

MsgType = TypeVar("MsgType", int, str)
LogoutCause = Literal[
    "normal", "too_long", "checksum", "heartbeat", "taken", "logon_late", "comp_id", "not_ready",
    "internal", "message_type", "logon_first", "version", "data", "password", "logon",
]  # fmt: skip


@dataclass(kw_only=True)
class Slot:
    """A place at a gateway: one session at a time, through any of its addresses."""

    session: "SimSession | None" = None
    ready: bool = True

    def shut(self) -> None:
        """The day can no longer be stored, so nothing more may be reported."""
        self.ready = False
        if self.session:
            self.session.fail()


@dataclass
class GatewaySlot(Slot):
    gateway: Gateway
    pbus: frozenset[str]  # those that it may trade for
    host: SimPlatform


class SimSession:
    """One connection, with no I/O: bytes come in, and bytes go out."""

    def __init__(self, slot: Slot) -> None:
        self._slot = slot
        self._state: Literal["new", "active", "logged_out", "closed"] = "new"
        self._input = b""
        self._output = bytearray()

    @property
    def finished(self) -> bool:
        """The connection is to be closed, once the output is written."""
        return self._state == "closed"

    @property
    def has_output(self) -> bool:
        return bool(self._output)

    def receive(self, data: bytes, now: float) -> None:
        raise NotImplementedError

    def take_output(self, now: float) -> bytes:
        output, self._output = bytes(self._output), bytearray()
        return output

    def tick(self, now: float) -> None:
        """Act on the time that has passed."""

    def forgive_silence(self, now: float) -> None:
        """The gateway was not listening, which is no fault of the member's."""

    def announce(self) -> None:
        """Tell what has changed about the platform's state."""

    def fail(self) -> None:
        """End it, without the output that is waiting: that may not be on disk."""
        self.disconnect()

    def disconnect(self) -> None:
        self._output.clear()
        self._close()

    def _close(self) -> None:
        self._state = "closed"
        self._leave()

    def _leave(self) -> None:
        if self._slot.session is self:
            self._slot.session = None


class SimLogonSession(SimSession, ABC, Generic[MsgType]):
    """A logon, heartbeats and a logout, in whatever encoding."""

    LOGON: MsgType
    LOGOUT: MsgType
    HEARTBEAT: MsgType
    LOGOUTS: ClassVar[dict[LogoutCause, tuple[int, str]]]  # SessionStatus and Text
    READING: ClassVar[tuple[str, ...]] = ("new", "active")  # the states in which it takes input
    SILENT_INTERVALS = 2
    EARLY = 0.0  # by how much a heartbeat comes before its interval is over

    def __init__(self, slot: Slot, now: float) -> None:
        super().__init__(slot)
        self._deadline = now + PATIENCE
        self._interval = 0
        self._now = self._spoke = now
        self._sent = 0

    @abstractmethod
    def _logon_fault(self, logon: Fields) -> LogoutCause | None: ...

    @abstractmethod
    def _greet(self, logon: Fields) -> int:
        """Answer a good logon, and return the heartbeat interval."""

    @abstractmethod
    def _read(self, data: bytes, at: int) -> int | None:
        """Act on the frame that starts here, and return its end. None while it is unfinished."""

    @abstractmethod
    def _send(self, msg_type: MsgType, values: Fields) -> None: ...

    def receive(self, data: bytes, now: float) -> None:
        self._now = now
        data, at = self._input + data, 0
        while self._state in self.READING and (end := self._read(data, at)):
            at = end
            if self._state == "active":
                self._deadline = now + self.SILENT_INTERVALS * self._interval
        self._input = data[at:] if self._state in self.READING else b""

    def take_output(self, now: float) -> bytes:
        if self._output:
            self._spoke = now
        return super().take_output(now)

    def tick(self, now: float) -> None:
        self._now = now
        is_quiet = now - self._spoke >= self._interval - self.EARLY and not self._output
        if now > self._deadline:
            self.log_out("logon_late" if self._state == "new" else "heartbeat")
            self._close()
        elif self._state == "active" and is_quiet:
            self._send(self.HEARTBEAT, {})

    def forgive_silence(self, now: float) -> None:
        self._deadline = max(self._deadline, now + max(PATIENCE, 2 * self._interval))

    def log_out(self, cause: LogoutCause) -> None:
        """Nothing follows a Logout. The member has a few seconds to close the connection."""
        if self._state in ("new", "active"):
            status, text = self.LOGOUTS[cause]
            self._send(self.LOGOUT, {"SessionStatus": status, "Text": text})
            self._leave()
            self._state, self._deadline = "logged_out", self._now + PATIENCE

    def _log_on(self, logon: Fields) -> None:
        if cause := self._logon_fault(logon):
            self.log_out(cause)
        elif self._slot.session or not self._slot.ready:
            self.log_out("taken" if self._slot.ready else "not_ready")
        else:
            self._slot.session, self._state, self._spoke = self, "active", self._now
            self._interval = self._greet(logon)


class SimStreamSession(SimLogonSession[MsgType]):
    """That of an order gateway, with its report streams."""

    def __init__(self, slot: Slot, now: float) -> None:
        super().__init__(slot, now)
        self._taken = 0  # how many of the messages that were sent no longer wait in the output
        self._cursors: dict[int, int] = {}  # by partition: how many reports need no sending

    @abstractmethod
    def _compose(self, msg_type: MsgType, values: Fields) -> tuple[MsgType, bytes]: ...

    @abstractmethod
    def _frame(self, msg_type: MsgType, body: bytes, seq: int) -> bytes: ...

    @abstractmethod
    def _stream(self, partition: int) -> Sequence[tuple[MsgType, bytes]]: ...

    @property
    def has_output(self) -> bool:
        behind = (at < len(self._stream(partition)) for partition, at in self._cursors.items())
        return bool(self._output) or any(behind)

    def take_output(self, now: float) -> bytes:
        self._write_reports()
        self._taken = self._sent
        return super().take_output(now)

    def fail(self) -> None:
        self._cursors.clear()
        self._output.clear()
        self._sent = self._taken
        self.log_out("internal")

    def _leave(self) -> None:
        self._cursors.clear()
        super()._leave()

    def _send(self, msg_type: MsgType, values: Fields) -> None:
        if self._state not in ("new", "active"):
            return
        self._write_reports()  # so that an answer does not overtake the reports made before it
        self._write([self._compose(msg_type, values)])
        if self._sent - self._taken > MOST_BACKLOG:
            self.disconnect()

    def _write_reports(self) -> None:
        if self._sent - self._taken < SLICE:
            for partition, at in self._cursors.items():
                self._write(reports := self._stream(partition)[at : at + SLICE])
                self._cursors[partition] = at + len(reports)

    def _write(self, messages: Sequence[tuple[MsgType, bytes]]) -> None:
        for msg_type, body in messages:
            self._sent += 1
            self._output += self._frame(msg_type, body, self._sent)


class GatewaySession(SimStreamSession[int]):
    """That of a binary gateway."""

    PLATFORM_STATE: ClassVar[int]
    _announced: int | None = None

    def __init__(self, slot: GatewaySlot, now: float, password: str | None = None) -> None:
        super().__init__(slot, now)
        self.slot = slot
        self.host = slot.host
        self._password = password
        self._protocol = slot.host.platform.protocol

    @abstractmethod
    def _handle(self, frame: Frame) -> None:
        """Act on an application message."""

    @abstractmethod
    def _reject(self, msg_type: int, fields: Fields, refusal: RejectCode) -> None:
        """Refuse a request outside the stream."""

    def announce(self) -> None:
        if self._announced != self.host.state:
            self._announced = self.host.state
            state = {"PlatformID": self.host.platform.number, "PlatformState": self.host.state}
            self._send(self.PLATFORM_STATE, state)

    def _read(self, data: bytes, at: int) -> int | None:
        try:
            if found := self._protocol.frame_at(data, at):
                self._dispatch(self._protocol.open(data[at : found[1]]))
                return found[1]
        except LengthError:
            self.log_out("too_long")
        except ChecksumError:
            self.log_out("checksum")
        except WireError:
            self.log_out("data")
        return None

    def _dispatch(self, frame: Frame) -> None:
        if self._state == "new" and frame.msg_type == self.LOGON:
            self._log_on(self._protocol.decode(frame))
        elif self._state == "new":
            self.log_out("logon_first")
        elif frame.msg_type == self.LOGOUT:
            self.log_out("normal")
        elif frame.msg_type == self.LOGON:
            self.log_out("taken")
        elif frame.msg_type != self.HEARTBEAT:
            self._handle(frame)

    def _submit(self, msg_type: int, fields: Fields) -> None:
        refuse = partial(self._reject, msg_type, fields)
        self.host.submit(
            CheckedRequest(msg_type, fields, self.slot.gateway.pbu, self.slot.pbus, refuse)
        )

    def _compose(self, msg_type: int, values: Fields) -> Report:
        return msg_type, compose(self._protocol.layout(msg_type), values)

    def _frame(self, msg_type: int, body: bytes, seq: int) -> bytes:
        return self._protocol.frame(msg_type, body, seq)

    def _stream(self, partition: int) -> list[Report]:
        return self.host.ledger.stream(self.slot.gateway.pbu, partition)


def names_match(entry: Gateway | Feed, logon: Fields) -> bool:
    """Whether a logon has the profile's CompIDs. A blank one there accepts any."""
    sender, target = logon["SenderCompID"], logon["TargetCompID"]
    return entry.sender_comp_id in ("", sender) and entry.target_comp_id in ("", target)


def version_number(version: str) -> tuple[int, int]:
    """`aa.bb` in a form that can be compared. Anything else is older than every version."""
    major, _, minor = version.partition(".")
    if version.isascii() and major.isdigit() and minor.isdigit():
        return int(major), int(minor.ljust(2, "0"))
    return -1, 0
