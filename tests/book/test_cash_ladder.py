"""The cash ladder, and the check of gross payments. Every expected sum is worked out on paper."""

from datetime import date
from decimal import Decimal

import pytest
from msgspec.structs import asdict, replace

from terminal.book import records
from terminal.book.fold import Book, opening
from terminal.book.funding.cash_flows import withdrawable
from terminal.book.funding.cash_ladder import all_flows, cash_ladder, combined
from terminal.book.reports.views import funding_views
from terminal.client.positions.funding import raised_today, todays_gap
from terminal.journal.carry import left_open
from terminal.model import events
from terminal.model.cash import EnteredFlow
from terminal.model.holdings import Holding, Opening, Repo
from terminal.profile import Limits, SoftLimits
from terminal.refdata.securities import Security
from tests.book.desk import NOW, PROFILE, TODAY, YUAN
from tests.risk.bench import Bench

# 3.65% accrues 0.01 a day on 100. Its coupon of 3 October falls in the holiday.
LONG = Security(
    "019547.SH", "long", "bond", coupon=Decimal("3.65"), frequency=1,
    interest_start=date(2020, 10, 3), maturity=date(2030, 10, 3),
)  # fmt: skip
SHORT = Security(
    "019548.SH", "short", "bond", coupon=Decimal(2), frequency=1,
    interest_start=date(2023, 10, 9), maturity=date(2026, 10, 9),
)  # fmt: skip
SSE_PARTY = {"dealer": "456", "trader": "Z45601"}
SZSE_PARTY = {
    "dealer": "000002", "trader": "00000201", "investor_type": "01", "investor_id": "0000000002",
}  # fmt: skip


class Day(Bench):
    """A day that opens with what the one before left, through its stored form."""

    def __init__(self, day=TODAY, cash=0, held=(), before=None, repos=(), account="prop-sh"):
        super().__init__()
        self.book, self.journal = Book(day), []
        self.profile = replace(PROFILE, trade_date=day, soft_limits=SoftLimits())
        self.enter(opening(PROFILE, day))
        left = left_open(before.book) if before else records.ClosingSnapshot([], list(repos))
        self.enter(records.ContractsCarried("earlier", **asdict(left)))
        for security in (LONG, SHORT):
            self.list(security)
        holdings = tuple(
            Holding(account, name, n * 1000, n * 1000) for name, n in dict(held).items()
        )
        self.enter(records.OpeningBalances("opening", Opening(holdings, {account: cash * YUAN})))

    def enter(self, entry):
        self.journal.append(records.pack(entry, len(self.journal) + 1, NOW, "li"))
        self.book.apply(self.journal[-1])

    def trade(self, **row):
        order = self.send(row)
        name = f"9{len(self.journal)}"
        event = events.Filled(order.key, 0, None, name, order.price, order.quantity)
        if order.proposed:
            event = events.Agreed(order.key, 0, None, order.proposed.terms, name, name)
        self.enter(records.Reported(order.group.gateway, order.group.platform.id, [event]))

    def flow(self, name, day, yuan, account="prop-sh", **more):
        self.enter(records.FlowsEntered([EnteredFlow(name, account, day, yuan * YUAN, **more)]))

    def ladder(self, keys="inflow outflow balance settled_inflow settled_outflow withdrawable"):
        return {
            view["date"][5:]: tuple(Decimal(view[key]) for key in keys.split())
            for view in funding_views(self.book)
            if view["date"] < "2027"
        }

    def findings(self, *rows, **how):
        """Of cash alone: the denial's code, or a question's with a question mark."""
        found = []
        for each in self.all_judged(rows, **how):
            asked = (f"{q.code}?" for q in each.questions if "cash" in q.code or "pay" in q.code)
            found.append(each.refusal.code if each.refusal else "".join(asked))
        return found


def repo(side, security, rate, face):
    return {"business": "repo", "side": side, "security": security, "price": rate, "face": face}


def bond(side, price, face):
    return {"business": "bond", "side": side, "security": "019547.SH", "price": price, "face": face}


