"""Find a security by its code, its name or its pinyin initials."""

import os
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

_CODE = re.compile(r"(sh|sz)?\.?(\d+)(?:\.?(s[hz]?)|\.)?", re.ASCII)


def _folded(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


def first_few(securities: Iterable[str], most: int) -> list[str]:
    """The first `most` distinct securities."""
    found: dict[str, None] = {}
    for security in securities:
        found[security] = None
        if len(found) >= most:
            break
    return list(found)


class SecuritySearch:
    """A search index over pairs of security and name. A security may have several names."""

    def __init__(self, names: Iterable[tuple[str, str]]) -> None:
        # One text, a line to a name, so that a search is one pass of a regular expression.
        pairs = sorted(dict.fromkeys(names))
        self.securities = list(dict(pairs))
        self._codes = "".join(f"\n{security}" for security in self.securities)
        self._names = "".join(f"\n{_folded(name)}\t{security}" for security, name in pairs)

    def ready(self) -> "SecuritySearch":
        """Does now the slow work of the first search by initials."""
        _ = self._read_as
        return self

    def find(self, text: str, most: int = 20) -> list[str]:
        return first_few(self.matches(text), most)

    def matches(self, text: str) -> Iterator[str]:
        """Securities, the likeliest first. One may come several times."""
        if not (query := _folded(text[:60])):
            return
        if code := _CODE.fullmatch(query):
            suffix = (code[1] or code[3] or "").upper()
            for digits in (code[2], rf"{code[2]}\d+", f"0+{code[2]}"):
                yield from (m[1] for m in re.finditer(rf"\n({digits}\.{suffix}\w*)", self._codes))
        yield from self._named(re.escape(query))
        if re.search("[a-z]", query):
            yield from self._named("".join(f"[{re.escape(c)}{self._read_as[c]}]" for c in query))

    def _named(self, pattern: str) -> Iterator[str]:
        # A bond's name opens with its year, which nobody types.
        for form in (rf"\n{pattern}", rf"\n\d*{pattern}[^\t\n]*", rf"{pattern}[^\t\n]*"):
            yield from (match[1] for match in re.finditer(rf"{form}\t(.+)", self._names))

    @cached_property
    def _read_as(self) -> dict[str, str]:
        """The characters in use, under the initial of each of their readings: 行 under x and h."""
        # Single characters need no table of phrases, whose loading would stall every thread.
        os.environ.update(PYPINYIN_NO_PHRASES="1", PYPINYIN_NO_DICT_COPY="1")
        from pypinyin import Style, pinyin  # slow to import

        characters: dict[str, str] = defaultdict(str)
        for character in set(self._names):
            for readings in pinyin(character, Style.FIRST_LETTER, heteronym=True, errors="ignore"):
                for letter in readings:
                    characters[letter] += character
        return characters
