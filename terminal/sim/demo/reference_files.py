"""A made-up day's reference files and prices, in the exchanges' own layouts."""

import struct
from collections.abc import Iterable, Iterator, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from pathlib import Path
from xml.sax.saxutils import escape

from terminal.files.exchange import sse_reference, szse_reference
from terminal.files.exchange.reference import file_name
from terminal.files.exports.spreadsheets import write_csv
from terminal.files.text_files import make_folder, written_whole
from terminal.marketdata import price_files
from terminal.model.numbers import PRICE, PRICE_DECIMALS, QUANTITY, to_decimal
from terminal.model.quotes import Quote
from terminal.model.security import Exchange, SecurityId
from terminal.refdata.bands import USUAL, around
from terminal.refdata.calendar import BEIJING, show_time
from terminal.refdata.master import SecurityMaster
from terminal.refdata.rules import Market, load_market
from terminal.refdata.securities import Member, Security
from terminal.refdata.traders import ListedTrader

# Each field's type and width, as in IS124 and IS109. R is text that stands to the right.
_CPXX = (
    "C6 C12 C8 C8 C10 C6 C4 C6 C3 C3 N15.3 N15 C15 C8 N3 N12 N12 N12 N12 N11.3 N11.3 C1 N11.3 "
    "N11.3 N11.6 N11.6 C1 C1 C20 N12 N12 C32 C100"
)
_BONDINFO = (
    "C6 C10 C8 C50 C8 N19.2 N19.4 N19.4 C8 C8 C1 N19.4 C50 C300 C2 C1 C1 C200 C20 C50 C50 C100 C1 "
    "N19.5 C20 C1 C100 C50 C50 C1 C2 C1 C1 C8 C50 C200 C200 C300 C8 C8 C8 C8 N19.4 C12 C8 C8 C8 "
    "C8 C8 C1 C20 C6 C8 N19.5 C8 C8 C6 C8 N19.2 C8 C8"
)
_ZQXX = (
    "R6 R8 R2 R1 R1 R6 R6 R6 R1 N10 N10 R1 R1 N10 N10 N10 N3 N6 R8 R8 R8 R8 R1 R1 R1 R1 N10 N10 "
    "N10 N10"
)
_GZLX = {"GZDM": "C6", "JXRQ": "C8", "YJLX": "N15.8", "LXTS": "N6", "PMLL": "N8.5"}
_QUOTE = "C5 C6 C8 N16 N16.2" + " N11.3" * 6 + " N11.3 N12" * 10
_HEADER = "N5 C8 C6 C21 N1 C8"
_DESK_TERMS = (
    "security", "frequency", "repay_date", "repaid", "put_date", "call_date", "exercise_price",
)  # fmt: skip
_CLASSES = {"share": "ES", "star": "ES", "b_share": "ES", "fund": "EU"}
_STREAMS = {"ES": "MD002", "EU": "MD004"}
Values = Mapping[int, object]  # by the field's number in the specification
Tree = Iterable[tuple[str, object]]  # elements: a name, with a value or a list of others
_PHASE_CODES = {
    "before_open": "S", "opening_call": "C", "closing_call": "U", "closed": "E", "suspended": "P",
}  # fmt: skip


def write_samples(
    folder: Path,
    trade_date: date,
    quotes: Iterable[Quote],
    securities: Iterable[Security] = (),
    counterparties: Iterable[Member] = (),
    market: Market | None = None,
    traders: Iterable[ListedTrader] = (),
) -> None:
    """Replaces that day's files in `folder`. A quote with no `Security` gets its kind's rules."""
    market, quotes = market or load_market(), list(quotes)
    known = {q.security: usual_security(q, trade_date, market) for q in quotes}
    known |= {each.security: each for each in securities}
    listed = [known[name] for name in sorted(known)]
    files = _sse_files([s for s in listed if _is_on("SSE", s)], trade_date, market)
    files |= _szse_files([s for s in listed if _is_on("SZSE", s)], market)
    files |= _counterparty_files(list(counterparties))
    if rows := [("BondTrdr", _trader(each)) for each in traders]:
        files["bondtrdrs"] = _xml("BondTrdrs", rows)
    write_files(folder, {file_name(file_id, trade_date): data for file_id, data in files.items()})
    if terms := [row for each in listed for row in _desk_terms(each)]:
        write_csv(folder / "bond_terms.csv", _DESK_TERMS, terms, ("repaid", "exercise_price"))
    write_snapshots(folder, datetime.combine(trade_date, time(9, 30), BEIJING), quotes, market)


