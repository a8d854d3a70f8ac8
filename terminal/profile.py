"""A profile: the gateways, accounts and limits that one terminal works with."""

import hashlib
import re
from contextlib import suppress
from datetime import date
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from ipaddress import ip_address
from pathlib import Path
from typing import Annotated, Any, Literal

import msgspec
from msgspec.structs import force_setattr

from terminal.model.security import Exchange
from terminal.refdata.names import read_security
from terminal.refdata.rules import Market, load_market
from terminal.text import InputError

Environment = Literal["simulation", "test", "production"]
Name = Annotated[str, msgspec.Meta(min_length=1, max_length=64)]
Yuan = Annotated[int, msgspec.Meta(ge=0, le=10**18)]


class Gateway(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    id: Name
    platform: str
    addresses: Annotated[list[str], msgspec.Meta(min_length=1)]  # the first, then its stand-bys
    pbu: str = ""
    sender_comp_id: str = ""
    heartbeat_seconds: Annotated[int, msgspec.Meta(ge=1, le=3600)] = 5
    messages_per_second: Annotated[int, msgspec.Meta(ge=2, le=10**9)] = 250
    target_comp_id: str = ""
    password_env: str = ""
    version: str = ""
    dealer: str = ""
    trader: str = ""
    poll_seconds: Annotated[float, msgspec.Meta(ge=0.05, le=60)] = 1


class Feed(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A market data gateway."""

    id: Name
    exchange: Exchange
    addresses: Annotated[list[str], msgspec.Meta(min_length=1)]  # the first, then its stand-bys
    sender_comp_id: str = ""
    target_comp_id: str = ""
    heartbeat_seconds: Annotated[int, msgspec.Meta(ge=1, le=3600)] = 3
    version: str = ""
    password_env: str = ""
    resend_addresses: list[str] = []


class Account(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    id: Name
    exchange: Exchange
    number: str
    owner_type: int
    branch: str = ""
    pbu: str = ""  # where it differs from the gateway's
    clearing_firm: str = ""
    pledgee_name: str = ""
    member_id: str = ""
    investor_type: str = ""
    investor_id: str = ""
    investor_name: str = ""
    trader_code: str = ""
    programme_trading: bool = False


# On by default, which in a user's own limits must not overrule a desk that has them off or soft.
DESK_CHECKS = ("check_price_bands", "check_holdings", "check_cash", "check_pool")


class Limits(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    max_order_face: Yuan | None = None
    max_day_amount: Yuan | None = None
    restricted: frozenset[str] = frozenset()
    max_order_amount: Yuan | None = None
    max_one_click_amount: Yuan | None = None  # the price ladder has a cap also without it
    max_counterparty_amount: Yuan | None = None
    counterparty_amounts: dict[str, Yuan] = {}  # by code; "456+000002" are one firm's
    min_haircut: Decimal | None = None  # this and the next three in per cent
    max_price_distance: Decimal | None = None
    min_repo_rate: Decimal | None = None
    max_repo_rate: Decimal | None = None
    max_dv01: Yuan | None = None  # of all the accounts that the limits cover
    max_leverage: Decimal | None = None  # each account's total assets, in per cent of its net
    repeat_seconds: Annotated[int, msgspec.Meta(ge=0, le=86400)] = 0
    check_self_cross: bool = False
    max_pool_usage: Decimal | None = None  # per cent of the standard bonds
    max_repo_to_holdings: Decimal | None = None  # per cent of the face of the bonds held
    # These hold wherever their figures are loaded.
    check_price_bands: bool = True
    check_holdings: bool = True
    check_cash: bool = True
    check_pool: bool = True

    def __post_init__(self) -> None:
        for name in (
            "min_haircut",
            "max_price_distance",
            "min_repo_rate",
            "max_repo_rate",
            "max_pool_usage",
            "max_repo_to_holdings",
        ):
            value = getattr(self, name)
            if value is not None and not (value.is_finite() and 0 <= value <= 1000):
                raise ValueError(f"{name} is a percentage, from 0 to 1000")
        if (most := self.max_leverage) is not None and not (
            most.is_finite() and 100 <= most < 9999
        ):
            raise ValueError("max_leverage is a percentage of at least 100, such as 140")
        with suppress(InputError):  # the check of a profile names such an entry
            force_setattr(self, "restricted", frozenset(map(read_security, self.restricted)))

    def as_a_users(self) -> "Limits":
        return msgspec.structs.replace(self, **dict.fromkeys(DESK_CHECKS, False))

    @property
    def unreadable_firms(self) -> list[str]:
        """The keys of `counterparty_amounts` that are no codes, and so would never match."""
        return [k for k in self.counterparty_amounts if not re.fullmatch(r"\w+(\+\w+)*", k, re.A)]

    @property
    def covers_portfolio(self) -> bool:
        return self.max_dv01 is not None or self.max_leverage is not None


class SoftLimits(Limits, frozen=True):
    check_self_cross: bool = True
    # The clearing house is said to ask both of a borrower. Unverified.
    max_pool_usage: Decimal | None = Decimal(90)
    max_repo_to_holdings: Decimal | None = Decimal(80)


class Files(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """Absolute once loaded."""

    reference_folder: str = ""
    prices_folder: str = ""  # where the snapshots are not with the reference files
    opening_file: str = ""
    valuation_file: str = ""
    clearing_folder: str = ""

    @property
    def prices(self) -> str:
        return self.prices_folder or self.reference_folder


class Role(StrEnum):
    """What a desk's user may do."""

    TRADER = "trader"
    SUPERVISOR = "supervisor"
    VIEWER = "viewer"


USER_NAME = r"^[^\W_][\w-]{0,31}\Z"  # it is also a file's name, and a token of a NATS subject
# Not a secret. It is new with each `desk add`, and tells a user from an earlier one of that name.
CredentialId = Annotated[str, msgspec.Meta(pattern=r"^[0-9a-f]{1,32}\Z")]
RESERVED_NAMES = re.compile(r"server|engine|desk|con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


class User(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    name: Annotated[str, msgspec.Meta(pattern=USER_NAME)]
    role: Role
    password_hash: str = ""
    accounts: list[str] | None = None  # None for all of the desk's
    trader_code: str = ""  # on SZSE, in place of the account's
    sse_trader: str = ""  # on SSE's fixed-income platform: that of the gateway which is theirs
    approval_above: Yuan | None = None  # in place of the desk's
    limits: Limits = Limits()  # besides the desk's
    credential: CredentialId = "0"

    @property
    def login(self) -> str:
        return f"{self.name}.{self.credential}"


class Desk(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """How NATS is reached, and as whom. From `listen` on, only the server's profile has them."""

    addresses: Annotated[list[str], msgspec.Meta(min_length=1)]
    name: Annotated[str, msgspec.Meta(pattern=USER_NAME)]
    password: str
    authority: str = ""  # the certificate that vouches for the server's, as PEM
    credential: CredentialId = "0"
    listen: str = ""
    metrics: str = ""
    approval_above: Yuan | None = None
    request_seconds: Annotated[float, msgspec.Meta(ge=0.1, le=60)] = 3
    replicas: Annotated[int, msgspec.Meta(ge=1, le=5)] = 1
    users: list[User] = msgspec.field(name="user", default_factory=list)

    @property
    def login(self) -> str:
        return f"{self.name}.{self.credential}"

    def __repr__(self) -> str:
        return f"Desk({self.addresses}, {self.name!r})"  # without the password


class Profile(msgspec.Struct, frozen=True, dict=True, forbid_unknown_fields=True):
    name: Name
    environment: Environment
    gateways: list[Gateway] = msgspec.field(name="gateway", default_factory=list)
    accounts: list[Account] = msgspec.field(name="account", default_factory=list)
    data_dir: str = ""  # absolute once loaded
    trade_date: date | None = None
    resend: Literal["ask", "auto"] = "ask"
    limits: Limits = Limits()  # they deny
    soft_limits: SoftLimits = SoftLimits()  # they ask
    files: Files = Files()
    market_overrides: dict[str, Any] = msgspec.field(name="market", default_factory=dict)
    desk: Desk | None = None
    feeds: list[Feed] = msgspec.field(name="feed", default_factory=list)

    @property
    def is_production(self) -> bool:
        return self.environment == "production"

    @property
    def is_remote(self) -> bool:
        """Whether it is that of a desk's user, whose engine is the desk's."""
        return self.desk is not None and not self.desk.listen

    @property
    def folder(self) -> Path:
        return Path(self.data_dir)

    @cached_property
    def pbus(self) -> set[str]:
        """Those that this terminal trades under."""
        return {g.pbu for g in self.gateways} | {a.pbu for a in self.accounts if a.pbu}

    @cached_property
    def questioning_limits(self) -> Limits:
        """The soft ones. A check asks only where `limits` has turned it off."""
        checks = (*DESK_CHECKS, "check_self_cross")
        denied = {name: False for name in checks if getattr(self.limits, name)}
        return msgspec.structs.replace(self.soft_limits, **denied)

    @cached_property
    def digest(self) -> str:
        """The same for the same settings, however the data folder's path is spelt."""
        fixed = msgspec.structs.replace(self, data_dir="", desk=None)  # users come and go
        settings = msgspec.json.encode(fixed, order="sorted")
        return hashlib.sha256(settings).hexdigest()[:16]

    @cached_property
    def market(self) -> Market:
        return load_market(self.market_overrides)


def split_address(address: str) -> tuple[str, int]:
    """Raises ValueError unless it is `host:port`, with an IPv6 host in brackets."""
    host, _, port = address.rpartition(":")
    host = host.strip("[]")
    if not (host.encode("idna") and port.isascii() and port.isdigit() and int(port) < 65536):
        raise ValueError(address)
    if not host.isprintable() or " " in host or "/" in host:
        raise ValueError(address)
    return host, int(port)


def is_loopback(address: str) -> bool:
    host = split_address(address)[0]
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
