"""EzDataAccess's messages, read as the terms of a negotiated repo."""

from terminal.business.catalogue import Business
from terminal.business.contracts import ENDINGS
from terminal.model.numbers import FEN, PRICE, QUANTITY
from terminal.model.security import SecurityId
from terminal.model.terms import Party, Pledge, Terms, contract_id
from terminal.refdata.calendar import date_or_none
from terminal.refdata.master import SecurityMaster
from terminal.venues.common.deals import named_contract
from terminal.wire.layout import Fields

FAMILY, REPAY, ROLL = "sse:1142", "sse:1146", "sse:1147"
RELEASE, SWAP, END_EARLY = "sse:1151", "sse:1155", "sse:1159"


def listed_id(trade_date: int, number: str) -> str:
    return contract_id(FAMILY, number, date_or_none(trade_date))


def step_terms(business: Business, fields: Fields, master: SecurityMaster) -> Terms:
    """From a request, a private quote or a listed contract."""
    action, legs = business.action, fields.get("NoUnderlyings") or [fields]
    pledges = [_pledge(leg, action, master) for leg in legs]
    party = Party(
        fields.get("CounterpartyDealer", ""),
        fields.get("CounterpartyTrader", ""),
        investor_name=fields.get("CounterpartyAccountName", ""),
        name=fields.get("CounterpartyDealerName", ""),
    )
    others = {
        name: fields[name]
        for name in ("OrderQty2", "RolloverType", "PledgeeName")
        if fields.get(name)
    }
    replaced = [
        Pledge(SecurityId("SSE", leg["UnderlyingSecurityID"]).symbol, 0, released=True)
        for leg in legs
        if leg.get("UnderlyingSecurityID")
    ]
    return Terms(
        side=business.side_name(fields.get("Side", "")),
        price=fields.get("Price", 0) * PRICE // 1000,
        quantity=sum(pledge.quantity for pledge in pledges),
        amount=sum(pledge.amount for pledge in pledges),
        interest=sum(pledge.interest for pledge in pledges),
        days=fields.get("RepurchaseTerm", 0),
        interest_days=fields.get("UAInterestAccrualDays", 0),
        start=None if action == "end_early" else date_or_none(fields.get("SettlDate", 0)),
        maturity=date_or_none(fields.get("MaturityDate", 0)),
        settlement=date_or_none(
            fields.get("SettlDate" if action == "end_early" else "SettlDate2", 0)
        ),
        counterparties=(party,) if party != Party() else (),
        collateral=(*pledges, *replaced),
        text=fields.get("Text", ""),
        contract=named_contract(business, fields),
        others=others,
    )


def _pledge(leg: Fields, action: str, master: SecurityMaster) -> Pledge:
    amount, repaid = leg.get("TotalValueTraded", 0), leg.get("SettlCurrAmt", 0)
    if action == "end_early":  # IS119 4.2.2 swaps the two
        amount, repaid = sorted((amount, repaid))
    amount = amount or repaid
    quantity = leg.get("OrderQty", 0) * master.market.face_per_lot["SSE"] * QUANTITY
    security = SecurityId("SSE", leg.get("SecurityID", "")).symbol
    return Pledge(
        security,
        quantity,
        ratio=leg.get("ContractMultiplier", 0) * PRICE // 100,
        amount=amount * FEN,
        interest=(repaid - amount if repaid else leg.get("AccruedInterestAmt", 0)) * FEN,
        released=action in ENDINGS,
        value=master.partly_repaid_face(security, quantity, leg.get("LastQty", 0) * QUANTITY),
    )
