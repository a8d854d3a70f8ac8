"""Docks, windows, layouts, links, Ctrl+K and the headline strip, with no engine."""

import pytest
from msgspec.structs import replace
from PySide6.QtCore import QByteArray, QPoint, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QInputDialog, QLabel, QTableView

from terminal.client import GatewayPhase, GatewayStatus
from terminal.engine.ipc.messages import ReferencePart
from terminal.refdata.securities import Reference
from tests.support.market import DAY, LISTED
from tests.ui.driver import click, click_row, dialog, fill, focus, on_qt_loop, press, type_in, until
from tests.ui.test_blotters import Exchange
from ui.shell.finder import Finder
from ui.shell.layouts import SUPPLIED, FloatingPane, Pane, WindowLayout, WorkspaceLayout
from ui.shell.window import Window
from ui.widgets.dialogs import Question
from ui.widgets.look import tr

Key, CTRL, ALT = Qt.Key, Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.AltModifier


def settle():
    for _ in range(3):
        QApplication.processEvents()


def tabs(window):
    return [[panel.id for panel in dock.panels] for dock in window.workspace.docks]


def places(window):
    settle()
    docks = window.workspace.docks
    return {dock.current.id: (dock.geometry().getRect(), len(dock.panels)) for dock in docks}


def drag(panel, where):
    bar = panel.dock.tabs
    QTest.mousePress(
        bar, Qt.MouseButton.LeftButton, pos=bar.tabRect(panel.dock.panels.index(panel)).center()
    )
    QTest.mouseMove(bar, bar.mapFromGlobal(where))
    QTest.mouseRelease(bar, Qt.MouseButton.LeftButton, pos=bar.mapFromGlobal(where))
    settle()


@pytest.fixture
def tomorrow(offline):
    windows = []

    def opened():
        windows.append(window := Window(offline, demo=False))
        window.resize(1366, 720)
        window.arrange(remembered=True)
        window.show()
        return window

    yield opened
    for window in windows:
        window.hide()
        window.deleteLater()


def test_only_panels_in_sight_are_built_and_each_layout_fits_a_small_screen(show):
    window = show()
    built = {panel.id for panel in window.workspace.panels.values() if panel.is_built}
    assert built == {"tickets", "watch", "orders", "fills"}
    for name in SUPPLIED:
        window.layouts.choose(name)
        settle()
        assert window.size().toTuple() == (1366, 720)
        for table in filter(QTableView.isVisible, window.findChildren(QTableView)):
            assert table.horizontalScrollBar().maximum() == 0, (name, table.title)


@on_qt_loop
async def test_pasting_a_basket_leaves_the_layout_as_it_is(show):
    await focus(window := show())
    window.layouts.choose("operations")
    QApplication.clipboard().setText("business\tsecurity\nbond\t019547.SH")
    QTest.keyClick(window, Key.Key_V, CTRL)
    assert (window.basket.isVisible(), window.workspace.is_shown("tickets")) == (True, False)


def test_a_tab_is_dragged_to_an_edge_among_other_tabs_and_out(show):
    workspace = (window := show()).workspace
    fills, orders = workspace.find("fills"), workspace.find("orders")
    drag(fills, orders.dock.mapToGlobal(QPoint(200, 45)))
    assert fills.dock.panels == [fills]
    assert (fills.dock.x(), fills.dock.y() < orders.dock.y()) == (orders.dock.x(), True)
    drag(fills, orders.dock.mapToGlobal(QPoint(20, 10)))
    assert (fills.dock, fills.dock.panels[0], fills.isVisible()) == (orders.dock, fills, True)
    drag(fills, window.geometry().bottomLeft() + QPoint(200, 40))
    assert fills.window() is fills.dock
    assert orders.isVisible()


def test_a_closed_dock_gives_its_room_back(show):
    before = places(window := show())
    window.keys.toggle_market()
    assert places(window)["orders"] != before["orders"]
    window.keys.toggle_market()
    assert places(window) == before


def test_the_layout_is_found_tomorrow_as_it_was_left(show, tomorrow):
    workspace = (window := show()).workspace
    window.layouts.choose("funding")
    workspace.move(workspace.find("log"), workspace.find("cash").dock, Qt.Edge.RightEdge)
    workspace.move(workspace.find("platforms"), workspace.new_window())
    workspace.open_another("chart")
    workspace.open_another("chart")
    window.remember()
    left, again = places(window), tomorrow()
    assert (again.layouts.name, places(again)) == ("funding", left)
    assert again.workspace.find("platforms").window() is again.workspace.areas[1]
    assert again.workspace.panels["chart:2"].link == "B"
    again.layouts.reset()
    assert len(again.workspace.areas) == 1


