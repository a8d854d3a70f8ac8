"""Per-order limits: restricted securities, size, price and haircut."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from msgspec.structs import replace

from terminal.business.contracts import changed_collateral, contract_amount
from terminal.business.instruction import is_switched_off
from terminal.business.rows.security_checks import heeds_suspension
from terminal.model.causes import DenyReason
from terminal.model.money import gross_amount
from terminal.model.numbers import MONEY, PRICE, QUANTITY, show_money, show_price, show_size
from terminal.model.orders import LENDING_SIDES, MERGE, REPO_SIDES, TRADE_SIDES, Leg, Side
from terminal.model.terms import Pledge
from terminal.profile import Limits
from terminal.refdata.bands import price_band
from terminal.refdata.master import PAR, SecurityMaster
from terminal.risk.candidate import Candidate
from terminal.risk.valuation import Valuation, reference_price
from terminal.text import Message

PRICED_SIDES = (*TRADE_SIDES, MERGE)
_WITH_A_PRICE = (*PRICED_SIDES, *REPO_SIDES)
_CENT = Decimal("0.01")


def unvalued(limit: DenyReason, valuation: Valuation, **args: object) -> Message:
    """The breach of a limit by an order whose amount is unknown."""
    return limit.say(f"denied.unknown.{limit}", cause=valuation.unknown, **args)


def too_far(phrase: str, price: int, base: int, **args: object) -> Message:
    shown = {"price": show_price(price), "base": show_price(base)}
    distance = (Decimal(abs(price - base)) * 100 / base).quantize(_CENT)
    return DenyReason.MAX_PRICE_DISTANCE.say(phrase, **shown, distance=distance, **args)


def priced_legs(candidate: Candidate, sides: tuple[str, ...] = _WITH_A_PRICE) -> list[Leg]:
    """The legs that name their trading price. A market order's price only protects it."""
    legs = () if candidate.request.at_market else candidate.request.legs
    if lower := candidate.request.lower_price:
        legs = (*legs, *(replace(leg, price=lower) for leg in legs))
    return [leg for leg in legs if leg.price and leg.side in sides]


def size_breaches(candidate: Candidate, limits: Limits) -> Iterator[Message]:
    proposed, whole = candidate.proposed, candidate.whole
    for security in proposed.terms.securities if proposed else [candidate.security]:
        if security in limits.restricted:
            yield DenyReason.RESTRICTED.say(security=security)
    most = limits.max_order_face
    face = max(candidate.order.quantity, candidate.entry.whole_quantity)
    if most is not None and candidate.kind.unit == "face" and face > most * QUANTITY:
        yield DenyReason.MAX_ORDER_FACE.say(face=show_size(face), limit=f"{most:,}")
    if (most := limits.max_order_amount) is not None:
        if whole.amount is None:
            yield unvalued(DenyReason.MAX_ORDER_AMOUNT, whole)
        elif whole.amount > most * MONEY:
            amount = show_money(whole.amount)
            yield DenyReason.MAX_ORDER_AMOUNT.say(amount=amount, limit=f"{most:,}")


def price_breaches(candidate: Candidate, limits: Limits) -> Iterator[Message]:
    quote, master = candidate.quote, candidate.master
    if limits.check_price_bands:
        yield from _closures(candidate)
    is_in_book = candidate.has_band or candidate.business.trading_type == "matching"
    if limits.check_price_bands and is_in_book:
        listed = master.get(candidate.security)
        band = price_band(listed, candidate.kind, quote, "", master.market.bands)
        for leg in priced_legs(candidate):
            if band and not band[0] <= leg.price <= band[1]:
                way, bound = ("over", band[1]) if leg.price > band[1] else ("under", band[0])
                shown = {"price": show_price(leg.price), "bound": show_price(bound)}
                yield DenyReason.PRICE_BAND.say(f"denied.{way}.price_band", **shown)
    least, most = limits.min_repo_rate, limits.max_repo_rate
    for leg in () if least is None and most is None else priced_legs(candidate, REPO_SIDES):
        if least is not None and leg.price < least * PRICE:
            yield DenyReason.MIN_REPO_RATE.say(rate=show_price(leg.price), limit=least)
        if most is not None and leg.price > most * PRICE:
            yield DenyReason.MAX_REPO_RATE.say(rate=show_price(leg.price), limit=most)
    if (most := limits.max_price_distance) is None:
        return
    base, is_last = reference_price(master, candidate.security, quote), bool(quote and quote.last)
    for leg in priced_legs(candidate, PRICED_SIDES):
        if base and abs(leg.price - base) * 100 > most * base:
            key = "denied.last.max_price_distance" if is_last else "denied.close.max_price_distance"
            yield too_far(key, leg.price, base, limit=most)


