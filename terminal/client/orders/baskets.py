"""A basket before it is sent: built whole for a command, or row by row as a window edits it."""

import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from terminal.book.fold import Book
from terminal.book.state import SentRequest
from terminal.business.catalogue import catalogue
from terminal.business.context import DealContext
from terminal.business.instruction import COLUMNS, Instruction, Row
from terminal.business.rows.build import Builders, build
from terminal.client.tickets.figures import clean_amount
from terminal.engine.ipc.messages import Receipt
from terminal.engine.ipc.status import Status
from terminal.engine.routing.drafts import build_drafts
from terminal.files.imports import address_book
from terminal.files.imports.baskets import Numbered
from terminal.model.money import Currency, Money
from terminal.model.numbers import QUANTITY
from terminal.model.quotes import Quote
from terminal.model.status import OrderStatus, Outcome
from terminal.profile import Profile
from terminal.risk.appraisal import value_instruction
from terminal.risk.usage import adds_up
from terminal.text import InputError, Message, Problem


class PreparedBasket:
    """Rows with the address book's codes, built so that a bad one is refused with no engine."""

    def __init__(self, rows: Numbered, profile: Profile, context: DealContext, split: bool) -> None:
        """Raises InputError."""
        self._profile = profile
        self.rows = address_book.all_with_codes(rows, profile, context)
        self.drafts = drafts = build_drafts(self.rows, profile, context, "", splits=split)
        self.gateways = {draft.entry.gateway for draft in drafts}
        self.cautions = [(each.row, note) for each in drafts for note in each.instruction.cautions]

    def may_go(self, now: Status) -> bool:
        """Whether an engine that has just started knows enough to judge it."""
        all_heard = all(gateway.has_answered() for gateway in now.gateways)
        if now.halted:  # only the right day's journal knows which rows left before the halt
            return all_heard
        if adds_up(self._profile) and not all_heard:
            return False  # such limits count what every gateway reports
        return all(gateway.is_decided() for gateway in now.gateways if gateway.id in self.gateways)


@dataclass(slots=True)
class BasketLine:
    number: int  # in the file
    typed: Row
    row: Row = field(default_factory=dict)  # with counterparties' codes for their names
    instruction: Instruction | None = None
    amount: Money | None = None  # None where it is not known
    problems: tuple[Problem, ...] = ()
    key: str = ""
    is_checked: bool = False
    has_left: bool = False
    overlap: Message | None = None  # that a different basket has sent it
    refusal: Message | None = None
    questions: tuple[Message, ...] = ()

    def take(self, receipt: Receipt, *, submitted: bool) -> None:
        is_denied = receipt.outcome == Outcome.DENIED
        self.is_checked, self.has_left = True, receipt.repeated or (submitted and not is_denied)
        self.key, self.overlap = receipt.key, receipt.reason if receipt.overlaps else None
        self.refusal = receipt.reason if is_denied else None
        self.questions = tuple(receipt.questions)

    def is_open(self, book: Book) -> bool:
        """To correction: it has not left, or the exchange has rejected it."""
        request = self.request(book)
        return request.order.status == OrderStatus.REJECTED if request else not self.has_left

    def request(self, book: Book) -> SentRequest | None:
        """If the book shows that it has left."""
        request = book.by_key.get(self.key)
        return request if request and request.outcome != Outcome.DENIED else None


class RowValidator:
    """Holds a still copy of the book's context, so that it can work on another thread."""

    def __init__(
        self,
        profile: Profile,
        context: DealContext,
        parties: list[address_book.Counterparty],
        quotes: Mapping[str, Quote],
    ) -> None:
        self._profile, self._parties = profile, parties
        self._context, self._quotes = context.copy(), dict(quotes)
        self._builders = Builders()

    def lines(self, rows: Numbered) -> list[BasketLine]:
        lines = []
        for count, (number, row) in enumerate(rows):
            lines.append(self.line(number, row))
            if count % 20 == 0:
                time.sleep(0)  # the window needs the interpreter many times for one frame
        return lines

    def line(self, number: int, typed: Row) -> BasketLine:
        row = address_book.with_codes(typed, self._parties, self._profile, self._context)
        try:
            instruction = build(row, self._profile, self._context, self._builders)
        except InputError as error:
            return BasketLine(number, typed, row, problems=error.problems)
        return BasketLine(number, typed, row, instruction, self._amount(instruction))

    def revalue(self, lines: list[BasketLine]) -> None:
        """Those whose security has a quote, which another validator may have lacked."""
        for count, line in enumerate(lines):
            if line.instruction and line.instruction.security in self._quotes:
                line.amount = self._amount(line.instruction)
            if count % 20 == 0:
                time.sleep(0)

    def _amount(self, instruction: Instruction) -> Money | None:
        quote = self._quotes.get(instruction.security)
        return clean_amount(value_instruction(instruction, self._context, quote))


def columns_of(lines: Iterable[BasketLine]) -> list[str]:
    """Those that are filled in, and those that a row is said to lack."""
    names: dict[str, object] = {}
    for line in lines:
        names |= {name: None for name, value in line.typed.items() if value}
        names |= {problem.field: None for problem in line.problems if problem.field}
    return [*filter(names.__contains__, COLUMNS), *(name for name in names if name not in COLUMNS)]


def secret_columns() -> set[str]:
    businesses = catalogue().businesses.values()
    return {entry.name for each in businesses for entry in each.inputs if entry.type == "secret"}


@dataclass
class BasketTotal:
    """Of the rows of one side and unit, before accrued interest."""

    count: int = 0
    size: int = 0
    amounts: Counter[Currency] = field(default_factory=Counter)
    unknown: int = 0  # rows whose amount is not known


def totals(lines: Iterable[BasketLine]) -> dict[tuple[str, str], BasketTotal]:
    """By side and unit."""
    found = defaultdict[tuple[str, str], BasketTotal](BasketTotal)
    for line in lines:
        if (each := line.instruction) is None:
            continue
        total = found[each.side, each.kind.unit]
        total.count += 1
        total.size += (each.size or 0) * QUANTITY
        if (money := line.amount) is None:
            total.unknown += 1
        elif money.amount and (each.terms or each.business.amount != "principal"):  # else its size
            total.amounts[money.currency] += money.amount
    return found
