"""The session of SSE's TDGW. Sections are those of the bond platform's specification."""

from terminal.refdata.calendar import date_number
from terminal.venues.common.binary_session import BinarySession
from terminal.venues.common.events import Instant, Logon
from terminal.venues.common.stream import ReportStream
from terminal.venues.common.tdgw import TdgwSession
from terminal.wire.layout import Fields

SYNC_ANSWER, STREAM_INFO, PLATFORM_STATE, END_OF_STREAM = 207, 208, 209, 210


class SseSession(TdgwSession, BinarySession):
    LOGON, LOGOUT, HEARTBEAT = 40, 41, 33
    VERSION_FIELD = "PrtclVersion"
    SYNC, STREAMS_PER_SYNC = 206, 40  # the answer takes 96 bytes for each
    STREAMS, PBU, PARTITION, REFUSAL = "NoGroups", "Pbu", "SetID", "RejReason"

    def _logon_fields(self, logon: Logon) -> Fields:
        target = self.gateway.target_comp_id or "TDGW"
        return {"TargetCompID": target, "TradeDate": date_number(logon.moment.date())}

    def _on_message(self, msg_type: int, fields: Fields, now: Instant) -> None:
        if msg_type == PLATFORM_STATE and self._on_platform(fields, now):
            self.state = self.platform.state_name(fields["PlatformState"])
        elif msg_type == STREAM_INFO and self._on_platform(fields, now):
            pbus = [entry["Pbu"] for entry in fields["NoPbus"]]
            usable = [pbu for pbu in pbus if pbu.isascii() and pbu.isprintable()]
            self._announce([(pbu, s["SetID"]) for pbu in usable for s in fields["NoSetIDs"]])
        elif msg_type == SYNC_ANSWER:
            self._on_sync_answer(fields, now)

    def _on_report(self, msg_type: int, stream: ReportStream, body: bytes, now: Instant) -> None:
        self._progressed = now
        stream.ended |= msg_type == END_OF_STREAM
