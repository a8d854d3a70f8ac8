"""Orders and fills as the commands print them, and an order's history."""

from datetime import date
from heapq import merge

from terminal.book.fold import Book
from terminal.book.orders import trades
from terminal.book.state import Fill, HistoryEntry, Order, OrderGroup, ParentOrder
from terminal.model.numbers import (
    MONEY,
    MONEY_DECIMALS,
    QUANTITY,
    QUANTITY_DECIMALS,
    show,
    show_price,
    show_size,
)
from terminal.model.orders import TRADE_SIDES
from terminal.refdata.bonds import lacks_frequency
from terminal.refdata.calendar import show_time
from terminal.refdata.carry import yield_on
from terminal.refdata.securities import Security
from terminal.text import say

View = dict[str, str]


def amount_text(amount: int | None) -> str:
    """Blank where it is not known."""
    return "" if amount is None else show(amount, MONEY_DECIMALS, 2)


def size_text(quantity: int) -> str:
    return show(quantity, QUANTITY_DECIMALS)


def price_text(group: OrderGroup, price: int) -> str:
    return show_price(price, group.kind.price_decimals)


def yield_text(listed: Security | None, side: str, unit: str, price: int, day: date) -> str:
    """Blank for a rate or a fee, and for a bond whose terms are not known in full."""
    if not listed or side not in TRADE_SIDES or unit != "face" or lacks_frequency(listed):
        return ""
    rate = yield_on(listed, price, day)
    return "" if rate is None else f"{rate:.4f}"


def _group_view(group: OrderGroup) -> View:
    return {
        "gateway": group.gateway,
        "business": group.business_name,
        "account": group.account,
        "security": group.security,
        "side": group.side,
    }


def _contract_view(order: Order) -> View:
    terms, side = trades.terms_in(order), trades.contract_side(order)
    return {
        "currency": order.group.currency.value,
        "contract_side": side,
        "term_days": str(terms.days or "") if terms else "",
        "contract": terms.contract if terms else "",
    }


def _deal_view(order: Order) -> View:
    """A repo's `security` and `quantity` are its collateral's, so its cash stands here."""
    if (terms := trades.terms_in(order)) is None:
        return {"amount": "", "counterparty": ""}
    size = trades.order_size(order)
    return {
        "amount": amount_text(size.quantity * MONEY // QUANTITY) * (size.unit == trades.YUAN),
        "counterparty": "; ".join(party.label for party in terms.counterparties),
    }


def order_view(order: Order, trade_date: date) -> View:
    reason, parent = order.reason, order.parent
    return {
        "id": order.id,
        "trade_date": trade_date.isoformat(),
        **_group_view(order.group),
        "price": price_text(order.group, order.price),
        "quantity": size_text(order.quantity),
        "filled": size_text(order.filled),
        "unit": order.group.kind.unit,
        "status": order.status,
        "reason_code": reason.code if reason else "",
        "reason": reason.message.text() if reason else "",
        "trader": order.group.trader,
        **_deal_view(order),
        **_contract_view(order),
        "parent": parent.id if parent and parent.order is not order else "",
    }


def parent_view(book: Book, parent: ParentOrder) -> View:
    """An order's keys for the whole, and then its progress."""
    algo, average = parent.algo, trades.parent_price(book, parent)
    decimals = parent.order.group.kind.price_decimals
    return order_view(parent.order, book.trade_date) | {
        "algo": algo.kind,
        "slice": size_text(algo.slice),
        "every": show(algo.every_ms, 3) if algo.every_ms else "",
        "state": parent.state,
        "live": size_text(parent.sent - parent.order.filled),
        "unsent": size_text(parent.unsent),
        "children": str(len(parent.children)),
        "average_price": "" if average is None else show_price(average, decimals),
    }


def fill_view(fill: Fill, trade_date: date) -> View:
    group = fill.group
    return {
        "order_id": fill.order.id,
        "trade_id": fill.trade_id,
        **_group_view(group),
        "price": price_text(group, fill.price),
        "quantity": size_text(fill.quantity),
        "unit": group.kind.unit,
        "amount": amount_text(fill.amount),
        "counterparty": fill.counterparty,
        "time": f"{trade_date.isoformat()}T{show_time(fill.time)}+08:00",
        "trader": group.trader,
        **_contract_view(fill.order),
    }


def history(book: Book, order: Order, *, by_face: bool = False) -> list[HistoryEntry]:
    """Everything that happened to an order, oldest first. A repo fills in cash, or `by_face`."""
    steps = order.details.steps if order.details else ()
    sender = book.requests[order.id].actor if order.own else None
    began = say("step.elsewhere") if sender is None else say("step.order", actor=sender)
    reported = []
    if order.acknowledged_at >= 0:
        number = order.venue_order_id or "—"
        reported.append(
            HistoryEntry(order.acknowledged_at, say("step.acknowledged", number=number))
        )
    for fill in reversed(list(book.fills_of(order))):
        size = fill.quantity if by_face else trades.fill_size(fill).quantity
        filled = say(
            "step.filled",
            quantity=show_size(size),
            price=price_text(order.group, fill.price),
            number=fill.trade_id,
        )
        reported.append(HistoryEntry(fill.time, filled))
    # Not sorted: our steps bear our clock, and a cancel must not stand before its request.
    return [HistoryEntry(order.time, began), *merge(reported, steps, key=lambda step: step.time)]
