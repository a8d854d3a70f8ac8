"""Keeps a view's columns fitted to its width, and lets the user choose among them."""

from collections.abc import Callable
from functools import partial
from typing import Any

from PySide6.QtCore import QObject, QPoint, QSettings, Qt
from PySide6.QtWidgets import QApplication, QMenu, QTableView

from ui.tables.model import TableModel
from ui.tables.widths import MARK_WIDTH, WIDEST, Width, fitted, recall, remember
from ui.widgets.look import tr
from ui.widgets.parts import button, caption, popup_menu
from ui.widgets.timers import delayed, unhurried

MEASURE_MS = 500


class ColumnFitting(QObject):
    def __init__(
        self,
        view: QTableView,
        rows: TableModel[Any],
        settings: QSettings,
        width_for: Callable[[str], int],
    ) -> None:
        super().__init__(view)
        self._view, self._rows, self._settings, self._width_for = view, rows, settings, width_for
        self.first_to_go: tuple[int, ...] = ()  # the rest give way from the right
        self.keeps_all = False  # it scrolls, and no column gives way
        self.least_prose = 130
        self.widths: list[Width] = []
        self._is_fitting = False
        self._measuring = unhurried(MEASURE_MS, self, self.refit)
        self._soon = delayed(0, self, self.refit)
        header = view.horizontalHeader()
        self.mark = button("", self._show_menu, "chip", tr("columns.no_room_hint"), cell=True)
        self.mark.setParent(header)
        self.mark.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.mark.hide()
        header.setContextMenuPolicy(Qt.ContextMenuPolicy.CustomContextMenu)
        header.customContextMenuRequested.connect(self._show_menu)
        header.sectionResized.connect(self._note_drag)
        rows.moved.connect(self._measure_later)
        view.verticalScrollBar().valueChanged.connect(self._measure_later)

    def start_over(self) -> None:
        """For the model's columns."""
        self.widths = []
        for column in self._rows.columns:
            usual = max(map(self._width_for, (column.sample, column.title + "▼")))
            self.widths.append(Width(self._width_for(column.title), usual, column.is_number))
        recall(self._settings, self._rows.columns, self.widths)
        self.refit()

    def note_cell(self, place: int, width: int) -> None:
        """A cell that needs this width is being painted."""
        if width > self.widths[place].seen:
            self.widths[place].seen = width
            self._soon.start(0)

    def refit(self) -> None:
        view, widths = self._view, self.widths
        if self._is_fitting or not widths:
            return
        if view.horizontalHeader().underMouse() and QApplication.mouseButtons():
            self._soon.start(100)  # a column is being dragged
            return
        if view.isVisible():
            self._measure()
        last = self._rows.columns[-1]  # a remark or a state tells of trouble, and stays
        ends = len(widths) - (not last.is_number and (not last.sample or callable(last.tone)))
        giving_way = [] if self.keeps_all else [*self.first_to_go, *range(ends - 1, 0, -1)]
        room = view.viewport().width() if view.isVisible() else sum(each.full for each in widths)
        sizes, lost = fitted(widths, room, giving_way, self.least_prose)
        self._is_fitting = True
        for place, size in enumerate(sizes):
            view.setColumnHidden(place, not size)
            if size:
                view.setColumnWidth(place, size)
        self._is_fitting = False
        header = view.horizontalHeader()
        self.mark.setText(f"+{lost}")
        self.mark.setGeometry(room - MARK_WIDTH, 0, MARK_WIDTH, header.sizeHint().height() - 1)
        self.mark.setVisible(bool(lost))

    def choose(self, place: int, is_wanted: bool) -> None:
        others = (each.is_wanted for n, each in enumerate(self.widths) if n != place)
        if is_wanted or any(wish is not False for wish in others):
            self.widths[place].is_wanted = is_wanted
            self._keep()
            self.refit()

    def reset(self) -> None:
        for each in self.widths:
            each.is_wanted, each.dragged = None, 0
        self._keep()
        self.start_over()

    def fill_menu(self, menu: QMenu) -> None:
        for place, column in enumerate(self._rows.columns):
            is_shown, title = not self._view.isColumnHidden(place), caption(column.title)
            if not is_shown and self.widths[place].is_wanted is None:
                title += "\t" + tr("columns.no_room")
            action = menu.addAction(title, partial(self.choose, place, not is_shown))
            action.setCheckable(True)
            action.setChecked(is_shown)
        menu.addSeparator()
        menu.addAction(tr("columns.reset"), self.reset)

    def _measure(self) -> None:
        """The rows in sight, with their hidden cells."""
        view, rows = self._view, self._rows
        first = max(0, view.rowAt(0))
        count = view.viewport().height() // view.verticalHeader().defaultSectionSize() + 1
        items = [rows.items[number] for number in rows.order[first : first + count].tolist()]
        for column, width in zip(rows.columns, self.widths, strict=True):
            if width.is_wanted is not False:
                texts = filter(None, set(map(column.text, items)))
                width.seen = max([width.seen, *map(self._width_for, texts)])

    def _measure_later(self) -> None:
        """Where every column has its full width, painting finds any cell that needs more."""
        view = self._view
        if view.isVisible() and not self._measuring.isActive():
            is_tight = any(view.columnWidth(n) < each.full for n, each in enumerate(self.widths))
            if not any(each.seen for each in self.widths):
                self._soon.start(0)
            elif is_tight:
                self._measuring.start()

    def _note_drag(self, place: int, before: int, size: int) -> None:
        if not self._is_fitting and before and size:
            self.widths[place].dragged = min(size, WIDEST)
            self._keep()
            self._soon.start(0)

    def _keep(self) -> None:
        remember(self._settings, self._rows.columns, self.widths)

    def _show_menu(self, where: QPoint | None = None) -> None:
        menu = popup_menu(self._view)
        self.fill_menu(menu)
        header = self._view.horizontalHeader()
        menu.popup(header.mapToGlobal(where or self.mark.geometry().bottomLeft()))
