"""Costs, profit, carry and risk on the pure book. Expected figures are worked by hand."""

from datetime import date, timedelta
from decimal import ROUND_HALF_UP, Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from terminal.book import records
from terminal.book.fold import Book, opening
from terminal.book.positions.marks import Mark, MarkSource
from terminal.book.positions.profit import ProfitSheet
from terminal.book.positions.profit_totals import ProfitLine, ProfitTotals
from terminal.book.reports.tables import table_rows
from terminal.book.reports.views import pnl_views
from terminal.client.positions.profit import by_account, by_bucket
from terminal.journal.carry import left_open
from terminal.model.cash import EnteredFlow
from terminal.model.holdings import Holding, Opening, Repo
from terminal.model.marks import MarketMark, VendorMark
from terminal.model.money import Currency
from terminal.model.terms import Contract, Terms
from terminal.refdata.securities import Redemption, Security
from tests.book.desk import PROFILE, SSE_BOND, TODAY, YUAN, request_for
from tests.venues.frames import Sse
from tests.venues.sse_ezda.desk import StepDesk
from tests.venues.szse_binary.dealing import Dealing
from tests.venues.szse_binary.test_trade_reports import ACCEPTED, ack

CODE, YESTERDAY, MONDAY = "019547.SH", TODAY - timedelta(1), date(2027, 1, 4)
# It earns 0.01 a day on 100, and by TODAY has accrued for 91 days.
BOND = Security(
    CODE, "16国债19", "bond", coupon=Decimal("3.65"), interest_start=date(2016, 9, 25),
    maturity=date(2036, 9, 25), frequency=1,
)  # fmt: skip


def scaled(figure):
    return int(Decimal(figure) * YUAN)


def holding(face, cost="0", security=CODE):
    return Holding("prop-sh", security, face * 1000, None, scaled(cost))


class Day:
    def __init__(self, *holdings, cash=0, day=TODAY, listed=BOND, carried=None):
        self.book, self._index = Book(day), 0
        self.enter(opening(PROFILE, day), records.SecurityDefinitions([listed]))
        if carried:
            self.enter(carried)
        if holdings:
            self.enter(records.OpeningBalances("o", Opening(holdings, {"prop-sh": cash * YUAN})))

    def enter(self, *entries):
        for entry in entries:
            self.book.apply(records.pack(entry, self.book.sequence + 1, 0, "li"))
        return self

    def trade(self, face, price, security="019547", business=1, trader=""):
        """A sale, or lending, is below 0."""
        self._index += 1
        name, size = f"A{self._index:09}", abs(face)
        if trader:
            row = SSE_BOND | {"side": "buy" if face > 0 else "sell", "face": str(size)}
            self.enter(replace(request_for(row, name), trader=trader))
        frame = Sse.trade(
            self._index, name, last=size, quantity=size, price=scaled(price), security=security,
            business=business, side="1" if face > 0 else "2", trade=f"T{self._index}",
        )  # fmt: skip
        return self.enter(records.Frames("sh-bond", "sse-bond", "20001", frame))

    def mark(self, last="0", previous="0", security=CODE):
        return self.enter(records.Marked([MarketMark(security, scaled(last), scaled(previous))]))

    def carried(self):
        left = left_open(self.book)
        return records.ContractsCarried(
            "earlier", left.contracts, left.repos, costs=left.costs, valuations=left.valuations
        )

    def sheet(self):
        sheet = ProfitSheet(self.book, self.book.master)
        sheet.update()
        return sheet


def shown(day, names, security=CODE):
    (row,) = (each for each in pnl_views(day.book) if each["security"] == security)
    return [row[name] for name in names.split()]