def write_snapshots(
    folder: Path, moment: datetime, quotes: Iterable[Quote], market: Market | None = None
) -> None:
    market = market or load_market()
    ours = (quote for quote in quotes if _is_on("SSE", quote))
    lines = sorted(_quote_line(quote, market) for quote in ours)
    bonds = [line for line in lines if line.startswith(b"MD201")]
    others = [line for line in lines if not line.startswith(b"MD201")]
    made = _snapshot("MTP1.00", moment, others), _snapshot("XBTP1.00", moment, bonds)
    write_files(folder, dict(zip(price_files.FILES, made, strict=True)))


def usual_security(quote: Quote, trade_date: date, market: Market) -> Security:
    """What a quote and its kind tell. `msgspec.structs.replace` adds a bond's terms."""
    kind = market.kinds[quote.kind]
    tick = int(kind.tick * PRICE)
    percent = USUAL.share if quote.kind == "fund" else USUAL.daily(quote.kind)
    lower, upper = around(quote.previous_close, percent, tick) or (0, 0)
    repo, usual = market.repo.get(quote.security), SecurityMaster(market)
    is_repo = quote.kind == "repo"
    return Security(
        quote.security, quote.name, quote.kind, tick=tick, buy_step=kind.step * QUANTITY,
        sell_step=(kind.odd_lot_step or kind.step) * QUANTITY, minimum=kind.minimum * QUANTITY,
        maximum=kind.maximum * QUANTITY, previous_close=quote.previous_close, upper_limit=upper,
        lower_limit=lower, dirty=kind.dirty, par=100 * PRICE if kind.family == "bond" else 0,
        accrued=quote.accrued, accrued_date=None if quote.accrued is None else trade_date,
        repo_days=repo.days if repo and _is_on("SZSE", quote) else 0,
        multiplier=usual.multiplier(quote.security, kind) if quote.kind == "option" else 0,
        is_put=quote.kind == "option" and "沽" in quote.name,
        currency=usual.currency(quote.security, quote.kind),
        day_trading=None if is_repo else usual.is_day_tradable(quote.security, quote.kind),
    )  # fmt: skip


def _desk_terms(each: Security) -> Iterator[dict[str, str]]:
    """The rows of the desk's own table, which say what the exchange's files cannot."""
    named = {"security": each.security}
    if _is_on("SZSE", each) and (each.frequency or each.interest == "bullet"):
        yield named | {"frequency": str(each.frequency or each.interest)}
    for due in each.redemptions:
        if due.kind == "principal":
            yield named | {"repay_date": str(due.day), "repaid": str(due.amount)}
        else:
            yield named | {f"{due.kind}_date": str(due.day), "exercise_price": str(due.amount)}


def _is_on(exchange: Exchange, each: Security | Quote) -> bool:
    """Issues, Hong Kong's shares and the like are in other files."""
    kinds = sse_reference.KINDS if exchange == "SSE" else szse_reference.KINDS
    return SecurityId.parse(each.security).exchange == exchange and each.kind in kinds.values()


def _code(each: Security | Quote) -> str:
    return SecurityId.parse(each.security).code


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    make_folder(folder)
    for name, data in files.items():
        with written_whole(folder / name) as file:
            file.write(data)


def _price(value: int) -> Decimal:
    return to_decimal(value, PRICE_DECIMALS)


def _day(day: date | None) -> str:
    return f"{day:%Y%m%d}" if day else ""


def _flag(value: bool | None) -> str:
    return "" if value is None else "Y" if value else "N"


