"""Worked orders in the engine: children, risk, pauses and restarts."""

import asyncio
import sqlite3
from contextlib import closing
from decimal import Decimal

import pytest

from terminal.book.orders.views import parent_view
from terminal.book.records import OnOverlap, OpeningBalances
from terminal.book.reports.tables import table_rows
from terminal.business.context import DealContext
from terminal.business.rows.build import build
from terminal.engine.algos import parents
from terminal.engine.ipc import messages
from terminal.files.imports.baskets import parse_basket
from terminal.files.profiles.loading import load_profile
from terminal.journal.database import journal_path
from terminal.journal.replay import read_day
from terminal.model.holdings import Holding, Opening
from terminal.model.numbers import MONEY, QUANTITY
from terminal.refdata.master import SecurityMaster
from terminal.text import InputError
from tests.support.desk import BOND, until
from tests.support.feeds import LoopbackFeed, sse_snapshot
from tests.support.gateway import DAY

ICEBERG = BOND | {"face": "250万", "algo": "iceberg", "slice": "100万"}
TWAP = ICEBERG | {"algo": "twap", "every": "0.1"}


@pytest.fixture(autouse=True)
def quick_ticks(monkeypatch):
    monkeypatch.setattr(parents, "TICK_SECONDS", 0.002)


def faces(gateway):
    return [order["OrderQty"] for order in gateway.orders]  # thousandths of 1,000 yuan


async def begin(desk, row=ICEBERG, **options):
    (receipt,) = await desk.submit(row, **options)
    parent = desk.book.parents[receipt.id]
    await until(lambda: parent.children and parent.children[0].status != "pending")
    return parent


async def resume(desk, parent, **options):
    command = messages.ResumeParents([parent.id], **options)
    return await desk.engine.router.resume(command, desk.actor, lambda: True)


async def test_an_iceberg_sends_each_child_when_the_last_has_filled(desk):
    gateway = await desk.gateway()
    await desk.start()
    parent = await begin(desk)

    gateway.fill(gateway.orders[0] | {"Price": 99_90000}, 40)
    await until(lambda: parent.order.filled)
    assert (faces(gateway), parent.unsent) == ([1_000_000], 1_500_000 * QUANTITY)
    gateway.on_order = gateway.fill
    gateway.fill(gateway.orders[0], 60)
    await until(lambda: parent.state == "done")

    view = parent_view(desk.book, parent)
    assert faces(gateway) == [1_000_000, 1_000_000, 500_000]
    # (40万 × 99.9 + 210万 × 100) / 250万
    assert (view["status"], view["filled"], view["average_price"]) == (
        "filled",
        "2500000",
        "99.984",
    )
    await desk.stop()
    stored = read_day(desk.folder, DAY)
    assert parent_view(stored, stored.parents[parent.id]) == view


async def test_timed_slices_go_unfilled_and_no_sooner_than_their_interval(desk):
    gateway = await desk.gateway()
    await desk.start()
    parent = await begin(desk, TWAP)
    await until(lambda: len(gateway.orders) == 3)

    first, second, third = (desk.book.requests[each.id].first_sent for each in parent.children)
    assert faces(gateway) == [1_000_000, 1_000_000, 500_000]
    assert min(second - first, third - second) >= 10**8


async def test_the_whole_counts_once_in_the_days_amount_cash_and_holdings(desk):
    gateway = await desk.gateway()
    desk.limits["max_day_amount"] = 5_000_000
    await desk.start()
    held = Holding("prop-sh", "019548.SH", 2_500_000 * QUANTITY, 2_500_000 * QUANTITY)
    opening = Opening((held,), {"prop-sh": 2_500_000 * MONEY})
    desk.engine.load_balances(OpeningBalances("test", opening), desk.actor)
    sale = {"security": "019548.SH", "side": "sell"}
    (too_large,) = await desk.submit(ICEBERG | {"face": "260万"})
    both = [await begin(desk), await begin(desk, ICEBERG | sale)]

    positions = desk.book.positions
    assert (too_large.code, positions.day_amount()) == ("cash", 5_000_000 * MONEY)
    assert positions.cash("prop-sh").available == 0
    assert positions.holding("prop-sh", "019548.SH").reserved == 2_500_000 * QUANTITY
    assert (await desk.submit(BOND))[0].code == "max_day_amount"

    gateway.on_order = gateway.fill  # at each limit's very edge, every child still passes
    for order in gateway.orders[:]:
        gateway.fill(order)
    await until(lambda: all(each.state != "working" for each in both))
    assert [each.order.status for each in both] == ["filled", "filled"]
    assert positions.day_amount() == 5_000_000 * MONEY


