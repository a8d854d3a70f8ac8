"""Running totals of valuations: holdings, cash, the day's amount and exposures."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import NamedTuple

from terminal.model.cash import EnteredFlow, FlowKind
from terminal.model.money import Currency
from terminal.model.orders import PositionSide
from terminal.risk.valuation import CashFlow, Movement, Valuation


@dataclass(slots=True)
class HoldingLine:
    """One position of one account. A short one counts below 0."""

    opening: int = 0
    opening_available: int | None = 0  # None where its opening row does not say
    cost: int = 0
    bought: int = 0
    bought_amount: int = 0
    sold: int = 0
    sold_amount: int = 0
    moved: int = 0  # by a loan, a conversion, a creation and the like
    pledged: int = 0  # today, less what came back
    collateral: int = 0  # the part of that which is under contracts
    to_pool: int = 0  # and the part that went into general repo's pledge pool
    releasing: int = 0  # from that pool, by live and unknown orders
    reserved: int = 0  # if every live and unknown order goes through

    @property
    def quantity(self) -> int:
        return self.opening + self.bought - self.sold + self.moved


@dataclass(slots=True)
class CashLine:
    """One currency of one account."""

    opening: int | None = None  # where it is known
    cash_in: int = 0
    cash_out: int = 0
    reserved: int = 0
    margin_debt: int = 0  # borrowed today to buy on margin, less what sales have repaid
    short_proceeds: int = 0  # from today's short sales, which nothing else may spend
    unsettled: int = 0  # the part of today's net cash that is settled on a later day
    reserved_gross: int = 0  # the part of `reserved` that would be settled today
    borrowing: int = 0  # what live and unknown repo would bring in
    reserved_margin: int = 0  # what live and unknown purchases on margin would borrow

    @property
    def cash(self) -> int:
        return (self.opening or 0) + self.cash_in - self.cash_out

    @property
    def available(self) -> int:
        return self.cash - self.reserved


class TotalsOwner(NamedTuple):
    account: str
    trader: str = ""


class FlowKey(NamedTuple):
    account: str
    kind: FlowKind
    settlement_days: int
    is_inflow: bool


class RunningTotals:
    def __init__(self) -> None:
        self.holdings = defaultdict[tuple[str, str, PositionSide], HoldingLine](HoldingLine)
        self.cash = defaultdict[tuple[str, Currency], CashLine](CashLine)
        self.flows = Counter[FlowKey]()  # the yuan that has come in and gone out today
        self.traded = Counter[TotalsOwner]()  # in yuan, as is `live`
        self.live = Counter[TotalsOwner]()
        self.unvalued = Counter[TotalsOwner]()  # how many orders those two leave out
        self.exposures = Counter[tuple[str, str]]()  # by account and code, beyond the register
        self.borrowing = Counter[tuple[str, str, bool]]()  # by account, repo and whether live
        self.on_order = Counter[tuple[str, str, bool]]()  # by account, security and whether a buy
        self.pool_bonds = defaultdict[str, set[str]](set)  # pledged or released, by account

    def add(self, owner: TotalsOwner, valuation: Valuation, *, live: bool, sign: int = 1) -> None:
        """A `sign` of -1 takes it out again."""
        account = owner.account
        if valuation.amount is None and not valuation.reduces_risk:
            self.unvalued[owner] += sign
        elif valuation.amount and not valuation.reduces_risk:
            (self.live if live else self.traded)[owner] += sign * valuation.amount
        for code, amount in valuation.exposures:
            self.exposures[account, code] += sign * (amount or 0)
        for flow in valuation.cash:
            _add_cash(self.cash[account, flow.currency], flow, live, sign)
            if flow.amount and flow.funds == "own" and flow.currency is Currency.CNY:
                self._add_settlement(account, flow.amount, valuation, live, sign)
        for repo, amount in valuation.on_pool:
            self.borrowing[account, repo, live] += sign * amount
        for movement in valuation.movements:
            if live and movement.how == "traded":
                ordered = account, movement.security, movement.quantity > 0
                self.on_order[ordered] += sign * abs(movement.quantity)
            if movement.how == "pool":
                self.pool_bonds[account].add(movement.security)
                if live and movement.quantity > 0:
                    key = account, movement.security, movement.side
                    self.holdings[key].releasing += sign * movement.quantity
            if live and not movement.needs:
                continue
            line = self.holdings[account, movement.security, movement.side]
            if live:
                line.reserved += sign * movement.needs
            else:
                _add_movement(line, movement, sign)

    def add_entered(self, flow: EnteredFlow, sign: int = 1) -> None:
        line = self.cash[flow.account, Currency.CNY]
        _add_cash(line, CashFlow(flow.amount, Currency.CNY), live=False, sign=sign)

    def _add_settlement(
        self, account: str, amount: int, valuation: Valuation, live: bool, sign: int
    ) -> None:
        line = self.cash[account, Currency.CNY]
        kind, days = valuation.cash_kind, valuation.settlement_days
        if not live:
            self.flows[FlowKey(account, kind, days, amount > 0)] += sign * amount
            line.unsettled += sign * amount if days else 0
        elif amount < 0 and not days:
            line.reserved_gross -= sign * amount
        elif amount > 0 and kind is not FlowKind.TRADES:
            line.borrowing += sign * amount


def _add_cash(line: CashLine, flow: CashFlow, live: bool, sign: int) -> None:
    amount = flow.amount or 0
    if live:
        line.reserved += sign * max(0, -amount) if flow.funds == "own" else 0
        line.reserved_margin += sign * max(0, -amount) if flow.funds == "margin_debt" else 0
    elif flow.funds == "margin_debt":
        line.margin_debt -= sign * amount
    elif flow.funds == "short_proceeds":
        line.short_proceeds += sign * amount
    elif amount > 0:
        line.cash_in += sign * amount
    else:
        line.cash_out -= sign * amount


def _add_movement(line: HoldingLine, movement: Movement, sign: int) -> None:
    size = sign * movement.quantity
    if movement.how == "traded" and movement.quantity > 0:
        line.bought += size
        line.bought_amount += sign * movement.amount
    elif movement.how == "traded":
        line.sold -= size
        line.sold_amount += sign * movement.amount
    elif movement.how == "moved":
        line.moved += size
    else:
        line.pledged -= size
        if movement.how == "collateral":
            line.collateral -= size
        elif movement.how == "pool":
            line.to_pool -= size
