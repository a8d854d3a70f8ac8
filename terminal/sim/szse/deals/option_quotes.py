"""A market maker's quotes (3.5, 4.6.1.1): each side is an order in the option's book."""

from terminal.sim.core.order_book import RestingOrder
from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.core.reports import terms
from terminal.sim.szse.deals.context import DealServices, reply
from terminal.sim.szse.deals.quotes import ACCEPTED, REJECTED, SIDES, STATUS, quoted_sides
from terminal.sim.szse.deals.records import DealParty
from terminal.wire.layout import Fields

OPTIONS, UNCOVERED = "szse:040", 1
_EFFECTS = {"1": "BidPositionEffect", "2": "OfferPositionEffect"}


def receive_option_quote(services: DealServices, sender: DealParty, fields: Fields) -> None:
    sides = [_order(services, sender, fields, side) for side in quoted_sides(fields)]
    same = {name: fields[name] for name in ("ApplID", "SubmittingPBUID", "AccountID", "SecurityID")}
    standing = [
        order
        for order in services.ledger.orders.values()
        if order.live and same.items() <= terms(order).items()
    ]
    try:
        services.admit(sender, fields)
        _check(services, fields, sides, standing)
    except RejectedError as refused:
        why = {"QuoteStatus": REJECTED, "QuoteRejectReason": refused.refusal.szse}
        services.tell(sender, reply(fields, STATUS), fields | why)
        return
    services.tell(sender, reply(fields, STATUS), fields | {"QuoteStatus": ACCEPTED})
    for old in standing:
        if not sides or any(_displaces(new, old) for new in sides):
            services.matcher.pull(old, RejectCode.QUOTE_REPLACED)
    for order in sides:
        services.matcher.place(order)


def _check(
    services: DealServices, fields: Fields, sides: list[RestingOrder], standing: list[RestingOrder]
) -> None:
    require(sides or standing, RejectCode.NO_SUCH_ORDER)
    locked = services.matcher.phase(OPTIONS, fields["SecurityID"]) == "locked_call"
    require(not (locked and standing), RejectCode.NO_CANCELS_NOW)
    for order in sides:
        services.check_trade(fields, order.quantity, order.price)
        require(terms(order)["PositionEffect"] in ("O", "C"), RejectCode.FIELD)
    require(len(sides) < 2 or fields["BidPx"] < fields["OfferPx"], RejectCode.CROSSED)


def _displaces(new: RestingOrder, old: RestingOrder) -> bool:
    """Whether a new quote replaces an old: on its own side, or if the two would lock or cross."""
    if new.buying == old.buying:
        return True
    return new.price >= old.price if new.buying else new.price <= old.price


def _order(services: DealServices, sender: DealParty, fields: Fields, side: str) -> RestingOrder:
    price, quantity = (fields[name] for name in SIDES[side])
    own = {"ClOrdID": fields["QuoteMsgID"], "Side": side, "Price": price, "OrderQty": quantity}
    own |= {"OrdType": "2", "TimeInForce": "0", "CoveredOrUncovered": UNCOVERED}
    own["PositionEffect"] = fields[_EFFECTS[side]]
    order = services.matcher.new_order(OPTIONS, sender.login_pbu, fields | own)
    order.client_id += f"/{side}"  # which no cancel request can name
    return order
