"""Tables for a spreadsheet. A code stays text, a number stays exact, and nothing is a formula."""

import codecs
import csv
import io
import re
import unicodedata
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain, count, islice
from pathlib import Path
from typing import Any, NamedTuple

from terminal.files.text_files import written_whole
from terminal.text import refuse

SHEET_ROWS = 1_048_576  # with the heading
Columns = Sequence[str] | Mapping[str, str]  # keys, or keys with their headings
Row = Mapping[str, str]

_DIGITS_KEPT = 15
_CELL_CHARACTERS = 32_767
_FITTED_ROWS = 1000
_NUMBER = re.compile(r"-?\d+(?:\.(\d+))?", re.ASCII)
_ILLEGAL = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
# Also after a semicolon or a line break: some spreadsheets would begin a new cell there.
_FORMULA = re.compile(r"""(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])""")
_LOOKS_NUMERIC = re.compile(r"\d[\d.,:/ %-]*([eE]\d+)?")
_SURVIVES = re.compile(r"[1-9]\d{0,10}|0|\d{4}-\d\d-\d\d")


class ExportSheet(NamedTuple):
    title: str
    columns: Columns
    rows: Iterable[Row]
    numeric: Collection[str] = ()


def check_target(path: Path, option: str = "", *, read_from: Iterable[Path] = ()) -> None:
    """An export never replaces a journal, a profile or the file that it reconciles with."""
    if not path.exists():
        return
    is_kept = any(each.suffix.startswith((".sqlite", ".toml")) for each in (path, path.resolve()))
    if is_kept or any(each.exists() and path.samefile(each) for each in read_from):
        raise refuse("cli.would_overwrite", option, path=path)


def write_csv(
    path: Path, columns: Columns, rows: Iterable[Row], numeric: Collection[str] = ()
) -> None:
    with written_whole(path) as file:
        writer = csv.writer(codecs.getwriter("utf-8-sig")(file))
        writer.writerow(map(_csv_text, _headings(columns)))
        for row in rows:
            cells = ((row.get(key, ""), key in numeric) for key in columns)
            writer.writerow(c if exact and _is_number(c) else _csv_text(c) for c, exact in cells)


def write_xlsx(path: Path, sheets: Iterable[ExportSheet]) -> int:
    """Write a workbook, and return the number of rows."""
    import openpyxl  # slow to import

    book = openpyxl.Workbook(write_only=True)
    with written_whole(path) as file:
        try:
            written = sum(_write_sheet(book, sheet) for sheet in sheets)
        except BaseException:
            with suppress(Exception):
                book.save(io.BytesIO())  # only this makes openpyxl delete its temporary files
            raise
        book.save(file)
    return written


def tab_separated(sheet: ExportSheet) -> str:
    """The sheet as text for the clipboard, to be pasted into a spreadsheet."""

    def cell(text: str, numeric: bool) -> str:
        if numeric and _is_number(text):
            return text
        return _FORMULA.sub(r"\1'", " ".join(_ILLEGAL.sub("\ufffd", text).split()))

    lines = [[cell(heading, False) for heading in _headings(sheet.columns)]]
    lines += [[cell(r.get(k, ""), k in sheet.numeric) for k in sheet.columns] for r in sheet.rows]
    return "".join("\t".join(line) + "\n" for line in lines)


def _headings(columns: Columns) -> list[str]:
    return list(columns.values() if isinstance(columns, Mapping) else columns)


def _is_number(text: str) -> bool:
    """Whether it is a number that a spreadsheet holds without loss."""
    if not _NUMBER.fullmatch(text):
        return False
    return len(text) <= _DIGITS_KEPT or len(text.replace(".", "").strip("-0")) <= _DIGITS_KEPT


def _csv_text(text: str) -> str:
    text = _ILLEGAL.sub("\ufffd", text)
    if _LOOKS_NUMERIC.fullmatch(text) and not _SURVIVES.fullmatch(text):
        return text + "\t"  # unseen in a cell, and unlike ="019547" no formula
    return _FORMULA.sub(r"\1'", text)


def _write_sheet(book: Any, sheet: ExportSheet) -> int:
    rows, written = iter(sheet.rows), 0
    while (top := list(islice(rows, min(_FITTED_ROWS, SHEET_ROWS - 1)))) or not written:
        page = _new_page(book, sheet, top)
        cells = _Cells(page)
        for row in chain(top, islice(rows, SHEET_ROWS - 1 - len(top))):
            page.append(cells.filled(row.get(k, ""), k in sheet.numeric) for k in sheet.columns)
            written += 1
        if not top:
            break
    return written


def _new_page(book: Any, sheet: ExportSheet, top: list[Row]) -> Any:
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    taken = {name.casefold() for name in book.sheetnames}
    page = book.create_sheet(next(t for t in _titles(sheet.title) if t.casefold() not in taken))
    page.freeze_panes = "A2"
    headings = _headings(sheet.columns)
    for number, (key, heading) in enumerate(zip(sheet.columns, headings, strict=True), 1):
        widest = max(map(_width, {heading, *(row.get(key, "") for row in top)}))
        commas = widest // 3 if key in sheet.numeric else 0
        page.column_dimensions[get_column_letter(number)].width = min(widest + commas + 3, 60)
    cells = [_Cells(page).filled(heading or " ", False) for heading in headings]
    for key, cell in zip(sheet.columns, cells, strict=True):
        cell.font = Font("Calibri", 11, bold=True)
        cell.alignment = Alignment(horizontal="right" if key in sheet.numeric else "left")
    page.append(cells)
    return page


def _titles(title: str) -> Iterator[str]:
    title = re.sub(r"[\\/*?:\[\]']", " ", _ILLEGAL.sub("", title)).strip() or "Sheet"
    yield title[:31]
    yield from (f"{title[:25]} ({number})" for number in count(2))


def _width(text: str) -> int:
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text[:60])


class _Cells:
    """One cell for each format, filled anew each time: openpyxl writes a cell as it is given."""

    def __init__(self, page: Any) -> None:
        self.page = page
        self.by_decimals: dict[int | None, Any] = {}

    def filled(self, text: str, numeric: bool) -> Any:
        if not text:
            return None
        is_number = numeric and _is_number(text)
        decimals = len(text.partition(".")[2]) if is_number else None
        cell = self.by_decimals.get(decimals) or self._new(decimals)
        cell.value = _ILLEGAL.sub("\ufffd", text)[:_CELL_CHARACTERS]
        # Set after the value: openpyxl would make "=1" a formula, and a number a float.
        cell.data_type = "n" if is_number else "s"
        return cell

    def _new(self, decimals: int | None) -> Any:
        from openpyxl.cell import WriteOnlyCell

        cell = self.by_decimals[decimals] = WriteOnlyCell(self.page)
        # Text is formatted as text, so that it stays so when somebody edits it.
        cell.number_format = "@" if decimals is None else f"#,##0.{'0' * decimals}".rstrip(".")
        return cell
