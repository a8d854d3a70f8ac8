"""The watch list, the depth and what a ticket works out, on prices that the test supplies."""

import asyncio
from types import SimpleNamespace

import pytest
from msgspec.structs import replace
from PySide6.QtCore import QEvent, QObject, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

from terminal.model.feeds import FeedState
from terminal.model.quotes import Indicative
from terminal.refdata.securities import Investor, Member
from tests.support.market import QUOTES, chosen
from tests.ui.driver import cells, click_row, fill, focus, on_qt_loop, press, send, type_in, until
from ui.tickets.address_book import AddressBook
from ui.widgets import price_words


def watched(window):
    return list(window.market.watched)


def test_watch_list_starts_with_what_has_prices_and_shows_none_of_another_day(show):
    grid = show().market.table
    titles = ("Name", "Last", "Chg", "Bid", "Offer", "Yield", "Age")
    assert list(zip(*(cells(grid, title) for title in titles), strict=True)) == [
        ("16国债19", "100.000", "+1.01%", "99.990", "100.010", "3.0000", "2 s"),
        ("16国债20", "", "", "", "", "", "No price"),
        ("GC001", "1.800", "-5.0bp", "1.795", "", "", "2 s"),
    ]


@on_qt_loop
async def test_only_the_rows_whose_prices_change_are_repainted(show, feed):
    class Painted(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Paint:
                areas.append(event.region())
            return False

    grid, areas = show().market.table, []
    feed.tell()
    await asyncio.sleep(0.05)
    grid.viewport().installEventFilter(Painted(grid))

    async def repainted():
        await asyncio.sleep(0.05)
        places = (grid.visualRect(grid.rows.index(row, 2)) for row in range(3))
        rows = [any(area.intersects(place) for area in areas) for place in places]
        areas.clear()
        return rows

    feed.tell()
    assert await repainted() == [False, False, False]
    feed.quote(replace(QUOTES[0], last=100_50000))
    assert await repainted() == [True, False, False]
    feed.stand("SSE", seconds_old=3)
    assert await repainted() == [True, False, True]
    feed.stand("SSE", state=FeedState.DOWN)
    assert await repainted() == [True, False, True]


@on_qt_loop
async def test_row_that_shows_in_part_above_the_last_page_is_in_sight(show):
    grid = show().market.table
    grid.fill([f"{19600 + n:06d}.SH" for n in range(60)])
    grid.setFixedHeight(grid.height() - grid.viewport().height() + 3 * grid.rowHeight(0) + 9)
    grid.scrollToBottom()
    assert grid.rowAt(0) == 56
    assert grid.in_sight == grid.shown[56:]


def click_best_bid(window):
    click_row(window.market.table, 0, column=4)
    depth = window.tickets.ticket.levels
    for step in depth.steps:
        QTest.mouseClick(depth, Qt.MouseButton.LeftButton, pos=depth.place_of(step).center())
    QTest.mouseClick(depth, Qt.MouseButton.LeftButton)


@pytest.mark.parametrize(
    ("change", "word"),
    [
        ({"seconds_old": 180}, "⚠ Stale 3 m"),
        ({"state": FeedState.DOWN}, "⚠ Stale"),
        ({"state": FeedState.SILENT}, "⚠ Stale"),
        ({"connection": 1}, "⚠ Stale"),
    ],
)
def test_stale_price_is_said_in_words_and_fills_no_ticket(show, feed, change, word):
    window = show()
    fill(ticket := window.tickets.ticket, {"security": "019547.SH"})
    assert ticket.levels.age == "2 s old"
    feed.stand("SSE", **change)
    assert (ticket.levels.age, cells(window.market.table, "Age")[0]) == (word, word)
    click_best_bid(window)
    assert chosen(window) == ["bond", "019547.SH", "buy", ""]


def test_calls_indicative_price_is_no_bid_or_offer(show, feed):
    window, call = show(), Indicative(100_02000, 3 * 10**9, 10**9, 0)
    feed.quote(replace(QUOTES[0], bids=(), asks=(), indicative=call, phase="opening_call"))
    click_best_bid(window)
    depth, grid = window.tickets.ticket.levels, window.market.table
    assert [cells(grid, title)[0] for title in ("Bid", "Offer", "Age")] == ["", "", "Call"]
    assert (depth.steps, depth.age) == ([], "Call")
    assert depth.absence == "Indicative 100.020\nMatched 3,000,000\nBids left 1,000,000"
    assert chosen(window) == ["bond", "019547.SH", "buy", ""]


def test_suspension_and_switches_are_said(show, feed):
    window = show()
    feed.quote(replace(QUOTES[0], suspended=True, closed_to=("pledge", "release")))
    click_best_bid(window)
    depth = window.tickets.ticket.levels
    assert (cells(window.market.table, "Age")[0], depth.steps) == ("Suspended", [])
    assert depth.absence == "Suspended: it cannot be traded"
    assert depth.switches == "Off: pledging, release"
    assert chosen(window)[3] == ""


def test_profile_without_a_feed_says_how_to_have_one(show, feed, offline):
    offline.replica.market.link, feed.feeds, feed.quotes = None, {}, {}
    window = show()
    said = "No prices: add a market data gateway ([[feed]]) to the profile"
    assert (window.market.table.placeholder(), window.tickets.ticket.levels.absence) == (said, said)


@pytest.mark.parametrize(
    ("security", "word"),
    [
        ("101901.SZ", "No prices from SZSE: add its market data gateway ([[feed]]) to the profile"),
        ("019548.SH", "Its price is not today's, and is not shown"),
        ("019999.SH", "No price for this security"),
    ],
)
def test_depth_says_why_there_is_no_price(show, feed, security, word):
    del feed.feeds["SZSE"]
    fill(ticket := show().tickets.ticket, {"security": security})
    assert (ticket.levels.absence, ticket.levels.steps) == (word, [])


def test_row_fills_its_own_ticket_and_a_price_the_side_that_trades_with_it(show):
    window = show()
    click_row(window.market.table, 2, column=4)
    assert chosen(window) == ["repo", "204001.SH", "lend", "1.795"]
    click_row(window.market.table, 0, column=5)
    grid = window.market.table
    where = grid.visualRect(grid.model().index(0, 5)).center()
    QTest.mouseDClick(grid.viewport(), Qt.MouseButton.LeftButton, pos=where)
    assert chosen(window) == ["bond", "019547.SH", "buy", "100.010"]


@pytest.mark.parametrize("width", [1366, 1100])
def test_click_in_the_depth_takes_the_price(show, width):
    window = show(width)
    fill(ticket := window.tickets.ticket, {"security": "019547.SH"})
    depth = ticket.levels
    assert (depth.x() > 0, depth.band) == (width == 1366, "Band 90.000 – 110.000")
    taken = []
    for step in depth.steps:
        QTest.mouseClick(depth, Qt.MouseButton.LeftButton, pos=depth.place_of(step).center())
        taken.append(chosen(window)[2:])
    assert taken == [["sell", "99.990"], ["sell", "99.980"], ["buy", "100.010"]]


@on_qt_loop
async def test_watch_list_is_added_to_reordered_trimmed_and_remembered(show, offline):
    await asyncio.wait_for(offline.directory.build(), 60)
    await focus(window := show())
    window.market.search.setFocus()
    type_in("pfyh")
    QTest.keyClick(QApplication.activePopupWidget(), Qt.Key.Key_Return)
    window.market.search.setText("nonesuch")
    QTest.keyClick(window.market.search, Qt.Key.Key_Return)
    assert "was not found" in window.news.text()
    window.market.table.setFocus()
    press(Qt.Key.Key_Up, Qt.KeyboardModifier.AltModifier)
    assert watched(window) == ["019547.SH", "019548.SH", "600000.SH", "204001.SH"]
    press(Qt.Key.Key_Up)
    press(Qt.Key.Key_Delete)
    assert watched(show()) == ["019547.SH", "600000.SH", "204001.SH"]


@pytest.mark.parametrize(
    ("typed", "found"), [("gz19", "019547.SH"), ("国债1901", "101901.SZ"), ("pfyh", "pfyh")]
)
@on_qt_loop
async def test_ticket_finds_only_its_own_kind_by_name_or_initials(show, offline, typed, found):
    await asyncio.wait_for(offline.directory.build(), 60)
    await focus(window := show())
    window.tickets.ticket.take_focus()
    type_in(typed)
    QTest.keyClick(QApplication.activePopupWidget() or window.focusWidget(), Qt.Key.Key_Return)
    assert chosen(window)[1] == found


@on_qt_loop
async def test_price_gives_the_yield_and_the_sums_and_a_yield_the_price(show):
    await focus(window := show())
    fill(ticket := window.tickets.ticket, {"security": "019547", "price": "100", "face": "100万"})
    assert ticket.rate.text() == "3.0000"
    assert [value for _, value in ticket.sums.shown] == [
        "3.00000000",
        "103.00000000",
        "1,030,000.00",
    ]
    ticket.rate.setFocus()
    ticket.rate.selectAll()
    type_in("4")
    assert ticket.form.text("price") == "91.889"  # 3 × 8.110896 + 100 × 0.675564
    press(Qt.Key.Key_Return)
    assert window.focusWidget() is ticket.form.fields["quantity"].editor


@on_qt_loop
async def test_our_order_is_marked_in_the_depth_until_it_is_cancelled(window):
    window.tickets.load("019547.SH", 0, "")
    depth = (ticket := window.tickets.ticket).levels
    await until(lambda: len(depth.steps) == 10)
    fill(ticket, {"price": "99.9", "face": "300000"})  # too low to trade
    order = await send(window, ticket)

    def marked():
        """As if the market had come down to it."""
        quotes = window.hub.replica.quotes
        bids = (99_90100, 10**9), (99_90000, 10**9)
        quotes["019547.SH"] = replace(quotes["019547.SH"], bids=bids, asks=())
        ticket.revise()
        return [(step.is_bid, step.price, step.own) for step in depth.steps if step.own]

    assert await until(marked) == [(True, "99.900", "300,000")]
    await window.hub.client.cancel([order.id])
    await until(lambda: not marked())


@on_qt_loop
async def test_demo_has_fresh_prices_holdings_and_cash(window):
    fill(ticket := window.tickets.families["bond"], {"security": "019548.SH", "side": "sell"})
    await until(lambda: len(ticket.levels.steps) == 10 and ticket.levels.age.endswith("old"))
    assert ticket.means.text() == "Available to sell: 200,000,000 yuan face"
    fill(ticket, {"side": "buy"})
    assert ticket.means.text() == "Cash available: 300,000,000.00"


@on_qt_loop
async def test_address_book_takes_a_firm_from_szses_file(offline, qtbot):
    member = Member(
        "000777", "远山证券", (Investor("3600000777", "远山一号", "02"),), {"00077701": "甲"}
    )
    offline.replica.heard.reference.counterparties[member.id] = member
    qtbot.addWidget(owner := QWidget())
    (book := AddressBook(owner, offline)).show()
    await focus(book)
    book.finder.setFocus()
    type_in("一号")
    for key in (Qt.Key.Key_Down, Qt.Key.Key_Return):
        QTest.keyClick(QApplication.activePopupWidget(), key)
    last = book.table.rows.rowCount() - 1
    shown = [book.table.rows.index(last, column).data() for column in (1, 3, 4, 5, 6)]
    assert shown == ["远山一号", "000777", "00077701", "02", "3600000777"]


@pytest.mark.parametrize(
    ("kind", "close", "last", "said", "tone"),
    [
        ("bond", 100_125_00, 100_124_00, "-0.001%", "sell"),
        ("bond", 100_125_00, 100_127_00, "+0.002%", "buy"),
        ("stock", 1500_000_00, 1499_990_00, "-0.001%", "sell"),
        ("stock", 10_000_00, 10_000_00, "0.00%", "text"),
        ("repo", 1_850_00, 1_845_00, "-0.5bp", "sell"),
    ],
)
def test_change_has_the_sign_and_colour_of_the_move_however_small(kind, close, last, said, tone):
    quote = SimpleNamespace(kind=kind, previous_close=close, last=last)
    assert (price_words.change_text(quote), price_words.tone_of(quote, last)) == (said, tone)


@on_qt_loop
async def test_a_security_that_is_added_to_a_long_list_comes_into_sight(show):
    watch = show().market
    for n in range(30):
        watch.add(security := f"{19600 + n:06d}.SH")
        await asyncio.sleep(0.01)
        assert security in watch.table.in_sight
        assert security in watch.table.hub.replica.market._wanted.securities
