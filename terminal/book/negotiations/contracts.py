"""The contracts that are open, and those that have ended today."""

from collections.abc import Callable
from datetime import date

from msgspec.structs import replace

from terminal.business.catalogue import catalogue
from terminal.model.terms import Contract, Terms

_CARRIED = object()


class ContractRegister:
    """Each change is kept with its owner, so that what an exchange takes back can be undone."""

    def __init__(self) -> None:
        self.known: dict[str, Contract] = {}
        self.closed: dict[str, str] = {}  # by id, the action that ended it
        self.version = 0  # rises with each change
        self._changes: list[tuple[object, Callable[[], None]]] = []

    @property
    def open(self) -> list[Contract]:
        return [contract for name, contract in self.known.items() if name not in self.closed]

    def get(self, contract_id: str) -> Contract | None:
        """While it is open."""
        return None if contract_id in self.closed else self.known.get(contract_id)

    def carry(self, contracts: list[Contract], today: date) -> None:
        """An earlier day's come before all of today's, whenever they are learnt."""
        ending = {b.id for b in catalogue().businesses.values() if b.deal and b.deal.ends_by_itself}
        lasting = {
            contract.id: contract
            for contract in contracts
            if contract.business not in ending or (contract.due or today) >= today
            if contract.is_carried
        }
        later = [change for change in self._changes if change[0] is not _CARRIED]
        self._replay([(_CARRIED, lambda: self.known.update(lasting)), *later])

    def add(self, contract: Contract, owner: object = None) -> None:
        def change() -> None:
            known = self.known.get(contract.id) if contract.origin == "imported" else None
            self.known[contract.id] = _corrected(known, contract) if known else contract
            # An import must not bring back what was repaid today.
            if contract.origin == "traded" or self.closed.get(contract.id) == "removed":
                self.closed.pop(contract.id, None)

        self._make(owner, change)

    def amend(self, contract_id: str, amended: Callable[[Terms], Terms], owner: object) -> None:
        def change() -> None:
            if contract := self.get(contract_id):
                self.known[contract_id] = replace(contract, terms=amended(contract.terms))

        self._make(owner, change)

    def close(self, contract_id: str, action: str, owner: object = None) -> None:
        def change() -> None:
            self.closed.setdefault(contract_id, action)

        self._make(owner, change)

    def undo(self, *owners: object) -> None:
        gone = {id(owner) for owner in owners}
        self._replay([change for change in self._changes if id(change[0]) not in gone])

    def _make(self, owner: object, change: Callable[[], None]) -> None:
        self._changes.append((owner, change))
        self.version += 1
        change()

    def _replay(self, changes: list[tuple[object, Callable[[], None]]]) -> None:
        self.known.clear()
        self.closed.clear()
        self._changes = []
        self.version += 1
        for owner, change in changes:
            self._make(owner, change)


def _corrected(known: Contract, imported: Contract) -> Contract:
    """What a file does not say stays as the exchange told it."""
    old, new = known.terms, imported.terms
    unpaid = old.unpaid_interest if new.interest == old.interest else 0
    terms = replace(
        new, others=old.others | new.others, text=new.text or old.text, confirm_id=old.confirm_id,
        unpaid_interest=unpaid,
    )  # fmt: skip
    request_id = imported.request_id or known.request_id
    return replace(imported, terms=terms, request_id=request_id, platform=known.platform)
