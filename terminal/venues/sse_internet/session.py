"""The FIXT session with SSE's TDGW. Sections are those of IS122 2.11."""

import re
from datetime import datetime, timedelta

from terminal.model.causes import LineFault
from terminal.profile import Gateway
from terminal.refdata.calendar import milliseconds, time_number
from terminal.text import quoted, say
from terminal.venues.common.endpoint import Phase, Timer
from terminal.venues.common.events import Instant, Logon, Retry
from terminal.venues.common.tdgw import TdgwSession
from terminal.wire.fixt import BAD_DATA, FixtMessage, FramingError, fixt, header
from terminal.wire.layout import Fields
from terminal.wire.step_frame import RejectReason, TagError

FIX_50_SP2 = "9"
_NUMBERS = fixt().numbers
_SEQUENCE = re.compile(rb"\x0134=(\d{1,18})\x01")
_TYPE = re.compile(rb"\x0135=(\w{1,16})\x01")
# A new connection would not bring these again, so one that is damaged is no reason for it.
_NOT_RECOVERED = (b"0", b"1", b"2", b"3", b"j")


class FixtSession(TdgwSession):
    LOGON, LOGOUT, HEARTBEAT = (_NUMBERS[name] for name in ("Logon", "Logout", "Heartbeat"))
    SILENT_INTERVALS = 5  # 3.1.3
    SYNC, STREAMS_PER_SYNC = _NUMBERS["ExecRptSync"], 20  # the answer may take 160 bytes for each
    STREAMS, PBU, PARTITION, REFUSAL = "NoPartitions", "GateWayPBU", "PartitionNo", "OrdRejReason"

    def __init__(self, gateway: Gateway, logon: Logon, now: Instant) -> None:
        super().__init__(gateway, logon, now)
        self._wire = fixt()
        self._expected = 1  # the gateway's next MsgSeqNum
        self._tested: Instant | None = None  # the silence that a test request has asked about
        fields = {
            "HeartBtInt": gateway.heartbeat_seconds, "ResetSeqNumFlag": "Y",
            "NextExpectedMsgSeqNum": 1, "DefaultApplVerID": FIX_50_SP2,
            "DefaultCstmApplVerID": f"STEP1.20_SH_{gateway.version or self.platform.version}",
        }  # fmt: skip
        self._queue(self.LOGON, fields, now)

    def _frame(self, msg_type: int, fields: Fields, seq: int, now: Instant) -> bytes:
        moment = self._sent_at(fields) if "TransactTime" in fields else self._at(now)
        head = header(self.gateway.sender_comp_id, "TDGW", seq, moment)
        return self._wire.encode(msg_type, fields, head | {"MessageEncoding": "UTF-8"})

    def _sent_at(self, request: Fields) -> datetime:
        """A request is journalled before it is written, and both must be the same bytes."""
        heard = self._at(self.last_received)
        later = milliseconds(request["TransactTime"]) - milliseconds(time_number(heard))
        return heard + timedelta(milliseconds=max(0, later))

    def _timers(self) -> list[Timer]:
        timers = super()._timers()
        if self.phase is Phase.LOGGED_ON and self._tested != self.last_received:
            timers.append((self.last_received + 2 * self.heartbeat_seconds, self._test))
        return timers

    def _test(self, now: Instant) -> None:
        self._tested = self.last_received
        self._queue(_NUMBERS["TestRequest"], {"TestReqID": str(self._sent + 1)}, now)

    def _read(self, data: bytes, now: Instant) -> int:
        start = 0
        try:
            while self.phase is not Phase.CLOSED and (end := self._wire.frame_end(data, start)):
                frame, start = data[start:end], end
                try:
                    self._examine(frame, self._wire.read(frame), now)
                except TagError as error:
                    self._reject(frame, error, now)
        except FramingError as error:
            self._give_up(str(error), error.status, now)
        return start

    def _give_up(self, cause: str, status: int, now: Instant) -> None:
        self._leave(LineFault.BAD_FRAME.say(cause=cause), Retry.SAME_ADDRESS, now, status)

    def _reject(self, frame: bytes, error: TagError, now: Instant) -> None:
        """4.3.6. A report keeps its index, and the next connection asks for it again."""
        self._kept.append(frame)
        number, named = _SEQUENCE.search(frame), _TYPE.search(frame)
        if number and self.phase is Phase.LOGGED_ON:
            fields: Fields = {"RefSeqNum": int(number[1]), "SessionRejectReason": int(error.reason)}
            fields |= {"RefTagID": error.tag} if error.tag else {}
            fields |= {"RefMsgType": named[1].decode()} if named else {}
            self._queue(_NUMBERS["Reject"], fields, now)
            if named and named[1] in _NOT_RECOVERED and int(number[1]) == self._expected:
                self._expected += 1
                self._notice(LineFault.BAD_FRAME.say(cause=str(error)), str(error))
                return
        self._give_up(str(error), BAD_DATA, now)

    def _examine(self, frame: bytes, message: FixtMessage, now: Instant) -> None:
        place = message.place(self.gateway.pbu)
        if place is None and message.name != "Unknown" and "PartitionNo" in message.fields:
            tag = self._wire.field("ReportIndex").tag
            raise TagError("a report has no index", RejectReason.WRONG_VALUE, tag)
        is_due = self._is_in_sequence(message, now)
        if place is None:
            self._kept.append(frame)
        if not is_due:
            return
        if message.name == "Unknown":
            kind = quoted(message.msg_type)
            self._notice(say("session.unknown_type", type=kind), kind)
        if place is None:
            self._on_message(message, now)
        elif (stream := self.streams.get(self._stream_bytes(place[0]))) is None:
            self._notice(say("session.unasked_report", index=place[1]), place[0])
        else:
            self._progressed = now
            stream.ended |= message.name == "ExecRptEndOfStream"
            # The logon gives no date, and nor do repo's reports. From the opening until midnight,
            # SendingTime has the same one in Beijing and in UTC.
            fields = message.fields
            self._date_by_report(fields.get("TradeDate") or fields["SendingTime"][:8])
            self._admit(stream, place[1], frame, message.body, now)

    def _is_in_sequence(self, message: FixtMessage, now: Instant) -> bool:
        """TDGW resends nothing (4.3.5), so a wrong number is mended by a new connection."""
        number, expected = message.fields["MsgSeqNum"], self._expected
        if message.name in ("SequenceReset", "Logout"):
            return True
        if number == expected:
            self._expected += 1
        elif number > expected or message.fields["PossDupFlag"] != "Y":
            reason = say("fixt.out_of_sequence", number=number, expected=expected)
            self._leave(reason, Retry.SAME_ADDRESS, now, BAD_DATA)
        return bool(number == expected)

    def _on_message(self, message: FixtMessage, now: Instant) -> None:
        fields = message.fields
        match message.name:
            case "Logout":
                self._on_logout(fields, now)
            case "Logon" if self.phase is Phase.LOGGING_ON:
                self._progressed = now
                self._on_logon(fields)
            case "SequenceReset":
                self._expected = max(self._expected, fields["NewSeqNo"])
            case "PlatformState" if self._on_platform(fields, now):
                self.state = self.platform.state_name(fields["PlatformStatus"])
            case _ if self.phase is Phase.LOGGED_ON:
                self._on_request(message.name, fields, now)

    def _on_request(self, name: str, fields: Fields, now: Instant) -> None:
        """What may call for an answer, which 3.1 allows only between the logon and a logout."""
        match name:
            case "TestRequest":
                self._queue(self.HEARTBEAT, {"TestReqID": self._echo(fields, "TestReqID")}, now)
            case "ResendRequest":  # only a person, or the profile, resends an order
                reset = {"GapFillFlag": "N", "NewSeqNo": self._sent + 1}
                self._output.append(self._frame(_NUMBERS["SequenceReset"], reset, 1, now))
            case "Reject":
                number, text = fields["RefSeqNum"], quoted(fields["Text"], 200)
                code = fields["SessionRejectReason"]
                self._notice(say("fixt.rejected", number=number, code=code, text=text), number)
            case "ExecRptInfo" if self._on_platform(fields, now):
                pbus = [self._echo(entry, "GateWayPBU") for entry in fields["NoGateWayPBUs"]]
                numbers = [entry["PartitionNo"] for entry in fields["NoPartitions"]]
                self._announce([(p, n) for p in pbus if p for n in numbers])
            case "ExecRptSyncRsp":
                self._on_sync_answer(fields, now)

    def _echo(self, fields: Fields, name: str) -> str:
        """The gateway's text, unless we could not write it back."""
        return "" if self._wire.field(name).misfit(fields[name]) else str(fields[name])
