"""The platform's messages, read as `Terms` from the side that they state."""

from msgspec.structs import replace

from terminal.business.catalogue import FIX_SIDES, Business
from terminal.business.context import DealContext
from terminal.business.contracts import BEGINNINGS, with_contract
from terminal.model.money import gross_amount
from terminal.model.numbers import MONEY, PRICE, QUANTITY
from terminal.model.orders import MERGE, TWO_WAY, Side
from terminal.model.security import SecurityId
from terminal.model.terms import Contract, Party, Pledge, Terms
from terminal.refdata import cashflows
from terminal.refdata.calendar import date_or_none
from terminal.refdata.master import SecurityMaster
from terminal.refdata.traders import firm_of, party_of
from terminal.venues.common import deals, sse_repo
from terminal.wire.layout import Fields

REPO, TRI_PARTY = "sse:1142", "sse:600140"  # the families of its contracts
BOND_IN, BOND_OUT = "21", "22"  # EventType
_OTHERS = (
    "SettlType", "PreTradeAnonymity", "FullAmountTrade", "DisplayQty", "NoDates",
    "OrderRestrictions", "OrderQty2",
)  # fmt: skip
_MOST_DAYS = 9999  # that the field holds


def terms_of(business: Business, fields: Fields, day: DealContext, held: Contract | None) -> Terms:
    stated = Terms(
        side=business.side_name(fields.get("Side", "")),
        price=fields.get("LastPx") or fields.get("Price", 0),
        counterparties=_parties(fields),
        confirm_id=fields.get("ConfirmID", ""),
        text=fields.get("Memo", ""),
        contract=deals.named_contract(business, fields),
        others={name: fields[name] for name in _OTHERS if fields.get(name)},
    )
    if Side.BORROW not in business.sides:
        return _trade(stated, fields, day.master)
    terms = _repo(business, stated, fields, day)
    terms = _on_contract(business, terms, fields, held) if held else terms
    return with_contract(terms, held, business.action)


def _quoted_sides(fields: Fields) -> dict[str, tuple[int, int]]:
    """The price and the lots of each side, in a quote or in a two-way request."""
    if fields.get("LastQty") and fields.get("Side") == "0":
        buying = fields.get("Price", 0), fields.get("OrderQty", 0)
        return {Side.BUY: buying, Side.SELL: (fields.get("Price2", 0), fields["LastQty"])}
    return deals.quoted_sides(fields)


def _size_of(master: SecurityMaster, code: str, lots: int) -> int:
    """4.2: a bond counts thousands of face, and a fund its units."""
    is_fund = master.kind_name("SSE", code) == "fund"
    return lots if is_fund else lots * master.market.face_per_lot["SSE"]


def _parties(fields: Fields) -> tuple[Party, ...]:
    """A combined report has its seller first."""
    named = party_of(
        fields.get("CounterpartyTrader", ""), fields.get("CounterpartyAccountName", "")
    )
    listed = fields.get("NoCounterpartyParticipant") or ([] if named.code else [fields])
    members = (each.get("CounterpartyParticipantCode", "") for each in listed)
    firms = (Party(firm_of(code, is_member=True)) for code in members)
    parties = party_of(fields.get("SellerTrader", "")), named, *firms
    return tuple(party for party in parties if party.code)


def _lots(leg: Fields) -> int:
    return int(leg.get("LastQty") or leg.get("OrderQty", 0))


def _trade(terms: Terms, fields: Fields, master: SecurityMaster) -> Terms:
    leg = (fields.get("NoUnderlyings") or [fields])[0]
    code, side, price, lots = leg.get("SecurityID", ""), terms.side, terms.price, _lots(leg)
    others = dict(terms.others)
    side = FIX_SIDES.get(side, side)  # of whoever accepts a combined report
    if sides := _quoted_sides(fields):
        side = next(iter(sides)) if len(sides) == 1 else TWO_WAY
        price = max(each for each, _ in sides.values()) or price
        lots = sum(each for _, each in sides.values())
    if len(sides) > 1:
        names = "BidPx", "BidSize", "OfferPx", "OfferSize"
        others |= zip(names, (*sides[Side.BUY], *sides[Side.SELL]), strict=True)
        terms = replace(terms, bid_quantity=_size_of(master, code, sides[Side.BUY][1]))
    if side == MERGE:
        price, others["Price"] = fields.get("Price2") or price, price
    quantity = _size_of(master, code, lots)
    return replace(
        terms, side=side, security=SecurityId("SSE", code).symbol, price=price, quantity=quantity,
        amount=gross_amount(price, quantity, 100 if quantity == lots else 1), others=others,
    )  # fmt: skip


