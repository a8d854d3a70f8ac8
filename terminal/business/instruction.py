"""`Row`, which a ticket or a basket gives, and `Instruction`, the valid request that it becomes."""

from collections.abc import Iterable, Mapping
from decimal import Decimal
from typing import Any, Literal

import msgspec

from terminal.business.catalogue import Business, OrderType, catalogue
from terminal.model.algo import Algo
from terminal.model.numbers import QUANTITY
from terminal.model.orders import OrderFlags
from terminal.model.terms import Terms, VenueFields
from terminal.profile import Account, Gateway
from terminal.refdata.rules import TradingRules
from terminal.text import Message, refuse

Row = dict[str, Any]  # text by column; a party is a row, and a group a list of rows
COLUMNS = ("business", "account", "security", "side", "price", "face", "quantity", "order_type")
Reply = Literal["", "accept", "decline", "quote"]


class Instruction(msgspec.Struct, frozen=True):
    """A valid request, complete but for its id and time."""

    asked: str  # `bond`, or the business's id
    business: Business
    gateway: Gateway
    account: Account
    msg_type: int
    fields: VenueFields
    security: str
    side: str
    kind: TradingRules
    flags: OrderFlags
    price: Decimal | None = None
    size: int | None = None  # in the kind's unit
    order_type: OrderType | None = None
    cautions: tuple[Message, ...] = ()
    terms: Terms | None = None  # of a negotiated business
    reply: Reply = ""
    negotiation: str = ""  # that it replies to, as it stood at `revision`
    revision: int = 0
    algo: Algo | None = None  # it is a parent, whose size and message are for the whole

    @property
    def child_sizes(self) -> list[int]:
        """Empty unless it is a parent."""
        return self.algo.sizes((self.size or 0) * QUANTITY) if self.algo else []


def applies(conditions: Mapping[str, tuple[str, ...]], chosen: Mapping[str, object]) -> bool:
    return all(str(chosen.get(name, "")) in allowed for name, allowed in conditions.items())


def is_switched_off(
    closed: Iterable[str], business: Business, side: str, fields: VenueFields
) -> bool:
    """Whether one of a security's switches that are off stops such a request."""
    switches = (each for name in closed for each in catalogue().switches.get(name, ()))
    ours = (each for each in switches if business.id in each.businesses)
    return any(applies(each.when, fields | {"side": side}) for each in ours)


def filled(row: Row) -> Row:
    return {
        column: value
        for column, value in row.items()
        if (value.strip() if isinstance(value, str) else value not in ([], {}))
    }


def text_of(row: Row, column: str) -> str:
    value = row.get(column, "")
    if not isinstance(value, str):
        raise refuse("order.not_single", column)
    return value.strip()
