"""Each role's limits, tried with that role's own credential."""

import asyncio

import pytest

from terminal.book.orders import views
from terminal.book.reports import traders
from terminal.book.reports.tables import table_rows
from terminal.client.transport.local import EngineError
from terminal.engine.ipc import messages
from terminal.text import InputError
from tests.support.desk import BOND, SHARE, book_state, journal_records, until
from tests.support.office import cancel, submit

LARGE = BOND | {"face": "300万"}
THRESHOLD = 2_000_000


def outcome(receipt):
    return receipt.order["status"], receipt.order["reason_code"]


async def placed(desk, client, row=BOND):
    (receipt,) = await submit(client, row)
    await desk.status(receipt.id, "open")
    return receipt.id


async def people(office, *names):
    return [await office.command(name) for name in names]


async def test_trader_has_their_own_accounts_whatever_their_file_says(office, desk, gateway):
    await desk.gateway("szse-equity")
    await office.open(bob={"accounts": ["prop-sz"]})
    bob = await office.command("bob")
    for row in (BOND, BOND | {"account": "prop-sh"}):
        with pytest.raises(InputError, match="account"):
            await submit(bob, row)
    await placed(desk, bob, SHARE)
    assert gateway.orders == []


async def test_traders_limit_counts_their_own_orders_within_the_desks(office, desk, gateway):
    desk.limits = {"max_day_amount": 3_500_000}
    own = {"limits": {"max_day_amount": 2_000_000}}
    await office.open(alice=own, bob={"limits": {"max_day_amount": 9_000_000}})
    alice, bob = await people(office, "alice", "bob")
    await until(lambda: alice.view.limits[0].max_day_amount == 3_500_000)
    await placed(desk, bob)
    assert [r.outcome for r in await submit(alice, BOND, BOND, BOND)] == ["denied"] * 3
    await placed(desk, alice)
    await placed(desk, alice)
    await cancel(bob)
    await until(lambda: desk.statuses[0] == "cancelled")
    await office.serve()  # what she has used is in the journal
    alice, bob = await people(office, "alice", "bob")
    assert outcome(*await submit(alice)) == ("denied", "trader_limit")
    await placed(desk, bob)
    assert outcome(*await submit(bob)) == ("denied", "max_day_amount")
    used = {name: day.used // 10**5 for name, day in traders.days(desk.book).items() if name}
    assert used == {"alice": 2_000_000, "bob": 1_000_000}


async def test_change_of_a_users_limit_needs_no_restart(office, desk, gateway):
    await office.open()
    alice = await office.command("alice")
    office.edit(alice={"limits": {"restricted": ["019547.SH"]}})
    await until(lambda: alice.view.me.limits.restricted)
    assert outcome(*await submit(alice)) == ("denied", "trader_limit")


async def test_trader_touches_only_their_own_orders_and_a_supervisor_any(office, desk, gateway):
    await office.open()
    alice, bob, boss = await people(office, "alice", "bob", "boss")
    hers, his = await placed(desk, alice), await placed(desk, bob)
    gateway.entered_elsewhere("X000000001")
    await desk.status("X000000001", "open")
    assert [r.code for r in await cancel(bob, hers, "X000000001")] == ["not_your_order"] * 2
    with pytest.raises(InputError, match="not an order of bob's"):
        await bob.call(messages.Amend("k", messages.OrderRef(hers), price="99"))
    assert [r.order["id"] for r in await cancel(bob)] == [his]
    await until(lambda: desk.statuses == ["open", "cancelled", "open"])
    await cancel(boss)
    await until(lambda: desk.statuses == ["cancelled"] * 3)
    assert "boss" in views.history(desk.book, desk.book.orders[0])[-2].message.text()
    gateway.on_order = gateway.lose_and_cut
    (lost,) = await submit(alice)
    await desk.status(lost.id, "unknown")
    await desk.ready()
    with pytest.raises(InputError, match="not an order of bob's"):
        await bob.call(messages.Resend(lost.id))
    await alice.call(messages.Resend(lost.id))
    await desk.status(lost.id, "open")


async def test_halt_of_one_trader_lasts_and_is_not_theirs_to_lift(office, desk, gateway):
    await office.open()
    alice, boss = await people(office, "alice", "boss")
    working = await placed(desk, alice)
    await boss.call(messages.Halt(True, "alice"))
    await office.serve()
    alice, bob, boss = await people(office, "alice", "bob", "boss")
    assert (alice.status.halted, bob.status.halted) == (True, False)
    await alice.call(messages.Halt(True))  # which does not make it her own
    with pytest.raises(InputError, match="halted by boss"):
        await alice.call(messages.Halt(False))
    with pytest.raises(InputError, match="only a supervisor"):
        await bob.call(messages.Halt(False, "alice"))
    assert outcome(*await submit(alice)) == ("denied", "halted")
    await cancel(alice, working)
    await desk.status(working, "cancelled")
    await placed(desk, bob)
    await boss.call(messages.Halt(False, "alice"))
    await placed(desk, alice)
    assert [r.actor for r in journal_records(desk.folder) if r.kind == "halt"] == ["boss"] * 2


async def test_trader_halts_only_themselves_and_a_supervisor_the_desk(office, desk, gateway):
    await office.open()
    alice, bob, boss = await people(office, "alice", "bob", "boss")
    await alice.call(messages.Halt(True))
    assert outcome(*await submit(alice)) == ("denied", "halted")
    await placed(desk, bob)
    await boss.call(messages.Halt(True))
    await alice.call(messages.Halt(False))  # her own, and no more
    with pytest.raises(InputError, match="only a supervisor"):
        await bob.call(messages.Halt(False))
    assert [outcome(*await submit(each)) for each in (alice, bob)] == [("denied", "halted")] * 2
    await boss.call(messages.Halt(False))
    await placed(desk, alice)


async def test_a_halted_supervisor_sends_no_order_of_anothers(office, desk, gateway):
    await office.open(approval_above=2_000_000)
    alice, boss, chief = await people(office, "alice", "boss", "chief")
    gateway.on_order = gateway.lose_and_cut
    (lost,) = await submit(alice)
    await desk.status(lost.id, "unknown")
    await desk.ready()
    (held,) = await submit(alice, BOND | {"face": "300万"})
    await boss.halt(trader="chief")

    with pytest.raises(InputError, match="halted by boss"):
        await chief.resend(lost.id)
    (receipt,) = await chief.approve([held.id])
    assert (receipt.outcome, "halted by boss" in receipt.reason.text()) == ("waiting", True)
    await boss.resend(lost.id)
    await boss.approve([held.id])
    await until(lambda: desk.statuses == ["open", "open"])


async def test_large_order_waits_through_a_restart_and_goes_once(office, desk, gateway):
    await office.open(approval_above=THRESHOLD)
    window = await office.window("alice")
    large, small = await submit(window.client, LARGE, BOND, key="k")
    assert outcome(large) == ("pending", "approval")
    await desk.status(small.id, "open")
    await office.serve()
    alice, boss, chief = await people(office, "alice", "boss", "chief")
    again, _ = await submit(alice, LARGE, BOND, key="k")
    assert (again.id, outcome(again), len(gateway.orders)) == (large.id, outcome(large), 1)
    both = (each.call(messages.Approve([large.id])) for each in (boss, chief))
    await asyncio.gather(*both, return_exceptions=True)
    await desk.status(large.id, "open")
    assert [order["ClOrdID"] for order in gateway.orders] == [small.id, large.id]
    gateway.fill(gateway.orders[1])
    await desk.status(large.id, "filled")
    await office.caught_up(window)
    assert book_state(window.book) == book_state(desk.book)
    assert [row["trader"] for row in table_rows(window.book, "fills")] == ["alice"]
    actors = {r.kind: r.actor for r in journal_records(desk.folder)}
    assert (actors["held"], actors["approval"] in ("boss", "chief")) == ("alice", True)


async def test_nobody_approves_their_own_and_no_trader_any(office, desk, gateway):
    await office.open(approval_above=THRESHOLD, bob={"approval_above": 3_000_000})
    bob, boss, chief = await people(office, "bob", "boss", "chief")
    (own,) = await submit(boss, LARGE)
    with pytest.raises(InputError, match="your own"):
        await boss.call(messages.Approve([own.id]))
    with pytest.raises(EngineError, match="only a supervisor"):
        await bob.call(messages.Approve([own.id]))
    assert gateway.orders == []
    await chief.call(messages.Approve([own.id]))
    await desk.status(own.id, "open")
    await placed(desk, bob, LARGE)  # at his own threshold, and not above it


async def test_refused_or_withdrawn_order_never_leaves_and_frees_its_limit(office, desk, gateway):
    desk.limits = {"max_day_amount": 6_000_000}
    await office.open(approval_above=THRESHOLD)
    alice, bob, boss = await people(office, "alice", "bob", "boss")
    first, second = await submit(alice, LARGE, LARGE)
    assert outcome(*await submit(bob)) == ("denied", "max_day_amount")
    (refused,) = await boss.call(messages.Refuse([first.id], "too large"))
    assert (refused.order["status"], refused.order["reason"]) == (
        "denied",
        "refused by boss: too large",
    )
    assert [r.code for r in await cancel(bob, second.id)] == ["not_your_order"]
    assert [order.id for order in (r.order for r in traders.queue(desk.book))] == [second.id]
    await gateway.stop()
    assert outcome(*await cancel(alice)) == ("cancelled", "withdrawn")
    for each in (first, second):
        with pytest.raises(InputError, match="not waiting"):
            await boss.call(messages.Approve([each.id]))
    assert (gateway.orders, gateway.cancels, desk.book.positions.day_amount()) == ([], [], 0)


async def test_approved_order_passes_the_limits_again(office, desk, gateway):
    desk.limits = {"max_day_amount": 3_500_000}
    await office.open(approval_above=THRESHOLD)
    alice, boss = await people(office, "alice", "boss")
    (large,) = await submit(alice, LARGE)
    await boss.call(messages.Halt(True, "alice"))
    (held,) = await boss.call(messages.Approve([large.id]))
    assert (outcome(held), held.reason.code) == (("pending", "approval"), "still_waits")
    await boss.call(messages.Halt(False, "alice"))
    gateway.entered_elsewhere("X000000001")
    await desk.status("X000000001", "open")
    assert outcome(*await boss.call(messages.Approve([large.id]))) == ("denied", "max_day_amount")
    assert gateway.orders == []


async def test_order_of_one_who_no_longer_trades_is_denied_on_approval(office, desk, gateway):
    await office.open(approval_above=THRESHOLD)
    alice, boss = await people(office, "alice", "boss")
    (large,) = await submit(alice, LARGE)
    office.edit(alice={"role": "viewer"})
    await until(lambda: not alice.is_connected)
    assert outcome(*await boss.call(messages.Approve([large.id]))) == ("denied", "no_longer_trades")


async def test_approved_order_that_is_lost_is_unknown_and_can_be_resent(office, desk, gateway):
    await office.open(approval_above=THRESHOLD)
    alice, boss = await people(office, "alice", "boss")
    (large,) = await submit(alice, LARGE)
    gateway.on_order = gateway.lose_and_cut
    await boss.call(messages.Approve([large.id]))
    await desk.status(large.id, "unknown")
    await office.serve()
    await (await office.command("alice")).call(messages.Resend(large.id))
    await desk.status(large.id, "open")
    assert gateway.orders[0] == gateway.orders[1]
