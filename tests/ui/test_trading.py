"""The real window, the real engine process and the simulator."""

import pytest
from PySide6.QtCore import Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QComboBox

from terminal.demo.faults import inject
from terminal.sim.demo.control import Fault
from tests.ui.driver import (
    all_ready,
    cells,
    click,
    click_row,
    dialog,
    fill,
    focus,
    on_qt_loop,
    press,
    send,
    type_in,
    until,
)
from ui.panels.blotters.history import OrderHistory
from ui.tickets.picker import Picker

Key = Qt.Key
RESTING = {"security": "019547.SH", "side": "buy", "price": "99.000", "face": "100万"}


def ticket_for(window, family, row):
    ticket = window.tickets.families[family]
    window.tickets.bring(ticket)
    fill(ticket, row)
    return ticket


async def resting_order(window):
    order = await send(window, ticket_for(window, "bond", RESTING))
    await until(lambda: order.status == "open")
    window.hub.refresh()
    return order


@on_qt_loop
async def test_bond_typed_on_the_keyboard_is_filled(window):
    ticket = ticket_for(window, "bond", {"security": "", "price": "", "face": ""})
    press(Key.Key_F1)
    for text in ("019547", "１００．２００", "500万"):
        type_in(text)
        press(Key.Key_Return)
    question = await dialog()
    assert question.headline.text() == "Buy 019547.SH 16国债19 5,000,000 yuan face @ 100.200"
    assert ("Face", "5,000,000 yuan = 5,000 lots of 1,000") in question.facts.shown
    press(Key.Key_Return)

    await until(lambda: cells(window.orders.table, "Status")[:1] == ["Filled"])
    window.hub.refresh()  # a row shows its order's new status a frame before the fill is listed
    order = window.orders.rows.item_at(0)
    assert cells(window.orders.table, "Filled")[0] == "5,000,000"
    assert cells(window.fills.table, "Order id")[0] == order.id
    assert ticket.result.text() == "Last order: Filled"
    assert ticket.form.text("quantity") == ""
    await until(lambda: window.bring("latency").figures.text().startswith("p50 "))


@pytest.mark.parametrize(
    ("security", "account", "wire_quantity"),
    [("204001.SH", "prop-sh", 1000_000), ("131810.SZ", "prop-sz", 10_000_00)],
)
@on_qt_loop
async def test_cash_is_lent_alike_on_both_exchanges(window, security, account, wire_quantity):
    row = {"security": security, "side": "lend", "price": "1.500", "face": "100万"}
    order = await send(window, ticket_for(window, "repo", row))
    await until(lambda: order.status == "filled")
    assert (order.group.account, order.fields["OrderQty"]) == (account, wire_quantity)
    await until(lambda: cells(window.orders.table, "Filled")[0] == "1,000,000")


@on_qt_loop
async def test_f3_cancels_the_selected_order_though_another_arrives_meanwhile(window):
    chosen = await resting_order(window)
    click_row(window.orders.table, 0)
    other = await resting_order(window)
    window.orders.table.setFocus()
    press(Key.Key_F3)
    question = await dialog()
    assert chosen.id in question.listing.toPlainText()
    press(Key.Key_Return)
    await until(lambda: chosen.status == "cancelled")
    assert other.status == "open"

    window.orders.show_history(chosen)
    steps = (await dialog(OrderHistory)).steps.toPlainText().splitlines()
    assert [step.split()[1] for step in steps] == ["Order", "Acknowledged", "Cancel", "Cancelled"]


@on_qt_loop
async def test_cancel_all_ignores_the_filter(window):
    orders = [await resting_order(window) for _ in range(2)]
    window.orders.filter.setText("nothing like this")
    click(window.header.cancel_all_button)
    click((await dialog()).confirm)
    await until(lambda: all(order.status == "cancelled" for order in orders))
    window.orders.filter.clear()


@on_qt_loop
async def test_double_click_sends_one_order(window):
    requests = window.hub.book.requests
    before = len(requests)
    ticket = ticket_for(window, "bond", RESTING)
    click(ticket.send_button)
    click(ticket.send_button)
    confirm = (await dialog()).confirm
    click(confirm)
    confirm.click()
    click(ticket.send_button)
    await until(lambda: not ticket.is_busy)
    click(ticket.send_button)
    await window.hub.client.outcomes([], 0)
    await all_ready(window)
    assert len(requests) == before + 1
    assert not ticket.is_busy


