"""The day's trading in sums. None adds opposite directions, unlike units or unlike currencies."""

from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.orders import trades
from terminal.book.orders.trades import Size
from terminal.book.positions.effects import done_parts, fill_request, pooled_request
from terminal.book.state import Fill, Order, OrderGroup
from terminal.business.contracts import BEGINNINGS
from terminal.model.money import Currency
from terminal.model.numbers import average
from terminal.model.orders import REPO_SIDES, TRADE_SIDES, OrderRequest, Side
from terminal.risk.valuation import accrued_amount, value


@dataclass(eq=False)
class TurnoverGroup:
    """The fills of one account, business, security and side, whose cash goes one way."""

    group: OrderGroup
    security: str  # blank for a repo, whose group bears a bond of its collateral
    contract_side: str
    size: Size
    fills: int = 0
    quantity: int = 0  # as the exchange counts it
    weighted: int = 0  # price times `size`
    amount: int = 0
    cash: int = 0  # as `signed_amount` gives it
    settlement: int = 0  # the amount with its accrued interest, where that is known

    @property
    def average_price(self) -> int:
        return average(self.weighted, self.size.quantity) if self.size.quantity else 0

    def add(self, fills: int, quantity: int, size: int, weighted: int, amount: int) -> None:
        self.fills += fills
        self.quantity += quantity
        self.size = self.size._replace(quantity=self.size.quantity + size)
        self.weighted += weighted
        self.amount += amount


class Turnover(NamedTuple):
    traded: Counter[tuple[str, Currency]]  # by side
    repaid: Counter[str]  # principal and interest, by our side of the contracts


def direction(group: OrderGroup, order: Order | None = None) -> int:
    """1 where its cash comes to us, -1 where we pay, and 0 where none moves."""
    if (business := group.business) is None:
        return 0
    terms = trades.terms_in(order) if order and group.side not in TRADE_SIDES else None
    return business.cash.get(terms.side if terms else group.side, 0)


def signed_amount(book: Book, fill: Fill) -> int:
    """Its amount, below 0 where we pay. A roll-over's is net of the repayment that it makes."""
    if trades.contract_side(fill.order) and (request := fill_request(fill, book, book.master)):
        return _net_cash(book, request)
    return direction(fill.group, fill.order) * fill.amount


def grouped_fills(book: Book, trader: str | None = None) -> list[TurnoverGroup]:
    """Everybody's, or one trader's."""
    all_sums: dict[tuple[str, str, str, str, str, bool], TurnoverGroup] = {}

    def group_of(
        group: OrderGroup, security: str, side: str, unit: str, cash: int
    ) -> TurnoverGroup:
        business = group.business.id if group.business else ""
        key = group.account, group.security, group.side, business, side, cash > 0
        sums = all_sums.setdefault(key, TurnoverGroup(group, security, side, Size(0, unit)))
        sums.cash += cash
        return sums

    for group in (each for each in book.groups if trader in (None, each.trader)):
        if (totals := group.totals).fills and not _is_counted_by_fill(group):
            cash = direction(group) * totals.amount
            sums = group_of(group, group.security, "", trades.plain_unit(group), cash)
            sums.add(totals.fills, totals.quantity, totals.quantity, totals.weighted, totals.amount)
    for order in (each for each in trades.deal_orders(book) if trader in (None, each.group.trader)):
        for fill in book.fills_of(order) if _is_counted_by_fill(order.group) else ():
            (size, unit), side = trades.fill_size(fill), trades.contract_side(order)
            security = trades.own_security(order, fill.group)
            sums = group_of(fill.group, security, side, unit, signed_amount(book, fill))
            sums.add(1, fill.quantity, size, fill.price * size, fill.amount)
    for sums in all_sums.values():
        sums.settlement = _with_accrued(book, sums)
    return [all_sums[key] for key in sorted(all_sums)]


def turnover(book: Book) -> Turnover:
    """Of the profile's accounts that are shown. A roll-over both repays and begins anew."""
    found = Turnover(Counter(), Counter())
    for group in book.groups:
        if group.ours and not _is_counted_by_fill(group):
            found.traded[group.side, group.currency] += group.totals.amount
    for order in trades.deal_orders(book):
        group, side = order.group, trades.contract_side(order)
        if side in REPO_SIDES and group.ours and group.business:
            begins, sign = group.business.action in BEGINNINGS, 1 if side == Side.BORROW else -1
            for part in done_parts(order, book, book.master):
                lent = (part.legs[0].amount or 0) if begins else 0
                found.traded[side, Currency.CNY] += lent
                found.repaid[side] += lent - sign * _net_cash(book, part)
    return found


def _is_counted_by_fill(group: OrderGroup) -> bool:
    """Its totals would add what we pay to what we are paid, or count collateral for cash."""
    return trades.has_contracts(group.business) or group.side == "unwind"


def _net_cash(book: Book, request: OrderRequest) -> int:
    cash = value(request, book.master, book.trade_date).net_cash
    return cash.amount if cash else 0


def _with_accrued(book: Book, sums: TurnoverGroup) -> int:
    group = sums.group
    if group.business is None:
        return sums.amount
    request = pooled_request(group, sums.quantity, sums.amount)
    accrued = value(request, book.master, book.trade_date).accrued
    return sums.amount + accrued_amount(accrued, sums.quantity, book.master)
