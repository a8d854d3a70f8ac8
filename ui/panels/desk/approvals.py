"""The orders that wait for a supervisor."""

from collections import Counter
from functools import partial

from PySide6.QtWidgets import QBoxLayout, QLineEdit

from terminal.book.orders.rows import waiting_rows
from terminal.book.orders.trades import contract_side
from terminal.book.reports import traders
from terminal.book.state import Order
from terminal.business.catalogue import catalogue
from terminal.client import Receipt
from terminal.client.positions.limits import amount_to_approve
from terminal.client.presence import DeskView
from terminal.model.money import Currency
from terminal.model.status import Outcome
from ui.panels.blotters.history import OrderHistory
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.panel import LazyPanel
from ui.widgets import deal_words, wording
from ui.widgets.dialogs import Question, ask
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import button


class ApprovalsPage(LazyPanel):
    def __init__(self, hub: Hub, view: DeskView) -> None:
        super().__init__(hub)
        self._view, self._asking = view, False
        self.table = self.add_table(tr("team.approvals"), self._columns(), tr("team.none_waits"))
        self.approve_button = button(tr("team.approve"), partial(self._decide, approves=True))
        self.refuse_button = button(tr("team.refuse"), partial(self._decide, approves=False))
        self.lay_out(self.table, tools=(self.approve_button, self.refuse_button))
        self.table.rows.selectionChanged.connect(self._offer)
        self.table.opened.connect(self._open)
        hub.statusChanged.connect(self._offer)

    def waiting(self) -> list[Order]:
        return [request.order for request in traders.queue(self.hub.book)]

    def decidable(self) -> list[Order]:
        return list(filter(self._view.may_decide, self.waiting()))

    def sentence(self, order: Order) -> str:
        said = self.hub.order_sentence(order)
        if proposed := order.proposed:
            business = catalogue().businesses[proposed.business]
            parties = deal_words.parties_text(self.hub, business, proposed.terms)
            return "  ·  ".join(filter(None, (said, parties)))
        return said

    def refresh(self) -> None:
        self.table.fill(self.waiting())
        self._offer()

    def totals_text(self) -> str:
        sums, unknown = Counter[str](), 0
        for order in self.table.shown:
            amount = amount_to_approve(order, self.hub.book)
            sums[wording.way_text(order.group, contract_side(order))] += amount or 0
            unknown += amount is None
        parts = [f"{way} {wording.currency_text(n, Currency.CNY)}" for way, n in sums.items() if n]
        parts += [tr("day.unvalued", count=unknown)] * bool(unknown)
        return "    ".join([tr("team.waiting_count", count=len(self.table.shown)), *sorted(parts)])

    def _columns(self) -> list[Column[Order]]:
        return [
            col.time(lambda order: order.time),
            col.named("trader", lambda order: order.group.trader),
            col.money(tr("column.amount"), lambda order: amount_to_approve(order, self.hub.book)),
            col.account(lambda order: order.group.account),
            col.order_id(lambda order: order.id),
            Column(tr("team.order"), "", self.sentence),
        ]

    def _chosen(self) -> list[Order]:
        chosen = filter(set(self.decidable()).__contains__, self.table.selection)
        held = (self.hub.book.held_for_approval[order.id] for order in chosen)
        return [each.order for each in waiting_rows(self.hub.book, held)]

    def _offer(self) -> None:
        for each in (self.approve_button, self.refuse_button):
            each.setVisible(self.hub.is_supervisor)
            each.setEnabled(bool(self._chosen()) and not self.hub.replica.outage)

    def _open(self, order: Order) -> None:
        if self._chosen():
            self._decide(approves=True)
        else:
            OrderHistory(self, self.hub, order).show()

    def _decide(self, *, approves: bool) -> None:
        # The orders are fixed here: whatever joins the queue while the question is open.
        if self._asking or not (orders := self._chosen()):
            return
        self._asking, verb = True, "approve" if approves else "refuse"
        question = Question(
            self.window(),
            tr(f"team.{verb}_question", count=len(orders)),
            tr(f"team.{verb}"),
            environment=self.hub.profile.environment,
            lines=[
                f"{o.group.trader}  ·  {self.sentence(o)}  ·  {o.group.account}" for o in orders
            ],
            notes=[*self._overridden(orders), tr("team.approve_note")] if approves else [],
            safe_default=approves,
        )
        reason = QLineEdit(placeholderText=tr("team.reason"), maxLength=200)
        if not approves and isinstance(layout := question.layout(), QBoxLayout):
            layout.insertWidget(layout.count() - 1, reason)
            reason.returnPressed.connect(question.accept)
            reason.setFocus()
        typed = [""]
        reason.textChanged.connect(typed.append)  # the field goes with its dialog

        async def work() -> None:
            agreed, ids = await ask(question), [order.id for order in orders]
            self._asking = False
            if agreed and approves:
                self._tell(await self.hub.attempt(self.hub.client.approve(ids)))
            elif agreed and await self.hub.attempt(self.hub.client.refuse(ids, typed[-1])):
                self.hub.told.emit(tr("team.refused", count=len(ids)), False)

        self.hub.spawn(work())

    def _overridden(self, orders: list[Order]) -> list[str]:
        entries = (self.hub.book.requests[order.id].entry for order in orders)
        passed = (
            tr("limit.overridden", actor=entry.trader, limit=limit)
            for entry in entries
            for limit in entry.overridden
        )
        return list(dict.fromkeys(passed))[:5]

    def _tell(self, receipts: list[Receipt]) -> None:
        """The hub has told of any that were denied."""
        if held := [r.reason for r in receipts if r.outcome == Outcome.WAITING and r.reason]:
            self.hub.told.emit(local(held[0]), True)
        elif receipts and all(receipt.outcome != Outcome.DENIED for receipt in receipts):
            self.hub.told.emit(tr("team.approved", count=len(receipts)), False)
