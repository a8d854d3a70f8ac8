"""The market data process, as its subscribers see it, on feeds that share no code with it."""

import asyncio
from contextlib import ExitStack, asynccontextmanager, suppress
from datetime import timedelta

import msgspec
import pytest

from terminal.marketdata import gateway_feed, source
from terminal.marketdata.distributor import Distributor, Subscriber
from terminal.marketdata.local import LocalFeedLink, local_link
from terminal.marketdata.messages import PART, Launch, Subscription, Taken
from terminal.marketdata.process import serve
from terminal.marketdata.subscriber import FeedLink, Interest, MarketData
from terminal.net import service
from terminal.profile import Profile
from terminal.refdata.calendar import beijing_now
from tests.marketdata.test_price_files import record, snapshot
from tests.support.feeds import (
    LoopbackFeed,
    sse,
    sse_snapshot,
    szse_last_number,
    szse_logout,
    szse_quote,
    szse_snapshot,
    szse_trade,
)
from tests.venues.feed_line import price

BOND, OTHER = "019547.SH", "019548.SH"


class DirectLink(FeedLink):
    """To a distributor in this process, so that a test can shorten its patience."""

    def __init__(self, hub):
        self.hub, self.updates, self.all = hub, asyncio.Queue(), []
        self.subscriber = Subscriber(self.updates.put_nowait)

    async def open(self):
        pass

    def send(self, request):
        self.hub.take(self.subscriber, request)

    async def receive(self):
        self.all.append(await self.updates.get())
        return self.all[-1]

    async def close(self):
        pass


async def until(holds):
    async with asyncio.timeout(60):
        while not (found := holds()):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    return found


@pytest.fixture
def gateway():
    with ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(LoopbackFeed(*arguments))


@pytest.fixture
def profile(tmp_path):
    def profile(*feeds, **settings):
        usual = {"name": "Feeds", "environment": "test", "data_dir": str(tmp_path / "data")}
        return msgspec.convert(usual | {"feed": list(feeds)} | settings, Profile)

    return profile


@asynccontextmanager
async def served(profile, *securities, **interest):
    """A subscriber and its link, whose `hub` is the distributor."""
    link = DirectLink(Distributor(profile))
    market, running = MarketData(link), asyncio.create_task(link.hub.run())
    market.watch("test", Interest(securities, **interest))
    try:
        async with market.running():
            yield market, link
    finally:
        await link.hub.leave()
        running.cancel()
        with suppress(asyncio.CancelledError):
            await running


def last(market, security=BOND):
    quote = market.live(security)
    return quote.last if quote else None


def state(market, feed="sh-md"):
    return market.feeds[feed].state if feed in market.feeds else None


async def test_a_burst_is_conflated_and_only_what_is_subscribed_comes(gateway, profile):
    burst = [
        sse_snapshot(code, last=f"{n}") for n in range(1, 1001) for code in ("019547", "019548")
    ]
    feed = gateway("SSE", *burst)
    async with served(profile(feed.entry()), BOND) as (market, link):
        await until(lambda: last(market) == price("1000"))
    told = [quote.security for update in link.all for quote in update.quotes]
    assert set(told) == {BOND}
    assert len(told) < 100


async def test_a_kind_brings_every_security_of_it_in_parts(gateway, profile):
    bonds = [sse_snapshot(f"{10_000 + n:06d}") for n in range(3 * PART)]
    feed = gateway("SSE", sse_snapshot("600000", stream="MD002"), *bonds)
    async with served(profile(feed.entry()), kinds=["bond"]) as (market, link):
        await until(lambda: len(market.quotes) == len(bonds))
    assert {quote.kind for update in link.all for quote in update.quotes} == {"bond"}
    assert max(len(update.quotes) for update in link.all) <= PART


