from datetime import date

import pytest

from terminal.book.fold import Book
from terminal.book.positions.holdings import positions
from terminal.files.day_files import opening_check
from terminal.files.imports.balances import read_opening
from terminal.files.profiles.loading import load_profile
from terminal.model.holdings import Holding, Opening
from terminal.model.money import Currency
from terminal.model.numbers import MONEY, QUANTITY
from terminal.model.orders import PositionSide
from terminal.refdata.master import SecurityMaster
from terminal.text import InputError
from tests.book.desk import TODAY

OPENING = Opening(
    (
        Holding("prop-sh", "019547.SH", 5_000_000 * QUANTITY, 3_000_000 * QUANTITY, 10_012_500),
        Holding("prop-sz", "000001.SZ", 200 * QUANTITY, None),
    ),
    {"prop-sh": 120_000_000 * MONEY},
)


@pytest.fixture
def read(tmp_path):
    def read(*texts):
        paths = [tmp_path / f"{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text, encoding="gbk")
        demo = load_profile("demo")
        return read_opening(
            paths if len(paths) > 1 else paths[0], demo, SecurityMaster(demo.market)
        )

    return read


@pytest.mark.parametrize(
    "texts",
    [
        [
            "account,security,face,quantity,available,cost,cash\n"
            "prop-sh,019547.SH,500万,,300万,100.125,\nprop-sz,000001.SZ,,200\nprop-sh,,,,,,1.2亿"
        ],
        [
            "期初持仓\n股东账号;证券代码;数量;单位;可用数量;成本价\n"
            "d890000001;19547;5,000;手;3,000;100.1250001\n899000001;1;２００;股\n合计;;5200",
            "账户\t资金余额（万元）\nD890000001\t12,000.00",
        ],
        [
            "账户,代码,数量(张),可用面额,数量(股),成本,资金\n"
            "prop-sh,SH019547,50000,3000000,,100.125,0\nprop-sz,1,,,200\nprop-sh,,,,,,120000000元"
        ],
    ],
)
def test_the_forms_of_an_opening_read_alike(read, texts):
    assert read(*texts) == OPENING


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("prop-sh,019547,,5000", "quantity: is ambiguous for a bond"),
        ("prop-sh,600000,5000", "face: is for bonds"),
        ("prop-sh,600000,,5,,,,手", "unit: “手” is not a unit"),
        ("prop-sh,019547,5,,,,,手", "unit: face is in yuan"),
        ("prop-sh,019547,5万,,,,,万元", "face: “5万” in units of 万元 is ambiguous"),
        ("other,019547,5000", "account: the profile has no account “other”"),
        ("prop-sz,019547.SH,5000", "security: 019547.SH is not on this row's exchange"),
        ("prop-sh,019547,-5000", "face: -5000 is below"),
        ("prop-sh,019547,5000,,6000", "available: is more than the holding"),
        ("prop-sh,019547,5000,,3000股", "available: “股” is not a unit"),
        ("prop-sh,019547,5000,50,50", "available: is ambiguous"),
        ("prop-sh,019547,5000,,,500625", "cost: 500625 is not a price"),
        ("prop-sh,019547,5000,,,,100", "cash: cash needs a row of its own"),
        ("prop-sh,,5000", "security: is required"),
        ("prop-sh,019547,99999999999亿", "does not fit"),
        ("prop-sh,019548,1000", "security: prop-sh 019548.SH stands twice"),
    ],
)
def test_a_doubtful_row_refuses_the_file_with_row_column_and_cause(read, row, message):
    heading = "account,security,face,quantity,available,cost,cash,unit"
    with pytest.raises(InputError, match=f"^row 3: .*{message}"):
        read(f"{heading}\nprop-sh,019548,1000\n{row}")


