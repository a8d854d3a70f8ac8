"""The quotes, auctions and trades that an exchange announces to the whole market."""

from datetime import date
from enum import StrEnum, auto

import msgspec

from terminal.model.orders import Side
from terminal.model.terms import Party

TickId = tuple[int, int]  # a channel, and the number of a tick in it


class Method(StrEnum):
    """A way of trading bonds."""

    MATCHING = auto()
    BLOCK = auto()  # a large order in the order book
    NEGOTIATED = auto()
    CLICK = auto()
    PENDING = auto()  # a price that trades only if its quoter confirms
    INQUIRY = auto()
    INDICATION = auto()
    BOOKING = auto()  # of an auction that has yet to be launched
    AUCTION = auto()
    BID = auto()  # in an auction


CLICKED = (Method.CLICK, Method.PENDING)  # taken by number, at their own price


class PublicQuote(msgspec.Struct, frozen=True, omit_defaults=True):
    """A click or pending quote, an indication, a large order, or a step of an auction by bid."""

    id: TickId
    method: Method
    security: str
    side: Side  # the quoter's
    price: int
    quantity: int  # what is left of it, as face in yuan
    time: int  # HHMMSSsss
    number: str = ""  # by which an order names the quote or the auction
    party: Party = Party()  # empty if it is anonymous
    minimum: int = 0
    settlement_days: int = 0
    settlement: str = ""  # `net` or `gross`
    memo: str = ""
    # Of an auction:
    allotment: str = ""  # `single`, `uniform` or `multiple`
    lowest: int = 0
    highest: int = 0
    day: date | None = None
    feed: str = ""


class PublicTrade(msgspec.Struct, frozen=True, omit_defaults=True):
    id: TickId
    method: Method
    security: str
    price: int
    quantity: int
    time: int
    quotes: tuple[TickId, ...] = ()  # those that it fills
    number: str = ""  # of the auction that it ends


class Withdrawn(msgspec.Struct, frozen=True):
    id: TickId
    quotes: tuple[TickId, ...]


class ChannelRestarted(msgspec.Struct, frozen=True):
    """A channel counts from 1 again, so what it said before is void."""

    channel: int


Tick = PublicQuote | PublicTrade | Withdrawn | ChannelRestarted