async def test_a_subscriber_that_never_reads_has_no_queue_and_holds_up_nobody(gateway, profile):
    feed, unread = gateway("SSE", sse_snapshot(last="1")), []
    async with served(profile(feed.entry()), BOND) as (market, link):
        link.hub.take(stuck := Subscriber(unread.append), Subscription(1, [BOND]))
        await until(lambda: last(market))
        for number in range(2, 12):
            feed.send(sse_snapshot(last=str(number)))
            await until(lambda number=number: last(market) == price(number))
        assert len(unread) == 1
        link.hub.take(stuck, Taken())
        await until(lambda: unread[1:])
    assert [quote.last for quote in unread[1].quotes] == [price("11")]


async def test_prices_are_stale_from_a_drop_until_each_is_sent_again(gateway, profile):
    feed = gateway("SSE", sse_snapshot(last="1"), sse_snapshot("019548", last="2"))
    async with served(profile(feed.entry()), BOND, OTHER) as (market, _):
        await until(lambda: last(market) and last(market, OTHER))
        feed.greeting, feed.is_mute = [sse_snapshot(last="3")], True
        feed.drop()
        await until(lambda: state(market) == "down")
        assert (last(market), market.quotes[BOND].last) == (None, price("1"))
        feed.is_mute = False
        await until(lambda: last(market) == price("3"))
        assert (last(market, OTHER), market.quotes[OTHER].last) == (None, price("2"))


async def test_a_gateway_that_falls_silent_is_left_for_its_stand_by(gateway, profile):
    first, second = gateway("SSE", sse_snapshot(last="1")), gateway("SSE", sse_snapshot(last="2"))
    entry = first.entry(addresses=[first.address, second.address], heartbeat_seconds=1)
    async with served(profile(entry), BOND) as (market, _):
        await until(lambda: last(market))
        first.is_mute = True
        await until(lambda: last(market) is None)
        assert "2 s" in market.feeds["sh-md"].problem.text()
        await until(lambda: last(market) == price("2"))


async def test_a_bad_checksum_ends_one_connection_and_the_other_feed_goes_on(gateway, profile):
    sh, sz = gateway("SSE", sse_snapshot(last="1")), gateway("SZSE", szse_snapshot(last="2"))
    async with served(profile(sh.entry(), sz.entry()), BOND, "102001.SZ") as (market, _):
        await until(lambda: last(market) and last(market, "102001.SZ"))
        sh.send(sse_snapshot(last="9")[:-4] + b"\1\0\0\0")
        await until(lambda: sh.logons == 2 and market.feeds["sh-md"].connection == 2)
        assert (market.quotes[BOND].last, sz.logons) == (price("1"), 1)


async def test_a_snapshot_that_is_not_whole_takes_its_price_away_and_says_so(gateway, profile):
    feed = gateway("SSE", whole := sse_snapshot(last="1"))
    async with served(profile(feed.entry()), BOND) as (market, _):
        await until(lambda: last(market))
        feed.send(sse("M102", whole[24:-5]))
        assert BOND in (await until(lambda: market.feeds["sh-md"].problem)).text()
        assert (market.quotes, state(market)) == ({}, "live")


async def test_an_unknown_message_is_no_problem_of_the_feed(gateway, profile):
    feed = gateway("SSE", sse("P999", b"later"), sse_snapshot(last="1"))
    async with served(profile(feed.entry()), BOND) as (market, _):
        await until(lambda: last(market))
        assert market.feeds["sh-md"].problem is None


@pytest.fixture
def impatient(monkeypatch):
    for module in (source, gateway_feed):
        monkeypatch.setattr(module, "SILENT_SECONDS", 1)


async def test_in_production_a_new_connection_does_not_revive_a_stopped_clock(
    gateway, profile, impatient
):
    feed = gateway("SSE", sse_snapshot(last="1"))
    async with served(profile(feed.entry(), environment="production"), BOND) as (market, link):
        await until(lambda: state(market) == "silent" and market.quotes)
        feed.drop()
        await until(lambda: market.feeds["sh-md"].connection == 2 and state(market) == "silent")
        assert all(u.feeds[0].state != "live" for u in link.all if u.feeds[0].connection == 2)
        await until(lambda: feed.send(sse_snapshot(last="2")) or last(market) == price("2"))


