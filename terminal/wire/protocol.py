"""A binary protocol: its table of layouts, and the frame around a body."""

from collections.abc import Callable, Iterator, Mapping
from functools import cache, cached_property
from struct import Struct
from typing import Any, NamedTuple
from zlib import adler32

import resources
from terminal.text import refuse
from terminal.wire.layout import (
    Fields,
    Group,
    Item,
    Layout,
    Tree,
    VariableText,
    WireError,
    WireField,
    parse_tree,
    read_text,
)

TRAILER = Struct(">I")
SEQUENCE, TIME = "MsgSeqNum", "SendingTime"
SECRET_FIELDS = ("Password", "ValidationCode")


class LengthError(WireError):
    """A frame declares a length that it cannot have."""


class ChecksumError(WireError):
    """A frame's trailer is not the sum of its bytes."""


class Frame(NamedTuple):
    msg_type: int
    seq: int | None  # SZSE frames carry none
    body: bytes


def type_number(name: str) -> int:
    """A message's type as its four bytes read: `58`, or `M102`."""
    return int(name) if name.isdecimal() else int.from_bytes(name.encode())


def checksum(data: bytes) -> int:
    """The sum of the bytes, modulo 256."""
    # Adler-32's low half is that sum modulo 65521, which 256 bytes cannot reach.
    if len(data) <= 256:
        return adler32(data, 0) & 255
    total = 0
    for at in range(0, len(data), 256):
        total += adler32(data[at : at + 256], 0)
    return total & 255


def split_frames(
    data: bytes, end_of: Callable[[int], int | None], length: str = "its header declares"
) -> Iterator[bytes]:
    """Each checked frame of `data`, which must end where a frame ends."""
    start = 0
    while start < len(data):
        if (end := end_of(start)) is None:
            raise LengthError(f"the frame is shorter than {length}")
        yield data[start:end]
        start = end


