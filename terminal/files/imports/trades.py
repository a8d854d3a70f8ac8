"""The day's trades as somebody else has them: a table, or the fixed-income platform's own file."""

import re
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import cache
from pathlib import Path
from typing import NamedTuple

import msgspec

from terminal.business import routing
from terminal.business.catalogue import catalogue
from terminal.files import text_files
from terminal.files.exchange import records
from terminal.files.imports import cells
from terminal.files.imports.reader import sheets, tables, workbooks
from terminal.files.imports.reader.columns import folded, layout, meaning
from terminal.files.imports.reader.dates import read_date
from terminal.files.imports.reader.tables import Row
from terminal.files.text_files import with_line_feeds
from terminal.model.numbers import MONEY, PRICE_DECIMALS, plain
from terminal.model.orders import TRADE_SIDES, Side
from terminal.profile import Profile
from terminal.refdata.master import SecurityMaster
from terminal.text import InputError, Message, in_field, not_a_choice, phrases, quoted, refuse, say

ENDINGS = ("repay", "end_early")  # of a contract: they stand where a trade has its side
_ROUNDED_ID = re.compile(r"\d(\.\d+)?e\+\d+", re.IGNORECASE)  # what Excel leaves of a long number
_FIRST_LINE = re.compile(rb"[^|\r\n]{0,30}\| *\d+ *(\r?\n|\Z)")
_OUTRIGHT = ("01", "02")
_REPO = ("05", "07", "08", "11")
# A repo's later steps, by subtype. The others change its collateral, and are no trades.
_STEPS = {"613": "repay", "681": "repay", "617": "end_early", "683": "end_early"}
_ROLLED = ("614", "689")  # a roll-over's old half, which repays a lender who is replaced
_LATER_STEP = re.compile(r"\d{8}(61[34678]|68[13-9])( |$)")


class OutsideTrade(msgspec.Struct, frozen=True, omit_defaults=True):
    """A trade in somebody else's file. Scaled as in `numbers`; None is "not stated"."""

    row: int
    trade_id: str
    account: str  # the profile's id, where it has the account
    security: str | None
    side: str
    price: int | None = None
    quantity: int | None = None
    amount: int | None = None
    day: date | None = None
    amount_step: int = 0  # to which a sum in 万元 or the like was rounded
    is_optional: bool = False  # our book may have it as part of another trade
    settlement_amount: int | None = None  # with accrued interest
    fees: int | None = None
    file: str = ""  # its name, where several are read as one


class TradeFile(NamedTuple):
    """A file's trades, and which of our fills it should have. None stands for all."""

    trades: list[OutsideTrade]
    notes: list[Message]  # on what was not read
    gateways: frozenset[str] | None = None
    accounts: frozenset[str] | None = None
    pbus: frozenset[str] | None = None
    is_official: bool = False  # it must have their matched trades, and may have negotiated ones
    matured: list[OutsideTrade] | None = None  # general repo, in a file of settlements
    exchange: str = ""  # of that
    has_deals: bool = False  # it lists negotiated trades, and so must have all of ours

    def covers(self, gateway: str, account: str, pbu: str) -> bool:
        wanted = (self.gateways, gateway), (self.accounts, account), (self.pbus, pbu)
        return all(names is None or name in names for names, name in wanted)


def read_trades(path: Path, profile: Profile, master: SecurityMaster) -> TradeFile:
    """Read a trade file. One bad row refuses it: a missing trade would hide or make a break."""
    data = text_files.read_bytes(path, sheets.MEGABYTES)
    if path.suffix.lower() == ".dbf" or data.startswith(b"\x03"):
        return _platform_file(records.dbf(data, path), path, profile, master)
    named = re.fullmatch(r"zgh\w{3}\.txt", path.name, re.IGNORECASE)
    if not workbooks.is_workbook(data) and (named or _FIRST_LINE.match(data)):
        lines = records.counted(text_files.decode(data, path), path)
        return _platform_file(lines, path, profile, master)
    return _TableReader(profile, master).read(tables.from_bytes(data, path, layout("trades")))


