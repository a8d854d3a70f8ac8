"""SZSE's ticks of bonds and repo (4.5.5, 4.5.6)."""

from terminal.model.numbers import LARGEST
from terminal.model.orders import Side
from terminal.model.public import Method, PublicQuote, PublicTrade, Tick, Withdrawn
from terminal.model.terms import Party
from terminal.venues.common.feed import day_of, symbol_of, time_of_day
from terminal.wire.layout import Fields

QUOTES, TRADES = frozenset({300392, 300492}), frozenset({300291, 300391, 300491})
CHANNELS = frozenset({206, 207, 401})  # each with any last digit
METHODS = {
    "021": Method.MATCHING, "411": Method.MATCHING, "412": Method.NEGOTIATED, "413": Method.CLICK,
    "414": Method.INQUIRY, "415": Method.INDICATION, "416": Method.AUCTION, "417": Method.BLOCK,
}  # fmt: skip
BOOKING = 1  # as a BidTransType
AUCTION_STEPS = {BOOKING: Method.BOOKING, 2: Method.AUCTION, 3: Method.BID}
ALLOTMENTS = {1: "single", 2: "uniform", 3: "multiple"}
SETTLEMENTS = {103: "net", 104: "gross"}
SIDES = {"1": Side.BUY, "2": Side.SELL}


def read_tick(msg_type: int, fields: Fields, face_per_lot: int, feed: str) -> Tick | None:
    """None for a stream or a value that a later version has added."""
    method, security = METHODS.get(fields["MDStreamID"]), symbol_of("SZSE", fields["SecurityID"])
    if method is None or not security:
        return None
    channel = fields["ChannelNo"]
    tick, time = (channel, fields["ApplSeqNum"]), time_of_day(fields["TransactTime"] % 10**9)

    def price(name: str) -> int:
        return min(max(0, int(fields.get(name, 0)) * 10), LARGEST)

    def face(name: str) -> int:
        return min(max(0, int(fields[name]) * 10 * face_per_lot), LARGEST)

    if msg_type in TRADES:
        named = (fields["BidApplSeqNum"], fields["OfferApplSeqNum"])
        quotes = () if method is Method.MATCHING else tuple((channel, n) for n in named if n)
        if fields["ExecType"] != "F":
            return Withdrawn(tick, quotes) if quotes and fields["ExecType"] == "4" else None
        return PublicTrade(
            tick, method, security, price("LastPx"), face("LastQty"), time, quotes,
            number=fields.get("SecondaryOrderID", ""),
        )  # fmt: skip
    step = AUCTION_STEPS.get(fields["BidTransType"]) if "BidTransType" in fields else method
    if step is None or fields["Side"] not in SIDES:
        return None
    day = day_of(fields.get("TradeDate", 0))
    party = Party(
        dealer=fields["MemberID"], trader=fields["TraderCode"], investor_id=fields["InvestorID"],
        investor_type=fields["InvestorType"], investor_name=fields["InvestorName"],
    )  # fmt: skip
    return PublicQuote(
        tick, step, security, SIDES[fields["Side"]], price("Price"), face("OrderQty"), time,
        number=fields.get("QuoteID") or fields.get("SecondaryOrderID", ""), party=party,
        minimum=face("MinQty"), settlement_days=fields["SettlPeriod"], memo=fields["Memo"],
        settlement=SETTLEMENTS.get(fields["SettlType"], ""), day=day, feed=feed,
        allotment=ALLOTMENTS.get(fields.get("BidExecInstType", 0), ""),
        lowest=price("LowLimitPrice"), highest=price("HighLimitPrice"),
    )  # fmt: skip
