"""The status bar's line: the latest news, and else the keys."""

import time

from terminal.model.status import OrderStatus
from ui.widgets import wording
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import Line
from ui.widgets.timers import every

NEWS_SECONDS = 12


class StatusLine(Line):
    def __init__(self, hub: Hub) -> None:
        super().__init__("muted")
        self._hub = hub
        self._news_until, self._notices_seen = 0.0, len(hub.book.notices)
        self._watched: set[str] = set()
        self._alarm_source = ""  # of the alarm that is shown
        hub.told.connect(self.show_news)
        hub.bookChanged.connect(self._announce)
        every(500, self, self._tick)
        self._tick()

    def show_news(self, text: str, bad: bool) -> None:
        self._alarm_source = ""
        self.say(("⚠ " if bad else "") + text, "danger" if bad else "title")
        self._news_until = time.monotonic() + NEWS_SECONDS if text else 0

    def _tick(self) -> None:
        if time.monotonic() > self._news_until:
            self.say(
                tr("window.loading" if self._hub.replica.is_behind else "window.keys"), "muted"
            )

    def _announce(self) -> None:
        """A rejection or an alarm is said in the status bar, whatever the blotter shows."""
        book, recent = self._hub.book, time.time_ns() - NEWS_SECONDS * 10**9
        fresh, self._notices_seen = book.notices[self._notices_seen :], len(book.notices)
        shown, source = None, self._alarm_source
        for notice in fresh:  # an alarm gives way to its source's next word, such as "connected"
            if notice.time > recent and (notice.alarming or notice.source == source):
                shown, source = notice, notice.source if notice.alarming else ""
        if shown:
            parts = filter(None, (shown.source, local(shown.message)))
            self.show_news(": ".join(parts), shown.alarming)
            self._alarm_source = source
        orders, rejected = book.orders, OrderStatus.REJECTED
        for row in [row for row in self._hub.changed_rows if orders[row].status is rejected]:
            order = orders[row]
            is_new = order.own and order.id not in self._watched
            is_news = is_new and book.requests[order.id].first_sent >= recent
            if is_news and self._hub.concerns(order.group):
                self._watched.add(order.id)
                sentence, cause = self._hub.order_sentence(order), wording.remark_text(order)
                self.show_news(f"{tr('status.rejected')}: {sentence} · {cause}", True)
