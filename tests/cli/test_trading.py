"""The commands as operations staff run them: real processes, and the real engine behind them."""

import asyncio
from contextlib import asynccontextmanager
from datetime import datetime, timedelta

import pytest

from terminal.cli.send import LONG_FILE_BYTES
from terminal.client.transport.local import LocalClient
from terminal.files.profiles.loading import expected_date, load_profile
from terminal.journal.database import journal_path
from terminal.refdata.calendar import beijing_now, milliseconds, time_number
from terminal.sim.demo.sample_day import write_sample_day
from tests.support.commands import finish, has_engine, hushen, invoke, launch, write_basket
from tests.support.desk import BOND, SHARE, until
from tests.support.gateway import DAY
from tests.support.processes import WINDOWS, ask_to_stop

LADDER = [BOND | {"price": str(price)} for price in range(90, 96)]


def command(desk, name, *arguments):
    return name, "--profile", desk.write_profile(), *arguments


def sending(desk, *rows):
    return command(desk, "send", write_basket(desk.home, *rows))


@asynccontextmanager
async def window(desk):
    client = LocalClient(desk.write_profile(), desk.folder)
    try:
        await client.connect()
        assert await client.until(lambda now: now.gateways[0].phase == "ready", 30)
        yield client
    finally:
        await client.close()


async def test_a_day_on_the_simulator(desk):
    simulator = await desk.simulator("sse-bond")
    basket = sending(desk, BOND, BOND | {"side": "sell", "face": "40万"})

    sent = await hushen(*basket, "--yes", "--wait", "0.3")
    order_id = sent.lines[0]["id"]
    assert sent.status == 0
    assert sent.lines[0] == {
        "id": order_id, "trade_date": "2025-03-12", "gateway": "sse-bond", "business": "bond",
        "account": "prop-sh", "security": "019547.SH", "side": "buy", "price": "100.000",
        "quantity": "1000000", "filled": "400000", "unit": "face", "status": "partially_filled",
        "reason_code": "", "reason": "", "trader": "", "amount": "", "counterparty": "",
        "currency": "CNY", "contract_side": "", "term_days": "", "contract": "", "parent": "",
    }  # fmt: skip
    assert not has_engine(desk.folder)

    rerun = await hushen(*basket)
    assert (rerun.status, rerun.lines, len(simulator.orders())) == (0, sent.lines, 2)
    assert "--again" in rerun.errors

    cancelled = await hushen(*command(desk, "cancel", order_id))
    assert (cancelled.status, cancelled.column("status")) == (0, ["cancelled"])
    assert (await hushen(*basket, "--again", "--yes")).status == 0
    assert (await hushen(*command(desk, "cancel", "--all"))).column("status") == ["cancelled"]

    orders = await hushen(*command(desk, "export", "orders"))
    assert orders.column("status") == ["cancelled", "filled"] * 2
    fill = (await hushen(*command(desk, "export", "fills", "--date", "2025-03-12"))).lines[0]
    assert list(fill) == [
        "order_id", "trade_id", "gateway", "business", "account", "security", "side", "price",
        "quantity", "unit", "amount", "counterparty", "time", "trader",  # as in 0.1.0
        "currency", "contract_side", "term_days", "contract", "cash", "yield",
    ]  # fmt: skip
    assert datetime.fromisoformat(fill["time"]).utcoffset() == timedelta(hours=8)


async def test_a_rejection_and_a_denial_exit_1_and_say_which(desk):
    gateway = await desk.gateway()
    gateway.on_order = lambda order: gateway.bounce(order, 4012)
    desk.limits["max_order_face"] = 1_000_000

    rejected = await hushen(*sending(desk, BOND))
    denied = await hushen(*sending(desk, BOND | {"face": "200万"}))

    assert (rejected.status, rejected.column("status")) == (1, ["rejected"])
    assert (denied.status, denied.column("status")) == (1, ["denied"])
    assert rejected.column("reason_code") + denied.column("reason_code") == [
        "4012",
        "max_order_face",
    ]


async def test_an_unknown_order_exits_1_and_can_be_resent_or_written_off(desk):
    gateway = await desk.gateway()
    gateway.on_order = lambda _: len(gateway.orders) == 2 and gateway.cut()

    sent = await hushen(*sending(desk, BOND, BOND), impatient=True)
    assert (sent.status, sent.column("status")) == (1, ["unknown", "unknown"])

    gateway.on_order = gateway.acknowledge
    resent = await hushen(*command(desk, "resend", sent.lines[0]["id"]))
    written_off = await hushen(*command(desk, "write-off", sent.lines[1]["id"]))
    assert (resent.status, resent.column("status")) == (0, ["open"])
    assert (written_off.status, written_off.column("status")) == (0, ["expired"])


