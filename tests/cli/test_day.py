"""A day through the commands: holdings, a soft limit, an amendment, exports and the close."""

import csv
import errno
import io
import os

import openpyxl
import pytest

from terminal.book.reports.tables import TABLES
from terminal.business.catalogue import catalogue
from terminal.business.examples import example_row
from terminal.files.profiles.loading import load_profile
from tests.support.commands import hushen, invoke, write_basket
from tests.support.desk import BOND, SHARE, until
from tests.support.processes import WINDOWS


@pytest.fixture
async def traded(desk):
    """A bond bought, and the engine gone."""
    gateway = await desk.gateway()
    await desk.start()
    await desk.place()
    gateway.fill(gateway.orders[0])
    await until(lambda: desk.book.fills)
    await desk.stop()
    return lambda *arguments: invoke(*arguments, "--profile", desk.write_profile())


async def test_holdings_a_soft_limit_and_an_amendment(desk):
    desk.settings["soft_limits.max_order_face"] = 500_000
    gateway = await desk.gateway()
    profile, stock = ("--profile", desk.write_profile()), desk.home / "stock.csv"
    stock.write_text("account,security,face\nprop-sh,019547,1000000\n", encoding="utf-8")
    basket = write_basket(desk.home, BOND | {"side": "sell"})
    assert (await hushen("holdings", *profile, stock)).status == 0

    asked = await hushen("send", *profile, basket)
    assert (asked.status, asked.column("reason_code"), gateway.orders) == (1, ["soft_limit"], [])
    sent = await hushen("send", *profile, basket, "--yes")
    assert (sent.status, "soft limit overridden" in sent.errors) == (0, True)
    amending = ("amend", *profile, sent.lines[0]["id"], "--yes")
    assert "1,000,000 of 019547.SH available" in (await hushen(*amending, "--size", "110万")).errors
    assert (await hushen(*amending, "--price", "99.0001")).status == 2
    assert (await hushen("amend", *profile, "NOSUCHORDER", "--price", "99")).status == 1
    assert (await hushen(*amending, "--price", "99")).column("price") == ["99.000"]
    assert (await hushen("export", "positions", *profile)).column("available") == ["0"]


async def test_every_table_exports_in_every_format(desk, traded):
    for table in TABLES:
        lines = traded("export", table).lines
        path = desk.home / f"{table}.xlsx"
        assert traded("export", table, "--output", path).status == 0
        heading, *rows = openpyxl.load_workbook(path).active.values
        text = traded("export", table, "--format", "csv").output.decode("utf-8-sig")
        assert len(rows) == len(list(csv.DictReader(io.StringIO(text)))) == len(lines)
        assert list(heading) == TABLES[table].columns.split()
        assert all(list(line) == list(heading) for line in lines)
    assert traded("export", "positions").lines[0]["quantity"] == "1000000"
    assert traded("export", "fills", "--format", "xlsx").status == 2


@pytest.mark.parametrize("language", ["zh", "en"])
async def test_the_close_lists_breaks_and_its_workbook_agrees_with_the_book(desk, traded, language):
    trades, book = desk.home / "trades.csv", desk.home / "close.xlsx"
    trades.write_text(
        "成交编号,证券代码,买卖方向,成交价格,成交面额\n2,019547.SH,买入,100.01,100万\n", "gbk"
    )
    closed = traded("close", "--trades", trades, "--output", book, "--lang", language)
    assert (closed.status, closed.lines[0]["buy"], closed.lines[0]["breaks"]) == (
        1,
        "1000000.00",
        "1",
    )
    assert [closed.lines[1][name] for name in ("field", "ours", "theirs")] == [
        "price",
        "100.000",
        "100.01",
    ]
    sheets = openpyxl.load_workbook(book).sheetnames
    assert (
        sheets[:3]
        == {"zh": ["概要", "差异", "成交"], "en": ["Summary", "Breaks", "Fills"]}[language]
    )
    again = traded("close", "--trades", book)
    assert (again.status, again.lines[0]["breaks"]) == (0, "0")
    assert traded("close", "--trades", book, "--output", book).status == 2


async def test_limits_and_the_checklist_need_no_engine(desk, traded):
    desk.settings |= {"trade_date": "2025-03-12", "files.reference_folder": "nowhere"}
    desk.limits["max_day_amount"] = 5_000_000
    assert [(each["used"], each["hard"]) for each in traded("limits").lines] == [
        ("1000000.00", "5000000.00")
    ]
    assert set(traded("checklist").column("state")) == {"missing"}


async def test_a_dry_run_splits_and_heeds_the_opening_file(desk):
    desk.settings["files.opening_file"] = "stock.csv"
    desk.addresses["szse-equity"] = ["127.0.0.1:1"]
    basket = write_basket(desk.home, SHARE | {"quantity": "150万"})
    (desk.home / "stock.csv").write_text("account,cash\nprop-sz,1200万\n", encoding="utf-8")
    result = invoke("send", "--profile", desk.write_profile(), basket, "--dry-run", "--split")
    assert [line["fields"]["OrderQty"] for line in result.lines] == [1_000_000_00, 500_000_00]
    assert (result.status, "has 2,000,000 of cash" in result.errors) == (1, True)


