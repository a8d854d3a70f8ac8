"""Countering a proposal. No exchange has a message for it: theirs is declined, and ours made."""

from decimal import Decimal
from typing import NamedTuple

from terminal.book.state import Negotiation
from terminal.business.catalogue import Input
from terminal.business.instruction import Instruction, Row
from terminal.business.prefill import row_of
from terminal.business.rows.build import build
from terminal.client.orders.negotiations import build_reply
from terminal.client.tickets.state import ClientState
from terminal.model import numbers
from terminal.model.causes import DenyReason
from terminal.model.numbers import MONEY_DECIMALS, PRICE_DECIMALS, QUANTITY_DECIMALS, show
from terminal.model.orders import REPO_SIDES, TRADE_SIDES, Side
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
    row = _as_ours(negotiation, state) | {entry.name: text for entry, text in changes}
    row["account"] = account
    return Counter([declining, row], decline, build(row, state.profile, state.context), changes)


def _figure(text: str, field: str) -> Decimal:
    with in_field(field):
        value = numbers.parse(numbers.plain(text).removesuffix("%"), is_price=True)
    if value <= 0:
        raise refuse("counter.not_positive", field, value=quoted(text))
    return value


def _as_ours(negotiation: Negotiation, state: ClientState) -> Row:
    business, terms = negotiation.business, negotiation.terms
    known = row_of(terms, business, state.master) | {
        "amount": show(terms.amount, MONEY_DECIMALS, 2),
        "confirm_id": terms.confirm_id,
        "text": terms.text if terms.side != Side.LEND else "",
        "collateral": [
            {"security": each.security, "face": show(each.quantity, QUANTITY_DECIMALS)}
            | ({"ratio": show(each.ratio, PRICE_DECIMALS)} if each.ratio else {})
            | ({"holding_type": each.holding_type} if each.holding_type else {})
            for each in terms.collateral
        ],
    }
    names = {"side", *(entry.name for entry in business.inputs)}
    names |= {"face"} if "quantity" in names else set()
    return {name: known[name] for name in known if name in names} | {"business": business.id}
