"""A deal's terms as the window shows them, with the desk's own names for firms and bonds."""

from collections.abc import Iterable

from msgspec.structs import replace

from terminal.book.orders.trades import (
    Size,
    deal_fills,
    deal_size,
    fill_parties,
    fill_size,
    standing_terms,
)
from terminal.book.orders.views import price_text
from terminal.book.state import Negotiation
from terminal.business.catalogue import Business, opened_by
from terminal.business.contracts import collateral_changes
from terminal.business.labels import TermLine, lines
from terminal.client.market.bond_terms import terms_sentence, yield_title
from terminal.files.imports.address_book import name_of
from terminal.model.numbers import PRICE_DECIMALS, show
from terminal.model.orders import TRADE_SIDES
from terminal.model.terms import Contract, Party, Pledge, Terms
from ui.widgets import price_words, wording
from ui.widgets.hub import Hub
from ui.widgets.look import local, tr

Fact = tuple[str, str]
_ABOVE_COLLATERAL = ("side", "contract", "counterparty", "security", "price", "quantity", "days")
_WORKED_OUT = ("amount", "interest", "repayment", "cover", "other_sum")


def named(hub: Hub, business: Business, party: Party) -> Party:
    name = name_of(hub.parties, business.platform.exchange, party, hub.master.traders)
    return replace(party, name=name)


def party_name(hub: Hub, business: Business, party: Party) -> str:
    party = named(hub, business, party)
    return party.name or party.label


def parties_text(hub: Hub, business: Business, terms: Terms) -> str:
    return names_text(hub, business, terms.counterparties)


def names_text(hub: Hub, business: Business, parties: Iterable[Party]) -> str:
    return tr("deals.comma").join(dict.fromkeys(party_name(hub, business, p) for p in parties))


def size(hub: Hub, business: Business, terms: Terms) -> Size:
    return deal_size(business, terms, business.kind(hub.master, terms.security).unit)


def sentence(
    hub: Hub,
    business: Business,
    terms: Terms,
    *,
    coded: bool = True,
    theirs: bool = False,
    traded: bool = False,
) -> str:
    name, unit = hub.name_of(terms.security), business.kind(hub.master, terms.security).unit
    return wording.deal_sentence(
        business, terms, unit, name, coded=coded or not name, theirs=theirs, traded=traded
    )


def headline(hub: Hub, business: Business, terms: Terms, *, theirs: bool = False) -> str:
    said = sentence(hub, business, terms, theirs=theirs)
    return " · ".join(filter(None, (said, parties_text(hub, business, terms))))


def negotiation_sentence(hub: Hub, negotiation: Negotiation, *, coded: bool = True) -> str:
    (terms, traded), theirs = standing_terms(hub.book, negotiation), negotiation.incoming
    return sentence(hub, negotiation.business, terms, coded=coded, theirs=theirs, traded=traded)


def negotiation_parties(hub: Hub, negotiation: Negotiation) -> str:
    return parties_text(hub, negotiation.business, standing_terms(hub.book, negotiation)[0])


def trade_facts(hub: Hub, negotiation: Negotiation) -> list[Fact]:
    """Each fill, where who traded or at what price is not in the terms."""
    business = negotiation.business
    if negotiation.deal.mode not in ("inquiry", "quote", "click", "auction"):
        return []
    found = [
        " ".join((
            wording.side_text(fill.group.side), wording.named_size(*fill_size(fill), ""), "@",
            price_text(fill.group, fill.price), names_text(hub, business, fill_parties(fill)),
        )).rstrip()
        for fill in deal_fills(hub.book, negotiation)
    ]  # fmt: skip
    return [(tr("deals.traded"), "\n".join(found))] if found else []


