"""The book: one pure fold over the records, the same live and from disk."""

from collections.abc import Collection, Mapping
from datetime import date, datetime
from weakref import ref

import msgspec
from msgspec.structs import replace

from terminal.book import records
from terminal.book.changes import ChangeFeed
from terminal.book.funding.entered import EnteredFlows
from terminal.book.negotiations.contract_checks import ContractChecks
from terminal.book.orders.groups import OrderGroups, OrderSource
from terminal.book.orders.lifecycle import OrderLifecycle
from terminal.book.orders.order_book import Observer, OrderBook
from terminal.book.positions.balances import Positions
from terminal.book.positions.costs import CostLedger
from terminal.book.positions.marks import Marks
from terminal.book.queries import BookQueries
from terminal.book.records import Record, Requested
from terminal.book.state import BookState, GroupTotals, Order, SentRequest
from terminal.business.catalogue import catalogue, opened_by
from terminal.business.context import DealContext
from terminal.model import status
from terminal.model.algo import ParentState
from terminal.model.causes import PauseReason
from terminal.model.events import StatusReason, StreamKey
from terminal.model.negotiation import NegotiationState
from terminal.model.status import Outcome, Transitions
from terminal.model.terms import KnownAccount
from terminal.profile import Profile
from terminal.refdata.calendar import BEIJING, milliseconds, time_number
from terminal.refdata.master import SecurityMaster
from terminal.refdata.rules import Market
from terminal.text import Message, say
from terminal.venues.common.decoder import Decoder
from terminal.venues.common.events import StreamPosition


class Latency(msgspec.Struct, frozen=True, gc=False):
    time: int  # nanoseconds since 1970
    gateway: str
    nanoseconds: int


def opening(profile: Profile, trade_date: date) -> records.Opened:
    accounts = [
        KnownAccount(a.id, a.exchange, a.number, a.pbu, a.member_id, a.investor_id, a.trader_code)
        for a in profile.accounts
    ]
    stated = {"counts_payments_elsewhere": profile.market.counts_payments_elsewhere}
    market = profile.market_overrides | stated
    return records.Opened(trade_date, profile.environment, accounts, market)


