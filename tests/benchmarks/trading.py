"""The longest stall of the demo's window with a whole market's files, and with a long basket.

    python -m tests.benchmarks.trading [--rows 10000]

The last line printed is JSON.
"""

import argparse
import asyncio
import gc
import json
import os
import tempfile
from contextlib import asynccontextmanager
from datetime import timedelta
from decimal import Decimal
from time import perf_counter

import qasync
from PySide6.QtWidgets import QApplication

from terminal.engine.ipc import messages
from terminal.engine.ipc.publisher import PART
from terminal.refdata.securities import Reference, Security
from tests.ui.driver import all_ready, click, dialog, focus, type_in, until
from ui.shell.application import Application
from ui.widgets.dialogs import Question

SECURITIES = 50_000
NAMES = "国债开发浙江广东铁道华能中信招商平安长城建投银行电力"
results = {}


@asynccontextmanager
async def measured(name):
    longest, began = 0, perf_counter()

    async def tick():
        nonlocal longest
        while True:
            before = perf_counter()
            await asyncio.sleep(0.005)
            longest = max(longest, perf_counter() - before)

    ticking = asyncio.ensure_future(tick())
    await asyncio.sleep(0)
    yield
    await asyncio.sleep(0.05)
    ticking.cancel()
    results[name] = {"seconds": round(perf_counter() - began, 2), "stall_ms": round(longest * 1000)}


def bond(number, day):
    name = (
        "25" + "".join(NAMES[number // 7**n % len(NAMES)] for n in range(3)) + f"{number % 99:02}"
    )
    return Security(
        f"{700_000 + number}.SH", name, "bond", coupon=Decimal(3), frequency=2,
        maturity=day + timedelta(400 + number % 9000),
    )  # fmt: skip


async def market(window):
    hub, day = window.hub, window.hub.book.trade_date
    listed = [bond(number, day) for number in range(SECURITIES)]

    async with measured("files"):
        for start in range(0, SECURITIES, PART):
            part = {each.security: each for each in listed[start : start + PART]}
            hub.replica._take(
                messages.ReferencePart(Reference(day, part), start == 0, start + PART >= SECURITIES)
            )
            await asyncio.sleep(0.005)
        await until(lambda: not hub.directory.is_outdated)
    field = window.tickets.ticket.form.fields["security"].editor
    async with measured("searching"):
        for text in ("zjgd", "招商", "7001", "qqq"):
            field.clear()
            field.setFocus()
            for character in text:
                type_in(character)
                await asyncio.sleep(0.02)
    if popup := QApplication.activePopupWidget():
        popup.hide()


async def basket(window, count):
    rows = (f"bond,019547.SH,buy,{95 + n % 4000 / 1000:.3f},10万" for n in range(count))
    QApplication.clipboard().setText("\n".join(("business,security,side,price,face", *rows)))
    shown, run = window.basket, window.basket.run
    async with measured("basket read and checked"):
        shown.paste()
        await until(lambda: run.lines and not run.is_checking, 300)
    async with measured("basket corrected"):
        run.correct("price", run.lines[0], "94")
        await until(lambda: not run.is_checking, 300)
    async with measured("basket confirmed"):
        click(shown.send_button)
        click((await dialog(Question)).confirm)
    async with measured("basket sent"):
        await until(lambda: not run.is_busy, 900)
    results["rows sent"] = sum(line.has_left for line in run.lines)


async def main(app, rows):
    application = Application(app, "en")
    window = application.open("demo", (1366, 768))
    try:
        await all_ready(window)
        await focus(window)
        await until(lambda: not window.hub.directory.is_outdated)
        gc.freeze()  # as the program does
        await market(window)
        await basket(window, rows)
    finally:
        await application.close()
    print(json.dumps(results))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=10_000)
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    app = QApplication.instance() or QApplication([])
    with tempfile.TemporaryDirectory() as home, qasync.QEventLoop(app) as loop:
        os.environ["HUSHEN_HOME"] = home
        app.setQuitOnLastWindowClosed(False)
        asyncio.set_event_loop(loop)
        loop.run_until_complete(main(app, parser.parse_args().rows))
