"""Using the window as a person does, from a test that runs on Qt's own event loop."""

import asyncio
import functools
import math

from PySide6.QtCore import QEvent, QPoint, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialog, QFileDialog, QLineEdit

from ui.shell.window import Window
from ui.tickets.editors import TextEditor
from ui.widgets.dialogs import Question


def on_qt_loop(test):
    """pytest-qt's own waiting would block the loop that talks to the engine."""

    @functools.wraps(test)
    def run(*args, **kwargs):
        asyncio.get_event_loop().run_until_complete(test(*args, **kwargs))

    return run


async def until(condition, seconds=40):
    """The book and the status run a frame ahead of the panels, so that frame is drawn as well."""
    async with asyncio.timeout(seconds):
        while not (found := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    for widget in QApplication.topLevelWidgets():
        if isinstance(widget, Window) and widget.isVisible():
            widget.hub.refresh()
    return found


async def dialog(kind=QDialog):
    def shown():
        widgets = QApplication.topLevelWidgets()
        return next((w for w in widgets if isinstance(w, kind) and w.isVisible()), None)

    found = await until(shown)
    await until(found.isActiveWindow)
    if isinstance(found, Question):
        found._asked_at = -math.inf  # it has been read, so the next Enter is no double one
    return found


def press(key, modifier=Qt.KeyboardModifier.NoModifier):
    QTest.keyClick(QApplication.focusWidget(), key, modifier)


def type_in(text):
    for character in text:
        for kind in (QEvent.Type.KeyPress, QEvent.Type.KeyRelease):
            # Not QTest.sendKeyEvent, which mangles Chinese in PySide6 6.9.
            event = QKeyEvent(kind, Qt.Key.Key_unknown, Qt.NoModifier, character)
            QApplication.sendEvent(QApplication.focusWidget(), event)


def click(widget):
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton)


def click_row(grid, position, modifier=Qt.KeyboardModifier.NoModifier, column=0):
    where = QPoint(grid.columnViewportPosition(column) + 8, grid.rowViewportPosition(position) + 8)
    QTest.mouseClick(grid.viewport(), Qt.MouseButton.LeftButton, modifier, where)


def cells(grid, title):
    """A column's text from the top, as it is shown."""
    model = grid.model()
    titles = [column.title for column in model.columns]
    return [model.index(row, titles.index(title)).data() for row in range(model.rowCount())]


def numbered(hub):
    return {contract.number: contract.id for contract in hub.book.contracts.open}


def fill(ticket, row):
    for name, value in sorted(row.items(), key=lambda item: item[0] != "contract"):
        if name == "business":
            continue
        editor = ticket.form.fields["quantity" if name == "face" else name].editor
        if isinstance(editor, TextEditor):
            editor.clear()
        if name == "contract" and value in numbered(ticket.hub):
            value = numbered(ticket.hub)[value]
        editor.set_value(
            value.partition(".")[0]
            if name == "security" and not isinstance(editor, TextEditor)
            else value
        )


async def focus(window):
    window.activateWindow()
    await until(window.isActiveWindow)


async def send(window, ticket):
    """Press the ticket's button, agree, and return the new order."""
    requests = window.hub.book.requests
    before = set(requests)
    click(ticket.send_button)
    click((await dialog()).confirm)
    (new,) = await until(lambda: set(requests) - before)
    await until(lambda: not ticket.is_busy)
    await focus(window)
    return requests[new].order


async def all_ready(window):
    hub = window.hub
    await until(
        lambda: hub.status.gateways and all(g.phase == "ready" for g in hub.status.gateways)
    )
    await until(lambda: not hub.replica.is_behind)
    hub.refresh()


async def choose_path(path):
    """In the file dialog that is opening."""
    chooser = await dialog(QFileDialog)
    chooser.findChild(QLineEdit, "fileNameEdit").setText(str(path))
    chooser.accept()
