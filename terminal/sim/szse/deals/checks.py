"""The gateway's checks of a negotiated request: the catalogue's, and then SZSE's own rules."""

from terminal.business.catalogue import Business, catalogue
from terminal.sim.core.checks import CheckedRequest, applies, check_addressing
from terminal.sim.core.listings import Listings
from terminal.sim.core.refusals import RejectCode, require
from terminal.sim.szse import rules
from terminal.wire.layout import Fields

# The catalogue fixes these for a new request, but the specification allows more.
_ALLOWED: dict[str, tuple[int | str, ...]] = {
    "TradeReportType": (0, 2, 3),
    "TradeReportTransType": (0, 1, 2),
    "TradeHandlingInstr": ("1", "2", "3", "5"),
    "QuoteRequestTransType": (0, 1),
    "QuoteRespType": (1, 2, 6),
    "PrivateQuote": (0, 1),
    "IOITransType": ("N", "C"),
    "CashMargin": ("1", "2", "3"),
}
_JUDGED_LATER = ("SettlType", "SettlPeriod")  # they have codes of their own, in the stream
_SUBTYPES = {("053", 0): (0, 1), ("300", 1033): (10, 11)}  # by ApplID and TrdType


def check_deal_request(request: CheckedRequest, first: Business, listings: Listings) -> None:
    """`first` is the business that its ApplID names; the other fields choose a variant of it."""
    fields = request.fields
    cancels_order = request.msg_type == first.platform.venue.cancel_message and first.code == "417"
    check_addressing(request, first, listings, cancels=cancels_order)
    if cancels_order:
        return
    business = require(catalogue().variant(first.id, fields), RejectCode.FIELD)
    require(_has_known_values(business, fields), RejectCode.FIELD)
    require("Side" not in fields or fields["Side"] in _sides(business, fields), RejectCode.SIDE)
    if not _withdraws(fields):
        if "TradeReportID" in fields:
            require(_is_whole_report(business, request), RejectCode.FIELD)
        _check_choices(business, fields)
        require(fields["AccountID"], RejectCode.FIELD)
        rules.check_fields(fields)


def _has_known_values(business: Business, fields: Fields) -> bool:
    fixed = {"SecurityIDSource": "102", "TrdType": 0} | business.fixed
    allowed = {name: (value,) for name, value in fixed.items()} | _ALLOWED
    return all(fields[name] in values for name, values in allowed.items() if name in fields)


def _sides(business: Business, fields: Fields) -> tuple[str, ...]:
    answers = fields.get("TradeReportType")  # a merged report has one side, but its answers both
    return ("1", "2") if answers and business.code == "41A" else tuple(business.sides.values())


def _is_whole_report(business: Business, request: CheckedRequest) -> bool:
    fields = request.fields
    answers, change = bool(fields["TradeReportType"]), fields["TradeReportTransType"]
    own_unit = fields["PBUID"] in request.pbus or (business.code == "41A" and not answers)
    subtypes = _SUBTYPES.get((fields["ApplID"], fields["TrdType"]), (0,))
    return own_unit and answers == (change == 2) and fields["TrdSubType"] in subtypes


def _withdraws(fields: Fields) -> bool:
    if "QuoteMsgID" in fields:
        return not (fields["BidSize"] or fields["OfferSize"])
    if "IOITransType" in fields:
        return bool(fields["IOITransType"] == "C")
    return 1 in (fields.get("TradeReportTransType"), fields.get("QuoteRequestTransType"))


def _check_choices(business: Business, fields: Fields) -> None:
    """Each choice must have one of its values."""
    for entry in business.inputs:
        name = entry.wire_name
        judged = entry.choices and name in fields and name not in _JUDGED_LATER
        if judged and applies(entry, fields):
            require(str(fields[name]) in entry.choices, RejectCode.FIELD)
