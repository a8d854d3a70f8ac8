"""Ticks, gaps and resends. Sections are those of SZSE's Binary market data 1.17."""

from struct import pack

import pytest
from hypothesis import given
from hypothesis import strategies as st

from terminal.model.numbers import QUANTITY
from terminal.model.orders import Side
from terminal.model.public import ChannelRestarted, Method, PublicQuote, PublicTrade, Withdrawn
from terminal.model.terms import Party
from terminal.venues.common.events import Retry
from terminal.venues.common.feed import MOST_GAPS, Channel
from tests.support.feeds import (
    szse,
    szse_auction,
    szse_business_reject,
    szse_last_number,
    szse_matching_order,
    szse_quote,
    szse_resend,
    szse_trade,
)
from tests.venues.feed_line import AT, TODAY, YESTERDAY, FeedLine, level, price

HEARTBEAT = szse(3)
DEALER = Party("000007", "T0001", "01", "3600000001", "某证券")


@pytest.fixture
def live():
    return FeedLine.logged_on("SZSE")


@pytest.fixture
def resend(live):
    """Ticks 2 to 4 are missing, and have been asked for."""
    live.receive(szse_quote(1), szse_quote(5))
    line = FeedLine.logged_on("SZSE", venue=live.venue, resends=True)
    line.wait(0.1)
    assert line.sent() == szse_resend(2, 4)
    return line


def numbers(line):
    return [tick.id[1] for tick in line.venue.ticks]


def requests(line, seconds):
    """What it asks for meanwhile, on a line that is kept alive."""
    for _ in range(seconds):
        line.receive(HEARTBEAT)
        line.wait(1)
    return line.sent().replace(HEARTBEAT, b"")


def test_a_click_quote_has_the_number_and_the_party_that_an_order_needs(live):
    """4.5.5 and 4.5.5.5 (1)."""
    live.receive(szse_quote(1, price="100.1234", memo="可议", at=AT, extra=b"later"))
    assert live.venue.ticks == [
        PublicQuote(
            (4011, 1), Method.CLICK, "102001.SZ", Side.SELL, *level("100.1234", 1_000_000),
            100000000, "Q000000001", DEALER, 100_000 * QUANTITY, 0, "net", "可议", feed="md",
        )
    ]  # fmt: skip


def test_an_indication_and_a_large_order_may_be_anonymous(live):
    live.receive(szse_quote(1, stream="415", member=""), szse_quote(2, stream="417", side="1"))
    found = [(tick.method, tick.side, tick.party) for tick in live.venue.ticks]
    assert found == [(Method.INDICATION, Side.SELL, Party()), (Method.BLOCK, Side.BUY, DEALER)]


def test_an_auction_is_booked_launched_and_bid_for(live):
    """4.5.5.5 (2)."""
    live.receive(
        *(szse_auction(step, step, allotment=2, highest="101", at=AT) for step in (1, 2, 3))
    )
    assert [tick.method for tick in live.venue.ticks] == [
        Method.BOOKING,
        Method.AUCTION,
        Method.BID,
    ]
    launch = live.venue.ticks[1]
    assert (launch.number, launch.allotment, launch.day) == ("J000000000000001", "uniform", TODAY)
    assert (launch.lowest, launch.highest) == (price("99"), price("101"))


def test_a_trade_and_a_cancel_name_their_quotes(live):
    """4.5.6."""
    live.receive(szse_trade(1, offer=7, at=AT), szse_trade(2, bid=8, cancels=True))
    assert live.venue.ticks == [
        PublicTrade(
            (4011, 1), Method.CLICK, "102001.SZ", *level("100.1", 100_000), 100000000,
            ((4011, 7),),
        ),
        Withdrawn((4011, 2), ((4011, 8),)),
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("stream", "method"),
    [("021", "matching"), ("411", "matching"), ("412", "negotiated"), ("414", "inquiry"),
     ("416", "auction"), ("417", "block")],
)  # fmt: skip
def test_each_stream_of_trades_has_its_method(live, stream, method):
    """Table 4-15-0."""
    live.receive(szse_trade(1, stream=stream))
    assert live.venue.ticks[0].method == method


def test_ticks_that_are_not_read_still_count(live):
    """4.5.6, note 1, and 4.1."""
    live.receive(szse_matching_order(1), szse_trade(2, stream="411"))
    live.receive(szse_quote(1, stream="499"), szse(309992, pack(">Hq", 4011, 2)), szse_quote(3))
    assert (numbers(live), live.venue.missing_ticks) == ([2, 3], 0)


def test_the_channels_of_shares_are_not_followed(live):
    live.receive(szse_trade(500, stream="011"), szse_last_number(900, channel=2011))
    assert (live.venue.ticks, live.venue.missing_ticks) == ([], 0)


