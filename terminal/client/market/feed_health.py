"""How each market data gateway stands, for the lights, the banners and the morning checklist."""

from msgspec.structs import replace

from terminal.marketdata.cache import QuoteCache
from terminal.marketdata.source import SILENT_SECONDS
from terminal.model.feeds import FeedState, FeedStatus
from terminal.profile import Profile
from terminal.text import Message, Problem, say


def why_unheard(market: QuoteCache) -> Message | None:
    """Why the market data process, which was heard or tried, vouches for no feed."""
    return market.fault or (
        say("quotes.no_answer") if market.feeds and not market.is_heard else None
    )


def gateway_feeds(market: QuoteCache, profile: Profile) -> list[FeedStatus]:
    """Price files are left out. While the process is out of reach, every feed is down."""
    feeds = [feed for feed in market.feeds.values() if feed.address] or [
        FeedStatus(feed.id, feed.exchange, FeedState.CONNECTING, feed.addresses[0])
        for feed in profile.feeds
    ]
    if cause := why_unheard(market):
        return [
            replace(f, state=FeedState.DOWN, problem=Problem(cause), per_second=0) for f in feeds
        ]
    return feeds


def lag_ms(feed: FeedStatus) -> int | None:
    """None unless it is live. Outside production, also where its clock is plainly not ours."""
    if feed.state is not FeedState.LIVE or feed.lag_ms is None:
        return None
    return None if feed.any_date and abs(feed.lag_ms) > SILENT_SECONDS * 1000 else feed.lag_ms
