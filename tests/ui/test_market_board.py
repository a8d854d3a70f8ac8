"""The market board: on prices that the test moves, and then on the demo's feeds."""

import asyncio
from decimal import Decimal
from types import SimpleNamespace

import pytest
from msgspec.structs import replace
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from terminal.model.feeds import FeedState
from terminal.model.public import Method, PublicTrade
from terminal.model.quotes import Quote
from terminal.model.terms import Party
from tests.support.market import DAY, auction, bid, chosen, public
from tests.ui.driver import cells, click, click_row, dialog, fill, focus, on_qt_loop, press, until
from ui.panels.market import public as public_tables
from ui.tickets.second_press import SecondPressGuard
from ui.widgets.dialogs import Question


@pytest.fixture
def board(show, feed):
    window = show()
    bonds, public = window.bring("bonds"), window.bring("public")
    panel = window.workspace.find("public")
    window.workspace.move(panel, panel.dock, Qt.Edge.BottomEdge)
    QApplication.processEvents()
    return SimpleNamespace(
        window=lambda: window, bonds=bonds.table, public=public.table, warning=public.warning
    )


def rows(table, *titles):
    return list(zip(*(cells(table, title) for title in titles), strict=True))


async def announce(feed, table, *quotes):
    feed.tell(public=list(quotes))
    await until(lambda: table._seen == table._version() or feed.tell())


def test_repo_has_every_tenor_with_its_days_and_our_rates(board):
    """From Thursday 24 September 2026: Friday is Mid-Autumn, and 1 to 7 October National Day."""
    sse = board.window().bring("repo").table
    assert cells(sse, "Name")[1::2] == [f"R-{days:03}" for days in (1, 2, 3, 4, 7, 14, 28, 91, 182)]
    assert cells(sse, "Days")[:12:2] == ["1", "1", "1", "1", "11", "11"]
    assert rows(sse, "Name", "Borrow", "Lend", "Chg bp")[0] == ("GC001", "", "1.795", "-5.0")
    click_row(sse, 0, column=3)
    assert chosen(board.window()) == ["repo", "204001.SH", "lend", "1.795"]


def test_bonds_show_yields_and_a_click_on_the_offer_buys(board):
    titles = ("Bid m", "Bid %", "Bid", "Offer", "Offer %", "Offer m", "Yield", "Chg bp")
    # A modified duration of 8.53 makes 0.01 worth 0.12 bp, and a point 11.8 bp.
    assert rows(board.bonds, *titles)[0] == (
        "5.0", "3.0012", "99.990", "100.010", "2.9988", "2.0", "3.0000", "-11.79",
    )  # fmt: skip
    click_row(board.bonds, 0, column=6)
    assert chosen(board.window()) == ["bond", "019547.SH", "buy", "100.010"]


@on_qt_loop
async def test_keys_move_the_depth_and_chart_and_stay_in_the_board(show, feed):
    await focus(window := show())
    window.bring("chart")
    press(Qt.Key.Key_F10)
    press(Qt.Key.Key_Down)
    assert QApplication.focusWidget() is window.bring("bonds").table
    assert (len(window.tickets.ticket.levels.steps), feed.wanted.history) == (3, "019547.SH")
    feed.tell(history=("019547.SH", [(570, 99_50000), (585, 99_75000)]))
    await until(
        lambda: (
            window.bring("chart").plot.line.xData is not None
            and window.bring("chart").plot.line.xData.size == 3
        )
    )
    line = window.bring("chart").plot.line
    assert (list(line.xData), list(line.yData)) == ([0, 15, 30], [99.5, 99.75, 100])
    assert window.bring("chart").plot.close.value() == 99
    press(Qt.Key.Key_Return)
    assert window.tickets.isAncestorOf(QApplication.focusWidget())


def test_only_what_is_in_sight_is_subscribed_to(show, feed):
    feed.quotes |= {
        (code := f"{n}.SH"): Quote(code, "", "bond", 10**7, day=DAY, feed="SSE")
        for n in range(150000, 150400)
    }
    window = show()
    assert (feed.wanted.kinds, feed.wanted.public) == ([], False)
    window.bring("bonds")
    QApplication.processEvents()
    assert (feed.wanted.kinds, feed.wanted.public) == (["bond", "convertible"], False)
    assert "150001.SH" in feed.wanted.securities
    assert len(feed.wanted.securities) < 20
    QTest.keyClick(window.bring("bonds").table, Qt.Key.Key_End)
    assert "150398.SH" in feed.wanted.securities
    assert "150001.SH" not in feed.wanted.securities
    window.hide()
    assert (feed.wanted.securities, feed.wanted.kinds, feed.wanted.public) == ([], [], False)
    assert window.hub.directory.kind_of("150200.SH") == "bond"