async def test_a_borrowing_takes_the_pools_room_once(desk):
    gateway = await desk.gateway()
    await desk.start()
    face = 10**9 * QUANTITY
    held = Holding(
        "prop-sh", "019547.SH", face, None, in_pool=face, conversion_ratio=Decimal("0.8")
    )
    desk.engine.load_balances(OpeningBalances("test", Opening((held,))), desk.actor)
    repo = {"business": "repo", "security": "204001.SH", "side": "borrow", "price": "1.85"}
    whole = repo | {"face": "8亿", "algo": "iceberg", "slice": "2亿"}
    (too_large,) = await desk.submit(whole | {"face": "8.1亿"})
    overriding = messages.Submit("whole", [(1, whole)], accepted=["*"])  # it uses all of the pool
    parent = desk.book.parents[(await desk.engine.router.submit(overriding, desk.actor))[0].id]
    await until(lambda: gateway.orders)
    (beside,) = await desk.submit(repo | {"face": "1万"})
    assert (too_large.code, beside.code) == ("pool", "pool")

    gateway.on_order = gateway.fill
    gateway.fill(gateway.orders[0])
    await until(lambda: parent.state != "working")
    (pool,) = table_rows(desk.book, "pool")
    assert [Decimal(pool[name]) for name in ("borrowed", "reserved", "room")] == [8 * 10**8, 0, 0]


async def test_a_stale_price_pauses_it(desk):
    await desk.gateway()
    with LoopbackFeed("SSE", sse_snapshot(close="100", last="100")) as feed:
        desk.feeds = [feed]
        await desk.start()
        parent = await begin(desk)
        assert parent.state == "working"
    await until(lambda: parent.state == "paused")
    assert parent.order.reason.code == "stale_price"
    with pytest.raises(InputError, match="stale"):
        await resume(desk, parent)
    (resumed,) = await resume(desk, parent, accepted=["stale_price"])
    assert resumed.order["state"] == "working"


async def test_resuming_shows_where_the_market_now_is(desk):
    await desk.gateway()
    with LoopbackFeed("SSE", sse_snapshot(close="100", last="99.5")) as feed:
        desk.feeds = [feed]
        await desk.start()
        parent = await begin(desk)
        await halt_and_lift(desk, None)
        await until(lambda: parent.state == "paused")
        (checked,) = await resume(desk, parent, checks_only=True)
    assert "99.5" in checked.market.text()


async def test_a_check_counts_the_children_towards_the_days_threshold(desk):
    await desk.gateway()
    await desk.start()
    await desk.place()
    check = messages.Check("k", [(1, ICEBERG)])
    for earlier, warns in ((14_996, False), (14_997, True)):
        desk.book.message_counts["prop-sh"].orders = earlier
        (receipt,) = await desk.engine.router.check(check, desk.actor)
        assert any("15,000 orders and cancels" in c.text() for c in receipt.cautions) == warns


async def test_a_limit_on_one_order_judges_the_whole(desk):
    gateway = await desk.gateway()
    desk.limits["max_order_face"] = 2_000_000
    await desk.start()
    (receipt,) = await desk.submit(ICEBERG)
    assert (receipt.code, gateway.orders, dict(desk.book.parents)) == ("max_order_face", [], {})


async def halt_and_lift(desk, gateway):
    desk.engine.halt(True, desk.actor)
    desk.engine.halt(False, desk.actor)


async def cancel_child(desk, gateway):
    await desk.cancel(gateway.orders[0]["ClOrdID"])
    await until(lambda: desk.statuses == ["cancelled"])


async def cancel_all(desk, gateway):
    await desk.cancel()
    await until(lambda: desk.statuses == ["cancelled"])


async def lose_gateway(desk, gateway):
    await desk.reconnected(gateway)


async def restart(desk, gateway):
    await desk.start()


