"""Every table of the real window sorts, filters, copies and exports alike."""

import asyncio
import random
from decimal import Decimal, InvalidOperation

import openpyxl
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtGui import QInputMethodEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QTableView

from tests.ui.driver import (
    all_ready,
    cells,
    choose_path,
    click,
    click_row,
    dialog,
    focus,
    on_qt_loop,
    press,
    type_in,
    until,
)
from tests.ui.test_baskets import agree, pasted, settled
from tests.ui.test_desk import LARGE, a_desk, submit
from ui.panels.day.close import CloseDialog
from ui.panels.day.morning import MorningDialog
from ui.tables import columns as col
from ui.tables import slicing
from ui.tables.columns import Column
from ui.tables.editing import EditableTable, Editing
from ui.tables.export import TableExport
from ui.tables.table import Table
from ui.tickets.address_book import AddressBook, edit_address_book
from ui.widgets.dialogs import Question

Key, CTRL = Qt.Key, Qt.KeyboardModifier.ControlModifier
TRADES = (
    "bond\t019547.SH\tbuy\t103\t90万",
    "bond\t019548.SH\tbuy\t103\t1000万",
    "bond\t019547.SH\tsell\t99\t200万",
)


async def traded(window):
    if len(window.hub.book.fills) < len(TRADES):
        basket = await pasted(window, *TRADES)
        await agree(basket)
        await until(lambda: len(window.hub.book.fills) >= len(TRADES))
        await until(lambda: not window.orders.working_count())
        (await settled(basket)).reject()
        await focus(window)


def tab(panel, name="table"):
    async def find(window):
        page = window.bring(panel)
        return getattr(page, name) if name else page

    return find


def cash(name):
    async def find(window):
        page = window.bring("cash")
        page.show_table(table := getattr(page, name))
        return table

    return find


def profit(name):
    async def find(window):
        page = window.bring("profit")
        page.show_table(table := getattr(page, name))
        return table

    return find


async def worked(window):
    """Parents that have ended, and so stand still."""
    hub, row = window.hub, {"business": "bond", "side": "sell", "price": "98", "algo": "iceberg"}
    row |= {"face": "20万", "slice": "10万"}
    if not hub.book.parents:
        rows = [row | {"security": security} for security in ("019547.SH", "019548.SH")]
        await hub.client.send(list(enumerate(rows)), yes=True)
    await until(lambda: [each.state for each in hub.book.parents.values()] == ["done"] * 2)
    return window.bring("worked").table


async def quotes(window):
    page = window.bring("quotes")
    for security, spread in (("019547.SH", "10"), ("019548.SH", "2")):
        page.grid.edit(page.grid.add(security), "spread", spread)
    page.refresh()
    return page.table


async def alerts(window):
    table = window.bring("alerts").table
    for level in () if table.model().rowCount() else ("90", "80.5", "70"):  # a repeat is refused
        window.hub.alerts.add("019547.SH", "last", "price", level, False)
    return table


async def basket(window):
    return (await pasted(window, *TRADES)).table


async def address_book(window):
    edit_address_book(window, window.hub)
    return (await dialog(AddressBook)).table


def morning(name):
    async def find(window):
        MorningDialog(window, window.hub, print).show()
        return getattr(await dialog(MorningDialog), name)

    return find


async def breaks(window):
    window.signs.close_button.click()
    close = await dialog(CloseDialog)
    await close.work
    close.sample_button.click()
    await close.work
    return close.breaks


TABLES = {
    "orders": tab("orders"),
    "worked": worked,
    "quotes": quotes,
    "fills": tab("fills"),
    "inbox": tab("inbox"),
    "contracts": tab("contracts"),
    "averages": tab("averages"),
    "positions": tab("positions", "holdings"),
    "cash": tab("positions", "cash"),
    "cash by day": cash("days"),
    "flows": cash("flows"),
    "maturities": cash("due"),
    "profit": profit("positions"),
    "profit by account": profit("accounts"),
    "profit by trader": profit("traders"),
    "risk by maturity": profit("buckets"),
    "pool": tab("pool", "bonds"),
    "pool accounts": tab("pool", "accounts"),
    "limits": tab("limits", "usage"),
    "watch list": tab("watch"),
    "alerts": alerts,
    "platforms": tab("platforms", ""),
    "feeds": tab("feeds", ""),
    "frames": tab("frames", ""),
    "log": tab("log", ""),
    "basket": basket,
    "address book": address_book,
    "checklist": morning("checks"),
    "due today": morning("due"),
    "breaks": breaks,
}


def copied(table):
    QApplication.clipboard().clear()
    QTest.keyClick(table, Key.Key_C, CTRL)
    heading, *rows = (line.split("\t") for line in QApplication.clipboard().text().splitlines())
    assert heading == [column.title for column in table.rows.columns]
    return rows


def figures(texts):
    for text in texts:
        try:
            yield Decimal(text)
        except InvalidOperation:
            continue


