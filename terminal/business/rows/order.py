"""`RequestBuilder`: reads a row's columns into a message, as its business's inputs describe."""

from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import partial

from msgspec.structs import replace

from terminal.business import routing, values, yields
from terminal.business.catalogue import (
    CORE_INPUTS,
    Business,
    Input,
    OrderType,
)
from terminal.business.context import DealContext
from terminal.business.instruction import COLUMNS, Instruction, Row, applies, text_of
from terminal.business.rows import security_checks
from terminal.model import numbers
from terminal.model.orders import Side
from terminal.model.security import SecurityId
from terminal.model.terms import Contract
from terminal.profile import Profile
from terminal.refdata.names import split_security
from terminal.refdata.rules import TradingRules
from terminal.text import InputError, Message, Problem, not_a_choice, quoted, refuse, say
from terminal.venues.common.deals import MessageDraft
from terminal.venues.registry import venue_of
from terminal.wire.layout import Fields, Layout, WireField

FIGURE_COLUMNS = ("price", "yield", "face", "quantity")


class RequestBuilder:
    def __init__(
        self, row: Row, profile: Profile, business: Business, context: DealContext
    ) -> None:
        self.row, self.profile, self.business = row, profile, business
        self.master, self.trade_date = context.master, context.trade_date
        if not routing.gateways_for(profile, platform := business.platform_id):
            raise refuse("order.no_gateway", "business", platform=platform, business=business.name)
        self.account = routing.find_account(profile, business, text_of(row, "account"))
        self.exchange, self.venue = business.platform.exchange, venue_of(platform)
        self.face_per_lot = profile.market.face_per_lot[self.exchange]
        self.msg_type = business.message
        self.use_gateway("")
        self.used = {"business", "account", "side"}
        self.problems: list[Problem] = []
        self.cautions: list[Message] = []
        self.side = ""
        self.order_type: OrderType | None = None
        self.price: Decimal | None = None
        self.size: int | None = None
        self.maximum_size: int | None = None
        self.can_rebuild = True  # unless a column is no input, and may depend on the figures
        self._figures: list[tuple[Input, str]] = []  # with the column that each was read from
        self._built: Instruction | None = None

    def use_gateway(self, preferred: str) -> None:
        business = self.business
        gateways = routing.gateways_for(self.profile, business.platform_id, self.account.pbu)
        self.gateway = next((each for each in gateways if each.id == preferred), gateways[0])
        version = self.gateway.version or business.platform.version
        if business.deal and business.deal.versions and version not in business.deal.versions:
            raise refuse("deal.not_in_version", "business", version=version, business=business.name)
        self.codec = business.platform.codec(version)
        self.layout = self.codec.layout(business.message)
        self.fields = self.venue.standing_fields(business, self.account, self.gateway)

    def build(self, asked: str) -> Instruction:
        self.read_columns()
        self._built = self.instruction(asked)
        return self._built

    def rebuild(self, row: Row) -> Instruction:
        """A row that differs from the one it has built only in the text of `FIGURE_COLUMNS`."""
        assert self._built is not None and self.can_rebuild
        self.row, self.fields, self.cautions = row, dict(self._built.fields), []
        self.price = self.size = None
        for entry, column in self._figures:
            self.read_value(entry, column)
            self._field(entry.wire_name, self.layout).check(self.fields[entry.wire_name])
        self._finish_order_type()
        figures = {"price": self.price, "size": self.size, "cautions": tuple(self.cautions)}
        return replace(self._built, fields=self.fields, **figures)

    def read_columns(self) -> None:
        with self._column("side"):
            self.read_side()
        with self._column("order_type"):
            self._read_order_type()
        # The security says what a price and a size must be, and choices say what else applies.
        for entry in sorted(
            self.business.inputs, key=lambda e: (e.name != "security", bool(e.when))
        ):
            if applies(entry.when, self._chosen):
                self._read_input(entry)
            elif not self.side:
                self.used |= {entry.name, "face"}  # the side is at fault, and has been named
        with self._column("order_type"):
            self._finish_order_type()
        if (clash := self.business.not_together) and applies(clash, self._chosen):
            first, *_, last = (entry for entry in self.business.inputs if entry.name in clash)
            with self._column(first.name):
                raise refuse("required.not_together", other=last.label)
        for column in [column for column in self.row if column not in self.used]:
            self.can_rebuild = False
            with self._column(quoted(column)):
                self._read_other(column)
        if self.problems:
            raise InputError(*self.problems)

    def draft(self, contract: Contract | None = None) -> MessageDraft:
        message = self.business, self.fields, self.side, self.account, self.gateway
        return MessageDraft(*message, self.master, self.trade_date, contract)

    def instruction(self, asked: str) -> Instruction:
        self.codec.encode(self.msg_type, self.fields)
        return Instruction(
            asked, self.business, self.gateway, self.account, self.msg_type, self.fields,
            SecurityId(self.exchange, self.venue.security_code(self.fields)).symbol, self.side,
            self._kind, self.venue.flags(self.business, self.fields), self.price, self.size,
            self.order_type, tuple(self.cautions),
        )  # fmt: skip

    @contextmanager
    def _column(self, name: str) -> Iterator[None]:
        self.used.add(name)
        try:
            yield
        except InputError as error:
            self.problems += [Problem(problem.message, name) for problem in error.problems]

    @property
    def _chosen(self) -> Fields:
        return self.fields | {"side": self.side}

    @property
    def _kind(self) -> TradingRules:
        if self._built is not None:
            return self._built.kind
        return self.business.kind(
            self.master,
            self.venue.security_code(self.fields),
            selling=self.side == Side.SELL,
            at_market=self._is_at_market,
        )

    @property
    def _is_at_market(self) -> bool:
        return self.order_type is not None and self.order_type.price != "limit"

    def read_side(self) -> None:
        self.side = values.side(text_of(self.row, "side"), self.business)
        self.fields |= self.venue.side_fields(self.business, self.side)

    def _read_order_type(self) -> None:
        types = self.business.order_types
        named = text_of(self.row, "order_type")
        if not types:
            if named.casefold() not in ("", "limit", "限价"):
                raise not_a_choice(named, ["limit"])
            return
        if named:
            names = {name: entry.name for name, entry in types.items()}
            self.order_type = types[values.choice(named, names)]
        else:
            fitting = self.venue.spelt_order_types(self.business, partial(text_of, self.row))
            if len(fitting) != 1:
                self.used.update(self.venue.order_type_columns)
                raise refuse("order.choose", choices=", ".join(types))
            self.order_type = fitting[0]
        self.fields |= self.order_type.fixed

    def _finish_order_type(self) -> None:
        if self.order_type is None:
            return
        if self.order_type.all_or_none:
            self.fields |= self.venue.all_or_none_fields(self.fields)
        if self.order_type.not_with and applies(self.order_type.not_with, self._chosen):
            raise refuse("order.type_ruled_out", name=self.order_type.name)

    def _read_input(self, entry: Input) -> None:
        column = entry.name
        if column == "quantity":
            column, other = ("face", column) if self._kind.unit == "face" else (column, "face")
            if other in self.row:
                self.used.add(column)
                with self._column(other):
                    raise refuse(f"order.give_{column}")
                return
        if column == "price" and self.order_type and self.order_type.price == "none":
            return
        if column == "price" and "yield" in self.row:
            self.used.add(column)
            column = "yield"
        if column in FIGURE_COLUMNS and column in self.row:
            self._figures.append((entry, column))
        with self._column(column):
            self.read_value(entry, column)

    def read_value(self, entry: Input, column: str) -> None:
        if entry.type == "group":
            inner = self.layout.groups.get(entry.wire_name)
            rows = self.counted(entry, self.row.get(column, []))
            layout = inner.entry if inner else self.layout
            entries = [self.entry(entry, row, n, layout) for n, row in enumerate(rows, 1)]
            self.fields[entry.wire_name] = entries
        elif column == "yield":
            self._read_yield(entry)
        elif text := text_of(self.row, column) or entry.default:
            self.fields[entry.wire_name] = self._value(entry, text, self.layout)
        elif entry.required:
            raise refuse("order.required")

    def _read_yield(self, price: Input) -> None:
        code = self.venue.security_code(self.fields)
        if self.problems and not (self.side and code):
            return  # the side or the security is at fault, and has been named
        if not yields.has_bond_price(self.business, self._kind, self.side):
            raise refuse("yields.not_here")
        if not text_of(self.row, "price"):
            yields.check_per_cent(text_of(self.row, "yield"))
        text = yields.price_at_yield(
            text_of(self.row, "yield"), SecurityId(self.exchange, code).symbol, self.side,
            self._kind, self.master, self.trade_date, text_of(self.row, "price"),
        )  # fmt: skip
        self.fields[price.wire_name] = self._value(price, text, self.layout)

    def _field(self, name: str, layout: Layout) -> WireField:
        """An input that the layout lacks is typed for a recipe to work with."""
        if name in layout.fields:
            return layout.fields[name]
        try:
            return self.codec.field(name)
        except KeyError:
            return WireField.parse(name, "int64(2)", "")

    def _value(self, entry: Input, text: str, layout: Layout) -> str | int:
        field = self._field(entry.wire_name, layout)
        is_price, is_size = entry.name == "price" and entry.least is None, entry.name == "quantity"
        if (is_price or is_size) and not entry.required and not numbers.parse(text):
            return 0
        if is_price:
            price = values.price(text, self._kind, field)
            self.price = numbers.to_decimal(price, field.decimals)
            return price
        if is_size:
            per_lot = self.face_per_lot if self._kind.unit == "face" else 1
            return values.lots(self._read_size(text), per_lot, field)
        if entry.type == "security" and text not in (n for c in entry.choices.values() for n in c):
            text = values.security_code(text, self.exchange, self.business.code_digits)
            name = SecurityId(self.exchange, text).symbol
            if entry.name == "security" and layout is self.layout:
                security_checks.require_traded(self.business, self.master, name)
        return values.field_value(text, entry, field, self.face_per_lot)

    def _read_size(self, text: str) -> int:
        kind, at_market = self._kind, self._is_at_market
        self.maximum_size = values.maximum_size(kind, at_market=at_market)
        self.size = values.size(text, kind, selling=self.side == Side.SELL, at_market=at_market)
        if self.size % kind.step or self.size < kind.minimum:
            self.cautions.append(say("order.odd_lot"))
        return self.size

    def counted(self, entry: Input, rows: object) -> list[Row]:
        if not (isinstance(rows, list) and all(isinstance(row, dict | str) for row in rows)):
            raise refuse("wire.not_group")
        least = (entry.least or 1) if entry.required or rows else 0
        if len(rows) < least:
            raise refuse("order.too_few", least=least)
        if entry.most is not None and len(rows) > entry.most:
            raise refuse("order.too_many", most=entry.most)
        return rows

    def entry(self, group: Input, row: Row | str, number: int, layout: Layout) -> Fields:
        """One of a group's, or with no number a party."""

        def fault(name: object, cause: Message) -> InputError:
            key = "order.entry" if number else "deal.party_entry"
            return refuse(key, number=number, name=name, cause=cause)

        if isinstance(row, str):
            raise refuse("wire.not_group")
        fields = {name: value for name, value in group.fixed.items() if name in layout.fields}
        for name in sorted(row.keys() - {entry.name for entry in group.entries}):
            if name not in fields or str(fields[name]) != row[name]:
                raise fault(quoted(name), say("order.not_here"))
        for entry in group.entries:
            try:
                if text := text_of(row, entry.name) or entry.default:
                    fields[entry.wire_name] = self._value(entry, text, layout)
                elif entry.required:
                    raise refuse("order.required")
                elif group.type != "group":  # or our own account's would stand in a merged report
                    fields[entry.wire_name] = ""
            except InputError as error:
                label = tuple(f"{label} ({entry.name})" for label in entry.label)
                raise fault(label, error.problems[0].message) from None
        return fields

    def _read_other(self, column: str) -> None:
        """A field that no ticket asks for, or a column that this business has no use for."""
        if column in COLUMNS:
            field = self.layout.fields.get(CORE_INPUTS.get(column, CORE_INPUTS["quantity"]))
            standing = self.fields.get(field.name, 0) if field else 0
            text = text_of(self.row, column)
            if column == "security":
                typed: object = split_security(text)[0]
            else:
                typed = numbers.scaled(numbers.parse(text), field.decimals if field else 0)
            if typed != standing:
                raise refuse("order.not_here")
        elif column not in self.layout.fields:
            raise refuse("order.unknown_column", business=self.business.name)
        elif not self.venue.may_be_typed(self.business, column):
            raise refuse("order.filled_by_terminal")
        else:
            self._read_extra_field(self.layout.fields[column])

    def _read_extra_field(self, field: WireField) -> None:
        name, text = field.name, text_of(self.row, field.name)
        value = values.field_value(text, Input(name=name, label=("", "")), field, self.face_per_lot)
        if not text.isascii() and field.encoding:  # SZSE 6.1: only declared fields take Chinese
            raise refuse("wire.encoding", encoding="ASCII")
        is_free = not field.encoding or name in self.venue.free_text_fields
        if not (is_free or self.business.deal or text.replace(" ", "").isalnum()):  # SSE 4.1.3 too
            raise refuse("profile.bad_number", value=quoted(text))
        standing = self.fields.get(name, field.blank)
        if value != standing and self.business.input(name):
            raise refuse("order.not_here")
        settled = self.business.fixed | (self.order_type.fixed if self.order_type else {})
        if value != standing and (name in settled or standing != field.blank):
            shown = standing if field.encoding else numbers.show(standing, field.decimals)
            raise refuse("order.fixed", value=shown)
        self.fields[name] = value
