"""`Service`: the one process that serves a folder, be it an engine or market data."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Generic

import filelock
from msgspec.msgpack import Decoder

from terminal.net import channel
from terminal.net.channel import Channel, T
from terminal.net.tasks import Tasks
from terminal.text import quoted, refuse

LOCK_SECONDS = 30  # one that is leaving may still be logging out
FIRST_CLIENT_SECONDS = 15


async def claim(folder: Path) -> filelock.BaseFileLock | None:
    """The folder's lock, or None if another process serves the folder already."""
    await asyncio.to_thread(folder.mkdir, mode=0o700, parents=True, exist_ok=True)
    lock = filelock.FileLock(folder / "engine.lock")
    for _ in range(LOCK_SECONDS * 20):
        with suppress(filelock.Timeout):
            lock.acquire(blocking=False)
            return lock
        if await channel.is_listening(folder):
            return None
        await asyncio.sleep(0.05)
    raise refuse("engine.locked", path=quoted(folder, 1000))


class Service(ABC, Generic[T]):
    """Its first client starts it, and it leaves with its last."""

    def __init__(self, decoder: Decoder[T], on_error: Callable[[BaseException], None]) -> None:
        self.finished = asyncio.Event()
        self._decoder, self._visits = decoder, Tasks(on_error)
        self._channels: set[Channel[T]] = set()

    @abstractmethod
    def finish_if_alone(self) -> None: ...

    @abstractmethod
    async def _visit(self, client: Channel[T]) -> None:
        """Serve one client, until it goes."""

    async def listen(self, folder: Path) -> None:
        self._stop_listening = await channel.listen(folder, self._accept)
        asyncio.get_running_loop().call_later(FIRST_CLIENT_SECONDS, self.finish_if_alone)

    async def dismiss(self) -> None:
        self._stop_listening()
        await self._visits.stop()

    def see_off(self) -> None:
        """Close the last clients' channels, to tell them that folder and gateways are free."""
        for client in self._channels:
            client.close()

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        def hang_up(_: object) -> None:
            if not self.finished.is_set():
                self._channels.remove(client)
                client.close()

        self._channels.add(client := Channel(reader, writer, self._decoder))
        if not self.finished.is_set():
            self._visits.spawn(self._visit(client)).add_done_callback(hang_up)
