"""The STEP gateway as a server: frames, pages, sessions, its file, and the demo."""

import asyncio
import re
import sqlite3
import subprocess
import sys
from contextlib import asynccontextmanager
from datetime import date

import pytest

from terminal.files.profiles.loading import DEMO, load_profile
from terminal.sim.demo.control import Fault
from terminal.sim.ezda.platform import EzdaPlatform
from terminal.sim.ezda.store import EzdaStore, step_path
from terminal.sim.server import Simulator
from terminal.text import InputError
from terminal.venues.sse_ezda.session import EzdaSession
from tests.sim.member import TRADE_DATE, make_profile, pick
from tests.sim.step_firm import BOND, DUE, NEW, OLD, TERMS, VERSIONS, Firm, Floor, firm_profile
from tests.sim.test_server import connected, is_dropped, running

OLD_QUOTE = (
    "35=S|117=Q1|537=1142|44=1.850|226=7|8847=7|64=20261224|541=20261231|193=20261231|54=1|"
    "60=20261224-10:00:00.000|711=1|48=019547|38=10000|231=90.00|8504=9000000.00|159=3193.15|"
    "119=9003193.15|32=10000000|453=6|448=101|452=12|448=101001|452=101|448=20101|452=1|"
    "448=D890000101|452=5|448=102|452=37|448=102001|452=102|58=条款|"
)
QUOTES = {OLD: OLD_QUOTE, NEW: OLD_QUOTE.replace("453=6|", "453=7|448=自营|452=38|")}
ASKER = "453=2|448=102|452=12|448=102001|452=101|"


@pytest.fixture(params=VERSIONS)
def matcher(request, tmp_path):
    matcher = Floor(tmp_path, [request.param] * 3)
    matcher.begin()
    yield matcher
    matcher.close()


only_193 = pytest.mark.parametrize("matcher", [NEW], indirect=True)


def framed(version, text, reqid=b"FPR"):
    body = text.replace("|", "\x01").encode("gbk")
    data = (bytes(4) if version == OLD else reqid.ljust(16)) + b"9=%d\x01" % len(body) + body
    return len(data).to_bytes(4) + data


def say(firm, text, **header):
    """The reply's complCod, its remark, and its message after tag 9."""
    reply = firm.exchange(framed(firm.version, text, **header))
    assert int.from_bytes(reply[:4]) == len(reply) - 4
    message = reply[58:].decode("gbk").replace("\x01", "|").partition("|")[2]
    return reply[4:5].decode().strip(), reply[8:58].decode("gbk").strip(), message


def test_a_literal_request_is_answered_however_it_is_cut(matcher):
    *early, reply = (
        matcher.a.exchange(bytes([byte]))
        for byte in framed(matcher.a.version, QUOTES[matcher.a.version])
    )
    code, tail = (b"S", b"103=|58=|") if matcher.a.version == OLD else (b" ", b"102=|103=|")
    assert (any(early), reply[4:5]) == (False, code)
    assert reply.replace(b"\x01", b"|").endswith(b"|35=AJ|537=1142|117=Q1|150=0|" + tail)


@pytest.mark.parametrize(
    ("good", "bad", "code"),
    [
        ("58=条款", "58=a&b", "7017"),
        ("58=条款", "58=a\nb", "7017"),
        ("58=条款", "58=" + "长" * 86, "7003"),
        ("117=Q1", "117=Q1234567890", "7003"),
        ("226=7", "226=10007", "7027"),
        ("38=10000", "38=-10000", "7006"),
        ("537=1142", "537=1144", "7025"),
        ("537=1142", "537=15000", "7025"),
        ("44=1.850", "44=1.8501", "7009"),
        ("64=20261224", "64=20261324", "7009"),
        ("711=1", "711=2", "7009"),
        ("35=S", "35=U041", "7009"),
        ("54=1|", "54|", "7009"),
    ],
)
def test_a_malformed_request_is_refused_and_the_session_goes_on(matcher, good, bad, code):
    text = QUOTES[matcher.a.version]
    outcome, remark, message = say(matcher.a, text.replace(good, bad))
    assert remark.startswith(code) or ("150=8" in message and f"103={code}" in message)
    if matcher.a.version == OLD:
        assert outcome == ("F" if code == "7025" else "E")
    assert matcher.b.rows("U025") == []
    assert "150=0" in say(matcher.a, text)[2]


