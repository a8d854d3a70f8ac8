"""What a limited user learns of colleagues, who trade in their account and in others."""

import pytest

from terminal.book.reports.tables import table_rows
from terminal.engine import marking
from terminal.engine.ipc.messages import QuoteSide, Requote
from terminal.model.causes import LineFault
from terminal.model.marks import VendorMark
from terminal.text import InputError
from terminal.venues.common.events import Closed, Retry
from tests.desk.test_secrecy import BONDS, OWN, Tap, bond, market  # noqa: F401
from tests.support.desk import until
from tests.support.firms import FIRST_DAY
from tests.support.office import submit


async def test_a_colleagues_halt_is_not_spelt_out(market):  # noqa: F811
    office, own = market.office, {"accounts": OWN}
    await office.open(approval_above=20_000_000, bob=own, chief=own, ops=own)
    tap = await Tap(office, "chief").start()
    window, watcher = [await office.window(name) for name in ("chief", "ops")]
    chief = window.client
    alice, boss = [await office.command(name) for name in ("alice", "boss")]
    (held,) = await submit(alice, bond("sh", face="3000万"))
    iceberg = bond("sh", price="99.3", face="200万") | {"algo": "iceberg", "slice": "100万"}
    (parent,) = await alice.outcomes(await submit(alice, iceberg))
    await boss.halt(trader="alice")
    (denied,) = await submit(alice, bond("sh"))
    assert "halted by boss" in denied.reason.text()

    (waiting,) = await chief.approve([held.id])
    assert waiting.reason.text() == "it stays in the queue: a halt stopped it"
    with pytest.raises(InputError, match="a halt stopped it"):
        await chief.resume([parent.id])
    await chief.find([denied.id, parent.id])
    await office.caught_up(window)
    assert b"boss" not in tap.everything()

    async def answer(client, name):
        with pytest.raises(InputError) as refusal:
            await client.halt(False, name)
        return str(refusal.value).replace(name, "?")

    for client in (chief, await office.command("bob")):
        assert await answer(client, "alice") == await answer(client, "nobody")
    await chief.halt(trader="bob")
    await until(lambda: [m.name for m in chief.view.members if m.halted_by] == ["bob"])
    await office.command("bob")  # a later change of the roster
    await until(
        lambda: any(m.name == "bob" and m.commands == 2 for m in watcher.client.view.members)
    )
    assert not any(each.halted_by for each in watcher.client.view.members)


async def test_a_bond_newly_bought_has_the_valuation_that_the_desk_has(market, monkeypatch):  # noqa: F811
    monkeypatch.setattr(marking, "LOOK_SECONDS", 0.02)
    office, (north, south) = market.office, market.firms
    await office.open(bob={"accounts": OWN})
    window, boss = await office.window("bob"), await office.command("boss")
    await boss.load_valuations("held.csv", [VendorMark(BONDS["sh"], FIRST_DAY, 101_00000)])
    (bought,) = await submit(window.client, bond("sh"))
    await south.status(bought.id, "open")
    await north.submit(bond("sh", "sell"))
    await until(lambda: window.book.marks.vendor)
    (line,) = table_rows(window.book, "pnl")
    assert (line["mark_source"], line["unrealised"]) == ("valuation", "9000.00")


async def test_a_crossed_quote_is_journalled_and_a_bad_frame_is_not_quoted(market):  # noqa: F811
    office, south = market.office, market.firms[1]
    await office.open(bob={"accounts": OWN})
    tap = await Tap(office, "bob").start()
    window, alice = await office.window("bob"), await office.command("alice")
    bid = bond("vault-sh") | {"security": BONDS["sh"]}
    for client, row in ((alice, bid), (window.client, bond("sh", "sell", "101"))):
        (quote,) = await client.call(Requote("q", [QuoteSide(row)]))
        await south.status(quote.id, "open")
    with pytest.raises(InputError, match="would cross"):
        await window.client.amend(quote.id, "100.1")
    south.engine.trading_day.flush()
    notices = " ".join(each.message.text() for each in south.book.notices)
    assert "bob checked an order and was told: it would" in notices

    fault = LineFault.BAD_FRAME.say(cause="“448D777000777” is not tag=value")
    south.engine.connections["sse-bond"].drop(Closed(fault, Retry.NEVER))
    await until(lambda: window.status.gateway("sse-bond").phase == "stopped")
    (denied,) = await submit(window.client, bond("sh"))
    await office.caught_up(window)
    assert denied.reason.text().endswith("a damaged or unexpected frame arrived")
    assert "D777000777" in south.engine.status().gateway("sse-bond").reason.text()
    assert b"D777000777" not in tap.everything()
