"""SZSE's reports as events."""

from functools import partial

from terminal.model import events
from terminal.model.events import Accepted, Filled, OrderKey, StatusReason, StreamKey
from terminal.model.orders import TWO_WAY, Side
from terminal.text import say
from terminal.venues.common.binary_decoder import BinaryDecoder, Reader, read_pbu
from terminal.venues.common.book_view import OrderView
from terminal.venues.szse_binary.deals import SzseDeals
from terminal.venues.szse_binary.quotes import QuoteReport
from terminal.venues.szse_binary.terms import szse_party
from terminal.venues.szse_binary.trade_reports import TradeReport
from terminal.wire.layout import Fields, read_text
from terminal.wire.protocol import protocol

_HEAD = "ApplID SubmittingPBUID SecurityID..ClearingFirm TransactTime OrderID ClOrdID"
_ACKNOWLEDGEMENT = (
    protocol("szse")
    .layout(200102)
    .picker(f"{_HEAD} ExecType Side..OrdType OrderQty Price AccountID..BranchID")
    .unpack_from
)
_TRADE = (
    protocol("szse")
    .layout(200115)
    .picker("ApplID SubmittingPBUID TransactTime ClOrdID ExecID OrdStatus LastPx LastQty CumQty")
    .unpack_from
)
_PLAIN_ACKNOWLEDGEMENTS = (200102, 200202, 204102)  # the busy ones, whose extensions only echo
_COUNTERPARTY_AT = protocol("szse").layout(204115).offset("CounterpartyMemberID")
_MARGIN_AT = protocol("szse").layout(200102).offset("CashMargin")  # and in 204102
_REPO, _REPO_MATURITY, _OTHERS_BID = b"020", b"029", "418"
_MARGIN_QUERY = 102587
_ANSWERS = ("InsufficientSecurityID", "NoSecurity", "NoMarginItems")
_DAY = 10**9
_SPACE = ord(" ")
# By the last two digits of MsgType.
_TRADE_READERS = {
    3: TradeReport.confirmation,
    4: TradeReport.acknowledgement,
    20: TradeReport.forwarded,
}
_QUOTE_READERS = {
    6: QuoteReport.status, 10: QuoteReport.indication, 17: QuoteReport.request_acknowledgement,
    25: QuoteReport.forwarded_request, 26: QuoteReport.forwarded_quote,
}  # fmt: skip


