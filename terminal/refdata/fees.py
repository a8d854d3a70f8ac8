"""What a trade pays in fees, by the dated table `Market.fees`."""

from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from terminal.model.numbers import MONEY, MONEY_DECIMALS
from terminal.model.security import SecurityId
from terminal.refdata.cashflows import FEN
from terminal.refdata.master import SecurityMaster


def trade_fees(
    master: SecurityMaster, security: str, amount: int, day: date, *, selling: bool, kind: str = ""
) -> int | None:
    """The fees on one fill, each rounded to the fen. None where the table does not cover it.

    `amount` is the fill's, without accrued interest, and the fees are in its currency. `kind`
    stands in for the security's own, as where a bond is only a repo's collateral.
    """
    exchange, code = SecurityId.parse(security)
    kind, found = kind or master.kind_name(exchange, code) or "", []
    for fee in master.market.fees.values():
        if kind not in fee.kinds or exchange not in fee.exchanges:
            continue
        if (since := max((start for start in fee.percent if start <= day), default=None)) is None:
            continue
        rate = fee.percent[since] if selling or not fee.sales_only else 0
        yuan = Decimal(abs(amount)) * rate / (100 * MONEY)
        capped = yuan if fee.most is None else min(yuan, fee.most)
        found.append(int(capped.quantize(FEN, ROUND_HALF_UP).scaleb(MONEY_DECIMALS)))
    return sum(found) if found else None
