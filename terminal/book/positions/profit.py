"""Profit and risk by position. Amounts are in the position's currency, and None is unknown."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal
from itertools import islice
from typing import NamedTuple, TypeVar

from terminal.book.fold import Book
from terminal.book.funding.repo_carry import RepoBalance, repo_balances
from terminal.book.positions.costs import POSITION_SIDES, CostLine, PositionKey, share
from terminal.book.positions.marks import Mark, MarkSource
from terminal.book.positions.profit_totals import ProfitLine, ProfitTotals, TotalsKey, bucket_of
from terminal.model.money import Currency, gross_amount
from terminal.model.numbers import FEN, MONEY, QUANTITY, plus
from terminal.model.quotes import Quote
from terminal.refdata.bonds import Sensitivity
from terminal.refdata.carry import Accrual, accrual, rate_risk, yield_on
from terminal.refdata.master import SecurityMaster
from terminal.risk.valuation import accrued_amount, currency_of

Part = TypeVar("Part")
_NO_MARK = Mark(0, MarkSource.UNMARKED, 0, None)
_FILLS_A_STEP = 20  # that cost about as much as one position


class _Basis(NamedTuple):
    """What of a position no price changes."""

    line: ProfitLine
    held: CostLine
    weight: int
    paid: int
    accrued: int


class ProfitSheet:
    """One book's lines and their totals. It works out again only what has changed."""

    def __init__(
        self,
        book: Book,
        master: SecurityMaster,
        quote: Callable[[str], Quote | None] = lambda _: None,
    ) -> None:
        self.book, self.master, self._quote = book, master, quote
        self._days = book.market.calendar.before(book.trade_date), book.trade_date
        self._changes: list[PositionKey] | None = None
        self._start_over()

    def _start_over(self) -> None:
        self.lines: dict[PositionKey, ProfitLine] = {}
        self.totals = defaultdict[TotalsKey, ProfitTotals](ProfitTotals)
        self.by_security: dict[str, set[PositionKey]] = {}
        self.is_complete = False  # every position has had its turn
        self._bases: dict[PositionKey, _Basis] = {}
        self._stale: dict[PositionKey, None] = {}
        self._repos: dict[PositionKey, RepoBalance] = {}
        self._seen_changes, self._seen_marks, self._seen_repos = 0, 0, object()

    def reprice(self, securities: Iterable[str]) -> None:
        """Their quotes have changed."""
        for security in securities:
            for key in self.by_security.get(security, ()):
                self._stale[key] = None

    def update(self, most: int | None = None) -> bool:
        """Bring `most` lines up to date, or all. False if there is more to do."""
        if not self.book.costs.read(most and most * _FILLS_A_STEP):
            return False
        self._notice_changes()
        for key in list(islice(self._stale, most)):
            del self._stale[key]
            self._put(key, self._marked(key) if key[2] in POSITION_SIDES else self._repo(key))
        self.is_complete |= not self._stale
        return not self._stale

    def mark(self, security: str, fall_of_par: int = 0) -> Mark:
        listed, quote = self.master.get(security), self._quote(security)
        return self.book.marks.mark(security, listed, quote, self._days, fall_of_par)

    def has_rate_risk(self, security: str) -> bool:
        """A convertible moves with its share, and counts in no DV01."""
        kind = self.master.kind_of(security)
        return self.book.costs.unit(security) == "face" and not (kind and kind.dirty)

    def sensitivity(self, security: str, mark: Mark) -> Sensitivity | None:
        """Of a bond at its mark. It hardly depends on the price, so without one par serves."""
        price, stated = mark.price or self.master.par(security), mark.vendor
        return rate_risk(
            self.master.get(security), price, self._days[1], stated and stated.duration
        )

    def yield_at_mark(self, line: ProfitLine) -> Decimal | None:
        """The valuation's own where the mark is that valuation, else from the bond's terms."""
        mark, listed = line.mark, self.master.get(line.security)
        if mark.vendor and mark.vendor.rate is not None and mark.vendor.price == mark.price:
            return mark.vendor.rate
        own = yield_on(listed, mark.price, self._days[1]) if line.bucket else None
        return mark.vendor.rate if own is None and mark.vendor and not mark.vendor.price else own

    def total(self, accepts: Callable[[TotalsKey], bool]) -> ProfitTotals:
        """`accepts` must keep to one currency."""
        return sum((each for key, each in self.totals.items() if accepts(key)), ProfitTotals())

    def totals_by(self, part: Callable[[TotalsKey], Part]) -> defaultdict[Part, ProfitTotals]:
        """Each part must keep to one currency."""
        sums = defaultdict[Part, ProfitTotals](ProfitTotals)
        for key in sorted(self.totals):
            sums[part(key)] += self.totals[key]
        return sums

    def by_currency(self) -> dict[Currency, ProfitTotals]:
        return self.totals_by(lambda key: key.currency)

    def by_trader(self) -> dict[tuple[str | None, Currency], ProfitTotals]:
        """Each one's fills of the day at the marks. Under None: the opening positions, and repo."""
        found = defaultdict[tuple[str | None, Currency], ProfitTotals](ProfitTotals)
        for currency, day in self.by_currency().items():
            found[None, currency] = ProfitTotals(
                day_price=day.day_price, carry=day.carry, unmarked=day.unmarked,
                incomplete=day.incomplete,
            )  # fmt: skip
        for opened in self._bases.values():
            rest = found[None, opened.line.currency]
            rest.realised += opened.held.realised or 0
            rest.uncosted += opened.held.realised is None
        for key in sorted(self.lines.keys() & self.book.costs.changes):
            line, basis = self.lines[key], self._bases.get(key)
            for trader, own in self.book.costs.line(key).traders.items():
                totals = found[trader, line.currency]
                totals.realised += own.realised or 0
                totals.fees += own.fees or 0
                totals.incomplete += own.fees is None
                totals.uncosted += own.realised is None
                if basis and line.day_price is not None and (line.mark.price or not own.quantity):
                    gain = _worth(line.mark.price, own.quantity, basis.weight) - own.paid
                    totals.day_price += gain
                    found[None, line.currency].day_price -= gain
                elif basis:
                    totals.unmarked += 1
        return found

    def _notice_changes(self) -> None:
        book, costs = self.book, self.book.costs
        if costs.changes is not self._changes:
            self._start_over()
            self._changes, changed = costs.changes, costs.keys()
        else:
            changed = costs.changes[self._seen_changes :]
        for key in changed:
            self._stale[key] = None
            self._bases.pop(key, None)
            if key[2] in POSITION_SIDES:
                self.by_security.setdefault(key[1], set()).add(key)
        for securities in book.marks.changes[self._seen_marks :]:
            self.reprice(securities)
        self._seen_changes, self._seen_marks = len(costs.changes), len(book.marks.changes)
        has_repo = any(key[2] not in POSITION_SIDES for key in changed)
        sources = book.contracts.version, book.master, sum(g.totals.fills for g in costs.loans)
        if has_repo or self._seen_repos != sources:
            self._seen_repos, before = sources, self._repos
            self._repos = repo_balances(book, self._days[0])
            self._stale |= dict.fromkeys([*before, *self._repos])

    def _put(self, key: PositionKey, line: ProfitLine) -> None:
        if old := self.lines.get(key):
            self.totals[old.totals_key].add(old, -1)
        self.lines[key] = line
        self.totals[line.totals_key].add(line)

    def _repo(self, key: PositionKey) -> ProfitLine:
        balance, fills = self._repos.get(key) or RepoBalance(), self.book.costs.line(key)
        return ProfitLine(
            *key, "face", Currency.CNY, is_repo=True,
            quantity=balance.principal * QUANTITY // MONEY, carry=balance.carry,
            fees=plus(*(own.fees for own in fills.traders.values())), mark=_NO_MARK,
            value=balance.principal + balance.accrued, day_price=0, realised=0, unrealised=0,
        )  # fmt: skip

    def _marked(self, key: PositionKey) -> ProfitLine:
        if (basis := self._bases.get(key)) is None:
            basis = self._bases[key] = self._basis(key, self.book.costs.line(key))
        line, held, mark = (
            basis.line,
            basis.held,
            self.mark(key[1], self.book.costs.fall_of_par(key)),
        )
        if held.payoff:
            mark = mark._replace(previous=held.payoff.mark or mark.previous)
        worth = _worth(mark.price, line.quantity, basis.weight)
        is_marked, opened = bool(mark.price or not line.quantity), None
        if mark.previous or not held.opening:
            opened = _worth(mark.previous, held.opening, basis.weight)
        duration, dv01 = None, 0 if not (line.bucket and line.quantity) else None
        if dv01 is None and (risk := self.sensitivity(key[1], mark)):
            duration, dv01 = risk.duration, dv01_of(risk, line.quantity)
        return line._replace(
            mark=mark,
            value=worth + basis.accrued if is_marked else None,
            unrealised=worth - held.cost if is_marked and held.cost is not None else None,
            day_price=worth - opened - basis.paid if is_marked and opened is not None else None,
            duration=duration,
            dv01=dv01,
        )

    def _basis(self, key: PositionKey, held: CostLine) -> _Basis:
        security = key[1]
        costs, master, listed = self.book.costs, self.master, self.master.get(security)
        weight, is_bond = costs.weight(security), self.has_rate_risk(security)
        is_clean = is_bond and not (listed and listed.dirty)
        interest = accrual(listed, *self._days) if is_clean else Accrual()

        def accrued(quantity: int) -> int:
            return accrued_amount(interest.accrued, quantity, master)

        # Each sum of interest is rounded to the fen as it is settled, which carry takes up.
        traded = sum(accrued(size) * count for size, count in held.sizes.items())
        last_night = (interest.accrued or 0) - (interest.earned or 0) + interest.paid
        opened = accrued_amount(last_night, held.opening, master)
        paid = accrued_amount(interest.paid, held.opening, master)
        is_known = interest.earned is not None or not held.opening
        carry = accrued(held.quantity) - opened + paid - traded if is_known else None
        if last := held.payoff:
            is_known = last.interest is not None
            carry = accrued_amount(last.interest, held.opening, master) if is_known else None
        dealings, cost = held.traders.values(), None
        if held.quantity and held.cost is not None:
            cost = round(Decimal(held.cost * 100 * QUANTITY) / (held.quantity * weight))
        maturity = listed.maturity if listed else None
        line = ProfitLine(
            *key, costs.unit(security), currency_of(master, security),
            is_traded=bool(dealings),
            quantity=held.quantity, cost=cost, mark=_NO_MARK, carry=carry,
            realised=plus(held.realised, *(own.realised for own in dealings)),
            fees=plus(*(own.fees for own in dealings)),
            bucket=bucket_of(maturity, self._days[1]) if is_bond else "",
        )  # fmt: skip
        paid = sum(own.paid for own in dealings)
        paid -= _worth(last.price, held.opening, weight) if last else 0
        return _Basis(line, held, weight, paid, accrued(held.quantity))


def dv01_of(risk: Sensitivity, face: int) -> int:
    return round(risk.dv01 * face / QUANTITY) * FEN


def _worth(price: int, quantity: int, weight: int) -> int:
    return share(gross_amount(price, quantity, weight), 1, 1)
