"""The editors of a ticket. Each holds text, which only the draft interprets."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, QStringListModel, Qt, Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QAbstractItemView,
    QComboBox,
    QCompleter,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QWidget,
)

from terminal.business.catalogue import Input
from terminal.business.instruction import Row
from terminal.model.numbers import plain
from ui.widgets.focus import ENTER, is_figure, is_paste, is_shortcut, is_typing
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import Dropdown, across, button, caption, clear, down, grid, label, strip, tip
from ui.widgets.wording import side_tone

Search = Callable[[str], dict[str, str]]  # names by security, for what was typed
Step = Callable[[int], None]  # up or down, by so many ticks or lots
_SHARES = {"number": 8, "security": 13, "face": 15}  # of a table's width
_ARROWS = {Qt.Key.Key_Up: 1, Qt.Key.Key_Down: -1, Qt.Key.Key_PageUp: 10, Qt.Key.Key_PageDown: -10}


class TextEditor(QLineEdit):
    changed = Signal()

    def __init__(self, step: Step | None = None) -> None:
        super().__init__()
        self._step = step
        self.textChanged.connect(lambda: self.changed.emit())

    def value(self) -> str:
        return self.text()

    def set_value(self, value: str) -> None:
        self.setText(value)

    def event(self, event: QEvent) -> bool:
        if event.type() == QEvent.Type.ShortcutOverride and isinstance(event, QKeyEvent):
            is_basket = event.matches(QKeySequence.StandardKey.Paste) and not is_paste(event)
            if is_basket:
                return False
        return super().event(event)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self._step and (count := _ARROWS.get(Qt.Key(event.key()))):
            self._step(count)
        else:
            super().keyPressEvent(event)


class SecurityEditor(TextEditor):
    """Offers the securities that are known, by code, name or pinyin initials."""

    chosen = Signal()  # from the list
    finished = Signal()  # Enter or a click closed the list
    _popup: QAbstractItemView | None = None  # made when it is first needed

    def __init__(self, search: Search) -> None:
        super().__init__()
        self.found = search
        self._known = QStringListModel(self)
        self._completer = QCompleter(self._known, self)
        self._completer.setCompletionMode(QCompleter.CompletionMode.UnfilteredPopupCompletion)
        self._completer.setMaxVisibleItems(10)
        self._completer.setWidget(self)
        self._completer.activated.connect(self._take)
        self._completer.activated.connect(lambda: self.finished.emit())
        self.textEdited.connect(self._suggest)

    def only_match(self) -> str:
        """The one security that its text can mean, or a blank."""
        typed = plain(self.text()).upper()
        found = list(self.found(typed)) if typed else []
        return typed if typed in found else found[0] if len(found) == 1 else ""

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() in ENTER and self._close_list():
            self.finished.emit()
        elif event.key() == Qt.Key.Key_Down:
            self._suggest("", always=True)
        else:
            super().keyPressEvent(event)

    def event(self, event: QEvent) -> bool:
        self._make_way(event)
        return super().event(event)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        self._make_way(event)
        return False

    def _make_way(self, event: QEvent) -> None:
        """An open list would keep the keyboard after Tab or F2 has moved on."""
        if isinstance(event, QKeyEvent) and event.type() != QEvent.Type.KeyRelease:
            is_tab = event.key() in (Qt.Key.Key_Tab, Qt.Key.Key_Backtab)
            if is_tab or is_shortcut(event):
                self._close_list()

    def _close_list(self) -> bool:
        """Takes the line that is marked. False if the list was not open."""
        if self._popup is None or not self._popup.isVisible():
            return False
        line = self._popup.currentIndex().data()
        self._popup.hide()
        if line:
            self._take(line)
        return True

    def _suggest(self, text: str, *, always: bool = False) -> None:
        typed, popup = plain(text), self._completer.popup()
        assert popup is not None
        if self._popup is None:
            self._popup = popup
            popup.installEventFilter(self)
        is_whole = len(typed) >= 6 and typed[:6].isdigit()
        found = self.found(typed) if always or (typed and not is_whole) else {}
        self._known.setStringList([f"{security}  {name}" for security, name in found.items()])
        if not found:
            popup.hide()
            return
        popup.setMinimumWidth(220)
        self._completer.complete()
        # Enter takes the first, except for part of a code, which may be a slip of the finger.
        first = 0 if len(found) == 1 or not typed.isdigit() else -1
        popup.setCurrentIndex(self._completer.completionModel().index(first, 0))

    def _take(self, line: str) -> None:
        self.setText(line.split()[0])
        self.chosen.emit()


class SecurityField(SecurityEditor):
    """A panel's field for any security that can be traded, or for one of a `family`."""

    def __init__(self, hub: Hub, family: str = "") -> None:
        self._hub, family_of = hub, hub.directory.family_of
        super().__init__(
            partial(hub.find, wanted=lambda s: bool(f := family_of(s)) and family in ("", f))
        )

    def resolve(self) -> str:
        """`only_match`. Where there is text and no such match, the user is told why."""
        if not (security := self.only_match()) and (text := self.text().strip()):
            key = "prices.which" if self.found(text) else "prices.unknown"
            self._hub.told.emit(tr(key, text=text), True)
        return security


