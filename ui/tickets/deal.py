"""The ticket of any negotiated business, and the special ones of the busiest."""

from collections.abc import Callable

from PySide6.QtCore import Signal
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import QApplication, QLineEdit, QWidget

from terminal.business.catalogue import Business, Input
from terminal.business.instruction import Instruction
from terminal.client import Interest
from terminal.client.market.prices import price_version
from terminal.client.tickets.collateral import PledgeValue
from terminal.client.tickets.deals import BondDealDraft, DealDraft, NegotiatedRepoDraft
from terminal.client.tickets.repo_line import RepoLine, read_line
from terminal.model.terms import Contract, Terms
from ui.tickets import summary
from ui.tickets.editors import ChoiceEditor, Editor, TermButtons, TextEditor
from ui.tickets.funding_line import FundingLine
from ui.tickets.parties import ContractChoice, PartiesEditor, PartyEditor
from ui.tickets.ticket import Ticket
from ui.widgets import deal_words, wording
from ui.widgets.deal_words import Fact
from ui.widgets.dialogs import Question
from ui.widgets.focus import ENTER
from ui.widgets.hub import Hub
from ui.widgets.look import look, tr
from ui.widgets.parts import down, label, show_text, tip


class DealTicket(Ticket):
    SUMS_IN_FOOT = True
    DRAFT = DealDraft
    draft: DealDraft

    def __init__(self, hub: Hub, business: Business) -> None:
        self._held = label(tone="hint", wrap=True)
        super().__init__(hub, self.DRAFT(business, hub, look.language))
        hub.bookChanged.connect(self._follow_book)

    def start_from(self, contract: Contract) -> None:
        self.draft.start_from(contract)
        self._resume()

    def _next_to_type(self) -> QWidget | None:
        """The first thing that is still to be decided."""
        stops = self._faulty_stops()
        stops.sort(key=lambda s: isinstance(s, TextEditor | ChoiceEditor) and bool(s.value()))
        if self.draft.contract and "price" in self.form.fields:  # it is agreed afresh
            stops += self.form.stops("price")
        return next(iter(stops), None) or self._next_entry()

    def _stop_after(self, place: int) -> QWidget | None:
        """A deal has many optional terms, which Enter passes over and Tab does not."""
        return next((s for s in self.form.stops()[place + 1 :] if not s.property("optional")), None)

    def _editor(self, entry: Input) -> Editor:
        if entry.type == "contract":
            return ContractChoice(self.hub, self.draft)
        if entry.type in ("party", "parties"):
            kind = PartyEditor if entry.type == "party" else PartiesEditor
            return kind(self.hub, self.draft, entry)
        return super()._editor(entry)

    def _under(self, name: str) -> QWidget | None:
        return self._held if name == "contract" else None

    def _show_fields(self) -> None:
        super()._show_fields()
        if "contract" in self.form.fields:
            contract = self.draft.contract
            show_text(self._held, deal_words.contract_text(self.hub, contract) if contract else "")

    def _idle_title(self) -> str:
        return wording.deal_sentence(self.draft.business, Terms(self.draft.text("side")), unit="")

    def _follow_book(self) -> None:
        if self.draft.contract and self.isVisible():
            self.revise()

    def _sums(self) -> list[Fact]:
        order = self.draft.instruction
        terms = order.terms if order else None
        worked_out = deal_words.sums(self.hub, self.draft.business, terms) if terms else []
        return super()._sums() + worked_out

    def _question(self, instruction: Instruction) -> Question:
        return summary.deal_question(self.window(), instruction, self.hub)


class LineEditor(QLineEdit):
    """A dealer's line. A paste replaces all of it, and its Enter never reaches the ticket."""

    entered = Signal(str)

    def __init__(self) -> None:
        super().__init__(placeholderText=tr("line.example"))
        self.setAccessibleName(tr("line.title"))
        self.setToolTip(tip(tr("line.hint")))

    def keyPressEvent(self, event: QKeyEvent) -> None:
        is_paste = event.matches(QKeySequence.StandardKey.Paste)
        if is_paste:
            self.setText(" ".join(QApplication.clipboard().text().split()))
        elif event.key() not in ENTER:
            super().keyPressEvent(event)
            return
        if self.text().strip() and not event.isAutoRepeat():
            self.entered.emit(self.text())


