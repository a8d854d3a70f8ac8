"""A damaged, locked, read-only or newer journal: it is told, never overwritten, and rebuilt."""

import os
import random
import sqlite3
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path

import pytest
from msgspec.structs import replace

from terminal.book import records
from terminal.client.replica import BookReplica
from terminal.client.transport.local import LocalClient
from terminal.engine.ipc.messages import Rebuild
from terminal.files.profiles.loading import load_profile
from terminal.journal.database import Journal, JournalError, journal_path
from terminal.journal.replay import read_day
from terminal.model.causes import StorageFault
from terminal.model.holdings import Holding, Opening
from terminal.sim.demo.contracts import demo_contracts
from terminal.text import InputError
from tests.support.commands import hushen, write_basket
from tests.support.desk import BOND, book_state, journal_records, until
from tests.support.gateway import DAY
from tests.support.processes import WINDOWS

LADDER = [BOND | {"price": str(price)} for price in range(80, 100)]
OPENING = Opening((Holding("prop-sh", "019547.SH", 5000, 5000),))
PAGE = 4096


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as db:
        assert db.execute(statement).rowcount


def overwrite(path, at, data):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


def lock(path, held):
    held.enter_context(closing(sqlite3.connect(path))).execute("BEGIN IMMEDIATE")


def let_go_on_windows(desk, held):
    if WINDOWS:
        with pytest.raises(JournalError, match="Close that program"):
            desk.engine.rebuild("li")
        assert [path.name for path in desk.folder.glob("*rebuil*")] == []
        held.close()


def spoil_a_report(path, _):
    fill = [r for r in journal_records(path.parent) if b"\0\0\0\x67" in r.payload][2]
    execute(path, f"UPDATE records SET payload = x'c1' WHERE sequence = {fill.sequence}")


def spoil_a_request(path, _):
    first = "SELECT min(sequence) FROM records WHERE kind = 'request'"
    execute(path, f"UPDATE records SET payload = x'c1' WHERE sequence = ({first})")


def respell(path, old, new):
    data = path.read_bytes()
    at = data.index(next(r.payload for r in journal_records(path.parent) if old in r.payload))
    # Every copy of that record: a page that was split may keep a dead one.
    record = data[at : data.index(old, at) + len(old)]
    path.write_bytes(data.replace(record, record.replace(old, new)))


def change_a_price(path, _):
    """Two of its bytes change places, which the frame's own checksum, a sum, cannot see."""
    fill = [r for r in journal_records(path.parent) if b"\0\0\0\x67" in r.payload][2].payload
    price = next(each for n in range(80, 101) if (each := (n * 10**5).to_bytes(8)) in fill)
    changed = fill.replace(price, price[:6] + price[:5:-1])
    execute(
        path, f"UPDATE records SET payload = x'{changed.hex()}' WHERE payload = x'{fill.hex()}'"
    )


# How it is spoilt, the cause that is named, and whether each request of ours can still be read.
STATES = {
    "a report is damaged": (spoil_a_report, "damaged", True),
    "its first page is gone": (lambda p, _: overwrite(p, 0, bytes(PAGE)), "damaged", True),
    "locked": (lock, "locked", True),
    # SQLite's own mark of a read-only file, which holds for the superuser too.
    "read-only": (lambda p, _: overwrite(p, 18, b"\3"), "read_only", True),
    "newer": (lambda p, _: execute(p, "PRAGMA user_version = 3"), "newer", False),
    "a request is damaged": (spoil_a_request, "damaged", False),
    "a page is gone": (lambda p, _: overwrite(p, 5 * PAGE, bytes(PAGE)), "damaged", False),
    "cut short": (lambda p, _: os.truncate(p, 6 * PAGE), "damaged", False),
    "a key is changed": (lambda p, _: respell(p, b"ladder", b"ledder"), "damaged", False),
    "a fill's price is changed": (change_a_price, "damaged", True),
    "emptied": (lambda p, _: os.truncate(p, 0), "damaged", False),
    "not a database": (lambda p, _: p.write_bytes(b"no" * 9000), "damaged", False),
}


@pytest.fixture
async def day(desk):
    """A basket of which half is filled, with holdings and a contract. The engine has left."""
    gateway = await desk.gateway()
    desk.settings["trade_date"] = DAY.isoformat()
    await desk.start()
    desk.engine.load_balances(records.OpeningBalances("opening.csv", OPENING), "li")
    contract = demo_contracts(desk.engine.profile.market, DAY)[0]
    desk.engine.register(records.ContractsRegistered([contract]), "li")
    await desk.submit(*LADDER, key="ladder")
    await until(lambda: desk.statuses == ["open"] * 20)
    for count, order in enumerate(gateway.orders[:10], 1):
        gateway.fill(order)
        await until(lambda count=count: len(desk.book.fills) == count)
    desk.before = book_state(desk.book)
    await desk.stop()
    desk.path = journal_path(desk.folder, DAY)
    return gateway


