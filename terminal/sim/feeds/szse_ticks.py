"""SZSE's ticks of quotes, indications, auctions and bond trades (4.5.5 and 4.5.6)."""

from collections.abc import Callable
from functools import partial

from terminal.sim.feeds.session import TickChannel
from terminal.sim.feeds.szse_snapshots import WIRE
from terminal.sim.feeds.ticker import Ticker
from terminal.sim.szse.deals.allocation import SINGLE_WINNER
from terminal.sim.szse.deals.context import DealServices
from terminal.sim.szse.deals.quotes import CLICK, SIDES
from terminal.sim.szse.deals.records import (
    AuctionOrder,
    DealRecord,
    Indication,
    QuoteRecord,
    Record,
)
from terminal.wire.layout import Fields

REPO_CHANNEL, BOND_CHANNEL, BLOCK_CHANNEL, QUOTE_CHANNEL = 2061, 2071, 4001, 4011
MATCHED = {"repo": (REPO_CHANNEL, "021"), "bond": (BOND_CHANNEL, "411")}  # by kind
MATCHED_TRADE, QUOTE, AUCTION_ORDER, BLOCK_ORDER = 300291, 300392, 300492, 300592
NEGOTIATED, CLICKED, INQUIRED, INDICATED, AUCTIONED = "412", "413", "414", "415", "416"  # streams
BLOCK_INDICATION = "050"  # its ApplID; its stream is 051
METHODS = {NEGOTIATED: 2, CLICKED: 3, INQUIRED: 4, AUCTIONED: 5}  # TradingType
_NO_MARGIN = {"MarginPrice": -999_999_999_9999}


class SzseTickLog:
    """Turns what happens in the books and in negotiated business into ticks."""

    def __init__(
        self, tickers: list[Ticker], desks: list[DealServices], stamp: Callable[[], int]
    ) -> None:
        numbers = REPO_CHANNEL, BOND_CHANNEL, BLOCK_CHANNEL, QUOTE_CHANNEL
        self.channels = {number: TickChannel() for number in numbers}
        self._stamp = stamp
        self._tickers = {ticker.listing.code: ticker for ticker in tickers}
        self._shown: dict[str, dict[str, int]] = {}  # by record and side: its tick's number
        for ticker in tickers:
            ticker.listing.book.on_trade = partial(self._on_match, ticker)
        for desk in desks:
            desk.ledger.on_record, desk.on_bond_trade = self._on_record, self._on_deal
            for kind in (QuoteRecord, Indication, AuctionOrder):  # those from before a restart
                for record in list(desk.ledger.records[kind].values()):
                    self._on_record(record)

    def _on_match(self, ticker: Ticker, price: int, quantity: int) -> None:
        ticker.note_trade(price, quantity)
        if place := MATCHED.get(ticker.listing.board.kind):
            trade = {"SecurityID": ticker.listing.code, "LastPx": price, "LastQty": quantity}
            self._add(MATCHED_TRADE, *place, trade | {"ExecType": "F"})

    def _on_record(self, record: Record) -> None:
        if not isinstance(record, QuoteRecord | Indication | AuctionOrder):
            return
        if isinstance(record, QuoteRecord) and record.code != CLICK:
            return  # a quote on request is the asker's alone
        msg_type, channel, stream = _place(record)
        if record.live and record.key not in self._shown:
            self._shown[record.key] = {
                order["Side"]: self._add(msg_type, channel, stream, order)
                for order in _as_orders(record)
            }
        elif record.status == "cancelled" and (shown := self._shown.pop(record.key, None)):
            for order in _as_orders(record):
                index = {_index_field(order["Side"]): shown[order["Side"]]}
                gone = {"LastQty": order["OrderQty"], "ExecType": "4"}
                self._add(msg_type - 1, channel, stream, order | index | gone | _NO_MARGIN)

    def _on_deal(self, trade: Fields, records: tuple[DealRecord, ...]) -> None:
        """`records` are the quote that was taken, or the launch and the bid, or the report."""
        first, fields = records[0], records[0].fields | trade | {"ExecType": "F"}
        msg_type, stream = QUOTE - 1, NEGOTIATED
        if isinstance(first, QuoteRecord):
            stream = CLICKED if first.code == CLICK else INQUIRED
        elif isinstance(first, AuctionOrder):
            msg_type, stream = AUCTION_ORDER - 1, AUCTIONED
            fields["SecondaryOrderID"] = first.auction
            if fields["BidExecInstType"] == SINGLE_WINNER:
                fields |= _NO_MARGIN
        for record in records:
            for side, number in self._shown.get(record.key, {}).items():
                if not isinstance(record, QuoteRecord) or side == trade["Side"]:
                    fields[_index_field(side)] = number
        if (ticker := self._tickers.get(trade["SecurityID"])) and trade["LastQty"]:
            ticker.note_trade(trade["LastPx"], trade["LastQty"], METHODS[stream])
            self._add(msg_type, QUOTE_CHANNEL, stream, fields)

    def _add(self, msg_type: int, channel: int, stream: str, values: Fields) -> int:
        """Returns the tick's number. Values that its message has no field for are left out."""
        ticks, layout = self.channels[channel], WIRE.layout(msg_type)
        fields = {name: value for name, value in values.items() if name in layout.fields}
        fields |= {"ChannelNo": channel, "ApplSeqNum": len(ticks) + 1, "MDStreamID": stream}
        fields |= {"SecurityIDSource": "102", "TransactTime": self._stamp()}
        ticks.append(msg_type, layout.encode(fields))
        return len(ticks)


def _place(record: DealRecord) -> tuple[int, int, str]:
    """The MsgType, channel and stream that announce it. The MsgType before that one ends it."""
    if isinstance(record, AuctionOrder):
        return AUCTION_ORDER, QUOTE_CHANNEL, AUCTIONED
    if record.code == BLOCK_INDICATION:
        return BLOCK_ORDER, BLOCK_CHANNEL, "051"
    return QUOTE, QUOTE_CHANNEL, CLICKED if isinstance(record, QuoteRecord) else INDICATED


def _as_orders(record: QuoteRecord | Indication | AuctionOrder) -> list[Fields]:
    """What is left of each of its sides."""
    hidden = bool(record.fields.get("PreTradeAnonymity"))
    fields = record.fields | record.owner.named(hidden=hidden)
    if isinstance(record, Indication):
        return [fields | {"OrderQty": fields["IOIQty"]}]
    if isinstance(record, AuctionOrder):
        left = fields["OrderQty"] - record.filled
        return [fields | {"SecondaryOrderID": record.auction, "OrderQty": left}]
    return [
        fields | {"Side": side, "Price": fields[SIDES[side][0]], "OrderQty": left}
        for side, left in record.left.items()
        if left
    ]


def _index_field(side: str) -> str:
    return "BidApplSeqNum" if side == "1" else "OfferApplSeqNum"
