"""A desk's day by trader, from the groups' running sums."""

from collections import defaultdict
from dataclasses import dataclass

from terminal.book.fold import Book
from terminal.book.queries import BookQueries
from terminal.book.reports.turnover import grouped_fills
from terminal.book.state import OrderGroup, SentRequest
from terminal.model.orders import REPO_SIDES, TRADE_SIDES, Side
from terminal.model.status import OrderStatus


@dataclass
class TraderDay:
    fills: int = 0
    working: int = 0  # orders, those that wait for approval among them
    used: int = 0  # of the day's amount: what has traded, and what is live


@dataclass
class TraderHolding:
    """What one trader's fills of the day come to in one account and security, or kind of repo."""

    group: OrderGroup
    security: str  # blank for negotiated repo
    unit: str
    bought: int = 0  # or borrowed
    sold: int = 0  # or lent

    @property
    def net_size(self) -> int:
        return abs(self.bought - self.sold)

    @property
    def net_side(self) -> str:
        sides = REPO_SIDES if self.group.side in REPO_SIDES else TRADE_SIDES
        return sides[self.bought < self.sold] if self.net_size else ""


def days(book: Book) -> defaultdict[str, TraderDay]:
    """By name. What was entered elsewhere has none."""
    found, totals = defaultdict[str, TraderDay](TraderDay), book.positions.totals
    for group in book.groups:
        day = found[group.trader]
        day.fills += group.totals.fills
        day.working += sum(order.phase != OrderStatus.ACCEPTED for order in group.totals.live)
    for owner, amount in (*totals.traded.items(), *totals.live.items()):
        found[owner.trader].used += amount
    return found


def holdings(book: Book, trader: str) -> list[TraderHolding]:
    found: dict[tuple[str, str, str, str], TraderHolding] = {}
    for sums in grouped_fills(book, trader):
        group, security, (size, unit) = sums.group, sums.security, sums.size
        if group.side not in (*TRADE_SIDES, *REPO_SIDES):
            continue
        family = group.business.deal.family if group.business and group.business.deal else ""
        key = group.account, security, unit, "" if security else family
        line = found.setdefault(key, TraderHolding(group, security, unit))
        if group.side in (Side.BUY, Side.BORROW):
            line.bought += size
        else:
            line.sold += size
    return [found[key] for key in sorted(found)]


def queue(book: BookQueries) -> list[SentRequest]:
    """What waits for approval, oldest first."""
    return [request for request in book.held_for_approval.values() if request.order.is_waiting]
