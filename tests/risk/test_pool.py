"""The pledge pool. Every expected figure is face times ratio, worked by hand."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from msgspec.structs import asdict, replace

from terminal.book import records
from terminal.book.fold import Book, opening
from terminal.book.positions.holdings import position
from terminal.book.reports.summary import summary
from terminal.book.reports.views import pool_views
from terminal.client.positions import pool as client
from terminal.journal.carry import left_open
from terminal.model import events
from terminal.model.holdings import Holding, Opening, Repo
from terminal.model.pool import PoolTransfer
from terminal.profile import Limits, SoftLimits
from terminal.refdata.securities import Security
from terminal.risk.candidate import RiskContext
from terminal.risk.pretrade import verdicts
from terminal.text import InputError
from tests.book.desk import PROFILE, TODAY, YUAN
from tests.risk.bench import Bench
from tests.venues.frames import Sse

WAN = 10_000 * 1000  # of face
SH, SZ = "019547.SH", "101901.SZ"
REPO = {"business": 2, "security": "204007", "side": "1", "price": 1_85000}


def holding(security, face, in_pool, ratio):
    account = "prop-sh" if security.endswith("SH") else "prop-sz"
    return Holding(
        account, security, face * WAN, None, in_pool=in_pool * WAN,
        conversion_ratio=ratio and Decimal(ratio),
    )  # fmt: skip


def pooled(*holdings, **figures):
    """By default each account has 3000万, of which 1000万 is in the pool and counts for 900万."""
    held = holdings or (holding(SH, 3000, 1000, "0.9"), holding(SZ, 3000, 1000, "0.9"))
    bench = Bench()
    bench.profile = replace(bench.profile, limits=Limits(), soft_limits=SoftLimits())
    return bench.enter(records.OpeningBalances("opening.csv", Opening(held, **figures)))


def borrow(face, security="204007.SH"):
    return {
        "business": "repo",
        "security": security,
        "side": "borrow",
        "price": "1.85",
        "face": face,
    }


def move(side, face, security=SZ):
    business = {"pledge": "szse:190", "release": "szse:191"}[side]
    return {"business": business, "security": security, "side": side, "face": face}


def shown(book, names="standard_bonds borrowed reserved room", account="prop-sh"):
    (view,) = (each for each in pool_views(book) if each["account"] == account)
    return [Decimal(view[name]) / 10_000 if view[name] else None for name in names.split()]


def asked(bench, row):
    return [question.code for question in bench.judged(row).questions]


def earlier(days_ago, days, wan, account="prop-sh"):
    security = "204007.SH" if account == "prop-sh" else "131801.SZ"
    return Repo(account, security, "borrow", TODAY - timedelta(days_ago), days, wan * WAN, 1)


def accept(bench, order):
    bench.gateway = next(each for each in PROFILE.gateways if each.id == order.group.gateway)
    bench.report(events.Accepted(order.key, 0))


@pytest.mark.parametrize("security", ["204007.SH", "131801.SZ"])
def test_a_borrowing_passes_up_to_the_standard_bonds(security):
    bench = pooled()
    assert bench.verdict(borrow("900万", security)) is None
    assert bench.verdict(borrow("900.1万", security)) == "pool"
    assert bench.verdict(borrow("900.1万", security) | {"side": "lend"}) is None


def test_a_basket_counts_its_earlier_rows_in_any_tenor_and_no_other_accounts():
    rows = [
        borrow("500万"),
        borrow("500万", "131801.SZ"),
        borrow("400万", "204001.SH"),
        borrow("1万"),
    ]
    assert pooled().verdicts(rows) == [None, None, None, "pool"]


def test_live_and_unknown_borrowing_reserves_and_a_fill_borrows():
    bench = pooled()
    order = bench.send(borrow("600万"))
    bench.doubt(order.id)
    assert shown(bench.book) == [900, 0, 600, 300]
    assert bench.verdict(borrow("301万")) == "pool"
    bench.receive(Sse.trade(1, order.id, quantity=6000_000, last=2000_000, leaves=4000_000, **REPO))
    assert shown(bench.book) == [900, 200, 400, 300]


def test_an_amendment_may_use_what_its_order_gives_back():
    bench = pooled()
    order = bench.send(borrow("600万"))

    def refusal(face):
        drafts, context = [bench.draft_of(borrow(face))], RiskContext(bench.master)
        return next(verdicts(bench.book, bench.profile, context, drafts, [order])).refusal

    assert (refusal("900万"), refusal("901万").code) == (None, "pool")


def test_slices_add_up_and_a_basket_cannot_borrow_on_its_own_pledge():
    rows = [move("pledge", "1000万"), borrow("901万", "131801.SZ")]
    assert pooled().verdicts(rows) == [None, "pool"]
    assert pooled().verdicts([borrow("400万")] * 3, whole=12_000_000) == [None, None, "pool"]


def test_an_external_borrowing_counts():
    bench = pooled().receive(Sse.execution(1, "ELSEWHERE1", quantity=7000_000, **REPO))
    assert shown(bench.book) == [900, 0, 700, 200]


def test_an_earlier_repo_holds_the_pool_until_the_day_that_it_matures():
    bench = pooled()
    bench.enter(records.ContractsCarried("", [], [earlier(7, 7, 500), earlier(6, 7, 300)]))
    assert shown(bench.book) == [900, 300, 0, 600]


def test_the_clearing_houses_open_repos_take_the_place_of_the_journals():
    bench = pooled(repos={"prop-sh": (earlier(1, 7, 450),)})
    bench.enter(records.ContractsCarried("", [], [earlier(1, 7, 400)]))
    assert shown(bench.book, "borrowed") == [450]


def later_day(book, days, **figures):
    left, book = left_open(book), Book(TODAY + timedelta(days))
    book.enter(opening(PROFILE, book.trade_date))
    book.enter(records.ContractsCarried("", **asdict(left)))
    book.enter(records.OpeningBalances("", Opening((holding(SH, 3000, 1000, "0.9"),), **figures)))
    return book


def test_only_an_unanswered_borrowing_stays_reserved_and_only_until_it_would_mature():
    bench = pooled()
    bench.doubt(bench.send(borrow("300万")).id)
    bench.send(borrow("100万"))  # in flight as the engine died
    bench.doubt(bench.send(borrow("10万") | {"side": "lend"}).id)
    bench.doubt(written_off := bench.send(borrow("20万")).id)
    bench.enter(records.WrittenOff(written_off))
    live = bench.send(borrow("200万"))
    bench.receive(Sse.trade(1, live.id, quantity=2000_000, last=500_000, leaves=1500_000, **REPO))
    book = bench.book
    for days in (1, 6):
        book = later_day(book, days)
        assert shown(book) == [900, 50, 400, 450]
    assert "borrowing of 3,000,000" in next(pool_views(book))["warnings"]
    book = later_day(book, 7)
    assert (shown(book), next(pool_views(book))["warnings"]) == ([900, 0, 0, 900], "")


@pytest.mark.parametrize("traded", [0, 300])
def test_the_clearing_houses_list_settles_an_unknown_borrowing_for_good(traded):
    bench = pooled()
    bench.doubt(bench.send(borrow("300万")).id)
    listed = later_day(bench.book, 1, repos={"prop-sh": (earlier(0, 7, 300),) if traded else ()})
    assert shown(listed) == shown(later_day(listed, 4)) == [900, traded, 0, 900 - traded]


@pytest.mark.parametrize(("stated", "counted"), [(800, 800), (950, 900)])
def test_the_lesser_of_the_clearing_houses_figure_and_ours_counts(stated, counted):
    bench = pooled(standard_bonds={"prop-sh": stated * 10_000 * YUAN})
    assert shown(bench.book, "standard_bonds") == [counted]
    assert "the lesser counts" in next(pool_views(bench.book))["warnings"]


def test_bonds_in_the_pool_can_be_neither_sold_nor_given_as_collateral():
    bench = pooled()
    sale = {"business": "bond", "security": SH, "side": "sell", "price": "100"}
    assert bench.verdicts([sale | {"face": "2000万"}, sale | {"face": "10万"}]) == [None, "holding"]
    deal = {
        "business": "negotiated-repo", "account": "prop-sh", "side": "borrow", "price": "1.85",
        "term_days": "7", "counterparty": {"dealer": "456", "trader": "Z45601"},
        "collateral": [{"security": SH, "face": "2100万", "ratio": "90"}],
    }  # fmt: skip
    assert bench.verdict(deal) == "holding"


def test_a_pledge_adds_nothing_until_it_is_confirmed_and_a_release_takes_at_once():
    bench = pooled()
    pledge, release = bench.send(move("pledge", "500万")), bench.send(move("release", "200万"))
    assert shown(bench.book, account="prop-sz") == [900, 0, 180, 720]
    assert position(bench.book, "prop-sz", SZ).available == 1500 * WAN
    for order in (pledge, release):
        accept(bench, order)
    assert shown(bench.book, account="prop-sz") == [1170, 0, 0, 1170]
    assert position(bench.book, "prop-sz", SZ).available == 1700 * WAN


def test_tri_party_collateral_is_no_part_of_the_pool():
    bench = pooled()
    order = bench.send(move("pledge", "500万") | {"business": "szse:330"})
    accept(bench, order)
    assert shown(bench.book, "standard_bonds", "prop-sz") == [900]


def test_only_a_surplus_may_be_released():
    assert pooled().verdicts([move("release", "1000万"), move("release", "1万")]) == [None, "pool"]
    bench = pooled(repos={"prop-sz": (earlier(1, 7, 450, "prop-sz"),)})
    assert [bench.verdict(move("release", face)) for face in ("500万", "501万")] == [None, "pool"]
    lines = client.pools(bench.book)
    spare = {
        e.bond.security: e.releasable
        for e in client.pledgeable_bonds(bench.book, bench.master, lines)
    }
    assert spare == {SH: 1000 * WAN, SZ: 500 * WAN}


def test_high_usage_asks_and_a_hard_limit_denies():
    bench = pooled()
    assert (asked(bench, borrow("810万")), asked(bench, borrow("811万"))) == (
        [],
        ["max_pool_usage"],
    )
    assert bench.verdict(borrow("451万"), max_pool_usage=Decimal(50)) == "max_pool_usage"
    bench = pooled(holding(SH, 1000, 1000, "0.98"))
    assert asked(bench, borrow("800万")) == []
    assert asked(bench, borrow("801万")) == ["max_repo_to_holdings"]


def test_the_check_asks_once_the_limits_turn_it_off():
    bench = pooled()
    bench.profile = replace(bench.profile, limits=Limits(check_pool=False))
    assert (bench.judged(borrow("901万")).refusal, asked(bench, borrow("901万"))) == (
        None,
        ["pool"],
    )


def test_a_pool_that_is_not_known_is_said_and_is_not_zero():
    bench = pooled(Holding("prop-sh", SH, 3000 * WAN, None))
    assert bench.verdict(borrow("1亿")) is None
    assert "do not give the pledge pool of prop-sh" in bench.unchecked(borrow("1万"))
    bench.send(borrow("100万"))
    assert shown(bench.book) == [None, 0, 100, None]


def test_a_ratio_that_is_not_known_is_said_and_nothing_rests_on_it_unasked():
    bench = pooled(holding(SH, 9000, 1000, "0.9"), holding("019548.SH", 500, 500, None))
    assert shown(bench.book, "standard_bonds room") == [None, None]
    assert "ratio of 019548.SH is not known" in bench.unchecked(borrow("1万"))
    assert (asked(bench, borrow("100万")), asked(bench, borrow("901万"))) == ([], ["pool_ratio"])
    assert bench.verdict(borrow("1401万")) == "pool"
    bench.list(Security("019548.SH", conversion_ratio=Decimal("0.8")))
    assert shown(bench.book, "standard_bonds") == [1300]


def test_a_ratio_that_falls_warns_of_tomorrows_shortfall():
    bench = pooled(next_ratios={SH: Decimal("0.5")})
    assert asked(bench, borrow("500万")) == asked(bench, borrow("600万", "204001.SH")) == []
    assert asked(bench, borrow("600万")) == ["pool_tomorrow"]
    second = bench.all_judged([borrow("300万"), borrow("201万")])[1]
    assert [each.text()[-36:] for each in second.questions] == [
        "10,000 short on the next trading day"
    ]
    bench.send(borrow("600万"))
    assert shown(bench.book, "room shortfall_tomorrow") == [300, 100]
    assert any("will be 1,000,000 short" in flag.text() for flag in summary(bench.book).flags)


@pytest.mark.parametrize(
    ("maturity", "figures"),
    [(date(2026, 12, 29), [900, 0]), (date(2026, 12, 28), [900, 300]), (TODAY, [0, 300])],
)
def test_a_bond_leaves_the_pool_a_trading_day_before_it_matures(maturity, figures):
    """Today is Thursday the 24th, and the 28th is Monday."""
    bench = pooled(repos={"prop-sh": (earlier(1, 7, 300),)})
    bench.list(Security(SH, maturity=maturity))
    assert shown(bench.book, "standard_bonds shortfall_tomorrow") == figures


@pytest.mark.parametrize(("found", "is_warned"), [(1500, False), (1200, True), (1000, True)])
def test_a_recorded_pledge_counts_once_and_the_next_opening_must_bear_it_out(found, is_warned):
    bench = pooled()
    for _ in range(2):
        bench.enter(records.PoolTransferred(PoolTransfer("k", "prop-sh", SH, 500 * WAN)))
    bench.enter(records.OpeningBalances("again.csv", bench.book.positions.opening))
    assert shown(bench.book, "standard_bonds") == [1350]
    assert position(bench.book, "prop-sh", SH).available == 1500 * WAN
    book = bench.book
    for days in (1, 4):  # the first of them loads no opening figures
        left, book = left_open(book), Book(TODAY + timedelta(days))
        book.enter(opening(PROFILE, book.trade_date))
        book.enter(records.ContractsCarried("", **asdict(left)))
    book.enter(records.OpeningBalances("", Opening((holding(SH, 3000, found, "0.9"),))))
    assert ("should hold 15,000,000" in next(pool_views(book))["warnings"]) is is_warned
    assert left_open(book).pool == []


@pytest.mark.parametrize(
    ("account", "security", "face", "is_release", "said"),
    [
        ("prop-sz", SZ, "100万", False, "is an order"),
        ("nobody", SH, "100万", False, "nobody"),
        ("prop-sh", "600000", "100万", False, "not a bond"),
        ("prop-sh", SH, "1500", False, "multiple of 1,000"),
        ("prop-sh", SH, "0", False, "above 0"),
        ("prop-sh", SH, "-100万", False, "face"),
        ("prop-sh", SH, "2001万", False, "20,000,000 of 019547.SH available"),
        ("prop-sh", SH, "1001万", True, "has 10,000,000 of 019547.SH"),
    ],
)
def test_a_transfer_that_cannot_have_happened_is_refused(account, security, face, is_release, said):
    bench = pooled()
    with pytest.raises(InputError, match=said):
        typed = client.typed_transfer(PROFILE, account, security, face, is_release=is_release)
        client.preview(bench.book, bench.master, PROFILE, typed)


def test_a_borrowing_says_when_no_file_lists_the_open_repo():
    def said(bench):
        return [each.key for each in bench.judged(borrow("100万")).unchecked]

    assert "unchecked.open_repo" in said(pooled())
    assert "unchecked.open_repo" in said(pooled(repos={"prop-sz": ()}))
    assert "unchecked.open_repo" not in said(pooled(repos={"prop-sh": ()}))
