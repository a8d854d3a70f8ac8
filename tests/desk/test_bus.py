"""Records, requests and outages, against a real nats-server."""

import asyncio
import shutil
import sqlite3
from contextlib import closing, suppress
from urllib.request import ProxyHandler, build_opener

import pytest
from nats.js import JetStreamContext

from terminal.book import records
from terminal.client.transport import desk as desk_client
from terminal.client.transport.local import EngineError
from terminal.desk import setup, subjects
from terminal.desk.bus import Bus
from terminal.desk.host import DeskHost
from terminal.engine.ipc import messages
from terminal.engine.ipc.server import Server
from terminal.files.profiles.loading import load_profile
from terminal.journal.database import JournalError, discard, journal_path
from terminal.text import say
from tests.support.desk import BOND, book_state, journal_records, until
from tests.support.gateway import DAY, NEXT_DAY
from tests.support.office import free_port, submit


@pytest.mark.parametrize("tls", [False, True])
async def test_every_window_folds_the_engines_book(office, desk, gateway, tls):
    await office.open(tls=tls, users=["张三:trader", "ops:viewer"])
    trader = await office.window("张三")
    (receipt,) = await submit(trader.client)
    await desk.status(receipt.id, "open")
    gateway.fill(gateway.orders[0])
    await desk.status(receipt.id, "filled")
    late = await office.window("ops")
    await office.caught_up(trader, late)
    assert book_state(trader.book) == book_state(late.book) == book_state(desk.book)
    assert journal_records(late.profile.folder) == journal_records(desk.folder)
    assert [r.actor for r in journal_records(desk.folder) if r.kind == "request"] == ["张三"]
    assert len(gateway.logons) == 1
    await until(lambda: [m.windows for m in trader.client.view.members] == [1, 1])


async def test_key_sends_once_and_is_each_traders_own(office, desk, gateway):
    await office.open()
    first, retry, other = [await office.command(name) for name in ("alice", "alice", "bob")]
    (one,), (two,) = await asyncio.gather(submit(first, key="k"), submit(retry, key="k"))
    (three,) = await submit(other, key="k")
    await desk.status(three.id, "open")
    assert one.id == two.id != three.id
    assert len(gateway.orders) == 2


@pytest.mark.parametrize("stream", ["kept", "lost"])
async def test_engine_keeps_its_gateway_while_nats_is_down(office, desk, gateway, stream):
    await office.open()
    window = await office.window("alice")
    book, (receipt,) = window.book, await submit(window.client)
    await desk.status(receipt.id, "open")
    office.broker.kill()
    await until(lambda: window.outage)
    assert window.status.obstacle("sse-bond")
    with pytest.raises(EngineError, match="nothing was sent"):
        await submit(window.client)
    gateway.fill(gateway.orders[0])
    await desk.status(receipt.id, "filled")
    if stream == "lost":
        shutil.rmtree(office.folder / "nats")
    await office.broker.start()
    await office.caught_up(window)
    late = await office.window("ops")
    assert window.book is book  # it went on from its own sequence
    assert book_state(book) == book_state(late.book) == book_state(desk.book)
    assert (len(gateway.logons), len(gateway.orders), window.outage) == (1, 1, None)


@pytest.mark.parametrize("harm", ["delete_stream", "purge_stream"])
async def test_stream_that_is_lost_under_a_running_desk_is_rebuilt(office, desk, gateway, harm):
    await office.open()
    await desk.place()
    bus = await Bus.open(load_profile(office.path("server")).desk)
    await getattr(bus.nats.jetstream(), harm)(subjects.STREAM)
    await bus.close()
    late = await office.window("ops")
    assert book_state(late.book) == book_state(desk.book)


async def test_request_that_an_outage_delays_is_refused_not_sent_late(office, desk, gateway):
    await office.open(desk={"request_seconds": 0.2})
    trader = await office.command("alice")
    office.broker.freeze()
    delayed = asyncio.create_task(submit(trader))
    await asyncio.sleep(0.4)  # its whole life, and as much again
    office.broker.thaw()
    with pytest.raises(EngineError, match="expired and nothing was sent"):
        await delayed
    assert gateway.orders == desk.statuses == []


async def test_silence_is_an_outage_and_the_records_settle_the_unanswered(
    office, gateway, monkeypatch
):
    await office.open(desk={"request_seconds": 0.2})
    window = await office.window("alice")
    office.broker.freeze()
    with monkeypatch.context() as quickly:
        quickly.setattr(desk_client, "SILENT_BEATS", 1)
        with pytest.raises(EngineError, match="outcome is unknown: the desk has been silent"):
            await submit(window.client, key="k")
    assert window.client.view.unanswered == ["k"]
    office.broker.thaw()
    await office.caught_up(window)
    assert window.client.view.settle(window.book).code == "never_arrived"
    assert gateway.orders == []


