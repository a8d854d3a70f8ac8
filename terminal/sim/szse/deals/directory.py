"""Who is registered with the exchange: the profile's accounts, and the simulator's dealers."""

from functools import cache
from typing import Literal, NamedTuple

import resources
from terminal.business.catalogue import catalogue
from terminal.profile import Account
from terminal.sim.core.refusals import RejectCode, require
from terminal.sim.szse.deals.records import DealParty
from terminal.wire.layout import Fields

PROPRIETARY = 104  # OwnerType


class Dealer(NamedTuple):
    party: DealParty
    manner: Literal["keen", "choosy", "silent"]


@cache
def _dealers() -> list[Dealer]:
    dealers = []
    for entry in resources.read_table("demo/dealers.toml")["dealer"]:
        own = entry["SZSE"]
        details = {
            "MemberID": own["dealer"],
            "InvestorType": own["investor_type"],
            "InvestorID": own["investor_id"],
            "InvestorName": entry["name"],
            "TraderCode": own["trader"],
            "OwnerType": PROPRIETARY,
            "ClearingFirm": "01",
            "AccountID": f"0899{own['dealer']}",
            "BranchID": "0100",
        }
        dealers.append(Dealer(DealParty("", own["pbu"], details), entry["manner"]))
    return dealers


class MemberDirectory:
    """The registered parties. A member with a dealer's code or PBU takes the dealer's place."""

    def __init__(self, accounts: list[Account], login_pbus: list[str]) -> None:
        self.members = [
            _member(account, account.pbu if account.pbu in login_pbus else login_pbus[0])
            for account in accounts
            if account.exchange == "SZSE"
        ]
        self.members += [DealParty(pbu, pbu, {"AccountID": ""}) for pbu in login_pbus]
        self.dealers = _dealers()
        self._parties = self.members + [dealer.party for dealer in self.dealers]

    def by_pbu(self, pbu: str) -> DealParty:
        return require([p for p in self._parties if p.pbu == pbu], RejectCode.NO_SUCH_PBU)[0]

    def by_name(self, fields: Fields, prefix: str = "") -> DealParty:
        """A member's code is needed, and an investor or a trader narrows it down."""
        found = self._parties
        for name, refusal in (
            ("MemberID", RejectCode.NO_SUCH_INVESTOR),
            ("InvestorID", RejectCode.NO_SUCH_INVESTOR),
            ("TraderCode", RejectCode.NO_SUCH_TRADER),
        ):
            if wanted := fields[prefix + name]:
                found = [party for party in found if party.details.get(name) == wanted]
            require(found and (wanted or name != "MemberID"), refusal)
        return found[0]

    def check_sender(self, party: DealParty) -> None:
        if party.login_pbu:
            require(self.by_name(party.details).login_pbu, RejectCode.NO_SUCH_INVESTOR)


def _member(account: Account, login_pbu: str) -> DealParty:
    venue = catalogue().venues["SZSE"]
    details = {field: getattr(account, key) for field, key in venue.account_fields.items()}
    details["ClearingFirm"] = details["ClearingFirm"] or venue.fixed["ClearingFirm"]
    return DealParty(login_pbu, account.pbu or login_pbu, details)
