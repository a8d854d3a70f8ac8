"""The route's last steps: a request gets its id, is committed to the journal, and is written."""

import asyncio
import time
from typing import NamedTuple

from terminal.book import records
from terminal.book.orders.views import order_view, parent_view
from terminal.book.records import Requested
from terminal.book.state import Order, SentRequest
from terminal.engine.gateways.connection import GatewayConnection, Outgoing
from terminal.engine.ipc.messages import Receipt
from terminal.engine.routing.drafts import numbered
from terminal.engine.routing.ids import RequestIds
from terminal.engine.routing.owner import RouterOwner
from terminal.journal.database import JournalError
from terminal.model.algo import ParentState
from terminal.model.causes import DenyReason
from terminal.model.status import OrderStatus, Outcome
from terminal.model.terms import VenueFields
from terminal.risk.securities_read import securities_named
from terminal.text import InputError, Message, say
from terminal.venues.common.venue import Venue
from terminal.venues.registry import venue_of

# A crash between a commit and its write leaves this many orders unknown, at most.
ORDERS_PER_COMMIT = 16


class Sent(NamedTuple):
    fields: VenueFields  # with its secrets, which the journal lacks
    at: float  # monotonic


class RequestSender:
    def __init__(self, owner: RouterOwner) -> None:
        self.sent: dict[str, Sent] = {}  # by id, while unsettled
        self._secrets: dict[str, VenueFields] = {}  # of held orders, by id
        self._owner, self._trading_day = owner, owner.trading_day
        self._ids = RequestIds(self._is_taken)
        self._waiting_cancels = 0

    def receipt(self, request: SentRequest, *, repeated: bool = False) -> Receipt:
        book, entry, reason = self._trading_day.book, request.entry, request.reason
        message, code = (reason.message, reason.code) if reason else (None, "")
        outcome, parent = request.outcome, request.order.parent if entry.algo else None
        view = parent_view(book, parent) if parent else order_view(request.order, book.trade_date)
        if parent and parent.live and parent.state is ParentState.CANCELLED:
            ids = ", ".join(child.id for child in parent.live)
            outcome, message = Outcome.UNKNOWN, say("worked.children_live", ids=ids)
        return Receipt(entry.id, outcome, view, message, code, repeated, key=entry.key)

    def earlier(self, key: str) -> Receipt | None:
        """The receipt of the request that has been sent under this key, if one has."""
        request = self._trading_day.book.by_key.get(key)
        left = request is not None and request.outcome != Outcome.DENIED
        return self.receipt(request, repeated=True) if request and left else None

    async def turn(self, connection: GatewayConnection, *, cancel: bool, first: bool) -> None:
        """Wait for the line and the throttle. The caller must then send without yielding."""
        loop = asyncio.get_running_loop()
        self._waiting_cancels += cancel
        try:
            if not first:
                await asyncio.sleep(0)  # reports, heartbeats and a halt all get their turn
            await connection.free()
            while delay := connection.throttle.delay(loop.time(), cancel=cancel):
                await asyncio.sleep(delay)
                await connection.free()
        finally:
            self._waiting_cancels -= cancel

    def room(self, connection: GatewayConnection) -> int:
        """How many orders may share this turn. A basket must not outrun the cancels beside it."""
        return connection.room(1 if self._waiting_cancels else ORDERS_PER_COMMIT)

    def dispatch(self, requests: list[Outgoing], actor: str) -> Message | None:
        """Send all of the requests, in one commit and one write, or say why none was sent."""
        requests, unsettled = self._stamped(requests), self._trading_day.book.unsettled
        if len(self.sent) > 2 * len(unsettled):
            self.sent = {name: sent for name, sent in self.sent.items() if name in unsettled}
        self.sent |= {entry.id: Sent(fields, time.monotonic()) for entry, fields in requests}
        return self._send([entry for entry, _ in requests], requests, actor)

    def resend(self, entry: Requested, actor: str) -> Message | None:
        """Send an unknown request again, under its id."""
        fields = self.sent[entry.id].fields if entry.id in self.sent else entry.fields
        return self._send([records.Resent(entry.id)], [(entry, fields)], actor)

    def hold(self, slices: list[Outgoing], reason: Message, actor: str) -> Message | None:
        """Keep a row for approval, in one commit so that no supervisor sees only a part of it."""
        slices = self._stamped(slices)
        if refusal := self._journal([records.Held(entry, reason) for entry, _ in slices], actor):
            return refusal
        for entry, fields in slices:
            if secrets := venue_of(entry.platform).secrets(fields):
                self._secrets[entry.id] = secrets
        return None

    def start(self, parent: Outgoing, actor: str) -> Message | None:
        """Journal a parent order. Only its children go to the wire."""
        ((entry, _),) = self._stamped([parent])
        return self._journal([records.ParentStarted(entry)], actor)

    def release(self, entry: Requested, actor: str) -> Message | None:
        """Send a held order, under its id and with the present time."""
        venue, secrets = venue_of(entry.platform), self._secrets.pop(entry.id, {})
        if venue.secrets(entry.fields) and not secrets:
            return DenyReason.SECRET_GONE.say()
        approval = records.Approved(entry.id, self._stamp(venue))
        if entry.algo:
            return self._journal([approval], actor)
        fields = venue.stamped(entry.fields | secrets, approval.stamp)
        self.sent[entry.id] = Sent(fields, time.monotonic())
        return self._send([approval], [(entry, fields)], actor)

    def deny(
        self, entry: Requested, reason: Message, actor: str, order: Order | None = None
    ) -> Receipt:
        """Journal a denial. The caller flushes the journal."""
        ((entry, _),) = self._stamped([(entry, entry.fields)])
        if self._trading_day.journal is not None:
            self._trading_day.later(records.Denied(entry, reason), actor)
        return self.denial(entry, reason, order)

    def denial(self, entry: Requested, reason: Message, order: Order | None = None) -> Receipt:
        """The receipt of a denied order, or of a denied cancel of `order`."""
        book = self._trading_day.book
        view = order_view(order or book.draft(entry), book.trade_date)
        if order is None:
            view.update(status=OrderStatus.DENIED, reason_code=reason.code, reason=reason.text())
        return Receipt(entry.id, Outcome.DENIED, view, reason, reason.code, key=entry.key)

    def _journal(
        self, entries: list[records.Entry], actor: str, *, urgent: bool = False
    ) -> Message | None:
        try:
            self._trading_day.commit(entries, actor, urgent=urgent)
        except JournalError as error:
            return DenyReason.DISK.say(cause=error.message)
        return None

    def _send(
        self, entries: list[records.Entry], requests: list[Outgoing], actor: str
    ) -> Message | None:
        """Journal the entries with the frames of one gateway's requests, and write those."""
        assert not any(entry.algo for entry, _ in requests), "a parent is never sent"
        connection = self._owner.connections[requests[0][0].gateway]
        try:
            frames = connection.outgoing(requests)
        except InputError as error:  # an external order may hold what we cannot write
            return DenyReason.UNSENDABLE.say(cause=error.problems[0].both())
        is_cancel = all(entry.cancels for entry, _ in requests)
        if not (refusal := self._journal([*entries, frames], actor, urgent=is_cancel)):
            connection.send(requests, timed=not isinstance(entries[0], records.Resent))
        return refusal

    def _stamped(self, requests: list[Outgoing]) -> list[Outgoing]:
        """With their ids and the time. They are all for one platform."""
        named = (name for entry, _ in requests for name in securities_named(entry))
        self._owner.reference_data.define(named)
        venue = venue_of(requests[0][0].platform)
        stamp = self._stamp(venue)
        return [numbered(e, venue.stamped(each, stamp), self._ids.take()) for e, each in requests]

    def _stamp(self, venue: Venue) -> int:
        return venue.stamp(self._owner.clock.now(self._trading_day.book.trade_date))

    def _is_taken(self, candidate: str) -> bool:
        book, pbus = self._trading_day.book, self._trading_day.profile.pbus
        return candidate in book.requests or book.has_order(candidate, pbus)
