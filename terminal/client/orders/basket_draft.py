"""A basket before and while it leaves: its rows, and what is to be done about those sent before."""

import asyncio
from collections.abc import Callable

from terminal.book.records import OnOverlap
from terminal.client.orders.baskets import BasketLine, RowValidator, columns_of
from terminal.client.tickets.state import ClientState
from terminal.files.imports.address_book import Counterparty
from terminal.files.imports.baskets import Numbered


class BasketDraft:
    """Every change ends in `choose`, since other rows are not what an earlier choice was for."""

    def __init__(self, state: ClientState, parties: Callable[[], list[Counterparty]]) -> None:
        self._state, self._parties = state, parties
        self.lines: list[BasketLine] = []
        self.columns: list[str] = []
        self.on_overlap = OnOverlap.STOP

    async def load(self, read: Callable[[], Numbered]) -> None:
        """Raises InputError, and then keeps the rows that it had."""
        validator = self._validator()
        lines = await asyncio.to_thread(lambda: validator.lines(read()))
        securities = {line.instruction.security for line in lines if line.instruction}
        async with self._state.replica.market.watching(securities):
            await asyncio.to_thread(self._validator().revalue, lines)
        self.lines, self.columns = lines, columns_of(lines)
        self.choose(OnOverlap.STOP)

    def correct(self, column: str, line: BasketLine, text: str) -> None:
        corrected = self._validator().line(line.number, line.typed | {column: text})
        self.columns += [name for name in columns_of([corrected]) if name not in self.columns]
        self.lines = [corrected if each is line else each for each in self.lines]
        self.choose(OnOverlap.STOP)

    def remove(self, lines: list[BasketLine]) -> None:
        numbers = {line.number for line in lines}
        self.lines = [line for line in self.lines if line.number not in numbers]
        self.choose(OnOverlap.STOP)

    def choose(self, on_overlap: OnOverlap) -> None:
        """What to do about the rows that have been sent today."""
        self.on_overlap = on_overlap

    def end_run(self) -> None:
        """What remains belongs to the run that has begun, so "again" does not send all twice."""
        if self.on_overlap == OnOverlap.AGAIN and any(line.has_left for line in self.lines):
            self.on_overlap = OnOverlap.STOP

    def _validator(self) -> RowValidator:
        """Only live prices value a row."""
        state, replica = self._state, self._state.replica
        live = filter(replica.market.live, replica.quotes)
        quotes = {name: quote for name in live if (quote := replica.todays_quote(name))}
        return RowValidator(state.profile, state.context, self._parties(), quotes)
