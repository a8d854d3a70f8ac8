"""The support bundle: versions, the profile, the logs and the status."""

import asyncio
import os
import platform
import re
import zipfile
from collections.abc import Iterable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import msgspec

from terminal.client.transport.local import LocalClient
from terminal.files.profiles import places
from terminal.files.text_files import written_whole
from terminal.net import passwords
from terminal.profile import Feed, Gateway, Profile
from terminal.refdata.calendar import beijing_now
from terminal.text import refuse

MASK = "********"
_PACKAGES = ("hushen-terminal", "PySide6-Essentials", "qasync", "msgspec", "numpy", "keyring")
_SECRET_NAME = r"\w*(?:password|passwd|secret|token|validationcode|密码|口令)"
_SECRET_KEY = re.compile(_SECRET_NAME, re.IGNORECASE)
# As a traceback or a decoded frame would spell one: Password='…', "token": "…", password=…
_ASSIGNED = re.compile(
    rf"""\b({_SECRET_NAME}["']?\s*[=:：]\s*)(b?"[^"\n]*"|b?'[^'\n]*'|\S+)""", re.IGNORECASE
)
_IN_ADDRESS = re.compile(r"(?<=://)[^/@\s]+@")


def versions() -> dict[str, str]:
    found = {}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found | {"Python": platform.python_version(), "system": platform.platform()}


def write_bundle(profile: Profile, output: Path) -> list[str]:
    """Write the bundle, less the journal, and return its names. It blocks, and starts no engine."""
    if output.suffix.lower() != ".zip":
        raise refuse("diagnostics.needs_zip", path=output)
    try:
        status: object = (
            asyncio.run(LocalClient("", profile.folder).peek()) or "no engine is running"
        )
    except TimeoutError:
        status = "the engine does not answer"
    secrets = _secrets(profile)
    facts = {
        "versions.json": versions() | {"written": beijing_now().isoformat()},
        "profile.json": profile,  # not its file, where a comment may hold anything
        "status.json": status,
    }
    texts = {name: _as_json(value, secrets) for name, value in facts.items()}
    window_log = places.window_log()
    logs = profile.folder / "engine.log", profile.folder / "market-data.log", window_log
    for path in sorted(path for log in logs for path in log.parent.glob(f"{log.name}*")):
        with suppress(OSError):  # it was rotated away meanwhile
            texts[f"logs/{path.name}"] = _scrubbed(path.read_text("utf-8", "replace"), secrets)
    with written_whole(output) as file, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as bundle:
        for name, text in texts.items():
            bundle.writestr(name, text)
    return list(texts)


def _secrets(profile: Profile) -> list[str]:
    logons: list[Gateway | Feed] = [*profile.gateways, *profile.feeds]
    found = {os.environ.get(each.password_env) for each in logons}
    found |= {passwords.stored_password(profile, each) for each in logons}
    found.add(profile.desk.password if profile.desk else None)
    # A name that is no variable may be the password itself, typed on the wrong line.
    found |= {each.password_env for each in logons if each.password_env not in os.environ}
    return sorted(filter(None, found), key=len, reverse=True)


def _scrubbed(text: str, secrets: Iterable[str]) -> str:
    for secret in secrets:
        for spelling in (secret, repr(secret)[1:-1], secret.encode(errors="replace").hex()):
            text = text.replace(spelling, MASK)
    return _IN_ADDRESS.sub(f"{MASK}@", _ASSIGNED.sub(rf"\g<1>{MASK}", text))


def _as_json(value: object, secrets: list[str]) -> str:
    def cleaned(part: object, name: str = "") -> object:
        if isinstance(part, dict):
            return {key: cleaned(inner, key) for key, inner in part.items()}
        if isinstance(part, list):
            return [cleaned(inner, name) for inner in part]
        if part and name != "password_env" and _SECRET_KEY.match(name):
            return MASK
        return _scrubbed(part, secrets) if isinstance(part, str) else part

    plain = msgspec.json.decode(msgspec.json.encode(value))
    return msgspec.json.format(msgspec.json.encode(cleaned(plain))).decode() + "\n"
