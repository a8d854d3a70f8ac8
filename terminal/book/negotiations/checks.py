"""Whether a negotiated request still makes sense. It is asked just before the wire."""

from terminal.book.queries import BookQueries
from terminal.book.records import Proposal
from terminal.book.state import Negotiation, Order
from terminal.business.catalogue import catalogue
from terminal.business.contracts import ENDINGS
from terminal.model import status
from terminal.model.causes import DenyReason
from terminal.model.negotiation import NegotiationState
from terminal.model.orders import Side
from terminal.model.terms import Terms
from terminal.text import Message, words

_ENDS = (*ENDINGS, "roll")


def why_not_now(
    book: BookQueries, proposed: Proposal, resent: Order | None = None
) -> Message | None:
    if proposed.reply:
        offer = book.negotiations.get(proposed.negotiation)
        return _why_no_reply(offer, proposed, resent) if offer else DenyReason.OTHER_DAY.say()
    name = proposed.terms.contract
    if name not in book.contracts.known:
        return None
    if name in book.contracts.closed:
        return DenyReason.CONTRACT_ENDED.say(id=name)
    for other in book.negotiations.values():
        if other.terms.contract == name and other.is_live and other.acting not in (None, resent):
            both_end_it = claim_of(proposed) and other.deal.action in _ENDS
            is_doubt = other.state == status.UNKNOWN and other.business.id == proposed.business
            if both_end_it or is_doubt:
                return DenyReason.CONTRACT_BUSY.say(id=name, other=other.id)
    return None


def claim_of(proposed: Proposal) -> str:
    """The offer that it answers or the contract that it ends: each can be done only once."""
    ends = catalogue().businesses[proposed.business].action in _ENDS
    return proposed.negotiation or (proposed.terms.contract if ends else "")


def _why_no_reply(offer: Negotiation, proposed: Proposal, resent: Order | None) -> Message | None:
    is_ours = resent is not None and offer.acting is resent and not offer.ended
    if offer.state != NegotiationState.OUR_TURN and not is_ours:
        return DenyReason.NOT_OUR_TURN.say(id=offer.id, state=words(f"negotiation.{offer.state}"))
    if offer.revision != proposed.revision and proposed.reply != "decline":
        return DenyReason.OFFER_CHANGED.say(id=offer.id, revision=offer.revision)
    if offer.parent and proposed.reply == "accept":
        taken = sum(
            order.quantity if order.phase in status.LIVE else order.filled
            for each in offer.parent.replies
            if each.terms.side == offer.terms.side
            for order in each.orders
            if order is not resent and order.group.side != "decline"
        )
        if taken + proposed.terms.quantity > _asked(offer.parent.terms, offer.terms.side):
            return DenyReason.REQUEST_SERVED.say(id=offer.parent.id)
    return None


def _asked(request: Terms, side: str) -> int:
    """What our request seeks on one side. A two-way one has a size for each."""
    if request.bid_quantity and side == Side.BUY:
        return request.bid_quantity
    return request.quantity - request.bid_quantity