def _closures(candidate: Candidate) -> Iterator[Message]:
    business, security, quote = candidate.business, candidate.security, candidate.quote
    listed = candidate.master.get(security)
    if candidate.has_band and listed and listed.suspended:
        yield DenyReason.SUSPENDED.say(security=security)
    elif quote and heeds_suspension(business):
        is_in_book = business.trading_type == "matching"
        if quote.suspended or (is_in_book and quote.phase == "suspended"):
            yield DenyReason.SUSPENDED.say("denied.now.suspended", security=security)
    side, fields = candidate.order.group.side, candidate.entry.fields
    if quote and quote.closed_to and is_switched_off(quote.closed_to, business, side, fields):
        yield DenyReason.SWITCHED_OFF.say(security=security)


def haircut_breaches(candidate: Candidate, limits: Limits) -> Iterator[Message]:
    least, loan = limits.min_haircut, secured_loan(candidate)
    if least is None or loan is None or not (loan.is_ours and loan.names_all):
        return
    if loan.ratios:
        security, ratio = loan.highest
        if 100 - ratio < least:
            haircut = (100 - ratio).quantize(_CENT, "ROUND_FLOOR")
            yield DenyReason.MIN_HAIRCUT.say(security=security, haircut=haircut, limit=least)
    else:
        yield loan.unsecured


class SecuredLoan(NamedTuple):
    """A loan of cash or bonds against collateral, as it would stand after the request."""

    is_ours: bool  # else we borrow
    amount: int
    ratios: list[tuple[str, Decimal]]  # what is lent on 100 of remaining face, and on which bonds
    names_all: bool  # of its collateral; else the clearing house picks the rest
    collateral: list[Pledge]

    @property
    def highest(self) -> tuple[str, Decimal]:
        return max(self.ratios, key=lambda each: each[1])

    @property
    def lowest(self) -> tuple[str, Decimal]:
        return min(self.ratios, key=lambda each: each[1])

    @property
    def unsecured(self) -> Message:
        """The breach of one that has no collateral left."""
        amount = show_money(self.amount)
        return DenyReason.MIN_HAIRCUT.say("denied.unsecured.min_haircut", amount=amount)


def secured_loan(candidate: Candidate) -> SecuredLoan | None:
    """The one against bonds that it opens, rolls over or changes the collateral of."""
    proposed, deal, master = candidate.proposed, candidate.business.deal, candidate.master
    if proposed is None or deal is None or not candidate.request.legs:
        return None
    terms, held = proposed.terms, candidate.book.contracts.get(proposed.terms.contract)
    pledges, amount = terms.collateral, contract_amount(terms, master)
    # A roll-over's terms have all of its new collateral, so none means none if it can change any.
    keeps_all = not (pledges or candidate.business.input("collateral"))
    is_change = keeps_all or any(pledge.released for pledge in pledges)
    if held and (deal.action == "swap" or (deal.action == "roll" and is_change)):
        pledges = changed_collateral(held.terms.collateral, pledges)
        amount = amount if deal.action == "roll" else contract_amount(held.terms, master)
    elif deal.action not in ("open", "roll"):
        return None
    if not (terms.collateral or (held and held.terms.collateral)):
        return None
    kept = [pledge for pledge in pledges if not pledge.released and pledge.quantity]
    ratios = [
        (pledge.security, Decimal(pledge.ratio) * _stated(pledge) / _owed(pledge, master) / PRICE)
        for pledge in kept
        if pledge.ratio
    ]
    if face := sum(_owed(pledge, master) for pledge in kept):
        names = ", ".join(pledge.security for pledge in kept)
        # Each bond's amount is rounded to the fen, which must not tip a ratio over its limit.
        ratios.append((names, (Decimal(amount * 100) / face).quantize(Decimal("0.0001"))))
    names_all = candidate.business.unchecked.get(Side.LEND) != "haircut"
    return SecuredLoan(terms.side in LENDING_SIDES, amount, ratios, names_all, kept)


def _stated(pledge: Pledge) -> int:
    return gross_amount(PAR, pledge.face_today, 1)


def _owed(pledge: Pledge, master: SecurityMaster) -> int:
    """Whatever the other side says of it, a bond is worth no more than the files' par."""
    return max(
        1, min(_stated(pledge), gross_amount(master.par(pledge.security), pledge.quantity, 1))
    )
