"""Checks an order that came through a STEP gateway, and carries it out or raises RefusedError."""

import re
from dataclasses import dataclass
from typing import NamedTuple

from msgspec.structs import replace

from terminal.sim.core.session import Slot
from terminal.sim.ezda.codes import Code, RefusedError, require
from terminal.sim.ezda.day_record import (
    BORROW,
    Event,
    EzdaContract,
    EzdaIndication,
    EzdaParty,
    EzdaPledge,
    EzdaProposal,
    EzdaTerms,
    Kind,
    Stage,
    Status,
    Trader,
    UsedId,
)
from terminal.sim.ezda.market import EzdaMarket
from terminal.sim.ezda.terms import Fields, read_early_end, read_pledge, read_substitute, read_terms
from terminal.sim.internet.records import OPPOSITE
from terminal.wire.step import StepRequest

INDICATE, WITHDRAW_INDICATION, REPAY = 1140, 1141, 1146


class KindRules(NamedTuple):
    quote_type: int  # the one that proposes; the next three withdraw, accept and decline
    proposal_type: str
    stage: Stage = "running"  # in which its contract must be
    busy: Code = Code.STAGE  # refuses other requests about the contract while it waits


KINDS: dict[Kind, KindRules] = {
    "new": KindRules(1142, "F"),
    "roll_over": KindRules(1147, "X", "due", Code.ROLLING_OVER),
    "release": KindRules(1151, "C", "overdue", Code.RELEASING),
    "substitute": KindRules(1155, "H", "running", Code.SUBSTITUTING),
    "end_early": KindRules(1159, "Z", "running", Code.ENDING),
}
STEPS = {rules.quote_type + n: (kind, n) for kind, rules in KINDS.items() for n in range(4)}
MESSAGE_TYPES = {INDICATE: "6", WITHDRAW_INDICATION: "6", REPAY: "D"}
MESSAGE_TYPES |= {quote_type: "SZDD"[step] for quote_type, (_, step) in STEPS.items()}
ID_FIELDS = {"6": "IOIID", "S": "QuoteID", "Z": "QuoteID", "D": "ClOrdID"}
MOST_BONDS = 10

_ANSWERED: dict[Status, Code] = {
    "accepted": Code.ACCEPTED,
    "declined": Code.DECLINED,
    "withdrawn": Code.WITHDRAWN,
}
_ENDED: dict[Event, Code] = {
    "repay": Code.REPAID,
    "rolled_out": Code.ROLLED_OVER,
    "release": Code.RELEASED,
    "end_early": Code.ENDED,
}


@dataclass
class EzdaMember(Slot):
    """One gateway, and the trader behind it."""

    party: EzdaParty
    version: str
    pbus: frozenset[str]

    @property
    def is_old(self) -> bool:
        return self.version == "0.10"


class EzdaRequest:
    """An order or a query, with the trader who sent it."""

    def __init__(self, market: EzdaMarket, member: EzdaMember, request: StepRequest) -> None:
        self._market = market
        self._ledger = market.ledger
        self._member = member
        self._me = member.party
        self._old = member.is_old
        self._msg_type = request.msg_type
        self._fields = request.fields

    def _check_names(self) -> None:
        require(self._fields["Dealer"] == self._me.dealer, Code.DEALER)
        require(self._fields["Trader"] == self._me.trader, Code.TRADER)


