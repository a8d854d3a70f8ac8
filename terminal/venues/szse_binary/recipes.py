"""SZSE's recipes: the fields that follow from the account, the contract and the day."""

from decimal import Decimal

from terminal.business.catalogue import opened_by
from terminal.business.contracts import is_same_investor
from terminal.model.numbers import MONEY, PRICE, QUANTITY, show_decimal, show_money, to_decimal
from terminal.model.orders import Side
from terminal.model.security import SecurityId
from terminal.refdata import cashflows
from terminal.refdata.calendar import DAY, date_number
from terminal.text import refuse
from terminal.venues.common.deals import MessageDraft, refuse_repeats
from terminal.venues.szse_binary.terms import szse_party

PARTY_FIELDS = {
    "MemberID": "member_id", "InvestorType": "investor_type", "InvestorID": "investor_id",
    "InvestorName": "investor_name", "TraderCode": "trader_code",
}  # fmt: skip
RELEASED = "2"
RATE_TICK = Decimal("0.01")
FINER = 10  # the model's prices and money have five decimals, where the wire's have four


def _face(draft: MessageDraft, quantity: int) -> int:
    """Scaled as money."""
    return quantity * draft.market.face_per_lot["SZSE"] * MONEY // 100


def _remaining(draft: MessageDraft, code: str, quantity: int) -> int:
    """The face that is still owed. Quantities count it as issued."""
    return draft.master.remaining_face(SecurityId("SZSE", code).symbol, _face(draft, quantity))


def own_unit(draft: MessageDraft) -> None:
    draft.fields["PBUID"] = draft.fields["SubmittingPBUID"]


def submitter(draft: MessageDraft) -> None:
    for name, key in PARTY_FIELDS.items():
        draft.fields[f"Submitting{name}"] = getattr(draft.account, key)


def merged(draft: MessageDraft) -> None:
    draft.fields["CounterpartyLastQty"] = draft.fields["LastQty"]


def one_way(draft: MessageDraft) -> None:
    if draft.side == Side.SELL:
        draft.fields.update(
            OfferPx=draft.fields.pop("BidPx"), OfferSize=draft.fields.pop("BidSize")
        )
    _check_least(draft, draft.fields.get("BidSize") or draft.fields["OfferSize"])


def one_party(draft: MessageDraft) -> None:
    """The asker, unless the request is anonymous."""
    names = [name for name in draft.fields if name.startswith("Counterparty")]
    party = {name: draft.fields.pop(name) for name in names}
    draft.fields["NoCounterparty"] = [party] if any(party.values()) else []


def two_decimals(draft: MessageDraft) -> None:
    """The field has four, but a repo's or a loan's rate may use only two (STEP 4.6.1, note 4)."""
    rate = to_decimal(draft.fields["LastPx"], 4)
    if rate % RATE_TICK:
        raise refuse("order.off_tick", "price", value=show_decimal(rate), tick=RATE_TICK)


def taken_quote(draft: MessageDraft) -> None:
    names = ("QuoteID", "QuotePrice", "QuoteQty")
    draft.fields["NoQuote"] = [{name: draft.fields.pop(name) for name in names}]


def auction(draft: MessageDraft) -> None:
    fields, today = draft.fields, date_number(draft.trade_date)
    if fields.setdefault("TradeDate", today) < today:
        raise refuse("deal.past_date", "TradeDate")
    if fields.get("HighLimitPrice", 0) < fields.get("LowLimitPrice", 0):
        raise refuse("deal.crossed_range", "HighLimitPrice")
    _check_least(draft, fields["OrderQty"])


def _check_least(draft: MessageDraft, quantity: int) -> None:
    if draft.fields.get("MinQty", 0) > quantity:
        raise refuse("deal.least_above_size", "MinQty")


def contract(draft: MessageDraft) -> None:
    """Names the contract, and repeats what the row does not ask for again."""
    fields, held, layout = draft.fields, draft.contract, draft.business.layout
    if "TrdMatchID" in layout.fields:
        fields["TrdMatchID"] = held.number
    else:
        if not held.request_id:
            raise refuse("deal.contract_lacks", "contract", value=held.id, name="request_id")
        fields.update(
            OrigTradeID=held.number,
            OrigSubmittingPBUID=held.pbu or fields["SubmittingPBUID"],
            OrigTradeReportID=held.request_id,
            OrigTradeDate=date_number(held.trade_date),
        )
    fields.setdefault("SecurityID", SecurityId.parse(held.terms.security).code)
    party = opened_by(held).input("counterparty")
    for entry in party.entries if party and not draft.business.input("counterparty") else ():
        fields[entry.wire_name] = getattr(held.terms.counterparty, entry.name)
        if entry.required and not fields[entry.wire_name]:
            raise refuse("deal.contract_lacks", "contract", value=held.id, name=entry.name)


