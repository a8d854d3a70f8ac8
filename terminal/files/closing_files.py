"""The files that a close is reconciled with, each read by what it turns out to be."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path

from terminal.files.clearing.layouts import first_date, last_date, layout_of, layouts
from terminal.files.clearing.settlements import read_settlements
from terminal.files.exchange import records
from terminal.files.exchange.trade_files import read_trade_file, stated_date, trade_layout
from terminal.files.imports.trades import TradeFile, is_platform_file_of, read_trades
from terminal.files.text_files import files_in, head, in_file, open_shared
from terminal.profile import Profile
from terminal.refdata.master import SecurityMaster
from terminal.text import InputError, quoted, refuse

_LONGEST_HOLIDAY = timedelta(days=14)


def closing_files(paths: Sequence[Path], day: date) -> list[Path]:
    """A folder stands for the exchanges' and the clearing house's files of that day in it."""
    found = []
    for path in paths:
        inside = [each for each in files_in(path) if _closes(each, day)]
        if path.is_dir() and not inside:
            raise refuse("clearing.none_in", path=path)
        found += inside or [path]
    return list({_content(path): path for path in found}.values())


def _content(path: Path) -> object:
    """A copy of a file under another name is the same file. Empty ones differ by their names."""
    with suppress(OSError, ValueError):
        if path.is_file() and 0 < path.stat().st_size <= records.MEGABYTES * 2**20:
            with open_shared(path) as file:
                return hashlib.file_digest(file, "sha256").digest()
    return path


def _closes(path: Path, day: date) -> bool:
    if cleared := layout_of(path):
        is_recent = timedelta(0) <= day - (first_date(path, cleared) or day) <= _LONGEST_HOLIDAY
        return cleared.closes and is_recent and last_date(path, cleared) in (day, None)
    layout = trade_layout(path, start := head(path))
    if layout is None:
        return is_platform_file_of(day, path, start)
    return stated_date(path, start, layout) == f"{day:%Y%m%d}"


def read_closing_files(
    paths: Sequence[Path], profile: Profile, master: SecurityMaster, day: date
) -> Iterator[tuple[str, TradeFile]]:
    """Each with its name. One exchange's files of settlements count as one."""
    settlements = defaultdict[str, list[Path]](list)
    for path in closing_files(paths, day):
        if (cleared := layout_of(path)) and not cleared.closes:
            raise refuse("clearing.for_the_opening", name=quoted(path.name), kind=cleared.id)
        try:
            if cleared:
                settlements[cleared.id].append(path)
            elif layout := trade_layout(path, head(path)):
                yield path.name, read_trade_file(path, layout, profile, master, day)
            else:
                yield path.name, read_trades(path, profile, master)
        except InputError as error:
            raise (error if list(paths) == [path] else in_file(error, path)) from None
    for kind, parts in settlements.items():
        name = ", ".join(path.name for path in parts)
        yield name, read_settlements(parts, layouts()[kind], profile, master, day)