@on_qt_loop
async def test_public_quotes_are_listed_newest_first_with_an_auctions_best_bid(board, feed):
    account = next(each for each in board.window().hub.profile.accounts if each.member_id)
    ours = Party(account.member_id, investor_id=account.investor_id)
    quotes = public(1, party=Party(), memo="<b>x</b>"), public(2, party=ours), auction(3)
    await announce(feed, board.public, *quotes, bid(4, 99_60000), bid(5, 99_50000))
    assert rows(board.public, "Kind", "Price", "Face m", "Best bid", "Status", "Settles") == [
        ("Auction", "99.0000", "5.0", "99.6000", "", "T+0 gross"),
        ("Click", "100.0000", "5.0", "", "◆ Ours", "T+0 gross"),
        ("Click", "100.0000", "5.0", "", "", "T+0 gross"),
    ]
    assert rows(board.public, "Yield", "Quoter", "Remark")[2] == (
        "≈3.0000", "Anonymous", "<b>x</b> · 101901.SZ · Q1",
    )  # fmt: skip
    await announce(
        feed, board.public, replace(quotes[0], quantity=2 * 10**9), public(2, quantity=0)
    )
    assert cells(board.public, "Face m") == ["5.0", "2.0"]


@on_qt_loop
async def test_market_trades_are_listed(board, feed):
    board.trades = board.window().bring("trades").table
    trade = PublicTrade((4011, 9), Method.NEGOTIATED, "101901.SZ", 100_00000, 10**9, 93015000)
    feed.tell(trades=[trade])
    await until(lambda: board.trades.shown or feed.tell())
    assert rows(board.trades, "Time", "Kind", "Price", "Face m") == [
        ("09:30:15", "Agreed", "100.0000", "1.0")
    ]


@on_qt_loop
async def test_every_column_of_the_board_sorts_with_blank_cells_first(board, feed):
    await announce(feed, board.public, public(1, price=101_00000), public(2), auction(3))
    for table in (board.bonds, board.public, board.window().bring("repo").table):
        for place, column in enumerate(table.rows.columns):
            table.sort_by(place)
            if column.is_number:
                shown = [Decimal(text.lstrip("≈") or "-inf") for text in cells(table, column.title)]
                assert shown == sorted(shown), column.title


def taken(window):
    ticket = window.tickets.ticket
    return ticket.draft.row().get("quote")


@on_qt_loop
async def test_click_on_a_row_that_has_just_moved_takes_nothing(board, feed, monkeypatch):
    monkeypatch.setattr(public_tables, "REACTION_SECONDS", 600)
    await announce(feed, board.public, public(1), public(2))
    await announce(feed, board.public, public(2, quantity=0))
    click_row(board.public, 0)
    assert (taken(board.window()), "just moved" in board.window().news.text()) == (None, True)
    QTest.keyClick(board.public, Qt.Key.Key_Return)
    assert taken(board.window()) == "Q1"


@on_qt_loop
async def test_click_after_a_banner_has_moved_the_table_takes_nothing(board, feed, monkeypatch):
    table, window = board.public, board.window()
    await announce(feed, table, public(1), public(2))
    monkeypatch.setattr(public_tables, "REACTION_SECONDS", 600)
    table._changed_at.clear()
    QTest.mouseMove(table.viewport(), QPoint(20, 5))
    await until(lambda: table._is_aiming)
    window.setContentsMargins(0, 40, 0, 0)
    window.layout().activate()
    click_row(table, 0)
    assert (taken(window), "just moved" in window.news.text()) == (None, True)
    monkeypatch.setattr(public_tables, "REACTION_SECONDS", 0)
    click_row(table, 0)
    assert taken(window) == "Q2"


@on_qt_loop
async def test_rows_keep_still_under_a_moving_pointer_and_a_gone_one_is_refused(
    board, feed, monkeypatch
):
    monkeypatch.setattr(public_tables, "AIMING_SECONDS", 600)
    await announce(feed, board.public, public(1), public(2))
    QTest.mouseMove(board.public.viewport(), QPoint(30, 9))
    await until(lambda: board.public._is_aiming)
    await announce(feed, board.public, public(2, quantity=0), public(3))
    assert cells(board.public, "Status") == ["Gone", ""]
    click_row(board.public, 0)
    assert (taken(board.window()), "withdrawn" in board.window().news.text()) == (None, True)
    QTest.mouseMove(board.window(), QPoint(5, 5))


