"""Marks in the journal, and who is told of them."""

from decimal import Decimal

import pytest

from terminal.book import records
from terminal.book.fold import Book
from terminal.book.reports.views import pnl_views
from terminal.desk.account_journal import AccountJournal
from terminal.engine import marking
from terminal.engine.scope import AccountScope
from terminal.journal.replay import read_day
from terminal.model.holdings import Holding, Opening
from terminal.model.marks import Cost, MarketMark, VendorMark
from terminal.text import InputError
from tests.book.desk import PROFILE
from tests.support.desk import until
from tests.support.feeds import LoopbackFeed, sse_snapshot
from tests.support.gateway import DAY, NEXT_DAY

OWN, OTHER = "019547.SH", "019601.SH"
HELD = Opening((Holding("prop-sh", OWN, 10**9, None, 99_00000),))


async def test_an_export_needs_no_feed_and_has_the_last_price_before_the_stop(desk):
    desk.settings["trade_date"] = str(DAY)
    await desk.gateway()
    with LoopbackFeed("SSE", sse_snapshot(close="100", last="103")) as feed:
        desk.feeds = [feed]
        await desk.start()
        desk.engine.load_balances(records.OpeningBalances("opening.csv", HELD), "li")
        await until(lambda: desk.book.marks.market)
        prices = desk.engine.reference_data.prices
        async with prices.watching([OWN]):
            feed.send(sse_snapshot(close="100", last="101"))
            await until(lambda: prices.quotes[OWN].last == 101_00000)
        await desk.stop()
    (row,) = pnl_views(read_day(desk.folder, DAY))
    assert (row["mark"], row["unrealised"], row["day_price"]) == ("101.00", "20000.00", "10000.00")


async def test_the_profiles_valuation_file_is_followed_and_a_stale_one_is_named(desk, monkeypatch):
    monkeypatch.setattr(marking, "LOOK_SECONDS", 0.02)
    desk.settings |= {"trade_date": str(DAY), "files.valuation_file": "valuation.csv"}
    desk.home.mkdir(parents=True, exist_ok=True)
    path, text = desk.home / "valuation.csv", f"security,clean,date\n{OWN},102,%s\n{OTHER},99,%s\n"
    path.write_text(text % (("2020-01-02",) * 2))
    await desk.gateway()
    await desk.start()
    desk.engine.load_balances(records.OpeningBalances("opening.csv", HELD), "li")
    await until(lambda: any("it is of 2020-01-02" in n.message.text() for n in desk.book.notices))
    assert not desk.book.marks.vendor
    path.write_text(text % (DAY, DAY) + "\n")
    await until(lambda: desk.book.marks.vendor)
    assert list(desk.book.marks.vendor.values()) == [VendorMark(OWN, DAY, 102_00000)]
    with pytest.raises(InputError, match=str(NEXT_DAY)):
        desk.engine.load_valuations("late.csv", [VendorMark(OWN, NEXT_DAY, 1)], "li")


async def test_one_days_valuation_file_is_enough_and_the_other_is_not_missed(desk):
    desk.settings |= {"trade_date": str(DAY), "files.valuation_file": "YYYYMMDD.csv"}
    desk.home.mkdir(parents=True, exist_ok=True)
    (desk.home / f"{DAY:%Y%m%d}.csv").write_text(f"security,clean,date\n{OWN},102,{DAY}\n")
    await desk.gateway()
    await desk.start()
    desk.engine.load_balances(records.OpeningBalances("opening.csv", HELD), "li")
    await until(lambda: desk.book.marks.vendor)
    assert "valuation_file.refused" not in [each.message.key for each in desk.book.notices]


def test_a_limited_user_learns_the_marks_and_costs_of_their_own_positions_alone():
    book = Book(DAY)
    own = AccountJournal(AccountScope("bob", tuple(PROFILE.accounts)), book)
    costs = [Cost("vault", OTHER, "long", 1, 1, 1), Cost("prop-sh", OWN, "long", 1, 1, 1)]
    valued = [VendorMark(each, DAY, 1, Decimal(2)) for each in (OWN, OTHER)]
    held = Opening((*HELD.holdings, Holding("vault", OTHER, 10**9, None)))
    for entry in (
        records.ContractsCarried("earlier", [], costs=costs, valuations=valued),
        records.OpeningBalances("opening.csv", held),
        records.Marked([MarketMark(each, 1, 1) for each in (OWN, OTHER)]),
        records.Marked([MarketMark(OTHER, 2, 1)], valued, "vault.csv"),
    ):
        book.apply(record := records.pack(entry, book.sequence + 1, 0, "li"))
        own.take(record, entry, [])
    sent = b"".join(each.payload for each in own.records)
    assert (b"019601" in sent, b"vault" in sent) == (False, False)
    carried, _, *marked = map(records.unpack, own.records)
    assert carried.costs == costs[1:]
    assert marked == [records.Marked([], valued[:1]), records.Marked([MarketMark(OWN, 1, 1)])]
