"""EzDataAccess's recipes: the dates and sums that a repo states, which the exchange checks."""

from terminal.model.numbers import FEN, MONEY, PRICE, QUANTITY, show_money
from terminal.refdata import cashflows
from terminal.refdata.calendar import date_number
from terminal.text import refuse
from terminal.venues.common import sse_repo
from terminal.venues.common.deals import MessageDraft, refuse_repeats
from terminal.wire.layout import Fields

MOST_FACE = 10**12 - 1
NUMBER_SIZE = 10


def own_trader(draft: MessageDraft) -> None:
    draft.fields.update(Dealer=draft.gateway.dealer, Trader=draft.gateway.trader)
    if draft.gateway.version == "1.93" and draft.deal.action in ("open", "roll"):
        holder = draft.account.investor_name or draft.account.pledgee_name  # both name the holder
        draft.fields["AccountName"] = holder or draft.require("investor_name")


def new_repo(draft: MessageDraft) -> None:
    fields = draft.fields
    is_limited = draft.gateway.version == "1.93"  # 0.10 limits only the term
    fields.update(sse_repo.dates(draft, fields["RepurchaseTerm"], is_limited=is_limited))
    refuse_repeats([leg["SecurityID"] for leg in fields["NoUnderlyings"]])
    for leg in fields["NoUnderlyings"]:
        leg.update(_sums(fields, _pledged(draft, leg)))


def _sums(fields: Fields, amount: int) -> Fields:
    """What is lent, its interest and what is repaid, in fen."""
    rate, days = fields["Price"] * PRICE // 1000, fields["UAInterestAccrualDays"]
    lent, interest = amount // FEN, cashflows.negotiated_interest(amount, rate, days) // FEN
    return {
        "TotalValueTraded": lent,
        "AccruedInterestAmt": interest,
        "SettlCurrAmt": lent + interest,
    }


def _pledged(draft: MessageDraft, leg: Fields) -> int:
    """Sets the leg's face today, which is below its face as issued once a part is repaid."""
    if "LastQty" not in leg:
        face = sse_repo.face_today(draft, leg, leg["OrderQty"])
        if face % MONEY:
            raise refuse("deal.fractional_face", "collateral", face=show_money(face))
        if face > MOST_FACE * MONEY:
            limit = f"{MOST_FACE:,}"
            raise refuse("order.above_maximum", "collateral", value=show_money(face), limit=limit)
        leg["LastQty"] = face // MONEY
    return sse_repo.covered(leg, leg["LastQty"] * MONEY)


def indication(draft: MessageDraft) -> None:
    draft.fields.update(draft.fields["NoUnderlyings"][0])


def name_contract(draft: MessageDraft) -> None:
    contract, party = draft.contract, draft.contract.terms.counterparty
    # 0.10 gives a contract's number in 16 characters, and takes it back in 10.
    number = contract.number.lstrip("0") if len(contract.number) > NUMBER_SIZE else contract.number
    draft.fields.update(RefOrderID=number, OrigTradeDate=date_number(contract.trade_date))
    draft.fields.setdefault("CounterpartyDealer", party.dealer)
    draft.fields.setdefault("CounterpartyTrader", party.trader)
    if not (party.dealer and draft.fields["CounterpartyTrader"]):
        raise refuse("deal.contract_lacks", "contract", value=contract.id, name="counterparty")


def repay(draft: MessageDraft) -> None:
    terms = draft.contract.terms
    draft.fields.update(SecurityID=sse_repo.held_code(draft), SettlCurrAmt=terms.repayment // FEN)
    if draft.gateway.version != "1.93":
        draft.fields["PledgeeName"] = terms.others.get("PledgeeName", "")


def roll(draft: MessageDraft) -> None:
    fields, terms, pledge = draft.fields, draft.contract.terms, sse_repo.held_pledge(draft)
    leg = {
        "SecurityID": sse_repo.held_code(draft),
        "OrderQty": pledge.quantity // QUANTITY // draft.market.face_per_lot["SSE"],
        "ContractMultiplier": fields.pop("ContractMultiplier"),
    }
    if not draft.master.stated_par(pledge.security):  # else more may have been repaid since
        leg["LastQty"] = pledge.face_today // QUANTITY
    fields.update(
        NoUnderlyings=[leg],
        OrderQty2=terms.interest // FEN,
        RolloverType="N" if fields["CounterpartyDealer"] == terms.counterparty.dealer else "Y",
    )
    new_repo(draft)


def end_early(draft: MessageDraft) -> None:
    """IS119 4.2.2: here TotalValueTraded is what is repaid, and SettlCurrAmt what was lent."""
    fields, days = draft.fields, sse_repo.days_run(draft)
    today = date_number(draft.trade_date)
    fields.update(RepurchaseTerm=days, UAInterestAccrualDays=days, SettlDate=today)
    leg = {"SecurityID": sse_repo.held_code(draft)} | _sums(fields, draft.contract.terms.amount)
    leg.update(TotalValueTraded=leg["SettlCurrAmt"], SettlCurrAmt=leg["TotalValueTraded"])
    fields["NoUnderlyings"] = [leg]


def swap(draft: MessageDraft) -> None:
    terms, leg = draft.contract.terms, draft.fields["NoUnderlyings"][0]
    sse_repo.require_cover(draft, _pledged(draft, leg))
    leg.update(TotalValueTraded=terms.amount // FEN, SettlCurrAmt=terms.repayment // FEN)


def release(draft: MessageDraft) -> None:
    draft.fields["NoUnderlyings"] = [{"SecurityID": sse_repo.held_code(draft)}]
