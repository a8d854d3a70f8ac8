"""Entering, amending and cancelling from a ladder: confirmed, or with one click."""

from collections.abc import Callable
from functools import partial

from PySide6.QtWidgets import QWidget
from shiboken6 import isValid

from terminal.book.orders.cancels import why_not_cancellable
from terminal.book.state import Order
from terminal.business.instruction import Instruction
from terminal.client import Confirm, Consent, Receipt, Review, TicketSender
from terminal.client.ladder.entry import LadderEntry
from terminal.client.ladder.levels import Cell
from terminal.client.ladder.one_click import OneClick
from terminal.model.status import Outcome
from ui.tickets import amending, summary
from ui.tickets.confirmation import send_confirmed
from ui.tickets.second_press import SecondPressGuard
from ui.widgets.dialogs import Question
from ui.widgets.hub import ClientCall, Hub
from ui.widgets.look import local, tr

Send = Callable[[Confirm], ClientCall]


class LadderOrders:
    def __init__(self, owner: QWidget, hub: Hub, one_click: OneClick) -> None:
        self._owner, self._hub, self._one_click = owner, hub, one_click
        self._sender = TicketSender(hub.client)
        self._checking: Send | None = None  # until it has left, or its confirmation has opened

    def enter(self, entry: LadderEntry, cell: Cell) -> None:
        """Raises InputError."""
        hub, draft = self._hub, entry.order(cell)
        instruction = draft.instruction
        assert instruction is not None

        def question() -> Question:
            sums = summary.figure_facts(draft.figures())
            return summary.order_question(self._owner.window(), instruction, draft, hub, sums)

        def tell(receipts: list[Receipt]) -> None:
            if receipts and all(each.outcome != Outcome.DENIED for each in receipts):
                hub.told.emit(tr("ladder.sent", order=summary.sentence(instruction, hub)), False)

        send = partial(self._sender.send, draft.row(), split=len(draft.slices) > 1)
        self._start(cell.price, instruction, send, question, tell)

    def amend(self, entry: LadderEntry, order: Order, price: int) -> None:
        """Raises InputError."""
        hub, draft = self._hub, entry.amendment(order, price)
        assert draft.instruction is not None
        self._start(
            price,
            draft.instruction,
            amending.sending(hub, draft),
            lambda: amending.amendment_question(self._owner.window(), hub, draft),
            partial(amending.tell_outcome, hub, order),
        )

    def cancel(self, chosen: list[Order]) -> None:
        hub = self._hub
        if not self._one_click.press(chosen):
            return
        if not (orders := [order for order in chosen if why_not_cancellable(order) is None]):
            why = why_not_cancellable(chosen[0]) if chosen else None
            hub.told.emit(local(why) if why else tr("ladder.none_here"), True)
            return
        cancel = partial(hub.client.cancel, orders, hub.book.trade_date)
        if self._one_click.is_armed():
            hub.request(cancel())
            return
        question = Question(
            self._owner.window(),
            tr(
                "dialog.cancel_one" if len(orders) == 1 else "dialog.cancel_some", count=len(orders)
            ),
            tr("dialog.cancel_action"),
            environment=hub.profile.environment,
            lines=[f"{hub.order_sentence(order)}  ·  {order.id}" for order in orders],
        )
        SecondPressGuard(question.confirm)
        hub.request_if(question, cancel)

    def _start(
        self,
        price: int,
        instruction: Instruction,
        send: Send,
        make_question: Callable[[], Question],
        tell: Callable[[list[Receipt]], object],
    ) -> None:
        """One click that may not send by itself leads to the usual confirmation."""
        hub, one_click = self._hub, self._one_click
        if not one_click.press(price):
            return
        if self._checking:
            hub.told.emit(tr("ladder.busy"), True)
            return
        needs_asking = one_click.why_ask(instruction) is not None

        async def decide(review: Review) -> Consent:
            nonlocal needs_asking
            if not (cause := one_click.why_ask(instruction, review)):
                return Consent.WITHIN_LIMITS
            # Whatever disarmed it meanwhile has the trader's attention, and no dialog may take it.
            needs_asking = one_click.is_armed() and not review.denials
            key = "one_click.asks" if needs_asking else "step.denied"
            hub.told.emit(tr(key, cause=cause), True)
            return Consent.NO

        def checked(_: Review) -> None:
            self._checking = None

        async def work() -> None:
            try:
                receipts = [] if needs_asking else await hub.attempt(send(decide))
                if needs_asking and isValid(self._owner):
                    question = make_question()
                    question.insist_on_reading()
                    SecondPressGuard(question.confirm)
                    asked = send_confirmed(
                        hub, question, send, on_checked=checked, on_agreed=one_click.note_read
                    )
                    receipts = await hub.attempt(asked)
                tell(receipts)
            finally:
                if self._checking is send:
                    self._checking = None

        self._checking = send
        hub.spawn(work())
