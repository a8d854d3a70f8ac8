"""The Positions tab: cash and holdings by account."""

from collections.abc import Callable

from terminal.book.positions.holdings import AccountCash, Position, cash_lines, positions
from terminal.model.orders import PositionSide
from ui.panels.day.morning import load_opening
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.panel import LazyPanel
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import across, button, framed, label

MOST_CASH_ROWS = 3


class PositionsPage(LazyPanel):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self.holdings = self.add_table(
            tr("sheet.positions"), self._holding_columns(), tr("day.no_positions"),
            lambda held: held[:3],
        )  # fmt: skip
        self.cash = self.add_table(tr("sheet.cash"), _cash_columns(), key=lambda cash: cash[:2])
        self.cash.rows.moved.connect(lambda: self.cash.fit_height(MOST_CASH_ROWS))
        self.caveat = label(tone="caution", wrap=True)
        line = across(self.caveat, margins=(8, 2), grow=self.caveat)
        if not hub.read_only:
            line.addWidget(
                button(tr("day.load_opening"), lambda: hub.spawn(load_opening(self, hub)))
            )
        self._caveat_line = framed(line)
        self.lay_out(self._caveat_line, self.cash, self.holdings)

    def refresh(self) -> None:
        book, known = self.hub.book, self.hub.book.positions
        accounts = [each.id for each in self.hub.profile.accounts]
        self.holdings.fill(sorted(positions(book), key=_is_untouched))
        self.cash.fill(cash := cash_lines(book))
        self.cash.setVisible(bool(cash))
        lacking = {
            "day.no_opening_holdings": [a for a in accounts if a not in known.stocked],
            "day.no_opening_cash": [a for a in accounts if a not in known.opening.cash],
        }
        caveats = [tr(key, accounts=", ".join(names)) for key, names in lacking.items() if names]
        self.caveat.setText(" ".join(caveats) if known.source else tr("day.no_opening"))
        self._caveat_line.setVisible(bool(caveats))

    def _holding_columns(self) -> list[Column[Position]]:
        def sized(key: str, of: Callable[[Position], int]) -> Column[Position]:
            return col.size(tr(key), of, unit, zero="")

        def if_whole(key: str, of: Callable[[Position], int]) -> Column[Position]:
            return col.size(tr(key), lambda h: of(h) if h.is_whole else None, unit)

        def unit(held: Position) -> str:
            return held.unit

        return [
            col.account(lambda h: h.account),
            col.named("security", lambda h: h.security),
            col.named("name", lambda h: self.hub.name_of(h.security)),
            if_whole("heading.positions.quantity", lambda h: h.line.quantity),
            if_whole("heading.available", lambda h: h.available),
            Column(
                tr("day.side"),
                tr("value.covered"),
                lambda h: tr(f"value.{h.side}"),
                lambda h: "muted" if h.side is PositionSide.LONG else "warning",
            ),
            sized("heading.bought", lambda h: h.line.bought),
            sized("heading.sold", lambda h: h.line.sold),
            sized("heading.reserved", lambda h: h.line.reserved),
            sized("heading.pledged", lambda h: h.line.pledged),
            sized("heading.moved", lambda h: h.line.moved),
            if_whole("heading.opening", lambda h: h.line.opening),
        ]


def _is_untouched(held: Position) -> bool:
    line = held.line
    return not (line.bought or line.sold or line.moved or line.pledged or line.reserved)


def _cash_columns() -> list[Column[AccountCash]]:
    return [
        col.account(lambda cash: cash.account),
        col.currency(lambda c: c.currency),
        col.money(
            tr("day.free_cash"),
            lambda c: c.available,
            lambda c: "danger" if (c.available or 0) < 0 else "text",
        ),
        col.money(tr("day.opening_cash"), lambda c: c.line.opening),
        col.money(tr("heading.cash_in"), lambda c: c.line.cash_in),
        col.money(tr("heading.cash_out"), lambda c: c.line.cash_out),
        col.money(tr("day.cash"), lambda c: None if c.line.opening is None else c.line.cash),
        col.money(tr("heading.reserved"), lambda c: c.line.reserved),
        col.money(tr("heading.margin_debt"), lambda c: c.line.margin_debt),
        col.money(tr("heading.short_proceeds"), lambda c: c.line.short_proceeds),
    ]
