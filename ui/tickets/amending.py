"""The dialog that amends an order."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QWidget
from shiboken6 import isValid

from terminal.book.state import Order
from terminal.client import Confirm, Receipt
from terminal.client.tickets import figures
from terminal.client.tickets.amendment import AmendmentDraft
from terminal.model.status import Outcome
from ui.tickets import summary
from ui.tickets.confirmation import send_confirmed
from ui.tickets.editors import TextEditor
from ui.tickets.form_dialog import FieldsDialog
from ui.tickets.yield_editor import YieldEditor
from ui.widgets import wording
from ui.widgets.dialogs import Question
from ui.widgets.focus import focus_on, is_typing
from ui.widgets.hub import ClientCall, Hub
from ui.widgets.look import local, look, tr
from ui.widgets.parts import Facts, label, show_text, style


def amendment_question(parent: QWidget, hub: Hub, draft: AmendmentDraft) -> Question:
    instruction = draft.instruction
    assert instruction is not None
    return Question(
        parent,
        tr("amending.question", order=summary.sentence(instruction, hub)),
        tr("amending.confirm"),
        environment=hub.profile.environment,
        tone=wording.side_tone(instruction.side),
        facts=[
            (tr("amending.replaces"), hub.order_sentence(draft.order)),
            *summary.facts(instruction, draft.row, hub),
            *summary.figure_facts(figures.of_order(instruction, hub)),
        ],
        notes=[tr("amending.note"), *map(local, instruction.cautions)],
    )


def sending(hub: Hub, draft: AmendmentDraft) -> Callable[[Confirm], ClientCall]:
    """The client's call for the draft as it stands now."""
    price, size = draft.values["price"], draft.values["size"]
    return partial(hub.client.amend, draft.order, price, size, trade_date=draft.trade_date)


def tell_outcome(hub: Hub, old: Order, receipts: list[Receipt]) -> str:
    """Gives the id of the order that was entered, if one was."""
    for receipt in receipts:
        if receipt.outcome != Outcome.DENIED:
            hub.told.emit(tr("amending.done", old=old.id, new=receipt.id), False)
            hub.amended.emit(old.id, receipt.id)
            return receipt.id
        if receipt.reason:
            hub.told.emit(tr("amend.only_cancelled", cause=receipt.reason), True)
    return ""


class AmendDialog(FieldsDialog):
    """It is accepted when the amendment is confirmed."""

    confirmed = Signal(object)  # with a task that gives the new order's id

    def __init__(self, parent: QWidget, hub: Hub, order: Order) -> None:
        super().__init__(parent, tr("amending.title"), tr("amending.onward"))
        self._hub, self.draft = hub, AmendmentDraft(order, hub, look.language)
        self._question: Question | None = None
        self.facts = Facts(figures=True)
        price, size = (TextEditor(partial(self._step, name)) for name in ("price", "size"))
        self.form.add("price", tr("column.price"), price)
        self.form.add("size", tr("amending.whole"), size, tr("amending.whole_hint"))
        self.rate = YieldEditor(self.draft)
        self.rate.stand_beside(self.form.fields["price"])
        self.rate.applied.connect(self._show_price)
        self.rate.editingFinished.connect(self._revise)
        for name, text in self.draft.values.items():
            self.form.put(name, text)
        self.lay_out(label(hub.order_sentence(order), "title", wrap=True), self.form, self.facts)
        self.form.edited.connect(self._take_edit)
        hub.bookChanged.connect(self._revise)
        self._revise()
        price.setFocus(Qt.FocusReason.TabFocusReason)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if is_typing(event):  # on a button
            focus_on(size := self.form.fields["size"].editor)
            size.keyPressEvent(event)
        else:
            super().keyPressEvent(event)

    def go_on(self) -> None:
        """The dialog stays beneath its confirmation, so that going back loses nothing."""
        hub, instruction = self._hub, self.draft.instruction
        if instruction is None or self._question is not None:
            return
        focus_on(self.form.fields["size"].editor)  # what is typed after Enter is the size
        question = self._question = amendment_question(self, hub, self.draft)
        new_id = hub.spawn(self._amend(question, sending(hub, self.draft)))
        question.agreed.connect(lambda: self.confirmed.emit(new_id))
        question.agreed.connect(self.accept)
        self.rejected.connect(question.withdraw)
        question.listen()

    async def _amend(self, question: Question, send: Callable[[Confirm], ClientCall]) -> str:
        hub, old = self._hub, self.draft.order
        receipts = await hub.attempt(send_confirmed(hub, question, send))
        if self._question is question:
            self._question = None
        return tell_outcome(hub, old, receipts)

    def _withdraw(self) -> None:
        if self._question is not None and isValid(self._question):
            self._question.withdraw()
        self._question = None

    def _show_price(self) -> None:
        self._withdraw()
        with QSignalBlocker(self.form):  # it was not typed
            self.form.put("price", self.draft.values["price"])
        self._revise()

    def _take_edit(self, name: str) -> None:
        self._withdraw()
        self.draft.put(name, self.form.text(name))
        self._revise()

    def _step(self, name: str, count: int) -> None:
        self.draft.step(name, count)
        self.form.put(name, self.draft.values[name])

    def _revise(self) -> None:
        draft = self.draft
        draft.revise()
        self.rate.show_yield()
        self.form.spell_out("size")
        problems = {} if draft.obstacle else draft.problems
        self.form.show_problems({name: local(problem) for name, problem in problems.items()})
        show_text(self.problem, local(draft.obstacle or ""))
        entered = summary.terms(draft.instruction) if draft.instruction else summary.UNFINISHED
        filled = wording.size_text(draft.order.filled, draft.rules.unit)
        self.facts.show_facts([(tr("column.filled"), filled), (tr("amending.new"), entered)])
        style(self.onward, "send", "other" if draft.instruction else "idle")
