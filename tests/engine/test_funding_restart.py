"""The pool, the cash and the marks after a restart, and after a rebuild."""

from decimal import Decimal

import pytest

from terminal.book import records
from terminal.book.reports.views import funding_views, pool_views
from terminal.journal.database import journal_path
from terminal.model.cash import EnteredFlow
from terminal.model.holdings import Holding, Opening
from terminal.model.marks import MarketMark, VendorMark
from terminal.model.numbers import MONEY
from terminal.model.pool import PoolTransfer
from tests.engine.test_rebuild import execute
from tests.support.desk import until
from tests.support.gateway import DAY

CODE, FACE = "019547.SH", 10**10
BORROW = {"business": "repo", "security": "204007.SH", "side": "borrow", "price": "1.85"}


@pytest.mark.parametrize(
    ("spoilt", "told"),
    [
        ("", None),
        ("'marks'", ""),
        ("'flows', 'pool_transfer'", "lost"),
    ],
)
async def test_what_people_entered_and_a_live_borrowing_are_still_there(desk, spoilt, told):
    await desk.gateway()
    desk.settings["trade_date"] = DAY.isoformat()
    await desk.start()
    held = Holding("prop-sh", CODE, 9 * FACE, None, in_pool=FACE, conversion_ratio=Decimal("0.9"))
    for entry in (
        records.OpeningBalances("o", Opening((held,), {"prop-sh": 10**6 * MONEY})),
        records.PoolTransferred(PoolTransfer("k", "prop-sh", CODE, FACE)),
        records.FlowsEntered([EnteredFlow("f", "prop-sh", DAY, -300_000 * MONEY)]),
        records.Marked(vendor=[VendorMark(CODE, DAY, 101 * MONEY)], source="by hand"),
        records.Marked([MarketMark(CODE, 100 * MONEY, 0)]),
    ):
        desk.engine.trading_day.keep(entry, "li")
    await desk.submit(BORROW | {"face": "600万"})
    await until(lambda: desk.statuses == ["open"])
    await desk.stop()
    if spoilt:
        path = journal_path(desk.folder, DAY)
        execute(path, f"UPDATE records SET payload = x'c1' WHERE kind IN ({spoilt})")
    await desk.start(ready=not spoilt)
    assert (desk.engine.rebuild("li").code if spoilt else None) == told
    book = desk.book
    assert [(v["reserved"], v["room"]) for v in pool_views(book)] == [("6000000.00", "12000000.00")]
    assert next(funding_views(book))["balance"] == "700000.00"
    assert book.marks.vendor[CODE, DAY].price == 101 * MONEY
