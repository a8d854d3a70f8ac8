"""What a desk adds to the usual window: its banners, its notices, and the look of stale data."""

from functools import partial

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QGraphicsOpacityEffect, QWidget

from terminal.book.state import Order
from terminal.client.presence import DeskView
from terminal.model.status import OrderStatus
from ui.panels.desk.approvals import ApprovalsPage
from ui.panels.desk.people import PeoplePage
from ui.shell.banners import Banner, halt_banner
from ui.shell.dock import Panel
from ui.shell.workspace import Workspace
from ui.widgets import wording
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr

STALE_OPACITY = 0.45


class DeskMonitor(QObject):
    def __init__(self, workspace: Workspace, hub: Hub, view: DeskView) -> None:
        super().__init__(workspace)
        self._workspace, self._hub, self._view = workspace, hub, view
        self._is_stale = False
        workspace.pageBuilt.connect(self._connect_page)
        self._waiting = set(self.approvals.waiting())
        hub.statusChanged.connect(self._on_status)
        hub.bookChanged.connect(self._on_book)
        self._on_status()

    @property
    def approvals(self) -> ApprovalsPage:
        page: ApprovalsPage = self._workspace.page("approvals")
        return page

    def banners(self) -> list[Banner]:
        view, outage, due = self._view, self._hub.replica.outage, []
        if outage:
            since = f"{view.heard_at:%H:%M:%S}" if view.heard_at else ""
            key = "team.lost" if since else "team.unreached"
            due.append(Banner(tr(key, cause=outage, time=since)))
        if self._hub.status.halted:
            due.append(halt_banner(self._hub, self._workspace.main))
        if view.unanswered:
            due.append(Banner(tr("team.unanswered", count=len(view.unanswered)), "warning"))
        if not outage and (count := len(self.approvals.decidable())):
            text = tr("team.to_decide", count=count)
            due.append(Banner(text, "warning", tr("banner.show"), self._show_approvals))
        return due

    def _show_approvals(self) -> None:
        self._workspace.go_to("approvals")
        for order in self.approvals.decidable()[:1]:
            self.approvals.table.choose_item(order)

    def _connect_page(self, panel: Panel, page: QWidget) -> None:
        self._dim(panel)
        if isinstance(page, PeoplePage):
            page.traderChosen.connect(self._show_trader)

    def _show_trader(self, name: str) -> None:
        self._workspace.page("fills").filter.setText(name)
        self._workspace.bring("orders")
        self._workspace.page("orders").filter.setText(name)

    def _dim(self, panel: Panel) -> None:
        if panel.kind.group in ("orders", "day"):
            effect = partial(QGraphicsOpacityEffect, panel, opacity=STALE_OPACITY)
            panel.setGraphicsEffect(effect() if self._is_stale else None)  # type: ignore[arg-type]

    def _on_status(self) -> None:
        if (is_stale := self._hub.replica.outage is not None) != self._is_stale:
            self._is_stale = is_stale
            for panel in self._workspace.panels.values():
                self._dim(panel)
        self._settle()

    def _settle(self) -> None:
        """Say what became of the requests that the server did not answer."""
        replica = self._hub.replica
        if replica.is_current and (verdict := self._view.settle(replica.book)):
            self._hub.notify("attention", local(verdict))
            self._hub.broke.emit(local(verdict))

    def _on_book(self) -> None:
        approvals, hub = self.approvals, self._hub
        before, self._waiting = self._waiting, set(approvals.waiting())
        for order in (each for each in approvals.decidable() if each not in before):
            text = tr("team.asks", name=order.group.trader, order=approvals.sentence(order))
            hub.notify("attention", text, order.group.gateway)
        for order in before - self._waiting:
            if order.group.trader == self._view.name and not order.is_waiting:
                self._tell_decision(order)
        self._settle()

    def _tell_decision(self, order: Order) -> None:
        sentence = self.approvals.sentence(order)
        if order.status == OrderStatus.DENIED:
            text = tr("team.yours_denied", order=sentence, cause=wording.remark_text(order))
            self._hub.notify("reject", text)
            self._hub.told.emit(text, True)
        elif order.status not in (OrderStatus.CANCELLED, OrderStatus.EXPIRED):
            self._hub.notify("attention", tr("team.yours_approved", order=sentence))
