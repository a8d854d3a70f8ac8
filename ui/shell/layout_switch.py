"""Choosing, saving, renaming and deleting layouts. Each is found again as it was left."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QObject, Qt, Signal
from PySide6.QtWidgets import QFrame, QInputDialog

from ui.shell.layouts import (
    LONGEST_NAME,
    SUPPLIED,
    LayoutStore,
    WindowLayout,
    WorkspaceLayout,
    supplied,
)
from ui.shell.layouts import title_of as title
from ui.shell.workspace import Workspace
from ui.widgets.dialogs import Question, ask
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import across, button, clear
from ui.widgets.timers import every

KEEP_MS = 5000  # so that a crash loses little


class LayoutSwitch(QObject):
    changed = Signal()

    def __init__(self, workspace: Workspace, hub: Hub) -> None:
        super().__init__(workspace)
        self._workspace, self._hub = workspace, hub
        self.store = LayoutStore(hub.settings, on_desk=hub.desk is not None)
        self.name = SUPPLIED[0]
        self._kept: WorkspaceLayout | None = None  # as it was applied, or last stored
        every(KEEP_MS, self, self.keep)

    def open(self, name: str, *, as_left: bool = True) -> None:
        workspace, store = self._workspace, self.store
        fresh = WorkspaceLayout([WindowLayout(supplied(name, workspace.main.size()))])
        for layout in (store.as_left(name) if as_left else None, store.saved(name), fresh):
            if layout:
                workspace.apply(layout)
                if workspace.docks:
                    break
        self.name, self._kept = name, workspace.capture()
        self.changed.emit()

    def choose(self, name: str) -> None:
        if name != self.name:
            self.keep()
            self.store.current = name
            self.open(name)
            if self._workspace.is_shown("tickets"):
                self._workspace.go_to("tickets")

    def choose_place(self, place: int) -> None:
        for name in self.store.names[place : place + 1]:
            self.choose(name)

    def keep(self) -> None:
        """Only if it has changed, so that one which lacks its monitor today has it tomorrow."""
        if self._kept and (layout := self._workspace.capture()) != self._kept:
            self.store.leave(self.name, layout)
            self._kept = layout

    def reset(self) -> None:
        self.store.reset(self.name)
        self.open(self.name)

    def save_as(self, name: str) -> None:
        """The layout that it began from stays as it is."""
        self.keep()
        self.store.save(name, self._workspace.capture())
        self._become(name)
        self._hub.told.emit(tr("layout.saved", name=name), False)

    def rename(self, name: str) -> None:
        if name != self.name:
            self.keep()
            self.store.delete(name)
            self.store.rename(self.name, name)
            self._become(name)

    def ask_to_save(self) -> None:
        self._ask_name(tr("layout.save"), self.save_as)

    def ask_to_rename(self) -> None:
        self._ask_name(tr("layout.rename"), self.rename)

    def ask_to_delete(self) -> None:
        def delete() -> None:
            self.store.delete(self.name)
            self.store.current = SUPPLIED[0]
            self.open(SUPPLIED[0])

        self._confirm(tr("layout.delete_question", name=self.name), tr("layout.delete_it"), delete)

    def _become(self, name: str) -> None:
        self.name = self.store.current = name
        self.changed.emit()

    def _ask_name(self, heading: str, use: Callable[[str], None]) -> None:
        dialog = QInputDialog(self._workspace.active_window)
        dialog.setWindowTitle(heading.rstrip("…"))
        dialog.setLabelText(tr("layout.name"))
        dialog.setTextValue("" if self.name in SUPPLIED else self.name)
        dialog.textValueSelected.connect(partial(self._take_name, use))
        ask(dialog)

    def _take_name(self, use: Callable[[str], None], typed: str) -> None:
        name = " ".join(typed.split())
        taken = {each.casefold() for own in SUPPLIED for each in (own, title(own))}
        if not 0 < len(name) <= LONGEST_NAME or not name.isprintable():
            self._hub.told.emit(tr("layout.bad_name", most=LONGEST_NAME), True)
        elif name.casefold() in taken:
            self._hub.told.emit(tr("layout.supplied_name", name=name), True)
        elif name != self.name and name in self.store.names:
            self._confirm(tr("layout.replace", name=name), tr("parties.save"), partial(use, name))
        else:
            use(name)

    def _confirm(self, headline: str, action: str, act: Callable[[], None]) -> None:
        question = Question(self._workspace.active_window, headline, action, safe_default=True)
        question.accepted.connect(act)
        ask(question)


class LayoutTabs(QFrame):
    """The supplied layouts, and the user's own while it is the one in use."""

    def __init__(self, layouts: LayoutSwitch) -> None:
        super().__init__()
        self._layouts, self._row = layouts, across(spacing=0)
        self.setLayout(self._row)
        layouts.changed.connect(self._show)

    def _show(self) -> None:
        clear(self._row)
        for place, name in enumerate(dict.fromkeys((*SUPPLIED, self._layouts.name)), 1):
            choose, key = partial(self._layouts.choose, name), f"Alt+{place}" * (name in SUPPLIED)
            chip = button(title(name), choose, "chip", key, checkable=True, autoExclusive=True)
            chip.setChecked(name == self._layouts.name)
            chip.setFocusPolicy(Qt.FocusPolicy.NoFocus)
            self._row.addWidget(chip)
