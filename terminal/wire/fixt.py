"""STEP over FIXT.1.1, the protocol of SSE's internet trading platform, in both directions."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime
from functools import cache
from typing import Any, NamedTuple

import resources
from terminal.text import quoted, refuse
from terminal.wire.fixt_layout import FixtField, FixtLayout
from terminal.wire.layout import Fields, WireError, parse_tree
from terminal.wire.protocol import checksum, split_frames
from terminal.wire.step_frame import Pair, split_pairs, write_pairs

TOO_LONG, BAD_CHECKSUM, BAD_DATA = 5000, 5001, 5015  # the SessionStatus of a Logout (appendix 3)
_BEGIN = b"8=FIXT.1.1\x019="
_START = re.compile(re.escape(_BEGIN) + rb"(\d{1,9})\x01")
_UNFINISHED = re.compile(re.escape(_BEGIN) + rb"\d{0,9}")
_TRAILER = re.compile(rb"\x0110=(\d{3})\x01")
_TRAILER_SIZE = 7


class FramingError(WireError):
    """Bytes after which no frame can be trusted. `status` is what the Logout says."""

    def __init__(self, text: str, status: int) -> None:
        super().__init__(text)
        self.status = status


class FixtMessage(NamedTuple):
    name: str  # in the table, or "Unknown"
    msg_type: str
    fields: Fields  # with the header's
    body: bytes  # without the header, and so the same in each sending of a report

    def place(self, own_pbu: str) -> tuple[tuple[str, int], int] | None:
        """The stream and the index of a report."""
        fields = self.fields
        if index := fields.get("ReportIndex") or fields.get("EndReportIndex"):
            pbu = fields.get("ReportPbu") or fields.get("GateWayPBU") or own_pbu
            return (pbu, fields["PartitionNo"]), index
        return None


def header(sender: str, target: str, seq: int, moment: datetime) -> Fields:
    stamp = f"{moment:%Y%m%d-%H:%M:%S}.{moment.microsecond // 1000:03d}"
    return {"SenderCompID": sender, "TargetCompID": target, "MsgSeqNum": seq, "SendingTime": stamp}


# What fits under this one fits in any session.
_LONGEST_HEADER = header("-" * 32, "-" * 32, 10**17, datetime.fromisoformat("2000-01-01"))


class FixtProtocol:
    """A message goes by its name in the table, or by its number where it has one."""

    name = "sse-internet"

    def __init__(self) -> None:
        self.table = table = resources.read_table(f"protocols/{self.name}.toml")
        self.max_frame: int = table["max_frame"]
        self._messages: dict[str, dict[str, Any]] = table["messages"]
        self.numbers = {n: e["number"] for n, e in self._messages.items() if "number" in e}
        self._names = {number: name for name, number in self.numbers.items()}
        self._of_type: dict[str, list[tuple[str, list[bytes]]]] = {}
        for name, entry in self._messages.items():
            known_by = entry.get("known_by", "").encode().split()
            marks = [(b"\x01%s\x01" if b"=" in each else b"\x01%s=") % each for each in known_by]
            self._of_type.setdefault(entry["type"], []).append((name, marks))
        self._layouts: dict[str, FixtLayout] = {}
        self._fields: dict[str, FixtField] = {}
        self._header_tags = set(self.layout("Heartbeat").shape.tags) - {self.field("TestReqID").tag}

    def field(self, name: str) -> FixtField:
        if name not in self._fields:
            self._fields[name] = FixtField.of(self.table, name)
        return self._fields[name]

    def layout(self, message: int | str) -> FixtLayout:
        """With the header's fields."""
        name = self._name(message)
        if name not in self._layouts:
            tree = parse_tree(f"@Header {self._messages[name]['fields']}", self.table["blocks"])
            self._layouts[name] = FixtLayout(name, tree, self.field)
        return self._layouts[name]

    def encode(
        self, message: int | str, fields: Mapping[str, Any], head: Fields = _LONGEST_HEADER
    ) -> bytes:
        """A whole frame. Raises InputError."""
        msg_type = self._messages[self._name(message)]["type"]
        return self.frame(msg_type, self.layout(message).encode({**fields, **head}))

    def frame(self, msg_type: str, pairs: bytes) -> bytes:
        text = b"35=%s\x01%s" % (msg_type.encode(), pairs)
        data = b"%s%d\x01%s" % (_BEGIN, len(text), text)
        if (size := len(data) + _TRAILER_SIZE) > self.max_frame:
            raise refuse("wire.frame_too_long", size=size, limit=self.max_frame)
        return b"%s10=%03d\x01" % (data, checksum(data))

    def frame_end(self, data: bytes, start: int = 0) -> int | None:
        """Where the checked frame at `start` ends, or None while it is unfinished."""
        if not (opening := _START.match(data, start)):
            begun = data[start : start + len(_BEGIN) + 10]
            if _BEGIN.startswith(begun) or _UNFINISHED.fullmatch(begun):
                return None
            found = quoted(begun.decode(errors="replace"))
            raise FramingError(f"“{found}” is not the start of a FIXT.1.1 frame", BAD_DATA)
        stated = int(opening[1])
        trailer = opening.end() + stated
        if trailer + _TRAILER_SIZE - start > self.max_frame:
            raise FramingError(f"the frame declares a length of {stated} bytes", TOO_LONG)
        # No value holds SOH, so the first checksum ends the frame, whatever tag 9 says.
        total = _TRAILER.search(data, opening.end() - 1, trailer + _TRAILER_SIZE)
        if total is None and trailer + _TRAILER_SIZE > len(data):
            return None
        if total is None or total.start() != trailer - 1:
            raise FramingError(f"tag 9 says {stated} bytes, and tag 10 is elsewhere", BAD_DATA)
        if int(total[1]) != checksum(data[start:trailer]):
            raise FramingError("the frame has a bad checksum", BAD_CHECKSUM)
        return total.end()

    def split(self, data: bytes) -> Iterator[bytes]:
        return split_frames(data, lambda start: self.frame_end(data, start), "tag 9 says")

    def pairs(self, frame: bytes) -> tuple[str, list[Pair]]:
        """The type of a checked frame, and the pairs after it. Raises TagError."""
        return split_pairs(frame[frame.index(b"\x01", len(_BEGIN)) + 1 : -_TRAILER_SIZE])

    def identify(self, msg_type: str, frame: bytes) -> str:
        """The name of a message."""
        alike = self._of_type.get(msg_type, [])
        return next((name for name, marks in alike if all(m in frame for m in marks)), "Unknown")

    def read(self, frame: bytes) -> FixtMessage:
        """A checked frame. Raises TagError."""
        msg_type, pairs = self.pairs(frame)
        layout = self.layout(self.identify(msg_type, frame))
        body = write_pairs(pair for pair in pairs if pair[0] not in self._header_tags)
        return FixtMessage(layout.name, msg_type, layout.values(layout.shape.nest(pairs)), body)

    def _name(self, message: int | str) -> str:
        return self._names[message] if isinstance(message, int) else message


@cache
def fixt() -> FixtProtocol:
    return FixtProtocol()
