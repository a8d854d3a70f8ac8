"""The price ladder: its rules on a market moved by hand, and then in the demo's window."""

import time

import pytest
from msgspec.structs import replace
from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from terminal.client import GatewayPhase, GatewayStatus, Interest, Receipt, Review, Status
from terminal.client.ladder import levels
from terminal.client.ladder.entry import LadderEntry
from terminal.client.ladder.levels import Cell
from terminal.client.ladder.one_click import OneClick
from terminal.client.replica import BookReplica
from terminal.model.status import Outcome
from terminal.text import InputError, say
from tests.support.market import DAY, QUOTES
from tests.ui.conftest import handle_events
from tests.ui.driver import dialog, focus, on_qt_loop, press, type_in, until
from ui.panels.ladder import view as ladder
from ui.shell.finder import Finder
from ui.tickets.second_press import SecondPressGuard

Key, LEFT = Qt.Key, Qt.MouseButton.LeftButton
ARM = Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.ShiftModifier
BOND, BID = "019547.SH", Cell(True, 99_99000)


class Desk:
    """One click for 1,000,000 of a bond, with every gateway ready and a clock moved by hand."""

    def __init__(self, hub, feed):
        self.hub, self.feed, self.now = hub, feed, 0
        ready = (
            GatewayStatus(each.id, each.platform, GatewayPhase.READY, "", connected=True)
            for each in hub.profile.gateways
        )
        self.status = Status(DAY, 0, tuple(ready))
        hub.replica.market.watch(self, Interest([BOND, "204001.SH"]))
        self.entry, self.one_click = LadderEntry(hub, "en", BOND), OneClick(hub, lambda: self.now)
        self.entry.size = "100w"

    def order(self, cell=BID):
        return self.entry.order(cell).instruction

    def limit(self, section, cap):
        limits = replace(getattr(self.hub.profile, section), max_one_click_amount=cap)
        self.hub.profile = replace(self.hub.profile, **{section: limits})


@pytest.fixture
def desk(offline, feed, monkeypatch):
    made = Desk(offline, feed)
    monkeypatch.setattr(BookReplica, "status", property(lambda _: made.status))
    return made


def test_a_coarse_row_never_shows_a_better_price_than_the_market_has():
    quote = replace(QUOTES[0], bids=((99_99900, 1), (99_99000, 2)), asks=((100_00100, 4),))

    assert levels.market_sizes(quote, 1000) == {(True, 99_99000): 3, (False, 100_01000): 4}
    assert levels.opening_step(QUOTES[0], 100) == 1000  # a spread of 0.020, in two rows


def test_a_repos_bid_borrows_and_its_offer_lends(desk):
    entry = LadderEntry(desk.hub, "en", "204001.SH")
    entry.size = "1e"

    orders = [entry.order(Cell(is_bid, 1_80500)).instruction for is_bid in (True, False)]
    assert [(o.side, f"{o.price:.3f}", o.size) for o in orders] == [
        ("borrow", "1.805", 10**8), ("lend", "1.805", 10**8),
    ]  # fmt: skip


DISARMING = {
    "time": lambda desk: setattr(desk, "now", 60),
    "size": lambda desk: setattr(desk.entry, "size", "110w"),
    "account": lambda desk: setattr(desk.entry, "account", "another"),
    "stale": lambda desk: desk.feed.stand("SSE", 16),
    "suspended": lambda desk: desk.feed.quote(replace(QUOTES[0], suspended=True)),
    "halt": lambda desk: setattr(desk, "status", replace(desk.status, halted=True)),
    "gateway": lambda desk: setattr(
        desk, "status",
        replace(desk.status, gateways=[replace(g, connected=False) for g in desk.status.gateways]),
    ),
}  # fmt: skip


@pytest.mark.parametrize("cause", DISARMING)
def test_one_click_disarms_and_stays_so_when_the_cause_has_gone(desk, cause):
    order, status, account = desk.order(), desk.status, desk.entry.account
    desk.one_click.arm(desk.entry)
    assert desk.one_click.why_ask(order) is None

    DISARMING[cause](desk)
    assert desk.one_click.why_ask(order) is desk.one_click.disarmed_by is not None
    desk.now, desk.status, desk.entry.size, desk.entry.account = 0, status, "100w", account
    desk.feed.stand("SSE")
    desk.feed.quote(QUOTES[0])
    assert not desk.one_click.is_armed()


