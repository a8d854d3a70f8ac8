"""The STEP session, with literal frames and time moved by hand."""

import re
from datetime import date

import pytest

from terminal.profile import Gateway
from terminal.venues.common import events
from terminal.venues.common.polling import JournalledPages
from terminal.venues.common.session import LocalProtocolError
from terminal.venues.sse_ezda.session import EzdaSession
from tests.wire.step_text import reply, request

US = "448=123|452=12|448=123001|452=101|"
TRADE = "11=A|17=5|60=20261224-10:00:00.000|"
REPLIES = {"U021": "U022", "U023": "U024", "U025": "U026", "U029": "U030"}
ROUND, CONTRACTS = ["U025", "U029", "U023"], ["U021"] * 4
ACCEPTED = reply("35=AJ|537=1142|117=A|150=0|102=|103=|")


class Line:
    def __init__(self, version="1.93"):
        gateway = Gateway(
            "g", "sse-fixed-income", [], version=version, dealer="123", trader="123001"
        )
        self.session, self.now, self.sent, self.events = EzdaSession(gateway, None, 0), 0, [], []
        self.replies = REPLIES | ({"U023": "8"} if version == "0.10" else {})
        self.wait(0)

    def tag(self, number):
        return re.search(rb"\x01%d=(.*?)\x01" % number, self.sent[-1])[1].decode()

    @property
    def asking(self):
        return (self.tag(35), int(self.tag(7))) if self.session.busy else None

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def ended(self):
        return [closed.reason.key for closed in self.of(events.Closed)]

    def take(self, happened):
        self.events += happened
        self.sent += filter(None, [self.session.take_output()])
        return happened

    def wait(self, seconds):
        self.now += seconds
        due = self.session.next_deadline()
        return self.take(self.session.tick(self.now)) if due is not None and due <= self.now else []

    def give(self, data):
        return self.take(self.session.receive(data, self.now))

    def page(self, *records, end=None):
        end = (self.tag(7) if b"\x017=" in self.sent[-1] else 0) if end is None else end
        body = f"146={len(records)}|{''.join(records)}" if records else ""
        return self.give(
            reply(f"35={self.replies[self.tag(35)]}|1346={self.tag(1346)}|16={end}|{body}")
        )

    def drain(self, failing="", remark="1297忙"):
        """Answer each query with nothing, and return their types."""
        asked = []
        while self.session.busy and not self.ended:
            asked.append(self.tag(35))
            assert len(asked) < 20
            self.give(reply("", "F", remark)) if asked[-1] == failing else self.page()
        return asked

    def until(self, msg_type):
        while self.tag(35) != msg_type:
            self.page()

    def trade(self, quote_type=1142, id_field="QuoteID"):
        self.session.send(quote_type, {id_field: "A"}, self.now)
        self.take([])


@pytest.fixture
def line():
    line = Line()
    line.drain()
    line.events.clear()
    return line


def test_the_first_round_of_the_later_version():
    line = Line()
    assert (line.events, line.session.caught_up) == ([events.LoggedOn(None)], False)
    line.drain()
    lists = enumerate([(1, 3), (4, 4), (5, 4), (3, 5)], 4)
    assert line.sent == [
        request(f"35=U023|1346=1|537=3139|7=0|453=2|{US}", "FSP"),
        request(f"35=U025|1346=2|537=2007|7=0|453=2|{US}", "FPR"),
        request(f"35=U029|1346=3|537=3164|7=0|453=2|{US}", "FPR"),
        *(
            request(
                f"35=U021|1346={n}|48=ALL|537=3140|7=0|1180={a}|297={q}|453=3|{US}448=123|452=37|",
                "FPR",
            )
            for n, (a, q) in lists
        ),
    ]
    assert line.session.caught_up


def test_the_first_round_of_the_earlier_version_does_not_page_contracts():
    line = Line("0.10")
    line.until("U021")
    assert not line.session.caught_up
    line.page("75=20261217|17=31|", end=9)
    assert line.sent == [
        request(f"35=U023|1346=1|537=2007|7=0|453=2|{US}"),
        request(f"35=U025|1346=2|537=2007|7=0|453=2|{US}"),
        request(f"35=U021|1346=3|48=ALL|537=3121|1180=1|297=D|453=3|{US}448=123|452=37|"),
    ]
    assert line.session.caught_up


