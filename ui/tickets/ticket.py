"""A ticket for any business in the catalogue. It shows its draft, and feeds it what is typed."""

from collections.abc import Callable
from functools import partial

from PySide6.QtGui import QHideEvent
from PySide6.QtWidgets import QWidget

from terminal.business.catalogue import Input
from terminal.business.instruction import Instruction, Row
from terminal.client import Interest
from terminal.client.market.prices import price_version
from terminal.client.tickets.draft import COMMON_FIELDS, TicketDraft
from terminal.model.money import Currency
from terminal.text import Message
from ui.tickets import summary
from ui.tickets.editors import (
    ChoiceEditor,
    Editor,
    SecurityEditor,
    SideEditor,
    TableEditor,
    TextEditor,
    editor_for,
)
from ui.tickets.keyboard import KeyboardTicket
from ui.tickets.second_press import SecondPressGuard
from ui.tickets.submission import Submission
from ui.tickets.yield_editor import YieldEditor
from ui.widgets import deal_words, wording
from ui.widgets.deal_words import Fact
from ui.widgets.dialogs import Question
from ui.widgets.focus import holds_focus
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import STRETCH, Facts, across, caption, down, framed, label, show_text, style
from ui.widgets.subscription import PriceWatch

_SYMBOL_LENGTH = len("019547.SH")
WhyVoid = Callable[[], Message | None]


