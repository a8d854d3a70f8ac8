"""Where windows stand, on monitors that come and go."""

from PySide6.QtCore import QPoint, QRect, QSize, Qt
from PySide6.QtGui import QGuiApplication, QScreen
from PySide6.QtWidgets import QWidget

from ui.shell.layouts import Place

GRIP = 120, 30  # how much of a window's top must be on a screen, for it to be moved
NUDGE = 80  # pixels by which the system may move a window as it frames it


def _within_reach(place: QRect, near: QWidget) -> QRect:
    """The same place if its top is on a screen, and else one on the screen of `near`."""
    top = QRect(place.x(), place.y(), place.width(), GRIP[1])
    for screen in QGuiApplication.screens():
        if (seen := screen.geometry() & top).width() >= GRIP[0] and seen.height() == GRIP[1]:
            return QRect(place.topLeft(), place.size().boundedTo(screen.virtualSize()))
    return centred(near.screen(), place.size())


def centred(screen: QScreen, size: QSize | None = None) -> QRect:
    """Of that size, as far as four fifths of the screen allow."""
    room = screen.availableGeometry()
    place = QRect(room.topLeft(), (room.size() * 0.8).boundedTo(size or room.size()))
    place.moveCenter(room.center())
    return place


def put(window: QWidget, place: QRect, main: QWidget, *, is_maximised: bool = False) -> None:
    """It is shown if `main` is. One whose monitor is gone claims it until the user moves it."""
    window.setGeometry(reached := _within_reach(place, main))
    if reached.topLeft() != place.topLeft():
        window.setProperty("claim", [reached.topLeft(), place, is_maximised])
    elif is_maximised:
        window.setWindowState(Qt.WindowState.WindowMaximized)
    window.setVisible(main.isVisible())


def rescue(window: QWidget, main: QWidget) -> None:
    if _within_reach(window.geometry(), main) != window.geometry():
        put(window, window.geometry(), main, is_maximised=window.isMaximized())


def place_of(window: QWidget) -> tuple[Place, bool]:
    """Its place, and whether it is maximised there."""
    is_maximised = window.isMaximized()
    place = window.normalGeometry() if is_maximised else window.geometry()
    if is_maximised and not window.geometry().contains(place.center()):
        place.moveCenter(window.geometry().center())  # it was moved while maximised
    if claim := window.property("claim"):
        given: QPoint = claim[0]
        if (place.topLeft() - given).manhattanLength() < NUDGE:
            place, is_maximised = claim[1:]
    return (place.x(), place.y(), max(1, place.width()), max(1, place.height())), is_maximised
