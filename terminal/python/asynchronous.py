"""The Python client's asyncio form: a connection to the engine, and a replica of its book."""

import asyncio
import logging
import os
from collections.abc import AsyncGenerator, AsyncIterator, Iterable
from contextlib import aclosing, asynccontextmanager, suppress
from datetime import date
from decimal import Decimal
from typing import TypeVar

from terminal.book.fold import Book
from terminal.book.orders.views import yield_text
from terminal.book.reports.tables import table_rows
from terminal.client import EngineError, OnOverlap, Receipt, Review, api, new_key
from terminal.client.market.quotes import WAIT_SECONDS, QuoteReader
from terminal.client.replica import BookReplica
from terminal.engine.ipc.errors import UnansweredError
from terminal.files.imports import address_book
from terminal.files.profiles.loading import load_profile, locate
from terminal.model.causes import DenyReason
from terminal.model.numbers import PRICE
from terminal.model.status import Outcome
from terminal.net.tasks import Watchable
from terminal.python.events import EventQueue
from terminal.python.results import (
    Cash,
    Contract,
    Event,
    Fill,
    Funding,
    Negotiation,
    Order,
    Parent,
    Pool,
    Position,
    Profit,
    PublicQuote,
    Quote,
    from_export,
)
from terminal.python.rows import RowLike, check_flags, checked_key, exact, numbered
from terminal.refdata.names import read_quoted_security
from terminal.text import Problem, refuse, say

T = TypeVar("T")
Number = Decimal | int | str
ProfileName = str | os.PathLike[str]
log = logging.getLogger("terminal.python")


@asynccontextmanager
async def connect_async(profile: ProfileName) -> AsyncIterator["AsyncSession"]:
    """`connect`, for `async with`."""
    session = AsyncSession(profile)
    try:
        await session._open()
        yield session
    finally:
        await session._close()