def set_aside(desk):
    return [path.read_bytes() for path in sorted(desk.folder.glob("set-aside/*.sqlite"))]


def assert_as_before(desk):
    after = book_state(desk.book)
    assert after["fills"] == desk.before["fills"]
    assert sorted(after["orders"], key=str) == sorted(desk.before["orders"], key=str)


@pytest.mark.parametrize("state", STATES)
async def test_an_unusable_journal_is_told_kept_and_rebuilt(desk, day, state):
    spoil, cause, is_whole = STATES[state]
    with ExitStack() as held:
        spoil(desk.path, held)
        spoilt = desk.path.read_bytes()
        await desk.start(ready=False)
        (refused,) = await desk.submit(BOND)
        assert (desk.engine.status().unusable.code, refused.outcome) == (cause, "denied")
        assert desk.path.read_bytes() == spoilt

        if state == "locked":
            let_go_on_windows(desk, held)
        receipt = desk.engine.rebuild("li")
        await desk.ready()
    again = await desk.submit(*LADDER, key="ladder")

    assert (desk.engine.status().unusable, set_aside(desk)) == (None, [spoilt])
    assert (desk.engine.halted, bool(receipt.code)) == (not is_whole, not is_whole)
    assert len(day.orders) == 20
    assert all(each.repeated or each.outcome == "denied" for each in again)
    await desk.start()  # and it lasts, also once the other program has let go
    desk.book.orders[:] = [o for o in desk.book.orders if o.status != "denied"]
    assert sorted(desk.statuses) == ["filled"] * 10 + ["open"] * 10
    if is_whole:
        assert all(each.repeated for each in again)
        assert_as_before(desk)
    if state not in ("not a database", "emptied"):
        assert (desk.book.positions.opening, len(desk.book.contracts.open)) == (OPENING, 1)


async def test_an_imported_contract_outlasts_the_damage_of_its_record(desk, day):
    await desk.start()
    contract = replace(desk.book.contracts.open[0], number="4242", origin="imported")
    desk.engine.register(records.ContractsRegistered([contract]), "li")
    await desk.stop()
    execute(desk.path, "UPDATE records SET actor = 'lu' WHERE kind = 'register'")
    await desk.start(ready=False)
    desk.engine.rebuild("li")
    assert desk.book.contracts.open == [contract]


async def test_a_halt_outlasts_a_rebuild(desk, day):
    overwrite(desk.path, 0, bytes(PAGE))
    await desk.start(ready=False)
    desk.engine.halt(True, "li")
    desk.engine.rebuild("li")
    await desk.start()
    assert [each.code for each in await desk.submit(BOND)] == ["halted"]


async def test_a_usable_journal_is_not_rebuilt(desk, day):
    await desk.start()
    with pytest.raises(InputError, match="nothing to rebuild"):
        desk.engine.rebuild("li")
    assert set_aside(desk) == []


