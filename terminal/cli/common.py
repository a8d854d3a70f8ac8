"""What the commands share: their options, exit statuses, and a visit to the engine."""

import asyncio
import math
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from typing import Any, TypeVar

import click
from click.exceptions import Exit

from terminal.book.fold import Book
from terminal.book.funding.clearing_checks import clearing_differences
from terminal.book.negotiations.contract_checks import gap_warning, unlisted_warning
from terminal.book.records import JournalGap
from terminal.cli.output import BAD_INPUT, DONE, UNSUCCESSFUL, tell, tell_problems
from terminal.client import BadTermsError, Client, EngineError, GatewayPhase, Status
from terminal.client.reach import connected
from terminal.files.profiles.loading import load_profile, locate
from terminal.journal.database import JournalError
from terminal.model.causes import StorageFault
from terminal.profile import Profile
from terminal.text import InputError, refuse, say

F = TypeVar("F", bound=Callable[..., object])
_LOCATED = "profile"  # where the context keeps the profile's file, which an engine reads for itself


def _loaded(context: click.Context, _: click.Parameter, name: str) -> Profile:
    context.meta[_LOCATED] = locate(name)
    return load_profile(name)


profile_option = click.option(
    "--profile", required=True, metavar="P", callback=_loaded,
    help="A profile's file, a saved profile's name, or demo.",
)  # fmt: skip
ids_argument = click.argument("ids", nargs=-1, required=True, metavar="ID…")
date_option = click.option(
    "--date", "day", type=click.DateTime(["%Y-%m-%d", "%Y%m%d"]), metavar="D",
    help="A trade date; by default the latest.",
)  # fmt: skip


def wait_option(purpose: str, default: float = 0) -> Callable[[F], F]:
    def checked(_: click.Context, __: click.Parameter, seconds: float) -> float:
        if math.isnan(seconds):
            raise click.BadParameter("nan is not a number of seconds")
        return seconds

    seconds = click.FloatRange(0, 86400)
    return click.option(
        "--wait", type=seconds, default=default, metavar="S", callback=checked, help=purpose
    )


class Commands(click.Group):
    """A command, which may be a coroutine, returns its exit status, or nothing if it is done.

    What can go wrong becomes a plain message and the exit status of its kind.
    """

    def invoke(self, ctx: click.Context) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if hasattr(stream, "reconfigure"):
                stream.reconfigure(errors="backslashreplace", newline="\n")
        try:
            status = super().invoke(ctx)
            ctx.exit((asyncio.run(status) if asyncio.iscoroutine(status) else status) or DONE)
        except InputError as error:
            tell_problems(error.problems)
            ctx.exit(BAD_INPUT)
        except (EngineError, JournalError) as error:
            tell(error.message)
            ctx.exit(BAD_INPUT if error.message.cause in _BAD_FILES else UNSUCCESSFUL)
        except OSError as error:
            tell(say("cli.system_error", cause=error))
            ctx.exit(UNSUCCESSFUL)


_BAD_FILES = (
    StorageFault.DAMAGED, StorageFault.MISSING, StorageFault.NEWER,
    StorageFault.OTHER_ENVIRONMENT, StorageFault.BAD_FOLDER,
)  # fmt: skip


def profile_file() -> str:
    """The file that `--profile` stands for, or `demo`."""
    return str(click.get_current_context().meta[_LOCATED])


@asynccontextmanager
async def engine_of(
    profile: Profile,
    *,
    adds_risk: bool = False,
    needs_journal: bool = True,
    reports_contracts: bool = False,
    refusal_is_failure: bool = False,
) -> AsyncIterator[Client]:
    """A visit to the folder's engine, at whose end its standing warnings are told.

    With `refusal_is_failure` the input was sound, so a refusal ends the command with 1 and not 2.
    """
    async with connected(profile_file(), profile) as client:
        _check_profile(client, profile, adds_risk)
        if needs_journal and (fault := client.status.unusable):
            tell(fault)
            tell(say("journal.how_to_rebuild"))
            raise Exit(BAD_INPUT if fault.cause in _BAD_FILES else UNSUCCESSFUL)
        is_refused = False
        try:
            yield client
        except InputError as error:
            if isinstance(error, BadTermsError) or not refusal_is_failure:
                raise
            tell(error.problems[0])
            is_refused = True
        if not reports_contracts:
            report_gaps(client.status.gaps)
            if count := client.status.unlisted:
                tell(say("carry.unlisted_count", count=count))
        if client.status.unusable:  # a gateway's date may only now have led to it
            tell(say("journal.how_to_rebuild"))
        if is_refused:
            raise Exit(UNSUCCESSFUL)


def require_yes(profile: Profile, yes: bool) -> None:
    if profile.environment == "production" and not yes:
        raise refuse("cli.needs_yes")


def report_gaps(gaps: Sequence[JournalGap]) -> bool:
    """Say which earlier days could not be read whole, and return whether there are any."""
    for warning in gap_warning(gaps):
        tell(warning)
        tell(say("carry.how_to_settle"))
    return bool(gaps)


def report_contracts(book: Book) -> int:
    """Say why its contracts may be wrong. Returns the exit status of a command that lists them."""
    checks = book.contract_checks
    for contract in book.contracts.open:
        if contract in checks.unlisted:
            tell(unlisted_warning(contract))
        elif contract.due and contract.due < book.trade_date:
            tell(say("carry.overdue", id=contract.id, due=contract.due))
    for difference in clearing_differences(book):
        tell(difference)
    return UNSUCCESSFUL if report_gaps(checks.gaps) else DONE


def _check_profile(client: Client, profile: Profile, adds_risk: bool) -> None:
    """A running engine keeps the gateways, accounts and limits that it started with."""
    status = client.status
    if status.environment != profile.environment:
        raise refuse("engine.other_environment", path=profile.folder, found=status.environment)
    if not client.is_under(profile):
        if adds_risk:
            raise refuse("engine.other_profile", path=profile.folder)
        tell(say("engine.other_profile", path=profile.folder))


def report_unready(status: Status, wanted: set[str] | None = None) -> bool:
    """Say why each gateway is not caught up, and return whether any is not."""
    unready = [
        g
        for g in status.gateways
        if g.phase != GatewayPhase.READY and (not wanted or g.id in wanted)
    ]
    for gateway in unready:
        cause = gateway.reason or say(
            "cause.recovering" if gateway.connected else "cause.connecting"
        )
        tell(say("cli.about", name=gateway.id, what=cause))
    return bool(unready)
