"""What each business does to holdings and cash, and what falls due."""

from datetime import date, timedelta
from decimal import Decimal

import pytest

from terminal.book import records
from terminal.book.funding.maturities import cash_flows, maturities, open_repos
from terminal.book.orders.rows import amended_row, reversed_row, row_of, split
from terminal.book.reports.summary import summary
from terminal.book.reports.tables import table_rows
from terminal.book.reports.views import cash_views, position_views
from terminal.business.catalogue import catalogue
from terminal.business.examples import example_row
from terminal.model import events
from terminal.model.holdings import Holding, Opening, Repo
from terminal.refdata.securities import Security
from terminal.text import InputError
from tests.book.desk import CANCEL, ORDER, PROFILE, SSE_BOND, TODAY, YUAN, Desk, request_for
from tests.support.rows import build, empty_day
from tests.venues.frames import Sse
from tests.venues.sse_ezda.desk import StepDesk
from tests.venues.szse_binary.test_trade_reports import ack, confirm

OPENING = Opening(
    (
        Holding("prop-sh", "019547.SH", 30_000_000_000, 20_000_000_000, 99 * YUAN),
        Holding("prop-sh", "600000.SH", 500_000, 500_000),
    ),
    {"prop-sh": 50_000_000 * YUAN},
)
SHARE = {"business": 100010, "security": "600000", "price": 10_00000}
REPO = {"business": 2, "security": "204001", "side": "2"}


def stocked(desk):
    desk.enter(records.OpeningBalances("opening.csv", OPENING))
    return desk


def held(desk, names, security="019547.SH"):
    (view,) = (view for view in position_views(desk.book) if view["security"] == security)
    return " ".join(view[name] for name in names.split())


def cash(desk, names="cash available"):
    (view,) = cash_views(desk.book)
    return " ".join(view[name] for name in names.split()).strip()


def pledges(desk):
    return {v["security"]: v["pledged"] for v in position_views(desk.book) if v["pledged"] != "0"}


def test_a_purchase_reserves_cash_and_then_pays_with_accrued_interest():
    """market-facts.md: 100,000 of face at 101.235 settles at 102,313.36."""
    desk = stocked(Desk.sending(SSE_BOND, price="101.235", face="200000"))
    desk.enter(records.SecurityDefinitions([Security("019547.SH", accrued=Decimal("1.07835616"))]))
    assert cash(desk) == "50000000.00 49795373.29"
    traded = {"price": 101_23500, "quantity": 200_000}
    desk.receive(Sse.trade(1, last=100_000, leaves=100_000, **traded))
    desk.cancel().receive(Sse.execution(2, CANCEL, "4", original=ORDER))
    assert cash(desk) == "49897686.64 49897686.64"
    assert held(desk, "opening bought quantity available") == "30000000 100000 30100000 20100000"


def test_a_sale_reserves_its_bonds_while_it_is_unknown():
    desk = stocked(Desk.sending(SSE_BOND, side="sell")).doubt()
    assert held(desk, "quantity reserved available") == "30000000 1000000 19000000"
    desk.enter(records.WrittenOff(ORDER))
    assert held(desk, "quantity reserved available") == "30000000 0 20000000"


def test_shares_bought_today_cannot_be_sold_today():
    desk = stocked(Desk("sse-auction")).receive(Sse.trade(1, **SHARE))
    assert held(desk, "quantity available unit", "600000.SH") == "1500 500 share"


def test_the_day_received_twice_moves_nothing_twice():
    desk = stocked(Desk("sse-bond")).receive(Sse.trade(1, side="2"))
    before = list(position_views(desk.book)), cash(desk)
    desk.receive(Sse.trade(1, side="2"))
    assert (list(position_views(desk.book)), cash(desk)) == before
    assert cash(desk, "cash_in") == "1001250.00"


def test_another_history_takes_its_positions_with_it():
    desk = stocked(Desk("sse-bond")).receive(Sse.trade(1), Sse.execution(2, "B", side="2"))
    assert held(desk, "bought reserved") == "1000000 1000000"
    desk.enter(records.StreamReplaced("sse-bond", "20001", 801))
    assert (held(desk, "bought reserved"), cash(desk)) == ("0 0", "50000000.00 50000000.00")


def test_another_firms_account_has_no_position():
    desk = Desk("sse-bond").receive(Sse.trade(1, account="D000000009"))
    assert (list(position_views(desk.book)), len(list(table_rows(desk.book, "averages")))) == (
        [],
        1,
    )


