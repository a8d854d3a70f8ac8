"""What can be done with a negotiation: answering, countering, withdrawing, and copying it."""

from collections.abc import Callable
from functools import partial

from msgspec.structs import replace
from PySide6.QtWidgets import QApplication, QWidget
from shiboken6 import isValid

from terminal.book.orders.cancels import why_not_cancellable
from terminal.book.state import Negotiation
from terminal.business.catalogue import OPPOSITE_SIDES, Business
from terminal.business.instruction import Row
from terminal.client import Receipt
from terminal.client.orders.counter import Counter, counter_to, open_terms
from terminal.client.orders.negotiations import build_reply, can_withdraw, why_void
from terminal.model.status import Outcome
from terminal.model.terms import Terms
from terminal.text import InputError, Message
from ui.tickets import summary
from ui.tickets.confirmation import send_confirmed
from ui.tickets.editors import TextEditor
from ui.tickets.form_dialog import FormDialog, Typed
from ui.widgets import deal_words, wording
from ui.widgets.deal_words import Fact
from ui.widgets.dialogs import Question, ask
from ui.widgets.hub import ClientCall, Hub
from ui.widgets.look import local, tr


class NegotiationActions:
    def __init__(self, owner: QWidget, hub: Hub) -> None:
        self._owner, self._hub = owner, hub
        self._question: Question | None = None  # from the first click until the engine answers

    @property
    def is_busy(self) -> bool:
        return self._question is not None and not self._question.is_withdrawn

    def reply(self, negotiation: Negotiation, reply: str, typed: Row) -> str:
        """Returns why it cannot be sent, if so."""
        hub = self._hub
        try:
            row, instruction = build_reply(negotiation, reply, typed, hub)
        except InputError as error:
            problem = error.problems[0]
            titles = {"price": "term.price", "face": "ticket.face", "quantity": "term.quantity"}
            titles["yield"] = "ticket.yield"
            title = titles.get(problem.field)
            cause = local(problem.message)
            return tr("deals.acting", action=tr(title), deal=cause) if title else cause
        if obstacle := hub.obstacle(instruction):
            return tr("ticket.cannot_send", cause=obstacle)

        def send(question: Question) -> ClientCall:
            question.listen()
            return send_confirmed(hub, question, partial(hub.client.send, [(0, row)]))

        question = partial(summary.deal_question, self._owner.window(), instruction, hub)
        self._confirm(question, send, partial(why_void, negotiation, instruction, hub))
        return ""

    def counter(self, negotiation: Negotiation, account: str) -> None:
        """Their proposal's decline and ours go under one confirmation."""
        if self.is_busy:
            return
        hub, revision = self._hub, negotiation.revision

        async def take(typed: Typed) -> Counter:
            return counter_to(negotiation, revision, account, typed, hub)

        theirs = deal_words.headline(hub, negotiation.business, negotiation.terms)
        title = f"{tr('counter.title')}: {theirs}"
        dialog = FormDialog(self._owner, hub, title, tr("counter.onward"), take)
        for entry, text in open_terms(negotiation, hub):
            dialog.form.add(entry.name, local(entry.label), TextEditor())
            dialog.form.put(entry.name, text)
        dialog.begin_at("price")
        dialog.taken.connect(partial(self._confirm_counter, negotiation, revision))
        ask(dialog)

    def _confirm_counter(self, negotiation: Negotiation, revision: int, counter: Counter) -> None:
        hub, rows = self._hub, list(enumerate(counter.rows, 1))

        async def send(question: Question) -> list[Receipt]:
            sent = await send_confirmed(hub, question, partial(hub.client.send, rows))
            if sent and counter.proposal is None and sent[0].outcome != Outcome.DENIED:
                _copy_text(hub, _counter_text(counter))
            return sent

        question = partial(_counter_question, self._owner.window(), hub, counter)
        self._confirm(
            question, send, partial(why_void, negotiation, counter.decline, hub, revision)
        )

    def withdraw(self, negotiation: Negotiation) -> None:
        hub, order = self._hub, negotiation.acting
        if order is None or not can_withdraw(negotiation):
            hub.told.emit(tr("inbox.nothing_to_withdraw"), False)
            return
        assert order.group.business is not None and order.proposed is not None
        business, terms, day = order.group.business, order.proposed.terms, hub.book.trade_date

        async def cancel(question: Question) -> list[Receipt]:
            return await hub.client.cancel([order], day) if await ask(question) else []

        self._confirm(
            lambda: Question(
                self._owner.window(),
                tr("inbox.withdraw_question", deal=deal_words.headline(hub, business, terms)),
                f"{tr('inbox.withdraw')}  Enter",
                environment=hub.profile.environment,
                facts=deal_words.facts(hub, business, terms),
            ),
            cancel,
            lambda: why_not_cancellable(order),
        )

    def _confirm(
        self,
        make_question: Callable[[], Question],
        send: Callable[[Question], ClientCall],
        why_not: Callable[[], Message | None],
    ) -> None:
        if self.is_busy or self._hub.read_only:
            return
        hub, question = self._hub, make_question()
        self._question = question

        def watch() -> None:
            if isValid(question) and (cause := why_not()):
                question.void(tr("ticket.cannot_send", cause=cause))

        def finish(_: object) -> None:
            hub.bookChanged.disconnect(watch)
            if self._question is question:
                self._question = None

        hub.bookChanged.connect(watch)
        hub.request(send(question)).add_done_callback(finish)


def copy_terms(hub: Hub, business: Business, terms: Terms, account: str, *more: Fact) -> None:
    """It names our firm with our side, since its reader is on the other. No account is in it."""
    named = (each.investor_name for each in hub.profile.accounts if each.id == account)
    us = next(named, "") or tr("confirmation.we")
    sentence = deal_words.sentence(hub, business, terms)
    facts = [f for f in deal_words.facts(hub, business, terms) if f[0] != tr("term.side")]
    lines = [f"{name}: {'; '.join(value.splitlines())}" for name, value in (*facts, *more) if value]
    _copy_text(hub, "\n".join([f"{local(business.name)}: {us} {sentence}", *lines]))


def _copy_text(hub: Hub, text: str) -> None:
    QApplication.clipboard().setText(text)
    hub.told.emit(tr("confirmation.copied"), False)


def _counter_question(owner: QWidget, hub: Hub, counter: Counter) -> Question:
    declined = counter.decline
    assert declined.terms is not None
    theirs = (tr("counter.theirs"), deal_words.headline(hub, declined.business, declined.terms))
    if (proposal := counter.proposal) and proposal.terms:
        question = summary.deal_question(owner, proposal, hub)
        question.headline.setText(tr("counter.question", deal=question.subject))
        question.facts.show_facts([theirs, *question.facts.shown])
    else:
        question = Question(
            owner,
            summary.sentence(declined, hub),
            f"{tr('inbox.decline')}  Enter",
            environment=hub.profile.environment,
            facts=[(tr("counter.title"), _changes(counter))],
            notes=[tr("counter.by_message")],
        )
    question.insist_on_reading()
    return question


def _counter_text(counter: Counter) -> str:
    """With their own side, since they are to read it."""
    business, terms = counter.decline.business, counter.decline.terms
    assert terms is not None
    turned = replace(terms, side=OPPOSITE_SIDES[terms.side])
    theirs = wording.deal_sentence(business, turned, counter.decline.kind.unit)
    return tr("counter.text", terms=_changes(counter), deal=theirs)


def _changes(counter: Counter) -> str:
    return tr("deals.comma").join(f"{local(entry.label)} {text}" for entry, text in counter.changes)
