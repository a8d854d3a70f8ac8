"""The one reader of tables: past titles and notes, to rows of text under known columns."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import NamedTuple, TypeVar

from terminal.files import text_files
from terminal.files.imports.reader import delimited, markup, sheets, units, workbooks
from terminal.files.imports.reader.columns import Heading, TableLayout, folded, meaning
from terminal.files.imports.reader.figures import CellFigure, Scales
from terminal.files.imports.reader.sheets import Line, Sheet, Source, at
from terminal.files.imports.reader.units import UnitStatement
from terminal.model.numbers import plain
from terminal.text import InputError, Message, Problem, phrases, quoted, refuse, say

PASTED = say("table.pasted")
MOST_PROBLEMS = 100
MOST_NOTES = 2000  # of a sheet: lines and cells that are no part of a row
T = TypeVar("T")

_KEPT_AS_TEXT = re.compile(r"""="(.*)"|'(\d.*)""")  # how people guard leading zeros
_KEPT_FROM_FORMULA = re.compile(r"""(^|[;\t\r\n])'(?=[\s"]*[=+\-@＝＋－＠])""")  # as `exports` does
_RULE = re.compile(r"[-=_*+:| ─━—`]*")
_FIGURE = re.compile(r"-?\d[\d,.]*")
_CAPTION = re.compile(r"([^\s:]+) ?: ?([^\s:]++)(?!:)")
_UNIT_IN_NAME = re.compile(r"[(（][^(（]+[)）]|单位.+|(?<![^-_ ])(?:百万|[千万亿])元(?![^-_ ])")
_DASHES = ("-", "--", "—", "－")


class Row(dict[str, str]):
    """A row's cells that are not empty, by column."""

    def __init__(self) -> None:
        super().__init__()
        self.figures: dict[str, list[CellFigure]] = {}  # with units; a column may have several
        self.skipped: list[str] = []  # the headings of its cells that were not read
        self.is_scaled = False  # its table counts something in thousands or more


@dataclass
class ImportedTable:
    rows: list[tuple[int, Row]] = field(default_factory=list)
    captions: list[tuple[int, Row]] = field(default_factory=list)  # titles such as 可用: 500
    skipped: dict[str, None] = field(default_factory=dict)  # headings, in their order
    skipped_sheets: list[str] = field(default_factory=list)
    columns: set[str] = field(default_factory=set)  # that are headed, be they ever so blank

    def notes(self) -> list[Message]:
        said = {"table.skipped_columns": self.skipped, "table.skipped_sheets": self.skipped_sheets}
        return [say(key, names=quoted(", ".join(each), 600)) for key, each in said.items() if each]


class _Block(NamedTuple):
    """A row of headings, and the lines under it."""

    number: int
    header: list[str]
    lines: list[Line]


def read_table(path: Path, layout: TableLayout) -> ImportedTable:
    """Read a file as a table of this layout. It may have no rows."""
    return from_bytes(text_files.read_bytes(path, sheets.MEGABYTES), path, layout)


def from_bytes(data: bytes, path: Path, layout: TableLayout) -> ImportedTable:
    if workbooks.is_workbook(data):
        return _table(workbooks.read_sheets(data, path, _own_titles(layout)), layout, path)
    return from_text(text_files.decode(data, path), layout, path)


def from_text(text: str, layout: TableLayout, source: Source) -> ImportedTable:
    if markup.is_markup(text):
        return _table(markup.read_sheets(text, source), layout, source)
    return _table([delimited.read_sheet(text, layout, source)], layout, source)


def pasted(text: str) -> str:
    if len(text) > sheets.MEGABYTES * 2**20:
        raise refuse("file.too_large", path=PASTED, megabytes=sheets.MEGABYTES)
    return text_files.with_line_feeds(text)


def capped(rows: Iterable[T], source: Source) -> list[T]:
    found = list(islice(rows, sheets.MOST_ROWS + 1))
    if len(found) > sheets.MOST_ROWS:
        raise sheets.too_many_rows(source)
    return found


def _own_titles(layout: TableLayout) -> tuple[str, ...]:
    """The titles of its sheet in the terminal's own workbook, whose other sheets look alike."""
    name = layout.rules.export
    return (name, *phrases()[f"sheet.{name}"]) if name else ()