async def test_elsewhere_it_is_enough_that_data_comes(gateway, profile, impatient):
    feed = gateway("SSE", frame := sse_snapshot(last="1"))
    async with served(profile(feed.entry()), BOND) as (market, _):
        await until(lambda: state(market) == "silent" and market.quotes)
        assert last(market) is None
        await until(lambda: feed.send(frame) or last(market))


async def test_a_security_whose_snapshots_stop_goes_stale_while_the_feed_runs(
    gateway, profile, impatient
):
    feed, other = gateway("SSE"), sse_snapshot("019548", last="2")
    async with served(profile(feed.entry()), BOND, OTHER) as (market, _):
        await until(lambda: feed.send(sse_snapshot(last="1")) or last(market))
        await until(lambda: feed.send(other) or (market.live(OTHER) and not market.live(BOND)))
        assert market.quotes[BOND].last == price("1")
        await until(lambda: feed.send(sse_snapshot(last="1")) or last(market))


async def test_production_gets_no_price_from_a_test_system(gateway, profile):
    feed = gateway("SSE", sse_snapshot(last="1", mode=2))
    async with served(profile(feed.entry(), environment="production"), BOND) as (market, _):
        await until(lambda: state(market) == "down" and market.feeds["sh-md"].problem)
        assert "test system" in market.feeds["sh-md"].problem.text()
        assert market.quotes == {}


async def test_a_gateway_comes_before_a_file_which_serves_while_it_is_down(
    gateway, profile, tmp_path
):
    (tmp_path / "mktdt02.txt").write_bytes(snapshot(record("019547", "100.125")))
    feed, files = gateway("SSE", sse_snapshot(last="1")), {"prices_folder": str(tmp_path)}
    async with served(profile(feed.entry(), files=files), BOND) as (market, _):
        await until(lambda: state(market, "mktdt02.txt") == "live" and last(market) == price("1"))
        feed.close()
        await until(lambda: last(market) == price("100.125"))
        assert market.live(BOND).feed == "mktdt02.txt"


async def test_missed_ticks_are_fetched_from_the_resend_port_once_there_are_any(gateway, profile):
    live, resend = gateway("SZSE", szse_quote(1)), gateway("SZSE")
    resend.ticks = {(4011, 2): szse_trade(2, offer=1, cancels=True), (4011, 3): szse_quote(3)}
    entry = live.entry(resend_addresses=[resend.address])
    async with served(profile(entry), public=True) as (market, _):
        await until(lambda: market.public)
        assert resend.logons == 0
        live.send(szse_last_number(4))
        status = await until(lambda: (feed := market.feeds["sz-md"]).problem and feed)
        assert (list(market.public), status.missing_ticks) == ([(4011, 3)], 1)
        resend.ticks[4011, 4] = szse_trade(4, offer=3)
        await until(lambda: market.trades and market.feeds["sz-md"].problem is None)


async def test_the_days_trades_come_only_to_a_subscriber_that_wants_them(gateway, profile):
    feed = gateway("SZSE", szse_quote(1), szse_trade(2, offer=1))
    async with served(profile(feed.entry()), public=True, trades=False) as (market, link):
        await until(lambda: market.public)
        feed.send(szse_trade(3, offer=1), szse_quote(4))
        await until(lambda: len(market.public) == 2)
        assert not any(update.trades for update in link.all)
        market.watch("test", Interest(public=True))
        await until(lambda: len(market.trades) == len(market.public) == 2)


async def test_a_tick_that_two_feeds_give_counts_once(gateway, profile):
    ticks = szse_quote(1, quantity=3000), szse_trade(2, offer=1, quantity=1000)
    first, second = gateway("SZSE", *ticks), gateway("SZSE", *ticks)
    async with served(profile(first.entry(), second.entry(id="b")), public=True) as (market, _):
        await until(lambda: state(market, "sz-md") == state(market, "b") == "live")
        assert [quote.quantity for quote in market.public.values()] == [200_000_000]
        assert len(market.trades) == 1


