"""A desk's folder: NATS's configuration, the server's profile, and a profile for each user."""

import os
import re
import secrets
import socket
import tomllib
from contextlib import ExitStack, suppress
from datetime import date
from pathlib import Path
from typing import Any

import bcrypt
import msgspec
import tomlkit
from msgspec.structs import replace

from terminal.desk import broker, certificates, subjects
from terminal.engine.entitlements import seen_by
from terminal.files.profiles.draft import ProfileDraft
from terminal.files.profiles.loading import checked
from terminal.files.text_files import make_folder, written_whole
from terminal.profile import (
    RESERVED_NAMES,
    USER_NAME,
    Desk,
    Files,
    Profile,
    Role,
    User,
    is_loopback,
    split_address,
)
from terminal.text import quoted, refuse

SERVER, BROKER = "server.toml", "nats.conf"
_SERVER_HEADING = "The desk's server. After editing a [[desk.user]], run: hushen desk update"
_USER_HEADING = "Whoever has this file can act as {name}. The desk's own settings overrule it."


def parse_user(text: str) -> User:
    name, _, role = text.partition(":")
    if role not in list(Role):
        raise refuse("desk.bad_role", value=quoted(text), choices=", ".join(Role))
    if not re.match(USER_NAME, name) or RESERVED_NAMES.fullmatch(name):
        raise refuse("desk.bad_name", value=quoted(name))
    return msgspec.convert({"name": name, "role": role}, User)


def create(
    profile: Profile, folder: Path, users: list[User], listen: str, hosts: list[str],
    *, tls: bool, metrics: str, approval_above: int | None,
) -> dict[str, Path]:  # fmt: skip
    """Returns each user's profile. Nothing is written unless all is well, or ever overwritten."""
    if profile.desk is not None:
        raise refuse("desk.already_a_desk", "--profile")
    folder, (host, port) = folder.absolute(), _address(listen, "--listen")
    hosts = hosts or [socket.gethostname() if host in broker.EVERYWHERE else host]
    addresses = [f"[{each}]:{port}" if ":" in each else f"{each}:{port}" for each in hosts]
    for address in addresses:
        _address(address, "--host")
    own = [] if host not in broker.EVERYWHERE else ["127.0.0.1"]
    tls = tls or not all(map(is_loopback, [listen, *addresses]))
    issued = certificates.issue(list(dict.fromkeys([*hosts, *own]))) if tls else None
    passwords = {user.name: _password() for user in users}
    desk = Desk(
        addresses, subjects.ENGINE, _password(), issued.authority if issued else "",
        listen=listen, metrics=metrics, approval_above=approval_above,
        users=[_with_credential(user, passwords[user.name]) for user in users],
    )  # fmt: skip
    server = replace(profile, desk=desk)
    checked(_table(server), server.folder)
    files = {SERVER: _document(server, _SERVER_HEADING)}
    files |= _derived(server, broker.configuration(folder, listen, tls=tls), passwords, folder)
    if issued:
        files |= {f"tls/{name}.pem": text for name, text in issued._asdict().items()}
    if taken := [name for name in files if (folder / name).exists()]:
        raise refuse("desk.exists", "--out", path=folder / taken[0])
    _write(folder, files)
    return {user.name: folder / f"{user.name}.toml" for user in users}


