"""The file of contracts, and the address book."""

import json
from datetime import date

import pytest
from msgspec.structs import replace

from terminal.book.negotiations.contracts import ContractRegister
from terminal.book.negotiations.views import contract_views
from terminal.business.catalogue import catalogue
from terminal.business.context import DealContext
from terminal.business.examples import example_row
from terminal.business.rows.build import build
from terminal.files.exports import spreadsheets
from terminal.files.imports import address_book
from terminal.files.imports.contracts import read_contracts
from terminal.files.profiles.loading import load_profile
from terminal.model.numbers import PRICE, QUANTITY
from terminal.refdata.master import SecurityMaster
from terminal.refdata.securities import Security
from terminal.sim.demo.contracts import demo_contracts
from terminal.text import InputError

TODAY = date(2026, 12, 24)
ROW = {
    "account": "prop-sh", "number": "77", "trade_date": "2026-12-18", "side": "borrow",
    "price": "1.85", "amount": "900万", "term_days": "14", "collateral": "019547",
    "collateral_face": "1000万", "counterparty": "晨星银行",
}  # fmt: skip


@pytest.fixture
def demo():
    return load_profile("demo")


def rows_of(contracts, profile):
    return [
        row | {"origin": ""}
        for each in contracts
        for row in contract_views(each, SecurityMaster(profile.market))
    ]


def write(path, rows):
    columns = list(dict.fromkeys(name for row in rows for name in row))
    if path.suffix == ".jsonl":
        path.write_text("".join(json.dumps(row) + "\n" for row in rows), encoding="utf-8")
    elif path.suffix == ".xlsx":
        spreadsheets.write_xlsx(path, [spreadsheets.ExportSheet("contracts", columns, rows)])
    else:
        spreadsheets.write_csv(path, columns, rows)
    return path


def read(tmp_path, profile, *rows):
    return read_contracts(write(tmp_path / "contracts.csv", rows), profile)


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "jsonl"])
def test_an_export_comes_back_the_same_and_makes_the_same_requests(tmp_path, demo, suffix):
    held = demo_contracts(demo.market, TODAY)
    imported = read_contracts(write(tmp_path / f"out.{suffix}", rows_of(held, demo)), demo)

    assert rows_of(imported, demo) == rows_of(held, demo)
    before, after = (
        DealContext(TODAY, SecurityMaster(demo.market), {each.id: each for each in found})
        for found in (held, imported)
    )
    replicas = [b for b in catalogue().businesses.values() if "contract" in b.example]
    assert len(replicas) > 20
    for row in (example_row(business, demo, TODAY) for business in replicas):
        if row["business"] == "szse:417/2":  # a file has no columns for these
            row |= {"HighLimitPrice": "101", "MinQty": "1000万"}
        assert build(row, demo, after).fields == build(row, demo, before).fields


def test_what_a_row_leaves_out_is_worked_out(tmp_path, demo):
    """It matures on New Year's Day: 9,000,000 x 1.85% x 17/365 = 7,754.7945."""
    (row,) = rows_of(read(tmp_path, demo, ROW), demo)
    expected = {
        "id": "20261218-77", "maturity": "2027-01-01", "settlement": "2027-01-04",
        "interest": "7754.79", "ratio": "90", "dealer": "456", "trader": "Z45601",
    }  # fmt: skip
    assert {name: row[name] for name in expected} == expected


def test_a_desks_own_sheet_has_both_first_dates_and_a_pledgee(tmp_path, demo):
    sheet = {name: value for name, value in ROW.items() if name != "trade_date"}
    sheet |= {"成交日期": "2026/12/18", "首次结算日": "2026/12/18", "质权人": "晨星银行总行"}
    (contract,) = read(tmp_path, demo, sheet)
    assert contract.terms.start == contract.trade_date == date(2026, 12, 18)
    assert contract.terms.others == {"PledgeeName": "晨星银行总行"}


def test_further_rows_add_bonds_on_szse_and_come_back_the_same(tmp_path, demo):
    first = ROW | {"account": "prop-sz", "collateral": "101901", "holding_type": "0"}
    more = {name: first[name] for name in ("account", "number", "trade_date", "collateral")}
    contracts = read(
        tmp_path, demo, first, more | {"collateral_face": "500万", "holding_type": "1"}
    )
    rows = rows_of(contracts, demo)
    assert [(row["quantity"], row["holding_type"]) for row in rows] == [
        ("15000000", "00"),
        ("", "01"),
    ]
    assert read(tmp_path, demo, *rows) == contracts


