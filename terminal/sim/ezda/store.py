"""The STEP gateways' day on disk: one SQLite file for each trade date."""

import sqlite3
from contextlib import closing
from datetime import date
from pathlib import Path

import msgspec

from terminal.sim.ezda.day_record import EzdaContract, Stored
from terminal.text import refuse

BEGUN = 1  # the file's user_version, once the earlier day's contracts are in it


def step_path(folder: Path, day: date) -> Path:
    return folder / f"{day.isoformat()}.step"


class EzdaStore:
    """The day's file. Open it only while holding the folder's lock."""

    def __init__(self, folder: Path, day: date) -> None:
        """`items` is the day so far, or the contracts that the last day left open."""
        path = step_path(folder, day)
        try:
            self._database = sqlite3.connect(path)
            try:
                self.items = self._load(path, sorted(p for p in folder.glob("*.step") if p < path))
            except BaseException:
                self.close()
                raise
        except (sqlite3.Error, OSError) as error:
            raise refuse("sim.cannot_store", folder=folder, cause=error) from None

    def save(self, items: list[Stored]) -> None:
        """Store all the items or none. Raises sqlite3.Error."""
        rows = [(item.number, msgspec.json.encode(item)) for item in items]
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO item VALUES (?, ?)", rows)

    def close(self) -> None:
        self._database.close()

    def _load(self, own: Path, earlier: list[Path]) -> list[Stored]:
        items = stored_items(own)
        self._database.execute("PRAGMA journal_mode = WAL")
        self._database.execute("PRAGMA synchronous = OFF")  # enough to survive a kill
        if items is None:
            days = (day for path in reversed(earlier) if (day := stored_items(path)) is not None)
            items = _carried(next(days, []))
            self._database.execute("BEGIN")
            self._database.execute("CREATE TABLE item (number INTEGER PRIMARY KEY, json BLOB)")
            self._database.execute(f"PRAGMA user_version = {BEGUN}")
            self.save(items)
        for path in earlier:
            for part in path.parent.glob(f"{path.name}*"):
                part.unlink()
        return items


def stored_items(path: Path) -> list[Stored] | None:
    """A day's items, or None if it never began."""
    if not path.is_file():
        return None
    decoder = msgspec.json.Decoder(Stored)
    try:
        with closing(sqlite3.connect(path)) as database:
            if not database.execute("PRAGMA user_version").fetchone()[0]:
                return None
            rows = database.execute("SELECT json FROM item ORDER BY number")
            return [decoder.decode(json) for (json,) in rows]
    except (msgspec.DecodeError, sqlite3.DatabaseError) as error:
        raise refuse("sim_step.unreadable", file=path, cause=error) from None


def _carried(items: list[Stored]) -> list[Stored]:
    kept = (c for c in items if isinstance(c, EzdaContract) and not c.ended_by and not c.given)
    return [msgspec.structs.replace(c, number=number) for number, c in enumerate(kept, 1)]
