"""The cash ladder (头寸): each account's flows and running balances, day by day."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.funding.cash_flows import Flow, due_flows, overnight_flows, todays_flows
from terminal.book.funding.coupons import bond_payments
from terminal.model.numbers import in_and_out, plus
from terminal.refdata.master import SecurityMaster


class Rung(NamedTuple):
    """One account's day. A balance is None where the opening cash is not known."""

    day: date
    account: str
    inflow: int
    outflow: int
    balance: int | None  # 可用 at the day's end
    settled_inflow: int
    settled_outflow: int
    settled_balance: int | None

    @property
    def net(self) -> int:
        return self.inflow - self.outflow

    @property
    def withdrawable(self) -> int | None:
        """可取 at the day's end: settled, and not owed to the next day's netting."""
        if self.balance is None or self.settled_balance is None:
            return None
        return min(self.balance, self.settled_balance)


def all_flows(book: Book, master: SecurityMaster) -> tuple[list[Flow], set[str]]:
    """Soonest first, and the bonds whose payments are left out for want of their terms."""
    payments, unknown = bond_payments(book, master)
    flows = [*overnight_flows(book), *todays_flows(book), *due_flows(book), *payments]
    return sorted(flows, key=lambda flow: flow[:6]), unknown


def cash_ladder(book: Book, flows: Iterable[Flow]) -> list[Rung]:
    """Today, and each later day on which an account has a flow."""
    today, opening = book.trade_date, book.positions.opening.cash
    by_account = defaultdict[str, list[Flow]](list, {account: [] for account in opening})
    for flow in flows:
        by_account[flow.account].append(flow)
    ladders = (_rungs(name, opening.get(name), own, today) for name, own in by_account.items())
    return sorted((rung for ladder in ladders for rung in ladder), key=lambda rung: rung[:2])


def todays_rungs(book: Book) -> list[Rung]:
    """Quick enough for a headline. Today's coupons are left out: they change no balance."""
    today = book.trade_date
    flows = (*overnight_flows(book), *todays_flows(book), *due_flows(book, today))
    return [rung for rung in cash_ladder(book, flows) if rung.day == today]


def combined(rungs: Iterable[Rung]) -> list[Rung]:
    """Several accounts' ladders as one, whose `account` is blank.

    Its settled balance is what each may withdraw, since one's cash meets no other's netting.
    """
    by_day, latest, found = defaultdict[date, list[Rung]](list), dict[str, Rung](), []
    for rung in rungs:
        by_day[rung.day].append(rung)
    for day, own in sorted(by_day.items()):
        latest |= {rung.account: rung for rung in own}
        found.append(
            Rung(
                day, "", sum(r.inflow for r in own), sum(r.outflow for r in own),
                plus(*(r.balance for r in latest.values())),
                sum(r.settled_inflow for r in own), sum(r.settled_outflow for r in own),
                plus(*(r.withdrawable for r in latest.values())),
            )
        )  # fmt: skip
    return found


def _rungs(account: str, opening: int | None, flows: list[Flow], today: date) -> Iterator[Rung]:
    usable, settling = defaultdict[date, list[int]](list), defaultdict[date, list[int]](list)
    balance = settled = opening or 0
    for flow in flows:
        # Both balances start from last night, before what the opening cash has in it.
        if flow.usable >= today:
            usable[flow.usable].append(flow.amount)
            balance -= flow.amount if flow.is_in_opening else 0
        settling[flow.settled].append(flow.amount)
        settled -= flow.amount if flow.is_in_opening else 0
    for day in sorted({today, *usable, *settling}):
        balance, settled = balance + sum(usable[day]), settled + sum(settling[day])
        yield Rung(
            day, account, *in_and_out(usable[day]), None if opening is None else balance,
            *in_and_out(settling[day]), None if opening is None else settled,
        )  # fmt: skip
