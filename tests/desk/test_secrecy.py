"""A user with some of the accounts, and every byte that reaches their PC.

Bob has `sh` and `sz`. Alice trades in the vault's accounts, on the same gateways.
"""

import asyncio
import re
import sqlite3
import zipfile
from contextlib import closing, suppress
from datetime import timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path

import lz4.frame
import msgspec
import pytest

from terminal.book.negotiations.views import negotiation_view
from terminal.book.reports.tables import TABLES, table_rows
from terminal.client import EngineError
from terminal.desk import account_journal, setup
from terminal.engine.ipc import messages
from terminal.journal.database import discard, journal_path
from terminal.journal.replay import read_day
from terminal.model.holdings import Holding, Opening
from terminal.model.numbers import MONEY, QUANTITY
from terminal.text import InputError, say
from terminal.venues.common.events import Closed, Retry
from tests.support.commands import invoke, write_basket
from tests.support.desk import book_state, until
from tests.support.firms import FIRST_DAY, STEP, SZSE, Market
from tests.support.gateway import DAY
from tests.support.office import Office, cancel, submit

OWN = ["sh", "sz"]
VAULT = """
[[account]]
id = "vault-sh"
exchange = "SSE"
number = "D777000777"
owner_type = 104
pbu = "20002"
pledgee_name = "密库质权"
investor_name = "密库自营"

[[account]]
id = "vault-sz"
exchange = "SZSE"
number = "0877000777"
branch = "0100"
owner_type = 104
pbu = "009002"
member_id = "000102"
investor_type = "01"
investor_id = "0000077777"
trader_code = "00010201"
"""
VAULT_CASH = 987_654_321
BONDS = {"sh": "019547.SH", "sz": "101901.SZ", "vault-sh": "019601.SH", "vault-sz": "102003.SZ"}
SECRETS = [
    b"vault", b"D777000777", b"0877000777", b"0000077777", "密库".encode(),
    "密库".encode("gb18030"), b"019601", b"102003", msgspec.msgpack.encode(VAULT_CASH * MONEY),
]  # fmt: skip
PLATFORMS = {"sh": STEP, "sz": SZSE}


class Tap:
    """A relay on loopback between one user and NATS, which keeps all that NATS sends."""

    def __init__(self, office, name):
        self.office, self.name, self._lines = office, name, []

    async def start(self):
        self.server = await asyncio.start_server(self._relay, "127.0.0.1", 0)
        self._divert(self.server.sockets[0].getsockname()[1])
        self.office._exits.callback(self.server.close)
        return self

    def _divert(self, port):
        path = Path(self.office.path(self.name))
        text = path.read_text("utf-8").replace(f':{self.office.port}"', f':{port}"')
        path.write_text(text, "utf-8")

    async def _relay(self, from_user, to_user):
        async def copy(reader, writer, kept):
            with closing(writer), suppress(ConnectionError):
                while data := await reader.read(1 << 16):
                    kept += data
                    writer.write(data)

        from_nats, to_nats = await asyncio.open_connection("127.0.0.1", self.office.port)
        self._lines.append(received := bytearray())
        await asyncio.gather(
            copy(from_user, to_nats, bytearray()), copy(from_nats, to_user, received)
        )

    def everything(self, *more):
        """What the user received and what their PC holds, with what is compressed unpacked."""
        found = [*map(bytes, self._lines), Path(self.office.path(self.name)).read_bytes(), *more]
        for path in filter(Path.is_file, (self.office.folder / f"{self.name}-copy").rglob("*")):
            found.append(path.read_bytes())
            if path.suffix == ".sqlite":  # a long record lies in several pages
                with closing(sqlite3.connect(path)) as db:
                    found += [payload for (payload,) in db.execute("SELECT payload FROM records")]
            elif zipfile.is_zipfile(path):
                with zipfile.ZipFile(path) as archive:
                    found += map(archive.read, archive.namelist())
        data = b"\n".join(found)
        for start in re.finditer(bytes.fromhex("04224d18"), data):
            with suppress(RuntimeError):
                found.append(lz4.frame.LZ4FrameDecompressor().decompress(data[start.start() :]))
        return b"\n".join(found)


