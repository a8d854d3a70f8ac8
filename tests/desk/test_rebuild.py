"""A desk whose journal is found damaged."""

import sqlite3
from contextlib import closing
from unittest import mock

import pytest
from msgspec.msgpack import encode

from terminal.client.transport.local import EngineError
from terminal.desk import subjects
from terminal.desk.bus import Bus
from terminal.desk.envelopes import Bookmark, Join
from terminal.engine.ipc.messages import Rebuild
from terminal.files.profiles.loading import load_profile
from terminal.journal.database import JournalError, journal_path
from terminal.model.causes import StorageFault
from terminal.model.numbers import MONEY
from terminal.text import InputError
from tests.support.desk import book_state, journal_records, until
from tests.support.gateway import DAY
from tests.support.office import submit


async def test_a_supervisor_rebuilds_and_every_window_follows(office, desk, gateway):
    await office.open()
    alice = await office.window("alice")
    for _ in range(2):
        (receipt,) = await submit(alice.client)
        await desk.status(receipt.id, "open")
    await office.caught_up(alice)
    await office.stop()
    with closing(sqlite3.connect(journal_path(desk.folder, DAY), isolation_level=None)) as db:
        first = "SELECT min(sequence) FROM records WHERE kind = 'request'"
        db.execute(f"UPDATE records SET payload = x'c1' WHERE sequence = ({first})")
    await office.serve(ready=False)
    await until(lambda: alice.status.unusable)

    with pytest.raises(EngineError, match="only a supervisor"):
        await alice.client.call(Rebuild())
    await (await office.command("boss")).call(Rebuild())
    await desk.ready()

    await until(lambda: book_state(alice.book) == book_state(desk.book))
    await until(lambda: journal_records(alice.profile.folder) == journal_records(desk.folder))
    assert (desk.statuses, desk.engine.halted) == (["open", "open"], True)
    assert len(alice.book.requests) == 1


@pytest.mark.parametrize("reader", ["stream", "window that rejoins"])
async def test_damage_that_a_running_desk_comes_upon_stops_it(office, desk, gateway, reader):
    await office.open()
    await office.caught_up(await office.window("bob"))  # so the stream has read it while whole
    failures = []
    desk.engine.fail = failures.append
    with closing(sqlite3.connect(journal_path(desk.folder, DAY), isolation_level=None)) as db:
        db.execute("UPDATE records SET actor = 'somebody' WHERE sequence = 1")
    own = load_profile(office.path("server" if reader == "stream" else "alice")).desk
    bus = await Bus.open(own)
    if reader == "stream":
        await bus.nats.jetstream().purge_stream(subjects.STREAM)  # so that it is filled again
    else:
        join = Join("0" * 24, follow=True, mark=Bookmark(DAY, 1))
        await bus.publish(subjects.requests(own.login), encode(join))
    await bus.close()
    await until(lambda: failures)
    assert "record 1 fails its checksum" in str(failures[0])


async def test_a_journal_that_takes_no_write_refuses_the_command(office, desk, gateway):
    await office.open()
    boss, full = await office.command("boss"), JournalError(StorageFault.FULL.say(path="there"))
    failing = mock.patch.object(desk.engine.trading_day, "commit", side_effect=full)
    with failing, pytest.raises(InputError, match="is full"):
        await boss.enter_flow("prop-sh", -100 * MONEY)
    await boss.enter_flow("prop-sh", -100 * MONEY)
    assert len(desk.book.entered_flows.standing) == 1
