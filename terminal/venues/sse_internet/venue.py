"""SSE's internet trading platform as a `Venue`."""

import re
from collections.abc import Iterator
from datetime import datetime

from terminal.business.catalogue import Business
from terminal.model.orders import OrderFlags
from terminal.model.security import SecurityId
from terminal.profile import Account, Gateway
from terminal.refdata import traders
from terminal.refdata.calendar import time_number
from terminal.text import Problem, problem, quoted
from terminal.venues.common.orders import order_flags
from terminal.venues.common.venue import CancelTarget, Venue
from terminal.venues.sse_internet.deals import SENDER, named_bonds
from terminal.venues.sse_internet.decoder import FixtReportDecoder
from terminal.venues.sse_internet.frames import FixtFrames
from terminal.venues.sse_internet.session import FixtSession
from terminal.wire.fixt import fixt
from terminal.wire.layout import Fields

_REPEATED_IN_A_CANCEL = (
    *SENDER, "ApplID", "TrdType", "SecurityID", "Side", "CounterpartyTrader", "SellerTrader",
    "InterbankAccount", "TriPartyAccount", "TriPartyPbu",
)  # fmt: skip


class FixtVenue(Venue):
    session = FixtSession
    decoder = FixtReportDecoder
    frames = FixtFrames()
    REQUIRED_KEYS = ("sender_comp_id", "pbu", "trader")
    gateway_keys = frozenset({"sender_comp_id", "heartbeat_seconds", "trader"})

    @staticmethod
    def flags(business: Business | None, fields: Fields) -> OrderFlags:
        """It has no market orders, and OrdType Y is the taking of a quote."""
        return order_flags(business, fields | {"OrdType": ""})

    def standing_fields(self, business: Business, account: Account, gateway: Gateway) -> Fields:
        fields = super().standing_fields(business, account, gateway)
        fields.pop("OrderRestrictions", None)  # here it is no mark of programme trading
        return fields | {"Trader": gateway.trader}

    def cancel(self, order: CancelTarget) -> tuple[int, Fields]:
        business, asked = order.business, order.identity | order.fields
        if business and business.cancel_as:
            msg_type, own = business.message, business.cancel_as | {business.cancel_names: order.id}
        else:
            msg_type, own = self.entry.cancel_message, {"OrigClOrdID": order.id}
        layout = fixt().layout(msg_type)
        fields = {n: asked[n] for n in _REPEATED_IN_A_CANCEL if asked.get(n) and n in layout.fields}
        if business and "NoUnderlyings" in layout.groups:
            settled = {SecurityId.parse(security).code for security in order.settled_bonds}
            legs = [e for e in asked.get("NoUnderlyings", ()) if e["SecurityID"] not in settled]
            fields |= named_bonds(business, legs)
        return msg_type, fields | own

    def gateway_problems(self, gateway: Gateway) -> Iterator[Problem]:
        yield from super().gateway_problems(gateway)
        sender = fixt().field("SenderCompID")
        if found := sender.key_problem("sender_comp_id", gateway.sender_comp_id):
            yield found
        if not re.fullmatch(r"[0-9A-Za-z]{0,8}", gateway.pbu):
            yield problem("profile.bad_code", "pbu", value=quoted(gateway.pbu), size=8)
        if gateway.trader and not traders.ACCOUNT.fullmatch(gateway.trader):
            yield problem("fixt.bad_trader", "trader", value=quoted(gateway.trader))
        # An EzDataAccess version that was left in the profile would name a protocol without repo.
        if not re.fullmatch(r"|[2-9]\.[0-9]{2}", gateway.version):
            yield problem("fixt.bad_version", "version", value=quoted(gateway.version))

    def stamp(self, moment: datetime) -> int:
        return time_number(moment)

    def security_code(self, fields: Fields) -> str:
        """A bond trade has it in a group, where a repo has its collateral."""
        legs = () if fields.get("TrdType") else fields.get("NoUnderlyings")
        return super().security_code(legs[0] if legs else fields)
