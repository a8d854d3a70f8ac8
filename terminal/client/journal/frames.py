"""Every frame of a day, read from its journal a page at a time."""

import re
import time
from collections.abc import Iterator
from contextlib import closing
from functools import cached_property, lru_cache
from pathlib import Path
from typing import NamedTuple

import msgspec

from terminal.book import records
from terminal.book.records import Record
from terminal.business.catalogue import Platform, catalogue
from terminal.journal.database import Journal
from terminal.model.numbers import plain
from terminal.venues.common.venue import Venue
from terminal.venues.registry import venue_of
from terminal.wire.layout import Fields, WireError

PLACE_BITS = 24  # a frame's key is its record's sequence, then its place in that record
SLICE_SECONDS = 0.1
_NOT_IN_HEADER = ("msg_type", "seq", "fields", "extra", "exact")


class FrameBatch(NamedTuple):
    """The frames of one record."""

    time: int
    gateway: str
    platform: Platform
    venue: Venue
    frames: list[bytes]
    sent: int  # how many of them, from the first, were ours


class DayFrame:
    def __init__(self, batch: FrameBatch, place: int) -> None:
        self.time, self.gateway, self._format = batch.time, batch.gateway, batch.venue.frames
        self.data, self.sent = batch.frames[place], place < batch.sent

    @property
    def name(self) -> str:
        return self._format.name(self.data)

    @cached_property
    def fields(self) -> list[tuple[str, str]]:
        """The decoded fields. A frame that cannot be decoded has none, and still has its bytes."""
        try:
            view = self._format.view(self.data)
        except WireError:
            return []
        header = {name: value for name, value in view.items() if name not in _NOT_IN_HEADER}
        return list(_flat(header | view["fields"]))


class StateChange(NamedTuple):
    time: int
    gateway: str
    state: str  # a phrase's key, such as state.open or trading_session.200


