"""A book against files of trades: each is compared with what it covers."""

from datetime import date

import msgspec
import pytest

from terminal.book import records
from terminal.book.fold import opening
from terminal.book.negotiations.views import contract_views
from terminal.business.catalogue import catalogue
from terminal.business.labels import side_words
from terminal.files.exports.day_workbook import export_table, write_workbook
from terminal.files.imports.contracts import read_contracts
from terminal.files.imports.trades import read_trades
from terminal.files.reconcile import Reconciliation, is_partial, reconcile, reconcile_files
from terminal.refdata.master import SecurityMaster
from terminal.sim.demo.contracts import demo_contracts
from terminal.sim.demo.trade_file import write_sample_trades
from terminal.text import InputError
from tests.book.desk import ORDER, PROFILE, SZSE_SHARE, TODAY, Desk, request_for
from tests.venues.frames import Szse
from tests.venues.sse_ezda.desk import REPO, StepDesk

MASTER = SecurityMaster(PROFILE.market)
LENDER = 2
OPENED, REPAID, ENDED, REPLACED = (
    ("900", 619, "B"),
    ("901", 613, "S"),
    ("902", 617, "S"),
    ("903", 614, "S"),
)


@pytest.fixture
def day():
    """A repo opened and three ended on SSE's fixed-income platform, and shares bought on SZSE."""
    desk = StepDesk("1.93")
    desk.send(REPO)
    desk.answer()
    desk.executed(619, "A1", 1)
    for contract, (number, kind, _) in enumerate((REPAID, ENDED, REPLACED), 71):
        desk.holds(contract, LENDER, due="20261231" if kind == 617 else "20261224")
        report = desk.execution(kind, "", LENDER, number).replace("|19=77|", f"|19={contract}|")
        desk.page("U023", report)
    equity = next(each for each in PROFILE.gateways if each.platform == "szse-equity")
    desk.profile = msgspec.structs.replace(
        desk.profile, gateways=(*desk.profile.gateways, equity), accounts=PROFILE.accounts
    )
    desk.enter(opening(desk.profile, TODAY))
    desk.enter(request_for(SZSE_SHARE))
    desk.enter(records.Frames(equity.id, equity.platform, equity.pbu, Szse.trade(1)))
    assert desk.fills("side") == ["borrow", "repay", "end_early", "repay", "buy"]
    return desk


def zgh(folder, *steps, account="D890000001"):
    """IS109 2.3."""
    lines = [
        f"{number}|A1|20261224|100000|100001|123001|08|{account}|20001|019547|"
        f"16国债1920261231{subtype} {'':10}|{side}|1.850|0|0|0|0|0|0|0|N"
        for number, subtype, side in steps
    ]
    (path := folder / "zgh123.txt").write_text("\n".join([f"153100|{len(lines)}", *lines]), "gbk")
    return path


def test_a_correct_platform_file_has_no_break(day, tmp_path):
    rolled, swapped = ("904", 614, "B"), ("905", 616, "B")
    path = zgh(tmp_path, REPLACED, OPENED, REPAID, ENDED, rolled, swapped, ("906", 614, "S"))
    breaks, notes, _ = reconcile_files(day.book, [path], day.profile)
    assert breaks == []
    assert [note.args for note in notes] == [{"count": "1", "names": "sz-equity"}]


@pytest.mark.parametrize("missing", [OPENED, REPAID, ENDED])
def test_a_trade_that_the_platform_file_lacks_is_a_break(day, tmp_path, missing):
    path = zgh(tmp_path, *(step for step in (OPENED, REPAID, ENDED, REPLACED) if step != missing))
    [found] = reconcile_files(day.book, [path], day.profile).breaks
    assert (found.kind, found.trade_id) == ("only_ours", missing[0])


def test_a_repayment_that_the_book_lacks_is_a_break(day, tmp_path):
    path = zgh(tmp_path, OPENED, REPAID, ENDED, REPLACED, ("907", 613, "B"))
    [found] = reconcile_files(day.book, [path], day.profile).breaks
    assert (found.kind, found.trade_id, found.side) == ("only_theirs", "907", "repay")


@pytest.mark.parametrize("form", ["csv", "xlsx", "zh", "en"])
def test_the_terminals_own_files_reconcile(day, tmp_path, form):
    path = tmp_path / "fills"
    if form in ("zh", "en"):
        write_workbook(day.book, path, form, Reconciliation(against="theirs"))
    else:
        export_table(day.book, "fills", form, path)
    assert reconcile_files(day.book, [path], day.profile).breaks == []


def test_the_sample_has_its_two_mistakes_and_no_other(day, tmp_path):
    write_sample_trades(day.book, path := tmp_path / "sample.csv")
    breaks = reconcile_files(day.book, [path], day.profile).breaks
    assert [(each.kind, each.field) for each in breaks] == [("differs", "price"), ("only_ours", "")]


