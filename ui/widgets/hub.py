"""The hub: what a panel knows in place of the window.

It holds the client and the replica of the book, turns their changes into Qt signals at most once a
frame, and owns the window's tasks.
"""

import asyncio
import math
import time
from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, Literal, TypeVar
from zlib import crc32

from PySide6.QtCore import QObject, QSettings, Signal
from PySide6.QtWidgets import QWidget

from terminal.book.fold import Book
from terminal.book.state import Order, OrderGroup
from terminal.business.context import DealContext
from terminal.business.instruction import Instruction
from terminal.client import EngineError, JournalError, Receipt, Status
from terminal.client.market.alerts import Alert, Alerts
from terminal.client.market.directory import SecurityDirectory
from terminal.client.positions.profit import LiveProfit
from terminal.client.replica import BookReplica
from terminal.files.imports import address_book
from terminal.model.causes import DenyReason
from terminal.model.status import Outcome
from terminal.net.tasks import Tasks
from terminal.profile import Profile, Role
from terminal.refdata.master import SecurityMaster
from terminal.text import InputError, Message, Problem, phrases
from ui.widgets import alert_words, wording
from ui.widgets.dialogs import Question, ask, is_asking
from ui.widgets.look import local, tr
from ui.widgets.timers import delayed, is_being_confirmed

FRAME_MS = 30
BUSY_FRAME_MS = 200  # painting gives way to a flood of reports, and to a confirmation's click
LATE_MS = 15
NoticeKind = Literal["fill", "attention", "reject", "alarm"]  # the most urgent last
ClientCall = Coroutine[Any, Any, list[Receipt]]
T = TypeVar("T")


