"""Words for people, in Chinese and English."""

import locale
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from functools import cache
from typing import Literal, TypeVar, TypeVarTuple

import msgspec

import resources

Language = Literal["zh", "en"]
Words = tuple[str, str]  # Chinese, English
T = TypeVar("T")
Args = TypeVarTuple("Args")


@cache
def phrases() -> dict[str, Words]:
    return {
        f"{section}.{name}": (zh, en)
        for table in resources.read_tables("text")
        for section, entries in table.items()
        for name, (zh, en) in entries.items()
    }


def words(key: str) -> Words:
    return phrases()[key]


def pick(text: Words | str, language: Language) -> str:
    return text if isinstance(text, str) else text[language == "en"]


def system_language() -> Language:
    names = (os.environ.get(name) for name in ("LC_ALL", "LC_MESSAGES", "LANG"))
    chosen = next(filter(None, names), None) or locale.getlocale()[0] or ""
    return "zh" if chosen.lower().startswith(("zh", "chinese")) else "en"


class Message(msgspec.Struct, frozen=True, omit_defaults=True, gc=False):
    """A sentence that can be stored or sent first, and put into a language when it is shown.

    The phrase's key chooses the words and nothing else. Code decides by `cause`.
    """

    key: str
    args: dict[str, str | Words] = {}
    cause: str = ""  # the value of a `Cause`

    @property
    def code(self) -> str:
        """The cause as it is printed. Journals of 0.1.0 have it only as the end of the key."""
        return self.cause or self.key.rpartition(".")[2]

    def text(self, language: Language = "en") -> str:
        values = {name: pick(value, language) for name, value in self.args.items()}
        try:
            return pick(words(self.key), language).format_map(values)
        except KeyError:  # stored by a release that had other phrases
            return " ".join([self.key, *values.values()])

    def both(self) -> Words:
        return self.text("zh"), self.text("en")


def say(key: str, /, **args: object) -> Message:
    return Message(key, {name: _argument(value) for name, value in args.items()})


def _argument(value: object) -> str | Words:
    if isinstance(value, Message):
        return value.both()
    if isinstance(value, tuple):
        return value[0], value[1]
    return str(value)


def quoted(value: object, most: int = 60) -> str:
    """Outside text, short and printable enough to stand in a message."""
    text = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value)[: most + 1])
    return text if len(text) <= most else text[:most] + "…"


class Problem(msgspec.Struct, frozen=True):
    """What is wrong, and where: a field of a ticket, a cell of a basket, a key of a profile."""

    message: Message
    field: str = ""
    row: int = 0

    def text(self, language: Language = "en") -> str:
        row = say("input.row", row=self.row).text(language) if self.row else ""
        return ": ".join(filter(None, (row, self.field, self.message.text(language))))

    def both(self) -> Words:
        return self.text("zh"), self.text("en")


class InputError(Exception):
    """Bad input. Nothing was sent because of it."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__("\n".join(each.text() for each in problems))
        self.problems = problems

    def in_row(self, row: int) -> list[Problem]:
        return [Problem(each.message, each.field, row) for each in self.problems]


def problem(key: str, /, field: str = "", **args: object) -> Problem:
    return Problem(say(key, **args), field)


def refuse(key: str, /, field: str = "", **args: object) -> InputError:
    return InputError(problem(key, field, **args))


def not_a_choice(text: str, choices: Iterable[str], field: str = "") -> InputError:
    return refuse("order.not_a_choice", field, value=quoted(text), choices=", ".join(choices))


@contextmanager
def in_field(name: str) -> Iterator[None]:
    """What is refused inside is laid to that field or column."""
    try:
        yield
    except InputError as error:
        raise InputError(*(Problem(each.message, name) for each in error.problems)) from None


def read_field(
    row: Mapping[str, str], name: str, read: Callable[[str, *Args], T], *args: *Args
) -> T:
    """Read the text that a row must have under `name`, to which any refusal is laid."""
    with in_field(name):
        if name not in row:
            raise refuse("order.required")
        return read(row[name], *args)


class Cause(StrEnum):
    """Base of the enums that say why something happened."""

    @property
    def section(self) -> str:
        """The table of `resources/text` in which each member has its usual phrase."""
        raise NotImplementedError

    def say(self, key: str = "", /, **args: object) -> Message:
        """A message with this cause, in the member's usual phrase unless `key` names another."""
        return Message(key or f"{self.section}.{self}", say(key, **args).args, self.value)

    def refuse(self, key: str = "", /, field: str = "", **args: object) -> InputError:
        return InputError(Problem(self.say(key, **args), field))
