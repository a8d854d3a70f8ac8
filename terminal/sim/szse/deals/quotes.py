"""Click quotes, quotes on request and the replies to both (3.6, 4.6, tables 7-30 and 7-31)."""

from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.szse.deals.context import DEMO_NUMBER, OPPOSITE, DealServices, agree, reply
from terminal.sim.szse.deals.inquiries import FILLED, LIFETIME, Inquiries
from terminal.sim.szse.deals.records import DealParty, DealRecord, Inquiry, QuoteRecord
from terminal.wire.layout import Fields

ACCEPTED, CANCELLED, REJECTED = 0, 4, 5  # QuoteStatus
HIT, PASS = 1, 6  # QuoteRespType
EXECUTION, STATUS, FILL, FORWARD = 2, 6, 15, 26  # the last digits of MsgType
CLICK = "412"
SIDES = {"1": ("BidPx", "BidSize"), "2": ("OfferPx", "OfferSize")}
ASKED_BY = {"056": "055", "415": "414"}  # the request that a quote answers
REPLIES_TO = {"057": "056", "413": "412", "416": "415"}


def quoted_sides(fields: Fields) -> dict[str, int]:
    """The size on each side that has one. A quote with none is a cancel."""
    return {side: fields[size] for side, (_, size) in SIDES.items() if fields[size]}


