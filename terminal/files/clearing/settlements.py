"""A day's trades and repo maturities as ChinaClear has cleared them: jsmx and SJSMX."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from functools import partial
from pathlib import Path

from msgspec.structs import replace

from terminal.business.catalogue import catalogue
from terminal.files.clearing.layouts import (
    REPO,
    TRADE,
    ZHANG,
    ClearingFile,
    ClearingLayout,
    Row,
    dated,
    signed,
    sse_side,
)
from terminal.files.exchange import records
from terminal.files.imports import cells
from terminal.files.imports.trades import OutsideTrade, TradeFile
from terminal.model.numbers import MONEY_DECIMALS, PRICE_DECIMALS, QUANTITY_DECIMALS
from terminal.profile import Profile
from terminal.refdata.master import SecurityMaster
from terminal.text import in_field, read_field


def read_settlements(
    paths: Sequence[Path],
    layout: ClearingLayout,
    profile: Profile,
    master: SecurityMaster,
    day: date,
) -> TradeFile:
    """One exchange's files as one, since ChinaClear splits a day among several."""
    trades, matured, notes = dict[object, OutsideTrade](), list[OutsideTrade](), []
    read, traded = (_sse, "JYRQ") if layout.exchange == "SSE" else (partial(_szse, master), "CJRQ")

    def take(meaning: str, account: str, number: int, row: Row) -> None:
        trade = replace(read(meaning, account, number, row), file=file.path.name)
        if meaning == "maturity":
            matured.append(trade)
        elif dated(row, traded) == day:
            # A gross settlement has a row for its notice and one for its result, maybe a day later.
            trades[row[layout.kind], trade.trade_id, account, trade.security, trade.side] = trade

    for path in paths:
        file = ClearingFile(path, layout, profile)
        file.read(take)
        file.require_date(day)
        notes += file.notes()
    platforms = catalogue().platforms
    gateways = (g.id for g in profile.gateways if platforms[g.platform].exchange == layout.exchange)
    return TradeFile(
        list(trades.values()), notes, frozenset(gateways), is_official=True,
        matured=matured, exchange=layout.exchange,
    )  # fmt: skip


def _sse(meaning: str, account: str, number: int, row: Row) -> OutsideTrade:
    """A negotiated repo's code is that of any, and its size is its collateral's."""
    (paid, fees), is_contract = _sums(row, "QSJE", "SJSF"), meaning == "contract"
    return OutsideTrade(
        row=number, trade_id=row["CJBH"], account=account, settlement_amount=paid, fees=fees,
        security=None if is_contract else read_field(row, "ZQDM1", records.code, "SH"),
        side=sse_side(row, TRADE if meaning == "trade" else REPO),
        price=_rounded(row, "JG1" if is_contract else "JG2", PRICE_DECIMALS),
        quantity=None if is_contract else abs(signed(row, "CJSL", QUANTITY_DECIMALS)),
    )  # fmt: skip


def _szse(
    master: SecurityMaster, meaning: str, account: str, number: int, row: Row
) -> OutsideTrade:
    security, (paid, fees) = read_field(row, "ZQDM", records.code, "SZ"), _sums(row, "QSBJ", "SFJE")
    # A seller and a borrower give securities, and at maturity the borrower pays.
    gives = row["QSBJ" if meaning == "maturity" else "CJSL"].startswith("-")
    unit = ZHANG if cells.in_face(master, security) else 1
    return OutsideTrade(
        row=number, trade_id=row["ZXBH"], account=account, security=security, fees=fees,
        side=TRADE[gives] if meaning == "trade" else REPO[not gives], settlement_amount=paid,
        price=_rounded(row, "CJJG", PRICE_DECIMALS),
        quantity=abs(signed(row, "CJSL", QUANTITY_DECIMALS, unit)),
    )  # fmt: skip


def _rounded(row: Row, name: str, decimals: int) -> int:
    with in_field(name):
        value = records.decimal(row[name].removeprefix("-")) or 0
    return round(Decimal(value).scaleb(decimals)) * (-1 if row[name].startswith("-") else 1)


def _sums(row: Row, principal: str, net: str) -> tuple[int, int]:
    """The amount with its accrued interest, and all that was charged on top of it."""
    gross = _rounded(row, principal, MONEY_DECIMALS)
    return abs(gross), gross - _rounded(row, net, MONEY_DECIMALS)
