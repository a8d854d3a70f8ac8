"""The yield beside a bond's price. Typing in either fills in the other."""

from decimal import Decimal

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent, QShowEvent
from PySide6.QtWidgets import QWidget

from terminal.client.tickets.amendment import AmendmentDraft
from terminal.client.tickets.draft import TicketDraft
from terminal.model.numbers import plain
from ui.tickets.editors import TextEditor
from ui.tickets.form import FormField
from ui.widgets.focus import focus_on, holds_focus
from ui.widgets.look import tr
from ui.widgets.parts import label, tip


class YieldEditor(TextEditor):
    """The arrows step it in basis points. `1.85%` typed as the price comes here too."""

    applied = Signal()  # to the draft, whose price follows

    def __init__(self, draft: TicketDraft | AmendmentDraft) -> None:
        super().__init__(self._step_yield)
        self._draft = draft
        self._basis_points = Decimal(1)
        self._title = label(tr("ticket.yield"), "muted")
        self.setFixedWidth(62)
        self.setPlaceholderText("%")
        self.setAccessibleName(tr("ticket.yield"))
        self.setToolTip(tip(tr("yields.hint")))
        self.textEdited.connect(self._put)

    def stand_beside(self, price: FormField) -> None:
        assert isinstance(price.editor, TextEditor)
        price.line.addWidget(self._title)
        price.line.addWidget(self)
        price.editor.changed.connect(self._take_percentage)  # after the form has had it
        self._price = price

    def showEvent(self, event: QShowEvent) -> None:
        QWidget.setTabOrder(self._price.editor, self)

    def show_yield(self) -> None:
        """What was typed gives way, once the keyboard leaves, to the yield of its tick."""
        typed, converter = self._draft.typed_yield, self._draft.converter
        rate = converter.rate(self._draft.values["price"]) if converter else None
        shown = "" if rate is None else f"{rate:.4f}"
        text = typed if typed and (holds_focus(self) or not shown) else shown
        if self.text() != text:
            self.setText(text)
        if holds_focus(self) and converter is None:
            focus_on(self._price.editor)
        for widget in (self._title, self):
            widget.setVisible(converter is not None)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        is_fine = event.modifiers() & Qt.KeyboardModifier.ShiftModifier
        self._basis_points = Decimal("0.1" if is_fine else 1)
        super().keyPressEvent(event)

    def _put(self, text: str) -> None:
        self._draft.put_yield(text)
        self.applied.emit()

    def _step_yield(self, count: int) -> None:
        self._draft.step_yield(count * self._basis_points)
        self.applied.emit()

    def _take_percentage(self) -> None:
        typed = plain(str(self._price.editor.value()))
        if typed.endswith("%") and not self.isHidden():
            focus_on(self)
            self._put(typed.removesuffix("%"))
            self.selectAll()
