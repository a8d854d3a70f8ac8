"""Timers that end with their owner. Those that only bring the view up to date wait for a click."""

import time
from collections.abc import Callable

from PySide6.QtCore import QEvent, QObject, QTimer, Signal
from PySide6.QtWidgets import QAbstractButton, QWidget

LONGEST_CLICK_SECONDS = 0.5  # a button that is held for longer keeps nothing waiting
LONG_WORK_SECONDS = 0.01
REST_MS = 20  # after a click, for its order; and after long work, for the user
PAUSES_PER_REFRESH = 10  # a refresh that is slow comes less often
LONGEST_PAUSE_MS = 3000
_click_ends = 0.0


class _Unhurried(QTimer):
    due = Signal()
    _rest_ends = 0.0

    def __init__(self, owner: QObject, milliseconds: int) -> None:
        super().__init__(owner, singleShot=True, interval=milliseconds)
        self._retry = delayed(REST_MS, self, self._act)
        self.timeout.connect(self._act)

    def _act(self) -> None:
        if (began := time.monotonic()) < max(_click_ends, _Unhurried._rest_ends):
            self._retry.start()
            return
        self._retry.stop()
        self.due.emit()
        if (now := time.monotonic()) - began > LONG_WORK_SECONDS:
            _Unhurried._rest_ends = now + REST_MS / 1000


def delayed(milliseconds: int, owner: QObject, action: Callable[[], object]) -> QTimer:
    """A timer that calls `action` once after each `start`."""
    timer = QTimer(owner, singleShot=True, interval=milliseconds)
    timer.timeout.connect(action)
    return timer


def unhurried(milliseconds: int, owner: QObject, action: Callable[[], object]) -> QTimer:
    """As `delayed`, but it waits for a confirmation's click, and for a rest after long work."""
    timer = _Unhurried(owner, milliseconds)
    timer.due.connect(action)
    return timer


def every(milliseconds: int, owner: QObject, action: Callable[[], object]) -> None:
    timer = unhurried(milliseconds, owner, action)
    timer.setSingleShot(False)
    timer.start()


class Refresher(_Unhurried):
    """Refreshes a widget as it comes into sight, and then a pause after each call of `soon`."""

    def __init__(self, pause_ms: int, widget: QWidget, refresh: Callable[[], object]) -> None:
        super().__init__(widget, pause_ms)
        self._pause_ms, self._widget, self._refresh = pause_ms, widget, refresh
        self.due.connect(self.now)
        widget.installEventFilter(self)

    def soon(self) -> None:
        if self._widget.isVisible() and not self.isActive():
            self.start()

    def now(self) -> None:
        """If it is in sight."""
        if self._widget.isVisible():
            began = time.monotonic()
            self._refresh()
            wait_ms = int(PAUSES_PER_REFRESH * 1000 * (time.monotonic() - began))
            self.setInterval(max(self._pause_ms, min(LONGEST_PAUSE_MS, wait_ms)))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Show:
            self.now()
        return False


def give_way_to(confirm: QAbstractButton) -> None:
    """While this button is down, `is_being_confirmed` holds."""
    confirm.pressed.connect(lambda: _expect_click(LONGEST_CLICK_SECONDS))
    confirm.released.connect(lambda: _expect_click(REST_MS / 1000))


def is_being_confirmed() -> bool:
    """A confirmation's button is held down, so what is slow to paint should wait for its click."""
    return time.monotonic() < _click_ends


def _expect_click(seconds: float) -> None:
    global _click_ends
    _click_ends = time.monotonic() + seconds
