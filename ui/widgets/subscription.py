"""A widget's subscription to prices, which lasts only while the widget is in sight."""

from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, Signal
from PySide6.QtWidgets import QWidget

from terminal.client import Interest
from ui.widgets.hub import Hub
from ui.widgets.timers import unhurried

AGEING_MS = 1000


class PriceWatch(QObject):
    changed = Signal()  # on coming into sight, with new prices, and each second, since prices age

    def __init__(
        self,
        hub: Hub,
        widget: QWidget,
        interest: Callable[[], Interest],
        version: Callable[[], object] = object,
    ) -> None:
        """New prices are passed on only if the `version` differs. By default it always does."""
        super().__init__(widget)
        self._version, self._passed_on = version, object()
        self._interest, self._market, self._owner = interest, hub.replica.market, object()
        self._ageing = unhurried(AGEING_MS, self, self.changed.emit)
        self._ageing.setSingleShot(False)
        hub.quotesChanged.connect(self._pass_on)
        widget.installEventFilter(self)

    def renew(self) -> None:
        """Call it when the interest has changed."""
        self._market.watch(self._owner, self._interest() if self._ageing.isActive() else None)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Show:
            self._ageing.start()
            self.renew()
            self.changed.emit()
        elif event.type() == QEvent.Type.Hide:
            self._ageing.stop()
            self.renew()
        return False

    def _pass_on(self) -> None:
        if self._ageing.isActive() and (version := self._version()) != self._passed_on:
            self._passed_on = version
            self.changed.emit()
