"""A dry run: a basket's messages and findings, with no engine and no order gateway."""

import asyncio
from collections.abc import Iterator
from datetime import datetime
from itertools import chain
from typing import NamedTuple

from terminal.book.fold import Book, opening
from terminal.book.records import ContractsRegistered, OnOverlap, Requested, SecurityDefinitions
from terminal.business.rows.worked import resized
from terminal.client.journal.stored import book_today
from terminal.engine.ipc.messages import Receipt
from terminal.engine.routing.baskets import BasketHistory, overlap_problems
from terminal.engine.routing.drafts import RequestDraft, keyed
from terminal.engine.routing.row_identity import row_identity
from terminal.engine.routing.turns import in_turns
from terminal.files.day_files import open_from_files
from terminal.files.imports.firms import KnownFirms
from terminal.files.profiles.loading import is_demo
from terminal.marketdata.current import CurrentPrices, standing_interest
from terminal.marketdata.local import local_link
from terminal.marketdata.subscriber import MarketData
from terminal.model.numbers import QUANTITY
from terminal.model.status import Outcome
from terminal.net import channel
from terminal.profile import Profile
from terminal.refdata.calendar import beijing_now
from terminal.refdata.master import SecurityMaster
from terminal.risk.candidate import RiskContext
from terminal.risk.pretrade import EVERY_LIMIT, RiskVerdict, verdicts
from terminal.risk.securities_read import prices_read
from terminal.text import Problem
from terminal.venues.registry import venue_of


class DryRun(NamedTuple):
    overlaps: tuple[Problem, ...]
    repeated: int  # rows that have been sent already
    receipts: list[Receipt]
    messages: Iterator[dict[str, object]]


def run_dry(
    profile: Profile,
    master: SecurityMaster,
    drafts: list[RequestDraft],
    book: Book | None,
    on_overlap: OnOverlap,
    *,
    yes: bool,
) -> DryRun:
    """`book` is today's, where a row refers to it. Without it the limits see an empty day."""
    stored = book or book_today(profile)
    identities = [row_identity(draft.entry) for draft in drafts]
    *_, plan = BasketHistory(stored).planning(drafts, identities, on_overlap, "")
    overlaps = overlap_problems(plan, drafts)
    if on_overlap == OnOverlap.SKIP_SENT:
        drafts = [draft for place, draft in enumerate(drafts) if place not in plan.sent]
    receipts = _checked(profile, master, drafts, book or _empty_day(profile, stored), yes)
    return DryRun(overlaps, len(plan.sent), receipts, chain.from_iterable(map(_as_sent, drafts)))


def _empty_day(profile: Profile, today: Book) -> Book:
    """With no order, but with the opening figures and the open contracts."""
    book = Book(today.trade_date)
    book.enter(opening(profile, book.trade_date))
    book.enter(ContractsRegistered(list(today.contracts.open)))
    book.positions.open_with(today.positions.opening, today.positions.source)
    return book


async def _verdicts(
    profile: Profile, master: SecurityMaster, entries: list[Requested], book: Book
) -> list[RiskVerdict]:
    """On this machine's own sources of prices: a desk is not asked."""
    is_off = is_demo(profile) and not await channel.is_listening(profile.folder)
    market = MarketData(None if is_off else local_link(profile))  # its engine runs the demo's
    known, day = KnownFirms(profile), book.trade_date
    firms = known.current()
    market.watch("any order", standing_interest(profile))
    async with market.running(), market.watching(prices_read(entries, book)):
        prices = CurrentPrices(market, day, datetime.combine(day, beijing_now().timetz()))
        context = RiskContext(
            master, quote=prices.quote, firms=firms, address_book_fault=known.fault,
            why_stale=prices.why_stale, public=prices.public,
        )  # fmt: skip
        found = verdicts(book, profile, context, entries)
        return [verdict async for verdict in in_turns(found)]  # or its prices would go stale


def _checked(
    profile: Profile, master: SecurityMaster, drafts: list[RequestDraft], book: Book, yes: bool
) -> list[Receipt]:
    open_from_files(book, profile, master)
    book.enter(
        SecurityDefinitions([own for d in drafts if (own := master.get(d.instruction.security))])
    )
    found = asyncio.run(_verdicts(profile, master, list(keyed(drafts, "dry-run")), book))
    return [
        Receipt(
            "", Outcome.CLEAR, {}, verdict.stops([EVERY_LIMIT] if yes else []),
            questions=verdict.questions if yes else [],
            unchecked=verdict.unchecked, cautions=list(draft.instruction.cautions), row=draft.row,
        )
        for draft, verdict in zip(drafts, found, strict=True)
    ]  # fmt: skip


def _as_sent(draft: RequestDraft) -> Iterator[dict[str, object]]:
    """Its message, or those of a parent's children."""
    entry, gateway = draft.entry, draft.instruction.gateway
    venue, whole = venue_of(entry.platform), (draft.instruction.size or 0) * QUANTITY
    children = (
        [resized(entry.fields, whole, n) for n in entry.algo.sizes(whole)] if entry.algo else []
    )
    for fields in children or [entry.fields]:
        view = venue.frames.view(venue.encode(gateway, entry.msg_type, fields))
        yield {"gateway": gateway.id, "msg_type": view["msg_type"], "fields": view["fields"]}