def test_a_version_takes_nothing_of_the_other(matcher):
    other = NEW if matcher.a.version == OLD else OLD
    assert b"7009" in matcher.a.exchange(framed(other, QUOTES[other]))
    if matcher.a.version == OLD:
        assert say(matcher.a, OLD_QUOTE.replace("537=1142", "537=1159"))[1].startswith("7025")
        for query in ("35=U027|1346=1|537=2020|7=0|", "35=U029|1346=1|537=3164|7=0|"):
            assert say(matcher.b, query + ASKER)[0] == "E"
    else:
        assert say(matcher.b, "35=U023|1346=1|537=3139|7=0|" + ASKER)[0] == "F"  # it needs FSP


@pytest.mark.parametrize("length", [0, 10 * 1024, 2**32 - 1])
def test_an_impossible_length_ends_the_session_before_any_body(matcher, length):
    reply = matcher.a.wire.read_reply(matcher.a.exchange(length.to_bytes(4)))
    assert (reply.remark[:4], matcher.a.session.finished) == ("7003", True)
    assert matcher.a.exchange(framed(matcher.a.version, QUOTES[matcher.a.version])) == b""


def test_a_bad_query_fails_in_the_header(matcher):
    a = matcher.a
    replies = [
        a.ask("U025", Dealer="102"),
        a.ask("U023", Trader="102001"),
        a.ask("U025", 1_000_000_001),
        a.ask_contracts("9"),
        a.ask_contracts(QuoteStatus="4"),
        a.ask_contracts(SecurityID="600000"),
    ]
    assert [(r.code, r.remark[:4], r.msg_type) for r in replies] == [
        ("F", code, "") for code in ("7011", "7012", "7051", "7010", "1304", "7029")
    ]
    assert say(matcher.b, "35=U025|1346=1|537=3139|7=0|" + ASKER)[1].startswith("7025")


def test_every_poll_of_the_terminals_own_session_is_answered(matcher):
    matcher.lend(until=DUE)
    session = EzdaSession(firm_profile("101", matcher.a.version).gateways[0], None, 0)
    session.tick(0)
    replies = []
    while frame := session.take_output():
        replies.append(matcher.a.exchange(frame))
        session.receive(replies[-1], 0)
    assert session.caught_up
    assert {matcher.a.wire.read_reply(reply).remark for reply in replies} == {""}
    assert sum(b"119=9003193.15" in reply for reply in replies) == 1


def test_a_cursor_from_another_day_is_shown_where_the_market_ends(matcher):
    assert matcher.a.ask("U023", 5000).fields["EndSeqNo"] == 0


def pages(ask):
    begin, found = 0, []
    while rows := (fields := ask(begin).fields)["NoRelatedSym"]:
        assert fields["EndSeqNo"] > begin
        begin = fields["EndSeqNo"]
        found.append(rows)
    assert fields["EndSeqNo"] >= begin
    return found


def test_pages_hold_a_thousand_and_cursors_count_the_whole_market(matcher):
    a, b = matcher.a, matcher.b
    bonds = [BOND | {"SecurityID": code} for code in list(matcher.platform.market.bonds)[:10]]
    begin = 0
    for _ in range(101):
        assert (matcher.c.propose("101"), a.propose("102", NoUnderlyings=bonds)) == (0, 0)
        fields = b.ask("U025", begin).fields
        assert b.accept(shown=fields["NoRelatedSym"][-1]) == 0
        assert fields["EndSeqNo"] > begin + len(fields["NoRelatedSym"])
        begin = fields["EndSeqNo"]
    found = pages(lambda begin: b.ask("U023", begin))
    assert [len(page) for page in found] == [1000, 10]
    assert len({row["ExecID"] for page in found for row in page}) == 1010
    _, b = matcher.begin(DUE)
    if b.version == OLD:  # which has no cursor here
        assert len(b.contracts()) == 1000
    else:
        found = pages(lambda begin: b.ask_contracts(BeginSeqNo=begin))
        assert [len(page) for page in found] == [1000, 10]


@only_193
def test_an_indication_is_public_until_it_is_withdrawn(matcher):
    a, query = matcher.a, "35=U027|1346=5|537=2020|7=0|" + ASKER
    assert say(matcher.b, query) == ("", "", "35=U028|1346=5|16=0|")
    assert a.order(1140, TERMS | BOND | {"Side": "2", "SettlCurrAmt": 1}) == 7018
    assert a.order(1140, TERMS | BOND | {"Side": "2"}) == 0
    withdrawal = {"IOIRefID": a.last_id, "SecurityID": "019547", "Side": "2"}
    assert say(matcher.b, query)[2].endswith(
        "|146=1|6133=1|279=0|40=Y|48=019547|55=16国债19|54=2|44=1.850|38=10000|231=90.00|226=7|"
        "8504=9000000.00|64=20261224|453=2|448=公司101|452=103|448=101001|452=101|"
    )
    assert (matcher.b.order(1141, withdrawal), a.order(1141, withdrawal | {"Side": "1"})) == (
        1114,
        7040,
    )
    assert (a.order(1141, withdrawal), a.reply.fields["ExecType"]) == (0, "6")
    assert (a.order(1141, withdrawal), a.reply.fields["OrdRejReason"]) == (1149, "")
    assert "|6133=1|279=2|40=Y|48=|" in say(matcher.b, query)[2]
    assert pick(a.rows("U029"), "ClOrdID QuoteStatus") == [(withdrawal["IOIRefID"], "6")]
    assert matcher.b.rows("U025") == []


