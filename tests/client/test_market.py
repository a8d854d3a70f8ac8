"""What a board works out, without Qt."""

from datetime import date
from decimal import Decimal
from types import SimpleNamespace

import pytest
from msgspec.structs import replace

from terminal.book.fold import Book, opening
from terminal.business.rows.build import build
from terminal.client.ladder.levels import own_orders
from terminal.client.market.intraday import trading_minute
from terminal.client.market.prices import own_levels
from terminal.client.market.public import PublicQuotes
from terminal.engine.routing.drafts import draft, numbered
from terminal.files.profiles.loading import load_profile
from terminal.marketdata.cache import QuoteCache
from terminal.marketdata.messages import Update
from terminal.model.feeds import FeedState, FeedStatus
from terminal.model.orders import Side
from terminal.model.public import Method
from terminal.model.terms import Party
from terminal.refdata.bonds import with_likely_frequency
from terminal.refdata.master import SecurityMaster
from tests.client.test_drafts import State
from tests.support.market import BOND, DAY, auction, bid, public
from tests.venues.sse_internet.fixt_desk import THEM, FixtDesk


def state_with(*quotes):
    profile, market = load_profile("demo"), QuoteCache()
    market.take(Update(0, [FeedStatus("SZSE", "SZSE", FeedState.LIVE)], public=list(quotes)))
    return SimpleNamespace(
        profile=profile, book=Book(DAY), master=SecurityMaster(profile.market),
        replica=SimpleNamespace(market=market),
    )  # fmt: skip


@pytest.mark.parametrize(
    ("quotes", "business", "side", "price", "named"),
    [
        ([public(1)], "szse:413", "buy", "100", {"quote": "Q1", "SettlType": "104"}),
        ([public(1, side=Side.BUY, settlement="net")], "szse:413", "sell", "100",
         {"SettlType": "103"}),
        ([public(1, Method.INDICATION)], "szse:411", "buy", "100", {"SettlPeriod": "0"}),
        ([public(1, Method.BLOCK)], "szse:410", "buy", "100", {}),
        ([auction(1)], "szse:417/3", "buy", "99", {"auction": "A1", "BidExecInstType": "1"}),
        # One who takes all must beat the standing bid; among several winners a tie shares.
        ([auction(1), bid(2, 99_50000)], "szse:417/3", "buy", "99.5001", {}),
        ([auction(1, allotment="uniform"), bid(2, 99_50000)], "szse:417/3", "buy", "99.5",
         {"BidExecInstType": "2"}),
    ],
)  # fmt: skip
def test_public_quote_makes_a_whole_order_from_the_other_side(quotes, business, side, price, named):
    state = state_with(*quotes)
    now = PublicQuotes(state)
    assert now.why_not(quotes[0]) is None
    row = now.row(quotes[0])
    order = build(row, state.profile, state.book.context(state.master))
    assert (order.business.id, order.side, Decimal(row["price"])) == (
        business,
        side,
        Decimal(price),
    )
    assert (named | {"face": "5000000"}).items() <= row.items()


@pytest.mark.parametrize(
    ("seen", "standing", "cause"),
    [
        (public(1), [], "gone"),
        (public(1), [public(1, number="OTHER")], "gone"),
        (public(1), [public(1, quantity=10**9)], "changed"),
        (public(1, feed="lost"), None, "stale"),
        (public(1, Method.BOOKING), None, "not_launched"),
        (public(1, Method.INDICATION, party=Party()), None, "nobody"),
        (auction(1, allotment=""), None, "unknown_terms"),
        (auction(1, highest=10**7), [auction(1, highest=10**7), bid(2, 10**7)], "at_ceiling"),
    ],
)
def test_quote_that_cannot_be_taken_says_why(seen, standing, cause):
    now = PublicQuotes(state_with(*([seen] if standing is None else standing)))
    assert now.why_not(seen).key == f"public.{cause}"


def test_chart_leaves_lunch_out():
    times = [(9, 30), (11, 30), (12, 15), (13, 0), (15, 30)]
    assert [trading_minute(60 * hour + minute) for hour, minute in times] == [0, 120, 120, 120, 270]


@pytest.mark.parametrize(("days", "frequency"), [(230, 1), (49, 2), (100, 0)])
def test_coupon_frequency_is_the_one_that_gives_the_published_interest(days, frequency):
    """12 May is day 230 after a coupon of 25 September, and day 49 after one of 25 March."""
    published = {"accrued": Decimal(3) * days / 365, "accrued_date": date(2026, 5, 12)}
    assert with_likely_frequency(replace(BOND, frequency=0, **published)).frequency == frequency


@pytest.mark.parametrize(
    ("method", "business", "named"),
    [
        (Method.CLICK, "sse:600180/take", {"quote": "Q1"}),
        (Method.PENDING, "sse:600200/quote", {"request": "Q1"}),
        (Method.INDICATION, "sse:600210", {}),
    ],
)
def test_a_public_quote_of_sse_goes_to_its_internet_platform(method, business, named):
    quote = replace(public(1, method), security="019547.SH", party=Party("00456", THEM))
    row = PublicQuotes(state_with(quote)).row(quote)
    assert row.items() >= {"business": business, "side": "buy", "SettlType": "2", **named}.items()
    sent = FixtDesk().send(row | ({} if named else {"confirm_id": "7"}))
    assert "|63=2|" in sent if not named else "=Q1|" in sent


@pytest.mark.parametrize(
    ("business", "security", "shown"),
    [
        ("equity", "000001.SZ", 1), ("szse:370", "000001.SZ", 0),
        ("bond", "128136.SZ", 1), ("szse:060", "128136.SZ", 0),
    ],
)  # fmt: skip
def test_only_orders_of_the_order_book_show_in_the_depth_and_the_ladder(business, security, shown):
    state = State()
    state.book.enter(opening(state.profile, state.book.trade_date))
    size = {"face": "1000万"} if security == "128136.SZ" else {"quantity": "100"}
    row = {"business": business, "security": security, "side": "buy", "price": "100"} | size
    entry = draft(build(row, state.profile, state.context), "k")
    state.book.enter(numbered(entry, entry.fields, "ORDER")[0])
    (order,) = state.book.orders
    order.acknowledged_at = 0
    assert len(own_levels(state.book, security)) == shown
    assert len(own_orders(state.book, security, order.group.account, 1000)) == shown
