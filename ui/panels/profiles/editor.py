"""One dialog is both the wizard for a new profile and the editor of a saved one."""

import asyncio
import re
from collections.abc import Callable, Coroutine, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, cast

from PySide6.QtCore import QSize
from PySide6.QtWidgets import QApplication, QDialog, QLabel, QPushButton, QScrollArea, QWidget

from terminal.business.catalogue import catalogue
from terminal.client.setup.connection_tests import try_connection
from terminal.client.setup.entries import check_password, keep_password
from terminal.files.profiles.draft import (
    FILE_NAME,
    ProfileDraft,
    alone,
    new_path,
    simulator_command,
)
from terminal.files.profiles.keys import keys_of
from terminal.files.profiles.loading import load_profile, saved_profiles
from terminal.profile import Environment, Feed, Gateway, Profile
from terminal.text import InputError, Problem, say
from ui.panels.profiles.entries import (
    Entries,
    LogonForm,
    account_form,
    feed_form,
    gateway_form,
    scrolling,
)
from ui.panels.profiles.form import FILE, FOLDER, KeyField, KeyForm, phrase
from ui.widgets.look import local, tr
from ui.widgets.parts import (
    STRETCH,
    Pages,
    Part,
    across,
    button,
    clear,
    down,
    framed,
    label,
    show_text,
)

_FIRST_PLATFORM = next(iter(catalogue().platforms))
_FRESH_FEED: dict[str, object] = {"exchange": "SSE", "target_comp_id": "MDGW"}
_TEST_HINTS = {"gateway": "editor.test_hint", "feed": "feed_trial.hint"}
SIZE = QSize(900, 660)
_PLACE = re.compile(r"(?:(gateway|feed|account)\[(\d+)]\.|(\w+)\.)?(\w*)")


