"""The intraday chart of its link group's security, with the previous close and our own fills."""

from functools import cached_property

from PySide6.QtWidgets import QFrame, QWidget

from terminal.book.state import Fill
from terminal.client import Interest
from terminal.client.market.intraday import (
    CLOSE,
    OPEN,
    FillsBySecurity,
    minute_of,
    price_line,
    trading_minute,
)
from terminal.client.market.prices import BIDDING, is_stale
from terminal.model.numbers import PRICE, PRICE_DECIMALS, show
from ui.widgets import price_words
from ui.widgets.hub import Hub
from ui.widgets.look import look, tr
from ui.widgets.parts import Line, down
from ui.widgets.plot_loading import RETRY_MS, may_build_plot
from ui.widgets.subscription import PriceWatch
from ui.widgets.timers import unhurried

REDRAW_MS = 500
_HOURS = {"9:30": 570, "10:30": 630, "11:30/13:00": 690, "14:00": 840, "15:00": 900}


class IntradayChart(QFrame):
    def __init__(self, hub: Hub) -> None:
        super().__init__()
        self._hub, self.security, self._fills = hub, "", FillsBySecurity()
        self._drawn: object = None
        self.caption = Line("muted")
        self.setLayout(down(self.caption, margins=(8, 3), spacing=2))
        self.setProperty("panel", True)
        self._redraw = unhurried(REDRAW_MS, self, self.draw)
        self._subscription = PriceWatch(hub, self, self._interest)
        self._subscription.changed.connect(self._draw_soon)

    @cached_property
    def plot(self) -> "IntradayPlot":
        return IntradayPlot(self)

    def follow(self, security: str) -> None:
        if security and security != self.security:
            self.security = security
            self._subscription.renew()
            self._redraw.start(REDRAW_MS // 5)  # by when its history has come

    def draw(self) -> None:
        if not self.isVisible():
            return
        hub, security = self._hub, self.security
        quote = hub.replica.todays_quote(security)
        is_old = bool(quote) and is_stale(hub.replica, security)
        if quote:
            parts = hub.name_of(security) or security, price_words.last_text(hub, quote)
            said = "  ".join((price_words.state_text(hub, security), *parts)).strip()
        else:
            said = price_words.why_no_price(hub, security) if security else tr("board.choose")
        self.caption.say(said, "warning" if is_old else "muted")
        kind = hub.profile.market.kinds.get(quote.kind) if quote else None
        figures = (
            price_line(hub.replica, security),
            quote.previous_close if quote else 0,
            self._fills.of(hub.book.fills, security),
            kind.price_decimals if kind else 3,
        )
        if not ("plot" in vars(self) or may_build_plot()):
            self._redraw.start(RETRY_MS)
        elif (figures, is_old) != self._drawn:
            self._drawn = figures, is_old
            self.plot.draw(*figures, is_stale=is_old)

    def _interest(self) -> Interest:
        return Interest([self.security] if self.security else [], history=self.security)

    def _draw_soon(self) -> None:
        if not self._redraw.isActive():
            self._redraw.start(REDRAW_MS if self._drawn else 0)


class IntradayPlot:
    def __init__(self, frame: QWidget) -> None:
        from ui.widgets.plots import Plot  # slow to import

        plot = self._plot = Plot()
        self.line = plot.plot()
        self.close = plot.add_level(tr("market_line.close"), "muted", 0.98, anchor=1)
        self.latest = plot.add_marks("o", "accent", 5)
        self.buys, self.sells = plot.add_marks("t1", "buy", 10), plot.add_marks("t", "sell", 10)
        plot.getAxis("left").setWidth(54)
        plot.set_ticks("bottom", ((trading_minute(at), name) for name, at in _HOURS.items()))
        if layout := frame.layout():
            layout.addWidget(plot)

    def draw(
        self,
        points: list[tuple[float, int]],
        close: int,
        fills: list[Fill],
        decimals: int,
        *,
        is_stale: bool,
    ) -> None:
        """A price holds until the next one, so the line goes in steps."""
        pen = look.colours["faint" if is_stale else "accent"]
        self.line.setData(*_axes(points), pen=pen, stepMode="right" if points else None)
        self.latest.setData(*_axes(points[-1:]))
        marked = list(points)
        for marks, is_bid in ((self.buys, True), (self.sells, False)):
            own = [
                (minute_of(f.time), f.price) for f in fills if (f.group.side in BIDDING) == is_bid
            ]
            marks.setData(*_axes(own))
            marked += own
        self.close.setValue(close / PRICE)
        self.close.setVisible(bool(close))
        minutes = [trading_minute(OPEN), trading_minute(CLOSE), *(minute for minute, _ in marked)]
        shown = [price for price in (close, *(price for _, price in marked)) if price]
        low, high = min(shown, default=0), max(shown, default=0)
        margin = max((high - low) / 8, PRICE / 10**decimals)
        self._plot.setRange(
            xRange=(min(minutes) - 10, max(minutes) + 2),
            yRange=((low - margin) / PRICE, (high + margin) / PRICE),
            padding=0,
        )
        is_clear = min(close - low, high - close) > margin  # of the labels at both ends
        levels = {low, high, *([close] if is_clear else [])} - {0}
        ticks = [(level / PRICE, show(level, PRICE_DECIMALS, decimals)) for level in levels]
        self._plot.set_ticks("left", ticks)


def _axes(points: list[tuple[float, int]]) -> tuple[list[float], list[float]]:
    return [minute for minute, _ in points], [price / PRICE for _, price in points]