@pytest.fixture
async def market(office, tmp_path):
    """Its second firm is the desk."""
    market = Market(tmp_path, platforms=(STEP, SZSE, "sse-bond"))
    north, south = market.firms
    write = south.write_profile

    def with_vault():
        path = Path(write())
        limits = "[limits]\nmax_day_amount = 900_000_000\nmax_order_face = 600_000_000\n"
        path.write_text(path.read_text("utf-8") + VAULT + limits, "utf-8")
        return str(path)

    south.write_profile = with_vault
    await market.open()
    await north.start()
    market.office = Office(south)
    yield market
    await market.office.close()
    await market.close()


def bond(account, side="buy", price="100.1", face="100万"):
    terms = {"security": BONDS[account], "side": side, "price": price, "face": face}
    return {"business": "bond", "account": account} | terms


def repo(account, party):
    pledge = {"security": BONDS[account], "face": "1000万", "ratio": "90"}
    terms = {"side": "borrow", "price": "1.85", "term_days": "7", "collateral": [pledge]}
    return {"business": "negotiated-repo", "account": account, "counterparty": party} | terms


def run(office, name, *arguments):
    return asyncio.to_thread(invoke, *arguments, "--profile", office.path(name))


async def trade(market, client, account):
    """A fill, a working order, a denial, an order that waits, a parent and a contract."""
    north, south = market.firms
    exchange = account[-2:]
    (filled,) = await submit(client, bond(account))
    await south.status(filled.id, "open")
    await north.submit(bond(account, "sell") | {"account": exchange})
    await south.status(filled.id, "filled")
    await submit(client, bond(account, price="99.5"))
    assert (await submit(client, bond(account, face="7亿")))[0].code == "max_order_face"
    assert (await submit(client, bond(account, price="99.4", face="3000万")))[0].code == "approval"
    iceberg = bond(account, price="99.3", face="200万") | {"algo": "iceberg", "slice": "100万"}
    (parent,) = await client.outcomes(await submit(client, iceberg))
    await client.pause([parent.id])
    (proposal,) = await submit(client, repo(account, north.party[PLATFORMS[exchange]]))
    await north.submit({"business": "accept", "negotiation": await north.inbox()})
    await south.sees(proposal.id, "done")


async def busy_day(market):
    """Returns bob's window and the two taps. Ops has every account."""
    office = market.office
    office.create(approval_above=20_000_000, bob={"accounts": OWN})
    await office.broker.start()
    await office.serve()
    taps = [await Tap(office, name).start() for name in ("bob", "ops")]
    window, _ = [await office.window(name) for name in ("bob", "ops")]
    alice, boss = [await office.command(name) for name in ("alice", "boss")]
    size = 90_000_000 * QUANTITY
    holdings = tuple(
        Holding(account, name, 2 * size, size, in_pool=size, conversion_ratio=Decimal("0.9"))
        for account, name in BONDS.items()
    )
    cash = dict.fromkeys(OWN, 10**9 * MONEY) | {"vault-sh": VAULT_CASH * MONEY}
    await boss.load_balances("vault.csv", Opening(holdings, cash))
    for account in BONDS:
        await trade(market, window.client if account in OWN else alice, account)
    await office.caught_up(window)
    return window, *taps


def ids_of_others(book):
    orders = (*book.orders, *(parent.order for parent in book.parents.values()))
    return [o.id.encode() for o in orders if o.group.account not in OWN]


def assert_same_for_own_accounts(book, whole):
    for table in TABLES:
        own = [row for row in table_rows(whole, table) if row["account"] in OWN]
        assert list(table_rows(book, table)) == own != [], table


