"""The day's reference files in a folder become one `Reference`, with a checklist."""

import hashlib
import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator
from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from msgspec.structs import replace

from terminal.files.exchange import records
from terminal.files.exchange import sse_reference as sse
from terminal.files.exchange import szse_reference as szse
from terminal.files.exchange.layouts import FILES, FileLayout
from terminal.files.exchange.records import Facts
from terminal.files.exchange.szse_params import PARAM_FILES, read_params
from terminal.files.imports.bond_terms import read_bond_terms
from terminal.files.text_files import files_in
from terminal.refdata.calendar import BEIJING
from terminal.refdata.rules import Market, load_market
from terminal.refdata.securities import FileCheck, FileState, Investor, Member, Reference, Security
from terminal.text import InputError, Problem, problem, refuse

T = TypeVar("T")
# Yesterday's would be wrong today, so a stale file does not give these.
_OF_THE_DAY = {
    "previous_close", "upper_limit", "lower_limit", "unlimited", "suspended", "conversion_ratio",
    "closed", "net_value",
}  # fmt: skip
_ETF = "NNNNNN"  # each has a file of its own
_BOND_TERMS = re.compile(r"(bond[ _-]?terms|债券条款)\.(csv|tsv|txt|xlsx?)", re.I)
_STAMPS = {"YYYYMMDD": r"(\\d{8})", "MMDD": r"(\\d{4})", "MDD": r"([1-9abc]\\d\\d)"}
_STAMP = re.compile("|".join(_STAMPS))
_PATTERNS = [
    (file_id, rank, re.compile(_STAMP.sub(_STAMPS[stamp], form), re.I | re.ASCII))
    for file_id, expected in FILES.items()
    for rank, name in enumerate(expected.names)
    for form in [re.escape(name).replace(_ETF, r"\d{6,8}")]
    for stamp in _STAMP.findall(name)
]
_NAMES = "|".join([_BOND_TERMS.pattern, *(each.pattern for _, _, each in _PATTERNS)])


class _Found(NamedTuple):
    id: str
    rank: int
    stamp: str
    path: Path
    status: os.stat_result


def file_name(file_id: str, day: date) -> str:
    stamps = {"YYYYMMDD": f"{day:%Y%m%d}", "MMDD": f"{day:%m%d}", "MDD": f"{day.month:x}{day:%d}"}
    return _STAMP.sub(lambda found: stamps[found[0]], FILES[file_id].names[0])


def fingerprint(folder: Path) -> str:
    """Changes when a reference file comes, goes or is rewritten. It opens none of them."""
    listed = sorted((str(f.path), f.status.st_size, f.status.st_mtime_ns) for f in _scan(folder))
    return hashlib.sha256(ascii(listed).encode()).hexdigest()[:16]


def load_reference(
    folder: Path, trade_date: date, market: Market | None = None, platforms: Collection[str] = ()
) -> Reference:
    """Read the folder's files. It raises nothing: what is wrong with a file is in the checklist."""
    rules = market or load_market()
    day = _Day(folder, trade_date, platforms)
    # A later file overrules an earlier one, wherever it states anything.
    day.learn("fjy", lambda fields: sse.non_trading(fields, rules))
    day.learn("zqxx", sse.platform_security)
    day.learn("products", sse.listed_product)
    day.learn("cpxx", lambda fields: sse.product(fields, rules))
    day.learn("gzlx", sse.interest)
    day.learn("bondinfo", sse.bond)
    _learn_szse(day, rules)
    rates = dict(day.read("imcexchangerate", szse.exchange_rate))
    is_todays = day.published == trade_date
    securities = {name: Security(**facts) for name, facts in day.facts.items()}
    reject_codes, members = dict(day.read("errinfo", sse.reject_code)), _counterparties(day)
    traders = tuple(day.read("bondtrdrs", sse.trader))
    checks = [day.checks[file_id] for file_id in FILES if file_id in day.checks]
    if day.bond_terms:
        completed, check = read_bond_terms(day.bond_terms, securities, trade_date)
        securities |= completed
        checks.append(check)
    rates = rates if is_todays else {}
    return Reference(trade_date, securities, reject_codes, members, tuple(checks), rates, traders)


def _learn_szse(day: "_Day", market: Market) -> None:
    day.learn("securities", lambda record: szse.security(record, day.published, market))
    for file_id in PARAM_FILES:
        day.learn(file_id, partial(read_params, file_id, market, day.facts))
    tick_tables = dict(day.read("hkexzxjc", szse.tick_table))
    day.learn("hkexreff04", lambda fields: szse.connect_product(fields, tick_tables))
    day.learn("securityswitch", szse.switches)


def _counterparties(day: "_Day") -> dict[str, Member]:
    names = dict(day.read("bondmbrinfo", szse.member))
    investors: dict[str, dict[str, Investor]] = defaultdict(dict)
    traders: dict[str, dict[str, str]] = defaultdict(dict)
    for member, investor in day.read("bondinvestorinfo", szse.investor):
        investors[member][investor.id] = investor
    for member, code, name in day.read("bondtraderinfo", szse.trader):
        traders[member][code] = name
    return {
        each: Member(each, names.get(each, ""), tuple(investors[each].values()), traders[each])
        for each in sorted({*names, *investors, *traders})
    }


