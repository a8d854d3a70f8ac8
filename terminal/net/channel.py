"""The local channel: an owner-only Unix socket or named pipe, carrying MessagePack."""

import asyncio
import hashlib
import os
import sys
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from typing import Generic, TypeVar

import msgspec
from msgspec.msgpack import Decoder

LONGEST_MESSAGE = 256 * 1024 * 1024
READ_AHEAD = 1024 * 1024
Handler = Callable[[asyncio.StreamReader, asyncio.StreamWriter], Awaitable[None] | None]
T = TypeVar("T")


class Channel(Generic[T]):
    """One end of a connection, which receives messages of type `T`."""

    def __init__(
        self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter, decoder: Decoder[T]
    ) -> None:
        self._reader, self._writer, self._decoder = reader, writer, decoder

    def send(self, message: object) -> None:
        if not self._writer.is_closing():
            data = msgspec.msgpack.encode(message)
            self._writer.write(len(data).to_bytes(4) + data)

    async def drain(self) -> None:
        await self._writer.drain()

    async def receive(self) -> T | None:
        """The next message, or None when the other side has gone or sent what is no message."""
        with suppress(asyncio.IncompleteReadError, OSError, msgspec.DecodeError):
            size = int.from_bytes(await self._reader.readexactly(4))
            if size <= LONGEST_MESSAGE:
                return self._decoder.decode(await self._reader.readexactly(size))
        return None

    def close(self) -> None:
        self._writer.close()


if sys.platform == "win32":
    # Windows lets only a pipe's creator and administrators write to it, and the engine says
    # nothing before it has been greeted. The random name keeps others from taking it first.
    import secrets
    from typing import Any

    async def listen(folder: Path, handler: Handler) -> Callable[[], None]:
        name = rf"\\.\pipe\hushen-{secrets.token_hex(16)}"
        loop: Any = asyncio.get_running_loop()
        servers = await loop.start_serving_pipe(
            lambda: asyncio.StreamReaderProtocol(asyncio.StreamReader(), handler), name
        )
        (folder / "engine.pipe").write_text(name, encoding="ascii")

        def close() -> None:
            with suppress(OSError):  # left behind, the name could be taken by another program
                (folder / "engine.pipe").unlink()
            servers[0].close()

        return close

    async def connect(folder: Path, decoder: Decoder[T]) -> Channel[T]:
        name = (folder / "engine.pipe").read_text(encoding="ascii")
        loop: Any = asyncio.get_running_loop()
        reader = asyncio.StreamReader()
        transport, protocol = await loop.create_pipe_connection(
            lambda: asyncio.StreamReaderProtocol(reader), name
        )
        return Channel(reader, asyncio.StreamWriter(transport, protocol, reader, loop), decoder)

else:

    def _socket_path(folder: Path) -> Path:
        path = folder.resolve() / "run" / "engine.sock"
        if len(os.fsencode(path)) > 100:  # the most that every Unix allows
            digest = hashlib.sha256(os.fsencode(path)).hexdigest()[:24]
            path = Path("/tmp") / f"hushen-{os.getuid()}" / f"{digest}.sock"
        path.parent.mkdir(mode=0o700, exist_ok=True)
        found = path.parent.lstat()
        if found.st_uid != os.getuid() or path.parent.is_symlink():
            raise PermissionError(f"{path.parent} belongs to another user")
        if found.st_mode & 0o077:
            path.parent.chmod(0o700)
        return path

    async def listen(folder: Path, handler: Handler) -> Callable[[], None]:
        """Listen in place of what a dead process left. Only for the holder of the folder's lock."""
        path = _socket_path(folder)
        server = await asyncio.start_unix_server(handler, path)
        path.chmod(0o600)

        def close() -> None:
            server.close()
            path.unlink(missing_ok=True)

        return close

    async def connect(folder: Path, decoder: Decoder[T]) -> Channel[T]:
        streams = await asyncio.open_unix_connection(_socket_path(folder), limit=READ_AHEAD)
        return Channel(*streams, decoder)


async def is_listening(folder: Path) -> bool:
    try:
        (await connect(folder, Decoder())).close()
    except OSError:
        return False
    return True
