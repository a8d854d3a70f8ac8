"""What one of ChinaClear's files says of a day's opening: holdings, pool, repo or bonds' rates."""

from collections import Counter, defaultdict
from datetime import date
from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace

from terminal.files.clearing.layouts import (
    REPO,
    ZHANG,
    ClearingFile,
    ClearingLayout,
    Row,
    dated,
    signed,
    sse_side,
)
from terminal.files.exchange import records
from terminal.model.causes import WrongDay
from terminal.model.holdings import BondRates, ClearedContract, Holding, Opening, Repo, Statement
from terminal.model.numbers import MONEY, MONEY_DECIMALS, PRICE_DECIMALS, QUANTITY
from terminal.model.numbers import QUANTITY_DECIMALS as SIZE
from terminal.model.security import SUFFIXES
from terminal.profile import Profile
from terminal.refdata import cashflows
from terminal.refdata.master import SecurityMaster
from terminal.text import in_field, quoted, read_field, refuse, say

_SZSE_STANDARD_BONDS = "131990"  # quoted repo has a pool too, under other codes
_FREE = ("", "0", "00", "N")  # of the fields that say how a holding is restricted
_BORROW, _LEND = REPO
_HIGHEST_RATIO = 2  # a fund's is for one unit, and so near its price


def read_statement(
    path: Path, layout: ClearingLayout, profile: Profile, master: SecurityMaster, day: date
) -> Statement:
    """Read a file to open `day` with. One of another date, or with one bad row, is refused."""
    file = ClearingFile(path, layout, profile)
    reader = _Reader(file, master, day, profile.market.calendar.before(day))
    file.read(lambda meaning, account, _, row: getattr(reader, meaning)(account, row))
    return reader.statement()


