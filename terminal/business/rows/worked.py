"""A row with `algo`: the parent's instruction, which is for the whole, and its slicing rule."""

from collections.abc import Callable
from decimal import Decimal

from msgspec.structs import replace

from terminal.business import values
from terminal.business.catalogue import CORE_INPUTS
from terminal.business.instruction import Instruction, Row, text_of
from terminal.model.algo import Algo, AlgoKind
from terminal.model.numbers import QUANTITY
from terminal.model.orders import Side
from terminal.model.terms import VenueFields
from terminal.text import InputError, in_field, quoted, refuse, words

ALGO_COLUMNS = ("algo", "slice", "every")
MOST_CHILDREN = 1000
MOST_PARENTS = 200  # in one basket
SHORTEST_INTERVAL, LONGEST_INTERVAL = Decimal("0.1"), 14_400  # seconds


def is_worked(row: Row) -> bool:
    return any(map(row.get, ALGO_COLUMNS))


def resized(fields: VenueFields, size: int, new_size: int) -> VenueFields:
    """An order's message for another size."""
    name = CORE_INPUTS["quantity"]
    return fields | {name: fields[name] * new_size // size}


def build_parent(row: Row, build: Callable[[Row], Instruction]) -> Instruction:
    """The whole may be above the exchange's maximum, so it is the slices that are built."""
    with in_field("algo"):
        names = {each.value: words(f"algo.{each}") for each in AlgoKind}
        kind = AlgoKind(values.choice(_required(row, "algo"), names))
    with in_field("every"):
        every_ms = _interval(row, kind)
    with in_field("slice"):
        slice_text = _required(row, "slice")
    column = "quantity" if "quantity" in row else "face"
    plain = {name: value for name, value in row.items() if name not in ALGO_COLUMNS}
    if column not in row:
        build(plain)  # which names the column that it lacks, if it has one
        raise refuse("worked.not_this_business", "algo")

    def sliced(size: str) -> Instruction:
        try:
            return build(plain | {column: size})
        except InputError as error:
            named = (replace(p, field="slice") if p.field == column else p for p in error.problems)
            raise InputError(*named) from None

    first = sliced(slice_text)
    if first.size is None or not _can_be_worked(first):
        raise refuse("worked.not_this_business", "algo")
    rules = first.kind
    with in_field("slice"):  # only the last may be odd
        values.size(slice_text, rules, selling=False, at_market=False)
    with in_field(column):
        unbounded = replace(rules, maximum=rules.maximum * MOST_CHILDREN)
        selling = first.side == Side.SELL
        whole = values.size(text_of(row, column), unbounded, selling=selling, at_market=False)
    if whole > first.size * MOST_CHILDREN:
        raise refuse("worked.too_many_slices", "slice", most=f"{MOST_CHILDREN:,}")
    size, step, minimum = (each * QUANTITY for each in (first.size, rules.step, rules.minimum))
    algo = Algo(kind, size, step, minimum, every_ms)
    last = sliced(str(algo.sizes(whole * QUANTITY)[-1] // QUANTITY))
    fields = resized(first.fields, first.size, whole)
    return replace(last, fields=fields, size=whole, algo=algo)


def _can_be_worked(order: Instruction) -> bool:
    """A limit order that rests in an order book. A child could not be given a secret again."""
    business = order.business
    return (
        business.fills
        and business.deal is None
        and business.amount != "market"
        and order.price is not None
        and (order.order_type is None or order.order_type == business.order_types.get("limit"))
        and not any(each.type == "secret" for each in business.inputs)
    )


def _interval(row: Row, kind: AlgoKind) -> int:
    if kind is AlgoKind.ICEBERG:
        if "every" in row:
            raise refuse("worked.iceberg_has_no_interval")
        return 0
    seconds = values.positive(text := _required(row, "every"), is_price=True)
    if not SHORTEST_INTERVAL <= seconds <= LONGEST_INTERVAL:
        most = f"{LONGEST_INTERVAL:,}"
        raise refuse("worked.bad_interval", value=quoted(text), least=SHORTEST_INTERVAL, most=most)
    return int(seconds * 1000)


def _required(row: Row, column: str) -> str:
    if text := text_of(row, column):
        return text
    raise refuse("order.required")
