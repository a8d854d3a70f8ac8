"""What a profile with no soft limits still asks, and what every order is told."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from terminal.book.records import ContractsRegistered
from terminal.business.catalogue import catalogue
from terminal.business.examples import example_row
from terminal.refdata.securities import Security
from terminal.sim.demo.contracts import demo_contracts
from tests.book.desk import SSE_BOND, SZSE_SHARE, TODAY
from tests.risk.bench import Bench, price
from tests.risk.test_limits import NEGOTIATED, OPTION, REPO


@pytest.mark.parametrize(
    ("side", "typed", "asks"),
    [
        ("buy", "121.485", True),
        ("buy", "114.700", False),
        ("buy", "107", False),
        ("buy", "103.484", True),
        ("sell", "108", True),
        ("sell", "110.300", False),
        ("sell", "121.485", True),
    ],
)
def test_a_bond_far_from_the_market_asks(side, typed, asks):
    bench = Bench()
    bench.quote("019547.SH", last="112.484")
    row = SSE_BOND | {"side": side, "price": typed}
    assert bench.questions(row) == ["max_price_distance"] * asks
    assert bench.questions(row, max_price_distance=Decimal(50)) == []


def test_a_share_may_move_an_ordinary_day_from_its_previous_close():
    bench, row = Bench(), SZSE_SHARE | {"price": "10.80"}
    bench.list(Security("000001.SZ", kind="share", previous_close=price("10")))
    assert bench.questions(row) == []
    bench.quote("000001.SZ", last="10")
    assert bench.questions(row) == ["max_price_distance"]


@pytest.mark.parametrize("row", [REPO, NEGOTIATED])
@pytest.mark.parametrize("has_market", [True, False])
@pytest.mark.parametrize(
    ("rate", "asked"),
    [("18.5", ["max_repo_rate"]), ("0.185", ["min_repo_rate"]), ("1", []), ("3.5", [])],
)
def test_an_absurd_repo_rate_asks(row, has_market, rate, asked):
    bench = Bench()
    for name in ("131810.SZ", "204007.SH") * has_market:
        bench.quote(name, last="1.85")
    assert bench.questions(row | {"price": rate}) == asked


def test_a_high_rate_in_a_squeeze_does_not_ask():
    bench = Bench()
    bench.quote("131810.SZ", last="11")
    assert bench.questions(REPO | {"price": "12"}) == []


@pytest.mark.parametrize("resting", [SSE_BOND, OPTION])
def test_a_cross_asks_unless_it_is_turned_off(resting):
    bench, row = Bench(), resting | {"side": "sell"}
    bench.send(resting)
    assert bench.questions(row) == ["self_cross"]
    assert bench.questions(row, check_self_cross=False) == []


def test_the_market_and_the_distance_from_it_are_said():
    bench = Bench()
    assert bench.judged(SSE_BOND).market.text() == "No market price to compare with"
    bench.quote("019547.SH", last="100", bid="99.99", offer="100.01")
    assert bench.judged(SSE_BOND).market.text() == (
        "019547.SH: bid 99.990 / offer 100.010, last 100.000; this is 0.125% above"
    )
    bench.quote("204007.SH", last="1.9")
    assert bench.judged(NEGOTIATED).market.text() == "GC007: last 1.900; this is 5 bp below"


def test_what_could_not_be_checked_is_named():
    held = Bench(holdings={"019547.SH": 10**8})
    assert "cash is unchecked" in held.unchecked(SSE_BOND | {"face": "50亿"})
    assert "cash is unchecked" not in held.unchecked(SSE_BOND | {"side": "sell"})
    assert "pool is unchecked" in held.unchecked(REPO | {"side": "borrow"})
    assert "Margin" in held.unchecked(SSE_BOND | {"CreditTag": "RZ"})
    assert "without it" in Bench(cash=10**9).unchecked(SSE_BOND)


def test_an_order_that_was_checked_in_full_says_nothing():
    bench = Bench(cash=10**9, holdings={"019547.SH": 10**8})
    bench.list(Security("019547.SH", kind="bond", previous_close=price("100"), accrued=Decimal(1)))
    assert bench.unchecked(SSE_BOND) == ""


def test_a_loan_on_a_partly_repaid_bond_asks():
    bench = Bench()
    assert bench.questions(NEGOTIATED, as_side="lend") == []
    row = bench.draft_of(NEGOTIATED)  # their proposal states the face as it was issued
    bench.list(Security("019547.SH", kind="bond", par=price("40")))
    assert bench.questions(row, as_side="lend") == ["min_haircut"]
    assert bench.verdict(row, as_side="lend", min_haircut=Decimal(5)) == "min_haircut"


def test_a_repayment_far_above_the_contract_reduces_no_risk():
    bench = Bench()
    bench.enter(ContractsRegistered(demo_contracts(bench.profile.market, TODAY)))
    row = example_row(catalogue().businesses["szse:090/1003"], bench.profile, TODAY)
    slipped = row | {"amount": "1亿"}
    assert (bench.questions(row), bench.verdict(row, max_order_amount=1)) == ([], None)
    assert bench.questions(slipped) == ["repayment"]
    assert bench.verdict(slipped, max_order_amount=1) == "max_order_amount"


def example(business, bench):
    return example_row(catalogue().businesses[business], bench.profile, TODAY)


def test_a_change_of_collateral_that_leaves_none_is_stopped():
    bench = Bench()
    contracts = demo_contracts(bench.profile.market, TODAY)
    bench.enter(
        ContractsRegistered([replace(c, terms=replace(c.terms, side="lend")) for c in contracts])
    )
    even = example("szse:300/1036", bench)
    bare = even | {"collateral": [{"security": "101901.SZ", "face": "3000万", "direction": "2"}]}
    assert (bench.questions(even), bench.verdict(even, min_haircut=Decimal(5))) == ([], None)
    assert bench.questions(bare) == ["min_haircut"]
    assert bench.verdict(bare, min_haircut=Decimal(5)) == "min_haircut"


@pytest.mark.parametrize(("face", "codes"), [("1100万", []), ("110万", ["min_haircut"])])
def test_a_loan_of_bonds_needs_its_collateral(face, codes):
    bench = Bench()
    row = example("szse:420", bench) | {"side": "lend_securities", "face": "1000万"}
    row["collateral"] = [{"security": "102003.SZ", "face": face}]
    assert bench.questions(row) == codes
    assert bench.verdict(row, min_haircut=Decimal(5)) == next(iter(codes), None)


@pytest.mark.parametrize("business", ["sse:1142", "szse:300"])
@pytest.mark.parametrize(("ratio", "asks"), [("90", False), ("30", False), ("0.9", True)])
def test_a_ratio_typed_as_a_fraction_asks(business, ratio, asks):
    bench = Bench()
    row = example(business, bench)
    row["collateral"] = [row["collateral"][0] | {"ratio": ratio}]
    assert bench.questions(row) == ["over_pledged"] * asks


@pytest.mark.parametrize("slipped", ["price", "CounterpartyLastPx"])
def test_both_prices_of_a_merged_report_count(slipped):
    bench = Bench()
    bench.quote("101901.SZ", last="100.125")
    row = example("szse:41A", bench)
    assert bench.questions(row) == []
    row[slipped] = "10.012"
    assert bench.questions(row) == ["max_price_distance"]
    assert bench.verdict(row, max_order_amount=5_000_000) == "max_order_amount"


def test_a_funds_merger_says_that_its_classes_are_unchecked():
    bench = Bench(holdings={"161725.SZ": 1})
    assert "classes that it merges are unchecked" in bench.unchecked(example("szse:311", bench))


@pytest.mark.parametrize("business", ["sse:1142", "szse:300"])
def test_a_borrowing_of_many_times_the_face_asks(business):
    bench = Bench()
    row = example(business, bench)
    row["collateral"] = [row["collateral"][0] | {"ratio": "900"}]
    assert bench.questions(row) == ["under_pledged"]


@pytest.mark.parametrize(("last", "asks"), [("99", False), ("80", False), ("30", True)])
def test_a_loan_on_a_bond_that_has_collapsed_asks(last, asks):
    bench = Bench()
    bench.quote("101901.SZ", last=last)
    assert bench.questions(example("szse:300", bench) | {"side": "lend"}) == ["min_haircut"] * asks


@pytest.mark.parametrize("business", ["szse:090", "szse:100"])
@pytest.mark.parametrize(("amount", "asks"), [("500万", False), ("500", True), ("5亿", True)])
def test_cash_out_of_proportion_to_its_shares_asks(business, amount, asks):
    bench = Bench()
    bench.quote("000001.SZ", last="11.5")
    assert bench.questions(example(business, bench) | {"amount": amount}) == ["share_pledge"] * asks


@pytest.mark.parametrize("business", ["szse:090", "szse:100"])
@pytest.mark.parametrize(
    ("shares", "asks"), [("100万", False), ("5000万", False), ("1亿", True), ("100", True)]
)
def test_cash_out_of_proportion_to_its_shares_asks_with_no_market(business, shares, asks):
    """The examples borrow 5,000,000."""
    bench = Bench()
    row = example(business, bench) | {"quantity": shares}
    assert bench.questions(row) == ["share_pledge"] * asks


@pytest.mark.parametrize(
    ("business", "typed", "asks"),
    [
        ("szse:050", {"quantity": "8亿"}, False),  # at 11.50
        ("szse:050", {"quantity": "9亿"}, True),
        ("szse:055", {"quantity": "100亿"}, False),  # with no price
        ("szse:055", {"quantity": "101亿"}, True),
        ("szse:055", {"security": "101901.SZ", "quantity": "", "face": "100亿"}, False),
        ("szse:055", {"security": "101901.SZ", "quantity": "", "face": "101亿"}, True),
    ],
)
def test_an_announcement_above_ten_billion_asks(business, typed, asks):
    bench = Bench()
    row = {name: text for name, text in (example(business, bench) | typed).items() if text}
    assert bench.questions(row) == ["announced_size"] * asks


@pytest.mark.parametrize("business", ["szse:420", "szse:070", "szse:071"])
@pytest.mark.parametrize(("fee", "asks"), [("0.5", False), ("8", False), ("50", True)])
def test_a_fee_typed_in_basis_points_asks(business, fee, asks):
    bench = Bench()
    assert bench.questions(example(business, bench) | {"price": fee}) == ["loan_fee"] * asks


@pytest.mark.parametrize("business", ["sse:1", "szse:411"])
@pytest.mark.parametrize(
    ("typed", "asks"), [("1.85", True), ("10.012", True), ("45", False), ("1001.25", True)]
)
def test_a_yield_or_a_slipped_point_for_a_bonds_price_asks_with_no_market(business, typed, asks):
    bench = Bench()
    assert bench.questions(example(business, bench) | {"price": typed}) == ["bond_price"] * asks


def test_bonds_that_a_tri_party_repo_names_are_not_all_of_its_collateral():
    bench = Bench()
    row = example("sse:600140", bench) | {"collateral": [{"security": "019547.SH", "face": "10万"}]}
    assert bench.verdict(row, as_side="lend", min_haircut=Decimal(5)) is None
