"""What an action does to a contract's terms and collateral, on any venue."""

from collections import Counter
from datetime import date
from fractions import Fraction

from msgspec.structs import replace

from terminal.business.catalogue import opened_by
from terminal.model.money import gross_amount
from terminal.model.numbers import FEN
from terminal.model.orders import LOAN_SIDES, Collateral
from terminal.model.terms import Contract, Party, Pledge, Terms
from terminal.refdata import cashflows
from terminal.refdata.master import SecurityMaster

BEGINNINGS = ("open", "roll")
ENDINGS = ("repay", "end_early", "release")


def contract_amount(terms: Terms, master: SecurityMaster) -> int:
    """The cash lent. A loan of bonds has none, and counts at their remaining face."""
    return terms.amount or gross_amount(master.par(terms.security), terms.quantity, 1)


def is_same_investor(held: Party, named: Party) -> bool:
    """As far as both are known. The trader may have changed."""
    codes = ((held.dealer, named.dealer), (held.investor_id, named.investor_id))
    return all(ours == theirs for ours, theirs in codes if ours and theirs)


def with_contract(terms: Terms, contract: Contract | None, action: str) -> Terms:
    """The terms of an action on a contract, with what its message leaves out filled in."""
    if contract is None:
        return terms
    held, party = contract.terms, terms.counterparty
    if not terms.counterparties or party.is_same_firm(held.counterparty):
        named = replace(party, name=party.name or held.counterparty.name)
        terms = replace(
            terms, counterparties=(named,) if terms.counterparties else held.counterparties
        )
    if action in ENDINGS:
        quantity = held.quantity if held.collateral else terms.quantity or held.quantity
        terms = replace(terms, collateral=released(held.collateral), quantity=quantity)
    deal = opened_by(contract).deal
    is_sized = bool(deal and deal.lends_its_face)  # its message gives the principal alone
    if action == "end_early" and terms.price and held.start and (is_sized or not terms.repayment):
        days = max(0, ((terms.settlement or held.start) - held.start).days)  # only a rate is sent
        principal = terms.amount or held.amount
        interest = cashflows.negotiated_interest(principal, terms.price, days)
        terms = replace(terms, amount=principal, interest=interest)
    elif action == "repay" and not terms.repayment:
        terms = replace(terms, amount=held.amount, interest=held.interest)
    elif action in ("repay", "end_early", "extend") and 0 < held.amount <= terms.repayment:
        terms = replace(terms, amount=held.amount, interest=terms.repayment - held.amount)
    if action == "repay":
        terms = replace(
            terms, price=held.price, days=held.days, interest_days=held.interest_days,
            start=held.start, maturity=held.maturity, settlement=held.settlement,
        )  # fmt: skip
    return replace(terms, contract=contract.id, security=terms.security or held.security)


def on_bonds(terms: Terms, pledges: list[Pledge]) -> Terms:
    """The part of a repo that stands on some of its bonds."""
    sums = {n: sum(getattr(p, n) for p in pledges) for n in ("quantity", "amount", "interest")}
    return replace(terms, collateral=tuple(pledges), **sums)


def released(pledges: tuple[Pledge, ...]) -> tuple[Pledge, ...]:
    return tuple(replace(pledge, released=True) for pledge in pledges)


def changed_collateral(held: tuple[Pledge, ...], changes: tuple[Pledge, ...]) -> tuple[Pledge, ...]:
    pledges = {(pledge.security, pledge.holding_type or "00"): pledge for pledge in held}
    for change in sorted(changes, key=lambda change: not change.released):
        key = change.security, change.holding_type or "00"
        before = pledges.pop(key, None)
        moved = -change.quantity if change.released else change.quantity
        if (quantity := moved + (before.quantity if before else 0)) > 0:
            priced = change if change.value or before is None else before
            value = priced.value and priced.value * quantity // (priced.quantity or quantity)
            kept = replace(change, quantity=quantity, released=False, value=value)
            pledges[key] = replace(kept, ratio=0, amount=0, interest=0) if before else kept
    return tuple(pledges.values())


def collateral_changes(action: str, terms: Terms, held: Terms) -> tuple[Collateral, ...]:
    """A roll-over that releases nothing names the whole of its new collateral.

    A loan's may release all of it, and so name none.
    """
    changes = Counter[str]()
    named = () if action in ENDINGS else terms.collateral
    for pledge in named:
        changes[pledge.security] += -pledge.quantity if pledge.released else pledge.quantity
    is_whole = (named or terms.side in LOAN_SIDES) and not any(p.released for p in named)
    if action in ENDINGS or (action == "roll" and is_whole):
        for pledge in held.collateral:
            changes[pledge.security] -= pledge.quantity
    return tuple(Collateral(name, size) for name, size in changes.items() if name and size)


def part_run(contract: Contract, today: date) -> Fraction:
    """Of its term."""
    if contract.due is None or contract.due <= today:
        return Fraction(1)
    return Fraction((today - contract.trade_date).days, (contract.due - contract.trade_date).days)


def amended(held: Terms, change: Terms, action: str, run: Fraction) -> Terms:
    """A part that is repaid with no interest leaves what has run on it still owed."""
    if action == "extend":
        days = (change.maturity - held.start).days if change.maturity and held.start else held.days
        used = (change.settlement - held.start).days if change.settlement and held.start else days
        return replace(
            held, maturity=change.maturity, settlement=change.settlement, days=days,
            interest_days=used, interest=change.repayment - held.amount,
        )  # fmt: skip
    if action in ("part_repay", "end_early"):
        left = max(0, held.amount - change.amount)
        running, unpaid = held.interest - held.unpaid_interest, held.unpaid_interest
        interest = round(Fraction(running * left, held.amount * FEN)) * FEN if held.amount else 0
        if not change.interest:
            unpaid += round((running - interest) * run / FEN) * FEN
        return replace(
            held, amount=left, interest=interest + unpaid, unpaid_interest=unpaid,
            quantity=held.quantity - change.quantity,
        )  # fmt: skip
    if action == "default":
        return held
    if not change.collateral:  # shares, which a report names as its own security
        sign = -1 if action == "part_release" else 1
        if change.security == held.security:
            return replace(held, quantity=held.quantity + sign * change.quantity)
        change = replace(
            change, collateral=(Pledge(change.security, change.quantity, released=sign < 0),)
        )
    pledges = changed_collateral(held.collateral, change.collateral)
    was_its_size = held.quantity == sum(pledge.quantity for pledge in held.collateral)
    quantity = sum(pledge.quantity for pledge in pledges) if was_its_size else held.quantity
    return replace(held, collateral=pledges, quantity=quantity)
