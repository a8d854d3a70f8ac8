"""A session of the internet trading platform's TDGW (3.1, 4.3)."""

from collections.abc import Sequence
from functools import partial

from terminal.refdata.calendar import moment_on
from terminal.sim.core.refusals import RejectCode
from terminal.sim.core.session import LogoutCause, SimStreamSession, version_number
from terminal.sim.internet.gate import ROUTES
from terminal.sim.internet.messages import ID_FIELDS, compose, pick
from terminal.sim.internet.platform import InternetPlatform, InternetSlot
from terminal.sim.sse.session import BAD_INDEX, BAD_PBU, BAD_SET, SseGatewaySession
from terminal.wire.fixt import BAD_CHECKSUM, TOO_LONG, FixtMessage, FramingError, fixt, header
from terminal.wire.layout import Fields, WireError

PLATFORM_ID = 6
VERSION_PREFIX = "STEP1.20_SH_"
ANSWERS_PER_FRAME = 20
_FRAMING: dict[int, LogoutCause] = {TOO_LONG: "too_long", BAD_CHECKSUM: "checksum"}
_RESET = "SequenceReset"


def _writable(fields: Fields) -> Fields:
    """Even a request with bad text needs an answer."""
    return {name: value for name, value in fields.items() if not fixt().field(name).misfit(value)}


class FixtGatewaySession(SimStreamSession[str]):
    """TDGW never sends a Reject (4.3.6), so a message that cannot be read ends the session."""

    LOGON, LOGOUT, HEARTBEAT = "Logon", "Logout", "Heartbeat"
    LOGOUTS = SseGatewaySession.LOGOUTS  # appendix 3 is that of the binary gateways
    SILENT_INTERVALS = 5

    def __init__(self, slot: InternetSlot, platform: InternetPlatform, now: float) -> None:
        super().__init__(slot, now)
        self.slot, self._platform, self._market = slot, platform, platform.market
        self._member = slot.gateway.sender_comp_id
        self._expected = 1

    def announce(self) -> None:
        state = {"PlatformID": PLATFORM_ID, "PlatformStatus": int(self._platform.state)}
        self._send("PlatformState", state)

    def _read(self, data: bytes, at: int) -> int | None:
        try:
            if end := fixt().frame_end(data, at):
                self._dispatch(fixt().read(data[at:end]))
            return end
        except FramingError as error:
            self.log_out(_FRAMING.get(error.status, "data"))
        except WireError:
            self.log_out("data")
        return None

    def _dispatch(self, message: FixtMessage) -> None:
        name, fields = message.name, message.fields
        if self._state == "new" and name != self.LOGON:
            self.log_out("logon_first")
        elif fields["TargetCompID"] != "TDGW":
            self.log_out("comp_id")
        elif name == self.LOGOUT:
            self.log_out("normal")
        elif name == _RESET:
            self._expected = fields["NewSeqNo"]
        elif fields["MsgSeqNum"] == self._expected:
            self._expected += 1
            self._handle(message)
        elif fields["MsgSeqNum"] > self._expected or fields["PossDupFlag"] != "Y":
            self.log_out("data")  # it asks for no resend (4.3.5)

    def _handle(self, message: FixtMessage) -> None:
        name, fields = message.name, message.fields
        if self._state == "new":
            self._log_on(fields)
        elif name == self.LOGON:
            self.log_out("taken")
        elif name == "TestRequest":
            self._send(self.HEARTBEAT, _writable(pick(fields, "TestReqID")))
        elif name == "ResendRequest":
            self._send(_RESET, {})
        elif name == "ExecRptSync":
            self._synchronise(fields["NoPartitions"])
        elif name in ROUTES:
            self._platform.submit(self.slot, message, partial(self._reject, message))
        elif name not in (self.HEARTBEAT, "Reject"):
            self.log_out("message_type")

    def _logon_fault(self, logon: Fields) -> LogoutCause | None:
        prefix, _, version = logon["DefaultCstmApplVerID"].partition(VERSION_PREFIX)
        if prefix or version_number(version) < version_number(self._market.plan.oldest_version):
            return "version"
        is_reset = (logon["ResetSeqNumFlag"], logon["NextExpectedMsgSeqNum"]) == ("Y", 1)
        echoed = pick(logon, "SenderCompID DefaultApplVerID DefaultCstmApplVerID")
        return None if is_reset and len(_writable(echoed)) == 3 else "data"

    def _greet(self, logon: Fields) -> int:
        interval: int = min(max(logon["HeartBtInt"], 5), 60)
        self._member = logon["SenderCompID"]
        answer = pick(logon, "ResetSeqNumFlag DefaultApplVerID DefaultCstmApplVerID")
        self._send(self.LOGON, answer | {"HeartBtInt": interval})
        self.announce()
        streams = {
            "PlatformID": PLATFORM_ID,
            "NoGateWayPBUs": [{"GateWayPBU": self.slot.gateway.pbu}],
            "NoPartitions": [{"PartitionNo": number} for number in self._market.plan.partitions],
        }
        self._send("ExecRptInfo", streams)
        return interval

    def _synchronise(self, asked: list[Fields]) -> None:
        answers = [_writable(entry) | self._verdict(entry) for entry in asked]
        for at in range(0, len(answers) or 1, ANSWERS_PER_FRAME):
            self._send("ExecRptSyncRsp", {"NoPartitions": answers[at : at + ANSWERS_PER_FRAME]})
        for answer in answers:
            if not answer["OrdRejReason"]:
                self._cursors[answer["PartitionNo"]] = answer["BeginReportIndex"] - 1

    def _verdict(self, entry: Fields) -> Fields:
        if entry["GateWayPBU"] != self.slot.gateway.pbu:
            return {"OrdRejReason": BAD_PBU}
        if entry["PartitionNo"] not in self._market.plan.partitions:
            return {"OrdRejReason": BAD_SET}
        if not entry["BeginReportIndex"]:
            return {"OrdRejReason": BAD_INDEX}
        return {"OrdRejReason": 0, "EndReportIndex": len(self._stream(entry["PartitionNo"]))}

    def _reject(self, request: FixtMessage, refusal: RejectCode) -> None:
        named = pick(request.fields, "ApplID SecurityID Text BizPbu")
        named = _writable(named | {"ClOrdID": request.fields[ID_FIELDS[request.name]]})
        self._send("OrderReject", named | {"OrdRejReason": refusal.sse} | self._market.stamp())

    def _compose(self, msg_type: str, values: Fields) -> tuple[str, bytes]:
        return compose(msg_type, values)

    def _frame(self, msg_type: str, body: bytes, seq: int) -> bytes:
        if msg_type == "4":  # only now is the next number known
            _, body = compose(_RESET, {"GapFillFlag": "N", "NewSeqNo": seq + 1})
            seq = 1
        moment = moment_on(self._market.shared.trade_date, self._market.stamp()["TransactTime"])
        head = fixt().layout(self.HEARTBEAT).encode(header("TDGW", self._member, seq, moment))
        return fixt().frame(msg_type, head + body)

    def _stream(self, partition: int) -> Sequence[tuple[str, bytes]]:
        return self._market.day.streams[self.slot.gateway.pbu]
