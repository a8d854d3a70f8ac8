"""The `quotes` command."""

import asyncio
import sys
from contextlib import AsyncExitStack, aclosing, suppress

import click

from terminal.cli.common import profile_file, profile_option, wait_option
from terminal.cli.output import DONE, UNSUCCESSFUL, print_lines, print_results, tell
from terminal.client.market.quotes import WAIT_SECONDS, QuoteReader, View
from terminal.client.reach import connected, feed_link
from terminal.files.profiles.loading import is_demo
from terminal.marketdata.subscriber import Interest, MarketData
from terminal.profile import Profile
from terminal.refdata.names import read_quoted_security


@click.command()
@profile_option
@click.argument("names", metavar="SECURITY...", nargs=-1, required=True)
@wait_option("Wait this many seconds for the snapshots; by default 5.", WAIT_SECONDS)
@click.option("--follow", is_flag=True, help="Go on printing each change, until stopped.")
def quotes(profile: Profile, names: tuple[str, ...], wait: float, follow: bool) -> int:
    """Print each security's latest quote. It logs on to no order gateway."""
    securities = [read_quoted_security(name) for name in names]

    async def run() -> int:
        market = MarketData(feed_link(profile))
        market.watch("quotes", Interest(securities))
        reader = QuoteReader(market, profile)
        async with AsyncExitStack() as stack:
            if is_demo(profile):  # its engine runs the simulator
                await stack.enter_async_context(connected(profile_file(), profile))
            await stack.enter_async_context(market.running())
            views = await reader.snapshots(securities, wait)
            lacking = [s for s, v in zip(securities, views, strict=True) if not v or v["stale"]]
            if follow and not lacking:
                await _follow(reader, securities)
                return DONE
            shown = list(filter(None, views))
            print_results(map(_for_a_table, shown) if sys.stdout.isatty() else shown)
            for security in dict.fromkeys(lacking):
                tell(reader.why_not_live(security))
            return UNSUCCESSFUL if lacking else DONE

    with suppress(*([KeyboardInterrupt] if follow else [])):
        return asyncio.run(run())
    return DONE


async def _follow(reader: QuoteReader, securities: list[str]) -> None:
    """Until nobody reads the output."""
    async with aclosing(reader.changes(securities)) as views:
        async for view in views:
            if view["stale"]:
                tell(reader.why_not_live(str(view["security"])))
            # A reader that pauses must not keep the subscription from being answered.
            if not await asyncio.to_thread(print_lines, [view]):
                return


def _for_a_table(view: View) -> View:
    """The best level of each side, which is all that a line has room for."""

    def best(levels: object) -> str:
        assert isinstance(levels, list)
        return "{price} × {quantity}".format_map(levels[0]) if levels else ""

    kept = ("security", "name", "phase", "last", "indicative")
    return {name: view[name] for name in kept} | {
        "bid": best(view["bids"]),
        "offer": best(view["offers"]),
        "time": str(view["time"])[11:19],
        "stale": "stale" if view["stale"] else "",
    }
