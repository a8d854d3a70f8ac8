"""One negotiation: what can be done about it, everything that it says, and its history."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QScrollArea

from terminal.book.negotiations.views import steps_of
from terminal.book.orders.trades import standing_terms
from terminal.book.state import Negotiation
from terminal.business.instruction import Row
from terminal.client import Interest
from terminal.client.orders.counter import can_counter
from terminal.client.orders.negotiations import (
    asks_our_price,
    can_withdraw,
    cash_if_accepted,
    quote_row,
    quoted_price,
    reply_accounts,
    stepped_quote,
)
from terminal.client.tickets.spelling import in_words
from terminal.model.negotiation import NegotiationState
from terminal.model.numbers import PRICE, QUANTITY_DECIMALS, show
from terminal.model.orders import TRADE_SIDES
from terminal.model.status import OrderStatus
from ui.panels.blotters.history import step_text
from ui.panels.negotiations.actions import NegotiationActions, copy_terms
from ui.panels.negotiations.replies import Replies
from ui.tickets.editors import ChoiceEditor, TextEditor
from ui.tickets.summary import figure_facts
from ui.widgets import deal_words, price_words, wording
from ui.widgets.hub import Hub
from ui.widgets.look import local, look, tr
from ui.widgets.parts import (
    STRETCH,
    Facts,
    Line,
    across,
    button,
    down,
    framed,
    label,
    show_text,
    style,
)
from ui.widgets.subscription import PriceWatch

_MARKS: dict[str, str] = {NegotiationState.OUR_TURN: "● ", OrderStatus.UNKNOWN: "⚠ "}
_TONES: dict[str, str] = {
    NegotiationState.OUR_TURN: "warning",
    NegotiationState.THEIR_TURN: "accent",
    NegotiationState.DONE: "good",
    OrderStatus.UNKNOWN: "warning",
    OrderStatus.CANCELLING: "warning",
    OrderStatus.REJECTED: "danger",
    OrderStatus.DENIED: "danger",
}


def state_tone(negotiation: Negotiation) -> str:
    return _TONES.get(negotiation.state, "muted")


def state_text(negotiation: Negotiation) -> str:
    return _MARKS.get(negotiation.state, "") + tr(f"negotiation.{negotiation.state}")


class NegotiationDetail(QFrame):
    def __init__(self, hub: Hub) -> None:
        super().__init__()
        self._hub, self.acting = hub, NegotiationActions(self, hub)
        self.negotiation: Negotiation | None = None
        self._revision = 0  # as it is shown
        self.headline, self.state = label(tone="title", wrap=True), Line()
        self.problem, self.caution = label(wrap=True), label(wrap=True)
        self.account = ChoiceEditor(searchable=False)
        self.price, self.size_entry = TextEditor(self._step), TextEditor()
        self.echo = label(tone="hint")
        self.account.setAccessibleName(tr("column.account"))
        self.account.setFixedWidth(110)
        for entry, key, widest in (
            (self.price, "yields.price_or_yield", "0000.000"),
            (self.size_entry, "term.quantity", "0,000,000,000"),
        ):
            entry.setPlaceholderText(tr(key))
            entry.setAccessibleName(tr(key))
            entry.setFixedWidth(self.fontMetrics().horizontalAdvance(widest) + 22)
            entry.returnPressed.connect(partial(self.answer, "quote"))
            entry.changed.connect(self._echo_quote)
        self.buttons = {
            reply: button(tr(f"inbox.{reply}_key"), partial(self.answer, reply))
            for reply in ("accept", "quote", "decline")
        }
        self.counter_button = button(tr("counter.action"), self.counter)
        self.copy_button = button(
            tr("confirmation.copy"), self.copy, "chip", tr("confirmation.copy_hint")
        )
        self.withdraw_button = button(tr("inbox.withdraw_key"), self.withdraw)
        self.replies, self.facts = Replies(hub), Facts(figures=False)
        self.replies.answered.connect(self._answer_reply)
        self.history = label(tone="hint", wrap=True)
        self.scroller = QScrollArea(widgetResizable=True)
        self.scroller.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        page = down(self.replies, self.facts, self.history, STRETCH, margins=(10, 2), spacing=4)
        self._page = framed(page, panel=True)
        self.scroller.setWidget(self._page)
        answers = (*self.buttons.values(), self.counter_button, self.withdraw_button)
        actions = across(self.account, self.price, self.size_entry, *answers, STRETCH)
        actions.addStrut(26)
        top = down(
            across(self.headline, self.copy_button, grow=self.headline),
            self.state,
            actions,
            self.echo,
            self.caution,
            self.problem,
            margins=(10, 4),
            spacing=2,
        )
        self.setLayout(down(top, self.scroller, spacing=0))
        self.setProperty("panel", True)
        self._subscription = PriceWatch(hub, self, self._interest)
        self._subscription.changed.connect(self._follow_market)
        self._market: list[deal_words.Fact] = []
        self.show_negotiation(None)

    def show_negotiation(self, negotiation: Negotiation | None) -> None:
        if negotiation is not self.negotiation or negotiation is None:
            self._turn_to(negotiation)
            self._subscription.renew()
        may_act = not self._hub.read_only
        answers = negotiation.open_replies if negotiation and may_act else ()
        for reply, each in self.buttons.items():
            each.setVisible(reply in answers)
        self.price.setVisible(bool(answers and negotiation and asks_our_price(negotiation)))
        self.size_entry.setVisible("quote" in answers)
        self._echo_quote()
        self.counter_button.setVisible(bool(answers and negotiation and can_counter(negotiation)))
        self.copy_button.setVisible(negotiation is not None)
        self.account.setVisible(bool(answers) and self.account.count() > 1)
        self.withdraw_button.setVisible(
            may_act and negotiation is not None and can_withdraw(negotiation)
        )
        self._page.setVisible(negotiation is not None)
        if negotiation is None:
            show_text(self.headline, tr("inbox.choose"), "muted")
            self.state.setText("")
        else:
            self._describe(negotiation)

    def answer(self, reply: str) -> None:
        negotiation = self.negotiation
        if negotiation is None or reply not in negotiation.open_replies:
            return
        price, size = self.price.value(), self.size_entry.value()
        typed = quote_row(negotiation, price, size, self._hub) if reply == "quote" else None
        self._answer_reply(negotiation, reply, typed)

    def go_on(self) -> None:
        """What Enter does: it leads to the likeliest answer's confirmation."""
        negotiation = self.negotiation
        if negotiation and (best := negotiation.best_reply):
            self._answer_reply(best, "accept")
        elif negotiation and "quote" in negotiation.open_replies:
            (self.price if asks_our_price(negotiation) else self.size_entry).setFocus()
        else:
            self.answer("accept")

    def counter(self) -> None:
        if self.negotiation and can_counter(self.negotiation):
            self.acting.counter(self.negotiation, self.account.value())

    def copy(self) -> None:
        """With its state, so that nobody takes a proposal for a deal."""
        if shown := self.negotiation:
            known = self._hub.book.contracts.known
            numbers = ", ".join(known[name].number for name in shown.opened if name in known)
            copy_terms(
                self._hub, shown.business, standing_terms(self._hub.book, shown)[0], shown.account,
                (tr("column.status"), tr(f"negotiation.{shown.state}")),
                (tr("term.contract"), numbers),
            )  # fmt: skip

    def withdraw(self) -> None:
        if self.negotiation:
            self.acting.withdraw(self.negotiation)

    def _answer_reply(self, reply: Negotiation, answer: str, terms: Row | None = None) -> None:
        typed = {"account": self.account.value(), **(terms or {})}
        show_text(self.problem, self.acting.reply(reply, answer, typed), "problem")

    def _step(self, count: int) -> None:
        if self.negotiation:
            self.price.setText(stepped_quote(self.negotiation, self.price.text(), count, self._hub))

    def _echo_quote(self) -> None:
        """The price and the yield that would be quoted, and the size in words."""
        hub, shown, text, said = self._hub, self.negotiation, self.price.text(), []
        if shown and text and not self.price.isHidden():
            price = quoted_price(shown, text, self.size_entry.text(), hub) or 0
            if rate := price_words.yield_text(hub, shown.terms.security, int(price * PRICE)):
                said.append(tr("yields.quoted", price=price, rate=rate))
            said.append(in_words(self.size_entry.text(), look.language))
        show_text(self.echo, " · ".join(filter(None, said)))

    def _turn_to(self, negotiation: Negotiation | None) -> None:
        self.negotiation = negotiation
        self.problem.hide()
        self.caution.hide()
        self.price.clear()
        self.scroller.verticalScrollBar().setValue(0)
        if negotiation is None:
            return
        self._revision = negotiation.revision
        self.size_entry.setText(show(negotiation.terms.quantity, QUANTITY_DECIMALS, grouped=True))
        self.account.offer({name: name for name in reply_accounts(negotiation, self._hub.profile)})
        self.account.set_value(negotiation.account)

    def _interest(self) -> Interest:
        security = self.negotiation.terms.security if self.negotiation else ""
        return Interest([security] if security else [])

    def _follow_market(self) -> None:
        if shown := self.negotiation:
            before, self._market = self._market, deal_words.market(self._hub, shown.terms.security)
            if self._market != before:
                self._describe(shown)

    def _describe(self, negotiation: Negotiation) -> None:
        hub, business, terms = self._hub, negotiation.business, negotiation.terms
        sentence = deal_words.negotiation_sentence(hub, negotiation)
        parties = deal_words.negotiation_parties(hub, negotiation)
        show_text(self.headline, " · ".join(filter(None, (sentence, parties))), "title")
        cause = local(negotiation.cause.message) if negotiation.cause else ""
        self.state.say(
            " · ".join(filter(None, (state_text(negotiation), cause))), state_tone(negotiation)
        )
        for reply in ("accept", "quote"):
            style(self.buttons[reply], "lift", wording.side_tone(terms.side))
        is_changed = negotiation.revision != self._revision and negotiation.is_live
        show_text(self.caution, tr("inbox.changed") * is_changed, "caution")
        self.replies.show_request(negotiation)
        whose = f"{wording.business_title(business)} · {negotiation.account} · {negotiation.id}"
        found = figure_facts(cash_if_accepted(negotiation, self.account.value(), hub))
        found += deal_words.trade_facts(hub, negotiation) + deal_words.facts(hub, business, terms)
        found.append((tr("column.business"), whose))
        if negotiation.is_live and terms.side in TRADE_SIDES:
            found[-1:-1] = deal_words.market(hub, terms.security)
        if negotiation.opened:
            found.append((tr("inbox.opened"), "\n".join(negotiation.opened)))
        self.facts.show_facts(found)
        self.history.setText("\n".join(map(step_text, steps_of(hub.book, negotiation))))
