"""The dialog in which the address book of counterparties is edited."""

from dataclasses import dataclass
from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCompleter, QDialog, QLineEdit, QWidget

from terminal.files.imports import address_book
from terminal.model.security import SUFFIXES
from terminal.text import InputError, Problem
from ui.tables import columns as col
from ui.tables.columns import Column
from ui.tables.editing import EditableTable, Editing
from ui.widgets.dialogs import Question, ask
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import STRETCH, across, button, down, label, show_text

_COLUMNS = address_book.columns()
_SAMPLES = {
    "name": "晨星银行股份有限公司",
    "exchange": "SZSE",
    "investor_id": "0" * 10,
    "account": "0" * 10,
}


@dataclass
class _Entry:
    number: int
    cells: dict[str, str]


def _place_of(name: str) -> int:
    return 1 + _COLUMNS.index(name)


def edit_address_book(owner: QWidget, hub: Hub) -> None:
    """A file that cannot be read is left for its author to mend, and never written over."""
    if problems := hub.read_parties():
        headline = tr("parties.unreadable", path=address_book.path_of(hub.profile))
        ask(Question(owner.window(), headline, lines=[local(each.both()) for each in problems]))
    else:
        ask(AddressBook(owner.window(), hub))


class AddressBook(QDialog):
    def __init__(self, parent: QWidget, hub: Hub) -> None:
        super().__init__(parent)
        self._hub = hub
        self.setWindowTitle(tr("parties.title"))
        self._entries: list[_Entry] = []
        self.table = self._make_table()
        self.problem = label(tone="problem", wrap=True)
        self.add_button = button(tr("ticket.add_entry"), self._add_blank)
        self.remove_button = button(tr("ticket.remove_entry"), self._remove)
        self.save_button = button(tr("parties.save"), self._save, send="other", minimumWidth=110)
        back = button(tr("dialog.back"), self.reject)
        self.finder = self._make_finder()
        buttons = across(
            self.add_button, self.remove_button, self.finder, STRETCH, back, self.save_button
        )
        about = label(tr("parties.about"), "hint", wrap=True)
        self.setLayout(down(about, self.table, self.problem, buttons, margins=(14, 12)))
        show_text(self.problem, "\n".join(map(local, address_book.notes(hub.profile))))
        self._add(*map(address_book.row_of, hub.parties))
        self.resize(min(1040, parent.width()), min(480, parent.height()))

    def _make_table(self) -> EditableTable[_Entry]:
        exchanges: dict[str, str] = {name: tr(f"parties.{name}") for name in SUFFIXES}

        def read(name: str, entry: _Entry) -> str:
            return entry.cells.get(name, "")

        def write(name: str, entry: _Entry, text: str) -> None:
            entry.cells[name] = text
            self.table.rearrange()

        def text(name: str, entry: _Entry) -> str:
            return exchanges[read(name, entry)] if name == "exchange" else read(name, entry)

        columns: list[Column[_Entry]] = [
            col.number(tr("basket_column.number"), "000", lambda entry: entry.number, tone="muted"),
            *(
                Column(tr(f"party_column.{name}"), _SAMPLES.get(name, "0" * 8), partial(text, name))
                for name in _COLUMNS
            ),
        ]
        table = EditableTable(self._hub, tr("parties.title"), columns, id)
        for name in _COLUMNS:
            choices = exchanges if name == "exchange" else None
            table.editing[_place_of(name)] = Editing(
                partial(read, name), partial(write, name), choices
            )
        return table

    def _make_finder(self) -> QLineEdit:
        """Over SZSE's file of counterparties, where that is loaded."""
        members = self._hub.replica.heard.reference.counterparties
        self._listed = dict(address_book.listed_rows(members.values()))
        finder = QLineEdit(self, placeholderText=tr("parties.find"))
        finder.setMinimumWidth(340)
        completer = QCompleter(list(self._listed), finder, filterMode=Qt.MatchFlag.MatchContains)
        completer.setWidget(finder)
        completer.activated.connect(self._add_listed)
        finder.textEdited.connect(completer.setCompletionPrefix)
        finder.textEdited.connect(lambda: completer.complete())
        finder.setVisible(bool(members))
        return finder

    def _add_listed(self, line: str) -> None:
        self._add(self._listed[line])
        self.finder.clear()
        self.table.go_to(self._entries[-1], _place_of("trader"))

    def _add(self, *rows: dict[str, str]) -> None:
        blank = {"exchange": next(iter(SUFFIXES))}
        self._list(self._entries + [_Entry(0, blank | row) for row in rows])

    def _add_blank(self) -> None:
        self._add({})
        self.table.go_to(self._entries[-1], _place_of("name"))

    def _remove(self) -> None:
        removed = {entry.number for entry in self.table.selection}
        self._list([entry for entry in self._entries if entry.number not in removed])

    def _list(self, entries: list[_Entry]) -> None:
        self._entries = entries
        for number, entry in enumerate(entries, 1):
            entry.number = number
        self.table.fill(entries)

    def _save(self) -> None:
        self.save_button.setFocus()  # which takes in a cell that is still being typed
        rows = ((each.number, {k: v for k, v in each.cells.items() if v}) for each in self._entries)
        try:
            entries = address_book.checked(
                (number, row) for number, row in rows if row.keys() - {"exchange"}
            )
            address_book.save(self._hub.profile, entries)
        except InputError as error:
            self._show_problem(error.problems[0])
        else:
            self._hub.read_parties()
            self.accept()

    def _show_problem(self, problem: Problem) -> None:
        text = local(problem.message)
        if problem.row and problem.field in _COLUMNS:
            column = tr(f"party_column.{problem.field}")
            text = tr("parties.problem", row=problem.row, column=column, cause=text)
            self.table.go_to(self._entries[problem.row - 1], _place_of(problem.field))
        show_text(self.problem, text)
