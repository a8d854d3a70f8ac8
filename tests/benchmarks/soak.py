"""A trading day in the demo, compressed, with the window open. Nothing but the book may grow.

    python -m tests.benchmarks.soak [--rounds 24] [--orders 40] [--reports 1000]

Linux only. It prints a line after each round; the last line is JSON.
"""

import argparse
import asyncio
import gc
import json
import os
import sys
import tracemalloc
from contextlib import closing
from itertools import count
from pathlib import Path
from statistics import median
from time import perf_counter

from terminal.demo.faults import inject
from tests.benchmarks.rig import (
    is_ready,
    question_in,
    resident_bytes,
    run_window,
    scratch_home,
    until,
)

MB = 2**20
# What the last third of the day may have more than the middle third, each by its median.
SLACK = {"mb": 3, "handles": 2, "threads": 2, "tasks": 2, "qt_objects": 30, "plot_items": 0}
BLOTTER_BYTES = 400  # and the window so much for each new row, which its blotters index
ROWS = (
    {"business": "bond", "security": "019547.SH", "price": "100.135", "face": "10万"},
    {"business": "bond", "security": "101901.SZ", "price": "99.000", "face": "10万"},
    {"business": "repo", "security": "204001.SH", "side": "lend", "price": "1.80", "face": "10万"},
    {"business": "equity", "security": "000001.SZ", "price": "11.00", "quantity": "100"},
)
DEAL = {
    "business": "negotiated-repo", "side": "borrow", "price": "1.850", "term_days": "7",
    "counterparty": {"dealer": "456", "trader": "456001"},
    "collateral": [{"security": "019547.SH", "face": "10万", "ratio": "90"}],
}  # fmt: skip


def counted_engine():
    """The engine as it is, with one more task, which writes down how many there are."""
    from terminal.engine import process

    serve = process.serve

    async def counting(profile, **options):
        async def tell():
            while True:
                await asyncio.sleep(0.2)
                (profile.folder / "tasks.new").write_text(str(len(asyncio.all_tasks()) - 1))
                (profile.folder / "tasks.new").replace(profile.folder / "tasks")

        publisher = asyncio.create_task(tell())
        try:
            return await serve(profile, **options)
        finally:
            publisher.cancel()

    process.serve = counting
    import terminal.cli.__main__  # noqa: F401


