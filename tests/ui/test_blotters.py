import random

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest

from terminal.book import records
from terminal.book.fold import Book, Latency
from terminal.wire.protocol import protocol
from tests.book.test_turnover import THREE_BONDS, made
from tests.ui.driver import cells, click_row, on_qt_loop, until
from tests.venues.szse_binary.dealing import Dealing
from ui.panels.blotters import blotter
from ui.panels.blotters.fills import FillBlotter
from ui.panels.blotters.orders import OrderBlotter
from ui.panels.operations.latency import MOST_POINTS, LatencyChart, percentile
from ui.panels.operations.platforms import PlatformTable
from ui.panels.prices.watch import WatchList


class Exchange:
    """Puts reports into an offline hub's book."""

    def __init__(self, hub):
        self.hub, self.index, self.orders = hub, 0, {}

    def order(self, name, lots=100, price=100, side="1", security="019547"):
        self.orders[name] = {
            "BizID": 1, "BizPbu": "20001", "ClOrdID": name, "SecurityID": security,
            "Account": "D890000001", "Side": side, "OrderQty": lots * 1000,
        }  # fmt: skip
        self.report(
            32, self.orders[name] | {"ExecType": "0", "OrdType": "2", "Price": price * 10**5}
        )

    def trade(self, name, lots, price=100):
        fields = {"ExecType": "F", "LastQty": lots * 1000, "LastPx": price * 10**5}
        self.report(103, self.orders[name] | fields)

    def report(self, msg_type, fields):
        self.index += 1
        place = {"Pbu": "20001", "SetID": 801, "ReportIndex": self.index}
        data = protocol("sse").encode(msg_type, fields | place)
        book, entry = self.hub.book, records.Frames("sh-bond", "sse-bond", "20001", data)
        record = records.pack(entry, book.sequence + 1, 0, "sh-bond")
        book.apply(record)
        self.hub.refresh()


@pytest.fixture
def exchange(offline):
    return Exchange(offline)


@pytest.fixture
def orders(offline, qtbot):
    panel = OrderBlotter(offline)
    qtbot.addWidget(panel)
    qtbot.addWidget(panel.tools)
    panel.resize(1200, 300)
    panel.show()
    return panel


def test_a_narrow_blotter_gives_up_the_name_and_the_yield_before_the_status(orders, exchange):
    exchange.order("A")
    exchange.trade("A", 40)
    titles, gone = [column.title for column in orders.rows.columns], []
    for width in range(1200, 300, -20):
        orders.setFixedWidth(width)
        orders.table.fitting.refit()
        gone += [
            t for n, t in enumerate(titles) if orders.table.isColumnHidden(n) and t not in gone
        ]
    assert {"Name", "Yield"} <= set(gone[: gone.index("Status")])


def sort(panel, title):
    panel.table.sort_by([column.title for column in panel.rows.columns].index(title))


def chosen_ids(panel):
    return [panel.rows.items[row].id for row in panel.rows.chosen()]


def test_numbers_sort_by_value_also_while_rows_update(orders, exchange):
    for name, lots in (("A", 80), ("B", 700), ("C", 9)):
        exchange.order(name, lots=1000, price=lots)
        exchange.trade(name, lots)
    sort(orders, "Price")
    assert cells(orders.table, "Price") == ["9.000", "80.000", "700.000"]
    sort(orders, "Filled")
    exchange.trade("C", 91)
    assert cells(orders.table, "Filled") == ["80,000", "100,000", "700,000"]
    sort(orders, "Filled")
    assert cells(orders.table, "Order id") == ["B", "C", "A"]
    sort(orders, "Filled")
    assert cells(orders.table, "Order id") == ["C", "B", "A"]


def test_selection_stays_on_its_order_while_rows_arrive_and_sort(orders, exchange):
    for price, name in enumerate("ABCD", 1):
        exchange.order(name, price=price)
    click_row(orders.table, 1)
    click_row(orders.table, 3, Qt.KeyboardModifier.ControlModifier)
    exchange.order("E")
    assert chosen_ids(orders) == ["C", "A"]
    sort(orders, "Price")
    assert chosen_ids(orders) == ["A", "C"]
    QTest.keyClick(orders.table, Qt.Key.Key_Down, Qt.KeyboardModifier.ShiftModifier)
    assert chosen_ids(orders) == ["A", "B"]


def test_order_that_leaves_the_view_hands_its_selection_to_no_other(orders, exchange):
    exchange.order("A")
    exchange.order("B")
    orders.show_view("working")
    click_row(orders.table, 0)
    exchange.trade("B", 100)
    assert (cells(orders.table, "Order id"), chosen_ids(orders)) == (["A"], [])


