"""A click on a public quote, or a bid in an auction, held against what the feed announced."""

from collections.abc import Iterator

from terminal.model.causes import DenyReason, Guard
from terminal.model.numbers import show_price, show_size
from terminal.model.public import CLICKED
from terminal.risk.candidate import Candidate
from terminal.text import Message, quoted


def mismatch(candidate: Candidate) -> Message | None:
    """How it differs from the quote whose number it gives."""
    quote, proposed = candidate.announced, candidate.proposed
    if quote is None or proposed is None:
        return None
    terms, is_click = proposed.terms, quote.method in CLICKED

    def denial(how: str, **figures: object) -> Message:
        key = f"denied.{how}.not_as_quoted"
        return DenyReason.NOT_AS_QUOTED.say(key, number=quoted(quote.number), **figures)

    if terms.security != quote.security:
        return denial("security", security=quote.security)
    if terms.side == quote.side:
        return denial("side")
    if is_click and terms.price != quote.price:
        return denial("price", price=show_price(quote.price))
    if not is_click and terms.price < quote.lowest:
        return denial("lowest", price=show_price(quote.lowest))
    if not is_click and 0 < quote.highest < terms.price:
        return denial("highest", price=show_price(quote.highest))
    # Where several may win an auction, its minimum is of all their bids together.
    least = min(quote.minimum, quote.quantity) if is_click or quote.allotment == "single" else 0
    if terms.quantity < least:
        return denial("minimum", size=show_size(least))
    if quote.party.dealer and terms.counterparty.code != quote.party.dealer:
        return denial("dealer", dealer=quoted(quote.party.dealer))
    is_gross = candidate.request.settlement_days == 0
    if _sends_no_terms(candidate) and quote.settlement == ("net" if is_gross else "gross"):
        return denial(quote.settlement)
    return None


def quote_questions(candidate: Candidate) -> Iterator[Message]:
    """Too large a size only asks, since a quote may hide a part of its own."""
    quote, proposed = candidate.announced, candidate.proposed
    if quote and candidate.request.quantity > quote.quantity:
        yield Guard.QUOTE_SIZE.say(number=quoted(quote.number), size=show_size(quote.quantity))
    if proposed and not (quote or proposed.reply) and _sends_no_terms(candidate):
        yield Guard.UNSEEN_QUOTE.say(price=show_price(proposed.terms.price))


def _sends_no_terms(candidate: Candidate) -> bool:
    """The exchange then deals on the quote's terms, whatever the row says."""
    return candidate.business.action == "trade" and candidate.business.sends_no_price
