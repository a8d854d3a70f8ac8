"""SZSE's negotiated messages, read as `Terms` from our own side."""

from msgspec.structs import replace

from terminal.business.catalogue import FIX_SIDES, Business
from terminal.business.context import DealContext
from terminal.business.contracts import BEGINNINGS, ENDINGS, changed_collateral, with_contract
from terminal.model.money import gross_amount, price_weight
from terminal.model.numbers import MONEY, PRICE, QUANTITY
from terminal.model.orders import MERGE, TWO_WAY
from terminal.model.security import SecurityId
from terminal.model.terms import Contract, Party, Pledge, Terms
from terminal.refdata import cashflows
from terminal.refdata.calendar import date_or_none
from terminal.refdata.master import SecurityMaster
from terminal.venues.common.deals import named_contract, quoted_sides
from terminal.wire.layout import Fields

_OTHERS = (
    "SettlType", "SettlPeriod", "PreTradeAnonymity", "MinQty", "GracePeriod", "DisposalFlag",
    "TrdSubType", "SecondaryExecID", "LastParPx", "CounterpartyLastPx",
    "CounterpartyConfirmID", "CounterpartyMemo", "SubstCash", "AllocSettlCurrAmt", "ShareProperty",
    "PledgeeType", "InvestmentType", "AlertRatio", "SettlementRatio", "ExpirationExecInst",
    "ExecutingTrader", "CounterpartyExecutingTrader", "Contactor", "ContactInfo", "TradeDate",
    "SecondaryOrderID", "BidExecInstType", "HighLimitPrice", "ContractAccountCode",
    "BidPositionEffect", "OfferPositionEffect", "NoBaskets",
)  # fmt: skip
# Terms only where a ticket asks for them, and then also when they are 0.
_WHERE_ASKED = ("SettlType", "SettlPeriod", "DisposalFlag", "OrigTradeDate")


def terms_of(business: Business, fields: Fields, day: DealContext, held: Contract | None) -> Terms:
    terms = _stated_terms(business, fields, day)
    if held and business.action == "roll":  # it names only the changes of collateral
        kept = changed_collateral(held.terms.collateral, terms.collateral)
        is_sized_in_cash = "NoBaskets" in business.layout.groups
        quantity = terms.quantity if is_sized_in_cash else held.terms.quantity
        terms = replace(terms, collateral=kept, quantity=quantity)
    return with_contract(terms, held, business.action)


def _pledge(leg: Fields, master: SecurityMaster) -> Pledge:
    security = SecurityId("SZSE", leg["UnderlyingSecurityID"]).symbol
    quantity = leg["DeliveryQty"] * 10 * master.market.face_per_lot["SZSE"]
    stated = leg.get("UnderlyingCashOrderQty", 0) // 10
    return Pledge(
        security,
        quantity,
        ratio=leg.get("ContractMultiplier", 0) * PRICE // 100,
        released=leg.get("DeliverySide") == "2",
        value=master.partly_repaid_face(security, quantity, stated),
        holding_type=leg.get("UnderlyingShareProperty", ""),
    )


def szse_party(fields: Fields, prefix: str = "Counterparty") -> Party:
    names = ("MemberID", "TraderCode", "InvestorType", "InvestorID", "InvestorName")
    units = ("PBUID", "AccountID", "BranchID") if prefix == "Counterparty" else ()
    return Party(*(fields.get(prefix + name, "") for name in (*names, *units)))


def _stated_terms(business: Business, fields: Fields, day: DealContext) -> Terms:
    master = day.master
    code, per_lot = fields.get("SecurityID", ""), master.market.face_per_lot["SZSE"]
    kind = business.kind(master, code)
    side, price, size = _trade(business, fields)
    price, size = price * 10, size * 10 * (per_lot if kind.unit == "face" else 1)
    pledges = tuple(_pledge(leg, master) for leg in fields.get("NoSecurity", ()))
    listed = fields.get("NoCounterparty") or fields.get("NoCounterpartyPBU") or [fields]
    parties = [party for party in map(szse_party, listed) if party != Party()]
    if side == MERGE:
        parties.append(szse_party(fields, ""))
    others = {n: fields[n] for n in _OTHERS if fields.get(n)}
    others |= {n: fields[n] for n in _WHERE_ASKED if n in fields and business.input(n)}
    if side == TWO_WAY:
        others |= {n: fields.get(n, 0) for n in ("BidPx", "BidSize", "OfferPx", "OfferSize")}
    texts = (fields.get(name) for name in ("Memo", "MemoEx", "SupplementaryAgreement"))
    terms = Terms(
        side=side,
        security=SecurityId("SZSE", code).symbol,
        price=price,
        quantity=size,
        days=fields.get("ExpirationDays", 0),
        counterparties=tuple(parties),
        collateral=pledges,
        confirm_id=fields.get("ConfirmID", ""),
        text=next(filter(None, texts), ""),
        contract=named_contract(business, fields),
        others=others,
    )
    if business.mode == "auction":
        terms = replace(terms, maturity=date_or_none(fields.get("TradeDate", 0)))
    if business.has_contracts or terms.days:
        return _loan(business, terms, fields, day)
    return replace(
        terms, amount=gross_amount(price, size, price_weight(kind.unit, kind.multiplier))
    )


