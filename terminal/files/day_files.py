"""The files that a profile names for the day: the reference files, and the opening figures."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from importlib import metadata
from pathlib import Path

import msgspec

from terminal.book.fold import Book
from terminal.files.clearing import opening as clearing
from terminal.files.clearing.layouts import layouts
from terminal.files.exchange.reference import fingerprint, load_reference
from terminal.files.imports.balances import read_opening
from terminal.files.profiles.loading import expected_date
from terminal.files.text_files import files_in, written_whole
from terminal.model.causes import StorageFault
from terminal.model.feeds import FeedStatus
from terminal.model.holdings import Opening, Statement
from terminal.profile import Profile
from terminal.refdata.calendar import BEIJING
from terminal.refdata.master import SecurityMaster
from terminal.refdata.securities import FileCheck, FileState, Reference
from terminal.text import InputError, Message, Problem, problem

_CLOSE = time(15, tzinfo=BEIJING)
_CACHE = msgspec.msgpack.Decoder(tuple[str, Reference])  # under its stamp


def reference_stamp(profile: Profile, day: date) -> str:
    """Changes whenever `day_reference` would give something else."""
    if not (folder := profile.files.reference_folder):
        return ""
    reader = metadata.version("hushen-terminal")
    return f"{reader} {profile.digest} {day} {fingerprint(Path(folder))}"


def day_reference(profile: Profile, day: date) -> Reference:
    """Parsing a whole market takes seconds, so the result is kept for the next reader."""
    if not (stamp := reference_stamp(profile, day)):
        return Reference(day)
    cache = profile.folder / "reference.cache"
    with suppress(OSError, msgspec.DecodeError):
        cached_stamp, cached = _CACHE.decode(cache.read_bytes())
        if cached_stamp == stamp:
            return cached
    platforms = {gateway.platform for gateway in profile.gateways}
    reference = load_reference(Path(profile.files.reference_folder), day, profile.market, platforms)
    with suppress(InputError, OverflowError), written_whole(cache) as file:
        file.write(msgspec.msgpack.encode((stamp, reference)))
    return reference


def day_master(profile: Profile) -> SecurityMaster:
    """The security master from the day's files, so a command has the engine's ticks and lots."""
    return SecurityMaster.of(profile.market, day_reference(profile, expected_date(profile)))


def opening_path(profile: Profile, day: date) -> Path | None:
    name = profile.files.opening_file
    return Path(name.replace("YYYYMMDD", f"{day:%Y%m%d}")) if name else None


def day_opening(
    profile: Profile, master: SecurityMaster, day: date
) -> tuple[Opening | None, FileCheck]:
    """The opening balances. A file written before the last close is stale, and is not taken."""
    path = opening_path(profile, day)
    if path is None or not path.is_file():
        cause = problem("file.missing", path=path) if path else problem("morning.no_opening")
        return None, FileCheck("opening", "", "missing", path.name if path else "", cause=cause)
    try:
        written = datetime.fromtimestamp(path.stat().st_mtime, BEIJING)
        is_dated = profile.trade_date or "YYYYMMDD" in profile.files.opening_file
        is_old = not is_dated and written.date() < day  # first, since the calendar is slow to load
        if is_old and written < datetime.combine(profile.market.calendar.before(day), _CLOSE):
            cause = problem("records.stale", date=written.date(), today=day)
            return None, FileCheck("opening", "", "stale", path.name, written.date(), cause=cause)
        opening = read_opening(path, profile, master)
    except OSError as error:
        cause = problem("cli.system_error", cause=error.strerror)
        return None, FileCheck("opening", "", "damaged", path.name, cause=cause)
    except InputError as error:
        return None, FileCheck("opening", "", "damaged", path.name, cause=error.problems[0])
    return opening, opening_check(opening, path.name, day)


def opening_check(opening: Opening, name: str, day: date) -> FileCheck:
    rows = len(opening.holdings) + len(opening.cash) + sum(map(len, opening.foreign_cash.values()))
    return FileCheck("opening", "", "loaded", name, day, rows, cause=_noted(opening.notes))


def clearing_stamp(profile: Profile) -> object:
    """Changes when a file of the clearing folder comes, goes or is rewritten."""
    found = files_in(Path(folder)) if (folder := profile.files.clearing_folder) else {}
    return [(path, status.st_size, status.st_mtime_ns) for path, status in found.items()]


def day_clearing(
    profile: Profile, master: SecurityMaster, day: date
) -> tuple[list[Statement], list[FileCheck]]:
    """The clearing folder's files for the day, and a check of each kind that is not among them."""
    if not (folder := profile.files.clearing_folder):
        return [], []
    found, checks = clearing.read_folder(Path(folder), profile, master, day)
    seen = {each.kind for each in found} | {each.id for each in checks}
    cause = problem("clearing.not_in", path=folder)
    return found, checks + [
        FileCheck(name, each.exchange, "missing", name, cause=cause)
        for name, each in layouts().items()
        if not (each.closes or name in seen)
        if any(account.exchange == each.exchange for account in profile.accounts)
    ]


