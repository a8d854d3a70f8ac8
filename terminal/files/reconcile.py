"""Reconciliation of our fills with somebody else's trades."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Literal, NamedTuple

import msgspec

from terminal.book.fold import Book
from terminal.book.funding.maturities import due_today
from terminal.book.orders.trades import has_contracts
from terminal.book.orders.views import amount_text, fill_view
from terminal.book.positions.effects import fill_request
from terminal.book.state import Fill
from terminal.files.clearing.opening import REGISTERED_APART
from terminal.files.closing_files import read_closing_files
from terminal.files.exchange import records
from terminal.files.imports.trades import ENDINGS, OutsideTrade, TradeFile
from terminal.model.causes import LeftOut
from terminal.model.numbers import FEN, MONEY_DECIMALS, PRICE_DECIMALS, QUANTITY_DECIMALS, show
from terminal.model.orders import Side
from terminal.model.security import SecurityId
from terminal.profile import Profile
from terminal.refdata.fees import trade_fees
from terminal.risk.valuation import accrued_amount, value
from terminal.text import Message, say

Kind = Literal["only_ours", "only_theirs", "differs"]
_SUMS = ("amount", "settlement_amount", "fees")
_DECIMALS = {"price": PRICE_DECIMALS, "quantity": QUANTITY_DECIMALS}
_DECIMALS |= dict.fromkeys(_SUMS, MONEY_DECIMALS)
_CLEARED_SIDES = (Side.BUY, Side.SELL, Side.BORROW, Side.LEND)
# As many write a repo.
_AS_TRADED = {Side.BORROW: Side.BUY, Side.LEND: Side.SELL, "end_early": "repay"}
_TERMS = ("account", "security", "side", "price", "quantity")
_COMPARED = ("trade_id", *_TERMS, *_SUMS, "date")


class Break(msgspec.Struct, frozen=True):
    """A difference, as text to show. The trade is described as we have it, if we do."""

    kind: Kind
    trade_id: str
    account: str
    security: str
    side: str
    price: str
    quantity: str
    field: str = ""  # one of `_COMPARED`, or repayment
    ours: str = ""
    theirs: str = ""
    order_id: str = ""
    row: int = 0  # in their file
    file: str = ""

    def view(self) -> dict[str, str]:
        return {name: str(value or "") for name, value in msgspec.structs.asdict(self).items()}

    def scaled(self, name: Literal["price", "quantity"]) -> int | None:
        text = getattr(self, name)
        return int(Decimal(text).scaleb(_DECIMALS[name])) if text else None


class _OwnTrade(OutsideTrade, frozen=True):
    """A fill of ours, in the form in which it is compared."""

    view: Mapping[str, str] = {}  # as it is shown


class Reconciliation(NamedTuple):
    breaks: Sequence[Break] = ()
    notes: Sequence[Message] = ()  # on what was not compared
    against: str = ""  # the names of the files; blank where the day was not reconciled

    @property
    def agrees(self) -> bool:
        """Having no break is not agreeing, if something was left out."""
        return bool(self.against) and not (self.breaks or is_partial(self.notes))

    @property
    def verdict(self) -> Message:
        if not self.against:
            return say("closing.not_reconciled")
        if self.breaks:
            return say("closing.breaks", name=self.against, count=len(self.breaks))
        return say("closing.agrees" if self.agrees else "closing.agrees_in_part", name=self.against)


def is_partial(notes: Iterable[Message]) -> bool:
    """Whether something was left out of the comparison."""
    return any(note.cause in tuple(LeftOut) for note in notes)


def reconcile_files(book: Book, paths: Sequence[Path], profile: Profile) -> Reconciliation:
    """Each file, or each of a folder's, against the fills that it covers."""
    breaks, notes, names = list[Break](), list[Message](), []
    traded, cleared = set[Fill](), set[Fill]()  # by the exchanges' files, and the clearing house's
    compared, others = set[Fill](), dict[Fill, str]()
    for name, file in read_closing_files(paths, profile, book.master, book.trade_date):
        names.append(name)
        named, covered = {trade.account for trade in file.trades}, []
        for fill in book.fills:
            group = fill.group
            if group.ours or group.account in named:  # a subscribed unit's count only if named
                others[fill] = group.account if file.gateways is None else group.gateway
                if file.covers(group.gateway, group.account, group.pbu):
                    covered.append(fill)
        found, unlisted = _reconcile_file(book, file, covered, notes)
        compared.update(set(covered) - unlisted)
        if file.matured is not None:
            cleared.update(covered)
        elif file.is_official:
            traded.update(set(covered) - unlisted)
        breaks += (msgspec.structs.replace(each, file=each.file or name) for each in found)
    if count := len(traded - cleared):
        notes.append(LeftOut.UNCLEARED.say(count=count))
    if left := Counter(name for fill, name in others.items() if fill not in compared):
        key, kinds = "reconciliation.not_covered", ", ".join(left)
        notes.append(LeftOut.NOT_COVERED.say(key, count=left.total(), names=kinds))
    return Reconciliation(breaks, notes, ", ".join(names))


