"""A day of negotiated trading in the demo, through the window."""

import asyncio
from decimal import ROUND_HALF_UP, Decimal

from PySide6.QtCore import Qt

from terminal.business.catalogue import catalogue
from terminal.refdata.calendar import beijing_now, milliseconds, time_number
from tests.ui.driver import (
    cells,
    click,
    dialog,
    fill,
    focus,
    on_qt_loop,
    press,
    send,
    type_in,
    until,
)
from ui.widgets.dialogs import Question

Key = Qt.Key
KEEN, ALSO_KEEN, CHOOSY, SILENT = "晨星银行", "远帆证券", "青松基金", "静湖资管"


def ticket_for(window, business, row):
    ticket = window.tickets.open_business(catalogue().businesses[business])
    fill(ticket, row)
    return ticket


async def propose(window, business, row):
    return (await send(window, ticket_for(window, business, row))).details.negotiation


async def agree(window):
    """Returns what the confirmation said."""
    question = await dialog()
    said = dict(question.facts.shown) | {"": question.headline.text()}
    press(Key.Key_Return)
    await until(lambda: not window.inbox.detail.acting.is_busy)
    await focus(window)
    return said


async def select(window, find):
    negotiations = window.hub.book.negotiations.values()
    found = await until(lambda: next(filter(find, negotiations), None))
    window.hub.refresh()
    window.bring(window.inbox)
    window.inbox.table.choose_item(found)
    window.inbox.setFocus()
    assert window.inbox.detail.negotiation is found
    return found


def select_contract(window, number):
    window.hub.refresh()
    window.bring(window.contracts)
    window.contracts.table.choose_item(
        contract := window.hub.book.context(window.hub.book.master).contract(number)
    )
    return contract


def now(window):
    return (
        milliseconds(time_number(beijing_now())) + window.hub.status.clock_offset_ms
    ) % 86_400_000


def repo(counterparty, bond="019547.SH", rate="1.850"):
    collateral = [{"security": bond, "face": "1000万", "ratio": "90"}]
    return {"counterparty": counterparty, "price": rate, "term_days": "7", "collateral": collateral}


@on_qt_loop
async def test_repo_typed_on_the_keyboard_is_accepted_by_a_dealer(window):
    ticket = ticket_for(window, "sse:1142", {})
    press(Key.Key_Down)  # the first dealer in the address book
    press(Key.Key_Return)
    for text in ("1.85", "7", "019547", "1000万", "90"):
        type_in(text)
        press(Key.Key_Return)
    question = await dialog()
    assert question.headline.text() == f"Borrow 9,000,000 yuan 7 d @ 1.850% · {KEEN}"
    press(Key.Key_Return)
    deal = await until(lambda: window.inbox.detail.negotiation)
    await until(lambda: ticket.result.text() == "Last order: Done")
    assert (deal.incoming, deal.state, len(deal.opened)) == (False, "done", 1)
    assert ticket.draft.instruction is None
    window.bring(window.contracts)
    assert deal.opened[0] in cells(window.contracts.table, "Contract")


@on_qt_loop
async def test_one_dealer_accepts_a_shenzhen_repo_and_another_declines(window):
    told = []
    window.hub.noticed.connect(lambda _, text, __: told.append(text))
    taken = await propose(window, "szse:300", repo(KEEN, "101901.SZ"))
    refused = await propose(window, "szse:300", repo(CHOOSY, "101901.SZ", rate="0.100"))
    await until(lambda: (taken.state, refused.state) == ("done", "declined"))
    await until(lambda: any("declined" in text and CHOOSY in text for text in told))


@on_qt_loop
async def test_proposal_in_the_inbox_is_accepted(window):
    for exchange in ("SSE", "SZSE"):
        offer = await select(
            window,
            lambda n, on=exchange: (
                "accept" in n.open_replies and n.business.platform.exchange == on and not n.parent
            ),
        )
        assert cells(window.inbox.table, "Status")[0].startswith("● Waits for us")
        assert abs(milliseconds(offer.time) - now(window)) < 600_000  # on the simulator's clock
        press(Key.Key_Return)
        said = await agree(window)
        assert said["Our side"] == "We lend cash"
        assert offer.terms.collateral[0].security in said["Collateral"]
        await until(lambda offer=offer: offer.state == "done")


