"""A desk's prices: a loopback feed, the real process and nats-server, and real credentials."""

import asyncio
import secrets
import tomllib
from contextlib import AsyncExitStack
from pathlib import Path
from types import SimpleNamespace
from urllib.request import ProxyHandler, build_opener

import msgspec
import pytest

from terminal import connect
from terminal.client.reach import feed_link
from terminal.desk import price_allowance, price_server, setup, subjects
from terminal.desk.bus import Bus, status_of
from terminal.desk.envelopes import PriceNotice, PriceRequest
from terminal.files.profiles.loading import load_profile
from terminal.marketdata import subscriber
from terminal.marketdata.distributor import Distributor
from terminal.marketdata.messages import Subscription, Taken
from terminal.marketdata.subscriber import Interest, MarketData
from tests.support.commands import invoke
from tests.support.desk import until
from tests.support.feeds import LoopbackFeed, sse_snapshot
from tests.support.office import free_port

BOND = "019547.SH"


@pytest.fixture
def feed(desk):
    with LoopbackFeed("SSE", sse_snapshot(last="100.1")) as feed:
        desk.feeds.append(feed)
        yield feed


@pytest.fixture
async def exits(office):
    async with AsyncExitStack() as stack:
        yield stack


@pytest.fixture
def watch(office, exits, monkeypatch):
    """A user's subscription. Its `seen` has each live price in turn, and None while stale."""
    monkeypatch.setattr(subscriber, "RETRY_SECONDS", 0.05)

    async def watch(name, *, wait=True):
        market = MarketData(feed_link(load_profile(office.path(name))))
        market.seen, market.faults = [], []

        def note(_):
            last = quote.last if (quote := market.live(BOND)) else None
            market.seen += [last] * (market.seen[-1:] != [last])
            market.faults += [market.fault.text()] if market.fault else []

        market.listeners.append(note)
        market.watch("test", Interest([BOND]))
        await exits.enter_async_context(market.running())
        if wait:
            await until(lambda: market.live(BOND))
            market.seen.clear()
            market.faults.clear()
            note(None)
        return market

    return watch


@pytest.fixture
def program(office, exits):
    """A user's own program, on the documented subjects."""

    class Program:
        def __init__(self, bus, login):
            self.bus, self.login, self.notices = bus, login, {}

        async def take(self, message):
            notice = msgspec.msgpack.decode(message.data, type=PriceNotice)
            self.notices.setdefault(message.subject.rpartition(".")[2], []).append(notice)

        async def ask(self, body, session=None, number=1):
            session = session or secrets.token_hex(8)
            data = msgspec.msgpack.encode(PriceRequest(session, number, body))
            await self.bus.publish(subjects.watch(self.login), data)
            return session

        async def answer(self, body):
            """Why it was refused, or nothing."""
            session = await self.ask(body)
            first = (await until(lambda: self.notices.get(session)))[0]
            return first.ended.text() if first.ended else ""

    async def program(name):
        desk = load_profile(office.path(name)).desk
        made = Program(await Bus.open(desk), desk.login)
        exits.push_async_callback(made.bus.close)
        await made.bus.listen(subjects.prices(desk.login, "*"), made.take)
        return made

    return program


@pytest.fixture
async def server(office, exits, gateway):
    """The process's end alone, in this process, so that what it keeps can be seen."""
    office.create()
    await office.broker.start()
    profile = load_profile(office.path("server"))
    server = price_server.PriceServer(distributor := Distributor(profile))
    server.subscribers = distributor.subscribers
    server.share(profile.desk)

    async def stop():
        task = server._task
        server.share(None)
        await asyncio.wait([task])

    exits.push_async_callback(stop)
    market = MarketData(feed_link(load_profile(office.path("ops"))))
    async with market.running():
        await until(lambda: market.is_answered)
    await until(lambda: not server.sessions)
    return server


def price(text):
    return round(float(text) * 10**5)


async def test_users_share_the_feeds_one_connection(office, feed, gateway, watch):
    await office.open(bob={"accounts": ["prop-sz"]})
    markets = [await watch(name) for name in ("alice", "bob", "ops")]
    feed.send(sse_snapshot(last="100.2"))
    await until(lambda: all(each.seen == [price("100.1"), price("100.2")] for each in markets))
    result = await asyncio.to_thread(invoke, "quotes", "--profile", office.path("bob"), BOND)
    assert (result.status, float(result.lines[0]["last"])) == (0, 100.2)

    def from_python():
        with connect(office.path("ops")) as client:
            return client.quotes([BOND])

    assert [float(quote.last) for quote in await asyncio.to_thread(from_python)] == [100.2]
    assert feed.logons == 1


async def test_users_profile_names_no_feed(office, feed):
    office.create()
    text = await asyncio.to_thread(Path(office.path("alice")).read_text, "utf-8")
    assert "feed" not in tomllib.loads(text)
    assert feed.address not in text
    assert load_profile(office.path("alice")).is_remote
    assert load_profile(office.path("server")).feeds[0].addresses == [feed.address]