@on_qt_loop
async def test_enter_held_down_confirms_nothing_and_escape_goes_back(window):
    before = len(window.hub.book.requests)
    ticket = ticket_for(window, "bond", RESTING)
    click(ticket.send_button)
    question = await dialog()
    held = QKeyEvent(QKeyEvent.Type.KeyPress, Key.Key_Return, Qt.NoModifier, "", True)
    QApplication.sendEvent(question.confirm, held)
    assert question.isVisible()
    press(Key.Key_Escape)
    await until(lambda: not ticket.is_busy)
    assert len(window.hub.book.requests) == before
    assert ticket.form.text("quantity") == "100万"


@on_qt_loop
async def test_reject_appears_in_words_with_its_code(window):
    ticket = ticket_for(window, "bond", RESTING | {"security": "019999.SH"})
    await send(window, ticket)
    await until(lambda: "Rejected" in ticket.result.text())
    assert cells(window.orders.table, "Status")[0] == "Rejected"
    assert window.news.text().startswith("⚠ Rejected: ")
    remark = cells(window.orders.table, "Remark")[0]
    assert remark.startswith("4012 ")
    assert "security" in remark.lower()
    assert remark in ticket.result.text()
    assert remark in window.news.text()


@on_qt_loop
async def test_cut_line_is_shown_and_the_terminal_recovers(window):
    order = await resting_order(window)
    ticket, light = ticket_for(window, "bond", RESTING), window.lights.lights["sh-bond"]
    click(window.trouble.buttons["cut"])
    await until(lambda: light.shown[0] == "✕")
    assert "sh-bond is not connected" in ticket.notice.text()
    await all_ready(window)
    assert light.shown[:3] == ("●", "good", "open")
    assert (order.status, ticket.notice.text()) == ("open", "")


@on_qt_loop
async def test_closed_platform_is_named_beside_the_button(window):
    ticket = ticket_for(window, "bond", RESTING)
    click(window.trouble.buttons["close"])
    await until(lambda: "is on a break" in ticket.notice.text())
    click(ticket.send_button)
    assert not ticket.is_busy
    click(window.trouble.buttons["close"])
    await until(lambda: ticket.notice.text() == "")


@on_qt_loop
async def test_cut_feeds_make_prices_stale_and_leave_the_gateways_alone(window):
    market = window.hub.replica.market
    await until(lambda: market.is_live("sh-md") and market.is_live("sz-md"))
    window.trouble.feeds.menu().actions()[0].trigger()
    await until(lambda: not (market.is_live("sh-md") or market.is_live("sz-md")))
    assert window.lights.lights["sh-bond"].shown[:3] == ("●", "good", "open")
    assert await inject(window.hub.profile, Fault("feed_cut", 0))
    await until(lambda: market.is_live("sh-md") and market.is_live("sz-md"))


@on_qt_loop
async def test_fault_buttons_show_what_another_window_has_switched_on(window):
    assert await inject(window.hub.profile, Fault("delay", 800))
    await until(window.trouble.buttons["delay"].isChecked)
    assert await inject(window.hub.profile, Fault("delay", 0))
    await until(lambda: not window.trouble.buttons["delay"].isChecked())


@on_qt_loop
async def test_lost_order_is_loudly_unknown_until_it_is_resent(window):
    assert await inject(window.hub.profile, Fault("silence", 3000))
    order = await send(window, ticket_for(window, "bond", RESTING))
    assert await inject(window.hub.profile, Fault("cut", 0))
    await until(lambda: any("unknown outcome" in text for text in window.banners.texts))
    await all_ready(window)
    assert cells(window.orders.table, "Status")[0] == "⚠ Unknown"
    assert window.orders.views["unknown"].text() == "Unknown 1"

    click_row(window.orders.table, 0)
    click(window.orders.resend_button)
    click((await dialog()).confirm)
    await until(lambda: order.status == "open" and not window.banners.texts)


