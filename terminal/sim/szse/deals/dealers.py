"""The simulator's dealers. They read what a member would be told, and send what a member would."""

from random import Random

from terminal.sim.core.checks import id_field
from terminal.sim.core.timetable import LAST_MOMENT
from terminal.sim.szse.deals.allocation import SINGLE_WINNER
from terminal.sim.szse.deals.auctions import BID, BIDDING_STARTS
from terminal.sim.szse.deals.context import DEMO_NUMBER, OPPOSITE, DealServices, business_of
from terminal.sim.szse.deals.directory import Dealer
from terminal.sim.szse.deals.quotes import HIT, PASS, SIDES, quoted_sides
from terminal.sim.szse.deals.records import (
    IDENTITY,
    AuctionOrder,
    DealParty,
    DealRecord,
    Inquiry,
    QuoteRecord,
    TradeReport,
)
from terminal.sim.szse.deals.trade_reports import ACCEPT, ALLEGED, DECLINE, NEW, REPLACE
from terminal.wire.layout import Fields

WEEK_REPO = "131801"  # its rate stands for the money market
LOAN_FEE, RATE_BAND = 1_0000, 5000  # a usual fee, and how far a rate may lie: half a point
PRICE_BAND = 200  # a price is near within one part in this many
QUOTING = {"055": "056", "414": "415"}
REPLYING = {"056": "057", "412": "413", "415": "416"}


