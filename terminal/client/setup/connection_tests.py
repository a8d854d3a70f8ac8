"""Connection tests: a gateway or a feed logs on and off, unless a profile is using it."""

import asyncio
import tempfile
from collections.abc import Iterable
from typing import NamedTuple

from msgspec.structs import replace

from terminal.client.transport.local import PEEK_SECONDS, LocalClient
from terminal.engine.core import Engine
from terminal.engine.ipc.status import GatewayPhase, GatewayStatus
from terminal.marketdata.gateway_feed import GatewayFeed
from terminal.marketdata.local import LocalFeedLink
from terminal.marketdata.subscriber import MarketData
from terminal.model.feeds import FeedState, FeedStatus
from terminal.net import passwords
from terminal.net.tasks import Watchable, in_background
from terminal.profile import Feed, Gateway, Profile
from terminal.text import Message, say

TRIAL_SECONDS = 20


class ConnectionResult(NamedTuple):
    good: bool
    message: Message


def try_connection(profile: Profile, password: str, known: Iterable[Profile]) -> ConnectionResult:
    """Test a profile's only gateway or feed. It blocks, so a window calls it on a thread.

    A gateway takes one connection, so one that a `known` profile is using is left alone.
    """
    in_use, log_on = (
        (_gateway_in_use, _try_gateway) if profile.gateways else (_feed_in_use, _try_feed)
    )

    async def work() -> ConnectionResult:
        passwords.on_trial.set(password)
        for other in known:
            if verdict := await in_use(profile, other):
                return verdict
        return await log_on(profile)

    return asyncio.run(work())


def _logon(entry: Gateway | Feed) -> tuple[str, ...]:
    if isinstance(entry, Feed):
        return entry.exchange, entry.sender_comp_id
    return entry.platform, entry.sender_comp_id, entry.pbu


def _ports(entry: Gateway | Feed) -> set[str]:
    return {*entry.addresses, *(entry.resend_addresses if isinstance(entry, Feed) else ())}


def _rivals(tried: Gateway | Feed, others: Iterable[Gateway | Feed], *, by_logon: bool) -> set[str]:
    """An address has many spellings, so the same logon counts too. The demo's ports are its own."""
    return {
        each.id
        for each in others
        if _ports(each) & _ports(tried)
        or (by_logon and _logon(each) == _logon(tried) and not each.addresses[0].endswith(":0"))
    }


async def _gateway_in_use(profile: Profile, other: Profile) -> ConnectionResult | None:
    (tried,) = profile.gateways
    same = _rivals(tried, other.gateways, by_logon=other.environment == profile.environment)
    try:
        status = await LocalClient("", other.folder).peek()
    except TimeoutError:
        return ConnectionResult(False, say("trial.busy", name=other.name)) if same else None
    for live in status.gateways if status else ():
        is_rival = live.id in same or live.address in tried.addresses
        if is_rival and live.phase != GatewayPhase.STOPPED:
            state = (
                say("trial.connected", address=live.address, state=live.state_words or "—")
                if live.connected
                else live.reason or say("cause.connecting")
            )
            return ConnectionResult(
                live.connected, say("trial.in_use", name=other.name, state=state)
            )
    return None


async def _try_gateway(profile: Profile) -> ConnectionResult:
    """With a throw-away engine, in a temporary folder."""
    with tempfile.TemporaryDirectory(prefix="hushen-", ignore_cleanup_errors=True) as folder:
        engine = Engine(replace(profile, data_dir=folder))
        async with engine.running():
            await engine.until(lambda: _is_conclusive(engine.status().gateways[0]), TRIAL_SECONDS)
            (found,) = engine.status().gateways
    if found.connected and not found.reason:
        state = found.state_words or "—"
        return ConnectionResult(True, say("trial.good", address=found.address, state=state))
    cause = found.reason or say("trial.no_answer", seconds=TRIAL_SECONDS)
    return ConnectionResult(False, say("trial.bad", cause=cause))


def _is_conclusive(gateway: GatewayStatus) -> bool:
    """A wrong port shows only when the streams are announced. A replay is not waited for."""
    if gateway.connected:
        return gateway.phase != GatewayPhase.RECOVERING or bool(gateway.state and gateway.streams)
    return gateway.has_answered()


async def _feed_in_use(profile: Profile, other: Profile) -> ConnectionResult | None:
    (tried,) = profile.feeds
    same_port = _rivals(tried, other.feeds, by_logon=False)
    same = _rivals(tried, other.feeds, by_logon=other.environment == profile.environment)
    link = LocalFeedLink(other, None)
    if not (same and await link.is_served()):
        return None
    market = MarketData(link)
    async with market.running():
        if not await market.until(lambda: market.is_answered, PEEK_SECONDS):
            return ConnectionResult(False, say("feed_trial.busy", name=other.name))
    for feed in market.feeds.values():
        # Where one is down, a better address for it may be what is being tried.
        rivals = same_port if feed.state is FeedState.DOWN else same
        if feed.id in rivals and feed.state is not FeedState.STOPPED:
            is_live = feed.state is FeedState.LIVE
            state = _data(feed) if is_live else _cause(feed, say("quotes.waiting"))
            said = say("feed_trial.in_use", name=other.name, address=feed.address, state=state)
            return ConnectionResult(is_live, said)
    return None


async def _try_feed(profile: Profile) -> ConnectionResult:
    news = Watchable()
    feed = GatewayFeed(profile, profile.feeds[0], news.changed)
    async with in_background(feed.run()):
        try:
            return await _feed_verdict(feed, profile.feeds[0], news)
        finally:
            await feed.leave()


async def _feed_verdict(feed: GatewayFeed, entry: Feed, news: Watchable) -> ConnectionResult:
    port = feed.live_port
    await news.until(
        lambda: feed.status().state is FeedState.LIVE or port.has_failed, TRIAL_SECONDS
    )
    found = feed.status()
    if not found.connection:
        cause = _cause(found, say("trial.no_answer", seconds=TRIAL_SECONDS))
        return ConnectionResult(False, say("feed_trial.no_logon", cause=cause))
    if found.state is not FeedState.LIVE:
        cause = _cause(found, say("feed_trial.no_data", seconds=TRIAL_SECONDS))
        return ConnectionResult(False, say("feed_trial.unusable", cause=cause))
    good = say("feed_trial.good", address=found.address, data=_data(found))
    if not entry.resend_addresses:
        return ConnectionResult(True, say("feed_trial.no_resend", good=good))
    feed.open_resend_port()
    port = feed.resend_port
    await news.until(lambda: port.state is FeedState.LIVE or port.has_failed, TRIAL_SECONDS)
    if port.state is FeedState.LIVE:
        return ConnectionResult(True, say("feed_trial.resends", good=good, address=port.address))
    cause = port.reason or say("trial.no_answer", seconds=TRIAL_SECONDS)
    return ConnectionResult(False, say("feed_trial.resend_failed", good=good, cause=cause))


def _cause(feed: FeedStatus, otherwise: Message) -> object:
    return feed.problem.both() if feed.problem else otherwise


def _data(feed: FeedStatus) -> Message:
    key = "feed_trial.test_data" if feed.is_test else "feed_trial.data"
    return say(key, made=f"{feed.made:%Y-%m-%d %H:%M:%S}")
