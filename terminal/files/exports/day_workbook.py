"""The day's tables as files: each alone for programs, and all in a workbook for people."""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path

from terminal.book.fold import Book
from terminal.book.funding.maturities import maturities
from terminal.book.negotiations.views import negotiation_view, pledge_view, steps_of
from terminal.book.orders import trades
from terminal.book.orders.views import View, amount_text, price_text, size_text
from terminal.book.reports.summary import summary
from terminal.book.reports.tables import NUMERIC, TABLES, flat_rows, heading_words
from terminal.book.reports.turnover import grouped_fills
from terminal.book.reports.views import (
    exported_fill,
    exported_order,
    group_view,
    maturity_view,
    pool_views,
)
from terminal.book.state import Order
from terminal.business.catalogue import catalogue
from terminal.business.labels import (
    action_words,
    business_words,
    other_lines,
    party_text,
    side_words,
)
from terminal.files.exports.spreadsheets import ExportSheet, write_csv, write_xlsx
from terminal.files.reconcile import Break, Reconciliation
from terminal.model.numbers import show_price
from terminal.model.status import OrderStatus
from terminal.model.terms import Party
from terminal.refdata.calendar import show_time
from terminal.text import Language, Words, phrases, pick

Meter = Callable[[Iterable[View]], Iterable[View]]  # sees the rows pass, to tell of progress
Word = Callable[[str], Words | str]


def _phrase(section: str) -> Word:
    return lambda value: phrases().get(f"{section}.{value}", value)


def _side(value: str) -> Words | str:
    return side_words(None, value)


def _unit(value: str) -> Words | str:
    return catalogue().units.get(value) or _phrase("value")(value)


def _coded(section: str) -> Word:
    """An exchange's code stays, with its meaning after it."""

    def word(value: str) -> Words | str:
        known = phrases().get(f"{section}.{value}")
        return (f"{value} {known[0]}", f"{value} {known[1]}") if known else value

    return word


_WORDS: dict[str, Word] = {
    "side": _side,
    "contract_side": _side,
    "unit": _unit,
    "business": business_words,
    "status": _phrase("status"),
    "state": _phrase("negotiation"),
    "kind": _phrase("break"),
    "field": _phrase("heading"),
    "position_side": lambda value: phrases().get(f"value.{value}") or _side(value),
    "mark_source": _phrase("value"),
    "origin": _phrase("contracts"),
    "investor_type": _coded("investor_type"),
    "holding_type": _coded("holding_type"),
    **dict.fromkeys(
        ("began_by", "waits_for", "currency", "direction", "interest_known", "settled_by"),
        _phrase("value"),
    ),
}
_COLLATERAL = "negotiation account counterparty security face ratio amount interest direction"


def export_table(book: Book, table: str, form: str, path: Path, meter: Meter = iter) -> None:
    """Write a table as csv or xlsx, headed by the JSON lines' keys."""
    columns, rows = TABLES[table].columns.split(), meter(flat_rows(book, table))
    if form == "csv":
        write_csv(path, columns, rows, NUMERIC)
    else:
        write_xlsx(path, [ExportSheet(table, columns, rows, NUMERIC)])


def write_workbook(
    book: Book, path: Path, language: Language, found: Reconciliation, meter: Meter = iter
) -> None:
    """All in one language."""
    write_xlsx(path, _Pages(book, language, meter).sheets(found))


