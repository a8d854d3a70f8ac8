"""Labelled editors, each with room beneath it for a hint or for what is wrong."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QBoxLayout, QLabel, QWidget

from terminal.client.tickets.spelling import in_words
from ui.tickets.editors import CompoundEditor, Editor, TableEditor, TextEditor
from ui.widgets.look import look, tr
from ui.widgets.parts import across, down, grid, label, show_text, style

_BESIDE = 90  # pixels


@dataclass
class FormField:
    title: QLabel
    editor: Editor
    holder: QWidget
    aside: QLabel  # to the right of the editor: a security's name, a unit
    note: QLabel
    line: QBoxLayout  # that holds the editor
    hint: str = ""
    active: bool = True
    echo: str = ""  # what its text was taken to mean, shown in place of the hint


class Form(QWidget):
    edited = Signal(str)  # a field, by its name

    def __init__(self) -> None:
        super().__init__()
        self.fields: dict[str, FormField] = {}
        self._grid = grid(8, 5)
        self.setLayout(self._grid)
        self._grid.setColumnStretch(1, 1)
        self._grid.setColumnMinimumWidth(0, 44)

    def add(
        self, name: str, title: str, editor: Editor, hint: str = "", under: QWidget | None = None
    ) -> None:
        holder, aside, note = QWidget(), label(tone="muted"), label(wrap=True)
        line = across(editor, aside, grow=editor)
        holder.setLayout(down(line, *([under] if under else []), note, spacing=2))
        aside.hide()
        note.setMinimumWidth(1)  # a long word in it must not push the fields out of sight
        field = FormField(label(title, "muted"), editor, holder, aside, note, line, hint)
        self.fields[name] = field
        field.title.setMinimumHeight(25)
        field.title.setBuddy(editor)
        editor.setAccessibleName(title)
        row = self._grid.rowCount()
        if isinstance(editor, TableEditor):  # its columns need the whole width
            field.title.setMinimumHeight(0)
            self._grid.addWidget(field.title, row, 0, 1, 2)
            self._grid.addWidget(holder, row + 1, 0, 1, 2)
            editor.changed.connect(self._order_tabs)
        else:
            self._grid.addWidget(field.title, row, 0, Qt.AlignmentFlag.AlignTop)
            self._grid.addWidget(holder, row, 1)
        editor.changed.connect(lambda: self.edited.emit(name))

    def remove(self, name: str) -> None:
        field = self.fields.pop(name)
        for widget in (field.title, field.holder):
            self._grid.removeWidget(widget)
            widget.hide()
            widget.deleteLater()

    def activate(self, name: str, active: bool) -> None:
        field = self.fields[name]
        field.active = active
        field.title.setVisible(active)
        field.holder.setVisible(active)

    def focused(self) -> str:
        """The field that has the keyboard, if any has."""
        widget = self.window().focusWidget()
        holding = (n for n, field in self.fields.items() if field.holder.isAncestorOf(widget))
        return next(holding, "") if widget else ""

    def text(self, name: str) -> str:
        value = self.fields[name].editor.value() if name in self.fields else ""
        return value if isinstance(value, str) else ""

    def put(self, name: str, value: Any) -> None:
        self.fields[name].editor.set_value(value)

    def spell_out(self, name: str, unit: str = "", column: str = "") -> None:
        """Echo a field's amount in words, or those in a column of its table."""
        value = self.fields[name].editor.value()
        typed = [row[column] for row in value] if isinstance(value, list) else [self.text(name)]
        spelt = (in_words(text, look.language) for text in typed)
        field, said = self.fields[name], tr("deals.comma").join(filter(None, spelt))
        # Beside the editor where it fits, since a line more can push the sums out of sight.
        fits = not column and field.aside.fontMetrics().horizontalAdvance(said) < _BESIDE
        show_text(field.aside, " ".join(filter(None, (said * fits, unit))))
        field.echo = "" if fits else said

    def show_problems(self, problems: dict[str, str]) -> None:
        for name, field in self.fields.items():
            problem = problems.get(name, "")
            show_text(
                field.note, problem or field.echo or field.hint, "problem" if problem else "hint"
            )
            style(field.editor, "wrong", bool(problem))

    def stops(self, name: str = "") -> list[QWidget]:
        """Where Enter and Esc go, in order: in the whole form, or in one field."""
        found: list[QWidget] = []
        for field in [self.fields[name]] if name else self.fields.values():
            editor = field.editor
            if field.active and isinstance(editor, CompoundEditor):
                found += editor.stops()
            elif field.active and editor.focusPolicy() != Qt.FocusPolicy.NoFocus:
                found.append(editor)
        return found

    def is_typed_in(self, name: str) -> bool:
        """A table is not wrong while its cells are being filled in."""
        editor = self.fields[name].editor
        if not isinstance(editor, TableEditor):
            value = editor.value()
            return bool(value.strip() if isinstance(value, str) else value)
        typed = any(isinstance(stop, TextEditor) and stop.isModified() for stop in editor.stops())
        return typed and not any(stop.hasFocus() for stop in editor.stops())

    def _order_tabs(self) -> None:
        """Qt would put a table's new cells last in the window."""
        chain: list[QWidget] = []
        for name, field in self.fields.items():
            chain += self.stops(name)
            if isinstance(field.editor, TableEditor):
                chain.append(field.editor.add_button)
        for first, second in pairwise(chain):
            QWidget.setTabOrder(first, second)
