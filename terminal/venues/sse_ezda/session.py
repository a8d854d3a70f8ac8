"""A connection to SSE's STEP gateway: no logon, one request at a time, and reports by polling."""

import math
from collections import deque
from collections.abc import Callable
from itertools import count
from typing import NamedTuple

from terminal.model.causes import LineFault, UnknownCause
from terminal.model.events import StreamKey
from terminal.profile import Gateway
from terminal.refdata.calendar import TRADING_YEARS, number_date
from terminal.text import Message, quoted, say
from terminal.venues.common import codes, events
from terminal.venues.common.endpoint import Phase, Timer
from terminal.venues.common.events import Event, Instant, Logon, Retry
from terminal.venues.common.session import LocalProtocolError, Session, StreamProgress
from terminal.venues.sse_ezda.polling import (
    CHANGES,
    CONTRACT_LISTS,
    CONTRACTS,
    EXECUTIONS,
    PROPOSALS,
    PolledQuery,
    contracts_listed,
    mark,
)
from terminal.venues.sse_ezda.terms import listed_id
from terminal.wire.layout import Fields, WireError
from terminal.wire.step import StepReply, step

ANSWER_SECONDS = 10
PATIENCE_SECONDS = 5  # for which a poll may keep a trader waiting
CONTRACTS_SECONDS = 30
CONTRACTS_RETRY_SECONDS = 5
REREAD_SECONDS = 600  # a gateway can begin another history without our cursor passing its end
CONNECTED = "connected"
_FAILED = ("F", "E", "N")
_ID_FIELDS = ("ApplReqID", "QuoteID", "ClOrdID", "IOIID")


class _Asked(NamedTuple):
    frame: bytes
    msg_type: str
    id: str | int
    at: Instant
    feed: PolledQuery | None  # none for a trader's request


