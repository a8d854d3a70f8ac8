"""How a source of prices stands: a market data gateway, or a price file."""

from datetime import datetime
from enum import StrEnum, auto

import msgspec

from terminal.model.quotes import Phase
from terminal.model.security import Exchange
from terminal.text import Problem


class FeedState(StrEnum):
    CONNECTING = auto()
    LIVE = auto()
    SILENT = auto()  # it is there, but its clock has stopped or fallen behind
    DOWN = auto()  # and will be tried again
    STOPPED = auto()  # trying again would not help


class FeedStatus(msgspec.Struct, frozen=True, omit_defaults=True):
    id: str
    exchange: Exchange
    state: FeedState
    address: str = ""  # empty for a file
    problem: Problem | None = None  # why it is not live, or the latest thing that it got wrong
    connection: int = 0  # counts its logons
    starting: bool = False  # a snapshot that has not come yet is worth waiting for
    made: datetime | None = None  # the exchange's time on its latest data
    lag_ms: int | None = None  # our clock less that time, as the data arrived
    markets: dict[str, Phase] = {}
    is_test: bool = False  # by its own word
    any_date: bool = False  # outside production, a gateway's prices serve whatever their date
    securities: int = 0
    messages: int = 0
    per_second: int = 0
    missing_ticks: int = 0
