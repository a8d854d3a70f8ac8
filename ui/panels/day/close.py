"""The day-end dialog: the summary, the reconciliation, the workbook, and each table as a file."""

import asyncio
from collections.abc import Callable, Coroutine
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any

from msgspec.structs import replace
from PySide6.QtCore import QSize
from PySide6.QtWidgets import QDialog, QMenu, QPlainTextEdit, QProgressBar, QWidget
from shiboken6 import isValid

from terminal.book.reports.tables import TABLES
from terminal.client.journal import report_jobs
from terminal.client.journal.report_jobs import JobProgress, JobResult, ReportJob
from terminal.files.profiles.loading import closing_folder
from terminal.files.reconcile import Break, Reconciliation
from terminal.text import InputError, phrases
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.table import Table
from ui.widgets import wording
from ui.widgets.file_dialogs import (
    SPREADSHEETS,
    WORKBOOK,
    choose_files,
    choose_target,
    tell_problems,
)
from ui.widgets.hub import Hub
from ui.widgets.look import local, look, tr
from ui.widgets.parts import STRETCH, Facts, Line, across, badge, button, down, label, style
from ui.widgets.timers import every

SIZE = QSize(1080, 640)
MOST_FLAG_LINES = 5
MOST_NAMES = 2
_CARDS: tuple[tuple[str, ...], ...] = (
    ("orders", "fills", "deals", "rejected", "denied", "overrides"),
    ("buy", "sell", "borrow", "lend", "repaid", "repaid_to_us"),
    ("next_day", "next_in", "next_out"),
)
_FOREIGN = ("buy_hkd", "sell_hkd", "buy_usd", "sell_usd")  # shown on a day that has them


def _break_columns(hub: Hub) -> list[Column[Break]]:
    return [
        Column(tr("day.break"), tr("day.widest_break"), _break_text, "warning"),
        Column(
            tr("column.security"),
            tr("sample.security") + tr("sample.name"),
            lambda found: hub.with_name(found.security),
            exact=lambda found: found.security,
        ),
        col.named("side", lambda found: wording.side_text(found.side)),
        col.number(tr("column.price"), "100.00000", lambda b: b.scaled("price"), col.PRICE),
        col.size(tr("column.size"), lambda found: found.scaled("quantity"), lambda _: ""),
        col.account(lambda found: found.account),
        col.number(tr("heading.row"), "0000", lambda found: found.row or None, tone="muted"),
        Column(tr("heading.file"), "zqgh00000.txt", lambda found: found.file, "muted"),
        col.trade_id(lambda found: found.trade_id),
        col.order_id(lambda found: found.order_id),
    ]


def _break_text(found: Break) -> str:
    if found.kind != "differs":
        return tr(f"break.{found.kind}")
    field = "trade_date" if found.field == "date" else found.field
    ours, theirs = (
        wording.side_text(text) if field == "side" else text for text in (found.ours, found.theirs)
    )
    title = local(phrases().get(f"heading.{field}", field))
    return tr("day.differs", field=title, ours=ours, theirs=theirs)


