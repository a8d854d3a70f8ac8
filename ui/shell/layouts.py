"""Layouts as data: the three that are supplied, and those that the settings keep."""

from hashlib import sha256
from typing import Annotated

import msgspec
from PySide6.QtCore import QSettings, QSize

from ui.tickets.panel import ticket_size
from ui.widgets.look import tr
from ui.widgets.settings import read_json

SUPPLIED = ("trading", "funding", "operations")
ROOMY = 860  # a window this tall has the market above its orders
CHROME = 100  # the height of the header, the headline strip and the status bar
LONGEST_NAME = 24
MOST_WINDOWS = 32

Length = Annotated[int, msgspec.Meta(ge=1, le=100_000)]
Position = Annotated[int, msgspec.Meta(ge=-100_000, le=100_000)]
Place = tuple[Position, Position, Length, Length]


class Pane(msgspec.Struct, omit_defaults=True):
    """A dock with its tabs, or else a row or a column of further panes."""

    size: Length = 1  # in proportion to its neighbours'
    panels: list[str] = []
    shown: str = ""
    parts: list["Pane"] = []
    is_row: bool = False


class FloatingPane(msgspec.Struct):
    pane: Pane
    place: Place


class WindowLayout(msgspec.Struct, omit_defaults=True):
    docked: Pane
    floating: list[FloatingPane] = []
    place: Place | None = None  # the main window's is a setting of its own
    is_maximised: bool = False


class WorkspaceLayout(msgspec.Struct, omit_defaults=True):
    windows: Annotated[list[WindowLayout], msgspec.Meta(min_length=1, max_length=MOST_WINDOWS)]
    links: dict[str, str] = {}  # by panel, where it is not the first group
    name: str = ""


def _tabs(size: int, panels: str) -> Pane:
    return Pane(max(1, size), panels.split())


def _row(size: int, *parts: Pane) -> Pane:
    return Pane(max(1, size), parts=list(parts), is_row=True)


def _column(size: int, *parts: Pane) -> Pane:
    return Pane(max(1, size), parts=list(parts))


def supplied(name: str, window: QSize) -> Pane:
    """For a window of that size. A panel that is not registered, or is a desk's, is left out."""
    wide, tall = ticket_size(window.width())
    tall, is_roomy = tall + 20, window.height() >= ROOMY
    rest, below = window.width() - wide, window.height() - CHROME - tall
    ticket = _tabs(tall, "tickets")
    if name == "trading":
        market = [_tabs(30, "bonds public trades")] * is_roomy
        rates = [_tabs(below * 45 // 100, "repo")] * (below > 450)
        watch = _tabs(below * 55 // 100 if rates else below, "watch chart ladder alerts")
        day = "fills inbox quotes contracts averages positions profit limits approvals people"
        return _row(
            1,
            _column(wide, ticket, watch, *rates),
            _column(rest, *market, _tabs(32, "orders worked"), _tabs(38, day)),
        )
    if name == "funding":
        funds = [_tabs(54, "cash"), _tabs(36, "pool")] if is_roomy else [_tabs(48, "cash pool")]
        day = "inbox contracts orders fills worked positions profit limits approvals"
        return _row(
            1,
            _column(rest, *funds, _tabs(48, day)),
            _column(wide, ticket, _tabs(below, "repo watch")),
        )
    height, events = window.height() - CHROME, "log orders fills approvals people"
    return _row(
        1,
        _column(52, _tabs(290, "platforms"), _tabs(height - 290, "frames")),
        _column(
            48,
            _tabs(112, "feeds"),
            _tabs(178 + height // 12, "latency"),
            _tabs(height * 11 // 12 - 290, events),
        ),
    )


def title_of(name: str) -> str:
    return tr(f"layout.{name}") if name in SUPPLIED else name


class LayoutStore:
    """Each layout is a setting of its own, so that a damaged one costs no other."""

    def __init__(self, settings: QSettings, *, on_desk: bool) -> None:
        self._settings = settings
        self._left = "desk_layouts" if on_desk else "local_layouts"  # a desk has more panels

    @property
    def names(self) -> list[str]:
        keys = (key for key in self._settings.allKeys() if key.startswith("saved_layouts/"))
        own = {layout.name for layout in map(self._read, keys) if layout}
        return [*SUPPLIED, *sorted(name for name in own - {*SUPPLIED} if self.saved(name))]

    @property
    def current(self) -> str:
        name = self._settings.value(f"{self._left}/current")
        return str(name) if name in self.names else SUPPLIED[0]

    @current.setter
    def current(self, name: str) -> None:
        self._settings.setValue(f"{self._left}/current", name)

    def saved(self, name: str) -> WorkspaceLayout | None:
        return self._read(_key("saved_layouts", name))

    def as_left(self, name: str) -> WorkspaceLayout | None:
        return self._read(_key(self._left, name))

    def save(self, name: str, layout: WorkspaceLayout) -> None:
        self.reset(name)
        self._write("saved_layouts", name, layout)

    def leave(self, name: str, layout: WorkspaceLayout) -> None:
        self._write(self._left, name, layout)

    def reset(self, name: str) -> None:
        self._settings.remove(_key(self._left, name))

    def delete(self, name: str) -> None:
        for group in ("saved_layouts", "desk_layouts", "local_layouts"):
            self._settings.remove(_key(group, name))

    def rename(self, name: str, new_name: str) -> None:
        for group in ("saved_layouts", "desk_layouts", "local_layouts"):
            if layout := self._read(_key(group, name)):
                self._write(group, new_name, layout)
        self.delete(name)

    def _read(self, key: str) -> WorkspaceLayout | None:
        return read_json(self._settings, key, WorkspaceLayout)

    def _write(self, group: str, name: str, layout: WorkspaceLayout) -> None:
        named = msgspec.structs.replace(layout, name=name)
        self._settings.setValue(_key(group, name), msgspec.json.encode(named).decode())
        self._settings.sync()


def _key(group: str, name: str) -> str:
    return f"{group}/{sha256(name.encode(errors='replace')).hexdigest()[:16]}"
