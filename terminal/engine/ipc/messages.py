"""What crosses the channel between the engine and a window or a command."""

from datetime import date
from typing import Any

import msgspec

from terminal.book.records import OnOverlap, Record
from terminal.engine.ipc.status import Status
from terminal.model.holdings import Opening
from terminal.model.marks import VendorMark
from terminal.model.pool import PoolTransfer
from terminal.model.status import Outcome
from terminal.model.terms import Contract
from terminal.refdata.securities import FileCheck, Reference
from terminal.text import Message, Problem


class _Tagged(msgspec.Struct, frozen=True, tag=True):
    pass


class OrderRef(msgspec.Struct, frozen=True):
    id: str
    platform: str = ""  # with `pbu`, where the caller knows them
    pbu: str = ""


class Hello(_Tagged, frozen=True):
    actor: str
    follow: bool = False  # send me the records, from the one after `sequence` if on this date
    trade_date: date | None = None
    sequence: int = 0


class Submit(_Tagged, frozen=True):
    key: str
    rows: list[tuple[int, dict[str, Any]]]
    basket: OnOverlap | None = None  # none for a ticket, which is known by its key alone
    accepted: list[str] = []  # the codes of the soft limits that its sender overrides, or "*"
    split: bool = False  # a row above the exchange's maximum goes in slices, each with a receipt


class Check(_Tagged, frozen=True):
    """A dry run, answered with what `Submit` would make of each row. Nothing is sent."""

    key: str
    rows: list[tuple[int, dict[str, Any]]]
    basket: OnOverlap | None = None
    replaces: OrderRef | None = None
    pressed: bool = False  # a person means to send them, so a denial is worth a note in the journal
    split: bool = False
    builds_only: bool = False  # judge nothing, and keep the built rows for the `Submit` to come


class Stop(_Tagged, frozen=True):
    """Stop a basket: its rows that have not been sent are denied."""

    key: str


class Amend(_Tagged, frozen=True):
    key: str
    order: OrderRef
    price: str = ""  # blank keeps it
    size: str = ""  # the new whole, with what has been filled
    accepted: list[str] = []
    trade_date: date | None = None


class PauseParents(_Tagged, frozen=True):
    ids: list[str]


class ResumeParents(_Tagged, frozen=True):
    """They then work for as long as its sender stays connected."""

    ids: list[str]
    accepted: list[str] = []  # soft limits, beyond those that they passed as they began
    checks_only: bool = False


class QuoteSide(msgspec.Struct, frozen=True):
    """A side as it is to be, and as its sender saw it."""

    row: dict[str, Any]
    after: str = ""  # the id of the side's latest order
    leaves: int = 0  # what was live of that


class Requote(_Tagged, frozen=True):
    """Place or move sides of two-sided quotes."""

    key: str
    sides: list[QuoteSide]
    accepted: list[str] = []
    trade_date: date | None = None
    checks_only: bool = False

    @property
    def rows(self) -> list[tuple[int, dict[str, Any]]]:
        return [(number, side.row) for number, side in enumerate(self.sides, 1)]


class PullQuotes(_Tagged, frozen=True):
    key: str
    bonds: list[tuple[str, str]]  # each a security and an account


class LoadValuations(_Tagged, frozen=True):
    source: str
    marks: list[VendorMark]


class LoadOpeningBalances(_Tagged, frozen=True):
    """The day's opening holdings and cash, in place of any that were loaded."""

    source: str
    opening: Opening


class Cancel(_Tagged, frozen=True):
    key: str
    orders: list[OrderRef] | None  # None for all of ours
    trade_date: date | None = None  # of the book that the caller was looking at
    gateways: list[str] | None = None  # narrows "all"


class Find(_Tagged, frozen=True):
    orders: list[OrderRef]


class Await(_Tagged, frozen=True):
    """Wait until these requests are settled, or `seconds` have passed."""

    ids: list[str]
    seconds: float


class Resend(_Tagged, frozen=True):
    id: str


class WriteOff(_Tagged, frozen=True):
    id: str


class RegisterContracts(_Tagged, frozen=True):
    added: list[Contract]
    removed: list[str]
    checked: list[date] = []  # the earlier days whose gaps are settled


class EnterFlow(_Tagged, frozen=True):
    """A transfer or other cash that no gateway reports. The same key enters it once."""

    key: str
    account: str
    amount: int  # above 0 where it comes in
    day: date | None = None  # else the trade date
    note: str = ""
    is_expected: bool = False  # today's receipt has not come yet


class ChangeFlows(_Tagged, frozen=True):
    removed: list[str] = []
    arrived: list[str] = []


class RecordTransfer(_Tagged, frozen=True):
    """A pledge or a release that was made in another system."""

    transfer: PoolTransfer


class Halt(_Tagged, frozen=True):
    halted: bool
    trader: str = ""  # else all whom its sender may halt: the desk, or only themselves


class Approve(_Tagged, frozen=True):
    ids: list[str]


class Refuse(_Tagged, frozen=True):
    ids: list[str]
    reason: str = ""


class Rebuild(_Tagged, frozen=True):
    """Rebuild a journal that cannot be used. Its one receipt says what was kept."""


class Reconnect(_Tagged, frozen=True):
    gateway: str


class Leave(_Tagged, frozen=True):
    """Disconnect. The channel closes: for the last client, once the engine has logged out."""


# By who may give them on a desk: a viewer, a trader, and a supervisor, who may need every account.
Watching = Find | Await
Ordering = Submit | Check | Stop | Cancel | Amend | Resend | Halt
Trading = Ordering | PauseParents | ResumeParents | Requote | PullQuotes | EnterFlow | ChangeFlows
Supervising = Approve | Refuse | WriteOff | RecordTransfer | Reconnect
OfAllAccounts = LoadOpeningBalances | LoadValuations | RegisterContracts | Rebuild
Command = Hello | Leave | Watching | Trading | Supervising | OfAllAccounts


class Call(msgspec.Struct, frozen=True):
    number: int
    command: Command


class Receipt(msgspec.Struct, frozen=True):
    """How one request stands."""

    id: str
    outcome: Outcome
    order: dict[str, str]  # as the commands print it
    reason: Message | None = None  # of a check that is clear: why it would wait for approval
    code: str = ""
    repeated: bool = False  # it had left before, and was not sent again
    questions: list[Message] = []  # the soft limits that it passes
    unchecked: list[Message] = []  # each thing that could not be checked
    market: Message | None = None  # and the order's distance from it, or that there is none
    cautions: list[Message] = []
    row: int = 0  # the number of the row that it answers
    key: str = ""  # under which the book has that row's request, or will
    overlaps: bool = False  # of a check: a different basket has sent the row, as this order


class Reply(_Tagged, frozen=True):
    number: int
    receipts: list[Receipt] = []
    problems: list[Problem] = []
    refusal: str = ""  # the name of their error's class


class Records(_Tagged, frozen=True):
    trade_date: date
    records: list[Record]


class ReferencePart(_Tagged, frozen=True):
    """A part of the day's reference data."""

    part: Reference
    first: bool = False
    last: bool = False


class Checklist(_Tagged, frozen=True):
    checks: tuple[FileCheck, ...]


Push = Reply | Status | Records | ReferencePart | Checklist
