"""The rules of SSE's negotiated repo, which are the same on both of its gateways."""

from msgspec.structs import replace

from terminal.business.contracts import released
from terminal.model.numbers import PRICE, PRICE_DECIMALS, show, show_money
from terminal.model.security import SecurityId
from terminal.model.terms import Pledge, Terms
from terminal.refdata import cashflows
from terminal.refdata.calendar import date_number
from terminal.refdata.master import PAR
from terminal.text import refuse
from terminal.venues.common.deals import MessageDraft
from terminal.wire.layout import Fields

BONDS_PER_LOT = 10
MOST_DAYS = 365


def dates(draft: MessageDraft, term: int, *, is_limited: bool = True) -> Fields:
    """Those of a repo that begins today. `is_limited` where its days of interest are."""
    found = cashflows.negotiated_dates(draft.market, "SSE", draft.trade_date, term)
    if found.days > MOST_DAYS and is_limited:
        raise refuse("deal.too_many_days", "term_days", date=found.maturity_settlement)
    return {
        "UAInterestAccrualDays": found.days,
        "SettlDate": date_number(found.first_settlement),
        "MaturityDate": date_number(found.maturity),
        "SettlDate2": date_number(found.maturity_settlement),
    }


def face_today(draft: MessageDraft, leg: Fields, lots: int) -> int:
    """Scaled as money. At the files' par, else the one that was typed, else 100."""
    security = SecurityId("SSE", leg["SecurityID"]).symbol
    typed, stated = leg.get("par", 0) * PRICE // 100, draft.master.stated_par(security)
    if typed and stated and typed != stated:
        par = show(stated, PRICE_DECIMALS)
        raise refuse("listing.other_par", "collateral", value=security, par=par)
    return lots * BONDS_PER_LOT * (stated or typed or PAR)


def covered(leg: Fields, face: int) -> int:
    """The cash that a leg raises on its face today."""
    return cashflows.pledged_amount(face, leg["ContractMultiplier"] * PRICE // 100)


def held_pledge(draft: MessageDraft) -> Pledge:
    if not draft.contract.terms.collateral:
        raise refuse("deal.contract_lacks", "contract", value=draft.contract.id, name="collateral")
    return draft.contract.terms.collateral[0]


def held_code(draft: MessageDraft) -> str:
    return SecurityId.parse(held_pledge(draft).security).code


def swapped(terms: Terms, held: Terms) -> Terms:
    """The new bond replaces all that is held."""
    new = tuple(pledge for pledge in terms.collateral if not pledge.released)
    return replace(terms, collateral=new + released(held.collateral))


def days_run(draft: MessageDraft) -> int:
    """Of a contract that is to end early."""
    if not draft.days_used or (draft.contract.due and draft.trade_date >= draft.contract.due):
        raise refuse("deal.not_running", "contract", value=draft.contract.id)
    return draft.days_used


def require_cover(draft: MessageDraft, cash: int) -> None:
    """The cash stays as it was lent, so a new bond must cover it."""
    if cash < (lent := draft.contract.terms.amount):
        sums = {"covered": show_money(cash, 2), "amount": show_money(lent, 2)}
        raise refuse("deal.not_covered", "collateral", **sums)
