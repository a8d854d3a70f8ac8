"""A price, its change, its age and the state of its market in words."""

from decimal import Decimal

from terminal.client.market.prices import Condition, condition, is_yield_estimated, yield_at
from terminal.model.feeds import FeedState
from terminal.model.numbers import PRICE_DECIMALS, QUANTITY_DECIMALS, show
from terminal.model.quotes import Quote
from terminal.model.security import Exchange, SecurityId
from terminal.text import phrases
from ui.widgets import wording
from ui.widgets.hub import Hub
from ui.widgets.look import local, look, tr

_TONES = {Condition.STALE: "warning", Condition.SUSPENDED: "danger", Condition.CALL: "accent"}


def price_text(hub: Hub, quote: Quote, price: int) -> str:
    kind = hub.profile.market.kinds.get(quote.kind)
    return show(price, PRICE_DECIMALS, kind.price_decimals if kind else 2) if price else ""


def negotiated_price(price: int) -> str:
    return show(price, PRICE_DECIMALS, 4) if price else ""


def yield_text(hub: Hub, security: str, price: int) -> str:
    rate = yield_at(hub, security, price)
    return "" if rate is None else "≈" * is_yield_estimated(hub, security) + f"{rate:.4f}"


def face_text(quantity: int) -> str:
    """In 万 or in millions, as its column's title says."""
    power, least = (4, 0) if look.language == "zh" else (6, 1)
    return show(quantity, QUANTITY_DECIMALS + power, least, grouped=True) if quantity else ""


def last_text(hub: Hub, quote: Quote) -> str:
    price = price_text(hub, quote, quote.last or quote.previous_close)
    said = tr("prices.last" if quote.last else "prices.close", price=price)
    return f"{said}  {change_text(quote)}".strip() if price else ""


def change_text(quote: Quote) -> str:
    """Since the previous close. A rate's is in basis points."""
    if not (quote.last and quote.previous_close):
        return ""
    moved = Decimal(quote.last - quote.previous_close)
    if quote.kind == "repo":
        return f"{signed(moved.scaleb(2 - PRICE_DECIMALS), 1)}bp"
    return f"{signed(moved * 100 / quote.previous_close, 2)}%"


def signed(change: Decimal, decimals: int) -> str:
    """With as many more decimals as it takes for a move not to read as none."""
    while change and not round(change, decimals):
        decimals += 1
    return f"{change:{'+' if change else ''}.{decimals}f}"


def tone_of(quote: Quote, price: int) -> str:
    if not quote.previous_close or price == quote.previous_close:
        return "text"
    return "buy" if price > quote.previous_close else "sell"


def age_text(hub: Hub, security: str) -> str:
    if (age := hub.replica.price_age(security)) is None:
        return ""
    unit, size = ("seconds", 1) if age < 100 else ("minutes", 60) if age < 6000 else ("hours", 3600)
    return tr(f"prices.{unit}", count=int(age // size))


def state_text(hub: Hub, security: str) -> str:
    """Blank while it is trading on live prices."""
    state = condition(hub.replica, security)
    if state is Condition.TRADING:
        return ""
    said = tr(f"condition.{state}")
    return f"{said} {age_text(hub, security)}".strip() if state is Condition.STALE else said


def state_tone(hub: Hub, security: str) -> str:
    return _TONES.get(condition(hub.replica, security), "muted")


def state_details(hub: Hub, security: str) -> list[str]:
    if (quote := hub.replica.todays_quote(security)) is None:
        return [why_no_price(hub, security)]
    return list(filter(None, (state_text(hub, security), *call_lines(hub, quote), switches(quote))))


def call_lines(hub: Hub, quote: Quote) -> list[str]:
    """What a call auction indicates."""
    if (call := quote.indicative) is None:
        return []
    kind = hub.profile.market.kinds.get(quote.kind)
    sizes = {
        "matched": call.matched,
        "unmatched_bid": call.unmatched_bid,
        "unmatched_offer": call.unmatched_offer,
    }
    return [tr("prices.indicative", price=price_text(hub, quote, call.price))] + [
        tr(f"prices.{name}", size=wording.size_text(size, kind.unit if kind else ""))
        for name, size in sizes.items()
        if size
    ]


def switches(quote: Quote) -> str:
    """What the exchange has switched off for the security."""
    keys = (f"switch.{name}" for name in quote.closed_to)
    names = dict.fromkeys(tr(key if key in phrases() else "switch.other") for key in keys)
    return tr("prices.switched_off", names=tr("deals.comma").join(names)) if names else ""


def why_no_feed(hub: Hub, exchange: Exchange | None = None) -> str:
    """Blank if the profile has a source of prices, for that exchange if one is named."""
    market = hub.replica.market
    if not (market.link or market.feeds):
        return tr("prices.no_feed")
    if exchange and market.feeds and all(f.exchange != exchange for f in market.feeds.values()):
        return tr("prices.no_feed_of", exchange=tr(f"prices.{exchange}"))
    return ""


def why_no_price(hub: Hub, security: str) -> str:
    if security in hub.replica.quotes:
        return tr("prices.not_today")
    return why_no_feed(hub, SecurityId.parse(security).exchange) or tr("prices.none")


def feed_warnings(hub: Hub) -> list[str]:
    """An exchange that has no live source of prices, and ticks that are missing."""
    market, warnings = hub.replica.market, []
    fed = {feed.exchange for feed in market.feeds.values() if market.is_live(feed.id)}
    for feed in market.feeds.values():
        exchange = tr(f"prices.{feed.exchange}")
        if feed.exchange not in fed and not feed.starting:
            state = FeedState.SILENT if feed.state is FeedState.LIVE else feed.state
            cause = local(feed.problem.message) if feed.problem else tr(f"prices.feed_{state}")
            warnings.append(tr("prices.feed_stale", exchange=exchange, cause=cause))
        elif feed.missing_ticks:
            count = f"{feed.missing_ticks:,}"
            warnings.append(tr("prices.missing_ticks", exchange=exchange, count=count))
    return warnings
