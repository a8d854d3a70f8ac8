"""Counterparties by name. A row's names become codes before it goes anywhere."""

import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import resources
from terminal.business import routing
from terminal.business.context import DealContext
from terminal.business.instruction import Row, filled, text_of
from terminal.business.prefill import party_row
from terminal.business.rows.deal import business_for
from terminal.files.exports import spreadsheets
from terminal.files.imports import cells
from terminal.files.imports.reader import tables
from terminal.files.imports.reader.columns import layout
from terminal.files.profiles.loading import is_demo
from terminal.files.text_files import make_folder
from terminal.model.numbers import plain
from terminal.model.security import SUFFIXES, Exchange
from terminal.model.terms import Party
from terminal.profile import Profile
from terminal.refdata.names import read_code, read_exchange
from terminal.refdata.securities import Member
from terminal.refdata.traders import ACCOUNT, MEMBER, TraderDirectory, firm_of
from terminal.text import InputError, Message, quoted, read_field, refuse

_WIDTHS = {
    "SSE": {"dealer": 3, "trader": 6},
    "SZSE": {
        "dealer": 6, "trader": 8, "investor_type": 2, "investor_id": 10, "pbu": 6, "account": 10,
        "branch": 4,
    },
}  # fmt: skip
_NEW_CODES = {"dealer": MEMBER, "trader": ACCOUNT}  # on SSE's internet trading platform


class Counterparty(NamedTuple):
    exchange: Exchange
    party: Party


def columns() -> list[str]:
    return list(layout("address_book").columns)


def row_of(entry: Counterparty) -> dict[str, str]:
    return party_row(entry.party) | {"exchange": entry.exchange}


def path_of(profile: Profile) -> Path:
    return profile.folder / "counterparties.csv"


def load(profile: Profile) -> list[Counterparty]:
    if path_of(profile).exists():
        return read(path_of(profile))
    if not is_demo(profile):
        return []
    return [
        Counterparty(exchange, party) for exchange in SUFFIXES for party in demo_dealers(exchange)
    ]


def demo_dealers(exchange: Exchange) -> list[Party]:
    listed = resources.read_table("demo/dealers.toml")["dealer"]
    return [Party(name=dealer["name"], **dealer[exchange]) for dealer in listed]


def read(path: Path) -> list[Counterparty]:
    return checked(tables.read_table(path, layout("address_book")).rows)


def notes(profile: Profile) -> list[Message]:
    """The columns of its file that are not read, and that saving it would drop."""
    try:
        return tables.read_table(path_of(profile), layout("address_book")).notes()
    except InputError:  # it is absent, or `load` says what is wrong
        return []


def checked(rows: Iterable[tuple[int, dict[str, str]]]) -> list[Counterparty]:
    entries: dict[tuple[str, str], Counterparty] = {}

    def add(number: int, row: dict[str, str]) -> None:
        entry = _entry(row)
        if entries.setdefault((entry.exchange, _folded(entry.party.name)), entry) is not entry:
            raise refuse("register.same_name", "name", name=quoted(entry.party.name))

    cells.read_each(rows, add)
    return list(entries.values())


def save(profile: Profile, entries: list[Counterparty]) -> None:
    make_folder(profile.folder)
    spreadsheets.write_csv(path_of(profile), columns(), map(row_of, entries))


def party_from(row: dict[str, str], exchange: Exchange) -> Party:
    """A code of digits gets back the zeros that a spreadsheet dropped."""
    codes = {}
    for key, width in _WIDTHS[exchange].items():
        code = plain(row.get(key, ""))
        if code and not (exchange == "SSE" and _NEW_CODES[key].fullmatch(code)):
            read_code(code, width, key)
        codes[key] = code.zfill(width) if code.isdigit() else code
    # A cell's line break is no part of a name, and a name is shown on one line.
    names = {key: " ".join(row.get(key, "").split()) for key in ("name", "investor_name")}
    for key, name in names.items():
        if any(unicodedata.category(character) == "Cc" for character in name):
            raise refuse("wire.control_character", key)
    if exchange == "SSE":
        codes["dealer"] = codes["dealer"] or firm_of(codes["trader"])
    return Party(**names, **codes)


