"""One connection to a STEP gateway: no logon, no heartbeat, and one reply to each request."""

from typing import Any

from terminal.sim.core.session import SimSession
from terminal.sim.ezda.codes import Code, RefusedError, require
from terminal.sim.ezda.market import EzdaMarket
from terminal.sim.ezda.orders import (
    ID_FIELDS,
    MESSAGE_TYPES,
    WITHDRAW_INDICATION,
    EzdaMember,
    EzdaOrder,
)
from terminal.sim.ezda.queries import QUERIES, EzdaQuery, clipped
from terminal.sim.ezda.terms import Fields
from terminal.text import InputError
from terminal.wire.layout import FieldFault, WireError
from terminal.wire.step import StepRequest, step
from terminal.wire.step_frame import MAX_REPLY

REASON_BYTES = 50
# Why the codec would not write a field that it has just read.
_FORM_FAULTS: dict[str, Code] = {
    FieldFault.RESERVED: Code.RESERVED,
    FieldFault.CONTROL_CHARACTER: Code.RESERVED,
    FieldFault.TOO_LONG: Code.LENGTH,
    FieldFault.TOO_MANY_DIGITS: Code.DIGITS,
}
_MALFORMED = {Code.UNREADABLE, Code.FORMAT, *_FORM_FAULTS.values()}


class EzdaGatewaySession(SimSession):
    def __init__(self, member: EzdaMember, market: EzdaMarket) -> None:
        super().__init__(member)
        self._member = member
        self._market = market
        self._wire = step(member.version)
        if member.session or not member.ready:
            self._close()
        else:
            member.session = self

    def receive(self, data: bytes, now: float) -> None:
        if self.finished:
            return
        data, start = self._input + data, 0
        try:
            while end := self._wire.request_end(data, start):
                self._output += self._answer(data[start:end])
                start = end
                if len(self._output) > MAX_REPLY:  # it asks on, and never waits for a reply
                    self.disconnect()
                    return
        except WireError:  # after an impossible length nothing says where the next request starts
            self._output += self._failure(RefusedError(Code.LENGTH))
            self._close()
        self._input = data[start:]

    def _answer(self, frame: bytes) -> bytes:
        try:
            request = self._wire.read_request(frame)
        except WireError as error:
            return self._failure(RefusedError(Code.UNREADABLE, str(error)))
        if request.msg_type not in QUERIES[self._member.version]:
            return self._order(request)
        try:
            reply_type, fields = EzdaQuery(self._market, self._member, request).answer()
        except RefusedError as refusal:
            return self._failure(refusal)
        return self._wire.reply(reply_type, fields, self._outcome(None))

    def _order(self, request: StepRequest) -> bytes:
        refusal = None
        try:
            require(self._wire.knows(request.quote_type), Code.QUOTE_TYPE)
            require(MESSAGE_TYPES.get(request.quote_type) == request.msg_type, Code.QUOTE_TYPE)
            self._check_form(request)
            EzdaOrder(self._market, self._member, request).carry_out()
        except RefusedError as error:
            refusal = error
        reason = clipped(str(refusal or ""), REASON_BYTES)
        reply = self._acknowledgement(request, refusal, reason)
        remark = reason if self._member.is_old else ""
        reply_type = self._wire.reply_type(request.msg_type)
        return self._wire.reply(reply_type, reply, self._outcome(refusal), remark)

    def _check_form(self, request: StepRequest) -> None:
        """The codec reads leniently and writes strictly."""
        try:
            self._wire.layout(request.quote_type).encode(request.fields)
        except InputError as error:
            problem = error.problems[0]
            code = _FORM_FAULTS.get(problem.message.cause, Code.FORMAT)
            raise RefusedError(code, problem.field) from None

    def _acknowledgement(
        self, request: StepRequest, refusal: RefusedError | None, reason: str
    ) -> dict[str, Any]:
        quote_type, msg_type, fields = request
        own_id = self._echo(fields, ID_FIELDS[msg_type])
        if msg_type == "D":
            state = "8" if refusal else "0"
            reply = {"ClOrdID": own_id, "ExecType": state, "OrdStatus": state}
            return reply | {"OrdRejReason": reason}
        if msg_type == "Z":
            return {
                "QuoteID": own_id,
                "OrigClOrdID": "" if refusal else fields["OrigClOrdID"],
                "QuoteRespType": 2,
                "QuoteStatus": "8" if refusal else "1",
                "OrdRejReason": reason,
            }
        echoed = {"QuoteType": self._echo(fields, "QuoteType"), "QuoteID": own_id}
        withdraws = quote_type == WITHDRAW_INDICATION
        if not refusal:
            return echoed | {"ExecType": "6" if withdraws else "0"}
        if self._member.is_old:
            code = str(refusal.code.number)
            return echoed | {"ExecType": "8", "OrdRejReason": code, "Text": reason}
        return echoed | {"ExecType": "8", "CxlRejReason" if withdraws else "OrdRejReason": reason}

    def _echo(self, fields: Fields, name: str) -> Any:
        field = self._wire.field(name)
        try:
            field.check(fields[name])
        except InputError:
            return field.blank
        return fields[name]

    def _outcome(self, refusal: RefusedError | None) -> str:
        """complCod, which 1.93 leaves blank beside a message."""
        if not self._member.is_old:
            return ""
        if refusal is None:
            return "S"
        return "E" if refusal.code in _MALFORMED else "F"

    def _failure(self, refusal: RefusedError) -> bytes:
        return self._wire.reply("", {}, self._outcome(refusal) or "F", str(refusal))
