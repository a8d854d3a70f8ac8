"""What must hold of whatever a parser accepted or refused."""

from contextlib import suppress
from functools import partial
from itertools import zip_longest

from msgspec.structs import astuple

from terminal.book import records
from terminal.book.fold import Book, opening
from terminal.book.funding.cash_ladder import all_flows, cash_ladder
from terminal.book.orders import views
from terminal.book.orders.cancels import cancel_message, why_not_cancellable
from terminal.book.orders.rows import row_of
from terminal.book.positions.profit import ProfitSheet
from terminal.book.reports.summary import summary
from terminal.book.reports.tables import TABLES, table_rows
from terminal.business.rows.build import build
from terminal.client.orders.negotiations import actions_on
from terminal.engine.routing.drafts import draft, numbered
from terminal.engine.routing.row_identity import row_identity
from terminal.journal.carry import left_open
from terminal.refdata.master import SecurityMaster
from terminal.risk.candidate import RiskContext
from terminal.risk.pretrade import verdicts
from terminal.risk.usage import usages
from terminal.sim.demo.contracts import demo_contracts
from terminal.text import InputError, pick, words
from tests.book.desk import NOW, PROFILE, TODAY
from tests.book.mirror import Mirror
from tests.venues.frames import DATE, TEN_O_CLOCK

LONGEST_ERROR = 1500


def is_clear(message, field=""):
    """A phrase in both languages, with every blank filled, that is short and can be printed."""
    for language in ("zh", "en"):
        values = {name: pick(value, language) for name, value in message.args.items()}
        said = field + pick(words(message.key), language).format_map(values)
        assert len(said.encode()) < LONGEST_ERROR, f"{message.key} runs to {len(said)} characters"


def is_explained(problems):
    assert problems
    for problem in problems:
        is_clear(problem.message, problem.field)


class Day:
    """A book whose every entry passes through its stored form."""

    def __init__(self, profile=PROFILE):
        self.profile, self.book, self.journal = profile, Book(TODAY), []
        self._mirror = Mirror(self.book)
        self.enter(opening(profile, TODAY))

    def with_contracts(self):
        self.enter(records.ContractsRegistered(demo_contracts(PROFILE.market, TODAY)))
        return self

    def enter(self, entry):
        self.journal.append(records.pack(entry, len(self.journal) + 1, NOW, "li"))
        self._mirror.apply(self.journal[-1])

    def request(self, instruction, request_id="A000000001"):
        """The route, short of the socket. Returns the fields that go out."""
        row_identity(draft(instruction))
        entry, platform = draft(instruction, request_id), instruction.business.platform
        context = RiskContext(SecurityMaster(self.profile.market))
        for verdict in verdicts(self.book, self.profile, context, [entry]):
            said = [verdict.refusal, *verdict.questions, *verdict.unchecked, verdict.market]
            for message in filter(None, said):
                is_clear(message)
        entry, fields = numbered(entry, stamped(instruction.fields, platform), request_id)
        try:
            platform.codec(instruction.gateway.version).encode(entry.msg_type, fields)
        except InputError as error:
            raise AssertionError("it passed every check, and cannot be sent") from error
        self.enter(entry)
        return fields

    def shown(self):
        return Reader(self.profile, book=self.book).shown()

    def use(self):
        """Show the book, act on each of its rows, carry it over, and read it again from disk."""
        book = self.book
        summary(book)
        [each.view() for each in usages(book, self.profile.limits, self.profile.soft_limits)]
        for notice in book.notices:
            is_clear(notice.message)
        for order in book.orders:
            row_of(order)
            [step.message.both() for step in views.history(book, order)]
            if not why_not_cancellable(order):
                cancel_message(order)
        for name in list(book.negotiations)[-3:]:
            for reply in ("accept", "decline"):
                with suppress(InputError):
                    build(
                        {"business": reply, "negotiation": name},
                        self.profile,
                        book.context(book.master),
                    )
        contracts = list(book.contracts.open)
        for contract in [each for each in contracts if each.origin != "demo"][-2:]:
            actions_on(contract, self.profile, book.context(book.master))
        records.unpack(records.pack(records.ClosingSnapshot(contracts), 1, NOW, ""))
        same(self.shown(), Reader(self.profile, self.journal).shown(), "the journal")


class Reader:
    """A book, with what a window or an engine keeps of it between questions."""

    def __init__(self, profile, journal=(), book=None, master=None):
        self.profile, self.book = profile, book or Book(TODAY)
        self._master, self._sheet = master, None  # that of the day's files
        for record in journal:
            self.book.apply(record)

    def sheet(self):
        master = self._master or self.book.master
        if self._sheet is None or self._sheet.master is not master:
            self._sheet = ProfitSheet(self.book, master)
        self._sheet.update()
        return self._sheet

    def questions(self, probes=(), accounts=None):
        """All that is derived, by name. `probes` are requests on which a verdict is wanted."""
        book, profile = self.book, self.profile
        limits, positions = (profile.limits, profile.soft_limits), book.positions
        context = RiskContext(self._master or book.master, profit_sheet=self.sheet)
        own = accounts or [each.id for each in profile.accounts]

        def rows(table):
            found = table_rows(book, table)
            return [row for row in found if not accounts or row["account"] in accounts]

        def ladder():
            rungs = cash_ladder(book, all_flows(book, context.master)[0])
            return [each for each in rungs if each.account in own]

        asked = {table: partial(rows, table) for table in TABLES} | {
            "ladder": ladder,
            "sheet": lambda: sorted(
                each for each in self.sheet().lines.items() if each[0][0] in own
            ),
            "usage": lambda: list(usages(book, *limits, accounts, sheet=self.sheet())),
            "amount": lambda: [positions.day_amount(accounts), positions.unvalued(accounts)],
            "cash lines": lambda: [positions.cash(each) for each in own],
        }
        return asked if accounts else asked | {
            "by trader": lambda: sorted(self.sheet().by_trader().items(), key=str),
            "totals": lambda: sorted(self.sheet().totals.items()),
            "summary": lambda: [summary(book)],
            "next day": lambda: [sorted(e, key=repr) for e in astuple(left_open(book))],
            "verdicts": lambda: [next(verdicts(book, profile, context, [e])) for e in probes],
        }  # fmt: skip

    def shown(self, probes=(), accounts=None):
        return {name: ask() for name, ask in self.questions(probes, accounts).items()}


def same(shown, wanted, whose):
    for name, rows in shown.items():
        for row, other in zip_longest(rows, wanted[name]):
            if isinstance(row, dict) and isinstance(other, dict):
                named = {"account", "security", *(k for k in row if row[k] != other.get(k))}
                row, other = ({k: v for k, v in e.items() if k in named} for e in (row, other))
            assert row == other, f"{name}: {row}, and {whose} gives {other}"


def stamped(fields, platform):
    times = {"SSE": TEN_O_CLOCK * 10_000, "FIXT": TEN_O_CLOCK}
    return fields | {"TransactTime": times.get(platform.venue_id, DATE * 10**9 + TEN_O_CLOCK)}
