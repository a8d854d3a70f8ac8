"""A file of contracts that were made elsewhere. `export contracts` writes the same columns."""

from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import TypeVar

from msgspec.structs import replace

from terminal.business import routing, values
from terminal.business.catalogue import PLEDGEE_FIELD, Business, catalogue, opened_by
from terminal.files import text_files
from terminal.files.imports import address_book
from terminal.files.imports.baskets import json_rows
from terminal.files.imports.cells import known_account
from terminal.files.imports.reader import sheets, tables
from terminal.files.imports.reader.columns import folded, layout
from terminal.files.imports.reader.dates import read_date
from terminal.files.imports.reader.units import FACE_PER, BaseUnit
from terminal.model import numbers
from terminal.model.numbers import MONEY, MONEY_DECIMALS, PRICE, PRICE_DECIMALS, QUANTITY
from terminal.model.terms import Contract, Party, Pledge, Terms
from terminal.profile import Profile
from terminal.refdata import cashflows
from terminal.refdata.master import SecurityMaster
from terminal.refdata.names import read_code, read_security
from terminal.text import InputError, Message, phrases, quoted, read_field, refuse

_PLEDGE_COLUMNS = ("collateral", "collateral_face", "collateral_value", "ratio", "holding_type")
T = TypeVar("T")


def read_contracts(
    path: Path,
    profile: Profile,
    tell: Callable[[Message], object] = lambda note: None,
    master: SecurityMaster | None = None,
) -> list[Contract]:
    """Further rows with a contract's number add bonds to it. One bad row stops them all.

    `tell` is given the names of the columns that were not read. `master` knows which bonds are
    partly repaid.
    """
    table, master = _table(path), master or SecurityMaster(profile.market)
    entries, problems = address_book.load(profile), []
    firsts: dict[str, tuple[int, dict[str, str]]] = {}
    contracts: dict[str, Contract] = {}
    for number, cells in table.rows:
        try:
            row = _Row(cells, profile, entries, master)
            if (name := row.contract(Terms()).id) in contracts:
                contracts[name] = row.added_to(contracts[name], *firsts[name])
            else:
                contracts[name], firsts[name] = row.contract(row.terms()), (number, cells)
        except InputError as error:
            problems += error.in_row(number)
    for name, each in contracts.items():
        if _is_out_of_scale(each):
            refusal = refuse("register_file.scale", "amount", number=each.number)
            problems += refusal.in_row(firsts[name][0])
    if problems:
        raise InputError(*problems)
    if not contracts:
        raise refuse("register_file.empty", path=path)
    for note in table.notes():
        tell(note)
    return list(contracts.values())


def _is_out_of_scale(contract: Contract) -> bool:
    """Whether figures disagree in scale: one is in 万元 unsaid, or a ratio of 90 is 0.9."""
    terms = contract.terms
    if not opened_by(contract).family_name:  # not a negotiated repo
        return False
    face = Decimal(sum(each.face_today for each in terms.collateral)) / QUANTITY
    ratio = Decimal(terms.amount) / MONEY / face * 100
    stated = (Decimal(each.ratio) / PRICE for each in terms.collateral if each.ratio)
    return not Decimal("0.5") < ratio < 1000 or any(each * 50 < ratio for each in stated)


def _table(path: Path) -> tables.ImportedTable:
    columns = layout("contracts")
    if path.suffix.lower() != ".jsonl":
        return tables.read_table(path, columns)
    text = text_files.decode(text_files.read_bytes(path, sheets.MEGABYTES), path)
    table = tables.ImportedTable()
    for number, given in tables.capped(json_rows(text, path, columns), path):
        table.rows.append((number, row := tables.Row()))
        for name, value in given.items():
            if name not in columns.columns:
                table.skipped[name] = None
            elif not isinstance(value, str):
                raise sheets.at(number, "order.not_single", name)
            elif value.strip():
                row[name] = value.strip()
    return table


def _openers() -> dict[str, Business]:
    return {b.id: b for b in catalogue().businesses.values() if b.deal and b.deal.family == b.id}


