"""What SSE's fixed-income platform knows on one trade date, whatever a gateway's version.

Money is in fen, a rate in thousandths of a percent, a ratio in hundredths, and a date YYYYMMDD.
"""

from collections import defaultdict
from typing import Literal

import msgspec

from terminal.sim.internet.records import InternetDay, InternetItem

Kind = Literal["new", "roll_over", "release", "substitute", "end_early"]
Event = Literal["new", "repay", "rolled_out", "roll_over", "release", "substitute", "end_early"]
Status = Literal["waiting", "accepted", "declined", "withdrawn"]
Stage = Literal["running", "due", "overdue"]
Trader = tuple[str, str]  # the dealer's code and the trader's
ContractKey = tuple[int, int]  # the first trade's date and number
BORROW, LEND = "1", "2"


class EzdaParty(msgspec.Struct, frozen=True):
    dealer: str
    trader: str
    name: str = ""
    pbu: str = ""
    account: str = ""
    account_name: str = ""
    pledgee_name: str = ""

    @property
    def who(self) -> Trader:
        return self.dealer, self.trader


class EzdaTerms(msgspec.Struct, frozen=True):
    rate: int
    term: int
    days: int
    start: int
    maturity: int
    settlement: int


class EzdaPledge(msgspec.Struct, frozen=True):
    """One collateral bond, and the cash against it."""

    code: str
    lots: int
    ratio: int
    amount: int
    interest: int
    repayment: int
    face: int  # yuan


class Item(msgspec.Struct):
    """A stored item. One counter numbers them all, so each reader's numbers have gaps."""

    number: int


class EzdaContract(Item, tag="Contract"):
    key: ContractKey
    borrower: EzdaParty
    lender: EzdaParty
    terms: EzdaTerms
    pledge: EzdaPledge
    ended_by: Event | None = None
    given: bool = False  # one of the demo's, which no trade here made
    baskets: str = ""  # of a tri-party repo, whose pledge has only the cash
    bonds: dict[str, int] = {}  # the lots that a tri-party repo is known to hold

    def stage(self, today: int) -> Stage:
        if self.terms.settlement == today:
            return "due"
        return "running" if today < self.terms.settlement else "overdue"

    def party(self, side: str) -> EzdaParty:
        return self.borrower if side == BORROW else self.lender


class EzdaProposal(Item, tag="Proposal"):
    kind: Kind
    quote_id: str
    proposer: EzdaParty
    side: str  # the proposer's
    to: Trader
    terms: EzdaTerms
    pledges: list[EzdaPledge]
    text: str
    moment: int
    contract: EzdaContract | None = None  # as it stood when this was proposed
    status: Status = "waiting"


class EzdaIndication(Item, tag="Indication"):
    quote_id: str
    proposer: EzdaParty
    side: str
    terms: EzdaTerms
    pledge: EzdaPledge
    withdrawn: bool = False


class EzdaNotice(Item, tag="Notice"):
    """A proposal or an indication has come or gone."""

    subject: int
    gone: bool


class EzdaOutcome(Item, tag="Outcome"):
    """Tells a proposer that nothing came of a proposal or an indication."""

    to: Trader
    subject: int
    quote_id: str
    declined: bool


class Execution(Item, tag="Execution"):
    """One party's side of a trade."""

    event: Event
    trade: int
    order: int
    request_id: str
    party: EzdaParty
    side: str
    other_dealer: str
    rate: int
    pledge: EzdaPledge
    origin: ContractKey | None
    moment: int
    asked_at: int


class UsedId(Item, tag="UsedId"):
    by: Trader
    request_id: str


EzdaItem = (
    EzdaContract | EzdaProposal | EzdaIndication | EzdaNotice | EzdaOutcome | Execution | UsedId
)
Stored = EzdaItem | InternetItem  # one file holds both gateways' day, since they share contracts


class EzdaDay:
    """The day's items, indexed. Each list is in the order of its numbers."""

    def __init__(self) -> None:
        self.last_number = 0
        self.contracts: dict[ContractKey, EzdaContract] = {}
        self.proposals: dict[int, EzdaProposal] = {}
        self.waiting: dict[int, EzdaProposal] = {}
        self.indications: dict[int, EzdaIndication] = {}
        self.quotes: dict[tuple[Trader, str], EzdaProposal | EzdaIndication] = {}
        self.used_ids: set[tuple[Trader, str]] = set()
        self.private_notices: dict[Trader, list[EzdaNotice]] = defaultdict(list)
        self.public_notices: list[EzdaNotice] = []
        self.outcomes: dict[Trader, list[EzdaOutcome]] = defaultdict(list)
        self.executions: dict[Trader, list[Execution]] = defaultdict(list)
        self.internet = InternetDay()
        self._changes: dict[int, Stored] = {}

    def next_number(self) -> int:
        self.last_number += 1
        return self.last_number

    def put(self, item: Stored) -> None:
        """Add an item, or note that a contract, a proposal or an indication has changed."""
        self._index(item)
        self._changes[item.number] = item

    def restore(self, items: list[Stored]) -> int:
        """Returns the moment of the latest."""
        for item in items:
            self._index(item)
            self.last_number = item.number
        return max((getattr(item, "moment", 0) for item in items), default=0)

    def take_changes(self) -> list[Stored]:
        changes, self._changes = self._changes, {}
        return list(changes.values())

    def _index(self, item: Stored) -> None:
        match item:
            case EzdaContract():
                self.contracts[item.key] = item
            case EzdaProposal():
                self.proposals[item.number] = self.quotes[item.proposer.who, item.quote_id] = item
                if item.status == "waiting":
                    self.waiting[item.number] = item
                else:
                    self.waiting.pop(item.number, None)
            case EzdaIndication():
                self.indications[item.number] = self.quotes[item.proposer.who, item.quote_id] = item
            case EzdaNotice() if item.subject in self.proposals:
                self.private_notices[self.proposals[item.subject].to].append(item)
            case EzdaNotice():
                self.public_notices.append(item)
            case EzdaOutcome():
                self.outcomes[item.to].append(item)
            case Execution():
                self.executions[item.party.who].append(item)
            case UsedId():
                self.used_ids.add((item.by, item.request_id))
            case _:
                self.internet.index(item)