class _Reader:
    """It has a method for each meaning that resources/clearing_files.toml gives a kind of row."""

    def __init__(self, file: ClearingFile, master: SecurityMaster, day: date, close: date) -> None:
        self._file, self._master, self._day, self._close = file, master, day, close
        # One holding may have a row for each custody unit.
        self._held, self._frozen = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        self._pledged = Counter[tuple[str, str]]()
        self._stated_kinds: dict[str, str] = {}
        self._standard: dict[str, int] = defaultdict(int)
        self._used = Counter[str]()
        self._repos: dict[str, list[Repo]] = defaultdict(list)
        self._contracts: dict[str, list[ClearedContract]] = defaultdict(list)
        self._bonds: dict[str, BondRates] = defaultdict(BondRates)

    def statement(self) -> Statement:
        file, kind = self._file, self._file.layout.id
        # zqjsxx may bear the day that its figures are for.
        file.require_date(self._close, *[self._day] * (kind == "zqjsxx"))
        listing = sorted(file.accounts) if kind in ("wdq", "sjsjg") else []
        repos = {account: tuple(self._repos[account]) for account in listing}
        contracts = {account: tuple(self._contracts[account]) for account in listing}
        if kind == "wdq":
            self._check_undated(repos, contracts)
        notes = file.notes()
        for account, used in self._used.items():  # so that the room is never more than is left
            listed = borrowed(repos[account])
            self._standard[account] += min(used, listed)
            if used > listed:
                name, amount = quoted(file.path.name), f"{(used - listed) // MONEY:,}"
                notes.append(say("clearing.used_more", name=name, account=account, amount=amount))
        holdings = [
            Holding(
                *key, size, max(0, size - self._frozen[key]) if self._frozen[key] else None,
                stated_kind=self._stated_kinds[key[1]],
            )
            for key, size in self._held.items()
        ]  # fmt: skip
        holdings += [Holding(*key, size, 0, in_pool=size) for key, size in self._pledged.items()]
        figures = Opening(
            tuple(holdings), notes=tuple(notes), standard_bonds=dict(self._standard), repos=repos,
            contracts=contracts,
        )  # fmt: skip
        day = max(file.days, default=None)
        return Statement(
            kind, file.path.name, figures, day, file.accounts.total(), dict(self._bonds)
        )

    def sse_balance(self, account: str, row: Row) -> None:
        key, size = (account, self._security(row)), self._size(row, "YE1")
        is_free = row["LTLX"] in _FREE and row["ZQLB"] != "XL"
        self._stated_kinds[key[1]] = "bond" if row["ZQLB"] == "GZ" else "share"
        self._held[key] += size
        self._frozen[key] += self._size(row, "YE2") if is_free else size

    def sse_pledged(self, account: str, row: Row) -> None:
        if not row["QYLB"]:  # else it is the right to a pledged bond's coupon or principal
            self._pledged[account, self._security(row)] += self._size(row, "SL1")

    def sse_standard_bonds(self, account: str, row: Row) -> None:
        self._standard[account] += signed(row, "SL1", MONEY_DECIMALS)

    def sse_repo(self, account: str, row: Row) -> None:
        self._repo(account, row, sse_side(row, REPO), self._size(row, "SL1"), "JG1")

    def sse_contract(self, account: str, row: Row) -> None:
        contract = ClearedContract(
            row["CJXLH"], dated(row, "CJRQ"), sse_side(row, REPO),
            signed(row, "JE1", MONEY_DECIMALS), signed(row, "JG1", PRICE_DECIMALS),
            dated(row, "QTRQ"), self._security(row), self._size(row, "SL1"),
        )  # fmt: skip
        self._contracts[account].append(contract)

    def sse_rates(self, _: str, row: Row) -> None:
        security, accrued = self._security(row), self._figure(row, "YJLX")
        self._bonds[security] = BondRates(
            ratio=self._ratio(row, security), accrued=accrued,
            accrued_date=None if accrued is None else dated(row, "RQ"),
            coupon=self._figure(row, "LL"), par=self._par(row, "JG2"),
        )  # fmt: skip

    def szse_balance(self, account: str, row: Row) -> None:
        security = self._security(row)
        size = self._size(row, "ZYGS", self._unit(security))
        self._stated_kinds[security] = "share"
        self._held[account, security] += size
        if row["GFXZ"] not in _FREE or row["LTLX"] not in _FREE:
            self._frozen[account, security] += size

    def szse_pledged(self, account: str, row: Row) -> None:
        if self._is_general(row, row["ZQDM2"]):
            security = self._security(row)
            self._pledged[account, security] += self._size(row, "JSSL", self._unit(security, ZHANG))

    def szse_standard_bonds(self, account: str, row: Row) -> None:
        if self._is_general(row, row["ZQDM"]):
            self._standard[account] += signed(row, "JSSL", MONEY_DECIMALS, ZHANG)
            self._used[account] += abs(signed(row, "QSSL", MONEY_DECIMALS, ZHANG))

    def szse_repo(self, account: str, row: Row) -> None:
        size = signed(row, "JSSL", SIZE, ZHANG)
        self._repo(account, row, _BORROW if size > 0 else _LEND, abs(size), "CJJG")

    def szse_contract(self, account: str, row: Row) -> None:
        owed = signed(row, "QSBJ", MONEY_DECIMALS)
        contract = ClearedContract(
            row["FJSM"], dated(row, "CJRQ"), _BORROW if owed < 0 else _LEND, abs(owed),
            signed(row, "CJJG", PRICE_DECIMALS), dated(row, "QTRQ"),
        )  # fmt: skip
        self._contracts[account].append(contract)

    def szse_ratio(self, _: str, row: Row) -> None:
        security = self._security(row, "DM1")
        name = "next_ratio" if dated(row, "RQ1") > self._day else "ratio"
        self._note(security, **{name: self._ratio(row, security)})

    def szse_accrued(self, _: str, row: Row) -> None:
        security = self._security(row, "DM1")
        self._note(security, accrued=self._figure(row, "BL"), accrued_date=dated(row, "RQ2"))

    def szse_par(self, _: str, row: Row) -> None:
        self._note(self._security(row, "DM1"), par=self._par(row, "JE1"))

    def _note(self, security: str, **rates: object) -> None:
        self._bonds[security] = replace(self._bonds[security], **rates)

    def _repo(self, account: str, row: Row, side: str, size: int, rate_name: str) -> None:
        security = self._security(row)
        if (tenor := self._master.repo(security)) is None:  # such as a quoted repo
            self._file.unknown[f"{row[self._file.layout.kind]} {security}"] += 1
        elif size:
            weighted = signed(row, rate_name, PRICE_DECIMALS) * size // QUANTITY
            repo = Repo(account, security, side, dated(row, "CJRQ"), tenor.days, size, weighted)
            self._repos[account].append(repo)

    def _check_undated(
        self, repos: dict[str, tuple[Repo, ...]], contracts: dict[str, tuple[ClearedContract, ...]]
    ) -> None:
        """wdq bears no date, but a later one has newer trades, and an earlier one matured repo."""
        name, market = quoted(self._file.path.name), self._master.market
        general = [each for listed in repos.values() for each in listed]
        traded = [each.trade_date for listed in contracts.values() for each in listed]
        newest = max((*traded, *(each.trade_date for each in general)), default=date.min)
        if newest > self._close:
            raise WrongDay.LATER_FILE.refuse(name=name, date=newest, wanted=self._close)
        for each in general:
            if (due := cashflows.repo_dates(market, each.trade_date, each.days)[1]) < self._day:
                raise WrongDay.EARLIER_FILE.refuse(name=name, date=due, wanted=self._close)

    def _is_general(self, row: Row, pool_code: str) -> bool:
        if pool_code != _SZSE_STANDARD_BONDS:
            self._file.unknown[f"{row['YWLB']} {pool_code}"] += 1
        return pool_code == _SZSE_STANDARD_BONDS

    def _security(self, row: Row, name: str = "ZQDM") -> str:
        return read_field(row, name, records.code, SUFFIXES[self._file.layout.exchange], (5, 6, 8))

    def _unit(self, security: str, unknown: int = 1) -> int:
        kind = self._master.kind_of(security)
        return unknown if kind is None else ZHANG if kind.unit == "face" else 1

    def _size(self, row: Row, name: str, times: int = 1) -> int:
        if (size := signed(row, name, SIZE, times)) < 0:
            raise refuse("order.below_minimum", name, value=quoted(row[name]), limit=0)
        return size

    def _figure(self, row: Row, name: str) -> Decimal | None:
        whole, point, decimals = row[name].partition(".")
        with in_field(name):  # SJSGB's have more zeros than any figure has decimals
            return records.decimal(whole + point + decimals[:2] + decimals[2:].rstrip("0"))

    def _ratio(self, row: Row, security: str) -> Decimal | None:
        ratio, kind = self._figure(row, "BL"), self._master.kind_of(security)
        if ratio and ratio > _HIGHEST_RATIO and (kind is None or kind.unit == "face"):
            raise refuse("wire.out_of_range", "BL", value=ratio)
        return ratio

    def _par(self, row: Row, name: str) -> int | None:
        par = self._figure(row, name)
        return round(par.scaleb(PRICE_DECIMALS)) if par else None


def borrowed(repos: tuple[Repo, ...]) -> int:
    return sum(each.quantity for each in repos if each.side == _BORROW) * MONEY // QUANTITY