@on_qt_loop
async def test_selection_does_not_pass_to_a_quote_that_takes_a_restarted_channels_number(
    board, feed
):
    await announce(feed, board.public, public(1))
    QTest.keyClick(board.public, Qt.Key.Key_Down)
    feed.tell(restarts=True)
    await announce(feed, board.public, public(1, number="OTHER", price=90_00000))
    QTest.keyClick(board.public, Qt.Key.Key_Return)
    assert (cells(board.public, "Price"), taken(board.window())) == (["90.0000"], None)


@on_qt_loop
async def test_dropped_feed_and_missing_ticks_are_said_and_nothing_can_be_taken(board, feed):
    await announce(feed, board.public, public(1))
    feed.stand("SZSE", missing_ticks=3)
    assert board.warning.text().startswith("⚠ 3 tick(s) from SZSE are missing")
    feed.stand("SZSE", state=FeedState.DOWN)
    assert board.warning.text() == "⚠ SZSE's prices are stale: the connection is lost"
    click_row(board.public, 0)
    assert (cells(board.public, "Status"), taken(board.window())) == (["⚠ Stale"], None)
    assert cells(board.bonds, "Status")[0] == ""


async def ask_about(window, method):
    """Enter on the newest of its kind. Gives the quote, and its confirmation."""
    table = window.bring("public").table
    quotes = await until(lambda: [q for q in table.shown if q.method is method and q.party.dealer])
    table.rows.choose(table.shown.index(quotes[0]))
    await focus(window)
    table.setFocus()
    press(Qt.Key.Key_Return)
    return quotes[0], await dialog(Question)


@pytest.mark.parametrize("method", [Method.CLICK, Method.INDICATION, Method.AUCTION])
@on_qt_loop
async def test_public_quote_is_taken_with_nothing_typed(window, method):
    requests = window.hub.book.requests
    before = set(requests)
    quote, question = await ask_about(window, method)
    await until(lambda: not question.findChild(SecondPressGuard).is_on)
    assert set(requests) == before
    click(question.confirm)
    (new,) = await until(lambda: set(requests) - before)
    await until(lambda: requests[new].outcome != "pending")
    order = requests[new].order
    assert (requests[new].outcome, order.group.security) == ("confirmed", quote.security)
    assert (order.quantity, order.group.side != quote.side) == (quote.quantity, True)
    assert order.proposed.terms.counterparty.dealer == quote.party.dealer
    if method is Method.CLICK:
        await until(lambda: order.filled == quote.quantity)
        assert order.price == quote.price


@on_qt_loop
async def test_second_half_of_a_double_press_confirms_nothing(window, monkeypatch):
    monkeypatch.setattr(QApplication, "doubleClickInterval", lambda: 600_000)
    _, question = await ask_about(window, Method.CLICK)
    agreed = []
    question.agreed.connect(lambda: agreed.append(True))
    click(question.confirm)
    QTest.keyClick(question.confirm, Qt.Key.Key_Return)
    assert (agreed, question.isVisible()) == ([], True)


@on_qt_loop
async def test_confirmation_is_void_once_its_quote_has_gone(window):
    quote, question = await ask_about(window, Method.CLICK)
    sent = len(window.hub.book.requests)
    await window.hub.client.send([(0, window.tickets.ticket.draft.row())])  # another hand takes it
    await until(lambda: quote.id not in window.hub.replica.market.public)
    assert not question.confirm.isEnabled()
    press(Qt.Key.Key_Return)
    await focus(window)
    window.tickets.ticket.submit()
    assert not window.tickets.ticket.is_busy
    assert len(window.hub.book.requests) == sent + 1


@on_qt_loop
async def test_our_fill_is_on_the_chart_and_the_board_gives_its_room_back(window):
    window.arrange(remembered=False)
    window.bring("chart")
    await asyncio.sleep(0.05)
    heights = window.orders.height(), window.fills.height()
    press(Qt.Key.Key_F10)
    window.tickets.load("019548.SH", 0, "")
    depth = window.tickets.ticket.levels
    price = (await until(lambda: len(depth.steps) == 10 and depth.steps))[-1].price
    fill(window.tickets.ticket, {"price": price, "face": "100000"})
    await window.hub.client.send([(0, window.tickets.ticket.draft.row())])
    await until(lambda: len(window.bring("chart").plot.buys.data))
    ours = [each for each in window.hub.book.fills if each.order.group.security == "019548.SH"]
    assert window.bring("chart").plot.buys.data["y"][0] == ours[0].price / 10**5
    press(Qt.Key.Key_F10)
    assert not window.workspace.is_shown("bonds")
    await until(lambda: (window.orders.height(), window.fills.height()) == heights, 10)
