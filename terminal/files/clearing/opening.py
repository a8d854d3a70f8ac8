"""The opening figures, put together from ChinaClear's files and tables of holdings and cash."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace

from terminal.files.clearing.layouts import first_date, is_dbf, layout_of
from terminal.files.clearing.statements import borrowed, read_statement
from terminal.files.exchange.records import other_date
from terminal.files.imports.balances import read_opening
from terminal.files.text_files import files_in
from terminal.model.causes import WrongDay
from terminal.model.holdings import BondRates, Holding, Opening, Statement
from terminal.model.orders import PositionSide, Side
from terminal.model.security import SecurityId
from terminal.profile import Profile
from terminal.refdata.master import SecurityMaster
from terminal.refdata.securities import FileCheck, FileState, Reference, Security
from terminal.text import InputError, Message, problem, quoted, refuse, say

TABLE = "table"
_BALANCES = {"SSE": "zqye", "SZSE": "sjsdz"}
_POOLS = {"SSE": "qtsl", "SZSE": "sjsjg"}
# These are registered apart, so a table's rows of them stand beside the files.
REGISTERED_APART = ("option", "connect", "b_share", "szse_b_share")


def read_files(
    paths: Sequence[Path], profile: Profile, master: SecurityMaster, day: date
) -> list[Statement]:
    """Files and folders that a person gives. The tables among them count as one, and come first."""
    tables, found = [], []
    for path in paths:
        if path.is_dir():
            read, faults = read_folder(path, profile, master, day)
            if damaged := [each.cause for each in faults if each.state == "damaged" and each.cause]:
                raise InputError(*damaged)
            stale = [each.cause for each in faults if each.cause]
            if not read:
                raise InputError(problem("clearing.none_in", path=path), *stale)
            notes = (*read[0].figures.notes, *(each.message for each in stale))
            found += [replace(read[0], figures=replace(read[0].figures, notes=notes)), *read[1:]]
        elif (layout := layout_of(path)) and not layout.closes:
            found.append(read_statement(path, layout, profile, master, day))
        elif layout:
            raise refuse("clearing.for_the_close", name=quoted(path.name), kind=layout.id)
        elif path.is_file() and is_dbf(path):
            raise refuse("clearing.unknown_file", name=quoted(path.name))
        else:
            tables.append(path)
    if not tables:
        return found
    name = ", ".join(path.name for path in tables)
    return [Statement(TABLE, name, read_opening(tables, profile, master)), *found]


def read_folder(
    folder: Path, profile: Profile, master: SecurityMaster, day: date
) -> tuple[list[Statement], list[FileCheck]]:
    """The files that open `day`, and a check for each kind that is damaged or of another date."""
    close, found = profile.market.calendar.before(day), list[Statement]()
    faults: dict[tuple[str, FileState], FileCheck] = {}
    for path in files_in(folder):
        if (layout := layout_of(path)) is None or layout.closes:
            continue
        try:
            stated = first_date(path, layout)
            if stated not in (None, close) and not (stated == day and layout.id == "zqjsxx"):
                raise other_date(path, stated or close, close)
            found.append(read_statement(path, layout, profile, master, day))
        except InputError as error:
            cause = error.problems[0]
            is_stale = cause.message.cause in tuple(WrongDay)
            state: FileState = "stale" if is_stale else "damaged"
            check = FileCheck(layout.id, layout.exchange, state, path.name, cause=cause)
            faults[layout.id, state] = check
    kinds = {each.kind for each in found}
    wrong = [c for c in faults.values() if c.state == "damaged" or c.id not in kinds]
    return sorted(found, key=_newest_trade), wrong


def _newest_trade(statement: Statement) -> date:
    """Of several days' wdq that could be the right one, the latest must have the last word."""
    figures = statement.figures
    days = [each.trade_date for listed in figures.repos.values() for each in listed]
    days += (each.trade_date for listed in figures.contracts.values() for each in listed)
    return max(days, default=date.min)


def statements_of(opening: Opening, source: str) -> list[Statement]:
    return list(opening.statements) or [Statement(TABLE, source, opening)] * bool(source)


def added(earlier: Sequence[Statement], later: Iterable[Statement]) -> list[Statement]:
    """A table takes the place of a table, and a file that of its kind and name."""
    kept = {(each.kind, each.kind != TABLE and each.name): each for each in earlier}
    for each in later:
        key = each.kind, each.kind != TABLE and each.name
        kept.pop(key, None)
        kept[key] = each
    return list(kept.values())


