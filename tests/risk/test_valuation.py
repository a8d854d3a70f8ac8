"""What an order is worth. The figures are worked by hand from the rows."""

from decimal import Decimal

import pytest

from terminal.book.records import WrittenOff
from terminal.model.money import Currency
from terminal.profile import Limits
from terminal.refdata.securities import Security
from terminal.risk.pretrade import Trader
from tests.book.desk import SSE_BOND, SZSE_SHARE, YUAN
from tests.risk.bench import Bench, price

MOUTAI = {"business": "equity", "security": "600519.SH", "side": "sell", "quantity": "100000"}
AT_MARKET = MOUTAI | {"price": "0.01", "order_type": "best5_cancel"}
IOC = SZSE_SHARE | {"price": "", "quantity": "1000000", "order_type": "ioc"}
B_SHARE = MOUTAI | {"security": "900948.SH", "side": "buy", "price": "1.980", "quantity": "500000"}
CONNECT = {
    "business": "szse:630", "security": "00700.SZ", "side": "buy", "price": "500",
    "quantity": "10000",
}  # fmt: skip
TWO_WAY = {
    "business": "szse:041", "security": "90000001", "side": "two_way", "BidPx": "0.0001",
    "BidSize": "1", "OfferPx": "5", "OfferSize": "50", "ContractAccountCode": "100001",
}  # fmt: skip
CREATION = {"business": "szse:120", "security": "159919", "side": "subscribe", "quantity": "9亿"}
LIMITS = ["max_order_amount", "max_day_amount"]


def assert_worth(bench, row, yuan):
    for limit in LIMITS:
        assert [bench.verdict(row, **{limit: yuan - less}) for less in (0, 1)] == [None, limit]
    assert [bench.waits(row, yuan - less) for less in (0, 1)] == [False, True]


def assert_unknown(bench, row):
    assert [bench.verdict(row, **{limit: 10**15}) for limit in LIMITS] == LIMITS
    assert bench.waits(row, 10**15)
    assert "amount is unknown" in bench.unchecked(row)


@pytest.mark.parametrize("kind", ["best5_cancel", "best5_limit", "own_best", "opposite_best"])
def test_a_sale_at_the_market_is_worth_the_market_and_not_its_floor(kind):
    bench, row = Bench(), AT_MARKET | {"order_type": kind}
    assert_unknown(bench, row)
    assert_unknown(bench, row | {"price": "1400"})
    bench.quote("600519.SH", last="1500")
    assert_worth(bench, row, 150_000_000)


def test_a_sale_goes_on_counting_at_the_market_while_it_is_live():
    bench = Bench()
    bench.quote("600519.SH", last="1500")
    bench.send(AT_MARKET)
    bench.quotes.clear()
    assert bench.book.positions.day_amount() == 150_000_000 * YUAN


def test_a_limit_sale_below_the_bid_is_worth_the_bid():
    bench, row = Bench(), SSE_BOND | {"side": "sell", "price": "98"}
    assert_worth(bench, row, 980_000)
    assert "distance from the market is unchecked" in bench.unchecked(row)
    bench.quote("019547.SH", last="100.2", bid="100.1")
    assert_worth(bench, row, 1_001_000)
    assert_worth(bench, row | {"price": "100.15"}, 1_001_500)


@pytest.mark.parametrize(
    "row",
    [
        MOUTAI | {"price": "0.01"},
        SSE_BOND | {"side": "sell", "price": "1.001"},
        SZSE_SHARE | {"business": "szse:060", "side": "sell", "price": "5"},
        SZSE_SHARE | {"business": "szse:370", "side": "sell", "price": "5"},
    ],
)
def test_a_floor_that_no_band_ties_to_the_market_is_no_price(row):
    assert_unknown(Bench(), row)


