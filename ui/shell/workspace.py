"""The workspace: which panels are open, in which docks of which windows."""

import time
from collections.abc import Callable
from itertools import count
from typing import Any

from PySide6.QtCore import QObject, QPoint, QRect, QSize, Qt, Signal
from PySide6.QtGui import QGuiApplication, QScreen
from PySide6.QtWidgets import QApplication, QWidget

from ui.shell import placement
from ui.shell.dock import LINKS, Dock, Panel
from ui.shell.dock_area import DockArea, Node
from ui.shell.layouts import MOST_WINDOWS, FloatingPane, Pane, WindowLayout, WorkspaceLayout
from ui.shell.registry import PANELS, Group
from ui.tickets.panel import TicketPanel
from ui.widgets.focus import activate
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.timers import delayed

MOST_OF_A_KIND = 20
FLOATING_SIZE = QSize(640, 480)
DEEPEST = 16
_NUMBERS = {"", *map(str, range(2, MOST_OF_A_KIND + 1))}


class Workspace(QObject):
    pageBuilt = Signal(object, object)  # a panel, and its page
    dockMade = Signal(object)

    def __init__(
        self,
        main: DockArea,
        hub: Hub,
        make_window: Callable[[], DockArea],
        make_warnings: Callable[[], QWidget],
    ) -> None:
        super().__init__(main)
        self.main, self.areas, self._hub = main, [main], hub
        self._make_window, self._make_warnings = make_window, make_warnings
        self.kinds = {kind.name: kind for kind in PANELS if hub.desk or not kind.on_desk}
        self.panels: dict[str, Panel] = {}  # those that are closed, too
        self._idle: list[Dock] = []  # the main window's that are out of use
        self._focused: Panel | None = None
        self._active: QWidget = main
        self._fitting = delayed(0, self, self._fit_tickets)
        hub.bookChanged.connect(self.recount)
        hub.alertsChanged.connect(self.recount)
        if isinstance(app := QApplication.instance(), QApplication):
            app.focusChanged.connect(self._note_focus)
            app.focusWindowChanged.connect(self._note_window)
            app.screenRemoved.connect(self._rescue, Qt.ConnectionType.QueuedConnection)

    @property
    def docks(self) -> list[Dock]:
        return [dock for area in self.areas for dock in area.docks]

    @property
    def other_windows(self) -> list[QWidget]:
        return [*self.areas[1:], *(dock for dock in self.docks if dock.isFloating())]

    @property
    def focused(self) -> Panel | None:
        """The panel that has the keyboard, or had it before a dialog took it."""
        panel = self._focused
        return panel if panel and panel.dock and panel.dock.current is panel else None

    @property
    def active_window(self) -> QWidget:
        """The one that has the keyboard, or had it before a dialog took it."""
        return self._active if self._active in self.other_windows else self.main

    @property
    def active_area(self) -> DockArea:
        active = self.active_window
        return next((area for area in self.areas if area is active), self.main)

    def panel_of(self, widget: QWidget | None) -> Panel | None:
        """A dock's heading counts as the panel in front."""
        while widget is not None and not isinstance(widget, Panel | Dock):
            widget = None if widget.isWindow() else widget.parentWidget()
        panel = widget.current if isinstance(widget, Dock) else widget
        return panel if panel and self.panels.get(panel.id) is panel else None

    def find(self, name: str, near: Panel | None = None) -> Panel:
        """Of a kind's panels the one in use: in sight, linked with `near`, and used last."""
        near = near or self.focused

        def rank(panel: Panel) -> tuple[object, ...]:
            is_shown = panel.dock is not None and panel.dock.current is panel
            is_linked = near is not None and near.link == panel.link
            return is_shown, panel is near, is_linked, panel.used_at, -panel.number

        opened = [p for p in self.panels.values() if p.kind.name == name and p.dock]
        return max(opened, key=rank) if opened else self._panel(name, 1)

    def page(self, name: str) -> Any:
        """The page of that kind which is in use. It need not be in sight."""
        return self.find(name).page

    def bring(self, which: str | Panel) -> Panel:
        """Into sight, and first into a dock if it is closed."""
        panel = self.find(which) if isinstance(which, str) else which
        if panel.dock is None:
            self.move(panel, self._home_of(panel.kind.group))
        assert panel.dock is not None
        panel.dock.bring(panel)
        if (window := panel.window()).isMinimized():
            window.setWindowState(window.windowState() & ~Qt.WindowState.WindowMinimized)
        return panel

    def go_to(self, which: str | Panel) -> Panel:
        """Bring it, and give it the keyboard."""
        panel = self.bring(which)
        if panel.window() is not QApplication.activeWindow():
            self._active = panel.window()
            self._active.raise_()
            activate(self._active)
        getattr(panel.page, "take_focus", panel.setFocus)()
        self._note_focus(None, panel)
        return panel

    def go_round(self, names: list[str]) -> None:
        """To the one of these that is in sight, or from one of them to the next."""
        names = [name for name in names if name in self.kinds]
        if (focused := self.focused) and focused.kind.name in names:
            self.go_to(names[(names.index(focused.kind.name) + 1) % len(names)])
        else:
            self.go_to(next((name for name in names if self.is_shown(name)), names[0]))

    def names_in(self, group: Group) -> list[str]:
        return [kind.name for kind in self.kinds.values() if kind.group == group]

    def is_shown(self, name: str) -> bool:
        return any(dock.current and dock.current.kind.name == name for dock in self.docks)

    def spare(self, name: str) -> Panel | None:
        """A closed panel of that kind. A further one is in a link group that no other has."""
        number = next(n for n in count(1) if not self._panel(name, n).dock)
        if number > MOST_OF_A_KIND:
            self._hub.told.emit(tr("workspace.too_many", most=MOST_OF_A_KIND), True)
            return None
        panel = self._panel(name, number)
        if number > 1:
            used = {p.link for p in self.panels.values() if p.kind is panel.kind and p.dock}
            panel.link = next((link for link in LINKS if link not in used), "")
        return panel

    def open_another(self, name: str) -> None:
        if panel := self.spare(name):
            corner = self.active_window.geometry().topLeft() + QPoint(40, 30) * (panel.number + 3)
            self.float_panel(panel, corner)

    def move(
        self, panel: Panel, to: Dock | DockArea, edge: Qt.Edge | None = None, tab: int = -1
    ) -> None:
        """Among a dock's tabs or to its edge, or else into a dock of its own in a window."""
        if isinstance(to, Dock) and to.panels == [panel]:
            return
        self._take_out(panel)
        if isinstance(to, Dock) and (edge is None or to.isFloating()):
            dock = to
        else:
            area = self.area_of(to) if isinstance(to, Dock) else to
            beside = to if isinstance(to, Dock) else self._roomiest(area)
            if edge is None:
                is_upright = panel.kind.group in ("tickets", "prices")
                edge = Qt.Edge.LeftEdge if is_upright else Qt.Edge.TopEdge
            area.insert(dock := self._new_dock(area), beside, edge)
        dock.add(panel, min(tab, len(dock.panels)))
        dock.bring(panel)
        self.recount()

    def float_panel(self, panel: Panel, corner: QPoint) -> None:
        """And give it the keyboard."""
        size = panel.dock.size() if panel.dock else FLOATING_SIZE
        self._take_out(panel)
        dock = self._new_dock(self.main)
        dock.add(panel)
        dock.bring(panel)
        self.main.float_dock(dock)
        size = size.expandedTo(QSize(420, 320)).boundedTo(QSize(900, 700))
        placement.put(dock, QRect(corner, size), self.main)
        self.recount()
        self.go_to(panel)

    def close(self, panel: Panel) -> None:
        """The first of a kind keeps what was typed and selected in it."""
        self._take_out(panel)
        panel.park()
        if panel.number > 1:
            del self.panels[panel.id]
            panel.deleteLater()

    def new_window(self) -> DockArea:
        """On a screen that has none of ours yet, if there is one."""
        if len(self.areas) >= MOST_WINDOWS:
            return self.areas[-1]
        taken = [area.screen() for area in self.areas]
        free = next((each for each in QGuiApplication.screens() if each not in taken), None)
        place = placement.centred(free or self.main.screen())
        self._active = area = self._open_window(place, is_maximised=free is not None)
        activate(area)
        return area

    def close_window(self, area: DockArea) -> None:
        self._empty(area)
        self.areas.remove(area)
        area.hide()
        area.deleteLater()

    def area_of(self, dock: Dock) -> DockArea:
        return next(area for area in self.areas if dock.parent() is area)

    def recount(self) -> None:
        for panel in self.panels.values():
            if panel.dock and panel.kind.count:
                panel.show_count(panel.kind.count(self._hub))

    def capture(self) -> WorkspaceLayout:
        windows = []
        for area in self.areas:
            floating = [
                FloatingPane(self._pane(Node(1, dock)), placement.place_of(dock)[0])
                for dock in area.docks
                if dock.isFloating()
            ]
            windows.append(window := WindowLayout(self._pane(area.root), floating))
            if area is not self.main:
                window.place, window.is_maximised = placement.place_of(area)
        links = {p.id: p.link for p in self.panels.values() if p.dock and p.link != LINKS[0]}
        return WorkspaceLayout(windows, links)

    def apply(self, layout: WorkspaceLayout) -> None:
        """A panel that this program or this profile lacks is left out."""
        for area in self.areas[1:]:
            self.close_window(area)
        self._empty(self.main)
        for place, window in enumerate(layout.windows):
            area = self.main
            if place:
                wanted = QRect(*window.place) if window.place else self.main.geometry()
                area = self._open_window(wanted, is_maximised=window.is_maximised)
            area.arrange_docks(self._node(window.docked, area, layout.links) or Node(1))
            for each in window.floating:
                pane = Pane(1, each.pane.panels, each.pane.shown)
                if (node := self._node(pane, area, layout.links)) and node.dock:
                    area.float_dock(node.dock)
                    placement.put(node.dock, QRect(*each.place), self.main)
        self.recount()

    def _panel(self, name: str, number: int) -> Panel:
        key = name if number == 1 else f"{name}:{number}"
        if key not in self.panels:
            self.panels[key] = Panel(self.main, self.kinds[name], number, self._build)
        return self.panels[key]

    def _build(self, panel: Panel) -> QWidget:
        hub, kind = self._hub, panel.kind
        page = kind.build(hub, *[hub.desk] * kind.on_desk, *[panel.number] * kind.is_numbered)
        self.pageBuilt.emit(panel, page)
        if isinstance(page, TicketPanel):
            page.heightWanted.connect(self._fitting.start)
        return page

    def _fit_tickets(self) -> None:
        """A ticket that is longer or shorter than the usual ones moves the panel beneath it."""
        for dock in self.docks:
            page = dock.current.page if dock.current else None
            wanted = page.wanted_height() if isinstance(page, TicketPanel) else 0
            self.area_of(dock).borrow(dock, wanted and wanted + dock.height() - dock.body_height)

    def _node(
        self, pane: Pane, area: DockArea, links: dict[str, str], depth: int = 0
    ) -> Node | None:
        if pane.parts and depth < DEEPEST:
            made = (self._node(part, area, links, depth + 1) for part in pane.parts)
            parts = [node for node in made if node]
            if len(parts) != 1:
                return Node(pane.size, None, parts, pane.is_row) if parts else None
            parts[0].size = pane.size
            return parts[0]
        dock = None
        for key in pane.panels:
            name, _, number = key.partition(":")
            is_known = name in self.kinds and number in _NUMBERS
            if is_known and not (panel := self._panel(name, int(number or 1))).dock:
                link = links.get(key, LINKS[0])
                panel.link = link if link in LINKS else ""
                (dock := dock or self._new_dock(area, pane.shown or key)).add(panel)
        if dock is None:
            return None
        dock.bring(next((p for p in dock.panels if p.id == pane.shown), dock.panels[0]))
        return Node(pane.size, dock)

    def _pane(self, node: Node) -> Pane:
        size = min(100_000, max(1, round(node.size)))
        if dock := node.dock:
            shown = dock.current.id if dock.current else ""
            return Pane(size, [panel.id for panel in dock.panels], shown)
        return Pane(size, parts=list(map(self._pane, node.parts)), is_row=node.is_row)

    def _new_dock(self, area: DockArea, shown: str = "") -> Dock:
        """If it can be, an idle one in which the panel to be shown still lies, or an empty one."""
        for dock in sorted(self._idle, key=lambda each: not each.findChild(Panel)):
            held = [panel.id for panel in dock.findChildren(Panel)]
            if area is self.main and (shown in held or not held):
                self._idle.remove(dock)
                dock.blockSignals(False)
                dock.raise_()  # last among the window's docks, as a new one is
                return dock
        area.adopt(dock := Dock(area, self._make_warnings))
        dock.changed.connect(self._fitting.start)
        self.dockMade.emit(dock)
        return dock

    def _open_window(self, place: QRect, *, is_maximised: bool) -> DockArea:
        self.areas.append(area := self._make_window())
        placement.put(area, place, self.main, is_maximised=is_maximised)
        return area

    def _empty(self, area: DockArea) -> None:
        area.root = Node(1)
        for dock in area.docks:
            for panel in dock.panels[::-1]:
                dock.remove(panel)
            self._discard(dock, area)

    def _take_out(self, panel: Panel) -> None:
        if (dock := panel.dock) is None:
            return
        place, area = dock.panels.index(panel), self.area_of(dock)
        dock.remove(panel)
        if dock.panels:
            dock.bring(dock.current or dock.panels[max(0, place - 1)])
        else:
            self._discard(dock, area)
            area.arrange_docks(area.root)

    def _discard(self, dock: Dock, area: DockArea) -> None:
        area.take_out(dock)
        dock.blockSignals(True)
        area.removeDockWidget(dock)
        if area is self.main and not dock.isFloating():
            self._idle.append(dock)
        else:
            for panel in dock.findChildren(Panel):
                panel.park()
            dock.deleteLater()

    def _home_of(self, group: Group) -> Dock | DockArea:
        """In the window that has the keyboard, the dock that has most of that group."""

        def fellows(dock: Dock) -> int:
            return sum(panel.kind.group == group for panel in dock.panels)

        area = self.active_area
        return max(filter(fellows, area.docks), key=fellows, default=area)

    def _roomiest(self, area: DockArea) -> Dock | None:
        """The top one of the widest."""
        return max(area.root.docks, key=lambda dock: (dock.width(), -dock.y()), default=None)

    def _note_window(self) -> None:
        if (active := QApplication.activeWindow()) and active in (self.main, *self.other_windows):
            self._active = active

    def _note_focus(self, _: QWidget | None, focused: QWidget | None) -> None:
        if panel := self.panel_of(focused):
            self._focused, panel.used_at = panel, time.monotonic()
            self._active = panel.window()
        elif focused is not None and isinstance(focused.window(), DockArea):
            self._focused = None

    def _rescue(self, _: QScreen) -> None:
        """Windows that stood on a monitor which has gone."""
        for window in (self.main, *self.other_windows):
            placement.rescue(window, self.main)