class ChoiceEditor(Dropdown):
    changed = Signal()

    def __init__(self, options: dict[str, str] | None = None, *, searchable: bool = True) -> None:
        """Letters choose an entry of a searchable list. Otherwise they are a security's name."""
        super().__init__()
        self._is_for_ticket = is_figure if searchable else is_typing
        self._options: dict[str, str] = {}
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.currentIndexChanged.connect(lambda: self.changed.emit())
        self.offer(options or {})

    def offer(self, options: dict[str, str]) -> None:
        if options != self._options:
            self._options, chosen = options, self.value()
            with QSignalBlocker(self):
                self.clear()
                for value, name in options.items():
                    self.addItem(name, value)
                self.set_value(chosen)
            self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 20)

    def value(self) -> str:
        return self.currentData() or ""

    def set_value(self, value: str) -> None:
        self.setCurrentIndex(max(0, self.findData(value)))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if self._is_for_ticket(event):
            event.ignore()
        else:
            super().keyPressEvent(event)


class SideEditor(QWidget):
    changed = Signal()
    clicked = Signal()

    def __init__(self, names: dict[str, str]) -> None:
        super().__init__()
        self._value = ""
        self.buttons: dict[str, QPushButton] = {}
        for place, (side, name) in enumerate(names.items(), 1):
            key = f"  F{place}" if len(names) > 1 else ""
            self.buttons[side] = each = QPushButton(caption(name) + key)
            each.setCheckable(True)
            each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            each.setProperty("side", side_tone(side))
            each.clicked.connect(lambda _=False, chosen=side: self.set_value(chosen))
            each.clicked.connect(lambda: self.clicked.emit())
        self.setLayout(across(*self.buttons.values(), spacing=4))

    def value(self) -> str:
        return self._value

    def set_value(self, value: str) -> None:
        self._value = value
        for side, each in self.buttons.items():
            each.setChecked(side == value)
        self.changed.emit()


class TermButtons(dict[int, QPushButton]):
    """A repo's usual terms, by their days."""

    def __init__(self, terms: Iterable[int], choose: Callable[[int], None]) -> None:
        for days in terms:
            hint = tr("ticket.days", days=days)
            self[days] = button(str(days), partial(choose, days), "small", hint, checkable=True)
        self.strip = strip(list(self.values()))

    def mark(self, chosen: int | None) -> None:
        for days, each in self.items():
            each.setChecked(days == chosen)


class CompoundEditor(QWidget):
    """An editor that is made of others."""

    changed = Signal()

    def value(self) -> Row | list[Row]:
        raise NotImplementedError

    def set_value(self, value: Any) -> None:
        raise NotImplementedError

    def stops(self) -> list[QWidget]:
        raise NotImplementedError


