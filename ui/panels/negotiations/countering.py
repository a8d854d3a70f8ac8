"""Countering a proposal: its decline and ours go under one confirmation."""

from collections.abc import Callable

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget

from terminal.book.state import Negotiation
from terminal.business.catalogue import OPPOSITE_SIDES
from terminal.client.orders.counter import Counter, counter_to, open_terms
from ui.tickets import summary
from ui.tickets.editors import TextEditor
from ui.tickets.form_dialog import FormDialog, Typed
from ui.widgets import deal_words, wording
from ui.widgets.dialogs import Question
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr


def counter_dialog(
    owner: QWidget,
    hub: Hub,
    negotiation: Negotiation,
    account: str,
    then: Callable[[Counter], None],
) -> FormDialog:
    revision, made = negotiation.revision, list[Counter]()

    async def take(typed: Typed) -> None:
        made.append(counter_to(negotiation, revision, account, typed, hub))

    theirs = deal_words.headline(hub, negotiation.business, negotiation.terms)
    dialog = FormDialog(owner, hub, f"{tr('counter.title')}: {theirs}", tr("counter.onward"), take)
    for entry, text in open_terms(negotiation, hub):
        dialog.form.add(entry.name, local(entry.label), TextEditor())
        dialog.form.put(entry.name, text)
    dialog.begin_at("price")
    dialog.accepted.connect(lambda: then(made[-1]))
    return dialog


def counter_question(owner: QWidget, hub: Hub, counter: Counter) -> Question:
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


def counter_text(hub: Hub, counter: Counter) -> str:
    """With their own side, since they are to read it."""
    business, terms = counter.decline.business, counter.decline.terms
    assert terms is not None
    theirs = wording.deal_sentence(business, replace(terms, side=OPPOSITE_SIDES[terms.side]))
    return tr("counter.text", terms=_changes(counter), deal=theirs)


def _changes(counter: Counter) -> str:
    return tr("deals.comma").join(f"{local(entry.label)} {text}" for entry, text in counter.changes)
