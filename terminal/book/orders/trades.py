"""What an order, a fill or a negotiation is to a trader: its size, its parties and its price."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from terminal.book.positions.effects import request_of
from terminal.book.queries import BookQueries
from terminal.book.state import Fill, Negotiation, Order, OrderGroup, ParentOrder
from terminal.business.catalogue import Business
from terminal.business.contracts import ENDINGS
from terminal.model.numbers import MONEY, QUANTITY, average
from terminal.model.orders import MERGE, REPO_SIDES, TWO_WAY, Leg, Side
from terminal.model.terms import Party, Terms
from terminal.refdata.master import SecurityMaster

YUAN = "yuan"  # the unit of cash that is lent, scaled as any other size
_SIZED = ("trade", "unwind", "open", "roll", "repay", "end_early", "part_repay")
_COLLATERAL_ONLY = ("swap", "top_up", "part_release", "default")


class Size(NamedTuple):
    quantity: int
    unit: str


def terms_in(order: Order) -> Terms | None:
    return order.proposed.terms if order.proposed else None


def has_contracts(business: Business | None) -> bool:
    return business is not None and business.has_contracts


def contract_side(order: Order) -> str:
    """Ours in the contract, which a repayment's own side does not tell."""
    terms = terms_in(order)
    return terms.side if terms and has_contracts(order.group.business) else ""


def own_security(order: Order, group: OrderGroup) -> str:
    """Blank for a repo, whose group bears the first bond of its collateral."""
    terms = terms_in(order)
    return "" if terms and not terms.security else group.security


def plain_unit(group: OrderGroup) -> str:
    """General repo's face value is cash."""
    is_cash = group.side in REPO_SIDES and group.kind.unit == "face"
    return YUAN if is_cash else group.kind.unit


def deal_size(business: Business, terms: Terms, unit: str) -> Size:
    """The cash where cash is lent, and else the securities. Unlike bonds are never added up."""
    action = business.action
    if terms.side in REPO_SIDES and terms.amount and action not in _COLLATERAL_ONLY:
        cash = terms.repayment if action in (*ENDINGS, "extend") else terms.amount
        return Size(cash * QUANTITY // MONEY, YUAN)
    is_sized = terms.security and not (action == "swap" or terms.side == TWO_WAY)
    return Size(terms.quantity if is_sized else 0, unit)


def order_size(order: Order) -> Size:
    group, terms = order.group, terms_in(order)
    if terms and group.business and terms.side != TWO_WAY:
        return deal_size(group.business, terms, group.kind.unit)
    return Size(order.quantity, plain_unit(group))


def quoted_legs(order: Order, book: BookQueries, master: SecurityMaster) -> tuple[Leg, ...]:
    """The bid and the offer of a two-way quote, and nothing for any other order."""
    request = request_of(order, book, master) if order.group.side == TWO_WAY else None
    return request.legs if request else ()


def fill_size(fill: Fill) -> Size:
    terms = terms_in(fill.order)
    if terms and terms.side in REPO_SIDES:
        return Size(fill.amount * QUANTITY // MONEY, YUAN)
    return Size(fill.quantity, plain_unit(fill.group))


def filled_size(order: Order, book: BookQueries) -> int:
    """In the unit of `order_size`."""
    if terms_in(order) is None or order.group.side == MERGE:
        return order.filled
    return sum(fill_size(fill).quantity for fill in book.fills_of(order))


def average_price(fills: list[Fill]) -> int:
    """Weighted by quantity, and rounded half up. 0 while nothing has traded."""
    quantity = sum(fill.quantity for fill in fills)
    return quantity and average(sum(fill.price * fill.quantity for fill in fills), quantity)


def parent_price(book: BookQueries, parent: ParentOrder) -> int | None:
    """The average of its children's fills."""
    fills = [fill for child in parent.children for fill in book.fills_of(child)]
    return average_price(fills) or None


def adds_up(group: OrderGroup, unit: str) -> bool:
    """False for what trades nothing, goes both ways at once, or has no unit in common."""
    business = group.business
    if business and (business.is_booking or (business.deal and business.deal.action not in _SIZED)):
        return False
    return group.side not in ("decline", TWO_WAY) and unit not in ("unit", "unknown")


def order_parties(order: Order, book: BookQueries) -> tuple[Party, ...]:
    """Those who traded with it, and until somebody has, those to whom it went."""
    if order.proposed is None:
        return ()
    negotiation, fills = order.negotiation, list(book.fills_of(order))[::-1]
    if negotiation and not negotiation.incoming and not fills:
        fills = deal_fills(book, negotiation)
    return _parties_of(fills) or _addressed(order)


def fill_parties(fill: Fill) -> tuple[Party, ...]:
    """Those whom its request named, unless the exchange's report names another member."""
    named, code = _addressed(fill.order), fill.counterparty_code
    if fill.is_leg:
        named = named[:1] if fill.group.side == Side.BUY else named[1:]  # the seller is first
    if not code or any(party.code == code for party in named):
        return named
    return (Party(dealer=code, name="" if fill.counterparty == code else fill.counterparty),)


def deal_orders(book: BookQueries) -> Iterator[Order]:
    return (order for each in book.negotiations.values() for order in each.orders)


def deal_fills(book: BookQueries, negotiation: Negotiation) -> list[Fill]:
    """A request for quotes trades through its replies."""
    orders = (order for each in (negotiation, *negotiation.replies) for order in each.orders)
    return [fill for order in orders for fill in list(book.fills_of(order))[::-1]]


def traded_terms(book: BookQueries, negotiation: Negotiation) -> Terms | None:
    """Its terms with who traded, how much, and at what average price. None with no fill."""
    fills, terms = deal_fills(book, negotiation), negotiation.terms
    if not (quantity := sum(fill.quantity for fill in fills)) or terms.side == TWO_WAY:
        return None
    if has_contracts(negotiation.business):  # it is made on the terms that were proposed
        return terms
    if fills[0].is_leg:  # its bonds change hands twice
        return replace(terms, counterparties=terms.counterparties or _parties_of(fills))
    return replace(
        terms,
        price=average_price(fills),
        quantity=quantity,
        amount=sum(fill.amount for fill in fills),
        counterparties=_parties_of(fills),
    )


def _parties_of(fills: list[Fill]) -> tuple[Party, ...]:
    return tuple(dict.fromkeys(party for fill in fills for party in fill_parties(fill)))


def _addressed(order: Order) -> tuple[Party, ...]:
    terms, negotiation = terms_in(order), order.negotiation
    parties = terms.counterparties if terms else ()
    return parties or (negotiation.terms.counterparties if negotiation else ())


def standing_terms(book: BookQueries, negotiation: Negotiation) -> tuple[Terms, bool]:
    """The terms to show, and whether they traded. Our quote prices their request."""
    terms, quote = negotiation.terms, negotiation.acting and terms_in(negotiation.acting)
    if not negotiation.is_live and (traded := traded_terms(book, negotiation)):
        return traded, True
    if quote and negotiation.incoming and negotiation.deal.mode == "inquiry":
        terms = replace(terms, price=quote.price, quantity=quote.quantity)
    return terms, False
