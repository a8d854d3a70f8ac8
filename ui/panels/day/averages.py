"""The Averages tab: fills grouped by account, business, security and side."""

from collections import Counter
from typing import Any

from terminal.book.orders.trades import Size
from terminal.book.reports.turnover import TurnoverGroup, grouped_fills
from terminal.model.money import Currency
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.panel import LazyPanel
from ui.widgets import wording
from ui.widgets.hub import Hub
from ui.widgets.look import tr

_Total = tuple[str, str, Currency, bool]  # a side, a unit, a currency, and whether we are paid


def _way(group: TurnoverGroup) -> str:
    return wording.way_text(group.group, group.contract_side)


def _identity(group: TurnoverGroup) -> object:
    return group.group, group.contract_side, group.cash > 0


def security_columns(hub: Hub) -> list[Column[Any]]:
    """For rows with a `security` and a `group`. A repo with no security goes by its business."""

    def name(row: Any) -> str:
        return hub.name_of(row.security) if row.security else wording.business_text(row.group)

    return [col.named("security", lambda row: row.security), col.named("name", name)]


class AveragesPage(LazyPanel):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self.table = self.add_table(
            tr("sheet.averages"), self._columns(), tr("blotter.no_fills"), _identity
        )
        self.lay_out(self.table)

    def refresh(self) -> None:
        self.table.fill(grouped_fills(self.hub.book))

    def totals_text(self) -> str:
        sizes, cash = Counter[_Total](), Counter[_Total]()
        for group in self.table.shown:
            key = _way(group), group.size.unit, group.group.currency, group.cash > 0
            sizes[key] += group.size.quantity
            cash[key] += group.cash
        totals = (
            wording.total_text(key[0], Size(sizes[key], key[1]), cash[key], key[2])
            for key in sorted(sizes)
        )
        return "    ".join([super().totals_text(), *totals])

    def _columns(self) -> list[Column[TurnoverGroup]]:
        return [
            *security_columns(self.hub),
            col.side(tr("column.side"), tr("total.sample_side"), lambda g: g.group.side, _way),
            col.number(tr("heading.fills"), "00,000", lambda g: g.fills),
            col.size(tr("column.size"), lambda g: g.size.quantity, lambda g: g.size.unit),
            col.price(
                tr("heading.average_price"), lambda g: g.average_price or None, lambda g: g.group
            ),
            col.cash_flow(tr("way.amount"), lambda g: g.cash),
            col.money(tr("heading.settlement_amount"), lambda g: g.settlement),
            col.currency(lambda g: g.group.currency),
            col.account(lambda g: g.group.account),
            col.named("business", lambda g: wording.business_text(g.group), "muted"),
        ]