async def test_a_journal_that_is_writable_again_needs_no_rebuild(desk, day, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(os, "access", lambda *_: False)
        await desk.start(ready=False)
        assert desk.engine.status().unusable.code == "read_only"
        assert list(desk.folder.glob("*-wal")) == []
    await desk.ready()
    assert desk.engine.status().unusable is None
    assert_as_before(desk)


async def test_a_deleted_journal_is_no_new_day_and_its_basket_does_not_go_again(desk, day):
    desk.path.unlink()
    await desk.start(ready=False)
    assert desk.engine.status().unusable.code == "missing"
    assert {each.outcome for each in await desk.submit(*LADDER, key="ladder")} == {"denied"}

    assert desk.engine.rebuild("li").code
    await desk.ready()
    await desk.submit(*LADDER, key="ladder")
    assert (len(desk.book.fills), desk.engine.halted, len(day.orders)) == (10, True, 20)


async def test_a_journal_that_is_put_back_needs_no_rebuild(desk, day):
    desk.path.rename(desk.home / "moved")
    await desk.start(ready=False)
    (desk.home / "moved").rename(desk.path)
    await desk.ready()
    assert_as_before(desk)


@pytest.mark.parametrize("cure", ["let go", "rebuild"])
async def test_a_lock_taken_during_the_day_loses_no_report(desk, day, cure):
    await desk.start()
    with ExitStack() as held:
        lock(desk.path, held)
        day.fill(day.orders[10])
        await until(lambda: desk.connection().streams[0].index == 31)
        assert desk.engine.status().unusable.code == "locked"
        if cure == "rebuild":
            let_go_on_windows(desk, held)
            desk.engine.rebuild("li")
    await until(lambda: not (desk.engine.status().disk or desk.engine.status().unusable))
    await desk.ready()
    await desk.place()
    assert len(read_day(desk.folder, DAY).fills) == 11


@pytest.mark.parametrize("renames", range(4))
async def test_a_crash_while_the_files_change_places_loses_nothing(desk, day, monkeypatch, renames):
    spoil_a_report(desk.path, None)
    spoilt, rename, left = desk.path.read_bytes(), Path.rename, iter(range(renames))

    def mortal(path, target):
        if next(left, None) is None:
            raise SystemExit
        return rename(path, target)

    await desk.start(ready=False)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(Path, "rename", mortal)
        desk.engine.rebuild("li")
    await desk.start()

    assert_as_before(desk)
    assert set_aside(desk) == [spoilt]


@pytest.mark.parametrize("obstacle", ["no space", "in use"])
async def test_a_rebuild_that_fails_leaves_the_old_file_in_place(desk, day, monkeypatch, obstacle):
    def refuse(group, _):
        raise (
            group.error(StorageFault.FULL) if obstacle == "no space" else PermissionError("in use")
        )

    spoil_a_report(desk.path, None)
    spoilt = desk.path.read_bytes()
    await desk.start(ready=False)
    monkeypatch.setattr(
        *(Journal, "append") if obstacle == "no space" else (Path, "rename"), refuse
    )

    with pytest.raises(JournalError, match=r"is full|in use"):
        desk.engine.rebuild("li")

    assert [path.read_bytes() for path in desk.folder.glob("journal*")] == [spoilt]
    assert desk.engine.status().unusable.code == "damaged"


async def test_production_does_not_rebuild_a_rehearsals_journal(desk, day):
    spoil_a_report(desk.path, None)
    desk.settings = {"name": "Desk", "environment": "production", "data_dir": "data"}
    desk.limits["max_order_face"] = 1
    await desk.start(ready=False)
    await until(lambda: desk.engine.status().unusable)
    with pytest.raises(JournalError, match="belongs to a test profile"):
        desk.engine.rebuild("li")


async def test_any_stretch_of_noise_is_survived(desk, day):
    sound, chance, rebuilt = desk.path.read_bytes(), random.Random(1), 0
    for _ in range(15):
        desk.path.write_bytes(sound)
        overwrite(desk.path, chance.randrange(len(sound)), chance.randbytes(300))
        await desk.start(ready=False)
        if desk.engine.status().unusable:
            rebuilt += bool(desk.engine.rebuild("li"))
            await desk.ready()
            assert book_state(desk.book)["fills"] == desk.before["fills"]
        await desk.stop()
    assert rebuilt > 5


async def test_the_commands_name_the_cure_and_a_basket_is_not_sent_twice(desk, day):
    profile = "--profile", desk.write_profile()
    send = "send", *profile, write_basket(desk.home, BOND, BOND | {"price": "70"})
    sent = await hushen(*send)
    spoil_a_report(desk.path, None)

    refused, rebuilt = await hushen(*send), await hushen("rebuild", *profile)
    again = await hushen(*send)

    assert (refused.status, rebuilt.status, again.status) == (2, 0, 0)
    assert "is damaged" in refused.errors
    assert "hushen rebuild" in refused.errors
    assert "all of our requests, 22" in rebuilt.errors
    assert (again.column("id"), len(day.orders)) == (sent.column("id"), 22)


async def test_a_window_that_had_the_old_journal_reads_the_new_one_from_its_start(desk, day):
    name = desk.write_profile()
    window = BookReplica(load_profile(name), partial(LocalClient, name, desk.folder), lambda: None)
    window.book = read_day(desk.folder, DAY)
    spoil_a_request(desk.path, None)
    other = LocalClient(name, desk.folder)
    try:
        await other.connect()
        await other.call(Rebuild())
        await other.until(lambda now: now.sequence > window.book.sequence, 30)
        await window.client.connect(DAY, window.book.sequence)
        await until(lambda: len(window.book.requests) == 19)
    finally:
        await window.client.close()
        await other.close()
