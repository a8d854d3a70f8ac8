"""The pages of gateways, feeds and accounts: a list, and the form of the one that is chosen."""

from collections.abc import Callable, Iterable
from itertools import count
from typing import cast

from PySide6.QtWidgets import QLineEdit, QListWidget, QScrollArea, QStackedWidget, QWidget

from terminal.business.catalogue import Platform, catalogue
from terminal.client.setup.feed_setup import foreign_feed_keys
from terminal.client.setup.gateway_setup import foreign_account_keys, foreign_keys, versions_of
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


class GatewayForm(LogonForm):
    def __init__(self, draft: ProfileDraft, entry: Table) -> None:
        platforms = {name: local(each.name) for name, each in catalogue().platforms.items()}
        saved = draft.original.gateways if draft.original else ()
        super().__init__(draft, entry, Gateway, saved, {"platform": platforms})
        self.fields["platform"].changed.connect(self._change_platform)
        self._suit_platform()

    @property
    def _platform(self) -> Platform:
        return catalogue().platforms[self.fields["platform"].text()]

    def _change_platform(self) -> None:
        for name in (*foreign_keys(self._platform.id), "version"):
            self.fields[name].put("")
        self._suit_platform()

    def _suit_platform(self) -> None:
        self.leave_out(foreign_keys(self._platform.id))
        version, platform = self.fields["version"], self._platform
        versions = " / ".join(versions_of(platform.id))
        version.hint = tr("editor.versions", choices=versions) if versions else ""
        version.editor.setProperty("placeholderText", platform.version)
        version.show_problem(None)


class FeedForm(LogonForm):
    def __init__(self, draft: ProfileDraft, entry: Table) -> None:
        super().__init__(draft, entry, Feed, draft.original.feeds if draft.original else ())
        self.fields["exchange"].changed.connect(self._change_exchange)
        self.leave_out(self._foreign_keys)

    @property
    def _foreign_keys(self) -> set[str]:
        return foreign_feed_keys(cast("Exchange", self.fields["exchange"].text()))

    def _change_exchange(self) -> None:
        for name in (*self._foreign_keys, "version"):
            self.fields[name].put("")
        self.leave_out(self._foreign_keys)


class AccountForm(KeyForm):
    def __init__(self, draft: ProfileDraft, entry: Table) -> None:
        super().__init__(draft, entry, keys_of(Account))
        self.fields["exchange"].changed.connect(self._suit_exchange)
        self._suit_exchange()

    def _suit_exchange(self) -> None:
        self.leave_out(foreign_account_keys(self.fields["exchange"].text()))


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
