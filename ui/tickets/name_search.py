"""Lists of counterparties in which a name's first letters, or its pinyin initials, find it."""

from PySide6.QtCore import QElapsedTimer
from PySide6.QtWidgets import QAbstractItemView, QListView

from terminal.client.market.directory import first_named

PAUSE_MS = 1000  # after which a letter begins another name


class NameSearch:
    """Stands in for a list's own keyboard search, which knows only a name's first characters."""

    def __init__(self, view: QAbstractItemView) -> None:
        self._view, self._typed, self._since = view, "", QElapsedTimer()

    def take(self, letters: str) -> None:
        """Letters that fit nobody go back to the top, so that a half match is not left chosen."""
        is_new = not self._since.isValid() or self._since.hasExpired(PAUSE_MS)
        self._typed = letters if is_new else self._typed + letters
        self._since.start()
        model = self._view.model()
        names = [model.index(row, 0).data() for row in range(model.rowCount())]
        self._view.setCurrentIndex(model.index(first_named(names, self._typed) or 0, 0))


class NameList(QListView):
    """A drop-down's list."""

    def __init__(self) -> None:
        super().__init__()
        self._search = NameSearch(self)

    def keyboardSearch(self, letters: str) -> None:
        self._search.take(letters)
