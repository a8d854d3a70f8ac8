"""EzDataAccess's recipes: the dates and sums that a repo states, which the exchange checks."""

from decimal import Decimal

from terminal.business.contracts import yuan
from terminal.model.numbers import QUANTITY, to_decimal
from terminal.refdata import cashflows
from terminal.refdata.calendar import date_number
from terminal.text import refuse
from terminal.venues.common import sse_repo
from terminal.venues.common.deals import MessageDraft, refuse_repeats
from terminal.wire.layout import Fields

MOST_FACE = 10**12 - 1
NUMBER_SIZE = 10


def fen(amount: Decimal) -> int:
    return int(amount * 100)


def own_trader(draft: MessageDraft) -> None:
    draft.fields.update(Dealer=draft.gateway.dealer, Trader=draft.gateway.trader)
    if draft.gateway.version == "1.93" and draft.deal.action in ("open", "roll"):
        holder = draft.account.investor_name or draft.account.pledgee_name  # both name the holder
        draft.fields["AccountName"] = holder or draft.require("investor_name")


def new_repo(draft: MessageDraft) -> None:
    fields = draft.fields
    is_limited = draft.gateway.version == "1.93"  # 0.10 limits only the term
    fields.update(sse_repo.dates(draft, fields["RepurchaseTerm"], is_limited=is_limited))
    rate, days = to_decimal(fields["Price"], 3), fields["UAInterestAccrualDays"]
    refuse_repeats([leg["SecurityID"] for leg in fields["NoUnderlyings"]])
    for leg in fields["NoUnderlyings"]:
        amount = _pledged(draft, leg)
        interest = cashflows.negotiated_interest(amount, rate, days)
        leg.update(
            TotalValueTraded=fen(amount),
            AccruedInterestAmt=fen(interest),
            SettlCurrAmt=fen(amount + interest),
        )


def _pledged(draft: MessageDraft, leg: Fields) -> Decimal:
    """Sets the leg's face today, which is below its face as issued once a part is repaid."""
    if "LastQty" not in leg:
        face = sse_repo.face_today(draft, leg, leg["OrderQty"]).normalize()
        if face % 1:
            raise refuse("deal.fractional_face", "collateral", face=f"{face:,}")
        if face > MOST_FACE:
            raise refuse(
                "order.above_maximum", "collateral", value=f"{face:,.0f}", limit=f"{MOST_FACE:,}"
            )
        leg["LastQty"] = int(face)
    return cashflows.pledged_amount(
        Decimal(leg["LastQty"]), to_decimal(leg["ContractMultiplier"], 2)
    )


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
    draft.fields.update(
        SecurityID=sse_repo.held_code(draft),
        SettlCurrAmt=fen(yuan(terms.repayment)),
    )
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
        leg["LastQty"] = (pledge.value or pledge.quantity) // QUANTITY
    fields.update(
        NoUnderlyings=[leg],
        OrderQty2=fen(yuan(terms.interest)),
        RolloverType="N" if fields["CounterpartyDealer"] == terms.counterparty.dealer else "Y",
    )
    new_repo(draft)


def end_early(draft: MessageDraft) -> None:
    """IS119 4.2.2: here TotalValueTraded is what is repaid, and SettlCurrAmt what was lent."""
    fields, terms, days = draft.fields, draft.contract.terms, sse_repo.days_run(draft)
    interest = cashflows.negotiated_interest(
        yuan(terms.amount), to_decimal(fields["Price"], 3), days
    )
    leg = {
        "SecurityID": sse_repo.held_code(draft),
        "TotalValueTraded": fen(yuan(terms.amount) + interest),
        "AccruedInterestAmt": fen(interest),
        "SettlCurrAmt": fen(yuan(terms.amount)),
    }
    fields.update(
        NoUnderlyings=[leg],
        RepurchaseTerm=days,
        UAInterestAccrualDays=days,
        SettlDate=date_number(draft.trade_date),
    )


def swap(draft: MessageDraft) -> None:
    terms, leg = draft.contract.terms, draft.fields["NoUnderlyings"][0]
    sse_repo.require_cover(draft, _pledged(draft, leg))
    leg.update(TotalValueTraded=fen(yuan(terms.amount)), SettlCurrAmt=fen(yuan(terms.repayment)))


def release(draft: MessageDraft) -> None:
    draft.fields["NoUnderlyings"] = [{"SecurityID": sse_repo.held_code(draft)}]
