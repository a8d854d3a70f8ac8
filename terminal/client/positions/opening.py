"""Opening figures that a person loads, on top of those that the day already has."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

from terminal.files.clearing import opening as clearing
from terminal.model.holdings import Opening, Statement
from terminal.profile import Profile
from terminal.refdata.master import SecurityMaster
from terminal.text import Message, quoted, say


class OpeningLoad(NamedTuple):
    source: str
    opening: Opening
    notes: list[Message]  # on what becomes of the earlier files, and on what was not read


def opening_load(
    paths: Sequence[Path],
    earlier: Sequence[Statement],
    profile: Profile,
    master: SecurityMaster,
    day: date,
) -> OpeningLoad:
    """What `Client.load_balances` is to be given for these files and folders."""
    statements = clearing.added(earlier, given := clearing.read_files(paths, profile, master, day))
    opening = clearing.combined(statements, profile, master)
    stays = [each for each in earlier if each in statements and each not in given]
    fates = {"clearing.replaces": [e for e in earlier if e not in stays], "clearing.keeps": stays}
    notes = [
        say(key, name=quoted(clearing.source_of(files), 200))
        for key, files in fates.items()
        if files
    ]
    return OpeningLoad(clearing.source_of(statements), opening, [*notes, *opening.notes])
