"""Setting a gateway up: the keys that its platform takes, its password, and a connection test.

For the test a throw-away engine logs on and off, in a temporary folder.
"""

import asyncio
import tempfile
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import msgspec
from msgspec.structs import replace

from terminal.engine.core import Engine
from terminal.engine.ipc import messages
from terminal.engine.ipc.status import GatewayPhase, GatewayStatus, Status
from terminal.net import channel, passwords
from terminal.profile import Feed, Gateway, Profile
from terminal.text import Message, say
from terminal.venues.registry import feed_venue, venue_of, venues

TRIAL_SECONDS = 20
PEEK_SECONDS = 3


class ConnectionResult(NamedTuple):
    good: bool
    message: Message


def foreign_keys(platform_id: str) -> set[str]:
    """The keys of a `[[gateway]]`, and "password", that this platform has no use for."""
    own = venue_of(platform_id)
    every = {key for venue in venues().values() for key in venue.gateway_keys}
    return every - own.gateway_keys | (set() if own.has_password else {"password"})


def foreign_account_keys(exchange: str) -> set[str]:
    """The keys of an `[[account]]` that this exchange has no use for."""
    return (
        {"member_id", "investor_type", "investor_id", "trader_code"} if exchange == "SSE" else set()
    )


def versions_of(platform_id: str) -> Sequence[str]:
    return venue_of(platform_id).versions


def check_password(entry: Gateway | Feed, typed: str) -> None:
    """Raises InputError if a logon could not carry it."""
    if typed:
        venue = feed_venue(entry.exchange) if isinstance(entry, Feed) else venue_of(entry.platform)
        venue.check_password(typed)


def keep_password(
    profile: Profile,
    entry: Gateway | Feed,
    typed: str,
    old: Profile | None,
    was: Gateway | Feed | None,
) -> None:
    """Store the one that was typed, or else keep the one that it had before it was edited."""
    if typed:
        passwords.store_password(profile, entry, typed)
    elif old and was:
        passwords.carry_password(old, was, profile, entry)


async def peek(folder: Path) -> Status | None:
    """The status of the engine that serves the folder. None is started.

    Raises TimeoutError if there is one that does not answer.
    """
    try:
        reader, writer = await channel.connect(folder)
    except OSError:
        return None
    try:
        channel.write(writer, messages.Call(0, messages.Hello("status")))
        decoder: msgspec.msgpack.Decoder[messages.Push] = msgspec.msgpack.Decoder(messages.Push)
        async with asyncio.timeout(PEEK_SECONDS):
            while push := await channel.read(reader, decoder):
                if isinstance(push, Status):
                    return push
        return None
    finally:
        writer.close()


def try_gateway(profile: Profile, password: str, known: Iterable[Profile]) -> ConnectionResult:
    """Test a profile's only gateway. It blocks, so a window calls it on a thread.

    A gateway that the engine of a `known` profile is using is left alone.
    """

    async def work() -> ConnectionResult:
        passwords.on_trial.set(password)
        for other in known:
            if verdict := await _in_use(profile, other):
                return verdict
        with tempfile.TemporaryDirectory(prefix="hushen-", ignore_cleanup_errors=True) as folder:
            return await _log_on_and_off(replace(profile, data_dir=folder))

    return asyncio.run(work())


def _logon(profile: Profile, gateway: Gateway) -> tuple[str, ...]:
    return profile.environment, gateway.platform, gateway.sender_comp_id, gateway.pbu


async def _in_use(profile: Profile, other: Profile) -> ConnectionResult | None:
    (tried,) = profile.gateways
    # An address has many spellings, so the same logon counts too. The demo's ports are its own.
    same = {
        each.id
        for each in other.gateways
        if set(each.addresses) & set(tried.addresses)
        or (_logon(other, each) == _logon(profile, tried) and not each.addresses[0].endswith(":0"))
    }
    try:
        status = await peek(other.folder)
    except TimeoutError:
        return ConnectionResult(False, say("trial.busy", name=other.name)) if same else None
    for live in status.gateways if status else ():
        if (
            live.id in same or live.address in tried.addresses
        ) and live.phase != GatewayPhase.STOPPED:
            state = (
                say("trial.connected", address=live.address, state=live.state_words or "—")
                if live.connected
                else live.reason or say("cause.connecting")
            )
            return ConnectionResult(
                live.connected, say("trial.in_use", name=other.name, state=state)
            )
    return None


async def _log_on_and_off(profile: Profile) -> ConnectionResult:
    engine, changed = Engine(profile), asyncio.Event()
    engine.watchers.add(changed)
    try:
        await engine.start()
        with suppress(TimeoutError):
            async with asyncio.timeout(TRIAL_SECONDS):
                while not _is_conclusive(engine.status().gateways[0]):
                    changed.clear()
                    await changed.wait()
        (found,) = engine.status().gateways
    finally:
        await engine.stop()
    if found.connected and not found.reason:
        state = found.state_words or "—"
        return ConnectionResult(True, say("trial.good", address=found.address, state=state))
    cause = found.reason or say("trial.no_answer", seconds=TRIAL_SECONDS)
    return ConnectionResult(False, say("trial.bad", cause=cause))


def _is_conclusive(gateway: GatewayStatus) -> bool:
    """A wrong port shows only when the streams are announced. A replay is not waited for."""
    if gateway.connected:
        return gateway.phase != GatewayPhase.RECOVERING or bool(gateway.state and gateway.streams)
    return gateway.phase == GatewayPhase.STOPPED or (
        gateway.failed_rounds > 0 and gateway.reason is not None
    )
