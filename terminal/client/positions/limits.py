"""The limits that a user is under: the profile's, or a desk's and their own."""

from collections.abc import Iterator
from itertools import chain

from terminal.book.fold import Book
from terminal.book.positions.profit import ProfitSheet
from terminal.book.state import Order
from terminal.client.positions.profit import LiveProfit
from terminal.client.presence import DeskView
from terminal.client.replica import BookReplica
from terminal.client.tickets.state import ClientState
from terminal.files.imports.address_book import Counterparty
from terminal.files.imports.firms import firms_in
from terminal.profile import Limits, Profile
from terminal.refdata.traders import TraderDirectory
from terminal.risk import guards
from terminal.risk.appraisal import value_order
from terminal.risk.exposure import exposures, joined_in
from terminal.risk.usage import LimitUsage, usages
from terminal.text import Message, say

_OF_THE_POOL = ("check_pool", "max_pool_usage", "max_repo_to_holdings")


class LimitsInForce:
    def __init__(self, profile: Profile, desk: DeskView | None) -> None:
        self._desk = desk
        self.hard, self.soft = desk.limits if desk else (profile.limits, profile.soft_limits)

    @property
    def own(self) -> Limits | None:
        return me.limits.as_a_users() if (me := self._desk and self._desk.me) else None

    def guards(self) -> Iterator[Message]:
        """What asks where the profile sets no soft limit of its own."""
        if self.soft.max_price_distance is None:
            bond, share, option = guards.BOND_PERCENT, guards.SHARE_PERCENT, guards.OPTION_PERCENT
            yield say("rule.far_price", bond=bond, share=share, option=option)
        if self.soft.min_repo_rate is None or self.soft.max_repo_rate is None:
            yield say("rule.odd_rate", lowest=guards.LOWEST_RATE, highest=guards.HIGHEST_RATE)

    def day_amounts(self, book: Book) -> list[LimitUsage]:
        """The whole day's, and then that of a desk's user who has a limit on theirs."""
        whole = next(usages(book, self.hard, self.soft))
        return [whole, own] if (own := self._desk and self._desk.usage(book)) else [whole]

    def sheet(self, replica: BookReplica) -> ProfitSheet | None:
        """For `others`, where a limit reads it."""
        is_read = any(each and each.covers_portfolio for each in (self.hard, self.soft, self.own))
        return LiveProfit.of(replica).sheet() if is_read else None

    def others(
        self,
        book: Book,
        parties: list[Counterparty],
        traders: TraderDirectory,
        sheet: ProfitSheet | None,
    ) -> list[LimitUsage]:
        """The use of each other limit that adds up."""
        in_play = chain(exposures(book), *joined_in(self.hard, self.soft))
        desk, firms = self._desk, [*firms_in(parties), *traders.joined(in_play)]
        found = (
            desk.usages(book, firms, sheet)
            if desk
            else usages(book, self.hard, self.soft, firms=firms, sheet=sheet)
        )
        return [each for each in found if each.limit != "max_day_amount"]


def unchecked_limits(state: ClientState) -> set[str]:
    """The keys of the checks that have nothing to check against."""
    has_prices = any(feed.securities for feed in state.replica.market.feeds.values())
    figures = {
        "check_price_bands": has_prices or state.master.securities,
        "check_holdings": state.book.positions.stocked,
        "check_cash": state.book.positions.opening.cash,
        **dict.fromkeys(_OF_THE_POOL, state.book.positions.opening_pool),
    }
    return {name for name, loaded in figures.items() if not loaded}


def amount_to_approve(order: Order, book: Book) -> int | None:
    """In yuan, as the threshold saw it."""
    return value_order(order, book).amount