def _reconcile_file(
    book: Book, file: TradeFile, fills: list[Fill], notes: list[Message]
) -> tuple[list[Break], set[Fill]]:
    """The breaks, and the fills that the file lacks and need not have."""
    notes += file.notes
    trades, day = file.trades, book.trade_date
    # A statement may run over several days. One that lacks this day altogether is the wrong file.
    if any(trade.day == day for trade in trades):
        trades = [trade for trade in trades if trade.day in (None, day)]
        if earlier := len(file.trades) - len(trades):
            notes.append(say("reconciliation.other_days", count=earlier))
    listed = {(_id(trade.trade_id), trade.account, trade.security) for trade in trades}
    unlisted = {
        fill
        for fill in (fills if file.is_official else ())
        if not (_is_owed(fill, file) or _is_among(fill, listed))
    }
    fills = [fill for fill in fills if fill not in unlisted]
    if file.matured is None:
        return reconcile((fill_view(fill, day) for fill in fills), trades), unlisted
    views = [_cleared_view(book, fill) for fill in fills]
    for name, key in (("settlement_amount", "clearing.unvalued"), ("fees", "clearing.no_fees")):
        if count := sum(not view[name] for view in views):
            notes.append(say(key, count=count))
    return [*reconcile(views, trades), *_maturity_breaks(book, file)], unlisted


def _is_among(fill: Fill, listed: set[tuple[str, str, str | None]]) -> bool:
    """A row of a contract may name no security."""
    group = fill.group
    securities = (group.security, None) if has_contracts(group.business) else (group.security,)
    return any((_id(fill.trade_id), group.account, each) in listed for each in securities)


def _is_contract(fill: Fill) -> bool:
    business = fill.group.business
    return bool(business and business.deal and fill.group.side in (Side.BORROW, Side.LEND))


def _is_owed(fill: Fill, file: TradeFile) -> bool:
    """Whether an exchange's or the clearing house's file must have it."""
    group = fill.group
    if group.business is None:
        return False
    if deal := group.business.deal:
        return file.has_deals and deal.confirmed
    is_cleared_here = group.side in _CLEARED_SIDES and group.kind_name not in REGISTERED_APART
    return file.matured is None or is_cleared_here


def _cleared_view(book: Book, fill: Fill) -> Mapping[str, str]:
    """With the amount and the fees that we expect to be cleared, each blank where it is unknown."""
    group, master, day = fill.group, book.master, book.trade_date
    request = fill_request(fill, book, master)
    accrued = value(request, master, day).accrued if request else None
    amount = (
        None if accrued is None else fill.amount + accrued_amount(accrued, fill.quantity, master)
    )
    # A negotiated repo's fill names its collateral, whose fees are not the repo's.
    kind, selling = "negotiated_repo" if _is_contract(fill) else "", group.side == Side.SELL
    fees = trade_fees(master, group.security, fill.amount, day, selling=selling, kind=kind)
    sums = {"settlement_amount": amount, "fees": fees}
    return fill_view(fill, day) | {k: amount_text(n) for k, n in sums.items()}


def _maturity_breaks(book: Book, file: TradeFile) -> Iterator[Break]:
    """General repo that falls due today, summed: the journal keeps no single trade of it."""
    ours, theirs, rows = (Counter[tuple[str, str, str]]() for _ in range(3))
    for due in due_today(book):
        exchange = SecurityId.parse(due.security).exchange if due.business == "repo" else None
        if exchange == file.exchange:
            ours[due.account, due.security, due.side] += due.principal + due.interest
    for trade in file.matured or ():
        key = trade.account, trade.security or "", trade.side
        theirs[key] += trade.settlement_amount or 0
        rows[key] += 1
    for key in sorted(ours.keys() | theirs.keys()):
        if abs(ours[key] - theirs[key]) > rows[key] * FEN:  # each trade is rounded by itself
            yield Break(
                "differs", "", *key, price="", quantity="", field="repayment",
                ours=amount_text(ours[key]), theirs=amount_text(theirs[key]),
            )  # fmt: skip


def reconcile(fills: Iterable[Mapping[str, str]], trades: Iterable[OutsideTrade]) -> list[Break]:
    """Match fills, as `views.fill_view` gives them, with trades: a break for each field at odds."""
    pairing = _Pairing(map(_own_trade, fills), sorted(trades, key=attrgetter("is_optional")))
    # An id alone names no trade: it repeats across businesses, and both sides of a cross share it.
    # So the surest pairs are taken out first.
    pairing.pair(("trade_id", *_TERMS), of_theirs=_has_id)
    pairing.pair(_TERMS, of_theirs=_lacks_id)
    pairing.pair(_TERMS, of_ours=_lacks_id)
    for fields in (
        ("account", "security", "side"),
        ("security", "side"),
        ("account", "security"),
        ("account", "side", "price"),
        ("security",),
        ("account", "side"),
    ):
        pairing.pair(("trade_id", *fields), of_theirs=_has_id)
    for stated in sorted({_stated(trade) for trade in pairing.theirs}, key=lambda s: (-len(s), s)):
        pairing.pair(stated, of_theirs=partial(_states, stated))
    return [
        *(found for pair in pairing.pairs for found in _differences(*pair)),
        *(_break("only_ours", trade) for trade in pairing.ours),
        *(_break("only_theirs", trade) for trade in pairing.theirs if not trade.is_optional),
    ]


