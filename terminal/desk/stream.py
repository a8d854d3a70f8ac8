"""The open day's journal, copied into JetStream for the windows of users who have every account."""

import asyncio
import logging
from bisect import bisect_left
from contextlib import suppress
from datetime import date
from typing import Protocol

import msgspec
from nats.js import api
from nats.js.errors import NotFoundError

from terminal.book.records import Record
from terminal.desk import subjects
from terminal.desk.bus import Bus, heed_cancel
from terminal.desk.envelopes import Bookmark
from terminal.engine.core import Engine
from terminal.engine.ipc.messages import Records
from terminal.journal.database import Journal

ANSWER_SECONDS = 5
CHECK_SECONDS = 1
GATHER_SECONDS = 0.01  # a message costs every window more than a record in it does
UNHEARD_SECONDS = 30
log = logging.getLogger(__name__)


class RecordSource(Protocol):
    def batch(self, after: int, size: int) -> list[Record]: ...


def holds(journal: RecordSource, mark: Bookmark) -> bool:
    """Whether the mark is one of this journal's records."""
    found = journal.batch(mark.sequence - 1, size=1) if mark.sequence else []
    return [(record.sequence, record.time) for record in found] == [(mark.sequence, mark.time)]


class JournalStream:
    def __init__(self, engine: Engine, replicas: int) -> None:
        self._engine, self._replicas = engine, replicas
        self._journal: Journal | None = None
        self._day: date | None = None
        self._first = 1  # the stream's sequence of the day's first batch
        self._ends: list[int] = []  # each batch's last record
        self._created: object = None
        self._days: set[date] = set()  # that it has carried

    @property
    def published(self) -> int:
        """The journal's sequence up to which the stream has it."""
        return self._ends[-1] if self._ends else 0

    @property
    def _last(self) -> int:
        """The stream's sequence of the latest batch."""
        return self._first + len(self._ends) - 1

    async def attach(self, bus: Bus) -> None:
        """A stream that is not exactly as this engine left it is filled again from the journal."""
        self._jetstream = jetstream = bus.nats.jetstream(timeout=ANSWER_SECONDS)
        try:
            info = await jetstream.stream_info(subjects.STREAM)
        except NotFoundError:
            info = await jetstream.add_stream(
                name=subjects.STREAM,
                subjects=[f"{subjects.RECORDS}.*"],
                storage=api.StorageType.FILE,
                num_replicas=self._replicas,
            )
        # A consumer that was left behind would go on feeding a user who has since lost accounts.
        for consumer in await jetstream.consumers_info(subjects.STREAM):
            await self.stop_delivering(consumer.name)
        if not self._is_ours(info):
            log.info("the stream is filled from the journal")
            await self._begin()

    async def run(self) -> None:
        """Returns when every window must join anew: the stream, or a day's history, has changed."""
        trading_day = self._engine.trading_day

        def has_news() -> bool:
            is_behind = self._journal is not None and self.published < trading_day.book.sequence
            return is_behind or trading_day.journal is not self._journal

        while True:
            heed_cancel()
            if not await self._engine.until(has_news, CHECK_SECONDS):
                if not self._is_ours(await self._jetstream.stream_info(subjects.STREAM)):
                    return
            elif trading_day.journal is not self._journal:
                is_known = trading_day.journal and trading_day.book.trade_date in self._days
                await self._begin()
                if is_known:
                    return
            else:
                await self._publish()

    def resumable(self, mark: Bookmark) -> Bookmark:
        """The mark itself if it is one of this journal's, and otherwise the beginning."""
        trading_day = self._engine.trading_day
        is_today = mark.trade_date == trading_day.book.trade_date
        is_held = is_today and trading_day.journal and holds(trading_day.journal, mark)
        return mark if is_held else Bookmark()

    async def deliver(self, name: str, subject: str, mark: Bookmark) -> None:
        """Make a consumer that starts with the batch after the mark."""
        is_current = self._journal is self._engine.trading_day.journal
        skipped = bisect_left(self._ends, mark.sequence + 1) if is_current else len(self._ends)
        await self._jetstream.add_consumer(
            subjects.STREAM,
            name=name, deliver_subject=subject, ack_policy=api.AckPolicy.NONE,
            deliver_policy=api.DeliverPolicy.BY_START_SEQUENCE,
            opt_start_seq=self._first + skipped, flow_control=True, idle_heartbeat=CHECK_SECONDS,
            inactive_threshold=UNHEARD_SECONDS, mem_storage=True, num_replicas=1,
        )  # fmt: skip

    async def stop_delivering(self, name: str) -> None:
        with suppress(NotFoundError):
            await self._jetstream.delete_consumer(subjects.STREAM, name)

    def _is_ours(self, info: api.StreamInfo) -> bool:
        found = (info.created, info.state.messages, info.state.last_seq)
        return found == (self._created, len(self._ends), self._last)

    async def _begin(self) -> None:
        self._created = None
        await self._jetstream.purge_stream(subjects.STREAM)
        info = await self._jetstream.stream_info(subjects.STREAM)
        trading_day = self._engine.trading_day
        self._journal, self._day = trading_day.journal, trading_day.book.trade_date
        self._created, self._first, self._ends = info.created, info.state.last_seq + 1, []

    async def _publish(self) -> None:
        assert self._day is not None and self._journal is not None
        batch = self._journal.batch(self.published)
        is_all = batch[-1].sequence == self._engine.trading_day.book.sequence
        await self._jetstream.publish(
            f"{subjects.RECORDS}.{self._day}",
            msgspec.msgpack.encode(Records(self._day, batch)),
            headers={api.Header.EXPECTED_LAST_SEQUENCE.value: str(self._last)},
        )
        self._days.add(self._day)
        self._ends.append(batch[-1].sequence)
        if is_all:
            await asyncio.sleep(GATHER_SECONDS)
