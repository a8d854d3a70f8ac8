"""Sections are those of SSE's bond specification 1.93, unless the auction's 0.57 is named."""

from datetime import date

import pytest

from terminal.book.orders.cancels import cancel_message
from terminal.venues.common.events import Closed, HistoryReplaced, LoggedOn, Received, Retry
from terminal.venues.common.session import LocalProtocolError
from tests.book.desk import CANCEL, SSE_BOND, Desk, request_for, stamped
from tests.venues.frames import Sse, sealed
from tests.venues.line import Line

hexed = bytes.fromhex
SHARE = {"business": "equity", "security": "600000.SH", "side": "sell", "price": "10.00"}


def sync(*entries, seq=2):
    body = len(entries).to_bytes(2) + b"".join(p + hexed(rest) for p, rest in entries)
    return sealed(hexed("000000ce") + seq.to_bytes(8) + len(body).to_bytes(4) + body)


def sync_from(index):
    return sync((b"20001   ", f"00000321 {index:016x}"))


def ready(platform="sse-bond", heartbeat=5, **settings):
    line = Line(platform, **settings).log_on(heartbeat).receive(Sse.synced())
    line.sent()
    return line


def acks(*indexes, series="A", **more):
    return [Sse.execution(index, f"{series}{index:09d}", **more) for index in indexes]


def holding(count):
    """A new connection, with so many reports stored."""
    return ready().receive(*acks(*range(1, count + 1))).connect()


@pytest.mark.parametrize(("platform", "version"), [("sse-bond", b"1.93"), ("sse-auction", b"0.57")])
def test_logon_is_the_first_message(platform, version):
    """3.1.1 and 4.2.1."""
    assert Line(platform).sent() == sealed(
        hexed("00000028 0000000000000001 00000052")
        + b"DEMO".ljust(32) + b"TDGW".ljust(32) + hexed("0005") + version + b"    "
        + hexed("01352968 00000000")
    )  # fmt: skip


def test_nothing_else_is_sent_before_the_logon_is_confirmed():
    """3.1.1."""
    line = Line("sse-bond", heartbeat_seconds=1)
    with pytest.raises(LocalProtocolError):
        line.session.send(33, {}, 0)
    assert line.at(4.9).sent_types() == [40]


def test_an_unanswered_logon_moves_to_a_stand_by():
    """3.1.4."""
    line = Line("sse-bond")
    assert line.at(4.9).closed is None
    assert line.at(5).closed == ("no_logon", Retry.NEXT_ADDRESS)


@pytest.mark.parametrize(("stated", "day"), [(20261225, date(2026, 12, 25)), (0, None)])
def test_the_trade_date_is_the_gateways(stated, day):
    """Auction 4.2.1."""
    assert Line("sse-bond").receive(Sse.logon(date=stated)).of(LoggedOn) == [LoggedOn(day)]


@pytest.mark.parametrize(
    ("code", "retry"),
    [
        *((code, Retry.NEVER) for code in (5000, 5005, 5008, 5012, 5014, 5015)),
        *((code, Retry.NEXT_ADDRESS) for code in (5001, 5004, 5006, 5007, 9999)),
        (5003, Retry.SAME_ADDRESS),
    ],
)
def test_a_refused_logon_is_not_answered_and_says_whether_to_retry(code, retry):
    """3.1.1 and 5.3."""
    line = Line("sse-bond").receive(Sse.logout(code, "Some Text"))
    assert (line.closed, line.sent_types()) == (("refused", retry), [40])
    assert str(code) in line.of(Closed)[0].reason.text()
    assert "Some Text" in line.of(Closed)[0].reason.text()


@pytest.mark.parametrize("code", [0, 5006, 5015])
def test_the_gateways_logout_is_answered_and_retried(code):
    """3.1.2 and 3.3."""
    line = ready().receive(Sse.logout(code))
    assert (line.closed, line.sent_types()) == (("sent_away", Retry.NEXT_ADDRESS), [41])


def test_our_logout_ends_with_its_answer_and_reports_count_until_then():
    """3.1.2 and 4.2.2."""
    line = ready().log_out()
    assert line.sent() == hexed("00000029 0000000000000003 00000044 00000000") + b" " * 64 + hexed(
        "00000070"
    )
    assert line.receive(*acks(1)).closed is None
    assert line.receive(Sse.logout(0)).closed[0] == "logged_out"
    assert (line.orders, line.sent()) == (["A000000001"], b"")


def test_nothing_follows_our_logout_which_waits_five_seconds():
    """3.1.2."""
    line = ready().at(4).log_out()
    assert line.at(8.9).closed is None
    assert (line.at(9).closed[0], line.sent_types()) == ("logged_out", [41])


