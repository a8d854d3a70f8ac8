"""The cash ladder: today's gap, a chart, and tables by day, of flows and of what falls due."""

import asyncio
from collections.abc import Callable
from datetime import date
from functools import partial
from operator import is_
from typing import TYPE_CHECKING, Any

from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QMenu, QWidget
from shiboken6 import isValid

from terminal.book.funding.cash_flows import Flow, withdrawable
from terminal.book.funding.cash_ladder import Rung, all_flows, cash_ladder, combined
from terminal.book.funding.coupons import schedule_work
from terminal.book.funding.maturities import Maturity, maturities
from terminal.client.api import new_key
from terminal.client.positions.funding import typed_flow
from terminal.model.cash import EnteredFlow
from ui.panels.day.maturities import due_columns, due_sentence, due_text, due_with
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.panel import StackedPanel
from ui.tickets.editors import ChoiceEditor, TextEditor
from ui.tickets.form_dialog import FormDialog, Typed
from ui.tickets.funding_line import FundingLine
from ui.widgets import wording
from ui.widgets.dialogs import ask
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import STRETCH, across, button, down
from ui.widgets.plot_loading import may_build_plot

if TYPE_CHECKING:
    from ui.panels.funding.cash_chart import CashChart

LEAST_FOR_A_CHART = 250  # pixels of height
MANY_HOLDINGS = 500


