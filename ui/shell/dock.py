"""A dock: panels behind tabs, under a heading that has the tools of the one in front."""

from collections.abc import Callable
from functools import cached_property

from PySide6.QtCore import QPoint, QSignalBlocker, QSize, Qt, Signal, SignalInstance
from PySide6.QtGui import QContextMenuEvent, QMouseEvent, QPainter, QPaintEvent, QResizeEvent
from PySide6.QtWidgets import (
    QApplication,
    QDockWidget,
    QFrame,
    QLabel,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QStackedWidget,
    QTabBar,
    QWidget,
)

from ui.shell.registry import PanelKind
from ui.widgets.look import look, tr
from ui.widgets.parts import TabBar, across, bar, button, caption, down, framed, label, strip, style

LINKS = ("A", "B", "C", "D")
LEAST_SIZE = (160, 56)
TALLEST_TICKET = 600
MOST_COUNTED = 999
GRIP = "≡"
GIVE = 60  # by which a filter among the tools can shrink
_IGNORED = QSizePolicy.Policy.Ignored


def tools_of(page: QWidget) -> QWidget | None:
    """What a new page leaves for a heading to show."""
    tools = getattr(page, "tools", None) or getattr(page, "filter", None)
    return tools if isinstance(tools, QWidget) and tools.parentWidget() is None else None


class Panel(QFrame):
    """One panel of a kind. Its page is built when it is first wanted."""

    def __init__(
        self, owner: QWidget, kind: PanelKind, number: int, build: Callable[["Panel"], QWidget]
    ) -> None:
        super().__init__(owner)
        self.kind, self.number, self._owner, self._build = kind, number, owner, build
        self.id = kind.name if number == 1 else f"{kind.name}:{number}"
        self.title = tr(kind.title) + (f" ({number})" if number > 1 else "")
        self.link = LINKS[0]
        self.dock: Dock | None = None
        self.used_at = 0.0  # when it last had the keyboard
        self.tools: QWidget | None = None
        self.counter: QLabel  # on its tab, if its kind counts
        self.setProperty("panel", True)
        self.hide()

    @property
    def is_built(self) -> bool:
        return "page" in vars(self)

    @property
    def is_linkable(self) -> bool:
        return any(hasattr(self.page, name) for name in ("follow", "securityChosen", "taken"))

    @cached_property
    def page(self) -> QWidget:
        page = self._build(self)
        self.setLayout(down(page))
        self.setFocusProxy(page)
        page.show()
        self.tools = tools_of(page)
        self.take_tools_back()
        return page

    def show_count(self, count: int) -> None:
        most = 99 if self.kind.urgent else MOST_COUNTED
        self.counter.setText(f"{most}+" if count > most else str(count or ""))
        style(self.counter, "waiting", bool(count) and self.kind.urgent)

    def take_tools_back(self) -> None:
        if self.tools and self.tools.parentWidget() is not self:
            self.tools.setParent(self)
            self.tools.hide()

    def park(self) -> None:
        """If it is closed, it waits out of sight with all that was typed and selected in it."""
        if self.dock is None and self.parentWidget() is not self._owner:
            self.setParent(self._owner)


class _Tabs(TabBar):
    def __init__(self, dock: "Dock") -> None:
        super().__init__(scrolls=True)
        self._dock = dock
        self._pressed: tuple[Panel, QPoint] | None = None
        self._is_dragging = False
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    def minimumSizeHint(self) -> QSize:
        return super().minimumSizeHint().boundedTo(self.sizeHint())

    def mousePressEvent(self, event: QMouseEvent) -> None:
        place = self.tabAt(where := event.position().toPoint())
        is_grip = place >= 0 and event.button() == Qt.MouseButton.LeftButton
        self._pressed = (self._dock.panels[place], where) if is_grip else None
        self._is_dragging = False
        super().mousePressEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        if self._pressed:
            moved = (event.position().toPoint() - self._pressed[1]).manhattanLength()
            self._is_dragging |= moved > 2 * QApplication.startDragDistance()
            if self._is_dragging:
                self._dock.dragged.emit(self._pressed[0], event.globalPosition().toPoint(), False)

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        pressed, self._pressed = self._pressed, None
        super().mouseReleaseEvent(event)
        if pressed and self._is_dragging:
            self._dock.dragged.emit(pressed[0], event.globalPosition().toPoint(), True)

    def contextMenuEvent(self, event: QContextMenuEvent) -> None:
        if (place := self.tabAt(event.pos())) >= 0:
            self._dock.menuWanted.emit(self._dock.panels[place], event.globalPos())