async def test_no_byte_of_another_account_reaches_a_limited_user(market):
    office, (north, south) = market.office, market.firms
    window, bob, ops = await busy_day(market)
    assert_same_for_own_accounts(window.book, south.book)
    secrets = [*SECRETS, *ids_of_others(south.book)]

    await office.stop()
    await market.open(FIRST_DAY + timedelta(days=1))
    await north.start()
    move_to_next_day(office)
    await office.serve()
    await trade(market, await office.command("alice"), "vault-sz")
    await trade(market, await office.command("bob"), "sz")
    await office.caught_up(window)
    assert len(window.book.contracts.open) == 3  # two of them carried
    secrets += ids_of_others(south.book)

    folder, printed = office.folder / "bob-copy", []
    working = next(order.id for order in window.book.orders if order.status == "open")
    holdings = write_basket(folder, name="h.csv")
    holdings.write_text("account,security,face\nsz,101901.SZ,100\n")
    basket = write_basket(folder, bond("sz", price="99.1"))
    yesterday = ("--date", FIRST_DAY.isoformat())
    commands = {
        0: [
            *(("export", table, *day) for table in TABLES for day in ((), yesterday)),
            ("status",), ("sync",), ("limits",), ("checklist",), ("contracts",),
            ("desk", "users"), ("desk", "approvals"), ("send", basket, "--dry-run"),
            ("send", basket), ("amend", working, "--price", "99.2"), ("cancel", "--all"),
            ("halt",), ("halt", "--lift"), ("diagnostics", "--output", folder / "d.zip"),
            ("close", "--output", folder / "day.xlsx"),
        ],
        1: [
            ("holdings", holdings), ("contracts", "--checked"), ("write-off", working),
            ("resend", working), ("desk", "approve", working), ("desk", "refuse", working),
        ],
    }  # fmt: skip
    for status, listed in commands.items():
        for command in listed:
            result = await run(office, "bob", *command)
            assert result.status == status, (command, result.errors)
            printed += [result.output, result.errors.encode()]
    printed.append((await run(office, "bob", "rebuild")).errors.encode())

    seen, all_seen = bob.everything(*printed), ops.everything()
    assert [each for each in secrets if each in seen] == []
    assert [each for each in secrets if each not in all_seen] == []  # so the search can fail
    assert b"0899100002" in seen
    assert (await run(office, "bob", "desk", "users")).column("user") == ["bob"]


def move_to_next_day(office):
    """The simulator has new ports, and the profile names its trade date."""
    server = office.folder / setup.SERVER
    fresh = Path(office.desk.write_profile()).read_text("utf-8").replace('"data"', '"../data"')
    server.write_text(fresh + "[desk]" + server.read_text("utf-8").partition("[desk]")[2], "utf-8")


async def test_anothers_id_is_answered_as_one_that_does_not_exist(market):
    office = market.office
    await busy_day(market)
    office.edit(chief={"accounts": OWN})
    await until(lambda: office.desk.engine.entitlements.scope("chief").is_limited)
    chief, book = await office.command("chief"), office.desk.book
    theirs = [order for order in book.orders if order.group.account not in OWN]
    contract = next(c for c in book.contracts.open if c.account not in OWN)

    def row(business, column):
        return lambda name: submit(chief, {"business": business, column: name})

    attempts = [
        partial(cancel, chief), lambda name: chief.find([name]), chief.resend, chief.write_off,
        lambda name: chief.pause([name]), lambda name: chief.resume([name]),
        lambda name: chief.amend(name, "99"), lambda name: chief.approve([name]),
        lambda name: chief.refuse([name]), lambda name: chief.call(messages.Await([name], 0)),
        row("repay", "contract"), row("accept", "negotiation"),
    ]  # fmt: skip

    async def answer(attempt, name):
        try:
            return await attempt(name)
        except InputError as error:
            return str(error).replace(name, "?")

    for attempt in attempts:
        unknown = await answer(attempt, "NOSUCH0001")
        for name in (*(order.id for order in theirs), contract.id, contract.number):
            assert await answer(attempt, name) == unknown
    before = [order.status for order in theirs]
    assert {each.order["account"] for each in await cancel(chief)} == set(OWN)
    assert [order.status for order in theirs] == before
    for whole_desk in (chief.load_balances("x", Opening()), chief.register_contracts()):
        with pytest.raises(EngineError, match="concerns every account"):
            await whole_desk


