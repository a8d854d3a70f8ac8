"""The market data process: its first subscriber starts it, and it leaves with its last."""

import asyncio
import logging
from collections.abc import Callable
from functools import cache, partial

import msgspec

from terminal.marketdata.distributor import Distributor, Subscriber
from terminal.marketdata.messages import Launch, Leave, Reconnect, Request, Share
from terminal.net import service
from terminal.net.channel import Channel
from terminal.net.process import log_to
from terminal.profile import Desk

Sharing = Callable[[Desk | None], None]  # serves a desk's users from now on, or nobody
_Said = Request | Launch | Leave | Share | Reconnect
log = logging.getLogger(__name__)


async def serve(launch: Launch, start_sharing: Callable[[Distributor], Sharing]) -> None:
    folder = launch.profile.folder / launch.folder
    if (lock := await service.claim(folder)) is None:
        return
    log_to(launch.profile.folder / "market-data.log")
    distributor = Distributor(launch.profile)
    server = _Server(launch, distributor, cache(partial(start_sharing, distributor)))
    await server.listen(folder)
    running = asyncio.create_task(distributor.run())
    running.add_done_callback(lambda _: server.finished.set())
    try:
        await server.finished.wait()
        await server.dismiss()
        if running.done():
            log.critical("market data stops", exc_info=running.exception())
        await distributor.leave()
    finally:
        running.cancel()
        lock.release()
        server.see_off()


class _Server(service.Service[_Said]):
    def __init__(
        self, launch: Launch, distributor: Distributor, sharing: Callable[[], Sharing]
    ) -> None:
        super().__init__(msgspec.msgpack.Decoder(_Said), lambda e: log.error("a bug", exc_info=e))
        self._launch, self._distributor, self._sharing = launch, distributor, sharing
        self._lacks_owner = launch.is_owned

    def finish_if_alone(self) -> None:
        if self._lacks_owner or not self._distributor.subscribers:
            self.finished.set()

    async def _visit(self, client: Channel[_Said]) -> None:
        distributor, subscriber = self._distributor, Subscriber(client.send)
        is_owner, desk = False, None
        try:
            while request := await client.receive():
                if isinstance(request, Launch):
                    is_owner, self._lacks_owner = True, False
                if isinstance(request, Share):
                    self._sharing()(desk := request.desk)
                elif isinstance(request, Reconnect):
                    for source in distributor.sources:
                        source.reconnect(request.feed)
                elif not isinstance(request, Launch | Leave):
                    distributor.take(subscriber, request)
                elif request != self._launch:
                    break
        finally:
            if desk:  # nobody would tell of a revocation any more
                self._sharing()(None)
            if is_owner or distributor.subscribers == {subscriber}:
                self.finished.set()
            distributor.subscribers.discard(subscriber)
