"""The pledge pools as the commands print them."""

from collections.abc import Iterator
from decimal import Decimal

from terminal.book.fold import Book
from terminal.book.funding.pool import pools
from terminal.book.funding.pool_warnings import warnings
from terminal.book.orders.views import View, amount_text, size_text
from terminal.model.numbers import rounded_up
from terminal.text import Language


def pool_views(book: Book, language: Language = "en") -> Iterator[View]:
    for line in pools(book):
        usage = line.usage
        yield {
            "account": line.account,
            "standard_bonds": amount_text(line.standard_bonds),
            "borrowed": amount_text(line.borrowed),
            "reserved": amount_text(line.reserved),
            "room": amount_text(line.room),
            "usage": "" if usage is None else str(rounded_up(usage)),
            "shortfall_tomorrow": amount_text(
                None if line.room is None else line.shortfall_tomorrow
            ),
            "warnings": " ".join(each.text(language) for each in warnings(book, line)),
        }


def pool_bond_views(book: Book) -> Iterator[View]:
    for bond in (each for line in pools(book) for each in line.bonds):
        yield {
            "account": bond.account,
            "security": bond.security,
            "opening": size_text(bond.opening),
            "in_pool": size_text(bond.face),
            "releasing": size_text(bond.releasing),
            "conversion_ratio": _ratio(bond.ratio),
            "next_ratio": _ratio(bond.next_ratio),
            "standard_bonds": amount_text(bond.standard_bonds),
        }


def _ratio(ratio: Decimal | None) -> str:
    return "" if ratio is None else f"{ratio.normalize():f}"