@on_qt_loop
async def test_request_from_a_dealer_is_quoted_on_and_the_quote_withdrawn(window):
    request = await select(window, lambda each: "quote" in each.open_replies)
    detail = window.inbox.detail
    press(Key.Key_Return)
    press(Key.Key_Return)
    assert detail.problem.text().startswith("Price: ")
    type_in("2%")
    press(Key.Key_Up)
    rate = Decimal(detail.echo.text().partition("yield ")[2].partition("%")[0])
    assert detail.price.text() == "2.0100%"
    assert 0 <= (rate - Decimal("2.01")) * (1 if request.terms.side == "buy" else -1) < 0.01
    detail.price.clear()
    type_in("50" if request.terms.side == "buy" else "150")  # which nobody takes
    press(Key.Key_Return)
    question = await dialog()
    assert question.headline.text().startswith("Quote: ")
    click(question.confirm)  # so far from the market, Enter would go back
    await focus(window)
    await until(lambda: request.state == "their_turn" and detail.withdraw_button.isVisible())
    click(detail.withdraw_button)
    await agree(window)
    await until(lambda: request.orders[0].status == "cancelled")


@on_qt_loop
async def test_negotiated_bond_ticket_adds_the_accrued_interest(window):
    row = {"security": "101901.SZ", "side": "buy", "price": "100.1", "face": "100万"}
    ticket = ticket_for(window, "szse:411", row | {"counterparty": KEEN})
    shown = await until(lambda: "Dirty price" in (facts := dict(ticket.sums.shown)) and facts)
    accrued = Decimal(shown["Accrued per 100"])
    due = (1_001_000 + accrued * 10_000).quantize(Decimal("0.01"), ROUND_HALF_UP)
    assert accrued > 0
    assert shown["Settlement amount"] == f"{due:,}"


@on_qt_loop
async def test_best_of_three_dealers_is_lifted(window):
    asked = [{"name": name} for name in (KEEN, ALSO_KEEN, CHOOSY, SILENT)]
    row = {"security": "101901.SZ", "side": "sell", "face": "500万", "counterparty": asked}
    request = await propose(window, "szse:414", row)
    cards = window.inbox.detail.replies.cards
    await until(lambda: sum(card.lift_button.isVisible() for card in cards) == 3)
    bids = [Decimal(card.price.text().split()[0]) for card in cards[:3]]
    assert bids == sorted(bids, reverse=True)
    assert (cards[3].who.text(), cards[3].state.text()) == (SILENT, "No reply yet")
    assert "Sell" not in window.orders.totals.text()  # asking is no trade
    winner = cards[0].who.text()
    click(cards[0].lift_button)
    said = await agree(window)
    assert said["Counterparty"].startswith(winner)
    assert Decimal(said["Dirty price"]) == bids[0] + Decimal(said["Accrued per 100"])
    await until(lambda: request.state == "done" and not cards[1].lift_button.isVisible())
    shown = zip(
        *(cells(window.fills.table, t) for t in ("Side", "Price", "Counterparty")), strict=True
    )
    assert [(Decimal(price), who) for side, price, who in shown if side == "Sell"] == [
        (bids[0], winner)
    ]
    assert "Sell 5,000,000 yuan face (filled 5,000,000)" in window.orders.totals.text()


@on_qt_loop
async def test_f3_in_the_inbox_withdraws_its_proposal_and_no_selected_order(window):
    other = await propose(window, "szse:300", repo(SILENT, "101901.SZ"))
    window.hub.refresh()
    window.orders.rows.choose(window.orders.rows.position_of(other.orders[0].row))
    ours = await propose(window, "sse:1142", repo(SILENT))
    await select(window, lambda each: each is ours and each.state == "their_turn")
    press(Key.Key_F3)
    assert (await agree(window))[""].startswith("Withdraw? Borrow 9,000,000")
    await until(lambda: ours.state == "withdrawn")
    assert other.is_live


