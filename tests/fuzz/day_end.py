"""The files of a day's end: ChinaClear's, the exchanges' trades, and a vendor's valuations."""

import tempfile
from functools import cache
from pathlib import Path

import msgspec

from terminal.book import records
from terminal.client.positions.opening import opening_load
from terminal.files.exchange.records import dbf_fields
from terminal.files.imports.valuations import read_valuations
from terminal.files.reconcile import Break, reconcile_files
from terminal.refdata.master import SecurityMaster
from terminal.sim.demo.clearing_files import clearing_table, file_name, write_opening_files
from terminal.sim.demo.contracts import demo_contracts
from terminal.sim.demo.opening import demo_opening
from tests.book.desk import PROFILE, SSE_BOND, TODAY
from tests.files.test_clearing import AGGREGATED
from tests.files.test_internet_files import DAY
from tests.fuzz import mutations
from tests.fuzz.checks import Day, is_clear
from tests.fuzz.tables import spoilt_file
from tests.support.rows import build_all

MASTER = SecurityMaster(PROFILE.market)
VALUATIONS = [
    {"债券代码": "019547", "估值日期": "2026/12/23", "流通场所": "上交所", "估价净价": "100.1234",
     "估价收益率(%)": "2.0150", "估价修正久期": "14.2", "可信度": "推荐", "隐含评级": "AAA"},
    {"债券代码": "101901.SZ", "估值日期": "20261224", "日间估价全价": "101.5", "估价净价": "99"},
]  # fmt: skip
_SETTLED = {
    "YWLX": "611", "YWLB": "JY00", "CJBH": "42", "ZXBH": "42", "ZQDM1": "019547", "ZQDM": "101901",
    "MMBZ": "B", "CJSL": 1000, "JG2": 100, "CJJG": 100, "QSJE": -1000, "QSBJ": -1000,
    "SJSF": -1001, "SFJE": -1001, "JYRQ": TODAY, "CJRQ": TODAY,
}  # fmt: skip
_MATURED = {"YWLX": "024", "YWLB": "HGDQ", "ZQDM1": "204001", "ZQDM": "131810"}


@cache
def _opening_files():
    repos = [
        c for c in demo_contracts(PROFILE.market, TODAY) if c.business in ("sse:1142", "szse:300")
    ]
    with tempfile.TemporaryDirectory() as name:
        write_opening_files(Path(name), PROFILE, MASTER, TODAY, demo_opening(PROFILE, TODAY), repos)
        return {path.name: path.read_bytes() for path in sorted(Path(name).iterdir())}


@cache
def _closing_files():
    files = {
        "zgh20001.txt": "".join(DAY).encode("gb18030"),
        "zqgh20001.txt": b"D890000001   |20261224|42|20001|1000|019547|100000|100001|100.125|"
        b"1001250.00|A1|B|BTR|  \n",
        "execution_aggr_A_6_20261224.tsv": AGGREGATED.replace("20130228", "20261224")
        .replace("0100004698", PROFILE.accounts[1].number)
        .encode(),
    }
    for kind, account in zip(("jsmx", "sjsmx"), PROFILE.accounts, strict=False):
        row = _SETTLED | {"ZQZH": account.number}
        files[file_name(kind, TODAY)] = clearing_table(kind, [row, row | _MATURED], TODAY)
    return files


def _spoilt_dbf(random, data):
    """Cells that are filled, since most are blank and never read."""
    start, size = int.from_bytes(data[8:10], "little"), int.from_bytes(data[10:12], "little")
    cells = [
        slice(at + span.start, at + span.stop)
        for at in range(start, len(data) - size, size)
        for span in dbf_fields(data).values()
    ]
    filled, spoilt = [cell for cell in cells if data[cell].strip()], bytearray(data)
    for _ in mutations.few(random) if filled else ():
        cell, width = (cell := random.choice(filled)), cell.stop - cell.start
        word = mutations.word(random, data[cell].decode("gb18030").strip())
        word = (
            data[random.choice(filled)].strip()
            if random.random() < 0.2
            else word.encode("gb18030", "replace")
        )
        spoilt[cell] = word[:width].ljust(width)
    return bytes(spoilt)


def _write(random, folder, files):
    """All of them, with one spoilt. Returns that, or else their folder."""
    for old in folder.glob("*.*"):
        old.unlink()
    chosen = random.choice(list(files))
    for name, data in files.items():
        if name == chosen and random.random() < 0.15:
            data = mutations.raw(random, data)
        elif name == chosen and data.startswith(b"\x03"):
            data = _spoilt_dbf(random, data)
        elif name == chosen:
            data = mutations.saved(random, mutations.text(random, data.decode("gb18030")))
        (folder / name).write_bytes(data)
    return folder if random.random() < 0.5 else folder / chosen


def _opened(path):
    day = Day().with_contracts()
    source, figures, notes = opening_load([path], [], PROFILE, MASTER, TODAY)
    for note in notes:
        is_clear(note)
    day.enter(records.OpeningBalances(source, figures))
    return day


def clearing(random, folder):
    """Whatever opens the day can be stored, shown and traded on."""
    day = _opened(_write(random, folder, _opening_files()))
    day.request(build_all([(1, SSE_BOND)], PROFILE)[0])
    day.use()


def closing(random, folder):
    found = reconcile_files(Day().book, [_write(random, folder, _closing_files())], PROFILE)
    msgspec.json.encode(list(map(Break.view, found.breaks)))
    for note in found.notes:
        is_clear(note)


def valuations(random, folder):
    names = ("上海代码", "计算收益率", "估价全价", "市场")
    marks = read_valuations(spoilt_file(random, folder, VALUATIONS, names), MASTER, TODAY)
    day = Day()
    day.enter(records.OpeningBalances("demo", demo_opening(PROFILE, TODAY)))
    day.enter(records.Marked(vendor=marks, source="valuations"))
    day.shown()
