"""Trade capture reports in their four modes (3.9, 4.9 and tables 7-6 to 7-28)."""

from terminal.business.catalogue import catalogue
from terminal.sim.core.entry import in_range
from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.szse.deals.context import OPPOSITE, DealServices, agree, reply
from terminal.sim.szse.deals.contracts import LENDER, NEW_LENDER, STEPS, ContractRules
from terminal.sim.szse.deals.records import ContractRecord, DealLeg, DealParty, Status, TradeReport
from terminal.wire.layout import Fields

CONFIRMED, TWO_PARTY, MATCHING = "0", "1", "2"  # TradeHandlingInstr; 3 and 5 are proposals
SUBMIT, ALLEGED, ACCEPT, DECLINE = range(4)  # TradeReportType
NEW, CANCEL, REPLACE = range(3)  # TradeReportTransType
CONFIRMATION, ACK, FORWARD = 3, 4, 20  # the last digits of MsgType
BY_PBU = ("053", "071", "320", "430")  # the others name a counterparty by its member's code
UNWIND, MERGED, TOP_UP = "419", "41A", 1045

_STATUS: dict[Status, int] = {
    "accepted": 0, "rejected": 1, "cancelled": 2, "live": 100, "done": 101,
}  # fmt: skip
# What both parties must state alike, where their messages have it.
TERMS = (
    "SecurityID", "LastPx", "LastQty", "TrdType", "TrdSubType", "ConfirmID", "TrdMatchID",
    "ExpirationDays", "ExpirationType", "CashOrderQty", "NoBaskets", "NoSecurity", "GracePeriod",
    "DisposalFlag", "SettlType", "SettlPeriod", "SubstCash", "AllocSettlCurrAmt",
    "AccruedInterestAmt", "SettlCurrAmt", "SupplementaryAgreement", "OrigTradeDate",
    "SecondaryExecID",
)  # fmt: skip
_SHOWN = (*TERMS, "ApplID", "SecurityIDSource", "TradeHandlingInstr", "Memo", "MemoEx")
_SELLERS = ("LastPx", "LastQty", "ConfirmID", "Memo")  # a merged report has each of them twice
_TRADE = ("SecurityID", "LastPx", "LastQty")


