"""The security master: each security's own facts, over the defaults of its kind."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from math import lcm
from types import MappingProxyType

from msgspec.structs import replace

from terminal.model.money import Currency
from terminal.model.numbers import PRICE, PRICE_DECIMALS, QUANTITY, to_decimal
from terminal.model.security import SUFFIXES, Exchange, SecurityId
from terminal.refdata.rules import Market, RepoTenor, TradingRules
from terminal.refdata.securities import OrderRules, Reference, Security, TradingType
from terminal.refdata.traders import TraderDirectory

PAR = 100 * PRICE
_BONDS = ("bond", "convertible")


@dataclass(frozen=True, eq=False)
class SecurityMaster:
    """The day's securities. Immutable: new files make a new one, so no order is judged by two."""

    market: Market  # the defaults
    securities: Mapping[str, Security] = field(default_factory=dict)
    exchange_rates: Mapping[Currency, Decimal] = field(default_factory=dict)  # from the files
    traders: TraderDirectory = field(default_factory=TraderDirectory)
    # Every check of every order asks for these, so each is worked out once.
    _kind_names: dict[tuple[Exchange, str], str | None] = field(default_factory=dict, init=False)
    known_rules: dict[object, TradingRules] = field(default_factory=dict, init=False)  # by business

    def __post_init__(self) -> None:
        for name in ("securities", "exchange_rates"):
            object.__setattr__(self, name, MappingProxyType(dict(getattr(self, name))))

    @classmethod
    def of(cls, market: Market, reference: Reference) -> "SecurityMaster":
        traders = TraderDirectory(reference.traders)
        return cls(market, reference.securities, reference.exchange_rates, traders)

    def extended(
        self, securities: Iterable[Security], rates: Mapping[Currency, Decimal] | None = None
    ) -> "SecurityMaster":
        known = {**self.securities, **{each.security: each for each in securities}}
        rates = {**self.exchange_rates, **(rates or {})}
        return SecurityMaster(self.market, known, rates, self.traders)

    def get(self, security: str) -> Security | None:
        return self.securities.get(security)

    def kind_name(self, exchange: Exchange, code: str) -> str | None:
        """What a code is: by the files, else by its first digits. None where neither tells."""
        if (key := (exchange, code)) not in self._kind_names:
            listed = self.get(f"{code}.{SUFFIXES[exchange]}")
            stated = listed.kind if listed and listed.kind in self.market.kinds else None
            self._kind_names[key] = stated or self.market.usual_kind_name(exchange, code)
        return self._kind_names[key]

    def kind_of(self, security: str) -> TradingRules | None:
        name = self.kind_name(*SecurityId.parse(security))
        return self.market.kinds[name] if name else None

    def rules(
        self,
        exchange: Exchange,
        code: str,
        kind_name: str,
        trading_type: TradingType | None = "matching",
        *,
        selling: bool = False,
        at_market: bool = False,
    ) -> TradingRules:
        """A kind's ticks and lots, under what the files say of the security in one trading type."""
        kind, own = self.market.kinds[kind_name], self.get(f"{code}.{SUFFIXES[exchange]}")
        if own is None:
            return kind
        is_face = kind.unit == "face"
        kind = replace(
            kind,
            dirty=kind.dirty or (own.dirty and is_face),
            multiplier=self.multiplier(own.security, kind),
        )
        usual = self.kind_of(own.security)
        # The files count a security in its own unit, and its order book's rules serve no other.
        if trading_type is None or (usual is not None and is_face != (usual.unit == "face")):
            return kind
        if trading_type == "matching" and own.kind not in ("", kind_name):
            return kind
        kind = _under(kind, own.order_rules(trading_type), selling=selling)
        if at_market and (stated := own.other_rules.get("market")):
            kind = _under(kind, stated, selling=selling)
            if stated.maximum or stated.sell_maximum:
                kind = replace(kind, market_maximum=kind.maximum)
        unit = own.quantity_unit // QUANTITY or 1
        odd_lot_step = kind.odd_lot_step and lcm(kind.odd_lot_step, unit)
        return replace(kind, step=lcm(kind.step, unit), odd_lot_step=odd_lot_step)

    def repo(self, security: str) -> RepoTenor | None:
        """A general repo's name and term."""
        own, usual = self.get(security), self.market.repo.get(security)
        if own is None or not 0 < own.repo_days <= 366:
            return usual
        return RepoTenor(usual.name if usual else own.name, own.repo_days)

    def stated_par(self, security: str) -> int:
        """A bond's remaining face, or 0 where no file gives it. A share's par does not count."""
        own = self.get(security)
        return (
            own.par if own and self.kind_name(*SecurityId.parse(security)) in (*_BONDS, None) else 0
        )

    def par(self, security: str) -> int:
        """What is still owed on 100 of a bond's face as issued, as a price."""
        return self.stated_par(security) or PAR

    def remaining_face(self, security: str, quantity: int) -> int:
        """What is still owed on so much face as issued."""
        return quantity * self.par(security) // PAR

    def partly_repaid_face(self, security: str, quantity: int, stated: int = 0) -> int:
        """The lower of the remaining face and a message's figure. 0 unless a part is repaid."""
        value = min(self.remaining_face(security, quantity), stated or quantity)
        return 0 if value == quantity else value

    def multiplier(self, security: str, kind: TradingRules) -> int:
        """The shares behind one option contract, and 1 for anything else."""
        own = self.get(security)
        return (own.multiplier if own and kind.unit == "contract" else 0) or kind.multiplier

    def currency(self, security: str, kind_name: str) -> Currency:
        """The currency of the security's price."""
        if (own := self.get(security)) and own.currency:
            return own.currency
        exchange, code = SecurityId.parse(security)
        kinds = {kind_name, self.kind_name(exchange, code)}
        if kinds & {"b_share", "szse_b_share", "connect"}:
            return Currency.USD if exchange == "SSE" else Currency.HKD
        return Currency.CNY

    def exchange_rate(self, currency: Currency) -> Decimal | None:
        """Yuan for one of it: the day's files' rate, else the profile's."""
        if currency is Currency.CNY:
            return Decimal(1)
        return self.exchange_rates.get(currency) or self.market.exchange_rates.get(currency)

    def is_day_tradable(self, security: str, kind_name: str) -> bool:
        """Whether what is bought today may be sold today."""
        if (own := self.get(security)) and own.day_trading is not None:
            return own.day_trading
        exchange, code = SecurityId.parse(security)
        if code.startswith(self.market.day_trading_prefixes[exchange]):
            return True
        return (self.kind_name(exchange, code) or kind_name) not in self.market.next_day_kinds

    def differs_from_defaults(self, own: Security) -> bool:
        """Whether a trade in it would be misbooked from its code alone."""
        name, bare = own.security, SecurityMaster(self.market)
        usual = bare.kind_name(*SecurityId.parse(name))
        if usual is None:
            return bool(own.kind)
        kind = self.market.kinds[usual]
        return (
            own.kind not in ("", usual)
            or self.par(name) != PAR
            or self.repo(name) != bare.repo(name)
            or self.multiplier(name, kind) != kind.multiplier
            or self.currency(name, usual) != bare.currency(name, usual)
        )


def _under(kind: TradingRules, stated: OrderRules, *, selling: bool) -> TradingRules:
    step, minimum, maximum = stated.buy_step, stated.minimum, stated.maximum
    odd_lot_step = kind.odd_lot_step
    if odd_lot_step and 0 < stated.sell_step < (step or kind.step * QUANTITY):
        odd_lot_step = stated.sell_step // QUANTITY or odd_lot_step  # that of a remainder
    elif selling:
        step = stated.sell_step or step
    if selling:
        maximum = stated.sell_maximum or maximum
        minimum = minimum if odd_lot_step else stated.sell_minimum or minimum
    if stated.minimum_amount:  # then a smaller size may do
        minimum = 0
    return replace(
        kind,
        tick=to_decimal(stated.tick, PRICE_DECIMALS).normalize() if stated.tick else kind.tick,
        step=step // QUANTITY or kind.step,
        minimum=minimum // QUANTITY or step // QUANTITY or kind.minimum,
        maximum=maximum // QUANTITY or kind.maximum,
        odd_lot_step=odd_lot_step,
    )
