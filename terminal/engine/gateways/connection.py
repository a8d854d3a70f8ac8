"""One gateway through the day: connecting, recovering, and the requests in flight."""

import asyncio
import time
from datetime import date
from functools import partial
from typing import Protocol

from terminal.book import records
from terminal.business.catalogue import catalogue
from terminal.engine.clock import Clock
from terminal.engine.ipc.status import GatewayPhase, GatewayStatus, StreamStatus
from terminal.engine.trading_day import TradingDay
from terminal.model.causes import Milestone, UnknownCause
from terminal.model.events import StreamKey
from terminal.model.status import Outcome
from terminal.model.terms import VenueFields
from terminal.net.dialer import Dialer
from terminal.net.transport import Transport
from terminal.profile import Gateway
from terminal.refdata.calendar import beijing_now
from terminal.risk.throttle import Throttle
from terminal.text import Message, say
from terminal.venues.common import events
from terminal.venues.common.endpoint import Phase
from terminal.venues.common.events import Closed, Retry
from terminal.venues.common.polling import JournalledPages
from terminal.venues.common.session import Session
from terminal.venues.registry import venue_of

ANSWER_SECONDS = 10  # twice the time for which SSE's PreOpen holds an order
Outgoing = tuple[records.Requested, VenueFields]  # a request, and its message with the secrets


class ConnectionOwner(Protocol):
    trading_day: TradingDay
    clock: Clock

    def changed(self) -> None: ...

    def on_ready(self, connection: "GatewayConnection") -> None: ...

    def settle_date(
        self, connection: "GatewayConnection", stated: date | None, *, from_report: bool
    ) -> Closed | None:
        """Open the trade date that a gateway states. Returns why the connection must end, if so."""


