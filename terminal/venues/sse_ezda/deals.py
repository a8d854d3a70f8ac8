"""EzDataAccess's `DealFormat`."""

from terminal.business.catalogue import Business
from terminal.business.context import DealContext, Offer
from terminal.business.contracts import with_contract
from terminal.business.instruction import Reply
from terminal.model.security import SecurityId
from terminal.model.terms import Contract, Terms
from terminal.venues.common import sse_repo
from terminal.venues.common.deals import DealFormat, MessageDraft
from terminal.venues.sse_ezda import recipes
from terminal.venues.sse_ezda.terms import step_terms
from terminal.wire.layout import Fields


class EzdaDeals(DealFormat):
    recipes = recipes
    lists_contracts = True
    replies_repeat_terms = False

    def terms(
        self, business: Business, fields: Fields, day: DealContext, held: Contract | None
    ) -> Terms:
        terms = step_terms(business, fields, day.master)
        if held and business.action == "swap":
            terms = sse_repo.swapped(terms, held.terms)
        return with_contract(terms, held, business.action)

    def can_answer(self, offer: Offer) -> bool:
        return offer.terms.side in offer.business.sides

    def response(self, offer: Offer, reply: Reply, draft: MessageDraft) -> tuple[int, Fields]:
        terms, accepts = offer.terms, reply == "accept"
        bond = terms.collateral[0].security if terms.collateral else ""
        fields: Fields = {
            "QuoteType": offer.deal.accept if accepts else offer.deal.decline,
            "QuoteRefID": offer.wire.get("QuoteRefID", ""),  # none if known only from its trade
            "SecurityID": SecurityId.parse(bond).code,
            "Side": offer.business.sides[terms.side],
            "Dealer": draft.gateway.dealer,
            "Trader": draft.gateway.trader,
            "Pbu": draft.fields["Pbu"],
            "Account": draft.fields["Account"],
        }
        if accepts and offer.deal.action in ("open", "roll"):
            fields["PledgeeName"] = draft.require("pledgee_name")
        if draft.gateway.version == "1.93":  # 0.10 wants these only in a repayment
            fields["CounterpartyDealer"] = terms.counterparty.dealer
            fields["CounterpartyTrader"] = terms.counterparty.trader
            if accepts:
                fields |= {name: offer.wire[name] for name in ("OrigTradeDate", "RefOrderID")}
            else:
                fields |= {"Pbu": "", "Account": ""}
        return fields["QuoteType"], fields
