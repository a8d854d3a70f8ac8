"""An order that is up for its pre-trade checks, with all that they ask about it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import msgspec
from msgspec.structs import replace

from terminal.book.fold import Book
from terminal.book.positions.effects import request_of
from terminal.book.positions.profit import ProfitSheet
from terminal.book.records import Proposal, Requested
from terminal.book.state import Order
from terminal.business.catalogue import Business, catalogue
from terminal.model.orders import OrderRequest
from terminal.model.public import CLICKED, Method, PublicQuote
from terminal.model.quotes import Quote
from terminal.model.security import Exchange
from terminal.model.terms import Party
from terminal.refdata.master import SecurityMaster
from terminal.refdata.rules import TradingRules
from terminal.risk.exposure import Firms
from terminal.risk.valuation import Valuation, at_market_price, is_bilateral, value
from terminal.text import Message
from terminal.venues.registry import venue_of


@dataclass(frozen=True)
class RiskContext:
    """What the checks need beside the book."""

    master: SecurityMaster
    now: int = 0  # nanoseconds since 1970
    quote: Callable[[str], Quote | None] = lambda _: None  # only one that is current
    firms: Firms = ()
    address_book_fault: Message | None = None  # then `firms` may lack some
    why_stale: Callable[[str], Message | None] = lambda _: None  # where a price is expected
    # The standing ones under a number. None where no live feed would have announced them.
    public: Callable[[Exchange, str], Sequence[PublicQuote] | None] = lambda *_: None
    profit_sheet: Callable[[], ProfitSheet] | None = None  # one that is kept, of the same book


class Candidate(msgspec.Struct, frozen=True):
    book: Book
    context: RiskContext
    entry: Requested
    order: Order  # a draft, which is not in the book
    business: Business
    kind: TradingRules
    quote: Quote | None
    request: OrderRequest
    valuation: Valuation
    whole: Valuation  # of all that was asked for, where this is a slice or what is left
    is_matched: bool  # it goes to an order book, where it meets whoever is there
    announced: PublicQuote | None  # the public quote or auction that it takes

    @classmethod
    def of(cls, entry: Requested, book: Book, context: RiskContext) -> "Candidate":
        if announced := _announced(entry, context):
            entry = with_counterparty(entry, announced.party)
        order, master, day = book.draft(entry), context.master, book.trade_date
        order.remark().market_price = 0  # one that waited is valued afresh
        business, request = order.group.business, request_of(order, book, master)
        assert business is not None and request is not None
        quote = context.quote(order.group.security)
        request = at_market_price(request, master, quote)
        valuation = whole = value(request, master, day)
        if entry.whole_quantity > order.quantity:
            whole = value(request.resized(entry.whole_quantity), master, day)
        kind = business.kind(master, order.group.security)
        is_matched = business.fills and not is_bilateral(business, kind)
        return cls(
            book, context, entry, order, business, kind, quote, request, valuation, whole,
            is_matched, announced,
        )  # fmt: skip

    @property
    def master(self) -> SecurityMaster:
        return self.context.master

    @property
    def security(self) -> str:
        return self.order.group.security

    @property
    def proposed(self) -> Proposal | None:
        return self.entry.deal

    @property
    def hides_counterparty(self) -> bool:
        """Whether it takes a quote or bids by number, so that nobody checks the firm it names."""
        mode, proposed = self.business.mode, self.proposed
        if self.announced:  # the feed has named the quoter, unless that is anonymous
            return not self.announced.party.dealer
        return bool(mode in ("click", "auction") and proposed and not proposed.reply)

    @property
    def has_band(self) -> bool:
        return self.is_matched and bool(self.kind.family)


def public_number(entry: Requested) -> str:
    """That of the public quote which it clicks, or of the auction in which it bids."""
    if entry.deal is None or entry.deal.reply:
        return ""
    business = catalogue().businesses[entry.deal.business]
    return venue_of(entry.platform).deals.public_number(business, entry.fields)


def with_counterparty(entry: Requested, party: Party) -> Requested:
    """With the quoter that the feed names, where the row names nobody."""
    deal = entry.deal
    if deal is None or deal.terms.counterparties or not party.dealer:
        return entry
    return replace(entry, deal=replace(deal, terms=replace(deal.terms, counterparties=(party,))))


def _announced(entry: Requested, context: RiskContext) -> PublicQuote | None:
    """Of those under its number, the one most like it: a two-way quote's sides share one."""
    if not ((number := public_number(entry)) and entry.deal):
        return None
    terms, business = entry.deal.terms, catalogue().businesses[entry.deal.business]
    is_click = business.trading_type == "click"
    methods = CLICKED if is_click else (Method.AUCTION, Method.BOOKING)

    def likeness(quote: PublicQuote) -> tuple[bool, ...]:
        return (
            quote.security == terms.security,
            quote.side != terms.side,
            quote.price == terms.price,
            quote.party.dealer == terms.counterparty.code,
        )

    numbered = context.public(business.platform.exchange, number) or ()
    standing = (quote for quote in numbered if quote.method in methods)
    return max(standing, key=likeness, default=None)