def each_once(draft: MessageDraft) -> None:
    names = ("UnderlyingSecurityID", "UnderlyingShareProperty", "DeliverySide")
    refuse_repeats(
        [[leg.get(name) for name in names] for leg in draft.fields.get("NoSecurity", [])]
    )
    baskets = [each["BasketID"] for each in draft.fields.get("NoBaskets", [])]
    if len(set(baskets)) < len(baskets):
        raise refuse("deal.basket_twice", "baskets")


def pledged_cash(draft: MessageDraft) -> None:
    """SZSE is told only the cash. Ratios are a way to arrive at it."""
    fields, legs = draft.fields, draft.fields["NoSecurity"]
    if all("ContractMultiplier" in leg for leg in legs):
        amount = sum(
            cashflows.pledged_amount(
                _remaining(draft, leg["UnderlyingSecurityID"], leg["DeliveryQty"]),
                leg["ContractMultiplier"] * PRICE // 100,
            )
            for leg in legs
        )
        if fields.setdefault("CashOrderQty", amount // FINER) != amount // FINER:
            raise refuse("deal.amount_differs", "amount", amount=show_money(amount, 2))
    elif "CashOrderQty" not in fields:
        raise refuse("deal.amount_or_ratios", "amount")


def early_cash(draft: MessageDraft) -> None:
    terms = draft.contract.terms
    rate = draft.fields["LastPx"] * FINER if "LastPx" in draft.fields else terms.price
    interest = cashflows.negotiated_interest(terms.amount, rate, draft.days_used)
    due = terms.amount + interest + terms.unpaid_interest
    draft.fields.setdefault("CashOrderQty", due // FINER)


def roll_party(draft: MessageDraft) -> None:
    before = draft.contract.terms.counterparty
    same = is_same_investor(before, szse_party(draft.fields))
    if not same and draft.side != Side.BORROW:
        raise refuse("deal.borrower_changes", "counterparty")
    draft.fields["TrdSubType"] = 10 if same else 11


def held_collateral(draft: MessageDraft) -> None:
    legs, held = draft.fields.get("NoSecurity", []), draft.contract.terms.collateral
    if draft.deal.action == "swap" and not (legs or draft.fields.get("CashOrderQty")):
        raise refuse("order.required", "collateral")
    each_once(draft)
    if not held or "NoBaskets" in draft.business.layout.groups:
        return  # the register does not know what the clearing house picked
    for leg in legs:
        code = leg["UnderlyingSecurityID"]
        security = SecurityId("SZSE", code).symbol
        face = sum(each.quantity for each in held if each.security == security) // QUANTITY
        if leg["DeliverySide"] == RELEASED and _face(draft, leg["DeliveryQty"]) > face * MONEY:
            raise refuse("deal.not_pledged", "collateral", security=code, face=f"{face:,}")


def loan_face(draft: MessageDraft) -> None:
    fields = draft.fields
    if draft.known:
        lots = draft.contract.terms.quantity * 100 // draft.market.face_per_lot["SZSE"]
        fields["LastQty"] = lots // QUANTITY
    fields["CashOrderQty"] = _lent_face(draft) // FINER
    for leg in fields.get("NoSecurity", []):
        face = _remaining(draft, leg["UnderlyingSecurityID"], leg["DeliveryQty"])
        leg["UnderlyingCashOrderQty"] = face // FINER


def _lent_face(draft: MessageDraft) -> int:
    held = draft.known.terms if draft.known else None
    if held and held.value and not draft.master.stated_par(held.security):
        return held.value * MONEY // QUANTITY
    return _remaining(draft, draft.fields["SecurityID"], draft.fields["LastQty"])


def loan_fee(draft: MessageDraft) -> None:
    terms = draft.contract.terms
    lent = terms.value or draft.master.remaining_face(terms.security, terms.quantity)
    face = lent * MONEY // QUANTITY
    fee = cashflows.negotiated_interest(face, terms.price, draft.days_used) // FINER
    if draft.fields.get("SettlCurrAmt", 0) > draft.fields.setdefault("AccruedInterestAmt", fee):
        raise refuse("deal.part_above_whole", "SettlCurrAmt")
    if draft.fields.get("AllocSettlCurrAmt", 0) > draft.fields.get("SubstCash", 0):
        raise refuse("deal.part_above_whole", "AllocSettlCurrAmt")


def later_maturity(draft: MessageDraft) -> None:
    earliest = max(draft.trade_date, (draft.known and draft.known.due) or draft.trade_date) + DAY
    if draft.fields["MaturityDate"] < date_number(earliest):
        raise refuse("deal.too_early", "maturity", date=earliest)


def ends_today(draft: MessageDraft) -> None:
    draft.fields["MaturityDate"] = date_number(draft.trade_date)


def term_maturity(draft: MessageDraft) -> None:
    maturity = draft.trade_date + draft.fields["ExpirationDays"] * DAY
    draft.fields["MaturityDate"] = date_number(draft.market.calendar.on_or_after(maturity))
