"""The profit panel: profit and risk by position, account, trader and maturity, at live prices."""

from functools import partial
from typing import Any

from PySide6.QtWidgets import QStackedWidget

from terminal.client import EngineError, Interest
from terminal.client.positions.profit import (
    LiveProfit,
    by_account,
    by_bucket,
    by_currency,
    held_valuations,
    stale_marks,
)
from terminal.model.money import Currency
from terminal.text import InputError
from ui.panels.funding import profit_columns
from ui.tables.columns import UNKNOWN
from ui.tables.panel import LazyPanel
from ui.tables.table import Table
from ui.widgets import wording
from ui.widgets.dialogs import Question, tell
from ui.widgets.file_dialogs import choose_files, tell_problems
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import Line, across, button, framed
from ui.widgets.subscription import Subscription


class ProfitPage(LazyPanel):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._live = LiveProfit.of(hub.replica)
        self._sheet = self._live.sheet()
        self.positions = self.add_table(
            tr("profit.positions"), profit_columns.position_columns(hub), tr("profit.nothing"),
            lambda line: line[:3],
        )  # fmt: skip
        self.accounts = self.add_table(
            tr("profit.accounts"), profit_columns.account_columns(), key=lambda row: row[:2]
        )
        self.traders = self.add_table(
            tr("profit.traders"), profit_columns.trader_columns(), key=lambda row: row[0]
        )
        self.buckets = self.add_table(
            tr("profit.buckets"), profit_columns.bucket_columns(), key=lambda row: row[0]
        )
        self._views, self.chips = QStackedWidget(), {}
        for name in ("positions", "accounts", "traders", "buckets"):
            self._views.addWidget(table := getattr(self, name))
            self.chips[name] = button(
                tr(f"profit.{name}"), partial(self.bring, table), "chip",
                checkable=True, autoExclusive=True, checked=table is self.positions,
            )  # fmt: skip
        self.caveat = Line("warning")
        self.load_button = button(tr("valuation_file.load"), lambda: hub.spawn(self.load()), "chip")
        line = across(*self.chips.values(), self.caveat, margins=(8, 2), grow=self.caveat)
        self.lay_out(framed(line), self._views, tools=() if hub.read_only else (self.load_button,))
        # The sheet has its own subscription. This one only says when to look at it again.
        Subscription(hub, self, Interest).changed.connect(self.refresh_soon)

    def bring(self, table: Table[Any]) -> None:
        """Show one of the four, which then has the keyboard and is the one that is exported."""
        self._tables.sort(key=lambda each: each is not table)
        self._views.setCurrentWidget(table)
        self.setFocusProxy(table)
        self.refresh()

    def refresh(self) -> None:
        sheet = self._sheet = self._live.sheet()
        shown = self._views.currentWidget()
        if shown is self.positions:
            lines = sheet.lines.values()
            self.positions.fill(
                sorted(lines, key=lambda p: (not p.is_traded, p.account, p.security))
            )
        elif shown is self.accounts:
            self.accounts.fill(by_account(sheet))
        elif shown is self.traders:
            self.traders.fill(sorted(sheet.by_trader().items(), key=lambda row: row[0][0] or "~"))
        else:
            buckets = by_bucket(sheet)
            whole = sum(totals.dv01 for _, totals in buckets)
            self.buckets.fill((*bucket, whole) for bucket in buckets)
        if not sheet.is_complete:
            self.refresh_soon()
        self._show_totals()

    def totals_text(self) -> str:
        """Each currency apart. It also says what the totals leave out."""
        sheet, replica = self._sheet, self.hub.replica
        if not sheet.is_complete:
            return tr("profit.working")
        if self.filter.words() and self._views.currentWidget() is self.positions:
            sums = by_currency(self.positions.shown)
        else:
            sums = sheet.by_currency()
        parts, caveats = [], []
        for currency, totals in sums.items():
            unit = "" if (is_yuan := currency is Currency.CNY) else f" {currency}"
            for name in ("day_profit", "unrealised", "dv01") if is_yuan else ("day_profit",):
                text = wording.money_text if name == "dv01" else wording.signed_text
                shown = UNKNOWN if (amount := totals.known(name)) is None else text(amount)
                parts.append(f"{tr(f'heading.{name}')} {shown}{unit}")
            caveats += [each + unit for each in profit_columns.left_out(totals)]
        lines = () if self.hub.read_only else sheet.lines.values()
        if stale := stale_marks(replica, lines):
            caveats.insert(0, tr("prices.stale_marks", count=stale).removeprefix("⚠ "))
        if unopened := {key.account for key in sheet.totals} - sheet.book.positions.stocked:
            caveats.append(tr("profit.partial", accounts=", ".join(sorted(unopened))))
        self.caveat.setText("⚠ " + "    ".join(caveats) if caveats else "")
        return "    ".join(parts)

    async def load(self) -> None:
        hub, title = self.hub, tr("valuation_file.title")
        for path in await choose_files(self, hub, title, "*.csv *.xlsx *.xls *.txt *.tsv"):
            failed = tr("day.not_loaded", name=path.name)
            try:
                marks = await held_valuations(path, hub.book, hub.master)
                await hub.client.load_valuations(path.name, marks)
            except InputError as error:
                await tell_problems(self, failed, error)
            except EngineError as error:
                await tell(Question(self, failed, lines=[local(error.message)]))
            else:
                day, count = max(each.day for each in marks), len({m.security for m in marks})
                hub.told.emit(tr("valuation_file.loaded", date=day, count=count), False)
