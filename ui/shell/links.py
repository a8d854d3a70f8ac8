"""Link groups, whose panels follow one security, and the way from any panel to a ticket."""

from functools import partial

import msgspec
from PySide6.QtCore import QObject
from PySide6.QtWidgets import QWidget

from terminal.business.instruction import Row
from ui.shell.dock import LINKS, Panel
from ui.shell.layout_switch import KEEP_MS
from ui.shell.workspace import Workspace
from ui.tickets.panel import TicketPanel
from ui.widgets.hub import Hub
from ui.widgets.settings import read_json
from ui.widgets.timers import every

_TO_TICKET = {
    "rowChosen": "take_row",
    "offerTaken": "take_offer",
    "actionChosen": "act_on",
    "ticketWanted": "take_focus",
}


class Links(QObject):
    def __init__(self, workspace: Workspace, hub: Hub) -> None:
        super().__init__(workspace)
        self._workspace, self._hub = workspace, hub
        self.securities: dict[str, str] = {}  # by group
        self._setting = hub.own_setting("shown_securities")
        self._kept: dict[str, str] = {}  # by group, and by panel where its group has none
        self._recalled: dict[str, str] = {}  # those of them that are yet to be shown
        workspace.pageBuilt.connect(self._connect)
        hub.quotesChanged.connect(self._show_recalled)
        every(KEEP_MS, self, self.keep)

    def recall(self) -> None:
        """Turn back to the securities that were left, each once the day's files list it."""
        self._kept = read_json(self._hub.settings, self._setting, dict[str, str]) or {}
        self._recalled = dict(self._kept)
        self._show_recalled()

    def keep(self) -> None:
        shown = self._recalled | self.securities
        for panel in self._workspace.panels.values():
            if panel.link in self.securities:
                shown.pop(panel.id, None)
            elif panel.is_built and (security := _security_of(panel.page)):
                shown[panel.id] = security
        if shown != self._kept:
            self._hub.settings.setValue(self._setting, msgspec.json.encode(shown).decode())
            self._kept = shown

    def set_link(self, panel: Panel, link: str) -> None:
        """A blank one leaves it to itself."""
        panel.link = link
        if panel.dock:
            panel.dock.show_link()
        self._catch_up(panel, panel.page)

    def turn(self, source: Panel, security: str) -> None:
        if not (source.link and security):
            return
        self.securities[source.link] = security
        for panel in list(self._workspace.panels.values()):
            if panel is not source and panel.is_built and panel.link == source.link:
                self._catch_up(panel, panel.page)

    def tickets_for(self, panel: Panel | None) -> TicketPanel:
        """In sight. It is that of the panel's link group, if the group has one."""
        page = self._workspace.bring(self._workspace.find("tickets", panel)).page
        assert isinstance(page, TicketPanel)
        return page

    def _connect(self, panel: Panel, page: QWidget) -> None:
        for name, method in _TO_TICKET.items():
            if signal := getattr(page, name, None):
                signal.connect(partial(self._pass_on, panel, method))
        if signal := getattr(page, "taken", None):
            signal.connect(partial(self._take, panel))
        if signal := getattr(page, "securityChosen", None):
            signal.connect(partial(self.turn, panel))
        self._catch_up(panel, page)
        self._show_own(panel, page)

    def _show_recalled(self) -> None:
        """What has been chosen meanwhile stays, and a ticket that is open begins blank."""
        if not self._recalled:
            return
        listed = [link for link in LINKS if self._hub.master.get(self._recalled.get(link, ""))]
        for link in listed:
            self.securities.setdefault(link, self._recalled.pop(link))
        for panel in list(self._workspace.panels.values()):
            if panel.is_built:
                self._show_own(panel, panel.page)
                if panel.link in listed and _security_of(panel.page) == "":
                    self._catch_up(panel, panel.page)

    def _show_own(self, panel: Panel, page: QWidget) -> None:
        if self._hub.master.get(self._recalled.get(panel.id, "")):
            security = self._recalled.pop(panel.id)
            if _security_of(page) == "" and hasattr(page, "follow"):
                page.follow(security)

    def _catch_up(self, panel: Panel, page: QWidget) -> None:
        if (security := self.securities.get(panel.link)) and hasattr(page, "follow"):
            page.follow(security)

    def _pass_on(self, panel: Panel, method: str, *given: Row | object) -> None:
        getattr(self.tickets_for(panel), method)(*given)

    def _take(self, panel: Panel, security: str, side: int | None, price: str) -> None:
        """A click on a price asks for a ticket. One on a name stays within its link group."""
        if price or self._workspace.find("tickets", panel).link == panel.link or not panel.link:
            self.tickets_for(panel).load(security, side, price)
        self.turn(panel, security)


def _security_of(page: QWidget) -> str | None:
    """That of a ladder or a chart, which may be blank. None for any other page."""
    return getattr(page, "security", None) if hasattr(page, "follow") else None