def facts(hub: Hub, business: Business, terms: Terms) -> list[Fact]:
    """Everything that the two sides agree to."""
    parties = tuple(named(hub, business, party) for party in terms.counterparties)
    first: list[Fact] = []
    rest: list[Fact] = []
    for line in lines(business, replace(terms, counterparties=parties), hub.master):
        title, value = _fact(line, terms)
        if line.key != "maturity" or terms.maturity != terms.settlement:
            fact = title, hub.with_name(value) if line.key == "security" else value
            (first if line.key in _ABOVE_COLLATERAL else rest).append(fact)
    first += bond_facts(hub, terms.security, terms.side, terms.price)
    collateral = terms.collateral
    if business.action == "roll" and (held := hub.book.contracts.known.get(terms.contract)):
        changes = collateral_changes(business.action, terms, held.terms)  # terms name what stays
        freed = (Pledge(c.security, -c.quantity, released=True) for c in changes if c.quantity < 0)
        collateral = (*(each for each in collateral if not each.released), *freed)
    for released, key in ((False, "deals.pledged"), (True, "deals.released")):
        if pledges := [p for p in collateral if p.released == released]:
            first.append((tr(key), "\n".join(_described(hub, business, p) for p in pledges)))
    return first + rest


def bond_terms(hub: Hub, security: str) -> str:
    """Blank unless the files describe a bond."""
    return local(terms_sentence(hub.master, security, hub.book.trade_date) or "")


def bond_facts(hub: Hub, security: str, side: str, price: int) -> list[Fact]:
    """The yield at a price, and the terms that it rests on, as far as they are known."""
    found = []
    if side in TRADE_SIDES and (rate := price_words.yield_text(hub, security, price)):
        found.append((local(yield_title(hub.master, security, hub.book.trade_date)), f"{rate}%"))
    if terms := bond_terms(hub, security):
        found.append((tr("bond.terms"), terms))
    return found


def contract_text(hub: Hub, contract: Contract) -> str:
    business, terms = opened_by(contract), contract.terms
    pledges = (pledge_text(hub, business, pledge) for pledge in terms.collateral)
    return "\n".join(
        (f"{contract.id} · {contract.account}", sentence(hub, business, terms), *pledges)
    )


def market(hub: Hub, security: str) -> list[Fact]:
    """The matched market's best prices, where they are known."""
    if (quote := hub.replica.todays_quote(security)) is None:
        return []
    sides = (quote.bids, quote.asks)
    best = " / ".join(show(side[0][0], PRICE_DECIMALS, 3) if side else "—" for side in sides)
    rates = [price_words.yield_text(hub, security, side[0][0]) if side else "" for side in sides]
    state = price_words.state_text(hub, security) or price_words.age_text(hub, security)
    in_yield = " / ".join(f"{rate}%" if rate else "—" for rate in rates)
    return [(tr("deals.market"), f"{best} · {state}" + f"\n{in_yield}" * any(rates))]


def sums(hub: Hub, business: Business, terms: Terms) -> list[Fact]:
    """What nobody types."""
    worked_out = lines(business, terms, hub.master)
    found = [_fact(line, terms) for line in worked_out if line.key in _WORKED_OUT]
    return [(tr("term.settlement"), repaid_on(terms)), *found] if terms.settlement else found


def repaid_on(terms: Terms) -> str:
    day = wording.day_text(terms.settlement) if terms.settlement else ""
    return tr("deals.repaid_on", day=day, days=terms.interest_days) if terms.interest_days else day


def pledge_text(hub: Hub, business: Business, pledge: Pledge) -> str:
    unit = business.kind(hub.master, pledge.security).unit
    parts = [hub.with_name(pledge.security)]
    if pledge.quantity and unit == "face":
        parts.append(tr("deals.of_face", size=wording.size_text(pledge.quantity, unit)))
    elif pledge.quantity:
        parts.append(wording.named_size(pledge.quantity, unit, ""))
    if pledge.value:
        parts.append(tr("deals.face_today", face=wording.size_text(pledge.value, unit)))
    if pledge.ratio:
        parts.append(tr("deals.at_ratio", ratio=show(pledge.ratio, PRICE_DECIMALS)))
    if pledge.holding_type not in ("", "00"):
        parts.append(tr("deals.restricted", code=pledge.holding_type))
    return "  ".join(parts)


def _described(hub: Hub, business: Business, pledge: Pledge) -> str:
    return f"{pledge_text(hub, business, pledge)}\n{bond_terms(hub, pledge.security)}".rstrip()


def _fact(line: TermLine, terms: Terms) -> Fact:
    is_date = line.key in ("start", "maturity", "settlement")
    day = getattr(terms, line.key) if is_date else None
    return local(line.label), wording.date_text(day) if day else local(line.value)