def _trade(business: Business, fields: Fields) -> tuple[str, int, int]:
    if "QuoteType" in fields and (sides := quoted_sides(fields)):
        side = next(iter(sides)) if len(sides) == 1 else TWO_WAY
        return side, max(px for px, _ in sides.values()), sum(size for _, size in sides.values())
    taken = fields["NoQuote"][0] if fields.get("NoQuote") else {}
    prices = (fields.get(name) for name in ("LastPx", "Price", "LowLimitPrice"))
    sizes = (fields.get(name) for name in ("LastQty", "OrderQty", "IOIQty"))
    wire_side: str = fields.get("Side", "")
    side = business.side_name(wire_side)
    if business.mode == "claim" and not _is_initiator(fields):
        side = FIX_SIDES.get(wire_side, wire_side)
    return (
        side,
        next(filter(None, prices), taken.get("QuotePrice", 0)),
        next(filter(None, sizes), taken.get("QuoteQty", 0)),
    )


def _is_initiator(fields: Fields) -> bool:
    """Only whoever makes a merged report is told both legs."""
    return bool(fields.get("CounterpartyLastQty")) and not fields.get("PBUID")


def _loan(business: Business, terms: Terms, fields: Fields, day: DealContext) -> Terms:
    """Cash or securities that are lent, and come back with interest or a fee."""
    master, market, today = day.master, day.master.market, day.trade_date
    lends_cash = "SubstCash" not in business.layout.fields and "F" not in business.sides.values()
    if "SubstCash" in business.layout.fields:  # a bond is lent
        stated = fields.get("CashOrderQty", 0) // 10
        value = master.partly_repaid_face(terms.security, terms.quantity, stated)
        terms = replace(terms, value=value)
    face = (terms.value or terms.quantity) * MONEY // QUANTITY
    amount = fields.get("CashOrderQty", 0) * 10 if lends_cash else 0
    if "ExpirationExecInst" in business.layout.fields:  # a quoted repo is sized in face
        amount = face
    stated = fields.get("SettlCurrAmt", 0) * 10
    interest = fields.get("AccruedInterestAmt", 0) * 10
    if not lends_cash and stated:
        terms = replace(terms, others=terms.others | {"SettlCurrAmt": stated // 10})
    maturity = date_or_none(fields.get("MaturityDate", 0))
    repaid_on = market.calendar.on_or_after(maturity) if maturity and maturity.year < 9000 else None
    if business.action in (*BEGINNINGS, "trade"):
        days = terms.days or (max(0, (maturity - today).days) if maturity else 0)
        dates = cashflows.negotiated_dates(market, "SZSE", today, days)
        settlement = (
            repaid_on if repaid_on and maturity != dates.maturity else dates.maturity_settlement
        )
        used = (settlement - dates.first_settlement).days
        if interest and business.action == "roll":  # it pays the old loan's fee
            terms = replace(terms, others=terms.others | {"AccruedInterestAmt": interest // 10})
            interest = 0
        lent = amount if lends_cash else face if business.has_contracts else 0
        interest = interest or cashflows.negotiated_interest(lent, terms.price, used)
        terms = replace(
            terms, days=days, interest_days=used, start=dates.first_settlement,
            maturity=maturity or dates.maturity, settlement=settlement,
        )  # fmt: skip
    elif business.action == "extend":
        terms = replace(terms, maturity=maturity, settlement=repaid_on or maturity)
    elif business.action == "end_early":
        terms = replace(terms, settlement=today)
    begins = business.action in BEGINNINGS
    # The text does not say which settlement SettlCurrAmt is, so it never overrules the agreed cash.
    if lends_cash and 0 < amount < stated and (begins or business.action == "repay"):
        interest = stated - amount
    elif lends_cash and not amount and business.action in ENDINGS:
        amount = stated
    pledged = sum(pledge.quantity for pledge in terms.collateral if not pledge.released)
    if "NoBaskets" in business.layout.groups and begins:
        pledged = 0  # the clearing house picks the bonds, so the cash is its size
    quantity = terms.quantity or pledged or amount * QUANTITY // MONEY * begins
    return replace(terms, quantity=quantity, amount=amount, interest=interest)
