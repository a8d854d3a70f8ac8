"""What each account holds, with how much of it is free, and its cash."""

from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.positions.totals import CashLine, HoldingLine
from terminal.model.money import Currency
from terminal.model.orders import PositionSide
from terminal.model.security import SecurityId
from terminal.refdata.master import SecurityMaster


class Position(NamedTuple):
    account: str
    security: str
    side: PositionSide
    unit: str
    line: HoldingLine
    available: int  # to sell, or of a short one to close
    is_whole: bool  # else no opening holdings are known, and it shows only the day's moves


class AccountCash(NamedTuple):
    account: str
    currency: Currency
    line: CashLine

    @property
    def available(self) -> int | None:
        return None if self.line.opening is None else self.line.available


def position(
    book: Book,
    account: str,
    security: str,
    side: PositionSide = PositionSide.LONG,
    master: SecurityMaster | None = None,
) -> Position:
    """`master` may know the day's files, which the book knows only for what has traded."""
    master, kinds, positions = master or book.master, book.market.kinds, book.positions
    kind = master.kind_name(*SecurityId.parse(security)) or positions.kind_name(security)
    line = positions.holding(account, security, side)
    opening = abs(line.opening) if line.opening_available is None else line.opening_available
    if side is PositionSide.LONG:
        opening = min(opening, line.opening - positions.in_pool(account, security, at_open=True))
        arrived = line.moved + (line.bought if master.is_day_tradable(security, kind) else 0)
        free = opening + arrived - line.sold - line.pledged
        if line.opening_available is None:  # then the register says what is pledged
            free += line.collateral - positions.under_contract(account, security)
    else:
        free = opening + line.sold - line.bought - line.moved
    unit = kinds[kind].unit if kind in kinds else "unknown"
    is_whole = account in positions.stocked
    return Position(account, security, side, unit, line, free - line.reserved, is_whole)


def positions(book: Book) -> list[Position]:
    lines, sides, untouched = book.positions.totals.holdings, list(PositionSide), HoldingLine()
    held = (key for key, line in lines.items() if line != untouched)
    return [position(book, *key) for key in sorted(held, key=lambda k: (*k[:2], sides.index(k[2])))]


def cash_lines(book: Book) -> list[AccountCash]:
    lines = sorted(book.positions.totals.cash.items())
    return [AccountCash(*key, line) for key, line in lines if line != CashLine()]
