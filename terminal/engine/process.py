"""The engine's process: it locks its folder, starts, and leaves with its last client."""

import asyncio
import gc
import logging
from collections.abc import Callable, Coroutine
from contextlib import AbstractAsyncContextManager
from typing import Any

from terminal.engine.core import Engine
from terminal.engine.ipc.server import Server
from terminal.journal.database import JournalError
from terminal.model.causes import StorageFault
from terminal.net import service
from terminal.net.process import log_to, on_stop
from terminal.profile import Profile
from terminal.text import InputError, Problem, quoted, refuse


async def serve(
    profile: Profile,
    *,
    run: Callable[[Engine], AbstractAsyncContextManager[None]] = Engine.running,
    on_listening: Callable[[], None] = lambda: None,
    host: Callable[[Server], Coroutine[Any, Any, None]] | None = None,
) -> bool:
    """Run an engine, and return whether it ended well. Raises InputError if it cannot start.

    `run` starts and stops the engine, with whatever must live as long as it does.
    With a desk's `host` it stays until it is stopped, whoever comes and goes.
    """
    try:
        if (lock := await service.claim(profile.folder)) is None:
            if host:
                raise refuse("desk.running", path=quoted(profile.folder, 1000))
            return True
    except OSError as error:
        raise _bad_folder(profile, error) from None
    log_to(profile.folder / "engine.log")
    engine = Engine(profile)
    server, loop = Server(engine, stays=host is not None), asyncio.get_running_loop()
    loop.set_exception_handler(lambda _, context: _on_loop_error(engine, context))
    engine.failed.add_done_callback(lambda _: server.finished.set())
    gc.callbacks.append(_freeze_survivors)
    try:
        async with run(engine):
            await server.listen(profile.folder)
            on_listening()
            hosting = engine.spawn(host(server)) if host else None
            on_stop(server.finished.set)
            await server.finished.wait()
            if hosting:
                hosting.cancel()  # nothing more comes in while the gateways are left
            await server.dismiss()
    except JournalError as error:
        raise InputError(Problem(error.message)) from None
    except OSError as error:
        raise _bad_folder(profile, error) from None
    finally:
        gc.callbacks.remove(_freeze_survivors)
        lock.release()
        server.see_off()
    return not engine.failed.done()


def _freeze_survivors(phase: str, info: dict[str, int]) -> None:
    """What outlives a full collection is the day's book. Walking it again would stall the loop."""
    if phase == "stop" and info["generation"] == 2:
        gc.freeze()


def _bad_folder(profile: Profile, error: OSError) -> InputError:
    cause = quoted(error.strerror or error, 300)
    return StorageFault.BAD_FOLDER.refuse(
        "engine.bad_folder", path=quoted(profile.folder, 1000), cause=cause
    )


def _on_loop_error(engine: Engine, context: dict[str, object]) -> None:
    error = context.get("exception")
    if isinstance(error, BaseException) and not isinstance(error, OSError):
        engine.fail(error)
    else:
        logging.getLogger(__name__).warning("%s", context["message"])
