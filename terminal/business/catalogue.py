"""Platforms and businesses, as the tables in resources/catalogue describe them."""

from decimal import Decimal
from functools import cache, cached_property
from typing import Any, Literal

import msgspec

import resources
from terminal.model.orders import LOAN_SIDES, REPO_SIDES, Side
from terminal.model.security import Exchange, SecurityId
from terminal.model.terms import Contract
from terminal.refdata.master import SecurityMaster
from terminal.refdata.rules import Market, TradingRules
from terminal.refdata.securities import TradingType
from terminal.text import Words
from terminal.wire.codecs import Codec, codec
from terminal.wire.layout import Fields, Layout
from terminal.wire.protocol import Protocol, protocol

CORE_INPUTS = {"security": "SecurityID", "price": "Price", "quantity": "OrderQty"}
OPPOSITE_SIDES: dict[str, str] = {
    Side.BUY: Side.SELL,
    Side.SELL: Side.BUY,
    Side.BORROW: Side.LEND,
    Side.LEND: Side.BORROW,
}
FIX_SIDES: dict[str, str] = {"1": Side.BUY, "2": Side.SELL}
PLEDGEE_FIELD = "PledgeeName"  # its key in `Terms.others`
VARIANT_FIELDS = ("TrdType", "BidTransType")  # they tell the entries of one ApplID apart


class _CatalogueEntry(msgspec.Struct, frozen=True, dict=True, forbid_unknown_fields=True):
    """A table of the catalogue. An unknown key is an error."""


class VenueEntry(_CatalogueEntry, frozen=True, kw_only=True):
    """What all platforms of one protocol share."""

    name: Words
    protocol: str
    id_prefix: str  # of its businesses, before the value of `business_field`
    business_field: str
    pbu_field: str
    account_fields: dict[str, str]  # a message's field, and the account's key that fills it
    fixed: Fields = {}
    cancel_message: int = 0
    duplicate_code: int = 0
    id_fields: tuple[str, ...]  # a request's id goes into the first that its message has

    def layout(self, msg_type: int) -> Layout:
        return codec(self.protocol).layout(msg_type)


class Platform(_CatalogueEntry, frozen=True, kw_only=True):
    """One trading system of an exchange, which a profile reaches through a gateway."""

    id: str
    exchange: Exchange
    venue_id: str = msgspec.field(name="venue")
    number: int  # PlatformID
    name: Words
    short_name: Words
    version: str
    states: tuple[str, ...]  # by PlatformState
    takes_orders: tuple[str, ...]
    cancel_copies: tuple[str, ...]  # fields that a cancel repeats from its order
    reads_only: dict[str, int] = {}  # keys of a profile of which it reads so many characters

    @cached_property
    def venue(self) -> VenueEntry:
        return catalogue().venues[self.venue_id]

    @cached_property
    def protocol(self) -> Protocol:
        """Of a binary platform."""
        return protocol(self.venue.protocol)

    def codec(self, version: str = "") -> Codec:
        return codec(self.venue.protocol, version or self.version)

    def state_name(self, number: int) -> str:
        return self.states[number] if number < len(self.states) else str(number)

    def is_closed(self, state: str) -> bool:
        """A state that the specification does not list stops nothing: the gateway will judge."""
        return state in self.states and state not in self.takes_orders


class Input(_CatalogueEntry, frozen=True, kw_only=True):
    """One thing that a person decides: `security`, `price`, `quantity`, or a message's field."""

    name: str
    label: Words
    hint: Words | None = None
    field: str = ""  # where the message calls it something else
    alias: str = ""  # another name that a row may give its column
    type: Literal[
        "text", "number", "face", "date", "security", "secret", "group",
        "party", "parties", "contract",
    ] = "text"  # fmt: skip
    required: bool = True
    default: str = ""
    choices: dict[str, Words] = {}  # by the value on the wire
    blank: Words | None = None  # what it means to choose none of them
    when: dict[str, tuple[str, ...]] = {}  # it applies only while `side` or these inputs are so
    pattern: str = ""  # text must match it; the hint says what it asks for
    least: int | Decimal | None = None  # bounds for a number, a text's length or a group's count
    most: int | Decimal | None = None
    most_characters: int | None = None  # where a text is not bounded in bytes
    step: int | Decimal | None = None
    entries: tuple["Input", ...] = ()  # a group's or a party's own inputs
    fixed: Fields = {}  # and what every entry of it carries
    # What a ticket keeps it for: one security, side and party; the account; or a single order.
    kept_for: Literal["security", "account", "order"] = "security"
    is_amount: bool = False  # it says how much, in place of a quantity

    @cached_property
    def wire_name(self) -> str:
        return self.field or CORE_INPUTS.get(self.name, self.name)