def _field(form: str, value: object) -> bytes:
    digits, _, decimals = form[1:].partition(".")
    width = int(digits)
    if form[0] == "N" and value is not None:
        return f"{Decimal(str(value)):{width}.{decimals or 0}f}".encode()
    text = str(value or "").replace("|", " ").encode("gb18030")[:width]
    text = text.decode("gb18030", "ignore").encode("gb18030")  # no half of a character
    return text.ljust(width) if form[0] == "C" else text.rjust(width)


def fixed_line(layout: str, values: Values) -> bytes:
    fields = (_field(form, values.get(n)) for n, form in enumerate(layout.split(), 1))
    return b"|".join(fields) + b"\n"


def _lot(exchange: Exchange, kind: str, market: Market) -> int:
    return QUANTITY * (market.face_per_lot[exchange] if market.kinds[kind].unit == "face" else 1)


def _sse_files(listed: list[Security], day: date, market: Market) -> dict[str, bytes]:
    bonds = [each for each in listed if each.kind in ("bond", "convertible")]
    platform = [fixed_line(_ZQXX, _platform_security(each)) for each in bonds]
    return {
        "cpxx": b"".join(fixed_line(_CPXX, _product(each, market)) for each in listed),
        "bondinfo": b"".join(fixed_line(_BONDINFO, _bond(each)) for each in bonds),
        "gzlx": _interest([each for each in bonds if each.accrued is not None], day),
        "zqxx": b"".join([b"083000|%d\n" % len(platform), *platform]),
        "products": _xml("Products", (("Product", _listed_product(each)) for each in bonds)),
        "fjy": b"",
        "errinfo": _xml("ErrInfos", []),
    }


def _subclass(each: Security) -> str:
    if each.kind == "bond" and not each.government:
        return "CPF"
    return next(name for name, kind in sse_reference.KINDS.items() if kind == each.kind)


