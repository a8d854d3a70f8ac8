"""Who is on the desk, how much of their limit each has used, and what they have traded."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QSplitter

from terminal.book.reports import traders
from terminal.book.reports.traders import TraderHolding
from terminal.client.presence import DeskView, Person
from terminal.profile import Role
from ui.panels.day.averages import security_columns
from ui.panels.day.limits import share_column
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.panel import LazyPanel
from ui.tables.table import Table
from ui.widgets.hub import Hub
from ui.widgets.look import tr
from ui.widgets.parts import button, caption


class PeoplePage(LazyPanel):
    traderChosen = Signal(str)

    def __init__(self, hub: Hub, view: DeskView) -> None:
        super().__init__(hub)
        self._view = view
        self.table = self.add_table(tr("team.desk"), self._columns(), key=lambda p: p.member.name)
        self.holdings = Table(
            hub, tr("sheet.positions"), self._holding_columns(), key=lambda line: line.group
        )
        self.halt_button = button(tr("team.halt"), self.toggle_halt)
        self.orders_button = button(tr("team.show_orders"), self._show_orders)
        sides = QSplitter(childrenCollapsible=False)
        sides.addWidget(self.table)
        sides.addWidget(self.holdings)
        sides.setSizes([5750, 4250])
        self.lay_out(sides, tools=(self.orders_button, self.halt_button))
        self.table.rows.selectionChanged.connect(self._show_chosen)
        self.table.opened.connect(lambda: self._show_orders())
        hub.statusChanged.connect(self.refresh_soon)

    def refresh(self) -> None:
        self.table.fill(self._view.people(self.hub.book))
        self._show_chosen()

    def totals_text(self) -> str:
        members = self._view.members
        if self.hub.replica.outage:
            return tr("team.presence_unknown")
        return tr("team.present", count=sum(m.windows > 0 for m in members), total=len(members))

    def toggle_halt(self) -> None:
        """A halt goes at once, since nothing is lost by one that was not meant."""
        if (person := self.table.chosen) is None:
            return
        name, hub = person.member.name, self.hub
        if not person.member.halted_by:
            hub.request(hub.client.halt(True, name))
            return
        question = hub.safe_question(self, tr("team.lift_question", name=name), tr("window.lift"))
        hub.request_if(question, partial(hub.client.halt, False, name))

    def _show_orders(self) -> None:
        if person := self.table.chosen:
            self.traderChosen.emit(person.member.name)

    def _show_chosen(self) -> None:
        hub, person = self.hub, self.table.chosen
        lines = traders.holdings(hub.book, person.member.name) if person else []
        self.holdings.fill(lines)
        self.holdings.empty_text = tr(
            "blotter.no_fills" if person and person.day else "team.choose"
        )
        trades = person is not None and person.member.role != Role.VIEWER
        key = "team.lift" if person and person.member.halted_by else "team.halt"
        self.halt_button.setText(caption(tr(key)))
        self.halt_button.setVisible(hub.is_supervisor)
        self.halt_button.setEnabled(trades and not hub.replica.outage)
        self.orders_button.setEnabled(trades)

    def _state(self, person: Person) -> tuple[str, str]:
        member = person.member
        if self.hub.replica.outage:
            return "?", "muted"
        sign, key = ("●", "team.online") if member.windows else ("○", "team.offline")
        if member.halted_by:
            return f"{sign} {tr('team.halted')}", "danger"
        return f"{sign} {tr(key)}", "good" if member.windows else "muted"

    def _columns(self) -> list[Column[Person]]:
        return [
            Column(tr("team.user"), tr("sample.trader"), lambda each: each.member.name),
            Column(
                tr("team.role"),
                tr("role.supervisor"),
                lambda each: tr(f"role.{each.member.role}"),
                "muted",
            ),
            col.status(
                tr("team.sample_state"), lambda p: self._state(p)[0], lambda p: self._state(p)[1]
            ),
            col.number(
                tr("team.working"), "000", lambda each: each.day.working if each.day else None
            ),
            col.number(tr("team.fills"), "000", lambda each: each.day.fills if each.day else None),
            col.round_money(tr("team.used"), "¥000.0m", lambda p: p.day.used if p.day else None),
            share_column(tr("team.share"), "100%", lambda each: each.usage),
        ]

    def _holding_columns(self) -> list[Column[TraderHolding]]:
        return [
            *security_columns(self.hub),
            col.side(tr("team.net"), tr("team.sample_side"), lambda line: line.net_side),
            col.size(tr("column.size"), lambda line: line.net_size, lambda line: line.unit),
            col.account(lambda e: e.group.account),
        ]
