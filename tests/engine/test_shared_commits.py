"""With the throttle lifted, a basket's orders share commits. No promise of the route may give."""

import asyncio
from itertools import accumulate

import pytest

from terminal.book import records
from terminal.book.records import OnOverlap
from terminal.engine.gateways import connection
from terminal.engine.gateways.connection import GatewayConnection
from terminal.net.transport import Transport
from terminal.risk.throttle import Throttle
from tests.support.desk import BOND, SHARE, journal_entries, until

ROWS = [BOND | {"price": f"100.{n:03}"} for n in range(100)]
PRICES = [100_00000 + n * 100 for n in range(100)]


@pytest.fixture
async def gateway(desk):
    desk.gateway_settings["messages_per_second"] = 100_000
    return await desk.gateway()


@pytest.fixture
def writes(monkeypatch):
    """The requests of each write. `after` has what is to happen after the write of a number."""

    class Writes(list):
        @property
        def sizes(self):
            return list(map(len, self))

    found, send = Writes(), GatewayConnection.send
    found.after = {}

    def noted(self, requests, *, timed):
        send(self, requests, timed=timed)
        found.append([entry for entry, _ in requests])
        if action := found.after.get(len(found)):
            asyncio.get_running_loop().call_soon(action)

    monkeypatch.setattr(GatewayConnection, "send", noted)
    return found


def codes(receipts):
    return [receipt.code if receipt.outcome == "denied" else "sent" for receipt in receipts]


def prices(gateway):
    return [order["Price"] for order in gateway.orders]


async def test_each_write_is_on_disk_first_byte_for_byte(desk, gateway, writes, monkeypatch):
    await desk.start()
    write, checked = Transport.write, []

    def checking(transport):
        entries = journal_entries(desk.folder)
        if data := write(transport):
            frames = map(gateway.protocol.open, gateway.protocol.split(data))
            ids = [gateway.protocol.decode(frame)["ClOrdID"] for frame in frames]
            *_, last = entries
            assert (last.sent, last.data) == (True, data)
            assert [entry.id for entry in entries[-1 - len(ids) : -1]] == ids
            checked.extend(ids)
        return data

    with monkeypatch.context() as patch:
        patch.setattr(Transport, "write", checking)
        await desk.submit(*ROWS)
    await until(lambda: len(gateway.orders) == 100)

    assert writes.sizes == [16] * 6 + [4]
    assert [order["ClOrdID"] for order in gateway.orders] == checked
    assert prices(gateway) == PRICES


async def test_a_commit_holds_only_limit_orders_of_one_gateway(desk, gateway, writes):
    await desk.gateway("szse-equity")
    await desk.start()
    at_market = SHARE | {"price": "", "order_type": "ioc"}
    shares = [SHARE | {"quantity": f"{n}00"} for n in (2, 3)]

    receipts = await desk.submit(*ROWS[:3], at_market, *shares, ROWS[3])

    assert (codes(receipts), writes.sizes) == (["sent"] * 7, [3, 1, 2, 1])


async def test_a_limit_that_another_order_uses_up_stops_the_basket_at_its_row(
    desk, gateway, writes
):
    """The whole basket fits, until a ticket takes the room of 60 rows."""
    desk.limits["max_day_amount"] = 100_500_000
    await desk.start()
    tickets = []
    ticket = BOND | {"face": "6000万"}
    writes.after[1] = lambda: tickets.append(asyncio.create_task(desk.submit(ticket)))

    receipts = await desk.submit(*ROWS)

    assert codes(await tickets[0]) == ["sent"]
    assert codes(receipts) == ["sent"] * 40 + ["max_day_amount"] + ["basket_stopped"] * 59


@pytest.mark.parametrize("trouble", ["halted", "stopped", "disconnected"])
async def test_nothing_more_is_sent_after_a_halt_a_stop_or_a_lost_line(
    desk, gateway, writes, trouble
):
    await desk.start()
    writes.after[2] = {
        "halted": lambda: desk.engine.halt(True, "ops"),
        "stopped": lambda: desk.engine.router.stop("basket"),
        "disconnected": desk.engine.connections["sse-bond"].reconnect,
    }[trouble]

    receipts = await desk.submit(*ROWS, key="basket")

    assert codes(receipts) == ["sent"] * 32 + [trouble] + ["basket_stopped"] * 67


