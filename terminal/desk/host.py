"""The engine's end of the desk. It admits requests, and hands them to the channel's server."""

import asyncio
import logging
import secrets
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

import msgspec
from msgspec.structs import replace
from nats import errors
from nats.aio.msg import Msg

from terminal.book.records import Noted
from terminal.desk import envelopes, roles, subjects
from terminal.desk.account_journal import SplitDays
from terminal.desk.bus import Bus, DeskFault, heed_cancel, keep_serving, status_of
from terminal.desk.envelopes import (
    BEAT_SECONDS,
    LARGEST_REQUEST,
    Ask,
    Join,
    ReadRecords,
    SessionEnded,
)
from terminal.desk.session import DeskSession, post
from terminal.desk.stream import JournalStream
from terminal.engine.ipc.errors import EngineError
from terminal.engine.ipc.messages import Call, Hello
from terminal.engine.ipc.server import Server
from terminal.journal.database import JournalError
from terminal.model.causes import StorageFault
from terminal.profile import Desk, User
from terminal.text import InputError, Message, quoted, say

PROBE_SECONDS = 1
SILENT_BEATS = 120
MOST_SESSIONS = 32  # of one user
MOST_OPEN_CALLS = 256  # of one session
NOTE_SECONDS = 1
_REQUESTS: msgspec.msgpack.Decoder[envelopes.Request] = msgspec.msgpack.Decoder(envelopes.Request)
log = logging.getLogger(__name__)