class Ticket(KeyboardTicket):
    SUMS_IN_FOOT = False  # where a long form would scroll them out of sight
    SHOWS_ABOUT = True

    def __init__(self, hub: Hub, draft: TicketDraft) -> None:
        super().__init__(hub, draft)
        self.sums = Facts(figures=True)
        self.rate = YieldEditor(draft)
        self.rate.applied.connect(self._show)
        self._submission = Submission(self, hub, draft)
        self.notice, self.result = label(wrap=True), self._submission.result
        self.send_line = across(self.send_button, spacing=4, grow=self.send_button)
        self._laid_out = draft.business
        self._is_showing = False  # so that an editor's echo is not taken for typing
        self._offer: tuple[Row, WhyVoid] | None = None  # a public quote, as it filled the draft
        self._subscription = PriceWatch(hub, self, self._interest, self._price_version)
        page = down(self.form, self.sums, STRETCH, margins=(10, 8))
        if self.SHOWS_ABOUT and draft.business.about:
            page.insertWidget(0, label(local(draft.business.about), "hint", wrap=True))
        self.scroller.setWidget(framed(page, panel=True))
        self.bond_terms = label(tone="hint", wrap=True)
        foot = self.foot = down(
            self.bond_terms, self.notice, self.send_line, self.result, margins=(10, 5), spacing=3
        )
        if self.SUMS_IN_FOOT:
            foot.insertWidget(0, self.sums)
        self.body = down(self.scroller, spacing=0)
        self.setLayout(down(self.body, foot, spacing=0))
        self.setProperty("panel", True)
        self.form.edited.connect(self._take_edit)
        self._submission.draftChanged.connect(self._resume)
        self._submission.nextWanted.connect(self.submit)
        hub.statusChanged.connect(self._show_readiness)
        self._subscription.changed.connect(self.revise)
        self._show()

    @property
    def is_busy(self) -> bool:
        return self._submission.is_busy

    @property
    def _size_unit(self) -> str:
        unit = self.draft.rules.unit
        return tr("ticket.yuan") if unit == "face" else wording.unit_text(unit)

    def choose_side(self, place: int) -> None:
        """The price comes next, whether or not the last order's is still there."""
        self.draft.choose_side(place)
        self._show()
        self.take_focus_at("price")

    def put_row(self, row: Row) -> None:
        if lost := self.draft.load(row):
            names = (f"{local(self.draft.title(name))} {value}" for name, value in lost.items())
            self.hub.told.emit(tr("ticket.not_taken", names=", ".join(names)), True)
        self._resume()

    def take_offer(self, row: Row, why_void: WhyVoid) -> None:
        """Fill in the order that takes a public quote, and ask for its confirmation."""
        self._submission.withdraw()
        self.put_row(row)
        self._offer = dict(self.draft.values), why_void
        self._subscription.renew()
        self.submit()

    def revise(self) -> None:
        if not self._is_showing:
            self.draft.editing = self.form.focused()
            self.draft.revise()
            self._show()

    def submit(self) -> None:
        if self.is_busy:
            self._submission.is_next_wanted = True
            return
        self.draft.is_submitted = True
        self.revise()
        if (instruction := self.draft.instruction) is None:
            self._focus(next(iter(self._faulty_stops() or self.form.stops())))
        elif self.hub.obstacle(instruction) is None and self._why_void() is None:
            question = self._question(instruction)
            if self._offer:
                question.insist_on_reading()
                SecondPressGuard(question.confirm)
            self._submission.start(question)

    def hideEvent(self, event: QHideEvent) -> None:
        self._submission.withdraw()

    def _interest(self) -> Interest:
        security = self.draft.whole_security
        wanted = [security] if security else []
        return Interest(wanted, public=self._offer is not None, trades=False)

    def _price_version(self) -> object:
        """A public quote that is being taken is checked at every update."""
        replica, security = self.hub.replica, self.draft.whole_security
        own = security, security in replica.quotes, price_version(replica, security)
        return object() if self._offer else (own, list(replica.market.feeds))

    def _why_void(self) -> Message | None:
        """Once the trader has changed it, it is an order like any other."""
        if self._offer and self._offer[0] != self.draft.values:
            self._offer = None
        return self._offer[1]() if self._offer else None

    def _resume(self) -> None:
        """Show a change that the trader did not type, and put the focus where typing goes on."""
        self._show()
        self.take_focus()

    def _faulty_stops(self) -> list[QWidget]:
        faulty = {problem.field for problem in self.draft.problems}
        return [s for name in self.form.fields if name in faulty for s in self.form.stops(name)]

    def _take_edit(self, name: str) -> None:
        if not self._is_showing:
            self.draft.editing = self.form.focused()
            self.draft.put(name, self.form.fields[name].editor.value())
            self._show()

    def _step(self, name: str, count: int) -> None:
        self.draft.step(name, count)
        self._show()

    def _is_at(self, stop: QWidget) -> bool:
        price = self.form.fields.get("price")
        return holds_focus(stop) or bool(price and stop is price.editor and holds_focus(self.rate))

    def _editor(self, entry: Input) -> Editor:
        if entry.name == "side":
            sides = SideEditor({side: local(name) for side, name in entry.choices.items()})
            sides.clicked.connect(lambda: self.take_focus_at("price"))
            return sides
        if entry.name in ("account", "order_type"):
            return ChoiceEditor(searchable=entry.name == "order_type")
        search = partial(self.hub.find, wanted=self.draft.trades)
        if entry.type == "group":
            return TableEditor(entry, search)
        step = partial(self._step, entry.name) if entry.name in ("price", "quantity") else None
        return editor_for(entry, search, step)

    def _under(self, name: str) -> QWidget | None:
        """What stands beneath that field's editor."""
        return None

    def _add_field(self, entry: Input) -> None:
        editor = self._editor(entry)
        if isinstance(editor, SecurityEditor) and entry.name == "security":
            editor.finished.connect(self._leave_security)
        editor.setProperty("optional", self.draft.is_optional(entry.name))
        hint = "" if entry.choices and not entry.required else local(entry.hint or "")
        self.form.add(entry.name, local(entry.label), editor, hint, self._under(entry.name))
        if entry.name == "price" and isinstance(editor, TextEditor):
            self.rate.stand_beside(self.form.fields["price"])

    def _show(self) -> None:
        self._is_showing = True
        try:
            self._show_values()
            self._show_fields()
        finally:
            self._is_showing = False
        self._submission.follow_draft()
        self.form.show_problems(
            {p.field: local(p.message) for p in self.draft.problems if self._is_fault(p.field)}
        )
        self.sums.show_facts(self._sums())
        self._show_readiness()
        self._subscription.renew()
        if self.isVisible():
            self.hub.securityShown.emit(self.draft.whole_security)

    def _show_values(self) -> None:
        """Afterwards every editor holds exactly what the draft would send."""
        draft, form = self.draft, self.form
        if self._laid_out is not draft.business:
            self._laid_out = draft.business
            for name in form.fields.keys() - COMMON_FIELDS:
                form.remove(name)
        for name, entry in draft.fields.items():
            if name not in form.fields:
                self._add_field(entry)
            editor = form.fields[name].editor
            if isinstance(editor, ChoiceEditor) and name in ("account", "order_type"):
                editor.offer({value: local(text) for value, text in entry.choices.items()})
            if editor.value() != draft.values[name]:
                editor.set_value(draft.values[name])
            if editor.value() != draft.values[name]:
                draft.respell(name, editor.value())
                self._show_values()
                return

    def _show_fields(self) -> None:
        draft, fields = self.draft, self.form.fields
        for name in fields:
            has_one_side = name == "side" and len(draft.business.sides) == 1
            self.form.activate(name, draft.applies(name) and not has_one_side)
            fields[name].title.setText(local(draft.title(name)))
        if field := fields.get("price"):
            show_text(field.aside, "" if draft.currency is Currency.CNY else draft.currency)
        if (field := fields.get("quantity")) and isinstance(field.editor, TextEditor):
            self.form.spell_out("quantity", self._size_unit)
            is_face = draft.rules.unit == "face"
            field.editor.setPlaceholderText(tr("ticket.face_example") if is_face else "")
        if (field := fields.get("security")) and isinstance(field.editor, TextEditor):
            show_text(field.aside, self.hub.name_of(draft.security))
        show_text(self.bond_terms, deal_words.bond_terms(self.hub, draft.whole_security))
        if self.rate.parentWidget():
            self.rate.show_yield()
        for name, entry in draft.fields.items():
            if name != "quantity" and (entry.type == "face" or name == "amount" or entry.is_amount):
                self.form.spell_out(name)
            elif any(cell.name == "face" for cell in entry.entries):
                self.form.spell_out(name, column="face")

    def _is_fault(self, name: str) -> bool:
        """A blank field, or a code that is still being typed, is not wrong until Enter."""
        if name not in self.form.fields or self.draft.is_submitted:
            return True
        has_focus = self.form.fields[name].editor.hasFocus()
        if name == "security" and has_focus and len(self.draft.text(name)) < _SYMBOL_LENGTH:
            return False
        return self.form.is_typed_in(name)

    def _sums(self) -> list[Fact]:
        return summary.figure_facts(self.draft.figures())

    def _idle_title(self) -> str:
        return wording.side_text(self.draft.text("side"))

    def _show_readiness(self) -> None:
        draft, instruction = self.draft, self.draft.instruction
        if void := self._why_void():
            self._submission.void(local(void))
        obstacle = void or (self.hub.obstacle(instruction) if instruction else None)
        blocking = [local(problem) for problem in draft.general_problems]
        blocking += [tr("ticket.cannot_send", cause=obstacle)] if obstacle else []
        notes = blocking or map(local, draft.cautions)
        show_text(self.notice, "\n".join(notes), "problem" if blocking else "caution")
        text = summary.short(instruction) if instruction else self._idle_title()
        if len(draft.slices) > 1:
            text = tr("ticket.split", count=len(draft.slices))
        self.send_button.setText(caption(text))
        is_ready = instruction and not obstacle
        style(
            self.send_button, "send", wording.side_tone(draft.text("side")) if is_ready else "idle"
        )

    def _question(self, instruction: Instruction) -> Question:
        sums = [fact for fact in self._sums() if fact[1] != summary.UNFINISHED]
        return summary.order_question(self.window(), instruction, self.draft, self.hub, sums)
