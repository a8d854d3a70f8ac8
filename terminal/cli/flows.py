"""The `flows` command: print, enter and remove flows of cash."""

import click

from terminal.book.fold import Book
from terminal.book.funding.cash_ladder import entered_views
from terminal.cli.common import profile_option, with_engine
from terminal.cli.output import print_results, tell
from terminal.client import Client
from terminal.client.journal.stored import book_today, fetch_journals
from terminal.client.positions.funding import typed_flow
from terminal.files.profiles.loading import load_profile
from terminal.journal.replay import read_day
from terminal.text import refuse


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
    profile_name: str,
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
    profile = load_profile(profile_name)
    amounts = [each for each in (pay, receive) if each is not None]
    is_stray = not amounts and (account or day or note or expected)
    if len(amounts) + bool(arrived or remove) > 1 or is_stray:
        raise refuse("cash.one_thing")

    def show(book: Book) -> int:
        print_results(entered_views(book))
        return 0

    if not (amounts or arrived or remove):
        fetch_journals(profile, None, tell)
        show(book_today(profile))
        return
    flow = typed_flow(amounts[0], day, is_payment=pay is not None) if amounts else None

    async def work(client: Client) -> int:
        if flow:
            await client.enter_flow(account, *flow, note, is_expected=expected)
        else:
            await client.change_flows(removed=remove, arrived=arrived)
        assert client.status.trade_date is not None
        await client.fetch(client.status.trade_date)
        return show(read_day(profile.folder, client.status.trade_date))

    with_engine(profile_name, profile, work)
