"""`Session`: one connection to an order gateway."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Literal

from terminal.business.catalogue import catalogue
from terminal.model.events import StreamKey
from terminal.profile import Gateway
from terminal.text import Message
from terminal.venues.common.endpoint import Endpoint
from terminal.venues.common.events import Instant, Logon, StreamPosition
from terminal.wire.layout import Fields

StreamProgress = tuple[str, int, int, Literal["recovering", "flowing", "ended", "refused"]]


class LocalProtocolError(Exception):
    """Our own mistake. Nothing was queued."""


class Session(Endpoint):
    state = ""  # the platform's
    trading_session = ""
    heartbeat_seconds = 0
    round_trip_ms: int | None = None
    pipelines = False  # several requests may be written at once

    def __init__(self, gateway: Gateway, logon: Logon, now: Instant) -> None:
        super().__init__()
        self.gateway = gateway
        self.platform = catalogue().platforms[gateway.platform]
        self._holds, self._held_at = 0, now

    @abstractmethod
    def preview_all(self, messages: list[tuple[int, Fields]]) -> bytes:
        """The frames that `send` would queue now, in turn, so that they can be journalled first."""

    @abstractmethod
    def send(self, msg_type: int, fields: Fields, now: Instant) -> None: ...

    @property
    @abstractmethod
    def caught_up(self) -> bool: ...

    @abstractmethod
    def refusal(self, explain: Callable[[int], Message]) -> Message | None:
        """Why reports cannot be had, without which nobody may trade."""

    @abstractmethod
    def stream_progress(self, has_ended: Callable[[StreamKey], bool]) -> list[StreamProgress]:
        """Each stream's PBU, partition, index and state. `has_ended` asks the journal."""

    @property
    def replay_percent(self) -> int | None:
        """None unless the end of the replay is known."""
        return None

    @property
    def busy(self) -> bool:
        """Whether it takes one request at a time, and one is in flight."""
        return False

    def hold(self, now: Instant) -> None:
        """A trader waits for the line. No poll starts until each hold is released."""
        if not self._holds:
            self._held_at = now
        self._holds += 1

    def release(self) -> None:
        self._holds -= 1

    def synchronise(self, position: Callable[[StreamKey], StreamPosition], now: Instant) -> None:
        """The answer to `StreamsAnnounced`."""
        raise LocalProtocolError("no stream was announced")
