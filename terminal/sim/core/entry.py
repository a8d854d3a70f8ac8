"""The trading system's checks of a new order: its time, its quantity and its price."""

from dataclasses import dataclass

from terminal.business.catalogue import Business
from terminal.model.orders import Side
from terminal.refdata.rules import Market, TradingRules
from terminal.sim.core.checks import applies
from terminal.sim.core.listings import SimListing
from terminal.sim.core.order_book import LimitOrderBook, RestingOrder
from terminal.sim.core.order_types import LIMIT, OrderStyle
from terminal.sim.core.refusals import RejectCode, require
from terminal.sim.core.reports import terms
from terminal.sim.core.timetable import Phase, timetable

ODD_LOT, AT_AUCTION = "1", "9"  # Stock Connect's LotType and TimeInForce


@dataclass
class OrderChecks:
    business: Business
    order: RestingOrder
    style: OrderStyle
    market: Market

    def check(self, listing: SimListing | None, phase: Phase, *, endless: bool) -> None:
        require(phase not in ("closed", "pause"), RejectCode.HOURS)
        fields, in_call = terms(self.order), phase != "continuous"
        if "LotType" in fields and not endless:
            require(in_call == (fields["TimeInForce"] == AT_AUCTION), RejectCode.HOURS)
        require(not in_call or self.style == LIMIT, RejectCode.MARKET_IN_CALL)
        if listing is None:  # a query, or the transfer of every holding
            require(not self.order.quantity, RejectCode.LOT)
            return
        require(not listing.board.suspended, RejectCode.SUSPENDED)
        kind = self.market.kinds[listing.kind_name_in(self.business)]
        self._check_quantity(listing, kind)
        if self.business.input("price"):
            self._check_price(listing, kind, phase)

    def _check_quantity(self, listing: SimListing, kind: TradingRules) -> None:
        order, scale, asked = self.order, listing.scale, self.business.input("quantity")
        side = self.business.side_name(terms(order).get("Side", ""))
        if asked is None or not applies(asked, terms(order) | {"side": side}):
            require(not order.quantity, RejectCode.LOT)
        elif order.quantity or asked.required:
            require(order.quantity > 0, RejectCode.TOO_SMALL)
            size = order.quantity // scale.quantity * scale.per_lot(kind)
            odd_step = kind.odd_lot_step if side == Side.SELL else None  # a holding's odd rest
            whole = order.quantity % scale.quantity == 0 and size % (odd_step or kind.step) == 0
            require(whole and self._fits_own_lot(listing, size), RejectCode.LOT)
            require(size >= kind.minimum or odd_step, RejectCode.TOO_SMALL)
            most = kind.market_maximum if self.style.price != "limit" else None
            require(size <= (most or kind.maximum), RejectCode.TOO_LARGE)

    def _fits_own_lot(self, listing: SimListing, size: int) -> bool:
        if timetable().business(self.business.id).in_baskets:
            return size % listing.board.basket_unit == 0
        lot = listing.board.lot or 1
        if terms(self.order).get("LotType") == ODD_LOT:
            return size < lot and not self.order.buying
        return size % lot == 0

    def _check_price(self, listing: SimListing, kind: TradingRules, phase: Phase) -> None:
        price, has_own_book = self.order.price, self.business.id == listing.board.book
        buying, fields = self.order.buying, terms(self.order)
        possible = 0 < price < kind.price_below * listing.scale.price
        if self.style.price != "limit":
            on_credit = fields.get("CreditTag") == "RQ" or fields.get("CashMargin") == "2"
            require(buying or not on_credit, RejectCode.MARKET_SHORT_SALE)
            if self.business.platform.exchange == "SSE":
                require(possible and price % listing.tick == 0, RejectCode.PROTECTION_PRICE)
            return
        require(possible, RejectCode.PRICE)
        tick = listing.tick if has_own_book else int(kind.tick * listing.scale.price)
        require(price % tick == 0, RejectCode.TICK)
        if "exercise" in self.business.sides:  # the listings have no exercise prices to compare
            return
        trading = timetable().business(self.business.id).trading
        if trading == "allotted" or not self.business.fills:
            require(price == listing.close, RejectCode.ISSUE_PRICE)
        elif trading == "at_close":
            require(price == listing.close, RejectCode.RANGE)
        elif trading == "limit_at_close":
            require(price >= listing.close if buying else price <= listing.close, RejectCode.RANGE)
        elif has_own_book or trading in ("offer", "click"):  # not a loan, whose price is its fee
            continuous = has_own_book and phase == "continuous"
            require(in_range(listing, price, buying, continuous=continuous), RejectCode.RANGE)


def in_range(listing: SimListing, price: int, buying: bool, *, continuous: bool) -> bool:
    """Whether a limit price is valid: daily limits, the cage and the bonds' ranges."""
    book, rule = listing.book, listing.board.range

    def moved(base: int, percent: int) -> int:
        """Rounded half up to the tick."""
        return (base * (100 + percent) + 50 * book.tick) // (100 * book.tick) * book.tick

    def near(base: int, percent: int) -> bool:
        return moved(base, -percent) <= price <= moved(base, percent)

    if rule == "repo":
        highest = _base(book) + listing.scale.price
        return price <= highest if continuous else near(listing.close, 100)
    if rule == "bond":
        return near(_base(book), listing.board.percent) if continuous else near(listing.close, 30)
    if rule != "none" and not near(listing.close, listing.board.percent):
        return False
    if rule == "caged" and continuous:
        base = book.side(not buying).best or book.side(buying).best or book.last or listing.close
        if buying:
            return price <= max(moved(base, 2), base + 10 * book.tick)
        return price >= min(moved(base, -2), base - 10 * book.tick)
    return True


def _base(book: LimitOrderBook) -> int:
    """The last price; until there is one the previous close, or a quote that has passed it."""
    if book.last:
        return book.last
    close = book.previous_close
    return min(max(close, book.bids.best or close), book.asks.best or 1 << 63)