def _scan(folder: Path) -> Iterator[_Found]:
    for path, status in files_in(folder, _NAMES).items():
        if _BOND_TERMS.fullmatch(name := path.name):
            yield _Found("bond_terms", 0, "", path, status)
        for file_id, rank, pattern in _PATTERNS:
            if named := pattern.fullmatch(name):
                yield _Found(file_id, rank, named[1], path, status)


def _dated(found: _Found, trade_date: date) -> date | None:
    """The day that a file is for, unless that is still to come."""
    stamp = found.stamp
    if len(stamp) == 3:
        stamp = f"{int(stamp[0], 16):02d}{stamp[1:]}"
    years = [""] if len(stamp) == 8 else [str(trade_date.year + n) for n in (1, 0, -1)]
    for year in years:
        with suppress(ValueError, OSError, OverflowError):
            day = date.fromisoformat(year + stamp)
            # A name without a year comes round again: the file's own age tells which it is.
            written = datetime.fromtimestamp(found.status.st_mtime, BEIJING).date()
            if year and (day - trade_date > timedelta(30) or 300 < (day - written).days < 400):
                continue
            return day if day <= trade_date else None
    return None


class _Day:
    def __init__(self, folder: Path, trade_date: date, platforms: Collection[str]) -> None:
        self.folder, self.platforms = folder, platforms
        self.trade_date = trade_date
        self.published = trade_date  # the date of the file being read
        self.facts: dict[str, Facts] = {}
        self.checks: dict[str, FileCheck] = {}
        self.files: dict[str, list[tuple[date, _Found]]] = defaultdict(list)
        self.bond_terms: Path | None = None  # the desk's own table, which has no date: the newest
        for found in sorted(_scan(folder), key=lambda f: (f.rank, -f.status.st_mtime_ns)):
            if found.id == "bond_terms":
                self.bond_terms = self.bond_terms or found.path
            elif day := _dated(found, trade_date):
                self.files[found.id].append((day, found))

    def learn(self, file_id: str, parse: Callable[[Any], Facts | None]) -> None:
        for facts in self.read(file_id, parse):
            if self.published != self.trade_date:
                _forget_the_day(facts)
            known = self.facts.setdefault(facts["security"], facts)
            if known is not facts:
                _merge(known, facts)

    def read(self, file_id: str, parse: Callable[[Any], T | None]) -> list[T]:
        expected, candidates = FILES[file_id], self.files[file_id]
        exchange, is_unused = expected.exchange, expected.platform not in ("", *self.platforms)
        if is_unused:
            candidates = [each for each in candidates if each[0] == self.trade_date]
        if not candidates and (expected.optional or is_unused):
            return []
        if not candidates:
            name = file_name(file_id, self.trade_date)
            cause = problem("file.missing", path=self.folder / name)
            self.checks[file_id] = FileCheck(file_id, exchange, "missing", name, cause=cause)
            return []
        day = self.published = max(day for day, _ in candidates)
        best, *others = (found.path for dated, found in candidates if dated == day)
        rows, skipped, fault = _rows(best, expected, parse)
        while others and _ETF in expected.names[0]:
            more, bad, other_fault = _rows(others.pop(), expected, parse)
            rows, skipped, fault = rows + more, skipped + bad, fault or other_fault
        state: FileState = "damaged" if fault else "loaded" if day == self.trade_date else "stale"
        if state == "stale":
            fault = problem("records.stale", date=day, today=self.trade_date)
        check = FileCheck(file_id, exchange, state, best.name, day, len(rows), skipped, fault)
        self.checks[file_id] = check
        if state == "damaged" and others:  # the same day's earlier batch fills the gaps
            rows = _filled(rows, _rows(others[0], expected, parse)[0])
        return rows


def _forget_the_day(facts: Facts) -> None:
    for name in _OF_THE_DAY:
        facts.pop(name, None)
    facts["other_rules"] = {
        trading_type: replace(rules, lower_limit=0, upper_limit=0, first_day=None, last_day=None)
        for trading_type, rules in facts.get("other_rules", {}).items()
    }


def _merge(known: Facts, facts: Facts) -> None:
    for name, value in facts.items():
        if name in ("closed", "other_rules") and name in known:
            known[name] = known[name] | value
        elif name == "par" and value and known.get(name):
            known[name] = min(value, known[name])  # one may give it as issued, and it only falls
        elif value or isinstance(value, Decimal) or (name == "day_trading" and value is False):
            known[name] = value  # a plain 0 is the lack of a fact


def _filled(rows: list[T], earlier: list[T]) -> list[T]:
    read = {row["security"] for row in rows if isinstance(row, dict)}
    return [r for r in earlier if not (isinstance(r, dict) and r["security"] in read)] + rows


def _rows(
    path: Path, expected: FileLayout, parse: Callable[[Any], T | None]
) -> tuple[list[T], int, Problem | None]:
    """The good rows, how many were bad, and the first fault."""
    rows: list[T] = []
    skipped, fault = 0, None
    try:
        for number, record in records.capped(records.read(path, expected.form, expected.key), path):
            try:
                if (row := parse(record)) is not None:
                    rows.append(row)
            except InputError as error:
                skipped += 1
                fault = fault or Problem(error.problems[0].message, row=number)
        if expected.never_empty and not (rows or fault):
            raise refuse("records.empty", path=path.name)
    except InputError as error:
        fault = error.problems[0]
    return rows, skipped, fault
