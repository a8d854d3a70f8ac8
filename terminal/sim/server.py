"""The simulator on loopback sockets, under real clocks."""

import asyncio
import errno
import ipaddress
import os
from collections.abc import Callable
from datetime import time
from functools import partial
from typing import TypeVar

from msgspec.structs import replace

from terminal.business.catalogue import catalogue
from terminal.model.quotes import Quote
from terminal.profile import Account, Feed, Gateway, Profile, split_address
from terminal.refdata.calendar import beijing_now
from terminal.sim.core.connection import InjectedFaults, SimConnection
from terminal.sim.core.order_book import RestingOrder
from terminal.sim.core.session import SimSession
from terminal.sim.core.store import DayStore, demo_date
from terminal.sim.core.timetable import LAST_MOMENT, clock_number, milliseconds, timetable
from terminal.sim.demo.control import Fault, FaultState
from terminal.sim.exchange import SimExchange
from terminal.sim.ezda.platform import EzdaPlatform
from terminal.sim.feeds.gateways import FeedGateways
from terminal.text import quoted, refuse

TICK_SECONDS = 0.2
DEMO_START = time(10)
Named = TypeVar("Named", Gateway, Feed, Account)


class Simulator:
    """The simulator. Each profile is a firm; the first gives the folder, date and calendar."""

    def __init__(
        self,
        profile: Profile,
        *others: Profile,
        at: time | None = None,
        demo: bool = False,
        background: bool = True,
        seed: int = 0,
    ) -> None:
        self.ports: dict[str, int] = {}  # by the gateway's id
        self.feed_ports: dict[str, int] = {}
        firms = _with_distinct_ids([profile, *others])
        self._folder = profile.folder / "simulator"
        self._at = at
        self._demo = demo
        today = profile.trade_date or beijing_now().date()
        self.trade_date = demo_date(profile) if demo else today
        self._step = EzdaPlatform(
            firms, self.trade_date, demo=demo, seed=seed, background=background
        )
        gateways = [gateway for firm in firms for gateway in firm.gateways]
        known = timetable().platforms.keys() & catalogue().platforms.keys()
        binary = [g for g in gateways if g.platform in known and not self._step.serves(g)]
        self._gateways = [g for g in gateways if g in binary or self._step.serves(g)]
        accounts = [account for firm in firms for account in firm.accounts]
        self._feeds = [feed for firm in firms for feed in firm.feeds]
        self._exchange = SimExchange(
            replace(profile, gateways=gateways, feeds=self._feeds, accounts=accounts),
            binary,
            self.trade_date,
            endless=demo,
            background=background,
            seed=seed,
        )
        self._faults, self._feed_faults = InjectedFaults(), InjectedFaults()
        self._connections: set[SimConnection] = set()
        self._servers: list[asyncio.Server] = []
        self._store: DayStore | None = None
        self._timer: asyncio.TimerHandle | None = None
        self._midnight = 0.0  # the loop's time at which the business day began

    async def start(self) -> None:
        """Listen on every address. Raises InputError, leaving nothing open, if it cannot."""
        addresses = [(g, *_loopback(address)) for g in self._gateways for address in g.addresses]
        self._loop = asyncio.get_running_loop()
        self._store = await asyncio.to_thread(DayStore, self._folder, self.trade_date)
        try:
            for batch in self._store.replay():
                self._exchange.restore(batch)
            self._step.open(self._folder, self._loop.time())
            self._midnight = self._loop.time() - self._first_moment() / 1000
            self._exchange.begin(self._moment())
            internet = self._step.internet.market if self._step.internet.slots else None
            self._market_data = FeedGateways(self._feeds, self._exchange, self.trade_date, internet)
            for gateway, host, port in addresses:
                port = await self._listen(host, port, partial(self._connect, gateway), self._faults)
                self.ports.setdefault(gateway.id, port)
            for name, address, connect in self._market_data.listeners:
                port = await self._listen(*_loopback(address), connect, self._feed_faults)
                self.feed_ports.setdefault(name, port)
        except BaseException:
            await self.stop()
            raise
        self._tick()

    async def stop(self) -> None:
        if self._timer:
            self._timer.cancel()
        servers, self._servers = self._servers, []
        for server in servers:
            server.close()
        # For a connection that is still being accepted.
        self._faults.cut_until = self._feed_faults.cut_until = float("inf")
        await asyncio.sleep(0)
        for connection in list(self._connections):
            connection.abort()
        for server in servers:
            await server.wait_closed()
        await asyncio.sleep(0)  # transports close their sockets on the next turn of the loop
        if self._store:
            self._step.close()
            self._store.close()
            self._store = None

    def trouble(self, trouble: Fault) -> None:
        seconds = max(0, trouble.amount) / 1000
        until = self._loop.time() + seconds
        faults = self._feed_faults if trouble.kind.startswith("feed_") else self._faults
        match trouble.kind:
            case "cut" | "feed_cut":
                faults.cut_until = until
                for connection in [each for each in self._connections if each.faults is faults]:
                    connection.abort()
            case "silence" | "feed_silence":
                faults.silent_until = until
            case "feed_loss":
                self._market_data.lose_ticks_until = until
            case "delay":
                self._faults.delay = seconds
            case "close":
                self._exchange.paused = self._step.market.paused = bool(trouble.amount)
            case "burst":
                self._exchange.burst.request(trouble.amount)
        self._tick()

    def quotes(self) -> list[Quote]:
        return self._exchange.quotes()

    @property
    def fault_state(self) -> FaultState:
        return FaultState(round(self._faults.delay * 1000), self._exchange.paused)

    @property
    def business_time(self) -> int:
        return clock_number(self._moment())

    def orders(self) -> list[RestingOrder]:
        """The exchange's own record of members' orders, rejected ones too."""
        return self._exchange.orders()

    def _first_moment(self) -> int:
        if self._demo:
            stored = max(self._exchange.moment, self._step.market.moment)
            return max(milliseconds(self._at or DEMO_START), stored + 1)
        return milliseconds(self._at or beijing_now().time())

    def _moment(self) -> int:
        return min(LAST_MOMENT, round((self._loop.time() - self._midnight) * 1000))

    def _connect(self, gateway: Gateway, now: float) -> SimSession:
        if self._step.serves(gateway):
            return self._step.connect(gateway.id, now)
        return self._exchange.connect(gateway.id, now, os.environ.get(gateway.password_env))

    async def _listen(
        self, host: str, port: int, connect: Callable[[float], SimSession], faults: InjectedFaults
    ) -> int:
        """Returns the port, which the system picks if it is given as 0."""
        connection = partial(
            SimConnection, connect, self._advance, self._settle, self._connections, faults
        )
        try:
            server = await self._loop.create_server(connection, host, port)
        except OSError as error:
            if error.errno == errno.EADDRINUSE:
                raise refuse("sim.port_in_use", address=f"{host}:{port}") from None
            cause = os.strerror(error.errno) if error.errno else error
            raise refuse("sim.cannot_listen", address=f"{host}:{port}", cause=cause) from None
        self._servers.append(server)
        return int(server.sockets[0].getsockname()[1])

    def _advance(self) -> None:
        self._step.advance(moment := self._moment())
        self._exchange.advance(moment)

    def _tick(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._advance()
        self._exchange.simulate(self._loop.time())
        self._step.simulate(self._loop.time())
        for connection in list(self._connections):
            connection.tick()
        self._settle(publishing=True)
        wait = 0 if self._exchange.burst.pending else TICK_SECONDS
        self._timer = self._loop.call_later(wait, self._tick)

    def _settle(self, *, publishing: bool = False) -> None:
        """Store what has happened, and only then tell anybody."""
        if self._store is None:
            return
        if batch := self._exchange.take_changes():
            try:
                self._store.append(batch)
            except OSError:
                self._exchange.fail()
        self._step.save()
        if publishing and not (self._exchange.failed or self._step.failed):
            self._market_data.publish(self._loop.time())
        for connection in list(self._connections):
            connection.flush()


def _with_distinct_ids(profiles: list[Profile]) -> list[Profile]:
    """An id that an earlier profile has used gains its own profile's place: `sh-bond#2`."""
    taken: set[tuple[type, str]] = set()

    def renamed(entry: Named, place: int) -> Named:
        while (type(entry), entry.id) in taken:
            entry = replace(entry, id=f"{entry.id}#{place}")
        taken.add((type(entry), entry.id))
        return entry

    firms = []
    for place, profile in enumerate(profiles, 1):
        gateways = [renamed(each, place) for each in profile.gateways]
        feeds = [renamed(each, place) for each in profile.feeds]
        accounts = [renamed(each, place) for each in profile.accounts]
        firms.append(replace(profile, gateways=gateways, feeds=feeds, accounts=accounts))
    return firms


def _loopback(address: str) -> tuple[str, int]:
    try:
        host, port = split_address(address)
        host = "127.0.0.1" if host.lower() == "localhost" else host
        if ipaddress.ip_address(host).is_loopback:
            return host, port
    except ValueError:
        pass  # a name, which could resolve to anything
    raise refuse("sim.not_loopback", address=quoted(address))
