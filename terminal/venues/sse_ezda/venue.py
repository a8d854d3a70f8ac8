"""SSE's fixed-income gateway, EzDataAccess, as a `Venue`."""

import re
from collections.abc import Iterator

from terminal.profile import Gateway
from terminal.text import Problem, not_a_choice, problem, quoted
from terminal.venues.common.venue import CancelTarget, Venue
from terminal.venues.sse_ezda.decoder import EzdaReportDecoder
from terminal.venues.sse_ezda.frames import EzdaFrames
from terminal.venues.sse_ezda.session import EzdaSession
from terminal.wire.layout import Fields
from terminal.wire.step_layout import VERSIONS


class EzdaVenue(Venue):
    session = EzdaSession
    decoder = EzdaReportDecoder
    frames = EzdaFrames()
    REQUIRED_KEYS = ("dealer", "trader", "pbu")
    gateway_keys = frozenset({"dealer", "trader", "poll_seconds"})
    versions = VERSIONS
    polls = True
    resends = times_acknowledgements = states_pbu = False

    def cancel(self, order: CancelTarget) -> tuple[int, Fields]:
        assert order.business is not None and order.business.deal is not None
        # The cancel of what cannot be withdrawn is only ever journalled, as denied.
        quote_type, asked = order.business.deal.withdraw or order.business.message, order.fields
        return quote_type, {
            "QuoteType": quote_type,
            "IOIRefID" if "IOIID" in asked else "OrigClOrdID": order.id,
            "SecurityID": (asked.get("NoUnderlyings") or [asked])[0].get("SecurityID", ""),
            **{name: asked.get(name, "") for name in ("Side", "Dealer", "Trader")},
        }

    def gateway_problems(self, gateway: Gateway) -> Iterator[Problem]:
        if gateway.version not in ("", *VERSIONS):
            yield from not_a_choice(gateway.version, VERSIONS, "version").problems
        yield from super().gateway_problems(gateway)
        for key, size in (("dealer", 3), ("trader", 6), ("pbu", 5)):
            if not re.fullmatch(f"[0-9A-Za-z]{{0,{size}}}", value := getattr(gateway, key)):
                yield problem("profile.bad_code", key, value=quoted(value), size=size)
