"""The `send` command: a basket from its file to its outcomes."""

import asyncio
import gc
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import click

from terminal.business.context import DealContext
from terminal.business.rows.build import refers_to_book
from terminal.cli.common import engine_of, profile_option, report_unready, wait_option
from terminal.cli.output import BAD_INPUT, DONE, UNSUCCESSFUL, print_lines, tell, tell_problems
from terminal.cli.receipts import (
    by_row,
    failure_of,
    print_orders,
    tell_cautions,
    tell_overlaps,
    tell_overridden,
    tell_warnings,
    went_well,
)
from terminal.cli.worked import attend, tell_paused
from terminal.client import Client, Consent, EngineError, OnOverlap, OverlapError, Receipt, Review
from terminal.client.journal.stored import book_today, command_master, engine_book, fetch_reference
from terminal.client.orders.baskets import PreparedBasket
from terminal.client.orders.dry_run import DryRun, run_dry
from terminal.files.imports.baskets import Numbered, read_basket
from terminal.files.profiles.loading import expected_date
from terminal.model.causes import DenyReason
from terminal.profile import Profile
from terminal.refdata.master import SecurityMaster
from terminal.text import InputError, Message, Problem, Words, refuse, say, system_language

LONG_FILE_BYTES = 100_000  # a shorter one is checked before any engine starts or logs on
# Rows that another row kept back are only counted, since they would bury the cause.
_HELD_BACK = {
    DenyReason.BASKET: "limit.held_back",
    DenyReason.BASKET_STOPPED: "basket.rest_not_sent",
}


@click.command()
@profile_option
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--yes", is_flag=True, help="Override soft limits, and confirm for production.")
@wait_option("Listen this many seconds more, for fills, and keep parent orders working.")
@click.option("--skip-sent", is_flag=True, help="Leave out rows that any basket has sent today.")
@click.option("--again", is_flag=True, help="Send every row, also those that were sent today.")
@click.option("--dry-run", is_flag=True, help="Send nothing, and print each message.")
@click.option("--split", is_flag=True, help="Send a row above the exchange's maximum in slices.")
def send(
    *,
    profile: Profile,
    file: Path,
    yes: bool,
    wait: float,
    skip_sent: bool,
    again: bool,
    dry_run: bool,
    split: bool,
) -> int:
    """Check a basket (CSV, XLSX or JSON lines), send it, and print one order per row."""
    if skip_sent and again:
        raise click.UsageError("give --skip-sent or --again, not both")
    on_overlap = OnOverlap.AGAIN if again else OnOverlap.SKIP_SENT if skip_sent else OnOverlap.STOP
    gc.disable()  # a long basket makes much that lasts and no garbage
    click.get_current_context().call_on_close(gc.enable)
    master = command_master(profile)
    lacks_yes = profile.environment == "production" and not (yes or _can_ask())

    def build(rows: Numbered) -> PreparedBasket:
        """What a row refers to may only arrive with the replay, so such a row is left out."""
        plain = [row for row in rows if not refers_to_book(row[1])]
        return PreparedBasket(plain, profile, DealContext(expected_date(profile), master), split)

    async def work(client: Client, rows: Numbered, basket: PreparedBasket) -> int:
        if len(basket.rows) < len(rows):
            await client.wait_for_gateways()
            replayed = (await engine_book(client, profile)).context(master)
            try:
                basket = PreparedBasket(rows, profile, replayed, split)
            except InputError:
                report_unready(client.status)  # it may be waiting on a gateway that is down
                raise
        told = tell_cautions(basket.cautions)
        await client.wait_for(basket.may_go)
        prompt = _Prompt(profile, told) if _can_ask() and not yes else None
        try:
            receipts = await client.send(
                basket.rows, prompt, basket=on_overlap, split=split, yes=yes, notes_denial=False
            )
        except OverlapError as error:
            tell_overlaps(error.problems)
            return BAD_INPUT
        if prompt is None:
            tell_warnings(receipts, told)
        else:
            receipts = receipts or prompt.sent_before
        failed = await _report(client, receipts, wait)
        has_repeats = any(receipt.repeated for receipt in receipts)
        is_unready = report_unready(client.status, basket.gateways)
        return UNSUCCESSFUL if is_unready and has_repeats else failed

    async def send_long() -> int:
        """The engine starts while the file is read, and builds the rows while the command does."""
        with ThreadPoolExecutor(1) as thread:
            reading = thread.submit(read_basket, file)
            building = thread.submit(lambda: build(reading.result()))
            try:
                async with engine_of(profile, adds_risk=True) as client:
                    rows = await asyncio.wrap_future(reading)
                    await client.prepare(rows, split=split)
                    return await work(client, rows, await asyncio.wrap_future(building))
            finally:
                building.result()  # a bad file is told as one, whatever became of the engine

    async def send_built(rows: Numbered, basket: PreparedBasket) -> int:
        async with engine_of(profile, adds_risk=True) as client:
            return await work(client, rows, basket)

    if _is_long(file) and not (dry_run or lacks_yes or profile.is_remote):
        return asyncio.run(send_long())
    rows = read_basket(file)
    if profile.is_remote and not dry_run:
        with suppress(EngineError):  # a bad file is still told as one
            master = SecurityMaster.of(profile.market, fetch_reference(profile, rows))
    if dry_run:
        book = book_today(profile) if any(refers_to_book(row) for _, row in rows) else None
        basket = PreparedBasket(rows, profile, book.context(master), split) if book else build(rows)
        return _print_dry_run(run_dry(profile, master, basket.drafts, book, on_overlap, yes=yes))
    basket = build(rows)
    if lacks_yes:
        raise refuse("cli.needs_yes")
    return asyncio.run(send_built(rows, basket))


