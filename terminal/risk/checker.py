"""The risk checker: every limit, applied to one order after another against the book."""

from collections import Counter
from collections.abc import Collection, Iterator
from functools import cached_property
from itertools import chain

from terminal.book.fold import Book
from terminal.book.funding.cash_flows import settled_cash
from terminal.book.positions.effects import live_part
from terminal.book.positions.holdings import position
from terminal.book.positions.profit import ProfitSheet
from terminal.book.positions.totals import RunningTotals, TotalsOwner
from terminal.book.records import Requested
from terminal.book.state import Order
from terminal.business.catalogue import OPPOSITE_SIDES, Business
from terminal.model.causes import DenyReason, Guard
from terminal.model.money import Currency
from terminal.model.numbers import MONEY, QUANTITY, show_money, show_price, show_size
from terminal.model.orders import BORROWING_SIDES, Leg, PositionSide, Side
from terminal.model.status import OrderStatus
from terminal.profile import Limits
from terminal.risk import exposure, limits
from terminal.risk.candidate import Candidate, RiskContext
from terminal.risk.limits import unvalued
from terminal.risk.pool import PoolChecker
from terminal.risk.portfolio import PortfolioChecker
from terminal.risk.valuation import ANYONE, misstates_repayment, value
from terminal.text import Message, quoted, say

_BIDDING = (Side.BUY, Side.BORROW)  # in repo the borrower bids a rate


