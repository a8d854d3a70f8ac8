"""A day's book read from its journal, with no gateway logged on. A desk's user fetches it first."""

import asyncio
import re
from collections.abc import Callable
from datetime import date
from pathlib import Path

from terminal.book.fold import Book, opening
from terminal.book.records import ContractsRegistered, MarkedUnknown
from terminal.client.api import Client
from terminal.client.presence import DeskView
from terminal.client.reach import connected
from terminal.engine.ipc.errors import EngineError
from terminal.files.day_files import day_master
from terminal.files.profiles.loading import SAMPLE_OPENING, expected_date, is_demo, sample_folder
from terminal.journal.carry import carried
from terminal.journal.database import journal_dates
from terminal.journal.replay import latest_date, read_day
from terminal.model.causes import UnknownCause
from terminal.model.numbers import plain
from terminal.net import channel
from terminal.profile import Profile
from terminal.refdata.master import SecurityMaster
from terminal.refdata.securities import Reference
from terminal.sim.demo.contracts import demo_contracts
from terminal.text import Message, refuse

Warn = Callable[[Message], None]


def command_master(profile: Profile) -> SecurityMaster:
    """The engine's securities, before it starts. The demo has no files until its first start."""
    if is_demo(profile) and not (sample_folder(profile) / SAMPLE_OPENING).exists():
        from terminal.sim.demo.sample_day import sample_securities

        listed = sample_securities(profile, expected_date(profile))
        return SecurityMaster(profile.market).extended(listed)
    return day_master(profile)


def book_today(profile: Profile) -> Book:
    """As an engine would open it now, but with nothing written."""
    today = expected_date(profile)
    if today in journal_dates(profile.folder):
        book = read_day(profile.folder, today)
        # The journal behind a gap may have been put back. A desk user's copies tell nothing of it.
        may_be_mended = book.contract_checks.gaps and not profile.is_remote
        if may_be_mended and (earlier := carried(profile, today, book.carried.source)):
            book.enter(earlier)
        return book
    book = Book(today)
    book.enter(opening(profile, today))
    if is_demo(profile):
        book.enter(ContractsRegistered(demo_contracts(profile.market, today)))
    if earlier := carried(profile, today):
        book.enter(earlier)
    return book


def current_book(profile: Profile, warn: Warn) -> Book:
    """Today's, which a desk's user first brings up to date."""
    fetch_journals(profile, None, warn)
    return book_today(profile)


async def engine_book(client: Client, profile: Profile) -> Book:
    """Of the day that the engine has open, or else of the one that it would open."""
    if (day := client.status.trade_date) is None:
        return await asyncio.to_thread(book_today, profile)
    await client.fetch(day)
    return await asyncio.to_thread(read_day, profile.folder, day)


def stored_book(profile: Profile, day: date | None, warn: Warn) -> Book | None:
    """Of that day, or of the latest. None while there is no journal."""
    folder = profile.folder
    fetch_journals(profile, day, warn)
    if day and day not in journal_dates(folder):
        raise refuse("cli.no_such_day", "--date", date=day, path=folder)
    if not (day := day or latest_date(folder)):
        return None
    book = read_day(folder, day)
    is_orphaned = book.unsettled and not (
        profile.is_remote or asyncio.run(channel.is_listening(folder))
    )
    return _with_unknowns(book) if is_orphaned else book


def ended_day(folder: Path, day: date) -> Book:
    return _with_unknowns(read_day(folder, day))


def _with_unknowns(book: Book) -> Book:
    """Where no engine serves the day, what is unanswered is unknown."""
    book.enter(MarkedUnknown(list(book.unsettled), UnknownCause.RESTART.say()))
    return book


def fetch_journals(profile: Profile, day: date | None, warn: Warn) -> DeskView | None:
    """For a desk's user: bring the copies of that day and the latest up to date. Gives the desk."""

    async def fetch() -> DeskView | None:
        async with connected("", profile) as client:
            days = await client.days()
            for each in days[-2:] if day is None else {day, *days[-1:]} & set(days):
                try:
                    await client.fetch(each)
                except EngineError as error:
                    if each == (day or days[-1]):
                        raise
                    warn(error.message)  # another day's damage must not hide this one
            return client.view

    return asyncio.run(fetch()) if profile.is_remote else None


def fetch_reference(profile: Profile, rows: object = "") -> Reference:
    """For a desk's user: the securities that the rows name, SSE's traders, and the checklist."""
    from terminal.client.transport.desk import DeskClient

    codes = list(set(re.findall(r"\b\d{5,8}\b", plain(str(rows)))))[:100_000]

    async def fetch() -> Reference:
        async with connected("", profile) as client:
            assert isinstance(client, DeskClient)
            page = await client.look(codes)
        listed = {each.security: each for each in page.securities}
        return Reference(securities=listed, checklist=page.checklist, traders=page.traders)

    return asyncio.run(fetch())
