"""Builds the replies to the other side's offers: accept, decline and quote."""

from collections.abc import Callable
from contextlib import suppress

from msgspec.structs import replace

from terminal.business import routing
from terminal.business.catalogue import Business, catalogue
from terminal.business.context import DealContext, Offer
from terminal.business.instruction import Instruction, Reply, Row, text_of
from terminal.business.prefill import asked_for, row_of
from terminal.business.rows.deal import DealBuilder, by_our_names, typed_party
from terminal.business.rows.order import RequestBuilder
from terminal.model.numbers import plain
from terminal.model.security import SecurityId
from terminal.model.terms import Party
from terminal.profile import Profile
from terminal.text import InputError, quoted, refuse
from terminal.venues.registry import venue_of

NUMBER_COLUMNS = ("quote", "request")  # they name an offer by the sender's own number
_COLUMNS = ("business", "negotiation", "revision", "account")


def replies_to(offer: Offer) -> tuple[Reply, ...]:
    """What the specifications let us answer, whether or not it is still our turn."""
    if not (offer.incoming and venue_of(offer.business.platform_id).deals.can_answer(offer)):
        return ()
    if offer.deal.mode == "inquiry":
        return ("quote",)
    if offer.deal.mode not in ("pass_through", "claim", "quote"):
        return ()
    return ("accept", "decline") if offer.deal.can_be_declined else ("accept",)


def build(reply: str, row: Row, profile: Profile, context: DealContext) -> Instruction:
    if not (name := text_of(row, "negotiation")):
        raise refuse("order.required", "negotiation")
    offer = context.offer(name)
    chosen = next((each for each in replies_to(offer) if each == reply), None)
    if chosen is None:
        key = "deal.no_such_reply" if offer.incoming else "deal.our_own"
        raise refuse(key, "business", value=reply, id=offer.id)
    revision = text_of(row, "revision") or "1"
    if not (revision.isascii() and revision.isdigit() and len(revision) < 9):
        raise refuse("input.not_a_number", "revision", value=quoted(revision))
    account = text_of(row, "account") or _default_account(offer, profile, context)
    typed = {column: value for column, value in row.items() if column not in _COLUMNS}
    entry = offer.business.input("confirm_id")
    lacks_number = entry and not offer.wire.get(entry.wire_name)
    if offer.deal.answered_by:
        made = _in_kind(offer, chosen, typed | {"account": account}, profile, context)
    elif typed.keys() - ({"confirm_id"} if lacks_number else set()):
        raise refuse("deal.whole_or_nothing", quoted(next(iter(typed))))
    else:
        made = _response(offer, chosen, typed | {"account": account}, profile, context)
    return _as_reply(made, offer, chosen, int(revision), profile)


def by_number(
    row: Row, profile: Profile, business: Business, context: DealContext
) -> Instruction | None:
    """A row that names a quote or a request in the book is a reply to it, and judged as one."""
    row = by_our_names(row, business)
    offers = [  # each firm numbers its own, and a two-way quote is two offers, so several may fit
        offer
        for entry in business.inputs
        if entry.name in NUMBER_COLUMNS and (number := plain(text_of(row, entry.name)))
        for offer in context.offers.values()
        if offer.incoming
        and offer.deal.answered_by == business.id
        and offer.wire.get(entry.wire_name) == number
    ]
    if not offers:
        return None
    reader = DealBuilder(row, profile, business, context)
    with suppress(InputError):  # its faults are named below
        reader.read_columns()
    party, code = typed_party(row.get("counterparty")), reader.venue.security_code(reader.fields)
    offer = _meant_offer(offers, party, code, reader.side)
    reply = replies_to(offer)[0]
    offered = row_of(offer.terms, business, context.master)
    defaults = {n: offered[n] for n in reader.venue.deals.offered_columns if n in offered}
    defaults["account"] = _default_account(offer, profile, context)
    made = _answer(offer, reply, defaults | row, profile, context)
    # The row states the price and the size, so it need not say which revision it saw.
    return _as_reply(made, offer, reply, offer.revision, profile)


