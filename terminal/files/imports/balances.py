"""The holdings and cash with which the day opens."""

from collections.abc import Sequence
from decimal import ROUND_HALF_UP, Decimal
from functools import partial
from pathlib import Path

from terminal.files.imports import cells
from terminal.files.imports.reader.columns import layout, meaning
from terminal.files.imports.reader.figures import CellFigure
from terminal.files.imports.reader.tables import ImportedTable, Row, read_table
from terminal.files.imports.reader.units import BaseUnit, read_unit
from terminal.files.text_files import in_file
from terminal.model.holdings import Holding, Opening
from terminal.model.money import Currency
from terminal.model.numbers import MONEY_DECIMALS, PRICE, plain
from terminal.model.orders import PositionSide
from terminal.profile import Account, Profile
from terminal.refdata.master import SecurityMaster
from terminal.text import InputError, Message, not_a_choice, quoted, refuse, say

_HIGHEST_COST = 100_000
_HIGHEST_RATIO = 2
_RATIOS = ("conversion_ratio", "next_ratio")
_CASH = ("cash", "available", "balance")  # the first that a row has


def read_opening(path: Path | Sequence[Path], profile: Profile, master: SecurityMaster) -> Opening:
    """Read balances from one or more files. One bad row refuses all: half a book would mislead."""
    reader = _Reader(profile, master)
    paths = [path] if isinstance(path, Path) else path
    for each in paths:
        try:
            reader.read(read_table(each, layout("holdings")), each)
        except InputError as error:
            raise (in_file(error, each) if len(paths) > 1 else error) from None
    return reader.opening()


