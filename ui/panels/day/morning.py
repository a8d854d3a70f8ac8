"""The morning checklist: the files loaded, what falls due, and where the files come from."""

import asyncio
from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QDialog, QWidget

from terminal.book.funding.clearing_checks import clearing_differences
from terminal.book.funding.maturities import Maturity, due_today
from terminal.business.catalogue import catalogue
from terminal.client.positions.opening import opening_load
from terminal.files.clearing.opening import statements_of
from terminal.files.profiles.draft import ProfileDraft
from terminal.files.profiles.loading import DEMO, SAMPLE_OPENING, sample_folder
from terminal.refdata.securities import FileCheck
from terminal.text import InputError, Problem, say
from ui.panels.day.maturities import due_columns, due_sentence
from ui.panels.operations.feeds import describe_feed, feed_cause, feeds_of
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.table import Table
from ui.widgets import wording
from ui.widgets.dialogs import Question, ask
from ui.widgets.file_dialogs import choose_files, choose_folder, telling_problems
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import Line, across, button, down, framed, grid, label, show_text
from ui.widgets.timers import every

SIZE = QSize(1040, 680)
REFRESH_MS = 500
MOST_DUE_ROWS = 6
MOST_DIFFERENCES = 3
_MARKS = {"loaded": "●", "stale": "◐", "missing": "○", "damaged": "✕"}
_TONES = {"loaded": "good", "stale": "warning", "missing": "warning", "damaged": "danger"}


def checks_of(hub: Hub) -> list[FileCheck]:
    """What needs attention comes first. There are none until the engine has spoken."""
    platforms, told = catalogue().platforms, hub.replica.heard.checklist
    used = {"", *(platforms[gateway.platform].exchange for gateway in hub.profile.gateways)}
    checks = [check for check in told if check.exchange in used]
    if checks and not (hub.profile.files.reference_folder or hub.profile.is_remote):
        checks.append(FileCheck("all", "", "missing", "", cause=Problem(say("day.no_folder"))))
    return sorted(checks, key=lambda check: check.state == "loaded")


def _check_columns() -> list[Column[FileCheck]]:
    return [
        col.status("✕ Damaged", _state_text, lambda check: _TONES[check.state]),
        Column(
            tr("day.exchange"), "SZSE", lambda c: c.exchange and tr(f"day.{c.exchange}"), "muted"
        ),
        Column(
            tr("day.holds"), tr("reference_file.mktdt00") + "  ", lambda check: local(check.title)
        ),
        Column(tr("day.file"), "bondtradingparams_00000000.xml", lambda check: check.name, "muted"),
        col.number(tr("day.file_rows"), "000,000", lambda check: check.rows or None, tone="muted"),
        Column(tr("day.cause"), "", _cause_text),
    ]


def _state_text(check: FileCheck) -> str:
    return f"{_MARKS[check.state]} {tr(f'file_state.{check.state}')}"


def _cause_text(check: FileCheck) -> str:
    if check.cause is None:
        return ""
    skipped = tr("day.skipped", count=check.skipped) if check.skipped else ""
    return local(check.cause.both()) + skipped


async def load_opening(parent: QWidget, hub: Hub, *, from_folder: bool = False) -> None:
    title, patterns = tr("reference_file.opening"), "*.csv *.xlsx *.xls *.txt *.tsv *.dbf"
    if from_folder:
        folder = await choose_folder(parent, hub, title, hub.profile.files.clearing_folder)
        paths = [folder] if folder else []
    else:
        paths = await choose_files(parent, hub, title, patterns, several=True)
    if not paths:
        return
    name, book = ", ".join(path.name for path in paths), hub.book
    earlier = statements_of(book.positions.opening, book.positions.source)
    async with telling_problems(parent, tr("day.not_loaded", name=name)):
        source, opening, said = await asyncio.to_thread(
            opening_load, paths, earlier, hub.profile, hub.master, book.trade_date
        )
        counts = {"holdings": len(opening.holdings), "accounts": len(opening.cash)}
        notes = list(map(local, said))
        notes += [tr("day.fills_are_added", count=f"{len(book.fills):,}")] * bool(book.fills)
        asked = tr("day.load_question", name=name, **counts)
        if notes and not await ask(Question(parent, asked, tr("day.load"), notes=notes)):
            return
        await hub.client.load_balances(source, opening)
        hub.told.emit(tr("morning.loaded", **counts), False)


