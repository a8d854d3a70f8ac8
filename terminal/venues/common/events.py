"""What a session starts with, and what it tells the engine."""

from dataclasses import dataclass
from datetime import date, datetime
from enum import Enum, auto
from typing import NamedTuple

import msgspec

from terminal.model.events import StreamKey
from terminal.text import Message

Instant = float  # monotonic seconds


@dataclass(slots=True, eq=False)
class StreamPosition:
    """How far a stream is booked. Its first and last reports tell one history from another."""

    last_index: int = 0
    first: bytes = b""
    last: bytes = b""
    before_end: tuple[int, bytes] | None = None  # an end of stream reads the same in any history
    ended: bool = False
    last_at: int = -1  # where its newest report starts, in the frames being read


class Logon(NamedTuple):
    """The time, the password and the doubted streams with which a session starts."""

    moment: datetime  # the business time, on the expected trade date
    password: str
    doubted: set[StreamKey]  # streams to be read again from 1; it outlives the connection


class Retry(Enum):
    """Whether, and where, to connect again."""

    AT_ONCE = auto()
    SAME_ADDRESS = auto()
    NEXT_ADDRESS = auto()
    NEVER = auto()


class Event(msgspec.Struct, frozen=True):
    """Something that a session tells the engine."""


class LoggedOn(Event, frozen=True):
    trade_date: date | None


class Dated(Event, frozen=True):
    """The date on the first report of a gateway whose logon gives none."""

    trade_date: date


class StreamsAnnounced(Event, frozen=True):
    """Answer with `synchronise`, once the trade date's journal is open."""


class Received(Event, frozen=True):
    """Checked frames to be journalled. Repeats are left out and secrets masked."""

    frames: bytes


class Answered(Event, frozen=True):
    """A trader's request to a polled gateway, with its reply."""

    request: bytes
    reply: bytes


class Unanswered(Event, frozen=True):
    """The outcome of the trader's latest request is unknown."""

    cause: Message


class Polled(Event, frozen=True):
    """A query with its reply, to be journalled if it is news."""

    request: bytes
    reply: bytes
    listing: tuple[object, ...] | None  # names a page of a list as it stands, which can shrink
    marks: frozenset[bytes] | None  # one for each record; None if the query failed


class ContractsListed(Event, frozen=True):
    """Each of a gateway's lists of open contracts has been read to its end, or has failed."""

    stages: frozenset[str]  # whose lists were read
    contracts: frozenset[str]  # their ids


class HistoryReplaced(Event, frozen=True):
    """A stream's reports are not those that the journal has."""

    stream: StreamKey


class Noticed(Event, frozen=True):
    message: Message


class Closed(Event, frozen=True):
    reason: Message
    retry: Retry