def test_windows_of_a_monitor_that_is_gone_come_to_this_one_and_return_with_it(show, tomorrow):
    gone, store = (5000, 100, 1900, 1000), show().layouts.store
    floating = [FloatingPane(Pane(panels=["log"]), gone)]
    main = WindowLayout(Pane(panels=["orders"]), floating)
    store.leave(
        "trading", WorkspaceLayout([main, WindowLayout(Pane(panels=["tickets"]), place=gone)])
    )
    window = tomorrow()
    others = window.workspace.other_windows
    assert [window.screen().geometry().contains(w.geometry()) for w in others] == [True, True]
    window.remember()
    assert store.as_left("trading").windows[1].place == gone


def test_a_damaged_layout_gives_way_to_the_supplied_one(show, offline):
    usual = tabs(window := show())
    window.layouts.store.leave("trading", window.workspace.capture())
    (key,) = (key for key in offline.settings.allKeys() if key.startswith("local_layouts"))
    offline.settings.setValue("layout/desk", QByteArray(b"\x00\x00\x00\xff"))  # 0.1.0's
    for damage in (
        '{"windows":[{"docked":{"panels":["ord',
        '{"windows":[]}',
        '{"windows":[{"docked":{"size":0,"panels":["log"]}}]}',
        '{"windows":[{"docked":{"panels":["nonesuch","orders:0","orders:x"]}}]}',
        '{"windows":[{"docked":' + '{"parts":[' * 5000,
        QByteArray(b"\x00\xff"),
        ["a", "b"],
    ):
        offline.settings.setValue(key, damage)
        offline.settings.setValue("local_layouts/current", damage)
        window.arrange(remembered=True)
        assert tabs(window) == usual


@on_qt_loop
async def test_a_layout_is_saved_renamed_and_deleted(show):
    await focus(window := show())
    layouts = window.layouts

    async def name_it(ask, name):
        ask()
        (asked := await dialog(QInputDialog)).setTextValue(name)
        asked.accept()
        await focus(window)

    window.workspace.close(window.workspace.find("watch"))
    mine = tabs(window)
    await name_it(layouts.ask_to_save, "trading")
    assert "supplied layout" in window.news.text()
    await name_it(layouts.ask_to_save, " 早盘, a/b ")
    await name_it(layouts.ask_to_rename, "午盘")
    assert layouts.store.names == [*SUPPLIED, "午盘"]
    QTest.keyClick(window, Key.Key_3, ALT)
    assert window.workspace.is_shown("frames")
    QTest.keyClick(window, Key.Key_4, ALT)
    assert (layouts.name, tabs(window)) == ("午盘", mine)
    layouts.ask_to_delete()
    click((await dialog(Question)).confirm)
    assert (layouts.store.names, layouts.name) == ([*SUPPLIED], "trading")


@on_qt_loop
async def test_every_window_shows_the_trouble_and_has_the_emergency_keys(
    show, offline, monkeypatch
):
    workspace, halts = (window := show()).workspace, []

    async def halt():
        halts.append(True)
        return []

    monkeypatch.setattr(offline.client, "halt", halt)
    workspace.move(workspace.find("orders"), workspace.new_window())
    workspace.float_panel(workspace.find("fills"), QPoint(50, 50))
    own = offline.profile.gateways[0]
    lost = GatewayStatus(own.id, own.platform, GatewayPhase.WAITING, "")
    status = replace(offline.status, halted=True, gateways=[lost])
    monkeypatch.setattr(type(offline), "status", status)
    monkeypatch.setattr(type(offline.book), "unknown_count", 1)
    offline.statusChanged.emit()
    settle()
    for count, each in enumerate((window, *workspace.other_windows), 1):
        shown = (w for w in each.findChildren(QLabel) if w.isVisible() and w.window() is each)
        said = " ".join(label.text() for label in shown)
        for words in ("SIMULATION", "halted", "unknown", "down, retry"):
            assert words in said, (count, said)
        await focus(each)
        QTest.keyClick(each, Key.Key_F12)
        await until(lambda count=count: len(halts) == count)
        QTest.keyClick(each, Key.Key_F9)
        question = await dialog(Question)
        assert question.parentWidget() is each
        question.reject()


