"""The columns of the profit panel's four tables."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any, TypeVar

from terminal.client.positions.profit import (
    AccountProfit,
    LiveProfit,
    MarkSource,
    ProfitLine,
    ProfitTotals,
    stale_marks,
    yield_at_mark,
)
from terminal.model.money import Currency
from terminal.model.numbers import show
from terminal.model.orders import PositionSide
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.widgets import wording
from ui.widgets.hub import Hub
from ui.widgets.look import tr

T = TypeVar("T")
TraderRow = tuple[tuple[str | None, Currency], ProfitTotals]
BucketRow = tuple[str, ProfitTotals, int]  # with the DV01 of all the buckets
_LEFT_OUT = ("unmarked", "incomplete", "uncosted", "unrisked")


def left_out(totals: ProfitTotals) -> list[str]:
    counts = ((name, getattr(totals, name)) for name in _LEFT_OUT)
    return [tr(f"profit.{name}", count=f"{count:,}") for name, count in counts if count]


def position_columns(hub: Hub) -> list[Column[ProfitLine]]:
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

    def rate(line: ProfitLine) -> Decimal | None:
        return yield_at_mark(line, LiveProfit.of(hub.replica).master, hub.book)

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
        _fixed(tr("heading.pnl.yield"), rate, 4),
        Column(tr("heading.rating"), "AAA+", lambda p: getattr(p.mark.vendor, "rating", "")),
        Column(
            tr("heading.mark_source"), tr("value.previous_valuation"),
            lambda p: "" if p.is_repo else tr(f"value.{p.mark.source}"), "muted",
        ),
        col.currency(tr("heading.currency"), lambda p: p.currency),
    ]  # fmt: skip


def account_columns() -> list[Column[AccountProfit]]:
    return [
        col.account(lambda a: a.account),
        col.currency(tr("heading.currency"), lambda a: a.currency),
        _gain("day_profit", lambda a: a.totals.known("day_profit")),
        _dv01(lambda a: a.totals.known("dv01")),
        _fixed(tr("heading.duration"), lambda a: a.totals.duration, 2),
        _fixed(tr("profit.leverage"), lambda a: a.leverage, 2),
        *_parts(lambda a: a.totals),
        col.money(tr("profit.net_assets"), lambda a: a.net_assets),
        col.money(tr("profit.debt"), lambda a: a.debt),
        _left_out(lambda a: a.totals),
    ]


def trader_columns() -> list[Column[TraderRow]]:
    def name(row: TraderRow) -> str:
        return tr("profit.opening") if row[0][0] is None else row[0][0] or tr("profit.own")

    return [
        Column(tr("heading.trader"), tr("profit.opening"), name),
        col.currency(tr("heading.currency"), lambda t: t[0][1]),
        _gain("day_profit", lambda t: t[1].known("day_profit")),
        *_parts(lambda t: t[1])[1:],
        _left_out(lambda t: t[1]),
    ]


def bucket_columns() -> list[Column[BucketRow]]:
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
        col.money(tr("heading.fees"), lambda row: of(row).fees, sample="10,000.00"),
    ]


def _gain(name: str, value: Callable[[T], int | None]) -> Column[T]:
    """Red is a gain, as on every Chinese screen, and the sign says the same."""

    def tone(row: T) -> str:
        return "muted" if not (amount := value(row)) else "red" if amount > 0 else "green"

    def text(_: T, amount: int) -> str:
        return wording.signed_text(amount)

    return col.number(tr(f"heading.{name}"), "+1,000,000.00", value, col.MONEY, text, tone)


def _dv01(value: Callable[[T], int | None]) -> Column[T]:
    return col.money(tr("heading.dv01"), value, sample="100,000.00")


def _fixed(title: str, value: Callable[[T], Decimal | None], places: int) -> Column[T]:
    def scaled(row: T) -> int | None:
        return None if (found := value(row)) is None else round(found.scaleb(places))

    return col.number(title, "000.0000"[: 4 + places], scaled, (places, places))


def _fixed_price(price: int) -> str:
    return show((price + 5) // 10, 4, 4, grouped=True)


def _left_out(of: Callable[[Any], ProfitTotals]) -> Column[Any]:
    sample = ", ".join(tr(f"profit.{name}", count="00") for name in _LEFT_OUT[:2])
    return Column(
        tr("profit.left_out"), sample, lambda row: ", ".join(left_out(of(row))), "warning"
    )
