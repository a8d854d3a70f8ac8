"""Where keys and the focus go, and what a confirmation says, with the real engine."""

import asyncio
from decimal import ROUND_HALF_UP, Decimal

import pytest
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QKeyEvent, QMouseEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QPushButton

from terminal.book.orders.rows import row_of
from terminal.engine.ipc import messages
from terminal.text import say
from tests.ui.driver import (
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
from tests.ui.test_deals import ALSO_KEEN, KEEN, SILENT, agree, propose, repo, select_contract
from tests.ui.test_deals import ticket_for as deal_ticket
from tests.ui.test_sending import select
from tests.ui.test_trading import RESTING, resting_order, ticket_for
from ui.tickets.amending import AmendDialog
from ui.widgets.dialogs import Question

Key, OFFER = Qt.Key, 5


def is_clear():
    return not any(isinstance(w, QDialog) and w.isVisible() for w in QApplication.topLevelWidgets())


def hold_back(window, monkeypatch, kind):
    """Commands of that kind wait until the event is set."""
    client, released = window.hub.replica.client, asyncio.Event()
    real = client.call

    async def call(command):
        if isinstance(command, kind):
            await released.wait()
        return await real(command)

    monkeypatch.setattr(client, "call", call)
    return released


@pytest.mark.parametrize("left", ["204001.SH", "204007.SH"])
@on_qt_loop
async def test_size_typed_after_a_click_on_an_offer_is_the_size_sent(window, left):
    orders, grid = window.hub.book.orders, window.market.table
    row = {"security": left, "side": "borrow", "price": "1.850", "face": "2亿"}
    before, ticket = len(orders), ticket_for(window, "repo", row)
    await until(lambda: "204007.SH" in window.market.watched)
    grid.reveal(place := window.market.watched.index("204007.SH"))
    click_row(grid, place, column=OFFER)
    type_in("50000000")
    press(Key.Key_Return)
    assert (await dialog()).market
    press(Key.Key_Return)
    await until(lambda: len(orders) > before and not ticket.is_busy)
    assert (orders[-1].group.security, orders[-1].quantity) == ("204007.SH", 50_000_000_000)


@on_qt_loop
async def test_typing_on_the_watch_list_is_for_the_row_that_is_marked(window):
    ticket = ticket_for(window, "repo", {"security": "204001.SH", "price": "1.8", "face": "2亿"})
    ticket.take_focus()  # from the watch list itself, F8 goes on to its search
    await until(lambda: window.hub.replica.market.live("204007.SH"))
    window.market.table.rows.choose(window.market.watched.index("204007.SH"))
    press(Key.Key_F8)
    type_in("1.9")
    shown = [ticket.form.text(name) for name in ("security", "price", "quantity")]
    assert shown == ["204007.SH", "1.9", ""]


@on_qt_loop
async def test_typing_on_the_orders_filters_them_and_leaves_the_ticket(window):
    ticket = ticket_for(window, "bond", RESTING)
    press(Key.Key_F4)
    type_in("204")
    assert (window.orders.filter.text(), ticket.form.text("quantity")) == ("204", "100万")
    window.orders.filter.clear()


@pytest.mark.parametrize("key", [Key.Key_F2, Key.Key_Tab])
@on_qt_loop
async def test_key_under_the_list_of_securities_takes_its_line_and_goes_on(window, key):
    ticket = ticket_for(window, "equity", {"security": "", "side": "buy", "price": ""})
    ticket.take_focus()
    type_in("pfyh")
    QTest.keyClick(QApplication.activePopupWidget(), key)
    assert (QApplication.activePopupWidget(), ticket.form.text("security")) == (None, "600000.SH")
    assert ticket.form.text("side") == ("sell" if key == Key.Key_F2 else "buy")
    assert not ticket.form.fields["security"].editor.hasFocus()


@on_qt_loop
async def test_next_order_typed_while_the_last_is_leaving_is_kept(window, monkeypatch):
    released = hold_back(window, monkeypatch, messages.Submit)
    click((ticket := ticket_for(window, "bond", RESTING)).send_button)
    await dialog()
    press(Key.Key_Return)
    await until(is_clear)
    await focus(window)
    type_in("100万")
    released.set()
    await until(lambda: not ticket.is_busy)
    assert ticket.form.text("quantity") == "100万"


@on_qt_loop
async def test_enter_before_the_confirmation_passes_nothing_that_was_not_shown(window, monkeypatch):
    sent, unchecked = [], say("typing.nowhere")

    async def call(command):
        sent.append(command)
        return [messages.Receipt("", "clear", {}, unchecked=[unchecked], market=unchecked)]

    monkeypatch.setattr(window.hub.replica.client, "call", call)
    ticket_for(window, "bond", RESTING).take_focus()
    press(Key.Key_Return)
    press(Key.Key_Return)
    question = await dialog()
    assert question.notes == question.market == [unchecked.text("en")]
    assert [type(command) for command in sent] == [messages.Check]


@on_qt_loop
async def test_figures_that_reach_the_window_beneath_a_confirmation_are_not_lost(window):
    """As they do until the system has activated the confirmation."""
    (ticket := ticket_for(window, "bond", RESTING)).take_focus()
    press(Key.Key_Return)
    question = await dialog()
    type_at(window, "2000000")
    assert (ticket.form.text("side"), ticket.form.text("quantity")) == ("buy", "2000000")
    assert not question.confirm.isEnabled()


@on_qt_loop
async def test_figures_after_a_click_on_sell_beneath_a_confirmation_are_a_sales(window):
    (ticket := ticket_for(window, "bond", RESTING)).take_focus()
    press(Key.Key_Return)
    question, sell = await dialog(), ticket.form.fields["side"].editor.buttons["sell"]
    where, left = QPointF(sell.mapTo(window, sell.rect().center())), Qt.MouseButton.LeftButton
    for kind, held in ((QEvent.MouseButtonPress, left), (QEvent.MouseButtonRelease, Qt.NoButton)):
        event = QMouseEvent(kind, where, window.mapToGlobal(where), left, held, Qt.NoModifier)
        QApplication.sendEvent(window.windowHandle(), event)  # QTest would run the event loop
    type_at(window, "101.5")
    shown = [ticket.form.text(name) for name in ("side", "price", "quantity")]
    assert (shown, question.is_withdrawn, is_clear()) == (["sell", "101.5", ""], True, True)


@on_qt_loop
async def test_late_confirmation_does_not_open_over_cancel_all(window, monkeypatch):
    released = hold_back(window, monkeypatch, messages.Check)
    (ticket := ticket_for(window, "bond", RESTING)).take_focus()
    press(Key.Key_Return)
    press(Key.Key_F9)
    cancel_all = await dialog()
    released.set()
    await until(lambda: not ticket.is_busy)
    assert await dialog() is cancel_all


@pytest.mark.parametrize("opened", ["order", "amendment", "amendment's confirmation", "cancel"])
@on_qt_loop
async def test_cancel_all_takes_the_place_of_whatever_waits_for_an_enter(window, opened):
    select(window, await resting_order(window))
    if opened == "order":
        ticket_for(window, "bond", RESTING).take_focus()
    press({"order": Key.Key_Return, "cancel": Key.Key_F3}.get(opened, Key.Key_F7))
    await dialog()
    if opened == "amendment's confirmation":
        type_in("98.7")
        press(Key.Key_Return)
        await dialog(Question)

    press(Key.Key_F9)

    question = await dialog()
    assert question.headline.text().startswith("Cancel all?")
    question.reject()
    assert is_clear()


@on_qt_loop
async def test_order_that_is_denied_as_it_leaves_comes_back_into_the_ticket(window):
    ticket = deal_ticket(window, "szse:300", repo(SILENT, "101901.SZ") | {"confirm_id": "123"})
    typed = ticket.draft.row()
    click(ticket.send_button)
    question = await dialog()
    await window.hub.attempt(window.hub.client.halt(True))
    click(question.confirm)
    await until(lambda: not ticket.is_busy)
    await window.hub.attempt(window.hub.client.halt(False))
    await until(lambda: not window.hub.status.halted)
    assert ticket.draft.row() == typed


@on_qt_loop
async def test_deal_that_was_sent_leaves_nothing_for_the_next_counterparty(window):
    terms = {"counterparty": KEEN, "price": "1.85", "term_days": "7", "confirm_id": "123"}
    terms |= {"collateral": [{"security": "101901.SZ", "face": "1000万"}], "amount": "900万"}
    await send(window, ticket := deal_ticket(window, "szse:300", terms))
    fill(ticket, {"counterparty": ALSO_KEEN})
    row = ticket.draft.row()
    assert [row[name] for name in ("confirm_id", "amount", "price", "term_days")] == [""] * 4
    assert [(each["security"], each["face"]) for each in row["collateral"]] == [("", "")]


@on_qt_loop
async def test_no_button_has_the_focus_after_a_quote_is_taken(window):
    row = {
        "security": "101901.SZ",
        "side": "sell",
        "face": "500万",
        "counterparty": [{"name": KEEN}],
    }
    request = await propose(window, "szse:414", row)
    cards = window.inbox.detail.replies.cards
    await until(lambda: cards and cards[0].lift_button.isVisible())
    click(cards[0].lift_button)
    await agree(window)
    await until(lambda: request.state == "done")
    assert not isinstance(QApplication.focusWidget(), QPushButton)


@pytest.mark.parametrize("vanish", [QPushButton.hide, lambda each: each.setEnabled(False)])
@on_qt_loop
async def test_focus_that_loses_its_holder_goes_to_no_button_but_tab_does(window, vanish):
    cancel_all = window.header.cancel_all_button
    cancel_all.setFocus()
    press(Key.Key_Tab)
    assert window.header.halt_button.hasFocus()
    cancel_all.setFocus()
    vanish(cancel_all)
    assert not isinstance(QApplication.focusWidget(), QPushButton)
    cancel_all.show()
    cancel_all.setEnabled(True)


@on_qt_loop
async def test_f7_and_f3_follow_an_amended_order_to_its_replacement(window, monkeypatch):
    orders = window.hub.book.orders
    select(window, await resting_order(window))
    released = hold_back(window, monkeypatch, messages.Amend)
    for size in ("200万", "300万"):
        press(Key.Key_F7)  # the second time before the first replacement exists
        if size == "300万":
            released.set()
        amending = await dialog(AmendDialog)
        amending.form.put("size", size)
        press(Key.Key_Return)
        question = await dialog(Question)
        assert question.market
        click(question.confirm)
        await until(is_clear)
        await focus(window)
    press(Key.Key_F3)
    assert "3,000,000" in (await dialog(Question)).listing.toPlainText()
    press(Key.Key_Return)
    await until(lambda: [order.status for order in orders[-3:]] == ["cancelled"] * 3)


def type_at(window, text):
    """As the system delivers keys before it has activated a dialog."""
    for key in text:
        event = QKeyEvent(QEvent.Type.KeyPress, ord(key.upper()), Qt.NoModifier, key)
        QApplication.sendEvent(window.windowHandle(), event)


@on_qt_loop
async def test_steps_of_the_guide_replace_all_that_the_last_order_left(window):
    ticket = ticket_for(window, "bond", RESTING | {"face": ""})
    press(Key.Key_F1)
    type_in("99.1")
    assert (ticket.form.text("price"), ticket.form.text("quantity")) == ("99.1", "")
    for elsewhere, code in ((Key.Key_F4, "019548"), (Key.Key_F8, "019547")):
        press(elsewhere)
        press(Key.Key_1, Qt.KeyboardModifier.ControlModifier)
        type_in(code)
        assert ticket.form.text("security") == code


@on_qt_loop
async def test_initials_typed_on_the_account_do_not_change_it(window):
    ticket = ticket_for(window, "equity", {"security": "", "account": "prop-sh"})
    ticket.form.fields["account"].editor.setFocus()
    type_in("p")
    assert (ticket.form.text("account"), ticket.form.text("security")) == ("prop-sh", "p")
    QTest.keyClick(QApplication.activePopupWidget(), Key.Key_Escape)


@pytest.mark.parametrize("slip", [Key.Key_F3, Key.Key_F9])
@on_qt_loop
async def test_enter_that_ends_a_price_confirms_no_cancel(window, slip):
    select(window, order := await resting_order(window))
    press(slip)
    question = await dialog(Question)
    for typed in ("100.5", "5000000"):
        type_in(typed)
        press(Key.Key_Return)
    await asyncio.sleep(0)
    assert question.isVisible()
    click(question.confirm)
    await until(lambda: order.status == "cancelled")


@on_qt_loop
async def test_price_typed_straight_after_f7_reaches_the_amendment(window, monkeypatch):
    select(window, await resting_order(window))
    released = hold_back(window, monkeypatch, messages.Amend)
    press(Key.Key_F7)
    type_at(window, "99.25")
    assert (await dialog(AmendDialog)).form.text("price") == "99.25"
    press(Key.Key_Return)
    click((await dialog(Question)).confirm)
    await until(is_clear)
    await focus(window)
    press(Key.Key_F7)  # before the replacement exists
    type_in("99.35")
    released.set()
    assert (await dialog(AmendDialog)).form.text("price") == "99.35"
    assert window.orders.filter.text() == ""


@on_qt_loop
async def test_name_typed_straight_after_ctrl_k_reaches_the_search(window):
    press(Key.Key_K, Qt.KeyboardModifier.ControlModifier)
    type_at(window, "loan")
    assert (await dialog()).search.text() == "loan"


@on_qt_loop
async def test_f3_after_a_proposal_withdraws_it_and_no_order_selected_before(window):
    select(window, order := await resting_order(window))
    proposal = await propose(window, "szse:300", repo(SILENT, "101901.SZ"))
    await until(window.inbox.detail.withdraw_button.isVisible)
    press(Key.Key_F3)
    await agree(window)
    await until(lambda: not proposal.is_live or order.status != "open")
    assert order.status == "open"


@on_qt_loop
async def test_click_on_the_inbox_takes_enter_from_the_ticket(window):
    ticket_for(window, "bond", RESTING).take_focus()
    inbox = window.workspace.find("inbox")
    tabs = inbox.dock.tabs
    where = tabs.tabRect(inbox.dock.panels.index(inbox)).center()
    QTest.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=where)
    assert window.inbox.table.hasFocus()


