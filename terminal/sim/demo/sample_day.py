"""The simulator's market as the files of a real day, for the demo and for `hushen sim`."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from datetime import date
from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace

import resources
from terminal.files.exports.spreadsheets import write_csv
from terminal.files.imports.address_book import demo_dealers
from terminal.files.profiles.loading import SAMPLE_CLEARING, SAMPLE_OPENING, is_demo, sample_folder
from terminal.model.holdings import Opening
from terminal.model.numbers import (
    MONEY_DECIMALS,
    PRICE,
    PRICE_DECIMALS,
    QUANTITY,
    QUANTITY_DECIMALS,
    show,
)
from terminal.model.quotes import Quote
from terminal.profile import Profile
from terminal.refdata.bands import around
from terminal.refdata.calendar import moment_on
from terminal.refdata.master import SecurityMaster
from terminal.refdata.rules import Market
from terminal.refdata.securities import Investor, Member, Security
from terminal.refdata.traders import ListedTrader, firm_of
from terminal.sim.core.listings import SimListing, load_listings
from terminal.sim.demo.carried import carried_repos
from terminal.sim.demo.clearing_files import write_opening_files
from terminal.sim.demo.contracts import demo_contracts
from terminal.sim.demo.opening import demo_opening
from terminal.sim.demo.reference_files import usual_security, write_samples, write_snapshots
from terminal.sim.internet.records import account_of
from terminal.text import InputError

SNAPSHOT_SECONDS = 3
_LONGEST_YEARS = 30


def sample_securities(profile: Profile, day: date) -> list[Security]:
    """The simulator's listings, as the day's reference files describe them."""
    market, ratios = profile.market, demo_opening(profile, day).ratios
    listed = (
        _with_terms(usual_security(each.quote(day), day, market), each, day)
        for each in _listings(market)
    )
    return [replace(each, conversion_ratio=ratios.get(each.security)) for each in listed]


def _with_terms(usual: Security, listing: SimListing, day: date) -> Security:
    board, coupon = listing.board, listing.security.coupon
    tick = int(board.tick * PRICE) if board.tick else usual.tick
    limited = board.range in ("daily", "caged")
    band = around(usual.previous_close, board.percent, tick) if limited else None
    lower, upper = band or (0, 0)
    lot = {"buy_step": board.lot * QUANTITY, "minimum": board.lot * QUANTITY} if board.lot else {}
    described = replace(
        usual, tick=tick, lower_limit=lower, upper_limit=upper,
        unlimited=board.range == "none", government=board.range == "bond" and board.percent == 10,
        suspended=board.suspended, **lot,
    )  # fmt: skip
    if "szse:470" in board.businesses:  # a bond ETF, which its code does not tell
        return replace(described, day_trading=True)
    if listing.security.structure:
        return listing.security.structured(described, day)
    if coupon is None:
        return described
    start = listing.security.last_coupon(day)
    years = _years_left(coupon, listing.security.close, described.government)
    maturity = start.replace(year=start.year + years)
    return replace(described, coupon=coupon, interest_start=start, maturity=maturity, frequency=1)


def _years_left(coupon: Decimal, price: Decimal, government: bool) -> int:
    """Invented, so that the price lies near a gently rising curve of yields."""

    def distance(years: int) -> Decimal:
        roughly = (coupon + (100 - price) / years) / (100 + price) * 200
        curve = Decimal("1.4" if government else "1.8") + Decimal("0.16") * Decimal(years).sqrt()
        return abs(roughly - curve)

    return min(range(2, _LONGEST_YEARS + 1), key=distance)


def _listings(market: Market) -> list[SimListing]:
    return [*load_listings("SSE", market).values(), *load_listings("SZSE", market).values()]


def write_sample_day(profile: Profile, day: date) -> None:
    """Write the day's reference files and opening balances. Raises InputError if it cannot."""
    market, folder = profile.market, sample_folder(profile)
    listings = _listings(market)
    quotes = [listing.quote(day) for listing in listings]
    securities, opening = sample_securities(profile, day), demo_opening(profile, day)
    members = [
        Member(
            party.dealer, party.name,
            (Investor(party.investor_id, party.investor_name or party.name, party.investor_type),),
            {party.trader: party.name},
        )
        for party in demo_dealers("SZSE")
    ]  # fmt: skip
    for earlier in folder.glob("*[0-9][0-9][0-9]*"):
        earlier.unlink(missing_ok=True)
    write_samples(folder, day, quotes, securities, members, market, _traders(profile))
    units = {q.security: each.kind.unit for each, q in zip(listings, quotes, strict=True)}
    _write_opening(folder / SAMPLE_OPENING, opening, units)
    for earlier in (folder / SAMPLE_CLEARING).glob("*.*"):
        earlier.unlink(missing_ok=True)
    if is_demo(profile):  # any other profile's day goes on from its own journal
        master = SecurityMaster(market).extended(securities)
        repos = [c for c in demo_contracts(market, day) if c.business in ("sse:1142", "szse:300")]
        repos += carried_repos(profile, day)
        write_opening_files(folder / SAMPLE_CLEARING, profile, master, day, opening, repos)
        _write_valuations(folder / "valuation.csv", market.calendar.before(day))


def _write_valuations(path: Path, day: date) -> None:
    listed = resources.read_table("demo/opening.toml")["valuations"]
    rows = [{"security": name, "date": str(day)} | figures for name, figures in listed.items()]
    write_csv(path, ("security", "date", "clean", "duration"), rows, ("clean", "duration"))


def _traders(profile: Profile) -> list[ListedTrader]:
    """The profile's own, and the dealers'."""
    codes = {each.trader: "" for each in profile.gateways if firm_of(each.trader)}
    codes |= {account_of(each.dealer, each.trader): each.trader for each in demo_dealers("SSE")}
    return [ListedTrader(account, old, f"T{firm_of(account)}") for account, old in codes.items()]


def _write_opening(path: Path, opening: Opening, units: dict[str, str]) -> None:
    rows = [{"account": name, "cash": show(n, MONEY_DECIMALS)} for name, n in opening.cash.items()]
    rows += (
        {
            "account": each.account,
            "security": each.security,
            "unit": units[each.security],
            "position_side": each.side.value,
            "quantity": show(each.quantity, QUANTITY_DECIMALS),
            "available": show(each.available or 0, QUANTITY_DECIMALS),
            "in_pool": show(each.in_pool, QUANTITY_DECIMALS) if each.in_pool else "",
            "conversion_ratio": str(each.conversion_ratio or ""),
            "next_ratio": str(opening.next_ratios.get(each.security, "")),
            "cost": show(each.cost, PRICE_DECIMALS),
        }
        for each in opening.holdings
    )
    figures = ("quantity", "available", "in_pool", "conversion_ratio", "next_ratio", "cost", "cash")
    write_csv(path, ("account", "security", "unit", "position_side", *figures), rows, figures)


async def keep_snapshots(
    profiles: list[Profile], trade_date: date, read_quotes: Callable[[], list[Quote]]
) -> None:
    """Rewrite SSE's price files, as its market data gateway does."""
    while quotes := read_quotes():
        moment = moment_on(trade_date, quotes[0].time)
        for profile in profiles:
            day = sample_folder(profile), moment, quotes, profile.market
            with suppress(InputError):  # on Windows a reader may hold the file for a moment
                await asyncio.to_thread(write_snapshots, *day)
        await asyncio.sleep(SNAPSHOT_SECONDS)
