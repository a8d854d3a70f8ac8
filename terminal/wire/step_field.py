"""One STEP field: its value as text, and back."""

import re
from dataclasses import dataclass
from datetime import datetime
from typing import Self

from terminal.text import quoted, refuse
from terminal.wire.layout import FieldFault, WireError, WireField
from terminal.wire.step_frame import PADDING, read_text

PARTY_ID, PARTY_ROLE, PARTIES = 448, 452, 453
_NUMBER = re.compile(rb"([-+]?)(\d{0,30})(?:\.(\d{0,30}))?")
_MOMENT = re.compile(rb"(\d{8})(?:-(\d\d):(\d\d):(\d\d)(?:\.(\d{1,9}))?)?")


@dataclass(frozen=True)
class StepField(WireField):
    """`size` is the most bytes of a text, or the most digits of a number."""

    RESERVED = re.compile(r"[~^|#*'&]"), "step_wire.reserved"  # the characters, and the phrase

    tag: int = 0
    kind: str = "C"  # C, N, I, date or time
    role: int = 0  # of a party
    required: bool = False

    @classmethod
    def declare(cls, name: str, declared: str, kind: str = "", role: int = 0) -> Self:
        """`44 N10(3)` or `role 12 C3`, with another type or role where a message has its own."""
        *party, number, usual = declared.split()
        kind = kind or usual
        tag, role = (PARTY_ID, role or int(number)) if party else (int(number), 0)
        if kind in ("date", "time"):
            return cls(name, "8s" if kind == "date" else "17s", tag=tag, kind=kind)
        size, _, decimals = kind[1:].rstrip(")").partition("(")
        encoding = "" if kind[0] == "N" else "gbk"
        return cls(name, f"{size}s", int(decimals or 0), encoding, tag, kind[0], role)

    def check(self, value: object) -> bytes:
        """The value as it is written. What does not fit is refused, never cut."""
        if self.encoding:
            return self._checked_text(value)
        if not isinstance(value, int) or isinstance(value, bool):
            raise refuse("wire.not_integer", self.name, value=quoted(value))
        if value < 0:
            raise refuse("step_wire.negative", self.name)
        if value >= 10**self.size:
            raise FieldFault.TOO_MANY_DIGITS.refuse(
                "step_wire.too_many_digits", self.name, limit=self.size - self.decimals
            )
        if self.kind != "N":
            return self._checked_moment(value) if value else b""
        if value and self.decimals:
            whole, fraction = divmod(value, 10**self.decimals)
            return b"%d.%0*d" % (whole, self.decimals, fraction)
        return b"%d" % value

    def read(self, raw: bytes) -> str | int:
        raw = raw.strip(PADDING)
        if self.kind == "C":
            return read_text(raw)
        if not raw.strip(b"0"):
            return self.blank
        if self.kind == "I":
            return read_text(raw)
        if self.kind == "N":
            if (number := _NUMBER.fullmatch(raw)) and (number[2] or number[3]):
                sign, whole, fraction = number.groups(b"")
                if len(fraction := fraction.rstrip(b"0")) <= self.decimals:
                    return int(sign + b"0" + whole + fraction.ljust(self.decimals, b"0"))
        elif (moment := _MOMENT.fullmatch(raw)) and bool(moment[2]) == (self.kind == "time"):
            value = int(b"".join(moment.groups(b"")).ljust(self.size, b"0")[: self.size])
            if not value or self._is_moment(value):
                return value
        raise WireError(f"{self.name} cannot be “{quoted(read_text(raw[:99]))}”")

    def _checked_text(self, value: object) -> bytes:
        raw = self._text(value).rstrip(b" ")
        characters, phrase = self.RESERVED
        if reserved := characters.search(str(value)):
            raise FieldFault.RESERVED.refuse(phrase, self.name, character=reserved[0])
        if self.kind == "I" and raw and not raw.isdigit():
            raise refuse("wire.not_integer", self.name, value=quoted(value))
        return raw or (b"0" if self.kind == "I" else b"")

    def _checked_moment(self, value: int) -> bytes:
        if not self._is_moment(value):
            raise refuse(f"step_wire.not_{self.kind}", self.name, value=value)
        text = b"%d" % value
        if self.kind == "date":
            return text
        return b"%s-%s:%s:%s.%s" % (text[:8], text[8:10], text[10:12], text[12:14], text[14:])

    def _is_moment(self, value: int) -> bool:
        text = str(value)
        try:
            datetime.fromisoformat(f"{text[:8]}T{text[8:14] or '00'}")
        except ValueError:
            return False
        return len(text) == self.size
