"""What a draft reads of the client's state."""

from typing import Protocol

from terminal.book.fold import Book
from terminal.business.context import DealContext
from terminal.client.market.directory import SecurityDirectory
from terminal.client.replica import BookReplica
from terminal.profile import Profile
from terminal.refdata.master import SecurityMaster


class ClientState(Protocol):
    profile: Profile
    replica: BookReplica
    directory: SecurityDirectory

    @property
    def book(self) -> Book: ...
    @property
    def master(self) -> SecurityMaster: ...
    @property
    def context(self) -> DealContext: ...
