"""Ctrl+K: any action, panel, layout, business or security, by its name, code or pinyin initials."""

from collections.abc import Callable, Iterator
from functools import lru_cache, partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QTreeWidgetItem, QWidget

from terminal.business.catalogue import Business, catalogue
from terminal.business.routing import gateways_for
from terminal.model.numbers import plain
from terminal.refdata.search import SecuritySearch
from ui.shell.menu import Command
from ui.tickets.panel import TicketPanel
from ui.tickets.picker import SearchDialog, favourites, toggle_favourite
from ui.widgets.hub import Hub
from ui.widgets.look import local, look, tr
from ui.widgets.parts import down, label

MOST_SHOWN = 60


@lru_cache(2)
def _index(names: tuple[tuple[str, ...], ...]) -> SecuritySearch:
    """The search that securities have, over each entry's names. An entry goes by its place."""
    return SecuritySearch((f"{n:04}", name) for n, each in enumerate(names) for name in each)


class Finder(SearchDialog):
    def __init__(
        self, parent: QWidget, hub: Hub, commands: list[Command], tickets: Callable[[], TicketPanel]
    ) -> None:
        """`tickets` brings the ticket into sight, for a business or a security that is chosen."""
        super().__init__(parent, "find", 3)
        self._hub, self._tickets = hub, tickets
        self._entries, self.found = list(commands), list[Command]()
        self._businesses: dict[Command, Business] = {}
        names: list[tuple[str, ...]] = [(*each.title, each.key) for each in commands]
        for each in catalogue().businesses.values():
            if gateways_for(hub.profile, each.platform_id):
                platform = each.platform
                title = tuple(map("{}  ·  {}".format, each.name, platform.short_name))
                entry = Command((title[0], title[1]), partial(self._show, each), "", "business")
                self._entries.append(entry)
                self._businesses[entry] = each
                names.append((*title, each.id, *platform.venue.name))
        self._names = tuple(names)
        self.tree.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.about = label(tone="hint")
        self.setLayout(down(self.search, self.tree, self.about, margins=(12, 10)))
        self.resize(600, 440)
        self.tree.itemClicked.connect(self._open)
        self._fill()
        self.search.setFocus()

    @property
    def chosen(self) -> Command | None:
        return self.found[self.tree.currentIndex().row()] if self.found else None

    def _matches(self, text: str) -> list[Command]:
        """Those that have every word. A whole name comes first, and then a favourite.

        Other businesses come last: their many long names hold almost any two letters.
        """
        places = list(range(len(self._entries)))
        for word in text.split()[::-1]:
            found = dict.fromkeys(map(int, _index(self._names).matches(word)))
            places = [place for place in found if place in places]
        starred = favourites(self._hub.settings)

        def rank(place: int) -> tuple[bool, bool, bool]:
            business = self._businesses.get(self._entries[place])
            is_whole = bool(text) and text in map(str.casefold, self._names[place])
            return not is_whole, not (business and business.id in starred), business is not None

        return [self._entries[place] for place in sorted(places, key=rank)]

    def _securities(self, text: str) -> Iterator[Command]:
        hub = self._hub
        for security, name in hub.find(text, lambda s: bool(hub.directory.family_of(s))).items():
            title = f"{security}  {name}"
            yield Command((title, title), partial(self._show, security), kind="security")

    def _show(self, wanted: Business | str) -> None:
        if isinstance(wanted, Business):
            self._tickets().go_to(wanted)
        else:
            self._tickets().load(wanted)

    def _fill(self) -> None:
        text = plain(self.search.text()).casefold().strip()
        named, securities = self._matches(text), list(self._securities(text)) if text else []
        found = securities + named if text[:1].isdigit() else named[: MOST_SHOWN - 20] + securities
        self.found, starred = found[:MOST_SHOWN], favourites(self._hub.settings)
        self.tree.clear()
        for command in self.found:
            business = self._businesses.get(command)
            aside = "★ " * (business.id in starred) + business.id if business else command.key
            cells = [local(command.title), aside, tr(f"find.{command.kind}")]
            item = QTreeWidgetItem(self.tree, cells)
            for column in (1, 2):
                item.setForeground(column, look.colours["muted"])
        self._mark(0)
        self.about.setText(tr("find.keys" if self.found else "find.nothing"))

    def toggle_favourite(self) -> None:
        if (command := self.chosen) and (business := self._businesses.get(command)):
            toggle_favourite(self._hub.settings, business)
            self._fill()
            if command in self.found:
                self._mark(self.found.index(command))

    def _mark(self, place: int) -> None:
        self.tree.setCurrentIndex(self.tree.model().index(place, 0))

    def _open(self) -> None:
        if command := self.chosen:
            self.accept()
            command.act()
