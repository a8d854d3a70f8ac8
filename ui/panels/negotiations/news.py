"""What the other side of a negotiation does, told whether or not an inbox is open."""

from collections.abc import Iterable
from datetime import timedelta

from PySide6.QtCore import QObject, Signal

from terminal.book.state import Negotiation
from terminal.client.orders.negotiations import seconds_left
from terminal.model.negotiation import NegotiationState
from terminal.refdata.calendar import beijing_now
from ui.widgets import deal_words
from ui.widgets.hub import Hub, NoticeKind
from ui.widgets.look import local, tr

_ENDED_BY_THEM = (NegotiationState.DECLINED, NegotiationState.WITHDRAWN, "expired")


def listed(hub: Hub) -> list[Negotiation]:
    """A reply stands under its request."""
    return [each for each in hub.book.negotiations.values() if not each.parent]


def waiting_for_us(hub: Hub) -> list[Negotiation]:
    return [each for each in listed(hub) if each.state == NegotiationState.OUR_TURN]


def countdown(hub: Hub, negotiations: Iterable[Negotiation]) -> str:
    """The time that is left for the first of them to expire, if any does."""
    now = beijing_now() + timedelta(milliseconds=hub.status.clock_offset_ms)
    times = (seconds_left(each, now) for each in negotiations)
    least = min((each for each in times if each is not None), default=None)
    return "" if least is None or hub.read_only else f"{least // 60}:{least % 60:02}"


class NegotiationMonitor(QObject):
    begun = Signal(object)  # by one of this window's tickets

    def __init__(self, parent: QObject, hub: Hub) -> None:
        super().__init__(parent)
        self._hub = hub
        self._told, self._followed = self._standing(), ""
        hub.bookChanged.connect(self._tell_news)
        hub.bookChanged.connect(self._tell_begun)
        hub.sent.connect(self._follow)

    def _follow(self, request_id: str) -> None:
        self._followed = request_id
        self._tell_begun()

    def _tell_begun(self) -> None:
        if negotiation := self._hub.book.negotiations.get(self._followed):
            self._followed = ""
            self.begun.emit(negotiation)

    def _standing(self) -> dict[Negotiation, tuple[str, int]]:
        negotiations = self._hub.book.negotiations.values()
        return {each: (each.state, each.revision) for each in negotiations}

    def _tell_news(self) -> None:
        """Of what the other side did. A deal is announced as a fill, and a reject as any other."""
        hub, before = self._hub, self._told
        self._told = self._standing()
        for each, (state, revision) in self._told.items():
            was, shown = before.get(each, ("", revision))
            if (was, shown) == (state, revision):
                continue
            is_fresh, is_known = not was or shown != revision, was or not each.incoming
            if state == NegotiationState.OUR_TURN and each.incoming and is_fresh:
                key = "inbox.notice_changed" if was else "inbox.notice_new"
                news = tr("inbox.notice_quote" if each.parent and not was else key)
            elif state in _ENDED_BY_THEM and each.reason and not each.parent and is_known:
                news = local(each.reason.message)
            elif state == NegotiationState.DONE and not each.business.fills:
                news = tr("negotiation.done")
            else:
                continue
            deal = deal_words.headline(hub, each.business, each.terms, theirs=each.incoming)
            kind: NoticeKind = "fill" if state == NegotiationState.DONE else "attention"
            hub.notify(kind, tr("deals.acting", action=news, deal=deal), each.gateway)
