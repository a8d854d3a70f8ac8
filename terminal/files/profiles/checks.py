"""What can be wrong in a profile whose keys all have the right types."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from terminal.business.catalogue import catalogue
from terminal.profile import (
    RESERVED_NAMES,
    Account,
    Desk,
    Feed,
    Gateway,
    Limits,
    Profile,
    User,
    is_loopback,
    split_address,
)
from terminal.refdata.calendar import TRADING_YEARS
from terminal.refdata.names import read_security
from terminal.text import InputError, Problem, not_a_choice, problem, quoted
from terminal.venues.registry import feed_venue, venue_of, venues

Entry = TypeVar("Entry", Gateway, Account, Feed, User)


def profile_problems(profile: Profile, *, has_limits: bool) -> Iterator[Problem]:
    if not (profile.gateways or profile.feeds or profile.is_remote):
        yield problem("profile.no_connection", "gateway")
    if profile.is_production and profile.trade_date:
        yield problem("profile.date_in_production", "trade_date")
    if profile.is_production and profile.gateways and not has_limits:
        yield problem("profile.limits_required", "limits")
    if profile.trade_date and profile.trade_date.year not in TRADING_YEARS:
        yield problem("profile.needs_date", "trade_date")
    for name, kind in profile.market.kinds.items():
        if kind.unit not in (units := catalogue().units):
            yield from not_a_choice(kind.unit, units, f"market.kinds.{quoted(name)}.unit").problems
    yield from _limits(profile.limits, "limits")
    yield from _limits(profile.soft_limits, "soft_limits")
    for exchange, business in profile.market.convertible_business.items():
        if business not in catalogue().businesses:
            key = f"market.convertible_business.{exchange}"
            yield problem("order.unknown_business", key, value=quoted(business))
    if desk := profile.desk:
        yield from _desk(desk)
        yield from _entries("desk.user", desk.users, _user, profile)
    yield from _entries("gateway", profile.gateways, _gateway, profile)
    yield from _entries("account", profile.accounts, _account, profile)
    yield from _entries("feed", profile.feeds, _feed, profile)


def _entries(
    section: str,
    listed: list[Entry],
    check: Callable[[Entry, Profile], Iterable[Problem]],
    profile: Profile,
) -> Iterator[Problem]:
    # Lights and passwords go by the id, so a feed cannot have a gateway's.
    taken = {gateway.id for gateway in profile.gateways if section == "feed"}
    for number, entry in enumerate(listed, 1):
        found = list(check(entry, profile))
        key, name = ("name", entry.name) if isinstance(entry, User) else ("id", entry.id)
        # Two users' profiles would be one file on Windows.
        if (folded := name.casefold() if isinstance(entry, User) else name) in taken:
            found.append(problem("profile.repeated", key, value=quoted(name)))
        taken.add(folded)
        yield from (Problem(each.message, f"{section}[{number}].{each.field}") for each in found)


def _limits(limits: Limits, section: str) -> Iterator[Problem]:
    yield from _restricted(limits, section)
    for codes in limits.unreadable_firms:
        key = f"{section}.counterparty_amounts"
        yield problem("limit.bad_counterparty", key, value=quoted(codes))


def _restricted(limits: Limits, section: str) -> Iterator[Problem]:
    """A name that cannot be read would never match, and so stop nothing."""
    for security in sorted(limits.restricted):
        try:
            read_security(security)
        except InputError as error:
            yield Problem(error.problems[0].message, f"{section}.restricted")


def _addresses(addresses: list[str], key: str = "addresses") -> Iterator[Problem]:
    for address in addresses:
        try:
            split_address(address)
        except ValueError:
            yield problem("profile.bad_address", key, value=quoted(address))


def _feed(feed: Feed, _: Profile) -> Iterator[Problem]:
    yield from _addresses(feed.addresses)
    yield from _addresses(feed.resend_addresses, "resend_addresses")
    yield from feed_venue(feed.exchange).problems(feed)


def _gateway(gateway: Gateway, _: Profile) -> Iterable[Problem]:
    found = list(_addresses(gateway.addresses))
    if gateway.platform in catalogue().platforms:
        found += venue_of(gateway.platform).gateway_problems(gateway)
    else:
        found += not_a_choice(gateway.platform, catalogue().platforms, "platform").problems
    return found or _cut_short(gateway, [gateway.platform])


def _account(account: Account, profile: Profile) -> Iterable[Problem]:
    found = [] if account.number else [problem("profile.bad_number", "number", value="")]
    found += venues()[account.exchange].account_problems(account)
    used = {gateway.platform for gateway in profile.gateways}
    own = (n for n, each in catalogue().platforms.items() if each.exchange == account.exchange)
    return found or _cut_short(account, (name for name in own if name in used))


def _cut_short(entry: Gateway | Account, platforms: Iterable[str]) -> Iterator[Problem]:
    """What a platform would read only the start of, and so take for another's."""
    for name in platforms:
        for key, size in catalogue().platforms[name].reads_only.items():
            if len(value := getattr(entry, key, "")) > size:
                yield problem("profile.bad_code", key, value=value, size=size)


def _desk(desk: Desk) -> Iterator[Problem]:
    optional = [("listen", desk.listen), ("metrics", desk.metrics)]
    named = [("addresses", each) for each in desk.addresses] + [one for one in optional if one[1]]
    for key, address in named:
        try:
            if not (is_loopback(address) or desk.authority or key == "metrics"):
                yield problem("desk.needs_tls", f"desk.{key}", address=address)
        except ValueError:
            yield problem("profile.bad_address", f"desk.{key}", value=quoted(address))
    if desk.authority:
        import ssl  # slow to import

        try:
            ssl.create_default_context(cadata=desk.authority)
        except (ssl.SSLError, TypeError, ValueError):
            yield problem("desk.bad_authority", "desk.authority")


def _user(user: User, profile: Profile) -> Iterator[Problem]:
    if RESERVED_NAMES.fullmatch(user.name):
        yield problem("desk.bad_name", "name", value=user.name)
    known = [account.id for account in profile.accounts]
    for name in user.accounts or ():
        if name not in known:
            listed = ", ".join(known)
            yield problem("order.unknown_account", "accounts", value=quoted(name), known=listed)
    if not re.fullmatch("[0-9A-Za-z]{0,8}", user.trader_code):
        yield problem("profile.bad_code", "trader_code", value=quoted(user.trader_code), size=8)
    if user.sse_trader and all(each.trader != user.sse_trader for each in profile.gateways):
        yield problem("desk.no_such_trader", "sse_trader", value=quoted(user.sse_trader))
    yield from _restricted(user.limits, "limits")  # an unreadable firm denies that user's deals
