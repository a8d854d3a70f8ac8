"""Editors for a deal's counterparties, which come from the address book, and for its contract."""

from functools import partial

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QKeyEvent
from PySide6.QtWidgets import QListWidget, QListWidgetItem, QPushButton, QWidget

from terminal.business.catalogue import Input, opened_by
from terminal.business.instruction import Row
from terminal.client.tickets.deals import DealDraft, named_party, party_codes
from terminal.model.terms import Contract
from ui.tickets.address_book import edit_address_book
from ui.tickets.editors import ChoiceEditor, CompoundEditor, editor_for
from ui.tickets.name_search import NameList, NameSearch
from ui.widgets import deal_words, wording
from ui.widgets.focus import is_figure
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr
from ui.widgets.parts import STRETCH, across, button, down, grid, label

_BY_CODES = "\0"  # no name in the book
MOST_SHOWN = 5


def _caption(row: Row) -> str:
    return f"{row.get('name', '')}  {row.get('trader') or row.get('pbu', '')}".strip()


def _book_button(owner: QWidget, hub: Hub) -> QPushButton:
    opening = button(tr("parties.book"), partial(edit_address_book, owner, hub), "chip")
    opening.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    return opening


class PartyEditor(CompoundEditor):
    """Its codes are shown only where the book does not supply them."""

    def __init__(self, hub: Hub, draft: DealDraft, entry: Input) -> None:
        super().__init__()
        self._hub, self._known_in = hub, partial(draft.known_parties, entry.name)
        self._entry = entry
        self._known: dict[str, Row] = {}
        self.choice, self._details = ChoiceEditor(), QWidget()
        self.choice.setView(NameList())
        self.codes = {each.name: editor_for(each) for each in entry.entries}
        self._details.setLayout(cells := grid(3, 3))
        for place, each in enumerate(entry.entries):
            cells.addWidget(label(local(each.label), "hint"), place, 0)
            cells.addWidget(self.codes[each.name], place, 1)
            self.codes[each.name].setProperty("optional", not each.required)
            self.codes[each.name].changed.connect(self.changed)
        line = across(self.choice, _book_button(self, hub), spacing=2)
        self.setLayout(down(line, self._details, spacing=3))
        self.choice.changed.connect(self._take_choice)
        hub.partiesChanged.connect(self._follow_book)
        self._follow_book()

    def value(self) -> Row:
        typed = {name: editor.value() for name, editor in self.codes.items()}
        return named_party(typed, self._known.get(self.choice.value(), {}))

    def set_value(self, value: Row | str) -> None:
        given = self._known.get(value, {}) if isinstance(value, str) else value
        codes = {key: code for key, code in party_codes(given).items() if key in self.codes}
        alike = [name for name, row in self._known.items() if codes and party_codes(row) == codes]
        name = given["name"] if given.get("name") in alike else next(iter(alike), "")
        self._show(name or (_BY_CODES if codes else ""), codes)

    def stops(self) -> list[QWidget]:
        return [self.choice, *(() if self._details.isHidden() else self.codes.values())]

    def _take_choice(self) -> None:
        name = self.choice.value()
        self._show(name, self.value() if name == _BY_CODES else self._known.get(name, {}))

    def _show(self, name: str, codes: Row) -> None:
        for key, editor in (("", self.choice), *self.codes.items()):
            with QSignalBlocker(editor):
                editor.set_value(codes.get(key, "") if key else name)
        lacking = any(each.required and each.name not in codes for each in self._entry.entries)
        self._details.setVisible(name == _BY_CODES or (bool(name) and lacking))
        self.changed.emit()

    def _follow_book(self) -> None:
        name, before = self.choice.value(), self.value()
        self._known = self._known_in(self._hub.parties)
        options = {known: _caption(row) for known, row in self._known.items()}
        self.choice.offer({"": tr("ticket.choose")} | options | {_BY_CODES: tr("parties.by_codes")})
        self.set_value(before if name == _BY_CODES else name)


class _Ticks(QListWidget):
    def __init__(self) -> None:
        super().__init__()
        self._search = NameSearch(self)

    def keyboardSearch(self, letters: str) -> None:
        if letters.strip():  # a space ticks
            self._search.take(letters)

    def keyPressEvent(self, event: QKeyEvent) -> None:
        if is_figure(event):  # a price or a size, which the ticket has a field for
            event.ignore()
        else:
            super().keyPressEvent(event)


class PartiesEditor(CompoundEditor):
    """Those who are asked, ticked in a list."""

    def __init__(self, hub: Hub, draft: DealDraft, entry: Input) -> None:
        super().__init__()
        self._hub, self._known_in = hub, partial(draft.known_parties, entry.name)
        self._rows: list[Row] = []
        self.list = _Ticks()
        self.list.setProperty("ticks", True)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.itemChanged.connect(lambda: self.changed.emit())
        self._empty = label(tr("parties.none"), "hint", wrap=True)
        tools = across(STRETCH, _book_button(self, hub))
        self.setLayout(down(self.list, self._empty, tools, spacing=2))
        hub.partiesChanged.connect(self._follow_book)
        self.set_value([])

    def value(self) -> list[Row]:
        return [
            row
            for place, row in enumerate(self._rows)
            if self.list.item(place).checkState() == Qt.CheckState.Checked
        ]

    def set_value(self, value: list[Row]) -> None:
        self._rows, ticked = list(self._known_in(self._hub.parties).values()), []
        for given in value:
            found = next((row for row in self._rows if given.items() <= row.items()), given)
            self._rows += [found] if found is given else []
            ticked.append(found)
        with QSignalBlocker(self.list):
            self.list.clear()
            for row in self._rows:
                state = Qt.CheckState.Checked if row in ticked else Qt.CheckState.Unchecked
                QListWidgetItem(_caption(row), self.list).setCheckState(state)
        height = self.fontMetrics().height() + 5
        self.list.setFixedHeight(min(MOST_SHOWN, len(self._rows)) * height + 6)
        self.list.setVisible(bool(self._rows))
        self._empty.setVisible(not self._rows)
        self.changed.emit()

    def stops(self) -> list[QWidget]:
        return [self.list] if self._rows else []

    def _follow_book(self) -> None:
        known = self._known_in(self._hub.parties)
        self.set_value([known[row["name"]] for row in self.value() if row.get("name") in known])


class ContractChoice(ChoiceEditor):
    """The open contracts on which a business can act."""

    def __init__(self, hub: Hub, draft: DealDraft) -> None:
        self._hub, self._draft = hub, draft
        self._seen: object = None
        super().__init__()
        hub.bookChanged.connect(self._follow_register)
        self._follow_register()

    def _follow_register(self) -> None:
        register, chosen = self._hub.book.contracts, self.value()
        if self._seen != (register, register.version):
            self._seen = register, register.version
            held = {each.id: self._caption(each) for each in self._draft.contracts}
            self.offer({"": tr("ticket.choose")} | held)
            if self.value() != chosen:
                self.changed.emit()

    def _caption(self, contract: Contract) -> str:
        terms, family = contract.terms, opened_by(contract)
        parts = (
            deal_words.parties_text(self._hub, family, terms),
            wording.named_size(*deal_words.size(self._hub, family, terms), ""),
            f"{contract.due:%m-%d}" if contract.due else "",
            contract.number[-6:],
        )
        return " · ".join(filter(None, parts))
