"""A market data gateway through the day: its connections, and the latest snapshots."""

import asyncio
import logging
import time
from collections.abc import Callable, Collection, Set
from contextlib import suppress

from terminal.marketdata.source import SILENT_SECONDS, STARTING_SECONDS, PriceSource
from terminal.model.feeds import FeedState, FeedStatus
from terminal.model.numbers import LARGEST
from terminal.model.public import Tick
from terminal.model.quotes import Quote
from terminal.net.dialer import Dialer
from terminal.net.transport import Transport
from terminal.profile import Feed, Profile
from terminal.refdata.calendar import beijing_now
from terminal.text import Message, Problem, say
from terminal.venues.common.events import Closed, Event, Instant, LoggedOn, Noticed, Retry
from terminal.venues.common.feed import FeedLogon
from terminal.venues.common.logon_session import LogonSession
from terminal.venues.registry import feed_venue

log = logging.getLogger(__name__)


class _Port(Dialer[LogonSession]):
    """The live port or the resend port."""

    READ_BYTES = 256 * 1024  # a few milliseconds' work, so that subscribers are served in a burst
    LONGEST_PAUSE = 3

    def __init__(
        self,
        profile: Profile,
        feed: Feed,
        addresses: list[str],
        session: Callable[[FeedLogon, Instant], LogonSession],
        pass_on: Callable[[list[Event]], None],
    ) -> None:
        super().__init__(profile, feed, addresses)
        self.state = FeedState.CONNECTING
        self._session, self._pass_on = session, pass_on

    @property
    def has_failed(self) -> bool:
        """Whether every address has been tried in vain."""
        return self.is_stopped or (self.failed_rounds > 0 and self.reason is not None)

    def _start_session(self, password: str, now: Instant) -> LogonSession:
        profile, moment = self._profile, beijing_now()
        required = (profile.trade_date or moment.date()) if profile.is_production else None
        return self._session(FeedLogon(moment, password, required), now)

    def _on_events(self, transport: Transport[LogonSession], events: list[Event]) -> None:
        self.transport = transport
        for event in events:
            if isinstance(event, LoggedOn):
                self.state = FeedState.LIVE
                log.info("%s: logged on to %s", self._entry.id, self.address)
            elif isinstance(event, Noticed):
                log.warning("%s: %s", self._entry.id, event.message.text())
            elif isinstance(event, Closed):
                self._close(transport, event)
                self.state = FeedState.DOWN
                if event.reason != self.reason:  # no status may say down without the reason
                    self._report(event.reason)
        self._pass_on(events)

    def _on_phase(self) -> None:
        if self.retry_at:  # it stays down through the next attempt
            self.state = FeedState.STOPPED if self.is_stopped else FeedState.DOWN
            self._pass_on([])

    def _report(self, reason: Message) -> None:
        log.warning("%s: %s", self._entry.id, reason.text())
        self.reason = reason


