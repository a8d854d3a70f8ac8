"""The session of SSE's TDGW. Sections are those of the bond platform's specification."""

from terminal.refdata.calendar import date_number, trade_date_of
from terminal.text import say
from terminal.venues.common.binary_session import BinarySession
from terminal.venues.common.events import Instant, LoggedOn, Logon
from terminal.venues.common.stream import ReportStream
from terminal.venues.common.tdgw import SyncAnswer, TdgwSession
from terminal.wire.layout import Fields

SYNC, SYNC_ANSWER, STREAM_INFO, PLATFORM_STATE, END_OF_STREAM = 206, 207, 208, 209, 210
STREAMS_PER_SYNC = 40  # the answer takes 96 bytes for each, and must fit 4,096


class SseSession(TdgwSession, BinarySession):
    LOGON, LOGOUT, HEARTBEAT = 40, 41, 33
    VERSION_FIELD = "PrtclVersion"

    def _logon_fields(self, logon: Logon) -> Fields:
        target = self.gateway.target_comp_id or "TDGW"
        return {"TargetCompID": target, "TradeDate": date_number(logon.moment.date())}

    def _send_sync(self, streams: list[ReportStream], now: Instant) -> None:
        entries = [
            {"Pbu": stream.key[0], "SetID": stream.key[1], "BeginReportIndex": stream.begin}
            for stream in streams
        ]
        for at in range(0, len(entries), STREAMS_PER_SYNC):
            self._queue(SYNC, {"NoGroups": entries[at : at + STREAMS_PER_SYNC]}, now)

    def _on_logon(self, fields: Fields) -> None:
        self._agree_heartbeat(fields["HeartBtInt"])  # 3.1.3
        try:
            self._emit(LoggedOn(trade_date_of(fields["TradeDate"])))
        except ValueError:
            self._notice(say("session.bad_date", value=fields["TradeDate"]), "date")
            self._emit(LoggedOn(None))

    def _on_message(self, msg_type: int, fields: Fields, now: Instant) -> None:
        if msg_type == PLATFORM_STATE and self._on_platform(fields, now):
            self.state = self.platform.state_name(fields["PlatformState"])
        elif msg_type == STREAM_INFO and self._on_platform(fields, now):
            pbus = [entry["Pbu"] for entry in fields["NoPbus"]]
            usable = [pbu for pbu in pbus if pbu.isascii() and pbu.isprintable()]
            self._announce([(pbu, s["SetID"]) for pbu in usable for s in fields["NoSetIDs"]])
        elif msg_type == SYNC_ANSWER:
            answers = (
                SyncAnswer((e["Pbu"], e["SetID"]), e["EndReportIndex"], e["RejReason"], e["Text"])
                for e in fields["NoGroups"]
            )
            self._on_sync_answers(answers, now)

    def _on_report(self, msg_type: int, stream: ReportStream, body: bytes, now: Instant) -> None:
        self._progressed = now
        stream.ended |= msg_type == END_OF_STREAM