async def test_request_whose_answer_is_lost_is_found_in_the_records(office, desk, gateway):
    desk.gateway_settings["messages_per_second"] = 2
    await office.open()
    window = await office.window("alice")
    gateway.on_order = lambda order: (office.broker.kill(), gateway.acknowledge(order))
    with pytest.raises(EngineError, match="outcome is unknown"):
        await submit(window.client, *[BOND] * 4, key="k")
    gateway.on_order = gateway.acknowledge
    await office.broker.start()
    await office.caught_up(window)
    left = len(desk.book.requests)
    assert 0 < left < 4
    assert window.client.view.settle(window.book) == say("desk.had_arrived", count=left, lost=0)
    receipts = await submit(window.client, *[BOND] * 4, key="k")
    await desk.status(receipts[-1].id, "open")
    assert len(gateway.orders) == 4


async def test_waiting_command_outlasts_a_restart_of_nats(office, desk, gateway):
    await office.open()
    gateway.on_order = gateway.ignore
    trader = await office.command("alice")
    (receipt,) = await submit(trader)
    waiting = asyncio.create_task(trader.call(messages.Await([receipt.id], 30)))
    office.broker.kill()
    await until(lambda: gateway.orders)
    gateway.acknowledge(gateway.orders[0])
    await office.broker.start()
    assert [each.order["status"] for each in await waiting] == ["open"]


async def test_window_follows_into_a_new_day_and_can_fetch_the_old(office, desk, gateway):
    await office.open()
    window = await office.window("alice")
    await desk.place()
    gateway.begin_day(NEXT_DAY)
    await until(lambda: desk.book.trade_date == NEXT_DAY)
    await desk.ready()
    await desk.place()
    await office.caught_up(window)
    assert book_state(window.book) == book_state(desk.book)
    viewer = await office.command("ops")
    assert await viewer.days() == [DAY, NEXT_DAY]
    await viewer.fetch(DAY)
    assert journal_records(office.folder / "ops-copy") == journal_records(desk.folder)


async def test_restored_journal_replaces_what_a_window_had(office, desk, gateway):
    await office.open()
    window = await office.window("alice")
    backup, kept = desk.home / "backup.sqlite", journal_path(desk.folder, DAY)
    with closing(sqlite3.connect(kept)) as db:
        db.execute("VACUUM INTO ?", (str(backup),))
    await submit(window.client, BOND, BOND, BOND)
    await until(lambda: desk.statuses == ["open"] * 3)
    await office.caught_up(window)
    old = window.book
    await office.stop()
    discard(kept)  # as on a stand-by, which has the backup alone
    backup.replace(kept)
    await office.serve()
    await until(lambda: window.book is not old)
    await office.caught_up(window)
    assert desk.statuses == ["open"] * 3  # from the gateway's replay
    assert book_state(window.book) == book_state(desk.book)
    assert journal_records(window.profile.folder) == journal_records(desk.folder)


async def test_a_damaged_copy_is_fetched_again(office, desk, gateway):
    await office.open()
    viewer = await office.command("ops")
    await viewer.fetch(DAY)
    with closing(sqlite3.connect(journal_path(office.folder / "ops-copy", DAY))) as db, db:
        db.execute("UPDATE records SET actor = 'somebody' WHERE sequence = 1")
    with pytest.raises(JournalError, match="record 1 fails its checksum"):
        journal_records(office.folder / "ops-copy")
    await viewer.fetch(DAY)
    assert journal_records(office.folder / "ops-copy")[0] == journal_records(desk.folder)[0]


async def test_copy_never_touches_an_engines_own_journal(office, desk, gateway):
    await office.open()
    path = office.folder / "ops.toml"
    path.write_text(path.read_text().replace('"ops-copy"', '"../data"'))
    with pytest.raises(JournalError, match="an engine's own journal"):
        await (await office.command("ops")).fetch(DAY)


async def test_window_that_stops_reading_holds_nobody_up(office, desk, gateway, monkeypatch):
    await office.open()
    reading, on_feed = asyncio.Event(), desk_client.DeskClient._on_feed

    async def held_up(client, message):
        if client.view.name == "ops":
            await reading.wait()
        await on_feed(client, message)

    monkeypatch.setattr(desk_client.DeskClient, "_on_feed", held_up)
    reading.set()
    slow, quick = await office.window("ops"), await office.window("alice")
    reading.clear()  # its feed now waits, and answers no flow control
    for _ in range(60):  # more than JetStream sends ahead
        desk.engine.trading_day.keep(records.Noted("", say("desk.malformed", cause="x" * 100_000)))
    (receipt,) = await submit(quick.client)
    await desk.status(receipt.id, "open")
    await office.caught_up(quick)
    assert slow.book.sequence < quick.book.sequence
    reading.set()
    await office.caught_up(slow)