def source_of(statements: Iterable[Statement]) -> str:
    return ", ".join(each.name for each in statements)


def combined(statements: Sequence[Statement], profile: Profile, master: SecurityMaster) -> Opening:
    """Where two speak of the same thing of one account, the later one holds."""
    table = next((each.figures for each in statements if each.kind == TABLE), Opening())
    if all(each.kind == TABLE for each in statements):
        return table
    rates = bond_rates(statements)
    # SJSGB announces a ratio two days ahead. It serves today where nothing else gives today's.
    ratios = {
        name: ratio
        for name, each in rates.items()
        if (ratio := each.ratio) is not None
        or ((ratio := each.next_ratio) is not None and _listed_ratio(master, name) is None)
    }
    later = {name: each.next_ratio for name, each in rates.items() if each.next_ratio is not None}
    repos = {a: listed for each in statements for a, listed in each.figures.repos.items()}
    contracts = {a: listed for each in statements for a, listed in each.figures.contracts.items()}
    opening = replace(
        table, holdings=(), repos=repos, contracts=contracts, ratios=table.ratios | ratios,
        next_ratios=table.next_ratios | later, standard_bonds={},
        notes=tuple(note for each in statements for note in each.figures.notes),
        statements=tuple(statements),
    )  # fmt: skip
    for account in profile.accounts:
        opening = _Account(account.id, account.exchange, opening, master).added()
    if lacking := sorted({each.account for each in opening.holdings} - opening.cash.keys()):
        note = say("clearing.no_cash", accounts=", ".join(lacking))
        opening = replace(opening, notes=(*opening.notes, note))
    return opening


def _listed_ratio(master: SecurityMaster, security: str) -> Decimal | None:
    return listed.conversion_ratio if (listed := master.get(security)) else None


