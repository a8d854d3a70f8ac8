"""Finding a business by its name or code, and the dialog on which Ctrl+K is also built."""

from collections.abc import Callable

from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QKeyEvent, QKeySequence
from PySide6.QtWidgets import (
    QApplication,
    QHeaderView,
    QLineEdit,
    QTreeWidget,
    QTreeWidgetItem,
    QWidget,
)

from terminal.business.catalogue import Business, catalogue
from terminal.business.routing import gateways_for
from terminal.model.numbers import plain
from ui.widgets.focus import ENTER
from ui.widgets.hub import Hub
from ui.widgets.look import local, look, tr
from ui.widgets.parts import STRETCH, across, button, down, label
from ui.widgets.type_ahead import EntryDialog, KeyFilter

_ID = Qt.ItemDataRole.UserRole
_STAR = 3
FAVOURITE_KEY = "Ctrl+D"
_MOVES = (Qt.Key.Key_Up, Qt.Key.Key_Down, Qt.Key.Key_PageUp, Qt.Key.Key_PageDown)


def favourites(settings: QSettings) -> list[str]:
    names = str(settings.value("favourites", "")).split()
    return [name for name in names if name in catalogue().businesses]


def toggle_favourite(settings: QSettings, business: Business) -> None:
    starred = favourites(settings)
    others = [name for name in starred if name != business.id]
    settings.setValue("favourites", " ".join(others + [business.id] * (others == starred)))


class SearchDialog(EntryDialog):
    """A field over the list of what it finds. The list's keys work from the field."""

    def __init__(self, parent: QWidget, topic: str, columns: int) -> None:
        super().__init__(parent)
        self.setWindowTitle(tr(f"{topic}.title"))
        self.search = QLineEdit(placeholderText=tr(f"{topic}.search"), maxLength=60)
        self.tree = QTreeWidget(columnCount=columns)
        self.tree.setRootIsDecorated(False)
        self.tree.setHeaderHidden(True)
        self.tree.header().setStretchLastSection(False)
        self.tree.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        self.tree.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        self.search.textChanged.connect(lambda: self._fill())
        self.search.installEventFilter(KeyFilter(self, self._take_list_key))

    def _take_list_key(self, event: QKeyEvent) -> bool:
        if event.key() in _MOVES:
            QApplication.sendEvent(self.tree, event)
        elif event.key() in ENTER:
            self._open()
        elif QKeySequence(event.keyCombination()) == QKeySequence(FAVOURITE_KEY):
            self.toggle_favourite()
        else:
            return False
        return True

    def toggle_favourite(self) -> None:
        raise NotImplementedError

    def _fill(self) -> None:
        raise NotImplementedError

    def _open(self) -> None:
        """Close, and act at once, since the next key is for what it opens."""
        raise NotImplementedError


class Picker(SearchDialog):
    def __init__(self, parent: QWidget, hub: Hub, go_to: Callable[[Business], None]) -> None:
        super().__init__(parent, "picker", 4)
        self._profile, self._settings, self._go_to = hub.profile, hub.settings, go_to
        self.tree.setItemsExpandable(False)
        self.tree.setIndentation(12)
        self.about = label(tone="muted", wrap=True)
        self.about.setFixedHeight(2 * self.fontMetrics().lineSpacing() + 2)
        star = button(tr("picker.favourite"), self.toggle_favourite)
        star.setShortcut(FAVOURITE_KEY)
        opening = button(tr("picker.open"), self._open, default=True)
        buttons = across(star, STRETCH, button(tr("dialog.back"), self.reject), opening)
        self.setLayout(down(self.search, self.tree, self.about, buttons, margins=(14, 12)))
        self.resize(600, 520)
        self.tree.currentItemChanged.connect(self._describe)
        self.tree.itemClicked.connect(
            lambda _, column: self.toggle_favourite() if column == _STAR else None
        )
        self.tree.itemActivated.connect(lambda _, column: None if column == _STAR else self._open())
        self._fill()
        self.search.setFocus()

    def toggle_favourite(self) -> None:
        if business := self._current():
            toggle_favourite(self._settings, business)
            self._fill(keep=business)

    def _current(self) -> Business | None:
        item = self.tree.currentItem()
        return catalogue().businesses.get(item.data(0, _ID)) if item else None

    def _matches(self, business: Business) -> bool:
        venue, group = business.platform.venue.name, catalogue().groups[business.group]
        text = " ".join((business.id, *business.name, *venue, *group)).casefold()
        return all(word in text for word in plain(self.search.text()).casefold().split())

    def _fill(self, keep: Business | None = None) -> None:
        self.tree.clear()
        starred = favourites(self._settings)
        found = [b for b in catalogue().businesses.values() if self._matches(b)]
        sections = {tr("picker.favourites"): [b for b in found if b.id in starred]}
        for group, name in catalogue().groups.items():
            sections[local(name)] = [b for b in found if b.group == group and b.id not in starred]
        for title, businesses in sections.items():
            if not businesses:
                continue
            heading = QTreeWidgetItem(self.tree, [title])
            heading.setFlags(Qt.ItemFlag.ItemIsEnabled)
            heading.setForeground(0, look.colours["accent"])
            for business in businesses:
                cells = [local(business.name), local(business.platform.short_name), business.id]
                item = QTreeWidgetItem(heading, [*cells, "★" if business.id in starred else "☆"])
                item.setData(0, _ID, business.id)
                usable = gateways_for(self._profile, business.platform_id)
                for column, tone in enumerate(("text", "muted", "muted", "warning")):
                    item.setForeground(column, look.colours[tone if usable else "faint"])
                if self._current() is None or business is keep:
                    self.tree.setCurrentItem(item)
        self.tree.expandAll()
        self._describe()

    def _describe(self) -> None:
        business = self._current()
        if business is None:
            self.about.setText("" if self.tree.topLevelItemCount() else tr("picker.nothing"))
        elif gateways_for(self._profile, business.platform_id):
            self.about.setText(local(business.about or ""))
        else:
            self.about.setText(
                tr("order.no_gateway", platform=business.platform_id, business=business.name)
            )

    def _open(self) -> None:
        if business := self._current():
            self.accept()
            self._go_to(business)