def negotiated(side, cash, rate="2.00", security="019547.SH"):
    return {
        "business": "negotiated-repo", "side": side, "price": rate, "term_days": "7",
        "counterparty": SSE_PARTY if security.endswith("SH") else SZSE_PARTY,
        "collateral": [{"security": security, "face": cash, "ratio": "100"}],
    }  # fmt: skip


def test_a_week_across_national_day_agrees_with_sums_worked_on_paper():
    """The exchanges are closed from 1 to 7 October 2026."""
    held = {"019547.SH": 20_000_000, "019548.SH": 5_000_000}
    monday = Day(date(2026, 9, 28), 100_000_000, held)
    monday.trade(**bond("buy", "100.50", "10000000"))  # 10,050,000 and 361 days' interest, 361,000
    monday.trade(**repo("borrow", "204007.SH", "2.5", "73000000"))  # 5,000 a day, 09-29 to 10-09
    monday.flow("dividend", date(2026, 10, 9), -30_000_000)
    assert monday.ladder() == {
        "09-28": (73_000_000, 10_411_000, 162_589_000, 0, 0, 100_000_000),
        "09-29": (0, 0, 162_589_000, 73_000_000, 10_411_000, 162_589_000),
        "10-08": (1_095_000, 73_050_000, 90_634_000, 1_095_000, 0, 90_634_000),
        "10-09": (5_100_000, 30_000_000, 65_734_000, 5_100_000, 103_050_000, 65_734_000),
    }

    tuesday = Day(date(2026, 9, 29), 162_589_000, held := held | {"019547.SH": 30_000_000}, monday)
    tuesday.trade(**repo("lend", "204001.SH", "3", "36500000"))  # 3,000 a day, 09-30 to 10-08
    tuesday.trade(**negotiated("borrow", "18250000"))  # 1,000 a day, 09-29 to 10-08
    assert tuesday.ladder() == {
        "09-29": (18_250_000, 36_500_000, 144_339_000, 91_250_000, 10_411_000, 144_339_000),
        "09-30": (36_524_000, 0, 180_863_000, 0, 36_500_000, 144_339_000),
        "10-08": (1_095_000, 91_309_000, 90_649_000, 37_619_000, 18_259_000, 90_649_000),
        "10-09": (5_100_000, 30_000_000, 65_749_000, 5_100_000, 103_050_000, 65_749_000),
    }

    wednesday = Day(date(2026, 9, 30), 180_863_000, held, tuesday)
    wednesday.trade(**bond("sell", "100.60", "5000000"))  # 5,030,000 and 181,500
    assert wednesday.ladder()["09-30"] == (41_735_500, 0, 186_074_500, 0, 36_500_000, 144_339_000)
    assert withdrawable(wednesday.book, "prop-sh") == 144_339_000 * YUAN

    # Its opening cash has the coupon on 25,000,000, which is 912,500, and the repo's maturity.
    thursday = Day(date(2026, 10, 8), 113_937_000, held | {"019547.SH": 25_000_000}, wednesday)
    expected = (912_500, 91_309_000, 95_678_000, 42_648_000, 18_259_000, 95_678_000)
    assert thursday.ladder()["10-08"] == expected
    thursday.trade(business="repay", contract=thursday.book.contracts.open[0].id)
    assert (thursday.ladder()["10-08"], thursday.book.contracts.open) == (expected, [])
    assert thursday.ladder("opening net")["10-08"] == (186_074_500, -90_396_500)

    friday = Day(date(2026, 10, 9), 100_778_000, held | {"019547.SH": 25_000_000}, thursday)
    assert friday.ladder()["10-09"] == (
        5_100_000, 30_000_000, 70_778_000, 5_100_000, 103_050_000, 70_778_000,
    )  # fmt: skip
    assert friday.book.positions.cash("prop-sh").available == 70_778_000 * YUAN
    assert Day(date(2026, 10, 12), 70_778_000, (), friday).ladder() == {
        "10-12": (0, 0, 70_778_000, 0, 0, 70_778_000)
    }


