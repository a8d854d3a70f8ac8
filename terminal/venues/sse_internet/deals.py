"""The platform's `DealFormat`."""

from msgspec.structs import replace

from terminal.business.catalogue import FIX_SIDES, Business
from terminal.business.context import Offer
from terminal.business.instruction import Reply
from terminal.model.orders import OrderRequest
from terminal.model.terms import Terms
from terminal.venues.common.deals import DealFormat, MessageDraft
from terminal.venues.sse_internet import recipes
from terminal.venues.sse_internet.terms import BOND_OUT, TRI_PARTY, terms_of
from terminal.wire.layout import Fields

ACCEPT, DECLINE, PASS = "2", "3", "6"  # two of TradeReportType, and a QuoteRespType
SENDER = ("OwnerType", "Account", "BizPbu", "Trader")
_RESPONSE, _WHOLE, _GROSS = "2", "1", "2"


class FixtDeals(DealFormat):
    recipes = recipes
    replies_repeat_terms = False
    offered_columns = ("SettlType",)
    other_price = "Price"
    terms = staticmethod(terms_of)

    def can_answer(self, offer: Offer) -> bool:
        return offer.wire.get("Side", "1") in FIX_SIDES

    def is_all_or_none(self, offer: Offer) -> bool:
        """The taking of a reply to our request states no size (4.4.2.7)."""
        return offer.wire.get("FullAmountTrade") == _WHOLE or bool(
            offer.deal.mode == "quote" and offer.business.input("request")
        )

    def public_number(self, business: Business, fields: Fields) -> str:
        if business.trading_type != "click":
            return ""
        if taken := fields.get("NoQuote"):
            return str(taken[0]["QuoteID"])
        return str(fields.get("QuoteReqID", ""))

    def as_answer(self, offer: Offer, reply: Reply, fields: Fields) -> Fields:
        return fields | {"QuoteRespType": PASS} if reply == "decline" else fields

    def response(self, offer: Offer, reply: Reply, draft: MessageDraft) -> tuple[int, Fields]:
        """4.4.4.1, table 2: it names their report, and repeats no more than its bond."""
        fields = draft.fields | {
            "TradeReportType": ACCEPT if reply == "accept" else DECLINE,
            "TradeReportTransType": _RESPONSE,
            "Side": offer.wire["Side"],
            "ExecRefID": offer.wire["TradeID"],
            "CounterpartyTrader": offer.wire["CounterpartyTrader"],
        }
        coming = [leg for leg in offer.wire["NoUnderlyings"] if leg["EventType"] != BOND_OUT]
        return offer.business.message, fields | named_bonds(offer.business, coming)

    def decided(self, business: Business, fields: Fields, request_id: str) -> Fields:
        """Recipes move what was typed, so outside contracts all counts but its sender and time."""
        if not business.has_contracts:
            own = (*SENDER, "TransactTime", *business.platform.venue.id_fields)
            return {name: value for name, value in fields.items() if name not in own}
        if business.deal and business.deal.family != TRI_PARTY:  # the book says which bond goes out
            legs = fields.get("NoUnderlyings", ())
            fields = fields | {"NoUnderlyings": [e for e in legs if e.get("EventType") != BOND_OUT]}
        return super().decided(business, fields, request_id)

    def _refined(self, request: OrderRequest, business: Business, terms: Terms) -> OrderRequest:
        is_gross = terms.others.get("SettlType") == _GROSS
        return replace(request, settlement_days=0) if is_gross else request


def named_bonds(business: Business, legs: list[Fields]) -> Fields:
    """As an answer or a cancel repeats them. That of a tri-party repo names none."""
    if business.deal and business.deal.family == TRI_PARTY:
        return {}
    names = ("EventType", "SecurityID")
    return {"NoUnderlyings": [{name: leg.get(name, "") for name in names} for leg in legs]}
