"""Public quotes and auctions: whose they are, and the order that takes one."""

from msgspec.structs import replace

from terminal.business.catalogue import catalogue
from terminal.business.instruction import Row
from terminal.business.prefill import party_row
from terminal.client.tickets.state import ClientState
from terminal.model.numbers import PRICE, PRICE_DECIMALS, QUANTITY_DECIMALS, show
from terminal.model.orders import Side
from terminal.model.public import Method, PublicQuote, PublicTrade
from terminal.model.security import SecurityId
from terminal.text import Message, say

_NUMBER_INPUTS = {Method.CLICK: "quote", Method.PENDING: "request", Method.AUCTION: "auction"}


def is_same(one: PublicQuote | PublicTrade, other: PublicQuote | PublicTrade) -> bool:
    """But for what is left of it. A channel that restarts gives a tick's number again."""
    return replace(one, quantity=other.quantity) == other


class PublicQuotes:
    """What stands at one moment. Make another when the market or the book has changed."""

    def __init__(self, state: ClientState) -> None:
        self._state, self._market = state, state.replica.market
        self._best_bids: dict[str, int] = {}
        for bid in self._market.public.values():
            if bid.method is Method.BID:
                self._best_bids[bid.number] = max(bid.price, self._best_bids.get(bid.number, 0))
        self._own_orders = {
            (group.security, group.side, order.price, order.leaves_quantity)
            for group in state.book.groups
            if group.business and group.business.mode in ("quote", "auction", "inquiry")
            for order in group.totals.live
        }

    def standing(self, quote: PublicQuote) -> PublicQuote | None:
        """As it is now, with what is left of it. None if it has gone."""
        now = self._market.public.get(quote.id)
        return now if now and is_same(now, quote) else None

    def best_bid(self, auction: PublicQuote) -> int:
        return self._best_bids.get(auction.number, 0) if auction.method is Method.AUCTION else 0

    def is_ours(self, quote: PublicQuote) -> bool:
        """By who it names, or if it is anonymous by a live order of ours on the same terms."""
        if investor := quote.party.investor_id:
            accounts = self._state.profile.accounts
            return any(
                (each.member_id, each.investor_id) == (quote.party.dealer, investor)
                for each in accounts
            )
        if trader := quote.party.trader:
            return any(each.trader == trader for each in self._state.profile.gateways)
        return (quote.security, quote.side, asked_price(quote), quote.quantity) in self._own_orders

    def why_not(self, quote: PublicQuote) -> Message | None:
        """Why the quote, as it was seen, cannot be taken now."""
        if not self._market.is_live(quote.feed):
            return say("public.stale")
        if (now := self.standing(quote)) is None:
            return say("public.gone")
        if now.quantity != quote.quantity:
            return say("public.changed")
        if self.is_ours(quote):
            return say("public.own")
        if not _taker(quote):
            return say("public.not_launched", day=quote.day or "—")
        if quote.method is Method.INDICATION and not quote.party.dealer:
            return say("public.nobody")
        if quote.method is Method.AUCTION and not quote.allotment:
            return say("public.unknown_terms")
        if quote.method is Method.AUCTION and 0 < quote.highest < self._price(quote):
            return say("public.at_ceiling")
        return None

    def row(self, quote: PublicQuote) -> Row:
        """The order for all of it, from the other side."""
        row: Row = {
            "business": _taker(quote),
            "security": quote.security,
            "side": (Side.SELL if quote.side is Side.BUY else Side.BUY).value,
            "price": show(self._price(quote), PRICE_DECIMALS, 3),
            "face": show(quote.quantity, QUANTITY_DECIMALS),
        }
        if quote.method is Method.BLOCK:
            return row
        row["counterparty"] = party_row(quote.party)
        exchange = SecurityId.parse(quote.security).exchange
        for name, term in catalogue().quoted_terms[exchange].items():
            stated = str(getattr(quote, name))
            if value := term.choices.get(stated, stated):
                row[term.input] = value
        if quote.method in _NUMBER_INPUTS:
            row[_NUMBER_INPUTS[quote.method]] = quote.number
        return row

    def _price(self, quote: PublicQuote) -> int:
        """In an auction, the least that leads. Where one takes all, a tie does not."""
        if not (leading := self.best_bid(quote)):
            return asked_price(quote)
        bidding = catalogue().businesses[_taker(quote)]
        tick = bidding.kind(self._state.master, quote.security).tick
        return leading + int(tick * PRICE) if quote.allotment == "single" else leading


def _taker(quote: PublicQuote) -> str:
    return catalogue().takers[SecurityId.parse(quote.security).exchange].get(quote.method, "")


def asked_price(quote: PublicQuote) -> int:
    """An auction's is its floor."""
    return quote.lowest or quote.price
