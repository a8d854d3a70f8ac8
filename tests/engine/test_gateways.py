"""Connecting: back-off, stand-bys, refusals and passwords."""

import asyncio

import keyring
import pytest

from terminal.engine.gateways import connection as connection
from terminal.net import dialer
from tests.support.desk import BOND, until


async def test_the_back_off_grows_after_each_round_of_addresses(desk, monkeypatch):
    monkeypatch.setattr(dialer, "BACK_OFF_SECONDS", (0.001, 0.002, 0.003))
    for gateway in (await desk.gateway(), await desk.gateway()):
        await gateway.stop()
    waits, wait_for = [], asyncio.wait_for
    monkeypatch.setattr(asyncio, "wait_for", lambda what, s: waits.append(s) or wait_for(what, s))

    await desk.start(ready=False)
    await until(lambda: len(waits) >= 7)

    assert waits[:7] == [0.001, 0.001, 0.002, 0.002, 0.003, 0.003, 0.003]


async def test_nothing_queues_for_a_gateway_that_is_down(desk):
    gateway = await desk.gateway()
    await gateway.stop()
    await desk.start(ready=False)
    await until(lambda: desk.connection().reason)

    (receipt,) = await desk.submit(BOND)
    await gateway.start()
    await desk.ready()
    await desk.stop()

    assert (receipt.outcome, gateway.orders) == ("denied", [])
    assert f"cannot reach {gateway.address}" in receipt.order["reason"]


async def test_a_stand_by_resumes_the_same_stream(desk):
    first, stand_by = await desk.gateway(), await desk.gateway()
    await desk.start()
    order_id = await desk.place()
    stand_by.reports = list(first.reports)
    stand_by.fill(first.orders[0])

    await first.stop()
    await desk.status(order_id, "filled")

    assert (stand_by.syncs, desk.connection().address) == ([1], stand_by.address)


async def test_5006_moves_to_the_stand_by(desk):
    first, stand_by = await desk.gateway(), await desk.gateway()
    first.refusal = 5006
    await desk.start()
    assert desk.connection().address == stand_by.address


async def test_5003_stays_put(desk):
    first, stand_by = await desk.gateway(), await desk.gateway()
    first.refusal = 5003
    await desk.start(ready=False)
    await until(lambda: len(first.logons) > 4)

    first.refusal = None
    await desk.ready()

    assert stand_by.logons == []


@pytest.mark.parametrize(
    ("platform", "code"), [("sse-bond", 5005), ("sse-bond", 5014), ("szse-equity", 5)]
)
async def test_a_refusal_that_retrying_cannot_cure_stops_and_says_why(desk, platform, code):
    first, stand_by = await desk.gateway(platform), await desk.gateway(platform)
    first.refusal = code
    await desk.start(ready=False)
    await until(lambda: desk.connection().phase == "stopped")

    assert f"logon refused ({code})" in desk.connection().reason.text()
    assert (len(first.logons), stand_by.logons) == (1, [])

    first.refusal = None
    desk.engine.connections[platform].reconnect()
    await desk.ready()


async def test_a_silent_gateway_gets_heartbeats_and_is_then_left(desk):
    gateway = await desk.gateway()
    desk.gateway_settings["heartbeat_seconds"] = 1
    await desk.start()

    await until(lambda: len(gateway.logons) == 2)

    await until(lambda: "silent" in [n.message.code for n in desk.book.notices])


@pytest.mark.parametrize(("variable", "sent"), [("from-env", "from-env"), (None, "from-keyring")])
async def test_the_password_is_the_variables_else_the_keyrings(desk, monkeypatch, variable, sent):
    gateway = await desk.gateway("szse-equity")
    desk.gateway_settings["password_env"] = "DESK_PASSWORD"
    monkeypatch.setattr(keyring, "get_password", lambda *_: "from-keyring")
    if variable:
        monkeypatch.setenv("DESK_PASSWORD", variable)

    await desk.start(ready=False)
    await until(lambda: gateway.logons)

    assert gateway.logons[0]["Password"] == sent


@pytest.mark.parametrize(
    ("password", "cause"), [(None, "DESK_PASSWORD is not set"), ("sesame" * 3, "18 bytes long")]
)
async def test_a_password_that_is_missing_or_too_long_is_never_tried(
    desk, monkeypatch, password, cause
):
    gateway = await desk.gateway("szse-equity")
    desk.gateway_settings["password_env"] = "DESK_PASSWORD"
    if password:
        monkeypatch.setenv("DESK_PASSWORD", password)

    await desk.start(ready=False)
    await until(lambda: desk.connection().phase == "stopped")

    assert cause in desk.connection().reason.text()
    assert "sesame" not in desk.connection().reason.text()
    assert gateway.logons == []


async def test_stopping_logs_out(desk):
    gateway = await desk.gateway()
    await desk.start()
    await desk.stop()
    assert [logout["SessionStatus"] for logout in gateway.logouts] == [0]


@pytest.mark.parametrize("turns", range(12))
async def test_stopping_at_any_moment_of_connecting_leaves_no_connection(desk, turns):
    gateway = await desk.gateway()
    await desk.start(ready=False)
    for _ in range(turns):
        await asyncio.sleep(0)
    engine = desk.engine

    await desk.stop()
    await until(lambda: not gateway.is_connected)

    assert engine.connections["sse-bond"].transport is None
    assert engine.trading_day.journal is None