class OrderType(_CatalogueEntry, frozen=True, kw_only=True):
    """A limit order, or one kind of market order."""

    name: Words
    fixed: Fields
    price: Literal["limit", "protection", "none"] = "limit"
    all_or_none: bool = False  # MinQty repeats OrderQty
    not_with: dict[str, tuple[str, ...]] = {}  # values of `side` or an input that rule it out


Mode = Literal[
    "matching", "report", "pass_through", "claim",
    "quote", "click", "inquiry", "indication", "auction",
]  # fmt: skip
Action = Literal[
    "trade", "unwind", "announce", "open", "roll", "extend", "repay", "end_early", "part_repay",
    "release", "part_release", "swap", "top_up", "default",
]  # fmt: skip


class Deal(_CatalogueEntry, frozen=True, kw_only=True):
    """The part of a business's entry that makes it a negotiated one."""

    mode: Mode  # how the two sides come to agree
    action: Action = "trade"  # what their agreement does
    family: str = ""  # the business that opens its contract, where there is one
    recipes: tuple[str, ...] = ()  # they work out the fields that nobody types
    proposers: tuple[str, ...] = ()  # where only some sides may begin it
    inherits: tuple[str, ...] = ()  # inputs that default to the contract's
    numbered: tuple[str, ...] = ()  # fields that the terminal numbers, if they are left blank
    confirmed: bool = True  # else the acknowledgement is the last word
    answered_by: str = ""  # the business in which the other side answers
    can_be_declined: bool = True  # else the other side can only take it, or leave it
    replaces: str = ""  # a business on an older gateway, whose rows it takes
    trades_each_bond: bool = False  # each bond of a repo is a trade and a contract of its own
    pledges_its_security: bool = False  # as collateral, so that it stays the account's own
    lends_a_bond: bool = False  # so that the fee runs on the bond's face
    lends_its_face: bool = False  # the cash that is lent is its security's face
    ends_by_itself: bool = False  # at maturity, with no request
    unsent: tuple[str, ...] = ()  # fields that its terms have, and its message must leave out
    accept: int = 0  # the types of these messages, where they are not the business's own
    decline: int = 0
    withdraw: int = 0
    versions: tuple[str, ...] = ()  # where only some versions of the gateway have it

    @property
    def reduces_risk(self) -> bool:
        return self.action in ("repay", "end_early", "part_repay", "top_up")


