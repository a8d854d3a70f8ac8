"""The tables that people make: baskets, holdings, trades, contracts and counterparties."""

import csv
import io
import json
import struct
import zipfile
from contextlib import suppress
from datetime import date, time, timedelta
from decimal import Decimal
from functools import cache

import msgspec
import openpyxl

from terminal.book import records
from terminal.book.negotiations.views import contract_views
from terminal.business.catalogue import catalogue
from terminal.business.examples import example_row
from terminal.business.instruction import COLUMNS
from terminal.client.tickets.repo_line import read_line
from terminal.files.imports import address_book
from terminal.files.imports.balances import read_opening
from terminal.files.imports.baskets import parse_basket, read_basket
from terminal.files.imports.contracts import read_contracts
from terminal.files.imports.reader.columns import layout
from terminal.files.imports.trades import read_trades
from terminal.files.reconcile import Break, reconcile
from terminal.refdata.master import SecurityMaster
from terminal.sim.demo.contracts import demo_contracts
from tests.book.desk import PROFILE, SSE_BOND, SZSE_SHARE, TODAY
from tests.fuzz import mutations
from tests.fuzz.checks import Day, is_clear
from tests.support.rows import build_all

BASKET_FORMS = ("csv", "xlsx", "jsonl", "pasted")
OPENING = [
    {"account": "prop-sh", "security": "019547.SH", "face": "500万", "available": "3000000",
     "cost": "100.125"},
    {"account": "0899000001", "security": "000001", "quantity": "200", "unit": "股"},
    {"account": "prop-sz", "security": "101901", "数量(张)": "1000", "市场": "深"},
    {"account": "prop-sh", "cash": "1,000,000.50"},
]  # fmt: skip
FILL = {
    "order_id": "A000000001", "trade_id": "42", "account": "prop-sh", "security": "019547.SH",
    "side": "buy", "price": "100.125", "quantity": "1000000", "unit": "face",
    "amount": "1001250.00", "time": "2026-12-24T10:00:00.000+08:00",
}  # fmt: skip
TRADES = [
    FILL,
    {"account": "prop-sz", "security": "131810", "side": "融出", "利率": "1.85%", "面额": "500万",
     "date": "2026/12/24"},
]  # fmt: skip
PARTIES = [
    {"name": "晨星银行", "exchange": "SH", "dealer": "456", "trader": "456001"},
    {"name": "晨星银行", "exchange": "深", "dealer": "2", "trader": "201", "investor_type": "1",
     "investor_id": "2", "pbu": "200", "account": "899000002", "branch": "200"},
]  # fmt: skip
_PLATFORM_TRADE = (
    "42|A1|20261224|100000|100000|123001|01|D890000001|20001|019547|x|B|100.125|1000|0|0|0|0|0|0|0"
)
REPO_LINES = (
    "出 7天 5000万 1.85 晨星银行 约定号123", "收 隔夜 1.5e 1。9 深交所", "逆回购 两周 五千万 @2",
    "融入 O/N 50,000,000 1.85% 019547.SH 6000w 90%", "我方向 晨星 融入 二十一天 1个亿 利率2",
    "Lend 7 days 50m at 1.85% to blue bank", "收 1w 2y 1.85 押 019547 1亿 折扣 0.9",
)  # fmt: skip
_CELLS = (0, -1, 0.1, 1e308, 1e-308, 10**20, True, date(1900, 1, 1), time(1), timedelta(1), "=A1")


def _cell(random, old):
    return mutations.word(random, old if isinstance(old, str) else "")


def _json_value(random, old):
    return random.choice((None, True, 1, 1.5)) if random.random() < 0.1 else _cell(random, old)


def _spoilt(random, rows, names=(), leaf=_cell):
    rows = list(rows)
    at = random.randrange(len(rows))
    rows[at] = mutations.tree(random, rows[at], leaf, names)
    return mutations.shuffled(random, rows) if random.random() < 0.1 else rows


def _grid(rows):
    columns = list(dict.fromkeys(name for row in rows for name in row))
    return [columns, *([str(row.get(name, "")) for name in columns] for row in rows)]


def _delimited(random, rows):
    out = io.StringIO()
    csv.writer(out, delimiter=random.choice(",,\t;"), lineterminator="\n").writerows(_grid(rows))
    return mutations.text(random, out.getvalue()) if random.random() < 0.2 else out.getvalue()


def _workbook(random, rows):
    book, out = openpyxl.Workbook(), io.BytesIO()
    for number, line in enumerate(_grid(rows), 1):
        for column, text in enumerate(line, 1):
            value = "".join(filter(str.isprintable, text)) or None
            if random.random() < 0.5 and text[:1] != "0" and len(text) < 20 and text.isascii():
                with suppress(ValueError):
                    value = float(text)
            value = random.choice(_CELLS) if random.random() < 0.01 else value
            book.active.cell(number, column, value)
    book.active.merge_cells("X1:Y1")
    book.save(out)
    if random.random() < 0.5:
        return out.getvalue()
    spoilt = io.BytesIO()
    with zipfile.ZipFile(out) as source, zipfile.ZipFile(spoilt, "w") as target:
        chosen = random.choice([*source.namelist(), *["xl/worksheets/sheet1.xml"] * 20])
        for name in source.namelist():
            text = source.read(name).decode()
            if name == chosen and not name.startswith("docProps"):  # which holds the time
                text = mutations.text(random, text)
            target.writestr(name, text.encode(errors="replace"))
    return spoilt.getvalue()


