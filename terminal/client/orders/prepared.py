"""A basket built on the client's side, so that a bad one is refused with no need of an engine."""

from terminal.business.context import DealContext
from terminal.engine.ipc.status import Status
from terminal.engine.routing.drafts import build_drafts
from terminal.files.imports import address_book
from terminal.files.imports.baskets import Numbered
from terminal.profile import Profile
from terminal.risk.usage import adds_up


class PreparedBasket:
    """Rows with the address book's codes for its names, and what they ask for."""

    def __init__(self, rows: Numbered, profile: Profile, context: DealContext, split: bool) -> None:
        """Raises InputError."""
        self._profile = profile
        self.rows = address_book.all_with_codes(rows, profile, context)
        self.drafts = drafts = build_drafts(self.rows, profile, context, "", splits=split)
        self.gateways = {draft.entry.gateway for draft in drafts}
        self.cautions = [(each.row, note) for each in drafts for note in each.instruction.cautions]

    def may_go(self, now: Status) -> bool:
        """Whether an engine that has just started knows enough to judge it."""
        all_heard = all(gateway.has_answered() for gateway in now.gateways)
        if now.halted:  # only the right day's journal knows which rows left before the halt
            return all_heard
        if adds_up(self._profile) and not all_heard:
            return False  # such limits count what every gateway reports
        return all(gateway.is_decided() for gateway in now.gateways if gateway.id in self.gateways)
