"""The labels of businesses, sides and a deal's terms, for the window and the workbook."""

from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from terminal.business.catalogue import Business, Input, catalogue
from terminal.business.contracts import BEGINNINGS
from terminal.business.prefill import typed_form
from terminal.model.numbers import PRICE, PRICE_DECIMALS, show, show_money, show_size
from terminal.model.orders import LOAN_SIDES, MERGE, TWO_WAY, Side
from terminal.model.terms import Party, Terms
from terminal.refdata.master import SecurityMaster
from terminal.text import Words, phrases, say, words


class TermLine(NamedTuple):
    key: str  # a field of Terms, or a message's
    label: Words
    value: Words | str  # a plain string may be the other side's own text


def business_words(name: str) -> Words | str:
    """`name` is a family's, such as `bond`, or an id of the catalogue."""
    business = catalogue().businesses.get(name)
    return phrases().get(f"family.{name}") or (business.name if business else name)


def action_words(business: Business) -> Words:
    return _loan_words(business) or words(f"deal_action.{business.action}")


def side_words(business: Business | None, side: str) -> Words | str:
    """A deal on a contract has its action where an order has its side."""
    if business and business.action and side == business.action:
        if side == "release":  # to its owner, where an order releases it from the pool
            return words("deals.released")
        if returned := _loan_words(business):
            return returned
    return catalogue().sides.get(side, side)


def _loan_words(business: Business) -> Words | None:
    """A loan of securities is returned, where a repo is bought back."""
    if Side.LEND_SECURITIES not in business.sides:
        return None
    return phrases().get(f"loan_action.{business.action}")


def lines(business: Business, terms: Terms, master: SecurityMaster) -> list[TermLine]:
    """All but the collateral, which is a table."""
    return [line for line in _lines(business, terms, master) if line.value]


def party_text(party: Party) -> str:
    codes = (party.dealer, party.trader, party.investor_id, party.pbu, party.account, party.branch)
    names = dict.fromkeys(filter(None, (party.name, party.investor_name)))
    return "  ".join(filter(None, (" · ".join(names), " / ".join(filter(None, codes)))))


def _money(amount: int) -> str:
    return show_money(amount, 2) if amount else ""


def _lines(business: Business, terms: Terms, master: SecurityMaster) -> Iterator[TermLine]:
    def line(key: str, value: Words | str, label: str = "") -> TermLine:
        return TermLine(key, words(f"term.{label or key}"), value)

    kind = business.kind(master, terms.security)
    is_loan = business.is_priced_by_rate
    lends_bonds = terms.side in LOAN_SIDES
    role = f"unwind_{terms.side}" if business.action == "unwind" else terms.side
    yield line("side", phrases().get(f"role.{role}", terms.side))
    yield line("contract", terms.contract)
    roles = ("seller", "buyer") if terms.side == MERGE else ()
    for place, party in enumerate(terms.counterparties):
        yield line("counterparty", party_text(party), roles[place] if roles else "")
    yield line("security", terms.security)
    price = show(terms.price, PRICE_DECIMALS, min(3, kind.price_decimals)) if terms.price else ""
    if is_loan:
        yield line("price", price and f"{price}%", "fee_rate" if lends_bonds else "rate")
    elif terms.side != TWO_WAY:
        asked = business.input("price")
        yield TermLine("price", asked.label if asked else words("term.price"), price)
    if terms.quantity and terms.security and terms.side != TWO_WAY:
        size = show_size(terms.quantity)
        yield line(
            "quantity", say("term.sized", size=size, unit=catalogue().units[kind.unit]).both()
        )
    if terms.days and is_loan:
        used = terms.interest_days or terms.days
        yield line("days", say("term.of_days", days=terms.days, used=used).both())
    if business.mode != "auction":
        yield line("start", str(terms.start or ""))
        yield line("maturity", str(terms.maturity or ""))
        yield line("settlement", str(terms.settlement or ""))
    if (business.amount != "none" and terms.side != TWO_WAY) or is_loan:
        yield line("amount", _money(terms.amount), "principal" if is_loan else "")
    yield line("interest", _money(terms.interest), "fee" if lends_bonds else "")
    yield line("repayment", _money(terms.repayment) if terms.amount and terms.interest else "")
    face = sum(pledge.face_today for pledge in terms.collateral if not pledge.released)
    lends_on_bonds = business.action in BEGINNINGS and kind.unit == "face" and terms.amount
    if face and lends_on_bonds and not all(pledge.ratio for pledge in terms.collateral):
        yield line("cover", f"{show(terms.amount * PRICE // face, PRICE_DECIMALS, 2)[:6]}%")
    yield line("confirm_id", terms.confirm_id)
    yield from other_lines(business, terms, master)
    yield line("text", terms.text)


def other_lines(business: Business, terms: Terms, master: SecurityMaster) -> Iterator[TermLine]:
    """Under the label and the choices that a ticket would give each, else as it came."""
    kin = (b for b in catalogue().businesses.values() if b.platform is business.platform and b.deal)
    inputs = {entry.wire_name: entry for each in (*kin, business) for entry in each.inputs}
    for name, value in terms.others.items():
        keys = f"term.{name}", f"term.{business.action}_{name}"
        if isinstance(value, list):
            shown = ", ".join(str(part) for entry in value for part in entry.values())
            yield TermLine(name, inputs[name].label if name in inputs else (name, name), shown)
        elif key := next(filter(phrases().get, keys), ""):
            plain = typed_form(value, Input(name=name, label=("", "")), business, master)
            if isinstance(value, int) and business.decimals(name):
                yield TermLine("other_sum", words(key), f"{Decimal(plain):,.2f}")
            else:
                yield TermLine(name, words(key), phrases().get(f"{key}_{value}", plain))
        else:
            entry = inputs.get(name) or Input(name=name, label=(name, name))
            typed = typed_form(value, entry, business, master)
            yield TermLine(name, entry.label, entry.choices.get(typed, typed))
