"""The window's commands: each has a name that Ctrl+K finds, and may have a key and a menu entry."""

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple, get_args

from PySide6.QtGui import QAction, QKeySequence, QShortcut
from PySide6.QtWidgets import QMenu, QWidget

from terminal.text import Words, words
from ui.widgets.look import local
from ui.widgets.parts import caption

Group = Literal["trade", "workspace", "day", "profile", "look", "help"]


class Command(NamedTuple):
    title: Words
    act: Callable[[], object]
    key: str = ""
    kind: str = "action"  # a phrase under [find]


def add_command(menu: QMenu, command: Command, before: QAction | None = None) -> QAction:
    title = caption(local(command.title))
    action = QAction(f"{title}\t{command.key}" if command.key else title, menu)
    action.triggered.connect(lambda: command.act())
    menu.insertAction(before, action)  # type: ignore[arg-type]
    return action


def listing(menu: QMenu, commands: Iterable[Command]) -> QMenu:
    """The menu, with those commands in place of what it had."""
    menu.clear()
    for command in commands:
        add_command(menu, command)
    return menu


class MainMenu(QMenu):
    def __init__(self, window: QWidget) -> None:
        super().__init__(window)
        self.commands: list[Command] = []
        self.keys: dict[str, Callable[[], object]] = {}
        self._ends = {group: self.addSeparator() for group in get_args(Group)}

    def add(self, group: Group, phrase: str, act: Callable[[], object], key: str = "") -> QAction:
        """At the end of its group."""
        return add_command(self, self.offer(phrase, act, key), self._ends[group])

    def add_menu(self, group: Group, title: str, commands: Callable[[], Iterable[Command]]) -> None:
        """One that is filled each time that it opens."""
        self.insertMenu(self._ends[group], menu := QMenu(title, self))
        menu.aboutToShow.connect(lambda: listing(menu, commands()))

    def offer(self, phrase: str, act: Callable[[], object], key: str = "") -> Command:
        """A command that the menu does not list."""
        self.commands.append(command := Command(words(phrase), act, key))
        if key:
            self.keys[key] = act
        return command

    def bind_keys(self, window: QWidget) -> None:
        """They work anywhere in that window, and in the panels that float from it."""
        for key, act in self.keys.items():
            QShortcut(QKeySequence(key), window, act, autoRepeat=False)
