"""A window whose docks stand in rows and columns, and keep their proportions."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from PySide6.QtCore import QEvent, QRect, Qt, Signal
from PySide6.QtGui import QCloseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import QApplication, QMainWindow, QToolBar, QWidget

from ui.shell.dock import Dock
from ui.widgets.look import look, tr
from ui.widgets.parts import down, framed
from ui.widgets.timers import delayed

ACROSS, DOWN = Qt.Orientation.Horizontal, Qt.Orientation.Vertical
_SPLITTING = Qt.CursorShape.SplitHCursor, Qt.CursorShape.SplitVCursor  # over a separator
SEPARATOR = 5  # as in the style sheet
LEAST_LEFT = 130  # of the height of a dock from which another borrows


@dataclass(eq=False)
class Node:
    """A dock, or a row or a column of further nodes."""

    size: float
    dock: Dock | None = None
    parts: list["Node"] = field(default_factory=list)
    is_row: bool = False

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    @property
    def docks(self) -> list[Dock]:
        return [node.dock for node in self.walk() if node.dock]


def node_of(docks: list[Dock], size: float = 1) -> Node:
    """The rows and columns in which docks stand, read from where they are."""
    if len(docks) == 1:
        return Node(size, docks[0])
    for is_row in (True, False):
        spans = {d: (d.x(), d.width()) if is_row else (d.y(), d.height()) for d in docks}
        runs: list[tuple[int, list[Dock]]] = []
        ends: list[int] = []
        for dock in sorted(docks, key=spans.__getitem__):
            start, length = spans[dock]
            if not ends or start >= ends[-1]:
                runs.append((start, []))
                ends.append(start)
            runs[-1][1].append(dock)
            ends[-1] = max(ends[-1], start + length)
        if len(runs) > 1:
            sized = zip(runs, ends, strict=True)
            return Node(size, None, [node_of(run, end - at) for (at, run), end in sized], is_row)
    return Node(size, None, [Node(1, dock) for dock in docks])


class DockArea(QMainWindow):
    """Qt's saved state is not used: it is in pixels, and cannot be checked before it is applied."""

    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.root = Node(1)
        self._borrowed: dict[Dock, int] = {}  # heights that stand in for the layout's
        self._is_building = False
        self._rereading = delayed(0, self, self._reread)
        self.setDockOptions(QMainWindow.DockOption.AllowNestedDocks)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.NoContextMenu)

    @property
    def docks(self) -> list[Dock]:
        children = (each for each in self.children() if isinstance(each, Dock))
        return [dock for dock in children if dock.panels]

    def crown(self, *parts: QWidget) -> None:
        """What stands above the docks."""
        top = QToolBar(movable=False)
        top.addWidget(framed(down(*parts, spacing=1)))
        self.addToolBar(top)

    def adopt(self, dock: Dock) -> None:
        """Follow the user's moving of it."""
        dock.dockLocationChanged.connect(self._reread_soon)
        dock.topLevelChanged.connect(self._reread_soon)

    def arrange_docks(self, root: Node) -> None:
        self.root, self._is_building = root, True
        focused = self.focusWidget()
        for dock in root.docks[:1]:
            self.addDockWidget(Qt.DockWidgetArea.LeftDockWidgetArea, dock)
        self._split(root)
        for dock in root.docks:
            dock.show()
        self._is_building = False
        self.fit()
        if focused and focused.isVisible() and self.focusWidget() is not focused:
            focused.setFocus()

    def insert(self, dock: Dock, beside: Dock | None, edge: Qt.Edge) -> None:
        """At that edge of another dock, with whose neighbours it shares the room."""
        is_row = edge in (Qt.Edge.LeftEdge, Qt.Edge.RightEdge)
        is_after = edge in (Qt.Edge.RightEdge, Qt.Edge.BottomEdge)
        node, parent = self._find(beside)
        if not self.root.docks:
            self.root = Node(1, dock)
        elif parent and parent.is_row == is_row:
            parent.parts.insert(parent.parts.index(node) + is_after, Node(node.size, dock))
        else:
            node.parts = [Node(1, node.dock, node.parts, node.is_row)]
            node.parts.insert(is_after, Node(1, dock))
            node.dock, node.is_row = None, is_row
        self.arrange_docks(self.root)

    def take_out(self, dock: Dock) -> None:
        """Its neighbours get its room."""
        self._borrowed.pop(dock, None)
        if dock not in self.root.docks:
            return
        node, parent = self._find(dock)
        if parent is None:
            self.root = Node(1)
        else:
            parent.parts.remove(node)
            if len(parent.parts) == 1:
                only = parent.parts[0]
                parent.dock, parent.parts, parent.is_row = only.dock, only.parts, only.is_row

    def float_dock(self, dock: Dock) -> None:
        """It is left hidden, to be given its place."""
        dock.hide()
        self._is_building = True
        self.take_out(dock)
        if self.dockWidgetArea(dock) == Qt.DockWidgetArea.NoDockWidgetArea:
            self.addDockWidget(Qt.DockWidgetArea.RightDockWidgetArea, dock)
        dock.setFloating(True)
        self._is_building = False
        self.fit()

    def borrow(self, dock: Dock, height: int) -> None:
        """Give a dock that height for a while, as far as its column allows. Zero gives it back."""
        if height != self._borrowed.get(dock, 0):
            self._borrowed[dock] = height
            self.fit()

    def fit(self) -> None:
        if not (docks := self.root.docks) or self._is_building:
            return
        if layout := self.layout():
            layout.activate()
        room = QRect()
        for dock in docks:
            room |= dock.geometry()
        sizes = dict(self._share(self.root, room.width(), room.height()))
        for way, place in ((ACROSS, 0), (DOWN, 1)):
            self.resizeDocks(docks, [max(1, round(sizes[dock][place])) for dock in docks], way)
        if layout:
            layout.activate()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.fit()

    def event(self, event: QEvent) -> bool:
        is_handled = super().event(event)
        if event.type() == QEvent.Type.MouseButtonRelease and self.cursor().shape() in _SPLITTING:
            self._reread_soon()
        return is_handled

    def _reread_soon(self) -> None:
        if not self._is_building:
            self._rereading.start(0)

    def _reread(self) -> None:
        """The user has moved a dock, or the line between two."""
        if QApplication.mouseButtons() != Qt.MouseButton.NoButton:
            self._rereading.start(50)
            return
        if layout := self.layout():
            layout.activate()
        docked = [dock for dock in self.docks if not dock.isFloating()]
        self._borrowed.clear()
        self.arrange_docks(node_of(docked) if docked else Node(1))

    def _find(self, dock: Dock | None) -> tuple[Node, Node | None]:
        """Its node, and the one above that. The root stands for no dock."""
        for parent in self.root.walk():
            for node in parent.parts:
                if dock and node.dock is dock:
                    return node, parent
        return self.root, None

    def _split(self, node: Node) -> None:
        firsts = [part.docks[0] for part in node.parts]
        for before, dock in pairwise(firsts):
            self.splitDockWidget(before, dock, ACROSS if node.is_row else DOWN)
        for part in node.parts:
            self._split(part)

    def _share(
        self, node: Node, width: float, height: float
    ) -> Iterator[tuple[Dock, tuple[float, float]]]:
        if node.dock:
            yield node.dock, (width, height)
            return
        room = (width if node.is_row else height) - SEPARATOR * (len(node.parts) - 1)
        most = room - LEAST_LEFT * (len(node.parts) - 1)
        fixed, whole = {}, sum(part.size for part in node.parts)
        for part in () if node.is_row else node.parts:
            if part.dock and self._borrowed.get(part.dock):
                fixed[part] = min(most, self._borrowed[part.dock])
            elif part.dock and room * part.size / whole > part.dock.tallest:
                fixed[part] = part.dock.tallest
        shared = sum(part.size for part in node.parts if part not in fixed)
        for part in node.parts:
            length = fixed.get(part) or (room - sum(fixed.values())) * part.size / shared
            yield from self._share(part, *((length, height) if node.is_row else (width, length)))


class SideWindow(DockArea):
    """A further window, for another monitor."""

    closeWanted = Signal(object)

    def __init__(self, main: QWidget, top: QWidget) -> None:
        super().__init__(main)
        self.setWindowTitle(main.windowTitle())
        self.crown(top)

    def closeEvent(self, event: QCloseEvent) -> None:
        if event.spontaneous():
            self.closeWanted.emit(self)
        elif main := self.parentWidget():  # the system is quitting us, and the layout keeps it
            event.ignore()
            main.close()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if not self.root.docks:
            with QPainter(self) as painter:
                painter.setPen(look.colours["muted"])
                painter.drawText(self.rect(), Qt.AlignmentFlag.AlignCenter, tr("workspace.empty"))
