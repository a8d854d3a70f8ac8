from decimal import Decimal

import pytest
from msgspec.structs import replace

from terminal.model.quotes import Quote
from terminal.profile import Limits
from terminal.refdata.master import SecurityMaster
from terminal.refdata.securities import Security
from terminal.risk.candidate import RiskContext
from terminal.risk.pretrade import Trader, verdicts
from tests.book.desk import SSE_BOND, SZSE_SHARE, request_for
from tests.risk.bench import Bench, price

SZSE_BOND = SSE_BOND | {"security": "101901.SZ"}
REPO = SSE_BOND | {"business": "repo", "security": "131810.SZ", "side": "lend", "price": "1.850"}
OPTION = {
    "business": "szse:040", "security": "90000001", "side": "buy", "price": "0.1250",
    "quantity": "10", "PositionEffect": "O", "ContractAccountCode": "100001",
}  # fmt: skip
NEGOTIATED = {
    "business": "negotiated-repo", "account": "prop-sh", "side": "borrow", "price": "1.850",
    "term_days": "7", "counterparty": {"dealer": "456", "trader": "456001"},
    "collateral": [{"security": "019547.SH", "face": "10000000", "ratio": "90"}],
}  # fmt: skip
PLEDGE = {"business": "szse:190", "security": "101901.SZ", "face": "1000000"}


def verdict(row, committed=0, **limits):
    bench = Bench()
    if committed:
        bench.send(SZSE_SHARE | {"security": "000002.SZ", "price": "1", "quantity": str(committed)})
    return bench.verdict(row, **limits)


def test_without_limits_anything_passes():
    assert verdict(SSE_BOND, committed=10**6) is None


@pytest.mark.parametrize("row", [SSE_BOND, SZSE_BOND, REPO, PLEDGE])
@pytest.mark.parametrize(
    ("limit", "code"),
    [(1_000_001, None), (1_000_000, None), (999_999, "max_order_face"), (0, "max_order_face")],
)
def test_max_order_face_counts_yuan_on_both_exchanges(row, limit, code):
    assert verdict(row, max_order_face=limit) == code


def test_max_order_face_does_not_count_shares():
    assert verdict(SZSE_SHARE, max_order_face=1) is None


@pytest.mark.parametrize(
    ("row", "amount"),
    [
        (SSE_BOND, 1_001_250),
        (SZSE_BOND | {"side": "sell"}, 1_001_250),
        (REPO, 1_000_000),
        (SZSE_SHARE, 115_000),
        (OPTION, 12_500),
    ],
)
@pytest.mark.parametrize(("room", "code"), [(1, None), (0, None), (-1, "max_day_amount")])
def test_max_day_amount_counts_the_day_and_this_order(row, amount, room, code):
    assert verdict(row, committed=500, max_day_amount=500 + amount + room) == code


def test_what_moves_nothing_passes_on_a_full_day():
    assert (
        verdict({"business": "szse:250", "FundPBUID": "000100"}, committed=600, max_day_amount=500)
        is None
    )


@pytest.mark.parametrize(("listed", "code"), [("019547.SH", "restricted"), ("019547.SZ", None)])
def test_a_restriction_names_its_exchange(listed, code):
    assert verdict(SSE_BOND, restricted=frozenset({listed})) == code


@pytest.mark.parametrize(
    ("limit", "code"), [(115_001, None), (115_000, None), (114_999, "max_order_amount")]
)
def test_max_order_amount(limit, code):
    assert verdict(SZSE_SHARE, max_order_amount=limit) == code


@pytest.mark.parametrize(
    ("typed", "code"),
    [("9.89", "price_band"), ("9.90", None), ("12.10", None), ("12.11", "price_band")],
)
def test_a_share_keeps_within_the_files_limits(typed, code):
    bench = Bench()
    bench.list(Security("000001.SZ", kind="share", lower_limit=990_000, upper_limit=1_210_000))
    assert bench.verdict(SZSE_SHARE | {"price": typed}) == code
    assert bench.verdict(SZSE_SHARE | {"price": typed}, check_price_bands=False) is None