class SzseReportDecoder(BinaryDecoder):
    DEALS = SzseDeals()
    LATE_REJECTS = frozenset({"29997", "29998"})  # passed on from Hong Kong (4.5.4.16)

    def _stream_key(self, raw: bytes) -> StreamKey:
        return self.pbu, int.from_bytes(raw, signed=True)

    def _reader(self, msg_type: int) -> Reader:
        fields = self.protocol.layout(msg_type).fields
        if msg_type == 7:
            return self._read_end
        if msg_type == 290008:
            return self._read_cancel_reject
        if msg_type in _PLAIN_ACKNOWLEDGEMENTS:
            return self._read_plain_execution
        if quote := _QUOTE_READERS.get(msg_type % 100):
            return lambda data, at, stream: quote(QuoteReport(self, self._decode(data, at), stream))
        if trade := _TRADE_READERS.get(msg_type % 100):
            return lambda data, at, stream: trade(TradeReport(self, self._decode(data, at), stream))
        if "ClOrdID" in fields and "ExecType" in fields:
            if "LastQty" in fields:
                return partial(self._read_trade, "CounterpartyMemberID" in fields)
            return self._read_execution
        return lambda data, at, stream: self.announce(say("book.not_booked", type=msg_type))

    def _read_outside(self, msg_type: int, fields: Fields) -> None:
        if msg_type == 4 and fields["RefMsgType"] != 5:
            # It may leave out the PBU of a message that it could not read; our ids are unique.
            request = self.book.request(fields["BusinessRejectRefID"])
            if fields["RefMsgType"] == _MARGIN_QUERY and not fields["BusinessRejectRefID"]:
                request = self.book.oldest_pending(_MARGIN_QUERY)  # table 5-2 gives it no id
            key = request.key if request else self.key_in(fields, "BusinessRejectRefID")
            reason = self.reason(fields["BusinessRejectReason"], fields["BusinessRejectText"])
            self._reject_sending(key, fields["TransactTime"] % _DAY, reason)
        elif msg_type == 9:
            self._expect({(self.pbu, p["PartitionNo"]) for p in fields["NoPartitions"]})

    def _read_plain_execution(self, data: bytes, at: int, stream: StreamKey) -> None:
        business, pbu, what, time, number, name, event, how, size, price, account = (
            _ACKNOWLEDGEMENT(data, at)
        )
        if event != b"0" or how[1:] != b"2":
            self._read_execution(data, at, stream)
            return
        key, time, price = (read_pbu(pbu), read_text(name)), time % _DAY, price * self.price_factor
        if key not in self.book.orders:
            margin = data[at + _MARGIN_AT] if business != _REPO else 0
            scope = self._scope_of((business, pbu, what, how, account, margin), data, at)
            self.emit(events.ExternalOrder(key, time, scope, price, size * self.size_factor))
        self.emit(Accepted(key, time, stream, read_text(number), price))

    def _read_execution(self, data: bytes, at: int, stream: StreamKey) -> None:
        fields = self._decode(data, at)
        event, time = fields["ExecType"], fields["TransactTime"] % _DAY
        if fields["ApplID"] == _OTHERS_BID and "BidTransType" in fields:
            QuoteReport(self, fields, stream).others_bid()
            return
        request = self.key_in(fields, "ClOrdID")
        key = self.key_in(fields, "OrigClOrdID") if fields.get("OrigClOrdID") else request
        cancel = self.book.cancels.get(request)  # that of an earlier day's booking names no order
        if event == "8" and (cancel or request != key):
            self.answer_cancel(request, key, time, self._reason_in(fields))
            return
        order = self.book.orders.get(key) or (cancel.order if cancel else None)
        order = order or self._adopt_reported(key, fields)
        key, answer = order.key, {name: fields[name] for name in _ANSWERS if fields.get(name)}
        self.emit(events.FieldsReported(key, time, fields, answer))
        if event == "0":
            price = fields.get("Price", 0) * self.price_factor
            self.emit(Accepted(key, time, stream, fields.get("OrderID", ""), price))
            if order.negotiation and "BidTransType" in fields:
                QuoteReport(self, fields).auction_acknowledged(key, order.negotiation)
        elif event == "4":
            reason = self._reason_in(fields) if fields["OrdRejReason"] else None
            if order.group.side == TWO_WAY and order.negotiation and not cancel:
                QuoteReport(self, fields).drop_side(order, fields.get("Side", ""), reason)
            else:
                self.emit(events.Cancelled(key, time, stream, reason, request))
        elif event == "8":
            self.reject(key, time, stream, self._reason_in(fields))
        else:
            self.emit(events.StatusUnrecognised(key, time, stream, event))

    def _adopt_reported(self, key: OrderKey, fields: Fields) -> OrderView:
        size = fields.get("OrderQty", fields.get("CumQty", 0) + fields.get("LeavesQty", 0))
        sized, report = fields | {"OrderQty": size}, QuoteReport(self, fields)
        if "BidTransType" in fields and (business := report.business()):
            return report.adopt(key, business, self.terms(business, sized))
        return self._adopt(key, sized, report.time)

    def _reason_in(self, fields: Fields) -> StatusReason:
        """Stock Connect adds Hong Kong's own code and text; an ETF names what was lacking."""
        extras = ("RejectText", "IMCRejectText", "InsufficientSecurityID")
        text = " ".join(filter(None, (fields.get(name) for name in extras)))
        return self.reason(fields["OrdRejReason"], text)

    def _read_trade(self, names_party: bool, data: bytes, at: int, stream: StreamKey) -> None:
        business, pbu, time, name, trade_id, state, price, size, total = _TRADE(data, at)
        if business == _REPO_MATURITY:  # it repeats an earlier day's trade, and is not one
            self._read_maturity(self._decode(data, at))
            return
        key, trade_id = (read_pbu(pbu), read_text(name)), read_text(trade_id)
        order = self.book.orders.get(key) or self._adopt_reported(key, self._decode(data, at))
        group, side, label, code = order.group, "", "", ""
        factor = self.size_factor * group.lot_size
        # 3.16: a report may also be copied to another PBU, and we may read both.
        if 0 < total * factor <= order.filled and self.book.has_fill(key, trade_id):
            return
        if group.side == TWO_WAY:  # one side being filled does not finish it
            side, state = Side.BUY if self._decode(data, at)["Side"] == "1" else Side.SELL, b""
        if names_party and (business != b"410" or data[at + _COUNTERPARTY_AT] != _SPACE):
            party = szse_party(self._decode(data, at))
            label, code = party.investor_name or party.dealer, party.dealer
        self.emit(
            Filled(
                key, time % _DAY, stream, trade_id, price * self.price_factor, size * factor,
                is_last=state == b"2", side=side, counterparty=label, counterparty_code=code,
            )
        )  # fmt: skip

    def _read_maturity(self, fields: Fields) -> None:
        traded = {"ApplID": "020", "Price": fields["LastPx"], "OrderQty": fields["LastQty"]}
        scope, rate, lots = self.read_order(fields | traded)
        self.emit(events.RepoMatured(scope, rate, lots))

    def _read_cancel_reject(self, data: bytes, at: int, stream: StreamKey) -> None:
        fields = self._decode(data, at)
        self.answer_cancel(
            self.key_in(fields, "ClOrdID"),
            self.key_in(fields, "OrigClOrdID"),
            fields["TransactTime"] % _DAY,
            self.reason(fields["CxlRejReason"], fields["RejectText"]),
        )
