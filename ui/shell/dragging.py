"""Dragging a panel by its tab: among another dock's tabs, to a dock's edge, or out to float."""

from typing import NamedTuple

from PySide6.QtCore import QObject, QPoint, QRect, Qt
from PySide6.QtWidgets import QApplication, QFrame, QWidget

from ui.shell.dock import Dock, Panel
from ui.shell.dock_area import DockArea
from ui.shell.workspace import Workspace

EDGE_SHARE = 0.25


class Target(NamedTuple):
    holder: Dock | DockArea
    shown: QRect  # in the holder
    edge: Qt.Edge | None = None
    tab: int = -1


class TabDragging(QObject):
    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self._workspace = workspace
        self._mark: QFrame | None = None
        workspace.dockMade.connect(lambda dock: dock.dragged.connect(self.drag))

    def drag(self, panel: Panel, where: QPoint, is_dropped: bool) -> None:
        target = self._target(where)
        self._show(None if is_dropped else target)
        if not is_dropped:
            return
        if target:
            self._workspace.move(panel, target.holder, target.edge, target.tab)
            self._workspace.go_to(panel)
        else:
            self._workspace.float_panel(panel, where - QPoint(30, 15))

    def _target(self, where: QPoint) -> Target | None:
        window = QApplication.topLevelAt(where)
        docks = [dock for dock in self._workspace.docks if dock.window() is window]
        for dock in docks:
            if dock.rect().contains(inside := dock.mapFromGlobal(where)):
                return _within(dock, inside, dock.tabs.tabAt(dock.tabs.mapFromGlobal(where)))
        areas = [] if docks else self._workspace.areas
        return next((Target(area, area.rect()) for area in areas if area is window), None)

    def _show(self, target: Target | None) -> None:
        holder: QWidget | None = target.holder if target else None
        if self._mark is not None and self._mark.parentWidget() is not holder:
            self._mark.hide()
            self._mark.deleteLater()
            self._mark = None
        if target:
            self._mark = self._mark or QFrame(holder)
            self._mark.setObjectName("drop")
            self._mark.setGeometry(target.shown)
            self._mark.show()


def _within(dock: Dock, point: QPoint, tab: int) -> Target:
    width, height = dock.width(), dock.height()
    across, down = point.x() / width, point.y() / height
    distance, edge, half = min(
        (across, Qt.Edge.LeftEdge, QRect(0, 0, width // 2, height)),
        (1 - across, Qt.Edge.RightEdge, QRect(width // 2, 0, width // 2, height)),
        (down, Qt.Edge.TopEdge, QRect(0, 0, width, height // 2)),
        (1 - down, Qt.Edge.BottomEdge, QRect(0, height // 2, width, height // 2)),
        key=lambda each: each[0],
    )
    if distance > EDGE_SHARE or dock.isFloating() or point.y() < dock.heading.height():
        return Target(dock, dock.rect(), None, tab)
    return Target(dock, half, edge)
