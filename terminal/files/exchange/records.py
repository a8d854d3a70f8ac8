"""The forms in which the exchanges write records: delimited lines, DBF and XML."""

import re
import struct
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, TypeVar
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from terminal.files import text_files
from terminal.model.causes import LeftOut, WrongDay
from terminal.model.money import Currency
from terminal.model.numbers import MONEY_DECIMALS, PRICE_DECIMALS, QUANTITY_DECIMALS, scaled
from terminal.model.security import Exchange
from terminal.profile import Profile
from terminal.text import InputError, Message, not_a_choice, quoted, refuse, say

Facts = dict[str, Any]  # some fields of a Security
Form = Literal["bars", "tabs", "counted", "dbf", "xml", "heading"]
MEGABYTES = 512
MOST_ROWS = 500_000
_NUMBER = re.compile(r"\d{1,19}(\.\d{0,12})?|\.\d{1,12}", re.ASCII)
_CHUNK = 2**14
T = TypeVar("T")


class FirmFile:
    """A file of a whole firm's accounts, with a count of the rows that were left out of it."""

    def __init__(self, path: Path, exchange: Exchange, profile: Profile) -> None:
        self.path = path
        self.unknown = Counter[str]()  # by kind of row
        self.strangers: set[str] = set()  # the numbers of accounts that the profile lacks
        self._ids = {a.number.upper(): a.id for a in profile.accounts if a.exchange == exchange}

    def account(self, number: str) -> str | None:
        if (found := self._ids.get(number.upper())) is None:
            self.strangers.add(number.upper())
        return found

    def notes(self) -> list[Message]:
        name, notes = quoted(self.path.name), []
        if self.strangers:
            notes.append(say("clearing.other_accounts", name=name, count=len(self.strangers)))
        if count := self.unknown.total():
            kinds = quoted(", ".join(sorted(self.unknown)), 200)
            notes.append(LeftOut.UNKNOWN_ROWS.say(name=name, count=count, kinds=kinds))
        return notes


def other_date(path: Path, found: date, wanted: date) -> InputError:
    return WrongDay.OTHER_DATE.refuse(name=quoted(path.name), date=found, wanted=wanted)


def capped(rows: Iterable[tuple[int, T]], path: Path) -> Iterator[tuple[int, T]]:
    for row in rows:
        if row[0] > MOST_ROWS:
            raise refuse("file.too_many_rows", path=path.name, most=f"{MOST_ROWS:,}")
        yield row


def read(path: Path, form: Form, key: str) -> Iterator[tuple[int, Any]]:
    """A file's records, numbered. resources/reference_files.toml explains `form` and `key`."""
    if form == "dbf":
        return dbf(text_files.read_bytes(path, MEGABYTES), path)
    text = read_text(path, "gb18030" if form in ("bars", "counted") else "utf-8")
    if form in ("xml", "heading"):
        return xml(text, path, key) if form == "xml" else heading(text, path, key)
    if form == "counted":
        return counted(text, path)
    return delimited(text, "|" if form == "bars" else "\t")


def read_text(path: Path, encoding: str) -> str:
    """A byte that fits no encoding spoils its own row and no other."""
    data = text_files.read_bytes(path, MEGABYTES)
    try:
        return text_files.decode(data, path)
    except InputError:
        return text_files.with_line_feeds(data.decode(encoding, "replace"))


