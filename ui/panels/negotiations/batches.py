"""Repaying or rolling over many contracts, under one confirmation."""

from collections import defaultdict

from msgspec.structs import replace
from PySide6.QtWidgets import QWidget
from shiboken6 import isValid

from terminal.book.funding.cash_flows import withdrawable
from terminal.client import Confirm, Consent, Receipt, Review
from terminal.client.orders.contract_batches import (
    ContractBatch,
    contract_batch,
    repayable,
    roll_batch,
)
from terminal.model.numbers import plus
from terminal.model.terms import Contract
from terminal.text import Message
from ui.tickets import summary
from ui.tickets.confirmation import send_confirmed
from ui.tickets.editors import TextEditor
from ui.tickets.form_dialog import FormDialog, Typed
from ui.widgets import wording
from ui.widgets.dialogs import Question, ask
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr

MOST_NAMED = 3


class ContractBatches:
    def __init__(self, owner: QWidget, hub: Hub) -> None:
        self._owner, self._hub = owner, hub
        self.is_busy = False  # from the first press until the engine answers

    def repay_all(self) -> None:
        self.repay(repayable(self._hub))

    def repay(self, contracts: list[Contract]) -> None:
        hub = self._hub
        self._confirm(contract_batch(hub, hub.parties, contracts, {"business": "repay"}), "repay")

    def roll(self, contracts: list[Contract]) -> None:
        hub = self._hub

        async def take(typed: Typed) -> ContractBatch:
            return roll_batch(hub, hub.parties, contracts, typed)

        title = tr("batch.roll_title", count=len(contracts))
        dialog = FormDialog(self._owner, hub, title, tr("counter.onward"), take)
        dialog.form.add("price", tr("term.rate"), TextEditor())
        dialog.form.add("term_days", tr("term.days"), TextEditor(), tr("batch.keep_term"))
        dialog.begin_at("price")
        dialog.taken.connect(lambda batch: self._confirm(batch, "roll"))
        ask(dialog)

    def _confirm(self, batch: ContractBatch, action: str) -> None:
        hub, window = self._hub, self._owner.window()
        if self.is_busy or hub.read_only:
            return
        if not batch.items:
            ask(Question(window, tr("batch.nothing"), notes=_left_out(batch)))
            return
        question = Question(
            window,
            tr(f"batch.{action}_question", count=len(batch.items)),
            tr("deals.send"),
            environment=hub.profile.environment,
            facts=[(tr("batch.net_cash"), self._net_cash(batch))],
            lines=[
                f"{number}. {summary.sentence(each.instruction, hub)} · {each.contract.id}"
                + f" · {_signed(each.cash)}" * (action == "roll")
                for number, each in enumerate(batch.items, 1)
            ],
            notes=_paid_outside(batch) + _left_out(batch),
            must_be_read=True,
        )
        denials: dict[int, Message] = {}

        async def send(confirm: Confirm) -> list[Receipt]:
            async def confirm_unless_denied(review: Review) -> Consent:
                denials.update(batch.first_denial(review))
                if denials:
                    return Consent.NO
                if action == "repay":  # whose rate was agreed long ago
                    review = Review([replace(each, market=None) for each in review.receipts])
                return await confirm(review)

            return await hub.client.send(batch.rows, confirm_unless_denied, notes_denial=False)

        def finish(_: object) -> None:
            """A contract that is denied holds up none of the others."""
            self.is_busy = False
            if denials and isValid(question):
                question.stop_listening()
                question.deleteLater()
                self._confirm(batch.without(denials), action)

        self.is_busy = True
        hub.request(send_confirmed(hub, question, send)).add_done_callback(finish)

    def _net_cash(self, batch: ContractBatch) -> str:
        book, lines = self._hub.book, []
        for account, cash in batch.net_cash.items():
            text = _signed(cash)
            if account in book.positions.opening.cash:
                free = wording.money_text(withdrawable(book, account))
                text = tr("batch.of_account", cash=text, withdrawable=free)
            lines.append(f"{account}  {text}")
        if len(sums := list(batch.net_cash.values())) > 1:
            lines.insert(0, _signed(plus(*sums)))
        return "\n".join(lines)


def _signed(cash: int | None) -> str:
    return tr("amounts.unknown") if cash is None else wording.signed_text(cash)


def _paid_outside(batch: ContractBatch) -> list[str]:
    if not (releases := batch.releases):
        return []
    cash = wording.money_text(-sum(each.cash or 0 for each in releases))
    return [tr("batch.released", contracts=_named([e.contract.id for e in releases]), cash=cash)]


def _named(contracts: list[str]) -> str:
    count = len(contracts)
    return ", ".join(contracts[:MOST_NAMED]) + f" … ({count})" * (count > MOST_NAMED)


def _left_out(batch: ContractBatch) -> list[str]:
    by_cause = defaultdict[str, list[tuple[str, str]]](list)
    for contract, cause in batch.left_out:
        by_cause[cause.code].append((contract.id, local(cause)))
    return [
        tr("batch.left_out", contracts=_named([name for name, _ in named]), cause=named[0][1])
        for named in by_cause.values()
    ]