def test_a_repeated_tick_is_ignored(live):
    """4.4.2."""
    live.receive(szse_quote(1), szse_quote(2), szse_quote(2), szse_quote(1))
    assert numbers(live) == [1, 2]


def test_a_channels_heartbeat_reveals_what_was_missed_before_the_logon(live):
    """4.4.1."""
    live.receive(szse_last_number(40), szse_last_number(40, ended=True))
    assert live.venue.missing_ticks == 40


def test_production_refuses_another_days_tick_but_not_an_earlier_booking():
    line = FeedLine.logged_on("SZSE", production=True)
    line.receive(szse_auction(1, 1, at=YESTERDAY))
    assert (numbers(line), line.closed) == ([1], None)
    line.receive(szse_quote(2, at=YESTERDAY))
    assert (numbers(line), bool(line.closed)) == ([1], True)


def test_a_short_tick_ends_the_session(live):
    live.receive(szse(300392, szse_quote(1)[8:-5]))
    assert (numbers(live), bool(live.closed)) == ([], True)


def test_a_complete_resend_fills_the_gap(resend):
    """4.4.2."""
    resend.receive(*map(szse_quote, (2, 3, 4)), szse_resend(2, 4, status=1))
    assert (numbers(resend), resend.venue.missing_ticks) == ([1, 5, 2, 3, 4], 0)
    assert (requests(resend, 30), resend.notices) == (b"", [])


def test_a_resent_tick_does_not_set_the_feeds_time_back(live, resend):
    made = live.venue.made
    resend.receive(szse_quote(2, at=AT))
    assert live.venue.made == made


def test_the_rest_of_a_partial_resend_is_asked_for_at_once(resend):
    resend.receive(szse_quote(2), szse_resend(2, 4, status=2))
    assert resend.sent() == szse_resend(3, 4)


@pytest.mark.parametrize(
    "answer",
    [szse_resend(2, 4, status=4, text="无数据"), szse_resend(2, 4, status=1, text="无数据"),
     szse_business_reject("无数据")],
)  # fmt: skip
def test_a_refused_gap_is_asked_for_less_and_less_often(resend, answer):
    """4.4.2 and 4.4.5."""
    for pause in (1, 2, 4, 8):
        resend.receive(answer)
        assert requests(resend, pause - 1) == b""
        assert requests(resend, 2) == szse_resend(2, 4)
    assert resend.venue.missing_ticks == 3
    assert ["无数据" in notice for notice in resend.notices] == [True]


def test_a_refused_gap_holds_up_no_other(live, resend):
    live.receive(szse_quote(7))
    resend.receive(szse_resend(2, 4, status=3))
    assert resend.sent() == szse_resend(6, 6)


def test_a_request_with_no_answer_ends_the_resend_session(resend):
    assert (requests(resend, 9), resend.closed) == (b"", None)
    requests(resend, 2)
    assert resend.closed.retry is Retry.NEXT_ADDRESS


def test_numbers_that_an_unknown_message_took_are_not_asked_for_again(resend):
    resend.receive(szse_quote(2), szse(399999, b"new"), szse_quote(4), szse_resend(2, 4, status=1))
    assert resend.venue.missing_ticks == 0


def test_a_new_connection_goes_on_from_the_last_number(live):
    """2.2.4."""
    live.receive(szse_quote(1), szse_quote(2))
    again = FeedLine.logged_on("SZSE", venue=live.venue)
    again.receive(szse_quote(2), szse_last_number(4))
    assert (numbers(again), again.venue.missing_ticks) == ([1, 2], 2)


def test_a_channel_that_counts_from_one_again_is_void_and_read_afresh(live):
    live.receive(*map(szse_quote, (1, 2, 3)))
    again = FeedLine.logged_on("SZSE", venue=live.venue)
    again.receive(szse_last_number(1), szse_quote(2))
    assert again.venue.ticks[3] == ChannelRestarted(4011)
    assert (again.venue.ticks[4].id, again.venue.missing_ticks) == ((4011, 2), 1)


@given(st.lists(st.integers(-1, 30)))
def test_each_number_is_news_once_and_the_others_are_missing(arrivals):
    channel, seen = Channel(), {-1, 0}
    for number in arrivals:
        assert channel.arrive(number) == (number not in seen)
        seen.add(number)
        missing = [each for gap in channel.gaps for each in gap]
        assert missing == [each for each in range(max(seen)) if each not in seen]


def test_gaps_are_bounded_in_number():
    channel = Channel()
    channel.reach(2**62)
    for number in range(2, 10 * MOST_GAPS, 2):
        channel.arrive(number)
    assert len(channel.gaps) == MOST_GAPS