@pytest.mark.parametrize(
    ("typed", "code"),
    [("89.999", "price_band"), ("90", None), ("110", None), ("110.001", "price_band")],
)
def test_a_government_bond_keeps_within_a_tenth_of_the_last_price(typed, code):
    bench = Bench()
    bench.list(Security("019547.SH", kind="bond", government=True, previous_close=price("95")))
    quote = Quote("019547.SH", "", "bond", price("95"), price("100"), phase="continuous")
    bench.quotes[quote.security] = quote
    assert bench.verdict(SSE_BOND | {"price": typed}) == code


def test_a_suspended_security_is_denied():
    bench = Bench()
    bench.list(Security("019547.SH", kind="bond", suspended=True))
    assert bench.verdict(SSE_BOND) == "suspended"


@pytest.mark.parametrize("last", [0, 100])
@pytest.mark.parametrize(
    ("typed", "stopped"), [("98.499", True), ("98.5", False), ("101.5", False), ("101.501", True)]
)
def test_distance_from_the_last_price_or_else_the_close(last, typed, stopped):
    bench = Bench()
    bench.list(Security("019547.SH", kind="bond", previous_close=price("97" if last else "100")))
    if last:
        bench.quotes["019547.SH"] = Quote("019547.SH", "", "bond", price("97"), price("100"))
    found = bench.verdict(SSE_BOND | {"price": typed}, max_price_distance=Decimal("1.5"))
    assert found == ("max_price_distance" if stopped else None)


@pytest.mark.parametrize("row", [REPO, NEGOTIATED])
@pytest.mark.parametrize(
    ("rate", "code"),
    [("0.995", "min_repo_rate"), ("1", None), ("5", None), ("5.005", "max_repo_rate")],
)
def test_the_range_of_repo_rates(row, rate, code):
    assert (
        verdict(row | {"price": rate}, min_repo_rate=Decimal(1), max_repo_rate=Decimal(5)) == code
    )


def test_the_range_of_repo_rates_leaves_prices_alone():
    assert verdict(SSE_BOND, max_repo_rate=Decimal(5)) is None


@pytest.mark.parametrize(
    ("least", "code"), [("9.99", None), ("10", None), ("10.01", "min_haircut")]
)
def test_the_least_haircut_binds_a_lender_only(least, code):
    assert Bench().verdict(NEGOTIATED, as_side="lend", min_haircut=Decimal(least)) == code
    assert verdict(NEGOTIATED, min_haircut=Decimal(least)) is None


@pytest.mark.parametrize(("room", "code"), [(1, None), (0, None), (-1, "max_counterparty_amount")])
def test_exposure_counts_contracts_and_live_proposals(room, code):
    bench = Bench()
    bench.register("sse:1142", "456", 5_000_000)
    bench.register("szse:300", "000002", 3_000_000)
    bench.register("sse:1142", "789", 70_000_000)
    bench.send(NEGOTIATED)
    alone = 5_000_000 + 2 * 9_000_000 + room
    assert bench.verdict(NEGOTIATED, max_counterparty_amount=alone) == code
    assert bench.verdict(NEGOTIATED, counterparty_amounts={"456+000002": alone + 3_000_000}) == code
    assert bench.verdict(NEGOTIATED, counterparty_amounts={"789": 0}) is None


def test_no_limit_blocks_a_repayment():
    bench = Bench(cash=0)
    contract = bench.register("sse:1142", "456", 5_000_000)
    tight = {"max_order_face": 0, "max_day_amount": 0, "max_counterparty_amount": 0}
    tight |= {"restricted": frozenset({"019547.SH"}), "max_repo_rate": Decimal(0)}
    assert bench.verdict({"business": "repay", "contract": contract}, **tight) is None


@pytest.mark.parametrize(("room", "code"), [(1, None), (0, None), (-1, "cash")])
def test_cash_covers_accrued_interest_and_live_orders(room, code):
    # market-facts.md: 100,000 of face at 101.235, with 1.07835616 accrued, settles at 102,313.36.
    row = SSE_BOND | {"price": "101.235", "face": "100000"}
    bench = Bench(cash=2 * Decimal("102313.36") + Decimal("0.01") * room)
    bench.list(Security("019547.SH", accrued=Decimal("1.07835616")))
    bench.send(row)
    assert bench.verdict(row) == code
    assert bench.verdict(row, check_cash=False) is None


@pytest.mark.parametrize(
    ("held", "code"), [(2_000_100, None), (2_000_000, None), (1_999_900, "holding")]
)
def test_holdings_count_live_sales(held, code):
    bench, row = Bench(holdings={"019547.SH": held}), SSE_BOND | {"side": "sell"}
    bench.send(row)
    assert bench.verdict(row) == code


