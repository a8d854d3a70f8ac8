"""Negotiations and contracts as the commands print them."""

from collections.abc import Iterator
from heapq import merge

from terminal.book.fold import Book
from terminal.book.orders.trades import traded_terms
from terminal.book.orders.views import View, history
from terminal.book.state import HistoryEntry, Negotiation
from terminal.business import routing
from terminal.business.catalogue import PLEDGEE_FIELD, Business, opened_by
from terminal.business.prefill import party_row
from terminal.model.negotiation import LIVE_STATES, NegotiationState
from terminal.model.numbers import MONEY_DECIMALS, PRICE_DECIMALS, QUANTITY_DECIMALS, show
from terminal.model.terms import Contract, Pledge, Terms
from terminal.refdata.calendar import show_time
from terminal.refdata.master import SecurityMaster

_WAITS_FOR: dict[str, str] = {NegotiationState.OUR_TURN: "us", NegotiationState.THEIR_TURN: "them"}


def steps_of(book: Book, negotiation: Negotiation, *, by_face: bool = False) -> list[HistoryEntry]:
    """What both sides did, oldest first."""
    ours = (
        history(book, order, by_face=by_face)[negotiation.incoming and not order.own :]
        for order in negotiation.orders
    )
    return list(merge(negotiation.steps, *ours, key=lambda step: step.time))


def negotiation_view(book: Book, negotiation: Negotiation) -> dict[str, object]:
    terms, state, cause = negotiation.terms, negotiation.state, negotiation.cause
    traded = traded_terms(book, negotiation) or Terms()
    waits_for = _WAITS_FOR.get(state, "exchange" if state in LIVE_STATES else "")
    return {
        "id": negotiation.id,
        "trade_date": book.trade_date.isoformat(),
        "gateway": negotiation.gateway,
        "business": routing.usual_name(negotiation.business),
        "action": negotiation.deal.action,
        "account": negotiation.account,
        "began_by": "them" if negotiation.incoming else "us",
        "state": state,
        "waits_for": waits_for,
        "answers": list(negotiation.open_replies),
        "revision": str(negotiation.revision),
        "parent": negotiation.parent.id if negotiation.parent else "",
        **_terms_view(terms, negotiation.business, book.master),
        "counterparty": [party_row(party) for party in terms.counterparties],
        "collateral": [pledge_view(pledge) for pledge in terms.collateral],
        "confirm_id": terms.confirm_id,
        "text": terms.text,
        "fields": terms.others,
        "contract": terms.contract,
        "traded_with": [party_row(party) for party in traded.counterparties],
        "traded_price": _number(traded.price, PRICE_DECIMALS, 3),
        "traded_quantity": _number(traded.quantity, QUANTITY_DECIMALS),
        "opened": negotiation.opened,
        "orders": [order.id for order in negotiation.orders],
        "reason_code": cause.code if cause else "",
        "reason": cause.message.text() if cause else "",
        "history": [
            f"{show_time(step.time)} {step.message.text()}"
            for step in steps_of(book, negotiation, by_face=True)
        ],
    }


def contract_views(contract: Contract, master: SecurityMaster) -> Iterator[View]:
    """A row for each bond pledged, which is also how a file of contracts is written."""
    terms, business = contract.terms, opened_by(contract)
    party = terms.counterparty
    first = {
        "id": contract.id,
        "business": routing.usual_name(business),
        "account": contract.account,
        "number": contract.number,
        "trade_date": contract.trade_date.isoformat(),
        **_terms_view(terms, business, master),
        "counterparty": party.name,
        "dealer": party.dealer,
        "trader": party.trader,
        "investor_type": party.investor_type,
        "investor_id": party.investor_id,
        "investor_name": party.investor_name,
        "counterparty_pbu": party.pbu,
        "counterparty_account": party.account,
        "counterparty_branch": party.branch,
        "pledgee_name": str(terms.others.get(PLEDGEE_FIELD, "")),
        "text": terms.text,
        "request_id": contract.request_id,
        "origin": contract.origin,
    }
    naming = ("id", "business", "account", "number", "trade_date")
    later = {name: value if name in naming else "" for name, value in first.items()}
    for place, pledge in enumerate(terms.collateral or (Pledge("", 0),)):
        yield (later if place else first) | {
            "collateral": pledge.security,
            "collateral_face": _number(pledge.quantity, QUANTITY_DECIMALS),
            "collateral_value": _number(pledge.value, QUANTITY_DECIMALS),
            "ratio": _number(pledge.ratio, PRICE_DECIMALS),
            "holding_type": pledge.holding_type,
        }


def _terms_view(terms: Terms, business: Business, master: SecurityMaster) -> View:
    return {
        "side": terms.side,
        "security": terms.security,
        "price": _number(terms.price, PRICE_DECIMALS, 3),
        "quantity": _number(terms.quantity, QUANTITY_DECIMALS),
        "unit": business.kind(master, terms.security).unit,
        "amount": _number(terms.amount, MONEY_DECIMALS, 2),
        "interest": _number(terms.interest, MONEY_DECIMALS, 2),
        "repayment": _number(terms.repayment * bool(terms.interest), MONEY_DECIMALS, 2),
        "term_days": str(terms.days or ""),
        "interest_days": str(terms.interest_days or ""),
        "start": str(terms.start or ""),
        "maturity": str(terms.maturity or ""),
        "settlement": str(terms.settlement or ""),
    }


def pledge_view(pledge: Pledge) -> View:
    return {
        "security": pledge.security,
        "face": _number(pledge.quantity, QUANTITY_DECIMALS),
        "ratio": _number(pledge.ratio, PRICE_DECIMALS),
        "amount": _number(pledge.amount, MONEY_DECIMALS, 2),
        "interest": _number(pledge.interest, MONEY_DECIMALS, 2),
        "direction": "out" if pledge.released else "in",
    }


def _number(value: int, decimals: int, least: int = 0) -> str:
    return show(value, decimals, least) if value else ""