class TradeReports:
    def __init__(self, services: DealServices) -> None:
        self._services = services
        self._contracts = ContractRules(services)

    def receive(self, sender: DealParty, fields: Fields) -> None:
        report = TradeReport(id=self._services.new_id(), owner=sender, fields=fields)
        if fields["TradeReportTransType"] == CANCEL:
            self._cancel(report)
            return
        try:
            self._services.admit(sender, fields)
            business = catalogue().variant(f"szse:{report.code}", fields)
            mode = business and business.fixed["TradeHandlingInstr"]
            require(fields["TradeHandlingInstr"] == mode, RejectCode.MODE)
            if fields["TradeReportType"] != SUBMIT:
                self._answer(report)
            elif fields["TradeHandlingInstr"] == MATCHING:
                self._match(report)
            elif fields["TradeHandlingInstr"] == TWO_PARTY:
                self._record(report)
            else:
                self._propose(report)
        except RejectedError as refused:
            report.status = "rejected"
            self._acknowledge(report, refused.refusal)
        self._services.keep(report)

    def _match(self, report: TradeReport) -> None:
        services, fields = self._services, report.fields
        self._check_trade(fields)
        if report.code == "053":
            listing = services.listing(fields)
            require(in_range(listing, fields["LastPx"], True, continuous=False), RejectCode.RANGE)
        services.directory.by_pbu(fields["CounterpartyPBUID"])
        waiting = {
            (each.owner.pbu, each.fields["CounterpartyPBUID"], each.fields["Side"]): each
            for each in services.all(TradeReport)
            if each.live
            and (each.code, each.fields["ConfirmID"]) == (report.code, fields["ConfirmID"])
        }
        own, named, side = report.owner.pbu, fields["CounterpartyPBUID"], fields["Side"]
        require((own, named, side) not in waiting, RejectCode.CONFIRM_ID_IN_USE)
        self._acknowledge(report)
        other = waiting.get((named, own, OPPOSITE[side]))
        if other is None:
            services.publish(report)
            return
        agreed = agree(fields, other.fields, *TERMS)
        added: Fields = {"ExecID": services.new_id(), "TradeHandlingInstr": MATCHING}
        if days := fields.get("ExpirationDays"):
            added["MaturityDate"] = services.reports.maturity(days)
        for each in (other, report):
            each.status = "done" if agreed else "cancelled"
            if agreed:
                self._confirm(each, added)
            else:
                self._acknowledge(each, RejectCode.MISMATCH, taken=True)
        services.keep(other)

    def _record(self, report: TradeReport) -> None:
        """Record a trade that one party reports for both."""
        services, fields = self._services, report.fields
        if fields["TrdType"] not in STEPS:
            if "OrigTradeID" in fields:
                self._contracts.register(report)
            else:
                self._check_trade(fields)
            report.status = "accepted"
            self._acknowledge(report)
            return
        contract = self._contracts.check(fields, report.owner)
        other = self._counterparty(report, contract)
        added = self._contracts.carry_out(fields, {}) | {"ExecID": services.new_id()}
        report.status = "accepted"
        self._acknowledge(report)
        self._confirm(report, added, other)
        self._forward(report, other, added | {"TradeReportType": SUBMIT})

    def _propose(self, report: TradeReport) -> None:
        services, fields = self._services, report.fields
        if report.code == MERGED:
            sellers = {name: fields[f"Counterparty{name}"] for name in _SELLERS}
            for terms in (fields, fields | sellers):
                self._check_trade(terms)
            buyer, seller = (services.directory.by_name(fields, to) for to in ("", "Counterparty"))
            self._acknowledge(report)
            self._forward(report, buyer, {"Side": "1"})
            self._forward(report, seller, sellers | {"Side": "2"})
            return
        other = self._counterparty(report, self._check_proposal(report))
        self._acknowledge(report)
        figures = self._contracts.figures(fields) if fields["TrdType"] in STEPS else {}
        self._forward(report, other, figures)

    def _check_proposal(self, report: TradeReport) -> ContractRecord | None:
        if report.fields["TrdType"] in STEPS:
            return self._contracts.check(report.fields, report.owner)
        self._check_trade(report.fields)
        if report.code == UNWIND:
            return self._contracts.trade_to_unwind(report)
        return None

    def _check_trade(self, fields: Fields) -> None:
        self._services.check_trade(fields, fields["LastQty"], fields["LastPx"])

    def _counterparty(self, report: TradeReport, contract: ContractRecord | None) -> DealParty:
        directory, fields = self._services.directory, report.fields
        if report.code in BY_PBU:
            named = directory.by_pbu(fields["CounterpartyPBUID"])
        else:
            named = directory.by_name(fields, "Counterparty")
        if contract is None or fields["TrdSubType"] == NEW_LENDER:
            return named
        other = contract.parties[OPPOSITE[fields["Side"]]]
        require(other.shares_gateway(named), RejectCode.NOT_THE_PARTY)
        return other

    def _answer(self, answer: TradeReport) -> None:
        fields = answer.fields
        proposal, leg = self._asked(answer)
        parties = ("Side", "CounterpartyPBUID" if answer.code in BY_PBU else "CounterpartyMemberID")
        shown = self._services.matcher.platform.protocol.layout(reply(fields, FORWARD))
        terms = [name for name in TERMS if name in shown.fields or name in shown.groups]
        require(agree(fields, leg.shown, *terms, *parties), RejectCode.MISMATCH)
        if fields["TradeReportType"] == DECLINE:
            self._acknowledge(answer)
            answer.status = proposal.status = "cancelled"
            news = self._view(answer, proposal.owner)
            news |= {"TradeReportType": DECLINE, "Side": proposal.fields["Side"]}
            self._follow_up(proposal.owner, news, proposal.fields["TradeReportID"])
            self._withdraw(proposal, but=leg)
        else:
            if proposal.code != MERGED:  # its contract may have changed since
                contract = self._check_proposal(proposal)
                if contract and fields["TrdSubType"] != NEW_LENDER:
                    require(leg.party.shares_account(answer.owner), RejectCode.NOT_THE_PARTY)
            self._acknowledge(answer)
            leg.answer = answer.id
            self._services.keep(answer)
            if all(each.answer for each in proposal.legs):
                self._conclude(proposal)
        self._services.keep(proposal)

    def _asked(self, answer: TradeReport) -> tuple[TradeReport, DealLeg]:
        for proposal in self._services.all(TradeReport):
            for leg in proposal.legs if proposal.live and proposal.code == answer.code else ():
                named = leg.shown["TradeReportID"] == answer.fields["TradeReportRefID"]
                if named and leg.party.shares_gateway(answer.owner) and not leg.answer:
                    return proposal, leg
        raise RejectedError(RejectCode.NO_SUCH_PROPOSAL)

    def _conclude(self, proposal: TradeReport) -> None:
        services, fields = self._services, proposal.fields
        answers = self._acceptances(proposal)
        added = {"ExecID": services.new_id()}
        parties = {each.fields["Side"]: each.owner for each in (proposal, *answers)}
        if fields["TrdType"] in STEPS:
            if fields["TrdSubType"] == NEW_LENDER:
                self._repay_old_lender(proposal)
            added |= self._contracts.carry_out(fields, parties)
        elif proposal.code == "411":
            trade = {name: fields[name] for name in _TRADE}
            services.note_bond_trade(added["ExecID"], parties, trade, proposal)
        elif proposal.code == UNWIND and (made := self._contracts.trade_to_unwind(proposal)):
            made.open = False
            services.keep(made)
        merged = proposal.code == MERGED
        self._confirm(proposal, added, None if merged else answers[0].owner)
        for answer in answers:
            submitter = proposal.owner.named("Submitting") if merged else {}
            self._confirm(answer, added | submitter, proposal.owner)
        for each in (proposal, *answers):
            services.end(each, "done")

    def _acceptances(self, proposal: TradeReport) -> list[TradeReport]:
        ids = sorted(leg.answer for leg in proposal.legs)
        return [each for one in ids if (each := self._services.get(TradeReport, one))]

    def _repay_old_lender(self, proposal: TradeReport) -> None:
        contract = self._contracts.of(proposal.fields)
        repayment = proposal.fields | {
            "ConfirmID": "",  # the new lender's terms are not for the old one
            "MemoEx": "",
            "GracePeriod": 0,
            "DisposalFlag": 0,
            "TrdType": proposal.fields["TrdType"] - 1,  # each repo's repayment precedes its roll
            "TrdSubType": 0,
            "TradeHandlingInstr": TWO_PARTY,
            "LastPx": contract.terms["LastPx"],
            "ExpirationDays": 0,
            "CashOrderQty": 0,
        }
        notice = TradeReport(id=self._services.new_id(), owner=proposal.owner, fields=repayment)
        added = self._contracts.figures(repayment) | {"TradeReportType": SUBMIT}
        self._forward(notice, contract.parties[LENDER], added)

    def _cancel(self, cancel: TradeReport) -> None:
        named = cancel.fields["TradeReportRefID"]
        target = self._services.sent_by(TradeReport, cancel.owner, "TradeReportID", named)
        try:
            target = require(target, RejectCode.NO_SUCH_ORDER)
            self._check_cancel(cancel, target)
        except RejectedError as refused:
            cancel.status = target.status if target else "rejected"
            self._acknowledge(cancel, refused.refusal)
            return
        if target.fields["TrdType"] == TOP_UP:
            self._contracts.undo_top_up(target.fields)
        cancel.status = target.status = "cancelled"
        self._acknowledge(cancel)
        self._withdraw(target)
        self._services.keep(target)

    def _check_cancel(self, cancel: TradeReport, target: TradeReport) -> None:
        require(target.status != "rejected", RejectCode.WAS_REJECTED)
        alike = agree(cancel.fields, target.fields, "ApplID", "SecurityID", "TrdType", "Side")
        require(alike, RejectCode.OTHER_TERMS)
        require(target.status not in ("done", "cancelled"), RejectCode.FINISHED)
        if target.fields["TrdType"] == TOP_UP:  # the one two-party report that can (table 3-5)
            require(self._contracts.can_undo(target.fields), RejectCode.FINISHED)
        else:
            proposed = target.live and target.fields["TradeReportType"] == SUBMIT
            require(proposed, RejectCode.NO_CANCELS)

    def _withdraw(self, report: TradeReport, but: DealLeg | None = None) -> None:
        for leg in report.legs:
            if leg is not but:
                self._follow_up(leg.party, leg.shown, leg.shown["TradeReportID"])
        for answer in self._acceptances(report):
            self._services.end(answer, "cancelled")

    def _follow_up(self, party: DealParty, shown: Fields, named: str) -> None:
        ids = {
            "TradeReportID": self._services.new_client_id(),
            "TradeReportRefID": named,
            "TradeReportTransType": CANCEL,
            "ExecID": self._services.new_id(),
        }
        self._services.tell(party, reply(shown, FORWARD), shown | ids)

    def _forward(self, report: TradeReport, party: DealParty, added: Fields) -> None:
        shown = self._view(report, party) | added
        shown["TradeReportID"] = self._services.new_client_id()
        report.legs.append(DealLeg(party, shown))
        self._services.tell(party, reply(shown, FORWARD), shown)

    def _view(self, report: TradeReport, party: DealParty) -> Fields:
        """A report from the other side, without the sender's account and private fields."""
        fields = report.fields
        shown = {name: fields[name] for name in _SHOWN if name in fields} | party.as_recipient()
        shown |= {"TradeID": report.id, "TradeReportType": ALLEGED, "CashMargin": "1"}
        shown |= {"TradeReportTransType": NEW, "Side": OPPOSITE[fields["Side"]]}
        if report.code in BY_PBU:
            return shown | party.named(hidden=True) | {"CounterpartyPBUID": report.owner.pbu}
        return shown | report.owner.named("Counterparty")

    def _confirm(self, report: TradeReport, added: Fields, other: DealParty | None = None) -> None:
        values = report.fields | {"TradeID": report.id, "TradeHandlingInstr": CONFIRMED} | added
        values |= {"TradeReportType": SUBMIT, "TradeReportTransType": REPLACE}
        if other and report.code not in BY_PBU:
            values |= other.named("Counterparty")
        self._services.tell(report.owner, reply(values, CONFIRMATION), values)

    def _acknowledge(
        self, report: TradeReport, reason: RejectCode | None = None, *, taken: bool = False
    ) -> None:
        values = {
            "TradeID": report.id,
            "TrdAckStatus": int(reason is not None and not taken),
            "TrdRptStatus": _STATUS[report.status],
            "TradeReportRejectReason": reason.szse if reason else 0,
            "TradeReportRejectText": reason.text if reason else "",
        }
        self._services.tell(report.owner, reply(report.fields, ACK), report.fields | values)
