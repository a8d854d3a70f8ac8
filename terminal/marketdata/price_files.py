"""SSE's price files, which its market data gateway rewrites in place (IS124 3.1 and 3.3)."""

import asyncio
import os
import re
from collections.abc import Callable, Collection, Set
from datetime import date, datetime
from pathlib import Path

from terminal.files import text_files
from terminal.marketdata.source import PriceSource
from terminal.model.feeds import FeedState, FeedStatus
from terminal.model.numbers import LARGEST, PRICE
from terminal.model.quotes import Level, Quote, order_book
from terminal.profile import Profile
from terminal.refdata.calendar import BEIJING, time_number
from terminal.refdata.rules import Market
from terminal.text import InputError, Problem, refuse, say
from terminal.venues.sse_md.decoder import PHASES, STREAM_KINDS, flagged, kind_and_lot

FILES = ("mktdt00.txt", "mktdt02.txt")
MEGABYTES = 64
POLL_SECONDS = 1
_HEADER = re.compile(rb"(?:\xef\xbb\xbf)?HEADER(?:\|[^|\n]*){5}\|(\d{8}-\d\d:\d\d:\d\d\.\d{3})\|")
_TRAILER = re.compile(rb"\nTRAILER\|\d{3}[^\n]*\s*\Z")
# The name is taken by its width: a Chinese character may hold the byte of the separator.
_START = re.compile(rb"MD\d{3}\|(\d{6})\|(.{8}[^|]*)\|")
_TIME = re.compile(rb"([01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}")


class PriceFile(PriceSource):
    def __init__(
        self, path: Path, market: Market, on_news: Callable[[], None] = lambda: None
    ) -> None:
        super().__init__(on_news)
        self.path = path
        self.market = market
        self.made: datetime | None = None  # by the exchange: a quiet price is current until then
        self.problem: Problem | None = None
        self._lines: set[bytes] = set()
        self._marks: list[object] = []  # at the last two readings
        self._quotes: dict[str, Quote] = {}
        self._changed: set[str] = set()
        self._has_looked = False

    async def run(self) -> None:
        while True:
            self._learn(await asyncio.to_thread(self.poll))
            await asyncio.sleep(POLL_SECONDS)

    def read_now(self) -> FeedStatus:
        self._learn(self.poll())
        return self.status()

    def _learn(self, quotes: list[Quote]) -> None:
        self._quotes.update((quote.security, quote) for quote in quotes)
        self._changed.update(quote.security for quote in quotes)
        self._has_looked = True
        if self.made:
            self._heard(self.made)
        self._on_news()

    def status(self) -> FeedStatus:
        if self._made is None:
            state = FeedState.DOWN if self._has_looked else FeedState.CONNECTING
        else:
            state = FeedState.LIVE if self._keeps_time else FeedState.SILENT
        return FeedStatus(
            self.path.name, "SSE", state, problem=self.problem, made=self._made,
            lag_ms=self._lag_ms, starting=not self._has_looked, securities=len(self._quotes),
        )  # fmt: skip

    def securities(self) -> Collection[str]:
        return self._quotes.keys()

    def take_changes(self) -> Set[str]:
        changed, self._changed = self._changed, set()
        return changed

    def quote(self, security: str) -> Quote | None:
        return self._quotes.get(security)

    def poll(self) -> list[Quote]:
        """The quotes that have changed since the last call. For any thread. Raises nothing."""
        try:
            # Read once more after a change: a later write may bear the same modification time.
            mark = self._mark()
            if self._marks == [mark, mark]:
                return []
            made, lines = self._read()
        except InputError as error:
            self.problem, self._marks = error.problems[0], []
            return []
        self._marks = [*self._marks[-1:], mark]
        if self.made and self.made.date() != made.date():
            self._lines = set()
        self.made, self.problem = made, None
        quotes, good = [], set(lines)
        for number, line in enumerate(lines, 1):
            if line not in self._lines and line[:5] in STREAM_KINDS and line[:5] != b"MD301":
                try:
                    quotes.append(self._read_quote(line, made.date(), time_number(made)))
                except (ValueError, IndexError):
                    good.discard(line)
                    bad = Problem(say("records.bad_quote", path=self.path.name), row=number)
                    self.problem = self.problem or bad
        self._lines = good
        return quotes

    def _mark(self) -> object:
        """A mark of the file's state. It has the header: a mapped write may not set the time."""
        try:
            with text_files.open_shared(self.path) as file:
                status = os.fstat(file.fileno())
                return status.st_mtime_ns, status.st_size, file.read(128)
        except OSError:
            return None  # reading it will say why

    def _read(self) -> tuple[datetime, list[bytes]]:
        """The count and the checksum prove nothing: during trading they need not match."""
        data, again = (text_files.read_bytes(self.path, MEGABYTES) for _ in range(2))
        header = _HEADER.match(data)
        try:
            stamp = header[1].decode() if header and _TRAILER.search(data[-200:]) else ""
            made = datetime.strptime(stamp, "%Y%m%d-%H:%M:%S.%f").replace(tzinfo=BEIJING)
        except ValueError:
            raise refuse("records.being_written", path=self.path.name) from None
        lines = data.splitlines()
        if data != again:  # a line that differs may have been caught between its old and new digits
            steady, self._marks = set(again.splitlines()), []
            lines = [line if line in steady else b"" for line in lines]
        return made, lines

    def _read_quote(self, line: bytes, day: date, made: int) -> Quote:
        start = _START.match(line)
        if not start:
            raise ValueError(line)
        code, fields = start[1].decode(), line[start.end() :].rstrip().split(b"|")
        phase, stamp = fields[30:32] if line.startswith(b"MD004") else fields[28:30]
        if not _TIME.fullmatch(stamp):
            raise ValueError(stamp)
        kind, lot = kind_and_lot(self.market, line[:5], code)
        named = PHASES.get(phase[:1], "")
        bids, asks, indicative = order_book(
            _levels(fields, 8, lot), _levels(fields, 10, lot), named
        )
        quote = Quote(
            security=f"{code}.SH",
            name=start[2].decode("gb18030" if len(start[2]) == 8 else "utf-8", "replace").strip(),
            kind=kind,
            previous_close=_price(fields[2]),
            last=_price(fields[6]),
            bids=bids,
            asks=asks,
            indicative=indicative,
            day=day,
            time=int(stamp.translate(None, b":.")) or made,
            phase=named,
            volume=_size(fields[0], lot),
            feed=self.path.name,
            close=_price(fields[7]) if fields[7].strip() else 0,
        )
        return flagged(quote, line[:5], phase)


def price_files(profile: Profile, on_news: Callable[[], None]) -> list[PriceFile]:
    folder = profile.files.prices
    return [PriceFile(Path(folder) / name, profile.market, on_news) for name in FILES if folder]


def _price(field: bytes) -> int:
    digits = field.replace(b".", b"", 1).lstrip()
    if len(field) != 11 or field[-4:-3] != b"." or not digits.isdigit():
        raise ValueError(field)
    return int(digits) * (PRICE // 1000)


def _size(field: bytes, lot: int) -> int:
    if not field.lstrip().isdigit():
        raise ValueError(field)
    return min(int(field) * lot, LARGEST)


def _levels(fields: list[bytes], first: int, lot: int) -> dict[int, Level]:
    return {
        at: (_price(fields[at]), _size(fields[at + 1], lot)) for at in range(first, first + 20, 4)
    }
