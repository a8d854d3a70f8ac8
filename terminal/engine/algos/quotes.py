"""`Quoter`: places, moves and pulls two-sided quotes, by the route's own orders and amendments."""

import asyncio
from collections import defaultdict
from collections.abc import Awaitable, Callable, Iterator
from contextlib import ExitStack
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from terminal.book.orders.views import size_text
from terminal.book.records import Requested
from terminal.book.state import Order
from terminal.engine.ipc.messages import Amend, Check, OrderRef, QuoteSide, Receipt, Requote, Submit
from terminal.engine.routing.drafts import run_name
from terminal.engine.routing.order_entry import OrderEntry, Origin
from terminal.engine.routing.owner import RouterOwner
from terminal.engine.routing.sender import RequestSender
from terminal.model import status
from terminal.model.causes import DenyReason
from terminal.model.numbers import PRICE
from terminal.model.orders import TRADE_SIDES, Side
from terminal.text import InputError, Message, refuse

_QUOTE = Origin(is_quote=True)


class _Move(NamedTuple):
    number: int  # among its command's sides
    key: str
    side: QuoteSide
    entry: Requested
    new: Order  # a draft


class Quoter:
    def __init__(
        self,
        owner: RouterOwner,
        entry: OrderEntry,
        sender: RequestSender,
        amend: Callable[[Amend, str], Awaitable[list[Receipt]]],
    ) -> None:
        self._owner, self._trading_day = owner, owner.trading_day
        self._entry, self._sender, self._amend = entry, sender, amend
        self._turns = defaultdict[str, asyncio.Lock](asyncio.Lock)  # one action a bond at a time

    async def quote(self, command: Requote, actor: str) -> list[Receipt]:
        """A receipt for each side, whose `row` is its place. A denial stops only its own side."""
        if command.trade_date not in (None, self._trading_day.book.trade_date):
            raise refuse("denied.other_day")
        moves = await self._moves(command, actor)
        if command.checks_only:
            return await self._check(command.key, moves, actor)
        bonds, receipts = defaultdict[str, list[_Move]](list), list[Receipt]()
        with ExitStack() as stoppable:
            for move in moves:
                stoppable.enter_context(self._entry.stoppable(move.key, move.new))
                bonds[move.new.group.security].append(move)

            async def requote(security: str) -> None:
                async with self._turns[security]:
                    for move in sorted(bonds[security], key=self._closes_in):
                        receipt = await self._move(move, command.accepted, actor)
                        receipts.append(replace(receipt, row=move.number))

            await asyncio.gather(*map(requote, bonds))
        return sorted(receipts, key=lambda each: each.row)

    async def _moves(self, command: Requote, actor: str) -> list[_Move]:
        drafts = await self._entry.built(Check(command.key, command.rows), actor, _QUOTE)
        book, moves = self._trading_day.book, dict[object, _Move]()
        for side, (_, number, instruction, entry) in zip(command.sides, drafts, strict=True):
            new = book.draft(entry)
            is_plain = instruction.asked == "bond" and not instruction.algo and new.price
            if not is_plain or new.group.side not in TRADE_SIDES or new.quote_key in moves:
                raise refuse("quoting.not_a_quote")
            moves[new.quote_key] = _Move(number, f"{command.key}-{number}", side, entry, new)
        return list(moves.values())

    async def _check(self, key: str, moves: list[_Move], actor: str) -> list[Receipt]:
        """The action as a whole, with the quotes that it replaces left out of the limits."""
        stopped = {m.number: self._denied(m, why) for m in moves if (why := self._stop(m, actor))}
        going = [move for move in moves if move.number not in stopped]
        old = [each for move in going if move.side.leaves and (each := self._standing(move))]
        check = Check(key, [(move.number, move.side.row) for move in going], pressed=True)
        found = await self._entry.check(check, actor, replace(_QUOTE, replaces=old))
        return sorted([*found, *stopped.values()], key=lambda each: each.row)

    async def _move(self, move: _Move, accepted: list[str], actor: str) -> Receipt:
        if receipt := self._sender.earlier(f"{run_name(move.key)}/0"):
            return receipt
        if reason := self._stop(move, actor):
            return self._denied(move, reason)
        try:
            if move.side.leaves and (old := self._standing(move)):
                # What had filled when the trader looked is history. What has filled since then
                # counts towards the new size, as in any amendment.
                size = size_text(old.quantity - move.side.leaves + move.new.quantity)
                price = f"{Decimal(move.new.price) / PRICE:f}"
                wanted = OrderRef(old.id, old.group.platform.id, old.group.pbu)
                return (await self._amend(Amend(move.key, wanted, price, size, accepted), actor))[0]
            submit = Submit(move.key, [(move.number, move.side.row)], accepted=accepted)
            return (await self._entry.submit(submit, actor, _QUOTE))[0]
        except InputError as error:
            return self._denied(move, error.problems[0].message)

    def _standing(self, move: _Move) -> Order | None:
        return self._trading_day.book.quotes.get(move.new.quote_key)

    def _stop(self, move: _Move, actor: str) -> Message | None:
        """Why this side is left as it is."""
        old, security = self._standing(move), move.new.group.security
        if reason := self._entry.why_stopped(move.key):
            return reason
        if (old.id if old else "") != move.side.after:
            return DenyReason.QUOTE_CHANGED.say("quoting.changed", security=security)
        if old is None:
            return None
        if old.is_in_doubt:
            return DenyReason.QUOTE_LIVE.say("quoting.stopped", id=old.id)
        if move.side.leaves and old.phase not in status.LIVE:
            return DenyReason.QUOTE_CHANGED.say("quoting.gone", id=old.id)
        return self._owner.entitlements.why_not_touch(actor, old) if move.side.leaves else None

    def _closes_in(self, move: _Move) -> bool:
        """A side that moves towards the other goes second, into the room that the other made."""
        old, new = self._standing(move), move.new
        if old is None or old.phase not in status.LIVE:
            return True
        return (new.price > old.price) == (new.group.side == Side.BUY)

    def _denied(self, move: _Move, reason: Message) -> Receipt:
        return replace(self._sender.denial(move.entry, reason), row=move.number, key="")

    def pull(self, bonds: list[tuple[str, str]], actor: str) -> Iterator[Order]:
        """Stop the moves that are under way. Gives the live quotes, for the caller to cancel."""
        entitlements = self._owner.entitlements

        def is_meant(order: Order) -> bool:
            is_named = (order.group.security, order.group.account) in bonds
            return order.is_quote and is_named and entitlements.may_sweep(actor, order)

        self._entry.stop_matching(is_meant, DenyReason.STOPPED.say("quoting.pulled"))
        groups = self._trading_day.book.groups
        return (order for group in groups for order in group.totals.live if is_meant(order))
