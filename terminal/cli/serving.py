"""Commands that serve: the simulator, and the children that the program starts itself."""

import asyncio
import os
import sys
from datetime import datetime

import click
import msgspec

from terminal.cli.common import profile_option
from terminal.cli.output import DONE, UNSUCCESSFUL, tell
from terminal.client.setup.entries import check_password
from terminal.files.profiles.loading import DEMO, load_profile, sample_folder
from terminal.net.passwords import store_password
from terminal.net.process import on_stop
from terminal.profile import Feed, Gateway, Profile
from terminal.text import InputError, not_a_choice, refuse, say, system_language
from terminal.venues.registry import venue_for


@click.command()
@click.option("--profile", "profile_names", required=True, multiple=True, metavar="P",
              help="A profile's file or name. Give it once for each firm.")  # fmt: skip
@click.option("--at", type=click.DateTime(["%H:%M", "%H:%M:%S"]), metavar="HH:MM",
              help="The business time to start at; by default Beijing time.")  # fmt: skip
async def sim(profile_names: tuple[str, ...], at: datetime | None) -> None:
    """Serve the profiles' gateways and feeds on loopback, print `ready`, and run until stopped."""
    from terminal.sim.demo.sample_day import keep_snapshots, write_sample_day
    from terminal.sim.server import Simulator

    profiles = [load_profile(name) for name in profile_names]
    if any(profile.environment == "production" for profile in profiles):
        raise refuse("cli.no_production_simulator")
    stopped = asyncio.Event()
    on_stop(stopped.set)
    simulator = Simulator(*profiles, at=at.time() if at else None)
    try:
        await simulator.start()
        for gateway, port in (*simulator.ports.items(), *simulator.feed_ports.items()):
            tell(say("cli.listening", name=gateway, port=port))
        for profile in profiles:
            write_sample_day(profile, simulator.trade_date)
            tell(say("morning.samples", path=sample_folder(profile)))
        prices = asyncio.create_task(
            keep_snapshots(profiles, simulator.trade_date, simulator.quotes)
        )
        print("ready", flush=True)
        await stopped.wait()
        prices.cancel()
    finally:
        await simulator.stop()


@click.command()
@profile_option
@click.argument("gateway_id", metavar="GATEWAY")
def password(profile: Profile, gateway_id: str) -> None:
    """Ask for an SZSE gateway's or feed's password, and keep it in the system keyring."""
    logons: list[Gateway | Feed] = [*profile.gateways, *profile.feeds]
    known = {each.id: each for each in logons if venue_for(each).password}
    if (entry := known.get(gateway_id)) is None:
        raise not_a_choice(gateway_id, known or ["—"], "GATEWAY")
    # Hidden input is read from the console on Windows, even when a password is piped in.
    prompt = say("cli.password").text(system_language())
    typed = click.prompt(prompt, hide_input=sys.stdin.isatty(), err=True)
    check_password(entry, typed)
    store_password(profile, entry, typed)
    tell(say("cli.password_stored"))


@click.command(hidden=True)
@click.option("--profile", "profile_name")
def engine(profile_name: str) -> None:
    from terminal.demo.launcher import run_engine
    from terminal.engine.process import serve

    def leave_the_pipe() -> None:
        """Whoever started us reads it only if we fail to start, and may go before we do."""
        for descriptor in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)

    try:
        profile = load_profile(profile_name)
        well = asyncio.run(serve(profile, run=run_engine, on_listening=leave_the_pipe))
    except InputError as error:
        os.write(1, b"\n" + msgspec.json.encode(error.problems[0]))
        well = False
    # Everything is closed and on disk. Freeing a day's book object by object would take seconds.
    os._exit(DONE if well else UNSUCCESSFUL)


@click.command("demo-market", hidden=True)
def demo_market() -> None:
    from terminal.demo.simulator import serve_demo

    asyncio.run(serve_demo(load_profile(DEMO)))


@click.command("market-data", hidden=True)
def market_data() -> None:
    from terminal.marketdata.distributor import Distributor
    from terminal.marketdata.messages import Launch
    from terminal.marketdata.process import Sharing, serve

    def start_sharing(distributor: Distributor) -> Sharing:
        from terminal.desk.price_server import PriceServer  # one PC alone never loads NATS

        return PriceServer(distributor).share

    asyncio.run(serve(msgspec.msgpack.decode(sys.stdin.buffer.read(), type=Launch), start_sharing))
