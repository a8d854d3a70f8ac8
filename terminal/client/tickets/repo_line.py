"""A dealer's line, such as `出 7天 5000万 1.85 晨星银行 约定号123`, read as a repo's terms.

The line is cut into tokens. Whatever has two readings, is said twice in different ways, or touches
text that is not understood (`不出`, `1.85以上`, `7-14天`) is left out and named.
"""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

from terminal.model import numbers
from terminal.model.orders import Side
from terminal.model.security import SecurityId
from terminal.text import InputError, Message, quoted, refuse, say

LONGEST = 500  # characters
HIGHEST_RATE = 20  # per cent; a higher figure is a collateral's ratio


class Unread(NamedTuple):
    text: str
    why: Message


@dataclass
class RepoLine:
    """What a line says, as a ticket's text. Blank where it does not say, or not for certain."""

    side: str = ""  # ours
    term_days: str = ""
    amount: str = ""
    price: str = ""
    counterparty: str = ""  # a name in the address book
    confirm_id: str = ""
    exchange: str = ""
    collateral: list[dict[str, str]] = field(default_factory=list)
    unread: list[Unread] = field(default_factory=list)


@dataclass
class _Token:
    kind: str  # a field of `RepoLine`, or what may become one; blank once it is left out
    value: str
    start: int
    end: int
    why: str = ""  # the phrase that says why it is left out


_NUMBER = r"(?:\d{1,3}(?:,\d{3})+(?![\d.])|\d+(?:\.\d+)?)"
_COUNT = r"(?:\d+|[一二两三四五六七八九]?十[一二三四五六七八九]?|[一二两三四五六七八九])"
_UNIT = rf"(?:千万|万|个?亿|(?:{'|'.join(numbers.SHORTHAND)})(?![a-z]))"
_SUM = rf"(?:{_NUMBER}|{_COUNT}) ?{_UNIT}元?"
_IS = r" ?[:=为是]? ?"
_WORD = r"(?<![a-z])(?:{})(?![a-z])".format
_DIGITS = {digit: n for n, digit in enumerate("一二三四五六七八九", 1)} | {"两": 2}


def _plain_number(text: str) -> str:
    """With digits for a Chinese numeral below a hundred."""

    def digits(found: re.Match[str]) -> str:
        tens, ten, ones = found[0].rpartition("十")
        return str(_DIGITS.get(tens, 1) * 10 * len(ten) + _DIGITS.get(ones, 0))

    return re.sub("[一二两三四五六七八九十]+", digits, text).replace("个", "").removesuffix("元")


def _yuan(text: str) -> str:
    return numbers.show_decimal(numbers.parse(_plain_number(text)))


def _days(each: int) -> Callable[[str], str]:
    return lambda text: str(int(_plain_number(text)) * each)


def _rate(text: str) -> str:
    return numbers.show_decimal(Decimal(text))


