"""Commands for what people enter by hand: contracts, flows of cash, and SSE's pledges."""

import asyncio
from pathlib import Path

import click

from terminal.book.fold import Book
from terminal.book.reports.tables import table_rows
from terminal.book.reports.views import entered_views, pool_views
from terminal.cli.common import engine_of, profile_option, report_contracts
from terminal.cli.output import DONE, UNSUCCESSFUL, print_results, tell
from terminal.client.journal.stored import command_master, current_book, engine_book
from terminal.client.positions.funding import typed_flow
from terminal.client.positions.pool import typed_transfer, warnings
from terminal.files.imports.contracts import read_contracts
from terminal.profile import Profile
from terminal.text import quoted, refuse, say

Typed = tuple[str, str] | None


@click.command()
@profile_option
@click.option("--import", "file", type=click.Path(path_type=Path), metavar="F",
              help="Add the contracts of a table or a JSONL file, or correct them.")  # fmt: skip
@click.option("--remove", multiple=True, metavar="ID", help="Strike off one that ended elsewhere.")
@click.option("--checked", is_flag=True,
              help="End the warning about an earlier day's lost journal.")  # fmt: skip
def contracts(profile: Profile, file: Path | None, remove: tuple[str, ...], checked: bool) -> int:
    """Print the open contracts, one row per bond pledged. It ends with 1 if some may be missing."""

    async def register() -> Book:
        async with engine_of(profile, reports_contracts=True) as client:
            days = [gap.day for gap in client.status.gaps] if checked else []
            await client.register_contracts(added, list(map(quoted, remove)), days)
            if checked and not days:
                tell(say("carry.nothing_to_settle"))
            if added:
                tell(say("register.imported", count=len(added)))
            return await engine_book(client, profile)

    added = read_contracts(file, profile, master=command_master(profile), tell=tell) if file else []
    book = asyncio.run(register()) if file or remove or checked else current_book(profile, tell)
    print_results(table_rows(book, "contracts"))
    return report_contracts(book)


@click.command()
@profile_option
@click.option("--pay", metavar="AMOUNT", help="Enter cash that goes out, in yuan.")
@click.option("--receive", metavar="AMOUNT", help="Enter cash that comes in.")
@click.option("--account", default="", help="Whose cash it is.")
@click.option("--date", "day", default="", metavar="D", help="By default the trade date.")
@click.option("--note", default="")
@click.option("--expected", is_flag=True, help="Today's receipt has not come yet.")
@click.option("--arrived", multiple=True, metavar="ID", help="An expected receipt has come.")
@click.option("--remove", multiple=True, metavar="ID", help="Take a flow out.")
def flows(
    profile: Profile,
    pay: str | None,
    receive: str | None,
    account: str,
    day: str,
    note: str,
    expected: bool,
    arrived: tuple[str, ...],
    remove: tuple[str, ...],
) -> None:
    """Print the transfers and other flows of cash that people have entered, or change them."""
    amounts = [each for each in (pay, receive) if each is not None]
    is_stray = not amounts and (account or day or note or expected)
    if len(amounts) + bool(arrived or remove) > 1 or is_stray:
        raise refuse("cash.one_thing")
    flow = typed_flow(amounts[0], day, is_payment=pay is not None) if amounts else None

    async def change() -> Book:
        async with engine_of(profile) as client:
            if flow:
                await client.enter_flow(account, *flow, note, is_expected=expected)
            else:
                await client.change_flows(removed=remove, arrived=arrived)
            return await engine_book(client, profile)

    book = asyncio.run(change()) if flow or arrived or remove else current_book(profile, tell)
    print_results(entered_views(book))


@click.command()
@profile_option
@click.option("--pledged", nargs=2, metavar="SECURITY FACE",
              help="Record a pledge that was made in SSE's own system.")  # fmt: skip
@click.option("--released", nargs=2, metavar="SECURITY FACE", help="Record such a release.")
@click.option("--account", default="", help="Needed where there are several on SSE.")
@click.option("--key", default="", help="The same key records once.")
def pool(profile: Profile, pledged: Typed, released: Typed, account: str, key: str) -> int:
    """Print each account's pledge pool. It ends with 1 if one is short or in doubt."""
    if pledged and released:
        raise click.UsageError("Give --pledged or --released, and not both.")

    async def record(security: str, face: str) -> Book:
        transfer = typed_transfer(
            profile, account, security, face, is_release=bool(released), key=key
        )
        async with engine_of(profile, adds_risk=True) as client:
            await client.until(lambda now: now.trade_date is not None, 5)
            await client.record_transfer(transfer)
            tell(transfer.message)
            return await engine_book(client, profile)

    typed = pledged or released
    book = asyncio.run(record(*typed)) if typed else current_book(profile, tell)
    print_results(pool_views(book))
    for warning in (found := warnings(book, book.master)):
        tell(warning)
    return UNSUCCESSFUL if found and not typed else DONE  # or a script would record it again
