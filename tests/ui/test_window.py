"""The window's layout and manners, with no engine."""

import asyncio
import threading
import time
import zipfile

import pytest
from PySide6.QtCore import Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication

from terminal.book.state import Notice
from terminal.business.catalogue import catalogue
from terminal.text import say
from tests.ui.driver import choose_path, dialog, fill, focus, on_qt_loop, press, type_in, until
from tests.ui.test_blotters import Exchange
from ui.panels.blotters.history import OrderHistory
from ui.shell.application import Application
from ui.shell.welcome import Welcome
from ui.shell.window import Window
from ui.tickets.picker import Picker, SearchDialog, favourites
from ui.widgets.dialogs import Question
from ui.widgets.hub import Hub


@pytest.fixture
def show(offline, monkeypatch):
    # No simulator runs, and its poll would fire in tests that have no event loop.
    monkeypatch.setattr("ui.panels.operations.fault_injection.POLL_MS", 10**9)
    windows = []

    def shown(width=1366, height=720, *, demo=True, remembered=False):
        windows.append(window := Window(offline, demo=demo))
        window.resize(width, height)
        window.arrange(remembered=remembered)
        window.show()
        QApplication.processEvents()
        return window

    yield shown
    for window in windows:
        window.hide()
        window.deleteLater()


def test_first_window_is_maximised_on_a_small_screen(qapp, qt_loop, monkeypatch):
    monkeypatch.setattr(Hub, "start", lambda _: None)
    program = Application(qapp, "en")
    window = program.open("demo")
    is_small, maximised = window.screen().availableSize().height() < 940, window.isMaximized()
    qt_loop.run_until_complete(program.close())
    assert maximised or not is_small


@on_qt_loop
async def test_diagnostics_are_saved_from_the_menu(show, tmp_path):
    window = show(demo=False)
    next(a for a in window.menu.actions() if a.text().startswith("Save diagnostics")).trigger()
    await choose_path(tmp_path / "诊断")
    await until(lambda: "诊断.zip" in window.news.text())
    assert zipfile.is_zipfile(tmp_path / "诊断.zip")


@on_qt_loop
async def test_a_business_is_starred_by_key_in_either_search(show):
    await focus(window := show(demo=False))
    for search, starred in ((window.tickets.pick, ["szse:150"]), (window.find_anything, [])):
        search()
        await dialog(SearchDialog)
        type_in("szse:150")
        press(Qt.Key.Key_D, Qt.KeyboardModifier.ControlModifier)
        await until(lambda starred=starred: favourites(window.hub.settings) == starred)
        press(Qt.Key.Key_Escape)
        await focus(window)


@pytest.mark.parametrize("rows", [{"lines": ["row"] * 20}, {"facts": [("name", "value")] * 19}])
def test_a_confirmation_keeps_its_warnings_and_buttons_on_the_screen(show, rows):
    question = Question(show(), "Send?", "Send", environment="simulation", **rows)
    question.warn(["limit"] * 4, [f"note {n}" for n in range(8)], ["market"] * 20)
    question.open()
    QApplication.processEvents()
    assert question.height() < question.screen().availableSize().height()
    assert question.rect().contains(question.confirm.geometry())
    question.close()


def test_facts_that_are_added_before_a_confirmation_opens_all_show(show):
    question = Question(show(), "Send?", "Send", facts=[("name", "value")])
    question.facts.show_facts([("name", "value")] * 5)
    question.open()
    QApplication.processEvents()
    assert question.facts.height() == question.facts.parentWidget().height() > 80
    question.close()


def test_a_long_word_in_a_fields_problem_does_not_widen_the_ticket(show):
    form = show().tickets.families["bond"].form
    before = form.minimumSizeHint().width()
    form.show_problems({"price": "9" * 60})
    for _ in range(3):  # each nested layout takes a turn
        QApplication.processEvents()
    assert form.minimumSizeHint().width() == before


def test_orders_keep_some_rows_at_double_scale_on_1080_lines(show):
    window = show(960, 520, demo=False)
    assert window.size().toTuple() == (960, 520)
    assert window.orders.table.viewport().height() >= 60


