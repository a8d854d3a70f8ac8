"""The one list of what falls due: repo of every kind, loans of securities, pledges, buy-backs."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from decimal import Decimal
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.orders.rows import flags_of
from terminal.book.orders.trades import has_contracts
from terminal.business import routing
from terminal.business.catalogue import catalogue, opened_by
from terminal.model.holdings import Repo
from terminal.model.numbers import MONEY, PRICE, QUANTITY, in_and_out
from terminal.model.orders import LENDING_SIDES, LOAN_SIDES, REPO_SIDES, Side
from terminal.model.status import UNANSWERED
from terminal.model.terms import Contract, Party, Pledge
from terminal.refdata import cashflows

LONGEST_HOLIDAY = timedelta(days=21)


class Maturity(NamedTuple):
    due: date
    account: str
    business: str
    side: str  # ours when it began: a borrower pays, and a lender is paid
    security: str
    counterparty: str
    contract: str  # empty where the clearing house keeps it: general repo, and loans of shares
    trade_date: date
    rate: int
    principal: int
    interest: int  # or a loan's fee
    delivery: int = 0  # of `security`: above 0 it comes to us, and below 0 we hand it back
    unit: str = ""  # of that
    collateral: tuple[Pledge, ...] = ()  # what its settlement frees
    is_automatic: bool = False  # it is settled with no request from either side
    is_interest_known: bool = True
    opened_by: str = ""  # the contract's business in the catalogue
    party: Party = Party()
    unpaid_interest: int = 0  # as in `Terms`

    def identity(self) -> tuple[object, ...]:
        """What tells it from the others, and puts the soonest first."""
        return self[:8]

    @property
    def cash(self) -> int:
        return (self.principal + self.interest) * (1 if self.side in LENDING_SIDES else -1)

    @property
    def known_interest(self) -> int | None:
        return self.interest if self.is_interest_known else None

    @property
    def known_cash(self) -> int | None:
        """None for a loan of shares, where all of it is a fee that is not known."""
        return self.cash if self.principal or self.is_interest_known else None


def maturities(book: Book, until: date = date.max) -> list[Maturity]:
    """Soonest first. A contract that is overdue stays until it is repaid or struck off."""
    repos = (cleared(book, repo) for repo in open_repos(book))
    due = (each for each in repos if book.trade_date <= each.due <= until)
    return sorted([*due, *_contracts(book, until)], key=Maturity.identity)


def due_today(book: Book) -> list[Maturity]:
    """With what is overdue."""
    return maturities(book, book.trade_date)


def unsettled(book: Book) -> list[Maturity]:
    """Those of today's that somebody must repay, return or roll over."""
    found = (each for each in _contracts(book, book.trade_date) if not each.is_automatic)
    return sorted(found, key=Maturity.identity)


def cash_flows(due: Iterable[Maturity]) -> tuple[int, int]:
    """What comes in, and what goes out."""
    return in_and_out([each.cash for each in due])


def earlier_repos(book: Book) -> list[Repo]:
    """Those of earlier days. The clearing house's list of an account's beats the journals'."""
    listed = book.positions.opening.repos
    carried = (r for r in book.carried.repos if r.account not in listed or r.side in LOAN_SIDES)
    return [*carried, *(repo for repos in listed.values() for repo in repos)]