class _TableReader:
    def __init__(self, profile: Profile, master: SecurityMaster) -> None:
        self._profile, self._master = profile, master
        self._trades: list[OutsideTrade] = []
        self._left_out = Counter[str]()
        self._titled = ""  # the account that its titles name

    def read(self, table: tables.ImportedTable) -> TradeFile:
        """A statement, which has accounts' numbers, covers those. Any other table covers all."""
        titled = self._by_number(row for _, row in table.captions)
        self._titled = cells.titled_account(table)
        cells.read_each(table.rows, self._row)
        notes = table.notes()
        if self._left_out:
            names = quoted(", ".join(self._left_out), 200)
            notes += [say("reconciliation.not_trades", count=self._left_out.total(), names=names)]
        stated = titled | self._by_number(row for _, row in table.rows)
        covered = frozenset({*stated, *(trade.account for trade in self._trades)})
        return TradeFile(self._trades, notes, accounts=covered if stated else None)

    def _by_number(self, rows: Iterable[Row]) -> set[str]:
        texts = {row["account"] for row in rows if "account" in row}
        found = ((text, cells.find_account(self._profile, text)) for text in texts)
        return {each.id for text, each in found if each and folded(each.id) != folded(text)}

    def _row(self, number: int, row: Row) -> None:
        if cells.is_elsewhere(row) or meaning("state", row.get("state", "")):
            self._left_out[row["exchange" if cells.is_elsewhere(row) else "state"]] += 1
        elif (side := _side(row)) == "none" or not self._add(number, row, side):
            self._left_out[row.get("summary") or row.get("side") or "?"] += 1

    def _add(self, number: int, row: Row, side: str) -> bool:
        profile, named = self._profile, row.get("account", self._titled)
        account = cells.find_account(profile, named) if named else None
        is_repo = side in (Side.BORROW, Side.LEND, *ENDINGS)
        if "security" not in row and side in TRADE_SIDES:  # a negotiated repo has none
            raise refuse("order.required", "security")
        security = cells.security(row, account, self._master) if "security" in row else ""
        if not named:
            account = cells.only_account(profile, security)
        if security in profile.market.repo:
            if side in ENDINGS:  # the clearing house ends it, with no trade
                return False
            is_repo = True
        price = _price(row, side, is_repo=is_repo or side.endswith("_securities"))
        amount, step = _amount(row)

        def worth() -> Decimal | None:
            if not (amount and (price or is_repo)):
                return None
            return Decimal(amount) / MONEY if is_repo else Decimal(amount) * 100 / (price or 1)

        quantity = None
        if row.keys() & {"face", "quantity"} or not (side in ENDINGS or (is_repo and amount)):
            quantity = cells.Sizes(row, self._master, security, worth).whole()
            if quantity < 0 and side == Side.BUY and not is_repo:
                raise refuse("cells.negative_long", "side", value=row.get("side", side))
        trade_id = plain(row.get("trade_id", "")).removesuffix(".0")
        trade = OutsideTrade(
            row=number, trade_id="" if _ROUNDED_ID.fullmatch(trade_id) else trade_id,
            account=account.id if account else named, security=security or None, side=side,
            price=price, quantity=quantity and abs(quantity), amount=amount, day=_day(row),
            amount_step=step,
        )  # fmt: skip
        self._trades.append(trade)
        return True


@cache
def _own_sides() -> dict[str, str]:
    """The words for sides that the terminal writes, in both languages."""
    named: dict[str, tuple[str, ...]] = {
        side: (side, *words) for side, words in catalogue().sides.items()
    }
    for key, words in phrases().items():
        if (side := key.removeprefix("deal_action.")) in named:
            named[side] = (*named[side], *words)
    return {folded(word): side for side, words in named.items() for word in words}


@cache
def _sides_without_fills() -> set[str]:
    """Such as an application or a vote, which a statement lists among its trades."""
    filling = (each for each in catalogue().businesses.values() if each.fills)
    return catalogue().sides.keys() - {
        side for each in filling for side in (*each.sides, each.deal and each.deal.action)
    }


def _side(row: Row) -> str:
    """A row's side, or `none` for no trade. A statement's summary beats its 买 or 卖."""
    told = meaning("side", row.get("summary", ""))
    if told not in ("", Side.BUY, Side.SELL):
        return told
    word = row.get("side") or row.get("summary", "")
    side = _own_sides().get(folded(word)) or meaning("side", word) or told
    is_sizeless = bool(row.keys() & {"face", "quantity"} or "security" not in row) and not (
        cells.has_size(row)
    )
    if is_sizeless and side in ("", Side.BUY, Side.SELL) and "unit" not in row:
        return "none"
    if side in _sides_without_fills():
        return "none"
    if not side and meaning("unit", row.get("unit", "")):  # a business that the catalogue lacks
        return word
    if not side:
        raise not_a_choice(word, ("buy", "sell", "borrow", "lend", "repay"), "side")
    return side


