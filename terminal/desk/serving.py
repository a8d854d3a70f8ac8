"""What `hushen serve` runs beside the engine: the desk's host, its metrics and its users' list."""

import asyncio
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

from msgspec.structs import replace

from terminal.desk.broker import EVERYWHERE
from terminal.desk.host import DeskHost
from terminal.desk.metrics import exposed
from terminal.desk.price_server import PriceServer
from terminal.engine.ipc.server import Server
from terminal.files.profiles.loading import load_profile
from terminal.files.text_files import file_stamp
from terminal.marketdata.distributor import Distributor
from terminal.marketdata.local import LocalFeedLink
from terminal.profile import split_address
from terminal.text import InputError, Message, quoted, say

READY_SECONDS = 3
WATCH_SECONDS = 0.5


async def serve_desk(
    server: Server, path: Path, on_ready: Callable[[], None], tell: Callable[[Message], None]
) -> None:
    """It is ready without NATS too, since the gateways and the local commands need none."""
    desk = server.engine.profile.desk
    if desk is None:
        tell(say("desk.local_only"))
        on_ready()
        return
    name, port = split_address(desk.listen)
    if name in EVERYWHERE:  # a machine does not always know itself by the name that others use
        desk = replace(desk, addresses=[f"127.0.0.1:{port}", *desk.addresses])
    # With no source of prices there is no process, and users are still told that there is none.
    link, no_prices = server.engine.reference_data.prices.link, None
    if isinstance(link, LocalFeedLink):
        host = DeskHost(server, desk, tell, link.share)
    else:
        no_prices = Distributor(server.engine.profile)
        host = DeskHost(server, desk, tell, PriceServer(no_prices).share)
    with ExitStack() as stack:
        try:
            if desk.metrics:
                stack.enter_context(exposed(host, desk.metrics))
        except OSError as error:
            cause = quoted(error.strerror or error, 200)
            host.report(say("desk.no_metrics", address=desk.metrics, cause=cause))
        async with asyncio.TaskGroup() as group:
            group.create_task(host.run())
            if no_prices:
                group.create_task(no_prices.run())
            with suppress(TimeoutError):
                async with asyncio.timeout(READY_SECONDS):
                    await host.attached.wait()
            on_ready()
            await _watch_users(host, path)


async def _watch_users(host: DeskHost, path: Path) -> None:
    """Users come and go with no restart, which would cost the gateways their logon."""
    seen: object = "unread"
    while True:
        try:
            if (stamp := file_stamp(path)) != seen:
                seen = stamp
                desk = (await asyncio.to_thread(load_profile, str(path))).desk
                if desk is not None:
                    host.adopt(desk)
        except InputError as error:
            host.report(say("desk.users_kept", cause=error.problems[0].both()), alarming=True)
        await asyncio.sleep(WATCH_SECONDS)
