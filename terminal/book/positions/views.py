"""Positions and cash as the commands print them."""

from collections.abc import Iterator
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.orders.views import View, amount_text, size_text
from terminal.book.positions.totals import CashLine, HoldingLine
from terminal.model.money import Currency
from terminal.model.numbers import show_price
from terminal.model.orders import PositionSide
from terminal.model.security import SecurityId
from terminal.refdata.master import SecurityMaster
from terminal.risk.valuation import currency_of


class Position(NamedTuple):
    account: str
    security: str
    side: PositionSide
    unit: str
    line: HoldingLine
    available: int  # to sell, or of a short one to close
    is_whole: bool  # else no opening holdings are known, and it shows only the day's moves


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


def cash_lines(book: Book) -> dict[tuple[str, Currency], CashLine]:
    """By account and currency."""
    lines = book.positions.totals.cash
    return {
        key: lines[key]
        for key in sorted(lines)
        if key[1] is Currency.CNY or lines[key] != CashLine()
    }


def position_views(book: Book) -> Iterator[View]:
    for each in positions(book):
        line = each.line
        yield {
            "account": each.account,
            "security": each.security,
            "unit": each.unit,
            "opening": size_text(line.opening) if each.is_whole else "",
            "bought": size_text(line.bought),
            "sold": size_text(line.sold),
            "moved": size_text(line.moved),
            "quantity": size_text(line.quantity),
            "pledged": size_text(line.pledged),
            "reserved": size_text(line.reserved),
            "available": size_text(each.available) if each.is_whole else "",
            "bought_amount": amount_text(line.bought_amount),
            "sold_amount": amount_text(line.sold_amount),
            "cost": show_price(line.cost) if line.cost else "",
            "position_side": each.side.value,
            "currency": currency_of(book.master, each.security).value,
        }


def cash_views(book: Book) -> Iterator[View]:
    for (account, currency), line in cash_lines(book).items():
        yield {
            "account": account,
            "opening": amount_text(line.opening),
            "cash_in": amount_text(line.cash_in),
            "cash_out": amount_text(line.cash_out),
            "cash": amount_text(line.cash),
            "reserved": amount_text(line.reserved),
            "available": "" if line.opening is None else amount_text(line.available),
            "currency": currency.value,
            "margin_debt": amount_text(line.margin_debt),
            "short_proceeds": amount_text(line.short_proceeds),
        }
