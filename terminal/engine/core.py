"""The engine: the gateways, the open day and the halt."""

import asyncio
import logging
import os
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager, suppress
from datetime import date
from typing import Any

from msgspec.structs import replace

from terminal.book import records
from terminal.book.fold import Book
from terminal.book.funding.pool_transfers import checked_transfer, is_recorded
from terminal.engine import cash_entries
from terminal.engine.clock import Clock, change_day, is_guess
from terminal.engine.entitlements import WHOLE_DESK, Entitlements
from terminal.engine.gateways.connection import GatewayConnection
from terminal.engine.ipc.messages import ChangeFlows, EnterFlow, Receipt
from terminal.engine.ipc.status import Status
from terminal.engine.marking import Marking
from terminal.engine.reference_data import ReferenceData
from terminal.engine.routing.router import OrderRouter
from terminal.engine.trading_day import ENGINE, TradingDay
from terminal.files.imports.valuations import check_date
from terminal.journal.database import PASSING_FAULTS, JournalError, journal_path, was_begun
from terminal.model.causes import PauseReason, StorageFault
from terminal.model.marks import VendorMark
from terminal.model.pool import PoolTransfer
from terminal.model.status import Outcome
from terminal.net.tasks import Tasks, Watchable
from terminal.profile import Profile
from terminal.text import quoted, refuse, say
from terminal.venues.common.events import Closed, Retry

CARE_SECONDS = 0.25
DISK_CARE_SECONDS = 1
_MAY_BE_CURED = (*PASSING_FAULTS, StorageFault.MISSING)
log = logging.getLogger(__name__)


