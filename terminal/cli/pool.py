"""The `pool` command: print the pledge pools, and record SSE's pledges and releases."""

import sys

import click

from terminal.book.fold import Book
from terminal.book.funding.pool_views import pool_views
from terminal.cli.common import profile_option, with_engine
from terminal.cli.output import DONE, UNSUCCESSFUL, print_results, tell
from terminal.client import Client
from terminal.client.journal.stored import book_today, fetch_journals
from terminal.client.positions.pool import typed_transfer, warnings
from terminal.files.profiles.loading import load_profile
from terminal.journal.replay import read_day

Typed = tuple[str, str] | None


@click.command()
@profile_option
@click.option("--pledged", nargs=2, metavar="SECURITY FACE",
              help="Record a pledge that was made in SSE's own system.")  # fmt: skip
@click.option("--released", nargs=2, metavar="SECURITY FACE", help="Record such a release.")
@click.option("--account", default="", help="Needed where there are several on SSE.")
@click.option("--key", default="", help="The same key records once.")
def pool(profile_name: str, pledged: Typed, released: Typed, account: str, key: str) -> None:
    """Print each account's pledge pool. It ends with 1 if one is short or in doubt."""
    if pledged and released:
        raise click.UsageError("Give --pledged or --released, and not both.")
    profile = load_profile(profile_name)
    if not (typed := pledged or released):
        fetch_journals(profile, None, tell)
        sys.exit(UNSUCCESSFUL if _show(book_today(profile)) else DONE)
    transfer = typed_transfer(profile, account, *typed, is_release=bool(released), key=key)

    async def work(client: Client) -> int:
        await client.until(lambda now: now.trade_date is not None, 5)
        await client.record_transfer(transfer)
        tell(transfer.message)
        assert client.status.trade_date is not None
        await client.fetch(client.status.trade_date)
        _show(read_day(profile.folder, client.status.trade_date))
        return DONE  # or a script would record it again

    with_engine(profile_name, profile, work, adds_risk=True)


def _show(book: Book) -> bool:
    """Whether there was something to warn of."""
    print_results(pool_views(book))
    for warning in (found := warnings(book, book.master)):
        tell(warning)
    return bool(found)
