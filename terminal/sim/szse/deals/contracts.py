"""What a trade report may do to a contract, and what it does once it is agreed."""

from datetime import date, timedelta
from typing import Literal

from terminal.refdata.calendar import date_number, date_or_none, number_date
from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.szse.deals.context import DEMO_NUMBER, DealServices
from terminal.sim.szse.deals.records import ContractRecord, DealParty, TradeReport
from terminal.wire.layout import Fields

Step = Literal["open", "repay", "roll", "early", "release", "top_up", "swap"]

STEPS: dict[int, Step] = {  # by TrdType
    1031: "open", 1032: "repay", 1033: "roll", 1034: "early", 1035: "release", 1036: "swap",
    1041: "open", 1042: "repay", 1043: "roll", 1044: "early", 1045: "top_up", 1046: "swap",
    1047: "release",
    1061: "open", 1062: "repay", 1063: "roll", 1064: "early", 1065: "release", 1066: "swap",
}  # fmt: skip
BORROWERS_OWN = (1032, 1042, 1045)
LENDER, BORROWER, PLEDGE, NEW_LENDER = "1", "2", "1", 11
LOAN, TRI_PARTY = "420", "320"
LONGEST_DAYS, MOST_BASKETS, FEN, ONE_LOT = 365, 99, 100, 100
FIRST_TRADE = ("SecurityID", "LastPx", "LastQty", "CashOrderQty")

# Stock pledges, agreed buy-backs and quoted repo, whose one report names both parties.
OPENING = (1001, 1011, 1021)
EARLY, AT_MATURITY, TERMINATION = (1002, 1012, 1022), (1003, 1013), 1005
EXTENDING = (1004, 1014)
DATED = (1001, 1002, 1003, 1004, 1005, 1009)  # those that 4.9.1.4 gives a MaturityDate
IN_PARTS = 1022  # a quoted repo may be taken back a part at a time


