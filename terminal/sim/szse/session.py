"""A session of SZSE's TGW."""

from typing import ClassVar

from terminal.sim.core.checks import id_field
from terminal.sim.core.refusals import RejectCode
from terminal.sim.core.session import GatewaySession, LogoutCause, names_match, version_number
from terminal.wire.layout import Fields, WireError
from terminal.wire.protocol import Frame

REJECT, SYNC, PLATFORM_INFO, SESSION_STATUS = 4, 5, 9, 10


class SzseGatewaySession(GatewaySession):
    LOGON, LOGOUT, HEARTBEAT, PLATFORM_STATE = 1, 2, 3, 6
    LOGOUTS: ClassVar[dict[LogoutCause, tuple[int, str]]] = {
        "normal": (4, "logout complete"),
        "comp_id": (5, "unknown SenderCompID or TargetCompID"),
        "password": (5, "wrong password"),
        "not_ready": (7, "gateway not ready"),
        "heartbeat": (101, "heartbeat timeout"),
        "taken": (101, "platform already has a session"),
        "logon_late": (101, "logon timeout"),
        "internal": (101, "internal error"),
        "version": (101, "unsupported DefaultApplVerID"),
        "too_long": (102, "message too long"),
        "checksum": (102, "bad checksum"),
        "logon_first": (102, "the first message must be Logon"),
        "data": (102, "invalid message"),
    }
    _announced_session: int | None = None

    def announce(self) -> None:
        super().announce()
        if self.host.plan.sessions:
            number, start, end = self.host.trading_session()
            if number != self._announced_session:
                self._announced_session = number
                status = {
                    "MarketSegmentID": str(self.host.platform.number),
                    "TradingSessionSubID": str(number),
                    "TradSesStartTime": self.host.reports.timestamp(start),
                    "TradSesEndTime": self.host.reports.timestamp(end),
                }
                self._send(SESSION_STATUS, status)

    def _logon_fault(self, logon: Fields) -> LogoutCause | None:
        if not names_match(self.slot.gateway, logon):
            return "comp_id"
        if self._password is not None and logon["Password"] != self._password:
            return "password"
        oldest, newest = self.host.plan.oldest_version, self.host.platform.version
        asked = version_number(logon["DefaultApplVerID"])
        if not version_number(oldest) <= asked <= version_number(newest):
            return "version"
        return "data" if logon["HeartBtInt"] <= 0 else None

    def _greet(self, logon: Fields) -> int:
        names = {"SenderCompID": logon["TargetCompID"], "TargetCompID": logon["SenderCompID"]}
        self._send(self.LOGON, logon | names | {"Password": ""})
        super().announce()
        info = {
            "PlatformID": self.host.platform.number,
            "NoPartitions": [{"PartitionNo": number} for number in self.host.plan.partitions],
        }
        self._send(PLATFORM_INFO, info)
        self.announce()
        return int(logon["HeartBtInt"])

    def _handle(self, frame: Frame) -> None:
        if frame.msg_type != SYNC and frame.msg_type not in self.host.request_types:
            self._reject(frame.msg_type, {}, RejectCode.MESSAGE_TYPE)
            return
        try:
            fields = self._protocol.decode(frame)
        except WireError:
            self._reject(frame.msg_type, {}, RejectCode.MALFORMED)
            return
        if frame.msg_type == SYNC:
            self._synchronise(fields["NoPartitions"])
        else:
            self._submit(frame.msg_type, fields)

    def _reject(self, msg_type: int, fields: Fields, refusal: RejectCode) -> None:
        reject = {
            "RefMsgType": msg_type,
            "BusinessRejectRefID": fields.get(id_field(fields), ""),
            "BusinessRejectReason": refusal.szse,
            "BusinessRejectText": refusal.text,
        }
        self._send(REJECT, fields | reject | self.host.reports.stamp())

    def _synchronise(self, asked: list[Fields]) -> None:
        """Set where each stream resumes. One bad entry discards the whole message (3.15)."""
        cursors = {entry["PartitionNo"]: entry["ReportIndex"] - 1 for entry in asked}
        known = cursors.keys() <= set(self.host.plan.partitions)
        if known and len(cursors) == len(asked) and all(at >= 0 for at in cursors.values()):
            self._cursors |= cursors
        else:
            self._reject(SYNC, {}, RejectCode.FIELD)
