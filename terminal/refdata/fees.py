"""What a trade pays in fees, by the dated table `Market.fees`."""

from datetime import date
from decimal import ROUND_HALF_UP
from typing import NamedTuple

from terminal.model.numbers import FEN
from terminal.model.security import SecurityId
from terminal.refdata.master import SecurityMaster


class FeeRate(NamedTuple):
    """A fee's share of an amount, as a fraction, and the most that it takes, in fen."""

    numerator: int
    denominator: int
    most: int | None


def fee_rates(
    master: SecurityMaster, security: str, day: date, *, selling: bool, kind: str = ""
) -> list[FeeRate]:
    """`kind` stands in for the security's own, as where a bond is only a repo's collateral."""
    exchange, code = SecurityId.parse(security)
    kind, found = kind or master.kind_name(exchange, code) or "", []
    for fee in master.market.fees.values():
        if kind not in fee.kinds or exchange not in fee.exchanges:
            continue
        if (since := max((start for start in fee.percent if start <= day), default=None)) is None:
            continue
        per_cent = fee.percent[since] if selling or not fee.sales_only else 0
        numerator, denominator = per_cent.as_integer_ratio()
        most = None if fee.most is None else int((100 * fee.most).to_integral(ROUND_HALF_UP))
        found.append(FeeRate(numerator, 100 * denominator, most))
    return found


def fees_at(rates: list[FeeRate], amount: int) -> int | None:
    """The fees on one fill, each rounded to the fen. None where the table does not cover it.

    `amount` is the fill's, without accrued interest, and the fees are in its currency.
    """
    total = 0
    for numerator, denominator, most in rates:
        fen = (2 * abs(amount) * numerator + denominator * FEN) // (2 * denominator * FEN)
        total += fen if most is None else min(fen, most)
    return total * FEN if rates else None


def trade_fees(
    master: SecurityMaster, security: str, amount: int, day: date, *, selling: bool, kind: str = ""
) -> int | None:
    return fees_at(fee_rates(master, security, day, selling=selling, kind=kind), amount)