class Business(_CatalogueEntry, frozen=True, kw_only=True):
    """One kind of request: its message, what a person decides, and what it does to an account."""

    id: str  # sse:300010, szse:150, szse:300/1032
    platform_id: str = msgspec.field(name="platform")
    name: Words
    group: str  # its heading in the picker and the docs
    about: Words | None = None
    message: int
    sides: dict[str, str]  # our word, and Side on the wire; empty where the message has none
    kinds: tuple[str, ...]  # keys of Market.kinds; see `rules_for`
    inputs: tuple[Input, ...]
    order_types: dict[str, OrderType] = {}  # the first is the default
    fixed: Fields = {}
    needs: tuple[str, ...] = ()  # keys that the account must have
    fills: bool
    cancel: bool
    cancel_kinds: tuple[str, ...] = ()  # where only some kinds of security can be cancelled
    cancel_as: Fields = {}  # where a cancel is the order's own message with these values
    cancel_names: str = "OrigClOrdID"  # and its field for the order's id, if it has one
    cancel_unless: Fields = {}  # an order with these values cannot be cancelled
    # What it is worth: price times size, the cash lent, the securities that it moves, or nothing.
    amount: Literal["price", "principal", "market", "none"] = "price"
    at_market: bool = False  # the exchange sets the price, and the one that is typed is a bound
    unchecked: dict[str, str] = {}  # by side: what no check sees, as a phrase under [unchecked]
    cash: dict[str, int] = {}  # by side: 1 in, -1 out
    holding: dict[str, int] = {}
    uses_pool: bool = False  # it borrows on general repo's pledge pool, or moves bonds in or out
    not_together: dict[str, tuple[str, ...]] = {}  # choices of inputs that rule each other out
    code_digits: int = 6
    deal: Deal | None = None
    example: dict[str, Any]

    @cached_property
    def platform(self) -> Platform:
        return catalogue().platforms[self.platform_id]

    @cached_property
    def layout(self) -> Layout:
        return self.platform.venue.layout(self.message)

    def layout_for(self, version: str) -> Layout:
        return self.platform.codec(version).layout(self.message)

    def decimals(self, field: str) -> int:
        return self.platform.codec().field(field).decimals

    @cached_property
    def action(self) -> Action | Literal[""]:
        """What its deal does. Blank unless it is negotiated."""
        return self.deal.action if self.deal else ""

    @cached_property
    def mode(self) -> Mode | Literal[""]:
        """How its two sides agree. Blank unless it is negotiated."""
        return self.deal.mode if self.deal else ""

    @cached_property
    def is_booking(self) -> bool:
        """Whether it books an auction. The register keeps that, though nothing is owed."""
        return self.action == "open" and not self.has_contracts

    @cached_property
    def is_priced_by_rate(self) -> bool:
        """Its price is a yearly rate, as a repo's and a loan's are."""
        return any(side in (*REPO_SIDES, *LOAN_SIDES) for side in self.sides)

    @cached_property
    def sends_no_price(self) -> bool:
        """A row states one, though its message has no place for it: the other side's holds."""
        price = self.input("price")
        return bool(price and self.deal and price.wire_name in self.deal.unsent)

    @cached_property
    def has_contracts(self) -> bool:
        """Whether it opens a repo or a loan that the register keeps, or acts on one."""
        return bool(self.deal and self.deal.family and self.deal.mode != "auction")

    @cached_property
    def family_name(self) -> str:
        """`bond`, `negotiated-repo` and so on, on whichever platform. Blank for any other."""
        opens = self.deal.family if self.deal and self.deal.action == "open" else self.id
        return next((n for n, ids in catalogue().families.items() if opens in ids.values()), "")

    @cached_property
    def code(self) -> int | str:
        """The value of its venue's `business_field`."""
        code = self.id.partition(":")[2].partition("/")[0]
        is_text = self.platform.codec().field(self.platform.venue.business_field).encoding
        return code if is_text else int(code)

    def input(self, name: str) -> Input | None:
        return next((entry for entry in self.inputs if entry.name == name), None)

    @cached_property
    def trading_type(self) -> TradingType | None:
        types = catalogue().trading_types
        return next((name for name in types if self.id in types[name]), None)

    def rules_for(self, market: Market, kind_name: str) -> str | None:
        """The kind whose rules it applies to a kind of security. None if it trades no such."""
        chosen = market.convertible_business[self.platform.exchange] == self.id
        if kind_name in self.kinds or (chosen and kind_name == "convertible"):
            return kind_name
        if market.kinds[self.kinds[0]].family:  # an order book takes only what it lists
            return None
        stand_ins = catalogue().stand_ins
        return next((own for own in self.kinds if kind_name in stand_ins.get(own, ())), None)

    def kind_name(self, master: SecurityMaster, code: str) -> str:
        """For a code that it does not trade, its first kind: the security checks judge that."""
        listed = master.kind_name(self.platform.exchange, code)
        return (listed and self.rules_for(master.market, listed)) or self.kinds[0]

    def kind(
        self,
        master: SecurityMaster,
        security: str,
        *,
        selling: bool = False,
        at_market: bool = False,
    ) -> TradingRules:
        """Its rules for a security, which is given by its symbol or its bare code."""
        if (key := (self.id, security, selling, at_market)) not in master.known_rules:
            code = SecurityId.parse(security).code
            master.known_rules[key] = master.rules(
                self.platform.exchange, code, self.kind_name(master, code), self.trading_type,
                selling=selling, at_market=at_market,
            )  # fmt: skip
        return master.known_rules[key]

    def side_name(self, wire_side: str) -> str:
        return next((name for name, value in self.sides.items() if value == wire_side), wire_side)


