"""What the book holds. Numbers are scaled as in `model.numbers`; times of day are HHMMSSsss."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import msgspec

from terminal.book.negotiations.contracts import ContractRegister
from terminal.book.orders.message_counts import MessageCount
from terminal.book.records import Proposal, Requested
from terminal.business.catalogue import Business, Platform
from terminal.business.context import Offer
from terminal.business.instruction import Reply
from terminal.business.rows.replies import replies_to
from terminal.model import status
from terminal.model.algo import Algo, ParentState
from terminal.model.events import OrderKey, OrderScope, StatusReason, StreamKey
from terminal.model.money import Currency, gross_amount
from terminal.model.negotiation import LIVE_STATES, NegotiationState
from terminal.model.orders import MERGE, PositionEffect, Side
from terminal.model.status import OrderStatus, Outcome
from terminal.model.terms import Contract, Party, VenueFields
from terminal.refdata.rules import TradingRules
from terminal.text import Message

END_OF_DAY = 235959999  # the time of what the close brings about


@dataclass(slots=True, eq=False)
class GroupTotals:
    """A group's running sums, so that no limit and no position walks the day's orders."""

    fills: int = 0
    quantity: int = 0
    amount: int = 0
    weighted: int = 0  # price times quantity
    live: set["Order"] = field(default_factory=set)
    leaves_quantity: int = 0  # of the live ones
    open_notional: int = 0
    unpriced: int = 0  # how many of them add nothing to that
    lowest: int = 2**62  # no live order's price lies outside these two
    highest: int = 0

    def set_leaves(self, order: "Order", leaves: int) -> None:
        notional, price = 0, order.price
        if leaves:
            notional = order.amount(leaves)
            self.live.add(order)
            if price > self.highest:
                self.highest = price
            if 0 < price < self.lowest:
                self.lowest = price
        else:
            self.live.discard(order)
        if leaves and not notional:
            self.unpriced += 1
        if order.leaves_quantity and not order.open_notional:
            self.unpriced -= 1
        self.leaves_quantity += leaves - order.leaves_quantity
        self.open_notional += notional - order.open_notional
        order.leaves_quantity, order.open_notional = leaves, notional

    def may_meet(self, price: int, *, is_bid: bool) -> bool:
        """Whether an order on the other side, at this price or with none, reaches a live one."""

        def reaches() -> bool:
            return not price or (price <= self.highest if is_bid else price >= self.lowest)

        if reaches():  # the bounds only widen as orders come and go, so draw them in first
            prices = [order.price for order in self.live if order.price]
            self.lowest, self.highest = min(prices, default=2**62), max(prices, default=0)
        return reaches()

    def count(self, fill: "Fill") -> None:
        self.fills += 1
        self.quantity += fill.quantity
        self.amount += fill.amount
        self.weighted += fill.price * fill.quantity


@dataclass(slots=True, eq=False)
class OrderGroup:
    """What is traded, for whom and which way. Many orders share one, which keeps them small."""

    gateway: str
    platform: Platform
    business: Business | None  # None for a code that the catalogue lacks
    business_name: str
    pbu: str
    account: str  # the profile's name for it, else its number
    ours: bool  # the profile knows the account
    security: str
    side: str
    effect: PositionEffect
    currency: Currency
    kind_name: str
    kind: TradingRules
    scope: OrderScope
    lot_size: int  # a bond's face value, and else 1
    price_weight: int
    principal: int
    on_accepted: status.Transitions
    pooled: bool  # its totals tell all that its orders do to holdings and cash
    trader: str = ""  # on a desk
    number: int = field(init=False, default=-1)  # its place in BookState.groups, once it has one
    totals: GroupTotals = field(init=False, default_factory=GroupTotals)

    def amount(self, price: int, quantity: int) -> int:
        """In its own currency."""
        return gross_amount(self.principal or price, quantity, self.price_weight)


class HistoryEntry(msgspec.Struct, frozen=True, gc=False):
    """A line of an order's history."""

    time: int
    message: Message


