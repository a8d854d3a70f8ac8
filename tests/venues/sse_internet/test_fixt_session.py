"""The FIXT session. Sections are those of IS122 2.11."""

import json
from datetime import date
from functools import partial

import pytest
from msgspec.structs import replace

from terminal.venues.common.events import Dated, Logon, Retry
from terminal.venues.registry import venue_of
from tests.venues.line import LOGON_MOMENT, Line
from tests.venues.sse_internet.fixt_desk import OURS, FixtDesk, framed, incoming, texts

VENUE = venue_of("sse-internet")
SYNC = "35=U106|10196=1|8560=20001|10197=1|8562={}|"


def report(index, order_id=None):
    return (
        f"10197=1|10179={index}|1180=600250|150=0|11={order_id or f'UB{index}'}|48=019547|522=104|"
        f"54=2|38=10.000|39=0|37={index}|75=20261224|60=100000000|{OURS}"
    )


class FixtLine(Line):
    def __init__(self):
        self.desk, self.doubted = FixtDesk(), set()
        self.gateway = self.desk.gateway
        self.connect()

    def connect(self):
        self.now, self.events, self.seq = 0, [], 0
        self.session = VENUE.session(self.gateway, Logon(LOGON_MOMENT, "", self.doubted), 0)
        return self

    def hear(self, msg_type, body=""):
        self.seq += 1
        return self.receive(incoming(msg_type, body, self.seq))

    def log_on(self, end=0, platform=6):
        """Returns our sync."""
        self.sent()
        self.hear("A", "98=0|108=5|1137=9|").hear("U109", f"10180={platform}|10181=2|")
        self.hear("U108", f"10180={platform}|8561=1|8560=20001|10196=1|10197=1|")
        self.hear("U107", f"10196=1|8560=20001|10197=1|8562=1|8563={end}|103=0|58= |")
        return self.said()

    def said(self):
        return texts(self.sent())


@pytest.fixture
def line():
    line = FixtLine()
    line.log_on()
    return line


def test_the_logon_resets_both_sequences():
    """4.2.2 and 4.3.1."""
    assert FixtLine().sent() == framed(
        "35=A|49=OMS|56=TDGW|34=1|52=20261224-11:00:00.000|347=UTF-8|98=0|108=5|141=Y|789=1|1137=9|"
        "1408=STEP1.20_SH_2.11|"
    )


def test_a_report_without_a_trade_date_is_dated_by_its_sending(line):
    """Repo's reports state none, and a contract is known by its date."""
    assert not line.of(Dated)
    line.hear(
        "AR", f"10197=1|10179=1|1180=600130|828=131|856=0|487=0|8912=0|571=UB1|2405=0|1003=1|"
        f"522=104|54=1|939=0|60=100000000|{OURS}"
    )  # fmt: skip
    assert line.of(Dated) == [Dated(date(2026, 12, 24))]


def test_it_has_caught_up_at_the_end_index_and_resumes_at_its_last_report():
    line = FixtLine()
    assert line.log_on(end=2) == [SYNC.format(1)]
    assert not line.hear("8", report(1)).session.caught_up
    assert line.hear("8", report(2)).session.caught_up
    assert (line.session.state, len(line.of(Dated))) == ("open", 1)

    assert line.connect().log_on(end=3) == [SYNC.format(2)]
    line.hear("8", report(2)).hear("8", report(3))
    assert (line.orders, line.session.caught_up) == (["UB1", "UB2", "UB3"], True)


def test_another_history_replaces_the_stored_one(line):
    line.hear("8", report(1)).connect().log_on(end=1)
    assert line.hear("8", report(1, "OTHER")).closed == ("history_doubted", Retry.AT_ONCE)

    line.connect().log_on(end=1)
    assert line.hear("8", report(1, "OTHER")).orders == ["OTHER"]


def test_the_end_of_a_stream_uses_up_an_index(line):
    """4.4.7.6."""
    line.hear("8", report(1)).hear("U110", "8560=20001|10197=1|8563=2|")

    assert line.session.stream_progress(bool) == [("20001", 1, 2, "ended")]
    assert line.connect().log_on(end=2) == [SYNC.format(1)]


def test_a_report_of_an_unknown_type_leaves_no_gap(line):
    line.hear("U999", f"10197=1|10179=1|{OURS}").hear("8", report(2))

    assert (line.orders, line.notices, line.closed) == (["UB2"], ["unknown_type"], None)


def test_another_platforms_port_is_not_tried_again():
    line = FixtLine()
    line.log_on(platform=2)

    assert line.closed == ("wrong_platform", Retry.NEVER)