class EzdaSession(Session):
    """It is logging on until the first tick, which gives the engine its day."""

    state = CONNECTED

    def __init__(self, gateway: Gateway, logon: Logon, now: Instant) -> None:
        super().__init__(gateway, logon, now)
        self.wire = step(gateway.version or self.platform.version)
        self.feeds = [
            PolledQuery(q) for q in (PROPOSALS, CHANGES, EXECUTIONS) if self.wire.has_query(q)
        ]
        own = {"SecurityID": "ALL", "CounterpartyDealer": gateway.dealer}
        paged = self.wire.is_paged(CONTRACTS)
        self._contracts = [
            PolledQuery(CONTRACTS, own | {"ApplID": purpose, "QuoteStatus": maturity}, paged)
            for purpose, maturity in CONTRACT_LISTS[self.wire.version]
        ]
        self._queue = deque([self.feeds[-1], *self.feeds[:-1], *self._contracts])
        self._round_due = now + gateway.poll_seconds
        self._contracts_due = now + CONTRACTS_SECONDS
        self._reread_due = now + REREAD_SECONDS
        self._asked: _Asked | None = None
        self._heard_at = now
        self._state_source: PolledQuery | None = None
        self._executions: set[bytes] = set()
        self._dated = False
        self._numbers = count(1)
        self._input = bytearray()

    @property
    def caught_up(self) -> bool:
        tried = all(feed.state != "recovering" for feed in (*self.feeds, *self._contracts))
        return self.phase is Phase.LOGGED_ON and tried and self.blocked is None

    @property
    def blocked(self) -> Message | None:
        """Why a query fails without which nobody may trade."""
        return next((f.refusal for f in self.feeds if f.is_vital and f.refusal), None)

    @property
    def busy(self) -> bool:
        return self._asked is not None

    def refusal(self, explain: Callable[[int], Message]) -> Message | None:
        return self.blocked

    def stream_progress(self, has_ended: Callable[[StreamKey], bool]) -> list[StreamProgress]:
        """A query's number stands for a partition: 23 for U023."""
        return sorted((self.gateway.pbu, int(f.msg_type[1:]), f.index, f.state) for f in self.feeds)

    def preview_all(self, messages: list[tuple[int, Fields]]) -> bytes:
        return b"".join(self.wire.encode(*message) for message in messages)

    def send(self, msg_type: int, fields: Fields, now: Instant) -> None:
        if self.phase is not Phase.LOGGED_ON or self.busy:
            raise LocalProtocolError(f"cannot send request {msg_type}: the line is not free")
        frame = self.wire.encode(msg_type, fields)
        request = self.wire.read_request(frame)
        self._ask(_Asked(frame, request.msg_type, _id_of(request.fields), now, None))

    def receive(self, data: bytes, now: Instant) -> list[Event]:
        return super().receive(data, now) + self.tick(now)

    def log_out(self, now: Instant) -> list[Event]:
        """A trader's request in flight still gets its answer."""
        if self.phase is not Phase.CLOSED:
            self.phase = Phase.LOGGING_OUT
            if self._asked is None or self._asked.feed:
                self._logged_out(now)
        return self.tick(now)

    def _timers(self) -> list[Timer]:
        asked = self._asked
        if self.phase is Phase.CLOSED:
            return []
        if asked is None:
            if self.phase is Phase.LOGGING_OUT:
                return [(self._heard_at, self._logged_out)]
            due = self._heard_at if self._queue else min(self._round_due, self._contracts_due)
            return [] if self._holds else [(due, self._poll)]
        if asked.feed is None:
            return [(asked.at + ANSWER_SECONDS, self._give_up_request)]
        silent = max(asked.at, self._heard_at) + ANSWER_SECONDS
        if self._holds and self._held_at + PATIENCE_SECONDS < silent:
            return [(self._held_at + PATIENCE_SECONDS, self._give_way)]
        return [(silent, self._give_up)]

    def _poll(self, now: Instant) -> None:
        if self.phase is Phase.LOGGING_ON:
            self.phase = Phase.LOGGED_ON
            self._emit(events.LoggedOn(None))
        if not self._queue:
            self._begin_round(now)
        feed, number = self._queue[0], next(self._numbers)
        who = {"Dealer": self.gateway.dealer, "Trader": self.gateway.trader}
        fields = feed.fields | who | {"ApplReqID": number, "BeginSeqNo": feed.cursor}
        self._ask(_Asked(self.wire.query(feed.msg_type, fields), feed.msg_type, number, now, feed))

    def _begin_round(self, now: Instant) -> None:
        if now >= self._reread_due:
            self._reread_due = now + REREAD_SECONDS
            for feed in self.feeds:
                feed.rewind()
        if now >= self._round_due:
            self._round_due = now + self.gateway.poll_seconds
            self._queue += self.feeds
        if now >= self._contracts_due:
            self._contracts_due = now + CONTRACTS_SECONDS
            self._queue += self._contracts
            for feed in self._contracts:
                feed.rewind()

    def _ask(self, asked: _Asked) -> None:
        self._asked, self._output = asked, [asked.frame]

    def _receive(self, data: bytes, now: Instant) -> None:
        self._heard_at = now
        self._input += data
        if asked := self._asked:
            if (end := self.wire.reply_end(self._input)) is None:
                return
            frame = bytes(self._input[:end])
            del self._input[:end]
            reply = self.wire.read_reply(frame)
            if not self._belongs(reply, asked):
                found = f"{reply.msg_type} {quoted(_id_of(reply.fields))}"
                stray = LineFault.UNEXPECTED_REPLY.say(
                    "step_link.stray", found=found, asked=f"{asked.msg_type} {asked.id}"
                )
                self._close(stray, Retry.SAME_ADDRESS)
                return
            self._asked = None
            if asked.feed:
                self._on_page(asked.feed, asked, frame, reply, now)
            else:
                self._on_answer(asked, frame, reply, now)
        if self._input:
            self._close(LineFault.UNEXPECTED_REPLY.say("step_link.unasked"), Retry.SAME_ADDRESS)

    def _belongs(self, reply: StepReply, asked: _Asked) -> bool:
        if not reply.msg_type:
            return True
        found = _id_of(reply.fields)
        if not found and _is_refusal(reply):
            found = asked.id
        return reply.msg_type == self.wire.reply_type(asked.msg_type) and found == asked.id

    def _on_answer(self, asked: _Asked, frame: bytes, reply: StepReply, now: Instant) -> None:
        self._round_due = now
        if reply.code == "N":
            cause = say("step_link.send_failed", cause=_cause(reply))
            self._emit(events.Unanswered(cause))
        self._emit(events.Answered(asked.frame, frame))
        if _is_refusal(reply):
            self._learn_state(reply, None)
        else:
            self.state = CONNECTED

    def _on_page(
        self, feed: PolledQuery, asked: _Asked, frame: bytes, reply: StepReply, now: Instant
    ) -> None:
        self._time(now - asked.at)
        listing = (*feed.fields.values(), feed.cursor) if feed.msg_type == CONTRACTS else None
        if reply.code in _FAILED or not (reply.msg_type or reply.code == "S"):
            self._emit(events.Polled(asked.frame, frame, listing, None))
            self._on_failure(feed, reply, now)
            return
        found, end = reply.fields.get("NoRelatedSym", []), reply.fields.get("EndSeqNo", feed.cursor)
        if not 0 <= end < 10 ** self.wire.field("BeginSeqNo").size:
            raise WireError(f"EndSeqNo cannot be {end}")
        marks = frozenset(map(mark, found))
        if feed.msg_type == EXECUTIONS and not marks <= self._executions:
            self._executions |= marks
            self._on_executions(found, now)
        self._emit(events.Polled(asked.frame, frame, listing, marks))
        if feed is self._state_source:
            self.state = CONNECTED
        has_more = feed.advance(end, bool(found))
        if feed.msg_type == CONTRACTS:
            feed.listed.update(listed_id(each["TradeDate"], each["ExecID"]) for each in found)
        if not has_more:
            self._finish(feed)

    def _finish(self, feed: PolledQuery) -> None:
        self._queue.popleft()
        if feed is self._contracts[-1]:
            self._emit(contracts_listed(self._contracts))

    def _on_executions(self, found: list[Fields], now: Instant) -> None:
        if self._contracts[0] not in self._queue:
            self._contracts_due = now
        stamp = next(filter(None, (record["TransactTime"] for record in found)), 0)
        if stamp // 10**13 in TRADING_YEARS and not self._dated:
            self._dated = True
            self._emit(events.Dated(number_date(stamp // 10**9)))

    def _on_failure(self, feed: PolledQuery, reply: StepReply, now: Instant) -> None:
        """It is asked again in a later round."""
        self._learn_state(reply, feed)
        name = say(f"step_query.{feed.msg_type}")
        feed.state = "refused"
        feed.refusal = say("step_link.query_failed", query=name, cause=_cause(reply))
        self._finish(feed)
        if feed.msg_type == CONTRACTS:
            self._contracts_due = min(self._contracts_due, now + CONTRACTS_RETRY_SECONDS)
        self._notice(feed.refusal, (feed.msg_type, reply.error_code))

    def _learn_state(self, reply: StepReply, source: PolledQuery | None) -> None:
        """Queries may work while orders do not, so a query undoes only what it said itself."""
        if state := codes.platform_state("STEP", reply.error_code):
            self.state, self._state_source = state, source

    def _time(self, seconds: float) -> None:
        """Jitter is left out, or every poll would be a change of status."""
        taken, shown = math.ceil(seconds * 1000), self.round_trip_ms
        if shown is None or abs(taken - shown) > max(10, min(taken, shown) // 2):
            self.round_trip_ms = taken

    def _give_up_request(self, now: Instant) -> None:
        self._emit(events.Unanswered(UnknownCause.OVERDUE.say(seconds=ANSWER_SECONDS)))
        self._give_up(now)

    def _give_up(self, now: Instant) -> None:
        self._close(LineFault.SILENT.say(seconds=ANSWER_SECONDS), Retry.SAME_ADDRESS)

    def _give_way(self, now: Instant) -> None:
        self._close(say("step_link.slow_poll", seconds=PATIENCE_SECONDS), Retry.SAME_ADDRESS)

    def _close(self, reason: Message, retry: Retry) -> None:
        self._output = []
        super()._close(reason, retry)


def _id_of(fields: Fields) -> str | int:
    return next((fields[name] for name in _ID_FIELDS if name in fields), "")


def _is_refusal(reply: StepReply) -> bool:
    verdicts = reply.fields.get("ExecType"), reply.fields.get("QuoteStatus")
    return reply.code in _FAILED or "8" in verdicts


def _cause(reply: StepReply) -> Message:
    return codes.explain(codes.meaning("STEP", reply.error_code), next(iter(reply.texts), ""))
