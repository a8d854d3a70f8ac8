"""Commands for the morning and the close: checklist, holdings, limits and close."""

import asyncio
from collections.abc import Sequence
from datetime import date, datetime
from pathlib import Path

import click

from terminal.book.fold import Book
from terminal.book.funding.maturities import due_today
from terminal.book.reports.summary import summary
from terminal.cli.common import date_option, engine_of, profile_option, report_contracts
from terminal.cli.output import DONE, UNSUCCESSFUL, print_results, tell
from terminal.client.journal.stored import (
    book_today,
    command_master,
    current_book,
    engine_book,
    fetch_journals,
    fetch_reference,
    stored_book,
)
from terminal.client.positions.limits import LimitsInForce
from terminal.client.positions.opening import opening_load
from terminal.files import day_files
from terminal.files.clearing.opening import read_files, statements_of
from terminal.files.exports.day_workbook import write_workbook
from terminal.files.exports.spreadsheets import check_target
from terminal.files.imports.firms import KnownFirms
from terminal.files.profiles.loading import (
    SAMPLE_CLEARING,
    closing_folder,
    expected_date,
    sample_folder,
)
from terminal.files.reconcile import Break, Reconciliation, reconcile_files
from terminal.marketdata.price_files import price_files
from terminal.profile import Profile
from terminal.refdata.securities import FileCheck
from terminal.refdata.traders import TraderDirectory
from terminal.text import Language, refuse, say, system_language


@click.command()
@profile_option
def checklist(profile: Profile) -> int:
    """Print which of the day's files are loaded, stale or missing, and say what falls due."""
    book = current_book(profile, tell)
    checks = fetch_reference(profile).checklist if profile.is_remote else _checks(book, profile)
    print_results(
        {
            "id": check.id,
            "state": check.state,
            "file": check.name,
            "rows": check.rows,
            "reason": check.cause.text() if check.cause else "",
        }
        for check in checks
    )
    due = due_today(book)
    tell(say("morning.due", count=len(due)))
    if to_settle := sum(not each.is_automatic for each in due):
        tell(say("day.contracts_due", count=to_settle))
    return report_contracts(book)


def _checks(book: Book, profile: Profile) -> Sequence[FileCheck]:
    day, master = book.trade_date, day_files.day_master(profile)
    day_files.open_from_files(book, profile, master)
    _, table = day_files.day_opening(profile, master, day)
    found, wanting = day_files.day_clearing(profile, master, day)
    prices = [file.read_now() for file in price_files(profile, lambda: None)]
    return [
        day_files.table_check(book, table),
        *day_files.clearing_checks(book.positions.opening.statements or found, wanting),
        *day_files.price_checks(prices, day),
        *day_files.day_reference(profile, day).checklist,
    ]


@click.command()
@profile_option
@click.argument("files", nargs=-1, required=True, type=click.Path(path_type=Path), metavar="FILE…")
async def holdings(profile: Profile, files: tuple[Path, ...]) -> None:
    """Load the day's opening figures from tables, ChinaClear's files, or a folder of those."""
    master = command_master(profile)
    read_files(files, profile, master, expected_date(profile))  # bad input starts no engine
    async with engine_of(profile, adds_risk=True) as client:
        await client.until(lambda now: now.trade_date is not None, 5)
        book = await engine_book(client, profile)
        today, positions = book.trade_date, book.positions
        # A new engine may not have read the profile's files yet.
        earlier = statements_of(positions.opening, positions.source) or await asyncio.to_thread(
            day_files.day_statements, profile, master, today
        )
        load = await asyncio.to_thread(opening_load, files, earlier, profile, master, today)
        await client.load_balances(load.source, opening := load.opening)
        for note in load.notes:
            tell(note)
        tell(say("morning.loaded", holdings=len(opening.holdings), accounts=len(opening.cash)))


@click.command()
@profile_option
def limits(profile: Profile) -> None:
    """Print how much of each limit is in use. It logs on to no gateway."""
    known = KnownFirms(profile)
    firms = known.current()
    if known.fault:
        tell(known.fault)
    in_force = LimitsInForce(profile, fetch_journals(profile, None, tell))
    book = book_today(profile)
    reference = (
        fetch_reference(profile)
        if profile.is_remote
        else day_files.day_reference(profile, book.trade_date)
    )
    usages = in_force.usages(book, firms, TraderDirectory(reference.traders))
    print_results(each.view() for each in usages)


@click.command()
@profile_option
@date_option
@click.option("--trades", type=click.Path(path_type=Path), metavar="F", multiple=True,
              help="Reconcile with this file or folder, and print the breaks.")  # fmt: skip
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), metavar="F.xlsx",
              help="Write the day's workbook.")  # fmt: skip
@click.option("--lang", type=click.Choice(["zh", "en"]), help="The workbook's language.")
def close(
    profile: Profile,
    day: datetime | None,
    trades: tuple[Path, ...],
    output: Path | None,
    lang: Language | None,
) -> int:
    """Sum up a day. It ends with 1 if something is unknown, unsettled or does not agree."""
    if output:
        check_target(output, "--output", read_from=trades)
    book = closed_book(profile, day and day.date())
    found = reconciled(book, trades, profile)
    if output:
        write_workbook(book, output, lang or system_language(), found)
        tell(say("closing.written", path=output))
    figures, flags = summary(book)
    print_results([figures | {"breaks": str(len(found.breaks)) if trades else ""}])
    print_results(map(Break.view, found.breaks))
    for message in (*found.notes, *flags):
        tell(message)
    return UNSUCCESSFUL if flags or found.breaks else DONE


@click.command()
@profile_option
@date_option
@click.argument("files", nargs=-1, type=click.Path(path_type=Path), metavar="[FILE…]")
def reconcile(profile: Profile, day: datetime | None, files: tuple[Path, ...]) -> int:
    """Print a day's breaks with files or folders, by default the profile's clearing folder."""
    if not (paths := files or tuple(filter(None, [closing_folder(profile)]))):
        raise refuse("clearing.no_folder")
    found = reconciled(closed_book(profile, day and day.date()), paths, profile)
    print_results(map(Break.view, found.breaks))
    for message in (*found.notes, found.verdict):
        tell(message)
    return UNSUCCESSFUL if found.breaks else DONE


def closed_book(profile: Profile, day: date | None) -> Book:
    if (book := stored_book(profile, day, tell)) is None:
        raise refuse("closing.no_day", path=profile.folder)
    return book


def reconciled(book: Book, paths: Sequence[Path], profile: Profile) -> Reconciliation:
    """A simulator's day never ends, so its own folder gets the files as the day stands."""
    if (sample_folder(profile) / SAMPLE_CLEARING).resolve() in map(Path.resolve, paths):
        from terminal.sim.demo.closing_files import write_closing_files

        write_closing_files(profile, book.trade_date)
    return reconcile_files(book, paths, profile) if paths else Reconciliation()