# The first that matches wins. Its group, or else all of it, goes to the function for the value.
_PATTERNS: list[tuple[str, str, Callable[[str], str]]] = [
    ("confirm_id", rf"约定(?:编?号|码){_IS}#?([0-9a-z]++)(?!\.\d|%)", str),
    ("security", r"(?:(?:质押券?|押券?)[: ]*)?(\d{6}\.s[hz])", str.upper),
    ("security", r"(?:质押券?|押券?)[: ]*(\d{6})(?![\d.])", str),
    ("face", rf"(?:面额|面值){_IS}({_SUM}|{_NUMBER})", _yuan),
    ("ratio", rf"折算(?:比例|率)?{_IS}({_NUMBER})%?", _rate),
    ("?unknown", r" ?[*x×] ?\d{1,2}笔?(?![^\s,;])|0\d[\d.]*", str),  # `5000万 * 2`, `5 000万`
    ("?collateral", r"(?:质押|押)[^\s\d,;]*", str),
    ("term_days", "隔夜|" + _WORD("o/n|overnight"), lambda _: "1"),
    ("term_days", rf"({_COUNT}) ?(?:天期?|日|(?:days?|d)(?![a-z]))", _days(1)),
    ("term_days", rf"({_COUNT}) ?(?:周|个?星期|(?:weeks?|wks?)(?![a-z]))", _days(7)),
    ("?months", rf"{_COUNT} ?(?:个?月|(?:months?|mo)(?![a-z]))", str),
    ("term_days", rf"期限{_IS}(\d+)(?![\d.]| ?[a-z天日周个月])", _days(1)),
    ("amount", rf"金额{_IS}({_SUM}|\d[\d,]{{5,}}(?:\.\d+)?元?)", _yuan),
    ("price", rf"(?:@ ?|(?:利率|价格){_IS})({_NUMBER})(?![\d.]| ?{_UNIT})%?", _rate),
    ("sum_or_term", r"(?:(?:[1-4]?\d|5[0-2]) ?w|(?:1[0-2]|\d) ?m|1 ?y)(?![a-z])", str),
    ("amount", rf"{_SUM}|{_NUMBER} ?元|\d{{1,3}}(?:,\d{{3}}){{2,}}(?:\.\d+)?", _yuan),
    ("percent", rf"({_NUMBER}) ?%", _rate),
    ("percent", r"\d{1,2}\.\d+", _rate),
    ("?bare", _NUMBER, str),
    ("side", "融出|借出|拆出|借给|逆回购|出|" + _WORD("lend|offer|ofr"), lambda _: Side.LEND),
    ("side", "融入|借入|拆入|正回购|收|借|" + _WORD("borrow|bid"), lambda _: Side.BORROW),
    ("exchange", "上交所|上海|沪市?|" + _WORD("sse|sh"), lambda _: "SSE"),
    ("exchange", "深交所|深圳|深市?|" + _WORD("szse|sz"), lambda _: "SZSE"),
    ("we", "我[们方司行部]?|" + _WORD("we"), str),
    ("with", "对手方?|[向跟给从与]|" + _WORD("to|from|with"), str),
    ("blank", r"协议回购|协回|回购|期限|金额|利率|方向|资金|" + _WORD("repo|at|for"), str),
    ("blank", r"[\s,;:、|()\[\]【】!*]|(?<!\d)/|[./](?!\d)", str),
]
_COMPILED = [(kind, re.compile(pattern, re.I | re.A), read) for kind, pattern, read in _PATTERNS]
_JOINS = re.compile(r"[+~加减到至]\s*|\d(?:[,、]|\s*-\s*)|月\s*(?=\d+ ?日)")
_FIGURES = ("term_days", "amount", "price", "percent", "sum_or_term")
_AGAINST = {Side.BORROW: ("给", "to"), Side.LEND: ("从", "from")}  # before a firm's name
_SINGLE = ("side", "term_days", "amount", "price", "counterparty", "confirm_id", "exchange")


def read_line(text: str, names: Collection[str]) -> RepoLine:
    """`names` are the address book's. Raises InputError if it is too long."""
    if len(text) > LONGEST:
        raise refuse("line.too_long", most=LONGEST)
    text = numbers.plain(text)
    tokens = list(_tokens(text, names))
    _drop_touched(tokens)
    tokens = [token for token in tokens if token.kind != "blank"]
    _drop_joined(text, tokens)
    _check_speaker(text, tokens)
    _settle_sums(tokens)
    line = RepoLine(collateral=list(_collateral(tokens)))
    for token in tokens:
        if token.kind in ("percent", "price"):
            token.kind = "price"
            if not 0 < Decimal(token.value) <= HIGHEST_RATE:
                _leave_out(token, "bare")
        elif token.kind in ("face", "ratio"):
            _leave_out(token, "unknown")
    for kind in _SINGLE:
        own = [token for token in tokens if token.kind == kind]
        if len({token.value for token in own}) == 1:
            setattr(line, kind, own[0].value)
        else:
            for token in own:
                _leave_out(token, "twice")
    suffixes = {each["security"] for each in line.collateral if "." in each["security"]}
    if len(exchanges := {SecurityId.parse(each).exchange for each in suffixes}) == 1:
        line.exchange = line.exchange or exchanges.pop()
    line.unread = list(_unread(text, tokens))
    return line


def _tokens(text: str, names: Collection[str]) -> Iterator[_Token]:
    place = 0
    while place < len(text):
        yield (token := _firm_at(text, place, names) or _token_at(text, place))
        place = token.end


def _token_at(text: str, place: int) -> _Token:
    for kind, pattern, read in _COMPILED:
        if found := pattern.match(text, place):
            if kind.startswith("?"):
                return _Token("", "", place, found.end(), kind[1:])
            try:
                return _Token(kind, read(found[found.lastindex or 0]), place, found.end())
            except (InputError, ArithmeticError):
                return _Token("", "", place, found.end(), "unknown")
    return _Token("", "", place, place + 1, "unknown")


def _firm_at(text: str, place: int, names: Collection[str]) -> _Token | None:
    """A whole name, or as a word by itself a beginning that only one name has."""
    rest, folded = text[place:].lower(), {numbers.plain(name).lower(): name for name in names}
    whole = max((name for name in folded if rest.startswith(name)), key=len, default="")
    if whole and not whole.isdigit():
        return _Token("counterparty", folded[whole], place, place + len(whole))
    word = re.match(r"[^\W\d_]{2,}", rest)
    if not word or re.search(r"[^\W\d_]$(?<![向跟给从与方])", text[:place]):
        return None
    if (usual := _token_at(text, place)).kind and usual.end >= place + word.end():
        return None  # 上海 is an exchange before it is the beginning of a bank
    alike = [name for key, name in folded.items() if key.startswith(word[0])]
    if len(alike) > 1:
        return _Token("", "", place, place + word.end(), "several_firms")
    return _Token("counterparty", alike[0], place, place + word.end()) if alike else None


