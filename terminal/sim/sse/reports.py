"""What SSE's execution reports hold (section 4.3.3; the auction platform's appendix 5)."""

from terminal.refdata.calendar import date_number
from terminal.sim.core.checks import CheckedRequest
from terminal.sim.core.order_book import Match, RestingOrder
from terminal.sim.core.refusals import RejectCode
from terminal.sim.core.reports import Reports, terms
from terminal.sim.core.timetable import clock_number
from terminal.wire.layout import Fields

EXECUTION, CANCEL_REJECT, TRADE = 32, 59, 103
LIMIT = "2"
LARGEST_AUCTION_AMOUNT = 999_999_999_99999


class SseReports(Reports):
    END_OF_STREAM = 210
    PLACE_FIELDS = "Pbu", "SetID", "ReportIndex"

    def timestamp(self, moment: int) -> int:
        return clock_number(moment) * 10_000

    def stamp(self) -> Fields:
        day = date_number(self.trade_date)
        return {"TradeDate": day, "TransactTime": self.timestamp(self.moment)}

    def accepted(self, order: RestingOrder, *, will_trade: int = 0, will_rest: bool = True) -> None:
        values: Fields = {"ExecType": "0", "OrdStatus": "0", "OrdCnfmID": _id(order.number)}
        if self._is_market(order):  # on a limit order both quantities mean nothing
            values["LeavesQty" if will_rest else "CxlQty"] = order.quantity - will_trade
        self._about(order, EXECUTION, values)

    def rejected(self, order: RestingOrder, refusal: RejectCode) -> None:
        code = refusal.sse
        self._about(order, EXECUTION, {"ExecType": "8", "OrdStatus": "8", "OrdRejReason": code})

    def filled(self, order: RestingOrder, trade: Match, trade_number: int) -> None:
        values = {
            "ExecType": "F",
            "OrdStatus": "2" if order.filled == order.quantity else "1",
            "OrderEntryTime": self.timestamp(order.entered),
            "LastPx": trade.price,
            "LastQty": trade.quantity,
            "GrossTradeAmt": self._amount(order, trade),
            "LeavesQty": order.leaves,
            "TrdCnfmID": _id(trade_number),
            "OrdCnfmID": _id(order.number),
        }
        self._about(order, TRADE, values)

    def killed(self, order: RestingOrder, refusal: RejectCode) -> None:
        """The acknowledgement's CxlQty has said so already."""

    def expired(self, order: RestingOrder) -> None:
        """An order that lapses at the close gets no report."""

    def cancelled(self, order: RestingOrder, cancel: CheckedRequest) -> None:
        values = {name: cancel.fields[name] for name in ("ClOrdID", "OrigClOrdID", "UserInfo")}
        values |= {"ExecType": "4", "OrdStatus": "4", "CxlQty": order.leaves}
        if self.platform.id == "sse-bond":
            values["OrdCnfmID"] = _id(self.ledger.next_serial())
            values["OrigOrdCnfmID"] = _id(order.number)
        if self._is_market(order):
            values["Price"] = 0
        self._about(order, EXECUTION, values)

    def cancel_refused(
        self, order: RestingOrder | None, cancel: CheckedRequest, refusal: RejectCode
    ) -> None:
        values = cancel.fields | {"CxlRejReason": refusal.sse}
        self.report(cancel.login_pbu, cancel.business_id, CANCEL_REJECT, values)

    def _is_market(self, order: RestingOrder) -> bool:
        return order.business == "sse:100010" and terms(order)["OrdType"] != LIMIT

    def _amount(self, order: RestingOrder, trade: Match) -> int:
        turnover = trade.price * trade.quantity
        amount = self.listings[order.security].value(turnover, trade.quantity, 5)
        overflows = self.platform.id == "sse-auction" and amount > LARGEST_AUCTION_AMOUNT
        return -1 if overflows or amount >= 1 << 63 else amount


def _id(number: int) -> str:
    return f"{number:016d}"
