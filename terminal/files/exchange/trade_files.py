"""The exchanges' text files of a day's trades, by the layouts in resources/trade_files.toml."""

import re
from collections.abc import Callable
from datetime import date
from functools import cache, partial
from pathlib import Path

import msgspec
from msgspec.structs import replace

import resources
from terminal.business.catalogue import VARIANT_FIELDS, Business, catalogue
from terminal.files.exchange import records
from terminal.files.imports import cells
from terminal.files.imports.trades import ENDINGS, OutsideTrade, TradeFile
from terminal.model.orders import REPO_SIDES, Side
from terminal.model.security import SUFFIXES, Exchange
from terminal.profile import Profile
from terminal.refdata.master import SecurityMaster
from terminal.text import in_field, not_a_choice, quoted, read_field, refuse

_AS_REPO: dict[str, str] = {Side.BUY: Side.BORROW.value, Side.SELL: Side.LEND.value}
_NEEDED = ("SubmittingPBUID", "TransactTime", "ExecID", "Side", "AccountID", "LastPx", "LastQty")


class TradeLayout(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    exchange: Exchange
    name: str
    line: str
    delimiter: str
    columns: dict[str, int]
    kinds: tuple[str, str]
    platform: str = ""
    sides: dict[str, str] = {}
    no_trades: list[str] = []
    steps: dict[str, list[str]] = {}
    negotiated: bool = False
    confirmations: str = ""

    def named(self, path: Path) -> dict[str, str] | None:
        """What the file's name states, if it is a name of this layout's."""
        found = re.fullmatch(self.name, path.name, re.IGNORECASE)
        return found.groupdict() if found else None


@cache
def _layouts() -> dict[str, TradeLayout]:
    return msgspec.convert(resources.read_table("trade_files.toml"), dict[str, TradeLayout])


def _first_line(head: bytes) -> str:
    return head.decode("utf-8-sig", "replace").lstrip("\r\n").partition("\n")[0]


def trade_layout(path: Path, head: bytes) -> TradeLayout | None:
    line, layouts = _first_line(head), _layouts().values()
    by_line = (each for each in layouts if re.match(each.line, line))
    return next(by_line, None) or next((e for e in layouts if e.named(path) is not None), None)


def stated_date(path: Path, head: bytes, layout: TradeLayout) -> str:
    """YYYYMMDD, from the first line or else the name. Blank where neither has one."""
    fields, place = _first_line(head).split(layout.delimiter), layout.columns["date"]
    in_line = fields[place].strip()[:8] if place < len(fields) else ""
    return in_line if in_line.isdigit() else (layout.named(path) or {}).get("date", "")


def read_trade_file(
    path: Path, layout: TradeLayout, profile: Profile, master: SecurityMaster, day: date
) -> TradeFile:
    """A file of another date, cut short or with one bad row is refused."""
    text, name = records.read_text(path, "gb18030"), quoted(path.name)
    reader, named = _Reader(path, layout, profile, master), layout.named(path) or {}
    lines = list(records.capped(records.delimited(text, layout.delimiter), path))
    if lines and not re.match(layout.line, layout.delimiter.join(lines[0][1])):
        raise refuse("clearing.other_layout", name=name)
    if lines and not text.endswith("\n") and len(lines[-1][1]) <= max(layout.columns.values()) + 1:
        raise refuse("clearing.cut_short", name=name)
    cells.read_each(lines, reader.row)
    days = reader.days or {records.day(named.get("date", ""))}
    if wrong := [each for each in days if each and each != day]:
        raise records.other_date(path, min(wrong), day)
    platforms = {layout.platform, *reader.platforms} | {
        each.id
        for each in catalogue().platforms.values()
        if each.exchange == layout.exchange and str(each.number) == named.get("platform")
    }
    return TradeFile(
        reader.trades,
        reader.notes(),
        frozenset(each.id for each in profile.gateways if each.platform in platforms),
        pbus=frozenset(reader.pbus & profile.pbus) or None,  # each PBU or gateway has its own file
        is_official=not layout.negotiated,
        has_deals=reader.has_deals,
    )


class _Reader(records.FirmFile):
    def __init__(
        self, path: Path, layout: TradeLayout, profile: Profile, master: SecurityMaster
    ) -> None:
        super().__init__(path, layout.exchange, profile)
        self._layout, self._master = layout, master
        self.trades: list[OutsideTrade] = []
        self.days: set[date | None] = set()
        self.pbus: set[str] = set()
        self.platforms: set[str] = set()
        self.has_deals = False

    def row(self, number: int, fields: list[str]) -> None:
        layout = self._layout
        records.need(fields, layout.columns["kind"] + 1)
        kind = fields[layout.columns["kind"]].strip()
        is_confirmation = layout.confirmations and re.fullmatch(layout.confirmations, kind)
        if is_confirmation and (named := _named_fields(fields)):
            self._confirmation(number, *named)
            return
        if not re.fullmatch(layout.kinds[0], kind):
            if not (kind and re.fullmatch(layout.kinds[1], kind)):
                self.unknown[kind or "—"] += 1
            return
        records.need(fields, max(layout.columns.values()) + 1)
        row = {name: fields[place].strip() for name, place in layout.columns.items()}
        business = catalogue().businesses.get(f"{layout.exchange.lower()}:{row.get('business')}")
        day = self._note(row["date"], row["pbu"], business)
        step = next((name for name, codes in layout.steps.items() if row["step"] in codes), "")
        is_trade = row.get("business") not in layout.no_trades and step != "none"
        if not (is_trade and (account := self.account(row["account"]))):
            return
        if not (layout.sides or business):
            self.unknown[f"{kind} {row['business']}"] += 1
        elif row.get("step", "").strip("0") and not step:
            self.unknown[f"{kind} {row['step']}"] += 1
        else:
            own = {code: side for side, code in business.sides.items()} if business else {}
            if (side := (layout.sides or own).get(row["side"])) is None:
                raise not_a_choice(row["side"], layout.sides or own, "side")
            trade = OutsideTrade(number, row["trade_id"], account, None, side, day=day)
            self.trades.append(_on_contract(trade, step, row) if step else self._priced(trade, row))

    def _note(self, moment: str, pbu: str, business: Business | None) -> date | None:
        """Every row tells what the file covers, also one of another's account."""
        with in_field("date"):
            self.days.add(day := records.day(moment[:8]))
        self.pbus.add(pbu)
        self.platforms.update([business.platform_id] if business else [])
        return day

    def _priced(self, trade: OutsideTrade, row: dict[str, str]) -> OutsideTrade:
        suffix, master = SUFFIXES[self._layout.exchange], self._master
        security = read_field(row, "security", records.code, suffix, (5, 6, 8))
        readers: dict[str, Callable[[str], int]] = {
            "price": records.price,
            "quantity": partial(records.size, per_lot=cells.lot(master, security)),
            "amount": records.money,
        }
        # SSE writes a figure that overflows its field as a negative one.
        price, quantity, amount = (
            None if row.get(name, "-").startswith("-") else read_field(row, name, read)
            for name, read in readers.items()
        )
        side = _AS_REPO.get(trade.side, trade.side) if master.repo(security) else trade.side
        return replace(
            trade, security=security, side=side, price=price, quantity=quantity, amount=amount
        )

    def _confirmation(self, number: int, business: Business, row: dict[str, str]) -> None:
        """A contract's later steps are known by their number alone, a new one by rate and cash."""
        self.has_deals, action = True, business.action
        day = self._note(row["TransactTime"], row["SubmittingPBUID"], business)
        if not ((account := self.account(row["AccountID"])) and business.fills):
            return
        side = action if action in (*ENDINGS, "unwind") else business.side_name(row["Side"])
        trade = OutsideTrade(number, row["ExecID"], account, None, side, day=day)
        if action == "open" or not business.has_contracts:
            trade = replace(trade, price=read_field(row, "LastPx", records.price) or None)
            if side in REPO_SIDES:
                cash = read_field({"CashOrderQty": ""} | row, "CashOrderQty", records.money)
                trade = replace(trade, amount=cash or None)
            else:
                security = read_field(row, "SecurityID", records.code, SUFFIXES["SZSE"])
                size = read_field(row, "LastQty", records.size, cells.lot(self._master, security))
                trade = replace(trade, security=security, quantity=size)
        self.trades.append(trade)


def _on_contract(trade: OutsideTrade, step: str, row: dict[str, str]) -> OutsideTrade:
    """The row's security and size are the collateral's. Only a new contract has a rate and sum."""
    if step == "roll_out":  # a fill only for the lender whom a third party replaces
        return replace(trade, side="repay", is_optional=True)
    if step != "open":
        return replace(trade, side=step)
    rate, amount = read_field(row, "price", records.price), read_field(row, "amount", records.money)
    return replace(trade, side=_AS_REPO[trade.side], price=rate, amount=amount)


def _named_fields(fields: list[str]) -> tuple[Business, dict[str, str]] | None:
    """The business of one of SZSE's confirmations, and its fields before the first group."""
    first = catalogue().businesses.get(f"szse:{''.join(fields[2:3]).strip()}")
    if first is None:
        return None
    try:
        layout = first.platform.protocol.layout(int(fields[0]))
    except (KeyError, ValueError):
        return None
    placed = zip(layout.fields.values(), layout.items, strict=False)  # out of step after a group
    names = [field.name for field, item in placed if field is item and field.name != "PartitionNo"]
    records.need(fields, len(names) + 1)
    row = {name: text.strip() for name, text in zip(names, fields[1:], strict=False)}
    variants = {name: records.whole(row[name], 0) for name in VARIANT_FIELDS if row.get(name)}
    business = catalogue().variant(first.id, variants)
    return (business, row) if business and business.deal and row.keys() >= {*_NEEDED} else None