async def test_desk_wide_limit_is_named_without_its_figures(market):
    office = market.office
    await office.open(bob={"accounts": OWN})
    tap = await Tap(office, "bob").start()
    window, alice = await office.window("bob"), await office.command("alice")
    resting = bond("vault-sh", "sell", "100.777", "5亿") | {"security": BONDS["sh"]}
    await office.desk.status((await submit(alice, resting))[0].id, "open")
    crossing, large = bond("sh", price="101"), bond("sh", price="100", face="5亿")
    told = {}
    for name, client in (("alice", alice), ("bob", window.client)):
        receipts = [(await submit(client, row))[0] for row in (crossing, large)]
        assert [each.code for each in receipts] == ["soft_limit", "max_day_amount"]
        told[name] = " ".join(each.reason.text() for each in receipts)
    await office.caught_up(window)
    await window.client.find([order.id for order in window.book.orders])  # alice's too
    assert len(window.book.orders) == 4
    assert "another order of this desk's" in told["bob"]
    for figure in ("100.777", "1,003,885,000"):
        assert figure in told["alice"]
        assert figure.encode() not in tap.everything()


async def test_trying_a_desk_wide_limit_is_journalled_though_nothing_is_sent(market):
    office = market.office
    await office.open(bob={"accounts": OWN})
    bob, alice = await office.command("bob"), await office.command("alice")
    resting = bond("vault-sh", "sell", "100.777", "5亿") | {"security": BONDS["sh"]}
    await office.desk.status((await submit(alice, resting))[0].id, "open")
    before = len(office.desk.book.notices)
    for client in (alice, bob):
        for row in (bond("sh"), bond("sh", price="101"), bond("sh", price="100", face="5亿")):
            await client.check([(1, row), (2, row)])
    office.desk.engine.trading_day.flush()
    texts = [each.message.text() for each in office.desk.book.notices[before:]]
    assert [each for each in texts if "checked an order" in each] == [
        "bob checked an order and was told: it could trade with another order of this desk's",
        "bob checked an order and was told: "
        "it does not pass the whole desk's limit for the day (max_day_amount)",
    ]


async def test_a_gap_does_not_tell_how_many_reports_a_stream_has_had(market):
    office = market.office
    await office.open(bob={"accounts": OWN})
    tap, window = await Tap(office, "bob").start(), await office.window("bob")
    gap = say("session.gap", stream="20001/1", expected=7654321, index=7654323)
    office.desk.engine.connections["sse-bond"].drop(Closed(gap, Retry.NEVER))
    await until(lambda: window.status.gateway("sse-bond").phase == "stopped")
    (denied,) = await submit(window.client, bond("sh"))
    await office.caught_up(window)
    assert denied.reason.text().endswith("a stream of reports must be read again")
    assert "7654321" in office.desk.engine.status().gateway("sse-bond").reason.text()
    assert b"765432" not in tap.everything()


async def test_proposal_reaches_those_who_could_answer_it(market):
    office, (north, south) = market.office, market.firms
    await office.open(bob={"accounts": OWN}, alice={"accounts": ["vault-sh", "vault-sz"]})
    tap, hers = [await Tap(office, name).start() for name in ("bob", "alice")]
    bob, alice = [await office.window(name) for name in ("bob", "alice")]

    async def proposed(exchange, **party):
        await north.submit(repo(exchange, south.party[PLATFORMS[exchange]] | party))
        name = await south.inbox()
        await office.caught_up(bob, alice)
        return name, [name in each.book.negotiations for each in (bob, alice)]

    async def accepted(window, name):
        await submit(window.client, {"business": "accept", "negotiation": name})
        await south.sees(name, "done")
        await office.caught_up(bob, alice)

    name, sees = await proposed("sz", investor_id="0000077777")
    assert sees == [False, True]
    await accepted(alice, name)
    name, sees = await proposed("sh")  # SSE's names no account
    assert sees == [True, True]
    await accepted(alice, name)
    assert negotiation_view(bob.book, bob.book.negotiations[name])["state"] == "withdrawn"
    assert (bob.book.orders, bob.book.contracts.open) == ([], [])
    name, _ = await proposed("sh")
    await accepted(bob, name)
    assert [each.account for each in bob.book.contracts.open] == ["sh"]
    assert [each.account for each in alice.book.contracts.open] == ["vault-sz", "vault-sh"]
    secrets = [*SECRETS, *ids_of_others(south.book)]
    assert [each for each in secrets if each in tap.everything()] == []
    # His accounts are the desk's first, which a proposal that names none is booked to.
    his = [b"D890000002", b"0899100002", *map(msgspec.msgpack.encode, OWN)]
    assert [each for each in his if each in hers.everything()] == []


