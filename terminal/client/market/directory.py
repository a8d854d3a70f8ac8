"""Every security that the files or a feed name, to be searched while a person types."""

import asyncio
from collections.abc import Callable
from itertools import chain

import msgspec

from terminal.client.replica import BookReplica
from terminal.marketdata.messages import Update
from terminal.marketdata.subscriber import Interest
from terminal.model.security import SUFFIXES
from terminal.refdata.search import SecuritySearch, first_few

MOST_FOUND = 30
SETTLE_SECONDS = 0.2  # the files come in many parts


class Quoted(msgspec.Struct, frozen=True, gc=False):
    """A security as its first quote told of it."""

    name: str
    kind: str
    volume: int


class SecurityDirectory:
    def __init__(self, replica: BookReplica) -> None:
        self._heard, self._market = replica.heard, replica.profile.market
        self._replica = replica
        self._finder: SecuritySearch | None = None
        self._built_for: object = None
        self.is_building = False
        self.quoted: dict[str, Quoted] = {}
        replica.market.listeners.append(self._learn)

    @property
    def is_outdated(self) -> bool:
        return self._built_for != self._contents

    def kind_of(self, security: str) -> str:
        """Blank for one that is not known."""
        if security in self._market.repo:
            return "repo"
        listed, quote = self._heard.master.get(security), self.quoted.get(security)
        return (listed.kind if listed else "") or (quote.kind if quote else "")

    def family_of(self, security: str) -> str:
        """Which ticket trades it, and blank where nothing tells."""
        master = self._heard.master
        kind = self._market.kinds.get(self.kind_of(security)) or master.kind_of(security)
        return kind.family if kind else ""

    def find(self, text: str, wanted: Callable[[str], bool]) -> list[str]:
        """With no text, the first few that are wanted."""
        if self._finder is None:
            return []
        found = self._finder.matches(text) if text else self._finder.securities
        return first_few(filter(wanted, found), MOST_FOUND)

    async def build(self) -> None:
        try:
            while self.is_outdated:
                contents = self._contents
                await asyncio.sleep(SETTLE_SECONDS)
                if contents == self._contents:
                    self._finder = await asyncio.to_thread(self._building())
                    self._built_for = contents
        finally:
            self.is_building = False

    @property
    def _contents(self) -> object:
        return self._heard.master, len(self.quoted)

    def _learn(self, update: Update) -> None:
        """The whole market is subscribed to only while the feeds have securities that it lacks."""
        for quote in update.quotes:
            if quote.security not in self.quoted:
                self.quoted[quote.security] = Quoted(quote.name, quote.kind, quote.volume)
        announced = sum(
            max((feed.securities for feed in update.feeds if feed.exchange == exchange), default=0)
            for exchange in SUFFIXES
        )
        everything = Interest(kinds=list(self._market.kinds))
        self._replica.market.watch(self, everything if len(self.quoted) < announced else None)

    def _building(self) -> Callable[[], SecuritySearch]:
        """On a copy of the quotes, which go on changing."""
        listed, quotes = self._heard.master.securities.values(), dict(self.quoted)
        names = chain(
            ((security, repo.name) for security, repo in self._market.repo.items()),
            ((each.security, each.name) for each in listed),
            ((each.security, each.short_name) for each in listed if each.short_name),
            ((security, each.name) for security, each in quotes.items()),
        )
        return lambda: SecuritySearch(names).ready()


def first_named(names: list[str], typed: str) -> int | None:
    """The place of the name that best fits some of its letters, or its pinyin initials."""
    search = SecuritySearch((f"#{place:06}", name) for place, name in enumerate(names))
    return next((int(key[1:]) for key in search.matches(typed)), None)
