"""The client, and the link to its prices, that a profile calls for."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from terminal.client.api import Client
from terminal.client.transport.connection import OnPush
from terminal.client.transport.local import LocalClient
from terminal.marketdata.local import local_link
from terminal.marketdata.subscriber import FeedLink
from terminal.profile import Profile


def reach(profile_name: str, profile: Profile, on_push: OnPush | None = None) -> Client:
    if not profile.is_remote:
        return LocalClient(profile_name, profile.folder, on_push)
    from terminal.client.transport.desk import DeskClient  # one trader on one PC never loads NATS

    return DeskClient(profile, on_push)


def feed_link(profile: Profile) -> FeedLink | None:
    """None if the profile has no source of prices."""
    if not (profile.desk and profile.is_remote):
        return local_link(profile)
    from terminal.client.transport.desk_prices import DeskFeedLink

    return DeskFeedLink(profile.desk)


@asynccontextmanager
async def connected(profile_name: str, profile: Profile) -> AsyncIterator[Client]:
    client = reach(profile_name, profile)
    try:
        await client.connect()
        yield client
    finally:
        await client.close()
