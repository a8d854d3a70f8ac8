import asyncio
import socket
import sqlite3
import subprocess
import sys
from contextlib import asynccontextmanager, suppress
from datetime import time

import msgspec
import pytest
from msgspec.structs import replace

from terminal.demo.faults import inject
from terminal.sim.core import store
from terminal.sim.demo.control import DemoPorts, Fault
from terminal.sim.ezda.store import EzdaStore
from terminal.sim.server import Simulator
from terminal.text import InputError
from terminal.wire.protocol import protocol
from tests.sim.feeds.reader import feed_entries
from tests.sim.member import SSE_LOGON, TRADE_DATE, decode_all, make_profile, pick, sse_order
from tests.support.feeds import sse_logon

SSE = protocol("sse")


@pytest.fixture
def profile(tmp_path):
    return make_profile("sse-bond", folder=tmp_path)


@asynccontextmanager
async def running(profile, **options):
    simulator = Simulator(profile, **{"at": time(10), "background": False} | options)
    await simulator.start()
    try:
        yield simulator
    finally:
        await simulator.stop()


class Line:
    def __init__(self, reader, writer):
        self.reader, self.writer = reader, writer

    def send(self, msg_type, fields):
        self.writer.write(SSE.encode(msg_type, fields))

    async def frame(self):
        header = await self.reader.readexactly(16)
        return header + await self.reader.readexactly(int.from_bytes(header[12:]) + 4)

    async def read(self, count=1):
        return decode_all(SSE, b"".join([await self.frame() for _ in range(count)]))

    async def log_on(self):
        self.send(40, SSE_LOGON | {"PrtclVersion": "1.93"})
        self.send(206, {"NoGroups": [{"Pbu": "20001", "SetID": 801, "BeginReportIndex": 1}]})
        assert pick(await self.read(4), "type") == [40, 209, 208, 207]


@asynccontextmanager
async def connected(simulator, *, port=None, log_on=True):
    line = Line(*await asyncio.open_connection("127.0.0.1", port or simulator.ports["sse-bond"]))
    try:
        if log_on:
            await line.log_on()
        yield line
    finally:
        line.writer.close()
        with suppress(ConnectionError):
            await line.writer.wait_closed()


async def is_dropped(line):
    with suppress(ConnectionError):
        return await line.reader.read(1) == b""
    return True


@pytest.mark.parametrize("address", ["192.0.2.1:19030", "gateway.invalid:19030", "nonsense"])
async def test_only_loopback_is_served(tmp_path, address):
    with pytest.raises(InputError, match=address):
        await Simulator(make_profile("sse-bond", folder=tmp_path, addresses=[address])).start()


async def test_a_port_in_use_is_named_and_the_folder_is_let_go(tmp_path, profile):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(InputError, match=f"{address}: the port is in use"):
            await Simulator(make_profile("sse-bond", folder=tmp_path, addresses=[address])).start()
    async with running(profile) as simulator:
        assert simulator.ports["sse-bond"] > 0


async def test_two_simulators_do_not_share_a_folder(profile, monkeypatch):
    monkeypatch.setattr(store, "LOCK_SECONDS", 0)
    async with running(profile):
        with pytest.raises(InputError, match="another simulator"):
            await Simulator(profile).start()


