"""Commands for a desk: setting it up, its users, and its server."""

import asyncio
import os
from functools import partial
from pathlib import Path

import click
from msgspec.structs import replace

from terminal.book.orders.views import order_view
from terminal.book.reports import traders
from terminal.cli.common import engine_of, ids_argument, profile_file, profile_option
from terminal.cli.output import DONE, UNSUCCESSFUL, print_results, tell
from terminal.cli.receipts import report
from terminal.client.journal.stored import stored_book
from terminal.desk.envelopes import DeskUser
from terminal.model.numbers import MONEY_DECIMALS, parse, show
from terminal.model.status import Outcome
from terminal.profile import Profile
from terminal.text import quoted, refuse, say

METRICS = "127.0.0.1:9464"
_folder = click.argument("folder", type=click.Path(path_type=Path), metavar="DIR")
_users = click.argument("users", nargs=-1, required=True, metavar="NAME:ROLE…")
_threshold = click.option(
    "--approval-above", metavar="YUAN", help="An order of more than this waits for a supervisor."
)


@click.group()
def desk() -> None:
    """Set up and run a desk: several people on one set of gateways."""


@desk.command()
@profile_option
@click.option("--out", required=True, type=click.Path(file_okay=False, path_type=Path),
              metavar="DIR", help="The folder to write.")  # fmt: skip
@click.option("--listen", required=True, metavar="HOST:PORT", help="Where NATS is to listen.")
@click.option("--host", "hosts", multiple=True, metavar="NAME",
              help="The name by which users reach it. Give it once for each node.")  # fmt: skip
@click.option("--tls", is_flag=True, help="Use TLS on loopback too.")
@click.option("--metrics", default=METRICS, metavar="HOST:PORT", show_default=True,
              help='Where Prometheus finds its figures; "" for nowhere.')  # fmt: skip
@_threshold
@_users
def init(
    profile: Profile, out: Path, listen: str, hosts: tuple[str, ...], tls: bool, metrics: str,
    approval_above: str | None, users: tuple[str, ...],
) -> None:  # fmt: skip
    """Write nats.conf, server.toml and a profile for each trader, supervisor or viewer."""
    from terminal.desk import setup

    written = setup.create(
        profile, out, [setup.parse_user(each) for each in users],
        listen, list(hosts), tls=tls, metrics=metrics, approval_above=_yuan(approval_above),
    )  # fmt: skip
    _print_profiles(written)
    tell(say("desk.created", broker=out / setup.BROKER, server=out / setup.SERVER))


@desk.command()
@_folder
@click.option("--account", "accounts", multiple=True, metavar="ID",
              help="One of their accounts; by default they have all.")  # fmt: skip
@_threshold
@_users
def add(
    folder: Path, accounts: tuple[str, ...], approval_above: str | None, users: tuple[str, ...]
) -> None:
    """Add users, and write their profiles."""
    from terminal.desk import setup

    own = {"accounts": list(accounts) or None, "approval_above": _yuan(approval_above)}
    added = [replace(setup.parse_user(each), **own) for each in users]
    written = setup.change(folder, added, [])
    _print_profiles({user.name: written[user.name] for user in added})
    tell(say("desk.reload"))


@desk.command()
@_folder
@click.argument("names", nargs=-1, required=True, metavar="NAME…")
def revoke(folder: Path, names: tuple[str, ...]) -> None:
    """Take users off the desk at once. Their working orders stay, for a supervisor to cancel."""
    from terminal.desk import setup

    setup.change(folder, [], list(names))
    print_results({"user": name, "revoked": True} for name in names)
    tell(say("desk.reload"))


@desk.command()
@_folder
def update(folder: Path) -> None:
    """Write the users' profiles and NATS's users again, after an edit of server.toml."""
    from terminal.desk import setup

    _print_profiles(setup.change(folder, [], []))
    tell(say("desk.reload"))


@desk.command("users")
@profile_option
async def list_users(profile: Profile) -> None:
    """Print each user: whether they are connected or halted, and their day so far."""
    if not profile.is_remote:
        raise refuse("desk.needs_users_profile", "--profile")
    book = await asyncio.to_thread(stored_book, profile, None, tell)
    days = traders.days(book) if book else {}
    async with engine_of(profile) as client:
        assert client.view is not None
        print_results(
            _user_view(each, days.get(each.name, traders.TraderDay()))
            for each in client.view.members
        )


def _user_view(member: DeskUser, day: traders.TraderDay) -> dict[str, object]:
    most = member.limits.max_day_amount
    return {
        "user": member.name,
        "role": member.role,
        "windows": member.windows,
        "halted_by": member.halted_by,
        "fills": day.fills,
        "working": day.working,
        "used": show(day.used, MONEY_DECIMALS, 2),
        "max_day_amount": "" if most is None else str(most),
    }


@desk.command()
@profile_option
def approvals(profile: Profile) -> None:
    """Print the orders that wait for a supervisor, oldest first."""
    if book := stored_book(profile, None, tell):
        print_results(order_view(r.order, book.trade_date) for r in traders.queue(book))


@desk.command()
@profile_option
@ids_argument
async def approve(profile: Profile, ids: tuple[str, ...]) -> int:
    """Send orders that wait, through the limits again, and print them."""
    async with engine_of(profile, adds_risk=True, refusal_is_failure=True) as client:
        await client.wait_for_gateways()
        receipts = await client.approve(ids)
        for receipt in receipts:
            if receipt.outcome == Outcome.WAITING and receipt.reason:
                tell(say("cli.about", name=receipt.id, what=receipt.reason))
        return await report(client, receipts)


@desk.command("refuse")
@profile_option
@ids_argument
@click.option("--reason", default="", metavar="TEXT", help="The trader is shown it.")
async def refuse_orders(profile: Profile, ids: tuple[str, ...], reason: str) -> None:
    """Deny orders that wait, and print them."""
    async with engine_of(profile, refusal_is_failure=True) as client:
        receipts = await client.refuse(ids, quoted(reason, 200))
        print_results(receipt.order for receipt in receipts)


def _print_profiles(written: dict[str, Path]) -> None:
    print_results({"user": name, "profile": str(path)} for name, path in written.items())


def _yuan(text: str | None) -> int | None:
    if text is None:
        return None
    if (amount := parse(text)) < 0 or amount != amount.to_integral_value():
        raise refuse("wire.not_integer", "--approval-above", value=quoted(text))
    return int(amount)


@click.command()
@profile_option
def serve(profile: Profile) -> None:
    """Run the engine without a window, for a desk. Print `ready`, and run until stopped."""
    from terminal.demo.launcher import run_engine
    from terminal.desk.serving import serve_desk
    from terminal.engine import process

    if profile.is_remote:
        raise refuse("desk.users_profile", "--profile")
    ready = partial(print, "ready", flush=True)
    host = partial(serve_desk, path=Path(profile_file()), on_ready=ready, tell=tell)
    well = asyncio.run(process.serve(profile, run=run_engine, host=host))
    if not well:
        tell(say("desk.engine_failed", path=profile.folder))
    os._exit(DONE if well else UNSUCCESSFUL)  # as the engine's own command does, and for its reason