class Engine(Watchable):
    def __init__(self, profile: Profile) -> None:
        super().__init__()
        self.profile = profile
        self.failed: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.clock = Clock(profile)
        self.trading_day = TradingDay(profile, self.clock.expected_date, self.changed)
        self.connections = {each.id: GatewayConnection(each, self) for each in profile.gateways}
        self.entitlements = Entitlements(profile)
        self.reference_data = ReferenceData(self.trading_day, self.clock, self.changed)
        self.router = OrderRouter(self)
        self._marking = Marking(self.trading_day, self.reference_data)
        self._tasks = Tasks(lambda error: self.fail(error))

    @property
    def halted(self) -> bool:
        return WHOLE_DESK in self.entitlements.halts

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        try:
            await self.start()
            yield
        finally:
            await self.stop()

    async def start(self) -> None:
        """Recover and connect.

        Raises JournalError if the day's journal can be neither opened nor rebuilt.
        """
        expected = self.clock.expected_date
        if was_begun(journal_path(self.profile.folder, expected)):
            try:
                self.trading_day.open_day(expected)
            except JournalError as error:
                if not error.can_be_rebuilt:
                    raise
        if self.trading_day.journal is None:
            self.trading_day.look_back()
        self.spawn(self.reference_data.follow_prices())
        self.spawn(self.reference_data.follow_files())
        self.spawn(self._care())
        self.spawn(self._marking.run(self._has_portfolio_limit))
        if self.trading_day.unusable:
            self.spawn(self._wait_for_journal(expected))
        else:
            self._connect()

    async def stop(self) -> None:
        self.router.parents.pause_all(PauseReason.RESTART.say())
        await asyncio.gather(*(connection.leave() for connection in self.connections.values()))
        try:
            if not self.failed.done():
                await self._marking.close()
        finally:
            await self._tasks.stop()
            self.trading_day.close()

    def spawn(self, work: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        return self._tasks.spawn(work)

    def fail(self, error: BaseException) -> None:
        """Stop after a bug, which leaves the book in doubt. That is safe: start-up is recovery."""
        log.critical("the engine stops", exc_info=error)
        if not self.failed.done():
            self.failed.set_result(None)

    def status(self, clients: int = 1) -> Status:
        trading_day, checks = self.trading_day, self.trading_day.book.contract_checks
        return Status(
            trade_date=trading_day.book.trade_date if trading_day.journal else None,
            sequence=trading_day.book.sequence,
            gateways=tuple(connection.status() for connection in self.connections.values()),
            halted=self.halted, disk=trading_day.trouble, clock_offset_ms=self.clock.offset_ms,
            clients=clients, environment=self.profile.environment,
            profile_digest=self.profile.digest, pids=(os.getpid(), os.getppid()),
            unusable=trading_day.unusable, gaps=tuple(checks.gaps), unlisted=len(checks.unlisted),
        )  # fmt: skip

    def halt(self, halted: bool, actor: str, trader: str = "") -> None:
        entitlements = self.entitlements
        name = entitlements.whom_to_halt(actor, trader, halting=halted)
        before = entitlements.halts.get(name)
        try:
            entitlements.halt(name, halted, actor)
        finally:
            if entitlements.halts.get(name) != before:
                log.warning(
                    "%s %s %s", actor, "halted" if halted else "released", name or "trading"
                )
                self.trading_day.keep(records.Halted(halted, name), actor)
            self.router.parents.review()

    def rebuild(self, actor: str) -> Receipt:
        """Rebuild the journal. If a request may be lost, halt and set the receipt's code."""
        if self.trading_day.unusable is None:
            raise refuse("journal.usable")
        losses = []

        def on_loss() -> None:
            losses.append("lost")
            self.halt(True, ENGINE)

        for connection in self.connections.values():
            connection.reconnect()
        told = self.trading_day.rebuild(actor, on_loss)
        return Receipt("", Outcome.CONFIRMED, {}, told, "".join(losses))

    def register(self, change: records.ContractsRegistered, actor: str) -> None:
        context = self._open_book().context(self.reference_data.master)
        removed = [context.contract(name).id for name in change.removed]
        self.trading_day.commit([replace(change, removed=removed)], actor)
        if change.checked:
            told = say("carry.settled", days=quoted(", ".join(map(str, change.checked)), 70))
            self.trading_day.keep(records.Noted(actor, told), actor)

    def enter_flows(self, command: EnterFlow | ChangeFlows, actor: str) -> None:
        if isinstance(command, EnterFlow):
            entry = cash_entries.entered(command, self._open_book(), self.entitlements, actor)
        else:
            entry = cash_entries.changed(command, self._open_book(), self.entitlements, actor)
        self.trading_day.commit([entry], actor)

    def load_balances(self, balances: records.OpeningBalances, actor: str) -> None:
        self._open_book()
        self.trading_day.commit([balances], actor)
        self.reference_data.describe_holdings()

    async def record_transfer(self, transfer: PoolTransfer, actor: str) -> None:
        """Asking again with the same id records nothing more. Raises InputError."""
        self._open_book()  # first, since only an open day takes the opening files
        await self.reference_data.loaded()
        transfer = replace(transfer, id=f"{actor}:{quoted(transfer.id, 128)}")
        book, master = self.trading_day.book, self.reference_data.master
        if not is_recorded(transfer, book):
            transfer = checked_transfer(transfer, book, master, self.entitlements.profile_of(actor))
            self.trading_day.commit([records.PoolTransferred(transfer)], actor)
            self.reference_data.describe_holdings()

    def load_valuations(self, source: str, marks: list[VendorMark], actor: str) -> None:
        today = self._open_book().trade_date
        for day in {each.day for each in marks}:
            check_date(day, self.reference_data.master, today)
        self.trading_day.commit([records.Marked(vendor=marks, source=source)], actor)

    def on_ready(self, connection: GatewayConnection) -> None:
        if self.profile.resend == "auto":
            self.spawn(self.router.resend_all(connection))

    def settle_date(
        self, connection: GatewayConnection, stated: date | None, *, from_report: bool
    ) -> Closed | None:
        """Open the day that a logon or a report shows. Returns why the link must end, if so."""
        trading_day = self.trading_day
        current = trading_day.book.trade_date if trading_day.journal else None
        borne_out = any(
            each.stated_date for each in self.connections.values() if each is not connection
        )
        if stated is None:
            assumed = current if current and borne_out else self.clock.expected_date
            return self._begin_day(connection, assumed, from_report=False)
        if from_report and self.profile.trade_date and stated != current:
            trading_day.note(
                connection.gateway.id, say("session.date_overruled", stated=stated, date=current)
            )
            return None
        if current and borne_out and stated < current:
            return Closed(say("session.old_date", stated=stated, date=current), Retry.NEXT_ADDRESS)
        connection.stated_date = True
        closed = self._begin_day(connection, stated, from_report=from_report)
        self.clock.learn_date(stated)  # last, since a link that is dropped may unlearn it
        return closed

    def _begin_day(
        self, connection: GatewayConnection, day: date, *, from_report: bool
    ) -> Closed | None:
        if self.trading_day.journal and day == self.trading_day.book.trade_date:
            return None
        # A session resumes from its journal's positions, so it ends with that journal. But where
        # a guess only gets its right name, no position changes and a basket can go on.
        is_new = not was_begun(journal_path(self.profile.folder, day))
        if not (from_report and is_new and is_guess(self.trading_day)):
            for each in self.connections.values():
                if each.session is not None and (from_report or each is not connection):
                    each.drop(Closed(say("session.new_day", date=day), Retry.AT_ONCE))
        try:
            change_day(self.trading_day, day, from_report=from_report)
        except JournalError as error:
            return Closed(error.message, Retry.SAME_ADDRESS if error.may_pass else Retry.NEVER)
        if self.halted:
            self.trading_day.later(records.Halted(True), ENGINE)
        return None

    def _open_book(self) -> Book:
        """What a person enters needs no gateway, and so opens the expected day if none is open."""
        if self.trading_day.journal is None:
            self.trading_day.open_day(self.clock.expected_date)
        return self.trading_day.book

    def _has_portfolio_limit(self) -> bool:
        own = (user.limits for user in self.entitlements.users.values())
        limits = (self.profile.limits, self.profile.soft_limits, *own)
        return any(each.covers_portfolio for each in limits)

    def _connect(self) -> None:
        for connection in self.connections.values():
            self.spawn(connection.run())

    async def _wait_for_journal(self, tried: date) -> None:
        """Connect once the journal has been rebuilt, freed or put back, or its day is over."""
        trading_day = self.trading_day
        while not await self.until(lambda: trading_day.unusable is None, DISK_CARE_SECONDS):
            day = self.clock.expected_date
            is_there = day == tried and journal_path(self.profile.folder, day).exists()
            fault = trading_day.unusable
            if not is_there or (fault and fault.cause in _MAY_BE_CURED):
                with suppress(JournalError):
                    trading_day.open_day(tried := day)
        self._connect()

    async def _care(self) -> None:
        while True:
            if self.reference_data.needs_describing:
                self.reference_data.describe()
            if not self.trading_day.needs_care:
                await self.next_change()
            await asyncio.sleep(DISK_CARE_SECONDS if self.trading_day.trouble else CARE_SECONDS)
            self.trading_day.care()
