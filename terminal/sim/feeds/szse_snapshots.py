"""SZSE's snapshots and securities' states. Sections are those of its Binary market data 1.17."""

from struct import Struct

from terminal.refdata.bands import around
from terminal.sim.core.listings import SimListing
from terminal.sim.feeds.session import FeedMessage
from terminal.sim.feeds.ticker import Stage, Ticker
from terminal.wire.protocol import protocol

WIRE = protocol("szse-md")
AUCTION, BOND, HONG_KONG, SECURITY_STATUS = 300111, 300211, 306311, 390013
STATUS_CHANNEL = 1
# By kind: MsgType, ChannelNo and MDStreamID (tables 3-1 and 4-13-0).
PLACES = {
    "share": (AUCTION, 1011, "010"), "chinext": (AUCTION, 1011, "010"),
    "fund": (AUCTION, 1021, "010"), "convertible": (AUCTION, 1031, "010"),
    "option": (AUCTION, 1051, "040"), "repo": (BOND, 1061, "020"), "bond": (BOND, 1071, "410"),
    "distribution": (BOND, 3021, "030"), "connect": (HONG_KONG, 5001, "630"),
}  # fmt: skip
PHASES: dict[Stage, str] = {
    "before_open": "S", "opening_call": "O", "continuous": "T", "break": "B", "closing_call": "C",
    "closed": "E", "suspended": "H",
}  # fmt: skip
# A bond's businesses, by TradingType: matched, negotiated, click, inquiry and auction.
METHODS = {1: "szse:410", 2: "szse:411", 3: "szse:412", 4: "szse:414", 5: "szse:417"}
SWITCHES = {  # table 4-10, by the business that a security must be listed for
    "szse:070": (1, 2, 35), "szse:120": (3, 4), "szse:150": (6,), "szse:151": (7,),
    "szse:152": (34,), "szse:160": (8,), "szse:040": (10, 11, 26), "szse:041": (27,),
    "szse:180": (14,), "szse:181": (15,), "szse:090": (23,), "szse:410": (20, 21),
    "szse:350": (32,), "szse:351": (33,), "szse:430": (36,), "szse:630": (28, 29, 31),
}  # fmt: skip
NO_LIMIT = 999_999_999_9999
FINER = 100  # MDEntryPx has two more decimals than a price

_HEAD = Struct(">qH3s8s4s8sqqqqI")  # table 4-13, and NoMDEntries
_ENTRY = Struct(">2sqqH")
_NO_ORDERS = bytes(12)  # NumberOfOrders and NoOrders, which Level 1 does not reveal
_COUNT, _SUB_PHASE, _MATCHED = Struct(">I"), Struct(">8sB"), Struct(">qq")

Entry = tuple[str, int, int, int]  # MDEntryType, MDEntryPx, MDEntrySize, MDPriceLevel


def snapshot(ticker: Ticker, stamp: int) -> FeedMessage:
    listing, totals, stage = ticker.listing, ticker.traded, ticker.stage()
    msg_type, channel, stream = PLACES[listing.board.kind]
    entries: list[Entry] = [
        ("0" if level.buying else "1", level.price * FINER, level.quantity, level.place + 1)
        for level in ticker.levels(stage)
    ]
    entries += _trade_entries(ticker, stream, stage)
    if msg_type != BOND:
        entries += _limits(listing)
    # Only a bond's matching has a call, and its other methods are open meanwhile (4.5.4.7).
    own = ticker.market_stage(METHODS[2] if stream == "410" else "")
    phase = PHASES[own] + str(int(listing.board.suspended))
    head = _HEAD.pack(
        stamp, channel, stream.encode(), listing.code.encode().ljust(8), _source(listing).encode(),
        phase.encode().ljust(8), listing.close, totals.count, totals.volume,
        listing.value(totals.turnover, totals.volume, 4), len(entries),
    )  # fmt: skip
    orders = b"" if msg_type == HONG_KONG else _NO_ORDERS
    body = b"".join(_ENTRY.pack(name.encode().ljust(2), *rest) + orders for name, *rest in entries)
    if msg_type == HONG_KONG:
        body += _COUNT.pack(0)  # no cooling-off period
    elif msg_type == BOND:
        body += _bond_tail(ticker, stream)
    return msg_type, head + body


def security_status(listing: SimListing, stamp: int) -> FeedMessage:
    """4.5.2. A switch is on unless the security is suspended."""
    board = listing.board
    switches = sorted(each for name in board.businesses for each in SWITCHES.get(name, ()))
    fields = {
        "OrigTime": stamp,
        "ChannelNo": STATUS_CHANNEL,
        "SecurityID": listing.code,
        "SecurityIDSource": _source(listing).strip(),
        "NoSwitch": [
            {"SecuritySwitchType": each, "SecuritySwitchStatus": int(not board.suspended)}
            for each in switches
        ],
    }
    return SECURITY_STATUS, WIRE.layout(SECURITY_STATUS).encode(fields)


def _source(listing: SimListing) -> str:
    return "103 " if listing.board.kind == "connect" else "102 "


def _trade_entries(ticker: Ticker, stream: str, stage: Stage) -> list[Entry]:
    """Those that the stream has. None of a trade is published before there is one."""
    totals, previous, is_bond = ticker.traded, ticker.listing.close, stream in ("020", "410")
    prices = {"5": totals.last or previous} if is_bond and stage == "closed" else {}
    if stream == "020":
        prices["xk"] = previous
    if totals.last:
        prices |= {"2": totals.last, "7": totals.high, "8": totals.low}
    if totals.last and stream != "630":
        change = totals.last - (totals.before_last or previous)
        prices |= {"4": totals.open, "x1": totals.last - previous, "x2": change}
    if is_bond and ticker.matched.last:
        prices["xv"] = ticker.matched.last
    fine = {name: price * FINER for name, price in prices.items()}
    if is_bond and totals.volume:
        fine["9"] = (totals.turnover * 20 // totals.volume + 1) // 2 * 10  # to five decimals
        if stream == "020":
            fine["xj"] = (fine["9"] - previous * FINER + 5000) // 10_000 * 10**6  # basis points
    method = ticker.method if is_bond else 0
    return [(name, price, method if name == "2" else 0, 0) for name, price in fine.items()]


def _limits(listing: SimListing) -> list[Entry]:
    limits = around(listing.close, listing.board.percent, listing.tick)
    lower, upper = limits or (listing.tick, NO_LIMIT)
    return [("xe", upper * FINER, 0, 0), ("xf", lower * FINER, 0, 0)]


def _bond_tail(ticker: Ticker, stream: str) -> bytes:
    methods = METHODS if stream == "410" else {1: ""} if stream == "020" else {}
    phases = [
        _SUB_PHASE.pack(PHASES[ticker.stage(business_id)].encode().ljust(8), method)
        for method, business_id in methods.items()
    ]
    totals = ticker.matched
    matched = _MATCHED.pack(totals.volume, ticker.listing.value(totals.turnover, totals.volume, 4))
    return _COUNT.pack(len(phases)) + b"".join(phases) + matched
