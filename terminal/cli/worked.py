"""Parent orders from the command line. One works only while the command that works it runs."""

import asyncio
from contextlib import suppress

import click

from terminal.cli.common import engine_of, ids_argument, profile_option, require_yes, wait_option
from terminal.cli.output import DONE, UNSUCCESSFUL, tell
from terminal.cli.receipts import print_orders, tell_overridden
from terminal.client import Client, Receipt
from terminal.model.algo import ParentState
from terminal.model.causes import PauseReason
from terminal.model.status import Outcome
from terminal.profile import Profile
from terminal.text import say

LOOK_SECONDS = 0.2
_UNDER_WAY = (ParentState.WORKING, ParentState.WAITING)


async def attend(client: Client, receipts: list[Receipt], wait: float) -> list[Receipt]:
    """The receipts after their outcomes and `wait` seconds more, with our parents then paused.

    Where there are only parents, the wait ends once none is working.
    """
    ours = {each.id for each in receipts if not each.repeated}
    settled = await client.outcomes(receipts)
    left = [each for each in settled if each.outcome != Outcome.DENIED]
    if wait and left:
        with suppress(TimeoutError):
            async with asyncio.timeout(wait):
                await _until_stopped(client, left)
        settled = await client.outcomes(settled, 0)
    working = (each.id for each in settled if each.order.get("state") == ParentState.WORKING)
    if leaving := [each for each in working if each in ours]:
        await client.pause(leaving)
        settled = await client.outcomes(settled)
    return settled


async def _until_stopped(client: Client, receipts: list[Receipt]) -> None:
    if not all("state" in each.order for each in receipts):
        await asyncio.Future()
    while any(each.order["state"] in _UNDER_WAY for each in receipts):
        await asyncio.sleep(LOOK_SECONDS)
        receipts = await client.outcomes(receipts, 0)


def tell_paused(receipts: list[Receipt]) -> int:
    """Name each parent that is paused with something unsent. A fault among them is a failure."""
    views = (each.order for each in receipts)
    paused = [v for v in views if v.get("state") == ParentState.PAUSED and v["unsent"] != "0"]
    for view in paused:
        tell(say("worked.left_paused", id=view["id"], unsent=view["unsent"], cause=view["reason"]))
    return UNSUCCESSFUL if any(v["reason_code"] != PauseReason.BY_HAND for v in paused) else DONE


@click.command()
@profile_option
@ids_argument
async def pause(profile: Profile, ids: tuple[str, ...]) -> int:
    """Pause parent orders, and print them. Their live children stay."""
    async with engine_of(profile, refusal_is_failure=True) as client:
        return print_orders(await client.pause(ids))


@click.command()
@profile_option
@ids_argument
@wait_option("Keep them working for this many seconds.")
@click.option("--yes", is_flag=True, help="Override soft limits, and confirm for production.")
async def resume(profile: Profile, ids: tuple[str, ...], wait: float, yes: bool) -> int:
    """Work paused parent orders again, and print them."""
    require_yes(profile, yes)
    async with engine_of(profile, adds_risk=True, refusal_is_failure=True) as client:
        await client.wait_for_gateways()
        resumed = await client.resume(ids, yes=yes)
        tell_overridden(resumed)
        settled = await attend(client, resumed, wait)
        return max(tell_paused(settled), print_orders(settled))
