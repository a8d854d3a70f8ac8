"""Request ids, which never repeat: not after a crash, a clock set back or a deleted journal."""

import secrets
import string
from collections.abc import Callable, Iterator
from itertools import islice, product

_DIGITS = string.digits + string.ascii_uppercase
_PER_PREFIX = len(_DIGITS) ** 4


class RequestIds:
    """Six random characters per start, and a counter of four."""

    def __init__(self, is_taken: Callable[[str], bool]) -> None:
        self._is_taken = is_taken
        self._prefix = ""
        self._counts: Iterator[str] = iter(())

    def take(self) -> str:
        # One is taken where an earlier start drew the same prefix.
        while not (count := next(self._counts, "")) or self._is_taken(self._prefix + count):
            # A letter first, so that no spreadsheet takes an id for a number.
            first = secrets.choice(string.ascii_uppercase)
            self._prefix = first + "".join(secrets.choice(_DIGITS) for _ in range(5))
            self._counts = map("".join, islice(product(_DIGITS, repeat=4), 1, _PER_PREFIX))
        return self._prefix + count
