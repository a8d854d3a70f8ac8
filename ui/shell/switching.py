"""Choosing the profile that the window reopens on. Each returns its name, or nothing."""

from contextlib import suppress
from pathlib import Path

from PySide6.QtWidgets import QWidget

from terminal.files.profiles.draft import ProfileDraft
from terminal.files.profiles.loading import load_profile
from terminal.text import InputError
from ui.panels.profiles.editor import ProfileEditor
from ui.panels.worked.parents import working
from ui.shell.welcome import Welcome
from ui.widgets.dialogs import ask
from ui.widgets.hub import Hub
from ui.widgets.look import tr


async def edit_profile(window: QWidget, hub: Hub) -> str:
    with hub.telling_refusals():
        return await _saved(window, hub, ProfileDraft(Path(hub.profile_name)))
    return ""


async def new_profile(window: QWidget, hub: Hub) -> str:
    return await _saved(window, hub, ProfileDraft())


async def switch_profile(window: QWidget, hub: Hub) -> str:
    welcome = Welcome(hub.settings, window, hub.profile)
    return welcome.chosen if await ask(welcome) else ""


async def may_leave(window: QWidget, hub: Hub, name: str, orders: int) -> bool:
    """Parent orders pause, and a window on another journal does not show the working `orders`."""
    with suppress(InputError):
        if load_profile(name).folder == hub.profile.folder:
            orders = 0
    if not (count := orders + (parents := len(working(hub)))):
        return True
    words = tr("editor.leave", count=count), tr("editor.leave_action"), tr("editor.leave_note")
    pausing = [tr("parents.quit_note")] if parents else []
    return await ask(hub.safe_question(window, *words, *pausing))


async def _saved(window: QWidget, hub: Hub, draft: ProfileDraft) -> str:
    saved = await ask(ProfileEditor(window, draft, hub.profile, tr("editor.reopens")))
    return str(draft.path) if saved else ""
