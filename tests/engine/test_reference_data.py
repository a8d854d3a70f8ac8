"""The day's files, soft limits, amendments and a basket's stop, on a running engine."""

import asyncio
import os
import threading
from datetime import datetime, timedelta
from decimal import Decimal

import pytest
from msgspec.structs import replace

from terminal.book import records
from terminal.book.orders.views import history
from terminal.book.reports.tables import table_rows
from terminal.book.reports.views import cash_views
from terminal.engine import reference_data
from terminal.engine.ipc import messages
from terminal.engine.ipc.publisher import ReferenceSubscriber, reference_news
from terminal.journal.replay import read_day
from terminal.model.pool import PoolTransfer
from terminal.model.quotes import Quote
from terminal.refdata.calendar import BEIJING
from terminal.refdata.rules import load_market
from terminal.refdata.securities import Security
from terminal.sim.demo.reference_files import write_samples, write_snapshots
from terminal.text import InputError
from tests.support import desk as support
from tests.support.desk import BOND, SHARE, journal_entries, until
from tests.support.gateway import DAY, NEXT_DAY

LISTED = [
    Security(
        "019547.SH", "16国债19", "bond", tick=500, buy_step=10**8, previous_close=100_00000,
        government=True, accrued=Decimal("1.5"), accrued_date=DAY,
    ),
    Security("129001.SZ", "样例转债", "convertible", previous_close=120_00000, dirty=True),
]  # fmt: skip
SALE = BOND | {"side": "sell"}


@pytest.fixture
def files(desk, monkeypatch):
    monkeypatch.setattr(reference_data, "FILES_SECONDS", 0.02)
    desk.settings |= {"trade_date": str(DAY), "files.reference_folder": "files"}
    desk.settings["files.opening_file"] = "files/opening.csv"
    write_samples(desk.home / "files", DAY, [], LISTED)
    write_opening(desk, "150万")
    return desk.home / "files"


def write_opening(desk, face):
    text = f"账户,证券代码,面额,资金\nprop-sh,019547,{face},\nprop-sh,,,200万\n"
    (desk.home / "files" / "opening.csv").write_text(text, encoding="gbk")


async def codes(desk, *rows, accepted=(), key="k"):
    command = messages.Submit(
        key + str(len(desk.statuses)), list(enumerate(rows)), False, [*accepted]
    )
    return [receipt.code for receipt in await desk.engine.router.submit(command, "li")]


def states(desk):
    return {check.id: check.state for check in desk.engine.reference_data.checklist}


async def test_the_files_give_the_tick_the_platform_and_the_unit(desk, files):
    await desk.gateway()
    equity = await desk.gateway("szse-equity")
    await desk.start()
    with pytest.raises(InputError, match=r"0\.005"):
        await desk.submit(BOND | {"price": "100.001"})
    await desk.place(BOND | {"security": "129001.SZ", "price": "120", "face": "1000"})
    assert (equity.orders[0]["ApplID"], equity.orders[0]["OrderQty"]) == ("010", 10_00)
    (order,) = read_day(desk.folder, DAY).orders
    assert (order.quantity, order.group.kind.unit) == (1000_000, "face")


async def test_usage_survives_a_restart_and_needs_no_file_then(desk, files):
    gateway = await desk.gateway()
    await desk.start()
    await desk.place(SALE | {"price": "100.5"})
    await desk.place(BOND)
    gateway.fill(gateway.orders[1], 10)
    await until(lambda: desk.book.fills and desk.book.master.securities)
    (files / "opening.csv").unlink()
    await desk.start()
    assert [view["available"] for view in cash_views(desk.book)] == ["985000.00"]
    assert await codes(desk, SALE) + await codes(desk, BOND) == ["holding", "cash"]
    assert await codes(desk, SALE | {"face": "60万", "price": "100.5"}) == [""]
    assert states(desk)["opening"] == "loaded"


async def test_a_pledge_that_is_recorded_before_any_logon_is_held_to_the_opening_file(desk, files):
    await (await desk.gateway()).stop()
    await desk.start(ready=False)
    pledge = PoolTransfer("k", "prop-sh", "019547.SH", 2_000_000_000)
    with pytest.raises(InputError, match="1,500,000"):
        await desk.engine.record_transfer(pledge, "li")
    assert desk.book.positions.transfers == {}


async def test_an_opening_file_is_taken_again_only_until_something_trades(desk, files):
    gateway = await desk.gateway()
    await desk.start()
    await desk.place(BOND)
    write_opening(desk, "2000万")
    await until(lambda: desk.book.positions.holding("prop-sh", "019547.SH").opening == 2 * 10**10)
    gateway.fill(gateway.orders[0])
    await until(lambda: desk.book.fills)
    write_opening(desk, "21000000")
    await until(lambda: any("rewritten" in n.message.text() for n in desk.book.notices))
    assert desk.book.positions.holding("prop-sh", "019547.SH").quantity == 21 * 10**9


