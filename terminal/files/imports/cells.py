"""The cells that holdings and trades have in common: account, security and size."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from functools import lru_cache
from typing import TypeVar

from terminal.business.routing import named_account
from terminal.files.imports.reader.columns import meaning
from terminal.files.imports.reader.figures import CellFigure
from terminal.files.imports.reader.tables import MOST_PROBLEMS, ImportedTable, Row
from terminal.files.imports.reader.units import FACE_PER, BaseUnit
from terminal.model import numbers
from terminal.model.security import SUFFIXES, Exchange, SecurityId
from terminal.profile import Account, Profile
from terminal.refdata.master import SecurityMaster
from terminal.refdata.names import read_exchange, read_security, split_security
from terminal.text import InputError, Problem, in_field, quoted, refuse

T = TypeVar("T")
_NEAR = (Decimal("0.8"), Decimal("1.25"))  # a worth may have accrued interest in it


def read_each(rows: Iterable[tuple[int, T]], read: Callable[[int, T], object]) -> None:
    """Read every row, and then raise what was wrong with any."""
    problems: list[Problem] = []
    for number, row in rows:
        try:
            read(number, row)
        except InputError as error:
            problems += error.in_row(number)
            if len(problems) >= MOST_PROBLEMS:
                break
    if problems:
        raise InputError(*problems)


def find_account(profile: Profile, text: str) -> Account | None:
    """Find an account by id, or by a number whose leading zeros a spreadsheet may have dropped."""
    wanted = numbers.plain(text).upper().removesuffix(".0")
    found = [account for account in profile.accounts if account.id == text] or [
        account
        for account in profile.accounts
        if account.id.upper() == wanted or account.number.upper().lstrip("0") == wanted.lstrip("0")
    ]
    if len(found) > 1:
        names = ", ".join(account.id for account in found)
        raise refuse("cells.several_accounts", "account", value=quoted(text), names=names)
    return found[0] if found else None


def known_account(profile: Profile, text: str) -> Account:
    return find_account(profile, text) or named_account(profile, text)  # which refuses it


def titled_account(table: ImportedTable) -> str:
    """The one that a table's titles name, for rows that name none."""
    named = {row["account"] for _, row in table.captions if "account" in row}
    if len(named) > 1 and any("account" not in row for _, row in table.rows if "security" in row):
        raise refuse("order.required", "account")
    return min(named) if len(named) == 1 else ""


def only_account(profile: Profile, security: str) -> Account:
    """The one account that a row can mean when it names none."""
    exchange = SecurityId.parse(security).exchange if security else None
    found = [account for account in profile.accounts if exchange in (None, account.exchange)]
    if len(found) != 1:
        raise refuse("order.required", "account")
    return found[0]


def is_elsewhere(row: Row) -> bool:
    """Whether it is of a market that the terminal does not trade in."""
    return meaning("market", row.get("exchange", "")) == "elsewhere"


def security(row: Row, account: Account | None, master: SecurityMaster) -> str:
    with in_field("exchange"):
        text = row.get("exchange", "")
        exchange = read_exchange(meaning("market", text) or text) if text else None
        if account and exchange not in (None, account.exchange):
            raise refuse("order.account_elsewhere", value=account.id, exchange=exchange)
    with in_field("security"):
        code = row["security"]
        return read_security(code, account.exchange if account else exchange or _home(code, master))


def _home(text: str, master: SecurityMaster) -> Exchange | None:
    """The one exchange that has such a code."""
    code, named = split_security(text)
    if named or len(code) != 6:
        return named
    found = [each for each in SUFFIXES if master.kind_name(each, code)]
    return found[0] if len(found) == 1 else None


@lru_cache(4096)
def parsed(text: str, name: str, *, signed: bool = False, price: bool = False) -> Decimal:
    with in_field(name):
        typed = numbers.plain(text).lstrip("¥￥").removesuffix("元") if price else text
        value = numbers.parse(typed, is_price=price)
        if value < 0 and not signed:
            raise refuse("order.below_minimum", value=quoted(text), limit=0)
    return value


def number(row: Row, name: str, *, signed: bool = False, price: bool = False) -> Decimal:
    return parsed(row[name], name, signed=signed, price=price)