def test_fills_are_grouped_at_their_average_price():
    fills = (Sse.trade(1, "A", price=100_00000), Sse.trade(2, "B", price=101_00000, last=2000_000))
    (group,) = table_rows(Desk("sse-bond").receive(*fills).book, "averages")
    assert (group["fills"], group["quantity"], group["amount"]) == ("2", "3000000", "3020000.00")
    assert group["average_price"] == "100.66667"


@pytest.mark.parametrize(
    ("day", "days", "face", "rate", "due", "interest"),
    [
        (date(2026, 3, 10), 7, 100_000, 185_000, "2026-03-17", "35.48"),
        (date(2026, 3, 12), 1, 100_000, 150_000, "2026-03-13", "12.33"),
        (date(2026, 9, 28), 7, 1_000_000, 234_500, "2026-10-08", "642.47"),
    ],
)
def test_general_repo_matures_as_the_worked_examples_say(day, days, face, rate, due, interest):
    desk = StepDesk("1.93", day=date.fromisoformat(due))
    repo = Repo("prop-sh", "204001.SH", "lend", day, days, face * 1000, rate * face)
    desk.enter(records.ContractsCarried("earlier", [], [repo]))
    assert [(v["due"], v["interest"]) for v in table_rows(desk.book, "maturities")] == [
        (due, interest)
    ]
    desk.book.trade_date += timedelta(days=1)
    assert maturities(desk.book) == []


def test_lending_by_general_repo_moves_cash_and_no_holding():
    lent = Sse.trade(1, "A", price=1_50000, **REPO), Sse.trade(2, "B", price=2_15000, **REPO)
    desk = stocked(Desk("sse-bond")).receive(*lent)
    assert (cash(desk, "cash_out"), len(list(position_views(desk.book)))) == ("2000000.00", 2)
    assert [(repo.trade_date, repo.days) for repo in open_repos(desk.book)] == [(TODAY, 1)]
    # From Friday to Monday at 1.825% on average: 2,000,000 × 0.01825 × 3 ÷ 365.
    assert cash_flows(maturities(desk.book, date(2026, 12, 25))) == (2_000_300 * YUAN, 0)
    assert summary(desk.book).figures["next_in"] == "2000300.00"


def test_a_negotiated_repo_on_sse_brings_cash_and_pledges_its_bond():
    desk = stocked(StepDesk("1.93"))
    desk.send(
        {
            "business": "negotiated-repo", "side": "borrow", "price": "1.850", "term_days": "7",
            "counterparty": {"dealer": "456", "trader": "456001"},
            "collateral": [{"security": "019547.SH", "face": "10000000", "ratio": "90"}],
        }
    )  # fmt: skip
    assert held(desk, "pledged reserved available") == "0 10000000 10000000"
    desk.answer()
    desk.executed(619, "A1", 1)
    assert held(desk, "quantity pledged reserved available") == "30000000 10000000 0 10000000"
    assert cash(desk) == "59000000.00 59000000.00"


@pytest.mark.parametrize(
    ("action", "executions", "paid", "pledged"),
    [
        ("repay", [(613, "A1")], "9003193.15", "-10000000"),
        ("roll", [(614, ""), (615, "A1")], "3193.15", "0"),
    ],
)
def test_a_roll_over_pays_only_the_interest(action, executions, paid, pledged):
    desk = stocked(StepDesk("1.93")).holds()
    assert [flag.key for flag in summary(desk.book).flags] == ["closing.unsettled"]
    desk.send({"business": action, "contract": "20261217-77"})
    assert cash(desk, "cash_out reserved") == f"0.00 {paid}"
    desk.answer()
    for number, (kind, own_id) in enumerate(executions, 900):
        desk.executed(kind, own_id, 1, number)
    assert (cash(desk, "cash_out reserved"), held(desk, "pledged")) == (f"{paid} 0.00", pledged)
    assert summary(desk.book).flags == []


