"""Collateral for a negotiated repo: proposed from what is free, and valued."""

from collections.abc import Iterator
from datetime import date
from decimal import ROUND_CEILING, Decimal
from typing import NamedTuple

from terminal.book.positions.holdings import position
from terminal.client.tickets.state import ClientState
from terminal.model.numbers import MONEY, PRICE, QUANTITY, plus
from terminal.model.orders import PositionSide
from terminal.model.security import SecurityId
from terminal.model.terms import Terms
from terminal.refdata import bonds
from terminal.refdata.cashflows import pledged_amount
from terminal.refdata.master import PAR
from terminal.risk.valuation import accrued_amount, holding_value, reference_price

USUAL_RATIO = 90  # per cent of the lower of price and face, where the files give no ratio
LOT = 1000  # yuan of face, which both exchanges take
_ROUND_LOTS = (10_000_000, 1_000_000, LOT)
_MOST_TRIED = 50  # bonds for an exact sum, besides the largest
_LOWEST_EXACT = Decimal("0.75")  # of a bond's ratio: what may be given up for an exact sum


class Proposed(NamedTuple):
    security: str
    face: int  # yuan, as issued
    ratio: Decimal  # the cash on 100 of the face that is still owed


class FreeBond(NamedTuple):
    security: str
    face: int
    ratio: Decimal
    owed: Decimal  # on 1 of face as issued
    is_poolable: bool

    def raises(self, face: int) -> Decimal:
        cash = pledged_amount(int(face * self.owed * MONEY), int(self.ratio * PRICE))
        return Decimal(cash) / MONEY


class PledgeValue(NamedTuple):
    security: str
    value: int | None  # at the market, with accrued interest where that is known
    haircut: Decimal | None  # per cent of that which is not lent


def free_bonds(state: ClientState, account: str, until: date) -> list[FreeBond]:
    """Those that are not pooled, pledged or reserved, and repay nothing before `until`."""
    book, master, found = state.book, state.master, []
    held = book.positions.totals.holdings if account in book.positions.stocked else {}
    for owner, security, side in list(held):
        if (owner, side) != (account, PositionSide.LONG):
            continue
        if master.kind_name(*SecurityId.parse(security)) != "bond":
            continue
        listed, par = master.get(security), master.par(security)
        dates = (listed.maturity, *(each.day for each in listed.redemptions)) if listed else ()
        if (listed and listed.suspended) or any(d and book.trade_date <= d <= until for d in dates):
            continue
        face = position(book, account, security, master=master).available // QUANTITY // LOT * LOT
        price = reference_price(master, security, state.replica.todays_quote(security)) or par
        pooled = book.positions.conversion_ratio(security, listed)
        ratio = Decimal(USUAL_RATIO * min(price, par)) / par
        if pooled and par == PAR:
            ratio = min(pooled * 100, Decimal(min(price, par)) / PRICE)
        ratio = min(ratio, 100 - (state.profile.limits.min_haircut or Decimal(0))) // 1
        if face > 0 and ratio > 0:
            found.append(FreeBond(security, face, ratio, Decimal(par) / PAR, bool(pooled)))
    return found


def propose(free: list[FreeBond], cash: Decimal, most: int, *, by_ratio: bool) -> list[Proposed]:
    """As few bonds as raise the cash, and of those what the pool cannot use. Empty if too few.

    `by_ratio` says that the exchange works the cash out, so that it has to come out exactly.
    """
    worth = {each.security: each.raises(each.face) for each in free}
    left = sorted(free, key=lambda each: (worth[each.security], each.security))
    chosen: list[Proposed] = []
    while left and len(chosen) < most:
        if enough := [each for each in left if worth[each.security] >= cash]:
            enough.sort(key=lambda each: each.is_poolable)
            tried = enough[:_MOST_TRIED] + enough[_MOST_TRIED:][-1:] if by_ratio else []
            exact = (found for each in tried for found in _exactly(each, cash))
            return [*chosen, next(exact, None) or _at_least(enough[0], cash)]
        bond = left.pop()
        lots = _ROUND_LOTS if by_ratio else (LOT,)  # a round sum leaves a round remainder
        faces = [bond.face // lot * lot for lot in lots]
        spare = sum(worth[each.security] for each in left[::-1][: most - len(chosen) - 1]) - cash
        face = next((each for each in faces if each and spare + bond.raises(each) >= 0), bond.face)
        chosen.append(Proposed(bond.security, face, bond.ratio))
        cash -= bond.raises(face)
    return []


def pledge_values(state: ClientState, terms: Terms) -> list[PledgeValue]:
    """Where only the whole cash is stated, all the bonds share one haircut."""
    values = [_value(state, each.security, each.quantity) for each in terms.collateral]
    whole = plus(*values)
    found = []
    for pledge, value in zip(terms.collateral, values, strict=True):
        lent, against = (pledge.amount, value) if pledge.amount else (terms.amount, whole)
        haircut = 100 - Decimal(100 * lent) / against if against else None
        found.append(PledgeValue(pledge.security, value, haircut))
    return found


def _value(state: ClientState, security: str, quantity: int) -> int | None:
    master, listed = state.master, state.master.get(security)
    price = reference_price(master, security, state.replica.todays_quote(security))
    if (clean := holding_value(master, security, "face", quantity, price)) is None:
        return None
    accrued = bonds.accrued(listed, state.book.trade_date) if listed and not listed.dirty else None
    return clean + accrued_amount(accrued, quantity, master)


def _at_least(bond: FreeBond, cash: Decimal) -> Proposed:
    lots = (cash * 100 / (bond.ratio * bond.owed * LOT)).to_integral_value(ROUND_CEILING)
    return Proposed(bond.security, int(lots) * LOT, bond.ratio)


def _exactly(bond: FreeBond, cash: Decimal) -> Iterator[Proposed]:
    """The highest ratios, in hundredths, at which whole lots raise just that cash."""
    lots_by_ratio = cash * 10_000 / (bond.owed * LOT)
    if lots_by_ratio % 1:
        return
    product, lowest = int(lots_by_ratio), int(bond.ratio * _LOWEST_EXACT * 100)
    for hundredths in range(int(bond.ratio * 100), lowest, -1):
        if not product % hundredths and (face := product // hundredths * LOT) <= bond.face:
            yield Proposed(bond.security, face, Decimal(hundredths) / 100)
