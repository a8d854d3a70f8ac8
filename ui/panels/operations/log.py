"""The day's platform states, connections, halts and alerts, newest first."""

from pathlib import Path

import numpy as np

from terminal.book.state import Notice
from terminal.client.journal.frames import StateChange, StateScan
from terminal.text import phrases, say
from ui.panels.operations.journal_table import JournalTable
from ui.tables.columns import Column
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import button
from ui.widgets.wording import clock_text


def _as_notice(change: StateChange) -> Notice:
    kind, _, as_it_came = change.state.partition(".")
    message = say(f"history_of.{kind}", state=phrases().get(change.state, as_it_came))
    return Notice(change.time, change.gateway, message)


class EventLog(JournalTable[Notice]):
    def __init__(self, hub: Hub) -> None:
        def text(notice: Notice) -> str:
            return ("⚠ " if notice.alarming else "") + local(notice.message)

        def moment(notice: Notice) -> str:
            return clock_text(notice.time, hub.status.clock_offset_ms)

        columns: list[Column[Notice]] = [
            Column(tr("column.time"), "00:00:00", moment, rank=lambda n: n.time),
            Column(tr("column.source"), "sz-fixed-income", lambda n: n.source, "muted"),
            Column(tr("column.event"), "", text, lambda n: "warning" if n.alarming else "text"),
        ]
        super().__init__(hub, tr("panel.log"), columns, tr("ops.no_notices"))
        self._events: list[Notice] = []
        self._notices_taken = 0
        self.tools = button(tr("history_of.alerts"), self._show, "chip", checkable=True)

    def _begin(self, path: Path) -> StateScan:
        self._events, self._notices_taken = [], 0
        return StateScan(path)

    def _take(self, found: list[StateChange]) -> None:
        notices = self.hub.book.notices[self._notices_taken :]
        if found or notices:
            self._notices_taken += len(notices)
            self._events += [*map(_as_notice, found), *notices]
            self._show()

    def _show(self) -> None:
        events = self._events
        order = np.argsort(np.array([each.time for each in events], np.int64), kind="stable")[::-1]
        if self.tools.isChecked():
            order = order[np.array([each.alarming for each in events], bool)[order]]
        self.show_items(events, order)
