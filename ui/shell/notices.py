"""Notices: a card in the window's corner and a sound, at most one of each in a burst."""

import time
from collections import Counter
from itertools import islice
from operator import attrgetter
from typing import get_args

from PySide6.QtCore import QObject, Qt
from PySide6.QtWidgets import QApplication, QFrame, QWidget

from terminal.book.orders.trades import contract_side
from terminal.book.state import SentRequest
from terminal.model.causes import DELIBERATE_PAUSES
from terminal.model.status import Outcome
from ui.panels.worked.parents import paused
from ui.shell import sounds
from ui.widgets import wording
from ui.widgets.hub import Hub, NoticeKind
from ui.widgets.look import local, tr
from ui.widgets.parts import Line, down, style
from ui.widgets.timers import delayed

GATHER_MS = 150
QUIET_MS = 1500  # after a sound, until the next
SHOWN_MS = 6000
WIDTH = 520
_BY_URGENCY: tuple[NoticeKind, ...] = get_args(NoticeKind)[::-1]
_TONES = {"fill": "title", "attention": "warning", "reject": "danger", "alarm": "danger"}


class Notices(QFrame):
    """It takes neither the keyboard nor a click, so it never interrupts a ticket."""

    def __init__(self, window: QWidget, hub: Hub) -> None:
        super().__init__(window)
        self._hub = hub
        self._counts: Counter[NoticeKind] = Counter()  # since the card appeared
        self._latest: dict[NoticeKind, str] = {}
        self._unheard: set[NoticeKind] = set()
        self.lines = {kind: Line(_TONES[kind]) for kind in _BY_URGENCY}
        self.setLayout(down(*self.lines.values(), margins=(12, 8), spacing=4))
        self.setAttribute(Qt.WidgetAttribute.WA_TransparentForMouseEvents)
        self.hide()
        self.gathering = delayed(GATHER_MS, self, self.announce)
        self._fading = delayed(SHOWN_MS, self, self._fade)
        hub.noticed.connect(self._gather)

    def is_on(self, what: str) -> bool:
        return str(self._hub.settings.value(what)) != "off"

    def toggle(self, what: str) -> None:
        self._hub.settings.setValue(what, "off" if self.is_on(what) else "on")

    def announce(self) -> None:
        if not self._unheard:
            return
        worst = next(kind for kind in _BY_URGENCY if kind in self._unheard)
        self._unheard.clear()
        self.gathering.start(QUIET_MS)
        self._fading.start()
        if self.is_on("sounds"):
            sounds.play(worst)
        if self.is_on("notices"):
            self._show_card()
            if worst != "fill":
                QApplication.alert(self.window())

    def _gather(self, kind: NoticeKind, text: str, count: int) -> None:
        self._counts[kind] += count
        self._latest[kind] = text
        self._unheard.add(kind)
        self._fading.stop()
        if not self.gathering.isActive():
            self.gathering.start(GATHER_MS)

    def _show_card(self) -> None:
        for kind, line in self.lines.items():
            count = self._counts[kind]
            text = self._latest.get(kind, "")
            line.setText(tr("notice.latest", count=f"{count:,}", text=text) if count > 1 else text)
            line.setVisible(bool(count))
        style(self, "notice", "good" if set(self._counts) == {"fill"} else "bad")
        window, height = self.window(), self.sizeHint().height()
        top = window.height() - height - 66  # above the status bar, and a table's buttons
        self.setGeometry(window.width() - WIDTH - 14, top, WIDTH, height)
        self.show()
        self.raise_()

    def _fade(self) -> None:
        self._counts.clear()
        self.hide()


class AlertMonitor(QObject):
    """Raises the notices for fills, rejects, unknown outcomes, paused parents and lost gateways."""

    def __init__(self, window: QWidget, hub: Hub) -> None:
        super().__init__(window)
        self._hub, self._began = hub, time.time_ns()
        self._connected = {gateway.id for gateway in hub.status.gateways if gateway.connected}
        self._start_over()
        hub.bookChanged.connect(self._on_book)
        hub.statusChanged.connect(self._on_status)

    def _start_over(self) -> None:
        book = self._hub.book
        self._source = book, book.generation
        self._fills, self._requests = len(book.fills), len(book.requests)
        self._waiting = {request: request.outcome for request in book.unsettled.values()}
        self._paused = set(paused(self._hub))

    def _on_book(self) -> None:
        book = self._hub.book
        if self._source != (book, book.generation):
            self._start_over()
        self._tell_fills()
        self._tell_pauses()
        requests = book.requests
        for request in islice(book.latest_requests(), len(requests) - self._requests):
            if request.first_sent > self._began:
                self._waiting[request] = Outcome.PENDING
        self._requests = len(requests)
        for request in [r for r, outcome in self._waiting.items() if r.outcome != outcome]:
            self._tell_outcome(request)

    def _tell_fills(self) -> None:
        hub, fills = self._hub, self._hub.book.fills
        seen, self._fills = self._fills, len(fills)
        live = {gateway.id for gateway in hub.profile.gateways if hub.is_live(gateway.id)}
        news = fills[seen:] if live else []
        groups = set(map(attrgetter("group"), news))
        wanted = {each for each in groups if each.gateway in live and hub.concerns(each)}
        if fresh := news if wanted == groups else [f for f in news if f.group in wanted]:
            fill, group = fresh[-1], fresh[-1].group
            text = tr(
                "notice.fill",
                side=wording.side_text(group.side),
                security=hub.with_name(group.security),
                size=wording.named_size(fill.quantity, group.kind.unit, group.side),
                price=wording.rate_text(group, fill.price),
            )
            if contract_side(fill.order):
                text = tr("deals.done", deal=wording.order_sentence(fill.order, ""))
            hub.notify("fill", text, count=len(fresh))

    def _tell_pauses(self) -> None:
        hub, known, self._paused = self._hub, self._paused, set(paused(self._hub))
        for parent in self._paused - known:
            if (why := parent.order.reason) and why.code not in DELIBERATE_PAUSES:
                named = hub.order_sentence(parent.order)
                hub.notify("alarm", tr("parents.paused_notice", order=named, cause=why.message))

    def _tell_outcome(self, request: SentRequest) -> None:
        hub, order = self._hub, request.order
        del self._waiting[request]
        if order.is_waiting or request.outcome == Outcome.PENDING:  # its answer is still to come
            self._waiting[request] = request.outcome
        is_bad = request.outcome in (Outcome.UNKNOWN, Outcome.REJECTED)
        if not (is_bad and hub.concerns(order.group)):
            return
        sentence = hub.order_sentence(order)
        if request.outcome == Outcome.UNKNOWN:
            self._waiting[request] = Outcome.UNKNOWN
            hub.notify("alarm", tr("notice.unknown", order=sentence))
            return
        key = "notice.cancel_rejected" if request.entry.cancels else "notice.rejected"
        cause = local(request.reason.message) if request.reason else ""
        hub.notify("reject", tr(key, order=sentence, cause=cause), request.entry.gateway)

    def _on_status(self) -> None:
        hub, before = self._hub, self._connected
        self._connected = {gateway.id for gateway in hub.status.gateways if gateway.connected}
        if before and not hub.status.gateways and hub.replica.outage:
            hub.notify("alarm", tr("team.notice_lost" if hub.desk else "notice.no_engine"))
        for gateway in hub.status.gateways:
            if gateway.id in before - self._connected and gateway.reason:
                hub.notify("alarm", tr("notice.lost", gateway=gateway.id, cause=gateway.reason))
