"""SSE's binary reports as events. Its numbers are on the model's scale already."""

from terminal.model import events
from terminal.model.events import Accepted, ExternalOrder, Filled, OrderKey, StreamKey
from terminal.text import say
from terminal.venues.common.binary_decoder import BinaryDecoder, Reader, read_pbu
from terminal.wire.layout import Fields, read_text
from terminal.wire.protocol import protocol

STAMPS_PER_MILLISECOND = 10_000
_ACKNOWLEDGEMENT = (
    protocol("sse")
    .layout(32)
    .picker(
        "BizID ExecType BizPbu ClOrdID SecurityID..Side Price OrderQty OrdType CreditTag"
        " BranchID OrdCnfmID TransactTime"
    )
    .unpack_from
)
_TRADE = (
    protocol("sse")
    .layout(103)
    .picker("BizPbu ClOrdID LastPx LastQty GrossTradeAmt OrdStatus TrdCnfmID TransactTime")
    .unpack_from
)
_LIMIT = b"2"
_FILL_AND_KILL = "1"


class SseReportDecoder(BinaryDecoder):
    HAS_CODE_FILE = True

    def _stream_key(self, raw: bytes) -> StreamKey:
        return read_pbu(raw[:8]), int.from_bytes(raw[8:])

    def _reader(self, msg_type: int) -> Reader:
        readers: dict[int, Reader] = {
            32: self._read_execution,
            103: self._read_trade,
            59: self._read_cancel_reject,
            210: self._read_end,
        }
        return readers[msg_type]

    def _read_outside(self, msg_type: int, fields: Fields) -> None:
        if msg_type == 204:
            key, time = (
                self.key_in(fields, "ClOrdID"),
                fields["TransactTime"] // STAMPS_PER_MILLISECOND,
            )
            self._reject_sending(key, time, self.reason(fields["OrdRejReason"]))
        elif msg_type == 208:
            pbus, sets = fields["NoPbus"], fields["NoSetIDs"]
            self._expect({(pbu["Pbu"], each["SetID"]) for pbu in pbus for each in sets})
        elif msg_type == 40:
            self.dated = True

    def _read_execution(self, data: bytes, at: int, stream: StreamKey) -> None:
        business, event, pbu, name, what, price, size, kind, credit, branch, number, time = (
            _ACKNOWLEDGEMENT(data, at)
        )
        key, time = (read_pbu(pbu), read_text(name)), time // STAMPS_PER_MILLISECOND
        if event != b"0":
            self._read_end_of_order(key, self._decode(data, at), time, stream)
            return
        if (order := self.book.orders.get(key)) is None:
            scope = self._scope_of((business, pbu, what, credit, branch), data, at)
            self.emit(ExternalOrder(key, time, scope, price, size))
        elif order.own:  # a market order's price here is only its bound
            price = 0
        self.emit(Accepted(key, time, stream, read_text(number), price))
        if kind != _LIMIT:
            self._read_market_order(key, self._decode(data, at), time)

    def _read_end_of_order(
        self, key: OrderKey, fields: Fields, time: int, stream: StreamKey
    ) -> None:
        event, request = fields["ExecType"], key
        if event == "4" and fields["OrigClOrdID"]:
            key = self.key_in(fields, "OrigClOrdID")
        elif event == "8" and key in self.book.cancels:
            self.answer_cancel(key, None, time, self.reason(fields["OrdRejReason"]))
            return
        if key not in self.book.orders:
            self._adopt(key, fields, time)
        if event == "4":
            self.emit(events.Cancelled(key, time, stream, cancel=request))
        elif event == "8":
            self.reject(key, time, stream, self.reason(fields["OrdRejReason"]))
        else:
            self.emit(events.StatusUnrecognised(key, time, stream, event))

    def _read_market_order(self, key: OrderKey, fields: Fields, time: int) -> None:
        """Auction appendix 5: what becomes of the rest is said here, before the fills."""
        self.emit(events.FieldsReported(key, time, fields))
        if fields["OrdType"] == _FILL_AND_KILL and fields["CxlQty"] > 0:
            killed = fields["CxlQty"] * self.book.orders[key].group.lot_size
            self.emit(events.PartCancelled(key, time, killed))
        elif fields["OrdType"] in ("3", "4", "5") and fields["LeavesQty"] > 0:
            self.emit(events.Annotated(key, time, say("step.rests_as_limit")))

    def _read_trade(self, data: bytes, at: int, stream: StreamKey) -> None:
        pbu, name, price, lots, amount, state, trade_id, time = _TRADE(data, at)
        key, time = (read_pbu(pbu), read_text(name)), time // STAMPS_PER_MILLISECOND
        if (order := self.book.orders.get(key)) is None:
            fields = self._decode(data, at)
            order = self._adopt(key, fields, fields["OrderEntryTime"] // STAMPS_PER_MILLISECOND)
        if amount < 0:  # all ones: it overflowed
            amount = 0
        trade_id, quantity = read_text(trade_id), lots * order.group.lot_size
        self.emit(Filled(key, time, stream, trade_id, price, quantity, amount, state == b"2"))

    def _read_cancel_reject(self, data: bytes, at: int, stream: StreamKey) -> None:
        fields = self._decode(data, at)
        self.answer_cancel(
            self.key_in(fields, "ClOrdID"),
            self.key_in(fields, "OrigClOrdID"),
            fields["TransactTime"] // STAMPS_PER_MILLISECOND,
            self.reason(fields["CxlRejReason"]),
        )
