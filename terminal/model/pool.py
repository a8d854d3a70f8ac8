"""Changes of a pledge pool. Journalled, so add optional fields and change none."""

from datetime import date

import msgspec

from terminal.model.numbers import show_size
from terminal.text import Message, say


class PoolTransfer(msgspec.Struct, frozen=True):
    """A pledge or a release that a person made in another system."""

    id: str  # its sender's: recording it twice counts once
    account: str
    security: str
    quantity: int  # face; below 0 for a release

    @property
    def message(self) -> Message:
        key = "pool.recorded_pledge" if self.quantity > 0 else "pool.recorded_release"
        face = show_size(abs(self.quantity))
        return say(key, account=self.account, security=self.security, face=face)


class PoolChange(msgspec.Struct, frozen=True):
    """What an earlier day did to one bond in a pool. The clearing house may grant only a part."""

    account: str
    security: str
    day: date
    quantity: int  # pledged, less released
    face: int | None  # that it left in the pool; None where the pool was not known

    def is_borne_out_by(self, face: int) -> bool:
        return face >= self.quantity if self.face is None else face == self.face