@on_qt_loop
async def test_a_link_moves_its_own_group_and_never_an_order_in_hand(show):
    await focus(window := show())
    workspace, first = window.workspace, window.tickets
    second = workspace.spare("tickets")
    workspace.move(second, workspace.find("fills").dock)
    chart, repo = window.bring("chart"), workspace.go_to("repo")
    press(Key.Key_Down)
    assert (first.ticket.draft.whole_security, chart.security) == ("204001.SH", "204001.SH")
    assert (second.page.ticket.draft.security, repo.page.table.hasFocus()) == ("", True)

    for typed in ({"price": "1.8", "face": ""}, {"price": "", "face": "100000"}):
        fill(first.ticket, typed)
        row = dict(first.ticket.draft.values)
        press(Key.Key_Down)
        assert (first.ticket.draft.values, chart.security) == (row, repo.page.table.chosen)
        assert "order in hand" in window.news.text()

    marked = repo.page.table.chosen
    press(Key.Key_F1)  # an order that is begun there is for the marked row
    assert (first.ticket.draft.whole_security, first.ticket.draft.text("quantity")) == (marked, "")

    row = dict(first.ticket.draft.values)
    window.links.set_link(repo, "B")
    click_row(repo.page.table, 0, column=3)
    assert (second.page.ticket.draft.text("price"), first.ticket.draft.values) == ("1.795", row)
    sides = second.page.ticket.draft.text("side"), first.ticket.draft.text("side")
    press(Key.Key_F1)
    assert (sides[0], second.page.ticket.draft.text("side")) == ("lend", "borrow")


@on_qt_loop
async def test_keys_show_what_they_act_on_and_typing_reaches_no_hidden_ticket(show):
    await focus(window := show())
    window.layouts.choose("operations")
    window.setFocus()
    type_in("5")
    assert (window.tickets.ticket.draft.security, window.tickets.isVisible()) == ("", False)
    QTest.keyClick(window, Key.Key_F2)
    assert (window.tickets.isVisible(), window.tickets.ticket.draft.text("side")) == (True, "sell")
    press(Key.Key_F3)
    assert window.orders.isVisible()


@on_qt_loop
async def test_ctrl_k_finds_panels_layouts_actions_and_securities_by_initials(show, offline):
    await focus(window := show())
    await offline.directory.build()

    async def find(text):
        QTest.keyClick(window, Key.Key_K, CTRL)
        await dialog(Finder)
        type_in(text)
        press(Key.Key_Return)
        await focus(window)

    await find("zyk")  # 质押库
    assert window.workspace.focused.id == "pool"
    await find("md")  # 母单, although a business has those letters in its English name
    assert window.workspace.focused.id == "worked"
    await find("zyk")
    await find("close pledge")
    assert not window.workspace.is_shown("pool")
    await find("gc007")
    assert window.tickets.ticket.draft.whole_security == "204007.SH"
    await find("yw")  # 运维
    assert window.layouts.name == "operations"


@on_qt_loop
async def test_ctrl_k_finds_the_actions_of_panels_that_were_never_opened(show, offline):
    await focus(window := show())
    told = []
    offline.told.connect(lambda text, _: told.append(text))

    async def find(text):
        await focus(window)
        QTest.keyClick(window, Key.Key_K, CTRL)
        await dialog(Finder)
        type_in(text)
        press(Key.Key_Return)
        return window.workspace.focused

    for text, panel, said in (
        ("pause", "worked", "Select a parent order that is working"),
        ("resume", "worked", "Select a parent order that is paused"),
        ("cancel worked", "worked", "Select a parent order that has not ended"),
        ("record a pledge", "pool", tr("pool.choose_a_bond")),
        ("yield up", "quotes", tr("grid.choose")),
    ):
        assert ((await find(text)).id, told[-1]) == (panel, said)
    assert (await find("sbbj")).id == "quotes"
    window.workspace.page("quotes").grid.add("019547.SH")
    await find("pull all")
    await dialog(Question)
    press(Key.Key_Escape)
    ladder = (await find("one click")).page
    assert (ladder.one_click.is_armed(), "Ctrl+Shift+A" in told[-1]) == (False, True)
    await find("paste line")
    assert window.focusWidget() is window.tickets.ticket.line


def test_a_groups_security_and_a_lone_ladders_come_back_with_the_days_files(
    show, tomorrow, offline
):
    window = show()
    window.links.turn(window.workspace.find("watch"), "019547.SH")
    window.workspace.bring("chart")
    window.links.set_link(ladder := window.workspace.bring("ladder"), "")
    ladder.page.follow("101901.SZ")
    window.remember()
    reference = Reference(DAY, {each.security: each for each in LISTED})
    offline.replica.heard.take(ReferencePart(Reference(DAY, {}), True, True))
    (window := tomorrow()).remember()
    assert window.workspace.page("ladder").security == ""
    offline.replica.heard.take(ReferencePart(reference, True, True))
    offline.quotesChanged.emit()
    shown = [window.workspace.page(name).security for name in ("chart", "ladder")]
    assert shown == ["019547.SH", "101901.SZ"]
    assert window.tickets.ticket.draft.text("security") == ""


