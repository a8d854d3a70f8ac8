"""The engine's connection to a scripted EzDataAccess."""

import asyncio
import re
from contextlib import suppress
from datetime import date, timedelta

import pytest

from terminal.book import records
from terminal.engine.gateways import connection as link_module
from terminal.refdata.calendar import beijing_now
from terminal.venues.sse_ezda import session as step
from tests.support.desk import journal_entries, until
from tests.wire.step_text import reply

PLATFORM, DAY = "sse-fixed-income", date(2026, 12, 24)
TRADE = (
    "11=|37=9|17={}|828=08|48=019547|1180=619|31=1.850|32=1000|236=90.0000|54=1|"
    "60=20261224-10:00:00.000|453=2|448=20001|452=1|448=D890000001|452=5|"
)
PAGES = {"U021": "U022", "U023": "U024", "U025": "U026", "U029": "U030"}


class Gateway:
    def __init__(self):
        self.asked, self.writers, self.trades = [], [], 0
        self.replies = {}  # by type, in place of the usual one
        self.answering = asyncio.Event()
        self.answering.set()

    async def serve(self, reader, writer):
        self.writers.append(writer)
        with suppress(asyncio.IncompleteReadError, ConnectionError):
            while True:
                frame = await reader.readexactly(int.from_bytes(await reader.readexactly(4)))
                tags = dict(re.findall(r"(\d+)=(.*?)\x01", frame.decode("gbk")))
                self.asked.append(tags["35"])
                await self.answering.wait()
                writer.write(self.replies.get(tags["35"]) or self.answer(tags))
        writer.close()

    def answer(self, tags):
        if tags["35"] == "S":
            return reply(f"35=AJ|537=1142|117={tags['117']}|150=0|")
        begin = int(tags["7"])
        page = f"35={PAGES[tags['35']]}|1346={tags['1346']}|"
        if tags["35"] == "U023" and begin < self.trades:
            return reply(f"{page}16={begin + 1}|146=1|{TRADE.format(begin + 1)}")
        return reply(f"{page}16={begin}|")

    async def polled(self):
        """A whole round has passed."""
        count = self.asked.count("U025")
        await until(lambda: self.asked.count("U025") > count + 1)

    async def stall(self):
        """A poll is in flight."""
        self.answering.clear()
        count = len(self.asked)
        await until(lambda: len(self.asked) > count)


@pytest.fixture
async def gateway(desk):
    gateway = Gateway()
    server = await asyncio.start_server(gateway.serve, "127.0.0.1", 0)
    desk.addresses[PLATFORM] = [f"127.0.0.1:{server.sockets[0].getsockname()[1]}"]
    desk.settings["trade_date"] = DAY.isoformat()
    desk.gateway_settings = {
        "version": "1.93", "dealer": "123", "trader": "123001", "poll_seconds": 0.05,
    }  # fmt: skip
    yield gateway
    gateway.answering.set()
    await desk.stop()
    server.close()
    await until(lambda: all(writer.is_closing() for writer in gateway.writers))


def journalled(desk, kind):
    desk.engine.trading_day.flush()
    return [entry for entry in journal_entries(desk.folder, DAY) if isinstance(entry, kind)]


async def send(desk, request_id):
    connection, fields = desk.engine.connections[PLATFORM], {"QuoteID": request_id}
    await connection.free()
    entry = records.Requested(request_id, "", PLATFORM, PLATFORM, 1142, fields)
    frames = connection.outgoing(requests := [(entry, fields)])
    connection.send(requests, timed=True)
    return frames


async def test_each_record_is_journalled_once_and_no_idle_poll_ever(desk, gateway):
    gateway.trades = 2
    await desk.start()
    gateway.writers[0].close()
    await until(lambda: len(gateway.writers) == 2)
    gateway.trades = 3
    await until(lambda: len(journalled(desk, records.Answer)) >= 3)
    await gateway.polled()

    pages = journalled(desk, records.Answer)
    assert [re.search(rb"\x0117=(\d)", page.reply)[1] for page in pages] == [b"1", b"2", b"3"]
    assert {(page.platform, page.pbu, page.version) for page in pages} == {
        (PLATFORM, "20001", "1.93")
    }
    assert journalled(desk, records.Frames) == []
    status = desk.connection()
    assert (status.phase, status.state_words) == ("ready", ("已连接", "connected"))
    assert [(s.partition, s.index) for s in status.streams] == [(23, 3), (25, 0), (29, 0)]
    assert status.round_trip_ms > 0


