"""Baskets through the window and the real engine."""

import pytest
from openpyxl import Workbook
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication
from shiboken6 import isValid

from terminal.book.records import OnOverlap
from tests.ui.driver import (
    all_ready,
    cells,
    click,
    click_row,
    dialog,
    focus,
    on_qt_loop,
    press,
    type_in,
    until,
)
from tests.ui.test_trading import RESTING, ticket_for
from ui.panels.baskets.table import OUTCOME, title_of
from ui.widgets.dialogs import Question

Key, CTRL = Qt.Key, Qt.KeyboardModifier.ControlModifier
HEADINGS = "业务\t证券\t方向\t价格\t面额"


async def settled(basket):
    await until(lambda: basket.run.lines and not (basket.run.is_checking or basket.run.is_busy))
    await until(lambda: "checking" not in basket.state.text() and basket.send_button.isVisible())
    await focus(basket)
    return basket


async def pasted(window, *rows, headings=HEADINGS):
    QApplication.clipboard().setText("\n".join((headings, *rows)))
    window.tickets.families["bond"].form.fields["price"].editor.setFocus()
    before = window.basket.run.lines
    press(Key.Key_V, CTRL)
    await until(lambda: window.basket.run.lines is not before)
    return await settled(window.basket)


def column(basket, name):
    return cells(basket.table, title_of(name))


def correct(basket, row, name, text):
    basket.table.go_to(basket.table.shown[row], basket.table.names.index(name))
    type_in(text)
    press(Key.Key_Return)


async def agree(basket):
    click(basket.send_button)
    click((await dialog(Question)).confirm)


@on_qt_loop
async def test_demos_example_passes_every_check(window):
    """First in the file, while the demo has its own cash."""
    click(window.tickets.basket_button)
    click(window.basket.sources[-1])
    await until(lambda: window.basket.source.text() == "Example basket")
    assert column(await settled(window.basket), OUTCOME) == ["✓ ready"] * 6


@on_qt_loop
async def test_pasted_basket_is_corrected_in_place_and_sent_once(window):
    orders = window.hub.book.orders
    before = len(orders)
    basket = await pasted(
        window, "债券\t019547.SH\t买入\t98\t10万", "回购\t204001.SH\t融出\t2.351\t5万"
    )
    assert window.tickets.families["bond"].form.text("price") == ""
    assert column(basket, "price") == ["98", "✕ 2.351"]
    assert column(basket, OUTCOME) == [
        "✓ ready",
        "✕ Price: 2.351 is not a multiple of the tick, 0.005",
    ]
    click(basket.send_button)
    assert not basket.run.is_busy

    correct(basket, 1, "price", "2.35")
    await until(lambda: column(basket, OUTCOME) == ["✓ ready"] * 2)
    await settled(basket)
    assert basket.totals.text() == "Buy ×1: 100,000 yuan face (¥98,000.00)\nLend ×1: 50,000 yuan"
    click(basket.send_button)
    await agree(basket)
    await until(lambda: all(text.startswith("Open") for text in column(basket, OUTCOME)))
    await settled(basket)

    click(basket.send_button)  # only prepares it again
    await settled(basket)
    click(basket.send_button)
    await dialog(Question)
    press(Key.Key_Return)  # the safe answer is the default
    await settled(basket)
    await all_ready(window)
    assert len(orders) == before + 2
    await agree(basket)
    await until(lambda: len(orders) == before + 4)
    await settled(basket)


@on_qt_loop
async def test_market_order_in_a_security_that_no_panel_shows_is_valued_at_its_price(
    window, monkeypatch
):
    market = window.hub.replica.market
    for owner in list(market._interests):  # the day's profit follows all that is held
        market.watch(owner, None)
    monkeypatch.setattr(market, "watch", lambda *_: None)
    assert "000001.SZ" not in market.quotes
    headings = "business\tsecurity\tside\torder_type\tquantity"
    basket = await pasted(window, "equity\t000001.SZ\tsell\tioc\t100", headings=headings)
    last = market.live("000001.SZ").last
    assert basket.run.lines[0].amount.amount == pytest.approx(100 * last, 0.02)


@on_qt_loop
async def test_each_row_shows_its_limit_and_a_hard_one_stops_all(window, ample_cash):
    before = len(window.hub.book.orders)
    basket = await pasted(
        window, "bond\t019547.SH\tbuy\t97\t3亿", "bond\t019548.SH\tsell\t101\t2.5亿"
    )
    soft, hard = column(basket, OUTCOME)
    assert soft.startswith("⚠ Soft limit: face 300,000,000")
    assert hard.startswith("✕ not sent: prop-sh has 200,000,000 of 019548.SH available")
    click(basket.send_button)
    refusal = await dialog(Question)
    assert (refusal.limits[0][:6], refusal.confirm.isVisible()) == ("row 3:", False)
    refusal.reject()
    await settled(basket)

    click_row(basket.table, 1)
    click(basket.remove_button)
    await settled(basket)
    await agree(basket)
    await until(lambda: column(basket, OUTCOME)[0].startswith("Open"))
    assert len(window.hub.book.orders) == before + 1
    await settled(basket)


