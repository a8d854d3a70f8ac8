"""Warning banners that stay until their cause ends."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from PySide6.QtWidgets import QApplication, QWidget

from terminal.book.negotiations.contract_checks import gap_warning, unlisted_warning
from terminal.client import GatewayPhase
from terminal.files.profiles.draft import simulator_command
from terminal.files.profiles.loading import DEMO
from terminal.model.causes import LineFault
from terminal.model.feeds import FeedState
from ui.panels.operations.feeds import FeedMonitor
from ui.shell.header import lift_halt
from ui.widgets.dialogs import Question, ask
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import across, button, clear, down, framed, label

MOST_GATEWAYS = 2
MOST_CONTRACTS = 2  # the close names them all


class Banner(NamedTuple):
    text: str
    tone: str = "danger"
    action: str = ""
    act: Callable[[], None] | None = None


def halt_banner(hub: Hub, owner: QWidget) -> Banner:
    desk, text = hub.desk, tr("banner.halted")
    if desk and (by := desk.halted_by):
        text = tr("team.you_halted_yourself" if by == desk.name else "team.you_are_halted", by=by)
    if desk and not desk.may_lift:
        return Banner(text)
    return Banner(text, "danger", tr("window.lift"), partial(lift_halt, hub, owner))


class Banners(QWidget):
    def __init__(
        self,
        hub: Hub,
        feeds: FeedMonitor,
        show_unknown: Callable[[], None],
        of_desk: Callable[[], list[Banner]],
    ) -> None:
        super().__init__()
        self._hub, self._show_unknown = hub, show_unknown
        self._feeds, self._mishap = feeds, ""
        self._closed: set[str] = set()  # the banners of test systems that have been read
        self._of_desk = of_desk  # which come first
        self.texts: list[str] = []
        self._layout = down(spacing=2)
        self.setLayout(self._layout)
        hub.statusChanged.connect(self._refresh)
        hub.bookChanged.connect(self._refresh)
        feeds.changed.connect(self._refresh)
        hub.broke.connect(self.show_mishap)
        self._refresh()

    def show_mishap(self, text: str) -> None:
        self._mishap = text
        self._refresh()

    def _due(self) -> list[Banner]:
        hub, status, due = self._hub, self._hub.status, self._of_desk()
        if hub.replica.outage and not hub.desk:
            due.append(Banner(tr("banner.no_engine", cause=hub.replica.outage)))
        if status.unusable:
            text = tr("rebuild.banner", cause=status.unusable)
            due.append(Banner(text, "danger", tr("rebuild.button"), self._rebuild))
        elif status.disk:
            due.append(Banner(tr("banner.disk", cause=status.disk)))
        for warning in gap_warning(status.gaps):
            due.append(Banner(local(warning), "danger", tr("carry.button"), self._settle_gaps))
        unlisted = hub.book.contract_checks.unlisted
        due += [Banner(local(unlisted_warning(c)), "warning") for c in unlisted[:MOST_CONTRACTS]]
        if status.halted and not hub.desk:
            due.append(halt_banner(hub, self))
        if count := hub.book.unknown_count:
            text = tr("banner.unknown", count=count)
            due.append(Banner(text, "warning", tr("banner.show"), self._show_unknown))
        stopped = (g for g in status.gateways if g.phase == GatewayPhase.STOPPED)
        for gateway in [g for g in stopped if g.reason != status.unusable][:MOST_GATEWAYS]:
            text = tr("banner.stopped", gateway=gateway.id, cause=local(gateway.reason or ""))
            reconnect = partial(self._reconnect, gateway.id)
            due.append(Banner(text, "danger", tr("window.reconnect"), reconnect))
        if self._lacks_simulator():
            command = simulator_command(hub.profile_name)
            copy = partial(QApplication.clipboard().setText, command)
            text = tr("banner.no_simulator", command=command)
            due.append(Banner(text, "warning", tr("editor.copy"), copy))
        else:
            due += self._of_feeds()[:MOST_GATEWAYS]
        if self._mishap:
            dismiss = partial(self.show_mishap, "")
            due.append(Banner(self._mishap, "warning", tr("dialog.close"), dismiss))
        return due

    def _of_feeds(self) -> list[Banner]:
        states, due = {feed.id: feed.state for feed in self._feeds.feeds}, []
        for name, text in self._feeds.troubles.items():
            if states.get(name) is FeedState.STOPPED:
                again = partial(self._reconnect, name)
                due.append(Banner(text, "danger", tr("window.reconnect"), again))
            elif states.get(name) is not FeedState.LIVE:
                due.append(Banner(text))
            elif text not in self._closed:
                due.append(Banner(text, "warning", tr("dialog.close"), partial(self._close, text)))
        return sorted(due, key=lambda banner: banner.tone != "danger")

    def _close(self, text: str) -> None:
        self._closed.add(text)
        self._refresh()

    def _reconnect(self, gateway_id: str) -> None:
        self._hub.request(self._hub.client.reconnect(gateway_id))

    def _rebuild(self) -> None:
        hub, question = self._hub, self._question("rebuild")

        async def work() -> None:
            if await ask(question):
                for receipt in await hub.attempt(hub.client.rebuild()):
                    hub.broke.emit(local(receipt.reason or ""))

        hub.spawn(work())

    def _settle_gaps(self) -> None:
        hub, days = self._hub, [gap.day for gap in self._hub.status.gaps]
        hub.request_if(self._question("carry"), partial(hub.client.register_contracts, gaps=days))

    def _question(self, topic: str) -> Question:
        words = (tr(f"{topic}.{part}") for part in ("question", "action", "explained"))
        return self._hub.safe_question(self, *words)

    def _lacks_simulator(self) -> bool:
        hub, gateways = self._hub, self._hub.status.gateways
        own = hub.profile.environment == "simulation" and hub.profile_name != DEMO
        causes = {gateway.reason.cause if gateway.reason else "" for gateway in gateways}
        return own and causes == {LineFault.UNREACHABLE}

    def _refresh(self) -> None:
        due = self._due()
        if (texts := [banner.text for banner in due]) == self.texts:
            return
        self.texts = texts
        clear(self._layout)
        for banner in due:
            text = label(f"⚠  {banner.text}", "title", wrap=True)
            line = across(text, margins=(10, 2), grow=text)
            if banner.act:
                line.addWidget(button(banner.action, banner.act))
            self._layout.addWidget(framed(line, banner=banner.tone))