def _meant_offer(offers: list[Offer], typed_party: Party, code: str, side: str) -> Offer:
    """The newest of those that fit best. The caller names whatever still differs."""
    tests: tuple[Callable[[Offer], bool], ...] = (
        lambda offer: offer.terms.counterparty.is_same_firm(typed_party),
        lambda offer: SecurityId.parse(offer.terms.security).code == code,
        lambda offer: offer.terms.side == side,
    )
    for fits in tests:
        offers = list(filter(fits, offers)) or offers
    if len({offer.terms.counterparty.code for offer in offers}) > 1:
        ids = ", ".join(offer.id for offer in offers)
        raise refuse("required.several_offers", "counterparty", ids=ids)
    return offers[-1]


def _as_reply(
    made: Instruction, offer: Offer, reply: Reply, revision: int, profile: Profile
) -> Instruction:
    gateway = next((each for each in profile.gateways if each.id == offer.gateway), made.gateway)
    return replace(made, gateway=gateway, reply=reply, negotiation=offer.id, revision=revision)


def _default_account(offer: Offer, profile: Profile, context: DealContext) -> str:
    contract = context.contracts.get(offer.terms.contract)
    wanted = contract.account if contract else offer.account
    return wanted if any(account.id == wanted for account in profile.accounts) else ""


def _in_kind(
    offer: Offer, reply: Reply, typed: Row, profile: Profile, context: DealContext
) -> Instruction:
    """A quote on a request, or the taking of a quote: each is a business of its own."""
    business = catalogue().businesses[offer.deal.answered_by]
    known = row_of(offer.terms, business, context.master)
    for entry in business.inputs:
        if entry.name in NUMBER_COLUMNS:
            known[entry.name] = offer.wire.get(entry.wire_name, "")
    if names_our_price(offer, reply):
        known["price"] = ""  # whatever they hope for, the price is ours to name
    deals = venue_of(business.platform_id).deals
    quoting = ("price", "yield", "text", *deals.quote_columns)
    free = quoting if reply == "quote" else deals.taking_columns
    if fixed := sorted(typed.keys() - {"account", "face", "quantity", *free}):
        raise refuse("deal.theirs_to_set", quoted(fixed[0]))
    return _answer(offer, reply, asked_for(known, business) | typed, profile, context)


def names_our_price(offer: Offer, reply: Reply = "quote") -> bool:
    """A quote does, unless its message has no place for one."""
    return reply == "quote" and not catalogue().businesses[offer.deal.answered_by].sends_no_price


def _answer(
    offer: Offer, reply: Reply, row: Row, profile: Profile, context: DealContext
) -> Instruction:
    """The one way to answer a quote or a request, whether a row names it by id or by number."""
    business = catalogue().businesses[offer.deal.answered_by]
    builder = DealBuilder(row, profile, business, context)
    builder.offerer = offer.terms.counterparty
    made = builder.build(business.id)
    assert made.terms is not None
    offered, ours = (row_of(terms, business, context.master) for terms in (offer.terms, made.terms))
    deals = venue_of(business.platform_id).deals
    price = [] if names_our_price(offer, reply) else ["price"]
    for column in ("security", "side", *deals.offered_columns, *price):
        if column in offered and offered[column] != ours.get(column):
            raise refuse("required.not_as_offered", column, id=offer.id, value=offered[column])
    size = business.kind(context.master, offer.terms.security).size_column
    if made.terms.quantity > offer.terms.quantity:
        raise refuse("deal.more_than_offered", size)
    if made.terms.quantity < offer.terms.quantity and deals.is_all_or_none(offer):
        raise refuse("required.not_as_offered", size, id=offer.id, value=offered[size])
    terms = replace(made.terms, counterparties=offer.terms.counterparties)
    return replace(made, fields=deals.as_answer(offer, reply, made.fields), terms=terms)


def _response(
    offer: Offer, reply: Reply, row: Row, profile: Profile, context: DealContext
) -> Instruction:
    business = offer.business
    builder = RequestBuilder(row, profile, business, context)
    builder.use_gateway(offer.gateway)
    if agreed_number := business.input("confirm_id"):  # typed only where theirs has none
        builder.read_value(agreed_number, "confirm_id")
    builder.side = offer.terms.side
    builder.msg_type, builder.fields = builder.venue.deals.response(offer, reply, builder.draft())
    return replace(builder.instruction(routing.usual_name(business)), terms=offer.terms)