def _product(each: Security, market: Market) -> Values:
    lot = _lot("SSE", each.kind, market)
    sizes = (each.buy_step, each.sell_step, each.minimum, each.maximum)
    no_limit = "R" if each.unlimited else "S" if each.kind == "repo" else "F"
    return {
        1: _code(each), 3: "08:30:00", 4: each.short_name or each.name, 7: "ASHR",
        8: _CLASSES.get(each.kind, "D"),
        9: _subclass(each),
        10: each.currency,
        11: _price(each.par), **{16 + n: -(-size // lot) for n, size in enumerate(sizes)},
        20: _price(each.previous_close), 21: _price(each.tick),
        22: "N" if each.upper_limit else no_limit, 23: _price(each.upper_limit),
        24: _price(each.lower_limit), 29: f"   D     {_flag(each.day_trading)}", 32: each.name,
    }  # fmt: skip


def _bond(each: Security) -> Values:
    frequencies = {times: code for code, times in sse_reference.FREQUENCIES.items()}
    features = [code for code, name in sse_reference.FEATURES.items() if name in each.features]
    paid = "N" if each.interest == "coupon" else sse_reference.AT_MATURITY
    return {
        1: _code(each), 3: each.short_name or each.name, 4: each.name, 6: _price(each.par),
        7: _price(each.issue_price), 8: each.coupon, 9: _day(each.interest_start),
        10: _day(each.maturity), 11: frequencies.get(each.frequency, paid),
        15: "6" if each.kind == "convertible" else "0" if each.government else "5", 16: "0",
        28: "PPCJ,DJCJ,XJCJ,JMCJ,XSCJ", 30: "1" if each.dirty else "0",
        35: ",".join(features + ["LJLL"] * each.irregular) or "NONE", 43: each.conversion_ratio,
    }  # fmt: skip


def _platform_security(each: Security) -> Values:
    return {
        1: _code(each), 2: each.short_name or each.name,
        3: "22" if each.kind == "convertible" else "01" if each.government else "03",
        5: "S" if each.suspended else "N", 22: _day(each.maturity),
        29: _price(each.previous_close) * 1000,
    }  # fmt: skip


def _listed_product(each: Security) -> Tree:
    terms = [("MaturityDate", _day(each.maturity) or None), ("PxType", int(each.dirty))]
    return [
        ("SecurityID", _code(each)), ("SecurityIDSrc", 101),
        ("Symbol", each.short_name or each.name), ("LongName", each.name), ("SecType", "D"),
        ("SecSubType", _subclass(each)), ("ParValue", _price(each.par)),
        ("DayTrading", _flag(each.day_trading)), ("Currency", each.currency),
        ("PrevClosePx", _price(each.previous_close)),
        ("SecStatus", [("Status", 5)] if each.suspended else None),
        ("BondParams", [*terms, ("NOGuarantFlag", "N")]),
    ]  # fmt: skip


def _trader(each: ListedTrader) -> Tree:
    return [
        ("TraderCode", each.account), ("FSPCode", each.old_code or None),
        ("TraderName", each.account), ("MemberID", each.member), ("TraderType", 15),
    ]  # fmt: skip


def dbf_table(forms: Mapping[str, str], rows: Iterable[Iterable[object]], day: date) -> bytes:
    """A dBase III table. `forms` has each field's type and width by its name."""
    fields, size = b"", 1
    for name, form in forms.items():
        width, _, decimals = form[1:].partition(".")
        described = name.encode(), form[0].encode(), int(width), int(decimals or 0)
        fields += struct.pack("<11sc4xBB14x", *described)
        size += int(width)
    lines = [b" " + b"".join(map(_field, forms.values(), row)) for row in rows]
    counts = len(lines), 33 + len(fields), size
    header = struct.pack("<4BIHH20x", 3, day.year - 1900, day.month, day.day, *counts)
    return b"".join([header, fields, b"\r", *lines, b"\x1a"])


def _interest(bonds: list[Security], day: date) -> bytes:
    rows = []
    for each in bonds:
        days = each.accrued * 365 / each.coupon if each.accrued and each.coupon else 0
        rows.append((_code(each), _day(each.accrued_date), each.accrued, days, each.coupon or 0))
    return dbf_table(_GZLX, rows, day)


def _quote_line(quote: Quote, market: Market) -> bytes:
    lot = _lot("SSE", quote.kind, market)
    stream = _STREAMS.get(_CLASSES.get(quote.kind, ""), "MD201")
    stream = "MD003" if quote.kind == "distribution" else stream
    values: list[object] = [stream, _code(quote), quote.name, quote.volume // lot, 0]
    values += map(_price, (quote.previous_close, *[quote.last] * 4, 0))
    for depth in range(5):
        for side in (quote.bids, quote.asks):
            price, size = side[depth] if depth < len(side) else (0, 0)
            values += [_price(price), size // lot]
    net_values = [0, 0] if stream == "MD004" else []
    phase = _PHASE_CODES.get(quote.phase, "T")
    values += [*net_values, phase + ("010" if phase == "P" else "111"), show_time(quote.time)]
    return fixed_line(_QUOTE + " N11.3" * len(net_values) + " C8 C12", dict(enumerate(values, 1)))


def _snapshot(version: str, moment: datetime, lines: list[bytes]) -> bytes:
    stamp = f"{moment:%Y%m%d-%H:%M:%S.%f}"[:-3]
    header = fixed_line(_HEADER, {1: len(lines), 3: "XSHG01", 4: stamp, 5: 0, 6: "T100"})
    body = b"".join([header, *lines])
    data = f"HEADER|{version:8}|{len(body):10}|".encode() + body + b"TRAILER|"
    return data + b"%03d\n" % (sum(data) % 256)


def _elements(tree: Tree) -> Iterator[str]:
    for name, value in tree:
        if value is not None:
            inner = "".join(_elements(value)) if isinstance(value, list) else _xml_text(value)
            yield f"<{name}>{inner}</{name}>"


def _xml_text(value: object) -> str:
    return f"{value:f}" if isinstance(value, Decimal) else escape(str(value))


def _xml(root: str, records: Tree) -> bytes:
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', f"<{root}>", *_elements(records)]
    return "\n".join([*lines, f"</{root}>\n"]).encode()


def _szse_files(listed: list[Security], market: Market) -> dict[str, bytes]:
    def params(kinds: Iterable[str], matched: bool) -> Tree:
        chosen = (each for each in listed if each.kind in kinds)
        return (("Security", _params(each, market, matched)) for each in chosen)

    auctioned = set(szse_reference.KINDS.values()) - {"bond", "repo", "option"}
    return {
        "securities": _xml("Securities", (("Security", _security(each)) for each in listed)),
        "cashauctionparams": _xml("CashAuctionParams", params(auctioned, False)),
        "bondtradingparams": _xml("BondTradingParams", params({"bond"}, True)),
        "bondrepoparams": _xml("BondRepoParams", params({"repo"}, True)),
    }


def _key(each: Security) -> Tree:
    return [("SecurityID", _code(each)), ("SecurityIDSource", 102)]


def _security(each: Security) -> Tree:
    number = next(number for number, kind in szse_reference.KINDS.items() if kind == each.kind)
    terms = [
        ("CouponRate", each.coupon), ("Interest", each.accrued),
        ("IssuePrice", _price(each.issue_price) or None),
        ("InterestAccrualDate", _day(each.interest_start) or 0),
        ("MaturityDate", _day(each.maturity) or 0), ("PricingMethod", 2 if each.dirty else 1),
    ]  # fmt: skip
    option = [("CallOrPut", "P" if each.is_put else "C"), ("ContractUnit", each.multiplier)]
    return [
        *_key(each), ("Symbol", each.name),
        ("SecurityType", 7 if each.kind == "bond" and not each.government else number),
        ("Currency", each.currency), ("DayTrading", _flag(each.day_trading)),
        ("PrevClosePx", f"{_price(each.previous_close):.4f}"),
        ("SecurityStatus", [("Status", 1)] if each.suspended else []),
        ("ParValue", f"{_price(each.par):.4f}"), ("ContractMultiplier", each.conversion_ratio),
        ("BondParams", terms if each.kind in ("bond", "convertible") else None),
        ("RepoParams", [("ExpirationDays", each.repo_days)] if each.kind == "repo" else None),
        ("OptionParams", option if each.kind == "option" else None),
    ]  # fmt: skip


def _params(each: Security, market: Market, matched: bool) -> Tree:
    lot = _lot("SZSE", each.kind, market)
    sizes = {
        "BuyQtyUpperLimit": each.maximum, "SellQtyUpperLimit": each.maximum,
        "BuyQtyUnit": each.buy_step, "SellQtyUnit": each.sell_step,
    } | ({"BuyQtyLowerLimit": each.minimum} if matched else {})  # fmt: skip
    rules = [(name, f"{Decimal(size) / lot:.2f}") for name, size in sizes.items()]
    rules.append(("PriceTick", f"{_price(each.tick):.4f}"))
    if matched:
        limits = {"PriceUpperLimit": each.upper_limit, "PriceLowerLimit": each.lower_limit}
        rules += [(name, f"{_price(limit):.4f}") for name, limit in limits.items()]
        return [*_key(each), ("TradingParams", [("TradingParam", [("TradingType", 1), *rules])])]
    setting = [("HasPriceLimit", "Y" if each.upper_limit else "N"), ("LimitType", "1")]
    if each.upper_limit and each.previous_close:
        moves = {"LimitUpRate": each.upper_limit, "LimitDownRate": each.lower_limit}
        for name, limit in moves.items():
            setting.append((name, f"{abs(Decimal(limit) / each.previous_close - 1):.3f}"))
    settings = [("Setting", [("Type", phase), *setting]) for phase in "OTC"]
    return [*_key(each), *rules, ("PriceLimitSetting", settings)]


def _counterparty_files(members: list[Member]) -> dict[str, bytes]:
    def table(rows: Iterable[Iterable[str]]) -> bytes:
        return "".join("\t".join(" ".join(c.split()) for c in row) + "\n" for row in rows).encode()

    named = ([("MemberID", m.id), ("ShortName", m.name), ("Name", m.name)] for m in members)
    investors = ((i.id, m.id, i.name, i.name, i.type) for m in members for i in m.investors)
    return {
        "bondmbrinfo": _xml("Members", (("Member", member) for member in named)),
        "bondinvestorinfo": table(investors),
        "bondtraderinfo": table((*trader, m.id) for m in members for trader in m.traders.items()),
    }
