"""SSE's two fixed-income gateways for every firm, with the contracts and the file they share."""

import re
import sqlite3
from collections.abc import Sequence
from datetime import date
from pathlib import Path

from terminal.model.numbers import MONEY, PRICE, QUANTITY
from terminal.model.orders import Side
from terminal.model.security import SecurityId
from terminal.profile import Gateway, Profile
from terminal.refdata.calendar import date_number
from terminal.sim.demo.contracts import demo_contracts
from terminal.sim.ezda.day_record import EzdaContract, EzdaParty, EzdaTerms
from terminal.sim.ezda.dealers import EzdaDealers
from terminal.sim.ezda.market import EzdaMarket
from terminal.sim.ezda.orders import EzdaMember
from terminal.sim.ezda.queries import clipped
from terminal.sim.ezda.session import EzdaGatewaySession
from terminal.sim.ezda.store import EzdaStore
from terminal.sim.ezda.terms import FACE_PER_LOT, cash_only, make_pledge
from terminal.sim.internet.market import INTERNET, migrated
from terminal.sim.internet.platform import InternetPlatform
from terminal.sim.internet.session import FixtGatewaySession

PLATFORM = "sse-fixed-income"
DEFAULT_VERSION = "0.10"
NAME_BYTES = 10


class EzdaPlatform:
    """The gateways, whose ids must differ. `open` it, and `save` before any output is sent."""

    def __init__(
        self,
        firms: Sequence[Profile],
        trade_date: date,
        *,
        demo: bool = False,
        seed: int = 0,
        background: bool = True,
    ) -> None:
        self.market = EzdaMarket(firms[0].market, trade_date, endless=demo)
        self._slots = {
            gateway.id: _member(firm, gateway)
            for firm in firms
            for gateway in firm.gateways
            if gateway.platform == PLATFORM
        }
        for slot in self._slots.values():
            self.market.traders[slot.party.who] = slot.party
        self._dealers = EzdaDealers(self.market, seed)
        self.internet = InternetPlatform(firms, self.market, seed, demo=demo, lively=background)
        self._demo = firms[0] if demo else None
        self._store: EzdaStore | None = None
        self.failed = False

    @staticmethod
    def serves(gateway: Gateway) -> bool:
        return gateway.platform in (PLATFORM, INTERNET)

    def open(self, folder: Path, now: float) -> None:
        """Restore the day. Raises InputError. The caller holds the folder's lock."""
        if not (self._slots or self.internet.slots):
            return
        self._store = EzdaStore(folder, self.market.trade_date)
        self.market.moment = self.market.ledger.restore(self._store.items)
        if self._demo:
            self._begin_demo(self._demo, now)

    def close(self) -> None:
        if self._store:
            self._store.close()
            self._store = None

    def connect(self, gateway_id: str, now: float = 0) -> EzdaGatewaySession | FixtGatewaySession:
        if slot := self.internet.slots.get(gateway_id):
            return FixtGatewaySession(slot, self.internet, now)
        return EzdaGatewaySession(self._slots[gateway_id], self.market)

    def advance(self, moment: int) -> None:
        self.market.moment = moment
        self.internet.advance()

    def simulate(self, now: float) -> None:
        self._dealers.simulate(now)
        self.internet.simulate(now)

    def save(self) -> None:
        """What cannot be stored is never told: the gateways then stay shut until a restart."""
        changes = self.market.ledger.take_changes()
        if not (changes and self._store):
            return
        try:
            self._store.save(changes)
        except sqlite3.Error:
            self.failed = True
            self.close()
            for slot in (*self._slots.values(), *self.internet.slots.values()):
                slot.shut()

    def _begin_demo(self, profile: Profile, now: float) -> None:
        firms: dict[str, EzdaParty] = {}  # by platform
        for gateway in reversed(profile.gateways):
            if slot := self._slots.get(gateway.id):
                firms[PLATFORM] = slot.party
            elif gateway.platform == INTERNET:
                firms[INTERNET] = self.internet.market.traders[gateway.trader].party
        if firms and not any(contract.given for contract in self.market.ledger.contracts.values()):
            self._give_contracts(profile, firms)
        if firm := firms.get(PLATFORM):
            self._dealers.propose_to(firm.who, now)
        if firm := firms.get(INTERNET):
            self.internet.dealers.visit(firm.trader, now)

    def _give_contracts(self, profile: Profile, firms: dict[str, EzdaParty]) -> None:
        dealers = [*self.market.traders.values(), *map(migrated, self.market.traders.values())]
        others = {party.trader: party for party in dealers}
        ledger, accounts = self.market.ledger, {a.id: a for a in profile.accounts}
        for given in demo_contracts(self.market.rules, self.market.trade_date):
            held, account = given.terms, accounts.get(given.account)
            other = others.get(held.counterparty.trader)
            firm = firms.get(given.platform or PLATFORM, firms.get(INTERNET))
            if not (firm and account and other):
                continue
            own = EzdaParty(
                *firm.who, firm.name, given.pbu, account.number, pledgee_name=account.pledgee_name
            )
            dates = (date_number(d) for d in (held.start, held.maturity, held.settlement) if d)
            terms = EzdaTerms(held.price * 1000 // PRICE, held.days, held.interest_days, *dates)
            (bond,) = held.collateral
            lots, ratio = bond.quantity // QUANTITY // FACE_PER_LOT, bond.ratio * 100 // PRICE
            pledge = make_pledge(terms, SecurityId.parse(bond.security).code, lots, ratio)
            key = (date_number(given.trade_date), int(given.number))
            parties = (own, other) if held.side == Side.BORROW else (other, own)
            made = EzdaContract(ledger.next_number(), key, *parties, terms, pledge, given=True)
            if baskets := [entry["basket"] for entry in held.others.get("BasketID", ())]:
                made.baskets = "".join("01"[place in baskets] for place in range(1, 17))
                made.pledge = cash_only(terms, held.amount * 100 // MONEY)
                made.bonds = {pledge.code: lots}
            ledger.put(made)


def _member(firm: Profile, gateway: Gateway) -> EzdaMember:
    name = clipped(re.sub(r"[~^|#*'&\x00-\x1f\x7f-\x9f]", "", firm.name), NAME_BYTES)
    pbus = {gateway.pbu} | {a.pbu for a in firm.accounts if a.pbu and a.exchange == "SSE"}
    party = EzdaParty(gateway.dealer, gateway.trader, name or gateway.dealer)
    return EzdaMember(party, gateway.version or DEFAULT_VERSION, frozenset(pbus))
