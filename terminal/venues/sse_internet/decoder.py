"""The platform's reports as events. Prices and amounts are on the model's scale already."""

from terminal.business.catalogue import catalogue
from terminal.model import events
from terminal.model.events import Refusal, StatusReason, StreamKey
from terminal.text import say
from terminal.venues.common.decoder import Decoder
from terminal.venues.common.events import StreamPosition
from terminal.venues.sse_internet.deals import FixtDeals
from terminal.venues.sse_internet.quotes import QuoteReport
from terminal.venues.sse_internet.reports import Report
from terminal.venues.sse_internet.trade_reports import TradeReport
from terminal.wire.fixt import FixtMessage, fixt
from terminal.wire.layout import WireError

_REPEATED_ID = "12040"  # the back end's code for what the gateway calls 11270
_QUOTE_READERS = {
    "QuoteRequestAck": QuoteReport.request_acknowledgement,
    "QuoteStatusReport": QuoteReport.status,
    "IOIResponse": QuoteReport.indication,
    "AllegeQuoteRequest": QuoteReport.forwarded_request,
    "AllegeQuote": QuoteReport.forwarded_quote,
    "AllegeQuoteResponse": QuoteReport.passed,
    "AllegeIOI": QuoteReport.forwarded_indication,
}
_TRADE_READERS = {
    "TradeCaptureReportResponse": TradeReport.acknowledgement,
    "AllegeTradeCaptureReport": TradeReport.forwarded,
    "TradeConfirmation": TradeReport.confirmation,
}


class FixtReportDecoder(Decoder):
    DEALS = FixtDeals()

    def read_frames(self, gateway: str, pbu: str, data: bytes) -> None:
        self._gateway, self.pbu = gateway, pbu
        for frame in fixt().split(data):
            try:
                message = fixt().read(frame)
            except WireError:  # the session has rejected it, and it is kept as evidence
                continue
            if place := message.place(pbu):
                self._read_report(message, *place)
            else:
                self._read_outside(message)

    def refusal(self, reason: StatusReason, place: str = "reports") -> Refusal:
        return Refusal.DUPLICATE if reason.code == _REPEATED_ID else super().refusal(reason, place)

    def _read_report(self, message: FixtMessage, key: StreamKey, index: int) -> None:
        stream = self.streams.setdefault(key, StreamPosition())
        if index <= stream.last_index:  # a repeated report changes nothing
            return
        name, fields = message.name, message.fields
        if name in _QUOTE_READERS:
            _QUOTE_READERS[name](QuoteReport(self, fields, key))
        elif name in _TRADE_READERS:
            _TRADE_READERS[name](TradeReport(self, fields, key))
        elif name == "ExecutionReport":
            self._execution(QuoteReport(self, fields, key))
        elif name == "CancelReject":
            report = Report(self, fields, key)
            keys = report.key("ClOrdID"), report.key("OrigClOrdID")
            self.answer_cancel(*keys, report.time, report.reason("OrdRejReason"))
        elif name == "ExecRptEndOfStream":
            if stream.last_index and not stream.before_end:
                stream.before_end = stream.last_index, stream.last
            self._end_stream(key)
        stream.first = stream.first or message.body
        stream.last_index, stream.last = index, message.body

    def _read_outside(self, message: FixtMessage) -> None:
        fields = message.fields
        if message.name == "OrderReject":
            report = Report(self, fields, (self.pbu, 0))
            self._reject_sending(report.key("ClOrdID"), report.time, report.reason("OrdRejReason"))
        elif message.name == "ExecRptInfo":
            pbus, partitions = fields["NoGateWayPBUs"], fields["NoPartitions"]
            self._expect({(p["GateWayPBU"], n["PartitionNo"]) for p in pbus for n in partitions})

    def _execution(self, report: QuoteReport) -> None:
        fields, time, stream = report.fields, report.time, report.stream
        if (business := catalogue().businesses.get(report.business_id)) is None:
            report.not_booked()
            return
        event, request = fields["ExecType"], report.key("ClOrdID")
        failure = report.reason("OrdRejReason") if "8" in (event, fields["OrdStatus"]) else None
        if business.deal and event == "F" and not failure:
            report.fill()
            return
        key = report.key("OrigClOrdID") if fields["OrigClOrdID"] else request
        if failure and (key != request or request in self.book.cancels):
            self.answer_cancel(request, key, time, failure)
            return
        if key not in self.book.orders and not business.deal:
            self._adopt(key, fields, time)
            self.emit(events.FieldsReported(key, time, fields))  # its cancel must name its trader
        if event == "0":
            self.emit(events.Accepted(key, time, stream, fields["OrderID"]))
        elif event == "4" or (event == "F" and failure):  # 4.4.5.1: taken, and not carried out
            self.emit(events.Cancelled(key, time, stream, failure, request))
        elif failure:
            self.reject(key, time, stream, failure)
        elif event == "F":
            self.emit(events.Annotated(key, time, say("fixt.transferred")))
        else:
            self.emit(events.StatusUnrecognised(key, time, stream, event))