class _Account:
    """One account's holdings: its balances, with what has left them for the pool."""

    def __init__(self, name: str, exchange: str, opening: Opening, master: SecurityMaster) -> None:
        self._name, self._exchange, self._opening, self._master = name, exchange, opening, master
        self._notes: list[Message] = []
        self._table: list[Holding] = []
        self._balances: Statement | None = None
        self._pool: Statement | None = None
        has_pools = False
        lists = [e for e in opening.statements if e.kind == "wdq" and name in e.figures.repos]
        if lists:  # SJSJG is named with its pool
            self._overrule(lists[-1], *lists[:-1])
        for each in opening.statements:
            rows = self._rows(each)
            if each.kind == TABLE and rows:
                self._overrule(each, self._balances, self._pool)
                self._table, self._balances, self._pool, has_pools = rows, None, None, False
            elif each.kind == _BALANCES[exchange] and rows:
                self._overrule(each, self._balances)
                self._balances = each
            elif each.kind == _POOLS[exchange]:
                has_pools |= each.day is not None
                if rows or name in each.figures.standard_bonds:
                    self._overrule(each, self._pool)
                    self._pool = each
        # An account that has balances and no row in the file of pools has pledged nothing.
        self._is_pool_stated = bool(self._pool or (has_pools and self._balances))

    def added(self) -> Opening:
        opening, name = self._opening, self._name
        holdings = list(self._holdings()) if self._balances or self._pool else self._table
        standard = {}
        if self._pool and name in self._pool.figures.standard_bonds:
            standard[name] = self._pool.figures.standard_bonds[name] + self._taken_off(holdings)
        is_stocked = bool(self._balances or self._table)
        if holdings and not is_stocked:
            self._say("clearing.no_balances", kind=_BALANCES[self._exchange])
        elif self._balances and any(each.in_pool is None for each in holdings):
            self._say("clearing.no_pool", kind=_POOLS[self._exchange])
        return replace(
            opening,
            holdings=(*opening.holdings, *holdings),
            standard_bonds=opening.standard_bonds | standard,
            unstocked=(*opening.unstocked, *[name] * (not is_stocked)),
            notes=(*opening.notes, *self._notes),
        )

    def _holdings(self) -> Iterator[Holding]:
        typed = {each.security: each for each in self._table if each.side is PositionSide.LONG}
        pooled = {each.security: each.in_pool for each in self._rows(self._pool)}
        if not self._is_pool_stated:
            pooled = {name: each.in_pool for name, each in typed.items() if each.in_pool}
        is_known = self._is_pool_stated or any(each.in_pool is not None for each in self._table)
        held = {each.security: each for each in self._rows(self._balances)}
        collateral, differing = self._collateral(), []
        is_inside = self._exchange in self._master.market.balances_include_pool
        for security in dict.fromkeys((*held, *pooled, *typed)):
            in_pool, row = pooled.get(security) or 0, typed.get(security)
            if row and security not in held and (not self._balances or self._is_apart(security)):
                quantity = max(row.quantity, in_pool)
                free = row.available and min(row.available, quantity - in_pool)
                yield replace(row, quantity=quantity, available=free, in_pool=in_pool)
                continue
            own = held.get(security) or Holding(self._name, security, 0, 0)
            balance = max(0, own.quantity - in_pool * is_inside)
            free = own.available and min(own.available, balance)
            if collateral[security]:  # it stays in the balance, frozen
                free = max(
                    0, min(balance if free is None else free, balance - collateral[security])
                )
            own = replace(own, quantity=balance + in_pool, available=free)
            if self._table and own.quantity != (row.quantity if row else 0):
                differing.append(security)
            if row:
                own = replace(own, cost=row.cost, stated_kind=row.stated_kind)
                if row.available is not None and own.quantity == row.quantity:
                    least = min(row.available, balance if free is None else free)
                    own = replace(own, available=least)
                if security not in self._opening.ratios:
                    own = replace(own, conversion_ratio=row.conversion_ratio)
            if own.quantity:
                yield replace(own, in_pool=in_pool if is_known else None)
        yield from (replace(e, in_pool=0) for e in self._table if e.side is not PositionSide.LONG)
        if differing:
            self._say("clearing.table_differs", names=quoted(", ".join(differing), 200))

    def _collateral(self) -> Counter[str]:
        pledged = Counter[str]()
        for each in self._opening.contracts.get(self._name, ()):
            pledged[each.security] += each.quantity * (each.side == Side.BORROW)
        return pledged

    def _taken_off(self, holdings: list[Holding]) -> int:
        """qtsl's standard bonds seem to be what borrowing has left.

        Borrowing is added back only where the ratios cap the sum, since the pool takes the lesser.
        """
        amount = borrowed(self._opening.repos.get(self._name, ())) * (self._exchange == "SSE")
        pledged = [each for each in holdings if each.in_pool]
        is_capped = pledged and all(
            each.security in self._opening.ratios
            or each.conversion_ratio is not None
            or _listed_ratio(self._master, each.security) is not None
            for each in pledged
        )
        if amount and not is_capped:
            self._say("clearing.no_ratios")
        return amount if is_capped else 0

    def _is_apart(self, security: str) -> bool:
        return self._master.kind_name(*SecurityId.parse(security)) in REGISTERED_APART

    def _rows(self, statement: Statement | None) -> list[Holding]:
        rows = statement.figures.holdings if statement else ()
        return [each for each in rows if each.account == self._name]

    def _overrule(self, later: Statement, *earlier: Statement | None) -> None:
        if names := source_of(filter(None, earlier)):
            self._say("clearing.overruled", later=quoted(later.name), earlier=quoted(names, 200))

    def _say(self, key: str, **args: object) -> None:
        self._notes.append(say(key, account=self._name, **args))


def bond_rates(statements: Iterable[Statement]) -> dict[str, BondRates]:
    return {name: rates for each in statements for name, rates in each.bonds.items()}


def with_rates(reference: Reference, rates: dict[str, BondRates], day: date) -> Reference:
    """The clearing house's figures, wherever the exchanges' own files leave a gap."""
    securities = dict(reference.securities)
    for name, each in rates.items():
        known = securities.get(name) or Security(name)
        if each.accrued_date == day and (known.accrued is None or known.accrued_date != day):
            known = replace(known, accrued=each.accrued, accrued_date=day)
        securities[name] = replace(
            known,
            conversion_ratio=known.conversion_ratio if each.ratio is None else each.ratio,
            coupon=each.coupon if known.coupon is None else known.coupon,
            par=min(filter(None, (known.par, each.par)), default=0),
        )
    return replace(reference, securities=securities) if rates else reference
