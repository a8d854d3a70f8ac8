"""The market's panels: bonds, repo rates, public quotes and the market's trades."""

from collections.abc import Callable
from typing import Any

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QFrame

from terminal.client import Interest
from ui.panels.market.public import PublicQuoteTable, TickTable
from ui.panels.market.securities import BoardTable
from ui.widgets import price_words
from ui.widgets.hub import Hub
from ui.widgets.parts import down, label, show_text
from ui.widgets.subscription import PriceWatch


class MarketPage(QFrame):
    """One of the market's tables, under a line that says when a feed is not live."""

    securityChosen = Signal(str)

    def __init__(self, build: Callable[[Hub], BoardTable | TickTable[Any]], hub: Hub) -> None:
        super().__init__()
        table = build(hub)
        self._hub, self.table, self.filter = hub, table, table.filter
        self.warning = label(tone="warning", wrap=True)
        self.warning.setContentsMargins(8, 2, 8, 2)
        self.setLayout(down(self.warning, table, spacing=0, grow=table))
        self.setFocusProxy(table)
        table.rows.selectionChanged.connect(self._follow_selection)
        table.filter.returnPressed.connect(table.setFocus)
        if isinstance(table, BoardTable):
            self.taken, self.ticketWanted = table.taken, table.ticketWanted
        elif isinstance(table, PublicQuoteTable):
            self.offerTaken = table.taken
        PriceWatch(hub, self, Interest).changed.connect(self._warn)

    def _warn(self) -> None:
        show_text(self.warning, "\n".join(price_words.feed_warnings(self._hub)))

    def _follow_selection(self) -> None:
        if row := self.table.chosen:
            self.securityChosen.emit(row if isinstance(row, str) else row.security)
