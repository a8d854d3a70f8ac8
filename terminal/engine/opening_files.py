"""The profile's table of opening figures and its clearing folder, taken into the day."""

import asyncio
from collections.abc import Callable

from terminal.book import records
from terminal.engine.trading_day import TradingDay
from terminal.files import day_files
from terminal.files.clearing.opening import TABLE, added, combined, source_of, statements_of
from terminal.files.text_files import file_stamp
from terminal.model.holdings import Opening, Statement
from terminal.refdata.master import SecurityMaster
from terminal.refdata.securities import FileCheck
from terminal.text import problem, say

_UNREAD = "unread", "unread"  # unlike any stamp


class OpeningFiles:
    def __init__(self, trading_day: TradingDay) -> None:
        self._trading_day, self._profile = trading_day, trading_day.profile
        self._table = FileCheck("opening", "", "missing", "", cause=problem("morning.no_opening"))
        self._wanting: list[FileCheck] = []  # of the clearing folder
        self._stamps: tuple[object, object] = _UNREAD

    @property
    def checklist(self) -> list[FileCheck]:
        book = self._trading_day.book
        clearing = day_files.clearing_checks(book.positions.opening.statements, self._wanting)
        return [day_files.table_check(book, self._table), *clearing]

    def forget(self) -> None:
        self._stamps = _UNREAD

    async def read(self, master: SecurityMaster, is_wanted: Callable[[], bool]) -> bool:
        """Returns whether any file has changed. `is_wanted` says that the day is still the same."""
        profile, day = self._profile, self._trading_day.book.trade_date
        path = day_files.opening_path(profile, day)
        stamps = await asyncio.to_thread(
            lambda: (file_stamp(path), day_files.clearing_stamp(profile))
        )
        if stamps == self._stamps:
            return False
        table, check = None, self._table
        if stamps[0] != self._stamps[0]:
            table, check = await asyncio.to_thread(day_files.day_opening, profile, master, day)
        found, wanting = await asyncio.to_thread(day_files.day_clearing, profile, master, day)
        if not is_wanted():
            return False
        self._stamps, self._table, self._wanting = stamps, check, wanting
        if self._trading_day.journal:
            self._take(table, found, master)
        return True

    def _take(self, table: Opening | None, found: list[Statement], master: SecurityMaster) -> None:
        """The clearing files stand at the last close, so they are taken whenever they come."""
        trading_day, name = self._trading_day, self._table.name
        positions = trading_day.book.positions
        statements = before = statements_of(positions.opening, positions.source)
        taken = next((each for each in before if each.kind == TABLE), None)
        if table and (taken is None or (taken.name == name and taken.figures != table)):
            # A table that is written again during the day may already hold the day's trades.
            if taken and trading_day.book.fills:
                trading_day.note("", say("morning.opening_changed", name=name), alarming=True)
            else:
                others = (each for each in before if each.kind != TABLE)
                statements = [Statement(TABLE, name, table), *others]
        statements = added(statements, [each for each in found if each not in before])
        if statements != before:
            opening = combined(statements, self._profile, master)
            trading_day.keep(records.OpeningBalances(source_of(statements), opening))
