"""Repaying or rolling over many contracts at once."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from terminal.book.funding.maturities import unsettled
from terminal.business.catalogue import opened_by
from terminal.business.instruction import Instruction, Row
from terminal.business.rows.build import build
from terminal.client.orders.negotiations import actions_on, contracts_in_negotiation
from terminal.client.review import Review
from terminal.client.tickets.state import ClientState
from terminal.files.imports.address_book import Counterparty, with_codes
from terminal.model.causes import DenyReason
from terminal.model.orders import BORROWING_SIDES, Side
from terminal.model.terms import Contract
from terminal.risk.appraisal import value_instruction
from terminal.text import InputError, Message, Problem, refuse, say

_NEEDS_TICKET = say("batch.needs_ticket")


class BatchItem(NamedTuple):
    contract: Contract
    row: Row
    instruction: Instruction
    cash: int | None  # what it brings in today, or below 0 pays


class ContractBatch(NamedTuple):
    items: list[BatchItem]
    left_out: list[tuple[Contract, Message]]

    @property
    def rows(self) -> list[tuple[int, Row]]:
        return [(number, item.row) for number, item in enumerate(self.items, 1)]

    @property
    def net_cash(self) -> dict[str, int | None]:
        """By account. None where a part of it is not known."""
        sums = Counter[str]()
        for item in self.items:
            sums[item.contract.account] += item.cash or 0
        unknown = {item.contract.account for item in self.items if item.cash is None}
        return {account: None if account in unknown else sums[account] for account in sorted(sums)}

    @property
    def releases(self) -> list[BatchItem]:
        """The overdue contracts, whose cash must be paid outside the exchange."""
        return [item for item in self.items if item.row["business"] == "release"]

    def first_denial(self, review: Review) -> dict[int, Message]:
        """For `without`, if others could go. The later denials may pass once it is left out."""
        own = [each for each in review.denials if each[1].code != DenyReason.BASKET]
        return dict(own[:1]) if len(self.items) > 1 else {}

    def without(self, denials: dict[int, Message]) -> "ContractBatch":
        """`denials` has causes by the number of the row."""
        numbered = list(enumerate(self.items, 1))
        denied = [
            (item.contract, denials[number]) for number, item in numbered if number in denials
        ]
        kept = [item for number, item in numbered if number not in denials]
        return ContractBatch(kept, self.left_out + denied)


def repayable(state: ClientState) -> list[Contract]:
    """The cash and the bonds that we have borrowed and owe today, or since an earlier day."""
    due = (each for each in unsettled(state.book) if each.side in BORROWING_SIDES)
    return [state.book.contracts.known[each.contract] for each in due]


def contract_batch(
    state: ClientState, parties: list[Counterparty], contracts: Iterable[Contract], typed: Row
) -> ContractBatch:
    """`typed` has the business, `repay` or `roll`, and what all its rows share.

    A contract that cannot go is left out with its cause, so that it holds up none of the others.
    """
    batch, context = ContractBatch([], []), state.context
    busy = contracts_in_negotiation(state.book)
    for contract in contracts:
        row = typed | {"contract": contract.id}
        if row["business"] == "repay" and _ends_by_release(contract, state):
            row["business"] = "release"
        try:
            row = with_codes(row, parties, state.profile, context)
            instruction = build(row, state.profile, context)
        except InputError as error:
            problem = error.problems[0]
            is_typed = problem.field in ("", "contract", *typed)
            batch.left_out.append((contract, problem.message if is_typed else _NEEDS_TICKET))
            continue
        cause = state.replica.obstacle(instruction)
        if contract.id in busy or contract.id in state.book.contracts.closed:
            cause = say("batch.in_hand")
        if cause:
            batch.left_out.append((contract, cause))
        else:
            cash = value_instruction(instruction, context, None).net_cash
            batch.items.append(BatchItem(contract, row, instruction, cash and cash.amount))
    return batch


def roll_batch(
    state: ClientState, parties: list[Counterparty], contracts: Iterable[Contract], typed: Row
) -> ContractBatch:
    """`typed` has the rate and the term. Raises InputError if no contract can go."""
    if not typed["price"].strip():  # the old rate is no default: it is agreed afresh
        raise refuse("order.required", "price")
    batch = contract_batch(state, parties, contracts, {"business": "roll", **typed})
    if not batch.items:
        raise InputError(Problem(batch.left_out[0][1]))
    return batch


def _ends_by_release(contract: Contract, state: ClientState) -> bool:
    """SSE settles a repo on its day only. Later the two sides settle, and free the collateral."""
    is_overdue = contract.due is not None and contract.due < state.book.trade_date
    exchange = opened_by(contract).platform.exchange
    if not (is_overdue and exchange == "SSE" and contract.terms.side == Side.BORROW):
        return False
    actions = actions_on(contract, state.profile, state.context)
    return any(business.action == "release" and not cause for business, cause in actions)
