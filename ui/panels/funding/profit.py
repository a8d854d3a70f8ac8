"""The profit panel: profit and risk by position, account, trader and maturity, at live prices."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, TypeVar

from terminal.book.positions.marks import MarkSource
from terminal.book.positions.profit_totals import ProfitLine, ProfitTotals
from terminal.client import Interest
from terminal.client.positions.profit import (
    AccountProfit,
    by_account,
    by_bucket,
    by_currency,
    held_valuations,
    stale_marks,
)
from terminal.model.money import Currency
from terminal.model.numbers import show
from terminal.model.orders import PositionSide
from ui.tables import columns as col
from ui.tables.columns import UNKNOWN, Column
from ui.tables.panel import StackedPanel
from ui.widgets import wording
from ui.widgets.file_dialogs import choose_files, telling_problems
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import Line, across, button, framed
from ui.widgets.subscription import PriceWatch

T = TypeVar("T")
TraderRow = tuple[tuple[str | None, Currency], ProfitTotals]
BucketRow = tuple[str, ProfitTotals, int]  # with the DV01 of all the buckets
_LEFT_OUT = ("unmarked", "incomplete", "uncosted", "unrisked")


class ProfitPage(StackedPanel):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._sheet = self.hub.profit.sheet()
        columns = _position_columns(hub, lambda line: self._sheet.yield_at_mark(line))
        self.positions = self.add_table(
            tr("profit.positions"), columns, tr("profit.nothing"), lambda line: line[:3]
        )
        self.accounts = self.add_table(
            tr("profit.accounts"), _account_columns(), key=lambda row: row[:2]
        )
        self.traders = self.add_table(
            tr("profit.traders"), _trader_columns(), key=lambda row: row[0]
        )
        self.buckets = self.add_table(
            tr("profit.buckets"), _bucket_columns(), key=lambda row: row[0]
        )
        self.caveat = Line("warning")
        self.load_button = button(tr("valuation_file.load"), lambda: hub.spawn(self.load()), "chip")
        line = across(*self.chips.values(), self.caveat, margins=(8, 2), grow=self.caveat)
        self.lay_out(framed(line), self.stack, tools=() if hub.read_only else (self.load_button,))
        # The sheet has its own subscription. This one only says when to look at it again.
        PriceWatch(hub, self, Interest).changed.connect(self.refresh_soon)
        self.stack.currentChanged.connect(lambda: self.refresh())

    def refresh(self) -> None:
        sheet = self._sheet = self.hub.profit.sheet()
        shown = self.stack.currentWidget()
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
        if self.filter.words() and self.stack.currentWidget() is self.positions:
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
            caveats += [each + unit for each in _omissions(totals)]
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
            async with telling_problems(self, tr("day.not_loaded", name=path.name)):
                marks = await held_valuations(path, hub.book, hub.master)
                await hub.client.load_valuations(path.name, marks)
                day, count = max(each.day for each in marks), len({m.security for m in marks})
                hub.told.emit(tr("valuation_file.loaded", date=day, count=count), False)


def _omissions(totals: ProfitTotals) -> list[str]:
    counts = ((name, getattr(totals, name)) for name in _LEFT_OUT)
    return [tr(f"profit.{name}", count=f"{count:,}") for name, count in counts if count]


def _position_columns(
    hub: Hub, rate: Callable[[ProfitLine], Decimal | None]
) -> list[Column[ProfitLine]]:
    def name(line: ProfitLine) -> str:
        if line.side == PositionSide.LONG:
            return hub.name_of(line.security)
        side = wording.side_text(line.side) if line.is_repo else tr(f"value.{line.side}")
        if not line.security:
            return tr("profit.contracts", side=side)
        return f"{hub.name_of(line.security)} {side}"

    def is_stale(line: ProfitLine) -> bool:
        return not hub.read_only and stale_marks(hub.replica, [line]) > 0

    def mark(line: ProfitLine) -> str:
        if not line.mark.price:
            return tr("value.unmarked") if line.value is None else ""
        return "⚠ " * is_stale(line) + _fixed_price(line.mark.price)

    def mark_tone(line: ProfitLine) -> str:
        if line.value is None or is_stale(line):
            return "warning"
        return "text" if line.mark.source in (MarkSource.LAST, MarkSource.VALUATION) else "muted"

    parts: list[Column[ProfitLine]] = _parts(lambda p: p)
    return [
        col.account(lambda p: p.account),
        col.named("security", lambda p: p.security),
        Column(tr("column.name"), tr("profit.name_sample"), name),
        col.size(tr("heading.pnl.quantity"), lambda p: p.quantity, lambda p: p.unit),
        col.figure(
            tr("heading.mark"), "100.0000", mark, lambda p: p.mark.price or None, col.PRICE,
            mark_tone,
        ),
        _gain("day_profit", lambda p: p.day_profit),
        _dv01(lambda p: p.dv01),
        col.number(
            tr("heading.pnl.cost"), "100.0000", lambda p: p.cost, col.PRICE,
            lambda _, cost: _fixed_price(cost), "muted",
        ),
        *parts,
        col.money(tr("heading.market_value"), lambda p: p.value),
        _fixed(tr("heading.duration"), lambda p: p.duration, 2),
        _fixed(tr("heading.yield"), rate, 4),
        Column(tr("heading.rating"), "AAA+", lambda p: getattr(p.mark.vendor, "rating", "")),
        Column(
            tr("heading.mark_source"), tr("value.previous_valuation"),
            lambda p: "" if p.is_repo else tr(f"value.{p.mark.source}"), "muted",
        ),
        col.currency(lambda p: p.currency),
    ]  # fmt: skip


def _account_columns() -> list[Column[AccountProfit]]:
    return [
        col.account(lambda a: a.account),
        col.currency(lambda a: a.currency),
        _gain("day_profit", lambda a: a.totals.known("day_profit")),
        _dv01(lambda a: a.totals.known("dv01")),
        _fixed(tr("heading.duration"), lambda a: a.totals.duration, 2),
        _fixed(tr("profit.leverage"), lambda a: a.leverage, 2),
        *_parts(lambda a: a.totals),
        col.money(tr("profit.net_assets"), lambda a: a.net_assets),
        col.money(tr("profit.debt"), lambda a: a.debt),
        _left_out(lambda a: a.totals),
    ]


def _trader_columns() -> list[Column[TraderRow]]:
    def name(row: TraderRow) -> str:
        return tr("profit.opening") if row[0][0] is None else row[0][0] or tr("profit.own")

    return [
        Column(tr("heading.trader"), tr("profit.opening"), name),
        col.currency(lambda t: t[0][1]),
        _gain("day_profit", lambda t: t[1].known("day_profit")),
        *_parts(lambda t: t[1])[1:],
        _left_out(lambda t: t[1]),
    ]


def _bucket_columns() -> list[Column[BucketRow]]:
    def name(row: BucketRow) -> str:
        return tr("profit.no_maturity") if row[0] == "?" else row[0].replace("-", "–")

    def part(row: BucketRow) -> Decimal | None:
        return Decimal(100 * row[1].dv01) / row[2] if row[2] else None

    def years(row: BucketRow) -> int:
        return int(row[0].strip("+?").partition("-")[0] or 100)

    return [
        Column(tr("profit.bucket"), tr("profit.no_maturity"), name, rank=years),
        _dv01(lambda b: b[1].known("dv01")),
        _fixed(tr("profit.share"), part, 1),
        _fixed(tr("heading.duration"), lambda b: b[1].duration, 2),
        col.money(tr("heading.market_value"), lambda b: b[1].assets - b[1].debts),
        _gain("day_profit", lambda b: b[1].known("day_profit")),
        col.number(tr("profit.count"), "0,000", lambda b: b[1].lines),
        _left_out(lambda b: b[1]),
    ]


def _parts(of: Callable[[T], ProfitLine | ProfitTotals]) -> list[Column[T]]:
    def figure(name: str, row: T) -> int | None:
        sums = of(row)
        return sums.known(name) if isinstance(sums, ProfitTotals) else getattr(sums, name)

    names = ("unrealised", "realised", "day_price", "carry")
    return [
        *(_gain(name, partial(figure, name)) for name in names),
        col.money(tr("heading.fees"), partial(figure, "fees"), sample="10,000.00"),
    ]


def _gain(name: str, value: Callable[[T], int | None]) -> Column[T]:
    """Red is a gain, as on every Chinese screen, and the sign says the same."""

    def tone(row: T) -> str:
        return "muted" if not (amount := value(row)) else "red" if amount > 0 else "green"

    return col.cash_flow(tr(f"heading.{name}"), value, tone, "+1,000,000.00")


def _dv01(value: Callable[[T], int | None]) -> Column[T]:
    return col.money(tr("heading.dv01"), value, sample="100,000.00")


def _fixed(title: str, value: Callable[[T], Decimal | None], places: int) -> Column[T]:
    return col.decimal(title, "000.0000"[: 4 + places], value, (places, places))


def _fixed_price(price: int) -> str:
    return show((price + 5) // 10, 4, 4, grouped=True)


def _left_out(of: Callable[[Any], ProfitTotals]) -> Column[Any]:
    sample = ", ".join(tr(f"profit.{name}", count="00") for name in _LEFT_OUT[:2])
    return Column(
        tr("profit.left_out"), sample, lambda row: ", ".join(_omissions(of(row))), "warning"
    )