def has_size(row: Row) -> bool:
    return any(
        parsed(figure.text, name, signed=True)
        for name in ("face", "quantity")
        for figure in row.figures.get(name, ())
    )


def scaled(value: Decimal, decimals: int, name: str) -> int:
    result = numbers.scaled(value, decimals)
    if result is None:
        raise refuse("cells.too_fine", name, value=value, decimals=decimals)
    if abs(result) >= 2**63:
        raise refuse("wire.out_of_range", name, value=value)
    return result


def in_face(master: SecurityMaster, name: str) -> bool:
    """A code of no known kind may be a bond's, so its size must state its unit as a bond's does."""
    kind = master.kind_of(name)
    return kind is None or kind.unit == "face"


def lot(master: SecurityMaster, name: str) -> int:
    """What 1 stands for in an exchange's file: the face of a lot of bonds, or one share."""
    exchange = SecurityId.parse(name).exchange
    return master.market.face_per_lot[exchange] if in_face(master, name) else 1


class Sizes:
    """A row's sizes, scaled: yuan of face for bonds and repo, else shares or contracts.

    `worth` is what the row says that they come to at a price of 100, if it does. Brokers give a
    bond's quantity no unit, and that tells which they mean.
    """

    def __init__(
        self, row: Row, master: SecurityMaster, name: str, worth: Callable[[], Decimal | None]
    ) -> None:
        self._row, self._worth = row, worth
        self._is_bond = not name or in_face(master, name)
        self.stated_kind = "bond"  # as `Holding` has it, once a size has been read
        self._is_shenzhens = bool(name) and SecurityId.parse(name).exchange == "SZSE"
        self._is_option = bool(name) and len(SecurityId.parse(name).code) == 8

    def whole(self) -> int:
        """The row's whole size, with its sign."""
        row = self._row
        name = "face" if "face" in row and (self._is_bond or "quantity" not in row) else "quantity"
        if name not in row:
            raise refuse("order.required", "face" if self._is_bond else "quantity")
        if name == "face" and not self._is_bond:
            raise refuse("order.give_quantity", "face")
        sizes = {self.of(figure) for figure in row.figures[name]}
        if len(sizes - {0}) > 1:
            raise refuse("cells.sizes_differ", name)
        return max(sizes, key=abs)

    def of(self, figure: CellFigure) -> int:
        name = figure.heading.column
        value = parsed(figure.text, name, signed=True)
        return scaled(value and value * self._per(figure), numbers.QUANTITY_DECIMALS, name)

    def _per(self, figure: CellFigure) -> int:
        base, row, name = figure.unit.base, self._row, figure.heading.column
        is_count = name != "face"
        if is_count and name != "quantity" and "face" in row and "quantity" in row:
            if figure.heading.unit.base is None:
                raise refuse("cells.available_unit", name)
        elif not is_count or (base is None and name != "quantity" and "face" in row):
            return 1
        if not self._is_bond:
            if base in (None, BaseUnit.EACH, BaseUnit.SHARE_OR_PIECE):
                return 1
            if base is BaseUnit.PIECE and self._is_option:
                return 1
            raise refuse("cells.bad_unit", "unit" if "unit" in row else name, value=base)
        if base in FACE_PER:
            return FACE_PER[base]
        if (base is BaseUnit.EACH and "unit" in row) or meaning("unit", row.get("unit", "")):
            self.stated_kind = "shares" if base is BaseUnit.EACH else ""
            return 1
        if "quantity" not in row:  # a part of a face value, stated in shares
            raise refuse("cells.bad_unit", name, value=base)
        if base is None and self._is_shenzhens and "股" in row.figures["quantity"][0].heading.text:
            return FACE_PER[BaseUnit.PIECE]  # as brokers count its bonds among the shares
        return self._by_worth()

    def _by_worth(self) -> int:
        count, worth = abs(number(self._row, "quantity", signed=True)), self._worth()
        for per in FACE_PER.values() if count and worth else ():
            if worth and _NEAR[0] < abs(worth) / (count * per) < _NEAR[1]:
                return per
        raise refuse("cells.give_unit", "quantity")
