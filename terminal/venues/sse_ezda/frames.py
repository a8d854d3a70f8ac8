"""EzDataAccess's frames, read without knowing their version or their direction."""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import msgspec

from terminal.text import refuse
from terminal.venues.common.tagged_frames import ANY_SHAPE, MSG_TYPE, TaggedFrames
from terminal.wire import step_frame as frames
from terminal.wire.layout import FieldFault, Fields
from terminal.wire.protocol import split_frames
from terminal.wire.step_field import StepField
from terminal.wire.step_layout import VERSIONS, Shape, declarations, messages, table

_START = re.compile(rb"(?:8=[^\x01]*\x01)?(?:9= *\d+ *\x01)?35=\w+ *\x01")


class _StepView(msgspec.Struct, forbid_unknown_fields=True):
    msg_type: str
    fields: dict[str, Any] = {}
    reqid: str | None = None
    code: str | None = msgspec.field(default=None, name="complCod")
    remark: str | None = None
    exact: str | None = None


class EzdaFrames(TaggedFrames):
    VIEW, FIELD, ENCODING = _StepView, StepField, "gbk"

    @cached_property
    def _names(self) -> dict[int, str]:
        declared = (each for version in VERSIONS for each in declarations(version).items())
        names = {StepField.declare(name, text).tag: name for name, text in declared}
        return names | {int(tag): name for tag, name in table()["raw_names"].items()}

    def split(self, data: bytes) -> Iterator[bytes]:
        shortest, longest = frames.PLAIN_HEADER, frames.MAX_REPLY
        return split_frames(data, lambda start: frames.frame_end(data, start, shortest, longest))

    def name(self, frame: bytes) -> str:
        if int.from_bytes(frame[:4]) != len(frame) - 4:
            return "STEP ?"
        found = MSG_TYPE.search(frame)
        return f"STEP {found[1].decode()}" if found else "STEP"

    def _view(self, frame: bytes) -> Fields:
        header: dict[str, str] = {}
        most = frames.MAX_REQUEST
        if _START.match(frame, frames.PLAIN_HEADER):
            start = frames.PLAIN_HEADER
        elif _START.match(frame, frames.REQID_HEADER):
            start, header = frames.REQID_HEADER, {"reqid": frames.read_reqid(frame)}
        else:
            start, most = frames.REPLY_HEADER, frames.MAX_REPLY
            header["complCod"], header["remark"] = frames.read_outcome(frame)
        frames.check_whole(frame, start, most)
        msg_type, pairs = frames.read_pairs(frame[start:])
        entry = _shape(msg_type, pairs).nest(pairs)
        return {"msg_type": msg_type, **header, "fields": self._named(entry)}

    def _write(self, shown: Fields) -> bytes:
        msg_type, fields = shown["msg_type"], shown.get("fields", {})
        for name, most in (("msg_type", 8), ("reqid", 3), ("complCod", 1), ("remark", 50)):
            if (size := len(self._raw(name, shown.get(name, "")))) > most:
                raise FieldFault.TOO_LONG.refuse(field=name, size=size, limit=most)
        is_reply = "complCod" in shown or "remark" in shown
        if not msg_type and (fields or not is_reply):
            raise refuse("order.required", "msg_type")
        shape = _shape(msg_type, list(self._pairs(fields)))
        body = frames.write_pairs(self._pairs(fields, shape))
        text = frames.message(msg_type, body) if msg_type else b""
        if is_reply:
            return frames.reply_frame(shown.get("complCod", ""), shown.get("remark", ""), text)
        return frames.request_frame(shown.get("reqid"), text)


def _shape(msg_type: str, pairs: list[frames.Pair]) -> Shape:
    """A reply does not say its version, so the layout that knows most of its tags is taken."""
    tags = {tag for tag, _ in pairs}
    known = (message for version in VERSIONS for message in messages(version).values())
    shapes = [message.layout.shape for message in known if message.msg_type == msg_type]
    return max(shapes, key=lambda shape: _fit(shape, tags), default=ANY_SHAPE)


def _fit(shape: Shape, tags: set[int]) -> int:
    inner = (_fit(group, tags) for tag, group in shape.groups.items() if tag in tags)
    return len(tags.intersection(shape.tags)) + sum(inner)
