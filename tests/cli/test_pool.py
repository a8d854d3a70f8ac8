"""The pledge pool through an engine and the commands, over two days."""

from datetime import timedelta
from decimal import Decimal

import pytest

from terminal.book.records import OpeningBalances
from terminal.client.positions.pool import typed_transfer
from terminal.model.holdings import Holding, Opening
from terminal.model.numbers import QUANTITY
from terminal.text import InputError
from tests.support.commands import hushen, invoke
from tests.support.desk import until
from tests.support.gateway import DAY

BORROW = {"business": "repo", "security": "204007.SH", "side": "borrow", "price": "1.8"}


async def begin(desk, gateway, day, in_pool):
    await desk.stop()
    desk.settings["trade_date"] = day.isoformat()
    gateway.begin_day(day)
    await desk.start()
    held = Holding(
        "prop-sh", "019547.SH", 10**8 * QUANTITY, None, in_pool=in_pool * QUANTITY,
        conversion_ratio=Decimal("0.9"),
    )  # fmt: skip
    desk.engine.load_balances(OpeningBalances("holdings.csv", Opening((held,))), "li")


async def test_a_recorded_pledge_is_borrowed_on_and_checked_the_next_day(desk):
    gateway = await desk.gateway()
    await begin(desk, gateway, DAY, 10_000_000)
    (denied,) = await desk.submit(BORROW | {"face": "1500万"})
    assert (denied.code, gateway.orders) == ("pool", [])

    def record(face):
        typed = typed_transfer(desk.engine.profile, "", "019547", face, is_release=False, key="k")
        return desk.engine.record_transfer(typed, "li")

    await record("1000万")
    await record("1000万")
    with pytest.raises(InputError, match="that key has been used"):
        await record("2000万")
    await desk.place(BORROW | {"face": "1500万"})
    gateway.fill(gateway.orders[0])
    await until(lambda: desk.book.fills)
    await desk.stop()
    (line,) = invoke("export", "pool", "--profile", desk.write_profile()).lines
    assert (line["borrowed"], line["room"], line["usage"]) == ("15000000.00", "3000000.00", "83.34")

    await begin(desk, gateway, DAY + timedelta(days=1), 16_000_000)  # a part was granted
    await desk.stop()
    shown = invoke("pool", "--profile", desk.write_profile())
    assert (shown.status, shown.column("room")) == (1, ["-600000.00"])
    assert "600,000 short" in shown.errors
    assert "should hold 20,000,000, and the opening figures say 16,000,000" in shown.errors
    mended = await hushen("pool", "--profile", desk.write_profile(), "--pledged", "019547", "100万")
    assert (mended.status, mended.column("room")) == (0, ["300000.00"])
