"""The session and the snapshots. Sections are those of SZSE's Binary market data 1.17."""

from functools import partial
from struct import pack

import pytest

from terminal.model.numbers import QUANTITY
from terminal.model.quotes import Indicative, Quote
from terminal.venues.common.events import Retry
from terminal.wire.layout import WireError
from tests.support.feeds import szse, szse_logout, szse_snapshot, szse_statistics, szse_switches
from tests.venues.feed_line import AT, TODAY, FeedLine, level, price, quote_of

quote = partial(quote_of, "SZSE")
share = partial(szse_snapshot, "000001", stream="010")


def test_the_logon():
    """2.1.1, 4.2 and 4.3.1."""
    ids = b"DESK1".ljust(20) + b"MDGW".ljust(20)
    frame = b"\0\0\0\1\0\0\0\x5c" + ids + b"\0\0\0\3" + b"s3cret".ljust(16) + b"1.02".ljust(32)
    assert FeedLine("SZSE", password="s3cret").sent() == frame + (sum(frame) % 256).to_bytes(4)


def test_a_heartbeat_leaves_before_the_interval_is_over():
    """2.2.2 and 4.3.3."""
    line = FeedLine.logged_on("SZSE")
    line.wait(2.99)
    assert line.sent() == bytes.fromhex("00000003 00000000 00000003")


@pytest.mark.parametrize(
    ("status", "retry"), [(5, Retry.NEVER), (6, Retry.NEVER), (7, Retry.NEXT_ADDRESS)]
)
def test_a_wrong_password_is_neither_tried_again_nor_repeated(status, retry):
    """4.3.2."""
    line = FeedLine("SZSE", password="s3cret")
    line.receive(szse_logout(status, "not s3cret"))
    assert line.closed.retry is retry
    assert "not ******" in line.closed.reason.text()


def test_a_bond_has_six_decimals_in_its_entries_and_four_in_its_close():
    """4.5.4, 4.5.4.7 and 5.3. A quantity has two decimals, and counts hundreds of face."""
    body = pack(">qH3s8s4s8s", AT, 1071, b"410", b"102001  ", b"102 ", b"T0      ")
    body += pack(">qqqqI", 1_000_500, 7, 2_000_000, 0, 4)
    body += pack(">2sqqHqIqq", b"0 ", 100_120_000, 300_000, 1, 2, 2, 100_000, 200_000)
    body += pack(">2sqqHqI", b"1 ", 100_130_000, 100_000, 1, 0, 0)
    body += pack(">2sqqHqI", b"2 ", 98_765_400, 2, 0, 0, 0)
    body += pack(">2sqqHqI", b"xv", 100_125_000, 0, 0, 0, 0)
    body += pack(">I8sBqq", 1, b"T       ", 1, 0, 0)
    assert quote(szse(300211, body)) == Quote(
        "102001.SZ", "", "bond", price("100.05"), price("100.125"), (level("100.12", 300_000),),
        (level("100.13", 100_000),), day=TODAY, time=100000000, phase="continuous",
        volume=2_000_000 * QUANTITY, feed="md", connection=1,
    )  # fmt: skip


@pytest.mark.parametrize(("method", "last"), [("0.01", "98"), ("0.02", "0"), ("0.03", "0")])
def test_only_a_matched_trade_is_the_last_price(method, last):
    """4.5.4.7, entry 2."""
    found = quote(szse_snapshot(entries=[("2", "98", method, 0)]))
    assert found.last == price(last)


@pytest.mark.parametrize(
    ("stream", "channel", "code", "kind", "quantity"),
    [
        ("020", 1061, "131810", "repo", 7000),
        ("030", 3021, "101651", "distribution", 7000),
        ("010", 1031, "127045", "convertible", 7000),
        ("010", 1032, "124001", "convertible", 7000),
        ("010", 1011, "000001", "share", 70),
        ("010", 1014, "300750", "chinext", 70),
        ("010", 1021, "159915", "fund", 70),
        ("040", 1051, "90000001", "option", 70),
        ("630", 5001, "00700", "connect", 70),
    ],
)
def test_each_stream_has_its_unit(stream, channel, code, kind, quantity):
    """Tables 3-1 and 4-13-0."""
    book = {"bids": [("1.855", 70)], "asks": [("1.86", 70)], "last": "1.85", "queue": [30, 40]}
    found = quote(szse_snapshot(code, stream=stream, channel=channel, volume=70, **book))
    assert (found.kind, found.last, found.volume) == (kind, price("1.85"), quantity * QUANTITY)
    assert found.bids + found.asks == (level("1.855", quantity), level("1.86", quantity))