class _Reader:
    def __init__(self, profile: Profile, master: SecurityMaster) -> None:
        self._profile, self._master = profile, master
        self._holdings: dict[tuple[str, str, PositionSide], Holding] = {}
        self._cash: dict[tuple[str, Currency], int] = {}
        self._notes: list[Message] = []
        self._ratios: dict[str, dict[str, Decimal]] = {name: {} for name in _RATIOS}
        self._left_out: dict[str, None] = {}
        # Of the file that is being read:
        self._titled = ""  # the account that its titles name
        self._has_pool = False  # it has that column, so a blank cell means none
        self._accounts: set[str] = set()
        self._unowned: list[tuple[int, Row]] = []  # cash that names no account

    def read(self, table: ImportedTable, path: Path) -> None:
        cash = [(n, row) for n, row in table.captions if _is_balance(row)]
        if not (table.rows or cash):
            raise refuse("records.empty", path=path)
        self._titled = cells.titled_account(table)
        self._has_pool = "in_pool" in table.columns
        self._accounts, self._unowned = set(), []
        self._notes += table.notes()
        cells.read_each([*cash, *table.rows], self._row)
        cells.read_each(self._unowned, self._unowned_cash)

    def opening(self) -> Opening:
        yuan: dict[str, int] = {}
        foreign: dict[str, dict[Currency, int]] = {}
        for (account, currency), amount in self._cash.items():
            if currency is Currency.CNY:
                yuan[account] = amount
            else:
                foreign.setdefault(account, {})[currency] = amount
        names = quoted(", ".join(self._left_out), 200)
        left_out = [say("cells.not_holdings", names=names)] if names else []
        # Beside holdings that state their pools, an account with cash alone has an empty one.
        has_pools = any(each.in_pool is not None for each in self._holdings.values())
        empty = yuan.keys() - {key[0] for key in self._holdings} if has_pools else set()
        return Opening(
            tuple(self._holdings.values()), yuan, foreign, (*self._notes, *left_out),
            standard_bonds=dict.fromkeys(sorted(empty), 0), next_ratios=self._ratios["next_ratio"],
        )  # fmt: skip

    def _row(self, number: int, row: Row) -> None:
        if meaning("security", row.get("security", "")) or meaning("security", row.get("name", "")):
            self._leave_out(row)
        elif "security" in row:
            self._holding(row)
        elif cells.has_size(row):
            raise refuse("order.required", "security")
        elif account := self._account(row):
            self._add_cash(row, account.id)
        elif row.keys() & _CASH:
            self._unowned.append((number, row))
        else:
            raise refuse("order.required", "account")

    def _account(self, row: Row) -> Account | None:
        own = row.get("account") or self._titled
        if not (text := own or row.get("fund_account")):
            return None
        if own or "security" in row:
            return cells.known_account(self._profile, text)
        return cells.find_account(self._profile, text)

    def _unowned_cash(self, number: int, row: Row) -> None:
        """A broker keeps one balance for both exchanges' accounts. Each must not get all of it."""
        owners = self._accounts or {account.id for account in self._profile.accounts}
        if len(owners) == 1:
            self._add_cash(row, min(owners))
        elif not self._accounts:
            raise refuse("order.required", "account")
        elif any(cells.number(row, name, signed=True) for name in _CASH if name in row):
            self._notes.append(say("cells.cash_of_nobody", row=number))

    def _add_cash(self, row: Row, account: str) -> None:
        name = next((name for name in _CASH if name in row), "")
        if not name:
            raise refuse("order.required", "cash")
        for figure in row.figures[name]:  # one for each currency
            self._add_sum(row, account, figure)

    def _add_sum(self, row: Row, account: str, figure: CellFigure) -> None:
        name = figure.heading.column
        if figure.unit.base not in (None, BaseUnit.MONEY) and "unit" in row:
            raise refuse("cells.bad_unit", "unit", value=figure.unit.base)
        if figure.unit.power and figure.unit.base not in (None, BaseUnit.MONEY):
            raise refuse("cells.bad_unit", name, value=figure.unit.base)
        amount = cells.parsed(figure.text, name, signed=True)
        if name == "balance":
            _refuse_restrictions(row)
            amount -= sum(
                abs(cells.number(row, each)) for each in row.keys() & {"frozen_cash", "frozen"}
            )
        elif figure.unit.power and figure.heading.unit.power is None and "balance" in row:
            balance = row.figures["balance"][0]
            if 0 < 100 * cells.parsed(balance.text, "balance", signed=True) < amount:
                raise refuse("cells.cash_scale", name, heading=balance.heading.text)
        currency = _currency(row, figure.unit.currency)
        if (account, currency) in self._cash:
            raise refuse("cells.stands_twice", "cash", value=account)
        self._cash[account, currency] = cells.scaled(amount, MONEY_DECIMALS, name)

    def _holding(self, row: Row) -> None:
        if "cash" in row and cells.number(row, "cash", signed=True):
            raise refuse("cells.cash_apart", "cash")
        if cells.is_elsewhere(row):
            self._leave_out(row)
            return
        account = self._account(row)
        security = cells.security(row, account, self._master)
        account = account or cells.only_account(self._profile, security)
        self._accounts.add(account.id)
        if security in self._profile.market.repo:
            self._leave_out(row)
            return
        sizes = cells.Sizes(row, self._master, security, partial(_worth, row))
        signed = sizes.whole()
        if signed < 0 and cells.in_face(self._master, security):
            name = "face" if "face" in row else "quantity"
            raise refuse("order.below_minimum", name, value=quoted(row[name]), limit=0)
        side, quantity = _side(row, is_negative=signed < 0), abs(signed)
        if (account.id, security, side) in self._holdings:
            raise refuse("cells.stands_twice", "security", value=f"{account.id} {security}")
        in_pool = _in_pool(row, sizes, quantity, side)
        available = _available(row, sizes, quantity, side, in_pool)
        ratio, _ = (self._ratio(row, name, security) for name in _RATIOS)
        self._holdings[account.id, security, side] = Holding(
            account=account.id, security=security, quantity=quantity, available=available,
            cost=_cost(row), side=side, stated_kind=sizes.stated_kind,
            in_pool=in_pool if self._has_pool else None, conversion_ratio=ratio,
        )  # fmt: skip

    def _ratio(self, row: Row, name: str, security: str) -> Decimal | None:
        """A fraction, unless its cell or its heading says per cent."""
        if not (text := plain(row.get(name) or row.get(f"{name}_percent", ""))):
            return None
        ratio = cells.parsed(text.removesuffix("%").strip(), name, price=True)
        if text.endswith("%") or name not in row:
            ratio /= 100
        if ratio > _HIGHEST_RATIO:
            raise refuse("cells.ratio_is_fraction", name, value=quoted(text))
        if self._ratios[name].setdefault(security, ratio) != ratio:
            raise refuse("cells.two_ratios", name, security=security)
        return ratio

    def _leave_out(self, row: Row) -> None:
        if cells.has_size(row):
            self._left_out[row.get("security") or row["name"]] = None


