"""Commands that only look: sync, status, export and businesses."""

from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import click
import msgspec

from terminal.book.fold import Book
from terminal.book.reports.tables import TABLES, table_rows
from terminal.business.catalogue import catalogue
from terminal.business.examples import example_row
from terminal.cli.common import (
    date_option,
    engine_of,
    profile_option,
    report_contracts,
    report_gaps,
    report_unready,
)
from terminal.cli.output import DONE, UNSUCCESSFUL, print_bytes, print_lines, print_results, tell
from terminal.client import GatewayStatus
from terminal.client.journal.stored import stored_book
from terminal.client.market.quotes import WAIT_SECONDS, QuoteReader
from terminal.client.reach import feed_link
from terminal.files.exports.day_workbook import export_table
from terminal.files.exports.spreadsheets import check_target
from terminal.files.profiles.loading import DEMO, load_profile
from terminal.files.text_files import written_whole
from terminal.marketdata.cache import why_not_live
from terminal.marketdata.subscriber import MarketData
from terminal.model.feeds import FeedState, FeedStatus
from terminal.profile import Profile
from terminal.refdata.calendar import beijing_now
from terminal.text import refuse, say


@click.command()
@profile_option
async def sync(profile: Profile) -> int:
    """Log on, catch up with every stream, and log out."""
    if not profile.gateways:
        raise refuse("quotes.only_feeds")
    async with engine_of(profile) as client:
        await client.wait_for_gateways(GatewayStatus.is_decided)
        now = client.status
        print_results(
            {"gateway": gateway.id, **msgspec.structs.asdict(stream)}
            for gateway in now.gateways
            for stream in gateway.streams
        )
        if now.disk:
            tell(now.disk)
        return UNSUCCESSFUL if report_unready(now) or now.disk else DONE


@click.command()
@profile_option
async def status(profile: Profile) -> int:
    """Print one line per gateway, and then one per feed."""

    def is_known(gateway: GatewayStatus) -> bool:
        return bool(gateway.state) or gateway.has_answered()

    async with engine_of(profile) as client:
        market = MarketData(feed_link(profile) if profile.feeds or profile.is_remote else None)
        async with market.running():
            await client.wait_for_gateways(is_known)
            feeds = await QuoteReader(market, profile).feeds(WAIT_SECONDS)
        now = client.status
        gateways = [
            {
                "gateway": gateway.id,
                "connected": gateway.connected,
                "state": gateway.state if gateway.connected else "disconnected",
                "address": gateway.address,
                "halted": now.halted,
                "reason": gateway.reason.text() if gateway.reason else "",
            }
            for gateway in now.gateways
        ]
        print_results([*gateways, *(_feed_view(feed, now.halted) for feed in feeds)])
        down = {gateway.id for gateway in now.gateways if not gateway.connected}
        is_unready = bool(down) and report_unready(now, down)
        unfed = [why_not_live(feed) for feed in feeds if feed.state is not FeedState.LIVE]
        if market.link and not (feeds or market.is_answered):
            unfed = [market.fault or say("quotes.no_answer")]
        for cause in unfed:
            tell(cause)
        return UNSUCCESSFUL if is_unready or unfed else DONE


def _feed_view(feed: FeedStatus, halted: bool) -> dict[str, object]:
    """With a gateway's keys, so that one reader takes both."""
    return {
        "gateway": feed.id,
        "connected": feed.state in (FeedState.LIVE, FeedState.SILENT),
        "state": feed.state,
        "address": feed.address,
        "halted": halted,
        "reason": feed.problem.text() if feed.problem else "",
        "feed": feed.exchange,
    }


@click.command()
@click.argument("table", type=click.Choice(list(TABLES)))
@profile_option
@date_option
@click.option("--format", "form", type=click.Choice(["jsonl", "csv", "xlsx"]),
              help="By default JSON lines, or what --output ends in.")  # fmt: skip
@click.option("--output", type=click.Path(dir_okay=False, path_type=Path), metavar="F")
def export(
    table: str, profile: Profile, day: datetime | None, form: str | None, output: Path | None
) -> int:
    """Print a table of a day. It reads the journal only, also beside a running engine."""
    if output:
        check_target(output, "--output")
        form = form or {".csv": "csv", ".xlsx": "xlsx"}.get(output.suffix.lower())
    elif form == "xlsx":
        raise refuse("closing.needs_output", "--format")
    if (book := stored_book(profile, day and day.date(), tell)) is None:
        tell(say("cli.no_journal", path=profile.folder))
        book = Book(beijing_now().date())
    if form in ("csv", "xlsx") and output:
        export_table(book, table, form, output)
    elif form == "csv":
        with TemporaryDirectory() as scratch:
            export_table(book, table, form, path := Path(scratch, "export.csv"))
            with path.open("rb") as lines:
                print_bytes(line.removesuffix(b"\n") for line in lines)
    elif output is None:
        (print_lines if form else print_results)(table_rows(book, table))
    else:
        with written_whole(output) as file:
            file.writelines(msgspec.json.encode(row) + b"\n" for row in table_rows(book, table))
    if table in ("contracts", "maturities"):
        return report_contracts(book)
    report_gaps(book.contract_checks.gaps)
    return DONE


@click.command()
def businesses() -> None:
    """Print one line per business, each with a basket row that the demo accepts."""
    demo = load_profile(DEMO)
    print_results(
        {
            "id": business.id,
            "platform": business.platform_id,
            "name_zh": business.name[0],
            "name_en": business.name[1],
            "example": example_row(business, demo),
        }
        for business in catalogue().businesses.values()
    )
