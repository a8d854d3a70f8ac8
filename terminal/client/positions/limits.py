"""The limits that a user is under: the profile's, or a desk's and their own."""

from collections.abc import Iterator
from itertools import chain

from terminal.book.fold import Book
from terminal.book.positions.effects import request_of
from terminal.book.positions.profit import ProfitSheet
from terminal.book.state import Order
from terminal.client.positions.profit import LiveProfit
from terminal.client.presence import DeskView
from terminal.client.tickets.state import ClientState
from terminal.files.imports.address_book import Counterparty
from terminal.files.imports.firms import firms_in
from terminal.model.numbers import MONEY
from terminal.profile import Limits, Profile
from terminal.refdata.traders import TraderDirectory
from terminal.risk import guards
from terminal.risk.exposure import Firms, exposures, joined_in
from terminal.risk.usage import LimitUsage, usages
from terminal.risk.valuation import value
from terminal.text import Message, say

_OF_THE_POOL = ("check_pool", "max_pool_usage", "max_repo_to_holdings")


class LimitsInForce:
    def __init__(self, profile: Profile, desk: DeskView | None) -> None:
        self._me = desk.me if desk else None
        self.hard, self.soft = desk.limits if desk else (profile.limits, profile.soft_limits)

    @property
    def own(self) -> Limits | None:
        return self._me.limits.as_a_users() if self._me else None

    def guards(self) -> Iterator[Message]:
        """What asks where the profile sets no soft limit of its own."""
        if self.soft.max_price_distance is None:
            bond, share, option = guards.BOND_PERCENT, guards.SHARE_PERCENT, guards.OPTION_PERCENT
            yield say("rule.far_price", bond=bond, share=share, option=option)
        if self.soft.min_repo_rate is None or self.soft.max_repo_rate is None:
            yield say("rule.odd_rate", lowest=guards.LOWEST_RATE, highest=guards.HIGHEST_RATE)

    def day_amounts(self, book: Book) -> list[LimitUsage]:
        """The whole day's, and then that of a desk's user who has a limit on theirs."""
        return [next(usages(book, self.hard, self.soft)), *self._own_day(book)]

    def others(
        self, state: ClientState, parties: list[Counterparty], profit: LiveProfit
    ) -> list[LimitUsage]:
        """The use of each other limit that adds up. Profit is worked out only if one reads it."""
        is_read = any(each and each.covers_portfolio for each in (self.hard, self.soft, self.own))
        sheet = profit.sheet() if is_read else None
        found = self.usages(state.book, firms_in(parties), state.master.traders, sheet)
        return [each for each in found if each.limit != "max_day_amount"]

    def usages(
        self, book: Book, firms: Firms, traders: TraderDirectory, sheet: ProfitSheet | None = None
    ) -> list[LimitUsage]:
        """A desk user's own day first, then the rest. Of two like caps, the lower holds."""
        firms = [*firms, *traders.joined(chain(exposures(book), *joined_in(self.hard, self.soft)))]
        found = usages(book, self.hard, self.soft, firms=firms, sheet=sheet)
        if (me := self._me) is None:
            return list(found)
        rows = {each[:2]: each for each in found}
        for own in usages(book, me.limits, Limits(), me.accounts or None, firms=firms, sheet=sheet):
            if own.limit == "max_dv01":
                rows[own.limit, me.name] = own._replace(scope=me.name)
            elif own.limit in ("max_counterparty_amount", "max_leverage") and own.hard is not None:
                desk = rows.get(own[:2], own)
                lower = own.hard if desk.hard is None else min(own.hard, desk.hard)
                rows[own[:2]] = desk._replace(hard=lower)
        return [*self._own_day(book), *rows.values()]

    def _own_day(self, book: Book) -> Iterator[LimitUsage]:
        if (me := self._me) and (most := me.limits.max_day_amount) is not None:
            used = book.positions.day_amount(trader=me.name)
            yield LimitUsage("max_day_amount", me.name, used, None, most * MONEY)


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
    request = request_of(order, book, book.master)
    return value(request, book.master, book.trade_date).amount if request else None