@on_qt_loop
async def test_stopped_basket_goes_on_with_only_the_rows_that_stayed(window, ample_cash):
    count, requests = 1000, window.hub.book.requests
    code = "019629.SH"
    basket = await pasted(window, *(f"bond\t{code}\tbuy\t97.{n:03}\t10万" for n in range(count)))

    def prices_sent():
        orders = (r.order for r in requests.values() if r.outcome != "denied")
        return sorted(order.price for order in orders if order.group.security == code)

    await agree(basket)
    await until(lambda: basket.stop_button.isVisible() and basket.bar.value() > 0)
    click(basket.stop_button)
    await settled(basket)
    await all_ready(window)
    left = len(prices_sent())
    assert 0 < left < count - 1
    assert column(basket, OUTCOME)[left] == "✕ not sent: stopped by its sender"
    assert basket.send_button.text() == f"Send the other {count - left}"

    correct(basket, left, "face", "20万")
    await until(lambda: basket.run.lines[0].overlap)
    basket.run.remove(basket.run.lines[left + 2 :])
    await settled(basket)
    click(basket.choices[OnOverlap.SKIP_SENT])
    await settled(basket)
    await agree(basket)
    await until(lambda: len(prices_sent()) >= left + 2)
    await settled(basket)
    assert prices_sent() == [97_00000 + 100 * n for n in range(left + 2)]


@on_qt_loop
async def test_rows_that_another_basket_sent_are_marked_and_neither_choice_is_made(window):
    orders = window.hub.book.orders
    before, rows = len(orders), [f"bond\t019547.SH\tbuy\t97.{n}\t10万" for n in (51, 52, 53)]
    basket = await pasted(window, *rows[:2])
    assert not any(each.isVisible() for each in basket.choices.values())
    await agree(basket)
    await until(lambda: len(orders) == before + 2)
    await settled(basket)

    await pasted(window, rows[2], rows[0].replace("10万", "100000"))
    fresh, sent = column(basket, OUTCOME)
    assert fresh == "✓ ready"
    assert sent.startswith(f"⚠ another basket has sent this row today, as {orders[before].id}")
    assert [(b.isVisible(), b.isChecked()) for b in basket.choices.values()] == [(True, False)] * 2
    click(basket.send_button)
    press(Key.Key_Return, CTRL)
    assert not basket.run.is_busy

    click(basket.choices[OnOverlap.AGAIN])
    await settled(basket)
    await agree(basket)
    await until(lambda: len(orders) == before + 4)
    await settled(basket)
    assert [order.price for order in orders[before + 2 :]] == [97_53000, 97_51000]


@on_qt_loop
async def test_a_confirmation_cannot_be_agreed_to_once_other_rows_would_go(window):
    orders = window.hub.book.orders
    before, rows = len(orders), [f"bond\t019547.SH\tbuy\t97.{n}\t10万" for n in (61, 62)]
    basket = await pasted(window, *rows)
    # As after a supervisor's refusal or a night, when the engine would send it anew.
    basket.run.lines[0].has_left = True

    click(basket.send_button)
    question = await dialog(Question)
    assert "send 1 request" in question.headline.text()
    assert not question.confirm.isEnabled()
    press(Key.Key_Return)
    await settled(basket)
    assert len(orders) == before

    await agree(basket)
    await until(lambda: len(orders) == before + 2)
    await settled(basket)


@on_qt_loop
async def test_backing_out_of_cancel_all_gives_the_keys_back_to_the_basket(window):
    basket = await pasted(window, "bond\t019547.SH\tbuy\t97.63\t10万")
    press(Key.Key_F9)
    question = await dialog(Question)
    assert question.parentWidget() is basket
    question.reject()


@on_qt_loop
async def test_rows_pasted_over_an_orders_confirmation_are_a_basket(window):
    (ticket := ticket_for(window, "bond", RESTING)).take_focus()
    press(Key.Key_Return)
    question, size = await dialog(Question), ticket.form.text("quantity")
    QApplication.clipboard().setText(f"{HEADINGS}\nbond\t019547.SH\tbuy\t97.64\t10万")
    press(Key.Key_V, CTRL)
    assert (question.is_withdrawn, ticket.form.text("quantity")) == (True, size)
    await until(lambda: column(window.basket, "price") == ["97.64"] and not isValid(question))


@on_qt_loop
async def test_workbook_is_read_and_a_file_that_is_no_basket_leaves_it_shown(window, tmp_path):
    book, basket = Workbook(), window.basket
    for row in (HEADINGS.split(), ["bond", "019547.SH", "buy", 96.5]):
        book.active.append(row)
    book.save(tmp_path / "b.xlsx")
    basket.open_file(tmp_path / "b.xlsx")
    await until(lambda: basket.source.text() == "b.xlsx")
    assert column(basket, "face") == ["✕ "]
    QApplication.clipboard().setText("hello")
    basket.paste()
    assert "cannot be read" in (await dialog(Question)).headline.text()
    assert column(basket, "price") == ["96.5"]


async def leaving(window, monkeypatch, code):
    """A long basket that has begun, and whether the window still showed at each Stop's answer."""
    rows = (f"bond\t{code}\tbuy\t97.{n % 1000:03}\t{n // 1000 + 4}0万" for n in range(4000))
    basket, client, was_shown = await pasted(window, *rows), window.hub.client, []
    real = client.stop

    async def stop(key):
        receipts = await real(key)
        was_shown.append(isValid(window) and window.isVisible())
        return receipts

    monkeypatch.setattr(client, "stop", stop)
    await agree(basket)
    await until(lambda: basket.bar.isVisible() and basket.run.progress() > 0)
    return basket.run, was_shown


@on_qt_loop
async def test_basket_stops_when_its_window_is_rebuilt(
    application, window, ample_cash, monkeypatch
):
    run, was_shown = await leaving(window, monkeypatch, "019658.SH")
    window.preferenceChosen.emit("theme", "light")
    await until(lambda: not run.is_busy and application.window is not window)
    assert next(line.refusal.code for line in run.lines if not line.has_left) == "stopped"
    assert was_shown == [True]


@on_qt_loop
async def test_basket_stops_before_the_program_ends(application, window, ample_cash, monkeypatch):
    _, was_shown = await leaving(window, monkeypatch, "019547.SH")
    await application.close()
    application.open("demo", (1366, 768))
    assert was_shown == [True]
