"""One platform's negotiated business: it routes each request, and runs scheduled tasks."""

from random import Random

from terminal.sim.core.checks import CheckedRequest
from terminal.sim.core.timetable import PlatformState
from terminal.sim.szse.deals.auctions import Auctions
from terminal.sim.szse.deals.context import DealServices, business_of
from terminal.sim.szse.deals.dealers import Dealers
from terminal.sim.szse.deals.demo_day import DemoDay
from terminal.sim.szse.deals.indications import receive_indication
from terminal.sim.szse.deals.inquiries import Inquiries
from terminal.sim.szse.deals.option_quotes import receive_option_quote
from terminal.sim.szse.deals.public_flow import PublicFlow
from terminal.sim.szse.deals.quotes import QuoteRules
from terminal.sim.szse.deals.records import DealParty, ScheduledTask
from terminal.sim.szse.deals.trade_reports import MERGED, SUBMIT, TradeReports
from terminal.wire.layout import Fields


class DealDispatcher:
    def __init__(self, services: DealServices, random: Random, *, lively: bool) -> None:
        self.services = services
        self._trade_reports = TradeReports(services)
        self._inquiries = Inquiries(services)
        self._quotes = QuoteRules(services, self._inquiries)
        self._auctions = Auctions(services)
        dealers = Dealers(services, random, lively=lively)
        self.visits = DemoDay(services, dealers, random)
        self.public_flow = PublicFlow(services, dealers, random)

    def receive(self, request: CheckedRequest) -> None:
        fields = request.fields
        merges = (fields["ApplID"], fields.get("TradeReportType")) == (MERGED, SUBMIT)
        sender = DealParty.of(request.login_pbu, fields, "Submitting" if merges else "")
        self.services.ledger.keep_id((request.pbu, request.client_id))
        self._act(request.msg_type, sender, fields)

    def advance(self, state: PlatformState) -> None:
        """Deadlines pass in any state; dealers wait for the platform, and give up at its close."""
        services, now = self.services, self.services.reports.moment
        for task in sorted(services.all(ScheduledTask), key=lambda task: task.due):
            is_deadline = task.kind in ("expiry", "allocation")
            set_back = now < task.made and not is_deadline
            if (task.due <= now or set_back) and (is_deadline or state == PlatformState.OPEN):
                services.ledger.drop_task(task)
                self._run(task)
            elif state == PlatformState.CLOSED:
                services.ledger.drop_task(task)

    def _run(self, task: ScheduledTask) -> None:
        if task.sender:
            self._act(business_of(task.fields["ApplID"]).message, task.sender, task.fields)
        elif task.kind == "expiry":
            self._inquiries.expire(task.subject)
        elif task.kind == "allocation":
            self._auctions.close(task.subject)
        else:
            self.visits.pay(task.subject)

    def _act(self, msg_type: int, sender: DealParty, fields: Fields) -> None:
        match msg_type % 100:
            case 3:
                self._trade_reports.receive(sender, fields)
            case 5 if fields["ApplID"] == "041":
                receive_option_quote(self.services, sender, fields)
            case 5:
                self._quotes.receive_quote(sender, fields)
            case 7:
                self._auctions.cancel(sender, fields)
            case 9:
                receive_indication(self.services, sender, fields)
            case 10:
                self._quotes.receive_reply(sender, fields)
            case 17:
                self._inquiries.receive(sender, fields)
            case _:
                self._auctions.receive(sender, fields)
