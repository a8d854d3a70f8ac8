"""A profile's gateways, feeds and accounts: the keys that each takes, and its password."""

from collections.abc import Sequence

from terminal.model.security import Exchange
from terminal.net import passwords
from terminal.profile import Feed, Gateway, Profile
from terminal.venues.registry import feed_venue, venue_for, venue_of, venues


def foreign_keys(platform_id: str) -> set[str]:
    """The keys of a `[[gateway]]`, and "password", that this platform has no use for."""
    own = venue_of(platform_id)
    every = {key for venue in venues().values() for key in venue.gateway_keys}
    return every - own.gateway_keys | (set() if own.password else {"password"})


def foreign_feed_keys(exchange: Exchange) -> set[str]:
    """The keys of a `[[feed]]`, and "password", that this exchange has no use for."""
    return set() if feed_venue(exchange).password else {"password", "password_env"}


def foreign_account_keys(exchange: str) -> set[str]:
    """The keys of an `[[account]]` that this exchange has no use for."""
    return (
        {"member_id", "investor_type", "investor_id", "trader_code"} if exchange == "SSE" else set()
    )


def versions_of(platform_id: str) -> Sequence[str]:
    return venue_of(platform_id).versions


def check_password(entry: Gateway | Feed, typed: str) -> None:
    """Raises InputError if a logon could not carry it."""
    if field := venue_for(entry).password:
        field.check(typed)


def keep_password(
    profile: Profile,
    entry: Gateway | Feed,
    typed: str,
    old: Profile | None,
    was: Gateway | Feed | None,
) -> None:
    """Store the one that was typed, or else keep the one that it had before it was edited."""
    if typed:
        passwords.store_password(profile, entry, typed)
    elif old and was:
        passwords.carry_password(old, was, profile, entry)