def _table(found: list[Sheet], layout: TableLayout, source: Source) -> ImportedTable:
    found = [each._replace(lines=list(_cleaned(each.lines))) for each in found]
    headed = [(each, start) for each in found if (start := _start(each, layout)) is not None]
    headed = [pair for pair in headed if pair[0].title in _own_titles(layout)] or headed
    if not headed:
        top = [cells for each in found for _, cells in each.lines[: sheets.TITLE_ROWS]]
        raise _no_header(top, layout, source)
    if len(headed) > 1 and not layout.rules.every_sheet:
        names = quoted(", ".join(sheet.title for sheet, _ in headed))
        raise refuse("table.several_sheets", path=source, names=names)
    unread = [each for each in found if each.lines and all(each is not s for s, _ in headed)]
    for sheet in unread if layout.rules.strict else ():
        if any(_is_order(cells) for _, cells in sheet.lines):
            raise refuse("table.unheaded_sheet", name=quoted(sheet.title))
    table = ImportedTable(skipped_sheets=[each.title for each in unread if each.title])
    for sheet, start in headed:
        if doubts := [doubt for doubt in sheet.doubts if doubt.row > sheet.lines[start][0]]:
            raise InputError(*doubts[:MOST_PROBLEMS])
        _SheetReader(layout, table, source).read(sheet, start)
    capped(table.rows, source)
    return table


def _is_order(cells: list[str]) -> bool:
    return any(meaning("business", cell) for cell in cells) and any(map(_FIGURE.match, cells))


def _cleaned(lines: list[Line]) -> Iterator[Line]:
    """The lines without rules of dashes, or the marks that guard a cell from a spreadsheet."""
    for number, cells in lines:
        whole = "".join(cells)
        if '="' in whole or "'" in whole:
            cells = [_unguarded(cell) for cell in cells]
            whole = "".join(cells)
        if not _RULE.fullmatch(whole):
            yield number, cells


def _unguarded(text: str) -> str:
    if guarded := _KEPT_AS_TEXT.fullmatch(text):
        text = (guarded[1] or guarded[2] or "").strip()
    return _KEPT_FROM_FORMULA.sub(r"\1", text)


def _start(sheet: Sheet, layout: TableLayout) -> int | None:
    top = enumerate(sheet.lines[: sheets.TITLE_ROWS])
    return next((place for place, (_, cells) in top if layout.is_header(cells)), None)


def _no_header(top: list[list[str]], layout: TableLayout, source: Source) -> InputError:
    if layout.rules.strict:
        return refuse(layout.rules.no_header, path=source)
    found = max(map(layout.known, top), key=len, default=set())
    missing = [name for name in layout.rules.needs[0] if name not in found] or layout.rules.needs[0]
    names = (" / ".join((name, *layout.columns[name].headings[:1])) for name in missing)
    return refuse("table.no_header", path=source, names=", ".join(names))


