"""The `contracts` command: print, import and remove open contracts."""

import sys
from pathlib import Path

import click

from terminal.book.fold import Book
from terminal.book.negotiations.views import contract_views
from terminal.cli.common import profile_option, report_contracts, with_engine
from terminal.cli.output import print_results, tell
from terminal.client import Client
from terminal.client.journal.stored import book_today, command_master, fetch_journals
from terminal.files.imports.contracts import read_contracts
from terminal.files.profiles.loading import load_profile
from terminal.journal.replay import read_day
from terminal.text import quoted, say


@click.command()
@profile_option
@click.option("--import", "file", type=click.Path(path_type=Path), metavar="F",
              help="Add the contracts of a table or a JSONL file, or correct them.")  # fmt: skip
@click.option("--remove", multiple=True, metavar="ID", help="Strike off one that ended elsewhere.")
@click.option("--checked", is_flag=True,
              help="End the warning about an earlier day's lost journal.")  # fmt: skip
def contracts(profile_name: str, file: Path | None, remove: tuple[str, ...], checked: bool) -> None:
    """Print the open contracts, one row per bond pledged. It ends with 1 if some may be missing."""
    profile = load_profile(profile_name)

    def show(book: Book) -> int:
        register = book.contracts
        print_results(row for each in register.open for row in contract_views(each, book.master))
        return report_contracts(book)

    if not (file or remove or checked):
        fetch_journals(profile, None, tell)
        sys.exit(show(book_today(profile)))
    added = read_contracts(file, profile, master=command_master(profile), tell=tell) if file else []

    async def work(client: Client) -> int:
        days = [gap.day for gap in client.status.gaps] if checked else []
        await client.register_contracts(added, list(map(quoted, remove)), days)
        if checked and not days:
            tell(say("carry.nothing_to_settle"))
        if added:
            tell(say("register.imported", count=len(added)))
        assert client.status.trade_date is not None
        await client.fetch(client.status.trade_date)
        return show(read_day(profile.folder, client.status.trade_date))

    with_engine(profile_name, profile, work, reports_contracts=True)