@on_qt_loop
async def test_maturing_repo_is_repaid_from_its_row_even_in_a_halt(window):
    contract, buttons = select_contract(window, "900001"), window.contracts.buttons
    assert cells(window.contracts.table, "Status")[:7] == ["⚠ Overdue"] * 6 + ["● Due today"]
    assert "first or last day" in buttons["end_early"].toolTip()
    assert not buttons["end_early"].isEnabled()
    await window.hub.attempt(window.hub.client.halt(True))
    await until(lambda: window.hub.status.halted)
    click(buttons["repay"])
    interest = (Decimal(18_000_000) * Decimal("0.0182") * 7 / 365).quantize(
        Decimal("0.01"), ROUND_HALF_UP
    )
    assert window.tickets.ticket.send_button.text() == f"Repay {18_000_000 + interest:,} yuan"
    await send(window, window.tickets.ticket)
    await until(lambda: contract.id not in cells(window.contracts.table, "Contract"))
    await window.hub.attempt(window.hub.client.halt(False))
    await until(lambda: not window.hub.status.halted)


@on_qt_loop
async def test_maturing_repo_is_rolled_over_at_a_new_rate(window):
    old = select_contract(window, "DEMO300000000002")
    click(window.contracts.buttons["roll"])
    type_in("1.9")  # over the old rate, which is selected
    deal = (await send(window, window.tickets.ticket)).details.negotiation
    await until(lambda: deal.opened and deal.opened[0] in cells(window.contracts.table, "Contract"))
    grid, titles = window.contracts.table, ("Contract", "Rate", "Cash/face", "Status")
    rows = {name: rest for name, *rest in zip(*(cells(grid, t) for t in titles), strict=True)}
    assert old.id not in rows
    assert rows[deal.opened[0]][:2] == ["1.900%", "18,000,000"]


@on_qt_loop
async def test_change_of_collateral_opens_with_what_is_held_going_out(window):
    contract = select_contract(window, "DEMO300000000004")
    click(window.contracts.buttons["swap"])
    going, coming = window.tickets.ticket.form.fields["collateral"].editor.entries
    assert [cell.value() for cell in going.values()] == ["101901.SZ", "30,000,000", "2", "00"]
    await until(lambda: coming["security"].hasFocus() and coming["face"].isVisible())
    type_in("102003")
    press(Key.Key_Return)
    type_in("3100万")
    assert window.tickets.ticket.draft.instruction, str(window.tickets.ticket.draft.row())
    await send(window, window.tickets.ticket)
    register = window.hub.book.contracts
    await until(lambda: register.get(contract.id).terms.securities == ["102003.SZ"])


@on_qt_loop
async def test_contract_is_imported_and_struck_off(window, tmp_path):
    contracts, path = window.contracts, tmp_path / "合约.csv"
    window.bring(contracts)
    rows = (
        "business,account,number,trade_date,side,rate,amount,term,counterparty,collateral,"
        "collateral_face\nnegotiated-repo,prop-sz,OLD1,{},lend,2,900万,7,{},101901.SZ,1000万\n"
    )
    path.write_text(rows.format("soon", KEEN), encoding="utf-8")
    refused = asyncio.ensure_future(contracts.import_file(path))
    problems = await dialog()
    assert problems.listing.toPlainText().startswith("row 2: trade_date")
    problems.reject()
    await refused

    path.write_text(rows.format(window.hub.book.trade_date, KEEN), encoding="utf-8")
    importing = asyncio.ensure_future(contracts.import_file(path))
    click((await dialog()).confirm)
    await importing
    await until(lambda: "OLD1" in cells(contracts.table, "Contract"))
    sent = len(window.hub.book.requests)
    contracts.strike_off(select_contract(window, "OLD1"))
    click((await dialog()).confirm)
    await until(lambda: "OLD1" not in cells(contracts.table, "Contract"))
    assert len(window.hub.book.requests) == sent


@on_qt_loop
async def test_basket_names_contracts_and_counterparties(window, tmp_path):
    (path := tmp_path / "deals.csv").write_text(
        "business,contract,security,side,price,face,counterparty\n"
        f"repay,DEMO300000000001,,,,,\nszse:411,,101901.SZ,buy,100.1,100万,{ALSO_KEEN}\n",
        encoding="utf-8",
    )
    window.basket.open_file(path)
    await until(lambda: window.basket.run.lines and not window.basket.run.is_checking)
    click(window.basket.send_button)
    question = await dialog(Question)
    repay, trade = question.listing.toPlainText().splitlines()
    assert repay.startswith("Repay (paid) 9,003,158.63 yuan")
    assert f"@ 100.100 · {ALSO_KEEN}" in trade
    click(question.confirm)
    await until(lambda: not window.hub.book.contracts.get("DEMO300000000001"))
