"""Whether an order can be cancelled, and with which message."""

from terminal.book.state import Order
from terminal.model import status
from terminal.model.causes import DenyReason
from terminal.model.terms import VenueFields
from terminal.profile import Account
from terminal.text import Message, words
from terminal.venues.common.venue import CancelTarget
from terminal.venues.registry import venue_of


def why_not_cancellable(order: Order) -> Message | None:
    group, business = order.group, order.group.business
    if order.phase not in status.LIVE:
        return DenyReason.FINISHED.say(status=words(f"status.{order.status}"))
    if business is None or order.is_waiting:
        return None  # only the exchange knows; or it has never left
    proposed, deal = order.proposed, order.negotiation
    if proposed and proposed.reply in ("accept", "decline"):
        return DenyReason.REPLY_STANDS.say()
    if deal and deal.incoming and proposed and not proposed.reply:
        return DenyReason.THEIRS_TO_WITHDRAW.say()
    if deal and deal.ended and deal.deal.mode not in ("report", "auction"):
        return DenyReason.FINISHED.say(status=words(f"negotiation.{deal.state}"))
    kinds, unless = business.cancel_kinds, business.cancel_unless
    if (
        not business.cancel
        or (kinds and group.kind_name not in kinds)
        or (unless and all(order.fields.get(name) == value for name, value in unless.items()))
    ):
        return DenyReason.NOT_CANCELLABLE.say(business=business.name)
    return None


def is_swept(order: Order) -> bool:
    """Whether "cancel all" takes it. That undoes no deal, such as a top-up of collateral."""
    if order.is_waiting:
        return True
    negotiation = order.negotiation
    is_made = negotiation is not None and negotiation.deal.mode == "report"
    return (
        not is_made and not (negotiation and negotiation.ended) and not why_not_cancellable(order)
    )


def cancel_message(order: Order, account: Account | None = None) -> tuple[int, VenueFields]:
    """The type and the fields of its cancel, but for the cancel's own id and time."""
    group = order.group
    target = CancelTarget(
        platform=group.platform,
        business=group.business,
        id=order.id,
        venue_order_id=order.venue_order_id,
        lots=order.quantity // group.lot_size,
        fields=order.fields,
        identity=dict(group.scope.identity),
        account=account,
        is_earlier_booking=is_earlier_booking(order),
        settled_bonds=frozenset(order.negotiation.settled_bonds if order.negotiation else ()),
    )
    return venue_of(group.platform.id).cancel(target)


def is_earlier_booking(order: Order) -> bool:
    return order.proposed is not None and order.proposed.terms.contract == order.id
