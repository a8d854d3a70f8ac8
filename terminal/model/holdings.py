"""What accounts hold as a day opens. Journalled, so add optional fields and change none."""

from datetime import date
from decimal import Decimal

import msgspec

from terminal.model.money import Currency
from terminal.model.orders import PositionSide
from terminal.text import Message


class Holding(msgspec.Struct, frozen=True):
    """One opening position, scaled as in `numbers`. Sizes of bonds are face in yuan."""

    account: str  # its id in the profile
    security: str
    quantity: int
    available: int | None  # what may be sold today; None where the file does not say
    cost: int = 0  # a price; 0 where none is given
    side: PositionSide = PositionSide.LONG  # `quantity` is never below 0
    stated_kind: str = "bond"  # for a code of no known kind: the one that its table's unit implies
    in_pool: int | None = None  # 入库面额: a part of `quantity`, and none of `available`
    conversion_ratio: Decimal | None = None  # 折算率: standard bonds for 1 of `in_pool`


class Repo(msgspec.Struct, frozen=True):
    """One day's general repo in one account, tenor and direction."""

    account: str
    security: str
    side: str
    trade_date: date
    days: int
    quantity: int
    weighted: int  # rate times yuan


class ClearedContract(msgspec.Struct, frozen=True):
    """An open negotiated repo, as the clearing house lists it."""

    number: str
    trade_date: date
    side: str
    amount: int
    rate: int
    due: date
    security: str = ""  # its collateral, where the file names it
    quantity: int = 0


class BondRates(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """What the clearing house publishes of one bond. None is "not stated"."""

    ratio: Decimal | None = None
    next_ratio: Decimal | None = None
    accrued: Decimal | None = None
    accrued_date: date | None = None
    coupon: Decimal | None = None
    par: int | None = None


class Statement(msgspec.Struct, frozen=True, omit_defaults=True):
    """One of the files that an `Opening` was put together from."""

    kind: str  # a layout in resources/clearing_files.toml, or "table"
    name: str
    figures: "Opening"
    day: date | None = None  # at whose close it stands
    rows: int = 0
    bonds: dict[str, BondRates] = {}


class Opening(msgspec.Struct, frozen=True):
    holdings: tuple[Holding, ...] = ()
    cash: dict[str, int] = {}  # yuan, by account id
    foreign_cash: dict[str, dict[Currency, int]] = {}
    notes: tuple[Message, ...] = ()  # on what its files hold that was not read
    # What the clearing house states. An account is a key only where its files speak of it.
    standard_bonds: dict[str, int] = {}  # money, before any borrowing is taken off
    repos: dict[str, tuple[Repo, ...]] = {}  # general repo, in place of what the journals carry
    ratios: dict[str, Decimal] = {}  # today's conversion ratios by security, held or not
    next_ratios: dict[str, Decimal] = {}  # those that hold from the next trading day
    contracts: dict[str, tuple[ClearedContract, ...]] = {}  # to check the register against
    unstocked: tuple[str, ...] = ()  # accounts of which only the cash or the pool is known
    statements: tuple[Statement, ...] = ()  # oldest first; none where tables gave it all
    holdings_withheld: bool = False  # from a limited user: it lists some, and none is theirs
