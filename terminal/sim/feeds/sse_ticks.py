"""SSE's ticks of quotes, indications and bond trades (IS120 0.62, 2.5.4)."""

from collections.abc import Callable

from terminal.sim.feeds.session import TickChannel
from terminal.sim.internet.market import InternetMarket, amount_of
from terminal.sim.internet.records import InternetOrder, InternetTrade
from terminal.wire.layout import Fields
from terminal.wire.protocol import protocol, type_number

WIRE = protocol("sse-md")
TICK = type_number("M201")
CHANNEL, UNMATCHED_BONDS = 100, 13  # and its SecurityType
STREAMS = {
    "600180": "MD211", "600200": "MD212", "600170": "MD213", "600150": "MD214", "600160": "MD215",
}  # fmt: skip
TRADE_METHODS = {"600180": 1, "600200": 2, "600190": 3, "600210": 6, "600220": 6}
_TO_FEN = 1000


class SseTickLog:
    def __init__(self, market: InternetMarket, stamp: Callable[[], int]) -> None:
        self._market, self._stamp = market, stamp
        self.channel = TickChannel()
        self._shown: dict[str, int] = {}  # by order: the size that the market sees
        market.day.on_change = self._on_change
        for order in list(market.day.live.values()):  # those from before a restart
            self._on_change(order)

    def _on_change(self, item: InternetOrder | InternetTrade) -> None:
        if isinstance(item, InternetTrade):
            self._on_trade(item)
        elif item.live and item.is_public and item.business in STREAMS:
            size = min(item.left, item.fields.get("DisplayQty") or item.left)
            if item.id not in self._shown:
                self._shown[item.id] = size
                self._announce(item, "0", _terms(item) | {"Price": item.price, "OrderQty": size})
        elif self._shown.pop(item.id, None) is not None:
            self._announce(item, "4", {})

    def _announce(self, order: InternetOrder, step: str, terms: Fields) -> None:
        if order.fields.get("PreTradeAnonymity") != "1":
            member = self._market.traders[order.trader].member
            terms |= {"MemberID": member, "TraderCode": order.trader}
        named = {"ExecType": step, "Side": order.side, "QuoteID": order.id}
        self._append(STREAMS[order.business], order.security, named | terms)

    def _on_trade(self, trade: InternetTrade) -> None:
        fields: Fields = {
            "ExecType": "F", "Price": trade.price, "OrderQty": trade.quantity,
            "TotalValueTraded": amount_of(trade.price, trade.quantity) // _TO_FEN,
            "TradeMethod": TRADE_METHODS[trade.business],
        }  # fmt: skip
        for name, order_id in (("BidApplSeqNum", trade.buyer), ("OfferApplSeqNum", trade.seller)):
            quote = self._quote_behind(trade, order_id)
            if quote in self._shown:
                fields[name] = quote
                self._shown[quote] -= trade.quantity
                if self._shown[quote] <= 0:  # an iceberg's next slice is announced afresh
                    del self._shown[quote]
        self._append("MD217", trade.security, fields)

    def _quote_behind(self, trade: InternetTrade, order_id: str) -> str:
        """A pending quote trades through a reply to it, which is the other side's order."""
        other = self._market.day.orders.get(
            trade.seller if order_id == trade.buyer else trade.buyer
        )
        return other.parent if other and other.message == "Quote" and other.parent else order_id

    def _append(self, stream: str, code: str, fields: Fields) -> None:
        fields |= {
            "SecurityType": UNMATCHED_BONDS, "ChannelNo": CHANNEL, "MDStreamID": stream,
            "ApplSeqNum": len(self.channel) + 1, "SecurityID": code,
            "TransactTime": self._stamp() % 10**9,
        }  # fmt: skip
        self.channel.append(TICK, WIRE.layout(TICK, stream).encode(fields))


def _terms(order: InternetOrder) -> Fields:
    fields = order.fields
    numbers = ("FullAmountTrade", "SettlType", "ContractMultiplier", "ExpirationDays")
    return {name: int(fields.get(name) or 0) for name in numbers} | {
        "TotalValueTraded": fields.get("TotalValueTraded", 0) // _TO_FEN,
        "BasketID": fields.get("BasketID", ""),
    }
