"""The client's API: all that a window, a command or a program asks of an engine.

A request that is refused as a whole raises InputError, and nothing of it was sent. Otherwise each
order has a receipt. EngineError says that the engine is out of reach.
"""

import secrets
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import suppress
from datetime import date

import msgspec

from terminal.book.orders.rows import amended_row
from terminal.book.records import OnOverlap
from terminal.book.state import Order
from terminal.business.instruction import Row
from terminal.client.review import Confirm, Consent, Review
from terminal.client.transport.connection import EngineConnection
from terminal.engine.ipc import messages
from terminal.engine.ipc.messages import OrderRef, QuoteSide, Receipt
from terminal.engine.ipc.status import GatewayStatus, Status
from terminal.files.imports.baskets import Numbered
from terminal.model.holdings import Opening
from terminal.model.marks import VendorMark
from terminal.model.pool import PoolTransfer
from terminal.model.status import Outcome
from terminal.model.terms import Contract
from terminal.risk.pretrade import EVERY_LIMIT
from terminal.text import InputError, quoted

WAIT_SECONDS = 30  # for gateways, and for outcomes


def new_key() -> str:
    return secrets.token_hex(16)


class Client(EngineConnection):
    async def check(self, rows: Numbered, *, basket: OnOverlap | None = None) -> Review:
        """What `send` would make of the rows. Nothing is sent."""
        return Review(await self.call(messages.Check(new_key(), rows, basket)))

    async def send(
        self,
        rows: Numbered,
        confirm: Confirm | None = None,
        *,
        key: str = "",
        basket: OnOverlap | None = None,
        split: bool = False,
        yes: bool = False,
        notes_denial: bool = True,
    ) -> list[Receipt]:
        """Check, confirm and submit. Gives no receipts if `confirm` says no.

        The same `key` sends once, and a `basket` is known by its rows as well. `yes` passes every
        soft limit where nobody is asked. `notes_denial` journals a denial that the check finds.
        """
        key = key or new_key()
        if confirm:
            rows = msgspec.to_builtins(rows)  # a copy: what is confirmed is what is sent
        check = messages.Check(key, rows, basket, pressed=notes_denial, split=split)
        if (accepted := await self._accepted(check, confirm, yes)) is None:
            return []
        return await self.call(messages.Submit(key, rows, basket, accepted, split))

    async def prepare(self, rows: Numbered, *, split: bool = False) -> None:
        """Have the engine build rows that are about to be sent. `send` names any faults."""
        with suppress(InputError):
            await self.call(messages.Check("", rows, split=split, builds_only=True))

    async def stop(self, key: str) -> list[Receipt]:
        """Deny the rows under this key that have not been sent yet."""
        return await self.call(messages.Stop(key))

    async def amend(
        self,
        order: Order | str,
        price: str = "",
        size: str = "",
        confirm: Confirm | None = None,
        *,
        trade_date: date | None = None,
        yes: bool = False,
    ) -> list[Receipt]:
        """Cancel the order and enter what is left of it anew. `size` includes what has filled."""
        key, wanted, rows = new_key(), _reference(order), []
        if confirm:
            assert isinstance(order, Order), "only an order in the book can be shown for review"
            rows = [(0, amended_row(order, price, size))]
        check = messages.Check(key, rows, replaces=wanted, pressed=True)
        if (accepted := await self._accepted(check, confirm, yes)) is None:
            return []
        return await self.call(messages.Amend(key, wanted, price, size, accepted, trade_date))

    async def cancel(
        self, orders: Iterable[Order | str], trade_date: date | None = None
    ) -> list[Receipt]:
        """`trade_date` is that of the book in which the caller found them."""
        wanted = list(map(_reference, orders))
        return await self.call(messages.Cancel(new_key(), wanted, trade_date))

    async def cancel_all(self, gateways: list[str] | None = None) -> list[Receipt]:
        return await self.call(messages.Cancel(new_key(), None, gateways=gateways))

    async def pause(self, parent_ids: Iterable[str]) -> list[Receipt]:
        """No more children are sent. Those that are live stay; `cancel` ends a parent with them."""
        return await self.call(messages.PauseParents(list(map(quoted, parent_ids))))

    async def resume(
        self, parent_ids: Iterable[str], confirm: Confirm | None = None, *, yes: bool = False
    ) -> list[Receipt]:
        """The parents then work for as long as this client stays connected."""
        check = messages.ResumeParents(list(map(quoted, parent_ids)), checks_only=True)
        if (accepted := await self._accepted(check, confirm, yes)) is None:
            return []
        return await self.call(messages.ResumeParents(check.ids, accepted))

    async def quote(
        self, sides: list[QuoteSide], confirm: Confirm, trade_date: date | None = None
    ) -> list[Receipt]:
        """Place or move quotes under one confirmation. A receipt's `row` is its side's, from 1."""
        check = messages.Requote(new_key(), sides, trade_date=trade_date, checks_only=True)
        if (accepted := await self._accepted(check, confirm)) is None:
            return []
        return await self.call(messages.Requote(check.key, sides, accepted, trade_date))

    async def pull_quotes(self, bonds: list[tuple[str, str]]) -> list[Receipt]:
        """Cancel the quotes of each security and account, and stop any move that is under way."""
        return await self.call(messages.PullQuotes(new_key(), bonds))

    async def find(self, ids: Iterable[str]) -> list[Receipt]:
        return await self.call(messages.Find(list(map(_reference, ids))))

    async def resend(self, request_id: str) -> list[Receipt]:
        return await self.call(messages.Resend(quoted(request_id)))

    async def write_off(self, request_id: str) -> list[Receipt]:
        return await self.call(messages.WriteOff(quoted(request_id)))

    async def halt(self, halted: bool = True, trader: str = "") -> list[Receipt]:
        return await self.call(messages.Halt(halted, quoted(trader)))

    async def approve(self, ids: Iterable[str]) -> list[Receipt]:
        return await self.call(messages.Approve(list(map(quoted, ids))))

    async def refuse(self, ids: Iterable[str], reason: str = "") -> list[Receipt]:
        return await self.call(messages.Refuse(list(map(quoted, ids)), reason))

    async def load_balances(self, source: str, opening: Opening) -> list[Receipt]:
        return await self.call(messages.LoadOpeningBalances(source, opening))

    async def load_valuations(self, source: str, marks: list[VendorMark]) -> list[Receipt]:
        return await self.call(messages.LoadValuations(source, marks))

    async def record_transfer(self, transfer: PoolTransfer) -> list[Receipt]:
        """A pledge or a release that was made in another system."""
        return await self.call(messages.RecordTransfer(transfer))

    async def register_contracts(
        self, added: Sequence[Contract] = (), removed: Sequence[str] = (), gaps: Sequence[date] = ()
    ) -> list[Receipt]:
        """`gaps` are the earlier days whose lost contracts a person has now checked."""
        return await self.call(messages.RegisterContracts([*added], [*removed], [*gaps]))

    async def enter_flow(
        self,
        account: str,
        amount: int,
        day: date | None = None,
        note: str = "",
        *,
        is_expected: bool = False,
        key: str = "",
    ) -> list[Receipt]:
        """Cash that no gateway reports, above 0 where it comes in. The same `key` enters once."""
        flow = messages.EnterFlow(key or new_key(), quoted(account), amount, day, note, is_expected)
        return await self.call(flow)

    async def change_flows(
        self, *, removed: Iterable[str] = (), arrived: Iterable[str] = ()
    ) -> list[Receipt]:
        change = messages.ChangeFlows(list(map(quoted, removed)), list(map(quoted, arrived)))
        return await self.call(change)

    async def rebuild(self) -> list[Receipt]:
        return await self.call(messages.Rebuild())

    async def reconnect(self, gateway_id: str) -> list[Receipt]:
        return await self.call(messages.Reconnect(gateway_id))

    async def outcomes(self, sent: list[Receipt], seconds: float | None = None) -> list[Receipt]:
        """The receipts once the exchange has answered each, or as they stand after `seconds`."""
        ids = [receipt.id for receipt in sent if receipt.outcome != Outcome.DENIED]
        latest = await self.call(messages.Await(ids, WAIT_SECONDS if seconds is None else seconds))
        by_id = {receipt.id: receipt for receipt in latest}
        return [by_id.get(receipt.id, receipt) for receipt in sent]

    async def wait_for(self, holds: Callable[[Status], bool]) -> bool:
        return await self.until(holds, WAIT_SECONDS)

    async def wait_for_gateways(
        self,
        holds: Callable[[GatewayStatus], bool] = GatewayStatus.has_answered,
        only: Collection[str] | None = None,
    ) -> bool:
        return await self.wait_for(
            lambda now: all(holds(g) for g in now.gateways if only is None or g.id in only)
        )

    async def _accepted(
        self, check: messages.Command, confirm: Confirm | None, yes: bool = False
    ) -> list[str] | None:
        """The codes of the soft limits that are overridden, or None to send nothing."""
        if confirm is None:
            return [EVERY_LIMIT] * yes
        review = Review(await self.call(check))
        shown = sorted({limit.code for _, limit in review.soft_limits})
        answer = await confirm(review)
        return {Consent.YES: shown, Consent.WITHIN_LIMITS: []}.get(answer)


class TicketSender:
    """Sends a ticket's rows. An unanswered row keeps its key, so that trying again sends once."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._unanswered: tuple[Row, str] | None = None

    async def send(self, row: Row, confirm: Confirm, *, split: bool = False) -> list[Receipt]:
        earlier = self._unanswered
        key = earlier[1] if earlier and earlier[0] == row else new_key()

        async def remembering(review: Review) -> Consent:
            if (answer := await confirm(review)) is not Consent.NO:
                self._unanswered = row, key
            return answer

        receipts = await self._client.send([(1, row)], remembering, key=key, split=split)
        has_stayed = len(receipts) > 1 and any(r.outcome == Outcome.DENIED for r in receipts)
        if receipts and not has_stayed:  # else trying again sends only the slices that stayed
            self._unanswered = None
        return receipts


def _reference(order: Order | str) -> OrderRef:
    """An id that two PBUs share is written PBU:ID."""
    if isinstance(order, Order):
        return OrderRef(order.id, order.group.platform.id, order.group.pbu)
    pbu, _, order_id = quoted(order).rpartition(":")
    return OrderRef(order_id, pbu=pbu)
