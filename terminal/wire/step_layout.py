"""STEP's messages, compiled from their table."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any

import resources
from terminal.text import quoted, refuse
from terminal.wire.layout import Fields, Group, Item, Layout, Tree, entries_of, parse_tree
from terminal.wire.step_field import PARTIES, PARTY_ID, PARTY_ROLE, StepField
from terminal.wire.step_frame import PADDING, Pair, RejectReason, TagError, write_pairs

VERSIONS = ("0.10", "1.93")
Entry = list[tuple[int, "bytes | list[Entry]"]]  # by tag, in wire order: a value, or a group
FieldOf = Callable[[str], StepField]  # by its token in a table


@dataclass
class Shape:
    """Which tags belong together. Nothing on the wire says where a group ends."""

    tags: list[int]
    groups: dict[int, "Shape"] = field(default_factory=dict)
    is_counted: bool = True  # a group's count must be right

    def nest(self, pairs: list[Pair]) -> Entry:
        return self._entry(pairs, 0, None)[0]

    def _entry(self, pairs: list[Pair], at: int, outer: set[int] | None) -> tuple[Entry, int]:
        """An unknown tag stays with the entry in which it stands."""
        entry: Entry = []
        own, seen = set(self.tags), set[int]()
        while at < len(pairs):
            tag, value = pairs[at]
            if tag in own:
                if outer is not None and seen and (tag in seen or tag == self.tags[0]):
                    break
                if tag in seen:
                    raise TagError(f"tag {tag} appears twice", RejectReason.REPEATED_TAG, tag)
                seen.add(tag)
            elif outer and tag in outer:
                break
            at += 1
            if group := self.groups.get(tag):
                entries, at = group._entries(pairs, at, own | (outer or set()))
                stated = value.strip(PADDING).lstrip(b"0")
                if not stated and all(map(_is_blank, entries)):
                    entries = []  # IS119 4.3.4: a deletion has every tag, with its default value
                if group.is_counted and stated != _count(entries):
                    text = f"tag {tag} does not count the {len(entries)} entries after it"
                    raise TagError(text, RejectReason.WRONG_COUNT, tag)
                entry.append((tag, entries))
            else:
                entry.append((tag, value))
        return entry, at

    def _entries(self, pairs: list[Pair], at: int, outer: set[int]) -> tuple[list[Entry], int]:
        entries: list[Entry] = []
        while True:
            entry, end = self._entry(pairs, at, outer)
            if not any(tag in self.tags for tag, _ in entry):
                return entries, at
            entries.append(entry)
            at = end


def _is_blank(entry: Entry) -> bool:
    """A party's role is a constant, and so says nothing by itself."""
    return all(
        not value.strip(PADDING + b"0.") if isinstance(value, bytes) else all(map(_is_blank, value))
        for tag, value in entry
        if tag != PARTY_ROLE
    )


def _count(entries: list[Entry]) -> bytes:
    return (b"%d" % len(entries)).lstrip(b"0")


