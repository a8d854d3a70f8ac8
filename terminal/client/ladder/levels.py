"""A ladder's rows: prices a step apart, each with the market's size and our own orders."""

from collections import Counter, defaultdict
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.state import Order
from terminal.client.market.prices import BIDDING, orders_in_book
from terminal.model.quotes import Quote

TICKS_PER_STEP = (1, 2, 5, 10, 20, 50, 100)
WIDEST_SPREAD = 3  # in rows, at the step that a security opens with


class Cell(NamedTuple):
    is_bid: bool
    price: int  # its row's


def row_price(price: int, step: int, *, is_bid: bool) -> int:
    """A bid counts in the row below it and an offer in the row above, so no row flatters either."""
    return price // step * step if is_bid else -(-price // step) * step


def nearest_row(price: int, step: int) -> int:
    return max(step, (price + step // 2) // step * step)


def middle(quote: Quote) -> int:
    """The price about which a ladder is centred, or 0 if the quote has none."""
    if best := [side[0][0] for side in (quote.bids, quote.asks) if side]:
        return sum(best) // len(best)
    return quote.indicative.price if quote.indicative else quote.last or quote.previous_close


def opening_step(quote: Quote | None, tick: int) -> int:
    """The finest that keeps the best bid and offer a few rows apart."""
    spread = quote.asks[0][0] - quote.bids[0][0] if quote and quote.bids and quote.asks else 0
    steps = [tick * count for count in TICKS_PER_STEP]
    return next((step for step in steps if spread <= WIDEST_SPREAD * step), steps[-1])


def market_sizes(quote: Quote, step: int) -> Counter[Cell]:
    sizes = Counter[Cell]()
    for is_bid, levels in ((True, quote.bids), (False, quote.asks)):
        for price, size in levels:
            sizes[Cell(is_bid, row_price(price, step, is_bid=is_bid))] += size
    return sizes


def own_orders(book: Book, security: str, account: str, step: int) -> dict[Cell, list[Order]]:
    """An account's orders that can still trade, unanswered ones included, oldest first."""
    found = defaultdict(list)
    for order in sorted(orders_in_book(book, security), key=lambda order: order.row):
        if order.group.account == account and order.price and order.leaves_quantity:
            is_bid = order.group.side in BIDDING
            found[Cell(is_bid, row_price(order.price, step, is_bid=is_bid))].append(order)
    return dict(found)
