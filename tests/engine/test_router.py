"""Baskets, keys, limits and the halt."""

import asyncio
import threading

import pytest

from terminal.book.orders import message_counts
from terminal.engine.ipc import messages
from terminal.engine.routing import drafts
from terminal.risk.checker import RiskChecker
from terminal.text import InputError
from tests.support.desk import BOND, SHARE
from tests.support.gateway import NEXT_DAY


def codes(receipts):
    return [receipt.code if receipt.outcome == "denied" else "left" for receipt in receipts]


def prices(gateway):
    return [order["Price"] // 100_000 for order in gateway.orders]


LADDER = [BOND | {"price": str(price)} for price in range(90, 96)]


async def test_asking_twice_sends_once_also_at_the_same_moment(desk):
    gateway = await desk.gateway()
    await desk.start()

    one, other = await asyncio.gather(*(desk.submit(*LADDER, key="same") for _ in range(2)))
    await desk.stop()

    assert [receipt.id for receipt in one] == [receipt.id for receipt in other]
    assert prices(gateway) == [90, 91, 92, 93, 94, 95]


async def test_one_bad_row_stops_the_whole_basket(desk):
    gateway = await desk.gateway()
    desk.limits = {"max_order_face": 1_000_000, "restricted": ["019548.SH"]}
    await desk.start()

    with pytest.raises(InputError, match="row 2: price"):
        await desk.submit(BOND, BOND | {"price": "100.0001"})
    receipts = await desk.submit(BOND, BOND | {"face": "110万"}, BOND | {"security": "019548.SH"})
    await desk.stop()

    assert (codes(receipts), gateway.orders) == (["basket", "max_order_face", "restricted"], [])


async def test_the_days_amount_counts_filled_and_live_orders_across_restarts(desk):
    gateway = await desk.gateway()
    desk.limits["max_day_amount"] = 2_400_000
    await desk.start()
    first, _ = await desk.place(), await desk.place()
    gateway.fill(gateway.orders[0], 40)
    await desk.start()
    assert codes(await desk.submit(BOND)) == ["max_day_amount"]

    await desk.cancel(first)
    await desk.status(first, "cancelled")

    assert codes(await desk.submit(BOND, BOND)) == ["basket", "max_day_amount"]
    assert codes(await desk.submit(BOND)) == ["left"]


@pytest.mark.parametrize("trouble", ["halt", "cut", "break"])
async def test_a_basket_stops_and_a_rerun_sends_only_what_never_left(desk, trouble):
    gateway = await desk.gateway()
    desk.gateway_settings["messages_per_second"] = 4  # three orders, then a pause
    await desk.start()
    cause = {
        "halt": lambda: desk.engine.halt(True, "ops"),
        "cut": gateway.cut,
        "break": lambda: gateway.set_state(3),
    }[trouble]
    gateway.on_order = lambda order: (
        gateway.acknowledge(order),
        len(gateway.orders) == 3 and cause(),
    )

    first = await desk.submit(*LADDER, key="basket")
    assert codes(first)[:3] == ["left"] * 3
    assert codes(first)[4:] == ["basket_stopped"] * 2

    desk.engine.halt(False, "ops")
    gateway.state = 2
    await desk.start()
    second = await desk.submit(*LADDER, key="basket")
    await desk.stop()

    assert [receipt.repeated for receipt in second] == [True] * 3 + [False] * 3
    assert prices(gateway) == [90, 91, 92, 93, 94, 95]


async def test_a_long_basket_is_checked_while_the_engine_keeps_running(desk, monkeypatch):
    await desk.gateway()
    desk.limits["max_day_amount"] = 1
    await desk.start()
    build_all, turned = drafts.build_all, threading.Event()
    monkeypatch.setattr(drafts, "build_all", lambda *given: turned.wait(20) and build_all(*given))
    asyncio.get_running_loop().call_soon(turned.set)

    receipts = await desk.submit(*[BOND] * 500)

    assert codes(receipts) == ["max_day_amount"] * 500


async def test_the_first_new_order_warns_of_the_thresholds_of_programme_trading(desk, monkeypatch):
    monkeypatch.setattr(message_counts, "WARN_PER_DAY", 4)
    monkeypatch.setattr(message_counts, "PER_SECOND", 3)
    await desk.gateway()
    await desk.start()
    rows = [BOND | {"price": price} for price in ("99", "99.1", "99.2", "99.3")]

    def warnings(receipts):
        found = ((r.row, m) for r in receipts for m in r.cautions if m.key.startswith("programme"))
        return [(row, message.code, message.args["count"]) for row, message in found]

    assert warnings(await desk.submit(rows[0], key="same")) == []
    assert warnings(await desk.submit(*rows, key="same")) == [
        (2, "day_ahead", "4"),
        (2, "second_ahead", "3"),
    ]


async def test_a_halt_lets_cancels_through(desk):
    await desk.gateway()
    await desk.start()
    order_id = await desk.place()
    desk.engine.halt(True, "ops")

    await desk.cancel()

    await desk.status(order_id, "cancelled")


async def test_a_cancel_that_is_pending_or_pointless_is_not_sent(desk):
    gateway = await desk.gateway()
    gateway.on_cancel = gateway.ignore
    await desk.start()
    live, filled = await desk.place(), await desk.place()
    gateway.fill(gateway.orders[1])
    await desk.status(filled, "filled")

    (first,) = await desk.cancel(live, live)
    second, refused = await desk.cancel(live, filled)
    await desk.stop()

    assert (second.id, refused.code, len(gateway.cancels)) == (first.id, "finished", 1)


async def test_a_refused_cancel_command_cancels_nothing(desk):
    gateway = await desk.gateway()
    await desk.gateway("szse-equity")
    await desk.start()
    bond, share = await desk.place(), await desk.place(SHARE)
    del desk.addresses["szse-equity"]
    await desk.start()

    with pytest.raises(InputError, match="no szse-equity gateway"):
        await desk.cancel(bond, share)
    with pytest.raises(InputError, match="no order “NOSUCH”"):
        await desk.cancel(bond, "NOSUCH")
    with pytest.raises(InputError, match="trade date has changed"):
        await desk.engine.router.cancel(messages.Cancel("k", None, NEXT_DAY), "trader")
    await desk.stop()

    assert gateway.cancels == []


async def test_judging_a_long_basket_gives_others_their_turn(desk, monkeypatch):
    gateway = await desk.gateway()
    await desk.start()
    judged, breaches = [], RiskChecker.breaches

    def counted(screen, order, *rest):
        if not judged:
            asyncio.get_running_loop().call_soon(judged.append, "another's turn")
        judged.append(order)
        return breaches(screen, order, *rest)

    monkeypatch.setattr(RiskChecker, "breaches", counted)
    await desk.engine.router.check(messages.Check("k", list(enumerate([BOND] * 500))), "li")
    assert 0 < judged.index("another's turn") < len(judged) / 2
    assert gateway.orders == []
