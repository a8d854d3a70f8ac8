"""Pledges and releases that are made in another system, as SSE's are, and recorded here."""

from msgspec.structs import replace

from terminal.book.fold import Book
from terminal.book.positions.holdings import position
from terminal.business.routing import named_account
from terminal.model.causes import DenyReason
from terminal.model.numbers import QUANTITY, show_size
from terminal.model.pool import PoolTransfer
from terminal.profile import Profile
from terminal.refdata.master import SecurityMaster
from terminal.refdata.names import read_security
from terminal.text import refuse

_MOST_FACE = 10**12 * QUANTITY


def checked_transfer(
    transfer: PoolTransfer, book: Book, master: SecurityMaster, profile: Profile
) -> PoolTransfer:
    """With its security's symbol. Raises InputError for one that cannot have happened.

    One that leaves the pool short is taken, since it has been made: the pool then shows that.
    """
    account = named_account(profile, transfer.account)
    if account.exchange != "SSE":
        raise refuse("pool.by_order", "account")
    security, face = read_security(transfer.security, account.exchange), abs(transfer.quantity)
    if (kind := master.kind_of(security)) and kind.family != "bond":
        raise refuse("pool.not_a_bond", "security", security=security)
    lot = profile.market.face_per_lot[account.exchange]
    if not 0 < face <= _MOST_FACE or face % (lot * QUANTITY):
        raise refuse("pool.bad_face", "face", lot=f"{lot:,}")
    positions, named = book.positions, {"account": account.id, "security": security}
    held = positions.in_pool(account.id, security)
    if transfer.quantity > 0 and account.id in positions.stocked:
        if face > (free := position(book, account.id, security, master=master).available):
            raise DenyReason.HOLDING.refuse(
                "", "face", have=show_size(free), need=show_size(face), **named
            )
    elif account.id in positions.opening_pool and -transfer.quantity > held:
        figures = {"have": show_size(held), "need": show_size(face)}
        raise DenyReason.POOL.refuse("denied.face.pool", "face", **figures, **named)
    return PoolTransfer(transfer.id, account.id, security, transfer.quantity)


def is_recorded(transfer: PoolTransfer, book: Book) -> bool:
    """Raises InputError if its id is that of another."""
    if (earlier := book.positions.transfers.get(transfer.id)) is None:
        return False
    if earlier != replace(transfer, security=read_security(transfer.security, "SSE")):
        raise refuse("pool.key_reused", "key", earlier=earlier.message)
    return True
