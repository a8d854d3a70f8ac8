"""Starts the demo's simulator, and an engine and a market data process on its ports."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AbstractAsyncContextManager, asynccontextmanager, suppress
from subprocess import DEVNULL, PIPE

import msgspec
from msgspec.structs import replace

from terminal.book.records import ContractsRegistered
from terminal.engine.core import Engine
from terminal.engine.trading_day import ENGINE
from terminal.files.profiles.loading import is_demo
from terminal.marketdata.local import LocalFeedLink
from terminal.net.children import child_command, child_options
from terminal.profile import Files
from terminal.sim.core.store import demo_date
from terminal.sim.demo.contracts import demo_contracts
from terminal.sim.demo.control import DemoPorts, resend_name
from terminal.sim.demo.sample_day import write_sample_day
from terminal.text import refuse

STOP_SECONDS = 5


def run_engine(engine: Engine) -> AbstractAsyncContextManager[None]:
    """Run an engine, with a simulator beside it if its profile is the demo's."""
    return _run_demo(engine) if is_demo(engine.profile) else engine.running()


@asynccontextmanager
async def _run_demo(engine: Engine) -> AsyncIterator[None]:
    # In a process of its own, so that its bursts cost the engine nothing.
    simulator = await asyncio.create_subprocess_exec(
        *child_command("demo-market"),
        stdin=PIPE, stdout=PIPE, stderr=DEVNULL, **child_options(),
    )  # fmt: skip
    assert simulator.stdin and simulator.stdout
    try:
        line, profile = await simulator.stdout.readline(), engine.profile
        if not line.endswith(b"\n"):
            raise refuse("engine.no_simulator", path=profile.folder)
        _point_at(engine, ports := msgspec.json.decode(line, type=DemoPorts))
        engine.clock.learn_time(ports.business_time)  # before any report can need a time
        engine.clock.learn_date(trade_date := demo_date(profile))
        write_sample_day(profile, trade_date)
        async with engine.running():
            engine.spawn(_fail_without(simulator.stdout))
            opening = demo_contracts(profile.market, trade_date)
            known = engine.trading_day.book.contracts.known
            if not (engine.trading_day.unusable or any(each.id in known for each in opening)):
                engine.register(ContractsRegistered(opening), ENGINE)
            yield
    finally:
        simulator.stdin.close()  # which ends it, also when the engine is killed
        try:
            await asyncio.wait_for(simulator.communicate(), STOP_SECONDS)
        except TimeoutError:
            with suppress(ProcessLookupError):
                simulator.kill()
            await simulator.wait()


def _point_at(engine: Engine, ports: DemoPorts) -> None:
    """The engine alone knows the ports, so it starts the market data process for every client."""

    def address(port: int | None) -> list[str]:
        return [f"127.0.0.1:{port}"] if port else []

    for name, port in ports.gateways.items():
        engine.connections[name].addresses = address(port)
    profile, prices = engine.profile, engine.reference_data.prices
    feeds = [
        replace(
            feed,
            addresses=address(ports.feeds[feed.id]),
            resend_addresses=address(ports.feeds.get(resend_name(feed.id))),
        )
        for feed in profile.feeds
    ]
    # The sample price files never change, so they must not stand in for a feed that is cut.
    prices.link = LocalFeedLink(profile, replace(profile, feeds=feeds, files=Files()))


async def _fail_without(output: asyncio.StreamReader) -> None:
    await output.read()
    raise RuntimeError("the demo's simulator has gone")
