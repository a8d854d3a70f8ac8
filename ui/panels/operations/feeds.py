"""The market data gateways: their state in words, their alarms, and their table."""

import time

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QMenu

from terminal.client.market.feed_health import gateway_feeds, lag_ms, why_unheard
from terminal.model.feeds import FeedState, FeedStatus
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.table import Table
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.timers import Refresher, every

REFRESH_MS = 250
GRACE_SECONDS = 1  # a shorter trouble, such as a change to a stand-by, shows only in the light
_SIGNS = {
    FeedState.CONNECTING: ("◌", "warning"),
    FeedState.LIVE: ("●", "good"),
    FeedState.SILENT: ("◐", "danger"),
    FeedState.DOWN: ("✕", "danger"),
    FeedState.STOPPED: ("✕", "danger"),
}


def feeds_of(hub: Hub) -> list[FeedStatus]:
    return gateway_feeds(hub.replica.market, hub.profile)


def describe_feed(feed: FeedStatus, hub: Hub) -> tuple[str, str, str]:
    """A sign, its colour and a few words, as a gateway has."""
    if feed.state is FeedState.LIVE and feed.missing_ticks:
        return "◐", "warning", tr("feed_light.incomplete")
    if _is_test(feed, hub):
        return "●", "warning", tr("feed_light.test")
    return *_SIGNS[feed.state], tr(f"feed_light.{feed.state}")


def feed_cause(feed: FeedStatus, hub: Hub) -> str:
    if feed.problem:
        return local(feed.problem.both())
    return tr("feed_light.is_test") if _is_test(feed, hub) else ""


def _is_test(feed: FeedStatus, hub: Hub) -> bool:
    """That a simulator is no exchange is no news."""
    return feed.is_test and feed.state is FeedState.LIVE and hub.profile.environment != "simulation"


class FeedMonitor(QObject):
    """Keeps the feeds' states, and raises a notice when a trouble begins."""

    changed = Signal()

    def __init__(self, parent: QObject, hub: Hub) -> None:
        super().__init__(parent)
        self._hub = hub
        self.feeds = feeds_of(hub)
        self.troubles: dict[str, str] = {}  # by feed, or under "" for all of them
        self._since: dict[str, float] = {}
        every(REFRESH_MS, self, self.refresh)  # silence sends no signal

    def refresh(self) -> None:
        before, now = (self.feeds, self.troubles), time.monotonic()
        self.feeds = feeds_of(self._hub)
        found = self._find_troubles()
        self._since = {name: self._since.get(name, now) for name in found}
        self.troubles = {n: found[n] for n in found if now - self._since[n] >= GRACE_SECONDS}
        for name, text in self.troubles.items():
            if name not in before[1]:
                self._hub.notify("attention" if self.is_live(name) else "alarm", text)
        if (self.feeds, self.troubles) != before:
            self.changed.emit()

    def is_live(self, name: str) -> bool:
        return any(feed.id == name and feed.state is FeedState.LIVE for feed in self.feeds)

    def _find_troubles(self) -> dict[str, str]:
        hub, found = self._hub, {}
        if cause := why_unheard(hub.replica.market):  # a lost engine or desk has its own banner
            return {} if hub.replica.outage else {"": tr("feed_light.unheard", cause=cause)}
        for feed in self.feeds:
            cause_text = feed_cause(feed, hub)
            if _is_test(feed, hub):
                found[feed.id] = tr("quotes.not_live", feed=feed.id, cause=tr("feed_light.is_test"))
            elif cause_text and feed.state is not FeedState.LIVE:
                state = tr(f"feed_light.{feed.state}")
                found[feed.id] = tr(
                    "feed_light.trouble", feed=feed.id, state=state, cause=cause_text
                )
        return found


def _markets(feed: FeedStatus) -> str:
    """Those in the same state are named together."""
    by_phase: dict[str, list[str]] = {}
    for market, phase in feed.markets.items():
        if phase and feed.state is FeedState.LIVE:
            by_phase.setdefault(phase, []).append(tr(f"feed_market.{market}"))
    return "   ".join(
        f"{'/'.join(names)} {tr(f'feed_phase.{phase}')}" for phase, names in by_phase.items()
    )


class FeedTable(Table[FeedStatus]):
    def __init__(self, hub: Hub) -> None:
        def state(feed: FeedStatus) -> str:
            sign, _, words = describe_feed(feed, hub)
            return f"{sign} {words}"

        def cause(feed: FeedStatus) -> str:
            return feed_cause(feed, hub)

        widest = "◐ " + tr("feed_light.stopped")
        columns: list[Column[FeedStatus]] = [
            Column(tr("feed_table.feed"), "sz-md-00", lambda f: f.id),
            col.status(widest, state, lambda f: describe_feed(f, hub)[1], cause),
            Column(tr("column.address"), "000.00.0.0:00000", lambda f: f.address),
            col.number(tr("feed_table.lag"), "0,000 ms", lag_ms, text=lambda _, n: f"{n:,} ms"),
            col.number(tr("feed_table.per_second"), "00,000", lambda f: f.per_second),
            col.number(tr("feed_table.securities"), "00,000", lambda f: f.securities),
            col.number(tr("feed_table.missing"), "0,000", lambda f: f.missing_ticks),
            Column(
                tr("feed_table.markets"), "",
                lambda f: "   ".join(filter(None, (_markets(f), cause(f)))),
                tone=lambda f: "danger" if f.problem else "muted",
            ),
        ]  # fmt: skip
        empty = tr("feed_table.none_on_desk" if hub.desk else "feed_table.none")
        super().__init__(hub, tr("feed_table.title"), columns, empty, lambda f: f.id)
        every(2 * REFRESH_MS, self, Refresher(0, self, lambda: self.fill(feeds_of(hub))).now)
        self.menuOpening.connect(self._fill_menu)

    def _fill_menu(self, menu: QMenu) -> None:
        if (feed := self.chosen) and feed.state is FeedState.STOPPED:
            hub = self.hub
            menu.addAction(
                tr("window.reconnect"), lambda: hub.request(hub.client.reconnect(feed.id))
            )
