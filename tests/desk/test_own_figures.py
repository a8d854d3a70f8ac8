"""A limited user's pool, cash and profit are the supervisor's for the same account."""

from datetime import timedelta
from decimal import Decimal

import pytest
from msgspec.structs import asdict, replace

from terminal.book import records
from terminal.book.fold import Book, opening
from terminal.book.reports.views import funding_views, pnl_views, pool_views
from terminal.desk.account_journal import SplitDay
from terminal.engine.scope import AccountScope
from terminal.journal.carry import left_open
from terminal.journal.database import Journal
from terminal.model.cash import EnteredFlow
from terminal.model.holdings import Holding, Opening, Repo
from terminal.model.marks import MarketMark, VendorMark
from terminal.model.pool import PoolTransfer
from terminal.model.terms import Contract, Terms
from tests.book.desk import PROFILE, TODAY, YUAN
from tests.book.test_profit import BOND, CODE, YESTERDAY, Day, holding

FACE, OTHER = 10**9, "019548.SH"
OWN = Holding("prop-sh", CODE, 2 * FACE, None, in_pool=FACE)
CASH = {"prop-sh": 10**6 * YUAN}


@pytest.fixture
def seen(tmp_path):
    """Gives a view of prop-sh, once the user's and the supervisor's books have agreed on all."""

    def compare(view, *entries):
        scope = AccountScope("bob", tuple(a for a in PROFILE.accounts if a.id == "prop-sh"))
        entries = opening(PROFILE, TODAY), records.SecurityDefinitions([BOND]), *entries
        written = [records.pack(each, n, n, "li") for n, each in enumerate(entries, 1)]
        journal, split = Journal(tmp_path / "day.sqlite", writable=True), SplitDay(TODAY, [scope])
        journal.append(written)
        while split.advance(journal):
            pass
        journal.close()
        whole, own = Book(TODAY), Book(TODAY)
        for book, folded in ((whole, written), (own, split.journals[scope].records)):
            for record in folded:
                book.apply(record)
        for views in (pool_views, funding_views, pnl_views):
            assert list(views(own)) == [v for v in views(whole) if v["account"] == "prop-sh"]
        return list(view(own))

    return compare


def test_a_ratio_on_another_accounts_row_counts(seen):
    theirs = replace(OWN, account="other", conversion_ratio=Decimal("0.9"))
    (pool,) = seen(pool_views, records.OpeningBalances("o", Opening((OWN, theirs), CASH)))
    assert pool["room"] == "900000.00"


def test_a_bond_that_was_not_held_at_the_open_has_its_ratio_once_it_is_pledged(seen):
    figures = Opening((OWN,), CASH, ratios={CODE: Decimal("0.9"), OTHER: Decimal("0.5")})
    pledge = records.PoolTransferred(PoolTransfer("k", "prop-sh", OTHER, FACE))
    (pool,) = seen(pool_views, records.OpeningBalances("o", figures), pledge)
    assert pool["room"] == "1400000.00"


def test_an_unknown_borrowing_of_an_earlier_day_is_seen_by_its_own_account_alone(seen):
    own = Repo("prop-sh", "204007.SH", "borrow", YESTERDAY, 7, FACE // 10, 1)
    (pool,) = seen(
        pool_views,
        records.ContractsCarried("earlier", [], unknown_repos=[own, replace(own, account="other")]),
        records.OpeningBalances("o", Opening((OWN,), CASH)),
    )
    assert pool["reserved"] == "100000.00"


def test_a_bond_that_is_all_lent_has_last_nights_valuation(seen):
    terms = Terms("lend_securities", CODE, quantity=FACE, maturity=TODAY + timedelta(5))
    loan = Contract("szse:420", "1", YESTERDAY, "prop-sh", terms, "imported")
    valued = [VendorMark(CODE, YESTERDAY, 100 * YUAN)]
    lines = seen(
        pnl_views,
        records.ContractsCarried("earlier", [loan], valuations=valued),
        records.OpeningBalances("o", Opening((replace(OWN, security=OTHER),), CASH)),
        records.Marked([MarketMark(CODE, 101 * YUAN, 99 * YUAN)]),
    )
    assert {each["security"]: each["day_price"] for each in lines}[CODE] == "10000.00"


def test_a_redemption_and_a_flow_of_an_earlier_day_are_the_same(seen):
    first = Day(holding(10**6, "99"), day=YESTERDAY, listed=replace(BOND, maturity=TODAY))
    flow = EnteredFlow("f", "prop-sh", TODAY, -1000 * YUAN)
    first.mark("99.99").enter(records.FlowsEntered([flow]))
    lines = seen(
        pnl_views,
        records.ContractsCarried("earlier", **asdict(left_open(first.book))),
        records.OpeningBalances("o", Opening((replace(OWN, security=OTHER),), CASH)),
    )
    assert (lines[0]["realised"], lines[0]["day_profit"]) == ("10000.00", "100.00")
