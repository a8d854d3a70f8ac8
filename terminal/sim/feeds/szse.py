"""SZSE's market data gateway: its live port and its resend port (Binary market data 1.17)."""

from collections import defaultdict
from typing import ClassVar

from terminal.sim.core.session import LogoutCause
from terminal.sim.core.timetable import PlatformState
from terminal.sim.feeds.session import (
    NOT_PERMITTED,
    UNAVAILABLE,
    FeedMessage,
    MdgwSession,
    Publisher,
    logouts,
)
from terminal.sim.feeds.szse_snapshots import PLACES, WIRE, security_status, snapshot
from terminal.sim.feeds.ticker import Ticker
from terminal.wire.layout import Fields
from terminal.wire.protocol import Frame

BUSINESS_REJECT, STATISTICS, USER_REPORT = 8, 390090, 390093
RESEND, CHANNEL_HEARTBEAT = 390094, 390095
TICKS, BULLETINS = 1, 2  # ResendType
BAD_FIELD, UNSUPPORTED = 20106, 20107  # the trading gateway's codes: this one publishes none
MOST_RESENT = 5000  # ticks in one answer; the simulator's choice
_ECHOED = ("ResendType", "ChannelNo", "ApplBegSeqNum", "ApplEndSeqNum")


class SzsePublisher(Publisher):
    def news(self, changed: list[Ticker], *, whole: bool) -> list[FeedMessage]:
        stamp = self.stamp()
        return [*(self._states() if whole else ()), *(snapshot(each, stamp) for each in changed)]

    def picture(self) -> list[FeedMessage]:
        return [*self.channel_heartbeats(), *self.news(self.tickers, whole=True)]

    def channel_heartbeats(self) -> list[FeedMessage]:
        bonds = (ticker for ticker in self.tickers if ticker.listing.board.kind == "bond")
        over = int(all(ticker.host.state == PlatformState.CLOSED for ticker in bonds))
        return [
            _message(CHANNEL_HEARTBEAT, ChannelNo=n, ApplLastSeqNum=c.published, EndOfChannel=over)
            for n, c in self.channels.items()
        ]

    def _states(self) -> list[FeedMessage]:
        """Each snapshot channel's statistics (4.4.4), and each security's switches."""
        stamp, streams = self.stamp(), defaultdict(list)
        for ticker in self.tickers:
            streams[PLACES[ticker.listing.board.kind][1:]].append(ticker.market_stage())
        messages = []
        for (channel, stream), stages in streams.items():
            phase = "E" if set(stages) == {"closed"} else "T"
            entry = {"MDStreamID": stream, "StockNum": len(stages), "TradingPhaseCode": phase}
            messages += [
                _message(STATISTICS, OrigTime=stamp, ChannelNo=channel, NoMDStreamID=[entry])
            ]
        return messages + [security_status(ticker.listing, stamp) for ticker in self.tickers]


class SzseMdgwSession(MdgwSession):
    WIRE = WIRE
    VERSION: ClassVar = {"DefaultApplVerID": "1.02"}
    LOGON, LOGOUT, HEARTBEAT = 1, 2, 3
    LOGOUTS = logouts({  # table 4-2
        "normal": 4, "comp_id": 5, "logon_late": 101, "heartbeat": 101, "taken": 101,
        "logon": 102, "data": 102,
    })  # fmt: skip

    def _own_fault(self, logon: Fields) -> LogoutCause | None:
        if self.port.password not in (None, logon["Password"]):
            return "comp_id"  # one status serves both
        return None if self.VERSION.items() <= logon.items() else "logon"

    def _handle(self, frame: Frame) -> None:
        if frame.msg_type == RESEND and not self.port.is_live:
            self._resend(WIRE.decode(frame))
        elif frame.msg_type != USER_REPORT:
            self._reject(frame.msg_type, UNSUPPORTED, "unsupported message type")

    def _resend(self, asked: Fields) -> None:
        """4.4.2."""
        first, last = asked["ApplBegSeqNum"], asked["ApplEndSeqNum"]
        if asked["ResendType"] == BULLETINS:
            ticks, status = list[FeedMessage](), UNAVAILABLE  # it publishes none
        elif asked["ResendType"] == TICKS and 1 <= first <= (last or first):
            known = self.port.publisher.channels.get(asked["ChannelNo"])
            ticks, status = (
                ([], NOT_PERMITTED) if known is None else known.resend(asked, MOST_RESENT)
            )
        else:
            self._reject(RESEND, BAD_FIELD, "bad resend request")
            return
        echoed = {name: asked[name] for name in _ECHOED}
        self.send([*ticks, _message(RESEND, **echoed, ResendStatus=status)])

    def _reject(self, msg_type: int, reason: int, text: str) -> None:
        fields = {"BusinessRejectReason": reason, "BusinessRejectText": text}
        self._send(BUSINESS_REJECT, fields | {"RefMsgType": msg_type})


def _message(msg_type: int, **fields: object) -> FeedMessage:
    return msg_type, WIRE.layout(msg_type).encode(fields)
