"""Checks of a general repo borrowing, or a release of bonds, against the pledge pool."""

from collections.abc import Callable, Iterator
from decimal import Decimal
from typing import NamedTuple

from terminal.book.fold import Book
from terminal.book.funding.pool import (
    AT_FACE,
    PoolLine,
    outlasts_tomorrow,
    pool,
    ratios,
    standard_value,
)
from terminal.book.funding.pool_warnings import doubts, lists_open_repo, unrated_names
from terminal.book.positions.totals import RunningTotals
from terminal.model.causes import DenyReason, Guard
from terminal.model.numbers import MONEY, QUANTITY, rounded_up, show_money, show_size
from terminal.model.orders import PositionSide
from terminal.profile import Limits
from terminal.refdata.master import SecurityMaster
from terminal.risk.candidate import Candidate
from terminal.text import Message, say


class _Draw(NamedTuple):
    """What one order takes from a pool."""

    before: PoolLine
    borrows: int
    releases: int  # face
    needs: int  # of standard bonds
    needs_tomorrow: int
    doubt: int  # the most that bonds of no known ratio are likely to add to the room

    @property
    def lacks(self) -> int:
        is_used = self.borrows or self.before.borrowed or self.before.reserved
        return self.needs - self.before.certain_room if is_used and self.needs else 0


class PoolChecker:
    """`pending` has the orders that its risk checker has counted as sent."""

    def __init__(self, book: Book, master: SecurityMaster, pending: RunningTotals) -> None:
        self._book, self._master, self._pending = book, master, pending
        self._last: tuple[Candidate, _Draw | None] | None = None
        self._lines: dict[str, PoolLine] = {}  # so that a long basket adds a pool up once

    def count(self, candidate: Candidate) -> None:
        """Call it before the order joins `pending`."""
        if draw := self._draw(candidate):
            line = self._lines.pop(draw.before.account)
            if draw.borrows:
                self._lines[line.account] = line._replace(
                    reserved=line.reserved + draw.needs,
                    room_tomorrow=line.room_tomorrow - draw.needs_tomorrow,
                )

    def breaches(self, candidate: Candidate, rules: Limits) -> Iterator[Message]:
        if not ((draw := self._draw(candidate)) and draw.before.is_known):
            return
        line, account = draw.before, draw.before.account
        if rules.check_pool:
            bond = line.bond(candidate.security)
            if draw.releases > (held := bond.face - bond.releasing if bond else 0):
                yield DenyReason.POOL.say(
                    "denied.face.pool", account=account, security=candidate.security,
                    have=show_size(held), need=show_size(draw.releases),
                )  # fmt: skip
            elif draw.lacks > draw.doubt:
                yield DenyReason.POOL.say(
                    "denied.unrated.pool" if draw.doubt else "denied.pool", account=account,
                    have=show_money(line.certain_room), need=show_money(draw.needs),
                    securities=unrated_names(line) or candidate.security,
                )  # fmt: skip
        used = line.borrowed + line.reserved + draw.borrows
        standard, most = line.counted - (draw.needs if draw.releases else 0), rules.max_pool_usage
        # Beyond the whole pool it is `check_pool` that speaks.
        if most is not None and draw.needs and most * standard < used * 100 <= standard * 100:
            usage = rounded_up(Decimal(used * 100) / standard)
            yield DenyReason.MAX_POOL_USAGE.say(account=account, usage=usage, limit=most)
        if (most := rules.max_repo_to_holdings) is not None and draw.borrows:
            held = self._bonds_held(line, lambda face: used * 100 <= most * face)
            if held and used * 100 > most * held:
                share = rounded_up(Decimal(used * 100) / held)
                yield DenyReason.MAX_REPO_TO_HOLDINGS.say(account=account, share=share, limit=most)

    def questions(self, candidate: Candidate) -> Iterator[Message]:
        """About a pool that may be short today, or would be tomorrow."""
        if not ((draw := self._draw(candidate)) and draw.before.is_known):
            return
        line = draw.before
        if 0 < draw.lacks <= draw.doubt:
            yield Guard.POOL_RATIO.say(
                account=line.account, have=show_money(line.certain_room),
                need=show_money(draw.needs), securities=unrated_names(line) or candidate.security,
            )  # fmt: skip
        elif draw.lacks <= 0 and draw.needs_tomorrow and not line.unrated:
            short = draw.needs_tomorrow - line.room_tomorrow
            if short > 0 and (draw.borrows or line.borrowed or line.reserved):
                yield Guard.POOL_TOMORROW.say(account=line.account, short=show_money(short))

    def unchecked(self, candidate: Candidate) -> Iterator[Message]:
        if not (draw := self._draw(candidate)):
            return
        line = draw.before
        if not line.is_known:
            yield say("unchecked.no_pool", account=line.account)
            return
        yield from doubts(self._book, line)
        if not lists_open_repo(self._book, line.account):
            borrowed = show_money(line.borrowed)
            yield say("unchecked.open_repo", account=line.account, borrowed=borrowed)

    def _draw(self, candidate: Candidate) -> _Draw | None:
        if not candidate.business.uses_pool:
            return None
        if self._last is None or self._last[0] is not candidate:
            self._last = candidate, self._work_out(candidate)
        return self._last[1]

    def _work_out(self, candidate: Candidate) -> _Draw | None:
        valuation = candidate.valuation
        borrows = sum(amount for _, amount in valuation.on_pool)
        releases = sum(max(0, each.quantity) for each in valuation.movements if each.how == "pool")
        if not (borrows or releases):
            return None
        book, master, account = self._book, self._master, candidate.request.account
        line = self._lines.get(account) or pool(book, account, master, self._pending)
        self._lines[account] = line
        doubt = sum(standard_value(each.face, AT_FACE) for each in line.unrated)
        if not releases:
            lasts = outlasts_tomorrow(book, candidate.security, master)
            return _Draw(line, borrows, 0, borrows, borrows if lasts else 0, doubt)
        ratio, later = ratios(book, candidate.security, master)
        needs = standard_value(releases, AT_FACE if ratio is None else ratio)
        tomorrow = min(needs, standard_value(releases, AT_FACE if later is None else later))
        doubt = max(doubt, needs) if ratio is None else doubt
        return _Draw(line, 0, releases, needs, tomorrow, doubt)

    def _bonds_held(self, line: PoolLine, is_enough: Callable[[int], bool]) -> int:
        """The face that the account holds, as money. It stops adding once that is enough."""
        held, master = 0, self._master
        for (account, security, side), holding in self._book.positions.totals.holdings.items():
            if account == line.account and side is PositionSide.LONG:
                kind = master.kind_of(security)
                if kind is None or kind.unit == "face":
                    held += master.remaining_face(security, holding.quantity) * MONEY // QUANTITY
                    if is_enough(held):
                        break
        return held
