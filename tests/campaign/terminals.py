"""The terminal under test: in this process, where any instant can be its last, or in real ones."""

import asyncio
import os
import resource
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress
from functools import partial

from terminal.client.replica import BookReplica
from terminal.client.transport.local import LocalClient
from terminal.engine.core import Engine
from terminal.engine.ipc.server import Server
from terminal.files.profiles.loading import load_profile
from terminal.journal.database import Journal, JournalError, journal_path
from terminal.journal.seal import SEALS
from tests.campaign.clock import until
from tests.support.commands import has_engine
from tests.support.disk import Disk


class Terminal:
    """`window` is what a window has: a client that restarts its engine, and a book of its own."""

    def __init__(self, profile_name, totals, errors):
        self.name, self.profile = profile_name, load_profile(profile_name)
        self._totals, self._errors = totals, errors
        self._following = None

    def open_window(self):
        self.window = BookReplica(self.profile, self._client, lambda: None)
        self._following = asyncio.create_task(self.window.run())

    async def _drop_window(self):
        """With no goodbye."""
        self._following.cancel()
        if line := self.window.client._channel:
            line._writer.transport.abort()
            await self.window.client.ended()
        with suppress(asyncio.CancelledError):
            await self._following


class Embedded(Terminal):
    def __init__(self, profile_name, totals, errors, patch):
        super().__init__(profile_name, totals, errors)
        self.profile.folder.mkdir()
        self._disk = Disk(self.profile.folder, patch)
        self._life = self._engine = self._server = self._doom = self._damage = None
        self._killed = False
        self._frozen = self.profile.folder / "killed"
        append = Journal.append

        def mortal(journal, records):
            if self._doom and self._doom[0](records):
                (_, written), self._doom = self._doom, None
                if not written:
                    self._kill()
                append(journal, records)
                self._kill()
            else:
                append(journal, records)

        patch.setattr(Journal, "append", mortal)

    def mend(self):
        self._doom = self._damage = None
        self._disk.leave(1 << 40)

    def fill_disk(self, random):
        self._disk.leave(random.choice((0, 0, 100_000, 400_000)))

    def free_disk(self):
        self._disk.leave(1 << 40)

    async def kill_engine(self, random):
        """Now, or just before or after the next write of some kind."""
        kind = random.choice(("", "request", "request", "frames", "answer", "opened"))
        if kind:
            self._doom = lambda records: any(r.kind == kind for r in records), random.random() < 0.6
        if kind in ("", "opened"):
            self._kill()

    def damage_journal(self, day, random):
        """The engine dies, and a record of frames is found unreadable."""

        def damage():
            with closing(sqlite3.connect(path, isolation_level=None)) as db:
                if found := db.execute(
                    "SELECT sequence FROM records WHERE kind = 'frames'"
                ).fetchall():
                    spoil = "UPDATE records SET payload = x'c1' WHERE sequence = ?"
                    db.execute(spoil, random.choice(found))
                    self._totals["journal damaged"] += 1

        path = journal_path(self.profile.folder, day)
        self._die_and(damage, path)

    def change_byte(self, day, random, *, of_newest_order=False):
        """The engine dies, and one byte of a record of some kind is found changed."""

        def damage():
            with closing(sqlite3.connect(path, isolation_level=None)) as db:
                found = db.execute("SELECT sequence, kind, payload FROM records").fetchall()
                if of_newest_order:
                    found = [r for r in found if r[1] == "request" and b"/order/" in r[2]][
                        -1:
                    ] or found
                kinds = sorted({kind for _, kind, _ in found})
                kind = random.choice([*kinds, *["request"] * len(kinds) * ("request" in kinds)])
                sequence, _, payload = random.choice([r for r in found if r[1] == kind])
                changed = bytearray(payload)
                changed[random.randrange(len(changed))] ^= random.randrange(1, 256)
                spoil = "UPDATE records SET payload = ? WHERE sequence = ?"
                db.execute(spoil, (bytes(changed), sequence))
                self._totals["byte changed"] += 1

        path = journal_path(self.profile.folder, day)
        self._die_and(damage, path)

    def _die_and(self, damage, path):
        if (
            self._engine
            and self._engine.trading_day.journal
            and self._engine.trading_day.journal.path == path
        ):
            self._damage = damage
            self._kill()

    async def kill_window(self, random):
        await self._drop_window()
        await asyncio.sleep(random.choice((0, 0.02, 2)))
        self.open_window()

    async def close(self):
        await self._drop_window()
        if self._life:
            self._server.finished.set()
            await self._life
        await asyncio.sleep(1)  # for sockets that were only being accepted

    def _client(self, on_push):
        client = LocalClient(self.name, self.profile.folder, on_push)
        client._start_child = self._start_engine
        return client

    def _start_engine(self):
        if self._life is None or self._life.done():
            self._engine, self._killed = Engine(load_profile(self.name)), False
            self._engine.fail = lambda error: self._killed or self._errors.append(error)
            self._server = Server(self._engine)
            self._life = asyncio.create_task(self._live(self._engine, self._server))

    async def _live(self, engine, server):
        with suppress(JournalError):  # the window starts another
            await engine.start()
            await server.listen(self.profile.folder)
            await server.finished.wait()
            await server.dismiss()
            server.see_off()
        await engine.stop()
        self._engine = None
        if self._killed:
            for path in self.profile.folder.glob("journal-*"):
                path.unlink()
            shutil.rmtree(self.profile.folder / SEALS, ignore_errors=True)
            for path in self._frozen.iterdir():
                path.rename(self.profile.folder / path.name)
            if damage := self._damage:
                self._damage = None
                damage()

    def _kill(self):
        """Keep the files as they are, and shut every socket. The rest of its life is undone."""
        if self._engine is None or self._killed:
            return
        self._killed = True
        self._totals["engine killed"] += 1
        self._frozen.mkdir(exist_ok=True)
        for path in self.profile.folder.glob("journal-*"):
            if not path.name.endswith("-shm"):
                shutil.copy(path, self._frozen)
        with suppress(FileNotFoundError):
            shutil.copytree(self.profile.folder / SEALS, self._frozen / SEALS)
        for connection in self._engine.connections.values():
            connection._leaving = True
            if connection.transport:
                connection.transport._transport.abort()
        for line in self._server._channels:
            line._writer.transport.abort()
        self._server.finished.set()


