"""The venues, under their ids in the catalogue. Only this file imports a venue's folder."""

from functools import cache

from terminal.business.catalogue import catalogue
from terminal.model.security import Exchange
from terminal.profile import Feed, Gateway
from terminal.venues.common.feed import FeedVenue
from terminal.venues.common.venue import Venue
from terminal.venues.sse_binary.venue import SseVenue
from terminal.venues.sse_ezda.venue import EzdaVenue
from terminal.venues.sse_internet.venue import FixtVenue
from terminal.venues.sse_md.venue import SseFeed
from terminal.venues.szse_binary.venue import SzseVenue
from terminal.venues.szse_md.venue import SzseFeed

_CLASSES: dict[str, type[Venue]] = {
    "SSE": SseVenue,
    "SZSE": SzseVenue,
    "STEP": EzdaVenue,
    "FIXT": FixtVenue,
}
FEEDS: dict[Exchange, type[FeedVenue]] = {"SSE": SseFeed, "SZSE": SzseFeed}


@cache
def venues() -> dict[str, Venue]:
    return {name: _CLASSES[name](entry) for name, entry in catalogue().venues.items()}


@cache
def venue_of(platform_id: str) -> Venue:
    return venues()[catalogue().platforms[platform_id].venue_id]


def feed_venue(exchange: Exchange) -> type[FeedVenue]:
    return FEEDS[exchange]


def venue_for(entry: Gateway | Feed) -> Venue | type[FeedVenue]:
    return feed_venue(entry.exchange) if isinstance(entry, Feed) else venue_of(entry.platform)