def test_use_keeps_one_click_armed_for_a_quarter_of_an_hour_at_most(desk):
    desk.one_click.arm(desk.entry)
    for desk.now in range(50, 900, 50):
        assert desk.one_click.press(1)
        assert not desk.one_click.press(1)
        assert desk.one_click.is_armed()
    desk.now = 900
    assert not desk.one_click.is_armed()


def test_the_cap_is_the_least_limit_and_holds_for_face_and_amount(desk):
    desk.entry.size = "210w"
    with pytest.raises(InputError, match="2,000,000"):
        desk.one_click.arm(desk.entry)
    desk.limit("limits", 9_000_000)
    desk.limit("soft_limits", 2_100_000)
    desk.one_click.arm(desk.entry)
    assert desk.one_click.why_ask(desk.order(Cell(True, 100_00000))) is None
    assert "2,100,000" in desk.one_click.why_ask(desk.order(Cell(True, 100_00100))).text()
    desk.entry.size = "220w"
    larger, desk.entry.size = desk.order(Cell(False, 90_00000)), "210w"
    assert "2,100,000" in desk.one_click.why_ask(larger).text()
    desk.limit("limits", 0)
    with pytest.raises(InputError, match="off"):
        desk.one_click.arm(desk.entry)


def test_a_soft_limit_always_asks_and_a_caution_until_it_has_been_read(desk):
    desk.one_click.arm(desk.entry)
    note, plain = say("order.required"), Receipt("", Outcome.PENDING, {})
    for field, asks_again in (("questions", note), ("unchecked", None)):
        review = Review([replace(plain, **{field: [note]})])
        assert desk.one_click.why_ask(desk.order(), review) == note
        desk.one_click.note_read(review)
        assert desk.one_click.why_ask(desk.order(), review) == asks_again


def at(view, column, price):
    return view.place_of(column, price).center()