class GatewayConnection(Dialer[Session]):
    # Each read costs a wait for the disk. A larger one, though, would not pass the channel to a
    # window in one write, and the window would idle through a burst.
    READ_BYTES = 512 * 1024

    def __init__(self, gateway: Gateway, owner: ConnectionOwner) -> None:
        super().__init__(owner.trading_day.profile, gateway, gateway.addresses)
        self.gateway = gateway
        self.platform = catalogue().platforms[gateway.platform]
        self.venue = venue_of(gateway.platform)
        self.throttle = Throttle(gateway.messages_per_second)
        self.stated_date = False  # this connection has borne out the trade date
        self._owner, self._trading_day = owner, owner.trading_day
        self._doubted: set[StreamKey] = set()
        self._doubted_at_logon: set[StreamKey] = set()
        self._in_flight: dict[str, int] = {}  # by id, when each was written
        self._line_free = asyncio.Event()
        self._journalled = self._trading_day.book, JournalledPages()
        self._connected_on = beijing_now().date()

    @property
    def session(self) -> Session | None:
        """The session, while it is logged on."""
        session = self.transport.session if self.transport else None
        return session if session and session.phase is Phase.LOGGED_ON else None

    def reconnect(self) -> None:
        self._failures = 0
        self.wake.set()
        self.drop(Closed(say("session.reconnect_asked"), Retry.AT_ONCE))

    async def free(self) -> None:
        """Wait until `send` may be called, which must then be done without yielding.

        Some gateways take one request at a time. No poll starts while anybody waits here.
        """
        transport, session = self.transport, self.session
        if transport is None or session is None or not session.busy:
            return
        session.hold(asyncio.get_running_loop().time())
        try:
            while session.busy and session is self.session:
                transport.set_timer()
                self._line_free.clear()
                await self._line_free.wait()
        finally:
            session.release()
            transport.set_timer()  # polling goes on, even if the caller sends nothing

    def room(self, most: int) -> int:
        """How many orders, up to `most`, may be written at once."""
        pipelines = self.session is not None and self.session.pipelines
        return self.throttle.room(asyncio.get_running_loop().time(), most if pipelines else 1)

    def outgoing(self, requests: list[Outgoing]) -> records.Frames:
        """The frames that `send` would write now, as they are journalled."""
        assert self.session is not None
        messages = [(entry.msg_type, fields) for entry, fields in requests]
        return self._frames(self.session.preview_all(messages), sent=True)

    def send(self, requests: list[Outgoing], *, timed: bool) -> None:
        """Write requests that have been journalled, with their frames. Nothing else writes one."""
        assert self.transport is not None
        loop = asyncio.get_running_loop()
        for entry, fields in requests:
            self.transport.session.send(entry.msg_type, fields, loop.time())
        written_at = time.perf_counter_ns()
        self.transport.write()
        for _ in requests:
            self.throttle.count(loop.time())
        if self.transport.session.busy:
            self.transport.set_timer()
        if timed:
            ids = [entry.id for entry, _ in requests]
            self._in_flight |= dict.fromkeys(ids, written_at)
            loop.call_later(ANSWER_SECONDS, self._overdue, ids)

    def status(self, *, detailed: bool = True) -> GatewayStatus:
        gateway, session, address = self.gateway, self.session, self.address
        if session is None:
            trying = GatewayPhase.WAITING if self.retry_at else GatewayPhase.CONNECTING
            return GatewayStatus(
                gateway.id, gateway.platform, GatewayPhase.STOPPED if self.is_stopped else trying,
                address, reason=self.reason, retry_at=self.retry_at,
                failed_rounds=self.failed_rounds,
            )  # fmt: skip
        decoder = self._trading_day.book.decoder(gateway.platform)
        refusal = session.refusal(lambda code: decoder.reason(code).message)
        ready = GatewayPhase.READY if session.caught_up else GatewayPhase.RECOVERING
        streams = []
        if detailed:
            streams = session.stream_progress(
                lambda key: key in decoder.streams and decoder.streams[key].ended
            )
        return GatewayStatus(
            gateway.id,
            gateway.platform,
            GatewayPhase.BLOCKED if refusal else ready,
            address,
            connected=True,
            state=session.state,
            trading_session=session.trading_session,
            heartbeat_seconds=session.heartbeat_seconds,
            progress=session.replay_percent if detailed else None,
            reason=refusal,
            streams=tuple(StreamStatus(*stream) for stream in streams),
            round_trip_ms=session.round_trip_ms,
        )

    def _frames(self, data: bytes, *, sent: bool = False) -> records.Frames:
        gateway, stored = self.gateway, self.venue.frames.masked(data) if sent else data
        return records.Frames(gateway.id, gateway.platform, gateway.pbu, stored, sent)

    def _on_phase(self) -> None:
        self._owner.changed()

    def _report(self, reason: Message) -> None:
        self._trading_day.note(self.gateway.id, reason, alarming=True)

    def _start_session(self, password: str, now: float) -> Session:
        clock = self._owner.clock
        logon = events.Logon(clock.now(clock.expected_date), password, self._doubted)
        return self.venue.session(self.gateway, logon, now)

    def _on_sent(self, data: bytes) -> None:
        if not self.venue.polls:  # a poll is journalled with its reply, if that is news
            self._trading_day.later(self._frames(data, sent=True))

    def _on_events(self, transport: Transport[Session], happened: list[events.Event]) -> None:
        self.transport = transport
        for event in happened:
            closed = self._on_event(transport, event)
            if transport.ended.done():  # a new trade date has dropped it
                self._doubted |= self._doubted_at_logon  # a wrong day's journal settled no doubt
                break
            if closed:
                self._close(transport, closed)
                break
        else:
            if transport.session.caught_up and self.on_ready():
                ready = Milestone.READY.say("session.ready", address=self.address)
                self._trading_day.note(self.gateway.id, ready)
                self._owner.on_ready(self)
        self._line_free.set()  # whoever waits looks again
        self._owner.changed()

    def _on_event(self, transport: Transport[Session], event: events.Event) -> Closed | None:
        trading_day, gateway = self._trading_day, self.gateway
        match event:
            case events.Received():
                if trading_day.is_overflowing:
                    return Closed(say("session.disk_overflow"), Retry.SAME_ADDRESS)
                trading_day.keep(self._frames(event.frames), gateway.id)
                self._time_answers(transport.read_at)
            case events.Answered():
                self._keep_answer(event)
                self._time_answers(transport.read_at)
            case events.Unanswered():
                self._doubt_in_flight(event.cause)
            case events.Polled():
                return self._on_poll(event)
            case events.ContractsListed():
                self._keep_listing(event)
            case events.LoggedOn():
                self._connected_on = beijing_now().date()
                self._doubted_at_logon = set(self._doubted)
                return self._owner.settle_date(self, event.trade_date, from_report=False)
            case events.Dated():
                return self._owner.settle_date(self, event.trade_date, from_report=True)
            case events.StreamsAnnounced():
                position = partial(trading_day.book.position, gateway.platform)
                transport.session.synchronise(position, asyncio.get_running_loop().time())
            case events.HistoryReplaced():
                trading_day.keep(
                    records.StreamReplaced(gateway.platform, *event.stream), gateway.id
                )
            case events.Noticed():
                trading_day.note(gateway.id, event.message, alarming=True)
            case Closed():
                if self._doubted and not self.stated_date:
                    self._owner.clock.learn_date(None)  # the gateway may have begun a new day
                return event
        return None

    def _on_poll(self, page: events.Polled) -> Closed | None:
        if (today := beijing_now().date()) != self._connected_on:
            return Closed(say("step_link.new_day", date=today), Retry.AT_ONCE)
        if self._trading_day.is_overflowing:
            return Closed(say("session.disk_overflow"), Retry.SAME_ADDRESS)
        if self._journalled[0] is not self._trading_day.book:  # another day's journal
            self._journalled = self._trading_day.book, JournalledPages()
        if self._journalled[1].admit(page):
            self._keep_answer(page)
        return None

    def _keep_listing(self, listing: events.ContractsListed) -> None:
        """Journal a gateway's open contracts. A wholly failed listing leaves the last one."""
        journalled, gateway = self._journalled[1], self.gateway
        if listing.stages and listing != journalled.listing:
            journalled.listing = listing
            names = sorted(listing.contracts)
            others = [
                each.pbu
                for each in self._trading_day.profile.gateways
                if each.platform == gateway.platform and each.dealer != gateway.dealer
            ]
            entry = records.ContractListing(gateway.id, sorted(listing.stages), names, others)
            self._trading_day.keep(entry, gateway.id)

    def _keep_answer(self, event: events.Answered | events.Polled) -> None:
        gateway, version = self.gateway, self.gateway.version or self.platform.version
        source = gateway.id, gateway.platform, gateway.pbu, version
        offset = self._owner.clock.offset_ms
        self._trading_day.keep(
            records.Answer(*source, event.request, event.reply, offset), gateway.id
        )

    def _close(self, transport: Transport[Session], closed: Closed) -> None:
        super()._close(transport, closed)
        self.stated_date = False
        self._doubt_in_flight(UnknownCause.LINE.say())

    def _doubt_in_flight(self, cause: Message) -> None:
        if self._in_flight:
            self._trading_day.keep(records.MarkedUnknown(list(self._in_flight), cause))
        self._in_flight = {}

    def _time_answers(self, read_at: int) -> None:
        book = self._trading_day.book
        for request_id in [known for known in self._in_flight if known not in book.unsettled]:
            written_at, request = self._in_flight.pop(request_id), book.requests.get(request_id)
            if request and not request.entry.cancels and request.outcome == Outcome.CONFIRMED:
                self._trading_day.later(records.AckLatency(request_id, read_at - written_at))
                if request.order.acknowledged_at >= 0 and self.venue.times_acknowledgements:
                    self._owner.clock.learn_time(request.order.acknowledged_at)

    def _overdue(self, ids: list[str]) -> None:
        if unanswered := [each for each in ids if each in self._in_flight]:
            cause = UnknownCause.OVERDUE.say(seconds=ANSWER_SECONDS)
            self._trading_day.keep(records.MarkedUnknown(unanswered, cause))