def listed_rows(members: Iterable[Member]) -> Iterator[tuple[str, dict[str, str]]]:
    """A caption and a row for each investor in SZSE's file. Of several traders none is chosen."""
    for member in members:
        trader = next(iter(member.traders)) if len(member.traders) == 1 else ""
        for investor in member.investors:
            row = {"name": investor.name or member.name, "exchange": "SZSE", "dealer": member.id}
            row |= {"trader": trader, "investor_type": investor.type, "investor_id": investor.id}
            yield f"{investor.name} {investor.id} · {member.name} {member.id}", row


def named(entries: list[Counterparty], exchange: Exchange, name: str) -> Party | None:
    alike = (
        e for e in entries if e.exchange == exchange and _folded(e.party.name) == _folded(name)
    )
    return next((entry.party for entry in alike), None)


def codes_of(entry: Counterparty) -> list[str]:
    """Those by which limits and reports may know its firm."""
    exchange, party = entry
    codes = [party.dealer, party.pbu, party.account]
    if exchange == "SSE":
        codes += firm_of(party.trader), firm_of(party.dealer, is_member=True)
    return list(filter(None, codes))


def name_of(
    entries: list[Counterparty], exchange: Exchange, party: Party, traders: TraderDirectory
) -> str:
    """The desk's own name for a firm, else the exchange's."""
    codes = {party.dealer}.union(*traders.joined([party.dealer]))
    listed = (entry for entry in entries if entry.exchange == exchange)
    alike = [e.party for e in listed if e.party.is_same_firm(party) or codes & {*codes_of(e)}]
    best = max(alike, key=lambda each: each.trader == party.trader, default=party)
    return best.name


def names_a_party(row: Row) -> bool:
    """Or a contract, whose counterparty the address book may complete."""
    return any(row.get(column) for column in ("counterparty", "buyer", "contract"))


def with_codes(
    row: Row, entries: list[Counterparty], profile: Profile, context: DealContext
) -> Row:
    """Several names are separated by semicolons. Whatever else is wrong is the builder's to say."""
    if not names_a_party(row):
        return row
    try:
        asked = routing.business_name(text_of(row, "business"))
        if asked in routing.REPLIES:
            return row
        business = business_for(asked, filled(row), profile, context)
        name = text_of(row, "contract")
        held = context.contract(name).terms.counterparty if name else Party()
    except InputError:
        return row
    exchange = business.platform.exchange
    known = {_folded(e.party.name): party_row(e.party) for e in entries if e.exchange == exchange}

    def found(given: object) -> object:
        return known.get(_folded(given), given) if isinstance(given, str) else given

    coded = dict(row)
    for entry in business.inputs:
        given = row.get(entry.name)
        if entry.type == "parties" and isinstance(given, str):
            given = [name for name in plain(given).replace("、", ";").split(";") if name.strip()]
        if entry.type in ("party", "parties") and given:
            coded[entry.name] = list(map(found, given)) if isinstance(given, list) else found(given)
    takes_party = exchange == "SZSE" and business.input("counterparty")
    if takes_party and not row.get("counterparty") and (codes := _investor_of(held, entries)):
        coded["counterparty"] = codes
    return coded


def _investor_of(held: Party, entries: list[Counterparty]) -> Row:
    """The investor's codes that a contract lacks, if the book has only one under its trader."""
    if not held.dealer or (held.investor_type and held.investor_id):
        return {}
    investors = {
        (party.investor_type, party.investor_id)
        for exchange, party in entries
        if exchange == "SZSE"
        and (party.dealer, party.trader) == (held.dealer, held.trader)
        and held.investor_id in ("", party.investor_id)
    }
    if len(investors) != 1:
        return {}
    ((investor_type, investor_id),) = investors
    return {"investor_type": investor_type, "investor_id": investor_id}


def _entry(row: dict[str, str]) -> Counterparty:
    if not row.get("name"):
        raise refuse("order.required", "name")
    exchange = read_field(row, "exchange", read_exchange)
    party = party_from(row, exchange)
    if not (party.dealer or party.pbu or party.account):
        raise refuse("register.no_codes", "dealer")
    return Counterparty(exchange, party)


def _folded(name: str) -> str:
    return plain(name).casefold()


def all_with_codes(
    rows: list[tuple[int, Row]], profile: Profile, context: DealContext
) -> list[tuple[int, Row]]:
    """The address book is read only if a row needs it."""
    if not any(names_a_party(row) for _, row in rows):
        return rows
    entries = load(profile)
    return [(number, with_codes(row, entries, profile, context)) for number, row in rows]
