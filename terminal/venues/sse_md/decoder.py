"""SSE's snapshots as quotes (IS120 2.4.2). Its price files use the same streams and phases."""

from struct import error as StructError

from msgspec.structs import replace

from terminal.model.numbers import LARGEST, QUANTITY
from terminal.model.quotes import Level, Phase, Quote, order_book
from terminal.model.security import SecurityId
from terminal.refdata.calendar import trade_date_of
from terminal.refdata.rules import Market
from terminal.venues.common.feed import time_of_day
from terminal.wire.layout import WireError, read_text
from terminal.wire.protocol import protocol, type_number

WIRE = protocol("sse-md")
SNAPSHOT = type_number("M102")
STREAM_KINDS = {
    b"MD002": "share", b"MD003": "distribution", b"MD004": "fund", b"MD201": "bond",
    b"MD301": "option",
}  # fmt: skip
PHASES: dict[bytes, Phase] = {
    b"S": "before_open", b"C": "opening_call", b"T": "continuous", b"B": "break",
    b"V": "volatility_call", b"M": "volatility_call", b"U": "closing_call", b"E": "closed",
    b"P": "suspended", b"N": "suspended",
}  # fmt: skip
OVERFLOWED = 10**13 - 1  # a price that does not fit its field is sent as all nines
_OPENINGS = ("covered_open", "sell_to_open", "buy_to_open")  # by the bits of an option's third flag

_LAYOUT = WIRE.layout(SNAPSHOT)
_HEAD = _LAYOUT.picker(
    "TradeDate LastUpdateTime MDStreamID Symbol PreClosePx TotalVolumeTraded TradingPhaseCode"
)
_ENTRY = _LAYOUT.groups["NoMDEntries"].entry.picker(
    "MDEntryType MDEntryPx MDEntrySize MDEntryPositionNo"
)


def kind_and_lot(market: Market, stream: bytes, code: str) -> tuple[str, int]:
    """A security's kind, and the quantity that its feed counts as 1."""
    usual, kinds = STREAM_KINDS[stream], market.kinds
    kind = market.usual_kind_name("SSE", code) or usual
    if usual == "distribution" or kinds[kind].unit != kinds[usual].unit:
        kind = usual  # the stream is surer than the prefix
    return kind, QUANTITY * (market.face_per_lot["SSE"] if kinds[kind].unit == "face" else 1)


def flagged(quote: Quote, stream: bytes, flags: bytes) -> Quote:
    """With what the flags after the phase say."""
    if stream == b"MD301":
        limits = int(flags[2:3]) if flags[2:3].isdigit() else 0
        closed = tuple(name for bit, name in enumerate(_OPENINGS) if limits >> bit & 1)
        is_suspended = flags[1:2] == b"1"
    else:
        closed, is_suspended = (), flags[1:2] == b"0" and flags[:1] not in b"SE"
    if is_suspended or quote.phase == "suspended":
        return replace(quote, phase="suspended", suspended=True, closed_to=closed)
    return replace(quote, closed_to=closed) if closed else quote


def read_quote(frame: bytes, security: str, market: Market, feed: str, connection: int) -> Quote:
    start = WIRE.header.size + _HEAD.size + 2
    end = start + int.from_bytes(frame[start - 2 : start]) * _ENTRY.size
    try:
        if end > len(frame):
            raise ValueError("NoMDEntries counts more entries than the message holds")
        number, time, stream, name, close, volume, flags = _HEAD.unpack_from(
            frame, WIRE.header.size
        )
        day = trade_date_of(number)
    except (StructError, ValueError) as error:
        raise WireError(f"the snapshot of {security}: {error}") from None
    kind, lot = kind_and_lot(market, stream, SecurityId.parse(security).code)
    sides: dict[bytes, dict[int, Level]] = {b"0": {}, b"1": {}}
    prices: dict[bytes, int] = {}
    for raw, price, size, level in _ENTRY.iter_unpack(frame[start:end]):
        entry, price = raw.rstrip(b" \0"), price if price < OVERFLOWED else 0
        if entry in sides:
            sides[entry][level] = price, min(size * lot, LARGEST)
        else:
            prices[entry] = price
    phase = PHASES.get(flags[:1], "")
    bids, asks, indicative = order_book(sides[b"0"], sides[b"1"], phase)
    quote = Quote(
        security, read_text(name, WIRE.encoding), kind, close if close < OVERFLOWED else 0,
        last=prices.get(b"2", 0), close=prices.get(b"5", 0), bids=bids, asks=asks,
        indicative=indicative, day=day, time=time_of_day(time), phase=phase,
        volume=min(volume * lot, LARGEST), feed=feed, connection=connection,
    )  # fmt: skip
    return flagged(quote, stream, flags)
