"""Sums that are typed into an action on a contract. The contracts are the demo's."""

from decimal import Decimal

import pytest
from msgspec.structs import replace

from terminal.book.positions.effects import request_of
from terminal.book.records import ContractsRegistered
from terminal.business.catalogue import catalogue
from terminal.business.examples import example_row
from terminal.model.orders import Collateral
from terminal.sim.demo.contracts import demo_contracts
from terminal.text import InputError
from tests.book.desk import TODAY, YUAN
from tests.risk.bench import Bench
from tests.venues.szse_binary.dealing import Dealing, example


def with_contracts(**opening):
    bench = Bench(**opening)
    bench.enter(ContractsRegistered(demo_contracts(bench.profile.market, TODAY)))
    bench.quote("000001.SZ", last="11.5")
    return bench


@pytest.mark.parametrize(
    ("business", "typed"),
    [
        ("szse:420/1064", {"AccruedInterestAmt": "9亿", "SettlCurrAmt": "9亿"}),
        ("szse:420/1064", {"SubstCash": "9亿"}),
        ("szse:420/1062", {"SubstCash": "9亿", "AllocSettlCurrAmt": "9亿"}),
        ("szse:090/1004", {"amount": "9亿"}),
        ("szse:100/1014", {"amount": "9亿"}),
        ("szse:300/1035", {"amount": "9亿"}),
        ("szse:320/1047", {"amount": "9亿"}),
    ],
)
def test_a_sum_far_above_the_contract_asks_and_meets_the_limits(business, typed):
    bench, row = with_contracts(), example(business)
    assert (bench.questions(row), bench.questions(row | typed)) == ([], ["repayment"])
    assert bench.verdict(row | typed, max_order_amount=899_999_999) == "max_order_amount"
    assert bench.waits(row | typed, 899_999_999)


def test_cash_in_place_of_the_bonds_at_their_worth_reduces_risk():
    bench, row = with_contracts(), example("szse:420/1062") | {"SubstCash": "510万"}
    assert (bench.questions(row), bench.verdict(row, max_order_amount=1)) == ([], None)


@pytest.mark.parametrize("business", ["szse:090/1003", "szse:090/1002", "szse:100/1013"])
def test_a_repayment_of_less_than_was_lent_asks(business):
    assert with_contracts().questions(example(business) | {"amount": "200"}) == ["repayment"]


@pytest.mark.parametrize(
    ("business", "typed"),
    [
        ("szse:320/1045", {"collateral": [{"security": "102003.SZ", "face": "1亿"}]}),
        ("szse:090/1006", {"quantity": "1000万"}),
    ],
)
def test_a_top_up_many_times_the_loan_asks_and_meets_the_limits(business, typed):
    bench, row = with_contracts(), example(business)
    assert (bench.questions(row), bench.verdict(row, max_order_amount=1)) == ([], None)
    assert bench.questions(row | typed) == ["top_up"]
    assert bench.verdict(row | typed, max_order_amount=99_999_999) == "max_order_amount"


def test_a_top_up_of_countless_shares_asks_though_they_have_no_price():
    bench, row = with_contracts(), example("szse:090/1006")
    bench.quotes.clear()
    assert (bench.questions(row), bench.verdict(row, max_order_amount=1)) == ([], None)
    assert bench.questions(row | {"quantity": "9亿"}) == ["top_up"]
    assert bench.verdict(row | {"quantity": "9亿"}, max_order_amount=10**12) == "max_order_amount"


@pytest.mark.parametrize(
    "business",
    [
        each.id
        for each in catalogue().businesses.values()
        if each.input("contract") and each.input("quantity")
        if each.action not in ("top_up", "roll", "trade")  # which add, or deal anew
    ],
)
def test_no_more_comes_out_of_a_contract_than_it_holds(business):
    bench, row = with_contracts(), example(business)
    held = bench.book.contracts.get(row["contract"]).terms.quantity // 1000
    column = "face" if bench.order_of(row).group.kind.unit == "face" else "quantity"
    assert bench.order_of(row | {column: str(held)}).quantity == held * 1000
    with pytest.raises(InputError, match=f"{column}: the contract holds only {held:,}"):
        bench.order_of(row | {column: str(held + 100)})