async def reject_next(desk, gateway):
    gateway.on_order = lambda order: gateway.reject(order, 10001)
    gateway.fill(gateway.orders[0])
    await until(lambda: "rejected" in desk.statuses)


async def by_hand(desk, gateway):
    desk.engine.router.pause(list(desk.book.parents), desk.actor)


@pytest.mark.parametrize(
    ("trouble", "cause"),
    [
        (halt_and_lift, "halted"), (cancel_child, "child_cancelled"), (cancel_all, "cancel_all"),
        (lose_gateway, "gateway_lost"), (restart, "restart"), (reject_next, "child_rejected"),
        (by_hand, "by_hand"),
    ],
)  # fmt: skip
async def test_trouble_pauses_it_and_once_resumed_it_sends_exactly_the_rest(desk, trouble, cause):
    gateway = await desk.gateway()
    await desk.start()
    name = (await begin(desk)).id
    await trouble(desk, gateway)
    parent = desk.book.parents[name]
    await until(lambda: parent.state == "paused")
    gateway.on_order = gateway.fill
    if parent.live:
        gateway.fill(gateway.orders[0])
        await until(lambda: not parent.live)
    sent = len(gateway.orders)
    other = await begin(desk, ICEBERG | {"security": "019548.SH"})  # the runner has many turns
    await until(lambda: other.state == "done")
    assert (parent.order.reason.code, len(gateway.orders)) == (cause, sent + 3)
    if cause == "halted":  # and the halt has been lifted
        assert parent.order.reason.message.both() == ("交易曾被停止", "trading was halted")

    await asyncio.gather(resume(desk, parent), resume(desk, parent))
    await until(lambda: parent.state == "done")
    assert sum(child.filled for child in parent.children) == 2_500_000 * QUANTITY


async def test_an_unknown_child_counts_and_must_be_settled_first(desk):
    gateway = await desk.gateway()
    await desk.start()
    gateway.on_order = gateway.lose_and_cut
    parent = await begin(desk)
    await desk.ready()

    assert (parent.state, desk.book.positions.day_amount()) == ("paused", 2_500_000 * MONEY)
    with pytest.raises(InputError, match="has no outcome yet"):
        await resume(desk, parent)
    await desk.engine.router.resend(parent.children[0].id, desk.actor)
    await until(lambda: desk.statuses == ["open"])
    await resume(desk, parent)
    assert (parent.state, len(parent.children)) == ("working", 1)


async def test_a_child_past_a_new_soft_limit_is_denied_until_a_person_overrides_it(desk):
    gateway = await desk.gateway()
    await desk.start()
    parent = await begin(desk)
    sale = messages.Submit("sale", [(1, BOND | {"side": "sell"})], accepted=["*"])
    await desk.engine.router.submit(sale, desk.actor)
    gateway.fill(gateway.orders[0])
    await until(lambda: parent.state == "paused")
    assert (parent.order.reason.code, parent.unsent) == ("soft_limit", 1_500_000 * QUANTITY)
    with pytest.raises(InputError, match="could trade with our own order"):
        await resume(desk, parent)

    (checked,) = await resume(desk, parent, checks_only=True)
    assert ([q.code for q in checked.questions], parent.state) == (["self_cross"], "paused")
    await resume(desk, parent, accepted=["self_cross"])
    await until(lambda: len(gateway.orders) == 3)


async def test_cancelling_a_parent_cancels_its_children_and_frees_the_rest(desk):
    gateway = await desk.gateway()
    await desk.start()
    parent = await begin(desk)
    with pytest.raises(InputError, match="cannot be amended"):
        amend = messages.Amend("a", messages.OrderRef(parent.children[0].id), "99")
        await desk.engine.router.amend(amend, desk.actor)

    (receipt,) = await desk.cancel(parent.id)
    await until(lambda: parent.order.status == "cancelled")
    assert (receipt.order["status"], len(gateway.cancels)) == ("cancelling", 1)
    assert desk.book.positions.day_amount() == 0
    with pytest.raises(InputError, match="it is cancelled"):
        await resume(desk, parent)


