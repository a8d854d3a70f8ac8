"""SZSE's snapshots as quotes. Sections are those of its Binary market data specification 1.17."""

from struct import Struct
from struct import error as StructError

from terminal.model.numbers import LARGEST
from terminal.model.quotes import Level, Phase, Quote, order_book
from terminal.model.security import SecurityId
from terminal.refdata.calendar import trade_date_of
from terminal.refdata.rules import Market
from terminal.refdata.securities import SZSE_SWITCHES
from terminal.venues.common.feed import time_of_day
from terminal.wire.layout import WireError
from terminal.wire.protocol import protocol

WIRE = protocol("szse-md")
AUCTION, BOND, HONG_KONG, SECURITY_STATUS = 300111, 300211, 306311, 390013
STREAM_KINDS = {
    b"010": "share", b"040": "option", b"020": "repo", b"030": "distribution", b"410": "bond",
    b"630": "connect",
}  # fmt: skip
CHANNEL_KINDS = {102: "fund", 103: "convertible"}  # stream 010 holds several, on channels 10xx
PHASES: dict[bytes, Phase] = {
    b"S": "before_open", b"O": "opening_call", b"T": "continuous", b"B": "break",
    b"C": "closing_call", b"E": "closed", b"A": "closed", b"H": "suspended",
    b"V": "volatility_call",
}  # fmt: skip
MATCHING = 1  # as a TradingType, and as the size of entry 2
NO_LIMIT = 999_999_999 * 10**5  # and above

_HEAD = WIRE.layout(BOND).picker(
    "OrigTime ChannelNo MDStreamID TradingPhaseCode PrevClosePx TotalVolumeTrade"
)
_GROUPS = WIRE.layout(BOND).groups
_LEVEL = _GROUPS["NoMDEntries"].entry.picker("MDEntryType MDEntryPx MDEntrySize MDPriceLevel")
_LEVEL_AND_ORDERS = Struct(_LEVEL.format + "8xI")
_SUB_PHASE = _GROUPS["NoSubTradingPhaseCodes"].entry.picker("SubTradingPhaseCode TradingType")
_COUNT = Struct(">I")
_ENTRIES_AT = WIRE.header.size + WIRE.layout(BOND).offset("TotalValueTrade") + 8


def read_quote(
    frame: bytes, security: str, status: bytes | None, market: Market, feed: str, connection: int
) -> Quote:
    """`status` is the body of the security's latest 390013."""
    msg_type = int.from_bytes(frame[:4])
    try:
        stamp, channel, stream, flags, close, volume = _HEAD.unpack_from(frame, WIRE.header.size)
        kind = _kind(market, stream, channel, SecurityId.parse(security).code)
        lot = 10 * (market.face_per_lot["SZSE"] if market.kinds[kind].unit == "face" else 1)
        sides, prices, sizes, at = _entries(frame, lot, has_orders=msg_type != HONG_KONG)
        own_phase = _matching_phase(frame, at) if msg_type == BOND else ""
        day = trade_date_of(stamp // 10**9)
    except (StructError, ValueError) as error:
        raise WireError(f"the snapshot of {security}: {error}") from None
    is_suspended = flags[:1] == b"H" or flags[1:2] == b"1"
    # A bond's own phase has no call: only that of its matching does (4.5.4.7).
    phase = "suspended" if is_suspended else own_phase or PHASES.get(flags[:1], "")
    bids, asks, indicative = order_book(sides[b"0"], sides[b"1"], phase)
    latest = prices.get(b"2", 0)
    is_matched = stream != b"410" or sizes.get(b"2") == MATCHING
    upper = prices.get(b"xe", 0)
    return Quote(
        security, "", kind, min(max(0, close * 10), LARGEST),
        last=prices.get(b"xv") or (latest if is_matched else 0), close=prices.get(b"5", 0),
        bids=bids, asks=asks, indicative=indicative, day=day, time=time_of_day(stamp % 10**9),
        phase=phase, volume=min(max(0, volume * lot), LARGEST), feed=feed, connection=connection,
        suspended=is_suspended, closed_to=_switched_off(status) if status else (),
        lower_limit=prices.get(b"xf", 0), upper_limit=upper if upper < NO_LIMIT else 0,
    )  # fmt: skip


def _kind(market: Market, stream: bytes, channel: int, code: str) -> str:
    usual, by_prefix = STREAM_KINDS[stream], market.usual_kind_name("SZSE", code)
    if stream == b"010":
        return by_prefix or CHANNEL_KINDS.get(channel // 10, usual)
    return by_prefix if stream == b"410" and by_prefix == "convertible" else usual


def _entries(
    frame: bytes, lot: int, *, has_orders: bool
) -> tuple[dict[bytes, dict[int, Level]], dict[bytes, int], dict[bytes, int], int]:
    """Each side's levels, the other entries' prices and sizes, and the offset after them."""
    sides: dict[bytes, dict[int, Level]] = {b"0": {}, b"1": {}}
    prices, sizes, at = {}, {}, _ENTRIES_AT + _COUNT.size
    entry = _LEVEL_AND_ORDERS if has_orders else _LEVEL
    for _ in range(_COUNT.unpack_from(frame, _ENTRIES_AT)[0]):
        raw, price, size, level, *orders = entry.unpack_from(frame, at)
        at += entry.size + 8 * sum(orders)
        name, price = raw.rstrip(b" \0"), max(0, price // 10)  # from six decimals
        if name in sides:
            sides[name][level] = price, min(max(0, size * lot), LARGEST)
        else:
            prices[name], sizes[name] = price, size
    if at > len(frame):
        raise ValueError("NoOrders counts more entries than the message holds")
    return sides, prices, sizes, at


def _matching_phase(frame: bytes, at: int) -> Phase:
    for place in range(_COUNT.unpack_from(frame, at)[0]):
        code, method = _SUB_PHASE.unpack_from(frame, at + _COUNT.size + place * _SUB_PHASE.size)
        if method == MATCHING:
            return PHASES.get(code[:1], "")
    return ""


def _switched_off(status: bytes) -> tuple[str, ...]:
    switches = WIRE.layout(SECURITY_STATUS).decode(status)["NoSwitch"]
    closed = (each["SecuritySwitchType"] for each in switches if not each["SecuritySwitchStatus"])
    return tuple(SZSE_SWITCHES[each] for each in closed if each in SZSE_SWITCHES)
