"""A few busy days, and each way in which a book that was asked once differed from its replay."""

from random import Random

import pytest
from msgspec.structs import replace

from terminal.book import records
from terminal.book.positions.costs import CostLedger
from terminal.business.rows.build import build
from terminal.desk.account_journal import AccountJournal
from terminal.engine.routing.drafts import draft
from terminal.engine.scope import AccountScope
from terminal.model import events
from terminal.model.causes import DenyReason
from terminal.model.holdings import Holding, Opening
from terminal.model.marks import MarketMark
from terminal.model.numbers import MONEY, PRICE, QUANTITY
from terminal.refdata.securities import Security
from tests.book.desk import PROFILE, SSE_BOND, request_for
from tests.fuzz import replay
from tests.fuzz.checks import Day, Reader
from tests.venues.szse_binary.dealing import example

UNLISTED = "880001.SH"


@pytest.mark.parametrize("check", [replay.asked_between_records, replay.limited_user])
@pytest.mark.parametrize("seed", range(8))
def test_a_busy_day_ends_the_same_however_it_is_read(check, seed):
    check(Random(seed), None)


def test_a_planted_stale_cost_is_caught(monkeypatch):
    monkeypatch.setattr(CostLedger, "notice_facts", lambda *_: None)
    with pytest.raises(AssertionError, match=r"a replay|always asked"):
        for seed in range(100):
            replay.asked_between_records(Random(seed), None)


def made(day, row):
    return build(row, PROFILE, day.book.context(day.book.master))


def trade(day, row):
    day.request(made(day, row))
    day.shown()
    order = day.book.orders[-1]
    fill = events.Filled(order.key, 0, None, "T1", order.price, order.quantity)
    day.enter(records.Reported(order.group.gateway, order.group.platform.id, [fill]))


def test_a_deal_is_valued_again_when_its_second_bond_is_described():
    day = Day().with_contracts()
    day.request(made(day, example("szse:300/1036")))  # 500万 of 101901 out, and of 102003 in
    for name, par, yuan in (("101901.SZ", 50, 5_000_000), ("102003.SZ", 80, 4_000_000)):
        day.enter(records.SecurityDefinitions([Security(name, kind="bond", par=par * PRICE)]))
        assert day.book.positions.day_amount() == yuan * MONEY


def test_fees_are_known_once_the_files_confirm_the_kind_that_was_traded():
    day = Day()
    trade(day, SSE_BOND | {"security": UNLISTED})
    assert [row["fees"] for row in day.shown()["pnl"]] == [""]
    day.enter(records.SecurityDefinitions([Security(UNLISTED, kind="bond")]))
    assert [row["fees"] for row in day.shown()["pnl"]] == ["0.00"]


def test_an_order_that_is_only_checked_leaves_no_trace():
    day, held = Day(), Holding("prop-sh", UNLISTED, 1000 * QUANTITY, None, 8 * PRICE)
    day.enter(records.OpeningBalances("file", Opening((held,))))
    row = {"business": "sse:100010", "security": UNLISTED, "side": "buy", "price": "8"}
    day.book.draft(draft(made(day, row | {"quantity": "100"})))
    assert [row["unit"] for row in day.shown()["positions"]] == ["face"]


def test_an_order_that_came_to_nothing_leaves_no_row_of_cash():
    day, request = Day(), request_for(SSE_BOND)
    day.enter(records.Held(request, cause := DenyReason.TWICE.say(id="1")))
    assert len(day.shown()["cash"]) == 1
    day.enter(records.Dropped(request.id, cause))
    assert day.shown()["cash"] == []


def test_a_kept_sheet_takes_in_a_loan_of_shares():
    day = Day()
    (reader := Reader(PROFILE, book=day.book)).sheet()
    trade(day, example("szse:070"))
    assert [line.is_repo for line in reader.sheet().lines.values()] == [True]


def users_book(*entries):
    """Of one who has prop-sh alone."""
    day = Day()
    journal = AccountJournal(AccountScope("li", (PROFILE.accounts[0],)), day.book)
    for entry in (records.unpack(day.journal[0]), *entries):
        day.enter(entry)
        journal.take(day.journal[-1], entry, [])
    return Reader(PROFILE, journal.records).book


OTHERS = Holding("other", "019547.SH", 1000 * QUANTITY, None)


def test_a_limited_user_knows_that_their_account_opened_with_only_cash():
    opening = records.OpeningBalances("file", Opening((OTHERS,), {"prop-sh": MONEY}))
    assert users_book(opening).positions.stocked == {"prop-sh"}


def test_a_limited_user_gets_a_mark_as_they_come_to_hold_its_security():
    mark, own = (
        MarketMark("019547.SH", 101 * PRICE, 100 * PRICE),
        replace(OTHERS, account="prop-sh"),
    )
    earlier = records.OpeningBalances("file", Opening((OTHERS,))), records.Marked([mark])
    assert users_book(*earlier).marks.market == {}
    later = records.OpeningBalances("file", Opening((OTHERS, own)))
    assert users_book(*earlier, later).marks.market == {"019547.SH": mark}