class Protocol:
    def __init__(self, name: str, table: dict[str, Any]) -> None:
        self.name = name
        self.max_frame: int = table["max_frame"]
        self.encoding: str = table["encoding"]
        self._table = table
        self._messages = {type_number(name): entry for name, entry in table["messages"].items()}
        self._layouts: dict[tuple[int, str], Layout] = {}
        self._longest = {n: e["max_frame"] for n, e in self._messages.items() if "max_frame" in e}
        self._between = table["header"].split()[1:-1]  # the type and the length; 8 bytes each
        self.header = Struct(f">I{8 * len(self._between)}xI")  # MsgType, body length

    def knows(self, msg_type: int) -> bool:
        return msg_type in self._messages

    def is_report(self, msg_type: int) -> bool:
        """Whether it is known, and has a place in a stream."""
        fields = self.layout(msg_type).fields if self.knows(msg_type) else {}
        return "ReportIndex" in fields or "EndReportIndex" in fields

    @cached_property
    def place(self) -> Struct:
        """The bytes that name a report's stream, and its index. Its body begins with them."""
        *stream, index = map(self.field, self._table["blocks"]["place"].split())
        return Struct(f">{sum(field.size for field in stream)}s{index.format}")

    def prefixes(self, *names: str) -> tuple[bytes, ...]:
        """How the frames of the messages with these names begin."""
        return tuple(n.to_bytes(4) for n, entry in self._messages.items() if entry["name"] in names)

    def layout(self, msg_type: int, variant: str = "") -> Layout:
        if (key := (msg_type, variant)) not in self._layouts:
            entry = self._messages[msg_type]
            declared = entry["variants"][variant] if variant else entry["fields"]
            tree = parse_tree(declared, self._table["blocks"])
            self._layouts[key] = self._compile(entry["name"], tree)
        return self._layouts[key]

    def layout_of(self, msg_type: int, message: bytes | Mapping[str, Any]) -> Layout:
        """That of a body or of its fields, where one of them decides what follows it."""
        usual, entry = self.layout(msg_type), self._messages[msg_type]
        if not (name := entry.get("varies_by")):
            return usual
        if isinstance(message, bytes):
            message = {name: read_text(message[usual.offset(name) :][: usual.fields[name].size])}
        value = str(message.get(name))
        return self.layout(msg_type, value) if value in entry["variants"] else usual

    def field(self, name: str) -> WireField:
        declared = self._table["fields"][name]
        return WireField.parse(name, self._table["types"].get(declared, declared), self.encoding)

    def frame(self, msg_type: int, body: bytes, seq: int = 0, time: int = 0) -> bytes:
        between = b"".join((time if n == TIME else seq).to_bytes(8) for n in self._between)
        data = msg_type.to_bytes(4) + between + len(body).to_bytes(4) + body
        if (size := len(data) + TRAILER.size) > (limit := self.longest(msg_type)):
            raise refuse("wire.frame_too_long", size=size, limit=limit)
        return data + TRAILER.pack(checksum(data))

    def encode(
        self, msg_type: int, fields: Mapping[str, Any], seq: int = 0, time: int = 0
    ) -> bytes:
        return self.frame(msg_type, self.layout_of(msg_type, fields).encode(fields), seq, time)

    def decode(self, frame: Frame) -> Fields:
        return self.layout_of(frame.msg_type, frame.body).decode(frame.body)

    def longest(self, msg_type: int) -> int:
        return int(self._longest.get(msg_type, self.max_frame))

    def frame_at(self, data: bytes, start: int) -> tuple[int, int] | None:
        """The type and the end of the checked frame at `start`, or None while it is unfinished."""
        if len(data) - start < self.header.size:
            return None
        msg_type, length = self.header.unpack_from(data, start)
        trailer = start + self.header.size + length
        if trailer + 4 - start > self.longest(msg_type):
            name = self.type_name(msg_type)
            raise LengthError(f"message {name} declares an impossible length of {length} bytes")
        if trailer + 4 > len(data):
            return None
        if TRAILER.unpack_from(data, trailer)[0] != checksum(data[start:trailer]):
            raise ChecksumError(f"message {self.type_name(msg_type)} has a bad checksum")
        return msg_type, trailer + 4

    def open(self, frame: bytes) -> Frame:
        """The parts of one whole frame that was checked before."""
        body = frame[self.header.size : -TRAILER.size]
        return Frame(int.from_bytes(frame[:4]), self.stated(frame, SEQUENCE), body)

    def stated(self, frame: bytes, name: str) -> int | None:
        """A frame's `SEQUENCE` or `TIME`, where its header has one."""
        if name not in self._between:
            return None
        return int.from_bytes(frame[4 + 8 * self._between.index(name) :][:8])

    def type_name(self, msg_type: int) -> int | str:
        """A number, or for SSE's market data four characters."""
        raw = msg_type.to_bytes(4)
        is_text = TIME in self._between and raw.isalnum() and not raw.isdigit()
        return raw.decode() if is_text else msg_type

    def split(self, data: bytes) -> Iterator[bytes]:
        return split_frames(
            data, lambda at: found[1] if (found := self.frame_at(data, at)) else None
        )

    def masked(self, frame: bytes) -> bytes:
        """The frame with its secrets blanked, fit to be stored."""
        msg_type, seq, body = self.open(frame)
        if not self.knows(msg_type):
            return frame
        layout = self.layout(msg_type)
        for name in SECRET_FIELDS:
            if field := layout.fields.get(name):
                at, filler = layout.offset(name), b"*" if field.encoding else b"\0"
                body = body[:at] + filler * field.size + body[at + field.size :]
                frame = self.frame(msg_type, body, seq or 0)
        return frame

    def _compile(self, name: str, tree: Tree) -> Layout:
        items: list[Item] = []
        for token, members in tree.items():
            field = self.field(token.removesuffix("?"))
            if members is not None:
                items.append(Group(field, self._compile(field.name, members), "?" in token))
            elif field.format:
                items.append(field)
            else:
                length = items.pop()
                assert isinstance(length, WireField), f"{field.name} must follow its length"
                items.append(VariableText(length, field))
        return Layout(name, items)


@cache
def protocol(name: str) -> Protocol:
    return Protocol(name, resources.read_table(f"protocols/{name}.toml"))