class Dock(QDockWidget):
    changed = Signal()  # another panel is in front
    menuWanted = Signal(object, QPoint)  # a panel's
    linkMenuWanted = Signal(object, QPoint)
    dragged = Signal(object, QPoint, bool)  # a panel, the pointer, and whether it was let go

    def __init__(self, area: QWidget, make_warnings: Callable[[], QWidget]) -> None:
        super().__init__(area)
        self.panels: list[Panel] = []
        self.current: Panel | None = None
        self._make_warnings = make_warnings
        self._warnings: QWidget | None = None  # while it floats
        self.tabs, self._stack = _Tabs(self), QStackedWidget()
        self.link_button = self._menu_chip("", "workspace.link_hint", self.linkMenuWanted)
        self.menu_button = self._menu_chip("⋯", "workspace.panel_menu", self.menuWanted)
        self.menu_button.setAccessibleName(tr("workspace.panel_menu"))
        self._beside, self._beneath = framed(across()), bar()
        self._buttons = strip([self.link_button, self.menu_button])
        self.heading = bar(self.tabs, self._beside, self._buttons, grow=self._beside)
        for part in (self._beside, self._beneath):
            part.setSizePolicy(_IGNORED, QSizePolicy.Policy.Fixed)
        self._beside.setMinimumWidth(1)
        self._stack.setSizePolicy(_IGNORED, _IGNORED)
        self._body = down(self._beneath, self._stack, spacing=0, grow=self._stack)
        self.setTitleBarWidget(self.heading)
        self.setWidget(framed(self._body, panel=True))
        self.setFeatures(self.features() & ~QDockWidget.DockWidgetFeature.DockWidgetClosable)
        self.tabs.tabBarClicked.connect(self._on_click)
        self.tabs.currentChanged.connect(lambda place: self.bring(self.panels[place]))
        self.topLevelChanged.connect(self._show_warnings)

    @property
    def body_height(self) -> int:
        return self._stack.height()

    @property
    def tallest(self) -> int:
        """Above another dock. A taller ticket would be half empty."""
        return TALLEST_TICKET if self.current and self.current.kind.group == "tickets" else 10**6

    def add(self, panel: Panel, place: int = -1) -> None:
        """Behind the others: `bring` shows it."""
        place = len(self.panels) if place < 0 else place
        self.panels.insert(place, panel)
        panel.dock = self
        self._stack.addWidget(panel)
        with QSignalBlocker(self.tabs):
            self.tabs.insertTab(place, caption(panel.title))
        if panel.kind.count:  # its room is kept, so that no tab moves as it counts
            number = panel.counter = label(tone="count")
            if panel.kind.urgent:
                number.setAlignment(Qt.AlignmentFlag.AlignCenter)
                number.setProperty("urgent", True)  # which keeps its badge from the next tab
            number.setFixedSize(28, 16)
            self.tabs.setTabButton(place, QTabBar.ButtonPosition.RightSide, number)
        self._place_tools()

    def remove(self, panel: Panel) -> None:
        """Give it another dock or `park` it, and `bring` another if it was the one in front."""
        if panel is self.current:
            self.current = None
        with QSignalBlocker(self.tabs):
            self.tabs.removeTab(self.panels.index(panel))
        self.panels.remove(panel)
        self._stack.removeWidget(panel)
        panel.take_tools_back()
        panel.hide()
        panel.dock = None

    def bring(self, panel: Panel) -> None:
        if panel is self.current:
            return
        if self.current:
            self.current.take_tools_back()
        self.current, page = panel, panel.page
        self.tabs.setCurrentIndex(self.panels.index(panel))
        self._stack.setCurrentWidget(panel)
        self._stack.setMinimumSize(max(LEAST_SIZE[0], page.minimumWidth()), LEAST_SIZE[1])
        self.setWindowTitle(panel.title)
        self.show_link()
        self.changed.emit()

    def show_link(self) -> None:
        if panel := self.current:
            self.link_button.setVisible(panel.is_linkable)
            self.link_button.setText(panel.link or "○")
            style(self.link_button, "link", panel.link)
        self._place_tools()

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self._place_tools()

    def paintEvent(self, event: QPaintEvent) -> None:
        if self.isFloating():  # all that shows of it is its frame
            with QPainter(self) as painter:
                painter.fillRect(self.rect(), look.colours["faint"])

    def _place_tools(self) -> None:
        """Beside the tabs where they fit, and else on a line of their own."""
        tools = self.current.tools if self.current else None
        for place, panel in enumerate(self.panels):  # tabs of its own leave it only a grip
            is_grip = len(self.panels) == 1 and tools and tools.findChild(QTabBar)
            if (title := GRIP if is_grip else caption(panel.title)) != self.tabs.tabText(place):
                self.tabs.setTabText(place, title)
        self.tabs.updateGeometry()  # which Qt leaves out while it is hidden
        taken = self.tabs.sizeHint().width() + self._buttons.sizeHint().width() + 30
        wanted = tools.sizeHint().width() - GIVE * bool(tools.findChild(QLineEdit)) if tools else 0
        is_beneath = tools is not None and taken + wanted > self.width()
        self._beneath.setVisible(is_beneath)
        holder = self._beneath if is_beneath else self._beside
        if tools and tools.parentWidget() is not holder and (row := holder.layout()):
            had_focus = tools.window().focusWidget()
            row.addWidget(tools)
            if not tools.property("bar"):
                row.setAlignment(tools, Qt.AlignmentFlag.AlignRight)
            tools.show()
            if had_focus and (had_focus is tools or tools.isAncestorOf(had_focus)):
                had_focus.setFocus()

    def _on_click(self, place: int) -> None:
        """The inbox's buttons say Enter, which must not send the order that is in the ticket."""
        if place >= 0 and (panel := self.panels[place]).kind.urgent:
            self.bring(panel)
            panel.setFocus()

    def _menu_chip(self, text: str, hint: str, wanted: SignalInstance) -> QPushButton:
        def offer() -> None:
            wanted.emit(self.current, chip.mapToGlobal(chip.rect().bottomLeft()))

        chip = button(text, offer, "chip", tr(hint), cell=True)
        return chip

    def _show_warnings(self, is_floating: bool) -> None:
        if is_floating and self._warnings is None:
            self._warnings = self._make_warnings()
            self._body.insertWidget(0, self._warnings)
        elif not is_floating and self._warnings is not None:
            self._warnings.hide()
            self._warnings.deleteLater()
            self._warnings = None
