"""A basket file becomes numbered rows of text. What the rows mean is for `business.request`."""

import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

from terminal.business.catalogue import Business, Input, catalogue
from terminal.business.instruction import Row
from terminal.business.routing import CONTRACT_ACTIONS, business_name
from terminal.files import text_files
from terminal.files.imports.reader import columns, delimited, sheets, tables, workbooks
from terminal.files.imports.reader.columns import ColumnSpec, TableLayout
from terminal.files.imports.reader.sheets import Source, at
from terminal.files.imports.reader.units import FACE_PER, BaseUnit
from terminal.model import numbers
from terminal.model.numbers import plain
from terminal.refdata.rules import load_market
from terminal.text import InputError, quoted, refuse

# Real codes with their leading zeros gone: 019547 and 000001. Any other short code is a slip.
_SHORTENED_CODES = {"bond": r"[12]\d{4}", "equity": r"[1-9]\d{0,3}", "repo": r"\d{6}"}
Numbered = list[tuple[int, Row]]


def read_basket(path: Path) -> Numbered:
    data = text_files.read_bytes(path, sheets.MEGABYTES)
    if workbooks.is_workbook(data):
        return _some(_typed(tables.from_bytes(data, path, _layout())), path)
    text = text_files.decode(data, path)
    is_json = path.suffix.lower() == ".jsonl"
    return _some(json_rows(text, path, _layout()) if is_json else _rows(text, path), path)


def parse_basket(text: str) -> Numbered:
    """What was copied from a spreadsheet or an editor."""
    return _some(_rows(tables.pasted(text), tables.PASTED), tables.PASTED)


@cache
def _layout() -> TableLayout:
    declared, rules = columns.declared("basket")
    inputs = (entry for each in catalogue().businesses.values() for entry in each.inputs)
    return TableLayout({entry.name: _column(entry) for entry in inputs} | declared, rules)


def _column(entry: Input) -> ColumnSpec:
    """The specifications name their sums and their sizes so."""
    if entry.type == "face":
        return ColumnSpec(measure="face")
    if entry.name.endswith("Amt"):
        return ColumnSpec(measure="money")
    return ColumnSpec(measure="count" if entry.name.endswith(("Qty", "Size")) else "")


def _rows(text: str, source: Source) -> Iterator[tuple[int, Row]]:
    if text.lstrip().startswith(("{", "[")):
        return json_rows(text, source, _layout())
    return _typed(tables.from_text(text, _layout(), source))


def _some(rows: Iterable[tuple[int, Row]], source: Source) -> Numbered:
    if found := tables.capped(rows, source):
        return found
    raise refuse("file.no_rows", path=source)


def _typed(table: tables.ImportedTable) -> Iterator[tuple[int, Row]]:
    return ((number, _as_typed(number, row)) for number, row in table.rows)


def _as_typed(number: int, cells: tables.Row) -> Row:
    """Undo what a spreadsheet does to a code and to a rate, where only one reading is possible."""
    row: Row = {column: text for column, text in cells.items() if column != "unit"}
    try:
        business = business_name(row.get("business", ""))
    except InputError:
        return row
    _convert_counts(number, row, cells, business)
    listed = catalogue().businesses.get(business)
    code = row.get("security", "")
    if re.fullmatch(_SHORTENED_CODES.get(business, r"[1-9]\d*"), code, re.ASCII):
        row["security"] = code.zfill(listed.code_digits if listed else 6)
    if "price" in row and _is_priced_by_rate(business):
        row["price"] = plain(row["price"]).removesuffix("%")
    return row


def _convert_counts(number: int, row: Row, cells: tables.Row, business: str) -> None:
    """A bond's 张 and 手 become face. A unit that the business does not count in is refused."""
    for name, (figure, *_) in cells.figures.items():
        base = figure.unit.base
        if base is None or _layout().columns[name].measure != "count":
            continue
        units = _units_of(business)
        is_size = name == "slice" or (name == "quantity" and "face" not in row)
        if units == {"face"} and base in FACE_PER and is_size:
            with suppress(InputError):  # what is no number is the builder's to refuse
                face = f"{numbers.parse(row[name]) * FACE_PER[base]:f}"
                del row[name]
                row["face" if name == "quantity" else name] = face
        elif units == {"face"} and base is BaseUnit.MONEY and name == "slice":
            continue
        elif (
            base is BaseUnit.MONEY
            or base is BaseUnit.LOT
            or (base is BaseUnit.PIECE and units != {"contract"})
        ):
            raise at(number, "cells.bad_unit", name, value=base)


def _entries(business: str) -> list[Business]:
    ids = catalogue().families.get(business, {"": business}).values()
    return [catalogue().businesses[each] for each in ids if each in catalogue().businesses]


@cache
def _units_of(business: str) -> set[str]:
    return {load_market().kinds[kind].unit for each in _entries(business) for kind in each.kinds}


@cache
def _is_priced_by_rate(business: str) -> bool:
    return business in CONTRACT_ACTIONS or any(
        each.is_priced_by_rate for each in _entries(business)
    )


def json_rows(text: str, source: Source, layout: TableLayout) -> Iterator[tuple[int, Row]]:
    for number, line in enumerate(delimited.trimmed(text, source).split("\n"), 1):
        if line.lstrip().startswith("["):
            raise at(number, "file.not_object")
        if line.strip():
            try:
                # Numbers stay as they were written, and never pass through a float.
                row = json.loads(
                    line,
                    parse_float=str,
                    parse_int=str,
                    parse_constant=str,
                    object_pairs_hook=partial(_object, layout),
                )
            except (ValueError, RecursionError) as error:
                raise at(number, "file.bad_json", cause=getattr(error, "msg", error)) from None
            if not isinstance(row, dict):
                raise at(number, "file.not_object")
            yield number, row


def _object(layout: TableLayout, pairs: list[tuple[str, Any]]) -> Row:
    row: Row = {}
    for key, value in pairs:
        heading = layout.heading(key)
        has_unit = heading.unit.power is not None or heading.unit.currency
        column = heading.text if has_unit else heading.column or heading.text
        if column in row:
            raise ValueError(f"{quoted(key)} stands twice")
        f"{key}{value if isinstance(value, str) else ''}".encode()  # refuses half a surrogate pair
        row[column] = "" if value is None else value
    return row
