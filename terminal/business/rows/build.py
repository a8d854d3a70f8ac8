"""`build`: turns a ticket's or a basket's row into an `Instruction`, or names its faults."""

from contextlib import suppress
from functools import cache

from terminal.business import routing
from terminal.business.catalogue import catalogue
from terminal.business.context import DealContext
from terminal.business.instruction import Instruction, Row, filled, text_of
from terminal.business.rows import replies, security_checks
from terminal.business.rows.deal import DealBuilder, business_for
from terminal.business.rows.order import FIGURE_COLUMNS, RequestBuilder
from terminal.business.rows.worked import build_parent, is_worked
from terminal.profile import Profile
from terminal.text import InputError, Message

# By all that a row says but its figures: its builder, and what had to be assumed.
Builders = dict[object, tuple[RequestBuilder, tuple[Message, ...]]]


def build(
    row: Row, profile: Profile, context: DealContext, builders: Builders | None = None
) -> Instruction:
    """With `builders`, what the rows of a basket have in common is read only once."""
    row = filled(row)
    if is_worked(row):
        return build_parent(row, lambda child: build(child, profile, context))
    likeness = tuple([c if c in FIGURE_COLUMNS else (c, repr(value)) for c, value in row.items()])
    if builders and likeness in builders:
        alike, assumed = builders[likeness]
        with suppress(InputError):  # reading it in full names every fault, each with its column
            return security_checks.checked(alike.rebuild(row), profile, context, assumed)
    built, builder = _built(row, profile, context)
    checked = security_checks.checked(built, profile, context)
    if builders is not None and builder and builder.can_rebuild:
        builders[likeness] = builder, checked.cautions[len(built.cautions) :]
    return checked


def _built(
    row: Row, profile: Profile, context: DealContext
) -> tuple[Instruction, RequestBuilder | None]:
    """With its builder, unless it is negotiated."""
    asked = routing.business_name(text_of(row, "business"))
    if asked in routing.REPLIES:
        return replies.build(asked, row, profile, context), None
    business = business_for(asked, row, profile, context)
    if business.deal is None:
        builder = RequestBuilder(row, profile, business, context)
        return builder.build(asked), builder
    answer = replies.by_number(row, profile, business, context)
    return answer or DealBuilder(row, profile, business, context).build(asked), None


def maximum_size(row: Row, profile: Profile, context: DealContext) -> int | None:
    """The most that one order of this row may ask for. None for a reply, or a row with no size."""
    row, asked = filled(row), routing.business_name(text_of(row, "business"))
    if asked in routing.REPLIES or is_worked(row):
        return None
    business = business_for(asked, row, profile, context)
    builder = (DealBuilder if business.deal else RequestBuilder)(row, profile, business, context)
    with suppress(InputError):  # the row's own size may be above it
        builder.read_columns()
    return builder.maximum_size


def build_all(
    rows: list[tuple[int, Row]], profile: Profile, context: DealContext
) -> list[Instruction]:
    """Each row comes with its number in the file. One bad row stops them all."""
    built, problems, builders = [], [], Builders()
    for number, row in rows:
        try:
            built.append(build(row, profile, context, builders))
        except InputError as error:
            problems += error.in_row(number)
    if problems:
        raise InputError(*problems)
    return built


def refers_to_book(row: Row) -> bool:
    """Such a row cannot be judged until the gateways have caught up."""
    return any(map(row.get, _book_columns()))


@cache
def _book_columns() -> set[str]:
    inputs = (entry for business in catalogue().businesses.values() for entry in business.inputs)
    naming = [entry for entry in inputs if entry.name in ("contract", *replies.NUMBER_COLUMNS)]
    return {"negotiation"}.union(*((each.name, each.alias or each.wire_name) for each in naming))