def test_pages_follow_one_another_until_an_empty_one():
    line = Line()
    first = line.page(TRADE, end=70)
    assert [type(event) for event in first] == [events.Dated, events.Polled]
    assert line.asking == ("U023", 70)
    line.page("11=B|17=6|60=20261224-10:00:01.000|", end=95)
    line.page(end=99)
    line.until("U021")
    line.page("75=20261217|17=31|", end=8)
    assert (line.asking, line.tag(1180)) == (("U021", 8), "1")
    line.drain()
    line.wait(1)
    line.until("U023")
    assert line.asking == ("U023", 99)
    assert line.of(events.Dated) == [events.Dated(date(2026, 12, 24))]


def test_a_reply_may_come_byte_by_byte(line):
    line.trade()
    assert not any(line.give(bytes([byte])) for byte in ACCEPTED[:-1])
    assert line.give(ACCEPTED[-1:]) == [events.Answered(line.sent[-2], ACCEPTED)]


def test_the_rhythm_of_an_idle_line(line):
    assert line.session.next_deadline() == 1
    rounds = [line.wait(1) or line.drain() for _ in range(30)]
    assert rounds == [ROUND] * 29 + [ROUND + CONTRACTS]


def test_a_request_is_followed_by_a_round_and_an_execution_by_the_contracts(line):
    line.trade()
    line.give(ACCEPTED)
    assert line.asking == ("U025", 0)
    line.until("U023")
    line.page(TRADE, end=5)
    assert line.drain() == ["U023", *CONTRACTS]


def test_a_lower_end_and_ten_minutes_each_start_again_from_0(line):
    line.wait(1)
    line.page(end=50)
    line.drain()
    line.wait(1)
    line.page(end=49)
    assert line.asking == ("U025", 0)
    line.page(end=49)
    line.drain()
    line.wait(597)
    assert line.asking == ("U025", 49)
    line.drain()
    line.wait(1)
    assert line.asking == ("U025", 0)


@pytest.mark.parametrize(("records", "end"), [([], 0), ([TRADE], 5)])
def test_a_gateway_whose_end_does_not_rise_causes_no_spin(records, end):
    line = Line()
    line.page(TRADE, end=5)
    line.page(*records, end=end)
    assert line.asking == ("U025", 0)


@pytest.mark.parametrize(
    ("query", "trades"), [("U021", True), ("U029", True), ("U023", False), ("U025", False)]
)
def test_a_failing_query_is_noticed_once_and_tried_again_later(query, trades):
    line = Line()
    line.drain(query)
    assert (line.session.caught_up, line.session.next_deadline()) == (trades, 1)
    line.wait(5)
    assert query in line.drain(query)
    (notice,) = line.of(events.Noticed)
    assert "The platform is busy" in notice.message.text()
    assert line.session.blocked == (None if trades else notice.message)
    line.wait(5)
    line.drain()
    assert line.session.caught_up


@pytest.mark.parametrize(("code", "state"), [(1066, "not_open"), (1071, "break"), (1143, "closed")])
def test_a_refusal_tells_the_state_until_its_like_succeeds(line, code, state):
    line.wait(1)
    line.drain("U025", f"{code}:休")
    assert line.session.state == state
    line.wait(1)
    line.drain()
    assert line.session.state == "connected"
    line.trade()
    line.give(reply(f"35=AJ|537=1142|117=|150=8|102=|103={code}休|"))
    line.drain()
    assert (line.session.state, line.ended) == (state, [])
    line.trade()
    line.give(ACCEPTED)
    assert line.session.state == "connected"


@pytest.mark.parametrize(
    ("quote_type", "id_field", "answer"),
    [
        (1140, "IOIID", reply("35=AJ|537=1140|117=A|150=0|")),
        (1143, "QuoteID", reply("35=AI|117=A|41=B|694=2|297=1|")),
        (1143, "QuoteID", reply("35=AI|117=|297=8|103=1110|")),
        (1144, "ClOrdID", reply("35=8|150=0|39=0|11=A|")),
        (1144, "ClOrdID", reply("", "E", "7009")),
    ],
)
def test_each_request_has_its_answer(line, quote_type, id_field, answer):
    line.trade(quote_type, id_field)
    asked = line.sent[-1]
    assert line.give(answer) == [events.Answered(asked, answer)]


