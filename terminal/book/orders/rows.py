"""An order as the row that would enter it again, and a large row as several."""

from collections.abc import Iterable
from contextlib import suppress

from terminal.book.queries import BookQueries
from terminal.book.records import Requested
from terminal.book.state import Order, SentRequest
from terminal.business.catalogue import CORE_INPUTS, OPPOSITE_SIDES, Business, Input
from terminal.business.context import DealContext
from terminal.business.instruction import Row, applies, filled, text_of
from terminal.business.rows.build import maximum_size
from terminal.business.values import positive
from terminal.model.numbers import QUANTITY, QUANTITY_DECIMALS, show, show_price
from terminal.model.orders import OrderFlags
from terminal.model.terms import VenueFields
from terminal.profile import Profile
from terminal.text import InputError, Message, Problem, refuse, say
from terminal.venues.common.venue import RequestResult
from terminal.venues.registry import venue_of

MOST_SLICES = 100
SLICE_MARK = "+"  # in a key, between a row's place and its slice's


def row_of(order: Order) -> Row | None:
    """None for a deal, or a business that the catalogue lacks. Secrets and groups stay blank."""
    group, business = order.group, order.group.business
    if business is None or business.deal:
        return None
    asked = order.fields
    row = {"business": group.business_name, "account": group.account, "side": group.side}
    for name, kind in business.order_types.items() if asked else ():
        fits = all(asked.get(field, 0) == value for field, value in kind.fixed.items())
        if fits and kind.all_or_none == flags_of(order).all_or_none:
            row["order_type"] = name
    has_price = "order_type" not in row or business.order_types[row["order_type"]].price != "none"
    core = {
        "security": group.security,
        "price": show_price(order.price, group.kind.price_decimals) * has_price,
        "quantity": show(order.quantity, QUANTITY_DECIMALS),
    }
    for entry in business.inputs:
        if applies(entry.when, asked | {"side": group.side}):
            is_core = entry.name in CORE_INPUTS
            row[entry.name] = core[entry.name] if is_core else _typed(business, entry, asked)
    if group.kind.unit == "face" and "quantity" in row:
        row["face"] = row.pop("quantity")
    return {name: text for name, text in row.items() if text}


def flags_of(order: Order) -> OrderFlags:
    return venue_of(order.group.platform.id).flags(order.group.business, order.fields)


def answer_to(order: Order) -> RequestResult:
    answer = order.details.answer if order.details else None
    return venue_of(order.group.platform.id).answer(answer or {})


def reversed_row(order: Order) -> Row | None:
    """The other way, for what has been filled, or for all of it while nothing has."""
    row, side = row_of(order), OPPOSITE_SIDES.get(order.group.side)
    if row is None or not order.group.business or side not in order.group.business.sides:
        return None
    size = show(order.filled or order.quantity, QUANTITY_DECIMALS)
    kept = {name: row[name] for name in ("business", "account", "security", "price") if name in row}
    return kept | {"side": side, size_column(row): size}


def why_not_amendable(order: Order) -> Message | None:
    group, business = order.group, order.group.business
    if order.parent:  # the new order would be no child, and the parent would send that size too
        return say("worked.not_amended")
    if (
        business is None
        or business.deal
        or not (business.fills and group.ours and business.input("price"))
    ):
        return say("amend.not_this_business")
    if (row_of(order) or {}).get("order_type", "limit") != "limit":
        return say("amend.not_this_business")
    if not order.own and any(entry.name not in CORE_INPUTS for entry in business.inputs):
        return say("amend.from_elsewhere")  # its reports do not tell all of its flags
    return None


def amended_row(order: Order, price: str, size: str) -> Row:
    """`size` is the new whole, of which the row asks for what has not been filled."""
    if reason := why_not_amendable(order):
        raise InputError(Problem(reason))
    row = (row_of(order) or {}) | _other_fields(order)
    left = (positive(size) * QUANTITY if size else order.quantity) - order.filled
    if left <= 0:
        raise refuse("amend.nothing_left", filled=show(order.filled, QUANTITY_DECIMALS))
    rest = f"{left / QUANTITY:f}" if size else show(int(left), QUANTITY_DECIMALS)
    return row | {"price": price or row["price"], size_column(row): rest}


def size_column(row: Row) -> str:
    return "face" if "face" in row else "quantity"


def split(row: Row, profile: Profile, context: DealContext) -> list[Row]:
    """Slices of the exchange's maximum, and then the rest. Any other row comes back as it is."""
    with suppress(InputError):  # building it then says what is wrong
        column = size_column(filled(row))
        most, size = maximum_size(row, profile, context), positive(text_of(row, column))
        if most and most < size <= most * MOST_SLICES:
            whole, rest = divmod(size, most)
            sizes = [str(most)] * int(whole) + [f"{rest:f}"] * bool(rest)
            return [row | {column: each} for each in sizes]
    return [row]


def row_key(entry: Requested) -> str:
    """The key that the slices of one row share."""
    prefix, _, place = entry.key.rpartition("/")
    return f"{prefix}/{place.partition(SLICE_MARK)[0]}"


def waiting_rows(book: BookQueries, chosen: Iterable[SentRequest]) -> list[SentRequest]:
    """These requests with the other slices of their rows, which wait for the same decision."""
    rows: dict[str, list[SentRequest]] = {row_key(request.entry): [] for request in chosen}
    for request in book.held_for_approval.values():
        if request.order.is_waiting and (key := row_key(request.entry)) in rows:
            rows[key].append(request)
    return [request for slices in rows.values() for request in slices]


def _other_fields(order: Order) -> Row:
    """What its request stated that no ticket asks for, as a basket's columns may."""
    business, venue = order.group.business, venue_of(order.group.platform.id)
    assert business is not None
    asked_for = {entry.wire_name for entry in business.inputs}
    return {
        name: text
        for name in (business.layout.fields if order.own else ())
        if name not in asked_for and venue.may_be_typed(business, name)
        if (text := _typed(business, Input(name=name, label=("", "")), order.fields))
    }


def _typed(business: Business, entry: Input, asked: VenueFields) -> str:
    value, field = asked.get(entry.wire_name), business.layout.fields.get(entry.wire_name)
    if field is None or value is None or entry.type == "secret":
        return ""
    if isinstance(value, str) or str(value) in entry.choices:
        return str(value)
    return show(value, field.decimals) if value else ""
