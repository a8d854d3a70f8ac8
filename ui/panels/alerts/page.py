"""The list of a profile's alerts."""

from collections.abc import Callable
from decimal import Decimal

from PySide6.QtCore import Signal

from terminal.client import Interest
from terminal.client.market.alerts import Alert
from terminal.model.numbers import PRICE
from terminal.text import words
from ui.panels.actions import Action, offer
from ui.panels.alerts.dialog import ALERT_KEY, ask_for_alert
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.panel import TablePanel
from ui.widgets import alert_words
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.subscription import PriceWatch


class AlertsPage(TablePanel):
    securityChosen = Signal(str)

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self.table = self.add_table(
            tr("alerts.title"), self._columns(), tr("alerts.none"), lambda alert: alert.id
        )
        self.table.fitting.first_to_go = (6, 0, 4)  # what it fired on, the code and the market
        offer(self, self.table, ALERT_ACTIONS)
        actions = Action(words("alerts.add"), ALERT_KEY, AlertsPage.set_alert), *ALERT_ACTIONS
        self.lay_out(self.table, tools=tuple(a.button(self, local(a.title)) for a in actions))
        self.table.opened.connect(lambda alert: self.securityChosen.emit(alert.security))
        # The alerts have their own subscription. This one only says when to look at them again.
        PriceWatch(hub, self, Interest).changed.connect(self._follow_prices)
        hub.alertsChanged.connect(self.refresh)
        self.refresh()

    def refresh(self) -> None:
        self.table.fill(self.hub.alerts.all)

    def set_alert(self) -> None:
        ask_for_alert(self, self.hub, chosen.security if (chosen := self.table.chosen) else "")

    def rearm(self) -> None:
        if not (fired := [alert for alert in self.table.selection if alert.fired_at]):
            self.hub.told.emit(tr("alerts.choose_fired"), True)
        for alert in fired:
            self.hub.alerts.rearm(alert.id)

    def remove(self) -> None:
        if not (chosen := self.table.selection):
            self.hub.told.emit(tr("alerts.choose"), True)
        for alert in chosen:
            self.hub.alerts.remove(alert.id)

    def _follow_prices(self) -> None:
        hub = self.hub
        self.table.update_changed(lambda a: (hub.alerts.value_of(a), hub.name_of(a.security)))

    def _state(self, alert: Alert) -> str:
        if alert.fired_at:
            return tr("alerts.fired", time=alert.fired_at[5:16])
        if self.hub.alerts.value_of(alert) is None:
            return tr("alerts.unpriced")
        return tr("alerts.awaits_return" if alert.awaits_return else "alerts.armed")

    def _columns(self) -> list[Column[Alert]]:
        def figure(name: str, value: Callable[[Alert], Decimal | None]) -> Column[Alert]:
            return col.number(
                tr(f"alerts.{name}"), "100.000",
                lambda alert: None if (found := value(alert)) is None else int(found * PRICE),
                col.PRICE, lambda alert, _: alert_words.figure(value(alert), alert.measure),
            )  # fmt: skip

        return [
            col.named("security", lambda alert: alert.security),
            col.named("name", lambda alert: self.hub.name_of(alert.security) or alert.security),
            Column(tr("alerts.source"), tr("alerts.watched_sample"), alert_words.watched),
            figure("level", lambda alert: alert.level),
            figure("now", self.hub.alerts.value_of),
            col.status(
                tr("alerts.fired_sample"),
                self._state,
                lambda a: "warning" if a.fired_at else "muted",
            ),
            figure("fired_on", lambda alert: alert.fired_on),
        ]


ALERT_ACTIONS = (
    Action(words("alerts.rearm"), "Space", AlertsPage.rearm),
    Action(words("alerts.remove"), "Del", AlertsPage.remove),
)
