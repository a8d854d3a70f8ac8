"""The decoder of a binary platform: it walks frames, and keeps each report stream's position."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import lru_cache

from terminal.business.catalogue import Platform
from terminal.model.events import Event, OrderScope, StreamKey
from terminal.venues.common.book_view import BookView
from terminal.venues.common.decoder import Decoder
from terminal.venues.common.events import StreamPosition
from terminal.wire.layout import Fields, read_text

Reader = Callable[[bytes, int, StreamKey], None]  # frames, where the body starts, its stream
read_pbu = lru_cache(256)(read_text)  # so that a day's orders share one string


class BinaryDecoder(Decoder, ABC):
    def __init__(self, platform: Platform, book: BookView, emit: Callable[[Event], None]) -> None:
        super().__init__(platform, book, emit)
        self.protocol = platform.protocol
        self._raw_scopes: dict[object, OrderScope] = {}
        self._readers: dict[int, Reader] = {}

    @abstractmethod
    def _reader(self, msg_type: int) -> Reader:
        """That of a report."""

    @abstractmethod
    def _stream_key(self, raw: bytes) -> StreamKey: ...

    @abstractmethod
    def _read_outside(self, msg_type: int, fields: Fields) -> None: ...

    def read_frames(self, gateway: str, pbu: str, data: bytes) -> None:
        """The hot path. The session has checked these frames, so lengths can be trusted."""
        self._gateway, self.pbu = gateway, pbu
        header, place = self.protocol.header, self.protocol.place.unpack_from
        read_header, head, readers = header.unpack_from, header.size, self._readers
        streams: dict[bytes, tuple[StreamKey, StreamPosition]] = {}
        end, size = 0, len(data)
        while end < size:
            msg_type, length = read_header(data, end)
            at = end + head
            end = at + length + 4
            if (reader := readers.get(msg_type)) is None:
                if not self.protocol.is_report(msg_type):
                    if self.protocol.knows(msg_type):
                        self._read_outside(msg_type, self._decode(data, at))
                    continue
                reader = readers[msg_type] = self._reader(msg_type)
            raw, index = place(data, at)
            if (known := streams.get(raw)) is None:
                key = self._stream_key(raw)
                stream = self.streams.get(key) or self.streams.setdefault(key, StreamPosition())
                stream.first = stream.first or data[at : at + length]
                known = streams[raw] = key, stream
            key, stream = known
            if index > stream.last_index:  # a repeated report changes nothing
                reader(data, at, key)
                if stream.ended and not stream.before_end and stream.last_index:
                    last_at = stream.last_at
                    before = self._body(data, last_at) if last_at >= 0 else stream.last
                    stream.before_end = stream.last_index, before
                stream.last_index, stream.last_at = index, at
        for _, stream in streams.values():
            if stream.last_at >= 0:
                stream.last, stream.last_at = self._body(data, stream.last_at), -1

    def _body(self, data: bytes, at: int) -> bytes:
        return data[at : at + int.from_bytes(data[at - 4 : at])]

    def _decode(self, data: bytes, at: int) -> Fields:
        msg_type = self.protocol.header.unpack_from(data, at - self.protocol.header.size)[0]
        return self.protocol.layout(msg_type).decode(self._body(data, at))

    def _scope_of(self, raw: object, data: bytes, at: int) -> OrderScope:
        """`raw` is the bytes that decide a report's scope, so that few reports are read whole."""
        if (scope := self._raw_scopes.get(raw)) is None:
            scope = self._raw_scopes[raw] = self.read_order(self._decode(data, at))[0]
        return scope

    def _read_end(self, data: bytes, at: int, stream: StreamKey) -> None:
        self._end_stream(stream)
