"""SSE's ticks of bonds that trade outside the order book (IS120 0.62, 2.5.4)."""

from dataclasses import dataclass, field

from terminal.model.numbers import LARGEST
from terminal.model.orders import Side
from terminal.model.public import Method, PublicQuote, PublicTrade, Tick, TickId, Withdrawn
from terminal.model.terms import Party
from terminal.refdata.traders import firm_of, party_of
from terminal.venues.common.feed import symbol_of, time_of_day
from terminal.venues.sse_md.decoder import OVERFLOWED
from terminal.wire.layout import Fields

CHANNEL = 100
TRADES = "MD217"
QUOTES = {"MD211": Method.CLICK, "MD212": Method.PENDING, "MD213": Method.INDICATION}
TRADE_METHODS = {
    1: Method.CLICK, 2: Method.PENDING, 3: Method.INQUIRY, 6: Method.NEGOTIATED, 7: Method.AUCTION,
    10: Method.AUCTION, 11: Method.AUCTION,
}  # fmt: skip
SETTLEMENTS = {1: "net", 2: "gross"}
SIDES = {"1": Side.BUY, "2": Side.SELL}
NEW, DELETED, TRADED = "0", "4", "F"  # ExecType
WHOLE = 1  # FullAmountTrade
MOST_NUMBERS = 200_000


@dataclass
class _History:
    """One side of the quote with one number."""

    announced: TickId | None = None  # its latest tick
    takings: list[tuple[TickId, int]] = field(default_factory=list)  # since that


class TickReader:
    """SSE names a quote by its QuoteID, and a resend may bring it after the trades that name it."""

    def __init__(self, face_per_lot: int, feed: str) -> None:
        self._lot, self._feed = face_per_lot, feed
        self._histories: dict[tuple[str, Side], _History] = {}

    def forget(self) -> None:
        self._histories.clear()

    def read(self, fields: Fields) -> list[Tick]:
        """Nothing for a stream or a value that is not read."""
        tick = fields["ChannelNo"], fields["ApplSeqNum"]
        stream, step = fields["MDStreamID"], fields["ExecType"]
        if not (security := symbol_of("SSE", fields["SecurityID"])):
            return []
        price = fields["Price"] if fields["Price"] < OVERFLOWED else 0
        face = min(fields["OrderQty"] * self._lot, LARGEST)
        time = time_of_day(fields["TransactTime"])
        if stream == TRADES and step == TRADED:
            named = (fields["BidApplSeqNum"], Side.BUY), (fields["OfferApplSeqNum"], Side.SELL)
            method = TRADE_METHODS.get(fields["TradeMethod"])
            taken = face if method else LARGEST  # else what is left of its quotes is not known
            quotes = tuple(quote for each in named for quote in self._take(*each, tick, taken))
            if method is None:
                return [Withdrawn(tick, quotes)]
            return [PublicTrade(tick, method, security, price, face, time, quotes)]
        if stream not in QUOTES or fields["Side"] not in SIDES or not fields["QuoteID"]:
            return []
        number, side = fields["QuoteID"], SIDES[fields["Side"]]
        if step == DELETED:
            return [Withdrawn(tick, self._take(number, side, tick, LARGEST))]
        history = self._history(number, side)
        if step != NEW or (history.announced and history.announced > tick):
            return []
        ticks: list[Tick] = [Withdrawn(tick, (history.announced,))] if history.announced else []
        history.announced = tick
        history.takings = [each for each in history.takings if each[0] > tick]
        if (left := face - sum(size for _, size in history.takings)) > 0:
            ticks.append(PublicQuote(
                tick, QUOTES[stream], security, side, price, left, time, number, _quoter(fields),
                minimum=left if fields["FullAmountTrade"] == WHOLE else 0,
                settlement=SETTLEMENTS.get(fields["SettlType"], ""), feed=self._feed,
            ))  # fmt: skip
        return ticks

    def _take(self, number: str, side: Side, tick: TickId, face: int) -> tuple[TickId, ...]:
        """The announcement that this tick lessens, if that has arrived and is the latest."""
        if not number:
            return ()
        history = self._history(number, side)
        if history.announced and history.announced > tick:
            return ()
        history.takings.append((tick, face))
        return (history.announced,) if history.announced else ()

    def _history(self, number: str, side: Side) -> _History:
        history = self._histories.pop((number, side), None) or _History()
        self._histories[number, side] = history
        if len(self._histories) > MOST_NUMBERS:
            del self._histories[next(iter(self._histories))]
        return history


def _quoter(fields: Fields) -> Party:
    party = party_of(fields["TraderCode"])
    return party if party.dealer else Party(firm_of(fields["MemberID"], is_member=True))
