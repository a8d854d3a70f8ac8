"""Column declarations. A column says how its cells are shown, sorted and exported."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from math import inf
from typing import Any, Generic, TypeVar

from PySide6.QtCore import QRect, Qt
from PySide6.QtGui import QPainter

from terminal.book.state import OrderGroup
from terminal.model.numbers import MONEY_DECIMALS, PRICE_DECIMALS, QUANTITY_DECIMALS, show
from terminal.refdata.calendar import show_time
from ui.widgets import wording
from ui.widgets.look import tr

T = TypeVar("T")
Text = Callable[[T], str]
Value = Callable[[T], int | None]  # a scaled integer, or None where it is not known
Tone = str | Callable[[T], str]  # a colour's name in the theme
Decimals = tuple[int, int]  # a value's scale, and how many decimals are always shown

LEFT = (Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter).value
RIGHT = (Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter).value
MONEY, PRICE, QUANTITY = (MONEY_DECIMALS, 2), (PRICE_DECIMALS, 3), (QUANTITY_DECIMALS, 0)
UNKNOWN = "—"
_SORTED_CHARACTERS = 100  # so that the sort keys of a million long texts fit in memory


@dataclass(frozen=True)
class Column(Generic[T]):
    """A column of text. The functions below make columns of numbers, and the common ones."""

    title: str
    sample: str  # as wide as what it usually holds
    text: Text[T]
    tone: Tone[T] = "text"
    exact: Text[T] | None = None  # what is copied and exported, if not the text
    rank: Callable[[T], Any] | None = None  # what is sorted by, if not what is exported
    is_number: bool = False  # aligned right, never cut, and not searched by the filter
    paint: Callable[[QPainter, QRect, T], None] | None = None  # behind the text
    hint: Text[T] | None = None  # a tooltip
    index_key: str = ""  # the array by which a blotter sorts this column

    @property
    def align(self) -> int:
        return RIGHT if self.is_number else LEFT

    def exported(self, item: T) -> str:
        return (self.exact or self.text)(item)

    def sort_key(self, item: T) -> Any:
        return self.rank(item) if self.rank else self.exported(item)[:_SORTED_CHARACTERS]

    def indexed(self, key: str) -> "Column[T]":
        return replace(self, index_key=key)


def figure(
    title: str,
    sample: str,
    text: Text[T],
    value: Value[T],
    decimals: Decimals = (0, 0),
    tone: Tone[T] = "text",
) -> Column[T]:
    """A number with a text of its own. A cell that has no value is exported as its text."""

    def exact(item: T) -> str:
        found = value(item)
        return text(item).removeprefix(UNKNOWN) if found is None else show(found, *decimals)

    def rank(item: T) -> float:
        return -inf if (found := value(item)) is None else found

    return Column(title, sample, text, tone, exact, rank, is_number=True)


def number(
    title: str,
    sample: str,
    value: Value[T],
    decimals: Decimals = (0, 0),
    text: Callable[[T, int], str] | None = None,
    tone: Tone[T] = "text",
) -> Column[T]:
    """A number, shown by `text` or else with every digit. One that is not known is a dash."""

    def shown(item: T) -> str:
        if (found := value(item)) is None:
            return UNKNOWN
        return text(item, found) if text else show(found, *decimals, grouped=True)

    return figure(title, sample, shown, value, decimals, tone)


def money(
    title: str, value: Value[T], tone: Tone[T] = "text", sample: str = "1,000,000,000.00"
) -> Column[T]:
    def text(_: T, amount: int) -> str:
        return "−" * (amount < 0) + wording.money_text(abs(amount))

    return number(title, sample, value, MONEY, text, tone)


def round_money(title: str, sample: str, value: Value[T]) -> Column[T]:
    return number(title, sample, value, MONEY, lambda _, n: wording.round_money(n))


def cash_flow(
    title: str, value: Value[T], tone: Tone[T] = "text", sample: str = "+1,000,000,000.00"
) -> Column[T]:
    """Cash that comes in, or with a minus goes out."""
    return number(title, sample, value, MONEY, lambda _, n: wording.signed_text(n), tone)


def decimal(
    title: str,
    sample: str,
    value: Callable[[T], Decimal | None],
    decimals: Decimals,
    tone: Tone[T] = "text",
) -> Column[T]:
    """A ratio or a duration, rounded to the scale of `decimals`."""

    def scaled(item: T) -> int | None:
        return None if (found := value(item)) is None else round(found.scaleb(decimals[0]))

    return number(title, sample, scaled, decimals, tone=tone)


def price(title: str, value: Value[T], group: Callable[[T], OrderGroup]) -> Column[T]:
    """What a group's orders are priced by: a price, or a rate with its per cent sign."""
    return number(
        title, "100.00000", value, PRICE, lambda item, n: wording.rate_text(group(item), n)
    )


def size(title: str, value: Value[T], unit: Text[T], zero: str = "0") -> Column[T]:
    def text(item: T, quantity: int) -> str:
        sign = "−" if quantity < 0 else ""
        return sign + wording.size_text(abs(quantity), unit(item)) if quantity else zero

    return number(title, tr("sample.size"), value, QUANTITY, text)


def named(name: str, text: Text[T], tone: Tone[T] = "text") -> Column[T]:
    """A column whose title and sample are the phrases `column.NAME` and `sample.NAME`."""
    return Column(tr(f"column.{name}"), tr(f"sample.{name}"), text, tone)


def time(clock: Callable[[T], int], tone: Tone[T] = "text") -> Column[T]:
    """An exchange's time of day. It is shown to the second, and exported to the millisecond."""

    def exact(item: T) -> str:
        return show_time(clock(item))

    return Column(tr("column.time"), "00:00:00", lambda item: exact(item)[:-4], tone, exact, clock)


def day(
    title: str,
    sample: str,
    of: Callable[[T], date | None],
    text: Callable[[date], str],
    tone: Tone[T] = "text",
) -> Column[T]:
    """A date in words. It is exported, and so sorted, in ISO form."""

    def shown(item: T) -> str:
        return text(found) if (found := of(item)) else ""

    return Column(title, sample, shown, tone, lambda item: str(of(item) or ""))


def status(sample: str, text: Text[T], tone: Tone[T], hint: Text[T] | None = None) -> Column[T]:
    return Column(tr("column.status"), sample, text, tone, hint=hint)


def side(title: str, sample: str, of: Text[T], text: Text[T] | None = None) -> Column[T]:
    """Buy or sell, borrow or lend, in its colour."""
    return Column(
        title,
        sample,
        text or (lambda item: wording.side_text(of(item))),
        lambda item: wording.side_tone(of(item)).replace("other", "text"),
    )


def currency(of: Text[T]) -> Column[T]:
    return Column(tr("heading.currency"), tr("value.CNY"), lambda t: tr(f"value.{of(t)}"), "muted")


def account(text: Text[T]) -> Column[T]:
    return named("account", text, "muted")


def trade_id(text: Text[T]) -> Column[T]:
    return Column(tr("column.trade_id"), "0" * 16, text, "muted")


def order_id(text: Text[T]) -> Column[T]:
    return Column(tr("column.id"), "MMMMNN0000", text, "muted")


def counterparty(text: Text[T], tone: Tone[T] = "text") -> Column[T]:
    return Column(tr("column.counterparty"), "晨星银行 00", text, tone)