def _price(row: Row, side: str, *, is_repo: bool) -> int | None:
    name = "rate" if is_repo and "rate" in row else "price"
    if name not in row and side not in ENDINGS:
        raise refuse("order.required", "price")
    text = plain(row.get(name, "0")).removesuffix("%") if is_repo else row[name]
    price = cells.scaled(cells.parsed(text, name, price=True), PRICE_DECIMALS, name)
    return price or (None if side in ENDINGS else 0)


def _amount(row: Row) -> tuple[int | None, int]:
    if "amount" not in row:
        return None, 0
    value = abs(cells.number(row, "amount", signed=True))  # some sign it by the side
    figure = row.figures["amount"][0]
    step = Decimal(1).scaleb(int(value.as_tuple().exponent)) if figure.unit.power else 0
    # A spreadsheet drops the zeros of 100.00, so two decimals are taken for granted.
    step = min(step, 10 ** (figure.unit.power or 0) // 100)
    exact = (value * MONEY).to_integral_value(ROUND_HALF_UP)
    return cells.scaled(exact, 0, "amount"), int(step * MONEY)


def _day(row: Row) -> date | None:
    dated = re.match(r"\d{4}[-/]\d\d?[-/]\d\d?|\d{8}(?= )", row.get("time", ""))
    text = row.get("date") or (dated[0] if dated else "")
    with in_field("date" if "date" in row else "time"):
        return read_date(text) if text else None


def _platform_file(
    lines: Iterable[tuple[int, list[str]]], path: Path, profile: Profile, master: SecurityMaster
) -> TradeFile:
    """zghXXX.dbf and zghXXX.txt, which EzDataAccess saves: all of dealer XXX's. IS109 2.3."""
    trades, strangers = [], []

    def read(number: int, padded: list[str]) -> None:
        records.need(padded, 21)
        fields = [field.strip() for field in padded]
        product, is_repo = fields[6], fields[6] in _REPO
        step = _LATER_STEP.search(fields[10]) if is_repo else None
        is_rolled = bool(step and step[1] in _ROLLED and fields[11] == "S")
        if product not in _OUTRIGHT + _REPO or (step and step[1] not in _STEPS and not is_rolled):
            return  # a transfer, a conversion, a put, or a change of collateral
        sides = {"B": Side.BORROW, "S": Side.LEND} if is_repo else {"B": Side.BUY, "S": Side.SELL}
        if fields[11] not in sides:
            raise not_a_choice(fields[11], sides, "dir")
        security = quantity = None
        if not is_repo:  # whose code and size are those of its collateral
            security = records.code(fields[9], "SH")
            quantity = records.size(fields[13], cells.lot(master, security))
        if (account := cells.find_account(profile, fields[7])) is None:
            strangers.append(number)
            return
        side = _STEPS.get(step[1], "repay") if step else sides[fields[11]]
        trade = OutsideTrade(
            row=number, trade_id=fields[0], account=account.id, security=security, side=side,
            price=None if step else records.price(fields[12]), quantity=quantity,
            day=records.day(fields[2]), is_optional=is_rolled,
        )  # fmt: skip
        trades.append(trade)

    rows = tables.capped(lines, path)
    if rows and not any(_is_platform_row(fields) for _, fields in rows):
        raise refuse("reconciliation.not_platform_file", path=path.name)
    cells.read_each(rows, read)
    repo = catalogue().businesses[catalogue().families["negotiated-repo"]["SSE"]]
    gateways = routing.gateways_for(profile, routing.on_own_gateway(profile, repo).platform_id)
    dealers = [each for each in gateways if path.stem.lower() == f"zgh{each.dealer}".lower()]
    notes = [say("reconciliation.other_accounts", count=len(strangers))] * bool(strangers)
    return TradeFile(trades, notes, frozenset(each.id for each in dealers or gateways))


def is_platform_file_of(day: date, path: Path, head: bytes) -> bool:
    """Whether it is EzDataAccess's, by its name, and of that day, by its first row."""
    if not (named := re.fullmatch(r"zgh\w{3}\.(txt|dbf)", path.name.lower())):
        return False
    text = with_line_feeds(head.decode("gb18030", "replace"))
    with suppress(InputError):
        for _, fields in (
            records.dbf(head, path) if named[1] == "dbf" else records.counted(text, path)
        ):
            return "".join(fields[2:3]).strip() == f"{day:%Y%m%d}"
    return False


def _is_platform_row(fields: list[str]) -> bool:
    """ChinaClear's files are DBF too, and would pass for a day with no trade."""
    marks = "|".join(field.strip() for field in fields[2:7:4])
    return bool(re.fullmatch(r"\d{8}\|\d\d", marks))
