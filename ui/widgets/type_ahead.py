"""Keys that are pressed after a dialog is asked for and before it has the keys, or as it closes."""

import time
from collections.abc import Callable
from typing import ClassVar
from weakref import WeakSet

from PySide6.QtCore import QEvent, QObject, QPoint, Qt, QTimer
from PySide6.QtGui import QCursor, QGuiApplication, QHideEvent, QKeyEvent, QMouseEvent, QWindow
from PySide6.QtWidgets import QApplication, QDialog, QWidget
from shiboken6 import isValid

from ui.widgets.focus import ENTER, is_typing, retype, shortcut_beneath

LINGER_MS = 500
_Type = QEvent.Type
_BLOCKED = (
    _Type.MouseButtonPress, _Type.MouseButtonDblClick, _Type.Wheel, _Type.ContextMenu,
    _Type.TouchBegin, _Type.DragEnter,
)  # fmt: skip


class KeyFilter(QObject):
    """An event filter that offers each key press to `take`, which says whether it has used it."""

    def __init__(self, parent: QObject, take: Callable[[QKeyEvent], bool]) -> None:
        super().__init__(parent)
        self._take = take

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        is_press = event.type() == _Type.KeyPress
        return is_press and isinstance(event, QKeyEvent) and self._take(event)


class _Blocker(QObject):
    """Keeps input from the program's other windows while a dialog is open, as modality does.

    Qt's own modality drops the keys that arrive before the system has activated the dialog.
    A click closes the dialog and takes effect, since what is typed next is meant for what was
    clicked. The second half of the double click that opened it does not.
    """

    def __init__(self, dialog: "RelayDialog") -> None:
        super().__init__(dialog)
        self._dialog = dialog
        self._windows: list[QWindow] = []
        self._opened = 0.0, QPoint()

    def block(self) -> None:
        self._opened = time.monotonic(), QCursor.pos()
        own = self._dialog.windowHandle()
        windows = QGuiApplication.topLevelWindows()
        self._windows = [each for each in windows if each is not own and each.isVisible()]
        for window in self._windows:
            window.installEventFilter(self)

    def release(self) -> None:
        for window in filter(isValid, self._windows):
            window.removeEventFilter(self)
        self._windows = []

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.key() != Qt.Key.Key_F12:  # a halt never waits
            event.accept()  # so that it is no shortcut
            if event.type() == _Type.KeyPress:
                self._dialog.take_key(event)
            return True
        if event.type() not in _BLOCKED:
            return False
        if isinstance(event, QMouseEvent) and self._is_new_click(event):
            self._dialog.close_for_click()
            return False
        self._dialog.activateWindow()
        event.ignore()
        return True

    def _is_new_click(self, event: QMouseEvent) -> bool:
        hints, (when, where) = QGuiApplication.styleHints(), self._opened
        is_late = 1000 * (time.monotonic() - when) > hints.mouseDoubleClickInterval()
        moved = (event.globalPosition().toPoint() - where).manhattanLength()
        is_elsewhere = moved > hints.startDragDistance()
        return event.type() == _Type.MouseButtonPress and (is_late or is_elsewhere)


class RelayDialog(QDialog):
    """A dialog that passes on the keys that were already on their way to it when it closed.

    Qt would destroy its system window at once, and with it every key that is queued for it.
    """

    def __init__(self, parent: QWidget | None) -> None:
        super().__init__(parent)
        self._blocker = _Blocker(self)

    def open(self) -> None:
        """It takes every key from this moment on."""
        self.show()
        self._blocker.block()

    def take_key(self, event: QKeyEvent) -> None:
        """One that was pressed in another window, before the system gave this the keyboard."""
        raise NotImplementedError

    def close_for_click(self) -> None:
        self.reject()

    def hideEvent(self, event: QHideEvent) -> None:
        if not event.spontaneous():
            self._blocker.release()
        super().hideEvent(event)

    def done(self, result: int) -> None:
        if self.isVisible():
            self.windowHandle().installEventFilter(KeyFilter(self, self._take_late))
        self.setResult(result)
        self.hide()
        if self.testAttribute(Qt.WidgetAttribute.WA_DeleteOnClose):
            QTimer.singleShot(LINGER_MS, self, self.deleteLater)
        (self.accepted if result == QDialog.DialogCode.Accepted else self.rejected).emit()
        self.finished.emit(result)

    def _take_late(self, event: QKeyEvent) -> bool:
        if is_late := not self.isVisible():
            self.relay(event)
        return is_late

    def relay(self, event: QKeyEvent) -> None:
        """To the window that gets the keyboard back, as if it had it already."""
        owner = QApplication.activeModalWidget() or self.parentWidget()
        while owner is not None and not owner.window().isVisible():
            owner = owner.window().parentWidget()
        if owner is None or event.isAutoRepeat():
            return
        window = owner.window()
        is_covered = any(each.isVisible() for each in window.findChildren(RelayDialog))
        if not (is_covered or window.isModal()) and (shortcut := shortcut_beneath(self, event)):
            shortcut.activated.emit()
        else:
            retype(event, window.windowHandle())


class EntryDialog(RelayDialog):
    """A dialog with fields, which takes every key from the moment that it is opened."""

    made: ClassVar[WeakSet[QDialog]] = WeakSet()  # Qt would look through every widget for them

    def __init__(self, parent: QWidget) -> None:
        super().__init__(parent)
        self.made.add(self)

    def take_key(self, event: QKeyEvent) -> None:
        if shortcut_beneath(self, event):
            self.keyPressEvent(event)
        else:
            retype(event, self.focusWidget() or self)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        """It gives way to a key of the window's, since what is typed after F2 is not for it."""
        if (shortcut := shortcut_beneath(self, event)) is None:
            super().keyPressEvent(event)
        elif not event.isAutoRepeat():
            self.reject()
            shortcut.activated.emit()


class HeldKeys(KeyFilter):
    """What is typed for a dialog that cannot open yet, up to the first Enter."""

    def __init__(self, holder: QWidget) -> None:
        super().__init__(holder, self._hold)
        self._holder, self._keys, self._is_ended = holder, list[QKeyEvent](), False
        holder.installEventFilter(self)

    def release(self) -> list[QKeyEvent]:
        self._holder.removeEventFilter(self)
        self.deleteLater()
        return self._keys

    def _hold(self, event: QKeyEvent) -> bool:
        self._is_ended |= event.key() in ENTER
        if is_typing(event) and not self._is_ended:
            self._keys.append(QKeyEvent(event.type(), event.key(), event.modifiers(), event.text()))
        return is_typing(event) or event.key() in ENTER
