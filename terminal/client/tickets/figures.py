"""The figures of a ticket or a confirmation. Every amount is the valuation's."""

from decimal import Decimal
from typing import NamedTuple

from terminal.business.instruction import Instruction
from terminal.business.yields import has_bond_price
from terminal.client.positions.pool import PoolEffect, effect_of
from terminal.client.tickets.state import ClientState
from terminal.model.money import Currency, Money
from terminal.model.numbers import QUANTITY
from terminal.model.orders import REPO_SIDES
from terminal.risk.appraisal import value_instruction
from terminal.risk.valuation import Valuation
from terminal.text import Message, say

_UNKNOWN = say("amounts.unknown")


class NetCash(NamedTuple):
    """What we receive today, or below 0 pay."""

    amount: int
    currency: Currency


class Figure(NamedTuple):
    title: str  # a phrase's key
    value: Money | NetCash | Decimal | Message | None  # None until enough has been typed


def own_amount(valuation: Valuation) -> Money | None:
    """The cash that it asks for, in the currency of its price. Where none moves, its worth."""
    gross, cash = valuation.gross, valuation.net_cash
    if len(valuation.cash) == 1 and cash and (gross is None or gross.currency is cash.currency):
        return Money(abs(cash.amount), cash.currency)
    return gross


def clean_amount(valuation: Valuation) -> Money | None:
    """The same before accrued interest."""
    traded = sum(each.amount for each in valuation.movements)
    if traded and valuation.gross:
        return Money(traded, valuation.gross.currency)
    return own_amount(valuation)


def lots(instruction: Instruction, state: ClientState) -> int | None:
    """The 手 or 张 that a face value goes out as."""
    if instruction.kind.unit != "face" or instruction.size is None:
        return None
    exchange = instruction.business.platform.exchange
    return instruction.size // state.master.market.face_per_lot[exchange]


def of_order(instruction: Instruction, state: ClientState) -> list[Figure]:
    if instruction.business.uses_pool and instruction.side not in REPO_SIDES:
        is_release, size = instruction.side == "release", (instruction.size or 0) * QUANTITY
        named = instruction.account.id, instruction.security, -size if is_release else size
        return of_pool(effect_of(state.book, state.master, *named), is_release=is_release)
    if instruction.business.amount == "none":
        return []
    if instruction.business.amount == "price" and _is_priced_bond(instruction):
        return of_bond(instruction, state)
    valuation, order_type = valued(instruction, state), instruction.order_type
    is_priced = instruction.price is not None and not (order_type and order_type.price != "limit")
    is_exact = is_priced or (instruction.size is None and bool(valuation.cash))
    own = own_amount(valuation)
    found = [Figure("ticket.amount" if is_exact else "amounts.estimate", own or _UNKNOWN)]
    if own and own.currency is not Currency.CNY:
        in_yuan = _UNKNOWN if valuation.amount is None else Money(valuation.amount)
        found.append(Figure("amounts.in_yuan", in_yuan))
    return found


def of_pool(effect: PoolEffect | None, *, is_release: bool) -> list[Figure]:
    """What a pledge adds to the pool, or a release takes."""
    titles = (
        "heading.conversion_ratio",
        "pool.takes" if is_release else "pool.adds",
        "pool.room_after",
    )
    if effect is None:
        return [Figure(title, None) for title in titles]
    ratio = _UNKNOWN if effect.ratio is None else say("pool.ratio", ratio=effect.ratio)
    sums = (_UNKNOWN if n is None else Money(n) for n in (effect.standard_bonds, effect.room))
    return list(map(Figure, titles, (ratio, *sums)))


def of_bond(instruction: Instruction | None, state: ClientState) -> list[Figure]:
    if instruction is None or instruction.price is None:
        return [Figure(f"ticket.{name}", None) for name in ("accrued", "dirty_price", "settlement")]
    valuation = valued(instruction, state)
    accrued, amount = valuation.accrued, own_amount(valuation) or _UNKNOWN
    if accrued is None:
        not_known = Figure("ticket.accrued", say("ticket.not_known"))
        return [not_known, Figure("ticket.clean_amount", amount)]
    settlement = Figure("ticket.settlement", amount)
    if instruction.kind.dirty:
        return [Figure("ticket.accrued", say("ticket.in_price")), settlement]
    dirty_price = Figure("ticket.dirty_price", instruction.price + accrued)
    return [Figure("ticket.accrued", accrued), dirty_price, settlement]


def accrued_on_deal(instruction: Instruction, state: ClientState) -> list[Figure]:
    """A bond's agreed amount is clean, and more than that is paid."""
    is_trade = instruction.business.action == "trade" and _is_priced_bond(instruction)
    return of_bond(instruction, state) if is_trade and not instruction.kind.dirty else []


def cash_today(instruction: Instruction | None, state: ClientState) -> list[Figure]:
    """Of an action on a repo contract, whose own figures are not what changes hands."""
    terms = instruction.terms if instruction else None
    if not (instruction and terms and terms.contract and terms.side in REPO_SIDES):
        return []
    if instruction.reply == "decline":
        return []
    cash = valued(instruction, state).net_cash
    if cash is None or terms.contract not in state.context.contracts:
        return [Figure("amounts.today", _UNKNOWN)]
    return [Figure("amounts.today", NetCash(*cash) if cash.amount else say("amounts.no_cash"))]


def _is_priced_bond(instruction: Instruction) -> bool:
    is_bond = has_bond_price(instruction.business, instruction.kind, instruction.side)
    return is_bond and instruction.price is not None


def valued(instruction: Instruction, state: ClientState) -> Valuation:
    quote = state.replica.todays_quote(instruction.security)
    return value_instruction(instruction, state.context, quote)
