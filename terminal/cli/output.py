"""Results go to standard output and messages to standard error."""

import errno
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import chain, islice

import msgspec

from terminal.text import Message, Problem, say, system_language

DONE, UNSUCCESSFUL, BAD_INPUT = 0, 1, 2
MOST_PROBLEMS = 50
MOST_TABLE_ROWS = 2000
_READER_GONE = (errno.EPIPE, errno.EINVAL)  # the second is Windows's word for it


def tell(message: Message | Problem) -> None:
    with suppress(OSError):  # an order's way must not end because nobody listens
        print(message.text(system_language()), file=sys.stderr, flush=True)


def tell_problems(problems: tuple[Problem, ...]) -> None:
    for problem in problems[:MOST_PROBLEMS]:
        tell(problem)
    if len(problems) > MOST_PROBLEMS:
        tell(say("cli.more_problems", count=len(problems) - MOST_PROBLEMS))


def print_lines(rows: Iterable[Mapping[str, object]]) -> bool:
    """JSON lines, in UTF-8 whatever the locale. Returns False if their reader has gone."""
    return print_bytes(msgspec.json.encode(row) for row in rows)


def print_bytes(lines: Iterable[bytes]) -> bool:
    try:
        sys.stdout.flush()
        for line in lines:
            sys.stdout.buffer.write(line + b"\n")
        sys.stdout.buffer.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes it at exit
        if error.errno not in _READER_GONE:  # `| head` leaves the exit status as it is
            raise
        return False
    return True


def print_results(rows: Iterable[Mapping[str, object]]) -> None:
    """A table on a terminal, unless it is too long to read; otherwise JSON lines."""
    rows = iter(rows)
    first = list(islice(rows, MOST_TABLE_ROWS + 1))
    if not sys.stdout.isatty() or len(first) > MOST_TABLE_ROWS:
        print_lines(chain(first, rows))
    elif first:
        _print_table(first)


def _print_table(rows: list[Mapping[str, object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    from terminal.book.reports.tables import NUMERIC

    def cell(value: object) -> Text:
        text = value if isinstance(value, str) else msgspec.json.encode(value).decode()
        return Text("".join(c if c.isprintable() else "?" for c in text))

    columns = [name for name in rows[0] if any(row.get(name) != "" for row in rows)]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in columns:
        table.add_column(name, justify="right" if name in NUMERIC else "left", overflow="fold")
    for row in rows:
        table.add_row(*(cell(row.get(name, "")) for name in columns))
    Console().print(table)
