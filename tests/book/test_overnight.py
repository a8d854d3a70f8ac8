"""What crosses a night: redemptions, costs and interest. Expected figures are worked by hand."""

from datetime import date, timedelta
from decimal import Decimal

import pytest
from msgspec.structs import replace

from terminal.book import records
from terminal.book.fold import Book
from terminal.book.funding.maturities import maturities
from terminal.book.reports.tables import table_rows
from terminal.book.reports.views import pool_views
from terminal.client.positions.profit import by_account
from terminal.model import events
from terminal.model.marks import VendorMark
from terminal.refdata.securities import Redemption, Security
from tests.book.desk import TODAY, YUAN
from tests.book.test_profit import BOND, CODE, MONDAY, YESTERDAY, Day, holding, scaled, shown
from tests.venues.szse_binary.dealing import Dealing

THURSDAY, SUNDAY, TOMORROW = date(2026, 12, 31), date(2027, 1, 3), TODAY + timedelta(1)
MATURING = replace(BOND, interest_start=date(2024, 1, 3), maturity=SUNDAY)
OTHER, UNLISTED = holding(0, security="019548.SH"), Security("019548.SH")
FIGURES = "quantity realised unrealised day_price carry market_value"


@pytest.mark.parametrize("listed", [MATURING, UNLISTED])
@pytest.mark.parametrize("opened", [holding(1_000_000), OTHER])
def test_a_redemption_is_realised_whether_or_not_the_files_still_have_the_bond(listed, opened):
    """Bought at 99 and last marked at 99.98, it earned 0.01 on each of Friday and Saturday."""
    first = Day(holding(1_000_000, "99"), day=THURSDAY, listed=MATURING).mark("99.98", "99.97")
    day = Day(opened, cash=1_036_500, day=MONDAY, listed=listed, carried=first.carried())
    assert shown(day, FIGURES) == ["0", "10000.00", "0.00", "200.00", "200.00", "0.00"]
    (account,) = by_account(day.sheet())
    (last_night,) = by_account(first.sheet())
    assert account.net_assets == last_night.net_assets + account.totals.day_profit
    assert [each.realised for each in day.sheet().by_trader().values()] == [10_000 * YUAN]
    assert day.carried().costs == []


def test_a_redemption_at_an_unknown_cost_still_has_its_days_profit():
    first = Day(holding(1_000_000), day=THURSDAY, listed=MATURING).mark("99.98")
    day = Day(OTHER, day=MONDAY, listed=UNLISTED, carried=first.carried())
    assert shown(day, "realised day_profit") == ["", "400.00"]


def test_after_a_day_off_a_redemption_is_realised_and_its_last_night_is_unknown():
    first = Day(holding(1_000_000, "99"), listed=MATURING).mark("99.9")
    day = Day(OTHER, day=MONDAY, listed=UNLISTED, carried=first.carried())
    assert shown(day, "realised day_price carry") == ["10000.00", "", ""]
    later = Day(OTHER, day=MONDAY + timedelta(1), listed=UNLISTED, carried=first.carried())
    assert later.sheet().lines == {}


def test_a_discount_bill_is_redeemed_at_its_issue_price_and_its_discount():
    """100 days at 0.01."""
    bill = Security(
        CODE, "", "bond", interest="discount", issue_price=99 * YUAN, maturity=SUNDAY,
        interest_start=SUNDAY - timedelta(100),
    )  # fmt: skip
    first = Day(holding(1_000_000, "98.9"), day=THURSDAY, listed=bill).mark("99")
    day = Day(OTHER, day=MONDAY, listed=UNLISTED, carried=first.carried())
    assert shown(day, "realised day_price carry") == ["1000.00", "0.00", "200.00"]


def test_the_last_instalment_repays_what_is_left():
    due = tuple(Redemption("principal", SUNDAY.replace(year=y), Decimal(50)) for y in (2026, 2027))
    listed = replace(MATURING, par=50 * YUAN, redemptions=due)
    first = Day(holding(1_000_000, "49"), day=THURSDAY, listed=listed).mark("49.99")
    day = Day(holding(1_000_000), day=MONDAY, listed=listed, carried=first.carried())
    assert shown(day, FIGURES) == ["0", "10000.00", "0.00", "100.00", "100.00", "0.00"]


def test_a_repayment_that_only_the_remaining_face_tells_of_is_no_loss():
    first = Day(holding(1_000_000, "101"), day=YESTERDAY)
    first.enter(records.Marked(vendor=[VendorMark(CODE, YESTERDAY, scaled("102"))]))
    day = Day(holding(1_000_000), carried=first.carried()).mark("82")
    day.sheet()  # before the day's files have come
    day.enter(records.SecurityDefinitions([replace(BOND, par=80 * YUAN)]))
    assert shown(day, "cost realised day_price") == ["80.80", "-2000.00", "0.00"]


def test_a_day_without_reference_files_does_not_repay_principal_twice():
    listed = replace(BOND, par=80 * YUAN)
    first = Day(holding(1_000_000, "81"), day=YESTERDAY, listed=listed)
    blind = Day(holding(1_000_000), listed=UNLISTED, carried=first.carried())
    day = Day(holding(1_000_000), day=TOMORROW, listed=listed, carried=blind.carried())
    assert shown(day, "cost realised") == ["81.00", "0.00"]


def test_a_remaining_face_that_is_first_learnt_today_is_no_repayment():
    blind = Day(holding(1_000_000, "81"), day=YESTERDAY, listed=UNLISTED)
    day = Day(holding(1_000_000), listed=replace(BOND, par=80 * YUAN), carried=blind.carried())
    assert shown(day, "cost realised") == ["81.00", "0.00"]