class EzdaOrder(EzdaRequest):
    @property
    def _id(self) -> str:
        return self._need(ID_FIELDS[self._msg_type])

    def carry_out(self) -> None:
        """Check the order and act on it. Its type and the form of each field have been checked."""
        quote_type = self._fields["QuoteType"]
        self._screen()
        if quote_type == INDICATE:
            self._indicate()
        elif quote_type == WITHDRAW_INDICATION:
            self._withdraw_indication()
        elif quote_type == REPAY:
            self._repay()
        else:
            kind, step = STEPS[quote_type]
            (self._propose, self._withdraw, self._accept, self._decline)[step](kind)
        self._ledger.put(UsedId(self._ledger.next_number(), self._me.who, self._id))

    def _screen(self) -> None:
        require(re.fullmatch("[0-9A-Za-z ]+", self._id), Code.FORMAT, ID_FIELDS[self._msg_type])
        self._check_names()
        self._need("TransactTime")
        require(self._fields["Side"] in OPPOSITE, Code.SIDE)
        if closure := self._market.closure():
            raise RefusedError(closure)
        require((self._me.who, self._id) not in self._ledger.used_ids, Code.DUPLICATE)

    def _indicate(self) -> None:
        terms = self._terms()
        self._check_listed(self._fields)
        pledge = read_pledge(terms, self._fields)
        number, side = self._ledger.next_number(), self._fields["Side"]
        self._market.post(EzdaIndication(number, self._id, self._me, side, terms, pledge))

    def _withdraw_indication(self) -> None:
        indication = self._ledger.quotes.get((self._me.who, self._fields["IOIRefID"]))
        if not isinstance(indication, EzdaIndication):
            raise RefusedError(Code.NO_PROPOSAL)
        require(not indication.withdrawn, Code.WITHDRAWN)
        self._check_subject(indication.side, [indication.pledge])
        self._market.drop(indication, declined=False)

    def _propose(self, kind: Kind) -> None:
        fields, bonds = self._fields, self._fields["NoUnderlyings"]
        require(1 <= len(bonds) <= (MOST_BONDS if kind == "new" else 1), Code.BOND_COUNT)
        require(fields["Side"] == BORROW or kind in ("release", "end_early"), Code.SIDE)
        party, to = self._with_account(), self._counterparty()
        if kind in ("new", "roll_over") and not self._old:
            party = replace(party, account_name=self._need("AccountName"))
        if kind == "new":
            contract, terms = None, self._terms()
            for bond in bonds:
                self._check_listed(bond)
            require(len({bond["SecurityID"] for bond in bonds}) == len(bonds), Code.BOND_TWICE)
            pledges = [read_pledge(terms, bond) for bond in bonds]
        else:
            contract = self._contract(KINDS[kind].stage, party)
            terms, pledge = self._change(kind, contract, bonds[0])
            pledges = [pledge]
        number, now = self._ledger.next_number(), self._market.moment
        side, text = fields["Side"], fields["Text"]
        made = EzdaProposal(number, kind, self._id, party, side, to, terms, pledges, text, now)
        self._market.post(replace(made, contract=contract))

    def _change(
        self, kind: Kind, contract: EzdaContract, bond: Fields
    ) -> tuple[EzdaTerms, EzdaPledge]:
        fields, old = self._fields, contract.pledge
        if kind == "substitute":
            self._check_listed(bond)
        else:
            require(bond["SecurityID"] == old.code, Code.OTHER_BOND)
        if kind == "roll_over":
            require(bond["OrderQty"] == old.lots, Code.OTHER_LOTS)
            require(fields["OrderQty2"] == old.interest, Code.OTHER_INTEREST)
            stays = fields["CounterpartyDealer"] == contract.lender.dealer
            require(fields["RolloverType"] == ("N" if stays else "Y"), Code.ROLLOVER_TYPE)
            terms = self._terms()
            return terms, read_pledge(terms, bond, with_face=self._old)
        self._check_other(contract.party(OPPOSITE[fields["Side"]]))
        if kind == "end_early":
            return read_early_end(contract, self._market.trade_date, fields, bond)
        return contract.terms, read_substitute(contract, bond) if kind == "substitute" else old

    def _withdraw(self, kind: Kind) -> None:
        proposal = self._ledger.quotes.get((self._me.who, self._fields["OrigClOrdID"]))
        if not isinstance(proposal, EzdaProposal):
            raise RefusedError(Code.NO_PROPOSAL)
        _check_waiting(proposal, kind)
        self._check_subject(proposal.side, proposal.pledges)
        self._market.drop(proposal, declined=False)

    def _accept(self, kind: Kind) -> None:
        proposal, party = self._proposal_to_me(kind), self._with_account()
        if kind == "new" or (kind == "roll_over" and not self._old):
            self._need("PledgeeName")
        if contract := proposal.contract:
            if not self._old:
                require(self._fields["OrigTradeDate"] == contract.key[0], Code.OTHER_DATE)
                require(_number(self._fields["RefOrderID"]) == contract.key[1], Code.OTHER_NUMBER)
            if kind != "roll_over":
                _check_holder(contract.party(self._fields["Side"]), party)
        party = replace(party, pledgee_name=self._fields["PledgeeName"])
        self._market.accept(proposal, party, self._id)

    def _decline(self, kind: Kind) -> None:
        proposal = self._proposal_to_me(kind)
        if not self._old:
            require(not self._fields["Pbu"], Code.RANGE, "Pbu")
            require(not self._fields["Account"], Code.RANGE, "Account")
        self._market.drop(proposal, declined=True)

    def _repay(self) -> None:
        require(self._fields["Side"] == BORROW, Code.SIDE)
        party = self._with_account()
        contract = self._contract("due", party)
        self._check_subject(BORROW, [contract.pledge])
        require(self._fields["SettlCurrAmt"] == contract.pledge.repayment, Code.OTHER_REPAYMENT)
        self._check_other(contract.lender)
        self._market.repay(contract, party, self._id)

    def _need(self, name: str) -> str:
        return str(require(self._fields[name], Code.BLANK, name))

    def _terms(self) -> EzdaTerms:
        return read_terms(self._market.rules, self._market.trade_date, self._fields)

    def _with_account(self) -> EzdaParty:
        pbu, account = self._need("Pbu"), self._need("Account")
        require(pbu in self._member.pbus, Code.PBU)
        require(account[0] in "ABDF", Code.ACCOUNT)
        return replace(self._me, pbu=pbu, account=account)

    def _counterparty(self) -> Trader:
        dealer, trader = self._need("CounterpartyDealer"), self._need("CounterpartyTrader")
        require(dealer != self._me.dealer, Code.SAME_DEALER)
        require(any(dealer == known for known, _ in self._market.traders), Code.NO_DEALER)
        require((dealer, trader) in self._market.traders, Code.NO_TRADER)
        return dealer, trader

    def _contract(self, stage: Stage, party: EzdaParty) -> EzdaContract:
        """The one that the request names, if it is open, idle and this party's to act on."""
        key = (self._fields["OrigTradeDate"], _number(self._fields["RefOrderID"]))
        contract = require(self._ledger.contracts.get(key), Code.NO_CONTRACT)
        require(party.dealer in (contract.borrower.dealer, contract.lender.dealer), Code.NOT_YOURS)
        holder = contract.party(self._fields["Side"])
        require(holder.dealer == party.dealer, Code.SIDE)
        if contract.ended_by:
            raise RefusedError(_ENDED[contract.ended_by])
        for proposal in self._ledger.waiting.values():
            if proposal.contract and proposal.contract.key == key:
                raise RefusedError(KINDS[proposal.kind].busy)
        require(contract.stage(self._market.today) == stage, Code.STAGE)
        _check_holder(holder, party)
        return contract

    def _proposal_to_me(self, kind: Kind) -> EzdaProposal:
        number = _number(self._need("QuoteRefID"))
        proposal = require(self._ledger.proposals.get(number), Code.NO_PROPOSAL)
        require(proposal.to == self._me.who, Code.NOT_YOURS)
        _check_waiting(proposal, kind)
        self._check_subject(OPPOSITE[proposal.side], proposal.pledges)
        # 0.10 asks for no counterparty here, and 1.93 never told the reader the dealer's code.
        self._check_other(proposal.proposer, may_be_blank=True)
        return proposal

    def _check_listed(self, bond: Fields) -> None:
        require(bond["SecurityID"] in self._market.bonds, Code.NO_BOND)

    def _check_subject(self, side: str, pledges: list[EzdaPledge]) -> None:
        require(self._fields["Side"] == side, Code.SIDE)
        require(self._fields["SecurityID"] in [p.code for p in pledges], Code.OTHER_BOND)

    def _check_other(self, other: EzdaParty, *, may_be_blank: bool = False) -> None:
        for name, value, code in (
            ("CounterpartyDealer", other.dealer, Code.OTHER_DEALER),
            ("CounterpartyTrader", other.trader, Code.OTHER_TRADER),
        ):
            require(self._fields[name] == value or (may_be_blank and not self._fields[name]), code)


def _number(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() else 0


def _check_waiting(proposal: EzdaProposal, kind: Kind) -> None:
    require(proposal.kind == kind, Code.QUOTE_TYPE)
    if proposal.status != "waiting":
        raise RefusedError(_ANSWERED[proposal.status])


def _check_holder(holder: EzdaParty, party: EzdaParty) -> None:
    require(party.account == holder.account, Code.OTHER_ACCOUNT)
    require(party.pbu == holder.pbu, Code.OTHER_PBU)