def test_a_badge_is_nearer_its_own_title_than_the_next(show):
    inbox = show().workspace.find("inbox")
    inbox.show_count(4)
    settle()
    bar, place = inbox.dock.tabs, inbox.dock.panels.index(inbox)
    badge = bar.tabButton(place, bar.ButtonPosition.RightSide)
    drawn, padding = badge.contentsRect().translated(badge.pos()), 7
    title_end = bar.tabRect(place).left() + padding + bar.fontMetrics().horizontalAdvance("Inbox")
    assert drawn.left() - title_end < bar.tabRect(place + 1).left() + padding - drawn.right()


def test_each_watch_list_keeps_its_own_securities(show, tomorrow):
    (window := show()).market.add("019547.SH")
    first = list(window.market.watched)
    window.workspace.open_another("watch")
    window.market.add("204002.SH")
    window.remember()
    panels = tomorrow().workspace.panels
    assert (panels["watch"].page.watched, panels["watch:2"].page.watched[-1]) == (
        first,
        "204002.SH",
    )


def test_tabs_keep_still_as_they_count(show, offline):
    fills = show().workspace.find("fills")
    bar = fills.dock.tabs
    before = [bar.tabRect(place) for place in range(bar.count())]
    exchange = Exchange(offline)
    exchange.order("A", lots=400)
    for _ in range(12):
        exchange.trade("A", 10)
    offline.refresh()
    settle()
    assert fills.counter.text() == "12"
    assert [bar.tabRect(place) for place in range(bar.count())] == before


def test_a_short_ticket_leaves_its_room_to_the_watch_list(show):
    tickets, watch = (window := show()).tickets, window.market
    usual = watch.height()
    tickets.take_row({"business": "szse:190"})
    settle()
    assert watch.height() > usual + 60
    tickets.bring(tickets.deals)
    settle()
    assert watch.isVisible()
    assert watch.table.viewport().height() > 44
    tickets.bring(tickets.families["bond"])
    settle()
    assert watch.height() == usual


def test_the_strip_shows_what_is_not_known_as_a_dash_and_leads_to_each_panel(
    show, offline, monkeypatch
):
    strip = (window := show()).headline
    monkeypatch.setattr(type(offline), "status", replace(offline.status, trade_date=DAY))
    strip.refresh()
    texts = {name: figure.reading.text for name, figure in strip.figures.items()}
    assert texts == dict.fromkeys(texts, "—") | {"raised": "0", "waiting": "0"}
    for name, panel in (
        ("gap", "cash"),
        ("room", "pool"),
        ("dv01", "profit"),
        ("waiting", "inbox"),
    ):
        click(strip.figures[name])
        assert window.workspace.is_shown(panel)


@on_qt_loop
@pytest.mark.parametrize("way", ["key", "finder", "confirmation"])
async def test_typing_follows_the_ticket_into_another_window(show, offline, way):
    workspace = (window := show()).workspace
    await offline.directory.build()
    workspace.move(ladder := workspace.find("ladder"), side := workspace.new_window())
    workspace.go_to(ladder)
    await focus(side)
    if way == "finder":
        window.find_anything()
        await dialog(Finder)
        type_in("gc007")
        press(Key.Key_Return)
    else:
        if way == "confirmation":
            (question := Question(side, "?", "Send")).listen()
            question.open()
            await dialog(Question)
        press(Key.Key_2, CTRL)
    QTest.keyClick(side.windowHandle(), Key.Key_Period)  # before the system has moved the keyboard
    await until(window.isActiveWindow)
    assert window.tickets.ticket.draft.text("price" if way == "finder" else "security") == "."
    assert "." not in (ladder.page.search.text(), ladder.page.size_field.text())


def test_a_sliced_order_is_in_sight_whole_in_a_window_that_was_made_smaller(show):
    (window := show()).resize(1200, 720)
    before, ticket = places(window), window.tickets.ticket
    ticket.scroller.verticalScrollBar().setValue(20)
    for _ in range(2):
        ticket.turn_slicing()
        settle()
    assert ticket.form.visibleRegion().boundingRect() == ticket.form.rect()
    ticket.turn_slicing()
    assert places(window) == before
