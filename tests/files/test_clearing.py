"""ChinaClear's and the exchanges' day-end files. Expected figures are read off others' rows."""

import csv
from datetime import date
from decimal import Decimal

import msgspec
import pytest

from terminal.book import records
from terminal.book.fold import Book, opening
from terminal.book.funding.clearing_checks import clearing_differences
from terminal.book.funding.maturities import open_repos
from terminal.book.funding.pool import pool
from terminal.book.positions.holdings import position
from terminal.client.positions.opening import opening_load
from terminal.files.clearing.layouts import layouts
from terminal.files.clearing.opening import bond_rates, read_files, statements_of, with_rates
from terminal.files.closing_files import read_closing_files
from terminal.files.day_files import clearing_checks, day_clearing
from terminal.files.reconcile import reconcile_files
from terminal.model.holdings import ClearedContract, Repo
from terminal.model.numbers import MONEY, PRICE, QUANTITY
from terminal.model.terms import Contract, Pledge, Terms
from terminal.profile import Files
from terminal.refdata.master import SecurityMaster
from terminal.refdata.securities import Reference, Security
from terminal.sim.core.day_record import Batch, PlatformChanges
from terminal.sim.core.store import DayStore
from terminal.sim.demo.clearing_files import clearing_table
from terminal.sim.demo.closing_files import write_closing_files
from terminal.sim.demo.reference_files import dbf_table
from terminal.text import InputError
from tests.book.desk import PROFILE, SZSE_SHARE, TODAY, request_for
from tests.venues.frames import Sse, Szse
from tests.venues.szse_binary.dealing import Dealing
from tests.venues.szse_binary.test_trade_reports import ack, confirm

MASTER = SecurityMaster(PROFILE.market)
CLOSE, AUGUST, NOVEMBER = date(2026, 12, 23), date(2021, 8, 11), date(2024, 11, 28)
SH, SZ = (each.number for each in PROFILE.accounts)


def firm(shanghai=SH, shenzhen=SZ):
    numbers = zip(PROFILE.accounts, (shanghai, shenzhen), strict=True)
    accounts = [msgspec.structs.replace(each, number=number) for each, number in numbers]
    return msgspec.structs.replace(PROFILE, accounts=accounts)


BORROWER, BUYER = firm("A117602000", "0117602000"), firm("A117212000")


@pytest.fixture
def samples(shared_data):
    return shared_data / "clearing"


class Day:
    def __init__(self, profile=PROFILE, day=TODAY):
        self.profile, self.book = profile, Book(day)
        self.book.enter(opening(profile, day))

    def load(self, *paths):
        positions, day = self.book.positions, self.book.trade_date
        earlier = statements_of(positions.opening, positions.source)
        source, self.opening, notes = opening_load(paths, earlier, self.profile, MASTER, day)
        entry = records.OpeningBalances(source, self.opening)
        self.book.apply(records.pack(entry, self.book.sequence + 1, 0, ""))
        return [note.text() for note in notes]

    def held(self, security, account="prop-sh"):
        found = position(self.book, account, security)
        return found.line.quantity // QUANTITY, found.available // QUANTITY

    def pool(self, account="prop-sh"):
        line = pool(self.book, account)
        return line.standard_bonds // MONEY, line.borrowed // MONEY, line.room // MONEY


@pytest.fixture
def write(tmp_path):
    def written(kind, *rows, day=CLOSE, name=None):
        account = {"ZQZH": SH if layouts()[kind].exchange == "SSE" else SZ}
        path = tmp_path / (name or f"{kind}.dbf")
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(clearing_table(kind, [account | row for row in rows], day))
        return path

    return written


def refusal(call, *arguments):
    with pytest.raises(InputError) as raised:
        call(*arguments)
    return str(raised.value)


def closing(path, profile, day):
    [(_, file)] = read_closing_files([path], profile, MASTER, day)
    return file


def test_each_layout_asks_only_for_fields_that_the_real_file_has(samples):
    with (samples / "clearing_dbf_layouts.csv").open(encoding="utf-8") as file:
        real = [(row["file"].rstrip("1"), row["field"]) for row in csv.DictReader(file)]
    for kind in {kind for kind, _ in real}:
        names = {name for each, name in real if each == kind}
        fitting = [
            each.id
            for each in layouts().values()
            if names >= {each.prefix + name for name in each.fields.split()}
        ]
        assert fitting == [kind] * (kind in layouts())