def test_the_gap_and_its_cost_count_down_with_general_and_negotiated_repo():
    day = Day(cash=100_000_000, held={"019547.SH": 200_000_000})
    day.register("sse:1142", "456", 400_000_000)  # due today, with 100 of interest
    assert todays_gap(day.book).short == {"prop-sh": 300_000_100 * YUAN}
    assert raised_today(day.book) == (0, None)
    day.trade(**repo("borrow", "204001.SH", "1.8", "200000000"))
    day.send(repo("borrow", "204007.SH", "1.9", "30000000"))
    gap = todays_gap(day.book)
    assert (gap.balance, gap.pending) == (-100_000_100 * YUAN, 30_000_000 * YUAN)
    assert gap.unsettled == 300_000_100 * YUAN
    day.trade(**negotiated("borrow", "120000000", "2.00"))
    gap = todays_gap(day.book)
    assert (gap.balance, gap.unsettled) == (19_999_900 * YUAN, 180_000_100 * YUAN)
    assert raised_today(day.book) == (320_000_000 * YUAN, 187_500)  # (360 + 240) / 320
    assert raised_today(day.book, ["prop-sz"]) == (0, None)


def test_one_accounts_cash_covers_no_other_and_an_unknown_balance_is_not_zero():
    day = Day(cash=50)
    day.flow("out", TODAY, -80, "prop-sz")
    assert todays_gap(day.book)[:2] == ({}, 50 * YUAN)
    assert todays_gap(day.book).unknown == ["prop-sz"]
    assert [view["balance"] for view in funding_views(day.book)] == ["50.00", ""]
    assert combined(cash_ladder(day.book, all_flows(day.book, day.master)[0]))[0].balance is None
    assert todays_gap(day.book, ["prop-sz"]) is None
    day.enter(records.OpeningBalances("", Opening((), {"prop-sh": 50 * YUAN, "prop-sz": 0})))
    assert todays_gap(day.book).balance == -80 * YUAN


def test_an_expected_receipt_is_in_the_ladder_and_cannot_be_spent():
    day = Day()
    day.flow("in", TODAY, 200_000)
    purchase = bond("buy", "100", "100000")
    assert (todays_gap(day.book).balance, day.findings(purchase)) == (200_000 * YUAN, ["cash"])
    day.flow("in", TODAY, 200_000, has_arrived=True)
    assert (todays_gap(day.book).balance, day.findings(purchase)) == (200_000 * YUAN, [""])
    day.enter(records.FlowsEntered(removed=["in"]))
    assert (todays_gap(day.book).balance, day.findings(purchase)) == (0, ["cash"])


def test_a_flow_that_was_removed_stays_so_when_the_earlier_day_is_read_again():
    before = Day(date(2026, 12, 23))
    before.flow("tax", TODAY, -5)
    day = Day(before=before)
    day.enter(records.FlowsEntered(removed=["tax"]))
    day.enter(records.ContractsCarried("mended", **asdict(left_open(before.book))))
    assert (day.book.entered_flows.standing, day.book.positions.cash("prop-sh").cash) == ([], 0)


def test_a_bond_of_unknown_terms_is_named_and_an_overdue_receipt_is_not_counted():
    day = Day(held={"019601.SH": 1000})
    name = day.register("sse:1142", "456", 1_000_000)
    contract = day.book.contracts.get(name)
    late = replace(contract.terms, side="lend", settlement=date(2026, 12, 23))
    day.enter(records.ContractsRegistered([replace(contract, terms=late)]))
    assert all_flows(day.book, day.master) == ([], {"019601.SH"})


def lending(cash):
    return negotiated("lend", cash, security="101901.SZ")


@pytest.fixture
def borrowed():
    """1,000,000 has settled, and 5,000,000 more was borrowed today."""
    day = Day(cash=1_000_000, account="prop-sz")
    day.trade(**repo("borrow", "131810.SZ", "1.8", "5000000"))
    return day