async def test_an_earlier_days_opening_file_is_not_taken(desk, files):
    del desk.settings["trade_date"]
    morning_before = datetime(2025, 3, 11, 8, 30, tzinfo=BEIJING).timestamp()
    os.utime(files / "opening.csv", (morning_before, morning_before))
    await desk.gateway()
    await desk.start()
    (receipt,) = await desk.submit(SALE | {"face": "1000万"})
    assert (states(desk)["opening"], receipt.unchecked[0].key) == (
        "stale",
        "limit.holdings_unchecked",
    )


async def test_prices_are_followed_and_a_silent_feed_gives_no_last_price(desk, files):
    desk.limits["max_price_distance"] = 1
    await desk.gateway()
    await desk.start()
    quote = Quote("019547.SH", "16国债19", "bond", 100_00000, 103_00000)
    write_snapshots(files, desk.engine.clock.now(DAY), [quote])
    await until(lambda: desk.engine.reference_data.prices.is_live("mktdt02.txt"))
    assert await codes(desk, BOND) == ["max_price_distance"]
    write_snapshots(files, desk.engine.clock.now(DAY) - timedelta(minutes=2), [quote])
    await until(lambda: not desk.engine.reference_data.prices.is_live("mktdt02.txt"))
    assert await codes(desk, BOND) == [""]


async def test_a_window_is_told_the_files_in_parts_and_each_once(desk, files, monkeypatch):
    monkeypatch.setattr("terminal.engine.ipc.publisher.PART", 1)
    await desk.gateway()
    await desk.start()
    await desk.engine.reference_data.loaded()
    news, heard = reference_news(desk.engine.reference_data), ReferenceSubscriber(load_market())
    while push := next(news):
        heard.take(push)
    assert heard.reference.securities.keys() == {"019547.SH", "129001.SZ"}
    assert heard.checklist == desk.engine.reference_data.checklist
    assert next(news) is None


async def test_a_soft_limit_asks_and_its_override_is_journalled(desk):
    desk.settings |= {"soft_limits.max_order_face": 500_000, "soft_limits.repeat_seconds": 60}
    desk.limits["max_order_face"] = 2_000_000
    gateway = await desk.gateway()
    await desk.start()
    (checked,) = await desk.engine.router.check(messages.Check("k", [(1, BOND)]), "li")
    assert (checked.outcome, [q.code for q in checked.questions]) == ("clear", ["max_order_face"])
    large = messages.Check("k", [(1, BOND | {"face": "300万"})], pressed=True)
    await desk.engine.router.check(large, "li")
    await until(lambda: any("li was stopped" in n.message.text() for n in desk.book.notices))
    assert desk.statuses == []
    assert await codes(desk, BOND) == ["soft_limit"]
    assert await codes(desk, BOND | {"face": "300万"}, accepted="*") == ["max_order_face"]
    assert await codes(desk, BOND, accepted=["max_order_face"]) == [""]
    assert await codes(desk, BOND, accepted=["max_order_face"]) == ["soft_limit"]  # a new question
    await until(lambda: gateway.orders)
    (sent,) = (e for e in journal_entries(desk.folder) if isinstance(e, records.Requested))
    assert [limit.code for limit in sent.overridden] == ["max_order_face"]
    steps = [step.message.text() for step in history(desk.book, desk.book.find(sent.id)[0])]
    assert any(step.startswith("li overrode a soft limit: face 1,000,000") for step in steps)


