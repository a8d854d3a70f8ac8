"""The messages that cross NATS, as MessagePack. They wrap the local channel's own."""

import time
from datetime import date
from typing import Annotated

import msgspec

from terminal.book.records import Record
from terminal.engine.ipc.messages import Push
from terminal.marketdata.messages import Leave, Subscription, Taken, Update
from terminal.profile import Limits, Role
from terminal.refdata.securities import FileCheck, Security
from terminal.refdata.traders import ListedTrader
from terminal.text import Message

BEAT_SECONDS = 0.5
PRICE_BEAT_SECONDS = 0.25  # so that a lost message is missed, by its number, no later than this
LARGEST_REQUEST = 6 * 1024 * 1024
LARGEST_PAYLOAD = 8 * 1024 * 1024  # the broker's, so that the engine sees and logs an excess
PART = 512 * 1024  # a longer reply comes in parts, all but the last under this header
MORE = "Hushen-More"
Count = Annotated[int, msgspec.Meta(ge=0, lt=2**62)]


def clock() -> int:
    """Milliseconds from any start: no two machines need agree on the time."""
    return time.monotonic_ns() // 10**6


class Bookmark(msgspec.Struct, frozen=True):
    """The last record that a client holds. Its time tells a restored journal from the old one."""

    trade_date: date | None = None
    sequence: Count = 0
    time: int = 0


class _Request(msgspec.Struct, frozen=True, tag=True):
    session: Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{16,32}\Z")]


class Join(_Request, frozen=True):
    follow: bool = False
    mark: Bookmark = Bookmark()
    scope: str = ""  # under which the client got the records up to its mark
    replaces: str = ""  # an earlier session, none of whose requests may be carried out any more


class Heartbeat(_Request, frozen=True):
    pass


class Ask(_Request, frozen=True):
    number: Count  # rises within a session
    expires: int  # on the engine's clock, as `Tick` tells it
    command: msgspec.Raw


class ReadRecords(_Request, frozen=True):
    """Asks for the days that there are journals of, and for the records after the mark."""

    number: Count
    mark: Bookmark = Bookmark()


class ReadReference(_Request, frozen=True):
    """Asks for the checklist of the day's files, and for what they say of these codes."""

    number: Count
    codes: Annotated[list[str], msgspec.Meta(max_length=100_000)] = []


class Quit(_Request, frozen=True):
    pass


Request = Join | Heartbeat | Ask | ReadRecords | ReadReference | Quit


class _Notice(msgspec.Struct, frozen=True, tag=True):
    pass


class Tick(_Notice, frozen=True):
    clock: int  # the engine's


class Joined(_Notice, frozen=True):
    clock: int
    lifetime: int  # of a request, in milliseconds
    mark: Bookmark  # the records go on from here
    scope: str  # a digest of the user's accounts; blank for all, and only then is there a feed


class DeskUser(msgspec.Struct, frozen=True):
    name: str
    role: Role
    windows: int
    commands: int
    halted_by: str
    accounts: list[str] | None
    limits: Limits
    approval_above: int | None


class Roster(_Notice, frozen=True):
    members: list[DeskUser]
    limits: Limits = Limits()  # the whole desk's
    soft_limits: Limits = Limits()


class Page(_Notice, frozen=True):
    number: int
    days: list[date] = []
    records: list[Record] = []
    last: int | None = 0  # the last sequence; None while the engine is still working it out
    securities: list[Security] = []
    checklist: tuple[FileCheck, ...] = ()
    traders: tuple[ListedTrader, ...] = ()  # SSE's, by which a row's old codes are read


class Refused(_Notice, frozen=True):
    """Nothing was done about this request."""

    number: int
    reason: Message


class SessionEnded(_Notice, frozen=True):
    reason: Message


Notice = Tick | Joined | Roster | Page | Refused | SessionEnded | Push


class PriceRequest(_Request, frozen=True):
    """To the server's market data process. A session's first holds a subscription."""

    number: Count  # from 1, with no gap
    body: Subscription | Taken | Leave | None = None  # None is a heartbeat


class PriceNotice(_Notice, frozen=True, omit_defaults=True):
    number: int  # from 1, with no gap; 0 ends the session
    update: Update | None = None  # None is a heartbeat
    ended: Message | None = None
