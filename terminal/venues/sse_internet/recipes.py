"""The platform's recipes: what a message states that nobody types (4.4.2 to 4.4.4)."""

from terminal.model.numbers import FEN, MONEY, PRICE, QUANTITY, average
from terminal.model.orders import TWO_WAY, Side
from terminal.refdata import cashflows
from terminal.refdata.calendar import date_number
from terminal.refdata.traders import OLD_DEALER_SIZE, firm_of
from terminal.text import refuse
from terminal.venues.common import sse_repo
from terminal.venues.common.deals import MessageDraft, refuse_repeats
from terminal.venues.sse_internet.terms import BOND_IN, BOND_OUT
from terminal.wire.layout import Fields

BASKETS = 16
EXPLAINED_RATE = 5 * PRICE  # a higher one needs its reason in the memo


def _account(draft: MessageDraft, code: str, column: str = "counterparty") -> str:
    if not (account := draft.master.traders.account(code)):
        raise refuse("fixt.no_account", column, value=code)
    return account


def traders(draft: MessageDraft) -> None:
    """An address book may still have a trader's code on EzDataAccess."""
    fields, has_seller = draft.fields, "SellerTrader" in draft.fields
    buyer_column = "buyer" if has_seller else "counterparty"
    for name, column in (("CounterpartyTrader", buyer_column), ("SellerTrader", "counterparty")):
        if fields.get(name):
            fields[name] = _account(draft, fields[name], column)


def recipients(draft: MessageDraft) -> None:
    """They are firms, by their member codes. With none, it goes to the whole market."""
    fields, members = draft.fields, []
    for party in fields.get("NoCounterpartyParticipant", ()):
        code, trader = party["CounterpartyParticipantCode"], party["CounterpartyTrader"]
        firm = firm_of(draft.master.traders.account(trader))
        listed = draft.master.traders.member(firm) or draft.master.traders.member(code)
        if not listed and (len(code) <= OLD_DEALER_SIZE or code == firm):
            raise refuse("fixt.no_member", "counterparty", value=trader or code or "—")
        members.append(listed or code)
    if len(set(members)) < len(members):
        raise refuse("deal.asked_twice", "counterparty")
    fields["NoCounterpartyParticipant"] = [
        {"CounterpartyParticipantCode": member} for member in sorted(members)
    ]
    if fields.get("DisplayQty") and (members or fields["FullAmountTrade"] == "1"):
        raise refuse("fixt.iceberg", "DisplayQty")
    sizes = (fields.get(name, 0) for name in ("OrderQty", "BidSize", "OfferSize"))
    if fields.get("DisplayQty", 0) > max(sizes):
        raise refuse("deal.least_above_size", "DisplayQty")


def one_bond(draft: MessageDraft) -> None:
    fields = draft.fields
    fields["NoUnderlyings"] = [{name: fields.pop(name) for name in ("SecurityID", "OrderQty")}]


def quote(draft: MessageDraft) -> None:
    fields = draft.fields
    if draft.side == TWO_WAY:
        return
    prefix = "Bid" if draft.side == Side.BUY else "Offer"
    fields.update({"BidSize": 0, "OfferSize": 0, f"{prefix}Size": fields["OrderQty"]})
    if "Price" not in draft.deal.unsent:
        fields[f"{prefix}Px"] = fields["Price"]


def pending_quote(draft: MessageDraft) -> None:
    if draft.side == TWO_WAY:
        fields = draft.fields
        fields.update(Price=fields.pop("BidPx"), OrderQty=fields.pop("BidSize"))
        fields.update(Price2=fields.pop("OfferPx"), LastQty=fields.pop("OfferSize"))


def taken_quote(draft: MessageDraft) -> None:
    draft.fields["NoQuote"] = [{"QuoteID": draft.fields.pop("QuoteID")}]


def contract(draft: MessageDraft) -> None:
    """The number names it. So an old code that no file translates still goes, and SSE judges it."""
    fields, held = draft.fields, draft.contract
    fields.update(ExecRefID=held.number, OrigTradeDate=date_number(held.trade_date))
    code = fields["CounterpartyTrader"]
    is_kept = code == held.terms.counterparty.trader and not draft.master.traders.account(code)
    fields["CounterpartyTrader"] = code if is_kept else _account(draft, code)


def held_bond(draft: MessageDraft) -> None:
    pledge = sse_repo.held_pledge(draft)
    lots = pledge.quantity // draft.market.face_per_lot["SSE"]
    leg = {"SecurityID": sse_repo.held_code(draft), "OrderQty": lots}
    draft.fields["NoUnderlyings"] = [leg]


def dates(draft: MessageDraft) -> None:
    draft.fields.update(sse_repo.dates(draft, draft.fields["ExpirationDays"]))


