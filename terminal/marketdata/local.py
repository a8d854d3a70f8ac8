"""The link to the market data process on this machine. It starts one if there is none."""

import asyncio
import hashlib
import subprocess
from contextlib import suppress

import msgspec

from terminal.files.profiles.loading import is_demo
from terminal.marketdata.messages import Launch, Leave, Reconnect, Request, Share, Update
from terminal.marketdata.subscriber import FeedLink
from terminal.net import channel, service
from terminal.net.children import Child, start_child
from terminal.profile import Desk, Profile

LEAVE_SECONDS = 3
_UPDATES = msgspec.msgpack.Decoder(Update)


class LocalFeedLink(FeedLink):
    def __init__(self, profile: Profile, launched_with: Profile | None) -> None:
        """The process is found by `profile`. If there is none, one is started with the second.

        If they differ, the second holds addresses that last only as long as this program does.
        """
        settings = profile.feeds, profile.files, profile.environment, profile.trade_date
        encoded = msgspec.json.encode((settings, profile.market_overrides), order="sorted")
        # Other settings get another process, so that nobody is served by a profile since edited.
        self._name = f"feeds/{hashlib.sha256(encoded).hexdigest()[:8]}"
        self._folder, self._launched_with = profile.folder / self._name, launched_with
        self._owns = launched_with not in (None, profile)
        self._channel: channel.Channel[Update] | None = None
        self._desk: Desk | None = None
        self.child: Child | None = None

    async def is_served(self) -> bool:
        return await channel.is_listening(self._folder)

    async def open(self) -> None:
        async with asyncio.timeout(service.LOCK_SECONDS):
            while self._channel is None:
                try:
                    self._channel = await channel.connect(self._folder, _UPDATES)
                except OSError:
                    self._start_child()
                    await asyncio.sleep(0.02)
        if self._owns and self._launched_with:
            self.send(Launch(self._launched_with, self._name, is_owned=True))
        if self._desk:
            self.share(self._desk)

    def share(self, desk: Desk | None) -> None:
        """Have this process, and any after it, serve the desk's users. None ends that."""
        self._desk = desk
        self.send(Share(desk))

    def send(self, request: Request | Reconnect | Launch | Share) -> None:
        if self._channel:
            self._channel.send(request)

    async def receive(self) -> Update | None:
        return await self._channel.receive() if self._channel else None

    async def close(self) -> None:
        """The last subscriber waits for the process to log out, so that nothing is left behind."""
        line, self._channel, child, self.child = self._channel, None, self.child, None
        try:
            with suppress(TimeoutError, OSError):
                async with asyncio.timeout(LEAVE_SECONDS):
                    if line:
                        line.send(Leave())
                        while await line.receive():
                            pass
                    if child and not await self.is_served():
                        child.kill()  # it has logged out, or has yet to connect
                        child.wait()
        finally:
            if line:
                line.close()

    def _start_child(self) -> None:
        if self._launched_with is None or (self.child and self.child.poll() is None):
            return
        if self.child and self.child.returncode:
            raise OSError(f"it ended with status {self.child.returncode}")
        launch = msgspec.msgpack.encode(Launch(self._launched_with, self._name, self._owns))
        self.child = start_child("market-data", given=launch, output=subprocess.DEVNULL)


def local_link(profile: Profile) -> LocalFeedLink | None:
    """None if the profile has no source of prices."""
    if is_demo(profile):  # only its engine knows the simulator's ports
        return LocalFeedLink(profile, None)
    return LocalFeedLink(profile, profile) if profile.feeds or profile.files.prices else None
