"""Choosing a profile, where the command line named none."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QWidget

from terminal.files.profiles import places
from terminal.files.profiles.draft import ProfileDraft
from terminal.files.profiles.loading import DEMO, load_profile, saved_profiles
from terminal.profile import Profile
from terminal.text import InputError
from ui.panels.profiles.editor import ProfileEditor
from ui.widgets.look import local, tr
from ui.widgets.parts import button, down, label, show_text


def _described(name: str) -> str:
    """A file's name need not say that it trades real money."""
    try:
        kind = tr(f"environment.{load_profile(name).environment}")
    except InputError:
        kind = tr("welcome.broken")
    return f"{name}  —  {kind}"


class Welcome(QDialog):
    def __init__(
        self, settings: QSettings, parent: QWidget | None = None, running: Profile | None = None
    ) -> None:
        super().__init__(parent)
        self._running = running
        self.chosen = ""
        self.setWindowTitle(tr("window.name"))
        self.problem = label(wrap=True)
        names = saved_profiles()
        last = str(settings.value("last_profile", ""))
        last = Path(last).stem if Path(last).parent == places.profiles_folder() else last
        if last and last not in (*names, DEMO):
            names.insert(0, last)
        titles = {name: _described(name) for name in names} | {DEMO: tr("welcome.demo")}
        self.buttons = {
            name: button(title, partial(self.choose, name), autoDefault=True)
            for name, title in titles.items()
        }
        self.buttons[DEMO].setProperty("send", None if names else "other")
        self.wizard_button = button(tr("welcome.wizard"), self._connect_anew)
        self.setLayout(
            down(
                label(tr("window.name"), headline="other"),
                label(tr("welcome.choose"), "muted", wrap=True),
                *self.buttons.values(),
                self.wizard_button,
                button(tr("welcome.open"), self._browse),
                self.problem,
                label(tr("welcome.where", path=places.profiles_folder()), "hint", wrap=True),
                margins=(24, 20),
                spacing=10,
            )
        )
        self.problem.hide()
        self.setMinimumWidth(460)
        self.buttons.get(last, self.buttons[DEMO]).setFocus()

    def choose(self, name: str) -> None:
        try:
            load_profile(name)
        except InputError as error:
            causes = (local(problem.both()) for problem in error.problems[:8])
            show_text(self.problem, "\n".join(causes), "problem")
            return
        self.chosen = name
        self.accept()

    def _connect_anew(self) -> None:
        wizard = ProfileEditor(self, draft := ProfileDraft(), self._running)
        wizard.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        wizard.accepted.connect(lambda: self.choose(str(draft.path)))
        wizard.open()

    def _browse(self) -> None:
        dialog = QFileDialog(self, tr("welcome.open"), "", "TOML (*.toml)")
        dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
        dialog.fileSelected.connect(self.choose)
        dialog.open()
