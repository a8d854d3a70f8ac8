"""Commands that act on orders: cancel, amend, resend, write-off and halt."""

import click

from terminal.business.values import positive
from terminal.cli.common import engine_of, profile_option, report_unready, require_yes
from terminal.cli.output import UNSUCCESSFUL, print_results, tell
from terminal.cli.receipts import print_orders, report, tell_overridden, tell_warnings
from terminal.client import Client, GatewayPhase, GatewayStatus, Receipt, Status
from terminal.model.status import Outcome
from terminal.profile import Profile, Role
from terminal.text import InputError, quoted, say


@click.command()
@profile_option
@click.argument("ids", nargs=-1, metavar="ID…")
@click.option("--all", "everything", is_flag=True, help="Cancel every order that can be cancelled.")
@click.pass_context
async def cancel(
    context: click.Context, profile: Profile, ids: tuple[str, ...], everything: bool
) -> int:
    """Cancel orders, and print them. An id that two PBUs share is written PBU:ID."""
    if bool(ids) == everything:
        context.fail("give either order ids or --all")
    async with engine_of(profile) as client:
        return await (_cancel_all(client) if everything else _cancel_some(client, ids))


async def _cancel_all(client: Client) -> int:
    """Each gateway is served as soon as it can be: none waits for a slower one."""
    served, receipts = set[str](), dict[str, Receipt]()

    def due_in(now: Status) -> set[str]:
        return {g.id for g in now.gateways if g.is_settled()} - served

    while waiting := {gateway.id for gateway in client.status.gateways} - served:
        await client.wait_for(lambda now: bool(due_in(now)))
        due = due_in(client.status) or waiting
        served.update(due)
        for receipt in await client.cancel_all(sorted(due)):
            receipts[receipt.id] = receipt
    failed = await report(client, list(receipts.values()))
    return UNSUCCESSFUL if report_unready(client.status) else failed


async def _cancel_some(client: Client, ids: tuple[str, ...]) -> int:
    await client.wait_for(
        lambda now: (
            any(g.phase == GatewayPhase.READY for g in now.gateways)
            or all(g.is_settled() for g in now.gateways)
        )
    )
    try:
        needed = {r.order["gateway"] for r in await client.find(ids)}
    except InputError:  # it may be in a replay that has not arrived yet
        needed = {gateway.id for gateway in client.status.gateways}
    await client.wait_for_gateways(GatewayStatus.is_settled, needed)
    try:
        receipts = await client.cancel(ids)
    except InputError as error:
        if not report_unready(client.status):
            raise
        tell(error.problems[0])  # the order may well exist, on a gateway that is out of reach
        return UNSUCCESSFUL
    return await report(client, receipts)


@click.command()
@profile_option
@click.argument("order_id", metavar="ID")
@click.option("--price", default="", metavar="P", help="The new price or rate.")
@click.option("--size", default="", metavar="N",
              help="The new face or quantity in all, with what has been filled.")  # fmt: skip
@click.option("--yes", is_flag=True, help="Override soft limits.")
@click.pass_context
async def amend(
    context: click.Context, profile: Profile, order_id: str, price: str, size: str, yes: bool
) -> int:
    """Cancel an order, enter what is then left of it anew, and print the new order."""
    if not (price or size):
        context.fail("give --price, --size or both")
    if size:
        positive(size)
    require_yes(profile, yes)
    async with engine_of(profile, adds_risk=True, refusal_is_failure=True) as client:
        await client.wait_for_gateways()
        receipts = await client.amend(order_id, price, size, yes=yes)
        tell_warnings(receipts)
        tell_overridden(receipts)
        (new,) = settled = await client.outcomes(receipts)
        if new.outcome in (Outcome.DENIED, Outcome.REJECTED):
            tell(say("amend.original_gone", id=quoted(order_id).rpartition(":")[2]))
        return await report(client, settled)


@click.command()
@profile_option
@click.argument("request_id", metavar="ID")
async def resend(profile: Profile, request_id: str) -> int:
    """Send an unknown order again under its own id, within 60 s of its first sending."""
    async with engine_of(profile, adds_risk=True, refusal_is_failure=True) as client:
        await client.wait_for_gateways()
        receipts = await client.resend(request_id)
        return print_orders(await client.outcomes(receipts))


@click.command("write-off")
@profile_option
@click.argument("request_id", metavar="ID")
async def write_off(profile: Profile, request_id: str) -> None:
    """Record that an unknown order never arrived, once the exchange has told you so."""
    async with engine_of(profile, refusal_is_failure=True) as client:
        await client.wait_for_gateways()
        print_orders(await client.write_off(request_id))


@click.command()
@profile_option
@click.option("--lift", is_flag=True, help="Lift the halt.")
@click.option("--trader", default="", metavar="NAME", help="On a desk, only this user.")
async def halt(profile: Profile, lift: bool, trader: str) -> None:
    """Halt trading until the halt is lifted, also overnight. Cancels still pass.

    On a desk, a trader halts only themselves.
    """
    async with engine_of(profile, needs_journal=False, refusal_is_failure=True) as client:
        await client.halt(not lift, trader)
        now = {"halted": not lift, "trader": trader} if trader else {"halted": client.status.halted}
        print_results([now])
        if (view := client.view) and view.role == Role.TRADER and not lift:
            tell(say("desk.only_yourself", name=view.name))
