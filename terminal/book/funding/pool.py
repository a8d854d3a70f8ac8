"""Each account's pledge pool (质押库): its standard bonds, and what general repo has taken."""

from collections.abc import Iterator
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.funding.maturities import earlier_repos, earlier_unknown_borrowings
from terminal.book.positions.totals import RunningTotals
from terminal.model.holdings import Repo
from terminal.model.numbers import FEN, MONEY, QUANTITY
from terminal.model.orders import PositionSide, Side
from terminal.refdata import cashflows
from terminal.refdata.calendar import Calendar
from terminal.refdata.master import SecurityMaster

AT_FACE = Decimal(1)  # what a bond of no known ratio is taken to cost the pool as it leaves
_later = lru_cache(16)(Calendar.later)  # each bond of a pool asks the same


def standard_value(face: int, ratio: Decimal) -> int:
    """The standard bonds (标准券) that so much face gives, as money, down to the fen."""
    return int(face * ratio * 100 / QUANTITY // 1) * FEN


class PoolBond(NamedTuple):
    account: str
    security: str
    opening: int  # face in the pool as the day opened
    face: int  # and now
    releasing: int  # under live and unknown releases
    ratio: Decimal | None
    next_ratio: Decimal | None  # on the next trading day; 0 once it is about to be redeemed

    @property
    def standard_bonds(self) -> int | None:
        return None if self.ratio is None else standard_value(self.face, self.ratio)


class PoolLine(NamedTuple):
    """Sums are money. `standard_bonds`, `room` and `usage` are None where they are not known."""

    account: str
    is_known: bool  # the opening figures say what is in it
    bonds: tuple[PoolBond, ...]
    counted: int  # the standard bonds that are certain
    unrated: tuple[PoolBond, ...]  # whose ratios are missing from that
    borrowed: int
    reserved: int  # by live and unknown borrowings and releases
    room_tomorrow: int  # on the next trading day, if all that is live goes through

    @property
    def shortfall_tomorrow(self) -> int | None:
        """欠库 on that day."""
        return None if self.standard_bonds is None else max(0, -self.room_tomorrow)

    @property
    def standard_bonds(self) -> int | None:
        return self.counted if self.is_known and not self.unrated else None

    @property
    def certain_room(self) -> int:
        return self.counted - self.borrowed - self.reserved

    @property
    def room(self) -> int | None:
        return None if self.standard_bonds is None else self.certain_room

    @property
    def usage(self) -> Decimal | None:
        """Borrowed and reserved, in per cent of the standard bonds."""
        if self.standard_bonds is None:
            return None
        used = self.borrowed + self.reserved
        if self.counted > 0:
            return Decimal(used * 100) / self.counted
        return None if used else Decimal(0)

    def bond(self, security: str) -> PoolBond | None:
        return next((each for each in self.bonds if each.security == security), None)


def pools(book: Book, master: SecurityMaster | None = None) -> list[PoolLine]:
    """Of each account that has a pool or has borrowed. `master` may know the day's files."""
    positions = book.positions
    named = {*positions.opening_pool, *positions.totals.pool_bonds}
    named.update(account for account, _, _ in positions.totals.borrowing)
    named.update(each.account for each in earlier_repos(book) if each.side == Side.BORROW)
    named.update(each.account for each in book.carried.unknown_repos)
    lines = (pool(book, account, master) for account in sorted(named))
    return [line for line in lines if line.is_known or line.bonds or line.borrowed or line.reserved]


def pool(
    book: Book,
    account: str,
    master: SecurityMaster | None = None,
    pending: RunningTotals | None = None,
) -> PoolLine:
    """`pending` has live orders that are not in the book."""
    master, positions = master or book.master, book.positions
    totals = [positions.totals, *([pending] if pending else [])]
    bonds = tuple(_bonds(book, account, master, totals))
    counted, unrated = _standard_bonds(bonds, positions.opening.standard_bonds.get(account))
    loans = list(_borrowings(book, account, master, totals))
    borrowed = sum(amount for amount, is_live, _ in loans if not is_live)
    reserved = sum(amount for amount, is_live, _ in loans if is_live)
    left = counted - sum(amount for amount, _, lasts in loans if lasts)
    for each in bonds:
        if each.releasing or each.next_ratio != each.ratio:
            leaving = standard_value(each.releasing, AT_FACE if each.ratio is None else each.ratio)
            fall = (each.ratio or 0) - (each.next_ratio or 0)
            reserved += leaving
            left -= leaving + standard_value(each.face - each.releasing, Decimal(max(0, fall)))
    is_known = account in positions.opening_pool
    return PoolLine(account, is_known, bonds, counted, unrated, borrowed, reserved, left)


def ratios(book: Book, security: str, master: SecurityMaster) -> tuple[Decimal | None, ...]:
    """A bond's conversion ratio today and on the next trading day. None where no file gives it."""
    positions, listed = book.positions, master.get(security)
    ratio = positions.conversion_ratio(security, listed)
    later = positions.opening.next_ratios.get(security, ratio)
    if listed and listed.maturity:
        market = book.market
        if listed.maturity <= book.trade_date:
            return Decimal(0), Decimal(0)
        if listed.maturity <= _later(market.calendar, book.trade_date, market.pool_exit_days + 1):
            later = Decimal(0)
    return ratio, later


def _bonds(
    book: Book, account: str, master: SecurityMaster, totals: list[RunningTotals]
) -> Iterator[PoolBond]:
    opening = book.positions.opening_pool.get(account, {})
    for security in sorted({*opening}.union(*(t.pool_bonds.get(account, ()) for t in totals))):
        key = account, security, PositionSide.LONG
        lines = [t.holdings[key] for t in totals if key in t.holdings]
        before = opening.get(security, 0)
        face = before + sum(line.to_pool for line in lines)
        releasing = sum(line.releasing for line in lines)
        if before or face or releasing:
            ratio, later = ratios(book, security, master)
            yield PoolBond(account, security, before, face, releasing, ratio, later)


def _standard_bonds(
    bonds: tuple[PoolBond, ...], stated: int | None
) -> tuple[int, tuple[PoolBond, ...]]:
    """By the ratios, or by the clearing house's own opening figure where that is less."""
    own = sum(each.standard_bonds or 0 for each in bonds)
    unrated = tuple(each for each in bonds if each.ratio is None and each.face > 0)
    if stated is None:
        return own, unrated
    for each in bonds:
        if each.ratio is not None:
            stated += standard_value(each.face, each.ratio)
            stated -= standard_value(each.opening, each.ratio)
        elif each.face < each.opening:
            stated -= standard_value(each.opening - each.face, AT_FACE)
    opened_with = [each for each in bonds if each.opening]
    if opened_with and all(each.ratio is not None for each in opened_with):
        return min(own, stated), unrated
    return stated, tuple(e for e in bonds if e.ratio is None and e.face != e.opening)


def _borrowings(
    book: Book, account: str, master: SecurityMaster, totals: list[RunningTotals]
) -> Iterator[tuple[int, bool, bool]]:
    """Each one's cash, whether it is live or unknown, and whether it outlasts tomorrow."""
    for is_live, repos in ((False, earlier_repos(book)), (True, earlier_unknown_borrowings(book))):
        for _, lasts, amount in on_pool(book, account, repos):
            yield amount, is_live, lasts
    for each in totals:
        for (owner, repo, is_live), amount in each.borrowing.items():
            if owner == account:
                yield amount, is_live, outlasts_tomorrow(book, repo, master)


def on_pool(book: Book, account: str, repos: list[Repo]) -> Iterator[tuple[Repo, bool, int]]:
    """Those of earlier days that still hold its pool, whether each will tomorrow, and its cash."""
    market, today, tomorrow = book.market, book.trade_date, book.next_day
    for repo in repos:
        if repo.account == account and repo.side == Side.BORROW:
            maturity = cashflows.repo_dates(market, repo.trade_date, repo.days).maturity
            if maturity > today:  # on that day it frees the pool, so that it can be renewed
                yield repo, maturity > tomorrow, repo.quantity * MONEY // QUANTITY


def outlasts_tomorrow(book: Book, repo: str, master: SecurityMaster) -> bool:
    """Whether a general repo that is traded today still holds the pool on the next trading day."""
    if (tenor := master.repo(repo)) is None:
        return True
    dates = cashflows.repo_dates(book.market, book.trade_date, tenor.days)
    return dates.maturity > dates.first_settlement
