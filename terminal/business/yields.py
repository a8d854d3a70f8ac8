"""A yield in place of a bond's price."""

from datetime import date
from decimal import Decimal

from terminal.business.catalogue import Business
from terminal.business.values import per_cent
from terminal.model import numbers
from terminal.model.orders import TRADE_SIDES, Side
from terminal.refdata import bonds
from terminal.refdata.master import SecurityMaster
from terminal.refdata.rules import TradingRules
from terminal.text import quoted, refuse

_LEAST_BARE_YIELD = Decimal("0.1")


def has_bond_price(business: Business, kind: TradingRules, side: str) -> bool:
    """Whether its price is that of a bond, and not a rate or a fee."""
    return kind.unit == "face" and side in TRADE_SIDES and business.amount != "principal"


def check_per_cent(text: str) -> None:
    """A spreadsheet's 1.85% is saved as 0.0185 once its cell has lost its format."""
    if 0 < (rate := per_cent(text)) < _LEAST_BARE_YIELD and not numbers.plain(text).endswith("%"):
        raise refuse("yields.fraction", value=quoted(text), likely=numbers.show_decimal(rate * 100))


def price_at_yield(
    text: str,
    security: str,
    side: str,
    kind: TradingRules,
    master: SecurityMaster,
    day: date,
    given: str = "",
) -> str:
    """The nearest tick that is no worse for us. A price that is `given` too must agree with it."""
    rate, bond = per_cent(text), master.get(security)
    if bond is None or not bonds.has_yield(bond, day):
        raise refuse("yields.unknown", security=security)
    price = bonds.price_for_yield(bond, rate, day, kind.tick, buying=side == Side.BUY)
    if price is None:
        raise refuse("yields.no_price", value=quoted(text))
    own = f"{price:.{kind.price_decimals}f}"
    if given and (stated := numbers.parse(given, is_price=True)) != price:
        if bonds.yield_from_price(bond, stated, day) != rate:  # as a table shows it, rounded
            raise refuse("yields.disagrees", value=quoted(text), own=own, price=quoted(given))
        return given
    return own