def held(opening):
    return [
        (h.security, h.quantity // QUANTITY, h.available and h.available // QUANTITY)
        for h in opening.holdings
    ]


@pytest.mark.parametrize(
    ("text", "quantity", "available"),
    [
        ("单位：万元\n账户,代码,面额\nprop-sh,019547,5000", 50_000_000, None),
        ("账户,代码,面额（万元）,可用\nprop-sh,019547,500,300", 5_000_000, 3_000_000),
        ("账户,代码,面额（万元）,可用面额\nprop-sh,019547,500,300", 5_000_000, 3_000_000),
        ("账户,代码,面额（万元）,可用(元)\nprop-sh,019547,500,300", 5_000_000, 300),
        ("账户,代码,数量(手),可用,可卖数量(张)\nprop-sh,019547,5,4,30", 5000, 3000),
        ("账户,代码,面额(万),冻结,质押面额\nprop-sh,019547,500,50,150", 5_000_000, 3_000_000),
        ("单位：张\n账户,代码,数量,冻结数量\nprop-sh,019547,50,0", 5000, 5000),
        ("账户,代码,面额,可用\nprop-sh,019547,5000,-", 5000, 0),
        ("账户,代码,股份余额,可用股份,市价,市值\nprop-sh,019547,50,30,99.5,50321", 50_000, 30_000),
        ("账户,代码,股份余额,可用股份,市价,市值\nprop-sh,019547,50,30,99.5,4975", 5000, 3000),
        ("账户,代码,股份余额,可用股份\nprop-sz,123001,50,30", 5000, 3000),
        ("数量单位：万元\n账户,代码,面额,可用\nprop-sh,019547,5,3", 50_000, 30_000),
        ("单位：万股\n账户,代码,数量,可用\nprop-sh,600000,1.5,1", 15_000, 10_000),
        ("单位：万元\n账户,代码,数量,可用,市值\nprop-sh,600000,500,100,1", 500, 100),
        *(
            (f"账户,代码,数量(股),{heading}\nprop-sh,600000,5000,1000", 5000, 1000)
            for heading in ("可用数量(股)", "可用股份", "Available Qty")
        ),
    ],
)
def test_what_is_available_is_in_the_unit_of_its_holding(read, text, quantity, available):
    assert [sizes for _, *sizes in held(read(text))] == [[quantity, available]]


@pytest.mark.parametrize("heading", ["T+0可用", "司法冻结数", "Qty on pledge", "可用(T+1)"])
def test_a_column_that_seems_to_limit_a_holding_is_never_skipped(read, heading):
    with pytest.raises(InputError, match="seems to limit what is available"):
        read(f"账户,代码,数量,{heading}\nprop-sh,600000,5000,1000")
    opening = read(f"账户,代码,数量,可用,{heading}\nprop-sh,600000,5000,900,1000")
    assert [note.text() for note in opening.notes] == [f"columns that were not read: {heading}"]


def test_a_brokers_holdings_with_tabs(read):
    opening = read(
        "证券代码\t证券名称\t可用股份\t冻结数量\t股份余额\t当前持仓\t股东代码\t交易市场\t\n"
        '="600000"\t浦发银行\t700\t300\t1000\t1000\tD890000001\t上海A股\t\n'
        '="888880"\t新标准券\t0\t0\t0\t0\tD890000001\t沪A\t\n'
        '="204001"\tGC001\t0\t0\t100\t100\tD890000001\t1\t\n'
        '="920001"\t北证\t100\t0\t100\t100\t0899000001\t北京A股\t\n'
        '="000001"\t平安银行\t200\t0\t200\t200\t="0899000001"\t2\t\n'
    )
    assert held(opening) == [("600000.SH", 1000, 700), ("000001.SZ", 200, 200)]
    assert [note.args["names"] for note in opening.notes] == ["当前持仓", "204001, 920001"]


LINED_UP = """
-----------------------------------------------------------------------

证券代码    证券名称    证券数量    可卖数量    成本价      股东代码      备注
000002      万  科Ａ    500.00      400.00                  0899000001
"""


@pytest.mark.parametrize(
    "cash",
    [
        "人民币: 余额:900.50  可用:800.50  参考市值:5000.00\n港币: 余额:70.00  可用:60.00",
        "币种      余额      可用      资产\n人民币    900.50    800.50    5900\n"
        "港币      70        60        70",
    ],
)
def test_a_brokers_cash_above_its_holdings(read, cash):
    opening = read(cash + LINED_UP)
    assert held(opening) == [("000002.SZ", 500, 400)]
    assert opening.cash == {"prop-sz": 80_050_000}
    assert opening.foreign_cash == {"prop-sz": {Currency.HKD: 60 * MONEY}}

    both = read(
        f"{cash}{LINED_UP}600000      浦发银行    100         100         9.5         D890000001"
    )
    assert (len(both.holdings), both.cash, both.foreign_cash) == (2, {}, {})
    assert "names no one account" in both.notes[-1].text()


@pytest.mark.parametrize(
    "text",
    [
        "账户,币种,可用资金\nprop-sh,人民币,30000\nprop-sh,美元,20000",
        "单位：万元\n账户,currency,资金余额,冻结资金\nprop-sh,CNY,4,1\nprop-sh,usd,2",
        "账户,资金,美元资金\nprop-sh,30000,20000",
        "账户,资金,单位\nprop-sh,3,万元\nprop-sh,2,万美元",
        "账户,资金余额(万元),可用资金,币种\nprop-sh,9,3,RMB\nprop-sh,2,2,USD",
    ],
)
def test_foreign_cash_is_never_added_to_yuan(read, text):
    opening = read(text)
    assert opening.cash == {"prop-sh": 30_000 * MONEY}
    assert opening.foreign_cash == {"prop-sh": {Currency.USD: 20_000 * MONEY}}


@pytest.mark.parametrize(
    "text",
    [
        "account,security,quantity,side\nprop-sz,90000001,5\nprop-sz,90000001,-3\n"
        "prop-sz,90000001,2,covered",
        "账户,合约编码,持仓数量(张),持仓类别\nprop-sz,90000001,5,权利仓\nprop-sz,90000001,3,义务仓\n"
        "prop-sz,90000001,2,备兑",
        "账户,合约编码,数量,持仓方向,备兑标志\nprop-sz,90000001,5,权利,非备兑\n"
        "prop-sz,90000001,-3,义务,非备兑\nprop-sz,90000001,2,义务,备兑",
    ],
)
def test_long_and_written_options_stand_side_by_side(read, text):
    assert [(each.side, each.quantity // QUANTITY) for each in read(text).holdings] == [
        (PositionSide.LONG, 5), (PositionSide.SHORT, 3), (PositionSide.COVERED, 2),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("账户,代码,数量,持仓类别\nprop-sz,90000001,-3,权利仓", "negative size contradicts"),
        ("账户,代码,数量,持仓类别\nprop-sz,90000001,3,其他", "side: “其他” is not one of"),
        ("账户,资金,币种\nprop-sh,5,欧元", "currency: “欧元” is not one of"),
        ("账户,资金余额(万元),可用资金\nprop-sh,9,30000", "far more than the balance"),
        ("账户,资金余额,占用保证金\nprop-sh,9,3", "seems to limit"),
        ("账户,代码,面额,冻结(万元)\nprop-sh,019547,500,3", "frozen: is more than the holding"),
        ("账户,代码,数量(手),数量(张)\nprop-sh,019547,5,5", "sizes disagree"),
        ("账户,代码,数量,市价,市值\nprop-sh,019547,50,100,17000", "is ambiguous for a bond"),
    ],
)
def test_a_contradiction_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_code_of_no_known_kind_keeps_the_unit_that_was_stated(read):
    book = Book(TODAY)
    rows = "prop-sh,299001,200,share\nprop-sh,299002,200,手\n"
    book.positions.open_with(read(f"account,security,quantity,unit\n{rows}"), "")
    assert [each.unit for each in positions(book)] == ["share", "face"]


def test_a_title_names_the_account_of_rows_that_name_none(read):
    rows = "\n代码,数量\n600000,100"
    opening = read(f"股东账号：D890000001 金额：950{rows}")
    assert (opening.holdings[0].account, opening.cash) == ("prop-sh", {})
    with pytest.raises(InputError, match="no account “A100000009”"):
        read(f"股东账号：A100000009{rows}")


def test_cash_under_a_brokers_own_number_goes_to_the_files_one_account(read):
    opening = read(
        "资金账号,币种,可用资金\n8801,人民币,5\n\n股东代码,代码,数量\nD890000001,600000,1"
    )
    assert opening.cash == {"prop-sh": 5 * MONEY}


def test_the_checklist_names_a_skipped_column(read):
    opening = read("账户,代码,数量,盈亏\nprop-sh,600000,100,-5")
    check = opening_check(opening, "a.csv", date(2026, 12, 24))
    assert (check.state, check.cause.text("zh")) == ("loaded", "未读取的列：盈亏")
