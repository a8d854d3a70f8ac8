"""The draft of an amendment: an order is cancelled, and what is left of it entered again."""

from decimal import Decimal

from terminal.book.orders.cancels import why_not_cancellable
from terminal.book.orders.rows import amended_row, row_of, size_column, why_not_amendable
from terminal.book.state import Order
from terminal.business.instruction import Instruction, Row
from terminal.business.rows.build import build
from terminal.client.tickets import typed
from terminal.client.tickets.state import ClientState
from terminal.client.tickets.yields import YieldConverter, converter_for
from terminal.model.numbers import PRICE_DECIMALS, QUANTITY, to_decimal
from terminal.text import InputError, Language, Message, Words, say


def why_not(order: Order) -> Message | None:
    """Why the order cannot be amended now."""
    waits = say("approval.not_amended") if order.is_waiting else None
    return waits or why_not_amendable(order) or why_not_cancellable(order)


class AmendmentDraft:
    """A new `price`, and a new whole `size`, which includes what has filled."""

    def __init__(self, order: Order, state: ClientState, language: Language) -> None:
        assert order.group.business is not None
        self.order, self._state, self._language = order, state, language
        self.trade_date = state.book.trade_date
        self._business = order.group.business
        self.rules = self._business.kind(state.master, order.group.security)
        self.row: Row = row_of(order) or {}
        self.instruction: Instruction | None = None  # None while it is wrong, or changes nothing
        self.problems: dict[str, Message] = {}  # by field
        self.obstacle: Words | None = None  # what no field can mend
        size = typed.size_text(order.quantity // QUANTITY, self.rules, language)
        self.values = {"price": self.row.get("price", ""), "size": size}
        self.typed_yield = ""  # from which the price was worked out, if it was
        self.revise()

    @property
    def converter(self) -> YieldConverter | None:
        group = self.order.group
        return converter_for(self._state, self._business, group.security, group.side)

    def put(self, name: str, text: str) -> None:
        self.values[name] = text.strip()
        if name == "price":
            self.typed_yield = ""
        self.revise()

    def put_yield(self, text: str) -> None:
        if converter := self.converter:
            self.values["price"], self.typed_yield = converter.price(text)[0], text
            self.revise()

    def step_yield(self, basis_points: Decimal) -> None:
        if converter := self.converter:
            self.put_yield(converter.stepped(self.typed_yield, self.values["price"], basis_points))

    def step(self, name: str, count: int) -> None:
        self.put(name, typed.stepped(name, self.values[name], count, self.rules, self._language))

    def revise(self) -> None:
        """Call it also when the book has changed, since the order may have filled."""
        order, state, reason = self.order, self._state, why_not(self.order)
        self.instruction, self.problems, self.obstacle = None, {}, reason.both() if reason else None
        if reason:
            return
        if self.typed_yield and not self.values["price"]:  # a blank price would mean the old one
            cause = converter.price(self.typed_yield)[1] if (converter := self.converter) else None
            self.problems["price"] = cause or say("order.required")
            return
        try:
            self.row = amended_row(order, self.values["price"], self.values["size"])
            new = build(self.row, state.profile, state.context)
        except InputError as error:
            for problem in error.problems:
                if problem.field in ("price", size_column(self.row), ""):
                    self.problems["price" if problem.field == "price" else "size"] = problem.message
                else:
                    self.obstacle = self.obstacle or problem.both()
            return
        left = to_decimal(order.price, PRICE_DECIMALS), (order.quantity - order.filled) // QUANTITY
        if (new.price, new.size) != left:  # else it would only lose its place in the queue
            self.instruction = new
