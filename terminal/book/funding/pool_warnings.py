"""What is wrong or doubtful about a pledge pool, and the check of yesterday's pledges."""

from collections.abc import Iterator

from terminal.book.fold import Book
from terminal.book.funding.maturities import earlier_unknown_borrowings
from terminal.book.funding.pool import PoolLine, on_pool, standard_value
from terminal.model.numbers import MONEY, show_money, show_size
from terminal.model.pool import PoolChange
from terminal.text import Message, quoted, say

_ROUNDING = 100 * MONEY  # the clearing house may count each bond's standard bonds in whole 张


def warnings(book: Book, line: PoolLine) -> Iterator[Message]:
    """The gravest first."""
    account = line.account
    if not line.is_known:
        yield say("pool.unknown", account=account)
        return
    yield from shortfalls(line)
    yield from doubts(book, line)
    stated = book.positions.opening.standard_bonds.get(account)
    opened_with = [each for each in line.bonds if each.opening]
    if stated is not None and opened_with and all(each.ratio is not None for each in opened_with):
        own = sum(standard_value(each.opening, each.ratio) for each in opened_with if each.ratio)
        if abs(own - stated) > _ROUNDING * len(opened_with):
            yield say(
                "pool.stated_differs",
                account=account,
                own=show_money(own),
                stated=show_money(stated),
            )


def shortfalls(line: PoolLine) -> Iterator[Message]:
    """欠库, today's or else the next trading day's."""
    account = line.account
    if line.standard_bonds is not None and line.borrowed > line.standard_bonds:
        yield say(
            "pool.short", account=account, short=show_money(line.borrowed - line.standard_bonds)
        )
    elif line.shortfall_tomorrow:
        falling = (each for each in line.bonds if (each.next_ratio or 0) < (each.ratio or 0))
        names = quoted(", ".join(each.security for each in falling), 80)
        key = "pool.short_tomorrow" if names else "pool.short_if_done"
        yield say(key, account=account, short=show_money(line.shortfall_tomorrow), securities=names)


def doubts(book: Book, line: PoolLine) -> Iterator[Message]:
    """What each borrowing is told."""
    if line.unrated:
        yield say("unchecked.ratio", account=line.account, securities=unrated_names(line))
    for repo, _, amount in on_pool(book, line.account, earlier_unknown_borrowings(book)):
        yield say(
            "pool.unknown_borrowing", account=repo.account, security=repo.security,
            day=repo.trade_date, amount=show_money(amount),
        )  # fmt: skip
    for change in book.carried.pool:
        found = book.positions.in_pool(change.account, change.security, at_open=True)
        if change.account == line.account and not change.is_borne_out_by(found):
            expected = (
                f"≥ {show_size(change.quantity)}" if change.face is None else show_size(change.face)
            )
            yield say(
                "pool.not_pledged" if change.quantity > 0 else "pool.not_released",
                account=change.account, security=change.security, day=change.day,
                moved=show_size(abs(change.quantity)), found=show_size(found), expected=expected,
            )  # fmt: skip


def lists_open_repo(book: Book, account: str) -> bool:
    """Whether the clearing house's files say what the account has borrowed."""
    opening = book.positions.opening
    has_list = any(each.kind == "wdq" for each in opening.statements)  # it omits who has none
    return account in opening.repos or (has_list and account in opening.standard_bonds)


def unrated_names(line: PoolLine) -> str:
    return quoted(", ".join(each.security for each in line.unrated), 80)


def unconfirmed_changes(book: Book) -> list[PoolChange]:
    """The pledges and releases that the next opening figures must bear out."""
    positions, today, known = book.positions, book.trade_date, book.positions.opening_pool
    changes = {(c.account, c.security): c for c in book.carried.pool if c.account not in known}
    for account, securities in positions.totals.pool_bonds.items():
        for security in sorted(securities):
            if moved := positions.holding(account, security).to_pool:
                face = positions.in_pool(account, security) if account in known else None
                if earlier := changes.get((account, security)):
                    face = None if earlier.face is None else earlier.face + moved
                    moved += earlier.quantity
                changes[account, security] = PoolChange(account, security, today, moved, face)
    return list(changes.values())
