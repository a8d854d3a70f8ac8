"""The open day's journal and book. Nothing enters the book before it is on disk."""

import gc
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from typing import NamedTuple, TypeVar

from terminal.book import records
from terminal.book.fold import Book, opening
from terminal.book.negotiations.contract_checks import gap_warning
from terminal.book.records import Entry
from terminal.journal.carry import carried, left_open
from terminal.journal.database import Journal, JournalError, journal_path
from terminal.journal.rebuild import finish_rebuild, rebuild
from terminal.journal.replay import replay
from terminal.journal.reserve import SLICE, DiskReserve
from terminal.journal.spares import SpareRecords, needs_spare
from terminal.model.causes import StorageFault, UnknownCause
from terminal.profile import Profile
from terminal.text import Message, quoted, say

ENGINE = "engine"  # the actor of what nobody asked for
BACKLOG_BYTES = 64 * 1024 * 1024
BACKLOG_BEFORE_A_DAY = 200
log = logging.getLogger(__name__)
T = TypeVar("T")


class PendingRecord(NamedTuple):
    entry: Entry
    time: int
    actor: str


class TradingDay:
    def __init__(self, profile: Profile, expected: date, changed: Callable[[], None]) -> None:
        self.profile = profile
        self.journal: Journal | None = None  # none until a trade date is known
        self.book = Book(expected)
        self.book.enter(opening(profile, expected))
        self._changed = changed
        self._reserve = DiskReserve(profile.folder)
        self._backlog: list[PendingRecord] = []
        self._backlog_bytes = 0
        self._unusable: tuple[date, Message] | None = None
        self._trouble = None if self._reserve.fill() else self._no_space()

    @property
    def trouble(self) -> Message | None:
        """Why no order may go out, while the journal is in doubt."""
        if self._trouble is None and self._reserve.free < SLICE:
            self._report(self._no_space())
        return self._trouble or (None if self.journal else self.unusable)

    @property
    def unusable(self) -> Message | None:
        """What is wrong with the day's journal, where a rebuild would cure it."""
        return self._unusable[1] if self._unusable else None

    @property
    def is_overflowing(self) -> bool:
        return self._backlog_bytes > BACKLOG_BYTES

    @property
    def needs_care(self) -> bool:
        return self._trouble is not None or bool(self._backlog and self.journal)

    def open_day(self, trade_date: date) -> None:
        """Start-up and a new trade date are both this: replay the journal, then carry on."""
        path = journal_path(self.profile.folder, trade_date)
        with self._watching(trade_date), ExitStack() as on_failure:
            finish_rebuild(path)
            journal = self._with_reserve(lambda: Journal(path, writable=True), urgent=True)
            on_failure.callback(journal.close)
            book = replay(journal, trade_date)
            self._check_environment(journal)
            on_failure.pop_all()
        if self.journal is not None:
            self.close()
            self._backlog, self._backlog_bytes = [], 0  # one day's reports never enter another's
            gc.unfreeze()  # or a server would keep every earlier day's book
            gc.collect()
        self.journal, self.book, self._unusable = journal, book, None
        self._backlog.insert(
            0, PendingRecord(opening(self.profile, trade_date), time.time_ns(), ENGINE)
        )
        self._carry()
        if book.unsettled:
            self.later(records.MarkedUnknown(list(book.unsettled), UnknownCause.RESTART.say()))
        self.flush()
        gc.freeze()  # so that the collector never walks the day's book

    def rebuild(self, actor: str, on_loss: Callable[[], None]) -> Message:
        """Rebuild the journal and open it, while no gateway is connected. Raises JournalError."""
        assert self._unusable is not None
        day, folder = self._unusable[0], self.profile.folder
        self.flush()
        waiting = self._backlog if self.book.trade_date == day else []
        unwritten = [records.pack(w.entry, 0, w.time, w.actor) for w in waiting]
        if self.journal is not None:
            self.journal.close()
        self.journal, self._backlog, self._backlog_bytes = None, [], 0
        opened = opening(self.profile, day)
        told = rebuild(journal_path(folder, day), opened, unwritten, actor, on_loss)
        log.warning("%s: %s", actor, told.text())
        self.open_day(day)
        self.care()
        return told

    def look_back(self) -> None:
        """Read what earlier days left open before a day is open, so that a gap is told at once."""
        if earlier := carried(self.profile, self.book.trade_date):
            self.book.enter(earlier)

    def _carry(self) -> None:
        """Today's trading does not wait for an earlier day's journal to be mended."""
        today, known_source = self.book.trade_date, self.book.carried.source
        if (earlier := carried(self.profile, today, known_source)) is None:
            return
        self.later(earlier)
        warnings = gap_warning(earlier.gaps)
        if any(each.is_carried for each in earlier.contracts) and not known_source:
            first = self.profile.market.calendar.after(date.fromisoformat(earlier.source[:10]))
            warnings += [say("carry.days_off", first=first)] if first < today else []
        for warning in warnings:
            self.note("", warning, alarming=True)

    def commit(self, entries: Sequence[Entry], actor: str, *, urgent: bool = False) -> None:
        """Write now, or raise JournalError and forget them. Only a cancel is urgent."""
        now = time.time_ns()
        waiting = [PendingRecord(entry, now, actor) for entry in entries]
        if self._backlog and self._trouble is None:
            with suppress(JournalError):  # else apart, since each has its own claim on the reserve
                self._write(self._backlog + waiting)
                self._backlog, self._backlog_bytes = [], 0
                return
        self.flush()
        if urgent:
            self._with_reserve(lambda: self._write(waiting), urgent=True)
            return
        if self._trouble is not None:  # the flush may only just have found it out
            raise JournalError(self._trouble)
        try:
            self._write(waiting)
        except JournalError as error:
            self._report(error.message)
            raise

    def keep(self, entry: Entry, actor: str = ENGINE) -> None:
        """Write now; if the disk refuses, hold on to it until the disk relents."""
        self.later(entry, actor)
        self.flush()

    def later(self, entry: Entry, actor: str = ENGINE, at: int = 0) -> None:
        """Queue a record for the next write, where it need not cost one of its own."""
        self._backlog.append(PendingRecord(entry, at or time.time_ns(), actor))
        if isinstance(entry, records.Frames):
            self._backlog_bytes += len(entry.data)
        elif isinstance(entry, records.Answer):
            self._backlog_bytes += len(entry.reply)
        if self.journal is None:
            del self._backlog[:-BACKLOG_BEFORE_A_DAY]
        self._changed()

    def note(self, gateway: str, message: Message, *, alarming: bool = False) -> None:
        log.log(logging.WARNING if alarming else logging.INFO, "%s: %s", gateway, message.text())
        self.later(records.Noted(gateway, message, alarming))

    def flush(self) -> None:
        if self._backlog and self.journal is not None:
            try:
                self._with_reserve(lambda: self._write(self._backlog), urgent=False)
            except JournalError:
                return
            self._backlog, self._backlog_bytes = [], 0

    def care(self) -> None:
        """Write what waits, and see whether the disk has recovered."""
        self.flush()
        if (
            self._trouble is not None
            and not (self.journal and self._backlog)
            and self._reserve.fill()
        ):
            try:
                if self.journal is not None:
                    recovered = records.Noted("", say("journal.recovered"))
                    self._write([PendingRecord(recovered, time.time_ns(), ENGINE)])
            except JournalError:
                return
            self._trouble = None
            self._changed()

    def close(self) -> None:
        if self.journal is not None:
            self.flush()
            if not self.needs_care:
                self.keep(left_open(self.book))
            self.journal.close()
            self.journal = None

    def _write(self, waiting: list[PendingRecord]) -> None:
        assert self.journal is not None
        book = self.book
        numbered = enumerate(waiting, book.sequence + 1)
        written = [records.pack(w.entry, sequence, w.time, w.actor) for sequence, w in numbered]
        with self._watching(book.trade_date):
            self.journal.append(written)
        spares = [r for r, w in zip(written, waiting, strict=True) if needs_spare(w.entry)]
        if spares:
            SpareRecords(self.journal.path, self.profile.environment).add(spares)
        if self._unusable and self._unusable[0] == book.trade_date:
            self._unusable = None
        for record in written:
            book.apply(record)
        self._changed()

    @contextmanager
    def _watching(self, trade_date: date) -> Iterator[None]:
        try:
            yield
        except JournalError as error:
            if error.can_be_rebuilt and self._unusable != (trade_date, error.message):
                log.error("%s", error.message.text())
                self._unusable = trade_date, error.message
                self._changed()
            raise

    def _with_reserve(self, write: Callable[[], T], *, urgent: bool) -> T:
        compacted = False
        while True:
            try:
                return write()
            except JournalError as error:
                if error.wants_space or self.journal is not None:
                    self._report(error.message)
                if not error.wants_space or not (
                    self._reserve.release(urgent=urgent) or not compacted
                ):
                    raise
            if self.journal is not None:
                self.journal.compact()
            compacted = True

    def _check_environment(self, journal: Journal) -> None:
        """A rehearsal's orders must never count as sent in production, nor the reverse."""
        wanted = self.profile.environment
        for first in map(records.unpack, journal.batch(0, size=1)):
            found = first.environment if isinstance(first, records.Opened) else wanted
            if found != wanted and "production" in (found, wanted):
                raise journal.error(StorageFault.OTHER_ENVIRONMENT, found=found, wanted=wanted)

    def _no_space(self) -> Message:
        return StorageFault.FULL.say(path=quoted(self.profile.folder, 1000))

    def _report(self, trouble: Message) -> None:
        if self._trouble is None:
            log.error("%s", trouble.text())
            self._trouble = trouble
            self._changed()