class Book(BookQueries):
    def __init__(self, trade_date: date) -> None:
        super().__init__(BookState())
        self.trade_date = trade_date
        self.sequence = 0
        self.generation = 0  # rises when rows are taken out, and so renumbered
        self._feeds: list[ref[ChangeFeed]] = []
        self.contract_checks = ContractChecks(self._state.contracts, trade_date)
        self.carried = records.ContractsCarried("", [])  # what the earlier days left
        self.entered_flows = EnteredFlows(trade_date)
        self.latencies: list[Latency] = []
        self.observer: Observer | None = None  # told of each event, once it has been applied
        self._lifecycle = OrderLifecycle(self._state)  # for our own steps, on any platform
        self._parents = self._lifecycle.parents
        self._platforms: dict[str, OrderBook] = {}
        self._groups = OrderGroups(records.Opened(trade_date, "", [], {}))
        self.positions = Positions(self._state, self._groups)
        self.costs = CostLedger(BookQueries(self._state), self._groups, self.positions)
        self.marks = Marks()
        self._stamped: tuple[Requested, int] | None = None  # the latest, and its record's time

    @property
    def next_day(self) -> date:
        """The next trading day."""
        return self.market.calendar.after(self.trade_date)

    def apply(self, record: Record) -> None:
        if record.sequence > self.sequence:
            self.sequence = record.sequence
            if (entry := records.unpack(record)) is not None:
                self.enter(entry, record.time, record.actor)

    def follow(self) -> ChangeFeed:
        """A feed of what changes from now on."""
        self._feeds.append(ref(feed := ChangeFeed(self._state), self._feeds.remove))
        return feed

    def enter(self, entry: records.Entry, time: int = 0, actor: str = "") -> None:
        self._state.time = time
        self._fold(entry, actor)
        if changed := self._state.changed:
            for follower in self._feeds[:]:
                if feed := follower():
                    feed.rows += changed
            changed.clear()

    def _fold(self, entry: records.Entry, actor: str) -> None:
        match entry:
            case Requested() if request := self._request(entry, actor):
                self._remember(request, actor)
                self._count(request)
            case records.Frames():
                if not entry.sent:
                    self._reading(entry).decoder.read_frames(entry.gateway, entry.pbu, entry.data)
            case records.AckLatency() if request := self._state.requests.get(entry.id):
                now, gateway = self._state.time, request.entry.gateway
                self.latencies.append(Latency(now, gateway, entry.nanoseconds))
            case records.Answer():
                now = self._business_time(entry.clock_offset_ms)
                self._reading(entry).decoder.read_answer(
                    entry.pbu, entry.version, entry.request, entry.reply, now
                )
            case records.Reported():
                book = self._reading(entry)
                for event in entry.events:
                    book.apply(event)
            case records.ContractsCarried():
                self.carried = entry
                self._state.contracts.carry(entry.contracts, self.trade_date)
                self.contract_checks.carry(entry.gaps)
                self.costs.carry(entry.costs)
                self.marks.add((), entry.valuations)
                self.entered_flows.carry(entry.flows)
                self.positions.count_entered(self.entered_flows.moved)
            case records.FlowsEntered():
                self.entered_flows.change(entry.added, entry.removed)
                self.positions.count_entered(self.entered_flows.moved)
            case records.ContractListing():
                self.contract_checks.compare(entry)
            case records.ContractsRegistered():
                self.contract_checks.settle(entry.checked)
                for contract in entry.added:
                    self._state.contracts.add(contract)
                for name in entry.removed:
                    self._state.contracts.close(name, "removed")
                self.costs.start_over()
            case records.PoolTransferred() if self.positions.transfer(entry.transfer):
                self._state.notify(actor, entry.transfer.message)
            case records.OpeningBalances():
                self.positions.open_with(entry.opening, entry.source)
                self.costs.start_over()
            case records.Marked():
                self.marks.add(entry.market, entry.vendor)
            case records.SecurityDefinitions():
                self._groups.describe(entry)
                named = [each.security for each in entry.securities]
                self.positions.revalue(None if entry.exchange_rates else named)
                self.costs.notice_facts(named)
            case records.Opened():
                self._groups.adopt(entry)
                self._parents.change_all(ParentState.PAUSED, PauseReason.RESTART.say())
                self.positions.revalue()
                self.costs.start_over()
            case records.ParentStarted() if entry.request.id not in self.parents:
                self._parent(entry.request, ParentState.WORKING, actor)
            case records.ParentChanged() if parent := self.parents.get(entry.id):
                why = StatusReason.of(entry.reason) if entry.reason else None
                self._parents.change(parent, entry.state, why)
            case records.Held() if entry.request.algo:
                waiting = self._parent(entry.request, ParentState.WAITING, actor)
                self._hold(waiting, entry.reason)
            case records.Held() if request := self._request(entry.request, actor):
                self._remember(request, actor)
                self._hold(request, entry.reason)
            case records.Approved() if request := self._state.held.pop(entry.id, None):
                self._release(request, entry.stamp, actor)
            case records.Dropped() if request := self._state.held.pop(entry.id, None):
                self._drop(request, entry)
            case records.Denied() if request := self._request(entry.request, actor):
                reason = StatusReason.of(entry.reason)
                self._conclude(request, Outcome.DENIED, status.ON_DENIED, reason)
                self._note(request, say("step.denied", cause=entry.reason))
            case records.MarkedUnknown():
                now, cause = self._business_time(), StatusReason.of(entry.reason)
                for unknown in filter(None, map(self._state.unsettled.get, entry.ids)):
                    self._lifecycle.mark_unknown(unknown, now, cause)
            case records.Resent() if request := self._state.requests.get(entry.id):
                request.sends += 1
                self._count(request)
                self._note(request, say("step.resent", actor=actor))
            case records.WrittenOff() if request := self._state.unsettled.get(entry.id):
                reason = StatusReason(status.WRITTEN_OFF, say("reason.written_off", actor=actor))
                self._conclude(request, Outcome.WRITTEN_OFF, status.ON_WRITTEN_OFF, reason)
                self._note(request, reason.message)
            case records.StreamReplaced():
                self._replace(entry.platform, (entry.pbu, entry.partition))
            case records.Halted() if entry.trader:
                key = "desk.trader_halted" if entry.halted else "desk.trader_resumed"
                self._state.notify(actor, say(key, name=entry.trader))
            case records.Halted():
                self._state.notify(actor, say("book.halted" if entry.halted else "book.resumed"))
            case records.Noted():
                self._state.notify(entry.gateway, entry.message, alarming=entry.alarming)

    def _platform(self, platform_id: str) -> OrderBook:
        if (book := self._platforms.get(platform_id)) is None:
            platform = catalogue().platforms[platform_id]
            book = self._platforms[platform_id] = OrderBook(platform, self._state, self._groups)
        return book

    def _reading(self, source: records.Frames | records.Answer | records.Reported) -> OrderBook:
        book = self._platform(source.platform)
        book.gateway, book.observer = source.gateway, self.observer
        return book

    def decoder(self, platform_id: str) -> Decoder:
        return self._platform(platform_id).decoder

    def draft(self, entry: Requested) -> Order:
        """The order that a request would make, not yet in the book."""
        return self._platform(entry.platform).draft(entry)

    @property
    def reject_codes(self) -> Mapping[str, str]:
        return self._groups.reject_codes

    @property
    def accounts(self) -> list[KnownAccount]:
        return self._groups.accounts

    @property
    def market(self) -> Market:
        return self._groups.market

    @property
    def master(self) -> SecurityMaster:
        """As the journal has it: the securities of the day's orders, and few others."""
        return self._groups.master

    def context(self, master: SecurityMaster) -> DealContext:
        return DealContext(
            self.trade_date, master, self._state.contracts.known, self._state.negotiations
        )

    def position(self, platform_id: str, key: StreamKey) -> StreamPosition:
        return self.decoder(platform_id).streams.get(key) or StreamPosition()

    @property
    def is_dated(self) -> bool:
        """Whether a gateway has borne out the trade date, which until then is the clock's guess."""
        return any(book.decoder.dated or book.decoder.streams for book in self._platforms.values())

    def find(self, order_id: str) -> list[Order]:
        """An id is unique only within a platform and a PBU: orders from elsewhere may share it."""
        places = {(group.platform.id, group.pbu) for group in self._state.groups}
        found = (self.order(platform, pbu, order_id) for platform, pbu in sorted(places))
        return list(dict.fromkeys(filter(None, found)))

    def booking(self, name: str, gateway: str) -> Order | None:
        """An auction booked on an earlier day, as the order that its cancel needs."""
        contract = self._state.contracts.get(name)
        if contract is None or not (business := opened_by(contract)).is_booking:
            return None
        book, terms = self._platform(business.platform_id), contract.terms
        fields = book.decoder.fields_naming(business, terms)
        proposed = records.Proposal(business.id, replace(terms, contract=contract.id))
        scope = book.decoder.scope(business.id, contract.pbu, fields)
        group = self._groups.for_deal(
            proposed, scope, OrderSource(gateway, business.id, contract.account)
        )
        order = book.deals.draft((contract.pbu, contract.id), group, fields, proposed, 0)
        order.phase = order.status = status.ACCEPTED
        order.venue_order_id = contract.request_id or contract.number
        return order

    def order(self, platform_id: str, pbu: str, order_id: str) -> Order | None:
        book = self._platform(platform_id)
        return book.orders.get(book.decoder.key(pbu, order_id))

    def has_order(self, order_id: str, pbus: Collection[str]) -> bool:
        """On any platform."""
        return any(self.order(each, pbu, order_id) for each in self._platforms for pbu in pbus)

    def was_asked_to_cancel(self, order: Order) -> bool:
        cancels = self._platform(order.group.platform.id).cancels
        return any(request.order is order for request in cancels.values())

    def close_day(self) -> None:
        """For a past day whose last reports were never read: nothing of it can still rest."""
        for book in self._platforms.values():
            book.close_day()
        self._parents.change_all(ParentState.EXPIRED, say("reason.day_over"))

    def _request(self, entry: Requested, actor: str) -> SentRequest | None:
        book, now = self._platform(entry.platform), self._state.time
        self._stamped = entry, now
        if not entry.cancels:
            request = SentRequest(entry, book.draft(entry), now, actor=actor)
            if entry.parent:
                self._parents.adopt(request.order, entry.parent)
            book.add(request.order)
            if entry.deal:
                book.deals.enter(request.order)
        elif order := self._cancel_target(book, entry):
            request = SentRequest(entry, order, now, actor=actor)
            book.cancel_sent(request)
        else:
            return None
        self._state.requests[entry.id] = self._state.unsettled[entry.id] = request
        self._state.by_key[entry.key] = request
        return request

    def _parent(self, entry: Requested, stage: ParentState, actor: str) -> SentRequest:
        request = SentRequest(
            entry, self.draft(entry), self._state.time, Outcome.CONFIRMED, actor=actor
        )
        self._state.requests[entry.id] = self._state.by_key[entry.key] = request
        self._parents.add(request, stage)
        self._remember(request, actor)
        return request

    def _count(self, request: SentRequest) -> None:
        """Of a request that goes to the wire."""
        entry, order = request.entry, request.order
        account = order.group.account
        counted = self._state.messages[account]
        if warning := counted.count(account, self._state.time, is_cancel=bool(entry.cancels)):
            self._state.notify(entry.gateway, warning, alarming=True)
        if entry.quote:
            self._state.quotes[order.quote_key] = order

    def _cancel_target(self, book: OrderBook, entry: Requested) -> Order | None:
        order = self.order(entry.platform, entry.unit, entry.cancels)
        if order is None and (order := self.booking(entry.cancels, entry.gateway)):
            order.key = entry.unit, order.id
            book.deals.enter(book.add(order)).ended = NegotiationState.DONE
        return order

    def _business_time(self, offset_ms: int = 0) -> int:
        """A record's time of day, by the clock that stamped the latest request."""
        if not offset_ms and self._stamped:
            entry, sent_at = self._stamped
            stamp = self._platform(entry.platform).venue.time_of_day(entry.fields)
            offset_ms = milliseconds(stamp) - milliseconds(_time_of_day(sent_at))
        return _time_of_day(self._state.time + offset_ms * 10**6)

    def _remember(self, request: SentRequest, actor: str) -> None:
        entry = request.entry
        if not entry.cancels:
            self._state.last_alike[request.order.likeness] = request
        for limit in entry.overridden:
            step = say("limit.overridden", actor=actor, limit=limit)
            self._note(request, step)
            self._state.notify(entry.gateway, say("book.about", id=entry.id, what=step))

    def _hold(self, request: SentRequest, cause: Message) -> None:
        reason = StatusReason.of(cause)
        self._lifecycle.settle(request, Outcome.WAITING, reason)
        request.order.remark().held_back = True
        self._state.held[request.entry.id] = request
        self._note(request, cause, reason)

    def _release(self, request: SentRequest, stamp: int, actor: str) -> None:
        entry, details = request.entry, request.order.remark()
        venue = self._platform(entry.platform).venue
        request.entry = replace(entry, fields=venue.stamped(entry.fields, stamp))
        request.outcome, request.first_sent = Outcome.PENDING, self._state.time
        request.reason = details.reason = None
        details.held_back = False
        if parent := request.order.parent:
            request.outcome = Outcome.CONFIRMED
            self._parents.change(parent, ParentState.WORKING, None)
        else:
            self._state.unsettled[entry.id] = request
            self._count(request)
        self._note(request, say("approval.approved", actor=actor))

    def _drop(self, request: SentRequest, entry: records.Dropped) -> None:
        event = status.ON_WITHDRAWN if entry.withdrawn else status.ON_DENIED
        reason = StatusReason.of(entry.reason)
        if parent := request.order.parent:
            self._lifecycle.settle(request, Outcome.DENIED, reason)
            stage = ParentState.CANCELLED if entry.withdrawn else ParentState.DENIED
            self._parents.change(parent, stage, reason)
        else:
            self._conclude(request, Outcome.DENIED, event, reason)
        if self._state.last_alike.get(request.order.likeness) is request:
            del self._state.last_alike[request.order.likeness]
        self._note(request, entry.reason)

    def _conclude(
        self, request: SentRequest, outcome: Outcome, event: Transitions, reason: StatusReason
    ) -> None:
        self._lifecycle.settle(request, outcome, reason)
        if not request.entry.cancels and self._lifecycle.advance(request.order, event):
            request.order.remark().reason = reason

    def _note(
        self, request: SentRequest, step: Message, reason: StatusReason | None = None
    ) -> None:
        self._lifecycle.note(request.order, self._business_time(), step, reason)

    def _replace(self, platform_id: str, stream: StreamKey) -> None:
        gone, state = self._platform(platform_id).forget(stream), self._state
        state.orders[:] = [order for order in state.orders if order not in gone]
        state.fills[:] = [fill for fill in state.fills if fill.order not in gone]
        for group in state.groups:
            group.totals = GroupTotals()
        for row, order in enumerate(state.orders):
            order.row, order.last_fill = row, -1
            leaves, order.leaves_quantity, order.open_notional = order.leaves_quantity, 0, 0
            order.group.totals.set_leaves(order, leaves)
        for row, fill in enumerate(state.fills):
            fill.previous, fill.order.last_fill = fill.order.last_fill, row
            fill.group.totals.count(fill)
        for order in gone:
            order.last_fill = -1
        self._parents.start_over()
        self.positions.start_over()
        self.costs.start_over()
        state.changed.clear()
        for feed in filter(None, [follower() for follower in self._feeds]):
            feed.renumbered()
        self.generation += 1


def _time_of_day(nanoseconds: int) -> int:
    seconds, rest = divmod(nanoseconds, 10**9)
    return time_number(datetime.fromtimestamp(seconds, BEIJING)) + rest // 10**6