class GatewayFeed(PriceSource):
    def __init__(self, profile: Profile, feed: Feed, on_news: Callable[[], None]) -> None:
        super().__init__(on_news)
        self._profile, self._feed = profile, feed
        self._venue = feed_venue(feed.exchange)(feed, profile.market)
        self.live_port = _Port(profile, feed, feed.addresses, self._venue.session, self._on_events)
        self.resend_port = _Port(
            profile, feed, feed.resend_addresses, self._venue.resend_session, self._on_resent
        )
        self._frames: dict[str, bytes] = {}  # of this connection
        self._stale: dict[str, bytes] = {}
        self._changed: dict[str, object] = {}  # only the keys count
        self._connection = 0
        self._began = self._logged_on = time.monotonic()
        self._day = beijing_now().date()
        self._not_resent: Message | None = None
        self._counted = self._began, 0  # a moment, and the messages until then
        self._per_second = 0
        self._has_gap = asyncio.Event()

    async def run(self) -> None:
        await asyncio.gather(self.live_port.run(), self._fill_gaps(), self._watch(), self._expire())

    async def leave(self) -> None:
        with suppress(TimeoutError):  # nothing is lost by not waiting for an answer
            async with asyncio.timeout(1):
                await asyncio.gather(self.live_port.leave(), self.resend_port.leave())

    def reconnect(self, feed_id: str) -> None:
        for port in (self.live_port, self.resend_port):
            if feed_id == self._feed.id and port.is_stopped:
                port.wake.set()

    def open_resend_port(self) -> None:
        self._has_gap.set()

    def status(self) -> FeedStatus:
        venue, live, now = self._venue, self.live_port, time.monotonic()
        state, cause = live.state, live.reason
        if state is FeedState.LIVE and self._keeps_time:
            cause = self._why_incomplete() if venue.missing_ticks else venue.bad_snapshot
        elif state is FeedState.LIVE:
            has_begun = self._made is not None or now - self._logged_on > SILENT_SECONDS
            state = FeedState.SILENT if has_begun else FeedState.CONNECTING
            cause = say("feed.silent", seconds=SILENT_SECONDS) if has_begun else cause
        may_come = live.failed_rounds == 0 and state is not FeedState.STOPPED
        return FeedStatus(
            self._feed.id, self._feed.exchange, state, live.address,
            problem=Problem(cause) if cause else None, connection=self._connection,
            starting=may_come and now - self._began < STARTING_SECONDS,
            made=self._made, lag_ms=self._lag_ms, markets=dict(venue.markets),
            is_test=venue.is_test, any_date=not self._profile.is_production,
            securities=len(self._frames), messages=venue.messages, per_second=self._per_second,
            missing_ticks=min(venue.missing_ticks, LARGEST),
        )  # fmt: skip

    def securities(self) -> Collection[str]:
        return self._frames.keys() | self._stale.keys()

    def take_changes(self) -> Set[str]:
        self._collect()
        changed, self._changed = self._changed, {}
        return changed.keys()

    def take_ticks(self) -> list[Tick]:
        ticks, self._venue.ticks = self._venue.ticks, []
        return ticks

    def quote(self, security: str) -> Quote | None:
        if frame := self._frames.get(security):
            return self._venue.quote_if_whole(security, frame, self._connection)
        frame = self._stale.get(security)
        return self._venue.quote_if_whole(security, frame, 0) if frame else None

    def _why_incomplete(self) -> Message | None:
        failure = self.resend_port.reason
        return say("feed.resend_failed", cause=failure) if failure else self._not_resent

    def _collect(self) -> None:
        venue = self._venue
        self._frames.update(venue.snapshots)
        self._changed.update(venue.snapshots)  # into an empty dict, a plain copy
        self._changed.update(dict.fromkeys(venue.switched))
        venue.snapshots.clear()
        venue.switched.clear()

    def _on_events(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, LoggedOn):
                # The least lag is kept: a new connection does not make a stopped clock run.
                self._stale |= self._frames
                self._frames, self._made, self._venue.bad_snapshot = {}, None, None
                self._connection, self._logged_on = self._connection + 1, time.monotonic()
            elif isinstance(event, Closed):
                self._collect()  # or they would pass for the next connection's
        made, self._venue.made = self._venue.made, None
        if made and self.live_port.state is FeedState.LIVE:
            if not self._profile.is_production:  # it is enough that data comes
                self._least_lag = None
            self._heard(made)
            self.live_port.on_ready()
        if not self._has_gap.is_set() and self._venue.missing_ticks:
            self._has_gap.set()
        self._on_news()

    def _on_resent(self, events: list[Event]) -> None:
        for event in events:
            if isinstance(event, Noticed):
                self._not_resent = event.message
        if self.resend_port.state is FeedState.LIVE:
            self.resend_port.on_ready()
        self._on_news()

    async def _fill_gaps(self) -> None:
        """The resend port takes one connection too, so it is left free until it is needed."""
        if self._feed.resend_addresses:
            await self._has_gap.wait()
            await self.resend_port.run()

    async def _watch(self) -> None:
        while True:
            await asyncio.sleep(1)
            now, (since, before), venue = time.monotonic(), self._counted, self._venue
            self._per_second = round((venue.messages - before) / (now - since))
            self._counted = now, venue.messages
            if (today := beijing_now().date()) != self._day:
                self._day = today
                for port in (self.live_port, self.resend_port):
                    port.drop(Closed(say("session.new_day", date=today), Retry.AT_ONCE))
                self._changed.update(dict.fromkeys(self.securities()))
                self._frames, self._stale, self._least_lag = {}, {}, None
                venue.forget_day()
            elif self._is_worth_leaving(now):
                silent = say("feed.silent", seconds=SILENT_SECONDS)
                self.live_port.drop(Closed(silent, Retry.NEXT_ADDRESS))

    async def _expire(self) -> None:
        """Both exchanges repeat every snapshot. If one stops coming, so has its channel."""
        while True:
            before = dict(self._frames)
            await asyncio.sleep(1.5 * SILENT_SECONDS)
            self._collect()
            for security, frame in before.items():
                if self._frames.get(security) is frame:  # a repeat would be another object
                    self._stale[security] = self._frames.pop(security)
                    self._changed[security] = None
            self._on_news()

    def _is_worth_leaving(self, now: float) -> bool:
        """Whether to try a stand-by: this one has had its time, and is silent in open hours."""
        markets = self._venue.markets
        return (
            len(self._feed.addresses) > 1
            and ("continuous" in markets.values() or not markets)
            and now - self._logged_on > SILENT_SECONDS
            and self.status().state is FeedState.SILENT
        )
