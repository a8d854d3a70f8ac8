"""Positions, averages, maturities, limits and the morning's checklist, over a book made by hand."""

import csv
from datetime import date
from decimal import Decimal

import openpyxl
import pytest
from msgspec.structs import replace
from PySide6.QtCore import Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from terminal.book import records
from terminal.book.fold import Book, opening
from terminal.client.presence import DeskView
from terminal.desk.envelopes import DeskUser
from terminal.engine.ipc import messages
from terminal.files.profiles.draft import ProfileDraft
from terminal.files.profiles.loading import load_profile
from terminal.marketdata.messages import Update
from terminal.model.holdings import Holding, Opening
from terminal.model.numbers import MONEY, PRICE, QUANTITY
from terminal.model.quotes import Quote
from terminal.profile import Files, Limits
from terminal.refdata.securities import FileCheck
from terminal.sim.demo.contracts import demo_contracts
from terminal.text import Problem, phrases, say
from tests.ui.driver import cells, choose_path, click_row, dialog, on_qt_loop, until
from tests.ui.test_blotters import Exchange
from ui.panels.day.morning import MorningDialog
from ui.shell.registry import PANELS
from ui.shell.window import Window
from ui.widgets import wording
from ui.widgets.look import look, tr

TODAY = date(2026, 12, 24)  # a Thursday
STOCK = Opening(
    (
        Holding("prop-sh", "019547.SH", 9_000_000 * QUANTITY, 9_000_000 * QUANTITY),
        Holding("prop-sh", "019548.SH", 20_000_000 * QUANTITY, 20_000_000 * QUANTITY),
        Holding("prop-sh", "600000.SH", 300 * QUANTITY, 300 * QUANTITY),
    ),
    {"prop-sh": 50_000_000 * MONEY},
)


def enter(hub, entry):
    hub.book.apply(records.pack(entry, hub.book.sequence + 1, 0, "li"))
    hub.refresh()


def quote(hub, security, kind, last, close=0, day=TODAY, name=""):
    known = Quote(security, name, kind, close * PRICE, int(Decimal(last) * PRICE), day=day)
    hub.replica.market.take(update := Update(0, [], [known]))
    for listener in hub.replica.market.listeners:
        listener(update)
    hub.refresh()


@pytest.fixture
def hub(offline, qt_loop):
    offline.replica.book = Book(TODAY)
    enter(offline, opening(offline.profile, TODAY))
    yield offline
    qt_loop.run_until_complete(offline.stop())


@pytest.fixture
def exchange(hub):
    return Exchange(hub)


@pytest.fixture
def desk(hub):
    window = Window(hub, demo=False)
    window.resize(1366, 720)
    window.arrange(remembered=False)
    window.show()
    yield window
    window.hide()
    window.deleteLater()


def page(desk, name):
    desk.bring(desk.fills)
    return desk.bring(name)


def buy(exchange, name, lots, price, side="1"):
    exchange.order(name, lots, price, side)
    exchange.trade(name, lots, price)


def test_without_opening_figures_only_the_moves_are_shown(desk, exchange):
    buy(exchange, "A", 1000, 100)
    shown = page(desk, "positions")
    assert shown.caveat.text().startswith("No opening holdings or cash are loaded")
    assert [cells(shown.holdings, n) for n in ("Position", "Bought")] == [["—"], ["1,000,000"]]
    assert [cells(shown.cash, n) for n in ("Cash", "Out")] == [["—"], ["1,000,000.00"]]


def test_holdings_are_valued_only_at_a_price_of_the_day(desk, hub, exchange):
    enter(hub, records.OpeningBalances("stock.csv", STOCK))
    buy(exchange, "A", 1000, 100)
    quote(hub, "019547.SH", "bond", "101.5")
    quote(hub, "019548.SH", "bond", "99", day=date(2026, 12, 23))
    quote(hub, "600000.SH", "share", "0", close=12)
    marked = page(desk, "profit")
    assert cells(marked.positions, "Market value") == ["10,150,000.00", "—", "3,600.00"]
    assert "unmarked: 1" in marked.caveat.text()
    shown = page(desk, "positions")
    assert cells(shown.cash, "Available cash") == ["49,000,000.00"]
    assert "prop-sz" in shown.caveat.text()


def test_a_table_sorts_by_value_and_its_selection_keeps_to_its_row(desk, hub):
    enter(hub, records.OpeningBalances("stock.csv", STOCK))
    table = page(desk, "positions").holdings
    click_row(table, 0)
    table.sort_by(3)
    assert cells(table, "Position") == ["300", "9,000,000", "20,000,000"]
    assert table.chosen.security == "019547.SH"
    table.sort_by(3)
    assert cells(table, "Position") == ["20,000,000", "9,000,000", "300"]


