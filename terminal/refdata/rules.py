"""Default trading rules, which hold where no reference file says otherwise."""

from datetime import date
from decimal import Decimal
from functools import cache, cached_property
from typing import Annotated, Any, Literal

import msgspec

import resources
from terminal.model.money import Currency
from terminal.model.numbers import PRICE_DECIMALS
from terminal.model.security import Exchange
from terminal.refdata.calendar import Calendar

Positive = Annotated[int, msgspec.Meta(gt=0, le=10**15)]
_KINDS_BY_LENGTH = {5: "connect", 8: "option"}
_FINEST = Decimal(1).scaleb(-PRICE_DECIMALS)
_Days = Annotated[int, msgspec.Meta(ge=0, le=3)]
_Percent = Annotated[int, msgspec.Meta(ge=0, le=100_000)]


class TradingRules(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Ticks and lots for one kind of security. Sizes are in its unit: yuan for `face`."""

    family: str
    unit: str
    tick: Decimal
    step: Positive
    minimum: Positive
    maximum: Positive
    price_below: Positive
    odd_lot_step: Positive | None = None  # a holding's odd remainder may be sold in these steps
    market_maximum: Positive | None = None
    multiplier: Positive = 1
    dirty: bool = False

    def __post_init__(self) -> None:
        if not (self.tick.is_finite() and _FINEST <= self.tick < 10**14) or self.tick % _FINEST:
            raise ValueError("tick must be a price above 0, with at most five decimals")

    @property
    def size_column(self) -> str:
        """Where a row gives its size."""
        return "face" if self.unit == "face" else "quantity"

    @property
    def price_decimals(self) -> int:
        return max(0, -int(self.tick.normalize().as_tuple().exponent))


class RepoTenor(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    name: str
    days: Annotated[int, msgspec.Meta(gt=0, le=366)]


class Bands(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The exchanges' price bands, in per cent. 0 turns one off."""

    # Daily limits by kind, for a security whose own are in no file.
    share: _Percent = 10
    b_share: _Percent = 10
    star: _Percent = 20
    chinext: _Percent = 20
    fund: _Percent = 20  # most have 10, and only the files say which
    convertible: _Percent = 20
    # Valid ranges: around the previous close in the opening call, and then the last price.
    bond_opening: _Percent = 30
    government_bond: _Percent = 10
    other_bond: _Percent = 20
    repo_opening: _Percent = 100
    repo_rise_basis_points: _Percent = 100

    def daily(self, kind_name: str) -> int:
        kind_name = kind_name.removeprefix("szse_")  # both exchanges' B shares have one limit
        limited = ("share", "b_share", "star", "chinext", "fund", "convertible")
        return int(getattr(self, kind_name)) if kind_name in limited else 0


class Fee(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One charge on each trade, as a share of its amount."""

    kinds: frozenset[str]
    percent: dict[date, Decimal]  # each from its date on
    exchanges: frozenset[Exchange] = frozenset({"SSE", "SZSE"})
    sales_only: bool = False
    most: Decimal | None = None  # yuan on one trade

    def __post_init__(self) -> None:
        if not all(rate.is_finite() and 0 <= rate <= 5 for rate in self.percent.values()):
            raise ValueError("a fee is a percentage, from 0 to 5")
        if self.most is not None and not (self.most.is_finite() and 0 <= self.most < 10**9):
            raise ValueError("the most that a fee takes is an amount in yuan")


class Market(msgspec.Struct, frozen=True, dict=True, forbid_unknown_fields=True):
    face_per_lot: dict[Exchange, Positive]
    interest_rounding: Literal["half_up", "half_even", "down"]
    repurchase_price_decimals: Annotated[int, msgspec.Meta(ge=0, le=12)]
    closed_days: list[date]
    open_days: list[date]
    negotiated_settlement_days: dict[Exchange, _Days]
    trade_settlement_days: _Days
    connect_settlement_days: _Days
    gross_needs_settled_cash: bool
    counts_payments_elsewhere: bool
    convertible_business: dict[Exchange, str]
    kinds: dict[str, TradingRules]
    prefixes: dict[Exchange, dict[str, str]]
    repo: dict[str, RepoTenor]
    reject_codes: dict[Exchange, dict[str, str]]
    next_day_kinds: frozenset[str]
    day_trading_prefixes: dict[Exchange, tuple[str, ...]]
    balances_include_pool: frozenset[Exchange]
    closures_published_through: int  # a year
    fees: dict[str, Fee]
    pool_exit_days: Annotated[int, msgspec.Meta(ge=0, le=30)]
    bands: Bands = Bands()
    exchange_rates: dict[Currency, Decimal] = {}  # yuan for one, where no file gives it

    def __post_init__(self) -> None:
        if not all(rate.is_finite() and 0 < rate < 1000 for rate in self.exchange_rates.values()):
            raise ValueError("an exchange rate is the yuan for one dollar, above 0")
        for prefixes in self.prefixes.values():
            if unknown := set(prefixes.values()) - set(self.kinds):
                raise ValueError(f"prefixes name a kind that does not exist: {unknown.pop()}")
        for fee in self.fees.values():
            if unknown := set(fee.kinds) - set(self.kinds):
                raise ValueError(f"a fee names a kind that does not exist: {unknown.pop()}")

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar(self.closed_days, self.open_days)

    def usual_kind_name(self, exchange: Exchange, code: str) -> str | None:
        """The kind of the longest listed prefix. The lists are incomplete, so None is no fault."""
        if exchange == "SZSE" and len(code) in _KINDS_BY_LENGTH:
            return _KINDS_BY_LENGTH[len(code)]
        prefixes = self.prefixes[exchange]
        starts = (code[:length] for length in range(len(code), 0, -1))
        return next((prefixes[start] for start in starts if start in prefixes), None)


def load_market(overrides: dict[str, Any] | None = None) -> Market:
    """The shipped figures under a profile's `[market]` table. Raises msgspec.ValidationError."""
    return msgspec.convert(_merged(_shipped(), overrides or {}), Market)


@cache
def _shipped() -> dict[str, Any]:
    return resources.read_table("market.toml")


def _merged(base: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    result = dict(base)
    for key, value in overrides.items():
        nested = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = _merged(base[key], value) if nested else value
    return result