class ContractRules:
    """Repos, bond loans, stock pledges, agreed buy-backs and the unwinding of bond trades."""

    def __init__(self, services: DealServices) -> None:
        self._services = services

    def check(self, fields: Fields, sender: DealParty) -> ContractRecord | None:
        """Return the contract that the report acts on."""
        step, contract = STEPS[fields["TrdType"]], None
        if step != "open":
            contract = self._named(fields, sender)
            if step in ("repay", "roll", "early"):
                matured = bool(contract.maturity and contract.maturity <= self._services.today)
                require(matured == (step != "early"), RejectCode.MATURITY)
            self._check_amount(step, fields, contract)
        if step in ("open", "roll"):
            self._check_new_terms(fields)
        self._check_collateral(step, fields, contract)
        if fields["ApplID"] == LOAN:
            fee = fields["AccruedInterestAmt"]
            if contract and step in ("repay", "roll"):  # only an early end states its fee
                fee = _interest(contract.terms, (self._services.today - contract.start).days)
            require(fields["SettlCurrAmt"] <= fee, RejectCode.LOAN_FEE)
        return contract

    def figures(self, fields: Fields) -> Fields:
        """What the exchange adds to a forwarded report and to a confirmation."""
        step = STEPS[fields["TrdType"]]
        start, terms = self._services.today, fields
        if step in ("open", "roll"):
            maturity = start + timedelta(fields["ExpirationDays"])
        else:
            contract = self.of(fields)
            assert contract.maturity
            start, maturity, terms = contract.start, contract.maturity, contract.terms
        dates = {"OrigTradeDate": date_number(start), "MaturityDate": date_number(maturity)}
        if fields["ApplID"] == LOAN:  # its SettlCurrAmt is the parties' own figure
            return dates
        if step == "early" and fields["ApplID"] != TRI_PARTY:  # it states the rate, and no sum
            used = (self._services.today - start).days
            interest = _interest(terms | {"LastPx": fields["LastPx"]}, used)
            return dates | {"SettlCurrAmt": terms["CashOrderQty"] + interest}
        if step in ("early", "release"):
            return dates | {"SettlCurrAmt": fields["CashOrderQty"]}
        return dates | {"SettlCurrAmt": self._due(terms, start, maturity)}

    def of(self, fields: Fields) -> ContractRecord:
        contract = self._services.get(ContractRecord, fields["TrdMatchID"])
        if contract is None or contract.code != fields["ApplID"]:
            raise RejectedError(RejectCode.NO_SUCH_CONTRACT)
        return contract

    def carry_out(self, fields: Fields, parties: dict[str, DealParty]) -> Fields:
        """Return what the confirmations add to the report."""
        step, figures = STEPS[fields["TrdType"]], self.figures(fields)
        collateral: dict[str, int] = {}
        if step != "open":
            contract = self.of(fields)
            contract.open = step in ("top_up", "swap")
            collateral = contract.collateral
            self._services.keep(contract)
        _move(collateral, fields, 1)
        if step not in ("open", "roll"):
            return figures
        made = ContractRecord(
            id=self._services.new_id(),
            code=fields["ApplID"],
            parties=parties,
            start=self._services.today,
            maturity=number_date(figures["MaturityDate"]),
            terms={name: fields[name] for name in FIRST_TRADE},
            collateral=dict(collateral),
        )
        self._services.keep(made)
        return figures | {"TrdMatchID": made.id}

    def can_undo(self, top_up: Fields) -> bool:
        contract = self.of(top_up)
        left = dict(contract.collateral)
        _move(left, top_up, -1)
        return contract.open and min(left.values()) >= 0

    def undo_top_up(self, fields: Fields) -> None:
        contract = self.of(fields)
        _move(contract.collateral, fields, -1)
        self._services.keep(contract)

    def trade_to_unwind(self, report: TradeReport) -> ContractRecord | None:
        """The bond trade that a 419 names by its date and its ExecID."""
        services, fields = self._services, report.fields
        if services.demo and fields["SecondaryExecID"] == DEMO_NUMBER:
            return None
        trade = services.get(ContractRecord, fields["SecondaryExecID"])
        if not trade or trade.maturity or date_number(trade.start) != fields["OrigTradeDate"]:
            raise RejectedError(RejectCode.NO_SUCH_CONTRACT)
        require(trade.open, RejectCode.CONTRACT_STATE)
        require(
            trade.parties[fields["Side"]].shares_account(report.owner), RejectCode.NOT_THE_PARTY
        )
        require(trade.terms.items() <= fields.items(), RejectCode.MISMATCH)
        return trade

    def register(self, report: TradeReport) -> None:
        """Check and carry out a stock pledge, an agreed buy-back or a quoted repo."""
        services, fields, kind = self._services, report.fields, report.fields["TrdType"]
        maturity = date_or_none(fields["MaturityDate"])
        if kind in DATED or kind in OPENING or kind in EXTENDING:
            require(maturity, RejectCode.TERM)
        if kind in OPENING:
            require(maturity is not None and maturity > services.today, RejectCode.TERM)
            services.check_size(fields, fields["LastQty"])
            require(fields.get("CashOrderQty", 1) > 0, RejectCode.AMOUNT)
            made = ContractRecord(
                id=report.id,
                code=report.code,
                parties={fields["Side"]: report.owner},
                start=services.today,
                maturity=maturity,
                terms={name: fields[name] for name in ("TradeReportID", "LastQty")},
            )
            services.keep(made)
            return
        contract = services.get(ContractRecord, fields["OrigTradeID"])
        if contract is None or contract.code != report.code or contract.maturity is None:
            raise RejectedError(RejectCode.NO_SUCH_CONTRACT)
        owner = contract.parties[fields["Side"]]
        first = owner.pbu, contract.terms["TradeReportID"], date_number(contract.start)
        named = fields["OrigSubmittingPBUID"], fields["OrigTradeReportID"], fields["OrigTradeDate"]
        require(named == first, RejectCode.NO_SUCH_CONTRACT)
        require(owner.shares_account(report.owner), RejectCode.NOT_THE_PARTY)
        require(contract.open, RejectCode.CONTRACT_STATE)
        if kind in EARLY or kind in AT_MATURITY:
            require(
                (contract.maturity <= services.today) == (kind in AT_MATURITY), RejectCode.MATURITY
            )
        if kind in EXTENDING:
            require(maturity is not None and maturity > contract.maturity, RejectCode.TERM)
            contract.maturity = maturity
        if kind == IN_PARTS:
            require(0 < fields["LastQty"] <= contract.terms["LastQty"], RejectCode.CONTRACT_AMOUNT)
            contract.terms["LastQty"] -= fields["LastQty"]
            contract.open = contract.terms["LastQty"] > 0
        else:
            contract.open = kind not in (*EARLY, *AT_MATURITY, TERMINATION)
        services.keep(contract)

    def _due(self, terms: Fields, start: date, maturity: date) -> int:
        days = (self._services.reports.market.calendar.on_or_after(maturity) - start).days
        return int(terms["CashOrderQty"] + _interest(terms, days))

    def _named(self, fields: Fields, sender: DealParty) -> ContractRecord:
        contract, side = self.of(fields), fields["Side"]
        require(contract.open, RejectCode.CONTRACT_STATE)
        own = [name for name, party in contract.parties.items() if party.shares_account(sender)]
        require(own, RejectCode.NOT_THE_PARTY)
        if fields["TrdType"] in BORROWERS_OWN or fields["TrdSubType"] == NEW_LENDER:
            require(side == BORROWER and BORROWER in own, RejectCode.OTHER_PARTY_STARTS)
        require(side in own, RejectCode.NOT_THE_PARTY)
        if contract.code == LOAN:
            require(fields["SecurityID"] == contract.terms["SecurityID"], RejectCode.OTHER_BOND)
        return contract

    def _check_amount(self, step: Step, fields: Fields, contract: ContractRecord) -> None:
        amount, first = fields["CashOrderQty"], contract.terms["CashOrderQty"]
        if contract.code == LOAN or contract.maturity is None:
            return
        if step in ("repay", "top_up"):
            require(amount == 0, RejectCode.CONTRACT_AMOUNT)
        elif step == "early" and contract.code == TRI_PARTY:
            require(amount >= first, RejectCode.CONTRACT_AMOUNT)
        elif step == "roll":
            due = self._due(contract.terms, contract.start, contract.maturity)
            require(amount <= due, RejectCode.CONTRACT_AMOUNT)

    def _check_new_terms(self, fields: Fields) -> None:
        require(1 <= fields["ExpirationDays"] <= LONGEST_DAYS, RejectCode.TERM)
        require(0 < fields["LastPx"] < 100_0000, RejectCode.PRICE)
        amount = fields["CashOrderQty"]
        require(0 < amount < 10**16 and amount % FEN == 0, RejectCode.AMOUNT)
        if fields["ApplID"] == LOAN:
            self._services.check_size(fields, fields["LastQty"])
            # It is less for a bond that is partly repaid.
            require(amount <= fields["LastQty"] * 10_000, RejectCode.LOAN_FACE)
        else:
            require(fields["LastQty"] == 0, RejectCode.LOT)

    def _check_collateral(
        self, step: Step, fields: Fields, contract: ContractRecord | None
    ) -> None:
        bonds, baskets = fields["NoSecurity"], fields.get("NoBaskets", [])
        numbers = [basket["BasketID"] for basket in baskets]
        known = all(1 <= number <= MOST_BASKETS for number in numbers)
        wanted = step == "open" and fields["ApplID"] == TRI_PARTY
        require(known and len(set(numbers)) == len(numbers), RejectCode.BASKET)
        require(bool(baskets) == wanted, RejectCode.BASKET)
        by_amount = step == "swap" and fields["ApplID"] != LOAN and fields["CashOrderQty"]
        optional = by_amount or (step, fields["ApplID"]) == ("roll", LOAN)
        moves_bonds = step in ("open", "top_up", "swap")
        require(optional or bool(bonds) == moves_bonds, RejectCode.COLLATERAL_COUNT)
        held = dict(contract.collateral) if contract else {}
        for bond in bonds:
            code, quantity = bond["UnderlyingSecurityID"], bond["DeliveryQty"]
            listing = self._services.matcher.listings.get(code)
            require(listing is not None and listing.kind.family == "bond", RejectCode.COLLATERAL)
            require(quantity > 0 and quantity % ONE_LOT == 0, RejectCode.LOT)
            if bond["DeliverySide"] != PLEDGE:
                released = bond["DeliverySide"] == "2" and step != "top_up"
                require(released, RejectCode.COLLATERAL_COUNT)
                require(held.get(code, 0) > 0, RejectCode.NOT_PLEDGED)
                held[code] -= quantity
                require(held[code] >= 0, RejectCode.TOO_LITTLE_PLEDGED)


def _interest(terms: Fields, days: int) -> int:
    one_fen = 365 * 100 * 10_000 * FEN  # a year, per cent, and the rate's four decimals
    fen = (2 * terms["CashOrderQty"] * terms["LastPx"] * days + one_fen) // (2 * one_fen)
    return int(fen * FEN)


def _move(collateral: dict[str, int], fields: Fields, sign: int) -> None:
    for bond in fields["NoSecurity"]:
        moved = bond["DeliveryQty"] * (sign if bond["DeliverySide"] == PLEDGE else -sign)
        code = bond["UnderlyingSecurityID"]
        collateral[code] = collateral.get(code, 0) + moved
