"""Checks of a request against the security master, and cautions where a fact was assumed."""

from collections.abc import Iterator
from datetime import date

from msgspec.structs import replace

from terminal.business.catalogue import Business, catalogue
from terminal.business.context import DealContext
from terminal.business.instruction import Instruction, is_switched_off
from terminal.model.causes import DenyReason
from terminal.model.numbers import MONEY, PRICE, QUANTITY, show_money, show_price, show_size
from terminal.model.orders import LOAN_SIDES
from terminal.model.security import SecurityId
from terminal.profile import Profile
from terminal.refdata import cashflows
from terminal.refdata.calendar import DAY
from terminal.refdata.master import SecurityMaster
from terminal.refdata.securities import OrderRules, Security
from terminal.text import InputError, Message, Problem, problem, refuse, say

_OFFERS = ("issue", "rights", "distribution", "placing", "offering")
_LONGEST_CLOSURE = 20  # days, with room to spare
_BEGINS_A_TERM = ("open", "roll", "extend")
_TAKES_COLLATERAL = ("open", "roll", "swap", "top_up")


def heeds_suspension(business: Business) -> bool:
    """Whether it is a way of trading. An offer or a fund's creation goes on in a suspension."""
    return business.trading_type not in (None, *_OFFERS, "creation")


def require_traded(business: Business, master: SecurityMaster, security: str) -> None:
    """Refuses a code of a known kind that the business does not trade, and names one that does."""
    market, (exchange, code) = master.market, SecurityId.parse(security)
    kind_name = master.kind_name(exchange, code)
    if (repo := master.repo(security)) and "repo" not in business.kinds:
        raise refuse("order.is_repo", value=code, name=repo.name)
    if kind_name is None or business.rules_for(market, kind_name):
        return
    for other in catalogue().businesses.values():
        if other.platform.exchange == exchange and kind_name in other.kinds:
            name = market.kinds[kind_name].family or other.id
            raise refuse("listing.other_business", value=security, business=name, name=other.name)
    raise refuse("listing.no_business", value=security)


def checked(
    instruction: Instruction,
    profile: Profile,
    context: DealContext,
    assumed: tuple[Message, ...] | None = None,
) -> Instruction:
    """The instruction, with what had to be assumed among its cautions. Raises InputError.

    That depends on no price or size, so a caller may know it already. A decline is always valid.
    """
    if instruction.reply == "decline":
        return instruction
    master, day = context.master, context.trade_date
    problems = list(_collateral_problems(instruction, master)) if instruction.terms else []
    if own := master.get(instruction.security):
        problems += _closures(instruction, own, day)
        problems += _option_problems(instruction, own)
        problems += _size_problems(instruction, own)
        problems += _price_problems(instruction, own, profile.limits.check_price_bands)
    if problems:
        raise InputError(*problems)
    if assumed is None:
        assumed = *_assumed_facts(instruction, master), *_doubtful_dates(instruction, master, day)
    return replace(instruction, cautions=instruction.cautions + assumed)


def _rules(instruction: Instruction, own: Security) -> OrderRules:
    trading_type = instruction.business.trading_type
    return own.order_rules(trading_type) if trading_type else OrderRules()


def _pledged(instruction: Instruction) -> list[str]:
    """The bonds that it brings in as collateral."""
    if instruction.terms is None or instruction.business.action not in _TAKES_COLLATERAL:
        return []
    pledges = instruction.terms.collateral
    return list(dict.fromkeys(p.security for p in pledges if p.security and not p.released))


def _collateral_problems(instruction: Instruction, master: SecurityMaster) -> Iterator[Problem]:
    for security in _pledged(instruction):
        name = master.kind_name(*SecurityId.parse(security))
        if name not in (None, *catalogue().stand_ins["negotiated_repo"]):
            yield problem("listing.not_collateral", "collateral", value=security)


def _closures(instruction: Instruction, own: Security, day: date) -> Iterator[Problem]:
    business, rules = instruction.business, _rules(instruction, own)
    if is_switched_off(own.closed, business, instruction.side, instruction.fields):
        yield problem("listing.closed", "security", value=own.security)
    last_day = rules.last_day or (own.last_trading_day if business.trading_type else None)
    if rules.first_day and day < rules.first_day:
        yield problem("listing.not_yet", "security", value=own.security, date=rules.first_day)
    elif last_day and day > last_day:
        yield problem("listing.over", "security", value=own.security, date=last_day)


