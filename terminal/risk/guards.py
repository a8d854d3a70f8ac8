"""Fat-finger guards, which ask where a profile sets no soft limit, and the market price shown.

Their thresholds lie beyond what an ordinary day meets, so that a question always means something.
"""

from collections.abc import Iterator
from decimal import Decimal

from terminal.model.causes import DenyReason, Guard
from terminal.model.money import gross_amount
from terminal.model.numbers import (
    MONEY,
    PRICE,
    PRICE_DECIMALS,
    show,
    show_money,
    show_price,
    show_size,
)
from terminal.model.orders import LOAN_SIDES, REPO_SIDES, Leg, Side
from terminal.model.quotes import Quote
from terminal.model.security import SecurityId
from terminal.profile import Limits
from terminal.risk.candidate import Candidate, RiskContext
from terminal.risk.limits import PRICED_SIDES, SecuredLoan, priced_legs, secured_loan, too_far
from terminal.risk.valuation import holding_value, misstates_repayment, reference_price
from terminal.text import Message, say, words

BOND_PERCENT, SHARE_PERCENT, OPTION_PERCENT = 3, 5, 50  # against us; twice that in our favour
LOWEST_RATE, HIGHEST_RATE = Decimal("0.5"), Decimal(10)  # where no market rate is known
LOWEST_BOND_PRICE, HIGHEST_BOND_PRICE = 20, 200  # on 100 of face, where no market is known
MOST_LENT_ON_100 = 120  # of face, which the dearest long bonds approach
LEAST_RAISED_ON_100 = 10  # so that 0.9 or 9 for a ratio of 90 asks
RAISED_ON_A_SHARE = PRICE // 10, 2000 * PRICE  # the least and the most, where no market is known
MOST_ANNOUNCED = 10_000_000_000  # yuan, as the exchanges' largest order for bonds
RATE_FACTOR, RATE_POINTS = 2, 1  # a rate is far when it is both so many times and points away


def guard_breaches(candidate: Candidate, soft: Limits) -> Iterator[Message]:
    """A key that the profile sets takes the place of its guard."""
    request, deal = candidate.request, candidate.business.deal
    if not request.legs or (deal and deal.action == "repay" and candidate.valuation.reduces_risk):
        return  # a decline, or terms that were agreed long ago
    if deal and misstates_repayment(request):
        amount, owed = show_money(request.repayment), show_money(request.contract_repayment)
        yield Guard.REPAYMENT.say(amount=amount, owed=owed)
    if deal and deal.action == "top_up" and not candidate.valuation.reduces_risk:
        worth = candidate.valuation.amount
        yield Guard.TOP_UP.say(
            "guard.top_up" if worth else "guard.unpriced.top_up", worth=show_money(worth or 0),
            size=show_size(request.quantity), amount=show_money(request.contract_amount),
        )  # fmt: skip
    if deal and (loan := secured_loan(candidate)):
        yield from _odd_collateral(loan, soft, candidate.context)
    yield from _odd_share_pledge(candidate)
    if deal and deal.action == "announce":
        yield from _vast_announcement(candidate)
    for leg in priced_legs(candidate, LOAN_SIDES):
        if leg.price > HIGHEST_RATE * PRICE:
            yield Guard.LOAN_FEE.say(rate=show_price(leg.price))
    yield from _far_prices(candidate, soft)


def _odd_collateral(loan: SecuredLoan, soft: Limits, context: RiskContext) -> Iterator[Message]:
    if not loan.is_ours:
        if loan.ratios and loan.lowest[1] < LEAST_RAISED_ON_100:
            yield Guard.OVER_PLEDGED.say(**_named(*loan.lowest))
        elif loan.ratios and loan.names_all and loan.highest[1] > MOST_LENT_ON_100:
            yield Guard.UNDER_PLEDGED.say(**_named(*loan.highest))
    elif soft.min_haircut is None and loan.names_all:
        if not loan.ratios:
            yield loan.unsecured
        elif loan.highest[1] > MOST_LENT_ON_100:
            yield DenyReason.MIN_HAIRCUT.say("guard.min_haircut", **_named(*loan.highest))
        elif loan.amount * 100 > (worth := _market_worth(loan, context)) * MOST_LENT_ON_100:
            figures = {"amount": show_money(loan.amount), "worth": show_money(worth)}
            yield DenyReason.MIN_HAIRCUT.say("guard.market.min_haircut", **figures)


def _named(security: str, ratio: Decimal) -> dict[str, str]:
    return {"security": security, "ratio": f"{ratio:.2f}"}


def _market_worth(loan: SecuredLoan, context: RiskContext) -> int:
    """The collateral's market value. A bond with no price counts at its remaining face."""
    master, worth = context.master, 0
    for pledge in loan.collateral:
        price = reference_price(master, pledge.security, context.quote(pledge.security))
        worth += gross_amount(price or master.par(pledge.security), pledge.quantity, 1)
    return worth


def _odd_share_pledge(candidate: Candidate) -> Iterator[Message]:
    """Cash that is raised on shares, by a pledge or an agreed buy-back."""
    deal, leg, master = candidate.business.deal, candidate.request.legs[0], candidate.master
    if not (deal and deal.action == "open" and candidate.business.holding and leg.amount):
        return
    price = reference_price(master, leg.security, candidate.quote)
    worth = holding_value(master, leg.security, candidate.kind.unit, leg.quantity, price)
    if worth and not worth * LEAST_RAISED_ON_100 <= leg.amount * 100 <= worth * MOST_LENT_ON_100:
        yield Guard.SHARE_PLEDGE.say(amount=show_money(leg.amount), worth=show_money(worth))
    least, most = (gross_amount(each, leg.quantity, 100) for each in RAISED_ON_A_SHARE)
    if candidate.kind.unit == "share" and not (worth or least <= leg.amount <= most):
        figures = {"amount": show_money(leg.amount), "size": show_size(leg.quantity)}
        yield Guard.SHARE_PLEDGE.say("guard.unpriced.share_pledge", **figures)


