"""What a process that runs all day sets up: its log, and how it is asked to stop."""

import asyncio
import logging
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from logging.handlers import RotatingFileHandler
from pathlib import Path

from terminal.refdata.calendar import BEIJING

_STOPPING = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGBREAK")]


def on_stop(action: Callable[[], None]) -> None:
    """By Ctrl+C, by a service manager, or by Windows as it closes the console."""
    loop = asyncio.get_running_loop()
    for each in _STOPPING:
        signal.signal(each, lambda *_: loop.is_closed() or loop.call_soon_threadsafe(action))


def log_to(path: Path, *, megabytes: int = 2, older: int = 3, console: bool = False) -> None:
    """The file rotates, keeping `older` ones. The console is shown only warnings and worse."""
    logging.raiseExceptions = False  # a full disk must not be made worse by its own report
    handlers: list[logging.Handler] = []
    if console and sys.stderr:
        handlers.append(logging.StreamHandler())
        handlers[0].setLevel(logging.WARNING)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        handlers.append(RotatingFileHandler(path, "a", megabytes * 10**6, older, "utf-8"))
    for handler in handlers:
        handler.setFormatter(_BeijingFormatter("%(asctime)s %(levelname)s %(message)s"))
    logging.basicConfig(handlers=handlers, level=logging.INFO, force=True)


class _BeijingFormatter(logging.Formatter):
    def formatTime(self, record: logging.LogRecord, datefmt: str | None = None) -> str:
        return datetime.fromtimestamp(record.created, BEIJING).isoformat(" ", "milliseconds")
