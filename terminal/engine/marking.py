"""Journalling the marks of what is held, so that an export and the limits need no feed."""

import asyncio
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from pathlib import Path

from terminal.book import records
from terminal.book.fold import Book
from terminal.engine.reference_data import ReferenceData
from terminal.engine.trading_day import TradingDay
from terminal.files.imports.valuations import read_valuations
from terminal.files.text_files import file_stamp
from terminal.model.marks import VendorMark
from terminal.text import InputError, say

LOOK_SECONDS = 1  # for a new position, or a new valuation file
MARK_SECONDS = 15  # between marks, and one more for each hundred securities
PRICE_SECONDS = 2
STOP_SECONDS = 4
_PART = 200  # securities that are dealt with between two turns of the event loop


class Marking:
    """It subscribes only for as long as it takes to hear each price once."""

    def __init__(self, trading_day: TradingDay, reference_data: ReferenceData) -> None:
        self._trading_day, self._reference_data = trading_day, reference_data
        self._marked: object = None  # what the latest marks were taken for
        self._due = 0.0
        self._stamp: object = None
        self._valuations: tuple[str, list[VendorMark]] = "", []
        self._held: set[tuple[str, str]] = set()

    async def run(self, is_limited: Callable[[], bool]) -> None:
        """`is_limited` says whether some limit reads the profit sheet, which is then kept ready."""
        while True:
            await asyncio.sleep(LOOK_SECONDS)
            with suppress(InputError):  # the day's files are still being read
                await self._mark(is_last=False)
            is_ready = not is_limited()
            while not is_ready:
                is_ready = self._reference_data.profit_sheet().update(_PART // 10)
                await asyncio.sleep(0)

    async def close(self) -> None:
        with suppress(InputError, TimeoutError):
            async with asyncio.timeout(STOP_SECONDS):
                await self._mark(is_last=True)

    async def _mark(self, *, is_last: bool) -> None:
        day, data, book = self._trading_day, self._reference_data, self._trading_day.book
        if day.journal is None or not (held := book.costs.held()):
            return
        await data.loaded()
        await self._read_valuations(book)
        wanted = book, held, data.master, self._stamp
        if not is_last and wanted == self._marked and time.monotonic() < self._due:
            return
        securities, market = sorted({security for _, security in held}), []
        async with AsyncExitStack() as subscription:
            with suppress(TimeoutError):  # then the files' prices serve
                async with asyncio.timeout(PRICE_SECONDS):
                    await subscription.enter_async_context(data.prices.watching(securities))
            for start in range(0, len(securities), _PART):
                if day.book is not book:
                    return
                data.define(part := securities[start : start + _PART])
                quote, listed = data.current_prices().quote, data.master.get
                found = (book.marks.on_market(each, listed(each), quote(each)) for each in part)
                market += [each for each in found if each.last or each.previous_close]
                await asyncio.sleep(0)
        if day.book is not book or day.journal is None:
            return
        news = [each for each in market if each != book.marks.market.get(each.security)]
        # Each new position has its valuation again, for a desk's user who sees only that account.
        begun = {security for _, security in held - self._held}
        source, valuations = self._valuations
        vendor = [each for each in valuations if each.security in begun]
        if news or vendor or (begun and (book.marks.market or book.marks.vendor)):
            day.keep(records.Marked(news, vendor, source if vendor else ""))
        self._marked, self._held = wanted, held
        self._due = time.monotonic() + MARK_SECONDS + len(securities) / 100

    async def _read_valuations(self, book: Book) -> None:
        """The profile's file, when it is new. A name with a date may be the previous day's."""
        profile, master = self._trading_day.profile, self._reference_data.master
        if not profile.files.valuation_file:
            return
        today = book.trade_date
        names = (
            profile.files.valuation_file.replace("YYYYMMDD", f"{day:%Y%m%d}")
            for day in (profile.market.calendar.before(today), today)
        )
        paths = list(map(Path, dict.fromkeys(names)))
        stamps = [await asyncio.to_thread(file_stamp, path) for path in paths]
        if (stamp := (book, master, stamps)) == self._stamp:
            return
        there = [path for path, found in zip(paths, stamps, strict=True) if found]
        source, marks = "", list[VendorMark]()
        for path in there or paths[-1:]:
            try:
                marks += await asyncio.to_thread(read_valuations, path, master, today)
                source = path.name
            except InputError as error:
                told = say("valuation_file.refused", name=path.name, cause=error.problems[0].both())
                self._trading_day.note("", told, alarming=bool(there))
        self._stamp, self._valuations, self._held = stamp, (source, marks), set()
