"""What the exchange remembers of negotiated business. Figures are in wire units.

Tags and field names are stored, and a class with no tag of its own is stored under its name.
"""

from datetime import date, timedelta
from typing import Literal

import msgspec

from terminal.wire.layout import Fields

UNWIND_WITHIN = timedelta(7)  # how long a bond trade is remembered; the simulator's choice
IDENTITY = ("MemberID", "InvestorType", "InvestorID", "InvestorName", "TraderCode")
ADDRESS = ("OwnerType", "ClearingFirm", "AccountID", "BranchID")

Status = Literal["live", "done", "accepted", "cancelled", "rejected"]
TaskKind = Literal["request", "expiry", "allocation", "visit"]


class DealParty(msgspec.Struct, frozen=True):
    login_pbu: str  # whose streams report to it; empty for one of the simulator's dealers
    pbu: str
    details: Fields  # IDENTITY and ADDRESS, by their names on the wire

    @classmethod
    def of(cls, login_pbu: str, fields: Fields, prefix: str = "") -> "DealParty":
        """The sender of a request."""
        details = {name: fields.get(prefix + name, "") for name in IDENTITY}
        details |= {name: fields[name] for name in ADDRESS if name in fields}
        return cls(login_pbu, fields["SubmittingPBUID"], details)

    def named(self, prefix: str = "", *, hidden: bool = False) -> Fields:
        return {prefix + name: "" if hidden else self.details.get(name, "") for name in IDENTITY}

    def as_recipient(self) -> Fields:
        own = {"SubmittingPBUID": self.pbu, "PBUID": self.pbu, "UserInfo": ""}
        return {"OwnerType": 0, "ClearingFirm": "", "BranchID": ""} | self.details | own

    def shares_gateway(self, other: "DealParty") -> bool:
        return self.login_pbu == other.login_pbu and (bool(self.login_pbu) or self.pbu == other.pbu)

    def shares_account(self, other: "DealParty") -> bool:
        return (self.pbu, self.details["AccountID"]) == (other.pbu, other.details["AccountID"])


class _Record(msgspec.Struct, tag=True, kw_only=True, eq=False):
    id: str

    @property
    def key(self) -> str:
        """Its key in the store. A contract may have the number of the report that made it."""
        return f"{self.__struct_config__.tag} {self.id}"


class DealRecord(_Record, kw_only=True):
    """A request, under the exchange's number for it."""

    owner: DealParty
    fields: Fields
    status: Status = "live"

    @property
    def code(self) -> str:
        return str(self.fields["ApplID"])

    @property
    def live(self) -> bool:
        return self.status == "live"


class DealLeg(msgspec.Struct):
    """One party to which a trade report was forwarded."""

    party: DealParty
    shown: Fields
    answer: str = ""  # the id of its acceptance


class TradeReport(DealRecord, kw_only=True):
    legs: list[DealLeg] = []


class Inquiry(DealRecord, kw_only=True):
    asked: list[DealParty] = []  # nobody, if it is public
    expires: int = 0


class QuoteRecord(DealRecord, kw_only=True, tag="Quote"):
    left: dict[str, int] = {}  # by the quoter's Side
    taker: DealParty | None = None  # nobody, if it is public
    inquiry: str = ""


class Indication(DealRecord, kw_only=True):
    pass


class AuctionOrder(DealRecord, kw_only=True):
    """A booking, a launch or a bid."""

    auction: str = ""
    filled: int = 0

    @property
    def step(self) -> int:
        return int(self.fields["BidTransType"])


class ContractRecord(_Record, kw_only=True, tag="Contract"):
    """A repo or a loan, or a bond trade that may yet be unwound."""

    code: str
    parties: dict[str, DealParty]  # by Side
    start: date
    maturity: date | None = None  # a bond trade has none
    terms: Fields = {}  # of its first trade
    collateral: dict[str, int] = {}  # by code
    open: bool = True


class ScheduledTask(_Record, kw_only=True, tag="Errand"):
    """Something that happens later: a dealer's request, or a deadline."""

    kind: TaskKind
    made: int
    due: int
    subject: str = ""
    sender: DealParty | None = None
    fields: Fields = {}


RequestRecord = TradeReport | Inquiry | QuoteRecord | Indication | AuctionOrder
Record = RequestRecord | ContractRecord | ScheduledTask


def outlasts(record: Record, day: date) -> bool:
    """Whether an earlier day's record still counts on this one."""
    if isinstance(record, ContractRecord):
        return record.open and (record.maturity is not None or record.start + UNWIND_WITHIN >= day)
    if isinstance(record, AuctionOrder) and record.live and record.step == 1:
        return bool(str(record.fields["TradeDate"]) >= f"{day:%Y%m%d}")
    return False
