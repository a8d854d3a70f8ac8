"""Which orders a cancel means, and the gateway that each is on."""

from itertools import chain

from terminal.book.fold import Book
from terminal.book.orders.cancels import is_swept
from terminal.book.state import Order
from terminal.business import routing
from terminal.business.catalogue import opened_by
from terminal.engine.ipc.messages import OrderRef
from terminal.engine.scope import AccountScope
from terminal.model import status
from terminal.profile import Gateway, Profile
from terminal.text import quoted, refuse


def find_order(book: Book, profile: Profile, wanted: OrderRef, scope: AccountScope) -> Order:
    """An order outside the scope is refused in the same words as one that does not exist."""
    found = [
        order
        for order in filter(scope.sees, book.find(wanted.id))
        if wanted.platform in ("", order.group.platform.id) and wanted.pbu in ("", order.group.pbu)
    ]
    found = found or list(filter(scope.sees, _meant_by(book, profile, wanted.id)))
    if len(found) != 1:
        key = "denied.ambiguous_id" if found else "denied.no_such_order"
        raise refuse(key, id=quoted(wanted.id))
    return found[0]


def all_ours(book: Book, profile: Profile) -> list[Order]:
    """A subscribed PBU's orders are another desk's, and are left alone."""
    platforms = {gateway.platform for gateway in profile.gateways}
    held_parents = (parent.order for parent in book.parents.values() if parent.order.is_waiting)
    return [
        order
        for order in chain(book.orders, held_parents)
        if order.phase in status.LIVE
        and order.group.pbu in profile.pbus
        and order.group.platform.id in platforms
        and is_swept(order)
    ]


def gateway_of(order: Order, profile: Profile) -> Gateway:
    group = order.group
    gateways = routing.gateways_for(profile, group.platform.id, group.pbu)
    if not gateways:
        raise refuse("order.no_gateway", platform=group.platform.id, business=order.id)
    return next((gateway for gateway in gateways if gateway.id == group.gateway), gateways[0])


def _meant_by(book: Book, profile: Profile, name: str) -> list[Order]:
    """A parent's id stands for its whole, a negotiation's for our request in it, and so on."""
    if parent := book.parents.get(name):
        return [parent.order]
    if (negotiation := book.negotiations.get(name)) and negotiation.orders:
        return [negotiation.acting or negotiation.orders[-1]]
    contract = book.contracts.get(name)
    gateways = routing.gateways_for(profile, opened_by(contract).platform_id) if contract else []
    return list(filter(None, (book.booking(name, gateway.id) for gateway in gateways[:1])))