def test_a_restart_changes_no_answer(matcher):
    matcher.lend()
    assert matcher.a.propose("102") == 0
    before = [matcher.b.ask(query) for query in ("U023", "U025")]
    _, b = matcher.begin()
    assert [b.ask(query) for query in ("U023", "U025")] == before
    assert b.accept() == 0
    assert len(b.ask("U023", before[0].fields["EndSeqNo"]).fields["NoRelatedSym"]) == 1


def test_a_later_day_keeps_open_contracts_and_nothing_else(matcher, tmp_path):
    matcher.lend()
    assert matcher.a.propose("102") == 0
    step_path(tmp_path, date(2026, 12, 30)).touch()  # killed before that day began
    _, b = matcher.begin(DUE)
    assert (len(b.contracts()), b.rows("U023"), b.rows("U025")) == (1, [], [])
    assert {path.name[:10] for path in tmp_path.iterdir()} == {"2026-12-31"}


def test_a_damaged_file_is_named_and_kept(matcher, tmp_path):
    matcher.close()
    step_path(tmp_path, TRADE_DATE).write_text("not a database, but long enough to be read as one")
    for day in (TRADE_DATE, DUE):
        with pytest.raises(InputError, match=r"cannot read .*2026-12-24\.step"):
            matcher.begin(day)


def test_what_cannot_be_stored_is_not_told(matcher, monkeypatch):
    def disk_full(self, items):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(EzdaStore, "save", disk_full)
    assert matcher.a.exchange(matcher.a.frame(1142, matcher.a.quote("102"))) == b""
    assert matcher.a.session.finished
    assert matcher.b.session.finished
    assert matcher.platform.connect("102").finished


def test_a_gateway_with_a_dealers_code_speaks_for_that_dealer():
    platform = EzdaPlatform([firm_profile("101", ""), firm_profile("456", NEW)], TRADE_DATE)
    platform.market.moment = 36_000_000
    assert Firm(platform, "101", OLD).propose("456") == 0  # 0.10 is the default
    platform.simulate(1)
    platform.simulate(9)
    assert Firm(platform, "456", NEW).accept() == 0


class Demo:
    def __init__(self, folder, day=TRADE_DATE):
        self.platform = EzdaPlatform([load_profile(DEMO)], day, demo=True)
        self.platform.open(folder, 0)
        self.firm = Firm(self.platform, "123", NEW, "sh-fixed-income")
        self.firm.names["Trader"] = "Z12301"
        self.firm.account = {"Pbu": "20001", "Account": "D890000001"}

    def __enter__(self):
        return self.firm

    def __exit__(self, *_):
        self.platform.save()
        self.platform.close()


def numbers(firm, appl_id):
    return pick(firm.contracts(appl_id), "ExecID")


def test_the_demos_dealers_propose_without_flooding(tmp_path):
    with Demo(tmp_path) as firm:
        firm.platform.simulate(5)
        (first,) = firm.rows("U025")
        assert (first["DealerName"], len(first["NoUnderlyings"])) == ("远帆证券", 2)
        assert not first["Text"].isascii()
    with Demo(tmp_path) as firm:
        firm.platform.simulate(179)
        assert len(firm.rows("U025")) == 1
        for now in range(300, 3000, 300):
            firm.platform.simulate(now)
        assert len(firm.rows("U025")) == 2
        assert firm.accept(shown=first) == 0
        firm.platform.simulate(3300)
        assert pick(firm.rows("U025"), "MDUpdateAction") == ["0", "0", "2", "0"]


