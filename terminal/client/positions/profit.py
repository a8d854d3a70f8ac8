"""Profit and risk at live prices, kept up in slices so that no window stalls."""

import asyncio
import time
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.positions.marks import MarkSource
from terminal.book.positions.profit import ProfitSheet
from terminal.book.positions.profit_totals import BUCKETS, ProfitLine, ProfitTotals, leverage
from terminal.client.market.prices import is_stale
from terminal.client.replica import BookReplica
from terminal.files.imports.valuations import read_valuations
from terminal.marketdata.messages import Update
from terminal.marketdata.subscriber import Interest
from terminal.model.marks import VendorMark
from terminal.model.money import Currency
from terminal.refdata.master import SecurityMaster
from terminal.text import refuse

SLICE_SECONDS = 0.008
LINES_A_STEP = 25


class HeadlineProfit(NamedTuple):
    """Of the positions that are priced in yuan. None where nothing is known."""

    day_profit: int | None
    dv01: int | None
    unmarked: int
    incomplete: int  # other positions of whose profit or DV01 a part is unknown


class LiveProfit:
    """A replica's sheet. It works only after it has been read, and subscribes to what is held."""

    def __init__(self, replica: BookReplica) -> None:
        self._replica = replica
        self._sheet: ProfitSheet | None = None
        self._watched: tuple[int, int] | None = None
        self._is_working = False
        replica.market.listeners.append(self._on_prices)

    @property
    def master(self) -> SecurityMaster:
        """That of the day's files, else the journal's."""
        heard, book = self._replica.heard, self._replica.book
        has_files = heard.reference.securities and heard.reference.trade_date == book.trade_date
        return heard.master if has_files else book.master

    def sheet(self) -> ProfitSheet:
        """As it stands after one slice of work. The rest follows between other events."""
        replica, book, master, sheet = self._replica, self._replica.book, self.master, self._sheet
        if sheet is None or sheet.book is not book or sheet.master is not master:
            sheet = self._sheet = ProfitSheet(book, master, replica.todays_quote)
        if not self._is_working:
            self._work()
        return sheet

    def _work(self) -> None:
        sheet = self._sheet
        assert sheet is not None
        end, self._is_working = time.monotonic() + SLICE_SECONDS, False
        while not sheet.update(LINES_A_STEP):
            if time.monotonic() > end:
                self._is_working = True
                asyncio.get_event_loop().call_later(SLICE_SECONDS, self._work)
                break
        if (held := (id(sheet.by_security), len(sheet.by_security))) != self._watched:
            self._watched = held
            self._replica.market.watch(self, Interest(list(sheet.by_security)))

    def _on_prices(self, update: Update) -> None:
        if self._sheet:
            self._sheet.reprice([*(quote.security for quote in update.quotes), *update.lost])


def headline(sheet: ProfitSheet) -> HeadlineProfit:
    """Cheap enough to be read several times a second."""
    total = sheet.total(lambda key: key.currency is Currency.CNY)
    if not sheet.is_complete or not (total.lines or sheet.book.positions.stocked):
        return HeadlineProfit(None, None, 0, 0)
    incomplete = max(total.incomplete, total.unrisked - total.unmarked)
    return HeadlineProfit(
        total.known("day_profit"), total.known("dv01"), total.unmarked, incomplete
    )


class AccountProfit(NamedTuple):
    account: str
    currency: Currency
    totals: ProfitTotals
    net_assets: int | None
    debt: int

    @property
    def leverage(self) -> Decimal | None:
        return leverage(self.net_assets, self.debt)


def by_account(sheet: ProfitSheet) -> list[AccountProfit]:
    positions, rows = sheet.book.positions, []
    for (account, currency), totals in sheet.totals_by(lambda k: (k.account, k.currency)).items():
        cash = positions.cash(account, currency)
        net = totals.net_assets(cash) if account in positions.stocked else None
        rows.append(AccountProfit(account, currency, totals, net, totals.debt(cash)))
    return rows


def by_bucket(sheet: ProfitSheet) -> list[tuple[str, ProfitTotals]]:
    """The bonds, by years to maturity."""
    sums = sheet.totals_by(lambda key: (key.bucket, key.currency))
    found = ((name, sums[name, Currency.CNY]) for name in BUCKETS)
    return [(name, totals) for name, totals in found if totals.lines or name != "?"]


def by_currency(lines: Iterable[ProfitLine]) -> dict[Currency, ProfitTotals]:
    sums = defaultdict[Currency, ProfitTotals](ProfitTotals)
    for line in lines:
        sums[line.currency].add(line)
    return dict(sorted(sums.items()))


def stale_marks(replica: BookReplica, lines: Iterable[ProfitLine]) -> int:
    """How many are at a last price whose feed has dropped or fallen silent."""
    count, verdicts = 0, dict[object, bool]()
    for line in lines:
        if line.mark.source is MarkSource.LAST:
            quote = replica.quotes.get(line.security)
            if (source := quote and (quote.feed, quote.connection, quote.day)) not in verdicts:
                verdicts[source] = is_stale(replica, line.security)
            count += verdicts[source]
    return count


async def held_valuations(path: Path, book: Book, master: SecurityMaster) -> list[VendorMark]:
    """A valuation file's rows on what is held. Raises InputError."""
    found = await asyncio.to_thread(read_valuations, path, master, book.trade_date)
    held = {security for _, security in book.costs.held()}
    if not (wanted := [each for each in found if each.security in held]):
        raise refuse("valuation_file.none_held")
    return wanted
