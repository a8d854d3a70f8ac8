"""The day's files, read off the event loop and again when they change, and the live prices."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable

from terminal.book import records
from terminal.book.positions.profit import ProfitSheet
from terminal.engine.clock import Clock
from terminal.engine.opening_files import OpeningFiles
from terminal.engine.trading_day import TradingDay
from terminal.files import day_files
from terminal.files.clearing.opening import bond_rates, with_rates
from terminal.files.imports.firms import KnownFirms
from terminal.marketdata.current import CurrentPrices, standing_interest
from terminal.marketdata.local import LocalFeedLink, local_link
from terminal.marketdata.messages import Reconnect, Update
from terminal.marketdata.subscriber import MarketData
from terminal.model.feeds import FeedStatus
from terminal.model.holdings import Opening, Statement
from terminal.refdata import bonds
from terminal.refdata.calendar import time_number
from terminal.refdata.master import SecurityMaster
from terminal.refdata.securities import FileCheck, Reference, Security
from terminal.risk.candidate import RiskContext
from terminal.text import refuse

FILES_SECONDS = 5
SNAPSHOT_LAG_MS = 10_000
LOADING_SECONDS = 20
log = logging.getLogger(__name__)


class ReferenceData:
    def __init__(self, trading_day: TradingDay, clock: Clock, changed: Callable[[], None]) -> None:
        self.reference = Reference()
        self.master = SecurityMaster(trading_day.profile.market)
        self.prices = MarketData(local_link(trading_day.profile))
        self._trading_day, self._clock, self._changed = trading_day, clock, changed
        self._profile = trading_day.profile
        self._firms = KnownFirms(trading_day.profile)
        self._reading = asyncio.Lock()
        self._read_for: object = None  # the book, and whether its journal was open
        self._stamp: object = None  # of the reference files that have been read
        self._opening = OpeningFiles(trading_day)
        self._published = Reference()  # by the exchanges, without the clearing house's rates
        self._rated: tuple[Statement, ...] = ()  # the files whose rates the master has
        self._feeds: dict[str, FeedStatus] = {}  # as they stood at the last update
        self._described = 0  # of the book's groups
        self._sheet: ProfitSheet | None = None

    @property
    def checklist(self) -> tuple[FileCheck, ...]:
        book = self._trading_day.book
        prices = day_files.price_checks(self._feeds.values(), book.trade_date)
        return *self._opening.checklist, *prices, *self.reference.checklist

    def current_prices(self) -> CurrentPrices:
        day = self._trading_day.book.trade_date
        return CurrentPrices(self.prices, day, self._clock.now(day))

    def facts(self) -> RiskContext:
        firms, prices = self._firms.current(), self.current_prices()
        return RiskContext(
            self.master, time.time_ns(), prices.quote, firms, self._firms.fault,
            why_stale=prices.why_stale, public=prices.public, profit_sheet=self.profit_sheet,
        )  # fmt: skip

    def profit_sheet(self) -> ProfitSheet:
        """At the journal's marks. It is kept, so that a limit revalues only what has changed."""
        book, sheet = self._trading_day.book, self._sheet
        if sheet is None or sheet.book is not book or sheet.master is not self.master:
            sheet = self._sheet = ProfitSheet(book, self.master)
        return sheet

    async def loaded(self) -> None:
        """Wait until the open day's files have been read once. No order is checked before that."""
        try:
            async with asyncio.timeout(LOADING_SECONDS):
                while self._read_for != self._day:
                    await asyncio.shield(self._read())
        except TimeoutError:  # a network folder may hang, and an order must not leave late
            raise refuse("morning.still_loading", seconds=LOADING_SECONDS) from None

    async def follow_files(self) -> None:
        self._firms.current()
        if fault := self._firms.fault:
            self._trading_day.note("", fault, alarming=True)
        while True:  # with no file in the profile, a day may still have some in its journal
            await self._read()
            await asyncio.sleep(FILES_SECONDS)

    async def follow_prices(self) -> None:
        self.prices.listeners.append(self._on_prices)
        self.prices.watch(self, standing_interest(self._profile))
        await self.prices.run()

    def reconnect_feed(self, feed_id: str) -> None:
        if isinstance(link := self.prices.link, LocalFeedLink):
            link.send(Reconnect(feed_id))

    def define(self, securities: Iterable[str]) -> None:
        """Journal what the files say of these, ahead of the records that name them."""
        self._journal(filter(None, map(self.master.get, sorted(set(securities)))))

    def describe(self) -> None:
        """Journal what the files say of each security that has come into the book."""
        groups = self._trading_day.book.groups
        self.define(group.security for group in groups[self._described :])
        self._described = len(groups)

    def describe_holdings(self) -> None:
        """Journal the terms and ratios of what is held, so that an export needs no file."""
        positions = self._trading_day.book.positions
        if _with_rates(positions.opening) != self._rated:
            self._learn(self._published)
        held = [each.security for each in positions.opening.holdings]
        self.define(held + [each.security for each in positions.transfers.values()])
        self._trading_day.flush()

    @property
    def needs_describing(self) -> bool:
        waiting = self._described < len(self._trading_day.book.groups)
        return waiting and bool(self.reference.securities) and self._read_for == self._day

    def _on_prices(self, update: Update) -> None:
        checklist, before = self.checklist, self._feeds
        self._feeds, offset = self.prices.feeds, self._clock.offset_ms
        for feed in update.feeds:
            # A clock that has just moved tells a simulator's time before any report does.
            earlier = before[feed.id].made if feed.id in before else None
            if feed.made and earlier and feed.made > earlier:
                self._clock.learn_time(time_number(feed.made), SNAPSHOT_LAG_MS)
        if (self.checklist, self._clock.offset_ms) != (checklist, offset):
            self._changed()

    @property
    def _day(self) -> object:
        return self._trading_day.book, self._trading_day.journal is not None

    async def _read(self) -> None:
        async with self._reading:
            wanted, day, profile = self._day, self._trading_day.book.trade_date, self._profile
            if wanted != self._read_for:
                self._stamp = None
                self._opening.forget()
            if profile.files.reference_folder:
                stamp = await asyncio.to_thread(day_files.reference_stamp, profile, day)
                if stamp != self._stamp:
                    reference = await asyncio.to_thread(day_files.day_reference, profile, day)
                    if wanted == self._day:
                        self._stamp = stamp
                        self._learn(reference)
            has_opening = profile.files.opening_file or profile.files.clearing_folder
            if has_opening and await self._opening.read(self.master, lambda: wanted == self._day):
                self._changed()
            self._read_for = wanted
            self.describe_holdings()

    def _learn(self, published: Reference) -> None:
        book, self._published = self._trading_day.book, published
        self._rated = _with_rates(book.positions.opening)
        reference = with_rates(published, bond_rates(self._rated), book.trade_date)
        self.reference, self._described = reference, 0
        self.master = SecurityMaster.of(self._profile.market, reference)
        for check in reference.checklist:
            if check.cause and check.state != "missing":
                log.warning("%s: %s", check.name, check.cause.text())
        listed = reference.securities.values()
        self._journal(filter(self.master.differs_from_defaults, listed))
        is_news = (
            reference.reject_codes.items() - book.reject_codes.items()
            or reference.exchange_rates.items() - book.master.exchange_rates.items()
        )
        if is_news and self._trading_day.journal is not None:
            self._trading_day.later(
                records.SecurityDefinitions([], reference.reject_codes, reference.exchange_rates)
            )
        self._trading_day.flush()
        self._changed()

    def _journal(self, listed: Iterable[Security]) -> None:
        book = self._trading_day.book
        brief = (
            Security(
                each.security, each.name, each.kind, dirty=each.dirty, par=each.par,
                accrued=None if each.dirty else bonds.accrued(each, book.trade_date),
                currency=each.currency, multiplier=each.multiplier, day_trading=each.day_trading,
                repo_days=each.repo_days, underlying=each.underlying,
                conversion_ratio=each.conversion_ratio, maturity=each.maturity,
                coupon=each.coupon, interest_start=each.interest_start, frequency=each.frequency,
                irregular=each.irregular, interest=each.interest, issue_price=each.issue_price,
                features=each.features, redemptions=each.redemptions,
            )
            for each in listed
        )  # fmt: skip
        news = [each for each in brief if book.master.get(each.security) != each]
        if news and self._trading_day.journal is not None:
            self._trading_day.later(records.SecurityDefinitions(news))


def _with_rates(opening: Opening) -> tuple[Statement, ...]:
    return tuple(each for each in opening.statements if each.bonds)
