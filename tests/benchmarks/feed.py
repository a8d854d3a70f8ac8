"""Market data under a whole market's load, from both exchanges over loopback. Linux only.

    python -m tests.benchmarks.feed steady|peak|window [--securities N] [--rate N] [--seconds S]

steady   the process's share of a core, its delay and its memory. Ten minutes is `--seconds 600`
peak     the most that the process reads, beside a bare loop that only frames and checks
window   frame to paint in the watch list, and the window's longest stall, with the board open.
         `--every-panel` has each kind of panel in sight from the start, in further windows
For click to wire under this load, see `click --market`.
"""

import argparse
import asyncio
import gc
import json
import selectors
import socket
import time
from contextlib import ExitStack, asynccontextmanager
from zlib import crc32

from terminal.files.profiles.loading import load_profile
from terminal.marketdata.local import local_link
from terminal.marketdata.subscriber import Interest, MarketData
from terminal.profile import split_address
from terminal.venues.registry import feed_venue
from terminal.wire.protocol import checksum
from tests.benchmarks.market_feeder import FIRST_CODES, MARKED, SUFFIXES, market_feeding
from tests.benchmarks.rig import (
    Stalls,
    feeding,
    is_ready,
    percentile,
    processor_seconds,
    resident_bytes,
    run_window,
    until,
)
from tests.support.feeds import sse_logon, szse_logon

SIZE = 1600, 900
WATCHED = [MARKED] + [f"{FIRST_CODES[e] + n}.{SUFFIXES[e]}" for n in range(25) for e in SUFFIXES]


def milliseconds(name, delays):
    shares = {"p50": 0.5, "p99": 0.99, "longest": 1}
    return {f"{name}_{n}_ms": round(1000 * percentile(delays, s), 1) for n, s in shares.items()}


def total(market, figure):
    return sum(getattr(feed, figure) for feed in market.feeds.values())


async def warmed(market, feeder, securities):
    """Starts the feeder once both feeds are logged on, and waits for the whole market."""
    await until(lambda: total(market, "connection") == 2)
    feeder.start()
    await until(lambda: total(market, "securities") > securities and market.live(MARKED))
    await asyncio.sleep(2)


@asynccontextmanager
async def subscribed(rig, feeder, options, interest):
    market = MarketData(link := local_link(load_profile(str(rig.profile))))
    market.watch("benchmark", interest)
    async with market.running():
        await warmed(market, feeder, options.securities)
        yield market, link.child.pid
        assert total(market, "connection") == 2, "a connection was lost"


@asynccontextmanager
async def rates(market, pid, figures):
    def read():
        return time.monotonic(), processor_seconds(pid), total(market, "messages")

    before = read()
    yield
    seconds, used, messages = (now - then for now, then in zip(read(), before, strict=True))
    figures |= {"per_second": round(messages / seconds), "core_share": round(used / seconds, 2)}
    figures["per_processor_second"] = round(messages / used)


async def steady(rig, feeder, options):
    """The subscriber wants what a window with its board open does."""
    figures, seen, megabytes = {}, [], []
    async with subscribed(rig, feeder, options, Interest(WATCHED, ["bond"])) as (market, pid):
        market.listeners.append(
            lambda _: seen.append((time.monotonic(), market.quotes[MARKED].last))
        )
        async with rates(market, pid, figures):
            for _ in range(10):
                await asyncio.sleep(options.seconds / 10)
                megabytes.append(round(resident_bytes(pid) / 2**20, 1))
    return figures | milliseconds("to_subscriber", feeder.delays(seen)) | {"megabytes": megabytes}


async def peak(rig, feeder, options):
    figures = {}
    async with (
        subscribed(rig, feeder, options, Interest(WATCHED)) as (market, pid),
        rates(market, pid, figures),
    ):
        await asyncio.sleep(options.seconds)
    bare = bare_loop(feeder, options.seconds)
    share = figures["per_processor_second"] / bare["bare_per_processor_second"]
    return figures | bare | {"share_of_bare": round(share, 2)}


