"""SSE's market data gateway. Sections are those of IS120 Binary 0.60."""

import re
from collections.abc import Sequence
from functools import cache
from struct import Struct
from typing import ClassVar

from terminal.sim.core.session import LogoutCause
from terminal.sim.feeds.session import NOT_PERMITTED, FeedMessage, MdgwSession, Publisher, logouts
from terminal.sim.feeds.sse_ticks import CHANNEL, UNMATCHED_BONDS, WIRE
from terminal.sim.feeds.ticker import Stage, Ticker
from terminal.wire.layout import Fields
from terminal.wire.protocol import Frame, type_number

MARKET_STATUS, SNAPSHOT = type_number("M101"), type_number("M102")
CHANNEL_HEARTBEAT, RESEND = type_number("P001"), type_number("P002")
MOST_RESENT = 1000
SIMULATION = 2  # TradSesMode
EQUITIES, BONDS = 1, 12  # SecurityType
STREAMS = {
    "bond": "MD201", "convertible": "MD201", "repo": "MD201", "distribution": "MD003",
    "fund": "MD004",
}  # fmt: skip
# The phase, then whether it is tradable, listed and taking orders. These streams have no break.
PHASES: dict[Stage, str] = {
    "before_open": "S010", "opening_call": "C111", "continuous": "T111", "break": "T110",
    "closing_call": "U111", "closed": "E110", "suspended": "P010",
}  # fmt: skip
_HEAD = Struct(">BBII5s8s8sQQQQ8sH")  # 2.4.2, as far as NoMDEntries
_ENTRY = Struct(">2sQQB")  # 2.4.2.2


class SseMdgwSession(MdgwSession):
    WIRE = WIRE
    VERSION: ClassVar = {"ApplVerID": "0.60"}
    LOGON, LOGOUT, HEARTBEAT = map(type_number, ("S001", "S002", "S003"))
    # 2.3.2 gives only the ranges: from 1000 on, trying the same server again will not help.
    LOGOUTS = logouts({
        "normal": 0, "logon_late": 1, "heartbeat": 2, "data": 3, "taken": 1001, "logon": 1002,
        "comp_id": 1003,
    })  # fmt: skip

    def _own_fault(self, logon: Fields) -> LogoutCause | None:
        return None if re.fullmatch(r"\d\d?\.\d\d", logon["ApplVerID"]) else "logon"

    def _handle(self, frame: Frame) -> None:
        """A reader's one application message asks for ticks again (IS120 0.62, 2.4.2)."""
        channels = self.port.publisher.channels
        if frame.msg_type != RESEND or self.port.is_live or not channels:
            self.log_out("data")
            return
        asked, ticks, status = WIRE.decode(frame), list[FeedMessage](), NOT_PERMITTED
        if (asked["ChannelNo"], asked["ResendType"]) == (CHANNEL, 1):
            ticks, status = channels[CHANNEL].resend(asked, MOST_RESENT)
        end = asked["ApplBegSeqNum"] + len(ticks) - 1 if ticks else 0
        answer = asked | {"ApplEndSeqNum": end, "ResendStatus": status, "RejectText": ""}
        self.send([*ticks, (RESEND, WIRE.layout(RESEND).encode(answer))])


class SsePublisher(Publisher):
    """With no channel it is a feed of 0.60, which has no ticks."""

    _told: Sequence[FeedMessage] = ()  # the markets' states

    def channel_heartbeats(self) -> list[FeedMessage]:
        own = {"SecurityType": UNMATCHED_BONDS, "EndOfChannel": "N"}
        places = ({"ChannelNo": n, "ApplLastSeqNum": c.published} for n, c in self.channels.items())
        return [(CHANNEL_HEARTBEAT, WIRE.layout(CHANNEL_HEARTBEAT).encode(own | p)) for p in places]

    def news(self, changed: list[Ticker], *, whole: bool) -> list[FeedMessage]:
        told, self._told = self._told, self._states()
        states = [state for state in self._told if whole or state not in told]
        return [*states, *map(self._snapshot, changed)]

    def picture(self) -> list[FeedMessage]:
        return [*self._states(), *map(self._snapshot, self.tickers), *self.channel_heartbeats()]

    def _states(self) -> list[FeedMessage]:
        return [self._state(EQUITIES), self._state(BONDS)]

    def _state(self, security_type: int) -> FeedMessage:
        """2.4.1. Shares and convertibles end at three, and other bonds half an hour later."""
        own = [each for each in self.tickers if _security_type(each) == security_type]
        stages = [(each.listing.board.kind, each.market_stage()) for each in own]
        going = {kind for kind, stage in stages if stage != "closed"}
        is_early = any(stage == "before_open" for _, stage in stages)
        in_call = any(stage == "opening_call" for _, stage in stages)
        flags = [not (is_early or in_call), not going]
        flags += (
            [not going] if security_type == EQUITIES else ["convertible" not in going, not going]
        )
        state = "S" if is_early else "T" if going else "E"
        fields = {
            "SecurityType": security_type,
            "TradSesMode": SIMULATION,
            "TradingSessionID": state + "".join(str(int(flag)) for flag in flags),
            "TotNoRelatedSym": len(own),
        }
        return MARKET_STATUS, WIRE.layout(MARKET_STATUS).encode(fields)

    def _snapshot(self, ticker: Ticker) -> FeedMessage:
        listing, totals, stage = ticker.listing, ticker.traded, ticker.stage()
        unit = listing.scale.quantity  # the feed counts whole shares, or thousands of face
        entries = [
            (b"0 " if level.buying else b"1 ", level.price, level.quantity // unit, level.place)
            for level in ticker.levels(stage)
        ]
        close = (totals.last or listing.close) if stage == "closed" else 0
        prices = {
            b"2 ": totals.last, b"4 ": totals.open, b"5 ": close, b"7 ": totals.high,
            b"8 ": totals.low,
        }  # fmt: skip
        entries += [(name, price, 0, 0) for name, price in prices.items()]
        head = _HEAD.pack(
            _security_type(ticker), SIMULATION, *divmod(self.stamp(), 10**9),
            _stream(ticker).encode(), _padded(listing.code), _padded(listing.security.name),
            listing.close, totals.volume // unit, totals.count,
            listing.value(totals.turnover, totals.volume, 2), _padded(PHASES[stage]), len(entries),
        )  # fmt: skip
        return SNAPSHOT, head + b"".join(_ENTRY.pack(*entry) for entry in entries)


def _stream(ticker: Ticker) -> str:
    return STREAMS.get(ticker.listing.board.kind, "MD002")


def _security_type(ticker: Ticker) -> int:
    return BONDS if _stream(ticker) == "MD201" else EQUITIES


@cache
def _padded(text: str) -> bytes:
    """As char[8]. A longer name loses its last characters, and never half of one."""
    return text.encode("gbk")[:8].decode("gbk", "ignore").encode("gbk").ljust(8)
