"""Orders, sizes and times in the desk's words."""

from datetime import date, datetime
from decimal import ROUND_HALF_UP, Decimal

from terminal.book.orders import trades
from terminal.book.orders.rows import answer_to, flags_of
from terminal.book.orders.trades import YUAN, Size
from terminal.book.orders.views import price_text
from terminal.book.state import Order, OrderGroup
from terminal.business.catalogue import Business, catalogue
from terminal.business.contracts import ENDINGS
from terminal.business.labels import action_words, business_words, side_words
from terminal.business.routing import usual_name
from terminal.model.algo import Algo
from terminal.model.money import Currency
from terminal.model.numbers import (
    MONEY,
    MONEY_DECIMALS,
    PRICE_DECIMALS,
    QUANTITY,
    QUANTITY_DECIMALS,
    show,
    to_decimal,
)
from terminal.model.orders import LOAN_SIDES, REPO_SIDES, TWO_WAY, OrderFlags
from terminal.model.status import OrderStatus
from terminal.model.terms import Terms
from terminal.refdata.calendar import BEIJING
from terminal.text import phrases
from ui.widgets.look import local, look, tr

_TONES = {"buy": "buy", "borrow": "buy", "sell": "sell", "lend": "sell"}


def side_text(side: str) -> str:
    return local(side_words(None, side))


def side_tone(side: str) -> str:
    return _TONES.get(side, "other")


