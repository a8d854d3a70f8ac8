"""The route's risk step: entitlements, the pre-trade checks, halts and the gateway's state."""

import asyncio
from collections.abc import AsyncIterator, Collection, Iterable, Iterator
from contextlib import AsyncExitStack, asynccontextmanager
from functools import cache, partial

from terminal.book.fold import Book
from terminal.book.records import Requested
from terminal.book.state import Order, SentRequest
from terminal.engine.entitlements import WHOLE_DESK
from terminal.engine.ipc.status import order_obstacle
from terminal.engine.routing.owner import RouterOwner
from terminal.engine.trading_day import ENGINE
from terminal.journal.rebuild import may_have_lost_requests
from terminal.model.causes import DenyReason
from terminal.model.orders import Side
from terminal.risk.pretrade import RiskVerdict, verdicts
from terminal.risk.securities_read import prices_read
from terminal.text import Message


class RiskGate:
    def __init__(self, owner: RouterOwner) -> None:
        self._owner = owner
        self._awaiting_prices: list[asyncio.Event] = []

    @asynccontextmanager
    async def priced(self, entries: Iterable[Requested]) -> AsyncIterator[None]:
        """Inside, the checks have every price that they read of these requests and that exists.

        Commands wait side by side, and go on in the order in which they came.
        """
        prices, book = self._owner.reference_data.prices, self._owner.trading_day.book
        async with AsyncExitStack() as subscription:
            if prices.link and (securities := prices_read(entries, book)):
                earlier, done = list(self._awaiting_prices), asyncio.Event()
                self._awaiting_prices.append(done)
                try:
                    await subscription.enter_async_context(prices.watching(securities))
                    for each in earlier:
                        await each.wait()
                finally:
                    self._awaiting_prices.remove(done)
                    done.set()
            yield

    def verdicts(
        self,
        entries: list[Requested],
        actor: str,
        without: Collection[Order] = (),
        *,
        explains: bool = True,
    ) -> Iterator[RiskVerdict]:
        """Each order's verdict, with those before it counted as sent, and `without` as not."""
        day, entitlements = self._owner.trading_day, self._owner.entitlements
        book, context = day.book, self._owner.reference_data.facts()
        trader, obstacle = entitlements.trader(actor), cache(partial(self.obstacle, actor))
        found = verdicts(book, day.profile, context, entries, without, trader, explains=explains)
        for entry, verdict in zip(entries, found, strict=True):
            refusal = (
                entitlements.why_not_send(actor, entry, book)
                or verdict.refusal
                or (why_not_quote(book, entry, verdict, without) if entry.quote else None)
                or obstacle(entry.gateway, adds_risk=not verdict.reduces_risk)
            )
            yield verdict._replace(refusal=refusal) if refusal else verdict

    def obstacle(self, actor: str, gateway: str, *, adds_risk: bool = True) -> Message | None:
        """What stops any order for now: a halt, the disk, or the gateway's state."""
        owner = self._owner
        status = owner.connections[gateway].status(detailed=False)
        own_halt = owner.entitlements.why_halted(actor) if adds_risk else None
        halted = adds_risk and WHOLE_DESK in owner.entitlements.halts
        return own_halt or order_obstacle(halted, owner.trading_day.trouble, status)

    def no_gateway(self, entry: Requested) -> Message | None:
        """The profile may have lost a request's gateway since the request was journalled."""
        connection = self._owner.connections.get(entry.gateway)
        if connection and connection.gateway.platform == entry.platform:
            return None
        return DenyReason.NO_GATEWAY.say(
            "order.no_gateway", platform=entry.platform, business=entry.id
        )

    def recheck(self, request: SentRequest, actor: str) -> Message | None:
        """Why an order that is in the book already, held or unknown, may not be sent now."""
        entry = request.entry
        trader = entry.trader or ENGINE  # one from before the desk was set up has none
        accepted = [limit.code for limit in entry.overridden]
        if entry.parent and (parent := request.order.parent):
            accepted += [limit.code for limit in parent.request.entry.overridden]
        verdict = next(self.verdicts([entry], trader, [request.order]))
        own_halt = None if verdict.reduces_risk else self._owner.entitlements.why_halted(actor)
        return own_halt or verdict.stops(accepted)


def why_not_quote(
    book: Book, entry: Requested, verdict: RiskVerdict, without: Collection[Order]
) -> Message | None:
    """A quote must be alone on its account's side, and clear of every account's other side.

    An unknown order, or one whose cancel is unanswered, is live.
    """
    if verdict.waits:
        return DenyReason.NEEDS_APPROVAL.say("quoting.needs_approval", cause=verdict.waits)
    new = book.draft(entry)
    own, may_be_ours = new.group, may_have_lost_requests(book)
    for group in book.positions.groups_in(own.security):
        for old in group.totals.live if group.ours else ():
            if old in without or not (old.is_quote or (may_be_ours and not old.own)):
                continue
            if (group.account, group.side) == (own.account, own.side):
                return DenyReason.QUOTE_LIVE.say(
                    "quoting.both_live", security=own.security, id=old.id
                )
            bid, offer = (new, old) if own.side == Side.BUY else (old, new)
            if group.side != own.side and bid.price >= offer.price:
                return DenyReason.QUOTE_CROSSES.say("quoting.crosses", security=own.security)
    return None
