"""The price ladder's panel: its security, account and size, its keys, and arming one click."""

import time
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QEvent, QObject, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QContextMenuEvent, QHideEvent, QKeyEvent
from PySide6.QtWidgets import QFrame

from terminal.book.state import Order
from terminal.client import Interest
from terminal.client.ladder.entry import LadderEntry
from terminal.client.ladder.levels import TICKS_PER_STEP, Cell
from terminal.client.ladder.one_click import OneClick
from terminal.client.market.prices import price_version
from terminal.client.tickets import typed
from terminal.client.tickets.spelling import in_words
from terminal.text import InputError, Message, say, words
from ui.panels.actions import Action
from ui.panels.alerts.dialog import ALERT_KEY, ask_for_alert
from ui.panels.ladder.orders import LadderOrders
from ui.panels.ladder.view import LadderView
from ui.tickets.editors import ChoiceEditor, SecurityField, TextEditor
from ui.widgets import price_words, wording
from ui.widgets.focus import ENTER, focus_on, is_figure, is_typing, local_shortcut
from ui.widgets.hub import Hub
from ui.widgets.look import local, look, tr
from ui.widgets.parts import Line, across, button, down, framed, popup_menu, style, tip
from ui.widgets.subscription import PriceWatch
from ui.widgets.timers import Refresher

RECOUNT_MS = 50
Key = Qt.Key
_ROWS = {Key.Key_Up: 1, Key.Key_Down: -1, Key.Key_PageUp: 10, Key.Key_PageDown: -10}


