"""Read-only queries on the book. Only the fold writes to what they show."""

from collections.abc import Iterator, Mapping, Sequence

from terminal.book.orders.message_counts import MessageCount
from terminal.book.state import (
    BookState,
    Fill,
    Negotiation,
    Notice,
    Order,
    OrderGroup,
    ParentOrder,
    QuoteKey,
    SentRequest,
)
from terminal.model.status import Outcome


class BookQueries:
    def __init__(self, state: BookState) -> None:
        self._state = state
        self.orders: Sequence[Order] = state.orders  # oldest first; an order's `row` is its place
        self.fills: Sequence[Fill] = state.fills
        self.groups: Sequence[OrderGroup] = state.groups
        self.notices: Sequence[Notice] = state.notices
        self.requests: Mapping[str, SentRequest] = state.requests  # our orders and cancels, by id
        self.by_key: Mapping[str, SentRequest] = state.by_key
        self.unsettled: Mapping[str, SentRequest] = state.unsettled  # pending or unknown
        self.held_for_approval: Mapping[str, SentRequest] = state.held
        self.negotiations: Mapping[str, Negotiation] = state.negotiations
        self.parents: Mapping[str, ParentOrder] = state.parents
        self.quotes: Mapping[QuoteKey, Order] = state.quotes  # each side's latest order
        self.message_counts: Mapping[str, MessageCount] = state.messages  # by account
        self.contracts = state.contracts
        self.fills_of = state.fills_of

    def latest_requests(self) -> Iterator[SentRequest]:
        """Newest first."""
        return reversed(self._state.requests.values())

    @property
    def unknown_count(self) -> int:
        """How many `unknown_requests` there are, without a pass over a long basket."""
        return self._state.unknown_count

    def unknown_requests(self) -> list[SentRequest]:
        """Those that may or may not have reached the exchange."""
        return [each for each in self.unsettled.values() if each.outcome == Outcome.UNKNOWN]

    def last_alike(self, order: Order) -> SentRequest | None:
        """Our latest request for the same thing."""
        return self._state.last_alike.get(order.likeness)
