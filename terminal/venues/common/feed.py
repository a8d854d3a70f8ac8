"""`FeedVenue`: all that the rest of the terminal may ask of a market data protocol."""

from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, datetime
from typing import ClassVar, NamedTuple

from terminal.model.public import ChannelRestarted, Tick
from terminal.model.quotes import Phase, Quote
from terminal.model.security import Exchange, SecurityId
from terminal.profile import Feed
from terminal.refdata.calendar import milliseconds, trade_date_of
from terminal.refdata.rules import Market
from terminal.text import Message, Problem, problem, say
from terminal.venues.common.events import Instant
from terminal.venues.common.logon_session import LogonSession
from terminal.wire.layout import WireError, WireField
from terminal.wire.protocol import Protocol

MOST_GAPS = 1000


def symbol_of(exchange: Exchange, code: str) -> str:
    """Empty for what is no security's code."""
    return SecurityId(exchange, code).symbol if code.isascii() and code.isdigit() else ""


def time_of_day(number: int) -> int:
    """A feed's HHMMSSsss, or 0 for what is no time."""
    return number if milliseconds(number) < 24 * 3_600_000 else 0


def day_of(number: int) -> date | None:
    """A feed's YYYYMMDD, or None for what is no trade date."""
    try:
        return trade_date_of(number)
    except ValueError:
        return None


class FeedLogon(NamedTuple):
    """What a new session starts from."""

    moment: datetime
    password: str = ""
    required_date: date | None = None  # in production: any other, or a test system, is refused


class Channel:
    """The numbers that one channel has given, and those of them that have not arrived."""

    def __init__(self) -> None:
        self.last = 0
        self.gaps: list[range] = []

    @property
    def missing(self) -> int:
        return sum(gap.stop - gap.start for gap in self.gaps)

    def reach(self, last: int) -> None:
        """Every tick up to this one exists."""
        if last > self.last:
            if self.gaps and self.gaps[-1].stop == self.last + 1:
                self.gaps[-1] = range(self.gaps[-1].start, last + 1)
            else:
                self.gaps.append(range(self.last + 1, last + 1))
                del self.gaps[:-MOST_GAPS]
            self.last = last

    def arrive(self, number: int) -> bool:
        """Whether the tick is news."""
        if number > self.last:
            self.reach(number - 1)
            self.last = number
            return True
        return self.settle(range(number, number + 1))

    def settle(self, numbers: range) -> bool:
        """These are no longer missing. Returns whether any was."""
        first = bisect_right(self.gaps, numbers.start, key=lambda gap: gap.stop)
        end = bisect_left(self.gaps, numbers.stop, key=lambda gap: gap.start)
        if first >= end:
            return False
        before = range(self.gaps[first].start, numbers.start)
        after = range(numbers.stop, self.gaps[end - 1].stop)
        self.gaps[first:end] = [gap for gap in (before, after) if gap]
        del self.gaps[:-MOST_GAPS]
        return True


class FeedVenue(ABC):
    """One feed. It outlives its connections, whose sessions leave here what they receive.

    A snapshot stays a frame until somebody wants its quote: most are replaced unread.
    """

    wire: ClassVar[Protocol]
    version_field: ClassVar[str]  # of its Logon
    version: ClassVar[str]  # unless the profile names another
    password: ClassVar[WireField | None] = None

    def __init__(self, feed: Feed, market: Market) -> None:
        self.feed, self.market = feed, market
        self.snapshots: dict[str, bytes] = {}  # by security, until they are taken
        self.states: dict[str, bytes] = {}  # each security's switches, where they come apart
        self.switched: set[str] = set()  # the securities whose switches changed, until taken
        self.ticks: list[Tick] = []  # until they are taken
        self.channels = defaultdict[int, Channel](Channel)
        self.markets: dict[str, Phase] = {}  # `bond`, `repo`, `equity` and `option`
        self.made: datetime | None = None  # the exchange's time on the latest data, until taken
        self.messages = 0
        self.is_test = False
        self.bad_snapshot: Message | None = None  # the latest

    @abstractmethod
    def session(self, logon: FeedLogon, now: Instant) -> LogonSession: ...

    @abstractmethod
    def resend_session(self, logon: FeedLogon, now: Instant) -> LogonSession: ...

    @abstractmethod
    def quote(self, security: str, frame: bytes, connection: int) -> Quote:
        """Raises WireError if the snapshot is not whole."""

    def quote_if_whole(self, security: str, frame: bytes, connection: int) -> Quote | None:
        try:
            return self.quote(security, frame, connection)
        except WireError as error:
            self.bad_snapshot = say("feed.bad_snapshot", cause=str(error))
            return None

    def restart(self, channel: int) -> None:
        """All that the channel has said is void."""
        self.channels.pop(channel, None)
        self.ticks.append(ChannelRestarted(channel))

    def forget_day(self) -> None:
        self.snapshots.clear()
        self.states.clear()
        self.markets.clear()
        for channel in list(self.channels):
            self.restart(channel)

    @property
    def missing_ticks(self) -> int:
        return sum(channel.missing for channel in self.channels.values())

    @classmethod
    def problems(cls, feed: Feed) -> Iterator[Problem]:
        """What is wrong with a profile's `[[feed]]`."""
        keys = {"SenderCompID": "sender_comp_id", "TargetCompID": "target_comp_id"}
        for name, key in (keys | {cls.version_field: "version"}).items():
            value = getattr(feed, key)
            if found := cls.wire.field(name).key_problem(key, value):
                yield found
            elif not value and key != "version":
                yield problem("order.required", key)
        if feed.password_env and not cls.password:
            yield problem("feed.not_here", "password_env", exchange=feed.exchange)
