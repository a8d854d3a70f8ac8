"""The columns of a table whose rows are securities. Each cell reads the latest quote."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from math import inf
from typing import Any

from PySide6.QtCore import QRect
from PySide6.QtGui import QPainter

from terminal.client.market import prices
from terminal.model.quotes import Quote
from ui.tables.columns import Column
from ui.tables.view import PADDING
from ui.widgets import price_words
from ui.widgets.hub import Hub
from ui.widgets.look import look, tr

OfQuote = Callable[[Quote], str]


def strike(painter: QPainter, cell: QRect, text: str) -> None:
    """A line through a number, so that being stale does not rest on colour alone."""
    width = painter.fontMetrics().horizontalAdvance(text)
    left = cell.right() - PADDING + 2 - width
    painter.fillRect(left, cell.center().y() + 1, width, 1, look.colours["muted"])


class QuoteColumns:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub

    def code(self) -> Column[str]:
        return Column(tr("column.security"), "000000.SH", str, "muted")

    def name(self, sample: str = "00浙江债00") -> Column[str]:
        return Column(tr("column.name"), sample, lambda s: self._hub.name_of(s) or s)

    def best(self, title: str, sample: str = "000.000", *, is_bid: bool) -> Column[str]:
        def text(quote: Quote) -> str:
            return price_words.price_text(self._hub, quote, prices.best(quote, is_bid=is_bid)[0])

        return self._figure(title, sample, text)

    def best_size(self, title: str, *, is_bid: bool) -> Column[str]:
        def size(quote: Quote) -> int:
            return prices.best(quote, is_bid=is_bid)[1]

        return self._figure(
            title, tr("board.size_sample"), lambda q: price_words.face_text(size(q)), "muted", size
        )

    def best_yield(self, title: str, *, is_bid: bool) -> Column[str]:
        return self._yield(title, lambda quote: prices.best(quote, is_bid=is_bid)[0])

    def last(self, sample: str = "000.000") -> Column[str]:
        def text(quote: Quote) -> str:
            return price_words.price_text(self._hub, quote, quote.last)

        return self._figure(tr("prices.last_column"), sample, text, _moved)

    def last_yield(self) -> Column[str]:
        return self._yield(tr("prices.yield_column"), lambda quote: quote.last)

    def change(self) -> Column[str]:
        return self._figure(
            tr("prices.change_column"), "+0.000%", price_words.change_text, _moved,
            lambda quote: Decimal(quote.last) / quote.previous_close,
        )  # fmt: skip

    def basis_points(self, decimals: int) -> Column[str]:
        def text(quote: Quote) -> str:
            moved = prices.basis_points(self._hub, quote)
            return "" if moved is None else price_words.signed(moved, decimals)

        def tone(quote: Quote) -> str:
            return {"+": "buy", "-": "sell"}.get(text(quote)[:1], "text")

        return self._figure(tr("board.bp"), "+00." + "0" * decimals, text, tone)

    def state(self, *, with_age: bool = False) -> Column[str]:
        hub = self._hub

        def text(security: str) -> str:
            said = price_words.state_text(hub, security)
            return said or (price_words.age_text(hub, security) if with_age else "")

        return Column(
            tr("prices.age_column" if with_age else "column.status"),
            tr("condition.stale"),
            text,
            partial(price_words.state_tone, hub),
            hint=lambda security: "\n".join(price_words.state_details(hub, security)),
        )

    def _yield(self, title: str, price: Callable[[Quote], int]) -> Column[str]:
        def text(quote: Quote) -> str:
            return price_words.yield_text(self._hub, quote.security, price(quote))

        def rank(quote: Quote) -> Decimal | None:
            return prices.yield_at(self._hub, quote.security, price(quote))

        return self._figure(title, "≈0.0000", text, rank=rank)

    def _figure(
        self,
        title: str,
        sample: str,
        text: OfQuote,
        tone: OfQuote | str = "text",
        rank: Callable[[Quote], Any] | None = None,
    ) -> Column[str]:
        """It sorts by `rank`, or else by the plain number that `text` gives."""
        replica = self._hub.replica

        def text_of(security: str) -> str:
            return text(quote) if (quote := replica.todays_quote(security)) else ""

        def rank_of(security: str) -> Any:
            if (quote := replica.todays_quote(security)) and (shown := text(quote)):
                return rank(quote) if rank else Decimal(shown)
            return -inf

        def tone_of(security: str) -> str:
            if prices.is_stale(replica, security):
                return "faint"
            return tone if isinstance(tone, str) else tone(replica.quotes[security])

        def paint(painter: QPainter, cell: QRect, security: str) -> None:
            if prices.is_stale(replica, security):
                strike(painter, cell, text_of(security))

        return Column(title, sample, text_of, tone_of, rank=rank_of, is_number=True, paint=paint)


def _moved(quote: Quote) -> str:
    return price_words.tone_of(quote, quote.last)
