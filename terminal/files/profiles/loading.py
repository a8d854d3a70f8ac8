"""Reading a profile, and saying exactly what is wrong with one."""

import os
import re
import tomllib
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import Any

import msgspec
from msgspec.structs import replace

import resources
from terminal.files import text_files
from terminal.files.profiles import places
from terminal.files.profiles.checks import profile_problems
from terminal.profile import Account, Files, Profile
from terminal.refdata.calendar import beijing_now
from terminal.refdata.rules import load_market
from terminal.text import InputError, Problem, problem, quoted, refuse

_RETIRED_DESK_KEYS = ("own_accounts_only",)  # an earlier release's profiles hold it
DEMO = "demo"
SAMPLE_OPENING = "opening.csv"
SAMPLE_CLEARING = "clearing"
_CHOICES = {
    "environment": "simulation, test, production",
    "resend": "ask, auto",
    "role": "trader, supervisor, viewer",
    "exchange": "SSE, SZSE",
    "interest_rounding": "half_up, half_even, down",
}
_EXPECTED = {
    "str": "profile.needs_quotes",
    "int": "profile.needs_integer",
    "array": "profile.needs_list",
    "date": "profile.needs_date",
}


def saved_profiles() -> list[str]:
    return sorted(path.stem for path in places.profiles_folder().glob("*.toml"))


def locate(name: str) -> str:
    """`demo`, or the absolute path of the file that a path or a saved profile's name means."""
    if name == DEMO:
        return name
    for path in (_expanded(name), places.profiles_folder() / f"{name}.toml"):
        with suppress(OSError):
            if path.is_file():
                return str(path.absolute())
    raise refuse("profile.missing", name=name, known=", ".join([DEMO, *saved_profiles()]))


def load_profile(name: str) -> Profile:
    located = locate(name)
    if located == DEMO:
        return checked(resources.read_table("demo/profile.toml"), places.data_folder(DEMO))
    path = Path(located)
    return parse_profile(text_files.decode(text_files.read_bytes(path, 4), path), path)


def parse_profile(text: str, path: Path) -> Profile:
    """The profile that a file at `path` would be with this text."""
    try:
        table = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise refuse("profile.not_toml", path=path, cause=error) from None
    folder = table.get("data_dir")
    if isinstance(folder, str) and folder and "\0" not in folder:
        return checked(table, path.parent / _expanded(folder), path.parent)
    # A profile that is promoted to production starts with a journal of its own.
    own = places.data_folder(f"{table.get('environment')}-{path.stem}")
    return checked(table, own, path.parent)


def is_demo(profile: Profile) -> bool:
    return profile.folder == places.data_folder(DEMO)


def sample_folder(profile: Profile) -> Path:
    """Where a simulator writes a day's files for it."""
    return profile.folder / "simulator" / "files"


def closing_folder(profile: Profile) -> Path | None:
    """Where the day-end files are: in the profile's clearing folder, or else a simulator's."""
    if profile.files.clearing_folder:
        return Path(profile.files.clearing_folder)
    folder = sample_folder(profile)
    is_simulated = profile.environment == "simulation" and folder.is_dir()
    return folder / SAMPLE_CLEARING if is_simulated else None


def expected_date(profile: Profile) -> date:
    """The trade date without asking a gateway. On a holiday the demo plays the last trading day."""
    today = profile.trade_date or beijing_now().date()
    return profile.market.calendar.on_or_before(today) if is_demo(profile) else today


def _expanded(path: str) -> Path:
    try:
        return Path(path).expanduser()
    except RuntimeError:  # no user has that name, so the tilde is meant
        return Path(path)


def _absolute(files: Files, base: Path) -> Files:
    paths = msgspec.structs.asdict(files)
    for name, path in paths.items():
        if "\0" in path:
            raise refuse("file.missing", f"files.{name}", path=quoted(path))
    return Files(**{n: p and os.path.realpath(base / _expanded(p)) for n, p in paths.items()})


def checked(table: dict[str, Any], folder: Path, base: Path | None = None) -> Profile:
    if isinstance(desk := table.get("desk"), dict):
        table = table | {"desk": {k: v for k, v in desk.items() if k not in _RETIRED_DESK_KEYS}}
    try:
        profile = msgspec.convert(table, Profile)
    except msgspec.ValidationError as error:
        raise InputError(_explained(error)) from None
    profile = replace(profile, data_dir=str(folder), files=_absolute(profile.files, base or folder))
    profile = replace(profile, accounts=list(map(_with_zeros, profile.accounts)))
    try:
        _ = profile.market
    except msgspec.ValidationError as error:
        found = _explained(error, "market")
        field = found.field.replace("[...]", _broken_entry(profile.market_overrides, found), 1)
        raise InputError(replace(found, field=field)) from None
    if problems := list(profile_problems(profile, has_limits=bool(table.get("limits")))):
        raise InputError(*problems)
    return profile


def _with_zeros(account: Account) -> Account:
    """SSE wants these in five digits (auction 4.3.1)."""
    codes = {key: getattr(account, key) for key in ("branch", "clearing_firm")}
    filled = {key: code.zfill(5) for key, code in codes.items() if code.isdigit()}
    return replace(account, **filled) if account.exchange == "SSE" else account


def _broken_entry(overrides: dict[str, Any], found: Problem) -> str:
    """msgspec does not say under which key of a table it failed, so each is tried alone."""
    section = found.field.removeprefix("market.").partition("[")[0]
    entries = overrides.get(section)
    for name, entry in entries.items() if isinstance(entries, dict) else ():
        try:
            load_market({section: {name: entry}})
        except msgspec.ValidationError:
            return f".{quoted(name)}"
    return ""


def _explained(error: msgspec.ValidationError, root: str = "") -> Problem:
    """msgspec's complaint in a profile's terms, under the key as its writer would name it."""
    cause, _, place = str(error).partition(" - at `$")
    place = re.sub(r"\[(\d+)]", lambda found: f"[{int(found[1]) + 1}]", place.rstrip("`"))
    named = re.fullmatch(r"Object (missing required|contains unknown) field `(.*)`", cause)
    field = f"{root}{place}{'.' + named[2] if named else ''}".lstrip(".")
    if re.fullmatch(r"(gateway|feed)\[\d+]\.password", field):
        return problem("profile.password_in_file", field)
    if named:
        key = "order.required" if named[1] == "missing required" else "profile.unknown_key"
        return problem(key, quoted(field))
    choices = _CHOICES.get(field.rpartition(".")[2])
    if choices and (value := re.fullmatch("Invalid enum value '(.*)'", cause)):
        return problem("order.not_a_choice", field, value=quoted(value[1]), choices=choices)
    if cause.startswith("Expected `array`,") and field in ("gateway", "feed", "account"):
        return problem("profile.needs_sections", field, name=field)
    if cause.endswith("encoded date"):
        return problem("profile.needs_date", field)
    for expected, key in _EXPECTED.items():
        if re.match(rf"Expected `{expected}( \| null)?`,", cause):
            return problem(key, field)
    return problem("profile.bad_value", field, cause=cause.replace("`", ""))
