"""Covering the demo's gap in the window, with its real engine and simulator."""

from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QMenu

from terminal.business.catalogue import catalogue
from terminal.client.orders.contract_batches import repayable
from terminal.client.positions.funding import raised_today, todays_gap
from terminal.model.numbers import MONEY
from tests.ui.driver import cells, click, dialog, focus, on_qt_loop, press, send, type_in, until
from ui.panels.day.close import CloseDialog
from ui.panels.funding.pool import TransferDialog
from ui.tickets.form_dialog import FormDialog
from ui.widgets.dialogs import Question, present

YI = 10**8 * MONEY


def paste(window, text):
    ticket = window.tickets.open_business(catalogue().businesses["sse:1142"])
    ticket.line.setFocus()
    QApplication.clipboard().setText(text)
    press(Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    return window.tickets.ticket


def standing(hub):
    return hub.book.entered_flows.standing


async def agree(window):
    question = await dialog(Question)
    said = question.headline.text(), dict(question.facts.shown)
    click(question.confirm)
    await focus(window)
    return said


@on_qt_loop
async def test_a_pasted_line_borrows_on_proposed_bonds_and_the_gap_counts_down(window):
    hub = window.hub
    before = (await until(lambda: hub.book.contracts.open and todays_gap(hub.book))).short
    await until(lambda: hub.master.securities)
    ticket = paste(window, "收 7天 1.5亿 1.9 晨星 约定号123 急")
    assert ticket.draft.business.id == "szse:300"
    assert (ticket.line_note.text(), hub.book.requests) == ("⚠ Left out “急”: not understood", {})
    assert "haircut" in ticket.values.text()
    assert "type the cash" not in ticket.form.fields["amount"].note.text()
    negotiation = (await send(window, ticket)).negotiation
    await until(lambda: "raised 150m @ 1.900%" in ticket.funding.text())
    assert raised_today(hub.book) == (15 * YI // 10, 190_000)
    assert todays_gap(hub.book).short["prop-sz"] == before["prop-sz"] - 15 * YI // 10
    assert (ticket.line.text(), ticket.line_note.isHidden()) == ("", True)
    assert "type the cash" in ticket.form.fields["amount"].note.text()

    inbox = window.bring("inbox")
    inbox.table.choose_item(negotiation)
    click(inbox.detail.copy_button)
    first, *rest = QApplication.clipboard().text().splitlines()
    assert first == "SZSE negotiated repo: 演示证券自营 Borrow 150,000,000 yuan 7 d @ 1.900%"
    assert {"Deal no. 约定号: 123", "Status: Done"} <= set(rest)


@on_qt_loop
async def test_a_flow_is_entered_in_a_dialog_and_removed(window):
    page = window.bring("cash")
    click(page.enter_button)
    entry = await dialog(FormDialog)
    type_in("1.005")
    press(Qt.Key.Key_Return)
    await until(lambda: "1.005" in entry.form.fields["amount"].note.text())
    type_in("e")
    press(Qt.Key.Key_Return)
    await until(lambda: "−100,500,000.00" in cells(page.flows, "Amount"))
    await focus(window)
    page.flows.choose_item(next(f for f in page.flows.shown if f.source in standing(window.hub)))
    page.flows.menuOpening.emit(menu := QMenu())
    (remove,) = menu.actions()
    remove.trigger()
    await agree(window)
    await until(lambda: not standing(window.hub))


@on_qt_loop
async def test_a_proposal_on_each_exchange_is_countered(window):
    inbox, negotiations = window.bring("inbox"), window.hub.book.negotiations

    def waiting(business):
        found = (each for each in negotiations.values() if each.business.id == business)
        return next((each for each in found if each.incoming and each.open_replies), None)

    for business in ("sse:1142", "szse:300"):
        theirs = await until(lambda business=business: waiting(business))
        known = set(negotiations)
        inbox.table.choose_item(theirs)
        click(inbox.detail.counter_button)
        await dialog(FormDialog)
        type_in("2.05")
        press(Qt.Key.Key_Return)
        await agree(window)
        await until(lambda theirs=theirs: theirs.state == "declined")
        ours = [each for name, each in negotiations.items() if name not in known and each.orders]
        if business == "sse:1142":  # where a lender cannot propose
            await until(lambda: QApplication.clipboard().text().startswith("Counter: Rate % 2.05"))
            assert ours == []
        await until(lambda: not inbox.detail.acting.is_busy)
    (counter,) = ours
    assert counter.terms.price == 205_000
    kept = ("side", "amount", "days")
    assert [getattr(counter.terms, n) for n in kept] == [getattr(theirs.terms, n) for n in kept]
    await until(lambda: counter.state in ("done", "declined"))


@on_qt_loop
async def test_several_contracts_are_rolled_without_one_that_is_denied(window):
    hub, page = window.hub, window.bring("contracts")
    rolled = [c for c in repayable(hub) if c.number in ("900002", "DEMO300000000002")]
    firm = replace(rolled[-1].terms.counterparty, dealer="000099", name="")
    terms = replace(rolled[-1].terms, amount=30 * YI, counterparties=(firm,))  # above its limit
    denied = replace(rolled[-1], number="DEMO300000000099", terms=terms)
    await hub.client.register_contracts([denied])
    await until(lambda: denied in page.table.shown)
    for contract in (*rolled, denied):
        page.table.rows.choose(page.table.shown.index(contract), toggle=contract is not rolled[0])
    click(page.buttons["roll"])
    await dialog(FormDialog)
    type_in("1.9")
    press(Qt.Key.Key_Return)
    assert (await agree(window))[0] == "Roll these contracts over? (2)"
    await hub.client.register_contracts(removed=[denied.id])
    await until(lambda: not any(hub.book.contracts.get(each.id) for each in rolled))
    await until(lambda: not page.batches.is_busy)


@on_qt_loop
async def test_the_gap_is_covered_all_that_is_due_is_repaid_once_and_the_day_reconciles(window):
    hub = window.hub

    def headline():
        window.headline.refresh()
        return window.headline.figures["gap"].reading.title

    async def borrow(account, security, cash):
        row = {"business": "repo", "account": account, "security": security, "side": "borrow"}
        row |= {"price": "2.2", "face": str(cash // MONEY)}
        await hub.client.send([(1, row)], yes=True)

    def lacking(account, figure):
        """In whole 千万."""
        gap = todays_gap(hub.book, [account])
        short = gap.unsettled if figure == "settled" else gap.short.get(account, 0)
        return -(-short // (YI // 10)) * YI // 10

    await until(lambda: hub.book.positions.opening.repos and hub.master.securities)
    assert "wdq" in hub.book.positions.source
    assert (headline(), todays_gap(hub.book).balance < -4 * YI) == ("Today's gap", True)
    pool = window.bring("pool")
    await until(lambda: pool.bonds.shown)
    pool.bonds.choose_item(next(b for b in pool.bonds.shown if b.bond.security == "019547.SH"))
    pool.move_bond("pledge")
    await dialog(TransferDialog)
    type_in("2亿")
    press(Qt.Key.Key_Return)
    await until(lambda: hub.book.positions.transfers)
    await focus(window)
    if lacking("prop-sz", "settled"):  # else an earlier test has borrowed it
        await send(window, paste(window, "收 7天 1.5亿 1.9 晨星 深交所"))
        await until(lambda: not lacking("prop-sz", "settled"))
    await borrow("prop-sh", "204001.SH", lacking("prop-sh", "usable"))
    await borrow("prop-sz", "131810.SZ", lacking("prop-sz", "usable"))
    await until(lambda: headline() == "Settled cash short")
    await send(window, paste(window, "收 7天 9000万 1.9 晨星 上交所"))
    await until(lambda: headline() == "To spare today")

    page, due = window.bring("contracts"), repayable(hub)
    sent, balance = len(hub.book.requests), todays_gap(hub.book).balance
    click(page.repay_all_button)
    page.batches.repay_all()
    _, facts = await agree(window)
    total = sum(each.terms.repayment for each in due) // (MONEY // 100)
    assert facts["Net today"].startswith(f"−{total // 100:,}.{total % 100:02}\n")
    await until(lambda: not repayable(hub))
    assert (len(hub.book.requests) - sent, todays_gap(hub.book).balance) == (len(due), balance)

    present(window, CloseDialog, hub)
    close = await dialog(CloseDialog)
    await close.work
    click(close.folder_button)
    await close.work
    assert close.verdict.text().startswith("● agrees with")


@on_qt_loop
async def test_a_line_is_pasted_straight_after_going_to_deals(window):
    window.tickets.go_to_line()
    window.tickets.ticket.form.stops("counterparty")[0].setFocus()  # where Ctrl+4 begins
    QApplication.clipboard().setText("收 14天 3000万 1.87 晨星 上交所\n")
    press(Qt.Key.Key_V, Qt.KeyboardModifier.ControlModifier)
    form = window.tickets.ticket.form
    assert (form.text("term_days"), window.basket.isVisible()) == ("14", False)
