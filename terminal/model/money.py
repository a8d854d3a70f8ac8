"""Money, which is exact and has a currency."""

from enum import StrEnum
from typing import NamedTuple

from terminal.model.numbers import QUANTITY


class Currency(StrEnum):
    CNY = "CNY"
    HKD = "HKD"
    USD = "USD"


class Money(NamedTuple):
    amount: int  # scaled by `numbers.MONEY`
    currency: Currency = Currency.CNY


def price_weight(unit: str, multiplier: int) -> int:
    """Hundredths of a price that one unit costs: a bond's price is for 100 of face."""
    return 1 if unit == "face" else 100 * multiplier


def gross_amount(price: int, quantity: int, weight: int) -> int:
    """Price times size, without accrued interest. Prices and money have the same scale."""
    return price * weight * quantity // (100 * QUANTITY)
