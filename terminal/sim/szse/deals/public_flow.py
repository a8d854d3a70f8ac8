"""What the simulator's dealers show the whole bond market, and trade among themselves."""

from random import Random

from terminal.refdata.calendar import date_number
from terminal.sim.core.timetable import LAST_MOMENT
from terminal.sim.szse.deals.auctions import BID, BIDDING_ENDS, BIDDING_STARTS, BOOKING, LAUNCH
from terminal.sim.szse.deals.context import NETTED, DealServices, business_of
from terminal.sim.szse.deals.dealers import Dealers
from terminal.sim.szse.deals.quotes import CLICK, HIT, SIDES
from terminal.sim.szse.deals.records import AuctionOrder, DealParty, Indication, QuoteRecord
from terminal.wire.layout import Fields

MILLION = 1_000_000  # of face, which in 张 with two decimals comes to the same
QUOTES, INDICATIONS = 12, 3  # that stand at a time
SHORTEST_STAY = 60_000  # milliseconds, so that a trader has time to take a quote
DEMO_AUCTION = 120_000
BOND_INDICATION = "410"  # no gateway's business sends one, so it is kept under the bond's own


class PublicFlow:
    def __init__(self, services: DealServices, dealers: Dealers, random: Random) -> None:
        self._services = services
        self._dealers = dealers
        self._random = random
        self._parties = [dealer.party for dealer in dealers.active]
        self._bonds = [
            code
            for code, listing in services.matcher.listings.items()
            if "szse:412" in listing.board.businesses and not listing.board.suspended
        ]
        self._posted: dict[str, int] = {}  # when, by record; one from before a restart is old
        self._turn = 0.0

    def simulate(self, now: float) -> None:
        """Every few seconds something happens."""
        if now < self._turn:
            return
        self._turn = now + self._random.uniform(3, 7)
        quotes, indications = self._standing(QuoteRecord), self._standing(Indication)
        for _ in range(QUOTES - len(quotes)):
            self._quote()
        for _ in range(INDICATIONS - len(indications)):
            self._indicate()
        self._keep_auction()
        moment = self._services.reports.moment
        old = [
            record
            for record in (*quotes, *indications)
            if abs(moment - self._posted.get(record.id, -SHORTEST_STAY)) >= SHORTEST_STAY
        ]
        if old and self._random.random() < 0.6:
            self._retire(self._random.choice(old))
        elif self._random.random() < 0.5:
            self._random.choice((self._negotiate, self._inquire))()

    def _standing(self, kind: type[QuoteRecord | Indication]) -> list[QuoteRecord | Indication]:
        records: list[QuoteRecord | Indication] = self._services.all(kind)
        return [
            each
            for each in records
            if each.live and not each.owner.login_pbu and each.code in (CLICK, BOND_INDICATION)
        ]

    def _terms(self, code: str, side: str = "") -> Fields:
        """A bond at a price a little away from the market, in the sender's favour."""
        bond = {"ApplID": code, "SecurityID": self._random.choice(self._bonds)}
        side = side or self._random.choice("12")
        away = self._random.randint(1, 30) * self._services.listing(bond).tick
        price = self._dealers.market_price(bond) + (away if side == "2" else -away)
        size = self._random.choice((5, 10, 20, 30, 50)) * MILLION
        terms = {"Side": side, "Price": price, "OrderQty": size, "SettlType": NETTED}
        return business_of(code).fixed | bond | terms | {"SettlPeriod": 1}

    def _post(self, record: QuoteRecord | Indication) -> None:
        self._posted[record.id] = self._services.reports.moment
        self._services.keep(record)

    def _quote(self) -> None:
        services, party = self._services, self._random.choice(self._parties)
        terms, number = self._terms(CLICK), services.new_client_id()
        price, size = SIDES[terms["Side"]]
        fields = self._dealers.request(
            party, terms | {price: terms["Price"], size: terms["OrderQty"]}
        )
        left = {terms["Side"]: terms["OrderQty"]}
        fields |= {"QuoteID": number, "MinQty": MILLION}
        self._post(QuoteRecord(id=services.new_id(), owner=party, fields=fields, left=left))

    def _indicate(self) -> None:
        services, terms = self._services, self._terms(BOND_INDICATION)
        fields = terms | {"IOIID": services.new_client_id(), "IOIQty": terms["OrderQty"]}
        party = self._random.choice(self._parties)
        self._post(Indication(id=services.new_id(), owner=party, fields=fields))

    def _retire(self, record: QuoteRecord | Indication) -> None:
        """Another dealer takes it, or its owner withdraws it."""
        self._posted.pop(record.id, None)
        if isinstance(record, Indication) or self._random.random() < 0.5:
            self._services.end(record, "cancelled")
            return
        side, left = max(record.left.items(), key=lambda item: item[1])
        rest = record.fields | {SIDES[side][1]: left}
        self._dealers.respond(self._other_than(record.owner), rest, side, HIT)

    def _negotiate(self) -> None:
        terms, (one, other) = self._terms("411"), self._random.sample(self._parties, 2)
        terms |= {"LastPx": terms["Price"], "LastQty": terms["OrderQty"]}
        terms["ConfirmID"] = str(self._random.randint(100_000, 999_999))
        self._dealers.send(one, terms | other.named("Counterparty"))

    def _inquire(self) -> None:
        terms, (one, other) = self._terms("414"), self._random.sample(self._parties, 2)
        self._dealers.send(
            one, terms | {"Price": 0, "NoCounterparty": [other.named("Counterparty")]}
        )

    def _keep_auction(self) -> None:
        """One auction runs whenever one may, and the next is booked."""
        services, moment = self._services, self._services.reports.moment
        own = [o for o in services.all(AuctionOrder) if o.live and not o.owner.login_pbu]
        # One that a bid under the demo's number has made up has no floor, and is not of these.
        launches = [o for o in own if o.step == LAUNCH and o.fields["LowLimitPrice"]]
        bookings = [order for order in own if order.step == BOOKING]
        end = min(moment + DEMO_AUCTION, LAST_MOMENT) if services.demo else BIDDING_ENDS
        today = date_number(services.today)
        if not launches and moment < end:
            due = [order for order in bookings if order.fields["TradeDate"] == today]
            self._launch(due[0] if due else self._book(today), end)
        elif launches and (services.demo or moment >= BIDDING_STARTS):
            self._bid(launches[0])
        if not any(order.live for order in bookings):
            next_day = services.reports.market.calendar.after(services.today)
            self._book(today if services.demo else date_number(next_day))

    def _book(self, day: int) -> AuctionOrder:
        services, party = self._services, self._random.choice(self._parties)
        terms, number = self._terms("417", "2"), self._services.new_id()
        market = self._dealers.market_price(terms)
        yuan = services.listing(terms).scale.price
        terms |= {"Price": 0, "LowLimitPrice": market - yuan // 5, "HighLimitPrice": market + yuan}
        terms |= {"BidExecInstType": self._random.choice((2, 3)), "MinQty": MILLION}
        fields = self._dealers.request(party, terms | {"OrderQty": 50 * MILLION, "TradeDate": day})
        services.keep(
            booking := AuctionOrder(id=number, owner=party, fields=fields, auction=number)
        )
        return booking

    def _launch(self, booking: AuctionOrder, end: int) -> None:
        services, fields = self._services, booking.fields | {"BidTransType": LAUNCH}
        services.end(booking, "accepted")
        number = booking.auction
        services.keep(
            AuctionOrder(id=services.new_id(), owner=booking.owner, fields=fields, auction=number)
        )
        services.alarm("allocation", end, number)

    def _bid(self, launch: AuctionOrder) -> None:
        """A few low bids, which leave room for a member's."""
        orders = self._services.all(AuctionOrder)
        bids = sum(o.auction == launch.auction and o.step == BID for o in orders)
        if bids < 4 and self._random.random() < 0.4:
            tick = self._services.listing(launch.fields).tick
            price = launch.fields["LowLimitPrice"] + self._random.randint(100, 190) * tick
            bid = {"BidTransType": BID, "Side": "1", "SecondaryOrderID": launch.auction}
            bid |= {"Price": price, "OrderQty": 10 * MILLION, "MinQty": 0}
            self._dealers.send(self._other_than(launch.owner), launch.fields | bid)

    def _other_than(self, party: DealParty) -> DealParty:
        return self._random.choice([each for each in self._parties if each.pbu != party.pbu])
