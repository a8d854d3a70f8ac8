"""The market data gateways of the simulator's profiles, and when each kind of message is due."""

import os
from collections.abc import Callable
from datetime import date
from functools import partial
from typing import NamedTuple

from terminal.model.security import Exchange
from terminal.profile import Feed
from terminal.refdata.calendar import date_number
from terminal.sim.core.timetable import clock_number
from terminal.sim.demo.control import resend_name
from terminal.sim.exchange import SimExchange
from terminal.sim.feeds.session import FeedPort, MdgwSession, Publisher
from terminal.sim.feeds.sse import SseMdgwSession, SsePublisher
from terminal.sim.feeds.sse_ticks import CHANNEL, SseTickLog
from terminal.sim.feeds.szse import SzseMdgwSession, SzsePublisher
from terminal.sim.feeds.szse_ticks import SzseTickLog
from terminal.sim.feeds.ticker import Ticker
from terminal.sim.internet.market import InternetMarket

# Seconds between the snapshots that have changed, channel heartbeats, and all snapshots.
PERIODS = {"changes": 0.3, "channels": 3, "whole": 15}
SESSIONS: dict[Exchange, type[MdgwSession]] = {"SSE": SseMdgwSession, "SZSE": SzseMdgwSession}


class Listener(NamedTuple):
    name: str  # the feed's id; that of its resend port is made by `resend_name`
    address: str
    connect: Callable[[float], MdgwSession]


class FeedGateways:
    """Made once the exchange has begun its day. A `now` is monotonic."""

    def __init__(
        self,
        feeds: list[Feed],
        exchange: SimExchange,
        trade_date: date,
        internet: InternetMarket | None = None,
    ) -> None:
        self.listeners: list[Listener] = []
        self.lose_ticks_until = 0.0  # until then the live ports send none
        self._exchange, self._internet = exchange, internet
        self._day = date_number(trade_date) * 10**9
        self._ports: list[FeedPort] = []
        self._due = dict.fromkeys(PERIODS, 0.0)
        names = dict.fromkeys(feed.exchange for feed in feeds)
        self._publishers = {name: self._publisher(name) for name in names}
        for feed in feeds:
            self._add_ports(feed, feed.id, feed.addresses, is_live=True)
            self._add_ports(feed, resend_name(feed.id), feed.resend_addresses, is_live=False)

    def publish(self, now: float) -> None:
        """Send what is due. Call it only when everything that happened is on disk."""
        due = {name for name, moment in self._due.items() if now >= moment}
        self._due |= {name: now + PERIODS[name] for name in due}
        for publisher in self._publishers.values():
            ticks = [tick for channel in publisher.channels.values() for tick in channel.take()]
            messages = ticks if now >= self.lose_ticks_until else []
            messages += publisher.channel_heartbeats() if "channels" in due else ()
            if due & {"changes", "whole"}:
                changed = [t for t in publisher.tickers if t.take_change() or "whole" in due]
                messages += publisher.news(changed, whole="whole" in due)
            for port in self._ports:
                if port.is_live and port.publisher is publisher and port.session:
                    port.session.send(messages)

    def _publisher(self, name: Exchange) -> Publisher:
        hosts = [host for host in self._exchange.hosts.values() if host.platform.exchange == name]
        tickers = [Ticker(listing, host) for host in hosts for listing in host.matcher.quoted]
        if name == "SZSE":
            desks = [host.desk.services for host in hosts if host.desk]
            channels = SzseTickLog(tickers, desks, self._stamp).channels
            return SzsePublisher(tickers, channels, self._stamp)
        market = self._internet
        channels = {CHANNEL: SseTickLog(market, self._stamp).channel} if market else {}
        return SsePublisher(tickers, channels, self._stamp)

    def _add_ports(self, feed: Feed, name: str, addresses: list[str], *, is_live: bool) -> None:
        publisher, session = self._publishers[feed.exchange], SESSIONS[feed.exchange]
        for address in addresses:
            # Two firms' profiles may name one gateway. Port 0 is a new port each time.
            if address.endswith(":0") or all(address != each.address for each in self.listeners):
                port = FeedPort(feed, publisher, is_live, os.environ.get(feed.password_env))
                self._ports.append(port)
                self.listeners.append(Listener(name, address, partial(session, port)))

    def _stamp(self) -> int:
        return self._day + clock_number(self._exchange.moment)
