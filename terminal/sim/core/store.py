"""The simulator's day on disk: one append-only file of checked batches."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from struct import Struct
from zlib import crc32

import msgspec
from filelock import FileLock, Timeout

from terminal.profile import Profile
from terminal.refdata.calendar import DAY, beijing_now
from terminal.refdata.rules import load_market
from terminal.sim.core.day_record import Batch, PlatformChanges
from terminal.sim.szse.deals.records import outlasts
from terminal.text import InputError, refuse

HEADER = Struct(">II")  # length, CRC-32
LOCK_SECONDS = 8


def day_path(folder: Path, day: date) -> Path:
    return folder / f"{day.isoformat()}.day"


def _framed(batch: Batch) -> bytes:
    payload = msgspec.msgpack.encode(batch)
    return HEADER.pack(len(payload), crc32(payload)) + payload


def _whole_batches(path: Path) -> Iterator[tuple[Batch, int]]:
    """Each with the place where it ends."""
    data, at = memoryview(path.read_bytes()), 0
    while at + HEADER.size < len(data):
        length, checksum = HEADER.unpack_from(data, at)
        payload = data[at + HEADER.size :][:length]
        if not length or len(payload) < length or crc32(payload) != checksum:
            return
        at += HEADER.size + length
        try:
            yield msgspec.msgpack.decode(payload, type=Batch), at
        except msgspec.DecodeError:
            raise refuse("sim.other_version", file=path) from None


def stored_batches(path: Path) -> Iterator[Batch]:
    """A day so far, which a simulator may still be writing."""
    return (batch for batch, _ in _whole_batches(path))


def repo_days(folder: Path) -> dict[date, Path]:
    """The earlier days' reports that name a general repo."""
    return {date.fromisoformat(path.stem): path for path in folder.glob("????-??-??.repo")}


def _retire(earlier: Path, successor: Path | None, day: date) -> None:
    """Delete a day. Its open contracts and bookings begin `successor`, the file of `day`.

    Its general repo is kept apart, for the files of the day on which that matures.
    """
    codes = re.compile("|".join(name[:6] for name in load_market().repo).encode())
    left, repo = (defaultdict[str, PlatformChanges](PlatformChanges) for _ in range(2))
    with suppress(InputError):  # another version's day leaves nothing
        for batch in stored_batches(earlier):
            for name, changes in batch.platforms.items():
                left[name].records |= changes.records
                repo[name].reports += (each for each in changes.reports if codes.search(each[1][1]))
    for changes in left.values():
        changes.records = {k: v for k, v in changes.records.items() if v and outlasts(v, day)}
    if successor and any(changes.records for changes in left.values()):
        draft = successor.with_suffix(".new")
        draft.write_bytes(_framed(Batch(0, dict(left))))
        draft.replace(successor)
    if any(changes.reports for changes in repo.values()):
        earlier.with_suffix(".repo").write_bytes(_framed(Batch(0, dict(repo))))
    earlier.unlink()


class DayStore:
    """The day's file. Opening it waits for an earlier simulator to end, so do that on a thread."""

    def __init__(self, folder: Path, day: date) -> None:
        self._path = day_path(folder, day)
        self._lock = FileLock(folder / "lock", thread_local=False)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=LOCK_SECONDS)
            earlier = sorted(path for path in folder.glob("*.day") if path.name < self._path.name)
            for path in earlier:
                is_last = path == earlier[-1] and not self._path.exists()
                _retire(path, self._path if is_last else None, day)
            self._file = self._path.open("ab", buffering=0)
        except Timeout:
            raise refuse("sim.already_running", folder=folder) from None
        except OSError as error:
            self._lock.release()
            raise refuse("sim.cannot_store", folder=folder, cause=error.strerror) from None

    def replay(self) -> Iterator[Batch]:
        """Every whole batch. A torn tail was never sent to anybody, and is cut off."""
        end = 0
        for batch, at in _whole_batches(self._path):
            yield batch
            end = at
        self._file.truncate(end)

    def append(self, batch: Batch) -> None:
        """Hand it to the operating system, which is enough to survive a kill."""
        rest = memoryview(_framed(batch))
        while rest:
            rest = rest[self._file.write(rest) :]

    def close(self) -> None:
        self._file.close()
        self._lock.release()


def demo_date(profile: Profile) -> date:
    """The demo's trade date: on a holiday it plays the last trading day."""
    if profile.trade_date:
        return profile.trade_date
    day = beijing_now().date()
    while day.weekday() > 4 and day not in profile.market.open_days:
        day -= DAY
    if day_path(profile.folder / "simulator", day).exists():  # spares the slow import of holidays
        return day
    return profile.market.calendar.on_or_before(day)
