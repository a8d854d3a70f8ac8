"""Requests for quotes (3.7, 4.7 and table 7-29)."""

from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.core.timetable import LAST_MOMENT
from terminal.sim.szse.deals.context import DealServices, agree, reply
from terminal.sim.szse.deals.records import DealParty, Inquiry, QuoteRecord
from terminal.wire.layout import Fields

ACCEPTED, CANCELLED, REJECTED, EXPIRED, FILLED = 0, 4, 5, 7, 8  # QuoteRequestStatus
SUBMITTED, ALLEGED = 101, 102  # QuoteRequestType
ACK, FORWARD, PUBLIC = 17, 25, 1
LIFETIME = 300_000  # milliseconds; the specification gives none


class Inquiries:
    def __init__(self, services: DealServices) -> None:
        self._services = services

    def receive(self, sender: DealParty, fields: Fields) -> None:
        inquiry = Inquiry(id=self._services.new_id(), owner=sender, fields=fields)
        earlier = self._services.sent_by(Inquiry, sender, "QuoteReqID", fields["QuoteReqID"])
        try:
            if fields["QuoteRequestTransType"]:
                self._cancel(inquiry, require(earlier, RejectCode.NO_SUCH_ORDER))
            else:
                require(not earlier, RejectCode.QUOTE_ID_IN_USE)
                self._ask(inquiry)
        except RejectedError as refused:
            self._acknowledge(inquiry, REJECTED, refused.refusal)

    def expire(self, inquiry_id: str) -> None:
        inquiry = self._services.get(Inquiry, inquiry_id)
        if inquiry and inquiry.live:
            self._acknowledge(inquiry, EXPIRED)
            self.end(inquiry, EXPIRED)

    def _ask(self, inquiry: Inquiry) -> None:
        services, fields = self._services, inquiry.fields
        services.admit(inquiry.owner, fields)
        services.check_size(fields, fields["OrderQty"])
        if fields["Price"]:
            services.check_price(fields, fields["Price"])
        if "MemberID" in fields:
            names = fields["NoCounterparty"]
            asked = [services.directory.by_name(each, "Counterparty") for each in names]
        else:
            pbus = (each["CounterpartyPBUID"] for each in fields["NoCounterpartyPBU"])
            asked = [services.directory.by_pbu(pbu) for pbu in pbus]
        require(asked or fields["PrivateQuote"] == PUBLIC, RejectCode.NOBODY_NAMED)
        inquiry.asked = [party for at, party in enumerate(asked) if party not in asked[:at]]
        inquiry.expires = services.reports.moment + LIFETIME
        services.keep(inquiry)
        services.alarm("expiry", inquiry.expires, inquiry.id)
        self._acknowledge(inquiry, ACCEPTED)
        self._forward(inquiry, ACCEPTED)
        if not asked:
            services.publish(inquiry)

    def _cancel(self, cancel: Inquiry, target: Inquiry) -> None:
        require(agree(target.fields, cancel.fields, "SecurityID"), RejectCode.OTHER_SECURITY)
        require(target.live, RejectCode.FINISHED)
        self._acknowledge(cancel, ACCEPTED)
        self.end(target, CANCELLED)

    def end(self, inquiry: Inquiry, status: int) -> None:
        """End an inquiry. Its quotes lapse with it, with no report of their own."""
        self._services.end(inquiry, "done" if status == FILLED else "cancelled")
        for quote in self._services.all(QuoteRecord):
            if quote.live and quote.inquiry == inquiry.id:
                self._services.end(quote, "cancelled")
        self._forward(inquiry, status)

    def _forward(self, inquiry: Inquiry, status: int) -> None:
        news = {"ExpireTime": self._expiry(inquiry), "QuoteRequestType": ALLEGED}
        news |= {"QuoteRequestStatus": status, "QuoteRequestTransType": int(status == CANCELLED)}
        for party in inquiry.asked:
            self._services.forward(inquiry, party, FORWARD, news)

    def _acknowledge(self, inquiry: Inquiry, status: int, why: RejectCode | None = None) -> None:
        values = inquiry.fields | {
            "OrderID": inquiry.id,
            "ExpireTime": self._expiry(inquiry),
            "QuoteRequestType": SUBMITTED,
            "QuoteRequestStatus": status,
            "QuoteRequestRejectReason": why.szse if why else 0,
            "QuoteRequestRejectText": why.text if why else "",
        }
        self._services.tell(inquiry.owner, reply(values, ACK), values)

    def _expiry(self, inquiry: Inquiry) -> int:
        expires = min(inquiry.expires, LAST_MOMENT)
        return self._services.reports.timestamp(expires) if expires else 0
