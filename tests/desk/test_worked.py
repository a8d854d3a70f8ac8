"""Parent orders and quotes on a desk: approval, whose they are, and who may know of them."""

from contextlib import suppress
from functools import partial

import pytest
import tomlkit

from terminal.book.reports.tables import table_rows
from terminal.client import EngineError
from terminal.engine.ipc import messages
from terminal.text import InputError
from tests.support.desk import BOND, SHARE, until
from tests.support.office import cancel, own_records, submit

ICEBERG = BOND | {"face": "300万", "algo": "iceberg", "slice": "100万"}


async def test_the_whole_is_approved_once_and_works_while_its_owner_stays(office, desk, gateway):
    await office.open(approval_above=2_000_000)
    alice, boss = await office.command("alice"), await office.command("boss")
    held, withdrawn = [(await submit(alice, ICEBERG))[0] for _ in range(2)]
    await cancel(alice, withdrawn.id)
    parent = desk.book.parents[held.id]
    assert (held.outcome, parent.state, gateway.orders) == ("waiting", "waiting", [])
    assert desk.book.positions.day_amount() == 3_000_000 * 10**5
    with pytest.raises(InputError, match="awaiting approval"):
        await alice.resume([held.id])

    await boss.approve([held.id])
    await until(lambda: gateway.orders)
    gateway.fill(gateway.orders[0])
    await until(lambda: desk.statuses == ["filled", "open"])
    await alice.close()
    await until(lambda: parent.state == "paused")
    assert (parent.order.reason.code, parent.children[1].group.trader) == ("owner_gone", "alice")

    sides = [messages.QuoteSide(BOND | {"face": "300万"})]
    (quote,) = await (await office.command("alice")).call(messages.Requote("q", sides))
    assert quote.code == "needs_approval"


async def test_only_its_trader_or_a_supervisor_acts_and_only_its_account_knows(
    office, desk, gateway
):
    await desk.gateway("szse-equity")
    await office.open(alice={"accounts": ["prop-sh"]}, chief={"accounts": ["prop-sz"]})
    alice = await office.window("alice")
    bob, boss, chief, ops = [await office.command(n) for n in ("bob", "boss", "chief", "ops")]
    (receipt,) = await submit(alice.client, ICEBERG)
    await alice.client.call(messages.Requote("q", [messages.QuoteSide(BOND | {"price": "99"})]))
    await until(lambda: desk.statuses == ["open", "open"])
    ids, parent, bonds = [receipt.id], desk.book.parents[receipt.id], [("019547.SH", "prop-sh")]

    for client, refusal in ((bob, "bob"), (chief, "there is no"), (ops, "ops")):
        for act in (client.pause, client.resume, client.cancel):
            with pytest.raises((InputError, EngineError), match=refusal):
                await act(ids)
    for client in (bob, chief):
        assert await client.cancel_all() + await client.pull_quotes(bonds) == []
    await bob.halt()
    assert parent.state == "working"
    await boss.halt(trader="alice")
    with pytest.raises(InputError, match="halted"):
        await boss.resume(ids)

    await office.caught_up(alice)
    for table in ("parents", "messages"):
        assert list(table_rows(alice.book, table)) == list(table_rows(desk.book, table))
    told = own_records(desk.engine, desk.engine.entitlements.scope("chief"))
    assert not any(receipt.id.encode() in record.payload for record in told)


@pytest.mark.parametrize("limits", ["limits", "soft_limits"])
async def test_a_limited_supervisor_learns_no_figure_by_a_colleagues_order(
    office, desk, gateway, limits
):
    """The checks word a denial for the order's trader, who has every account here."""
    desk.limits["check_self_cross"] = limits == "limits"
    await office.open(chief={"accounts": ["prop-sh"]})
    alice, chief = await office.command("alice"), await office.command("chief")
    sale = {"side": "sell", "price": "99.123"}
    (parent,) = await submit(alice, ICEBERG | sale)
    await until(lambda: desk.statuses == ["open"])
    await alice.pause([parent.id])
    gateway.on_order = gateway.lose_and_cut
    (lost,) = await submit(alice, BOND | sale | {"face": "200万"})
    await desk.status(lost.id, "unknown")
    await desk.ready()
    gateway.entered_elsewhere("ELSEWHERE1")
    await desk.status("ELSEWHERE1", "open")

    async def told(client):
        found = []
        for act in (partial(client.resend, lost.id), partial(client.resume, [parent.id])):
            with pytest.raises(InputError) as refusal:
                await act()
            found.append(str(refusal.value))
        with suppress(InputError):
            (checked,) = await client.call(messages.ResumeParents([parent.id], checks_only=True))
            found += [each.text() for each in checked.questions]
        return ["100.00" in each for each in found]

    answers = 2 if limits == "limits" else 3
    assert (await told(alice), await told(chief)) == ([True] * answers, [False] * answers)


async def test_cancel_all_goes_on_past_a_held_parent_whose_gateway_is_gone(office, desk, gateway):
    await desk.gateway("szse-equity")
    await office.open(approval_above=2_000_000)
    alice = await office.command("alice")
    (held,), (share,) = await submit(alice, ICEBERG), await submit(alice, SHARE)
    await desk.status(share.id, "open")
    server = office.folder / "server.toml"
    document = tomlkit.parse(server.read_text("utf-8"))
    del document["gateway"][0]
    server.write_text(document.as_string(), "utf-8")
    await office.serve()

    await (await office.command("boss")).cancel_all()
    await desk.status(share.id, "cancelled")
    assert desk.book.parents[held.id].state == "waiting"