class NegotiatedRepoTicket(DealTicket):
    SHOWS_ABOUT = False
    DRAFT = NegotiatedRepoDraft
    draft: NegotiatedRepoDraft

    def __init__(self, hub: Hub, business: Business) -> None:
        self.ticket_for: Callable[[RepoLine], NegotiatedRepoTicket] = lambda _: self
        self.terms = TermButtons(NegotiatedRepoDraft.terms, self._choose_term)
        self.line, self.line_note = LineEditor(), label(wrap=True)
        self.values, self.funding = label(tone="hint", wrap=True), FundingLine(hub)
        self._is_from_line = False
        super().__init__(hub, business)
        self.body.insertLayout(0, down(self.line, self.line_note, margins=(10, 2), spacing=2))
        self.foot.insertWidget(0, self.funding)
        self.line_note.hide()
        self.line.entered.connect(self._read_line)

    def _read_line(self, text: str) -> None:
        """The line may be one that only the other exchange's ticket can hold."""
        with self.hub.telling_refusals():
            line = read_line(text, {each.party.name for each in self.hub.parties})
            self.line.clear()
            self.line_note.hide()
            self.ticket_for(line).take_line(text, line)

    def take_line(self, text: str, line: RepoLine) -> None:
        """It fills the ticket, and sends nothing."""
        self._submission.withdraw()
        unread = self.draft.take_line(line, self.hub.parties)
        notes = [tr("line.left_out", text=each.text, why=each.why) for each in unread]
        read = tr("line.read", business=self.draft.business.name)
        self.draft.is_submitted = self._is_from_line = True  # so that what is missing is marked
        self.line.setText(text)
        self.line.setCursorPosition(0)
        show_text(self.line_note, "\n".join(notes) or read, "caution" if notes else "hint")
        self._resume()
        if not line.side:
            self.scroller.ensureWidgetVisible(self.form.fields["side"].holder)

    def _idle_title(self) -> str:
        return super()._idle_title() if self.draft.text("side") else tr("line.choose_side")

    def _under(self, name: str) -> QWidget | None:
        return {"term_days": self.terms.strip, "amount": self.values}.get(name)

    def _interest(self) -> Interest:
        return Interest(
            [each.security for each in self.draft.terms_so_far.collateral], trades=False
        )

    def _price_version(self) -> object:
        pledged = self.draft.terms_so_far.collateral
        return [price_version(self.hub.replica, each.security) for each in pledged]

    def _question(self, instruction: Instruction) -> Question:
        question = super()._question(instruction)
        if self._is_from_line:
            question.insist_on_reading()
        return question

    def _value_text(self, pledge: PledgeValue) -> str:
        key = "valued" if pledge.haircut is not None else "value_only"
        return tr(
            f"collateral.{key if pledge.value else 'unvalued'}",
            name=self.hub.name_of(pledge.security) or pledge.security,
            value=wording.round_money(pledge.value or 0),
            haircut=f"{pledge.haircut or 0:.1f}",
        )

    def _show_fields(self) -> None:
        super()._show_fields()
        self.terms.mark(self.draft.term)
        self.funding.show_account(self.draft.text("account"))
        pledges = self.draft.pledge_values
        show_text(self.values, "\n".join(map(self._value_text, pledges)))
        self.form.fields["amount"].hint = "" if pledges else tr("collateral.cash_hint")
        terms = (f"{p.security}  {deal_words.bond_terms(self.hub, p.security)}" for p in pledges)
        self.values.setToolTip(tip("\n".join(terms)))
        if self._is_from_line and not self.draft.is_submitted:  # it has been sent
            self._is_from_line = False
            self.line.clear()
            self.line_note.hide()

    def _choose_term(self, days: int) -> None:
        self.draft.choose_term(days)
        self._resume()

    def _sums(self) -> list[Fact]:
        repaid = deal_words.repaid_on(self.draft.terms_so_far) or summary.UNFINISHED
        return [(tr("term.settlement"), repaid), *summary.figure_facts(self.draft.figures())]


class BondDealTicket(DealTicket):
    """A negotiated trade or a request for quotes, beside the matched market's best prices."""

    SHOWS_ABOUT = False
    DRAFT = BondDealDraft

    def _sums(self) -> list[Fact]:
        market = deal_words.market(self.hub, self.draft.security)
        return market + summary.figure_facts(self.draft.figures())
