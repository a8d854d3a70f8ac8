"""Tickets saved under a name, for each profile."""

from collections.abc import Callable
from functools import partial

import msgspec
from PySide6.QtWidgets import QInputDialog, QMenu, QWidget

from terminal.business.instruction import Row
from ui.tickets.ticket import Ticket
from ui.widgets import wording
from ui.widgets.dialogs import Question, ask
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import caption
from ui.widgets.settings import read_json

LONGEST_NAME = 40


class Templates(QMenu):
    def __init__(
        self,
        owner: QWidget,
        hub: Hub,
        shown: Callable[[], Ticket | None],
        apply: Callable[[Row], None],
    ) -> None:
        super().__init__(owner)
        self._owner, self._hub, self._key = owner, hub, hub.own_setting("templates")
        self._shown, self._apply = shown, apply
        self.removals = QMenu(tr("templates.delete"), self)
        self.aboutToShow.connect(self._fill)

    @property
    def saved(self) -> dict[str, Row]:
        return read_json(self._hub.settings, self._key, dict[str, Row]) or {}

    def _fill(self) -> None:
        self.clear()
        for name, row in (saved := self.saved).items():
            self.addAction(caption(name), partial(self._apply, row))
        self.addSeparator()
        self.addAction(tr("templates.save"), lambda: self._hub.spawn(self._save()))
        if saved:
            self.addMenu(self.removals)
            self.removals.clear()
            for name in saved:
                self.removals.addAction(caption(name), partial(self._delete, name))

    async def _save(self) -> None:
        if (ticket := self._shown()) is None:
            return
        row, names = ticket.draft.template(), list[str]()
        what = self._hub.name_of(ticket.draft.security) or local(ticket.draft.business.name)
        dialog = QInputDialog(self._owner.window())
        dialog.setWindowTitle(tr("templates.title"))
        dialog.setLabelText(tr("templates.name"))
        dialog.setOkButtonText(tr("parties.save"))
        dialog.setCancelButtonText(tr("dialog.back"))
        dialog.setTextValue(f"{wording.side_text(row.get('side', ''))} {what}".strip())
        dialog.textValueSelected.connect(names.append)
        if not (await ask(dialog) and (name := " ".join(names[0].split())[:LONGEST_NAME])):
            return
        if name not in self.saved or await ask(
            Question(self._owner.window(), tr("templates.replace", name=name), tr("parties.save"))
        ):
            self._store(self.saved | {name: row})
            self._hub.told.emit(tr("templates.saved", name=name), False)

    def _delete(self, name: str) -> None:
        self._store({each: row for each, row in self.saved.items() if each != name})
        self._hub.told.emit(tr("templates.deleted", name=name), False)

    def _store(self, templates: dict[str, Row]) -> None:
        self._hub.settings.setValue(self._key, msgspec.json.encode(templates).decode())
