"""Profit and risk as they are exported, at the journal's marks."""

from collections.abc import Iterator
from decimal import Decimal

from terminal.book.fold import Book
from terminal.book.orders.views import View, amount_text, size_text
from terminal.book.positions.profit import ProfitSheet
from terminal.book.positions.profit_totals import ProfitLine
from terminal.model.numbers import show_price
from terminal.refdata.carry import yield_on
from terminal.refdata.master import SecurityMaster


def pnl_views(book: Book) -> Iterator[View]:
    sheet = ProfitSheet(book, book.master)
    sheet.update()
    for key in sorted(sheet.lines):
        line, vendor = sheet.lines[key], sheet.lines[key].mark.vendor
        rate = yield_at_mark(line, book.master, book)
        yield {
            "account": line.account,
            "security": line.security,
            "quantity": size_text(line.quantity),
            "cost": _price(line.cost),
            "mark": _price(line.mark.price or None),
            "realised": amount_text(line.realised),
            "unrealised": amount_text(line.unrealised),
            "carry": amount_text(line.carry),
            "fees": amount_text(line.fees),
            "duration": "" if line.duration is None else f"{line.duration:.4f}",
            "dv01": amount_text(line.dv01),
            "day_profit": amount_text(line.day_profit),
            "day_price": amount_text(line.day_price),
            "market_value": amount_text(line.value),
            "previous_mark": _price(line.mark.previous or None),
            "mark_source": "" if line.is_repo else line.mark.source.value,
            "yield": "" if rate is None else f"{rate:.4f}",
            "rating": vendor.rating if vendor else "",
            "position_side": str(line.side),
            "unit": line.unit,
            "currency": line.currency.value,
        }


def yield_at_mark(line: ProfitLine, master: SecurityMaster, book: Book) -> Decimal | None:
    """The valuation's own where the mark is that valuation, else from the bond's terms."""
    mark, listed = line.mark, master.get(line.security)
    if mark.vendor and mark.vendor.rate is not None and mark.vendor.price == mark.price:
        return mark.vendor.rate
    own = yield_on(listed, mark.price, book.trade_date) if line.bucket else None
    return mark.vendor.rate if own is None and mark.vendor and not mark.vendor.price else own


def _price(price: int | None) -> str:
    return "" if price is None else show_price(price)
