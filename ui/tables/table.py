"""The table that every panel uses. It sorts by value, filters, copies and exports."""

import heapq
from array import array
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from functools import partial
from operator import itemgetter
from typing import Any, Generic, TypeVar

import numpy as np
from PySide6.QtCore import QEvent, QPoint, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QKeyEvent, QKeySequence, QResizeEvent
from PySide6.QtWidgets import QLineEdit, QMenu, QWidget

from terminal.model.numbers import plain
from ui.tables.columns import Column
from ui.tables.export import TableExport
from ui.tables.model import Numbers, TableModel
from ui.tables.slicing import STEP_ROWS, SlicedJob, steps_of
from ui.tables.view import TableView
from ui.widgets.file_dialogs import SPREADSHEETS, choose_target
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import caption, popup_menu
from ui.widgets.timers import delayed

T = TypeVar("T")
MOST_COPIED = 20_000
RESORT_MS = 500  # the pause between two passes over a long table that keeps changing


class FilterField(QLineEdit):
    """A table's filter. One that is a table's child lies over its titles while it is in use."""

    def __init__(self, table: QWidget | None = None) -> None:
        super().__init__(table, placeholderText=tr("blotter.filter"), clearButtonEnabled=True)
        self.setMinimumWidth(56)
        self.setMaximumWidth(150)
        self.is_overlay = table is not None
        if table is not None:
            self.hide()
            self.textChanged.connect(self._show_if_used)

    def words(self) -> list[str]:
        return plain(self.text()).casefold().split()

    def event(self, event: QEvent) -> bool:
        is_handled = super().event(event)
        if event.type() == QEvent.Type.FocusOut and self.is_overlay:
            self._show_if_used()
        return is_handled

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() == Qt.Key.Key_Escape and self.is_overlay:
            self.clear()
            self.returnPressed.emit()
        else:
            super().keyPressEvent(event)
            if event.key() in (Qt.Key.Key_Return, Qt.Key.Key_Enter):
                event.accept()  # or the table would open its row

    def _show_if_used(self) -> None:
        self.setVisible(bool(self.text()) or self.hasFocus())


