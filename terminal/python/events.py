"""A session's events: the fills, and the orders and negotiations that changed, not yet read."""

from collections import deque
from collections.abc import Iterable

from terminal.book import state
from terminal.book.fold import Book
from terminal.book.negotiations.views import negotiation_view
from terminal.book.reports.views import exported_fill, exported_order
from terminal.python.results import Event, Fill, Negotiation, Order, from_export


class EventQueue:
    """It begins at the book's present, and makes no event until one is asked for."""

    def __init__(self, book: Book) -> None:
        self._book, self._feed = book, book.follow()
        self._steps = _steps_in(book)
        self._old_fills: set[object] = set()  # of a day that is read anew after a rebuild
        self._ready: deque[Event] = deque()

    def next(self, book: Book) -> Event | None:
        """`book` is the replica's, which is another object on a new day."""
        if not self._ready:
            self._collect()
            if book is not self._book:
                self._move_to(book)
        return self._ready.popleft() if self._ready else None

    def _collect(self) -> None:
        changes, orders = self._feed.take(), self._book.orders
        self._add(changes.fills, (orders[row] for row in dict.fromkeys(changes.rows)))

    def _move_to(self, book: Book) -> None:
        if book.trade_date == self._book.trade_date:
            self._old_fills |= set(map(_identity, self._book.fills))
        else:
            self._old_fills, self._steps = set(), {}
        self._book, self._feed = book, book.follow()
        self._add(book.fills, book.orders)

    def _add(self, fills: Iterable[state.Fill], orders: Iterable[state.Order]) -> None:
        book, ready = self._book, self._ready
        fresh = (fill for fill in fills if _identity(fill) not in self._old_fills)
        ready += (from_export(Fill, exported_fill(book, fill)) for fill in fresh)
        ready += (from_export(Order, exported_order(book, order)) for order in orders)
        before, self._steps = self._steps, _steps_in(book)
        moved = (name for name, step in self._steps.items() if before.get(name) != step)
        ready += (
            from_export(Negotiation, negotiation_view(book, book.negotiations[name]))
            for name in moved
        )


def _steps_in(book: Book) -> dict[str, object]:
    return {name: (each.state, each.revision) for name, each in book.negotiations.items()}


def _identity(fill: state.Fill) -> object:
    return fill.group.gateway, fill.order.id, fill.trade_id, fill.group.security
