"""A window's or a command's end of the desk."""

import asyncio
import logging
import secrets
import time
from collections.abc import Callable
from contextlib import suppress
from datetime import date, timedelta

import msgspec
from nats.aio.msg import Msg

from terminal.book.records import Record
from terminal.client.api import Client
from terminal.client.presence import DeskView
from terminal.client.transport.connection import OnPush
from terminal.desk import envelopes, subjects
from terminal.desk.bus import FAULTS, Bus, DeskFault, status_of
from terminal.desk.envelopes import (
    BEAT_SECONDS,
    LARGEST_REQUEST,
    MORE,
    Bookmark,
    Page,
    ReadRecords,
    ReadReference,
)
from terminal.engine.ipc import messages
from terminal.engine.ipc.errors import EngineError, UnansweredError
from terminal.engine.ipc.messages import Call, Receipt, Records
from terminal.engine.ipc.status import Status
from terminal.journal.copy import JournalCopy
from terminal.journal.database import JournalError
from terminal.profile import Profile
from terminal.refdata.calendar import beijing_now
from terminal.text import Message, refuse, say

SILENT_BEATS = 10  # counted, not timed: a window that was frozen has not heard silence
FIRST_SECONDS = 3  # how long a command tries, since the engine may be finding NATS again
REGAIN_SECONDS = 30
DRIFT_MS = 1  # per tick, more than two clocks ever differ by
_FINAL = set(DeskFault) - {DeskFault.UNREACHABLE}  # trying again would not help
_ONLY_ASKING = (messages.Find, messages.Await)
_NOTICES: msgspec.msgpack.Decoder[envelopes.Notice] = msgspec.msgpack.Decoder(envelopes.Notice)
_RECORDS = msgspec.msgpack.Decoder(Records)
log = logging.getLogger(__name__)


