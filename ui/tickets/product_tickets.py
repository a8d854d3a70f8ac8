"""The bond, repo and equity tickets, with the depth beside them."""

from functools import partial

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QBoxLayout, QWidget

from terminal.business.catalogue import Business, Input
from terminal.client.positions.pool import most_to_borrow
from terminal.client.tickets.draft import COMMON_FIELDS
from terminal.client.tickets.products import BondDraft, EquityDraft, ProductDraft, RepoDraft
from terminal.model.orders import Side
from ui.tickets.depth import LADDER_WIDTH, Depth
from ui.tickets.editors import TermButtons
from ui.tickets.funding_line import FundingLine
from ui.tickets.summary import UNFINISHED
from ui.tickets.ticket import Ticket
from ui.widgets import wording
from ui.widgets.deal_words import Fact
from ui.widgets.focus import local_shortcut
from ui.widgets.hub import Hub
from ui.widgets.look import look, tr
from ui.widgets.parts import Line, button, down, framed, show_text, strip

FORM_WIDTH = 306
SLICING_KEY = "Ctrl+L"
_ACROSS, _DOWN = QBoxLayout.Direction.LeftToRight, QBoxLayout.Direction.TopToBottom


class ProductTicket(Ticket):
    SHOWS_ABOUT = False
    DRAFT: type[ProductDraft]
    draft: ProductDraft
    slicingChanged = Signal()

    def __init__(self, hub: Hub) -> None:
        self.levels, self.means = Depth(hub), Line("hint")
        self.slicing = button("", self.turn_slicing, "chip", tr("slicing.hint"), checkable=True)
        self.slicing.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._algo = self._sent_price = ""
        super().__init__(hub, self.DRAFT(hub, look.language))
        local_shortcut(SLICING_KEY, self, self.turn_slicing, with_children=True)
        self.send_line.addWidget(self.slicing)
        self.body.addWidget(self.levels)
        self.levels.taken.connect(self._take_level)
        hub.bookChanged.connect(self._follow_means)
        self._submission.draftChanged.connect(self._note_sent)

    @property
    def is_in_hand(self) -> bool:
        """Whether an order is being typed or confirmed in it. A sent order's price is left over."""
        text, focused = self.draft.text, QApplication.focusWidget()
        has_price = text("price") not in ("", self._sent_price)
        has_focus = focused is not None and self.isAncestorOf(focused)
        return bool(self.is_busy or text("quantity") or has_price or has_focus)

    def load(self, security: str, side: int | None = None, price: str = "") -> None:
        self.form.put("security", security)
        self._take_level(side, price)

    def turn_to(self, business: Business) -> None:
        self.draft.turn_to(business)
        self._show()
        self.take_focus_at("security")

    def turn_slicing(self) -> None:
        self.draft.turn_slicing()
        self._resume()

    def resizeEvent(self, event: QResizeEvent) -> None:
        is_wide = self.width() >= FORM_WIDTH + LADDER_WIDTH
        self.body.setDirection(_ACROSS if is_wide else _DOWN)
        self.levels.stand(as_ladder=is_wide)
        if self.scroller.height() > self.form.geometry().bottom():  # every field now has room
            self.scroller.verticalScrollBar().setValue(0)

    def _under(self, name: str) -> QWidget | None:
        return self.means if name == "quantity" else None

    def _add_field(self, entry: Input) -> None:
        """Qt would put the flags of another exchange last in the window's tab order."""
        above = self.form.stops()
        super()._add_field(entry)
        if entry.name not in COMMON_FIELDS:
            QWidget.setTabOrder(above[-1], self.form.fields[entry.name].editor)

    def _show_fields(self) -> None:
        super()._show_fields()
        self._show_slicing()
        self.levels.show_security(self.draft.whole_security, self.draft.rules)
        self._show_means()

    def _show_slicing(self) -> None:
        """The switch stands for the field `algo`, which would take a line of its own."""
        algo = self.draft.text("algo")
        self.slicing.setText(f"{tr(f'slicing.{algo}' if algo else 'slicing.title')}  {SLICING_KEY}")
        self.slicing.setChecked(bool(algo))
        self.form.activate("algo", False)
        self.form.spell_out("slice", self._size_unit)
        show_text(self.form.fields["every"].aside, tr("slicing.seconds"))
        if self._algo != algo:
            self._algo = algo
            self.slicingChanged.emit()

    def _note_sent(self) -> None:
        self._sent_price = self.draft.text("price")

    def _follow_means(self) -> None:
        if self.isVisible():
            self._show_means()

    def _show_means(self) -> None:
        text = ""
        if held := self.draft.holding:
            text = tr("ticket.can_sell", size=wording.named_size(held.available, held.unit, ""))
        elif (cash := self.draft.free_cash) is not None:
            text = tr("ticket.free_cash", cash=wording.money_text(cash))
        self.means.setText(text)
        self.means.setVisible(bool(self.hub.book.positions.source))

    def _take_level(self, side: int | None, price: str) -> None:
        self.draft.take_level(side, price)
        self._resume()


class BondTicket(ProductTicket):
    DRAFT = BondDraft


class RepoTicket(ProductTicket):
    DRAFT = RepoDraft
    draft: RepoDraft

    def __init__(self, hub: Hub) -> None:
        self.funding = FundingLine(hub)
        super().__init__(hub)
        self.foot.insertWidget(0, self.funding)
        self._dated = hub.status.trade_date
        hub.statusChanged.connect(self._follow_trade_date)

    def _under(self, name: str) -> QWidget | None:
        if name != "security":
            return super()._under(name)
        self.terms = TermButtons(self.draft.terms, self._choose_term)
        return self.terms.strip

    def _show_fields(self) -> None:
        super()._show_fields()
        self.terms.mark(self.draft.term)
        self.funding.show_account(self.draft.text("account"))

    def _show_means(self) -> None:
        if self.draft.text("side") != Side.BORROW:
            super()._show_means()
            return
        most, is_all = most_to_borrow(self.hub.book, self.hub.master, self.draft.text("account"))
        key = "pool.most_unknown" if most is None else "pool.most" if is_all else "pool.at_least"
        self.means.setText(tr(key, amount=wording.yuan_text(most or 0)))
        self.means.show()

    def _choose_term(self, days: int) -> None:
        self.draft.choose_term(days)
        self._show()
        self.take_focus_at("price")

    def _follow_trade_date(self) -> None:
        if self._dated != self.hub.status.trade_date:
            self._dated = self.hub.status.trade_date
            self.revise()

    def _sums(self) -> list[Fact]:
        """Each date is the first leg's and then the maturity's, under the ladder's name for it."""
        usable = settled = UNFINISHED
        if dates := self.draft.dates:
            day, days = wording.day_text, tr("ticket.days", days=dates.days)
            usable = f"{tr('day.today')} → {day(dates.maturity)}"
            settled = f"{dates.first_settlement:%m-%d} → {day(dates.maturity_settlement)} · {days}"
        return [(tr("cash.usable_on"), usable), (tr("cash.settled_on"), settled), *super()._sums()]


class EquityTicket(ProductTicket):
    DRAFT = EquityDraft

    def _under(self, name: str) -> QWidget | None:
        if name != "quantity":
            return None
        sizes = EquityDraft.USUAL_SIZES
        shortcuts = [button(f"{n:,}", partial(self._choose_size, n), "small") for n in sizes]
        return framed(down(strip(shortcuts), self.means, spacing=2))

    def _choose_size(self, size: int) -> None:
        self.draft.put_size(size)
        self._resume()
