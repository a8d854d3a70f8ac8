"""Bonds' terms from the exchanges' files, and from the desk's table."""

from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from terminal.client.market.bond_terms import terms_sentence
from terminal.files.exchange import sse_reference
from terminal.files.exchange.reference import fingerprint, load_reference
from terminal.refdata import bonds
from terminal.refdata.master import SecurityMaster
from terminal.refdata.rules import load_market
from terminal.refdata.securities import Security

DAY = date(2026, 12, 24)


def bondinfo(changes):
    """IS124 2.16, by the fields' numbers."""
    usual = {1: "152880", 3: "PR甲", 6: "100", 7: "100", 8: "4", 9: "20230915", 10: "20290915"}
    stated = usual | {11: "0", 15: "3", 16: "0", 35: "NONE"} | changes
    return [stated.get(number, "") for number in range(1, 62)]


def szse(code, terms):
    return (
        f"<Security><SecurityID>{code}</SecurityID><Symbol>乙</Symbol>"
        f"<SecurityType>7</SecurityType><BondParams>{terms}</BondParams></Security>"
    )


@pytest.fixture
def load(tmp_path):
    lines = bondinfo({6: "60", 35: "TQCH"}), bondinfo({1: "019902", 35: "HS,LLTZ"})
    text = "".join("|".join(line) + "\n" for line in lines)
    (tmp_path / "bondinfo20261224.txt").write_text(text, "gb18030")
    dated = "<InterestAccrualDate>{}</InterestAccrualDate><MaturityDate>{}</MaturityDate>".format
    half_yearly = "<CouponRate>3.65</CouponRate><Interest>0.1</Interest>" + dated(
        20261215, 20290615
    )
    bill = "<IssuePrice>99.5</IssuePrice>" + dated(20261201, 20270302)
    listed = szse("148001", half_yearly) + szse("108001", bill)
    (tmp_path / "securities_20261224.xml").write_text(f"<R>{listed}</R>", "utf-8")

    def loaded(table=None, name="bond_terms.csv"):
        if table:
            (tmp_path / name).write_text(table, "utf-8")
        reference = load_reference(tmp_path, DAY)
        known = {name for name, each in reference.securities.items() if bonds.has_yield(each, DAY)}
        return reference, known

    return loaded


@pytest.mark.parametrize(
    ("changes", "last"),
    [
        ({}, ("4", "100")),
        ({11: "3"}, ("24", "100")),
        ({11: "3", 7: "99.2", 8: ""}, ("0", "100")),
        ({11: "N", 7: "99.2", 8: "1.6", 3: "26贴债01"}, ("0", "100")),
        ({11: "N"}, None), ({16: "1"}, None), ({11: "3", 16: "1"}, None), ({35: "LJLL"}, None),
        ({35: "HS"}, None), ({35: "SH"}, None), ({35: "LLTZ"}, None), ({35: "TQCH"}, None),
        ({35: "KXQZCDJ"}, None), ({25: "YNNN"}, None), ({35: "NEW"}, None), ({15: "10"}, None),
    ],
)  # fmt: skip
def test_sse_gives_a_yield_only_where_its_file_says_all(changes, last):
    bond = Security(**sse_reference.bond(bondinfo(changes)))
    assert (bonds.yield_from_price(bond, Decimal(99), DAY) is None) == (last is None)
    if last:
        assert bonds.payments(bond, DAY)[-1] == bonds.Payment(
            date(2029, 9, 15), *map(Decimal, last)
        )


def test_the_table_gives_what_the_files_lack(load, tmp_path):
    assert load()[1] == {"108001.SZ"}
    before = fingerprint(tmp_path)
    reference, known = load(
        "债券代码,简称,付息频率,还本日,还本额,回售日\n148001,乙,半年付,,,\n19902,,,,,2027/9/15\n"
        + "".join(f"152880.SH,,-,{year}-09-15,20,\n" for year in range(2025, 2030)),
        "债券条款.csv",
    )
    assert fingerprint(tmp_path) != before
    assert (known, reference.checklist[-1].state) == (set(reference.securities), "loaded")
    due = bonds.payments(reference.securities["152880.SH"], DAY)
    assert [(each.coupon, each.principal) for each in due] == [
        (Decimal(c), 20) for c in ("2.4", "1.6", "0.8")
    ]
    said = terms_sentence(SecurityMaster.of(load_market(), reference), "019902.SH", DAY)
    assert said[1] == (
        "4% yearly · matures 2029-09-15 (2.7y) · put at 100 on 2027-09-15 (265d)"
        " · coupon may be reset"
    )


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("security,frequency\n148001,1", "does not fit the dates"),
        ("security,frequency\n148001,discount", "exchange publishes 0.1"),
        ("security,frequency\n019902,2", "another frequency"),
        ("security,put_date\n148001,2027-06-15", "until the table gives its frequency"),
        ("security,put_date\n019902,2027-09-16", "not one of its coupon dates"),
        ("security,repay_date,repaid\n152880,2027-09-15,20", "add up to the face"),
        ("security,repay_date,repaid\n152880,2027-10-15,60", "coupon dates"),
        ("security,frequency,行权日\n148001,2,2027-06-15", "not a column"),
        ("security,行权日\n148001,2027-06-15", "no heading row with security"),
        ("security,frequency,put_date\n148001,2,\n148001,,soon", "row 3: put_date"),
        ("security,frequency\n148001,2\n148001,4", "earlier row"),
        ("security,put_date,exercise_price\n019902,2027-09-15,1", "per 100"),
    ],
)
def test_terms_that_cannot_be_right_are_named_and_give_no_yield(load, table, cause):
    reference, known = load(table)
    assert known == {"108001.SZ"}
    assert cause.lower() in reference.checklist[-1].cause.text().lower()


def test_the_look_for_new_reference_files_asks_nothing_about_other_files(tmp_path, monkeypatch):
    """It comes every few seconds, in the engine, and the folder may hold years of downloads."""
    for name in ("债券条款.csv", "securities_20261224.xml", "mktdt00.txt", "jsmx01.c24"):
        (tmp_path / name).touch()
    asked, stat = [], Path.stat
    monkeypatch.setattr(Path, "stat", lambda path, **how: asked.append(path.name) or stat(path))
    fingerprint(tmp_path)
    assert sorted(asked) == ["securities_20261224.xml", "债券条款.csv"]
