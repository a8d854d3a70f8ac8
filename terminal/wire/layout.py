"""One message's layout, compiled to `struct.Struct`."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from enum import auto, nonmember
from functools import cached_property
from itertools import groupby
from struct import Struct, calcsize
from struct import error as StructError
from typing import Any

from terminal.text import Cause, InputError, Message, Problem, problem, quoted, refuse

Fields = dict[str, Any]  # by name: an int, a str, or for a group a list of Fields
Tree = dict[str, "Tree | None"]  # a layout as its table declares it: by token, a group's members

_INTEGERS = {
    "uint8": "B", "uint16": "H", "uint32": "I", "uint64": "Q",
    "int16": "h", "int32": "i", "int64": "q",
}  # fmt: skip
_TOKEN = re.compile(r"[^\s():]+(?::\S+|\()?|\)")
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


class FieldFault(Cause):
    """Why a value cannot be written into its field."""

    section = nonmember("wire")

    TOO_LONG = auto()
    TOO_MANY_DIGITS = auto()
    CONTROL_CHARACTER = auto()
    RESERVED = auto()


class WireError(ValueError):
    """Bytes from the other side that cannot be what they claim."""


def read_text(raw: bytes, encoding: str = "") -> str:
    """An exchange's text as well as it can be read: never an error."""
    raw = raw.rstrip(b" \0")
    if encoding == "gbk":  # some of it would pass for UTF-8
        return raw.decode("gb18030", "replace")
    try:
        return raw.decode()
    except UnicodeDecodeError as error:
        if error.reason == "unexpected end of data" and error.start >= 3:  # cut to fit its field
            return raw.decode(errors="replace")
    try:
        return raw.decode("gb18030")
    except UnicodeDecodeError:
        return raw.decode(errors="replace")


def parse_tree(declared: str, blocks: Mapping[str, str]) -> Tree:
    """`@Name` stands for a block, and `Name( … )` is a group."""
    levels: list[Tree] = [{}]
    for token in _TOKEN.findall(declared):
        if token == ")":
            levels.pop()
        elif token.startswith("@"):
            levels[-1] |= parse_tree(blocks[token[1:]], blocks)
        elif token.endswith("("):
            members: Tree = {}
            levels[-1][token[:-1]] = members
            levels.append(members)
        else:
            levels[-1][token] = None
    return levels[0]


def entries_of(values: Mapping[str, Any], group: str) -> list[Fields]:
    entries = values.get(group, [])
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise refuse("wire.not_group", group)
    return entries


@dataclass(frozen=True)
class WireField:
    """A field's type on the wire."""

    name: str
    format: str  # for struct; empty for text whose length is the field before it
    decimals: int = 0
    encoding: str = ""  # empty for a number

    @classmethod
    def parse(cls, name: str, declared: str, encoding: str) -> "WireField":
        """`uint32`, `int64(5)` for five decimals, `char`, `char[8]`, or `char[]`."""
        if text := re.fullmatch(r"char(?:\[(\d*)])?", declared):
            return cls(name, "" if text[1] == "" else f"{text[1] or 1}s", encoding=encoding)
        integer, _, decimals = declared.rstrip(")").partition("(")
        return cls(name, _INTEGERS[integer], int(decimals or 0))

    @cached_property
    def size(self) -> int:
        return calcsize(">" + self.format)

    @cached_property
    def _bounds(self) -> tuple[int, int]:
        bits = 8 * self.size
        lowest = -(1 << bits - 1) if self.format.islower() else 0
        return lowest, lowest + (1 << bits) - 1

    @property
    def blank(self) -> str | int:
        return "" if self.encoding else 0

    def check(self, value: object) -> bytes | int:
        """The value as it is packed. What does not fit is refused, never cut."""
        return self._text(value) if self.encoding else self._number(value)

    def misfit(self, value: object) -> Message | None:
        """Why it would be refused, if it would."""
        try:
            self.check(value)
        except InputError as error:
            return error.problems[0].message
        return None

    def key_problem(self, key: str, value: object) -> Problem | None:
        """Why a profile's key cannot fill this field as it is written."""
        if misfit := self.misfit(value):
            return Problem(misfit, key)
        is_padded = isinstance(value, str) and value != value.strip()
        return problem("profile.padded", key) if is_padded else None

    def _number(self, value: object) -> int:
        if not isinstance(value, int) or isinstance(value, bool):
            raise refuse("wire.not_integer", self.name, value=quoted(value))
        lowest, highest = self._bounds
        if not lowest <= value <= highest:
            raise refuse("wire.out_of_range", self.name, value=quoted(value))
        return value

    def _text(self, value: object) -> bytes:
        if not isinstance(value, str):
            raise refuse("wire.not_text", self.name, value=quoted(value))
        if not value.isprintable() and _CONTROL.search(value):
            raise FieldFault.CONTROL_CHARACTER.refuse(field=self.name)
        try:
            raw = value.encode(self.encoding)
        except UnicodeEncodeError:
            raise refuse("wire.encoding", self.name, encoding=self.encoding.upper()) from None
        if self.format and len(raw) > self.size:
            raise FieldFault.TOO_LONG.refuse(field=self.name, size=len(raw), limit=self.size)
        return raw.ljust(self.size)