def test_the_heartbeat_interval_is_the_one_that_the_gateway_grants():
    """3.1.3 and 4.2.3."""
    line = ready(heartbeat=60, heartbeat_seconds=90)
    assert line.at(59.9).sent() == b""
    assert line.at(60).sent() == hexed("00000021 0000000000000003 00000000 00000024")


def test_any_message_of_ours_puts_the_heartbeat_off():
    """3.1.3."""
    line = ready().at(3)
    line.session.send(58, request_for(SSE_BOND).fields, 3)
    assert line.at(7.9).sent_types() == [58]
    assert line.at(8).sent_types() == [33]


def test_two_granted_intervals_without_any_message_end_the_session():
    """3.1.3."""
    line = ready(heartbeat=5, heartbeat_seconds=1).at(9).receive(Sse.state())
    assert line.at(18.9).closed is None
    assert line.at(19).closed == ("silent", Retry.SAME_ADDRESS)


@pytest.mark.parametrize(
    ("state", "name", "closed"),
    [
        (0, "not_open", True),
        (1, "pre_open", False),
        (2, "open", False),
        (3, "break", True),
        (4, "closed", True),
        (9, "9", False),
    ],
)
def test_pre_open_and_open_take_orders_and_an_unlisted_state_stops_nothing(state, name, closed):
    """3.2.3."""
    session = ready().receive(Sse.state(state)).session
    assert (session.state, session.platform.is_closed(session.state)) == (name, closed)


def test_another_platforms_port_stops_the_retries():
    """4.3.5."""
    line = Line("sse-bond").receive(Sse.logon(), Sse.state(platform=0))
    assert line.closed == ("wrong_platform", Retry.NEVER)


def test_each_pbu_and_partition_is_a_stream_asked_for_once():
    """3.2.5, 4.3.6 and 4.3.7."""
    line = Line("sse-auction").log_on(pbus=("20001", "20002"), sets=(1, 991))
    assert line.sent() == sync(
        (b"20001   ", "00000001 0000000000000001"),
        (b"20001   ", "000003df 0000000000000001"),
        (b"20002   ", "00000001 0000000000000001"),
        (b"20002   ", "000003df 0000000000000001"),
    )
    assert line.receive(Sse.streams(sets=(1,), platform=0)).sent() == b""


def test_two_lists_of_streams_in_one_read_both_count():
    line = Line("sse-bond").receive(Sse.logon(), Sse.streams(), Sse.streams(pbus=("20002",)))
    assert [s.key for s in line.session.streams.values()] == [("20001", 801), ("20002", 801)]


def test_a_sync_is_split_so_that_its_answer_fits_4096_bytes():
    """4.1: each stream takes 96 bytes of the answer."""
    line = Line("sse-bond").log_on(sets=range(43))
    assert [int.from_bytes(f[16:18]) for f in line.session.protocol.split(line.sent())] == [40, 3]


def test_streams_are_numbered_apart():
    """3.2.5."""
    line = Line("sse-bond").log_on(pbus=("20001", "20002"))
    line.receive(*acks(1, 2), *acks(1, series="B", pbu="20002"), *acks(3))
    assert (len(line.orders), line.closed) == (4, None)


def test_recovery_ends_when_every_stream_has_reached_its_end_index():
    """4.3.8. An empty stream answers Begin 1, End 0."""
    line = Line("sse-bond").log_on(pbus=("20001", "20002"))
    assert not line.receive(Sse.synced(end=3), *acks(1, 2)).session.caught_up
    assert not line.receive(*acks(3)).session.caught_up
    assert line.receive(Sse.synced(pbu="20002")).session.caught_up


def test_a_new_connection_resumes_at_the_stored_index_and_waits_for_that_report():
    """3.2.5 lets any index be asked for, and has the receiver know a repeat."""
    line = holding(2).log_on()
    assert line.sent() == sync_from(2)
    assert not line.receive(Sse.synced(2, 2)).session.caught_up
    assert line.receive(*acks(2)).session.caught_up
    assert (len(line.orders), line.notices) == (2, [])


@pytest.mark.parametrize("length", [3, 5])
@pytest.mark.parametrize("shared", [0, 2])
def test_another_history_as_long_as_ours_or_longer_is_not_spliced(length, shared):
    other = acks(*range(1, shared + 1)) + acks(*range(shared + 1, length + 1), series="B")
    line = holding(3).log_on().receive(Sse.synced(3, length), *other[2:])
    assert (line.closed, len(line.orders)) == (("history_doubted", Retry.AT_ONCE), 3)
    while line.closed:
        assert line.connect().log_on().sent() == sync_from(1)
        line.receive(Sse.synced(1, length), *other)
    assert "".join(order[0] for order in line.orders) == "A" * shared + "B" * (length - shared)
    assert line.session.caught_up


