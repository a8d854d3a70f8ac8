"""The child that sums up, reconciles and exports a day for a window."""

import os
import signal
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import click
import msgspec

from terminal.book.orders.views import View
from terminal.book.reports.summary import summary
from terminal.cli.day import closed_book, reconciled
from terminal.cli.output import DONE, UNSUCCESSFUL
from terminal.client import EngineError
from terminal.client.journal.report_jobs import JobProgress, JobRefused, JobResult, ReportJob
from terminal.files.exports.day_workbook import export_table, write_workbook
from terminal.files.exports.spreadsheets import check_target
from terminal.files.profiles.loading import load_profile
from terminal.journal.database import JournalError
from terminal.sim.demo.trade_file import write_sample_trades
from terminal.text import InputError, Problem

ROWS_PER_STEP = 500


@click.command(hidden=True)
@click.option("--profile", "profile_name")
def job(profile_name: str) -> None:
    # An exit that unwinds lets openpyxl delete its temporary files, which the parent cannot find.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(UNSUCCESSFUL))
    try:
        _carry_out(profile_name, msgspec.json.decode(sys.stdin.buffer.read(), type=ReportJob))
    except InputError as error:
        _answer(JobRefused(error.problems))
    except (EngineError, JournalError) as error:
        _answer(JobRefused((Problem(error.message),)))


def _carry_out(profile_name: str, asked: ReportJob) -> None:
    profile, output = load_profile(profile_name), Path(asked.output)
    trades = list(map(Path, asked.trades))
    if asked.output:
        check_target(output, read_from=trades)
    book = closed_book(profile, asked.day)
    if asked.sample:
        write_sample_trades(book, trades[0])
    found = reconciled(book, trades, profile)
    long_tables = {"orders": len(book.orders), "fills": len(book.fills)}
    if asked.table:
        form = "xlsx" if output.suffix.lower() == ".xlsx" else "csv"
        meter = _Meter(long_tables.get(asked.table, 0))
        export_table(book, asked.table, form, output, meter.counted)
    elif asked.output:
        meter = _Meter(sum(long_tables.values()))
        write_workbook(book, output, asked.language, found, meter.counted)
    _answer(JobResult(summary(book), found))
    os._exit(DONE)  # freeing a day's book object by object would take seconds


class _Meter:
    def __init__(self, whole: int) -> None:
        self._done, self._whole = 0, whole

    def counted(self, rows: Iterable[View]) -> Iterator[View]:
        for row in rows:
            self._done += 1
            if self._done % ROWS_PER_STEP == 0:
                _answer(JobProgress(self._done, max(self._done, self._whole)))
            yield row


def _answer(answer: JobProgress | JobRefused | JobResult) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(answer) + b"\n")
    sys.stdout.buffer.flush()