@pytest.mark.parametrize("number", ["090/1002", "090/1003", "090/1005", "100/1012", "100/1013"])
def test_what_ends_a_pledge_or_a_buy_back_names_all_of_its_shares(number):
    """SZSE's Binary text gives a part its own TrdType: 1007 and 1009."""
    with pytest.raises(InputError, match="quantity: this ends the whole contract"):
        with_contracts().order_of(example(f"szse:{number}") | {"quantity": "100"})


def test_shares_that_were_never_pledged_cannot_be_released():
    with pytest.raises(InputError, match="quantity: the contract holds only 0"):
        with_contracts().order_of(example("szse:090/1007") | {"security": "000333.SZ"})


@pytest.mark.parametrize("business", ["sse:600180", "sse:600200"])
def test_an_iceberg_shows_no_more_than_its_size(business):
    bench = Bench()
    row = example_row(catalogue().businesses[business], bench.profile, TODAY)
    row |= {"face": "500万", "counterparty": []}
    assert bench.order_of(row | {"DisplayQty": "500万"}).fields["DisplayQty"]
    with pytest.raises(InputError, match="DisplayQty: cannot be more than the size"):
        bench.order_of(row | {"DisplayQty": "600万"})


def test_a_tri_party_roll_over_is_as_large_as_its_cash():
    bench, row = with_contracts(), example("szse:320/1043") | {"amount": "9亿"}
    verdicts = [bench.verdict(row, max_order_face=most) for most in (900_000_000, 899_999_999)]
    assert verdicts == [None, "max_order_face"]


@pytest.mark.parametrize(("side", "sign"), [("borrow_securities", -1), ("lend_securities", 1)])
@pytest.mark.parametrize(
    ("business", "typed", "yuan"),
    [
        ("szse:420/1062", {}, 0),
        ("szse:420/1062", {"SettlCurrAmt": "400"}, 400),
        ("szse:420/1063", {"SettlCurrAmt": "400"}, 400),
        (
            "szse:420/1064",
            {"SettlCurrAmt": "400", "SubstCash": "510万", "AllocSettlCurrAmt": "500万"},
            5_000_400,
        ),
    ],
)
def test_a_loan_of_bonds_moves_what_is_paid_through_the_exchange(side, sign, business, typed, yuan):
    """SZSE's Binary text, table 4-99: SettlCurrAmt and AllocSettlCurrAmt are paid 场内."""
    desk = Dealing(business)
    loans = [each for each in desk.book.contracts.open if each.business == "szse:420"]
    desk.enter(ContractsRegistered([replace(c, terms=replace(c.terms, side=side)) for c in loans]))
    sent = desk.propose(**typed)
    if not yuan and sign < 0:  # a borrower pays elsewhere: 5,000,000 at 0.5% for 7 days
        yuan = Decimal("479.45")
    assert desk.book.positions.cash("prop-sz").reserved == max(0, -sign * yuan) * YUAN
    desk.hear(3, sent, ExecID="E1")
    line = desk.book.positions.cash("prop-sz")
    assert (desk.standing, line.cash, line.reserved) == ("done | filled", sign * yuan * YUAN, 0)


@pytest.mark.parametrize("business", ["szse:420/1063", "szse:420/1066"])
@pytest.mark.parametrize("face", ["500万", "600万"])
def test_a_lender_is_stopped_from_giving_back_most_or_all_of_the_collateral(business, face):
    """500万 of bonds are lent on 600万, by a roll-over as by a change of collateral."""
    bench, lender = with_contracts(), {"as_side": "lend_securities"}
    row = example(business) | {
        "collateral": [{"security": "102003.SZ", "face": face, "direction": "2"}]
    }
    assert bench.questions(row, **lender) == ["min_haircut"]
    assert bench.verdicts([row], min_haircut=Decimal(5), **lender) == ["min_haircut"]


@pytest.mark.parametrize("face", [1_000_000, 6_000_000])
def test_a_loans_roll_over_frees_what_it_releases_even_if_that_is_all(face):
    bench, out = with_contracts(), {"security": "102003.SZ", "face": str(face), "direction": "2"}
    order = bench.order_of(example("szse:420/1063") | {"collateral": [out]})
    request = request_of(order, bench.book, bench.master)
    assert request.collateral == (Collateral("102003.SZ", -face * 1000),)
