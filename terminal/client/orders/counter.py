"""Countering a proposal. No exchange has a message for it: theirs is declined, and ours made."""

from decimal import Decimal
from typing import NamedTuple

from terminal.book.state import Negotiation
from terminal.business.catalogue import Input
from terminal.business.instruction import Instruction, Row
from terminal.business.prefill import proposal_row, row_of
from terminal.business.rows.build import build
from terminal.business.values import per_cent
from terminal.client.orders.negotiations import build_reply
from terminal.client.tickets.state import ClientState
from terminal.model.causes import DenyReason
from terminal.model.orders import REPO_SIDES, TRADE_SIDES
from terminal.text import in_field, quoted, refuse


class Counter(NamedTuple):
    rows: list[Row]
    decline: Instruction
    proposal: Instruction | None  # None where the other side has to make it
    changes: list[tuple[Input, str]]


def can_counter(negotiation: Negotiation) -> bool:
    """Their priced proposal of a repo or a trade. A quote is answered with another request."""
    terms, is_open = negotiation.terms, "decline" in negotiation.open_replies
    is_priced = terms.price > 0 and terms.side in (*REPO_SIDES, *TRADE_SIDES)
    is_proposal = negotiation.deal.mode == "pass_through" and negotiation.business.input("price")
    return bool(is_open and is_priced and is_proposal)


def open_terms(negotiation: Negotiation, state: ClientState) -> list[tuple[Input, str]]:
    """What a counter may change, as it stands."""
    business = negotiation.business
    row = row_of(negotiation.terms, business, state.master)
    entries = filter(None, map(business.input, ("price", "term_days")))
    return [(entry, row[entry.name]) for entry in entries]


def counter_to(
    negotiation: Negotiation, revision: int, account: str, typed: Row, state: ClientState
) -> Counter:
    """`revision` is the one that was shown. Raises InputError."""
    if negotiation.revision != revision:
        raise DenyReason.OFFER_CHANGED.refuse(id=negotiation.id, revision=negotiation.revision)
    changes = [
        (entry, f"{value:f}")
        for entry, was in open_terms(negotiation, state)
        if (value := _figure(typed[entry.name], entry.name)) != _figure(was, entry.name)
    ]
    if not changes:
        raise refuse("counter.same", "price")
    declining, decline = build_reply(negotiation, "decline", {"account": account}, state)
    terms, proposers = negotiation.terms, negotiation.deal.proposers
    # A contract stays busy until the decline is answered, and some businesses have one proposer.
    if terms.contract or (proposers and terms.side not in proposers):
        return Counter([declining], decline, None, changes)
    row = proposal_row(terms, negotiation.business, state.master) | {"account": account}
    row |= {entry.name: text for entry, text in changes}
    return Counter([declining, row], decline, build(row, state.profile, state.context), changes)


def _figure(text: str, field: str) -> Decimal:
    with in_field(field):
        value = per_cent(text)
    if value <= 0:
        raise refuse("counter.not_positive", field, value=quoted(text))
    return value