def test_todays_netted_proceeds_pay_for_netted_trades_and_for_nothing_gross(borrowed):
    trade = {
        "business": "szse:411", "security": "101901.SZ", "side": "buy", "price": "100",
        "face": "2000000", "counterparty": SZSE_PARTY,
    }  # fmt: skip
    gross = trade | {"SettlType": "104", "SettlPeriod": "0"}
    assert borrowed.findings(trade) == borrowed.findings(gross | {"SettlPeriod": "1"}) == [""]
    assert borrowed.findings(gross) == borrowed.findings(lending("1000100")) == ["settled_cash"]
    assert borrowed.findings(lending("600000"), lending("500000")) == ["", "settled_cash"]
    borrowed.send(lending("600000"))
    assert borrowed.findings(lending("400000")) == [""]
    assert borrowed.findings(lending("400100")) == ["settled_cash"]


def test_the_check_of_settled_cash_can_ask_or_be_turned_off(borrowed):
    asking = replace(borrowed.profile, limits=Limits(check_cash=False))
    assert borrowed.findings(lending("2000000"), profile=asking) == ["settled_cash?"]
    market = {"gross_needs_settled_cash": False}
    borrowed.enter(replace(opening(PROFILE, TODAY), market=market))
    assert borrowed.findings(lending("2000000")) == [""]


def test_lending_that_matures_today_is_available_and_not_yet_withdrawable():
    lent = Repo("prop-sz", "131810.SZ", "lend", date(2026, 12, 23), 1, 3_650_000_000, 0)
    day = Day(cash=4_000_000, repos=[lent], account="prop-sz")
    assert withdrawable(day.book, "prop-sz") == 350_000 * YUAN
    assert day.findings(lending("400000")) == ["settled_cash"]


def test_what_is_owed_asks_when_cash_is_short_and_is_never_denied():
    day = Day(cash=1_500_000)
    day.trade(**repo("borrow", "204001.SH", "1.8", "5000000"))
    first, second = (day.register("sse:1142", dealer, 1_000_000) for dealer in ("456", "457"))
    rows = [{"business": "repay", "contract": name} for name in (first, second)]
    assert day.findings(*rows) == ["", "short_payment?"]
    day.flow("out", TODAY, -7_000_000)
    roll = {"business": "roll", "contract": first, "price": "1.9"}
    assert day.findings(roll) == ["short_payment?"]
    day.enter(records.OpeningBalances("", Opening((), {"prop-sz": 0})))
    release = {"business": "release", "contract": day.register("szse:300", "000002", 1_000_000)}
    release["counterparty"] = {"investor_type": "01", "investor_id": "0000000002", "trader": "1"}
    assert day.findings(release | {"amount": "1000100"}) == ["short_payment?"]
    assert day.findings(release | {"amount": "9000000"}) == ["cash"]


@pytest.mark.parametrize(
    ("business", "account"), [("sse:1142", "prop-sh"), ("szse:300", "prop-sz")]
)
def test_a_release_with_no_payment_leaves_the_gap_as_it_was(business, account):
    day = Day(cash=400_000, account=account)
    release = {"business": "release", "contract": day.register(business, "456", 1_000_000)}
    if account == "prop-sz":
        release["counterparty"] = {"investor_type": "01", "investor_id": "0000000002"}
    assert day.findings(release) == ["short_payment?"]
    day.trade(**release)
    assert not day.book.contracts.open
    assert todays_gap(day.book).short == {account: 600_100 * YUAN}


def test_all_accounts_may_withdraw_only_what_each_may():
    day = Day()
    day.enter(records.OpeningBalances("", Opening((), {"prop-sh": 0, "prop-sz": 500_000 * YUAN})))
    day.trade(**repo("borrow", "204001.SH", "1.8", "500000"))
    day.trade(**repo("lend", "131810.SZ", "1.8", "500000"))
    today = combined(cash_ladder(day.book, all_flows(day.book, day.master)[0]))[0]
    assert (today.balance, today.withdrawable) == (500_000 * YUAN, 0)