class OrderDetails(msgspec.Struct, gc=False):
    """What few orders need, kept apart so that a million plain ones stay small."""

    reason: StatusReason | None = None
    steps: tuple[HistoryEntry, ...] = ()  # beyond its sending, its acceptance and its fills
    answer: VenueFields | None = None  # of a report: an ETF's basket, a query's result
    withdrawn: int = 0  # cancelled by the exchange ahead of the fills
    proposed: Proposal | None = None
    negotiation: "Negotiation | None" = None
    amount: int | None = None  # the cash lent, which no price times size gives
    market_price: int = 0  # at which it was valued, where its own price is no bound
    held_back: bool = False  # for approval
    parent: "ParentOrder | None" = None  # of a child, and of the parent's own whole
    is_quote: bool = False


class Order(msgspec.Struct, gc=False, eq=False):
    key: OrderKey
    id: str
    group: OrderGroup
    price: int
    quantity: int
    time: int
    row: int = -1
    own: bool = False  # sent from this journal
    phase: OrderStatus = status.PENDING
    status: OrderStatus = status.PENDING
    filled: int = 0
    leaves_quantity: int = 0  # that it can still trade
    open_notional: int = 0  # and what that comes to
    cancels: int = 0  # unanswered cancel requests
    last_fill: int = -1
    acknowledged_at: int = -1
    venue_order_id: str = ""
    stream: StreamKey | None = None
    stated: VenueFields | None = None  # its request's, or a report's if it is no plain limit order
    details: OrderDetails | None = None

    @property
    def reason(self) -> StatusReason | None:
        return self.details.reason if self.details else None

    @property
    def fields(self) -> VenueFields:
        return self.stated or {}

    @property
    def proposed(self) -> Proposal | None:
        return self.details.proposed if self.details else None

    @property
    def negotiation(self) -> "Negotiation | None":
        return self.details.negotiation if self.details else None

    @property
    def parent(self) -> "ParentOrder | None":
        return self.details.parent if self.details else None

    @property
    def is_quote(self) -> bool:
        """Whether it is one side of a two-sided quote."""
        return self.details is not None and self.details.is_quote

    @property
    def quote_key(self) -> "QuoteKey":
        return self.group.account, self.group.security, self.group.side

    @property
    def is_waiting(self) -> bool:
        """For a supervisor: the exchange has never seen it."""
        return self.phase == status.PENDING and self.details is not None and self.details.held_back

    @property
    def is_in_doubt(self) -> bool:
        """Its outcome or its cancel's is not known, so nothing may take its place."""
        return self.phase == status.UNKNOWN or bool(self.cancels and self.phase in status.LIVE)

    def amount(self, quantity: int) -> int:
        """Of so much of it."""
        details, price = self.details, self.price
        if details is None or details.amount is None:
            if details and details.market_price > price:
                price = details.market_price
            return self.group.amount(price if price > 0 else 0, quantity)
        return details.amount * quantity // max(1, self.quantity)

    @property
    def likeness(self) -> object:
        """The same for an order that is entered twice."""
        group, deal = self.group, None
        if self.details and self.details.proposed:
            terms = self.details.proposed.terms
            deal = terms.counterparties, terms.contract, terms.days
        business = group.scope.business
        return group.account, business, group.security, group.side, self.price, self.quantity, deal

    def remark(self) -> OrderDetails:
        if self.details is None:
            self.details = OrderDetails()
        return self.details


class Fill(msgspec.Struct, gc=False, eq=False):
    order: Order
    group: OrderGroup  # its order's, but for one side of a quote or one bond of a proposal
    trade_id: str
    price: int
    quantity: int
    amount: int
    time: int
    previous: int  # the order's fill before this one, or -1
    counterparty: str = ""
    counterparty_code: str = ""

    @property
    def is_leg(self) -> bool:
        """Whether it is the middleman's purchase or sale in a combined report."""
        return self.order.group.side == MERGE != self.group.side


