"""A new user's first day, through the window, against `hushen sim` over TCP."""

import asyncio
import shlex
import socket
import subprocess
from contextlib import ExitStack, asynccontextmanager
from decimal import Decimal

import openpyxl
from PySide6.QtWidgets import QApplication

from terminal.net.children import child_command
from tests.ui.driver import (
    all_ready,
    cells,
    choose_path,
    click,
    click_row,
    dialog,
    focus,
    on_qt_loop,
    send,
    until,
)
from ui.panels.day.close import CloseDialog
from ui.panels.day.morning import MorningDialog
from ui.panels.profiles.editor import ProfileEditor
from ui.shell.application import Application
from ui.shell.welcome import Welcome
from ui.widgets.dialogs import Question

BOND, REPO = "019547.SH", "204001.SH"


def free_ports(count):
    with ExitStack() as held:
        servers = [held.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [server.getsockname()[1] for server in servers]


async def set_up(program):
    """Returns the profile, and the command that the wizard gives."""
    (welcome := Welcome(program.settings)).show()
    welcome.wizard_button.click()
    wizard = await dialog(ProfileEditor)
    wizard.preset_button.click()
    places = [f"gateway[{n}].addresses" for n in range(1, len(wizard.gateways.forms) + 1)]
    places += ["feed[1].addresses", "feed[2].addresses", "feed[2].resend_addresses"]
    for place, port in zip(places, free_ports(len(places)), strict=True):
        wizard.field(place).put(f"127.0.0.1:{port}")
    wizard.field("trade_date").put("2026-12-24")  # a Thursday
    wizard.field("limits.max_order_face").put("5000万")
    command = wizard.command
    wizard.save_button.click()
    return await until(lambda: welcome.chosen), command


@asynccontextmanager
async def running(command):
    arguments = child_command(*shlex.split(command)[1:])
    with subprocess.Popen(arguments, stdout=subprocess.PIPE) as process:  # noqa: ASYNC220
        try:
            assert (await asyncio.to_thread(process.stdout.readline)).strip() == b"ready"
            yield
        finally:
            process.terminate()


async def load_the_files(program, tmp_path):
    window = program.window
    await until(lambda: "●" in window.signs.morning_button.text())
    window.signs.morning_button.click()
    morning = await dialog(MorningDialog)
    assert cells(morning.checks, "Status") == ["○ Missing", "○ Missing"]
    click(morning.sample_button)
    await until(lambda: program.window not in (None, window))
    await all_ready(window := program.window)
    morning = await dialog(MorningDialog)
    await until(
        lambda: {"SSE bond and repo prices", "Products"} <= {*cells(morning.checks, "Holds")}
    )
    await until(lambda: morning.verdict.text() == "● Every file is loaded")

    stock = tmp_path / "持仓.csv"
    stock.write_text(f"账户,证券代码,面额,资金\nprop-sh,{BOND},lots,\nprop-sh,,,1亿\n", "gbk")
    morning.load_button.click()
    await choose_path(stock)
    refusal = await dialog(Question)
    assert refusal.listing.toPlainText().startswith("row 2: face: “lots”")
    refusal.reject()
    stock.write_text(stock.read_text("gbk").replace("lots", "2000万"), "gbk")
    morning.load_button.click()
    await choose_path(stock)
    click((await dialog(Question)).confirm)
    await until(lambda: "持仓.csv" in cells(morning.checks, "File"))
    morning.reject()
    await focus(window)
    return window


async def trade(window):
    """Buys 5,000,000 of the bond, is refused 60,000,000, sells 1,000,000, and lends 10,000,000."""
    hub, watch = window.hub, window.market
    await until(lambda: watch.watched)
    watch.add(BOND)  # the list starts with whichever bonds have traded most
    await until(lambda: BOND in hub.replica.quotes)
    await until(lambda: hub.replica.quotes[BOND].asks)
    await until(lambda: window.header.clock.text().split()[-1].startswith("10:0"))
    await until(lambda: hub.replica.price_age(BOND) < 10)
    titles = [column.title for column in watch.table.rows.columns]
    click_row(watch.table, watch.watched.index(BOND), column=titles.index("Offer"))
    ticket = window.tickets.ticket
    offer = Decimal(ticket.form.fields["price"].editor.text())
    ticket.form.put("price", str(offer + Decimal("0.05")))  # the file's price is seconds old
    ticket.form.put("quantity", "500万")
    await send(window, ticket)

    ticket.form.put("quantity", "6000万")
    click(ticket.send_button)
    await stopped_by_the_limit(window, ticket)

    QApplication.clipboard().setText(
        "业务\t账户\t证券代码\t方向\t价格\t面额\n"
        f"bond\tprop-sh\t{BOND}\t卖出\t{offer - Decimal('0.05')}\t100万\n"
        f"repo\tprop-sh\t{REPO}\t融出\t1.700\t1000万\n"
    )
    window.basket.paste()
    await until(lambda: window.basket.send_button.property("send") == "other")
    click(window.basket.send_button)
    click((await dialog(Question)).confirm)
    await until(lambda: cells(window.orders.table, "Status") == ["Filled"] * 3)
    window.basket.reject()
    await focus(window)


async def stopped_by_the_limit(window, ticket):
    refusal = await dialog(Question)
    said = " ".join(each.text() for each in refusal.findChildren(type(refusal.headline)))
    assert ("for one order" in said, refusal.confirm.isVisible()) == (True, False)
    refusal.reject()
    await until(lambda: not ticket.is_busy)
    await focus(window)


def look_at_the_day(window):
    positions = window.bring("positions")
    held = [cells(positions.holdings, name) for name in ("Security", "Name", "Position")]
    assert held == [[BOND], ["16国债19"], ["24,000,000"]]
    cash = window.bring("cash")
    cash.filter.setText("GC001")
    due = [cells(cash.due, name) for name in ("Due", "Side", "Principal")]
    assert due == [["12-25 Fri Next day"], ["Lend"], ["10,000,000.00"]]


async def close_the_day(window, tmp_path):
    columns = ("Trade id", "Security", "Side", "Price", "Face/qty")
    theirs = zip(*(cells(window.fills.table, name) for name in columns), strict=True)
    lines = ["\t".join(row) for row in (("成交编号", "代码", "方向", "价格", "面额"), *theirs)]
    (trades := tmp_path / "back office.txt").write_text("\n".join(lines), "utf-16")
    window.signs.close_button.click()
    close = await dialog(CloseDialog)
    await close.work
    for action, path in (
        (close.reconcile_button, trades),
        (close.workbook_button, tmp_path / "day.xlsx"),
    ):
        action.click()
        await choose_path(path)
        await close.work
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    summary = dict(book["Summary"].values)
    assert summary["Reconciliation"] == "agrees with back office.txt"
    assert (summary["Orders"], summary["Lent, yuan"]) == (3, 10_000_000)
    assert book["Fills"].max_row == len(lines)


@on_qt_loop
async def test_from_the_welcome_screen_to_a_reconciled_workbook(qapp, tmp_path):
    program = Application(qapp, "en")
    profile, command = await set_up(program)
    async with running(command):
        try:
            await all_ready(program.open(profile, (1366, 768)))
            window = await load_the_files(program, tmp_path)
            await trade(window)
            look_at_the_day(window)
            await close_the_day(window, tmp_path)
        finally:
            await program.close()