@pytest.mark.parametrize(
    ("answer", "reason"),
    [
        (reply("35=AJ|117=B|150=0|"), "step_link.stray"),
        (reply("35=AJ|117=B|150=8|"), "step_link.stray"),
        (reply("35=AJ|117=|150=0|"), "step_link.stray"),
        (reply("35=AI|117=A|297=1|"), "step_link.stray"),
        (reply("35=AJ|117|"), "session.bad_frame"),
        (b"\x00\xa0\x00\x00", "session.bad_frame"),
    ],
)
def test_a_wrong_reply_ends_the_connection(line, answer, reason):
    line.trade()
    line.give(answer)
    assert (line.ended, len(line.events), line.session.next_deadline()) == ([reason], 1, None)


@pytest.mark.parametrize(
    "body", ["35=8|1346=2|16=0|", "35=8|150=0|39=0|11=1|", "35=U026|1346=1|", "35=8|1346=1|16=-1|"]
)
def test_a_wrong_page_ends_the_connection(body):
    line = Line("0.10")
    assert [type(event) for event in line.give(reply(body, "S"))] == [events.Closed]


def test_what_was_not_asked_for_ends_the_connection_and_loses_no_answer(line):
    line.trade()
    count = len(line.sent)
    line.give(ACCEPTED + ACCEPTED)
    assert (len(line.of(events.Answered)), line.ended) == (1, ["step_link.unasked"])
    assert len(line.sent) == count


def test_a_sending_error_leaves_the_outcome_unknown(line):
    line.trade()
    unanswered, answered = line.give(reply("", "N", "3013"))
    assert answered.reply == reply("", "N", "3013")
    assert "cannot reach the trading host" in unanswered.cause.text()
    assert line.drain() == ROUND


def test_ten_seconds_of_silence_leave_the_outcome_unknown(line):
    line.trade()
    assert line.wait(9.5) == []
    unanswered, closed = line.wait(0.5)
    assert (unanswered.cause.key, closed.reason.key) == ("cause.overdue", "session.silent")


def test_a_page_may_take_as_long_as_it_keeps_coming():
    line = Line()
    line.wait(9)
    line.give(b"\0")
    assert line.wait(9) == []
    line.wait(1)
    assert line.ended == ["session.silent"]


def test_no_poll_or_page_starts_while_a_trader_waits():
    line = Line()
    with pytest.raises(LocalProtocolError):
        line.trade()
    line.session.hold(line.now)
    line.page(TRADE, end=5)
    line.wait(60)
    assert (line.asking, len(line.sent)) == (None, 1)
    line.session.release()
    line.wait(0)
    assert line.asking == ("U023", 5)


def test_a_poll_that_keeps_a_trader_for_five_seconds_ends_the_connection():
    line = Line()
    line.wait(2)
    line.session.hold(line.now)
    line.wait(4.5)
    assert line.give(b"\0") == []
    line.wait(0.5)
    assert line.ended == ["step_link.slow_poll"]


def test_leaving_waits_for_an_answer_but_not_for_a_page(line):
    line.trade()
    assert line.session.log_out(line.now) == []
    assert [type(event) for event in line.give(ACCEPTED)] == [events.Answered, events.Closed]
    assert [type(event) for event in Line().session.log_out(0)] == [events.Closed]


def test_the_round_trip_ignores_jitter():
    line, shown = Line(), []
    for seconds in (1 / 512, 1 / 128, 1 / 4, 5 / 16, 1 / 512):
        line.wait(seconds)
        line.page()
        shown.append(line.session.round_trip_ms)
    assert shown == [2, 2, 250, 250, 2]


def test_a_page_is_news_only_with_a_new_record_or_a_changed_list():
    journalled = JournalledPages()

    def is_news(query, *records):
        line = Line()
        line.until(query)
        line.page(*records, end=9)
        return journalled.admit(line.of(events.Polled)[-1])

    added, deleted, due = "6133=7|279=0|", "6133=7|279=2|", "75=20261217|17=31|"
    pages = [[], [added], [added], [added, deleted], [deleted]]
    assert [is_news("U025", *page) for page in pages] == [False, True, False, True, False]
    pages = [[], [due], [due], [], [], [due]]
    assert [is_news("U021", *page) for page in pages] == [False, True, False, True, False, True]
