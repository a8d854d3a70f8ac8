"""Own and credit, long and written, and each currency are held apart."""

import pytest

from terminal.book.records import OpeningBalances, Reported
from terminal.book.reports.views import cash_views, position_views
from terminal.model import events
from terminal.model.holdings import Holding, Opening
from terminal.model.money import Currency
from terminal.model.orders import PositionSide
from terminal.refdata.securities import Security
from tests.book.desk import SSE_BOND, SZSE_SHARE, YUAN, Desk
from tests.risk.bench import Bench
from tests.risk.test_limits import OPTION
from tests.venues.frames import Szse

SH = {"business": "equity", "security": "600000.SH", "side": "buy", "price": "10"}
SZ = SZSE_SHARE | {"price": "10"}
MARGIN_BUY = [SH | {"CreditTag": "RZ"}, SZ | {"CashMargin": "2"}]
SHORT_SALE = [SH | {"CreditTag": "RQ", "side": "sell"}, SZ | {"CashMargin": "2", "side": "sell"}]
CREDIT_FIELDS = {"CreditTag": "", "CashMargin": ""}


def trade(bench, row):
    order = bench.send(row)
    fill = events.Filled(order.key, 0, None, "T", order.price, order.quantity)
    bench.book.enter(Reported(order.group.gateway, order.group.platform.id, [fill]))


def held(bench):
    return {view["position_side"]: view["quantity"] for view in position_views(bench.book)}


def cash(bench, row, names, currency="CNY"):
    wanted = f"prop-{row['security'][-2:].lower()}", currency
    (view,) = (v for v in cash_views(bench.book) if (v["account"], v["currency"]) == wanted)
    return [view[name] for name in names.split()]


def opened(*holdings, **cash):
    bench = Bench()
    bench.enter(OpeningBalances("opening.csv", Opening(holdings, **cash)))
    return bench


@pytest.mark.parametrize("row", MARGIN_BUY)
def test_a_margin_purchase_leaves_own_cash_untouched(row):
    bench = Bench(cash=20_000)
    trade(bench, row | {"quantity": "5000"})
    assert cash(bench, row, "cash available margin_debt") == ["20000.00", "20000.00", "50000.00"]
    assert bench.verdict(row | CREDIT_FIELDS | {"quantity": "2000"}) is None


@pytest.mark.parametrize("row", SHORT_SALE)
def test_a_short_sale_leaves_own_shares_and_frees_no_cash(row):
    bench = Bench(cash=0, holdings={row["security"]: 1000})
    trade(bench, row | {"quantity": "5000"})
    own = row | CREDIT_FIELDS | {"quantity": "1000"}
    assert held(bench) == {"long": "1000", "short": "-5000"}
    assert cash(bench, row, "available short_proceeds") == ["0.00", "50000.00"]
    assert [bench.verdict(own), bench.verdict(own | {"side": "buy"})] == [None, "cash"]


@pytest.mark.parametrize(
    ("row", "code"),
    [
        (SH | {"side": "sell", "CreditTag": "RZ"}, "holding"),
        (SH | {"side": "sell", "CreditTag": "PC"}, "holding"),
        (SZ | {"side": "sell", "CashMargin": "3"}, "holding"),
        (SH | {"CreditTag": "RQ"}, "cash"),
        (SH | {"CreditTag": "PC"}, "cash"),
        (SZ | {"CashMargin": "3"}, "cash"),
    ],
)
def test_what_repays_a_loan_needs_its_own_means(row, code):
    assert Bench(cash=0, holdings={"000002.SZ": 100}).verdict(row | {"quantity": "100"}) == code


def test_a_short_sale_from_elsewhere_is_one_too():
    desk, sale = Desk("szse-equity"), {"side": "2", "quantity": 100_00}
    desk.receive(
        Szse.execution(1, "A", **sale),
        Szse.execution(2, "B", tail=Szse.MATCHING + b"2", **sale),
        Szse.trade(3, "B", side="2", last=100_00, tail=b"2"),
    )
    found = [(v["position_side"], v["reserved"], v["sold"]) for v in position_views(desk.book)]
    assert found == [("long", "100", "0"), ("short", "0", "100")]


def test_buying_written_options_back_leaves_none():
    bench = opened(Holding("prop-sz", "90000001.SZ", 3000, None, side=PositionSide.SHORT))
    close = OPTION | {"PositionEffect": "C", "quantity": "3"}
    assert held(bench) == {"short": "-3"}
    assert bench.verdict(close | {"quantity": "4"}) == "holding"
    assert bench.verdict(close | {"side": "sell"}) == "holding"
    trade(bench, close)
    assert held(bench) == {"short": "0"}


def test_long_and_written_options_do_not_offset():
    bench = Bench()
    trade(bench, OPTION)
    trade(bench, OPTION | {"side": "sell", "quantity": "4"})
    assert held(bench) == {"long": "10", "short": "-4"}


def test_a_covered_call_needs_its_underlying():
    bench = Bench(holdings={"159919.SZ": 30_000})
    bench.list(Security("90000001.SZ", multiplier=10_000, underlying="159919.SZ"))
    row = OPTION | {"side": "sell", "CoveredOrUncovered": "0"}
    assert [bench.verdict(row | {"quantity": size}) for size in "34"] == [None, "holding"]


def test_dollars_pay_for_a_b_share_and_yuan_do_not():
    dollars = {"prop-sh": {Currency.USD: 1000 * YUAN}}
    bench = opened(cash={"prop-sh": 10**6 * YUAN}, foreign_cash=dollars)
    row = SH | {"security": "900948.SH", "price": "2", "quantity": "500"}
    assert bench.verdict(row | {"quantity": "600"}) == "cash"
    trade(bench, row)
    assert cash(bench, row, "cash") + cash(bench, row, "cash", "USD") == ["1000000.00", "0.00"]


@pytest.mark.parametrize(("available", "most"), [(None, 1_000_000), (3_000_000_000, 3_000_000)])
def test_a_contracts_collateral_is_not_available_unless_the_file_says_so(available, most):
    bench = opened(Holding("prop-sh", "019547.SH", 6_000_000_000, available))
    bench.register("sse:1142", "456", 5_000_000)
    sales = (SSE_BOND | {"side": "sell", "face": str(most + more)} for more in (0, 100_000))
    assert [bench.verdict(row) for row in sales] == [None, "holding"]
