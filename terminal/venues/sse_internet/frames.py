"""FIXT frames for the journal, the frame viewer, `decode` and `encode`."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from typing import Any

import msgspec

from terminal.business.catalogue import Platform
from terminal.text import quoted, refuse
from terminal.venues.common.tagged_frames import MSG_TYPE, TaggedFrames
from terminal.wire.fixt import FixtMessage, fixt
from terminal.wire.fixt_layout import FixtField
from terminal.wire.layout import Fields, WireError
from terminal.wire.step_field import PARTIES, PARTY_ID, PARTY_ROLE
from terminal.wire.step_frame import write_pairs


class _FixtView(msgspec.Struct, forbid_unknown_fields=True):
    msg_type: str
    fields: dict[str, Any]
    exact: str = ""


class FixtFrames(TaggedFrames):
    VIEW, FIELD, ENCODING = _FixtView, FixtField, "utf-8"

    @cached_property
    def _names(self) -> dict[int, str]:
        names = {fixt().field(name).tag: name for name in fixt().table["fields"]}
        return names | {PARTIES: "NoPartyIDs", PARTY_ID: "PartyID", PARTY_ROLE: "PartyRole"}

    def split(self, data: bytes) -> Iterator[bytes]:
        return fixt().split(data)

    def split_stored(self, data: bytes) -> list[bytes]:
        return list(fixt().split(data))

    def name(self, frame: bytes) -> str:
        msg_type = found[1].decode() if (found := MSG_TYPE.search(frame)) else "?"
        return f"{msg_type} {fixt().identify(msg_type, frame)}"

    def is_heartbeat(self, frame: bytes) -> bool:
        return b"\x0135=0\x01" in frame

    def state(self, frame: bytes, platform: Platform) -> tuple[str, str] | None:
        message = self._message(frame) if b"\x0135=U109\x01" in frame else None
        if message and message.fields.get("PlatformID") == platform.number:
            return "state", platform.state_name(message.fields["PlatformStatus"])
        return None

    def report_place(self, frame: bytes) -> tuple[bytes, int] | None:
        place = message.place("") if (message := self._message(frame)) else None
        return place and ("{}/{}".format(*place[0]).encode(), place[1])

    def _message(self, frame: bytes) -> FixtMessage | None:
        with suppress(WireError):
            return fixt().read(frame)
        return None

    def _view(self, frame: bytes) -> Fields:
        msg_type, pairs = fixt().pairs(frame)
        shape = fixt().layout(fixt().identify(msg_type, frame)).shape
        return {"msg_type": msg_type, "fields": self._named(shape.nest(pairs))}

    def _write(self, shown: Fields) -> bytes:
        wire, msg_type, fields = fixt(), shown["msg_type"], shown["fields"]
        if not re.fullmatch(r"[0-9A-Za-z]{1,16}", msg_type):
            raise refuse("cli.unknown_type", "msg_type", value=quoted(msg_type))
        unsorted = b"\x01" + write_pairs(self._pairs(fields))
        shape = wire.layout(wire.identify(msg_type, unsorted)).shape
        return wire.frame(msg_type, write_pairs(self._pairs(fields, shape)))
