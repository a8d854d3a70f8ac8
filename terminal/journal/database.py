"""One trade date's records, in one SQLite file."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import date
from pathlib import Path, PurePath

from terminal.book.records import Record
from terminal.journal import schema
from terminal.journal.seal import SEALS, JournalEnd, Seal, read_seal, seal_path
from terminal.model.causes import StorageFault
from terminal.text import Message, quoted, say

LEAST_BYTES = 512  # SQLite's smallest page. It takes a shorter file for a new database
PASSING_FAULTS = (StorageFault.LOCKED, StorageFault.READ_ONLY)
_LOSSES = (StorageFault.DAMAGED, StorageFault.MISSING, StorageFault.NEWER)
_CAUSES = {
    sqlite3.SQLITE_FULL: StorageFault.FULL,
    sqlite3.SQLITE_BUSY: StorageFault.LOCKED,
    sqlite3.SQLITE_LOCKED: StorageFault.LOCKED,
    sqlite3.SQLITE_IOERR: StorageFault.UNWRITABLE,
    sqlite3.SQLITE_READONLY: StorageFault.READ_ONLY,
    sqlite3.SQLITE_CANTOPEN: StorageFault.UNWRITABLE,
    sqlite3.SQLITE_PERM: StorageFault.UNWRITABLE,
}


class JournalError(Exception):
    """A journal cannot be read or written, through a fault of the disk or the file."""

    def __init__(self, message: Message) -> None:
        super().__init__(message.text())
        self.message = message
        self.fault = StorageFault(message.cause) if message.cause else None

    @property
    def wants_space(self) -> bool:
        return self.fault in (StorageFault.FULL, StorageFault.UNWRITABLE)

    @property
    def can_be_rebuilt(self) -> bool:
        return self.fault in (*_LOSSES, *PASSING_FAULTS)

    @property
    def may_pass(self) -> bool:
        return self.wants_space or self.fault in PASSING_FAULTS


def journal_path(folder: Path, trade_date: date) -> Path:
    return folder / f"journal-{trade_date.isoformat()}.sqlite"


def journal_dates(folder: Path) -> list[date]:
    """The dates that have a journal, or had one that has left a seal or a log behind."""
    dates = set()
    for path in (*folder.glob("journal-????-??-??.sqlite*"), *folder.glob(f"{SEALS}/journal-*")):
        with suppress(ValueError):
            day = date.fromisoformat(path.stem.removeprefix("journal-"))
            if was_begun(journal_path(folder, day)):
                dates.add(day)
    return sorted(dates)


def was_begun(path: Path) -> bool:
    """Whether that day has a journal, or had one."""
    return path.exists() or seal_path(path).exists() or _has_log(path)


def discard(path: Path) -> None:
    """Delete a journal that is closed and no longer wanted. Raises OSError."""
    seals = path.parent.glob(f"{SEALS}/{path.stem}*")  # with its spare requests
    for each in (*seals, Path(f"{path}-wal"), Path(f"{path}-shm"), path):
        each.unlink(missing_ok=True)


def _has_log(path: Path) -> bool:
    with suppress(OSError):
        return Path(f"{path}-wal").stat().st_size > 0
    return False


def file_address(path: PurePath) -> str:
    """SQLite takes no host in an address, so a Windows share's server goes into the path."""
    address = path.as_uri()
    return address.replace("//", "////", 1) if path.drive.startswith("\\\\") else address


