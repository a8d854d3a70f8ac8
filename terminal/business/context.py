"""`DealContext`: the day, the security master, and the contracts and offers that a row may name."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date

from terminal.business.catalogue import Business, Deal
from terminal.model.terms import Contract, Terms, VenueFields
from terminal.refdata.master import SecurityMaster
from terminal.text import quoted, refuse


@dataclass(slots=True, eq=False)
class Offer:
    """The part of a negotiation that a reply is made from."""

    id: str
    business: Business
    gateway: str
    account: str
    terms: Terms
    incoming: bool = False  # the other side began it
    revision: int = 1  # rises whenever they change its terms
    wire: VenueFields = field(default_factory=dict)  # their message, turned to our side

    @property
    def deal(self) -> Deal:
        assert self.business.deal is not None
        return self.business.deal


@dataclass(frozen=True)
class DealContext:
    """What a row is read against. It keeps what ended today, so that a rerun reads alike."""

    trade_date: date
    master: SecurityMaster
    contracts: Mapping[str, Contract] = field(default_factory=dict)
    offers: Mapping[str, Offer] = field(default_factory=dict)

    def copy(self) -> "DealContext":
        """For another thread, while the book goes on changing."""
        return DealContext(self.trade_date, self.master, dict(self.contracts), dict(self.offers))

    def contract(self, name: str) -> Contract:
        """By its id, or by the exchange's number where only one has that."""
        if name in self.contracts:
            return self.contracts[name]
        found = [each for each in self.contracts.values() if each.number == name]
        if len(found) > 1:
            ids = ", ".join(each.id for each in found)
            raise refuse("deal.several_contracts", "contract", value=quoted(name), ids=ids)
        if not found:
            raise refuse("deal.no_contract", "contract", value=quoted(name))
        return found[0]

    def offer(self, name: str) -> Offer:
        if name not in self.offers:
            raise refuse("deal.no_negotiation", "negotiation", value=quoted(name))
        return self.offers[name]
