"""The securities that the simulator lists, with their figures in wire units."""

from dataclasses import dataclass
from datetime import date, timedelta
from decimal import Decimal
from functools import cache
from typing import Literal

import msgspec
from msgspec.structs import replace

import resources
from terminal.business.catalogue import Business, catalogue
from terminal.model.numbers import PRICE, QUANTITY
from terminal.model.quotes import Level, Quote
from terminal.model.security import Exchange, SecurityId
from terminal.refdata import bonds
from terminal.refdata.cashflows import accrued_interest
from terminal.refdata.rules import Market, TradingRules
from terminal.refdata.securities import Redemption, Security
from terminal.sim.core.order_book import BookSide, LimitOrderBook
from terminal.wire.protocol import protocol

OPTION_UNIT = 10_000  # of the underlying, in one contract
_AMORTISED = 80  # of 100 as issued, left to repay in four parts


class ListedSecurity(msgspec.Struct, frozen=True, array_like=True):
    code: str
    name: str
    close: Decimal
    coupon: Decimal | None = None
    coupon_day: str = ""  # MM-DD
    structure: Literal["", "discount", "bullet", "amortising", "put", "call"] = ""

    def last_coupon(self, day: date) -> date:
        paid = date.fromisoformat(f"{day.year}-{self.coupon_day}")
        return paid if paid <= day else paid.replace(year=day.year - 1)

    def structured(self, bond: Security, day: date) -> Security:
        """The bond with the terms of its `structure`, dated so that it is alive on any day."""
        if self.structure == "discount":
            start, issued = day - timedelta(60), int(self.close * PRICE)
            dates = {"interest_start": start, "maturity": start + timedelta(182)}
            return replace(bond, interest="discount", issue_price=issued, **dates)
        start = self.last_coupon(day)
        later = [start.replace(year=start.year + years) for years in range(1, 5)]
        bond = replace(bond, coupon=self.coupon, interest_start=start, frequency=1)
        match self.structure:
            case "bullet":
                return replace(bond, interest="bullet", frequency=0, maturity=later[1])
            case "amortising":
                due = tuple(Redemption("principal", paid, Decimal(20)) for paid in later)
                bond = replace(bond, par=_AMORTISED * PRICE)
            case _:
                due = (
                    Redemption(
                        "put" if self.structure == "put" else "call", later[1], Decimal(100)
                    ),
                )
        return replace(
            bond, maturity=later[3], features=frozenset([self.structure]), redemptions=due
        )


class BasketComponent(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """One line of a fund's basket."""

    code: str
    shares: int = 0
    cash: int = 0  # yuan paid in place of shares
    in_shanghai: bool = False


class Board(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Securities that trade under the same rules."""

    exchange: Exchange
    kind: str
    businesses: list[str]  # those that take these codes
    securities: list[ListedSecurity]
    book: str = ""  # the business whose order book is quoted
    hours: str = ""  # where that book's differ from the business's
    range: Literal["none", "daily", "caged", "bond", "repo"] = "none"
    percent: int = 0
    depth: int = 0  # about what the background traders show at one price, in the kind's unit
    tick: Decimal | None = None  # where the security's own differs from its kind's
    lot: int | None = None
    steady: list[str] = []  # bonds that examples name: the demo too keeps them by their close
    suspended: bool = False  # for the whole day
    basket: list[BasketComponent] = []
    basket_unit: int = 1  # the fund units that one basket stands for


@dataclass(frozen=True)
class Scale:
    """How many wire units make one yuan of price, and one lot, share or contract."""

    price: int
    quantity: int
    face_per_lot: int

    @classmethod
    def of(cls, exchange: Exchange, market: Market) -> "Scale":
        wire = protocol(catalogue().venues[exchange].protocol)
        price, quantity = (10 ** wire.field(name).decimals for name in ("Price", "OrderQty"))
        return cls(price, quantity, market.face_per_lot[exchange])

    def per_lot(self, kind: TradingRules) -> int:
        return self.face_per_lot if kind.unit == "face" else 1

    def wire_quantity(self, kind: TradingRules, size: int) -> int:
        return size * self.quantity // self.per_lot(kind)


class SimListing:
    def __init__(
        self, security: ListedSecurity, board: Board, market: Market, scale: Scale
    ) -> None:
        self.security = security
        self.board = board
        self.scale = scale
        self.code = security.code
        self.kind = market.kinds[board.kind]
        self.close = int(security.close * scale.price)
        self.tick = int((board.tick or self.kind.tick) * scale.price)
        self.lot = max(scale.quantity, scale.wire_quantity(self.kind, board.lot or self.kind.step))
        self.book = LimitOrderBook(self.close, self.tick)

    def kind_name_in(self, business: Business) -> str:
        """Its kind in this business: a block trade or a loan counts shares in its own way."""
        return self.board.kind if self.board.kind in business.kinds else business.kinds[0]

    def value(self, turnover: int, volume: int, decimals: int) -> int:
        """Yuan with so many decimals, of prices times quantities. A repo's is its principal."""
        scale = self.scale
        priced = volume * 100 * scale.price if self.kind.family == "repo" else turnover
        if self.kind.unit == "face":
            priced = priced * scale.face_per_lot // 100
        elif self.board.kind == "option":
            priced *= OPTION_UNIT
        return int(priced * 10**decimals // (scale.price * scale.quantity))

    def quote(self, trade_date: date, time: int = 0) -> Quote:
        return Quote(
            security=SecurityId(self.board.exchange, self.code).symbol,
            name=self.security.name,
            kind=self.board.kind,
            previous_close=self.close * PRICE // self.scale.price,
            last=self.book.last * PRICE // self.scale.price,
            bids=self._levels(self.book.bids),
            asks=self._levels(self.book.asks),
            accrued=_accrued(self.security, trade_date),
            day=trade_date,
            time=time,
            suspended=self.board.suspended,
        )

    def _levels(self, side: BookSide) -> tuple[Level, ...]:
        scale, size = self.scale, self.scale.per_lot(self.kind) * QUANTITY
        return tuple(
            (price * PRICE // scale.price, side.size_at(price) * size // scale.quantity)
            for price in side.prices(5)
        )


Listings = dict[str, SimListing]  # by code


@cache
def _accrued(security: ListedSecurity, trade_date: date) -> Decimal | None:
    if security.structure:
        return bonds.accrued(security.structured(Security(""), trade_date), trade_date)
    if security.coupon is None:
        return None
    return accrued_interest(security.coupon, security.last_coupon(trade_date), trade_date)


@cache
def _boards() -> list[Board]:
    return msgspec.convert(resources.read_table("demo/securities.toml")["board"], list[Board])


def remaining_face(exchange: Exchange, code: str, face: int) -> int:
    """What is still owed on so much face as issued."""
    return face * _AMORTISED // 100 if (exchange, code) in _amortising() else face


@cache
def _amortising() -> set[tuple[Exchange, str]]:
    listed = ((board.exchange, each) for board in _boards() for each in board.securities)
    return {(exchange, each.code) for exchange, each in listed if each.structure == "amortising"}


def load_listings(exchange: Exchange, market: Market) -> Listings:
    """An exchange's listings by code, each with an empty book."""
    scale = Scale.of(exchange, market)
    return {
        security.code: SimListing(security, board, market, scale)
        for board in _boards()
        if board.exchange == exchange
        for security in board.securities
    }
