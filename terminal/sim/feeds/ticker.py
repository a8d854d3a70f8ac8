"""One security as a feed shows it: its stage, its levels and its trades, in wire units."""

from dataclasses import dataclass
from datetime import time
from typing import Literal, NamedTuple

from terminal.sim.core.listings import SimListing
from terminal.sim.core.platform import SimPlatform
from terminal.sim.core.timetable import PlatformState, milliseconds

LEVELS = 5
FIRST_CALL, NOON = milliseconds(time(9, 15)), milliseconds(time(12))

Stage = Literal[
    "before_open", "opening_call", "continuous", "break", "closing_call", "closed", "suspended"
]
CALLS = ("opening_call", "closing_call")


class BookLevel(NamedTuple):
    buying: bool
    place: int  # from 0
    price: int
    quantity: int


@dataclass
class TradeTotals:
    count: int = 0
    volume: int = 0
    turnover: int = 0  # prices times quantities
    open: int = 0
    high: int = 0
    low: int = 0
    last: int = 0
    before_last: int = 0

    def add(self, price: int, quantity: int) -> None:
        self.count += 1
        self.volume += quantity
        self.turnover += price * quantity
        self.open = self.open or price
        self.high, self.low = max(self.high, price), min(self.low or price, price)
        self.before_last, self.last = self.last, price


class Ticker:
    def __init__(self, listing: SimListing, host: SimPlatform) -> None:
        self.listing = listing
        self.host = host
        self.matched = TradeTotals()
        self.traded = TradeTotals()  # by any method
        self.method = 1  # SZSE's TradingType of the last trade
        self._stage = self.stage()  # when a change was last taken
        listing.book.on_trade = self.note_trade
        if listing.book.last:  # all that a restart keeps of the day's trades
            self.note_trade(listing.book.last, 0)

    def note_trade(self, price: int, quantity: int, method: int = 1) -> None:
        for totals in (self.traded, self.matched) if method == 1 else (self.traded,):
            totals.add(price, quantity)
        self.method, self.listing.book.changed = method, True

    def stage(self, business_id: str = "") -> Stage:
        """That of its order book, or of another business in it."""
        return "suspended" if self.listing.board.suspended else self.market_stage(business_id)

    def market_stage(self, business_id: str = "") -> Stage:
        """By the timetable alone."""
        listing, host = self.listing, self.host
        business_id, moment = business_id or listing.board.book, host.reports.moment
        phase = host.matcher.phase(business_id, listing.code)
        if host.state == PlatformState.OPEN and phase == "continuous":
            return "continuous"
        if host.state == PlatformState.OPEN and phase in ("call", "locked_call"):
            return "opening_call" if moment < NOON else "closing_call"
        if host.state == PlatformState.CLOSED or (phase == "closed" and moment > NOON):
            return "closed"
        is_early = host.state == PlatformState.NOT_OPEN or moment < FIRST_CALL
        return "before_open" if is_early else "break"

    def take_change(self) -> bool:
        """Whether its snapshot differs from the last one taken."""
        book, stage = self.listing.book, self.stage()
        changed, book.changed = book.changed or stage != self._stage, False
        self._stage = stage
        return changed

    def levels(self, stage: Stage) -> list[BookLevel]:
        """In a call: the indicative price and volume on both sides, then the imbalance."""
        book = self.listing.book
        if stage == "before_open":
            return []
        price = book.call_price(midpoint=self.listing.board.exchange == "SSE")
        if price is None:
            return [] if stage in CALLS else self._ladders()
        demand, supply = (
            sum(map(side.size_at, side.within(price))) for side in (book.bids, book.asks)
        )
        levels = [BookLevel(buying, 0, price, min(demand, supply)) for buying in (True, False)]
        if demand != supply:
            levels.append(BookLevel(demand > supply, 1, 0, abs(demand - supply)))
        return levels

    def _ladders(self) -> list[BookLevel]:
        return [
            BookLevel(buying, place, price, side.size_at(price))
            for buying, side in ((True, self.listing.book.bids), (False, self.listing.book.asks))
            for place, price in enumerate(side.prices(LEVELS))
        ]