def test_shanghais_pool_and_repo(samples, write):
    day = Day(BORROWER, AUGUST)
    notes = day.load(samples / "sh_pool_qtsl.dbf", samples / "sh_repo_wdq.dbf")

    assert "sh_repo_wdq.dbf: accounts that the profile lacks were skipped: 1" in notes
    assert day.held("019024.SH") == day.held("019567.SH") == (21_000_000, 0)
    assert "prop-sh" not in day.book.positions.stocked
    assert [(r.security, r.side, r.quantity, r.weighted) for r in open_repos(day.book)] == [
        ("204004.SH", "borrow", 2_800_000 * QUANTITY, 6 * PRICE * 2_800_000),
        ("204004.SH", "borrow", 2_000_000 * QUANTITY, 8 * PRICE * 2_000_000),
    ]
    assert day.pool() == (28_800_000, 4_800_000, 24_000_000)
    assert any("may be understated" in note for note in notes)
    # sh_pledge_jsmx.dbf gives both bonds 0.8, at which the stated figure is what borrowing left.
    rates = [{"ZQDM": code, "BL": "0.8"} for code in ("019024", "019567")]
    day.load(write("zqjsxx", *rates, day=date(2021, 8, 10)))
    assert day.pool() == (33_600_000, 4_800_000, 28_800_000)


def test_shanghais_negotiated_repo(samples):
    day = Day(BUYER, NOVEMBER)
    day.load(samples / "sh_negotiated_repo_wdq.dbf")

    first, *others = day.opening.contracts["prop-sh"]
    assert len(others) == 4
    assert first == ClearedContract(
        "957", date(2024, 11, 27), "borrow", 4_000_000 * MONEY, 4_96000, date(2024, 12, 18),
        "155228.SH", 4_000_000 * QUANTITY,
    )  # fmt: skip


def test_shenzhens_pool_never_has_more_room_than_the_file_leaves(samples):
    day = Day(BORROWER, date(2024, 1, 31))
    notes = day.load(samples / "sz_pool_sjsjg.dbf")

    assert day.held("101003.SZ", "prop-sz") == (9_200_000, 0)
    assert day.held("100802.SZ", "prop-sz") == (3_000_000, 0)
    assert day.pool("prop-sz") == (2_000_000, 0, 2_000_000)
    assert "has used 3,000,000 more" in notes[0]


def test_shenzhens_open_repo_is_the_day_befores_openings(samples):
    """SJSMX1 shows who got the cash, and so which sign is the borrower's in SJSJG."""
    for profile in (BORROWER, firm(shenzhen="0117603000")):
        day = Day(profile, AUGUST)
        day.load(samples / "sz_repo_contracts_sjsjg.dbf")
        opened = closing(samples / "sz_repo_sjsmx1.dbf", profile, date(2021, 8, 9)).trades
        lasting = [(t.security, t.side, t.quantity) for t in opened if t.security != "131810.SZ"]
        assert sorted(r[:3] for r in map(_terms, day.opening.repos["prop-sz"])) == sorted(lasting)
        assert {side for _, side, _ in lasting} == {"borrow" if profile is BORROWER else "lend"}
    assert ("131801.SZ", "lend", 5_000_000 * QUANTITY) in lasting


def _terms(repo):
    return repo.security, repo.side, repo.quantity


def test_shenzhens_rates_fill_the_masters_gaps(samples):
    statements = read_files([samples / "sz_rates_sjsgb.dbf"], PROFILE, MASTER, NOVEMBER)
    own = Security("100609.SZ", "国债0609", accrued=Decimal(1), accrued_date=NOVEMBER)
    reference = Reference(NOVEMBER, {own.security: own})
    listed = with_rates(reference, bond_rates(statements), NOVEMBER).securities
    day = Day(day=NOVEMBER)
    day.load(samples / "sz_rates_sjsgb.dbf")

    assert (listed["100802.SZ"].accrued, listed["100802.SZ"].par) == (Decimal("1.4930411"), 10**7)
    assert listed["100609.SZ"].accrued == 1
    assert day.opening.next_ratios == {
        "100609.SZ": Decimal("0.84"), "100802.SZ": Decimal("0.74"), "101003.SZ": Decimal("0.78"),
    }  # fmt: skip