class Hub(QObject):
    bookChanged = Signal()  # `changed_rows` says which orders
    statusChanged = Signal()
    quotesChanged = Signal()  # or the day's files
    partiesChanged = Signal()
    alertsChanged = Signal()
    securityShown = Signal(str)  # by the ticket in sight
    sent = Signal(str)  # a ticket's request, by its id
    amended = Signal(str, str)  # the ids of an order and of its replacement
    told = Signal(str, bool)  # something for the status bar, and whether it is bad news
    broke = Signal(str)  # an unexpected error, for a banner
    noticed = Signal(str, str, int)  # a notice: its kind, its text, and how many it stands for

    def __init__(
        self, profile_name: str, profile: Profile, settings: QSettings, *, read_only: bool = False
    ) -> None:
        super().__init__()
        self.read_only = read_only  # an earlier day's, which is never started
        self.profile_name, self.profile, self.settings = profile_name, profile, settings
        self.replica = BookReplica.of(profile_name, profile, self._schedule)
        self.client = self.replica.client
        self.directory = SecurityDirectory(self.replica)
        self.desk = self.replica.desk
        self.profit = LiveProfit(self.replica)
        self.changed_rows: list[int] = []
        self.replica.changes()  # the feed begins here
        self._frame, self._frame_late = delayed(FRAME_MS, self, self._on_frame), math.inf
        self._tasks = Tasks(_report)
        self._seen_book: object = None
        self._seen_status: object = None
        self._seen_quotes = 0
        self._shown_sequence = 0
        self.parties: list[address_book.Counterparty] = []
        self.read_parties()
        group = f"{self.own_setting('alerts')}/"
        stored = (str(settings.value(key)) for key in settings.allKeys() if key.startswith(group))
        self._alerts_changed = delayed(0, self, self.alertsChanged.emit)  # once for a burst
        self.alerts = Alerts(self, stored, self._store_alert, self._tell_alert)

    @property
    def book(self) -> Book:
        return self.replica.book

    @property
    def status(self) -> Status:
        return self.replica.status

    @property
    def master(self) -> SecurityMaster:
        """An earlier day has only what its journal says."""
        return self.book.master if self.read_only else self.replica.heard.master

    @property
    def context(self) -> DealContext:
        return self.book.context(self.master)

    @property
    def is_supervisor(self) -> bool:
        """Whoever has no desk has every right."""
        return self.desk is None or self.desk.role == Role.SUPERVISOR

    def name_of(self, security: str) -> str:
        if service := phrases().get(f"security_name.{security}"):
            return local(service)
        listed, traded = self.master.securities, self.book.master.securities
        for names in (listed, self.directory.quoted, traded, self.profile.market.repo):
            if (known := names.get(security)) and known.name:
                return known.name
        return ""

    def with_name(self, security: str) -> str:
        return f"{security} {self.name_of(security)}".strip()

    def find(self, text: str, wanted: Callable[[str], bool]) -> dict[str, str]:
        """Names by security, the likeliest first."""
        return {security: self.name_of(security) for security in self.directory.find(text, wanted)}

    def own_setting(self, name: str) -> str:
        """The key of a setting that each profile has for itself."""
        return f"{name}/{crc32(self.profile_name.encode(errors='replace')):08x}"

    def order_sentence(self, order: Order) -> str:
        return wording.order_sentence(order, self.name_of(order.group.security))

    def concerns(self, group: OrderGroup) -> bool:
        return self.desk is None or self.desk.concerns(group)

    def may_touch(self, order: Order) -> bool:
        return self.desk is None or self.desk.may_touch(order)

    def read_parties(self) -> list[Problem]:
        """An address book with faults counts as empty."""
        problems = []
        try:
            self.parties = address_book.load(self.profile)
        except InputError as error:
            self.parties, problems = [], list(error.problems)
        self.partiesChanged.emit()
        return problems

    def obstacle(self, instruction: Instruction) -> Message | None:
        return self.replica.obstacle(instruction)

    def is_live(self, gateway_id: str) -> bool:
        """During `bookChanged`: whether what the gateway has just brought is news, not a replay."""
        return self.replica.is_live(gateway_id, self._shown_sequence)

    def notify(self, kind: NoticeKind, text: str, gateway_id: str = "", count: int = 1) -> None:
        """A pop-up and a sound. Name the gateway of a report, so that a replay of it is silent."""
        if not gateway_id or self.is_live(gateway_id):
            self.noticed.emit(kind, text, count)

    def start(self) -> None:
        self.spawn(self.replica.run())

    async def stop(self) -> None:
        await self._tasks.stop()
        await self.client.close()
        self._frame.stop()

    def abandon(self) -> None:
        self._tasks.cancel()

    def spawn(self, work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
        return self._tasks.spawn(work)

    @contextmanager
    def telling_refusals(self) -> Iterator[None]:
        """Bad input, or an engine or a journal that fails, ends the block and is told."""
        try:
            yield
        except InputError as error:
            self.told.emit(local(error.problems[0].both()), True)
        except (EngineError, JournalError) as error:
            self.told.emit(local(error.message), True)

    async def attempt(self, call: ClientCall) -> list[Receipt]:
        """Await a call of the client's. Whatever is refused is told to the user."""
        if self.read_only:
            call.close()
            self.told.emit(tr("past.nothing_sent"), True)
            return []
        receipts = []
        with self.telling_refusals():
            receipts = await call
        if refused := [r.reason for r in receipts if r.outcome == Outcome.DENIED and r.reason]:
            cause = next((r for r in refused if r.code != DenyReason.BASKET), refused[0])
            self.told.emit(tr("window.some_denied", count=len(refused), cause=cause), True)
        return receipts

    def request(self, call: ClientCall) -> asyncio.Task[list[Receipt]]:
        """`attempt`, in a task of its own."""
        task = self.spawn(self.attempt(call))
        task.add_done_callback(lambda _: call.close())  # it may be cancelled before it begins
        return task

    def request_if(self, question: Question, call: Callable[[], ClientCall]) -> None:
        """`request`, if the user agrees."""

        async def work() -> None:
            if await ask(question):
                await self.attempt(call())

        self.spawn(work())

    def safe_question(self, owner: QWidget, headline: str, action: str, *notes: str) -> Question:
        """One that names the environment, and on which Enter goes back."""
        where = self.profile.environment
        return Question(
            owner.window(), headline, action, environment=where, notes=[*notes], safe_default=True
        )

    def refresh(self) -> None:
        replica, book = self.replica, self.book
        if (updates := replica.market.updates + replica.heard.file_updates) != self._seen_quotes:
            self._seen_quotes = updates
            self.quotesChanged.emit()
        if (seen := (id(book), book.sequence)) != self._seen_book:
            self._seen_book = seen
            self.changed_rows = self.replica.changes().take().rows
            self.bookChanged.emit()
            self.changed_rows, self._shown_sequence = [], book.sequence
        desk = (self.desk.members, len(self.desk.unanswered)) if self.desk else None
        if (status := (self.status, replica.outage, replica.is_behind, desk)) != self._seen_status:
            self._seen_status = status
            self.statusChanged.emit()

    def _store_alert(self, alert_id: str, text: str | None) -> None:
        """Qt writes the settings out on the event loop's next turn."""
        key = f"{self.own_setting('alerts')}/{alert_id}"
        if text is None:
            self.settings.remove(key)
        else:
            self.settings.setValue(key, text)
        self._alerts_changed.start()

    def _tell_alert(self, alert: Alert) -> None:
        named = alert_words.sentence(alert, self.name_of(alert.security))
        value = alert_words.figure(alert.fired_on, alert.measure)
        self.notify("attention", tr("alerts.notice", alert=named, value=value))

    def _on_frame(self) -> None:
        if is_being_confirmed():
            self._frame.start(FRAME_MS)
        elif time.monotonic() > self._frame_late:  # after other long work, the user's turn is first
            self._frame_late = math.inf
            self._frame.start(1)
        else:
            self.refresh()

    def _schedule(self) -> None:
        if self.directory.is_outdated and not self.directory.is_building:
            self.directory.is_building = True
            self.spawn(self.directory.build())
        unread = len(self.replica.changes().rows)
        if not self._frame.isActive():
            is_busy = unread > 300 or is_asking()
            self._frame.start(BUSY_FRAME_MS if is_busy else FRAME_MS)
            self._frame_late = time.monotonic() + (self._frame.interval() + LATE_MS) / 1000


def _report(error: BaseException) -> None:
    context = {"message": "a task failed", "exception": error}
    asyncio.get_running_loop().call_exception_handler(context)
