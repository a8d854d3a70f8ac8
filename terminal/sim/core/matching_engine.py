"""One platform's trading system: it accepts, matches and cancels what the gateway lets through."""

from collections.abc import Iterable

from terminal.business.catalogue import Business, catalogue
from terminal.sim.core.checks import CheckedRequest
from terminal.sim.core.entry import OrderChecks
from terminal.sim.core.order_book import LimitOrderBook, Match, RestingOrder
from terminal.sim.core.order_types import LIMIT, OrderStyle, market_price, style_of
from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.core.reports import Reports, terms
from terminal.sim.core.timetable import Phase, timetable
from terminal.wire.layout import Fields
from terminal.wire.protocol import SECRET_FIELDS

BUYING_SIDES = ("1", "G", "D")

# What a cancel must repeat from its order, where the platform's specification asks for it.
_MISMATCHES = {
    "Account": RejectCode.OTHER_ACCOUNT,
    "Side": RejectCode.OTHER_SIDE,
    "OwnerType": RejectCode.OTHER_TERMS,
    "BranchID": RejectCode.OTHER_TERMS,
}
_REPEATED = {"sse-bond": tuple(_MISMATCHES), "sse-auction": ()}


class MatchingEngine:
    def __init__(self, reports: Reports, *, endless: bool, background: bool) -> None:
        self.reports = reports
        self.platform = reports.platform
        self.ledger = reports.ledger
        self.listings = reports.listings
        self.quoted = [  # the securities whose own book is on this platform
            listing
            for listing in self.listings.values()
            if listing.board.book
            and catalogue().businesses[listing.board.book].platform is self.platform
        ]
        # By business, security and term.
        self.books = {(each.board.book, each.code, 0): each.book for each in self.quoted}
        self._endless = endless
        self._background = background
        self._phases: dict[str, Phase] = {}  # by the name of their hours

    def phase(self, business_id: str, security: str) -> Phase:
        listing, plan = self.listings.get(security), self.reports.plan
        own = listing.board.hours if listing and listing.board.book == business_id else ""
        return self._phases[own or timetable().business(business_id).hours or plan.hours]

    def advance(self, phases: dict[str, Phase]) -> None:
        if phases == self._phases:
            return
        self._phases = phases
        for (business_id, security, _), book in self.books.items():
            matches = timetable().business(business_id).trading != "offer"
            if matches and self.phase(business_id, security) in ("continuous", "closed"):
                self.settle(security, book.uncross(midpoint=self.platform.exchange == "SSE"))

    def reopen(self) -> None:
        """Put the orders that were restored back into their books."""
        for order in self.ledger.orders.values():
            if order.live:
                self._book(order).add(order)

    def expire(self) -> None:
        """Day orders lapse at the close."""
        for order in [order for order in self.ledger.orders.values() if order.live]:
            self._book(order).remove(order)
            order.status = "expired"
            self.reports.expired(order)
            self.ledger.keep(order)

    def settle(self, security: str, trades: Iterable[Match]) -> None:
        for trade in trades:
            members = [order for order in trade.orders if order.client_id]
            number = self.ledger.next_serial() if members else 0
            for order in trade.orders:
                if order.filled == order.quantity:
                    order.status = "filled"
            for order in members:
                self.reports.filled(order, trade, number)
                self.ledger.keep(order)
                if order.business == self.listings[security].board.book:
                    self.ledger.keep_price(security, trade.price)

    def new_order(
        self, business_id: str, login_pbu: str, fields: Fields, number: int = 0
    ) -> RestingOrder:
        """A member's order, under the next number unless one is given."""
        return RestingOrder(
            buying=fields.get("Side") in BUYING_SIDES,
            price=fields.get("Price", 0),
            quantity=fields.get("OrderQty", 0),
            client_id=fields["ClOrdID"],
            pbu=fields[self.platform.venue.pbu_field],
            login_pbu=login_pbu,
            business=business_id,
            security=fields["SecurityID"],
            number=number or self.ledger.next_serial(),
            entered=self.reports.moment,
            terms={name: value for name, value in fields.items() if name not in SECRET_FIELDS},
        )

    def enter(self, business: Business, request: CheckedRequest) -> None:
        order = self.new_order(request.business_id, request.login_pbu, request.fields)
        chosen = style_of(self.platform.exchange, request.fields) if business.order_types else None
        style = chosen or LIMIT
        phase, listing = self.phase(business.id, order.security), self.listings.get(order.security)
        checks = OrderChecks(business, order, style, self.reports.market)
        try:
            checks.check(listing, phase, endless=self._endless)
            if business.fills:
                self._trade(order, style)
            else:
                order.status = "accepted"
                self.reports.accepted(order)
        except RejectedError as refused:
            order.status = "rejected"
            self.reports.rejected(order, refused.refusal)
        self.ledger.keep(order)

    def cancel(self, business: Business, request: CheckedRequest) -> None:
        key = request.pbu, request.fields["OrigClOrdID"]
        order = self.ledger.orders.get(key)
        try:
            require(order or key not in self.ledger.cancel_ids, RejectCode.IS_CANCEL)
            order = require(order, RejectCode.NO_SUCH_ORDER)
            self._check_cancel(business, order, request)
        except RejectedError as refused:
            self.reports.cancel_refused(order, request, refused.refusal)
        else:
            if order.live:
                self._book(order).remove(order)
            order.status = "cancelled"
            self.reports.cancelled(order, request)
            self.ledger.keep(order)
        self.ledger.keep_id((request.pbu, request.fields["ClOrdID"]))

    def fill_whole(self, order: RestingOrder) -> None:
        """Accept an order and fill it against a party that has no order in any book."""
        self.reports.accepted(order)
        order.filled = order.quantity
        self.settle(order.security, [Match((order,), order.price, order.quantity)])

    def place(self, order: RestingOrder) -> None:
        """Put in one side of a quote, which has no acknowledgement of its own."""
        book = self._book(order)
        if self.phase(order.business, order.security) == "continuous":
            self.settle(order.security, book.match(order))
        if order.live:
            book.add(order)
        self.ledger.keep(order)

    def pull(self, order: RestingOrder, why: RejectCode) -> None:
        self._book(order).remove(order)
        self._kill(order, why)
        self.ledger.keep(order)

    def _trade(self, order: RestingOrder, style: OrderStyle) -> None:
        trading = timetable().business(order.business).trading
        if trading == "limit_at_close":
            order.price = self.listings[order.security].close
        if trading == "allotted":
            self.fill_whole(order)
        elif trading == "click":
            self._click(order)
        elif trading == "offer" or self.phase(order.business, order.security) != "continuous":
            self.reports.accepted(order)
            self._book(order).add(order)
        else:
            self._match(order, style)

    def _match(self, order: RestingOrder, style: OrderStyle) -> None:
        book, is_sse = self._book(order), self.platform.exchange == "SSE"
        if style.price != "limit":
            price = market_price(book, order.buying, style, order.price if is_sse else None)
            if isinstance(price, RejectCode):
                require(not is_sse, price)  # SZSE accepts it, and then cancels it
                self.reports.accepted(order)
                self._kill(order)
                return
            order.price = price
        will_trade = 0 if style == LIMIT else book.available(order)
        self.reports.accepted(order, will_trade=will_trade, will_rest=style.rests)
        if is_sse and not style.rests:
            order.killed = order.quantity - will_trade
        if not style.all_or_none or will_trade == order.quantity:
            self.settle(order.security, book.match(order))
        if order.live and style.rests:
            book.add(order)
        elif order.live:
            self._kill(order)

    def _click(self, order: RestingOrder) -> None:
        """Take the fixed-price offer that ConfirmID names, and cancel what it cannot fill."""
        book, wanted = self._book(order), terms(order)["ConfirmID"]
        offers = book.side(not order.buying).levels.get(order.price, ())
        offer = next((other for other in offers if terms(other)["ConfirmID"] == wanted), None)
        if offer:
            self.reports.accepted(order)
            self.settle(order.security, [book.trade(order.price, order, resting=(offer,))])
            if order.live:
                self._kill(order, RejectCode.NO_COUNTERPARTY)
        else:  # the background traders publish no offers, so any number stands for one of theirs
            require(self._background, RejectCode.NO_COUNTERPARTY)
            self.fill_whole(order)

    def _kill(self, order: RestingOrder, why: RejectCode = RejectCode.NOTHING_TO_TAKE) -> None:
        order.status = "cancelled"
        self.reports.killed(order, why)

    def _check_cancel(self, business: Business, order: RestingOrder, ask: CheckedRequest) -> None:
        require(order.status != "rejected", RejectCode.WAS_REJECTED)
        require(order.security == ask.fields["SecurityID"], RejectCode.OTHER_SECURITY)
        require(order.business == business.id, RejectCode.OTHER_TERMS)
        require(not business.cancel_as or ask.msg_type == business.message, RejectCode.NO_CANCELS)
        if business.cancel_kinds:
            kind = self.listings[order.security].kind_name_in(business)
            require(kind in business.cancel_kinds, RejectCode.NO_CANCELS)
        else:
            require(business.cancel, RejectCode.NO_CANCELS)
        stated = require(order.terms, RejectCode.FINISHED)
        for name in _REPEATED.get(self.platform.id, ("Side",)):
            require(ask.fields.get(name) == stated.get(name), _MISMATCHES[name])
        phase = self.phase(business.id, order.security)
        require(phase in ("call", "continuous"), RejectCode.NO_CANCELS_NOW)

    def _book(self, order: RestingOrder) -> LimitOrderBook:
        business_id = timetable().business(order.business).book_of or order.business
        key = business_id, order.security, terms(order).get("ExpirationDays", 0)
        if key not in self.books:
            listing = self.listings[order.security]
            self.books[key] = LimitOrderBook(listing.close, listing.tick)
        return self.books[key]