class Journal:
    """A day's journal file. A record with a wrong checksum or sequence raises JournalError."""

    def __init__(self, path: Path, *, writable: bool) -> None:
        self.path = path
        self._seal = Seal(path)
        if writable and not was_begun(path):
            self._create()
        self._check_size()
        # SQLite would open it all the same, and leave a read-only log beside it.
        if writable and not os.access(path, os.W_OK):
            raise self.error(StorageFault.READ_ONLY)
        try:
            # Not mode=ro for a reader: it could not tidy the write-ahead log away after itself.
            self._open("mode=rw", writable)
        except JournalError as error:
            is_cramped = error.wants_space or error.fault is StorageFault.READ_ONLY
            if writable or not is_cramped or _has_log(path):
                raise
            # A full or read-only disk has no room for the log's index, and an empty log needs none.
            self._open("mode=ro&immutable=1", writable)

    def _create(self) -> None:
        """Create it under another name, so that a crash leaves no journal or a whole one."""
        draft = self.path.with_name(f"new-{self.path.name}.part")
        try:
            draft.unlink(missing_ok=True)
            with self._explained(), closing(sqlite3.connect(draft)) as db:
                steps = ("PRAGMA journal_mode = OFF", "BEGIN", *schema.SCHEMA, "COMMIT")
                db.executescript(";".join(steps))
            draft.replace(self.path)
        except OSError as error:
            raise self.error(StorageFault.UNWRITABLE, cause=error.strerror) from None

    def _check_size(self) -> None:
        """Refuse an emptied file before SQLite sees it, which would delete its log."""
        try:
            size = self.path.stat().st_size
        except FileNotFoundError:
            raise self.error(StorageFault.MISSING) from None
        except OSError as error:
            raise self.error(StorageFault.UNWRITABLE, cause=error.strerror) from None
        if size < LEAST_BYTES:
            raise self._damaged("damage.emptied", size=size)

    def _open(self, options: str, writable: bool) -> None:
        with self._explained():
            address = f"{file_address(self.path.absolute())}?{options}"
            self._db = sqlite3.connect(address, uri=True, isolation_level=None, timeout=1)
            try:
                self._prepare(writable)
            except BaseException:
                self._db.close()
                raise

    def _prepare(self, writable: bool) -> None:
        sealed = read_seal(self.path)  # first, since an engine may be adding to both
        self._db.execute("BEGIN")
        self._check_format()
        self._check_end(sealed)
        self._db.execute("COMMIT")
        if not writable:
            self._db.execute("PRAGMA query_only = ON")
            return
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")
        self._db.execute("PRAGMA fullfsync = ON")  # macOS's plain fsync stops at the disk's cache
        self._db.execute("DELETE FROM records WHERE 0")  # a lock, or a read-only file, shows now
        self._db.execute("PRAGMA busy_timeout = 50")  # heartbeats wait while the engine does

    def _check_format(self) -> None:
        version = self._db.execute("PRAGMA user_version").fetchone()[0]
        if version > schema.FORMAT_VERSION:
            raise self.error(StorageFault.NEWER)
        self.is_checked = version == schema.FORMAT_VERSION
        columns = self._db.execute("SELECT * FROM records LIMIT 0").description
        if version < 1 or len(columns) != (6 if self.is_checked else 5):
            raise self._damaged("damage.header")

    def _check_end(self, sealed: JournalEnd) -> None:
        """The last record is the one that the file names, and no earlier than its seal's."""
        self._length = 0
        last = self.last()
        end = schema.end_at(last) if last else JournalEnd()
        stated = (
            self._db.execute("SELECT * FROM last_record").fetchall() if self.is_checked else [end]
        )
        if sealed.sequence > end.sequence:
            raise self._damaged("damage.cut", last=end.sequence, written=sealed.sequence)
        if stated != [end]:
            raise self._damaged("damage.end", last=end.sequence)
        self._length = end.sequence
        if sealed.sequence and schema.end_at(self.batch(sealed.sequence - 1, 1)[0]) != sealed:
            raise self._damaged("damage.replaced", sequence=sealed.sequence)

    def compact(self) -> None:
        """Move the write-ahead log into the file, which frees the space that it took."""
        with suppress(sqlite3.OperationalError):
            self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")

    def append(self, records: Sequence[Record]) -> None:
        """Write the records in one commit. If it raises JournalError, none was written."""
        if not records:
            return
        with self._explained(), self._db:
            self._db.execute("BEGIN IMMEDIATE")
            if not self.is_checked:
                schema.migrate(self._db)
            end = schema.insert(self._db, records)
        self.is_checked, self._length = True, end.sequence
        self._seal.advance(end)

    def batch(self, after: int, size: int = 128 * 1024) -> list[Record]:
        """The next records, until their payloads pass `size` bytes."""
        found: list[Record] = []
        query = "SELECT * FROM records WHERE sequence > ? ORDER BY sequence LIMIT 200"
        with self._explained(), closing(self._db.execute(query, (after,))) as cursor:
            for sequence, row in enumerate(cursor, after + 1):
                if row[0] != sequence:
                    raise self._damaged("damage.gap", sequence=sequence)
                if (record := schema.proven(row, checked=self.is_checked)) is None:
                    raise self._damaged("damage.changed", sequence=sequence)
                found.append(record)
                size -= len(record.payload)
                if size <= 0:
                    break
        if not found and after < self._length:
            raise self._damaged("damage.gap", sequence=after + 1)
        return found

    def last(self) -> Record | None:
        with self._explained():
            newest = self._db.execute("SELECT max(sequence) FROM records").fetchone()[0]
        if newest is None:
            return None
        if not (type(newest) is int and newest > 0 and (found := self.batch(newest - 1, 1))):
            raise self._damaged("damage.end", last=quoted(newest))
        return found[0]

    def verify(self) -> None:
        """Read every record, and raise JournalError for a bad checksum or sequence."""
        for _ in self:
            pass

    def __iter__(self) -> Iterator[Record]:
        after = 0
        while found := self.batch(after):
            yield from found
            after = found[-1].sequence

    def close(self) -> None:
        self._db.close()
        self._seal.close()

    def error(self, fault: StorageFault, **args: object) -> JournalError:
        return JournalError(fault.say(path=quoted(self.path, 1000), **args))

    def _damaged(self, key: str, **args: object) -> JournalError:
        return self.error(StorageFault.DAMAGED, cause=say(key, **args))

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (sqlite3.IntegrityError, sqlite3.ProgrammingError):
            raise  # ours
        except (sqlite3.DatabaseError, UnicodeDecodeError, MemoryError) as error:
            fault = _CAUSES.get(getattr(error, "sqlite_errorcode", 0) & 0xFF, StorageFault.DAMAGED)
            raise self.error(fault, cause=quoted(error, 100)) from error