class MorningDialog(QDialog):
    """`reopen` opens the window anew on a profile, as the editor's save does."""

    def __init__(self, parent: QWidget, hub: Hub, reopen: Callable[[str], None]) -> None:
        super().__init__(parent)
        self._hub, self._reopen, self._seen = hub, reopen, object()
        self.setWindowTitle(tr("day.morning_title"))
        self.headline, self.verdict = label(headline="other"), label()
        self.checks = Table(
            hub, tr("day.morning"), _check_columns(), tr("day.no_checklist"), lambda check: check.id
        )
        self.cause, self.problem = label(tone="hint", wrap=True), label(wrap=True)
        self.feeds = label(wrap=True)
        self.due = Table(hub, tr("sheet.maturities"), due_columns(hub), key=Maturity.identity)
        self.due_total = label(tone="title", wrap=True)
        self.sample_button = button(tr("day.use_samples"), self._use_samples, send="other")
        hint = label(tr("day.samples_hint"), wrap=True)
        self._offer = framed(across(hint, self.sample_button, margins=(8, 4), grow=hint), card=True)
        self.load_button = button(
            tr("day.load_opening"), lambda: hub.spawn(load_opening(self, hub))
        )
        self.load_folder_button = button(
            tr("clearing.load_folder"), lambda: hub.spawn(load_opening(self, hub, from_folder=True))
        )
        self.register = label(wrap=True)
        self.folder_buttons = {
            key: button(tr("day.choose"), partial(self._choose, key))
            for key in ("reference_folder", "prices_folder", "clearing_folder")
            if self._is_editable
        }
        self._opening = Line()
        note = label(tr("day.reopens") if self._is_editable else "", "hint", wrap=True)
        foot = across(note, button(tr("dialog.close"), self.reject), grow=note)
        top = across(self.headline, None, self.verdict)
        files = self.feeds, self._offer, self.checks, self.cause, self._sources(), self.register
        parts = top, *files, self.due_total, self.due, self.problem, foot
        self.setLayout(down(*parts, margins=(14, 12), spacing=8))
        self.problem.hide()
        self.due.rows.moved.connect(lambda: self.due.fit_height(MOST_DUE_ROWS))
        self.checks.rows.selectionChanged.connect(self._show_cause)
        every(REFRESH_MS, self, self.refresh)
        self.refresh()
        self.resize(SIZE.boundedTo(self.screen().availableSize() - QSize(20, 60)))

    def refresh(self) -> None:
        hub, book = self._hub, self._hub.book
        self._offer.setVisible(self._has_samples())
        self._show_feeds()
        if self._seen == (seen := (book, book.sequence, hub.replica.heard.file_updates)):
            return
        self._seen = seen
        self.headline.setText(tr("day.morning_of", day=wording.date_text(book.trade_date)))
        self.checks.fill(checks := checks_of(hub))
        wanting = sum(check.state != "loaded" for check in checks)
        verdict = tr("day.files_wanting", count=wanting) if wanting else tr("day.files_loaded")
        show_text(self.verdict, verdict if checks else "", "warning" if wanting else "good")
        self._opening.setText(book.positions.source or tr("day.not_set"))
        self._show_cause()
        self._show_register()
        due = due_today(book)
        self.due.fill(due)
        said = [tr("day.due_today", count=len(due), cash=due_sentence(due))]
        if to_settle := sum(not each.is_automatic for each in due):
            said.append(tr("day.to_settle", count=to_settle))
        self.due_total.setText("    ".join(said))
        self.due.setVisible(bool(due))

    @property
    def _is_editable(self) -> bool:
        """A desk's files are named in its server's profile, and the demo has no file."""
        return self._hub.profile_name != DEMO and not self._hub.profile.is_remote

    def _has_samples(self) -> bool:
        profile = self._hub.profile
        if not self._is_editable or profile.environment == "production":
            return False
        folder = sample_folder(profile)
        return (folder / SAMPLE_OPENING).is_file() and str(folder.resolve()) != (
            profile.files.reference_folder
        )

    def _sources(self) -> QWidget:
        files, layout = self._hub.profile.files, grid(14, 3, margins=(8, 4))
        rows = [(tr("key.opening_file"), self._opening, self.load_button)]
        for key, choose in self.folder_buttons.items():
            unset = "day.as_reference" if key == "prices_folder" else "day.not_set"
            folder = Line(text=getattr(files, key) or tr(unset))
            rows.insert(-1, (tr(f"key.{key}"), folder, choose))
        for row, (title, value, action) in enumerate(rows):
            for column, widget in enumerate((label(title, "muted"), value, action)):
                layout.addWidget(widget, row, column)
        layout.addWidget(self.load_folder_button, len(rows) - 1, 3)
        return framed(layout, card=True)

    def _show_feeds(self) -> None:
        lines, tones = [], set()
        for feed in feeds_of(self._hub):
            sign, tone, words = describe_feed(feed, self._hub)
            made = f"{feed.made:%Y-%m-%d %H:%M:%S}" if feed.made else ""
            name = f"{sign} {tr(f'feed_light.{feed.exchange}')} {feed.id}"
            lines.append(
                "  ·  ".join(filter(None, (name, words, made, feed_cause(feed, self._hub))))
            )
            tones.add(tone)
        show_text(self.feeds, "\n".join(lines), "good" if tones == {"good"} else "warning")

    def _show_register(self) -> None:
        book = self._hub.book
        found = clearing_differences(book)
        lines = [tr("clearing.register_agrees")] * bool(book.positions.opening.contracts)
        if found:
            lines = [tr("clearing.register_differs", count=len(found))]
            lines += map(local, found[:MOST_DIFFERENCES])
            if more := len(found[MOST_DIFFERENCES:]):
                lines.append(tr("clearing.more", count=more))
        show_text(self.register, "\n".join(lines), "warning" if found else "good")

    def _show_cause(self) -> None:
        """A cause with a path in it is too long for its column."""
        chosen = self.checks.chosen
        show_text(self.cause, _cause_text(chosen) if chosen else "")

    def _choose(self, key: str) -> None:
        async def work() -> None:
            current = getattr(self._hub.profile.files, key)
            if folder := await choose_folder(self, self._hub, tr(f"key.{key}"), current):
                self._save({key: str(folder)})

        self._hub.spawn(work())

    def _use_samples(self) -> None:
        folder = sample_folder(self._hub.profile).resolve()
        paths = {"reference_folder": str(folder), "opening_file": str(folder / SAMPLE_OPENING)}
        self._save({"prices_folder": None, **paths})

    def _save(self, files: dict[str, str | None]) -> None:
        path = Path(self._hub.profile_name)
        try:
            draft = ProfileDraft(path)
            for key, value in files.items():
                draft.put("files", key, value)
            draft.save(path)
        except InputError as error:
            show_text(self.problem, local(error.problems[0].both()), "problem")
            return
        self.accept()
        self._reopen(str(path))