def _option_problems(instruction: Instruction, own: Security) -> Iterator[Problem]:
    price = int((instruction.price or 0) * PRICE)
    if instruction.side == "exercise" and price and own.strike not in (0, price):
        yield problem("listing.strike", "price", value=own.security, price=show_price(own.strike))
    if own.is_put and (column := instruction.flags.covered_column):
        yield problem("listing.covered_put", column, value=own.security)


def _size_problems(instruction: Instruction, own: Security) -> Iterator[Problem]:
    """Those that hang on another column. The kind's rules have judged the rest."""
    size, kind, rules = instruction.size, instruction.kind, _rules(instruction, own)
    if size is None:
        return
    if size % kind.step and instruction.flags.board_lots:
        yield problem("order.off_lot", kind.size_column, value=f"{size:,}", step=f"{kind.step:,}")
    if rules.minimum_amount and instruction.price and size * QUANTITY < rules.minimum:
        amount = instruction.price * size / (100 if kind.unit == "face" else 1)
        if amount * MONEY < rules.minimum_amount:
            least, worth = show_size(rules.minimum), show_money(rules.minimum_amount)
            yield problem("listing.small_block", kind.size_column, size=least, amount=worth)


def _price_problems(instruction: Instruction, own: Security, checks: bool) -> Iterator[Problem]:
    """The limits judge an order book's bands and suspensions, since they have its live prices."""
    trading_type, rules = instruction.business.trading_type, _rules(instruction, own)
    if trading_type is None or (trading_type == "matching" and instruction.kind.family):
        return
    if checks and own.suspended and heeds_suspension(instruction.business):
        yield Problem(DenyReason.SUSPENDED.say(security=own.security), "security")
    if not instruction.price:
        return
    price = int(instruction.price * PRICE)
    tick = next((tick for end, tick in own.tick_table if price <= end), 0)
    if tick and price % tick:
        yield problem("order.off_tick", "price", value=show_price(price), tick=show_price(tick))
    low, high = rules.lower_limit, rules.upper_limit or price
    if low <= price <= high or not (checks or trading_type in _OFFERS):
        return
    if low == high:
        message = say("listing.fixed_price", value=own.security, price=show_price(low))
    else:
        key = "denied.under.price_band" if price < low else "denied.over.price_band"
        message = DenyReason.PRICE_BAND.say(
            key, price=show_price(price), bound=show_price(low if price < low else high)
        )
    yield Problem(message, "price")


def _assumed_facts(instruction: Instruction, master: SecurityMaster) -> Iterator[Message]:
    business, kind, security = instruction.business, instruction.kind, instruction.security
    has_choice = bool(kind.family) or kind.unit == "face" or len(business.kinds) > 1
    if security and has_choice and business.input("security") and not master.kind_of(security):
        yield say(
            "listing.kind_assumed", value=security, business=business.name,
            unit=catalogue().units[kind.unit], tick=kind.tick, step=f"{kind.step:,}",
        )  # fmt: skip
    bonds = _pledged(instruction)
    if business.deal and business.deal.lends_a_bond and business.deal.action in _BEGINS_A_TERM:
        bonds.insert(0, security)
    if unstated := [each for each in bonds if not master.stated_par(each)]:
        yield say("listing.par_assumed", value=", ".join(unstated))


def _doubtful_dates(
    instruction: Instruction, master: SecurityMaster, day: date
) -> Iterator[Message]:
    market, terms, due = master.market, instruction.terms, None
    repo = master.repo(instruction.security)
    days = repo.days if repo else instruction.flags.term_days
    if terms is not None:
        is_returned = instruction.business.action == "repay" and terms.side in LOAN_SIDES
        if is_returned and terms.settlement and terms.settlement < day:
            yield say("listing.loan_overdue", date=terms.settlement)
        if instruction.business.action in (*_BEGINS_A_TERM, "trade"):
            due = terms.settlement or terms.maturity
    # Most terms end well inside the known years, and are spared the calendar's slow import.
    elif days and (day + (days + _LONGEST_CLOSURE) * DAY).year > market.closures_published_through:
        exchange = instruction.business.platform.exchange
        general = cashflows.repo_dates(market, day, days)
        dates = general if repo else cashflows.negotiated_dates(market, exchange, day, days)
        due = dates.maturity_settlement
    if due is None:
        return
    if due.year > market.closures_published_through:
        yield say("listing.closures_unpublished", year=due.year, date=due)
    for own in filter(None, map(master.get, _pledged(instruction))):
        if own.maturity and own.maturity < due:
            yield say("listing.matures_first", value=own.security, date=own.maturity)
