"""Reports about what the member did elsewhere: a burst of orders, and repos of earlier days."""

from collections.abc import Iterable
from random import Random

from terminal.business.catalogue import catalogue
from terminal.model.security import SecurityId
from terminal.profile import Account, Profile
from terminal.sim.core.listings import SimListing
from terminal.sim.core.order_book import RestingOrder
from terminal.sim.core.platform import SimPlatform
from terminal.sim.core.timetable import PlatformState
from terminal.sim.szse.reports import SzseReports
from terminal.wire.layout import Fields

MOST_ORDERS = 100_000
SLICE = 200  # orders made at a time
MATURING = (("131810", 1_8200, 20_000_000), ("131801", 1_9150, 5_000_000))  # code, rate, yuan


class Burst:
    """Filled external orders, made on the first gateway with a quoted market and an account."""

    def __init__(self, profile: Profile, hosts: Iterable[SimPlatform], random: Random) -> None:
        self._random = random
        self._left = 0
        self._host: SimPlatform | None = None
        self._templates: list[tuple[SimListing, Fields]] = []
        for host in sorted(hosts, key=lambda host: host.platform.id != "sse-bond"):
            if (account := _first_account(profile, host)) and (quoted := host.matcher.quoted):
                self._templates = [(each, _template(each, host, account)) for each in quoted]
                self._host = host
                break

    @property
    def pending(self) -> bool:
        return bool(self._left and self._host and self._host.state == PlatformState.OPEN)

    def request(self, orders: int) -> None:
        self._left = min(MOST_ORDERS, self._left + max(0, orders))

    def make_slice(self) -> None:
        if self._host and self.pending:
            count = min(SLICE, self._left)
            self._left -= count
            for _ in range(count):
                self._host.matcher.fill_whole(self._order(self._host))

    def _order(self, host: SimPlatform) -> RestingOrder:
        listing, template = self._random.choice(self._templates)
        ledger, pbu = host.ledger, template[host.platform.venue.pbu_field]
        number = ledger.next_serial()
        while ledger.has_seen((pbu, f"zz{number:08d}")):
            number = ledger.next_serial()
        least = listing.scale.wire_quantity(listing.kind, listing.kind.minimum)
        own = {
            "ClOrdID": f"zz{number:08d}",
            "Side": "1" if self._random.random() < 0.5 else "2",
            "Price": listing.book.last or listing.close,
            "OrderQty": least * self._random.randint(1, 10),
        }
        return host.matcher.new_order(
            listing.board.book, host.login_pbus[0], template | own, number
        )


def announce_maturities(profile: Profile, host: SimPlatform) -> None:
    """Start a new day on SZSE's fixed-income platform with the repos that mature on it."""
    reports, account = host.reports, _first_account(profile, host)
    if not (host.platform.id == "szse-fixed-income" and account):
        return
    assert isinstance(reports, SzseReports)
    for code, rate, yuan in MATURING:
        listing = reports.listings[code]
        quantity = listing.scale.wire_quantity(listing.kind, yuan)
        fill = {"ClOrdID": f"zzR{code}0", "Side": "2", "LastPx": rate}
        fill |= {"LastQty": quantity, "CumQty": quantity}
        days = profile.market.repo[SecurityId("SZSE", code).symbol].days
        reports.repo_matured(host.login_pbus[0], _template(listing, host, account) | fill, days)


def _first_account(profile: Profile, host: SimPlatform) -> Account | None:
    """None also where no gateway leads to the platform."""
    own = (each for each in profile.accounts if each.exchange == host.platform.exchange)
    return next(own, None) if host.login_pbus else None


def _template(listing: SimListing, host: SimPlatform, account: Account) -> Fields:
    business = catalogue().businesses[listing.board.book]
    venue = business.platform.venue
    own = {field: getattr(account, key) for field, key in venue.account_fields.items()}
    return {
        **venue.fixed,
        **{field: value for field, value in own.items() if value},
        **business.fixed,
        venue.business_field: business.code,
        venue.pbu_field: account.pbu or host.login_pbus[0],
        "SecurityID": listing.code,
        "OrdType": "2",
        "TimeInForce": "0",
        "CashMargin": "1",
    }
