"""The state of a basket in the window: its rows, their checks, and their outcomes."""

import asyncio
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

from PySide6.QtCore import QObject, Signal

from terminal.client import OnOverlap, Receipt, Review, new_key
from terminal.client.orders.baskets import BasketLine, RowValidator, columns_of, totals
from terminal.files.imports.baskets import Numbered
from ui.tickets.confirmation import Failure, cause_of, send_confirmed
from ui.widgets import wording
from ui.widgets.dialogs import Question
from ui.widgets.hub import Hub
from ui.widgets.look import tr

STOP_SECONDS = 5  # an engine that does not answer must not keep the window open


class BasketSending(QObject):
    changed = Signal()

    def __init__(self, hub: Hub) -> None:
        super().__init__()
        self._hub = hub
        self.lines: list[BasketLine] = []
        self.columns: list[str] = []
        self.totals = self.note = self._key = ""
        self.on_overlap = OnOverlap.STOP
        self.is_checking = self.is_asking = self.is_sending = False
        self._checking: asyncio.Task[None] | None = None
        self._gone = 0

    @property
    def is_busy(self) -> bool:
        return self.is_asking or self.is_sending

    async def load(self, read: Callable[[], Numbered]) -> None:
        """Raises InputError, and then keeps the rows that it had."""
        validator = self._validator()
        lines = await asyncio.to_thread(lambda: validator.lines(read()))
        securities = {line.instruction.security for line in lines if line.instruction}
        async with self._hub.replica.market.watching(securities):
            await asyncio.to_thread(self._validator().revalue, lines)
        self.lines, self.columns = lines, columns_of(lines)
        self.on_overlap, self.note = OnOverlap.STOP, ""
        self.check()

    def correct(self, column: str, line: BasketLine, text: str) -> None:
        corrected = self._validator().line(line.number, line.typed | {column: text})
        self.columns += [name for name in columns_of([corrected]) if name not in self.columns]
        self._change([corrected if each is line else each for each in self.lines])

    def remove(self, lines: list[BasketLine]) -> None:
        numbers = {line.number for line in lines}
        self._change([line for line in self.lines if line.number not in numbers])

    def choose(self, on_overlap: OnOverlap) -> None:
        """What to do about the rows that have been sent today."""
        self.on_overlap, self.note = on_overlap, ""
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
            _take(lines, review.receipts)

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
            has_begun = self.is_sending and any(line.has_left for line in lines)
            if has_begun and self.on_overlap == OnOverlap.AGAIN:
                self.on_overlap = OnOverlap.STOP  # what remains belongs to the run that has begun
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

    def _validator(self) -> RowValidator:
        hub, replica = self._hub, self._hub.replica
        live = filter(replica.market.live, replica.quotes)
        quotes = {name: quote for name in live if (quote := replica.todays_quote(name))}
        return RowValidator(hub.profile, hub.context, hub.parties, quotes)

    def _change(self, lines: list[BasketLine]) -> None:
        """Changed rows are a different basket, for which an earlier choice does not hold."""
        self.lines = lines
        self.choose(OnOverlap.STOP)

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
