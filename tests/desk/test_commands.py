"""The contract's commands as real processes, with `hushen serve` as one too."""

import asyncio
from contextlib import AsyncExitStack

import openpyxl
import pytest
from msgspec.structs import replace

from terminal.client.journal.stored import fetch_reference
from terminal.files.profiles.loading import load_profile
from terminal.refdata.traders import ListedTrader
from tests.support.commands import finish, hushen, invoke, launch, write_basket
from tests.support.desk import BOND, SHARE, until
from tests.support.processes import ask_to_stop


@pytest.fixture
async def serve(office):
    async def start():
        process = await launch("serve", "--profile", office.path("server"))
        exits.push_async_callback(stop, process)
        async with asyncio.timeout(60):
            assert await process.stdout.readline() == b"ready\n"
        return process

    async def stop(process):
        if process.returncode is None:
            ask_to_stop(process)
        await finish(process)

    async with AsyncExitStack() as exits:
        yield start


@pytest.fixture
def run(office):
    """In this process where it can be, since starting Python takes most of a command's time."""

    def command(name, *arguments):
        return asyncio.to_thread(invoke, *arguments, "--profile", office.path(name))

    return command


async def test_every_command_works_through_the_desk(office, desk, gateway, serve, run):
    await desk.gateway("szse-equity")
    desk.settings["trade_date"] = gateway.trade_date.isoformat()
    office.create(approval_above=2_000_000, bob={"accounts": ["prop-sz"]})
    await office.broker.start()
    server = await serve()
    gateway.on_order = lambda order: (gateway.acknowledge(order), gateway.fill(order, 50))
    basket = write_basket(desk.home, BOND, BOND | {"face": "300万"})
    sent = await hushen("send", "--profile", office.path("alice"), basket)
    assert (sent.status, sent.column("reason_code")) == (1, ["", "approval"])
    assert "waits for a supervisor" in sent.errors
    small, large = sent.column("id")
    assert (await run("ops", "desk", "approvals")).column("id") == [large]
    assert (await run("alice", "desk", "approve", large)).status == 1
    assert (await run("boss", "desk", "approve", large)).status == 0
    again = await run("alice", "send", basket)
    assert (again.status, again.column("id"), len(gateway.orders)) == (0, [small, large], 2)
    assert (await run("ops", "send", basket)).status == 1
    assert (await run("bob", "send", basket)).status == 2
    assert (await run("bob", "send", write_basket(desk.home, SHARE, name="s.jsonl"))).status == 0

    assert (await run("ops", "export", "fills")).column("trader") == ["alice"] * 2
    assert (await run("bob", "export", "orders")).column("trader") == ["bob"]
    (trades := desk.home / "trades.csv").write_text(
        "trade_id,account,security,side,price,quantity\n7,prop-sz,000001.SZ,buy,10,100\n"
    )
    workbook = desk.home / "bob.xlsx"
    closed = await run("bob", "close", "--trades", trades, "--output", workbook, "--lang", "en")
    figures, *breaks = closed.lines
    assert [figures[name] for name in ("orders", "fills", "buy")] == ["1", "0", "0.00"]
    assert [each["kind"] for each in breaks] == ["only_theirs"]
    assert "prop-sh" not in str([list(sheet.values) for sheet in openpyxl.load_workbook(workbook)])
    assert (await run("ops", "export", "orders", "--date", "2020-01-01")).status == 2
    for table in ("orders", "positions"):
        here, there = await run("server", "export", table), await run("ops", "export", table)
        assert here.output == there.output != b""
    assert (await run("ops", "status")).column("connected") == [True, True]
    assert (await run("ops", "sync")).status == 0
    assert (await run("ops", "limits")).column("used") == ["4001000.00"]
    there, here = await run("ops", "checklist"), await run("server", "checklist")
    assert there.column("id") == here.column("id") != []
    assert (await run("ops", "desk", "users")).column("fills") == [2, 0, 0, 0, 0]
    assert (await run("ops", "contracts")).status == 0

    unseen = await run("bob", "cancel", small)
    assert (unseen.status, unseen.output, "there is no order" in unseen.errors) == (2, b"", True)
    assert (await run("alice", "cancel", small)).column("status") == ["cancelled"]
    assert (await run("ops", "halt")).status == 1
    assert (await run("boss", "halt")).lines == [{"halted": True}]
    assert (await run("alice", "halt", "--lift")).status == 1
    assert (await run("boss", "halt", "--lift")).lines == [{"halted": False}]

    office.broker.kill()
    swept = await hushen("cancel", "--all", "--profile", office.path("server"))
    assert (swept.status, swept.column("status")) == (0, ["cancelled"] * 2)
    lost = await run("alice", "send", basket, "--again")
    assert (lost.status, "cannot reach NATS" in lost.errors) == (1, True)
    assert (await run("server", "serve")).status == 2  # there is one already
    ask_to_stop(server)
    assert await server.wait() == 0
    assert (len(gateway.logons), len(gateway.logouts), len(gateway.orders)) == (1, 1, 2)


async def test_no_kill_loses_or_doubles_an_order(office, desk, gateway, serve, run):
    """One basket, with the window, NATS and the engine each killed while it is leaving."""
    desk.settings |= {"resend": "auto", "trade_date": gateway.trade_date.isoformat()}
    desk.gateway_settings["messages_per_second"] = 20
    office.create()
    await office.broker.start()
    server = await serve()
    watcher = await office.window("ops", wait=False)
    rows = [BOND | {"price": f"100.{number:03d}"} for number in range(70)]
    basket = write_basket(desk.home, *rows)

    async def leaving():
        before = len(gateway.orders)
        process = await launch("send", "--profile", office.path("alice"), basket)
        await until(lambda: len(gateway.orders) > before + 2)
        return process

    sender = await leaving()
    sender.kill()
    await finish(sender)
    await until(lambda: watcher.client.is_connected)
    await until(lambda: not watcher.client.view.members[0].commands)

    sender = await leaving()
    office.broker.kill()
    cut = await finish(sender)
    assert (cut.status, "outcome is unknown" in cut.errors) == (1, True)
    await office.broker.start()
    await until(lambda: watcher.client.is_connected)
    assert len(gateway.logons) == 1

    sender = await leaving()
    server.kill()
    assert (await finish(sender)).status == 1
    await until(lambda: watcher.outage and watcher.outage.code == "no_engine")
    await serve()
    last = await run("alice", "send", basket)
    assert (last.status, last.column("status")) == (0, ["open"] * len(rows))
    prices = {order["ClOrdID"]: order["Price"] for order in gateway.orders}
    assert sorted(prices.values()) == [100_00000 + 100 * n for n in range(len(rows))]
    await until(lambda: [o.status for o in watcher.book.orders].count("open") == len(rows))


async def test_a_users_command_has_the_desks_list_of_sses_traders(office, gateway):
    office.create()
    await office.broker.start()
    await office.serve()
    known, listed = (
        office.desk.engine.reference_data,
        ListedTrader("i020045601", "Z45601", "T00456"),
    )
    known.reference = replace(known.reference, traders=(listed,))
    fetched = await asyncio.to_thread(fetch_reference, load_profile(office.path("alice")))
    assert fetched.traders == (listed,)