def open_repos(book: Book) -> list[Repo]:
    """General repo and loans of shares, for the next day.

    It keeps some that have matured, and so spares the calendar's import.
    """
    today = book.trade_date
    repos = _recent(earlier_repos(book), today)
    sizes, weights = Counter[tuple[str, str, str, int]](), Counter[tuple[str, str, str, int]]()
    loans = set()  # those that the register does not hold
    for group in book.groups:
        if not (group.ours and group.totals.fills):
            continue
        if group.side in LOAN_SIDES and not has_contracts(group.business):
            loans.add(group)
        is_repo = group.pooled and group.side in REPO_SIDES  # a report may bear any side
        if is_repo and (general := book.master.repo(group.security)):
            key = group.account, group.security, group.side, general.days
            sizes[key] += group.totals.quantity
            weights[key] += group.totals.weighted
    for fill in book.fills if loans else ():
        if (group := fill.group) in loans and (days := flags_of(fill.order).term_days):
            key = group.account, group.security, group.side, days
            sizes[key] += fill.quantity
            weights[key] += fill.price * fill.quantity
    return repos + [
        Repo(*key[:3], today, key[3], quantity, weights[key] // QUANTITY)
        for key, quantity in sizes.items()
        if quantity > 0 and weights[key] >= 0
    ]


def earlier_unknown_borrowings(book: Book) -> list[Repo]:
    """Those of earlier days, until the clearing house's list of their account's repo decides."""
    listed = book.positions.opening.repos
    return [each for each in book.carried.unknown_repos if each.account not in listed]


def unknown_borrowings(book: Book) -> list[Repo]:
    """General repo that was sent and never answered, for the next day. It may have traded."""
    today = book.trade_date
    repos = _recent(earlier_unknown_borrowings(book), today)
    for order in (each.order for each in book.unsettled.values() if not each.entry.cancels):
        group, size = order.group, order.leaves_quantity
        general = book.master.repo(group.security) if group.side == Side.BORROW else None
        if general and size and order.phase in UNANSWERED and not order.is_waiting:
            weighted = order.price * size // QUANTITY
            repos.append(
                Repo(group.account, group.security, group.side, today, general.days, size, weighted)
            )
    return repos


def maturity_of(book: Book, contract: Contract) -> Maturity | None:
    """None for an auction's booking, at which nothing is owed."""
    terms, business = contract.terms, opened_by(contract)
    if contract.due is None or business.deal is None or business.is_booking:
        return None
    # What the first trade did to the holding is undone. Pledged shares are freed, not delivered.
    delivery = -business.holding.get(terms.side, 0) * terms.quantity
    collateral = terms.collateral
    if business.deal.pledges_its_security:
        delivery, collateral = 0, (Pledge(terms.security, terms.quantity), *collateral)
    return Maturity(
        contract.due, contract.account, routing.usual_name(business), terms.side,
        next(iter(terms.securities), ""), terms.counterparty.label, contract.id,
        contract.trade_date, terms.price, terms.amount, terms.interest,
        delivery=delivery,
        unit=business.kind(book.master, terms.security).unit,
        collateral=collateral,
        is_automatic=business.deal.ends_by_itself,
        is_interest_known=bool(terms.interest or business.input("price")),
        opened_by=contract.business,
        party=terms.counterparty,
        unpaid_interest=terms.unpaid_interest,
    )  # fmt: skip


def cleared(book: Book, repo: Repo) -> Maturity:
    """That of general repo or a loan of shares, which the clearing house settles by itself."""
    dates = cashflows.repo_dates(book.market, repo.trade_date, repo.days)
    size = Decimal(repo.quantity) / QUANTITY
    rate = repo.weighted / size / PRICE
    found = Maturity(
        dates.maturity, repo.account, "repo", repo.side, repo.security, "", "",
        repo.trade_date, round(rate * PRICE), 0, 0, is_automatic=True,
    )  # fmt: skip
    if repo.side not in LOAN_SIDES:
        interest = cashflows.repo_interest(book.market, size, rate, dates.days)
        return found._replace(principal=int(size * MONEY), interest=int(interest * MONEY))
    matched = (each for each in catalogue().businesses.values() if not each.deal)
    business = next(each for each in matched if repo.side in each.sides)
    return found._replace(
        business=business.id,
        delivery=-business.holding[repo.side] * repo.quantity,
        unit=business.kind(book.master, repo.security).unit,
        is_interest_known=False,  # the fee runs on the day's closing price, which is not kept
    )


def _recent(repos: list[Repo], today: date) -> list[Repo]:
    return [r for r in repos if r.trade_date + timedelta(days=r.days) + LONGEST_HOLIDAY >= today]


def _contracts(book: Book, until: date) -> Iterator[Maturity]:
    for contract in book.contracts.open:
        if contract.due and contract.due <= until and (found := maturity_of(book, contract)):
            yield found