def test_rows_stand_still_under_the_pointer_and_a_click_on_moved_rows_is_void(
    show, feed, monkeypatch
):
    window, entered, now = show(), [], [time.monotonic()]
    monkeypatch.setattr(ladder, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    view = window.bring("ladder").view
    window.links.turn(window.workspace.find("watch"), BOND)
    view.entered.disconnect()
    view.entered.connect(entered.append)
    handle_events()
    before, now[0] = view.prices, now[0] + 1
    assert BID.price in before

    view.setAttribute(Qt.WidgetAttribute.WA_UnderMouse)
    feed.quote(replace(QUOTES[0], bids=((101_00000, 1),), asks=((101_02000, 1),)))
    QTest.mouseClick(view, LEFT, pos=(point := at(view, ladder.BIDS, BID.price)))
    assert (view.prices, entered) == (before, [BID])

    view.setAttribute(Qt.WidgetAttribute.WA_UnderMouse, False)
    window.orders.table.setFocus()
    view.read()
    assert 101_01000 in view.prices
    QTest.mouseClick(view, LEFT, pos=point)  # before it is drawn
    view.repaint()
    QTest.mouseClick(view, LEFT, pos=point)  # and just after
    now[0] += 1
    view.move(view.pos() + QPoint(0, 30))  # as under a banner
    QTest.mouseClick(view, LEFT, pos=point)
    assert entered == [BID]


def test_the_wheel_takes_a_dragged_order_along_and_voids_an_armed_click(show, feed, monkeypatch):
    window, entered, now = show(), [], [time.monotonic()]
    monkeypatch.setattr(ladder, "time", type("Clock", (), {"monotonic": lambda: now[0]}))
    view = window.bring("ladder").view
    window.links.turn(window.workspace.find("watch"), BOND)
    view.entered.disconnect()
    view.entered.connect(entered.append)
    handle_events()
    point, now[0] = at(view, ladder.BIDS, BID.price), now[0] + 1

    def turn_wheel():
        keys = Qt.MouseButton.NoButton, Qt.KeyboardModifier.NoModifier, Qt.ScrollPhase.NoScrollPhase
        view.wheelEvent(QWheelEvent(point, point, QPoint(), QPoint(0, 60), *keys, False))

    QTest.mousePress(view, LEFT, pos=point)
    monkeypatch.setattr(view, "repaint", lambda: None)
    view.carried = object()
    turn_wheel()
    assert view.marked.price == BID.price + view.step
    view.drop()

    view.is_armed = True
    turn_wheel()
    QTest.mouseClick(view, LEFT, pos=point)
    now[0] += 1
    QTest.mouseClick(view, LEFT, pos=point)
    assert entered == [Cell(True, BID.price + 2 * view.step)]


async def opened(window, monkeypatch):
    """On a step so coarse that the rows at its ends do not trade."""
    monkeypatch.setattr(ladder, "SETTLE_SECONDS", 0)
    page = window.workspace.go_to("ladder").page
    await until(lambda: window.hub.directory.family_of(BOND))
    page.follow(BOND)
    await until(lambda: page.view.sizes)
    page.view.set_step(20_000)
    page.view.setFocus()
    type_in("100w")
    press(Key.Key_Return)
    return page, page.view


async def agree(window):
    question = await dialog()
    await until(lambda: not question.findChild(SecondPressGuard).is_on)
    press(Key.Key_Return)
    await focus(window)
    return question.subject


def resting(view):
    found = [order for orders in view.own.values() for order in orders]
    return [o.price for o in found] if all(o.status == "open" for o in found) else None


@on_qt_loop
async def test_an_order_is_entered_amended_and_cancelled_by_keyboard(window, monkeypatch):
    _, view = await opened(window, monkeypatch)
    for key in (Key.Key_F2, Key.Key_Up, Key.Key_Up, Key.Key_Up, Key.Key_Return):
        press(key)
    price = view.marked.price
    said = f"Sell 019547.SH 16国债19 1,000,000 yuan face @ {price / 100_000:.3f}"
    assert await agree(window) == said
    await until(lambda: resting(view) == [price])

    for key in (Key.Key_F7, Key.Key_Up, Key.Key_Left, Key.Key_Return):
        press(key)
    await agree(window)
    await until(lambda: resting(view) == [price + 20_000])
    assert list(view.own) == [(False, price + 20_000)]

    press(Key.Key_F3)
    await agree(window)
    await until(lambda: not view.own)


@on_qt_loop
async def test_armed_the_mouse_acts_at_once_but_never_past_a_soft_limit(window, monkeypatch):
    page, view = await opened(window, monkeypatch)
    book, price = window.hub.book, view.prices[-1]
    before = len(book.orders)
    press(Key.Key_A, ARM)
    assert "ARMED" in page.line.text()

    for act in (QTest.mouseClick, QTest.mouseDClick, QTest.mouseClick):
        act(view, LEFT, pos=at(view, ladder.BIDS, price))
    await until(lambda: resting(view) == [price])
    QTest.mousePress(view, LEFT, pos=at(view, ladder.OWN_BIDS, price))
    QTest.mouseMove(view, higher := at(view, ladder.OWN_BIDS, price + view.step))
    QTest.mouseRelease(view, LEFT, pos=higher)
    await until(lambda: resting(view) == [price + view.step])
    QTest.mouseClick(view, LEFT, pos=higher)
    await until(lambda: not view.own)

    for key in (Key.Key_PageUp, Key.Key_PageUp, Key.Key_PageUp, Key.Key_Return):  # 6% too dear
        press(key)
    assert (await dialog()).limits
    assert not page.one_click.is_armed()
    press(Key.Key_Escape)
    await focus(window)
    assert len(book.orders) == before + 2


@on_qt_loop
async def test_leaving_the_ladder_disarms_it(window, monkeypatch):
    page, view = await opened(window, monkeypatch)
    for leave in (
        lambda: press(Key.Key_Escape),
        window.orders.table.setFocus,
        lambda: QApplication.sendEvent(view, QEvent(QEvent.Type.WindowDeactivate)),
        lambda: window.bring("chart"),
        lambda: page.follow("204001.SH"),
    ):
        window.workspace.go_to("ladder")
        press(Key.Key_A, ARM)
        assert page.one_click.is_armed()
        leave()
        assert not (page.one_click.is_armed() or view.is_armed or page.arm_button.isChecked())
    assert page.size_field.text() == ""


@on_qt_loop
async def test_ctrl_k_sells_at_the_marked_price_only_after_a_confirmation(window, monkeypatch):
    _, view = await opened(window, monkeypatch)
    price = view.entry.price_text(view.marked.price)
    press(Key.Key_K, Qt.KeyboardModifier.ControlModifier)
    await dialog(Finder)
    type_in("sell this price")
    press(Key.Key_Return)
    subject = (await dialog()).subject
    assert subject.startswith(f"Sell {BOND}")
    assert "1,000,000" in subject
    assert price in subject
