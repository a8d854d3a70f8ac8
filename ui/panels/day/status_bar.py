"""The header's buttons for the day's amount, the morning checklist and the day end."""

from collections.abc import Callable

from PySide6.QtCore import QRect, QSize, QTimer
from PySide6.QtGui import QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QPushButton, QWidget

from terminal.book.funding.maturities import unsettled
from terminal.client.positions.limits import LimitsInForce
from terminal.model.feeds import FeedState
from terminal.risk.usage import LimitUsage
from ui.panels.day.close import CloseDialog
from ui.panels.day.limits import paint_bar, usage_tone
from ui.panels.day.morning import MorningDialog, checks_of
from ui.panels.operations.feeds import feeds_of
from ui.widgets import wording
from ui.widgets.dialogs import present
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import across, button, framed, style, tip
from ui.widgets.timers import every

REFRESH_MS = 500
_RETURN_TO_MORNING = "day/return_to_morning"


class DayAmount(QPushButton):
    def __init__(self) -> None:
        super().__init__()
        self._usage: LimitUsage | None = None
        self.setProperty("look", "chip")

    def show_usage(self, usage: LimitUsage) -> None:
        if usage == self._usage:
            return
        self._usage, share = usage, usage.per_cent
        mark = "" if usage_tone(usage) == "accent" else "⚠ "
        text = tr("day.amount_sign", amount=wording.round_money(usage.used or 0))
        self.setText(mark + text + ("" if share is None else f" · {share}%"))
        figures = {"day.used": usage.used, "day.hard": usage.hard, "day.soft": usage.soft}
        lines = [f"{tr(k)}  {wording.money_text(n)}" for k, n in figures.items() if n is not None]
        title = tr("team.own_day" if usage.scope else "day_limit.max_day_amount", name=usage.scope)
        self.setToolTip(tip("\n".join([title, *lines])))
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._usage:
            with QPainter(self) as painter:
                paint_bar(painter, QRect(8, self.height() - 3, self.width() - 16, 3), self._usage)


class DayStatusBar(QWidget):
    def __init__(
        self, hub: Hub, show_limits: Callable[[], None], reopen: Callable[[str], None]
    ) -> None:
        super().__init__()
        self._hub, self._reopen, self._wanted_width = hub, reopen, 0
        self.amount = DayAmount()
        self.amount.clicked.connect(lambda: show_limits())
        self.morning_button = button(tr("day.morning"), self.open_morning, "chip")
        self.close_button = button(tr("day.close"), self.open_close, "chip")
        self._by_worth = self.morning_button, self.amount, self.close_button
        row = across(self.amount, self.morning_button, self.close_button, spacing=0)
        self._row = framed(row)  # not its own layout, whose hints would count only what is shown
        self._row.setParent(self)
        every(REFRESH_MS, self, self.refresh)
        self.refresh()
        if hub.settings.value(_RETURN_TO_MORNING) == hub.profile_name:
            hub.settings.remove(_RETURN_TO_MORNING)
            QTimer.singleShot(0, self, self.open_morning)

    def refresh(self) -> None:
        hub = self._hub
        amounts = LimitsInForce(hub.profile, hub.desk).day_amounts(hub.book)
        self.amount.show_usage(max(amounts, key=lambda usage: usage.per_cent or 0))
        files = sum(check.state != "loaded" for check in checks_of(hub))
        due = len(unsettled(hub.book))
        causes = [tr("day.files_wanting", count=files)] * bool(files)
        causes += [tr("day.contracts_due", count=due)] * bool(due)
        feeds = sum(feed.state is not FeedState.LIVE for feed in feeds_of(hub))
        causes += [tr("feed_light.not_live", count=feeds)] * bool(feeds)
        self.morning_button.setText(
            tr("day.morning") + (f" ● {files + due + feeds}" if causes else "")
        )
        self.morning_button.setToolTip(tip("\n".join(causes)))
        style(self.morning_button, "wanting", bool(causes))
        if self.sizeHint().width() != self._wanted_width:
            self._wanted_width = self.sizeHint().width()
            self.updateGeometry()

    def sizeHint(self) -> QSize:
        hints = [each.sizeHint() for each in self._by_worth]
        return QSize(sum(hint.width() for hint in hints), hints[0].height())

    def minimumSizeHint(self) -> QSize:
        return QSize(0, self.sizeHint().height())

    def resizeEvent(self, event: QResizeEvent) -> None:
        """In a narrow window they give way, the least needed first: the menu has them too."""
        room = self.width()
        for each in self._by_worth:
            room -= each.sizeHint().width()
            each.setVisible(room >= 0)
        self._row.setGeometry(self.rect())

    def open_morning(self) -> None:
        present(self.window(), MorningDialog, self._hub, self._reopen_on_morning)

    def open_close(self) -> None:
        present(self.window(), CloseDialog, self._hub)

    def _reopen_on_morning(self, profile_name: str) -> None:
        self._hub.settings.setValue(_RETURN_TO_MORNING, profile_name)
        self._reopen(profile_name)