def test_every_side_that_a_fill_can_have_is_read_in_both_languages(tmp_path):
    sides = [
        (business, side)
        for business in catalogue().businesses.values()
        for side in (*business.sides, business.deal and business.deal.action)
        if business.fills and side in catalogue().sides
    ]
    for language in (0, 1):
        rows = (f"019547.SH,{side_words(*each)[language]},1.5,1000" for each in sides)
        (path := tmp_path / "a.csv").write_text("\n".join(["code,side,price,face", *rows]), "utf-8")
        found = read_trades(path, PROFILE, MASTER).trades
        assert [trade.side for trade in found] == [side for _, side in sides]


@pytest.mark.parametrize("language", ["zh", "en"])
def test_the_workbooks_contracts_come_back(tmp_path, language):
    desk, held = Desk("sse-bond"), demo_contracts(PROFILE.market, TODAY)
    desk.enter(records.ContractsRegistered(held))
    write_workbook(desk.book, path := tmp_path / "day.xlsx", language, Reconciliation())

    def rows(contracts):
        views = (row for each in contracts for row in contract_views(each, MASTER))
        return sorted(tuple((row | {"origin": ""}).items()) for row in views)

    assert rows(read_contracts(path, PROFILE)) == rows(held)


STATEMENT = """\
成交日期    证券代码    证券名称    买卖标志    业务名称        成交价格    成交数量    成交金额      股东代码
-----------------------------------------------------------------------------------------------
20261223    000002      万  科Ａ    买入        证券买入        7.000       100         700.00        0899000001
20261224                            其他        银行转证券      0.000       0           0.00
20261224    000001      平安银行    卖出        股息入帐        0.000       0           35.00         0899000001
20261224    131810      Ｒ-001      买入        融券购回        1.800       1000        100000.00     0899000001
20261224    131810      Ｒ-001      卖出        融券回购        1.850       -2000       200000.00     0899000001
20261224    101901      国债1901    卖出        证券卖出        99.500      -50         4975.00       0899000001
"""  # noqa: E501


def test_a_brokers_statement(day, tmp_path):
    (path := tmp_path / "交割单.txt").write_text(STATEMENT, encoding="gbk")
    file = read_trades(path, PROFILE, MASTER)
    assert [(t.security, t.side, t.quantity // 1000, t.day) for t in file.trades] == [
        ("000002.SZ", "buy", 100, date(2026, 12, 23)),
        ("131810.SZ", "lend", 200_000, TODAY),
        ("101901.SZ", "sell", 5000, TODAY),
    ]
    breaks, notes, _ = reconcile_files(day.book, [path], day.profile)
    assert [(each.kind, each.security) for each in breaks] == [
        ("only_ours", "000001.SZ"), ("only_theirs", "131810.SZ"), ("only_theirs", "101901.SZ"),
    ]  # fmt: skip
    assert [(note.code, note.args.get("count")) for note in notes] == [
        ("skipped_columns", None), ("not_trades", "3"), ("other_days", "1"), ("not_covered", "4"),
    ]  # fmt: skip
    reworded = [msgspec.structs.replace(note, key="another.phrase") for note in notes]
    assert (is_partial(reworded[:3]), is_partial(reworded)) == (False, True)


@pytest.mark.parametrize(("amount", "fields"), [("100.13", []), ("100.14", ["amount"])])
def test_a_sum_in_wan_agrees_to_its_last_digit(tmp_path, amount, fields):
    text = f"单位：万元\n代码,方向,价格,面额,金额\n019547.SH,买,100.125,100,{amount}"
    (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
    fill = {
        "order_id": ORDER, "trade_id": "1", "account": "prop-sh", "security": "019547.SH",
        "side": "buy", "price": "100.125", "quantity": "1000000", "amount": "1001250.00",
        "time": "",
    }  # fmt: skip
    breaks = reconcile([fill], read_trades(path, PROFILE, MASTER).trades)
    assert [each.field for each in breaks] == fields


def test_no_file_of_chinaclears_passes_for_a_day_without_trades(shared_data):
    paths = [*shared_data.glob("clearing/*.dbf"), shared_data / "clearing/sh_treasury_zqgh.txt"]
    assert len(paths) > 1
    for path in paths:
        with pytest.raises(InputError):
            read_trades(path, PROFILE, MASTER)


@pytest.mark.parametrize("ending", [b"\n", b"\r\n"])
def test_a_folder_gives_the_platform_file_of_that_day_alone(day, tmp_path, ending):
    path = zgh(tmp_path, OPENED)
    path.write_bytes(ending.join(path.read_bytes().splitlines()))
    assert reconcile_files(day.book, [tmp_path], day.profile).against == "zgh123.txt"
    path.write_bytes(path.read_bytes().replace(b"|20261224|", b"|20261223|"))
    with pytest.raises(InputError):
        reconcile_files(day.book, [tmp_path], day.profile)