def _has_id(trade: OutsideTrade) -> bool:
    return bool(_id(trade.trade_id))


def _lacks_id(trade: OutsideTrade) -> bool:
    return not _id(trade.trade_id)


def _stated(trade: OutsideTrade) -> tuple[str, ...]:
    """A repo's row may have no security or size, and a repayment's no rate."""
    return tuple(name for name in _TERMS if getattr(trade, name) is not None)


def _states(terms: tuple[str, ...], trade: OutsideTrade) -> bool:
    return _stated(trade) == terms


class _Pairing:
    def __init__(self, ours: Iterable[OutsideTrade], theirs: list[OutsideTrade]) -> None:
        self.ours, self.theirs = list(ours), theirs  # those still alone
        self.pairs: list[tuple[OutsideTrade, OutsideTrade]] = []

    def pair(
        self,
        fields: tuple[str, ...],
        of_ours: Callable[[OutsideTrade], bool] = lambda trade: True,
        of_theirs: Callable[[OutsideTrade], bool] = lambda trade: True,
    ) -> None:
        def key(trade: OutsideTrade) -> object:
            return tuple(_compared(trade, name) for name in fields)

        waiting: dict[object, deque[int]] = defaultdict(deque)
        for index, trade in enumerate(self.theirs):
            if of_theirs(trade):
                waiting[key(trade)].append(index)
        alone, taken = [], set()
        for trade in self.ours:
            if of_ours(trade) and (equals := waiting.get(key(trade))):
                taken.add(index := equals.popleft())
                self.pairs.append((trade, self.theirs[index]))
            else:
                alone.append(trade)
        self.ours = alone
        self.theirs = [trade for index, trade in enumerate(self.theirs) if index not in taken]


def _id(text: str) -> str:
    return text.strip().upper().lstrip("0")


def _own_trade(fill: Mapping[str, str]) -> _OwnTrade:
    price, quantity, amount, settled, fees = (
        int(Decimal(fill[name]).scaleb(decimals)) if fill.get(name) else None
        for name, decimals in _DECIMALS.items()
    )
    return _OwnTrade(
        0, fill["trade_id"], fill["account"], fill["security"] or None, fill["side"], price,
        quantity, amount, records.day(fill["time"][:10]), settlement_amount=settled, fees=fees,
        view=fill,
    )  # fmt: skip


def _differences(ours: OutsideTrade, theirs: OutsideTrade) -> Iterator[Break]:
    pairs = ((name, _compared(ours, name), _compared(theirs, name)) for name in _COMPARED)
    fields = [name for name, own, stated in pairs if stated not in (None, own)]
    # A repayment goes by its own number or by its contract's.
    if "trade_id" in fields and (ours.side in ENDINGS or _lacks_id(ours) or _lacks_id(theirs)):
        fields.remove("trade_id")
    for name in {*_SUMS} & {*fields}:
        own, step = getattr(ours, name), max(theirs.amount_step, FEN)
        is_unknown = own is None and name != "amount"
        is_rounded = abs((own or 0) - getattr(theirs, name)) < step
        if is_unknown or is_rounded or "price" in fields or "quantity" in fields:  # it only follows
            fields.remove(name)
    for name in fields:
        texts = {"ours": _text(ours, name), "theirs": _text(theirs, name), "file": theirs.file}
        yield msgspec.structs.replace(_break("differs", ours), field=name, row=theirs.row, **texts)


def _compared(trade: OutsideTrade, name: str) -> object:
    if name == "trade_id":
        return _id(trade.trade_id)
    if name == "side":
        return _AS_TRADED.get(trade.side, trade.side)
    return trade.day if name == "date" else getattr(trade, name)


def _text(trade: OutsideTrade, name: str) -> str:
    if name == "date":
        return str(trade.day or "")
    if isinstance(trade, _OwnTrade):
        return trade.view[name]
    stated = getattr(trade, name)
    if isinstance(stated, int) and name in _SUMS[1:]:
        return amount_text(stated)
    return show(stated, _DECIMALS[name]) if isinstance(stated, int) else stated or ""


def _break(kind: Kind, trade: OutsideTrade) -> Break:
    described = {name: _text(trade, name) for name in ("trade_id", *_TERMS)}
    order_id = trade.view["order_id"] if isinstance(trade, _OwnTrade) else ""
    return Break(kind, **described, order_id=order_id, row=trade.row, file=trade.file)
