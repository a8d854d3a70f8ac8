"""A panel of one or more tables, with a filter, a line of totals and an export button."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QFrame, QPushButton, QStackedWidget, QWidget

from ui.tables.columns import Column
from ui.tables.table import FilterField, Table
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import Line, Part, across, button, down, framed
from ui.widgets.timers import Refresher

T = TypeVar("T")
PAUSE_MS = 400


class TablePanel(QFrame):
    """A subclass calls `add_table` and `lay_out`, and fills its tables in `refresh`."""

    def __init__(self, hub: Hub) -> None:
        super().__init__()
        self.hub, self.filter, self.totals = hub, FilterField(), Line("muted")
        self._tables: list[Table[Any]] = []
        self.export_button = button(tr("day.export"), lambda: self._tables[0].export(), "chip")
        self.setProperty("panel", True)
        self.filter.returnPressed.connect(self.setFocus)

    def add_table(
        self,
        title: str,
        columns: list[Column[T]],
        empty_text: str = "",
        key: Callable[[T], Hashable] = lambda item: item,
    ) -> Table[T]:
        """The first table gets the keyboard, and is the one that the button exports."""
        return self.adopt(Table(self.hub, title, columns, empty_text, key, self.filter))

    def adopt(self, table: Table[T]) -> Table[T]:
        if not self._tables:
            self.setFocusProxy(table)
            table.rows.moved.connect(self._show_totals)
        self._tables.append(table)
        return table

    def lay_out(self, *parts: Part, tools: tuple[QWidget, ...] = ()) -> None:
        """The parts from the top, over a footer that ends with `tools`."""
        footer = across(self.totals, self.export_button, *tools, margins=(8, 1 if tools else 0))
        self.setLayout(down(*parts, framed(footer, bar=True), spacing=0, grow=parts[-1]))

    def refresh(self) -> None:
        raise NotImplementedError

    def totals_text(self) -> str:
        """Of the rows that pass the filter."""
        return tr("day.rows", count=f"{len(self._tables[0].rows.order):,}")

    def keyPressEvent(self, event: QKeyEvent) -> None:
        selected = [table for table in self._tables if len(table.rows.chosen())]
        if event.key() == Qt.Key.Key_Escape and selected:
            for table in selected:
                table.rows.choose_none()
        else:
            event.ignore()

    def _show_totals(self) -> None:
        self.totals.setText(self.totals_text())


class LazyPanel(TablePanel):
    """A panel that is refreshed only while it is in sight, and a few times a second at most."""

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self.refresh_soon = Refresher(PAUSE_MS, self, self.refresh).soon
        self._master = hub.master
        hub.bookChanged.connect(self.refresh_soon)
        hub.quotesChanged.connect(self._follow_files)

    def _follow_files(self) -> None:
        if self._master is not self.hub.master:
            self._master = self.hub.master
            self.refresh_soon()


class StackedPanel(LazyPanel):
    """A panel that shows one of its tables at a time. A subclass lays out `chips` and `stack`."""

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self.stack = QStackedWidget()
        self.chips: dict[Table[Any], QPushButton] = {}

    def adopt(self, table: Table[T]) -> Table[T]:
        show, is_first = partial(self.show_table, table), not self.chips
        self.chips[table] = button(
            table.title, show, "chip", checkable=True, autoExclusive=True, checked=is_first
        )
        self.stack.addWidget(table)
        return super().adopt(table)

    def show_table(self, table: Table[Any]) -> None:
        """It then gets the keyboard, and is the one that is exported."""
        self._tables.sort(key=lambda each: each is not table)
        self.chips[table].setChecked(True)
        self.stack.setCurrentWidget(table)
        self.setFocusProxy(table)
        self._show_totals()