async def test_a_stand_by_address_leads_to_the_same_seat(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    addresses = ["127.0.0.1:0", f"127.0.0.1:{port}"]
    async with (
        running(make_profile("sse-bond", folder=tmp_path, addresses=addresses)) as simulator,
        connected(simulator),
        connected(simulator, port=port, log_on=False) as second,
    ):
        second.send(40, SSE_LOGON | {"PrtclVersion": "1.93"})
        assert pick(await second.read(), "SessionStatus") == [5003]


@pytest.mark.parametrize("tail", [b"", b"\0\0", bytes(40), b"\0\0\1\0half a batch"])
async def test_the_day_survives_a_restart_and_a_torn_tail(profile, tail):
    resting = sse_order("1", lots=1000)
    async with running(profile) as simulator, connected(simulator) as line:
        line.send(58, resting)
        line.send(58, sse_order("2", lots=400))
        before = [await line.frame() for _ in range(4)]
    with store.day_path(profile.folder / "simulator", TRADE_DATE).open("ab") as file:
        file.write(tail)

    async with running(profile) as simulator, connected(simulator) as line:
        assert [await line.frame() for _ in range(4)] == before
        line.send(58, resting)
        assert pick(await line.read(), "type OrdRejReason") == [(204, 11270)]
        line.send(58, sse_order("2", lots=600))
        last = (await line.read(3))[-1]
        assert pick([last], "ClOrdID ReportIndex LeavesQty") == [(resting["ClOrdID"], 7, 0)]

    async with running(profile) as simulator:
        orders = [(order.filled, order.live) for order in simulator.orders()]
        assert orders == [(1_000_000, False), (400_000, False), (600_000, False)]


async def test_older_days_are_deleted(profile):
    folder = profile.folder / "simulator"
    folder.mkdir()
    (folder / "2026-12-23.day").touch()
    async with running(profile):
        assert [path.name for path in folder.glob("*.day")] == ["2026-12-24.day"]


async def test_a_report_that_cannot_be_stored_is_not_sent(profile, monkeypatch):
    def disk_full(self, batch):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(store.DayStore, "append", disk_full)
    async with running(profile) as simulator, connected(simulator) as line:
        line.send(58, sse_order())
        assert pick(await line.read(), "type SessionStatus") == [(41, 5007)]


@pytest.mark.parametrize(("is_full", "ticks"), [(False, 2), (True, 0)])
async def test_a_quote_that_cannot_be_stored_is_not_on_the_feed(
    tmp_path, monkeypatch, is_full, ticks
):
    """The demo's dealers open the day with a firm quote and a pending one."""

    def disk_full(self, items):
        if items:
            raise sqlite3.OperationalError("database or disk is full")
        save(self, items)

    save, wire = EzdaStore.save, protocol("sse-md")
    if is_full:
        monkeypatch.setattr(EzdaStore, "save", disk_full)
    profile = make_profile("sse-internet", folder=tmp_path, trader="i020010101")
    async with (
        running(replace(profile, feeds=feed_entries()[:1]), demo=True) as simulator,
        connected(simulator, port=simulator.feed_ports["sh"], log_on=False) as line,
    ):
        line.writer.write(sse_logon("DESK1", "MDGW", 3600))
        await line.reader.readuntil(b"P001")  # the channel's heartbeat ends the greeting
        header = b"P001" + await line.reader.readexactly(20)
        frame = wire.open(header + await line.reader.readexactly(int.from_bytes(header[20:]) + 4))
        assert wire.decode(frame)["ApplLastSeqNum"] == ticks


async def test_a_cut_drops_the_line_and_new_ones_until_it_ends(profile):
    async with running(profile) as simulator:
        async with connected(simulator) as line:
            simulator.trouble(Fault("cut", 3_600_000))
            assert await is_dropped(line)
        with suppress(ConnectionError):
            async with connected(simulator, log_on=False) as line:
                assert await is_dropped(line)
        simulator.trouble(Fault("cut", 0))
        async with connected(simulator) as line:
            line.send(58, sse_order())
            assert pick(await line.read(), "ExecType") == ["0"]


@pytest.mark.parametrize(("kind", "taken_in"), [("silence", 0), ("delay", 1)])
async def test_silence_and_delay_hold_the_answer_until_they_end(profile, kind, taken_in):
    async with running(profile) as simulator, connected(simulator) as line:
        simulator.trouble(Fault(kind, 3_600_000))
        line.send(58, sse_order())
        answer = asyncio.ensure_future(line.read())
        await asyncio.wait([answer], timeout=0.05)
        while len(simulator.orders()) < taken_in:  # noqa: ASYNC110
            await asyncio.sleep(0)
        assert (answer.done(), len(simulator.orders())) == (False, taken_in)
        simulator.trouble(Fault(kind, 0))
        assert pick(await answer, "ExecType") == ["0"]


async def test_closing_the_platform_is_a_break_that_ends(profile):
    async with running(profile) as simulator, connected(simulator) as line:
        simulator.trouble(Fault("close", 1))
        assert simulator.fault_state.closed
        simulator.trouble(Fault("close", 0))
        assert pick(await line.read(2), "PlatformState") == [3, 2]


async def test_a_burst_reports_each_order_and_its_fill_without_a_gap(profile):
    async with running(profile) as simulator, connected(simulator) as line:
        simulator.trouble(Fault("burst", 1500))
        reports = await line.read(3000)
    assert pick(reports, "ReportIndex") == list(range(1, 3001))
    assert pick(reports, "ExecType OrdStatus") == [("0", "0"), ("F", "2")] * 1500
    assert len(set(pick(reports, "ClOrdID"))) == 1500
    assert set(pick(reports, "BizPbu Account")) == {("20001", "D890000001")}


def test_the_demo_tells_its_ports_obeys_and_ends_with_its_input(profile):
    program = (
        "import asyncio, sys, msgspec\n"
        "from terminal.profile import Profile\n"
        "from terminal.demo.simulator import serve_demo\n"
        "asyncio.run(serve_demo(msgspec.json.decode(sys.argv[1], type=Profile)))"
    )
    command = [sys.executable, "-c", program, msgspec.json.encode(profile).decode()]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as child:
        ports = msgspec.json.decode(child.stdout.readline(), type=DemoPorts)
        assert asyncio.run(inject(profile, "not a fault")) is None
        later = asyncio.run(inject(profile, Fault("delay", 250)))
        assert child.communicate() == (b"", b"")
    assert (child.returncode, later.delay) == (0, 250)
    assert ports.gateways.keys() == {gateway.id for gateway in profile.gateways}
    assert asyncio.run(inject(profile)) is None
