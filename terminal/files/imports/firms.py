"""Which codes are one firm's: those under one name in the address book, or joined in a limit."""

from terminal.files.imports import address_book
from terminal.files.text_files import file_stamp
from terminal.model.numbers import plain
from terminal.profile import Profile
from terminal.risk.exposure import Firms, joined_in
from terminal.text import InputError, Message, say


def firms_in(entries: list[address_book.Counterparty]) -> Firms:
    by_name: dict[str, list[str]] = {}
    for entry in entries:
        name = plain(entry.party.name).casefold()
        by_name.setdefault(name, []).extend(address_book.codes_of(entry))
    return [tuple(dict.fromkeys(codes)) for codes in by_name.values()]


class KnownFirms:
    """The firms in the address book, reread as it changes. A bad file leaves them as they were."""

    def __init__(self, profile: Profile) -> None:
        self._profile, self._path = profile, address_book.path_of(profile)
        self._joined = joined_in(profile.limits, profile.soft_limits)
        self._firms: Firms = self._joined
        self._stamp: object = object()
        self.fault: Message | None = None  # of the file, as `current` last found it

    def current(self) -> Firms:
        if (stamp := file_stamp(self._path)) != self._stamp:
            self._stamp, self.fault = stamp, None
            try:
                self._firms = [*self._joined, *firms_in(address_book.load(self._profile))]
            except InputError as error:
                cause = error.problems[0].message
                self.fault = say("unchecked.address_book", name=self._path.name, cause=cause)
        return self._firms
