"""The gateway's checks of a request: those read from the catalogue, and then SZSE's own rules."""

import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from terminal.business.catalogue import CORE_INPUTS, Business, Input
from terminal.sim.core.listings import Listings
from terminal.sim.core.order_types import style_of
from terminal.sim.core.refusals import RejectCode, RejectedError, require
from terminal.sim.szse import rules
from terminal.text import InputError
from terminal.wire.layout import Fields, Layout

_FIELD_REFUSALS = {
    "OrdType": RejectCode.ORDER_TYPE,
    "MinQty": RejectCode.ORDER_TYPE,
    "MaxPriceLevels": RejectCode.ORDER_TYPE,
    "TimeInForce": RejectCode.TIME_IN_FORCE,
    "CreditTag": RejectCode.CREDIT_TAG,
    "CashOrderQty": RejectCode.AMOUNT,
}
_ID_FIELDS = ("QuoteMsgID", "IOIID", "TradeReportID", "ClOrdID")


def id_field(fields: Fields) -> str:
    """The one in which a sender numbers its request (SZSE's table 5-2)."""
    return next((name for name in _ID_FIELDS if name in fields), "ClOrdID")


class CheckedRequest(NamedTuple):
    msg_type: int
    fields: Fields
    login_pbu: str
    pbus: frozenset[str]  # those that its gateway may trade for
    refuse: Callable[[RejectCode], None]  # answers outside the stream, if the session still stands

    @property
    def business_id(self) -> str:
        fields = self.fields
        return f"sse:{fields['BizID']}" if "BizID" in fields else f"szse:{fields['ApplID']}"

    @property
    def client_id(self) -> str:
        return str(self.fields[id_field(self.fields)])

    @property
    def pbu(self) -> str:
        return str(self.fields.get("BizPbu", self.fields.get("SubmittingPBUID")))


def is_cancel(business: Business, request: CheckedRequest) -> bool:
    if business.cancel_as and request.msg_type == business.message:
        return business.cancel_as.items() <= request.fields.items()
    return request.msg_type == business.platform.venue.cancel_message


def check_request(request: CheckedRequest, business: Business, listings: Listings) -> None:
    """The gateway's own checks. What fails them never reaches the trading system."""
    fields, cancels = request.fields, is_cancel(business, request)
    check_addressing(request, business, listings, cancels=cancels)
    for leg in fields.get("NoLegs", ()):
        require(leg["LegSecurityID"] in listings, RejectCode.SECURITY)
    if not cancels:
        _check_fields(business, fields)
        if business.platform.exchange == "SZSE":
            rules.check_fields(fields)


def check_addressing(
    request: CheckedRequest, business: Business, listings: Listings, *, cancels: bool
) -> None:
    """Its type, id, PBU and security, which a negotiated request has too."""
    platform, code, security = (
        business.platform,
        request.fields["SecurityID"],
        business.input("security"),
    )
    require(request.msg_type == business.message or cancels, RejectCode.BUSINESS)
    if platform.id == "sse-auction":  # only its specification has 5016 and the exact length
        require(re.fullmatch(r"[0-9A-Za-z]{10}", request.client_id), RejectCode.CLIENT_ID)
    require(re.fullmatch(r"[0-9A-Za-z ]+", request.client_id), RejectCode.FIELD)
    try:
        platform.protocol.layout(request.msg_type).encode(request.fields)
    except InputError:  # text that the protocol does not allow
        raise RejectedError(RejectCode.FIELD) from None
    require(request.pbu in request.pbus, RejectCode.PBU)
    if code or (security and security.required):
        listing = require(listings.get(code), RejectCode.SECURITY)
        require(business.id in listing.board.businesses, RejectCode.SECURITY)


def _check_fields(business: Business, fields: Fields) -> None:
    exchange, side = business.platform.exchange, fields.get("Side", "")
    require(side in business.sides.values(), RejectCode.SIDE)
    if exchange == "SSE":
        require(re.fullmatch(r"(\d{5})?", fields["BranchID"]), RejectCode.BRANCH)
    if business.order_types:
        offered = any(k.fixed.items() <= fields.items() for k in business.order_types.values())
        require(offered and style_of(exchange, fields), RejectCode.ORDER_TYPE)
    stated = fields | {"side": business.side_name(side)}
    if wrong := _wrong_field(business.inputs, _fixed_values(business), stated, business.layout):
        raise RejectedError(_FIELD_REFUSALS.get(wrong, RejectCode.FIELD))


def _fixed_values(business: Business) -> Fields:
    venue = business.platform.venue
    if business.platform.exchange == "SSE":  # a blank one is not in use, and is not looked at
        return {name: value for name, value in business.fixed.items() if value}
    common = {name: v for name, v in venue.fixed.items() if name not in venue.account_fields}
    limit_only = {} if business.order_types else {"MinQty": 0, "MaxPriceLevels": 0}
    return common | limit_only | business.fixed


def applies(entry: Input, stated: Fields) -> bool:
    return all(str(stated.get(name)) in values for name, values in entry.when.items())


def _wrong_field(
    inputs: Iterable[Input], fixed: Fields, stated: Fields, layout: Layout
) -> str | None:
    for name, value in fixed.items():
        if stated.get(name, value) != value:
            return name
    for entry in inputs:
        own = entry.name not in CORE_INPUTS  # those have codes of their own, in the stream
        if own and applies(entry, stated) and not _fits(entry, stated[entry.name], layout):
            return entry.name
    return None


def _fits(entry: Input, value: str | int | list[Fields], layout: Layout) -> bool:
    if entry.choices and str(value) in entry.choices:
        return True
    if not value:
        return not entry.required or entry.least == 0
    if isinstance(value, list):
        inner = layout.groups[entry.name].entry
        wrong = any(_wrong_field(entry.entries, entry.fixed, each, inner) for each in value)
        return _within(entry, len(value), 1) and not wrong
    if entry.choices:
        return False
    if isinstance(value, int):
        return _within(entry, value, 10 ** layout.fields[entry.name].decimals)
    return not entry.pattern or bool(re.fullmatch(entry.pattern, value))


def _within(entry: Input, value: int, one: int) -> bool:
    if value < (entry.least or 0) * one or (entry.most is not None and value > entry.most * one):
        return False
    return not entry.step or value % (entry.step * one) == 0
