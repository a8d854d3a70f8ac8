"""A ticket's price as a yield: what it is, what typing one gives, and the arrows' steps."""

from decimal import Decimal
from typing import NamedTuple

from terminal.business.catalogue import Business
from terminal.business.values import per_cent
from terminal.business.yields import has_bond_price, price_at_yield
from terminal.client.tickets.state import ClientState
from terminal.model import numbers
from terminal.refdata import bonds
from terminal.refdata.rules import TradingRules
from terminal.text import InputError, Message


class YieldConverter(NamedTuple):
    """Between price and yield, for one side of one bond whose terms are known."""

    state: ClientState
    security: str
    side: str
    rules: TradingRules

    def price(self, text: str) -> tuple[str, Message | None]:
        """The price of a typed yield, or a blank and why there is none."""
        if not text.strip():
            return "", None
        day = self.state.book.trade_date
        try:
            own = price_at_yield(text, self.security, self.side, self.rules, self.state.master, day)
        except InputError as error:
            return "", error.problems[0].message
        return own, None

    def rate(self, price: str) -> Decimal | None:
        """The yield of a typed price."""
        bond = self.state.master.securities[self.security]
        try:
            value = numbers.parse(price, is_price=True)
        except InputError:
            return None
        return bonds.yield_from_price(bond, value, self.state.book.trade_date)

    def stepped(self, text: str, price: str, basis_points: Decimal) -> str:
        """From the yield that was typed, else from the price's, else from the last trade's."""
        if not (text or price) and (quote := self.state.replica.todays_quote(self.security)):
            price = numbers.show(quote.last or quote.previous_close, numbers.PRICE_DECIMALS)
        try:
            rate = per_cent(text) if text else self.rate(price)
        except InputError:
            return text
        return text if rate is None else f"{rate + basis_points / 100:.4f}"


def converter_for(
    state: ClientState, business: Business, security: str, side: str
) -> YieldConverter | None:
    """None unless the price is that of a bond whose terms are known."""
    bond, rules = state.master.get(security), business.kind(state.master, security)
    has_yield = bond is not None and bonds.has_yield(bond, state.book.trade_date)
    is_priced = has_yield and has_bond_price(business, rules, side)
    return YieldConverter(state, security, side, rules) if is_priced else None