class DeskHost:
    def __init__(
        self,
        server: Server,
        desk: Desk,
        tell: Callable[[Message], None],
        share_prices: Callable[[Desk | None], None],
    ) -> None:
        self.engine = server.engine
        self.stream = JournalStream(self.engine, desk.replicas)
        self.sessions: dict[tuple[str, str], DeskSession] = {}  # by login and id
        self.attached = asyncio.Event()
        self.refusals: Counter[str] = Counter()
        self._server, self._desk, self._tell = server, desk, tell
        self._share_prices = share_prices
        self._entitlements = self.engine.entitlements
        self._splits = SplitDays(self._entitlements)
        self._noted: dict[str, float] = {}
        self._trouble: Message | None = None

    async def run(self) -> None:
        """The gateways know nothing of this: whatever happens to NATS, it is only tried again."""
        async for trouble in keep_serving(self._desk, self._serve):
            if trouble.cause == StorageFault.DAMAGED:  # the next start offers to rebuild it
                self.engine.fail(JournalError(trouble))
            if trouble != self._trouble:
                self._trouble = trouble
                self.report(say("desk.detached", cause=trouble), alarming=True)

    def adopt(self, desk: Desk) -> None:
        """A session ends at once if its user is revoked, or gets another role or other accounts."""
        self._entitlements.adopt(desk)
        for session in list(self.sessions.values()):
            if not session.is_entitled:
                self._end(session)
        self._announce()
        self._update_sharing()

    def report(self, message: Message, *, alarming: bool = False) -> None:
        self.engine.trading_day.note("desk", message, alarming=alarming)
        self._tell(message)

    def _update_sharing(self) -> None:
        """Only the desk's one engine has prices shared, since it knows who is a user."""
        desk = replace(self._desk, users=list(self._entitlements.users.values()))
        self._share_prices(desk if self.attached.is_set() else None)

    async def _serve(self, bus: Bus) -> None:
        self._bus = bus
        with suppress(errors.NoRespondersError, TimeoutError):
            await bus.nats.request(subjects.PROBE, timeout=PROBE_SECONDS)
            raise EngineError(say("desk.other_engine"))
        await bus.listen(subjects.PROBE, lambda message: bus.publish(message.reply, b"here"))
        await self.stream.attach(bus)
        try:
            await bus.listen(subjects.absent(subjects.ANY_LOGIN, "*"), self._on_absent)
            await bus.listen(subjects.requests(subjects.ANY_LOGIN), self._on_request)
            await bus.nats.flush()
            heed_cancel()
            self._trouble = None
            self.report(say("desk.attached"))
            self.attached.set()
            self._update_sharing()
            bus.spawn(self._tick())
            await self.stream.run()
            bus.lose(say("desk.stream_changed"))
        finally:
            self.attached.clear()
            self._update_sharing()
            self.sessions.clear()

    async def _tick(self) -> None:
        while True:
            await asyncio.sleep(BEAT_SECONDS)
            self._announce()
            for session in list(self.sessions.values()):
                session.silent_beats += 1
                await post(self._bus, session.login, session.id, envelopes.Tick(envelopes.clock()))
                if session.silent_beats > SILENT_BEATS:
                    self._end(session)

    def _announce(self) -> None:
        present = Counter((session.user, session.follows) for session in self.sessions.values())
        entitlements = self._entitlements
        members = [
            envelopes.DeskUser(
                name, user.role, present[name, True], present[name, False],
                entitlements.halts.get(name, ""), user.accounts, user.limits,
                entitlements.threshold(name),
            )
            for name, user in entitlements.users.items()
        ]  # fmt: skip
        profile = self.engine.profile
        for session in self.sessions.values():  # each passes on only a change
            session.send(envelopes.Roster(members, profile.limits, profile.soft_limits))

    async def _on_absent(self, message: Msg) -> None:
        *_, name, credential, session_id = message.subject.split(".")
        session = self.sessions.get((f"{name}.{credential}", session_id))
        if session and status_of(message) == "503":
            self._end(session)

    async def _on_request(self, message: Msg) -> None:
        *_, name, credential = message.subject.split(".")
        login = f"{name}.{credential}"
        try:
            request = _REQUESTS.decode(message.data)
        except (msgspec.DecodeError, ValueError, RecursionError) as error:
            self._log_refusal(name, roles.malformed(error))
            return
        user = self._entitlements.users.get(name)
        session = self.sessions.get((login, request.session))
        if user is None or user.login != login:  # NATS admits a revoked one until it is reloaded
            await self._turn_away(login, request, DeskFault.NOT_A_USER.say(name=quoted(name)))
        elif session is None and isinstance(request, Join):
            await self._join(user, request)
        elif session is None:
            await self._turn_away(login, request, say("desk.session_over"))
        elif isinstance(request, envelopes.Quit):
            self._end(session)
        elif isinstance(request, Ask):
            self._ask(user, session, request, len(message.data))
        elif isinstance(request, ReadRecords):
            session.send(session.read(request))
        elif isinstance(request, envelopes.ReadReference):
            session.send(session.look(request))
        else:
            session.silent_beats = 0

    async def _turn_away(self, login: str, request: envelopes.Request, reason: Message) -> None:
        if isinstance(request, Ask | Join):
            self._log_refusal(login.partition(".")[0], reason)
        if isinstance(request, Ask):
            await post(self._bus, login, request.session, envelopes.Refused(request.number, reason))
        await post(self._bus, login, request.session, SessionEnded(reason))

    async def _join(self, user: User, join: Join) -> None:
        if earlier := self.sessions.get((user.login, join.replaces)):
            self._end(earlier)
        if sum(each.login == user.login for each in self.sessions.values()) >= MOST_SESSIONS:
            await self._turn_away(user.login, join, say("desk.too_many", most=MOST_SESSIONS))
            return
        session = DeskSession(self._bus, self.engine, self._splits, user, join)
        self.sessions[user.login, join.session] = session
        mark = join.mark if join.scope == session.scope.digest else envelopes.Bookmark()
        session.task = self._bus.spawn(self._attend(session, mark))

    async def _attend(self, session: DeskSession, mark: envelopes.Bookmark) -> None:
        scope, bus = session.scope, self._bus
        consumer = secrets.token_hex(8) if session.follows and not scope.is_limited else ""
        try:
            if session.follows:
                log.info("%s opened a window", session.user)
            if consumer:
                mark = self.stream.resumable(mark)
                await self.stream.deliver(consumer, subjects.feed(session.login, session.id), mark)
                heed_cancel()
            lifetime = int(self._desk.request_seconds * 1000)
            session.send(envelopes.Joined(envelopes.clock(), lifetime, mark, scope.digest))
            self._announce()
            async with asyncio.TaskGroup() as group:
                group.create_task(session.post_all())
                await self._server.attend(Hello(session.user, session.follows), session)
        finally:
            await post(bus, session.login, session.id, SessionEnded(say("desk.session_over")))
            if consumer and not bus.lost.done():  # else the next connection deletes every one
                await self.stream.stop_delivering(consumer)

    def _end(self, session: DeskSession) -> None:
        """When a client goes, so does its work: a basket stops where it is."""
        if self.sessions.pop((session.login, session.id), None) and session.task:
            session.task.cancel()
            self._announce()

    def _ask(self, user: User, session: DeskSession, ask: Ask, size: int) -> None:
        if ask.number <= session.number:  # a copy of one that has its answer, or will have
            self._log_refusal(user.name, say("desk.repeated", number=ask.number))
            return
        session.number, now = ask.number, envelopes.clock()
        if size > LARGEST_REQUEST:
            reason = say("desk.oversized", size=f"{size:,}", most=f"{LARGEST_REQUEST:,}")
        elif now > ask.expires:
            reason = say("desk.expired", seconds=f"{self._desk.request_seconds:g}")
        elif ask.expires > now + 2000 * self._desk.request_seconds:
            reason = roles.malformed("expires")
        elif session.open_calls >= MOST_OPEN_CALLS:
            reason = say("desk.too_many", most=MOST_OPEN_CALLS)
        else:
            try:
                session.take(Call(ask.number, roles.admitted(user, ask.command)))
                return
            except InputError as error:
                reason = error.problems[0].message
        self._log_refusal(user.name, reason)
        session.send(envelopes.Refused(ask.number, reason))

    def _log_refusal(self, name: str, reason: Message) -> None:
        """Each is logged, but a flood of them must not fill the journal."""
        self.refusals[reason.code] += 1
        refused, now = say("desk.refused", name=quoted(name), cause=reason), time.monotonic()
        log.warning("%s", refused.text())
        if now - self._noted.get(name, -NOTE_SECONDS) >= NOTE_SECONDS:
            self._noted[name] = now
            self.engine.trading_day.later(Noted("desk", refused), quoted(name))