def bare_loop(feeder, seconds):
    """The same sockets and the same checksum, and nothing kept."""
    with ExitStack() as stack, selectors.DefaultSelector() as selector:
        for exchange, logon in (("SSE", sse_logon()), ("SZSE", szse_logon())):
            address = split_address(feeder.addresses[exchange])
            stack.enter_context(line := socket.create_connection(address)).sendall(logon)
            selector.register(line, selectors.EVENT_READ, [feed_venue(exchange).wire.header, b""])
        messages, began, used = 0, time.monotonic(), time.process_time()
        while time.monotonic() - began < seconds:
            for key, _ in selector.select(1):
                header, rest = key.data
                data, start = rest + key.fileobj.recv(256 * 1024), 0
                unpack, head, size = header.unpack_from, header.size, len(data)
                while (
                    start + head <= size
                    and (end := start + head + unpack(data, start)[1]) + 4 <= size
                ):
                    assert checksum(data[start:end]) == data[end + 3]
                    start, messages = end + 4, messages + 1
                key.data[1] = data[start:]
    return {
        "bare_per_second": round(messages / (time.monotonic() - began)),
        "bare_per_processor_second": round(messages / (time.process_time() - used)),
    }


def leave_layout(settings, every_panel):
    """As the user left it last time, so that the window starts with it and nothing is warm."""
    from PySide6.QtCore import QSize

    from ui.shell.layouts import (
        SUPPLIED,
        LayoutStore,
        Pane,
        WindowLayout,
        WorkspaceLayout,
        supplied,
    )
    from ui.shell.registry import PANELS

    def in_front(pane):
        return pane.panels[:1] + [name for part in pane.parts for name in in_front(part)]

    def keep_front(pane):
        del pane.panels[1:]
        for part in pane.parts:
            keep_front(part)

    windows = [WindowLayout(main := supplied(SUPPLIED[0], QSize(*SIZE)))]
    if every_panel:
        keep_front(main)
        rest = [k.name for k in PANELS if not k.on_desk and k.name not in in_front(main)]
        for place in range(0, len(rest), 6):  # a screenful each, over the main window's right side
            panes = [Pane(1, [name]) for name in rest[place : place + 6]]
            columns = [Pane(1, parts=panes[side::2]) for side in (0, 1)]
            grid = Pane(1, parts=columns, is_row=True)
            windows.append(WindowLayout(grid, place=(600, 10 * place, 1300, 800)))
    LayoutStore(settings, on_desk=False).leave(SUPPLIED[0], WorkspaceLayout(windows))


async def window(application, rig, feeder, options):
    from PySide6.QtCore import QEvent, QObject, QTimer

    leave_layout(application.settings, options.every_panel)
    watch_list = f"watch/{crc32(str(rig.profile).encode()):08x}"
    application.settings.setValue(watch_list, " ".join(WATCHED))
    shown, seen = application.open(str(rig.profile)), []
    gc.freeze()  # as the program does
    stalls = Stalls()  # the first painting counts, and so do the first prices
    market = shown.hub.replica.market

    class Painted(QObject):
        def eventFilter(self, watched, event):
            if event.type() == QEvent.Type.Paint:  # the timer fires once the painting is over
                last = market.quotes[MARKED].last
                QTimer.singleShot(0, lambda: seen.append((time.monotonic(), last)))
            return False

    try:
        await warmed(market, feeder, options.securities)
        in_sight = sum(map(shown.workspace.is_shown, shown.workspace.kinds))
        assert shown.market.watched == WATCHED and is_ready(shown.hub.status)
        assert in_sight == len(shown.workspace.kinds) or not options.every_panel
        shown.market.table.viewport().installEventFilter(painted := Painted())
        began, used = time.monotonic(), time.process_time()
        await asyncio.sleep(options.seconds)
        share = (time.process_time() - used) / (time.monotonic() - began)
        shown.market.table.viewport().removeEventFilter(painted)
        figures = {"per_second": total(market, "per_second"), "quotes": len(market.quotes)}
        figures |= {"panels": in_sight, "window_core_share": round(share, 2)} | stalls.figures()
    finally:
        await application.close()
    return figures | milliseconds("to_paint", feeder.delays(seen))


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("what", choices=("steady", "peak", "window"))
    parser.add_argument("--securities", type=int, default=30_000)
    parser.add_argument("--rate", type=int, default=50_000)
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--every-panel", action="store_true")
    options = parser.parse_args()
    with (
        market_feeding(options.securities, 0 if options.what == "peak" else options.rate) as feeder,
        feeding(0, settings=feeder.settings()) as rig,
    ):
        if options.what == "window":
            figures = run_window(lambda application: window(application, rig, feeder, options))
        else:
            figures = asyncio.run(
                {"steady": steady, "peak": peak}[options.what](rig, feeder, options)
            )
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
