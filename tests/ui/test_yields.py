"""Working a bond by yield from the keyboard, against the demo."""

from decimal import Decimal

from PySide6.QtCore import Qt

from terminal.business.catalogue import catalogue
from terminal.model.numbers import PRICE
from tests.ui.driver import cells, dialog, fill, focus, on_qt_loop, press, send, type_in, until
from ui.tickets.amending import AmendDialog
from ui.tickets.deal import BondDealTicket
from ui.widgets.focus import focus_on
from ui.widgets.parts import Facts


@on_qt_loop
async def test_an_order_is_entered_and_amended_by_yield(window):
    await until(lambda: window.hub.master.get("241902.SH"))
    ticket = window.tickets.ticket
    fill(ticket, {"security": "241902.SH"})
    ticket.take_focus_at("price")
    type_in("2.1%")
    press(Qt.Key.Key_Up)
    press(Qt.Key.Key_Down, Qt.KeyboardModifier.ShiftModifier)
    assert ticket.rate.text() == "2.1090"
    press(Qt.Key.Key_Return)
    type_in("100w")
    assert ticket.form.fields["quantity"].aside.text() == "1 million yuan"
    rate = ticket.rate.text()
    assert Decimal("2.109") <= Decimal(rate) < Decimal("2.111")
    press(Qt.Key.Key_Return)
    facts = dict((question := await dialog()).findChild(Facts).shown)
    assert facts["Yield to put"] == f"{rate}%"
    assert "put at 100" in facts["Bond terms"]
    question.reject()
    await focus(window)
    await until(lambda: not ticket.is_busy)
    order = await send(window, ticket)
    blotter = window.bring("orders")
    blotter.table.sortByColumn(
        [c.title for c in blotter.rows.columns].index("Yield"), Qt.SortOrder.DescendingOrder
    )
    await until(lambda: cells(blotter.table, "Yield")[:1] == [rate])

    await until(lambda: order.acknowledged_at >= 0)
    amending = AmendDialog(window, window.hub, order)
    amending.rate.textEdited.emit("2.x")
    assert amending.draft.instruction is None
    amending.rate.textEdited.emit("2.2")
    assert amending.draft.instruction.price * PRICE < order.price
    assert Decimal(amending.form.text("price")) == amending.draft.instruction.price


@on_qt_loop
async def test_initials_choose_a_counterparty_and_letters_that_fit_none_choose_nobody(window):
    ticket = BondDealTicket(window.hub, catalogue().businesses["szse:411"])
    party = ticket.form.fields["counterparty"].editor
    ticket.show()
    await focus(ticket)
    focus_on(party.choice)
    type_in("yfzq")
    assert party.value()["name"] == "远帆证券"
    type_in("q")
    assert party.value() == {}
    ticket.deleteLater()
