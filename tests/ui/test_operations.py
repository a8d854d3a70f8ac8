"""Frames, the log and earlier days, read from a journal; and the window's own memory."""

from contextlib import closing
from datetime import date

import pytest
from msgspec.structs import replace
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QPushButton

from terminal.book import records
from terminal.book.fold import opening
from terminal.journal.database import Journal, journal_path
from terminal.model.causes import LineFault
from terminal.wire.protocol import protocol
from tests.ui.driver import cells, click_row, dialog, focus, on_qt_loop, until
from tests.wire.step_text import raw_write
from ui.panels.operations.frames import FrameDetail, FrameTable
from ui.panels.operations.log import EventLog
from ui.shell.past import DayChooser, PastDay
from ui.shell.window import Window
from ui.widgets.dialogs import Question
from ui.widgets.hub import Hub

SSE = protocol("sse")
EARLIER = date(2026, 12, 1)


def report(index, name):
    return SSE.encode(32, {
        "BizID": 1, "BizPbu": "20001", "ClOrdID": name, "SecurityID": "019547", "Side": "1",
        "Account": "D890000001", "OrderQty": 1000, "ExecType": "0", "OrdType": "2",
        "Price": 10_012_500, "Pbu": "20001", "SetID": 801, "ReportIndex": index,
    })  # fmt: skip


def received(*frames):
    return records.Frames("sh-bond", "sse-bond", "20001", b"".join(frames))


def state(number):
    return received(SSE.encode(209, {"PlatformID": 2, "PlatformState": number}))


@pytest.fixture
def hub(offline, tmp_path, qt_loop):
    hub = Hub("demo", replace(offline.profile, data_dir=str(tmp_path)), offline.settings)
    yield hub
    qt_loop.run_until_complete(hub.stop())


def write(hub, *entries, day=None):
    first = 1 if day else hub.book.sequence + 1
    packed = [records.pack(e, n, n * 10**9, "engine") for n, e in enumerate(entries, first)]
    path = journal_path(hub.profile.folder, day or hub.book.trade_date)
    with closing(Journal(path, writable=True)) as journal:
        journal.append(packed)
    if not day:
        hub.book.sequence = packed[-1].sequence
        hub.refresh()


async def search(frames, text):
    frames.filter.setText(text)
    frames.start_over()
    await until(lambda: not frames.is_behind and "%" not in frames.count.text())
    await until(lambda: frames.rows.rowCount() or "Reading" not in frames.empty_text)
    return frames.rows.rowCount()


@on_qt_loop
async def test_every_frame_of_the_day_is_listed_and_found(hub, qtbot, qtmodeltester):
    batches = [[report(n, f"A{n:04}") for n in range(at, at + 50)] for at in range(1, 3001, 50)]
    write(hub, *(received(*batch) for batch in batches), received(SSE.encode(33, {})))
    qtbot.addWidget(frames := FrameTable(hub))
    frames.show()
    qtmodeltester.check(frames.model())
    assert await search(frames, "") == 3000
    assert await search(frames, "a0007") == 1
    assert "ClOrdID=A0007" in cells(frames, "Fields")[0]
    for text, count in (
        ("ReportIndex=2999", 1), ("10012500", 3000), ("SH-BOND a29", 100), ("Side=2", 0),
        ("executionreport Ａ0001", 1), ("nothing", 0), ("9" * 30, 0),
    ):  # fmt: skip
        assert await search(frames, text) == count, text
    frames.heartbeats.setChecked(True)
    assert await search(frames, "") == 3001
    write(hub, received(report(3001, "LATE")))
    await until(lambda: frames.rows.rowCount() == 3002)
    frames.opened.emit(frames.rows.items[3000])
    assert (await dialog(FrameDetail)).bytes.toPlainText().startswith("0000  00 00 00 21 00")


@on_qt_loop
async def test_step_request_is_listed_once_and_a_broken_reply_keeps_its_bytes(hub, qtbot):
    request = raw_write({"msg_type": "D", "fields": {"ClOrdID": "ORDER7"}})
    place = ("fi", "sse-fixed-income", "20001")
    sent = records.Frames(*place, request, True)
    write(hub, sent, records.Answer(*place, "0.10", request, b"??"))
    qtbot.addWidget(frames := FrameTable(hub))
    frames.show()
    await search(frames, "")
    assert cells(frames, "Message") == ["← STEP ?", "→ STEP D"]
    assert await search(frames, "ClOrdID=order7") == 1


@on_qt_loop
async def test_log_has_each_change_of_state_among_the_alerts(hub, qtbot, qtmodeltester):
    write(hub, state(1), state(2), state(2), state(9))
    hub.book.enter(records.Noted("sh-bond", LineFault.LOST.say(), True), 3 * 10**9)
    qtbot.addWidget(log := EventLog(hub))
    log.show()
    qtmodeltester.check(log.model())
    await until(lambda: log.rows.rowCount() > 1)
    assert cells(log, "Event") == [
        "Platform: 9", "⚠ the connection was closed", "Platform: open", "Platform: pre-open",
    ]  # fmt: skip
    assert cells(log, "Time")[-1] == "08:00:01"
    log.tools.click()
    assert cells(log, "Event") == ["⚠ the connection was closed"]


def choose(window, title):
    next(action for action in window.menu.actions() if action.text() == title).trigger()


@pytest.fixture
def desk(hub):
    window = Window(hub, demo=False)
    window.resize(1366, 720)
    window.arrange(remembered=False)
    window.show()
    yield window
    window.hide()
    window.deleteLater()


@on_qt_loop
async def test_earlier_day_is_read_only(hub, desk):
    write(hub, opening(hub.profile, EARLIER), received(report(1, "OLD")), day=EARLIER)
    choose(desk, "Open an earlier day…")
    (await dialog(DayChooser)).open_button.click()
    past = await until(lambda: desk.findChild(PastDay))
    await until(past.orders.rows.rowCount)
    assert (cells(past.orders.table, "Order id"), desk.orders.rows.rowCount()) == (["OLD"], 0)
    assert past.windowTitle().startswith("[READ-ONLY] 2026-12-01")

    click_row(past.orders.table, 0)
    await focus(past)
    QTest.keyClick(past.orders.table, Qt.Key.Key_F3, Qt.KeyboardModifier.ShiftModifier)
    past.orders.cancel_all()
    assert desk.findChildren(Question) == []
    assert not [b for b in past.findChildren(QPushButton) if b.isVisible() and "F3" in b.text()]
    past.news.setText("")
    await past.hub.attempt(past.hub.client.cancel_all())
    assert past.news.text() == "Nothing can be sent or cancelled here"
    past.close()


@on_qt_loop
async def test_damaged_earlier_day_is_named(hub, desk):
    journal_path(hub.profile.folder, EARLIER).write_bytes(b"not a database" * 100)
    past = PastDay(desk, hub, EARLIER)
    await until(lambda: "journal-2026-12-01.sqlite" in past.news.text())


@on_qt_loop
async def test_about_gives_the_version(desk):
    choose(desk, "About")
    assert (await dialog(Question)).headline.text().startswith("Hushen Terminal 0.")


def test_column_widths_are_remembered(hub, desk):
    desk.orders.table.setColumnWidth(1, 222)
    desk.remember()
    tomorrow = Window(hub, demo=False)
    assert tomorrow.orders.table.columnWidth(1) == 222
    tomorrow.deleteLater()
