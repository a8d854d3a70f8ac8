"""The demo's buttons for making things go wrong."""

import asyncio
from functools import partial

from PySide6.QtWidgets import QMenu, QPushButton, QWidget
from shiboken6 import isValid

from terminal.demo.faults import FEED_AMOUNTS, USUAL_AMOUNTS, switch
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import across, button, label
from ui.widgets.timers import every

POLL_MS = 1000


class FaultPanel(QWidget):
    def __init__(self, hub: Hub) -> None:
        super().__init__()
        self._hub, self._turn = hub, asyncio.Lock()
        self.buttons: dict[str, QPushButton] = {
            kind: button(
                tr(f"trouble.{kind}"), partial(self._cause, kind), hint=tr(f"trouble.{kind}_hint")
            )
            for kind in USUAL_AMOUNTS
        }
        self.buttons["delay"].setCheckable(True)
        self.buttons["close"].setCheckable(True)
        menu = QMenu(self, toolTipsVisible=True)
        self.feeds = button(tr("feed_fault.title"), menu)
        for kind in FEED_AMOUNTS:
            action = menu.addAction(tr(f"feed_fault.{kind}"), partial(self._trouble_feeds, kind))
            action.setToolTip(tr(f"feed_fault.{kind}_hint"))
        title = label(tr("trouble.title"), "muted")
        self.setLayout(across(title, *self.buttons.values(), self.feeds, spacing=4))
        # Another window may have pressed one.
        every(POLL_MS, self, self._look)

    def _look(self) -> None:
        if self.isVisible() and self._hub.replica.client.is_connected:
            self._hub.spawn(self._inject())

    def _cause(self, kind: str) -> None:
        pressed = self.buttons[kind]
        switched_off = pressed.isCheckable() and not pressed.isChecked()
        self._hub.spawn(self._inject(**{kind: not switched_off}))
        self._hub.told.emit("" if switched_off else tr(f"trouble.{kind}_hint"), False)

    def _trouble_feeds(self, kind: str) -> None:
        self._hub.spawn(self._inject(**{kind: True}))
        self._hub.told.emit(tr(f"feed_fault.{kind}_hint"), False)

    async def _inject(self, **wanted: bool) -> None:
        self._latest = asyncio.current_task()
        async with self._turn:
            lasting = await switch(self._hub.profile, **wanted)
        # An earlier answer must not undo a click, and the window may have been rebuilt meanwhile.
        if self._latest is asyncio.current_task() and isValid(self):
            for kind, is_on in lasting.items():
                self.buttons[kind].setChecked(is_on)
