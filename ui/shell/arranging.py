"""The commands and menus that open, move and link panels, and that choose and keep layouts."""

from collections.abc import Callable, Iterator
from functools import partial

from PySide6.QtCore import QObject, QPoint, Qt

from terminal.text import Words, say, words
from ui.panels.actions import Action
from ui.shell.dock import LINKS, Dock, Panel
from ui.shell.dock_area import DockArea
from ui.shell.layout_switch import LayoutSwitch
from ui.shell.layouts import SUPPLIED
from ui.shell.links import Links
from ui.shell.menu import Command, MainMenu, listing
from ui.shell.workspace import Workspace
from ui.widgets.look import tr
from ui.widgets.parts import popup_menu

LAYOUT_KEYS = [f"Alt+{number}" for number in range(1, 10)]
_ASIDE = QPoint(40, 40)  # of its dock, where a panel begins to float
_EDGES = {
    "left": Qt.Edge.LeftEdge,
    "right": Qt.Edge.RightEdge,
    "above": Qt.Edge.TopEdge,
    "below": Qt.Edge.BottomEdge,
}


def _said(key: str, **args: object) -> Words:
    return say(key, **args).both()


class Arranging(QObject):
    def __init__(self, workspace: Workspace, links: Links, layouts: LayoutSwitch) -> None:
        super().__init__(workspace)
        self._workspace, self._links, self._layouts = workspace, links, layouts
        workspace.dockMade.connect(self._serve)

    def fill(self, menu: MainMenu) -> None:
        menu.add_menu("workspace", tr("workspace.panels"), self.panel_commands)
        menu.add_menu("workspace", tr("layout.title"), self.layout_commands)
        menu.add("workspace", "workspace.new_window", self._workspace.new_window, "Ctrl+Shift+N")
        menu.offer("workspace.next_panel", partial(self.step, 1), "Ctrl+Tab")
        menu.offer("workspace.next_tab", partial(self.turn_tab, 1), "Ctrl+PgDown")
        menu.keys["Ctrl+Shift+Tab"] = partial(self.step, -1)
        menu.keys["Ctrl+PgUp"] = partial(self.turn_tab, -1)
        menu.keys["Ctrl+W"] = self._close_focused
        for place, key in enumerate(LAYOUT_KEYS):
            menu.keys[key] = partial(self._layouts.choose_place, place)

    def commands(self) -> Iterator[Command]:
        yield from self.panel_commands()
        yield from self.layout_commands()
        if panel := self._workspace.focused:
            yield from self.commands_for(panel)
            yield from self.link_commands(panel) if panel.is_linkable else ()

    def panel_commands(self) -> Iterator[Command]:
        workspace = self._workspace
        for kind in workspace.kinds.values():
            yield Command(words(kind.title), partial(self._open, kind.name), kind="panel")
        for panel in workspace.panels.values():
            if panel.number > 1 and panel.dock:
                yield Command((panel.title,) * 2, partial(workspace.go_to, panel), kind="panel")

    def action_commands(self) -> Iterator[Command]:
        """Each goes to its panel first, so that what it acts on is in sight."""

        def run(name: str, action: Action) -> None:
            action.act(self._workspace.go_to(name).page)

        for kind in self._workspace.kinds.values():
            for action in kind.actions:
                title = _said("find.in_panel", action=action.title, panel=words(kind.title))
                yield Command(title, partial(run, kind.name, action), action.keys)

    def layout_commands(self) -> Iterator[Command]:
        layouts, keys = self._layouts, iter(LAYOUT_KEYS)
        for name in layouts.store.names:
            title = words(f"layout.{name}") if name in SUPPLIED else (name, name)
            yield Command(title, partial(layouts.choose, name), next(keys, ""), "layout")
        yield Command(words("layout.save"), layouts.ask_to_save)
        if layouts.name not in SUPPLIED:
            yield Command(words("layout.rename"), layouts.ask_to_rename)
            yield Command(words("layout.delete"), layouts.ask_to_delete)
        yield Command(words("menu.reset_layout"), layouts.reset)

    def commands_for(self, panel: Panel) -> Iterator[Command]:
        workspace, dock = self._workspace, panel.dock
        if dock is None:
            return

        def command(
            phrase: str, act: Callable[[], object], key: str = "", **args: object
        ) -> Command:
            return Command(_said(f"workspace.{phrase}", panel=panel.title, **args), act, key)

        yield command("another", partial(workspace.open_another, panel.kind.name))
        if not dock.isFloating() or len(dock.panels) > 1:
            yield command("float", partial(workspace.float_panel, panel, dock.mapToGlobal(_ASIDE)))
        if not dock.isFloating() and len(dock.panels) > 1:
            for name, edge in _EDGES.items():
                yield command(name, partial(self._move, panel, dock, edge))
        for number, area in enumerate(workspace.areas, 1):
            if dock.window() is not area:
                phrase = "to_main" if area is workspace.main else "to_window"
                yield command(phrase, partial(self._move, panel, area), number=number)
        yield command("to_new_window", lambda: self._move(panel, workspace.new_window()))
        for other in workspace.docks:
            if other is not dock and other.current:
                yield command(
                    "beside", partial(self._move, panel, other), other=other.current.title
                )
        yield command("close", partial(workspace.close, panel), "Ctrl+W")

    def link_commands(self, panel: Panel) -> Iterator[Command]:
        for link in (*LINKS, ""):
            title = _said("workspace.link" if link else "workspace.unlink", link=link)
            yield Command(title, partial(self._links.set_link, panel, link))

    def step(self, by: int) -> None:
        """To the next dock, in any window."""
        workspace = self._workspace
        docks = [dock for area in workspace.areas for dock in area.root.docks]
        docks += [dock for dock in workspace.docks if dock not in docks]
        shown = [dock.current for dock in docks if dock.current]
        if shown:
            here = shown.index(workspace.focused) + by if workspace.focused in shown else 0
            workspace.go_to(shown[here % len(shown)])

    def turn_tab(self, by: int) -> None:
        if (panel := self._workspace.focused) and panel.dock:
            tabs = panel.dock.panels
            self._workspace.go_to(tabs[(tabs.index(panel) + by) % len(tabs)])

    def _open(self, name: str) -> None:
        """An empty window takes it from wherever it is."""
        workspace = self._workspace
        if not workspace.active_area.docks:
            workspace.move(workspace.find(name), workspace.active_area)
        workspace.go_to(name)

    def _close_focused(self) -> None:
        if panel := self._workspace.focused:
            self._workspace.close(panel)

    def _move(self, panel: Panel, to: Dock | DockArea, edge: Qt.Edge | None = None) -> None:
        self._workspace.move(panel, to, edge)
        self._workspace.go_to(panel)

    def _serve(self, dock: Dock) -> None:
        dock.menuWanted.connect(self._show_panel_menu)
        dock.linkMenuWanted.connect(self._show_link_menu)

    def _show_panel_menu(self, panel: Panel, where: QPoint) -> None:
        menu = popup_menu(self._workspace.main)  # the panel's dock may not outlast the command
        listing(menu, self.commands_for(panel)).addSeparator()
        kinds = self._workspace.kinds.values()
        additions = (Command(words(k.title), partial(self._add, k.name, panel)) for k in kinds)
        listing(menu.addMenu(tr("workspace.add_here")), additions)
        menu.popup(where)

    def _show_link_menu(self, panel: Panel, where: QPoint) -> None:
        listing(popup_menu(self._workspace.main), self.link_commands(panel)).popup(where)

    def _add(self, name: str, beside: Panel) -> None:
        """A further one, if one of that kind is open already."""
        if beside.dock and (panel := self._workspace.spare(name)):
            self._move(panel, beside.dock)