def test_the_demos_contracts_are_given_once_a_day_and_a_dealer_repays(tmp_path):
    large = ["900008", "900009"]
    with Demo(tmp_path) as firm:
        due = firm.contracts()
        assert pick(due, "ExecID Side")[:3] == [("900001", "1"), ("900002", "1"), ("900006", "2")]
        # 18,000,000 yuan at 1.82% for 7 days
        assert pick(due, "TradeDate SettlCurrAmt")[0] == (20261217, 18_006_282_74)
        contract = {"OrigTradeDate": 20261217, "RefOrderID": "900001"}
        assert (
            firm.repay("456", contract, SettlCurrAmt=18_006_282_74, CounterpartyTrader="Z45601")
            == 0
        )
        firm.platform.simulate(59)
        assert numbers(firm, "1") == ["900002", "900006", *large]
        firm.platform.simulate(61)
        assert pick(firm.rows("U023"), "ApplID RefOrderID Side")[-1] == ("613", "900006", "2")
        assert firm.accept() == 0
        own = pick(firm.rows("U023"), "ExecID")[-2:]
    with Demo(tmp_path) as firm:
        assert numbers(firm, "1") == ["900002", *large]
    with Demo(tmp_path, DUE) as firm:
        assert numbers(firm, "1") == [*own, "900001", "900002", "900006", *large]
        assert numbers(firm, "3") == ["900005"]
        firm.platform.simulate(61)
        assert numbers(firm, "1") == ["900001", "900002", *large]


class Caller(Firm):
    """A firm at the other end of a socket."""

    async def call(self, frame):
        self.line.writer.write(frame)
        head = await self.line.reader.readexactly(4)
        return self.wire.read_reply(head + await self.line.reader.readexactly(int.from_bytes(head)))

    async def offer(self):
        return await self.call(self.frame(1142, self.quote("102")))

    async def inbox(self):
        reply = await self.call(self.wire.query("U025", self.names))
        return reply.fields["NoRelatedSym"]


@asynccontextmanager
async def calling(port, dealer="101", version=OLD):
    caller = Caller(None, dealer, version)
    async with connected(None, port=port, log_on=False) as caller.line:
        yield caller


async def test_a_gateway_takes_one_session(tmp_path):
    async with running(firm_profile("101", OLD, tmp_path)) as simulator:
        async with calling(simulator.ports["101"]) as first:
            async with calling(simulator.ports["101"]) as second:
                assert await is_dropped(second.line)
            assert await first.inbox() == []
        async with calling(simulator.ports["101"]) as third:
            assert await third.inbox() == []


async def test_trouble_reaches_the_step_gateway(tmp_path):
    profile = firm_profile("101", OLD, tmp_path)
    async with running(profile) as simulator, calling(simulator.ports["101"]) as firm:
        frame = firm.frame(1142, firm.quote("459"))
        simulator.trouble(Fault("close", 1))
        assert (await firm.call(frame)).remark.startswith("1071")
        simulator.trouble(Fault("close", 0))
        assert (await firm.call(frame)).code == "S"
        for kind in ("silence", "delay"):
            simulator.trouble(Fault(kind, 3_600_000))
            answer = asyncio.ensure_future(firm.inbox())
            assert not (await asyncio.wait([answer], timeout=0.05))[0]
            simulator.trouble(Fault(kind, 0))
            assert await answer == []
        simulator.trouble(Fault("cut", 3_600_000))
        assert await is_dropped(firm.line)


async def test_binary_gateways_of_one_name_are_both_served(tmp_path):
    second = make_profile("sse-bond", folder=tmp_path / "unused", pbu="20009")
    simulator = Simulator(make_profile("sse-bond", folder=tmp_path), second, background=False)
    await simulator.start()
    try:
        assert list(simulator.ports) == ["sse-bond", "sse-bond#2"]
        assert len(set(simulator.ports.values())) == 2
        assert not (tmp_path / "unused").exists()
    finally:
        await simulator.stop()


async def test_the_command_serves_two_firms_and_their_day_survives_a_kill(tmp_path):
    command = [sys.executable, "-m", "terminal.cli", "sim", "--at", "10:00"]
    for dealer, version in (("101", OLD), ("102", NEW)):
        (tmp_path / f"{dealer}.toml").write_text(
            f'name = "Firm {dealer}"\nenvironment = "simulation"\ndata_dir = "{dealer}"\n'
            f'trade_date = 2026-12-24\n[[gateway]]\nid = "step"\nplatform = "sse-fixed-income"\n'
            f'addresses = ["127.0.0.1:0"]\nversion = "{version}"\ndealer = "{dealer}"\n'
            f'trader = "{dealer}001"\npbu = "20{dealer}"\n'
        )
        command += ["--profile", str(tmp_path / f"{dealer}.toml")]

    def start():
        child = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        assert child.stdout.readline() == "ready\n", child.communicate()[1]
        return child, [int(re.findall(r"\d+", child.stderr.readline())[-1]) for _ in range(2)]

    for talk in ("offer", "inbox"):
        child, (first, second) = await asyncio.to_thread(start)
        with child:
            try:
                async with calling(first) as a, calling(second, "102", NEW) as b:
                    if talk == "offer":
                        assert (await a.offer()).code == "S"
                    else:
                        assert pick(await b.inbox(), "DealerName") == ["Firm 101"]
            finally:
                child.kill()
