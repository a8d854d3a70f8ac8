"""Sections are those of IS120 Binary 0.60."""

from functools import partial

import pytest

from terminal.model.numbers import QUANTITY
from terminal.model.quotes import Indicative, Quote
from terminal.venues.common.events import Retry
from terminal.wire.layout import WireError
from tests.support.feeds import sse, sse_logon, sse_logout, sse_market, sse_snapshot
from tests.venues.feed_line import AT, TODAY, FeedLine, level, price, quote_of

quote = partial(quote_of, "SSE")
BOND = bytes.fromhex(
    "4d313032 0047fb79d931f100 0000000000000002 00000082"
    "0c 03 01352968 05f5e100 4d44323031 3031393534372020 3136b9fad5ae3139"
    "0000000000989680 00000000000007d0 0000000000000007 0000000000000000 5431313120202020 0003"
    "3020 000000000098c560 000000000000012c 00"
    "3120 000000000098c948 0000000000000064 00"
    "3220 000000000098c754 0000000000000000 00"
    "00000003"
)


def test_the_logon():
    """2.2.2, 2.2.3 and 2.3.1."""
    body = b"DESK1".ljust(32) + b"MDGW".ljust(32) + b"\0\3" + b"0.60    "
    frame = b"S001" + AT.to_bytes(8) + (1).to_bytes(8) + b"\0\0\0\x4a" + body
    assert FeedLine("SSE").sent() == frame + (sum(frame) % 256).to_bytes(4)


def test_heartbeats_are_numbered_and_keep_the_interval_that_the_gateway_grants():
    """2.1.1, 2.3.1 and 2.3.3."""
    line = FeedLine("SSE")
    line.sent()
    line.receive(sse_logon(heartbeat=10))
    line.wait(9.9)
    assert line.sent() == b""
    line.wait(10)
    assert (line.sent(), line.closed) == (sse("S003", at=AT + 10_000, seq=2), None)


@pytest.mark.parametrize(
    ("status", "retry"), [(999, Retry.SAME_ADDRESS), (1000, Retry.NEXT_ADDRESS)]
)
def test_a_serious_logout_changes_the_server(status, retry):
    """2.3.2."""
    line = FeedLine.logged_on("SSE")
    line.receive(sse_logout(status, "主机连接异常"))
    assert line.closed.retry is retry
    assert "主机连接异常" in line.closed.reason.text()


def test_a_refused_logon_is_not_answered_and_a_stand_by_is_tried():
    """2.1.3."""
    line = FeedLine("SSE")
    line.sent()
    line.receive(sse_logout(1))
    assert (line.sent(), line.closed.retry) == (b"", Retry.NEXT_ADDRESS)


def test_a_bond_has_five_decimals_and_counts_thousands_of_face():
    """2.4.2, note 3c."""
    assert quote(BOND) == Quote(
        "019547.SH", "16国债19", "bond", price("100"), price("100.125"),
        (level("100.12", 300_000),), (level("100.13", 100_000),), day=TODAY, time=100000000,
        phase="continuous", volume=2_000_000 * QUANTITY, feed="md", connection=1,
    )  # fmt: skip


@pytest.mark.parametrize(
    ("stream", "code", "kind", "quantity"),
    [
        ("MD201", "204001", "repo", 7000),
        ("MD201", "113050", "convertible", 7000),
        ("MD003", "751001", "distribution", 7000),
        ("MD002", "600000", "share", 7),
        ("MD002", "688001", "star", 7),
        ("MD004", "510300", "fund", 7),
        ("MD301", "10004567", "option", 7),
    ],
)
def test_each_stream_has_its_unit(stream, code, kind, quantity):
    """2.4.2, notes 2 and 3."""
    found = quote(sse_snapshot(code, stream=stream, bids=[("1.855", 7)], phase="T 01", volume=7))
    assert (found.kind, found.bids) == (kind, (level("1.855", quantity),))
    assert found.volume == quantity * QUANTITY


def test_levels_go_by_their_number_and_an_empty_one_is_left_out():
    """2.4.2.2, note 2."""
    entries = [("0", "99.8", 2, 1), ("0", "0", 0, 2), ("0", "99.9", 1, 0), ("1", "0", 0, 0)]
    found = quote(sse_snapshot(entries=entries))
    assert (found.bids, found.asks) == ((level("99.9", 1000), level("99.8", 2000)), ())