def _is_balance(title: Row) -> bool:
    """A bare 金额 in a title may be the sum of anything."""
    return bool(title.keys() & {"cash", "available"}) or title.keys() >= {"balance", "currency"}


def _currency(row: Row, stated: Currency | None) -> Currency:
    if "currency" not in row:
        return stated or Currency.CNY
    for word in (row["currency"], *row["currency"].replace("-", " ").split()):
        if (unit := read_unit(word)) and (currency := unit.currency):
            if stated not in (None, Currency.CNY, currency):
                raise refuse("table.two_units", "currency", first=stated, second=currency)
            return currency
    raise not_a_choice(row["currency"], Currency, "currency")


def _worth(row: Row) -> Decimal | None:
    if "market_value" not in row or "last_price" not in row:
        return None
    price = cells.number(row, "last_price", price=True)
    return cells.number(row, "market_value", signed=True) / price * 100 if price else None


def _side(row: Row, *, is_negative: bool) -> PositionSide:
    said = {}
    for name, words in (("side", "position"), ("covered", "covered")):
        said[name] = meaning(words, row.get(name, ""))
        if name in row and not said[name]:
            raise not_a_choice(row[name], PositionSide if name == "side" else ("yes", "no"), name)
    if said["side"] == PositionSide.LONG:
        if is_negative:
            raise refuse("cells.negative_long", "side", value=quoted(row["side"]))
        return PositionSide.LONG
    if said["covered"] == "yes":
        return PositionSide.COVERED
    return PositionSide(said["side"] or (PositionSide.SHORT if is_negative else PositionSide.LONG))


def _in_pool(row: Row, sizes: cells.Sizes, quantity: int, side: PositionSide) -> int:
    stated = {sizes.of(figure) for figure in row.figures.get("in_pool", ())} or {0}
    if len(stated) > 1:
        raise refuse("cells.sizes_differ", "in_pool")
    if (face := stated.pop()) < 0:
        raise refuse("order.below_minimum", "in_pool", value=quoted(row["in_pool"]), limit=0)
    if face > (quantity if side is PositionSide.LONG else 0):
        raise refuse("cells.more_than_held", "in_pool")
    return face


def _available(
    row: Row, sizes: cells.Sizes, quantity: int, side: PositionSide, in_pool: int
) -> int | None:
    """The quantity that is free to trade, or None where the row does not say."""
    if "available" in row:
        stated = [sizes.of(figure) for figure in row.figures["available"]]
        available = min(stated if side is PositionSide.LONG else map(abs, stated))
        if available < 0:
            raise refuse("order.below_minimum", "available", value=row["available"], limit=0)
        if available > quantity:
            raise refuse("cells.more_than_held", "available")
        return available
    _refuse_restrictions(row)
    if "frozen" not in row:
        return None
    # 冻结数量 and 冻结面额 are one figure twice, where 冻结数量 and 质押数量 are two.
    parts = {(f.heading.text[:2], abs(sizes.of(f))) for f in row.figures["frozen"]}
    if max(size for _, size in parts) > quantity:
        raise refuse("cells.more_than_held", "frozen")
    return max(0, quantity - in_pool - sum(size for _, size in parts))


def _refuse_restrictions(row: Row) -> None:
    """Skipped, such a column would leave everything available."""
    for heading in row.skipped:
        if meaning("heading", heading) == "restriction":
            raise refuse("cells.unread_restriction", "available", heading=quoted(heading))


def _cost(row: Row) -> int:
    cost = cells.number(row, "cost", signed=True, price=True) if "cost" in row else Decimal(0)
    if abs(cost) >= _HIGHEST_COST:
        raise refuse("cells.cost_is_price", "cost", value=cost)
    return int((cost * PRICE).to_integral_value(ROUND_HALF_UP))
