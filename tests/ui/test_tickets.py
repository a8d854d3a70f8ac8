"""What a ticket says before anything is sent."""

from datetime import date

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QLineEdit

from terminal.book.fold import Book
from terminal.business.catalogue import catalogue
from terminal.engine.ipc.messages import ReferencePart
from terminal.refdata.securities import Reference, Security
from tests.ui.driver import click, fill
from ui.tickets import summary
from ui.tickets.deal import DealTicket
from ui.tickets.panel import generated_ticket
from ui.tickets.product_tickets import BondTicket, EquityTicket, RepoTicket

GOOD = {"security": "019547.SH", "price": "100.125", "face": "100万"}


@pytest.fixture
def make(offline, qtbot):
    def ticket(kind, row, *args):
        made = kind(offline, *args)
        qtbot.addWidget(made)
        fill(made, row)
        return made

    return ticket


@pytest.mark.parametrize(
    ("name", "typed", "cause"),
    [
        ("price", "100.1255", "100.1255 is not a multiple of the tick, 0.001"),
        ("price", "-1", "-1 must be above 0"),
        ("price", "abc", "“abc” is not a number"),
        ("quantity", "15万", "150,000 is not a multiple of the lot, 100,000"),
        ("security", "<b>x</b>", "“<b>x</b>” is not a security code such as 019547.SH"),
    ],
)
def test_fault_is_said_beside_its_field(make, name, typed, cause):
    ticket = make(BondTicket, GOOD | {"face" if name == "quantity" else name: typed})
    note = ticket.form.fields[name].note
    assert (ticket.draft.instruction, note.text()) == (None, cause)
    assert note.textFormat() == Qt.TextFormat.PlainText


def test_blank_price_is_a_fault_once_the_trader_tries_to_send(make):
    ticket = make(BondTicket, GOOD | {"price": ""})
    assert ticket.form.fields["price"].note.text() == ""
    click(ticket.send_button)
    assert ticket.form.fields["price"].note.text() == "is required"


def test_arrows_step_one_tick_and_one_lot(make):
    ticket = make(RepoTicket, {"security": "204001.SH", "price": "1.852", "face": "1万"})
    price, size = (ticket.form.fields[name].editor for name in ("price", "quantity"))
    seen = []
    for key in (Qt.Key.Key_Up, Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageDown):
        QTest.keyClick(price, key)
        seen.append(price.text())
    QTest.keyClick(size, Qt.Key.Key_Up)
    assert (seen, size.text()) == (["1.855", "1.860", "1.855", "1.805"], "11,000")


def test_repo_ticket_shows_dates_days_and_interest_over_a_holiday(make, offline):
    offline.replica.book = Book(date(2026, 9, 28))
    ticket = make(RepoTicket, {"price": "2.345", "face": "100万"})
    click(ticket.terms[7])
    assert ticket.form.text("security") == "204007.SH"
    assert [value for _, value in ticket.sums.shown] == [
        "Today → 10-08 Thu",
        "09-29 → 10-09 Fri · 10 d",
        "642.47",
        "1,000,642.47",
    ]


def test_bond_amount_says_when_accrued_interest_is_not_in_it(make):
    assert make(BondTicket, GOOD).sums.shown == [
        ("Accrued per 100", "not loaded"),
        ("Amount before interest", "1,001,250.00"),
    ]


def test_account_and_margin_flags_follow_the_securitys_exchange(make):
    ticket = make(EquityTicket, {"security": "600000.SH", "price": "10.00", "quantity": "100"})
    assert "CreditTag" in ticket.form.fields
    fill(ticket, {"security": "159919.SZ", "price": "1.234", "quantity": "100"})
    assert "CreditTag" not in ticket.form.fields
    assert (ticket.draft.instruction.account.id, ticket.draft.instruction.fields["CashMargin"]) == (
        "prop-sz",
        "1",
    )
    assert ticket.send_button.text() == "Buy 100 shares @ 1.234"


def test_generated_ticket_asks_only_for_what_applies(make):
    ticket = make(generated_ticket, {"side": "subscribe"}, catalogue().businesses["szse:170"])
    assert set(ticket.draft.row()) == {"business", "account", "security", "side", "CashOrderQty"}
    fill(ticket, {"side": "redeem"})
    assert set(ticket.draft.row()) == {"business", "account", "security", "side", "quantity"}


def test_price_is_not_carried_over_to_another_security(make):
    ticket = make(BondTicket, GOOD)
    for same in ("01954", "019547", "019547.SH"):
        fill(ticket, {"security": same})
        assert ticket.form.text("price") == "100.125"
    fill(ticket, {"security": "019548"})
    assert (ticket.form.text("price"), ticket.draft.instruction) == ("", None)


def test_rate_is_not_carried_over_to_another_term(make):
    ticket = make(RepoTicket, {"security": "204001.SH", "price": "1.850", "face": "100万"})
    click(ticket.terms[182])
    assert ticket.form.text("price") == ""


def test_face_value_is_named_and_a_repos_is_cash(make, offline):
    repo = make(RepoTicket, {"security": "204001.SH", "price": "1.850", "face": "100万"})
    assert make(BondTicket, GOOD).send_button.text() == "Buy 1,000,000 yuan face @ 100.125"
    assert repo.send_button.text() == "Lend 1,000,000 yuan @ 1.850%"
    assert summary.size_facts(repo.draft.instruction, offline)[0][0] == "Amount"


def test_a_lending_fee_is_confirmed_as_a_rate(make):
    business = catalogue().businesses["szse:070"]
    ticket = make(generated_ticket, business.example | {"price": "2.5"}, business)
    assert ticket.send_button.text().endswith("@ 2.5000%")


def test_confirmation_shows_no_secret(make, offline):
    business = catalogue().businesses["szse:240"]
    ticket = make(generated_ticket, business.example | {"ValidationCode": "73519246"}, business)
    said = str(summary.facts(ticket.draft.instruction, ticket.draft.row(), offline))
    assert "••••••" in said
    assert "73519246" not in said + summary.sentence(ticket.draft.instruction, offline)


def test_password_service_is_named_in_the_windows_language(offline):
    assert offline.name_of("369999.SZ") == "Voting password"


def test_no_credit_tag_reads_as_a_cash_trade(make):
    assert make(BondTicket, GOOD).form.fields["CreditTag"].editor.currentText() == "Cash trade"


def test_tab_reaches_the_flags_of_the_other_exchange(make):
    ticket = make(BondTicket, {})
    QLineEdit(ticket)  # as the rest of the window, which is made after the ticket
    fill(ticket, {"security": "101901.SZ"})
    ticket.show()
    editors = [ticket.form.fields[name].editor for name in ("price", "quantity", "CashMargin")]
    editors.insert(0, ticket.form.fields["security"].editor)
    reached = editors[:1]
    reached[0].setFocus()
    for _ in range(3):
        ticket.focusNextChild()
        reached.append(ticket.focusWidget())
    assert reached == editors


def test_a_block_deal_is_said_in_face_where_only_the_files_tell_that_it_is_a_bond(make, offline):
    listed = {"119001.SZ": Security("119001.SZ", kind="bond")}
    offline.replica.heard.take(
        ReferencePart(Reference(offline.book.trade_date, listed), True, True)
    )
    business = catalogue().businesses["szse:053"]
    row = business.example | {"security": "119001.SZ", "price": "100", "quantity": "5,000,000"}
    ticket = make(DealTicket, row, business)
    for said in (ticket.send_button.text(), summary.sentence(ticket.draft.instruction, offline)):
        assert "5,000,000 yuan face @" in said
