"""From what a person typed to a field's value. Nothing is rounded or cut."""

import re
from datetime import date
from decimal import Decimal

from terminal.business.catalogue import FIX_SIDES, Business, Input, catalogue
from terminal.model import numbers
from terminal.model.orders import Side
from terminal.model.security import SUFFIXES, Exchange
from terminal.refdata.calendar import date_number
from terminal.refdata.names import split_security
from terminal.refdata.rules import TradingRules
from terminal.text import InputError, Words, not_a_choice, quoted, refuse
from terminal.wire.layout import WireField

_SIDE_WORDS = {
    "买": Side.BUY, "卖": Side.SELL, "正回购": Side.BORROW, "逆回购": Side.LEND,
    "借出": Side.LEND_SECURITIES,
}  # fmt: skip


def side(text: str, business: Business) -> str:
    typed = numbers.plain(text).casefold()
    for name, wire_side in business.sides.items():
        forms = {name, *map(str.casefold, catalogue().sides[name])}
        if len(business.sides) == 1:  # nothing can be mistaken, so the specification's word will do
            forms |= {"", wire_side, FIX_SIDES.get(wire_side, "")}
        if _SIDE_WORDS.get(typed, typed) in forms:
            return name
    if not typed:
        raise refuse("order.choose", choices=", ".join(business.sides))
    raise not_a_choice(text, business.sides)


def per_cent(text: str) -> Decimal:
    """A rate or a yield, with or without the sign."""
    return numbers.parse(numbers.plain(text).removesuffix("%"), is_price=True)


def security_code(text: str, exchange: Exchange, digits: int) -> str:
    code, named = split_security(text)
    if named not in (None, exchange):
        raise refuse("order.other_exchange", value=quoted(text), suffix=SUFFIXES[exchange])
    if len(code) != digits:
        raise refuse("order.code_length", value=quoted(text), digits=digits)
    return code


def positive(text: str, *, is_price: bool = False) -> Decimal:
    value = numbers.parse(text, is_price=is_price)
    if value <= 0:
        raise refuse("order.not_positive", value=quoted(text))
    return value


def price(text: str, kind: TradingRules, field: WireField) -> int:
    value = positive(text, is_price=True)
    if value >= kind.price_below:
        raise refuse("order.price_too_high", value=quoted(text), limit=f"{kind.price_below:,}")
    scaled = numbers.scaled(value, field.decimals)
    if scaled is None or value % kind.tick:
        tick = max(kind.tick, Decimal(1).scaleb(-field.decimals))
        raise refuse("order.off_tick", value=quoted(text), tick=tick)
    return scaled


def maximum_size(kind: TradingRules, *, at_market: bool) -> int:
    return kind.market_maximum if at_market and kind.market_maximum else kind.maximum


def size(text: str, kind: TradingRules, *, selling: bool, at_market: bool) -> int:
    """In the kind's unit. A sale may be odd, since only the holding says whether it must be."""
    value = positive(text)
    maximum = maximum_size(kind, at_market=at_market)
    if value > maximum:
        raise refuse("order.above_maximum", value=f"{value:,f}", limit=f"{maximum:,}")
    if selling and kind.odd_lot_step and not value % kind.odd_lot_step:
        return int(value)
    if value % kind.step:
        raise refuse("order.off_lot", value=f"{value:,f}", step=f"{kind.step:,}")
    if value < kind.minimum:
        raise refuse("order.below_minimum", value=f"{value:,f}", limit=f"{kind.minimum:,}")
    return int(value)


def lots(amount: int | Decimal, per_lot: int, field: WireField) -> int:
    whole = int(amount)  # Decimal's own remainder fails on a very long number
    if whole != amount or whole % per_lot:
        raise refuse("order.off_lot", value=f"{amount:,}", step=f"{per_lot:,}")
    return int(whole // per_lot * 10**field.decimals)


def choice(text: str, choices: dict[str, Words]) -> str:
    """A choice by its value, or by its name in either language."""
    typed = numbers.plain(text).casefold()
    for value, names in choices.items():
        # A spreadsheet drops the leading zero of 00 or 01.
        forms = (value, value.lstrip("0") or "0", *map(numbers.plain, names))
        if typed in (form.casefold() for form in forms):
            return value
    raise not_a_choice(text, choices)


def field_value(text: str, entry: Input, field: WireField, face_per_lot: int) -> str | int:
    try:
        value = _converted(text, entry, field, face_per_lot)
        field.check(value)
    except InputError:
        if entry.type == "secret":  # the cause would quote it
            raise refuse("order.bad_secret") from None
        raise
    return value


def _converted(text: str, entry: Input, field: WireField, face_per_lot: int) -> str | int:
    if entry.choices:
        text = choice(text, entry.choices)
    if entry.pattern and not re.fullmatch(entry.pattern, text := numbers.plain(text), re.ASCII):
        raise refuse("order.bad_form", value=quoted(text), hint=entry.hint or entry.pattern)
    if field.encoding:
        if entry.most is not None and (size := len(text.encode(errors="replace"))) > entry.most:
            raise refuse("wire.too_long", size=size, limit=entry.most)
        if entry.most_characters and len(text) > entry.most_characters:
            raise refuse("deal.too_many_characters", size=len(text), limit=entry.most_characters)
        return text
    if entry.type == "date":
        return date_number(typed_date(text))
    if entry.type == "face":
        return lots(positive(text), face_per_lot, field)
    value = numbers.parse(text)
    if value < (least := entry.least or 0):
        raise refuse("order.below_minimum", value=quoted(text), limit=f"{least:,}")
    if entry.most is not None and value > entry.most:
        raise refuse("order.above_maximum", value=quoted(text), limit=f"{entry.most:,}")
    scaled = numbers.scaled(value, field.decimals)
    if scaled is None or (entry.step and scaled % (entry.step * 10**field.decimals)):
        step = entry.step or Decimal(1).scaleb(-field.decimals)
        raise refuse("order.off_lot", value=quoted(text), step=step)
    return scaled


def typed_date(text: str) -> date:
    found = re.fullmatch(
        r"(\d{4})(\d\d)(\d\d)|(\d{4})[-/.年](\d\d?)[-/.月](\d\d?)日?", numbers.plain(text)
    )
    try:
        return date(*map(int, filter(None, found.groups() if found else ())))
    except (TypeError, ValueError):
        raise refuse("order.bad_date", value=quoted(text)) from None
