"""A table of securities that follows the market for the rows in sight, and fills in the ticket."""

from collections.abc import Collection

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QMenu

from terminal.client import Interest
from terminal.client.market.prices import price_to_take, price_version
from ui.panels.alerts.dialog import ALERT_KEY, ask_for_alert
from ui.tables.columns import Column
from ui.tables.table import FilterField, Table
from ui.widgets import price_words
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.subscription import PriceWatch


class PriceTable(Table[str]):
    taken = Signal(str, object, str)  # security, which side or None, price
    ticketWanted = Signal()

    def __init__(
        self,
        hub: Hub,
        title: str,
        columns: list[Column[str]],
        bids: Collection[int],
        offers: Collection[int],
        *,
        kinds: Collection[str] = (),
        filter_field: FilterField | None = None,
    ) -> None:
        """`bids` and `offers` are the places of the columns in which a click takes that price.

        Rows out of sight follow at a slower pace, if they are of these `kinds`.
        """
        super().__init__(hub, title, columns, filter_field=filter_field)
        self.bids, self.offers = bids, offers
        self.subscription = PriceWatch(hub, self, lambda: Interest(self._wanted(), kinds))
        self.subscription.changed.connect(self._follow_prices)
        self.rows.moved.connect(self.subscription.renew)
        self.verticalScrollBar().valueChanged.connect(self.subscription.renew)
        self.verticalScrollBar().rangeChanged.connect(self.subscription.renew)
        self.picked.connect(self.take)
        self.opened.connect(self._open_ticket)
        self.menuOpening.connect(self._offer_alert)

    def take(self, security: str, column: int = -1) -> None:
        """A bid is sold to and an offer bought from."""
        if len(self.rows.chosen()) > 1:
            return
        hub, is_bid, price = self.hub, column in self.bids, ""
        is_price = is_bid or column in self.offers
        if is_price and (found := price_to_take(hub.replica, security, is_bid=is_bid)):
            price = price_words.price_text(hub, hub.replica.quotes[security], found)
        side = int(is_bid) if price else None
        self.taken.emit(security, side, price)

    def placeholder(self) -> str:
        is_filtered = self.filter.text() and len(self._listed)
        return ("" if is_filtered else price_words.why_no_feed(self.hub)) or super().placeholder()

    def set_alert(self) -> None:
        ask_for_alert(self, self.hub, self.chosen or "")

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.subscription.renew()

    def _offer_alert(self, menu: QMenu) -> None:
        menu.addAction(f"{tr('alerts.new')}\t{ALERT_KEY}", self.set_alert)

    def _follow_prices(self) -> None:
        hub, day = self.hub, self.hub.book.trade_date
        self.update_changed(lambda s: (price_version(hub.replica, s), hub.name_of(s), day))
        if not len(self.rows.order):  # the placeholder tells of the feeds
            self.viewport().update()

    def _wanted(self) -> list[str]:
        return self.in_sight

    def _open_ticket(self, security: str) -> None:
        """By Enter. A double click has filled in the ticket with its first click."""
        if QApplication.mouseButtons() == Qt.MouseButton.NoButton:
            self.take(security)
        else:
            self.ticketWanted.emit()
