"""Both exchanges for one trade date. Bytes and times come in, bytes go out: there is no I/O."""

from datetime import date
from random import Random

from terminal.business.catalogue import Platform, catalogue
from terminal.model.quotes import Quote
from terminal.model.security import Exchange
from terminal.profile import Gateway, Profile
from terminal.sim.core.background_flow import BackgroundFlow
from terminal.sim.core.day_record import Batch, DayRecord
from terminal.sim.core.external_orders import Burst, announce_maturities
from terminal.sim.core.listings import Listings, SimListing, load_listings
from terminal.sim.core.order_book import RestingOrder
from terminal.sim.core.platform import SimPlatform
from terminal.sim.core.reports import Reports
from terminal.sim.core.session import GatewaySession, GatewaySlot
from terminal.sim.core.timetable import Phase, PlatformState, clock_number, timetable
from terminal.sim.sse.reports import SseReports
from terminal.sim.sse.session import SseGatewaySession
from terminal.sim.szse.deals.context import DealServices
from terminal.sim.szse.deals.directory import MemberDirectory
from terminal.sim.szse.deals.dispatcher import DealDispatcher
from terminal.sim.szse.reports import SzseReports
from terminal.sim.szse.session import SzseGatewaySession

NOBODY = "000000"  # the login PBU on a platform that no gateway leads to
_DIALECTS: dict[Exchange, tuple[type[GatewaySession], type[Reports]]] = {
    "SSE": (SseGatewaySession, SseReports),
    "SZSE": (SzseGatewaySession, SzseReports),
}


class SimExchange:
    """The binary platforms. Restore, then `begin`. A `moment` is business time, `now` monotonic."""

    def __init__(
        self,
        profile: Profile,
        gateways: list[Gateway],
        trade_date: date,
        *,
        endless: bool = False,
        background: bool = False,
        seed: int = 0,
    ) -> None:
        self.moment = 0
        self.paused = False
        self._profile = profile
        self._trade_date = trade_date
        self._endless = endless
        self._background = background
        self._shows_quotes = any(feed.exchange == "SZSE" for feed in profile.feeds)
        self._random = Random(seed)
        self.failed = False
        self._flows: list[tuple[SimPlatform, BackgroundFlow]] = []
        self._listings: list[SimListing] = []
        self.hosts: dict[str, SimPlatform] = {}
        self._slots: dict[str, GatewaySlot] = {}
        for exchange in _DIALECTS:
            own = [g for g in gateways if catalogue().platforms[g.platform].exchange == exchange]
            has_feed = any(feed.exchange == exchange for feed in profile.feeds)
            listings = load_listings(exchange, profile.market) if own or has_feed else {}
            self._listings += listings.values()
            names = [gateway.platform for gateway in own]
            if has_feed:  # it shows every book
                books = (each.board.book for each in listings.values() if each.board.book)
                names += (catalogue().businesses[book].platform.id for book in books)
            for name in dict.fromkeys(names):
                entries = [gateway for gateway in own if gateway.platform == name]
                self._add_host(catalogue().platforms[name], entries, listings, seed)
        self.burst = Burst(profile, self.hosts.values(), self._random)

    def _add_host(
        self, platform: Platform, gateways: list[Gateway], listings: Listings, seed: int
    ) -> None:
        profile, (_, dialect) = self._profile, _DIALECTS[platform.exchange]
        reports = dialect(platform, DayRecord(), listings, profile.market, self._trade_date)
        logins = [gateway.pbu for gateway in gateways]
        host = SimPlatform(reports, logins, endless=self._endless, background=self._background)
        self.hosts[platform.id] = host
        pbus = {a.pbu for a in profile.accounts if a.pbu and a.exchange == platform.exchange}
        for gateway in gateways:
            allowed = frozenset({gateway.pbu, *pbus.difference(logins)})
            self._slots[gateway.id] = GatewaySlot(gateway, allowed, host)
        if platform.exchange == "SZSE":
            directory = MemberDirectory(profile.accounts, logins or [NOBODY])
            services = DealServices(host.matcher, directory, demo=self._endless)
            host.desk = DealDispatcher(services, Random(seed), lively=self._background)

    def restore(self, batch: Batch) -> None:
        self.moment = batch.moment
        for platform_id, changes in batch.platforms.items():
            if host := self.hosts.get(platform_id):
                host.ledger.restore(changes)
                for code, price in changes.last_prices.items():
                    host.matcher.listings[code].book.last = price

    def begin(self, moment: int) -> None:
        for host in self.hosts.values():
            host.matcher.reopen()
        self.advance(moment)
        for host in self.hosts.values() if self._endless else ():
            if host.desk and not host.ledger.has_begun:
                host.desk.visits.begin_day(lively=self._background)
                announce_maturities(self._profile, host)
        if self._background:
            for host in self.hosts.values():
                flow = BackgroundFlow(host.matcher, self._random, demo=self._endless)
                flow.take_places()
                self._flows.append((host, flow))

    def connect(self, gateway_id: str, now: float, password: str | None = None) -> GatewaySession:
        slot = self._slots[gateway_id]
        dialect, _ = _DIALECTS[slot.host.platform.exchange]
        return dialect(slot, now, password)

    def advance(self, moment: int) -> None:
        self.moment = moment
        phases: dict[str, Phase] = {
            hours: "continuous" if self._endless else timetable().phase(hours, moment)
            for hours in timetable().hours
        }
        for host in self.hosts.values():
            host.advance(moment, phases, paused=self.paused)
        for slot in self._slots.values():
            if slot.session:
                slot.session.announce()

    def simulate(self, now: float) -> None:
        """Let everybody who is not connected to a gateway act."""
        for host, flow in self._flows:
            if host.state == PlatformState.OPEN:
                flow.simulate(now)
                if host.desk and host.platform.id == "szse-fixed-income" and self._shows_quotes:
                    host.desk.public_flow.simulate(now)
        self.burst.make_slice()

    def fail(self) -> None:
        """The day can no longer be stored, so nothing more may be reported."""
        self.failed = True
        for slot in self._slots.values():
            slot.shut()

    def take_changes(self) -> Batch | None:
        """What must be stored before any session's output is sent."""
        taken = {name: host.ledger.take_changes() for name, host in self.hosts.items()}
        changed = {name: changes for name, changes in taken.items() if changes}
        return Batch(self.moment, changed) if changed and not self.failed else None

    def quotes(self) -> list[Quote]:
        time = clock_number(self.moment)
        return [listing.quote(self._trade_date, time) for listing in self._listings]

    def orders(self) -> list[RestingOrder]:
        return [order for host in self.hosts.values() for order in host.ledger.orders.values()]
