"""Five levels of each side. A click on one takes its price, and the side that would trade."""

from collections import Counter
from typing import NamedTuple

from PySide6.QtCore import QEvent, QRect, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from terminal.client.market.prices import Condition, band_now, condition, own_levels
from terminal.model.numbers import PRICE_DECIMALS, show
from terminal.model.quotes import Quote
from terminal.refdata.rules import TradingRules
from ui.tables.columns import LEFT, RIGHT
from ui.widgets import price_words, wording
from ui.widgets.hub import Hub
from ui.widgets.look import look, tr
from ui.widgets.parts import tip
from ui.widgets.timers import Refresher

LEVELS = 5
LINE = 17
LADDER_WIDTH = 166
EDGE = 10
RECOUNT_MS = 200
_ELIDE = Qt.TextElideMode.ElideRight
_CENTRED = Qt.AlignmentFlag.AlignCenter.value | Qt.TextFlag.TextWordWrap.value


class DepthLevel(NamedTuple):
    is_bid: bool
    rank: int  # 0 is the best
    price: str
    size: str
    share: float  # of the largest level
    tone: str
    own: str  # the size of our own orders at this price
    rate: str = ""  # a bond's yield


class Depth(QWidget):
    """A ladder beside the form where there is width for it, and else two columns beneath."""

    taken = Signal(int, str)  # the side's place, and the price

    def __init__(self, hub: Hub) -> None:
        super().__init__()
        self._hub, self._security = hub, ""
        self._kind: TradingRules | None = None
        self._is_ladder = False
        self._pointed: tuple[bool, int] | None = None
        self.steps: list[DepthLevel] = []
        self.last = self.age = self.band = self.absence = self.switches = ""
        self._last_tone, self._age_tone, self._is_stale = "text", "muted", False
        self._own = Counter[tuple[bool, int]]()
        self.setMouseTracking(True)
        self.setAccessibleName(tr("prices.depth"))
        hub.bookChanged.connect(Refresher(RECOUNT_MS, self, self._count_own).soon)

    def show_security(self, security: str, kind: TradingRules) -> None:
        """A blank one is none. Its ticket calls this again whenever prices change or age."""
        is_another, self._security, self._kind = security != self._security, security, kind
        (self._count_own if is_another else self._read)()

    def stand(self, *, as_ladder: bool) -> None:
        self._is_ladder = as_ladder
        self._read()

    def place_of(self, step: DepthLevel) -> QRect:
        if self._is_ladder:
            line = LEVELS + 1 + step.rank if step.is_bid else LEVELS - 1 - step.rank
            return self._line(line + 1)
        whole = self._line(step.rank + 1)
        half = (whole.width() - EDGE) // 2
        return QRect(EDGE + (half + EDGE) * (not step.is_bid), whole.top(), half, whole.height())

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            font = painter.font()
            font.setPixelSize(12)
            painter.setFont(font)

            def write(area: QRect, align: int, text: str, tone: str) -> None:
                painter.setPen(look.colours[tone])
                painter.drawText(area, align, text)

            top, width = self._line(0), painter.fontMetrics().horizontalAdvance
            write(top, LEFT, tr("prices.depth") * self._is_ladder, "muted")
            write(top, RIGHT, self.age, self._age_tone)
            write(
                self._line(LEVELS + 1) if self._is_ladder else top, LEFT, self.last, self._last_tone
            )
            foot = self._line(self._lines - 1 - bool(self.switches))
            said = painter.fontMetrics().elidedText(self.switches, _ELIDE, foot.width())
            write(self._line(self._lines - 1), LEFT, said, "warning")
            write(
                foot if self._is_ladder else top.adjusted(width(self.last), 0, -width(self.age), 0),
                LEFT if self._is_ladder else _CENTRED,
                self.band,
                "muted",
            )
            above = self._line(LEVELS) if self._is_ladder and self.last else foot
            write(
                QRect(top.bottomLeft(), above.bottomRight()), _CENTRED, self.absence, self._age_tone
            )
            font.setStrikeOut(self._is_stale)
            painter.setFont(font)
            for step in self.steps:
                area, side = self.place_of(step), "bid" if step.is_bid else "ask"
                if (step.is_bid, step.rank) == self._pointed:
                    painter.fillRect(area, look.colours["selection"])
                shade = QColor(look.colours["buy" if step.is_bid else "sell"])
                shade.setAlpha(36)
                blank = round(area.width() * (1 - step.share * 0.48))
                painter.fillRect(area.adjusted(blank, 1, 0, -1), shade)
                # A bond's yield takes the place of the level's number.
                name = tr(f"prices.{side}", rank=step.rank + 1)
                edge = width(f"{step.rate}  000.000") if step.rate else 72
                write(area, LEFT, step.rate or name, "muted")
                write(area.adjusted(0, 0, edge - area.width(), 0), RIGHT, step.price, step.tone)
                size_tone = "faint" if self._is_stale else "text"
                write(area.adjusted(0, 0, -2, 0), RIGHT, step.size, size_tone)
                write(area.adjusted(edge + 1, 0, 0, 0), LEFT, "◆" * bool(step.own), "accent")

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if event.button() == Qt.MouseButton.LeftButton and (step := self._step_at(event)):
            self.taken.emit(int(step.is_bid), step.price)
        else:
            event.ignore()

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        step = self._step_at(event)
        self._pointed = (step.is_bid, step.rank) if step else None
        self.setCursor(Qt.CursorShape.PointingHandCursor if step else Qt.CursorShape.ArrowCursor)
        own = tr("prices.own", size=step.own) + "\n" if step and step.own else ""
        self.setToolTip(tip(own + tr("prices.take") if step else self.switches))
        self.update()

    def leaveEvent(self, event: QEvent) -> None:
        self._pointed = None
        self.update()

    @property
    def _lines(self) -> int:
        if self._is_ladder:
            return 2 * LEVELS + 3 + bool(self.switches)
        return 3 if price_words.why_no_feed(self._hub) else LEVELS + 1 + bool(self.switches)

    def _line(self, number: int) -> QRect:
        if self._is_ladder:
            height = min(22, (self.height() - 6) // self._lines)
            return QRect(0, 6 + number * height, self.width() - EDGE, height)
        return QRect(EDGE, number * LINE, self.width() - 2 * EDGE, LINE)

    def _step_at(self, event: QMouseEvent) -> DepthLevel | None:
        """None that is stale."""
        point = event.position().toPoint()
        steps = () if self._is_stale else self.steps
        return next((step for step in steps if self.place_of(step).contains(point)), None)

    def _count_own(self) -> None:
        self._own = own_levels(self._hub.book, self._security) if self._security else Counter()
        self._read()

    def _read_quote(self, quote: Quote, kind: TradingRules, state: Condition) -> None:
        hub, security = self._hub, self._security
        age = tr("prices.age", age=price_words.age_text(hub, security))
        self.age = price_words.state_text(hub, security) or age
        self.last, self.switches = price_words.last_text(hub, quote), price_words.switches(quote)
        moved = price_words.tone_of(quote, quote.last or quote.previous_close)
        self._last_tone = "faint" if self._is_stale else moved
        largest = max((size for _, size in (*quote.bids, *quote.asks)), default=0) or 1
        has_yield = bool(price_words.yield_text(hub, security, quote.last or quote.previous_close))

        def size_text(size: int) -> str:
            if has_yield and look.language == "en":  # every digit would leave the yield no room
                return f"{price_words.face_text(size)}m"
            return wording.size_text(size, kind.unit)

        self.steps = [
            DepthLevel(
                is_bid, rank, price_words.price_text(hub, quote, price),
                size_text(size), size / largest,
                "faint" if self._is_stale else price_words.tone_of(quote, price),
                wording.size_text(own, kind.unit) if (own := self._own[is_bid, price]) else "",
                price_words.yield_text(hub, security, price),
            )
            for is_bid, levels in ((True, quote.bids), (False, quote.asks))
            for rank, (price, size) in enumerate(levels[:LEVELS])
            if price and state is not Condition.SUSPENDED
        ]  # fmt: skip
        if not self.steps:
            empty = tr("prices.suspended" if quote.suspended else "prices.empty_book")
            self.absence = "\n".join(price_words.call_lines(hub, quote)) or empty

    def _read(self) -> None:
        hub, security, kind = self._hub, self._security, self._kind
        quote, state = hub.replica.todays_quote(security), condition(hub.replica, security)
        self.steps = []
        self.last = self.age = self.band = self.absence = self.switches = ""
        self._is_stale = state is Condition.STALE
        self._age_tone = price_words.state_tone(hub, security)
        if quote and kind:
            self._read_quote(quote, kind, state)
        elif security:
            self.absence = price_words.why_no_price(hub, security)
        else:
            self.absence = price_words.why_no_feed(hub) or tr("prices.choose")
        if security and kind and (band := band_now(hub.replica, security, kind)):
            low, high = (show(p, PRICE_DECIMALS, kind.price_decimals) if p else "—" for p in band)
            self.band = tr("prices.band", low=low, high=high)
        if self._is_ladder:
            self.setMinimumSize(LADDER_WIDTH, 0)
            self.setMaximumSize(LADDER_WIDTH, 10_000)
        else:
            self.setMinimumSize(0, self._lines * LINE)
            self.setMaximumSize(10_000, self._lines * LINE)
        self.update()
