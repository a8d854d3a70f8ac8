"""The tickets, behind their tabs."""

from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QFrame, QStackedWidget

from terminal.business.catalogue import Business, catalogue
from terminal.business.instruction import Row
from terminal.business.routing import gateways_for, on_own_gateway
from terminal.client.tickets.deals import business_for_line
from terminal.client.tickets.draft import TicketDraft
from terminal.client.tickets.products import family_businesses
from terminal.client.tickets.repo_line import RepoLine
from terminal.model.terms import Contract
from ui.tickets.deal import BondDealTicket, DealTicket, NegotiatedRepoTicket
from ui.tickets.picker import Picker, favourites
from ui.tickets.product_tickets import BondTicket, EquityTicket, ProductTicket, RepoTicket
from ui.tickets.templates import Templates
from ui.tickets.ticket import Ticket, WhyVoid
from ui.widgets.dialogs import ask
from ui.widgets.hub import Hub
from ui.widgets.look import look, tr
from ui.widgets.parts import STRETCH, Pages, across, button, down, framed, label, strip
from ui.widgets.wording import business_title

FORM_MARGINS = 16
_PRODUCTS = {"bond": BondTicket, "repo": RepoTicket, "equity": EquityTicket}
_REPO = catalogue().families["negotiated-repo"]
_DEALS: dict[str, tuple[str, type[DealTicket]]] = {
    _REPO["SSE"]: ("sse_repo", NegotiatedRepoTicket),
    _REPO["SZSE"]: ("szse_repo", NegotiatedRepoTicket),
    **{name: (key, BondDealTicket) for key, name in catalogue().tickets.items()},
}


class DealTickets(QFrame):
    """The special tickets of negotiated businesses, behind one tab. Each is made when needed."""

    def __init__(self, hub: Hub) -> None:
        super().__init__()
        self._hub, self.stack = hub, QStackedWidget()
        self._made: dict[str, DealTicket] = {}
        own = {n: on_own_gateway(hub.profile, catalogue().businesses[n]) for n in _DEALS}
        self._kinds = {
            business.id: _DEALS[name]
            for name, business in own.items()
            if gateways_for(hub.profile, business.platform_id)
        }
        self.repos = [n for n, kind in self._kinds.items() if kind[1] is NegotiatedRepoTicket]
        self.chips = {
            name: button(tr(f"deals.{key}"), partial(self.open, name), "chip", checkable=True)
            for name, (key, _) in self._kinds.items()
        }
        heading = across(strip(list(self.chips.values())), STRETCH, margins=(6, 3))
        self.setLayout(down(heading, self.stack, spacing=0))

    def open(self, name: str) -> DealTicket:
        if name not in self._made:
            self._made[name] = self._kinds[name][1](self._hub, catalogue().businesses[name])
            self.stack.addWidget(made := self._made[name])
            if isinstance(made, NegotiatedRepoTicket):
                made.ticket_for = partial(self._ticket_for, name)
        for each, chip in self.chips.items():
            chip.setChecked(each == name)
        self.stack.setCurrentWidget(ticket := self._made[name])
        ticket.take_focus_at("security")
        return ticket

    def _ticket_for(self, shown: str, line: RepoLine) -> NegotiatedRepoTicket:
        offered = [catalogue().businesses[name] for name in (shown, *self.repos)]
        ticket = self.open(business_for_line(line, offered, self._hub.parties).id)
        assert isinstance(ticket, NegotiatedRepoTicket)
        return ticket

    def turn(self) -> None:
        names, shown = list(self.chips), self.stack.currentWidget()
        place = names.index(shown.draft.business.id) + 1 if isinstance(shown, DealTicket) else 0
        self.open(names[place % len(names)])


def generated_ticket(hub: Hub, business: Business) -> Ticket:
    if business.deal:
        return DealTicket(hub, business)
    return Ticket(hub, TicketDraft(business, hub, look.language))


def ticket_size(window_width: int) -> tuple[int, int]:
    """Where the blotters can spare the width, the depth stands beside the form and not beneath."""
    if window_width < 1340:
        return 370, 500
    return 540 if window_width >= 1580 else 482, 410


