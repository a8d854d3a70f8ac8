"""Negotiated terms and contracts, on both exchanges. Numbers are scaled as in `model.numbers`.

Contracts are journalled, so these are a stored format: add optional fields, change none.
"""

from datetime import date
from typing import Any, Literal

import msgspec

VenueFields = dict[str, Any]  # stored, and handed back to the `Venue`, which alone reads them


class _Stored(msgspec.Struct, frozen=True, omit_defaults=True):
    pass


class KnownAccount(msgspec.Struct, frozen=True):
    """One of the profile's accounts, as reports may name it."""

    id: str
    exchange: str
    number: str
    pbu: str
    member_id: str = ""
    investor_id: str = ""
    trader_code: str = ""


class Party(_Stored, frozen=True):
    dealer: str = ""  # SSE's dealer code, or SZSE's member id
    trader: str = ""
    investor_type: str = ""
    investor_id: str = ""
    investor_name: str = ""
    pbu: str = ""
    account: str = ""
    branch: str = ""
    name: str = ""  # the firm's, where the exchange or the address book gives one

    @property
    def code(self) -> str:
        """The code by which limits know this counterparty."""
        return self.dealer or self.pbu or self.account or self.trader

    @property
    def label(self) -> str:
        code = self.dealer or self.pbu or self.account
        return " ".join(filter(None, (self.name or self.investor_name, code))) or self.trader

    def is_same_firm(self, other: "Party") -> bool:
        codes = ((self.dealer, other.dealer), (self.pbu, other.pbu), (self.trader, other.trader))
        return next((ours == theirs for ours, theirs in codes if ours and theirs), False)


class Pledge(_Stored, frozen=True):
    security: str
    quantity: int  # face in yuan, as issued; shares where shares are pledged
    ratio: int = 0  # cash lent on 100 of face; 0 where the exchange is not told
    amount: int = 0
    interest: int = 0
    released: bool = False  # it leaves the contract
    value: int = 0  # its face today, where a part has been repaid
    holding_type: str = ""

    @property
    def face_today(self) -> int:
        return self.value or self.quantity


class Terms(_Stored, frozen=True):
    """A negotiated deal's terms, always seen from our own side."""

    side: str = ""
    security: str = ""
    price: int = 0  # or a yearly rate in per cent
    quantity: int = 0
    amount: int = 0  # the cash lent, the cost of a trade, or what is paid back
    interest: int = 0
    days: int = 0
    interest_days: int = 0
    start: date | None = None
    maturity: date | None = None
    settlement: date | None = None  # on which it is repaid
    counterparties: tuple[Party, ...] = ()
    collateral: tuple[Pledge, ...] = ()
    confirm_id: str = ""
    text: str = ""
    contract: str = ""  # the id of the one that it acts on
    others: VenueFields = {}  # what else the message says, by its field's name and as on the wire
    value: int = 0  # the face of a bond that is lent, where a part has been repaid
    unpaid_interest: int = 0  # the part of `interest` that ran on principal which has been repaid
    bid_quantity: int = 0  # the part of a two-way request's `quantity` that it would buy

    @property
    def counterparty(self) -> Party:
        return self.counterparties[0] if self.counterparties else Party()

    @property
    def repayment(self) -> int:
        return self.amount + self.interest

    @property
    def securities(self) -> list[str]:
        """The securities that it buys, sells or takes in as collateral."""
        pledged = (pledge.security for pledge in self.collateral if not pledge.released)
        return list(dict.fromkeys(filter(None, (self.security, *pledged))))


class Contract(_Stored, frozen=True):
    """A repo, a loan or an auction's booking, for as long as it is open."""

    business: str  # the one that opened it
    number: str  # the exchange's
    trade_date: date
    account: str  # the profile's name for it, else its number
    terms: Terms
    origin: Literal["traded", "listed", "imported", "demo"] = "traded"
    pbu: str = ""
    request_id: str = ""  # of its first trade, by which SZSE's share businesses name it
    platform: str = ""  # where it was opened, if that is not its business's own

    @property
    def id(self) -> str:
        return contract_id(self.business, self.number, self.trade_date)

    @property
    def is_carried(self) -> bool:
        """Whether it outlasts the day. The demo begins each day with new ones."""
        return self.origin != "demo"

    @property
    def due(self) -> date | None:
        return self.terms.settlement or self.terms.maturity


def contract_id(family: str, number: str, trade_date: date | None) -> str:
    """SSE's numbers start afresh each day, and its replies pad them with zeros or do not."""
    if family.startswith("sse:") and trade_date:
        return f"{trade_date:%Y%m%d}-{number.lstrip('0')}"
    return number
