"""The fields and layouts of STEP over FIXT. Sections are those of IS122 2.11."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from terminal.wire.layout import Fields, Tree, WireError, read_text
from terminal.wire.step_field import PARTY_ID, PARTY_ROLE, StepField
from terminal.wire.step_frame import PADDING, RejectReason, TagError
from terminal.wire.step_layout import Entry, FieldOf, Shape, StepLayout, by_role

_TIME_DIGITS = 9
_TIME = re.compile(rb"\d{1,13}")


@dataclass(frozen=True)
class FixtField(StepField):
    RESERVED = re.compile(r"['&]"), "fixt.reserved"  # 4.2, besides the control characters

    @classmethod
    def of(cls, table: Mapping[str, Any], token: str) -> Self:
        """`Name`, `Name!` where it is required, or `Name:type`."""
        marked, _, kind = token.partition(":")
        name = marked.removesuffix("!")
        kind = kind or table["fields"][name].split()[-1]
        kind = table["types"].get(kind, kind)
        own = cls.declare(
            name, table["fields"][name], f"N{_TIME_DIGITS}" if kind == "ntime" else kind
        )
        own = replace(own, required=marked != name)
        if kind[0] in "CU":
            return replace(own, kind="C", encoding="ascii" if kind[0] == "C" else "utf-8")
        return replace(own, kind=kind) if kind == "ntime" else own

    def check(self, value: object) -> bytes:
        """4.2.1: no text is a space, and a number has all its decimals, even 0."""
        if self.kind == "ntime":
            return replace(self, kind="N").check(value).zfill(_TIME_DIGITS)
        raw = super().check(value)
        return b"0." + b"0" * self.decimals if raw == b"0" and self.decimals else raw or b" "

    def read(self, raw: bytes) -> str | int:
        raw = raw.strip(PADDING)
        if self.kind == "C":
            return read_text(raw)
        if self.kind == "ntime" and _TIME.fullmatch(raw):  # its field has room for finer times
            return int(raw[:_TIME_DIGITS])
        try:
            value = super().read(raw)
        except WireError as error:
            raise TagError(str(error), RejectReason.BAD_FORMAT, self.tag) from None
        if not 0 <= int(value) < 10**self.size:
            raise TagError(f"{self.name} is out of range", RejectReason.WRONG_VALUE, self.tag)
        return value


class FixtLayout(StepLayout):
    """Of the optional tags it writes only those that are given. Every party is always written."""

    PARTY_SHAPE = Shape([PARTY_ID, PARTY_ROLE])

    def __init__(
        self, name: str, tree: Tree, field_of: FieldOf, versions: Sequence[Tree] = ()
    ) -> None:
        super().__init__(name, tree, field_of, versions)
        fields = list(map(field_of, tree))
        self._required = {each.tag: each.name for each in fields if each.required}
        self._roles = {b"%d" % party.role: party for party in self._parties}
        self._optional = {
            each.tag: each.name for each in fields if not (each.required or each.role)
        }
        for entry in self._nested.values():  # FIX tells a group's entries apart by their first tag
            assert isinstance(entry, FixtLayout)
            entry._optional.pop(entry.shape.tags[0], None)

    def values(self, entry: Entry) -> Fields:
        """Every field of the layout, blank where the message lacks it. Raises TagError."""
        present = {tag for tag, _ in entry}
        for tag, name in self._required.items():
            if tag not in present:
                raise TagError(f"{self.name} lacks {name} ({tag})", RejectReason.MISSING_TAG, tag)
        return super().values(entry)

    def _read_parties(self, entries: list[Entry]) -> Fields:
        fields: Fields = {}
        for role, value in by_role(entries):
            if party := self._roles.get(role):
                if party.name in fields:
                    text = f"role {party.role} appears twice"
                    raise TagError(text, RejectReason.REPEATED_TAG, PARTY_ROLE)
                fields[party.name] = party.read(value)
        return fields

    def _write(self, tag: int, values: Mapping[str, Any]) -> bytes:
        if tag in self._optional and values.get(self._optional[tag], "") == "":
            return b""
        return super()._write(tag, values)
