"""The one list of what falls due, over the demo's contracts."""

from datetime import date

from msgspec.structs import replace

from terminal.book import records
from terminal.book.fold import Book
from terminal.book.funding.maturities import due_today, maturities, open_repos, unsettled
from terminal.book.reports.summary import summary
from terminal.book.reports.tables import table_rows
from terminal.client.positions.funding import raised_today
from terminal.model import events
from terminal.model.numbers import MONEY, PRICE
from tests.book.desk import TODAY
from tests.venues.szse_binary.dealing import Dealing


def row(book, contract, names):
    (found,) = (view for view in table_rows(book, "maturities") if view["contract"] == contract)
    return [found[name] for name in names.split()]


def test_a_loan_of_bonds_is_returned_with_its_fee():
    """5,000,000 at 0.5% for 7 days is 479.45."""
    book = Dealing("szse:420").book
    names = "security delivery unit cash"
    assert row(book, "DEMO420000000001", names) == ["101901.SZ", "-5000000", "face", "-479.45"]
    flags = [flag.text() for flag in summary(book).flags if "DEMO420000000001" in flag.text()]
    assert flags[0].endswith("5,000,000 yuan face of 101901.SZ to return, and 479.45 yuan to pay")


def test_the_close_flags_each_contract_that_is_due_and_no_booking():
    book = Dealing("szse:420").book
    due = [c.id for c in book.contracts.open if c.due <= TODAY and c.business != "szse:417"]
    listed = [each.contract for each in unsettled(book)]
    assert sorted(listed) == sorted(due)
    assert [flag.args["id"] for flag in summary(book).flags] == listed
    assert [each.contract for each in due_today(book)] == listed
    assert [each.due for each in unsettled(book)[:4]] == [date(2026, 12, 23)] * 4


def test_a_buy_back_brings_the_shares_back_and_a_pledge_only_frees_them():
    book, names = Dealing("szse:100").book, "delivery interest_known"
    book.contracts.amend("DEMO100000000002", lambda terms: replace(terms, interest=0), None)
    assert row(book, "DEMO100000000002", names) == ["400000", "no"]
    assert row(book, "DEMO090000000001", names) == ["", "yes"]


def test_a_buy_back_is_raised_though_it_states_no_rate():
    desk = Dealing("szse:100")
    held = desk.book.contracts.get("DEMO100000000002")
    for name, rate in (("rateless", 0), ("rated", 2 * PRICE)):
        terms = replace(held.terms, price=rate, amount=1_000_000 * MONEY)
        made = replace(held, number=name, trade_date=TODAY, terms=terms)
        desk.enter(records.ContractsRegistered([made]))
    assert raised_today(desk.book) == (2_000_000 * MONEY, 2 * PRICE)


def test_a_quoted_repo_is_due_and_needs_no_request():
    book = Dealing("szse:110").book
    book.trade_date = date(2026, 12, 31)
    assert "DEMO110000000001" in [each.contract for each in due_today(book)]
    assert "DEMO110000000001" not in [each.contract for each in unsettled(book)]


def test_shares_that_were_lent_are_due_back_on_a_later_day():
    desk = Dealing("szse:071")
    desk.propose()
    desk.report(events.Agreed(desk.order.key, 0, None, desk.deals[0].terms, "", "E1"))
    later = Book(date(2027, 1, 7))
    later.enter(records.ContractsCarried("earlier", [], open_repos(desk.book)))
    (loan,) = maturities(later)
    assert (loan.due, loan.security, loan.delivery) == (later.trade_date, "000001.SZ", 100_000_000)
    assert (loan.is_interest_known, unsettled(later)) == (False, [])
