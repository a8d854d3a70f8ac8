"""The desk's table of what the exchanges' files lack: frequencies, repayments, puts and calls."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace

from terminal.business.values import positive
from terminal.files.imports import cells
from terminal.files.imports.reader.columns import layout, meaning
from terminal.files.imports.reader.dates import read_date
from terminal.files.imports.reader.tables import Row, read_table
from terminal.model.numbers import plain
from terminal.model.security import SUFFIXES
from terminal.refdata import bonds
from terminal.refdata.names import read_exchange, split_security
from terminal.refdata.securities import FileCheck, Redemption, Security
from terminal.text import InputError, Problem, quoted, read_field, refuse, say

_LAYOUT = "bond_terms"
_PRICES = Decimal(50), Decimal(200)  # of a believable option


@dataclass
class _Terms:
    row: int  # the first that names the bond
    frequency: str = ""  # coupons a year, `bullet` or `discount`
    redemptions: dict[tuple[date, str], Redemption] = field(default_factory=dict)


def read_bond_terms(
    path: Path, listed: Mapping[str, Security], day: date
) -> tuple[dict[str, Security], FileCheck]:
    """The bonds that the table completes. One row that cannot be read refuses the whole table.

    Terms that disagree with the exchange's files are named, and leave their bond with no yield.
    """
    check, stated = FileCheck("bond_terms", "", "damaged", path.name), dict[str, _Terms]()
    try:
        rows = read_table(path, layout(_LAYOUT)).rows
        cells.read_each(rows, lambda number, row: _read_row(number, row, listed, stated))
    except InputError as error:
        return {}, replace(check, cause=error.problems[0])
    found, faults = {}, []
    for name, terms in stated.items():
        if (bond := listed.get(name)) and bond.maturity and day < bond.maturity:
            try:
                found[name] = _completed(bond, terms, day)
            except InputError as error:
                found[name] = replace(bond, irregular=True)
                faults.append(Problem(error.problems[0].message, name, terms.row))
    check = replace(check, day=day, rows=len(found) - len(faults), skipped=len(faults))
    return found, replace(check, cause=faults[0]) if faults else replace(check, state="loaded")


def _read_row(
    number: int, row: Row, listed: Mapping[str, Security], stated: dict[str, _Terms]
) -> None:
    if unknown := row.keys() - layout(_LAYOUT).columns.keys():  # it may hold an option's date
        raise refuse("bond_terms.unknown_column", quoted(min(unknown)))
    typed = {"exercise_price": "100"}
    typed |= {name: plain(text) for name, text in row.items() if text.strip("-—－/")}
    security = read_field(typed, "security", _security, typed.get("exchange", ""), listed)
    terms = stated.setdefault(security, _Terms(number))
    if text := typed.get("frequency"):
        if not (frequency := meaning("frequency", text)):
            raise refuse("bond_terms.bad_frequency", "frequency", value=quoted(text))
        if terms.frequency not in ("", frequency):
            raise refuse("bond_terms.twice", "frequency")
        terms.frequency = frequency
    if "repaid" in typed and "repay_date" not in typed:
        raise refuse("order.required", "repay_date")
    for kind in ("principal", "put", "call"):
        dated = "repay_date" if kind == "principal" else f"{kind}_date"
        if dated in typed:
            day = read_field(typed, dated, read_date)
            name = "repaid" if kind == "principal" else "exercise_price"
            redemption = Redemption(kind, day, read_field(typed, name, _per_hundred, kind))
            if terms.redemptions.setdefault((day, kind), redemption) != redemption:
                raise refuse("bond_terms.twice", dated)


def _security(text: str, market: str, listed: Mapping[str, Security]) -> str:
    """A bare code means the one listed bond that has it. A spreadsheet drops its leading zero."""
    code, exchange = split_security(text)
    if exchange is None and market:
        exchange = read_exchange(meaning("market", market) or market)
    names = [f"{code.zfill(6)}.{SUFFIXES[each]}" for each in SUFFIXES if exchange in (None, each)]
    found = [name for name in names if name in listed and listed[name].maturity]
    if len(found) > 1:
        raise refuse("order.needs_suffix", value=quoted(text))
    return (found or names)[0]


def _per_hundred(text: str, kind: str) -> Decimal:
    amount = positive(text.removesuffix("%").removesuffix("元"), is_price=True)
    if not (amount <= 100 if kind == "principal" else _PRICES[0] < amount < _PRICES[1]):
        raise refuse("bond_terms.per_hundred", value=quoted(text))
    return amount


def _completed(bond: Security, terms: _Terms, day: date) -> Security:
    made = replace(bond, redemptions=tuple(each for _, each in sorted(terms.redemptions.items())))
    if terms.frequency in ("bullet", "discount"):
        made = replace(made, interest="bullet" if terms.frequency == "bullet" else "discount")
    elif terms.frequency:
        made = replace(made, interest="coupon", frequency=int(terms.frequency))
    is_stated = not bonds.lacks_frequency(bond)
    if is_stated and (made.interest, made.frequency) != (bond.interest, bond.frequency):
        raise refuse("bond_terms.other_frequency")
    if bonds.lacks_frequency(made):
        raise refuse("bond_terms.no_frequency")
    if (published := bond.accrued) and (dated := bond.accrued_date):
        own = bonds.accrued(replace(made, accrued=None), dated)
        if own is None or abs(own - published) > max(bond.coupon or 0, Decimal(2)) * 2 / 365:
            shown = say("ticket.not_known") if own is None else own
            raise refuse("bond_terms.other_accrued", own=shown, published=published)
    if not made.irregular:
        if (due := bonds.payments(made, day)) is None:
            whole = replace(made, par=0, features=frozenset(), redemptions=())
            raise refuse(f"bond_terms.bad_{'schedule' if bonds.payments(whole, day) else 'dates'}")
        option = bonds.next_option(made, day)
        if option and all(each.day != option.day for each in due):
            raise refuse("bond_terms.bad_option", day=option.day)
    return made
