"""The latency chart: from an order's socket write to the socket read of its acknowledgement."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QWidget

from terminal.book.fold import Latency
from ui.widgets.hub import Hub
from ui.widgets.look import look, tr
from ui.widgets.parts import Line, across, bar
from ui.widgets.plot_loading import RETRY_MS, may_build_plot
from ui.widgets.timers import unhurried
from ui.widgets.wording import clock_text

REDRAW_MS = 250
Floats = NDArray[np.float64]
STEP = 20_000  # latencies that are taken in at once
MOST_POINTS = 300
BINS = 20


class LatencySamples:
    """The day's latencies as an array: seconds since 1970, and milliseconds."""

    def __init__(self) -> None:
        self._source: object = None
        self.values: Floats = np.zeros((0, 2))

    def lacks(self, latencies: Sequence[Latency]) -> bool:
        return latencies is not self._source or len(latencies) != len(self.values)

    def absorb(self, latencies: Sequence[Latency]) -> None:
        if latencies is not self._source:
            self._source, self.values = latencies, self.values[:0]
        news = latencies[len(self.values) : len(self.values) + STEP]
        fresh = [(each.time / 1e9, each.nanoseconds / 1e6) for each in news]
        self.values = np.vstack([self.values, np.array(fresh).reshape(-1, 2)])


def percentile(ordered: Floats, share: float) -> float:
    """By nearest rank, so that it is always a latency that was measured."""
    return float(ordered[max(0, math.ceil(share * len(ordered)) - 1)])


def milliseconds(value: float) -> str:
    return f"{value:.2f}" if value < 10 else f"{value:,.0f}"


def binned(times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The worst of each run of samples: a spike must survive the thinning."""
    starts = np.linspace(0, len(times), min(len(times), MOST_POINTS), endpoint=False).astype(int)
    return times[starts], np.maximum.reduceat(values, starts)


class LatencyPlots:
    """Over time, and as a histogram."""

    def __init__(self, frame: QWidget) -> None:
        from ui.widgets.plots import Plot  # slow to import

        self._timeline, self._histogram, accent = Plot(), Plot(), look.colours["accent"]
        # The same items all day: clearing and redrawing a plot keeps taking memory.
        self.curve = self._timeline.plot(pen=accent)
        self._p50 = self._timeline.add_level("p50", "muted", 0.06)
        self._p99 = self._timeline.add_level("p99", "warning", 0.94)
        self.bars = self._histogram.plot(
            [0, 1], [0], stepMode="center", fillLevel=0, brush=accent, pen=None
        )
        self._timeline.getAxis("left").setWidth(38)
        self._histogram.hideAxis("left")
        self._histogram.setMinimumWidth(90)
        layout = across(self._timeline, self._histogram, margins=(4, 4), spacing=8)
        layout.setStretch(0, 3)
        layout.setStretch(1, 1)
        frame.setLayout(layout)

    def set_visible(self, visible: bool) -> None:
        for item in (self.curve, self.bars, self._p50, self._p99):
            item.setVisible(visible)

    def draw(self, times: Floats, values: Floats, p50: float, p99: float, offset: int) -> None:
        top = float(values.max())
        self._p50.setValue(p50)
        self._p99.setValue(p99)
        self.curve.setData(*binned(times, values))
        first, last = times.min() - 0.5, times.max() + 0.5
        self._timeline.setRange(xRange=(first, last), yRange=(0, top * 1.35), padding=0)
        moments = [first + share * (last - first) for share in (0.15, 0.5, 0.85)]
        self._timeline.set_ticks("bottom", ((t, clock_text(int(t * 1e9), offset)) for t in moments))
        self._timeline.set_ticks("left", ((v, milliseconds(v)) for v in (top / 2, top)))
        counts, edges = np.histogram(np.minimum(values, p99), BINS, (0, p99 * 1.1))
        self.bars.setData(edges, counts)
        self._histogram.setYRange(0, counts.max() * 1.1, padding=0)
        self._histogram.set_ticks("bottom", [(p99 / 2, f"{milliseconds(p99 / 2)} ms")])


class LatencyChart(QFrame):
    def __init__(self, hub: Hub) -> None:
        super().__init__()
        self._hub = hub
        self._samples = LatencySamples()
        self.figures = Line("muted", tr("ops.no_latency"))
        self.tools = bar(self.figures)
        self.setProperty("panel", True)
        self._redraw = unhurried(REDRAW_MS, self, self.draw)
        hub.bookChanged.connect(self._on_book)

    def showEvent(self, event: QShowEvent) -> None:
        self._redraw.start(REDRAW_MS // 5)  # once the window is painted

    @cached_property
    def plots(self) -> LatencyPlots:
        return LatencyPlots(self)

    def _on_book(self) -> None:
        has_news = self.isVisible() and self._samples.lacks(self._hub.book.latencies)
        if has_news and not self._redraw.isActive():
            self._redraw.start(REDRAW_MS)

    def draw(self) -> None:
        latencies = self._hub.book.latencies
        self._samples.absorb(latencies)
        self._on_book()
        if has_plots := "plots" in vars(self) or may_build_plot():
            self.plots.set_visible(bool(latencies))
        else:
            self._redraw.start(RETRY_MS)
        if not latencies:
            self.figures.setText(tr("ops.no_latency"))
            return
        times, values = self._samples.values.T
        ordered = np.sort(values)
        p50, p99 = percentile(ordered, 0.5), percentile(ordered, 0.99)
        marks = {"p50": milliseconds(p50), "p99": milliseconds(p99)}
        self.figures.setText(tr("ops.latency", count=f"{len(values):,}", **marks))
        if has_plots:
            self.plots.draw(times, values, p50, p99, self._hub.status.clock_offset_ms)