def _leave_out(token: _Token, why: str) -> None:
    token.kind, token.why = "", why


def _drop_touched(tokens: list[_Token]) -> None:
    """Text that is not understood may change the meaning of what it touches."""
    strange = [n for n, token in enumerate(tokens) if token.why in ("unknown", "bare", "months")]
    for number in strange:
        for token in tokens[max(0, number - 1) : number + 2]:
            if token.kind not in ("", "blank"):
                _leave_out(token, "unknown")


def _drop_joined(text: str, tokens: list[_Token]) -> None:
    """The last figure of `1,5亿`, `7 - 14天`, `加权 + 0.05` or `1月 4日` does not stand alone."""
    joined = {found.end() for found in _JOINS.finditer(text)}
    for before, token in pairwise(tokens):
        if before.why and token.start in joined and token.kind in _FIGURES:
            _leave_out(token, "unknown")


def _check_speaker(text: str, tokens: list[_Token]) -> None:
    """In `晨星银行 出` and `出给我` it is the other side that lends. `借…给` lends too."""
    kinds = [token.kind for token in tokens]
    towards = {
        word.value.lower()
        for word, firm in pairwise(tokens)
        if word.kind == "with" and firm.kind in ("counterparty", "")
    }
    for number, token in enumerate(tokens):
        if token.kind != "side":
            continue
        before, after = ["", "", *kinds[:number]], kinds[number + 1 :]
        named = before.index("counterparty") if "counterparty" in before else 0
        is_theirs = named and before[named - 1] != "with" and before[-1] != "we"
        follows_unknown = number and tokens[number - 1].why in ("unknown", "several_firms")
        is_to_us = ("with", "we") in pairwise(before) or "we" in after
        word = text[token.start : token.end].lower()
        is_either_way = (
            not towards.isdisjoint(_AGAINST[Side(token.value)])
            or (word == "bid" and "from" in towards)
            or (word == "借" and after[:1] == ["counterparty"])
        )
        if is_theirs or is_to_us or follows_unknown or is_either_way:
            _leave_out(token, "whose_side")


def _settle_sums(tokens: list[_Token]) -> None:
    """`1w` is a week or 1万, and `1y` a year or 1亿: the rest of the line may leave one reading."""
    kinds = [token.kind for token in tokens]
    for token in (each for each in tokens if each.kind == "sum_or_term"):
        if kinds.count("sum_or_term") > 1 or ("amount" in kinds) == ("term_days" in kinds):
            _leave_out(token, "sum_or_term")
        elif "term_days" in kinds:
            token.kind, token.value = "amount", _yuan(token.value)
        elif token.value.lower().endswith("w"):
            token.kind, token.value = "term_days", _days(7)(token.value[:-1])
        else:
            _leave_out(token, "months")


def _collateral(tokens: list[_Token]) -> Iterator[dict[str, str]]:
    """Each bond takes the face and the ratio that follow it."""

    def is_ratio(token: _Token) -> bool:
        is_high = token.kind == "percent" and Decimal(token.value) > HIGHEST_RATE
        return is_high or token.kind == "ratio"

    for number, token in enumerate(tokens):
        if token.kind != "security":
            continue
        bond, after = {"security": token.value}, tokens[number + 1 : number + 3]
        if after and after[0].kind in ("face", "amount"):
            size = after.pop(0)
            has_cash = any(each.kind == "amount" for each in tokens[:number])
            if size.kind == "face" or has_cash or any(map(is_ratio, after)):
                bond["face"], size.kind = size.value, "taken"
            else:
                _leave_out(size, "face_or_cash")
        if after and is_ratio(after[0]):
            bond["ratio"], after[0].kind = after[0].value, "taken"
        elif after and after[0].kind == "percent" and Decimal(after[0].value) <= 1:
            _leave_out(after[0], "rate_or_ratio")
        yield bond


def _unread(text: str, tokens: list[_Token]) -> Iterator[Unread]:
    """Pieces that touch are named as one."""
    spans: list[_Token] = []
    for token in (each for each in tokens if not each.kind):
        if spans and spans[-1].end == token.start:
            spans[-1].end = token.end
            spans[-1].why = token.why if token.why == spans[-1].why else "unknown"
        else:
            spans.append(token)
    for span in spans:
        yield Unread(quoted(text[span.start : span.end]), say(f"line.{span.why}"))
