"""Alerts on a price, yield or rate. Each fires once, on live prices, until a person re-arms it."""

import logging
import time
from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import Annotated, Literal

import msgspec
from msgspec.structs import replace

from terminal.business.values import per_cent, positive
from terminal.client.market import prices
from terminal.client.market.prices import Condition
from terminal.client.tickets.state import ClientState
from terminal.marketdata.messages import Update
from terminal.marketdata.subscriber import Interest
from terminal.model.numbers import PRICE_DECIMALS, plain, scaled, show_decimal, to_decimal
from terminal.refdata.calendar import beijing_now
from terminal.text import in_field, quoted, refuse

MOST_ALERTS = 200
HIGHEST_LEVEL = 100_000
Source = Literal["last", "bid", "offer"]
Measure = Literal["price", "yield", "rate"]
_SYMBOL = r"^\d{5,8}\.[A-Z]{2}$"
_NOT_LIVE = (Condition.UNPRICED, Condition.STALE, Condition.SUSPENDED, Condition.BEFORE_OPEN)
log = logging.getLogger(__name__)


class Alert(msgspec.Struct, frozen=True, omit_defaults=True):
    id: Annotated[str, msgspec.Meta(pattern=r"^\d+$")]  # in the order of their making
    security: Annotated[str, msgspec.Meta(pattern=_SYMBOL)]
    source: Source
    measure: Measure
    is_above: bool
    level: Decimal
    fired_at: str = ""  # Beijing time
    fired_on: Decimal | None = None  # the figure that met it
    awaits_return: bool = False  # re-armed while the market was still beyond its level

    def __post_init__(self) -> None:
        if not all(n.is_finite() and abs(n) < 10**12 for n in (self.level, self.fired_on) if n):
            raise ValueError("not a price")

    def is_met_by(self, value: Decimal | None) -> bool:
        return value is not None and (value >= self.level if self.is_above else value <= self.level)


class Alerts:
    """A profile's alerts. They follow every snapshot, whichever panels are open."""

    def __init__(
        self,
        state: ClientState,
        stored: Iterable[str],
        store: Callable[[str, str | None], None],
        fired: Callable[[Alert], None],
    ) -> None:
        """Each is stored apart, by its id, so that a damaged one costs no other. None removes."""
        self._state, self._store, self._fired = state, store, fired
        self._alerts: dict[str, Alert] = {}
        for text in stored:
            try:
                alert = msgspec.json.decode(text, type=Alert)
                self._alerts[alert.id] = alert
            except (ValueError, msgspec.DecodeError) as error:
                log.info("a stored alert is damaged: %s", error)
        state.replica.market.listeners.append(self._check)
        self._subscribe()

    @property
    def all(self) -> list[Alert]:
        """Those that have fired first, and then the newest."""
        alerts = self._alerts.values()
        return sorted(alerts, key=lambda each: (each.fired_at, each.id), reverse=True)

    @property
    def fired_count(self) -> int:
        return sum(bool(alert.fired_at) for alert in self._alerts.values())

    def measures(self, security: str) -> list[Measure]:
        if self._state.directory.family_of(security) == "repo":
            return ["rate"]
        par = 100 * 10**PRICE_DECIMALS
        has_yield = prices.yield_at(self._state, security, par) is not None
        return ["price", "yield"] if has_yield else ["price"]

    def value(self, security: str, source: Source, measure: Measure) -> Decimal | None:
        """None unless it is live."""
        replica = self._state.replica
        quote = replica.todays_quote(security)
        if quote is None or prices.condition(replica, security) in _NOT_LIVE:
            return None
        price = quote.last if source == "last" else prices.best(quote, is_bid=source == "bid")[0]
        if measure == "yield":
            return prices.yield_at(self._state, security, price)
        return to_decimal(price, PRICE_DECIMALS) if price else None

    def value_of(self, alert: Alert) -> Decimal | None:
        return self.value(alert.security, alert.source, alert.measure)

    def add(
        self, security: str, source: Source, measure: Measure, level: str, is_above: bool | None
    ) -> Alert:
        """With no `is_above`, it is the way from the market to the level. Raises InputError."""
        if not self._state.directory.family_of(security):
            raise refuse("prices.unknown", "security", text=quoted(security))
        if measure not in self.measures(security):
            raise refuse("yields.unknown", "measure", security=security)
        figure, now = _level(level, measure), self.value(security, source, measure)
        if is_above is None:
            if now is None:
                raise refuse("alerts.which_way", "way")
            is_above = figure > now
        newest = max(map(int, self._alerts), default=0)
        number = str(max(time.time_ns(), newest + 1))
        alert = Alert(number, security, source, measure, is_above, figure)
        if alert.is_met_by(now):
            raise refuse("alerts.met", "level", now=show_decimal(now) if now else now)
        if any(replace(each, id=number) == alert for each in self._alerts.values()):
            raise refuse("alerts.repeated", "level")
        if len(self._alerts) >= MOST_ALERTS:
            raise refuse("alerts.full", most=MOST_ALERTS)
        self._keep(alert)
        return alert

    def rearm(self, alert_id: str) -> None:
        """Unless the market is known to be back, it must first come back."""
        if (alert := self._alerts.get(alert_id)) and alert.fired_at:
            now = self.value_of(alert)
            is_beyond = now is None or alert.is_met_by(now)
            self._keep(replace(alert, fired_at="", fired_on=None, awaits_return=is_beyond))

    def remove(self, alert_id: str) -> None:
        if self._alerts.pop(alert_id, None):
            self._store(alert_id, None)
            self._subscribe()

    def _keep(self, alert: Alert) -> None:
        is_new, self._alerts[alert.id] = alert.id not in self._alerts, alert
        self._store(alert.id, msgspec.json.encode(alert).decode())
        if is_new:
            self._subscribe()

    def _subscribe(self) -> None:
        securities = sorted({alert.security for alert in self._alerts.values()})
        self._state.replica.market.watch(self, Interest(securities) if securities else None)

    def _check(self, _: Update) -> None:
        for alert in list(self._alerts.values()):
            if alert.fired_at or (now := self.value_of(alert)) is None:
                continue
            if not alert.is_met_by(now):
                if alert.awaits_return:
                    self._keep(replace(alert, awaits_return=False))
            elif not alert.awaits_return:
                moment = f"{beijing_now():%Y-%m-%d %H:%M:%S}"
                self._keep(fired := replace(alert, fired_at=moment, fired_on=now))
                self._fired(fired)


def _level(text: str, measure: Measure) -> Decimal:
    if not text.strip():
        raise refuse("order.required", "level")
    with in_field("level"):
        figure = plain(text).removesuffix("%") if measure == "rate" else text
        level = per_cent(text) if measure == "yield" else positive(figure, is_price=True)
    highest = HIGHEST_LEVEL if measure == "price" else 50  # a price typed as a yield never fires
    if abs(level) >= highest or scaled(level, PRICE_DECIMALS) is None:
        raise refuse("alerts.odd_level", "level", value=quoted(text))
    return level
