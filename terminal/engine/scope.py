"""The accounts that one actor may know of, and so the orders and negotiations."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import msgspec

from terminal.book.state import Negotiation, Order
from terminal.business.context import DealContext
from terminal.model.causes import DenyReason
from terminal.profile import Account
from terminal.risk.pretrade import DESK_WIDE, withheld
from terminal.text import Message

_ON_NO_CONTRACT = ("trade", "announce", "open")
_FOR_ITS_TRADER = (*DESK_WIDE, DenyReason.SOFT_LIMIT, DenyReason.TRADER_LIMIT, DenyReason.HALTED)


@dataclass(frozen=True)
class AccountScope:
    user: str = ""
    accounts: tuple[Account, ...] | None = None  # None for all, also those that the profile lacks
    pbus: frozenset[str] = frozenset()  # that those accounts trade under

    @property
    def is_limited(self) -> bool:
        return self.accounts is not None

    @cached_property
    def digest(self) -> str:
        """It changes whenever what the user may see does. Blank for the whole journal."""
        described = msgspec.json.encode((self.user, self.accounts, sorted(self.pbus)))
        return hashlib.sha256(described).hexdigest()[:16] if self.is_limited else ""

    def covers(self, account: str) -> bool:
        return self.accounts is None or any(each.id == account for each in self.accounts)

    def sees(self, order: Order) -> bool:
        return self.covers(order.group.account)

    def sees_user(self, accounts: list[str] | None) -> bool:
        """Whether these, a user's accounts, are all among the actor's."""
        return self.accounts is None or (accounts is not None and all(map(self.covers, accounts)))

    def sees_negotiation(self, negotiation: Negotiation) -> bool:
        """A proposal that names no account is for all who could answer it, until one has."""
        if self.accounts is None or any(map(self.sees, negotiation.orders)):
            return True
        is_answered = any(negotiation.ended or o.acknowledged_at >= 0 for o in negotiation.orders)
        if is_answered or (addressed := negotiation.addressed) is None:
            return False
        if negotiation.parent or negotiation.deal.action not in _ON_NO_CONTRACT:
            return self.covers(negotiation.account)
        own = [a for a in self.accounts if a.exchange == negotiation.business.platform.exchange]
        if addressed.account_number:
            return any(each.number == addressed.account_number for each in own)
        return any(addressed.investor_id in ("", each.investor_id) for each in own)

    def withholds(self, code: str, trader: str) -> bool:
        """Whether a reason may tell of other accounts or users. It is worded for its trader."""
        is_a_colleagues = code in _FOR_ITS_TRADER and trader != self.user
        return self.is_limited and (is_a_colleagues or code == DenyReason.BASKET_STOPPED)

    def told(self, reason: Message, trader: str) -> Message:
        """A reason about this trader's order, as the user may know it."""
        return withheld(reason.code) if self.withholds(reason.code, trader) else reason

    def narrowed(self, context: DealContext, offers: Mapping[str, Negotiation]) -> DealContext:
        """With only the contracts and negotiations that a row of this actor's may name."""
        if not self.is_limited:
            return context
        return replace(
            context,
            contracts={name: c for name, c in context.contracts.items() if self.covers(c.account)},
            offers={name: n for name, n in offers.items() if self.sees_negotiation(n)},
        )
