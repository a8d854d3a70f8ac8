"""Typing that no widget took goes to the field that the trader is looking at."""

from PySide6.QtCore import QEvent, QObject
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QLineEdit, QWidget

from ui.panels.negotiations.inbox import Inbox
from ui.panels.prices.table import PriceTable
from ui.panels.prices.watch import WatchList
from ui.shell.dock import Panel
from ui.shell.workspace import Workspace
from ui.tickets.panel import TicketPanel
from ui.widgets.focus import focus_on, is_typing
from ui.widgets.hub import Hub
from ui.widgets.look import tr

_FOR_THE_TICKET = ("tickets", "prices", "market")


def filter_near(widget: QWidget | None) -> QLineEdit | None:
    """The filter of the panel that holds the widget."""
    while widget is not None and not isinstance(getattr(widget, "filter", None), QLineEdit):
        widget = widget.parentWidget()
    return getattr(widget, "filter", None)


def take_marked_row(panel: Panel | None, tickets: TicketPanel) -> None:
    """An order that is begun on a table of prices is for the row that is marked there."""
    table = panel.window().focusWidget() if panel else None
    held = tickets.ticket.draft.whole_security if tickets.ticket else ""
    if isinstance(table, PriceTable) and (marked := table.chosen) and marked != held:
        tickets.load(marked)


class StrayKeys(QObject):
    """In a list that is its filter, in the inbox the quote's price, and elsewhere the ticket."""

    def __init__(self, workspace: Workspace, hub: Hub) -> None:
        super().__init__(workspace)
        self._workspace, self._hub = workspace, hub
        workspace.main.installEventFilter(self)
        workspace.dockMade.connect(self.listen_to)  # a floating dock is a window

    def listen_to(self, window: QWidget) -> None:
        window.installEventFilter(self)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() != QEvent.Type.KeyPress or not isinstance(event, QKeyEvent):
            return False
        if not (isinstance(watched, QWidget) and watched.isWindow() and is_typing(event)):
            return False
        focused = watched.focusWidget() or watched
        panel = self._workspace.panel_of(focused)
        page = panel.page if panel and panel.isAncestorOf(focused) else None
        field = page.detail.price if isinstance(page, Inbox) else filter_near(focused)
        if field is not None and field.isVisible() and not isinstance(page, WatchList):
            focus_on(field)
            field.keyPressEvent(event)
        elif not self._type_in_ticket(event, panel if page else None):
            self._hub.told.emit(tr("typing.nowhere"), True)
        event.accept()
        return True

    def _type_in_ticket(self, event: QKeyEvent, panel: Panel | None) -> bool:
        """Never in one that is out of sight."""
        tickets = self._workspace.page("tickets")
        is_for_it = panel is None or panel.kind.group in _FOR_THE_TICKET
        if not (is_for_it and tickets.isVisible() and tickets.ticket):
            return False
        take_marked_row(panel, tickets)
        tickets.ticket.take_typing(event)
        return True
