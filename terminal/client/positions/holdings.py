"""Holdings and cash, as the Positions panel lists them."""

from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.positions.totals import CashLine, HoldingLine
from terminal.book.positions.views import Position, cash_lines, positions
from terminal.model.money import Currency

__all__ = ["CashRow", "Position", "cash_rows", "holdings"]


class CashRow(NamedTuple):
    account: str
    currency: Currency
    line: CashLine

    @property
    def is_whole(self) -> bool:
        return self.line.opening is not None


def cash_rows(book: Book) -> list[CashRow]:
    return [CashRow(*key, line) for key, line in cash_lines(book).items()]


def holdings(book: Book) -> list[Position]:
    """Those that the day has touched come first."""
    return sorted(positions(book), key=lambda each: _is_untouched(each.line))


def _is_untouched(line: HoldingLine) -> bool:
    return not (line.bought or line.sold or line.moved or line.pledged or line.reserved)