def click_title(table, place):
    header = table.horizontalHeader()
    table.fitting.choose(place, True)
    table.scrollTo(table.rows.index(0, place))
    where = QPoint(header.sectionViewportPosition(place) + 12, header.height() // 2)
    QTest.mouseClick(header.viewport(), Qt.MouseButton.LeftButton, pos=where)


def check_sorting(table):
    table.rows.choose(0)
    chosen, own_order = table.chosen, table.rows.order.tolist()
    for place, column in enumerate(table.rows.columns):
        for mark in "▲▼":
            click_title(table, place)
            assert table.rows.headerData(place, Qt.Orientation.Horizontal).endswith(mark)
            values = [column.exported(item) for item in table.shown]
            if column.is_number:
                values = list(figures(values))
            elif column.index_key == "status":  # in the order of an order's life
                continue
            elif column.rank:
                values = [column.rank(item) for item in table.shown]
            else:
                values = [value[:100] for value in values]
            assert values == sorted(values, reverse=mark == "▼"), column.title
            assert table.chosen == chosen
        click_title(table, place)
        assert table.rows.order.tolist() == own_order


async def check_filter(table):
    """Returns with a filter in force, which keeps the top row."""
    top, texts = table.shown[0], [c.text for c in table.rows.columns if not c.is_number]
    word = next(w for text in texts if (w := text(top).split()) and ":" not in w[-1])[-1]
    table.setFocus()
    press(Key.Key_F, CTRL)
    assert QApplication.focusWidget() is table.filter
    type_in("nonesuch")
    await until(lambda: not table.shown and table.placeholder() == "Nothing matches")
    table.filter.selectAll()
    type_in(word.upper())
    await until(lambda: top in table.shown)
    for item in table.shown:
        assert any(word.casefold() in text(item).casefold() for text in texts)


async def check_export(table, path):
    """Against a copy that is taken as the export begins."""
    told, rows = [], []

    def hear(text, _):
        told.append(text)
        if text.startswith("Exporting"):
            table.rows.choose_none()
            rows.extend(copied(table))

    table.hub.told.connect(hear)
    QTest.keyClick(table, Key.Key_E, CTRL)
    await choose_path(path)
    await until(lambda: f"Saved {path}" in told)
    table.hub.told.disconnect(hear)
    heading, *saved = openpyxl.load_workbook(path).active.rows
    assert [cell.value for cell in heading] == [column.title for column in table.rows.columns]
    assert len(saved) == len(rows) > 0
    ticking = (
        1 if table.title in ("Watch list", "Alerts", "Platforms", "Quotes") else None
    )  # only their names stand still
    for line, row in zip(saved, rows, strict=True):
        for cell, text, column in [*zip(line, row, table.rows.columns, strict=True)][:ticking]:
            if column.is_number and [*figures([text])]:
                assert (cell.data_type, Decimal(str(cell.value))) == ("n", Decimal(text))
            else:
                assert cell.data_type != "f"
                assert " ".join((cell.value or "").split()) == text.removeprefix("'")


async def check_table(table, tester, folder):
    await until(lambda: table.isVisible() and table.shown)
    await focus(table.window())
    tester.check(table.model())
    check_sorting(table)
    table.fitting.reset()
    assert len(copied(table)) == 1
    table.rows.choose_none()
    assert len(copied(table)) == len(table.shown)
    table.show_menu(QPoint())
    menu = QApplication.activePopupWidget()
    assert [action.text() for action in menu.actions()[-5:]] == [
        "Columns", "Sort by", "Filter\tCtrl+F", "Copy\tCtrl+C", "Export…\tCtrl+E",
    ]  # fmt: skip
    menu.close()
    await focus(table.window())
    await check_filter(table)
    await check_export(table, folder / f"{id(table)}.xlsx")
    table.filter.clear()


@pytest.fixture
def unsliced(monkeypatch):
    monkeypatch.setattr(slicing, "SLICE_SECONDS", 60)


@pytest.mark.parametrize("name", TABLES)
@on_qt_loop
async def test_table_sorts_filters_copies_and_exports(
    window, name, qtmodeltester, tmp_path, unsliced
):
    await traded(window)
    await check_table(await TABLES[name](window), qtmodeltester, tmp_path)


@on_qt_loop
async def test_the_window_has_no_other_table(window):
    for name in set(window.workspace.kinds) - set(window.workspace.names_in("market")):
        window.bring(name)
    docked = {view for view in window.findChildren(QTableView) if view.window() is window}
    names = [*TABLES][: [*TABLES].index("basket")]
    assert docked == {await TABLES[name](window) for name in names}


@on_qt_loop
async def test_basket_is_sent_whole_and_in_the_files_order_whatever_is_shown(window):
    orders, prices = window.hub.book.orders, ("97.002", "97.003", "97.001")
    before = len(orders)
    rows = (f"bond\t01954{7 + (n == 1)}.SH\tbuy\t{p}\t10万" for n, p in enumerate(prices))
    basket = await pasted(window, *rows)
    basket.table.sort_by(basket.table.names.index("price"))
    basket.table.filter.setText("019547")
    assert cells(basket.table, "Price") == ["97.001", "97.002"]
    click(basket.send_button)
    question = await dialog(Question)
    said = " ".join(each.text() for each in question.findChildren(type(basket.state)))
    assert "Rows that the filter hides are sent too: 1." in said
    assert "in the file's order" in said
    click(question.confirm)
    await until(lambda: len(orders) == before + 3)
    assert [order.price for order in orders[before:]] == [9_700_200, 9_700_300, 9_700_100]
    await settled(basket)
    await all_ready(window)


@pytest.fixture
def numbers(offline, qtbot):
    columns = [Column("Name", "", lambda n: f"row{n % 7}"), col.number("N", "0", lambda n: n)]
    qtbot.addWidget(table := Table(offline, "Numbers", columns))
    table.resize(400, 200)
    table.show()
    return table


@on_qt_loop
async def test_long_table_is_sorted_filtered_and_copied_in_slices(numbers, monkeypatch):
    monkeypatch.setattr(slicing, "SLICE_SECONDS", -1)
    values = random.Random(1).sample(range(10**6), 3000)
    numbers.fill(values)
    numbers.sort_by(1)
    numbers.filter.setText("row3")
    assert numbers.shown == values
    numbers.fill([*values, 3])  # while the first pass is under way
    wanted = sorted(n for n in {*values, 3} if n % 7 == 3)
    await until(lambda: numbers.shown[:1] == [3])
    assert numbers.shown == wanted
    QApplication.clipboard().clear()
    numbers.copy()
    text = await until(QApplication.clipboard().text)
    assert text == "Name\tN\n" + "".join(f"row3\t{n}\n" for n in wanted)


@on_qt_loop
async def test_an_export_that_is_abandoned_leaves_no_file(numbers, tmp_path):
    (folder := tmp_path / "exports").mkdir()
    numbers.fill(range(100_000))
    export = TableExport("Numbers", numbers.rows.columns, numbers.rows.items, numbers.rows.order)
    saving = asyncio.ensure_future(export.save(folder / "numbers.xlsx"))
    await until(lambda: any(folder.iterdir()))
    saving.cancel()
    await until(lambda: not any(folder.iterdir()))


def test_two_rows_that_look_alike_are_two(numbers):
    numbers.fill([5, 5])
    click_row(numbers, 1)
    assert (numbers.shown, numbers.selection) == ([5, 5], [5])


@on_qt_loop
async def test_a_column_grows_to_show_a_number_whole(numbers):
    numbers.fill([10**30])
    needed = numbers.fontMetrics().horizontalAdvance(f"{10**30:,}")
    numbers.repaint()
    await asyncio.sleep(0.01)
    await until(lambda: numbers.columnWidth(1) > needed)


def test_widths_that_0_1_0_stored_are_recalled(application, window):
    """With the keys that 0.1.0 wrote. The spare width is in a column of the one, not the other."""
    for key, table in (
        ("95949531", window.market.table),
        ("49d0a795", window.bring("limits").usage),
    ):
        window.hub.settings.setValue(f"columns/{key}", "77 123")
        table.fitting.start_over()
        assert [each.usual for each in table.fitting.widths[:2]] == [77, 123]


@pytest.fixture
def sheet(offline, qtbot):
    columns = [Column("Name", "00000000", lambda row: row["name"])]
    qtbot.addWidget(table := EditableTable(offline, "Sheet", columns, id))
    table.editing[0] = Editing(lambda row: row["name"], lambda row, text: row.update(name=text))
    table.show()
    return table


@on_qt_loop
async def test_what_is_typed_stays_with_its_row_while_rows_move(sheet):
    first, second = {"name": "a"}, {"name": "b"}
    sheet.fill([first, second])
    await focus(sheet)
    sheet.go_to(first, 0)
    type_in("x")
    sheet.fill([second, first])
    type_in("y")
    press(Key.Key_Return)
    type_in("z")
    press(Key.Key_Escape)
    assert cells(sheet, "Name") == ["b", "xy"]


@on_qt_loop
async def test_an_input_method_begins_an_edit(sheet):
    sheet.fill([row := {"name": "a"}])
    await focus(sheet)
    sheet.go_to(row, 0)
    assert sheet.testAttribute(Qt.WidgetAttribute.WA_InputMethodEnabled)
    (event := QInputMethodEvent()).setCommitString("晨星")
    QApplication.sendEvent(sheet, event)
    press(Key.Key_Return)
    assert row == {"name": "晨星"}


@pytest.mark.parametrize("name", ["approvals", "people", "holdings"])
@on_qt_loop
async def test_a_desks_table_does_the_same(name, qtmodeltester, tmp_path, unsliced):
    async with a_desk(tmp_path) as office:
        alice = await office.show("alice")
        for face in ("900000", "2500000"):
            await submit(alice.hub.client, LARGE | {"face": face})
        await submit(alice.hub.client, LARGE)
        office.gateway.fill((await until(lambda: office.gateway.orders))[0])
        boss = await office.show("boss")
        await until(lambda: boss.hub.book.fills)
        page = boss.desk.approvals if name == "approvals" else boss.workspace.page("people")
        boss.bring(page)
        page.table.rows.choose(0)
        await check_table(getattr(page, name, page.table), qtmodeltester, tmp_path)