def test_an_options_floor_is_no_price():
    row = {
        "business": "szse:040", "security": "90000001", "side": "sell", "price": "0.001",
        "quantity": "50", "PositionEffect": "O", "ContractAccountCode": "100001",
    }  # fmt: skip
    assert_unknown(bench := Bench(), row)
    bench.quote("90000001.SZ", last="0.125")
    assert_worth(bench, row, 62_500)


def test_a_purchase_at_the_market_is_worth_the_most_that_it_can_pay():
    bench = Bench()
    assert_unknown(bench, IOC)
    bench.list(Security("000001.SZ", kind="share", previous_close=price("11.50")))
    assert_worth(bench, IOC, 12_650_000)  # at the daily limit of 10%
    assert Bench(cash=10**9).verdict(IOC) == "cash"


def test_a_fund_subscription_is_worth_its_cash():
    row = {"business": "szse:170", "security": "160106", "side": "subscribe", "CashOrderQty": "9亿"}
    assert_worth(bench := Bench(), row, 900_000_000)
    bench.send(row)
    assert bench.book.positions.day_amount() == 900_000_000 * YUAN


def test_what_has_no_price_of_its_own_is_worth_its_securities():
    assert_unknown(bench := Bench(), CREATION)
    bench.quote("159919.SZ", last="4.5")
    assert_worth(bench, CREATION, 4_050_000_000)


def test_a_transfer_of_everything_is_unknown():
    assert_unknown(Bench(), {"business": "szse:200", "TransfereePBUID": "000200"})


def test_dollars_are_converted_and_never_counted_as_yuan():
    assert_unknown(bench := Bench(), B_SHARE)
    bench.rate(Currency.USD, "7.1")
    assert_worth(bench, B_SHARE, 7_029_000)


def test_stock_connect_is_paid_in_yuan():
    assert Bench(cash=1000).verdict(CONNECT) == "cash"
    for cash, code in ((4_550_000, None), (4_549_999, "cash")):
        bench = Bench(cash=cash)
        bench.rate(Currency.HKD, "0.91")
        assert bench.verdict(CONNECT) == code


def test_a_two_way_quote_is_two_legs():
    assert_worth(Bench(), TWO_WAY, 2_500_001)
    assert [Bench(cash=cash).verdict(TWO_WAY) for cash in (1, Decimal("0.99"))] == [None, "cash"]


def test_an_adjusted_option_has_its_own_size():
    bench = Bench()
    bench.list(Security("90000001.SZ", multiplier=10_200))
    assert_worth(bench, TWO_WAY | {"BidPx": "0.005"}, 2_550_051)


def test_a_slice_is_judged_as_the_whole_row():
    bench, row = Bench(), SSE_BOND | {"price": "100"}
    for limit in ("max_order_amount", "max_order_face"):
        assert bench.verdicts([row], whole=4_000_000, **{limit: 3_999_999}) == [limit]
        assert bench.verdicts([row], whole=4_000_000, **{limit: 4_000_000}) == [None]
    assert bench.waits(row, 3_999_999, whole=4_000_000)


def test_a_live_market_order_with_no_market_is_left_out_of_the_days_amount_until_it_ends():
    bench = Bench()
    for _ in range(2):
        bench.send(SZSE_SHARE | {"order_type": "ioc", "price": ""})
    assert "leaves out 2 order" in " ".join(e.text() for e in bench.judged(SSE_BOND).unchecked)
    for left, order in zip((1, 0), bench.book.orders, strict=True):
        bench.doubt(order.id).enter(WrittenOff(order.id))
        assert bench.book.positions.unvalued(None) == left


def test_a_limited_trader_is_told_of_unknown_amounts_in_their_own_accounts_alone():
    bench = Bench()
    bench.send(CREATION)

    def notes(*accounts):
        trader = Trader("li", list(accounts), Limits(), None)
        return " ".join(each.text() for each in bench.judged(SSE_BOND, trader=trader).unchecked)

    assert "leaves out 1 order" in notes("prop-sh", "prop-sz")
    assert "leaves out" not in notes("prop-sh")
