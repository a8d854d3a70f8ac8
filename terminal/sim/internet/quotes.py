"""Requests for quotes and pending quotes (3.2.2.2), and firm quotes (3.2.2.3)."""

from terminal.refdata.traders import firm_of
from terminal.sim.core.refusals import RejectCode, require
from terminal.sim.core.timetable import clock_number
from terminal.sim.internet.market import Handler, amount_of, check_price, check_size
from terminal.sim.internet.messages import pick, stated
from terminal.sim.internet.records import BUY, LOT, OPPOSITE, SELL, InternetOrder
from terminal.wire.layout import Fields

FIRM, INQUIRY, PENDING = "600180", "600190", "600200"
TAKE, PASS = "1", "6"
WHOLE = "1"  # FullAmountTrade
PRICES, SIZES = {BUY: "BidPx", SELL: "OfferPx"}, {BUY: "BidSize", SELL: "OfferSize"}
_ACCEPTED, _CANCELLED, _REJECTED, _EXPIRED = "0", "4", "5", "7"
Sides = dict[str, tuple[int, int]]  # a price and a quantity, by Side


def _quoted_sides(fields: Fields) -> Sides:
    return {s: (fields[PRICES[s]], fields[size]) for s, size in SIZES.items() if fields[size]}


def _hidden(first: InternetOrder, *names: str) -> Fields:
    """Names are kept back only where the trade is netted."""
    is_hidden = (first.fields["PreTradeAnonymity"], first.fields["SettlType"]) == ("1", "1")
    return dict.fromkeys(names, "anonymous") if is_hidden else {}