class TableEditor(CompoundEditor):
    """A group's entries: the legs of a strategy, the bonds that are pledged."""

    def __init__(self, group: Input, search: Search) -> None:
        super().__init__()
        self._group, self._search = group, search
        self._least = int(group.least or 1) if group.required else 0
        self.entries: list[dict[str, TextEditor | ChoiceEditor]] = []
        self._grid = grid(3, 3)
        self.add_button = button(tr("ticket.add_entry"), self._add, "small")
        self.setLayout(down(self._grid, self.add_button, spacing=3))

    def value(self) -> list[Row]:
        return [{name: editor.value() for name, editor in each.items()} for each in self.entries]

    def stops(self) -> list[QWidget]:
        return [editor for entry in self.entries for editor in entry.values()]

    def set_value(self, value: list[Row]) -> None:
        if len(value) != len(self.entries):
            self._lay_out(len(value))
        with QSignalBlocker(self):
            for cells, row in zip(self.entries, value, strict=True):
                for entry in self._group.entries:
                    _fill(cells[entry.name], row.get(entry.name, entry.default))
        self.changed.emit()

    def _lay_out(self, count: int) -> None:
        clear(self._grid)
        self.entries = []
        inputs = self._group.entries
        for place, entry in enumerate(inputs if count else ()):
            is_own = local(entry.label) != local(self._group.label)
            title = local(entry.label) if is_own else tr("column.security")
            self._grid.addWidget(heading := label(title, "hint"), 0, place)
            heading.setContentsMargins(0, 0, 4, 0)
            self._grid.setColumnStretch(place, _SHARES.get(entry.type, 12))
        for number in range(count):
            self.entries.append({entry.name: editor_for(entry, self._search) for entry in inputs})
            for place, editor in enumerate(self.entries[-1].values()):
                editor.changed.connect(self.changed)
                editor.setProperty("optional", _is_passed_over(inputs[place]))
                editor.setProperty("cell", True)
                editor.setAccessibleName(local(inputs[place].label))
                if isinstance(editor, SecurityEditor):
                    editor.finished.connect(editor.focusNextChild)
                self._grid.addWidget(editor, number + 1, place)
                editor.show()  # now, since the next key may be meant for it
            if count > self._least:
                remove_entry = partial(self._remove, number)
                remove = button("✕", remove_entry, "chip", tr("ticket.remove_entry"), cell=True)
                self._grid.addWidget(remove, number + 1, len(inputs))
        self.add_button.setVisible(self._group.most is None or count < self._group.most)

    def _add(self) -> None:
        self.set_value([*self.value(), {}])
        next(iter(self.entries[-1].values())).setFocus()

    def _remove(self, number: int) -> None:
        self.set_value([row for place, row in enumerate(self.value()) if place != number])
        next(iter(self.stops()), self.add_button).setFocus()


Editor = TextEditor | ChoiceEditor | SideEditor | CompoundEditor


def editor_for(
    entry: Input, search: Search = lambda _: {}, step: Step | None = None
) -> TextEditor | ChoiceEditor:
    editor: TextEditor | ChoiceEditor
    if entry.choices:
        # Nothing is chosen for the trader that the catalogue gives no default for.
        unchosen = local(entry.blank or tr("ticket.choose" if entry.required else "ticket.none"))
        blank = {} if entry.default else {"": unchosen}
        editor = ChoiceEditor(blank | {value: local(name) for value, name in entry.choices.items()})
    else:
        editor = SecurityEditor(search) if entry.type == "security" else TextEditor(step)
        if entry.type == "secret":
            editor.setEchoMode(QLineEdit.EchoMode.Password)
        if entry.type == "date":
            editor.setPlaceholderText("2026-12-24")
        elif not entry.required:
            editor.setPlaceholderText(tr("ticket.optional"))
    editor.set_value(entry.default)
    editor.setToolTip(tip(local(entry.hint or "")))
    return editor


def _fill(cell: TextEditor | ChoiceEditor, text: str) -> None:
    if cell.value() != text:
        cell.set_value(text)
        if isinstance(cell, TextEditor):
            cell.setCursorPosition(0)  # a long figure loses its end, not its start


def _is_passed_over(cell: Input) -> bool:
    """By Enter. A ratio may be left blank, but is usually typed."""
    return bool(cell.default) or not (cell.required or cell.name == "ratio")