async def test_desk_with_no_source_of_prices_says_so(office, gateway, watch):
    await office.open()
    market = await watch("alice", wait=False)
    await until(lambda: market.is_answered)
    assert (market.fault, market.feeds) == (None, {})
    assert market.why_not_current(BOND).key == "quotes.no_source"


@pytest.mark.parametrize("is_shared", [True, False])
async def test_status_fails_while_the_desks_prices_are_out_of_reach(
    office, gateway, monkeypatch, is_shared
):
    if not is_shared:
        monkeypatch.setattr(price_server.PriceServer, "share", lambda *_: None)
        monkeypatch.setattr("terminal.cli.watching.WAIT_SECONDS", 0.1)
    await office.open()
    result = await asyncio.to_thread(invoke, "status", "--profile", office.path("bob"))
    assert all(result.column("connected"))
    assert (result.status, "prices" in result.errors) == ((0, False) if is_shared else (1, True))


async def test_notice_that_cannot_be_read_is_put_down_to_another_release(
    office, gateway, watch, monkeypatch
):
    await office.open()
    monkeypatch.setattr(price_server, "PriceNotice", lambda *_, **__: "of a later release")
    market = await watch("alice", wait=False)
    await until(lambda: any("may run another release" in each for each in market.faults))
    assert not market.is_answered


async def test_nats_keeps_a_user_to_their_own_subjects(office, feed, gateway, watch, program):
    await office.open()
    alice, bob, heard = await watch("alice"), await program("bob"), []
    hers = load_profile(office.path("alice")).desk.login

    async def overhear(message):
        heard.append(message.subject)

    theirs = [subjects.watch(hers), subjects.prices(hers, "*"), subjects.prices("*.*", "*")]
    for subject in theirs:
        await bob.bus.listen(subject, overhear)
    for subject in (subjects.watch(hers), subjects.prices(hers, "0" * 24)):
        await bob.bus.publish(subject, b"x")
    await until(lambda: office.broker.log.count(" Violation") >= 5)
    feed.send(sse_snapshot(last="100.2"))
    await until(lambda: alice.seen == [price("100.1"), price("100.2")])
    assert heard == []


async def test_revoked_user_gets_nothing_even_before_nats_is_reloaded(office, feed, gateway, watch):
    await office.open()
    alice, bob = await watch("alice"), await watch("bob")
    setup.change(office.folder, [], ["bob"])
    await until(lambda: bob.faults)
    feed.send(sse_snapshot(last="100.2"))
    await until(lambda: alice.seen == [price("100.1"), price("100.2")])
    tries = len(bob.faults)
    await until(lambda: len(bob.faults) > tries + 1)
    assert bob.seen == [price("100.1"), None]
    assert set(bob.faults) == {"bob is not a user of this desk"}


@pytest.mark.parametrize("copies", [0, 2], ids=["lost", "repeated"])
@pytest.mark.parametrize("way", ["update", "request"])
async def test_message_that_is_lost_or_repeated_ends_in_a_fresh_subscription(
    office, feed, gateway, watch, way, copies
):
    await office.open()
    market = await watch("alice")
    bus = market.link._bus
    (subscription,) = bus.nats._subs.values()
    owner, name = (subscription, "_cb") if way == "update" else (bus, "publish")
    passes = getattr(owner, name)

    async def faulty(*arguments):
        is_chosen = b"quotes" in arguments[0].data if way == "update" else b"Taken" in arguments[1]
        if is_chosen:
            setattr(owner, name, passes)
        for _ in range(copies if is_chosen else 1):
            await passes(*arguments)

    setattr(owner, name, faulty)
    feed.send(sse_snapshot(last="100.2"))
    await until(lambda: market.seen[-2:] == [None, price("100.2")])
    assert "lost or repeated" in market.faults[0]


@pytest.mark.parametrize("what", ["NATS", "process", "engine"])
async def test_prices_go_stale_at_a_restart_and_come_back(office, desk, feed, gateway, watch, what):
    await office.open()
    market = await watch("alice")
    feed.greeting = [sse_snapshot(last="100.2")]
    if what == "NATS":
        office.broker.kill()
        await until(lambda: market.faults)
        feed.send(*feed.greeting)
        await office.broker.start()
    elif what == "process":
        desk.engine.reference_data.prices.link.child.kill()
    else:
        await office.serve()
    await until(lambda: market.seen == [price("100.1"), None, price("100.2")])


async def test_update_that_nats_held_up_is_not_shown(office, feed, gateway, watch):
    await office.open()
    market = await watch("alice")
    office.broker.freeze()
    feed.send(sse_snapshot(last="100.2"))
    await until(lambda: market.faults)
    feed.send(sse_snapshot(last="100.3"))
    office.broker.thaw()
    await until(lambda: market.seen == [price("100.1"), None, price("100.3")])


