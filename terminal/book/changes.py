"""The book's feed of changes. Each follower has its own, and reads it at its own pace."""

from typing import NamedTuple

from terminal.book.state import BookState, Fill


class Changes(NamedTuple):
    """Since the feed was last read."""

    rows: list[int]  # of the orders that changed, in order and with repeats
    fills: list[Fill]


class ChangeFeed:
    """From `Book.follow`. It ends when its follower drops it."""

    def __init__(self, state: BookState) -> None:
        self.rows: list[int] = []
        self._state = state
        self._fills = len(state.fills)

    def take(self) -> Changes:
        changes = Changes(self.rows, self._state.fills[self._fills :])
        self.rows, self._fills = [], len(self._state.fills)
        return changes

    def renumbered(self) -> None:
        """Rows have been taken out of the book, so the unread ones mean nothing now."""
        self.rows, self._fills = [], len(self._state.fills)