class ProfileEditor(QDialog):
    """Once it is accepted, `draft.path` is the saved file."""

    def __init__(
        self,
        parent: QWidget | None,
        draft: ProfileDraft,
        running: Profile | None = None,
        note: str = "",
    ) -> None:
        super().__init__(parent)
        self.draft, self._running = draft, running
        self.work: asyncio.Task[None] | None = None
        title = tr("editor.title", path=draft.path) if draft.path else tr("editor.title_new")
        self.setWindowTitle(title)
        if not draft.path:
            draft.put("", "environment", "test")
            draft.add("gateway", {"id": "sh-bond", "platform": _FIRST_PLATFORM})
            draft.add("account", {"id": "prop-sh", "exchange": "SSE"})
        self.problem, self._command = label(wrap=True), label(tone="title")
        copy = button(tr("editor.copy"), lambda: QApplication.clipboard().setText(self.command))
        hint = label(tr("editor.start_simulator"), "muted")
        self._simulator = framed(
            across(hint, self._command, STRETCH, copy, margins=(8, 4)), card=True
        )
        self.back_button = button(tr("editor.back"), partial(self._turn, -1))
        self.next_button = button(tr("editor.next"), partial(self._turn, 1))
        self.save_button = button(tr("editor.save"), partial(self._start, self._save), send="other")
        caution, cancel = (
            label(note, "caution", wrap=True),
            button(tr("editor.cancel"), self.reject),
        )
        buttons = self.back_button, self.next_button, cancel, self.save_button
        foot = across(caution, *buttons, grow=caution)
        self._body = down()
        self.setLayout(down(self._body, self._simulator, self.problem, foot, margins=(14, 10)))
        self.problem.hide()
        self._build()
        self.resize(SIZE.boundedTo(self.screen().availableSize() - QSize(20, 50)))

    @property
    def command(self) -> str:
        return self._command.text()

    def field(self, place: str) -> KeyField | None:
        """By the name that a problem gives it: `limits.restricted`, `gateway[2].pbu`."""
        found = _PLACE.match(place)
        listed, number, section, name = found.groups() if found else ("", "", "", "")
        if listed:
            return self._entries[listed].forms[int(number) - 1].fields.get(name)
        for form in self._forms:
            if form.place == (section or "") and name in form.fields:
                return form.fields[name]
            if name and form.place == name and not section:  # it is about the whole section
                return next(iter(form.fields.values()), None)
        return self.file_name if name == FILE_NAME else None

    def fill_for_simulator(self) -> None:
        self.draft.fill_for_simulator()
        self._build()
        taken = saved_profiles()
        names = ["sim", *(f"sim-{number}" for number in range(2, len(taken) + 2))]
        self.file_name.put(next(name for name in names if name not in taken))

    def reject(self) -> None:
        if self.work:
            self.work.cancel()
        super().reject()

    def _build(self) -> None:
        clear(self._body)
        draft, keys = self.draft, [key for key in keys_of(Profile) if key.name != "desk"]
        paths = [key for key in keys if FOLDER.search(key.name) or FILE.search(key.name)]
        self._general = KeyForm(draft, "", (key for key in keys if key not in paths))
        folders = [KeyForm(draft, "", paths)]
        folders += [KeyForm(draft, key.name, key.section) for key in paths if key.section]
        sections = [KeyForm(draft, k.name, k.section) for k in keys if k.section and k not in paths]
        self._forms = [self._general, *sections, *folders]
        self.file_name = KeyField(FILE_NAME)
        self.preset_button = button(tr("editor.preset"), self.fill_for_simulator)
        preset = across(self.preset_button, label(tr("editor.preset_hint"), "hint"), STRETCH)
        only_new = framed(down(preset, self.file_name, spacing=12))
        self.test_button, self.verdict, trial = self._trial_row("gateway")
        self.feed_test_button, self.feed_verdict, feed_trial = self._trial_row("feed")
        self.gateways = Entries(
            draft, "gateway", gateway_form, {"platform": _FIRST_PLATFORM}, trial
        )
        self.feeds = Entries(draft, "feed", feed_form, _FRESH_FEED, feed_trial)
        self.accounts = Entries(draft, "account", account_form, {"exchange": "SSE"})
        self._entries = {"gateway": self.gateways, "feed": self.feeds, "account": self.accounts}
        self.pages = Pages()
        self.pages.add(tr("editor.general"), scrolling(only_new, self._general))
        self.pages.add(tr("editor.gateways"), self.gateways)
        self.pages.add(tr("feed_table.title"), self.feeds)
        self.pages.add(tr("editor.accounts"), self.accounts)
        for form in sections:
            page = scrolling(label(phrase(f"key_intro.{form.place}"), "title", wrap=True), form)
            self.pages.add(phrase(f"key.{form.place}", otherwise=str(form.place)), page)
        self.pages.add(tr("editor.folders"), scrolling(*folders))
        self._body.addWidget(framed(down(self.pages.tabs, self.pages)))
        only_new.setVisible(not draft.path)
        self.pages.currentChanged.connect(self._show_step)
        self.file_name.changed.connect(self._show_step)
        self._general.fields["environment"].changed.connect(self._show_step)
        self._show_step()

    def _trial_row(self, section: str) -> tuple[QPushButton, QLabel, Part]:
        verdict = label(tr(_TEST_HINTS[section]), "hint", wrap=True)
        test = button(
            tr("editor.test"), partial(self._start, partial(self._test, section, verdict))
        )
        return test, verdict, across(test, verdict, margins=(12, 2), grow=verdict)

    def _show_step(self) -> None:
        place, path = self.pages.currentIndex(), self.draft.path
        self.back_button.setEnabled(place > 0)
        self.next_button.setEnabled(place < self.pages.count() - 1)
        name = str(path or self.file_name.text().strip())
        self._command.setText(simulator_command(name))
        self._simulator.setVisible(self._environment == "simulation" and bool(name))

    @property
    def _environment(self) -> Environment:
        return cast("Environment", self._general.fields["environment"].text())

    def _turn(self, step: int) -> None:
        """Onward only from a page whose fields can be read."""
        page = self.pages.currentWidget()
        if step < 0 or not page or self._commit(page.findChildren(KeyForm)):
            self.pages.tabs.setCurrentIndex(self.pages.currentIndex() + step)

    def _start(self, job: Callable[[], Coroutine[Any, Any, None]]) -> None:
        def ended(task: asyncio.Task[None]) -> None:
            if not task.cancelled():
                task.result()  # a bug is reported by the loop

        async def guarded() -> None:
            self._set_busy(True)
            try:
                await job()
            except InputError as error:
                self._show_problems(error.problems)
            finally:
                with suppress(RuntimeError):  # the dialog may have gone
                    self._set_busy(False)

        if self.work is None or self.work.done():
            self.work = asyncio.ensure_future(guarded())
            self.work.add_done_callback(ended)

    def _set_busy(self, busy: bool) -> None:
        """What is checked is what is saved: nothing is edited meanwhile."""
        self.pages.setEnabled(not busy)
        self.save_button.setEnabled(not busy)

    def _commit(self, forms: Iterable[KeyForm]) -> bool:
        self.problem.hide()
        wrong = [field for form in forms for field in form.commit()]
        self._point_at(wrong)
        return not wrong

    def _show_problems(self, problems: Iterable[Problem]) -> None:
        wrong, others = [], []
        for problem in problems:
            if field := self.field(problem.field):
                field.show_problem(problem.message)
                wrong.append(field)
            else:
                others.append(local(problem.both()))
        show_text(self.problem, "\n".join(others[:4]), "problem")
        self._point_at(wrong)

    def _point_at(self, wrong: list[KeyField]) -> None:
        for entries in self._entries.values():
            entries.retitle()
        for place in range(self.pages.count()):
            page, title = self.pages.widget(place), self.pages.tabs.tabText(place)
            marked = page and any(field.problem for field in page.findChildren(KeyField))
            self.pages.tabs.setTabText(place, ("⚠ " if marked else "") + title.removeprefix("⚠ "))
            if wrong and page and page.isAncestorOf(wrong[0]):
                self.pages.bring(page)
        for field in wrong[:1]:
            self._set_busy(False)
            for entries in self._entries.values():
                entries.reveal(field)
            field.show()
            field.setFocus()
            for area in self.findChildren(QScrollArea):
                if area.isAncestorOf(field):
                    area.ensureWidgetVisible(field)

    async def _test(self, section: str, verdict: QLabel) -> None:
        entries, hint = self._entries[section], _TEST_HINTS[section]
        if not isinstance(form := entries.form, LogonForm):
            return
        show_text(verdict, tr(hint), "hint")
        if not self._commit([form]):
            return
        number, day = entries.forms.index(form) + 1, self._general.fields["trade_date"]
        try:
            trade_date = self._general.keys["trade_date"].read(day.text())
            profile = alone(section, form.entry, self._environment, trade_date)
        except InputError as error:
            places = [(p, p.field.replace("[1]", f"[{number}]", 1)) for p in error.problems]
            raise InputError(
                *(Problem(p.message, at or "trade_date") for p, at in places)
            ) from None
        entry = profile.feeds[0] if profile.feeds else profile.gateways[0]
        password = self._typed_password(section, number, entry)
        show_text(verdict, tr("editor.testing", gateway=entry.id), "muted")
        result = await asyncio.to_thread(lambda: try_connection(profile, password, self._known()))
        text = f"{'●' if result.good else '✕'} {entry.id}: {local(result.message)}"
        show_text(verdict, text, "good" if result.good else "danger")

    def _known(self) -> list[Profile]:
        """Those whose engine may be running."""
        known = [profile for profile in (self._running, self.draft.original) if profile]
        for name in saved_profiles():
            with suppress(InputError):
                known.append(load_profile(name))
        return known

    def _typed_password(self, section: str, number: int, entry: Gateway | Feed) -> str:
        typed = self._entries[section].forms[number - 1].fields["password"].text()
        try:
            check_password(entry, typed)
        except InputError as error:
            place = f"{section}[{number}].password"
            raise InputError(Problem(error.problems[0].message, place)) from None
        return typed

    async def _save(self) -> None:
        listed = (form for entries in self._entries.values() for form in entries.forms)
        readable = self._commit([self._general, *listed, *self._forms[1:]])
        path: Path = self.draft.path or new_path(self.file_name.text().strip())
        if not self.gateways.forms:
            raise InputError(Problem(say("editor.no_gateway")))
        if readable:
            await self._store_passwords(self.draft.check(path))
            self.draft.save(path)
            self.draft.path = path
            self.accept()

    async def _store_passwords(self, profile: Profile) -> None:
        """Before the file, so that a profile never logs on without the password typed for it."""
        for section, listed in (("gateway", profile.gateways), ("feed", profile.feeds)):
            for number, form in enumerate(self._entries[section].forms, 1):
                old, was = self.draft.original, form.was if isinstance(form, LogonForm) else None
                entry = listed[number - 1]
                typed = self._typed_password(section, number, entry)
                try:
                    await asyncio.to_thread(keep_password, profile, entry, typed, old, was)
                except InputError:
                    place = f"{section}[{number}].password"
                    raise InputError(Problem(say("editor.no_keyring"), place)) from None
