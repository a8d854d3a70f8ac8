"""The checking and sending of a basket in the window."""

import asyncio
from collections.abc import Iterable
from contextlib import suppress
from functools import partial

from PySide6.QtCore import QObject, Signal
from shiboken6 import isValid

from terminal.client import OnOverlap, Receipt, Review, new_key
from terminal.client.orders.basket_draft import BasketDraft
from terminal.client.orders.baskets import BasketLine, totals
from ui.tickets.confirmation import Failure, cause_of, send_confirmed
from ui.widgets import wording
from ui.widgets.dialogs import Question
from ui.widgets.hub import Hub
from ui.widgets.look import tr

STOP_SECONDS = 5  # an engine that does not answer must not keep the window open


class BasketSending(BasketDraft, QObject):
    changed = Signal()

    def __init__(self, hub: Hub) -> None:
        QObject.__init__(self)
        super().__init__(hub, lambda: hub.parties)
        self._hub = hub
        self.totals = self.note = self._key = ""
        self.is_checking = self.is_asking = self.is_sending = False
        self._checking: asyncio.Task[None] | None = None
        self._gone = 0

    @property
    def is_busy(self) -> bool:
        return self.is_asking or self.is_sending

    def choose(self, on_overlap: OnOverlap) -> None:
        super().choose(on_overlap)
        self.note = ""
        self.check()

    def check(self) -> None:
        if self._checking:
            self._checking.cancel()
        self.is_checking = True
        self._checking = self._hub.spawn(self._check())
        self.changed.emit()

    def progress(self) -> int:
        """How many have left. They leave in order."""
        while self._gone < len(self.lines) and self.lines[self._gone].request(self._hub.book):
            self._gone += 1
        return self._gone

    async def send(self, question: Question) -> None:
        lines, rows = self.lines, [(line.number, line.row) for line in self.lines]
        self._key = new_key()

        def checked(review: Review) -> None:
            """Another sender, a supervisor's refusal or a new day changes which rows would go."""
            listed = [line.has_left for line in lines]
            _take(lines, review.receipts)
            if listed != [line.has_left for line in lines] and isValid(question):
                question.void(tr("basket.changed"))

        def agreed(_: Review) -> None:
            self.is_sending, self._gone, self.note = True, 0, ""
            self.changed.emit()

        hub = self._hub
        send = partial(hub.client.send, rows, key=self._key, basket=self.on_overlap)
        try:
            receipts = await send_confirmed(
                hub, question, send, on_checked=checked, on_agreed=agreed
            )
            if receipts:
                _take(lines, receipts, submitted=True)
        except Failure as error:
            self.note = tr("basket.interrupted", cause=cause_of(error))
            self.on_overlap = OnOverlap.STOP
            self.check()
        finally:
            if self.is_sending:
                self.end_run()
            self.is_asking = self.is_sending = False
            self.changed.emit()

    def stop(self) -> None:
        if self.is_sending:
            self._hub.request(self._hub.client.stop(self._key))

    async def stopped(self) -> None:
        """Stop, and wait until the engine has taken it in."""
        with suppress(TimeoutError):
            async with asyncio.timeout(STOP_SECONDS):
                await self._hub.attempt(self._hub.client.stop(self._key))

    async def _check(self) -> None:
        good = [line for line in self.lines if line.instruction]
        self.totals = await asyncio.to_thread(totals_text, good)
        self.changed.emit()
        rows = [(line.number, line.row) for line in good]
        with suppress(*Failure):  # sending asks again, and says why
            if good:
                _take(good, (await self._hub.client.check(rows, basket=self.on_overlap)).receipts)
        self.is_checking = False
        self.changed.emit()


def totals_text(lines: Iterable[BasketLine]) -> str:
    parts = []
    for (side, unit), total in totals(lines).items():
        said = tr("basket.total", side=wording.side_text(side), count=f"{total.count:,}")
        if total.size:
            said += f" {wording.named_size(total.size, unit, side)}"
        worth = [wording.currency_text(amount, name) for name, amount in total.amounts.items()]
        if total.unknown:
            worth.append(tr("amounts.some_unknown", count=total.unknown))
        if worth:
            said += tr("basket.worth", amount=tr("deals.comma").join(worth))
        parts.append(said)
    return "\n".join(parts)


def _take(lines: list[BasketLine], receipts: list[Receipt], *, submitted: bool = False) -> None:
    for line, receipt in zip(lines, receipts, strict=True):
        line.take(receipt, submitted=submitted)
