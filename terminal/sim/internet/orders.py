"""Orders that do not trade (3.2.2.1), and indications (3.2.2.4)."""

import re

from terminal.sim.core.refusals import RejectCode, require
from terminal.sim.core.timetable import clock_number
from terminal.sim.internet.market import Handler, check_price, check_size
from terminal.sim.internet.messages import pick
from terminal.sim.internet.records import BUY, OPPOSITE, SELL, InternetOrder
from terminal.wire.layout import Fields

PUT_WITHDRAWAL, TRANSFER, TRI_PARTY_TRANSFER = "600251", "600260", "600270"
REPO_INDICATION, TRI_PARTY_INDICATION, BOND_INDICATION = "600150", "600160", "600170"
BASKETS = re.compile(r"(?=.*1)[01]{16}")
_NEEDED = {
    TRANSFER: "InterbankAccount",
    TRI_PARTY_TRANSFER: "TriPartyAccount TriPartyPbu",
    REPO_INDICATION: "SecurityID ExpirationDays",
    TRI_PARTY_INDICATION: "ExpirationDays BasketID Account",
    BOND_INDICATION: "SecurityID Price Account",
}


def _check_stated(order: InternetOrder) -> None:
    names = _NEEDED.get(order.business, "").split()
    require(all(order.fields[name] for name in names), RejectCode.BAD_VALUE)


class Orders(Handler):
    """Conversion, exchange, put, transfer, and moves to and from a tri-party account."""

    def receive(self, order: InternetOrder) -> None:
        market, fields = self._market, order.fields
        market.check_sender(order)
        if order.message == "OrderCancel":
            self._cancel(order)
            return
        market.bond(order.security)
        sides = {PUT_WITHDRAWAL: [BUY], TRI_PARTY_TRANSFER: [BUY, SELL]}.get(order.business, [SELL])
        require(order.side in sides, RejectCode.WRONG_SIDE)
        check_size(fields["OrderQty"])
        _check_stated(order)
        market.keep(order)
        self._report(order, "0")
        if order.business == TRI_PARTY_TRANSFER:
            market.keep(order, "done")
            moved = {
                "OrdStatus": "2", "LastQty": fields["OrderQty"],
                "ExecID": str(market.ledger.next_number()),
                "OrderEntryTime": clock_number(order.moment),
                "CounterpartyAccount": fields["TriPartyAccount"],
            }  # fmt: skip
            self._report(order, "F", moved)

    def refuse(self, order: InternetOrder, code: int) -> None:
        if order.message == "OrderCancel":
            named = pick(order.fields, "ClOrdID OrigClOrdID SecurityID")
            self._market.answer(order, "CancelReject", named | {"OrdRejReason": code})
        else:
            self._report(order, "8", {"OrdRejReason": code})

    def _cancel(self, cancel: InternetOrder) -> None:
        require(cancel.business != TRI_PARTY_TRANSFER, RejectCode.NOT_CANCELLABLE)
        (order,) = self._market.cancellable(cancel, cancel.fields["OrigClOrdID"], "NewOrderSingle")
        names = "Side Account InterbankAccount"
        require(pick(order.fields, names) == pick(cancel.fields, names), RejectCode.CANCEL_DIFFERS)
        self._market.keep(order, "cancelled")
        self._market.keep(cancel, "cancel")
        self._report(cancel, "4", pick(order.fields, "OrderQty") | {"RefOrderID": order.id})

    def _report(self, order: InternetOrder, event: str, values: Fields | None = None) -> None:
        own = pick(order.fields, "ClOrdID OrigClOrdID SecurityID Side OrderQty InterbankAccount")
        own |= {"ExecType": event, "OrdStatus": event, "OrderID": order.id, "TimeInForce": "0"}
        self._market.answer(order, "ExecutionReport", own | (values or {}))


class Indications(Handler):
    def receive(self, order: InternetOrder) -> None:
        market, fields = self._market, order.fields
        market.check_sender(order, with_account=False)
        if fields["IOITransType"] == "C":
            (original,) = market.cancellable(order, fields["IOIRefID"], "IOI")
            market.keep(original, "cancelled")
            market.keep(order, "cancel")
            self._respond(order, {"ExecType": "4"})
            self._forward(original, "C")
            return
        require(fields["IOITransType"] == "N", RejectCode.BAD_VALUE)
        require(order.side in OPPOSITE, RejectCode.WRONG_SIDE)
        _check_stated(order)
        if order.business == TRI_PARTY_INDICATION:
            require(BASKETS.fullmatch(fields["BasketID"]), RejectCode.BASKET)
        if order.security:  # which only a tri-party one may leave out
            market.bond(order.security)
        if order.business == BOND_INDICATION:
            check_price(order.price)
            order.to = market.recipients(order)
        require(fields["ExpirationDays"] <= 365, RejectCode.TERM)
        order.left = fields["OrderQty"]
        market.keep(order)
        self._respond(order, {"ExecType": "0"})
        self._forward(order, "N")

    def refuse(self, order: InternetOrder, code: int) -> None:
        self._respond(order, {"ExecType": "8", "QuoteRejectReason": str(code)})

    def _respond(self, order: InternetOrder, values: Fields) -> None:
        own = pick(order.fields, "IOITransType IOIID IOIRefID SecurityID Side Price")
        own |= {"QuoteRespType": "2", "QuoteRespID": order.id}
        self._market.answer(order, "IOIResponse", own | values)

    def _forward(self, order: InternetOrder, action: str) -> None:
        shown = pick(order.fields, "Side SecurityID Price OrderQty")
        shown |= {"QuoteRespType": "1", "IOITransType": action, "QuoteRespID": order.id}
        self._market.forward(order, order.to, "AllegeIOI", shown)