class SentRequest(msgspec.Struct, gc=False, eq=False):
    """One order or cancel of ours. Its outcome is its own, apart from the order that it acts on."""

    entry: Requested
    order: Order
    first_sent: int  # nanoseconds since 1970
    outcome: Outcome = Outcome.PENDING
    sends: int = 1
    arrived: bool = False  # a resend was answered "duplicate"
    reason: StatusReason | None = None
    actor: str = ""

    @property
    def key(self) -> OrderKey:
        return self.order.key[0], self.entry.id


QuoteKey = tuple[str, str, str]  # account, security and side


@dataclass(slots=True, eq=False)
class ParentOrder:
    """A worked order. Its own `order` is the whole, and is not among the book's orders."""

    request: SentRequest
    stage: ParentState  # as it was last set
    notices_before: int  # how many the book had as it began
    children: list[Order] = field(default_factory=list)
    live: dict[Order, None] = field(default_factory=dict)  # of them, oldest first
    sent: int = 0  # filled, live and unknown
    # Each child's part of `sent` and of the fills, and its trouble, as they were last counted.
    counted: dict[Order, tuple[int, int, object]] = field(default_factory=dict)

    @property
    def id(self) -> str:
        return self.request.entry.id

    @property
    def order(self) -> Order:
        return self.request.order

    @property
    def algo(self) -> Algo:
        assert self.request.entry.algo is not None
        return self.request.entry.algo

    @property
    def unsent(self) -> int:
        """What it may still send, which counts in risk as a live order does."""
        return self.order.leaves_quantity

    @property
    def state(self) -> ParentState:
        is_under_way = self.stage in (ParentState.WORKING, ParentState.PAUSED)
        return ParentState.DONE if is_under_way and not (self.unsent or self.live) else self.stage

    @property
    def is_open(self) -> bool:
        return self.state in (ParentState.WAITING, ParentState.WORKING, ParentState.PAUSED)


