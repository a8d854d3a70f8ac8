"""A broker's clients on SZSE: whose name a message carries, and who must give the 约定号.

The rules are those of the STEP trading specification 1.32, section 4.6.1, notes 2 to 4.
"""

from terminal.business.instruction import Reply
from terminal.model.orders import MERGE
from terminal.text import refuse
from terminal.venues.common.deals import MessageDraft

INSTITUTIONAL_CLIENT = "03"
CLIENTS = (INSTITUTIONAL_CLIENT, "04")  # investor types
_NAMES = ("InvestorName", "SubmittingInvestorName", "CounterpartyInvestorName")
_NEW_LENDER = 11  # TrdSubType


def name_client(draft: MessageDraft, reply: Reply = "") -> None:
    """Only our own institutional client is named, and only to a counterparty who is new to it."""
    fields, deal = draft.fields, draft.deal
    for name in _NAMES:
        fields.pop(name, None)
    for party in fields.get("NoCounterparty", ()):
        party["CounterpartyInvestorName"] = ""
    is_new = deal.action in ("trade", "open", "announce") or fields.get("TrdSubType") == _NEW_LENDER
    if not is_new or reply == "decline":
        return
    prefixes = ["Submitting"] if deal.mode == "claim" else []
    if draft.side != MERGE:  # there the own-side fields are the buyer's
        prefixes.append("")
    for prefix in prefixes:
        if fields.get(f"{prefix}InvestorType") == INSTITUTIONAL_CLIENT:
            fields[f"{prefix}InvestorName"] = draft.require("investor_name")


def require_agreed_numbers(draft: MessageDraft) -> None:
    """A broker finds its client by the 约定号, so the terminal cannot pick one."""
    fields = draft.fields
    wanted = [("CounterpartyInvestorType", "ConfirmID", "confirm_id")]
    if draft.side == MERGE:
        wanted = [
            ("InvestorType", "ConfirmID", "confirm_id"),
            ("CounterpartyInvestorType", "CounterpartyConfirmID", "CounterpartyConfirmID"),
        ]
    for investor_type, number, column in wanted:
        is_client = fields.get(investor_type) in CLIENTS
        if is_client and draft.business.input(column) and not fields.get(number):
            raise refuse("required.client_number", column, type=fields[investor_type])