class _Run:
    """Neighbouring fields of fixed size."""

    def __init__(self, fields: list[WireField]) -> None:
        self.fields = fields
        self.struct = Struct(">" + "".join(field.format for field in fields))

    @cached_property
    def _writers(self) -> list[tuple[str, Callable[[object], bytes | int], bytes | int]]:
        return [(field.name, field.check, field.check(field.blank)) for field in self.fields]

    def read(self, body: bytes, at: int, into: Fields) -> int:
        for field, value in zip(self.fields, self.struct.unpack_from(body, at), strict=True):
            into[field.name] = read_text(value, field.encoding) if field.encoding else value
        return at + self.struct.size

    def write(self, values: Mapping[str, Any]) -> bytes:
        packed = [check(values[n]) if n in values else blank for n, check, blank in self._writers]
        return self.struct.pack(*packed)


@dataclass(frozen=True)
class VariableText:
    length: WireField
    text: WireField

    def read(self, body: bytes, at: int, into: Fields) -> int:
        start = _Run([self.length]).read(body, at, into)
        end: int = start + into[self.length.name]
        if end > len(body):
            raise WireError(f"{self.length.name} reaches beyond the message")
        into[self.text.name] = read_text(body[start:end])
        return end

    def write(self, values: Mapping[str, Any]) -> bytes:
        raw = self.text.check(values.get(self.text.name, ""))
        assert isinstance(raw, bytes)
        stated = self.length.check(values.get(self.length.name, len(raw)))
        assert isinstance(stated, int)
        if not len(raw) <= stated <= len(raw) + 4096:  # a longer one is padding
            raise refuse("wire.wrong_length", self.length.name, stated=stated, size=len(raw))
        return stated.to_bytes(self.length.size) + raw.ljust(stated)


@dataclass(frozen=True)
class Group:
    """A repeating group: a count, and so many entries."""

    count: WireField
    entry: "Layout"
    optional: bool  # may be left off the end of a message

    def read(self, body: bytes, at: int, into: Fields) -> int:
        entries: list[Fields] = []
        if not (self.optional and at == len(body)):
            at = _Run([self.count]).read(body, at, into)
            if into[self.count.name] * self.entry.least_size > len(body) - at:
                raise WireError(f"{self.count.name} counts more entries than the message holds")
            for _ in range(into[self.count.name]):
                entries.append({})
                at = self.entry.read(body, at, entries[-1])
        into[self.count.name] = entries
        return at

    def write(self, values: Mapping[str, Any]) -> bytes:
        entries = entries_of(values, self.count.name)
        count = _Run([self.count]).write({self.count.name: len(entries)})
        return count + b"".join(self.entry.encode(entry) for entry in entries)


Item = WireField | VariableText | Group


class Layout:
    def __init__(self, name: str, items: list[Item]) -> None:
        self.name = name
        self.items = items
        self.fields: dict[str, WireField] = {}
        self.groups: dict[str, Group] = {}
        self.least_size = 0
        for item in items:
            if isinstance(item, WireField):
                self.fields[item.name] = item
                self.least_size += item.size
            elif isinstance(item, VariableText):
                self.fields |= {item.length.name: item.length, item.text.name: item.text}
                self.least_size += item.length.size
            else:
                self.groups[item.count.name] = item
                self.least_size += 0 if item.optional else item.count.size
        self.is_fixed = all(isinstance(item, WireField) for item in items)
        self._parts = list(_parts(items))

    def read(self, body: bytes, at: int, into: Fields) -> int:
        """Add the fields at an offset to `into`, and return the offset after them."""
        try:
            for part in self._parts:
                at = part.read(body, at, into)
        except StructError:
            raise WireError(f"{self.name} is too short at {len(body)} bytes") from None
        return at

    def decode(self, body: bytes) -> Fields:
        """Bytes after the last known field are an extension, and are left unread."""
        fields: Fields = {}
        self.read(body, 0, fields)
        return fields

    def encode(self, values: Mapping[str, Any]) -> bytes:
        """Fields that are not given are spaces or zero."""
        for name in values:
            if name not in self.fields and name not in self.groups:
                raise refuse("wire.unknown_field", quoted(name), message=self.name)
        return b"".join([part.write(values) for part in self._parts])

    def offset(self, name: str) -> int:
        at = 0
        for item in self.items:
            if not isinstance(item, WireField):
                break
            if item.name == name:
                return at
            at += item.size
        raise KeyError(f"{name} has no fixed place in {self.name}")

    def picker(self, names: str) -> Struct:
        """Unpack only the named fields, given in wire order: the fast way to read a report.

        `First..Last` yields the raw bytes of that whole span, which makes a cheap key.
        """
        formats, at = [">"], 0
        for name in names.split():
            first, _, last = name.partition("..")
            start = self.offset(first)
            end = self.offset(last or first) + self.fields[last or first].size
            assert start >= at, f"{name} is out of wire order"
            formats += [f"{start - at}x", f"{end - start}s" if last else self.fields[first].format]
            at = end
        return Struct("".join(formats))


def _parts(items: list[Item]) -> Iterator[_Run | VariableText | Group]:
    for plain, neighbours in groupby(items, lambda item: isinstance(item, WireField)):
        if plain:
            yield _Run([item for item in neighbours if isinstance(item, WireField)])
        else:
            yield from (item for item in neighbours if not isinstance(item, WireField))