class AsyncSession:
    """An open connection to an engine, from `connect_async`. It is used on one event loop."""

    _events: EventQueue

    def __init__(self, profile: ProfileName) -> None:
        name = locate(os.fspath(profile))
        self._profile = load_profile(name)
        self._news = Watchable()
        self._replica = BookReplica.of(name, self._profile, self._news.changed)
        self._client = self._replica.client
        self._quotes = QuoteReader(self._replica.market, self._profile)
        self._following = asyncio.create_task(self._replica.run())
        self._following.add_done_callback(lambda _: self._news.changed())

    async def send(
        self,
        rows: Iterable[RowLike],
        *,
        key: str | None = None,
        yes: bool = False,
        skip_sent: bool = False,
        again: bool = False,
        split: bool = False,
        timeout: float | None = None,
    ) -> list[Order]:
        """Send a basket's rows, wait for their outcomes, and return an order for each.

        The same `key` sends once on a trade date. Without one the rows are known by their content,
        as `hushen send` knows them, and `skip_sent` or `again` answers an OverlapError. `yes`
        overrides soft limits. `split` sends a row above the exchange's maximum in slices.
        """
        check_flags(yes=yes, skip_sent=skip_sent, again=again, split=split)
        choices = {
            OnOverlap.BY_KEY: key is not None,
            OnOverlap.SKIP_SENT: skip_sent,
            OnOverlap.AGAIN: again,
        }
        basket, *others = [each for each, is_chosen in choices.items() if is_chosen] or [
            OnOverlap.STOP
        ]
        if others:
            raise refuse("python.key_and_overlap")
        name, typed = new_key() if key is None else checked_key(key), numbered(rows)
        self._require_engine()
        if not typed:
            return []
        context = self._replica.book.context(self._replica.heard.master)
        coded = address_book.all_with_codes(typed, self._profile, context)
        try:
            sent = await self._client.send(coded, key=name, basket=basket, split=split, yes=yes)
        except asyncio.CancelledError:  # or the rest would leave with nobody waiting for it
            with suppress(EngineError):
                await self._client.stop(name)
            raise
        return await self._outcomes(sent, timeout)

    async def cancel(
        self, orders: Order | str | Iterable[Order | str], *, timeout: float | None = None
    ) -> list[Order]:
        """Cancel one order or several, given as such or by id. Returns each as it then stands."""
        self._require_engine()
        orders = [orders] if isinstance(orders, Order | str) else list(orders)
        ids = list(map(_id_of, orders))
        days = {order.trade_date for order in orders if isinstance(order, Order)}
        sent = await self._client.cancel(ids, min(days, default=None))
        return await self._cancelled(sent, timeout)

    async def cancel_all(self, *, timeout: float | None = None) -> list[Order]:
        """Cancel every order that this user may cancel."""
        self._require_engine()
        return await self._cancelled(await self._client.cancel_all(), timeout)

    async def amend(
        self,
        order: Order | str,
        *,
        price: Number | None = None,
        size: Number | None = None,
        yes: bool = False,
        timeout: float | None = None,
    ) -> Order:
        """Cancel an order, enter what is left of it anew, and return the new order.

        `size` is the new whole, with what has been filled.
        """
        check_flags(yes=yes)
        terms = {"price": price, "size": size}
        new_price, new_size = ("" if v is None else exact(v, name) for name, v in terms.items())
        if not (new_price or new_size):
            raise refuse("python.nothing_to_amend")
        self._require_engine()
        old, day = (order.id, order.trade_date) if isinstance(order, Order) else (order, None)
        sent = await self._client.amend(old, new_price, new_size, trade_date=day, yes=yes)
        return (await self._outcomes(sent, timeout))[0]

    async def pause(self, parent: Order | str) -> Parent:
        """Send no more of a parent's children. Those that are live stay."""
        self._require_engine()
        return from_export(Parent, self._view((await self._client.pause([_id_of(parent)]))[0]))

    async def resume(self, parent: Order | str, *, yes: bool = False) -> Parent:
        """Work a paused parent again, for as long as this session is open."""
        check_flags(yes=yes)
        self._require_engine()
        receipts = await self._client.resume([_id_of(parent)], yes=yes)
        return from_export(Parent, self._view(receipts[0]))

    async def halt(self, *, lift: bool = False, trader: str = "") -> None:
        """Stop all that adds risk, or lift the halt. On a desk a trader halts only themselves."""
        check_flags(lift=lift)
        self._require_engine()
        await self._client.halt(not lift, trader)

    async def trade_date(self) -> date:
        return (await self._book()).trade_date

    async def orders(self) -> list[Order]:
        """The day's orders, oldest first, external ones included."""
        return await self._table("orders", Order)

    async def parents(self) -> list[Parent]:
        """The day's worked orders. Their children are among `orders`."""
        return await self._table("parents", Parent)

    async def fills(self) -> list[Fill]:
        return await self._table("fills", Fill)

    async def positions(self) -> list[Position]:
        return await self._table("positions", Position)

    async def cash(self) -> list[Cash]:
        return await self._table("cash", Cash)

    async def funding(self) -> list[Funding]:
        """The cash ladder, by day and account."""
        return await self._table("funding", Funding)

    async def pnl(self) -> list[Profit]:
        """Profit and risk by position, at the marks that the engine last journalled."""
        return await self._table("pnl", Profit)

    async def pool(self) -> list[Pool]:
        """Each account's pledge pool."""
        return await self._table("pool", Pool)

    async def negotiations(self) -> list[Negotiation]:
        return await self._table("negotiations", Negotiation)

    async def contracts(self) -> list[Contract]:
        """The open contracts, one row for each bond pledged."""
        return await self._table("contracts", Contract)

    async def events(self, *, timeout: float | None = None) -> AsyncIterator[Event]:
        """Each fill, and each order or negotiation that changes, since the session opened.

        An event is given once. The loop ends after `timeout` seconds without one.
        """
        while event := await self._next_event(timeout):
            yield event

    async def quotes(
        self, securities: str | Iterable[str], *, timeout: float = WAIT_SECONDS
    ) -> list[Quote | None]:
        """Each security's quote, in the order asked. None for one with no live quote in time."""
        self._require_open()
        names, quotes = _symbols(securities), []
        views = await self._quotes.snapshots(names, timeout)
        for name, view in zip(names, views, strict=True):
            quotes.append(from_export(Quote, view) if view and not view["stale"] else None)
            if quotes[-1] is None:
                log.warning("%s", self._quotes.why_not_live(name).text())
        return quotes

    async def follow_quotes(
        self, securities: str | Iterable[str], *, timeout: float | None = None
    ) -> AsyncGenerator[Quote, None]:
        """Each security's quote, and again whenever it changes or goes stale.

        A slow reader gets only the latest. The loop ends after `timeout` seconds without one.
        """
        async with aclosing(self._quotes.changes(_symbols(securities))) as views:
            while True:
                self._require_open()
                try:
                    async with asyncio.timeout(timeout):
                        view = await anext(views)
                except TimeoutError:
                    return
                yield from_export(Quote, view)

    async def public_quotes(
        self, securities: str | Iterable[str] = (), *, timeout: float = WAIT_SECONDS
    ) -> list[PublicQuote]:
        """SZSE's public quotes and auctions that stand, of these securities or of all."""
        self._require_open()
        views = await self._quotes.public(set(_symbols(securities)), timeout)
        return [from_export(PublicQuote, view) for view in views]

    async def _open(self) -> None:
        replica = self._replica
        while not (self._is_served or replica.outage):
            self._require_open()
            await self._news.next_change()
        if not replica.outage:
            await self._client.wait_for_gateways()
        if fault := replica.outage or replica.status.unusable:
            raise EngineError(fault)
        self._events = EventQueue(await self._book())

    async def _close(self) -> None:
        self._following.cancel()
        await asyncio.wait([self._following])
        await self._client.close()

    @property
    def _is_served(self) -> bool:
        return self._client.is_connected and self._client.is_under(self._profile)

    def _require_engine(self) -> None:
        """No request waits for an engine to come back: its price might be stale by then."""
        self._require_open()
        if not self._is_served:
            raise EngineError(self._replica.outage or DenyReason.NO_ENGINE.say())

    def _require_open(self) -> None:
        if self._following.done():
            cause = None if self._following.cancelled() else self._following.exception()
            raise EngineError(say("python.closed")) from cause

    async def _book(self) -> Book:
        """Once it has all that the engine last reported. It is never read during an outage."""
        replica = self._replica

        def is_current() -> bool:
            self._require_open()
            return self._is_served and replica.is_current

        # A long replay is no timeout.
        if not await self._news.until(is_current, api.WAIT_SECONDS, lambda: replica.book.sequence):
            raise EngineError(replica.outage or say("python.not_current"))
        return replica.book

    async def _table(self, name: str, kind: type[T]) -> list[T]:
        return [from_export(kind, row) for row in table_rows(await self._book(), name)]

    async def _next_event(self, seconds: float | None) -> Event | None:
        loop = asyncio.get_running_loop()
        deadline = None if seconds is None else loop.time() + seconds
        while not (event := self._events.next(await self._book())):
            try:
                async with asyncio.timeout_at(deadline):
                    await self._news.next_change()
            except TimeoutError:
                return None
        return event

    async def _answered(self, sent: list[Receipt], seconds: float | None) -> list[Receipt]:
        try:
            return await self._client.outcomes(sent, seconds)
        except EngineError as error:  # which would say that nothing was sent
            raise UnansweredError(error.message) from None

    async def _outcomes(self, sent: list[Receipt], seconds: float | None) -> list[Order]:
        review = Review(sent)
        passed = [(row, say("limit.passed", limit=limit)) for row, limit in review.soft_limits]
        firsts: dict[str, Problem] = {}  # a long basket says each thing once
        for row, note in review.warnings + passed:
            firsts.setdefault(note.text(), Problem(note, row=row))
        for problem in firsts.values():
            log.warning("%s", problem.text())
        return list(map(self._order_in, await self._answered(sent, seconds)))

    async def _cancelled(self, sent: list[Receipt], seconds: float | None) -> list[Order]:
        settled = await self._answered(sent, seconds)
        for each in settled:
            if each.outcome != Outcome.CONFIRMED and each.reason:
                log.warning("%s", Problem(each.reason, each.order["id"]).text())
        return list(map(self._order_in, settled))

    def _order_in(self, receipt: Receipt) -> Order:
        return from_export(Parent if "algo" in receipt.order else Order, self._view(receipt))

    def _view(self, receipt: Receipt) -> dict[str, object]:
        """As it is exported. The engine spends no time on a yield while it answers."""
        order, rate = receipt.order, ""
        if (listed := self._replica.heard.master.get(order["security"])) and order["price"]:
            price, day = int(Decimal(order["price"]) * PRICE), order["trade_date"]
            rate = yield_text(listed, order["side"], order["unit"], price, date.fromisoformat(day))
        return {**order, "yield": rate}


def _id_of(order: Order | str) -> str:
    return order.id if isinstance(order, Order) else exact(order, "id")


def _symbols(securities: str | Iterable[str]) -> list[str]:
    names = [securities] if isinstance(securities, str) else securities
    return [read_quoted_security(exact(name, "security")) for name in names]