def test_the_days_prices_and_a_fall_that_is_below_zero():
    """4.5.4.7."""
    entries = [*((kind, kind, 0, 0) for kind in "4578"), ("9", "1.85432", 0, 0), ("x1", "-1", 0, 0)]
    found = quote(szse_snapshot("131810", stream="020", entries=entries))
    assert found.close == price("5")


@pytest.mark.parametrize(
    ("upper", "lower", "limits"),
    [("11", "9", ("11", "9")), ("999999999.9999", "-999999999.9999", ("0", "0"))],
)
def test_price_limits_or_none(upper, lower, limits):
    """4.5.4.1, entries xe and xf."""
    found = quote(share(entries=[("xe", upper, 0, 0), ("xf", lower, 0, 0)]))
    assert (found.upper_limit, found.lower_limit) == tuple(map(price, limits))


def test_a_calls_indicative_price_is_no_bid():
    """4.5.4.1, the example of note 3."""
    found = quote(share(phase="O0", bids=[("15.4", 3200), ("0", 1200)], asks=[("15.4", 3200)]))
    assert (found.phase, found.bids, found.asks) == ("opening_call", (), ())
    assert found.indicative == Indicative(*level("15.4", 3200), 1200 * QUANTITY, 0)


def test_a_bonds_call_shows_only_in_the_phase_of_its_matching():
    """4.5.4.7, notes 3 and 4."""
    found = quote(szse_snapshot(phase="T0", matching="O", bids=[("100", 10)]))
    assert (found.phase, found.bids) == ("opening_call", ())


@pytest.mark.parametrize(
    ("flags", "phase"),
    [
        ("S0", "before_open"),
        ("B0", "break"),
        ("C0", "closing_call"),
        ("V0", "volatility_call"),
        ("E0", "closed"),
        ("H0", "suspended"),
        ("T1", "suspended"),
        ("Z0", ""),
    ],
)
def test_phases_and_suspensions(flags, phase):
    """4.5.4, note 2."""
    found = quote(share(phase=flags))
    assert (found.phase, found.suspended) == (phase, phase == "suspended")


def test_a_halt_of_matching_leaves_the_other_methods_open():
    """4.5.4.7, note 3."""
    found = quote(szse_snapshot(matching="H"))
    assert (found.phase, found.suspended) == ("suspended", False)


@pytest.mark.parametrize("stream", ["060", "370", "900", "930", "999"])
def test_another_stream_does_not_overwrite_an_order_book(stream):
    """Table 4-13-0, and 4.1."""
    other = szse_snapshot("000001", stream=stream, last="9")
    assert quote(share(last="4"), other, other).last == price("4")


@pytest.mark.parametrize("count_at", [65, 97])
def test_a_count_beyond_the_message_gives_no_quote(count_at):
    """NoMDEntries, and an entry's NoOrders."""
    body = share(bids=[("10", 100)])[8:-4]
    with pytest.raises(WireError, match="000001"):
        quote(szse(300111, body[:count_at] + b"\xff" * 4 + body[count_at + 4 :]))


def test_switches_that_are_off_are_named_and_an_unknown_one_is_skipped():
    """4.5.2, and 4.1."""
    switches = szse_switches("102001", {20: False, 21: True, 99: False})
    assert quote(switches, szse_snapshot()).closed_to == ("pledge",)


def test_only_a_change_of_switches_is_news():
    line = FeedLine.logged_on("SZSE")
    line.receive(szse_switches("102001", {20: True}, at=AT))
    line.venue.switched.clear()
    line.receive(szse_switches("102001", {20: True}, at=AT + 15_000))
    assert not line.venue.switched
    line.receive(szse_switches("102001", {20: False}))
    assert line.venue.switched == {"102001.SZ"}


def test_each_market_has_its_state():
    """4.4.4."""
    line = FeedLine.logged_on("SZSE")
    line.receive(szse_statistics("410"), szse_statistics("010", "E"), szse_statistics("900"))
    assert line.venue.markets == {"bond": "continuous", "equity": "closed"}


def test_a_bulletin_may_be_far_longer_than_any_other_message():
    """4.5.3."""
    fields = pack(">qH8s128s8sI", AT, 2, b"SZGG0001", b"", b"PDF", 1_000_000)
    data, line = szse(390012, fields + b"\xfe" * 1_000_000) + share(), FeedLine.logged_on("SZSE")
    for at in range(0, len(data), 1460):
        line.receive(data[at : at + 1460])
    assert (list(line.quotes), line.notices) == (["000001.SZ"], [])