def _vast_announcement(candidate: Candidate) -> Iterator[Message]:
    """An indication or a request for quotes is worth nothing to the limits, but dealers read it."""
    leg, is_face = candidate.request.legs[0], candidate.kind.unit == "face"
    price = leg.price or reference_price(candidate.master, leg.security, candidate.quote)
    worth = gross_amount(PRICE if is_face else price or PRICE, leg.quantity, 100)
    if worth > MOST_ANNOUNCED * MONEY:
        yield Guard.ANNOUNCED_SIZE.say(size=show_size(leg.quantity))


def _far_prices(candidate: Candidate, soft: Limits) -> Iterator[Message]:
    name, _, base = _market_of(candidate)
    if soft.max_price_distance is None and base:
        for leg in priced_legs(candidate, PRICED_SIDES):
            if abs(leg.price - base) * 100 > _far_percent(candidate, leg, base) * base:
                way = "above" if leg.price > base else "below"
                yield too_far(f"guard.{way}.max_price_distance", leg.price, base)
    if not base and _is_straight_bond(candidate):
        par = candidate.master.par(candidate.security)
        for leg in priced_legs(candidate, PRICED_SIDES):
            if not par * LOWEST_BOND_PRICE <= leg.price * 100 <= par * HIGHEST_BOND_PRICE:
                yield Guard.BOND_PRICE.say(price=show_price(leg.price))
    for leg in priced_legs(candidate, REPO_SIDES):
        lowest, highest = LOWEST_RATE * PRICE, HIGHEST_RATE * PRICE
        if base:
            lowest = min(Decimal(base) / RATE_FACTOR, Decimal(base - RATE_POINTS * PRICE))
            highest = Decimal(max(base * RATE_FACTOR, base + RATE_POINTS * PRICE))
        key = "far" if base else "odd"
        said = {"rate": show_price(leg.price), "base": show_price(base), "name": name}
        if soft.max_repo_rate is None and leg.price > highest:
            yield DenyReason.MAX_REPO_RATE.say(f"guard.{key}.max_repo_rate", **said)
        if soft.min_repo_rate is None and leg.price < lowest:
            yield DenyReason.MIN_REPO_RATE.say(f"guard.{key}.min_repo_rate", **said)


def market_line(candidate: Candidate) -> Message:
    """The market and the order's distance from it, or that there is none."""
    name, quote, base = _market_of(candidate)
    if not base:
        return say("market_line.none")
    is_rate = any(leg.side in REPO_SIDES for leg in candidate.request.legs)
    decimals = 3 if is_rate else min(candidate.kind.price_decimals, 3)
    sides = (quote.bids, quote.asks) if quote else ((), ())
    bid, offer = (show_price(side[0][0], decimals) if side else "—" for side in sides)
    call = quote.indicative if quote else None
    market = say(
        "market_line.call" if call else "market_line.depth" if any(sides) else "market_line.price",
        indicative=show_price(call.price, decimals) if call else "",
        name=name,
        bid=bid,
        offer=offer,
        basis=words("market_line.last" if quote and quote.last else "market_line.close"),
        base=show_price(base, decimals),
    )
    legs = priced_legs(candidate)
    if not legs:
        return market
    price = max((leg.price for leg in legs), key=lambda each: abs(each - base))
    if price == base:
        return say("market_line.level", market=market)
    distance = f"{Decimal(abs(price - base)) * 100 / base:.3f}%"
    if is_rate:
        distance = f"{show(abs(price - base) * 100, PRICE_DECIMALS)} bp"
    key = "market_line.above" if price > base else "market_line.below"
    return say(key, market=market, distance=distance)


def lacks_market(candidate: Candidate) -> bool:
    """Whether it names a price that nothing can be held against."""
    return bool(priced_legs(candidate)) and not _market_of(candidate)[2]


def _market_of(candidate: Candidate) -> tuple[str, Quote | None, int]:
    """The market's name, quote and price. A negotiated repo takes the nearest general repo's."""
    master, security, proposed = candidate.master, candidate.security, candidate.proposed
    names, tenors = [security], master.market.repo
    if proposed and proposed.terms.side in REPO_SIDES:
        exchange, days = candidate.business.platform.exchange, proposed.terms.days
        names = list(tenors) if candidate.kind.unit == "face" and proposed.terms.price else []
        names.sort(key=lambda name: SecurityId.parse(name).exchange != exchange)
        names.sort(key=lambda name: abs(tenors[name].days - days))
    for name in names:
        quote = candidate.quote if name == security else candidate.context.quote(name)
        if base := reference_price(master, name, quote):
            return tenors[name].name if name in tenors else name, quote, base
    return security, None, 0


def _is_straight_bond(candidate: Candidate) -> bool:
    kind_name = candidate.master.kind_name(*SecurityId.parse(candidate.security))
    return candidate.kind.unit == "face" and kind_name != "convertible"


def _far_percent(candidate: Candidate, leg: Leg, base: int) -> int:
    percent = BOND_PERCENT
    if not _is_straight_bond(candidate):
        percent = OPTION_PERCENT if candidate.kind.unit == "contract" else SHARE_PERCENT
        if not (candidate.quote and candidate.quote.last):
            percent *= 2  # from the previous close, which an ordinary day leaves well behind
    is_in_our_favour = leg.side == (Side.BUY if leg.price < base else Side.SELL)
    return percent * 2 if is_in_our_favour else percent
