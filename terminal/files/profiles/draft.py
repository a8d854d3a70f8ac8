"""A profile being edited. Whatever is not changed stays as it was written, comments included."""

import re
from collections.abc import Mapping, MutableMapping
from itertools import count
from pathlib import Path
from types import ModuleType
from typing import Any

from msgspec.structs import replace

import resources
from terminal.files import text_files
from terminal.files.profiles import places
from terminal.files.profiles.loading import DEMO, load_profile, parse_profile
from terminal.profile import Environment, Profile
from terminal.text import quoted, refuse

Table = MutableMapping[str, Any]
FILE_NAME = "file_name"  # the field of a problem with a new profile's name
FIRST_SIMULATOR_PORT, FIRST_SIMULATOR_FEED_PORT = 19030, 19040
_RESERVED = re.compile(rf"{DEMO}|con|prn|aux|nul|(com|lpt)\d", re.IGNORECASE)


def _tomlkit() -> ModuleType:
    import tomlkit.items  # slow to import, and a window seldom edits a profile

    return tomlkit


class ProfileDraft:
    def __init__(self, path: Path | None = None) -> None:
        """Open a profile, or with no path begin a new one. Raises InputError if it is unsound."""
        self.path = path
        self.original = load_profile(str(path)) if path else None
        self._read = text_files.read_bytes(path, 4) if path else b""
        self.document = _tomlkit().parse(text_files.decode(self._read, path) if path else "")

    def entries(self, section: str) -> list[Table]:
        return list(self.document.get(section, ()))

    def add(self, section: str, values: Mapping[str, object]) -> Table:
        listed: Any = self.document.get(section)
        if not listed:
            self.document.pop(section, None)
            self.document[section] = listed = _tomlkit().aot()
        inline = isinstance(listed, _tomlkit().items.Array)
        entry = _tomlkit().inline_table() if inline else _tomlkit().table()
        entry.update(values)
        listed.append(entry)
        return self.entries(section)[-1]

    def remove(self, section: str, place: int) -> None:
        listed: Any = self.document[section]
        del listed[place]

    def value(self, place: Table | str, name: str) -> object:
        """A key's value. `place` is an entry or a section's name, empty for the top of the file."""
        found = self._table(place).get(name)
        return found.unwrap() if found is not None and hasattr(found, "unwrap") else found

    def put(self, place: Table | str, name: str, value: object) -> None:
        """Set a key. None takes it out."""
        if isinstance(place, str) and place and place not in self.document:
            self.document[place] = _tomlkit().table()
        table = self._table(place)
        if value is None:
            table.pop(name, None)
        else:
            table[name] = value

    def fill_for_simulator(self) -> None:
        """The demo's gateways, feeds, accounts and limits, on ports that `hushen sim` can serve."""
        demo = resources.read_table("demo/profile.toml")
        self.document = _tomlkit().document()
        self.document.update(name="Simulator", environment="simulation")
        for port, gateway in enumerate(demo["gateway"], FIRST_SIMULATOR_PORT):
            self.add("gateway", gateway | {"addresses": [f"127.0.0.1:{port}"]})
        ports = count(FIRST_SIMULATOR_FEED_PORT)
        for feed in demo["feed"]:
            keys = [key for key in feed if key.endswith("addresses")]
            self.add("feed", feed | {key: [f"127.0.0.1:{next(ports)}"] for key in keys})
        for account in demo["account"]:
            self.add("account", account)
        self.document.update({key: demo[key] for key in ("limits", "soft_limits", "market")})

    def check(self, path: Path) -> Profile:
        """Validate the draft. Raises InputError, whose fields are such as `gateway[2].pbu`."""
        return parse_profile(self.document.as_string(), path.absolute())

    def save(self, path: Path) -> None:
        """The file is replaced whole, by bytes that have been loaded as a profile, or untouched."""
        if self.path and text_files.read_bytes(path, 4) != self._read:
            raise refuse("editor.changed_meanwhile", path=path)
        self.check(path := path.resolve())
        text_files.make_folder(path.parent)
        with text_files.written_whole(path) as file:
            file.write(self.document.as_string().encode())

    def _table(self, place: Table | str) -> Table:
        if not isinstance(place, str):
            return place
        table: Table = self.document.get(place, {}) if place else self.document
        return table


def new_path(name: str) -> Path:
    """Where a new profile of this name is saved. It never takes another's place."""
    if not name:
        raise refuse("order.required", FILE_NAME)
    if not re.fullmatch(r"\w[\w-]{0,39}", name) or _RESERVED.fullmatch(name):
        raise refuse("editor.bad_file_name", FILE_NAME, value=quoted(name))
    if (path := places.profiles_folder() / f"{name}.toml").exists():
        raise refuse("editor.file_exists", FILE_NAME, value=name)
    return path


def simulator_command(name: str) -> str:
    """The `hushen sim` command for a profile, at an hour when the market is open."""
    path = Path(name)
    name = path.stem if path.parent == places.profiles_folder() else name
    word = name if re.fullmatch(r"[\w./-]*", name) else f'"{name}"'
    return f"hushen sim --profile {word} --at 10:00"


def alone(section: str, entry: Table, environment: Environment, trade_date: object) -> Profile:
    """A profile of one gateway or feed, checked while the rest of a draft is still unfinished."""
    draft = ProfileDraft()
    draft.document.update(name="trial", environment="test")
    draft.put("", "trade_date", trade_date)
    draft.add(section, {name: draft.value(entry, name) for name in entry})
    return replace(draft.check(Path("trial.toml")), environment=environment)
