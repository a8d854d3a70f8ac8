"""Requests as they are before they have an id: what the limits judge, and what a dry run shows."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from msgspec.structs import replace

from terminal.book.orders.rows import SLICE_MARK, split
from terminal.book.records import BasketRun, Proposal, Requested
from terminal.business.catalogue import catalogue
from terminal.business.context import DealContext
from terminal.business.instruction import Instruction, Row
from terminal.business.rows.build import build_all
from terminal.business.rows.worked import MOST_PARENTS, is_worked
from terminal.files.imports.reader.sheets import MOST_ROWS
from terminal.model.numbers import QUANTITY
from terminal.model.terms import VenueFields
from terminal.profile import Profile
from terminal.text import InputError, refuse
from terminal.venues.registry import venue_of


class RequestDraft(NamedTuple):
    """A row as it was built, or one slice of it."""

    place: int  # among its command's orders
    row: int  # its number in the file
    instruction: Instruction
    entry: Requested  # whose key is only its row's place, until `keyed`


def draft(instruction: Instruction, key: str = "", trader: str = "", whole: int = 0) -> Requested:
    business, gateway, terms = instruction.business, instruction.gateway, instruction.terms
    replying = instruction.reply, instruction.negotiation, instruction.revision
    deal = Proposal(business.id, terms, *replying) if terms else None
    venue = venue_of(business.platform_id)
    return Requested(
        "", key, gateway.id, business.platform_id, instruction.msg_type,
        venue.without_secrets(instruction.fields), instruction.asked, instruction.account.id,
        pbu="" if venue.states_pbu else instruction.account.pbu or gateway.pbu, deal=deal,
        trader=trader, whole_quantity=whole, algo=instruction.algo,
    )  # fmt: skip


def build_drafts(
    rows: list[tuple[int, Row]],
    profile: Profile,
    context: DealContext,
    trader: str,
    *,
    splits: bool,
) -> list[RequestDraft]:
    """One for each row, or for each of its slices. One bad row stops them all."""
    if sum(is_worked(row) for _, row in rows) > MOST_PARENTS:
        raise refuse("worked.too_many_parents", most=MOST_PARENTS)
    slices: list[tuple[int, Row]] = []
    counts = []
    for number, row in rows:
        parts = split(row, profile, context) if splits else [row]
        slices += [(number, part) for part in parts]
        counts.append(len(parts))
        if len(slices) > MOST_ROWS:
            raise refuse("basket.too_many_orders", most=f"{MOST_ROWS:,}")
    try:
        built = iter(build_all(slices, profile, context))
    except InputError as error:  # a row's slices share its faults
        raise InputError(*{each.text(): each for each in error.problems}.values()) from None
    drafts: list[RequestDraft] = []
    for place, ((number, _), count) in enumerate(zip(rows, counts, strict=True)):
        instructions = list(islice(built, count))
        whole = sum(each.size or 0 for each in instructions) * QUANTITY if count > 1 else 0
        for index, instruction in enumerate(instructions):
            key = f"{place}{SLICE_MARK}{index}" if whole else str(place)
            entry = draft(instruction, key, trader, whole)
            drafts.append(RequestDraft(len(drafts), number, instruction, entry))
    return drafts


def run_name(key: str) -> str:
    """What the keys of a command's orders begin with."""
    return f"{key}/order"


def keyed(
    drafts: list[RequestDraft], key: str, basket: BasketRun | None = None
) -> Iterator[Requested]:
    prefix = run_name(key)
    return (replace(each.entry, key=f"{prefix}/{each.entry.key}", basket=basket) for each in drafts)


def numbered(
    entry: Requested, fields: VenueFields, request_id: str
) -> tuple[Requested, VenueFields]:
    """With its id, and with the numbers that were left to the terminal."""
    venue, deal = venue_of(entry.platform), entry.deal
    fields = venue.numbered(entry.msg_type, fields, request_id)
    if deal and (how := catalogue().businesses[deal.business].deal):
        fields, terms = venue.numbered_deal(how, fields, deal.terms, request_id)
        deal = replace(deal, terms=terms)
    return replace(entry, id=request_id, fields=venue.without_secrets(fields), deal=deal), fields
