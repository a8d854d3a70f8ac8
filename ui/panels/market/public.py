"""The board's tables of public quotes and of the market's trades, newest first."""

import time
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from functools import partial
from math import inf
from typing import Generic, TypeVar

import numpy as np
from PySide6.QtCore import QEvent, QPoint, QRect, Qt, Signal
from PySide6.QtGui import QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication

from terminal.client import Interest
from terminal.client.market.prices import yield_at
from terminal.client.market.public import PublicQuotes, asked_price, is_same
from terminal.files.imports.address_book import name_of
from terminal.model.public import Method, PublicQuote, PublicTrade, TickId
from terminal.model.security import SecurityId
from ui.panels.prices.columns import strike
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.table import FilterField, Table
from ui.widgets import price_words
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.subscription import PriceWatch
from ui.widgets.timers import PAUSES_PER_REFRESH, delayed

T = TypeVar("T", bound=PublicQuote | PublicTrade)
SPARE_ROWS = 5000  # that have gone, before their places are given up
AIMING_SECONDS = 2  # after the pointer last moved, for which the rows keep still
REACTION_SECONDS = 0.6  # a click this soon after a row changed was meant for the one before


class TickTable(Table[T], Generic[T]):
    """A row is a tick as it was announced. It keeps its place in `_ticks`, and so its selection."""

    step_rows = 40
    INTEREST = Interest(public=True, trades=False)

    def __init__(self, hub: Hub, title: str, columns: list[Column[T]], empty_text: str) -> None:
        super().__init__(hub, title, columns, empty_text, filter_field=FilterField())
        self._ticks: list[T] = []
        self._places: dict[TickId, int] = {}
        self._seen: object = None
        self._pause = delayed(0, self, self._refresh_if_changed)
        self.subscription = PriceWatch(hub, self, lambda: self.INTEREST)
        self.subscription.changed.connect(self._refresh_if_changed)
        self.subscription.changed.connect(self.viewport().update)

    def placeholder(self) -> str:
        if self._places:
            return super().placeholder()
        return price_words.why_no_feed(self.hub) or self.empty_text

    def _version(self) -> object:
        raise NotImplementedError

    def _refresh(self) -> None:
        raise NotImplementedError

    def _refresh_if_changed(self) -> None:
        if not self._pause.isActive() and (version := self._version()) != self._seen:
            began, self._seen = time.monotonic(), version
            self._refresh()
            self._pause.start(int(PAUSES_PER_REFRESH * 1000 * (time.monotonic() - began)))

    def _list(self, standing: dict[TickId, T]) -> None:
        if len(self._ticks) > 2 * len(standing) + SPARE_ROWS:
            self.clear()
            self._ticks, self._places = [], {}
        ticks, before, self._places = self._ticks, self._places, {}
        for name, tick in standing.items():
            place = before.get(name)
            if place is None or not (ticks[place] is tick or is_same(ticks[place], tick)):
                place = len(ticks)
                ticks.append(tick)
            self._places[name] = place
        self.show_items(ticks, np.sort(np.fromiter(self._places.values(), np.int64))[::-1])


class TradeTable(TickTable[PublicTrade]):
    INTEREST = Interest(public=True)

    def __init__(self, hub: Hub) -> None:
        columns: list[Column[PublicTrade]] = [
            col.time(lambda trade: trade.time, "muted"),
            _method(),
            col.named("security", lambda trade: trade.security, "muted"),
            col.named("name", lambda trade: hub.name_of(trade.security)),
            _price(tr("column.price"), lambda trade: trade.price),
            _yield(hub, lambda trade: trade.price),
            _face(lambda trade: trade.quantity),
        ]
        super().__init__(hub, tr("board.trades"), columns, tr("board.no_trades"))

    def _version(self) -> object:
        trades = self.hub.replica.market.trades
        return len(trades), trades[-1] if trades else None

    def _refresh(self) -> None:
        self._list({trade.id: trade for trade in self.hub.replica.market.trades})


