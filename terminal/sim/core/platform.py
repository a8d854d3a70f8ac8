"""One platform: its state through the day, and the gate in front of its trading system."""

from terminal.business.catalogue import Business, catalogue
from terminal.sim.core.checks import CheckedRequest, check_request, is_cancel
from terminal.sim.core.matching_engine import MatchingEngine
from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.core.reports import Reports
from terminal.sim.core.timetable import Phase, PlatformState
from terminal.sim.szse.deals.checks import check_deal_request
from terminal.sim.szse.deals.dispatcher import DealDispatcher

ENDLESS_MOMENT = 37_800_000  # 10:30, where the demo's timetable stands still


class SimPlatform:
    def __init__(
        self, reports: Reports, login_pbus: list[str], *, endless: bool, background: bool
    ) -> None:
        self.reports = reports
        self.platform = reports.platform
        self.ledger = reports.ledger
        self.plan = reports.plan
        self.matcher = MatchingEngine(reports, endless=endless, background=background)
        self.desk: DealDispatcher | None = None  # SZSE's, once its members are known
        self.state = PlatformState.NOT_OPEN
        self.login_pbus = login_pbus
        self.request_types = {self.platform.venue.cancel_message} | {
            business.message
            for business in catalogue().businesses.values()
            if business.platform.venue is self.platform.venue
        }
        self._endless = endless
        self._held: list[CheckedRequest] = []

    def trading_session(self) -> tuple[int, int, int]:
        return self.plan.session(ENDLESS_MOMENT if self._endless else self.reports.moment)

    def advance(self, moment: int, phases: dict[str, Phase], *, paused: bool) -> None:
        self.reports.moment = moment
        state = PlatformState.OPEN if self._endless else self.plan.state(moment)
        if paused and state in (PlatformState.PRE_OPEN, PlatformState.OPEN):
            state = PlatformState.BREAK
        self.matcher.advance(phases)
        if self.desk:
            self.desk.advance(state)
        if state == self.state:
            return
        self.state = state
        held, self._held = self._held, []
        for request in held:
            self.submit(request)
        if state == PlatformState.CLOSED:
            self.matcher.expire()
            for pbu in self.login_pbus:
                self.reports.end_streams(pbu)

    def submit(self, request: CheckedRequest) -> None:
        try:
            business = self._admit(request)
        except RejectedError as refused:
            request.refuse(refused.refusal)
            return
        if self.state == PlatformState.PRE_OPEN:
            self._held.append(request)
        elif self.ledger.has_seen((request.pbu, request.client_id)):
            request.refuse(RejectCode.DUPLICATE)
        elif self.desk and business.deal:
            self.desk.receive(request)
        elif is_cancel(business, request):
            self.matcher.cancel(business, request)
        else:
            self.matcher.enter(business, request)

    def _admit(self, request: CheckedRequest) -> Business:
        require(self.state != PlatformState.CLOSED, RejectCode.CLOSED)
        require(self.state in (PlatformState.PRE_OPEN, PlatformState.OPEN), RejectCode.NOT_OPEN)
        business = require(catalogue().businesses.get(request.business_id), RejectCode.BUSINESS)
        require(business.platform is self.platform, RejectCode.PLATFORM)
        check = check_deal_request if self.desk and business.deal else check_request
        check(request, business, self.reports.listings)
        return business
