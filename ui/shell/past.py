"""An earlier day, in a window of its own that has no engine and so can send nothing."""

import asyncio
from datetime import date
from functools import partial
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QListWidget, QSplitter, QWidget

from terminal.book.fold import Book
from terminal.client import JournalError
from terminal.client.journal.stored import ended_day
from ui.panels.blotters.orders import OrderBlotter
from ui.panels.day.close import CloseDialog
from ui.shell.dock import tools_of
from ui.shell.registry import PANELS, PanelKind
from ui.widgets import wording
from ui.widgets.dialogs import ask, present
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import STRETCH, Line, Pages, across, bar, button, down, framed, label

_TABS = ("fills", "inbox", "averages", "positions", "cash", "limits", "frames", "log")


class DayChooser(QDialog):
    def __init__(self, parent: QWidget, days: list[date]) -> None:
        super().__init__(parent)
        self.chosen = days[0]
        self.setWindowTitle(tr("past.choose"))
        listed = QListWidget()
        listed.addItems([wording.date_text(day) for day in days])
        listed.setCurrentRow(0)
        listed.currentRowChanged.connect(lambda row: setattr(self, "chosen", days[row]))
        listed.itemDoubleClicked.connect(self.accept)
        self.open_button = button(tr("past.open"), self.accept, default=True)
        buttons = across(STRETCH, button(tr("dialog.back"), self.reject), self.open_button)
        self.setLayout(down(label(tr("past.choose"), "title"), listed, buttons, margins=(14, 12)))


class PastDay(QWidget):
    def __init__(self, parent: QWidget, live: Hub, day: date) -> None:
        super().__init__(parent, Qt.WindowType.Window)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setWindowTitle(tr("past.title", date=day, name=live.profile.name))
        self.hub = hub = Hub(live.profile_name, live.profile, live.settings, read_only=True)
        hub.replica.book, hub.replica.market = Book(day), live.replica.market
        hub.desk, hub.directory.quoted = live.desk, live.directory.quoted
        self.orders, self.tabs, self._tools = OrderBlotter(hub), Pages(), across()
        self.pages: dict[str, Any] = {}
        for name in _TABS:
            self._add_tab(next(kind for kind in PANELS if kind.name == name))
        self.news = Line(text=tr("past.loading"))
        title = label(tr("past.heading", date=day), "brand")
        whose = label(f"{live.profile.name} · {tr(f'environment.{live.profile.environment}')}")
        close = button(tr("dialog.close"), self.close)
        self.close_button = button(tr("day.close_menu"), partial(present, self, CloseDialog, hub))
        parts = title, self.news, whose, self.close_button, close
        band = framed(across(*parts, margins=(10, 6), spacing=14), banner="warning")
        panels = QSplitter(Qt.Orientation.Vertical)
        heading = bar(label(tr("panel.orders"), "title"), self.orders.tools)
        panels.addWidget(framed(down(heading, self.orders, spacing=0)))
        panels.addWidget(
            framed(down(bar(self.tabs.tabs, STRETCH, self._tools), self.tabs, spacing=0))
        )
        self.setLayout(down(framed(down(band, panels, spacing=0, grow=panels), past=True)))
        self.resize(parent.size() * 0.85)
        hub.told.connect(lambda text, _: self.news.setText(text))
        hub.spawn(self._load(day))
        self.destroyed.connect(lambda: hub.abandon())

    def _add_tab(self, kind: PanelKind) -> None:
        page = self.pages[kind.name] = kind.build(self.hub)
        self.tabs.add(tr(kind.title), page)
        if tools := tools_of(page):
            self._tools.addWidget(tools)
            tools.setVisible(page is self.tabs.currentWidget())
            self.tabs.currentChanged.connect(
                lambda at: tools.setVisible(self.tabs.widget(at) is page)
            )

    async def _load(self, day: date) -> None:
        hub = self.hub
        try:
            book = await asyncio.to_thread(ended_day, hub.profile.folder, day)
        except JournalError as error:
            hub.told.emit("⚠ " + local(error.message), True)
            return
        hub.replica.book = book
        hub.refresh()
        if book.fills:
            self.tabs.tabs.setTabText(0, f"{tr('panel.fills')} {len(book.fills):,}")
        hub.told.emit(tr("past.nothing_sent"), False)


async def open_past_day(window: QWidget, hub: Hub) -> None:
    with hub.telling_refusals():
        days = [day for day in await hub.client.days() if day != hub.status.trade_date]
        if not days:
            hub.told.emit(tr("past.none"), False)
        elif await ask(chooser := DayChooser(window, days[::-1])):
            await hub.client.fetch(chooser.chosen)
            PastDay(window, hub, chooser.chosen).show()
