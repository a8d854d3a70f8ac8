"""The order blotter."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QApplication, QDialog, QMenu, QWidget
from shiboken6 import isValid

from terminal.book.orders import trades
from terminal.book.orders.cancels import why_not_cancellable
from terminal.book.orders.rows import reversed_row, row_of
from terminal.book.state import Order, OrderGroup, SentRequest
from terminal.business.instruction import Row
from terminal.client.replica import is_ours_to_cancel
from terminal.client.tickets import amendment
from terminal.model import status
from terminal.model.status import OrderStatus
from ui.panels.blotters.blotter import Blotter, Total, reader
from ui.panels.blotters.order_columns import REFUSED, order_columns, order_total
from ui.panels.blotters.replacement import AmendmentFollower
from ui.panels.worked.parents import working
from ui.tables.columns import Column
from ui.tables.index import Index, Query, Reader
from ui.tickets import amending
from ui.widgets import wording
from ui.widgets.dialogs import MOST_LINES, Question, ask
from ui.widgets.hub import ClientCall, Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import STRETCH, bar, button, style

_RANKED = (*status.STATUSES, OrderStatus.SERVED)
_CODES: dict[str, int] = {name: code for code, name in enumerate(_RANKED)}
_WORKING = (
    OrderStatus.PENDING,
    OrderStatus.UNKNOWN,
    OrderStatus.OPEN,
    OrderStatus.PARTIALLY_FILLED,
    OrderStatus.CANCELLING,
)
_LIVE_CODES = [_CODES[name] for name in (*_WORKING, OrderStatus.ACCEPTED)]
_WITHDRAWN = (OrderStatus.CANCELLED, OrderStatus.EXPIRED)
_VIEWS: dict[str, tuple[str, ...] | None] = {
    "all": None,
    "working": _WORKING,
    "filled": (OrderStatus.FILLED, OrderStatus.ACCEPTED),
    "cancelled": _WITHDRAWN,
    "refused": REFUSED,
    "unknown": (OrderStatus.UNKNOWN,),
}


class OrderBlotter(Blotter[Order]):
    rowChosen = Signal(object)  # for a ticket
    SUMMED = ("standing", "filled")
    SEARCHED = ("id",)

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub, tr("panel.orders"), tr("blotter.no_orders"))
        self._dialog: QDialog | None = None
        self._replacement = AmendmentFollower(hub, self.table)
        self.views = {
            name: button(
                tr(f"view.{name}"), self.requery, "chip", checkable=True, autoExclusive=True
            )
            for name in _VIEWS
        }
        self.views["all"].setChecked(True)
        self.resend_button = button(
            tr("blotter.resend"), self.resend, hint=tr("blotter.resend_hint")
        )
        self.write_off_button = button(tr("blotter.write_off"), self.write_off)
        self.cancel_button = button(tr("blotter.cancel"), self.cancel_chosen)
        self.amend_button = button(f"{tr('blotter.amend')}  F7", self.amend)
        actions = self.resend_button, self.write_off_button, self.amend_button, self.cancel_button
        self.tools = bar(*self.views.values(), STRETCH, *actions, self.filter)
        place = [column.title for column in self.rows.columns].index
        after_status = range(place(tr("column.remark")) - 1, place(tr("column.status")), -1)
        spare = place(tr("ticket.yield")), place(tr("column.name"))
        self.table.fitting.first_to_go = (*after_status, *spare)  # before the status and the fill
        self.table.menuOpening.connect(self._fill_menu)
        self.rows.selectionChanged.connect(self._offer_actions)
        self.refresh()

    @property
    def _asking_user(self) -> bool:
        return self._dialog is not None and isValid(self._dialog) and self._dialog.isVisible()

    def _own_columns(self) -> tuple[list[Column[Order]], list[Column[Order]]]:
        return order_columns(self.hub)

    def _items(self) -> Sequence[Order]:
        return self.hub.book.orders

    def _new_index(self) -> Index[Order]:
        fixed: dict[str, Reader] = {
            "group": reader("group.number"),
            "time": reader("time"),
            "quantity": lambda orders: (
                trades.order_size(o).quantity if o.proposed else o.quantity for o in orders
            ),
            "total_kind": lambda orders: (
                self._deal_total_kind(o) if o.proposed else -1 for o in orders
            ),
        }
        moving: dict[str, Reader] = {
            "price": reader("price"),
            "filled": lambda orders: (
                trades.filled_size(o, self.hub.book) if o.proposed else o.filled for o in orders
            ),
            "standing": lambda orders: map(self._standing, orders),
            "status": lambda orders: (
                _CODES[o.phase if o.phase == OrderStatus.SERVED else o.status] for o in orders
            ),
        }
        return Index(fixed, moving, {"id": reader("id")})

    def _standing(self, order: Order) -> int:
        """Its size without what was cancelled, so that an amended order counts once."""
        if order.status in _WITHDRAWN:
            return trades.filled_size(order, self.hub.book) if order.proposed else order.filled
        return trades.order_size(order).quantity if order.proposed else order.quantity

    def _changed_rows(self) -> list[int]:
        return self.hub.changed_rows

    def _narrowed(self, query: Query) -> Query:
        view = next(name for name, chip in self.views.items() if chip.isChecked())
        wanted = _VIEWS[view]
        also = [r.order.row for r in self.hub.book.unknown_requests()] if view == "unknown" else []
        return replace(
            query,
            summed=("quantity", "filled") if view == "cancelled" else query.summed,
            statuses=[_CODES[name] for name in wanted] if wanted else None,
            also=np.array(also, np.int64),
            uncounted=[] if view == "refused" else [_CODES[name] for name in REFUSED],
        )

    def _deal_rows(self) -> list[int]:
        return [order.row for order in trades.deal_orders(self.hub.book)]

    def _group_total(self, group: OrderGroup) -> Total:
        return order_total(group, "", trades.plain_unit(group))

    def _deal_total_kind(self, order: Order) -> int:
        if not (side := trades.contract_side(order)):
            return -1
        return self._total_kind(order_total(order.group, side, trades.order_size(order).unit))

    def _total_text(self, total: Total, sums: list[int]) -> str:
        ordered = wording.named_size(sums[0], total.unit, total.side)
        key = "blotter.order_total" if sums[1] else "blotter.order_total_unfilled"
        return tr(
            key, side=total.title, ordered=ordered, filled=wording.size_text(sums[1], total.unit)
        )

    def refresh(self) -> None:
        super().refresh()
        count = self.hub.book.unknown_count
        self.views["unknown"].setText(tr("view.unknown") + (f" {count}" if count else ""))
        style(self.views["unknown"], "look", "alarm" if count else "chip")
        self._offer_actions()

    def working_count(self) -> int:
        return int(np.isin(self.index["status"], [_CODES[name] for name in _WORKING]).sum())

    def show_view(self, name: str) -> None:
        self.views[name].setChecked(True)
        self.requery()

    def show_unknown(self) -> None:
        """All of them, whatever the filter was."""
        self.filter.clear()
        self.show_view("unknown")
        self.table.setFocus()

    def cancel_chosen(self) -> None:
        if self._replacement.defers(self.cancel_chosen):
            return
        chosen = self.rows.chosen()
        if not len(chosen):
            self.hub.told.emit(tr("blotter.choose_first"), False)
            self.table.setFocus()
            return
        live = np.isin(self.index["status"][chosen], _LIVE_CODES)
        candidates = [self.rows.items[row] for row in chosen[live].tolist()]
        orders = [order for order in candidates if why_not_cancellable(order) is None]
        if orders and self._are_not_ours(orders):
            return
        orders = list(filter(self.hub.may_touch, orders))
        if not orders:
            why = why_not_cancellable(self.rows.items[int(chosen[0])])
            self.hub.told.emit(local(why or ""), True)
            return
        # The orders are fixed here: whatever arrives or moves while the question is open.
        skipped = len(chosen) - len(orders)
        key = "dialog.cancel_one" if len(orders) == 1 else "dialog.cancel_some"
        self._confirm(
            tr(key, count=len(orders)),
            tr("dialog.cancel_action"),
            orders,
            [partial(self.hub.client.cancel, orders, self.hub.book.trade_date)],
            [tr("dialog.cancel_skipped", count=skipped)] if skipped else [],
        )

    def cancel_all(self, over: QWidget | None = None) -> None:
        down = [g.id for g in self.hub.status.gateways if g.obstacle(cancel=True)]
        live = np.isin(self.index["status"], _LIVE_CODES)
        candidates = (self._items()[row] for row in np.flatnonzero(live)[::-1].tolist())
        orders = [order for order in candidates if is_ours_to_cancel(order, self.hub.profile)]
        orders = list(filter(self.hub.may_touch, orders))
        notes = [tr("dialog.cancel_all_note")]
        if blocked := sorted({o.group.gateway for o in orders} & set(down)):
            notes.append(tr("dialog.cancel_blocked", gateways=", ".join(blocked)))
        if parents := working(self.hub):
            notes.append(tr("parents.cancel_all_note", count=len(parents)))
        # Asked even when the list is empty: this window's book may be a moment behind.
        headline = tr("dialog.cancel_all", count=len(orders))
        calls = [self.hub.client.cancel_all]
        self._confirm(headline, tr("window.cancel_all"), orders, calls, notes, over=over)

    def amend(self) -> None:
        if self._replacement.defers(self.amend, holds_typing=True):
            return
        typed = self._replacement.take_typed()
        order = self._one_chosen()
        if order is None or self._asking_user or self._are_not_ours([order]):
            return
        if reason := amendment.why_not(order):
            self.hub.told.emit(local(reason), True)
            return
        dialog = self._dialog = amending.AmendDialog(self.window(), self.hub, order)
        dialog.confirmed.connect(partial(self._replacement.follow, order))
        ask(dialog)
        for key in typed:
            dialog.take_key(key)

    def repeat(self) -> None:
        self._fill_ticket(row_of)

    def reverse(self) -> None:
        self._fill_ticket(reversed_row)

    def _fill_ticket(self, row_for: Callable[[Order], Row | None]) -> None:
        if (order := self._one_chosen()) is None:
            return
        if order.group.ours and (row := row_for(order)):
            self.rowChosen.emit(row)
        else:
            self.hub.told.emit(tr("blotter.not_repeatable"), True)

    def _are_not_ours(self, orders: list[Order]) -> bool:
        """True, and said so, if the desk lets this user touch none of them."""
        if (desk := self.hub.desk) is None or any(map(desk.may_touch, orders)):
            return False
        self.hub.told.emit(tr("desk.not_your_order", id=orders[0].id, name=desk.name), True)
        return True

    def _one_chosen(self) -> Order | None:
        if (order := self.table.chosen) and not self.hub.read_only:
            return order
        self.hub.told.emit(tr("blotter.choose_one"), False)
        return None

    def resend(self) -> None:
        self._settle("resend", self.hub.client.resend, tr("blotter.resend_hint"))

    def write_off(self) -> None:
        self._settle("write_off", self.hub.client.write_off, tr("dialog.write_off_note"))

    def _settle(self, how: str, call: Callable[[str], ClientCall], note: str) -> None:
        """The selected requests whose outcome is unknown."""
        if requests := self._chosen_unknown():
            words = tr(f"dialog.{how}"), tr(f"blotter.{how}")
            orders = [request.order for request in requests]
            calls = [partial(call, request.entry.id) for request in requests]
            self._confirm(*words, orders, calls, [note], safe_default=how == "write_off")

    def _confirm(
        self,
        headline: str,
        action: str,
        orders: list[Order],
        calls: Sequence[Callable[[], ClientCall]],
        notes: list[str],
        *,
        safe_default: bool = False,
        over: QWidget | None = None,
    ) -> None:
        if self._asking_user or self.hub.read_only:
            return
        lines = [*map(self._line, orders[:MOST_LINES]), *[""] * (len(orders) - MOST_LINES)]
        self._dialog = Question(
            over or self.window(),
            headline,
            action,
            environment=self.hub.profile.environment,
            lines=lines,
            notes=notes,
            safe_default=safe_default,
        )
        answer = ask(self._dialog)

        async def work() -> None:
            for call in calls if await answer else ():
                await self.hub.attempt(call())

        self.hub.spawn(work())

    def _line(self, order: Order) -> str:
        sentence = self.hub.order_sentence(order)
        whose = f"{order.group.trader} {order.group.account}".strip()
        return "  ·  ".join((sentence, wording.status_text(order), whose, order.id))

    def _chosen_unknown(self) -> list[SentRequest]:
        book = self.hub.book
        if not (book.unknown_count and len(chosen := self.rows.chosen())):
            return []
        requests = book.unknown_requests()
        is_chosen = np.isin([request.order.row for request in requests], chosen, kind="table")
        return list(compress(requests, is_chosen.tolist()))

    def _offer_actions(self) -> None:
        unknown = bool(self._chosen_unknown()) and not self.hub.read_only
        self.cancel_button.setVisible(not self.hub.read_only)
        self.resend_button.setVisible(unknown)
        self.write_off_button.setVisible(unknown)
        count = len(self.rows.chosen())
        self.cancel_button.setText(
            tr("blotter.cancel_count", count=f"{count:,}") if count > 1 else tr("blotter.cancel")
        )
        self.cancel_button.setEnabled(bool(count))
        self.amend_button.setVisible(count == 1 and not (unknown or self.hub.read_only))

    def _fill_menu(self, menu: QMenu) -> None:
        if self.rows.position_of(self.rows.current) is None:
            return
        order = self.rows.items[self.rows.current]
        if not self.hub.read_only:
            menu.addAction(tr("blotter.cancel").replace("  ", "\t"), self.cancel_chosen)
            menu.addAction(f"{tr('blotter.amend')}\tF7", self.amend)
            menu.addAction(f"{tr('blotter.repeat')}\tCtrl+R", self.repeat)
            menu.addAction(f"{tr('blotter.reverse')}\tCtrl+Shift+R", self.reverse)
        if self._chosen_unknown() and not self.hub.read_only:
            menu.addAction(tr("blotter.resend"), self.resend)
            menu.addAction(tr("blotter.write_off"), self.write_off)
        menu.addAction(tr("blotter.history"), lambda: self.show_history(order))
        menu.addAction(tr("blotter.copy_id"), lambda: QApplication.clipboard().setText(order.id))