async def test_an_execution_moves_the_book_to_its_own_date(desk, gateway):
    del desk.settings["trade_date"]
    gateway.trades = 1
    await desk.start()
    assert (desk.book.trade_date, len(journalled(desk, records.Answer))) == (DAY, 1)


async def test_waiting_traders_go_next_and_in_their_order(desk, gateway):
    await desk.start()
    await gateway.stall()
    before, gateway.trades = len(gateway.asked), 5
    sending = asyncio.gather(send(desk, "A"), send(desk, "B"))
    await asyncio.sleep(0)
    gateway.answering.set()
    frames = await sending
    await gateway.polled()

    assert gateway.asked[before : before + 2] == ["S", "S"]
    answers = [a.request for a in journalled(desk, records.Answer) if b"35=S" in a.request]
    assert [(each.data, each.sent) for each in frames] == [(answer, True) for answer in answers]


async def test_polling_goes_on_when_a_trader_sends_nothing_or_gives_up(desk, gateway):
    await desk.start()
    await gateway.stall()
    leaving, staying = (asyncio.create_task(desk.engine.connections[PLATFORM].free()) for _ in "ab")
    await asyncio.sleep(0)
    leaving.cancel()
    gateway.answering.set()
    await staying
    await gateway.polled()
    assert len(gateway.writers) == 1


async def test_a_stuck_poll_gives_way_to_a_trader(desk, gateway, monkeypatch):
    monkeypatch.setattr(step, "PATIENCE_SECONDS", 0.01)
    await desk.start()
    await gateway.stall()
    await desk.engine.connections[PLATFORM].free()
    await until(lambda: desk.connection().reason)
    assert desk.connection().reason.key == "step_link.slow_poll"


@pytest.mark.parametrize(
    ("trouble", "cause", "answers"),
    [("N", "step_link.send_failed", 1), ("drop", "cause.line", 0), ("silence", "cause.overdue", 0)],
)
async def test_an_unanswered_request_is_doubted_and_never_resent(
    desk, gateway, monkeypatch, trouble, cause, answers
):
    await desk.start()
    gateway.replies["S"] = reply("", "N") if trouble == "N" else b"\0"
    await desk.engine.connections[PLATFORM].free()
    with monkeypatch.context() as patch:
        patch.setattr(step, "ANSWER_SECONDS", 0.05 if trouble == "silence" else 10)
        await send(desk, "A")
        await until(lambda: "S" in gateway.asked)
        if trouble == "drop":
            gateway.writers[0].close()
        (doubt,) = await until(lambda: journalled(desk, records.MarkedUnknown))
    await gateway.polled()

    assert (doubt.ids, doubt.reason.key, gateway.asked.count("S")) == (["A"], cause, 1)
    assert len(journalled(desk, records.Answer)) == answers


async def test_a_failing_query_of_executions_blocks_until_it_works(desk, gateway):
    gateway.replies["U023"] = reply("", "F", "1066未开市")
    await desk.start(ready=False)
    await gateway.polled()
    status = desk.connection()
    assert (status.phase, status.state) == ("blocked", "not_open")
    assert "The market has not opened" in status.obstacle(cancel=False).text()
    gateway.replies.clear()
    await desk.ready()
    assert (desk.connection().state, journalled(desk, records.Answer)) == ("connected", [])


async def test_a_new_calendar_day_ends_the_connection(desk, gateway, monkeypatch):
    await desk.start()
    monkeypatch.setattr(link_module, "beijing_now", lambda: beijing_now() + timedelta(days=1))
    await until(lambda: len(gateway.writers) == 2)
    await desk.ready()
    notes = [note.message.key for note in journalled(desk, records.Noted)]
    assert notes.count("step_link.new_day") == 1
