"""`Report`: what SZSE's quotes and trade reports share."""

from msgspec.structs import replace

from terminal.business.catalogue import Business, catalogue
from terminal.model.events import OrderKey, OrderScope, StatusReason
from terminal.model.terms import Party
from terminal.venues.common.deal_report import OPPOSITE, DealReport
from terminal.venues.szse_binary.terms import szse_party

_PARTY_FIELDS = (
    "MemberID", "InvestorType", "InvestorID", "InvestorName", "TraderCode",
    "PBUID", "AccountID", "BranchID",
)  # fmt: skip


class Report(DealReport):
    PBU_FIELD = "ReportingPBUID"
    EXPLAINS_CANCELS = True

    def key(self, name: str) -> OrderKey:
        return self.decoder.key_in(self.fields, name)

    def reason(self, name: str, text_name: str = "") -> StatusReason:
        return self.decoder.reason(self.fields[name], self.fields.get(text_name, ""))

    def business(self) -> Business | None:
        """A negotiated one. Of any other the user is told."""
        business = catalogue().variant(f"szse:{self.fields['ApplID']}", self.fields)
        if business is None or business.deal is None:
            self.not_booked()
            return None
        return business

    def _addressee(self, business: Business) -> OrderScope:
        scope, accounts = super()._addressee(business), self.book.reference.accounts
        if any((a.exchange, a.number) == ("SZSE", scope.account_number) for a in accounts):
            return scope
        return replace(scope, account_number="")  # it may be the sender's

    def _turn(self, *, flips_side: bool) -> None:
        """The specification does not say whose "own side" a forwarded message has: tell by who."""
        fields = self.fields
        own, other = szse_party(fields, ""), szse_party(fields)
        own = replace(own, pbu=fields.get("PBUID") or fields["SubmittingPBUID"])
        if self._likeness(other) <= self._likeness(own):
            return
        self.fields = turned = fields | {"PBUID": own.pbu}
        for name in _PARTY_FIELDS:
            if name in turned and (theirs := f"Counterparty{name}") in fields:
                turned[name], turned[theirs] = turned[theirs], turned[name]
        if flips_side:
            turned["Side"] = OPPOSITE.get(fields["Side"], fields["Side"])

    def _likeness(self, party: Party) -> int:
        """How much of a party is ours: the firm, and then the trader."""
        return max(
            (
                bool(party.dealer and party.dealer == each.member_id)
                + bool(party.trader and party.trader == each.trader_code)
                + bool(party.investor_id and party.investor_id == each.investor_id)
                + bool(party.pbu and party.pbu in (self.pbu, each.pbu))
                for each in self.book.reference.accounts
            ),
            default=0,
        )
