"""A position's line of profit and risk, and the sums of such lines in one currency."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from terminal.book.positions.marks import Mark
from terminal.book.positions.totals import CashLine
from terminal.model.money import Currency
from terminal.model.numbers import plus

_YEARS = {"0-1": 1, "1-3": 3, "3-5": 5, "5-7": 7, "7-10": 10}
BUCKETS = (*_YEARS, "10+", "?")  # by years to maturity


def bucket_of(maturity: date | None, day: date) -> str:
    if maturity is None:
        return "?"
    left = maturity.year - day.year, maturity.month, maturity.day
    return next((name for name, n in _YEARS.items() if left <= (n, day.month, day.day)), "10+")


class TotalsKey(NamedTuple):
    account: str
    currency: Currency
    bucket: str


class ProfitLine(NamedTuple):
    """A position, or an account's repo of one code and side. None is unknown."""

    account: str
    security: str  # none for negotiated contracts
    side: str
    unit: str
    currency: Currency
    quantity: int  # below 0 for a short position, and for cash that is borrowed
    mark: Mark
    carry: int | None  # coupon or repo interest, since the previous trading day
    fees: int | None
    realised: int | None  # by today's sales, against cost
    unrealised: int | None = None
    day_price: int | None = None  # since the previous mark, or since today's trade
    value: int | None = None  # with accrued interest
    cost: int | None = None  # the moving average clean price
    duration: Decimal | None = None
    dv01: int | None = 0
    bucket: str = ""  # only a bond has one
    is_repo: bool = False
    is_traded: bool = False

    @property
    def totals_key(self) -> TotalsKey:
        return TotalsKey(self.account, self.currency, self.bucket)

    @property
    def day_profit(self) -> int | None:
        return plus(self.day_price, self.carry, self.fees and -self.fees)


@dataclass(slots=True)
class ProfitTotals:
    """Sums of what is known, and counts of the lines that each leaves out."""

    lines: int = 0
    day_price: int = 0
    carry: int = 0
    fees: int = 0
    realised: int = 0
    unrealised: int = 0
    assets: int = 0
    debts: int = 0  # repo that is borrowed, and short positions
    bond_value: int = 0  # of the bonds that have a DV01 and a mark
    bond_dv01: int = 0  # and theirs
    dv01: int = 0
    unmarked: int = 0
    incomplete: int = 0  # marked, but their previous mark, carry or fees are unknown
    uncosted: int = 0
    unrisked: int = 0  # bonds whose DV01 is unknown
    without_fees: int = 0
    without_carry: int = 0

    def __add__(self, other: "ProfitTotals") -> "ProfitTotals":
        return ProfitTotals(*(getattr(self, n) + getattr(other, n) for n in self.__slots__))

    def add(self, line: ProfitLine, sign: int = 1) -> None:
        """A `sign` of -1 takes it out again."""
        self.lines += sign
        self.day_price += sign * (line.day_price or 0)
        self.carry += sign * (line.carry or 0)
        self.fees += sign * (line.fees or 0)
        self.realised += sign * (line.realised or 0)
        self.unrealised += sign * (line.unrealised or 0)
        self.dv01 += sign * (line.dv01 or 0)
        self.unrisked += sign * (line.dv01 is None)
        self.without_fees += sign * (line.fees is None)
        self.without_carry += sign * (line.carry is None)
        is_held = bool(line.quantity) and not line.is_repo
        self.uncosted += sign * (line.realised is None or (is_held and line.cost is None))
        if line.value is None:
            self.unmarked += sign
            return
        self.incomplete += sign * (line.day_profit is None)
        self.assets += sign * max(0, line.value)
        self.debts += sign * max(0, -line.value)
        if line.duration is not None:
            self.bond_value += sign * line.value
            self.bond_dv01 += sign * (line.dv01 or 0)

    @property
    def day_profit(self) -> int:
        return self.day_price + self.carry - self.fees

    def known(self, name: str) -> int | None:
        """A sum as it is shown. One to which only unknown figures came is not 0, but unknown."""
        left_out = {
            "dv01": self.unrisked, "day_price": self.unmarked,
            "day_profit": self.unmarked + self.incomplete,
            "unrealised": self.unmarked + self.uncosted,
            "fees": self.without_fees, "carry": self.without_carry,
        }  # fmt: skip
        amount: int = getattr(self, name)
        return None if left_out.get(name) and not amount else amount

    @property
    def duration(self) -> Decimal | None:
        """The bonds', weighted by their value."""
        return Decimal(self.bond_dv01 * 10_000) / self.bond_value if self.bond_value > 0 else None

    def net_assets(self, cash: CashLine) -> int | None:
        """Of one account and currency. None unless its cash is known."""
        if cash.opening is None:
            return None
        free = cash.cash + cash.short_proceeds - cash.margin_debt
        return self.assets - self.debts + free - self.fees

    def debt(self, cash: CashLine, borrowing: int = 0, spending: int = 0) -> int:
        """With so much more borrowed and spent. Cash below 0 is debt, which a loan renames."""
        return self.debts + max(0, cash.margin_debt) + max(borrowing, spending - cash.cash)


def leverage(net_assets: int | None, debt: int) -> Decimal | None:
    """Total assets in per cent of net assets (杠杆率). None unless those are above 0."""
    if net_assets is None or net_assets <= 0:
        return None
    return Decimal(100 * (net_assets + debt)) / net_assets