def size_text(quantity: int, unit: str) -> str:
    """A Chinese desk says face value in 万. Every digit that matters is kept."""
    if unit == YUAN and quantity % (100 * QUANTITY):
        return money_text(quantity * MONEY // QUANTITY) + " 元" * (look.language == "zh")
    if unit in ("face", YUAN) and look.language == "zh":
        if quantity >= 10_000 * QUANTITY:
            return show(quantity, QUANTITY_DECIMALS + 4, grouped=True) + " 万"
        return show(quantity, QUANTITY_DECIMALS, grouped=True) + " 元"
    digits = show(quantity, QUANTITY_DECIMALS, grouped=True)
    return f"{digits} {unit_text(unit)}".rstrip() if look.language == "zh" else digits


def named_size(quantity: int, unit: str, side: str) -> str:
    """With its unit in either language, as a sentence needs. A repo's face value is cash."""
    size = size_text(quantity, unit)
    if look.language == "zh":
        return size
    is_cash = unit == YUAN or (unit == "face" and side in REPO_SIDES)
    return f"{size} {tr('ticket.yuan') if is_cash else unit_text(unit)}".rstrip()


def cash_text(flags: OrderFlags) -> str:
    """The size of an order that is for an amount of money, as a fund's subscription is."""
    if not flags.cash:
        return ""
    return f"{show(flags.cash, MONEY_DECIMALS, grouped=True)} {tr('ticket.yuan')}"


def order_cash_text(order: Order) -> str:
    return cash_text(flags_of(order))


def unit_text(unit: str) -> str:
    return local(catalogue().units.get(unit, ""))


def money_text(amount: int | Decimal) -> str:
    exact = to_decimal(amount, MONEY_DECIMALS) if isinstance(amount, int) else amount
    return f"{exact.quantize(Decimal('0.01'), ROUND_HALF_UP):,}"


def signed_text(amount: int) -> str:
    """With a plus what we are paid, and with a minus what we pay."""
    return ("+" if amount > 0 else "−" if amount else "") + money_text(abs(amount))


def currency_text(amount: int, currency: Currency) -> str:
    return tr(f"total.{currency}", amount=money_text(amount))


def total_text(title: str, size: Size, cash: int, currency: Currency) -> str:
    """A size that is the cash itself is said once."""
    if not cash:
        return f"{title} {named_size(*size, '')}"
    if size == (abs(cash) * QUANTITY // MONEY, YUAN):
        return f"{title} {'+' if cash > 0 else '−'}{currency_text(abs(cash), currency)}"
    flow = tr("total.in" if cash > 0 else "total.out", money=currency_text(abs(cash), currency))
    return tr("total.sized", title=title, size=named_size(*size, ""), cash=flow)


def yuan_text(amount: int) -> str:
    """Whole yuan, as a limit is given."""
    if look.language == "zh" and amount >= 10**8 * MONEY:
        return show(amount, MONEY_DECIMALS + 8, grouped=True) + " 亿"
    if look.language == "en" and amount and not amount % (10**6 * MONEY):
        unit, power = ("bn", 9) if amount >= 10**9 * MONEY else ("m", 6)
        return show(amount, MONEY_DECIMALS + power, grouped=True) + unit
    return size_text(amount * QUANTITY // MONEY, "face")


def round_money(amount: int) -> str:
    """In a few figures, for a sign or a chart."""
    steps = (("亿", 8), ("万", 4)) if look.language == "zh" else (("bn", 9), ("m", 6), ("k", 3))
    yuan = to_decimal(amount, MONEY_DECIMALS)
    unit, power = next((step for step in steps if abs(yuan) >= 10 ** step[1]), ("", 0))
    figure = yuan.scaleb(-power)
    return f"{round(figure, 2 if figure < 10 else 1 if figure < 100 else 0).normalize():,f}{unit}"


def day_text(day: date) -> str:
    return f"{day:%m-%d} {tr('window.weekdays').split()[day.weekday()]}"


def date_text(day: date) -> str:
    return f"{day.year}-{day_text(day)}"


def clock_text(nanoseconds: int, offset_ms: int) -> str:
    moment = datetime.fromtimestamp((nanoseconds // 10**6 + offset_ms) / 1000, BEIJING)
    return f"{moment:%H:%M:%S}"


def business_title(business: Business) -> str:
    """With its exchange, said once."""
    name, venue = local(business.name), local(business.platform.venue.name)
    return name if venue in name else f"{venue} · {name}"


def group_side_text(group: OrderGroup) -> str:
    return local(side_words(group.business, group.side))


def way_text(group: OrderGroup, contract_side: str) -> str:
    """Its side. One that acts on a contract also says which way that goes."""
    side, business = group_side_text(group), group.business
    if business is None or business.deal is None or group.side == "decline":
        return side
    if business.action == "announce":
        return tr("way.request" if business.mode == "inquiry" else "way.indication", side=side)
    if business.action == "roll":
        return tr("deals.rolled", side=side)
    is_action = group.side == business.action
    return _directed(side, business, contract_side) if is_action and contract_side else side


def _directed(action_text: str, business: Business, contract_side: str) -> str:
    """An action on a contract, with whether we pay or are paid, or get our loan back."""
    action = business.action
    if action in ("repay", "end_early") and contract_side.endswith("securities"):
        return tr(f"way.{action}") if contract_side == "lend_securities" else action_text
    if action != "release" and (sign := business.cash.get(contract_side)):
        way = tr("deals.received" if sign > 0 else "deals.paid")
        return tr("deals.as_side", action=action_text, side=way)
    return action_text


def business_text(group: OrderGroup) -> str:
    deal = group.business and group.business.deal
    if deal and trades.has_contracts(group.business):
        return local(business_words(usual_name(catalogue().businesses[deal.family])))
    if group.business and f"family.{group.business_name}" not in phrases():
        return local(group.business.name)
    return local(business_words(group.business_name))


def status_text(order: Order) -> str:
    if order.is_waiting:
        return tr("team.waiting")
    if order.phase == OrderStatus.SERVED:
        return tr("deals.served")
    partly = order.status == OrderStatus.CANCELLED and order.filled
    return tr("status.part_cancelled" if partly else f"status.{order.status}")


def order_price_text(order: Order) -> str:
    at_market = flags_of(order).at_market
    if not order.price:
        return tr("blotter.market_price") if at_market else ""
    price = rate_text(order.group, order.price)
    return f"{tr('blotter.market_price')} {price}" if at_market else price


def deal_price(terms: Terms) -> str:
    if not terms.price or terms.side == TWO_WAY:
        return ""
    is_rate = terms.side in (*REPO_SIDES, *LOAN_SIDES)
    return show(terms.price, PRICE_DECIMALS, 3) + "%" * is_rate


def deal_sentence(
    business: Business,
    terms: Terms,
    unit: str,
    name: str | None = None,
    *,
    coded: bool = True,
    theirs: bool = False,
    traded: bool = False,
) -> str:
    """With no name, it is short enough for a button."""
    action, price = business.action, deal_price(terms)
    security = () if name is None else (terms.security * coded, name)
    size = trades.deal_size(business, terms, unit)
    parts = [*security, named_size(*size, "") if size.quantity else ""]
    if action not in ("repay", "release", "swap", "top_up"):
        has_term = terms.days > 0 and business.is_priced_by_rate
        parts += [tr("ticket.days", days=terms.days) * has_term, price and f"@ {price}"]
    said = " ".join(filter(None, parts))
    sided = f"{side_text(terms.side)} {said}".strip()
    if action == "open" and business.mode == "auction":
        return tr("deals.auction", deal=sided)
    if action in ("trade", "open") or (action == "announce" and traded):
        return sided
    if action == "announce":
        key = "deals.asking" if business.mode == "inquiry" else "deals.indicating"
        return tr("deals.asked" if theirs else key, deal=sided)
    verb = local(action_words(business))
    if name is not None and action in ENDINGS:
        verb = _directed(verb, business, terms.side)
    if name is None or action in ENDINGS or not said:
        return f"{verb} {said}".strip()
    return tr("deals.acting", action=verb, deal=sided)


def rate_text(group: OrderGroup, price: int) -> str:
    """A price, or with a per cent sign the yearly rate of a repo or a loan. Blank for none."""
    is_rate = group.business is not None and group.business.is_priced_by_rate
    return price_text(group, price) + "%" * is_rate if price else ""


def algo_text(algo: Algo, unit: str) -> str:
    size, every = size_text(algo.slice, unit), show(algo.every_ms, 3)
    return tr(f"parents.{algo.kind}", size=size, every=every)


def order_sentence(order: Order, name: str) -> str:
    if proposed := order.proposed:
        business, terms = catalogue().businesses[proposed.business], proposed.terms
        said = deal_sentence(business, terms, order.group.kind.unit, name if terms.security else "")
        declines = proposed.reply == "decline"
        return tr("deals.acting", action=side_text("decline"), deal=said) if declines else said
    group, price = order.group, order_price_text(order)
    if order.quantity:
        size = named_size(order.quantity, group.kind.unit, group.side)
    else:
        size = order_cash_text(order)
    parts = [side_text(group.side), group.security, name, size, price and f"@ {price}"]
    if (parent := order.parent) and parent.order is order:
        parts.append(f"({algo_text(parent.algo, group.kind.unit)})")
    return " ".join(filter(None, parts))


def remark_text(order: Order) -> str:
    """Why it ended as it did, or else what the exchange answered."""
    if reason := order.reason:
        code = f"{reason.code} " if reason.code.isdigit() else ""
        return code + local(reason.message)
    if summary := answer_to(order).summary:
        return local(summary)
    return "  ".join(f"{name} {value}" for name, value in answer_facts(order))


def answer_facts(order: Order) -> list[tuple[str, str]]:
    return [(local(name), local(value)) for name, value in answer_to(order).facts]