@on_qt_loop
async def test_rate_typed_for_a_roll_over_never_reverts_in_silence(window):
    select_contract(window, "DEMO300000000002")
    click(window.contracts.buttons["roll"])
    fill(ticket := window.tickets.ticket, {"price": "2.345"})
    press(Key.Key_F2)
    assert ticket.form.text("price") == "2.345"
    other = KEEN if ticket.draft.row()["counterparty"]["name"] != KEEN else ALSO_KEEN
    fill(ticket, {"counterparty": other})
    ticket.revise()
    assert ticket.form.text("price") != "2.345"
    assert "which cleared" in ticket.notice.text()


@on_qt_loop
async def test_return_of_an_overdue_loan_says_why_its_fee_is_higher(window):
    select_contract(window, "DEMO420000000005")
    click(window.contracts.buttons["repay"])
    ticket = window.tickets.ticket
    assert "runs until today" in ticket.notice.text()
    ticket.form.put("contract", "")
    assert ticket.send_button.text() == "Return the loan"


@pytest.mark.parametrize("shown", ["", "changed offer", "unchecked", "soft limit"])
@on_qt_loop
async def test_double_enter_agrees_to_nothing_that_must_be_read(window, monkeypatch, shown):
    monkeypatch.setattr("ui.widgets.dialogs.DOUBLE_ENTER_SECONDS", 60)
    question = Question(window, "", "Accept", must_be_read=shown == "changed offer")
    question.listen()
    press(Key.Key_Return)
    question.stop_listening()
    question.warn([shown] * (shown == "soft limit"), [shown] * (shown == "unchecked"), [])
    question.open()
    assert question.isVisible() == bool(shown)
    if shown:  # nor does it close one whose check was so quick that it had opened
        QTest.keyClick(question, Key.Key_Return)
        assert question.isVisible()
        monkeypatch.setattr("ui.widgets.dialogs.DOUBLE_ENTER_SECONDS", 0)
        QTest.keyClick(question, Key.Key_Return)
        assert not question.isVisible()
    assert (question.result() == QDialog.DialogCode.Accepted) == (shown != "soft limit")


