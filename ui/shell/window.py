"""The main window."""

from collections.abc import Awaitable, Callable
from functools import cached_property, partial
from threading import Thread
from typing import Any

from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtGui import (
    QAction,
    QCloseEvent,
    QHideEvent,
    QKeySequence,
    QPaintEvent,
    QShortcut,
    QShowEvent,
)
from PySide6.QtWidgets import QApplication, QDialog, QWidget

from terminal.book.state import Negotiation
from terminal.text import words
from ui.panels.alerts.dialog import ALERT_KEY, ask_for_alert
from ui.panels.baskets.run import BasketSending
from ui.panels.baskets.window import BasketWindow
from ui.panels.blotters.orders import OrderBlotter
from ui.panels.day.status_bar import DayStatusBar
from ui.panels.funding.cash import flow_dialog
from ui.panels.negotiations.batches import ContractBatches
from ui.panels.negotiations.news import NegotiationMonitor
from ui.panels.operations.fault_injection import FaultPanel
from ui.panels.operations.feeds import FeedMonitor
from ui.panels.operations.lights import Lights
from ui.panels.worked.parents import working
from ui.shell.arranging import Arranging
from ui.shell.banners import Banners
from ui.shell.desk import DeskMonitor
from ui.shell.dock import Panel
from ui.shell.dock_area import DockArea, SideWindow
from ui.shell.dragging import TabDragging
from ui.shell.finder import Finder
from ui.shell.header import Header, halt, lift_halt
from ui.shell.headline import Headline
from ui.shell.layout_switch import LayoutSwitch, LayoutTabs
from ui.shell.layouts import SUPPLIED
from ui.shell.links import Links
from ui.shell.menu import Command, MainMenu
from ui.shell.notices import AlertMonitor, Notices
from ui.shell.past import open_past_day
from ui.shell.status_line import StatusLine
from ui.shell.stray_keys import StrayKeys
from ui.shell.support import save_diagnostics, show_about
from ui.shell.switching import edit_profile, may_leave, new_profile, switch_profile
from ui.shell.trading_keys import TradingKeys
from ui.shell.workspace import Workspace
from ui.tickets.address_book import edit_address_book
from ui.tickets.panel import TicketPanel
from ui.widgets.dialogs import Question, ask
from ui.widgets.focus import FocusGuard
from ui.widgets.hub import Hub
from ui.widgets.look import look, tr
from ui.widgets.parts import button, down, framed
from ui.widgets.type_ahead import RelayDialog

NEXT_WINDOW_MS = 150  # well over what it takes to show and paint one


def _page(name: str) -> Any:
    return property(lambda window: window.workspace.page(name))


