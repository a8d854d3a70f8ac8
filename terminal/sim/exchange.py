"""Both exchanges for one trade date. Bytes and times come in, bytes go out: there is no I/O."""

from datetime import date
from random import Random

from terminal.business.catalogue import Platform, catalogue
from terminal.model.quotes import Quote
from terminal.model.security import Exchange
from terminal.profile import Gateway, Profile
from terminal.sim.core.background_flow import BackgroundFlow
from terminal.sim.core.changes import Batch
from terminal.sim.core.day_record import DayRecord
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
            for gateway in own:
                self._add_slot(gateway, listings)
            for listing in listings.values() if has_feed else ():  # a feed shows every book
                if listing.board.book:
                    self._host(catalogue().businesses[listing.board.book].platform, listings)
        for host in self.hosts.values():
            if host.platform.exchange == "SZSE":
                directory = MemberDirectory(profile.accounts, host.login_pbus or [NOBODY])
                services = DealServices(host.matcher, directory, demo=endless)
                host.desk = DealDispatcher(services, Random(seed), lively=background)
        self.burst = Burst(profile, list(self._slots.values()), self._random)

    def _host(self, platform: Platform, listings: Listings) -> SimPlatform:
        if platform.id not in self.hosts:
            _, dialect = _DIALECTS[platform.exchange]
            market = self._profile.market
            reports = dialect(platform, DayRecord(), listings, market, self._trade_date)
            self.hosts[platform.id] = SimPlatform(
                reports, endless=self._endless, background=self._background
            )
        return self.hosts[platform.id]

    def _add_slot(self, gateway: Gateway, listings: Listings) -> None:
        profile, platform = self._profile, catalogue().platforms[gateway.platform]
        host = self._host(platform, listings)
        host.login_pbus.append(gateway.pbu)
        pbus = {a.pbu for a in profile.accounts if a.pbu and a.exchange == platform.exchange}
        pbus -= {other.pbu for other in profile.gateways if other.platform == platform.id}
        self._slots[gateway.id] = GatewaySlot(gateway, frozenset({gateway.pbu, *pbus}), host)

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
        if self._endless:
            for host in self.hosts.values():
                if host.desk and not host.ledger.has_begun:
                    host.desk.visits.begin_day(lively=self._background)
            announce_maturities(self._profile, list(self._slots.values()))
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

    def pause(self, paused: bool) -> None:
        self.paused = paused
        self.advance(self.moment)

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
