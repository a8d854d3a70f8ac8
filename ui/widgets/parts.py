"""Small widgets. None of them reads its text as markup."""

import html
import re
from collections.abc import Callable, Iterable

from PySide6.QtCore import QPointF, QSize, Qt
from PySide6.QtGui import QFocusEvent, QFontMetrics, QPainter, QPaintEvent, QWheelEvent
from PySide6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QGridLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QMenu,
    QPushButton,
    QSizePolicy,
    QStackedWidget,
    QTabBar,
    QVBoxLayout,
    QWidget,
)

from terminal.profile import Environment
from ui.widgets.look import look, tr

STRETCH = None
_NUMBER = re.compile(r"[-+−¥]*\d[\d,.]*(?: ?[万亿%]|bn\b|[km]\b)?")
Part = QWidget | QLayout | None


def style(widget: QWidget, name: str, value: object) -> None:
    """Set a property that the style sheet reads."""
    if widget.property(name) != value:
        widget.setProperty(name, value)
        widget.style().unpolish(widget)
        widget.style().polish(widget)


def label(text: str = "", tone: str = "", *, wrap: bool = False, headline: str = "") -> QLabel:
    """`headline` makes it a dialog's, in that tone."""
    widget = QLabel(textFormat=Qt.TextFormat.PlainText, wordWrap=wrap)
    widget.setText(text)
    widget.setProperty("tone", tone)
    widget.setProperty("headline", headline or None)
    return widget


def show_text(widget: QLabel, text: str, tone: str | None = None) -> None:
    """A label that takes no room while it has nothing to say."""
    widget.setText(text)
    widget.setVisible(bool(text))
    if tone is not None:
        style(widget, "tone", tone)


def tip(text: str) -> str:
    return f"<p style='white-space:pre-wrap'>{html.escape(text)}</p>" if text else ""


def shortened(text: str, metrics: QFontMetrics, room: int) -> str:
    """A number that the edge would cut, or part from its 万 or 亿, is left out whole."""
    shown = metrics.elidedText(text, Qt.TextElideMode.ElideRight, room)
    if shown == text or not shown:
        return shown
    end = len(shown) - 1
    cut = (
        each.start()
        for each in _NUMBER.finditer(text[: end + 30])
        if each.start() < end < each.end()
    )
    return text[: next(cut, end)] + "…"


def caption(text: str) -> str:
    """For a button or a tab, where & would mark a shortcut."""
    return text.replace("&", "&&")


class Button(QPushButton):
    """Knows whether the program gave it the focus on purpose, which `FocusGuard` asks."""

    is_chosen = False

    def setFocus(self, reason: Qt.FocusReason = Qt.FocusReason.OtherFocusReason) -> None:
        self.is_chosen = True
        super().setFocus(reason)

    def focusOutEvent(self, event: QFocusEvent) -> None:
        if self.window().focusWidget() is not self:
            self.is_chosen = False
        super().focusOutEvent(event)


class Dropdown(QComboBox):
    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling past it must not change an account or an environment

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)  # the style sheet leaves it no arrow
        x, y = self.width() - 12, self.height() / 2
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(look.colours["muted"])
            painter.drawPolyline([QPointF(x - 4, y - 2), QPointF(x, y + 2), QPointF(x + 4, y - 2)])


def button(
    text: str,
    action: Callable[[], object] | QMenu,
    kind: str = "",
    hint: str = "",
    **properties: object,
) -> QPushButton:
    """`properties` are Qt's, such as `checkable`, or the style sheet's, such as `send`."""
    widget = Button(caption(text), autoDefault=False)
    widget.setToolTip(tip(hint))
    for name, value in ({"look": kind or None} | properties).items():
        widget.setProperty(name, value)
    if isinstance(action, QMenu):
        widget.setMenu(action)
    else:
        widget.clicked.connect(lambda: action())
    return widget


def popup_menu(owner: QWidget) -> QMenu:
    """A menu that is shown once, and deleted when it closes."""
    menu = QMenu(owner, toolTipsVisible=True)
    menu.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return menu


def strip(buttons: list[QPushButton]) -> QWidget:
    """Short cuts for the mouse, which the keyboard passes over."""
    for each in buttons:
        each.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        each.setMinimumWidth(16)
    return framed(across(*buttons, spacing=2))


def badge(environment: Environment) -> QLabel:
    widget = label(tr(f"environment.{environment}"))
    widget.setProperty("environment", environment)
    widget.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
    return widget


