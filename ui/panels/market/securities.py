"""The board's tables of repo and of bonds."""

import time
from array import array
from collections.abc import Iterator
from functools import cache

import numpy as np

from terminal.client.market.prices import days_occupied
from terminal.model.security import SecurityId
from ui.panels.prices.columns import QuoteColumns
from ui.panels.prices.table import PriceTable
from ui.tables import columns as col
from ui.tables.slicing import SlicedJob
from ui.tables.table import FilterField
from ui.widgets.hub import Hub
from ui.widgets.look import tr

RELIST_SECONDS = 2
_ACTIVE = 10**9


class BoardTable(PriceTable):
    """The keyboard stays in it unless a price is clicked, or Enter pressed."""

    def take(self, security: str, column: int = -1) -> None:
        if column < 0 or column in (*self.bids, *self.offers):
            super().take(security, column)


class RepoTable(BoardTable):
    """Both exchanges' tenors. We borrow at the offer, and lend at the bid."""

    def __init__(self, hub: Hub) -> None:
        market, of = hub.profile.market, QuoteColumns(hub)
        days = cache(lambda security, day: days_occupied(market, security, day))
        columns = [
            of.name("GC000"),
            col.number(tr("board.days"), "000", lambda s: days(s, hub.book.trade_date)),
            of.best(tr("board.borrow"), "0.000", is_bid=False),
            of.best(tr("board.lend"), "0.000", is_bid=True),
            of.last("0.000"),
            of.basis_points(1),
            of.state(),
        ]
        super().__init__(hub, tr("family.repo"), columns, bids=[3], offers=[2])
        self.fill(sorted(market.repo, key=lambda each: market.repo[each].days))


class BondTable(BoardTable):
    """Every bond that a feed prices. Those that have been quoted or traded today come first."""

    step_rows = 40

    def __init__(self, hub: Hub) -> None:
        of = QuoteColumns(hub)
        columns = [
            of.code(),
            of.name(),
            of.best_size(tr("board.bid_size"), is_bid=True),
            of.best_yield(tr("board.bid_yield"), is_bid=True),
            of.best(tr("prices.bid_column"), is_bid=True),
            of.best(tr("prices.ask_column"), is_bid=False),
            of.best_yield(tr("board.ask_yield"), is_bid=False),
            of.best_size(tr("board.ask_size"), is_bid=False),
            of.last(),
            of.last_yield(),
            of.basis_points(2),
            of.state(),
        ]
        self._kinds = {name for name, k in hub.profile.market.kinds.items() if k.family == "bond"}
        super().__init__(
            hub, tr("family.bond"), columns, bids=range(2, 5), offers=range(5, 8),
            kinds=self._kinds, filter_field=FilterField(),
        )  # fmt: skip
        self.empty_text = tr("board.no_bonds")
        self._bonds: list[str] = []
        self._ranks = array("q")  # by code, less `_ACTIVE` once it has been quoted or traded
        self._shown_ranks = array("q")
        self._known, self._listed_at, self._listing = 0, -float("inf"), SlicedJob(self)
        self.subscription.changed.connect(self._relist_now_and_then)

    def _relist_now_and_then(self) -> None:
        """Not often, so that rows keep still."""
        is_due = not self._bonds or time.monotonic() - self._listed_at > RELIST_SECONDS
        if is_due and not self._listing.is_running:
            self._listed_at = time.monotonic()
            self._listing.start(self._relist())

    def _relist(self) -> Iterator[None]:
        quoted, bonds, ranks = self.hub.directory.quoted, self._bonds, self._ranks
        fresh, self._known = list(quoted)[self._known :], len(quoted)
        for security in fresh:
            if quoted[security].kind in self._kinds:
                code = SecurityId.parse(security).code
                bonds.append(security)
                rank = int(code) if code.isdecimal() else 0
                ranks.append(rank - _ACTIVE if quoted[security].volume else rank)
            yield
        for place, security in enumerate(bonds):
            quote = ranks[place] >= 0 and self.hub.replica.quotes.get(security)
            if quote and (quote.last or quote.bids or quote.asks):
                ranks[place] -= _ACTIVE
            if place % 500 == 0:
                yield
        if self.underMouse() and len(ranks) == len(self._shown_ranks):
            return  # a click may be coming
        if ranks != self._shown_ranks:
            self._shown_ranks = ranks[:]
            self.show_items(bonds, np.argsort(np.array(ranks), kind="stable"))
        elif self.rows.sort_column:
            self.rearrange()