async def test_send_reconnects_for_its_outcome(desk):
    gateway = await desk.gateway()
    gateway.on_order = lambda order: (gateway.cut(), gateway.fill(order))

    sent = await hushen(*sending(desk, BOND))

    assert (sent.status, sent.column("status"), len(gateway.orders)) == (0, ["filled"], 1)


async def test_wait_goes_on_listening_after_the_outcome(desk):
    gateway = await desk.gateway()
    process = await launch(*sending(desk, BOND), "--wait", "3")
    await until(lambda: gateway.orders)
    # On a thread: while the order is unanswered, `export` runs an event loop of its own.
    export = command(desk, "export", "orders")
    async with asyncio.timeout(30):
        while (await asyncio.to_thread(invoke, *export)).column("status") != ["open"]:
            pass

    gateway.fill(gateway.orders[0])

    assert (await finish(process)).column("status") == ["filled"]


async def test_an_unreachable_gateway_exits_1_from_every_command(desk):
    gateway = await desk.gateway()
    await gateway.stop()
    commands = [sending(desk, BOND), command(desk, "sync"), command(desk, "status")]
    commands += [command(desk, "cancel", "--all"), command(desk, "cancel", "SOMEORDER1")]

    results = await asyncio.gather(*(hushen(*each, impatient=True) for each in commands))

    assert [result.status for result in results] == [1] * 5
    assert all(f"cannot reach {gateway.address}" in result.errors for result in results)
    assert results[0].column("status") == ["denied"]
    assert results[2].column("connected") == [False]
    assert not has_engine(desk.folder)


async def test_status_sync_and_halt(desk):
    gateway = await desk.gateway()
    gateway.entered_elsewhere("OTHER00001")

    status = await hushen(*command(desk, "status"))
    assert status.status == 0
    assert (
        status.lines[0].items()
        >= {"gateway": "sse-bond", "connected": True, "state": "open"}.items()
    )
    synced = await hushen(*command(desk, "sync"))
    assert (synced.status, synced.column("index"), len(gateway.logouts)) == (0, [1], 2)

    assert (await hushen(*command(desk, "halt"))).lines == [{"halted": True}]
    denied = await hushen(*sending(desk, BOND))
    assert (denied.status, denied.column("reason_code")) == (1, ["halted"])
    assert (await hushen(*command(desk, "cancel", "--all"))).column("status") == ["cancelled"]
    assert (await hushen(*command(desk, "halt", "--lift"))).lines == [{"halted": False}]
    assert (await hushen(*sending(desk, BOND))).column("status") == ["open"]


async def test_two_commands_at_once_share_one_engine_and_one_logon(desk):
    gateway = await desk.gateway()
    # Neither is answered until both have sent, so they must be there together.
    gateway.on_order = lambda _: len(gateway.orders) == 2 and [*map(gateway.fill, gateway.orders)]
    baskets = [write_basket(desk.home, LADDER[n], name=f"{n}.jsonl") for n in range(2)]

    results = await asyncio.gather(*[hushen(*command(desk, "send", each)) for each in baskets])

    assert [result.column("status") for result in results] == [["filled"], ["filled"]]
    assert (len(gateway.logons), len(gateway.logouts), has_engine(desk.folder)) == (1, 1, False)


async def test_a_command_works_beside_a_window_and_leaves_its_engine_running(desk):
    gateway = await desk.gateway()
    gateway.entered_elsewhere("OTHER00001")
    async with window(desk) as client:
        child = client.child
        cancelled = await hushen(*command(desk, "cancel", "--all"))
        assert (cancelled.column("status"), gateway.logouts) == (["cancelled"], [])
    assert (child.poll(), len(gateway.logons), len(gateway.logouts)) == (0, 1, 1)


async def test_a_window_that_closes_while_it_connects_leaves_no_engine(desk):
    await desk.gateway()
    client = LocalClient(desk.write_profile(), desk.folder)
    connecting = asyncio.create_task(client.connect())
    child = await until(lambda: client.child)
    connecting.cancel()

    await client.close()

    assert child.poll() is not None