class CashPage(StackedPanel):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        empty, due = tr("cash.empty"), tr("sheet.maturities")
        self.days = self.add_table(tr("cash.title"), self._day_columns(), empty, lambda r: r[:2])
        self.flows = self.add_table(tr("cash.flows"), self._flow_columns(), empty, _flow_identity)
        self.due = self.add_table(due, due_columns(hub), tr("day.no_maturities"), Maturity.identity)
        self.chart: CashChart | None = None
        self._notes: list[str] = []
        self._scheduled: tuple[object, object] = None, None
        self._is_scheduling = False
        self.line = FundingLine(hub)
        self.chips[self.days].setText(tr("cash.by_day"))
        self.account = ChoiceEditor(searchable=False)
        self.account.setAccessibleName(tr("column.account"))
        self.account.setFixedWidth(110)
        self.enter_button = button(tr("cash.enter"), self.enter_flow, "chip")
        self.enter_button.setVisible(not hub.read_only)
        tools = across(self.account, *self.chips.values(), STRETCH, self.enter_button, spacing=2)
        self._column = down(self.stack, spacing=0, grow=self.stack)
        self.lay_out(down(self.line, tools, margins=(8, 3), spacing=2), self._column)
        self.account.changed.connect(self.refresh)
        self.days.opened.connect(self._show_flows_of_day)
        self.flows.menuOpening.connect(self._fill_menu)
        self.due.rows.moved.connect(self._show_totals)

    def refresh(self) -> None:
        book = self.hub.book
        names = {each.id: each.id for each in self.hub.profile.accounts}
        self.account.offer({"": tr("cash.all_accounts")} | names)
        if not self._has_schedules():
            return
        account = self.account.value()
        flows, unknown = all_flows(book, self.hub.master)
        flows = [each for each in flows if account in ("", each.account)]
        due = [each for each in maturities(book) if account in ("", each.account)]
        rungs = [each for each in cash_ladder(book, flows) if account in ("", each.account)]
        late = sum(each.cash for each in due if each.due < book.trade_date and each.cash > 0)
        self._notes = [tr("cash.overdue_receipts", amount=wording.round_money(late))] * bool(late)
        self._notes += [tr("cash.unknown_bonds", count=len(unknown))] * bool(unknown)
        whole = combined(rungs)
        self.line.show_account(account)
        self.days.fill(rungs if account or len({r.account for r in rungs}) < 2 else whole)
        self.flows.fill(flows)
        self.due.fill(due)
        self._draw(whole)
        self._show_totals()

    def totals_text(self) -> str:
        book = self.hub.book
        if self.stack.currentWidget() is self.due:
            today, tomorrow = book.trade_date, book.next_day
            return tr(
                "day.due_soon",
                today=due_sentence([each for each in self.due.shown if each.due <= today]),
                day=wording.day_text(tomorrow),
                tomorrow=due_sentence([each for each in self.due.shown if each.due == tomorrow]),
            )
        known = [name for name in book.positions.opening.cash if self.account.value() in ("", name)]
        now = tr(
            "cash.now",
            available=wording.money_text(sum(book.positions.cash(n).available for n in known)),
            withdrawable=wording.money_text(sum(max(0, withdrawable(book, n)) for n in known)),
        )
        return " · ".join([now] * bool(known) + self._notes)

    def enter_flow(self) -> None:
        dialog = flow_dialog(self, self.hub, self.account.value())
        dialog.accepted.connect(lambda: self.show_table(self.flows))
        ask(dialog)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._fit_chart()

    def _has_schedules(self) -> bool:
        """Many bonds' payments are worked out on a thread, once for each day's files."""
        master, opening = basis = self.hub.master, self.hub.book.positions.opening
        is_known = all(map(is_, basis, self._scheduled))
        if not (is_known or self._is_scheduling or len(opening.holdings) < MANY_HOLDINGS):
            self._scheduled, self._is_scheduling = basis, True
            self.hub.spawn(self._schedule(schedule_work(self.hub.book, master)))
        return not self._is_scheduling

    async def _schedule(self, work: Callable[[], object]) -> None:
        await asyncio.to_thread(work)
        if isValid(self):
            self._is_scheduling = False
            self.refresh()

    def _draw(self, rungs: list[Rung]) -> None:
        if rungs and (self.chart or self.height() >= LEAST_FOR_A_CHART):
            if self.chart is None and not may_build_plot():
                self.refresh_soon()
                return
            from ui.panels.funding.cash_chart import CashChart, binned  # slow to import

            if self.chart is None:
                self.chart = CashChart()
                self._column.insertWidget(0, self.chart)
            book = self.hub.book
            self.chart.show_bins(binned(rungs, book.trade_date, book.market.calendar))
            self._fit_chart()

    def _fit_chart(self) -> None:
        is_roomy = self.height() >= LEAST_FOR_A_CHART
        if self.chart is not None:
            self.chart.setFixedHeight(self.height() * 36 // 100)
            self.chart.setVisible(is_roomy and bool(self.days.shown))
        elif is_roomy:
            self.refresh_soon()

    def _show_flows_of_day(self) -> None:
        if rung := self.days.chosen:
            self.show_table(self.flows)
            if first := next((f for f in self.flows.shown if rung.day in f[:2]), None):
                self.flows.choose_item(first)

    def _fill_menu(self, menu: QMenu) -> None:
        flow, hub = self.flows.chosen, self.hub
        if flow is None or not isinstance(entered := flow.source, EnteredFlow) or hub.read_only:
            return
        when, cash = wording.day_text(entered.day), wording.signed_text(entered.amount)
        said = f"{entered.account} {when} {cash} {entered.note}".strip()

        def change(action: str, **ids: list[str]) -> None:
            question = hub.safe_question(
                self, tr(f"cash.{action}_question", flow=said), tr(f"cash.{action}")
            )
            hub.request_if(question, partial(hub.client.change_flows, **ids))

        if entered.amount > 0 and not entered.has_arrived and hub.is_supervisor:
            menu.addAction(tr("cash.arrive"), partial(change, "arrive", arrived=[entered.id]))
        menu.addAction(tr("cash.remove"), partial(change, "remove", removed=[entered.id]))

    def _day_text(self, day: date) -> str:
        book, today = self.hub.book, self.hub.book.trade_date
        if day in (today, book.next_day):
            return due_text(book, day)
        return wording.day_text(day) if (day - today).days < 180 else wording.date_text(day)

    def _day_column(self, key: str, place: int) -> Column[Any]:
        sample = f"00-00 Wed {tr('day.tomorrow')}"
        return col.day(tr(key), sample, lambda row: row[place], self._day_text)

    def _day_columns(self) -> list[Column[Rung]]:
        def balance(key: str, value: col.Value[Rung]) -> Column[Rung]:
            def tone(rung: Rung) -> str:
                return "warning" if (value(rung) or 0) < 0 else "text"

            return col.money(tr(key), value, tone, "−1,000,000,000.00")

        return [
            self._day_column("heading.date", 0),
            balance("cash.balance", lambda rung: rung.balance),
            balance("cash.withdrawable", lambda rung: rung.withdrawable),
            col.money(tr("heading.inflow"), lambda rung: rung.inflow),
            col.money(tr("heading.outflow"), lambda rung: rung.outflow),
            col.cash_flow(tr("heading.net"), lambda rung: rung.net),
            col.money(tr("heading.settled_inflow"), lambda rung: rung.settled_inflow),
            col.money(tr("heading.settled_outflow"), lambda rung: rung.settled_outflow),
            col.account(lambda rung: rung.account or tr("cash.all_accounts")),
        ]

    def _flow_columns(self) -> list[Column[Flow]]:
        hub = self.hub

        def detail(flow: Flow) -> str:
            parts = [hub.with_name(flow.security)]
            if isinstance(source := flow.source, Maturity):
                parts = [due_with(hub, source), source.contract]
            elif source is not None:
                is_expected = source.amount > 0 and not source.has_arrived
                parts = [tr("cash.expected") * is_expected, source.note, source.entered_by]
            return " · ".join(filter(None, [*parts, tr("cash.in_opening") * flow.is_in_opening]))

        return [
            self._day_column("cash.usable_on", 0),
            self._day_column("cash.settled_on", 1),
            Column(tr("cash.item"), tr("cash.item_sample"), lambda flow: tr(f"flow.{flow.kind}")),
            col.cash_flow(tr("cash.amount"), lambda flow: flow.amount),
            col.account(lambda flow: flow.account),
            Column(tr("cash.detail"), "", detail, "muted"),
        ]


def flow_dialog(owner: QWidget, hub: Hub, account: str) -> FormDialog:
    """The dialog in which a person enters a flow of cash."""
    keys: dict[tuple[str, ...], str] = {}  # trying again after a lost answer enters it once

    async def take(typed: Typed) -> None:
        way = typed["way"]
        flow = typed_flow(typed["amount"], typed["date"], is_payment=way == "payment")
        key = keys.setdefault(tuple(typed.values()), new_key())
        await hub.client.enter_flow(
            typed["account"], *flow, typed["note"], is_expected=way == "expected", key=key
        )

    dialog = FormDialog(
        owner, hub, tr("cash.enter_title"), tr("cash.enter_action"), take, tr("cash.enter_hint")
    )
    accounts = {each.id: each.id for each in hub.profile.accounts}
    ways = ["payment", "expected", *["arrived"] * hub.is_supervisor]
    form = dialog.form
    form.add("account", tr("column.account"), ChoiceEditor(accounts))
    form.add("way", tr("cash.way"), ChoiceEditor({way: tr(f"cash.way_{way}") for way in ways}))
    form.add("amount", tr("cash.amount"), TextEditor(), tr("ticket.face_example"))
    form.add("date", tr("heading.date"), TextEditor())
    form.add("note", tr("cash.note"), TextEditor())
    form.put("account", account)
    form.put("date", hub.book.trade_date.isoformat())
    dialog.begin_at("amount")
    return dialog


def _flow_identity(flow: Flow) -> object:
    if isinstance(flow.source, EnteredFlow):
        return flow.source.id
    return *flow[:4], flow.amount > 0, flow.security, flow.source and flow.source.identity()
