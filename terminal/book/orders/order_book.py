"""`OrderBook`: one platform's orders. It applies each event by one path, whoever sent the order."""

from collections.abc import Callable
from itertools import islice

from terminal.book.negotiations.steps import NegotiationBook
from terminal.book.orders.groups import OrderGroups, OrderSource
from terminal.book.orders.lifecycle import OrderLifecycle
from terminal.book.records import Requested
from terminal.book.state import (
    END_OF_DAY,
    BookState,
    Fill,
    Negotiation,
    Order,
    OrderGroup,
    SentRequest,
)
from terminal.business.catalogue import Platform, catalogue
from terminal.model import events, status
from terminal.model.events import (
    Accepted,
    Event,
    ExternalOrder,
    Filled,
    OrderEvent,
    OrderKey,
    StatusReason,
    StreamKey,
)
from terminal.model.numbers import show_price, show_size
from terminal.model.status import Outcome
from terminal.model.terms import Contract
from terminal.text import say
from terminal.venues.registry import venue_of

Touched = Order | Negotiation | Contract | OrderGroup | None
Observer = Callable[[Event, Touched], None]


class OrderBook(OrderLifecycle):
    def __init__(self, platform: Platform, state: BookState, groups: OrderGroups) -> None:
        super().__init__(state)
        self.platform, self.reference, self.contracts = platform, groups, state.contracts
        self.observer: Observer | None = None
        self.deals = NegotiationBook(self, groups)
        self.negotiations = self.deals.all
        self.named, self.unused_id = self.deals.named, self.deals.unused_id
        self.venue = venue_of(platform.id)
        self.decoder = self.venue.decoder(platform, self, self.apply)

    def draft(self, entry: Requested) -> Order:
        """The order that a request would make, not yet in the book."""
        fields, time = entry.fields, self.venue.time_of_day(entry.fields)
        origin = OrderSource(entry.gateway, entry.business, entry.account, entry.trader)
        if entry.deal:
            scope = self.decoder.scope(entry.deal.business, entry.unit, fields)
            group = self.reference.for_deal(entry.deal, scope, origin)
            key = self.decoder.key(scope.pbu, entry.id)
            order = self.deals.draft(key, group, fields, entry.deal, time)
        else:
            scope, price, lots = self.decoder.read_order(fields)
            group = self.reference.find(self.platform, scope, origin)
            key = self.decoder.key(scope.pbu, entry.id)
            order = Order(key, entry.id, group, price, lots * group.lot_size, time, stated=fields)
        order.own = True
        if entry.market_price:
            order.remark().market_price = entry.market_price
        if entry.quote:
            order.remark().is_quote = True
        return order

    def cancel_sent(self, request: SentRequest) -> None:
        order, self.cancels[request.key] = request.order, request
        order.cancels += 1
        self.advance(order, None)
        # Our clock may trail the exchange's, and a cancel must not precede what it followed.
        heard = (fill.time for fill in islice(self.state.fills_of(order), 1))
        time = max(self.venue.time_of_day(request.entry.fields), order.acknowledged_at, *heard)
        self.note(order, time, say("step.cancel", actor=request.actor))

    def apply(self, event: Event) -> None:
        """One about an order or a negotiation that the book lacks changes nothing."""
        touched: Touched = None
        if type(event) is ExternalOrder:
            group = self.reference.find(self.platform, event.scope, OrderSource(self.gateway))
            key, quantity = event.order, event.lots * group.lot_size
            touched = self.add(Order(key, key[1], group, event.price, quantity, event.time))
        elif type(event) is events.ExternalDeal:
            touched = self.deals.adopt(event)
        elif isinstance(event, OrderEvent):
            if (touched := self.orders.get(event.order)) is None:
                return
            touched.stream = getattr(event, "stream", None) or touched.stream
            if type(event) is Filled:
                self._fill(touched, event)
            elif type(event) is Accepted:
                self._accept(touched, event)
            else:
                self._apply_to(touched, event)
        elif isinstance(event, events.NegotiationEvent):
            if (touched := self.deals.apply(event)) is None:
                return
        elif isinstance(event, events.ContractListed):
            self.contracts.add(touched := event.contract)
        elif isinstance(event, events.RepoMatured):
            touched = self._matured(event)
        elif isinstance(event, events.StreamEnded):
            self._end_stream(event.stream, event.finished)
        else:
            self.notify(event.message, alarming=event.alarming)
        if self.observer:
            self.observer(event, touched)

    def _apply_to(self, order: Order, event: OrderEvent) -> None:
        time = event.time
        match event:
            case events.Cancelled(cancel=cancel):
                self.cancelled(order, time, event.reason, cancel and self.cancels.get(cancel))
            case events.FieldsReported():
                order.stated, details = order.stated or event.fields, order.remark()
                details.answer = (details.answer or {}) | event.answer
            case events.Agreed():
                self.deals.agreed(order, event)
            case events.PartCancelled(side=""):
                self._cancel_rest(order, event)
            case events.PartCancelled():
                self.deals.side_cancelled(order, event)
            case events.BondDropped():
                self.deals.bond_dropped(order, event)
            case events.Rejected():
                self.rejected(order, time, event.reason, event.refusal)
            case events.CancelRejected():
                self.cancel_rejected(order, time, event.reason, event.refusal, event.cancel)
            case events.SendingRejected(cancel=cancel):
                if request := self.cancels.get(cancel) if cancel else self.request(order.id):
                    self.sending_rejected(request, time, event.reason, event.refusal)
            case events.CancelInferred(failure=failure) if event.cancel in self.cancels:
                outcome = Outcome.REJECTED if failure else Outcome.CONFIRMED
                self.settle(self.cancels[event.cancel], outcome, failure)
            case events.Expired():
                self.answered(order)
                self.expire([order], time, event.reason)
            case events.StatusUnrecognised():
                self.unrecognised(order, time, event.value)
            case events.Annotated():
                self.note(order, time, event.message)

    def _accept(self, order: Order, event: Accepted) -> None:
        if order.details and order.details.negotiation:
            self.deals.accepted(order, event)
            return
        if not order.price and event.price > 0:
            self._reprice(order, event.price, event.time)
        self.accepted(order, event.venue_order_id, event.time)

    def _fill(self, order: Order, event: Filled) -> None:
        group, price, quantity = order.group, event.price, event.quantity
        amount = event.amount or group.amount(price, quantity)
        if event.side:
            group = self.reference.varied(group, side=event.side)
        fill = Fill(
            order, group, event.trade_id, price, quantity, amount, event.time, order.last_fill,
            event.counterparty, event.counterparty_code,
        )  # fmt: skip
        self.filled(order, fill, event.is_last)
        if order.details and order.details.negotiation:
            self.deals.traded(order.details.negotiation, fill)

    def _reprice(self, order: Order, price: int, time: int) -> None:
        """A market order has no price until the exchange gives it one."""
        order.price, order.remark().market_price = price, 0
        if order.own:
            shown = show_price(price, order.group.kind.price_decimals)
            self.note(order, time, say("step.repriced", price=shown))

    def _cancel_rest(self, order: Order, event: events.PartCancelled) -> None:
        order.remark().withdrawn = event.quantity
        killed = StatusReason.of(say("reason.rest_cancelled"))
        self.note(order, event.time, killed.message, killed)
        if order.filled + event.quantity >= order.quantity:
            self.advance(order, status.ON_CANCELLED)

    def _matured(self, event: events.RepoMatured) -> OrderGroup:
        group = self.reference.find(self.platform, event.scope, OrderSource(self.gateway))
        matured = say(
            "book.repo_matures",
            security=group.security,
            account=group.account,
            side=catalogue().sides.get(group.side, group.side),
            face=show_size(event.lots * group.lot_size),
            rate=show_price(event.rate, 3),
        )
        self.notify(matured)
        return group

    def _end_stream(self, stream: StreamKey, finished: list[str]) -> None:
        """No report follows, so what still rests has lapsed, and what had no answer never will."""
        expired = StatusReason.of(say("reason.expired"))
        self.expire([o for o in self.orders.values() if o.stream == stream], END_OF_DAY, expired)
        self.deals.lapse(lambda each: each.stream == stream, expired.message)
        never = StatusReason.of(say("reason.never_arrived"))
        for request in list(self.state.unsettled.values()):
            if request.entry.gateway in finished:
                self.settle(request, Outcome.REJECTED, never)
                if not request.entry.cancels:
                    self.expire([request.order], END_OF_DAY, never)

    def close_day(self) -> None:
        reason = StatusReason.of(say("reason.day_over"))
        known = (
            o for o in self.orders.values() if o.phase not in status.UNANSWERED or o.is_waiting
        )
        self.expire(list(known), END_OF_DAY, reason)
        self.deals.lapse(lambda _: True, reason.message)

    def forget(self, stream: StreamKey) -> set[Order]:
        """Drops what a stream's old history built, and returns the orders among it."""
        self.decoder.streams.pop(stream, None)
        gone = [order for order in self.orders.values() if order.stream == stream]
        reason, dropped = StatusReason.of(say("reason.replaced")), set(gone)
        self.expire(gone, END_OF_DAY, reason)
        for request in [r for r in self.state.unsettled.values() if r.order in dropped]:
            self.settle(request, Outcome.WRITTEN_OFF, reason)
        self.deals.forget(stream)
        self.orders = {key: o for key, o in self.orders.items() if o not in dropped}
        self.cancels = {key: r for key, r in self.cancels.items() if r.order not in dropped}
        return dropped

    # The rest of `BookView`.

    def request(self, request_id: str) -> SentRequest | None:
        return self.state.requests.get(request_id)

    def oldest_pending(self, msg_type: int) -> SentRequest | None:
        wanted, waiting = (self.gateway, msg_type, Outcome.PENDING), self.state.unsettled.values()
        return next(
            (r for r in waiting if (r.entry.gateway, r.entry.msg_type, r.outcome) == wanted), None
        )

    def unknown_cancels(self) -> list[SentRequest]:
        unknown = (r for r in self.state.unsettled.values() if r.outcome == Outcome.UNKNOWN)
        return [request for request in unknown if self.cancels.get(request.key) is request]

    def has_fill(self, order: OrderKey, trade_id: str) -> bool:
        return any(fill.trade_id == trade_id for fill in self.state.fills_of(self.orders[order]))
