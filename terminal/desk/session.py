"""One window's or command's session. All that the engine sends a user leaves through it."""

import asyncio
from contextlib import closing

import msgspec
from msgspec.structs import replace

from terminal.desk import subjects
from terminal.desk.account_journal import SplitDays
from terminal.desk.bus import Bus
from terminal.desk.envelopes import (
    MORE,
    PART,
    Join,
    Notice,
    Page,
    ReadRecords,
    ReadReference,
    Refused,
    Roster,
    Tick,
)
from terminal.desk.redaction import redacted
from terminal.desk.stream import holds
from terminal.engine.core import Engine
from terminal.engine.ipc.messages import Call, Reply
from terminal.engine.ipc.status import Status
from terminal.journal.database import Journal, JournalError, journal_dates, journal_path
from terminal.profile import User


async def post(bus: Bus, login: str, session: str, notice: Notice) -> None:
    """Never to a request's own reply subject, which NATS lets a user choose freely."""
    subject, data = subjects.replies(login, session), msgspec.msgpack.encode(notice)
    absent = subjects.absent(login, session) if isinstance(notice, Tick) else ""
    for start in range(0, len(data), PART):
        more = {MORE: "1"} if start + PART < len(data) else None
        await bus.publish(subject, data[start : start + PART], absent, more)


class DeskSession:
    def __init__(self, bus: Bus, engine: Engine, splits: SplitDays, user: User, join: Join) -> None:
        self.user, self.login, self._admitted = user.name, user.login, user
        self.id, self.follows = join.session, join.follow
        self.scope = engine.entitlements.scope(user.name)
        self.number = 0  # of its latest request
        self.open_calls = 0
        self.silent_beats = 0
        self.task: asyncio.Task[None] | None = None
        self._bus, self._engine, self._splits = bus, engine, splits
        self._calls: asyncio.Queue[Call] = asyncio.Queue()
        self._outbox: asyncio.Queue[Notice] = asyncio.Queue()
        self._latest: dict[type, Notice] = {}  # the status and the roster that it was last sent

    @property
    def is_entitled(self) -> bool:
        """Whether its user still has the credential, role and accounts with which it began."""
        entitlements, then = self._engine.entitlements, self._admitted
        if (now := entitlements.users.get(self.user)) is None:
            return False
        is_same = (now.login, now.password_hash) == (then.login, then.password_hash)
        return is_same and now.role == then.role and entitlements.scope(self.user) == self.scope

    def send(self, push: Notice) -> None:
        if isinstance(push, Status) and self.user in self._engine.entitlements.halts:
            push = replace(push, halted=True)
        self.open_calls -= isinstance(push, Reply)
        self._outbox.put_nowait(push)

    async def drain(self) -> None:
        """NATS holds what a slow window has not read, and drops the window if that is too much."""

    def take(self, call: Call) -> None:
        self.open_calls += 1
        self._calls.put_nowait(call)

    async def receive(self) -> Call:
        return await self._calls.get()

    async def post_all(self) -> None:
        while True:
            notice = await self._outbox.get()
            if self.scope.is_limited:
                notice = redacted(notice, self.scope, self._engine.trading_day.book)
                if isinstance(notice, Status):
                    notice = replace(notice, sequence=await self._own_sequence(notice))
            if isinstance(notice, Status | Roster):
                # A repeated one would tell a limited user when the others act.
                if notice == self._latest.get(type(notice)):
                    continue
                self._latest[type(notice)] = notice
            await post(self._bus, self.login, self.id, notice)

    def read(self, read: ReadRecords) -> Page | Refused:
        """The records after the mark, or from the first if the mark is not one of them."""
        folder, mark = self._engine.profile.folder, read.mark
        days, day = journal_dates(folder), mark.trade_date
        if day is None or day not in days:
            return Page(read.number, days)
        try:
            with closing(Journal(journal_path(folder, day), writable=False)) as journal:
                last = record.sequence if (record := journal.last()) else 0
                if not self.scope.is_limited:
                    batch = journal.batch(mark.sequence if holds(journal, mark) else 0)
                    return Page(read.number, days, batch, last)
                split = self._splits.of(day, journal, self.scope)
                split.advance(journal)
        except JournalError as error:
            return Refused(read.number, error.message)
        own, is_folded = split.journals[self.scope], split.mark.sequence >= last
        if not is_folded and mark.sequence > len(own.records):
            return Page(read.number, days, last=None)
        batch = own.batch(mark.sequence if holds(own, mark) else 0)
        return Page(read.number, days, batch, len(own.records) if is_folded else None)

    def look(self, look: ReadReference) -> Page:
        reference_data = self._engine.reference_data
        listed = reference_data.reference.securities
        names = (f"{code}.{suffix}" for code in set(look.codes) for suffix in ("SH", "SZ"))
        found = [listed[name] for name in names if name in listed]
        checklist, traders = reference_data.checklist, reference_data.reference.traders
        return Page(look.number, securities=found, checklist=checklist, traders=traders)

    async def _own_sequence(self, status: Status) -> int:
        """How many records a limited window must have, to be level with this status."""
        trading_day, day = self._engine.trading_day, status.trade_date
        while self.follows and trading_day.journal and day == trading_day.book.trade_date:
            split = self._splits.of(day, trading_day.journal, self.scope)
            if split.mark.sequence >= status.sequence or not split.advance(trading_day.journal):
                return len(split.journals[self.scope].records)
            await asyncio.sleep(0)
        return 0
