"""The day's tables, as they are exported. Their names and columns are a contract: only add."""

from collections.abc import Callable, Iterable, Mapping
from itertools import chain
from typing import NamedTuple

import msgspec

from terminal.book.fold import Book
from terminal.book.negotiations.views import contract_views, negotiation_view
from terminal.book.orders.views import View, parent_view
from terminal.book.reports import views
from terminal.book.reports.turnover import grouped_fills
from terminal.text import Words, phrases

Rows = Iterable[Mapping[str, object]]


class _Table(NamedTuple):
    rows: Callable[[Book], Rows]
    first_columns: str  # the heading of an empty one


TABLES = {
    "orders": _Table(
        lambda book: (views.exported_order(book, order) for order in book.orders),
        "id trade_date gateway business account security side price quantity filled unit status"
        " reason_code reason trader",
    ),
    "fills": _Table(
        lambda book: (views.exported_fill(book, fill) for fill in book.fills),
        "order_id trade_id gateway business account security side price quantity unit amount"
        " counterparty time trader",
    ),
    "parents": _Table(
        lambda book: (
            parent_view(book, each) | views.yield_view(book, each.order)
            for each in book.parents.values()
        ),
        "id trade_date gateway business account security side price quantity filled unit status",
    ),
    "messages": _Table(views.message_views, "account orders cancels total busiest_second"),
    "negotiations": _Table(
        lambda book: (negotiation_view(book, each) for each in book.negotiations.values()),
        "id trade_date gateway business action account began_by state",
    ),
    "contracts": _Table(
        lambda book: (
            row for each in book.contracts.open for row in contract_views(each, book.master)
        ),
        "id business account number trade_date",
    ),
    "positions": _Table(views.position_views, "account security unit opening bought sold"),
    "cash": _Table(views.cash_views, "account opening cash_in cash_out cash"),
    "averages": _Table(
        lambda book: map(views.group_view, grouped_fills(book)),
        "account business security side fills",
    ),
    "pool": _Table(views.pool_views, "account standard_bonds borrowed reserved room usage"),
    "pool_bonds": _Table(views.pool_bond_views, "account security opening in_pool"),
    "maturities": _Table(views.maturity_views, "due account business side security"),
    "funding": _Table(views.funding_views, "date account opening inflow outflow net balance"),
    "pnl": _Table(
        views.pnl_views,
        "account security quantity cost mark realised unrealised carry fees duration dv01",
    ),
}
NUMERIC = frozenset({
    "slice", "every", "live", "unsent", "children", "orders", "cancels", "total", "busiest_second",
    "price", "quantity", "filled", "amount", "interest", "repayment", "term_days", "interest_days",
    "collateral_face", "collateral_value", "ratio", "opening", "bought", "sold", "moved", "pledged",
    "reserved", "available", "bought_amount", "sold_amount", "cost", "cash_in", "cash_out", "cash",
    "fills", "average_price", "settlement_amount", "rate", "principal", "used", "soft", "hard",
    "margin_debt", "short_proceeds", "delivery", "face", "traded_price", "traded_quantity",
    "inflow", "outflow", "net", "balance", "settled_inflow", "settled_outflow", "withdrawable",
    "standard_bonds", "borrowed", "room", "usage", "shortfall_tomorrow", "in_pool", "releasing",
    "conversion_ratio", "next_ratio",
    "mark", "realised", "unrealised", "carry", "fees", "duration", "dv01", "day_profit",
    "day_price", "market_value", "previous_mark", "yield",
})  # fmt: skip


def heading_words(table: str, column: str) -> Words | str:
    known = phrases()
    return known.get(f"heading.{table}.{column}") or known.get(f"heading.{column}", column)


def table_rows(book: Book, table: str) -> Rows:
    return TABLES[table].rows(book)


def flat_table(book: Book, table: str) -> tuple[list[str], Iterable[View]]:
    """Its columns and rows for a spreadsheet, in which what nests becomes JSON."""
    rows = (
        {name: v if isinstance(v, str) else _nested(v) for name, v in row.items()}
        for row in table_rows(book, table)
    )
    if (first := next(rows, None)) is None:
        return TABLES[table].first_columns.split(), ()
    return list(first), chain([first], rows)


def _nested(value: object) -> str:
    return msgspec.json.encode(value).decode() if value else ""