def delimited(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """Fields keep their padding. The text is decoded already: a Chinese character may hold 0x7C."""
    for number, line in enumerate(text.split("\n", MOST_ROWS + 1), 1):
        if line and not line.isspace():
            yield number, line.split(delimiter)


def counted(text: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    """A fixed-income platform's file, whose first line is blank while it is being rewritten."""
    lines = delimited(text, "|")
    _, first = next(lines, (0, []))
    if len(first) != 2 or not re.fullmatch(r" *\d{1,10} *", first[1], re.ASCII):
        raise refuse("records.being_written", path=path.name)
    count = 0
    for line in lines:
        count += 1
        yield line
    if count != int(first[1]):
        raise refuse("records.wrong_count", path=path.name, stated=int(first[1]), found=count)


def need(fields: list[str], count: int) -> None:
    if len(fields) < count:
        raise refuse("records.too_few_fields", found=len(fields), least=count)


def dbf_fields(data: bytes) -> dict[str, slice]:
    """Where each field lies in a dBase III table's record, by its name in capitals."""
    start, spans, offset = int.from_bytes(data[8:10], "little"), {}, 1
    for at in range(32, min(start, len(data)) - 32, 32):
        if data[at] == 0x0D:
            break
        name = data[at : at + 11].partition(b"\0")[0].decode("latin-1").strip().upper()
        spans[f"{name}{at}" if name in spans else name] = slice(offset, offset + data[at + 16])
        offset += data[at + 16]
    return spans


def dbf(data: bytes, path: Path) -> Iterator[tuple[int, list[str]]]:
    """The records of a dBase III table that are not deleted."""
    count, start, size = struct.unpack_from("<4xIHH", data.ljust(12, b"\0"))
    spans = list(dbf_fields(data).values())
    if not spans or spans[-1].stop != size:
        raise refuse("records.not_dbf", path=path.name)
    for index in range(count):
        record = data[start + index * size : start + (index + 1) * size]
        if len(record) < size:
            raise refuse("records.wrong_count", path=path.name, stated=count, found=index)
        if not record.startswith(b"*"):
            yield index + 1, [record[span].decode("gb18030", "replace") for span in spans]


def xml(text: str, path: Path, key: str) -> Iterator[tuple[int, Element]]:
    """The elements that have a child named `key`, whatever the root and the namespace are."""
    count = branches = 0
    for branch in _branches(text, path):
        branches += 1
        for record in [branch] if _has(branch, key) else holders(branch, key):
            count += 1
            yield count, record
    if branches and not count:
        raise refuse("records.no_element", path=path.name, name=key)


def heading(text: str, path: Path, last: str) -> Iterator[tuple[int, Element]]:
    """A document that is one record, as far as the element `last`. The rest is never parsed."""
    record = Element("record")
    for branch in _branches(text, path):
        record.append(branch)
        if _local(branch.tag) == last:
            break
    yield 1, record


def _branches(text: str, path: Path) -> Iterator[Element]:
    """The root's children, each let go once it is read. Those before a fault are kept."""
    if "<!DOCTYPE" in text:  # the only place where an entity, and so an expansion, can be declared
        raise refuse("records.xml_expands", path=path.name)
    builder, text = TreeBuilder(), text.lstrip()
    top = builder.start("top", {})  # a handle on the root while it grows, at no cost per element
    parser = XMLParser(target=builder)
    try:
        for at in range(0, len(text), _CHUNK):
            parser.feed(text[at : at + _CHUNK])
            for root in top:
                yield from root[:-1]
                del root[:-1]
        parser.close()
    except ParseError as error:
        yield from (branch for root in top for branch in root[:-1])
        raise refuse("records.bad_xml", path=path.name, cause=error) from None
    yield from top[0]


@lru_cache(1024)
def _local(tag: str) -> str:
    return tag.rpartition("}")[2]


def _has(element: Element, key: str) -> bool:
    return any(_local(child.tag) == key for child in element)


def holders(record: Element, key: str) -> list[Element]:
    return [element for element in record.iter() if len(element) and _has(element, key)]


def leaves(record: Element) -> dict[str, str]:
    """Text by element name, at any depth. An element that is left out reads as blank."""
    return defaultdict(str, {_local(element.tag): element.text or "" for element in record.iter()})


def every(record: Element, name: str) -> set[str]:
    namespace = record.tag.removesuffix(_local(record.tag))
    return {(element.text or "").strip() for element in record.iter(namespace + name)}


@lru_cache(4096)
def decimal(text: str) -> Decimal | None:
    if not (text := text.strip()):
        return None
    if not _NUMBER.fullmatch(text):
        raise refuse("input.not_a_number", value=quoted(text))
    return Decimal(text)


@lru_cache(4096)
def whole(text: str, decimals: int = 0, times: int = 1) -> int:
    """The number in units of 10 ** -decimals, or 0 if it is blank."""
    value = scaled((decimal(text) or Decimal(0)) * times, decimals)
    if value is None or value >= 2**63:
        raise refuse("wire.out_of_range", value=quoted(text.strip()))
    return value


def price(text: str) -> int:
    return whole(text, PRICE_DECIMALS)


def money(text: str) -> int:
    return whole(text, MONEY_DECIMALS)


def limit(text: str) -> int:
    """A price limit. A field full of nines, with or without a minus, is no limit."""
    return 0 if text.strip(" -").startswith("999999999") else price(text)


def size(text: str, per_lot: int = 1) -> int:
    return whole(text, QUANTITY_DECIMALS, per_lot)


@lru_cache(16384)
def day(text: str) -> date | None:
    """YYYYMMDD. Blanks, zeros and nines stand for none."""
    if (text := text.strip()) in ("", "0", "00000000", "99999999"):
        return None
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise refuse("order.bad_date", value=quoted(text)) from None


def flag(text: str) -> bool | None:
    return {"Y": True, "N": False}.get(text.strip())


def currency(text: str) -> Currency | None:
    text = text.strip()
    if text and text not in tuple(Currency):
        raise not_a_choice(text, Currency)
    return Currency(text) if text else None


def code(text: str, suffix: str, lengths: tuple[int, ...] = (6, 8)) -> str:
    text = text.strip()
    if not (len(text) in lengths and text.isascii() and text.isdigit()):
        raise refuse("order.bad_security", value=quoted(text))
    return f"{text}.{suffix}"


def discount_terms(coupon: Decimal | None, issue_price: int, name: str) -> Facts:
    """Neither exchange marks a discount bill. It is issued below par, and pays no coupon.

    One that is named 贴现 may have its yield at issue in the coupon's place.
    """
    is_bill = 0 < issue_price < 100 * 10**PRICE_DECIMALS and (not coupon or "贴" in name)
    return {"interest": "discount", "issue_price": issue_price} if is_bill else {}
