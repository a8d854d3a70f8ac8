"""A plot in the theme's colours. pyqtgraph is slow to import, so import this only to draw."""

from collections.abc import Iterable

import pyqtgraph
from PySide6.QtCore import Qt

from ui.widgets.look import look


class Plot(pyqtgraph.PlotWidget):  # type: ignore[misc]
    """It takes no keys, and cannot be dragged or zoomed. Its axes start without ticks."""

    def __init__(self) -> None:
        super().__init__(background=look.colours["panel"], enableMenu=False)
        self.small_font = self.font()
        self.small_font.setPixelSize(11)
        self.setMouseEnabled(x=False, y=False)
        self.hideButtons()
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(look.colours["line"])
            self.getAxis(side).setTextPen(look.colours["muted"])
            self.getAxis(side).setStyle(tickFont=self.small_font, tickLength=3)
            self.set_ticks(side, [])

    def set_ticks(self, side: str, ticks: Iterable[tuple[float, str]]) -> None:
        self.getAxis(side).setTicks([list(ticks)])

    def add_level(
        self, name: str, tone: str, at: float, anchor: float = 0.5
    ) -> pyqtgraph.InfiniteLine:
        """A dashed line across it. Its name stands `at` this share of the width."""
        colour = look.colours[tone]
        pen = pyqtgraph.mkPen(colour, style=Qt.PenStyle.DashLine)
        place = {"position": at, "color": colour, "anchors": [(anchor, 0.9)] * 2}
        level = pyqtgraph.InfiniteLine(angle=0, pen=pen, label=name, labelOpts=place)
        self.addItem(level, ignoreBounds=True)
        return level

    def add_marks(self, symbol: str, tone: str, size: int) -> pyqtgraph.ScatterPlotItem:
        marks = pyqtgraph.ScatterPlotItem(
            symbol=symbol, size=size, brush=look.colours[tone], pen=look.colours["panel"]
        )
        self.addItem(marks)
        return marks
