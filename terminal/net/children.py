"""Starting this program again as a child, frozen or not."""

import re
import subprocess
import sys
from contextlib import suppress
from subprocess import DEVNULL, PIPE, STDOUT
from threading import Thread
from typing import Any

Child = subprocess.Popen[bytes]
_STARTED: list[Child] = []  # one may outlive its use to us, and is reaped once it has ended


def _without_w(program: str) -> str:
    """Windows's windowed programs may lack the standard streams on which a child answers."""
    return re.sub(r"\b(hushen|python)w\.exe$", r"\1.exe", program, flags=re.IGNORECASE)


def child_command(*arguments: str) -> list[str]:
    if getattr(sys, "frozen", False):
        return [_without_w(sys.executable), *arguments]
    # -P: a folder named `ui` or `terminal` where the user stands must not be imported.
    return [_without_w(sys.executable), "-P", "-m", "terminal.cli", *arguments]


def child_options() -> dict[str, Any]:
    """Options for a child: no console window, and no share in the parent's Ctrl+C."""
    if sys.platform == "win32":
        return {"creationflags": subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP}
    return {"start_new_session": True}


def start_child(*arguments: str, given: bytes = b"", output: int = PIPE) -> Child:
    """`given` is all of its standard input. Raises OSError."""
    command, stdin = child_command(*arguments), PIPE if given else DEVNULL
    child = subprocess.Popen(command, stdin=stdin, stdout=output, stderr=STDOUT, **child_options())
    _STARTED[:] = [child, *(each for each in _STARTED if each.poll() is None)]

    def hand_over() -> None:
        assert child.stdin
        with suppress(OSError, ValueError), child.stdin:  # if it has ended, its parent learns why
            child.stdin.write(given)

    if given:  # a pipe on Windows holds 4 kB, and then waits for its reader
        Thread(target=hand_over).start()
    return child