def test_a_silent_gateway_is_tested_and_given_up_after_five_intervals(line):
    """3.1.3."""
    assert line.at(5).said() == ["35=0|"]
    assert any(text.startswith("35=1|112=") for text in line.at(10).said())
    assert line.at(24).closed is None
    assert line.at(25).closed == ("silent", Retry.SAME_ADDRESS)


def test_a_test_request_gets_its_id_back(line):
    assert line.hear("1", "112=ping|").said() == ["35=0|112=ping|"]


def test_a_resend_request_gets_a_sequence_reset_and_no_order(line):
    """4.3.5 and 4.3.7."""
    reset = line.hear("2", "7=1|16=0|").sent()

    assert (texts(reset), b"\x0134=1\x01" in reset) == (["35=4|123=N|36=3|"], True)
    assert b"\x0134=3\x01" in line.at(5).sent()


def test_a_sequence_reset_moves_the_number_that_is_due(line):
    line.receive(incoming("4", "36=50|"), incoming("0", seq=50))
    assert line.closed is None

    assert line.receive(incoming("0", seq=52)).closed == ("out_of_sequence", Retry.SAME_ADDRESS)


def test_a_logout_is_answered_and_explained(line):
    assert line.hear("5", "1409=5006|58=Not Ready|").said() == ["35=5|1409=0|"]
    assert line.closed == ("sent_away", Retry.NEXT_ADDRESS)


def test_a_request_is_written_as_it_was_journalled(line):
    fields = {"ApplID": "600250", "ClOrdID": "A1", "TransactTime": 110003000}
    journalled = line.session.preview_all([(1, fields)] * 2)

    for moment in (3.1, 3.2):
        line.session.send(1, fields, moment)

    assert line.sent() == journalled
    assert b"52=20261224-11:00:03.000" in journalled


GOOD = incoming("8", report(1), 5)
LENGTH = GOOD.split(b"\x01")[1]
bad = partial(incoming, "8", seq=5)


@pytest.mark.parametrize(
    ("frame", "rejection", "status"),
    [
        (GOOD.replace(b"019547", b"019548"), "", 5001),
        (GOOD.replace(LENGTH, b"9=50"), "", 5015),
        (GOOD.replace(LENGTH, b"9=3000"), "", 5015),
        (b"8=FIXT.1.1\x019=4090\x01", "", 5000),
        (b"GET / HTTP/1.1", "", 5015),
        (bad(report(1) + "54=1|"), "371=54|372=8|373=13|", 5015),
        (bad(report(1).replace("|54=2", "")), "371=54|372=8|373=1|", 5015),
        (bad(report(1).replace("453=4", "453=5")), "371=453|372=8|373=16|", 5015),
        (bad(report(1).replace("38=10.000", "38=ten")), "371=38|372=8|373=6|", 5015),
        (bad(report(0)), "371=10179|372=8|373=5|", 5015),
    ],
)
def test_a_bad_frame_gets_its_answer_and_the_report_is_read_again(line, frame, rejection, status):
    """4.3.6 and appendix 3."""
    answers = [f"35=3|45=5|{rejection}"] if rejection else []

    assert line.receive(frame).said() == [*answers, f"35=5|1409={status}|"]
    assert (line.closed, line.orders) == (("bad_frame", Retry.SAME_ADDRESS), [])
    assert line.connect().log_on(end=1) == [SYNC.format(1)]
    assert line.hear("8", report(1)).orders == ["UB1"]


def test_a_bad_heartbeat_is_rejected_and_the_session_goes_on(line):
    assert line.hear("0", "112=a|112=b|").said() == ["35=3|45=5|371=112|372=0|373=13|"]
    assert line.hear("8", report(1)).orders == ["UB1"]


def test_a_frame_may_be_cut_at_any_byte(line):
    for byte in GOOD:
        line.receive(bytes([byte]))

    assert line.orders == ["UB1"]


@pytest.mark.parametrize("frame", [GOOD, incoming("U999", "58=你好|7777=x|")])
def test_encode_undoes_decode(frame):
    shown = VENUE.frames.view(frame)

    assert VENUE.frames.write(json.dumps(shown).encode()) == frame
    assert shown["fields"]["SenderCompID"] == "TDGW"


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("trader", "Z12301"),
        ("version", "1.93"),
        ("sender_comp_id", "A\x0156=B"),
        ("sender_comp_id", " DESK1"),
        ("pbu", ""),
    ],
)
def test_a_profile_names_the_key_that_the_gateway_could_not_take(key, value):
    gateway = FixtDesk().gateway

    assert list(VENUE.gateway_problems(gateway)) == []
    assert [each.field for each in VENUE.gateway_problems(replace(gateway, **{key: value}))] == [
        key
    ]
