"""The STEP gateway's queries: each trader hears only what their gateway's version would tell."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeVar

from terminal.sim.core.timetable import clock_number
from terminal.sim.ezda.codes import Code, RefusedError, require
from terminal.sim.ezda.day_record import (
    BORROW,
    LEND,
    ContractKey,
    Event,
    Execution,
    EzdaContract,
    EzdaNotice,
    EzdaParty,
    EzdaPledge,
    EzdaProposal,
    EzdaTerms,
    Item,
    Stage,
)
from terminal.sim.ezda.orders import KINDS, EzdaRequest

Record = dict[str, Any]
Rows = Iterable[tuple[int, Record]]
Numbered = TypeVar("Numbered", bound=Item)

PAGE = 1000
LAST_CURSOR = 1_000_000_000
# By version and request: its QuoteType, and the reply's MsgType.
QUERIES = {
    "0.10": {"U021": (3121, "U022"), "U023": (2007, "8"), "U025": (2007, "U026")},
    "1.93": {
        "U021": (3140, "U022"),
        "U023": (3139, "U024"),
        "U025": (2007, "U026"),
        "U027": (2020, "U028"),
        "U029": (3164, "U030"),
    },
}
# For each stage: the ApplIDs that ask for it, and its QuoteStatus.
_STAGES: dict[Stage, tuple[tuple[str, ...], str]] = {
    "due": (("1", "2"), "3"),
    "overdue": (("3",), "5"),
    "running": (("4", "5"), "4"),
}
_PUBLIC = """SecurityID Price OrderQty ContractMultiplier RepurchaseTerm TotalValueTraded SettlDate
    DealerName Trader"""  # what everybody may see of an indication
_OLD_ORDER_TYPES: dict[Event, str] = {"new": "5", "roll_over": "5", "repay": "6", "rolled_out": "6"}
SUBTYPES: dict[Event, str] = {
    "repay": "613",
    "rolled_out": "614",
    "roll_over": "615",
    "substitute": "616",
    "end_early": "617",
    "release": "618",
    "new": "619",
}


def clipped(text: str, size: int) -> str:
    """As much as fits a field of that many bytes."""
    return text.encode("gbk", "ignore")[:size].decode("gbk", "ignore").strip()


class EzdaQuery(EzdaRequest):
    @property
    def _begin(self) -> int:
        return int(self._fields.get("BeginSeqNo", 0))

    def answer(self) -> tuple[str, Record]:
        """The reply's type and fields. Raises RefusedError."""
        quote_type, reply_type = QUERIES[self._member.version][self._msg_type]
        require(self._fields["QuoteType"] == quote_type, Code.QUOTE_TYPE)
        self._check_names()
        require(0 <= self._fields["ApplReqID"] < 10**10, Code.RANGE, "ApplReqID")
        require(0 <= self._begin <= LAST_CURSOR, Code.CURSOR)
        rows = {
            "U021": self._contracts,
            "U023": self._executions,
            "U025": self._proposals,
            "U027": self._indications,
            "U029": self._outcomes,
        }[self._msg_type]()
        page = list(islice(rows, PAGE))
        reply = {"ApplReqID": self._fields["ApplReqID"], "NoRelatedSym": [row for _, row in page]}
        if not (self._old and reply_type == "U022"):
            reply["EndSeqNo"] = page[-1][0] if len(page) == PAGE else self._ledger.last_number
        return reply_type, reply

    def _after(self, items: Sequence[Numbered]) -> Iterator[Numbered]:
        return islice(items, bisect_right(items, self._begin, key=lambda item: item.number), None)

    def _contracts(self) -> Rows:
        fields, me = self._fields, self._me.dealer
        stage = next((name for name, (ids, _) in _STAGES.items() if fields["ApplID"] in ids), None)
        if stage is None or (self._old and stage != "due"):
            raise RefusedError(Code.RANGE, "ApplID")
        status = "D" if self._old else _STAGES[stage][1]
        require(fields["QuoteStatus"] == status, Code.STAGE)
        code, lender = fields["SecurityID"], fields["CounterpartyDealer"]
        require(code == "ALL" or (self._old and code in self._market.bonds), Code.NO_BOND)
        require(self._old or lender == me, Code.OTHER_DEALER)
        for contract in self._after(list(self._ledger.contracts.values())):
            if (
                not contract.ended_by
                and me in (contract.borrower.dealer, contract.lender.dealer)
                and contract.stage(self._market.today) == stage
                and code in ("ALL", contract.pledge.code)
                and lender in ("", me, contract.lender.dealer)
            ):
                yield contract.number, self._contract(contract) | {"QuoteStatus": status}

    def _contract(self, contract: EzdaContract) -> Record:
        borrower, lender = contract.borrower, contract.lender
        record = _terms(contract.terms) | _pledge(contract.pledge)
        del record["SettlDate"]
        record |= {
            "TradeDate": contract.key[0],
            "ExecID": str(contract.key[1]),
            "Side": BORROW if borrower.dealer == self._me.dealer else LEND,
            "Symbol": self._symbol(contract.pledge),
            "PledgeeName": lender.pledgee_name,
        }
        record |= _party(borrower) | _party(lender, "Counterparty")
        if self._old:
            del record["CounterpartyPbu"], record["CounterpartyAccount"]
        return record

    def _executions(self) -> Rows:
        for execution in self._after(self._ledger.executions[self._me.who]):
            if not self._old or execution.event in _OLD_ORDER_TYPES:
                yield execution.number, self._execution(execution)

    def _execution(self, execution: Execution) -> Record:
        party, pledge, event = execution.party, execution.pledge, execution.event
        record: Record = {
            "ClOrdID": execution.request_id,
            "OrderID": str(execution.order),
            "ExecID": str(execution.trade),
            "SecurityID": pledge.code,
            "LastPx": execution.rate,
            "Side": execution.side,
            "TransactTime": self._stamp(execution.moment),
            "OrigTime": self._stamp(execution.asked_at),
            "Dealer": party.dealer,
            "Pbu": party.pbu,
            "Account": party.account,
        }
        if self._old:
            order_type = _OLD_ORDER_TYPES[event]
            paid = pledge.amount if order_type == "5" else pledge.repayment
            return record | {
                "OrdType": order_type,
                "LastQty": pledge.lots,
                "TotalValueTraded": paid * 10,  # to three decimals
                "OrdStatus": "2",
                "CounterpartyDealer": execution.other_dealer,
            }
        if execution.origin:
            record |= _origin(execution.origin)
        return record | {
            "ClOrdID": "" if event == "rolled_out" else execution.request_id,
            "TrdType": "08",
            "Symbol": self._symbol(pledge),
            "ApplID": SUBTYPES[event],
            "LastQty": pledge.lots if event in ("new", "substitute") else 0,
            "Yield": pledge.ratio * 100,  # the ratio, to four decimals
            "SettlCurrAmt": pledge.interest,
            "Trader": party.trader,
        }

    def _proposals(self) -> Rows:
        for notice in self._after(self._ledger.private_notices[self._me.who]):
            proposal = self._ledger.proposals[notice.subject]
            if not self._old or proposal.kind in ("new", "roll_over"):
                record = _notice(notice, KINDS[proposal.kind].proposal_type)
                yield notice.number, record if notice.gone else record | self._proposal(proposal)

    def _proposal(self, proposal: EzdaProposal) -> Record:
        proposer, contract, kind = proposal.proposer, proposal.contract, proposal.kind
        bonds = [_pledge(pledge) for pledge in proposal.pledges]
        record = _terms(proposal.terms) | {
            "Side": proposal.side,
            "NoUnderlyings": bonds,
            "CounterpartyTrader": proposer.trader,
            "Text": clipped(proposal.text, 160 if self._old else 170),
        }
        if self._old:
            record["CounterpartyDealer"] = proposer.dealer
        else:
            record |= {
                "Dealer": self._me.dealer,
                "DealerName": proposer.name,
                "AccountName": proposer.account_name,
            }
        if contract is None:
            return record
        record |= _origin(contract.key)
        old = contract.pledge
        if kind == "roll_over":
            record["RolloverType"] = "N" if self._me.dealer == contract.lender.dealer else "Y"
            if self._old:
                record["OrderQty2"] = old.interest
            else:
                bonds[0]["LastQty"] = 0
        elif kind == "substitute":
            bonds[0] |= {"UnderlyingSecurityID": old.code, "UnderlyingQty": old.amount}
        elif kind == "end_early":  # as the proposer had to send them
            repaid = proposal.pledges[0].repayment
            bonds[0] |= {"TotalValueTraded": repaid, "SettlCurrAmt": old.amount}
        return record

    def _indications(self) -> Rows:
        for notice in self._after(self._ledger.public_notices):
            indication = self._ledger.indications[notice.subject]
            record, pledge = _notice(notice, "Y"), indication.pledge
            if not notice.gone:
                known = _terms(indication.terms) | _pledge(pledge) | _party(indication.proposer)
                record |= {name: known[name] for name in _PUBLIC.split()}
                record |= {"Symbol": self._symbol(pledge), "Side": indication.side}
            yield notice.number, record

    def _outcomes(self) -> Rows:
        for outcome in self._after(self._ledger.outcomes[self._me.who]):
            record = {"OrderID": str(outcome.subject), "ClOrdID": outcome.quote_id}
            yield outcome.number, record | {"QuoteStatus": "5" if outcome.declined else "6"}

    def _symbol(self, pledge: EzdaPledge) -> str:
        return clipped(self._market.bonds.get(pledge.code, ""), 8)

    def _stamp(self, moment: int) -> int:
        return self._market.today * 10**9 + clock_number(moment // 1000 * 1000)


def _notice(notice: EzdaNotice, kind: str) -> Record:
    action = "2" if notice.gone else "0"
    return {"QuoteRefID": str(notice.subject), "MDUpdateAction": action, "ProposalType": kind}


def _origin(key: ContractKey) -> Record:
    return {"OrigTradeDate": key[0], "RefOrderID": str(key[1])}


def _party(party: EzdaParty, prefix: str = "") -> Record:
    record = {"Dealer": party.dealer, "DealerName": party.name, "Trader": party.trader}
    record |= {"Pbu": party.pbu, "Account": party.account}
    return {prefix + name: value for name, value in record.items()}


def _terms(terms: EzdaTerms) -> Record:
    return {
        "Price": terms.rate,
        "RepurchaseTerm": terms.term,
        "UAInterestAccrualDays": terms.days,
        "SettlDate": terms.start,
        "MaturityDate": terms.maturity,
        "SettlDate2": terms.settlement,
    }


def _pledge(pledge: EzdaPledge) -> Record:
    return {
        "SecurityID": pledge.code,
        "OrderQty": pledge.lots,
        "ContractMultiplier": pledge.ratio,
        "TotalValueTraded": pledge.amount,
        "AccruedInterestAmt": pledge.interest,
        "SettlCurrAmt": pledge.repayment,
        "LastQty": pledge.face,
    }
