"""The demo's day: the contracts that its firm begins with, and the dealers who call on it."""

from random import Random

from terminal.business.catalogue import opened_by
from terminal.model import terms as desk
from terminal.model.numbers import MONEY, PRICE, QUANTITY
from terminal.model.security import SecurityId
from terminal.refdata.calendar import date_number
from terminal.sim.demo.contracts import demo_contracts
from terminal.sim.szse.deals.auctions import BOOKING
from terminal.sim.szse.deals.context import OPPOSITE, DealServices, business_of
from terminal.sim.szse.deals.dealers import Dealers
from terminal.sim.szse.deals.records import AuctionOrder, ContractRecord, Inquiry, TradeReport
from terminal.wire.layout import Fields

FIRST_VISITS = {"repo": 3000, "price": 6000, "either": 240_000}  # milliseconds after the start
MOST_WAITING = 3
BONDS = ("101901", "102003", "102110", "102309", "108615")
FOUR_DECIMALS = 10_000


class DemoDay:
    def __init__(self, services: DealServices, dealers: Dealers, random: Random) -> None:
        self._services = services
        self._dealers = dealers
        self._random = random
        self._firm = services.directory.members[0]

    def begin_day(self, *, lively: bool) -> None:
        services, platform = self._services, self._services.matcher.platform
        services.ledger.next_serial()  # so that the day has begun, even if nobody calls
        for contract in demo_contracts(services.reports.market, services.today):
            if opened_by(contract).platform is platform:
                services.keep(self._held(contract))
        if lively and platform.id == "szse-fixed-income" and self._firm.details.get("MemberID"):
            for subject, wait in FIRST_VISITS.items():
                services.alarm("visit", services.reports.moment + wait, subject)

    def pay(self, subject: str) -> None:
        services = self._services
        first, second = (dealer.party for dealer in services.directory.dealers[:2])
        if subject == "either":
            due = services.reports.moment + self._random.randint(180_000, 300_000)
            services.alarm("visit", due, subject)
            if self._waiting() >= MOST_WAITING:
                return
            subject = self._random.choice(("repo", "price"))
            first = second = self._random.choice((first, second))
        if subject == "repo":
            self._dealers.send(first, self._repo())
        else:
            self._dealers.send(second, self._inquiry())

    def _waiting(self) -> int:
        records = (*self._services.all(TradeReport), *self._services.all(Inquiry))
        return sum(record.live and not record.owner.login_pbu for record in records)

    def _repo(self) -> Fields:
        face = self._random.choice((10, 20, 30)) * 1_000_000
        pledge = {
            "UnderlyingSecurityID": self._random.choice(BONDS),
            "UnderlyingSecurityIDSource": "102",
            "DeliveryQty": face,  # in 张 with two decimals, which comes to the same
            "DeliverySide": "1",
            "UnderlyingShareProperty": "00",
        }
        repo = business_of("300").fixed | {"ApplID": "300", "SecurityID": ""}
        return repo | {
            **self._firm.named("Counterparty"),
            "Side": "2",
            "LastPx": (self._dealers.market_price(repo) // 100 + self._random.randint(0, 5)) * 100,
            "ExpirationDays": self._random.choice((7, 14)),
            "CashOrderQty": face * 9 // 10 * FOUR_DECIMALS,
            "ConfirmID": str(self._random.randint(100_000, 999_999)),
            "NoSecurity": [pledge],
        }

    def _inquiry(self) -> Fields:
        return business_of("414").fixed | {
            "ApplID": "414",
            "SecurityID": self._random.choice(BONDS),
            "Side": self._random.choice("12"),
            "OrderQty": self._random.choice((5, 10, 20)) * 1_000_000,
            "SettlType": 103,
            "SettlPeriod": 1,
            "NoCounterparty": [self._firm.named("Counterparty")],
        }

    def _held(self, contract: desk.Contract) -> ContractRecord | AuctionOrder:
        business, terms = opened_by(contract), contract.terms
        side, lends_bond = business.sides[terms.side], business.code == "420"
        quantity = terms.quantity // QUANTITY  # a face in yuan is also 张 with two decimals
        cash = quantity * MONEY if lends_bond else terms.amount
        first = {
            "ApplID": business.code,
            "SecurityID": SecurityId.parse(terms.security).code,
            "LastPx": terms.price * FOUR_DECIMALS // PRICE,
            "LastQty": quantity,
            "CashOrderQty": cash * FOUR_DECIMALS // MONEY,
            "TradeReportID": contract.request_id,
        }
        if business.code == "417":
            return self._booking(contract, business.fixed | first)
        other = self._services.directory.by_pbu(terms.counterparty.pbu)
        return ContractRecord(
            id=contract.number,
            code=str(business.code),
            parties={side: self._firm, OPPOSITE[side]: other},
            start=contract.trade_date,
            maturity=terms.maturity,
            terms=first,
            collateral={
                SecurityId.parse(pledge.security).code: pledge.quantity // QUANTITY
                for pledge in terms.collateral
            },
        )

    def _booking(self, contract: desk.Contract, first: Fields) -> AuctionOrder:
        fields = first | self._firm.as_recipient()
        fields |= {"SecurityIDSource": "102", "ClOrdID": contract.request_id, "Side": "2"}
        fields |= {"OrderQty": first["LastQty"], "LowLimitPrice": first["LastPx"]}
        fields |= {"BidTransType": BOOKING, "BidExecInstType": 1}
        fields["TradeDate"] = date_number(self._services.today)
        number = contract.number
        return AuctionOrder(id=number, owner=self._firm, fields=fields, auction=number)
