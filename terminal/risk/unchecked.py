"""Warnings about checks that could not be made. They are given with every such order."""

from collections.abc import Collection, Iterator

from terminal.business.rows.security_checks import heeds_suspension
from terminal.model.money import Currency
from terminal.model.orders import PositionEffect, Side
from terminal.risk.candidate import Candidate, public_number
from terminal.risk.guards import lacks_market
from terminal.text import Message, quoted, say

_ON_CREDIT = (PositionEffect.MARGIN, PositionEffect.SHORT, PositionEffect.WRITTEN)


def unchecked(candidate: Candidate, accounts: Collection[str] | None) -> Iterator[Message]:
    """`accounts` are those that its trader may know of."""
    valuation, context = candidate.valuation, candidate.context
    if valuation.reduces_risk:
        return
    if valuation.unknown:
        yield say("unchecked.amount", cause=valuation.unknown)
    if valuation.amount != 0:
        yield from _for_lack_of_files(candidate)
        yield from _by_business(candidate)
    if heeds_suspension(candidate.business) and (cause := context.why_stale(candidate.security)):
        yield say("unchecked.stale", security=candidate.security, cause=cause)
    number = "" if candidate.announced else public_number(candidate.entry)
    if number and context.public(candidate.business.platform.exchange, number) is not None:
        yield say("unchecked.public_quote", number=quoted(number))
    if valuation.exposures and context.address_book_fault:
        yield context.address_book_fault
    if valuation.amount and (count := candidate.book.positions.unvalued(accounts)):
        yield say("unchecked.day_amount", count=count)


def _for_lack_of_files(candidate: Candidate) -> Iterator[Message]:
    account, valuation, book = candidate.request.account, candidate.valuation, candidate.book
    is_listed = bool(candidate.master.get(candidate.security) or candidate.quote)
    lacks_band = candidate.has_band and not is_listed
    if account not in book.positions.stocked:
        yield say("order.unchecked" if lacks_band else "limit.holdings_unchecked")
    elif lacks_band:
        yield say("limit.bands_unchecked")
    if lacks_market(candidate):
        yield say("unchecked.price")
    for flow in valuation.cash:
        if flow.funds != "own" or (flow.amount or -1) > 0:
            continue
        if book.positions.cash(account, flow.currency).opening is None:
            key = "unchecked.cash" if flow.currency is Currency.CNY else "unchecked.foreign_cash"
            yield say(key, account=account, currency=flow.currency.value)
        elif valuation.accrued is None:
            yield say("unchecked.accrued", security=candidate.security)


def _by_business(candidate: Candidate) -> Iterator[Message]:
    business, listed = candidate.business, candidate.master.get(candidate.security)
    for leg in candidate.request.legs:
        if name := business.unchecked.get(leg.side):
            yield say(f"unchecked.{name}")
        opens = (leg.side == Side.BUY) == (leg.effect is PositionEffect.MARGIN)
        if leg.effect in _ON_CREDIT and opens:
            yield say("unchecked.margin")
        if leg.effect is PositionEffect.COVERED and opens and not (listed and listed.underlying):
            yield say("unchecked.cover")
    if candidate.kind.unit == "contract" and not (listed and listed.multiplier):
        yield say("unchecked.multiplier", shares=f"{candidate.kind.multiplier:,}")
