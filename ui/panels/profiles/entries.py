"""The pages of gateways, feeds and accounts: a list, and the form of the one that is chosen."""

from collections.abc import Callable, Iterable
from itertools import count
from typing import cast

from PySide6.QtWidgets import QLineEdit, QListWidget, QScrollArea, QStackedWidget, QWidget

from terminal.business.catalogue import catalogue
from terminal.client.setup.entries import (
    foreign_account_keys,
    foreign_feed_keys,
    foreign_keys,
    versions_of,
)
from terminal.files.profiles.draft import ProfileDraft, Table
from terminal.files.profiles.keys import keys_of
from terminal.model.security import Exchange
from terminal.profile import Account, Feed, Gateway
from ui.panels.profiles.form import KeyField, KeyForm
from ui.widgets.look import local, tr
from ui.widgets.parts import STRETCH, Part, across, button, down, framed


def scrolling(*parts: Part) -> QScrollArea:
    area = QScrollArea(widgetResizable=True)
    area.setWidget(framed(down(*parts, STRETCH, margins=(12, 8), spacing=5), panel=True))
    return area


class LogonForm(KeyForm):
    """A gateway's or a feed's, with a password that goes into no file."""

    def __init__(
        self,
        draft: ProfileDraft,
        entry: Table,
        kind: type[Gateway | Feed],
        saved: Iterable[Gateway | Feed],
        choices: dict[str, dict[str, str]] | None = None,
    ) -> None:
        super().__init__(draft, entry, keys_of(kind), choices)
        self.entry = entry
        self.was = next((each for each in saved if each.id == entry.get("id")), None)
        self.password = self.fields["password"] = KeyField("password")
        self.password.editor.setProperty("echoMode", QLineEdit.EchoMode.Password)
        below = self.fields["password_env"]
        place = self.column.indexOf(below)
        self.column.insertWidget(place, self.password)
        self.setTabOrder(list(self.fields.values())[place - 1], self.password)


def gateway_form(draft: ProfileDraft, entry: Table) -> LogonForm:
    platforms = catalogue().platforms
    names = {name: local(each.name) for name, each in platforms.items()}
    saved = draft.original.gateways if draft.original else ()
    form = LogonForm(draft, entry, Gateway, saved, {"platform": names})

    def offer_versions() -> None:
        version, platform = form.fields["version"], platforms[form.fields["platform"].text()]
        versions = " / ".join(versions_of(platform.id))
        version.hint = tr("editor.versions", choices=versions) if versions else ""
        version.editor.setProperty("placeholderText", platform.version)
        version.show_problem(None)

    form.depend_on("platform", foreign_keys)
    form.fields["platform"].changed.connect(offer_versions)
    offer_versions()
    return form


def feed_form(draft: ProfileDraft, entry: Table) -> LogonForm:
    form = LogonForm(draft, entry, Feed, draft.original.feeds if draft.original else ())
    form.depend_on("exchange", lambda exchange: foreign_feed_keys(cast("Exchange", exchange)))
    return form


def account_form(draft: ProfileDraft, entry: Table) -> KeyForm:
    form = KeyForm(draft, entry, keys_of(Account))
    form.depend_on("exchange", foreign_account_keys, clears=False)
    return form


class Entries(QWidget):
    def __init__(
        self,
        draft: ProfileDraft,
        section: str,
        make: Callable[[ProfileDraft, Table], KeyForm],
        fresh: dict[str, object],
        *below: Part,
    ) -> None:
        super().__init__()
        self._draft, self._section, self._make, self._fresh = draft, section, make, fresh
        self.forms: list[KeyForm] = []
        self.names, self._stack = QListWidget(), QStackedWidget()
        self.add_button = button(tr("editor.add"), self.add)
        self.remove_button = button(tr("editor.remove"), self.remove)
        side = framed(down(self.names, across(self.add_button, self.remove_button), margins=(0, 8)))
        side.setFixedWidth(170)
        self.setLayout(across(side, down(self._stack, *below)))
        self.names.currentRowChanged.connect(self._stack.setCurrentIndex)
        for entry in draft.entries(section):
            self._show_entry(entry)
        self.names.setCurrentRow(0)

    @property
    def form(self) -> KeyForm | None:
        return self.forms[self.names.currentRow()] if self.forms else None

    def add(self) -> None:
        taken = {form.fields["id"].text() for form in self.forms}
        name = next(name for n in count(1) if (name := f"{self._section}-{n}") not in taken)
        self._show_entry(self._draft.add(self._section, {"id": name} | self._fresh))
        self.names.setCurrentRow(len(self.forms) - 1)

    def remove(self) -> None:
        if (place := self.names.currentRow()) >= 0 and (page := self._stack.widget(place)):
            self._draft.remove(self._section, place)
            del self.forms[place]
            self.names.takeItem(place)
            self._stack.removeWidget(page)
            self._stack.setCurrentIndex(self.names.currentRow())
            page.deleteLater()

    def reveal(self, field: KeyField) -> None:
        for place, form in enumerate(self.forms):
            if form.isAncestorOf(field):
                self.names.setCurrentRow(place)

    def retitle(self) -> None:
        for place, form in enumerate(self.forms):
            mark = "⚠ " if any(field.problem for field in form.fields.values()) else ""
            self.names.item(place).setText(mark + form.fields["id"].text())

    def _show_entry(self, entry: Table) -> None:
        self.forms.append(form := self._make(self._draft, entry))
        self._stack.addWidget(scrolling(form))
        self.names.addItem(form.fields["id"].text())
        for field in form.fields.values():
            field.changed.connect(self.retitle)
