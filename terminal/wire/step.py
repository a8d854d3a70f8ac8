"""The STEP protocol of SSE's fixed-income gateway, EzDataAccess."""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from terminal.text import quoted
from terminal.wire import step_frame as frames
from terminal.wire.layout import Fields, WireError
from terminal.wire.step_field import StepField
from terminal.wire.step_layout import StepLayout, StepMessage, declared_field, messages, table

_APPL_REQ_ID = 1346
_NO_RECORDS = b"146=0\x01"

# Every listed code has four digits. A dealer's code has three, and a PBU five.
_ERROR_CODE = re.compile(r"^\W*([0-9]{4})(?![0-9])\W*")


class StepRequest(NamedTuple):
    quote_type: int
    msg_type: str
    fields: Fields


class StepReply(NamedTuple):
    code: str  # complCod: S done, F failed, E malformed, N outcome unknown, or blank
    remark: str
    msg_type: str  # blank when there is no message
    fields: Fields

    @property
    def texts(self) -> list[str]:
        """Each place where it may give a refusal's code and cause."""
        stated = map(self.fields.get, ("OrdRejReason", "CxlRejReason", "Text"))
        return [text for text in (*stated, self.remark) if text]

    @property
    def error_code(self) -> int:
        """The code with which one of its texts begins, or 0."""
        return next((int(found[1]) for found in map(_ERROR_CODE.match, self.texts) if found), 0)

    @property
    def error_text(self) -> str:
        """What its texts say, without the code."""
        words = (_ERROR_CODE.sub("", text) for text in self.texts)
        return " ".join(dict.fromkeys(filter(None, words)))


class StepProtocol:
    """Traders' requests go by QuoteType, and queries by MsgType: in 0.10 two share a QuoteType."""

    def __init__(self, version: str) -> None:
        self.version = version
        self._table = table()["versions"][version]
        self._messages = messages(version)
        self._header = frames.REQID_HEADER if "reqid" in self._table else frames.PLAIN_HEADER
        self._requests = {m.msg_type: m for m in self._messages.values() if m.reply}
        self._replies = {
            (m.msg_type, m.is_query): m for m in self._messages.values() if not m.reply
        }
        trades = (m for m in self._requests.values() if not m.is_query)
        self._trades = {quote_type: m for m in trades for quote_type in m.quote_types}

    def knows(self, quote_type: int) -> bool:
        return quote_type in self._trades

    def layout(self, quote_type: int) -> StepLayout:
        return self._trades[quote_type].layout

    def field(self, name: str) -> StepField:
        return declared_field(self.version, name)

    def encode(self, quote_type: int, fields: Mapping[str, Any]) -> bytes:
        return _request(self._trades[quote_type], quote_type, fields)

    def has_query(self, msg_type: str) -> bool:
        return msg_type in self._requests and self._requests[msg_type].is_query

    def is_paged(self, msg_type: str) -> bool:
        return "BeginSeqNo" in self._requests[msg_type].layout.fields

    def query(self, msg_type: str, fields: Mapping[str, Any]) -> bytes:
        message = self._requests[msg_type]
        return _request(message, message.quote_types[0], fields)

    def reply_type(self, msg_type: str) -> str:
        """The MsgType that answers a request of this one."""
        return self._messages[self._requests[msg_type].reply].msg_type

    def reply(
        self, msg_type: str, fields: Mapping[str, Any], code: str = "", remark: str = ""
    ) -> bytes:
        """A whole reply, which has no message if `msg_type` is blank."""
        if not msg_type:
            return frames.reply_frame(code, remark, b"")
        body = self._reply_layout(msg_type, "ApplReqID" in fields).encode(fields)
        if self._table.get("empty_pages_end_early") and body.endswith(b"\x01" + _NO_RECORDS):
            body = body.removesuffix(_NO_RECORDS)
        return frames.reply_frame(code, remark, frames.message(msg_type, body))

    def request_end(self, data: bytes | bytearray, start: int = 0) -> int | None:
        """Where the request at `start` ends, or None while it is unfinished."""
        return frames.frame_end(data, start, self._header, frames.MAX_REQUEST)

    def reply_end(self, data: bytes | bytearray) -> int | None:
        """Where the first reply ends, or None while it is unfinished."""
        return frames.frame_end(data, 0, frames.REPLY_HEADER, frames.MAX_REPLY)

    def read_request(self, frame: bytes) -> StepRequest:
        frames.check_whole(frame, self._header, frames.MAX_REQUEST)
        msg_type, pairs = frames.read_pairs(frame[self._header :])
        if not (message := self._requests.get(msg_type)):
            raise WireError(f"STEP {self.version} has no request of type “{quoted(msg_type)}”")
        if message.reqid and frames.read_reqid(frame) != message.reqid:
            raise WireError(f"the reqid of {msg_type} must be {message.reqid}")
        fields = message.layout.values(message.layout.shape.nest(pairs))
        return StepRequest(fields["QuoteType"], msg_type, fields)

    def read_reply(self, frame: bytes) -> StepReply:
        frames.check_whole(frame, frames.REPLY_HEADER, frames.MAX_REPLY)
        code, remark = frames.read_outcome(frame)
        msg_type, pairs = frames.read_pairs(frame[frames.REPLY_HEADER :])
        if not msg_type:
            return StepReply(code, remark, "", {})
        layout = self._reply_layout(msg_type, any(tag == _APPL_REQ_ID for tag, _ in pairs))
        return StepReply(code, remark, msg_type, layout.values(layout.shape.nest(pairs)))

    def _reply_layout(self, msg_type: str, to_query: bool) -> StepLayout:
        """In 0.10, type 8 answers both an order and a query."""
        for key in ((msg_type, to_query), (msg_type, not to_query)):
            if message := self._replies.get(key):
                return message.layout
        raise WireError(f"STEP {self.version} has no reply of type “{quoted(msg_type)}”")


def _request(message: StepMessage, quote_type: int, fields: Mapping[str, Any]) -> bytes:
    body = message.layout.encode({**fields, "QuoteType": quote_type})
    return frames.request_frame(message.reqid, frames.message(message.msg_type, body))


@cache
def step(version: str) -> StepProtocol:
    return StepProtocol(version)
