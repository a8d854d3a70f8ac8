import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.book.desk import snapshot
from tests.support.layouts import message_types
from tests.venues.frames import Sse, Szse
from tests.venues.line import Line

REPLAYS = {
    "sse-bond": [
        Sse.synced(end=6), Sse.execution(1), Sse.execution(2, "B1"), Sse.frame(33),
        Sse.trade(3, last=400_000, leaves=600_000), Sse.frame(777, b"new"), Sse.execution(2, "B1"),
        Sse.trade(4, last=600_000), Sse.execution(5, "C1", "4", original="B1"), Sse.end(6),
    ],
    "szse-equity": [
        Szse.execution(1), Szse.execution(2, "B1"), Szse.frame(3),
        Szse.trade(3, last=100, leaves=100), Szse.frame(299999, Szse.head(4)), Szse.execution(1),
        Szse.trade(5, "B1"), Szse.execution(6, "C1", "4", original="A000000001"), Szse.end(7),
    ],
}  # fmt: skip
each_exchange = pytest.mark.parametrize("platform", REPLAYS)


def after(platform, pieces):
    line = Line(platform).log_on()
    for piece in pieces:
        line.receive(piece)
    return line.kept, snapshot(line.desk.book), line.notices, line.closed, line.session.caught_up


@each_exchange
def test_frames_that_arrive_byte_by_byte_give_the_same(platform):
    data = b"".join(REPLAYS[platform])
    whole = after(platform, [data])
    assert whole[2:] == (["unknown_type"], None, True)
    assert after(platform, [bytes([byte]) for byte in data]) == whole


@each_exchange
@settings(max_examples=50)
@given(cuts=st.sets(st.integers(0, 1500), max_size=6))
def test_frames_split_at_any_byte_give_the_same(platform, cuts):
    data, bounds = b"".join(REPLAYS[platform]), sorted(cuts)
    pieces = [data[a:b] for a, b in zip([0, *bounds], [*bounds, None], strict=True)]
    assert after(platform, pieces) == after(platform, [data])


@each_exchange
@settings(max_examples=60)
@given(data=st.data())
def test_whatever_the_session_keeps_the_book_can_read(platform, data):
    line, frames = Line(platform).log_on(), Sse if platform == "sse-bond" else Szse
    protocol, place = line.session.protocol, Sse.place(1) if frames is Sse else Szse.head(1)
    msg_type = data.draw(st.sampled_from(message_types(protocol)))
    body = data.draw(st.sampled_from([b"", place])) + data.draw(st.binary(max_size=300))
    line.receive(frames.frame(msg_type, body + bytes(data.draw(st.sampled_from([0, 900])))))
    assert b"".join(protocol.split(line.kept)) == line.kept


@pytest.mark.parametrize(
    ("platform", "header"),
    [("sse-bond", "00000067 0000000000000009 00000fa0"), ("szse-equity", "00030db3 000f0000")],
)
def test_a_false_length_cannot_swallow_the_heartbeats_for_long(platform, header):
    """Else the line would look alive, and take orders, while no report could arrive."""
    line = Line(platform).log_on().receive(bytes.fromhex(header))
    assert line.idle_until(9).closed is None
    assert line.idle_until(12).closed[0] == "silent"
