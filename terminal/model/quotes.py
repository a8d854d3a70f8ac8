"""What a feed says about a security's order book. Numbers are scaled as in `numbers`."""

from datetime import date
from decimal import Decimal
from typing import Literal

import msgspec

Level = tuple[int, int]  # price, quantity (face in yuan for bonds and repo)
Phase = Literal[
    "", "before_open", "opening_call", "continuous", "break", "volatility_call", "closing_call",
    "suspended", "closed",
]  # fmt: skip
CALLS: tuple[Phase, ...] = ("opening_call", "volatility_call", "closing_call")


class Indicative(msgspec.Struct, frozen=True, array_like=True):
    """Where a call auction would match if it ended now. Nobody bids or offers this price."""

    price: int
    matched: int
    unmatched_bid: int
    unmatched_offer: int


class Quote(msgspec.Struct, frozen=True, array_like=True, gc=False):
    """One snapshot. A price that the feed does not give is 0."""

    security: str  # 019547.SH
    name: str
    kind: str  # a key of Market.kinds
    previous_close: int
    last: int = 0  # the last matched price
    bids: tuple[Level, ...] = ()  # best first; none during a call
    asks: tuple[Level, ...] = ()
    accrued: Decimal | None = None  # per 100 of face, for a bond that trades clean
    day: date | None = None
    time: int = 0  # HHMMSSsss, by the feed's clock
    phase: Phase = ""  # of the order book
    volume: int = 0  # traded today, in the unit of a level
    feed: str = ""  # the feed's id, or the name of the file that it was read from
    connection: int = 0  # of that feed. A quote from an earlier connection is stale
    indicative: Indicative | None = None
    suspended: bool = False  # for every way of trading, not only the order book
    closed_to: tuple[str, ...] = ()  # what the exchange has switched off, such as `pledge`
    lower_limit: int = 0
    upper_limit: int = 0
    close: int = 0


def order_book(
    bid_levels: dict[int, Level], ask_levels: dict[int, Level], phase: Phase
) -> tuple[tuple[Level, ...], tuple[Level, ...], Indicative | None]:
    """The real bids and offers among a snapshot's levels, or else what its call indicates.

    In a call, level one of both sides holds the indicative price, and level two the imbalance.
    """
    bids, asks = ([side[level] for level in sorted(side)] for side in (bid_levels, ask_levels))
    if bids and asks and bids[0][0] == asks[0][0] > 0:
        left = (side[1][1] if len(side) > 1 else 0 for side in (bids, asks))
        return (), (), Indicative(*bids[0], *left)
    if phase in CALLS:
        return (), (), None
    real_bids, real_asks = ([at for at in side if at[0] > 0 < at[1]] for side in (bids, asks))
    return tuple(real_bids), tuple(real_asks), None