class Dealers:
    def __init__(self, services: DealServices, random: Random, *, lively: bool) -> None:
        self._services = services
        self._random = random
        self._lively = lively  # they also act where nobody addressed them
        self.active = [each for each in services.directory.dealers if each.manner != "silent"]
        services.deliver, services.publish = self._read, self._notice

    def send(self, party: DealParty, fields: Fields, not_before: int = 0) -> None:
        """Schedule a dealer's request for a second or two from now."""
        services, now = self._services, self._services.reports.moment
        due = min(LAST_MOMENT, max(now, not_before) + self._random.randint(1000, 2000))
        services.alarm("request", due, sender=party, fields=self.request(party, fields))

    def request(self, party: DealParty, fields: Fields) -> Fields:
        """A dealer's whole request, under a new id."""
        services = self._services
        msg_type, own_id = business_of(fields["ApplID"]).message, services.new_client_id()
        layout = services.matcher.platform.protocol.layout(msg_type)
        stated = {"QuoteReqID": own_id, "SecurityIDSource": "102"} | fields | {"QuoteID": own_id}
        stated |= party.as_recipient() | {id_field(layout.fields): own_id}
        whole = {name: stated.get(name, field.blank) for name, field in layout.fields.items()}
        return whole | {name: stated.get(name, []) for name in layout.groups}

    def market_price(self, fields: Fields) -> int:
        if fields["ApplID"] in ("071", "420"):
            return LOAN_FEE
        listing = self._services.matcher.listings[fields["SecurityID"] or WEEK_REPO]
        return listing.book.last or listing.close

    def _behind(self, party: DealParty) -> Dealer | None:
        """The dealer who answers for a party, if one does."""
        return next((each for each in self.active if each.party.shares_gateway(party)), None)

    def _is_near(self, fields: Fields, price: int) -> bool:
        market, is_rate = self.market_price(fields), "ExpirationDays" in fields
        return abs(price - market) <= (RATE_BAND if is_rate else market // PRICE_BAND)

    def _read(self, party: DealParty, msg_type: int, shown: Fields) -> None:
        if not (dealer := self._behind(party)):
            return
        kind = msg_type % 100
        news = shown.get("TradeReportType"), shown.get("TradeReportTransType")
        if kind == 20 and news == (ALLEGED, NEW):
            self._answer(dealer, shown)
        elif kind == 25 and shown["QuoteRequestStatus"] == 0:
            self._quote(dealer, shown)
        elif kind == 26 and quoted_sides(shown):
            self._reply(dealer, shown)

    def _notice(self, record: DealRecord) -> None:
        if not record.owner.login_pbu:
            return
        if isinstance(record, TradeReport):
            self._pair(record)
        elif isinstance(record, Inquiry) and self._lively:
            for dealer in self.active:
                self._quote(dealer, record.fields)
        elif isinstance(record, QuoteRecord) and self._lively:
            self._click(record)
        elif isinstance(record, AuctionOrder) and self._lively:
            self._bid(record)

    def _answer(self, dealer: Dealer, shown: Fields) -> None:
        price = shown["LastPx"]
        agrees = dealer.manner == "keen" or not price or self._is_near(shown, price)
        answer = {
            "TradeReportType": ACCEPT if agrees else DECLINE,
            "TradeReportTransType": REPLACE,
            "TradeReportRefID": shown["TradeReportID"],
            "Memo": "",
        }
        self.send(dealer.party, shown | answer)

    def _pair(self, report: TradeReport) -> None:
        """A choosy dealer reports the market's price instead, so that the pairing fails."""
        fields, directory = report.fields, self._services.directory
        if dealer := self._behind(directory.by_pbu(fields["CounterpartyPBUID"])):
            own: Fields = {"Side": OPPOSITE[fields["Side"]], "CounterpartyPBUID": report.owner.pbu}
            if dealer.manner != "keen" and not self._is_near(fields, fields["LastPx"]):
                own["LastPx"] = self.market_price(fields)
            self.send(dealer.party, fields | own)

    def _quote(self, dealer: Dealer, asked: Fields) -> None:
        """Quote in reply to a request. No two dealers show the same price."""
        side, count = OPPOSITE[asked["Side"]], len(self.active)
        ticks = self._random.randint(1, 8) * count + self.active.index(dealer)
        away = ticks * self._services.listing(asked).tick
        price, size = SIDES[side]
        prefix = "Counterparty" if "QuoteRequestType" in asked else ""  # forwarded, or published
        quote = {
            "ApplID": QUOTING[asked["ApplID"]],
            price: self.market_price(asked) + (away if side == "2" else -away),
            size: asked["OrderQty"],
            "Memo": "",
            "PreTradeAnonymity": 0,
            "NoCounterparty": [
                {f"Counterparty{name}": asked.get(prefix + name, "") for name in IDENTITY}
            ],
        }
        self.send(dealer.party, asked | quote)

    def _reply(self, dealer: Dealer, shown: Fields) -> None:
        side = min(quoted_sides(shown))
        always = self._services.demo and shown["QuoteReqID"] == DEMO_NUMBER
        takes = always or self._is_near(shown, shown[SIDES[side][0]])
        self.respond(dealer.party, shown, side, HIT if takes else PASS)

    def _click(self, quote: QuoteRecord) -> None:
        for side in quote.left:
            near = self._is_near(quote.fields, quote.fields[SIDES[side][0]])
            if near and (self._services.demo or self._random.random() < 0.5):
                self.respond(self._random.choice(self.active).party, quote.fields, side, HIT)

    def respond(self, party: DealParty, quote: Fields, side: str, verdict: int) -> None:
        price, size = (quote[name] for name in SIDES[side])
        own = {
            "ApplID": REPLYING[quote["ApplID"]],
            "Side": OPPOSITE[side],
            "QuoteRespType": verdict,
            "NoQuote": [{"QuoteID": quote["QuoteID"], "QuotePrice": price, "QuoteQty": size}],
        }
        self.send(party, quote | own)

    def _bid(self, launch: AuctionOrder) -> None:
        terms = launch.fields
        tick = self._services.listing(terms).tick
        whole = terms["BidExecInstType"] == SINGLE_WINNER
        half = max(100_000, terms["OrderQty"] // 200_000 * 100_000)
        for dealer in self.active:
            price = self.market_price(terms) + self._random.randint(-20, 20) * tick
            price = min(max(price, terms["LowLimitPrice"]), terms["HighLimitPrice"] or 1 << 63)
            if price < self.market_price(terms) or self._is_near(terms, price):
                bid = {"BidTransType": BID, "Side": "1", "SecondaryOrderID": launch.auction}
                bid |= {"Price": price, "OrderQty": terms["OrderQty"] if whole else half}
                bid |= {"Memo": "", "PreTradeAnonymity": 0}
                self.send(dealer.party, terms | bid, 0 if self._services.demo else BIDDING_STARTS)