class PublicQuoteTable(TickTable[PublicQuote]):
    """A click takes a quote, so the rows keep still while the pointer is moving over them."""

    taken = Signal(object, object)  # an order's row, and a function that says why it is void

    def __init__(self, hub: Hub) -> None:
        self._now = PublicQuotes(hub)
        self._aimed_at = -inf
        self._before: list[PublicQuote] = []
        self._changed_at: dict[int, float] = {}  # by line of the screen
        self._top: int | None = None  # on the screen, while the pointer is over the rows
        self._shifted_at = -inf
        super().__init__(hub, tr("board.public"), self._columns(hub), tr("board.no_public"))
        self.setMouseTracking(True)
        self.rows.aboutToMove.connect(self._note_rows)
        self.rows.moved.connect(self._note_changes)
        self.picked.connect(self._take_clicked)
        self.opened.connect(self._take_entered)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self._aimed_at = time.monotonic()
        self._note_shift()
        self._top = self._screen_top()

    def leaveEvent(self, event: QEvent) -> None:
        self._aimed_at, self._top = -inf, None

    def paintEvent(self, event: QPaintEvent) -> None:
        self._note_shift()
        super().paintEvent(event)

    def _screen_top(self) -> int:
        return self.viewport().mapToGlobal(QPoint()).y()

    def _note_shift(self) -> None:
        """A banner that comes or goes moves the whole table, and Qt tells only its parents."""
        if self._top not in (None, top := self._screen_top()):
            self._top, self._shifted_at = top, time.monotonic()

    @property
    def _is_aiming(self) -> bool:
        return time.monotonic() - self._aimed_at < AIMING_SECONDS and bool(self._places)

    def _version(self) -> object:
        return dict(self.hub.replica.market.public), self.hub.book.sequence, self._is_aiming

    def _refresh(self) -> None:
        self._now = PublicQuotes(self.hub)
        if not self._is_aiming:
            public = self.hub.replica.market.public
            self._list({name: q for name, q in public.items() if q.method is not Method.BID})

    def _note_rows(self) -> None:
        self._before = self.in_sight

    def _note_changes(self) -> None:
        for line, (before, now) in enumerate(zip(self._before, self.in_sight, strict=False)):
            if before is not now:
                self._changed_at[line] = time.monotonic()

    def _take_clicked(self, quote: PublicQuote) -> None:
        if QApplication.keyboardModifiers() != Qt.KeyboardModifier.NoModifier:
            return  # it is being selected, to be copied
        self._note_shift()
        changed_at = max(self._shifted_at, self._changed_at.get(self.in_sight.index(quote), -inf))
        if time.monotonic() - changed_at < REACTION_SECONDS:
            self.hub.told.emit(tr("public.moved"), True)
        else:
            self._take(quote)

    def _take_entered(self, quote: PublicQuote) -> None:
        if QApplication.mouseButtons() == Qt.MouseButton.NoButton:
            self._take(quote)

    def _take(self, announced: PublicQuote) -> None:
        hub, now = self.hub, PublicQuotes(self.hub)
        quote = now.standing(announced) or announced
        if cause := now.why_not(quote):
            hub.told.emit(local(cause), True)
        else:
            self.taken.emit(now.row(quote), lambda: PublicQuotes(hub).why_not(quote))

    def _is_void(self, quote: PublicQuote) -> bool:
        return not (self.hub.replica.market.is_live(quote.feed) and self._now.standing(quote))

    def _state(self, quote: PublicQuote) -> str:
        if not self.hub.replica.market.is_live(quote.feed):
            return tr("condition.stale")
        if not self._now.standing(quote):
            return tr("board.gone")
        return tr("board.ours") if self._now.is_ours(quote) else ""

    def _columns(self, hub: Hub) -> list[Column[PublicQuote]]:
        def voidable(column: Column[PublicQuote]) -> Column[PublicQuote]:
            def paint(painter: QPainter, cell: QRect, quote: PublicQuote) -> None:
                if self._is_void(quote):
                    strike(painter, cell, column.text(quote))

            return replace(
                column, tone=lambda quote: "faint" if self._is_void(quote) else "text", paint=paint
            )

        def state_tone(quote: PublicQuote) -> str:
            return "warning" if self._is_void(quote) else "accent"

        return [
            col.time(lambda quote: quote.time, "muted"),
            _method(),
            Column(
                tr("column.name"), "00浙江债00", lambda q: hub.name_of(q.security) or q.security,
                hint=lambda quote: quote.security,
            ),
            col.side(tr("board.their_side"), tr("board.side_sample"), lambda quote: quote.side),
            voidable(_price(tr("column.price"), asked_price)),
            voidable(_yield(hub, asked_price)),
            voidable(_face(lambda quote: (self._now.standing(quote) or quote).quantity)),
            voidable(_price(tr("board.best_bid"), lambda quote: self._now.best_bid(quote))),
            col.status(tr("condition.stale"), self._state, state_tone),
            Column(tr("board.quoter"), "晨星银行 00", partial(_quoter, hub)),
            Column(tr("board.settlement"), tr("board.settlement_sample"), _settlement, "muted"),
            Column(tr("column.remark"), "0" * 8, _remark, "muted"),
        ]  # fmt: skip


def _method() -> Column[T]:
    return Column(tr("board.method"), tr("method.indication"), lambda t: tr(f"method.{t.method}"))


def _price(title: str, price: Callable[[T], int]) -> Column[T]:
    def text(tick: T) -> str:
        return price_words.negotiated_price(price(tick))

    return col.figure(title, "000.0000", text, lambda tick: price(tick) or None, col.PRICE)


def _yield(hub: Hub, price: Callable[[T], int]) -> Column[T]:
    def text(tick: T) -> str:
        return price_words.yield_text(hub, tick.security, price(tick))

    def rank(tick: T) -> Decimal:
        rate = yield_at(hub, tick.security, price(tick))
        return Decimal("-Infinity") if rate is None else rate

    return Column(tr("prices.yield_column"), "≈0.0000", text, rank=rank, is_number=True)


def _face(size: Callable[[T], int]) -> Column[T]:
    return Column(
        tr("board.face"), tr("board.size_sample"), lambda tick: price_words.face_text(size(tick)),
        rank=size, is_number=True,
    )  # fmt: skip


def _quoter(hub: Hub, quote: PublicQuote) -> str:
    party, exchange = quote.party, SecurityId.parse(quote.security).exchange
    member = hub.replica.heard.reference.counterparties.get(party.dealer)
    known = name_of(hub.parties, exchange, party, hub.master.traders) or (
        member.name if member else ""
    )
    return known or party.label or tr("board.anonymous")


def _settlement(quote: PublicQuote) -> str:
    way = tr(f"board.{quote.settlement}") if quote.settlement else ""
    if SecurityId.parse(quote.security).exchange == "SSE":  # whose feed states no period
        return way
    return f"T+{quote.settlement_days} {way}".strip()


def _remark(quote: PublicQuote) -> str:
    """It ends with the code and the number, by which the filter finds a quote."""
    is_booking = quote.method is Method.BOOKING and quote.day
    parts = (
        f"{quote.day:%m-%d}" if is_booking else "",
        tr(f"allotment.{quote.allotment}") if quote.allotment else "",
        tr("board.least", size=price_words.face_text(quote.minimum)) if quote.minimum else "",
        quote.memo,
        quote.security,
        quote.number,
    )
    return " · ".join(filter(None, parts))