class QuoteRules:
    def __init__(self, services: DealServices, inquiries: Inquiries) -> None:
        self._services = services
        self._inquiries = inquiries

    def receive_quote(self, sender: DealParty, fields: Fields) -> None:
        quote = QuoteRecord(id=self._services.new_id(), owner=sender, fields=fields)
        quote.left = quoted_sides(fields)
        earlier = self._services.sent_by(QuoteRecord, sender, "QuoteID", fields["QuoteID"])
        try:
            if quote.left:
                require(not earlier, RejectCode.QUOTE_ID_IN_USE)
                self._post(quote)
            else:
                self._cancel(quote, require(earlier, RejectCode.NO_SUCH_ORDER))
        except RejectedError as refused:
            self._status(quote, REJECTED, refused.refusal)

    def receive_reply(self, sender: DealParty, fields: Fields) -> None:
        answer = DealRecord(id=self._services.new_id(), owner=sender, fields=fields)
        try:
            taken = self._taken(answer)
        except RejectedError as refused:
            self._status(answer, REJECTED, refused.refusal)
            return
        self._status(answer, ACCEPTED)
        if fields["QuoteRespType"] == PASS:
            for quote, _ in taken:
                self._services.end(quote, "cancelled")
                self._status(quote, CANCELLED)
            return
        whole, done = sum(quantity for _, quantity in taken), 0
        for quote, quantity in taken:
            done += quantity
            self._trade(answer, quote, quantity, {"CumQty": done, "LeavesQty": whole - done})
        if inquiry := self._services.get(Inquiry, taken[0][0].inquiry):
            self._inquiries.end(inquiry, FILLED)

    def _post(self, quote: QuoteRecord) -> None:
        services, fields = self._services, quote.fields
        services.admit(quote.owner, fields)
        for side, size in quote.left.items():
            services.check_trade(fields, size, fields[SIDES[side][0]])
        require(len(quote.left) == 1 or fields["BidPx"] < fields["OfferPx"], RejectCode.CROSSED)
        if quote.code == CLICK:
            require(not fields["NoCounterparty"], RejectCode.PUBLIC_ONLY)
        elif quote.code == "056" and not fields["QuoteReqID"]:
            quote.taker = services.directory.by_pbu(fields["CounterpartyPBUID"])
        else:
            inquiry = self._inquiry(quote)
            require(OPPOSITE[inquiry.fields["Side"]] in quote.left, RejectCode.MISMATCH)
            require(inquiry.fields["SecurityID"] == fields["SecurityID"], RejectCode.MISMATCH)
            if "NoCounterparty" in fields and not inquiry.fields.get("PreTradeAnonymity"):
                named = [each["CounterpartyMemberID"] for each in fields["NoCounterparty"]]
                require(named, RejectCode.NOBODY_NAMED)
                require(named == [inquiry.owner.details["MemberID"]], RejectCode.MISMATCH)
            quote.taker, quote.inquiry = inquiry.owner, inquiry.id
        services.keep(quote)
        self._status(quote, ACCEPTED)
        if quote.taker:
            services.forward(quote, quote.taker, FORWARD, {})
        else:
            services.publish(quote)

    def _inquiry(self, quote: QuoteRecord) -> Inquiry:
        services, fields = self._services, quote.fields
        if services.demo and fields["QuoteReqID"] == DEMO_NUMBER:
            terms = fields | {"ApplID": ASKED_BY[quote.code], "Side": OPPOSITE[min(quote.left)]}
            asker = services.directory.dealers[0].party
            for named in fields.get("NoCounterparty", ()):
                asker = services.directory.by_name(named, "Counterparty")
            services.keep(made := Inquiry(id=services.new_id(), owner=asker, fields=terms))
            services.alarm("expiry", services.reports.moment + LIFETIME, made.id)
            return made
        named = ASKED_BY[quote.code], fields["QuoteReqID"]
        found = [
            each
            for each in services.all(Inquiry)
            if (each.code, each.fields["QuoteReqID"]) == named
            and (not each.asked or any(map(quote.owner.shares_gateway, each.asked)))
        ]
        require(found, RejectCode.NO_SUCH_PROPOSAL)
        members = [each["CounterpartyMemberID"] for each in fields.get("NoCounterparty", ())]

        def fit(inquiry: Inquiry) -> tuple[bool, bool]:  # two askers may have chosen one id
            owner = inquiry.owner
            addressed = owner.pbu == fields.get("CounterpartyPBUID")
            return inquiry.live, addressed or owner.details["MemberID"] in members

        inquiry = max(found, key=fit)
        require(inquiry.live, RejectCode.TIMED_OUT)
        return inquiry

    def _cancel(self, cancel: QuoteRecord, target: QuoteRecord) -> None:
        require(agree(target.fields, cancel.fields, "SecurityID"), RejectCode.OTHER_SECURITY)
        require(target.code == cancel.code, RejectCode.OTHER_TERMS)
        require(target.live, RejectCode.FINISHED)
        self._services.end(target, "cancelled")
        self._status(cancel, ACCEPTED)
        ids = {"ClOrdID": cancel.fields["QuoteMsgID"], "OrigClOrdID": target.fields["QuoteMsgID"]}
        for side, left in target.left.items():
            if left:
                values = _as_order(target, side) | ids | {"ExecType": "4", "OrdStatus": "4"}
                values |= {"LeavesQty": 0, "UserInfo": cancel.fields["UserInfo"]}
                self._services.tell(target.owner, reply(values, EXECUTION), values)
        if target.taker:
            self._services.forward(target, target.taker, FORWARD, {"BidSize": 0, "OfferSize": 0})

    def _taken(self, answer: DealRecord) -> list[tuple[QuoteRecord, int]]:
        services, fields = self._services, answer.fields
        services.admit(answer.owner, fields)
        verdicts = (HIT,) if REPLIES_TO[answer.code] == CLICK else (HIT, PASS)
        require(fields["QuoteRespType"] in verdicts, RejectCode.REPLY_TYPE)
        taken = [(self._named(answer, each), each["QuoteQty"]) for each in fields["NoQuote"]]
        require(len({quote.id for quote, _ in taken}) == len(taken), RejectCode.QUOTE_ID_IN_USE)
        require(len({quote.inquiry for quote, _ in taken}) == 1, RejectCode.MISMATCH)
        if fields["QuoteRespType"] == PASS:
            return taken
        side = OPPOSITE[fields["Side"]]
        for (quote, quantity), entry in zip(taken, fields["NoQuote"], strict=True):
            left, price = quote.left.get(side, 0), quote.fields.get(SIDES[side][0])
            require(left > 0 and entry["QuotePrice"] == price, RejectCode.MISMATCH)
            services.check_size(fields, quantity)
            require(quantity <= left, RejectCode.TOO_LARGE)
            require(quantity >= min(left, quote.fields.get("MinQty", 0)), RejectCode.TOO_SMALL)
        return taken

    def _named(self, answer: DealRecord, entry: Fields) -> QuoteRecord:
        services, fields = self._services, answer.fields
        code, side = REPLIES_TO[answer.code], OPPOSITE[fields["Side"]]
        price, size = SIDES[side]
        if services.demo and entry["QuoteID"] == DEMO_NUMBER:
            terms = fields | entry | {price: entry["QuotePrice"], size: entry["QuoteQty"]}
            terms |= {"ApplID": code, "QuoteMsgID": DEMO_NUMBER}
            dealer, left = services.directory.dealers[0].party, {side: terms[size]}
            return QuoteRecord(id=services.new_id(), owner=dealer, fields=terms, left=left)
        named = code, fields["SecurityID"], entry["QuoteID"]
        found = [
            each
            for each in services.all(QuoteRecord)
            if each.live
            and (each.code, each.fields["SecurityID"], each.fields["QuoteID"]) == named
            and (each.taker is None or each.taker.shares_gateway(answer.owner))
        ]
        require(found, RejectCode.NO_COUNTERPARTY)
        # Two quoters may have chosen one id.
        return max(found, key=lambda each: each.fields.get(price) == entry["QuotePrice"])

    def _trade(
        self, answer: DealRecord, quote: QuoteRecord, quantity: int, progress: Fields
    ) -> None:
        services, side = self._services, OPPOSITE[answer.fields["Side"]]
        quote.left[side] -= quantity
        if not any(quote.left.values()):
            quote.status = "done"
        services.keep(quote)
        made = _as_order(quote, side)
        trade = {"SecurityID": made["SecurityID"], "LastPx": made["Price"], "LastQty": quantity}
        exec_id = services.new_id()
        for record, own, other in (
            (answer, answer.fields | progress | {"OrderID": answer.id}, quote),
            (quote, made, answer),
        ):
            values = own | trade | other.owner.named("Counterparty") | {"ExecID": exec_id}
            values |= {"ExecType": "F", "OrdStatus": "1" if own["LeavesQty"] else "2"}
            services.tell(record.owner, reply(values, FILL), values)
        if "MemberID" in answer.fields:
            sides = {side: quote.owner, OPPOSITE[side]: answer.owner}
            services.note_bond_trade(exec_id, sides, trade | {"Side": side}, quote)

    def _status(self, record: DealRecord, status: int, refusal: RejectCode | None = None) -> None:
        fields = record.fields
        if "QuoteMsgID" in fields:
            own = {"NoQuote": [{"QuoteID": fields["QuoteID"]}]}
        else:
            own = {"QuoteMsgID": fields["ClOrdID"]}
        values = fields | own | {"OrderID": record.id, "QuoteStatus": status}
        if refusal:
            values |= {"QuoteRejectReason": refusal.szse, "QuoteRejectText": refusal.text}
        self._services.tell(record.owner, reply(fields, STATUS), values)


def _as_order(quote: QuoteRecord, side: str) -> Fields:
    """One side of a quote, as an execution report describes it."""
    price, size = (quote.fields[name] for name in SIDES[side])
    return quote.fields | {
        "OrderID": quote.id,
        "ClOrdID": quote.fields["QuoteMsgID"],
        "Side": side,
        "OrdType": "2",
        "TimeInForce": "0",
        "Price": price,
        "OrderQty": size,
        "LeavesQty": quote.left[side],
        "CumQty": size - quote.left[side],
    }