class TicketPanel(Pages):
    basketWanted = Signal()
    securityChosen = Signal(str)
    heightWanted = Signal()  # another ticket is in front, or it has more fields

    def __init__(self, hub: Hub) -> None:
        super().__init__()
        self._hub = hub
        self._security, self._is_following = "", False
        self.families: dict[str, ProductTicket] = {}
        for family, kind in _PRODUCTS.items():
            if family_businesses(family, hub.profile):
                self.families[family] = kind(hub)
                self.add(tr(f"family.{family}"), ticket := self.families[family])
                ticket.slicingChanged.connect(self.heightWanted)
        self.deals = DealTickets(hub)
        if self.deals.chips:
            self.add(tr("deals.tab"), self.deals)
        self._generated: dict[str, Ticket] = {}
        self._stack, self._name = QStackedWidget(), label(tone="title", wrap=True)
        change = button(tr("picker.change"), self.pick, "chip")
        heading = across(self._name, change, margins=(10, 3), grow=self._name)
        self._more = framed(down(heading, self._stack, spacing=0))
        self.add(tr("panel.more"), self._more)
        self.templates = Templates(self, hub, lambda: self.ticket, self.take_row)
        self.templates_button = button(
            tr("templates.title"), self.templates, "chip", "Ctrl+T", cell=True
        )
        self.basket_button = button(tr("basket.title"), self.basketWanted.emit, "chip", cell=True)
        tools = across(self.tabs, STRETCH, strip([self.templates_button, self.basket_button]))
        self.tools = framed(tools, bar=True)
        self.setMinimumWidth(330)
        for stack in (self, self._stack, self.deals.stack):
            stack.currentChanged.connect(self.heightWanted)
        hub.securityShown.connect(self._tell_security)
        self.tabs.tabBarClicked.connect(self._on_tab_clicked)
        self.tabs.currentChanged.connect(self._on_page)
        self._on_page()

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Where its caption would be cut, Basket is left to the menu and its key."""
        super().resizeEvent(event)
        parts = self.tabs, self.templates_button, self.basket_button
        self.basket_button.setVisible(sum(each.sizeHint().width() for each in parts) < self.width())

    @property
    def ticket(self) -> Ticket | None:
        page = self.currentWidget()
        if page in (self._more, self.deals):
            page = (self._stack if page is self._more else self.deals.stack).currentWidget()
        return page if isinstance(page, Ticket) else None

    def show_page(self, place: int) -> None:
        """Its key, pressed again, goes through the negotiated tickets."""
        if place == self.currentIndex() and self.currentWidget() is self.deals:
            self.deals.turn()
        self.tabs.setCurrentIndex(place)
        self._begin_order()

    def choose_side(self, place: int) -> None:
        if self.ticket:
            self.ticket.choose_side(place)

    def take_focus(self) -> None:
        if self.ticket:
            self.ticket.take_focus()

    def open_business(self, business: Business) -> Ticket:
        if business.id in self.deals.chips:
            special = self.deals.open(business.id)
            self.bring(self.deals)
            return special
        if business.id not in self._generated:
            self._generated[business.id] = generated_ticket(self._hub, business)
            self._stack.addWidget(self._generated[business.id])
        ticket = self._generated[business.id]
        self._stack.setCurrentWidget(ticket)
        self._name.setText(business_title(business))
        self.bring(self._more)
        ticket.take_focus_at("security")
        return ticket

    def go_to_line(self) -> None:
        """To the field of a negotiated repo's ticket into which a dealer's line is pasted."""
        ticket = self.ticket
        if not isinstance(ticket, NegotiatedRepoTicket) and self.deals.repos:
            ticket = self.open_business(catalogue().businesses[self.deals.repos[0]])
        if isinstance(ticket, NegotiatedRepoTicket):
            ticket.line.setFocus()
            ticket.line.selectAll()
        else:
            self._hub.told.emit(tr("ticket.no_ticket"), True)

    def paste_line(self) -> bool:
        """Whether the clipboard was taken as a dealer's line, by the repo ticket that shows."""
        lines, ticket = QApplication.clipboard().text().strip().splitlines(), self.ticket
        if len(lines) != 1 or not (isinstance(ticket, NegotiatedRepoTicket) and ticket.isVisible()):
            return False
        ticket.line.entered.emit(lines[0])
        return True

    def act_on(self, contract: Contract, business: Business) -> None:
        if isinstance(ticket := self.open_business(business), DealTicket):
            ticket.start_from(contract)

    def go_to(self, business: Business) -> None:
        """Its product's ticket if it has one, since only that shows the sums."""
        if ticket := self._product_ticket(business.id):
            self.bring(ticket)
            ticket.turn_to(business)
        else:
            self.open_business(business)

    def load(self, security: str, side: int | None = None, price: str = "") -> None:
        if ticket := self.families.get(self._hub.directory.family_of(security)):
            self.bring(ticket)
            ticket.load(security, side, price)
        else:
            self._hub.told.emit(tr("ticket.no_ticket"), True)

    def follow(self, security: str) -> None:
        """Turn to its link group's security, unless that would change or hide an order in hand."""
        shown, wanted = self.ticket, self.families.get(self._hub.directory.family_of(security))
        if wanted is None or (shown is wanted and wanted.draft.whole_security == security):
            return
        is_other = wanted.draft.whole_security != security
        is_free = shown is None or (isinstance(shown, ProductTicket) and not shown.is_in_hand)
        if not is_free or (is_other and wanted.is_in_hand):
            self._hub.told.emit(tr("workspace.not_followed", security=security), False)
            return
        self._security, self._is_following = security, True
        if is_other:
            wanted.form.put("security", security)
        self.bring(wanted)
        self._is_following = False

    def wanted_height(self) -> int:
        """Zero where the layout's own height serves."""
        if (ticket := self.ticket) is None:
            return 0
        if isinstance(ticket, ProductTicket):
            # Only for slices: a link group turns these, and must not move the row under a pointer.
            lacking = ticket.form.sizeHint().height() + FORM_MARGINS - ticket.scroller.height()
            return self.height() + max(0, lacking) if ticket.draft.text("algo") else 0
        form = ticket.scroller.widget()
        needed = max(form.sizeHint().height(), form.heightForWidth(form.width())) if form else 0
        return self.height() - ticket.scroller.height() + needed

    def _tell_security(self) -> None:
        security = self.ticket.draft.whole_security if self.ticket else ""
        if security and security != self._security and not self._is_following:
            self._security = security
            self.securityChosen.emit(security)

    def take_row(self, row: Row) -> None:
        """A template, or an order to repeat. Nothing is sent."""
        if ticket := self._open_for(row):
            ticket.put_row(row)

    def take_offer(self, row: Row, why_void: WhyVoid) -> None:
        if ticket := self._open_for(row):
            ticket.take_offer(row, why_void)

    def pick(self) -> None:
        ask(Picker(self, self._hub, self.go_to))

    def _open_for(self, row: Row) -> Ticket | None:
        name = str(row.get("business"))
        business = catalogue().businesses.get(name)
        if ticket := self.families.get(name) or self._product_ticket(name):
            self.bring(ticket)
            return ticket
        if business and gateways_for(self._hub.profile, business.platform_id):
            return self.open_business(business)
        self._hub.told.emit(tr("ticket.no_ticket"), True)
        return None

    def _product_ticket(self, business_id: str) -> ProductTicket | None:
        families = catalogue().families
        return next(
            (t for name, t in self.families.items() if business_id in families[name].values()), None
        )

    def _on_tab_clicked(self, place: int) -> None:
        is_again = place == self.currentIndex()
        if self.widget(place) is self._more and (is_again or not self._generated):
            self.pick()
        elif is_again:
            self._begin_order()

    def _begin_order(self) -> None:
        """A ticket that is chosen takes a code first, although it has the last order's."""
        if self.ticket and not self._is_following:
            self.ticket.take_focus_at("security")

    def _on_page(self) -> None:
        if self.currentWidget() is self._more and not self._generated:
            known = catalogue().businesses.values()
            usable = (b.id for b in known if gateways_for(self._hub.profile, b.platform_id))
            names = [*favourites(self._hub.settings), *usable]
            plain = (n for n in names if not (self._product_ticket(n) or n in self.deals.chips))
            first = next(plain, names[0])
            self.open_business(catalogue().businesses[first])
        if self.currentWidget() is self.deals and not self.ticket:
            self.deals.turn()
        self._begin_order()