def test_cost_is_a_moving_average_and_the_days_profit_is_apart_from_it():
    day = Day(holding(3_000_000, "99")).trade(1_000_000, "101").trade(-2_000_000, "100.5")
    day.mark("100.8", "100")
    assert shown(day, "quantity cost mark realised unrealised") == [
        "2000000", "99.50", "100.80", "20000.00", "26000.00",
    ]  # fmt: skip
    # 3m gained 0.8; 1m bought lost 0.2; 2m sold missed 0.3. 3m earned a day's coupon.
    assert shown(day, "day_price carry fees day_profit") == [
        "16000.00", "300.00", "0.00", "16300.00",
    ]  # fmt: skip


def test_no_mark_is_not_zero_and_the_totals_count_it():
    day = Day(holding(1_000_000, "99"), holding(1_000_000, "99", "019548.SH")).mark("100", "100")
    names = "mark unrealised day_profit market_value dv01 mark_source"
    assert shown(day, names, "019548.SH") == ["", "", "", "", "", "unmarked"]
    (account,) = by_account(day.sheet())
    totals = account.totals
    assert (totals.unmarked, totals.unrisked, totals.unrealised) == (1, 1, 10_000 * YUAN)
    assert account.net_assets == 1_009_100 * YUAN


def test_an_unknown_cost_stays_unknown_until_the_position_has_been_closed():
    day = Day(holding(1_000_000)).mark("100", "100").trade(1_000_000, "100.1")
    assert shown(day, "cost realised unrealised day_price") == ["", "0.00", "", "-1000.00"]
    day.trade(-2_000_000, "100").trade(1_000_000, "99.9")
    assert shown(day, "cost realised unrealised") == ["99.90", "", "1000.00"]


def test_without_opening_holdings_a_sale_is_no_short_position():
    day = Day().mark("100").trade(-1_000_000, "101")
    assert shown(day, "cost realised unrealised day_price") == ["", "", "", "10000.00"]


@pytest.mark.parametrize(
    ("opened", "cost"),
    [
        (holding(4_000_000), "99.50"),
        (holding(1_000_000), "99.50"),
        (holding(5_000_000), ""),
        (holding(4_000_000, "98"), "98.00"),
    ],
)
def test_cost_is_carried_where_the_opening_figures_give_none(opened, cost):
    first = Day(holding(3_000_000, "99")).trade(1_000_000, "101")
    idle = Day(day=TODAY + timedelta(1), carried=first.carried())  # nothing was loaded that day
    assert shown(Day(opened, day=MONDAY, carried=idle.carried()), "cost") == [cost]


def test_a_holiday_earns_its_days_and_the_new_year_brings_a_fee():
    day = Day(holding(1_000_000, "100"), day=MONDAY).mark("100", "100").trade(5_000_000, "100")
    assert shown(day, "carry fees day_profit") == ["400.00", "20.00", "380.00"]


def test_repaid_principal_realises_its_part_of_the_cost():
    repaid = (Redemption("principal", TODAY, Decimal(20)),)
    first = Day(holding(1_000_000, "101"), day=YESTERDAY)
    first.enter(records.Marked(vendor=[VendorMark(CODE, YESTERDAY, scaled("102"))]))
    listed = replace(BOND, par=80 * YUAN, redemptions=repaid)
    day = Day(holding(1_000_000), listed=listed, carried=first.carried()).mark("82")
    # The fifth that was repaid at 100 had cost 101.
    assert shown(day, "cost realised unrealised day_price") == [
        "80.80", "-2000.00", "12000.00", "0.00",
    ]  # fmt: skip


def test_a_valuation_beats_the_market_and_yesterdays_beats_the_previous_close():
    day = Day(holding(1_000_000)).mark(previous="103")
    day.enter(records.Marked(vendor=[VendorMark(CODE, YESTERDAY, scaled("100"))]))
    assert shown(day, "mark mark_source day_price") == ["100.00", "previous_valuation", "0.00"]
    assert shown(day.mark("100.5", "103"), "mark_source day_price") == ["last", "5000.00"]
    valued = VendorMark(CODE, TODAY, scaled("100.2"), Decimal("3.6"), rating="AAA")
    day.enter(records.Marked(vendor=[valued]))
    assert shown(day, "day_price yield rating") == ["2000.00", "3.6000", "AAA"]


