"""SSE's binary gateway as a `Venue`."""

from datetime import datetime

from terminal.refdata.calendar import time_number
from terminal.venues.common.binary import BinaryVenue
from terminal.venues.sse_binary.decoder import STAMPS_PER_MILLISECOND, SseReportDecoder
from terminal.venues.sse_binary.session import SseSession
from terminal.wire.layout import Fields


class SseVenue(BinaryVenue):
    decoder = SseReportDecoder
    session = SseSession
    REQUIRED_KEYS = ("pbu", "sender_comp_id")
    gateway_keys = frozenset({"sender_comp_id", "heartbeat_seconds"})
    dates_logon = True

    def stamp(self, moment: datetime) -> int:
        return time_number(moment) * STAMPS_PER_MILLISECOND

    def time_of_day(self, fields: Fields) -> int:
        return int(fields.get("TransactTime", 0)) // STAMPS_PER_MILLISECOND