def interest(cash, rate, days):
    return (cash * Decimal(rate) / 100 * days / 365).quantize(Decimal("0.01"), ROUND_HALF_UP)


@on_qt_loop
async def test_roll_over_for_less_begins_with_the_cash_that_is_paid_today(window):
    select_contract(window, "DEMO300000000002")
    click(window.contracts.buttons["roll"])
    fill(ticket := window.tickets.ticket, {"amount": "1500万"})
    terms = ticket.draft.contract.terms
    due = 3_000_000 + interest(18_000_000, Decimal(terms.price) / 10**5, terms.interest_days)
    assert ticket.sums.shown[0] == ("Net cash today", f"We pay ¥{due:,}")
    click(ticket.send_button)
    assert (await dialog()).facts.shown[0] == ticket.sums.shown[0]


@on_qt_loop
async def test_foreign_price_and_amount_name_their_currency(window):
    row = {"security": "900948.SH", "side": "buy", "price": "1.980", "quantity": "500000"}
    ticket = deal_ticket(window, "sse:100010", row)
    assert ticket.sums.shown[0] == ("Amount", "US$990,000.00")
    assert ticket.form.fields["price"].aside.text() == "USD"


def strike(window, *keys):
    """Text and keys, each as the system delivers it to the main window."""
    for each in keys:
        if isinstance(each, str):
            type_at(window, each)
        else:
            key, held = each if isinstance(each, tuple) else (each, Qt.NoModifier)
            QApplication.sendEvent(window.windowHandle(), QKeyEvent(QEvent.KeyPress, key, held))


