"""What every negotiated business shares: records, reports, deadlines and common checks."""

from collections.abc import Callable
from typing import Any, TypeVar

from terminal.business.catalogue import Business, catalogue
from terminal.refdata.master import SecurityMaster
from terminal.refdata.rules import TradingRules
from terminal.sim.core.listings import SimListing
from terminal.sim.core.matching_engine import MatchingEngine
from terminal.sim.core.refusals import RejectCode, require
from terminal.sim.szse.deals.directory import MemberDirectory
from terminal.sim.szse.deals.records import (
    ContractRecord,
    DealParty,
    DealRecord,
    Record,
    RequestRecord,
    ScheduledTask,
    Status,
    TaskKind,
)
from terminal.sim.szse.reports import SzseReports
from terminal.wire.layout import Fields

DEMO_NUMBER = "DEMO000001"  # in the demo it names whatever a dealer could have published
OPPOSITE = {"1": "2", "2": "1", "F": "G", "G": "F"}
NETTED, GROSS, LATEST_SETTLEMENT = 103, 104, 3

R = TypeVar("R", bound=Record)
D = TypeVar("D", bound=RequestRecord)


class DealServices:
    def __init__(self, matcher: MatchingEngine, directory: MemberDirectory, *, demo: bool) -> None:
        assert isinstance(matcher.reports, SzseReports)
        self.matcher = matcher
        self.reports = matcher.reports
        self.ledger = matcher.ledger
        self.keep = matcher.ledger.keep_record
        self.directory = directory
        self.demo = demo
        self.today = matcher.reports.trade_date
        # How the dealers learn of a message to one of them, and of what no gateway forwards.
        self.deliver: Callable[[DealParty, int, Fields], None] = lambda *_: None
        self.publish: Callable[[DealRecord], None] = lambda _: None
        self.on_bond_trade: Callable[[Fields, tuple[DealRecord, ...]], None] = lambda *_: None

    def all(self, kind: type[R]) -> list[R]:
        """The records of this kind, in the order of their arrival."""
        return [each for each in self.ledger.records[kind].values() if isinstance(each, kind)]

    def get(self, kind: type[R], record_id: str) -> R | None:
        record = self.ledger.records[kind].get(record_id)
        return record if isinstance(record, kind) else None

    def sent_by(self, kind: type[D], sender: DealParty, name: str, value: str) -> D | None:
        """The first request of this kind from the sender's PBU with that value in a field."""
        own = (each for each in self.all(kind) if each.owner.pbu == sender.pbu)
        return next((each for each in own if each.fields[name] == value), None)

    def end(self, record: RequestRecord, status: Status) -> None:
        record.status = status
        self.keep(record)

    def new_id(self) -> str:
        return self.reports.exchange_id(self.ledger.next_serial())

    def new_client_id(self) -> str:
        """An id for a message that the exchange or a dealer makes."""
        return f"E{self.matcher.platform.number}{self.ledger.next_serial():08d}"

    def tell(self, party: DealParty, msg_type: int, values: Fields) -> None:
        if not party.login_pbu:
            self.deliver(party, msg_type, values)
            return
        values = {"ExecID": self.new_id()} | values
        self.reports.report(party.login_pbu, f"szse:{values['ApplID']}", msg_type, values)

    def forward(self, record: DealRecord, party: DealParty, kind: int, news: Fields) -> None:
        """Show a party somebody else's quote or request for one."""
        owner, values = record.owner, record.fields | party.as_recipient() | news
        values |= owner.named("Counterparty", hidden=bool(record.fields.get("PreTradeAnonymity")))
        values |= {"CounterpartyPBUID": owner.pbu, "OrderID": record.id}
        self.tell(party, reply(values, kind), values | {"ClOrdID": self.new_client_id()})

    def alarm(self, kind: TaskKind, due: int, subject: str = "", **request: Any) -> None:
        """Schedule a deadline, a visit, or a dealer's request with its `sender` and `fields`."""
        made, task = self.reports.moment, self.new_id()
        self.keep(ScheduledTask(id=task, kind=kind, made=made, due=due, subject=subject, **request))

    def admit(self, sender: DealParty, fields: Fields) -> None:
        """The checks that every new request takes."""
        phase = self.matcher.phase(f"szse:{fields['ApplID']}", fields["SecurityID"])
        require(phase not in ("closed", "pause"), RejectCode.HOURS)
        listing = self.matcher.listings.get(fields["SecurityID"])
        require(not (listing and listing.board.suspended), RejectCode.SUSPENDED)
        if "member_id" in business_of(fields["ApplID"]).needs:
            self.directory.check_sender(sender)
        require(fields.get("SettlType", 0) in (0, NETTED, GROSS), RejectCode.SETTLEMENT_TYPE)
        require(fields.get("SettlPeriod", 0) <= LATEST_SETTLEMENT, RejectCode.SETTLEMENT_PERIOD)

    def listing(self, fields: Fields) -> SimListing:
        return self.matcher.listings[fields["SecurityID"]]

    def kind(self, fields: Fields) -> TradingRules:
        business = business_of(fields["ApplID"])
        return business.kind(SecurityMaster(self.reports.market), fields["SecurityID"])

    def check_trade(self, fields: Fields, quantity: int, price: int) -> None:
        self.check_size(fields, quantity)
        self.check_price(fields, price)

    def check_size(self, fields: Fields, quantity: int) -> None:
        kind, scale = self.kind(fields), self.listing(fields).scale
        size = quantity // scale.quantity * scale.per_lot(kind)
        require(size >= kind.minimum, RejectCode.TOO_SMALL)
        require(quantity % scale.quantity == 0 and size % kind.step == 0, RejectCode.LOT)
        require(size <= kind.maximum, RejectCode.TOO_LARGE)

    def check_price(self, fields: Fields, price: int) -> None:
        kind, one = self.kind(fields), self.listing(fields).scale.price
        require(0 < price < kind.price_below * one, RejectCode.PRICE)
        require(price % int(kind.tick * one) == 0, RejectCode.TICK)

    def note_bond_trade(
        self, exec_id: str, sides: dict[str, DealParty], terms: Fields, *filled: DealRecord
    ) -> None:
        """Publish a bond trade, and record a member's so that it can be unwound (419)."""
        self.on_bond_trade(terms, filled)
        made = ContractRecord(id=exec_id, code="411", parties=sides, start=self.today, terms=terms)
        if any(party.login_pbu for party in sides.values()):
            self.keep(made)


def business_of(code: str) -> Business:
    """By its ApplID."""
    return catalogue().businesses[f"szse:{code}"]


def reply(fields: Fields, kind: int) -> int:
    """A report's MsgType holds the first two digits of its ApplID: 414 and 25 give 204125."""
    return 200_000 + int(fields["ApplID"][:2]) * 100 + kind


def agree(one: Fields, other: Fields, *names: str) -> bool:
    """Whether two messages state these fields alike, where both have them."""
    return all(one[name] == other[name] for name in names if name in one and name in other)