@pytest.mark.parametrize(
    ("column", "value"),
    [
        ("account", "nobody"), ("number", "A77"), ("number", "1.2E+15"), ("side", "buy"),
        ("trade_date", "01/02/2026"), ("trade_date", "9999-12-31"), ("trade_date", ""),
        ("price", "-1"), ("amount", "0"), ("amount", "1.005"), ("term_days", "1.5"),
        ("start", "2026-12-17"), ("settlement", "2026-12-31"), ("collateral", "101901.SZ"),
        ("collateral_face", "1500"), ("counterparty", "无名"), ("business", "bond"),
    ],
)  # fmt: skip
def test_one_bad_cell_is_named_and_stops_the_file(tmp_path, demo, column, value):
    with pytest.raises(InputError) as caught:
        read(tmp_path, demo, ROW | {"number": "76"}, ROW | {column: value})
    assert [(each.row, each.field) for each in caught.value.problems] == [(3, column)]


def test_a_term_and_a_maturity_must_agree(tmp_path, demo):
    with pytest.raises(InputError, match="2027-01-01"):
        read(tmp_path, demo, ROW | {"maturity": "2027-01-08"})


def test_the_address_book_gets_back_its_zeros_and_keeps_a_name_on_one_line(tmp_path):
    path = tmp_path / "counterparties.csv"
    path.write_text('名称,交易所,交易商,交易员\n"晨星\n银行",沪,57,57001\n', encoding="gbk")
    ((exchange, party),) = address_book.read(path)
    assert (exchange, party.name, party.dealer, party.trader) == (
        "SSE",
        "晨星 银行",
        "057",
        "057001",
    )


@pytest.mark.parametrize(
    ("line", "column"),
    [
        ("A,SH,457", "name"),
        ("B\x1b[2J,SH,457", "name"),
        ("B,SH,4567", "dealer"),
        ("B,SH,", "dealer"),
    ],
)
def test_a_bad_counterparty_is_named(tmp_path, line, column):
    path = tmp_path / "counterparties.csv"
    path.write_text(f"name,exchange,dealer\na,SH,456\n{line}\n", encoding="utf-8")
    with pytest.raises(InputError) as caught:
        address_book.read(path)
    assert [(each.row, each.field) for each in caught.value.problems] == [(3, column)]


def test_a_partly_repaid_bond_is_imported_at_its_remaining_face(tmp_path, demo):
    bond = Security("019547.SH", kind="bond", par=40 * PRICE)
    master, path = SecurityMaster(demo.market).extended([bond]), tmp_path / "contracts.jsonl"
    write(path, [ROW | {"amount": "360万"}])
    [pledge] = read_contracts(path, demo, master=master)[0].terms.collateral
    assert (pledge.value, pledge.ratio) == (4_000_000 * QUANTITY, 90 * PRICE)


@pytest.mark.parametrize("slip", [{"amount": "900"}, {"collateral_face": "1000"}, {"ratio": "0.9"}])
def test_a_repo_whose_figures_are_in_different_units_is_refused(tmp_path, demo, slip):
    with pytest.raises(InputError, match=r"row 2: amount: .*contract 77 are far apart"):
        read(tmp_path, demo, ROW | slip)


def test_an_imported_repo_settles_as_many_days_late_as_the_profile_says(tmp_path, demo):
    """Friday 18 December for 14 days matures on New Year's Day, and trades again on 4 January."""
    late = {"negotiated_settlement_days": {"SSE": 1}}
    [contract] = read(tmp_path, replace(demo, market_overrides=late), ROW)
    terms = contract.terms
    assert (terms.start, terms.settlement) == (date(2026, 12, 21), date(2027, 1, 5))
    assert terms.interest_days == 15


def test_an_import_leaves_a_known_contract_its_platform_and_its_unpaid_interest(tmp_path, demo):
    held = [each for each in demo_contracts(demo.market, TODAY) if each.number == "910001"]
    register = ContractRegister()
    register.add(replace(held[0], terms=replace(held[0].terms, unpaid_interest=5000)))
    register.add(*read(tmp_path, demo, *rows_of(held, demo)))
    [contract] = register.open
    assert (contract.origin, contract.platform) == ("imported", "sse-internet")
    assert contract.terms.unpaid_interest == 5000
