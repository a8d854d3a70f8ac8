"""The day in a few figures, and what must be seen to before it is closed."""

from collections import Counter
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.funding.clearing_checks import clearing_differences
from terminal.book.funding.maturities import Maturity, cash_flows, maturities, unsettled
from terminal.book.funding.pool import pools
from terminal.book.funding.pool_warnings import shortfalls
from terminal.book.negotiations.contract_checks import gap_warning, unlisted_warning
from terminal.book.orders.views import amount_text
from terminal.book.reports.turnover import turnover
from terminal.book.state import Negotiation
from terminal.business.catalogue import catalogue
from terminal.model.money import Currency
from terminal.model.negotiation import NegotiationState
from terminal.model.numbers import show_money, show_size
from terminal.model.orders import LENDING_SIDES, REPO_SIDES, TRADE_SIDES, Side
from terminal.model.status import OrderStatus
from terminal.text import Message, say, words

_SIDES = (*TRADE_SIDES, *REPO_SIDES)


class Summary(NamedTuple):
    figures: dict[str, str]  # by the last part of their phrase under [closing]
    flags: list[Message]


def summary(book: Book) -> Summary:
    states = Counter(order.status for order in book.orders)
    deals = list(book.negotiations.values())
    traded, repaid = turnover(book)
    tomorrow = book.next_day
    next_in, next_out = cash_flows(each for each in maturities(book) if each.due == tomorrow)
    figures = {
        "trade_date": book.trade_date.isoformat(),
        "orders": str(states.total()),
        "fills": str(len(book.fills)),
        "rejected": str(states[OrderStatus.REJECTED]),
        "denied": str(states[OrderStatus.DENIED]),
        "overrides": str(sum(bool(each.entry.overridden) for each in book.requests.values())),
        "deals": str(sum(map(_is_a_deal_done, deals))),
        **{side: amount_text(traded[side, Currency.CNY]) for side in _SIDES},
        "repaid": amount_text(repaid[Side.BORROW]),
        "repaid_to_us": amount_text(repaid[Side.LEND]),
        **{
            f"{side}_{currency.lower()}": amount_text(traded[side, currency])
            for currency in (Currency.HKD, Currency.USD)
            for side in TRADE_SIDES
            if traded[side, currency]
        },
        "next_day": tomorrow.isoformat(),
        "next_in": amount_text(next_in),
        "next_out": amount_text(next_out),
    }
    return Summary(figures, _flags(book, states, deals))


def _is_a_deal_done(each: Negotiation) -> bool:
    """Our request for quotes is done once a reply is, and the reply is the deal."""
    is_request = each.deal.action == "announce" and not each.incoming
    return each.state == NegotiationState.DONE and not is_request


def _unsettled_flag(each: Maturity) -> Message:
    way = Side.LEND if each.side in LENDING_SIDES else Side.BORROW
    owed = {
        "id": each.contract, "due": each.due, "party": each.counterparty,
        "side": words(f"closing.to_{way}"),
        "amount": show_money(abs(each.cash), 2),
    }  # fmt: skip
    if not each.delivery:
        return say("closing.unsettled", **owed)
    return say(
        "closing.undelivered", **owed, security=each.security, unit=catalogue().units[each.unit],
        size=show_size(abs(each.delivery)),
        way=words("closing.comes_back" if each.delivery > 0 else "closing.goes_back"),
    )  # fmt: skip


def _flags(book: Book, states: Counter[OrderStatus], deals: list[Negotiation]) -> list[Message]:
    flags = gap_warning(book.contract_checks.gaps)
    flags += [unlisted_warning(c) for c in book.contract_checks.unlisted]
    flags += clearing_differences(book)
    flags += [warning for line in pools(book) for warning in shortfalls(line)]
    flags += [
        say("closing.unknown_cancel" if r.entry.cancels else "closing.unknown", id=r.order.id)
        for r in book.unsettled.values()
    ]
    flags += [_unsettled_flag(each) for each in unsettled(book)]
    working = OrderStatus.OPEN, OrderStatus.PARTIALLY_FILLED, OrderStatus.CANCELLING
    if live := sum(states[each] for each in working):
        flags.append(say("closing.live", count=live))
    if ours := sum(each.state == NegotiationState.OUR_TURN and not each.parent for each in deals):
        flags.append(say("closing.unanswered", count=ours))
    return flags
