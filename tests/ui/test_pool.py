"""The pledge pool in the demo's window: pledging on both exchanges, and the repo ticket."""

from PySide6.QtCore import Qt

from terminal.client import EngineError
from terminal.text import say
from tests.ui.driver import cells, dialog, focus, on_qt_loop, press, send, type_in, until
from ui.panels.funding.pool import TransferDialog


@on_qt_loop
async def test_pledges_on_both_exchanges_raise_what_the_repo_ticket_can_borrow(window, monkeypatch):
    """resources/demo/opening.toml: 12.51亿 less 8亿 on SSE, and 4.67亿 less 2.8亿 on SZSE."""
    page = window.bring("pool")

    async def rooms(*wanted):
        await until(lambda: cells(page.accounts, "Room") == [f"{n},000,000.00" for n in wanted])

    def pledge(security):
        page.bonds.choose_item(next(b for b in page.bonds.shown if b.bond.security == security))
        page.move_bond("pledge")

    await rooms(451, 187)
    pledge("019547.SH")
    recording = await dialog(TransferDialog)
    type_in("3亿")
    press(Qt.Key.Key_Return)
    assert recording.isVisible() and "200,000,000 of 019547.SH" in recording.problem.text()
    recording.face.selectAll()
    type_in("1亿")
    record = window.hub.client.record_transfer

    async def losing_the_answer(transfer):
        await record(transfer)
        raise EngineError(say("engine.gone"))

    with monkeypatch.context() as patch:
        patch.setattr(window.hub.client, "record_transfer", losing_the_answer)
        press(Qt.Key.Key_Return)
        await rooms(549, 187)
    assert recording.isVisible()
    press(Qt.Key.Key_Return)
    await until(lambda: not recording.isVisible())
    assert len(window.hub.book.positions.transfers) == 1

    await focus(window)
    pledge("102003.SZ")
    ticket = window.tickets.ticket
    assert dict(ticket.sums.shown)["Standard bonds added"] == "196,000,000.00"
    await send(window, ticket)
    await rooms(549, 383)

    page.accounts.opened.emit(page.accounts.shown[1])
    assert window.tickets.ticket.means.text() == "Can borrow 383m"
