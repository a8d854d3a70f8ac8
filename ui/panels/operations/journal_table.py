"""A table that follows the day's journal, which is read on a thread while the table is in sight."""

import asyncio
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from shiboken6 import isValid

from terminal.client import JournalError
from terminal.client.journal.frames import FrameScan, StateScan
from ui.tables.columns import Column
from ui.tables.table import FilterField, Table
from ui.widgets.hub import Hub
from ui.widgets.look import local
from ui.widgets.timers import Refresher

T = TypeVar("T")
PAUSE_SECONDS = 0.2  # once it has caught up


class JournalTable(Table[T]):
    def __init__(
        self,
        hub: Hub,
        title: str,
        columns: list[Column[T]],
        empty_text: str,
        filter_field: FilterField | None = None,
    ) -> None:
        super().__init__(hub, title, columns, empty_text, filter_field=filter_field)
        self.failure = ""
        self._scan: FrameScan | StateScan | None = None
        self._book: object = None
        self._reading = False
        self._refresher = Refresher(0, self, self._catch_up)
        hub.bookChanged.connect(self._refresher.now)

    @property
    def is_behind(self) -> bool:
        return self._scan is None or self._scan.sequence < self.hub.book.sequence

    @property
    def per_cent(self) -> int:
        return 100 * self._scan.sequence // max(1, self.hub.book.sequence) if self._scan else 0

    def start_over(self) -> None:
        self._book = None
        self._refresher.now()

    def _catch_up(self) -> None:
        if (book := self.hub.book) is not self._book:
            self._book, self.failure = book, ""
            self.clear()
            self._scan = self._begin(self.hub.client.journal_path(book.trade_date))
        self._take([])
        if self.is_behind and not self._reading:
            self._reading = True
            self.hub.spawn(self._read())

    def _begin(self, path: Path) -> FrameScan | StateScan:
        raise NotImplementedError

    def _take(self, found: list[Any]) -> None:
        raise NotImplementedError

    async def _read(self) -> None:
        while isValid(self) and self.isVisible() and (scan := self._scan) and self.is_behind:
            advance: Callable[[int], list[Any]] = scan.advance
            try:
                found, failure = await asyncio.to_thread(advance, self.hub.book.sequence), ""
            except JournalError as error:
                found, failure = [], local(error.message)
            if isValid(self) and scan is self._scan:
                self.failure = failure
                self._take(found)
                if failure:
                    break
                await asyncio.sleep(0 if self.is_behind else PAUSE_SECONDS)
        self._reading = False