class StepLayout(Layout):
    """A message or a group's entry, with its parties as fields of their own."""

    # 0.10's tables disagree with themselves on how many parties there are.
    PARTY_SHAPE = Shape([PARTY_ID, PARTY_ROLE], is_counted=False)

    def __init__(
        self, name: str, tree: Tree, field_of: FieldOf, versions: Sequence[Tree] = ()
    ) -> None:
        """`versions` are its trees in every version. It takes and gives the names of them all."""
        self._blanks: Fields = {}
        for token, members in (each for other in versions or [tree] for each in other.items()):
            self._blanks[field_of(token).name] = field_of(token).blank if members is None else []
        self._plain: dict[int, StepField] = {}
        self._nested: dict[int, StepLayout] = {}
        self._parties: list[StepField] = []
        self.shape = Shape([])
        items: list[Item] = []
        for token, members in tree.items():
            own = field_of(token)
            if members is not None:
                others = [group for other in versions if (group := other.get(token))]
                entry = self._nested[own.tag] = type(self)(own.name, members, field_of, others)
                self.shape.groups[own.tag] = entry.shape
            elif own.role:
                self._parties.append(own)
                self.shape.groups[PARTIES] = self.PARTY_SHAPE
            else:
                self._plain[own.tag] = own
            if (tag := PARTIES if own.role else own.tag) not in self.shape.tags:
                self.shape.tags.append(tag)
            items.append(own if members is None else Group(own, entry, optional=not own.required))
        super().__init__(name, items)

    def encode(self, values: Mapping[str, Any]) -> bytes:
        """Every tag, in order. A field that only another version has is left out."""
        for name in values:
            if name not in self._blanks:
                raise refuse("wire.unknown_field", quoted(name), message=self.name)
        return b"".join(self._write(tag, values) for tag in self.shape.tags)

    def values(self, entry: Entry) -> Fields:
        fields: Fields = {name: [] if v == [] else v for name, v in self._blanks.items()}
        for tag, value in entry:
            if isinstance(value, bytes):
                if known := self._plain.get(tag):
                    fields[known.name] = known.read(value)
            elif group := self._nested.get(tag):
                fields[group.name] = [group.values(member) for member in value]
            else:
                fields |= self._read_parties(value)
        return fields

    def _read_parties(self, entries: list[Entry]) -> Fields:
        fields: Fields = {}
        for role, value in by_role(entries):
            if party := _roles().get(role):
                second_dealer = party.name == "Dealer" and "Dealer" in fields  # 0.10's U022
                fields["CounterpartyDealer" if second_dealer else party.name] = party.read(value)
        return fields

    def _write(self, tag: int, values: Mapping[str, Any]) -> bytes:
        if plain := self._plain.get(tag):
            return write_pairs([(tag, plain.check(values.get(plain.name, plain.blank)))])
        if group := self._nested.get(tag):
            entries = entries_of(values, group.name)
            return b"%d=%d\x01" % (tag, len(entries)) + b"".join(map(group.encode, entries))
        pairs = [(PARTIES, b"%d" % len(self._parties))]
        for party in self._parties:
            pairs.append((PARTY_ID, party.check(values.get(party.name, ""))))
            pairs.append((PARTY_ROLE, b"%d" % party.role))
        return write_pairs(pairs)


def by_role(entries: list[Entry]) -> Iterator[tuple[bytes, bytes]]:
    """Each party's role, and its id."""
    for entry in map(dict, entries):
        role, value = entry.get(PARTY_ROLE, b""), entry.get(PARTY_ID, b"")
        assert isinstance(role, bytes) and isinstance(value, bytes)
        yield role.strip(PADDING).lstrip(b"0"), value


@dataclass(frozen=True)
class StepMessage:
    msg_type: str
    layout: StepLayout
    quote_types: tuple[int, ...]  # none on a reply
    reply: str  # the name of the message that answers this one
    reqid: str | None

    @property
    def is_query(self) -> bool:
        """Or a query's reply."""
        return "ApplReqID" in self.layout.fields


@cache
def table() -> dict[str, Any]:
    return resources.read_table("protocols/step.toml")


@cache
def declarations(version: str) -> dict[str, str]:
    return {**table()["fields"], **table()["versions"][version].get("fields", {})}


@cache
def messages(version: str) -> dict[str, StepMessage]:
    """By name. A message has the same name in every version, whatever its type."""
    found, own = {}, table()["versions"][version]
    for name, entry in own["messages"].items():
        tree = parse_tree(entry["fields"], table()["blocks"])
        layout = StepLayout(name, tree, partial(declared_field, version), _all_versions(name))
        quote_types, reqid = entry.get("quote_types", ()), entry.get("reqid", own.get("reqid"))
        found[name] = StepMessage(
            entry["type"], layout, tuple(quote_types), entry.get("reply", ""), reqid
        )
    return found


@cache
def _roles() -> dict[bytes, StepField]:
    fields = (StepField.declare(*declared) for declared in table()["fields"].items())
    return {b"%d" % party.role: party for party in fields if party.role}


def _all_versions(name: str) -> list[Tree]:
    entries = (version["messages"].get(name) for version in table()["versions"].values())
    return [parse_tree(entry["fields"], table()["blocks"]) for entry in entries if entry]


def declared_field(version: str, token: str) -> StepField:
    found = re.fullmatch(r"(\w+)(?::(.+))?(?:/(\d+))?", token)
    assert found, f"{token} is no field"
    name, kind, role = found.groups("")
    return StepField.declare(name, declarations(version)[name], kind, int(role or 0))
