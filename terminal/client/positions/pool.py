"""The pledge pools, as a panel, a ticket or a command asks about them."""

from decimal import Decimal
from typing import NamedTuple
from uuid import uuid4
from weakref import WeakKeyDictionary

from terminal.book.fold import Book
from terminal.book.funding import pool as pool_lines
from terminal.book.funding import pool_warnings
from terminal.book.funding.pool import PoolBond, PoolLine, pool, ratios, standard_value
from terminal.book.funding.pool_transfers import checked_transfer
from terminal.book.positions.holdings import position
from terminal.business.catalogue import catalogue
from terminal.business.instruction import Row
from terminal.files.imports import cells
from terminal.model.numbers import MONEY, QUANTITY, QUANTITY_DECIMALS, show_size
from terminal.model.orders import PositionSide
from terminal.model.pool import PoolTransfer
from terminal.model.security import SecurityId
from terminal.profile import Profile
from terminal.refdata.master import SecurityMaster
from terminal.text import Message, refuse

_RELEASE_STEP = 10_000  # yuan of face: what can be spared is offered in whole 万
_latest = WeakKeyDictionary[Book, tuple[int, SecurityMaster | None, list[PoolLine]]]()


class PledgeableBond(NamedTuple):
    """A bond that is in a pool, or could be."""

    bond: PoolBond
    free: int | None  # face that is not pledged or reserved; None where holdings are not known
    releasable: int | None  # face that the pool can spare

    @property
    def would_add(self) -> int | None:
        ratio = self.bond.ratio
        return None if self.free is None or ratio is None else standard_value(self.free, ratio)


def pools(book: Book, master: SecurityMaster | None = None) -> list[PoolLine]:
    """Worked out again only after a new record, since a window asks several times a second."""
    known = _latest.get(book)
    if not (known and known[0] == book.sequence and known[1] is master):
        known = _latest[book] = book.sequence, master, pool_lines.pools(book, master)
    return list(known[2])


def room_to_borrow(book: Book, master: SecurityMaster) -> int | None:
    """Over the pools that are known, of which one that is short adds nothing. None if none is."""
    rooms = [max(0, line.certain_room) for line in pools(book, master) if line.is_known]
    return sum(rooms) if rooms else None


def most_to_borrow(book: Book, master: SecurityMaster, account: str) -> tuple[int | None, bool]:
    """最大可融, down to a whole lot; and whether that is all, since every ratio is known."""
    line, lot = pool(book, account, master), master.market.kinds["repo"].step * MONEY
    return max(0, line.certain_room) // lot * lot if line.is_known else None, not line.unrated


def warnings(book: Book, master: SecurityMaster) -> list[Message]:
    return [each for line in pools(book, master) for each in pool_warnings.warnings(book, line)]


def pledgeable_bonds(
    book: Book, master: SecurityMaster, lines: list[PoolLine]
) -> list[PledgeableBond]:
    """Each pool's own first, and then its account's other bonds, but for those that count as 0."""
    by_account = {line.account: line for line in lines}
    found = {(line.account, bond.security): bond for line in lines for bond in line.bonds}
    for (account, security, side), held in sorted(book.positions.totals.holdings.items()):
        is_new = account in by_account and (account, security) not in found
        if is_new and side is PositionSide.LONG and held.quantity > 0:
            ratio, later = ratios(book, security, master)
            kind = master.kind_of(security)
            if ratio or (ratio is None and kind and kind.family == "bond"):
                found[account, security] = PoolBond(account, security, 0, 0, 0, ratio, later)
    return [_pledgeable(book, master, by_account[key[0]], bond) for key, bond in found.items()]


def _pledgeable(
    book: Book, master: SecurityMaster, line: PoolLine, bond: PoolBond
) -> PledgeableBond:
    held = position(book, bond.account, bond.security, master=master)
    free = max(0, held.available) if held.is_whole else None
    spare = bond.face - bond.releasing
    if spare and bond.ratio != 0 and (line.borrowed or line.reserved):
        if bond.ratio is None:
            return PledgeableBond(bond, free, None)
        steps = int(max(0, line.certain_room) / (bond.ratio * _RELEASE_STEP * MONEY))
        spare = min(spare, steps * _RELEASE_STEP * QUANTITY)
    return PledgeableBond(bond, free, spare if line.is_known else None)


class PoolEffect(NamedTuple):
    """Of a pledge or a release. Each is None where it is not known."""

    ratio: Decimal | None
    standard_bonds: int | None  # that it adds, or takes
    room: int | None  # afterwards


def effect_of(
    book: Book, master: SecurityMaster, account: str, security: str, quantity: int
) -> PoolEffect:
    """`quantity` is below 0 for a release."""
    ratio, _ = ratios(book, security, master)
    if ratio is None:
        return PoolEffect(None, None, None)
    value, room = standard_value(abs(quantity), ratio), pool(book, account, master).room
    change = value if quantity > 0 else -value
    return PoolEffect(ratio, value, None if room is None else room + change)


def order_row(account: str, security: str, side: str, face: int = 0) -> Row | None:
    """A row that pledges or releases. None where the exchange's gateways take no such order."""
    exchange = SecurityId.parse(security).exchange
    for business in catalogue().businesses.values():
        if business.uses_pool and side in business.sides and business.platform.exchange == exchange:
            size = show_size(face) if face else ""
            named = {"account": account, "security": security, "side": side, "face": size}
            return {"business": business.id, **named}
    return None


def typed_transfer(
    profile: Profile, account: str, security: str, face: str, *, is_release: bool, key: str = ""
) -> PoolTransfer:
    """As a person types it. With no account it is the only one on SSE. Raises InputError."""
    if not account and len(own := [a.id for a in profile.accounts if a.exchange == "SSE"]) == 1:
        account = own[0]
    for name, text in (("account", account), ("security", security), ("face", face)):
        if not text.strip():
            raise refuse("order.required", name)
    quantity = cells.scaled(cells.parsed(face, "face"), QUANTITY_DECIMALS, "face")
    return PoolTransfer(
        key or uuid4().hex, account, security, -quantity if is_release else quantity
    )


def preview(
    book: Book, master: SecurityMaster, profile: Profile, transfer: PoolTransfer
) -> PoolEffect:
    """What recording it would do. Raises InputError where the engine would refuse it."""
    made = checked_transfer(transfer, book, master, profile)
    return effect_of(book, master, made.account, made.security, made.quantity)