class CloseDialog(QDialog):
    def __init__(self, parent: QWidget, hub: Hub) -> None:
        super().__init__(parent)
        self._hub, self._day = hub, hub.book.trade_date
        self._trades: tuple[str, ...] = ()  # the files that were last reconciled with
        self._summed: object = None
        self._is_writing = False
        self.work: asyncio.Task[None] | None = None
        self.setWindowTitle(tr("day.close"))
        title = label(tr("day.close_of", day=wording.date_text(self._day)), headline="other")
        self.moved = label(tr("day.book_moved"), "warning")
        self.refresh_button = button(tr("day.refresh"), partial(self._start, self._run))
        self.cards = [Facts(figures=True) for _ in _CARDS]
        self.flag_title, self.flags = label(), QPlainTextEdit(readOnly=True, tabChangesFocus=True)
        self.verdict = Line("muted")
        self.breaks = Table(hub, tr("sheet.breaks"), _break_columns(hub), tr("day.how_to"))
        self.reconcile_button = button(tr("day.reconcile"), partial(self._start, self._reconcile))
        self.sample_button = button(
            tr("day.sample_trades"), partial(self._start, self._sample), hint=tr("day.sample_hint")
        )
        folder = closing_folder(hub.profile)
        self.folder_button = button(
            tr("clearing.with_folder"),
            partial(self._start, partial(self._run, trades=(str(folder),))),
            hint=tr("clearing.with_folder_hint"),
        )
        self.workbook_button = button(tr("day.workbook"), partial(self._start, self._workbook))
        self.exports = QMenu(self)
        self.export_button = button(tr("day.export_table"), self.exports)
        for table in TABLES:
            export = partial(self._start, partial(self._export, table))
            self.exports.addAction(tr(f"sheet.{table}"), export)
        self.news, self.progress = Line("muted"), QProgressBar(textVisible=False)
        self.progress.setFixedSize(160, 8)
        self.stop_button = button(tr("day.stop"), self._stop)
        where = title, badge(hub.profile.environment)
        top = across(*where, STRETCH, self.moved, self.refresh_button, spacing=10)
        verdict = label(tr("closing.reconciled"), "title"), self.verdict
        sources = self.sample_button, self.reconcile_button, self.folder_button
        against = across(*verdict, *sources, spacing=10)
        actions = self.export_button, button(tr("dialog.back"), self.reject), self.workbook_button
        foot = across(self.news, self.progress, self.stop_button, *actions)
        parts = top, across(*self.cards), self.flag_title, self.flags, against, self.breaks, foot
        self.setLayout(down(*parts, margins=(14, 12), spacing=8, grow=self.breaks))
        self.workbook_button.setProperty("send", "other")
        self.sample_button.setVisible(hub.profile.environment == "simulation")
        self.folder_button.setVisible(folder is not None)
        self._show(None)
        every(500, self, self._watch)
        self.resize(SIZE.boundedTo(self.screen().availableSize() - QSize(20, 60)))
        self._start(self._run)

    def done(self, result: int) -> None:
        if self.work and not self.work.done() and self._is_writing:
            self._hub.told.emit(tr("day.stopped"), True)
        self._stop()
        super().done(result)

    def _start(self, job: Callable[[], Coroutine[Any, Any, None]]) -> None:
        async def guarded() -> None:
            try:
                await job()
            except InputError as error:
                self._say("", "muted")
                failed = tr("day.not_saved" if self._is_writing else "day.not_done")
                if isValid(self):
                    self._hub.spawn(tell_problems(self, failed, error))

        if self.work is None or self.work.done():
            self._is_writing = False
            self.work = self._hub.spawn(guarded())

    def _stop(self) -> None:
        if self.work and self.work.cancel():
            self._say(tr("day.stopped") if self._is_writing else "", "warning")

    async def _run(self, **asked: Any) -> None:
        """The workbook is reconciled anew, so that what is saved is what is shown."""
        job = replace(ReportJob(self._day, look.language, self._trades), **asked)
        book, self._is_writing = self._book_in_brief(), bool(job.output)
        self._say(tr("day.reading"), "muted")
        self.progress.setRange(0, 0)
        self._set_busy(True)
        try:
            report = await report_jobs.run(self._hub.profile_name, job, self._show_progress)
        finally:
            if isValid(self):
                self._set_busy(False)
        if isValid(self) and not job.table:
            self._trades, self._summed = job.trades, book
            self._show(report)
        self._say(tr("day.saved", path=job.output) if job.output else "", "good")

    async def _reconcile(self) -> None:
        patterns = "*.csv *.xlsx *.xls *.txt *.tsv *.dbf"
        title = tr("closing.reconciled")
        if paths := await choose_files(self, self._hub, title, patterns, several=True):
            await self._run(trades=tuple(map(str, paths)))

    async def _sample(self) -> None:
        if not self._hub.book.fills:
            self._say(tr("day.trade_first"), "warning")
            return
        path = self._hub.profile.folder / "sample-trades.csv"
        await self._run(trades=(str(path),), sample=True)

    async def _workbook(self) -> None:
        if path := await self._target("day.workbook", tr("day.close"), WORKBOOK):
            await self._run(output=str(path))

    async def _export(self, table: str) -> None:
        if path := await self._target("day.export", tr(f"sheet.{table}"), SPREADSHEETS):
            await self._run(output=str(path), table=table, trades=())

    async def _target(self, title: str, name: str, forms: dict[str, str]) -> Path | None:
        return await choose_target(self, self._hub, tr(title), f"{name}-{self._day:%Y%m%d}", forms)

    def _book_in_brief(self) -> object:
        book = self._hub.book
        return len(book.orders), len(book.fills), len(book.unsettled), book.positions.day_amount()

    def _watch(self) -> None:
        is_that_day = self._summed is not None and self._hub.book.trade_date == self._day
        self.moved.setVisible(is_that_day and self._summed != self._book_in_brief())

    def _set_busy(self, busy: bool) -> None:
        for each in (
            self.refresh_button, self.reconcile_button, self.sample_button, self.export_button,
            self.workbook_button, self.folder_button,
        ):  # fmt: skip
            each.setEnabled(not busy)
        style(self.workbook_button, "send", "idle" if busy else "other")
        self.progress.setVisible(busy)
        self.stop_button.setVisible(busy)

    def _show_progress(self, progress: JobProgress) -> None:
        if isValid(self):
            self.progress.setRange(0, progress.whole)
            self.progress.setValue(progress.done)
            done, whole = f"{progress.done:,}", f"{progress.whole:,}"
            self._say(tr("day.writing", done=done, whole=whole), "muted")

    def _say(self, text: str, tone: str) -> None:
        if isValid(self):
            self.news.say(text, tone)

    def _show(self, report: JobResult | None) -> None:
        figures, flags = report.summary if report else ({}, [])
        found = report.reconciliation if report else Reconciliation()
        counts, sums, next_day = _CARDS
        sums += tuple(name for name in _FOREIGN if name in figures)
        for card, names in zip(self.cards, (counts, sums, next_day), strict=True):
            card.show_facts([(tr(f"closing.{n}"), _figure(figures.get(n, "…"))) for n in names])
        title = tr("day.flags", count=len(flags)) if flags else tr("day.no_flags")
        self.flag_title.setText(title if report else "")
        style(self.flag_title, "tone", "warning" if flags else "good")
        said = [*found.notes, *flags]
        self.flags.setPlainText("\n".join(map(local, said)))
        lines = min(MOST_FLAG_LINES, len(said))
        self.flags.setFixedHeight(14 + self.fontMetrics().lineSpacing() * lines)
        self.flags.setVisible(bool(said))
        if (count := found.against.count(", ") + 1) > MOST_NAMES:
            found = found._replace(against=tr("clearing.files", count=count))
        self.breaks.fill(found.breaks)
        sign, tone = ("● ", "good") if found.agrees else ("⚠ ", "warning")
        if found.against:
            self.verdict.say(sign + local(found.verdict), tone)
            self.breaks.empty_text = tr("day.no_breaks")
        else:
            self.verdict.say(local(found.verdict), "muted")
        self._watch()


def _figure(text: str) -> str:
    return f"{Decimal(text):,}" if text.replace(".", "").isdecimal() else text