async def test_reply_longer_than_a_message_arrives_whole(office, desk, gateway, monkeypatch):
    monkeypatch.setattr("terminal.desk.session.PART", 100)
    await office.open()
    receipts = await submit(await office.command("alice"), BOND, BOND)
    assert [each.order["security"] for each in receipts] == ["019547.SH"] * 2


async def test_second_engine_never_joins_a_desk_that_has_one(office, desk, gateway):
    await office.open()
    told, shared = [], []
    second = asyncio.create_task(
        DeskHost(Server(desk.engine), desk.engine.profile.desk, told.append, shared.append).run()
    )
    await until(lambda: told)
    second.cancel()
    await asyncio.wait([second])
    assert "another engine is serving" in told[0].text()
    assert not any(shared)


async def test_revoked_user_is_cut_off_and_a_new_one_let_in(office, desk, gateway):
    await office.open()
    window, kept = await office.window("bob"), (office.folder / "bob.toml").read_text()
    setup.change(office.folder, [setup.parse_user("carl:trader")], ["bob"])
    await until(lambda: window.outage and window.outage.code == "not_a_user")  # with no reload
    await office.broker.reload()
    (office.folder / "bob.toml").write_text(kept)
    with pytest.raises(EngineError, match="refuses the credential"):
        await office.command("bob")
    (receipt,) = await submit(await office.command("carl"))
    await desk.status(receipt.id, "open")
    assert len(gateway.logons) == 1


async def test_broken_edit_of_the_servers_profile_changes_no_user(office, desk, gateway):
    await office.open()
    (office.folder / "server.toml").write_text("[desk")
    await until(lambda: any(told.code == "users_kept" for told in office.told))
    (receipt,) = await submit(await office.command("alice"))
    await desk.status(receipt.id, "open")


async def test_metrics_count_rejects_unknowns_and_round_trips(office, desk, gateway):
    port = free_port()
    await office.open(metrics=f"127.0.0.1:{port}")
    await office.window("ops")
    await desk.place()
    gateway.on_order = lambda order: gateway.reject(order, 10000)
    await desk.place(becomes="rejected")
    gateway.on_order = gateway.lose_and_cut
    await desk.place(becomes="unknown")
    await desk.ready()
    desk.engine.trading_day.flush()

    def scrape():
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/metrics") as page:
            return set(page.read().decode().splitlines())

    assert await asyncio.to_thread(scrape) >= {
        'hushen_gateway_connected{gateway="sse-bond"} 1.0',
        'hushen_stream_index{gateway="sse-bond",partition="801",pbu="20001"} 2.0',
        'hushen_requests_total{gateway="sse-bond",outcome="rejected"} 1.0',
        'hushen_unknown_requests{gateway="sse-bond"} 1.0',
        'hushen_latency_seconds_count{gateway="sse-bond"} 1.0',
        'hushen_desk_sessions{user="ops"} 1.0',
    }


async def test_engine_stops_although_nats_py_swallows_the_cancellation(
    office, desk, gateway, monkeypatch
):
    await office.open()
    publish, publishing = JetStreamContext.publish, asyncio.Event()

    async def swallowing(*arguments, **options):
        answer = await publish(*arguments, **options)
        with suppress(asyncio.CancelledError):
            publishing.set()
            await asyncio.Event().wait()
        return answer

    monkeypatch.setattr(JetStreamContext, "publish", swallowing)
    await desk.place()
    await publishing.wait()
    monkeypatch.setattr(JetStreamContext, "publish", publish)
    async with asyncio.timeout(30):
        await office.stop()
    await until(lambda: gateway.logouts)


async def test_day_that_is_opened_again_with_another_history_starts_over(office, desk, gateway):
    await office.open()
    window, trading_day = await office.window("ops"), desk.engine.trading_day
    old = window.book
    trading_day.close()
    discard(journal_path(desk.folder, DAY))
    trading_day.open_day(DAY)
    for number in range(old.sequence):
        trading_day.keep(records.Noted("", say("desk.repeated", number=number)))
    await until(lambda: window.book is not old)
    await office.caught_up(window)
    assert window.book.notices == desk.book.notices
