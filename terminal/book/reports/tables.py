"""The day's tables, as they are exported. Their names and columns are a contract: only add."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import NamedTuple

import msgspec

from terminal.book.fold import Book
from terminal.book.funding.maturities import maturities
from terminal.book.negotiations.views import contract_views, negotiation_view
from terminal.book.orders.views import View, parent_view
from terminal.book.reports import views
from terminal.book.reports.turnover import grouped_fills
from terminal.text import Words, phrases

Rows = Iterable[Mapping[str, object]]


class _Table(NamedTuple):
    rows: Callable[[Book], Rows]
    columns: str  # the keys of its rows, which head it even when it has none


TABLES = {
    "orders": _Table(
        lambda book: (views.exported_order(book, order) for order in book.orders),
        "id trade_date gateway business account security side price quantity filled unit status"
        " reason_code reason trader amount counterparty currency contract_side term_days contract"
        " parent yield",
    ),
    "fills": _Table(
        lambda book: (views.exported_fill(book, fill) for fill in book.fills),
        "order_id trade_id gateway business account security side price quantity unit amount"
        " counterparty time trader currency contract_side term_days contract cash yield",
    ),
    "parents": _Table(
        lambda book: (
            parent_view(book, each) | views.yield_view(book, each.order)
            for each in book.parents.values()
        ),
        "id trade_date gateway business account security side price quantity filled unit status"
        " reason_code reason trader amount counterparty currency contract_side term_days contract"
        " parent algo slice every state live unsent children average_price yield",
    ),
    "messages": _Table(views.message_views, "account orders cancels total busiest_second"),
    "negotiations": _Table(
        lambda book: (negotiation_view(book, each) for each in book.negotiations.values()),
        "id trade_date gateway business action account began_by state waits_for answers revision"
        " parent side security price quantity unit amount interest repayment term_days"
        " interest_days start maturity settlement counterparty collateral confirm_id text fields"
        " contract traded_with traded_price traded_quantity opened orders reason_code reason"
        " history",
    ),
    "contracts": _Table(
        lambda book: (
            row for each in book.contracts.open for row in contract_views(each, book.master)
        ),
        "id business account number trade_date side security price quantity unit amount interest"
        " repayment term_days interest_days start maturity settlement counterparty dealer trader"
        " investor_type investor_id investor_name counterparty_pbu counterparty_account"
        " counterparty_branch pledgee_name text request_id origin collateral collateral_face"
        " collateral_value ratio holding_type",
    ),
    "positions": _Table(
        views.position_views,
        "account security unit opening bought sold moved quantity pledged reserved available"
        " bought_amount sold_amount cost position_side currency",
    ),
    "cash": _Table(
        views.cash_views,
        "account opening cash_in cash_out cash reserved available currency margin_debt"
        " short_proceeds",
    ),
    "averages": _Table(
        lambda book: map(views.group_view, grouped_fills(book)),
        "account business security side fills quantity unit average_price amount"
        " settlement_amount currency contract_side cash",
    ),
    "pool": _Table(
        views.pool_views,
        "account standard_bonds borrowed reserved room usage shortfall_tomorrow warnings",
    ),
    "pool_bonds": _Table(
        views.pool_bond_views,
        "account security opening in_pool releasing conversion_ratio next_ratio standard_bonds",
    ),
    "maturities": _Table(
        lambda book: map(views.maturity_view, maturities(book)),
        "due account business side security counterparty contract trade_date rate principal"
        " interest cash interest_known delivery unit settled_by",
    ),
    "funding": _Table(
        views.funding_views,
        "date account opening inflow outflow net balance settled_inflow settled_outflow"
        " withdrawable",
    ),
    "pnl": _Table(
        views.pnl_views,
        "account security quantity cost mark realised unrealised carry fees duration dv01"
        " day_profit day_price market_value previous_mark mark_source yield rating position_side"
        " unit currency",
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


def flat_rows(book: Book, table: str) -> Iterator[View]:
    """For a spreadsheet, in which what nests becomes JSON."""
    for row in table_rows(book, table):
        yield {name: v if isinstance(v, str) else _nested(v) for name, v in row.items()}


def _nested(value: object) -> str:
    return msgspec.json.encode(value).decode() if value else ""
