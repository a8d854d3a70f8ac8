"""Running `hushen`: as a real process, or in this one where no engine is needed."""

import asyncio
import json
import os
import sys
from asyncio.subprocess import PIPE
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import filelock
from click.testing import CliRunner

from terminal.cli.commands import COMMANDS
from terminal.cli.common import Commands
from tests.support.processes import OWN_CONSOLE

# The entry point, but for how long a command waits on a gateway that will never answer.
_IMPATIENT = "import terminal.client.api as api; api.WAIT_SECONDS = 3; import terminal.cli.__main__"


class Result(NamedTuple):
    status: int
    output: bytes
    errors: str

    @property
    def lines(self):
        return [json.loads(line) for line in self.output.splitlines()]

    def column(self, name):
        return [line[name] for line in self.lines]


async def launch(*arguments, impatient=False, **variables):
    program = ("-c", _IMPATIENT) if impatient else ("-m", "terminal.cli")
    return await asyncio.create_subprocess_exec(
        sys.executable, *program, *map(str, arguments),
        stdin=PIPE, stdout=PIPE, stderr=PIPE, env=os.environ | variables, **OWN_CONSOLE,
    )  # fmt: skip


async def finish(process):
    try:
        output, errors = await asyncio.wait_for(process.communicate(b""), 90)
    finally:
        if process.returncode is None:
            process.kill()
            await process.wait()
    assert b"Traceback" not in errors, errors.decode(errors="replace")
    return Result(process.returncode, output, errors.decode(errors="replace"))


async def hushen(*arguments, **options):
    return await finish(await launch(*arguments, **options))


def invoke(*arguments, given=None):
    """On a thread, since a command starts an event loop and a test may be in one."""
    with ThreadPoolExecutor(1) as thread:
        result = thread.submit(
            CliRunner().invoke, Commands("hushen", commands=COMMANDS), list(map(str, arguments)),
            given, catch_exceptions=False,
        ).result()  # fmt: skip
    return Result(result.exit_code, result.stdout_bytes, result.stderr)


def write_basket(folder, *rows, name="basket.jsonl"):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_text("".join(json.dumps(row) + "\n" for row in rows), encoding="utf-8")
    return folder / name


def has_engine(folder):
    try:
        with filelock.FileLock(folder / "engine.lock", blocking=False):
            return False
    except filelock.Timeout:
        return True
