"""Dialogs that a coroutine can wait for. `exec()` would stop every other task."""

import asyncio
import time
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import (
    QAbstractScrollArea,
    QApplication,
    QDialog,
    QLineEdit,
    QPlainTextEdit,
    QScrollArea,
    QWidget,
)
from shiboken6 import isValid

from terminal.profile import Environment
from ui.widgets.focus import (
    ENTER,
    focus_on,
    is_paste,
    is_shortcut,
    is_typing,
    retype,
    shortcut_beneath,
)
from ui.widgets.look import tr
from ui.widgets.parts import (
    STRETCH,
    Facts,
    across,
    badge,
    button,
    down,
    framed,
    label,
    show_text,
    style,
)
from ui.widgets.timers import delayed, give_way_to
from ui.widgets.type_ahead import EntryDialog, KeyFilter, RelayDialog

MOST_LINES = 500
WIDTH = 560
DOUBLE_ENTER_SECONDS = 0.6  # a later Enter is impatience with the check, and agrees to nothing
TYPING_PAUSE_MS = 700
TALLEST_FACTS, LEAST_SCROLLED, TITLE_BAR = 440, 56, 40  # pixels


def ask(dialog: QDialog) -> asyncio.Future[bool]:
    """Whether the dialog is accepted. It opens at once, since the next key may be meant for it."""
    answer: asyncio.Future[bool] = asyncio.get_running_loop().create_future()

    def finish(result: int = 0) -> None:
        if not answer.done():
            answer.set_result(result == QDialog.DialogCode.Accepted)

    dialog.finished.connect(finish)
    if isinstance(dialog, Question):
        dialog.agreed.connect(lambda: finish(QDialog.DialogCode.Accepted))
    dialog.destroyed.connect(lambda: finish())
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()
    return answer


def present(window: QWidget, kind: Callable[..., QDialog], *arguments: object) -> None:
    """Show a dialog that is not modal: the one that is open already, or else a new one."""
    shown = (each for each in window.children() if isinstance(each, QDialog) and each.isVisible())
    dialog = next((each for each in shown if type(each) is kind), None) or kind(window, *arguments)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.show()
    dialog.raise_()
    dialog.activateWindow()


def _foremost() -> QWidget | None:
    """The dialog that has the keyboard to itself, confirmations of orders apart."""
    shown = (each for each in EntryDialog.made if isValid(each) and each.isVisible())
    return QApplication.activeModalWidget() or next(shown, None)


def _listing(lines: list[str], tallest: int) -> QPlainTextEdit:
    shown = lines[:MOST_LINES]
    if len(lines) > MOST_LINES:
        shown.append(tr("cli.more_problems", count=len(lines) - MOST_LINES))
    listing = QPlainTextEdit("\n".join(shown), readOnly=True, tabChangesFocus=True)
    listing.setFixedHeight(16 + listing.fontMetrics().lineSpacing() * min(tallest, len(shown) + 1))
    return listing