def test_a_borrowing_holds_the_pool_through_a_holiday_and_a_day_off():
    """Seven days from 28 December end on Monday the 4th, and fourteen on the 11th."""
    held = replace(holding(10**7), in_pool=10**10, conversion_ratio=Decimal("0.9"))
    first = Day(held, day=date(2026, 12, 28))
    first.trade(2 * 10**6, "1.85", "204007", 2).trade(3 * 10**6, "1.85", "204014", 2)
    eve = Day(held, day=THURSDAY, carried=first.carried())
    days = eve, Day(held, day=MONDAY, carried=eve.carried())
    assert [next(pool_views(day.book))["room"] for day in days] == ["4000000.00", "6000000.00"]


@pytest.mark.parametrize(("face", "cost"), [(1_000_000, "99.50"), (-1_000_000, "99.00")])
def test_cost_outlasts_a_day_of_trading_with_no_opening_holdings(face, cost):
    first = Day(holding(3_000_000, "99"), day=YESTERDAY)
    blind = Day(carried=first.carried()).trade(face, "101")
    day = Day(holding(3_000_000 + face), day=TOMORROW, carried=blind.carried())
    assert shown(day, "cost") == [cost]


def ended(business, terms, **row):
    """The desk, and the change of its cash, of its contracts' value and of its carry, in yuan."""
    desk = Dealing(business)
    family = business.partition("/")[0]
    (like, *_) = (each for each in desk.book.contracts.open if each.business == family)
    start, due = TODAY - timedelta(10), TODAY + timedelta(10)
    terms = replace(like.terms, start=start, maturity=due, settlement=due, days=20, **terms)
    desk.enter(records.ContractsRegistered([replace(like, trade_date=start, terms=terms)]))

    def figures():
        totals = Day.sheet(desk).total(lambda _: True)
        return desk.book.positions.cash("prop-sz").cash, totals.assets - totals.debts, totals.carry

    before = figures()
    desk.propose(contract=like.id, **row)
    _agree(desk)
    owed = [each.cash / YUAN for each in maturities(desk.book) if each.contract == like.id]
    return [(now - then) / YUAN for now, then in zip(figures(), before, strict=True)], owed


# 1,000,000 at 3.65% earns 100 a day. Ten of its twenty days have run.
LOAN = {"amount": 10**6 * YUAN, "price": scaled("3.65"), "interest": 2000 * YUAN}


def test_interest_on_a_part_that_was_repaid_without_it_is_still_owed():
    """400 has run on the part, and 1,200 will have on the rest."""
    assert ended("szse:090/1009", LOAN, amount="400000") == ([-400_000, 400_000, 0], [-601_600])


@pytest.mark.parametrize(
    ("face", "changes", "owed"),
    [
        ("1000000", [1_000_200, -1_001_000, -800], []),
        ("400000", [400_080, -400_400, -320], [601_200]),
    ],
)
def test_a_quoted_repo_that_ends_early_pays_the_early_rate_for_the_days_used(face, changes, owed):
    """0.73% is 20 a day on 1,000,000."""
    found = ended("szse:110/1022", LOAN | {"quantity": 10**9}, price="0.73", face=face)
    assert found == (changes, owed)


def test_an_early_end_pays_the_interest_that_an_earlier_part_left_owed():
    rest = {"amount": 600_000 * YUAN, "interest": 1600 * YUAN, "unpaid_interest": 400 * YUAN}
    assert ended("szse:090/1002", LOAN | rest) == ([-601_000, 601_000, 0], [])


def _agree(desk):
    order = desk.book.orders[-1]
    agreed = events.Agreed(order.key, 0, None, order.proposed.terms, "9", "9")
    desk.enter(records.Reported(order.group.gateway, order.group.platform.id, [agreed]))


def test_a_purchase_that_has_no_fill_has_a_cost_all_the_same():
    desk = Dealing("szse:080")
    desk.propose(price="1.025", quantity="1000000")
    assert "119501.SZ" not in [each["security"] for each in table_rows(desk.book, "pnl")]
    _agree(desk)
    (row,) = (each for each in table_rows(desk.book, "pnl") if each["security"] == "119501.SZ")
    assert (row["quantity"], row["cost"]) == ("1000000", "1.025")


def test_what_a_live_roll_over_reserves_does_not_depend_on_when_it_was_first_read():
    desk = Dealing("szse:300/1033")
    desk.propose()
    reserved = desk.book.positions.cash("prop-sz").reserved
    desk.enter(records.ContractsRegistered(removed=[desk.book.orders[-1].proposed.terms.contract]))
    again = Book(TODAY)
    for record in desk.journal:
        again.apply(record)
    assert desk.book.positions.cash("prop-sz") == again.positions.cash("prop-sz")
    assert reserved > again.positions.cash("prop-sz").reserved == 0


def test_the_side_of_a_quote_that_has_gone_reserves_nothing():
    desk = Dealing("szse:041")
    desk.propose()
    order, positions = desk.book.orders[-1], desk.book.positions
    assert positions.cash("prop-sz").reserved > 0
    gone = events.PartCancelled(order.key, 0, order.quantity // 2, "buy")
    desk.enter(records.Reported(order.group.gateway, order.group.platform.id, [gone]))
    assert (positions.cash("prop-sz").reserved, order.leaves_quantity) == (0, order.quantity // 2)