def day_statements(profile: Profile, master: SecurityMaster, day: date) -> list[Statement]:
    """All that the profile names to open the day with."""
    table, check = day_opening(profile, master, day)
    tables = [Statement(clearing.TABLE, check.name, table)] if table else []
    return tables + day_clearing(profile, master, day)[0]


def open_from_files(book: Book, profile: Profile, master: SecurityMaster) -> None:
    """Give a book with no opening figures those that an engine would read."""
    if not book.positions.source and (found := day_statements(profile, master, book.trade_date)):
        opening = clearing.combined(found, profile, master)
        book.positions.open_with(opening, clearing.source_of(found))


def table_check(book: Book, table: FileCheck) -> FileCheck:
    """What the day has opened with, unless the profile's own `table` is damaged or wanting."""
    opening, source = book.positions.opening, book.positions.source
    has_table = any(each.kind == clearing.TABLE for each in clearing.statements_of(opening, source))
    if source and table.state != "damaged" and (has_table or not table.name):
        return opening_check(opening, source, book.trade_date)
    return table


def clearing_checks(statements: Sequence[Statement], wanting: list[FileCheck]) -> list[FileCheck]:
    """A check for each kind of clearing file. A damaged one shows even if another was loaded."""
    checks = {check.id: check for check in wanting}
    for kind, layout in layouts().items():
        loaded = [each for each in statements if each.kind == kind]
        if loaded and not (kind in checks and checks[kind].state == "damaged"):
            checks[kind] = FileCheck(
                kind, layout.exchange, "loaded", clearing.source_of(loaded), loaded[-1].day,
                sum(each.rows for each in loaded),
                cause=_noted([note for each in loaded for note in each.figures.notes]),
            )  # fmt: skip
    return [checks[kind] for kind in layouts() if kind in checks]


def _noted(notes: Sequence[Message]) -> Problem | None:
    joined = tuple("; ".join(each) for each in zip(*(n.both() for n in notes), strict=True))
    return problem("table.notes", notes=joined) if notes else None


def price_checks(sources: Collection[FeedStatus], day: date) -> list[FileCheck]:
    """Of the price files among the sources, once they have been looked for.

    Beside a feed of SSE they only stand by, and their absence needs no attention.
    """
    checks, is_fed = [], any(each.address and each.exchange == "SSE" for each in sources)
    for file in (each for each in sources if not each.address and (each.made or each.problem)):
        name, made, cause = file.id, file.made, file.problem
        file_id = name.partition(".")[0]
        if made is None:
            is_missing = cause is not None and cause.message.cause == StorageFault.MISSING
            state: FileState = "missing" if is_missing else "damaged"
            checks.append(FileCheck(file_id, "SSE", state, name, cause=cause))
        elif made.date() != day:
            cause = problem("records.stale", date=made.date(), today=day)
            checks.append(FileCheck(file_id, "SSE", "stale", name, made.date(), cause=cause))
        else:  # one that is caught half written is no news
            checks.append(FileCheck(file_id, "SSE", "loaded", name, day))
    return [check for check in checks if not (is_fed and check.state == "missing")]