async def test_a_rerun_starts_no_parent_twice_however_it_is_sliced(desk):
    gateway = await desk.gateway()
    await desk.start()
    parent = await begin(desk, basket=OnOverlap.STOP)
    await desk.start()

    for row in (ICEBERG, TWAP | {"slice": "50万"}, BOND | {"face": "250万"}):
        (receipt,) = await desk.submit(row, basket=OnOverlap.STOP)
        assert (receipt.id, receipt.repeated, receipt.order["state"]) == (parent.id, True, "paused")
    assert len(gateway.orders) == 1


async def test_after_a_rebuild_that_lost_its_records_it_neither_restarts_nor_resumes(desk):
    gateway = await desk.gateway()
    await desk.start()
    name = (await begin(desk, basket=OnOverlap.STOP)).id
    await desk.stop()
    with closing(sqlite3.connect(journal_path(desk.folder, DAY), isolation_level=None)) as journal:
        journal.execute("DELETE FROM records WHERE kind IN ('parent', 'request')")
    await desk.start(ready=False)
    await until(lambda: desk.engine.trading_day.unusable)
    desk.engine.rebuild(desk.actor)
    await desk.ready()
    desk.engine.halt(False, desk.actor)

    (rerun,) = await desk.submit(ICEBERG, basket=OnOverlap.STOP)
    assert (rerun.id, rerun.repeated, len(gateway.orders)) == (name, True, 1)
    with pytest.raises(InputError, match="may have lost some of its children"):
        await resume(desk, desk.book.parents[name])


async def test_an_odd_fill_leaves_whole_lots_to_send(desk):
    gateway = await desk.gateway()
    await desk.start()
    parent = await begin(desk)
    gateway.fill(gateway.orders[0], 3)
    await cancel_child(desk, gateway)
    gateway.on_order = gateway.fill

    await resume(desk, parent)
    await until(lambda: parent.state == "done")
    assert faces(gateway)[1:] == [1_000_000, 1_000_000, 400_000]
    assert desk.book.positions.day_amount() == 2_430_000 * MONEY


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"slice": ""}, "slice: "), ({"slice": "15万"}, "slice: .*100,000"),
        ({"face": "255万"}, "face: .*100,000"), ({"algo": ""}, "algo: "),
        ({"algo": "vwap"}, "algo: .*iceberg, twap"), ({"every": "5"}, "every: .*no interval"),
        ({"algo": "twap"}, "every: "), ({"algo": "twap", "every": "0"}, "every: "),
        ({"face": "10亿", "slice": "10万"}, "slice: .*1,000 children"),
    ],
)  # fmt: skip
def test_a_bad_row_names_its_column(changes, fault):
    with pytest.raises(InputError, match=f"^{fault}"):
        built(ICEBERG | changes)


@pytest.mark.parametrize(
    ("changes", "sizes"),
    [
        ({"face": "205万", "side": "sell"}, [1_000_000, 1_050_000]),  # the odd part goes last
        ({"face": "50万"}, [500_000]),
        ({"face": "150亿", "slice": "100亿"}, [10**10, 5 * 10**9]),  # above the exchange's maximum
        # STAR's least order is 200 shares.
        ({"business": "equity", "security": "688981.SH", "face": "", "quantity": "500",
          "slice": "200"}, [200, 300]),
    ],
)  # fmt: skip
def test_the_last_slice_is_one_that_the_exchange_takes(changes, sizes):
    parent = built(ICEBERG | changes)
    assert parent.algo.sizes(parent.size * QUANTITY) == [size * QUANTITY for size in sizes]


@pytest.mark.parametrize(
    "table",
    [
        "业务,代码,方向,价格,面额(万元),算法,每笔,间隔(秒)\n债券,019547.SH,买入,100,500,定时,50,30",
        "业务,代码,方向,价格,数量(手),算法,每笔,间隔\n债券,019547.SH,买入,100,5000,TWAP,500,30",
        "business,security,side,price,face,algo,slice,every\nbond,019547.SH,buy,100,5m,twap,50w,30",
    ],
)
def test_a_slice_has_its_orders_unit(table):
    parent = built(parse_basket(table)[0][1])
    assert (parent.size, parent.algo.slice // QUANTITY) == (5_000_000, 500_000)
    assert parent.algo.every_ms == 30_000


def built(row):
    profile = load_profile("demo")
    return build(row, profile, DealContext(DAY, SecurityMaster(profile.market)))