def test_options_ticket_shows_every_field_on_a_small_screen(show):
    window = show()
    ticket = window.tickets.open_business(catalogue().businesses["szse:040"])
    for _ in range(3):  # each nested layout takes a turn
        QApplication.processEvents()
    assert [s.accessibleName() for s in ticket.form.stops() if s.visibleRegion().isEmpty()] == []

    window.remember()
    assert show(remembered=True).market.isVisible()
    window.tickets.bring(window.tickets.families["bond"])
    assert window.market.isVisible()


@pytest.mark.parametrize(
    ("business", "family"), [("szse:410", "bond"), ("szse:020", "repo"), ("sse:100010", "equity")]
)
@on_qt_loop
async def test_picker_leads_to_the_hand_made_ticket(show, business, family):
    tickets = show().tickets
    fill(tickets.families["bond"], {"security": "019547.SH"})
    tickets.pick()
    await dialog(Picker)
    type_in(business)
    press(Qt.Key.Key_Return)
    await until(lambda: tickets.ticket.draft.business.id == business)
    assert tickets.ticket is tickets.families[family]


@on_qt_loop
async def test_enter_in_the_list_of_securities_goes_on_to_the_price(show):
    window = show()
    await focus(window)
    window.tickets.bring(ticket := window.tickets.families["equity"])
    security = ticket.form.fields["security"].editor
    security.found = lambda _: {"600000.SH": "浦发银行"}
    type_in("浦")
    QTest.keyClick(QApplication.activePopupWidget(), Qt.Key.Key_Return)
    assert security.text() == "600000.SH"
    assert window.focusWidget() is ticket.form.fields["price"].editor


def test_alarm_gives_way_when_its_gateway_recovers(show, offline):
    window = show()

    def note(source, *, alarming):
        notice = Notice(time.time_ns(), source, say("light.connecting"), alarming)
        offline.book.notices.append(notice)
        offline.bookChanged.emit()
        return window.news.text()

    assert note("a", alarming=True) == note("b", alarming=False) == "⚠ a: connecting"
    assert note("a", alarming=False) == "a: connecting"


def test_filter_hides_no_unknown_order_from_the_banners_button(show):
    orders = show().orders
    orders.filter.setText("019548")
    orders.show_unknown()
    assert (orders.filter.text(), orders.views["unknown"].isChecked()) == ("", True)


def test_history_gives_the_average_price(offline, qtbot):
    exchange = Exchange(offline)
    exchange.order("A", lots=400, price=102)
    exchange.trade("A", 100, price=100)
    exchange.trade("A", 200, price=101)
    qtbot.addWidget(history := OrderHistory(None, offline, offline.book.orders[0]))
    assert ("Filled", "300,000 yuan face at an average of 100.66667") in history.facts.shown


def test_welcome_names_each_environment_and_starts_on_the_last_choice(offline, qtbot, tmp_path):
    (path := tmp_path / "desk.toml").write_text(
        'name = "Desk"\nenvironment = "production"\n[limits]\nmax_order_face = 1000000\n'
        '[[gateway]]\nid = "g"\nplatform = "sse-bond"\naddresses = ["127.0.0.1:1"]\n'
        'sender_comp_id = "D"\npbu = "20001"\n'
    )
    offline.settings.setValue("last_profile", str(path))
    qtbot.addWidget(welcome := Welcome(offline.settings))
    assert welcome.focusWidget().text() == f"{path}  —  PRODUCTION · REAL MONEY"
    assert welcome.buttons["demo"].property("send") is None  # neither the default nor greyed


def test_menu_fits_one_column_above_a_laptops_task_bar(show):
    assert show(demo=False).menu.sizeHint().height() <= 768 - 48


@on_qt_loop
async def test_garbage_is_collected_on_the_windows_thread_alone(window):
    threads = []

    class Ring:
        def __del__(self):
            threads.append(threading.current_thread())

    def litter():
        for _ in range(5000):
            ring = Ring()
            ring.next = ring

    await asyncio.to_thread(litter)
    await until(lambda: threads)
    assert set(threads) == {threading.main_thread()}
