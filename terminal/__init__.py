"""Hushen Terminal: everything that trades, with no Qt. `connect` opens the Python client.

The client's names are imported when first used, so that the engine and the commands start quickly.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from terminal.python import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        if find_spec(f"terminal.{name}") is None:  # `from terminal import cli` also asks here
            client = import_module("terminal.python")
            if name in ("__all__", *client.__all__):
                return getattr(client, name)
        raise AttributeError(f"module 'terminal' has no attribute {name!r}")
