"""`TaggedFrames`: tag=value frames for people, under the specifications' names and all as text."""

import re
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from itertools import count
from typing import Any

import msgspec

from terminal.text import InputError, quoted, refuse
from terminal.venues.common.frames import FrameFormat, from_json
from terminal.wire.layout import Fields, WireField, entries_of
from terminal.wire.step_field import PARTIES
from terminal.wire.step_frame import Pair
from terminal.wire.step_layout import Entry, Shape, StepLayout

ANY_SHAPE = Shape([PARTIES], {PARTIES: StepLayout.PARTY_SHAPE})
MSG_TYPE = re.compile(rb"\x0135=(\w+)\x01")


class TaggedFrames(FrameFormat):
    VIEW: type[msgspec.Struct]  # what `write` takes
    FIELD: type[WireField]  # it checks a value
    ENCODING: str

    @property
    @abstractmethod
    def _names(self) -> dict[int, str]:
        """By tag."""

    @abstractmethod
    def _view(self, frame: bytes) -> Fields: ...

    @abstractmethod
    def _write(self, shown: Fields) -> bytes: ...

    def view(self, frame: bytes) -> Fields:
        """`exact` has the bytes where the rest would be written back otherwise, as padding is."""
        shown = self._view(frame)
        with suppress(InputError):
            if self._write(shown) == frame:
                return shown
        return shown | {"exact": frame.hex()}

    def write(self, line: bytes) -> bytes:
        """Only the tags that are given. An edit overrides `exact`."""
        view = msgspec.to_builtins(from_json(line, self.VIEW))
        shown = {key: value for key, value in view.items() if value is not None}
        with suppress(ValueError):
            (frame,) = self.split(bytes.fromhex(shown.get("exact", "")))
            if self.view(frame) == shown:
                return frame
        return self._write(shown)

    @cached_property
    def _tags(self) -> dict[str, int]:
        return {name: tag for tag, name in self._names.items()}

    def _named(self, entry: Entry) -> Fields:
        fields: Fields = {}
        repeats, encoding = count(2), "gb18030" if self.ENCODING == "gbk" else self.ENCODING
        for tag, value in entry:
            name = self._names.get(tag, str(tag))
            name += f"#{next(repeats)}" if name in fields else ""
            if isinstance(value, bytes):
                fields[name] = value.decode(encoding, errors="replace")
            else:
                fields[name] = [self._named(member) for member in value]
        return fields

    def _pairs(self, fields: Mapping[str, Any], shape: Shape = ANY_SHAPE) -> Iterator[Pair]:
        """In the table's order, since a JSON object has none. Other tags follow."""
        places = {tag: place for place, tag in enumerate(shape.tags)}
        for name in sorted(fields, key=lambda key: places.get(self._tag(key), len(places))):
            tag, value = self._tag(name), fields[name]
            if isinstance(value, list):
                yield tag, b"%d" % len(value)
                for entry in entries_of(fields, name):
                    yield from self._pairs(entry, shape.groups.get(tag, ANY_SHAPE))
            else:
                yield tag, self._raw(name, value)

    def _raw(self, name: str, value: object) -> bytes:
        if isinstance(value, int) and not isinstance(value, bool):
            value = str(value)
        if not isinstance(value, str):
            raise refuse("wire.not_text", name, value=quoted(value))
        self.FIELD(name, "", encoding=self.ENCODING).check(value)
        return value.encode(self.ENCODING)

    def _tag(self, key: str) -> int:
        name = key.partition("#")[0]
        tag = int(name) if re.fullmatch(r"[0-9]{1,9}", name) else self._tags.get(name)
        if tag is None:
            raise refuse("wire.unknown_field", quoted(key), message="STEP")
        return tag
