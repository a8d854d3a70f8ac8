"""The close, whose child process reads a journal that was written by hand."""

import asyncio
import csv
from contextlib import closing
from datetime import date

import openpyxl
import pytest
from PySide6.QtCore import QSettings

from terminal.book import records
from terminal.book.fold import opening
from terminal.client.journal import report_jobs
from terminal.files.profiles.draft import ProfileDraft
from terminal.files.profiles.loading import load_profile
from terminal.journal.database import Journal, journal_path
from terminal.wire.protocol import protocol
from tests.book.desk import SSE_BOND, request_for
from tests.ui.driver import cells, choose_path, dialog, on_qt_loop, until
from ui.panels.day.close import CloseDialog
from ui.shell.past import PastDay
from ui.shell.window import Window
from ui.widgets.dialogs import Question
from ui.widgets.hub import Hub

DAY = date(2026, 12, 1)
TRADES = "成交编号,证券代码,方向,价格,面额\n1,019547.SH,买入,100,10万\n2,019547.SH,买入,100,{}\n"


def write_day(profile, fills, *entries):
    order = {
        "BizID": 1, "BizPbu": "20001", "ClOrdID": "A", "SecurityID": "019547", "Side": "1",
        "Account": "D890000001", "OrderQty": fills * 100_000, "Pbu": "20001", "SetID": 801,
    }  # fmt: skip
    trade, sse = {"ExecType": "F", "LastQty": 100_000, "LastPx": 100 * 10**5}, protocol("sse")
    frames = b"".join(
        sse.encode(103, order | trade | {"ReportIndex": n, "TrdCnfmID": str(n)})
        for n in range(1, fills + 1)
    )
    day = opening(profile, DAY), records.Frames("sh-bond", "sse-bond", "20001", frames), *entries
    profile.folder.mkdir(exist_ok=True)
    with closing(Journal(journal_path(profile.folder, DAY), writable=True)) as journal:
        journal.append([records.pack(entry, n, n, "li") for n, entry in enumerate(day, 1)])


@pytest.fixture
def hub(offline, tmp_path, qt_loop):
    (draft := ProfileDraft()).fill_for_simulator()
    draft.put("", "data_dir", "data")
    draft.save(path := tmp_path / "desk.toml")
    settings = QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat)
    yield (hub := Hub(str(path), load_profile(str(path)), settings))
    qt_loop.run_until_complete(hub.stop())


@pytest.fixture
def open_day(hub):
    window, opened = Window(hub, demo=False), []

    async def closing_dialog():
        opened.append(past := PastDay(window, hub, DAY))
        past.show()
        await until(lambda: past.hub.book.sequence)
        past.close_button.click()
        close = await dialog(CloseDialog)
        await close.work
        return past, close

    yield closing_dialog
    for past in opened:
        asyncio.get_event_loop().run_until_complete(past.hub.stop())
        past.hide()
    window.deleteLater()


async def through(close, action, path):
    action()
    await choose_path(path)
    await close.work


@on_qt_loop
async def test_an_earlier_day_is_summed_up_reconciled_and_saved(hub, open_day, tmp_path):
    write_day(hub.profile, 2, request_for(SSE_BOND))
    past, close = await open_day()
    assert ("Bought, yuan", "200,000.00") in close.cards[1].shown
    assert close.flags.toPlainText() == "the outcome of order A000000001 is unknown"

    (trades := tmp_path / "成交.csv").write_text(TRADES.format("20万"), "gbk")
    await through(close, close.reconcile_button.click, trades)
    assert cells(close.breaks, "Break") == ["Face/qty: ours 100000, theirs 200000"]

    trades.write_text(TRADES.format("10万"), "gbk")
    await through(close, close.workbook_button.click, tmp_path / "day")
    assert close.verdict.text() == "● agrees with 成交.csv"
    saved = dict(openpyxl.load_workbook(tmp_path / "day.xlsx")["Summary"].values)
    assert (saved["Fills"], saved["Reconciliation"]) == (2, "agrees with 成交.csv")

    past.tabs.bring(past.pages["averages"])
    assert cells(past.pages["averages"].table, "Face/qty") == ["200,000"]


@on_qt_loop
async def test_the_sample_file_has_two_breaks_and_a_bad_file_changes_nothing(
    hub, open_day, tmp_path
):
    write_day(hub.profile, 3)
    _, close = await open_day()
    close.sample_button.click()
    await close.work
    planted = ["Price: ours 100.000, theirs 100.01", "Only in our book"]
    assert cells(close.breaks, "Break") == planted

    (bad := tmp_path / "bad.csv").write_text(TRADES.format("many").replace("100,10", ",10"), "gbk")
    await through(close, close.reconcile_button.click, bad)
    faults = await dialog(Question)
    assert [line[:14] for line in faults.listing.toPlainText().splitlines()] == [
        "row 2: price: ", "row 3: face: “",
    ]  # fmt: skip
    assert (cells(close.breaks, "Break"), "sample" in close.verdict.text()) == (planted, True)


@on_qt_loop
async def test_a_table_is_exported_and_a_place_that_cannot_be_written_is_named(
    hub, open_day, tmp_path
):
    write_day(hub.profile, 2)
    _, close = await open_day()
    export = next(each for each in close.exports.actions() if each.text() == "Fills").trigger
    await through(close, export, tmp_path / "fills.csv")
    with (tmp_path / "fills.csv").open(encoding="utf-8-sig") as file:
        assert [row["trade_id"] for row in csv.DictReader(file)] == ["1", "2"]

    (gone := tmp_path / "gone").mkdir()
    export()
    await choose_path(gone / "fills.csv")
    gone.rmdir()
    await close.work
    failure = await dialog(Question)
    assert failure.headline.text() == "The file was not saved"
    assert str(gone) in failure.listing.toPlainText()


@on_qt_loop
async def test_stopping_a_long_save_leaves_the_older_file_and_no_draft(hub, tmp_path):
    write_day(hub.profile, 20_000)
    (folder := tmp_path / "out").mkdir()
    (target := folder / "day.xlsx").write_text("yesterday's")
    steps = []

    def stop(progress):
        steps.append(progress)
        saving.cancel()

    job = report_jobs.ReportJob(DAY, "en", output=str(target))
    saving = asyncio.ensure_future(report_jobs.run(hub.profile_name, job, stop))
    await asyncio.wait([saving])
    assert (saving.cancelled(), steps[0].whole) == (True, 20_001)
    assert (list(folder.iterdir()), target.read_text()) == ([target], "yesterday's")
