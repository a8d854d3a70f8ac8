"""SZSE's parameter files, each with the ticks, sizes and price limits of some trading types."""

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from xml.etree.ElementTree import Element

from msgspec.structs import replace

from terminal.files.exchange.layouts import FIELDS, numbered_codes, read_fields
from terminal.files.exchange.records import (
    Facts,
    code,
    flag,
    holders,
    leaves,
    money,
    price,
    size,
    whole,
)
from terminal.files.exchange.szse_reference import KINDS, lot_of
from terminal.model.security import SecurityId
from terminal.refdata.rules import Market
from terminal.refdata.securities import OrderRules, TradingType

_BOND_TRADING_TYPES: dict[int, TradingType] = numbered_codes("szse_trading_type")
_OFFERING_TYPES: dict[int, TradingType] = numbered_codes("szse_offering_type")
_RULE_ELEMENTS = [element for element, _ in FIELDS["trading_rules"].values()]
_ABSOLUTE = "2"


class ParamReaders:
    """Readers of one record of each file. `known` is what the files before it have said."""

    def __init__(self, market: Market, known: Mapping[str, Facts]) -> None:
        self._market, self._known = market, known

    def by_file(self) -> dict[str, Callable[[Element], Facts]]:
        """In the order in which the files are read."""
        return {
            "cashauctionparams": self.auction,
            "bondtradingparams": self.bonds,
            "bondrepoparams": self.bonds,
            "derivativeauctionparams": self.options,
            "negotiationparams": self.block,
            "afterhoursparams": partial(self.sizes, trading_type="after_hours"),
            "fixedpriceparams": partial(self.sizes, trading_type="fixed_price"),
            "securitylendingparams": self.lending,
            "issueparams": self.issue,
            "bonddistributionparams": self.distribution,
            "rightsissueparams": self.rights,
            "additionalofferingparams": self.offering,
            "pcf": self.creation,
        }

    def auction(self, record: Element) -> Facts:
        """cashauctionparams: 3.4. Convertibles are in it."""
        name, fields, lot = self._read(record)
        facts = _book(name, _rules(fields, lot), {"market": _rules(fields, lot, "Market")})
        for setting in map(leaves, holders(record, "HasPriceLimit")):
            if setting["Type"].strip() == "T":
                close = self._known.get(name, {}).get("previous_close", 0)
                facts |= _daily_limits(setting, close, facts["tick"])
        return facts

    def options(self, record: Element) -> Facts:
        """derivativeauctionparams: 3.5."""
        name, fields, _ = self._read(record)
        book = _rules(fields, 1)
        most = _rules(fields, 1, "QuoteOrder")
        others: dict[TradingType, OrderRules] = {
            "market": _rules(fields, 1, "MarketOrder"),
            "quote": replace(book, maximum=most.maximum, sell_maximum=most.sell_maximum),
        }
        return _book(name, book, others) | {"kind": "option"}

    def bonds(self, record: Element) -> Facts:
        """bondtradingparams and bondrepoparams: 3.26 and 3.27."""
        name, lot = code(leaves(record)["SecurityID"], "SZ"), self._market.face_per_lot["SZSE"]
        found = {
            trading_type: _rules(fields, lot)
            for fields in map(leaves, holders(record, "TradingType"))
            if (trading_type := _BOND_TRADING_TYPES.get(whole(fields["TradingType"])))
        }
        closed = frozenset(["matching"] if found and "matching" not in found else [])
        return _book(name, found.pop("matching", OrderRules()), found) | {"closed": closed}

    def block(self, record: Element) -> Facts:
        """negotiationparams: 3.6."""
        name, fields, lot = self._read(record)
        rules = replace(
            _rules(fields, lot),
            minimum=size(fields["QtyLowerLimit"], lot),
            minimum_amount=money(fields["AmtLowerLimit"]),
        )
        return {"security": name, "other_rules": {"block": rules}}

    def sizes(self, record: Element, trading_type: TradingType) -> Facts:
        """afterhoursparams and fixedpriceparams: 3.7 and 3.22."""
        name, fields, lot = self._read(record)
        return {"security": name, "other_rules": {trading_type: _rules(fields, lot)}}

    def lending(self, record: Element) -> Facts:
        """securitylendingparams: 3.8. It has a record for each term, and only lenders' sizes."""
        name, fields, _ = self._read(record)
        found = {}
        for trading_type, prefix in (("lending", ""), ("agreed_lending", "TcrOrder")):
            lent = _rules(fields, 1, prefix)
            found[trading_type] = OrderRules(
                buy_step=lent.sell_step, minimum=lent.sell_minimum, maximum=lent.sell_maximum
            )
        return {"security": name, "other_rules": found}

    def issue(self, record: Element) -> Facts:
        """issueparams: 3.10. One range of codes serves convertibles and follow-ons of shares."""
        name, fields, lot = self._read(record)
        kind = KINDS.get(whole(fields["SecurityType"]), "")
        if kind in ("bond", "convertible"):
            kind = "bond_issue"
        elif kind and lot > 1:
            kind = "units"
        lot = lot_of(kind, self._market) if kind else lot
        return self._offered(name, fields, kind) | {"other_rules": {"issue": _offer(fields, lot)}}

    def distribution(self, record: Element) -> Facts:
        """bonddistributionparams: 3.11."""
        name, fields, _ = self._read(record)
        rules = _offer(fields, self._market.face_per_lot["SZSE"])
        facts = self._offered(name, fields, "distribution")
        return facts | {"other_rules": {"distribution": rules}}

    def rights(self, record: Element) -> Facts:
        """rightsissueparams: 3.12. A convertible's rights are ordered in 张, as they are here."""
        name, fields, _ = self._read(record)
        stated = price(fields["Price"])
        rules = replace(_offer(fields, 1), lower_limit=stated, upper_limit=stated)
        return self._offered(name, fields, "units") | {"other_rules": {"rights": rules}}

    def offering(self, record: Element) -> Facts:
        """additionalofferingparams: 3.29."""
        found = {
            trading_type: _offer(fields, 1)
            for fields in map(leaves, holders(record, "AOAPType"))
            if (trading_type := _OFFERING_TYPES.get(whole(fields["AOAPType"])))
        }
        return {"security": self._read(record)[0], "other_rules": found}

    def creation(self, record: Element) -> Facts:
        """pcf: 3.9. Its net value is newer than that of `securities`."""
        name, fields, _ = self._read(record)
        sides = {"Creation": "creation", "Redemption": "redemption"}
        unit = OrderRules(buy_step=size(fields["CreationRedemptionUnit"]))
        return {
            "security": name,
            "net_value": price(fields["NAV"]),
            "closed": frozenset(side for key, side in sides.items() if flag(fields[key]) is False),
            "other_rules": {"creation": unit},
        }

    def _read(self, record: Element) -> tuple[str, dict[str, str], int]:
        fields = leaves(record)
        name = code(fields["SecurityID"], "SZ")
        kind = self._listed_kind(name) or self._market.usual_kind_name(*SecurityId.parse(name))
        return name, fields, lot_of(kind, self._market)

    def _listed_kind(self, name: str) -> str:
        return str(self._known.get(name, {}).get("kind", ""))

    def _offered(self, name: str, fields: dict[str, str], kind: str) -> Facts:
        if self._listed_kind(name):
            return {"security": name}
        return {"security": name, "name": fields["Symbol"].strip(), "kind": kind}