def _flat(fields: Fields, prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in fields.items():
        if isinstance(value, list):
            for number, entry in enumerate(value, 1):
                yield from _flat(entry, f"{prefix}{name}[{number}].")
        elif value != "":
            yield prefix + name, str(value)


def _batch(record: Record) -> FrameBatch | None:
    try:
        entry = records.unpack(record)
    except msgspec.DecodeError:
        return None
    if not isinstance(entry, records.Frames | records.Answer):
        return None
    if (platform := catalogue().platforms.get(entry.platform)) is None:
        return None
    venue = venue_of(platform.id)
    if isinstance(entry, records.Answer):
        frames, sent = [entry.request, entry.reply], 1
    else:
        frames = venue.frames.split_stored(entry.data)
        sent = len(frames) if entry.sent else 0
    return FrameBatch(record.time, entry.gateway, platform, venue, frames, sent)


class SearchTerm:
    """A search term: text in a frame, its gateway's or message's name, a number, Field=value."""

    def __init__(self, typed: str) -> None:
        name, is_field, value = typed.casefold().partition("=")
        self._field, self._text = (name, value) if is_field else ("", name)
        self._spellings = {self._text.encode(each, "replace") for each in ("utf-8", "gb18030")}
        is_number = re.fullmatch(r"\d{1,19}", self._text, re.ASCII)
        # Whatever its width, a number ends in these bytes, so most frames need no decoding.
        self._packed = int(self._text).to_bytes(8).lstrip(b"\0") or b"\0" if is_number else None

    def places(self, batch: FrameBatch, among: list[int]) -> list[int]:
        if not self._field and self._text in batch.gateway.casefold():
            return among
        frames = batch.frames
        names = list(map(batch.venue.frames.name, frames))
        named = {name for name in set(names) if not self._field and self._text in name.casefold()}
        whole = b"".join(frames)
        if not (named or self._is_spelt(whole) or self._is_packed(whole)):
            return []
        return [at for at in among if names[at] in named or self._matches(batch, at)]

    def _is_spelt(self, data: bytes) -> bool:
        lowered = data.lower()  # which spoils some GBK, so both are tried
        return any(each in lowered or each in data for each in self._spellings)

    def _is_packed(self, data: bytes) -> bool:
        return self._packed is not None and self._packed in data

    def _matches(self, batch: FrameBatch, place: int) -> bool:
        spelt = self._is_spelt(batch.frames[place])
        if spelt and not self._field:
            return True
        return (spelt or self._is_packed(batch.frames[place])) and any(
            (value.casefold() == self._text or not self._text)
            and self._field in ("", name.rpartition(".")[2].casefold())
            for name, value in DayFrame(batch, place).fields
        )


class Scan:
    """A pass over a journal that may still be growing. `advance` blocks, and suits a thread."""

    def __init__(self, path: Path) -> None:
        self.path, self.sequence = path, 0

    def _batches(self, last: int) -> Iterator[tuple[int, FrameBatch]]:
        """A slice's worth of them. Raises JournalError."""
        until = time.monotonic() + SLICE_SECONDS
        with closing(Journal(self.path, writable=False)) as journal:
            while self.sequence < last and time.monotonic() < until:
                stored = journal.batch(self.sequence, 32 * 1024)
                for record in stored:
                    if batch := _batch(record):
                        yield record.sequence, batch
                self.sequence = stored[-1].sequence if stored else last
                time.sleep(0.0001)  # whoever waits for the interpreter has it now


class FrameScan(Scan):
    def __init__(self, path: Path, search: str = "", *, heartbeats: bool = False) -> None:
        super().__init__(path)
        self._words = [SearchTerm(word) for word in plain(search).split()]
        self._heartbeats = heartbeats
        self._unanswered: set[bytes] = set()

    def advance(self, last: int) -> list[int]:
        """The keys of the next frames that match."""
        keys: list[int] = []
        for sequence, batch in self._batches(last):
            places = self._places(batch)
            for word in self._words:
                places = word.places(batch, places)
            keys += map((sequence << PLACE_BITS).__add__, places)
        return keys

    def _places(self, batch: FrameBatch) -> list[int]:
        frames = batch.frames
        if batch.venue.polls:
            # A trader's request is stored when it is sent, and again with its reply.
            if len(frames) == 1:
                self._unanswered.add(frames[0])
            elif frames[0] in self._unanswered:
                self._unanswered.remove(frames[0])
                return [1]
        elif not self._heartbeats:
            is_heartbeat = batch.venue.frames.is_heartbeat
            return [place for place, frame in enumerate(frames) if not is_heartbeat(frame)]
        return list(range(len(frames)))


class StateScan(Scan):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._latest: dict[tuple[str, str], str] = {}

    def advance(self, last: int) -> list[StateChange]:
        """What the platforms said of themselves, where it differs from what they said before."""
        changes = []
        for _, batch in self._batches(last):
            read, received = batch.venue.frames.state, batch.frames[batch.sent :]
            for kind, state in filter(None, (read(frame, batch.platform) for frame in received)):
                if self._latest.get((batch.gateway, kind)) != state:
                    self._latest[batch.gateway, kind] = state
                    changes.append(StateChange(batch.time, batch.gateway, f"{kind}.{state}"))
        return changes


class FrameReader:
    """Frames by their keys, with the latest few kept decoded."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._batch = lru_cache(64)(self._read)
        self.frame = lru_cache(512)(self._frame)

    def _read(self, sequence: int) -> FrameBatch | None:
        with closing(Journal(self._path, writable=False)) as journal:
            return next(map(_batch, journal.batch(sequence - 1, 1)), None)

    def _frame(self, key: int) -> DayFrame | None:
        """The frame under this key, or None if the journal was replaced. Raises JournalError."""
        sequence, place = divmod(key, 1 << PLACE_BITS)
        batch = self._batch(sequence)
        return DayFrame(batch, place) if batch and place < len(batch.frames) else None
