"""The one valuation: what a request is worth, what it takes and gives, and with whom.

Limits, approval, positions, tickets and totals all call `value`. It reads no clock and no feed:
`at_market_price` puts the market into a request first, and the journal keeps that price.
"""

from collections.abc import Iterator
from datetime import date
from decimal import ROUND_CEILING, Decimal
from typing import Literal, NamedTuple

import msgspec

from terminal.business.catalogue import Business, catalogue
from terminal.business.contracts import ENDINGS
from terminal.model.cash import FlowKind
from terminal.model.money import Currency, Money, gross_amount, price_weight
from terminal.model.numbers import FEN, MONEY_DECIMALS, PRICE, QUANTITY, in_and_out
from terminal.model.orders import (
    BORROWING_SIDES,
    REPO_SIDES,
    TRADE_SIDES,
    Leg,
    OrderRequest,
    PositionEffect,
    PositionSide,
    Side,
)
from terminal.model.quotes import Quote
from terminal.model.security import SecurityId
from terminal.refdata import bonds, cashflows
from terminal.refdata.bands import price_band
from terminal.refdata.master import PAR, SecurityMaster
from terminal.refdata.rules import TradingRules
from terminal.text import Message, say

ANYONE = "*"  # in place of a counterparty's code, where it is not known who will take it
_SIDES = {
    PositionEffect.SHORT: PositionSide.SHORT,
    PositionEffect.WRITTEN: PositionSide.SHORT,
    PositionEffect.COVERED: PositionSide.COVERED,
}
_CONVERSIONS = {
    "cover": (PositionSide.SHORT, PositionSide.COVERED),
    "uncover": (PositionSide.COVERED, PositionSide.SHORT),
}
# With no market, the exchange's band vouches for a limit price, but not for one that is all but 0.
_LEAST_LIKELY_PRICE = {"face": 50 * PRICE, "contract": PRICE // 1000}
_LEAST_LIKELY_SHARE_PRICE = PRICE // 10
_MOST_TOP_UP = 3  # times what is lent; shares that have halved need about half of that
_HEADROOM_PERCENT = 20  # above the dearest offer where no daily limit binds, or above what is owed


class CashFlow(NamedTuple):
    amount: int | None  # above 0 where it comes in; None where it goes out and is not known
    currency: Currency
    funds: Literal["own", "margin_debt", "short_proceeds"] = "own"


class Movement(NamedTuple):
    """A change of position. A short one counts below 0, so a purchase always adds."""

    security: str
    side: PositionSide
    quantity: int
    how: Literal["traded", "moved", "pledged", "pool", "collateral"]
    amount: int = 0  # of a trade, without accrued interest

    @property
    def needs(self) -> int:
        """How much of the position must be there, and free."""
        return max(0, -self.quantity if self.side is PositionSide.LONG else self.quantity)


class Valuation(msgspec.Struct, frozen=True, kw_only=True):
    amount: int | None = 0  # in yuan, without accrued interest; None where it is not known
    gross: Money | None = Money(0)  # the same in its own currency
    unknown: Message | None = None  # why it is not known
    accrued: Decimal | None = Decimal(0)  # per 100 of face, on top of its price; None if not known
    cash: tuple[CashFlow, ...] = ()
    cash_kind: FlowKind = FlowKind.TRADES
    settlement_days: int = 1  # trading days until its cash is settled; at 0 it is paid gross
    movements: tuple[Movement, ...] = ()
    exposures: tuple[tuple[str, int | None], ...] = ()  # what it adds with each counterparty
    on_pool: tuple[tuple[str, int], ...] = ()  # what it borrows on the pledge pool, by repo
    reduces_risk: bool = False  # so that no limit or halt stops it, and it adds to no usage

    @property
    def net_cash(self) -> Money | None:
        """What it brings in, or below 0 costs, on its first day. None where that is not known."""
        known = [flow.amount for flow in self.cash if flow.amount is not None]
        if len(known) < len(self.cash):
            return None
        return Money(sum(known), self.cash[0].currency if self.cash else Currency.CNY)


def value(request: OrderRequest, master: SecurityMaster, day: date) -> Valuation:
    return _Valuer(request, master).value(day) if request.legs else Valuation(reduces_risk=True)


def at_market_price(
    request: OrderRequest, master: SecurityMaster, quote: Quote | None
) -> OrderRequest:
    """The request with the market price that bounds its worth, where its own price does not."""
    business = catalogue().businesses[request.business]
    if not request.legs or business.amount in ("none", "principal"):
        return request
    leg = request.legs[-1]  # of a two-way quote, the offer
    if business.amount == "price" and leg.price and not _is_sale(leg, business):
        return request
    price = reference_price(master, leg.security, quote)
    if business.amount == "price" and _is_sale(leg, business):
        bid = quote.bids[0][0] if quote and quote.bids else 0
        price = max(bid, price) if request.at_market or not bid else bid
        is_needed = price > leg.price or _Valuer(request, master).needs_market(leg)
        price = price if is_needed else 0
    elif business.amount == "price":
        kind = business.kind(master, leg.security)
        price = _ceiling(master, leg.security, kind, quote, price)
    return msgspec.structs.replace(request, market_price=price) if price else request


def misstates_repayment(request: OrderRequest) -> bool:
    """Whether it pays back far more than the contract comes to, or ends it at a loss."""
    business = catalogue().businesses[request.business]
    deal, cash, owed = business.deal, request.repayment, request.contract_repayment
    if not (deal and cash and owed):
        return False
    sign = business.cash.get(request.legs[0].side, 0)
    is_whole = sign < 0 or (sign > 0 and deal.mode == "pass_through")  # a quoted repo ends in parts
    is_short = is_whole and deal.action in ("repay", "end_early") and cash < request.contract_amount
    return is_short or cash * 100 > owed * (100 + _HEADROOM_PERCENT)


def reference_price(master: SecurityMaster, security: str, quote: Quote | None) -> int:
    """The last price, else the previous close, else a fund's net value, else 0."""
    listed = master.get(security)
    quoted = (quote.last or quote.previous_close) if quote else 0
    return quoted or (listed.previous_close or listed.net_value if listed else 0)


def accrued_amount(accrued: Decimal | None, quantity: int, master: SecurityMaster) -> int:
    """Accrued interest on so much face, rounded to the fen."""
    if not accrued:
        return 0
    amount = cashflows.bond_amount(master.market, accrued, Decimal(quantity) / QUANTITY)
    return int(amount.scaleb(MONEY_DECIMALS))


def holding_value(
    master: SecurityMaster, security: str, unit: str, quantity: int, price: int
) -> int | None:
    """A position's value in yuan, at a price as it is quoted: clean for most bonds."""
    if not price or unit not in ("face", "share", "fund_unit", "contract"):
        return None
    amount = gross_amount(price, quantity, holding_weight(master, security, unit))
    return _in_yuan(Money(amount, currency_of(master, security)), master)


def holding_weight(master: SecurityMaster, security: str, unit: str) -> int:
    """For `gross_amount`, where no business says what kind it is."""
    shares = master.multiplier(security, master.market.kinds["option"])
    return price_weight(unit, shares if unit == "contract" else 1)


def currency_of(master: SecurityMaster, security: str) -> Currency:
    """The currency of a position's prices, where no business says which market it is in."""
    is_in_hong_kong = len(SecurityId.parse(security).code) == 5
    return master.currency(security, "connect" if is_in_hong_kong else "")


def is_bilateral(business: Business, kind: TradingRules) -> bool:
    """Whether it is a deal with a firm. An option's quote trades in the order book."""
    return business.deal is not None and kind.unit != "contract"


def _is_sale(leg: Leg, business: Business) -> bool:
    return business.cash.get(leg.side, 0) > 0


def _ceiling(
    master: SecurityMaster, security: str, kind: TradingRules, quote: Quote | None, reference: int
) -> int:
    """The most that a purchase at the market can pay."""
    listed = master.get(security)
    if listed and listed.upper_limit:
        return listed.upper_limit
    band = price_band(listed, kind, quote, "", master.market.bands)
    if band and band[1] < kind.price_below * PRICE:
        return band[1]
    dearest = max([reference, *(price for price, _ in (quote.asks if quote else ()))])
    return dearest * (100 + _HEADROOM_PERCENT) // 100


def _in_yuan(money: Money | None, master: SecurityMaster) -> int | None:
    if money is None or money.currency is Currency.CNY or not money.amount:
        return money and money.amount
    if (rate := master.exchange_rate(money.currency)) is None:
        return None
    return int((money.amount * rate / FEN).to_integral_value(ROUND_CEILING)) * FEN


class _Valuer:
    """One request that has legs. They are all in one security."""

    def __init__(self, request: OrderRequest, master: SecurityMaster) -> None:
        self.request, self.master, self.first = request, master, request.legs[0]
        self.business = catalogue().businesses[request.business]
        self.kind = self.business.kind(master, self.first.security)
        self.multiplier = master.multiplier(self.first.security, self.kind)
        self.weight = price_weight(self.kind.unit, self.multiplier)

    def value(self, day: date) -> Valuation:
        request, deal = self.request, self.business.deal
        worths = [self._worth(leg) for leg in request.legs]
        gross = None if None in worths else Money(sum(filter(None, worths)), request.currency)
        amount, accrued = _in_yuan(gross, self.master), self._accrued(day)
        reduces_risk = deal is not None and deal.reduces_risk and not misstates_repayment(request)
        if deal and deal.action == "top_up" and request.contract_amount:
            least = gross_amount(_LEAST_LIKELY_SHARE_PRICE, request.quantity, 100)  # with no market
            reduces_risk = (amount or least) <= request.contract_amount * _MOST_TOP_UP
        borrows_on_pool = self.business.uses_pool and self.first.side == Side.BORROW
        cash_kind, settlement_days = self._settlement()
        return Valuation(
            amount=amount,
            gross=gross,
            unknown=self._why_unknown(gross) if amount is None else None,
            accrued=accrued,
            cash=tuple(self._cash_flows(accrued)),
            cash_kind=cash_kind,
            settlement_days=settlement_days,
            movements=tuple(self._movements()),
            exposures=() if reduces_risk else self._exposures(amount),
            on_pool=((self.first.security, amount or 0),) if borrows_on_pool else (),
            reduces_risk=reduces_risk,
        )

    def needs_market(self, leg: Leg) -> bool:
        """A sale's price is only a floor, and says nothing of its worth unless a band ties it."""
        if not _is_sale(leg, self.business):
            return not leg.price
        if self.kind.unit == "contract" and self.business.deal is None:
            return True  # an option's lower limit is often a single tick
        least = _LEAST_LIKELY_PRICE.get(self.kind.unit, _LEAST_LIKELY_SHARE_PRICE)
        if self.kind.unit == "face":
            least = least * self.master.par(leg.security) // PAR
        return self.request.at_market or leg.price < least

    def _worth(self, leg: Leg) -> int | None:
        """A leg's worth, in the request's currency."""
        request, business, master = self.request, self.business, self.master
        if business.amount == "none":
            return 0
        if business.amount == "price":
            if leg.amount is not None:
                return leg.amount
            if self.needs_market(leg) and not request.market_price:
                return None
            is_bound = leg.price and not _is_sale(leg, business)
            price = leg.price if is_bound else max(leg.price, request.market_price)
            return gross_amount(price, leg.quantity, self.weight)
        if business.amount == "principal" and leg.amount:
            return leg.amount
        if business.amount == "principal" and not business.holding and business.deal is None:
            return gross_amount(PAR, leg.quantity, 1)  # general repo is sized in cash
        # It has no price of its own: the most of its cash, its securities, the collateral that
        # comes in and that which goes out, at remaining face.
        moved = [gross_amount(master.par(c.security), c.quantity, 1) for c in request.collateral]
        sizes = [leg.amount or 0, *in_and_out(moved)]
        if misstates_repayment(request):
            sizes.append(request.repayment)
        if leg.security and leg.quantity and not leg.amount:
            price = master.par(leg.security) if self.kind.unit == "face" else request.market_price
            if not price:
                return None
            sizes.append(gross_amount(price, leg.quantity, self.weight))
        return max(sizes) or request.contract_amount or None

    def _why_unknown(self, gross: Money | None) -> Message:
        if gross is not None:
            return say("valuation.no_rate", currency=gross.currency.value)
        if self.first.security and self.first.quantity:
            return say("valuation.no_price", security=self.first.security)
        return say("valuation.no_size")

    def _accrued(self, day: date) -> Decimal | None:
        business, kind, listed = self.business, self.kind, self.master.get(self.first.security)
        trades_clean = business.amount == "price" and kind.unit == "face" and not kind.dirty
        is_new_issue = not (business.holding or business.deal)
        if not trades_clean or is_new_issue or (listed and listed.dirty):
            return Decimal(0)
        if listed is None:
            return None
        # The journal's figure is of the journal's own day, and bears no date.
        is_journalled = listed.accrued is not None and listed.accrued_date is None
        return listed.accrued if is_journalled else bonds.accrued(listed, day)

    def _settlement(self) -> tuple[FlowKind, int]:
        business, market = self.business, self.master.market
        if business.has_contracts:
            return FlowKind.CONTRACTS, market.negotiated_settlement_days[business.platform.exchange]
        if self.first.side in REPO_SIDES:
            return FlowKind.REPO, 1
        if self.request.settlement_days is not None:
            return FlowKind.TRADES, self.request.settlement_days
        if "connect" in business.kinds:
            return FlowKind.TRADES, market.connect_settlement_days
        return FlowKind.TRADES, market.trade_settlement_days

    def _cash_flows(self, accrued: Decimal | None) -> Iterator[CashFlow]:
        request, business, master = self.request, self.business, self.master
        is_connect = "connect" in business.kinds  # priced in Hong Kong dollars, and paid in yuan
        currency = Currency.CNY if is_connect else request.currency
        if paid := request.loan_cash:
            yield CashFlow(paid if self.first.side == Side.LEND_SECURITIES else -paid, currency)
        if master.market.counts_payments_elsewhere and (owed := self._paid_elsewhere()):
            yield CashFlow(-owed, currency)
        for leg in request.legs:
            if not (sign := business.cash.get(leg.side, 0)):
                continue
            cash = self._cash_amount(leg)
            if cash is not None:
                cash += accrued_amount(accrued, leg.quantity, master)
            if cash is not None and is_connect:
                cash = _in_yuan(Money(cash, request.currency), master)
            if cash is None and sign > 0:
                continue  # nothing is spent on the strength of it
            ending = request.contract_repayment if business.action == "roll" else 0
            flow = None if cash is None else sign * (cash - ending)
            if leg.effect is PositionEffect.MARGIN:
                yield CashFlow(flow, currency, "margin_debt")
            elif leg.effect is PositionEffect.SHORT and sign > 0:
                yield CashFlow(flow, currency, "short_proceeds")
            elif flow != 0:
                yield CashFlow(flow, currency)

    def _paid_elsewhere(self) -> int:
        """What a borrower owes on a contract that ends with no payment through the exchange.

        It leaves the account all the same. A lender counts no such receipt until it is entered.
        """
        request, business, leg = self.request, self.business, self.first
        if leg.side == Side.BORROW_SECURITIES and business.action in (*ENDINGS, "roll"):
            return 0 if request.loan_cash else request.repayment or request.contract_repayment
        if leg.side == Side.BORROW and business.action == "release":
            return 0 if business.cash and leg.amount else request.contract_repayment
        return 0

    def _cash_amount(self, leg: Leg) -> int | None:
        """At the leg's own price where it has one, since that is what it asks to be paid."""
        if leg.amount is not None:
            return leg.amount
        if self.business.amount == "principal" and self.business.deal is None:
            return self._worth(leg)
        if self.business.amount != "price":
            return 0
        is_floor = self.request.at_market and _is_sale(leg, self.business)
        price = self.request.market_price if is_floor or not leg.price else leg.price
        return gross_amount(price, leg.quantity, self.weight) if price else None

    def _movements(self) -> Iterator[Movement]:
        business = self.business
        for leg in self.request.legs:
            security, side = leg.security, _SIDES.get(leg.effect, PositionSide.LONG)
            if leg.side in _CONVERSIONS:
                before, after = _CONVERSIONS[leg.side]
                yield Movement(security, before, leg.quantity, "moved")
                yield Movement(security, after, -leg.quantity, "moved")
                covered = -leg.quantity if after is PositionSide.COVERED else leg.quantity
                yield from self._locked(covered)
            elif security and (size := business.holding.get(leg.side, 0) * leg.quantity):
                if leg.side in TRADE_SIDES:
                    yield Movement(security, side, size, "traded", self._cash_amount(leg) or 0)
                elif leg.side in ("pledge", "release"):
                    yield Movement(
                        security, side, size, "pool" if business.uses_pool else "pledged"
                    )
                else:
                    stays_ours = business.deal is not None and business.deal.pledges_its_security
                    yield Movement(security, side, size, "collateral" if stays_ours else "moved")
                if side is PositionSide.COVERED:
                    yield from self._locked(size)
        if self.first.side in BORROWING_SIDES:  # a lender cannot use what is pledged to them
            for each in self.request.collateral:
                yield Movement(each.security, PositionSide.LONG, -each.quantity, "collateral")

    def _locked(self, contracts: int) -> Iterator[Movement]:
        """The underlying that covered calls tie up, where the files name it."""
        if (listed := self.master.get(self.first.security)) and listed.underlying:
            shares = contracts * self.multiplier
            yield Movement(listed.underlying, PositionSide.LONG, shares, "pledged")

    def _exposures(self, amount: int | None) -> tuple[tuple[str, int | None], ...]:
        request, business = self.request, self.business
        if not is_bilateral(business, self.kind) or business.amount == "none":
            return ()
        if business.action not in ("trade", "unwind", "open", "roll"):
            return ((request.contract_counterparty or ANYONE, 0),)  # it stands with them already

        def added(code: str) -> int | None:
            ending = request.contract_amount if code == request.contract_counterparty else 0
            return None if amount is None else max(0, amount - ending)

        return tuple((code, added(code)) for code in request.counterparties or (ANYONE,))