class DeskClient(Client):
    RETRY_SECONDS = (0.2, 0.5, 1, 1, 2)
    view: DeskView

    def __init__(self, profile: Profile, on_push: OnPush | None = None) -> None:
        super().__init__(profile.folder, on_push)
        assert profile.desk is not None
        self._desk, self._copy = profile.desk, JournalCopy(profile.folder)
        self.view = DeskView(profile.desk.name)
        self._bus: Bus | None = None
        self._session = self._joined = ""
        self._cause = say("desk.connecting")
        self._mark, self._scope = Bookmark(), ""  # the scope is blank for a user with every account
        self._lead = self._lifetime = 0  # the engine's clock less ours; both in milliseconds
        self._silent_beats = {"engine": 0, "feed": 0}
        self._parts: list[bytes] = []
        self._has_status = False

    @property
    def is_connected(self) -> bool:
        return self._has_status and self._bus is not None and not self._bus.lost.done()

    def is_under(self, profile: Profile) -> bool:
        """The desk's own accounts and limits apply, whatever a user's file says of them."""
        return self.status.environment == profile.environment

    async def connect(self, trade_date: date | None = None, sequence: int = 0) -> None:
        if (trade_date, sequence) != (self._mark.trade_date, self._mark.sequence):
            self._mark = Bookmark()
        await self._keep_trying(0 if self._on_push else FIRST_SECONDS)

    async def call(self, command: messages.Command) -> list[Receipt]:
        """A command outlasts an outage by asking again, but never what would send."""
        while isinstance(command, _ONLY_ASKING) and not self._on_push:
            await self._regain()
            try:
                return await super().call(command)
            except EngineError:
                if self.is_connected or self._cause.cause in _FINAL:
                    raise
        was_connected = self.is_connected
        try:
            return await super().call(command)
        except UnansweredError:
            if was_connected:
                self.view.doubt(command)
            raise

    async def until(self, holds: Callable[[Status], bool], seconds: float) -> bool:
        while True:
            await self._regain()
            with suppress(EngineError):
                return await super().until(holds, seconds)

    async def days(self) -> list[date]:
        days = (await self._read(ReadRecords(self._session, next(self._numbers)))).days
        self._copy.keep_only(days)
        return days

    async def fetch(self, day: date) -> None:
        self._copy.drop_if_damaged(day)
        last = None
        while True:
            mark = Bookmark(day, *self._copy.end(day))
            page = await self._read(ReadRecords(self._session, next(self._numbers), mark))
            last = page.last if last is None else last  # or a busy day would never end
            if page.records:
                self._copy.keep(day, page.records)
            if last is not None and (not page.records or page.records[-1].sequence >= last):
                return

    async def look(self, codes: list[str]) -> Page:
        return await self._read(ReadReference(self._session, next(self._numbers), codes))

    async def ended(self) -> Message:
        await super().ended()
        return self._cause

    async def close(self) -> None:
        if self._bus is not None:
            await self._post(envelopes.Quit(self._session))
            self._bus.lose()
        await self.ended()
        self._copy.close()

    async def _regain(self) -> None:
        if not self.is_connected:
            await self._keep_trying(REGAIN_SECONDS)

    async def _keep_trying(self, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while True:
            await self.ended()
            try:
                return await self._join()
            except EngineError as error:
                self._cause = error.message
                if error.message.cause in _FINAL or time.monotonic() >= deadline:
                    raise
            await asyncio.sleep(self.RETRY_SECONDS[0])

    async def _join(self) -> None:
        self._bus = bus = await Bus.open(self._desk)
        self._session, self._has_status, self._parts = secrets.token_hex(12), False, []
        self._silent_beats = dict.fromkeys(self._silent_beats, 0)
        self._listener = asyncio.create_task(self._beat(bus))
        try:
            await bus.listen(subjects.replies(self._desk.login, self._session), self._on_notice)
        except FAULTS:
            bus.lose()
        follow = self._on_push is not None
        join = envelopes.Join(self._session, follow, self._mark, self._scope, self._joined)
        await self._post(join)
        await self._line.until(lambda: self._has_status or bus.lost.done())
        if not self._has_status:
            raise EngineError(await self.ended())
        if follow and self._scope:
            bus.spawn(self._read_records())

    async def _beat(self, bus: Bus) -> None:
        try:
            while not (await asyncio.wait([bus.lost], timeout=BEAT_SECONDS))[0]:
                self._silent_beats["engine"] += 1
                self._silent_beats["feed"] += self._on_push is not None and not self._scope
                if max(self._silent_beats.values()) > SILENT_BEATS:
                    bus.lose(say("desk.silent", seconds=f"{SILENT_BEATS * BEAT_SECONDS:g}"))
                await self._post(envelopes.Heartbeat(self._session))
            self._cause = bus.lost.result()
            if self._has_status:
                silence = timedelta(seconds=max(0, self._silent_beats["engine"] - 1) * BEAT_SECONDS)
                offset = timedelta(milliseconds=self.status.clock_offset_ms)
                self.view.heard_at = beijing_now() + offset - silence
        finally:
            self._abandon_calls(say("desk.unanswered", cause=self._cause))
            if self._on_push is not None:
                self._on_push(self.status)  # so that the window looks again, before the close
            await bus.close()

    async def _send(self, call: Call) -> None:
        self._require_desk()
        expires = envelopes.clock() + self._lead + self._lifetime
        command = msgspec.msgpack.encode(call.command)
        if len(command) > LARGEST_REQUEST:
            raise refuse("desk.oversized", size=f"{len(command):,}", most=f"{LARGEST_REQUEST:,}")
        await self._post(envelopes.Ask(self._session, call.number, expires, msgspec.Raw(command)))

    async def _read(self, request: ReadRecords | ReadReference) -> Page:
        self._require_desk()
        try:
            page: Page = await self._answer_to(request.number, self._post(request))
        except UnansweredError:  # a reading has no outcome to be in doubt about
            raise EngineError(self._cause) from None
        return page

    def _require_desk(self) -> None:
        if not self.is_connected:
            raise EngineError(say("desk.not_sent", cause=self._cause))

    async def _post(self, request: envelopes.Request) -> None:
        if (bus := self._bus) is not None and not bus.lost.done():
            own, data = self._desk.login, msgspec.msgpack.encode(request)
            await bus.publish(subjects.requests(own), data, subjects.replies(own, self._session))

    def _lose(self, cause: Message) -> None:
        if self._bus is not None:
            self._bus.lose(cause)

    async def _on_notice(self, message: Msg) -> None:
        if status_of(message) == "503":
            self._lose(say("desk.no_engine"))
            return
        self._silent_beats["engine"] = 0
        self._parts.append(message.data)
        if message.headers and MORE in message.headers:
            return
        data, self._parts = b"".join(self._parts), []
        match notice := _NOTICES.decode(data):
            case envelopes.Tick():
                # A tick that was held up makes the engine's clock seem early, never late.
                self._lead = max(notice.clock - envelopes.clock(), self._lead - DRIFT_MS)
            case envelopes.Joined():
                await self._on_joined(notice)
            case envelopes.Roster():
                self.view.members = notice.members
                self.view.limits = notice.limits, notice.soft_limits
                if self.is_connected:
                    self._take(self.status)
            case Page():
                self._settle(notice.number, notice)
            case envelopes.Refused():
                self._settle(notice.number, EngineError(notice.reason))
            case envelopes.SessionEnded():
                self._lose(notice.reason)
            case _:
                self._has_status |= isinstance(notice, Status)
                self._take(notice)

    async def _on_joined(self, joined: envelopes.Joined) -> None:
        self._lead, self._lifetime = joined.clock - envelopes.clock(), joined.lifetime
        self._mark, self._scope, self._joined = joined.mark, joined.scope, self._session
        self._copy.limit_to(joined.scope)  # failing ends the session: two scopes must never mix
        if self._bus and self._on_push and not joined.scope:
            await self._bus.listen(subjects.feed(self._desk.login, self._session), self._on_feed)

    async def _read_records(self) -> None:
        """A limited user has no feed, and asks for records whenever the status counts more."""
        is_checked = False  # the first answer says whether the journal is still the same
        while True:
            mark, day = self._mark, self.status.trade_date
            mark = mark if mark.trade_date == day else Bookmark(day)
            if day is None or (is_checked and mark.sequence >= self.status.sequence):
                await self._line.next_change()
                continue
            page = await self._read(ReadRecords(self._session, next(self._numbers), mark))
            is_checked = page.last is not None
            if page.records:
                self._take_records(day, page.records)

    async def _on_feed(self, message: Msg) -> None:
        self._silent_beats["feed"] = 0
        if status_of(message):
            # Answered in its turn, so that NATS sends no faster than this window folds.
            stalled = message.reply or (message.headers or {}).get("Nats-Consumer-Stalled")
            if stalled and self._bus is not None:
                await self._bus.publish(stalled, b"")
            return
        batch = _RECORDS.decode(message.data)
        day = batch.trade_date
        after = self._mark.sequence if day == self._mark.trade_date else 0
        if batch.records[0].sequence > after + 1:
            self._lose(say("desk.stream_changed"))
        elif fresh := [record for record in batch.records if record.sequence > after]:
            self._take_records(day, fresh)
        await asyncio.sleep(0)  # a window must paint between batches

    def _take_records(self, day: date, fresh: list[Record]) -> None:
        self._mark = Bookmark(day, fresh[-1].sequence, fresh[-1].time)
        try:
            self._copy.keep(day, fresh)
        except JournalError as error:  # the book needs no copy: only the frames' list does
            log.debug("%s", error)
        self._take(Records(day, fresh))
