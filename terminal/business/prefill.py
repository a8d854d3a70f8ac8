"""The columns that a contract or an offer fills in for a ticket or a row."""

from collections.abc import Collection

import msgspec

from terminal.business.catalogue import Business, Input, opened_by
from terminal.business.instruction import Row, filled
from terminal.model.numbers import MONEY_DECIMALS, PRICE_DECIMALS, QUANTITY_DECIMALS, show
from terminal.model.orders import Side
from terminal.model.terms import Contract, Party, Pledge, Terms
from terminal.refdata.master import SecurityMaster

_RELEASED = "2"  # the catalogue's choice of `direction`


def inherited_row(business: Business, contract: Contract, master: SecurityMaster) -> Row:
    """What a ticket on this contract opens with, and what a basket row may leave out."""
    assert business.deal is not None
    terms = contract.terms
    owed = terms.amount
    if business.deal.action == "repay":
        # A buy-back is opened with no rate, so its price is known only from an imported contract.
        is_priced = terms.interest or opened_by(contract).input("price")
        owed = terms.repayment if is_priced else 0
    known = row_of(terms, business, master) | {
        "amount": show(owed, MONEY_DECIMALS, 2) if owed else "",
        "ratio": show(terms.collateral[0].ratio, PRICE_DECIMALS) if terms.collateral else "",
    }
    if contract.number != contract.request_id:  # else the booking was given no auction's number
        known.setdefault("auction", contract.number)
    row = _among(known, business.deal.inherits)
    return row | {"account": contract.account, "contract": contract.id, "side": terms.side}


def outgoing_collateral(business: Business, contract: Contract) -> Row:
    """Where a change names both ways, its ticket opens with what is held going out."""
    group = business.input("collateral")
    has_direction = group and any(entry.name == "direction" for entry in group.entries)
    if business.action != "swap" or not has_direction:
        return {}
    held = (_pledge_row(each) | {"direction": _RELEASED} for each in contract.terms.collateral)
    return {"collateral": [*held, {}]}


def proposal_row(terms: Terms, business: Business, master: SecurityMaster) -> Row:
    """The row that would propose these terms."""
    known = row_of(terms, business, master) | {
        "amount": show(terms.amount, MONEY_DECIMALS, 2),
        "confirm_id": terms.confirm_id,
        "text": terms.text if terms.side != Side.LEND else "",
        "collateral": list(map(_pledge_row, terms.collateral)),
    }
    return asked_for(known, business) | {"business": business.id}


def asked_for(row: Row, business: Business) -> Row:
    """The side, and the columns that are this business's inputs."""
    return _among(row, ["side", *(entry.name for entry in business.inputs)])


def _among(row: Row, inputs: Collection[str]) -> Row:
    wanted = {*inputs, "face"} if "quantity" in inputs else inputs
    return filled({name: value for name, value in row.items() if name in wanted})


def _pledge_row(pledge: Pledge) -> Row:
    face = show(pledge.quantity, QUANTITY_DECIMALS, grouped=True)
    row = {"security": pledge.security, "face": face, "holding_type": pledge.holding_type}
    return filled(row | {"ratio": show(pledge.ratio, PRICE_DECIMALS) if pledge.ratio else ""})


def row_of(terms: Terms, business: Business, master: SecurityMaster) -> Row:
    """The terms under the names of this business's inputs."""
    row: Row = {
        "security": terms.security,
        "side": terms.side,
        "price": show(terms.price, PRICE_DECIMALS, 2) if terms.price else "",
        business.kind(master, terms.security).size_column: show(terms.quantity, QUANTITY_DECIMALS),
        "term_days": str(terms.days or ""),
        "counterparty": party_row(terms.counterparty),
    }
    for entry in business.inputs:
        value = terms.others.get(entry.wire_name)
        if isinstance(value, list):  # a tri-party repo's baskets
            names = {each.wire_name: each.name for each in entry.entries}
            row[entry.name] = [{names.get(n, n): str(v) for n, v in e.items()} for e in value]
        elif value is not None:
            row[entry.name] = typed_form(value, entry, business, master)
    return row


def party_row(party: Party) -> Row:
    return {name: value for name, value in msgspec.structs.asdict(party).items() if value}


def typed_form(value: object, entry: Input, business: Business, master: SecurityMaster) -> str:
    """A value from the wire, as a person would type it."""
    if not isinstance(value, int) or entry.choices:
        return str(value)
    if entry.type == "date":
        return f"{value // 10000:04d}-{value // 100 % 100:02d}-{value % 100:02d}"
    per_lot = master.market.face_per_lot[business.platform.exchange] if entry.type == "face" else 1
    return show(value * per_lot, business.decimals(entry.wire_name))
