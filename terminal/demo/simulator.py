"""The demo's simulator process: it prints its ports, and lives until its standard input closes."""

import asyncio
import os
import sys
from contextlib import closing, suppress
from threading import Thread

import msgspec

from terminal.net import channel
from terminal.profile import Profile
from terminal.sim.demo.control import DemoPorts, Fault
from terminal.sim.server import Simulator

_FAULTS = msgspec.msgpack.Decoder(list[Fault])


async def serve_demo(profile: Profile) -> None:
    """Serve until standard input closes."""
    simulator = Simulator(profile, demo=True)
    await simulator.start()
    loop = asyncio.get_running_loop()
    ended = asyncio.Event()

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        """The other end of `faults.inject`."""
        with closing(channel.Channel(reader, writer, _FAULTS)) as line:
            if (faults := await line.receive()) is not None:
                for fault in () if ended.is_set() else faults:
                    simulator.trouble(fault)
                line.send(simulator.fault_state)

    def read() -> None:
        with suppress(OSError):
            while os.read(parent, 4096):
                pass
        with suppress(RuntimeError):  # the loop has closed
            loop.call_soon_threadsafe(ended.set)

    # A thread, since Windows cannot poll a pipe. It uses the bare descriptor: one that held a
    # buffer's lock would abort Python's exit.
    parent = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)  # on Windows, loading a DLL waits for its reader
    Thread(target=read, daemon=True).start()
    stop_listening = await channel.listen(profile.folder / "simulator", answer)
    try:
        ports = DemoPorts(simulator.ports, simulator.feed_ports, simulator.business_time)
        with suppress(OSError):  # its parent has gone, so its input closes too
            os.write(sys.stdout.fileno(), msgspec.json.encode(ports) + b"\n")
        await ended.wait()
    finally:
        ended.set()
        stop_listening()  # before the store is free for the next simulator
        await simulator.stop()
