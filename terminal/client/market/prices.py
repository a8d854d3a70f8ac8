"""What follows from a security's quote: its condition, its yields, and our place in its book."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from enum import StrEnum, auto

from terminal.book.fold import Book
from terminal.book.state import Order
from terminal.client.replica import BookReplica
from terminal.client.tickets.state import ClientState
from terminal.model.numbers import PRICE_DECIMALS, to_decimal
from terminal.model.orders import Side
from terminal.model.quotes import CALLS, Level, Quote
from terminal.refdata import bonds
from terminal.refdata.bands import shown_band
from terminal.refdata.carry import yield_on
from terminal.refdata.cashflows import repo_dates
from terminal.refdata.rules import Market, TradingRules

STALE_SECONDS = 15  # the exchange's snapshots are a few seconds apart
BIDDING = (Side.BUY, Side.BORROW)  # a repo's borrower is its buyer


class Condition(StrEnum):
    """The first of these that holds."""

    UNPRICED = auto()
    STALE = auto()
    SUSPENDED = auto()
    CALL = auto()
    BEFORE_OPEN = auto()
    BREAK = auto()
    CLOSED = auto()
    TRADING = auto()


def is_stale(replica: BookReplica, security: str) -> bool:
    age = replica.price_age(security)
    return age is None or age > STALE_SECONDS


def price_version(replica: BookReplica, security: str) -> object:
    """It changes with whatever is shown of a security's price."""
    quote, age = replica.todays_quote(security), replica.price_age(security)
    seconds = None if age is None else (int(age), age > STALE_SECONDS)
    # By identity too: an equal quote may follow another that has been shown.
    return id(quote), quote, seconds, replica.heard.file_updates


def condition(replica: BookReplica, security: str) -> Condition:
    if (quote := replica.todays_quote(security)) is None:
        return Condition.UNPRICED
    if is_stale(replica, security):
        return Condition.STALE
    if quote.suspended:
        return Condition.SUSPENDED
    if quote.indicative or quote.phase in CALLS:
        return Condition.CALL
    return Condition.TRADING if quote.phase in ("", "continuous") else Condition(quote.phase)


def best(quote: Quote, *, is_bid: bool) -> Level:
    """Zeros where that side is empty."""
    return next(iter(quote.bids if is_bid else quote.asks), (0, 0))


def price_to_take(replica: BookReplica, security: str, *, is_bid: bool) -> int:
    """The best bid or offer, or 0 if there is none that can be believed."""
    quote = replica.todays_quote(security)
    if quote is None or condition(replica, security) in (Condition.STALE, Condition.SUSPENDED):
        return 0
    return best(quote, is_bid=is_bid)[0]


def band_now(replica: BookReplica, security: str, rules: TradingRules) -> tuple[int, int] | None:
    """Its floor and ceiling, which no stale price moves."""
    master = replica.heard.master
    live = None if is_stale(replica, security) else replica.todays_quote(security)
    return shown_band(master.get(security), rules, live, master.market.bands)


def yield_at(state: ClientState, security: str, price: int) -> Decimal | None:
    """In per cent. None unless the bond's terms are known."""
    return yield_on(state.master.get(security), price, state.book.trade_date)


def is_yield_estimated(state: ClientState, security: str) -> bool:
    bond = state.master.get(security)
    return bond is not None and bonds.lacks_frequency(bond)


def basis_points(state: ClientState, quote: Quote) -> Decimal | None:
    """The move of a repo's rate or of a bond's yield since the previous close."""
    if not (quote.last and quote.previous_close):
        return None
    if quote.kind == "repo":
        return to_decimal(quote.last - quote.previous_close, PRICE_DECIMALS) * 100
    bond, now = state.master.get(quote.security), yield_at(state, quote.security, quote.last)
    # The close had its yield on its own day: a bond near maturity drifts to par overnight.
    closed_on = state.master.market.calendar.before(state.book.trade_date)
    before = yield_on(bond, quote.previous_close, closed_on)
    return None if now is None or before is None else (now - before) * 100


def days_occupied(market: Market, security: str, trade_date: date) -> int:
    """For which a repo's interest runs (占款天数)."""
    return repo_dates(market, trade_date, market.repo[security].days).days


def orders_in_book(book: Book, security: str) -> Iterator[Order]:
    """Our live orders in a security's order book, where no block or after-hours order is."""
    for group in book.groups:
        if group.security == security and group.kind.family:
            yield from group.totals.live if group.business and group.business.family_name else ()


def own_levels(book: Book, security: str) -> Counter[tuple[bool, int]]:
    """What those that the exchange has taken leave there, by whether they bid and by price."""
    sizes = Counter[tuple[bool, int]]()
    for order in orders_in_book(book, security):
        if order.acknowledged_at >= 0 or order.filled or not order.own:
            sizes[order.group.side in BIDDING, order.price] += order.leaves_quantity
    return sizes
