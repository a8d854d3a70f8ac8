"""Keyboard focus: what counts as typing, and keeping the focus off buttons that nobody chose."""

from collections.abc import Callable
from typing import ClassVar

from PySide6.QtCore import QEvent, QObject, Qt, QTimer
from PySide6.QtGui import QKeyEvent, QKeySequence, QShortcut
from PySide6.QtWidgets import QApplication, QDialog, QDockWidget, QLineEdit, QMainWindow, QWidget
from shiboken6 import isValid

from ui.widgets.parts import Button

ENTER = (Qt.Key.Key_Return, Qt.Key.Key_Enter)
HANDOVER_MS = 500
_COMMAND = (
    Qt.KeyboardModifier.ControlModifier
    | Qt.KeyboardModifier.AltModifier
    | Qt.KeyboardModifier.MetaModifier
)


def is_typing(event: QKeyEvent) -> bool:
    """A key that changes a field's text. Space is left out, since it presses a button."""
    text = event.text().strip()
    edits = (text.isprintable() and bool(text)) or event.key() == Qt.Key.Key_Backspace
    return edits and not event.modifiers() & _COMMAND


def is_figure(event: QKeyEvent) -> bool:
    return is_typing(event) and (event.text().isdigit() or event.text() in (".", "。"))


def is_paste(event: QKeyEvent) -> bool:
    """Into a field. Several lines are left to the window's shortcut: they are a basket."""
    is_key = event.matches(QKeySequence.StandardKey.Paste)
    return is_key and "\n" not in QApplication.clipboard().text().strip()


def is_shortcut(event: QKeyEvent) -> bool:
    if Qt.Key.Key_F1 <= event.key() <= Qt.Key.Key_F12:
        return True
    return bool(event.modifiers() & _COMMAND) and event.key() < Qt.Key.Key_Escape


def shortcut_beneath(dialog: QWidget, event: QKeyEvent) -> QShortcut | None:
    """What the key would do in a window that the dialog stands over. Pasting is a field's."""
    if is_paste(event):
        return None
    wanted, owner = QKeySequence(event.keyCombination()), dialog.parentWidget()
    while owner is not None:
        for child in owner.window().children():
            if isinstance(child, QShortcut) and child.key() == wanted:
                return child
        owner = owner.window().parentWidget()
    return None


def local_shortcut(
    keys: str, owner: QWidget, act: Callable[[], object], *, with_children: bool = False
) -> QShortcut:
    """One that works only while its owner has the keyboard. PySide ignores a `context=`."""
    shortcut, contexts = QShortcut(QKeySequence(keys), owner, act), Qt.ShortcutContext
    shortcut.setContext(
        contexts.WidgetWithChildrenShortcut if with_children else contexts.WidgetShortcut
    )
    return shortcut


def retype(event: QKeyEvent, widget: QObject) -> None:
    """Hand a key to the widget that should have had it."""
    again = QKeyEvent(QEvent.Type.KeyPress, event.key(), event.modifiers(), event.text())
    QApplication.sendEvent(widget, again)


def holds_focus(widget: QWidget) -> bool:
    """Within its window, also while a confirmation is passing keys on to it."""
    return widget.window().focusWidget() is widget


class _Handover(QObject):
    """Sends on the keys that still reach a window after another was given the keyboard.

    The system moves it later, and may give it back to the owner of a dialog that is closing.
    """

    latest: ClassVar["_Handover | None"] = None

    def __init__(self, former: QWidget, window: QWidget, *, may_return: bool) -> None:
        super().__init__(window)
        self.window, self._may_return = window, may_return
        former.windowHandle().installEventFilter(self)
        QTimer.singleShot(HANDOVER_MS, self, self._end)

    def _end(self) -> None:
        if self is _Handover.latest:
            _Handover.latest = None
        self.deleteLater()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Hide:  # PySide cannot filter for a window as it is destroyed
            watched.removeEventFilter(self)
        if self is not _Handover.latest or not self.window.isVisible():
            return False
        if event.type() == QEvent.Type.MouseButtonPress:
            _Handover.latest = None
        elif event.type() == QEvent.Type.FocusIn and self._may_return:
            self._may_return = False
            self.window.activateWindow()
        elif event.type() == QEvent.Type.KeyPress and isinstance(event, QKeyEvent):
            retype(event, self.window.windowHandle())
            return True
        return False


def _holder() -> QWidget | None:
    """The window that has the keyboard. A dialog that has just closed is not active, but has it."""
    if (active := QApplication.activeWindow()) or not (handle := QApplication.focusWindow()):
        return active
    return QWidget.find(handle.winId())


def activate(window: QWidget) -> None:
    """Give a window the keyboard, from the very next key on."""
    active = former = _holder()
    while isinstance(former, QDialog) and (owner := former.parentWidget()):
        former = owner.window()
    if (last := _Handover.latest) and last.window is not window:
        _Handover.latest = None
    if former and former.isVisible() and former is not window and not isinstance(window, QDialog):
        if isinstance(active, QDialog) and _has_given_way(active):
            active.reject()  # it would pass the keys to its own window
        _Handover.latest = _Handover(former, window, may_return=active is not former)
        window.raise_()
    window.activateWindow()


def _has_given_way(dialog: QDialog) -> bool:
    return dialog.isVisible() and getattr(dialog, "is_withdrawn", False)


def _may_leave(active: QWidget | None, window: QWidget) -> bool:
    """A dialog keeps the keyboard, unless it has closed or given way for another window."""
    if not isinstance(active, QDialog):
        return active is not None
    owner = active.parentWidget()
    is_elsewhere = owner is not None and owner.window() is not window
    return is_elsewhere and (_has_given_way(active) or not active.isVisible())


def focus_on(widget: QWidget) -> None:
    """With its text selected, so that typing replaces it. Also in a floating panel."""
    if widget.isVisible() and _may_leave(_holder(), widget.window()):
        activate(widget.window())
    widget.setFocus(Qt.FocusReason.TabFocusReason)
    if isinstance(widget, QLineEdit):
        widget.selectAll()


def _is_usable(widget: QWidget | None) -> bool:
    return widget is not None and isValid(widget) and widget.isVisible() and widget.isEnabled()


class FocusGuard(QObject):
    """Takes the focus back from a button that got it from Qt and not from the user.

    Qt passes the focus on when its holder is hidden, disabled or deleted, and when a window
    becomes active. Space would then press whichever button came next, such as Cancel all.
    """

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._last: QWidget | None = None  # the last holder that was no button, dialogs apart
        if isinstance(app := QApplication.instance(), QApplication):
            app.focusChanged.connect(self._follow)

    def _follow(self, old: QWidget | None, new: QWidget | None) -> None:
        if not isinstance(new, Button):
            if new is not None and isinstance(new.window(), QMainWindow | QDockWidget):
                self._last = new
        elif not (new.is_chosen or (old and _is_usable(old) and old.window() is new.window())):
            self._refuge(new.window()).setFocus()

    def _refuge(self, window: QWidget) -> QWidget:
        """The last holder, else the list of the panel that it stood in, else the window."""
        last = self._last
        if last is None or not isValid(last) or last.window() is not window:
            return window
        if _is_usable(last):
            return last
        while (last := last.parentWidget()) is not None:
            if _is_usable(last.focusProxy()):
                return last
        return window
