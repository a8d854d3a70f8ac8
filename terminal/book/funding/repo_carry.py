"""Interest on repo and loans. It accrues evenly from the trade date to the day that it is due."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

from terminal.book.fold import Book
from terminal.book.funding.maturities import Maturity, maturities, maturity_of
from terminal.book.positions.costs import PositionKey, share
from terminal.business.contracts import ENDINGS
from terminal.model.numbers import plus
from terminal.model.orders import LENDING_SIDES, REPO_SIDES


@dataclass(slots=True)
class RepoBalance:
    """Above 0 for a lender."""

    principal: int = 0
    accrued: int = 0
    carry: int | None = 0  # since the previous trading day


def repo_balances(book: Book, before: date) -> dict[PositionKey, RepoBalance]:
    """General repo by its code, and contracts with no code. `before` is the previous day."""
    found, today = defaultdict[PositionKey, RepoBalance](RepoBalance), book.trade_date
    for due, paid in [*((each, None) for each in maturities(book)), *_ended(book)]:
        is_summed = due.contract and due.is_interest_known  # else it would blank the others' sum
        line = found[due.account, "" if is_summed else due.security, due.side]
        sign = 1 if due.side in LENDING_SIDES else -1
        earned = _accrued(due, today) if paid is None else paid
        carry = sign * (earned - _accrued(due, before))
        is_known = due.is_interest_known or due.trade_date == today
        line.carry = plus(line.carry, carry if is_known else None)
        # What is settled by itself today is in the opening cash.
        if paid is None and not (due.is_automatic and due.due <= today):
            line.principal += sign * due.principal * (due.side in REPO_SIDES)
            line.accrued += sign * earned
    return found


def _accrued(due: Maturity, day: date) -> int:
    if day >= due.due:
        return due.interest
    passed, term = (day - due.trade_date).days, (due.due - due.trade_date).days
    running = due.interest - due.unpaid_interest
    return due.unpaid_interest + (share(running, passed, term) if passed > 0 else 0)


def _ended(book: Book) -> Iterator[tuple[Maturity, int]]:
    """What was repaid or rolled today, whole or in part, and the interest that each came to."""
    endings = {each.replaced.id: each for each in book.negotiations.values() if each.replaced}
    for name, action in book.contracts.closed.items():
        contract = book.contracts.known.get(name)
        if contract and action != "removed" and (due := maturity_of(book, contract)):
            ending = endings.get(name) if action in ENDINGS and due.side in REPO_SIDES else None
            repaid = ending.terms.repayment if ending else 0
            yield due, repaid - due.principal if repaid else due.interest
    for each in book.negotiations.values():
        if each.is_done and each.repaid_part and (due := maturity_of(book, each.repaid_part)):
            yield due, each.terms.interest
