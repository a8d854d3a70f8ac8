"""What someone who is asked for help wants to know."""

import asyncio

from PySide6.QtWidgets import QWidget

from terminal.client.setup.diagnostics import versions, write_bundle
from terminal.files.profiles import places
from terminal.refdata.calendar import beijing_now
from ui.widgets.dialogs import Question, ask
from ui.widgets.file_dialogs import choose_target
from ui.widgets.hub import Hub
from ui.widgets.look import tr

_ZIP = {"ZIP (*.zip)": "zip"}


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
    ask(Question(window, headline, facts=facts, notes=[tr("about.uncertified")]))


async def save_diagnostics(window: QWidget, hub: Hub) -> None:
    name = f"hushen-diagnostics-{beijing_now():%Y%m%d-%H%M}.zip"
    if path := await choose_target(window, hub, tr("diagnostics.menu"), name, _ZIP):
        with hub.telling_refusals():
            await asyncio.to_thread(write_bundle, hub.profile, path)
            hub.told.emit(tr("diagnostics.saved", path=path), False)
