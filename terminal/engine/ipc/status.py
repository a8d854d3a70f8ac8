"""The engine's status. The book's contents travel as records instead."""

from datetime import date
from enum import StrEnum
from typing import Literal

import msgspec

from terminal.book.records import JournalGap
from terminal.business.catalogue import catalogue
from terminal.model.causes import DenyReason, LineFault
from terminal.text import Message, Words, phrases, say


class GatewayPhase(StrEnum):
    """Where a gateway's connection stands."""

    CONNECTING = "connecting"
    RECOVERING = "recovering"  # logged on, and catching up with its reports
    READY = "ready"
    BLOCKED = "blocked"  # logged on, but a report stream is refused
    WAITING = "waiting"  # to try again
    STOPPED = "stopped"  # until somebody reconnects it


class StreamStatus(msgspec.Struct, frozen=True):
    pbu: str
    partition: int
    index: int
    state: Literal["recovering", "flowing", "ended", "refused"]


class GatewayStatus(msgspec.Struct, frozen=True):
    id: str
    platform: str
    phase: GatewayPhase
    address: str
    connected: bool = False
    state: str = ""  # the platform's, in the catalogue's word or as it came
    trading_session: str = ""
    heartbeat_seconds: int = 0
    progress: int | None = None  # of the replay, in per cent, where its end is known
    reason: Message | None = None  # why the last connection ended, or what blocks this one
    retry_at: float = 0  # seconds since 1970
    failed_rounds: int = 0  # how often every address has failed since it was last ready
    streams: tuple[StreamStatus, ...] = ()
    round_trip_ms: int | None = None  # of a STEP gateway's polls, less their jitter

    @property
    def state_words(self) -> Words | str:
        return phrases().get(f"state.{self.state}", self.state)

    def is_decided(self) -> bool:
        """Waiting longer would change nothing."""
        return self.phase in (GatewayPhase.READY, GatewayPhase.BLOCKED, GatewayPhase.STOPPED)

    def has_answered(self) -> bool:
        """Whether it is up, or each of its addresses has failed once."""
        return self.is_decided() or (self.failed_rounds > 0 and self.reason is not None)

    def is_settled(self) -> bool:
        """Whether it is up, or has had several seconds of attempts."""
        return self.is_decided() or self.failed_rounds > 4

    def obstacle(self, *, cancel: bool) -> Message | None:
        """Why this gateway takes no request now. Nothing ever queues for one."""
        if not self.connected:
            cause = unquoted(self.reason) if self.reason else say("cause.connecting")
            return DenyReason.DISCONNECTED.say(gateway=self.id, cause=cause)
        if catalogue().platforms[self.platform].is_closed(self.state):
            return DenyReason.PLATFORM_CLOSED.say(gateway=self.id, state=self.state_words)
        if cancel or self.phase == GatewayPhase.READY:
            return None
        if self.phase == GatewayPhase.BLOCKED:
            return DenyReason.STREAM_REFUSED.say(gateway=self.id, cause=self.reason)
        return DenyReason.RECOVERING.say(gateway=self.id)


class Status(msgspec.Struct, frozen=True, tag=True):
    trade_date: date | None  # None until a journal is open
    sequence: int  # of its last record
    gateways: tuple[GatewayStatus, ...]
    halted: bool = False
    disk: Message | None = None
    clock_offset_ms: int = 0
    clients: int = 1
    environment: str = ""
    profile_digest: str = ""  # of the profile that the engine started with
    pids: tuple[int, ...] = ()  # its own and its parent's, which may be only a launcher
    unusable: Message | None = None  # what is wrong with a journal that can be rebuilt
    gaps: tuple[JournalGap, ...] = ()  # earlier days that could not be read whole
    unlisted: int = 0  # open contracts that SSE's list lacks

    def gateway(self, gateway_id: str) -> GatewayStatus | None:
        return next((gateway for gateway in self.gateways if gateway.id == gateway_id), None)

    def obstacle(self, gateway_id: str, *, reduces_risk: bool = False) -> Message | None:
        gateway, halted = self.gateway(gateway_id), self.halted and not reduces_risk
        return order_obstacle(halted, self.disk, gateway) if gateway else DenyReason.NO_ENGINE.say()


def order_obstacle(halted: bool, disk: Message | None, gateway: GatewayStatus) -> Message | None:
    if halted:
        return DenyReason.HALTED.say()
    return DenyReason.DISK.say(cause=disk) if disk else gateway.obstacle(cancel=False)


def unquoted(reason: Message) -> Message:
    """A line's fault without what it quotes of a frame or a stream, which serve every account."""
    if "stream" in reason.args:
        return Message("withheld.stream", cause=reason.code)
    quotes = reason.code in (LineFault.BAD_FRAME, LineFault.UNEXPECTED_REPLY)
    return Message("withheld.bad_frame", cause=reason.code) if quotes else reason