@on_qt_loop
async def test_halt_stops_orders_until_it_is_lifted(window):
    ticket = ticket_for(window, "bond", RESTING)
    ticket.take_focus()
    press(Key.Key_F12)
    await until(lambda: ticket.notice.text() == "Cannot send: trading is halted")
    click(window.header.halt_button)
    click((await dialog()).confirm)
    await until(lambda: not window.banners.texts and ticket.notice.text() == "")


@on_qt_loop
async def test_f12_halts_while_a_confirmation_is_open(window):
    ticket = ticket_for(window, "bond", RESTING)
    click(ticket.send_button)
    question = await dialog()
    press(Key.Key_F12)
    await until(lambda: window.hub.status.halted)
    click(question.confirm)
    await until(lambda: "halted" in ticket.result.text())
    await window.hub.attempt(window.hub.client.halt(False))
    await until(lambda: not window.banners.texts)


@pytest.mark.parametrize("kind", ["menu", "list"])
@on_qt_loop
async def test_f12_halts_while_a_menu_or_a_list_is_open(window, kind):
    ticket = ticket_for(window, "bond", RESTING)
    if kind == "menu":
        window.menu.popup(window.pos())
    else:
        next(each for each in ticket.findChildren(QComboBox) if each.isVisible()).showPopup()
    await until(QApplication.activePopupWidget)
    popup = QApplication.activePopupWidget()
    QTest.keyClick(popup, Key.Key_F12)
    await until(lambda: window.hub.status.halted)
    popup.close()
    await window.hub.attempt(window.hub.client.halt(False))
    await until(lambda: not window.banners.texts)


@on_qt_loop
async def test_dead_engine_is_restarted_and_the_book_is_whole(window):
    order, client = await resting_order(window), window.hub.replica.client
    count, dead = len(window.hub.book.orders), client.child
    dead.kill()
    await until(lambda: window.hub.replica.outage)
    await all_ready(window)
    assert client.child is not dead
    assert (len(window.hub.book.orders), order.status) == (count, "open")
    assert (await resting_order(window)).id[:6] != order.id[:6]


@on_qt_loop
async def test_picker_finds_a_business_by_code_and_keeps_favourites(window):
    window.tickets.pick()
    picker = await dialog(Picker)
    type_in("szse:150")
    picker.toggle_favourite()
    press(Key.Key_Return)
    await until(lambda: window.tickets.ticket.draft.business.id == "szse:150")

    window.tickets.pick()
    first = (await dialog(Picker)).tree.topLevelItem(0)
    assert (first.text(0), first.child(0).text(2)) == ("Favourites", "szse:150")


@on_qt_loop
async def test_tables_update_and_take_a_cancel_during_a_burst_with_a_question_open(window):
    order, book = await resting_order(window), window.hub.book
    fills = len(book.fills)
    click_row(window.orders.table, 0)
    QTest.keyClick(window.orders.table, Key.Key_F3)
    question = await dialog()
    assert await inject(window.hub.profile, Fault("burst", 5000))
    await until(lambda: window.fills.rows.rowCount() > fills)
    click(question.confirm)
    await until(
        lambda: order.status == "cancelled" and window.fills.rows.rowCount() >= fills + 5000
    )
    assert window.orders.rows.chosen().tolist() == [order.row]


@on_qt_loop
async def test_ticket_takes_typing_during_a_burst(window):
    ticket, fills = ticket_for(window, "bond", RESTING | {"face": ""}), window.fills.rows
    ticket.form.fields["quantity"].editor.setFocus()
    before = fills.rowCount()
    assert await inject(window.hub.profile, Fault("burst", 5000))
    for typed, character in enumerate("350万"):
        await until(lambda typed=typed: fills.rowCount() > before + 1000 * typed)
        type_in(character)
    await until(lambda: fills.rowCount() >= before + 5000)
    assert ticket.form.text("quantity") == "350万"


@on_qt_loop
async def test_change_of_language_keeps_the_book(application, window, chinese_font):
    count = window.orders.rows.rowCount()
    window.preferenceChosen.emit("language", "zh")
    chinese = application.window
    await focus(chinese)
    assert chinese.windowTitle().endswith("沪深交易终端")
    assert len(cells(chinese.orders.table, "状态")) == count
    chinese.preferenceChosen.emit("language", "en")
