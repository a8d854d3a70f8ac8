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


class Params:
    """One record of any of these files. `known` is what the files before it have said."""

    def __init__(self, record: Element, market: Market, known: Mapping[str, Facts]) -> None:
        self._record, self._fields, self._market = record, leaves(record), market
        self.security = code(self._fields["SecurityID"], "SZ")
        self._known = known.get(self.security, {})
        kind = self._known.get("kind") or market.usual_kind_name(*SecurityId.parse(self.security))
        self._lot = lot_of(kind, market)

    def auction(self) -> Facts:
        """cashauctionparams: 3.4. Convertibles are in it."""
        fields, lot = self._fields, self._lot
        facts = _book(_rules(fields, lot), {"market": _rules(fields, lot, "Market")})
        for setting in map(leaves, holders(self._record, "HasPriceLimit")):
            if setting["Type"].strip() == "T":
                facts |= _daily_limits(setting, self._known.get("previous_close", 0), facts["tick"])
        return facts

    def options(self) -> Facts:
        """derivativeauctionparams: 3.5."""
        book, most = _rules(self._fields, 1), _rules(self._fields, 1, "QuoteOrder")
        others: dict[TradingType, OrderRules] = {
            "market": _rules(self._fields, 1, "MarketOrder"),
            "quote": replace(book, maximum=most.maximum, sell_maximum=most.sell_maximum),
        }
        return _book(book, others) | {"kind": "option"}

    def bonds(self) -> Facts:
        """bondtradingparams and bondrepoparams: 3.26 and 3.27."""
        found = {
            trading_type: _rules(fields, self._market.face_per_lot["SZSE"])
            for fields in map(leaves, holders(self._record, "TradingType"))
            if (trading_type := _BOND_TRADING_TYPES.get(whole(fields["TradingType"])))
        }
        closed = frozenset(["matching"] if found and "matching" not in found else [])
        return _book(found.pop("matching", OrderRules()), found) | {"closed": closed}

    def block(self) -> Facts:
        """negotiationparams: 3.6."""
        rules = replace(
            _rules(self._fields, self._lot),
            minimum=size(self._fields["QtyLowerLimit"], self._lot),
            minimum_amount=money(self._fields["AmtLowerLimit"]),
        )
        return {"other_rules": {"block": rules}}

    def sizes(self, trading_type: TradingType) -> Facts:
        """afterhoursparams and fixedpriceparams: 3.7 and 3.22."""
        return {"other_rules": {trading_type: _rules(self._fields, self._lot)}}

    def lending(self) -> Facts:
        """securitylendingparams: 3.8. It has a record for each term, and only lenders' sizes."""
        found = {}
        for trading_type, prefix in (("lending", ""), ("agreed_lending", "TcrOrder")):
            lent = _rules(self._fields, 1, prefix)
            found[trading_type] = OrderRules(
                buy_step=lent.sell_step, minimum=lent.sell_minimum, maximum=lent.sell_maximum
            )
        return {"other_rules": found}

    def issue(self) -> Facts:
        """issueparams: 3.10. One range of codes serves convertibles and follow-ons of shares."""
        kind = KINDS.get(whole(self._fields["SecurityType"]), "")
        if kind in ("bond", "convertible"):
            kind = "bond_issue"
        elif kind and self._lot > 1:
            kind = "units"
        lot = lot_of(kind, self._market) if kind else self._lot
        return self._offered(kind, "issue", _offer(self._fields, lot))

    def distribution(self) -> Facts:
        """bonddistributionparams: 3.11."""
        rules = _offer(self._fields, self._market.face_per_lot["SZSE"])
        return self._offered("distribution", "distribution", rules)

    def rights(self) -> Facts:
        """rightsissueparams: 3.12. A convertible's rights are ordered in 张, as they are here."""
        stated = price(self._fields["Price"])
        rules = replace(_offer(self._fields, 1), lower_limit=stated, upper_limit=stated)
        return self._offered("units", "rights", rules)

    def offering(self) -> Facts:
        """additionalofferingparams: 3.29."""
        found = {
            trading_type: _offer(fields, 1)
            for fields in map(leaves, holders(self._record, "AOAPType"))
            if (trading_type := _OFFERING_TYPES.get(whole(fields["AOAPType"])))
        }
        return {"other_rules": found}

    def creation(self) -> Facts:
        """pcf: 3.9. Its net value is newer than that of `securities`."""
        fields, sides = self._fields, {"Creation": "creation", "Redemption": "redemption"}
        unit = OrderRules(buy_step=size(fields["CreationRedemptionUnit"]))
        return {
            "net_value": price(fields["NAV"]),
            "closed": frozenset(side for key, side in sides.items() if flag(fields[key]) is False),
            "other_rules": {"creation": unit},
        }

    def _offered(self, kind: str, trading_type: TradingType, rules: OrderRules) -> Facts:
        """A security that no earlier file lists takes its name and kind from this one."""
        named = {"name": self._fields["Symbol"].strip(), "kind": kind}
        return ({} if self._known.get("kind") else named) | {"other_rules": {trading_type: rules}}


# In the order in which the files are read.
PARAM_FILES: dict[str, Callable[[Params], Facts]] = {
    "cashauctionparams": Params.auction,
    "bondtradingparams": Params.bonds,
    "bondrepoparams": Params.bonds,
    "derivativeauctionparams": Params.options,
    "negotiationparams": Params.block,
    "afterhoursparams": partial(Params.sizes, trading_type="after_hours"),
    "fixedpriceparams": partial(Params.sizes, trading_type="fixed_price"),
    "securitylendingparams": Params.lending,
    "issueparams": Params.issue,
    "bonddistributionparams": Params.distribution,
    "rightsissueparams": Params.rights,
    "additionalofferingparams": Params.offering,
    "pcf": Params.creation,
}


def read_params(file_id: str, market: Market, known: Mapping[str, Facts], record: Element) -> Facts:
    params = Params(record, market, known)
    return PARAM_FILES[file_id](params) | {"security": params.security}


def _book(book: OrderRules, others: dict[TradingType, OrderRules]) -> Facts:
    return {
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
