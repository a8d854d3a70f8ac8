"""The market data process's end of the desk: it serves the users' subscriptions over NATS."""

import asyncio
import logging
from contextlib import suppress
from functools import partial

import msgspec
from nats.aio.msg import Msg

from terminal.desk import roles, subjects
from terminal.desk.bus import Bus, DeskFault, heed_cancel, keep_serving
from terminal.desk.envelopes import PRICE_BEAT_SECONDS, PriceNotice, PriceRequest
from terminal.desk.price_allowance import PriceAllowance
from terminal.marketdata.distributor import Distributor, Subscriber
from terminal.marketdata.messages import Leave, Subscription, Update
from terminal.profile import Desk
from terminal.text import Message, quoted, say

SILENT_BEATS = 20
LONGEST_BACKLOG = 1000  # of one user's requests
CUT_OFF_SECONDS = 5
LARGEST_REQUEST = 600_000  # bytes
MOST_KINDS = 100
MOST_SESSIONS = 32  # of one user, and so is the next
MOST_SECURITIES = 50_000
_REQUESTS = msgspec.msgpack.Decoder(PriceRequest)
log = logging.getLogger(__name__)

SessionKey = tuple[str, str]  # the login, and the id that the client chose


class _PriceSession:
    def __init__(self, subscriber: Subscriber) -> None:
        self.subscriber = subscriber
        self.heard = self.sent = 0  # messages
        self.silent_beats = 0


class PriceServer:
    def __init__(self, distributor: Distributor) -> None:
        self.sessions: dict[SessionKey, _PriceSession] = {}
        self._distributor = distributor
        self._logins: set[str] = set()
        # The revoked stay here, so that they are told why they get nothing.
        self._allowances: dict[str, PriceAllowance] = {}
        self._outbox: asyncio.Queue[tuple[SessionKey, PriceNotice]] = asyncio.Queue()
        self._task: asyncio.Task[None] | None = None

    def share(self, desk: Desk | None) -> None:
        """Serve this desk's users from now on, or nobody."""
        self._logins = {user.login for user in desk.users} if desk else set()
        for login in self._logins:
            self._allowances.setdefault(login, PriceAllowance())
        for key in [key for key in self.sessions if key[0] not in self._logins]:
            self._end(key, _not_a_user(key) if desk else None)
        if desk and not self._task:
            self._task = asyncio.create_task(self._run(desk))
        elif self._task and not desk:
            self._task.cancel()
            self._task = None

    async def _run(self, desk: Desk) -> None:
        trouble = None
        async for cause in keep_serving(desk, self._serve):
            for key in list(self.sessions):
                self._end(key)
            if cause != trouble:
                log.warning("prices are not shared: %s", (trouble := cause).text())

    async def _serve(self, bus: Bus) -> None:
        self._outbox = asyncio.Queue()  # nothing that waited for another connection is sent late
        bus.spawn(self._post_all(bus))
        attended: set[str] = set()
        while True:
            for login in self._allowances.keys() - attended:
                attended.add(login)
                bus.spawn(self._attend(bus, login))
            for key, session in list(self.sessions.items()):
                session.silent_beats += 1
                self._send(key)
                if session.silent_beats > SILENT_BEATS:
                    self._end(key, say("desk.prices_broken"))
            await asyncio.sleep(PRICE_BEAT_SECONDS)

    async def _attend(self, bus: Bus, login: str) -> None:
        while True:
            await self._answer_until_flooded(bus, login)
            await asyncio.sleep(CUT_OFF_SECONDS)

    async def _answer_until_flooded(self, bus: Bus, login: str) -> None:
        """Each user has a subject of their own here, so that NATS can drop a flood unread."""
        allowance, inbox = self._allowances[login], asyncio.Queue[bytes]()
        flooded = asyncio.Event()

        async def arrive(message: Msg) -> None:
            if not flooded.is_set():
                allowance.count_message(len(message.data))
                inbox.put_nowait(message.data)
                if allowance.is_overrun or inbox.qsize() > LONGEST_BACKLOG:
                    flooded.set()

        listening = await bus.listen(subjects.watch(login), arrive)
        while not flooded.is_set():
            self._on_request(login, await inbox.get())
            if allowance.owed_seconds:
                with suppress(TimeoutError):
                    await asyncio.wait_for(flooded.wait(), allowance.owed_seconds)
            await asyncio.sleep(0)
            heed_cancel()
        log.warning("%s floods the server with requests for prices", _name(login))
        # Told first: once nobody listens, NATS answers the user that no prices are served.
        notice = PriceNotice(0, ended=say("desk.prices_flood", seconds=CUT_OFF_SECONDS))
        for key in [key for key in self.sessions if key[0] == login]:
            self._end(key)
            await bus.publish(subjects.prices(*key), msgspec.msgpack.encode(notice))
        await listening.unsubscribe()
        heed_cancel()

    async def _post_all(self, bus: Bus) -> None:
        """Never to a request's own reply subject, which NATS lets a user choose freely."""
        while not bus.lost.done():
            key, notice = await self._outbox.get()
            await bus.publish(subjects.prices(*key), msgspec.msgpack.encode(notice))

    def _on_request(self, login: str, data: bytes) -> None:
        try:
            request = _REQUESTS.decode(data)
        except (msgspec.DecodeError, ValueError, RecursionError):
            return  # its session, if it has one, finds a gap at the next
        key = login, request.session
        if isinstance(request.body, Leave):
            self._end(key)
        elif refusal := self._why_refused(key, request, len(data)):
            self._end(key, refusal)
        else:
            if key not in self.sessions:
                self.sessions[key] = _PriceSession(Subscriber(partial(self._send, key)))
            session = self.sessions[key]
            session.heard, session.silent_beats = request.number, 0
            if isinstance(request.body, Subscription):
                self._allowances[login].count_subscription(session.subscriber.wanted, request.body)
            if request.body:
                self._distributor.take(session.subscriber, request.body)

    def _why_refused(self, key: SessionKey, request: PriceRequest, size: int) -> Message | None:
        session, wanted = self.sessions.get(key), request.body
        if key[0] not in self._logins:  # NATS admits a revoked one until it is reloaded
            return _not_a_user(key)
        if request.number != (session.heard if session else 0) + 1:
            return say("desk.prices_broken")
        if session and not isinstance(wanted, Subscription):
            return None
        others = [each for at, each in self.sessions.items() if at[0] == key[0] and at != key]
        if len(others) >= MOST_SESSIONS:
            return say("desk.too_many", most=MOST_SESSIONS)
        if not isinstance(wanted, Subscription) or len(wanted.kinds) > MOST_KINDS:
            return roles.malformed("subscription")
        count = len(wanted.securities) + sum(len(o.subscriber.wanted.securities) for o in others)
        if count > MOST_SECURITIES or size > LARGEST_REQUEST:
            return say("desk.too_many_prices", most=f"{MOST_SECURITIES:,}")
        return None

    def _send(self, key: SessionKey, update: Update | None = None) -> None:
        session = self.sessions[key]
        session.sent += 1
        if update:
            self._allowances[key[0]].count_update(update)
        self._outbox.put_nowait((key, PriceNotice(session.sent, update)))

    def _end(self, key: SessionKey, reason: Message | None = None) -> None:
        if session := self.sessions.pop(key, None):
            self._distributor.subscribers.discard(session.subscriber)
        if reason:
            self._outbox.put_nowait((key, PriceNotice(0, ended=reason)))


def _not_a_user(key: SessionKey) -> Message:
    return DeskFault.NOT_A_USER.say(name=_name(key[0]))


def _name(login: str) -> str:
    return quoted(login.partition(".")[0])