class Stopped(_CatalogueEntry, frozen=True, kw_only=True):
    """Requests that a switch in the reference files stops."""

    businesses: tuple[str, ...]
    when: dict[str, tuple[str, ...]] = {}


class QuotedTerm(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """The input for one of a public quote's terms. With no choices, its value goes as it is."""

    input: str
    choices: dict[str, str] = {}


class Catalogue(_CatalogueEntry, frozen=True, kw_only=True):
    venues: dict[str, VenueEntry]
    platforms: dict[str, Platform]
    families: dict[str, dict[Exchange, str]]  # bond, repo, equity: the business on each exchange
    tickets: dict[str, str]  # other deals that have a ticket of their own, by its name
    takers: dict[Exchange, dict[str, str]]
    quoted_terms: dict[Exchange, dict[str, QuotedTerm]]
    groups: dict[str, Words]
    sides: dict[str, Words]
    units: dict[str, Words]
    businesses: dict[str, Business]
    stand_ins: dict[str, tuple[str, ...]]
    trading_types: dict[TradingType, tuple[str, ...]]
    switches: dict[str, tuple[Stopped, ...]]

    def variant(self, business_id: str, fields: Fields) -> Business | None:
        """The entry for a message of this ApplID. None for one that the catalogue lacks."""
        first = self.businesses.get(business_id)
        for name in VARIANT_FIELDS:
            if first and name in first.fixed and fields.get(name, 0) != first.fixed[name]:
                return self.businesses.get(f"{business_id}/{fields.get(name, 0)}")
        return first


def opened_by(contract: Contract) -> Business:
    return catalogue().businesses[contract.business]


@cache
def catalogue() -> Catalogue:
    merged: dict[str, dict[str, Any]] = {}
    for table in resources.read_tables("catalogue"):
        for section, entries in table.items():
            merged.setdefault(section, {}).update(entries)
    shared_inputs = merged.pop("inputs")
    order_types = merged.pop("order_types", {})

    def resolved(declared: str | dict[str, Any]) -> dict[str, Any]:
        own = {"name": declared} if isinstance(declared, str) else declared
        shared = shared_inputs.get(own["name"], {})
        entry: dict[str, Any] = shared | own | {"name": shared.get("name", own["name"])}
        if only := entry.pop("only", None):
            entry["choices"] = {value: entry["choices"][value] for value in only}
        return entry | {"entries": [resolved(inner) for inner in entry.get("entries", ())]}

    for name, entry in merged["businesses"].items():
        if like := entry.pop("like", None):
            base = merged["businesses"][like]
            tables = {key: base.get(key, {}) | entry.get(key, {}) for key in ("fixed", "deal")}
            merged["businesses"][name] = base | entry | {k: v for k, v in tables.items() if v}
    for entry in merged["platforms"].values():
        entry.setdefault("venue", entry["exchange"])
    for name, entry in (merged["platforms"] | merged["businesses"]).items():
        entry["id"] = name
    for entry in merged["businesses"].values():
        entry["inputs"] = [resolved(declared) for declared in entry["inputs"]]
        known = order_types.get(merged["platforms"][entry["platform"]]["exchange"], {})
        entry["order_types"] = {name: known[name] for name in entry.get("order_types", ())}
    return msgspec.convert(merged, Catalogue)
