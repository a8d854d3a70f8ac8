"""Background traders: they quote both sides near the previous close, and trade with members."""

from itertools import islice
from random import Random

from terminal.sim.core.listings import SimListing
from terminal.sim.core.matching_engine import MatchingEngine
from terminal.sim.core.order_book import LimitOrderBook, RestingOrder

BAND = 4  # ticks either side of the band's centre, within which their idea of the price wanders
SWING = 300  # ticks either side of the previous close, for the band of a bond in the demo
LEVELS = 5
SHARES_OF_DEPTH = ((1, 4), (8, 30), (100, 160))  # percent: the orders that stand at one price
TRADE_CHANCE = 0.25  # that they trade among themselves in a turn
MOST_TAKEN = 500  # members' orders that one turn trades with


class BackgroundFlow:
    def __init__(self, matcher: MatchingEngine, random: Random, *, demo: bool) -> None:
        self._matcher = matcher
        self._random = random
        self._makers = {
            listing.code: _MarketMaker(matcher, listing, random, demo=demo)
            for listing in matcher.quoted
            if not listing.board.suspended
        }
        self._turns: dict[LimitOrderBook, float] = {}

    def simulate(self, now: float) -> None:
        """Give a turn to each book whose time has come: about one a second."""
        for (business_id, code, _), book in list(self._matcher.books.items()):
            if now < self._turns.setdefault(book, now + self._random.uniform(0.5, 1.5)):
                continue
            self._turns[book] = now + self._random.uniform(0.6, 1.8)
            phase = self._matcher.phase(business_id, code)
            if book is self._matcher.listings[code].book and code in self._makers:
                if phase == "continuous":
                    self._makers[code].trade()
                if phase not in ("closed", "pause"):
                    self._makers[code].quote(in_call=phase != "continuous")
            elif phase == "continuous":
                self._answer(code, book)

    def take_places(self) -> None:
        """Quote at once, so that the first order and the first feed find a market."""
        for code, maker in self._makers.items():
            phase = self._matcher.phase(self._matcher.listings[code].board.book, code)
            maker.quote(in_call=phase in ("call", "locked_call"))

    def _answer(self, code: str, book: LimitOrderBook) -> None:
        """Fill each order whole at its own price, in a security that nobody quotes."""
        for side in (book.bids, book.asks):
            for price in side.prices():
                for order in list(islice(side.levels[price], MOST_TAKEN)):
                    other = RestingOrder(not order.buying, price, order.leaves)
                    self._matcher.settle(code, [book.trade(price, other, resting=(order,))])


class _MarketMaker:
    """All background traders in one security."""

    def __init__(
        self, matcher: MatchingEngine, listing: SimListing, random: Random, *, demo: bool
    ) -> None:
        self._matcher = matcher
        self._listing = listing
        self._book = listing.book
        self._random = random
        self._swings = (
            demo and listing.board.kind == "bond" and listing.code not in listing.board.steady
        )
        self._centre = listing.close
        if self._swings:
            gap = random.randint(-SWING // 2, SWING // 2) * listing.tick
            self._centre = listing.book.last or listing.close + gap
        self._fair = self._centre
        self._depth = listing.scale.wire_quantity(listing.kind, listing.board.depth)
        self._quotes: dict[tuple[bool, int], list[RestingOrder]] = {}  # by side and price

    def trade(self) -> None:
        tick = self._book.tick
        if self._swings:
            self._centre = self._drifted(self._centre, 3, self._listing.close, SWING)
        self._fair = self._drifted(self._fair, 1, self._centre, BAND)
        took = [self._take_from_members(buying) for buying in (True, False)]
        if not any(took) and (not self._book.last or self._random.random() < TRADE_CHANCE):
            buying = self._random.random() < 0.5
            best = self._book.side(not buying).best
            if best is not None and abs(best - self._centre) <= (BAND + 1) * tick:
                self._send(RestingOrder(buying, best, self._size(1, 3)))

    def quote(self, *, in_call: bool) -> None:
        """Keep a ladder on each side. In a call the two meet, which gives it a price."""
        tick, wanted = self._book.tick, []
        for buying, away in ((True, -tick), (False, tick)):
            top = self._fair if in_call else self._fair + away
            member = None if in_call else self._members_best(not buying)
            if member is not None:  # a quote never trades by itself
                top = min(top, member - tick) if buying else max(top, member + tick)
            wanted += [(buying, top + level * away) for level in range(LEVELS)]
        for key in [key for key in self._quotes if key not in wanted]:
            self._withdraw(key)
        for key in wanted:
            orders = self._quotes.get(key)
            if key[1] > 0 and (not orders or orders[-1].filled):
                self._withdraw(key)
                self._quotes[key] = [
                    RestingOrder(*key, self._size(*each)) for each in SHARES_OF_DEPTH
                ]
                for order in self._quotes[key]:
                    self._book.add(order)

    def _drifted(self, price: int, most: int, centre: int, reach: int) -> int:
        """Moved by at most so many ticks, and kept within `reach` ticks of the centre."""
        tick = self._book.tick
        moved = price + self._random.randint(-most, most) * tick
        return min(max(moved, centre - reach * tick), centre + reach * tick)

    def _take_from_members(self, buying: bool) -> bool:
        """Trade a part of what members offer on one side at prices within the band."""
        edge = self._centre + (BAND + 1) * self._book.tick * (-1 if buying else 1)
        side = self._book.side(buying)
        standing = (order for price in side.within(edge) for order in side.levels[price])
        members = list(islice((order for order in standing if order.client_id), MOST_TAKEN))
        if not members:
            return False
        worst = members[-1].price
        for price in side.within(worst):  # the market comes to the member
            self._withdraw((buying, price))
        lot, whole = self._listing.lot, sum(order.leaves for order in members)
        part = max(whole, members[0].quantity) * self._random.randint(35, 60) // 100
        self._send(RestingOrder(not buying, worst, min(whole, max(lot, -(-part // lot) * lot))))
        return True

    def _members_best(self, buying: bool) -> int | None:
        side = self._book.side(buying)
        prices = side.prices(LEVELS + 1)
        return next((p for p in prices if any(order.client_id for order in side.levels[p])), None)

    def _send(self, order: RestingOrder) -> None:
        self._matcher.settle(self._listing.code, self._book.match(order))

    def _withdraw(self, key: tuple[bool, int]) -> None:
        for order in self._quotes.pop(key, ()):
            if order.live:
                self._book.remove(order)

    def _size(self, least: int, most: int) -> int:
        lot = self._listing.lot
        return max(1, self._depth * self._random.randint(least, most) // (100 * lot)) * lot