def change(folder: Path, added: list[User], revoked: list[str]) -> dict[str, Path]:
    """Writes all that follows from server.toml again, and returns the profiles that it wrote."""
    folder = folder.absolute()
    if not (folder / SERVER).is_file():
        raise refuse("desk.not_a_desk", path=folder)
    draft = ProfileDraft(folder / SERVER)
    if not (draft.original and draft.original.desk and draft.original.desk.listen):
        raise refuse("desk.not_a_desk", path=folder)
    known = [user.name for user in draft.original.desk.users]
    for name in revoked:
        if name not in known:
            raise refuse("desk.not_a_user", name=quoted(name))
    passwords = {name: found for name in known if (found := _kept_password(folder, name))}
    section: Any = draft.document["desk"]
    entries = section.get("user") or tomlkit.aot()
    for place in sorted({known.index(name) for name in revoked}, reverse=True):
        del entries[place]
    for user in added:
        if user.name in known:
            raise refuse("desk.user_exists", name=user.name)
        if (path := folder / f"{user.name}.toml").exists():
            raise refuse("desk.exists", path=path)
        passwords[user.name] = _password()
        entries.append(_table(_with_credential(user, passwords[user.name])))
    if not section.get("user"):
        section.pop("user", None)
        section.update({"user": entries} if entries else {})
    server = checked(draft.document.unwrap(), draft.original.folder)
    try:
        configuration = (folder / BROKER).read_text("utf-8-sig")
    except (OSError, ValueError) as error:
        raise refuse("desk.unreadable", path=folder / BROKER, cause=quoted(error, 200)) from None
    files = _derived(server, configuration, passwords, folder)
    _write(folder, {SERVER: draft.document.as_string()} | files)
    for name in set(revoked) & set(passwords):
        (folder / f"{name}.toml").unlink()
    return {name.removesuffix(".toml"): folder / name for name in files if name != BROKER}


def _derived(
    server: Profile, configuration: str, passwords: dict[str, str], folder: Path
) -> dict[str, str]:
    desk = server.desk
    assert desk is not None
    hashed = _hashed(desk.password)
    files = {BROKER: broker.with_users(configuration, hashed, desk.users, folder / BROKER)}
    for user in (user for user in desk.users if user.name in passwords):
        own = seen_by(user, server)
        own = replace(
            own,
            gateways=[replace(gateway, password_env="") for gateway in own.gateways],
            feeds=[],
            files=Files(),
            data_dir=f"{user.name}-copy",
            desk=Desk(
                desk.addresses, user.name, passwords[user.name], desk.authority, user.credential
            ),
        )
        files[f"{user.name}.toml"] = _document(own, _USER_HEADING.format(name=user.name))
    return files


def _kept_password(folder: Path, name: str) -> str:
    """The server holds only hashes, so a profile that was moved away cannot be written again."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        desk = tomllib.loads((folder / f"{name}.toml").read_text("utf-8-sig"))["desk"]
        return str(desk["password"]) if desk["name"] == name else ""
    return ""


def _address(address: str, option: str) -> tuple[str, int]:
    with suppress(ValueError):
        if (found := split_address(address))[1]:
            return found
    raise refuse("profile.bad_address", option, value=quoted(address))


def _password() -> str:
    return secrets.token_urlsafe(32)


def _with_credential(user: User, password: str) -> User:
    return replace(user, password_hash=_hashed(password), credential=secrets.token_hex(6))


def _hashed(password: str) -> str:
    """At the least cost: 256 random bits need no stretching, and a logon should be quick."""
    return bcrypt.hashpw(password.encode()[:72], bcrypt.gensalt(4, b"2a")).decode()


def _table(value: Any) -> Any:
    """As a profile's file has it, without what is only the default."""
    if isinstance(value, msgspec.Struct):
        return {
            field.encode_name: _table(found)
            for field in msgspec.structs.fields(value)
            if (found := getattr(value, field.name)) != _default(field)
        }
    if isinstance(value, list | frozenset):
        return [_table(each) for each in (value if isinstance(value, list) else sorted(value))]
    return value if isinstance(value, dict | date) else msgspec.to_builtins(value)


def _default(field: msgspec.structs.FieldInfo) -> object:
    return field.default if field.default_factory is msgspec.NODEFAULT else field.default_factory()


def _document(profile: Profile, heading: str) -> str:
    table = _table(profile)
    if authority := table["desk"].get("authority"):
        table["desk"]["authority"] = tomlkit.string(authority, multiline=True)
    return f"# {heading}\n{tomlkit.dumps(table)}"


def _write(folder: Path, files: dict[str, str]) -> None:
    """Each file is its owner's alone from its first byte, and all are whole before any counts."""
    make_folder(folder)
    with ExitStack() as drafts:
        for name, text in reversed(files.items()):  # the stack puts the last in place first
            make_folder((folder / name).parent)
            file = drafts.enter_context(written_whole(folder / name, 0o600))
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