async def test_a_new_day_forgets_the_last(gateway, profile, monkeypatch):
    feed = gateway("SZSE", szse_snapshot(last="1"), szse_quote(1))
    async with served(profile(feed.entry()), "102001.SZ", public=True) as (market, _):
        await until(lambda: market.quotes and market.public)
        feed.greeting = []
        monkeypatch.setattr(gateway_feed, "beijing_now", lambda: beijing_now() + timedelta(1))
        await until(lambda: feed.logons == 2 and not market.quotes and not market.public)


async def test_subscribers_share_one_connection_and_the_last_leaves_nothing(gateway, profile):
    feed = gateway("SSE", sse_snapshot(last="1"))
    links = [local_link(profile(feed.entry())) for _ in range(2)]
    first, second = map(MarketData, links)
    async with second.running():
        second.watch("test", Interest([BOND]))
        await until(lambda: last(second))
        child = links[1].child
        async with first.running(), first.watching([BOND]):
            assert last(first) == price("1")
        feed.send(sse_snapshot(last="2"))
        await until(lambda: last(second) == price("2"))
    assert (feed.logons, feed.heard[-1][:4]) == (1, b"S002")
    await until(lambda: child.poll() is not None and not feed.connections)
    assert not [path for path in profile().folder.rglob("*") if path.is_socket()]


async def test_the_process_outlives_the_subscriber_that_started_it(gateway, profile):
    feed = gateway("SSE", sse_snapshot(last="1"))
    link, other = local_link(profile(feed.entry())), MarketData(local_link(profile(feed.entry())))
    starter = MarketData(link)
    starting = asyncio.create_task(starter.run())
    await until(lambda: state(starter) == "live")
    child = link.child
    async with other.running(), other.watching([BOND]):
        starting.cancel()
        await asyncio.wait([starting])
        feed.send(sse_snapshot(last="2"))
        await until(lambda: last(other) == price("2"))
    await until(lambda: child.poll() is not None)
    assert (feed.logons, child.returncode) == (1, 0)


async def test_a_killed_process_makes_prices_stale_and_is_started_again(gateway, profile):
    feed = gateway("SSE", sse_snapshot(last="1"))
    market = MarketData(link := local_link(profile(feed.entry())))
    market.watch("test", Interest([BOND]))
    async with market.running():
        await until(lambda: last(market))
        feed.greeting = [sse_snapshot(last="2")]
        link.child.kill()
        await until(lambda: last(market) is None)
        await until(lambda: last(market) == price("2"))


async def test_a_refused_password_is_sent_once_and_reaches_no_file(gateway, profile, monkeypatch):
    monkeypatch.setenv("MD_PASSWORD", "hunter2secret")
    feed = gateway("SZSE")
    feed.refusal = szse_logout(5, "hunter2secret is wrong")
    market = MarketData(local_link(profile(feed.entry(password_env="MD_PASSWORD"))))
    async with market.running():
        await until(lambda: state(market, "sz-md") == "stopped")
    assert [b"hunter2secret" in frame for frame in feed.heard] == [True]
    written = b"".join(path.read_bytes() for path in profile().folder.rglob("*") if path.is_file())
    assert b"is wrong" in written
    assert b"hunter2secret" not in written + msgspec.json.encode(market.feeds)


async def test_it_ends_if_its_owner_died_before_connecting(gateway, profile, monkeypatch):
    """Though it has a subscriber: its addresses went with the owner."""
    monkeypatch.setattr(service, "FIRST_CLIENT_SECONDS", 1)
    monkeypatch.setattr("terminal.marketdata.process.log_to", lambda _: None)
    own = profile(gateway("SSE", sse_snapshot(last="1")).entry())
    market = MarketData(link := LocalFeedLink(own, None))
    market.watch("test", Interest([BOND]))
    async with market.running(), asyncio.timeout(60):
        await serve(Launch(own, link._name, is_owned=True), lambda _: None)
        assert not await link.is_served()