def _interest(fields: Fields, amount: int) -> int:
    return cashflows.negotiated_interest(amount, fields["Price"], fields["UAInterestAccrualDays"])


def _pledged(draft: MessageDraft, leg: Fields) -> int:
    """Sets the leg's face today, and returns the cash that it covers."""
    if "CashOrderQty" not in leg:
        face = sse_repo.face_today(draft, leg, leg["OrderQty"] // QUANTITY)
        leg["CashOrderQty"] = average(face, FEN) * FEN
    return sse_repo.covered(leg, leg["CashOrderQty"])


def bond_sums(draft: MessageDraft) -> None:
    fields = draft.fields
    if fields["Price"] > EXPLAINED_RATE and not fields.get("Memo"):
        raise refuse("fixt.explain_rate", "text")
    refuse_repeats([leg["SecurityID"] for leg in fields["NoUnderlyings"]])
    for leg in fields["NoUnderlyings"]:
        amount = _pledged(draft, leg)
        interest = _interest(fields, amount)
        leg.update(
            GrossTradeAmt=amount, AccruedInterestAmt=interest, SettlCurrAmt=amount + interest
        )


def roll(draft: MessageDraft) -> None:
    fields, held, pledge = draft.fields, draft.contract.terms, sse_repo.held_pledge(draft)
    leg = fields["NoUnderlyings"][0]
    leg["ContractMultiplier"] = fields.pop("ContractMultiplier")
    if not draft.master.stated_par(pledge.security):  # else more may have been repaid since
        leg["CashOrderQty"] = pledge.face_today * MONEY // QUANTITY
    fields["OrderQty2"] = held.interest
    old, new = held.counterparty.trader, fields["CounterpartyTrader"]
    old_firm = firm_of(draft.master.traders.account(old))
    if old != new and old_firm and old_firm != firm_of(new):
        fields["TrdSubType"] = "Y"
    elif old == new or old_firm:
        fields.setdefault("TrdSubType", "N")
    elif "TrdSubType" not in fields:
        raise refuse("fixt.same_lender", "RolloverType")


def end_early(draft: MessageDraft) -> None:
    fields, lent, days = draft.fields, draft.contract.terms.amount, sse_repo.days_run(draft)
    fields.update(ExpirationDays=days, UAInterestAccrualDays=days)
    interest = _interest(fields, lent)
    if legs := fields.get("NoUnderlyings"):
        legs[0].update(AccruedInterestAmt=interest, SettlCurrAmt=lent + interest)
    else:
        fields.update(TotalAccruedInterestAmt=interest, TotalSettlCurrAmt=lent + interest)


def swap(draft: MessageDraft) -> None:
    (new,) = draft.fields["NoUnderlyings"]
    sse_repo.require_cover(draft, _pledged(draft, new))
    new.update(EventType=BOND_IN, GrossTradeAmt=draft.contract.terms.amount)
    old = sse_repo.held_code(draft)
    draft.fields["NoUnderlyings"] = [new, {"EventType": BOND_OUT, "SecurityID": old}]


def repo_indication(draft: MessageDraft) -> None:
    (leg,) = draft.fields.pop("NoUnderlyings")
    amount = _pledged(draft, leg)
    draft.fields.update(leg, TotalValueTraded=amount, SettlDate=date_number(draft.trade_date))


def baskets(draft: MessageDraft) -> None:
    """Each is one place in the field. A roll-over that names none keeps the contract's."""
    numbers = [entry["BasketNo"] // 100 for entry in draft.fields["BasketID"]]
    if not numbers and draft.known:
        numbers = [entry["basket"] for entry in draft.known.terms.others.get("BasketID", ())]
    if not numbers:
        raise refuse("order.required", "baskets")
    if len(set(numbers)) < len(numbers):
        raise refuse("deal.basket_twice", "baskets")
    draft.fields["BasketID"] = "".join("01"[n in numbers] for n in range(1, BASKETS + 1))


def total_sums(draft: MessageDraft) -> None:
    fields, amount = draft.fields, draft.fields["TotalValueTraded"]
    refuse_repeats([leg["SecurityID"] for leg in fields.get("NoUnderlyings", ())])
    interest = _interest(fields, amount)
    fields.update(TotalAccruedInterestAmt=interest, TotalSettlCurrAmt=amount + interest)
    if not fields.get("NoUnderlyings"):
        fields.pop("NoUnderlyings", None)


def tri_party_swap(draft: MessageDraft) -> None:
    legs = draft.fields["NoUnderlyings"]
    for leg in legs:
        leg["EventType"] = BOND_OUT if leg["EventType"] == "2" else BOND_IN
    going = [leg for leg in legs if leg["EventType"] == BOND_OUT]
    if len(going) != 1 or not going[0].get("TrdMatchID"):
        raise refuse("fixt.one_bond_out", "collateral")
    legs.sort(key=lambda leg: leg["EventType"])
