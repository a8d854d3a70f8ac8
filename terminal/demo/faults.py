"""Fault injection: a channel straight to the demo's simulator, which the engine never sees."""

from contextlib import closing, suppress

import msgspec

from terminal.net import channel
from terminal.profile import Profile
from terminal.sim.demo.control import Fault, FaultKind, FaultState

USUAL_AMOUNTS: dict[FaultKind, int] = {
    "cut": 3000,
    "silence": 15_000,
    "delay": 800,
    "close": 1,
    "burst": 10_000,
}
FEED_AMOUNTS: dict[FaultKind, int] = {"feed_cut": 8000, "feed_silence": 15_000, "feed_loss": 10_000}
_STATES = msgspec.msgpack.Decoder(FaultState)


async def inject(profile: Profile, *faults: Fault) -> FaultState | None:
    """Returns the faults in force once these have begun, or None if no demo is running."""
    with suppress(OSError):
        line = await channel.connect(profile.folder / "simulator", _STATES)
        with closing(line):
            line.send(faults)
            return await line.receive()
    return None


async def switch(profile: Profile, **wanted: bool) -> dict[str, bool]:
    """Begin each fault in its usual amount, or end it. Returns which lasting ones are on."""
    amounts = USUAL_AMOUNTS | FEED_AMOUNTS
    faults = (Fault(kind, n * wanted[kind]) for kind, n in amounts.items() if kind in wanted)
    state = await inject(profile, *faults) or FaultState()
    return {"delay": bool(state.delay), "close": state.closed}