class Table(TableView, Generic[T]):
    """Give it rows with `fill`, or with `show_items` if they are many and only ever added to."""

    queryChanged = Signal()  # the sort or the filter
    menuOpening = Signal(QMenu)  # for a panel to add its own actions
    step_rows = STEP_ROWS  # fewer, where a cell is slow to work out

    def __init__(
        self,
        hub: Hub,
        title: str,
        columns: list[Column[T]],
        empty_text: str = "",
        key: Callable[[T], Hashable] = lambda item: item,
        filter_field: FilterField | None = None,
    ) -> None:
        """`key` is a row's identity, by which it keeps its selection from one fill to the next."""
        super().__init__(TableModel(columns), hub.settings)
        self.hub, self.title, self.empty_text, self._key = hub, title, empty_text, key
        self.filter = filter_field or FilterField(self)
        self.is_prefiltered = False  # its owner applies the filter, and sorts indexed columns
        self._filled: list[T] = []
        self._numbers: dict[Hashable, int] = {}  # places in `_filled`, by key
        self._items: Sequence[T] = ()
        self._versions: dict[int, object] = {}  # of the rows in sight, by position
        self._listed: Numbers = self.rows.order  # before the filter and the sort
        self._arranging, self._copying = SlicedJob(self), SlicedJob(self)
        self._retry = delayed(RESORT_MS, self, self.rearrange)
        self._commands = {
            "Ctrl+F": (tr("blotter.filter"), self.focus_filter),
            "Ctrl+C": (tr("table_view.copy"), self.copy),
            "Ctrl+E": (tr("day.export"), self.export),
        }
        self.filter.textChanged.connect(self._requery)
        if self.filter.is_overlay:
            self.filter.returnPressed.connect(self.setFocus)
        self.horizontalHeader().sectionClicked.connect(self.sort_by)

    @property
    def shown(self) -> list[T]:
        """The rows that pass the filter, from the top."""
        return [self.rows.items[number] for number in self.rows.order.tolist()]

    @property
    def in_sight(self) -> list[T]:
        """The rows that fit in the view, from its top."""
        first, height = self._first_in_sight, self.verticalHeader().defaultSectionSize()
        numbers = self.rows.order[first : first + self.viewport().height() // height + 1]
        return [self.rows.items[number] for number in numbers.tolist()]

    @property
    def _first_in_sight(self) -> int:
        """At the very end Qt aligns the last row, and so shows a part of one more at the top."""
        bar = self.verticalScrollBar()
        return bar.value() - (0 < bar.value() == bar.maximum())

    @property
    def selection(self) -> list[T]:
        """The selected rows that are shown, from the top."""
        return [self.rows.items[number] for number in self.rows.chosen().tolist()]

    @property
    def chosen(self) -> T | None:
        """The selected row, if just one is selected and shown."""
        numbers = self.rows.chosen()
        return self.rows.items[int(numbers[0])] if len(numbers) == 1 else None

    def fill(self, items: Iterable[T]) -> None:
        listed: dict[Hashable, int] = {}
        for item in items:
            key = self._key(item)
            while key in listed:  # two rows that look alike are still two
                key = (key,)
            number = listed[key] = self._numbers.setdefault(key, len(self._filled))
            self._filled[number : number + 1] = [item]
        self.show_items(self._filled, np.fromiter(listed.values(), np.int64, len(listed)))

    def show_items(self, items: Sequence[T], listed: Numbers) -> None:
        """`listed` holds places in `items`, where a row must keep its place until `clear`."""
        self._items, self._listed = items, listed
        self.rearrange()

    def clear(self) -> None:
        """Drop every row, and the selection."""
        self._arranging.stop()
        self.rows.choose_none()
        self._filled, self._numbers = [], {}
        self.fill([])

    def rearrange(self) -> None:
        """Filter and sort again, since cells have changed."""
        if not self._arranging.is_running:
            self._arranging.start(self._arrange())
        elif not self._retry.isActive():
            self._retry.start()
        self.viewport().update()

    def update_changed(self, version: Callable[[T], object]) -> None:
        """Repaint only the rows in sight whose version differs from that at the last call."""
        before, first = self._versions, self._first_in_sight
        self._versions = dict(enumerate(map(version, self.in_sight), first))
        viewport, height = self.viewport(), self.verticalHeader().defaultSectionSize()
        for position, now in self._versions.items():
            if now != before.get(position):
                viewport.update(0, self.rowViewportPosition(position), viewport.width(), height)

    def choose_item(self, item: T) -> None:
        """Select a row that was given to `fill`, and scroll to it, unless the filter hides it."""
        position = self.rows.position_of(self._numbers.get(self._key(item), -1))
        if position is not None:
            self.rows.choose(position)
            self.reveal(position)

    def sort_by(self, place: int) -> None:
        """Up, then down, then back to the table's own order."""
        rows = self.rows
        is_same = place == rows.sort_place
        rows.set_sort(-1 if is_same and rows.descending else place, descending=is_same)
        self._requery()

    def focus_filter(self) -> None:
        self.filter.show()
        self.filter.setFocus()
        self.filter.selectAll()

    def copy(self) -> None:
        """The selected rows, or else all that are shown."""
        rows = chosen if len(chosen := self.rows.chosen()) else self.rows.order

        def steps() -> Iterator[None]:
            yield from self._export_of(rows).copy()
            self.hub.told.emit(tr("table_view.copied", count=f"{len(rows):,}"), False)

        if len(rows) > MOST_COPIED:
            self.hub.told.emit(tr("table_view.copy_fewer", most=f"{MOST_COPIED:,}"), True)
        else:
            self._copying.start(steps())

    def export(self) -> None:
        """All the rows that are shown, to a file that the user names."""
        hub, name = self.hub, f"{self.title}-{self.hub.book.trade_date:%Y%m%d}"

        async def work() -> None:
            if path := await choose_target(self, hub, tr("day.export"), name, SPREADSHEETS):
                hub.told.emit(tr("table_view.exporting", count=f"{len(self.rows.order):,}"), False)
                with hub.telling_refusals():
                    await self._export_of(self.rows.order).save(path)
                    hub.told.emit(tr("day.saved", path=path), False)

        hub.spawn(work())

    def show_menu(self, where: QPoint) -> None:
        menu = popup_menu(self)
        self.menuOpening.emit(menu)
        menu.addSeparator()
        self.fitting.fill_menu(menu.addMenu(tr("columns.choose")))
        sorts = menu.addMenu(tr("table_view.sort"))
        for place in range(len(self.rows.columns)):
            sorts.addAction(caption(self.rows.heading(place)), partial(self.sort_by, place))
        for keys, (title, command) in self._commands.items():
            menu.addAction(f"{title}\t{keys}", command)
        menu.popup(where)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        self.show_menu(event.globalPos())

    def event(self, event: QEvent) -> bool:
        is_offer = event.type() == QEvent.Type.ShortcutOverride
        if is_offer and isinstance(event, QKeyEvent) and _keys(event) in self._commands:
            event.accept()  # before the window's own shortcut
            return True
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif _keys(event) not in self._commands:
            super().keyPressEvent(event)
        elif not event.isAutoRepeat():
            self._commands[_keys(event)][1]()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        if self.filter.is_overlay:
            width = self.filter.maximumWidth()
            self.filter.setGeometry(self.width() - width, 0, width, self.filter.sizeHint().height())
            self.filter.raise_()

    def placeholder(self) -> str:
        return tr("blotter.no_match") if len(self._listed) else self.empty_text

    def _export_of(self, rows: Numbers) -> TableExport:
        return TableExport(self.title, self.rows.columns, self.rows.items, rows)

    def _requery(self) -> None:
        self._arranging.stop()
        self.scrollToTop()
        self.queryChanged.emit()
        if not self.is_prefiltered:
            self.rearrange()

    def _arrange(self) -> Iterator[None]:
        """Filter and sort in short steps: a run of rows at a time, and then a merge of the runs."""
        items, order, descending = self._items, self._listed, self.rows.descending
        words = [] if self.is_prefiltered else self.filter.words()
        column = self.rows.sort_column
        if column and column.index_key:
            column = None
        if words or column:
            runs = []
            for step in steps_of(order, self.step_rows):
                rows = [row for row in step if self._matches(items[row], words)] if words else step
                run = [(column.sort_key(items[row]) if column else 0, row) for row in rows]
                runs.append(_drained(sorted(run, key=itemgetter(0), reverse=descending)))
                if len(order) > self.step_rows:
                    yield
            merged = array("q")
            for _, row in heapq.merge(*runs, key=itemgetter(0), reverse=descending):
                merged.append(row)
                if len(merged) % STEP_ROWS == 0:
                    yield
            order = np.array(merged, np.int64)
        self.rows.show_items(items, order)

    def _matches(self, item: T, words: list[str]) -> bool:
        texts = (column.text(item) for column in self.rows.columns if not column.is_number)
        text = " ".join(texts).casefold()
        return all(word in text for word in words)


def _keys(event: QKeyEvent) -> str:
    return QKeySequence(event.keyCombination()).toString()


def _drained(run: list[Any]) -> Iterator[Any]:
    """Frees each entry as it is taken, since freeing a million at once would stall the window."""
    run.reverse()
    while run:
        yield run.pop()
