"""The groups that orders share, and the day's reference data from which they are made."""

from dataclasses import replace
from decimal import Decimal
from typing import Any

import msgspec

from terminal.book.records import Opened, Proposal, SecurityDefinitions
from terminal.book.state import OrderGroup
from terminal.business.catalogue import Platform, catalogue
from terminal.model import status
from terminal.model.events import OrderScope
from terminal.model.money import price_weight
from terminal.model.security import SecurityId
from terminal.refdata.master import PAR, SecurityMaster
from terminal.refdata.rules import TradingRules, load_market

_UNLISTED = TradingRules("", "unknown", Decimal("0.01"), 1, 1, 1, 1)


class OrderSource(msgspec.Struct, frozen=True, gc=False):
    """An order's gateway and what its sender named, which a report alone does not tell."""

    gateway: str
    business: str = ""
    account: str = ""
    trader: str = ""


class OrderGroups:
    def __init__(self, opened: Opened) -> None:
        self.master = SecurityMaster(load_market())
        self.reject_codes: dict[str, str] = {}  # from SSE's file
        self.adopt(opened)

    def adopt(self, opened: Opened) -> None:
        # A day that was booked without that rule keeps the cash with which it closed.
        market = {"counts_payments_elsewhere": False} | opened.market
        self.market, self.trade_date = load_market(market), opened.trade_date
        self.master = replace(self.master, market=self.market)
        self.accounts = opened.accounts
        self._known: dict[tuple[object, ...], OrderGroup] = {}
        backwards = opened.accounts[::-1]  # so that the first of two alike wins
        self._ids = {(a.exchange, a.number, a.pbu): a.id for a in backwards}
        self._ids |= {(a.exchange, a.number, ""): a.id for a in backwards}

    def describe(self, described: SecurityDefinitions) -> None:
        """A file may come after a security's first order. The next gets a group of its own."""
        before = self.master
        self.master = before.extended(described.securities, described.exchange_rates)
        self.reject_codes |= described.reject_codes
        names = (each.security for each in described.securities)
        if changed := {n for n in names if _measure(before, n) != _measure(self.master, n)}:
            self._known = {k: s for k, s in self._known.items() if s.security not in changed}

    def find(self, platform: Platform, scope: OrderScope, origin: OrderSource) -> OrderGroup:
        key = scope, origin
        return self._known.get(key) or self._known.setdefault(key, self._create(platform, *key))

    def for_deal(self, proposed: Proposal, scope: OrderScope, origin: OrderSource) -> OrderGroup:
        """Where an order has its side, a deal on a contract has what it does to that."""
        business, terms = catalogue().businesses[proposed.business], proposed.terms
        assert business.deal is not None
        action, declines = business.deal.action, proposed.reply == "decline"
        side = terms.side if action in ("trade", "announce", "open", "roll") else action
        named = (terms.security, *(pledge.security for pledge in terms.collateral))
        if not (origin.account or scope.account_number):
            origin = msgspec.structs.replace(origin, account=self.addressed(scope))
        is_last_word = declines or not business.deal.confirmed or business.deal.mode == "indication"
        return self.varied(
            self.find(business.platform, scope, origin),
            side="decline" if declines else side,
            security=next(filter(None, named), ""),
            on_accepted=status.ON_RECORDED if is_last_word else status.ON_ACKNOWLEDGED,
        )

    def varied(self, group: OrderGroup, **changes: Any) -> OrderGroup:
        if all(getattr(group, name) == value for name, value in changes.items()):
            return group
        key = group, *changes, *(v if isinstance(v, str) else id(v) for v in changes.values())
        return self._known.get(key) or self._known.setdefault(key, replace(group, **changes))

    def addressed(self, scope: OrderScope) -> str:
        """The account that a deal's message means. With no word of one, the exchange's first."""
        exchange = catalogue().businesses[scope.business].platform.exchange
        accounts = [each for each in self.accounts if each.exchange == exchange]
        if number := scope.account_number:
            return next((each.id for each in accounts if each.number == number), number)
        named = [each for each in accounts if scope.investor_id == each.investor_id != ""]
        return next((each.id for each in named or accounts), "")

    def _create(self, platform: Platform, scope: OrderScope, origin: OrderSource) -> OrderGroup:
        exchange, number = platform.exchange, scope.account_number
        business = catalogue().businesses.get(scope.business)
        kind_name = business.kind_name(self.master, scope.code) if business else ""
        kind = self.market.kinds.get(kind_name, _UNLISTED)
        in_family = business is not None and business.family_name
        account = (
            origin.account
            or self._ids.get((exchange, number, scope.pbu))
            or self._ids.get((exchange, number, ""), "")
        )
        amount = business.amount if business else "price"
        security = SecurityId(exchange, scope.code).symbol
        weight = price_weight(kind.unit, self.master.multiplier(security, kind))
        has_fills = business is None or business.fills
        return OrderGroup(
            gateway=origin.gateway,
            platform=platform,
            business=business,
            business_name=origin.business or (in_family and kind.family) or scope.business,
            pbu=scope.pbu,
            account=account or number,
            ours=bool(account),
            security=security,
            side=scope.side,
            effect=scope.effect,
            currency=self.master.currency(security, kind_name),
            kind_name=kind_name,
            kind=kind,
            scope=scope,
            lot_size=self.market.face_per_lot[exchange] if kind.unit == "face" else 1,
            price_weight={"price": weight, "principal": 1}.get(amount, 0),
            principal=PAR if amount == "principal" else 0,
            on_accepted=status.ON_ACKNOWLEDGED if has_fills else status.ON_RECORDED,
            pooled=business is None or (has_fills and business.deal is None and amount != "market"),
            trader=origin.trader,
        )


def _measure(master: SecurityMaster, security: str) -> tuple[object, ...]:
    """What a group keeps of a security's facts."""
    own = master.get(security)
    return master.kind_of(security), master.currency(security, ""), own.multiplier if own else 0
