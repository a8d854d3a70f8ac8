"""Parent orders and the quote grid by keyboard, in the demo's window."""

from decimal import Decimal

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from tests.ui.driver import cells, dialog, focus, on_qt_loop, press, type_in, until
from ui.shell.finder import Finder
from ui.shell.switching import may_leave
from ui.widgets.dialogs import Question

Key, Modifier = Qt.Key, Qt.KeyboardModifier
CTRL, SHIFT = Modifier.ControlModifier, Modifier.ShiftModifier
BONDS = ("019547.SH", "101901.SZ")


def opened(window, name):
    (page := window.bring(name)).setFocus()
    return page


async def agreed(page, key, modifier=Modifier.NoModifier):
    """Gives the lines that the one confirmation listed."""
    press(key, modifier)
    question = await dialog()
    lines = question.listing.toPlainText().splitlines()
    assert not question.limits
    press(Key.Key_Return)
    await focus(page.window())
    return lines


def enter(text):
    type_in(text)
    press(Key.Key_Return)


def add(security):
    """The code comes at once: off screen, a list of suggestions would take the keyboard back."""
    press(Key.Key_Insert)
    QApplication.focusWidget().insert(security)
    press(Key.Key_Return)
    press(Key.Key_Return)


@on_qt_loop
async def test_bonds_are_quoted_shifted_and_pulled_by_keyboard(window, monkeypatch):
    monkeypatch.setattr("terminal.refdata.bonds.lacks_frequency", lambda b: b.security == BONDS[1])
    page, book = opened(window, "quotes"), window.hub.book

    def live():
        return {key: o.price for key, o in book.quotes.items() if o.status == "open"}

    await until(lambda: window.hub.find("019547", bool))
    add(BONDS[0])
    await until(lambda: page.grid.lines[0].mid)
    press(Key.Key_Right)
    type_in("10")
    press(Key.Key_Tab)
    enter("100w")
    add(BONDS[1])
    await until(lambda: page.grid.lines[1].mid)
    mids = [Decimal(line.mid) for line in page.grid.lines]

    lines = await agreed(page, Key.Key_Return, CTRL | SHIFT)
    assert len(lines) == 4 and all(("≈" in line) == (BONDS[1] in line) for line in lines)
    before = await until(lambda: len(live()) == 4 and live())
    assert len(await agreed(page, Key.Key_Up, CTRL | SHIFT)) == 4
    await until(lambda: len(live()) == 4 and all(live()[key] < before[key] for key in before))
    assert [Decimal(line.mid) for line in page.grid.lines] == [m + Decimal("0.01") for m in mids]

    assert len(await agreed(page, Key.Key_Delete)) == 2
    await until(lambda: len(live()) == 2)
    await agreed(page, Key.Key_Delete, SHIFT)
    await until(lambda: not any(map(page.grid.live, page.grid.lines)))
    page.refresh()
    assert all(len(text.partition(".")[2]) == len("0000%") for text in cells(page.table, "Mid"))
    assert not page.table.horizontalScrollBar().maximum()
    assert all(text.startswith("(") for text in cells(page.table, "Bid"))


@on_qt_loop
async def test_a_repo_is_sliced_from_the_ticket_and_then_paused_resumed_and_cancelled(window):
    book = window.hub.book
    press(Key.Key_2, CTRL)
    for text in ("204001.SH", "1.5"):
        enter(text)
    type_in("2e")
    press(Key.Key_L, CTRL)
    press(Key.Key_L, CTRL)
    enter("5kw")
    enter("600")
    assert "200,000,000 yuan @ 1.500%, in 4 slices" in (await dialog()).subject
    press(Key.Key_Return)
    (parent,) = await until(lambda: [each for each in book.parents.values() if each.children])
    await focus(window)
    assert (parent.algo.every_ms, window.tickets.ticket.draft.text("algo")) == (600_000, "")

    switching = window.hub.spawn(may_leave(window, window.hub, "demo", 0))
    assert "will pause" in (await dialog(Question)).notes[-1]
    press(Key.Key_Return)
    assert not await switching
    await focus(window)

    page = opened(window, "worked")
    await until(lambda: cells(page.table, "Price") == ["1.500%"])
    await until(lambda: not page.table.isColumnHidden(9) and page.table.fitting.widths[9].seen)
    assert cells(page.table, "Method") == ["50,000,000 every 600 s"]
    press(Key.Key_Down)
    press(Key.Key_Space)
    await until(lambda: parent.state == "paused")
    await agreed(page, Key.Key_Return, CTRL)
    await until(lambda: parent.state == "working")
    assert "unsent: 150,000,000 yuan" in (await agreed(page, Key.Key_F3))[0]
    await until(lambda: parent.state == "cancelled" and not parent.live)
    assert len(parent.children) == 1


@on_qt_loop
async def test_a_halt_is_lifted_by_keyboard(window):
    press(Key.Key_F12)
    await until(lambda: window.hub.status.halted)
    press(Key.Key_K, CTRL)
    await dialog(Finder)
    enter("hfjy")  # 恢复交易
    await dialog(Question)
    press(Key.Key_Tab)
    press(Key.Key_Return)
    await until(lambda: not window.hub.status.halted)