async def test_no_order_goes_through_an_engine_that_runs_under_another_profile(desk):
    gateway = await desk.gateway()
    async with window(desk):
        desk.limits["max_order_face"] = 1
        edited = await hushen(*sending(desk, BOND))
        halted = await hushen(*command(desk, "halt"))
        desk.settings["environment"] = "simulation"
        other = await hushen(*command(desk, "cancel", "--all"))

    assert (edited.status, halted.status, other.status, gateway.orders) == (2, 0, 2, [])
    assert "another profile" in edited.errors
    assert "in use under a test profile" in other.errors


@pytest.mark.parametrize("victim", ["command", "engine"])
async def test_killed_in_the_middle_of_a_basket_a_rerun_sends_each_row_once(desk, victim):
    gateway = await desk.gateway()
    desk.gateway_settings["messages_per_second"] = 4  # three orders, then a pause
    async with window(desk) as client:
        process = await launch(*sending(desk, *LADDER))
        await until(lambda: len(gateway.orders) >= 3)
        (process if victim == "command" else client.child).kill()
        killed = 1 if WINDOWS else -9
        assert (await finish(process)).status == (1 if victim == "engine" else killed)

    rerun = await hushen(*sending(desk, *LADDER))

    assert (rerun.status, rerun.column("status")) == (0, ["open"] * 6)
    assert [order["Price"] // 100_000 for order in gateway.orders] == list(range(90, 96))


async def test_cancel_all_stops_a_basket_and_its_later_rows_are_only_counted(desk):
    gateway = await desk.gateway()
    desk.gateway_settings["messages_per_second"] = 2
    async with window(desk) as client:
        process = await launch(*sending(desk, *LADDER, *LADDER, *LADDER))
        await until(lambda: gateway.orders)
        await client.cancel_all()
        stopped = await finish(process)

    later = stopped.column("reason_code").count("basket_stopped")
    assert (stopped.status, later) == (1, 17 - len(gateway.orders))
    assert stopped.errors.count("stopped by a cancel of all orders") == 1
    assert f"its later rows were not sent either: {later}" in stopped.errors


async def test_the_engine_logs_out_when_its_only_client_is_killed(desk):
    gateway = await desk.gateway()
    process = await launch(*sending(desk, BOND), "--wait", "60")
    await until(lambda: gateway.orders)

    process.kill()
    await finish(process)

    await until(lambda: gateway.logouts and not has_engine(desk.folder))


@pytest.mark.parametrize(
    "variables",
    [
        {"TZ": "UTC", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
        {"TZ": "CST-8", "LC_ALL": "zh_CN.GBK", "PYTHONIOENCODING": "gbk"},
        {"TZ": "EST5EDT", "LC_ALL": "C.UTF-8"},
    ],
    ids=["UTC and C", "Shanghai and GBK", "New York and UTF-8"],
)
async def test_any_zone_and_locale_under_a_chinese_folder(desk, tmp_path, variables):
    gateway = await desk.gateway(trade_date=beijing_now().date())
    gateway.on_order = gateway.fill
    desk.home = tmp_path / "交易 终端"
    desk.settings["name"] = "债券台"
    before = beijing_now()

    sent = await hushen(*sending(desk, BOND | {"side": "买入"}), **variables)
    output = desk.home / "成交.jsonl"
    exported = await hushen(*command(desk, "export", "fills", "--output", output), **variables)

    assert (sent.status, exported.status) == (0, 0)
    assert f'"time":"{gateway.trade_date}T10:00:00.000+08:00"' in output.read_text("utf-8")
    stamp = milliseconds(gateway.orders[0]["TransactTime"] // 10_000)
    assert (stamp - milliseconds(time_number(before))) % 86_400_000 < 3_600_000
    assert "+08:00 INFO" in (desk.folder / "engine.log").read_text("utf-8")


async def test_no_secret_reaches_a_file_or_the_screen(desk, monkeypatch):
    gateway = await desk.gateway("szse-non-trading")
    gateway.on_order = lambda order: gateway.bounce(order, 20001)
    desk.gateway_settings["password_env"] = "DESK_PASSWORD"
    monkeypatch.setenv("DESK_PASSWORD", "open-sesame")
    examples = invoke("businesses").column("example")
    row = next(each for each in examples if "ValidationCode" in each) | {
        "ValidationCode": "86753091"
    }

    results = [
        invoke(*sending(desk, row), "--dry-run"),
        invoke(*sending(desk, row | {"ValidationCode": "86753091x"})),
        await hushen(*sending(desk, row)),
        invoke(*command(desk, "export", "orders")),
    ]

    assert [result.status for result in results] == [0, 2, 1, 0]
    assert gateway.logons[0]["Password"] == "open-sesame"
    code = gateway.orders[0]["ValidationCode"]
    kept = [path.read_bytes() for path in desk.folder.iterdir() if path.is_file()]
    everything = b"".join([*kept, *(each.output + each.errors.encode() for each in results)])
    for secret in (b"open-sesame", b"86753091", code.to_bytes(4)):
        assert secret not in everything


@pytest.mark.parametrize("name", ["sync", "export"])
async def test_a_damaged_journal_exits_2_and_is_left_as_it_is(desk, name):
    gateway = await desk.gateway()
    desk.settings["trade_date"] = DAY.isoformat()
    desk.folder.mkdir(parents=True)
    journal_path(desk.folder, DAY).write_bytes(b"not a database" * 100)

    result = await hushen(*command(desk, name, *(["orders"] if name == "export" else [])))

    assert (result.status, gateway.logons) == (2, [])
    assert "is damaged" in result.errors
    assert journal_path(desk.folder, DAY).read_bytes() == b"not a database" * 100


async def test_a_data_folder_that_cannot_be_made_exits_2(desk):
    await desk.gateway()
    desk.settings["data_dir"] = "desk.toml/data"

    result = await hushen(*command(desk, "status"))

    assert result.status == 2
    assert "cannot use the data folder" in result.errors


async def test_a_first_order_on_szse_finds_its_date_in_the_report(desk):
    gateway = await desk.gateway("szse-equity")

    sent = await hushen(*sending(desk, SHARE, SHARE))

    assert (sent.status, sent.column("trade_date")) == (0, ["2025-03-12"] * 2)
    assert (sent.column("status"), len(gateway.orders)) == (["open"] * 2, 2)


async def test_every_example_of_businesses_passes_on_the_demo(tmp_path, hushen_home):
    listed = invoke("businesses")
    assert {tuple(line) for line in listed.lines} == {
        ("id", "platform", "name_zh", "name_en", "example")
    }

    examples = {line["id"]: line["example"] for line in listed.lines}
    # No inbox shows the replies that these take, so each asks first.
    asking = {name: examples.pop(name) for name in ("sse:600190/take", "sse:600200/take")}

    for rows, flags in ((examples, ()), (asking, ("--yes",))):
        basket = write_basket(tmp_path, *rows.values())
        sent = await hushen("send", "--profile", "demo", basket, *flags)
        assert (sent.status, sent.column("business")) == (0, list(rows)), sent.errors
    assert not has_engine(hushen_home / "data" / "demo")


async def test_the_demo_knows_its_bonds_yields_before_its_first_start(tmp_path):
    row = {"business": "bond", "side": "buy", "yield": "2", "face": "100万"}
    rows = [row | {"security": name} for name in ("019547.SH", "101901.SZ")]
    trial = "send", "--profile", "demo", write_basket(tmp_path, *rows), "--dry-run", "--yes"
    before = await asyncio.to_thread(invoke, *trial)
    write_sample_day(demo := load_profile("demo"), expected_date(demo))
    after = await asyncio.to_thread(invoke, *trial)

    assert (before.status, len(before.lines)) == (0, 2), before.errors
    prices = [[fields["Price"] for fields in each.column("fields")] for each in (before, after)]
    assert prices[0] == prices[1]


async def test_sim_prints_ready_and_runs_until_stopped(desk):
    desk.addresses["sse-bond"] = ["127.0.0.1:0"]
    process = await launch(*command(desk, "sim", "--at", "10:00"))
    try:
        assert await process.stdout.readline() == b"ready\n"
    finally:
        ask_to_stop(process)
    assert (await finish(process)).status == 0


@pytest.mark.parametrize(("last", "status", "sent"), [("91", 0, 2), ("9x", 2, 0)])
async def test_a_long_file_is_sent_whole_or_not_at_all(desk, last, status, sent):
    gateway = await desk.gateway()
    basket = write_basket(desk.home, LADDER[0], BOND | {"price": last})
    basket.write_bytes(basket.read_bytes() + b"\n" * LONG_FILE_BYTES)

    result = await hushen(*command(desk, "send", basket))

    assert (result.status, len(result.lines), len(gateway.orders)) == (status, sent, sent)
    assert ("9x" in result.errors) == bool(status)
    assert not has_engine(desk.folder)


async def test_a_short_bad_file_starts_no_engine(desk):
    gateway = await desk.gateway()

    result = await hushen(*sending(desk, BOND | {"price": "9x"}))

    assert (result.status, gateway.logons, desk.folder.exists()) == (2, [], False)