@pytest.mark.parametrize(
    ("business", "changes", "money", "moved"),
    [
        (
            "szse:411",
            {"side": "buy", "price": "100", "face": "500万"},
            "-5000000.00",
            {"101901.SZ": "5000000"},
        ),
        (
            "szse:419",
            {"side": "buy", "price": "100", "face": "500万"},
            "5000000.00",
            {"101901.SZ": "-5000000"},
        ),
        (
            "szse:053",
            {"side": "sell", "price": "10", "quantity": "500000"},
            "5000000.00",
            {"000001.SZ": "-500000"},
        ),
    ],
)
def test_a_negotiated_trade_and_its_unwinding(dealing, business, changes, money, moved):
    desk = dealing(business)
    sent = desk.propose(**changes)
    confirm(ack(desk, sent), sent)
    assert cash(desk, "cash reserved") == f"{money} 0.00"
    assert {v["security"]: v["quantity"] for v in position_views(desk.book)} == moved


def test_a_repayment_on_szse_frees_the_collateral(dealing):
    desk = dealing("szse:300/1032")
    sent = desk.propose(contract="DEMO300000000001")
    confirm(ack(desk, sent), sent)
    # 9,000,000 at 1.83% for seven days.
    assert (cash(desk, "cash"), pledges(desk)) == ("-9003158.63", {"101901.SZ": "-10000000"})


def test_a_pledge_for_general_repo_stays_the_accounts_own():
    desk = Desk.sending({"business": "szse:190", "security": "101901.SZ", "face": "1000000"})
    assert held(desk, "reserved", "101901.SZ") == "1000000"
    desk.report(events.Accepted(desk.order.key, 0, None, "E1"))
    assert held(desk, "quantity pledged reserved", "101901.SZ") == "0 1000000 0"


def plain_businesses():
    return [
        business.id
        for business in catalogue().businesses.values()
        if not (business.deal or any(each.type in ("secret", "group") for each in business.inputs))
    ]


@pytest.mark.parametrize("business", plain_businesses())
def test_an_order_gives_the_row_that_enters_it_again(business):
    row = example_row(catalogue().businesses[business], PROFILE, TODAY)
    again = row_of(Desk.sending(row).order)
    assert build(again, PROFILE).fields == build(row, PROFILE).fields


def test_a_repeat_keeps_the_order_type_and_the_credit_tag():
    row = {"business": "equity", "security": "600000.SH", "side": "buy", "price": "10.00"}
    row |= {"quantity": "100", "order_type": "own_best", "CreditTag": "RZ"}
    assert row.items() <= row_of(Desk.sending(row).order).items()


@pytest.mark.parametrize(
    ("business", "others"),
    [
        ("sse:1", {"UserInfo": "book7"}),
        ("sse:2", {"CreditTag": "XY"}),
        ("szse:410", {"UserInfo": "book7", "OrderRestrictions": "E", "MinQty": "1000"}),
        ("szse:040", {}),
    ],
)
def test_an_amendment_keeps_the_fields_that_a_basket_stated(business, others):
    row = example_row(catalogue().businesses[business], PROFILE, TODAY) | others
    again = amended_row(Desk.sending(row).order, "", "")
    assert others.keys() <= again.keys()
    assert build(again, PROFILE).fields == build(row, PROFILE).fields


def test_a_reversal_and_an_amendment_go_by_what_has_filled():
    order = Desk.sending(SSE_BOND).receive(Sse.trade(1, last=400_000, leaves=600_000)).order
    assert (reversed_row(order)["side"], reversed_row(order)["face"]) == ("sell", "400000")
    assert [amended_row(order, "", size)["face"] for size in ("", "50万")] == ["600000", "100000"]
    with pytest.raises(InputError, match="400000 has been filled"):
        amended_row(order, "100", "40万")


@pytest.mark.parametrize(
    ("quantity", "sizes"),
    [
        ("1000000", ["1000000"]),
        ("200万", ["1000000"] * 2),
        ("2000100", ["1000000", "1000000", "100"]),
    ],
)
def test_a_split_goes_by_the_exchanges_maximum(quantity, sizes):
    row = {"business": "equity", "security": "000001.SZ", "side": "buy", "price": "10"}
    assert [
        part["quantity"]
        for part in split(row | {"quantity": quantity}, PROFILE, empty_day(PROFILE))
    ] == sizes


def test_the_summary_flags_what_is_unknown_or_still_working():
    desk = Desk.sending(SSE_BOND).doubt().enter(request_for(SSE_BOND, "B"))
    flags = summary(desk.receive(Sse.execution(1, "B")).book).flags
    assert [flag.text() for flag in flags] == [
        "the outcome of order A000000001 is unknown",
        "orders still working: 1",
    ]
