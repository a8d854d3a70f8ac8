"""What each step of a negotiation does to the book, whichever exchange told of it."""

from collections.abc import Callable, Iterator

from msgspec.structs import replace

from terminal.book.orders.groups import OrderGroups, OrderSource
from terminal.book.orders.lifecycle import OrderLifecycle
from terminal.book.records import Proposal
from terminal.book.state import (
    END_OF_DAY,
    Fill,
    HistoryEntry,
    Negotiation,
    Order,
    OrderDetails,
    OrderGroup,
)
from terminal.business import routing
from terminal.business.catalogue import catalogue, opened_by
from terminal.business.contracts import BEGINNINGS, ENDINGS, amended, part_run
from terminal.model import events, status
from terminal.model.events import OrderKey, StatusReason, StreamKey
from terminal.model.negotiation import NegotiationState
from terminal.model.terms import Contract, Terms, VenueFields
from terminal.text import Message, quoted, say


class NegotiationBook:
    """One platform's negotiations."""

    def __init__(self, orders: OrderLifecycle, groups: OrderGroups) -> None:
        self._orders, self._groups, self._contracts = orders, groups, orders.state.contracts
        self._by_id = orders.state.negotiations
        self._named: dict[str, list[Negotiation]] = {}
        self.all: list[Negotiation] = []

    def named(self, *names: str) -> Iterator[Negotiation]:
        """In the order of the names, and the newest first."""
        return (each for name in names for each in self._named.get(name, [])[::-1])

    def unused_id(self, name: str) -> str:
        """The exchanges' numbers are unique only within a platform, or a counterparty."""
        unused, count = name, 1
        while unused in self._by_id:
            count += 1
            unused = f"{name}-{count}"
        return unused

    def draft(
        self, key: OrderKey, group: OrderGroup, fields: VenueFields, proposed: Proposal, time: int
    ) -> Order:
        terms = proposed.terms
        details = OrderDetails(proposed=proposed, amount=terms.amount if group.principal else None)
        return Order(
            key, key[1], group, terms.price, terms.quantity, time, stated=fields, details=details
        )

    def enter(self, order: Order, new_id: str = "") -> Negotiation:
        """An order that has joined the book begins a negotiation, or answers in one."""
        details, group = order.remark(), order.group
        assert details.proposed is not None and group.business is not None
        negotiation = self._by_id.get(details.proposed.negotiation) or self._add(
            Negotiation(
                new_id or order.id, group.business, group.gateway, group.account,
                details.proposed.terms, time=order.time,
            )
        )  # fmt: skip
        negotiation.orders.append(order)
        negotiation.account, details.negotiation = group.account, negotiation
        self._name(negotiation, order.id)
        return negotiation

    def adopt(self, event: events.ExternalDeal) -> Order:
        scope, known = event.scope, self._by_id.get(event.negotiation)
        proposed = Proposal(scope.business, event.terms, event.reply, known.id if known else "")
        name = routing.usual_name(catalogue().businesses[scope.business])
        account = known.account if known and not scope.account_number else ""
        group = self._groups.for_deal(
            proposed, scope, OrderSource(self._orders.gateway, name, account)
        )
        order = self._orders.add(self.draft(event.order, group, event.fields, proposed, event.time))
        self.enter(order, event.negotiation)
        return order

    def apply(self, event: events.NegotiationEvent) -> Negotiation | None:
        if isinstance(event, events.Offered):
            return self._offered(event)
        if (negotiation := self._by_id.get(event.negotiation)) is None:
            return None
        match event:
            case events.Aliased():
                self._name(negotiation, *event.names)
            case events.Revised() if not negotiation.ended:
                self._revise(negotiation, event)
            case events.NegotiationEnded():
                self._end(negotiation, event.state, event.cause, event.time)
            case events.Delisted():
                gone = StatusReason.of(say("deal.gone"))
                negotiation.ended, negotiation.reason = NegotiationState.WITHDRAWN, gone
                if negotiation.acting is None:
                    negotiation.steps.append(HistoryEntry(event.time, gone.message))
            case events.Served():
                self._serve(negotiation)
            case events.AuctionLaunched():
                self._contracts.close(event.booking, "launched", negotiation)
                for booking in self.named(event.booking):
                    if booking.deal.action == "open" and booking.acting:
                        self._orders.advance(booking.acting, status.ON_USED)
        return negotiation

    def accepted(self, order: Order, event: events.Accepted) -> None:
        details, number = order.remark(), event.venue_order_id
        if order.acknowledged_at < 0 and order.phase == status.ACCEPTED:  # it was confirmed first
            order.venue_order_id, order.acknowledged_at = number, event.time
        elif order.acknowledged_at < 0 or order.phase in status.UNANSWERED:
            self._orders.accepted(order, number, event.time)
        negotiation = details.negotiation
        assert negotiation is not None and details.proposed is not None
        self._name(negotiation, number)
        negotiation.stream = negotiation.stream or order.stream
        if details.proposed.reply == "decline" and not negotiation.is_done:
            negotiation.ended, negotiation.reason = NegotiationState.DECLINED, None

    def agreed(self, order: Order, event: events.Agreed) -> None:
        orders, terms, negotiation = self._orders, event.terms, order.negotiation
        assert negotiation is not None
        if not event.leaves_open:
            negotiation.ended, negotiation.reason = NegotiationState.DONE, None
        if not event.is_whole:
            negotiation.settled_bonds.update(terms.securities)
        negotiation.stream = negotiation.stream or order.stream
        if event.restates:
            negotiation.terms = terms
        if negotiation.business.fills:
            security = next(iter(terms.securities), order.group.security)
            amount = terms.repayment if negotiation.deal.action in ENDINGS else terms.amount
            side = terms.side if event.is_leg else order.group.side
            fill = Fill(
                order, self._groups.varied(order.group, security=security, side=side),
                event.trade_id, terms.price, terms.quantity, amount, event.time, order.last_fill,
                terms.counterparty.label, terms.counterparty.code,
            )  # fmt: skip
            if event.is_leg and order.filled:  # the same bonds, which the other leg has counted
                orders.add_fill(order, fill)
                orders.advance(order, None)
            else:
                orders.filled(order, fill, event.is_whole)
        else:
            orders.answered(order)
            orders.advance(order, status.ON_AGREED)
            orders.note(order, event.time, say("deal.agreed"))
        self._book_contract(negotiation, order, terms, event.contract_number)

    def traded(self, negotiation: Negotiation, fill: Fill) -> None:
        """A fill on a reply also serves the request that it replies to."""
        if not fill.counterparty_code:
            party = negotiation.terms.counterparty
            fill.counterparty, fill.counterparty_code = party.label, party.code
        if (request := negotiation.parent) and not request.ended:
            taken = sum(order.filled for each in request.replies for order in each.orders)
            if taken >= request.terms.quantity:
                self._serve(request)

    def side_cancelled(self, order: Order, event: events.PartCancelled) -> None:
        """One side of a two-way quote has gone, and the other may still trade."""
        details, side, orders = order.remark(), event.side, self._orders
        if details.negotiation is None or side in details.negotiation.gone_sides:
            return
        details.negotiation.gone_sides.add(side)
        fills = orders.state.fills_of(order)
        details.withdrawn += event.quantity - sum(f.quantity for f in fills if f.group.side == side)
        if order.phase not in status.LIVE:
            return
        if order.filled + details.withdrawn >= order.quantity:
            orders.cancelled(order, event.time, event.reason, None)
        else:
            orders.advance(order, None)
            orders.note(order, event.time, say("deal.side_gone", side=catalogue().sides[side]))

    def bond_dropped(self, order: Order, event: events.BondDropped) -> None:
        details, orders = order.remark(), self._orders
        assert details.negotiation is not None
        details.negotiation.settled_bonds.add(event.security)
        details.withdrawn += event.quantity
        step = say("deal.bond_dropped", security=event.security, cause=event.reason.message)
        orders.note(order, event.time, step, StatusReason(event.reason.code, step))
        orders.notify(say("book.about", id=order.id, what=step), alarming=not order.cancels)
        is_over = order.filled + details.withdrawn >= order.quantity
        orders.advance(order, status.ON_CANCELLED if is_over else None)

    def lapse(self, is_over: Callable[[Negotiation], bool], cause: Message) -> None:
        turns = NegotiationState.OUR_TURN, NegotiationState.THEIR_TURN
        for negotiation in self.all:
            if negotiation.state in turns and is_over(negotiation):
                self._end(negotiation, status.EXPIRED, cause, END_OF_DAY)

    def forget(self, stream: StreamKey) -> None:
        gone = {each for each in self.all if each.stream == stream}
        for listed in (self.all, *self._named.values()):
            listed[:] = [each for each in listed if each not in gone]
        for negotiation in gone:
            del self._by_id[negotiation.id]
        self._contracts.undo(*gone)

    def _name(self, negotiation: Negotiation, *names: str) -> None:
        for name in filter(None, names):
            if negotiation not in (listed := self._named.setdefault(name, [])):
                listed.append(negotiation)

    def _add(self, negotiation: Negotiation) -> Negotiation:
        negotiation.id = self.unused_id(negotiation.id)
        self._by_id[negotiation.id] = negotiation
        self.all.append(negotiation)
        return negotiation

    def _offered(self, event: events.Offered) -> Negotiation:
        scope, terms, parent = event.scope, event.terms, self._by_id.get(event.parent)
        business = catalogue().businesses[scope.business]
        owner = parent or self._contracts.known.get(terms.contract)
        account = owner.account if owner else self._groups.addressed(scope)
        offer = Negotiation(
            event.negotiation, business, self._orders.gateway, account, terms,
            incoming=True, wire=event.fields, time=event.time, parent=parent, stream=event.stream,
            addressed=scope,
        )  # fmt: skip
        party = quoted(terms.counterparty.label) or say("deal.anonymous")
        offer.steps.append(HistoryEntry(event.time, say("deal.received", party=party)))
        if parent:
            parent.replies.append(offer)
        return self._add(offer)

    def _revise(self, negotiation: Negotiation, event: events.Revised) -> None:
        was, negotiation.terms, negotiation.wire = negotiation.terms, event.terms, event.fields
        if event.is_ours:
            if contract := self._contracts.get(was.contract):
                negotiation.account = contract.account
        elif event.terms != was:
            negotiation.revision += 1
            changed = say("deal.changed", revision=negotiation.revision)
            negotiation.steps.append(HistoryEntry(event.time, changed))

    def _end(self, negotiation: Negotiation, how: str, cause: Message, time: int) -> None:
        if negotiation.ended:
            return
        reason = StatusReason.of(cause)
        negotiation.ended, negotiation.reason = how, reason
        negotiation.steps.append(HistoryEntry(time, cause))
        for order in negotiation.orders:
            # A reply that is still unanswered gets its own answer.
            is_awaited = negotiation.incoming and order.phase in status.UNANSWERED
            if order.phase in status.LIVE and not is_awaited:
                self._orders.answered(order)
                event = status.ON_EXPIRED if how == status.EXPIRED else status.ON_CANCELLED
                if self._orders.advance(order, event):
                    order.remark().reason = reason

    def _serve(self, request: Negotiation) -> None:
        request.ended, request.reason = NegotiationState.DONE, None
        if order := request.acting:
            self._orders.answered(order)
            self._orders.advance(order, status.ON_SERVED)

    def _book_contract(
        self, negotiation: Negotiation, order: Order, terms: Terms, number: str
    ) -> None:
        contracts, deal = self._contracts, negotiation.deal
        held = contracts.get(terms.contract)
        is_part = deal.action == "end_early" and held and 0 < terms.quantity < held.terms.quantity
        if deal.action in (*ENDINGS, "roll") and not is_part:
            negotiation.replaced = negotiation.replaced or held
            contracts.close(terms.contract, deal.action, negotiation)
        elif held and deal.action != "open":
            run = part_run(held, self._groups.trade_date)
            contracts.amend(held.id, lambda old: amended(old, terms, deal.action, run), negotiation)
            if (left := contracts.known[held.id].terms).amount < held.terms.amount:
                names = "amount", "interest", "unpaid_interest"
                sums = {n: getattr(held.terms, n) - getattr(left, n) for n in names}
                negotiation.repaid_part = replace(held, terms=replace(held.terms, **sums))
        if deal.action in BEGINNINGS and deal.family and number:
            group, today = order.group, self._groups.trade_date
            named_by = order.venue_order_id.strip() if deal.mode == "auction" else order.id
            contract = Contract(
                deal.family, number, today, group.account, replace(terms, contract=""),
                pbu=group.pbu, request_id=named_by,
            )  # fmt: skip
            if group.platform.id != opened_by(contract).platform_id:
                contract = replace(contract, platform=group.platform.id)
            contracts.add(contract, negotiation)
            negotiation.opened.append(contract.id)