async def test_nothing_that_was_asked_for_before_cancel_all_leaves_after_it(desk, gateway, writes):
    await desk.start()
    sweeps = []
    writes.after[1] = lambda: sweeps.append(asyncio.create_task(desk.cancel()))

    receipts = await desk.submit(*ROWS)
    await sweeps[0]

    assert codes(receipts) == ["sent"] * 32 + ["stopped"] + ["basket_stopped"] * 67
    assert receipts[32].reason.text("en") == "stopped by a cancel of all orders"
    await until(lambda: set(desk.statuses) == {"cancelled", "denied"})


async def test_cancel_all_stops_an_order_that_waits_for_the_files(desk, gateway, monkeypatch):
    await desk.start()
    loaded = asyncio.Event()
    monkeypatch.setattr(desk.engine.reference_data, "loaded", loaded.wait)
    order = asyncio.create_task(desk.submit(BOND))
    await asyncio.sleep(0)
    await desk.cancel()
    loaded.set()

    assert codes(await order) == ["stopped"]
    assert codes(await desk.submit(BOND)) == ["sent"]


async def test_a_basket_sends_one_order_at_most_between_two_cancels(desk, gateway, writes):
    await desk.start()
    resting = [await desk.place(BOND | {"price": f"99.{n}"}) for n in range(5)]
    cancels = []
    writes.clear()
    writes.after[1] = lambda: cancels.append(asyncio.create_task(desk.cancel(*resting)))

    await desk.submit(*ROWS)
    await cancels[0]

    sent_before = accumulate(len(each) * (each[0].msg_type == 58) for each in writes)
    places = [n for n, each in zip(sent_before, writes, strict=True) if each[0].msg_type == 61]
    assert places[0] <= 32
    assert places == [places[0] + n for n in range(5)]


async def test_a_crash_after_a_commit_leaves_its_orders_unknown_and_doubles_none(
    desk, gateway, writes, monkeypatch
):
    await desk.start()

    def crash(*_, **__):
        raise MemoryError

    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        writes.after[1] = lambda: patch.setattr(GatewayConnection, "send", crash)
        await desk.submit(*ROWS, basket=OnOverlap.STOP)
    await desk.start()
    assert desk.statuses == ["open"] * 16 + ["unknown"] * 16

    again = await desk.submit(*ROWS, basket=OnOverlap.STOP)
    for receipt in again[16:32]:
        await desk.engine.router.resend(receipt.id, "trader")
    await until(lambda: desk.statuses == ["open"] * 100)

    assert [receipt.repeated for receipt in again] == [True] * 32 + [False] * 68
    assert sorted(prices(gateway)) == PRICES


async def test_the_throttle_counts_each_order_of_a_commit(desk, gateway, writes, monkeypatch):
    desk.gateway_settings["messages_per_second"] = 25  # of which five are kept for cancels
    await desk.start()
    times, count = [], Throttle.count
    monkeypatch.setattr(Throttle, "count", lambda self, now: (times.append(now), count(self, now)))

    await desk.submit(*ROWS[:40])

    assert (len(times), writes.sizes[0]) == (40, 16)
    assert all(later >= earlier + 1 for earlier, later in zip(times, times[20:], strict=False))


async def test_a_writes_unanswered_orders_become_unknown_in_one_record(desk, gateway, monkeypatch):
    monkeypatch.setattr(connection, "ANSWER_SECONDS", 0.5)
    gateway.on_order = lambda order: len(gateway.orders) % 2 and gateway.acknowledge(order)
    await desk.start()

    receipts = await desk.submit(*ROWS[:4])
    await until(lambda: desk.statuses == ["open", "unknown"] * 2)

    (marked,) = (e for e in journal_entries(desk.folder) if isinstance(e, records.MarkedUnknown))
    assert {receipts[1].id, receipts[3].id} <= set(marked.ids)
