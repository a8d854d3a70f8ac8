"""The rows of the exported tables. They add to those of orders and negotiations, or stand alone."""

from collections.abc import Iterator
from decimal import Decimal

from terminal.book.fold import Book
from terminal.book.funding.cash_ladder import all_flows, cash_ladder
from terminal.book.funding.maturities import Maturity
from terminal.book.funding.pool import pools
from terminal.book.funding.pool_warnings import warnings
from terminal.book.orders.views import (
    View,
    amount_text,
    fill_view,
    order_view,
    size_text,
    yield_text,
)
from terminal.book.positions.holdings import cash_lines, positions
from terminal.book.positions.profit import ProfitSheet
from terminal.book.reports.turnover import TurnoverGroup, signed_amount
from terminal.book.state import Fill, Order
from terminal.model.numbers import rounded_up, show_decimal, show_price
from terminal.risk.valuation import currency_of
from terminal.text import Language


def yield_view(book: Book, dealt: Order | Fill) -> View:
    group = dealt.group
    listed = book.master.get(group.security)
    return {"yield": yield_text(listed, group.side, group.kind.unit, dealt.price, book.trade_date)}


def exported_order(book: Book, order: Order) -> View:
    return order_view(order, book.trade_date) | yield_view(book, order)


def exported_fill(book: Book, fill: Fill) -> View:
    cash = {"cash": amount_text(signed_amount(book, fill))}
    return fill_view(fill, book.trade_date) | cash | yield_view(book, fill)


def message_views(book: Book) -> list[View]:
    """Each account's orders and cancels, for the thresholds of programme trading."""
    names = "orders", "cancels", "total", "busiest_second"
    return [
        {"account": account} | {name: str(getattr(counted, name)) for name in names}
        for account, counted in sorted(book.message_counts.items())
    ]


def position_views(book: Book) -> Iterator[View]:
    for each in positions(book):
        line = each.line
        yield {
            "account": each.account,
            "security": each.security,
            "unit": each.unit,
            "opening": size_text(line.opening) if each.is_whole else "",
            "bought": size_text(line.bought),
            "sold": size_text(line.sold),
            "moved": size_text(line.moved),
            "quantity": size_text(line.quantity),
            "pledged": size_text(line.pledged),
            "reserved": size_text(line.reserved),
            "available": size_text(each.available) if each.is_whole else "",
            "bought_amount": amount_text(line.bought_amount),
            "sold_amount": amount_text(line.sold_amount),
            "cost": show_price(line.cost) if line.cost else "",
            "position_side": each.side.value,
            "currency": currency_of(book.master, each.security).value,
        }


def cash_views(book: Book) -> Iterator[View]:
    for each in cash_lines(book):
        line = each.line
        yield {
            "account": each.account,
            "opening": amount_text(line.opening),
            "cash_in": amount_text(line.cash_in),
            "cash_out": amount_text(line.cash_out),
            "cash": amount_text(line.cash),
            "reserved": amount_text(line.reserved),
            "available": amount_text(each.available),
            "currency": each.currency.value,
            "margin_debt": amount_text(line.margin_debt),
            "short_proceeds": amount_text(line.short_proceeds),
        }


def group_view(sums: TurnoverGroup) -> View:
    group = sums.group
    return {
        "account": group.account,
        "business": group.business_name,
        "security": group.security,
        "side": group.side,
        "fills": str(sums.fills),
        "quantity": size_text(sums.quantity),
        "unit": group.kind.unit,
        "average_price": show_price(sums.average_price, group.kind.price_decimals),
        "amount": amount_text(sums.amount),
        "settlement_amount": amount_text(sums.settlement),
        "currency": group.currency.value,
        "contract_side": sums.contract_side,
        "cash": amount_text(sums.cash),
    }


