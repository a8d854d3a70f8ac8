"""An order as the terminal understands it, whatever protocol carries it.

Numbers are scaled as in `model.numbers`, and bonds and repo count face value in yuan.
"""

from enum import StrEnum

import msgspec

from terminal.model.money import Currency


class Side(StrEnum):
    """The sides of a trade, a repo and a loan of securities.

    A business in the catalogue may name others, such as `pledge`, so a stored side is a string.
    """

    BUY = "buy"
    SELL = "sell"
    BORROW = "borrow"
    LEND = "lend"
    BORROW_SECURITIES = "borrow_securities"
    LEND_SECURITIES = "lend_securities"


TWO_WAY, MERGE = "two_way", "merge"  # the sides of a two-way quote, and of a combined report
TRADE_SIDES = (Side.BUY, Side.SELL)
REPO_SIDES = (Side.BORROW, Side.LEND)
LOAN_SIDES = (Side.LEND_SECURITIES, Side.BORROW_SECURITIES)
BORROWING_SIDES = (Side.BORROW, Side.BORROW_SECURITIES)
LENDING_SIDES = (Side.LEND, Side.LEND_SECURITIES)


class PositionSide(StrEnum):
    """The positions that one account may have in one security. They never offset."""

    LONG = "long"
    SHORT = "short"  # shares that were borrowed and sold, or options that were written
    COVERED = "covered"  # calls written against shares that are held


class PositionEffect(StrEnum):
    """Whose cash and which position a purchase or a sale works on."""

    OWN = "own"
    MARGIN = "margin"  # bought with borrowed cash, or sold to repay it
    SHORT = "short"  # borrowed and sold, or bought to give back
    WRITTEN = "written"  # an option sold to open, or bought to close
    COVERED = "covered"  # the same, against the underlying


class OrderFlags(msgspec.Struct, frozen=True):
    """What an order's message says beyond its security, side, price and size."""

    at_market: bool
    all_or_none: bool
    cash: int  # where it is for an amount of money, as a fund's subscription is
    term_days: int
    board_lots: bool  # it takes no odd lot
    covered_column: str  # the column that makes an option covered, if one does


class Leg(msgspec.Struct, frozen=True):
    """One security, one way."""

    security: str
    side: str
    quantity: int
    price: int = 0  # or a yearly rate; 0 where it names none
    effect: PositionEffect = PositionEffect.OWN
    amount: int | None = None  # cash that is stated or has traded, in place of price times size


class Collateral(msgspec.Struct, frozen=True):
    security: str
    quantity: int  # below 0 where it is released


class OrderRequest(msgspec.Struct, frozen=True, kw_only=True):
    """What is asked for: all that a valuation needs, and no field of any message."""

    business: str  # its id in the catalogue
    account: str
    legs: tuple[Leg, ...]  # two for a two-way quote, and none for a decline
    currency: Currency = Currency.CNY  # of its prices
    at_market: bool = False  # its price, if it has one, is only a bound
    market_price: int = 0  # what stands in where its own price sets no bound on its worth
    lower_price: int = 0  # of a merged report, whose leg has the higher of its two
    counterparties: tuple[str, ...] = ()  # their codes; none where anyone may take it
    collateral: tuple[Collateral, ...] = ()  # what changes hands under a contract
    contract_amount: int = 0  # what stands under the contract that it acts on
    contract_repayment: int = 0  # and what that comes to at its maturity
    contract_counterparty: str = ""
    repayment: int = 0  # what it says that the contract is settled for, now or when extended
    loan_cash: int = 0  # what the borrower of a bond pays through the exchange as the loan ends
    settlement_days: int | None = None  # trading days, where the two sides agree on them

    @property
    def quantity(self) -> int:
        return sum(leg.quantity for leg in self.legs)

    def resized(self, quantity: int) -> "OrderRequest":
        """The same for another size: what is left of it, or the whole that it is a slice of."""
        if not (whole := self.quantity) or quantity == whole:
            return self
        legs = (
            msgspec.structs.replace(
                leg,
                quantity=leg.quantity * quantity // whole,
                amount=leg.amount and leg.amount * quantity // whole,
            )
            for leg in self.legs
        )
        return msgspec.structs.replace(self, legs=tuple(legs))