async def test_a_stopped_basket_sends_no_more_and_a_rerun_finishes_it(desk):
    desk.gateway_settings["messages_per_second"] = 3
    gateway = await desk.gateway()
    await desk.start()
    rows = [BOND | {"price": str(price)} for price in range(96, 100)]
    sending = asyncio.create_task(desk.submit(*rows, key="basket"))
    await until(lambda: desk.statuses)
    desk.engine.router.stop("basket")
    left = len(desk.statuses)
    assert [receipt.code for receipt in await sending][left] == "stopped"
    await desk.submit(*rows, key="basket")
    await until(lambda: len(gateway.orders) >= 4)
    assert [order["Price"] // 100_000 for order in gateway.orders] == [96, 97, 98, 99]


def amend(desk, order_id, key="a", **changes):
    return desk.engine.router.amend(
        messages.Amend(key, messages.OrderRef(order_id), **changes), "li"
    )


async def test_an_amendment_enters_only_what_the_cancel_left(desk):
    desk.limits["max_day_amount"] = 1_010_000  # room for one of them at a time
    gateway = await desk.gateway()
    await desk.start()
    order_id = await desk.place()

    def fill_first(cancel):
        gateway.fill(gateway.orders[0], 30)
        gateway.confirm_cancel(cancel)

    gateway.on_cancel = fill_first
    first, other = await asyncio.gather(
        amend(desk, order_id, price="100.5"),
        amend(desk, order_id, "another", price="100.6"),
        return_exceptions=True,
    )
    assert (first[0].order["price"], first[0].order["quantity"]) == ("100.500", "700000")
    assert "no new order was sent" in str(other)
    assert (await amend(desk, order_id, price="100.5"))[0].repeated
    await desk.status(first[0].id, "open")
    assert (len(gateway.orders), len(gateway.cancels)) == (2, 1)


@pytest.mark.parametrize("trouble", ["refused", "line cut", "limit", "halt", "off tick"])
async def test_an_amendment_that_cannot_be_completed_adds_no_order(desk, trouble):
    desk.limits["max_order_face"] = 1_000_000
    gateway = await desk.gateway()
    await desk.start()
    order_id = await desk.place()
    gateway.on_cancel = gateway.refuse_cancel if trouble == "refused" else lambda _: gateway.cut()
    desk.engine.halt(trouble == "halt", "li")
    changes = {"size": "200万"} if trouble == "limit" else {"price": "101"}
    with pytest.raises(InputError):
        await amend(desk, order_id, **({"price": "1.00001"} if trouble == "off tick" else changes))
    assert (len(gateway.orders), len(gateway.cancels)) == (1, trouble in ("refused", "line cut"))
    assert desk.book.find(order_id)[0].phase == "open"


async def test_general_repo_is_carried_into_the_next_day(desk):
    gateway = await desk.gateway()
    await desk.start()
    repo = {"business": "repo", "security": "204007.SH", "side": "lend", "price": "1.825"}
    await desk.place(BOND | repo)
    gateway.fill(gateway.orders[0])
    await until(lambda: desk.book.fills)
    gateway.begin_day(NEXT_DAY)
    await until(lambda: desk.book.carried.repos)
    assert [(v["due"], v["cash"]) for v in table_rows(desk.book, "maturities")] == [
        ("2025-03-19", "1000350.00")
    ]


async def test_the_programme_trading_flag_is_the_digit_one(desk, monkeypatch):
    monkeypatch.setattr(support, "ACCOUNTS", support.ACCOUNTS + "programme_trading = true\n")
    gateway = await desk.gateway("szse-equity")
    await desk.start()
    await desk.place(SHARE)
    assert gateway.orders[0]["OrderRestrictions"] == "1"


async def test_no_order_waits_on_a_folder_that_hangs(desk, files, monkeypatch):
    answers = threading.Event()
    monkeypatch.setattr(reference_data, "LOADING_SECONDS", 0.05)
    monkeypatch.setattr(reference_data.day_files, "fingerprint", lambda _: answers.wait(60))
    gateway = await desk.gateway()
    await desk.start()
    with pytest.raises(InputError, match="still being read"):
        await desk.submit(BOND)
    answers.set()
    await until(lambda: desk.engine.reference_data.reference.securities)
    assert (gateway.orders, desk.statuses) == ([], [])


async def test_a_row_that_was_checked_is_read_anew_once_the_files_change(desk, files):
    await desk.gateway()
    await desk.start()
    row = BOND | {"price": "100.005"}
    await desk.engine.router.check(messages.Check("k", [(1, row)], pressed=True), "li")
    write_samples(files, DAY, [], [replace(LISTED[0], tick=1000)])
    await until(lambda: desk.engine.reference_data.master.get("019547.SH").tick == 1000)
    with pytest.raises(InputError, match=r"0\.01"):
        await desk.submit(row)


async def test_sses_files_word_a_reject_code_that_we_lack(desk, files):
    listed = "<A><ErrInfo><ErrCode>17777</ErrCode><ErrDesc>样例原因</ErrDesc></ErrInfo></A>"
    (files / "errinfo0312.xml").write_text(listed, encoding="utf-8")
    gateway = await desk.gateway()
    gateway.on_order = lambda order: gateway.reject(order, 17777)
    await desk.start()
    await desk.place(becomes="rejected")
    (order,) = read_day(desk.folder, DAY).orders
    assert (order.reason.code, order.reason.message.text()) == ("17777", "样例原因")


async def test_a_securitys_facts_are_journalled_ahead_of_its_first_order(desk, files):
    repaid = Security("127001.SH", "分期偿还", "bond", par=40_00000)
    write_samples(files, DAY, [], [replace(LISTED[0], day_trading=False), repaid])
    await desk.gateway()
    await desk.start()
    await desk.place(BOND)
    entries = journal_entries(desk.folder)
    first = next(n for n, each in enumerate(entries) if isinstance(each, records.Requested))
    described = (each for each in entries[:first] if isinstance(each, records.SecurityDefinitions))
    facts = {one.security: one for each in described for one in each.securities}
    assert (facts["019547.SH"].day_trading, facts["127001.SH"].par) == (False, 40_00000)


async def test_a_faulty_address_book_raises_an_alert_at_the_start(desk):
    await desk.gateway()
    desk.folder.mkdir(parents=True, exist_ok=True)
    (desk.folder / "counterparties.csv").write_text("name,exchange,dealer\nBank,Mars,456\n")
    await desk.start()
    notices = desk.engine.trading_day.book.notices
    (alert,) = await until(lambda: [n for n in notices if "counterparties.csv" in n.message.text()])
    assert alert.alarming