def pool_views(book: Book, language: Language = "en") -> Iterator[View]:
    for line in pools(book):
        yield {
            "account": line.account,
            "standard_bonds": amount_text(line.standard_bonds),
            "borrowed": amount_text(line.borrowed),
            "reserved": amount_text(line.reserved),
            "room": amount_text(line.room),
            "usage": "" if line.usage is None else str(rounded_up(line.usage)),
            "shortfall_tomorrow": amount_text(line.shortfall_tomorrow),
            "warnings": " ".join(each.text(language) for each in warnings(book, line)),
        }


def pool_bond_views(book: Book) -> Iterator[View]:
    for bond in (each for line in pools(book) for each in line.bonds):
        yield {
            "account": bond.account,
            "security": bond.security,
            "opening": size_text(bond.opening),
            "in_pool": size_text(bond.face),
            "releasing": size_text(bond.releasing),
            "conversion_ratio": _ratio(bond.ratio),
            "next_ratio": _ratio(bond.next_ratio),
            "standard_bonds": amount_text(bond.standard_bonds),
        }


def maturity_view(each: Maturity) -> View:
    return {
        "due": each.due.isoformat(),
        "account": each.account,
        "business": each.business,
        "side": each.side,
        "security": each.security,
        "counterparty": each.counterparty,
        "contract": each.contract,
        "trade_date": each.trade_date.isoformat(),
        "rate": show_price(each.rate, 3),
        "principal": amount_text(each.principal),
        "interest": amount_text(each.interest),
        "cash": amount_text(each.cash),
        "interest_known": "yes" if each.is_interest_known else "no",
        "delivery": size_text(each.delivery) if each.delivery else "",
        "unit": each.unit if each.delivery else "",
        "settled_by": "clearing_house" if each.is_automatic else "request",
    }


def funding_views(book: Book) -> Iterator[View]:
    book.costs.read()
    for rung in cash_ladder(book, all_flows(book, book.master)[0]):
        figures = {
            "opening": None if rung.balance is None else rung.balance - rung.net,
            "inflow": rung.inflow,
            "outflow": rung.outflow,
            "net": rung.net,
            "balance": rung.balance,
            "settled_inflow": rung.settled_inflow,
            "settled_outflow": rung.settled_outflow,
            "withdrawable": rung.withdrawable,
        }
        yield {"date": rung.day.isoformat(), "account": rung.account} | {
            name: amount_text(amount) for name, amount in figures.items()
        }


def entered_views(book: Book) -> Iterator[View]:
    for flow in sorted(book.entered_flows.standing, key=lambda each: each.day):
        yield {
            "id": flow.id,
            "date": flow.day.isoformat(),
            "account": flow.account,
            "amount": amount_text(flow.amount),
            "state": "moved" if flow.has_moved(book.trade_date) else "expected",
            "note": flow.note,
            "entered_by": flow.entered_by,
        }


def pnl_views(book: Book) -> Iterator[View]:
    """At the journal's marks."""
    sheet = ProfitSheet(book, book.master)
    sheet.update()
    for _, line in sorted(sheet.lines.items()):
        vendor, rate = line.mark.vendor, sheet.yield_at_mark(line)
        yield {
            "account": line.account,
            "security": line.security,
            "quantity": size_text(line.quantity),
            "cost": _price(line.cost),
            "mark": _price(line.mark.price or None),
            "realised": amount_text(line.realised),
            "unrealised": amount_text(line.unrealised),
            "carry": amount_text(line.carry),
            "fees": amount_text(line.fees),
            "duration": "" if line.duration is None else f"{line.duration:.4f}",
            "dv01": amount_text(line.dv01),
            "day_profit": amount_text(line.day_profit),
            "day_price": amount_text(line.day_price),
            "market_value": amount_text(line.value),
            "previous_mark": _price(line.mark.previous or None),
            "mark_source": "" if line.is_repo else line.mark.source.value,
            "yield": "" if rate is None else f"{rate:.4f}",
            "rating": vendor.rating if vendor else "",
            "position_side": str(line.side),
            "unit": line.unit,
            "currency": line.currency.value,
        }


def _price(price: int | None) -> str:
    return "" if price is None else show_price(price)


def _ratio(ratio: Decimal | None) -> str:
    return "" if ratio is None else show_decimal(ratio)
