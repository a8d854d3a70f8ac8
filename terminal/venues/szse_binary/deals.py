"""SZSE's `DealFormat`."""

from msgspec.structs import replace

from terminal.business.catalogue import Business, catalogue
from terminal.business.context import Offer
from terminal.business.contracts import ENDINGS
from terminal.business.instruction import Reply
from terminal.model.numbers import MONEY_DECIMALS
from terminal.model.orders import LOAN_SIDES, OrderRequest
from terminal.model.terms import Terms
from terminal.text import refuse
from terminal.venues.common.deals import DealFormat, MessageDraft
from terminal.venues.common.orders import scaled
from terminal.venues.szse_binary import clients, recipes
from terminal.venues.szse_binary.terms import terms_of
from terminal.wire.layout import Fields

_NOT_REPEATED = (
    "TransactTime", "UserInfo", "TradeReportID", "CounterpartyAccountID", "CounterpartyBranchID",
    "MemoExLen", "MemoEx", "SupplementaryAgreementLen", "AccountID", "BranchID",
)  # fmt: skip
_ACCEPT, _DECLINE, _RESPONSE, _PASS = 2, 3, 2, 6
_BID = 3  # as a BidTransType
_LONGEST_SETTLEMENT = 3  # T+3


class SzseDeals(DealFormat):
    recipes = recipes
    offered_columns = ("SettlType", "SettlPeriod")
    quote_columns, taking_columns = ("PreTradeAnonymity",), ("QuoteRespID",)
    other_price = "CounterpartyLastPx"
    terms = staticmethod(terms_of)

    def complete(self, draft: MessageDraft) -> Terms:
        terms = super().complete(draft)
        clients.require_agreed_numbers(draft)
        clients.name_client(draft)
        return terms

    def expiry(self, offer: Offer) -> int:
        """Only a request for quotes has one: a quote's ValidUntilTime is reserved."""
        return int(offer.wire.get("ExpireTime", 0)) % 10**9

    def public_number(self, business: Business, fields: Fields) -> str:
        if business.trading_type == "click" and business.mode == "click":
            return str(fields["NoQuote"][0]["QuoteID"])
        return str(fields["SecondaryOrderID"]) if fields.get("BidTransType") == _BID else ""

    def as_answer(self, offer: Offer, reply: Reply, fields: Fields) -> Fields:
        if reply != "quote" and "QuoteRespID" not in fields:
            fields = fields | {"QuoteRespID": offer.wire.get("QuoteRespID", "")}
        return fields | {"QuoteRespType": _PASS} if reply == "decline" else fields

    def response(self, offer: Offer, reply: Reply, draft: MessageDraft) -> tuple[int, Fields]:
        """It repeats their terms from our side, with our own account."""
        fields, layout = draft.fields, offer.business.layout
        party = catalogue().businesses[offer.deal.family or offer.business.id].input("counterparty")
        wants_unit = party is not None and any(entry.name == "pbu" for entry in party.entries)
        skipped = {*_NOT_REPEATED, *fields, *([] if wants_unit else ["CounterpartyPBUID"])}
        for name, value in offer.wire.items():
            field = None if name in skipped else layout.fields.get(name)
            # Their text may hold what ours may not.
            if name in layout.groups or (field and not field.misfit(value)):
                fields[name] = value
        recipes.own_unit(draft)
        if "submitter" in offer.deal.recipes:
            recipes.submitter(draft)
        draft.leave_out_unsent()
        clients.name_client(draft, reply)
        if fields.get("InvestorType") in clients.CLIENTS and not fields.get("ConfirmID"):
            raise refuse("required.own_client_number", "confirm_id", type=fields["InvestorType"])
        return offer.business.message, fields | {
            "TradeReportType": _ACCEPT if reply == "accept" else _DECLINE,
            "TradeReportTransType": _RESPONSE,
            "TradeReportRefID": offer.wire.get("TradeReportID", ""),
        }

    def _refined(self, request: OrderRequest, business: Business, terms: Terms) -> OrderRequest:
        if isinstance(days := terms.others.get("SettlPeriod"), int):
            request = replace(request, settlement_days=min(days, _LONGEST_SETTLEMENT))
        if terms.side not in LOAN_SIDES or business.action not in (*ENDINGS, "roll"):
            return request
        fee_here, cash_here, for_bonds = (
            scaled(business, name, terms.others.get(name, 0), MONEY_DECIMALS)
            for name in ("SettlCurrAmt", "AllocSettlCurrAmt", "SubstCash")
        )
        fee = terms.interest if business.action == "end_early" else 0  # no other request states it
        in_cash = request.contract_amount if for_bonds or cash_here else 0
        return replace(
            request,
            repayment=max(fee, fee_here) + max(for_bonds, cash_here),
            loan_cash=fee_here + cash_here,
            contract_repayment=request.contract_repayment + in_cash,
        )
