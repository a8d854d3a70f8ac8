"""Two firms on `hushen sim`, with commands and engines as real processes."""

import asyncio
import re
from contextlib import AsyncExitStack, asynccontextmanager

from terminal.client.transport.local import LocalClient
from tests.support.commands import finish, has_engine, hushen, invoke, launch, write_basket
from tests.support.desk import until
from tests.support.firms import STEP, SZSE, Market


@asynccontextmanager
async def simulator(firms):
    profiles = [word for firm in firms for word in ("--profile", firm.write_profile())]
    process = await launch("sim", *profiles, "--at", "10:00")
    try:
        async with asyncio.timeout(60):
            for firm in firms:
                for platform in firm.addresses:
                    port = re.search(rb"(\d+)\s*$", await process.stderr.readline())[1]
                    firm.addresses[platform] = [f"127.0.0.1:{port.decode()}"]
        yield
    finally:
        process.terminate()
        await finish(process)


@asynccontextmanager
async def window(firm):
    """It keeps the engine logged on between commands."""
    client = LocalClient(firm.write_profile(), firm.folder)
    try:
        await client.connect()
        yield client
    finally:
        await client.close()


def run(firm, name, *arguments):
    return hushen(name, "--profile", firm.write_profile(), *arguments)


async def negotiations(firm, *states):
    async with asyncio.timeout(60):
        while True:
            found = invoke("export", "negotiations", "--profile", firm.write_profile())
            if sorted(found.column("state")) == sorted(states):
                return found.lines
            await asyncio.sleep(0.05)


async def test_two_firms_deal_on_both_exchanges_across_a_kill(tmp_path):
    north, south = Market(tmp_path).firms
    repo = {"business": "negotiated-repo", "side": "borrow", "price": "1.85", "term_days": "7"}
    rows = [
        repo
        | {"counterparty": "南方", "collateral": [{"security": bond, "face": face, "ratio": "90"}]}
        for face in ("1000万", "2000万")
        for bond in ("019547.SH", "101901.SZ")
    ]
    basket = write_basket(north.home, *rows)
    north.folder.mkdir()
    (north.folder / "counterparties.csv").write_text(
        "name,exchange,dealer,trader,investor_type,investor_id\n"
        f"南方,SH,{','.join(south.party[STEP].values())}\n"
        f"南方,SZ,{','.join(south.party[SZSE].values())}\n",
        encoding="utf-8",
    )
    async with simulator([north, south]), AsyncExitStack() as windows:
        await windows.enter_async_context(window(south))
        async with window(north) as client:
            sent = await run(north, "send", basket)
            assert (sent.status, sent.column("status")) == (0, ["open"] * 4)
            client.child.kill()
        await until(lambda: not has_engine(north.folder))

        offers = await negotiations(south, *["our_turn"] * 4)
        accepts = [
            {"business": "accept", "negotiation": each["id"]}
            for each in offers
            if each["amount"] == "9000000.00"
        ]
        for _ in range(2):
            accepted = await run(south, "send", write_basket(south.home, *accepts))
            assert accepted.status == 0
        assert "--again" in accepted.errors

        await windows.enter_async_context(window(north))
        again, swept = await run(north, "send", basket), await run(north, "cancel", "--all")
        assert again.column("id") == sent.column("id")
        assert again.column("status") == ["filled", "filled", "open", "open"]
        assert (swept.status, swept.column("status")) == (0, ["cancelled"] * 2)
        for firm in (north, south):
            await negotiations(firm, "done", "done", "withdrawn", "withdrawn")

        held = invoke("export", "contracts", "--profile", south.write_profile())
        assert held.column("repayment") == ["9003193.15"] * 2
        (tmp_path / "held.jsonl").write_bytes(held.output)
        first, second = held.column("id")
        removed = await run(south, "contracts", "--remove", first, "--remove", second)
        imported = await run(south, "contracts", "--import", tmp_path / "held.jsonl")
        assert (removed.lines, imported.column("id")) == ([], [first, second])
