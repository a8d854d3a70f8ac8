"""The one parser of securities' names: `019547.SH`, `SH019547`, `sh.019547` and the like."""

import re
from functools import lru_cache

from terminal.model.numbers import plain
from terminal.model.security import SUFFIXES, Exchange
from terminal.text import not_a_choice, quoted, refuse

_EXCHANGES: dict[Exchange, str] = {
    "SSE": "SH|SS|SSE|SHSE|XSHG|沪[市AB]?|上海([AB]股)?|上交所?|上海证券交易所",
    "SZSE": "SZ|SZSE|XSHE|深[市AB]?|深圳([AB]股)?|深交所?|深圳证券交易所",
}
_NAME = re.compile(r"(?:([A-Z]+)[ .:]?)?(\d{1,8})(?:\.0|[ .:]?([A-Z]+))?", re.ASCII)
_HONG_KONG = re.compile(r"HK[ .:]?(\d{4,5})|(\d{4,5})[ .:]?HK", re.ASCII)
# Real codes with their leading zeros gone: 019547 and 000001. Any other short code is a slip.
_SHORTENED = {"SSE": r"[12]\d{4}", "SZSE": r"[1-9]\d{0,3}"}
_WHOLE = {"SSE": r"\d{6}", "SZSE": r"\d{6}|0\d{4}|\d{8}"}  # also Hong Kong's codes and options
_SSE_OPTION = r"\d{8}"


def _exchange(text: str) -> Exchange | None:
    return next((each for each, forms in _EXCHANGES.items() if re.fullmatch(forms, text)), None)


def read_code(text: str, size: int, field: str = "") -> str:
    """A code of up to `size` letters and digits, such as a dealer's or a contract's."""
    if not (text.isascii() and text.isalnum() and len(text) <= size):
        raise refuse("profile.bad_code", field, value=quoted(text), size=size)
    return text


def read_exchange(text: str) -> Exchange:
    if exchange := _exchange(plain(text).upper()):
        return exchange
    raise not_a_choice(text, SUFFIXES.values())


@lru_cache(4096)
def split_security(text: str) -> tuple[str, Exchange | None]:
    """The digits as they were typed, and the exchange if the name gives one."""
    typed = plain(text).upper()
    if found := _HONG_KONG.fullmatch(typed):  # only Shenzhen's Stock Connect is traded
        return (found[1] or found[2]).zfill(5), "SZSE"
    if found := _NAME.fullmatch(typed):
        named = {_exchange(word) for word in (found[1], found[3]) if word}
        if len(named) < 2 and None not in named:
            return found[2], next(iter(named), None)
    raise refuse("order.bad_security", value=quoted(text))


@lru_cache(4096)
def read_security(text: str, exchange: str | None = None) -> str:
    """The symbol, as `019547.SH`. `exchange` is the account's, or an exchange column's text."""
    code, named = split_security(text)
    place = read_exchange(exchange) if exchange else named
    if place is None:
        raise refuse("order.needs_suffix", value=quoted(text))
    if named not in (None, place):
        raise refuse("table.other_exchange", value=quoted(text), suffix=SUFFIXES[place])
    if not named and re.fullmatch(_SHORTENED[place], code):
        code = code.zfill(6)
    if not re.fullmatch(_WHOLE[place], code):
        raise refuse("order.code_length", value=quoted(text), digits=6)
    return f"{code}.{SUFFIXES[place]}"


def read_quoted_security(text: str) -> str:
    """The symbol of anything that a feed prices. SSE's options are priced, but not traded here."""
    code, named = split_security(text)
    is_option = named == "SSE" and re.fullmatch(_SSE_OPTION, code)
    return f"{code}.{SUFFIXES['SSE']}" if is_option else read_security(text)
