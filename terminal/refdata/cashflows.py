"""What a bond or a repo costs and pays."""

from calendar import isleap
from datetime import date, timedelta
from decimal import ROUND_DOWN, ROUND_HALF_EVEN, ROUND_HALF_UP, Decimal
from typing import NamedTuple

from terminal.model import numbers
from terminal.model.security import Exchange
from terminal.refdata.rules import Market

FEN = Decimal("0.01")
_ROUNDINGS = {"half_up": ROUND_HALF_UP, "half_even": ROUND_HALF_EVEN, "down": ROUND_DOWN}


class RepoDates(NamedTuple):
    first_settlement: date
    maturity: date
    maturity_settlement: date

    @property
    def days(self) -> int:
        """Days for which the cash is occupied, and interest runs."""
        return (self.maturity_settlement - self.first_settlement).days


def repo_dates(market: Market, trade_date: date, tenor: int) -> RepoDates:
    calendar = market.calendar
    maturity = calendar.on_or_after(trade_date + timedelta(days=tenor))
    return RepoDates(calendar.after(trade_date), maturity, calendar.after(maturity))


def negotiated_dates(market: Market, exchange: Exchange, trade_date: date, tenor: int) -> RepoDates:
    """A negotiated repo matures on any day, and is settled on the first trading day from then."""
    calendar, maturity = market.calendar, trade_date + timedelta(days=tenor)
    delay, last = market.negotiated_settlement_days[exchange], calendar.on_or_after(maturity)
    return RepoDates(calendar.later(trade_date, delay), maturity, calendar.later(last, delay))


def negotiated_interest(principal: int, rate: int, days: int) -> int:
    """Scaled as in `model.numbers`, as a deal's terms are."""
    return _per_cent(principal * days, rate, 365)


def pledged_amount(face: int, ratio: int) -> int:
    """The cash that a face, scaled as money, raises at a ratio that is scaled as a price."""
    return _per_cent(face, ratio, 1)


def _per_cent(amount: int, rate: int, divisor: int) -> int:
    """Half up whatever the profile says: the exchange checks it to the fen."""
    return numbers.average(amount * rate, 100 * numbers.PRICE * divisor * numbers.FEN) * numbers.FEN


def repo_interest(market: Market, principal: Decimal, rate: Decimal, days: int) -> Decimal:
    if market.repurchase_price_decimals:
        step = Decimal(1).scaleb(-market.repurchase_price_decimals)
        return _to_fen(market, principal * (rate * days / 365).quantize(step, ROUND_HALF_UP) / 100)
    return _to_fen(market, principal * rate * days / 36500)


def accrued_interest(coupon: Decimal, period_start: date, trade_date: date) -> Decimal:
    """Per 100 of face. Both ends of the period count, and 29 February does not."""
    years = range(period_start.year, trade_date.year + 1)
    leap_days = sum(isleap(y) and period_start <= date(y, 2, 29) <= trade_date for y in years)
    days = (trade_date - period_start).days + 1 - leap_days
    return (coupon * days / 365).quantize(Decimal("1e-8"), ROUND_HALF_UP)


def bond_amount(market: Market, price: Decimal, face: Decimal) -> Decimal:
    return _to_fen(market, price * face / 100)


def _to_fen(market: Market, amount: Decimal) -> Decimal:
    return amount.quantize(FEN, _ROUNDINGS[market.interest_rounding])
