"""Gateway passwords. They are read when a connection is made, and never stored by us."""

import asyncio
import os
from contextvars import ContextVar

from terminal.profile import Feed, Gateway, Profile
from terminal.text import refuse
from terminal.venues.registry import venue_for

SERVICE = "hushen-terminal"
on_trial: ContextVar[str] = ContextVar("on_trial", default="")  # typed, and not yet saved


def _entry(profile: Profile, gateway: Gateway | Feed) -> str:
    return f"{profile.environment}/{gateway.target_comp_id}/{gateway.sender_comp_id}/{gateway.id}"


def stored_password(profile: Profile, gateway: Gateway | Feed) -> str | None:
    """May block while the keyring asks to be unlocked."""
    import keyring  # slow to import

    try:
        return keyring.get_password(SERVICE, _entry(profile, gateway))
    except Exception:  # each back end fails in its own way where there is no keyring
        return None


def find_password(profile: Profile, gateway: Gateway | Feed) -> str:
    if typed := on_trial.get():
        return typed
    if gateway.password_env and gateway.password_env in os.environ:
        return os.environ[gateway.password_env]
    stored = stored_password(profile, gateway)
    if stored is None and gateway.password_env:
        # A blank one would be refused, and enough refusals lock the account.
        raise refuse("session.no_password", name=gateway.password_env)
    return stored or ""


async def logon_password(profile: Profile, gateway: Gateway | Feed) -> str:
    """Blank where the logon has none. Raises InputError without one that it can carry."""
    if (field := venue_for(gateway).password) is None:
        return ""
    field.check(password := await asyncio.to_thread(find_password, profile, gateway))
    return password


def store_password(profile: Profile, gateway: Gateway | Feed, password: str) -> None:
    import keyring

    try:
        keyring.set_password(SERVICE, _entry(profile, gateway), password)
    except Exception as error:
        raise refuse("cli.no_keyring", cause=type(error).__name__) from None
    if stored_password(profile, gateway) != password:  # a disabled keyring forgets in silence
        raise refuse("cli.no_keyring", cause=type(keyring.get_keyring()).__module__)


def carry_password(old: Profile, was: Gateway | Feed, new: Profile, now: Gateway | Feed) -> None:
    """A gateway that was only renamed keeps its password. Another logon never gets it."""
    logons = {
        (p.environment, g.target_comp_id, g.sender_comp_id) for p, g in ((old, was), (new, now))
    }
    if was.id != now.id and len(logons) == 1 and (password := stored_password(old, was)):
        store_password(new, now, password)