class Quotes(Handler):
    def receive(self, order: InternetOrder) -> None:
        fields = order.fields
        self._market.check_sender(order)
        if order.message == "QuoteResponse":
            self._respond(order)
        elif order.message == "QuoteRequest":
            is_new = fields["QuoteRequestTransType"] == "0"
            (self._request if is_new else self._cancel)(order)
        elif not (sides := _quoted_sides(fields)):
            self._cancel(order)
        elif order.business == FIRM:
            parts = self._parts(order, sides)
            self._status(order, _ACCEPTED, pick(fields, "BidPx BidSize OfferPx OfferSize"))
            for part in parts:
                self._show(part)
        else:
            self._reply(order, sides)

    def refuse(self, order: InternetOrder, code: int) -> None:
        reasons = dict.fromkeys(("QuoteRejectReason", "QuoteRequestRejectReason"), str(code))
        self._status(order, _REJECTED, reasons | {"OrderID": ""})

    def _request(self, order: InternetOrder) -> None:
        fields = order.fields
        sides = {order.side: (order.price, fields["OrderQty"])}
        if order.side == "0" and order.business == PENDING:
            sides = {BUY: sides["0"], SELL: (fields["Price2"], fields["LastQty"])}
        require(sides.keys() <= OPPOSITE.keys(), RejectCode.WRONG_SIDE)
        parts = self._parts(order, sides)
        named = pick(stated(fields), "OrderQty LastQty NoCounterpartyParticipant")
        self._status(order, _ACCEPTED, named)
        for part in parts:
            self._show(part)

    def _parts(self, order: InternetOrder, sides: Sides) -> list[InternetOrder]:
        """Check what begins a negotiation, and keep each side of it as an order."""
        market, fields = self._market, order.fields
        market.bond(order.security)
        require(fields["SettlType"] in ("1", "2"), RejectCode.SETTLEMENT_TYPE)
        require(fields["PreTradeAnonymity"] in ("0", "1"), RejectCode.BAD_VALUE)
        order.to = market.recipients(order)
        for _, size in sides.values():
            check_size(size)
        if order.business == INQUIRY:  # every other firm is a potential investor
            others = [each for each in market.traders if firm_of(each) != firm_of(order.trader)]
            order.to = require(order.to or others, RejectCode.BAD_RECIPIENTS)
        else:
            require(fields["FullAmountTrade"] in ("1", "2"), RejectCode.BAD_VALUE)
            for price, _ in sides.values():
                check_price(price)
            require(len(sides) == 1 or sides[BUY][0] < sides[SELL][0], RejectCode.CROSSED)
            is_barred = order.to or fields["FullAmountTrade"] == WHOLE or fields["DisplayQty"] % LOT
            require(not (fields["DisplayQty"] and is_barred), RejectCode.BAD_ICEBERG)
        parts = [order] if len(sides) == 1 else [order, market.part(order)]
        for part, (side, (price, size)) in zip(parts, sides.items(), strict=True):
            part.side, part.price, part.left = side, price, size
            market.keep(part)
        return parts

    def _reply(self, quote: InternetOrder, sides: Sides) -> None:
        market, firm = self._market, firm_of(quote.trader)
        request = self._addressed(quote, quote.fields["QuoteReqID"], "QuoteRequest")
        require(list(sides) == [OPPOSITE[request.side]], RejectCode.WRONG_SIDE)
        ((side, (price, size)),) = sides.items()
        self._check_part(request, size)
        if quote.business == INQUIRY:
            check_price(price)
            require(firm not in map(firm_of, request.answers), RejectCode.REPLIED)
        quote.side, quote.left, quote.parent, quote.to = side, size, request.id, [request.trader]
        quote.price = price if quote.business == INQUIRY else request.price
        request.answers[quote.trader] = quote.id
        market.keep(request)
        market.keep(quote)
        self._status(quote, _ACCEPTED, pick(quote.fields, "BidPx BidSize OfferPx OfferSize"))
        self._show(quote)

    def _addressed(self, order: InternetOrder, number: str, message: str) -> InternetOrder:
        """The live request or quote that an order answers."""
        other = require(self._market.day.orders.get(number), RejectCode.TIMED_OUT)
        is_shown = firm_of(order.trader) in map(firm_of, other.to) or other.is_public
        is_alike = (other.message, other.business) == (message, order.business)
        require(other.live and is_shown and is_alike, RejectCode.TIMED_OUT)
        require(other.security == order.security, RejectCode.MISMATCH)
        require(other.fields["Account"] != order.fields["Account"], RejectCode.SAME_ACCOUNT)
        return other

    def _check_part(self, first: InternetOrder, size: int) -> None:
        check_size(size)
        is_whole = first.fields["FullAmountTrade"] == WHOLE
        require(size == first.left if is_whole else size <= first.left, RejectCode.BAD_SIZE)

    def _cancel(self, cancel: InternetOrder) -> None:
        parts = self._market.cancellable(cancel, cancel.fields["OrigClOrdID"], cancel.message)
        left: Fields = {SIZES[part.side]: part.left for part in parts}
        for part in parts:
            is_second = part.fields.get("Side") == "0" and part.side == SELL
            left["LastQty" if is_second else "OrderQty"] = part.left
        self._market.keep(cancel, "cancel")
        first = next(iter(self._market.day.requests[cancel.fields["BizPbu"], parts[0].client_id]))
        self._status(cancel, _CANCELLED, left | {"OrderID": first})
        for part in parts:
            self._market.keep(part, "cancelled")
            self._show(part)
            self._lapse_replies(part)

    def _respond(self, response: InternetOrder) -> None:
        market, fields = self._market, response.fields
        require(len(fields["NoQuote"]) == 1 and fields["OrdType"] == "Y", RejectCode.BAD_VALUE)
        quote = self._addressed(response, fields["NoQuote"][0]["QuoteID"], "Quote")
        require(response.side == OPPOSITE[quote.side], RejectCode.WRONG_SIDE)
        first = market.day.orders[quote.parent or quote.id]
        is_firm = quote.business == FIRM
        require(is_firm or fields["QuoteRespType"] in (TAKE, PASS), RejectCode.REPLY_TYPE)
        if not is_firm and fields["QuoteRespType"] == PASS:
            market.keep(response, "done")
            market.keep(quote, "cancelled")
            self._status(response, _ACCEPTED, {})
            shown = pick(stated(fields), "OwnerType SecurityID QuoteRespType Side OrdType NoQuote")
            shown |= {"QuoteMsgID": quote.client_id} | _hidden(first, "Trader")
            market.forward(response, [quote.trader], "AllegeQuoteResponse", shown)
            return
        size = fields["OrderQty"] if is_firm else quote.left
        self._check_part(first, size)
        market.keep(response, "done")
        self._status(response, _ACCEPTED, {SIZES[response.side]: size} if is_firm else {})
        self._trade(first, quote, response, size)

    def _trade(
        self, first: InternetOrder, quote: InternetOrder, response: InternetOrder, size: int
    ) -> None:
        """`first` is the firm quote itself, or the request that the quote replies to."""
        market = self._market
        number = market.trade(response, quote, quote.price, size)
        quote.left -= size
        if first is not quote:
            first.left = response.left = first.left - size
            market.keep(quote, "done")
        market.keep(first, "live" if first.left else "done")
        for order, other in ((response, quote), (quote, response)):
            party = market.party(other)
            fill = {
                "ExecType": "F", "ClOrdID": order.client_id, "SecurityID": order.security,
                "Side": order.side, "OrderEntryTime": clock_number(order.moment),
                "OrderQty": order.fields.get(SIZES[order.side], size + order.left),
                "LeavesQty": order.left, "LastPx": quote.price, "LastQty": size,
                "TotalValueTraded": amount_of(quote.price, size),
                "OrdStatus": "1" if order.left else "2", "SettlType": first.fields["SettlType"],
                "ExecID": number, "OrderID": order.id, "CounterpartyTrader": party.trader,
                "CounterpartyAccount": party.account, "CounterpartyAccountName": party.account_name,
            }  # fmt: skip
            names = "CounterpartyTrader", "CounterpartyAccount", "CounterpartyAccountName"
            market.answer(order, "ExecutionReport", fill | _hidden(first, *names))
        self._show(first)
        if not first.left:
            self._lapse_replies(first)

    def _lapse_replies(self, request: InternetOrder) -> None:
        """Those who were asked have heard that it is over. Of a public one nobody has."""
        for quote in [each for each in self._market.day.live.values() if each.parent == request.id]:
            self._market.keep(quote, "cancelled")
            if request.is_public:
                self._status(quote, _EXPIRED, {})

    def _status(self, order: InternetOrder, state: str, values: Fields) -> None:
        fields = order.fields
        own = pick(fields, "OrigClOrdID SecurityID Side QuoteReqID QuoteRequestTransType")
        own["OrderID"] = order.id
        if order.message == "QuoteRequest":
            own |= {"ClOrdID": order.client_id, "QuoteReqID": order.id, "QuoteRequestType": "101"}
            own["QuoteRequestStatus"] = state
            self._market.answer(order, "QuoteRequestAck", own | values)
        else:
            taken = [entry["QuoteID"] for entry in fields.get("NoQuote", ())]
            own |= {"QuoteMsgID": order.client_id, "QuoteID": [*taken, order.id][0]}
            self._market.answer(order, "QuoteStatusReport", own | {"QuoteStatus": state} | values)

    def _show(self, order: InternetOrder) -> None:
        """Forward a request or a quote as it now stands."""
        first = self._market.day.orders[order.parent or order.id]
        shown = pick(order.fields, "SecurityID FullAmountTrade SettlType QuoteReqID")
        shown |= _hidden(first, "Trader")
        if order.message == "QuoteRequest":
            shown |= {
                "QuoteReqID": order.id, "Side": order.side, "OrderQty": order.left,
                "Price": order.price or "", "OrderID": "" if order.live else order.id,
                "QuoteRequestTransType": "0" if order.live else "1", "QuoteRequestType": "102",
                "QuoteRequestStatus": _ACCEPTED if order.live else _CANCELLED,
            }  # fmt: skip
            self._market.forward(order, order.to, "AllegeQuoteRequest", shown)
            return
        shown |= {"QuoteID": order.id, "ClOrdID": first.client_id if order.parent else ""}
        if not order.live:
            shown |= dict.fromkeys(SIZES.values(), 0)
        elif order.business == PENDING:  # its price is the request's, and so is not forwarded
            shown[SIZES[order.side]] = order.left
        else:
            shown |= {PRICES[order.side]: order.price, SIZES[order.side]: order.left}
        self._market.forward(order, order.to, "AllegeQuote", shown)