async def over_confirmation(window, *keys):
    """The one order that is sent when the keys are pressed over a purchase's confirmation."""
    orders = window.hub.book.orders
    before, ticket = len(orders), ticket_for(window, "bond", RESTING)
    ticket.take_focus()
    press(Key.Key_Return)
    first = await dialog()
    strike(window, *keys, Key.Key_Return)
    await until(lambda: any(each is not first for each in questions()))
    click(next(each for each in questions() if each is not first).confirm)
    await until(lambda: len(orders) > before and is_clear())
    (order,) = orders[before:]
    return order


def questions():
    return [w for w in QApplication.topLevelWidgets() if isinstance(w, Question) and w.isVisible()]


@pytest.mark.parametrize(
    ("keys", "wanted"),
    [
        ((Key.Key_F2, "101.5", Key.Key_Return, "600000"), ("019547.SH", "sell", "101.5", 600_000)),
        (
            (Key.Key_F1, "99.3", Key.Key_Tab, Key.Key_Tab, "600000"),
            ("019547.SH", "buy", "99.3", 600_000),
        ),
        (((Key.Key_V, Qt.ControlModifier),), ("019547.SH", "buy", RESTING["price"], 300_000)),
        (("600000", Key.Key_Up), ("019547.SH", "buy", RESTING["price"], 700_000)),
        (
            (
                (Key.Key_2, Qt.ControlModifier), "204001", Key.Key_F2, "2.5", Key.Key_Return,
                "5000000",
            ),
            ("204001.SH", "lend", "2.5", 5_000_000),
        ),
    ],
)  # fmt: skip
@on_qt_loop
async def test_keys_over_a_confirmation_do_what_they_do_in_the_ticket(window, keys, wanted):
    QApplication.clipboard().setText("300000")
    row = row_of(await over_confirmation(window, *keys))
    security, side, price, face = wanted
    assert (row["security"], row["side"]) == (security, side)
    assert (Decimal(row["price"]), Decimal(row["face"])) == (Decimal(price), face)