def _json_lines(random, rows):
    text = "\n".join(json.dumps(row, ensure_ascii=random.random() < 0.5) for row in rows)
    return mutations.text(random, text) if random.random() < 0.1 else text


def _file(random, folder, rows, form=""):
    form = form or ("xlsx" if random.random() < 0.1 else "csv")
    if form == "xlsx":
        data = _workbook(random, rows)
    else:
        data = mutations.saved(random, (_delimited if form == "csv" else _json_lines)(random, rows))
    (path := folder / f"table.{form}").write_bytes(data)
    return path


def spoilt_file(random, folder, rows, names):
    return _file(random, folder, _spoilt(random, rows, names))


@cache
def examples():
    return [example_row(each, PROFILE, TODAY) for each in catalogue().businesses.values()]


def basket(form, random, folder):
    nests = form in ("jsonl", "pasted") and (form == "jsonl" or random.random() < 0.3)
    usable = [r for r in examples() if nests or all(isinstance(v, str) for v in r.values())]
    row = random.choice(usable)
    business = catalogue().businesses[row["business"]]
    names = [*COLUMNS, *business.layout.fields, *[entry.name for entry in business.inputs] * 4]
    rows = [*_spoilt(random, [row], names, _json_value if nests else _cell), SSE_BOND]
    if form == "pasted":
        read = parse_basket((_json_lines if nests else _delimited)(random, rows))
    else:
        read = read_basket(_file(random, folder, rows, form))
    day = Day().with_contracts()
    entries = [address_book.Counterparty("SSE", address_book.party_from(PARTIES[0], "SSE"))]
    read = [
        (n, address_book.with_codes(r, entries, PROFILE, day.book.context(day.book.master)))
        for n, r in read
    ]
    built = build_all(read, PROFILE, day.book.context(day.book.master))
    msgspec.msgpack.encode(read)  # on its way to the engine
    for number, instruction in enumerate(built):
        day.request(instruction, f"A{number:09d}")
    day.shown()


def opening(random, folder):
    path = spoilt_file(random, folder, OPENING, ("unit", "可用(手)", "余额", "face"))
    day = Day()
    day.enter(
        records.OpeningBalances(
            path.name, read_opening(path, PROFILE, SecurityMaster(PROFILE.market))
        )
    )
    for number, made in enumerate(build_all([(1, SSE_BOND), (2, SZSE_SHARE)], PROFILE)):
        day.request(made, f"A{number:09d}")
    day.shown()


def trades(random, folder):
    if random.random() < 0.7:
        path = spoilt_file(random, folder, TRADES, ("unit", "数量(手)", "rate"))
    elif random.random() < 0.5:
        text = mutations.text(random, f"153100|1\n{_PLATFORM_TRADE}\n")
        (path := folder / "zgh123.txt").write_bytes(mutations.saved(random, text))
    else:
        cells = mutations.text(random, _PLATFORM_TRADE).encode("gbk", "replace").split(b"|")
        data = struct.pack("<B3xIHH20x", 3, 1, 33 + 32 * len(cells), 1 + 30 * len(cells))
        data += struct.pack("<16xB15x", 30) * len(cells) + b"\r "
        data += b"".join(cell[:30].ljust(30) for cell in cells)
        path = folder / "zgh123.dbf"
        path.write_bytes(mutations.raw(random, data) if random.random() < 0.4 else data)
    msgspec.json.encode(
        list(
            map(
                Break.view,
                reconcile(
                    [FILL], read_trades(path, PROFILE, SecurityMaster(PROFILE.market)).trades
                ),
            )
        )
    )


def contracts(random, folder):
    held = random.choice(demo_contracts(PROFILE.market, TODAY))
    rows = [
        {n: v for n, v in row.items() if v}
        for row in contract_views(held, SecurityMaster(PROFILE.market))
    ]
    if random.random() < 0.5:  # so that what was changed need not agree with these
        worked_out = ("maturity", "settlement", "start", "interest", "ratio")
        rows = [{n: v for n, v in row.items() if n not in worked_out} for row in rows]
    rows = [
        {name: row[name] for name in row if name in layout("contracts").columns} for row in rows
    ]
    form = "jsonl" if random.random() < 0.2 else ""
    path = _file(random, folder, _spoilt(random, rows, list(layout("contracts").columns)), form)
    day = Day()
    day.enter(records.ContractsRegistered(read_contracts(path, PROFILE)))
    day.use()


def counterparties(random, folder):
    """What was read can be saved, and comes back the same."""
    names = list(layout("address_book").columns)
    entries = address_book.read(_file(random, folder, _spoilt(random, PARTIES, names)))
    profile = msgspec.structs.replace(PROFILE, data_dir=str(folder))
    address_book.save(profile, entries)
    assert address_book.load(profile) == entries, "the address book comes back changed"


def repo_line(random, folder):
    """What it reads is a figure that a ticket can hold, and what it leaves out has a reason."""
    words = random.choice(REPO_LINES).split()
    for _ in mutations.few(random):
        at, other = random.randrange(len(words)), random.choice(random.choice(REPO_LINES).split())
        words[at] = random.choice((other, words[at] + other, mutations.text(random, words[at])))
    line = read_line(random.choice((" ", " ", "", "/")).join(words), ["晨星银行", "Blue Bank"])
    figures = [line.term_days, line.amount, line.price]
    figures += (bond.get(name) for bond in line.collateral for name in ("face", "ratio"))
    assert all(0 <= Decimal(figure) < 10**300 for figure in figures if figure)
    assert line.side in ("", "borrow", "lend")
    for each in line.unread:
        assert each.text
        is_clear(each.why)
    return not line.unread