def test_select_all_takes_no_order_that_arrives_later(orders, exchange):
    exchange.order("A")
    QTest.keyClick(orders.table, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    exchange.order("B")
    assert chosen_ids(orders) == ["A"]


def test_new_trade_date_clears_rows_and_selection(orders, exchange, offline):
    exchange.order("A")
    click_row(orders.table, 0)
    offline.replica.book = Book(offline.book.trade_date)
    Exchange(offline).order("Z")
    assert (cells(orders.table, "Order id"), chosen_ids(orders)) == (["Z"], [])


def test_scrolled_view_keeps_its_place(orders, exchange):
    for number in range(60):
        exchange.order(f"A{number}")
    orders.table.updateGeometries()
    orders.table.verticalScrollBar().setValue(20)
    exchange.order("NEW")
    assert orders.rows.item_at(orders.table.rowAt(0)).id == "A39"


def test_filter_narrows_rows_and_totals(orders, exchange):
    exchange.order("AB1", lots=100)
    exchange.order("CD2", lots=300, side="2")
    exchange.order("EF3", lots=500, security="019548")
    exchange.trade("AB1", 40)
    assert (
        orders.totals.text()
        == "Rows 3    Buy 600,000 yuan face (filled 40,000)    Sell 300,000 yuan face"
    )
    for typed, found in (
        ("019547", ["CD2", "AB1"]),
        ("buy ０１９５４７", ["AB1"]),
        ("ef", ["EF3"]),
    ):
        orders.filter.setText(typed)
        assert cells(orders.table, "Order id") == found
    assert orders.totals.text() == "Rows 1    Buy 500,000 yuan face"


def test_an_amended_order_counts_once_in_the_totals(orders, exchange):
    exchange.order("AB1", lots=500)
    exchange.trade("AB1", 100)
    cancel = {"ExecType": "4", "ClOrdID": "XX1", "OrigClOrdID": "AB1", "CxlQty": 400_000}
    exchange.report(32, exchange.orders["AB1"] | cancel)
    exchange.order("AB2", lots=400)
    assert orders.totals.text() == "Rows 2    Buy 500,000 yuan face (filled 100,000)"
    exchange.order("AB3", lots=200)
    orders.show_view("cancelled")
    assert orders.totals.text() == "Rows 1    Buy 500,000 yuan face (filled 100,000)"


def test_absurd_figures_are_shown_and_totalled_exactly(offline, exchange, qtbot):
    fills = FillBlotter(offline)
    qtbot.addWidget(fills)
    qtbot.addWidget(fills.filter)
    exchange.order("A", lots=10**11)
    for _ in range(3):
        exchange.trade("A", 5 * 10**10, price=100)
    assert fills.totals.text().endswith("(¥150,000,000,000,000.00 out)")
    exchange.trade("A", 9 * 10**15, price=9 * 10**13)
    assert cells(fills.table, "Face/qty")[0] == "9,000,000,000,000,000,000"


@on_qt_loop
async def test_large_table_is_sorted_aside_with_the_same_result(orders, exchange, monkeypatch):
    monkeypatch.setattr(blotter, "SMALL", 0)
    prices = random.Random(1).sample(range(1, 500), 50)
    sort(orders, "Price")
    for number, price in enumerate(prices):
        exchange.order(f"A{number}", price=price)
    await until(lambda: cells(orders.table, "Price") == [f"{p}.000" for p in sorted(prices)])
    await orders.hub.stop()


def test_every_model_passes_qts_model_tester(offline, exchange, orders, qtbot, qtmodeltester):
    others = [FillBlotter(offline), WatchList(offline)]
    grids = [PlatformTable(offline)]
    for widget in (*others, *grids):
        qtbot.addWidget(widget)
        widget.show()
    for grid in (orders.table, *(panel.table for panel in others), *grids):
        qtmodeltester.check(grid.model())
    orders.show_view("working")
    for number in range(4):
        exchange.order(f"A{number}", price=9 - number)
        sort(orders, "Price")
        exchange.trade(f"A{number // 2}", 50)
    assert sorted(cells(orders.table, "Order id")) == ["A2", "A3"]


def test_percentiles_are_by_nearest_rank():
    values = np.arange(1.0, 201)
    assert (percentile(values, 0.5), percentile(values, 0.99)) == (100, 198)


def test_chart_reuses_its_items_and_keeps_a_spike_among_few_points(offline, qtbot):
    chart = LatencyChart(offline)
    qtbot.addWidget(chart)
    curve = chart.plots.curve
    for second in range(5000):
        offline.book.latencies.append(
            Latency(second * 10**9, "g", 10**6 + 89 * 10**6 * (second == 777))
        )
    chart.draw()
    assert chart.plots.curve is curve
    assert (len(curve.yData), curve.yData.max()) == (MOST_POINTS, 90)
    assert chart.figures.text() == "p50 1.00 ms   p99 1.00 ms   n = 5,000"


def test_a_repo_shows_its_cash_and_its_totals_say_who_paid(offline, orders, qtbot):
    desk = Dealing("szse:300")
    row = {"business": "szse:300", "side": "borrow", "price": "1.85", "term_days": "7"}
    row |= {"counterparty": desk.business.example["counterparty"], "collateral": THREE_BONDS}
    made(desk, row | {"amount": "50000000"})
    made(desk, {"business": "repay", "contract": "DEMO300000000001"})
    made(desk, {"business": "repay", "contract": "DEMO420000000001"})
    offline.replica.book = desk.book
    qtbot.addWidget(fills := FillBlotter(offline))
    offline.refresh()
    assert cells(orders.table, "Side") == ["Return the loan", "Repayment (paid)", "Borrow"]
    assert fills.totals.text().split("    ")[1:3] == [
        "Borrow +¥50,000,000.00",
        "Repayment (paid) −¥9,003,158.63",
    ]
    for panel in (orders, fills):
        panel.filter.setText("102110 晨星")  # its third bond, and its counterparty
        shown = [cells(panel.table, n) for n in ("Security", "Face/qty", "Counterparty", "Term")]
        assert shown == [[""], ["50,000,000"], ["晨星银行"], ["7 d"]]
