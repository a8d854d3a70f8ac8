"""Where the desk's cash stands today: what is still to be raised, and what has been."""

from collections.abc import Collection
from datetime import date
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.funding.cash_ladder import todays_rungs
from terminal.files.imports.reader.dates import read_date
from terminal.model import numbers
from terminal.model.numbers import FEN, LARGEST, MONEY, QUANTITY, average
from terminal.model.orders import Side
from terminal.text import quoted, refuse


class Gap(NamedTuple):
    """Today's end, once all that is due has been paid. One account's cash pays for no other's."""

    short: dict[str, int]  # by account, what must still be raised
    surplus: int  # of the other accounts
    unsettled: int  # what today's gross payments lack in settled cash, which no general repo gives
    pending: int  # borrowing that is live or unknown, and not counted
    unknown: list[str]  # the accounts that have flows and no opening cash

    @property
    def balance(self) -> int:
        """Below 0 what must be raised, and else what is to spare."""
        return -sum(self.short.values()) or self.surplus


class Raised(NamedTuple):
    amount: int
    rate: int | None  # weighted by amount, and scaled as a price


def todays_gap(book: Book, accounts: Collection[str] | None = None) -> Gap | None:
    """None where no opening cash is known."""
    rungs = [each for each in todays_rungs(book) if accounts is None or each.account in accounts]
    balances = {each.account: each.balance for each in rungs if each.balance is not None}
    if not balances:
        return None
    return Gap(
        short={account: -balance for account, balance in balances.items() if balance < 0},
        surplus=sum(max(0, balance) for balance in balances.values()),
        unsettled=sum(max(0, -(each.settled_balance or 0)) for each in rungs),
        pending=sum(book.positions.cash(account).borrowing for account in balances),
        unknown=[each.account for each in rungs if each.balance is None],
    )


def typed_flow(amount: str, day: str, *, is_payment: bool) -> tuple[int, date | None]:
    """A flow's signed amount and its day, as a person types them. Raises InputError."""
    fen = numbers.scaled(numbers.parse(amount), 2)
    if fen is None or not 0 < fen * FEN <= LARGEST:
        raise refuse("cash.typed_amount", "amount", value=quoted(amount))
    return fen * FEN * (-1 if is_payment else 1), read_date(day) if day.strip() else None


def raised_today(book: Book, accounts: Collection[str] | None = None) -> Raised:
    """General repo that has filled, and contracts that were made or rolled over today."""
    loans = [
        (group.account, totals.quantity * MONEY // QUANTITY, totals.weighted * MONEY // QUANTITY)
        for group in book.groups
        if group.side == Side.BORROW and group.ours and group.pooled and (totals := group.totals)
    ] + [
        (each.account, each.terms.amount, each.terms.amount * each.terms.price)
        for each in book.contracts.open
        if each.trade_date == book.trade_date and each.terms.side == Side.BORROW
    ]
    own = [loan for loan in loans if accounts is None or loan[0] in accounts]
    rated = sum(loan[1] for loan in own if loan[2])  # a buy-back states no rate
    rate = average(sum(loan[2] for loan in own), rated) if rated else None
    return Raised(sum(loan[1] for loan in own), rate)