def test_dv01_is_by_maturity_and_a_valuations_duration_serves_without_terms():
    """A last coupon a year away at par: 1 / 1.0365 years."""
    listed = replace(BOND, interest_start=date(2026, 12, 24), maturity=date(2027, 12, 24))
    day = Day(holding(10**8), holding(10**7, security="019548.SH"), listed=listed).mark("100")
    day.enter(records.Marked(vendor=[VendorMark("019548.SH", TODAY, 90 * YUAN, None, Decimal(5))]))
    sums = {name: totals.dv01 / YUAN for name, totals in by_bucket(day.sheet()) if totals.lines}
    assert sums == {"0-1": pytest.approx(10**4 / 1.0365, rel=0.005), "?": 4500}


def test_general_repo_accrues_from_the_day_after_its_trade():
    """market-facts.md: 1,000,000 at 2.345% from 09-28 to 10-08 pays 642.47."""
    repo = Repo("prop-sh", "204007.SH", "borrow", date(2026, 9, 28), 7, 10**9, 2_34500 * 10**6)
    carried = records.ContractsCarried("earlier", [], [repo])
    days = (date(2026, 9, 29), date(2026, 9, 30), date(2026, 10, 8))
    found = [shown(Day(day=d, carried=carried), "quantity carry", "204007.SH") for d in days]
    assert found == [["-1000000", "-64.25"], ["-1000000", "-64.24"], ["0", "-513.98"]]


def test_a_negotiated_repos_last_day_counts_whether_or_not_it_is_repaid_yet():
    """A seventh of 3,193.15."""
    desk = StepDesk("1.93").holds()
    assert shown(desk, "quantity carry market_value", "") == ["-9000000", "-456.16", "-9003193.15"]
    desk.send({"business": "repay", "contract": "20261217-77"})
    desk.answer()
    desk.executed(613, "A1", 1)
    assert shown(desk, "quantity carry market_value", "") == ["0", "-456.16", "0.00"]


@pytest.mark.parametrize(
    ("side", "owned", "fee"),
    [("lend_securities", "4000000", "100.00"), ("borrow_securities", "2000000", "-100.00")],
)
def test_a_bond_that_is_lent_is_still_owned_and_one_that_is_borrowed_is_not(side, owned, fee):
    terms = Terms(side, CODE, quantity=10**9, interest=700 * YUAN, maturity=TODAY + timedelta(5))
    loan = Contract("szse:420", "1", TODAY - timedelta(2), "prop-sh", terms, "imported")
    day = Day(holding(3_000_000, "99"))
    assert shown(day, "quantity") == ["3000000"]
    day.enter(records.ContractsRegistered([loan]))
    assert shown(day, "quantity cost") + shown(day, "carry", "") == [owned, "99.00", fee]


def test_currencies_are_never_added():
    day = Day(holding(1_000_000), holding(1000, security="900901.SH"))
    day.mark("100.1", "100").mark("0.6", "0.5", "900901.SH")
    sums = {currency: each.day_price for currency, each in day.sheet().by_currency().items()}
    assert sums == {Currency.CNY: 1000 * YUAN, Currency.USD: 100 * YUAN}