class RiskChecker:
    """Checks limits. `accounts` narrows usage to those, and `trader` the day's amount to theirs.

    `without` has the orders that are to be replaced, or the part of a parent that a child takes.
    """

    def __init__(
        self,
        book: Book,
        context: RiskContext,
        accounts: Collection[str] | None = None,
        without: Collection[Order] = (),
        trader: str = "",
    ) -> None:
        self._book, self._context, self._without = book, context, without
        self._accounts, self._trader = accounts, trader
        self._pending = RunningTotals()  # of those that were counted, less `without`
        self.pool = PoolChecker(book, context.master, self._pending)
        self._alike: set[object] = set()
        self._best: dict[tuple[str, str, str], int] = {}  # by order book, security and side
        for rest in filter(None, (live_part(each, book, book.master) for each in without)):
            owner = TotalsOwner(rest.account)
            self._pending.add(owner, value(rest, book.master, book.trade_date), live=True, sign=-1)

    def breaches(self, candidate: Candidate, rules: Limits) -> list[Message]:
        if candidate.valuation.reduces_risk:
            return []
        return [
            *limits.size_breaches(candidate, rules),
            *self._day_amount(candidate, rules),
            *limits.price_breaches(candidate, rules),
            *(limits.haircut_breaches(candidate, rules) if candidate.proposed else ()),
            *(self._cash(candidate) if rules.check_cash else ()),
            *(self._holdings(candidate) if rules.check_holdings else ()),
            *self.pool.breaches(candidate, rules),
            *(self._portfolio.breaches(candidate, rules) if rules.covers_portfolio else ()),
            *(self._counterparties(candidate, rules) if candidate.valuation.exposures else ()),
            *self._repeat(candidate, rules),
            *(self._cross(candidate) if rules.check_self_cross else ()),
        ]

    def count(self, candidate: Candidate) -> None:
        """Count the order as sent in the checks that follow."""
        self.pool.count(candidate)
        self._pending.add(TotalsOwner(candidate.request.account), candidate.valuation, live=True)
        self._alike.add(candidate.order.likeness)
        for leg in candidate.request.legs if candidate.is_matched else ():
            if leg.price and not candidate.request.at_market:
                key = _order_book(candidate.business), leg.security, leg.side
                best = max if leg.side in _BIDDING else min
                self._best[key] = best(self._best.get(key, leg.price), leg.price)

    def _day_amount(self, candidate: Candidate, rules: Limits) -> Iterator[Message]:
        most, amount = rules.max_day_amount, candidate.valuation.amount
        if most is None or amount == 0:
            return
        if amount is None:
            yield unvalued(DenyReason.MAX_DAY_AMOUNT, candidate.valuation)
            return
        used = self._book.positions.day_amount(self._accounts, self._trader)
        if (total := used + self._pending.live.total() + amount) > most * MONEY:
            yield DenyReason.MAX_DAY_AMOUNT.say(total=show_money(total), limit=f"{most:,}")

    def _cash(self, candidate: Candidate) -> Iterator[Message]:
        account, valuation = candidate.request.account, candidate.valuation
        for flow in valuation.cash:
            line = self._book.positions.cash(account, flow.currency)
            if flow.funds != "own" or line.opening is None:
                continue
            free = line.available - self._pending.cash[account, flow.currency].reserved
            if flow.amount is None:
                yield unvalued(DenyReason.CASH, valuation, account=account)
            elif flow.amount >= 0 or _is_owed(candidate):
                continue
            elif -flow.amount > free:
                unit = "" if flow.currency is Currency.CNY else f" {flow.currency.value}"
                need, have = show_money(-flow.amount) + unit, show_money(free) + unit
                yield DenyReason.CASH.say(account=account, need=need, have=have)
            elif (settled := self._settled(candidate)) is not None and -flow.amount > settled:
                need, have = show_money(-flow.amount), show_money(settled)
                yield DenyReason.SETTLED_CASH.say(account=account, need=need, have=have)

    def short_payment(self, candidate: Candidate) -> Iterator[Message]:
        """What is owed is never denied for want of cash, since not paying is a default. It asks."""
        account, cash = candidate.request.account, candidate.valuation.net_cash
        if not (_is_owed(candidate) and cash and cash.amount < 0):
            return
        line, settled = self._book.positions.cash(account, cash.currency), self._settled(candidate)
        free = line.available - self._pending.cash[account, cash.currency].reserved
        free = free if settled is None else min(free, settled)
        if line.opening is not None and -cash.amount > free:
            need, have = show_money(-cash.amount), show_money(max(0, free))
            yield Guard.SHORT_PAYMENT.say(account=account, need=need, have=have)

    def _settled(self, candidate: Candidate) -> int | None:
        """The cash from which it can be paid today. None unless it is settled gross."""
        book, request = self._book, candidate.request
        is_gross = not candidate.valuation.settlement_days and request.currency is Currency.CNY
        if not (is_gross and book.market.gross_needs_settled_cash):
            return None
        pending = self._pending.cash[request.account, Currency.CNY]
        return settled_cash(book, request.account) - pending.reserved_gross

    def _holdings(self, candidate: Candidate) -> Iterator[Message]:
        account, book = candidate.request.account, self._book
        if account not in book.positions.stocked:
            return
        for movement in candidate.valuation.movements:
            key = account, movement.security, movement.side
            is_long = movement.side is PositionSide.LONG
            # Opening figures list written options, but seldom the shares that are owed.
            if not movement.needs or not (is_long or candidate.kind.unit == "contract"):
                continue
            free = position(book, *key, master=self._context.master).available
            free -= self._pending.holdings[key].reserved
            named = {"account": account, "security": movement.security, "have": show_size(free)}
            if movement.needs > free:
                phrase = "denied.holding" if is_long else "denied.written.holding"
                yield DenyReason.HOLDING.say(phrase, need=show_size(movement.needs), **named)
            elif candidate.has_band and _breaks_a_lot(candidate, free):
                yield DenyReason.ODD_LOT.say(**named)

    @cached_property
    def _portfolio(self) -> PortfolioChecker:
        kept = self._context.profit_sheet
        sheet = kept() if kept else ProfitSheet(self._book, self._context.master)
        return PortfolioChecker(sheet, self._pending, self._accounts)

    @cached_property
    def _exposures(self) -> Counter[str]:
        return exposure.exposures(self._book, self._accounts)

    def _counterparties(self, candidate: Candidate, rules: Limits) -> Iterator[Message]:
        if rules.max_counterparty_amount is None and not rules.counterparty_amounts:
            return
        limit, used = DenyReason.MAX_COUNTERPARTY_AMOUNT, self._exposures.copy()
        if any(amount != 0 for _, amount in candidate.valuation.exposures):
            for codes in rules.unreadable_firms:  # a desk user's, which may mean any firm
                yield limit.say("limit.bad_counterparty", value=quoted(codes))
        for (_, code), added in self._pending.exposures.items():
            used[code] += added
        named, traders = exposure.joined_in(rules), self._context.master.traders
        in_play = chain(*named, used, dict(candidate.valuation.exposures))
        known = [*self._context.firms, *traders.joined(in_play)]
        firms = [*named, *known]
        for typed, amount in candidate.valuation.exposures:
            is_unproven = candidate.hides_counterparty or traders.may_be_one_of(typed, named)
            code = ANYONE if is_unproven and not exposure.is_among(typed, firms) else typed
            # Whoever takes an open quote may be the firm that has the least room.
            anyone = (*(each for codes in firms for each in codes), *used, ANYONE)
            for each in dict.fromkeys(anyone) if code == ANYONE else [code]:
                codes, most = exposure.cap_for(each, rules, known)
                if most is None:
                    continue
                if amount is None:
                    yield unvalued(limit, candidate.valuation)
                    break
                total = amount + sum(used[name] for name in {*codes.split("+"), ANYONE})
                if total > most * MONEY:
                    how = "denied.open" if code == ANYONE else "denied"
                    party = say("limit.any_firm") if codes == ANYONE else codes
                    figures = {"party": party, "total": show_money(total), "limit": f"{most:,}"}
                    yield limit.say(f"{how}.{limit}", **figures)
                    break

    def _repeat(self, candidate: Candidate, rules: Limits) -> Iterator[Message]:
        order, proposed = candidate.order, candidate.proposed
        if not (rules.repeat_seconds and order.quantity) or (proposed and proposed.reply):
            return
        if candidate.entry.parent or candidate.entry.quote:  # which are meant to be alike
            return
        earlier = self._book.last_alike(order)
        if order.likeness in self._alike and not candidate.entry.whole_quantity:
            yield DenyReason.REPEATED.say("denied.row.repeated")
        elif (
            earlier is not None
            and earlier.order not in self._without
            and earlier.order.phase != OrderStatus.REJECTED
            and not _left_together(earlier.entry, candidate.entry)
            and self._context.now - earlier.first_sent <= rules.repeat_seconds * 10**9
        ):
            yield DenyReason.REPEATED.say(id=earlier.entry.id, seconds=rules.repeat_seconds)

    def _cross(self, candidate: Candidate) -> Iterator[Message]:
        """Find a self-cross among the profile's accounts: an exchange asks who controls them."""
        for leg in candidate.request.legs if candidate.is_matched else ():
            if opposite := OPPOSITE_SIDES.get(leg.side):
                sign = 1 if leg.side in _BIDDING else -1
                prices = [*self._resting_prices(candidate, leg, opposite)]
                if own := self._best.get((_order_book(candidate.business), leg.security, opposite)):
                    prices.append(own)
                best = (min if sign > 0 else max)(prices) if prices else None
                if best is not None and (not leg.price or sign * (leg.price - best) >= 0):
                    yield DenyReason.SELF_CROSS.say(price=show_price(best))

    def _resting_prices(self, candidate: Candidate, leg: Leg, side: str) -> Iterator[int]:
        book = self._book
        for group in book.positions.groups_in(leg.security):
            if not (group.ours and group.business and group.totals.live):
                continue
            if _order_book(group.business) != _order_book(candidate.business):
                continue
            if group.pooled and group.side == side:
                if group.totals.may_meet(leg.price, is_bid=side in _BIDDING):
                    others = (each for each in group.totals.live if each not in self._without)
                    yield from (each.price for each in others if each.price)
            elif group.business.deal and candidate.proposed is None:
                # An option's quote meets our orders, and replaces our earlier quote.
                for quote in group.totals.live:
                    if rest := live_part(quote, book, book.master):
                        yield from (each.price for each in rest.legs if each.side == side)


def _is_owed(candidate: Candidate) -> bool:
    """A repayment, or a borrower's roll-over or release, which pays a part of one or all."""
    request, is_ending = candidate.request, candidate.business.action in ("roll", "release")
    return candidate.valuation.reduces_risk or (
        is_ending and request.legs[0].side in BORROWING_SIDES and not misstates_repayment(request)
    )


def _order_book(business: Business) -> str:
    """An option's orders and quotes meet in one."""
    return "option" if "option" in business.kinds else business.id


def _left_together(earlier: Requested, entry: Requested) -> bool:
    """Such rows were held against each other when the whole was checked."""
    call = entry.key.rpartition("/")[0]
    is_same_run = entry.basket is not None and earlier.basket == entry.basket
    return is_same_run or bool(call and earlier.key.startswith(call))


def _breaks_a_lot(candidate: Candidate, free: int) -> bool:
    """What is less than a lot is sold all at once."""
    size, kind = candidate.order.quantity, candidate.kind
    odd = size % (kind.step * QUANTITY)
    if kind.minimum > kind.step:
        return size != free and (size < kind.minimum * QUANTITY or odd > 0)
    return odd not in (0, free % (kind.step * QUANTITY))
