"""Dialogs that ask for a file or a folder, each opening where the last one ended."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from PySide6.QtWidgets import QFileDialog, QWidget

from terminal.client import EngineError
from terminal.text import InputError
from ui.widgets.dialogs import Question, ask
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr

WORKBOOK = {"Excel (*.xlsx)": "xlsx"}
SPREADSHEETS = WORKBOOK | {"CSV (*.csv)": "csv"}
_LAST_FOLDER = "day/folder"


async def choose_files(
    parent: QWidget, hub: Hub, title: str, patterns: str, *, several: bool = False
) -> list[Path]:
    filters = f"{tr('day.tables')} ({patterns});;{tr('day.all_files')} (*)"
    dialog, modes = QFileDialog(parent, title, _last_folder(hub), filters), QFileDialog.FileMode
    dialog.setFileMode(modes.ExistingFiles if several else modes.ExistingFile)
    return await _chosen(dialog, hub)


async def choose_folder(parent: QWidget, hub: Hub, title: str, current: str) -> Path | None:
    dialog = QFileDialog(parent, title, current or _last_folder(hub))
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.setOption(QFileDialog.Option.ShowDirsOnly)
    return next(iter(await _chosen(dialog, hub)), None)


async def choose_target(
    parent: QWidget, hub: Hub, title: str, name: str, forms: dict[str, str]
) -> Path | None:
    dialog = QFileDialog(parent, title, _last_folder(hub), ";;".join(forms))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setDefaultSuffix(next(iter(forms.values())))
    dialog.filterSelected.connect(lambda chosen: dialog.setDefaultSuffix(forms[chosen]))
    dialog.selectFile(name)
    return next(iter(await _chosen(dialog, hub)), None)


async def tell_problems(parent: QWidget, headline: str, error: InputError) -> None:
    """List what is wrong with a file."""
    await ask(Question(parent, headline, lines=[local(each.both()) for each in error.problems]))


@asynccontextmanager
async def telling_problems(parent: QWidget, headline: str) -> AsyncIterator[None]:
    """A bad file, or an engine that refuses it, ends the block and is told in a dialog."""
    try:
        yield
    except InputError as error:
        await tell_problems(parent, headline, error)
    except EngineError as error:
        await ask(Question(parent, headline, lines=[local(error.message)]))


def _last_folder(hub: Hub) -> str:
    return str(hub.settings.value(_LAST_FOLDER, str(Path.home())))


async def _chosen(dialog: QFileDialog, hub: Hub) -> list[Path]:
    paths: list[Path] = []
    dialog.filesSelected.connect(lambda names: paths.extend(map(Path, names)))
    if await ask(dialog) and paths:
        hub.settings.setValue(_LAST_FOLDER, str(paths[0].parent))
    return paths
