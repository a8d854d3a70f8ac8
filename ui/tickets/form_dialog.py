"""Dialogs of a few fields."""

from collections.abc import Awaitable, Callable
from itertools import pairwise

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget
from shiboken6 import isValid

from terminal.client import EngineError
from terminal.text import InputError
from ui.tickets.form import Form
from ui.widgets.focus import ENTER
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import STRETCH, Part, across, button, down, label, show_text
from ui.widgets.type_ahead import EntryDialog

Typed = dict[str, str]


class FieldsDialog(EntryDialog):
    """A form with Back and one other button, which Enter presses."""

    def __init__(self, parent: QWidget, title: str, action: str) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setMinimumWidth(440)
        self.form, self.problem = Form(), label(tone="problem", wrap=True)
        self.onward = button(action, self.go_on, minimumWidth=130, send="other")
        self._back = button(tr("dialog.back"), self.reject, minimumHeight=32)

    def lay_out(self, *parts: Part) -> None:
        """The parts from the top, over `problem` and the buttons."""
        buttons = across(STRETCH, self._back, self.onward)
        self.setLayout(down(*parts, self.problem, STRETCH, buttons, margins=(18, 16), spacing=10))

    def go_on(self) -> None:
        raise NotImplementedError

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if event.key() not in ENTER:
            super().keyPressEvent(event)
        elif self._back.hasFocus():
            self.reject()
        elif not event.isAutoRepeat():
            self.go_on()


class FormDialog(FieldsDialog):
    """Stays open until `take` has taken what was typed. What it raises is shown by its field."""

    taken = Signal(object)  # what `take` gave, once it has closed

    def __init__(
        self,
        parent: QWidget,
        hub: Hub,
        headline: str,
        action: str,
        take: Callable[[Typed], Awaitable[object]],
        note: str = "",
    ) -> None:
        super().__init__(parent.window(), tr("window.name"), action)
        self._hub, self._take, self._is_busy = hub, take, False
        notes = [label(note, "hint", wrap=True)] if note else []
        self.lay_out(label(headline, "title", wrap=True), self.form, *notes)

    def begin_at(self, name: str) -> None:
        self.form.show_problems({})
        stops = [*self.form.stops(), self.onward, self._back]
        for first, second in pairwise(stops):
            QWidget.setTabOrder(first, second)
        self.form.fields[name].editor.setFocus(Qt.FocusReason.TabFocusReason)

    def go_on(self) -> None:
        if not self._is_busy:
            self._is_busy = True
            self._hub.spawn(self._submit({name: self.form.text(name) for name in self.form.fields}))

    async def _submit(self, typed: Typed) -> None:
        try:
            result = await self._take(typed)
            problems = {}
        except InputError as error:
            problems = {each.field: local(each.message) for each in error.problems}
        except EngineError as error:
            problems = {"": local(error.message)}
        if not isValid(self):
            return
        self._is_busy = False
        self.form.show_problems(problems)
        others = (text for name, text in problems.items() if name not in self.form.fields)
        show_text(self.problem, "\n".join(others))
        if not problems:
            self.accept()
            self.taken.emit(result)