class Day:
    def __init__(self, window, options):
        self._window, self._hub, self._options = window, window.hub, options
        self._keys = map(str, count())

    async def play(self, number):
        from terminal.sim.demo.control import Fault

        hub, options = self._hub, self._options
        fills = len(hub.book.fills) + options.reports // 2
        assert await inject(hub.profile, Fault("burst", options.reports // 2))
        for place in range(options.orders):
            row = {"side": "buy"} | ROWS[place % len(ROWS)] if place else DEAL
            (receipt,) = await hub.client.send([(0, row)], key=next(self._keys), yes=True)
            assert receipt.outcome != "denied", receipt.reason.text()
            self._look_around(place)
            await asyncio.sleep(0.03)
        await until(lambda: len(hub.book.fills) >= fills and not hub.book.unsettled)
        self._window.orders.cancel_all()
        (await until(lambda: question_in(self._window))).accept()
        await asyncio.sleep(0.3)
        await until(lambda: not hub.book.unsettled)
        if number % 3 == 1:
            assert await inject(hub.profile, Fault("cut", 100))
            await until(lambda: not is_ready(hub.status))
        await until(lambda: is_ready(hub.status) and not hub.replica.is_behind)
        await asyncio.sleep(0.5)

    def _look_around(self, turn):
        window = self._window
        for names in map(window.workspace.names_in, ("day", "operations")):
            window.bring(names[turn // 2 % len(names)])
        tickets = list(window.tickets.families.values())
        window.tickets.bring(tickets[turn % len(tickets)])
        window.tickets.families["bond"].load(("019547.SH", "101901.SZ")[turn % 2], 0, "100.125")
        if turn % 10 == 0:
            window.orders.table.sort_by(turn // 10 % 5)
            window.orders.filter.setText("0195" * (turn // 10 % 2))

    def sample(self):
        from PySide6.QtCore import QObject
        from PySide6.QtWidgets import QApplication, QGraphicsView

        gc.collect()
        hub, tops = self._hub, [w for w in QApplication.topLevelWidgets() if not w.parent()]
        figures = {"sequence": hub.book.sequence, "fills": len(hub.book.fills)}
        for name, pid in (("window", os.getpid()), ("engine", hub.status.pids[0])):
            figures[f"{name}_mb"] = round(resident_bytes(pid) / MB, 1)
            figures[f"{name}_handles"] = len(list(Path(f"/proc/{pid}/fd").iterdir()))
            figures[f"{name}_threads"] = len(list(Path(f"/proc/{pid}/task").iterdir()))
        views = self._window.findChildren(QGraphicsView)
        return figures | {
            "window_tasks": len(asyncio.all_tasks()),
            "engine_tasks": int((hub.profile.folder / "tasks").read_text()),
            "window_qt_objects": sum(1 + len(top.findChildren(QObject)) for top in tops),
            "window_plot_items": sum(len(view.items()) for view in views),
        }


def book_sizes(folder, day, sequences):
    """In MB, as far as each of these records: what a replay allocates and keeps."""
    from terminal.journal.database import Journal, journal_path
    from terminal.journal.replay import replay

    sizes = {}

    def note(book):
        if book.sequence in sequences:
            sizes[book.sequence] = tracemalloc.get_traced_memory()[0] / MB

    with closing(Journal(journal_path(folder, day), writable=False)) as journal:
        tracemalloc.start()
        replay(journal, day, note)
        tracemalloc.stop()
    return sizes


async def measure(application, options):
    from terminal.net import children

    entry = "from tests.benchmarks.soak import counted_engine; counted_engine()"
    usual = children.child_command
    children.child_command = lambda *words: (
        [sys.executable, "-c", entry, *words] if words[0] == "engine" else usual(*words)
    )
    errors = []
    asyncio.get_running_loop().set_exception_handler(lambda _, context: errors.append(context))
    window, samples, began = application.open("demo", (1600, 900)), [], perf_counter()
    hub, day = window.hub, Day(window, options)
    try:
        await until(lambda: is_ready(hub.status))
        gc.freeze()
        for number in range(options.rounds):
            await day.play(number)
            samples.append(day.sample())
            print(json.dumps(samples[-1]), flush=True)
    finally:
        await application.close()
    assert not errors, errors
    seconds, book = round(perf_counter() - began), hub.book
    sizes = book_sizes(hub.profile.folder, hub.book.trade_date, {s["sequence"] for s in samples})
    for sample in samples:
        for name in ("window_mb", "engine_mb"):
            sample[name] -= sizes[sample["sequence"]]
    third = len(samples) // 3
    thirds = samples[:third], samples[third:-third], samples[-third:]
    figures = {
        name: [round(median(sample[name] for sample in part), 1) for part in thirds]
        for name in samples[0]
        if name.startswith(("window", "engine"))
    }
    indexed = {"window_mb": (len(book.orders) + len(book.fills)) / 3 * BLOTTER_BYTES / MB}
    grew = [
        name
        for name, (_, middle, last) in figures.items()
        if last - middle > SLACK[name.partition("_")[2]] + indexed.get(name, 0)
    ]
    return {
        "seconds": seconds, "requests": len(book.requests), "orders": len(book.orders),
        "fills": len(book.fills), "book_mb": round(max(sizes.values()), 1),
        "by_third_beyond_the_book": figures, "grew": grew,
    }  # fmt: skip


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=24, help="at least 3")
    parser.add_argument("--orders", type=int, default=40, help="of our own, in each round")
    parser.add_argument("--reports", type=int, default=1000, help="from elsewhere, in each round")
    options = parser.parse_args()
    with scratch_home():
        result = run_window(lambda application: measure(application, options))
    print(json.dumps(result))
    return bool(result["grew"])


if __name__ == "__main__":
    sys.exit(main())
