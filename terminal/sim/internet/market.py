"""The trading system behind the gateway: its traders, its streams, and checks that all share."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from msgspec.structs import replace

from terminal.refdata.traders import ACCOUNT, firm_of
from terminal.sim.core.listings import SimListing
from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.core.timetable import clock_number, timetable
from terminal.sim.ezda.day_record import EzdaParty
from terminal.sim.ezda.market import EzdaMarket
from terminal.sim.internet.messages import compose, pick
from terminal.sim.internet.records import (
    BUY,
    LOT,
    InternetOrder,
    InternetTrade,
    Status,
    StreamReport,
    account_of,
)
from terminal.wire.layout import Fields

INTERNET = "sse-internet"
PRICE_TICK, HIGHEST_PRICE = 10, 10**9  # 0.0001 and 10,000
MOST_LOTS = 10**7
MOST_RECIPIENTS = 5
_UNCANCELLABLE: dict[Status, RejectCode] = {
    "rejected": RejectCode.WAS_REJECTED, "cancel": RejectCode.IS_CANCEL,
    "done": RejectCode.FINISHED, "cancelled": RejectCode.FINISHED,
}  # fmt: skip


class InternetTrader(NamedTuple):
    party: EzdaParty  # with the firm's five characters and the 一债通 account
    login: str = ""  # the PBU to which the trader is bound; blank for the simulator's dealers
    accounts: frozenset[str] = frozenset()  # the firm's securities accounts

    @property
    def member(self) -> str:
        return f"T{self.party.dealer}"


def migrated(party: EzdaParty) -> EzdaParty:
    account = account_of(party.dealer, party.trader)
    return replace(party, dealer=firm_of(account), trader=account)


def amount_of(price: int, quantity: int) -> int:
    """A lot is ten bonds of 100."""
    return price * quantity * 10 // LOT


def check_size(quantity: int) -> None:
    require(0 < quantity <= MOST_LOTS * LOT, RejectCode.BAD_SIZE)
    require(quantity % LOT == 0, RejectCode.LOT)


def check_price(price: int) -> None:
    require(0 < price < HIGHEST_PRICE, RejectCode.PRICE)
    require(price % PRICE_TICK == 0, RejectCode.OFF_TICK)


class InternetMarket:
    """It has one partition, and keeps its day with that of EzDataAccess."""

    def __init__(self, shared: EzdaMarket) -> None:
        self.shared = shared
        self.ledger = shared.ledger
        self.day = shared.ledger.internet
        self.plan = timetable().platforms[INTERNET]
        self.traders: dict[str, InternetTrader] = {}

    def stamp(self) -> Fields:
        return {"TradeDate": self.shared.today, "TransactTime": clock_number(self.shared.moment)}

    def report(self, pbu: str, name: str, values: Fields) -> None:
        if pbu:
            place = {"ReportPbu": pbu, "PartitionNo": self.plan.partitions[0]}
            place["ReportIndex"] = len(self.day.streams[pbu]) + 1
            message = compose(name, values | place | self.stamp())
            self.ledger.put(
                StreamReport(self.ledger.next_number(), pbu, *message, self.shared.moment)
            )

    def answer(self, order: InternetOrder, name: str, values: Fields) -> None:
        """Report to its sender."""
        own = pick(order.fields, "ApplID OwnerType Account BizPbu Trader Text")
        self.report(order.login, name, own | {"ExecMethod": "1"} | values)

    def forward(self, order: InternetOrder, to: list[str], name: str, values: Fields) -> None:
        """Once to each PBU that one of these traders is bound to."""
        for trader in {
            self.traders[t].login: self.traders[t] for t in to if t in self.traders
        }.values():
            named = {"CounterpartyMember": trader.member, "CounterpartyTrader": trader.party.trader}
            self.report(trader.login, name, pick(order.fields, "ApplID Trader") | named | values)

    def keep(self, order: InternetOrder, status: Status | None = None) -> None:
        order.status = status or order.status
        self.ledger.put(order)

    def part(self, order: InternetOrder, **changes: object) -> InternetOrder:
        """Another order of the same request."""
        number = self.ledger.next_number()
        return replace(order, number=number, id=str(number), answers={}, **changes)

    def trade(self, one: InternetOrder, other: InternetOrder, price: int, quantity: int) -> str:
        buyer, seller = (one, other) if one.side == BUY else (other, one)
        made = InternetTrade(
            number=self.ledger.next_number(), business=one.business, security=one.security,
            price=price, quantity=quantity, buyer=buyer.id, seller=seller.id,
            moment=self.shared.moment,
        )  # fmt: skip
        self.ledger.put(made)
        return str(made.number)

    def party(self, order: InternetOrder) -> EzdaParty:
        """Its sender, with the account that it names."""
        known = self.traders.get(order.trader)
        party = known.party if known else EzdaParty(firm_of(order.trader), order.trader)
        return replace(party, pbu=order.fields["BizPbu"], account=order.fields["Account"])

    def successor(self, party: EzdaParty) -> InternetTrader:
        """Who acts for a contract's party, which may date from EzDataAccess."""
        if not ACCOUNT.fullmatch(party.trader):
            holders = (each for each in self.traders.values() if party.account in each.accounts)
            party = migrated(party)
            if party.trader not in self.traders:
                return next(holders, InternetTrader(party))
        return self.traders.get(party.trader, InternetTrader(party))

    def check_sender(self, order: InternetOrder, *, with_account: bool = True) -> None:
        trader = require(self.traders.get(order.trader), RejectCode.NO_SUCH_TRADER)
        require(trader.login == order.login, RejectCode.NO_SUCH_TRADER)
        require(order.fields["Account"] or not with_account, RejectCode.BAD_VALUE)

    def bond(self, code: str) -> SimListing:
        require(code in self.shared.bonds, RejectCode.NOT_LISTED)
        require(not self.shared.listings[code].board.suspended, RejectCode.HALTED)
        return self.shared.listings[code]

    def counterparty(self, order: InternetOrder, name: str = "CounterpartyTrader") -> str:
        account: str = order.fields[name]
        require(account in self.traders and account != order.trader, RejectCode.NO_COUNTERPARTY)
        return account

    def recipients(self, order: InternetOrder) -> list[str]:
        """The traders of the firms that it names."""
        codes = [
            e["CounterpartyParticipantCode"] for e in order.fields["NoCounterpartyParticipant"]
        ]
        firms = {firm_of(code, is_member=True) for code in codes}
        known = {trader.party.dealer for trader in self.traders.values()} - {firm_of(order.trader)}
        is_sound = firms <= known and len(firms) == len(codes) <= MOST_RECIPIENTS
        require(is_sound, RejectCode.BAD_RECIPIENTS)
        return [account for account in self.traders if firm_of(account) in firms]

    def cancellable(
        self, cancel: InternetOrder, original: str, message: str, *, by_bond: bool = False
    ) -> list[InternetOrder]:
        """What is live of the request that a cancel names."""
        parts = list(self.day.requests.get((cancel.fields["BizPbu"], original), {}).values())
        first = require(parts, RejectCode.NO_SUCH_ORDER)[0]
        require(first.status != "cancel", RejectCode.IS_CANCEL)
        parts = [each for each in parts if not by_bond or each.security == cancel.security]
        same = (first.message, first.business, first.trader) == (
            message,
            cancel.business,
            cancel.trader,
        )
        require(same and parts and parts[0].security == cancel.security, RejectCode.CANCEL_DIFFERS)
        if not (live := [each for each in parts if each.live]):
            raise RejectedError(_UNCANCELLABLE[parts[0].status])
        return live


class Handler(ABC):
    """One family of requests."""

    def __init__(self, market: InternetMarket) -> None:
        self._market = market

    @abstractmethod
    def receive(self, order: InternetOrder) -> None:
        """Raises RejectedError, having changed nothing."""

    @abstractmethod
    def refuse(self, order: InternetOrder, code: int) -> None: ...