def test_a_line_cut_within_a_frame_misses_nothing():
    line = ready().receive(b"".join(acks(1, 2, 3))[:-50])
    assert line.connect().log_on().sent() == sync_from(2)
    assert len(line.receive(Sse.synced(2, 3), *acks(2, 3)).orders) == 3


def test_a_repeated_report_is_dropped():
    """3.2.5."""
    line = ready()
    line.events.clear()
    assert line.receive(*acks(1, 2, 1, 2, 3)).kept == b"".join(acks(1, 2, 3))


def test_a_gap_ends_the_session_and_is_asked_for_again():
    """3.2.5: indexes are consecutive."""
    line = ready().receive(*acks(1, 2, 4, 5))
    assert (line.closed, len(line.orders)) == (("gap", Retry.SAME_ADDRESS), 2)
    assert line.connect().log_on().sent() == sync_from(2)


def test_the_end_of_a_stream_uses_up_an_index():
    """4.3.9."""
    line = ready().receive(*acks(1), Sse.end(2))
    assert [stream.ended for stream in line.session.streams.values()] == [True]
    assert line.connect().log_on().sent() == sync_from(1)
    assert line.receive(Sse.synced(1, 2), *acks(1), Sse.end(2)).session.caught_up
    assert (len(line.orders), line.notices) == (1, [])


def test_two_ended_histories_of_one_length_are_told_apart_by_the_report_before_the_end():
    line = ready().receive(*acks(1, 2)).receive(Sse.end(3)).connect().log_on()
    assert line.sent() == sync_from(2)
    line.receive(Sse.synced(2, 3), *acks(2, series="B"), Sse.end(3))
    assert line.closed == ("history_doubted", Retry.AT_ONCE)


def test_a_report_of_a_stream_that_was_not_asked_for_is_skipped():
    line = ready().receive(*acks(1, pbu="20009"))
    assert (line.orders, line.notices, line.closed) == ([], ["unasked_report"], None)


def test_unknown_types_are_skipped_and_noted_once():
    """4.1.2."""
    line = ready().receive(Sse.frame(777, b"new"), Sse.frame(777), *acks(1))
    assert (line.orders, line.notices, line.closed) == (["A000000001"], ["unknown_type"], None)


def test_unknown_trailing_bytes_are_skipped_and_noted_once():
    """4.1.2."""
    line = ready().receive(*acks(1, 2, extra=b"\xff" * 300), *acks(3))
    assert (len(line.orders), line.notices, line.closed) == (3, ["extended"], None)


def test_recovery_can_end_on_a_report_of_unknown_type():
    """4.1.2."""
    line = Line("sse-bond").log_on().receive(Sse.synced(end=2), *acks(1))
    assert line.receive(Sse.frame(777, Sse.place(2))).session.caught_up


def test_recovery_outwaits_an_unknown_frame_that_may_have_been_the_last_report():
    line = Line("sse-bond").log_on().receive(Sse.synced(end=2), *acks(1), Sse.frame(777))
    assert not line.idle_until(29).session.caught_up
    assert line.idle_until(30).session.caught_up


@pytest.mark.parametrize("state", [Sse.state(), b""], ids=["reports missing", "state missing"])
def test_a_stalled_recovery_moves_to_a_stand_by(state):
    line = Line("sse-bond").receive(Sse.logon(), state, Sse.streams())
    line.receive(Sse.synced(end=2 if state else 1), *acks(1))
    assert line.idle_until(30).closed == ("stalled", Retry.NEXT_ADDRESS)


@pytest.mark.parametrize("sound", [0, 2], ids=["first of its type", "within a run"])
def test_a_bad_checksum_ends_the_connection_and_keeps_what_came_before(sound):
    """5.1."""
    *before, last = acks(*range(1, sound + 2))
    line = ready().receive(*before, last[:-1] + bytes([last[-1] ^ 1]))
    assert (line.closed, len(line.orders)) == (("bad_frame", Retry.SAME_ADDRESS), sound)
    assert [type(event) for event in line.events[-2:]] == [Received, Closed]


def test_a_frame_beyond_4096_bytes_is_refused_by_its_header_alone():
    """4.1."""
    assert ready().receive(Sse.frame(777, bytes(4076))).closed is None
    assert ready().receive(Sse.frame(777, bytes(4077))[:16]).closed[0] == "bad_frame"


