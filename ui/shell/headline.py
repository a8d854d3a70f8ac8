"""The headline strip: where the desk stands, in one line. Each figure leads to its panel."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtGui import QMouseEvent, QResizeEvent, QShowEvent
from PySide6.QtWidgets import QFrame, QWidget

from terminal.book.funding.maturities import unsettled
from terminal.book.reports.traders import queue
from terminal.client.positions import pool
from terminal.client.positions.funding import raised_today, todays_gap
from terminal.client.positions.profit import headline
from terminal.model.money import Currency
from ui.panels.negotiations.news import countdown, waiting_for_us
from ui.panels.worked.parents import paused
from ui.tables.columns import UNKNOWN
from ui.tickets.funding_line import raised_text
from ui.widgets import wording
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import STRETCH, across, label, style, tip
from ui.widgets.timers import every

REFRESH_MS = 500
_FIGURES = {
    "gap": "cash", "raised": "cash", "room": "pool", "profit": "profit", "dv01": "profit",
    "waiting": "inbox",
}  # fmt: skip
_BY_WORTH = ("waiting", "gap", "room", "profit", "raised", "dv01")


class Reading(NamedTuple):
    title: str
    text: str
    panel: str
    tone: str = "title"
    hints: tuple[str, ...] = ()


def _rounded(amount: int | None, plus: str = "") -> str:
    if amount is None:
        return UNKNOWN
    return ("−" if amount < 0 else plus * bool(amount)) + wording.round_money(abs(amount))


def _exact(amount: int | None, why_unknown: str) -> str:
    return tr(why_unknown) if amount is None else wording.currency_text(amount, Currency.CNY)


def _cash_readings(hub: Hub) -> Iterator[Reading]:
    gap, raised = todays_gap(hub.book), raised_today(hub.book)
    balance = gap.balance if gap else None
    hints = [_exact(balance, "headline.no_cash")]
    if unknown := gap.unknown if gap else []:
        hints.append(tr("day.no_opening_cash", accounts=", ".join(unknown)))
    title = tr("headline.surplus" if (balance or 0) > 0 else "headline.gap")
    if gap and gap.unsettled:
        hints.append(tr("cash.unsettled", amount=wording.round_money(gap.unsettled)))
        if not gap.short:  # general repo has covered the day, and cannot pay what is settled gross
            title, balance = tr("cash.unsettled_title"), -gap.unsettled
            hints[0] = _exact(balance, "")
    text = _rounded(balance, "+") + " ⚠" * bool(unknown)
    tone = "danger" if (balance or 0) < 0 else "title"
    yield Reading(title, text, "cash", tone, tuple(hints))
    exact = _exact(raised.amount, "")
    yield Reading(tr("headline.raised"), raised_text(raised), "cash", hints=(exact,))
    room = pool.room_to_borrow(hub.book, hub.master)
    hints = [_exact(room, "headline.no_pool")]
    yield Reading(tr("headline.room"), _rounded(room), "pool", hints=tuple(hints))


def _profit_readings(hub: Hub) -> Iterator[Reading]:
    figures = headline(hub.profit.sheet())
    lacking = figures.unmarked + figures.incomplete
    for name, amount, plus in (("profit", figures.day_profit, "+"), ("dv01", figures.dv01, "")):
        is_partial = bool(lacking) and amount is not None
        hints = [_exact(amount, "headline.no_profit")]
        hints += [tr("headline.left_out", count=lacking)] * is_partial
        tone = ("buy" if amount > 0 else "sell") if plus and amount else "title"
        text = _rounded(amount, plus) + " ⚠" * is_partial
        yield Reading(tr(f"headline.{name}"), text, "profit", tone, tuple(hints))


def _waiting_reading(hub: Hub) -> Reading:
    """It leads to the most pressing."""
    book, desk, talks = hub.book, hub.desk, waiting_for_us(hub)
    counts = {
        "inbox": len(talks),
        "worked": len(paused(hub)),
        "alerts": hub.alerts.fired_count,
        "approvals": sum(desk.may_decide(each.order) for each in queue(book)) if desk else 0,
        "pool": len(pool.warnings(book, hub.master)),
        "contracts": len(unsettled(book)),
    }
    waiting = {name: str(count) for name, count in counts.items() if count}
    if talks and (left := countdown(hub, talks)):
        waiting["inbox"] = f"{len(talks)} ({left})"
    text = " · ".join(tr(f"headline.{name}", count=count) for name, count in waiting.items())
    tone = "warning" if waiting else "title"
    return Reading(tr("headline.waiting"), text or "0", next(iter(waiting), "inbox"), tone)


class HeadlineItem(QFrame):
    def __init__(self, parent: QWidget, go_to: Callable[[str], object]) -> None:
        super().__init__(parent)
        self._go_to = go_to
        self.reading: Reading | None = None
        self.widest = 0  # so far, so that its neighbours keep still
        self._title, self._value = label(tone="muted"), label(tone="title")
        self.setLayout(across(self._title, self._value, STRETCH, margins=(8, 2), spacing=6))
        self.setCursor(Qt.CursorShape.PointingHandCursor)
        self.setProperty("figure", True)

    def show_reading(self, reading: Reading) -> None:
        if reading != self.reading:
            self.reading = reading
            self._title.setText(reading.title)
            self._value.setText(reading.text)
            style(self._value, "tone", reading.tone)
            self.setToolTip(tip("\n".join(reading.hints)))
            self.setAccessibleName(f"{reading.title} {reading.text}")
            self.widest = max(self.widest, self.sizeHint().width())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.reading:
            self._go_to(self.reading.panel)


class Headline(QFrame):
    """In a narrow window a figure gives way whole, since a number is never cut."""

    def __init__(self, hub: Hub, signs: QWidget, go_to: Callable[[str], object]) -> None:
        super().__init__()
        self._hub, self._signs = hub, signs
        self.figures = {name: HeadlineItem(self, go_to) for name in _FIGURES}
        signs.setParent(self)
        self.setFixedHeight(self.fontMetrics().height() + 8)
        self.setProperty("panel", True)
        every(REFRESH_MS, self, self.refresh)

    def refresh(self) -> None:
        hub = self._hub
        if hub.status.trade_date and not (hub.replica.is_behind or hub.replica.outage):
            readings = [*_cash_readings(hub), *_profit_readings(hub), _waiting_reading(hub)]
        else:
            readings = [
                Reading(tr(f"headline.{name}"), UNKNOWN, panel, hints=(tr("headline.behind"),))
                for name, panel in _FIGURES.items()
            ]
        for figure, reading in zip(self.figures.values(), readings, strict=True):
            figure.show_reading(reading)
        self._place()

    def showEvent(self, event: QShowEvent) -> None:
        self.refresh()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._place()

    def _place(self) -> None:
        room, left, height = self.width(), 0, self.height()
        for name in _BY_WORTH:
            room -= self.figures[name].widest
            self.figures[name].setVisible(room >= 0)
        for figure in self.figures.values():
            if not figure.isHidden():
                figure.setGeometry(left, 0, figure.widest, height)
                left += figure.widest
        width = min(self._signs.sizeHint().width(), self.width() - left)
        self._signs.setGeometry(self.width() - width, 0, width, height)