async def test_window_and_copy_follow_a_change_of_accounts(market):
    office, south = market.office, market.firms[1]
    await office.open()
    window = await office.window("bob")
    for account in ("sz", "vault-sz"):
        await trade_once(south, window.client, account)
    await office.caught_up(window)
    copy = office.folder / "bob-copy"

    def stored():
        return b"".join(path.read_bytes() for path in copy.rglob("*") if path.is_file())

    for accounts in (OWN, ["vault-sz"]):
        assert (b"vault" if accounts == OWN else b"0899100002") in stored()
        office.edit(bob={"accounts": accounts})
        await until(lambda: [o.group.account for o in window.book.orders] == accounts[-1:])  # noqa: B023
        assert (b"vault" if accounts == OWN else b"0899100002") not in stored()


async def trade_once(firm, client, account):
    await firm.status((await submit(client, bond(account)))[0].id, "open")


async def test_limits_shows_a_traders_own_limit_and_usage(market):
    office, south = market.office, market.firms[1]
    own = {"limits": {"max_day_amount": 5_000_000, "max_counterparty_amount": 70_000_000}}
    await office.open(alice=own, bob=own | {"accounts": OWN})
    alice, bob = [await office.command(name) for name in ("alice", "bob")]
    for client, account in ((alice, "vault-sz"), (alice, "vault-sh"), (bob, "sz")):
        await trade_once(south, client, account)

    async def rows(name):
        lines = (await run(office, name, "limits")).lines
        return [(each["scope"], each["used"], each["hard"]) for each in lines]

    assert await rows("alice") == [
        ("alice", "2002000.00", "5000000.00"), ("", "3003000.00", "900000000.00"),
    ]  # fmt: skip
    assert await rows("bob") == [
        ("bob", "1001000.00", "5000000.00"), ("", "1001000.00", "900000000.00"),
    ]  # fmt: skip
    boss, north = await office.command("boss"), market.firms[0]
    await submit(boss, repo("sz", north.party[SZSE]))
    assert (await rows("bob"))[-1] == ("000101", "9000000.00", "70000000.00")


async def test_two_users_read_different_earlier_days_at_once(office, desk, gateway, monkeypatch):
    monkeypatch.setattr(account_journal, "BATCH_BYTES", 8)  # a record at a time
    await office.open(alice={"accounts": ["prop-sh"]}, bob={"accounts": ["prop-sh"]})
    days, placed = [DAY + timedelta(days=n) for n in (0, 1, 4, 5)], []
    for day in days:
        if day != DAY:
            gateway.begin_day(day)
            await until(lambda: desk.book.trade_date == day)  # noqa: B023
            await desk.ready()
        placed.append(await desk.place())
    clients = [await office.command(name) for name in ("alice", "bob") * 2]
    await asyncio.gather(*(client.fetch(day) for client, day in zip(clients, days, strict=True)))
    for client, day, order_id in zip(clients, days, placed, strict=True):
        book = read_day(client.journal_path(day).parent, day)
        assert [order.id for order in book.orders] == [order_id]


async def test_limited_window_starts_over_with_a_restored_journal(office, desk, gateway):
    await office.open(alice={"accounts": ["prop-sh"]})
    window = await office.window("alice")
    backup, kept = desk.home / "backup.sqlite", journal_path(desk.folder, DAY)
    with closing(sqlite3.connect(kept)) as db:
        db.execute("VACUUM INTO ?", (str(backup),))
    await desk.status((await submit(window.client))[0].id, "open")
    await office.caught_up(window)
    await office.stop()
    discard(kept)
    backup.replace(kept)
    await office.serve()
    await until(lambda: [(o.own, o.status) for o in window.book.orders] == [(False, "open")])
    await office.caught_up(window)
    assert book_state(read_day(window.profile.folder, DAY)) == book_state(desk.book)
