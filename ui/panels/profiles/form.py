"""A form for one table of a profile, with each problem under its field."""

import re
from collections.abc import Callable, Iterable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFileDialog, QLineEdit, QWidget

from terminal.files.profiles.draft import ProfileDraft, Table
from terminal.files.profiles.keys import ProfileKey, shown
from terminal.text import InputError, Message, phrases
from ui.tickets.editors import ChoiceEditor, TextEditor
from ui.widgets.look import local, tr
from ui.widgets.parts import across, button, down, grid, label, show_text, style

FOLDER, FILE = re.compile(r"dir$|folder$"), re.compile(r"(file|path)s?$")


def phrase(*keys: str, otherwise: str = "") -> str:
    """A key that nobody has given a phrase yet is still shown, by its name."""
    return local(next(filter(None, map(phrases().get, keys)), otherwise))


class KeyField(QWidget):
    changed = Signal()

    def __init__(self, name: str, choices: dict[str, str] | None = None, section: str = "") -> None:
        super().__init__()
        title = phrase(f"key.{section}_{name}", f"key.{name}", otherwise=name)
        self.title = label(title, "muted", wrap=True)
        self.title.setFixedWidth(170)
        self.title.setMinimumHeight(26)
        self.hint = phrase(f"key_hint.{section}_{name}", f"key_hint.{name}")
        self.note = label(wrap=True)
        self.editor = ChoiceEditor(choices) if choices else TextEditor()
        self.editor.setProperty("maxLength", 2**24)
        self.editor.setAccessibleName(title)
        self.editor.changed.connect(self._edited)
        line = across(self.editor, grow=self.editor)
        if FOLDER.search(name) or FILE.search(name):
            line.addWidget(button(tr("editor.browse"), partial(self._browse, name)))
        self.setLayout(layout := grid(6, 1))
        layout.addWidget(self.title, 0, 0, 2, 1, Qt.AlignmentFlag.AlignTop)
        layout.addLayout(line, 0, 1)
        layout.addWidget(self.note, 1, 1)
        self.setFocusProxy(self.editor)
        self.show_problem(None)

    def text(self) -> str:
        return self.editor.value()

    def put(self, text: str) -> None:
        if isinstance(self.editor, ChoiceEditor) and self.editor.findData(text) < 0:
            self.editor.addItem(text, text)
        self.editor.set_value(text)
        self.editor.setProperty("cursorPosition", 0)

    def show_problem(self, problem: Message | None) -> None:
        self.problem = local(problem) if problem else ""
        show_text(self.note, self.problem or self.hint, "problem" if problem else "hint")
        style(self.editor, "wrong", bool(problem))

    def _edited(self) -> None:
        self.show_problem(None)
        self.changed.emit()

    def _browse(self, name: str) -> None:
        dialog, modes = QFileDialog(self, self.title.text()), QFileDialog.FileMode
        dialog.setFileMode(modes.Directory if FOLDER.search(name) else modes.ExistingFile)
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        dialog.fileSelected.connect(self.put)
        dialog.open()


class KeyForm(QWidget):
    def __init__(
        self,
        draft: ProfileDraft,
        place: Table | str,
        keys: Iterable[ProfileKey],
        choices: dict[str, dict[str, str]] | None = None,
    ) -> None:
        super().__init__()
        self.draft, self.place = draft, place
        self.keys = {key.name: key for key in keys if key.fits_a_line}
        self.fields: dict[str, KeyField] = {}
        self.column = down(spacing=5)
        self.setLayout(self.column)
        for name, key in self.keys.items():
            offered = (choices or {}).get(name) or {
                value: phrase(f"{name}.{value}", f"key_choice.{value}", otherwise=value)
                for value in key.choices
            }
            default = shown(key.default)
            if offered and not (key.required or default):
                offered = {"": "—"} | offered
            field = self.fields[name] = KeyField(
                name, offered, place if isinstance(place, str) else ""
            )
            self.column.addWidget(field)
            if isinstance(field.editor, QLineEdit):
                field.editor.setPlaceholderText(default)
            if (text := shown(draft.value(place, name))) or (offered and (text := default)):
                field.put(text)
        self._written = {name: field.text() for name, field in self.fields.items()}

    def commit(self) -> list[KeyField]:
        """Writes what was changed into the draft, and returns the fields that cannot be read."""
        wrong = []
        for name, key in self.keys.items():
            field = self.fields[name]
            try:
                value = key.read(field.text())
            except InputError as error:
                field.show_problem(error.problems[0].message)
                wrong.append(field)
                continue
            field.show_problem(None)
            missing = key.required and self.draft.value(self.place, name) is None
            if missing or field.text() != self._written[name]:
                self.draft.put(self.place, name, value)
                self._written[name] = field.text()
        return wrong

    def depend_on(
        self, name: str, foreign: Callable[[str], set[str]], *, clears: bool = True
    ) -> None:
        """Leave out the fields that are `foreign` to this one's value.

        A change clears them and the version. One that has a value stays in sight: nothing is saved
        that cannot be seen.
        """

        def suit(*, clears: bool) -> None:
            hidden = foreign(self.fields[name].text())
            for key, field in self.fields.items():
                if clears and key in (*hidden, "version"):
                    field.put("")
                field.setVisible(key not in hidden or bool(field.text()))

        self.fields[name].changed.connect(partial(suit, clears=clears))
        suit(clears=False)
