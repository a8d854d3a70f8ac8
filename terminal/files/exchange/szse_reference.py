"""One record of each of SZSE's reference files, by its data file interface 1.42."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from xml.etree.ElementTree import Element

from terminal.files.exchange import records
from terminal.files.exchange.layouts import CODES, numbered_codes, read_fields
from terminal.files.exchange.records import Facts, code, flag, leaves, need, price, whole
from terminal.model.money import Currency
from terminal.refdata.names import read_code
from terminal.refdata.rules import Market
from terminal.refdata.securities import SZSE_SWITCHES, Investor
from terminal.text import quoted, refuse

KINDS = numbered_codes("szse_security_type")
_DAY_TRADED_FUNDS = (16, 17, 18, 19, 20, 22, 40)  # cross-border, bond, gold, money and commodity
_FLAGS = CODES["szse_flag"]
_GOVERNMENT = 5
_NOT_PLAIN = (8, 10, 13, 35, 39)
_SUSPENDED = 1
_NO_USUAL_LIMIT = {6, 8, 17, 18}  # first days: of a listing, a relisting and a delisting
TickTable = tuple[tuple[int, int], ...]
_ELIGIBLE = ("EQTY", "TRST")  # Stock Connect trades no bond or warrant
_HIGHEST_RATE = 1000


def lot_of(kind: str | None, market: Market) -> int:
    """Bonds and repo are counted in 张."""
    is_face = kind in market.kinds and market.kinds[kind].unit == "face"
    return market.face_per_lot["SZSE"] if is_face else 1


def security(record: Element, published: date, market: Market) -> Facts:
    """securities: 3.1."""
    fields = leaves(record)
    security_type = whole(fields["SecurityType"])
    kind = KINDS.get(security_type, "")
    statuses = set(map(whole, records.every(record, "Status")))
    facts: Facts = read_fields("securities", fields, lot_of(kind, market)) | {
        "kind": kind,
        "suspended": _SUSPENDED in statuses,
        "unlimited": bool(statuses & _NO_USUAL_LIMIT),
        "closed": frozenset(name for key, name in _FLAGS.items() if flag(fields[key]) is False),
    }
    if facts["day_trading"] is None and security_type in _DAY_TRADED_FUNDS:
        facts["day_trading"] = True
    if kind == "option":
        underlying = fields["UnderlyingSecurityID"].strip()
        return facts | {
            "previous_close": price(fields["PrevClearingPrice"]) or facts["previous_close"],
            "multiplier": whole(fields["ContractUnit"]),
            "underlying": underlying and code(underlying, "SZ"),
            "is_put": fields["CallOrPut"].strip() == "P",
        }
    if kind not in ("bond", "convertible"):  # a preferred share's Interest is its dividend
        return facts
    facts |= read_fields("securities_bond", fields)
    facts |= records.discount_terms(facts["coupon"], price(fields["IssuePrice"]), facts["name"])
    return facts | {
        "features": frozenset(["put"] if flag(fields["PutbackFlag"]) else []),
        "government": security_type == _GOVERNMENT,
        "irregular": security_type in _NOT_PLAIN,
        "dirty": whole(fields["PricingMethod"]) == 2,
        "accrued_date": None if facts["accrued"] is None else published,
    }


def switches(record: Element) -> Facts:
    """securityswitch: 3.17. Hong Kong's codes are among them."""
    settings = map(leaves, records.holders(record, "Switch"))
    off = (whole(each["Switch"]) for each in settings if flag(each["Status"]) is False)
    return {
        "security": code(leaves(record)["SecurityID"], "SZ", (5, 6, 8)),
        "closed": frozenset(SZSE_SWITCHES[number] for number in off if number in SZSE_SWITCHES),
    }


def member(record: Element) -> tuple[str, str]:
    """bondmbrinfo: 3.23."""
    fields = leaves(record)
    return fields["MemberID"].strip(), fields["ShortName"].strip() or fields["Name"].strip()


def investor(fields: list[str]) -> tuple[str, Investor] | None:
    """bondinvestorinfo: 3.24."""
    need(fields, 5)
    investor_id, member_id, name, short, investor_type = (text.strip() for text in fields[:5])
    if investor_id == "InvestorID":
        return None
    return read_code(member_id, 6), Investor(
        read_code(investor_id, 10), name or short, investor_type
    )


def trader(fields: list[str]) -> tuple[str, str, str] | None:
    """bondtraderinfo: 3.25."""
    need(fields, 3)
    trader_code, name, member_id = (text.strip() for text in fields[:3])
    if trader_code == "TraderCode":
        return None
    return read_code(member_id, 6), read_code(trader_code, 8), name


def exchange_rate(record: Element) -> tuple[Currency, Decimal] | None:
    """imcexchangerate: 3.15. The highest of its rates, at which a purchase is covered."""
    fields = leaves(record)
    source = records.currency(fields["FromCurrency"]) or Currency.CNY
    if source is Currency.CNY or records.currency(fields["ToCurrency"]) is not Currency.CNY:
        return None
    names = ("BidRate", "OfferRate", "MidPointRate")
    rate = max(records.decimal(fields[name]) or Decimal(0) for name in names)
    if not 0 < rate < _HIGHEST_RATE:
        raise refuse("wire.out_of_range", value=quoted(str(rate)))
    return source, rate


def tick_table(fields: list[str]) -> tuple[str, TickTable]:
    """hkexzxjc: 3.16.2."""
    need(fields, 6)
    end = 6 + 3 * whole(fields[5])
    need(fields, end)
    return fields[1], tuple((price(fields[n]), price(fields[n + 1])) for n in range(6, end, 3))


def connect_product(fields: list[str], tick_tables: Mapping[str, TickTable]) -> Facts | None:
    """hkexreff04: 3.16.1. A code that begins with another digit than 0 is not in its dollars."""
    need(fields, 18)
    security, details = code(fields[1], "SZ", (5,)), fields[17]
    if fields[8] not in _ELIGIBLE or security[0] != "0" or fields[9] not in tuple(Currency):
        return None
    return {
        "security": security,
        "name": fields[3].strip() or fields[4].strip(),
        "kind": "connect",
        "currency": records.currency(fields[9]),
        "buy_step": records.size(fields[15]),
        "previous_close": price(fields[16]) * 10 ** whole(fields[10].strip()[:1]),
        "suspended": details[:1] == "Y",
        "tick_table": tick_tables.get(details[4:6], ()),
    }
