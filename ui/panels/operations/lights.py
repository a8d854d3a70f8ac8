"""One line: a light for each gateway and each feed, the p99, and in words whatever is wrong."""

import math
import time
from functools import partial

import numpy as np
from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QFrame, QWidget

from terminal.business.catalogue import catalogue
from terminal.client import GatewayPhase, GatewayStatus
from terminal.text import phrases
from ui.panels.operations.feeds import FeedMonitor, describe_feed, feed_cause
from ui.panels.operations.latency import LatencySamples, milliseconds, percentile
from ui.widgets.hub import Hub
from ui.widgets.look import local, look, tr
from ui.widgets.parts import Line, across, button, framed, tip
from ui.widgets.timers import every

_WORST_FIRST = ("danger", "warning", "faint", "muted")


def describe(gateway: GatewayStatus | None) -> tuple[str, str, str]:
    """A sign, its colour and a few words: the colour never stands alone."""
    if gateway is None:
        return "○", "faint", tr("light.no_engine")
    match gateway.phase:
        case GatewayPhase.CONNECTING:
            return "◌", "warning", tr("light.connecting")
        case GatewayPhase.WAITING:
            return (
                "✕",
                "danger",
                tr("light.waiting", seconds=max(1, math.ceil(gateway.retry_at - time.time()))),
            )
        case GatewayPhase.STOPPED | GatewayPhase.BLOCKED:
            return "✕", "danger", tr(f"light.{gateway.phase}")
        case GatewayPhase.RECOVERING:
            progress = "" if gateway.progress is None else f" {gateway.progress}%"
            return "◐", "warning", tr("light.recovering") + progress
    if catalogue().platforms[gateway.platform].is_closed(gateway.state):
        return "■", "muted", local(gateway.state_words)
    session = phrases().get(f"trading_session.{gateway.trading_session}")
    return "●", "good", local(session or gateway.state_words)


class Light(QWidget):
    clicked = Signal()

    def __init__(self, name: str) -> None:
        super().__init__()
        self.name = name
        self.shown: tuple[str, str, str] = "", "faint", ""
        self.setFixedSize(15, self.fontMetrics().height() + 2)
        self.setAccessibleName(name)

    def show_state(self, described: tuple[str, str, str], details: list[str]) -> None:
        self.setToolTip(tip("\n".join(filter(None, (f"{self.name}  {described[2]}", *details)))))
        if described != self.shown:
            self.shown = described
            self.setAccessibleDescription(described[2])
            self.update()

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self.clicked.emit()

    def paintEvent(self, event: QPaintEvent) -> None:
        sign, tone, _ = self.shown
        with QPainter(self) as painter:
            if tone == "danger":
                painter.fillRect(self.rect(), look.colours["danger_fill"])
            painter.setPen(look.colours[tone])
            painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter.value, sign)


class Lights(QFrame):
    clicked = Signal(str)  # the name of the panel that tells more

    def __init__(self, hub: Hub, feeds: FeedMonitor, *, brief: bool = False) -> None:
        """A `brief` one has only the words."""
        super().__init__()
        self._hub, self._feeds = hub, feeds
        self.feed_lights: dict[str, Light] = {}
        platforms = [gateway.platform for gateway in hub.profile.gateways]
        self.lights = {}
        for gateway in hub.profile.gateways:
            short_name = local(catalogue().platforms[gateway.platform].short_name)
            light = Light(short_name if platforms.count(gateway.platform) == 1 else gateway.id)
            light.clicked.connect(partial(self.clicked.emit, "platforms"))
            self.lights[gateway.id] = light
        self._samples, self.words = LatencySamples(), Line()
        self.p99 = button("p99 —", partial(self.clicked.emit, "latency"), "chip")
        self.p99.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.p99.setToolTip(tip(tr("workspace.p99_hint")))
        self._row = across(*self.lights.values(), self.p99, spacing=0)
        self.setLayout(across(row := framed(self._row), self.words, grow=self.words))
        row.setVisible(not brief)
        every(500, self, self.refresh)
        every(1000, self, self._show_p99)
        hub.statusChanged.connect(self.refresh)
        feeds.changed.connect(self._show_feeds)
        self.refresh()
        self._show_feeds()

    def refresh(self) -> None:
        for name, light in self.lights.items():
            status = self._hub.status.gateway(name)
            details = [name, status.address, local(status.reason or "")] if status else [name]
            light.show_state(describe(status), details)
        self._say_worst()

    def _say_worst(self) -> None:
        """With nothing wrong, the profile's name."""
        lights = [*self.lights.values(), *self.feed_lights.values()]
        for tone in _WORST_FIRST:
            if worst := [light for light in lights if light.shown[1] == tone]:
                sign, _, words = worst[0].shown
                names = tr("deals.comma").join(light.name for light in worst)
                if len(worst) > 2:
                    names = tr("workspace.several", name=worst[0].name, more=len(worst) - 1)
                self.words.say(f"{sign} {names}: {words}", tone.replace("faint", "muted"))
                return
        self.words.say(self._hub.profile.name, "muted")

    def _show_p99(self) -> None:
        latencies = self._hub.book.latencies
        if self.p99.isVisible() and self._samples.lacks(latencies):
            self._samples.absorb(latencies)
            ordered = np.sort(self._samples.values[:, 1])
            figure = f"{milliseconds(percentile(ordered, 0.99))} ms" if len(ordered) else "—"
            self.p99.setText(f"p99 {figure}")

    def _show_feeds(self) -> None:
        """A desk's user learns of the feeds only from the server."""
        hub, feeds = self._hub, self._feeds.feeds
        if list(self.feed_lights) != [feed.id for feed in feeds]:
            for light in self.feed_lights.values():
                light.deleteLater()
            self.feed_lights, exchanges = {}, [feed.exchange for feed in feeds]
            for feed in feeds:
                is_only = exchanges.count(feed.exchange) == 1
                light = Light(tr(f"feed_light.{feed.exchange}") if is_only else feed.id)
                light.clicked.connect(partial(self.clicked.emit, "feeds"))
                self._row.insertWidget(self._row.count() - 1, light)
                self.feed_lights[feed.id] = light
        for feed in feeds:
            (sign, tone, words), cause = describe_feed(feed, hub), feed_cause(feed, hub)
            described = sign, tone, f"{words} · {cause}" if cause else words
            self.feed_lights[feed.id].show_state(described, [feed.id, feed.address])
        self._say_worst()