async def test_user_who_vanishes_is_forgotten(server, program, monkeypatch):
    monkeypatch.setattr(price_server, "SILENT_BEATS", 2)
    alice = await program("alice")
    assert await alice.answer(Subscription(1, [BOND])) == ""
    assert len(server.subscribers) == 1
    await alice.bus.close()
    await until(lambda: not (server.sessions or server.subscribers))


async def test_what_one_user_may_ask_for_is_bounded(server, program, monkeypatch):
    monkeypatch.setattr(price_server, "SILENT_BEATS", 1000)
    alice, bob = await program("alice"), await program("bob")
    many = [f"{code:06d}.SH" for code in range(30_000)]
    assert await alice.answer(Subscription(1, many)) == ""
    assert "at most 50,000" in await alice.answer(Subscription(1, many))
    assert "at most 50,000" in await alice.answer(Subscription(1, ["x" * 700_000]))
    assert "malformed" in await alice.answer(Subscription(1, kinds=[""] * 101))
    assert "malformed" in await alice.answer(Taken())
    await alice.bus.publish(subjects.watch(alice.login), b"\xc1 not MessagePack")
    assert [await alice.answer(Subscription(1)) for _ in range(31)] == [""] * 31
    assert "more than 32" in await alice.answer(Subscription(1))
    assert await bob.answer(Subscription(1, many)) == ""
    assert len(server.sessions) == len(server.subscribers) == 33


@pytest.mark.parametrize("padding", [0, 500_000], ids=["many", "large"])
async def test_flood_cuts_off_only_its_sender(server, program, monkeypatch, padding):
    monkeypatch.setattr(price_server, "SILENT_BEATS", 1000)
    monkeypatch.setattr(price_server, "CUT_OFF_SECONDS", 1000)
    monkeypatch.setattr(price_allowance, "time", SimpleNamespace(monotonic=lambda: 0))
    alice, bob = await program("alice"), await program("bob")
    session = await alice.ask(Subscription(1))
    await until(lambda: alice.notices)
    (flooder,) = server.subscribers
    for number in range(2, 40 if padding else 3000):
        wanted = Subscription(number, ["x" * padding], public=bool(number % 2))
        await alice.ask(wanted, session, number)
    ended = await until(lambda: alice.notices[session][-1].ended)
    assert "too fast" in ended.text()
    assert flooder.wanted.serial < (30 if padding else 120)
    assert not server.subscribers
    replies = []

    async def note(message):
        replies.append(status_of(message))

    await alice.bus.listen(reply := subjects.replies(alice.login, "probe"), note)
    await alice.bus.publish(subjects.watch(alice.login), b"", reply)
    assert await until(lambda: replies) == ["503"]  # NATS no longer passes her messages on
    assert await bob.answer(Subscription(1, [BOND])) == ""


async def test_user_who_was_cut_off_is_served_again(server, watch, monkeypatch):
    monkeypatch.setattr(price_server, "CUT_OFF_SECONDS", 0.1)
    monkeypatch.setattr(price_server, "LONGEST_BACKLOG", 20)
    market = await watch("alice", wait=False)
    await until(lambda: market.is_answered)
    for code in range(200):
        market.watch("flood", Interest([f"{code:06d}.SH"]))
    await until(lambda: market.faults)
    assert "too fast" in market.faults[0]
    await until(lambda: market.is_answered and not market.fault)


async def test_user_who_waits_for_answers_is_only_slowed(server, watch, monkeypatch):
    monkeypatch.setattr(price_allowance, "SAVED_SECONDS", 0)
    market = await watch("alice", wait=False)
    for turn in range(20):
        market.watch("board", Interest([BOND], public=bool(turn % 2)))
        await until(lambda: market.is_answered)
    assert market.faults == []


async def test_metrics_tell_how_each_feed_stands(office, desk, feed, gateway):
    port = free_port()
    await office.open(metrics=f"127.0.0.1:{port}")
    prices = desk.engine.reference_data.prices

    def scrape():
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{port}/metrics") as page:
            lines = page.read().decode().splitlines()
        named = (line.removeprefix("hushen_feed_") for line in lines if "sh-md" in line)
        return {line.partition("{")[0]: float(line.split()[-1]) for line in named}

    await until(lambda: prices.is_live("sh-md") and prices.feeds["sh-md"].securities)
    figures = await asyncio.to_thread(scrape)
    assert figures.pop("lag_seconds") == prices.feeds["sh-md"].lag_ms / 1000
    assert figures.pop("messages_total") >= 2
    counts = {"logons_total": 1, "securities": 1, "missing_ticks": 0, "test_system": 0}
    assert figures == {"live": 1, **counts}
    feed.close()
    await until(lambda: not prices.is_live("sh-md"))
    figures = await asyncio.to_thread(scrape)
    assert (figures["live"], "lag_seconds" in figures) == (0, False)