@on_qt_loop
async def test_status_bar_names_the_order_that_typing_held_back(window):
    await over_confirmation(window, "600000")
    assert window.news.text().startswith("⚠ Not sent")
    assert "1,000,000" in window.news.text()


@pytest.mark.parametrize("is_checked", [False, True])
@on_qt_loop
async def test_f7_over_an_amendment_begins_it_afresh(window, monkeypatch, is_checked):
    select(window, order := await resting_order(window))
    released = hold_back(window, monkeypatch, messages.Check)
    press(Key.Key_F7)
    strike(window, "99.25", Key.Key_Return)
    if is_checked:
        released.set()
        await dialog(Question)
    strike(window, Key.Key_F7, "99.35")
    released.set()
    amending = await dialog(AmendDialog)
    assert (amending.form.text("price"), amending.form.text("size")) == ("99.35", "1,000,000")
    assert (questions(), order.status) == ([], "open")
    await until(
        lambda: window.news.text().startswith("⚠ Not sent") and "99.25" in window.news.text(), 5
    )


async def amendment_to_confirm(window, price):
    press(Key.Key_F7)
    strike(window, price, Key.Key_Return)
    await dialog(Question)


@on_qt_loop
async def test_f7_in_one_burst_with_the_confirming_enter_amends_the_replacement(window):
    select(window, order := await resting_order(window))
    await amendment_to_confirm(window, "99.25")
    strike(window, Key.Key_Return, Key.Key_F7, "99.35")
    amending = await dialog(AmendDialog)
    assert amending.draft.order is not order
    assert (amending.draft.order.price, amending.form.text("price")) == (99_25000, "99.35")