class _Row:
    def __init__(
        self,
        cells: tables.Row,
        profile: Profile,
        entries: list[address_book.Counterparty],
        master: SecurityMaster,
    ) -> None:
        self._master = master
        self._cells, self._profile, self._entries = cells, profile, entries
        self._account = self._read("account", partial(known_account, profile))
        self._exchange = self._account.exchange
        self._business = self._read("business", self._find_business, "negotiated-repo")
        self._is_repo = self._business.family_name == "negotiated-repo"  # sized by its collateral
        self._trade_date = self._read("trade_date", _day, cells.get("start", ""))

    def contract(self, terms: Terms) -> Contract:
        platform_id = routing.on_own_gateway(self._profile, self._business).platform_id
        gateways = routing.gateways_for(self._profile, platform_id)
        pbu = self._account.pbu or next((gateway.pbu for gateway in gateways), "")
        number = self._read("number", _code)
        if self._exchange == "SSE" and not number.isdigit():
            raise refuse("input.not_a_number", "number", value=number)
        return Contract(
            business=self._business.id, number=number, trade_date=self._trade_date,
            account=self._account.id, terms=terms, origin="imported", pbu=pbu,
            request_id=self._optional("request_id", _code, ""),
        )  # fmt: skip

    def added_to(self, contract: Contract, first_row: int, first: dict[str, str]) -> Contract:
        for name, text in self._cells.items():
            if text and name not in _PLEDGE_COLUMNS and text != first.get(name):
                raise refuse("register.differs", name, row=first_row)
        if self._business.deal and self._business.deal.trades_each_bond:
            raise refuse("register.one_bond", "collateral")
        pledge, terms = self._pledge(), contract.terms
        held = ((each.security, each.holding_type) for each in terms.collateral)
        if (pledge.security, pledge.holding_type) in held:
            raise refuse("register.differs", "collateral", row=first_row)
        quantity = terms.quantity + (pledge.quantity if self._is_repo else 0)
        terms = replace(terms, collateral=(*terms.collateral, pledge), quantity=quantity)
        return replace(contract, terms=terms)

    def terms(self) -> Terms:
        business, names_security = self._business, self._business.input("security") is not None
        security = self._read("security", self._security) if names_security else ""
        size = self._read("quantity", self._size) * QUANTITY if names_security else 0
        lends_cash = business.amount == "principal" and business.input("amount") is not None
        amount = self._read("amount", _money) if lends_cash or self._is_repo else 0
        if business.deal and business.deal.lends_its_face:
            amount = size * MONEY // QUANTITY
        rate = self._read("price", _rate, "" if business.input("price") else "0")
        days, (start, maturity, settlement) = self._dates()
        used = (settlement - start).days
        lent_face = size if business.deal and business.deal.lends_a_bond else 0
        value = self._master.partly_repaid_face(security, lent_face)
        lent = amount or (value or lent_face) * MONEY // QUANTITY
        usual = cashflows.negotiated_interest(lent, rate, used)
        interest = self._optional("interest", _money, usual)
        pledges = [self._pledge()] if self._is_repo or self._cells.get("collateral") else []
        if self._business.deal and self._business.deal.trades_each_bond:
            ratio = pledges[0].ratio or amount * PRICE // pledges[0].face_today // 1000 * 1000
            pledges = [replace(pledges[0], ratio=ratio, amount=amount, interest=interest)]
        stated = self._optional("quantity", self._size, 0) * QUANTITY or amount * QUANTITY // MONEY
        quantity = pledges[0].quantity if self._is_repo else stated
        pledgee = self._cells.get("pledgee_name")
        side = self._read("side", partial(values.side, business=business))
        return Terms(
            side=side, security=security, price=rate, quantity=quantity,
            amount=amount, interest=interest, days=days, interest_days=used, start=start,
            maturity=maturity, settlement=settlement, counterparties=self._parties(),
            collateral=tuple(pledges), text=self._cells.get("text", ""),
            others={PLEDGEE_FIELD: pledgee} if pledgee else {}, value=value,
        )  # fmt: skip

    def _read(self, name: str, read: Callable[[str], T], default: str = "") -> T:
        row = {name: default} if default and name not in self._cells else self._cells
        return read_field(row, name, read)

    def _optional(self, name: str, read: Callable[[str], T], otherwise: T) -> T:
        return self._read(name, read) if self._cells.get(name) else otherwise

    def _find_business(self, text: str) -> Business:
        named = {folded(word): b.id for b in _openers().values() for word in b.name}
        named |= dict.fromkeys(map(folded, phrases()["family.negotiated-repo"]), "negotiated-repo")
        name = named.get(folded(text)) or routing.business_name(text)
        name = catalogue().families.get(name, {}).get(self._exchange, name)
        found = {n: b for n, b in _openers().items() if b.platform.exchange == self._exchange}
        if name not in found:
            raise refuse("register.unknown_business", value=quoted(text), choices=", ".join(found))
        return found[name]

    def _size(self, text: str) -> int:
        """Face in yuan, or shares."""
        figures = self._cells.figures.get("quantity")
        base = figures[0].unit.base if figures else None
        if self._profile.market.kinds[self._business.kinds[0]].unit != "face":
            if base not in (None, BaseUnit.EACH, BaseUnit.SHARE_OR_PIECE):
                raise refuse("cells.bad_unit", value=base)
            return _whole(text)
        if base is BaseUnit.EACH or (base is None and self._cells.is_scaled):
            raise refuse("cells.give_unit")
        return _whole(text) * FACE_PER[base or BaseUnit.MONEY]

    def _security(self, text: str) -> str:
        return read_security(text, self._exchange)

    def _dates(self) -> tuple[int, cashflows.RepoDates]:
        start, market = self._trade_date, self._profile.market
        days = self._optional("term_days", lambda text: _whole(text.removesuffix("天")), 0)
        if not (days or self._cells.get("maturity")):
            raise refuse("register.needs_maturity", "maturity")
        if days > 36500:
            raise refuse("order.above_maximum", "term_days", value=days, limit="36,500")
        by_term = start + timedelta(days=days)
        maturity = self._optional("maturity", read_date, by_term)
        if maturity < start or (maturity == start and not self._business.is_booking):
            raise refuse("register.matures_first", "maturity", maturity=maturity, date=start)
        if days and not by_term <= maturity <= market.calendar.on_or_after(by_term):
            raise refuse("register_file.term", "term_days", days=days, date=by_term)
        term = (maturity - start).days
        usual = cashflows.negotiated_dates(market, self._exchange, start, term)
        first = self._optional("start", _day, usual.first_settlement)
        settlement = self._optional("settlement", read_date, usual.maturity_settlement)
        if settlement < maturity:
            raise refuse("deal.too_early", "settlement", date=maturity)
        if not start <= first <= settlement:
            raise refuse("register_file.start", "start", date=first)
        return days or term, cashflows.RepoDates(first, maturity, settlement)

    def _pledge(self) -> Pledge:
        face, per_lot = self._read("collateral_face", _whole), self._profile.market.face_per_lot
        if face % per_lot[self._exchange]:
            step = f"{per_lot[self._exchange]:,}"
            raise refuse("order.off_lot", "collateral_face", value=f"{face:,}", step=step)
        security = self._read("collateral", self._security)
        return Pledge(
            security,
            face * QUANTITY,
            self._optional("ratio", _rate, 0),
            value=self._optional("collateral_value", _whole, 0) * QUANTITY
            or self._master.partly_repaid_face(security, face * QUANTITY),
            holding_type=self._optional(
                "holding_type", lambda text: _code(text.split()[0], 2).zfill(2), ""
            ),
        )

    def _parties(self) -> tuple[Party, ...]:
        cells, name = self._cells, self._cells.get("counterparty", "")
        asked = self._business.input("counterparty")
        codes = cells | {
            "name": name,
            "investor_type": cells.get("investor_type", "").partition(" ")[0],  # as in 01 自营
            "pbu": cells.get("counterparty_pbu", ""),
            "account": cells.get("counterparty_account", ""),
            "branch": cells.get("counterparty_branch", ""),
        }
        party = address_book.party_from(codes, self._exchange)
        if name and not (party.dealer or party.pbu or party.account):
            if (found := address_book.named(self._entries, self._exchange, name)) is None:
                raise refuse("deal.unknown_party", "counterparty", value=quoted(name))
            party = found
        for entry in asked.entries if asked else ():
            can_wait = entry.name in ("investor_type", "investor_id")  # for the row that acts on it
            if entry.required and not (can_wait or getattr(party, entry.name)):
                is_unit = entry.name in ("pbu", "account", "branch")
                raise refuse(
                    "order.required", f"counterparty_{entry.name}" if is_unit else entry.name
                )
        return (party,) if asked else ()


def _code(text: str, size: int = 16) -> str:
    return read_code(numbers.plain(text), size)


def _day(text: str) -> date:
    if (day := read_date(text)).year > 2999:  # no term could be added to 9999
        raise refuse("order.bad_date", value=quoted(text))
    return day


def _exact(text: str, value: Decimal, decimals: int, scale: int) -> int:
    if (scaled := numbers.scaled(value, decimals)) is None or abs(value) >= 10**13:
        raise refuse("order.off_lot", value=quoted(text), step=Decimal(1).scaleb(-decimals))
    return int(scaled * 10 ** (scale - decimals))


def _whole(text: str) -> int:
    return _exact(text, values.positive(text), 0, 0)


def _money(text: str) -> int:
    return _exact(text, values.positive(text), 2, MONEY_DECIMALS)


def _rate(text: str) -> int:
    if (rate := values.per_cent(text)) < 0:
        raise refuse("order.below_minimum", value=quoted(text), limit=0)
    return _exact(text, rate, 4, PRICE_DECIMALS)