@dataclass(slots=True, eq=False)
class Negotiation(Offer):
    """A deal being negotiated. Its state is derived from our own requests' statuses."""

    time: int = 0
    parent: "Negotiation | None" = None  # our request or auction, where this is a reply to it
    replies: list["Negotiation"] = field(default_factory=list)
    orders: list[Order] = field(default_factory=list)  # what we sent in it, oldest first
    steps: list[HistoryEntry] = field(default_factory=list)  # what the other side did
    ended: str = ""  # as the exchange has said
    reason: StatusReason | None = None
    opened: list[str] = field(default_factory=list)  # the contracts that came of it
    replaced: Contract | None = None  # and the one that it ended
    repaid_part: Contract | None = None  # or the part of one that it repaid
    gone_sides: set[str] = field(default_factory=set)  # of a two-way quote
    settled_bonds: set[str] = field(default_factory=set)  # of a batch: traded, or gone
    stream: StreamKey | None = None
    addressed: OrderScope | None = None  # to whom, where the other side began it

    @property
    def acting(self) -> Order | None:
        """The request of ours that still stands."""
        return next((order for order in self.orders[::-1] if order.phase in status.LIVE), None)

    @property
    def is_done(self) -> bool:
        """Whether the exchange has said so."""
        return self.ended == NegotiationState.DONE

    @property
    def is_over(self) -> bool:
        return bool(self.ended) or not (self.incoming or self.acting)

    @property
    def state(self) -> str:
        order = self.acting
        if self.ended in (NegotiationState.DONE, NegotiationState.DECLINED):
            return self.ended
        if order and order.status in (status.UNKNOWN, status.PENDING, status.CANCELLING):
            return order.status
        if order and not (self.ended and order.phase == status.ACCEPTED):
            is_answered = any(each.state == NegotiationState.OUR_TURN for each in self.replies)
            return NegotiationState.OUR_TURN if is_answered else NegotiationState.THEIR_TURN
        if any(each.filled or each.phase == status.FILLED for each in self.orders):
            return NegotiationState.DONE
        if self.ended:
            return self.ended
        if not self.incoming:
            last = self.orders[-1].status
            return NegotiationState.WITHDRAWN if last == status.CANCELLED else last
        if not replies_to(self):
            return NegotiationState.SEEN
        return status.EXPIRED if self.parent and self.parent.is_over else NegotiationState.OUR_TURN

    @property
    def is_live(self) -> bool:
        return self.state in LIVE_STATES

    @property
    def open_replies(self) -> tuple[Reply, ...]:
        """What we may answer now."""
        return replies_to(self) if self.state == NegotiationState.OUR_TURN else ()

    @property
    def ranked_replies(self) -> list["Negotiation"]:
        """Those that can be taken first, and of them the best for us."""
        sign = 1 if self.terms.side == Side.BUY else -1
        return sorted(self.replies, key=lambda each: (not each.is_live, sign * each.terms.price))

    @property
    def silent_parties(self) -> list[Party]:
        """Those whom our request for quotes asked, and who have not replied."""
        if self.incoming or self.deal.mode != "inquiry":
            return []
        heard = [reply.terms.counterparty for reply in self.replies]
        return [p for p in self.terms.counterparties if not any(map(p.is_same_firm, heard))]

    @property
    def best_reply(self) -> "Negotiation | None":
        return next((each for each in self.ranked_replies if each.open_replies), None)

    @property
    def cause(self) -> StatusReason | None:
        """Why it ended, or what became of our last request."""
        if self.state == NegotiationState.DONE:
            return None
        return self.reason or (self.orders[-1].reason if self.orders else None)


@dataclass(slots=True, frozen=True)
class Notice:
    time: int  # nanoseconds since 1970
    source: str
    message: Message
    alarming: bool = False


@dataclass(slots=True)
class BookState:
    """The rows that all platforms add to."""

    time: int = 0  # of the record that is being folded, in nanoseconds since 1970
    orders: list[Order] = field(default_factory=list)
    fills: list[Fill] = field(default_factory=list)
    groups: list[OrderGroup] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    requests: dict[str, SentRequest] = field(default_factory=dict)  # by id
    unsettled: dict[str, SentRequest] = field(default_factory=dict)
    unknown_count: int = 0  # of the unsettled
    held: dict[str, SentRequest] = field(default_factory=dict)  # for approval
    changed: list[int] = field(default_factory=list)  # rows of orders, for the feeds
    negotiations: dict[str, Negotiation] = field(default_factory=dict)  # by id
    contracts: ContractRegister = field(default_factory=ContractRegister)
    dirty: set[OrderGroup | Order] = field(default_factory=set)  # since positions were last read
    by_key: dict[str, SentRequest] = field(default_factory=dict)  # by their callers' keys
    last_alike: dict[object, SentRequest] = field(default_factory=dict)  # by `likeness`
    parents: dict[str, ParentOrder] = field(default_factory=dict)  # by id
    quotes: dict[QuoteKey, Order] = field(default_factory=dict)  # the latest that was sent
    messages: dict[str, MessageCount] = field(default_factory=lambda: defaultdict(MessageCount))

    def notify(self, source: str, message: Message, *, alarming: bool = False) -> None:
        self.notices.append(Notice(self.time, source, message, alarming))

    def admit(self, group: OrderGroup) -> None:
        """With its first order or fill. A draft that is only checked must leave no trace."""
        if group.number < 0:
            group.number = len(self.groups)
            self.groups.append(group)

    def fills_of(self, order: Order) -> Iterator[Fill]:
        """Newest first."""
        row = order.last_fill
        while row >= 0:
            yield self.fills[row]
            row = self.fills[row].previous
