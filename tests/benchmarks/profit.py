"""Positions revalue on live prices in the real window, with the profit panel in sight.

    python -m tests.benchmarks.profit [--positions N] [--rate N] [--seconds S]

Each is a coupon bond of 1 to 30 years. The table is sorted by the day's profit, so that it also
reorders. A stall is the widest gap between ticks of a 5 ms timer, from the first price on.
"""

import argparse
import asyncio
import gc
import json
import time
from datetime import date
from decimal import Decimal

from terminal.book.positions.marks import MarkSource
from terminal.refdata.securities import Security
from terminal.sim.demo.reference_files import write_samples
from tests.benchmarks.feed import total
from tests.benchmarks.market_feeder import FIRST_CODES, SUFFIXES, market_feeding
from tests.benchmarks.rig import Stalls, feeding, is_ready, run_window, until

DAY = date(2026, 12, 24)
PRICES = 12  # of each bond, so that no cache holds them all
SETTINGS = """
[[account]]
id = "prop-sz"
exchange = "SZSE"
number = "0899000001"
branch = "0100"
owner_type = 104
[files]
reference_folder = "files"
prices_folder = "none"
opening_file = "opening.csv"
"""


def write_day(folder, positions):
    bonds = [
        Security(
            f"{FIRST_CODES[exchange] + n}.{suffix}", f"债{n}", "bond", previous_close=100_00000,
            coupon=Decimal(2 + n % 3), interest_start=date(2020, 3, 1 + n % 28),
            maturity=date(2028 + n % 30, 3, 1 + n % 28), frequency=1 + n % 2,
        )
        for exchange, suffix in SUFFIXES.items()
        for n in range(positions // 2)
    ]  # fmt: skip
    write_samples(folder / "files", DAY, [], bonds)
    rows = (f"prop-{b.security[-2:].lower()},{b.security},{10**6},99" for b in bonds)
    (folder / "opening.csv").write_text("\n".join(["account,security,face,cost", *rows]))


async def measure(application, rig, feeder, options):
    window, seen = application.open(str(rig.profile), (1600, 900)), set()
    gc.freeze()  # as the program does
    market, live = window.hub.replica.market, window.hub.profit

    try:
        await until(lambda: is_ready(window.hub.status) and total(market, "connection") == 2)
        window.workspace.bring("profit")
        page = window.workspace.page("profit")
        page.positions.sort_by(5)
        await until(lambda: len(page.positions.rows.order) == options.positions)
        await until(lambda: window.hub.master.securities and live.sheet().is_complete)
        stalls = Stalls()
        feeder.start()
        began, used = time.monotonic(), time.process_time()
        while time.monotonic() - began < options.seconds:
            await asyncio.sleep(0.5)
            seen.add(page.totals.text())
        share = (time.process_time() - used) / (time.monotonic() - began)
        figures, lines = stalls.figures(), page.positions.shown
    finally:
        await application.close()
    return {
        "at_live_prices": sum(line.mark.source is MarkSource.LAST for line in lines),
        "with_dv01": sum(bool(line.dv01) for line in lines),
        "totals_shown": len(seen),
        "window_core_share": round(share, 2),
    } | figures


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--positions", type=int, default=5000)
    parser.add_argument("--rate", type=int, default=5000, help="snapshots a second")
    parser.add_argument("--seconds", type=float, default=20)
    options = parser.parse_args()
    with (
        market_feeding(options.positions, options.rate, PRICES) as feeder,
        feeding(0, settings=feeder.settings() + SETTINGS) as rig,
    ):
        write_day(rig.folder, options.positions)
        figures = run_window(lambda application: measure(application, rig, feeder, options))
    print(json.dumps(figures))


if __name__ == "__main__":
    main()