def _filled(
    layout: QBoxLayout, parts: Iterable[Part], margins: tuple[int, int], spacing: int, grow: Part
) -> QBoxLayout:
    layout.setContentsMargins(*margins, *margins)
    layout.setSpacing(spacing)
    for part in parts:
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QWidget):
            layout.addWidget(part, int(part is grow))
        else:
            layout.addLayout(part, int(part is grow))
    return layout


def across(
    *parts: Part, margins: tuple[int, int] = (0, 0), spacing: int = 6, grow: Part = None
) -> QBoxLayout:
    """`grow` is the part that takes the spare room."""
    return _filled(QHBoxLayout(), parts, margins, spacing, grow)


def down(
    *parts: Part, margins: tuple[int, int] = (0, 0), spacing: int = 6, grow: Part = None
) -> QBoxLayout:
    return _filled(QVBoxLayout(), parts, margins, spacing, grow)


def grid(across_by: int, down_by: int, margins: tuple[int, int] = (0, 0)) -> QGridLayout:
    """With so many pixels between its columns, and between its rows."""
    layout = QGridLayout()
    layout.setContentsMargins(*margins, *margins)
    layout.setHorizontalSpacing(across_by)
    layout.setVerticalSpacing(down_by)
    return layout


def framed(layout: QLayout, **properties: object) -> QFrame:
    frame = QFrame()
    frame.setLayout(layout)
    for name, value in properties.items():
        frame.setProperty(name, value)
    return frame


def bar(*parts: Part, grow: Part = None) -> QFrame:
    """A panel's heading. In a dock it is also the handle by which the panel is moved."""
    layout = across(*parts, margins=(8, 0), spacing=4, grow=grow)
    layout.addStrut(30)
    return framed(layout, bar=True)


def clear(layout: QLayout) -> None:
    while (item := layout.takeAt(0)) is not None:
        if (widget := item.widget()) is not None:
            widget.hide()
            widget.deleteLater()


class Line(QLabel):
    """One line that shortens itself rather than widen the window. Its tooltip has it whole."""

    def __init__(self, tone: str = "", text: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("tone", tone)
        self.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Fixed)
        self.setText(text)

    def say(self, text: str, tone: str) -> None:
        self.setText(text)
        style(self, "tone", tone)

    def setText(self, text: str) -> None:
        if text != self.text():
            super().setText(text)
            self.setToolTip(tip(text))

    def minimumSizeHint(self) -> QSize:
        return QSize(20, self.fontMetrics().height())

    def sizeHint(self) -> QSize:
        return self.minimumSizeHint()

    def paintEvent(self, event: QPaintEvent) -> None:
        shown = shortened(self.text(), self.fontMetrics(), self.width())
        with QPainter(self) as painter:
            painter.drawText(self.rect(), self.alignment(), shown)


class Facts(QFrame):
    """Names on the left, values on the right."""

    def __init__(self, *, figures: bool) -> None:
        super().__init__()
        self._figures = figures
        self._rows: list[tuple[QLabel, QLabel]] = []
        self._grid = grid(14, 0 if figures else 3, margins=(8, 4))
        self.setLayout(self._grid)
        self._grid.setColumnStretch(1, 1)
        self.setProperty("card", True)
        self.shown: list[tuple[str, str]] = []

    def show_facts(self, facts: list[tuple[str, str]]) -> None:
        self.shown = facts
        while len(self._rows) < len(facts):
            name, value = label(tone="muted"), label(wrap=not self._figures)
            if self._figures:
                value.setAlignment(Qt.AlignmentFlag.AlignRight)
            self._grid.addWidget(name, len(self._rows), 0, Qt.AlignmentFlag.AlignTop)
            self._grid.addWidget(value, len(self._rows), 1)
            self._rows.append((name, value))
        for place, (name, value) in enumerate(self._rows):
            fact = facts[place] if place < len(facts) else ("", "")
            show_text(name, fact[0])
            show_text(value, fact[1])
        if self.parentWidget() is not None:
            self.setVisible(bool(facts))


class TabBar(QTabBar):
    def __init__(self, *, scrolls: bool = False) -> None:
        super().__init__(drawBase=False, expanding=False, usesScrollButtons=scrolls)

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()  # scrolling past the tabs must not change the ticket


class Pages(QStackedWidget):
    """Tabs whose bar can stand in a panel's heading."""

    def __init__(self) -> None:
        super().__init__()
        self.setProperty("panel", True)
        self.tabs = TabBar()
        self.tabs.currentChanged.connect(self.setCurrentIndex)

    def add(self, title: str, page: QWidget) -> None:
        self.addWidget(page)
        self.tabs.addTab(caption(title))

    def bring(self, page: QWidget) -> None:
        self.tabs.setCurrentIndex(self.indexOf(page))