class Question(RelayDialog):
    """A confirmation dialog. With no `action` it is a notice, with only a Close button."""

    agreed = Signal()
    withdrawn = Signal()  # by typing, or because what it asks about was changed

    def __init__(
        self,
        parent: QWidget | None,
        headline: str,
        action: str = "",
        *,
        environment: Environment | None = None,
        tone: str = "other",
        facts: list[tuple[str, str]] | None = None,
        lines: list[str] | None = None,
        notes: list[str] | None = None,
        safe_default: bool = False,
        must_be_read: bool = False,
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr("dialog.confirm" if action else "window.name"))
        self.subject = headline  # it outlasts the label, which goes when the dialog closes
        self.headline = label(headline, wrap=True, headline=tone)
        self.limits: list[str] = []
        self._sends = environment is not None
        self.is_withdrawn = self._is_agreed = self._is_entered = False
        self._has_warning, self._follows_typing = must_be_read, False
        self._ahead = KeyFilter(self, self._take_ahead)
        self._holder: QWidget | None = None  # of the keyboard, while the limits are asked
        self._typing = delayed(TYPING_PAUSE_MS, self, self.reject)
        self._asked_at = time.monotonic()
        layout = self._layout = down(margins=(18, 16), spacing=10)
        self.setLayout(layout)
        if environment:
            layout.addWidget(badge(environment))
        layout.addWidget(self.headline)
        self.facts = Facts(figures=False)
        layout.addWidget(area := QScrollArea(widgetResizable=True))
        self._facts_area = area
        area.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        area.setWidget(self.facts)
        self.facts.show_facts(facts or [])
        if lines:
            self.listing = _listing(lines, 12)
            layout.addWidget(self.listing)
        self.notes = list(notes or ())
        self.market: list[str] = []
        for note in self.notes:
            layout.addWidget(label(note, "warning", wrap=True))
        self._voided = label(tone="danger", wrap=True)
        layout.addWidget(self._voided)
        self._voided.hide()
        back = self._back = button(tr("dialog.back" if action else "dialog.close"), self.reject)
        self.confirm = button(action, self.accept, send=tone, minimumWidth=150)
        give_way_to(self.confirm)
        back.setMinimumHeight(32)
        layout.addLayout(across(STRETCH, back, self.confirm))
        self.confirm.setVisible(bool(action))
        (back if safe_default or not action else self.confirm).setFocus()
        self.setMinimumWidth(width := 680 if lines else WIDTH)
        self.resize(width, 0)

    def accept(self) -> None:
        """Closing a window takes milliseconds, so an order leaves first."""
        if not self._sends:
            super().accept()
            return
        self._is_agreed = True
        self.agreed.emit()
        asyncio.get_event_loop().call_soon(self._close_agreed)

    def _close_agreed(self) -> None:
        if isValid(self) and self.isVisible():
            super().accept()

    def listen(self) -> None:
        """Take keys from now on, although the limits must be asked before it opens."""
        self._follows_typing = True
        if self._holder is None and (owner := self.parentWidget()) is not None:
            self._holder = owner.window().focusWidget() or owner.window()
            self._holder.installEventFilter(self._ahead)
            if isinstance(self._holder, QLineEdit):
                self._holder.selectAll()  # figures that follow an Enter start a new number

    def stop_listening(self) -> None:
        """It gives way to a dialog that was opened meanwhile, whose Enter it would take."""
        self._release_holder()
        modal, owner = _foremost(), self.parentWidget()
        if modal is not None and modal is not (owner and owner.window()):
            self.withdraw()

    def withdraw(self) -> None:
        """Close it, or keep it from opening. What has been agreed to stands."""
        if self._is_agreed:
            self._close_agreed()
        elif not self.is_withdrawn:
            self.is_withdrawn = True
            self._release_holder()
            self.withdrawn.emit()
            if self.isVisible() and not self._typing.isActive():
                self.reject()

    def open(self) -> None:
        self._fit()
        if not self._follows_typing:
            QDialog.open(self)
            return
        super().open()
        if self._is_entered and not self._has_warning and self.focusWidget() is self.confirm:
            self.accept()

    def close_for_click(self) -> None:
        self._typing.stop()
        self.withdraw()
        if self.isVisible():  # it was passing keys on
            self.reject()

    def _release_holder(self) -> None:
        if self._holder is not None and isValid(self._holder):
            self._holder.removeEventFilter(self._ahead)

    def _is_early(self) -> bool:
        return time.monotonic() - self._asked_at < DOUBLE_ENTER_SECONDS

    def _take_ahead(self, event: QKeyEvent) -> bool:
        if event.key() in ENTER and not event.isAutoRepeat():
            self._is_entered |= self._is_early()
        elif is_typing(event) or event.key() == Qt.Key.Key_Escape:
            self.withdraw()
        return event.key() in (*ENTER, Qt.Key.Key_Escape)

    def take_key(self, event: QKeyEvent) -> None:
        if event.key() not in ENTER or self.is_withdrawn or not self._has_warning:
            self.keyPressEvent(event)

    def warn(self, limits: list[str], notes: list[str], market: list[str]) -> None:
        """Show the check's findings. Past a soft limit Enter goes back, and none is taken early."""
        self._has_warning |= bool(limits or notes)
        self.market = market
        if len(market) > 1:
            self._insert(_listing(market, 5))
        elif market:
            self._insert(label(market[0], "title", wrap=True))
        for note in notes:
            if note not in self.notes:
                self.notes.append(note)
                self._insert(label(note, "warning", wrap=True))
        if limits:
            self._insert_box([tr("sending.soft", limit=limit) for limit in limits], "warning")
            self.confirm.setText(tr("sending.anyway"))
            self._back.setText(tr("sending.back"))
            self._back.setFocus()

    def insist_on_reading(self) -> None:
        """No early Enter is taken, shown or not, since the trader typed none of it."""
        self._has_warning = True

    def show_refusals(self, causes: list[str]) -> None:
        self._has_warning = self._follows_typing = True
        self._insert_box(causes, "danger")

    def _insert_box(self, texts: list[str], tone: str) -> None:
        self.limits = texts
        lines = (label(f"⚠ {text}", "title", wrap=True) for text in texts)
        self._insert(framed(down(*lines, margins=(10, 8)), banner=tone))

    def _insert(self, widget: QWidget) -> None:
        self._layout.insertWidget(self._layout.indexOf(self._voided), widget)
        widget.show()

    def _fit(self) -> None:
        """What scrolls gives way, so that the warnings and the buttons stay on the screen."""
        facts = self.facts.heightForWidth(self.width() - 36)
        self._facts_area.setFixedHeight(max(0, min(facts, TALLEST_FACTS)))
        self._facts_area.setVisible(bool(self.facts.shown))
        height = partial(self._layout.totalHeightForWidth, self.width())
        room = self.screen().availableSize().height() - TITLE_BAR
        for part in reversed(self.findChildren(QAbstractScrollArea)):
            if (cut := min(height() - room, part.height() - LEAST_SCROLLED)) > 0:
                part.setFixedHeight(part.height() - cut)
        self.resize(self.width(), height())

    def void(self, cause: str) -> None:
        """Disable its button and say why: what it asks about has changed."""
        if self.confirm.isEnabled() and not self._is_agreed:
            self._back.setFocus()
            self.confirm.setEnabled(False)
            style(self.confirm, "send", "idle")
            show_text(self._voided, cause)
            self._fit()

    def keyPressEvent(self, event: QKeyEvent) -> None:
        types_on = is_typing(event) or (self.is_withdrawn and event.key() != Qt.Key.Key_Escape)
        if self._is_agreed:
            if event.key() not in (*ENTER, Qt.Key.Key_Escape):  # those were meant for this
                self._close_agreed()
                self.relay(event)
        elif self._follows_typing and is_paste(event):
            self._type_on(event)
        elif self._follows_typing and is_shortcut(event):
            self._pass_shortcut(event)
        elif types_on and self._follows_typing:
            self._type_on(event)
        elif types_on and self.confirm.isVisible() and self.confirm.isEnabled():
            self._ignore_enter()
        elif event.key() not in ENTER:
            super().keyPressEvent(event)
        elif self._has_warning and self._is_early():
            return  # it would agree unread, or close unseen what says that nothing was sent
        elif not event.isAutoRepeat():  # the Enter that opened this may still be held down
            if self.focusWidget() is self.confirm:
                self.accept()
            elif self.focusWidget() is not self._voided:
                self.reject()

    def _ignore_enter(self) -> None:
        """After F3 in place of F2, the Enter that ends a price must not cancel an order."""
        show_text(self._voided, tr("typing.not_here"))
        self._voided.setFocus()
        self._fit()

    def focusNextPrevChild(self, forward: bool) -> bool:
        """Once it is withdrawn, Tab is passed on like any other key."""
        return not self.is_withdrawn and super().focusNextPrevChild(forward)

    def _give_way(self) -> None:
        """Someone who types has not finished, and their next Enter is not meant for this.

        It passes their keys on until they pause, since a window that is closing loses them.
        """
        self._typing.start()
        self.void(tr("typing.interrupted"))
        self.setFocus()  # a button would keep the arrow keys
        self.withdraw()

    def _type_on(self, event: QKeyEvent) -> None:
        self._give_way()
        window = (self.parentWidget() or self).window()
        if window is self:
            return
        retype(event, before := window.focusWidget() or window)
        if (after := window.focusWidget() or window) is not before:
            if not is_typing(event):
                focus_on(after)  # Tab selects no text in a window that is not active
        elif event.key() in ENTER:
            self.reject()

    def _pass_shortcut(self, event: QKeyEvent) -> None:
        """F2 must change the side, or the price and size that follow it would be a purchase's."""
        shortcut, owner = shortcut_beneath(self, event), self.parentWidget()
        if shortcut is None or event.isAutoRepeat():
            return
        self._give_way()
        if isinstance(owner, EntryDialog):
            self.reject()
            owner.reject()
        shortcut.activated.emit()
        if _foremost() is not None:
            self.reject()


def is_asking() -> bool:
    """A dialog is waiting for an answer."""
    return bool(_foremost()) or isinstance(QApplication.activeWindow(), Question)
