"""The day's parent orders, with their progress."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from terminal.book.orders.trades import parent_price
from terminal.book.state import OrderGroup, ParentOrder
from terminal.model.algo import ParentState
from terminal.text import words
from ui.panels.actions import Action, offer
from ui.panels.blotters.order_columns import paint_progress
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.panel import LazyPanel
from ui.tickets.confirmation import send_confirmed
from ui.widgets import wording
from ui.widgets.dialogs import Question
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr

_MARKS = {ParentState.WORKING: ("▶ ", "accent"), ParentState.PAUSED: ("⚠ ", "warning")}


def working(hub: Hub) -> list[ParentOrder]:
    """Those that this user may stop."""
    found = (each for each in hub.book.parents.values() if each.state is ParentState.WORKING)
    return [parent for parent in found if hub.may_touch(parent.order)]


def paused(hub: Hub) -> list[ParentOrder]:
    """Those that wait for this user to resume or cancel them."""
    found = (p for p in hub.book.parents.values() if p.state is ParentState.PAUSED and p.unsent)
    return [parent for parent in found if hub.concerns(parent.order.group)]


def messages_text(hub: Hub) -> str:
    """The busiest account's orders and cancels, against the day's threshold."""
    counts = hub.book.message_counts
    account = max(counts, key=lambda name: counts[name].total, default="")
    return local(counts[account].summary(account)) if account else ""


class ParentsPage(LazyPanel):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self.table = self.add_table(
            tr("parents.title"), self._columns(), tr("parents.none"), lambda parent: parent.id
        )
        # The id, account, average, code and method
        self.table.fitting.first_to_go = (11, 10, 6, 0, 9)
        offer(self, self.table, PARENT_ACTIONS)
        self.table.rows.selectionChanged.connect(self._show_totals)
        self.lay_out(self.table, tools=tuple(each.button(self) for each in PARENT_ACTIONS))

    def refresh(self) -> None:
        self.table.fill([*self.hub.book.parents.values()][::-1])

    def totals_text(self) -> str:
        if (chosen := self.table.chosen) and chosen.state is ParentState.PAUSED:
            return f"⚠ {wording.remark_text(chosen.order)}"  # a narrow table has no room for it
        states = [parent.state for parent in self.table.shown]
        counts = (f"{tr(f'parent_state.{each}')} {states.count(each)}" for each in _MARKS)
        return "    ".join([*counts, messages_text(self.hub)])

    def pause(self) -> None:
        """It only lessens what is sent, so nothing is asked."""
        if parents := self._chosen(lambda each: each.state is ParentState.WORKING, "working"):
            self.hub.request(self.hub.client.pause([each.id for each in parents]))

    def resume(self) -> None:
        if parents := self._chosen(lambda each: each.state is ParentState.PAUSED, "paused"):
            resume = partial(self.hub.client.resume, [each.id for each in parents])
            self.hub.request(send_confirmed(self.hub, self._question("resume", parents), resume))

    def cancel_chosen(self) -> None:
        if parents := self._chosen(lambda each: each.is_open or bool(each.live), "open"):
            orders, day = [each.order for each in parents], self.hub.book.trade_date
            question = self._question("cancel", parents)
            self.hub.request_if(question, lambda: self.hub.client.cancel(orders, day))

    def _chosen(self, fits: Callable[[ParentOrder], bool], which: str) -> list[ParentOrder]:
        if not (parents := list(filter(fits, self.table.selection))):
            self.hub.told.emit(tr(f"parents.choose_{which}"), True)
        return parents

    def _question(self, verb: str, parents: list[ParentOrder]) -> Question:
        return Question(
            self.window(),
            tr(f"parents.{verb}_question", count=len(parents)),
            f"{tr(f'parents.{verb}')}  Enter",
            environment=self.hub.profile.environment,
            lines=list(map(self._sentence, parents)),
        )

    def _sentence(self, parent: ParentOrder) -> str:
        group = parent.order.group
        unsent = wording.named_size(parent.unsent, group.kind.unit, group.side)
        return tr("parents.line", order=self.hub.order_sentence(parent.order), unsent=unsent)

    def _columns(self) -> list[Column[ParentOrder]]:
        hub = self.hub

        def group(parent: ParentOrder) -> OrderGroup:
            return parent.order.group

        def unit(parent: ParentOrder) -> str:
            return group(parent).kind.unit

        def state(parent: ParentOrder) -> str:
            return _MARKS.get(parent.state, ("",))[0] + tr(f"parent_state.{parent.state}")

        filled = col.size(tr("column.filled"), lambda p: p.order.filled, unit)
        return [
            col.named("security", lambda p: p.order.group.security),
            col.named("name", lambda p: hub.name_of(p.order.group.security)),
            col.side(tr("column.side"), tr("parents.side_sample"), lambda p: p.order.group.side),
            col.price(tr("column.price"), lambda p: p.order.price, group),
            col.size(tr("parents.whole"), lambda p: p.order.quantity, unit),
            replace(filled, paint=lambda painter, cell, p: paint_progress(painter, cell, p.order)),
            col.price(tr("parents.average"), lambda p: parent_price(hub.book, p), group),
            col.size(tr("parents.unsent"), lambda p: p.unsent, unit),
            col.status(
                tr("parents.state_sample"), state, lambda p: _MARKS.get(p.state, ("", "muted"))[1],
                hint=lambda p: wording.remark_text(p.order),
            ),
            Column(
                tr("parents.method"), tr("parents.method_sample"),
                lambda p: wording.algo_text(p.algo, unit(p)), "muted",
            ),
            col.account(lambda p: p.order.group.account),
            col.order_id(lambda p: p.id),
            Column(tr("column.remark"), "", lambda p: wording.remark_text(p.order), "muted"),
        ]  # fmt: skip


PARENT_ACTIONS = (
    Action(words("parents.pause"), "Space", ParentsPage.pause),
    Action(words("parents.resume"), "Ctrl+Enter", ParentsPage.resume),
    Action(words("parents.cancel"), "Del", ParentsPage.cancel_chosen),
)