def _pledge(leg: Fields, master: SecurityMaster) -> Pledge:
    security = SecurityId("SSE", leg["SecurityID"]).symbol
    quantity = _size_of(master, leg["SecurityID"], _lots(leg))
    interest, repaid = leg.get("AccruedInterestAmt", 0), leg.get("SettlCurrAmt", 0)
    face = leg.get("CashOrderQty", 0) * QUANTITY // MONEY
    return Pledge(
        security,
        quantity,
        ratio=leg.get("ContractMultiplier", 0) * PRICE // 100,
        amount=leg.get("GrossTradeAmt") or leg.get("TotalValueTraded") or max(0, repaid - interest),
        interest=interest,
        released=leg.get("EventType") == BOND_OUT,
        value=master.partly_repaid_face(security, quantity, face),
    )


def _repo(business: Business, terms: Terms, fields: Fields, day: DealContext) -> Terms:
    legs = [leg for leg in fields.get("NoUnderlyings") or [fields] if leg.get("SecurityID")]
    pledges = tuple(_pledge(leg, day.master) for leg in legs)
    coming = [pledge for pledge in pledges if not pledge.released]
    interest, repaid = (fields.get(n, 0) for n in ("TotalAccruedInterestAmt", "TotalSettlCurrAmt"))
    amount = sum(pledge.amount for pledge in coming)
    amount = amount or fields.get("TotalValueTraded") or max(0, repaid - interest)
    quantity, others = sum(pledge.quantity for pledge in coming), dict(terms.others)
    if baskets := fields.get("BasketID", ""):  # the clearing house picks the bonds
        quantity = amount * QUANTITY // MONEY
        others["BasketID"] = [{"basket": n} for n, mark in enumerate(baskets, 1) if mark == "1"]
    if fields.get("TrdSubType"):
        others["RolloverType"] = fields["TrdSubType"]
    terms = replace(
        terms, quantity=quantity, amount=amount, collateral=pledges, others=others,
        interest=sum(pledge.interest for pledge in coming) or interest,
        days=fields.get("ExpirationDays", 0), interest_days=fields.get("UAInterestAccrualDays", 0),
    )  # fmt: skip
    if business.action == "end_early":
        return replace(terms, settlement=day.trade_date)
    begins = business.action in (*BEGINNINGS, "announce") and 0 < terms.days <= _MOST_DAYS
    return _dated(terms, fields, day) if begins else terms


def _dated(terms: Terms, fields: Fields, day: DealContext) -> Terms:
    """A confirmation states neither the dates nor the interest, which follow from its term."""
    usual = cashflows.negotiated_dates(day.master.market, "SSE", day.trade_date, terms.days)
    used = terms.interest_days or usual.days
    return replace(
        terms,
        interest=terms.interest or cashflows.negotiated_interest(terms.amount, terms.price, used),
        interest_days=used,
        start=date_or_none(fields.get("SettlDate", 0)) or usual.first_settlement,
        maturity=date_or_none(fields.get("MaturityDate", 0)) or usual.maturity,
        settlement=date_or_none(fields.get("SettlDate2", 0)) or usual.maturity_settlement,
    )


def _on_contract(business: Business, terms: Terms, fields: Fields, contract: Contract) -> Terms:
    held, action = contract.terms, business.action
    if action != "roll" or fields.get("TrdSubType", "") == "N" or contract.business == TRI_PARTY:
        # Limits go on knowing the firm by the code under which the contract was opened.
        trader = terms.counterparty.trader or held.counterparty.trader
        terms = replace(terms, counterparties=(replace(held.counterparty, trader=trader),))
    if action == "swap" and contract.business == REPO:
        return sse_repo.swapped(terms, held)
    if action == "roll" and contract.business == TRI_PARTY:
        return replace(terms, collateral=held.collateral)
    return terms