async def test_a_dry_run_heeds_loaded_holdings_and_open_contracts(desk):
    await desk.simulator("sse-bond")
    profile = "--profile", desk.write_profile()
    stock, contracts = desk.home / "stock.csv", desk.home / "contracts.csv"
    stock.write_text("account,security,face\nprop-sh,019547,1000万\n", encoding="utf-8")
    contracts.write_text(
        "account,number,trade_date,side,price,amount,term_days,collateral,collateral_face,"
        "dealer,trader\nprop-sh,1201,2025-03-05,borrow,1.85,855万,300,019547.SH,950万,456,Z45601\n",
        encoding="utf-8",
    )
    assert (await hushen("holdings", *profile, stock)).status == 0
    assert (await hushen("contracts", *profile, "--import", contracts)).status == 0
    basket = write_basket(desk.home, BOND | {"side": "sell", "face": "100万"})
    result = invoke("send", *profile, basket, "--dry-run")
    assert (result.status, "has 500,000 of 019547.SH" in result.errors) == (1, True)


async def test_every_example_passes_the_demos_limits_and_holdings(tmp_path):
    demo = load_profile("demo")
    assert (await hushen("status", "--profile", "demo")).status == 0  # it writes its files
    assert set(invoke("checklist", "--profile", "demo").column("state")) == {"loaded"}
    rows = [example_row(business, demo) for business in catalogue().businesses.values()]
    result = invoke("send", "--profile", "demo", write_basket(tmp_path, *rows), "--dry-run")
    stopped = [line for line in result.errors.splitlines() if "(--yes)" in line]
    assert len(stopped) == 4, result.errors  # SSE's quotes by number, which a dry run cannot see
    assert all("no feed or inbox shows this quote" in line for line in stopped)
    result = invoke(
        "send", "--profile", "demo", write_basket(tmp_path, *rows), "--dry-run", "--yes"
    )
    assert (result.status, "holdings are unchecked" in result.errors) == (0, False), result.errors


async def test_limits_count_a_firms_old_and_new_codes_together(desk):
    desk.settings |= {"trade_date": "2025-03-12", "files.reference_folder": "."}
    desk.addresses["sse-internet"] = ["127.0.0.1:1"]
    desk.gateway_settings["trader"] = "i020012301"
    desk.limits['counterparty_amounts."456"'] = 5_000_000
    profile = desk.write_profile()
    (desk.home / "bondtrdrs_20250312.xml").write_text(
        "<BondTrdrs><BondTrdr><TraderCode>i020045601</TraderCode><FSPCode>Z45601</FSPCode>"
        "<MemberID>T00456</MemberID></BondTrdr></BondTrdrs>",
        encoding="utf-8",
    )
    listed = invoke("limits", "--profile", profile)
    assert listed.column("scope") == ["", "456+00456"], listed.errors


async def test_the_checklist_shows_a_damaged_opening_file_as_the_window_does(desk):
    desk.settings |= {"trade_date": "2025-03-12", "files.opening_file": "stock.csv"}
    await desk.gateway()
    stock = desk.home / "stock.csv"
    profile = desk.write_profile()
    stock.write_text("account,cash\nprop-sh,1200万\n", encoding="utf-8")
    await desk.start()
    await until(lambda: desk.book.positions.source)
    await desk.stop()
    assert invoke("checklist", "--profile", profile).column("state") == ["loaded"]
    stock.write_text("account,cash\nprop-sh,much\n", encoding="utf-8")
    assert invoke("checklist", "--profile", profile).column("state") == ["damaged"]


async def test_an_export_that_fails_leaves_the_older_file_in_any_format(desk, traded, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    for name in ("orders.jsonl", "orders.csv", "orders.xlsx"):
        (older := desk.home / name).write_bytes(b"yesterday's")
        assert traded("export", "orders", "--output", older).status == 2
        assert older.read_bytes() == b"yesterday's"


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="Windows has no such pipes")
async def test_an_export_goes_into_a_pipe_and_leaves_it_one(desk, traded):
    os.mkfifo(pipe := desk.home / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        for form in ("jsonl", "csv"):
            assert traded("export", "orders", "--format", form, "--output", pipe).status == 0
            assert (b"019547.SH" in reader.read(), pipe.is_fifo()) == (True, True)


@pytest.mark.skipif(WINDOWS, reason="Windows has no such modes, and links need a privilege")
async def test_an_export_follows_a_link_and_stays_as_private_as_the_older_file(desk, traded):
    (older := desk.home / "older").touch(0o600)
    (link := desk.home / "latest").symlink_to(older)
    for form in ("jsonl", "csv"):
        older.write_bytes(b"")
        assert traded("export", "orders", "--format", form, "--output", link).status == 0
        assert (link.is_symlink(), older.stat().st_mode & 0o777) == (True, 0o600)
        assert b"019547.SH" in older.read_bytes()

    (trap := desk.home / "orders.csv").symlink_to(profile := desk.write_profile())
    assert traded("export", "orders", "--output", trap).status == 2
    assert load_profile(str(profile)).gateways
