"""What a user may do about a negotiation or a contract, and the row that answers one."""

from datetime import datetime
from decimal import Decimal

from terminal.book.fold import Book
from terminal.book.orders.cancels import why_not_cancellable
from terminal.book.state import Negotiation
from terminal.business.catalogue import Business
from terminal.business.context import DealContext
from terminal.business.instruction import Instruction, Row
from terminal.business.routing import accounts_for, businesses_of, on_own_gateway
from terminal.business.rows.build import build
from terminal.business.rows.replies import names_our_price
from terminal.client.tickets import figures
from terminal.client.tickets.state import ClientState
from terminal.client.tickets.typed import stepped
from terminal.client.tickets.yields import converter_for
from terminal.model.causes import DenyReason
from terminal.model.negotiation import NegotiationState
from terminal.model.numbers import plain
from terminal.model.terms import Contract
from terminal.profile import Profile
from terminal.refdata.calendar import milliseconds, time_number
from terminal.text import InputError, Message
from terminal.venues.registry import venue_of


def seconds_left(negotiation: Negotiation, now: datetime) -> int | None:
    """To answer in. None unless it waits for us, and the exchange has said until when."""
    if negotiation.state != NegotiationState.OUR_TURN:
        return None
    ends = venue_of(negotiation.business.platform_id).deals.expiry(negotiation)
    return max(0, (milliseconds(ends) - milliseconds(time_number(now))) // 1000) if ends else None


def can_withdraw(negotiation: Negotiation) -> bool:
    order = negotiation.acting
    return order is not None and not order.cancels and why_not_cancellable(order) is None


def reply_accounts(negotiation: Negotiation, profile: Profile) -> list[str]:
    """Only a new deal that the other side began leaves a choice."""
    names = [each.id for each in accounts_for(profile, negotiation.business)]
    if negotiation.terms.contract or not negotiation.incoming:
        return [name for name in names if name == negotiation.account]
    return names


def asks_our_price(negotiation: Negotiation) -> bool:
    """A pending quote is answered with a size alone."""
    return "quote" in negotiation.open_replies and names_our_price(negotiation)


def quote_row(negotiation: Negotiation, price: str, size: str, state: ClientState) -> Row:
    rules = negotiation.business.kind(state.master, negotiation.terms.security)
    column = "yield" if plain(price).endswith("%") else "price"
    return {column: price, rules.size_column: size}


def quoted_price(
    negotiation: Negotiation, text: str, size: str, state: ClientState
) -> Decimal | None:
    """What a quote would be sent at, whether a price or a yield such as `1.85%` was typed."""
    try:
        row = quote_row(negotiation, text, size, state)
        return build_reply(negotiation, "quote", row, state)[1].price
    except InputError:
        return None


def stepped_quote(negotiation: Negotiation, text: str, count: int, state: ClientState) -> str:
    """A yield moves by basis points, and a price by ticks."""
    terms = negotiation.terms
    rules = negotiation.business.kind(state.master, terms.security)
    if not plain(text).endswith("%"):
        return stepped("price", text, count, rules, "en") if text else text
    converter = converter_for(state, negotiation.business, terms.security, terms.side)
    return (
        converter.stepped(text, "", Decimal(count)).removesuffix("%") + "%" if converter else text
    )


def build_reply(
    negotiation: Negotiation, reply: str, typed: Row, state: ClientState
) -> tuple[Row, Instruction]:
    """The row holds only for the revision that is shown. Raises InputError."""
    row = {"business": reply, "negotiation": negotiation.id, **typed}
    row["revision"] = str(negotiation.revision)
    return row, build(row, state.profile, state.context)


def why_void(
    negotiation: Negotiation, answer: Instruction, state: ClientState, revision: int | None = None
) -> Message | None:
    """Why an answer that waits for its confirmation can no longer be sent.

    A decline holds for any revision, so one that is part of a counter names the one it is for.
    """
    if state.book.negotiations.get(negotiation.id) is not negotiation:
        return DenyReason.OTHER_DAY.say()
    if revision not in (None, negotiation.revision):
        return DenyReason.OFFER_CHANGED.say(id=negotiation.id, revision=negotiation.revision)
    return state.replica.obstacle(answer)


def cash_if_accepted(
    negotiation: Negotiation, account: str, state: ClientState
) -> list[figures.Figure]:
    """What accepting an action on a contract would pay or bring in today."""
    if not (negotiation.terms.contract and "accept" in negotiation.open_replies):
        return []
    try:
        _, accepting = build_reply(negotiation, "accept", {"account": account}, state)
        return figures.cash_today(accepting, state)
    except InputError:  # which accepting will explain
        return []


def actions_on(
    contract: Contract, profile: Profile, context: DealContext
) -> list[tuple[Business, Message | None]]:
    """What can be done with a contract, each with whatever rules it out however it is filled in."""
    found = []
    actions = (each for each in businesses_of(contract) if each.input("contract"))
    for business in (on_own_gateway(profile, each) for each in actions):
        try:
            build({"business": business.id, "contract": contract.id}, profile, context)
            causes = []
        except InputError as error:
            causes = [p.message for p in error.problems if p.field in ("contract", "business")]
        found.append((business, next(iter(causes), None)))
    return found


def contracts_in_negotiation(book: Book) -> set[str]:
    return {each.terms.contract for each in book.negotiations.values() if each.is_live}
