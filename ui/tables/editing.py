"""A table whose cells can be edited."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from PySide6.QtCore import QRect, Qt, Signal
from PySide6.QtGui import QFocusEvent, QInputMethodEvent, QKeyEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from ui.tables.columns import Column
from ui.tables.table import Table
from ui.widgets.focus import ENTER, is_typing
from ui.widgets.hub import Hub
from ui.widgets.look import look
from ui.widgets.parts import caption, popup_menu

T = TypeVar("T")
EDITOR_WIDTH = 100  # pixels, at least
_STEPS: dict[int, int] = {Qt.Key.Key_Left: -1, Qt.Key.Key_Right: 1}


@dataclass(frozen=True)
class Editing(Generic[T]):
    """How the cells of one column are edited."""

    read: Callable[[T], str | None]  # None where the cell may not be changed now
    write: Callable[[T, str], None]
    choices: dict[str, str] | None = None  # titles by value, offered in a menu


class _CellEditor(QLineEdit):
    closed = Signal(bool, int)  # whether to keep the text, and how many cells to move on

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in (*ENTER, Qt.Key.Key_Escape):
            self.closed.emit(event.key() in ENTER, 0)
        else:
            super().keyPressEvent(event)
        event.accept()  # or the table would act on it too

    def focusNextPrevChild(self, forward: bool) -> bool:
        self.closed.emit(True, 1 if forward else -1)
        return True

    def focusOutEvent(self, event: QFocusEvent) -> None:
        super().focusOutEvent(event)
        if event.reason() != Qt.FocusReason.PopupFocusReason:
            self.closed.emit(True, 0)


class EditableTable(Table[T]):
    """Typing, Enter or a double click edits the current cell.

    Qt's own editors belong to a position, so a row that moved would hand its text to another.
    """

    def __init__(
        self, hub: Hub, title: str, columns: list[Column[T]], key: Callable[[T], Hashable]
    ) -> None:
        super().__init__(hub, title, columns, key=key)
        self.editing: dict[int, Editing[T]] = {}  # by column
        self.current_column, self.fitting.keeps_all = 0, True
        self._edited: tuple[int, Editing[T]] | None = None  # with the row's item number
        self._editor = _CellEditor(self.viewport())
        self._editor.hide()
        self._editor.closed.connect(self._close_editor)
        self.setProperty("sheet", True)
        self.setAttribute(Qt.WidgetAttribute.WA_InputMethodEnabled)
        self.picked.connect(lambda _, column: self._move_to(column))
        self.opened.connect(lambda: self._open_editor())
        self.rows.moved.connect(self._place_editor)

    def go_to(self, item: T, column: int) -> None:
        """Make a cell the current one, with the keyboard, even if the filter hid it."""
        self.filter.clear()
        self.choose_item(item)
        if self.isColumnHidden(column):
            self.fitting.choose(column, True)
        self._move_to(column)
        self.setFocus()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in _STEPS:
            self._move_to(self.current_column + _STEPS[event.key()])
        elif not is_typing(event):
            super().keyPressEvent(event)
        elif self._open_editor():
            self._editor.keyPressEvent(event)

    def inputMethodEvent(self, event: QInputMethodEvent) -> None:
        if (event.preeditString() or event.commitString()) and self._open_editor():
            self._editor.inputMethodEvent(event)

    def focusInEvent(self, event: QFocusEvent) -> None:
        QWidget.focusInEvent(self, event)  # an item view would turn the input method off

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if cell := self._cell_of(self.rows.current):
            with QPainter(self.viewport()) as painter:
                painter.setPen(look.colours["accent"])
                painter.drawRect(cell.adjusted(0, 0, -1, -1))

    def _cell_of(self, number: int) -> QRect | None:
        if (position := self.rows.position_of(number)) is None:
            return None
        return self.visualRect(self.rows.index(position, self.current_column))

    def _move_to(self, column: int) -> None:
        shown = [n for n in range(len(self.rows.columns)) if not self.isColumnHidden(n)]
        way = -1 if column < self.current_column else 1
        onward = (n for n in shown[::way] if (n - column) * way >= 0)
        self.current_column = next(onward, shown[::way][-1])
        if (position := self.rows.position_of(self.rows.current)) is not None:
            self.scrollTo(self.rows.index(position, self.current_column))
        self.viewport().update()

    def _open_editor(self) -> bool:
        """True if there is now a field to type in."""
        number, editing = self.rows.current, self.editing.get(self.current_column)
        self._move_to(self.current_column)
        if editing is None or (cell := self._cell_of(number)) is None:
            return False
        if (text := editing.read(item := self.rows.items[number])) is None:
            return False
        if editing.choices:
            menu = popup_menu(self)
            for value, title in editing.choices.items():
                menu.addAction(caption(title), partial(editing.write, item, value))
            menu.popup(self.viewport().mapToGlobal(cell.bottomLeft()))
            return False
        self._edited = number, editing
        self._editor.setText(text)
        self._editor.selectAll()
        self._place_editor()
        self._editor.show()
        self._editor.setFocus()
        return True

    def _place_editor(self) -> None:
        if self._edited and (cell := self._cell_of(self._edited[0])):
            cell.setWidth(max(cell.width(), EDITOR_WIDTH))
            cell.moveRight(min(cell.right(), self.viewport().width() - 1))
            self._editor.setGeometry(cell)
        else:
            self._close_editor(False, 0)

    def _close_editor(self, keeps: bool, step: int) -> None:
        if self._edited is None:
            return
        (number, editing), self._edited = self._edited, None
        if self._editor.hasFocus():
            self.setFocus()
        self._editor.hide()
        if keeps:
            item, text = self.rows.items[number], self._editor.text().strip()
            if editing.read(item) not in (None, text):
                editing.write(item, text)
        if step:
            self._move_to(self.current_column + step)