class Window(DockArea):
    preferenceChosen = Signal(str, object)
    profileChosen = Signal(str)
    quitAgreed = Signal()

    # Of each kind, the page that is in use.
    tickets: TicketPanel = _page("tickets")
    orders: OrderBlotter = _page("orders")
    fills, inbox, contracts, market = map(_page, ("fills", "inbox", "contracts", "watch"))

    def __init__(self, hub: Hub, *, demo: bool) -> None:
        super().__init__()
        self.hub, self._demo, self._is_newly_shown = hub, demo, False
        environment = tr(f"environment.{hub.profile.environment}")
        self.setWindowTitle(f"[{environment}] {hub.profile.name} — {tr('window.name')}")
        self._feeds = FeedMonitor(self, hub)
        self.workspace = Workspace(self, hub, self._side_window, partial(self._top, brief=True))
        self.workspace.pageBuilt.connect(self._connect_page)
        self.links, self.layouts = Links(self.workspace, hub), LayoutSwitch(self.workspace, hub)
        self.arranging = Arranging(self.workspace, self.links, self.layouts)
        self.keys = TradingKeys(self.workspace, self.links)
        self.menu, self.notices = MainMenu(self), Notices(self, hub)
        self.desk = DeskMonitor(self.workspace, hub, hub.desk) if hub.desk else None
        self.header, self.banners = self._header(), self._banners()
        self.lights = self.header.lights
        self.signs = DayStatusBar(hub, partial(self._raise, "limits"), self.profileChosen.emit)
        self.headline = Headline(hub, self.signs, self.workspace.go_to)
        self.news, self.trouble = _status_bar(self, hub), FaultPanel(hub) if demo else None
        self._assemble()
        self._fill_menu()
        self._stray_keys = StrayKeys(self.workspace, hub)
        TabDragging(self.workspace)
        FocusGuard(self)
        AlertMonitor(self, hub)
        NegotiationMonitor(self, hub).begun.connect(self._show_begun)
        if isinstance(app := QApplication.instance(), QApplication):
            app.focusChanged.connect(self._lend_halt_key)

    @cached_property
    def basket(self) -> BasketWindow:
        return BasketWindow(self, self.hub, demo=self._demo)

    @property
    def leaving_basket(self) -> BasketSending | None:
        """It must be stopped before the window goes, since nobody could stop it later."""
        basket = self.findChild(BasketWindow)
        return basket.run if basket and basket.run.is_sending else None

    def bring(self, which: str | QWidget) -> Any:
        """Show a panel, by its kind's name or its page, and return the page."""
        panel = which if isinstance(which, str) else self.workspace.panel_of(which)
        assert panel is not None
        return self.workspace.bring(panel).page

    def arrange(self, *, remembered: bool) -> None:
        """Call once the window has its size."""
        name = self.layouts.store.current if remembered else SUPPLIED[0]
        self.layouts.open(name, as_left=remembered)
        if remembered:
            self.links.recall()
        self.orders.refresh()  # Cancel all needs it, in any layout

    def remember(self) -> None:
        self.hub.settings.setValue("geometry", self.saveGeometry())
        self.layouts.keep()
        self.links.keep()

    def find_anything(self) -> None:
        arranging = self.arranging
        commands = [*arranging.commands(), *self.menu.commands, *arranging.action_commands()]
        owner = self.workspace.active_window
        if self.hub.status.halted and not self.header.halt_button.isHidden():
            commands.append(Command(words("window.lift"), partial(lift_halt, self.hub, owner)))
        ask(Finder(owner, self.hub, commands, self.keys.tickets))

    def set_alert(self) -> None:
        """On what the panel in use shows, or else on its link group's security."""
        owner, panel = self.workspace.active_window, self.workspace.focused
        for widget in (panel.focusWidget(), panel.page) if panel else ():
            if act := getattr(widget, "set_alert", None):
                act()
                return
        ask_for_alert(owner, self.hub, self.links.securities.get(panel.link if panel else "", ""))

    def closeEvent(self, event: QCloseEvent) -> None:
        event.ignore()  # the engine logs out first
        self.hub.spawn(self._ask_to_quit())

    def showEvent(self, event: QShowEvent) -> None:
        self._is_newly_shown |= not event.spontaneous()

    def hideEvent(self, event: QHideEvent) -> None:
        for window in self.workspace.other_windows if not event.spontaneous() else ():
            window.hide()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        if self._is_newly_shown:
            self._is_newly_shown, calendar = False, self.hub.profile.market.calendar
            QTimer.singleShot(NEXT_WINDOW_MS, self, self._show_next_window)
            # The holidays are slow to import, and the engine is not up yet.
            loading = Thread(target=calendar.after, args=[self.hub.book.trade_date])
            QTimer.singleShot(0, self, loading.start)

    def _show_next_window(self) -> None:
        """One at a time, so that their first painting is no stall."""
        hidden = [window for window in self.workspace.other_windows if window.isHidden()]
        if self.isVisible() and hidden:
            active = QApplication.activeWindow()
            hidden[0].show()
            (keeper := active if isinstance(active, QDialog) else self).activateWindow()
            if keeper is self and self.workspace.is_shown("tickets"):
                self.workspace.go_to("tickets")
            QTimer.singleShot(NEXT_WINDOW_MS, self, self._show_next_window)

    def _assemble(self) -> None:
        menu_button = button(tr("window.menu"), self.menu)
        menu_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.header.before.addWidget(LayoutTabs(self.layouts))
        self.header.after.addWidget(menu_button)
        self.crown(self.header, self.headline, self.banners)
        if self.trouble:
            self.statusBar().addPermanentWidget(self.trouble)

    def _raise(self, name: str) -> None:
        """The keyboard stays where it is."""
        self.workspace.bring(name).window().raise_()

    def _header(self, *, brief: bool = False) -> Header:
        lights = Lights(self.hub, self._feeds, brief=brief)
        lights.clicked.connect(self._raise)
        return Header(self.hub, lights, self.keys.cancel_all, brief=brief)

    def _banners(self) -> Banners:
        of_desk = self.desk.banners if self.desk else list
        return Banners(self.hub, self._feeds, self.keys.show_unknown, of_desk)

    def _top(self, *, brief: bool = False) -> QWidget:
        """What every window shows above its panels."""
        return framed(down(self._header(brief=brief), self._banners(), spacing=1), top=True)

    def _side_window(self) -> DockArea:
        window = SideWindow(self, self._top())
        window.closeWanted.connect(self.workspace.close_window)
        _status_bar(window, self.hub)
        self.menu.bind_keys(window)
        self._stray_keys.listen_to(window)
        return window

    def _connect_page(self, panel: Panel, page: QWidget) -> None:
        if isinstance(page, TicketPanel):
            page.basketWanted.connect(lambda: self.basket.present())

    def _show_begun(self, negotiation: Negotiation) -> None:
        """What a ticket has just begun is shown, unless it began in the register."""
        if not negotiation.terms.contract:
            self.bring("inbox")
            self.orders.rows.choose_none()  # F3 now means what was just sent
        self.inbox.choose(negotiation)

    def _fill_menu(self) -> None:
        add, spawn = self.menu.add, self.hub.spawn
        settings, prefer = self.hub.settings, self.preferenceChosen.emit
        add("trade", "find.menu", self.find_anything, "Ctrl+K")
        add("trade", "board.menu", self.keys.toggle_market, "F10")
        add("trade", "alerts.new", self.set_alert, ALERT_KEY)
        add("trade", "menu.businesses", lambda: self.keys.tickets().pick())
        add("trade", "menu.basket", lambda: self.basket.choose_file(), "Ctrl+O")
        add("trade", "basket.paste_menu", self._paste, "Ctrl+V")
        if self._demo:
            add("trade", "basket.example", lambda: self.basket.show_example())
        add("trade", "batch.repay_all_menu", ContractBatches(self, self.hub).repay_all)
        add("trade", "parties.menu", partial(edit_address_book, self, self.hub))
        add("day", "day.morning_menu", self.signs.open_morning)
        add("day", "cash.enter", lambda: ask(flow_dialog(self, self.hub, "")))
        add("day", "day.close_menu", self.signs.open_close)
        add("day", "past.menu", lambda: spawn(open_past_day(self, self.hub)))
        if not (self._demo or self.desk):  # a desk's settings are its server's
            add("profile", "editor.menu_edit", lambda: spawn(self._leave_for(edit_profile)))
        add("profile", "editor.menu_new", lambda: spawn(self._leave_for(new_profile)))
        add("profile", "editor.menu_switch", lambda: spawn(self._leave_for(switch_profile)))
        language = "en" if look.language == "zh" else "zh"
        add("look", f"workspace.in_{language}", partial(prefer, "language", language))
        theme = "dark" if settings.value("theme") == "light" else "light"
        add("look", f"menu.{theme}", partial(prefer, "theme", theme))
        colour = "red" if settings.value("buy_colour") == "green" else "green"
        add("look", f"menu.{colour}_buys", partial(prefer, "buy_colour", colour))
        for what in ("sounds", "notices"):
            switch = add("look", f"notice.{what}", partial(self.notices.toggle, what))
            switch.setCheckable(True)
            self.menu.aboutToShow.connect(partial(self._mark_switch, switch, what))
            self._mark_switch(switch, what)
        add("help", "menu.keys", self._show_keys)
        add("help", "diagnostics.menu", lambda: spawn(save_diagnostics(self, self.hub)))
        add("help", "about.menu", partial(show_about, self, self.hub))
        add("help", "menu.quit", self.close, "Ctrl+Q")
        self.menu.commands.append(Command(words("window.halt"), partial(halt, self.hub), "F12"))
        self._bind_halt(self)
        self.keys.fill(self.menu)
        self.arranging.fill(self.menu)
        self.menu.bind_keys(self)

    def _paste(self) -> None:
        if not (self.workspace.is_shown("tickets") and self.tickets.paste_line()):
            self.basket.paste()

    def _mark_switch(self, switch: QAction, what: str) -> None:
        switch.setChecked(self.notices.is_on(what))

    def _bind_halt(self, window: QWidget) -> None:
        """For the whole program, since an open menu or list shuts out a window's own keys."""
        key = QShortcut(QKeySequence("F12"), window, autoRepeat=False)
        key.setContext(Qt.ShortcutContext.ApplicationShortcut)
        for pressed in (key.activated, key.activatedAmbiguously):  # a dialog has the key too
            pressed.connect(partial(halt, self.hub))

    def _lend_halt_key(self, _: QWidget | None, focused: QWidget | None) -> None:
        """A dialog shuts out the window's keys, and a halt cannot wait for it to close."""
        dialog = focused.window() if focused else None
        if not isinstance(dialog, QDialog) or dialog.property("halts"):
            return
        owner: QObject | None = dialog
        while owner is not None and owner is not self:
            owner = owner.parent()
        if owner is self:
            dialog.setProperty("halts", True)
            self._bind_halt(dialog)
            if isinstance(dialog, RelayDialog) or not dialog.isModal():
                cancel_all = partial(self._cancel_all_over, dialog)
                QShortcut(QKeySequence("F9"), dialog, cancel_all, autoRepeat=False)

    def _cancel_all_over(self, dialog: QWidget) -> None:
        """What waits for an Enter closes first, or a second Enter would send an order."""
        while isinstance(dialog, RelayDialog):
            dialog.close_for_click()
            dialog = (dialog.parentWidget() or self).window()
        self.orders.cancel_all(dialog)

    async def _leave_for(self, choose: Callable[[QWidget, Hub], Awaitable[str]]) -> None:
        name = await choose(self, self.hub)
        if name and await may_leave(self, self.hub, name, self.orders.working_count()):
            self.profileChosen.emit(name)

    def _show_keys(self) -> None:
        facts = [line.partition("=")[::2] for line in tr("menu.key_list").split("|")]
        ask(Question(self, tr("menu.keys"), facts=facts))

    async def _ask_to_quit(self) -> None:
        parents = len(working(self.hub))
        if count := self.orders.working_count() + parents:
            said = tr("dialog.quit", count=count), tr("menu.quit")
            notes = [tr("dialog.quit_note"), *[tr("parents.quit_note")] * bool(parents)]
            where = self.hub.profile.environment
            if not await ask(Question(self, *said, environment=where, notes=notes)):
                return
        self.quitAgreed.emit()


def _status_bar(window: DockArea, hub: Hub) -> StatusLine:
    window.statusBar().setSizeGripEnabled(False)
    window.statusBar().setContentsMargins(8, 0, 6, 0)
    window.statusBar().addWidget(line := StatusLine(hub), 1)
    return line
