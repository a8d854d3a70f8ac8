"""Auction by bid (4.5.1.17, 4.5.4.19, 4.5.5.8): booked, launched, bid in and allocated."""

from datetime import time, timedelta

from terminal.refdata.calendar import date_number, date_or_none
from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.core.timetable import LAST_MOMENT, milliseconds
from terminal.sim.szse.deals.allocation import SINGLE_WINNER, Bid, allocate
from terminal.sim.szse.deals.context import DEMO_NUMBER, DealServices, agree
from terminal.sim.szse.deals.records import AuctionOrder, DealParty, Status
from terminal.sim.szse.reports import ord_status
from terminal.wire.layout import Fields

BOOKING, LAUNCH, BID = 1, 2, 3  # BidTransType
ANSWER, FILL, CANCEL_REJECT = 204129, 204130, 290008
BIDDING_STARTS, BIDDING_ENDS = milliseconds(time(10)), milliseconds(time(11, 30))
DEMO_BIDDING = 20_000  # milliseconds
FURTHEST = timedelta(30)  # for a booking; the simulator's choice


class Auctions:
    def __init__(self, services: DealServices) -> None:
        self._services = services

    def receive(self, sender: DealParty, fields: Fields) -> None:
        services = self._services
        order = AuctionOrder(id=services.new_id(), owner=sender, fields=fields)
        order.auction = fields["SecondaryOrderID"]
        try:
            services.admit(sender, fields)
            services.check_size(fields, fields["OrderQty"])
            {BOOKING: self._book, LAUNCH: self._launch, BID: self._bid}[order.step](order)
        except RejectedError as refused:
            order.status = "rejected"
            self._answer(order, "8", {"OrdRejReason": refused.refusal.szse})
        else:
            self._answer(order, "0", {"LeavesQty": fields["OrderQty"]})
        services.keep(order)
        if order.live and order.step == LAUNCH:
            services.publish(order)

    def cancel(self, sender: DealParty, fields: Fields) -> None:
        order = next((o for o in self._services.all(AuctionOrder) if self._names(fields, o)), None)
        try:
            order = require(order, RejectCode.NO_SUCH_ORDER)
            self._check_cancel(order, fields)
        except RejectedError as refused:
            values = {"CxlRejReason": refused.refusal.szse, "RejectText": refused.refusal.text}
            values |= {"OrdStatus": ord_status(order), "OrderID": order.id if order else ""}
            self._services.tell(sender, CANCEL_REJECT, fields | values)
        else:
            self._services.end(order, "cancelled")
            self._answer(order, "4", {n: fields[n] for n in ("ClOrdID", "OrigClOrdID", "UserInfo")})

    def close(self, number: str) -> None:
        for launch in self._orders(number, LAUNCH):  # none, if it was cancelled
            self._allot(launch, self._orders(number, BID))

    def _allot(self, launch: AuctionOrder, bids: list[AuctionOrder]) -> None:
        services, terms = self._services, launch.fields
        scale = services.listing(terms).scale
        kind = services.kind(terms)
        offers = [Bid(bid.fields["Price"], bid.fields["OrderQty"]) for bid in bids]
        method, unit = terms["BidExecInstType"], scale.wire_quantity(kind, kind.step)
        awards = allocate(method, terms["OrderQty"], terms["MinQty"], unit, offers)
        margin = min((award.price for award in awards if award.quantity), default=0)
        for bid, award in zip(bids, awards, strict=True):
            if award.quantity:
                self._trade(launch, bid, award, margin)
        for order in (launch, *bids):
            if order.live:
                order.status = "cancelled"
                self._answer(order, "4", {"OrdRejReason": RejectCode.NOT_ALLOTTED.szse})
            services.keep(order)
        if method != SINGLE_WINNER and launch.filled:
            for bid in bids:
                self._copy(launch, bid)

    def _book(self, order: AuctionOrder) -> None:
        services, fields = self._services, order.fields
        self._check_terms(fields)
        day = require(date_or_none(fields["TradeDate"]), RejectCode.AUCTION_DATE)
        if not (services.demo and day == services.today):
            require(services.today < day <= services.today + FURTHEST, RejectCode.AUCTION_DATE)
            require(services.reports.market.calendar.is_open(day), RejectCode.AUCTION_DATE)
        for other in services.all(AuctionOrder):
            if other.live and other.step == BOOKING:
                same = agree(fields, other.fields, "AccountID", "SecurityID", "TradeDate")
                require(not same, RejectCode.BOOKED_TWICE)
        order.auction = services.new_id()

    def _launch(self, order: AuctionOrder) -> None:
        services, fields = self._services, order.fields
        require(services.demo or services.reports.moment < BIDDING_STARTS, RejectCode.HOURS)
        self._check_terms(fields)
        if services.demo and order.auction == DEMO_NUMBER:
            order.auction = order.id
        else:
            bookings = self._orders(order.auction, BOOKING, "accepted")
            booking = require(bookings, RejectCode.NO_SUCH_AUCTION)[0]
            require(booking.owner.shares_account(order.owner), RejectCode.NO_SUCH_AUCTION)
            require(booking.live, RejectCode.LAUNCHED)
            is_today = booking.fields["TradeDate"] == date_number(services.today)
            require(is_today, RejectCode.AUCTION_DATE)
            require(agree(booking.fields, fields, "SecurityID"), RejectCode.MISMATCH)
            services.end(booking, "accepted")
        self._set_deadline(order.auction)

    def _bid(self, order: AuctionOrder) -> None:
        services, fields = self._services, order.fields
        in_time = services.demo or BIDDING_STARTS <= services.reports.moment < BIDDING_ENDS
        require(in_time, RejectCode.HOURS)
        services.check_price(fields, fields["Price"])
        if services.demo and order.auction == DEMO_NUMBER:
            order.auction = self._dealers_auction(fields)
        launches = require(self._orders(order.auction, LAUNCH), RejectCode.NO_SUCH_AUCTION)
        terms, price = launches[0].fields, fields["Price"]
        require(agree(terms, fields, "SecurityID"), RejectCode.NO_SUCH_AUCTION)
        highest = terms["HighLimitPrice"] or price
        require(terms["LowLimitPrice"] <= price <= highest, RejectCode.RANGE)
        require(fields["OrderQty"] <= terms["OrderQty"], RejectCode.TOO_LARGE)
        if terms["BidExecInstType"] == SINGLE_WINNER:
            require(fields["OrderQty"] == terms["OrderQty"], RejectCode.TOO_SMALL)
            standing = self._orders(order.auction, BID)
            require(all(price > bid.fields["Price"] for bid in standing), RejectCode.OUTBID)

    def _dealers_auction(self, bid: Fields) -> str:
        services, number = self._services, self._services.new_id()
        terms = bid | {"BidTransType": LAUNCH, "Side": "2", "MinQty": 0}
        terms |= {"LowLimitPrice": 0, "HighLimitPrice": 0}
        seller = services.directory.dealers[0].party
        services.keep(AuctionOrder(id=number, owner=seller, fields=terms, auction=number))
        self._set_deadline(number)
        return number

    def _set_deadline(self, number: str) -> None:
        services = self._services
        soon = min(LAST_MOMENT, services.reports.moment + DEMO_BIDDING)
        services.alarm("allocation", soon if services.demo else BIDDING_ENDS, number)

    def _check_terms(self, fields: Fields) -> None:
        self._services.check_price(fields, fields["LowLimitPrice"])
        require(fields["LowLimitPrice"] <= fields["HighLimitPrice"], RejectCode.PRICE)
        require(0 < fields["MinQty"] <= fields["OrderQty"], RejectCode.LOT)

    def _orders(self, number: str, kind: int, *also: Status) -> list[AuctionOrder]:
        """An auction's orders of one kind that are live, or have one of the statuses given."""
        orders = (o for o in self._services.all(AuctionOrder) if o.status in ("live", *also))
        return [o for o in orders if (o.auction, o.step) == (number, kind)]

    def _names(self, cancel: Fields, order: AuctionOrder) -> bool:
        """An earlier day's booking goes by its OrderID, and all else by its ClOrdID (4.5.2)."""
        if order.owner.pbu != cancel["SubmittingPBUID"]:
            return False
        if order.id.startswith(f"{self._services.today:%y%m%d}"):
            return bool(order.fields["ClOrdID"] == cancel["OrigClOrdID"])
        return not cancel["OrigClOrdID"] and order.id == cancel["OrderID"]

    def _check_cancel(self, order: AuctionOrder, cancel: Fields) -> None:
        require(order.status != "rejected", RejectCode.WAS_REJECTED)
        require(agree(order.fields, cancel, "SecurityID", "Side"), RejectCode.OTHER_TERMS)
        require(order.status != "accepted", RejectCode.LAUNCHED)
        require(order.live, RejectCode.FINISHED)
        if order.step == BOOKING:
            return
        (launch,) = self._orders(order.auction, LAUNCH)
        if order is launch:
            late = not self._services.demo and self._services.reports.moment >= BIDDING_STARTS
            require(not (late or self._orders(order.auction, BID)), RejectCode.NO_CANCELS)
        else:
            require(launch.fields["BidExecInstType"] != SINGLE_WINNER, RejectCode.NO_CANCELS)

    def _trade(self, launch: AuctionOrder, bid: AuctionOrder, award: Bid, margin: int) -> None:
        exec_id = self._services.new_id()
        trade = {"SecurityID": bid.fields["SecurityID"], "LastPx": award.price}
        trade["LastQty"] = award.quantity
        for order, other in ((launch, bid), (bid, launch)):
            order.filled += award.quantity
            leaves = order.fields["OrderQty"] - order.filled
            order.status = "live" if leaves else "done"
            values = _described(order) | trade | other.owner.named("Counterparty")
            values |= {"ExecID": exec_id, "ExecType": "F", "LeavesQty": leaves}
            self._services.tell(order.owner, FILL, values)
        sides = {"1": bid.owner, "2": launch.owner}
        self._services.note_bond_trade(exec_id, sides, trade | {"MarginPrice": margin}, launch, bid)

    def _copy(self, launch: AuctionOrder, bid: AuctionOrder) -> None:
        """The seller sees every bid afterwards, under ApplID 418."""
        values = _described(bid) | launch.owner.as_recipient()
        values |= bid.owner.named(hidden=bool(bid.fields["PreTradeAnonymity"]))
        values |= {"ApplID": "418", "ClOrdID": self._services.new_client_id(), "ExecType": "0"}
        self._services.tell(launch.owner, ANSWER, values)

    def _answer(self, order: AuctionOrder, exec_type: str, values: Fields) -> None:
        values = _described(order) | {"ExecType": exec_type} | values
        self._services.tell(order.owner, ANSWER, values)


def _described(order: AuctionOrder) -> Fields:
    numbers = {"OrderID": order.id, "SecondaryOrderID": order.auction}
    return order.fields | numbers | {"OrdStatus": ord_status(order), "CumQty": order.filled}
