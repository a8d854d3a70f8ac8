"""Setting a feed up: the keys that its exchange takes, and a connection test."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress

from terminal.client.setup.gateway_setup import PEEK_SECONDS, TRIAL_SECONDS, ConnectionResult
from terminal.marketdata.gateway_feed import GatewayFeed
from terminal.marketdata.local import LocalFeedLink
from terminal.marketdata.subscriber import MarketData
from terminal.model.feeds import FeedState, FeedStatus
from terminal.model.security import Exchange
from terminal.net import passwords
from terminal.profile import Feed, Profile
from terminal.text import Message, say
from terminal.venues.registry import feed_venue

LOOK_SECONDS = 0.05


def foreign_feed_keys(exchange: Exchange) -> set[str]:
    """The keys of a `[[feed]]`, and "password", that this exchange has no use for."""
    return set() if feed_venue(exchange).has_password else {"password", "password_env"}


def try_feed(profile: Profile, password: str, known: Iterable[Profile]) -> ConnectionResult:
    """Test a profile's only feed. It blocks, so a window calls it on a thread.

    A gateway takes one connection, so one that a `known` profile is using is left alone.
    """

    async def work() -> ConnectionResult:
        passwords.on_trial.set(password)
        for other in known:
            if verdict := await _in_use(profile, other):
                return verdict
        feed = GatewayFeed(profile, profile.feeds[0], lambda: None)
        running = asyncio.create_task(feed.run())
        try:
            return await _verdict(feed, profile.feeds[0])
        finally:
            await feed.leave()
            running.cancel()
            with suppress(asyncio.CancelledError):
                await running

    return asyncio.run(work())


def _logon(profile: Profile, feed: Feed) -> tuple[str, ...]:
    return profile.environment, feed.exchange, feed.sender_comp_id


def _ports(feed: Feed) -> set[str]:
    return {*feed.addresses, *feed.resend_addresses}


async def _in_use(profile: Profile, other: Profile) -> ConnectionResult | None:
    (tried,) = profile.feeds
    same_port = {feed.id for feed in other.feeds if _ports(feed) & _ports(tried)}
    # An address has many spellings, so the same logon counts too. The demo's ports are its own.
    same = same_port | {
        feed.id
        for feed in other.feeds
        if _logon(other, feed) == _logon(profile, tried) and not feed.addresses[0].endswith(":0")
    }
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


async def _verdict(feed: GatewayFeed, entry: Feed) -> ConnectionResult:
    await _wait_for(lambda: feed.status().state is FeedState.LIVE or feed.live_port.has_failed)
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
    await _wait_for(lambda: port.state is FeedState.LIVE or port.has_failed)
    if port.state is FeedState.LIVE:
        address = port.redial.address
        return ConnectionResult(True, say("feed_trial.resends", good=good, address=address))
    cause = port.redial.reason or say("trial.no_answer", seconds=TRIAL_SECONDS)
    return ConnectionResult(False, say("feed_trial.resend_failed", good=good, cause=cause))


async def _wait_for(holds: Callable[[], bool]) -> None:
    for _ in range(round(TRIAL_SECONDS / LOOK_SECONDS)):
        if holds():
            return
        await asyncio.sleep(LOOK_SECONDS)


def _cause(feed: FeedStatus, otherwise: Message) -> object:
    return feed.problem.both() if feed.problem else otherwise


def _data(feed: FeedStatus) -> Message:
    key = "feed_trial.test_data" if feed.is_test else "feed_trial.data"
    return say(key, made=f"{feed.made:%Y-%m-%d %H:%M:%S}")