class Processes(Terminal):
    """The engine as the product starts it, with the real window beside the traders."""

    def __init__(self, profile_name, totals, errors):
        super().__init__(profile_name, totals, errors)
        self._client = partial(LocalClient, self.name, self.profile.folder)
        self._shown = None

    def open_window(self):
        super().open_window()
        self._shown = subprocess.Popen(
            [sys.executable, "-c", "from ui.main import main; main()", "--profile", self.name],
            env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
            stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL,
        )  # fmt: skip

    def mend(self):
        self.free_disk()

    def fill_disk(self, random):
        self._limit_files(0)

    def free_disk(self):
        self._limit_files(resource.RLIM_INFINITY)

    async def kill_engine(self, random):
        await until(self._pid, 120, lambda: f"no engine: {self.window.outage}")
        os.kill(self._pid(), signal.SIGKILL)
        self._totals["engine killed"] += 1
        await self.window.client.ended()

    async def kill_window(self, random):
        await until(lambda: self.window.status.clients > 1, 120, lambda: "no window")
        await self._end_window()
        self.open_window()

    async def close(self):
        await self._end_window()
        await until(lambda: not has_engine(self.profile.folder), 60, lambda: "the engine stays")
        log = (self.profile.folder / "engine.log").read_text("utf-8")
        assert "Traceback" not in log, log

    async def _end_window(self):
        self._shown.kill()
        await asyncio.to_thread(self._shown.wait)
        await self._drop_window()
        self.window.client._reap()

    def _pid(self):
        """Only while it is on our channel, so that it can be no other process."""
        return next(iter(self.window.status.pids), None)

    def _limit_files(self, size):
        """No file of the engine's can be written beyond this, as on a disk that fails."""
        if pid := self._pid():
            with suppress(ProcessLookupError):
                resource.prlimit(pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))
