"""Commands for when something is wrong: rebuild and diagnostics."""

from pathlib import Path

import click

from terminal.cli.common import engine_of, profile_option, report_unready
from terminal.cli.output import DONE, UNSUCCESSFUL, print_results, tell
from terminal.client import GatewayStatus
from terminal.profile import Profile
from terminal.text import say


@click.command()
@profile_option
async def rebuild(profile: Profile) -> int:
    """Set aside a journal that cannot be used, keep what it still holds, and replay the rest."""
    async with engine_of(profile, needs_journal=False) as client:
        # Only a gateway can tell which day's journal is wanted.
        await client.wait_for(
            lambda now: bool(now.unusable) or all(g.has_answered() for g in now.gateways)
        )
        if client.status.unusable is None:
            tell(say("journal.usable"))
            return UNSUCCESSFUL if report_unready(client.status) else DONE
        (receipt,) = await client.rebuild()
        if receipt.reason:
            tell(receipt.reason)
        await client.wait_for_gateways(GatewayStatus.is_decided)
        return UNSUCCESSFUL if report_unready(client.status) or receipt.code else DONE


@click.command()
@profile_option
@click.option("--output", required=True, type=click.Path(dir_okay=False, path_type=Path),
              metavar="F.zip")  # fmt: skip
def diagnostics(profile: Profile, output: Path) -> None:
    """Bundle the versions, the profile, the logs and the status, with no secret."""
    from terminal.client.setup.diagnostics import write_bundle

    print_results({"file": name} for name in write_bundle(profile, output))
