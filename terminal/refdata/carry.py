"""What a holding of a bond earns overnight, and its risk to a change of yield."""

from datetime import date
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from msgspec.structs import replace

from terminal.model.marks import Payoff
from terminal.model.numbers import PRICE
from terminal.refdata import bonds
from terminal.refdata.calendar import DAY
from terminal.refdata.cashflows import accrued_interest
from terminal.refdata.securities import Security

_ZERO = Decimal(0)


class Accrual(NamedTuple):
    """Per 100 of face. None where the terms are not known."""

    accrued: Decimal | None = _ZERO  # on top of today's price
    earned: Decimal | None = _ZERO  # since the previous trading day
    paid: Decimal = _ZERO  # coupons since then


@lru_cache(2**14)
def dated(listed: Security, day: date) -> Security:
    """Ready for `bonds`. The journal's accrued interest is of its own day, and bears no date."""
    return bonds.with_likely_frequency(replace(listed, accrued_date=listed.accrued_date or day))


def repaid(listed: Security | None, before: date, today: date) -> int:
    """Principal that has left the price overnight. An exchange takes it off its previous close."""
    if listed is None:
        return 0
    due = (e for e in listed.redemptions if e.kind == "principal" and e.day != listed.maturity)
    return int(sum(each.amount for each in due if before < each.day <= today) * PRICE)


def payoff(listed: Security | None, day: date, until: date) -> Payoff | None:
    """Of a bond that matures after `day` and by `until`, where its terms say for how much."""
    if not (listed and listed.maturity and day < listed.maturity <= until):
        return None
    if listed.kind == "convertible" or "perpetual" in listed.features:
        return None
    terms = replace(dated(listed, until), accrued=None)
    due, accrued = bonds.payments(terms, day), bonds.accrued(terms, day)
    price, coupon = listed.par or 100 * PRICE, due[-1].coupon if due else None
    if listed.dirty:
        if coupon is None:
            return None
        return Payoff(listed.maturity, price + int(coupon * PRICE), _ZERO)
    if listed.interest == "discount":  # its clean price leaves out the discount that has accrued
        if not listed.issue_price:
            return None
        price, coupon = listed.issue_price, Decimal(price - listed.issue_price) / PRICE
    if coupon is None or accrued is None:
        return Payoff(listed.maturity, price, accrual(listed, day, listed.maturity).earned)
    return Payoff(listed.maturity, price, coupon - accrued)


def accrual(listed: Security | None, before: date, today: date) -> Accrual:
    """Of a bond that trades clean."""
    if listed is None:
        return Accrual(None, None)
    bond = dated(listed, today)
    terms, earned, paid = replace(bond, accrued=None), None, _ZERO
    # Today's files give the face that is left, and last night's interest ran on more.
    earlier = replace(terms, par=terms.par + repaid(terms, before, today))
    earlier = earlier if bonds.payments(earlier, before) else terms
    first, last = bonds.accrued(earlier, before), bonds.accrued(terms, today)
    if first is not None and last is not None and (due := bonds.payments(earlier, before)):
        paid += sum(each.coupon for each in due if each.day <= today)
        earned = last - first + paid
    elif bond.coupon is not None and bond.interest != "discount":
        rate = bond.coupon * (bond.par or 100 * PRICE) / (100 * PRICE)
        last_day = min(today, bond.maturity - DAY) if bond.maturity else today
        earned = accrued_interest(rate, before + DAY, last_day) if before < last_day else _ZERO
    return Accrual(bonds.accrued(bond, today), earned, paid)


@lru_cache(2**16)  # a table of the whole market sorts by it
def yield_on(listed: Security | None, price: int, day: date) -> Decimal | None:
    """In per cent. It is an estimate where the frequency of the coupons is not stated."""
    if not (listed and price):
        return None
    return bonds.yield_from_price(dated(listed, day), Decimal(price) / PRICE, day)


@lru_cache(2**14)
def rate_risk(
    listed: Security | None, price: int, day: date, duration: Decimal | None = None
) -> bonds.Sensitivity | None:
    """From the bond's terms, else from a valuation's `duration`."""
    quoted, bond = Decimal(price) / PRICE, listed and dated(listed, day)
    if bond and bond.maturity and bond.maturity <= day and "perpetual" not in bond.features:
        return bonds.Sensitivity(_ZERO, _ZERO)  # it stays in the holdings until it is paid
    if bond and (found := bonds.sensitivity(bond, quoted, day)):
        return found
    if duration is None:
        return None
    accrued = bonds.accrued(bond, day) if bond and not bond.dirty else None
    return bonds.Sensitivity(duration, duration * (quoted + (accrued or 0)) / 10_000)
