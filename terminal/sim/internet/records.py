"""What the internet trading platform remembers of a day. Figures are in wire units."""

from collections import defaultdict
from collections.abc import Callable
from typing import Literal

import msgspec

from terminal.wire.layout import Fields

BUY, SELL = "1", "2"  # and in a repo, to borrow and to lend
OPPOSITE = {BUY: SELL, SELL: BUY}
LOT = 1000  # a quantity of one lot, which is 1,000 yuan of face
Status = Literal["live", "done", "cancelled", "rejected", "cancel"]


def account_of(dealer: str, trader: str) -> str:
    """The 一债通 account that the simulator gives a trader of EzDataAccess."""
    return f"i02{dealer:0>5}{trader[-2:]}"


class InternetOrder(msgspec.Struct, tag=True, kw_only=True):
    """A request, or one bond of a batch, side of a two-way quote or leg of a combined report."""

    number: int
    id: str  # the exchange's
    message: str  # its name in the table of layouts
    client_id: str
    login: str  # the PBU whose stream reports on it; blank for one of the simulator's dealers
    fields: Fields
    moment: int
    status: Status = "live"
    side: str = ""
    price: int = 0
    left: int = 0
    to: list[str] = []  # the traders to whom it was forwarded; nobody, if it is public
    parent: str = ""  # the request that a quote replies to, or the whole of a combined report
    answers: dict[str, str] = {}  # the id of each trader's reply or acceptance

    @property
    def business(self) -> str:
        return str(self.fields["ApplID"])

    @property
    def trader(self) -> str:
        return str(self.fields["Trader"])

    @property
    def live(self) -> bool:
        return self.status == "live"

    @property
    def security(self) -> str:
        """In a change of collateral, the bond that comes in."""
        legs = self.fields.get("NoUnderlyings", [self.fields])
        return str(next((e["SecurityID"] for e in legs if e.get("EventType") != "22"), ""))

    @property
    def is_public(self) -> bool:
        """Whether market data shows it: a firm or a pending quote, or an indication."""
        shown = self.message in ("Quote", "QuoteRequest", "IOI")
        return shown and not (self.to or self.parent) and self.status not in ("rejected", "cancel")


class InternetTrade(msgspec.Struct, tag=True, kw_only=True):
    """A trade in bonds. Its number is the ExecID."""

    number: int
    business: str
    security: str
    price: int
    quantity: int
    buyer: str  # the id of an order
    seller: str
    moment: int


class StreamReport(msgspec.Struct, tag=True):
    number: int
    pbu: str
    msg_type: str
    body: bytes
    moment: int


InternetItem = InternetOrder | InternetTrade | StreamReport


class InternetDay:
    def __init__(self) -> None:
        self.orders: dict[str, InternetOrder] = {}
        self.live: dict[str, InternetOrder] = {}
        self.requests: dict[tuple[str, str], dict[str, InternetOrder]] = {}  # by PBU and own id
        self.streams: dict[str, list[tuple[str, bytes]]] = defaultdict(list)  # by login PBU
        self.on_change: Callable[[InternetOrder | InternetTrade], None] = lambda _: None

    def index(self, item: InternetItem) -> None:
        if isinstance(item, StreamReport):
            self.streams[item.pbu].append((item.msg_type, item.body))
            return
        if isinstance(item, InternetOrder):
            self.orders[item.id] = self.live[item.id] = item
            self.requests.setdefault((item.fields["BizPbu"], item.client_id), {})[item.id] = item
            if not item.live:
                del self.live[item.id]
        self.on_change(item)
