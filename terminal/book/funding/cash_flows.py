"""Each flow of yuan that the book knows of, with the days on which it counts and is settled.

Netted cash may be traded with (可用) a day before it has settled and may be withdrawn (可取).
The opening cash is what could be traded with that morning.
"""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.funding import maturities
from terminal.book.funding.maturities import Maturity
from terminal.model.cash import EnteredFlow, FlowKind, UnsettledCash
from terminal.model.money import Currency
from terminal.model.numbers import MONEY, QUANTITY
from terminal.model.orders import REPO_SIDES, Side
from terminal.refdata import cashflows
from terminal.refdata.calendar import Calendar

_FILLS_AT_ONCE = 2000  # whose fees are added up, so that a window catches up without a stall


class Flow(NamedTuple):
    usable: date
    settled: date
    account: str
    kind: FlowKind
    amount: int  # above 0 where it comes in
    security: str = ""
    source: Maturity | EnteredFlow | None = None
    is_in_opening: bool = False  # the opening cash has it already


def unsettled_trades(book: Book) -> list[UnsettledCash]:
    """For the next day. It keeps some that have settled, and so spares the calendar's import."""
    today = book.trade_date
    earlier = (c for c in book.carried.cash if c.trade_date + maturities.LONGEST_HOLIDAY >= today)
    return [each for each in earlier if each.settlement_days > 1] + [
        UnsettledCash(key.account, today, key.settlement_days, amount)
        for key, amount in book.positions.totals.flows.items()
        if amount and key.settlement_days and key.kind is not FlowKind.REPO
    ]


def overnight_flows(book: Book) -> Iterator[Flow]:
    """What earlier days' trades and general repo have yet to settle, though it counts already."""
    today, calendar = book.trade_date, book.market.calendar
    for each in book.carried.cash:
        if (settled := calendar.later(each.trade_date, each.settlement_days)) >= today:
            kind, amount = FlowKind.TRADES, each.amount
            yield Flow(each.trade_date, settled, each.account, kind, amount, is_in_opening=True)
    for repo in maturities.earlier_repos(book):
        if repo.side not in REPO_SIDES:
            continue
        dates = cashflows.repo_dates(book.market, repo.trade_date, repo.days)
        if dates.first_settlement >= today:
            cash = repo.quantity * MONEY // QUANTITY * (1 if repo.side == Side.BORROW else -1)
            yield Flow(
                repo.trade_date, dates.first_settlement, repo.account, FlowKind.REPO, cash,
                repo.security, is_in_opening=True,
            )  # fmt: skip
        if dates.maturity <= today <= dates.maturity_settlement:
            yield _repo_maturity(maturities.cleared(book, repo), calendar, today)


def todays_flows(book: Book) -> Iterator[Flow]:
    """What has traded today, in sums, and what people have entered for any day."""
    today, calendar = book.trade_date, book.market.calendar
    for key, amount in book.positions.totals.flows.items():
        if amount:
            settled = calendar.later(today, key.settlement_days)
            yield Flow(today, settled, key.account, key.kind, amount)
    book.costs.read(_FILLS_AT_ONCE)
    settled = calendar.later(today, book.market.trade_settlement_days)
    for (account, currency), fees in book.costs.fees.items():
        if fees and currency is Currency.CNY:
            yield Flow(today, settled, account, FlowKind.FEES, -fees)
    for each in book.entered_flows.standing:
        yield Flow(each.day, each.day, each.account, FlowKind.ENTERED, each.amount, source=each)


def due_flows(book: Book, until: date = date.max) -> Iterator[Flow]:
    """What we owe since an earlier day counts today. What is owed to us since then never counts."""
    today, calendar = book.trade_date, book.market.calendar
    for each in maturities.maturities(book, until):
        if not each.cash or (each.due < today and each.cash > 0):
            continue
        if each.contract:
            day = max(each.due, today)
            yield Flow(
                day, day, each.account, FlowKind.CONTRACT_DUE, each.cash, each.security, each,
                is_in_opening=each.is_automatic and day == today,
            )  # fmt: skip
        elif each.due > today:
            yield _repo_maturity(each, calendar, today)


def settled_cash(book: Book, account: str) -> int:
    """What has settled by today, less what live and unknown orders would pay gross."""
    line = book.positions.cash(account)
    unsettled = line.unsettled + sum(
        flow.amount
        for flow in overnight_flows(book)
        if flow.account == account and flow.settled > book.trade_date
    )
    return line.cash - unsettled - line.reserved_gross


def withdrawable(book: Book, account: str) -> int:
    """可取: the settled cash on which the next day's netting has no claim."""
    return min(book.positions.cash(account).available, settled_cash(book, account))


def _repo_maturity(due: Maturity, calendar: Calendar, today: date) -> Flow:
    return Flow(
        due.due, calendar.after(due.due), due.account, FlowKind.REPO_MATURITY, due.cash,
        due.security, due, is_in_opening=due.due <= today,
    )  # fmt: skip