def test_the_days_prices():
    """2.4.2.2."""
    entries = [(kind, kind, 0, 0) for kind in "4578"]
    found = quote(sse_snapshot(entries=entries))
    assert found.close == price("5")


def test_a_price_that_overflowed_is_no_price():
    """2.4.2, note 1."""
    assert quote(sse_snapshot(last="99999999.99999")).last == 0


@pytest.mark.parametrize("phase", ["C111", "U111", "M111"])
def test_a_calls_indicative_price_is_no_bid(phase):
    """2.4.2.2, note 7."""
    found = quote(sse_snapshot(phase=phase, bids=[("100.1", 30), ("0", 12)], asks=[("100.1", 30)]))
    assert (found.bids, found.asks, found.last) == ((), (), 0)
    assert found.indicative == Indicative(*level("100.1", 30_000), 12_000 * QUANTITY, 0)


@pytest.mark.parametrize(
    ("stream", "flags", "phase"),
    [
        ("MD201", "S010", "before_open"),
        ("MD201", "C111", "opening_call"),
        ("MD201", "E110", "closed"),
        ("MD201", "P010", "suspended"),
        ("MD002", "N010", "suspended"),
        ("MD002", "T010", "suspended"),
        ("MD301", "T001", "continuous"),
        ("MD301", "T101", "suspended"),
        ("MD301", "V 01", "volatility_call"),
        ("MD301", "B 01", "break"),
        ("MD201", "Z111", ""),
    ],
)
def test_phases_and_suspensions(stream, flags, phase):
    """2.4.2, note 4. An option's second flag means the opposite of a bond's."""
    found = quote(sse_snapshot(stream=stream, phase=flags))
    assert (found.phase, found.suspended) == (phase, phase == "suspended")


def test_an_options_third_flag_limits_opening():
    """2.4.2, note 4."""
    found = quote(sse_snapshot("10004567", stream="MD301", phase="T 51"))
    assert set(found.closed_to) == {"buy_to_open", "covered_open"}


@pytest.mark.parametrize("stream", ["MD001", "MD101", "MD102", "MDE01", "MD210"])
def test_another_stream_does_not_overwrite_an_order_book(stream):
    """2.4.2, note 2."""
    other = sse_snapshot("510300", stream=stream, last="9")
    assert quote(sse_snapshot("510300", stream="MD004", last="4"), other, other).last == price("4")


@pytest.mark.parametrize("before", [b"", BOND])
@pytest.mark.parametrize("damaged", [BOND[:-1] + b"\xff", BOND[:20] + b"\xff" * 4])
def test_a_damaged_frame_is_named_by_its_letters(before, damaged):
    line = FeedLine.logged_on("SSE")
    line.receive(before, damaged)
    assert "message M102 " in line.closed.reason.text()


def test_a_snapshot_that_lacks_its_entries_gives_no_quote():
    with pytest.raises(WireError, match="NoMDEntries"):
        quote(sse("M102", BOND[24:-5]))


def test_each_market_has_its_state():
    """2.4.1."""
    line = FeedLine.logged_on("SSE")
    line.receive(sse_market(1, "E111"), sse_market(2, "S00"), sse_market(12), sse_market(14, ""))
    assert line.venue.markets == {
        "equity": "closed", "option": "before_open", "bond": "continuous", "repo": "continuous",
    }  # fmt: skip


@pytest.mark.parametrize("mode", [1, 2])
@pytest.mark.parametrize("message", [sse_snapshot, sse_market])
def test_production_refuses_a_test_system(message, mode):
    """TradSesMode, in 2.4.1 and 2.4.2."""
    line = FeedLine.logged_on("SSE", production=True)
    line.receive(sse_snapshot(at=AT), message(mode=mode, at=AT))
    assert "test system" in line.closed.reason.text()
    assert line.quotes == {}


def test_elsewhere_a_test_system_is_marked_for_as_long_as_it_is_connected():
    line = FeedLine.logged_on("SSE")
    line.receive(sse_snapshot(mode=2))
    assert (len(line.quotes), line.venue.is_test) == (1, True)
    assert not FeedLine.logged_on("SSE", venue=line.venue).venue.is_test