@on_qt_loop
async def test_keys_queued_for_a_confirmation_that_has_closed_reach_the_ticket(window):
    select(window, order := await resting_order(window))
    ticket = ticket_for(window, "bond", RESTING)
    press(Key.Key_F3)
    question = await dialog(Question)
    strike(question, Key.Key_Return, Key.Key_F2, "101.5")
    assert not question.isVisible()
    assert (ticket.form.text("side"), ticket.form.text("price")) == ("sell", "101.5")
    await until(lambda: order.status == "cancelled")


@on_qt_loop
async def test_price_queued_for_a_confirmed_amendment_reaches_the_next(window):
    select(window, await resting_order(window))
    await amendment_to_confirm(window, "99.25")
    strike(questions()[0], Key.Key_Return, Key.Key_F7, "99.35")
    assert (await dialog(AmendDialog)).form.text("price") == "99.35"


@pytest.mark.parametrize("is_entered", [True, False])
@on_qt_loop
async def test_f3_that_waits_for_an_amendment_is_not_for_another_order(
    window, monkeypatch, is_entered
):
    other = await resting_order(window)
    select(window, order := await resting_order(window))
    released = hold_back(window, monkeypatch, messages.Amend)
    await amendment_to_confirm(window, "99.25")
    press(Key.Key_Return)
    await until(is_clear)
    await focus(window)
    press(Key.Key_F3)
    select(window, other)
    if not is_entered:
        await window.hub.client.cancel([order], window.hub.book.trade_date)
        await until(lambda: order.status == "cancelled")
    window.news.show_news("", False)
    released.set()
    await until(lambda: questions() or "was dropped" in window.news.text(), 10)
    assert questions() == []


@on_qt_loop
async def test_price_after_f2_is_not_an_amendments(window):
    ticket = ticket_for(window, "bond", RESTING)
    select(window, await resting_order(window))
    press(Key.Key_F7)
    await dialog(AmendDialog)
    strike(window, Key.Key_F2)
    assert is_clear()
    assert ticket.form.text("side") == "sell"
