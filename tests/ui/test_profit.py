"""The profit panel, on prices that the test moves."""

from msgspec.structs import replace

from terminal.book import records
from terminal.book.fold import opening
from terminal.client.positions.profit import headline
from terminal.model.feeds import FeedState
from terminal.model.holdings import Holding, Opening
from tests.support.market import DAY, QUOTES
from tests.ui.driver import cells, choose_path, click, dialog, on_qt_loop, until
from ui.widgets.dialogs import Question

HELD = (
    Holding("prop-sh", "019547.SH", 10**9, None, 98_00000),
    Holding("prop-sh", "019999.SH", 10**9, None),
)


def opened(show, offline):
    offline.book.enter(opening(offline.profile, DAY))
    offline.book.enter(records.OpeningBalances("opening.csv", Opening(HELD, {"prop-sh": 0})))
    return show().bring("profit")


@on_qt_loop
async def test_it_moves_with_the_market_and_says_what_is_unmarked_or_stale(show, feed, offline):
    page = opened(show, offline)
    await until(lambda: cells(page.positions, "Mark") == ["100.0000", "Unmarked"])
    feed.quote(replace(QUOTES[0], last=101_00000))
    await until(lambda: cells(page.positions, "Unrealised") == ["+30,000.00", "—"])
    # Two points since the previous close, and one day of a 3% coupon.
    assert page.totals.text().startswith("Day's profit +20,082.19")
    figures = headline(offline.profit.sheet())
    assert (figures.day_profit, figures.unmarked) == (20_082_19000, 1)
    assert "unmarked: 1" in page.caveat.text()
    feed.stand("SSE", state=FeedState.SILENT)
    await until(lambda: "1 at a stale price" in page.caveat.text())
    assert cells(page.positions, "Mark")[0] == "⚠ 101.0000"
    click(page.chips[page.accounts])
    assert cells(page.accounts, "Leverage, %") == ["100.00"]


@on_qt_loop
async def test_a_valuation_file_is_loaded_for_what_is_held(show, offline, tmp_path, monkeypatch):
    async def load(source, marks):
        offline.book.enter(records.Marked(vendor=marks, source=source))

    monkeypatch.setattr(offline.client, "load_valuations", load)
    page, path = opened(show, offline), tmp_path / "中债.csv"
    rows = "代码,估值日期,估价净价\n019999.SH,{0},97.5\n019601.SH,{0},99\n"
    path.write_text(rows.format("2020-01-02"), "gbk")
    click(page.load_button)
    await choose_path(path)
    (await dialog(Question)).reject()
    assert not offline.book.marks.vendor
    path.write_text(rows.format(DAY), "gbk")
    click(page.load_button)
    await choose_path(path)
    await until(lambda: cells(page.positions, "Mark")[1:] == ["97.5000"])
    assert list(offline.book.marks.vendor) == [("019999.SH", DAY)]