def _is_long(file: Path) -> bool:
    try:
        return file.stat().st_size > LONG_FILE_BYTES
    except OSError:  # reading it says why
        return False


def _print_dry_run(run: DryRun) -> int:
    if run.overlaps:
        tell_overlaps(run.overlaps)
    elif run.repeated:
        tell(say("cli.already_sent", count=run.repeated))
    tell_warnings(run.receipts)
    tell_overridden(run.receipts)
    refusals = [Problem(each.reason, row=each.row) for each in run.receipts if each.reason]
    for refusal in refusals:
        tell(refusal)
    print_lines(run.messages)
    return BAD_INPUT if run.overlaps else UNSUCCESSFUL if refusals else DONE


def _can_ask() -> bool:
    return bool(sys.stdin and sys.stdin.isatty())


class _Prompt:
    """The confirmation at a terminal. It raises click.Abort if production's is declined."""

    def __init__(self, profile: Profile, told: set[Words]) -> None:
        self._profile, self._told = profile, told
        self.sent_before: list[Receipt] = []  # if that is all of the basket

    async def __call__(self, review: Review) -> Consent:
        if review.overlaps:
            raise OverlapError(*(Problem(reason, row=row) for row, reason in review.overlaps))
        if not review.fresh:
            self.sent_before = review.receipts
            return Consent.NO
        tell_warnings(review.fresh, self._told)
        is_production = self._profile.environment == "production"
        doubtful = Review([] if review.denials else [r for r in review.fresh if r.questions])
        tell_problems(by_row((review if is_production else doubtful).markets))
        tell_problems(by_row(doubtful.soft_limits))
        overrides = doubtful.soft_limits and await _confirmed(say("limit.question"))
        question = say("cli.confirm_production", count=len(review.fresh), name=self._profile.name)
        if is_production and not await _confirmed(question):
            raise click.Abort
        return Consent.YES if overrides else Consent.WITHIN_LIMITS


async def _confirmed(question: Message) -> bool:
    return await asyncio.to_thread(click.confirm, question.text(system_language()), err=True)


async def _report(client: Client, receipts: list[Receipt], wait: float) -> int:
    tell_overridden(receipts)
    if repeated := sum(receipt.repeated for receipt in receipts):
        tell(say("cli.already_sent", count=repeated))
    settled = await attend(client, receipts, wait)
    for first, receipt in zip(receipts, settled, strict=True):
        if not (went_well(receipt) or receipt.code in _HELD_BACK):
            tell(Problem(failure_of(receipt), row=first.row))
    for code, phrase in _HELD_BACK.items():
        if count := sum(receipt.code == code for receipt in settled):
            tell(say(phrase, count=count))
    return max(tell_paused(settled), print_orders(settled))
