"""Publishing reference data to a window, in parts small enough to stall nothing."""

from collections.abc import Iterator
from itertools import islice

from msgspec.structs import replace

from terminal.engine.ipc import messages
from terminal.engine.reference_data import ReferenceData
from terminal.refdata.master import SecurityMaster
from terminal.refdata.rules import Market
from terminal.refdata.securities import FileCheck, Reference

PART = 1500  # securities
MEMBERS_PART = 10


def reference_news(reference_data: ReferenceData) -> Iterator[messages.Push | None]:
    """What one window has not yet been told, and None whenever that is nothing."""
    reference = checklist = None
    while True:
        if reference_data.reference is not reference:
            yield from _parts(reference := reference_data.reference)
        elif (checks := reference_data.checklist) != checklist:
            yield messages.Checklist(checklist := checks)
        else:
            yield None


def _parts(reference: Reference) -> Iterator[messages.ReferencePart]:
    yield messages.ReferencePart(replace(reference, securities={}, counterparties={}), first=True)
    listed, members = iter(reference.securities.items()), iter(reference.counterparties.items())
    while securities := dict(islice(listed, PART)):
        yield messages.ReferencePart(Reference(securities=securities))
    while counterparties := dict(islice(members, MEMBERS_PART)):
        yield messages.ReferencePart(Reference(counterparties=counterparties))
    yield messages.ReferencePart(Reference(), last=True)


class ReferenceSubscriber:
    """A window's copy of the reference data. Its count rises with each change."""

    def __init__(self, market: Market) -> None:
        self.reference = self._arriving = Reference()
        self.master = SecurityMaster(market)
        self.checklist: tuple[FileCheck, ...] = ()
        self.file_updates = 0

    def take(self, push: messages.Push) -> None:
        match push:
            case messages.ReferencePart():
                if push.first:
                    self._arriving = replace(push.part, securities={}, counterparties={})
                self._arriving.securities.update(push.part.securities)
                self._arriving.counterparties.update(push.part.counterparties)
                if push.last:
                    self.reference = self._arriving
                    self.master = SecurityMaster.of(self.master.market, self.reference)
                    self.file_updates += 1
            case messages.Checklist():
                self.checklist = push.checks
                self.file_updates += 1