class _SheetReader:
    def __init__(self, layout: TableLayout, table: ImportedTable, source: Source) -> None:
        self._layout, self._table, self._source = layout, table, source
        self._stated: list[UnitStatement] = []
        self._problems: list[Problem] = []
        self._notes = 0

    def read(self, sheet: Sheet, start: int) -> None:
        """Read a sheet. A unit may stand under its table, so all notes are read before any row."""
        if isinstance(self._source, Path):
            for words in _UNIT_IN_NAME.findall(self._source.stem):
                self._state(0, words)
        self._state(0, sheet.title)
        captions = [self._title(number, cells) for number, cells in sheet.lines[:start]]
        blocks = self._blocks(sheet.lines[start:])
        headings = [self._headings(block) for block in blocks]
        for caption in filter(None, captions):
            self._table.captions += self._rows(caption, self._headings(caption))
        for block, over in zip(blocks, headings, strict=True):
            self._table.rows += self._rows(block, over)
            self._table.columns.update(heading.column for heading in over)
        if self._problems:
            raise InputError(*self._problems)

    def _count_note(self) -> None:
        self._notes += 1
        if self._notes > MOST_NOTES:
            raise refuse("table.too_many_notes", path=self._source, most=f"{MOST_NOTES:,}")

    def _state(self, number: int, note: str) -> bool:
        """Take the units that a note states, and say whether it has any."""
        self._count_note()
        try:
            found = units.statements(note)
        except InputError as error:
            raise InputError(*error.in_row(number)) from None
        self._stated += [each for each in dict.fromkeys(found) if each not in self._stated]
        return bool(found)

    def _title(self, number: int, cells: list[str]) -> _Block | None:
        """Read a title's labelled values, as in `人民币: 余额:900 可用:500`, as one row."""
        text = plain(" ".join(cells)[:2000])
        if self._layout.rules.strict:
            if any(meaning("business", cell) for cell in cells):  # an order above the headings
                raise refuse(self._layout.rules.no_header, path=self._source)
            self._state(number, text)
            return None
        first = text.partition(" ")[0].partition(":")[0]
        currency = getattr(units.read_unit(first), "currency", None)
        pairs = _CAPTION.findall(text.removeprefix(f"{first}:") if currency else text)
        if currency:
            pairs.append(("currency", first))
        known = {
            heading.column: (label, value)
            for label, value in reversed(pairs)
            if (heading := self._layout.heading(label)).column not in ("", "unit")
        }
        has_figures = any(self._layout.columns[name].measure for name in known)
        self._state(number, re.sub("币种", "", text) if has_figures else text)
        known = {
            name: pair
            for name, pair in known.items()
            if not self._layout.columns[name].measure or _FIGURE.match(pair[1])
        }
        labels, values = ([pair[place] for pair in known.values()] for place in (0, 1))
        return _Block(number, labels, [(number, values)]) if known else None

    def _blocks(self, lines: list[Line]) -> list[_Block]:
        """Another row of headings begins another block, as where cash stands above holdings."""
        blocks: list[_Block] = []
        printed: list[str] = []
        above = 0  # how many units had been stated by the latest row
        for number, cells in lines:
            has_figure = any(map(_FIGURE.fullmatch, cells))
            is_likely = not has_figure and self._layout.may_be_header(cells)
            if blocks and cells == printed:  # again, at the top of a page
                continue
            if not blocks or (is_likely and self._layout.is_header(cells)):
                self._count_note()
                if blocks:
                    self._check_between(self._stated[above:], number, blocks[-1].header, cells)
                blocks.append(_Block(number, printed := cells, []))
                above = len(self._stated)
            elif not has_figure and self._is_row_of_units(blocks[-1], cells):
                header = blocks[-1].header
                words = (cell.strip("()（）-") for cell in cells + [""] * len(header))
                merged = [f"{h}({w})" if w else h for h, w in zip(header, words, strict=False)]
                blocks[-1] = blocks[-1]._replace(header=merged)
            elif not self._is_note(blocks[-1], number, cells, has_figure):
                blocks[-1].lines.append((number, cells))
                above = len(self._stated)
        return blocks

    def _check_between(self, said: list[UnitStatement], number: int, *headers: list[str]) -> None:
        """A unit between two tables may be the title of one, or a note on the other."""
        layout = self._layout
        needs_unit = (
            any(h.column and layout.columns[h.column].measure and h.unit.power is None for h in row)
            for row in (map(layout.heading, header) for header in headers)
        )
        scaled = [each for each in said if each.unit.power and not each.scope]
        if scaled and all(needs_unit):
            raise at(number, "table.unit_between", value=scaled[0].text)

    def _is_row_of_units(self, block: _Block, cells: list[str]) -> bool:
        words = (plain(cell).strip("()") for cell in cells if cell)
        under = (self._layout.heading(h) for h, c in zip(block.header, cells, strict=False) if c)
        return (
            not block.lines
            and all(word in ("%", "天", "-") or units.read_unit(word) for word in words)
            and any(each.column and self._layout.columns[each.column].measure for each in under)
        )

    def _is_note(self, block: _Block, number: int, cells: list[str], has_figure: bool) -> bool:
        """Whether it is no row. A unit in it, or in a cell beside the table, is taken."""
        filled = list(filter(None, cells))
        kind = meaning("line", filled[0])
        if kind == "total" and not (self._layout.rules.strict and _is_order(cells)):
            said = units.statements(" ".join(filled), labelled_only=True)
            self._stated += [each for each in said if each not in self._stated]
            return True
        if len(filled) == 1:
            return self._state(number, filled[0]) or kind == "note"
        if not has_figure and (kind == "note" or "单位" in "".join(filled)):
            headed = zip(block.header, cells, strict=False)
            read = (cell for head, cell in headed if head and not self._layout.is_remark(head))
            if any(meaning("line", cell) == "note" for cell in read if cell):
                self._state(number, " ".join(filled))
                return True
        if len(cells) <= len(block.header) and all(block.header):
            return False
        beside = [
            place
            for place, cell in enumerate(cells)
            if cell and not (place < len(block.header) and block.header[place])
        ]
        words = [place for place in beside if not _FIGURE.fullmatch(cells[place])]
        if words and self._state(number, " ".join(cells[place] for place in words)):
            for place in words:
                cells[place] = ""
        return False

    def _headings(self, block: _Block) -> list[Heading]:
        headings = [self._layout.heading(cell) for cell in block.header]
        for place, heading in enumerate(headings):
            pair = " ".join(block.header[place : place + 2])
            is_label = heading.column == "unit" and not any(
                "".join(cells[place : place + 2]) for _, cells in block.lines
            )
            if is_label or (heading.text and not heading.column and _is_unit_note(heading.text)):
                self._state(block.number, pair if is_label else heading.text)
                headings[place] = Heading("", "")
        best: dict[str, int] = {}
        for heading in headings:
            best[heading.column] = min(heading.rank, best.get(heading.column, heading.rank))
        headings = [h if h.rank == best[h.column] else Heading("", h.text) for h in headings]
        seen = set()
        for heading in headings:
            name = heading.column or (heading.text if self._is_kept(heading) else "")
            repeats = heading.column and self._layout.columns[heading.column].repeats
            key = (name, folded(heading.text) if repeats else "")
            if name and key in seen:
                raise at(block.number, "file.repeated_column", quoted(name))
            seen.add(key)
        return headings

    def _is_kept(self, heading: Heading) -> bool:
        """A strict table hands on what it does not know: skipped, it would be missing."""
        return self._layout.rules.strict and not self._layout.is_remark(heading.text)

    def _rows(self, block: _Block, headings: list[Heading]) -> Iterator[tuple[int, Row]]:
        scales = Scales(self._layout, headings, self._stated)
        for number, cells in block.lines:
            if len(self._problems) >= MOST_PROBLEMS:
                return
            try:
                row = self._row(cells, headings, scales)
            except InputError as error:
                self._problems += error.in_row(number)
            else:
                if row or row.skipped:
                    yield number, row

    def _row(self, cells: list[str], headings: list[Heading], scales: Scales) -> Row:
        row, layout, measured = Row(), self._layout, []
        for place, text in enumerate(cells):
            if not text:
                continue
            heading = headings[place] if place < len(headings) else Heading("", "")
            if not heading.text:
                raise refuse("file.stray_cell", value=quoted(text), column=place + 1)
            if not heading.column:
                self._unknown(row, heading, text)
            elif not layout.columns[heading.column].measure:
                if layout.rules.strict or text not in _DASHES:
                    row[heading.column] = text
            else:  # an accountant's dash is a zero
                is_zero = text in _DASHES and not layout.rules.strict
                measured.append((heading, "0" if is_zero else text))
        unit = "" if meaning("unit", row.get("unit", "")) else row.get("unit", "")
        for figure in scales.figures(measured, unit):
            row.figures.setdefault(figure.heading.column, []).append(figure)
            row.setdefault(figure.heading.column, figure.text)
        row.is_scaled = scales.is_scaled
        return row

    def _unknown(self, row: Row, heading: Heading, text: str) -> None:
        if self._is_kept(heading):
            row[heading.text] = text
        elif "单位" in text and any(each.unit.power for each in units.statements(text)):
            raise refuse("table.unclear_unit", quoted(heading.text), value=quoted(text))
        elif not self._layout.rules.strict:
            row.skipped.append(heading.text)
            self._table.skipped[heading.text] = None


def _is_unit_note(text: str) -> bool:
    """Whether it is a note of the unit beside the headings, and not a heading with its unit."""
    is_label = re.match(r"\(?(\w{2,4}|\w+ )?(单位|unit)", text, re.IGNORECASE)
    unit = units.read_unit(text.strip("()"))
    return bool((is_label and units.statements(text, labelled_only=True)) or (unit and unit.power))