def _book(name: str, book: OrderRules, others: dict[TradingType, OrderRules]) -> Facts:
    return {
        "security": name,
        **{rule: getattr(book, rule) for rule in FIELDS["trading_rules"]},
        "sell_minimum": 0 if book.sell_minimum == book.minimum else book.sell_minimum,
        "sell_maximum": 0 if book.sell_maximum == book.maximum else book.sell_maximum,
        "other_rules": {key: rules for key, rules in others.items() if rules != OrderRules()},
    }


def _rules(fields: dict[str, str], lot: int, prefix: str = "") -> OrderRules:
    return _parsed(lot, *(fields[prefix + name] for name in _RULE_ELEMENTS))


@lru_cache(1024)  # thousands of securities share a few sets of rules
def _parsed(lot: int, *texts: str) -> OrderRules:
    fields = dict(zip(_RULE_ELEMENTS, texts, strict=True))
    return OrderRules(**read_fields("trading_rules", fields, lot))


def _offer(fields: dict[str, str], lot: int) -> OrderRules:
    return OrderRules(**read_fields("offer_rules", fields, lot))


def _daily_limits(setting: dict[str, str], close: int, tick: int) -> Facts:
    if not flag(setting["HasPriceLimit"]):
        return {"unlimited": True}
    if setting["LimitType"].strip() == _ABSOLUTE:
        down, up = price(setting["LimitDownAbsolute"]), price(setting["LimitUpAbsolute"])
        if not (close and up):
            return {"unlimited": True}
        # The text leaves open whether they are prices or distances. Prices enclose the close.
        low, high = (down, up) if down <= close < up else (close - down, close + up)
        return {"lower_limit": max(tick, low), "upper_limit": high}
    if not (close and tick):
        return {}
    up, down = whole(setting["LimitUpRate"], 3), whole(setting["LimitDownRate"], 3)
    low, high = ((close * (1000 + n) + 500 * tick) // (1000 * tick) * tick for n in (-down, up))
    return {
        "lower_limit": max(tick, min(low, close - tick)),
        "upper_limit": max(high, close + tick) if up else 0,
    }
