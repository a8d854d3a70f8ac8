"""Exact numbers: scaled integers inside, `Decimal` and text at the edges."""

import re
import unicodedata
from collections.abc import Collection
from decimal import ROUND_CEILING, Context, Decimal
from functools import lru_cache

from terminal.text import quoted, refuse

PRICE_DECIMALS = 5
QUANTITY_DECIMALS = 3
MONEY_DECIMALS = 5
PRICE: int = 10**PRICE_DECIMALS
QUANTITY: int = 10**QUANTITY_DECIMALS
MONEY: int = 10**MONEY_DECIMALS
FEN = MONEY // 100
LARGEST = 2**63 - 1  # that a record or a message between processes can hold

# Powers of ten that need no input method.
SHORTHAND = {"w": 4, "m": 6, "kw": 7, "e": 8, "y": 8}
_POWERS = {"": 0, "万": 4, "千万": 7, "亿": 8, **SHORTHAND}
_NUMBER = re.compile(
    rf"([+-]?)((?:[1-9]\d{{0,2}}(?:,\d{{3}})+|\d+)(?:\.\d*)?|\.\d+) ?({'|'.join(_POWERS)})",
    re.ASCII,
)
_EXACT = Context(prec=80)
_TYPED = str.maketrans({"。": ".", "萬": "万", "億": "亿", "−": "-"})


def plain(text: str) -> str:
    """Text as typed under a Chinese input method, in its ASCII forms."""
    if text.isascii():
        return " ".join(text.split())
    # Not NFKC on everything: that would read a superscript or a circled digit as a digit.
    narrow = (unicodedata.normalize("NFKC", c) if "\uff00" < c < "\uff5f" else c for c in text)
    return " ".join("".join(narrow).translate(_TYPED).split())


@lru_cache(4096)
def parse(text: str, *, is_price: bool = False) -> Decimal:
    """Read `1,000`, `500万`, `1.2亿`, `5kw` or `１００`. Nothing is rounded."""
    found = _NUMBER.fullmatch(plain(text).lower()) if len(text) <= 40 else None
    if not found and re.fullmatch(r"-?\d(\.\d+)?E[+-]\d+", text):
        raise refuse("input.exponent", value=quoted(text))
    if not found or (is_price and found[3] in SHORTHAND):
        raise refuse("input.not_a_number", value=quoted(text))
    sign, digits, suffix = found.groups()
    if is_price and "," in digits and "." not in digits:
        raise refuse("input.decimal_comma", value=quoted(text))
    return Decimal(sign + digits.replace(",", "")).scaleb(_POWERS[suffix], _EXACT)


def scaled(value: Decimal, decimals: int) -> int | None:
    """`value` in units of 10 ** -decimals, or None if it is finer than that."""
    shifted = value.scaleb(decimals, _EXACT)
    return int(shifted) if shifted == shifted.to_integral_value() else None


def plus(*terms: int | None) -> int | None:
    """Their sum, unless one of them is not known."""
    return None if None in terms else sum(terms)  # type: ignore[arg-type]


def in_and_out(amounts: Collection[int]) -> tuple[int, int]:
    """What comes in and what goes out, of amounts that are above 0 where they come in."""
    return sum(each for each in amounts if each > 0), -sum(each for each in amounts if each < 0)


def average(weighted: int, weight: int) -> int:
    """A weighted sum over its weight, rounded half up."""
    return (2 * weighted + weight) // (2 * weight)


def rounded_up(per_cent: Decimal) -> Decimal:
    """To two decimals, so that what is above a limit never reads as equal to it."""
    return per_cent.quantize(Decimal("0.01"), ROUND_CEILING)


def to_decimal(value: int, decimals: int) -> Decimal:
    return Decimal(value).scaleb(-decimals, _EXACT)


def show(value: int, decimals: int, least: int = 0, *, grouped: bool = False) -> str:
    """Every digit that matters, and at least `least` decimals."""
    whole, fraction = divmod(abs(value), 10**decimals)
    tail = f"{fraction:0{decimals}d}".rstrip("0").ljust(least, "0")
    head = f"{whole:,}" if grouped else str(whole)
    return ("-" if value < 0 else "") + head + ("." + tail if tail else "")


def show_decimal(value: Decimal) -> str:
    """Every digit that matters, and never an exponent."""
    return f"{value.normalize():f}"


def show_size(quantity: int) -> str:
    """For a sentence, so with its thousands grouped."""
    return show(quantity, QUANTITY_DECIMALS, grouped=True)


def show_money(amount: int, least: int = 0) -> str:
    """For a sentence, so with its thousands grouped."""
    return show(amount, MONEY_DECIMALS, least, grouped=True)


def show_price(price: int, least: int = 2) -> str:
    return show(price, PRICE_DECIMALS, least)
