"""Two-sided quotes in the engine: never crossed, never doubled, never refilled by accident."""

import asyncio
from itertools import count

import pytest

from terminal.engine.ipc import messages
from terminal.engine.routing import router
from terminal.model import status
from terminal.model.numbers import PRICE, QUANTITY
from terminal.text import InputError
from tests.support.desk import BOND, until

KEYS = (f"quote{number}" for number in count())
BOTH = [("019547.SH", "prop-sh")]


def side(desk, name, price, face=None):
    """As a window asks for it, from the book as it stands. Without `face`, what is live moves."""
    old = desk.book.quotes.get(("prop-sh", "019547.SH", name))
    leaves = old.leaves_quantity if old else 0
    row = BOND | {"side": name, "price": str(price), "face": str(face or leaves // QUANTITY)}
    return messages.QuoteSide(row, old.id if old else "", leaves)


def ask(desk, bid, offer, face=None, **options):
    sides = [side(desk, "buy", bid, face), side(desk, "sell", offer, face)]
    command = messages.Requote(next(KEYS), sides, **options)
    return asyncio.ensure_future(desk.engine.router.quote(command, desk.actor))


def live(desk):
    orders = (each for each in desk.book.orders if each.phase in status.LIVE)
    return sorted((o.group.side, o.price // PRICE, o.leaves_quantity // QUANTITY) for o in orders)


@pytest.fixture
async def gateway(desk):
    """With 99 bid and 100 offered. It holds every new order against those that it has."""
    gateway, resting, faults = await desk.gateway(), {}, []

    def take(order):
        for other in resting.values():
            bid, offer = sorted((order, other), key=lambda each: each["Side"])
            if order["Side"] == other["Side"] or bid["Price"] >= offer["Price"]:
                faults.append((order, other))
        resting[order["ClOrdID"]] = order
        gateway.acknowledge(order)

    def cancel(request):
        resting.pop(request["OrigClOrdID"], None)
        gateway.confirm_cancel(request)

    gateway.on_order, gateway.on_cancel, gateway.resting = take, cancel, resting
    await desk.start()
    await ask(desk, 99, 100, 1_000_000)
    await until(lambda: desk.statuses == ["open", "open"])
    yield gateway
    assert faults == []


@pytest.mark.parametrize(("bid", "offer"), [(101, 102), (97, 98), (98, 101)])
async def test_a_shift_wider_than_the_spread_asks_nothing_and_never_crosses(
    desk, gateway, bid, offer
):
    checked = await ask(desk, bid, offer, checks_only=True)
    assert [(each.outcome, each.questions) for each in checked] == [("clear", [])] * 2

    await ask(desk, bid, offer)
    await until(lambda: len(gateway.orders) == 4)
    assert live(desk) == [("buy", bid, 1_000_000), ("sell", offer, 1_000_000)]


async def test_the_second_of_two_shifts_made_on_one_view_is_denied(desk, gateway):
    first, second = await asyncio.gather(ask(desk, 101, 102), ask(desk, 97, 98))
    assert [each.code for each in first + second] == ["", "", "quote_changed", "quote_changed"]
    assert live(desk) == [("buy", 101, 1_000_000), ("sell", 102, 1_000_000)]


async def test_what_fills_during_a_shift_is_not_quoted_again(desk, gateway):
    confirm, (bid, offer) = gateway.on_cancel, gateway.orders

    def fill_first(request):
        if request["OrigClOrdID"] == bid["ClOrdID"]:
            gateway.fill(bid, 30)
            confirm(request)
        else:
            gateway.fill(gateway.resting.pop(offer["ClOrdID"]))
            gateway.refuse_cancel(request)

    gateway.on_cancel = fill_first
    await ask(desk, 101, 102)
    assert live(desk) == [("buy", 101, 700_000)]


async def test_an_unknown_cancel_stops_its_side_and_the_other_keeps_clear(
    desk, gateway, monkeypatch
):
    monkeypatch.setattr(router, "AMEND_SECONDS", 0.05)
    confirm, gateway.on_cancel = gateway.on_cancel, gateway.ignore
    await ask(desk, 101, 102)
    await desk.reconnected(gateway)
    monkeypatch.setattr(router, "AMEND_SECONDS", 30)
    gateway.on_cancel = confirm
    assert (len(gateway.cancels), len(gateway.orders)) == (1, 2)

    receipts = await ask(desk, 98, 103)
    assert [each.code for each in receipts] == ["", "quote_live"]
    assert live(desk) == [("buy", 98, 1_000_000), ("sell", 100, 1_000_000)]


@pytest.mark.parametrize("how", ["pull", "cancel all"])
async def test_a_pull_during_a_shift_leaves_nothing(desk, gateway, how):
    confirm, gateway.on_cancel = gateway.on_cancel, gateway.ignore
    shift = ask(desk, 101, 102)
    await until(lambda: gateway.cancels)
    if how == "pull":
        await desk.engine.router.pull_quotes(messages.PullQuotes("pull", BOTH), desk.actor)
    else:
        await desk.cancel()
    await until(lambda: len(gateway.cancels) == 2)
    for request in gateway.cancels:
        confirm(request)

    assert [each.code for each in await shift] == ["stopped", "stopped"]
    await until(lambda: not live(desk))
    assert len(gateway.orders) == 2


async def test_a_second_quote_or_an_amendment_across_the_other_side_is_denied(desk, gateway):
    bid = desk.book.orders[0]
    second = messages.QuoteSide(BOND | {"price": "98"}, bid.id, leaves=0)
    (receipt,) = await desk.engine.router.quote(messages.Requote("q", [second]), desk.actor)
    amend = messages.Amend("a", messages.OrderRef(bid.id), "100", accepted=["*"])

    assert receipt.code == "quote_live"
    with pytest.raises(InputError, match="cross our own quote"):
        await desk.engine.router.amend(amend, desk.actor)


async def test_a_pull_leaves_ordinary_orders(desk, gateway):
    gateway.on_order = gateway.acknowledge
    await desk.place(BOND | {"price": "98"})
    await desk.engine.router.pull_quotes(messages.PullQuotes("pull", BOTH), desk.actor)
    await until(lambda: desk.statuses == ["cancelled", "cancelled", "open"])
    counted = desk.book.message_counts["prop-sh"]
    assert (counted.orders, counted.cancels) == (3, 2)