def test_shanghais_rates_reach_the_master(samples, tmp_path):
    with (samples / "sh_zqjsxx_trimmed.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    forms = dict.fromkeys([*rows[0], "RQ"], "C17")
    table = dbf_table(forms, ([*row.values(), "20261224"] for row in rows), TODAY)
    (path := tmp_path / "anything.001").write_bytes(table)
    rates = bond_rates(read_files([path], PROFILE, MASTER, TODAY))
    listed = with_rates(Reference(TODAY), rates, TODAY).securities

    first = listed["010107.SH"]
    assert len(listed) == 631
    assert (first.accrued, first.coupon, first.conversion_ratio) == (
        Decimal("2.01912329"), Decimal("4.26"), Decimal("1.01"),
    )  # fmt: skip


def test_shanghais_trades_are_the_same_in_zqgh_and_jsmx(samples):
    traded = closing(samples / "sh_treasury_zqgh.txt", BUYER, date(2022, 12, 6))
    cleared = closing(samples / "sh_treasury_jsmx02.dbf", BUYER, date(2024, 11, 27))

    def terms(file):
        return sorted((t.trade_id, t.security, t.side, t.price, t.quantity) for t in file.trades)

    assert terms(traded) == terms(cleared)
    assert len(terms(traded)) == 8
    assert terms(traded)[0] == ("1200801000569171", "019666.SH", "buy", 99_99700, 5 * 10**9)
    assert traded.trades[0].amount == 4_999_850 * MONEY
    assert (cleared.trades[0].settlement_amount, cleared.trades[0].fees) == (5_093_956_16000, 0)


def test_a_maturity_and_a_pledge_are_no_trades(samples):
    matured = closing(samples / "sh_repo_maturity_jsmx.dbf", BORROWER, date(2021, 8, 10))
    pledged = closing(samples / "sh_pledge_jsmx.dbf", BORROWER, date(2022, 3, 29))

    assert matured.trades == pledged.trades == pledged.notes == []
    assert [(t.side, t.settlement_amount) for t in matured.matured] == [
        ("borrow", 3_501_150_68000), ("borrow", 4_001_643_84000),
    ]  # fmt: skip


BALANCE = {"ZQDM": "019547", "ZQLB": "GZ", "YE1": 50_000_000}
PLEDGED = {"SJLX": "007", "ZQDM": "019547", "SL1": 30_000_000}
CONTRACT = {
    "WDQLB": "007", "ZQDM": "019547", "CJXLH": "77", "MMBZ": "B", "SL1": 10_000_000, "JG1": "1.85",
    "JE1": 9_000_000, "CJRQ": CLOSE, "QTRQ": date(2026, 12, 30),
}  # fmt: skip
REPO = {"WDQLB": "003", "ZQDM": "204007", "MMBZ": "B", "SL1": 5_000_000, "JG1": 2, "CJRQ": CLOSE}


def registered(number="77", amount=9_000_000):
    terms = Terms(
        "borrow", price=1_85000, amount=amount * MONEY, maturity=date(2026, 12, 30),
        collateral=(Pledge("019547.SH", 10_000_000 * QUANTITY),),
    )  # fmt: skip
    return Contract("sse:1142", number, CLOSE, "prop-sh", terms)


@pytest.mark.parametrize("lists_it", [True, False])
def test_the_pool_and_collateral_count_once_in_any_order_of_files(write, tmp_path, lists_it):
    (cash := tmp_path / "cash.csv").write_text("account,cash\nprop-sh,1亿\n", encoding="utf-8")
    files = [write("zqye", BALANCE), write("qtsl", PLEDGED), cash]
    files += [write("wdq", CONTRACT)] * lists_it
    for order in (files, files[::-1]):
        day = Day()
        day.book.enter(records.ContractsCarried("", [registered()]))
        for path in (*order, order[0]):
            day.load(path)
        assert day.held("019547.SH") == (80_000_000, 40_000_000)
        assert day.opening.cash == {"prop-sh": 10**8 * MONEY}
        assert day.book.positions.stocked == {"prop-sh"}


def test_shenzhens_bonds_count_zhang_and_restricted_shares_cannot_be_sold(write):
    rows = [{"ZQDM": "101901", "ZYGS": 1000}, {"ZQDM": "000001", "ZYGS": 300}]
    day = Day()
    day.load(write("sjsdz", *rows, {"ZQDM": "000001", "ZYGS": 200, "GFXZ": "07"}))

    assert day.held("101901.SZ", "prop-sz") == (100_000, 100_000)
    assert day.held("000001.SZ", "prop-sz") == (500, 300)


def test_a_table_gives_costs_and_whichever_comes_later_gives_sizes(write, tmp_path):
    text = "account,security,face,cost\nprop-sh,019547,100万,99.5\n"
    (table := tmp_path / "held.csv").write_text(text, encoding="utf-8")
    day = Day()

    notes = day.load(write("zqye", BALANCE), table)
    assert (day.held("019547.SH")[0], day.opening.holdings[0].cost) == (50_000_000, 99_50000)
    assert any("differs from the clearing files, which hold: 019547.SH" in n for n in notes)
    assert "prop-sh: held.csv takes the place of zqye.dbf" in day.load(table)
    assert day.held("019547.SH")[0] == 1_000_000


def test_the_register_and_the_carried_repo_are_checked_and_nothing_is_doubled(write):
    day = Day()
    carried = Repo("prop-sh", "204007.SH", "borrow", CLOSE, 7, 4_000_000 * QUANTITY, 8 * 10**11)
    contracts = [registered(amount=8_000_000), registered("78", 1_000_000)]
    day.book.enter(records.ContractsCarried("2026-12-23 9", contracts, [carried]))
    day.load(write("wdq", CONTRACT, CONTRACT | {"CJXLH": "79"}, REPO))

    assert [each.quantity for each in open_repos(day.book)] == [5_000_000 * QUANTITY]
    assert [each.text() for each in clearing_differences(day.book)] == [
        "204007.SH of 2026-12-23 (prop-sh, borrow): 4,000,000 in the journal, and 5,000,000 in the "
        "clearing files, which hold",
        "contract 20261223-77 differs in its amount: 8,000,000.00 in the register, 9,000,000.00 in "
        "the clearing files",
        "contract 20261223-78 of prop-sh (1,000,000.00) is in the register, and not in the "
        "clearing files",
        "the clearing files have contract 79 of prop-sh (borrow 9,000,000.00, due 2026-12-30), "
        "which the register lacks",
    ]


def test_another_date_a_cut_and_an_unknown_kind_of_row_are_each_named(write):
    day = Day()
    for wrong in (date(2026, 12, 22), TODAY):
        said = refusal(day.load, write("zqye", BALANCE, day=wrong))
        assert said == f"zqye.dbf is for {wrong}, and that of 2026-12-23 is needed"
    assert "a trade of 2026-12-24" in refusal(day.load, write("wdq", REPO | {"CJRQ": TODAY}))
    old = write("wdq", REPO | {"CJRQ": date(2026, 12, 16)})
    assert "matured on 2026-12-23" in refusal(day.load, old)
    whole = (path := write("qtsl", PLEDGED, PLEDGED)).read_bytes()
    for size in range(0, len(whole) - 1, 7):
        path.write_bytes(whole[:size])
        assert "qtsl.dbf" in refusal(day.load, write("zqye", BALANCE), path)
    assert "row 1: zqye.dbf: YE1" in refusal(day.load, write("zqye", BALANCE | {"YE1": "5O"}))
    assert day.book.positions.source == ""

    notes = day.load(write("qtsl", PLEDGED, PLEDGED | {"SJLX": "099"}))
    assert notes[0] == "qtsl.dbf: rows of an unknown kind were not read (1): 099"
    assert day.held("019547.SH") == (30_000_000, 0)


def test_a_folder_of_many_days_gives_the_last_close_and_says_what_it_lacks(write, tmp_path):
    for n, day in enumerate((CLOSE, date(2026, 12, 22), TODAY), 1):
        write("zqye", BALANCE | {"YE1": n}, day=day, name=f"{day}/a.dbf")
        write("wdq", REPO | {"CJRQ": day, "SL1": n}, name=f"{day}/b.dbf")
    write("sjsdz", {"ZQDM": "000001", "ZYGS": 1}, day=date(2026, 12, 22))
    (path := write("qtsl", PLEDGED)).write_bytes(path.read_bytes()[:-9])
    profile = msgspec.structs.replace(PROFILE, files=Files(clearing_folder=str(tmp_path)))

    found, wanting = day_clearing(profile, MASTER, TODAY)
    assert {check.id: check.state for check in clearing_checks(found, wanting)} == {
        "zqye": "loaded", "qtsl": "damaged", "wdq": "loaded", "zqjsxx": "missing",
        "sjsdz": "stale", "sjsjg": "missing", "sjsgb": "missing",
    }  # fmt: skip
    day = Day()
    assert "qtsl.dbf should have 1 records" in refusal(day.load, tmp_path)
    path.unlink()
    assert any("sjsdz.dbf is for 2026-12-22" in note for note in day.load(tmp_path))
    assert (day.held("019547.SH")[0], open_repos(day.book)[0].quantity) == (1, QUANTITY)


# SZSE's data file interface 1.42, 6.2.
AGGREGATED = (
    "200115\t1\t010\t000100\t000100\t000001\t102\t1\t01\t20130228144215555\ttest\t"
    "6B4569CDNB009C03\tA0000001\t1100000000004124\tF\t1\t17.1000\t300.00\t900.00\t300.00\t1\t"
    "0100004698\tAA\t1\n"
)


def test_the_specifications_line_of_execution_aggr(tmp_path):
    profile, day, path = firm(shenzhen="0100004698"), date(2013, 2, 28), tmp_path / "any.txt"
    path.write_text(AGGREGATED + "209903\t2\t990\n", encoding="utf-8")
    file = closing(path, profile, day)

    [trade] = file.trades
    assert (trade.trade_id, trade.security, trade.side) == ("1100000000004124", "000001.SZ", "buy")
    assert (trade.price, trade.quantity, file.gateways) == (17_10000, 300_000, {"sz-equity"})
    assert file.notes[0].text() == "any.txt: rows of an unknown kind were not read (1): 209903"
    assert "is for 2013-02-28" in refusal(closing, path, profile, TODAY)
    path.write_text(AGGREGATED + AGGREGATED[:-9], encoding="utf-8")
    assert "cut short" in refusal(closing, path, profile, day)
    (resaved := tmp_path / "execution_aggr_G_1_20130228.tsv").write_text("200115,1,010\n", "utf-8")
    assert "use the file as it came" in refusal(closing, resaved, profile, day)


def test_amounts_fees_and_maturities_that_differ_are_breaks(write):
    day = Day()
    day.book.enter(request_for(SZSE_SHARE))

    day.book.enter(records.Frames("sz-equity", "szse-equity", "000100", Szse.trade(1)))
    due = Repo("prop-sz", "131810.SZ", "lend", CLOSE, 1, 365_000 * QUANTITY, 2 * PRICE * 365_000)
    day.book.enter(records.ContractsCarried("", [], [due]))
    [fill] = day.book.fills
    cost = Decimal(fill.amount) / MONEY
    # Handling, the regulator's and the transfer fee, each to the fen.
    fees = sum(round(cost * Decimal(rate) / 100, 2) for rate in ("0.00341", "0.002", "0.001"))
    trade = {
        "YWLB": "JY00", "ZQDM": "000001", "ZXBH": fill.trade_id, "CJSL": fill.quantity // QUANTITY,
        "CJJG": Decimal(fill.price) / PRICE, "CJRQ": TODAY, "QSBJ": -cost, "SFJE": -cost - fees,
    }  # fmt: skip
    # Its cash was out from Thursday to Friday: one day at 2%.
    matured = {"YWLB": "HGDQ", "ZQDM": "131810", "CJSL": -3650, "QSBJ": 365_020, "SFJE": 365_020}

    def breaks(*rows):
        found = reconcile_files(day.book, [write("sjsmx", *rows, day=TODAY)], PROFILE).breaks
        return [(each.field or each.kind, each.theirs, each.file) for each in found]

    assert breaks(trade, matured) == []
    twice = [write("sjsmx", trade, matured, day=TODAY, name=name) for name in ("a.dbf", "b.dbf")]
    assert reconcile_files(day.book, twice, PROFILE).breaks == []
    assert breaks(trade | {"QSBJ": -cost - 1, "SFJE": -cost - 1 - fees}, matured) == [
        ("settlement_amount", f"{cost + 1:.2f}", "sjsmx.dbf")
    ]
    assert breaks(trade | {"SFJE": -cost - 5}, matured) == [("fees", "5.00", "sjsmx.dbf")]
    assert breaks() == [("only_ours", "", "sjsmx.dbf"), ("repayment", "0.00", "sjsmx.dbf")]


def test_settlements_of_an_earlier_days_trades_do_not_hide_the_file(write, tmp_path):
    row = {"YWLX": "611", "CJBH": "5", "ZQDM1": "019547", "MMBZ": "B", "CJSL": 1000, "JYRQ": TODAY}
    path = write("jsmx", row | {"CJBH": "4", "JYRQ": CLOSE}, row, day=TODAY)
    path.write_bytes(path.read_bytes().replace(b"20261224", b"20261223", 1))
    write("jsmx", row | {"JYRQ": CLOSE}, name="before.dbf")

    assert [trade.trade_id for trade in closing(tmp_path, PROFILE, TODAY).trades] == ["5"]
    assert "is for 2026-12-23" in refusal(closing, tmp_path / "before.dbf", PROFILE, TODAY)


def test_a_close_without_its_settlements_says_so(tmp_path):
    day = Day()
    day.book.enter(request_for(SZSE_SHARE))
    day.book.enter(records.Frames("sz-equity", "szse-equity", "000100", Szse.trade(1)))
    (tmp_path / "execution_aggr_G_1_20261224.tsv").touch()

    breaks, notes, _ = reconcile_files(day.book, [tmp_path], PROFILE)
    assert [each.kind for each in breaks] == ["only_ours"]
    assert [(note.code, note.args) for note in notes] == [("uncleared", {"count": "1"})]


def test_szses_confirmations_are_compared_and_one_that_is_missing_is_a_break(tmp_path):
    """The fields of the binary specification's 203003, up to its cash."""
    desk = Dealing("szse:300")
    sent = desk.propose(amount="9000000", price="1.85")
    confirm(ack(desk, sent), sent, ExecID="E7")
    line = (
        f"203003,1,300,000100,000100,,102,104,01,20261224100000000,,T,R1,0,2,0,1.8500,0,1031,0,,E7,"
        f"{sent['Side']},000100,{SZ},0100{',' * 14}M1,7,9000000.0000,20261231,0,0,,0,,0\n"
    ).replace(",", "\t")

    def breaks(text):
        (path := tmp_path / "execution_aggr_G_6_20261224.tsv").write_text(text, "utf-8")
        found = reconcile_files(desk.book, [path], PROFILE)
        assert "not_covered" not in [note.code for note in found.notes]
        return [each.field or each.kind for each in found.breaks]

    assert breaks(line) == []
    assert breaks(line.replace("1.8500", "1.8600")) == ["price"]
    assert breaks(line.replace("9000000", "9100000")) == ["amount"]
    assert breaks(line.replace(SZ, "0899000009")) == ["only_ours"]


def test_a_simulator_clears_the_general_repo_of_its_earlier_days(tmp_path):
    """365,000 lent on Wednesday at 2% earns 20 for one day."""
    profile = msgspec.structs.replace(PROFILE, environment="simulation", data_dir=str(tmp_path))
    frame = Sse.trade(1, last=365_000, security="204001", business=2, side="2", price=2 * PRICE)
    body = frame[16:-4]
    reports = {"sse-bond": PlatformChanges(reports=[(("20001", 801), (103, body))])}
    for day, platforms in ((CLOSE, reports), (TODAY, {})):
        store = DayStore(profile.folder / "simulator", day)
        store.append(Batch(1, platforms))
        store.close()
    write_closing_files(profile, TODAY)

    (path,) = profile.folder.rglob("jsmx*")
    (matured,) = closing(path, profile, TODAY).matured
    assert (matured.side, matured.settlement_amount) == ("lend", 365_020 * MONEY)
