"""The book's orders as requests to value: the part that is done, and the part that is live."""

from collections.abc import Iterator

from msgspec.structs import replace

from terminal.book.queries import BookQueries
from terminal.book.state import Fill, Order, OrderGroup
from terminal.business.contracts import on_bonds
from terminal.model import status
from terminal.model.orders import Collateral, Leg, OrderRequest
from terminal.model.terms import Terms
from terminal.refdata.master import SecurityMaster
from terminal.venues.registry import venue_of


def request_of(order: Order, book: BookQueries, master: SecurityMaster) -> OrderRequest | None:
    """The whole of it. It may be a draft. None for a business that the catalogue lacks."""
    group, details = order.group, order.details
    if group.business is None:
        return None
    venue, fields = venue_of(group.platform.id), order.fields
    if proposed := order.proposed:
        ended = order.negotiation.replaced if order.negotiation else None
        contract = ended or book.contracts.get(proposed.terms.contract)
        request = venue.deals.order_request(
            group.business, master, account=group.account, terms=proposed.terms,
            reply=proposed.reply, fields=fields, contract=contract,
        )  # fmt: skip
    else:
        leg = Leg(group.security, group.side, order.quantity, order.price, group.effect)
        request = venue.order_request(group.business, master, group.account, leg, fields)
    return replace(request, market_price=details.market_price) if details else request


def live_part(order: Order, book: BookQueries, master: SecurityMaster) -> OrderRequest | None:
    """What it may still do, while it is live or unknown."""
    if order.phase not in status.LIVE or is_made(order):
        return None
    if (request := request_of(order, book, master)) is None:
        return None
    if order.negotiation and order.negotiation.settled_bonds and order.proposed and request.legs:
        return _waiting_bonds(request, order.proposed.terms, order.negotiation.settled_bonds)
    if len(request.legs) < 2:
        return request.resized(max(0, order.quantity - order.filled))
    negotiation, fills = order.negotiation, list(book.fills_of(order))
    legs = (
        replace(leg, quantity=leg.quantity - _filled(fills, leg.side))
        for leg in request.legs
        if not (negotiation and leg.side in negotiation.gone_sides)
    )
    return replace(request, legs=tuple(leg for leg in legs if leg.quantity > 0))


def _waiting_bonds(whole: OrderRequest, terms: Terms, settled: set[str]) -> OrderRequest:
    """The part of a batch that has neither traded nor gone."""
    left = on_bonds(terms, [each for each in terms.collateral if each.security not in settled])
    leg = replace(whole.legs[0], quantity=left.quantity, amount=left.amount)
    collateral = tuple(each for each in whole.collateral if each.security not in settled)
    return replace(whole, legs=(leg,), collateral=collateral)


def done_parts(order: Order, book: BookQueries, master: SecurityMaster) -> Iterator[OrderRequest]:
    """What it has done: each of its fills, or all of it in a business that has none."""
    if not (order.last_fill >= 0 or is_made(order)):
        return
    if (request := request_of(order, book, master)) is None or not request.legs:
        return
    if order.last_fill < 0:
        yield request
    for fill in book.fills_of(order):
        yield _fill_request(fill, request)


def pooled_request(group: OrderGroup, quantity: int, amount: int) -> OrderRequest:
    """A group's fills, or its live orders, as one."""
    assert group.business is not None
    leg = Leg(group.security, group.side, quantity, effect=group.effect, amount=amount)
    return OrderRequest(
        business=group.business.id,
        account=group.account,
        legs=(leg,),
        currency=group.currency,
    )


def fill_request(fill: Fill, book: BookQueries, master: SecurityMaster) -> OrderRequest | None:
    request = request_of(fill.order, book, master)
    return _fill_request(fill, request) if request and request.legs else None


def _fill_request(fill: Fill, whole: OrderRequest) -> OrderRequest:
    group, business = fill.group, fill.group.business
    assert business is not None
    leg = next((each for each in whole.legs if each.side == group.side), whole.legs[0])
    if business.deal is None or business.deal.action in ("trade", "unwind"):
        amount = fill.amount if business.amount == "price" else None
        traded = replace(leg, quantity=fill.quantity, price=fill.price, amount=amount)
        codes = whole.counterparties
        # The exchange's word beats a row's. Of the firms that were shown a quote, one has taken it.
        code = fill.counterparty_code
        if code and (business.mode == "quote" or fill.is_leg or code not in codes):
            codes = (code,)
        if fill.is_leg:
            traded = replace(traded, side=group.side)
        return replace(whole, legs=(traded,), counterparties=codes)
    made = replace(whole, legs=(replace(leg, amount=fill.amount or None),))
    if business.deal.action == "open" and business.deal.trades_each_bond:
        return replace(made, collateral=(Collateral(group.security, fill.quantity),))
    return made


def is_made(order: Order) -> bool:
    """In a business without fills: the exchange has taken it, and the other side has agreed."""
    if order.phase != status.ACCEPTED:
        return False
    if order.negotiation is not None:
        return order.negotiation.is_done
    return order.group.business is not None and not order.group.business.fills


def _filled(fills: list[Fill], side: str) -> int:
    return sum(fill.quantity for fill in fills if fill.group.side == side)
