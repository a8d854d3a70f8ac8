"""Which of ChinaClear's files a file is, and its rows by field name."""

import struct
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from functools import cache
from pathlib import Path

import msgspec

import resources
from terminal.files.exchange import records
from terminal.files.imports import cells
from terminal.files.text_files import head, in_file, read_bytes
from terminal.model.orders import Side
from terminal.model.security import Exchange
from terminal.profile import Profile
from terminal.text import InputError, in_field, not_a_choice, read_field, refuse

Row = dict[str, str]
ZHANG = 100  # yuan of face: Shenzhen counts bonds and repo in 张, and Shanghai in yuan
TRADE, REPO = (Side.BUY.value, Side.SELL.value), (Side.BORROW.value, Side.LEND.value)
_DBF_VERSIONS = b"\x03\x30\x83"


class ClearingLayout(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """resources/clearing_files.toml explains the keys."""

    id: str
    exchange: Exchange
    fields: str
    rows: dict[str, str]
    prefix: str = ""
    closes: bool = False
    account: str = ""
    date: str = ""
    kind: str = ""


@cache
def layouts() -> dict[str, ClearingLayout]:
    table = resources.read_table("clearing_files.toml")
    return {name: msgspec.convert(table[name] | {"id": name}, ClearingLayout) for name in table}


def is_dbf(path: Path) -> bool:
    first = head(path)[:1]
    return path.suffix.lower() == ".dbf" or bool(first and first in _DBF_VERSIONS[::2])


def layout_of(path: Path) -> ClearingLayout | None:
    data = head(path)
    names = records.dbf_fields(data).keys() if data and data[0] in _DBF_VERSIONS else set()
    for layout in layouts().values():
        if names >= {layout.prefix + name for name in layout.fields.split()}:
            return layout
    return None


def first_date(path: Path, layout: ClearingLayout) -> date | None:
    """That of the first row, which spares reading a folder's other days."""
    with suppress(InputError):
        for _, row in _rows(head(path), path, layout):
            return records.day(row.get(layout.date, ""))
    return None


def last_date(path: Path, layout: ClearingLayout) -> date | None:
    """A file of settlements also has the results of earlier days' trades, under their own dates."""
    with suppress(InputError):
        data = read_bytes(path, records.MEGABYTES)
        start, size = struct.unpack_from("<HH", data, 8)
        span = records.dbf_fields(data)[layout.prefix + layout.date]
        places = range(start, len(data) - size + 1, size or 1)
        latest = max((data[at + span.start : at + span.stop] for at in places), default=b"")
        return records.day(latest.decode("latin-1"))
    return None


def _rows(data: bytes, path: Path, layout: ClearingLayout) -> Iterator[tuple[int, Row]]:
    names = [name.removeprefix(layout.prefix) for name in records.dbf_fields(data)]
    for number, fields in records.capped(records.dbf(data, path), path):
        yield number, {name: text.strip(" \0") for name, text in zip(names, fields, strict=True)}


def signed(row: Row, name: str, decimals: int, times: int = 1) -> int:
    """A figure that may be below 0, in units of 10 ** -decimals."""
    with in_field(name):
        size = records.whole(row[name].removeprefix("-"), decimals, times)
    return -size if row[name].startswith("-") else size


def dated(row: Row, name: str) -> date:
    with in_field(name):
        if (day := records.day(row[name])) is None:
            raise refuse("order.required")
    return day


def sse_side(row: Row, sides: tuple[str, str]) -> str:
    if row["MMBZ"] not in ("B", "S"):
        raise not_a_choice(row["MMBZ"], ("B", "S"), "MMBZ")
    return sides[row["MMBZ"] == "S"]


class ClearingFile(records.FirmFile):
    """One of ChinaClear's files, gone through row by row."""

    def __init__(self, path: Path, layout: ClearingLayout, profile: Profile) -> None:
        super().__init__(path, layout.exchange, profile)
        self.layout = layout
        self.days: set[date] = set()
        self.accounts = Counter[str]()  # ours, with the number of their rows that were read

    def read(self, take: Callable[[str, str, int, Row], object]) -> None:
        """Gives `take` each row's meaning, account, number and fields. One bad row refuses all."""
        layout = self.layout

        def each(number: int, row: Row) -> None:
            if layout.date and (day := read_field(row, layout.date, records.day)):
                self.days.add(day)
            if (account := self.account(row[layout.account]) if layout.account else "") is None:
                self.strangers.discard("")  # such a row is nobody's
            elif (kind := row.get(layout.kind, "")) not in layout.rows:
                self.unknown[kind or "—"] += 1
            elif layout.rows[kind]:
                self.accounts[account] += 1
                take(layout.rows[kind], account, number, row)

        data = read_bytes(self.path, records.MEGABYTES)
        try:
            cells.read_each(_rows(data, self.path, layout), each)
        except InputError as error:
            raise in_file(error, self.path) from None

    def require_date(self, *allowed: date) -> None:
        days = {max(self.days)} if self.layout.closes and self.days else self.days
        if wrong := days - set(allowed):
            raise records.other_date(self.path, min(wrong), allowed[0])