class _Pages:
    def __init__(self, book: Book, language: Language, meter: Meter) -> None:
        self._book, self._language, self._meter = book, language, meter

    def sheets(self, found: Reconciliation) -> Iterator[ExportSheet]:
        lines = self.sheet("summary", self.summary(found), ("item", "value"))
        yield lines._replace(numeric=("value",))
        if found.against:
            yield self.sheet("breaks", map(self.broken, found.breaks), Break.__struct_fields__)
        own_rows = {
            "fills": self.fills(), "orders": self.orders(), "negotiations": self.negotiations(),
            "pool": pool_views(self._book, self._language),
            "averages": self.averages(), "maturities": self.maturities(),
        }  # fmt: skip
        for table in ("fills", *(table for table in TABLES if table != "fills")):
            rows = own_rows.get(table) or flat_rows(self._book, table)
            columns = TABLES[table].columns.split()
            if table == "negotiations":  # their collateral has a sheet of its own
                yield self.sheet(table, rows, (key for key in columns if key != "collateral"))
                yield self.sheet("collateral", self.collateral(), _COLLATERAL.split())
            else:
                yield self.sheet(table, rows, columns)

    def sheet(self, table: str, rows: Iterable[View], columns: Iterable[str]) -> ExportSheet:
        headings = {key: self._pick(heading_words(table, key)) for key in columns}
        worded = [column for column in headings if column in _WORDS]

        @cache
        def word(column: str, value: str) -> str:
            return self._pick(_WORDS[column](value))

        said = (row | {key: word(key, row[key]) for key in worded} for row in self._meter(rows))
        return ExportSheet(self._named(f"sheet.{table}", table), headings, said, NUMERIC)

    def summary(self, found: Reconciliation) -> Iterator[View]:
        figures, flags = summary(self._book)
        lines = [
            *figures.items(),
            *(("reconciled", each.text(self._language)) for each in (found.verdict, *found.notes)),
            *(("flag", each.text(self._language)) for each in flags),
        ]
        return ({"item": self._named(f"closing.{n}", n), "value": value} for n, value in lines)

    def broken(self, found: Break) -> View:
        view = found.view()
        if found.field == "side":
            return view | {name: self._pick(_side(view[name])) for name in ("ours", "theirs")}
        return view

    def fills(self) -> Iterator[View]:
        book = self._book
        for fill in book.fills:
            group = fill.group
            view = exported_fill(book, fill)
            view["side"] = self._pick(side_words(group.business, group.side))
            if not fill.price:
                view["price"] = ""
            if not trades.own_security(fill.order, group):  # its amount is its size
                view |= {"security": "", "quantity": "", "unit": ""}
            yield view

    def maturities(self) -> Iterator[View]:
        for each in maturities(self._book):
            yield maturity_view(each) | {
                "rate": show_price(each.rate, 3) if each.rate else "",
                "interest": amount_text(each.known_interest),
                "cash": amount_text(each.known_cash),
            }

    def orders(self) -> Iterator[View]:
        book = self._book
        for order in book.orders:
            view = exported_order(book, order)
            yield view | self._order_details(order) if order.own or order.details else view

    def averages(self) -> Iterator[View]:
        for sums in grouped_fills(self._book):
            group = sums.group
            yield group_view(sums) | {
                "security": sums.security,
                "side": self._pick(side_words(group.business, group.side)),
                "quantity": size_text(sums.size.quantity),
                "unit": sums.size.unit,
                "average_price": price_text(group, price) if (price := sums.average_price) else "",
            }

    def negotiations(self) -> Iterator[View]:
        book, language = self._book, self._language
        for each in self._book.negotiations.values():
            view = negotiation_view(book, each)
            row = {name: value if isinstance(value, str) else "" for name, value in view.items()}
            traded, cause = trades.traded_terms(book, each), each.cause
            size = trades.deal_size(each.business, each.terms, row["unit"])
            others = other_lines(each.business, each.terms, book.master)
            steps = steps_of(book, each)
            yield row | {
                "action": self._pick(action_words(each.business)),
                "quantity": size_text(size.quantity) if size.quantity else "",
                "unit": size.unit,
                "answers": self._list(self._named(f"inbox.{r}", r) for r in each.open_replies),
                "counterparty": self._parties(each.terms.counterparties),
                "traded_with": self._parties(traded.counterparties if traded else ()),
                "traded_quantity": "" if size.unit == trades.YUAN else row["traded_quantity"],
                "fields": self._list(
                    f"{self._pick(o.label)} {self._pick(o.value)}" for o in others
                ),
                "opened": self._list(each.opened),
                "orders": self._list(order.id for order in each.orders),
                "reason_code": _exchanges_code(row["reason_code"]),
                "reason": cause.message.text(language) if cause else "",
                "history": self._list(
                    f"{show_time(step.time)} {step.message.text(language)}" for step in steps
                ),
            }

    def collateral(self) -> Iterator[View]:
        for each in self._book.negotiations.values():
            whose = {
                "negotiation": each.id,
                "account": each.account,
                "counterparty": self._parties(each.terms.counterparties),
            }
            yield from (whose | pledge_view(pledge) for pledge in each.terms.collateral)

    def _order_details(self, order: Order) -> View:
        """An order's cells as the window shows them: a repo by its cash, not by its first bond."""
        group, reason, size = order.group, order.reason, trades.order_size(order)
        row = {
            "side": self._pick(side_words(group.business, group.side)),
            "reason_code": _exchanges_code(reason.code if reason else ""),
            "reason": reason.message.text(self._language) if reason else "",
        }
        if not order.price:
            row["price"] = ""
        if order.phase == OrderStatus.SERVED:
            row["status"] = self._named("deals.served", "")
        if legs := trades.quoted_legs(order, self._book, self._book.master):
            row["price"] = " / ".join(price_text(group, leg.price) for leg in legs)
            row["quantity"] = " / ".join(size_text(leg.quantity) for leg in legs)
        if trades.contract_side(order):
            row["security"] = trades.own_security(order, group)
            row["quantity"], row["unit"] = size_text(size.quantity), size.unit
            row["filled"] = size_text(trades.filled_size(order, self._book))
        return row

    def _parties(self, parties: Iterable[Party]) -> str:
        return self._list(map(party_text, parties))

    def _list(self, parts: Iterable[str]) -> str:
        return self._pick(("；", "; ")).join(parts)

    def _named(self, key: str, otherwise: str) -> str:
        return self._pick(phrases().get(key, otherwise))

    def _pick(self, text: Words | str) -> str:
        return pick(text, self._language)


def _exchanges_code(code: str) -> str:
    """Our own rules go by English names, and the reason beside them says as much."""
    return code if code.isdigit() else ""