class LadderPage(QFrame):
    securityChosen = Signal(str)

    def __init__(self, hub: Hub) -> None:
        super().__init__()
        self._hub, self.view = hub, LadderView(hub)
        self.one_click = OneClick(hub, time.monotonic)
        self._orders = LadderOrders(self, hub, self.one_click)
        self.search, self.size_field = SecurityField(hub), TextEditor(self._step_size)
        self.account, self.steps = ChoiceEditor(), ChoiceEditor()
        self.line = Line("muted")
        self._lay_out()
        self._keys = self._key_actions()
        self._subscription = PriceWatch(
            hub, self, lambda: Interest([self.security] if self.security else []),
            lambda: price_version(hub.replica, self.security),
        )  # fmt: skip
        self._subscription.changed.connect(self.refresh)
        hub.bookChanged.connect(Refresher(RECOUNT_MS, self, self.refresh).soon)
        hub.statusChanged.connect(self._show_state)
        self.search.finished.connect(self._take_typed)
        self.search.returnPressed.connect(self._take_typed)
        self.search.editingFinished.connect(self._name_security)
        self.size_field.changed.connect(self._take_size)
        self.size_field.returnPressed.connect(self.view.setFocus)
        self.account.changed.connect(self._take_account)
        self.steps.activated.connect(self._take_step)
        self.view.entered.connect(self._enter)
        self.view.cancelled.connect(self._orders.cancel)
        self.view.moved.connect(self._amend)
        self.view.changed.connect(self._show_state)
        self.view.installEventFilter(self)
        local_shortcut("Ctrl+Shift+A", self, self.toggle_arming, with_children=True).setAutoRepeat(
            False
        )

    @property
    def security(self) -> str:
        return self.view.entry.security if self.view.entry else ""

    def follow(self, security: str) -> None:
        """No size is kept for another security."""
        if security == self.security:
            return
        self._disarm(say("one_click.changed"))
        self.size_field.clear()
        try:
            entry = LadderEntry(self._hub, look.language, security, self.account.value())
        except InputError as error:
            self.view.turn_to(None)
            self.line.say(local(error.problems[0].message), "warning")
        else:
            self.view.turn_to(entry)
            with QSignalBlocker(self.account):
                self.account.offer({name: name for name in entry.accounts})
                self.account.set_value(entry.account)
            steps = (entry.tick * count for count in TICKS_PER_STEP)
            self.steps.offer({str(step): entry.price_text(step) for step in steps})
        self._subscription.renew()
        self.search.setText(self.security)
        self.refresh()

    def take_focus(self) -> None:
        focus_on(self.view if self.security else self.search)

    def set_alert(self) -> None:
        entry, price = self.view.entry, self.view.marked.price
        level = entry.price_text(price) if entry and self.view.top else ""
        ask_for_alert(self, self._hub, self.security, level)

    def toggle_arming(self) -> None:
        if self.one_click.is_armed():
            self._disarm()
            return
        self.view.setFocus()
        try:
            if self.view.entry and self.view.hasFocus():
                self.one_click.arm(self.view.entry)
        except InputError as error:
            self._hub.told.emit(tr("one_click.not_armed", cause=error.problems[0].message), True)
        self._show_state()

    def enter_at_mark(self, *, is_bid: bool) -> None:
        if self.view.top:
            self.view.drop()
            self._choose_side(is_bid)
            self._enter_marked()

    def tell_how_to_arm(self) -> None:
        """Ctrl+K does not arm: it ends with Enter, and a second Enter would then send unasked."""
        self._hub.told.emit(tr("one_click.hint", cap=f"{self.one_click.cap:,}"), False)

    def refresh(self) -> None:
        if self.isVisible():
            self.view.read()
            if not self.steps.view().isVisible():
                self.steps.set_value(str(self.view.step))
        self._show_state()

    def hideEvent(self, event: QHideEvent) -> None:
        self._disarm(say("one_click.unfocused"))

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() in (QEvent.Type.FocusOut, QEvent.Type.WindowDeactivate):
            self.view.drop()
            self._disarm(say("one_click.unfocused"))
        elif isinstance(event, QContextMenuEvent):
            self._show_menu(event)
            return True
        elif isinstance(event, QKeyEvent) and event.type() != QEvent.Type.KeyRelease:
            return self._take_key(event)
        return False

    def _lay_out(self) -> None:
        no_focus = Qt.FocusPolicy.NoFocus
        centre = button(tr("ladder.centre"), self.view.centre, "chip", "Home", focusPolicy=no_focus)
        self.arm_button = button(
            tr("one_click.arm"), self.toggle_arming, focusPolicy=no_focus, checkable=True
        )
        fields = {
            self.search: "column.security",
            self.account: "column.account",
            self.size_field: "ladder.size",
            self.steps: "ladder.step",
        }
        for field, title in fields.items():
            field.setAccessibleName(tr(title))
            field.setToolTip(tip(tr(title)))
        self.search.setPlaceholderText(tr("column.security"))
        self.size_field.setPlaceholderText(tr("ladder.size"))
        self.search.setFixedWidth(92)
        self.size_field.setMaximumWidth(110)
        self.account.setMinimumWidth(80)
        self.steps.setFixedWidth(72)
        self.steps.setFocusPolicy(no_focus)
        self._strip = framed(across(self.line, centre, margins=(8, 1)), bar=True)
        controls = across(*fields, self.arm_button, margins=(4, 2), spacing=4)
        self.setLayout(down(controls, self.view, self._strip, spacing=0, grow=self.view))
        self.setFocusProxy(self.view)
        self.setProperty("panel", True)

    def _key_actions(self) -> dict[int, Callable[[], object]]:
        groups: dict[tuple[Key, ...], Callable[[], object]] = {
            (Key.Key_Left, Key.Key_F1): partial(self._choose_side, True),
            (Key.Key_Right, Key.Key_F2): partial(self._choose_side, False),
            ENTER: self._enter_marked,
            (Key.Key_Delete, Key.Key_F3): self.cancel_marked,
            (Key.Key_Space, Key.Key_F7): self.pick_up,
            (Key.Key_Home,): self.view.centre,
            (Key.Key_Plus, Key.Key_Equal): partial(self._shift_step, 1),
            (Key.Key_Minus,): partial(self._shift_step, -1),
            (Key.Key_Escape,): self._back_out,
        }
        return {key: act for keys, act in groups.items() for key in keys}

    def _take_key(self, event: QKeyEvent) -> bool:
        """Here F1, F2, F3 and F7 mean the ladder, never a ticket or an order selected elsewhere."""
        view, held = self.view, event.modifiers() & ~Qt.KeyboardModifier.KeypadModifier
        key = event.key() if not held or event.text() == "+" else 0
        if event.type() == QEvent.Type.ShortcutOverride:
            event.setAccepted(key in self._keys)
            return key in self._keys
        if key in _ROWS:
            view.mark(view.marked._replace(price=view.marked.price + _ROWS[Key(key)] * view.step))
        elif key in self._keys:
            if not event.isAutoRepeat():
                self._keys[key]()
        elif is_typing(event):
            focus_on(field := self.size_field if is_figure(event) and view.entry else self.search)
            field.keyPressEvent(event)
        else:
            return False
        return True

    def _show_menu(self, event: QContextMenuEvent) -> None:
        if not ((entry := self.view.entry) and self.view.top):
            return
        if event.reason() == QContextMenuEvent.Reason.Mouse:
            self.view.mark_at(event.pos())
        menu, cell = popup_menu(self), self.view.marked
        for is_bid in (True, False):
            side, price = wording.side_text(entry.side(is_bid=is_bid)), entry.price_text(cell.price)
            menu.addAction(f"{side} @ {price}", partial(self._enter, Cell(is_bid, cell.price)))
        if orders := self.view.ours(cell):
            menu.addAction(f"{tr('ladder.cancel')}\tDel", partial(self._orders.cancel, orders))
        alert = partial(ask_for_alert, self, self._hub, entry.security, price)
        menu.addAction(f"{tr('alerts.new')}\t{ALERT_KEY}", alert)
        menu.popup(event.globalPos())

    def _enter(self, cell: Cell) -> None:
        if entry := self.view.entry:
            with self._hub.telling_refusals():
                self._orders.enter(entry, cell)
            if not entry.size:
                focus_on(self.size_field)

    def _amend(self, order: Order, price: int) -> None:
        if entry := self.view.entry:
            with self._hub.telling_refusals():
                self._orders.amend(entry, order, price)

    def _enter_marked(self) -> None:
        view, carried = self.view, self.view.carried
        view.drop()
        if view.marked.price not in view.prices:  # the panel has shrunk
            view.mark(view.marked)
        elif carried:
            self._amend(carried, view.marked.price)
        else:
            self._enter(view.marked)

    def cancel_marked(self) -> None:
        if self.view.carried is None and self.view.marked.price in self.view.prices:
            self._orders.cancel(self.view.ours(self.view.marked))

    def pick_up(self) -> None:
        """The newest, which has least to lose in the queue."""
        if orders := self.view.ours(self.view.marked):
            self.view.carry(orders[-1])
        elif self.view.carried is None:
            self._disarm(say("ladder.none_here"))  # the Enter that follows was meant to amend
            self._hub.told.emit(tr("ladder.none_here"), True)

    def _choose_side(self, is_bid: bool) -> None:
        self.view.mark(self.view.marked._replace(is_bid=is_bid))

    def _back_out(self) -> None:
        self.view.drop()
        self._disarm()

    def _shift_step(self, places: int) -> None:
        if 0 <= (place := self.steps.currentIndex() + places) < self.steps.count():
            self.steps.setCurrentIndex(place)
            self._take_step()

    def _take_step(self) -> None:
        if self.view.entry:
            self.view.set_step(int(self.steps.value()))

    def _step_size(self, count: int) -> None:
        if entry := self.view.entry:
            size = typed.stepped("quantity", entry.size, count, entry.rules, look.language)
            self.size_field.setText(size)

    def _take_size(self) -> None:
        if entry := self.view.entry:
            entry.size = self.size_field.text()
        self._show_state()

    def _take_account(self) -> None:
        if entry := self.view.entry:
            entry.account = self.account.value()
            self.size_field.clear()
            self.refresh()

    def _take_typed(self) -> None:
        if security := self.search.resolve():
            self.follow(security)
            if self.security == security:
                self.securityChosen.emit(security)
                focus_on(self.size_field)

    def _name_security(self) -> None:
        """The field never shows one security above the prices of another."""
        if not self.search.hasFocus():
            self.search.setText(self.security)

    def _disarm(self, cause: Message | None = None) -> None:
        if self.view.is_armed:
            self.one_click.disarm(cause)
            self._show_state()

    def _show_state(self) -> None:
        hub, view, one_click = self._hub, self.view, self.one_click
        was_armed, view.is_armed = view.is_armed, one_click.is_armed()
        if was_armed and not view.is_armed and one_click.disarmed_by:
            hub.told.emit(tr("one_click.disarmed", cause=one_click.disarmed_by), False)
        if was_armed != view.is_armed:
            view.update()
        self.arm_button.setChecked(view.is_armed)
        self.arm_button.setToolTip(tip(tr("one_click.hint", cap=f"{one_click.cap:,}")))
        style(self._strip, "banner", "warning" if view.is_armed else None)
        size = in_words(self.size_field.text(), look.language) or self.size_field.text()
        if view.is_armed:
            said = tr("one_click.armed", seconds=one_click.seconds_left, size=size)
            self.line.say(said, "title")
        elif view.carried:
            self.line.say(tr("ladder.carrying"), "accent")
        elif security := self.security:
            quote, state = hub.replica.todays_quote(security), price_words.state_text(hub, security)
            last = price_words.last_text(hub, quote) if quote else ""
            parts = hub.name_of(security), state, size, last
            self.line.say(" · ".join(filter(None, parts)), price_words.state_tone(hub, security))


LADDER_ACTIONS = (
    Action(words("ladder.bid_here"), "", partial(LadderPage.enter_at_mark, is_bid=True)),
    Action(words("ladder.offer_here"), "", partial(LadderPage.enter_at_mark, is_bid=False)),
    Action(words("ladder.amend"), "Space", LadderPage.pick_up),
    Action(words("ladder.cancel"), "Del", LadderPage.cancel_marked),
    Action(words("ladder.centre"), "Home", lambda page: page.view.centre()),
    Action(words("one_click.arm"), "Ctrl+Shift+A", LadderPage.tell_how_to_arm),
)
