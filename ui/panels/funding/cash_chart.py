"""The cash ladder as bars, in above the axis and out below it, with a line for the balance."""

from bisect import bisect_left
from datetime import date, timedelta
from typing import NamedTuple

import pyqtgraph

from terminal.book.funding.cash_ladder import Rung
from terminal.model.numbers import MONEY
from terminal.refdata.calendar import Calendar
from ui.widgets import wording
from ui.widgets.look import look, tr
from ui.widgets.parts import tip
from ui.widgets.plots import Plot

SINGLE_DAYS = 6  # today, and the trading days of a week
SPANS = (14, 30, 91)  # calendar days
_LABEL = 19  # pixels of height, with the gap
_GAP = 3  # pixels between a label and the balance's line


class Bin(NamedTuple):
    title: str
    cash_in: int
    cash_out: int
    balance: int | None  # at its end


def binned(rungs: list[Rung], today: date, calendar: Calendar) -> list[Bin]:
    """Of one ladder. Always the same bins, so that the eye finds tomorrow."""
    ends = [today]
    while len(ends) < SINGLE_DAYS:
        ends.append(calendar.after(ends[-1]))
    titles = [tr("day.today"), tr("day.tomorrow"), *(f"{day:%m-%d}" for day in ends[2:])]
    for days in SPANS:
        ends.append(max(ends[-1], today + timedelta(days)))
        titles.append(tr("day.within", days=days))
    titles.append(tr("day.later"))
    bins, balance = [], None
    for place, title in enumerate(titles):
        own = [rung for rung in rungs if bisect_left(ends, rung.day) == place]
        balance = own[-1].balance if own else balance
        bins.append(Bin(title, sum(r.inflow for r in own), sum(r.outflow for r in own), balance))
    return bins


def _line_near(points: list[float], place: int, reach: float) -> list[float]:
    """A line's heights at one of its points, and `reach` to either side of it."""
    if place >= len(points):
        return []
    here = points[place]
    return [here + (each - here) * reach for each in points[max(0, place - 1) : place + 2]]


class CashChart(Plot):
    def __init__(self) -> None:
        super().__init__()
        colours = look.colours
        self.hideAxis("left")
        self.getAxis("bottom").setStyle(tickLength=0, hideOverlappingLabels=False)
        self.bins: list[Bin] = []
        self._extent = 0.0, 0.0  # the lowest and the highest that is drawn
        soon = pyqtgraph.LinearRegionItem(
            (-0.5, 1.5), brush=colours["raised"], pen=pyqtgraph.mkPen(None), movable=False
        )
        soon.setZValue(-10)
        self.addItem(soon)
        self.addItem(pyqtgraph.InfiniteLine(0, angle=0, pen=colours["faint"]))
        self._bars = [
            pyqtgraph.BarGraphItem(
                x=[0], height=[0], width=0.6, brush=colours[tone], pen=pyqtgraph.mkPen(None)
            )
            for tone in ("accent", "warning")
        ]
        for bars in self._bars:
            self.addItem(bars)
        self._balance = pyqtgraph.PlotDataItem(
            pen=pyqtgraph.mkPen(colours["text"], width=1.5), antialias=True,
            symbol="o", symbolSize=5, symbolBrush=colours["text"], symbolPen=None,
        )  # fmt: skip
        self.addItem(self._balance)
        self.setToolTip(tip(tr("cash.chart_hint")))
        self._labels: dict[tuple[int, int], pyqtgraph.TextItem] = {}
        self.getViewBox().sigResized.connect(self._place_labels)

    def show_bins(self, bins: list[Bin]) -> None:
        if bins == self.bins:
            return
        self.bins, places = bins, list(range(len(bins)))
        ins, outs = [b.cash_in for b in bins], [-b.cash_out for b in bins]
        for way, amounts in enumerate((ins, outs)):
            self._bars[way].setOpts(x=places, height=[amount / MONEY for amount in amounts])
            for place, amount in enumerate(amounts):
                label = self._label(way, place)
                label.setText("+−"[way] + wording.round_money(abs(amount)) if amount else "")
                label.setVisible(bool(amount))
        balances = [b.balance for b in bins if b.balance is not None]
        self._balance.setData(places[: len(balances)], [each / MONEY for each in balances])
        self._extent = min(outs + balances) / MONEY, max(ins + balances) / MONEY
        self.set_ticks("bottom", enumerate(each.title for each in bins))
        self._place_labels()

    def _place_labels(self) -> None:
        """Each stands at its bar's end, or beyond the balance's line where that passes there."""
        view, (bottom, top) = self.getViewBox(), self._extent
        room = (top - bottom) / min(4, max(1, view.height() / _LABEL - 2)) or 1  # for the figures
        self.setRange(
            xRange=(-0.6, len(self.bins) - 0.4),
            yRange=(bottom - room * (1 if bottom else 0.1), top + room),
            padding=0,
        )
        shown = view.viewRect()
        across, up = shown.width() / max(1, view.width()), shown.height() / max(1, view.height())
        balances = [b.balance / MONEY for b in self.bins if b.balance is not None]
        for (way, place), label in self._labels.items():
            size, sign = label.textItem.boundingRect(), -1 if way else 1
            end = (self.bins[place].cash_out if way else self.bins[place].cash_in) / MONEY
            reach, gap = (size.width() / 2 + _GAP) * across, _GAP * up
            line = [sign * each for each in _line_near(balances, place, reach)]
            if line and min(line) - gap < end + size.height() * up:
                end = max(end, max(line) + gap)
            label.setPos(place, sign * end)

    def _label(self, way: int, place: int) -> pyqtgraph.TextItem:
        if (way, place) not in self._labels:
            anchor = (0.5, -0.1 if way else 1.1)
            label = pyqtgraph.TextItem(color=look.colours["text"], anchor=anchor)
            label.textItem.document().setDocumentMargin(0)
            label.setZValue(10)
            label.setFont(self.small_font)
            self.addItem(label, ignoreBounds=True)
            self._labels[way, place] = label
        return self._labels[way, place]
