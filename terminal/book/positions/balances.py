"""Holdings, cash and usage: the opening figures, and the valuation of every order since."""

from collections import Counter
from collections.abc import Collection, Iterator
from decimal import Decimal

from msgspec.structs import replace

from terminal.book.orders.groups import OrderGroups
from terminal.book.positions.effects import done_parts, live_part, pooled_request
from terminal.book.positions.totals import CashLine, HoldingLine, RunningTotals, TotalsOwner
from terminal.book.queries import BookQueries
from terminal.book.state import BookState, Order, OrderGroup
from terminal.business.catalogue import opened_by
from terminal.business.contracts import BEGINNINGS
from terminal.model.cash import EnteredFlow
from terminal.model.holdings import Opening
from terminal.model.money import Currency
from terminal.model.orders import BORROWING_SIDES, MERGE, PositionSide
from terminal.model.pool import PoolTransfer
from terminal.model.security import SecurityId
from terminal.model.terms import Contract
from terminal.refdata.securities import Security
from terminal.risk.valuation import Movement, Valuation, value

Part = tuple[Valuation, bool]  # and whether it is live


class Positions:
    """Worked out when they are read, and only for what has changed since."""

    def __init__(self, state: BookState, groups: OrderGroups) -> None:
        self.source = ""  # the opening file's name
        self.opening = Opening()
        self.stocked: set[str] = set()  # the accounts whose holdings are known
        self.opening_pool: dict[str, dict[str, int]] = {}  # face, for each pool that is known
        self.ratios: dict[str, Decimal] = {}  # the opening figures' conversion ratios
        self.transfers: dict[str, PoolTransfer] = {}  # by id
        self._state, self._book, self._groups = state, BookQueries(state), groups
        self._totals = RunningTotals()
        self._counted: dict[OrderGroup | Order, list[Part]] = {}
        self._by_security: dict[str, list[OrderGroup]] = {}
        self._sorted = 0
        self._acted_on: dict[Order, Contract | None] = {}  # as it stood when the order was valued
        self._register_version = 0
        self._entered: list[EnteredFlow] = []
        self._collateral: tuple[int, Counter[tuple[str, str]]] = -1, Counter()

    @property
    def totals(self) -> RunningTotals:
        """Of the profile's accounts."""
        dirty, totals, register = self._state.dirty, self._totals, self._state.contracts
        if self._register_version != register.version:
            self._register_version = register.version
            dirty.update(o for o, was in self._acted_on.items() if self._contract_of(o) is not was)
        while dirty:
            changed = dirty.pop()
            group = changed if isinstance(changed, OrderGroup) else changed.group
            if group.ours and group.business:
                owner = TotalsOwner(group.account, group.trader)
                for valuation, live in self._counted.get(changed, ()):
                    totals.add(owner, valuation, live=live, sign=-1)
                self._counted[changed] = parts = list(self._parts(changed))
                for valuation, live in parts:
                    totals.add(owner, valuation, live=live)
        return totals

    def holding(
        self, account: str, security: str, side: PositionSide = PositionSide.LONG
    ) -> HoldingLine:
        return self.totals.holdings.get((account, security, side)) or HoldingLine()

    def cash(self, account: str, currency: Currency = Currency.CNY) -> CashLine:
        return self.totals.cash.get((account, currency)) or CashLine()

    def day_amount(self, accounts: Collection[str] | None = None, trader: str = "") -> int:
        """Filled, live and unknown, in yuan. `trader` narrows it to their own orders."""
        totals = self.totals
        return sum(_of(each, accounts, trader) for each in (totals.traded, totals.live))

    def unvalued(self, accounts: Collection[str] | None) -> int:
        """How many of the day's orders have no known amount."""
        return _of(self.totals.unvalued, accounts, "")

    def in_pool(self, account: str, security: str, *, at_open: bool = False) -> int:
        """The face that is in general repo's pledge pool."""
        opening = self.opening_pool.get(account, {}).get(security, 0)
        return opening if at_open else opening + self.holding(account, security).to_pool

    def under_contract(self, account: str, security: str) -> int:
        """How much of it the open contracts hold as collateral."""
        contracts = self._state.contracts
        if self._collateral[0] != contracts.version:
            pledged = Counter[tuple[str, str]]()
            for contract in contracts.open:
                terms, deal = contract.terms, opened_by(contract).deal
                if terms.side in BORROWING_SIDES:
                    for pledge in terms.collateral:
                        pledged[contract.account, pledge.security] += pledge.quantity
                    if deal and deal.pledges_its_security:
                        pledged[contract.account, terms.security] += terms.quantity
            self._collateral = contracts.version, pledged
        return self._collateral[1][account, security]

    def groups_in(self, security: str) -> list[OrderGroup]:
        groups = self._state.groups
        for group in groups[self._sorted :]:
            self._by_security.setdefault(group.security, []).append(group)
        self._sorted = len(groups)
        return self._by_security.get(security, [])

    def kind_name(self, security: str) -> str:
        """Of a code of no known kind: as it was traded, else as its holding was stated."""
        if known := self._groups.master.kind_name(*SecurityId.parse(security)):
            return known
        groups = sorted(self.groups_in(security), key=lambda each: not each.kind.family)
        held = (each for each in self.opening.holdings if each.security == security)
        return groups[0].kind_name if groups else next((each.stated_kind for each in held), "")

    def conversion_ratio(self, security: str, listed: Security | None) -> Decimal | None:
        """The opening figures', else the exchange's list's."""
        return self.ratios.get(security, listed.conversion_ratio if listed else None)

    def open_with(self, opening: Opening, source: str) -> None:
        self.opening, self.source = opening, source
        named = {holding.account for holding in opening.holdings}
        is_listed = named or opening.holdings_withheld
        self.stocked = {*named, *opening.cash, *opening.foreign_cash} if is_listed else set()
        self.stocked -= set(opening.unstocked)
        self.opening_pool = {account: {} for account in opening.standard_bonds}
        self.ratios = dict(opening.ratios)
        for each in opening.holdings:
            if each.in_pool is not None:
                faces = self.opening_pool.setdefault(each.account, {})
                faces |= {each.security: each.in_pool} if each.in_pool else {}
            if each.conversion_ratio is not None:
                self.ratios[each.security] = each.conversion_ratio
        self.start_over()

    def count_entered(self, flows: list[EnteredFlow]) -> None:
        """The entered flows that have moved cash today, in place of those before."""
        for sign, counted in ((-1, self._entered), (1, flows)):
            for flow in counted:
                self._totals.add_entered(flow, sign)
        self._entered = flows

    def transfer(self, transfer: PoolTransfer) -> bool:
        """Count a recorded pledge or release. False if it has been counted."""
        if is_new := transfer.id not in self.transfers:
            self.transfers[transfer.id] = transfer
            self._count_transfer(transfer)
        return is_new

    def _count_transfer(self, transfer: PoolTransfer) -> None:
        moved = Movement(transfer.security, PositionSide.LONG, -transfer.quantity, "pool")
        self._totals.add(TotalsOwner(transfer.account), Valuation(movements=(moved,)), live=False)

    def revalue(self, securities: Collection[str] | None = None) -> None:
        """What is known of these securities has changed, or with None that of all."""
        dirty = self._state.dirty
        if securities is None:
            dirty.update(self._counted)
            return
        named, orders = set(securities), (e for e in self._counted if isinstance(e, Order))
        dirty.update(group for name in named for group in self.groups_in(name) if group.pooled)
        dirty.update(order for order in orders if not named.isdisjoint(self._rests_on(order)))

    def start_over(self) -> None:
        state, opening = self._state, self.opening
        self._totals = totals = RunningTotals()
        for each in opening.holdings:
            size = each.quantity if each.side is PositionSide.LONG else -each.quantity
            key = each.account, each.security, each.side
            totals.holdings[key] = HoldingLine(size, each.available, each.cost)
        for account, cash in opening.cash.items():
            totals.cash[account, Currency.CNY] = CashLine(cash)
        for account, balances in opening.foreign_cash.items():
            for currency, cash in balances.items():
                totals.cash[account, currency] = CashLine(cash)
        for flow in self._entered:
            totals.add_entered(flow)
        for transfer in self.transfers.values():
            self._count_transfer(transfer)
        orders, known = state.orders, [*self._counted, *state.dirty]
        self._counted, self._acted_on = {}, {}
        state.dirty = {
            each
            for each in known
            if isinstance(each, OrderGroup) or (each.row < len(orders) and orders[each.row] is each)
        }

    def _contract_of(self, order: Order) -> Contract | None:
        return self._state.contracts.get(order.proposed.terms.contract) if order.proposed else None

    def _rests_on(self, order: Order) -> Iterator[str]:
        """The securities whose facts its valuation reads."""
        yield order.group.security
        if order.proposed:
            yield from (pledge.security for pledge in order.proposed.terms.collateral)
            ended = order.negotiation and order.negotiation.replaced
            if contract := ended or self._contract_of(order):
                yield from contract.terms.securities

    def _parts(self, changed: OrderGroup | Order) -> Iterator[Part]:
        master, day = self._groups.master, self._groups.trade_date
        if isinstance(changed, OrderGroup):
            totals = changed.totals
            sums = (
                (totals.quantity, totals.amount, False),
                (totals.leaves_quantity, totals.open_notional, True),
            )
            for quantity, amount, live in sums:
                if quantity or amount:
                    yield value(pooled_request(changed, quantity, amount), master, day), live
            if changed.price_weight:
                yield from [(Valuation(amount=None), True)] * totals.unpriced
            return
        if changed.proposed and changed.proposed.terms.contract:
            self._acted_on[changed] = self._contract_of(changed)
        # A contract that has been made stands in the register, and counts from there.
        is_contract = changed.group.business and changed.group.business.action in BEGINNINGS
        done = [value(each, master, day) for each in done_parts(changed, self._book, master)]
        if changed.group.side == MERGE:  # the day's limit let it in once, at its higher price
            done.sort(key=lambda each: each.amount or 0)
            done[:-1] = [replace(each, amount=0) for each in done[:-1]]
        for valuation in done:
            yield replace(valuation, exposures=()) if is_contract else valuation, False
        if (rest := live_part(changed, self._book, master)) is not None:
            yield value(rest, master, day), True


def _of(figures: Counter[TotalsOwner], accounts: Collection[str] | None, trader: str) -> int:
    if trader:
        return sum(figure for owner, figure in figures.items() if owner.trader == trader)
    return sum(n for owner, n in figures.items() if accounts is None or owner.account in accounts)