def test_a_body_shorter_than_its_layout_is_not_journalled():
    line = ready().receive(Sse.frame(103, Sse.place(1)))
    assert (line.closed[0], line.orders) == ("bad_frame", [])


def test_only_a_refused_stream_is_asked_for_again():
    """4.3.7 and 4.3.8."""
    line = Line("sse-bond").log_on(pbus=("20001", "20002"))
    line.receive(Sse.synced(), Sse.synced(code=5011, pbu="20002")).sent()
    assert not line.session.caught_up
    assert line.at(1).sent() == sync((b"20002   ", "00000321 0000000000000001"), seq=3)
    assert line.receive(Sse.synced(pbu="20002")).session.caught_up


def test_a_stream_that_stays_refused_blocks_and_is_not_asked_for_by_the_clock():
    """4.3.7."""
    line = Line("sse-bond").log_on()
    for moment in (1, 4, 25):
        line.receive(Sse.synced(code=5010)).idle_until(moment)
    assert line.sent_types().count(206) == 3
    assert (line.session.refusal(str).args["code"], line.session.caught_up) == ("5010", False)


def test_a_gateway_with_fewer_reports_than_are_stored_is_read_from_1():
    """3.2.5: it would stay silent up to the index asked for."""
    line = holding(3).log_on().receive(Sse.synced(3, 1))
    assert line.closed == ("history_doubted", Retry.AT_ONCE)
    assert line.connect().log_on().sent() == sync_from(1)


def test_another_history_replaces_the_stored_one():
    line = holding(3).log_on().receive(Sse.synced(3, 1)).connect().log_on()
    line.receive(Sse.synced(1, 1), *acks(1, series="B"))
    assert (line.orders, line.session.caught_up) == (["B000000001"], True)
    assert line.connect().log_on().sent() == sync_from(1)


def test_a_gateway_that_is_only_behind_takes_nothing_from_the_book():
    line = holding(3).log_on().receive(Sse.synced(3, 1)).connect().log_on()
    assert line.receive(Sse.synced(1, 1), *acks(1)).notices == ["behind"]
    line.receive(*acks(2, 3, 4))
    assert (len(line.orders), line.of(HistoryReplaced)) == (4, [])


def test_a_new_order_is_laid_out_as_specified():
    """4.3.1: 1,000,000 of face is 1,000 手."""
    line = ready()
    line.session.send(58, request_for(SSE_BOND).fields, 0)
    assert line.sent() == sealed(
        hexed("0000003a 0000000000000003 0000007d 00000001")
        + b"20001   " b"A000000001" b"019547      " b"D890000001   " b"\x68" b"1"
        + hexed("000000000098c754 00000000000f4240") + b"20" + hexed("000000e8d4a51000")
        + b"  " b"        " b"01000   " + b" " * 32
    )  # fmt: skip


@pytest.mark.parametrize(
    ("row", "business", "described", "branch"),
    [
        (SSE_BOND, "00000001", b"019547      D890000001   \x681", b"01000   "),
        (SHARE | {"quantity": "100"}, "000186aa", b"600000" + b" " * 19 + b"\x00 ", b" " * 8),
    ],
)
def test_a_cancel_repeats_what_its_platform_asks_for(row, business, described, branch):
    """4.3.2 of each: the auction platform leaves account, owner, side and branch unused."""
    line = ready()
    msg_type, fields = cancel_message(Desk.sending(row).order)
    line.session.send(msg_type, stamped("SSE", fields, CANCEL), 0)
    assert line.sent() == sealed(
        hexed("0000003d 0000000000000003 0000006b" + business) + b"20001   C000000001" + described
        + b"A000000001" + hexed("000000e8d4a51000") + branch + b" " * 32
    )  # fmt: skip


def test_the_preview_is_the_frame_that_is_then_sent():
    line, fields = ready(), request_for(SSE_BOND).fields
    preview = line.session.preview_all([(58, fields)])
    assert line.sent() == b""
    line.session.send(58, fields, 0)
    assert line.sent() == preview


def test_a_preview_that_was_not_sent_never_stands_in_for_another_request():
    line, fields = ready(), request_for(SSE_BOND).fields
    line.session.preview_all([(58, fields | {"ClOrdID": "UNSENT"})])
    line.session.send(58, fields | {"ClOrdID": "SENT"}, 0)
    protocol = line.session.protocol
    assert protocol.decode(protocol.open(line.sent()))["ClOrdID"] == "SENT"