@on_qt_loop
async def test_what_passes_the_filter_is_copied_and_exported_and_is_no_formula(desk, hub, tmp_path):
    enter(hub, records.OpeningBalances("stock.csv", STOCK))
    quote(hub, "019548.SH", "bond", "99", name="=1+\t1")
    shown = page(desk, "positions")
    shown.filter.setText("０１９５４８")
    QTest.keyClick(shown.holdings, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    heading, row = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    assert (len(row), row[:4]) == (len(heading), ["prop-sh", "019548.SH", "'=1+ 1", "20000000"])
    for name in ("held.xlsx", "held.csv"):
        shown.export_button.click()
        await choose_path(tmp_path / name)
        await until(lambda name=name: desk.news.text().endswith(name))
    _, row = openpyxl.load_workbook(tmp_path / "held.xlsx").active.rows
    assert [(c.value, c.data_type) for c in row[2:4]] == [("=1+\t1", "s"), (20_000_000, "n")]
    with (tmp_path / "held.csv").open(encoding="utf-8-sig") as file:
        assert [row["Position"] for row in csv.DictReader(file)] == ["20000000"]


def test_selected_fills_are_copied(desk, exchange):
    buy(exchange, "A", 1000, 100)
    buy(exchange, "B", 3000, 104)
    click_row(desk.fills.table, 0)
    QTest.keyClick(desk.fills.table, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    (row,) = csv.DictReader(QApplication.clipboard().text().splitlines(), delimiter="\t")
    assert (row["Order id"], row["Face/qty"], row[tr("way.amount")]) == (
        "B",
        "3000000",
        "-3120000.00",
    )


@on_qt_loop
async def test_averages_follow_the_book_only_while_they_are_in_sight(desk, exchange):
    table = page(desk, "averages").table
    buy(exchange, "A", 1000, 100)
    buy(exchange, "B", 3000, 104)
    await until(lambda: cells(table, "Average price") == ["103.000"])
    desk.bring(desk.fills)
    buy(exchange, "C", 1000, 105, side="2")
    desk.workspace.page("averages").findChild(
        QTimer, options=Qt.FindChildOption.FindDirectChildrenOnly
    ).timeout.emit()
    assert cells(table, "Side") == ["Buy"]
    assert cells(page(desk, "averages").table, "Side") == ["Buy", "Sell"]


def test_overnight_repo_comes_back_tomorrow_with_the_weekends_interest(desk, exchange):
    lent = {
        "BizID": 2, "BizPbu": "20001", "ClOrdID": "R", "SecurityID": "204001", "Side": "2",
        "Account": "D890000001", "OrderQty": 36_500 * 1000,
    }  # fmt: skip
    exchange.orders["R"] = lent
    exchange.report(32, lent | {"ExecType": "0", "OrdType": "2", "Price": 2 * PRICE})
    exchange.trade("R", 36_500, 2)
    shown = page(desk, "cash")
    shown.show_table(shown.due)
    # 36,500,000 at 2% is 2,000 a day, from Friday's settlement to Monday's.
    assert cells(shown.due, "Due") == ["12-25 Fri Next day"]
    assert cells(shown.due, "Cash due") == ["+36,506,000.00"]
    assert cells(shown.flows, "Settled on") == ["12-25 Fri Next day", "12-28 Mon"]
    assert cells(shown.days, "Net") == ["−36,500,000.00", "+36,506,000.00", "0.00"]
    assert shown.totals.text() == "Today: nothing    Next day, 12-25 Fri: ¥36,506,000.00 comes in"


@pytest.mark.parametrize(
    ("lots", "sign"),
    [(7999, "Today ¥8m · 79%"), (8000, "⚠ Today ¥8m · 80%"), (10_000, "⚠ Today ¥10m · 100%")],
)
def test_a_live_order_counts_in_the_days_amount(desk, hub, exchange, lots, sign):
    hub.profile = replace(hub.profile, limits=Limits(max_day_amount=10_000_000))
    exchange.order("A", lots)
    desk.signs.refresh()
    assert desk.signs.amount.text() == sign
    desk.signs.amount.click()
    assert cells(desk.workspace.page("limits").usage, "In use") == [sign.split()[-1]]


def test_limits_in_force_are_put_in_words(desk, hub):
    enter(hub, records.OpeningBalances("cash.csv", Opening(cash=STOCK.cash)))
    hard = Limits(min_haircut=Decimal(0), restricted=frozenset({"019548.SH"}), check_cash=False)
    soft = Limits(max_order_face=5_000_000, min_haircut=Decimal(0))
    hub.profile = replace(hub.profile, limits=hard, soft_limits=soft)
    assert page(desk, "limits").rules.toPlainText().splitlines() == [
        "Denied:", "• any order in 019548.SH", "• lending at a haircut below 0%",
        "Sent only once you confirm:", "• an order above 5m yuan face",
        "• using more cash than is available",
        "• a price over 3% from the market for a bond, 5% for a share or 50% for an option",
        "• a repo rate far from the market or, with none, outside 0.5% to 10%",
        "⚠ Unchecked, for lack of the day's files:", "• a price outside the exchange's band",
        "• using more of a holding than is available",
        "• borrowing or releasing more than the pledge pool allows",
    ]  # fmt: skip


def test_a_desks_user_sees_the_desks_limits_and_their_own(desk, hub, exchange):
    hub.desk, own = DeskView("li"), Limits(max_day_amount=2_000_000)
    hub.desk.members = [DeskUser("li", "trader", 1, 0, "", None, own, None)]
    hub.desk.limits = Limits(max_day_amount=10_000_000), Limits()
    exchange.order("ELSEWHERE", 1000)
    shown = page(desk, "limits")
    assert cells(shown.usage, "In use") == ["10%", "0%"]
    assert shown.rules.toPlainText().splitlines()[:4] == [
        "Denied:", "• a day above 10m yuan", "Denied to you, besides:", "• a day above 2m yuan",
    ]  # fmt: skip


def test_leverage_and_dv01_show_their_use(desk, hub):
    enter(hub, records.OpeningBalances("cash.csv", Opening(cash=STOCK.cash)))
    limits = Limits(max_dv01=50_000, max_leverage=Decimal("140.5"))
    hub.profile = replace(hub.profile, limits=limits)
    usage = page(desk, "limits").usage
    assert {"DV01", "Leverage, %: prop-sh"} <= set(cells(usage, "Limit"))


def test_every_limit_has_its_words():
    assert [name for name in Limits.__struct_fields__ if f"rule.{name}" not in phrases()] == []


@pytest.mark.parametrize(
    ("yuan", "zh", "en"),
    [(0, "0", "0"), (12_345, "1.23万", "12.3k"), (10**10, "100亿", "10bn")],
)
def test_round_money(hub, monkeypatch, yuan, zh, en):
    assert wording.round_money(yuan * MONEY) == en
    monkeypatch.setattr(look, "language", "zh")
    assert wording.round_money(yuan * MONEY) == zh


@on_qt_loop
async def test_the_checklist_leaves_out_an_exchange_that_is_not_used(desk, hub):
    files = Files(reference_folder="/files")
    hub.profile = replace(hub.profile, gateways=hub.profile.gateways[:1], files=files, feeds=[])
    stale = Problem(say("records.stale", date="2026-12-23", today=TODAY))
    damage = Problem(say("records.too_few_fields", found=2, least=9), row=7)
    hub.replica.heard.take(messages.Checklist((
        FileCheck("opening", "", "loaded", "stock.csv", rows=3),
        FileCheck("cpxx", "SSE", "stale", "cpxx02021223.txt", cause=stale),
        FileCheck("bondinfo", "SSE", "damaged", "bondinfo.txt", skipped=1, cause=damage),
        FileCheck("securities", "SZSE", "missing", "securities.xml"),
    )))  # fmt: skip
    desk.signs.refresh()
    assert desk.signs.morning_button.text() == "Morning ● 2"
    desk.signs.morning_button.click()
    checks = (await dialog(MorningDialog)).checks
    assert cells(checks, "Status") == ["◐ Stale", "✕ Damaged", "● Loaded"]
    assert cells(checks, "Cause")[1] == "row 7: has 2 fields, and needs 9 (rows skipped: 1)"


@on_qt_loop
async def test_a_chosen_folder_is_saved_in_the_profile_which_is_then_reopened(desk, hub, tmp_path):
    (draft := ProfileDraft()).fill_for_simulator()
    draft.save(path := tmp_path / "desk.toml")
    (folder := tmp_path / "行情").mkdir()
    hub.profile_name, reopened = str(path), []
    desk.profileChosen.connect(reopened.append)
    desk.signs.morning_button.click()
    morning = await dialog(MorningDialog)
    assert not morning.sample_button.isVisible()
    morning.folder_buttons["prices_folder"].click()
    await choose_path(folder)
    assert await until(lambda: reopened) == [str(path)]
    assert load_profile(str(path)).files == Files(prices_folder=str(folder.resolve()))


def test_a_loan_that_is_due_is_on_every_list_and_badge(desk, hub):
    hub.profile = replace(hub.profile, feeds=[])  # which are not live, and would count too
    contracts = demo_contracts(hub.profile.market, TODAY)
    kept = ("DEMO420000000001", "DEMO417000000001")  # the second is a booking, which owes nothing
    enter(hub, records.ContractsRegistered([each for each in contracts if each.number in kept]))
    shown = page(desk, "cash")
    shown.show_table(shown.due)
    shown.grab()
    assert cells(shown.due, "Securities") == ["Return 101901.SZ 5,000,000"]
    assert cells(shown.due, "Cash due") == ["−479.45"]
    desk.signs.refresh()
    assert desk.signs.morning_button.text() == "Morning ● 1"
    assert next(kind for kind in PANELS if kind.name == "contracts").count(hub) == 1
    desk.bring(desk.contracts)
    assert cells(desk.contracts.table, "Rate") == ["0.500%", ""]
