"""Limits, splitting, amending, repeating and templates, through the window and the real engine."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QInputDialog

from terminal.business.catalogue import catalogue
from terminal.engine.ipc import messages
from terminal.model.causes import DenyReason
from tests.ui.driver import (
    all_ready,
    click,
    click_row,
    dialog,
    fill,
    focus,
    on_qt_loop,
    press,
    send,
    until,
)
from tests.ui.test_trading import RESTING, resting_order, ticket_for
from ui.tickets.amending import AmendDialog
from ui.tickets.confirmation import _by_kind
from ui.widgets.dialogs import Question

Key, CTRL, SHIFT = Qt.Key, Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.ShiftModifier


def typed(ticket):
    return [ticket.form.text(name) for name in ("account", "security", "side", "price", "quantity")]


def select(window, order):
    window.hub.refresh()
    click_row(window.orders.table, window.orders.rows.position_of(order.row))


@on_qt_loop
async def test_hard_limit_is_shown_in_place_of_the_confirmation(window):
    before = len(window.hub.book.orders)
    ticket = ticket_for(window, "bond", RESTING | {"face": "11亿"})
    click(ticket.send_button)
    refusal = await dialog()
    assert refusal.limits == [
        "face 1,100,000,000 is above the limit of 1,000,000,000 for one order"
    ]
    assert not refusal.confirm.isVisible()
    press(Key.Key_Return)
    await until(lambda: not ticket.is_busy)
    await all_ready(window)
    assert (len(window.hub.book.orders), ticket.form.text("quantity")) == (before, "11亿")


@on_qt_loop
async def test_enter_never_passes_a_soft_limit_and_a_click_does(window, ample_cash):
    requests = window.hub.book.requests
    before, ticket = len(requests), ticket_for(window, "bond", RESTING | {"face": "3亿"})
    click(ticket.send_button)
    question = await dialog()
    assert question.limits == [
        "Soft limit: face 300,000,000 is above the limit of 200,000,000 for one order"
    ]
    press(Key.Key_Return)
    await until(lambda: not ticket.is_busy)
    await all_ready(window)
    assert len(requests) == before

    order = await send(window, ticket)
    assert [limit.code for limit in requests[order.id].entry.overridden] == ["max_order_face"]


@on_qt_loop
async def test_soft_limit_that_was_not_shown_is_not_passed(window, ample_cash, monkeypatch):
    client = window.hub.replica.client
    real = client.call

    async def call(command):
        is_check = isinstance(command, messages.Check)
        return [messages.Receipt("", "clear", {})] if is_check else await real(command)

    monkeypatch.setattr(client, "call", call)
    ticket = ticket_for(window, "bond", RESTING | {"face": "3亿"})
    click(ticket.send_button)
    click((await dialog()).confirm)
    await until(lambda: not ticket.is_busy)
    assert "needs a confirmation" in ticket.result.text()


@on_qt_loop
async def test_negotiated_ticket_meets_the_limits_too(window, ample_cash):
    business = catalogue().businesses["szse:411"]
    fill(ticket := window.tickets.open_business(business), business.example | {"face": "3亿"})
    click(ticket.send_button)
    assert "for one order" in (await dialog()).limits[0]


def test_every_kind_of_limit_is_named_however_many_rows_share_one(offline):
    causes = [(row, DenyReason.REPEATED.say("denied.row.repeated")) for row in range(2, 1200)]
    assert _by_kind([*causes, (1200, DenyReason.SELF_CROSS.say(price="1"))], 1200) == [
        "row 2, and 1,197 more like it: it repeats an earlier row of the basket",
        "row 1200: it could trade with our own order at 1",
    ]


@on_qt_loop
async def test_order_above_the_exchanges_maximum_is_split(window):
    orders = window.hub.book.orders
    row = {"security": "600000.SH", "side": "buy", "price": "9.10", "quantity": "250万"}
    before, ticket = len(orders), ticket_for(window, "equity", row)
    assert ticket.send_button.text() == "Split into 3 orders"
    click(ticket.send_button)
    question = await dialog()
    assert "2,500,000 shares @ 9.10, in 3 orders" in question.headline.text()
    click(question.confirm)
    await until(lambda: len(orders) == before + 3)
    assert [order.quantity // 1000 for order in orders[before:]] == [1_000_000, 1_000_000, 500_000]


@on_qt_loop
async def test_amendment_cancels_and_enters_the_new_terms_once(window):
    old, orders = await resting_order(window), window.hub.book.orders
    before = len(orders)
    select(window, old)
    press(Key.Key_F7)
    amending = await dialog(AmendDialog)
    press(Key.Key_Return)
    assert amending.isVisible()  # nothing has been changed
    amending.form.put("size", "15万")
    assert "not a multiple of the lot" in amending.form.fields["size"].note.text()
    amending.form.put("size", "200万")
    press(Key.Key_Up)
    press(Key.Key_Return)
    confirm = (await dialog(Question)).confirm
    click(confirm)
    confirm.click()
    await until(lambda: orders[-1] is not old and orders[-1].status == "open")
    assert (old.status, len(orders)) == ("cancelled", before + 1)
    assert (orders[-1].price, orders[-1].quantity) == (99_00100, 2_000_000_000)

    await focus(window)
    select(window, old)
    press(Key.Key_F7)
    assert window.news.text().startswith("⚠")


@on_qt_loop
async def test_amendment_past_a_hard_limit_leaves_the_order_alone(window):
    select(window, order := await resting_order(window))
    press(Key.Key_F7)
    (await dialog(AmendDialog)).form.put("size", "11亿")
    press(Key.Key_Return)
    assert "for one order" in (await dialog(Question)).limits[0]
    assert not order.cancels


@on_qt_loop
async def test_repeat_and_reverse_fill_in_the_orders_own_ticket(window):
    row = {"security": "131810.SZ", "side": "lend", "price": "2.500", "face": "100万"}
    ticket = ticket_for(window, "repo", row)
    order = await send(window, ticket)
    fill(ticket, {"security": "204007.SH"})
    ticket_for(window, "bond", {})
    select(window, order)
    press(Key.Key_R, CTRL)
    assert window.tickets.ticket is ticket
    assert typed(ticket) == ["prop-sz", "131810.SZ", "lend", "2.500", "1,000,000"]
    press(Key.Key_R, CTRL | SHIFT)
    assert typed(ticket) == ["prop-sz", "131810.SZ", "borrow", "2.500", "1,000,000"]


@on_qt_loop
async def test_f9_cancels_everything(window):
    order = await resting_order(window)
    press(Key.Key_F9)
    await dialog()
    press(Key.Key_Return)
    await until(lambda: order.status == "cancelled")


def choose(menu, title):
    menu.aboutToShow.emit()
    next(action for action in menu.actions() if action.text().startswith(title)).trigger()


async def save_template(window, name):
    choose(window.tickets.templates, "Save this")
    (await dialog(QInputDialog)).setTextValue(name)
    press(Key.Key_Return)
    await until(lambda: name in window.tickets.templates.saved)
    await focus(window)


@on_qt_loop
async def test_template_is_saved_applied_and_deleted(window):
    menu, ticket = window.tickets.templates, ticket_for(window, "bond", RESTING | {"side": "sell"})
    await save_template(window, "usual")
    fill(ticket, {"security": "101901.SZ", "side": "buy", "price": "101", "face": "1亿"})
    ticket_for(window, "repo", {})
    choose(menu, "usual")
    assert window.tickets.ticket is ticket
    assert typed(ticket) == ["prop-sh", "019547.SH", "sell", "", "100万"]
    choose(menu.removals, "usual")
    assert menu.saved == {}
    for damage in ('{"usual":{"si', '{"usual":{"side":' + "[" * 5000):
        window.hub.settings.setValue(window.hub.own_setting("templates"), damage)
        assert menu.saved == {}


@on_qt_loop
async def test_template_keeps_no_secret(window):
    business = catalogue().businesses["szse:240"]
    fill(window.tickets.open_business(business), business.example | {"ValidationCode": "73519246"})
    await save_template(window, "password")
    assert window.tickets.templates.saved["password"]["business"] == "szse:240"
    assert "73519246" not in str(window.tickets.templates.saved)


def test_account_that_is_gone_does_not_quietly_become_another(window):
    window.tickets.take_row(RESTING | {"business": "bond", "account": "closed"})
    assert window.tickets.ticket.draft.instruction is None
    assert window.news.text() == "⚠ Could not be filled in: Account closed"
