"""The internet trading platform's gateways: their state through the day, and their own checks."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from terminal.profile import Gateway, Profile
from terminal.refdata.traders import firm_of
from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.core.session import Slot
from terminal.sim.core.timetable import PlatformState
from terminal.sim.ezda.day_record import EzdaParty
from terminal.sim.ezda.market import EzdaMarket
from terminal.sim.internet.dealers import InternetDealers
from terminal.sim.internet.gate import ROUTES, enter
from terminal.sim.internet.market import INTERNET, InternetMarket, InternetTrader
from terminal.sim.internet.messages import ID_FIELDS, compose, stated
from terminal.text import InputError
from terminal.wire.fixt import FixtMessage

END_OF_STREAM = "U110"
Refuse = Callable[[RejectCode], None]
_TAKING = (PlatformState.PRE_OPEN, PlatformState.OPEN)


@dataclass
class InternetSlot(Slot):
    gateway: Gateway
    pbus: frozenset[str]  # those that it may trade for


class InternetPlatform:
    def __init__(
        self, firms: Sequence[Profile], shared: EzdaMarket, seed: int, *, demo: bool, lively: bool
    ) -> None:
        self.market = InternetMarket(shared)
        self.state = PlatformState.NOT_OPEN
        self.slots: dict[str, InternetSlot] = {}
        for firm in firms:
            for gateway in firm.gateways:
                if gateway.platform == INTERNET:
                    self._add(firm, gateway)
        self.dealers = InternetDealers(self.market, seed, lively=lively)
        self._endless = demo
        self._held: list[tuple[InternetSlot, FixtMessage, Refuse]] = []

    def _add(self, firm: Profile, gateway: Gateway) -> None:
        accounts = [account for account in firm.accounts if account.exchange == "SSE"]
        pbus = frozenset({gateway.pbu, *(account.pbu for account in accounts if account.pbu)})
        self.slots[gateway.id] = InternetSlot(gateway, pbus)
        name = re.sub(r"[^\w ]", "", firm.name)[:40]
        party = EzdaParty(firm_of(gateway.trader), gateway.trader, name, account_name=name)
        numbers = frozenset(account.number for account in accounts)
        self.market.traders[gateway.trader] = InternetTrader(party, gateway.pbu, numbers)

    def advance(self) -> None:
        shared = self.market.shared
        state = PlatformState.OPEN if self._endless else self.market.plan.state(shared.moment)
        if shared.paused and state in _TAKING:
            state = PlatformState.BREAK
        if state == self.state:
            return
        self.state = state
        for slot in self.slots.values():
            if slot.session:
                slot.session.announce()
        held, self._held = self._held, []
        for request in held:
            self.submit(*request)
        if state == PlatformState.CLOSED:
            self._close()

    def simulate(self, now: float) -> None:
        if self.slots and self.state == PlatformState.OPEN:
            self.dealers.simulate(now)

    def submit(self, slot: InternetSlot, request: FixtMessage, refuse: Refuse) -> None:
        try:
            self._admit(slot, request)
        except RejectedError as error:
            refuse(error.refusal)
            return
        if self.state == PlatformState.PRE_OPEN:
            self._held.append((slot, request, refuse))
        else:
            enter(self.market, slot.gateway.pbu, request.name, request.fields)

    def _admit(self, slot: InternetSlot, request: FixtMessage) -> None:
        fields, own_id = request.fields, request.fields[ID_FIELDS[request.name]]
        require(self.state in _TAKING, RejectCode.NOT_OPEN)
        try:  # the codec reads leniently and writes strictly
            compose(request.name, stated(fields))
        except InputError:
            raise RejectedError(RejectCode.MALFORMED) from None
        require(re.fullmatch("[0-9A-Za-z ]+", own_id), RejectCode.MALFORMED)
        require(fields["ApplID"] in ROUTES[request.name][1].split(), RejectCode.BUSINESS)
        if request.name not in ("IOI", "TradeCaptureReport"):
            require(fields["SecurityID"] in self.market.shared.bonds, RejectCode.SECURITY)
        require(fields["BizPbu"] in slot.pbus, RejectCode.PBU)
        require((fields["BizPbu"], own_id) not in self.market.day.requests, RejectCode.DUPLICATE)

    def _close(self) -> None:
        """What is still live lapses without a report, and each stream ends."""
        market = self.market
        for order in list(market.day.live.values()):
            market.keep(order, "done" if order.message == "NewOrderSingle" else "cancelled")
        for pbu in {slot.gateway.pbu for slot in self.slots.values()}:
            stream = market.day.streams[pbu]
            if not stream or stream[-1][0] != END_OF_STREAM:
                end = {"GateWayPBU": pbu, "EndReportIndex": len(stream) + 1}
                market.report(pbu, "ExecRptEndOfStream", end)
