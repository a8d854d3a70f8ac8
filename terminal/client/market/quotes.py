"""Quotes as the commands print them and the Python client returns them."""

from collections.abc import AsyncGenerator, Collection, Iterator
from contextlib import contextmanager
from datetime import date, datetime

from terminal.book.orders.views import size_text
from terminal.files.profiles.loading import expected_date
from terminal.marketdata.subscriber import Interest, MarketData
from terminal.model.feeds import FeedState, FeedStatus
from terminal.model.numbers import PRICE_DECIMALS, show
from terminal.model.public import PublicQuote
from terminal.model.quotes import Level, Quote
from terminal.model.security import SecurityId
from terminal.profile import Profile
from terminal.refdata.calendar import beijing_now, moment_on
from terminal.text import Message, say

WAIT_SECONDS = 5
START_SECONDS = 20  # for the market data process's first word, which no feed is to blame for
LOOK_SECONDS = 1  # a process that hangs sends no update, and its prices go stale all the same
View = dict[str, object]


class QuoteReader:
    def __init__(self, market: MarketData, profile: Profile) -> None:
        self._market, self._profile = market, profile

    async def snapshots(self, securities: list[str], seconds: float) -> list[View | None]:
        """Waits until each has a live one, or none can come. One that is not live says so."""
        with self._subscribed(Interest(securities)):
            await self._first_word()
            awaited = securities[::-1]

            def are_here() -> bool:
                while awaited and (self._live(awaited[-1]) or self._is_hopeless(awaited[-1])):
                    awaited.pop()
                return not awaited

            await self._market.until(are_here, seconds)
            return [self._view(security) for security in securities]

    async def changes(self, securities: list[str]) -> AsyncGenerator[View, None]:
        """Each one's quote, and again whenever it changes or goes stale. A slow reader skips."""
        told: dict[str, tuple[Quote, bool]] = {}
        shown: dict[str, View] = {}
        with self._subscribed(Interest(securities)):
            while True:
                seen = self._market.updates
                for security in securities:
                    quote, is_live = self._market.quotes.get(security), self._live(security)
                    if quote is None and security in told:
                        quote = told[security][0]
                    if quote and told.get(security) != (quote, is_live):
                        told[security] = quote, is_live
                        view = quote_view(quote, self._profile, is_live=is_live)
                        if view != shown.get(security):  # a quote holds more than is shown
                            shown[security] = view
                            yield view
                await self._update_after(seen)

    async def public(self, securities: Collection[str] | None, seconds: float) -> list[View]:
        """Those that a live feed has announced and that still stand, oldest first."""
        market = self._market
        with self._subscribed(Interest(public=True, trades=False)):
            await self._first_word()

            def is_whole() -> bool:
                feeds = market.feeds.values()
                is_coming = any(feed.starting or feed.missing_ticks for feed in feeds)
                return not market.link or (market.has_all_public and not is_coming)

            await market.until(is_whole, seconds)
            return [
                public_view(quote, self._profile)
                for _, quote in sorted(market.public.items())
                if market.is_live(quote.feed) and (not securities or quote.security in securities)
            ]

    async def feeds(self, seconds: float) -> list[FeedStatus]:
        """The market data gateways, once each has answered or failed."""
        market = self._market
        await self._first_word()

        def gateways() -> list[FeedStatus]:
            return [feed for feed in market.feeds.values() if feed.address]

        def are_known() -> bool:
            is_told = market.is_answered or not market.link
            return is_told and all(feed.state is not FeedState.CONNECTING for feed in gateways())

        await market.until(are_known, seconds)
        return gateways()

    def why_not_live(self, security: str) -> Message:
        return say("quotes.none", security=security, cause=self._market.why_not_current(security))

    @contextmanager
    def _subscribed(self, interest: Interest) -> Iterator[None]:
        self._market.watch(owner := object(), interest)
        try:
            yield
        finally:
            self._market.watch(owner, None)

    async def _update_after(self, seen: int) -> None:
        await self._market.until(lambda: self._market.updates > seen, LOOK_SECONDS)

    async def _first_word(self) -> None:
        market = self._market
        await market.until(
            lambda: not market.link or market.is_answered or bool(market.fault), START_SECONDS
        )

    def _is_hopeless(self, security: str) -> bool:
        exchange = SecurityId.parse(security).exchange
        feeds = (feed for feed in self._market.feeds.values() if feed.exchange == exchange)
        return all(feed.state is FeedState.STOPPED for feed in feeds)

    def _live(self, security: str) -> bool:
        day, is_simulated = expected_date(self._profile), self._profile.environment == "simulation"
        # A simulator may be at any time of day.
        now = moment_on(day, 0) if is_simulated else datetime.combine(day, beijing_now().timetz())
        return self._market.current(security, day, now) is not None

    def _view(self, security: str) -> View | None:
        quote = self._market.quotes.get(security)
        return quote_view(quote, self._profile, is_live=self._live(security)) if quote else None


def quote_view(quote: Quote, profile: Profile, *, is_live: bool) -> View:
    kind, repo = profile.market.kinds[quote.kind], profile.market.repo.get(quote.security)

    def price(scaled: int) -> str:
        return _price(scaled, kind.price_decimals)

    def levels(side: tuple[Level, ...]) -> list[View]:
        return [{"price": price(at), "quantity": size_text(size)} for at, size in side]

    call = quote.indicative
    return {
        "security": quote.security,
        "name": quote.name or (repo.name if repo else ""),
        "phase": quote.phase,
        "previous_close": price(quote.previous_close),
        "last": price(quote.last),
        "bids": levels(quote.bids),
        "offers": levels(quote.asks),
        "indicative": price(call.price) if call else "",
        "indicative_quantity": size_text(call.matched) if call else "",
        "volume": size_text(quote.volume),
        "unit": kind.unit,
        "time": _time(quote.day, quote.time),
        "source": quote.feed,
        "stale": not is_live,
    }


def public_view(quote: PublicQuote, profile: Profile) -> View:
    decimals = profile.market.kinds["click_bond"].price_decimals
    return {
        "method": quote.method,
        "number": quote.number,
        "security": quote.security,
        "side": quote.side,
        "price": _price(quote.price, decimals),
        "quantity": size_text(quote.quantity),
        "minimum": size_text(quote.minimum),
        "lowest": _price(quote.lowest, decimals),
        "highest": _price(quote.highest, decimals),
        "allotment": quote.allotment,
        "dealer": quote.party.dealer,
        "settlement": quote.settlement,
        "settlement_days": str(quote.settlement_days),
        "memo": quote.memo,
        "time": _time(expected_date(profile), quote.time),
        "source": quote.feed,
    }


def _price(scaled: int, decimals: int) -> str:
    return show(scaled, PRICE_DECIMALS, decimals) if scaled else ""


def _time(day: date | None, time_of_day: int) -> str:
    return moment_on(day, time_of_day).isoformat(timespec="milliseconds") if day else ""
