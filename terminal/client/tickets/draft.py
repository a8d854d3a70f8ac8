"""The draft of a ticket for any business in the catalogue."""

from contextlib import suppress
from decimal import Decimal
from typing import Any

from msgspec.structs import replace

from terminal.book.orders.rows import split
from terminal.business.catalogue import CORE_INPUTS, Business, Input, catalogue
from terminal.business.instruction import Instruction, Row, applies
from terminal.business.routing import accounts_for
from terminal.business.rows.build import build
from terminal.business.rows.worked import ALGO_COLUMNS
from terminal.business.values import choice
from terminal.client.tickets import figures, scope, typed
from terminal.client.tickets.figures import Figure
from terminal.client.tickets.state import ClientState
from terminal.client.tickets.yields import YieldConverter, converter_for
from terminal.model.money import Currency
from terminal.model.security import SecurityId
from terminal.refdata.rules import TradingRules
from terminal.text import InputError, Language, Message, Problem, Words, say, words

# They outlast a business.
COMMON_FIELDS = ("account", "side", "order_type", *CORE_INPUTS, *ALGO_COLUMNS)
_LOADED_FIRST = ("contract", *scope.KEYS, "order_type")  # a change of one clears the others


class TicketDraft:
    """A ticket's fields, the text in them, and the order that they make.

    Every change ends in `revise`, so that the attributes always follow from `values`.
    """

    def __init__(self, business: Business, state: ClientState, language: Language) -> None:
        self.business, self.state, self._language = business, state, language
        self.editing = ""  # the field that has the keyboard, whose text may be unfinished
        self.is_submitted = False  # blank fields are faults only once the trader has tried to send
        self.slices: list[Instruction] = []  # several where the size is above the maximum
        self.problems: list[Problem] = []
        self.values: Row = {}  # also of the fields that do not apply at the moment
        self.typed_yield = ""  # from which the price was worked out, if it was
        self.fields = self._declared()
        self._scope = scope.Scope()
        self._line_scopes: dict[str, list[scope.Scope]] = {}
        self._cleared: tuple[Message, Row] | None = None  # the note, and the values that it left
        self._sent: tuple[Row, Row] | None = None  # the values before and after `mark_sent`
        for name in self.fields:
            self._set(name, self.default(name))
        self.revise()

    @property
    def instruction(self) -> Instruction | None:
        """The whole order, or None while there are problems."""
        if len(self.slices) > 1:
            return replace(self.slices[0], size=sum(each.size or 0 for each in self.slices))
        return next(iter(self.slices), None)

    @property
    def code(self) -> str:
        return typed.code_of(self.text("security"))

    @property
    def security(self) -> str:
        return SecurityId(self.business.platform.exchange, self.code).symbol

    @property
    def whole_security(self) -> str:
        """Blank until a whole code has been typed."""
        return self.security if len(self.code) == self.business.code_digits else ""

    @property
    def rules(self) -> TradingRules:
        return self.business.kind(self.state.master, self.code)

    @property
    def currency(self) -> Currency:
        return self.state.master.currency(self.security, self.business.kinds[0])

    @property
    def converter(self) -> YieldConverter | None:
        security = self.whole_security if self.applies("price") else ""
        return converter_for(self.state, self.business, security, self.text("side"))

    @property
    def amount_fields(self) -> list[str]:
        """The fields that say how much, by preference."""
        own = (name for name, entry in self.fields.items() if entry.is_amount)
        names = ("quantity", *own, "amount", "collateral", "price")
        return [name for name in names if name in self.fields]

    @property
    def general_problems(self) -> list[Message]:
        """Those that belong to no field that is shown."""
        return [p.message for p in self.problems if not self.applies(p.field)]

    @property
    def cautions(self) -> list[Message]:
        found = list(self.slices[0].cautions) if self.slices else []
        found += self._cleared[:1] if self._cleared else ()
        if len(self.slices) > 1:
            found.append(say("ticket.split_note", count=len(self.slices)))
        return found

    def text(self, name: str) -> str:
        value = self.values.get(name)
        return value if isinstance(value, str) else ""

    def title(self, name: str) -> Words:
        if name == "price" and self._pricing == "protection":
            return words("ticket.protection")
        if name == "quantity" and self.rules.unit == "face":
            return words("ticket.face")
        return self.fields[name].label

    def applies(self, name: str) -> bool:
        if name == "order_type":
            return len(self.fields[name].choices) > 1
        if name not in self.fields or (name == "price" and self._pricing == "none"):
            return False
        return applies(self.fields[name].when, self.values)

    def is_optional(self, name: str) -> bool:
        """Whether the keyboard may pass it over. A blank security may mean every security."""
        entry = self.fields[name]
        has_default = bool(entry.default) and name not in CORE_INPUTS
        return name != "security" and (has_default or not entry.required)

    def default(self, name: str) -> Any:
        if name == "side":
            return self.text(name) or self.fields[name].default
        return self.fields[name].default

    def trades(self, security: str) -> bool:
        """Whether a search in this ticket offers it."""
        kinds = set(self.business.kinds)
        kinds |= {"bond", "convertible"} if "face" in kinds else set()
        is_here = SecurityId.parse(security).exchange == self.business.platform.exchange
        return is_here and self.state.directory.kind_of(security) in kinds

    def row(self) -> Row:
        """What would be sent."""
        row = {"business": self.business.id}
        row |= {name: self.values[name] for name in self.fields if self.applies(name)}
        if "quantity" in row and self.rules.unit == "face":
            row["face"] = row.pop("quantity")
        return row

    def template(self) -> Row:
        """The row without a secret, or what holds only for the moment."""
        left_out = {"price", "request", "quote", "auction"} | {
            name
            for name, entry in self.fields.items()
            if entry.type in ("secret", "contract") or entry.kept_for == "order"
        }
        return {name: value for name, value in self.row().items() if value and name not in left_out}

    def figures(self) -> list[Figure]:
        return figures.of_order(self.instruction, self.state) if self.instruction else []

    def put(self, name: str, value: Any) -> None:
        self._set(name, value)
        if name == "side" and self.typed_yield:  # its price is rounded the other way
            self._set_yield(self.typed_yield)
        self.revise()

    def put_yield(self, text: str) -> None:
        """The price becomes the nearest tick that is no worse for us, or blank if there is none."""
        self._set_yield(text)
        self.revise()

    def step_yield(self, basis_points: Decimal) -> None:
        if converter := self.converter:
            self.put_yield(converter.stepped(self.typed_yield, self.text("price"), basis_points))

    def respell(self, name: str, value: Any) -> None:
        """The same value as its editor shows it, such as a party with its name. Clears nothing."""
        self._scope.release(name)
        self.put(name, value)

    def put_size(self, size: Decimal | int) -> None:
        self.put("quantity", typed.size_text(size, self.rules, self._language))

    def step(self, name: str, count: int) -> None:
        """Move the price by ticks, or the quantity by lots."""
        self.put(name, typed.stepped(name, self.text(name), count, self.rules, self._language))

    def choose_side(self, place: int) -> None:
        sides = list(self.business.sides)
        if place < len(sides) and self.applies("side"):
            self.put("side", sides[place])

    def load(self, row: Row) -> dict[str, str]:
        """Take a template or an order to repeat. What it does not say goes back to its default.

        Gives the choices that the ticket no longer offers, and then cannot be sent as it stands:
        an account that is gone must not quietly become another.
        """
        given = {_field_of(name): value for name, value in row.items()}
        if "security" in given and (entry := self.fields.get("security")) and entry.choices:
            given["security"] = typed.code_of(given["security"])
        self._put_all(given)
        if self.text("quantity").isdecimal():
            self.put_size(Decimal(self.text("quantity")))
        listed = (name for name in given if name in self.fields and self.fields[name].choices)
        if lost := {name: given[name] for name in listed if given[name] != self.text(name)}:
            self._disarm()
        return lost

    def mark_sent(self) -> None:
        """As the order leaves, and not when it is answered: the next is being typed by then."""
        before, self.is_submitted = dict(self.values), False
        self._disarm()
        self._sent = before, dict(self.values)

    def mark_answered(self, *, failed: bool) -> bool:
        """After a failure what was typed comes back, unless the trader has typed on. True if so."""
        sent, self._sent = self._sent, None
        if failed and sent and self.values == sent[1]:
            self._put_all(sent[0])
            return True
        return False

    def revise(self) -> None:
        """Work everything out afresh. Call it also when the book or the prices have changed."""
        self._adapt()
        self._drop_stale()
        profile, context, row = self.state.profile, self.state.context, self.row()
        try:
            rows = [row] if self.business.deal else split(row, profile, context)
            self.slices, self.problems = [build(each, profile, context) for each in rows], []
        except InputError as error:
            self.slices = []
            self.problems = [Problem(p.message, _field_of(p.field)) for p in error.problems]
        if self.typed_yield and not self.text("price") and (converter := self.converter):
            # Also where the price may be left blank: the trader meant to give one.
            cause = converter.price(self.typed_yield)[1] or say("order.required")
            others = [each for each in self.problems if each.field != "price"]
            self.slices, self.problems = [], [*others, Problem(cause, "price")]
        if self._cleared and self.slices and self.values != self._cleared[1]:
            self._cleared = None

    @property
    def _pricing(self) -> str:
        order_type = self.business.order_types.get(self.text("order_type"))
        return order_type.price if order_type else "limit"

    def _declared(self) -> dict[str, Input]:
        """The business's inputs, after those that every ticket has."""
        business = self.business
        own = {entry.name: entry for entry in business.inputs}
        accounts = {
            each.id: (each.id, each.id) for each in accounts_for(self.state.profile, business)
        }
        sides = {side: catalogue().sides.get(side, (side, side)) for side in business.sides}
        order_types = {name: each.name for name, each in business.order_types.items()}
        first = [
            _choice("account", "column.account", accounts),
            own.pop("security", None),
            _choice("side", "column.side", sides),
            _choice("order_type", "ticket.order_type", order_types),
        ]
        return {entry.name: entry for entry in first if entry} | own

    def _become(self, business: Business) -> None:
        """The same ticket on another business, with that business's own flags."""
        self.business = business
        self.fields = self._declared()
        kept, self.values = self.values, {}
        for name in self.fields:
            self._set(name, kept[name] if name in COMMON_FIELDS else self.default(name))

    def _adapt(self) -> None:
        """Let one field decide others, before anything is cleared or built."""

    def _set(self, name: str, value: Any) -> None:
        entry = self.fields[name]
        if entry.type == "group":
            least = int(entry.least or 1) if entry.required else 0
            lines = value if isinstance(value, list) else [{}] * least
            value = [{e.name: _cell(e, line) for e in entry.entries} for line in lines]
            if len(value) != len(self._line_scopes.get(name, ())):
                self._line_scopes[name] = [scope.Scope() for _ in value]
            for line, line_scope in zip(value, self._line_scopes.get(name, ()), strict=True):
                scope.clear_stale_cells(line, entry, line_scope)
        elif entry.type in ("party", "parties"):
            value = value or ({} if entry.type == "party" else [])
        elif entry.choices and value not in entry.choices:
            value = self.default(name)
        if name == "price":
            self.typed_yield = ""
        self.values[name] = value

    def _set_yield(self, text: str) -> None:
        converter = self.converter
        self._set("price", converter.price(text)[0] if converter else "")
        self._scope.renew("price")
        self.typed_yield = text if converter and text.strip() else ""

    def _put_all(self, values: Row) -> None:
        self.editing = ""  # whichever field has the keyboard, its text is now finished
        for name in filter(self.fields.__contains__, _LOADED_FIRST):
            self.put(name, values.get(name) or self.default(name))
        self._line_scopes = {}
        for name in self.fields.keys() - _LOADED_FIRST:
            self._set(name, values.get(name) or self.default(name))
        self._cleared = None
        self.revise()

    def _drop_stale(self) -> None:
        """Nothing that was typed for one security, side, account or party is kept for another."""
        before = dict(self.values)
        keys = {key: scope.identity(before[key]) for key in scope.KEYS if key in before}
        keys["security"] = scope.identity(self.whole_security)
        stale = self._scope.stale(self.fields, before, keys, self.editing)
        for name in stale:
            self._set(name, self.default(name))
        if lost := [name for name in stale if self.values[name] != before[name]]:
            titles = zip(*map(self.title, lost), strict=True)
            names = tuple(map(str.join, words("deals.comma"), titles))
            note = say("typing.cleared", key=self.title(stale[lost[0]]), names=names)
            self._cleared = note, dict(self.values)

    def _disarm(self) -> None:
        """Blank something required, so that one more Enter sends nothing, and what serves once."""
        inputs = self.business.inputs
        needed = [e.name for e in inputs if e.required and not e.default and self.applies(e.name)]
        once = [e.name for e in inputs if e.type == "secret" or e.kept_for == "order"]
        sizes = [name for name in self.amount_fields if name in needed][:1]
        for name in (sizes or needed[-1:]) + once:
            self.put(name, "")


def _choice(name: str, title: str, choices: dict[str, Words]) -> Input:
    first = next(iter(choices), "")
    return Input(name=name, label=words(title), choices=choices, default=first, required=False)


def _field_of(column: str) -> str:
    """A row has a bond's size under `face`, and a ticket has one field for any size."""
    return "quantity" if column == "face" else column


def _cell(entry: Input, line: Row) -> Any:
    """A row may give a choice by its name, where an editor knows it only by its value."""
    value = line.get(entry.name, entry.default)
    with suppress(InputError):  # which building the row names
        return choice(value, entry.choices) if entry.choices and isinstance(value, str) else value
    return value
