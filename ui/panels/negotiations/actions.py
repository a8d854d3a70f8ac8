"""Answering and withdrawing a negotiation, each after a confirmation of the terms shown."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget
from shiboken6 import isValid

from terminal.book.orders.cancels import why_not_cancellable
from terminal.book.state import Negotiation
from terminal.business.instruction import Row
from terminal.client import Receipt
from terminal.client.orders.counter import Counter
from terminal.client.orders.negotiations import build_reply, can_withdraw
from terminal.model.causes import DenyReason
from terminal.model.status import Outcome
from terminal.text import InputError, Message
from ui.panels.negotiations.copying import copy_text
from ui.panels.negotiations.countering import counter_dialog, counter_question, counter_text
from ui.tickets import summary
from ui.tickets.confirmation import send_confirmed
from ui.widgets import deal_words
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

        def why_void() -> Message | None:
            is_shown = hub.book.negotiations.get(negotiation.id) is negotiation
            return hub.obstacle(instruction) if is_shown else DenyReason.OTHER_DAY.say()

        def send(question: Question) -> ClientCall:
            question.listen()
            return send_confirmed(hub, question, partial(hub.client.send, [(0, row)]))

        owner = self._owner.window()
        self._confirm(lambda: summary.deal_question(owner, instruction, hub), send, why_void)
        return ""

    def counter(self, negotiation: Negotiation, account: str) -> None:
        hub, revision = self._hub, negotiation.revision

        def confirm(counter: Counter) -> None:
            def why_void() -> Message | None:
                if hub.book.negotiations.get(negotiation.id) is not negotiation:
                    return DenyReason.OTHER_DAY.say()
                if negotiation.revision != revision:
                    return DenyReason.OFFER_CHANGED.say(
                        id=negotiation.id, revision=negotiation.revision
                    )
                return hub.obstacle(counter.decline)

            async def send(question: Question) -> list[Receipt]:
                rows = list(enumerate(counter.rows, 1))
                sent = await send_confirmed(hub, question, partial(hub.client.send, rows))
                if sent and counter.proposal is None and sent[0].outcome != Outcome.DENIED:
                    copy_text(hub, counter_text(hub, counter))
                return sent

            owner = self._owner.window()
            self._confirm(partial(counter_question, owner, hub, counter), send, why_void)

        if not self.is_busy:
            ask(counter_dialog(self._owner, hub, negotiation, account, confirm))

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
        why_void: Callable[[], Message | None],
    ) -> None:
        if self.is_busy or self._hub.read_only:
            return
        hub, question = self._hub, make_question()
        self._question = question

        def watch() -> None:
            if isValid(question) and (cause := why_void()):
                question.void(tr("ticket.cannot_send", cause=cause))

        def finish(_: object) -> None:
            hub.bookChanged.disconnect(watch)
            if self._question is question:
                self._question = None

        hub.bookChanged.connect(watch)
        hub.request(send(question)).add_done_callback(finish)