@pytest.mark.parametrize(("held", "code"), [(10_000_000, None), (9_999_000, "holding")])
def test_collateral_must_be_held(held, code):
    assert Bench(holdings={"019547.SH": held}).verdict(NEGOTIATED) == code


@pytest.mark.parametrize(
    ("held", "sold", "code"),
    [
        (4000, 1, "odd_lot"),
        (4050, 50, None),
        (4050, 150, None),
        (4050, 25, "odd_lot"),
        (4050, 100, None),
    ],
)
def test_an_odd_lot_is_sold_all_at_once(held, sold, code):
    row = SZSE_SHARE | {"side": "sell", "quantity": str(sold)}
    assert Bench(holdings={"000001.SZ": held}).verdict(row) == code


def test_a_short_sale_needs_no_holding_and_a_margin_purchase_no_cash():
    bench = Bench(cash=0, holdings={"000002.SZ": 100})
    assert [bench.verdict(SZSE_SHARE | {"side": side}) for side in ("buy", "sell")] == [
        "cash",
        "holding",
    ]
    for side in ("buy", "sell"):
        assert bench.verdict(SZSE_SHARE | {"side": side, "CashMargin": "2"}) is None


@pytest.mark.parametrize(("seconds", "code"), [(9, "repeated"), (10, "repeated"), (11, None)])
def test_a_repeated_order(seconds, code):
    bench = Bench()
    bench.send(SSE_BOND)
    bench.now += seconds * 10**9
    assert bench.verdict(SSE_BOND, repeat_seconds=10) == code
    assert bench.verdict(SSE_BOND | {"price": "100.126"}, repeat_seconds=10) is None


def test_a_basket_repeats_no_row_but_the_slices_of_a_split():
    whole = SZSE_SHARE | {"quantity": "1000000"}
    assert Bench().verdicts([SSE_BOND, SSE_BOND], repeat_seconds=1) == [None, "repeated"]
    assert Bench().verdicts([whole, whole], whole=2_000_000, repeat_seconds=1) == [None, None]


@pytest.mark.parametrize(
    ("resting", "side", "typed", "code"),
    [
        (SSE_BOND, "sell", "100.126", None),
        (SSE_BOND, "sell", "100.125", "self_cross"),
        (SSE_BOND, "buy", "100.125", None),
        (SSE_BOND | {"side": "sell"}, "buy", "100.124", None),
        (SSE_BOND | {"side": "sell"}, "buy", "100.126", "self_cross"),
        (REPO, "borrow", "1.845", None),
        (REPO, "borrow", "1.850", "self_cross"),
    ],
)
def test_a_cross_with_our_own_order(resting, side, typed, code):
    bench, row = Bench(), resting | {"side": side, "price": typed}
    assert bench.verdicts([resting, row], check_self_cross=True) == [None, code]
    bench.send(resting)
    assert bench.verdict(row, check_self_cross=True) == code


def test_a_basket_shares_its_means():
    bench = Bench(cash=2_002_500, holdings={"019547.SH": 1_000_000})
    sale = SSE_BOND | {"side": "sell"}
    assert bench.verdicts([SSE_BOND] * 3 + [sale] * 2) == [None, None, "cash", None, "holding"]


def test_a_check_that_does_not_deny_asks():
    bench = Bench(cash=0)
    profile = replace(bench.profile, limits=Limits(check_cash=False), soft_limits=Limits())
    (found,) = verdicts(
        bench.book, profile, RiskContext(SecurityMaster(profile.market)), [request_for(SSE_BOND)]
    )
    assert (found.refusal, [question.code for question in found.questions]) == (None, ["cash"])


def test_a_users_limit_for_a_firm_that_cannot_be_read_lets_no_deal_pass():
    """It may be meant for any firm. An order of the order book has no counterparty."""
    bench = Bench()
    bob = Trader("bob", None, Limits(counterparty_amounts={"789, 000002": 10**9}), None)
    assert bench.judged(NEGOTIATED, trader=bob).refusal.text() == (
        "beyond bob's own limit: “789, 000002” is no dealer's code; join one firm's codes with +"
    )
    assert bench.judged(SSE_BOND, trader=bob).refusal is None
