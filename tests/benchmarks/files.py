"""How long the day's files take: `uv run python -m tests.benchmarks.files`. Times are CPU time."""

import tempfile
import time
from datetime import date
from pathlib import Path

from terminal.files.exchange.reference import fingerprint, load_reference
from terminal.files.exports.spreadsheets import ExportSheet, write_csv, write_xlsx
from terminal.files.imports.trades import read_trades
from terminal.files.profiles.loading import load_profile
from terminal.files.reconcile import reconcile
from terminal.marketdata.price_files import PriceFile
from terminal.model.quotes import Quote
from terminal.refdata.master import SecurityMaster
from terminal.refdata.rules import load_market
from terminal.refdata.search import SecuritySearch
from terminal.sim.demo.reference_files import write_samples

DAY = date(2026, 12, 24)
COUNT = 50_000
WORDS = "国债银行重庆浙江城投交通能源建设发展控股电力铁道水务招商中信华夏"


def timed(label, work):
    start = time.process_time()
    result = work()
    print(f"{label:40}{(time.process_time() - start) * 1000:10.1f} ms")
    return result


def quote(n):
    name = f"{n % 27:02d}" + "".join(WORDS[n // 32**place % 32] for place in range(3))
    levels = tuple((10**7 + n * 100, 10**8) for _ in range(5))
    security = f"{240_000 + n}.{'SH' if n % 5 < 3 else 'SZ'}"
    return Quote(security, name, "bond", 10**7 + n * 100, 10**7, levels, levels)


def fill(n):
    return {
        "order_id": f"A{n}", "trade_id": f"{n:016d}", "account": "prop-sh", "security": "019547.SH",
        "side": "buy", "price": "100.125", "quantity": "100000", "unit": "face",
        "amount": "100125.00", "time": "2026-12-24T10:31:07.120+08:00",
    }  # fmt: skip


def main(folder):
    write_samples(folder, DAY, map(quote, range(COUNT)))
    reference = timed("load 50,000 bonds", lambda: load_reference(folder, DAY))
    assert len(reference.securities) == COUNT
    timed("fingerprint", lambda: fingerprint(folder))
    snapshots = PriceFile(folder / "mktdt02.txt", load_market())
    for label in ("first poll of 30,000 quotes", "poll that reads and finds no change", "at rest"):
        timed(label, snapshots.poll)
    names = [(each.security, each.name) for each in reference.securities.values()]
    finder = timed("build the finder", lambda: SecuritySearch(names))
    for text in ("gz", "cqy", "zzzz", "2899"):
        timed(f"find {text}", lambda text=text: finder.find(text))
    fills, numeric = [fill(n) for n in range(COUNT)], {"price", "quantity", "amount"}
    columns, profile = list(fills[0]), load_profile("demo")
    timed("50,000 fills to CSV", lambda: write_csv(folder / "a.csv", columns, fills, numeric))
    timed(
        "to XLSX",
        lambda: write_xlsx(folder / "a.xlsx", [ExportSheet("a", columns, fills, numeric)]),
    )
    trades = timed(
        "read them from CSV",
        lambda: read_trades(folder / "a.csv", profile, SecurityMaster(profile.market)).trades,
    )
    assert timed("reconcile", lambda: reconcile(fills, trades)) == []


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
