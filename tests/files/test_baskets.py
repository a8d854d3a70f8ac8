import openpyxl
import pytest

from terminal.files.imports.baskets import parse_basket, read_basket
from terminal.files.imports.reader import sheets
from terminal.text import InputError

HEADING = "business,security,side,price,face"
CSV = f"{HEADING}\nrepo,204001.SH,lend,1.85,500万\n"
ROW = {
    "business": "repo",
    "security": "204001.SH",
    "side": "lend",
    "price": "1.85",
    "face": "500万",
}


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "basket"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [row for _, row in read_basket(path)]

    return read


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in (HEADING.split(","), *rows):
        book.active.append(row)
    return book


@pytest.mark.parametrize(
    "content",
    [
        *(CSV.encode(name) for name in ("utf-8-sig", "gbk", "utf-16")),
        *(CSV.replace(",", delimiter) for delimiter in ("\t", ";", "|", "，", " , ")),
        CSV.replace("\n", "\r\n"),
        CSV.replace("\n", "\r"),
        CSV.replace("\n", ",,\n") + ",,,\n\n",
        "sep=,\n今日委托,2025-03-12\n\n" + CSV,
        CSV.replace(HEADING, "Business,SECURITY, Side ,Price,Face"),
        CSV.replace(HEADING, "业务,证券代码,方向,利率,面额"),
        CSV.replace("1.85", "1.85%"),
        CSV.replace("face", "face,备注,Name").replace("万", "万,隔夜,GC001"),
        '{"business":"repo","security":"204001.SH","side":"lend","price":1.85,"face":"500万"}\r\n\r\n',
    ],
    ids=repr,
)
def test_the_forms_that_people_save_read_alike(read, content):
    assert read(content) == [ROW]


@pytest.mark.parametrize(
    ("business", "saved", "meant"),
    [
        ("bond", "19547", "019547"),
        ("equity", "1", "000001"),
        ("szse:630", "700", "00700"),
        ("bond", '"=""019547"""', "019547"),
        ("bond", "'019547", "019547"),
        # These are slips of the hand, and stay short so that they are refused.
        ("bond", "1954", "1954"),
        ("bond", "19547.SH", "19547.SH"),
        ("equity", "60000", "60000"),
        ("equity", "00700", "00700"),
        ("repo", "20400", "20400"),
    ],
)
def test_leading_zeros_come_back_only_where_a_spreadsheet_took_them(read, business, saved, meant):
    assert read(f"business,security\n{business},{saved}\n")[0]["security"] == meant


@pytest.mark.parametrize("encoding", ["gbk", "utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("word", ["债券", "债券台", "茅台", "系统", "元", "café", "回购"])
def test_gbk_that_happens_to_be_utf_8_as_well_is_read_as_chinese(read, word, encoding):
    assert read(f"business,side\n{word},buy".encode(encoding))[0]["business"] == word


def test_rows_keep_their_numbers_in_the_file(tmp_path):
    path = tmp_path / "basket.csv"
    path.write_text("Orders\n" + CSV + "\n" + CSV.splitlines()[1], encoding="utf-8")
    assert [number for number, _ in read_basket(path)] == [3, 5]


def test_a_json_number_never_passes_through_a_float(read):
    assert read('{"price": 4.3500000000000000001}') == [{"price": "4.3500000000000000001"}]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "has no heading row"),
        (HEADING, "holds no request"),
        ("bond,019547.SH,buy,100,1000000\n" + CSV, "has no heading row"),
        (CSV.replace("face", "price"), "row 1: price: this column stands twice"),
        (CSV.replace("500万", "5,000,000"), "row 2: “000” in column 6 has no heading"),
        (CSV.replace("lend", '"lend'), "is not valid CSV"),
        (b"PK\3\4broken", "as XLSX"),
        ('{"price": "1"}\n{"price": ', "row 2: is not valid JSON"),
        ('{"price": "1", "Price": "2"}', "Price stands twice"),
        ('{"price": "\\ud800"}', "is not valid JSON"),
        ("[1]", "each line must be one JSON object"),
        ('{"a":' * 5000, "is not valid JSON"),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_broken_basket_says_why(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_basket_has_a_most_rows(read, monkeypatch):
    monkeypatch.setattr(sheets, "MOST_ROWS", 2)
    with pytest.raises(InputError, match="more than 2 rows"):
        read(CSV + "repo\nrepo\n")


def test_a_workbooks_numbers_are_read_as_shown(read):
    book = workbook([], ["bond", 19547, "buy", 100.1 + 0.025, 1e6])
    book.create_sheet("Notes").append(["nothing to send"])
    assert [list(row.values()) for row in read(book)] == [
        ["bond", "019547", "buy", "100.125", "1000000"]
    ]


@pytest.mark.parametrize(
    ("business", "stored", "shown_as", "price"),
    [
        ("repo", 0.02, "0.00%", "2"),
        ("repo", 1.85, '0.00"%"', "1.85"),
        ("bond", 0.99, "0%", "99%"),
        ("negotiated-repo", 0.0185, "0.00%", "1.85"),
        ("roll", 0.0185, "0.00%", "1.85"),
        ("szse:420", 0.005, "0.0%", "0.5"),
        ("quote", 0.02, "0%", "2%"),
    ],
)
def test_a_percentage_is_never_read_as_its_fraction(read, business, stored, shown_as, price):
    book = workbook([business, "204001.SH", "lend", stored, 5000])
    book.active["D2"].number_format = shown_as
    assert read(book)[0]["price"] == price


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), "row 3: is hidden"),
        (lambda sheet: sheet.merge_cells("C2:C3"), "C2:C3 are merged"),
        (lambda sheet: sheet.cell(3, 4, "=D2"), "the formula in D3 has no saved result"),
        (lambda sheet: sheet.parent.copy_worksheet(sheet), "several sheets"),
    ],
)
def test_a_workbook_that_shows_one_thing_and_stores_another_is_refused(read, change, message):
    book = workbook(list(ROW.values()), list(ROW.values()))
    change(book.active)
    with pytest.raises(InputError, match=message):
        read(book)


def test_a_pasted_basket_reads_like_a_file():
    assert parse_basket(CSV.replace(",", "\t").replace("\n", "\r\n")) == [(2, ROW)]
    with pytest.raises(InputError, match="the pasted text holds no request"):
        parse_basket(HEADING)


def test_a_negotiation_has_chinese_headings_and_a_unit_in_a_heading_counts():
    [(_, row)] = parse_basket("业务,对手方,期限,金额（万元）,约定号,ConfirmID\nx,456,7,900,12,13")
    assert row == {
        "business": "x", "counterparty": "456", "term_days": "7", "amount": "900万",
        "confirm_id": "12", "ConfirmID": "13",
    }  # fmt: skip
