"""What someone who is asked for help wants to know."""

import asyncio
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QWidget

from terminal.client.setup.diagnostics import versions, write_bundle
from terminal.files.profiles import places
from terminal.refdata.calendar import beijing_now
from ui.widgets.dialogs import Question, tell
from ui.widgets.hub import Hub
from ui.widgets.look import tr


def show_about(window: QWidget, hub: Hub) -> None:
    found = versions()
    facts = [
        (tr("about.profile"), hub.profile_name),
        (tr("key.data_dir"), str(hub.profile.folder)),
        (tr("about.log"), str(places.window_log())),
        (tr("about.system"), found["system"]),
        *((name, found.get(name, "—")) for name in ("Python", "PySide6-Essentials")),
    ]
    headline = f"{tr('window.name')} {found.get('hushen-terminal', '')}"
    hub.spawn(tell(Question(window, headline, facts=facts, notes=[tr("about.uncertified")])))


def save_diagnostics(window: QWidget, hub: Hub) -> None:
    async def save(path: str) -> None:
        with hub.telling_refusals():
            await asyncio.to_thread(write_bundle, hub.profile, Path(path))
            hub.told.emit(tr("diagnostics.saved", path=path), False)

    suggested = Path.home() / f"hushen-diagnostics-{beijing_now():%Y%m%d-%H%M}.zip"
    dialog = QFileDialog(window, tr("diagnostics.menu"), str(suggested), "ZIP (*.zip)")
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix("zip")
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.fileSelected.connect(lambda path: hub.spawn(save(path)))
    dialog.open()
