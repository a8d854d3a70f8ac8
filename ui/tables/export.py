"""A table's rows on the clipboard or in a spreadsheet file."""

import asyncio
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QApplication

from terminal.files.exports.spreadsheets import (
    ExportSheet,
    Row,
    check_target,
    tab_separated,
    write_csv,
    write_xlsx,
)
from ui.tables.columns import Column
from ui.tables.model import Numbers
from ui.tables.slicing import steps_of

PATIENCE_SECONDS = 30  # of the writing thread, for a window that has gone


class TableExport:
    """The given rows of a table, whichever arrive or leave while they are being written."""

    def __init__(
        self, title: str, columns: list[Column[Any]], items: Sequence[Any], rows: Numbers
    ) -> None:
        self._columns = {str(place): column for place, column in enumerate(columns)}
        self._items, self._rows = items[:], rows
        headings = {key: column.title for key, column in self._columns.items()}
        numeric = {key for key, column in self._columns.items() if column.is_number}
        self._sheet = ExportSheet(title, headings, (), numeric)
        self._is_wanted = True

    def copy(self) -> Iterator[None]:
        """The steps of a `SlicedJob`."""
        parts = [heading := tab_separated(self._sheet)]
        for step in steps_of(self._rows):
            if len(parts) > 1:
                yield
            parts.append(tab_separated(self._sheet._replace(rows=self._read(step)))[len(heading) :])
        QApplication.clipboard().setText("".join(parts))

    async def save(self, path: Path) -> None:
        """Raises InputError. If it is cancelled, no file is left."""
        try:
            await asyncio.to_thread(self._write, path, asyncio.get_running_loop())
        finally:
            self._is_wanted = False

    def _read(self, step: list[int]) -> list[Row]:
        columns, items = self._columns.items(), self._items
        return [{key: column.exported(items[row]) for key, column in columns} for row in step]

    def _write(self, path: Path, loop: asyncio.AbstractEventLoop) -> None:
        """On a worker thread, which may not read the book and so asks the window's for rows."""

        async def read(step: list[int]) -> list[Row]:
            return self._read(step)

        def rows() -> Iterator[Row]:
            for step in steps_of(self._rows):
                if not self._is_wanted:
                    raise CancelledError  # asyncio's own would escape the thread pool
                yield from asyncio.run_coroutine_threadsafe(read(step), loop).result(
                    PATIENCE_SECONDS
                )

        check_target(path)
        sheet = self._sheet._replace(rows=rows())
        if path.suffix.lower() == ".xlsx":
            write_xlsx(path, [sheet])
        else:
            write_csv(path, sheet.columns, sheet.rows, sheet.numeric)