def test_each_trader_has_their_own_fills_and_the_rest_is_the_opening_positions():
    day = Day(holding(1_000_000, "99")).mark("100.2", "100")
    day.trade(1_000_000, "100.1", trader="li").trade(-1_000_000, "100.5", trader="wu")
    sums = {name: each.day_profit // YUAN for (name, _), each in day.sheet().by_trader().items()}
    assert sums == {"li": 1000, "wu": 3000, None: 2100}


def fen(amount):
    return amount.quantize(Decimal("0.01"), ROUND_HALF_UP)


PRICES = st.integers(95_000, 105_000).map(lambda n: Decimal(n) / 1000)
FACES = st.integers(-90, 90).filter(bool).map(lambda n: n * 100_000)
STEPS = st.tuples(st.sampled_from(["trade", "trade", "repo", "flow", "mark"]), FACES, PRICES)
# Each with its previous trading day. The coupon falls on 2027-01-02, in a holiday.
DAYS = [(TODAY, YESTERDAY), (MONDAY, date(2026, 12, 31)), (date(2027, 1, 5), MONDAY)]


@settings(max_examples=60, deadline=None)
@given(
    st.sampled_from(DAYS), st.integers(1, 90), PRICES, st.lists(STEPS, max_size=12), st.booleans()
)
def test_cash_and_holdings_change_by_the_profit_shown_and_the_flows_entered(
    days, lots, previous, steps, has_repo
):
    """Cash and holdings are kept here as a clearing house would: fill by fill, to the fen."""
    (today, before), paid_on, rate = days, date(2027, 1, 2), Decimal("2.77")

    def accrued(day):
        start = paid_on if day >= paid_on else date(2026, 1, 2)
        return (rate * ((day - start).days + 1) / 365).quantize(Decimal("1e-8"), ROUND_HALF_UP)

    def worth(face, price, day):
        return fen(face * price / 100) + fen(face * accrued(day) / 100)

    face, mark, entered, owed = lots * 100_000, previous, 0, Decimal(0)
    last_night = worth(face, previous, before)
    cash = face * rate / 100 if before < paid_on <= today else Decimal(0)
    listed = replace(BOND, coupon=rate, interest_start=date(2020, 1, 2), maturity=date(2030, 1, 2))
    day = Day(holding(face, "100"), day=today, listed=listed).mark(previous=previous)
    if has_repo:  # 700 of interest over 28 days
        start = before - timedelta(1)
        terms = Terms("borrow", amount=10**11, interest=700 * YUAN, maturity=start + timedelta(28))
        day.enter(records.ContractsRegistered([Contract("sse:1142", "1", start, "prop-sh", terms)]))
        last_night -= 10**6 + 25
        owed += 10**6 + 25 * (today - start).days
    sheet = day.sheet()  # one sheet follows the whole day, as the window's does
    for number, (step, size, price) in enumerate(steps):
        if step == "trade":
            day.trade(size, price)
            fee = min(40, fen(abs(size) * price * Decimal("4e-8"))) if today.year == 2027 else 0
            face, cash = face + size, cash - worth(size, price, today) - fee
        elif step == "repo":
            day.trade(size, "1.85", "204007", business=2)
            cash, owed = cash + size, owed + size
        elif step == "flow":
            flow = EnteredFlow(str(number), "prop-sh", today, size * YUAN, has_arrived=True)
            day.enter(records.FlowsEntered([flow]))
            cash, entered = cash + size, entered + size
        else:
            day.mark(mark := price, previous)
        sheet.update(1)
    sheet.update()
    (account,) = by_account(sheet)
    change = cash + worth(face, mark, today) - owed - last_night
    assert change * YUAN == account.totals.day_profit + entered * YUAN
    assert sheet.lines == day.sheet().lines
    assert sum(each.day_profit for each in sheet.by_trader().values()) == account.totals.day_profit
    since_purchase = account.totals.realised + account.totals.unrealised
    assert since_purchase - account.totals.day_price == scaled(lots * 1000 * (previous - 100))
    (line,) = (each for each in sheet.lines.values() if not each.is_repo)
    carried = [(each.quantity, each.amount) for each in left_open(day.book).costs]
    cost = scaled(fen(face * mark / 100)) - line.unrealised
    assert carried == ([(face * 1000, pytest.approx(cost, abs=YUAN))] if face else [])


def test_what_is_repaid_in_part_has_borne_its_interest_overnight():
    desk = Dealing("szse:090/1009")
    key = "prop-sz", "", "borrow"
    before = Day.sheet(desk).lines[key]
    ack(desk, desk.propose(), ACCEPTED)
    after = Day.sheet(desk).lines[key]
    assert after.quantity - before.quantity == 500_000 * 1000
    assert after.carry == pytest.approx(before.carry, abs=YUAN // 50)


def test_interest_ran_on_the_whole_face_until_a_part_was_repaid():
    """From Thursday: Friday and Saturday at 0.01 on 100, and Sunday and Monday at 0.005."""
    sunday = date(2027, 1, 3)
    due = tuple(Redemption("principal", sunday.replace(year=y), Decimal(50)) for y in (2027, 2028))
    listed = replace(
        BOND, interest_start=date(2024, 1, 3), maturity=due[1].day, par=50 * YUAN, redemptions=due
    )
    day = Day(holding(1_000_000), day=MONDAY, listed=listed).mark("50", "50")
    assert shown(day, "carry") == ["300.00"]


def test_yields_are_those_of_the_mark_and_of_each_fill():
    """At par on the eve of a coupon, the yield is the coupon."""
    listed = replace(BOND, interest_start=date(2016, 12, 25), maturity=date(2036, 12, 25))
    day = Day(holding(1_000_000), listed=listed).trade(1_000_000, "100", trader="li").mark("100")
    day.enter(records.Marked(vendor=[VendorMark(CODE, YESTERDAY, 0, Decimal(9))]))
    assert shown(day, "yield") == ["3.6500"]
    assert [row["yield"] for row in table_rows(day.book, "fills")] == ["3.6500"]
    assert [row["yield"][:3] for row in table_rows(day.book, "orders")] == ["3.6"]


@pytest.mark.parametrize(("maturity", "carry"), [(date(2027, 1, 3), "200.00"), (TODAY, "0.00")])
def test_a_bond_that_has_matured_earns_no_more_and_has_no_dv01(maturity, carry):
    day = Day(holding(1_000_000), day=MONDAY, listed=replace(BOND, maturity=maturity))
    assert shown(day.mark("100", "100"), "carry dv01") == [carry, "0.00"]


def test_fees_follow_a_kind_that_is_learnt_after_they_were_read():
    """A convertible pays 0.004%, and a code that passes for a plain bond nothing."""
    day = Day().trade(1_000_000, "100", "019548")
    assert shown(day, "fees", "019548.SH") == ["0.00"]
    day.enter(records.SecurityDefinitions([Security("019548.SH", kind="convertible")]))
    assert shown(day, "fees", "019548.SH") == ["40.00"]


def test_a_repo_whose_side_no_business_lists_falls_due_for_nobody():
    day = Day().trade(1_000_000, "1.8", "204001", business=2)
    frame = Sse.trade(
        9, "A9", last=10**6, quantity=10**6, price=180_000, security="204001", business=2, side="7"
    )
    day.enter(records.Frames("sh-bond", "sse-bond", "20001", frame))
    assert [fill.group.side for fill in day.book.fills] == ["borrow", "7"]
    assert [row["position_side"] for row in pnl_views(day.book)] == ["borrow"]
    assert [row["side"] for row in table_rows(day.book, "maturities")] == ["borrow"]


def test_a_cost_follows_the_kind_as_which_an_unknown_code_is_traded():
    """Until then it passes for a bond, whose price is for 100."""
    day = Day(holding(1000, "8", "880001.SH"))
    assert shown(day, "unit cost", "880001.SH") == ["face", "8.00"]
    row = {"business": "sse:100010", "security": "880001.SH", "side": "buy", "price": "8"}
    day.enter(request_for(row | {"quantity": "100"}, "B000000001"))
    assert shown(day, "unit cost", "880001.SH") == ["share", "8.00"]


def test_a_total_of_only_unknown_fees_or_carry_is_unknown():
    mark = Mark(0, MarkSource.UNMARKED, 0, None)
    line = ProfitLine("a", "X.SZ", "long", "contract", Currency.CNY, 1, mark, None, None, 0)
    (totals := ProfitTotals()).add(line)
    assert (totals.known("fees"), totals.known("carry")) == (None, None)
    totals.add(line, -1)
    totals.add(line._replace(fees=0, carry=0))
    assert (totals.known("fees"), totals.known("carry")) == (0, 0)
