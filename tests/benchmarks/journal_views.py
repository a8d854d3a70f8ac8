"""How long the window takes, and stalls, to list, search and reopen a day of a million reports.

uv run python -m tests.benchmarks.journal_views
"""

import asyncio
import os
import tempfile
import time
from contextlib import closing
from datetime import date

import qasync
from msgspec.structs import replace
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication, QWidget

from terminal.book import records
from terminal.files.profiles.loading import load_profile
from terminal.journal.database import Journal, journal_path
from terminal.wire.protocol import protocol
from ui.shell.past import PastDay
from ui.widgets.hub import Hub
from ui.widgets.look import apply_look

DAY, REPORTS, PER_READ = date(2026, 12, 1), 1_000_000, 200


def write_day(folder):
    sse = protocol("sse")
    body = sse.layout(32).encode({
        "BizID": 1, "BizPbu": "20001", "ClOrdID": "X" * 10, "SecurityID": "019547", "Side": "1",
        "Account": "D890000001", "OrderQty": 1000, "ExecType": "0", "OrdType": "2",
        "Price": 10_012_500, "Pbu": "20001", "SetID": 801, "ReportIndex": 2**64 - 1,
    })  # fmt: skip

    def read(first):
        bodies = (
            body.replace(b"\xff" * 8, n.to_bytes(8)).replace(b"X" * 10, b"A%09d" % n)
            for n in range(first + 1, first + PER_READ + 1)
        )
        frames = b"".join(sse.frame(32, each) for each in bodies)
        entry = records.Frames("sh-bond", "sse-bond", "20001", frames)
        return records.pack(entry, first // PER_READ + 1, time.time_ns(), "sh-bond")

    with closing(Journal(journal_path(folder, DAY), writable=True)) as journal:
        journal.append([read(first) for first in range(0, REPORTS, PER_READ)])


async def measure(name, is_done):
    began = last = time.perf_counter()
    stall = 0
    while not is_done():
        await asyncio.sleep(0.005)
        stall, last = max(stall, time.perf_counter() - last), time.perf_counter()
    print(f"{name}: {last - began:.1f} s, longest stall {stall * 1000:.0f} ms")


async def main(folder):
    profile = replace(load_profile("demo"), data_dir=folder)
    write_day(profile.folder)
    hub = Hub("demo", profile, QSettings(f"{folder}/settings.ini", QSettings.Format.IniFormat))
    (parent := QWidget()).resize(1600, 900)
    (past := PastDay(parent, hub, DAY)).show()
    await measure("open the day", lambda: past.orders.rows.rowCount() == REPORTS)
    frames = past.pages["frames"]
    past.tabs.bring(frames)
    await measure("list the frames", lambda: frames.rows.rowCount() == REPORTS)
    bar, places = frames.verticalScrollBar(), iter(range(1, REPORTS, 9973))
    await measure("scroll to 100 places", lambda: bar.setValue(at := next(places, 0)) or not at)
    for text in ("A000000007", "ReportIndex=765432"):
        frames.filter.blockSignals(True)
        frames.filter.setText(text)
        frames.start_over()
        await measure(f"find {text}", lambda: not frames.is_behind and frames.rows.rowCount() == 1)
    await past.hub.stop()


if __name__ == "__main__":
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    apply_look(app := QApplication([]), "en", "dark", red_buys=True)
    with tempfile.TemporaryDirectory() as folder, qasync.QEventLoop(app) as loop:
        asyncio.set_event_loop(loop)
        loop.run_until_complete(main(folder))
