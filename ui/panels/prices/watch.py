"""The watch list. Choosing a row fills in the ticket."""

from collections.abc import Callable
from functools import partial
from itertools import chain, islice

from PySide6.QtWidgets import QFrame, QMenu

from terminal.files.profiles.loading import DEMO
from terminal.model.security import SUFFIXES
from terminal.refdata.names import split_security
from terminal.text import InputError
from ui.panels.prices.columns import QuoteColumns
from ui.panels.prices.table import PriceTable
from ui.tickets.editors import SecurityField
from ui.widgets.focus import local_shortcut
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import down

MOST_WATCHED = 500
STARTING_BONDS = 8
_STARTING_REPO = ("204001.SH", "204007.SH", "131810.SZ")
_BID, _ASK = 4, 5
_GIVING_WAY = (0, 6, 3)  # the code, the yield and the change


class WatchTable(PriceTable):
    def __init__(self, hub: Hub) -> None:
        of = QuoteColumns(hub)
        columns = [
            of.code(),
            of.name(),
            of.last(),
            of.change(),
            of.best(tr("prices.bid_column"), is_bid=True),
            of.best(tr("prices.ask_column"), is_bid=False),
            of.last_yield(),
            of.state(with_age=True),
        ]
        super().__init__(hub, tr("panel.market"), columns, [_BID], [_ASK])
        self.empty_text, self.fitting.first_to_go = tr("prices.watch_empty"), _GIVING_WAY
        self.subscription.changed.connect(self._resort)

    def _resort(self) -> None:
        if self.rows.sort_column and not self.underMouse():  # where a click may be coming
            self.rearrange()

    def _wanted(self) -> list[str]:
        """A sort compares every row."""
        return self.shown if self.rows.sort_column else self.in_sight


class WatchList(QFrame):
    def __init__(self, hub: Hub, number: int = 1) -> None:
        super().__init__()
        self._hub, self._key = hub, hub.own_setting(f"watch{number}" if number > 1 else "watch")
        self.table = WatchTable(hub)
        self.taken, self.ticketWanted = self.table.taken, self.table.ticketWanted
        self.search = self.tools = SecurityField(hub)
        self.search.setPlaceholderText(tr("prices.add"))
        self.search.setAccessibleName(tr("prices.add"))
        self.search.setFixedWidth(210)
        self.search.chosen.connect(self._add_typed)
        self.search.returnPressed.connect(self._add_typed)
        self.setLayout(down(self.table))
        self.table.menuOpening.connect(self._fill_menu)
        self._actions: dict[str, tuple[str, Callable[[], None]]] = {
            "up": ("Alt+Up", partial(self.shift, -1)),
            "down": ("Alt+Down", partial(self.shift, 1)),
            "remove": ("Del", self.remove),
        }
        for key, act in self._actions.values():
            local_shortcut(key, self.table, act)
        self._started_from = 0  # how many quotes there were, while the list is not the user's
        saved = str(hub.settings.value(self._key, "")).split()
        self.watched = list(dict.fromkeys(filter(_is_code, saved)))[:MOST_WATCHED]
        hub.quotesChanged.connect(self._follow)
        self.table.fill(self.watched)
        self._follow()

    def add(self, security: str) -> None:
        watched = self.watched
        self.table.filter.clear()
        if security not in watched and len(watched) >= MOST_WATCHED:
            self._hub.told.emit(tr("prices.full", most=MOST_WATCHED), True)
        else:
            self._keep(watched + [security] * (security not in watched), security)

    def remove(self) -> None:
        if chosen := set(self.table.selection):
            self.table.rows.choose_none()
            self._keep([each for each in self.watched if each not in chosen])

    def shift(self, step: int) -> None:
        """Move the selected row within the list's own order, which is then the one shown."""
        if security := self.table.chosen:
            watched = [each for each in self.watched if each != security]
            watched.insert(max(0, self.watched.index(security) + step), security)
            self.table.rows.set_sort(-1)
            self._keep(watched, security)

    def take_focus(self) -> None:
        (self.search if self.table.hasFocus() or not self.watched else self.table).setFocus()

    def _follow(self) -> None:
        """Until the user changes it, it holds the busiest treasuries and the shortest repo."""
        quoted = self._hub.directory.quoted
        # They are looked for only while the first prices are still arriving.
        has_grown = len(quoted) > (1.2 if len(quoted) > MOST_WATCHED else 1) * self._started_from
        if has_grown and not self._hub.settings.contains(self._key):
            self._started_from = len(quoted)
            treasuries = [s for s, each in quoted.items() if each.kind == "bond" and s < "020"]
            treasuries.sort(key=lambda s: (not s.startswith("019"), s))
            if self._hub.profile_name != DEMO:
                treasuries.sort(key=lambda s: -quoted[s].volume)
            busiest = treasuries[:STARTING_BONDS]
            repo = filter(quoted.__contains__, _STARTING_REPO)
            self.watched = list(chain(busiest[:2], repo, busiest[2:])) or list(islice(quoted, 5))
            self.table.fill(self.watched)

    def _keep(self, watched: list[str], chosen: str = "") -> None:
        self.watched = watched
        self._hub.settings.setValue(self._key, " ".join(watched))
        self.table.fill(watched)
        self.table.choose_item(chosen)

    def _add_typed(self) -> None:
        """A whole code is taken though nothing is known of it yet."""
        typed = self.search.text().strip().upper()
        if security := typed if _is_code(typed) else self.search.resolve():
            self.add(security)
            self.search.clear()

    def _fill_menu(self, menu: QMenu) -> None:
        if self.table.selection:
            for name, (key, act) in self._actions.items():
                menu.addAction(f"{tr(f'prices.{name}')}\t{key}", act)


def _is_code(text: str) -> bool:
    try:
        code, exchange = split_security(text)
    except InputError:
        return False
    return exchange is not None and text == f"{code:0>6}.{SUFFIXES[exchange]}"
