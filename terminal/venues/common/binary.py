"""What the two exchanges' binary protocols share: frames, cancels and the checks of a profile."""

import re
from collections.abc import Iterator
from typing import Any

import msgspec

from terminal.business.catalogue import Platform, VenueEntry
from terminal.model.numbers import QUANTITY
from terminal.profile import Account, Gateway
from terminal.text import Problem, problem, quoted, refuse
from terminal.venues.common.binary_session import BinarySession
from terminal.venues.common.frames import FrameFormat, from_hex, from_json
from terminal.venues.common.venue import CancelTarget, Venue
from terminal.wire.layout import Fields, WireError
from terminal.wire.protocol import TIME, Protocol, protocol, type_number

_CODES = (
    "pbu", "number", "branch", "clearing_firm", "member_id", "investor_type", "investor_id",
    "trader_code",
)  # fmt: skip


class _BinaryView(msgspec.Struct):
    msg_type: int | str
    fields: dict[str, Any] = {}
    seq: int = 1
    sending_time: int = 0
    extra: str = ""  # hex of what follows the known fields, or of an unknown type's whole body


class BinaryFrames(FrameFormat):
    """The frames of any protocol that has a table of layouts."""

    def __init__(self, wire: Protocol) -> None:
        self._wire = wire
        self._names: dict[bytes, str] = {}
        self._heartbeat = wire.prefixes("Heartbeat")
        self._states = wire.prefixes("PlatformState", "PlatformStateInfo", "TradingSessionStatus")

    def split(self, data: bytes) -> Iterator[bytes]:
        return self._wire.split(data)

    def split_stored(self, data: bytes) -> list[bytes]:
        header, frames, start = self._wire.header, [], 0
        size, unpack, last = header.size + 4, header.unpack_from, len(data) - header.size
        while start <= last:
            end = start + size + unpack(data, start)[1]
            frames.append(data[start:end])
            start = end
        return frames

    def name(self, frame: bytes) -> str:
        if (head := frame[:4]) not in self._names:
            msg_type = int.from_bytes(head)
            name = self._wire.layout(msg_type).name if self._wire.knows(msg_type) else "?"
            self._names[head] = f"{msg_type} {name}"
        return self._names[head]

    def view(self, frame: bytes) -> Fields:
        wire, fields = self._wire, Fields()
        msg_type, seq, body = wire.open(frame)
        known = wire.layout_of(msg_type, body).read(body, 0, fields) if wire.knows(msg_type) else 0
        shown = {
            "msg_type": wire.type_name(msg_type), "seq": seq,
            "sending_time": wire.stated(frame, TIME), "fields": fields, "extra": body[known:].hex(),
        }  # fmt: skip
        return {name: value for name, value in shown.items() if value not in (None, "")}

    def write(self, line: bytes) -> bytes:
        wire, view = self._wire, from_json(line, _BinaryView)
        msg_type = self._type_number(view.msg_type)
        header = {"msg_type": msg_type, "seq": view.seq, "sending_time": view.sending_time}
        for name, value in header.items():
            if not 0 <= value < 1 << (32 if name == "msg_type" else 64):
                raise refuse("wire.out_of_range", name, value=value)
        body = from_hex(view.extra)
        if wire.knows(msg_type):
            body = wire.layout_of(msg_type, view.fields).encode(view.fields) + body
        elif view.fields or not body:
            raise refuse("cli.unknown_type", "msg_type", value=view.msg_type)
        return wire.frame(msg_type, body, view.seq, view.sending_time)

    def _type_number(self, stated: int | str) -> int:
        if isinstance(stated, int):
            return stated
        if (
            len(stated) != 4
            or not stated.isascii()
            or self._wire.type_name(type_number(stated)) != stated
        ):
            raise refuse("cli.unknown_type", "msg_type", value=quoted(stated))
        return type_number(stated)

    def masked(self, data: bytes) -> bytes:
        return b"".join(map(self._wire.masked, self._wire.split(data)))

    def is_heartbeat(self, frame: bytes) -> bool:
        return frame.startswith(self._heartbeat)

    def state(self, frame: bytes, platform: Platform) -> tuple[str, str] | None:
        try:
            fields = self.view(frame)["fields"] if frame.startswith(self._states) else {}
        except WireError:
            return None
        if session := fields.get("TradingSessionSubID"):
            return "trading_session", session
        if fields.get("PlatformID") == platform.number:
            return "state", platform.state_name(fields["PlatformState"])
        return None

    def report_place(self, frame: bytes) -> tuple[bytes, int] | None:
        msg_type, _, body = self._wire.open(frame)
        return self._wire.place.unpack_from(body) if self._wire.is_report(msg_type) else None


class BinaryVenue(Venue):
    session: type[BinarySession]

    def __init__(self, entry: VenueEntry) -> None:
        super().__init__(entry)
        self.wire = protocol(entry.protocol)
        self.frames = BinaryFrames(self.wire)

    def cancel(self, order: CancelTarget) -> tuple[int, Fields]:
        business, identity = order.business, order.identity
        if business and business.cancel_as and order.fields:
            layout = business.layout
            own = {n: v for n, v in order.fields.items() if n in layout.fields | layout.groups}
            named = {business.cancel_names: order.id} if business.cancel_names else {}
            return business.message, own | business.cancel_as | named
        fields = {name: identity[name] for name in order.platform.cancel_copies if name in identity}
        described = {
            "OrigClOrdID": "" if order.is_earlier_booking else order.id,  # SZSE 4.5.2
            "OrderID": order.venue_order_id,
            "OrderQty": order.lots * 10 ** self.wire.field("OrderQty").decimals // QUANTITY,
        }
        known = self.wire.layout(self.entry.cancel_message).fields
        fields |= {name: value for name, value in described.items() if name in known}
        return self.entry.cancel_message, fields

    def gateway_problems(self, gateway: Gateway) -> Iterator[Problem]:
        yield from super().gateway_problems(gateway)
        keys = {
            self.entry.pbu_field: "pbu",
            "SenderCompID": "sender_comp_id",
            "TargetCompID": "target_comp_id",
            self.session.VERSION_FIELD: "version",
        }
        yield from self._misfits(gateway, keys)

    def account_problems(self, account: Account) -> Iterator[Problem]:
        return self._misfits(account, self.entry.account_fields | {self.entry.pbu_field: "pbu"})

    def _misfits(self, entry: Gateway | Account, keys: dict[str, str]) -> Iterator[Problem]:
        for name, key in keys.items():
            value = getattr(entry, key)
            if found := self.wire.field(name).key_problem(key, value):
                yield found
            elif key in _CODES and not re.fullmatch("[0-9A-Za-z]*", value):
                yield problem("profile.bad_number", key, value=quoted(value))
